"""Design advice: where air valves, washouts and pressure breaks belong. Its notes do not affect the verdict."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from inptools.criteria.checking import Breach, Check, Limits
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.criteria.static_checks import StaticCheck
from inptools.messages import Message, tr
from inptools.model.tables import Flags, Floats, Integers, floats, texts
from inptools.model.topology import components

_CHANGES_PRESSURE = ("pump", "PRV", "PSV", "PBV")


class DeadEnd(Check):
    def breaches(self) -> Iterator[Breach]:
        spurs, remedy = spur_lengths(self.arrays), tr("Fit a washout and flush it, or close a loop.")
        for end in np.flatnonzero(spurs >= self.limits.value).tolist():
            yield Breach(end, float(spurs[end]), self.limit_of(end), remedy)


class AirValve(Check):
    def breaches(self) -> Iterator[Breach]:
        # Air leaves by the taps at a dead end.
        vented = ~np.isnan(spur_lengths(self.arrays)) & self.arrays.consumers
        return _summits(self, 1, vented, tr("Air gathers here: fit an air valve."))


class Washout(Check):
    def breaches(self) -> Iterator[Breach]:
        # A dead end that gets a washout of its own drains the pipes that fall to it.
        dead_end = self.limits.others.get("dead_end")
        washed = spur_lengths(self.arrays) >= (dead_end.value if dead_end else np.nan)
        return _summits(self, -1, washed, tr("Silt settles here: fit a washout."))


def _summits(check: Check, up: int, outlets: Flags, remedy: Message) -> Iterator[Breach]:
    """Find the high points, or the low ones where `up` is -1. Tanks and reservoirs are outlets too."""
    arrays, count = check.arrays, check.arrays.junction_count
    if is_flat(arrays):
        return
    outlets = np.concatenate([outlets, np.ones(len(arrays.elevation) - count, dtype=bool)])
    rise = prominence(up * arrays.elevation, arrays.topology.start, arrays.topology.end, outlets)[:count]
    # The levels of tanks and reservoirs are not ground levels, so they are ignored when finding low points.
    rise = np.minimum(rise, elevation_range(arrays))
    chosen = np.isfinite(rise) & (rise > check.slack) & (rise >= check.limits.value - check.slack)
    for junction in np.flatnonzero(chosen).tolist():
        yield Breach(junction, float(rise[junction]), check.limit_of(junction), remedy)


class ZoneHeight(StaticCheck):
    """Reports at the lowest consumer of each pressure zone."""

    def breaches(self) -> Iterator[Breach]:
        arrays, topology, limits, opens = self.arrays, self.arrays.topology, self.limits, self.static.opens
        joins = np.maximum(topology.start, topology.end) < arrays.junction_count
        others = slice(arrays.span["pipes"].stop, None)
        joins[others] &= opens[others] & ~np.isin(arrays.link_kinds[others], _CHANGES_PRESSURE)
        shut = np.array(texts(arrays.network.pipes["status"]), dtype=object) == "CLOSED"
        joins[arrays.span["pipes"]] &= opens[arrays.span["pipes"]] | ~shut
        zone, served = topology.components(joins), np.flatnonzero(arrays.consumers & limits.applies)
        lowest, highest = (_largest(served, zone[served], up * arrays.elevation[served]) for up in (-1, 1))
        span = arrays.elevation[highest] - arrays.elevation[lowest]
        remedy = tr("Split it into pressure zones, with PRVs, break-pressure tanks or tanks of their own.")
        for tall in np.flatnonzero(span > limits.value[lowest] + self.slack).tolist():
            message = tr("It rises from here to {node}.", node=arrays.node_name(highest[tall]))
            junction, detail = (int(lowest[tall]), message)
            yield Breach(junction, float(span[tall]), self.limit_of(junction), remedy, detail=detail)


class BreakPressure(StaticCheck):
    """Reports, for each stretch of static pressure above the limit, the pipe by which most water enters it."""

    def __init__(self, arrays: ModelArrays, limits: Limits) -> None:
        super().__init__(arrays, limits)
        self._flow, self._steps = np.zeros(len(arrays.topology.link_ids)), 0

    def add_step(self, state: StepState) -> None:
        super().add_step(state)
        self._flow += state.step.flow
        self._steps += 1

    def breaches(self) -> Iterator[Breach]:
        arrays, topology, limits, static = self.arrays, self.arrays.topology, self.limits, self.static
        if is_flat(arrays):
            return
        heads, slack, pipes = static.at_nodes()[0], self.slack, len(limits.value)
        forward, volume = self._flow >= 0, np.abs(self._flow)
        # The sign of a still pipe's flow is noise, and it would fill from its upper end.
        still = np.flatnonzero(volume[:pipes] <= self._steps * 10 * arrays.flow_slack)
        forward[still] = arrays.elevation[topology.start[still]] >= arrays.elevation[topology.end[still]]
        volume[still] = 0
        source, target = np.where(forward, [topology.start, topology.end], [topology.end, topology.start])
        # A tank's inlet bears the head of its supply once the float valve shuts, so it counts as a node of its own.
        inlets = np.flatnonzero(static.opens & (target >= arrays.span["tanks"].start))
        inlets = inlets[inlets < pipes]
        node = np.concatenate([np.arange(len(heads)), target[inlets]])
        target[inlets] = len(heads) + np.arange(len(inlets))
        head = np.concatenate([heads, heads[source[inlets]]])
        pressure = (head - arrays.elevation[node]) * arrays.per_head
        pressure[arrays.junction_count : len(heads)] = 0
        limit = np.full(len(node), np.nan)
        for ends in (source, target):
            np.fmin.at(limit, ends[:pipes], limits.value)
        over = pressure > limit + slack
        within = over[source] & over[target] & static.opens
        within[pipes:] &= ~np.isin(arrays.link_kinds[pipes:], _CHANGES_PRESSURE)
        stretch = components(len(node), source[within], target[within])

        def by_stretch(chosen: Flags, at: Integers, value: Floats) -> dict[int, int]:
            members = np.flatnonzero(chosen)
            best = _largest(members, stretch[at[members]], value[members])
            return dict(zip(stretch[at[best]].tolist(), best.tolist(), strict=True))

        is_pipe, crossing = np.arange(len(volume)) < pipes, static.opens & ~within
        deepest = by_stretch(over, np.arange(len(node)), pressure)
        onward = by_stretch(crossing & is_pipe & over[source] & (volume > 0), source, volume)
        entering = crossing & over[target]
        ways_in = np.bincount(stretch[target[entering & is_pipe]], minlength=len(node))
        # A rising main with no consumers is meant to stand at its pump's head.
        rising_mains = set(stretch[target[arrays.span["pumps"]]].tolist())
        rising_mains -= set(stretch[: arrays.junction_count][arrays.consumers].tolist())
        leaving = np.flatnonzero(is_pipe & over[source] & static.opens)
        leaving = _largest(leaving, source[leaving], volume[leaving])
        next_pipe = dict(zip(source[leaving].tolist(), leaving.tolist(), strict=True))
        for label, link in by_stretch(entering, target, volume).items():
            pipe = link if link < pipes else next_pipe.get(int(target[link]))
            if pipe is None or label in rising_mains:
                continue
            worst = pressure[deepest[label]]
            if not worst > limits.value[pipe] + slack:
                continue
            if arrays.link_kinds[link] in _CHANGES_PRESSURE:
                remedy = tr("It starts at {link}: lower that head, or put PRVs on the branches.")
                remedy = remedy.format(link=arrays.link_name(link))
            elif label in onward:
                remedy = tr("Water goes on to higher ground: put PRVs on the low branches, or use stronger pipe.")
            else:
                remedy = tr("Put in a break-pressure tank or PRV, high enough to supply every consumer below it.")
                if worst > 2 * limits.value[pipe]:
                    remedy += " " + tr("One will not be enough.")
            detail = tr("It is highest at {node}.", node=arrays.node_name(node[deepest[label]]))
            if ways_in[label] > 1:
                detail += " " + tr("In all, {count:,} pipes lead into that area.", count=int(ways_in[label]))
            yield Breach(pipe, float(worst), self.limit_of(pipe), remedy, detail=detail)


def _largest(members: Integers, group: Integers, value: Floats) -> Integers:
    """Return the member of largest value in each group, in the order of the groups."""
    order = np.lexsort((-value, group))
    return members[order[np.unique(group[order], return_index=True)[1]]]


def prominence(height: Floats, start: Integers, end: Integers, outlets: Flags) -> Floats:
    """How far one must descend from each summit to reach a higher one or an outlet; 0 at other nodes.

    It is infinite where there is neither. One node stands for a level summit.
    """
    size = len(height)
    order = np.lexsort((height, outlets))
    rank = np.empty(size, dtype=int)
    rank[order] = np.arange(size)
    # Nodes go by rank from here. Each climbs to a summit, which leaves only the passes between hills to walk.
    level, one, other = height[order], rank[start], rank[end]
    saddle = np.minimum(height[start], height[end])
    lower, upper = np.minimum(one, other), np.maximum(one, other)
    climbs = (level[upper] >= level[lower]) & ~outlets[order][lower]
    hill = np.arange(size)
    np.maximum.at(hill, lower[climbs], upper[climbs])
    while not np.array_equal(higher := hill[hill], hill):
        hill = higher
    found = np.where(hill == np.arange(size), np.inf, 0.0)
    passes = np.flatnonzero(hill[one] != hill[other])
    passes = passes[np.argsort(-saddle[passes], kind="stable")]
    leader = list(range(size))
    for a, b, at in zip(hill[one[passes]].tolist(), hill[other[passes]].tolist(), saddle[passes].tolist(), strict=True):
        while leader[a] != a:
            leader[a] = leader[leader[a]]
            a = leader[a]
        while leader[b] != b:
            leader[b] = leader[leader[b]]
            b = leader[b]
        if a != b:
            lesser = min(a, b)
            leader[lesser], found[lesser] = max(a, b), level[lesser] - at
    return np.where(outlets, 0.0, found[rank])


def elevation_range(arrays: ModelArrays) -> Floats:
    """For each junction, the range of elevation among those that it joins; infinite if it joins none."""
    count, topology = arrays.junction_count, arrays.topology
    part = topology.components(np.maximum(topology.start, topology.end) < count)[:count]
    top, bottom = np.full(count, -np.inf), np.full(count, np.inf)
    np.maximum.at(top, part, arrays.elevation[:count])
    np.minimum.at(bottom, part, arrays.elevation[:count])
    return np.where(np.bincount(part, minlength=count) > 1, top - bottom, np.inf)[part]


def is_flat(arrays: ModelArrays) -> bool:
    """Whether the junctions share one elevation, as in a model that was given none."""
    ground = arrays.elevation[: arrays.junction_count]
    return bool(len(ground) and not np.ptp(ground) and (len(ground) > 1 or not ground[0]))


def spur_lengths(arrays: ModelArrays) -> Floats:
    """At each dead end, the length of pipe back to a fork, source, pump or valve; NaN at other junctions."""
    count, topology, pipes = arrays.junction_count, arrays.topology, arrays.span["pipes"]
    size, start, end = len(arrays.elevation), topology.start[pipes], topology.end[pipes]
    links = np.bincount(np.concatenate([topology.start, topology.end]), minlength=size)
    on_line = (links <= 2) & (np.arange(size) < count)
    inner = on_line[start] & on_line[end]
    line = components(size, start[inner], end[inner])
    owner = line[np.where(on_line[start], start, end)]
    length = np.bincount(owner, floats(arrays.network.pipes["length"]), size)[line][:count]
    is_inflow = floats(arrays.network.junctions["demand"]) < 0
    return np.where((links[:count] == 1) & (length > 0) & ~is_inflow, length, np.nan)
