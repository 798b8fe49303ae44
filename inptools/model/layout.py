"""Where to draw each node and link: at the model's coordinates, or in a schematic if it has too few."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from inptools.hooks import call_hook
from inptools.model.network import Network
from inptools.model.schema import NODE_TABLES
from inptools.model.schematic import Points, adjacency, schematic_points
from inptools.model.tables import Flags, Floats, Integers, floats, texts
from inptools.model.topology import Topology, components
from inptools.model.units import METRES_PER_FOOT

_METRES_PER_DEGREE = 111_200
# The origin is a blank in disguise if it lies this many map widths from all other nodes.
_STRAY = 10
# How far apart parallel links are drawn, as a share of their length.
_BOW = 0.22


@dataclass(frozen=True)
class Layout:
    """`xy` has a row for each node, and `vertices` the bends of a link by its number. Draw x and y to one scale.

    `guessed` marks the nodes that are not at coordinates of their own: in a schematic, all of them.
    """

    xy: Floats
    vertices: dict[int, Floats]
    schematic: bool
    guessed: Flags

    def paths(self, topology: Topology) -> list[Floats]:
        """The points of each link, from its first node to its second."""
        paths = list(np.stack([self.xy[topology.start], self.xy[topology.end]], axis=1))
        for link, bends in self.vertices.items():
            paths[link] = np.concatenate([paths[link][:1], bends, paths[link][1:]])
        return paths


def layout_of(network: Network, topology: Topology) -> Layout:
    """The same model always gives the same layout. It is a schematic if under half of the nodes have coordinates."""
    x, y = (np.concatenate([floats(network.table(name)[axis]) for name in NODE_TABLES]) for axis in "xy")
    known = np.isfinite(x) & np.isfinite(y)
    points = np.where(known, x, 0) + 1j * np.where(known, y, 0)
    known &= ~_blank_origin(points, known)
    joined = (topology.start >= 0) & (topology.end >= 0)
    start, end = topology.start[joined], topology.end[joined]
    schematic = bool(2 * known.sum() < len(known) or len(np.unique(points[known])) < 2)
    vertices = {}
    if schematic:
        known[:] = False
        sources = np.arange(topology.span["junctions"].stop, len(known))
        points = schematic_points(len(known), start, end, sources)
    else:
        squeeze = _longitude_scale(network, topology, points, known)
        points = _completed(points.real * squeeze + 1j * points.imag, known, start, end)
        vertices = _own_vertices(network, topology, squeeze)
    vertices |= _bows(points, topology, [link for link in np.flatnonzero(joined).tolist() if link not in vertices])
    return Layout(np.c_[points.real, points.imag], vertices, schematic, ~known)


def _blank_origin(points: Points, known: Flags) -> Flags:
    """Nodes at (0, 0) that are far from the rest, or heaped there: programs write that for no coordinates."""
    at_origin, others = known & (points == 0), points[known & (points != 0)]
    if not len(others):
        return np.asarray(at_origin)
    width = max(np.ptp(others.real), np.ptp(others.imag))
    return np.asarray(at_origin & (at_origin.sum() > 3 or 0 < _STRAY * width < abs(others).min()))


def _longitude_scale(network: Network, topology: Topology, points: Points, known: Flags) -> float:
    """The cosine of the latitude if the model's system or its pipes' lengths show degrees, and otherwise 1."""
    if abs(points[known].real).max() > 360 or abs(points[known].imag).max() > 85:
        return 1.0
    if network.crs and (scale := call_hook("longitude_scale", str(network.crs), np.median(points[known].imag))):
        return float(scale)
    start, end = topology.start[topology.span["pipes"]], topology.end[topology.span["pipes"]]
    drawn = abs(points[start] - points[end])
    metres = floats(network.pipes["length"]) / network.units.scale("length") * METRES_PER_FOOT
    usable = known[start] & known[end] & (drawn > 0) & (metres > 0)
    if usable.any() and 0.2 < np.median(metres[usable] / drawn[usable]) / _METRES_PER_DEGREE < 3:
        return float(np.cos(np.radians(np.median(points[known].imag))))
    return 1.0


def _own_vertices(network: Network, topology: Topology, squeeze: float) -> dict[int, Floats]:
    table, number = network.vertices, {id: link for link, id in enumerate(topology.link_ids)}
    xy = np.c_[floats(table["x"]) * squeeze, floats(table["y"])]
    rows = defaultdict(list)
    for row, (id, finite) in enumerate(zip(texts(table["link"]), np.isfinite(xy).all(axis=1), strict=True)):
        if finite and id in number:
            rows[number[id]].append(row)
    return {link: xy[own] for link, own in rows.items()}


def _completed(points: Points, known: Flags, start: Integers, end: Integers) -> Points:
    """Nodes with no coordinates go between their neighbours, or below the map if their whole part has none."""
    if known.all():
        return points
    drawn = abs(points[start] - points[end])[known[start] & known[end]]
    step = float(np.median(drawn[drawn > 0])) if drawn.any() else abs(points[known] - points[known][0]).max() / 4
    label = components(len(points), start, end)
    adrift = ~np.isin(label, label[known])
    if (free := ~known & ~adrift).any():
        graph = adjacency(len(points), start, end)
        laplacian = (diags_array(graph.sum(axis=1)) - graph).tocsr()[free][:, free]
        points[free] = splu(laplacian.astype(complex).tocsc()).solve(graph[free][:, known] @ points[known])
        _spread_branches(points, known, free, start, end, step)
    if adrift.any():
        number, inside = np.cumsum(adrift) - 1, adrift[start]
        apart = schematic_points(int(adrift.sum()), number[start[inside]], number[end[inside]], np.empty(0, int))
        points[adrift] = complex(points[known].real.min(), points[known].imag.min() - step) + step * apart
    return points


def _spread_branches(points: Points, known: Flags, free: Flags, start: Integers, end: Integers, step: float) -> None:
    """A dead end has nothing to lie between, and lands on its parent. Lead it into the widest gap there."""
    graph = adjacency(len(points), start, end)
    hops, parents, _ = dijkstra(graph, indices=np.flatnonzero(known), min_only=True, return_predecessors=True)
    close = step * 1e-3
    heaped = free & (abs(points - points[np.maximum(parents, 0)]) < close)
    for node in sorted(np.flatnonzero(heaped), key=lambda node: hops[node]):
        parent = parents[node]
        around = graph.indices[graph.indptr[parent] : graph.indptr[parent + 1]][:64]
        away = points[around[~heaped[around]]] - points[parent]
        angles = np.sort(np.angle(away)) if len(away) else np.zeros(1)
        gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
        points[node] = points[parent] + 0.6 * step * np.exp(1j * (angles + gaps / 2)[gaps.argmax()])
        heaped[node] = False


def _bows(points: Points, topology: Topology, straight: list[int]) -> dict[int, Floats]:
    """Bends that part the links between one pair of nodes, so that none hides another."""
    start, end, between = topology.start.tolist(), topology.end.tolist(), defaultdict(list)
    for link in straight:
        between[min(start[link], end[link]), max(start[link], end[link])].append(link)
    bows = {}
    for (low, high), links in between.items():
        for rank, link in enumerate(links):
            if aside := (rank - (len(links) - 1) / 2) * min(_BOW, 1 / len(links)):
                bends = points[low] + (points[high] - points[low]) * (np.array([0.2, 0.8]) + 1j * aside)
                bows[link] = np.c_[bends.real, bends.imag][:: 1 if start[link] == low else -1]
    return bows
