"""The parts of a network that closed links cut off from every reservoir and tank."""

from __future__ import annotations

import numpy as np

from inptools.equations.outlets import Outlets
from inptools.equations.system import System
from inptools.hydraulics.outflow import orifice_flow
from inptools.model.cut_off import CutOffFinder
from inptools.model.tables import Flags, Floats, Integers

# The range of heads that is searched, in feet, and the halvings that narrow it to well under the head margin.
_WIDEST, _HALVINGS = 1e5, 32


class Supply:
    """A part that is cut off is `dry` if water is asked of it or offered to it. None then moves there."""

    def __init__(self, system: System, outlets: Outlets) -> None:
        self._system, self._finder = system, CutOffFinder(system.topology)
        self._drains, self._emitters = outlets.drains, outlets.two_way
        self._balanced: tuple[bytes, Floats] = b"", np.zeros(0)
        self.cut_off = self.dry = np.zeros(system.nodes, dtype=bool)
        self._pull = np.zeros(system.nodes)

    def update(self, closed: Flags, demand: Floats) -> None:
        self.cut_off = self.dry = self._finder.find(closed)
        if not self.cut_off.any():
            return
        part = self._finder.parts()
        net, gross, drains = (np.bincount(part, values)[part] for values in (demand, np.abs(demand), self._drains))
        # An inflow that emitters or leaks can carry away needs no fixed head.
        self.cut_off = self.cut_off & ~((net < 0) & (drains > 0))
        self.dry = self.cut_off & (gross + drains > 0)
        self._pull = np.where(net < 0, np.inf, -np.inf)
        if self.dry[self._emitters[0]].any():
            self._feel_emitters(part, np.asarray(net, dtype=float))

    def _feel_emitters(self, part: Integers, net: Floats) -> None:
        """Emitters that take water in would push it out of their part, below the head at which they meet its demand."""
        (nodes, coefficient, exponent), dry = self._emitters, self.dry[self._emitters[0]]
        nodes, coefficient, exponent = nodes[dry], coefficient[dry], exponent[dry]
        parts, first, group = np.unique(part[nodes], return_index=True, return_inverse=True)
        demand, elevation = net[nodes[first]], self._system.elevation[nodes]
        if (key := nodes.tobytes() + group.tobytes() + demand.tobytes()) != self._balanced[0]:
            head = np.zeros(len(parts))
            for step in _WIDEST / 2 ** np.arange(1, _HALVINGS + 1):
                outflow = demand + np.bincount(group, orifice_flow(head[group] - elevation, coefficient, exponent))
                head -= step * np.sign(outflow)
            self._balanced = key, head
        inside = np.isin(part, parts)
        self._pull[inside] = self._balanced[1][np.searchsorted(parts, part[inside])]

    def felt(self, head: Floats) -> Floats:
        """Heads as the links around a dry part feel them: it would draw at any head, or push against any.

        One with emitters that take water in draws only above a certain head.
        """
        return np.where(self.dry, self._pull, head) if self.dry.any() else head
