"""The parts of a network that closed links cut off from every reservoir and tank."""

from __future__ import annotations

import numpy as np

from inptools.equations.outlets import Outlets
from inptools.equations.system import System
from inptools.model.cut_off import CutOffFinder
from inptools.model.tables import Flags, Floats


class Supply:
    """A part that is cut off is `dry` if water is asked of it or offered to it. None then moves there."""

    def __init__(self, system: System, outlets: Outlets) -> None:
        self._system, self._finder = system, CutOffFinder(system.topology)
        self._drains = np.zeros(system.nodes)
        self._drains[outlets.node[outlets.consumers.stop :]] = 1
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

    def felt(self, head: Floats) -> Floats:
        """Heads as the links around a dry part feel them: it would draw at any head, or push against any."""
        return np.where(self.dry, self._pull, head) if self.dry.any() else head
