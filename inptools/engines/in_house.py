"""The `hardycross` engine, as a source of steps."""

from __future__ import annotations

from collections.abc import Generator

from inptools.diagnostics import Diagnostic, Place
from inptools.equations.system import System
from inptools.hardycross.period import Period
from inptools.model.clock import format_hours
from inptools.model.network import Network, place_of
from inptools.model.steps import Step
from inptools.model.topology import Topology

# The loops are closed to a ten-thousandth of a foot anyway, so a model's looser accuracy would gain nothing.
_LOOSEST = 1e-3


class HardyCrossSource:
    version = "simultaneous loop corrections"

    def __init__(self, network: Network, topology: Topology) -> None:
        self._system, self._file = System(network, topology), Place(place_of(network, "options").file)
        self.diagnostics: list[Diagnostic] = []

    def steps(self) -> Generator[Step, None, None]:
        period = Period(self._system, min(self._system.network.options.accuracy, _LOOSEST))
        self.diagnostics = []
        for step in period.steps():
            if not (step.balanced or self.diagnostics):
                message = f"Hardy Cross found no answer at {format_hours(step.time)} h: {period.solution.failure}"
                self.diagnostics.append(self._file.warning("not-converged", message))
            yield step
