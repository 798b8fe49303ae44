"""Writing a network as a workbook or a folder of CSV files that reads back as the same network."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from inptools.diagnostics import InputError, Place, input_error
from inptools.formats.inp.control_syntax import rule_rows
from inptools.formats.inp.syntax import spelling
from inptools.formats.sheets.curves_and_controls import AXES_OF_TYPE, axes_of_use
from inptools.formats.sheets.model_tables import (
    COLUMNS,
    FORMAT_VERSION,
    LINE_OPTIONS,
    PERCENTAGES,
    PRICE_LIST,
    SETTINGS,
    SPECS,
    USUAL_COLUMNS,
)
from inptools.formats.sheets.table_search import find_tables
from inptools.formats.sheets.template import ModelBook, OutputColumn, OutputTable, Value, Wording, help_texts
from inptools.messages import joined, some_of, tr
from inptools.model.clock import DAY, HOUR, format_hours
from inptools.model.network import Network
from inptools.model.patterns import NONE, pattern_names
from inptools.model.schema import TABLES, Attribute
from inptools.model.tables import texts
from inptools.model.values import format_number
from inptools.tabular import vocabulary
from inptools.tabular.cells import Grid, tidy_text
from inptools.tabular.files import PathLike, cannot_write, together, write_bytes
from inptools.tabular.frame_files import csv_text
from inptools.tabular.grids import load_grids
from inptools.tabular.workbook import COLUMNS_A_SHEET, ROWS_A_SHEET, writing_workbook

_LONGEST_CELL = 32_767
# What the reader takes for an escape, a blank, the id 1, Excel's #N/A or 2-Jan, or joins into one line; and what
# XlsxWriter takes for its own markup.
_MISREAD = re.compile(r"'.+|[-–—]|\d+\.0|#(N/[AD]|\S+[!?])|\d\d?-[A-Za-z]{3}|.*\n.*|<r>.*</r>", re.S)


def write_sheets(network: Network, path: PathLike, *, language: str = "en") -> None:
    """Write a `writable` network as a workbook if `path` ends in .xlsx, and otherwise as a folder of CSV files."""
    wording, is_workbook = Wording(language, network.units), Path(path).suffix.lower() == ".xlsx"
    sheets = sheets_of(network, wording)
    if not is_workbook:
        escape = cache(lambda text: _verbatim(text) or csv_text(text))
        for sheet in sheets:
            _escape_cells(sheet, escape)
        write_folder(sheets, Path(path), network.origin.file)
        return
    prepare_for_workbook(sheets, path)
    with writing_workbook(path) as book:
        styled = ModelBook(book, wording)
        for sheet in sheets:
            styled.add(sheet)


def prepare_for_workbook(sheets: Sequence[OutputTable], path: PathLike) -> None:
    """Escape the text that would be misread. Raises `InputError` if a table is too large for Excel."""
    escape = cache(lambda text: _verbatim(text) or text)
    for sheet in sheets:
        _escape_cells(sheet, escape)
        _check_size(sheet, Place(str(path)))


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
    table, advice = SPECS.get(sheet.table, PRICE_LIST).title, tr("Name a folder instead, to write CSV files.")
    if len(sheet) > ROWS_A_SHEET:
        message = tr("the {table} need {count:,} rows, and Excel takes {limit:,}.")
        raise input_error(
            "too-many-rows", joined([message.format(table=table, count=len(sheet), limit=ROWS_A_SHEET), advice]), place
        )
    longest = max((len(cell) for column in sheet.columns for cell in column.cells if isinstance(cell, str)), default=0)
    if longest > _LONGEST_CELL:
        message = tr("a text of the {table} has {count:,} characters, and Excel takes {limit:,}.")
        message = message.format(table=table, count=longest, limit=_LONGEST_CELL)
        raise input_error("text-too-long", joined([message, advice]), place)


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
    heading = f"inptools export, format {FORMAT_VERSION}"  # untranslated
    contents[_LIST] = "\n".join([heading, *contents, ""]).encode()
    with together() as batch:
        for path in stale:
            batch.remove(path)
        for name, content in contents.items():
            write_bytes(folder / name, content)


def _stale_files(folder: Path, wanted: set[str], source: str | None) -> list[Path]:
    """What an earlier export left and this one lacks. Refuses to mix with, or write over, tables that are not ours."""
    if not folder.is_dir():
        message = tr("this is a file. Name a folder, or an .xlsx or .inp file.")
        raise input_error("cannot-write", message, Place(str(folder)))
    listed = (folder / _LIST).read_text("utf-8", "replace").splitlines() if (folder / _LIST).is_file() else []
    ours = {f"{table}.csv" for table in (*COLUMNS, PRICE_LIST.name)}.intersection(listed)
    is_source = bool(source) and Path(source or "").resolve() == folder.resolve()
    replaceable = ours | wanted if is_source else ours
    files = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$")))
    foreign = [p.name for p in files if p.name not in replaceable and (p.name.lower() in wanted or _holds_tables(p))]
    if foreign:
        message = tr(
            "inptools did not write {names}, which would be overwritten or read as part of the model. Name"
            " another folder, or move these files out."
        ).format(names=some_of(foreign))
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


Cells = dict[str, list[Any]]
# Written even if it holds only its default, as it is the first column that a user will look for.
_ALWAYS = {("junctions", "demand")}
_ANY_AXES = AXES_OF_TYPE["GENERIC"]


def sheets_of(network: Network, wording: Wording, needed: Mapping[str, set[str]] | None = None) -> list[OutputTable]:
    """The tables that have rows, with the map last. The tables and columns in `needed` are kept even if empty."""
    needed = needed or {}
    tables = {name: _elements(network, name) for name in TABLES}
    tables |= {"curves": _curves(network), "controls": _controls(network), "rules": _rules(network)}
    sheets = {
        name: _sheet(name, cells, wording, needed.get(name, set()))
        for name, cells in tables.items()
        if any(cells.values()) or name in needed
    }
    if network.patterns:
        sheets["patterns"] = _patterns(network, wording)
    sheets["options"] = wording.options_sheet(list(_options(network, wording)))
    if network.design.prices:
        sheets[PRICE_LIST.name] = _price_list(network, wording)
    order = dict.fromkeys(["junctions", "extra_demands", *USUAL_COLUMNS, PRICE_LIST.name, *TABLES])
    return [sheets[name] for name in order if name in sheets]


def _sheet(table: str, cells: Cells, wording: Wording, needed: set[str]) -> OutputTable:
    """Without the columns that hold only their default, and in the template's order."""
    usual = [name for name in USUAL_COLUMNS.get(table, "").split() if name != "comment"]
    blank = [""] * len(next(iter(cells.values())))
    kept, cells = {}, {name: list(blank) for name in COLUMNS[table] if name in needed - cells.keys()} | cells
    for name in (name for name in dict.fromkeys([*usual, *cells]) if name in cells):
        attribute, values = COLUMNS[table][name], cells[name]
        default = "" if attribute.type is float and math.isnan(float(attribute.default)) else attribute.default
        if attribute.required or (table, name) in _ALWAYS or name in needed or values.count(default) < len(values):
            kept[name] = _worded(attribute, values, wording)
    return wording.sheet(table, kept)


def _worded(attribute: Attribute, values: list[Any], wording: Wording) -> list[Value]:
    if attribute.type is bool:
        return [wording.word("choices", "YES" if value else "NO") for value in values]
    labels = {choice: wording.word("choices", choice) for choice in attribute.choices}
    return [labels.get(value, value) for value in values] if labels else values


def _elements(network: Network, name: str) -> Cells:
    frame = network.table(name)
    cells: Cells = {"id": texts(frame.index)} if TABLES[name].kind else {}
    for attribute in TABLES[name].attributes:
        values: list[Any] = texts(frame[attribute.name]) if attribute.type is str else frame[attribute.name].tolist()
        cells[attribute.name] = ["" if math.isnan(v) else v for v in values] if attribute.type is float else values
    return cells


def _columns(table: str, rows: Sequence[dict[str, Any]]) -> Cells:
    return {name: [row.get(name, "") for row in rows] for name in COLUMNS[table]}


def _price_list(network: Network, wording: Wording) -> OutputTable:
    """In mm, metres and bar, whatever the model's units."""
    sizes = [size._asdict() for size in network.design.prices]
    for size in sizes:
        size["outside"] = size["wall"] and round(size["diameter"] + 2 * size["wall"], 6)
        size["roughness"] *= size["formula"] == network.options.headloss
    columns = []
    for name in ("name", "material", "diameter", "outside", "rating", "roughness", "price"):
        cells = [size[name] or "" for size in sizes]
        unit = " (mm)" * (name == "roughness" and network.options.headloss == "D-W")
        if any(cells) or name == "price":
            columns.append(OutputColumn(name, wording.word("price_list_headers", name) + unit, cells))
    return OutputTable(PRICE_LIST.name, columns)


def _curves(network: Network) -> Cells:
    uses: dict[str, set[tuple[str, str]]] = {}
    for name, table in TABLES.items():
        frame = network.table(name)
        for column in (a.name for a in table.attributes if a.refers_to == "curve"):
            types = texts(frame["type"]) if name == "valves" else [""] * len(frame)
            for id, valve_type in zip(texts(frame[column]), types, strict=True):
                uses.setdefault(id, set()).add(axes_of_use(column, valve_type))
    rows: list[dict[str, Any]] = []
    for id, points in network.curves.items():
        declared = network.curve_types.get(id, "")
        axes, *others = uses.get(id) or [AXES_OF_TYPE.get(declared, _ANY_AXES)]
        # Under a header in %, the reader would warn of 0.8.
        small = any(a in PERCENTAGES and 0 < v <= 1 for point in points for a, v in zip(axes, point, strict=True))
        along, up = _ANY_AXES if others or small else axes
        rows += [{"id": id, along: x, up: y, "epanet_type": declared} for x, y in points]
    return _columns("curves", rows)


def _controls(network: Network) -> Cells:
    rows = []
    for control in network.controls:
        row = {"link": control.link, "action": control.action, "when": control.when, "enabled": control.enabled}
        if control.node:
            rows.append(row | {"node": control.node, "threshold": control.value})
        else:
            seconds = control.value % DAY if control.when == "CLOCKTIME" else control.value
            rows.append(row | {"time": format_hours(seconds)})
    return _columns("controls", rows)


def _rules(network: Network) -> Cells:
    lines = []
    for rule in network.rules:
        lines += [*(" ".join(map(spelling, row.words)) for row in rule_rows(rule)), ""]
    return {"text": lines[:-1]}


def _patterns(network: Network, wording: Wording) -> OutputTable:
    """Side by side, unless an id would be taken for something else in a header."""
    patterns, times = network.patterns, network.times
    longest = max(map(len, patterns.values()))
    hourly = times.pattern_step == HOUR and times.pattern_start == times.start_clock < DAY
    by_hour = hourly and all(len(values) % 24 == 0 for values in patterns.values())
    counter = {"hour" if by_hour else "period": range(1, longest + 1)}
    if len(patterns) < COLUMNS_A_SHEET:
        padded: Cells = {id: [*values, *[""] * (longest - len(values))] for id, values in patterns.items()}
        if _headers_read_back(sheet := wording.sheet("patterns", counter, padded)):
            return sheet
    cells: Cells = {
        "id": [id for id, values in patterns.items() for _ in values],
        "period": [number for values in patterns.values() for number in range(1, len(values) + 1)],
        "multiplier": [value for values in patterns.values() for value in values],
    }
    return wording.sheet("patterns", cells)


def _headers_read_back(sheet: OutputTable) -> bool:
    headers = [column.header for column in sheet.columns]
    tables = find_tables(Grid("", sheet.table, [[*headers], [1.0] * len(headers)]), [])
    found = [(header.text, header.unit == "%") for table in tables for header in table.others]
    return found == [(id, False) for id in headers[1:]]


def _options(network: Network, wording: Wording) -> Iterator[tuple[str, Value]]:
    """The template's options, then every other that is not at its default."""
    yield "format", str(FORMAT_VERSION)
    yield from (("title", line) for line in network.title.split("\n"))
    if network.crs:
        yield "crs", network.crs
    for name in dict.fromkeys([*help_texts("options"), *SETTINGS]):
        if name == "options.pattern":
            yield from _default_pattern(network, wording)
        elif name in SETTINGS:
            group, attribute = name.split(".")
            value = getattr(getattr(network, group), attribute)
            if name in help_texts("options") or value != SETTINGS[name].default:
                yield name, _setting(name, value, wording)
    yield from ((f"design.{rule}", str(limit)) for rule, limit in network.design.limits.items())
    if network.design.all_junctions:
        yield "design.all_junctions", wording.word("choices", "YES")
    for name in ("report_line", "backdrop_line"):
        yield from ((name, " ".join(map(spelling, row))) for row in getattr(network, LINE_OPTIONS[name]))


def _setting(name: str, value: Any, wording: Wording) -> Value:
    if isinstance(value, bool):
        return wording.word("choices", "YES" if value else "NO")
    if name.startswith("times.") and not isinstance(value, str):
        return format_hours(value % DAY if name == "times.start_clock" else value)
    return value if isinstance(value, str) else float(value)


def _default_pattern(network: Network, wording: Wording) -> Iterator[tuple[str, Value]]:
    id, demands = network.options.pattern, network.all_demands()
    absent = id not in network.patterns
    # An absent pattern is steady, even if it has the name of a published one.
    if absent and (not id or vocabulary.meaning("patterns", id, pattern_names())):
        steady = wording.word("patterns", NONE)
        while steady in network.patterns:
            steady += "."
        yield "options.pattern", steady
        return
    yield "options.pattern", id
    if absent or ((demands["demand"] < 0) & (demands["pattern"] == "")).any():
        yield "epanet_default", wording.word("choices", "YES")
