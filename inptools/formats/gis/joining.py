"""Joining drawn lines and points into nodes and links. All coordinates are metres on a flat map.

Lines are never taken apart. Their vertices are held in one array, some are marked with a node, and a link runs from
one mark to the next.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from inptools.model.tables import Flags, Floats, Integers
from inptools.model.topology import components

Shapes = NDArray[Any]

# Vertices this close are one. It allows for the rounding of coordinates in a file.
SAME = 0.002
# A point this close to a line lies on it.
ON_LINE = 0.02
# An end that already has a point or another end is no loose end, and is moved this far at most to close a loop.
_SETTLED = 1.0
_NEIGHBOURS = 8
# In snap distances: a line this short is never closed into a ring.
_SHORT = 2.0


@dataclass
class Graph:
    """Nodes, of which the first are the points that were given, and the links between them."""

    xy: Floats
    # Every vertex as x, y and z, and how far along the lines it is.
    vertices: Floats
    chainage: Floats
    # For each link: its line, its nodes, and its first and last vertex.
    line: Integers
    start: Integers
    end: Integers
    first: Integers
    last: Integers
    # For each pump or valve that lies between the ends of a line, its node. Otherwise -1.
    device_nodes: Integers = field(default_factory=lambda: np.empty(0, np.intp))

    @property
    def degree(self) -> Integers:
        return np.bincount(np.r_[self.start, self.end], minlength=len(self.xy))

    @property
    def lengths(self) -> Floats:
        """Two points that are beside one spot of a line are as far apart as they are drawn."""
        along = self.chainage[self.last] - self.chainage[self.first]
        return np.where(along > SAME, along, distances(self.xy[self.start], self.xy[self.end]))

    def keep(self, links: Flags) -> None:
        self.line, self.start, self.end = self.line[links], self.start[links], self.end[links]
        self.first, self.last = self.first[links], self.last[links]

    def vertex_numbers(self) -> tuple[Integers, Integers]:
        """Return the vertices of every link in order, and the link of each."""
        counts = self.last - self.first + 1
        link = np.repeat(np.arange(len(counts)), counts)
        return np.arange(counts.sum()) + np.repeat(self.first - (counts.cumsum() - counts), counts), link

    def middle(self, link: int) -> Floats:
        own = slice(self.first[link], self.last[link] + 1)
        along = self.chainage[own]
        return np.array([np.interp(along[[0, -1]].mean(), along, self.vertices[own, axis]) for axis in (0, 1)])

    def shapes(self) -> Shapes:
        numbers, link = self.vertex_numbers()
        return np.asarray(shapely.linestrings(self.vertices[numbers, :2], indices=link))


def join(lines: Shapes, points: Floats, snap: float, pins: Integers, devices: Floats, is_whole: Flags) -> Graph:
    """Return the network that the lines form.

    Parameters
    ----------
    lines : array of LineString
        Each is longer than `ON_LINE`.
    points : array
        The x and y of given nodes. Of two at one place, the earlier takes the lines.
    snap : float
        The distance within which ends join, in m.
    pins : array of int
        For the start and end of each line, the point that it is known to be at, or -1.
    devices : array
        The x and y of pumps and valves. One that lies on a line gets a node there.
    is_whole : array of bool
        The lines that are never split, as they are pumps or valves.
    """
    drawing = _Drawing(lines, points, pins, is_whole, max(snap, SAME))
    drawing.join_ends()
    drawing.split_at_ends()
    device_nodes = drawing.split_at_devices(devices)
    drawing.open_rings()
    return drawing.graph(device_nodes)


def distances(first: Floats, second: Floats) -> Floats:
    apart: Floats = np.hypot(first[..., 0] - second[..., 0], first[..., 1] - second[..., 1])
    return apart


def firsts(*keys: NDArray[Any], by: NDArray[Any]) -> Integers:
    """Return, for each combination of the keys, the position of the row with the lowest `by`."""
    order = np.lexsort((by, *keys))
    is_new = np.arange(len(order)) == 0
    for key in keys:
        is_new[1:] |= key[order][1:] != key[order][:-1]
    return np.asarray(order[is_new])


def _spots(xy: Floats) -> Integers:
    """Number the places, so that vertices at one place have one number."""
    places, number = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    pairs = KDTree(np.c_[places.real, places.imag]).query_pairs(SAME, output_type="ndarray")
    return np.asarray(components(len(places), pairs[:, 0], pairs[:, 1])[number], dtype=np.intp)


class _Hits(NamedTuple):
    """Places near segments. A segment is known by its first vertex, and `share` is how far along it the foot is."""

    place: Integers
    segment: Integers
    share: Floats
    distance: Floats
    chainage: Floats

    def where(self, chosen: Flags | Integers) -> _Hits:
        place, segment, share, distance, chainage = self
        return _Hits(place[chosen], segment[chosen], share[chosen], distance[chosen], chainage[chosen])


class _Drawing:
    def __init__(self, lines: Shapes, points: Floats, pins: Integers, is_whole: Flags, snap: float) -> None:
        xyz, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
        spot = _spots(xyz)
        is_first, is_last = np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0
        repeats = ~is_first & (spot == np.roll(spot, 1))
        # Of a repeated vertex one is kept, but a line always keeps two.
        kept = ~repeats | (is_last & (np.bincount(line, ~repeats)[line] < 2))
        self.xyz, self.line, spot = xyz[kept], line[kept], spot[kept]
        self.snap, self.given, self.is_whole = snap, len(points), is_whole
        # A line whose two nodes are named has stated its connections.
        self.is_stated: Flags = np.asarray((pins >= 0).all(axis=1))
        is_first, is_last = np.diff(self.line, prepend=-1) != 0, np.diff(self.line, append=-1) != 0
        pin = np.full(len(spot), -1)
        pin[is_first], pin[is_last] = pins[:, 0], pins[:, 1]
        # A line with a point at each end has most likely been split at all of its nodes already.
        reach = KDTree(points).query(self.xyz[is_first | is_last, :2])[0] if len(points) else np.full(pins.size, np.inf)
        self.is_noded: Flags = np.asarray((reach.reshape(-1, 2) <= max(snap, ON_LINE)).all(axis=1))
        marks = np.flatnonzero(is_first | is_last | self._shared(spot, is_first | is_last))
        keys = spot[marks] * (self.given + 1) + pin[marks] + 1
        _, sample, site = np.unique(keys, return_index=True, return_inverse=True)
        # Places are the given points, and then the sites where lines end or meet. Each belongs to a node.
        self.xy: Floats = np.concatenate([points, self.xyz[marks[sample], :2]])
        self.pin: Integers = np.r_[np.full(self.given, -1), pin[marks[sample]]]
        self.node_of: Integers = np.arange(len(self.xy))
        self.mark: Integers = np.full(len(spot), -1)
        self.mark[marks] = site + self.given
        first, last = self._links()
        is_short = self.chainage[last] - self.chainage[first] <= _SHORT * snap
        # Places that short links connect stay apart, or those links would vanish.
        self.group = components(len(self.xy), self.mark[first[is_short]], self.mark[last[is_short]])

    def _shared(self, spot: Integers, is_end: Flags) -> Flags:
        """Vertices where lines meet. Lines that run together meet only where they part."""
        count, is_leg = spot.max() + 1, self.line[1:] == self.line[:-1]
        one, other = spot[:-1][is_leg], spot[1:][is_leg]
        legs, uses = np.unique(np.minimum(one, other) * count + np.maximum(one, other), return_counts=True)
        branches = np.bincount(np.concatenate(np.divmod(legs, count)), minlength=count) > 2
        # Twin mains in one trench are often traced from each other, and a layer of nodes shows where they truly join.
        together = np.concatenate(np.divmod(legs[uses > 1], count))
        branches[together] &= np.bincount(spot, ~self.is_noded[self.line], count)[together] > 0
        branches[spot[is_end]] = True
        is_free = np.bincount(spot, ~self.is_stated[self.line], count) > 0
        return np.asarray((branches & is_free)[spot] & ~self.is_whole[self.line])

    @property
    def chainage(self) -> Floats:
        legs = distances(self.xyz[1:], self.xyz[:-1]) * (self.line[1:] == self.line[:-1])
        return np.concatenate([[0.0], legs.cumsum()])

    def _links(self) -> tuple[Integers, Integers]:
        marks = np.flatnonzero(self.mark >= 0)
        is_link = self.line[marks[:-1]] == self.line[marks[1:]]
        return marks[:-1][is_link], marks[1:][is_link]

    def _nodes_of_links(self) -> tuple[Integers, Integers]:
        first, last = self._links()
        return self.node_of[self.mark[first]], self.node_of[self.mark[last]]

    def _degree(self) -> Integers:
        return np.bincount(np.concatenate(self._nodes_of_links()), minlength=len(self.xy))

    def _near(self, sites: Integers, others: Integers) -> list[tuple[int, int]]:
        """Each site with the other places within the snap distance, nearest first."""
        if not len(sites) or not len(others):
            return []
        reach = self.snap * (1 + 1e-6)
        apart, found = KDTree(self.xy[others]).query(self.xy[sites], _NEIGHBOURS, distance_upper_bound=reach)
        row, column = np.nonzero(np.isfinite(apart))
        site, other = sites[row], others[found[row, column]]
        order = np.lexsort((other, np.round(apart[row, column] / SAME)))
        order = order[site[order] != other[order]]
        return list(zip(site[order].tolist(), other[order].tolist(), strict=True))

    def join_ends(self) -> None:
        """Give each site to its nearest point, or else gather sites round the one at which most lines meet."""
        degree, node_of = self._degree(), self.node_of
        members: dict[int, list[int]] = {}

        def gather(kept: int, gone: int, is_known: bool = False) -> bool:
            own, new = members.get(kept, [kept]), members.get(gone, [gone])
            is_swallowed = not set(self.group[own].tolist()).isdisjoint(self.group[new].tolist())
            # Each stays within reach of the node itself, so no chain of ends is drawn together.
            is_far = len(new) > 1 and distances(self.xy[new], self.xy[kept]).max() > self.snap
            if (is_swallowed or is_far) and not is_known:
                return False
            node_of[new], members[kept] = kept, own + new
            degree[kept] += degree[gone]
            return True

        sites = np.arange(self.given, len(self.xy))
        for site in np.flatnonzero(self.pin >= 0).tolist():
            gather(int(self.pin[site]), site, is_known=True)
        for site, point in self._near(sites[self.pin[sites] < 0], np.arange(self.given)):
            if node_of[site] == site:
                gather(point, site)
        for site, other in self._near(sites[node_of[sites] == sites], sites):
            gone, kept = int(node_of[site]), int(node_of[other])
            if gone < self.given or (kept >= self.given and (degree[gone], -gone) > (degree[kept], -kept)):
                gone, kept = kept, gone
            is_near = kept < self.given or distances(self.xy[gone], self.xy[kept]) <= self.snap * (1 + 1e-6)
            if gone != kept and gone >= self.given and is_near:
                gather(kept, gone)

    def _hits(self, xy: Floats) -> _Hits:
        """Every segment within the snap distance of each of the places."""
        segments = np.flatnonzero((self.line[1:] == self.line[:-1]) & ~self.is_whole[self.line[1:]])
        tree = shapely.STRtree(shapely.linestrings(np.stack([self.xyz[segments, :2], self.xyz[segments + 1, :2]], 1)))
        reach = max(self.snap, ON_LINE) * (1 + 1e-6)
        place, found = tree.query(shapely.box(*(xy - reach).T, *(xy + reach).T))
        segment = segments[found]
        start, along = self.xyz[segment, :2], self.xyz[segment + 1, :2] - self.xyz[segment, :2]
        size = np.maximum(np.hypot(*along.T), 1e-12)
        share = np.clip(((xy[place] - start) * along).sum(axis=1) / size**2, 0, 1)
        distance = distances(xy[place], start + share[:, None] * along)
        return _Hits(place, segment, share, distance, self.chainage[segment] + share * size).where(distance <= reach)

    def _link_of(self, hits: _Hits) -> tuple[Integers, Integers, Floats]:
        """For each hit: its link, the mark at the nearer end of that, and how far along the link that is."""
        (first, last), chainage = self._links(), self.chainage
        link = np.searchsorted(first, hits.segment, side="right") - 1
        back, on = hits.chainage - chainage[first[link]], chainage[last[link]] - hits.chainage
        return link, self.mark[np.where(back <= on, first[link], last[link])], np.minimum(back, on)

    def split_at_ends(self) -> None:
        """Split the lines on which an end or a point lies."""
        hits, degree = self._hits(self.xy), self._degree()
        link, nearer, along = self._link_of(hits)
        node, (start, end) = self.node_of[hits.place], self._nodes_of_links()
        piece = components(len(self.xy), start, end)
        is_stated = np.zeros(len(self.xy), dtype=bool)
        is_stated[self.pin[self.pin >= 0]] = True
        # Two links that leave a node together, or nearly so, are close without meeting again.
        nodes = len(self.xy)
        touched = self.node_of * nodes + self.group
        is_own = np.zeros(len(node), dtype=bool)
        for own in (start[link], end[link]):
            is_own |= np.isin(own * nodes + self.group[hits.place], touched)
        is_long_way = along > 2 * _SHORT * self.snap + distances(self.xy[hits.place], self.xy[node])
        is_free = (node >= self.given) & (degree[node] == 1)
        is_loose = is_free | (piece[node] != piece[start[link]])
        usable = (~is_own | (is_free & is_long_way)) & (is_loose | (hits.distance <= _SETTLED))
        usable &= (along > ON_LINE) & ((node != self.node_of[nearer]) | is_long_way)
        usable &= ~(is_stated[node] & self.is_stated[self.line[hits.segment]])
        # A twin main leaves the same node as this one, and may have its next node beside it.
        pairs = np.r_[start * nodes + end, end * nodes + start]
        is_twin = np.isin(node * nodes + start[link], pairs) | np.isin(node * nodes + end[link], pairs)
        is_twin &= (node < self.given) & self.is_noded[self.line[hits.segment]] & (hits.distance > ON_LINE)
        usable &= ~is_twin
        # A place beside the end of a link was passed over by `join_ends`, and must not cut a sliver off it.
        beside_end = np.zeros(len(self.xy), dtype=bool)
        beside_end[hits.place[(along <= ON_LINE) & (hits.distance <= ON_LINE) & (degree[node] == 0)]] = True
        usable &= ~beside_end[hits.place]
        hits, link, node = hits.where(usable), link[usable], node[usable]
        chosen = firsts(node, link, by=hits.distance)
        hits, link, node = hits.where(chosen), link[chosen], node[chosen]
        # A node splits each link that it lies on. Otherwise it splits the nearest, and so does only one end of a stub.
        is_nearest, is_closer_end = np.zeros((2, len(node)), dtype=bool)
        is_nearest[firsts(node, by=hits.distance)] = True
        is_closer_end[firsts(self.group[hits.place], link, by=hits.distance)] = True
        chosen = np.flatnonzero((is_nearest & is_closer_end) | (hits.distance <= ON_LINE))
        self._cut(hits.where(chosen), node[chosen])

    def split_at_devices(self, devices: Floats) -> Integers:
        nodes = np.full(len(devices), -1)
        if len(devices):
            hits = self._hits(devices)
            hits = hits.where(firsts(hits.place, by=hits.distance))
            hits = hits.where(self._link_of(hits)[2] > ON_LINE + hits.distance)
            nodes[hits.place] = self._new_nodes(len(hits.place))
            self._cut(hits, nodes[hits.place])
        return nodes

    def open_rings(self) -> None:
        """A link cannot end where it starts, so a ring gets two more nodes."""
        (first, last), (start, end), chainage = self._links(), self._nodes_of_links(), self.chainage
        low, high = chainage[first[start == end]], chainage[last[start == end]]
        at = np.r_[(2 * low + high) / 3, (low + 2 * high) / 3]
        segment = np.asarray(np.searchsorted(chainage, at, side="right")) - 1
        share = (at - chainage[segment]) / (chainage[segment + 1] - chainage[segment])
        nodes = self._new_nodes(len(at))
        self._cut(_Hits(nodes, segment, share, np.zeros(len(at)), at), nodes, merges=False)

    def _new_nodes(self, count: int) -> Integers:
        nodes = np.arange(len(self.xy), len(self.xy) + count)
        self.xy, self.node_of = np.concatenate([self.xy, np.zeros((count, 2))]), np.r_[self.node_of, nodes]
        return nodes

    def _cut(self, hits: _Hits, nodes: Integers, *, merges: bool = True) -> None:
        """Mark a new vertex at each hit. A node that is no given point moves there, so that the line stays straight."""
        order, degree = np.lexsort((nodes, hits.share, hits.segment)), self._degree()
        hits, nodes = hits.where(order), nodes[order]
        feet = self.xyz[hits.segment] + hits.share[:, None] * (self.xyz[hits.segment + 1] - self.xyz[hits.segment])
        self.xy[nodes[nodes >= self.given]] = feet[nodes >= self.given, :2]
        line, kept = self.line[hits.segment], np.ones(len(nodes), dtype=bool)
        # Branches that reach a line at one place, from either side, share a node.
        renamed = np.arange(len(self.xy))
        for at in np.flatnonzero(merges & (np.diff(hits.chainage) <= ON_LINE) & (np.diff(line) == 0)).tolist():
            low, high = sorted(renamed[nodes[at : at + 2]].tolist())
            if high >= self.given:
                renamed[high], kept[at + 1] = low, False
            elif not degree[nodes[at + 1]] and distances(self.xy[low], self.xy[high]) <= ON_LINE:
                kept[at + 1] = False
        while (renamed != renamed[renamed]).any():
            renamed = renamed[renamed]
        self.node_of = renamed[self.node_of]
        after = hits.segment[kept] + 1
        self.xyz = np.insert(self.xyz, after, feet[kept], axis=0)
        self.line, self.mark = np.insert(self.line, after, line[kept]), np.insert(self.mark, after, nodes[kept])

    def graph(self, device_nodes: Integers) -> Graph:
        # An end that was joined reaches its node. One that was only named, or is at a tank's wall, stays as drawn.
        ends = np.flatnonzero((np.diff(self.line, prepend=-1) != 0) | (np.diff(self.line, append=-1) != 0))
        target = self.xy[self.node_of[self.mark[ends]]]
        moves = distances(self.xyz[ends], target) <= _SHORT * self.snap
        self.xyz[ends[moves], :2] = target[moves]
        # A cut at a vertex has repeated it.
        is_repeat = (distances(self.xyz[1:], self.xyz[:-1]) <= SAME) & (self.line[1:] == self.line[:-1])
        kept = (self.mark >= 0) | ~(np.r_[is_repeat, False] | np.r_[False, is_repeat])
        self.xyz, self.line, self.mark = self.xyz[kept], self.line[kept], self.mark[kept]
        (first, last), (start, end) = self._links(), self._nodes_of_links()
        device_nodes = np.where(device_nodes >= 0, self.node_of[device_nodes], -1)
        return Graph(self.xy, self.xyz, self.chainage, self.line[first], start, end, first, last, device_nodes)
