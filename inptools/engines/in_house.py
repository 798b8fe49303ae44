"""The `hardycross` engine, as a source of steps."""

from __future__ import annotations

from collections.abc import Generator

from inptools.diagnostics import Diagnostic, Place
from inptools.equations.instant import RunState
from inptools.equations.system import System
from inptools.hardycross.period import Period
from inptools.model.clock import format_hours
from inptools.model.network import place_of
from inptools.model.steps import Step

# The loops are closed to a ten-thousandth of a foot anyway, so a model's looser accuracy would gain nothing.
_LOOSEST = 1e-3


class HardyCrossSource:
    version = "simultaneous loop corrections"

    def __init__(self, system: System) -> None:
        self._system, self._file = system, Place(place_of(system.network, "options").file)
        self.diagnostics: list[Diagnostic] = []

    def steps(self, start: RunState | None = None) -> Generator[Step, None, None]:
        period = Period(self._system, min(self._system.network.options.accuracy, _LOOSEST), start)
        self.diagnostics = []
        for step in period.steps():
            if not (step.balanced or self.diagnostics):
                message = f"Hardy Cross found no answer at {format_hours(step.time)} h: {period.solution.failure}"
                self.diagnostics.append(self._file.warning("not-converged", message))
            yield step
