"""Writing DataFrames as a tidy workbook or as CSV files."""

from __future__ import annotations

import contextlib
import io
import math
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inptools.diagnostics import Place, input_error
from inptools.tabular.cells import column_letters
from inptools.tabular.files import PathLike, replacing, together

# Excel's limits. One row is the header's.
ROWS_A_SHEET = 1_048_575
COLUMNS_A_SHEET = 16_384
_LONGEST_SHEET_NAME = 31
_WIDEST_COLUMN = 80
# A spreadsheet program takes CSV text with such a start for a formula. The apostrophe is there so that it round-trips.
_GUARDED_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


class Exact(float):
    """A number that XlsxWriter stores with every digit. It would round a plain one to 16."""

    __slots__ = ()

    def __format__(self, spec: str) -> str:
        return repr(self).removesuffix(".0")


def csv_text(text: str) -> str:
    """`text` as a CSV cell that stays text."""
    return f"'{text}" if text.startswith(_GUARDED_STARTS) else text


def write_tables(
    path: PathLike, tables: Mapping[str, pd.DataFrame], progress: Callable[[float, float], None] | None = None
) -> list[Path]:
    """Write each table, with its index if that has a name, and give the files that were written.

    A workbook gets a sheet for each, and further sheets where Excel's rows run out. For CSV, see `table_paths`.
    `progress` is told the rows written so far and in all.
    """
    paths = table_paths(path, list(tables))
    frames = {name: frame.reset_index() if any(frame.index.names) else frame for name, frame in tables.items()}
    total, done = sum(map(len, frames.values())), 0

    def batches(frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
        nonlocal done
        for first in range(0, len(frame), _ROWS_AT_ONCE):
            yield (batch := frame.iloc[first : first + _ROWS_AT_ONCE])
            done += len(batch)
            if progress:
                progress(done, total)

    if paths[0].suffix.lower() == ".xlsx":
        _write_workbook(paths[0], frames, batches)
        return paths
    with together():
        for target, frame in zip(paths, list(frames.values()) or [pd.DataFrame()], strict=True):
            with replacing(target) as temporary, temporary.open("w", encoding=_encoding(frame), newline="") as file:
                _guarded(frame.iloc[:0]).to_csv(file, index=False)
                for batch in batches(frame):
                    _guarded(batch).to_csv(file, index=False, header=False)
    return paths


def table_paths(path: PathLike, names: list[str]) -> list[Path]:
    """The files for tables of these names. In CSV the first goes to `out.csv`, and the others to `out-name.csv`."""
    target = Path(path)
    if target.suffix.lower() == ".xlsx":
        return [target]
    if target.suffix.lower() != ".csv":
        raise input_error("unknown-format", "the output's name must end in .xlsx or .csv.", Place(str(path)))
    endings = (re.sub(r"\W+", "-", name.lower()) for name in names[1:])
    return [target, *(target.with_stem(f"{target.stem}-{ending}") for ending in endings)]


def _guarded(frame: pd.DataFrame) -> pd.DataFrame:
    def guard(value: Any) -> Any:
        return csv_text(value) if isinstance(value, str) else value

    guarded = frame.rename(columns=guard)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            guarded.isetitem(position, np.array([guard(value) for value in frame.iloc[:, position]], dtype=object))
    return guarded


def _encoding(frame: pd.DataFrame) -> str:
    """Excel needs a byte-order mark to read UTF-8, and some programs trip on one, so it is there only if needed."""
    words = [frame.columns, *(column.unique() for _, column in frame.select_dtypes(exclude="number").items())]
    return "utf-8" if all(str(word).isascii() for group in words for word in group) else "utf-8-sig"


class _Archive(io.BytesIO):
    def close(self) -> None:
        """Stay open: an abandoned ZipFile writes its ending when it is collected, which may be after this is."""


@contextlib.contextmanager
def new_workbook(path: PathLike) -> Iterator[Any]:
    """An XlsxWriter workbook to be filled row by row, which becomes `path` only if the block ends well."""
    import xlsxwriter

    # XlsxWriter leaves its archive open if the disk fails under it, so the archive is made in memory.
    archive = _Archive()
    with replacing(path) as temporary, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as spool:
        book = xlsxwriter.Workbook(archive, {"constant_memory": True, "tmpdir": spool, "use_zip64": True})
        try:
            yield book
            book.close()
        except xlsxwriter.exceptions.FileCreateError as problem:
            raise problem.args[0] from None
        finally:
            for sheet in book.worksheets():
                with contextlib.suppress(OSError):
                    sheet.row_data_fh.close()
        temporary.write_bytes(archive.getbuffer())


def _write_workbook(
    path: Path, frames: Mapping[str, pd.DataFrame], batches: Callable[[pd.DataFrame], Iterator[pd.DataFrame]]
) -> None:
    for name, frame in frames.items():
        if frame.shape[1] > COLUMNS_A_SHEET:
            message = f"{name} has {frame.shape[1]:,} columns, and Excel takes {COLUMNS_A_SHEET:,}. Write a .csv."
            raise input_error("too-many-columns", message, Place(str(path)))
    taken: set[str] = set()
    with new_workbook(path) as book:
        for name, frame in frames.items():
            for first in range(0, max(len(frame), 1), ROWS_A_SHEET):
                part = frame.iloc[first : first + ROWS_A_SHEET]
                sheet = book.add_worksheet(_sheet_name(name, taken))
                _lay_out(book, sheet, part)
                _fill(sheet, batches(part))


def _sheet_name(wanted: str, taken: set[str]) -> str:
    """A name that Excel takes and that no other sheet has."""
    plain = re.sub(r"[\[\]:*?/\\']", "_", wanted) or "Sheet"
    name, count = plain[:_LONGEST_SHEET_NAME], 1
    while name.lower() in taken:
        count += 1
        name = plain[: _LONGEST_SHEET_NAME - len(f" ({count})")] + f" ({count})"
    taken.add(name.lower())
    return name


def _lay_out(book: Any, sheet: Any, frame: pd.DataFrame) -> None:
    heading = book.add_format({"bold": True, "bg_color": "#DDE8F3", "bottom": 1})
    for position, (label, column) in enumerate(frame.items()):
        shown, longest = None, 9
        if column.dtype.kind == "f":
            shown = book.add_format({"num_format": _number_format(column)})
        else:
            longest = max((len(str(value)) for value in column.iloc[:_ROWS_AT_ONCE]), default=0)
        # The header shares its cell with the filter's button.
        sheet.set_column(position, position, min(max(len(str(label)) + 4, longest + 2), _WIDEST_COLUMN), shown)
        sheet.write_string(0, position, str(label), heading)
    sheet.freeze_panes(1, 0)
    if frame.size:
        sheet.autofilter(0, 0, len(frame), frame.shape[1] - 1)


def _number_format(column: pd.Series[Any]) -> str:
    """Three decimals, or more for small numbers such as flows in m3/s. The cells keep every digit."""
    greatest = column.abs().max()
    small = pd.notna(greatest) and 0 < greatest < 1
    return "0." + "0" * (min(3 - math.floor(math.log10(greatest)), 9) if small else 3)


def _fill(sheet: Any, batches: Iterator[pd.DataFrame]) -> None:
    row = 0
    for batch in batches:
        for values in batch.to_numpy(dtype=object).tolist():
            row += 1
            for position, value in enumerate(values):
                # Never `write`, which turns text into formulas and links.
                if isinstance(value, bool | np.bool_):
                    sheet.write_boolean(row, position, bool(value))
                elif isinstance(value, float | int | np.number) and math.isfinite(value):
                    sheet.write_number(row, position, Exact(value))
                elif pd.isna(value) is not True and value != "":
                    sheet.write_string(row, position, str(value))


_ROWS_AT_ONCE = 2000
_PLAIN = re.compile(r"[A-Za-z0-9.-]*")
# What XML cannot hold, which a workbook spells _x0001_, and the start of text that already looks like that.
_UNSPELLABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def write_rows(page: Any, columns: Sequence[Sequence[str | float]], styles: Sequence[Any]) -> None:
    """Fill a worksheet below its header row. `styles` are the formats that its columns have."""
    filled = (row for row in reversed(range(len(columns[0]))) if any(cells[row] != "" for cells in columns))
    last = next(filled, 0)
    # XlsxWriter holds a row back until it is given a later one. Given the last, it spools the headers, learns the
    # sheet's extent, and leaves room in its spool for the rows between. A workbook that has no spool is given all.
    spooled = last if page.constant_memory else 0
    for row, cells in enumerate(zip(*(column[spooled : last + 1] for column in columns), strict=True), spooled + 1):
        for position, cell in enumerate(cells):
            # Never `write`, which turns text into formulas and links.
            if not isinstance(cell, str):
                page.write_number(row, position, Exact(cell))
            elif cell:
                page.write_string(row, position, cell)
    for first in range(0, spooled, _ROWS_AT_ONCE):
        stop = min(first + _ROWS_AT_ONCE, spooled)
        numbers = [str(row + 2) for row in range(first, stop)]
        written = [
            _cells(cells[first:stop], column_letters(position), numbers, style._get_xf_index())
            for position, (cells, style) in enumerate(zip(columns, styles, strict=True))
        ]
        rows = zip(numbers, map("".join, zip(*written, strict=True)), strict=True)
        page.row_data_fh.write("".join([f'<row r="{number}">{row}</row>' for number, row in rows if row]))


def _cells(cells: Sequence[str | float], letters: str, numbers: list[str], style: int) -> list[str]:
    contents = {text: _text(text) for text in set(cells) if isinstance(text, str)}
    before, after = f'<c r="{letters}', f'" s="{style}"'
    return [
        (cell and f"{before}{number}{after}{contents[cell]}</c>")
        if isinstance(cell, str)
        else f"{before}{number}{after}><v>{repr(float(cell)).removesuffix('.0')}</v></c>"
        for number, cell in zip(numbers, cells, strict=True)
    ]


def _text(text: str) -> str:
    space = ""
    if not _PLAIN.fullmatch(text):
        text = _UNSPELLABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", text).translate(_ENTITIES)
        space = ' xml:space="preserve"' if text != text.strip() else ""
    return f' t="inlineStr"><is><t{space}>{text}</t></is>'
