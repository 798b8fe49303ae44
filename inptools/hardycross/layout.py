"""The graph that the solver works on, with its loops. It depends on no flow, so all solvers of a system share one."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from inptools.equations.system import System
from inptools.hardycross.basis import Basis
from inptools.hardycross.loop_matrix import LoopMatrix
from inptools.model.tables import Integers, texts

_KNOWN: WeakKeyDictionary[System, Layout] = WeakKeyDictionary()


class Layout:
    """Its edges are the links, then an edge to the ground for each outlet, then one for each part that is `adrift`."""

    def __init__(self, system: System, outlets: Integers) -> None:
        # A part with no link to any source hangs from the ground by a closed link of its own.
        self.adrift = np.unique(system.topology.components()[system.topology.cut_off()])
        ground, extra = system.junctions, np.concatenate([outlets, self.adrift])
        start = np.concatenate([np.minimum(system.start, ground), extra])
        end = np.concatenate([np.minimum(system.end, ground), np.full(len(extra), ground)])
        rank = np.concatenate([_likely_to_close(system), np.full(len(outlets), 3), np.full(len(self.adrift), 2)])
        self.edges = len(start)
        self.basis = Basis(ground + 1, start, end, rank)
        self.matrix = LoopMatrix(self.basis.loops)


def layout_of(system: System, outlets: Integers) -> Layout:
    """`outlets` is the junction of each of the system's outlets."""
    if system not in _KNOWN:
        _KNOWN[system] = Layout(system, outlets)
    return _KNOWN[system]


def _likely_to_close(system: System) -> Integers:
    """A closed link's stiffness does least harm to the arithmetic if few loops pass through it."""
    network = system.network
    switched = {control.link for control in network.controls}
    switched |= {action.link for rule in network.rules for action in (*rule.then, *rule.otherwise)}
    closed = [
        status == "CLOSED" for name in ("pipes", "pumps", "valves") for status in texts(network.table(name)["status"])
    ]
    likely = (system.kind != "PIPE") | np.array([id in switched for id in system.topology.link_ids], dtype=bool)
    return np.where(closed, 2, likely.astype(np.intp))
