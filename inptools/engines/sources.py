"""The engines by name, each as a source of steps. An engine is loaded only when it is asked for."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from importlib import import_module
from typing import Protocol

from inptools.diagnostics import NOWHERE, Diagnostic, Place, SimulationError, did_you_mean, input_error
from inptools.engines import libraries
from inptools.engines.toolkit import ToolkitSource
from inptools.equations.system import RunState, System
from inptools.formats.wntr_extra import require_wntr
from inptools.messages import joined, tr
from inptools.model.clock import at_time
from inptools.model.network import Network, place_of
from inptools.model.steps import Step

IN_HOUSE = "hardycross"
_BINDINGS = {
    "epanet": ("native", "NativeProject"),
    "epyt": ("via_epyt", "EpytProject"),
    "wntr": ("via_wntr", "WntrProject"),
}


class Source(Protocol):
    """What `Run` needs of an engine."""

    version: str
    diagnostics: list[Diagnostic]

    def steps(self) -> Generator[Step, None, None]:
        """Every hydraulic step. It may end early, or raise `SimulationError`; `Run` says when that was."""


def engine_used(engine: str) -> str:
    """Return the engine that runs when `engine` is asked for. Hardy Cross replaces the default if no library loads."""
    return IN_HOUSE if engine == "epanet" and not libraries.available() else engine


def source_of(engine: str, system: System, accuracy: float | None, quality: bool, true_power: bool) -> Source:
    if engine == IN_HOUSE:
        return HardyCrossSource(system)
    if engine_used(engine) == IN_HOUSE:
        return HardyCrossSource(system, _fallback_diagnostics(system.network, quality))
    if engine not in _BINDINGS:
        known = [*_BINDINGS, IN_HOUSE]
        hint = did_you_mean(str(engine), known) or " " + tr("Use one of: {names}.", names=joined(known, ", "))
        raise input_error("unknown-engine", tr('there is no engine "{engine}".', engine=engine) + hint)
    module, name = _BINDINGS[engine]
    try:
        binding = getattr(import_module(f"inptools.engines.{module}"), name)
        return ToolkitSource(binding, system.network, system.topology, accuracy, quality, true_power)
    except (ImportError, OSError) as problem:
        if engine == "wntr":
            require_wntr(tr("the wntr engine"))
        message = tr("the {engine} engine cannot be loaded: {problem}. Reinstall it, or use another engine.")
        raise SimulationError([NOWHERE.error("no-engine", message.format(engine=engine, problem=problem))]) from problem


def _fallback_diagnostics(network: Network, quality: bool) -> list[Diagnostic]:
    found = [libraries.fallback_note()]
    if quality and network.options.quality != "NONE":
        message = tr("the model asks for water quality, which only EPANET computes. These results have none.")
        found.append(place_of(network, "options", "quality").warning("quality-not-computed", message))
    return found


# The loops are closed to a ten-thousandth of a foot anyway, so a model's looser accuracy would gain nothing.
_LOOSEST = 1e-3


class HardyCrossSource:
    version = "simultaneous loop corrections"  # untranslated: it is part of a JSON value

    def __init__(self, system: System, notes: Sequence[Diagnostic] = ()) -> None:
        self._system, self._file = system, Place(place_of(system.network, "options").file)
        self._notes = notes
        self.diagnostics = list(notes)

    def steps(self, start: RunState | None = None) -> Generator[Step, None, None]:
        # Importing the solver loads SciPy, which a sound run does without.
        from inptools.hardycross.period import Period

        period = Period(self._system, min(self._system.network.options.accuracy, _LOOSEST), start)
        self.diagnostics, failed = list(self._notes), False
        for step in period.steps():
            if not (step.balanced or failed):
                failed = True
                message = tr("Hardy Cross found no answer {at}: {reason}")
                message = message.format(at=at_time(step.time), reason=period.solution.failure)
                self.diagnostics.append(self._file.warning("not-converged", message))
            yield step
