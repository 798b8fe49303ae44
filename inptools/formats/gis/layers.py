"""Reading the layers of GIS and CAD files, alone or in a folder or a zip archive.

Only the files that the user named are opened, with the sidecars beside them. No reader is given a path, so nothing
inside a file can lead to another file or to a network address.
"""

from __future__ import annotations

from pkgutil import resolve_name

import numpy as np

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.formats.gis.extra import require_gis
from inptools.formats.gis.layer import Layer, check_size, check_vertices, damage_reported
from inptools.formats.gis.layer_files import LAYER_SUFFIXES, LayerFile, layer_files
from inptools.messages import one_of, tr
from inptools.tabular.files import PathLike

# Each format's reader, and the library that it needs besides Shapely.
_READERS = {
    ".shp": ("from_gdal:read_shapefile", "pyogrio"),
    ".gpkg": ("from_gdal:read_geopackage", "pyogrio"),
    ".geojson": ("from_geojson:read_geojson",),
    ".json": ("from_geojson:read_geojson",),
    ".kml": ("from_xml:read_kml",),
    ".gpx": ("from_xml:read_gpx",),
    ".dxf": ("from_dxf:read_dxf", "ezdxf"),
}
# No map reaches this far, in any unit. Some programs write the largest number that there is for "none".
_FARTHEST = 1e12


def read_layers(path: PathLike, diagnostics: list[Diagnostic]) -> list[Layer]:
    """Return every layer of a GIS or CAD file, or of a folder or zip of them, and add warnings to `diagnostics`.

    A layer may be empty, or be a table whose features have no shape. Raises `InputError` if a file cannot be read, or
    if there is no layer at all.
    """
    require_gis("shapely", place=Place(str(path)))
    import shapely

    layers: list[Layer] = []
    features = vertices = 0
    for file in layer_files(path, diagnostics):
        for layer in _read_file(file, diagnostics):
            check_size(features := features + len(layer), 0, Place(str(path)))
            check_vertices(vertices := vertices + shapely.get_num_coordinates(layer.geometry).sum(), Place(str(path)))
            _check_shapes(layer)
            layers.append(layer)
    if not layers:
        message = tr("there are no layers of points, lines or areas here. Give {suffixes} files that have some.")
        raise input_error("no-layers", message.format(suffixes=one_of(LAYER_SUFFIXES)), Place(str(path)))
    return layers


def _read_file(file: LayerFile, diagnostics: list[Diagnostic]) -> list[Layer]:
    if file.suffix not in _READERS:
        file.content()
        message = tr("this is not a file of layers. Give a {suffixes} file, or a folder or zip of them.")
        raise input_error("unknown-format", message.format(suffixes=one_of(LAYER_SUFFIXES)), Place(file.label))
    reader, *libraries = _READERS[file.suffix]
    require_gis("shapely", *libraries, place=Place(file.label))
    with damage_reported(Place(file.label)), np.errstate(all="ignore"):
        layers: list[Layer] = resolve_name(f"inptools.formats.gis.{reader}")(file, diagnostics)
    return layers


def _check_shapes(layer: Layer) -> None:
    import shapely

    layer.geometry[shapely.is_empty(layer.geometry)] = None
    points, rows = shapely.get_coordinates(layer.geometry, return_index=True)
    if len(wrong := rows[~(abs(points) < _FARTHEST).all(axis=1)]):
        message = tr("a coordinate of this feature is not a number, or is far too large. Draw it again, or delete it.")
        raise input_error("bad-shape", message, layer.place(int(wrong[0])))
