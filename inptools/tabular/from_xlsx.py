"""The sheets of an .xlsx or .xlsm file.

Calamine reads the values. It takes errors and unsaved formulas for blanks, knows no formats or hidden rows, and
allocates the whole used range at once, so each sheet's XML is searched for those first.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from inptools import limits
from inptools.diagnostics import Diagnostic
from inptools.tabular.cells import (
    UNSAVED,
    Broken,
    Cell,
    Grid,
    Position,
    changes_meaning,
    error_cell,
    find_strays,
    formatted,
    text_cell,
)

_PREFIX = rb"<(?:\w+:)?"
_ROW_OR_CELL = re.compile(_PREFIX + rb"(?:row\b([^<>]*)>|c\b([^<>]*?)(?:/>|>(.*?)(?:</(?:\w+:)?c>|\Z)))", re.S)
_VALUE = re.compile(_PREFIX + rb"v\b[^<>/]*>([^<]*)")
_CONTENT = re.compile(_PREFIX + rb"(?:v|f|is)\b")
_FORMULA = re.compile(_PREFIX + rb"f[ >/]")
_ROW = re.compile(_PREFIX + rb"row\b([^<>]*)>")
_COLUMNS = re.compile(_PREFIX + rb"col\b([^<>]*)>")
_HIDDEN = re.compile(rb"""hidden=["'](?:1|true)""")
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")
_REFERENCE = re.compile(rb"([A-Za-z]+)(\d+)")
# As the common programs write them. Any other form of reference is found by walking the sheet.
_USUAL_CELL = b'<c r="'
_ROW_NUMBER = re.compile(rb'<c r="[A-Z]+(\d{5,})')
_FAR_COLUMN = re.compile(rb'<c r="([A-Z]{2,})')
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_LAST_COLUMN = 16_384


@dataclass
class _Marks:
    """What a sheet's XML says of its cells, beyond their values."""

    broken: dict[Position, Broken] = field(default_factory=dict)
    formats: dict[Position, str] = field(default_factory=dict)


def read_xlsx(archive: zipfile.ZipFile, content: bytes, file: str, diagnostics: list[Diagnostic]) -> list[Grid]:
    workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    # A program that cannot calculate asks for this, and may save 0 for every formula.
    uncalculated = any(entry.get("fullCalcOnLoad") in ("1", "true") for entry in workbook.iterfind("{*}calcPr"))
    formats, sheets, trimmed = _formats(archive), {}, {}
    for name, part in _parts(archive, workbook):
        grid, xml = Grid(file, name, []), archive.read(part)
        if _may_be_sparse(xml) and (strays := find_strays(grid, [p for p, _ in _filled(xml)], diagnostics)):
            xml = trimmed[part] = _without(xml, strays)
        _find_hidden(grid, xml)
        sheets[name] = grid, _marks(xml, formats, uncalculated)
    book = CalamineWorkbook.from_filelike(_repacked(archive, trimmed) if trimmed else io.BytesIO(content))
    grids = []
    for entry in book.sheets_metadata:
        if entry.typ == SheetTypeEnum.WorkSheet:
            (grid, marks), sheet = sheets[entry.name], book.get_sheet_by_name(entry.name)
            rows = sheet.to_python(skip_empty_area=False)
            grid.rows = [[value if type(value) is float else _cell(value) for value in row] for row in rows]
            grid.merged = [(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
            grid.hidden = entry.visible != SheetVisibleEnum.Visible
            _apply(marks, grid)
            grids.append(grid)
    return grids


def _cell(value: Any) -> Cell:
    kind = type(value)
    if kind is str:
        # Most text is a plain id, with nothing to tidy.
        plain = value.isalnum() and value.isascii()
        return value if plain else text_cell(value)
    return float(value) if kind is int else value


def _apply(marks: _Marks, grid: Grid) -> None:
    for (row, column), number_format in marks.formats.items():
        if row < len(grid.rows) and isinstance(number := grid.cell(row, column), float):
            grid.put(row, column, formatted(number, number_format))
    for position, cell in marks.broken.items():
        grid.put(*position, cell)


def _parts(archive: zipfile.ZipFile, workbook: ElementTree.Element) -> Iterator[tuple[str, str]]:
    """Each sheet's name, and where it is in the archive."""
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {entry.get("Id"): entry.get("Target", "") for entry in relations}
    names = {name.lower(): name for name in archive.namelist()}
    for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
        target = targets.get(next((value for key, value in sheet.items() if key.endswith("}id")), ""))
        if target:
            yield sheet.get("name", ""), names[f"xl/{target.removeprefix('/').removeprefix('xl/')}".lower()]


def _formats(archive: zipfile.ZipFile) -> dict[bytes, str]:
    """The number formats that change a cell's meaning, by the number of the style."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = {entry.get("numFmtId", ""): entry.get("formatCode", "") for entry in styles.iterfind("{*}numFmts/{*}numFmt")}
    known = _BUILT_IN_FORMATS | own
    codes = (known.get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % number: code for number, code in enumerate(codes) if changes_meaning(code)}


@cache
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper()))) - 1


def _usual_cells(xml: bytes) -> int:
    """How many cells there are, or 0 unless all are in the usual form."""
    cells = xml.count(_USUAL_CELL)
    return cells if cells == xml.count(b"<c ") + xml.count(b"<c>") else 0


def _may_be_sparse(xml: bytes) -> bool:
    """Whether the used range may be far larger than its cells. This spares most sheets the slower walk."""
    if not (cells := _usual_cells(xml)):
        return True
    height = max(map(int, set(_ROW_NUMBER.findall(xml))), default=0)
    far_column = _FAR_COLUMN.search(xml)
    return bool(far_column) or height > cells / 3 or height * 26 > limits.SHEET_CELLS


def _filled(xml: bytes) -> Iterator[tuple[Position, re.Match[bytes]]]:
    """A row or cell that has no reference follows the one before it."""
    row = column = -1
    for match in _ROW_OR_CELL.finditer(xml):
        if match[1] is not None:
            row, column = int(_attributes(match[1]).get(b"r", row + 2)) - 1, -1
            continue
        if reference := _REFERENCE.fullmatch(_attributes(match[2]).get(b"r", b"")):
            position = max(int(reference[2]) - 1, 0), (column := _column(reference[1]))
        else:
            position = max(row, 0), (column := column + 1)
        if match[3] and _CONTENT.search(match[3]):
            yield position, match


def _filled_at(xml: bytes, offsets: list[int]) -> Iterator[tuple[Position, re.Match[bytes]]]:
    """Of `_filled`, the last cell to start before each offset. All cells must be in the usual form."""
    for previous, offset in pairwise([0, *sorted(offsets)]):
        start = xml.rfind(_USUAL_CELL, previous, offset)
        match = _ROW_OR_CELL.match(xml, start) if start >= 0 else None
        if match and match[3] and _CONTENT.search(match[3]) and (at := _REFERENCE.match(xml, start + len(_USUAL_CELL))):
            yield (max(int(at[2]) - 1, 0), _column(at[1])), match


def _attributes(text: bytes) -> dict[bytes, bytes]:
    return dict(_ATTRIBUTE.findall(text))


def _without(xml: bytes, strays: set[Position]) -> bytes:
    pieces, start = [], 0
    for position, match in _filled(xml):
        if position in strays:
            pieces.append(xml[start : match.start()])
            start = match.end()
    return b"".join([*pieces, xml[start:]])


def _repacked(archive: zipfile.ZipFile, changed: dict[str, bytes]) -> io.BytesIO:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, changed.get(name) or archive.read(name))
    packed.seek(0)
    return packed


def _find_hidden(grid: Grid, xml: bytes) -> None:
    if not _HIDDEN.search(xml):
        return
    rows = (_attributes(text) for text in _ROW.findall(xml) if _HIDDEN.search(text))
    grid.hidden_rows = {int(row[b"r"]) - 1 for row in rows if b"r" in row}
    for columns in (_attributes(text) for text in _COLUMNS.findall(xml) if _HIDDEN.search(text)):
        grid.hidden_columns.update(range(max(int(columns[b"min"]) - 1, 0), min(int(columns[b"max"]), _LAST_COLUMN)))


def _marks(xml: bytes, formats: dict[bytes, str], uncalculated: bool) -> _Marks:
    marks, zeros = _Marks(), []
    # Plain text is found many times faster than a pattern. A false sign only has one more cell looked at.
    signs = [b't="e"', b"<f", b":f", *(b's="%s"' % style for style in formats)]
    if not (offsets := [found.start() for sign in signs if sign in xml for found in re.finditer(sign, xml)]):
        return marks
    for position, match in _filled_at(xml, offsets) if _usual_cells(xml) else _filled(xml):
        attributes, value = _attributes(match[2]), found[1] if (found := _VALUE.search(match[3])) else b""
        if attributes.get(b"t") == b"e":
            marks.broken[position] = error_cell(value.decode(errors="replace"))
        elif _FORMULA.search(match[3]):
            if value == b"0":
                zeros.append(position)
            elif value:
                uncalculated = False
            elif attributes.get(b"t") not in (b"str", b"inlineStr"):
                marks.broken[position] = UNSAVED
        if number_format := formats.get(attributes.get(b"s", b"")):
            marks.formats[position] = number_format
    if uncalculated:
        marks.broken |= dict.fromkeys(zeros, UNSAVED)
    return marks
