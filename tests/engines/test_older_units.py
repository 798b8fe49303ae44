"""EPANET 2.2 lacks some units, so it is given others. What comes back must be in the model's own."""

import numpy as np
import pytest

import inptools
from inptools.engines.run import Run
from tests.support import needs_wntr


@needs_wntr
@pytest.mark.parametrize(("flow", "pressure", "setting"), [("CMS", "BAR", 3), ("GPM", "KPA", 50), ("LPS", "", 50)])
def test_both_versions_give_the_same_flows_and_settings(flow, pressure, setting):
    small = 1e-3 if flow == "CMS" else 1
    net = inptools.Network(flow_units=flow)
    net.options.pressure_units, net.options.specific_gravity = pressure, 0.998
    net.add_reservoir("R", 120)
    for id in "AB":
        net.add_junction(id, 10, 2 * small, emitter=0.5 * small)
    net.add_pipe("P", "R", "A", 500, 100, 120)
    net.add_valve("V", "A", "B", 100, "PRV", setting=setting)
    new, old = (list(Run(net, engine=engine).steps()).pop() for engine in ("epanet", "wntr"))
    for name in ("head", "flow", "demand", "setting"):
        np.testing.assert_allclose(getattr(old, name), getattr(new, name), rtol=1e-4)
