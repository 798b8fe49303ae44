"""Throttles that hold each gravity main to its design flow, so that its spare head is burnt off at the tank."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from inptools.criteria.model_arrays import ModelArrays
from inptools.criteria.tank_endurance import DAYS
from inptools.criteria.transmission import Transmission
from inptools.hydraulics.outflow import orifice_bore
from inptools.messages import Message, all_of, joined, tr
from inptools.model.clock import DAY
from inptools.model.editing import new_id
from inptools.model.tables import floats, texts
from inptools.model.topology import components
from inptools.studies.changes import new_valve
from inptools.studies.fix.survey import Survey, Work, rounded_up

# A throttle passes this much more than the mean outflow, so that its tank fills again after it has been drawn down.
MARGIN = 1.1
# A tank that nothing draws on has no design flow. It is filled in this many seconds.
_FILLING_TIME = DAYS // 10 * DAY
# In metres: tanks at one level with no more pipe than this between them work as one.
_YARD = 30.0
# In metres: an orifice that burns off less head than this gives a flow that varies too much with the tank's level.
_MIN_ORIFICE_HEAD = 3.0
# In mm: a smaller hole blocks.
_MIN_ORIFICE = 3.0


class Yard(NamedTuple):
    """Tanks that stand together at one level, and all the nodes of their pipework, themselves included."""

    tanks: list[int]
    nodes: set[int]


def tank_yards(arrays: ModelArrays) -> list[Yard]:
    """Return the tanks in groups. Most groups have one tank."""
    topology, first = arrays.topology, arrays.span["tanks"].start
    reach = arrays.units.parse(f"{_YARD}m", "length")
    graph: nx.Graph[int] = nx.Graph()
    tanks = (first + np.flatnonzero(arrays.stores)).tolist()
    graph.add_nodes_from(tanks)
    lengths, statuses = floats(arrays.network.pipes["length"]), texts(arrays.network.pipes["status"])
    for pipe in np.flatnonzero(lengths <= reach).tolist():
        if statuses[pipe] != "CLOSED":
            graph.add_edge(int(topology.start[pipe]), int(topology.end[pipe]), weight=float(lengths[pipe]))
    near = {tank: nx.single_source_dijkstra_path_length(graph, tank, reach) for tank in tanks}
    bottom, top = (arrays.elevation[first:] + level for level in (arrays.min_level, arrays.max_level))
    pairs = [
        (a, b)
        for a, b in combinations(tanks, 2)
        if b in near[a] and max(bottom[a - first], bottom[b - first]) < min(top[a - first], top[b - first])
    ]
    label = components(len(arrays.elevation), *np.array(pairs, dtype=np.intp).reshape(-1, 2).T)
    yards: dict[int, Yard] = {}
    for tank in tanks:
        yard = yards.setdefault(int(label[tank]), Yard([], set()))
        yard.tanks.append(tank)
        yard.nodes.add(tank)
    for a, b in pairs:
        # The junctions on a way from one to the other, but not those further up the main that feeds them.
        between = graph.subgraph(node for node in near[a] if near[a][node] + near[b].get(node, math.inf) <= 2 * reach)
        yards[int(label[a])].nodes.update(_on_ways(nx.Graph(between), a, b))
    return list(yards.values())


def _on_ways(graph: nx.Graph[int], a: int, b: int) -> set[int]:
    """Return the nodes that lie on some way between two nodes which passes no node twice."""
    graph.add_edge(a, b)
    parts: Iterator[Any] = iter(nx.biconnected_components(graph))
    return set(next(part for part in parts if a in part and b in part))


def throttle_mains(survey: Survey, margin: float = MARGIN) -> list[Work]:
    """Return a throttle for each inlet of a tank that fills by gravity, and for each spring that is overdrawn.

    Parameters
    ----------
    survey : Survey
        A run of the model.
    margin : float
        A tank's inflow over its mean outflow on the maximum day. It is less where the yield does not allow so much.

    Returns
    -------
    list of Work
        Each puts an FCV into a pipe. Its `element` is that pipe.
    """
    arrays, transmission = survey.arrays, Transmission(survey.arrays)
    yards = tank_yards(arrays)
    works: dict[str, Work] = {}
    for yard, flow in zip(yards, _design_flows(transmission, yards, margin), strict=True):
        inlets = list(_inlets(transmission, yard))
        weights = np.array([survey.peak[link] for link, _ in inlets]) + survey.trickle
        for (link, node), weight in zip(inlets, weights.tolist(), strict=True):
            if flow > 0 and (pipe := _pipe_at(arrays, link, node)):
                tanks = all_of([arrays.node_name(tank) for tank in yard.tanks])
                part = float(f"{flow * weight / weights.sum():.4g}")
                outflow = arrays.show(float(transmission.outflow[yard.tanks].sum()), "flow")
                message = tr("This throttles the inlet of {tanks}, whose mean outflow is {outflow}.")
                reason = message.format(tanks=tanks, outflow=outflow)
                if survey.peak[link] > part:
                    took = tr("It took up to {inflow}.", inflow=arrays.show(survey.peak[link], "flow"))
                    reason = joined([reason, took])
                work = _throttle(survey, *pipe, part, reason, level=float(arrays.elevation[yard.tanks].min()))
                works.setdefault(work.element, work)
    for work in _spring_throttles(survey, transmission):
        works.setdefault(work.element, work)
    return list(works.values())


def _design_flows(transmission: Transmission, yards: list[Yard], margin: float) -> Iterator[float]:
    """Yield for each yard its mean outflow, with its own margin and those of the yards below it."""
    arrays = transmission.arrays
    yard_of = {tank: number for number, yard in enumerate(yards) for tank in yard.tanks}
    feeds: nx.DiGraph[int] = nx.DiGraph()
    feeds.add_nodes_from(range(len(yards)))
    # A reservoir is told from a yard by its sign.
    feeds.add_edges_from(
        (yard_of.get(source, -1 - source), yard_of[tank]) for tank in yard_of for source in transmission.feeders(tank)
    )
    needed = [float(transmission.outflow[yard.tanks].sum()) for yard in yards]
    idle = [0.0 if need > 0 else _idle_flow(transmission, yard) for yard, need in zip(yards, needed, strict=True)]
    extra = [
        (margin - 1) * needed[number] + sum(idle[other] for other in {number} | nx.descendants(feeds, number))
        for number in range(len(yards))
    ]
    for number, yard in enumerate(yards):
        springs = [other for other in nx.ancestors(feeds, number) if other < 0]
        nodes = [-1 - other for other in springs]
        spare = float((transmission.safe_yield[nodes] - transmission.outflow[nodes]).sum()) if nodes else math.inf
        wanted = sum(extra[other] for other in {other for spring in springs for other in feeds.successors(spring)})
        if spare >= 1.01 * (wanted + needed[number] / 100):
            flow = needed[number] + extra[number]
            yield rounded_up(flow) if flow > arrays.flow_slack else 0.0
        elif spare >= 0:
            yield needed[number] + extra[number] * min(spare / wanted, 1.0) if wanted else needed[number]
        else:
            allowed = {main.tank: main.flow for main in transmission.mains if main.tank in yard.tanks}
            yield sum(allowed.values()) if allowed else needed[number]


def _idle_flow(transmission: Transmission, yard: Yard) -> float:
    """Return the inflow of a yard with no outlet. One that meets the peaks of its main must regain that by night."""
    arrays, first = transmission.arrays, transmission.arrays.span["tanks"].start
    rows, foot = np.array(yard.tanks) - first, arrays.units.scale("length")
    volume = np.pi / 4 * floats(arrays.network.tanks["diameter"]) ** 2 * (arrays.max_level - arrays.min_level)
    flow = float(volume[rows].sum()) / foot**3 / _FILLING_TIME * arrays.units.scale("flow")
    if any(len(set(factors)) > 1 for factors in arrays.network.patterns.values()):
        links = [link for tank in yard.tanks for link in transmission.supply_links(tank)]
        nodes = np.union1d(arrays.topology.start[links], arrays.topology.end[links])
        flow = max(flow, float(transmission.demand[nodes].sum()))
    return flow


def _inlets(transmission: Transmission, yard: Yard) -> Iterator[tuple[int, int]]:
    """Yield each link by which a yard fills by gravity, with its node in the yard."""
    arrays, topology = transmission.arrays, transmission.arrays.topology
    links = sorted({link for tank in yard.tanks for link in transmission.supply_links(tank)})
    nodes = np.append(topology.start[links], topology.end[links])
    if any(arrays.link_kinds[link] == "pump" for link in links) or (transmission.demand[nodes] < 0).any():
        return
    graph: nx.MultiGraph[int] = nx.MultiGraph()
    graph.add_edges_from(zip(topology.start[links].tolist(), topology.end[links].tolist(), strict=True))
    graph.remove_nodes_from(yard.nodes)
    sources = {source for tank in yard.tanks for source in transmission.feeders(tank)} - yard.nodes
    fed = {node for source in sources & set(graph) for node in nx.node_connected_component(graph, source)}
    for link in links:
        ends = int(topology.start[link]), int(topology.end[link])
        for outer, inner in (ends, ends[::-1]):
            if inner in yard.nodes and outer in fed:
                yield link, inner


def _pipe_at(arrays: ModelArrays, link: int, node: int) -> tuple[int, int] | None:
    """Return the last pipe on the way to a node, and its lower end. None if a valve there limits the flow already."""
    topology = arrays.topology
    found = None
    for _ in range(2):
        if arrays.link_kinds[link] in ("FCV", "PSV"):
            return None
        if found is None and arrays.link_kinds[link] == "pipe":
            found = link, node
        node = int(topology.start[link] + topology.end[link]) - node
        others = set(np.flatnonzero((topology.start == node) | (topology.end == node)).tolist()) - {link}
        if len(others) != 1 or node >= arrays.junction_count:
            break
        link = others.pop()
    is_backwards = (
        found and arrays.network.pipes["status"].iloc[found[0]] == "CV" and topology.end[found[0]] != found[1]
    )
    return None if is_backwards else found


def _spring_throttles(survey: Survey, transmission: Transmission) -> Iterator[Work]:
    """Hold a spring to its yield, where it shares a main with another source that can give the rest."""
    arrays, topology = survey.arrays, survey.arrays.topology
    springs = np.arange(len(arrays.elevation))[arrays.span["reservoirs"]]
    for spring in springs.tolist():
        links = np.flatnonzero((topology.start == spring) | (topology.end == spring)).tolist()
        limit = float(transmission.safe_yield[spring])
        is_shared = np.count_nonzero(arrays.piped_zone[springs] == arrays.piped_zone[spring]) > 1
        if len(links) == 1 and arrays.link_kinds[links[0]] == "pipe" and is_shared and math.isfinite(limit):
            reason = tr("It holds {source} to its yield.", source=arrays.node_name(spring))
            lower = int(topology.start[links[0]] + topology.end[links[0]]) - spring
            yield _throttle(survey, links[0], lower, limit, reason, level=math.inf)


def _throttle(survey: Survey, pipe: int, node: int, flow: float, reason: Message, level: float) -> Work:
    """EPANET does not let an FCV join a tank, so it is put a metre from the pipe's end, and no higher than `level`."""
    arrays, topology = survey.arrays, survey.arrays.topology
    id, length = topology.link_ids[pipe], float(arrays.network.pipes["length"].iloc[pipe])
    gap, is_forward = min(survey.metre / length, 0.5), topology.end[pipe] == node
    upper = int(topology.start[pipe] + topology.end[pipe]) - node
    # Beside a water tower, the valve stands on the ground.
    ground = min(float(arrays.elevation[node]), float(arrays.elevation[upper]) if gap == 0.5 else math.inf, level)
    change = new_valve(
        id,
        "FCV",
        flow,
        at=round(1 - gap if is_forward else gap, 12),
        towards=None if is_forward else topology.node_ids[node],
        elevation=ground,
        id=new_id(arrays.network, "link", id, "-FCV"),
    )
    return Work("throttle", id, [change], reason, float(arrays.diameter[pipe]))


def with_orifice(work: Work, survey: Survey) -> Work:
    """Add to a throttle's reason the head that it burns off in a run of the changed model, and an orifice for that."""
    arrays, units, change = survey.arrays, survey.arrays.units, work.changes[0]
    valve = arrays.topology.link_ids.index(change["id"])
    inlet, outlet = int(arrays.topology.start[valve]), int(arrays.topology.end[valve])
    head = float(survey.lowest[inlet] - survey.lowest[outlet])
    if not head >= _MIN_ORIFICE_HEAD * survey.metre:
        return work
    bore = units.scale("diameter") * orifice_bore(
        change["setting"] / units.scale("flow"), head / units.scale("length"), work.diameter / units.scale("diameter")
    )
    message = tr("The valve burns off {head}. So would an orifice with a bore of {bore}.")
    if bore < units.parse(f"{_MIN_ORIFICE}mm", "diameter"):
        message = tr("The valve burns off {head}. An orifice for that, of {bore}, would soon block.")
    sentence = message.format(head=arrays.show(head, "length"), bore=arrays.show(bore, "diameter"))
    return work._replace(reason=joined([work.reason, sentence]))
