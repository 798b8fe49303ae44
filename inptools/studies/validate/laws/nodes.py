"""What leaves at each node against what the model asks for, and against what the links bring."""

from __future__ import annotations

import numpy as np

from inptools.equations.outlets import Outlets
from inptools.equations.system import System
from inptools.model.tables import Floats
from inptools.studies.validate.findings import SHARE_OF_OWN_FLOW, Finding, Tolerances
from inptools.studies.validate.laws.reading import Reading, beyond


class NodeLaws:
    def __init__(self, system: System, tolerances: Tolerances) -> None:
        self.system, self.tolerances, self._outlets = system, tolerances, Outlets(system)
        self.by_pressure = np.zeros(system.nodes, dtype=bool)
        self.by_pressure[self._outlets.node] = True

    def outflow(self, reading: Reading, shift: Floats) -> Floats:
        """What the model takes out at each junction, if its head were higher by `shift`."""
        system, outlets, outflow = self.system, self._outlets, reading.asked.copy()
        if len(outlets.node):
            consumers = outlets.node[outlets.consumers]
            outflow[consumers] = np.minimum(outflow[consumers], 0)
            # Asked anew, the outlets pass what the heads that they last followed allow.
            outlets.follow(outlets.point, (reading.head + shift) / system.foot)
            outlets.ask(reading.asked / system.cfs, reading.cut_off)
            outflow += np.bincount(outlets.node, outlets.point, system.nodes) * system.cfs
        outflow[system.junctions :] = np.nan
        return np.where(reading.cut_off, np.nan, outflow)

    def at_both_ends(self, of_links: Floats) -> Floats:
        system = self.system
        return np.asarray(
            np.bincount(system.start, of_links, system.nodes) + np.bincount(system.end, of_links, system.nodes), float
        )


class Balance:
    """One step's demands and continuity. A miss is 0 where the law holds, or cannot be checked."""

    def __init__(self, nodes: NodeLaws, reading: Reading) -> None:
        system, tolerances, claim = nodes.system, nodes.tolerances, reading.claim
        self._nodes, self._reading = nodes, reading
        play = tolerances.head + reading.head_rounding
        low, high = nodes.outflow(reading, -play), nodes.outflow(reading, play)
        self.expected = (low + high) / 2
        least = float((reading.flow_slack - reading.flow_rounding).min(initial=np.inf))
        slack = np.fmax(tolerances.flow, 0 if tolerances.fixed else SHARE_OF_OWN_FLOW * np.abs(self.expected))
        # A solver settles what depends on pressure no better than it does the flows.
        slack = np.where(nodes.by_pressure, np.maximum(slack, least), slack) + claim.demand_rounding
        self.demand_miss = beyond(claim.demand, low - slack, high + slack)

        stated = ~np.isnan(claim.demand) & (self.demand_miss == 0)
        self.inflow, self._leaving = system.inflow(reading.flow), np.where(stated, claim.demand, self.expected)
        unsure = reading.cut_off.copy()
        if unsure.any():
            # What a cut-off part draws through closed links is in no stated flow.
            unsure |= nodes.at_both_ends((unsure[system.start] | unsure[system.end]).astype(float)) > 0
        # What comes and does not leave; NaN where that is unknown.
        self.surplus = np.where(unsure | (self.demand_miss != 0), np.nan, self.inflow - self._leaving)
        self._rounding = nodes.at_both_ends(reading.flow_rounding)
        self._rounding += np.where(stated, claim.demand_rounding, (high - low) / 2)
        # The least surplus that can point to a wrong flow.
        self.slack = self._rounding + least
        self.suspect = np.abs(self.surplus) > self.slack

    def continuity_miss(self) -> Floats:
        """The surplus, where it is more than the tolerance of any link at the node."""
        system, reading, widest = self._nodes.system, self._reading, np.zeros(len(self.surplus))
        for ends in (system.start, system.end):
            np.maximum.at(widest, ends, reading.flow_slack - reading.flow_rounding)
        return np.where(np.abs(self.surplus) > widest + self._rounding, self.surplus, 0.0)

    def demand_finding(self, node: int) -> Finding:
        system, reading = self._nodes.system, self._reading
        id, unit, stated = system.topology.node_ids[node], system.units.label("flow"), reading.claim.demand[node]
        source = "at that pressure the model takes" if self._nodes.by_pressure[node] else "the model asks for"
        message = f"{reading.at}, junction {id} draws {stated:.5g} {unit}, where {source} {self.expected[node]:.5g}."
        if (others := np.count_nonzero(self.demand_miss) - 1) > 0:
            message += f" The demands of {others} more differ too."
        remedy = "Check its demands, their patterns and its emitter."
        return reading.finding("demand", id, stated - self.expected[node], unit, message, remedy)

    def continuity_finding(self, node: int) -> Finding:
        system, reading = self._nodes.system, self._reading
        id, unit = system.topology.node_ids[node], system.units.label("flow")
        message = (
            f"{reading.at}, the links bring a net {self.inflow[node]:.5g} {unit} to node {id}, which takes"
            f" {self._leaving[node]:.5g}."
        )
        remedy = "Check its demand, and the sizes and signs of the flows that meet there."
        return reading.finding("continuity", id, self.surplus[node], unit, message, remedy)
