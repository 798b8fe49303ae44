"""Where to break the pressure with a tank or a PRV, and what to set a PRV to.

The pipes are cut into short stretches. Each point gets the head that it needs, so that every point below it keeps its
minimum. The point with the lowest ceiling is then given the largest zone that can live under that ceiling, and the
pressure is broken where water enters that zone. In a branched network this takes the fewest breaks.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from inptools.messages import Message, tr
from inptools.model.tables import Flags, Floats, Integers, floats, texts
from inptools.model.topology import components
from inptools.studies.changes import new_tank, new_valve, set_value
from inptools.studies.fix.survey import Survey, Work, rounded_up

# In metres: the fall between the points of a pipe, and the head that is kept in hand below a ceiling.
_FALL, _MARGIN = 2.0, 1.0
# In metres: the depth of a new tank, the lowest that its water falls to, and the head that a valve needs to work.
_DEPTH, _LOW_WATER, _VALVE_LOSS = 2.0, 0.9, 1.0
# In metres. A PRV cannot hold a lower pressure steadily.
_MIN_SETTING = 5.0
# A float valve passes this much more than the peak draw, so the pipes above it lose more.
_INFLOW_MARGIN = 1.2
_MORE_LOSS = _INFLOW_MARGIN**2
_MAX_STRETCHES, _MAX_TRIED = 200, 60
# Keeps the needs in order along a pipe that loses nothing.
_TIE = 1e-7


class _Site(NamedTuple):
    """A point within a pipe. `at` is its share of the length from the pipe's start."""

    pipe: int
    at: float
    towards: int


class _Option(NamedTuple):
    """A zone, with the points where new breaks must feed it, and the links of the PRVs that already do."""

    zone: Flags
    points: list[int]
    valves: list[int]
    # The head that its inlets must give, and the count of points above their ceiling that it holds.
    need: float
    covered: int


class _Break(NamedTuple):
    point: int
    is_tank: bool
    head: float
    reason: Message


class GradeLines:
    """The points of a model, joined in the direction of the flow. The nodes come first.

    Each link has a point of its own at a tank or reservoir, as no pressure passes through open water.
    """

    def __init__(self, survey: Survey) -> None:
        self.survey, self.arrays, self.metre = survey, survey.arrays, survey.metre
        arrays = survey.arrays
        # For each point: ground, floor, ceiling, lowest head, static head.
        columns = (arrays.elevation, survey.floor, survey.ceiling, survey.lowest, survey.static)
        self._points: list[list[float]] = np.column_stack(columns).tolist()
        self._edges: list[tuple[int, int, int, float]] = []
        self.sites: dict[int, _Site] = {}
        self._sources: list[int] = []
        # For each point that is not a node, or whose ceiling is that of a pipe's class: the pipe.
        self.weak_pipe: dict[int, int] = {}
        self._samples, self._length = arrays.network.ground_samples(), floats(arrays.network.pipes["length"])
        for link, forward in _directions(survey):
            self._add_link(link, forward)
        self.ground, self.floor, self.ceiling, self.lowest, self.static = np.array(self._points).T.copy()
        edges = np.array(self._edges).reshape(-1, 4).T
        self.above, self.below, self.link = edges[:3].astype(np.intp)
        self.loss: Floats = edges[3] + _TIE
        self.is_prv: Flags = np.array(arrays.link_kinds)[self.link] == "PRV"
        self.is_source: Flags = np.isin(np.arange(len(self.ground)), self._sources)
        self.is_site: Flags = np.isin(np.arange(len(self.ground)), list(self.sites))
        self._into: list[list[int]] = [[] for _ in self._points]
        for edge, point in enumerate(self.below.tolist()):
            self._into[point].append(edge)

    def _add_point(self, *values: float) -> int:
        self._points.append(list(values))
        return len(self._points) - 1

    def _add_link(self, link: int, forward: bool) -> None:
        survey, arrays = self.survey, self.arrays
        ends = int(arrays.topology.start[link]), int(arrays.topology.end[link])
        upper, lower = ends if forward else ends[::-1]
        kind, first, last, static = arrays.link_kinds[link], upper, lower, survey.static[upper]
        if kind == "pump":
            # The head at a pump is left as it is, on both sides.
            self._points[upper][1] = max(self._points[upper][1], survey.lowest[upper])
            self._sources.append(lower)
            return
        if upper >= arrays.junction_count:
            first = self._add_point(arrays.elevation[upper], -math.inf, math.inf, survey.lowest[upper], static)
            self._sources.append(first)
        if lower >= arrays.junction_count:
            top = survey.static[lower]
            last = self._add_point(arrays.elevation[lower], top, math.inf, top, max(static, top))
        if kind != "pipe":
            loss = {"PRV": 0.0, "FCV": _VALVE_LOSS * self.metre}.get(kind, survey.loss[link])
            self._edges.append((first, last, link, min(loss, survey.loss[link])))
            return
        for end in (first, last):
            if (bears := self._points[end][0] + survey.strength[link]) < self._points[end][2]:
                self._points[end][2], self.weak_pipe[end] = bears, link
        shares, levels = self._stretches(link, ends)
        passed = 0.0
        for share, level in list(zip(shares.tolist(), levels.tolist(), strict=True))[:: 1 if forward else -1]:
            along = share if forward else 1 - share
            head = (1 - along) * survey.lowest[upper] + along * survey.lowest[lower]
            point = self._add_point(level, level, level + survey.strength[link], head, static)
            self.sites[point], self.weak_pipe[point] = _Site(link, share, lower), link
            self._edges.append((first, point, link, survey.loss[link] * (along - passed)))
            first, passed = point, along
        self._edges.append((first, last, link, survey.loss[link] * (1 - passed)))

    def _stretches(self, pipe: int, ends: tuple[int, int]) -> tuple[Floats, Floats]:
        """Return the shares of a pipe's length at which it may be cut, and the ground there."""
        samples, length = self._samples, self._length[pipe]
        share, level = samples.share[samples.of_pipe(pipe)], samples.level[samples.of_pipe(pipe)]
        inside = (share > 0) & (share < 1)
        share = np.concatenate([[0], share[inside], [1]])
        level = np.concatenate([self.arrays.elevation[[ends[0]]], level[inside], self.arrays.elevation[[ends[1]]]])
        climbed = np.concatenate([[0], np.cumsum(np.abs(np.diff(level)))])
        count = min(math.ceil(climbed[-1] / (_FALL * self.metre)), _MAX_STRETCHES)
        cuts = np.concatenate([share, np.interp(np.linspace(0, climbed[-1], count + 1), climbed, share)])
        chainage = np.unique(np.clip(np.round(cuts * length), 1, math.floor(length) - 1)) if length >= 3 else length / 2
        shares = np.atleast_1d(chainage / length)
        return shares, np.round(np.interp(shares, share, level), 2)

    def needs(self, floor: Floats, *, with_losses: bool = True) -> Floats:
        """Return the head that each point must have for every point below it to keep its floor."""
        need, above = floor.tolist(), self.above.tolist()
        loss = (self.loss if with_losses else np.zeros(len(above))).tolist()
        waiting = np.bincount(self.above, minlength=len(need)).tolist()
        ready = [point for point, count in enumerate(waiting) if not count]
        for point in ready:
            for edge in self._into[point]:
                upper = above[edge]
                need[upper] = max(need[upper], need[point] + loss[edge])
                waiting[upper] -= 1
                if not waiting[upper]:
                    ready.append(upper)
        return np.array(need)

    def upstream(self, point: int) -> list[int]:
        """Return the points from which water reaches this one, the nearest first."""
        found, seen = [point], {point}
        for here in found:
            fresh = set(self.above[self._into[here]].tolist()) - seen
            seen |= fresh
            found += sorted(fresh)
        return found[1:]

    def zone_of(self, point: int, among: Flags, shut: Flags) -> Flags:
        """Return the points of `among` that are joined to one point, without crossing the edges that are `shut`."""
        joins = among[self.above] & among[self.below] & ~shut
        label = components(len(among), self.above[joins], self.below[joins])
        return np.asarray(among & (label == label[point]))


def _to_balancing_tanks(survey: Survey) -> Integers:
    """Return the junctions through which water goes both to and from a tank. A break there would cut the tank off."""
    arrays = survey.arrays
    label = arrays.topology.components(survey.reverse > survey.trickle)
    return np.flatnonzero(np.isin(label[: arrays.junction_count], label[arrays.span["tanks"]]))


def _directions(survey: Survey) -> Iterator[tuple[int, bool]]:
    """Yield each link that can carry water, and whether that goes from its start to its end.

    A link with no flow would fill from the end that is fewer links from a source.
    """
    arrays, topology = survey.arrays, survey.arrays.topology
    statuses = [
        status for table in ("pipes", "pumps", "valves") for status in texts(arrays.network.table(table).status)
    ]
    usable = (np.array(statuses) != "CLOSED") | (survey.peak > survey.trickle)
    usable &= ~np.isnan(survey.lowest[topology.start] + survey.lowest[topology.end])
    start, end = topology.start[usable], topology.end[usable]
    depth = np.where(np.arange(len(survey.lowest)) < arrays.junction_count, np.inf, 0.0)
    while True:
        before = depth.copy()
        np.minimum.at(depth, np.append(start, end), depth[np.append(end, start)] + 1)
        if (before == depth).all():
            break
    forward = depth[topology.start] <= depth[topology.end]
    forward = np.where(np.abs(survey.flow) > survey.trickle, survey.flow > 0, forward)
    forward |= np.isin(arrays.link_kinds, ("pump", "PRV", "PSV")) | (np.array(statuses) == "CV")
    for link in np.flatnonzero(usable).tolist():
        yield link, bool(forward[link])


def place_breaks(survey: Survey, *, use_tanks: bool, for_classes: bool = True) -> list[Work]:
    """Return the breaks, and the lower PRV settings, that keep static heads under their ceilings.

    No point is left with less than its floor, or than it has now if that is less. A point that lies in a valley between
    its source and higher ground cannot be helped, and is left as it is.

    Parameters
    ----------
    survey : Survey
        A run of the model, with the mains throttled and the pipes wide enough.
    use_tanks : bool
        Whether to use a break-pressure tank wherever the ground allows one. Otherwise every break is a PRV.
    for_classes : bool
        Whether to break the pressure for the sake of the pipes' classes too.

    Returns
    -------
    list of Work
        In the order in which their changes must be applied.
    """
    return _Placer(GradeLines(survey), use_tanks, for_classes).place()


class _Placer:
    def __init__(self, lines: GradeLines, use_tanks: bool, for_classes: bool) -> None:
        self._lines, self._arrays, self._metre, self._use_tanks = lines, lines.arrays, lines.metre, use_tanks
        self._floor, self._static = np.fmin(lines.floor, lines.lowest), lines.static.copy()
        balancing = _to_balancing_tanks(lines.survey)
        self._floor[balancing] = lines.static[balancing]
        self._ceiling = lines.ceiling.copy()
        if not for_classes:
            self._ceiling[:] = np.inf
            self._ceiling[: len(lines.survey.ceiling)] = lines.survey.ceiling
        self._shut = lines.is_prv.copy()
        self._loses_more = np.zeros(len(lines.loss), dtype=bool)
        self._adjustable = adjustable_prvs(lines.survey)
        self._breaks: list[_Break] = []
        self._resets: dict[int, Work] = {}
        self._need = lines.needs(self._floor)

    def place(self) -> list[Work]:
        hopeless = np.zeros(len(self._static), dtype=bool)
        while (over := self._over() & ~hopeless & (self._need <= self._ceiling)).any():
            point = int(np.where(over, self._ceiling, np.inf).argmin())
            hopeless[point] = True
            for margin in (_MARGIN * self._metre, 0.0):
                if self._relieve(point, float(self._ceiling[point]) - margin, over):
                    break
        return [*self._resets.values(), *self._works()]

    def _over(self) -> Flags:
        return np.asarray(self._static > self._ceiling + self._arrays.measures.slack("length"))

    def _relieve(self, point: int, cap: float, over: Flags) -> bool:
        """Put `point` into a zone whose static head is at most `cap`, and say whether that could be done."""
        lines = self._lines
        sites = [each for each in lines.upstream(point) if lines.is_site[each] and self._need[each] <= cap]
        for_tanks = [each for each in sites if self._use_tanks and self._suits_a_tank(each, cap)]
        for_valves = [each for each in sites if lines.ground[each] + _MIN_SETTING * self._metre <= cap] or sites

        def options(needs: list[float]) -> list[_Option]:
            found = (self._option(point, need, cap, over) for need in needs)
            return [option for option in found if option]

        def worth(option: _Option) -> float:
            return option.covered / len(option.points)

        widest = options([cap])
        if widest and not widest[0].points:
            self._take(widest[0], point, cap, is_tank=False)
            return True
        tanks = [
            option
            for option in options(self._need[_some(for_tanks)].tolist())
            if len(option.points) == 1 and option.points[0] in for_tanks and not self._has_other_supply(option)
        ]
        if tanks:
            most = max(option.covered for option in tanks)
            best = [option for option in tanks if option.covered == most]
            # The middle one leaves the most room for an error in the levels.
            self._take(best[len(best) // 2], point, cap, is_tank=True)
        elif valves := [each for each in options(self._need[_some(for_valves)].tolist()) or widest if each.points]:
            # Of equals, the first is the nearest, and so lowers the pressure of the fewest people.
            self._take(max(valves, key=worth), point, cap, is_tank=False)
        return bool(tanks or valves)

    def _suits_a_tank(self, point: int, cap: float) -> bool:
        lines, metre = self._lines, self._metre
        top = lines.ground[point] + _DEPTH * metre
        supplied = lines.static[point] - _MORE_LOSS * (lines.static[point] - lines.lowest[point])
        serves = self._need[point] <= lines.ground[point] + _LOW_WATER * metre
        return bool(serves and top <= cap and supplied >= top + _VALVE_LOSS * metre)

    def _has_other_supply(self, option: _Option) -> bool:
        lines = self._lines
        inlets = option.zone[lines.below] & ~option.zone[lines.above]
        return bool((option.zone & lines.is_source).any() or np.count_nonzero(inlets) > 1)

    def _option(self, point: int, need: float, cap: float, over: Flags) -> _Option | None:
        """The zone of the points that need no more than `need`. None if some way into it cannot be broken."""
        lines = self._lines
        zone = lines.zone_of(point, (self._need <= need) & ~(lines.is_source & (self._static > cap)), self._shut)
        points, valves = [], []
        for edge in np.flatnonzero(zone[lines.below] & (~zone[lines.above] | self._shut)).tolist():
            upper, lower, link = int(lines.above[edge]), int(lines.below[edge]), int(lines.link[edge])
            if lines.is_prv[edge] and link in self._adjustable:
                valves.append(link)
            elif self._static[upper] <= cap or (self._shut[edge] and self._static[lower] <= cap):
                continue
            elif lines.is_site[lower] or (lines.is_site[upper] and not self._shut[edge]):
                points.append(lower if lines.is_site[lower] else upper)
            else:
                return None
        inlets = [*points, *self._arrays.topology.end[valves].tolist()]
        if not inlets or point in points or (need := float(self._need[inlets].max())) > cap:
            return None
        zone[points] = False
        return _Option(zone, points, valves, need, int(np.count_nonzero(zone & over)))

    def _take(self, option: _Option, point: int, cap: float, *, is_tank: bool) -> None:
        lines, metre = self._lines, self._metre
        head = cap
        if is_tank:
            head = float(lines.ground[option.points[0]]) + _DEPTH * metre
            self._floor[option.points[0]] = head + _VALVE_LOSS * metre
            feeding = np.isin(lines.below, [*option.points, *lines.upstream(option.points[0])]) & ~self._loses_more
            lines.loss[feeding] *= _MORE_LOSS
            self._loses_more |= feeding
            self._need = lines.needs(self._floor)
        elif len(option.points) == 1 and not option.valves:
            lowest = max(option.need, float(lines.ground[option.points[0]]) + _MIN_SETTING * metre)
            head = min((lowest + cap) / 2, cap)
        reason = self._reason(point, head)
        for valve in option.valves:
            if work := _reset(lines.survey, valve, head, reason, side=-1):
                self._resets[valve] = work
        self._breaks += [_Break(each, is_tank, head, reason) for each in option.points]
        self._static[option.zone] = np.fmin(self._static[option.zone], head)
        self._shut |= np.isin(lines.above, option.points)

    def _reason(self, point: int, head: float) -> Message:
        lines, arrays = self._lines, self._arrays
        was, now, limit = (
            arrays.show((level - lines.ground[point]) * arrays.per_head, "pressure")
            for level in (lines.static[point], head, self._ceiling[point])
        )
        message = tr("Static pressure at {place} falls from {was} to {now}. The limit is {limit}.")
        place = arrays.node_name(point) if point < len(arrays.elevation) else ""
        if point in lines.weak_pipe and self._ceiling[point] == lines.ceiling[point]:
            message = tr("Static pressure in {place} falls from {was} to {now}. Its class allows {limit}.")
            place = arrays.link_name(lines.weak_pipe[point])
        return message.format(place=place, was=was, now=now, limit=limit)

    def _works(self) -> Iterator[Work]:
        """The first part of a cut pipe keeps its id, so each pipe is cut from its end towards its start."""
        lines, arrays, survey = self._lines, self._arrays, self._lines.survey
        # For each pipe that is cut: the share of it that still has its id.
        left: dict[int, float] = {}
        for point, is_tank, head, reason in sorted(
            self._breaks, key=lambda one: _cutting_order(lines.sites[one.point])
        ):
            (pipe, at, towards), ground = lines.sites[point], float(lines.ground[point])
            id, bore = arrays.topology.link_ids[pipe], float(arrays.diameter[pipe])
            is_forward = towards == arrays.topology.end[pipe]
            place = {
                "at": float(f"{at / left.get(pipe, 1.0):.12g}"),
                "towards": None if is_forward else arrays.topology.node_ids[towards],
                "elevation": ground,
            }
            left[pipe] = at
            if is_tank:
                inflow = rounded_up(max(_INFLOW_MARGIN * survey.peak[pipe], arrays.units.parse("0.05 L/s", "flow")))
                yield Work("tank", id, [new_tank(id, inflow=inflow, **place)], reason, bore)
            else:
                setting = _setting(survey, head - ground)
                yield Work("prv", id, [new_valve(id, "PRV", setting, **place)], reason, bore)


def _cutting_order(site: _Site) -> tuple[int, float]:
    return site.pipe, -site.at


def _some(points: list[int]) -> Integers:
    """Return at most `_MAX_TRIED` of the points, evenly spread, with the first and the last."""
    places = np.linspace(0, len(points) - 1, min(len(points), _MAX_TRIED)).round().astype(np.intp)
    return np.array(points, dtype=np.intp)[places]


def adjustable_prvs(survey: Survey) -> set[int]:
    """Return the PRVs whose setting no control or rule changes."""
    network, arrays = survey.arrays.network, survey.arrays
    acted_on = {control.link for control in network.controls}
    acted_on |= {action.link for rule in network.rules for action in (*rule.then, *rule.otherwise)}
    valves = zip(texts(network.valves.index), texts(network.valves["type"]), texts(network.valves.status), strict=True)
    return {
        link
        for link, (id, type, status) in enumerate(valves, arrays.span["valves"].start)
        if type == "PRV" and id not in acted_on and status not in ("OPEN", "CLOSED")
    }


def raise_settings(survey: Survey) -> list[Work]:
    """Return a higher setting for each PRV that holds back head which is needed below it.

    A setting stays under the ceilings of its zone, unless no larger pipe could then serve the highest point.
    """
    if not (valves := sorted(adjustable_prvs(survey))):
        return []
    lines, arrays, works = GradeLines(survey), survey.arrays, []
    everywhere = np.ones(len(lines.floor), dtype=bool)
    for valve in valves:
        inlet, outlet = int(arrays.topology.start[valve]), int(arrays.topology.end[valve])
        zone = lines.zone_of(outlet, everywhere, lines.is_prv)
        floor = np.where(lines.floor < survey.static[inlet], lines.floor, -np.inf)
        lacking = np.where(zone & ~lines.is_site, np.nan_to_num(floor - lines.lowest, nan=-np.inf), -np.inf)
        worst = int(lacking[: arrays.junction_count].argmax())
        if zone[inlet] or lacking[worst] <= arrays.measures.slack("length"):
            continue
        head, cap = lines.needs(floor)[outlet] + _MARGIN * lines.metre / 2, float(lines.ceiling[zone].min())
        if cap >= lines.needs(floor, with_losses=False)[outlet] + _MARGIN * lines.metre:
            head = min(head, cap)
        had = arrays.show((lines.lowest[worst] - lines.ground[worst]) * arrays.per_head, "pressure")
        reason = tr("It held {node} down to {pressure}.", node=arrays.node_name(worst), pressure=had)
        if work := _reset(survey, valve, min(head, survey.static[inlet]), reason, side=1):
            works.append(work)
    return works


def _reset(survey: Survey, valve: int, head: float, reason: Message, *, side: int) -> Work | None:
    """Return the work that moves a PRV's outlet to `head`, if that is up for a `side` of 1, or down for -1."""
    arrays = survey.arrays
    id, setting = arrays.topology.link_ids[valve], _setting(survey, head - arrays.elevation[arrays.topology.end[valve]])
    if side * (setting - floats(arrays.network.valves["setting"])[valve - arrays.span["valves"].start]) <= 0:
        return None
    return Work("reset", id, [set_value("valves", id, "setting", setting)], reason)


def _setting(survey: Survey, head: float) -> float:
    """Return a pressure that can be read from a gauge: rounded down, by no more than 0.1 m."""
    decimals = math.ceil(-math.log10(0.1 * survey.metre * survey.arrays.per_head) - 0.01)
    return max(math.floor(head * survey.arrays.per_head * 10**decimals + 1e-6) / 10**decimals, 0.0)
