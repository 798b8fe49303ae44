"""Making up for libraries that give constant-power pumps too much power in metric models.

EPANET 2.3.5 converts their kW to hp twice. The library is asked, not its version, so a fixed one is left alone.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from inptools.diagnostics import Diagnostic
from inptools.engines.project import NodeValue, Project, opened
from inptools.messages import some_of, tr
from inptools.model.network import Network, place_of
from inptools.model.tables import texts
from inptools.model.topology import Topology
from inptools.model.units import KW_PER_HP

# 4.9 kW lifts 10 L/s of water by 50 m.
_PROBE = "[JUNCTIONS]\nJ 0 10\n[RESERVOIRS]\nR 0\n[PUMPS]\nP R J POWER 4.9\n[OPTIONS]\nUnits LPS\n[END]\n"
_PROBE_TOPOLOGY = Topology(["J", "R"], ["P"], {"J": 0, "R": 1}, np.array([1]), np.array([0]), {})
_TRUE_LIFT = 50.0


@cache
def _converts_twice(binding: type[Project]) -> bool:
    with opened(binding, _PROBE, _PROBE_TOPOLOGY) as project:
        project.command("initH", 0)
        project.advance("runH")
        lift = project.node_values(NodeValue.HEAD)[0]
    return math.isclose(lift, _TRUE_LIFT / KW_PER_HP, rel_tol=0.01)


def compensate(network: Network, binding: type[Project]) -> list[str]:
    """Change the powers in `network` so that this library delivers the ones that it had. Gives those pumps."""
    pumps = network.pumps
    if not (network.units.is_metric and len(pumps)):
        return []
    powered = texts(pumps.index[pumps["power"].notna() & (pumps["curve"] == "")])
    if not (powered and _converts_twice(binding)):
        return []
    network.pumps = pumps.assign(power=pumps["power"] * KW_PER_HP)
    return powered


def warnings(network: Network, powered: list[str]) -> list[Diagnostic]:
    if not powered:
        return []
    message = tr(
        "EPANET 2.3.5 on its own gives constant-power pump {names} 34 % too much power, as it converts kW to hp"
        " twice. These results use the stated power, so they agree with EPANET 2.2 and differ from 2.3.5's."
    ).format(names=some_of(powered))
    return [place_of(network, "pumps", powered[0], "power").warning("power-pump-corrected", message)]
