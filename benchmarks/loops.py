"""The loop of an optimiser, in a `Simulator` and in EPyT: change one diameter, solve, and read the pressures."""

from __future__ import annotations

import contextlib
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

import inptools

_PIPE = 9
_KEEP_FLOWS, _RESET_FLOWS = 0, 10


def _diameters(own: float, turns: int) -> list[float]:
    return [own * (1 + 0.1 * (turn % 5)) for turn in range(turns)]


@contextlib.contextmanager
def in_simulator(model: Path, duration: int, turns: int, *, verify: bool, warm: bool) -> Iterator[Callable[[], None]]:
    network = inptools.read(model)
    id, diameters = network.pipes.index[_PIPE], _diameters(float(network.pipes["diameter"].iloc[_PIPE]), turns)
    with inptools.Simulator(network, verify=verify, duration=duration, warm_start=warm) as sim:

        def loop() -> None:
            for diameter in diameters:
                sim.set("pipes", "diameter", {id: diameter})
                for state in sim.steps() if duration else [sim.solve()]:
                    _ = state.pressure

        yield loop


@contextlib.contextmanager
def in_epyt(model: Path, duration: int, turns: int, folder: Path, *, warm: bool) -> Iterator[Callable[[], None]]:
    import epyt

    project = epyt.epanet(str(shutil.copy(model, folder)), display_msg=False)
    project.setTimeSimulationDuration(duration)
    project.setReportStatus("no")
    project.openHydraulicAnalysis()
    diameters = _diameters(float(project.getLinkDiameter(_PIPE + 1)), turns)

    def loop() -> None:
        for diameter in diameters:
            project.setLinkDiameter(_PIPE + 1, diameter)
            project.initializeHydraulicAnalysis(_KEEP_FLOWS if warm else _RESET_FLOWS)
            while True:
                project.runHydraulicAnalysis()
                project.getNodePressure()
                if not (duration and project.nextHydraulicAnalysisStep()):
                    break

    try:
        yield loop
    finally:
        project.closeHydraulicAnalysis()
        project.unload()
