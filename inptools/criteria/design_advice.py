"""Design advice: where air valves, washouts and pressure breaks belong. It gives notes, which judge nothing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from inptools.criteria.checking import Finding, Limits
from inptools.criteria.measures import figure
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.criteria.static_checks import StaticPressure
from inptools.model.tables import Flags, Floats, Integers, floats, texts
from inptools.model.topology import components

_CHANGES_PRESSURE = ("pump", "PRV", "PSV", "PBV")


class _Note(NamedTuple):
    """`element` counts within the rule's table, and `detail` is a sentence to follow the rule's own."""

    element: int
    value: float
    remedy: str
    detail: str = ""


class DesignAdvice:
    """Sees a run only for its static heads, the way its water goes, and the pipes that it opens."""

    def __init__(self, arrays: ModelArrays, limits: Mapping[str, Limits]) -> None:
        self._arrays, self._limits, self._flat = arrays, limits, is_flat(arrays)
        self._static = None
        if not self._flat and (zoned := limits.get("break_pressure") or limits.get("zone_height")):
            self._static = StaticPressure(arrays, zoned)
        self._flow, self._steps = np.zeros(len(arrays.topology.link_ids)), 0

    def add_step(self, state: StepState) -> None:
        if self._static:
            self._static.add_step(state)
            self._flow += state.step.flow
            self._steps += 1

    def findings(self) -> list[Finding]:
        """By rule, and the greatest first in each."""
        arrays, limits = self._arrays, self._limits
        spurs = spur_lengths(arrays)
        washed = spurs >= limits["dead_end"].value if "dead_end" in limits else np.zeros(len(spurs), dtype=bool)
        remedy = "Fit a washout and flush it, or close a loop."
        notes = {"dead_end": [_Note(end, spurs[end], remedy) for end in np.flatnonzero(washed).tolist()]}
        if not self._flat and "air_valve" in limits:
            # Air leaves by the taps at a dead end.
            vented = ~np.isnan(spurs) & arrays.consumers
            notes["air_valve"] = self._summits("air_valve", 1, vented, "Air gathers here: fit an air valve.")
        if not self._flat and "washout" in limits:
            notes["washout"] = self._summits("washout", -1, washed, "Silt settles here: fit a washout.")
        if self._static and "break_pressure" in limits:
            notes["break_pressure"] = list(self._pressure_breaks(self._static))
        if self._static and "zone_height" in limits:
            notes["zone_height"] = list(self._tall_zones(self._static.opens))
        return [finding for name, each in limits.items() for finding in self._worded(each, notes.get(name, []))]

    def _worded(self, limits: Limits, notes: list[_Note]) -> Iterator[Finding]:
        rule, thresholds = limits.rule, limits.value.tolist()
        ids, unit = self._arrays.ids(rule.table), self._arrays.measures.labels[rule.measure]
        for note in sorted(notes, key=lambda note: -note.value):
            value, limit = float(note.value), thresholds[note.element]
            shown = f"{figure(limit, value)} {unit}" if "{limit}" in rule.wording else ""
            message = rule.wording.format(worst=f"{figure(value, limit)} {unit}", limit=shown) + note.detail
            yield Finding(rule.name, "note", ids[note.element], value, limit, unit, 0, 0.0, message, note.remedy)

    def _summits(self, name: str, up: int, outlets: Flags, remedy: str) -> list[_Note]:
        """High points, or low ones where `up` is -1. Tanks and reservoirs are outlets too."""
        arrays, count, slack = self._arrays, self._arrays.junction_count, self._arrays.measures.slack("length")
        outlets = np.concatenate([outlets, np.ones(len(arrays.elevation) - count, dtype=bool)])
        rise = prominence(up * arrays.elevation, arrays.topology.start, arrays.topology.end, outlets)[:count]
        # A source's level is not the ground's, so it must not make a hollow of a level town.
        rise = np.minimum(rise, elevation_range(arrays))
        chosen = np.isfinite(rise) & (rise > slack) & (rise >= self._limits[name].value - slack)
        return [_Note(junction, rise[junction], remedy) for junction in np.flatnonzero(chosen).tolist()]

    def _tall_zones(self, opens: Flags) -> Iterator[_Note]:
        """At the lowest consumer of each zone."""
        arrays, topology, limits = self._arrays, self._arrays.topology, self._limits["zone_height"]
        joins = np.maximum(topology.start, topology.end) < arrays.junction_count
        others = slice(arrays.span["pipes"].stop, None)
        joins[others] &= opens[others] & ~np.isin(arrays.link_kinds[others], _CHANGES_PRESSURE)
        shut = np.array(texts(arrays.network.pipes["status"]), dtype=object) == "CLOSED"
        joins[arrays.span["pipes"]] &= opens[arrays.span["pipes"]] | ~shut
        zone, served = topology.components(joins), np.flatnonzero(arrays.consumers & limits.applies)
        lowest, highest = (_greatest(served, zone[served], up * arrays.elevation[served]) for up in (-1, 1))
        span = arrays.elevation[highest] - arrays.elevation[lowest]
        for tall in np.flatnonzero(span > limits.value[lowest] + arrays.measures.slack("length")).tolist():
            detail = f" It rises from here to {arrays.node_name(highest[tall])}."
            remedy = "Split it into pressure zones, with PRVs, break-pressure tanks or tanks of their own."
            yield _Note(int(lowest[tall]), span[tall], remedy, detail)

    def _pressure_breaks(self, static: StaticPressure) -> Iterator[_Note]:
        """For each stretch that stands above the limit, the pipe by which most water enters it."""
        arrays, topology, limits = self._arrays, self._arrays.topology, self._limits["break_pressure"]
        heads, slack, pipes = static.static_heads()[0], arrays.measures.slack("pressure"), len(limits.value)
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
            best = _greatest(members, stretch[at[members]], value[members])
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
        leaving = _greatest(leaving, source[leaving], volume[leaving])
        next_pipe = dict(zip(source[leaving].tolist(), leaving.tolist(), strict=True))
        for label, link in by_stretch(entering, target, volume).items():
            pipe = link if link < pipes else next_pipe.get(int(target[link]))
            if pipe is None or label in rising_mains:
                continue
            worst = pressure[deepest[label]]
            if not worst > limits.value[pipe] + slack:
                continue
            if arrays.link_kinds[link] in _CHANGES_PRESSURE:
                remedy = f"It starts at {arrays.link_name(link)}: lower that head, or put PRVs on the branches."
            elif label in onward:
                remedy = "Water goes on to higher ground: put PRVs on the low branches, or use stronger pipe."
            else:
                level = arrays.show(head[target[link]] - limits.value[pipe] / arrays.per_head, "length")
                remedy = f"Put a break-pressure tank or PRV at an elevation of {level} or above."
                if worst > 2 * limits.value[pipe]:
                    remedy += " One will not be enough."
            detail = f" It is greatest at {arrays.node_name(node[deepest[label]])}."
            if ways_in[label] > 1:
                detail += f" In all, {ways_in[label]:,} pipes lead into that area."
            yield _Note(pipe, worst, remedy, detail)


def _greatest(members: Integers, group: Integers, value: Floats) -> Integers:
    """The member of greatest value in each group, in the order of the groups."""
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
    joined = list(range(size))
    for a, b, at in zip(hill[one[passes]].tolist(), hill[other[passes]].tolist(), saddle[passes].tolist(), strict=True):
        while joined[a] != a:
            joined[a] = joined[joined[a]]
            a = joined[a]
        while joined[b] != b:
            joined[b] = joined[joined[b]]
            b = joined[b]
        if a != b:
            lesser = min(a, b)
            joined[lesser], found[lesser] = max(a, b), level[lesser] - at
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
