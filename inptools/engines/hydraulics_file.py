"""Steps as a file of saved hydraulics, through which EPANET can route water quality without solving anything.

EPANET 2.2 and 2.3 share the layout, and refuse a file whose version number is not theirs.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from inptools.model.network import Network
from inptools.model.steps import Step
from inptools.model.topology import Topology

_MAGIC, _VERSION = 516114521, 201
# The solver's own code of each `LinkStatus`.
_STATES = np.array([2, 3, 4])


def hydraulics_file(network: Network, topology: Topology, steps: Iterable[Step]) -> Iterator[bytes]:
    """The file in pieces. It has 32-bit numbers, in feet and cfs."""
    foot, cfs = network.units.scale("length"), network.units.scale("flow")
    nodes, links = len(topology.node_ids), len(topology.link_ids)
    counts = nodes, links, nodes - len(network.junctions), len(network.pumps), len(network.valves)
    yield _integers(_MAGIC, _VERSION, *counts, network.times.duration)
    for step in steps:
        # Routing takes no notice of settings.
        values = step.demand / cfs, step.head / foot, step.flow / cfs, _STATES[step.status], np.zeros(links)
        with np.errstate(over="ignore"):
            yield _integers(step.time) + np.concatenate(values).astype(np.float32).tobytes() + _integers(step.length)


def _integers(*numbers: int) -> bytes:
    return np.array(numbers, dtype=np.int32).tobytes()
