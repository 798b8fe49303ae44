"""Writing DataFrames as a tidy workbook or as CSV files."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inptools.diagnostics import Place, input_error
from inptools.messages import tr
from inptools.tabular.files import PathLike, replacing, together
from inptools.tabular.workbook import COLUMNS_A_SHEET, ROWS_A_SHEET, Sheet, writing_workbook

_ROWS_AT_ONCE = 2000
_WIDEST_COLUMN = 80
# A spreadsheet program takes CSV text with such a start for a formula. The apostrophe is there so that it round-trips.
_GUARDED_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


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
        raise input_error("unknown-format", tr("the output's name must end in .xlsx or .csv."), Place(str(path)))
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


def _write_workbook(
    path: Path, frames: Mapping[str, pd.DataFrame], batches: Callable[[pd.DataFrame], Iterator[pd.DataFrame]]
) -> None:
    for name, frame in frames.items():
        if frame.shape[1] > COLUMNS_A_SHEET:
            message = tr("{name} has {count:,} columns, and Excel takes {limit:,}. Write a .csv.")
            message = message.format(name=name, count=frame.shape[1], limit=COLUMNS_A_SHEET)
            raise input_error("too-many-columns", message, Place(str(path)))
    with writing_workbook(path) as book:
        for name, frame in frames.items():
            for first in range(0, max(len(frame), 1), ROWS_A_SHEET):
                part = frame.iloc[first : first + ROWS_A_SHEET]
                sheet = book.add_sheet(name, freeze=(1, 0), fit_to_page=False)
                _lay_out(sheet, part)
                sheet.put_rows(1, (row for batch in batches(part) for row in batch.to_numpy(dtype=object).tolist()))


def _number_format(column: pd.Series[Any]) -> str:
    """Three decimals, or more for small numbers such as flows in m3/s. The cells keep every digit."""
    greatest = column.abs().max()
    small = pd.notna(greatest) and 0 < greatest < 1
    return "0." + "0" * (min(3 - math.floor(math.log10(greatest)), 9) if small else 3)


def _lay_out(sheet: Sheet, frame: pd.DataFrame) -> None:
    for position, (label, column) in enumerate(frame.items()):
        is_float = column.dtype.kind == "f"
        longest = 9 if is_float else max((len(str(value)) for value in column.iloc[:_ROWS_AT_ONCE]), default=0)
        # The header shares its cell with the filter's button.
        width = min(max(len(str(label)) + 4, longest + 2), _WIDEST_COLUMN)
        sheet.set_column(position, width, number_format=_number_format(column) if is_float else "")
        sheet.put(0, position, str(label), "heading")
    if frame.size:
        sheet.add_filter(len(frame), frame.shape[1] - 1)
