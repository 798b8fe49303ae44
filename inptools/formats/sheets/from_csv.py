"""A CSV or TSV file as a grid."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from pathlib import Path

from inptools import limits
from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.formats.decoding import decode
from inptools.formats.sheets.cells import Cell, Grid, error_cell, text_cell

# In order of precedence: commas also stand in numbers and lists.
_DELIMITERS = "\t;|,"
# Excel's own way of naming the delimiter; it does not show that line as a row.
_SEP_LINE = re.compile(r'"?sep=([^\w"\n])"?\1*\s*', re.I)
_QUOTED = re.compile(r'(?:^|(?<=[\t;|,]))"(?:[^"]|"")*"', re.M)
# A line without any of these needs no tidying, and most lines of a large file have none.
_UNTIDY = re.compile(r"""[^!$%&(-<>-~\n]""")
# Programs write ="007" to make Excel keep the zeros.
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_ERROR = re.compile(r"#(N/A|N/D|DIV/0!|REF!|¡REF!|NAME\?|NUM!|NULL!|SPILL!|VALUE!|¡?VALOR!|VALEUR!|NOME?\?|¡DIV/0!)")
_SAMPLE_LINES = 2000


def read_csv(content: bytes, path: Path, diagnostics: list[Diagnostic]) -> Grid:
    text = _decoded(content, Place(str(path)), diagnostics)
    lines = io.StringIO(text, newline=None).readlines()
    named = _SEP_LINE.fullmatch(lines[0]) if lines else None
    delimiter, skipped = (named[1], 1) if named else (_delimiter(lines), 0)
    if text.count(delimiter) + len(lines) > limits.SHEET_CELLS:
        message = f"the file has more than {limits.SHEET_CELLS:,} cells. Delete the rows and columns beyond its tables."
        raise input_error("too-large", message, Place(str(path)))
    reader = csv.reader(lines[skipped:], delimiter=delimiter, skipinitialspace=True)
    rows: list[list[Cell]] = []
    starts = [skipped + 1]
    try:
        for row in reader:
            is_tidy = not _UNTIDY.search(lines[starts[-1] - 1].replace(delimiter, ""))
            rows.append(list(row) if is_tidy else [_cell(cell) for cell in row])
            starts.append(skipped + reader.line_num + 1)
        # An unclosed quotation mark would swallow every row after it.
        if rows and starts[-1] - starts[-2] > 1 and "".join(lines[starts[-2] - 1 :]).count('"') % 2:
            starts.pop()
            raise csv.Error("a quotation mark is never closed")
    except csv.Error as problem:
        message = f"this is not CSV: {problem}. Mend this line, or save the file again."
        raise input_error("cannot-read", message, Place(str(path), starts[-1])) from None
    return Grid(str(path), path.stem, rows, starts, delimiter)


def is_plainly_a_table(grid: Grid) -> bool:
    """Whether nearly all rows have the same number of cells, as those of a note or a log do not."""
    widths = Counter(len(row) for row in grid.rows if any(row))
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    has_numbers = any(str(cell)[:1].isdigit() for row in grid.rows for cell in row)
    return width > 1 and count > 1 and count >= 0.7 * widths.total() and has_numbers


def _cell(text: str) -> Cell:
    if text.startswith("=") and (match := _TEXT_FORMULA.fullmatch(text)):
        text = match[1]
    return error_cell(text) if text.startswith("#") and _ERROR.fullmatch(text) else text_cell(text)


def _decoded(content: bytes, place: Place, diagnostics: list[Diagnostic]) -> str:
    decoded = decode(content)
    text = decoded.text.rstrip("\0\x1a")
    if "\0" in text:
        raise input_error("cannot-read", "this is neither a workbook nor text. Save it as .xlsx or CSV UTF-8.", place)
    if decoded.is_guess:
        message = (
            f"the file is not UTF-8, so it is read as {decoded.encoding}. If names look wrong, save it as CSV UTF-8."
        )
        diagnostics.append(place.note("assumed-encoding", message))
    if not text.strip():
        diagnostics.append(place.warning("empty-file", "this file is empty. Save it again, or remove it."))
    return text


def _delimiter(lines: list[str]) -> str:
    """The mark that is on the most lines, outside quotation marks."""
    sample = _QUOTED.sub("", "".join(lines[:_SAMPLE_LINES])).split("\n")
    counts = {mark: sum(mark in line for line in sample) for mark in _DELIMITERS}
    mark = max(_DELIMITERS, key=counts.__getitem__)
    other = max(_DELIMITERS.replace(",", ""), key=counts.__getitem__)
    # Decimal commas and a title can put commas on more lines than the delimiter, but not on the line of headers.
    if counts[other] > max(counts[","] / 2, 1) and any(other in line and "," not in line for line in sample):
        return other
    return mark if counts[mark] else ","
