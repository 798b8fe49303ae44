"""The steps of an engine, each verified, and replaced from the first that breaks a law."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from inptools.diagnostics import Diagnostic, InputError, SimulationError
from inptools.engines.corrections import Corrections, Method
from inptools.engines.opening import UnsolvedError
from inptools.engines.sources import Source
from inptools.engines.toolkit import ToolkitSource
from inptools.equations.outlets import Outlets
from inptools.equations.supply import Supply
from inptools.equations.system import System
from inptools.model.claims import Claim
from inptools.model.steps import LinkStatus, Step, without_supply
from inptools.model.tables import Floats
from inptools.verification.findings import Tolerances
from inptools.verification.verifier import Checked, Verifier

_STEPS_AHEAD, _ELEMENTS_AHEAD = 32, 60_000

Steps = Generator[Step, None, None]


class VerifiedRun:
    """One pass through a run. Without `correct`, the engine's steps are only marked where they break a law."""

    def __init__(self, system: System, source: Source, *, correct: bool) -> None:
        self._system, self._source, self._correct = system, source, correct
        self._toolkit = source if isinstance(source, ToolkitSource) and correct else None
        self.verifier, self._corrections = Verifier(system), Corrections(system, source.version)
        self._own: Source | None = None

    @property
    def diagnostics(self) -> list[Diagnostic]:
        return [*self._corrections.diagnostics(), *(self._own.diagnostics if self._own else ())]

    def steps(self) -> Steps:
        """With water quality that follows the corrected flows, if the source computes any."""
        quality_at: Callable[[int], Floats] | None = None
        with contextlib.ExitStack() as stack:
            for step in stack.enter_context(contextlib.closing(self._hydraulics(quality=True))):
                if self._toolkit and self._toolkit.has_quality and step.quality is None:
                    # Routing reads the whole run's flows from a file, so they are worked out ahead, a second time.
                    quality_at = quality_at or stack.enter_context(self._toolkit.routed(self._again()))
                    step = replace(step, quality=quality_at(step.time))
                yield step

    def _again(self) -> Steps:
        return VerifiedRun(self._system, self._source, correct=True)._hydraulics(quality=False)

    def _hydraulics(self, *, quality: bool) -> Steps:
        if not (toolkit := self._toolkit):
            yield from self._whatever_comes(self._source.steps(), None)
            return
        self._corrections.note_power(toolkit.compensated)
        if (yield from self._while_lawful(toolkit.steps(quality=quality), None)):
            return
        if (yield from self._while_lawful(toolkit.careful_steps(self.verifier.state().time), "careful")):
            return
        # Importing the solver loads SciPy, which a sound run does without.
        from inptools.engines.in_house import HardyCrossSource

        self._own = own = HardyCrossSource(self._system)
        yield from self._whatever_comes(own.steps(self.verifier.state()), "hardycross")

    def _while_lawful(self, steps: Steps, method: Method | None) -> Generator[Step, None, bool]:
        """Gives whether the steps reached the end of the run."""
        try:
            with contextlib.closing(self._checked(steps)) as verified:
                for checked in verified:
                    if checked.findings:
                        self._corrections.reject(checked)
                        return False
                    # It keeps the laws, whatever the solver's own test made of it.
                    step = (
                        checked.step if checked.step.balanced else replace(checked.step, balanced=True, settled=False)
                    )
                    yield self._accepted(checked, step, method)
        except UnsolvedError as error:
            self._corrections.reject_failure(self.verifier.state().time, error.diagnostics[-1].message)
            return False
        return True

    def _whatever_comes(self, steps: Steps, method: Method | None) -> Steps:
        """There is nothing else to try, so a step that breaks a law makes the run unreliable."""
        stops = self._system.network.options.unbalanced == "STOP"
        with contextlib.closing(self._checked(steps)) as verified:
            for checked in verified:
                step = checked.step
                if checked.findings and step.balanced:
                    self._corrections.note_broken(checked.findings[0], corrected=self._correct)
                    step = replace(step, lawful=False, balanced=not self._correct)
                if self._correct and not step.balanced:
                    step = replace(
                        without_supply(step, self._ground, self._system.foot), length=step.length * (not stops)
                    )
                yield self._accepted(checked, step, method)
                if not step.length:
                    return

    def _accepted(self, checked: Checked, step: Step, method: Method | None) -> Step:
        if not self.verifier.last and step.balanced:
            with np.errstate(all="ignore"):
                _, waiting = self.verifier.operation.rules_at_start(Claim.of(step), checked.followed.commands)
            self._corrections.note_rules(waiting)
        self.verifier.accept(checked)
        if method:
            self._corrections.replace_with(step, method)
        if self._toolkit and step.balanced and np.count_nonzero(step.cut_off):
            if (step.required[step.cut_off] < 0).any():
                step = replace(step, cut_off=self.verifier.cut_off(checked))
            step = self._drained(step)
        return replace(step, corrected=True) if method or (self._toolkit and self._toolkit.compensated) else step

    def _drained(self, step: Step) -> Step:
        """EPANET gives some head to junctions that ask for water and can get none. Nothing else depends on it."""
        system, supply = self._system, self._supply
        supply.update(step.status == LinkStatus.CLOSED, step.required)
        dry = supply.dry & step.cut_off
        pressure = np.where(dry, np.abs(step.head - self._ground), 0)
        if pressure.max() <= Tolerances.default(system.units).head:
            return step
        self._corrections.note_dry(step, int(pressure.argmax()))
        return replace(
            step,
            head=np.where(dry, self._ground, step.head),
            demand=np.where(dry, 0, step.demand),
            shortfall=np.where(dry, np.maximum(step.required, 0), step.shortfall),
            flow=np.where(dry[system.start], 0, step.flow),
            power=np.where(dry[system.start[system.pumps]], 0, step.power),
            corrected=True,
        )

    @cached_property
    def _supply(self) -> Supply:
        return Supply(self._system, Outlets(self._system))

    @property
    def _ground(self) -> Floats:
        return self._system.elevation * self._system.foot

    def _checked(self, steps: Steps) -> Generator[Checked, None, None]:
        """Each must be accepted before the next is asked for."""
        with contextlib.closing(steps):
            for batch in _batches(
                steps, min(_STEPS_AHEAD, _ELEMENTS_AHEAD // (self._system.nodes + self._system.links))
            ):
                yield from self.verifier.check(batch)


def _batches(steps: Steps, size: int) -> Iterator[list[Step]]:
    """Steps are verified several times as fast together. What stops them is raised after the steps before it."""
    waiting: list[Step] = []
    try:
        for step in steps:
            waiting.append(step)
            if len(waiting) >= size or not (step.time and step.balanced):
                yield waiting
                waiting = []
    except (InputError, SimulationError):
        yield waiting
        raise
    yield waiting
