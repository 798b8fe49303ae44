"""A network as the features of a map, with attributes and results. Every GIS and CAD writer starts from these."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from inptools.diagnostics import Diagnostic, Place, SimulationError, errors_in, input_error, raise_errors
from inptools.formats.crs import check_model, model_points, parse_crs
from inptools.messages import one_of, some_of, tr
from inptools.model.clock import format_hours, parse_duration
from inptools.model.network import Network, place_of
from inptools.model.quantities import MEASURES, table_of
from inptools.model.results import Results
from inptools.model.schema import ELEMENT_TABLES, NODE_TABLES, SETTING_QUANTITY, TABLES, Table
from inptools.model.steps import LinkStatus
from inptools.model.tables import Floats, texts
from inptools.model.topology import Topology

# The plain names are those of results.
RENAMED = {"demand": "base_demand", "head": "base_head", "status": "initial_status"}
RENAMED |= {"min_pressure": "own_min_pressure", "max_pressure": "own_max_pressure"}
# Other attributes are left out where no element of the table sets them.
_ALWAYS = frozenset({"demand", "status", "minor_loss", "speed"})

# The x and y of a node, as a list of one point, or of each point along a link. None if a node has no coordinates.
Shape = list[list[float]] | None


@dataclass
class MapLayer:
    """The elements of one table. `columns` has None for a blank, and `units` only the columns that have one."""

    table: Table
    columns: dict[str, list[Any]]
    units: dict[str, str]
    shapes: list[Shape]

    def features(self) -> Iterator[tuple[Shape, dict[str, Any]]]:
        for shape, *values in zip(self.shapes, *self.columns.values(), strict=True):
            yield shape, dict(zip(self.columns, values, strict=True))


@dataclass
class MapFeatures:
    """`run` says which times the results are of, and how they were verified. It is empty if there are none."""

    layers: dict[str, MapLayer]
    run: dict[str, Any]
    diagnostics: list[Diagnostic]


def map_features(
    network: Network,
    points: Floats,
    results: Results | None = None,
    time: float | str | None = None,
    *,
    whole: bool = False,
) -> MapFeatures:
    """Return the features of a `writable` network, with its `model_points` drawn at `points`.

    With `whole`, every attribute is there as the model has it, so that the model can be made again.
    """
    if time is not None and results is None:
        message = tr("a time was given without results. Pass results=simulate(network).")
        raise input_error("usage", message)
    topology = Topology.of(network)
    computed = _MapResults({}) if results is None else _map_results(network, topology, results, time)
    shapes, layers = _shapes(network, topology, points), {}
    for name in ELEMENT_TABLES:
        table, span = TABLES[name], topology.span[name]
        kind = "node" if name in NODE_TABLES else "link"
        columns, units = _attributes(network, table, whole)
        for key, values in computed.columns[kind].items():
            columns[key] = values[span]
            units |= {key: computed.units[key]} if key in computed.units else {}
        columns["units"] = _unit_texts(network, table, units)
        layers[name] = MapLayer(table, columns, units, shapes[kind][span])
    return MapFeatures(layers, computed.about, list(_unplaced(network, topology, shapes["node"], shapes["link"])))


def system_of(network: Network, crs: str | int | None) -> tuple[str, list[Diagnostic]]:
    """Return the system that is given, or else the model's own, with any warning. It is blank if neither is known."""
    if crs is None and not network.crs:
        return "", []
    system = parse_crs(network.crs if crs is None else crs)
    raise_errors(found := check_model(network, system))
    return system, found


def require_coordinates(network: Network) -> None:
    if not np.isfinite(model_points(network)[: len(network.node_ids)]).any():
        message = tr("no node has coordinates, so there is nothing to draw. Give each node an x and a y.")
        raise input_error("no-coordinates", message, Place(network.origin.file))


def _attributes(network: Network, table: Table, whole: bool) -> tuple[dict[str, list[Any]], dict[str, str]]:
    frame = network.table(table.name)
    columns: dict[str, list[Any]] = {"id": texts(frame.index), "element": [table.noun] * len(frame)}
    units = {}
    for attribute in table.attributes:
        values = [None if value != value or value == "" else value for value in frame[attribute.name].tolist()]
        wanted = attribute.required or attribute.name in _ALWAYS or not set(values) <= {None, attribute.default}
        if (wanted or whole) and attribute.name not in ("x", "y"):
            columns[key := RENAMED.get(attribute.name, attribute.name)] = values
            if attribute.quantity and (label := network.units.label(attribute.quantity)):
                units[key] = label
    if table.name == "junctions" and len(network.extra_demands):
        total = network.all_demands().groupby("junction")["demand"].agg(["sum", "size"]).loc[frame.index]
        key = "total_base_demand" if whole else "base_demand"
        columns[key], columns["demand_categories"] = total["sum"].tolist(), total["size"].tolist()
        units[key] = units["base_demand"]
    return columns, units


def _unit_texts(network: Network, table: Table, units: dict[str, str]) -> list[str]:
    """A GIS shows only a feature's own properties, so each feature states its units."""
    text = ", ".join(f"{key}: {unit}" for key, unit in units.items())
    if table.name != "valves":
        return [text] * len(network.table(table.name))
    settings = {type: network.units.label(quantity) for type, quantity in SETTING_QUANTITY.items()} | {"PCV": "%"}
    return [f"{text}, setting: {settings[type]}" if type in settings else text for type in network.valves["type"]]


def _shapes(network: Network, topology: Topology, points: Floats) -> dict[str, list[Shape]]:
    count, known = len(topology.node_ids), np.isfinite(points.sum(axis=1))
    places = [[point] if is_known else [] for point, is_known in zip(points.tolist(), known, strict=True)]
    bends: dict[str, list[list[float]]] = defaultdict(list)
    for link, place in zip(texts(network.vertices["link"]), places[count:], strict=True):
        bends[link] += place
    links: list[Shape] = [
        places[start] + bends.get(id, []) + places[end] if places[start] and places[end] else None
        for id, start, end in zip(topology.link_ids, topology.start.tolist(), topology.end.tolist(), strict=True)
    ]
    return {"node": [place or None for place in places[:count]], "link": links}


def _unplaced(network: Network, topology: Topology, nodes: list[Shape], links: list[Shape]) -> Iterator[Diagnostic]:
    if ids := [id for id, geometry in zip(topology.node_ids, nodes, strict=True) if not geometry]:
        table = next(name for name in NODE_TABLES if ids[0] in network.table(name).index)
        message = tr(
            "node {names} has no coordinates, so {nodes} of {all_nodes} nodes and {links} of {all_links} links"
            " have no geometry, and a map will not show them. Give each node an x and a y."
        ).format(
            names=some_of(ids), nodes=len(ids), all_nodes=len(nodes), links=links.count(None), all_links=len(links)
        )
        yield place_of(network, table, ids[0]).warning("no-coordinates", message)


_RESULT_TABLES = {
    "node": ("head", "pressure", "demand", "quality"),
    "link": ("flow", "velocity", "headloss", "gradient"),
}
# Every column that results may add.
RESULT_COLUMNS = frozenset(
    {"cut_off", "status"}
    | {prefix + name for names in _RESULT_TABLES.values() for name in names for prefix in ("", "min_", "max_")}
)


@dataclass
class _MapResults:
    """`columns` has, for nodes and for links, each property's values in the network's order."""

    about: dict[str, Any]
    columns: dict[str, dict[str, list[Any]]] = field(default_factory=lambda: {"node": {}, "link": {}})
    units: dict[str, str] = field(default_factory=dict)


def _map_results(network: Network, topology: Topology, results: Results, time: float | str | None) -> _MapResults:
    """Reduce a run to one value for each element: that at `time`, or else the minimum and the maximum."""
    _check_results(network, topology, results)
    times = results.head.index.to_numpy()
    rows = slice(None) if time is None else _row_at(times.tolist(), parse_duration(time))
    times = times[rows]
    status = results.status.to_numpy()[rows]
    cut_off, single = results.cut_off_nodes[rows], len(times) == 1
    span = {"time": int(times[0])} if single else {"from": int(times[0]), "to": int(times[-1]), "steps": len(times)}
    standing = {"reliable": results.reliable, "verification": results.verification}
    found = _MapResults({"engine": results.engine, **span, **standing})
    for kind, names in _RESULT_TABLES.items():
        for name in names:
            if np.isnan(getattr(results, name).to_numpy()[rows]).all():
                continue
            values = table_of(results, MEASURES[name]).to_numpy()[rows]
            extremes = {f"min_{name}": np.fmin.reduce(values), f"max_{name}": np.fmax.reduce(values)}
            for key, column in ({name: values[0]} if single else extremes).items():
                found.columns[kind][key] = [float(f"{v:.7g}") if math.isfinite(v) else None for v in column.tolist()]
                found.units[key] = results.units[name]
    found.columns["node"]["cut_off"] = list(map(bool, np.logical_or.reduce(cut_off)))
    if single:
        found.columns["link"]["status"] = [LinkStatus(int(code)).name for code in status[0]]
    return found


def _check_results(network: Network, topology: Topology, results: Results) -> None:
    # The engine's own numbers, where they were asked for, are mapped even if they break a law.
    if (halted := errors_in(results.diagnostics)) or not results.balanced:
        message = tr("the run halted, so no map of it is written.")
        if not halted:
            message = tr("the run has no verified answer at some steps, so no map of it is written.")
        message += " " + tr("Fix the model, or export it without results.")
        error = Place(network.origin.file).error("unreliable-results", message)
        raise SimulationError([*results.diagnostics, error], results)
    same_ids = list(results.head.columns) == topology.node_ids and list(results.flow.columns) == topology.link_ids
    if not same_ids or any(results.units[name] != network.units.label(name) for name in ("flow", "pressure")):
        message = tr("these results have other elements or units than the model. Simulate it again.")
        raise input_error("other-results", message)
    if results.head.empty:
        raise input_error("other-results", tr("these results hold no time. Simulate with every_step=True."))


def _row_at(times: list[int], time: int) -> slice:
    if time in times:
        return slice(row := times.index(time), row + 1)
    nearest = one_of([*map(format_hours, sorted(sorted(times, key=lambda other: abs(other - time))[:2]))])
    message = tr("the run has no results at {time} h from its start. Take {nearest}.")
    message = message.format(time=format_hours(time), nearest=nearest)
    raise input_error("bad-time", message)
