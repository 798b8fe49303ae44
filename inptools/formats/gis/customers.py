"""Sharing out the demand of customers, buildings or areas to the junctions of the nearest suitable pipes."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from inptools.diagnostics import Diagnostic, Place, input_error, raise_errors
from inptools.formats import crs as systems
from inptools.formats.gis.extra import require_gis
from inptools.formats.gis.routes import Routes, assumed_zone, paired_systems, routes_of, zone_in_degrees
from inptools.messages import Message, layout, some_of, tr
from inptools.model.demands import add_demands
from inptools.model.ground import metres_per_length
from inptools.model.network import Network
from inptools.model.tables import Flags, Floats, Integers, floats, texts
from inptools.model.topology import Topology, components
from inptools.tabular import vocabulary
from inptools.tabular.files import PathLike

if TYPE_CHECKING:
    from inptools.formats.gis.customer_reader import Customers

# The demand category of what is shared out, by which it is known and replaced the next time.
CATEGORY = "customers"
_DEFAULT_DISTANCE = "200m"
# In m². Shapes that are usually larger than this are districts, and not buildings.
_BUILDING = 2000
# In metres.
_SAME_TOWN = 20_000
_MOST_LISTED = 50


class _Taps(NamedTuple):
    """Where water is taken: for each tap its customer, its part of that one's demand, its pipe and place on it."""

    customer: Integers
    part: Floats
    pipe: Integers
    share: Floats
    # In metres.
    distance: Floats


def add_customers(
    network: Network,
    path: PathLike,
    per_person: float | str | None = None,
    per_connection: float | str | None = None,
    max_distance: float | str | None = None,
    columns: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """See `Network.add_customers`. The network is changed only if nothing is raised."""
    place, units, found = Place(str(path)), network.units, list[Diagnostic]()
    require_gis("shapely", place=place)
    from inptools.formats.gis.customer_reader import Rates, read_customers

    reach = units.parse(_DEFAULT_DISTANCE if max_distance is None else max_distance, "length")
    routes = routes_of(network)
    layers = read_customers(path, units, Rates(per_person, per_connection), columns or {}, found)
    raise_errors(found)
    demands = network.all_demands()
    earlier = np.array([name.partition(": ")[0] == CATEGORY for name in texts(demands["category"])], dtype=bool)
    takes, suitable = _takers(network, routes, demands[~earlier], place, found)
    added: dict[tuple[str, str, str], float] = defaultdict(float)
    tables = []
    for customers in layers:
        taps = _taps(network, routes, suitable, customers, found)
        near = taps.distance <= reach * metres_per_length(units)
        _share_out(network, routes.topology, takes, customers, _Taps._make(column[near] for column in taps), added)
        tables.append(_table(network, customers, taps, near))
    table = pd.concat(tables)
    if not table["shared_out"].any() and table["demand"].any():
        message = tr(
            "no customer is within {reach} of a suitable pipe. Check the coordinate systems, and give the model's with"
            " --crs. Or give a larger --customer-distance."
        )
        raise input_error("no-customers", message.format(reach=units.amount(reach, "length", ".4g")), place)
    _report(network, table, reach, floats(demands["demand"]), earlier, place, found)
    if earlier.any():
        first, extra = np.split(earlier, [len(network.junctions)])
        for column, blank in (("demand", 0.0), ("category", "")):
            network.junctions[column] = network.junctions[column].mask(first, blank)
        network.extra_demands = network.extra_demands[~extra].reset_index(drop=True)
    add_demands(network, added)
    # The reader of the model advises --customers for such a layer in its folder, and that has now been done.
    used = {(os.path.realpath(one.place.file or ""), one.place.sheet) for one in layers}
    network.diagnostics = [
        said
        for said in (*network.diagnostics, *dict.fromkeys(found))
        if said.code != "ignored-layer" or (os.path.realpath(said.file or ""), said.sheet) not in used
    ]
    return table


def _takers(
    network: Network, routes: Routes, demands: pd.DataFrame, place: Place, found: list[Diagnostic]
) -> tuple[Flags, Flags]:
    """Return the nodes that may be given demand, and the pipes that may serve customers."""
    topology, pipes = routes.topology, network.pipes
    nodes = pd.Index(topology.node_ids)
    # A junction with an inflow stands for a source. The last place is that of an end which is not a node.
    is_junction = np.arange(len(nodes)) < len(network.junctions)
    takes = np.append(is_junction & ~nodes.isin(demands["junction"][demands["demand"] < 0]), False)
    start, end = topology.start[: len(pipes)], topology.end[: len(pipes)]
    possible = (takes[start] | takes[end]) & (pipes["status"] != "CLOSED").to_numpy()
    possible &= np.isin(np.arange(len(pipes)), routes.pipe)
    if not possible.any():
        message = tr("no open pipe on the map ends at a junction, so there is nowhere to put the customers' demand.")
        raise input_error("no-customers", message, place)
    labelled = {tag for tag in set(texts(pipes["tag"])) if _names_a_main(tag)}
    draws = nodes.isin(demands["junction"][demands["demand"] > 0])
    mains = possible & (pipes["tag"].isin(labelled).to_numpy() | _carriers(topology, draws)[: len(pipes)])
    if not (possible & ~mains).any():
        message = tr("every pipe looks like a transmission or pumping main, so the customers are put on those.")
        found.append(place.warning("customers-assumed", message))
        return takes, possible
    if mains.any():
        message = tr("these are taken as transmission or pumping mains, and serve no customers: {names}.")
        found.append(place.note("customers-assumed", message.format(names=some_of(texts(pipes.index[mains])))))
    return takes, possible & ~mains


def _names_a_main(tag: str) -> bool:
    return any(vocabulary.meaning("customers_words", word, ("transmission",)) for word in vocabulary.terms(tag))


def _carriers(topology: Topology, draws: Flags) -> Flags:
    """Find the links from a source or tank to another, or to a pump, with no branch or demand on the way."""
    count, pumps = len(topology.link_ids), topology.span["pumps"]
    node, link = np.concatenate([topology.start, topology.end]), np.tile(np.arange(count), 2)
    node, link = node[node >= 0], link[node >= 0]
    stores = np.arange(len(draws)) >= topology.span["junctions"].stop
    at_pump = np.isin(np.arange(len(draws)), [topology.start[pumps], topology.end[pumps]])
    is_pump = (link >= pumps.start) & (link < pumps.stop)
    # Pumps side by side are one station, and not a branch.
    passes = ~stores & ~draws & (np.bincount(node[~is_pump], minlength=len(draws)) + at_pump == 2)
    carriers = np.zeros(count, dtype=bool)
    intakes = np.isin(np.arange(len(draws)), topology.start[pumps]) & passes
    for through, ends in ((passes, stores), (passes & ~intakes, stores | intakes)):
        joined = through[node]
        chain = components(count + len(draws), link[joined], count + node[joined])[:count]
        stops = np.unique(np.column_stack([chain[link], node])[~joined], axis=0)
        good, every = (np.bincount(stops[:, 0], weights, count) for weights in (ends[stops[:, 1]], None))
        has_store = np.bincount(stops[:, 0], stores[stops[:, 1]], count) > 0
        carriers |= ((good == every) & (good >= 2) & has_store)[chain]
    return carriers


def _taps(network: Network, routes: Routes, suitable: Flags, customers: Customers, found: list[Diagnostic]) -> _Taps:
    """An area draws evenly from the pipes inside it. Anything else draws from the nearest point of a pipe."""
    import shapely

    stated = customers.crs or _degrees_beside_a_grid(network, shapely.get_coordinates(customers.shapes))
    if not stated:
        zone, nodes = zone_in_degrees(network, routes.nodes)
        spots = shapely.get_coordinates(customers.shapes)
        if zone and (np.hypot(*(spots - np.nanmedian(nodes, axis=0)).T) < _SAME_TOWN).any():
            stated = zone
            found.append(assumed_zone(zone, customers.place))
    ours, theirs = paired_systems(network, stated, customers.place, found)
    frame, kept = systems.MetricFrame(routes.nodes, ours), suitable[routes.pipe]
    pipes, number = np.unique(routes.pipe[kept], return_inverse=True)
    lines = shapely.linestrings(np.nan_to_num(frame.to_metres(routes.points[kept])), indices=number)
    points, owner = shapely.get_coordinates(customers.shapes, return_index=True)
    points = frame.to_metres(systems.transform(points, theirs, ours))
    shapes = shapely.set_coordinates(customers.shapes.copy(), np.nan_to_num(points))
    shapes[owner[np.isnan(points).any(axis=1)]] = None
    tree, areas = shapely.STRtree(lines), np.flatnonzero(shapely.get_dimensions(shapes) == 2)
    if customers.counted and len(areas) and np.median(shapely.area(shapes[areas])) > _BUILDING:
        message = tr(
            "these areas are too large to be buildings, and no column gives their demand, population or connections."
            ' Name one, as in --column "HEADER=customers.population".'
        )
        raise input_error("no-customers", message, customers.place)
    shapes[areas] = shapely.make_valid(shapes[areas])

    area, line = tree.query(shapes[areas], predicate="intersects")
    pieces, pair = shapely.get_parts(shapely.intersection(shapes[areas][area], lines[line]), return_index=True)
    lengths = shapely.length(pieces)
    pieces, pair, lengths = (column[lengths > 0] for column in (pieces, pair, lengths))
    served, middles = areas[area[pair]], shapely.line_interpolate_point(pieces, 0.5, normalized=True)

    rest = np.setdiff1d(np.arange(len(shapes)), served)
    parts, whole = shapely.get_parts(shapes[rest], return_index=True)
    (part, nearest), distances = tree.query_nearest(parts, return_distance=True, all_matches=False)
    weights = np.concatenate([lengths, np.where(shapely.area(parts) > 0, shapely.area(parts), 1.0)[part]])
    customer, line = np.concatenate([served, rest[whole[part]]]), np.concatenate([line[pair], nearest])
    along = shapely.line_locate_point(lines[line], np.concatenate([middles, shapely.centroid(parts[part])]))
    share = along / np.maximum(shapely.length(lines)[line], 1e-9)
    distances = np.concatenate([np.zeros(len(served)), distances])
    return _Taps(customer, weights / np.bincount(customer, weights)[customer], pipes[line], share, distances)


def _degrees_beside_a_grid(network: Network, points: Floats) -> str:
    """A table's X and Y are degrees if they are small and close together, while the model has a projected system."""
    is_projected = network.crs and not systems.is_local(network.crs) and not systems.in_degrees(network.crs)
    are_degrees = len(points) and (np.abs(points) <= (180, 90)).all() and np.ptp(points, axis=0).max() < 2
    return systems.WGS84 if is_projected and are_degrees else ""


def _share_out(
    network: Network,
    topology: Topology,
    takes: Flags,
    customers: Customers,
    taps: _Taps,
    added: dict[tuple[str, str, str], float],
) -> None:
    """Each end of a pipe gets more of a tap's demand the nearer it is, unless the other end can take none."""
    start, end = topology.start[taps.pipe], topology.end[taps.pipe]
    to_end = np.where(takes[start] & takes[end], taps.share, takes[end])
    flows, own_patterns = customers.demand[taps.customer] * taps.part, texts(network.junctions["pattern"])
    kinds = [(row.text("pattern"), row.text("category")) for row in customers.rows]
    for nodes, parts in ((start, flows * (1 - to_end)), (end, flows * to_end)):
        for customer, node, flow in zip(taps.customer.tolist(), nodes.tolist(), parts.tolist(), strict=True):
            if flow:
                pattern, name = kinds[customer]
                category = f"{CATEGORY}: {name}" if name else CATEGORY
                added[topology.node_ids[node], pattern or own_patterns[node], category] += flow


def _table(network: Network, customers: Customers, taps: _Taps, near: Flags) -> pd.DataFrame:
    count = len(customers.names)
    pipe, distance = np.full(count, "", dtype=object), np.full(count, np.nan)
    # Of an area's taps, the largest is assigned last.
    order = np.argsort(taps.part, kind="stable")
    pipe[taps.customer[order]] = np.array(texts(network.pipes.index), dtype=object)[taps.pipe[order]]
    np.fmax.at(distance, taps.customer, taps.distance / metres_per_length(network.units))
    placed = np.bincount(taps.customer[near], taps.part[near], count).round(12)
    columns = {"demand": customers.demand, "shared_out": customers.demand * placed, "pipe": pipe, "distance": distance}
    return pd.DataFrame(columns, index=pd.Index(customers.names, name="customer"))


def _report(
    network: Network,
    table: pd.DataFrame,
    reach: float,
    base: Floats,
    earlier: Flags,
    place: Place,
    found: list[Diagnostic],
) -> None:
    def flow(value: float) -> Message:
        return network.units.amount(value, "flow", ".4g" if value < 1e4 else ".0f")

    def length(value: float) -> Message:
        return network.units.amount(value, "length", ".0f")

    total, lost = table["shared_out"].sum(), (table["demand"] - table["shared_out"]).to_numpy()
    message = tr("{flow} is shared out to the junctions. Customers served: {count} of {all}.")
    message = message.format(flow=flow(total), count=int((table["shared_out"] > 0).sum()), all=len(table))
    found.insert(0, place.note("customers-used", message))
    distance, names = floats(table["distance"]), texts(table.index)
    if len(far := np.flatnonzero((lost > 0) & ~np.isnan(distance))):
        far = far[np.argsort(-lost[far], kind="stable")]
        entry = "{name} ({flow}, {distance})"
        shown = [
            layout(entry, name=names[n], flow=flow(lost[n]), distance=length(distance[n])) for n in far[:_MOST_LISTED]
        ]
        message = tr(
            "{flow} is left out, as these customers are over {reach} from a suitable pipe: {names}. To include them,"
            " give a larger --customer-distance."
        ).format(
            flow=flow(lost[far].sum()), reach=length(reach), names=some_of([*shown, *far[_MOST_LISTED:]], _MOST_LISTED)
        )
        found.append(place.warning("customers-left-out", message))
    if len(nowhere := np.flatnonzero((lost > 0) & np.isnan(distance))):
        message = tr("{flow} is left out, as these customers have no point or area on the map: {names}.")
        message = message.format(
            flow=flow(lost[nowhere].sum()), names=some_of([names[n] for n in nowhere], _MOST_LISTED)
        )
        found.append(place.warning("customers-left-out", message))
    if earlier.any():
        message = tr(
            "the {flow} that was shared out from customers before is replaced.", flow=flow(base[earlier].sum())
        )
        found.append(place.note("customers-used", message))
    if kept := base[~earlier & (base > 0)].sum():
        message = tr(
            "the model already has {kept} of demand. It is kept, so the total is now {total}. If it stands for the same"
            " customers, set it to 0 first."
        )
        found.append(place.warning("demand-added", message.format(kept=flow(kept), total=flow(kept + total))))
