"""Writing a network as GeoJSON (RFC 7946), in longitude and latitude, with its attributes and results."""

from __future__ import annotations

import json
from typing import Any

from inptools.diagnostics import Diagnostic, Place
from inptools.formats.crs import WGS84, could_be_degrees, is_local, model_points, transform
from inptools.formats.gis.map_features import Shape, map_features, system_of
from inptools.messages import tr
from inptools.model.network import Network
from inptools.model.results import Results
from inptools.tabular.files import PathLike, replacing

_SCHEMA = 1
# About a millimetre.
_DECIMALS = 8
_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


def write_geojson(
    network: Network,
    path: PathLike,
    *,
    crs: str | int | None = None,
    results: Results | None = None,
    time: float | str | None = None,
) -> list[Diagnostic]:
    """Write a `writable` network, one feature a line; see `Network.write`."""
    (system, found), points = system_of(network, crs), model_points(network)
    if system and not is_local(system):
        points = transform(points, system, WGS84).round(_DECIMALS)
    elif system or not could_be_degrees(network):
        message = tr(
            "the coordinates are not longitude and latitude, so a GIS will put this map in the wrong place. Name"
            " their system with --crs, such as EPSG:32749 for UTM zone 49S."
        )
        found.append(Place(network.origin.file).warning("not-degrees", message))
    drawn = map_features(network, points, results, time)
    features = [
        _json({"type": "Feature", "geometry": _geometry(shape), "properties": properties})
        for layer in drawn.layers.values()
        for shape, properties in layer.features()
    ]
    units = {layer.table.noun: layer.units for layer in drawn.layers.values() if layer.shapes}
    about: dict[str, Any] = {"schema": _SCHEMA, "title": network.title, "headloss": network.options.headloss}
    about |= {"source_crs": (system or None) if crs is None else str(crs), "results": drawn.run or None}
    head = _json({"type": "FeatureCollection", "inptools": about, "units": units})
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        file.writelines([head[:-1], ',"features":[\n', ",\n".join(features), "\n]}\n"])
    return [*found, *drawn.diagnostics]


def _geometry(shape: Shape) -> dict[str, Any] | None:
    if shape is None:
        return None
    if len(shape) == 1:
        return {"type": "Point", "coordinates": shape[0]}
    return {"type": "LineString", "coordinates": shape}
