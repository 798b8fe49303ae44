"""Remedies that give a part of the network a head of its own: a PRV, a break-pressure tank, or a booster."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inptools.messages import Message, tr
from inptools.model.tables import Flags, Floats, Integers, floats, texts
from inptools.model.topology import components
from inptools.studies.changes import Change, new_pump, new_tank, new_valve, set_value
from inptools.studies.remedies.pipework import round_setting
from inptools.studies.remedies.trials import Key, Trial

_MOST_BRANCHES, _MOST_ENTRIES = 60, 4
_LARGEST_NEW_ZONE = 500
_SHARES = np.arange(2, 99) / 100
# In metres: the depth of a new tank, the head that a tank below needs above its top, and a margin for all limits.
_DEPTH, _TO_FILL, _MARGIN = 2.0, 3.0, 0.2
_HIGHEST_BOOST = 60.0


class Proposal(NamedTuple):
    changes: list[Change]
    # A sentence to follow the result.
    remark: Message | None = None


class _Branch(NamedTuple):
    """A pipe that is the only way to `nodes`, from its end `upper` to its end `lower`."""

    pipe: int
    upper: int
    lower: int
    nodes: Integers


class PressureZones:
    """Where the pressure of a model can be broken or boosted.

    A link that only fills a tank or reservoir ends at a node of its own, as it bears the head of its supply. Such
    nodes are numbered after the model's.
    """

    def __init__(self, base: Trial) -> None:
        self._base, self._arrays = base, base.arrays
        arrays, topology, count = base.arrays, base.arrays.topology, base.arrays.junction_count
        self._metre = arrays.units.parse("1m", "length")
        self._flows = flows = np.array([state.step.flow for state in base.states])
        self._ends = np.stack([topology.start, topology.end])
        leaves = np.stack([flows.max(axis=0), -flows.min(axis=0)]) > 100 * arrays.flow_slack
        fills = (self._ends >= count) & ~leaves & (leaves[::-1] | (self._ends >= arrays.span["tanks"].start))
        # A still pipe that leaves a tank downhill is an outlet with nothing drawn.
        fills &= leaves[::-1] | (base.static_heads[self._ends[::-1]] > base.static_heads[self._ends] + self._metre)
        self._node = np.concatenate([np.arange(len(arrays.elevation)), self._ends[fills]])
        self._static = np.concatenate([base.static_heads, base.static_heads[self._ends[::-1][fills]]])
        self._ends[fills] = np.arange(len(arrays.elevation), len(self._node))
        self._elevation = arrays.elevation[self._node]
        self._heads = np.array([state.head for state in base.states])[:, self._node]
        self._is_inlet = np.arange(len(self._node)) >= len(arrays.elevation)

    @cached_property
    def _needs(self) -> Floats:
        """The lowest head that each node can do with."""
        arrays, base, count = self._arrays, self._base, self._arrays.junction_count
        needs = arrays.elevation.copy()
        needs[:count] += (
            np.nan_to_num(np.fmax(base.limit("min_pressure"), base.limit("negative_pressure"))) / arrays.per_head
        )
        needs[arrays.span["tanks"]] += arrays.max_level
        needs[count:] += _TO_FILL * self._metre
        for valve, setting in self._prvs():
            inlet, outlet = self._ends[:, valve]
            needs[inlet] = max(needs[inlet], arrays.elevation[outlet] + setting / arrays.per_head)
        return np.asarray(needs[self._node] + _MARGIN * self._metre)

    def _prvs(self) -> Iterator[tuple[int, float]]:
        first = self._arrays.span["valves"].start
        for row, setting in enumerate(floats(self._arrays.network.valves["setting"]).tolist()):
            if self._arrays.link_kinds[first + row] == "PRV" and not np.isnan(setting):
                yield first + row, setting

    def _lowest_head(self, at: int, nodes: Integers) -> float:
        """Return the lowest head at a node that still supplies `nodes`, with the losses that they have now."""
        losses = np.where(self._is_inlet[nodes], 0, self._heads[:, [at]] - self._heads[:, nodes])
        return float(np.fmax.reduce(self._needs[nodes] + losses, axis=None, initial=-np.inf))

    def _target(self, key: Key) -> tuple[int, float]:
        """Return the node at which a finding's pressure is highest, and the head of water that it may have."""
        breach, arrays = self._base.breaches[key], self._arrays
        node, limit = breach.element, breach.limit
        if key[0] == "max_rating_share":
            node = int(min(self._ends[:, breach.element], key=self._elevation.item))
            limit *= floats(arrays.network.pipes["rating"])[breach.element] / 100
        elif key[0] == "break_pressure":
            node = int(np.nanargmin(np.abs((self._static - self._elevation) * arrays.per_head - breach.worst)))
        return node, limit / arrays.per_head

    def breaks(self, key: Key) -> Iterator[Proposal]:
        """Yield changes that should clear a finding of high pressure, the likeliest to be chosen first."""
        node, allowed = self._target(key)
        top = float(self._elevation[node]) + allowed - _MARGIN * self._metre
        yield from self._lower_settings(key, node, top)
        branches = self._branches_to(node)
        source = branches[-1].upper if branches else node
        too_high = self._static - self._elevation > allowed
        # The pipes that protect most come first, and of those the one that leaves most of the network as it is.
        branches.sort(key=lambda branch: (-np.count_nonzero(too_high[branch.nodes]), len(branch.nodes)))
        for is_tank in (True, False) if key[0] == "break_pressure" else (False,):
            found = (self._on_the_slope(branch, source, top, allowed, is_tank) for branch in branches)
            if proposal := next(filter(None, found), None):
                yield proposal
        if key[0] == "break_pressure":
            return
        fit = [(branch, head) for branch in branches if (head := self._outlet_head(key, node, branch, top)) is not None]
        for branch, head in fit[:1] + sorted(fit[1:], key=lambda each: len(each[0].nodes))[:1]:
            yield Proposal([self._prv_at(branch.pipe, branch.lower, head)])
        yield from self._around_a_loop(node, top, too_high)

    def _lower_settings(self, key: Key, node: int, top: float) -> Iterator[Proposal]:
        arrays, zone = self._arrays, self._zones
        # Under `max_pressure`, the losses on the way count in its favour.
        head = np.nanmax(self._heads[:, node]) if key[0] == "max_pressure" else self._static[node]
        feeding = [(valve, setting) for valve, setting in self._prvs() if zone[self._ends[1, valve]] == zone[node]]
        outlets = [self._elevation[self._ends[1, valve]] + setting / arrays.per_head for valve, setting in feeding]
        if not feeding or max(outlets) < head - self._metre:
            return
        highest = max(outlets) - (head - top)
        settings = {
            arrays.topology.link_ids[valve]: round_setting(
                self._base, setting - (outlet - highest) * arrays.per_head, -1
            )
            for (valve, setting), outlet in zip(feeding, outlets, strict=True)
            if outlet > highest
        }
        nodes = np.flatnonzero((zone == zone[node]) & (self._node < arrays.junction_count))
        spare = np.nanmin(self._heads[:, nodes] - self._needs[nodes], initial=np.inf)
        if settings and min(settings.values()) > 0 and spare + _MARGIN * self._metre >= head - top:
            yield Proposal([set_value("valves", id, "setting", setting) for id, setting in settings.items()])

    def _outlet_head(self, key: Key, node: int, branch: _Branch, top: float) -> float | None:
        """Return the head for a PRV at the foot of a pipe, or None if that would leave someone below it short."""
        if self._is_inlet[branch.lower] or (
            key[0] == "max_rating_share" and branch.pipe == self._base.breaches[key].element
        ):
            return None
        lowest = self._lowest_head(branch.lower, branch.nodes)
        if lowest > top and key[0] == "max_pressure":
            top += float(np.nanmin(self._heads[:, branch.lower] - self._heads[:, node]))
        return top if lowest <= top else None

    def _prv_at(self, pipe: int, node: int, head: float) -> Change:
        topology, level = self._arrays.topology, float(self._elevation[node])
        setting = round_setting(self._base, (head - level) * self._arrays.per_head, -1)
        at = int(self._ends[1, pipe] == node)
        return new_valve(
            topology.link_ids[pipe], "PRV", setting, at=at, towards=topology.node_ids[node], elevation=level
        )

    def _on_the_slope(self, branch: _Branch, source: int, top: float, allowed: float, is_tank: bool) -> Proposal | None:
        """Break the pressure within a pipe, at a level where the pipe above is still within the limit too."""
        arrays, metre, pipe = self._arrays, self._metre, branch.pipe
        lowest = self._lowest_head(branch.upper, branch.nodes)
        if is_tank and (anywhere := self._lowest_head(source, branch.nodes)) < (lowest + top) / 2:
            # With the losses of the whole route, the tank's range of levels holds wherever on it the tank is built.
            lowest = max(lowest, anywhere)
        bottom = float(self._static[branch.lower]) - allowed + _MARGIN * metre
        bottom = max(bottom, lowest) if is_tank else bottom
        highest = (
            min(top, np.nanmin(self._heads[:, branch.upper])) - (_DEPTH + _MARGIN if is_tank else _TO_FILL) * metre
        )
        levels = self._ground(pipe)
        places = np.flatnonzero((levels >= bottom) & (levels <= highest))
        if lowest > top or not len(places):
            return None
        # A tank has the most room for error in the middle of its range. A PRV stands low, where it has a good setting.
        aim = (bottom + highest) / 2 if is_tank else bottom + _TO_FILL * metre
        place = places[np.abs(levels[places] - aim).argmin()]
        level, id = round(float(levels[place]), 1), arrays.topology.link_ids[pipe]
        where = {
            "at": _SHARES[place],
            "towards": arrays.topology.node_ids[self._node[branch.lower]],
            "elevation": level,
        }
        if not is_tank:
            return Proposal(
                [new_valve(id, "PRV", round_setting(self._base, (top - level) * arrays.per_head, -1), **where)]
            )
        inflow = float(f"{1.2 * np.abs(self._flows[:, pipe]).max():.3g}")
        remark = tr(
            "Its water must stand between about {low} and {high}, to keep the pressures above and below it within"
            " their limits.",
            low=arrays.show(bottom - _MARGIN * metre, "length"),
            high=arrays.show(top + _MARGIN * metre, "length"),
        )
        return Proposal([new_tank(id, inflow=inflow, **where)], remark) if inflow > 100 * arrays.flow_slack else None

    def _ground(self, pipe: int) -> Floats:
        """Return the ground at `_SHARES` of a pipe's length: from its profile, or on a straight line."""
        network = self._arrays.network
        if texts(network.pipes["ground_profile"])[pipe]:
            samples = network.ground_samples()
            if len(shares := samples.share[points := samples.of_pipe(pipe)]):
                return np.asarray(np.interp(_SHARES, shares, samples.level[points]))
        return np.asarray(np.interp(_SHARES, [0, 1], self._elevation[self._ends[:, pipe]]))

    def _around_a_loop(self, node: int, top: float, too_high: Flags) -> Iterator[Proposal]:
        """Make a zone of the low ground around a node, where few pipes lead into it."""
        is_low = (self._needs + _TO_FILL * self._metre <= top) & (self._node < self._arrays.junction_count)
        inside, entries, cuts, waiting = set[int](), set[int](), [], [(0.0, node)]
        order, above, hanging = self._tree
        # The zone grows as a flood does, by its lowest neighbour.
        while waiting and len(inside) < _LARGEST_NEW_ZONE:
            if (here := heapq.heappop(waiting)[1]) in inside or not is_low[here]:
                continue
            # What hangs from a node by one pipe has no other supply, and must join the zone with it.
            spurs = {
                link: order[slice(*hanging[n])]
                for link, n in self._around[here]
                if n in hanging and above[n] == (link, here)
            }
            if not all(is_low[nodes].all() for nodes in spurs.values()):
                continue
            inside.update([here], *(nodes.tolist() for nodes in spurs.values()))
            for link, other in self._around[here]:
                if link in spurs:
                    entries.discard(link)
                    continue
                entries ^= {link}
                if self._is_plain[link]:
                    heapq.heappush(waiting, (float(self._elevation[other]), other))
            if 1 < len(entries) <= _MOST_ENTRIES and max(entries) < self._arrays.span["pipes"].stop:
                cuts.append(
                    (len(entries), -np.count_nonzero(too_high[list(inside)]), len(inside), set(entries), set(inside))
                )
        cuts = [cut for cut in cuts[:_MOST_BRANCHES] if self._cuts_off_nobody(*cut[3:])]
        # First the zone that protects most nodes for each valve, and then the simplest.
        best = sorted(cuts, key=lambda cut: (cut[1] / cut[0], cut[2]))[:1]
        for *_, entries, inside in best + [cut for cut in sorted(cuts, key=lambda cut: cut[:3])[:2] if cut not in best]:
            changes, fed = [], set[int]()
            feet = {pipe: int(self._ends[int(self._ends[1, pipe] in inside), pipe]) for pipe in sorted(entries)}
            inflow = {
                pipe: self._flows[:, pipe].mean() * (1 if self._ends[1, pipe] == foot else -1)
                for pipe, foot in feet.items()
            }
            for pipe in sorted(feet, key=lambda pipe: -inflow[pipe]):
                # Water cannot leave the zone for a higher head, and EPANET does not let two PRVs share an outlet.
                if feet[pipe] in fed or (fed and inflow[pipe] <= 0):
                    changes.append(set_value("pipes", self._arrays.topology.link_ids[pipe], "status", "CLOSED"))
                else:
                    changes.append(self._prv_at(pipe, feet[pipe], top))
                    fed.add(feet[pipe])
            yield Proposal(changes)

    def _cuts_off_nobody(self, entries: set[int], inside: set[int]) -> bool:
        """Whether all outside a zone still has a source, and no tank loses its inlet, once the zone is made."""
        # A tank that floats on the zone would be put out of use.
        ends = self._ends[:, list(entries)]
        fills = np.stack([-self._flows[:, list(entries)].min(axis=0), self._flows[:, list(entries)].max(axis=0)])
        if ((self._node[ends] >= self._arrays.junction_count) & (fills > 100 * self._arrays.flow_slack)).any():
            return False
        links = self._is_passable.copy()
        links[list(entries)] = False
        lost = self._arrays.topology.cut_off(links) & ~self._arrays.topology.cut_off(self._is_passable)
        return inside.issuperset(np.flatnonzero(lost).tolist())

    def boosters(self, key: Key) -> Iterator[Proposal]:
        """Yield a pump at the head of the branch that is too low, for what no pipework can mend."""
        arrays, node = self._arrays, self._base.breaches[key].element
        intakes = arrays.topology.start[arrays.span["pumps"]]
        lack = np.nan_to_num(self._needs - np.fmin.reduce(self._heads)) * (self._node < arrays.junction_count)
        is_short = lack > _MARGIN * self._metre
        branches = [
            branch
            for branch in self._branches_to(node)
            if not self._is_inlet[branch.nodes].any()
            and not np.isin(branch.nodes, intakes).any()
            and np.abs(self._flows[:, branch.pipe]).max() > 100 * arrays.flow_slack
            and not (self._heads[:, branch.upper] < self._elevation[branch.upper]).any()
        ]
        best = sorted(branches, key=lambda branch: (-np.count_nonzero(is_short[branch.nodes]), len(branch.nodes)))[:1]
        for branch in best + [branch for branch in branches[:1] if branch.pipe != best[0].pipe]:
            flow = float(f"{1.05 * np.abs(self._flows[:, branch.pipe]).max():.2g}")
            head = math.ceil(lack[branch.nodes].max())
            # A pump is no cure for a pipe that is far too small, or for a tank that is empty.
            if head <= _HIGHEST_BOOST * self._metre:
                at, level = int(self._ends[1, branch.pipe] == branch.upper), self._elevation[branch.upper]
                pipe, towards = arrays.topology.link_ids[branch.pipe], arrays.topology.node_ids[branch.lower]
                yield Proposal([new_pump(pipe, flow, head, at=at, towards=towards, elevation=level)])

    @cached_property
    def _around(self) -> list[list[tuple[int, int]]]:
        """For each node, its links that can open, each with the node at its other end."""
        around: list[list[tuple[int, int]]] = [[] for _ in self._node]
        for link in np.flatnonzero(self._is_passable).tolist():
            start, end = self._ends[:, link].tolist()
            around[start].append((link, end))
            around[end].append((link, start))
        return around

    @cached_property
    def _is_passable(self) -> Flags:
        passable = self._base.static.opens.copy()
        passable[self._arrays.span["pipes"]] |= (
            np.array(texts(self._arrays.network.pipes["status"]), dtype=object) != "CLOSED"
        )
        return passable

    @cached_property
    def _is_plain(self) -> Flags:
        """The links that pass a change of head on."""
        return np.asarray(self._is_passable & ~np.isin(self._arrays.link_kinds, ("pump", "PRV")))

    @cached_property
    def _zones(self) -> Integers:
        return components(len(self._node), *self._ends[:, self._is_plain])

    @cached_property
    def _tree(self) -> tuple[Integers, dict[int, tuple[int, int]], dict[int, tuple[int, int]]]:
        """Search depth first from all that feeds the zones, as one root.

        Return the nodes in the order found; the link and node above each; and for those that hang by that link alone,
        the span of the order that hangs there.
        """
        root, count = len(self._node), self._arrays.junction_count
        feeds = (self._node >= count) & ~self._is_inlet
        around: list[list[tuple[int, int]]] = [[] for _ in range(root + 1)]
        for link in np.flatnonzero(self._is_passable).tolist():
            start, end = (root if feeds[node] else node for node in self._ends[:, link].tolist())
            start = start if self._is_plain[link] else root
            around[start].append((link, end))
            around[end].append((link, start))
        order, found, reach = [root], {root: 0}, {root: 0}
        above: dict[int, tuple[int, int]] = {}
        hanging: dict[int, tuple[int, int]] = {}
        stack = [(root, -1, iter(around[root]))]
        while stack:
            node, way_in, onward = stack[-1]
            for link, other in onward:
                if other not in found:
                    found[other] = reach[other] = len(order)
                    above[other] = (link, node)
                    order.append(other)
                    stack.append((other, link, iter(around[other])))
                    break
                if link != way_in:
                    reach[node] = min(reach[node], found[other])
            else:
                stack.pop()
                if stack:
                    reach[stack[-1][0]] = min(reach[stack[-1][0]], reach[node])
                    if reach[node] == found[node]:
                        hanging[node] = (found[node], len(order))
        return np.array(order), above, hanging

    def _branches_to(self, node: int) -> list[_Branch]:
        (order, above, hanging), branches = self._tree, []
        while node in above:
            link, parent = above[node]
            if node in hanging and self._arrays.link_kinds[link] == "pipe":
                upper = int(self._ends[:, link].sum()) - node
                branches.append(_Branch(link, upper, node, order[slice(*hanging[node])]))
            node = parent
        return branches[:: len(branches) // _MOST_BRANCHES + 1]
