"""DXF drawings: the lines, points and blocks of the model space, as one layer for each layer of the drawing."""

from __future__ import annotations

import contextlib
import io
import logging
import math
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import ezdxf.path
import ezdxf.recover
import shapely
from ezdxf.filemanagement import readfile
from ezdxf.lldxf.const import DXFError
from ezdxf.math import Vec3

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.formats.dxf_drawing import APPLICATION
from inptools.formats.gis.layer import (
    Features,
    Layer,
    bad_shape,
    check_size,
    check_vertices,
    damaged,
    feature_place,
    stated_crs,
)
from inptools.formats.gis.layer_files import LayerFile
from inptools.messages import some_of, tr
from inptools.tabular.files import decode

# Metres in a unit, by the code in $INSUNITS.
_UNITS = {1: 0.0254, 2: 0.3048, 3: 1609.344, 4: 0.001, 5: 0.01, 6: 1.0, 7: 1000.0, 10: 0.9144, 14: 0.1, 21: 1200 / 3937}
_LINES = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "SPLINE", "ELLIPSE")
_ANNOTATION = ("DIMENSION", "ARC_DIMENSION", "LEADER", "MULTILEADER", "HATCH", "SOLID", "WIPEOUT", "IMAGE", "ATTDEF")
# Chords of this angle are 0.005% shorter than their arc.
_ARC_STEP = math.radians(2)
_BLOCK_DEPTH = 8


def read_dxf(file: LayerFile, diagnostics: list[Diagnostic]) -> list[Layer]:
    place = Place(file.label)
    drawing = _load(file, diagnostics)
    if outside := [block.name for block in drawing.blocks if block.block is not None and block.block.is_xref]:
        message = tr("external references are not opened: {names}. Bind them to the drawing to include them.")
        diagnostics.append(place.warning("link-not-followed", message.format(names=some_of(outside))))
    features: dict[str, Features] = defaultdict(Features)
    labels: dict[str, list[tuple[str, float, float]]] = defaultdict(list)
    unread: Counter[str] = Counter()
    # Names of layers ignore case.
    spelling = {layer.dxf.name.casefold(): layer.dxf.name for layer in drawing.layers}
    vertices = 0
    for count, (entity, name, handle) in enumerate(_entities(drawing.modelspace(), _wrappers(drawing, place))):
        check_size(count, 0, place)
        kind, name = entity.dxftype(), spelling.setdefault(name.casefold(), name)
        if kind in ("TEXT", "MTEXT"):
            at = entity.dxf.insert if kind == "MTEXT" else entity.ocs().to_wcs(entity.dxf.insert)
            labels[name].append((entity.plain_text(), at.x, at.y))
            continue
        try:
            points = _points(entity)
        except (DXFError, ValueError, ArithmeticError, IndexError):
            diagnostics.append(bad_shape(feature_place(file.label, name, handle)))
            continue
        if not points:
            unread[kind] += kind not in _ANNOTATION
        elif len(points) == 1 and kind in _LINES:
            diagnostics.append(bad_shape(feature_place(file.label, name, handle)))
        else:
            check_vertices(vertices := vertices + len(points), place)
            # Everything in a drawing has a Z, and 0 means that none was given.
            width = 3 if any(point.z for point in points) else 2
            positions = [point.xyz[:width] for point in points]
            shape = shapely.LineString(positions) if kind in _LINES else shapely.Point(positions[0])
            features[name].add(handle, shape, _values(entity))
    if kinds := [f"{kind} ({count})" for kind, count in unread.items() if count]:
        message = tr("objects of these kinds are not read: {kinds}. If they are pipes, explode them into lines.")
        diagnostics.append(place.warning("objects-not-read", message.format(kinds=some_of(kinds))))
    # Our own plans state their system in a custom property.
    stated = decode(file.sidecar(".prj") or b"").text or drawing.header.custom_vars.get("CRS", "")
    crs = stated_crs(stated, place, diagnostics)
    # ezdxf fills in a default where the file states no unit.
    unit = _UNITS.get(drawing.header.get("$INSUNITS", 0)) if b"$INSUNITS" in file.content() else None
    hidden = {layer.dxf.name for layer in drawing.layers if layer.is_off() or layer.is_frozen()}
    layers = [features[name].layer(file.label, name, crs, "dxf") for name in dict.fromkeys([*features, *labels])]
    for layer in layers:
        layer.unit, layer.hidden, layer.labels = unit, layer.name in hidden, labels[layer.name]
    return layers


def _load(file: LayerFile, diagnostics: list[Diagnostic]) -> Any:
    place, content = Place(file.label), file.content()
    if content.startswith(b"AC10"):
        raise input_error("foreign-file", tr("this is a DWG drawing. Save it as DXF in your CAD program."), place)
    with _quiet():
        if content.startswith(b"AutoCAD Binary DXF"):
            with tempfile.TemporaryDirectory() as folder:
                (copy := Path(folder, "copy.dxf")).write_bytes(content)
                return readfile(copy)
        # The tolerant reader would return the part of a drawing that comes before a cut.
        if b"EOF" not in content.rstrip(b"\0\x1a \t\r\n")[-2000:].split():
            raise damaged(tr("it does not end as a DXF file does"), place)
        drawing, auditor = ezdxf.recover.read(io.BytesIO(content), errors="replace")
    if auditor.has_errors:
        message = tr("the drawing is damaged in places, so objects may be missing. Run AUDIT in your CAD program.")
        diagnostics.append(place.warning("objects-not-read", message))
    return drawing


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Keep ezdxf's log off the screen, unless the program that calls us has set up logging."""
    logging.getLogger("ezdxf").addHandler(handler := logging.NullHandler())
    try:
        yield
    finally:
        logging.getLogger("ezdxf").removeHandler(handler)


def _wrappers(drawing: Any, place: Place) -> set[str]:
    """Name the blocks that hold a part of the drawing, not a symbol.

    Those are the blocks that AutoCAD makes for "paste as block" and for arrays, and a block that is all there is.
    """
    names = {block.name.casefold() for block in drawing.blocks if block.name.upper().startswith("A$C")}
    space = drawing.modelspace()
    for _ in range(_BLOCK_DEPTH):
        inserts = space.query("INSERT")
        if len(inserts) != 1 or len(space.query(" ".join(_LINES))) or (space := inserts[0].block()) is None:
            break
        names.add(space.name.casefold())
    # Blocks within blocks multiply, so count what they unfold to before unfolding any.
    sizes = dict.fromkeys(names, 1)

    def size(entities: Any) -> int:
        return len(entities) + sum(sizes.get(insert.dxf.name.casefold(), 0) for insert in entities.query("INSERT"))

    for _ in range(_BLOCK_DEPTH):
        sizes = {name: size(drawing.blocks[name]) for name in names}
    check_size(size(drawing.modelspace()), 0, place)
    return names


def _entities(
    entities: Iterable[Any], wrappers: set[str], outer: str = "0", prefix: str = "", depth: int = 0
) -> Iterator[tuple[Any, str, str]]:
    """Yield each object with its layer and handle. Inside a block, layer 0 stands for the layer of the block."""
    for number, entity in enumerate(entities, 1):
        own = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        layer, handle = outer if own == "0" else own, f"{prefix}/{number}" if prefix else str(entity.dxf.handle)
        if entity.dxftype() == "INSERT" and entity.dxf.name.casefold() in wrappers and depth < _BLOCK_DEPTH:
            yield from _entities(entity.virtual_entities(), wrappers, layer, handle, depth + 1)
        elif entity.dxftype() != "INSERT" or entity.block() is None or not entity.is_xref():
            yield entity, layer, handle


def _points(entity: Any) -> list[Vec3]:
    """Return the vertices of a line, or the one point of a symbol, in world coordinates. Other objects have none."""
    kind = entity.dxftype()
    if kind == "POINT":
        return [entity.dxf.location]
    if kind in ("INSERT", "CIRCLE"):
        return [entity.ocs().to_wcs(entity.dxf.insert if kind == "INSERT" else entity.dxf.center)]
    if kind == "LINE":
        return [entity.dxf.start, entity.dxf.end]
    if kind == "ARC":
        sweep = math.radians((entity.dxf.end_angle - entity.dxf.start_angle) % 360 or 360)
        return list(entity.vertices(entity.angles(math.ceil(sweep / _ARC_STEP) + 1)))
    if kind in ("SPLINE", "ELLIPSE"):
        path = ezdxf.path.make_path(entity)
        return list(path.flattening(distance=math.inf, segments=16))
    if kind == "LWPOLYLINE":
        corners = [(Vec3(x, y, entity.dxf.elevation), bulge) for x, y, bulge in entity.get_points("xyb")]
    elif kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline):
        # The frame of a smoothed polyline is stored among its vertices.
        drawn = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & vertex.SPLINE_FRAME_CONTROL_POINT]
        if entity.is_3d_polyline:
            return [vertex.location for vertex in drawn + drawn[: entity.is_closed]]
        level = Vec3(entity.dxf.elevation).z
        corners = [(vertex.location.replace(z=level or vertex.location.z), vertex.bulge) for vertex in drawn]
    else:
        return []
    corners += corners[: entity.is_closed]
    points = [corners[0][0]]
    for (start, bulge), (end, _) in pairwise(corners):
        points += [*_arc(start, end, bulge), end]
    return list(entity.ocs().points_to_wcs(points))


def _arc(start: Vec3, end: Vec3, bulge: float) -> list[Vec3]:
    """Return the points between two vertices. A bulge is the tangent of a quarter of the arc's angle."""
    sweep = 4 * math.atan(bulge)
    if abs(sweep) <= _ARC_STEP or start == end:
        return []
    centre = start.lerp(end) + (end - start).orthogonal() / (2 * math.tan(sweep / 2))
    steps = math.ceil(abs(sweep) / _ARC_STEP)
    return [centre + (start - centre).rotate(sweep * step / steps) for step in range(1, steps)]


def _values(entity: Any) -> dict[str, Any]:
    if entity.dxftype() != "INSERT":
        own = entity.get_xdata(APPLICATION) if entity.has_xdata(APPLICATION) else ()
        return dict(str(tag.value).partition("=")[::2] for tag in own)
    return {"block": entity.dxf.name} | {item.dxf.tag: item.plain_text().strip() for item in entity.attribs}
