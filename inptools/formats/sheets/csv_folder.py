"""Writing sheets as a folder of CSV files that holds this model and no other."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

from inptools.diagnostics import InputError, Place, input_error
from inptools.formats.sheets.finding import find_tables
from inptools.formats.sheets.headings import OutputTable, Value
from inptools.formats.sheets.layout import COLUMNS, FORMAT_VERSION
from inptools.messages import some_of
from inptools.model.values import format_number
from inptools.tabular.files import cannot_write, together, write_bytes
from inptools.tabular.grids import load_grids

# Lists the files that we wrote, which a later export may replace or remove.
_LIST = ".inptools"
_THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def write_folder(sheets: Sequence[OutputTable], folder: Path, source: str | None) -> None:
    """`source` is the path that the model was read from. Tables that were read from here may be written over."""
    contents = {f"{sheet.table}.csv": _csv_bytes(sheet) for sheet in sheets}
    try:
        stale = _stale_files(folder, set(contents), source) if folder.exists() else []
    except OSError as problem:
        raise cannot_write(problem.filename or folder, problem) from None
    contents[_LIST] = "\n".join([f"inptools export, format {FORMAT_VERSION}", *contents, ""]).encode()
    with together() as batch:
        for path in stale:
            batch.remove(path)
        for name, content in contents.items():
            write_bytes(folder / name, content)


def _stale_files(folder: Path, wanted: set[str], source: str | None) -> list[Path]:
    """What an earlier export left and this one lacks. Refuses to mix with, or write over, tables that are not ours."""
    if not folder.is_dir():
        raise input_error(
            "cannot-write", "this is a file. Name a folder, or an .xlsx or .inp file.", Place(str(folder))
        )
    listed = (folder / _LIST).read_text("utf-8", "replace").splitlines() if (folder / _LIST).is_file() else []
    ours = {f"{table}.csv" for table in COLUMNS}.intersection(listed)
    is_source = bool(source) and Path(source or "").resolve() == folder.resolve()
    replaceable = ours | wanted if is_source else ours
    files = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$")))
    foreign = [p.name for p in files if p.name not in replaceable and (p.name.lower() in wanted or _holds_tables(p))]
    if foreign:
        message = (
            f"inptools did not write {some_of(foreign)}, which would be overwritten or read as part of the model."
            " Name another folder, or move these files out."
        )
        raise input_error("folder-in-use", message, Place(str(folder)))
    for path in files:
        if path.name in replaceable:
            # Excel locks what it has open.
            path.open("r+b").close()
    return [path for path in files if path.name in ours - wanted]


def _holds_tables(path: Path) -> bool:
    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return False
    try:
        return any(find_tables(grid, []) for grid in load_grids(path, []))
    except InputError:
        return False


def _csv_bytes(sheet: OutputTable) -> bytes:
    buffer = io.StringIO()
    # With no comma in a file, a bar or a tab in its text would be taken for the delimiter.
    padding = [""] * (len(sheet.columns) == 1)
    writer = csv.writer(buffer)
    writer.writerow([*(column.header for column in sheet.columns), *padding])
    writer.writerows([*map(_spelt, row), *padding] for row in sheet.rows())
    text = buffer.getvalue()
    # Excel needs a byte-order mark to read UTF-8, and some programs trip on one.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")


def _spelt(cell: Value) -> str:
    """1.125 could be taken for 1125. A fourth decimal settles it."""
    if isinstance(cell, str):
        return cell
    text = format_number(cell)
    return f"{text}0" if _THREE_DECIMALS.fullmatch(text) else text
