"""`Run`: one simulation of a network, as a stream of steps that are verified, and watched for what needs a warning."""

from __future__ import annotations

import contextlib
from collections.abc import Generator

import numpy as np

from inptools.diagnostics import Diagnostic, SimulationError, input_error
from inptools.engines.correcting import VerifiedRun
from inptools.engines.monitor import RunMonitor
from inptools.engines.sources import source_of
from inptools.equations.system import System
from inptools.limits import STEPS
from inptools.model.checks import checked
from inptools.model.clock import format_hours, parse_duration
from inptools.model.network import Network, place_of
from inptools.model.steps import Step, Tally
from inptools.model.topology import Topology
from inptools.verification.verifier import Verifier

_TIGHTEST, _LOOSEST = 1e-8, 0.1
# Checking rules and moving water along cost far less than solving the network.
_SMALL_STEPS_A_STEP = 20


class Run:
    """A network made ready for an engine. `network` is a checked private copy, with the overrides applied."""

    def __init__(
        self,
        network: Network,
        *,
        engine: str = "epanet",
        duration: float | str | None = None,
        accuracy: float | None = None,
        quality: bool = True,
        correct: bool = True,
        verify: bool = True,
    ) -> None:
        """Without `verify`, the steps come as the engine gives them, for a caller that checks them itself."""
        if not isinstance(network, Network):
            raise TypeError(f"a Network is needed, not a {type(network).__name__}. Open a file with inptools.read.")
        if accuracy is not None and not _TIGHTEST <= accuracy <= _LOOSEST:
            raise input_error("bad-accuracy", f"the accuracy must be from 1e-8 to 0.1, not {accuracy:g}.")
        self.network = checked(network)
        if duration is not None:
            self.network.times.duration = parse_duration(duration)
        if accuracy is not None:
            self.network.options.accuracy = accuracy
        _refuse_endless(self.network, quality)
        self.topology = Topology.of(self.network)
        with np.errstate(all="ignore"):
            self.system = System(self.network, self.topology)
        self._source = source_of(engine, self.system, accuracy, quality, true_power=correct)
        self.correct, self._verify = correct, verify
        self._verified: VerifiedRun | None = None
        self.tally = Tally()
        # Such as "epanet (EPANET 2.3.5)".
        self.engine = f"{engine} ({self._source.version})"
        self._watch = RunMonitor(self.network, self.topology)
        self._failure: list[Diagnostic] = []

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """The model's, then those of the steps so far, then the error that ended the run, if one did."""
        verified = self._verified.diagnostics if self._verified else []
        of_steps = [*self._source.diagnostics, *verified, *self._watch.diagnostics(), *self._failure]
        return [*self.network.diagnostics, *of_steps]

    @property
    def reliable(self) -> bool:
        """Whether every step so far balanced and keeps the laws."""
        return self._watch.reliable

    @property
    def verifier(self) -> Verifier:
        """Of the last pass through `steps`."""
        assert self._verified
        return self._verified.verifier

    def steps(self) -> Generator[Step, None, None]:
        """Every hydraulic step, from the start. A run that halts or fails ends with `SimulationError`."""
        self._watch, self._failure, self.tally = RunMonitor(self.network, self.topology), [], Tally()
        with np.errstate(all="ignore"):
            self._verified = VerifiedRun(self.system, self._source, correct=self.correct) if self._verify else None
        last = None
        try:
            with contextlib.closing((self._verified or self._source).steps()) as steps:
                for step in steps:
                    if not (np.isfinite(step.head).all() and np.isfinite(step.flow).all()):
                        reason = "the heads are no longer numbers. Look for an extreme size, roughness or demand."
                        raise SimulationError([self._watch.file.error("engine-failed", reason)])
                    self._watch.add(step)
                    self.tally.add(step)
                    last = step
                    yield step
        except SimulationError as error:
            cause = error.diagnostics[-1]
            raise self._stopped(last.time + last.length if last else 0, cause.code, cause.message) from None
        if last and last.time < self.network.times.duration:
            reason = "the network did not balance then, and the Unbalanced option is STOP."
            raise self._stopped(last.time, "halted", reason)

    def _stopped(self, time: int, code: str, reason: str) -> SimulationError:
        duration = self.network.times.duration
        when = f" at {format_hours(time)} h of {format_hours(duration)} h" if duration else ""
        self._failure = [self._watch.file.error(code, f"the run stopped{when}: {reason}")]
        return SimulationError(self.diagnostics)


def _refuse_endless(network: Network, quality: bool) -> None:
    times = network.times.effective()
    limits = {"hydraulic_step": STEPS}
    if network.rules:
        limits["rule_step"] = STEPS * _SMALL_STEPS_A_STEP
    if quality and network.options.quality != "NONE":
        limits["quality_step"] = STEPS * _SMALL_STEPS_A_STEP
    for name, limit in limits.items():
        if (count := times.duration // getattr(times, name)) > limit:
            message = (
                f"{format_hours(times.duration)} h takes {count:,} {name.replace('_', ' ')}s,"
                f" and the limit is {limit:,}. Shorten the duration or lengthen the steps; bare times are in hours."
            )
            raise input_error("too-many-steps", message, place_of(network, "times", "duration"))
