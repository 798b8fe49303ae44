"""The laws of nodes: demands, continuity, and each tank's level and volume."""

from __future__ import annotations

import numpy as np

from inptools.equations.boundaries import Tanks
from inptools.equations.outlets import Outlets
from inptools.equations.system import FLOW_MARGIN, System
from inptools.messages import some_of, tr
from inptools.model.tables import Flags, Floats
from inptools.verification.findings import SHARE_OF_OWN_FLOW, Finding, Tolerances, timed
from inptools.verification.stated import TRICKLE, Reading, beyond, worst_first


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
        # The smallest surplus that can point to a wrong flow.
        self.slack = self._rounding + least
        self.suspect = np.abs(self.surplus) > self.slack

    def continuity_miss(self) -> Floats:
        """The surplus, where it is more than the tolerance of any link at the node."""
        system, reading, widest = self._nodes.system, self._reading, np.zeros(len(self.surplus))
        for ends in (system.start, system.end):
            np.maximum.at(widest, ends, reading.flow_slack - reading.flow_rounding)
        return np.where(np.abs(self.surplus) > widest + self._rounding, self.surplus, 0.0)

    def demand_finding(self, node: int) -> Finding:
        system, reading, due = self._nodes.system, self._reading, self.expected[node]
        id, stated = system.topology.node_ids[node], reading.claim.demand[node]
        what = tr("junction {id} draws {flow}, where the model asks for {due:.5g}.")
        if self._nodes.by_pressure[node]:
            what = tr("junction {id} draws {flow}, where at that pressure the model takes {due:.5g}.")
        what = what.format(id=id, flow=system.units.amount(stated, "flow", ".5g"), due=due)
        if (others := np.count_nonzero(self.demand_miss) - 1) > 0:
            what += " " + tr("The demands of {count} more differ too.", count=others)
        remedy = tr("Check its demands, their patterns and its emitter.")
        return reading.fault("demand", id, stated - due, system.units.label("flow"), what, remedy)

    def continuity_finding(self, node: int) -> Finding:
        units, id = self._nodes.system.units, self._nodes.system.topology.node_ids[node]
        what = tr("the links bring a net {flow} to node {id}, which takes {leaving:.5g}.")
        what = what.format(flow=units.amount(self.inflow[node], "flow", ".5g"), id=id, leaving=self._leaving[node])
        remedy = tr("Check its demand, and the sizes and signs of the flows that meet there.")
        return self._reading.fault("continuity", id, self.surplus[node], units.label("flow"), what, remedy)


def cut_off_finding(system: System, time: int, cut_off: Flags, drawn: Floats) -> Finding:
    """Say that junctions draw water although they are `cut_off`. `drawn` is what each node takes."""
    topology, units, flow = system.topology, system.units, float(np.abs(drawn).sum())
    links = [topology.link_ids[link] for link in np.flatnonzero(cut_off[system.start] != cut_off[system.end])]
    ids = [topology.node_ids[node] for node in np.flatnonzero(drawn)]
    what = tr("junction {ids} is cut off, and its {flow} passes through closed link {links}.")
    what = what if links else tr("junction {ids} is cut off, and its {flow} has no link to pass through.")
    message = timed(
        time, what.format(ids=some_of(ids, 3), flow=units.amount(flow, "flow", ".4g"), links=some_of(links, 3))
    )
    remedy = tr("Give it an open supply, or use pressure-driven demand.")
    return Finding("cut_off", "error", "laws", (links or ids)[0], time, 1, flow, units.label("flow"), message, remedy)


# Seconds. Steps are whole seconds, and a tank within one of a limit is put at it.
CLOCK_PLAY, _AT_ONCE = 2, 0.05
# The share of the head tolerance by which a level may miss its flows in one step. Such errors add up over a run.
LEVEL_DRIFT = 0.02
# The share of a tank's volume that is rounding.
_DIGITS = 1e-9


def overruns(tanks: Tanks, volume: Floats, rate: Floats, length: Floats | int) -> Flags:
    """Whether a tank is driven past a limit, at once or within `length` seconds. In feet and cfs."""
    left, speed = np.where(rate > 0, tanks.max_volume - volume, volume - tanks.min_volume), np.abs(rate)
    past = (left <= _DIGITS * tanks.max_volume) | (speed * np.maximum(length - CLOCK_PLAY, _AT_ONCE) > left)
    return np.asarray(past & (speed > FLOW_MARGIN) & tanks.finite & ~(tanks.spills & (rate > 0)))


def safe_inflow(tanks: Tanks, volume: Floats) -> Floats:
    """The minimum and the maximum inflow at which no tank `overruns` in a step of no length. In feet and cfs."""
    left = np.array([volume - tanks.min_volume, tanks.max_volume - volume])
    flow = np.where(left <= _DIGITS * tanks.max_volume, FLOW_MARGIN, left / _AT_ONCE)
    return np.where(tanks.finite, flow, np.inf) * [[-1], [1]]


class Storage:
    def __init__(self, system: System, tolerances: Tolerances) -> None:
        self._system, self._tolerances, self._tanks = system, tolerances, Tanks(system)
        self._floor = system.elevation[self._tanks.nodes] * system.foot
        self._lowest, self._highest = (
            self._floor + system.column("tanks", name) for name in ("min_level", "max_level")
        )
        # The time of the next step, and the minimum and the maximum that each tank can hold by then.
        self._due: tuple[int, Floats, Floats] | None = None

    def expect(self, time: int, least: Floats, most: Floats) -> None:
        """Take the range of each tank's volume at `time`, in place of what the last reading led to."""
        self._due = time, least, most

    def wrong_heads(self, reading: Reading) -> dict[int, Finding]:
        """By node. Call it before `past_limits`, which looks ahead to the next step."""
        system, tanks, unit = self._system, self._tanks.nodes, self._system.units.label("length")
        head, fixed, slack = reading.claim.head, reading.fixed_head, self._tolerances.head + reading.head_rounding
        level, said = head[tanks] - self._floor, {}
        if self._due and self._due[0] == reading.claim.time:
            least, most = self._due[1:]
            drift = self._tolerances.head * LEVEL_DRIFT + reading.head_rounding[tanks]
            above, below = (self._volume(head[tanks] + side * drift) for side in (1, -1))
            for tank in worst_first(np.fmax(below - most, 0) + np.fmax(least - above, 0)):
                due = self._head_holding(tank, (least[tank] + most[tank]) / 2)
                words = tr("where the last step's level and flows give {level:.2f}", level=due - self._floor[tank])
                said[tanks.start + tank] = due, words
        for tank in worst_first(beyond(head[tanks], self._lowest - slack[tanks], self._highest + slack[tanks])):
            limit = float(np.clip(head[tanks][tank], self._lowest[tank], self._highest[tank]))
            said[tanks.start + tank] = limit, tr("past its limit of {level:.2f}", level=limit - self._floor[tank])
        for node in worst_first(beyond(head, fixed - slack, fixed + slack)):
            datum = self._floor[node - tanks.start] if node >= tanks.start else 0
            said[node] = fixed[node], tr("where the model has {level:.2f}", level=fixed[node] - datum)
        found = {}
        for node, (due, words) in said.items():
            id, tank = system.topology.node_ids[node], node - tanks.start
            if tank >= 0:
                what = tr("tank {id} has a level of {value}, {instead}.")
                value, remedy = level[tank], tr("Check its levels and its size.")
            else:
                what = tr("reservoir {id} is at {value}, {instead}.")
                value, remedy = head[node], tr("Check its head and its pattern.")
            what = what.format(id=id, value=system.units.amount(value, "length"), instead=words)
            found[node] = reading.fault("tank_level", id, head[node] - due, unit, what, remedy)
        return found

    def past_limits(self, reading: Reading, inflow: Floats) -> list[Finding]:
        """The tanks that give more than they hold, or take more than they have room for.

        `inflow` is what the links bring to each node.
        """
        system, tanks, length = self._system, self._tanks, reading.claim.length
        self._due = None
        if not tanks.finite.any():
            return []
        nodes, stated = tanks.nodes, reading.claim.demand[tanks.nodes]
        rate = np.where(tanks.finite, np.where(np.isnan(inflow[nodes]), stated, inflow[nodes]), np.nan) / system.cfs
        head, rounding = reading.head[nodes], np.broadcast_to(reading.claim.head_rounding, system.nodes)[nodes]
        blur = sum(np.bincount(ends, reading.flow_rounding, system.nodes)[nodes] for ends in (system.start, system.end))
        low, high = (self._volume(head + side * rounding) for side in (-1, 1))
        if length:
            play = CLOCK_PLAY * np.abs(rate) + blur / system.cfs * length
            least, most = low + rate * length - play, high + rate * length + play
            self._due = (
                reading.claim.time + length,
                np.minimum(least, tanks.max_volume),
                np.maximum(most, tanks.min_volume),
            )
        surely = np.sign(rate) * np.fmax(np.abs(rate) - blur / system.cfs, 0)
        wrong = overruns(tanks, np.where(rate > 0, low, high), surely, length or 0)
        return [self._past_limit(reading, tank, rate[tank]) for tank in worst_first(np.where(wrong, rate, 0))]

    def _past_limit(self, reading: Reading, tank: int, rate: float) -> Finding:
        system, tanks, length = self._system, self._tanks, reading.claim.length or 0
        id, units = system.topology.node_ids[tanks.nodes.start + tank], system.units
        volume, size = self._volume(reading.head[tanks.nodes])[tank], units.scale("volume")
        left = max(tanks.max_volume[tank] - volume if rate > 0 else volume - tanks.min_volume[tank], 0)
        flow, at_once = abs(rate) * system.cfs, left <= abs(rate) * CLOCK_PLAY
        if rate > 0:
            what = tr(
                "tank {id} has room for {left}, and takes {flow} for {length} s, which is {volume:.4g}:"
                " the rest is lost."
            )
            what = tr("tank {id} is full, and still takes {flow}: that water is lost.") if at_once else what
            cause, remedy = "full_tank", tr("Its inlet should shut. Add a control that closes it just below the top.")
        else:
            what = tr(
                "tank {id} holds {left}, and supplies {flow} for {length} s, which is {volume:.4g}:"
                " the rest does not exist."
            )
            what = tr("tank {id} is empty, and still supplies {flow}: that water does not exist.") if at_once else what
            cause, remedy = "empty_tank", tr("Keep the tank from emptying, or shorten the hydraulic step.")
        amounts = {"flow": units.amount(flow, "flow", ".4g"), "left": units.amount(left * size, "volume", ".4g")}
        what = what.format(id=id, length=length, volume=abs(rate) * length * size, **amounts)
        return reading.fault(cause, id, flow, units.label("flow"), what, remedy)

    def _volume(self, head: Floats) -> Floats:
        return self._tanks.volume_at(head / self._system.foot)

    def _head_holding(self, tank: int, volume: float) -> float:
        heads = np.linspace(self._lowest[tank], self._highest[tank], 1000)
        volumes = self._tanks.volume_at(heads / self._system.foot, np.full(len(heads), tank))
        return float(np.interp(volume, volumes, heads))
