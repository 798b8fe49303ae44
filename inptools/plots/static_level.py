"""The audit's static heads, worked out from `Results`."""

from __future__ import annotations

import numpy as np

from inptools.criteria.checking import Limits
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.criteria.rules import RULES
from inptools.criteria.static_checks import StaticPressure
from inptools.model.results import Results
from inptools.model.steps import Step
from inptools.model.tables import Floats


def static_heads(results: Results) -> Floats:
    """The head at each node when nothing is drawn; NaN where water never comes."""
    scene, nothing = ModelArrays(results.network, results.topology), np.empty(0)
    check = StaticPressure(scene, Limits(RULES["max_static_pressure"], nothing, nothing.astype(bool), False, {}))
    heads, status = results.head.to_numpy(), results.status.to_numpy().astype(np.int8)
    settings = results.arrays["setting"]
    for head, dry, states, setting in zip(heads, results.cut_off_nodes, status, settings, strict=True):
        step = Step(0, 0, True, head, nothing, nothing, nothing, dry, nothing, states, setting, nothing)
        check.add_step(StepState(scene, step))
    return check.static_heads()[0]
