"""Each link's own law: the head that it loses for its flow, a pump's curve, and what a valve holds."""

from __future__ import annotations

import numpy as np

from inptools.equations.links import Laws
from inptools.equations.outlets import Outlets
from inptools.equations.system import Commands, System
from inptools.messages import joined, tr
from inptools.model.steps import UNKNOWN_STATUS, LinkStatus
from inptools.model.tables import Flags, Floats, Integers
from inptools.model.topology import components
from inptools.verification.findings import SHARE_OF_OWN_FLOW, Finding, Tolerances, or_zero
from inptools.verification.nodes import LEVEL_DRIFT
from inptools.verification.stated import TRICKLE, Reading, beyond, flow_text, name_of

# In feet: no real pump lifts more, and no real valve loses more.
PLAUSIBLE_HEAD = 1000


class LinkLaws:
    def __init__(self, system: System, tolerances: Tolerances, outlets: Outlets) -> None:
        self.system, self.tolerances, self.laws = system, tolerances, Laws(system)
        self.regulators, self.limiters = system.links_of("PRV", "PSV"), system.links_of("FCV")
        self.reduces = system.kind[self.regulators] == "PRV"
        self.held_node = np.where(self.reduces, system.end[self.regulators], system.start[self.regulators])
        self.check_valves, self.pumps = system.are("CV"), system.are("PUMP")
        self.can_regulate = system.are("PRV", "PSV", "FCV")
        self.powered = system.pumps.start + self.laws.pumps.powered
        self.by_pressure, self.drains = outlets.by_pressure, outlets.drains
        self.breakers = system.links_of("PBV")
        # By node, the head from which a tank is surely full.
        self.brim = system.elevation * system.foot - tolerances.head * LEVEL_DRIFT
        self.brim[system.topology.span["tanks"]] += system.column("tanks", "max_level")

    def loss(self, flow: Floats, setting: Floats) -> Floats:
        """In the model's units, as if every link were open; NaN where the flow is."""
        self.laws.apply(setting)
        loss = self.laws.losses(or_zero(flow) / self.system.cfs)[0] * self.system.foot
        return np.where(np.isnan(flow), np.nan, loss)


class Orders:
    """What one set of commands lets each link do, in the model's units. Heads may have a row for each step."""

    def __init__(self, links: LinkLaws, commands: Commands) -> None:
        system, setting, valves = links.system, commands.setting, links.regulators
        self._links = links
        self.regulating: Flags = links.can_regulate & ~np.isnan(setting) & ~commands.closed
        self.target = (system.elevation[links.held_node] + setting[valves]) * system.foot
        self.flow_limit = np.where(self.regulating, setting * system.cfs, np.nan)[links.limiters]
        self.one_way = links.check_valves | links.pumps
        self.one_way[valves] = self.regulating[valves]
        # The head that each adds when nothing flows.
        self._lift = np.zeros(system.links)
        speed = setting[system.pumps]
        self._lift[system.pumps] = links.laws.pumps.shut_off * np.where(speed > 0, speed, 1) ** 2 * system.foot
        self._lift[links.breakers] = -or_zero(setting[links.breakers]) * system.foot

    def room(self, head: Floats) -> Floats:
        """For each PRV and PSV, how far it could open before its node passed the setting. NaN if it has none."""
        held = head[..., self._links.held_node]
        return np.where(self._links.reduces, self.target - held, held - self.target)

    def opening(self, shut: Integers, head: Floats, full: Flags, empty: Flags) -> Floats:
        """The head that would drive water through each of the links `shut`, in a direction that it may take."""
        system, valves = self._links.system, self._links.regulators
        start, end = system.start[shut], system.end[shut]
        with np.errstate(invalid="ignore"):
            drive = head[..., start] - head[..., end] + self._lift[shut]
        backward = np.where(self.one_way[shut] | full[..., start] | empty[..., end], -np.inf, -drive)
        if len(valves):
            place = np.minimum(np.searchsorted(valves, shut), len(valves) - 1)
            limited = (valves[place] == shut) & self.regulating[shut]
            drive = np.where(limited, np.minimum(drive, self.room(head)[..., place]), drive)
        return np.maximum(np.where(full[..., end] | empty[..., start], -np.inf, drive), backward)


class Losses:
    """What the links may lose at one set of flows. Any heads can then be checked against that."""

    def __init__(self, links: LinkLaws, reading: Reading, flow: Floats) -> None:
        system, tolerances, setting = links.system, links.tolerances, reading.commands.setting
        self._links, self._reading, self.flow = links, reading, flow
        self.orders = orders = Orders(links, reading.commands)
        # The whole flow tolerance would hide a wrong pipe, and solvers fit losses to flows far better than that.
        play = tolerances.flow if tolerances.fixed else np.minimum(tolerances.flow, SHARE_OF_OWN_FLOW * np.abs(flow))
        play = play + reading.flow_rounding + TRICKLE * system.cfs
        idle = reading.closed | reading.cut_off[system.start]
        less, more = (links.loss(np.where(idle, np.nan, flow + side * play), setting) for side in (-1, 1))
        # A pump that passes nothing may face any head above its shut-off head, but it cannot make that head itself.
        stalled = links.pumps & (flow <= reading.flow_rounding)
        self.low, self.high = np.where(stalled, -np.inf, np.minimum(less, more)), np.maximum(less, more)
        # A constant power turns a flow that is only the solver's rounding into any head at all.
        starved = links.powered[flow[links.powered] <= reading.flow_slack[links.powered]]
        self.low[starved] = np.maximum(self.low[starved], -PLAUSIBLE_HEAD * system.foot)
        self.middle = np.where(stalled, np.nan, (less + more) / 2)
        self.backwards: Flags = orders.one_way & (flow < -reading.flow_slack)
        # With no source, no demand and no pump, nothing can move the water in a part that is cut off.
        inside = reading.cut_off[system.start] & ~reading.closed
        is_driven = (inside & links.pumps).any() or (
            np.abs(reading.claim.demand[reading.cut_off]) > tolerances.flow
        ).any()
        self.circulating: Flags = inside & (np.abs(flow) > reading.flow_slack) & (not is_driven)
        self.over_limit = np.zeros(system.links, dtype=bool)
        self.over_limit[links.limiters] = (flow - reading.flow_slack)[links.limiters] > orders.flow_limit

    def misses(self, head: Floats) -> Floats:
        """By how much head each link breaks its law, beyond the tolerance; positive if it drops too much."""
        links, reading, system, orders = self._links, self._reading, self._links.system, self.orders
        drop = head[system.start] - head[system.end]
        slack = links.tolerances.head + reading.head_rounding[system.start] + reading.head_rounding[system.end]
        miss = beyond(drop, self.low - slack, self.high + slack)
        excess = np.where(orders.regulating, np.maximum(miss, 0), 0)
        holding = np.zeros(system.links, dtype=bool)
        if len(valves := links.regulators):
            off = beyond(orders.room(head), -slack[valves], slack[valves])
            working = orders.regulating[valves] & ~reading.closed[valves] & (miss[valves] >= 0)
            holding[valves] = working & ((miss[valves] > 0) | (reading.claim.status[valves] == LinkStatus.ACTIVE))
            # Wide open, a valve may be short of its setting, and past it only where throttling would not help.
            past = working & ~holding[valves] & (off < 0)
            if past.any():
                past &= ~self._powerless(valves[past])[valves]
            miss[valves] = np.where(holding[valves] | past, off, miss[valves])
        if len(valves := links.limiters):
            holding[valves] = np.abs(self.flow[valves] - orders.flow_limit) <= reading.flow_slack[valves]
            miss[valves] = np.where(holding[valves], np.minimum(miss[valves], 0), miss[valves])
        if (throttling := holding & (excess > 0)).any():
            miss = np.where(self._unanchored(throttling, head), excess, miss)
        if len(shut := np.flatnonzero(reading.closed & ~reading.commands.closed)):
            miss[shut] = np.fmax(self._opening(shut, head) - slack[shut], 0)
        return miss

    def _opening(self, shut: Integers, head: Floats) -> Floats:
        links, reading = self._links, self._reading
        drive = self.orders.opening(shut, np.where(reading.cut_off, reading.felt, head), reading.full, reading.empty)
        for place in np.flatnonzero(np.isin(shut, links.powered) & (drive > 0)):
            drive[place] *= 1 if self._has_work(int(shut[place])) else np.nan
        # With no status stated, a flow that was rounded to 0 would pass for a shut link.
        guessed = (reading.claim.status[shut] == UNKNOWN_STATUS) & ~links.check_valves[shut]
        return np.where(guessed & ~self.orders.regulating[shut], np.nan, drive)

    def _has_work(self, pump: int) -> bool:
        """A constant power lifts to any head, so it may rest only with nothing to draw from or nowhere to deliver."""
        links, reading, system, valves = self._links, self._reading, self._links.system, self._links.regulators
        usable = ~reading.commands.closed
        usable[pump] = False
        # A PRV passes nothing more while its zone is at or above the setting.
        idle = links.reduces & ~(reading.flow[valves] > reading.flow_slack[valves])
        usable[valves] &= ~(idle & (self.orders.room(reading.felt) < links.tolerances.head))
        both = usable & ~self.orders.one_way
        start, end = (
            np.append(system.start[usable], system.end[both]),
            np.append(system.end[usable], system.start[both]),
        )
        fixed = np.arange(system.nodes) >= system.junctions
        # A tank that is only near its top still has room, unless it has shut a link.
        shut, refusing = reading.closed & ~reading.commands.closed, reading.head >= links.brim
        refusing[system.start[shut]] = refusing[system.end[shut]] = True
        takers = (fixed & ~(reading.full & refusing)) | (reading.asked > 0) | links.drains
        givers = (fixed & ~reading.empty) | (reading.asked < 0)
        # The head of a closed pocket is arbitrary. What counts there is whether the setting could reach any taker.
        for valve in np.flatnonzero(idle & reading.cut_off[links.held_node]):
            node, lower = links.held_node[valve], ~(reading.felt > self.orders.target[valve] - links.tolerances.head)
            if not _reaches(int(node), takers & lower, fixed, start, end):
                kept = (start != system.start[valves[valve]]) | (end != node)
                start, end = start[kept], end[kept]
        delivers = _reaches(int(system.end[pump]), takers, fixed, start, end)
        return delivers and _reaches(int(system.start[pump]), givers, fixed, end, start)

    def _powerless(self, valves: Integers) -> Flags:
        """Those of `valves` that alone join a fixed demand or inflow to the sources, and so cannot set their flow."""
        links, reading, system = self._links, self._reading, self._links.system
        passing = ~reading.closed & ~((reading.claim.status == LinkStatus.ACTIVE) & system.are("FCV", "PSV"))
        passing[valves] = False
        beyond_them = system.topology.cut_off(passing)
        found = np.zeros(system.links, dtype=bool)
        found[valves] = beyond_them[np.where(system.kind[valves] == "PRV", system.start[valves], system.end[valves])]
        if system.network.options.demand_model == "PDA":
            found &= (system.kind == "PRV") | (np.abs(self.flow) <= reading.flow_slack)
        return found & links.can_regulate

    def _unanchored(self, throttling: Flags, head: Floats) -> Flags:
        """The valves that throttle into or out of a part whose heads nothing fixes. Such heads are arbitrary."""
        links, reading, system = self._links, self._reading, self._links.system
        passing = ~reading.closed & ~throttling
        part = components(system.nodes, system.start[passing], system.end[passing])
        anchors = (np.arange(system.nodes) >= system.junctions) | np.isnan(head)
        sucking = system.network.options.backflow_allowed & (system.column("junctions", "emitter") > 0)
        anchors[: system.junctions] |= sucking
        anchors |= links.by_pressure & (head > system.elevation * system.foot - links.tolerances.head)
        anchors[links.held_node[throttling[links.regulators]]] = True
        # Heads between two throttling valves are open too, but only within the range that both allow.
        floor, ceiling = np.zeros((2, system.nodes), dtype=bool)
        floor[part[anchors]] = ceiling[part[anchors]] = True
        inlet, outlet = part[system.start[throttling]], part[system.end[throttling]]
        for _ in inlet:
            floor[inlet[floor[outlet]]] = ceiling[outlet[ceiling[inlet]]] = True
        fixed = (floor & ceiling)[part]
        return throttling & ~(fixed[system.start] & fixed[system.end])


def _reaches(node: int, goals: Flags, stops: Flags, start: Integers, end: Integers) -> bool:
    """Whether edges from `start` to `end` lead from `node` to one of `goals`, passing through none of `stops`."""
    seen = np.zeros(len(goals), dtype=bool)
    seen[node] = True
    while not (seen & goals).any():
        if not len(fresh := end[seen[start] & ~stops[start] & ~seen[end]]):
            return False
        seen[fresh] = True
    return True


CHECK_SOURCE_MODEL = tr("Check it in the model that these results came from.")
CHECK_PUMP = tr("Check its curve and its speed.")
_CHECK_SETTING = tr("Check its setting.")


def link_finding(links: LinkLaws, reading: Reading, losses: Losses, link: int, drop: float) -> Finding:
    """Say how a link breaks its law. `drop` is the head that it is seen to lose."""
    system, units, flow = links.system, links.system.units, float(reading.flow[link])
    id, name, unit = system.topology.link_ids[link], name_of(system, link), units.label("length")
    carried = joined([flow_text(system, abs(flow)), units.label("flow")])
    if losses.circulating[link]:
        what = tr("{name} carries {flow}, although it is cut off from every source.", name=name, flow=carried)
        return reading.fault("headloss", id, flow, units.label("flow"), what)
    if losses.backwards[link]:
        what = tr("{name} carries {flow} backwards, which it cannot.", name=name, flow=carried)
        return reading.fault("pump" if links.pumps[link] else "valve", id, flow, units.label("flow"), what)
    if reading.closed[link]:
        return _shut(links, reading, link, drop)
    loss = float(links.loss(reading.flow, reading.commands.setting)[link])
    if losses.orders.regulating[link] and drop >= loss - links.tolerances.head:
        return _not_holding(links, reading, losses, link, drop)
    sign = -1 if links.pumps[link] or flow < 0 else 1
    seen, due = (units.amount(sign * head, "length") for head in (drop, loss))
    starved = flow <= reading.flow_slack[link] and -drop > PLAUSIBLE_HEAD * system.foot
    if link in links.powered and (starved or abs(drop) < abs(loss) / 100):
        what = tr("{name} lifts {flow} by {seen}, which uses almost none of its power.")
        if starved:
            what = tr("{name} has almost no flow, so its constant power gives a head that means nothing.")
        remedy = tr("Give it a curve in place of a constant power.")
        return reading.fault("pump", id, drop, unit, what.format(name=name, flow=carried, seen=seen), remedy)
    if links.pumps[link]:
        what = tr("{name} lifts {flow} by {seen}, where at speed {speed:.3g} the model's pump lifts it by {due}.")
        what = what.format(name=name, flow=carried, seen=seen, speed=reading.commands.setting[link], due=due)
        return reading.fault("pump", id, drop - loss, unit, what, CHECK_PUMP)
    what = tr("{name} loses {seen} with {flow}, where the model's loses {due}.")
    what = what.format(name=name, seen=seen, flow=carried, due=due)
    if link >= system.valves.start:
        return reading.fault("valve", id, drop - loss, unit, what, tr("Check its setting and its loss coefficient."))
    return reading.fault("headloss", id, drop - loss, unit, what, CHECK_SOURCE_MODEL)


def _shut(links: LinkLaws, reading: Reading, link: int, drop: float) -> Finding:
    system = links.system
    id, name, unit = system.topology.link_ids[link], name_of(system, link), system.units.label("length")
    if links.pumps[link]:
        what = tr("{name} is shut, though it is switched on and could deliver.", name=name)
        remedy = tr("A pump of constant power can stay shut for good in EPANET: give it a curve.")
        return reading.fault(
            "link_state", id, drop, unit, what, remedy if link in links.powered else CHECK_SOURCE_MODEL
        )
    what = tr("{name} is shut, though the heads would open it: they fall {fall} across it.")
    if np.isnan(drop):
        what = tr("{name} is shut, though the part that it cuts off would open it.")
    what = what.format(name=name, fall=system.units.amount(abs(drop), "length"))
    return reading.fault("valve", id, drop, unit, what, CHECK_SOURCE_MODEL)


def _not_holding(links: LinkLaws, reading: Reading, losses: Losses, link: int, drop: float) -> Finding:
    system, units = links.system, links.system.units
    id, name = system.topology.link_ids[link], name_of(system, link)
    setting, flow = reading.commands.setting[link] * system.setting_scale[link], reading.flow[link]
    what = tr("{name} throttles the only way to a fixed flow, so the heads there mean nothing.", name=name)
    if system.kind[link] == "FCV":
        if abs(flow - setting) > reading.flow_slack[link]:
            seen, due = (units.amount(value, "flow", ".5g") for value in (flow, setting))
            what = tr("{name} passes {seen}, but is set to {due}.", name=name, seen=seen, due=due)
        return reading.fault("valve", id, flow - setting, units.label("flow"), what, _CHECK_SETTING)
    place = int(np.searchsorted(links.regulators, link))
    off = reading.head[links.held_node[place]] - losses.orders.target[place]
    if abs(off) <= links.tolerances.head:
        return reading.fault("valve", id, drop, units.label("length"), what, _CHECK_SETTING)
    seen, due = (units.amount(value, "pressure") for value in (setting + off * units.pressure_per_head, setting))
    node = system.topology.node_ids[links.held_node[place]]
    what = tr("{name} holds node {node} at {seen}, but is set to {due}.", name=name, node=node, seen=seen, due=due)
    return reading.fault("valve", id, off, units.label("length"), what, _CHECK_SETTING)
