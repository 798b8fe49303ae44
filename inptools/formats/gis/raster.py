"""Reading levels from a GeoTIFF or an ASCII grid, a tile at a time.

GDAL is told the driver, and can open the one file only. The sidecars that matter are read here, as plain text.
"""

from __future__ import annotations

import contextlib
import html
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import rasterio

from inptools import limits
from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.formats.gis.layer import damage_reported, stated_crs
from inptools.formats.gis.layer_files import LayerFile, named_file
from inptools.messages import tr
from inptools.model.tables import Floats
from inptools.model.units import METRES_PER_FOOT
from inptools.tabular.files import PathLike, decode, read_bytes

_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ASCII_START = re.compile(rb"\s*(ncols|nrows|[xy]llc(orner|enter)|cellsize)\s", re.IGNORECASE)
_ALIAS = "terrain"
_SETTINGS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GTIFF_REPORT_COMPD_CS": "YES",
    "AAIGRID_DATATYPE": "Float64",
}
# The side of the squares that are read, and the cells around the points that are read with them.
_TILE, _MARGIN = 256, 16
# What programs write for "no data", often without declaring it. No land is outside the range, in metres or in feet.
_VOID_MARKS, _LAND = (-32768, -32767, -9999, -999, 9999, 32767, 65535), (-1500, 30000)
# Land that is really at 0 has low land beside it.
_LOW_LAND = 10
_UNITS = {
    r"m|met(er|re)s?": 1.0,
    r"(us[ _-]?(survey)?[ _]?|int\w* )?(ft|foot|feet)([ _]?us)?": METRES_PER_FOOT,
    r"cm|centimet\w+": 0.01,
}


def length_unit(name: str) -> float | None:
    """Return the metres in a unit of height, or None if it is not known."""
    return next((size for form, size in _UNITS.items() if re.fullmatch(form, name.strip(), re.IGNORECASE)), None)


@contextlib.contextmanager
def open_raster(path: PathLike, diagnostics: list[Diagnostic]) -> Iterator[Raster]:
    place = Place(str(path))
    try:
        with Path(path).open("rb") as file:
            start = file.read(64)
    except OSError:
        start = read_bytes(path)
    if not (start.startswith(_TIFF_STARTS) or _ASCII_START.match(start)):
        message = tr("this is not a GeoTIFF or an ASCII grid. Export the terrain as a GeoTIFF with one band.")
        raise input_error("bad-terrain", message, place)

    def opener(name: str, mode: str = "rb") -> IO[bytes]:
        if name != _ALIAS:
            raise FileNotFoundError(name)
        return Path(path).open("rb")

    driver = "GTiff" if start.startswith(_TIFF_STARTS) else "AAIGrid"
    with contextlib.ExitStack() as stack:
        with damage_reported(place), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            stack.enter_context(rasterio.Env(**_SETTINGS))
            dataset = stack.enter_context(rasterio.open(_ALIAS, driver=driver, opener=opener))
            raster = Raster(dataset, named_file(path, diagnostics), diagnostics)
        yield raster


class Raster:
    """An open grid of levels. `crs` is its system, and `unit` the metres in its levels; each is None if not stated."""

    def __init__(self, dataset: Any, file: LayerFile, diagnostics: list[Diagnostic]) -> None:
        self._dataset, self._diagnostics, self.place = dataset, diagnostics, Place(file.label)
        self.size = np.array([dataset.width, dataset.height])
        self._check_kind()
        extras, projection = (decode(file.sidecar(end) or b"").text for end in (file.suffix + ".aux.xml", ".prj"))

        def extra(tag: str) -> str:
            found = re.search(rf"<{tag}\b[^<>]*>([^<]*)<", extras)
            return html.unescape(found[1]).strip() if found else ""

        # As in a GIS, what the .aux.xml file says comes first.
        definition = extra("SRS") or (dataset.crs.to_wkt() if dataset.crs else _definition(projection))
        self.crs = stated_crs(definition, self.place, diagnostics)
        self._scale = float(extra("Scale") or dataset.scales[0])
        self._offset = float(extra("Offset") or dataset.offsets[0])
        self._voids = [float(value) for value in (dataset.nodata, extra("NoDataValue")) if value not in (None, "")]
        upward = [
            axis.unit_conversion_factor for axis in (self.crs.axis_info if self.crs else ()) if axis.direction == "up"
        ]
        old_style = re.search(r"(?im)^zunits\s+(\w+)", projection)
        named = extra("UnitType") or dataset.units[0] or (old_style[1] if old_style else "")
        self.unit: float | None = length_unit(named) or next(iter(upward), None)
        self._to_cells = np.reshape(tuple(~self._transform(file, extra("GeoTransform"))), (3, 3))[:2]

    def _check_kind(self) -> None:
        dataset = self._dataset
        if dataset.count > 2 or dataset.colorinterp[0].name == "palette" or "complex" in dataset.dtypes[0]:
            message = tr("this is a picture, or has several bands. Give a terrain model with one band of levels.")
            raise input_error("bad-terrain", message, self.place)
        rows, columns = dataset.block_shapes[0]
        if rows * columns > limits.RASTER_BLOCK_CELLS or self.size.max() > limits.RASTER_SIDE:
            message = tr("the raster is too large to be read in parts. Clip it to the scheme, or save it with tiles.")
            raise input_error("too-large", message, self.place)
        if dataset.dtypes[0] == "uint8" and dataset.scales[0] == 1:
            message = tr("its values are whole numbers up to 255, as in a hillshade. Check that they are levels.")
            self._diagnostics.append(self.place.warning("doubtful-terrain", message))

    def _transform(self, file: LayerFile, stated: str) -> Any:
        if stated:
            return rasterio.Affine.from_gdal(*map(float, stated.split(",")))
        if self._dataset.driver == "AAIGrid" or not self._dataset.transform.is_identity:
            return self._dataset.transform
        if world := file.sidecar(".tfw") or file.sidecar(".tifw") or file.sidecar(".wld"):
            a, d, b, e, x, y = map(float, world.replace(b",", b".").split())
            # A world file gives the middle of the first cell.
            return rasterio.Affine(a, b, x - (a + b) / 2, d, e, y - (d + e) / 2)
        message = tr("the raster does not say where it lies. Export it as a GeoTIFF, or put its .tfw file beside it.")
        raise input_error("bad-terrain", message, self.place)

    def cells(self, points: Floats) -> Floats:
        """Return x and y in the raster's system as a column and a row, which are whole at the middle of a cell."""
        return np.asarray(points @ self._to_cells[:, :2].T + self._to_cells[:, 2] - 0.5)

    def levels(self, cells: Floats) -> Floats:
        """Interpolate between the four cells around each point. NaN outside the raster, and in a cell with no data."""
        found = np.full(len(cells), np.nan)
        inside = np.flatnonzero(((cells >= -0.5 - 1e-6) & (cells <= self.size - 0.5 + 1e-6)).all(axis=1))
        cells = np.clip(cells[inside], 0, self.size - 1)
        first = np.floor(cells).astype(np.int64)
        corners, lowest = self._corners(first)
        across, down = (cells - first).T
        weights = np.column_stack([(1 - across) * (1 - down), across * (1 - down), (1 - across) * down, across * down])
        if ((corners == 0) & (weights > 0.01)).any() and not self._voids:
            if _LOW_LAND < lowest < np.inf:
                corners[corners == 0] = np.nan
                message = tr("cells of exactly 0 are taken as having no data, as the land around them is much higher.")
            else:
                message = tr("some cells under the network are exactly 0. Check that this does not mean no data.")
            self._diagnostics.append(self.place.warning("doubtful-terrain", message))
        # Beside a cell with no data, the others share its weight.
        known = ~np.isnan(corners)
        usable = (known & (weights >= weights.max(axis=1, keepdims=True) - 1e-9)).any(axis=1)
        weights = (weights * known)[usable]
        found[inside[usable]] = (np.nan_to_num(corners[usable]) * weights).sum(axis=1) / weights.sum(axis=1)
        return found

    def _corners(self, first: Any) -> tuple[Floats, float]:
        """Return the four values from each first cell on, and the smallest size of a value but 0 that was read."""
        corners, lowest = np.empty((len(first), 4)), np.inf
        tile = first[:, 1] // _TILE * (self.size[0] // _TILE + 1) + first[:, 0] // _TILE
        order = np.argsort(tile, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1) if len(first) else ():
            start = np.maximum(first[group].min(axis=0) - _MARGIN, 0)
            stop = np.minimum(first[group].max(axis=0) + _MARGIN, self.size)
            values = self._read(start.tolist(), stop.tolist())
            lowest = min(lowest, float(np.fmin.reduce(np.abs(values[values != 0]), initial=np.inf)))
            (left, top), (right, bottom) = ((np.minimum(first[group] + n, stop - 1) - start).T for n in (0, 1))
            corners[group] = np.column_stack([values[row, column] for row in (top, bottom) for column in (left, right)])
        return corners, lowest

    def _read(self, start: list[int], stop: list[int]) -> Floats:
        with damage_reported(self.place), np.errstate(all="ignore"):
            window = ((start[1], stop[1]), (start[0], stop[0]))
            stored = self._dataset.read(1, window=window, masked=True).astype(np.float64).filled(np.nan)
            levels = stored * self._scale + self._offset
        # Where values are scaled, a number such as 9999 is an ordinary level.
        marks = _VOID_MARKS if self._scale == 1 else [mark for mark in _VOID_MARKS if mark not in (9999, -999)]
        void = np.isin(stored, [*marks, *self._voids]) | ~((levels > _LAND[0]) & (levels < _LAND[1]))
        return np.where(void, np.nan, levels)


def _definition(projection: str) -> str:
    """ArcGIS writes the .prj file of an ASCII grid as lines of keywords, and not as WKT."""
    values = dict(re.findall(r"(?m)^(\w+)[ \t]+(\S+)", projection.upper()))
    if values.get("DATUM") == "WGS84" and values.get("PROJECTION") == "GEOGRAPHIC":
        return "EPSG:4326"
    zone = values.get("ZONE", "")
    if values.get("DATUM") == "WGS84" and values.get("PROJECTION") == "UTM" and re.fullmatch(r"-?\d\d?", zone):
        is_south = zone.startswith("-") or values.get("YSHIFT", "").startswith("10000000")
        return f"EPSG:{32600 + 100 * is_south + abs(int(zone))}"
    return projection
