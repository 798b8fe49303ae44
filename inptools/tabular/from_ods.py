"""The sheets of an OpenDocument file.

A sheet there is run-length coded, and calamine would expand it before its size could be checked. Calamine also gives
none of its errors, merged ranges or hidden rows.
"""

from __future__ import annotations

import datetime as dt
import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

from inptools import limits
from inptools.diagnostics import Diagnostic
from inptools.tabular.cells import (
    UNSAVED,
    Cell,
    Grid,
    Percentage,
    Position,
    error_cell,
    fill,
    padded,
    text_cell,
    too_large,
)

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_PADDED = re.compile(r"(?:[A-Za-z]+[-_.]?|0)\d+")
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")
_LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384


def read_ods(archive: zipfile.ZipFile, file: str, diagnostics: list[Diagnostic]) -> list[Grid]:
    grids, hidden_styles, sheet = [], set(), _Sheet(Grid(file, "", []))
    with archive.open("content.xml") as xml:
        for event, element in iterparse(xml, ("start", "end")):
            if event == "start":
                if element.tag == _TABLE + "table":
                    hidden = element.get(_TABLE + "style-name") in hidden_styles
                    sheet = _Sheet(Grid(file, element.get(_TABLE + "name", ""), [], hidden=hidden))
            elif element.tag == _TABLE + "table-row":
                sheet.add_row(element)
                element.clear()
            elif element.tag == _TABLE + "table-column":
                sheet.add_column(element)
            elif element.tag == _TABLE + "table":
                fill(sheet.grid, sheet.cells, diagnostics)
                grids.append(sheet.grid)
            elif element.tag == _STYLE + "style" and any(part.get(_TABLE + "display") == "false" for part in element):
                hidden_styles.add(element.get(_STYLE + "name"))
    return grids


class _Sheet:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.cells: dict[Position, Cell] = {}
        self._height = self._width = 0

    def add_column(self, element: Element) -> None:
        first, self._width = self._width, self._width + _count(element, "columns-repeated")
        if _is_hidden(element):
            self.grid.hidden_columns.update(range(first, min(self._width, _LAST_COLUMN)))

    def add_row(self, element: Element) -> None:
        top, self._height = self._height, self._height + _count(element, "rows-repeated")
        rows, end = range(top, self._height), 0
        for entry in element:
            left, end = end, end + _count(entry, "columns-repeated")
            if entry.tag != _TABLE + "table-cell" or (cell := _cell(entry)) == "":
                continue
            is_run = len(rows) * (end - left) > 1
            if (is_run and self._height * end > limits.SHEET_CELLS) or self._height > 16 * _LAST_ROW:
                raise too_large(self.grid, (self._height - 1, min(end, _LAST_COLUMN) - 1))
            for row in rows:
                for column in range(left, end):
                    self.cells[row, column] = cell
            down, across = _count(entry, "rows-spanned"), _count(entry, "columns-spanned")
            if down * across > 1:
                self.grid.merged.append((top, left, top + down - 1, left + across - 1))
            if _is_hidden(element):
                self.grid.hidden_rows.update(rows)


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _is_hidden(element: Element) -> bool:
    return element.get(_TABLE + "visibility", "visible") != "visible"


def _cell(element: Element) -> Cell:
    kind, is_formula = element.get(_OFFICE + "value-type"), _TABLE + "formula" in element.attrib
    paragraphs = element.findall(_TEXT + "p")
    shown = "\n".join("".join(_pieces(paragraph)) for paragraph in paragraphs)
    if element.get(_CALC_TYPE) == "error" or (is_formula and _ERROR.fullmatch(shown)):
        return error_cell(shown)
    value = element.get(_OFFICE + "value")
    if kind in ("float", "currency", "percentage") and value:
        if kind == "percentage":
            return Percentage(value)
        return padded(float(value), shown) if _PADDED.fullmatch(shown) else float(value)
    if kind == "boolean":
        return element.get(_OFFICE + "boolean-value") == "true"
    if kind == "date":
        return dt.datetime.fromisoformat(element.get(_OFFICE + "date-value", ""))
    if kind == "time" and (match := _DURATION.fullmatch(element.get(_OFFICE + "time-value", ""))):
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
        return dt.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds) * (-1 if match[1] else 1)
    if is_formula and not paragraphs and kind != "string":
        return UNSAVED
    return text_cell(element.get(_OFFICE + "string-value") or shown)


def _pieces(element: Element) -> Iterator[str]:
    yield element.text or ""
    for child in element:
        if child.tag == _TEXT + "s":
            yield " " * min(int(child.get(_TEXT + "c", 1)), 255)
        elif child.tag in (_TEXT + "tab", _TEXT + "line-break"):
            yield "\t" if child.tag == _TEXT + "tab" else "\n"
        else:
            yield from _pieces(child)
        yield child.tail or ""
