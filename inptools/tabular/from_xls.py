"""The sheets of an Excel 97-2003 file, through xlrd: calamine would take an error value for a blank."""

from __future__ import annotations

import datetime as dt
import io
from typing import Any

import xlrd

from inptools.diagnostics import Diagnostic
from inptools.tabular.cells import (
    Cell,
    Grid,
    changes_meaning,
    error_cell,
    fill,
    formatted,
    text_cell,
)

_BLANKS = (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)


def read_xls(content: bytes, file: str, diagnostics: list[Diagnostic]) -> list[Grid]:
    # xlrd prints its remarks unless it is given somewhere else for them.
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    codes = {key: entry.format_str or "" for key, entry in book.format_map.items()}
    formats = {n: code for n, style in enumerate(book.xf_list) if changes_meaning(code := codes[style.format_key])}
    grids = []
    for sheet in book.sheets():
        grid = Grid(file, sheet.name, [], hidden=bool(sheet.visibility))
        grid.merged = [(top, left, below - 1, beyond - 1) for top, below, left, beyond in sheet.merged_cells]
        grid.hidden_rows = {row for row, info in sheet.rowinfo_map.items() if info.hidden}
        grid.hidden_columns = {column for column, info in sheet.colinfo_map.items() if info.hidden}
        cells = {
            (row, column): _cell(cell, formats, book.datemode)
            for row in range(sheet.nrows)
            for column, cell in enumerate(sheet.row(row))
            if cell.ctype not in _BLANKS
        }
        fill(grid, cells, diagnostics)
        grids.append(grid)
    return grids


def _cell(cell: Any, formats: dict[int, str], date_mode: int) -> Cell:
    match cell.ctype:
        case xlrd.XL_CELL_TEXT:
            return text_cell(cell.value)
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        case xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        case xlrd.XL_CELL_DATE:
            return _moment(cell.value, date_mode)
    number = float(cell.value)
    return formatted(number, formats[cell.xf_index]) if cell.xf_index in formats else number


def _moment(days: float, date_mode: int) -> Cell:
    """Dates and times are both counts of days. No duration is ten years long, and no date is that near 1900."""
    if not 0 <= days < 2_900_000:
        return error_cell("########")
    if days < 3653:
        return dt.timedelta(seconds=round(days * 86400))
    moment: dt.datetime = xlrd.xldate_as_datetime(days, date_mode)
    return moment
