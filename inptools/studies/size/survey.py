"""What one run shows of the heads that a design has to work with, and of the pressure that its pipes bear."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from inptools.engines.run import Run
from inptools.model.network import Network
from inptools.model.tables import Floats
from inptools.studies.audit.limits import Limits
from inptools.studies.audit.rules import RULES
from inptools.studies.audit.scene import Scene, State
from inptools.studies.audit.static_checks import RatingShare


@dataclass(frozen=True)
class Survey:
    # For each node: its least head in the run, its head when nothing is drawn, and what sets that.
    lowest: Floats
    static: Floats
    causes: list[str]
    # For each pipe, at its lower end: the static pressure, or the pumped one where that is higher.
    borne: Floats


def survey(network: Network, accuracy: float | None, *, correct: bool = True) -> Survey:
    """Raises `SimulationError` if the run halts."""
    run = Run(network, accuracy=accuracy, quality=False, correct=correct)
    scene, count = Scene(run.network, run.topology), len(network.pipes)
    check = RatingShare(scene, Limits(RULES["max_rating_share"], np.zeros(count), np.zeros(count, bool), False, {}))
    lowest = np.full(len(scene.elevation), np.nan)
    for step in run.steps():
        if step.balanced:
            check.see(state := State(scene, step))
            lowest = np.fmin(lowest, state.head)
    static, causes = check.static_heads()
    ends = np.stack([run.topology.start[:count], run.topology.end[:count]])
    heads = np.where(check.opens[:count], np.fmax(*static[ends]), static[ends])
    return Survey(lowest, static, causes, np.nan_to_num(np.fmax(*(heads - scene.elevation[ends])) * scene.per_head))
