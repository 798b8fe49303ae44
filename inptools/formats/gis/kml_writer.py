"""Writing a network as KML or KMZ, for Google Earth: a folder for each kind of element, coloured by size or result."""

from __future__ import annotations

import html
import io
import re
import zipfile
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from inptools.diagnostics import Diagnostic, Place, input_error, words_for
from inptools.formats.crs import WGS84, could_be_degrees, is_local, model_points, transform
from inptools.formats.gis.map_features import MapFeatures, MapLayer, map_features, require_coordinates, system_of
from inptools.formats.sheets.model_tables import SPECS
from inptools.messages import Message, Words, tr
from inptools.model.clock import format_hours
from inptools.model.network import Network
from inptools.model.results import Results
from inptools.model.units import METRES_PER_FOOT
from inptools.model.values import format_number
from inptools.tabular.files import PathLike, write_bytes

# About a millimetre.
_DECIMALS = 8
# Bright colours from cool to warm, which show on aerial photographs.
_RAMP = ("56B4E9", "00E5D0", "7CE84A", "F0E442", "FFA200", "FF4B2B", "FF5CD6")
_PLAIN, _NO_RESULT = "FFFFFF", "9AA5B1"
# Google Earth's own symbols, with the size and colour to give them.
_ICON_FOLDER = "https://maps.google.com/mapfiles/kml/shapes/"
_ICONS = {
    "junctions": ("shaded_dot", 0.5, _PLAIN),
    "reservoirs": ("triangle", 1.1, "56B4E9"),
    "tanks": ("square", 1.1, "56B4E9"),
}
_LINK_COLOURS = {"pumps": "FF5CD6", "valves": _PLAIN}
# Where the colours change, in metres of water and in m/s.
_PRESSURES, _VELOCITIES = (0, 10, 20, 40, 60), (0.3, 0.6, 1.0, 2.0)
_MOST_SIZES = 14
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass
class _Colouring:
    """The colour of each feature of a layer, and what each colour means."""

    title: str
    colours: list[str]
    legend: list[tuple[str, str]]


def write_kml(
    network: Network,
    path: PathLike,
    *,
    crs: str | int | None = None,
    results: Results | None = None,
    time: float | str | None = None,
    language: str = "en",
) -> list[Diagnostic]:
    """Write a `writable` network; see `Network.write`. A name that ends in .kmz is zipped."""
    words, place = words_for(language), Place(network.origin.file)
    require_coordinates(network)
    system, found = system_of(network, crs)
    if not system and could_be_degrees(network):
        system = WGS84
        found.append(place.note("assumed-crs", tr("the coordinates are taken to be longitude and latitude (WGS 84).")))
    if not system or is_local(system):
        message = tr(
            "Google Earth needs to know where on Earth the model is. Name the system of its coordinates with --crs,"
            " such as EPSG:32749 for UTM zone 49S. For a local grid, write a .dxf or .gpkg file."
        )
        raise input_error("missing-crs", message, place)
    drawn = map_features(network, transform(model_points(network), system, WGS84).round(_DECIMALS), results, time)
    name = network.title.partition("\n")[0] or Path(path).stem
    content = "\n".join(_document(network, drawn, name, words)).encode()
    write_bytes(path, _zipped(content) if Path(path).suffix.lower() == ".kmz" else content)
    return [*found, *drawn.diagnostics]


def _zipped(content: bytes) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("doc.kml"), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _document(network: Network, drawn: MapFeatures, name: str, words: Words) -> Iterator[str]:
    layers = [layer for layer in drawn.layers.values() if any(layer.shapes)]
    colourings = _colourings(network, drawn, words)
    styles: dict[str, str] = {}
    folders = [line for layer in layers for line in _folder(layer, colourings.get(layer.table.name), styles, words)]
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n<Document>'
    yield f"<name>{_name(name)}</name><open>1</open><Snippet/>"
    yield f"<description>{_xml(_legend(drawn.run, list(colourings.values()), words))}</description>"
    yield from (f'<Style id="{id}">{style}</Style>' for id, style in styles.items())
    yield from folders
    yield "</Document>\n</kml>\n"


def _folder(layer: MapLayer, colouring: _Colouring | None, styles: dict[str, str], words: Words) -> Iterator[str]:
    table = layer.table
    sizes = sorted(set(layer.columns["diameter"])) if table.name == "pipes" else []
    widths = {size: 2 + round(4 * rank / max(len(sizes) - 1, 1)) for rank, size in enumerate(sizes)}
    yield f"<Folder><name>{_name(words.text(SPECS[table.name].title).capitalize())}</name>"
    for row, (shape, values) in enumerate(layer.features()):
        if not shape:
            continue
        coordinates = "<coordinates>" + " ".join(f"{x:.8f},{y:.8f}" for x, y in shape) + "</coordinates>"
        if table.kind == "node":
            id, style = _node_style(table.name, colouring.colours[row] if colouring else "")
            geometry = f"<Point>{coordinates}</Point>"
        else:
            colour = colouring.colours[row] if colouring else _LINK_COLOURS[table.name]
            id, style = _line_style(colour, widths[values["diameter"]] if widths else 7)
            geometry = f"<LineString><tessellate>1</tessellate>{coordinates}</LineString>"
        # With a text of its own, the balloon does not show the name and the data as HTML.
        styles[id] = style + "<BalloonStyle><text>$[description]</text></BalloonStyle>"
        given = {key: value for key, value in values.items() if value is not None}
        data = "".join(f'<Data name="{key}"><value>{_xml(_text(value))}</value></Data>' for key, value in given.items())
        yield (
            f"<Placemark><name>{_name(values['id'])}</name><Snippet/>"
            f"<description>{_xml(_balloon(given, layer.units, words))}</description>"
            f"<styleUrl>#{id}</styleUrl><ExtendedData>{data}</ExtendedData>{geometry}</Placemark>"
        )
    yield "</Folder>"


def _node_style(table: str, colour: str) -> tuple[str, str]:
    icon, scale, own = _ICONS[table]
    style = (
        f"<IconStyle><color>{_kml_colour(colour or own)}</color><scale>{scale}</scale>"
        f"<Icon><href>{_ICON_FOLDER}{icon}.png</href></Icon></IconStyle>"
        f"<LabelStyle><scale>{0.6 if table == 'junctions' else 0.9}</scale></LabelStyle>"
    )
    return f"{table}-{colour or own}", style


def _line_style(colour: str, width: int) -> tuple[str, str]:
    return (
        f"line-{colour}-{width}",
        f"<LineStyle><color>{_kml_colour(colour)}</color><width>{width}</width></LineStyle>",
    )


def _kml_colour(rgb: str) -> str:
    """KML has the opacity first, and then blue, green and red."""
    return f"ff{rgb[4:]}{rgb[2:4]}{rgb[:2]}".lower()


def _colourings(network: Network, drawn: MapFeatures, words: Words) -> dict[str, _Colouring]:
    pipes, junctions = drawn.layers["pipes"], drawn.layers["junctions"]
    if not drawn.run:
        return {"pipes": _by_size(pipes, words)} if pipes.shapes else {}
    pressures, velocities = (
        [float(f"{limit / METRES_PER_FOOT * scale:.2g}") for limit in limits]
        for limits, scale in (
            (_PRESSURES, network.units.scale("pressure")),
            (_VELOCITIES, network.units.scale("length")),
        )
    )
    # The warm colours are for what needs a look: low pressure and high velocity.
    choices = (
        (junctions, "pressure", tr("Pressure"), pressures, _RAMP[5::-1]),
        (junctions, "min_pressure", tr("Minimum pressure"), pressures, _RAMP[5::-1]),
        (pipes, "velocity", tr("Velocity"), velocities, (*_RAMP[:3], *_RAMP[4:6])),
        (pipes, "max_velocity", tr("Maximum velocity"), velocities, (*_RAMP[:3], *_RAMP[4:6])),
    )
    found = {"pipes": _by_size(pipes, words)} if pipes.shapes else {}
    for layer, column, title, limits, colours in choices:
        if layer.shapes and column in layer.columns:
            found[layer.table.name] = _by_class(layer, column, title, limits, colours, words)
    return found


def _by_size(pipes: MapLayer, words: Words) -> _Colouring:
    sizes = sorted(set(pipes.columns["diameter"]))
    if len(sizes) > _MOST_SIZES:
        limits = [sizes[len(sizes) * step // len(_RAMP)] for step in range(1, len(_RAMP))]
        return _by_class(pipes, "diameter", tr("Inside diameter"), limits, _RAMP, words)
    colour = {size: _on_ramp(rank / max(len(sizes) - 1, 1)) for rank, size in enumerate(sizes)}
    title = f"{words('Inside diameter')} ({pipes.units['diameter']})"
    legend = [(colour[size], words.number(size, "g")) for size in sizes]
    return _Colouring(title, [colour[size] for size in pipes.columns["diameter"]], legend)


def _on_ramp(share: float) -> str:
    step = min(int(at := share * (len(_RAMP) - 1)), len(_RAMP) - 2)
    pairs = zip(bytes.fromhex(_RAMP[step]), bytes.fromhex(_RAMP[step + 1]), strict=True)
    return bytes(round(low + (high - low) * (at - step)) for low, high in pairs).hex().upper()


def _by_class(
    layer: MapLayer, column: str, title: Message, limits: list[float], colours: tuple[str, ...], words: Words
) -> _Colouring:
    shown, values = [words.number(limit, "g") for limit in limits], layer.columns[column]
    names = [f"< {shown[0]}", *(f"{low} – {high}" for low, high in pairwise(shown)), f"≥ {shown[-1]}"]
    # A junction that is cut off for part of the run has no water then, whatever its pressure at other times.
    cut_off = layer.columns.get("cut_off", [False] * len(values))
    own = [
        _NO_RESULT if value is None or dry else colours[bisect_right(limits, value)]
        for value, dry in zip(values, cut_off, strict=True)
    ]
    legend = [*zip(colours, names, strict=True), *([(_NO_RESULT, words("Cut off"))] if _NO_RESULT in own else [])]
    return _Colouring(f"{words(title)} ({layer.units[column]})", own, legend)


def _legend(run: dict[str, Any], colourings: list[_Colouring], words: Words) -> str:
    lines = []
    if run and not run["reliable"]:
        lines.append(words("UNRELIABLE: the run has no verified answer. Do not design on this map."))
    if "time" in run:
        lines.append(words("Results at {time} h from the start of the run.", time=format_hours(run["time"])))
    elif run:
        first, last = format_hours(run["from"]), format_hours(run["to"])
        lines.append(words("Extremes from {first} h to {last} h of the run.", first=first, last=last))
    parts = [f"<p>{_html(line)}</p>" for line in lines]
    for colouring in colourings:
        rows = (
            f'<tr><td bgcolor="#{rgb}" width="24"></td><td>{_html(text)}</td></tr>' for rgb, text in colouring.legend
        )
        parts.append(f"<p><b>{_html(colouring.title)}</b></p><table>{''.join(rows)}</table>")
    return "".join(parts)


def _balloon(values: dict[str, Any], units: dict[str, str], words: Words) -> str:
    units = units | dict(re.findall(r"(setting): (.+)$", values["units"]))
    rows = []
    for key, value in values.items():
        if key not in ("id", "element", "units", "ground_profile"):
            text = words.number(value, ".6g") if isinstance(value, float) else _text(value)
            shown = _html(f"{text} {units.get(key, '')}".strip())
            rows.append(f"<tr><td>{key.replace('_', ' ')}</td><td>{shown}</td></tr>")
    heading = _html(f"{words.text(values['element']).capitalize()} {values['id']}")
    return f"<h3>{heading}</h3><table>{''.join(rows)}</table>"


def _text(value: object) -> str:
    return format_number(value) if isinstance(value, float) else str(value)


def _html(text: str) -> str:
    # Google Earth fills in $[name] and the like.
    return html.escape(text, quote=False).replace("$[", "&#36;[")


def _name(text: str) -> str:
    """Google Earth shows the tags in a name as HTML, so their brackets are replaced. The data has the true id."""
    return _xml(text.replace("<", "‹").replace(">", "›"))


def _xml(text: str) -> str:
    return escape(_NOT_IN_XML.sub("\ufffd", text))
