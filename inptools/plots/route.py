"""The nodes and links that a long section follows, and the hour that it shows."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from inptools.diagnostics import input_error
from inptools.messages import tr
from inptools.model.quantities import MEASURES, consumers, known_ids, table_of, time_in
from inptools.model.results import Results
from inptools.model.steps import LinkStatus
from inptools.model.tables import Floats, Integers, floats

# The cost of a step upstream. Each kind is taken only where the cheaper ones lead to no source.
_MAIN_INFLOW, _OTHER_INFLOW, _STILL, _AGAINST_FLOW, _CLOSED, _WRONG_WAY = 1e-6, 1.0, 1e2, 1e4, 1e6, 1e8


class Route(NamedTuple):
    """`links[i]` joins `nodes[i]` to `nodes[i + 1]`. Pumps and valves add nothing to `distance`."""

    nodes: Integers
    links: Integers
    distance: Floats
    time: int
    # The nodes that were asked for.
    stops: list[int]


def route_of(results: Results, nodes: str | Iterable[str] | None, time: float | str | None) -> Route:
    """The shortest way through `nodes`, or the supply path to one node: by default, that of lowest pressure.

    A single main with no branches is shown whole.
    """
    topology = results.topology
    ids = [] if nodes is None else known_ids(results, "node", nodes)
    stops = [topology.node_number[id] for id, before in zip(ids, [None, *ids], strict=False) if id != before]
    lengths = np.zeros(len(topology.link_ids))
    lengths[topology.span["pipes"]] = floats(results.network.pipes["length"])
    seconds = time_in(results, time)
    pressure = table_of(results, MEASURES["pressure"]).fillna(np.inf)
    if not stops and (end := _far_end(results)) is not None:
        stops = [end]
    if not stops:
        drawing = consumers(results)
        stops = [topology.node_number[drawing[np.argmin(pressure[drawing].loc[seconds].to_numpy())]]]
    path = _through(results, stops, lengths) if len(stops) > 1 else stops
    if time is None:
        on_path = [topology.node_ids[node] for node in path if node < topology.span["junctions"].stop]
        lowest = pressure[list(set(on_path) & set(consumers(results))) or on_path].min(axis=1)
        seconds = int(lowest.index[int(lowest.argmin())]) if np.isfinite(lowest).any() else seconds
    if len(stops) == 1:
        path = _supply_path(results, stops[0], seconds)
    links = _links_along(results, path, seconds)
    return Route(np.array(path), links, np.append(0, lengths[links].cumsum()), seconds, stops)


def _far_end(results: Results) -> int | None:
    """Return the end of a single unbranched main that has a source at its start. None for any other network."""
    topology = results.topology
    degree = np.bincount(np.append(topology.start, topology.end), minlength=len(topology.node_ids))
    ends = np.flatnonzero(degree == 1)
    if degree.max() > 2 or degree.min() < 1 or len(ends) != 2 or ends[1] < topology.span["junctions"].stop:
        return None
    # Of two water levels, the far end is the one that receives the more.
    is_junction = ends[0] < topology.span["junctions"].stop
    return int(ends[0] if is_junction else ends[np.argmax(results.demand.to_numpy()[:, ends].sum(axis=0))])


def _through(results: Results, stops: list[int], lengths: Floats) -> list[int]:
    topology = results.topology
    tails, heads = np.append(topology.start, topology.end), np.append(topology.end, topology.start)
    # A link that never opens is the last resort.
    shut = (results.status.to_numpy() == LinkStatus.CLOSED).all(axis=0)
    graph = _graph(len(topology.node_ids), tails, heads, np.tile(lengths + 1e-3 + shut * (lengths.sum() + 1), 2))
    path = stops[:1]
    for here, there in pairwise(stops):
        if graph[here, there]:
            path.append(there)
            continue
        cost, towards = dijkstra(graph, indices=there, return_predecessors=True)
        if np.isinf(cost[here]):
            message = tr('no links lead from "{first}" to "{last}", so there is no profile between them.')
            raise input_error("no-route", message.format(first=topology.node_ids[here], last=topology.node_ids[there]))
        path += _walk(towards, here)[1:]
    return path


def _supply_path(results: Results, node: int, time: int) -> list[int]:
    """Follows the largest inflow upstream, also through any tank that is being fed, to where the water enters."""
    topology, size = results.topology, len(results.topology.node_ids)
    closed = results.status.loc[time].to_numpy() == LinkStatus.CLOSED
    flow = results.flow.loc[time].to_numpy()
    # A trickle is the solver's noise, and may run in circles.
    flow = np.where(closed | ~(np.abs(flow) > 1e-5 * results.network.units.scale("flow")), 0, flow)
    below, above = np.append(topology.end, topology.start), np.append(topology.start, topology.end)
    inflow, most = np.append(flow, -flow), np.zeros(size)
    np.maximum.at(most, below, inflow)
    one_way = np.zeros(len(flow), dtype=bool)
    one_way[topology.span["pumps"]] = True
    one_way[topology.span["valves"]] = results.network.valves["type"].isin(["PRV", "PSV"])
    backwards = np.append(np.zeros_like(one_way), one_way)
    cost = np.select(
        [(inflow > 0) & (inflow == most[below]), inflow > 0, backwards, np.tile(closed, 2), inflow < 0],
        [_MAIN_INFLOW, _OTHER_INFLOW, _WRONG_WAY, _CLOSED, _AGAINST_FLOW],
        _STILL,
    )
    reach, towards = dijkstra(_graph(size, below, above, cost), indices=node, return_predecessors=True)
    # What it costs to end at each node. A tank that is being fed ends the path only if its own supply cannot.
    ending = np.where((most == 0) & (results.demand.loc[time].to_numpy() < 0), 0, np.inf)
    ending[topology.span["reservoirs"]] = 0
    ending[topology.span["tanks"]] = np.where(most[topology.span["tanks"]] > 0, _STILL / 2, 0)
    ending[node] = np.inf
    source = int(np.argmin(reach + ending))
    is_reservoir = topology.span["reservoirs"].start <= node < topology.span["reservoirs"].stop
    if np.isinf(reach[source] + ending[source]) or (is_reservoir and not most[node]):
        message = tr('nothing supplies "{node_id}". Name two or more nodes for the profile to follow.')
        message = message.format(node_id=topology.node_ids[node])
        raise input_error("no-route", message)
    return _walk(towards, source)


def _graph(size: int, tails: Integers, heads: Integers, cost: Floats) -> csr_array:
    """Keeps the cheapest of parallel links, whose costs a sparse matrix would add up."""
    order = np.argsort(cost, kind="stable")
    kept = order[np.unique((tails.astype(np.int64) * size + heads)[order], return_index=True)[1]]
    return csr_array((cost[kept], (tails[kept].astype(np.int32), heads[kept].astype(np.int32))), shape=(size, size))


def _walk(towards: Integers, first: int) -> list[int]:
    path = [first]
    while towards[path[-1]] >= 0:
        path.append(int(towards[path[-1]]))
    return path


def _links_along(results: Results, path: list[int], time: int) -> Integers:
    """Of parallel links, the open one that carries most."""
    topology = results.topology
    is_open = results.status.loc[time].to_numpy() != LinkStatus.CLOSED
    near = np.flatnonzero(np.isin(topology.start, path) & np.isin(topology.end, path))
    rising = near[np.lexsort((np.abs(results.flow.loc[time].to_numpy()[near]), is_open[near]))]
    between = {frozenset((int(topology.start[link]), int(topology.end[link]))): link for link in rising.tolist()}
    return np.array([between[frozenset(pair)] for pair in pairwise(path)], dtype=int)
