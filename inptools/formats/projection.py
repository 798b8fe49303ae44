"""Map coordinates as longitude and latitude, which is what GeoJSON holds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.model.tables import Flags, Floats

if TYPE_CHECKING:
    from pyproj import CRS

_EXAMPLE = "such as EPSG:32749 for UTM zone 49S"
_METRES_PER_DEGREE = 111_000
# About a millimetre.
_DECIMALS = 8
# Schemes run over the edge of their zone.
_MARGIN_DEGREES = 3


def coordinate_system(crs: str | int) -> CRS:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        # pyproj would match a loose name, such as "UTM", to whichever system it finds first.
        system = CRS(crs) if str(crs).isdigit() or set(str(crs)) & set(":=[") else None
    except CRSError:
        system = None
    if system is None or not (system.is_projected or system.is_geographic):
        raise input_error("unknown-crs", f'"{crs}" is not a coordinate system of a map. Give its code, {_EXAMPLE}.')
    return system


def to_degrees(points: Floats, crs: str | int, place: Place) -> tuple[Floats, list[Diagnostic]]:
    """Rows of x and y in `crs` as WGS 84 longitude and latitude. NaN stays NaN."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    system, known = coordinate_system(crs), np.isfinite(points).all(axis=1)
    degrees = np.full_like(points, np.nan)
    try:
        transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError:
        raise input_error("unknown-crs", f"{system.name} cannot be turned into WGS 84. Give one {_EXAMPLE}.") from None
    degrees[known] = np.column_stack(transformer.transform(*(column.tolist() for column in points[known].T)))
    if (off := known & ~_on_earth(degrees)).any():
        x, y = points[off][0]
        message = f"the point ({x:.10g}, {y:.10g}) is nowhere on Earth in {system.name}. Check it, and the system."
        raise input_error("wrong-crs", message, place)
    return degrees.round(_DECIMALS), list(_outside_area(degrees[known], system, place))


def _on_earth(degrees: Floats) -> Flags:
    return (np.abs(degrees[:, 0]) <= 180) & (np.abs(degrees[:, 1]) <= 90)


def _outside_area(degrees: Floats, system: CRS, place: Place) -> Iterator[Diagnostic]:
    if not (area := system.area_of_use):
        return
    longitude, latitude = degrees.T
    # An area may span the 180th meridian.
    width = area.east - area.west + 360 * (area.east < area.west)
    outside = (longitude - area.west + _MARGIN_DEGREES) % 360 > width + 2 * _MARGIN_DEGREES
    outside |= (latitude < area.south - _MARGIN_DEGREES) | (latitude > area.north + _MARGIN_DEGREES)
    if outside.any():
        message = (
            f"{outside.sum()} of {len(degrees)} points fall outside the area of {system.name}, one at longitude "
            f"{longitude[outside][0]:.2f}, latitude {latitude[outside][0]:.2f}. Check the system, and that x is east."
        )
        yield place.warning("wrong-crs", message)


def doubt_degrees(points: Floats, spans: Floats, metres: Floats, place: Place) -> Iterator[Diagnostic]:
    """Warn if `points` are out of range, or if pipes of these `metres` would be drawn far too long over `spans`."""
    drawn = spans > 0
    stretched = drawn.any() and np.median(spans[drawn] * _METRES_PER_DEGREE > 100 * metres[drawn]) > 0.5
    if stretched or not _on_earth(points[np.isfinite(points).all(axis=1)]).all():
        message = (
            "the coordinates are not longitude and latitude, so a GIS will put this map in the wrong place. "
            f"Name their system with --crs, {_EXAMPLE}."
        )
        yield place.warning("not-degrees", message)
