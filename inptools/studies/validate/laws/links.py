"""Each link's own law: the head that it loses for its flow, a pump's curve, and what a valve holds."""

from __future__ import annotations

import numpy as np

from inptools.equations.links import Laws
from inptools.equations.system import System
from inptools.model.steps import LinkStatus
from inptools.model.tables import Flags, Floats
from inptools.studies.validate.findings import SHARE_OF_OWN_FLOW, Tolerances, or_zero
from inptools.studies.validate.laws.reading import TRICKLE, Reading, beyond


class LinkLaws:
    def __init__(self, system: System, tolerances: Tolerances) -> None:
        self.system, self.tolerances, self.laws = system, tolerances, Laws(system)
        self.regulators, self.limiters = system.links_of("PRV", "PSV"), system.links_of("FCV")
        self.reduces = system.kind[self.regulators] == "PRV"
        self.held_node = np.where(self.reduces, system.end[self.regulators], system.start[self.regulators])
        self.check_valves, self.pumps = system.are("CV"), system.are("PUMP")
        self.can_regulate = system.are("PRV", "PSV", "FCV")
        self.at_a_tank = np.maximum(system.start, system.end) >= system.topology.span["tanks"].start
        self.meshed = ~_on_branches(system) & system.are("PIPE", "CV")

    def loss(self, flow: Floats, setting: Floats) -> Floats:
        """In the model's units, as if every link were open; NaN where the flow is."""
        self.laws.apply(setting)
        loss = self.laws.losses(or_zero(flow) / self.system.cfs)[0] * self.system.foot
        return np.where(np.isnan(flow), np.nan, loss)


class Losses:
    """What the links may lose at one set of flows. Any heads can then be held against that."""

    def __init__(self, links: LinkLaws, reading: Reading, flow: Floats) -> None:
        system, tolerances, setting = links.system, links.tolerances, reading.commands.setting
        self._links, self._reading, self.flow = links, reading, flow
        # The whole flow tolerance would hide a wrong pipe, and solvers fit losses to flows far better than that.
        play = tolerances.flow if tolerances.fixed else np.minimum(tolerances.flow, SHARE_OF_OWN_FLOW * np.abs(flow))
        # They do not for a flow in a loop that is itself within the tolerance: it is too small to keep them iterating.
        tolerance = reading.flow_slack - reading.flow_rounding
        play = np.where(links.meshed & (np.abs(flow) < tolerance), tolerance, play)
        play = play + reading.flow_rounding + TRICKLE * system.cfs
        # A pump that passes nothing may face any head above its shut-off head.
        idle = reading.closed | reading.cut_off[system.start] | (links.pumps & (flow <= play))
        less, more = (links.loss(np.where(idle, np.nan, flow + side * play), setting) for side in (-1, 1))
        self.low, self.high = np.minimum(less, more), np.maximum(less, more)
        self.middle = (less + more) / 2
        self.regulating = links.can_regulate & ~np.isnan(setting) & ~reading.commands.closed
        self.target = (system.elevation[links.held_node] + setting[links.regulators]) * system.foot
        one_way = links.check_valves | links.pumps
        one_way[links.regulators] = self.regulating[links.regulators]
        self.backwards: Flags = one_way & (flow < -reading.flow_slack)

    def misses(self, head: Floats) -> Floats:
        """By how much head each link breaks its law, beyond the tolerance; positive if it drops too much."""
        links, reading, system = self._links, self._reading, self._links.system
        drop = head[system.start] - head[system.end]
        slack = links.tolerances.head + reading.head_rounding[system.start] + reading.head_rounding[system.end]
        miss = beyond(drop, self.low - slack, self.high + slack)
        # Positive where a shut link has a head across it that would open it.
        opening = np.where(links.check_valves, drop - slack, np.nan)
        if len(valves := links.regulators):
            held, leeway = head[links.held_node], slack[valves]
            # Positive if the valve could open further without passing its setting.
            room = np.where(links.reduces, self.target - held, held - self.target)
            off = beyond(room, -leeway, leeway)
            holding = (miss[valves] > 0) | (reading.claim.status[valves] == LinkStatus.ACTIVE)
            holding &= self.regulating[valves] & ~reading.closed[valves] & (miss[valves] >= 0)
            miss[valves] = np.where(holding, off, miss[valves])
            opening[valves] = np.minimum(drop[valves], room) - leeway
        if len(valves := links.limiters):
            wanted = reading.commands.setting[valves] * system.cfs
            holding = self.regulating[valves] & (np.abs(self.flow[valves] - wanted) <= reading.flow_slack[valves])
            miss[valves] = np.where(holding, np.minimum(miss[valves], 0), miss[valves])
        free = reading.closed & ~reading.commands.closed & ~links.at_a_tank
        return np.where(free, np.fmax(opening, 0), miss)


def _on_branches(system: System) -> Flags:
    """The links that lead only to dead ends, so that the demands alone fix their flows."""
    ends, links = np.concatenate([system.start, system.end]), np.tile(np.arange(system.links), 2)
    degree = np.bincount(ends, minlength=system.nodes).tolist()
    # Once a node has one link left, the sum of its links' numbers is that link.
    total = np.bincount(ends, links, system.nodes).astype(int).tolist()
    both, branch = (system.start + system.end).tolist(), np.zeros(system.links, dtype=bool)
    for tip in range(system.junctions):
        node = tip
        while node < system.junctions and degree[node] == 1:
            link, degree[node] = total[node], 0
            branch[link], node = True, both[link] - node
            degree[node] -= 1
            total[node] -= link
    return branch
