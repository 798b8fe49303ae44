"""Coordinate systems: reading their names, checking coordinates against them, transforms and true lengths.

A system is held as text, as in `Network.crs`: a code such as ``"EPSG:32749"``, WKT if it has no code, `LOCAL_METRES` or
`LOCAL_FEET`. Points are rows of x (east, or longitude) and y, whatever order the system's definition has.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from inptools.diagnostics import NOWHERE, Diagnostic, InputError, Place, input_error
from inptools.messages import tr
from inptools.model.network import Network
from inptools.model.schema import NODE_TABLES
from inptools.model.tables import Flags, Floats, Integers, floats
from inptools.model.topology import Topology
from inptools.model.units import METRES_PER_FOOT

WGS84 = "EPSG:4326"
# Plane coordinates with an origin of their own, as on a site drawing. They have a scale, but no place on Earth.
LOCAL_METRES, LOCAL_FEET = "local metres", "local feet"

_LOCAL_SCALES = {LOCAL_METRES: 1.0, LOCAL_FEET: METRES_PER_FOOT}
_NAMES = {
    LOCAL_METRES: re.compile(r"lo[ck]al|(lo[ck]al)?(m|met(re|er)s?)"),
    LOCAL_FEET: re.compile(r"(lo[ck]al)?(ft|feet|foot|kaki)"),
    WGS84: re.compile(r"wgs(19)?84|degrees|derajat|lonlat|(ogc)?crs84"),
}
_UTM = re.compile(r"(?:wgs(?:19)?84)?utm(?:zon[ea])?([1-9]|[1-5]\d|60)([ns])")
# A definition that names a grid or another file would make PROJ open it.
_NAMES_A_FILE = re.compile(
    r"(grids|file|model)\s*=\s*(?!@null(?![^\s\"]))|init\s*=\s*(?!epsg:)|PARAMETERFILE|_GRIDS", re.I
)
_METRES_PER_DEGREE = 111_000
# Schemes run over the edge of their zone.
_MARGIN_DEGREES = 3
# Pipes that are drawn this many times longer than they are show that the coordinates are not degrees.
_STRETCHED = 100


def parse_crs(given: object, place: Place = NOWHERE) -> str:
    """Return the text that stands for a system. Raises `InputError` if it is not the system of a map.

    It takes a code (``32749``, ``"EPSG:32749"``), ``"UTM 49S"``, ``"WGS84"``, ``"local"``, ``"local feet"``, WKT, a
    PROJ string or a `pyproj.CRS`.
    """
    text = str(given).strip()
    if found := _parsed(text):
        return found
    message = tr(
        '"{crs}" is not a coordinate system of a map. Give its code, such as EPSG:32749 for UTM zone 49S, or "local"'
        " for metres from an origin of your own."
    )
    raise input_error("unknown-crs", message.format(crs=text if len(text) < 60 else text[:57] + "..."), place)


@lru_cache(maxsize=64)
def _parsed(text: str) -> str:
    key = re.sub(r"[\s:/_-]", "", text.lower())
    if name := next((name for name, spellings in _NAMES.items() if spellings.fullmatch(key)), ""):
        return name
    if zone := _UTM.fullmatch(key):
        return f"EPSG:{(32600 if zone[2] == 'n' else 32700) + int(zone[1])}"
    if code := re.fullmatch(r"(?:epsg)?([0-9]{1,6})", key):
        text = f"EPSG:{code[1]}"
    # pyproj would match a loose name, such as "UTM", to whichever system it finds first.
    if not set(text) & set(":=[") or _NAMES_A_FILE.search(text):
        return ""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        system = CRS(text).to_2d()
    except (CRSError, UnicodeError):
        return ""
    if system.is_engineering and system.axis_info:
        scale = system.axis_info[0].unit_conversion_factor
        return next((name for name, own in _LOCAL_SCALES.items() if abs(scale / own - 1) < 1e-5), "")
    if not (system.is_projected or system.is_geographic):
        return ""
    if authority := system.to_authority(min_confidence=90):
        return WGS84 if authority == ("OGC", "CRS84") else ":".join(authority)
    return " ".join(system.to_wkt().split())


@lru_cache(maxsize=64)
def _system(crs: str) -> Any:
    from pyproj import CRS

    return CRS(parse_crs(crs))


def is_local(crs: str) -> bool:
    """Whether the system has no place on Earth."""
    return parse_crs(crs) in _LOCAL_SCALES


def in_degrees(crs: str) -> bool:
    """Whether x and y are longitude and latitude."""
    return not is_local(crs) and bool(_system(crs).is_geographic)


def crs_name(crs: str) -> str:
    """The name for people, such as ``WGS 84 / UTM zone 49S``."""
    return parse_crs(crs) if is_local(crs) else str(_system(crs).name)


def crs_wkt(crs: str) -> str:
    """The definition that a GIS file holds."""
    if not is_local(crs):
        return str(_system(crs).to_wkt())
    name = parse_crs(crs)
    unit = "metre" if name == LOCAL_METRES else "foot"
    return f'LOCAL_CS["{name}",UNIT["{unit}",{_LOCAL_SCALES[name]:g}],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'


def metres_per_unit(crs: str) -> float:
    """The nominal size of one unit of x and y; NaN for degrees. Use `line_lengths` for true distances."""
    if is_local(crs):
        return _LOCAL_SCALES[parse_crs(crs)]
    return np.nan if in_degrees(crs) else float(_system(crs).axis_info[0].unit_conversion_factor)


def utm_zone(longitude: float, latitude: float) -> str:
    """The code of the WGS 84 UTM zone that holds a point."""
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)}"


@contextmanager
def _offline() -> Iterator[None]:
    """Where PROJ's network is switched on, the system that a file states could make it fetch a grid."""
    from pyproj.network import is_network_enabled, set_network_enabled  # type: ignore[attr-defined]

    if was_on := is_network_enabled():
        set_network_enabled(False)
    try:
        yield
    finally:
        if was_on:
            set_network_enabled(True)


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        with _offline():
            return Transformer.from_crs(_system(source), _system(target), always_xy=True)
    except ProjError:
        raise _no_transform(source, target) from None


def _no_transform(source: str, target: str) -> InputError:
    message = tr(
        "coordinates in {source} cannot be turned into {target}. Both must be systems with a place on Earth, such as"
        " EPSG:32749 for UTM zone 49S."
    )
    return input_error("unknown-crs", message.format(source=crs_name(source), target=crs_name(target)))


def transform(points: Floats, source: str, target: str) -> Floats:
    """Return rows of x and y in another system. NaN stays NaN, and a point that has no place there becomes NaN.

    Raises `InputError` if only one of the systems is local.
    """
    source, target = parse_crs(source), parse_crs(target)
    points = np.array(points, dtype=np.float64).reshape(-1, 2)
    if source == target:
        return points
    if is_local(source) and is_local(target):
        return points * (_LOCAL_SCALES[source] / _LOCAL_SCALES[target])
    if is_local(source) or is_local(target):
        raise _no_transform(source, target)
    return _moved(points, _transformer(source, target).transform)


def _moved(points: Floats, move: Any, **options: bool) -> Floats:
    with _offline():
        moved = np.column_stack(move(*_columns(points), **options)).astype(np.float64)
    moved[~np.isfinite(moved).all(axis=1)] = np.nan
    return moved


def _columns(points: Floats) -> list[Any]:
    # pyproj takes an array of one number for a scalar, which NumPy warns of.
    return [column.tolist() if len(column) == 1 else np.ascontiguousarray(column) for column in points.T]


def distances(start: Floats, end: Floats, crs: str) -> Floats:
    """The true distance in metres between each pair of points: on the ellipsoid, and not on the projected map."""
    if is_local(crs):
        return np.asarray(np.hypot(*(end - start).T) * metres_per_unit(crs))
    return _geodesics(transform(start, crs, WGS84), transform(end, crs, WGS84))


def _geodesics(start: Floats, end: Floats) -> Floats:
    from pyproj import Geod

    return np.asarray(Geod(ellps="WGS84").inv(*_columns(start), *_columns(end))[2], dtype=np.float64)


def line_lengths(points: Floats, line: Integers, crs: str, count: int = 0) -> Floats:
    """The true length in metres of each polyline, for at least `count` lines.

    `line` numbers the line of each point, as `shapely.get_coordinates(lines, return_index=True)` gives it. The points
    of a line are together and in order.
    """
    within = line[1:] == line[:-1]
    if is_local(crs):
        steps = distances(points[:-1][within], points[1:][within], crs)
    else:
        degrees = transform(points, crs, WGS84)
        steps = _geodesics(degrees[:-1][within], degrees[1:][within])
    return np.bincount(line[1:][within], steps, max(count, int(line.max(initial=-1)) + 1)).astype(np.float64)


class MetricFrame:
    """A plane in true metres around some points, for snapping and finding neighbours.

    It is a transverse Mercator through their middle, so its scale is right to 0.013 % at 100 km east or west.
    """

    def __init__(self, points: Floats, crs: str) -> None:
        self.crs = parse_crs(crs)
        self._projection: Any = None
        if not is_local(self.crs):
            from pyproj import Proj

            longitude, latitude = middle_of(transform(points, self.crs, WGS84))
            self._projection = Proj(proj="tmerc", lon_0=longitude, lat_0=latitude, k=1, ellps="WGS84")

    def to_metres(self, points: Floats) -> Floats:
        """Rows of x and y in the system, as metres east and north."""
        if self._projection is None:
            return transform(points, self.crs, LOCAL_METRES)
        return _moved(transform(points, self.crs, WGS84), self._projection)

    def from_metres(self, points: Floats) -> Floats:
        """The reverse of `to_metres`."""
        if self._projection is None:
            return transform(points, LOCAL_METRES, self.crs)
        return transform(_moved(np.reshape(points, (-1, 2)), self._projection, inverse=True), WGS84, self.crs)


def middle_of(degrees: Floats) -> tuple[float, float]:
    """The median longitude and latitude, also of points on both sides of the 180th meridian. (0, 0) for none."""
    degrees = degrees[_on_earth(degrees)]
    if not len(degrees):
        return 0.0, 0.0
    longitude = degrees[:, 0] % 360 if np.ptp(degrees[:, 0]) > 180 else degrees[:, 0]
    return float((np.median(longitude) + 180) % 360 - 180), float(np.median(degrees[:, 1]))


def _on_earth(degrees: Floats) -> Flags:
    return (np.abs(degrees[:, 0]) <= 180) & (np.abs(degrees[:, 1]) <= 90)


def implausible(points: Floats, crs: str, place: Place = NOWHERE) -> list[Diagnostic]:
    """Check coordinates against a system: an error if one is nowhere on Earth, a warning if outside its area."""
    points = points[np.isfinite(points).all(axis=1)]
    if is_local(crs) or not len(points):
        return []
    degrees = transform(points, crs, WGS84)
    if (off := ~_on_earth(degrees)).any():
        x, y = (f"{value:.10g}" for value in points[off][0])
        message = tr("the point ({x}, {y}) is nowhere on Earth in {name}. Check it, and the system.")
        return [place.error("wrong-crs", message.format(x=x, y=y, name=crs_name(crs)))]
    if found := list(_outside_area(degrees, _system(crs), place)):
        return found
    if not in_degrees(crs) and _on_earth(points).all() and 0 < np.ptp(points, axis=0).max() < 2:
        message = tr("the coordinates look like degrees, and not like {name}. If they are, the system is EPSG:4326.")
        return [place.warning("wrong-crs", message.format(name=crs_name(crs)))]
    return []


def _outside_area(degrees: Floats, system: Any, place: Place) -> Iterator[Diagnostic]:
    if not (area := system.area_of_use):
        return
    longitude, latitude = degrees.T
    # An area may span the 180th meridian.
    width = area.east - area.west + 360 * (area.east < area.west)
    outside = (longitude - area.west + _MARGIN_DEGREES) % 360 > width + 2 * _MARGIN_DEGREES
    outside |= (latitude < area.south - _MARGIN_DEGREES) | (latitude > area.north + _MARGIN_DEGREES)
    if outside.any():
        longitude, latitude = degrees[outside][0]
        message = tr(
            "{outside} of {count} points fall outside the area of {name}, one at longitude {longitude:.2f}, latitude"
            " {latitude:.2f}. Check the system, and that x is east."
        ).format(outside=outside.sum(), count=len(degrees), name=system.name, longitude=longitude, latitude=latitude)
        yield place.warning("wrong-crs", message)


def model_points(network: Network) -> Floats:
    """The coordinates of every node, in the order of `node_ids`, and then of every vertex."""
    frames = [*map(network.table, NODE_TABLES), network.vertices]
    return np.concatenate([np.column_stack([floats(frame["x"]), floats(frame["y"])]) for frame in frames])


def could_be_degrees(network: Network) -> bool:
    """False if the coordinates are out of range, or if as degrees they would draw the pipes far too long."""
    points, topology = model_points(network), Topology.of(network)
    start, end = topology.start[topology.span["pipes"]], topology.end[topology.span["pipes"]]
    metres = floats(network.pipes["length"]) / network.units.scale("length") * METRES_PER_FOOT
    spans = np.hypot(*(points[start] - points[end]).T) if len(points) else np.zeros(len(start))
    drawn = (spans > 0) & (start >= 0) & (end >= 0)
    stretched = drawn.any() and np.median(spans[drawn] * _METRES_PER_DEGREE > _STRETCHED * metres[drawn]) > 0.5
    return not stretched and bool(_on_earth(points[np.isfinite(points).all(axis=1)]).all())


def check_model(network: Network, crs: str) -> list[Diagnostic]:
    """`implausible` for a model, whose pipe lengths also tell whether its coordinates can be degrees."""
    place = Place(network.origin.file)
    found = implausible(model_points(network), crs, place)
    if not found and in_degrees(crs) and not could_be_degrees(network):
        message = tr("as degrees, the coordinates draw the pipes far longer than they are. Check the system.")
        return [place.warning("wrong-crs", message)]
    return found


def replace_crs(network: Network, crs: str) -> None:
    """Say which system a model's coordinates are in, with a warning if it said another. Nothing is moved."""
    if (before := _parsed(network.crs.strip())) and before != crs:
        message = tr("the model says that it is in {old}, but it is taken to be in {new}. No coordinate is changed.")
        message = message.format(old=crs_name(before), new=crs_name(crs))
        network.diagnostics.append(Place(network.origin.file).warning("replaced-crs", message))
    network.crs = crs


def assign_crs(network: Network, crs: str) -> None:
    """Give a model that has just been read the system that the user named, and check its coordinates against it."""
    replace_crs(network, crs)
    if not any(found.code == "wrong-crs" for found in network.diagnostics):
        network.diagnostics += check_model(network, crs)


def reproject(network: Network, target: str) -> None:
    """Move the nodes, vertices and labels of a model into another system. Its tables are replaced, and not edited."""
    for name in (*NODE_TABLES, "vertices", "labels"):
        frame = network.table(name)
        x, y = transform(np.column_stack([floats(frame["x"]), floats(frame["y"])]), network.crs, target).T
        setattr(network, name, frame.assign(x=x, y=y))
    network.crs = parse_crs(target)


def match_crs(first: Network, second: Network) -> list[Diagnostic]:
    """Put the second model's map into the first one's system before they are merged, as far as both are known."""
    placed = [bool(np.isfinite(model_points(model)).any()) for model in (first, second)]
    if not placed[1] or first.crs == second.crs:
        return []
    if not placed[0]:
        first.crs = second.crs or first.crs
        return []
    ours, theirs = _parsed(first.crs), _parsed(second.crs)
    if not (ours and theirs) or is_local(ours) != is_local(theirs):
        message = tr("the two maps are not known to be in one coordinate system, and are joined as they are. Check it.")
        return [NOWHERE.warning("models-differ", message)]
    if ours == theirs:
        return []
    reproject(second, ours)
    message = tr("the second model's coordinates are turned from {old} into {new}.")
    return [NOWHERE.note("restated", message.format(old=crs_name(theirs), new=crs_name(ours)))]


def longitude_scale(crs: str, latitude: float) -> float | None:
    """What x must be multiplied by to have the scale of y. None if the system is not known."""
    if not (known := _parsed(crs.strip())):
        return None
    return float(np.cos(np.radians(min(abs(latitude), 89)))) if in_degrees(known) else 1.0
