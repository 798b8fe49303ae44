"""A network as a workbook or a folder of CSV files."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

from inptools.diagnostics import Place, input_error
from inptools.formats.sheets.csv_folder import write_folder
from inptools.formats.sheets.exporting import sheets_of
from inptools.formats.sheets.headings import OutputTable, Wording
from inptools.formats.sheets.template import ModelBook
from inptools.model.network import Network
from inptools.tabular.cells import tidy_text
from inptools.tabular.files import PathLike
from inptools.tabular.frame_files import csv_text
from inptools.tabular.workbook import ROWS_A_SHEET, writing_workbook

_LONGEST_CELL = 32_767
# What the reader takes for an escape, a blank, the id 1, Excel's #N/A or 2-Jan, or joins into one line; and what
# XlsxWriter takes for its own markup.
_MISREAD = re.compile(r"'.+|[-–—]|\d+\.0|#(N/[AD]|\S+[!?])|\d\d?-[A-Za-z]{3}|.*\n.*|<r>.*</r>", re.S)


def write_sheets(network: Network, path: PathLike, *, language: str = "en") -> None:
    """Write a `writable` network as a workbook if `path` ends in .xlsx, and otherwise as a folder of CSV files."""
    wording, is_workbook = Wording(language, network.units), Path(path).suffix.lower() == ".xlsx"
    sheets = sheets_of(network, wording)
    escape = cache(lambda text: _verbatim(text) or (text if is_workbook else csv_text(text)))
    for sheet in sheets:
        _escape_cells(sheet, escape)
    if not is_workbook:
        write_folder(sheets, Path(path), network.origin.file)
        return
    for sheet in sheets:
        _check_size(sheet, Place(str(path)))
    with writing_workbook(path) as book:
        styled = ModelBook(book, wording)
        for sheet in sheets:
            styled.add(sheet)


def _verbatim(text: str) -> str:
    """`text` after an apostrophe if the reader would not otherwise give it back as it is; blank if it would."""
    if text == "'":
        # Doubled, it would be the sign for inches. The reader drops a zero-width space.
        return f"\u200b{text}"
    return f"'{text}" if _MISREAD.fullmatch(text) or tidy_text(text) != text else ""


def _escape_cells(sheet: OutputTable, escape: Callable[[str], str]) -> None:
    for column in sheet.columns:
        column.header = escape(column.header)
        column.cells = [escape(cell) if cell and isinstance(cell, str) else cell for cell in column.cells]


def _check_size(sheet: OutputTable, place: Place) -> None:
    advice = "Name a folder instead, to write CSV files."
    if len(sheet) > ROWS_A_SHEET:
        message = f"the {sheet.table} need {len(sheet):,} rows, and Excel takes {ROWS_A_SHEET:,}. {advice}"
        raise input_error("too-many-rows", message, place)
    longest = max((len(cell) for column in sheet.columns for cell in column.cells if isinstance(cell, str)), default=0)
    if longest > _LONGEST_CELL:
        message = f"a text of the {sheet.table} has {longest:,} characters, and Excel takes {_LONGEST_CELL:,}. {advice}"
        raise input_error("text-too-long", message, place)
