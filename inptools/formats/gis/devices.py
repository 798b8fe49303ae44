"""Making links of the pumps and valves that are drawn as points."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from inptools.formats.gis.joining import ON_LINE, Graph, distances
from inptools.model.tables import Flags, Floats, Integers
from inptools.model.topology import components

# In metres: the widest gap between two ends that a pump or a valve is taken to fill, from its point to each end.
_GAP = 15.0
_NEIGHBOURS = 6


@dataclass
class Devices:
    """The points, and the nodes at the two ends of each once it is placed. An end is -1 until then."""

    xy: Floats
    start: Integers
    end: Integers
    # Pumps and control valves work in one direction.
    is_directed: Flags
    # Those whose two lines both arrive or both leave, and so show no direction.
    undrawn: list[int] = field(default_factory=list)
    # Those that are drawn as three points at one place, with a given node for each side.
    stacked: list[int] = field(default_factory=list)


def place_devices(graph: Graph, devices: Devices, is_source: Flags, snap: float) -> dict[int, int]:
    """Give ends to each device that has none. Return each node that is added, with the one that it is parted from.

    A device at a node of two links goes between them, and one at a source goes between that and its only link.
    Otherwise it fills the gap between two ends. At a tee there is no telling which pipe it is on.
    """
    waiting = np.flatnonzero(devices.start < 0)
    degree, twins = graph.degree, dict[int, int]()
    used = np.flatnonzero((degree > 0) | (np.arange(len(degree)) < len(is_source)))
    if not len(waiting) or not len(used):
        return twins
    sources = set(np.flatnonzero(is_source).tolist())
    at_node: dict[int, list[tuple[int, bool]]] = defaultdict(list)
    for link, (start, end) in enumerate(zip(graph.start.tolist(), graph.end.tolist(), strict=True)):
        at_node[end].append((link, True))
        at_node[start].append((link, False))
    reach = max(snap, _GAP)
    apart, found = KDTree(graph.xy[used]).query(devices.xy[waiting], _NEIGHBOURS, distance_upper_bound=reach)
    taken = set(np.r_[devices.start, devices.end].tolist())
    for row in np.lexsort((apart[:, 0], ~devices.is_directed[waiting])).tolist():
        device, near = waiting[row], used[found[row][np.isfinite(apart[row])]].tolist()
        node = int(graph.device_nodes[device])
        if node < 0 and near and apart[row, 0] <= max(snap, ON_LINE):
            here = near[: (apart[row] <= apart[row, 0] + ON_LINE).sum()]
            node = max(here, key=lambda one: len(at_node.get(one, ())))
        links = sorted(at_node.get(node, ()), key=lambda link: not link[1])
        if node not in taken and len(links) == (1 if node in sources else 2):
            twin, (link, arrives) = len(graph.xy) + len(twins), links[-1]
            spare = [one for one in near if one not in at_node and one not in taken and one not in sources]
            if spare and node not in sources and distances(graph.xy[spare[0]], graph.xy[node]) <= ON_LINE:
                twin = spare[0]
                devices.stacked.append(device)
            else:
                twins[twin] = node
            (graph.end if arrives else graph.start)[link] = twin
            if len(links) == 2 and links[0][1] == arrives:
                devices.undrawn.append(device)
            is_against = node in sources and arrives
            devices.start[device], devices.end[device] = (twin, node) if is_against else (node, twin)
            taken.update((node, twin))
        elif len(links) < 2:
            loose = [one for one in near if one not in taken and (len(at_node.get(one, ())) < 2 or one in sources)]
            if ends := _gap(graph, devices.xy[device], loose, at_node, snap):
                devices.start[device], devices.end[device] = ends
                taken.update(set(ends) - sources)
                if _arrivals(at_node.get(ends[0], [])) == _arrivals(at_node.get(ends[1], [])):
                    devices.undrawn.append(device)
    graph.xy = np.concatenate([graph.xy, graph.xy[list(twins.values())]])
    return twins


def _gap(
    graph: Graph, xy: Floats, loose: list[int], at_node: dict[int, list[tuple[int, bool]]], snap: float
) -> tuple[int, int] | None:
    """The two nearest loose ends that the point lies between, in the direction of their lines."""
    for other in loose[1:]:
        pair = [loose[0], other]
        links = [at_node.get(node, []) for node in pair]
        is_between = distances(graph.xy[pair], xy).sum() <= 1.2 * distances(*graph.xy[pair]) + 2 * snap
        if is_between and {link for link, _ in links[0]}.isdisjoint(link for link, _ in links[1]):
            return (other, loose[0]) if _arrivals(links[1]) > _arrivals(links[0]) else (loose[0], other)
    return None


def _arrivals(links: list[tuple[int, bool]]) -> int:
    return sum(1 if arrives else -1 for _, arrives in links)


def point_downstream(graph: Graph, devices: Devices, chosen: Flags, is_source: Flags, is_reservoir: Flags) -> None:
    """Turn the chosen devices to lead away from the sources.

    With a source on each side, the lines' direction counts. Where they show none, a reservoir is upstream of a tank.
    """
    placed = devices.start >= 0
    both_ways, one_way = placed & ~devices.is_directed, placed & devices.is_directed
    size = len(graph.xy)
    zone = components(size, np.r_[graph.start, devices.start[both_ways]], np.r_[graph.end, devices.end[both_ways]])
    before, after = zone[devices.start], zone[devices.end]
    steps = coo_array((np.ones(one_way.sum()), (before[one_way], after[one_way])), (size, size)).tocsr()
    undecided, turn = chosen & one_way, np.zeros(len(chosen), dtype=bool)
    for sources in (is_source, is_reservoir):
        if sources.any() and undecided.any():
            hops = dijkstra(steps, False, np.unique(zone[np.flatnonzero(sources)]), unweighted=True, min_only=True)
            turn |= undecided & (hops[before] > hops[after])
            undecided &= (hops[before] == hops[after]) & np.isin(np.arange(len(chosen)), devices.undrawn)
    devices.start[turn], devices.end[turn] = devices.end[turn], devices.start[turn]


def order_stacked(graph: Graph, devices: Devices, ids: list[str]) -> None:
    """Of a device's two nodes at one place, take the earlier id for the inlet, as with "in" and "out" or 1 and 2."""
    renamed = np.arange(len(graph.xy))
    for device in devices.stacked:
        ends = [int(devices.start[device]), int(devices.end[device])]
        if max(ends) < len(ids):
            renamed[ends] = devices.start[device], devices.end[device] = sorted(ends, key=ids.__getitem__)
    graph.start, graph.end = renamed[graph.start], renamed[graph.end]
