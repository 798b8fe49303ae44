"""Recognising the GeoJSON, KML and DXF that inptools writes, to read them in their units and without results."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from inptools.formats.gis.layer import Layer
from inptools.formats.gis.map_features import RENAMED, RESULT_COLUMNS
from inptools.model.schema import ELEMENT_TABLES, TABLES
from inptools.model.units import FLOW_LABELS
from inptools.tabular.cells import Cell, Grid

_TABLES = {str(TABLES[name].noun): name for name in ELEMENT_TABLES}
_MODEL_NAMES = {written: name for name, written in RENAMED.items()}
_UNIT = re.compile(r"(\w+): ([^,]+)")
_PIPE_LAYER = re.compile(r"PIPE (?:(?P<material>.+) )?ID (?P<size>\d+\.?\d*)(?P<unit>mm|in)")


def restore_own_layers(layers: list[Layer]) -> list[Layer]:
    """Return one layer for each table of a map of ours, with units in its headers. Any other layer stays as it is."""
    own = {layer: _element_header(layer) for layer in layers}
    plans = {layer.file for layer, header in own.items() if header and layer.format == "dxf"}
    restored: list[Layer] = []
    for layer, header in own.items():
        if header:
            restored += _by_table(layer, header)
        elif layer.file in plans and (pipe := _PIPE_LAYER.fullmatch(layer.name)):
            values = {f"inside diameter ({pipe['unit']})": float(pipe["size"]), "material": pipe["material"]}
            columns = {key: [value] * len(layer) for key, value in values.items() if value}
            restored.append(replace(layer, name="pipes", columns=layer.columns | columns))
        else:
            restored.append(layer)
    return restored


def own_options(layers: list[Layer]) -> list[Grid]:
    """The table of options that the units on a map of ours imply, given its layers as they were read."""
    own = [layer for layer in layers if _element_header(layer)]
    texts = {str(text) for layer in own for key in ("units", "UNITS") for text in layer.columns.get(key, ()) if text}
    units = dict(pair for text in sorted(texts) for pair in _UNIT.findall(text))
    rows: list[list[Cell]] = [
        ["Flow units", name] for name, label in FLOW_LABELS.items() if label == units.get("base_demand")
    ]
    if "roughness" in units:
        rows.append(["Head-loss formula", "D-W"])
    return [Grid(own[0].file, "Options", [["Option", "Value"], *rows])] if rows else []


def _element_header(layer: Layer) -> str:
    """The column that says what each feature is, if the layer is one of ours."""
    header, id, units = ("block", "ID", "UNITS") if layer.format == "dxf" else ("element", "id", "units")
    if not {header, id} <= layer.columns.keys():
        return ""
    elements = {str(element).lower() for element in layer.columns[header] if element}
    # A pump may have no value with a unit.
    has_units = units in layer.columns or (elements == {"pump"} and "initial_status" in map(str.lower, layer.columns))
    return header if has_units and elements and elements <= _TABLES.keys() else ""


def _by_table(layer: Layer, header: str) -> Iterator[Layer]:
    rows: dict[str, list[int]] = defaultdict(list)
    for row, (element, shape) in enumerate(zip(layer.columns[header], layer.geometry, strict=True)):
        if element:
            rows[_TABLES[str(element).lower()]].append(row)
        elif shape is not None and "Point" in shape.geom_type:
            # It has been drawn since.
            rows["junctions" if layer.format != "dxf" else layer.name].append(row)
        elif layer.format != "dxf":
            # In a plan, the block of a pump or valve stands for its line.
            rows["pipes"].append(row)
    for table, own in rows.items():
        columns = {key.lower(): [values[row] for row in own] for key, values in layer.columns.items()}
        ids = [layer.feature_ids[row] for row in own]
        yield replace(layer, name=table, geometry=layer.geometry[own], columns=_inputs(columns, layer), feature_ids=ids)


def _inputs(columns: dict[str, list[Any]], layer: Layer) -> dict[str, list[Any]]:
    stated = [dict(_UNIT.findall(str(text or ""))) for text in columns.get("units", [""] * len(columns["id"]))]
    units = {key: unit for own in stated for key, unit in own.items() if key != "setting"}
    if "setting" in columns:
        pairs = zip(columns["setting"], stated, strict=True)
        columns["setting"] = [value if value is None else f"{value} {own.get('setting', '')}" for value, own in pairs]
    if layer.format == "kml":
        # The name repeats the id, except on a placemark that has been drawn since.
        names = columns.pop("name", columns["id"])
        columns["id"] = [id or name for id, name in zip(columns["id"], names, strict=True)]
    inputs = {}
    for key, values in columns.items():
        if key not in RESULT_COLUMNS and key not in ("element", "block", "units"):
            name = _MODEL_NAMES.get(key, key)
            inputs[f"{name} ({units[key]})" if key in units else name] = values
    return inputs
