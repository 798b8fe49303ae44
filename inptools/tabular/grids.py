"""Loading a workbook, a CSV file, or a folder or zip of them as grids. A file is known by its content."""

from __future__ import annotations

import csv
import datetime as dt
import io
import numbers
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

from inptools import limits
from inptools.diagnostics import Diagnostic, InputError, Place, input_error
from inptools.messages import joined, tr
from inptools.tabular import archives
from inptools.tabular.cells import Cell, Grid, error_cell, text_cell, tidy_text
from inptools.tabular.files import decode, read_bytes
from inptools.tabular.foreign import refuse_foreign

_TEXT_SUFFIXES = (".csv", ".tsv")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# A heading with EPANET's own line of column names below it.
_INP_SECTION = re.compile(rb"\[(?:JUNCTIONS|PIPES)\][ \r\n]+;ID\s")
_PASSWORD = tr("the workbook has a password. Save a copy without one.")
_SAVE_AGAIN = tr("Open it in a spreadsheet program and save it as .xlsx.")


def load_grids(path: Path, diagnostics: list[Diagnostic], is_enough: Callable[[list[Grid]], bool] = bool) -> list[Grid]:
    """The workbooks of a folder or a zip archive are read only if its text files are not enough."""
    if path.is_dir():
        return _several(_folder(path), diagnostics, is_enough)
    if path.name.startswith("~$"):
        message = tr("this is the lock file that Excel keeps while {name} is open. Name the workbook itself.")
        raise input_error("cannot-read", message.format(name=path.name[2:]), Place(str(path)))
    if path.suffix.lower() == ".zip":
        members = archives.read_members(path, (*_TEXT_SUFFIXES, ".txt", *_WORKBOOK_SUFFIXES))
        return _several({path / name: content for name, content in members}, diagnostics, is_enough)
    return _file(path, diagnostics)


def _folder(path: Path) -> dict[Path, bytes | None]:
    try:
        entries = (entry for entry in path.iterdir() if not entry.name.startswith(archives.LEFTOVERS))
        return dict.fromkeys(sorted(entry for entry in entries if entry.is_file()))
    except OSError as problem:
        message = tr("the folder cannot be read: {reason}.", reason=problem.strerror)
        raise input_error("cannot-read", message, Place(str(path))) from None


def _several(
    files: Mapping[Path, bytes | None], diagnostics: list[Diagnostic], is_enough: Callable[[list[Grid]], bool]
) -> list[Grid]:
    """`files` has the content of each file that is not on disk."""

    def read(path: Path) -> list[Grid]:
        try:
            return _file(path, diagnostics, files[path])
        except InputError as error:
            diagnostics.extend(error.diagnostics)
            return []

    grids = []
    for path, content in files.items():
        if path.suffix.lower() in _TEXT_SUFFIXES:
            grids += read(path)
        elif path.suffix.lower() == ".txt":
            grids += _table_in_text(path, diagnostics, content)
    workbooks = [path for path in files if path.suffix.lower() in _WORKBOOK_SUFFIXES]
    # A workbook beside a whole set of CSV files is most likely what they were saved from.
    if workbooks and is_enough(grids):
        message = tr("only the CSV files of a folder are read. To read this workbook, name it in place of the folder.")
        diagnostics += [Place(str(path)).note("ignored-file", message) for path in workbooks]
        return grids
    return grids + [grid for path in workbooks for grid in read(path)]


def _table_in_text(path: Path, diagnostics: list[Diagnostic], content: bytes | None) -> list[Grid]:
    found: list[Diagnostic] = []
    try:
        grids = [grid for grid in _file(path, found, content) if is_plainly_a_table(grid)]
    except InputError:
        grids = []
    diagnostics += found if grids else [Place(str(path)).note("ignored-file", tr("this is no table, and is not read."))]
    return grids


def _file(path: Path, diagnostics: list[Diagnostic], content: bytes | None = None) -> list[Grid]:
    content, place = read_bytes(path) if content is None else content, Place(str(path))
    refuse_foreign(content, str(path))
    if content.startswith((_ZIP, _COMPOUND_FILE)):
        grids = _workbook(content, str(path), diagnostics)
        message = tr("this sheet is hidden, and is treated like any other. Delete it if it is not part of the model.")
        hidden = (Place(grid.file, sheet=grid.name) for grid in grids if grid.hidden and grid.rows)
        diagnostics += [sheet.note("hidden-sheet", message) for sheet in hidden]
        return grids
    if content.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<?xml"):
        message = tr("this is an XML file, such as an Excel 2003 spreadsheet.")
        raise input_error("foreign-file", joined([message, _SAVE_AGAIN]), place)
    if _INP_SECTION.search(content):
        raise input_error("foreign-file", tr("this is an EPANET input file. End its name in .inp."), place)
    if path.suffix.lower() not in _WORKBOOK_SUFFIXES:
        return [read_csv(content, path, diagnostics)]
    grid = read_csv(content, path, diagnostics) if content.strip() else None
    if not grid or all(len(row) < 2 for row in grid.rows):
        raise input_error("cannot-read", tr("this is not a workbook, or it is empty. Save or copy it again."), place)
    diagnostics.append(place.note("read-as-text", tr("this is text, not a workbook, and is read as CSV.")))
    return [grid]


def _workbook(content: bytes, file: str, diagnostics: list[Diagnostic]) -> list[Grid]:
    try:
        return _zipped(content, file, diagnostics) if content.startswith(_ZIP) else _old(content, file, diagnostics)
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError, ImportError):
        raise
    # A damaged file can make a parser raise anything, and calamine's panics are no `Exception`.
    except BaseException as problem:
        damaged = joined([tr("the workbook is damaged ({problem}).", problem=problem), _SAVE_AGAIN])
        raise input_error("cannot-read", _PASSWORD if "encrypted" in str(problem) else damaged, Place(file)) from None


def _old(content: bytes, file: str, diagnostics: list[Diagnostic]) -> list[Grid]:
    # An .xlsx file with a password is kept in the old container.
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise input_error("cannot-read", _PASSWORD, Place(file))
    from inptools.tabular.from_xls import read_xls

    return read_xls(content, file, diagnostics)


def _zipped(content: bytes, file: str, diagnostics: list[Diagnostic]) -> list[Grid]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names, size = archive.namelist(), sum(entry.file_size for entry in archive.infolist())
        if size > limits.UNZIPPED_BYTES:
            message = tr(
                "the workbook unpacks to {size:,.0f} MB, and the limit is {limit:,.0f} MB. Copy the"
                " model's tables to a new workbook."
            ).format(size=size / 2**20, limit=limits.UNZIPPED_BYTES / 2**20)
            raise input_error("too-large", message, Place(file))
        # This also shows that the sizes are true.
        if part := archive.testzip():
            raise zipfile.BadZipFile(tr("{part} fails its checksum", part=part))
        if "xl/workbook.xml" in names:
            from inptools.tabular.from_xlsx import read_xlsx

            return read_xlsx(archive, content, file, diagnostics)
        if "META-INF/manifest.xml" in names and b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise input_error("cannot-read", _PASSWORD, Place(file))
        if "content.xml" in names:
            from inptools.tabular.from_ods import read_ods

            return read_ods(archive, file, diagnostics)
    if "xl/workbook.bin" in names:
        raise input_error("foreign-file", joined([tr("this is a binary workbook (.xlsb)."), _SAVE_AGAIN]), Place(file))
    if "word/document.xml" in names:
        raise input_error("foreign-file", tr("this is a Word document. Copy its tables into a workbook."), Place(file))
    raise input_error("foreign-file", tr("this is a zip archive, not a workbook. Unpack it first."), Place(file))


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
        message = tr("the file has more than {limit:,} cells. Delete the rows and columns beyond its tables.")
        raise input_error("too-large", message.format(limit=limits.SHEET_CELLS), Place(str(path)))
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
            raise csv.Error(tr("a quotation mark is never closed"))
    except csv.Error as problem:
        message = tr("this is not CSV: {problem}. Fix this line, or save the file again.", problem=problem.args[0])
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
        message = tr("this is neither a workbook nor text. Save it as .xlsx or CSV UTF-8.")
        raise input_error("cannot-read", message, place)
    if decoded.is_guess:
        message = tr("the file is not UTF-8, so it is read as {encoding}. If names look wrong, save it as CSV UTF-8.")
        diagnostics.append(place.note("assumed-encoding", message.format(encoding=decoded.encoding)))
    if not text.strip():
        diagnostics.append(place.warning("empty-file", tr("this file is empty. Save it again, or remove it.")))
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


def grid_of(frame: pd.DataFrame) -> Grid:
    """Return a DataFrame as a grid, with its index if that has a name or holds times."""
    if isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex) and not frame.index.name:
        frame = frame.rename_axis("time")
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    rows = [list(frame.columns), *frame.astype(object).where(frame.notna(), "").to_numpy().tolist()]
    return Grid("DataFrame", "", [[_frame_cell(value) for value in row] for row in rows])


def _frame_cell(value: object) -> Cell:
    if isinstance(value, dt.date | dt.time | dt.timedelta):
        return value
    # Infinity goes on as text, to be refused as no number.
    if isinstance(value, numbers.Real) and abs(float(value)) < float("inf"):
        return float(value)
    return tidy_text(str(value))
