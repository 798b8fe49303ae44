"""Routing water quality with the EPANET toolkit: beside its own hydraulics, or through the steps of any solver."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from inptools.engines.project import NodeValue, Project, opened
from inptools.model.network import Network
from inptools.model.steps import Step
from inptools.model.tables import Floats
from inptools.model.topology import Topology


@contextlib.contextmanager
def routing(project: Project, *, save: bool = False) -> Iterator[None]:
    """Keep the project's quality solver open. With `save`, it writes the project's output file."""
    project.command("openQ")
    try:
        project.command("initQ", int(save))
        yield
    finally:
        project.command("closeQ")


@contextlib.contextmanager
def routed(
    binding: type[Project], text: str, network: Network, topology: Topology, steps: Iterable[Step]
) -> Iterator[Callable[[int], Floats]]:
    """Give the quality at the nodes that goes with `steps`, a whole run, at their times in order."""
    flows = hydraulics_file(network, topology, steps)
    with opened(binding, text, topology, hydraulics=flows) as project, routing(project):
        reached = project.advance("runQ")

        def quality_at(time: int) -> Floats:
            nonlocal reached
            while reached < time and project.advance("nextQ"):
                reached = project.advance("runQ")
            return project.node_values(NodeValue.QUALITY)

        yield quality_at


# The start of a file of saved hydraulics. EPANET 2.2 and 2.3 share the layout, and refuse another version.
_MAGIC, _VERSION = 516114521, 201
# The solver's own code of each `LinkStatus`.
_SAVED_STATES = np.array([2, 3, 4])


def hydraulics_file(network: Network, topology: Topology, steps: Iterable[Step]) -> Iterator[bytes]:
    """Steps as a file of saved hydraulics, in pieces. It has 32-bit numbers, in feet and cfs."""
    foot, cfs = network.units.scale("length"), network.units.scale("flow")
    nodes, links = len(topology.node_ids), len(topology.link_ids)
    counts = nodes, links, nodes - len(network.junctions), len(network.pumps), len(network.valves)
    yield _integers(_MAGIC, _VERSION, *counts, network.times.duration)
    for step in steps:
        # Routing takes no notice of settings.
        values = step.demand / cfs, step.head / foot, step.flow / cfs, _SAVED_STATES[step.status], np.zeros(links)
        with np.errstate(over="ignore"):
            yield _integers(step.time) + np.concatenate(values).astype(np.float32).tobytes() + _integers(step.length)


def _integers(*numbers: int) -> bytes:
    return np.array(numbers, dtype=np.int32).tobytes()
