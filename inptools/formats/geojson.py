"""A network as GeoJSON (RFC 7946): a point for each node and a line for each link, with their attributes."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.formats.map_results import MapResults, map_results
from inptools.formats.projection import doubt_degrees, to_degrees
from inptools.messages import some_of
from inptools.model.network import Network, place_of
from inptools.model.results import Results
from inptools.model.schema import ELEMENT_TABLES, NODE_TABLES, SETTING_QUANTITY, TABLES, Table
from inptools.model.tables import Floats, floats, texts
from inptools.model.topology import Topology
from inptools.model.units import METRES_PER_FOOT
from inptools.tabular.files import PathLike, replacing

_SCHEMA = 1
# The plain names are those of results.
_RENAMED = {"demand": "base_demand", "head": "base_head", "status": "initial_status"}
# Other attributes are left out where no element of the table sets them.
_ALWAYS = frozenset({"demand", "status", "minor_loss", "speed"})
_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode

Geometry = dict[str, Any] | None


def write_geojson(
    network: Network, path: PathLike, *, crs: str | int | None, results: Results | None, time: float | str | None
) -> list[Diagnostic]:
    """Write a `writable` network, one feature a line; see `Network.write`."""
    if time is not None and results is None:
        raise input_error("usage", "a time picks among results, and none were given. Pass results=simulate(network).")
    topology = Topology.of(network)
    computed = MapResults({}) if results is None else map_results(network, topology, results, time)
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
    return [
        f"{text}, setting: {settings[type]}" if type in settings else text for type in texts(network.valves["type"])
    ]


def _geometries(
    network: Network, topology: Topology, crs: str | int | None
) -> tuple[dict[str, list[Geometry]], list[Diagnostic]]:
    file, count = Place(network.origin.file), len(topology.node_ids)
    frames = [*map(network.table, NODE_TABLES), network.vertices]
    points: Floats = np.concatenate([np.column_stack([floats(frame["x"]), floats(frame["y"])]) for frame in frames])
    if crs is None:
        pipes, lengths = topology.span["pipes"], floats(network.pipes["length"]) / network.units.scale("length")
        spans = np.hypot(*(points[topology.start[pipes]] - points[topology.end[pipes]]).T)
        found = list(doubt_degrees(points, spans, lengths * METRES_PER_FOOT, file))
    else:
        points, found = to_degrees(points, crs, file)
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
        message = (
            f"node {some_of(ids)} has no coordinates, so {len(ids)} of {len(nodes)} nodes and {links.count(None)} of "
            f"{len(links)} links have no geometry, and a map will not show them. Give each node an x and a y."
        )
        yield place_of(network, table, ids[0]).warning("no-coordinates", message)
