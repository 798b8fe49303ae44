"""Writing a network as GeoJSON (RFC 7946), in longitude and latitude, with its attributes and results."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from inptools.diagnostics import Diagnostic, Place, SimulationError, errors_in, input_error, raise_errors
from inptools.formats.crs import WGS84, check_model, could_be_degrees, is_local, model_points, parse_crs, transform
from inptools.messages import one_of, some_of, tr
from inptools.model.clock import format_hours, parse_duration
from inptools.model.network import Network, place_of
from inptools.model.quantities import MEASURES, table_of
from inptools.model.results import Results
from inptools.model.schema import ELEMENT_TABLES, NODE_TABLES, SETTING_QUANTITY, TABLES, Table
from inptools.model.steps import LinkStatus
from inptools.model.tables import texts
from inptools.model.topology import Topology
from inptools.tabular.files import PathLike, replacing

_SCHEMA = 1
# About a millimetre.
_DECIMALS = 8
# The plain names are those of results.
_RENAMED = {"demand": "base_demand", "head": "base_head", "status": "initial_status"}
_RENAMED |= {"min_pressure": "own_min_pressure", "max_pressure": "own_max_pressure"}
# Other attributes are left out where no element of the table sets them.
_ALWAYS = frozenset({"demand", "status", "minor_loss", "speed"})
_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode

Geometry = dict[str, Any] | None


def write_geojson(
    network: Network,
    path: PathLike,
    *,
    crs: str | int | None = None,
    results: Results | None = None,
    time: float | str | None = None,
) -> list[Diagnostic]:
    """Write a `writable` network, one feature a line; see `Network.write`."""
    if time is not None and results is None:
        message = tr("a time was given without results. Pass results=simulate(network).")
        raise input_error("usage", message)
    topology, crs = Topology.of(network), (network.crs or None) if crs is None else crs
    computed = _MapResults({}) if results is None else _map_results(network, topology, results, time)
    geometries, found = _geometries(network, topology, crs)
    units: dict[str, dict[str, str]] = {}
    features: list[str] = []
    for name in ELEMENT_TABLES:
        table, span = TABLES[name], topology.span[name]
        kind = "node" if name in NODE_TABLES else "link"
        columns, its_units = _attributes(network, table)
        for key, values in computed.columns[kind].items():
            columns[key] = values[span]
            its_units |= {key: computed.units[key]} if key in computed.units else {}
        columns["units"] = _unit_texts(network, table, its_units)
        units |= {table.noun: its_units} if columns["id"] else {}
        for geometry, *values in zip(geometries[kind][span], *columns.values(), strict=True):
            properties = dict(zip(columns, values, strict=True))
            features.append(_json({"type": "Feature", "geometry": geometry, "properties": properties}))
    about = {"schema": _SCHEMA, "title": network.title, "headloss": network.options.headloss}
    about |= {"source_crs": None if crs is None else str(crs), "results": computed.about or None}
    head = _json({"type": "FeatureCollection", "inptools": about, "units": units})
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        file.writelines([head[:-1], ',"features":[\n', ",\n".join(features), "\n]}\n"])
    return found


def _attributes(network: Network, table: Table) -> tuple[dict[str, list[Any]], dict[str, str]]:
    """Each property's values, with None for a blank, and the units of those that have one."""
    frame = network.table(table.name)
    columns: dict[str, list[Any]] = {"id": texts(frame.index), "element": [table.noun] * len(frame)}
    units = {}
    for attribute in table.attributes:
        values = [None if value != value or value == "" else value for value in frame[attribute.name].tolist()]
        wanted = attribute.required or attribute.name in _ALWAYS or not set(values) <= {None, attribute.default}
        if wanted and attribute.name not in ("x", "y"):
            columns[key := _RENAMED.get(attribute.name, attribute.name)] = values
            if attribute.quantity and (label := network.units.label(attribute.quantity)):
                units[key] = label
    if table.name == "junctions" and len(network.extra_demands):
        total = network.all_demands().groupby("junction")["demand"].agg(["sum", "size"]).loc[frame.index]
        columns["base_demand"], columns["demand_categories"] = total["sum"].tolist(), total["size"].tolist()
    return columns, units


def _unit_texts(network: Network, table: Table, units: dict[str, str]) -> list[str]:
    """A GIS shows only a feature's own properties, so each feature states its units."""
    text = ", ".join(f"{key}: {unit}" for key, unit in units.items())
    if table.name != "valves":
        return [text] * len(network.table(table.name))
    settings = {type: network.units.label(quantity) for type, quantity in SETTING_QUANTITY.items()} | {"PCV": "%"}
    return [f"{text}, setting: {settings[type]}" if type in settings else text for type in network.valves["type"]]


def _geometries(
    network: Network, topology: Topology, crs: str | int | None
) -> tuple[dict[str, list[Geometry]], list[Diagnostic]]:
    count, points = len(topology.node_ids), model_points(network)
    found: list[Diagnostic] = []
    if crs is not None and not is_local(system := parse_crs(crs)):
        raise_errors(found := check_model(network, system))
        points = transform(points, system, WGS84).round(_DECIMALS)
    elif crs is not None or not could_be_degrees(network):
        message = tr(
            "the coordinates are not longitude and latitude, so a GIS will put this map in the wrong place. Name"
            " their system with --crs, such as EPSG:32749 for UTM zone 49S."
        )
        found = [Place(network.origin.file).warning("not-degrees", message)]
    known = np.isfinite(points.sum(axis=1))
    positions = [point if is_known else None for point, is_known in zip(points.tolist(), known, strict=True)]
    bends: dict[str, list[list[float]]] = defaultdict(list)
    for link, position in zip(texts(network.vertices["link"]), positions[count:], strict=True):
        bends[link] += [position] if position else []
    nodes: list[Geometry] = [position and {"type": "Point", "coordinates": position} for position in positions[:count]]
    links: list[Geometry] = []
    for id, start, end in zip(topology.link_ids, topology.start.tolist(), topology.end.tolist(), strict=True):
        line = [positions[start], *bends.get(id, ()), positions[end]]
        links.append({"type": "LineString", "coordinates": line} if all(line) else None)
    return {"node": nodes, "link": links}, [*found, *_unplaced(network, topology, nodes, links)]


def _unplaced(
    network: Network, topology: Topology, nodes: list[Geometry], links: list[Geometry]
) -> Iterator[Diagnostic]:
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
