"""The causes of findings at junctions, and what kind of change would help.

Nothing here recommends a figure. `studies.remedies` adds one, once it has been simulated.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inptools.criteria.checking import Cause
from inptools.criteria.link_checks import curve_ends
from inptools.criteria.measures import figure
from inptools.criteria.model_arrays import StepState
from inptools.criteria.sensitivity import Sensitivity
from inptools.messages import Message, all_of, joined, layout, tr, trn
from inptools.model.tables import Floats

NONE = -1
_LOSSES_NAMED = 3
# Junctions times links. Past it, the work of naming each junction's links would grow as the square of the network.
_MOST_SHARES = 1_000_000
_THROTTLES = ("PSV", "PBV", "FCV", "TCV", "GPV", "PCV", "PRV")


class Supply(NamedTuple):
    """What sets one junction's head: a tank or reservoir, or the node that the PRV or PSV `valve` holds."""

    origin: int
    valve: int
    # The pump that does most to lift it.
    pump: int
    # The head lost on the way, and the most that wider pipes could give back.
    loss: float
    recoverable: float
    # The links whose loss costs it most, as (that cost, link).
    largest: list[tuple[float, int]]
    # Whether other sources than `origin` have a real part in its head.
    is_shared: bool
    # The lower and the upper source, if it is fed from a main between two levels.
    levels: list[int]


def supply_of(sensitivity: Sensitivity, junction: int, shares: Floats) -> Supply:
    """Work out a junction's supply from its row of `Sensitivity.of_heads`."""
    head, pumps = sensitivity.state.head, sensitivity.state.arrays.span["pumps"]
    costs = shares * sensitivity.drop
    lifts, pump = -costs[pumps].copy(), NONE
    costs[pumps] = 0
    sources = sensitivity.sources(junction, shares) or {junction: 1.0}
    if shares[pumps].clip(0).sum() > 0.5 and lifts.max() > 0:
        pump = pumps.start + int(lifts.argmax())
    above = {node: weight * (head[node] - head[junction]) for node, weight in sources.items() if weight > 0.1}
    by_gravity = pump == NONE and max(above.values(), default=0) > 0
    origin = max(above, key=above.__getitem__) if by_gravity else max(sources, key=sources.__getitem__)
    loss = float(head[origin] - head[junction] if by_gravity else costs.sum())
    top = np.argpartition(-costs, min(_LOSSES_NAMED, len(costs) - 1))[:_LOSSES_NAMED].tolist()
    largest = sorted(((float(costs[link]), link) for link in top if costs[link] > 1e-6), reverse=True)
    recoverable = max(loss, float(costs.clip(0).sum()) if len(sources) > 1 else 0.0)
    levels = sorted(sources, key=head.item) if len(sources) == 2 and pump == NONE else []
    valve = sensitivity.held_by.get(origin, NONE)
    return Supply(origin, valve, pump, loss, recoverable, largest, sources[origin] < 0.9, levels)


class PressureCauses:
    """The causes at one step, for `junctions`, the worst first. Heads are given in the unit of pressure."""

    def __init__(self, state: StepState, junctions: Sequence[int]) -> None:
        self._state, self._arrays = state, state.arrays
        self._sensitivity = sensitivity = Sensitivity(state)
        named = junctions[: max(_MOST_SHARES // len(state.drop), 10)]
        rows = zip(named, sensitivity.of_heads(named), strict=True)
        self._supplies = {junction: supply_of(sensitivity, junction, shares) for junction, shares in rows}

    def too_low(self, junction: int, limit: float) -> Cause:
        arrays, pressure = self._arrays, float(self._state.pressure[junction])
        if (supply := self._supplies.get(junction)) is None:
            loss = self._total_losses[junction]
            text = tr("It loses {loss} in the pipes on the way to it.", loss=self._head(max(loss, 0)))
            is_enough = pressure + loss * arrays.per_head > limit
            advice = tr("Enlarge its route.") if is_enough else tr("Boost it, or feed it from higher up.")
            cause = Cause(text, advice, f"{is_enough} {arrays.piped_zone[junction]}")
        elif supply.largest and pressure + supply.recoverable * arrays.per_head > limit:
            cause = self._losses(supply)
        elif (
            supply.levels
            and (self._state.head[supply.levels[1]] - arrays.elevation[junction]) * arrays.per_head > limit
        ):
            # The upper level could serve it, however little it counts now.
            lower, upper = map(arrays.node_name, supply.levels)
            text = tr("The water that runs from {upper} to {lower} draws its head down.", upper=upper, lower=lower)
            advice = tr("Throttle the inlet of {lower}, or enlarge the main above it.", lower=lower)
            cause = Cause(text, advice, f"between {supply.levels}")
        else:
            cause = self._lacks_head(junction, supply, limit)
        if outage := self._outages.get(zone := int(arrays.piped_zone[junction])):
            return cause._replace(text=joined([outage, cause.text]), key=f"outage {zone}")
        return cause

    def too_high(self, junction: int, limit: float) -> Cause:
        arrays, head, supply = self._arrays, self._state.head, self._supplies.get(junction)
        zone, reduce = int(arrays.piped_zone[junction]), tr("Reduce it with a PRV or a break-pressure tank.")
        if supply is None:
            return Cause(tr("It lies too far below the head of its zone."), reduce, f"zone {zone}")
        source = supply.origin
        if supply.pump != NONE:
            # A weaker pump is no help where the store that it fills is itself too high.
            source = self._highest_stores.get(zone, NONE)
            if source == NONE or (head[source] - arrays.elevation[junction]) * arrays.per_head <= limit:
                gain, id = -float(self._state.drop[supply.pump]), arrays.topology.link_ids[supply.pump]
                text = tr("Pump {id} adds {head} on the way to it.", id=id, head=self._head(gain))
                is_enough = gain * arrays.per_head > self._state.pressure[junction] - limit
                advice = tr("Use a pump with less head, or a PRV.") if is_enough else tr("Reduce it with a PRV.")
                return Cause(text, advice, f"link {supply.pump}")
        elif supply.valve != NONE:
            text = tr("Its head is set by {valve}.", valve=self._origin(supply))
            return Cause(text, tr("Lower the setting, or split the zone."), f"link {supply.valve}")
        fall = self._head(head[source] - arrays.elevation[junction])
        text = tr("It lies {fall} below the head of {source}.", fall=fall, source=arrays.node_name(source))
        return Cause(text, reduce, f"node {source}")

    def swinging(self, junction: int, limit: float, at_bottom: bool) -> Cause:
        """Explain at the step that completes the day's range, which may be its top or its bottom."""
        advice = tr("Steady it with a PRV, a variable-speed pump, closer tank levels or larger mains.")
        if (supply := self._supplies.get(junction)) is None:
            return Cause(joined([]), advice, f"zone {self._arrays.piped_zone[junction]}")
        if at_bottom and supply.largest and supply.loss * self._arrays.per_head >= limit / 2:
            return self._losses(supply)
        source = self._arrays.link_name(supply.pump) if supply.pump != NONE else self._origin(supply)
        text = tr("It is at its {extreme} then, fed by {source}.")
        return Cause(text.format(extreme=tr("lowest" if at_bottom else "highest"), source=source), advice, source)

    def _head(self, head: float) -> Message:
        return self._arrays.show(float(head) * self._arrays.per_head, "pressure")

    def _origin(self, supply: Supply) -> Message:
        if supply.valve == NONE:
            return self._arrays.node_name(supply.origin)
        setting = self._arrays.show(self._state.pressure[supply.origin], "pressure")
        return tr("{valve} (set to {setting})", valve=self._arrays.link_name(supply.valve), setting=setting)

    def _lacks_head(self, junction: int, supply: Supply, limit: float) -> Cause:
        arrays, pressure = self._arrays, float(self._state.pressure[junction])
        source = arrays.link_name(supply.pump) if supply.pump != NONE else self._origin(supply)
        text = tr(
            "It is too high for the head of {source}: with no loss in the pipes it would have {pressure}.",
            source=source,
            pressure=arrays.show(pressure + supply.loss * arrays.per_head, "pressure", limit),
        )
        lack, advice = (
            tr("It lacks {lack}, more than wider pipes can give."),
            tr("Boost it, or feed it from higher up."),
        )
        if junction in arrays.topology.start[arrays.span["pumps"]]:
            advice = tr(
                "It is a pump's intake: lower the pump, or allow the suction by the junction's own min_pressure."
            )
        elif supply.pump != NONE:
            advice = tr("Use a pump with more head, boost it, or feed it from higher up.")
        elif supply.valve != NONE:
            advice = tr("Raise the setting, boost it, or feed it from higher up.")
        lack = lack.format(lack=arrays.show(limit - pressure, "pressure"))
        if (pump := self._pump_at_its_limit(supply.origin, (limit - pressure) / arrays.per_head)) != NONE:
            message = tr("A higher {tank} is no help, as {pump} could not fill it there.")
            lack = joined([lack, message.format(tank=arrays.node_name(supply.origin), pump=arrays.link_name(pump))])
        return Cause(text, advice, f"head {supply.origin} {supply.pump}", lack)

    def _pump_at_its_limit(self, tank: int, rise: float) -> int:
        """Return the strongest pump that fills a tank, if even that could not reach its top after a rise."""
        arrays, topology, pumps = self._arrays, self._arrays.topology, self._arrays.span["pumps"]
        zone = arrays.piped_zone
        feeds = zone[topology.end[pumps]] == zone[tank]
        if not (arrays.is_tank(tank) and feeds.any() and self._highest_stores[int(zone[tank])] == tank):
            return NONE
        reach = np.where(feeds, self._state.head[topology.start[pumps]] + self._shutoff_heads, -np.inf)
        top = arrays.elevation[tank] + arrays.max_level[tank - arrays.span["tanks"].start] + rise
        return int(pumps.start + reach.argmax()) if (reach < top).all() else NONE

    def _losses(self, supply: Supply) -> Cause:
        """Name the fewest links that cost it more than half of its loss, or the few that cost it most."""
        arrays, links, cost, lost = self._arrays, list[int](), 0.0, 0.0
        for own_cost, link in supply.largest:
            loss = abs(float(self._state.drop[link]))
            # Links that lie side by side lose the same head, which must not be counted twice.
            if links and (cost > supply.loss / 2 or lost + loss > supply.loss * 1.001):
                break
            links.append(link)
            cost, lost = cost + own_cost, lost + loss
        all_pipes = all(arrays.link_kinds[link] == "pipe" for link in links)
        if links[1:] and all_pipes:
            names = tr("pipes {ids}", ids=all_of([arrays.topology.link_ids[link] for link in links]))
        else:
            names = all_of([arrays.link_name(link) for link in links])
        if arrays.link_kinds[links[0]] in _THROTTLES:
            advice = tr("Check the setting and size of {valve} first.", valve=arrays.link_name(links[0]))
        elif lost < supply.loss / 3:
            advice = tr("The loss is spread out, so enlarge the whole route or add a second feed.")
        else:
            advice = tr("Enlarge those pipes first." if links[1:] else "Enlarge that pipe first.")
        source = self._origin(supply)
        if supply.pump != NONE:
            source = tr("{source} through {pump}", source=source, pump=arrays.link_name(supply.pump))
        if supply.is_shared or lost > 1.001 * supply.loss:
            # The links need not lie on the way from any one source.
            text = trn(
                "{links} loses {part} on the way to it.",
                "{links} lose {part} on the way to it.",
                len(links),
                links=names.capitalised(),
                part=self._head(lost),
            )
            return Cause(text, advice, f"link {links[0]}")
        text = trn(
            "{links} loses {part} of the {loss} on the way from {source}.",
            "{links} lose {part} of the {loss} on the way from {source}.",
            len(links),
            links=names.capitalised(),
            part=figure(lost * arrays.per_head),
            loss=self._head(supply.loss),
            source=source,
        )
        return Cause(text, advice, f"link {links[0]}")

    @cached_property
    def _total_losses(self) -> Floats:
        return self._sensitivity.total_losses()

    @cached_property
    def _shutoff_heads(self) -> Floats:
        return curve_ends(self._arrays)[0]

    @cached_property
    def _highest_stores(self) -> dict[int, int]:
        """For each zone, the tank or reservoir whose water stands highest."""
        first = self._arrays.junction_count
        rising = (np.argsort(self._state.head[first:]) + first).tolist()
        return {int(self._arrays.piped_zone[node]): node for node in rising}

    @cached_property
    def _outages(self) -> dict[int, Message]:
        """For each zone, a sentence on its empty tanks, which are the likelier cause."""
        arrays, empty = self._arrays, self._state.is_empty & ~self._state.is_filling
        tanks: dict[int, list[str]] = {}
        for node in (np.flatnonzero(empty) + arrays.span["tanks"].start).tolist():
            tanks.setdefault(int(arrays.piped_zone[node]), []).append(arrays.node_name(node))
        return {
            zone: trn(
                "{tanks} is empty then: fix that first.",
                "{tanks} are empty then: fix that first.",
                len(names),
                tanks=all_of(names[:3]).capitalised(),
            )
            for zone, names in tanks.items()
        }


def cut_off_remedies(state: StepState, junctions: list[int]) -> list[Message]:
    """Names the shut links between each junction's island and the nodes that still have water."""
    arrays, cut_off = state.arrays, state.step.cut_off
    topology = arrays.topology
    # Islands that are shut off from each other share a cause: whatever separates them all from the water.
    island = topology.components(cut_off[topology.start] & cut_off[topology.end])
    causes: dict[int, list[tuple[bool, Message, Message]]] = {}
    for link in np.flatnonzero(cut_off[topology.start] != cut_off[topology.end]).tolist():
        start, end = int(topology.start[link]), int(topology.end[link])
        inside, outside = (start, end) if cut_off[start] else (end, start)
        tank = outside - arrays.span["tanks"].start
        if is_empty := bool(tank >= 0 and state.is_empty[tank]):
            cause = tr("tank {id} is empty", id=topology.node_ids[outside])
            action = tr("give it more inflow or storage")
        elif arrays.link_kinds[link] == "pump":
            cause = tr("pump {id} is off", id=topology.link_ids[link])
            action = tr("check its controls, or add storage beyond it")
        else:
            cause = tr("{link} is closed", link=arrays.link_name(link))
            action = tr("check the status, controls and direction of flow")
        causes.setdefault(int(island[inside]), []).append((is_empty, cause, action))
    remedies = {}
    for label, found in causes.items():
        found.sort(key=lambda each: not each[0])
        listed = all_of(list(dict.fromkeys(cause for _, cause, _ in found))[:3])
        remedies[label] = layout("{causes}: {action}.", causes=listed.capitalised(), action=found[0][2])
    unjoined = tr("No link joins it to a reservoir or tank: add one.")
    return [remedies.get(int(island[junction]), unjoined) for junction in junctions]


class WaterSources:
    """Where each node's water comes from, by its largest inflow. That decides its quality, though not its head."""

    def __init__(self, state: StepState) -> None:
        self._state, topology, flow = state, state.arrays.topology, state.step.flow
        upstream, downstream = np.where(flow > 0, [topology.start, topology.end], [topology.end, topology.start])
        # A trickle is the solver's noise, and may run in circles.
        moving = np.flatnonzero(state.is_open & (np.abs(flow) > 100 * state.arrays.flow_slack))
        rising = moving[np.argsort(np.abs(flow[moving]), kind="stable")]
        self._feeder: dict[int, int] = dict(zip(downstream[rising].tolist(), upstream[rising].tolist(), strict=True))
        self._known: dict[int, int] = {}
        self._feed_still_water()

    def of(self, node: int) -> int:
        """Return the tank, reservoir or inflow that supplies a node."""
        walked, count = set[int](), self._state.arrays.junction_count
        while node < count and node in self._feeder and node not in walked and node not in self._known:
            walked.add(node)
            node = self._feeder[node]
        source = self._known.get(node, node)
        self._known.update(dict.fromkeys(walked, source))
        return source

    def _feed_still_water(self) -> None:
        """Give a node with no inflow the source of the nearest water that moves."""
        state, topology = self._state, self._state.arrays.topology
        still = set(np.flatnonzero(state.step.demand[: state.arrays.junction_count] >= 0).tolist()) - set(self._feeder)
        beside: dict[int, list[int]] = {}
        for ends in zip(topology.start[state.is_open].tolist(), topology.end[state.is_open].tolist(), strict=True):
            for one, other in (ends, ends[::-1]):
                if other in still:
                    beside.setdefault(one, []).append(other)
        queue = deque(node for node in beside if node not in still)
        while queue:
            for other in beside.get(node := queue.popleft(), ()):
                if other in still:
                    still.remove(other)
                    self._feeder[other] = node
                    queue.append(other)
