"""Writing a whole model as a GeoPackage, which `geopackage_reader` makes into the same model again.

Each table of the schema is a layer or a plain table of the same name. The table `inptools` has the version of this
format, the settings, and the list of what was written.
"""

from __future__ import annotations

import json
import math
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.formats.crs import crs_wkt, model_points
from inptools.formats.gis.extra import require_gis
from inptools.formats.gis.map_features import RENAMED, MapLayer, Shape, map_features, system_of
from inptools.formats.inp.control_syntax import control_row, rule_rows
from inptools.formats.inp.syntax import Word, spelling
from inptools.messages import tr
from inptools.model.design_inputs import ListedSize
from inptools.model.network import Network
from inptools.model.results import Results
from inptools.model.schema import TABLES, Table
from inptools.model.settings import GROUPS, settings_of
from inptools.model.values import format_number
from inptools.tabular.files import PathLike, replacing

FORMAT_VERSION = 1
OWN_TABLE = "inptools"
# Shows whether a pipe was drawn again after the file was written. It is in the units of x and y.
DRAWN_LENGTH = "drawn_length"
# The types of the columns that are not in the schema and do not hold floats.
_TYPES = dict.fromkeys(("id", "element", "units", "status"), str) | {"cut_off": bool, "demand_categories": int}


@dataclass
class _Output:
    """A layer, or a plain table if it has no `geometry`. `columns` has the type and the values of each."""

    name: str
    columns: dict[str, tuple[type, list[Any]]]
    geometry: str | None = None
    shapes: list[Shape] | None = None


def write_geopackage(
    network: Network,
    path: PathLike,
    *,
    crs: str | int | None = None,
    results: Results | None = None,
    time: float | str | None = None,
) -> list[Diagnostic]:
    """Write a `writable` network; see `Network.write`."""
    require_gis("pyogrio", "shapely", place=Place(str(path)))
    _refuse_if_open(Path(path))
    system, found = system_of(network, crs)
    drawn = map_features(network, model_points(network), results, time, whole=True)
    if not system and any(any(layer.shapes) for layer in drawn.layers.values()):
        message = tr("the coordinate system is not known, so a GIS cannot place this map. Name it with --crs.")
        found.append(Place(network.origin.file).warning("missing-crs", message))
    outputs = [_elements(layer) for layer in drawn.layers.values()]
    undrawn = {
        id for out in outputs[3:] for id, shape in zip(out.columns["id"][1], out.shapes or (), strict=True) if not shape
    }
    outputs += [_plain_table(network, table, undrawn) for table in TABLES.values() if not table.kind]
    outputs += _lists(network)
    # Empty layers of elements are there to be drawn in.
    outputs = [out for out in outputs if out.name in drawn.layers or out.shapes or _has_rows(out)]
    settings = dict(_settings(network, network.crs if crs is None else system))
    settings["results"] = json.dumps(drawn.run) if drawn.run else ""
    settings["tables"] = json.dumps({out.name: list(out.columns) for out in outputs})
    outputs.append(_rows(OWN_TABLE, {"name": str, "value": str}, settings.items()))
    # GDAL wants the usual suffix, and takes some characters of a path for its own syntax.
    with replacing(path) as temporary, tempfile.TemporaryDirectory() as folder:
        for output in outputs:
            _write(Path(folder, "model.gpkg"), output, system, Place(str(path)))
        shutil.copyfile(Path(folder, "model.gpkg"), temporary)
    return [*found, *drawn.diagnostics]


def _refuse_if_open(path: Path) -> None:
    """SQLite would apply the journal of the old file to the new one."""
    if path.is_file() and any(path.with_name(path.name + end).exists() for end in ("-wal", "-journal")):
        message = tr("this file is open in another program, such as QGIS. Close it there, or name another file.")
        raise input_error("cannot-write", message, Place(str(path)))


def _has_rows(output: _Output) -> bool:
    return any(values for _, values in output.columns.values())


def _elements(layer: MapLayer) -> _Output:
    table = layer.table
    types = _TYPES | {RENAMED.get(attribute.name, attribute.name): attribute.type for attribute in table.attributes}
    columns = {key: (types.get(key, float), values) for key, values in layer.columns.items() if key != "element"}
    if table.name == "pipes":
        columns[DRAWN_LENGTH] = (float, [shape and drawn_length(shape) for shape in layer.shapes])
    return _Output(table.name, columns, "Point" if table.kind == "node" else "LineString", layer.shapes)


def drawn_length(points: Any) -> float:
    return float(np.hypot(*np.diff(points, axis=0).T).sum())


def _plain_table(network: Network, table: Table, undrawn: set[str]) -> _Output:
    frame = network.table(table.name)
    if table.name == "vertices":
        # The others are in their links' lines.
        frame = frame[frame["link"].isin(undrawn)]
    columns = {a.name: (a.type, frame[a.name].tolist()) for a in table.attributes}
    if not {"x", "y"} <= columns.keys():
        return _Output(table.name, columns)
    places = zip(columns.pop("x")[1], columns.pop("y")[1], strict=True)
    return _Output(table.name, columns, "Point", [[[x, y]] for x, y in places])


def _lists(network: Network) -> Iterator[_Output]:
    """Patterns and curves have a row for each value, in order. Controls and rules are lines as in an .inp file."""
    factors = ((id, factor) for id, own in network.patterns.items() for factor in own or [math.nan])
    yield _rows("patterns", {"id": str, "factor": float}, factors)
    points = (
        (id, *point, network.curve_types.get(id))
        for id, own in network.curves.items()
        for point in own or [(math.nan, math.nan)]
    )
    yield _rows("curves", {"id": str, "x": float, "y": float, "type": str}, points)
    yield _lines("controls", (control_row(control).words for control in network.controls))
    yield _lines("rules", (row.words for rule in network.rules for row in rule_rows(rule)))
    yield _lines("report", network.report)
    yield _lines("backdrop", network.backdrop)
    yield _rows("limits", {"name": str, "value": str}, network.design.limits.items())
    yield _rows("prices", get_type_hints(ListedSize), network.design.prices)


def _lines(name: str, rows: Iterable[Iterable[Word]]) -> _Output:
    return _rows(name, {"text": str}, ([" ".join(map(spelling, words))] for words in rows))


def _rows(name: str, types: Mapping[str, type], rows: Iterable[Any]) -> _Output:
    rows = list(rows)
    return _Output(name, {key: (type, [row[at] for row in rows]) for at, (key, type) in enumerate(types.items())})


def _settings(network: Network, crs: str) -> Iterator[tuple[str, str]]:
    yield from (("format", str(FORMAT_VERSION)), ("title", network.title), ("crs", crs))
    yield "design.all_junctions", str(network.design.all_junctions)
    for group in GROUPS:
        for name in settings_of(group):
            value = getattr(getattr(network, group), name)
            yield f"{group}.{name}", format_number(value) if isinstance(value, float) else str(value)


def _write(path: Path, output: _Output, crs: str, place: Place) -> None:
    import pyogrio.errors
    import pyogrio.raw

    with warnings.catch_warnings():
        # A missing system has a diagnostic of its own.
        warnings.filterwarnings("ignore", "'crs' was not provided")
        try:
            pyogrio.raw.write(
                str(path),
                None if output.shapes is None else _wkb(output.shapes),
                [_array(type, values) for type, values in output.columns.values()],
                list(output.columns),
                layer=output.name,
                driver="GPKG",
                geometry_type=output.geometry,
                crs=crs_wkt(crs) if crs and output.geometry else None,
                # Programs on an older GDAL warn of version 1.4.
                dataset_options=None if path.exists() else {"VERSION": "1.2"},
            )
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as problem:
            message = tr("the file cannot be written: {reason}.", reason=str(problem))
            raise input_error("cannot-write", message, place) from None


def _array(type: type, values: list[Any]) -> Any:
    if type is not str:
        return np.array(values, dtype=type)
    return np.array([text.encode(errors="replace").decode() if text else None for text in values], dtype=object)


def _wkb(shapes: list[Shape]) -> Any:
    import shapely

    drawn, geometries = [shape for shape in shapes if shape], np.full(len(shapes), None, dtype=object)
    if drawn:
        points = np.array([point for shape in drawn for point in shape])
        owners = np.repeat(np.arange(len(drawn)), [len(shape) for shape in drawn])
        made = shapely.points(points) if len(points) == len(drawn) else shapely.linestrings(points, indices=owners)
        geometries[[shape is not None for shape in shapes]] = made
    return shapely.to_wkb(geometries)
