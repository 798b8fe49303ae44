"""Results that follow from the heads and flows of a run: emitter flow, friction factor and Reynolds number.

Arrays have a row for each time, and are in the model's units.
"""

from __future__ import annotations

import numpy as np

from inptools.hydraulics.headloss import FRICTION_LAWS, darcy_resistance, kinematic_viscosity
from inptools.hydraulics.outflow import orifice_flow
from inptools.model.network import Network
from inptools.model.tables import Floats, floats
from inptools.model.topology import Topology, elevations

# In cfs: less than this is the solver's rounding, or the leak through a closed link.
_NO_FLOW = 1e-5


def emitter_flows(network: Network, topology: Topology, head: Floats, beyond_demand: Floats) -> Floats:
    """Return the flow out of each node's emitter. `beyond_demand` is all that leaves there and no consumer takes."""
    units, options, pipes = network.units, network.options, network.pipes
    coefficient = np.zeros(len(topology.node_ids))
    coefficient[topology.span["junctions"]] = floats(network.junctions["emitter"])
    flows = np.where(coefficient > 0, beyond_demand, 0.0)
    # Where a pipe leaks too, only the emitter's own law can tell the two apart.
    leaking = np.flatnonzero((floats(pipes["leak_area"]) > 0) | (floats(pipes["leak_expansion"]) > 0))
    nodes = np.intersect1d(np.append(topology.start[leaking], topology.end[leaking]), np.flatnonzero(coefficient))
    if len(nodes):
        pressure = (head[:, nodes] - elevations(network)[nodes]) / units.scale("length")
        pressure = pressure if options.backflow_allowed else np.maximum(pressure, 0)
        in_cfs = orifice_flow(pressure, coefficient[nodes] / units.scale("emitter"), options.emitter_exponent)
        flows[:, nodes] = in_cfs * units.scale("flow")
    return flows


def reynolds_numbers(network: Network, flow: Floats, diameter: Floats) -> Floats:
    """Return Re = v·d / ν."""
    units = network.units
    viscosity = kinematic_viscosity(network.options.viscosity, units.scale("length"))
    return np.asarray(4 * np.abs(flow) / units.scale("flow") / (np.pi * diameter / units.scale("diameter") * viscosity))


def friction_factors(network: Network, flow: Floats) -> Floats:
    """Return Darcy's f = 2g·d·h / (L·v²) of each pipe, where h is the loss by the model's law of friction alone."""
    units, law = network.units, FRICTION_LAWS[network.options.headloss]
    length = floats(network.pipes["length"]) / units.scale("length")
    diameter = floats(network.pipes["diameter"]) / units.scale("diameter")
    roughness = floats(network.pipes["roughness"]) / units.scale("roughness")
    viscosity = kinematic_viscosity(network.options.viscosity, units.scale("length"))
    size = np.abs(flow) / units.scale("flow")
    moving = np.maximum(size, _NO_FLOW)
    loss, _ = law.loss(moving, law.resistance(length, diameter, roughness), diameter, roughness, viscosity)
    return np.where(size > _NO_FLOW, loss / (darcy_resistance(length, diameter) * moving**2), np.nan)
