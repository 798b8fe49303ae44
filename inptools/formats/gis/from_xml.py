"""KML from Google Earth, and GPX from a GPS receiver. Both are in degrees on WGS 84."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from html.parser import HTMLParser
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import pyproj
import shapely

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.formats.gis.layer import Features, Layer, bad_shape, check_size, damaged, feature_place
from inptools.formats.gis.layer_files import LayerFile
from inptools.messages import some_of, tr
from inptools.tabular.files import decode

_SHAPES = ("Point", "LineString", "LinearRing", "Polygon", "Track", "MultiGeometry", "MultiTrack")
_LABELLED = re.compile(r"\s*([^\W\d][^:=]{0,39}?)\s*[:=]\s*(?!//)(\S.*?)\s*")
_GPX_VALUES = {"name": "name", "desc": "description", "cmt": "comment", "type": "type", "sym": "symbol"}


def read_kml(file: LayerFile, diagnostics: list[Diagnostic]) -> list[Layer]:
    root, place = _parse(file, ("kml", "Document", "Folder")), Place(file.label)
    links = [link.findtext(".//href", "").strip() for link in root.iter("NetworkLink")]
    # The other KML files of a KMZ are read anyway.
    if outside := [link[:80] for link in links if not file.has_neighbour(link)]:
        message = tr("links to other files are not followed: {links}. Save their contents in this file.")
        diagnostics.append(place.warning("link-not-followed", message.format(links=some_of(outside))))
    numbers = {mark: number for number, mark in enumerate(root.iter("Placemark"), 1)}
    check_size(len(numbers), 0, place)
    folders: dict[tuple[str, ...], Features] = defaultdict(Features)
    marks = list(_placemarks(root, ()))
    names = _layer_names(list(dict.fromkeys(path for path, _ in marks)), file.stem)
    for path, mark in marks:
        try:
            geometry = _combined([part for child in mark for part in _kml_shapes(child)])
        except (ValueError, shapely.errors.ShapelyError):
            diagnostics.append(bad_shape(feature_place(file.label, names[path], str(numbers[mark]))))
            geometry = None
        folders[path].add(numbers[mark], geometry, _kml_values(mark))
    return [features.layer(file.label, names[path], pyproj.CRS(4326), "kml") for path, features in folders.items()]


def _placemarks(parent: Element, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Element]]:
    if name := re.sub(r"(?i)\.km[lz]$", "", parent.findtext("name", "").strip()):
        path = (*path, name)
    for child in parent:
        if child.tag == "Placemark":
            yield path, child
        elif child.tag in ("Document", "Folder"):
            yield from _placemarks(child, path)


def _layer_names(paths: list[tuple[str, ...]], stem: str) -> dict[tuple[str, ...], str]:
    """Name each folder by itself, or with the folders around it where two have the same name."""
    same: dict[tuple[str, ...], int] = defaultdict(int)
    for path in paths:
        same[path[-1:]] += 1
    return {path: "/".join(path[-1:] if same[path[-1:]] == 1 else path[1:] or path) or stem for path in paths}


def _kml_shapes(element: Element) -> list[Any]:
    if element.tag not in _SHAPES:
        return []
    if element.tag.startswith("Multi"):
        return [part for child in element for part in _kml_shapes(child)]
    # In every other mode the third number is ignored, or is a height above the ground.
    width = 3 if element.findtext("altitudeMode", "").strip() == "absolute" else 2
    if element.tag == "Polygon":
        rings = [*element.iterfind("outerBoundaryIs//coordinates"), *element.iterfind("innerBoundaryIs//coordinates")]
        outer, *holes = [_positions(ring.text or "", width) for ring in rings]
        return [shapely.Polygon(outer, holes)]
    text = element.findtext("coordinates", "")
    if element.tag == "Track":
        text = " ".join(",".join((point.text or "").split()) for point in element.iterfind("coord"))
    positions = _positions(text, width)
    return [shapely.Point(positions[0]) if element.tag == "Point" else shapely.LineString(positions)]


def _positions(text: str, width: int) -> list[list[float]]:
    positions = [
        [float(number) for number in position.rstrip(",").split(",")]
        for position in ",".join(part.strip() for part in text.split(",")).split()
    ]
    if not positions or not all(2 <= len(position) <= 3 for position in positions):
        raise ValueError(text)
    width = min(width, *map(len, positions))
    return [position[:width] for position in positions]


def _combined(parts: list[Any]) -> Any:
    if len(parts) < 2:
        return parts[0] if parts else None
    kinds = {part.geom_type for part in parts}
    return getattr(shapely, f"Multi{kinds.pop()}")(parts) if len(kinds) == 1 else shapely.GeometryCollection(parts)


def _kml_values(mark: Element) -> dict[str, Any]:
    values = {"name": mark.findtext("name", "").strip()}
    data = {item.get("name", ""): item.findtext("value", "") for item in mark.iterfind("ExtendedData//Data")}
    data |= {item.get("name", ""): item.text or "" for item in mark.iterfind("ExtendedData//SimpleData")}
    if (description := mark.find("description")) is not None:
        reader = _Description()
        reader.feed(_markup(description))
        reader.close()
        # A description beside real attributes only displays them, and may be out of date.
        values |= {"description": reader.text()} if data and not reader.rows else {} if data else reader.values()
    return values | {header: text.strip() for header, text in data.items() if header and text.strip()}


def _markup(element: Element) -> str:
    """The HTML of a description, which is text in most files and elements in some."""
    inner = "".join(f"<{child.tag}>{_markup(child)}</{child.tag}>{child.tail or ''}" for child in element)
    return (element.text or "") + inner


class _Description(HTMLParser):
    """Finds the attributes in a placemark's description: a table of two columns, or lines such as "Diameter: 110"."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._loose: list[str] = []
        self._in_cell = self._in_code = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._in_code = tag in ("script", "style")
        if tag == "tr":
            self.rows.append([])
            self._in_cell = False
        elif tag in ("td", "th") and self.rows:
            self.rows[-1].append("")
            self._in_cell = True
        elif tag in ("br", "p", "div", "li"):
            self.handle_data("\n")

    def handle_endtag(self, tag: str) -> None:
        self._in_code = False
        self._in_cell &= tag not in ("td", "th", "tr", "table")

    def handle_data(self, data: str) -> None:
        if self._in_cell and not self._in_code:
            self.rows[-1][-1] += data
        elif not self._in_code:
            self._loose.append(data)

    def text(self) -> str:
        return " ".join("".join(self._loose).split())

    def values(self) -> dict[str, str]:
        pairs = [(row[0].strip().rstrip(":").strip(), row[1].strip()) for row in self.rows if len(row) == 2]
        lines = [line.strip() for line in "".join(self._loose).splitlines() if line.strip()]
        matches = [_LABELLED.fullmatch(line) if len(line) < 300 else None for line in lines]
        pairs += [(match[1], match[2]) for match in matches if match]
        rest = " ".join(line for line, match in zip(lines, matches, strict=True) if not match)
        # ArcGIS writes a blank as <Null>.
        return {"description": rest} | {header: text for header, text in pairs if header and text not in ("<Null>", "")}


def read_gpx(file: LayerFile, diagnostics: list[Diagnostic]) -> list[Layer]:
    root, layers = _parse(file, ("gpx",)), []
    for tag, name in (("wpt", "waypoints"), ("rte", "routes"), ("trk", "tracks")):
        features, elements = Features(), root.findall(tag)
        check_size(len(elements), 0, Place(file.label))
        for number, element in enumerate(elements, 1):
            try:
                if tag == "wpt":
                    geometry = shapely.Point(_fixes([element])[0])
                else:
                    runs = [part.findall("trkpt") for part in element.iterfind("trkseg")] or [element.findall("rtept")]
                    # A receiver starts a new segment whenever it loses the signal, and some have a single fix.
                    runs = [run for run in runs if len(run) > 1] or runs
                    geometry = _combined([shapely.LineString(_fixes(run)) for run in runs])
            except (ValueError, shapely.errors.ShapelyError):
                diagnostics.append(bad_shape(feature_place(file.label, name, str(number))))
                geometry = None
            values = {header: element.findtext(child, "").strip() for child, header in _GPX_VALUES.items()}
            features.add(number, geometry, values)
        if elements:
            layers.append(features.layer(file.label, name, pyproj.CRS(4326), "gpx"))
    return layers


def _fixes(points: list[Element]) -> list[list[float]]:
    width = 3 if all(point.findtext("ele", "").strip() for point in points) else 2
    texts = [(point.get("lon", ""), point.get("lat", ""), point.findtext("ele", "")) for point in points]
    return [[float(text) for text in fix[:width]] for fix in texts]


def _parse(file: LayerFile, roots: tuple[str, ...]) -> Element:
    """Parse XML without its namespaces, which real files often fail to declare, and refuse entities."""
    content, builder, parser = file.content(), TreeBuilder(), expat.ParserCreate("utf-8")

    def refuse(*_: object) -> None:
        message = tr("this file declares a document type, which can point to other files. Delete its <!DOCTYPE …>.")
        raise input_error("cannot-read", message, Place(file.label, parser.CurrentLineNumber))

    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda tag, attributes: builder.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(_text(content).strip("\0 \t\r\n").encode(), True)
    except expat.ExpatError as problem:
        raise damaged(expat.ErrorString(problem.code), Place(file.label, problem.lineno)) from None
    root = builder.close()
    if root.tag not in roots:
        raise damaged(tr("it starts with <{tag}>", tag=root.tag[:40]), Place(file.label))
    return root


def _text(content: bytes) -> str:
    declared = re.match(rb"""<\?xml[^>]{0,80}encoding=["']([\w-]+)""", content)
    try:
        return content.decode(declared[1].decode()) if declared and b"16" not in declared[1] else decode(content).text
    except (LookupError, UnicodeError):
        return decode(content).text
