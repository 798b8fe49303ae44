"""GeoJSON layers. They are plain JSON, and are read as that, so a link in one is never followed."""

from __future__ import annotations

import json
import math
from typing import Any

import shapely
from shapely.geometry import shape

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.formats.gis.layer import (
    Features,
    Layer,
    bad_shape,
    check_size,
    damaged,
    feature_place,
    stated_crs,
    unusable_crs,
)
from inptools.formats.gis.layer_files import LayerFile
from inptools.messages import tr
from inptools.tabular.files import decode


def read_geojson(file: LayerFile, diagnostics: list[Diagnostic]) -> list[Layer]:
    place = Place(file.label)
    try:
        document = json.loads(decode(file.content()).text, strict=False)
    except json.JSONDecodeError as problem:
        raise damaged(problem.msg, Place(file.label, problem.lineno)) from None
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "FeatureCollection" and isinstance(document.get("features"), list):
        records = document["features"]
    elif kind == "Feature":
        records = [document]
    elif kind and ("coordinates" in document or "geometries" in document):
        records = [{"geometry": document}]
    elif file.suffix == ".json" and not file.named:
        return []
    else:
        raise input_error("cannot-read", tr("this JSON file is not GeoJSON. Export the layer as GeoJSON."), place)
    check_size(len(records), 0, place)
    features = Features()
    for number, record in enumerate(records):
        if not isinstance(record, dict) or not isinstance(values := record.get("properties") or {}, dict):
            raise damaged(tr("this is not a feature"), feature_place(file.label, file.stem, str(number)))
        id = number if record.get("id") is None else record["id"]
        try:
            geometry = shape(_without_measures(record["geometry"])) if record.get("geometry") else None
        except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError):
            diagnostics.append(bad_shape(feature_place(file.label, file.stem, str(id))))
            geometry = None
        features.add(id, geometry, {header: _value(value) for header, value in values.items()})
    layer = features.layer(file.label, file.stem, None, "geojson")
    if stated := document.get("crs"):
        if definition := _definition(stated):
            layer.crs = stated_crs(definition, place, diagnostics)
        else:
            diagnostics.append(unusable_crs(place))
    elif "crs" not in document and (abs(shapely.get_coordinates(layer.geometry)) <= (180, 90)).all():
        layer.crs, layer.crs_is_default = stated_crs("EPSG:4326", place, diagnostics), True
    return [layer]


def _definition(stated: Any) -> str:
    values = stated.get("properties") if isinstance(stated, dict) else {"name": stated}
    if not isinstance(values, dict):
        return ""
    return f"EPSG:{values['code']}" if "code" in values else str(values.get("name") or "")


def _without_measures(geometry: dict[str, Any]) -> dict[str, Any]:
    """Keep at most x, y and z of each position, and z only where every position of a line has one."""

    def trimmed(nested: Any) -> Any:
        if not nested or not isinstance(nested[0], list):
            return nested[:2] if None in nested[2:3] else nested[:3]
        parts = [trimmed(part) for part in nested]
        if parts[0] and not isinstance(parts[0][0], list) and min(map(len, parts)) == 2:
            return [position[:2] for position in parts]
        return parts

    return {**geometry, "coordinates": trimmed(geometry["coordinates"])} if "coordinates" in geometry else geometry


def _value(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    return None if isinstance(value, float) and math.isnan(value) else value
