"""What leaves at each node against what the model asks for, and against what the links bring."""

from __future__ import annotations

import numpy as np

from inptools.equations.outlets import Outlets
from inptools.equations.system import System
from inptools.messages import some_of
from inptools.model.clock import format_hours
from inptools.model.tables import Flags, Floats
from inptools.verification.findings import SHARE_OF_OWN_FLOW, Finding, Tolerances
from inptools.verification.stated import TRICKLE, Reading, beyond


class NodeLaws:
    def __init__(self, system: System, tolerances: Tolerances) -> None:
        self.system, self.tolerances, self.outlets = system, tolerances, Outlets(system)
        self.by_pressure = self.outlets.by_pressure

    def outflow(self, head: Floats, asked: Floats, cut_off: Flags) -> Floats:
        """What the model takes out at each junction at these heads. NaN where there is no such law."""
        system, outlets, outflow = self.system, self.outlets, asked.copy()
        if len(outlets.node):
            consumers = outlets.node[outlets.consumers]
            outflow[consumers] = np.minimum(outflow[consumers], 0)
            # Asked anew, the outlets pass what the heads that they last followed allow.
            outlets.follow(outlets.point, head / system.foot)
            outlets.ask(asked / system.cfs, cut_off)
            outflow += np.bincount(outlets.node, outlets.point, system.nodes) * system.cfs
        outflow[system.junctions :] = np.nan
        return np.where(cut_off, np.nan, outflow)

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
        low, high = (nodes.outflow(reading.head + side * play, reading.asked, reading.cut_off) for side in (-1, 1))
        self.expected = (low + high) / 2
        least = float((reading.flow_slack - reading.flow_rounding).min(initial=np.inf))
        slack = np.fmax(tolerances.flow, 0 if tolerances.fixed else SHARE_OF_OWN_FLOW * np.abs(self.expected))
        # A solver settles what depends on pressure no better than it does the flows.
        slack = np.where(nodes.by_pressure, np.maximum(slack, least), slack) + claim.demand_rounding
        self.demand_miss = beyond(claim.demand, low - slack, high + slack)

        stated = ~np.isnan(claim.demand) & (self.demand_miss == 0)
        self.inflow, self._leaving = system.inflow(reading.flow), np.where(stated, claim.demand, self.expected)
        unsure = reading.cut_off.copy()
        # The leak of closed links may reach an outlet there, but a fixed demand that is met at all has absurd heads.
        leak = claim.demand_rounding + TRICKLE * system.cfs * nodes.by_pressure
        self.drawn_while_cut_off: Flags = reading.cut_off & (np.abs(claim.demand) > leak)
        if (unsure & (claim.demand != 0)).any():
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


def cut_off_finding(system: System, time: int, cut_off: Flags, drawn: Floats) -> Finding:
    """`drawn` is what each node takes although it is `cut_off`."""
    topology, nodes = system.topology, np.flatnonzero(drawn)
    gates = [topology.link_ids[link] for link in np.flatnonzero(cut_off[system.start] != cut_off[system.end])]
    ids = [topology.node_ids[node] for node in nodes]
    flow, unit = float(np.abs(drawn).sum()), system.units.label("flow")
    fate = f"passes through closed link {some_of(gates, 3)}" if gates else "has no link to pass through"
    message = f"at {format_hours(time)} h, junction {some_of(ids, 3)} is cut off, and its {flow:.4g} {unit} {fate}."
    remedy = "Give it an open supply, or use pressure-driven demand."
    return Finding("cut_off", "error", "laws", (gates or ids)[0], time, 1, flow, unit, message, remedy)
