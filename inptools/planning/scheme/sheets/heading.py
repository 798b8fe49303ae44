"""The headers of a planning table: where they are, and what each means."""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import dataclass, field, replace
from functools import cache

from inptools import data
from inptools.planning.scheme.forms import Field, Table
from inptools.planning.scheme.sheets import units
from inptools.planning.scheme.sheets.naming import Names
from inptools.planning.scheme.sheets.values import month_named
from inptools.tabular import vocabulary
from inptools.tabular.cells import NOTHING, Cell, Grid, as_name, as_text, is_number
from inptools.tabular.measures import split_unit

_ROWS_SEARCHED = 30
_YEARS = range(1800, 2300)
# The column that parts a month in two, and how a wide table heads each part.
HALF = "half"
_HALVES = {"1": 1, "I": 1, "2": 2, "II": 2}
_MONTH_AND_HALF = re.compile(r"([^\W\d]+)[ .-]+(II?|[12])")


@dataclass(frozen=True)
class Column:
    position: int
    field: Field
    unit: str
    # In a wide table: the year or month that heads it.
    across: Cell = ""
    half: int | None = None


@dataclass
class Heading:
    table: Table
    grid: Grid
    top: int
    # The last row of the headers, which may be one of units.
    bottom: int
    columns: list[Column] = field(default_factory=list)
    wide: list[Column] = field(default_factory=list)
    # By position.
    unknown: dict[int, str] = field(default_factory=dict)

    @property
    def found(self) -> set[str]:
        return {column.field.name for column in self.columns} | set(self.table.wide or () if self.wide else ())

    @property
    def missing(self) -> list[Field]:
        return [own for own in self.table.columns if is_needed(own) and own.name not in self.found]


def is_needed(column: Field) -> bool:
    return column.required and column.default is None


@cache
def names_of(table: Table) -> Names[Field]:
    return Names(table.columns)


def find_heading(table: Table, grid: Grid) -> Heading | None:
    """The first of the rows that name the most columns."""
    rows = [row for row in range(len(grid.rows)) if not grid.is_blank(row)][:_ROWS_SEARCHED]
    ways = [table]
    if table.wide and "year" in table.key:
        # Months down and years across.
        ways.append(replace(table, wide=("year", table.wide[1])))
    headings = (_heading(way, grid, row) for row in rows for way in ways)
    best = max(headings, key=lambda heading: (len(heading.found), len(heading.wide)), default=None)
    return best if best and best.found else None


def is_aside(text: str) -> bool:
    """Whether a header is that of a numbering, a total or a comment."""
    title = split_unit(text)[0]
    listed = (*data.load("plan_words")["asides"], *vocabulary.spellings("columns", "comment"))
    return vocabulary.marks("number", title) or vocabulary.key(title) in map(vocabulary.key, listed)


def _heading(table: Table, grid: Grid, row: int) -> Heading:
    names, unit_row = names_of(table), _units_below(grid, row)
    if any((own := names.get(as_text(grid.cell(row, at)))) and own.kind == "text" for at in unit_row):
        unit_row = {}
    halves = _halves_below(grid, row) if HALF in table.key else {}
    heading = Heading(table, grid, row, row + bool(unit_row or halves))
    is_data = _is_data(table, grid, row)
    for at in range(max(len(grid.rows[row]), len(grid.rows[row - 1]) if row else 0)):
        cell = grid.cell(row, at)
        # In a heading of two rows, "Area" stands above the row of years.
        if cell == "" and row and len(grid.filled(row)) > 1 and len(grid.filled(row - 1)) > 1:
            cell = grid.cell(row - 1, at)
        if halves.get(at) == 2 and grid.cell(row, at) == "":
            cell = grid.cell(row, at - 1)
        text, half = as_text(cell), halves.get(at)
        if HALF in table.key and (parts := _MONTH_AND_HALF.fullmatch(text)) and month_named(parts[1]):
            cell, half = parts[1], _HALVES[parts[2]]
        if found := names.with_unit(text):
            heading.columns.append(Column(at, found[0], unit_row.get(at) or found[1]))
        elif table.wide and not is_data and (across := _across(table, cell)):
            unit = unit_row.get(at) or split_unit(text)[1] or _unit_above(table, grid, row)
            heading.wide.append(Column(at, field_named(table, table.wide[1]), unit, across, half))
        elif text:
            heading.unknown[at] = text
    if heading.wide and table.wide:
        # Over a block of years or months, these are its title, or the total of each row.
        heading.columns = [column for column in heading.columns if column.field.name not in table.wide]
    return heading


def field_named(table: Table, name: str) -> Field:
    return next(column for column in table.columns if column.name == name)


def _is_data(table: Table, grid: Grid, row: int) -> bool:
    """A row of a long table has a year or a month too, but beside other numbers or with no header."""
    cells = [grid.cell(row, at) for at in grid.filled(row)]
    across = [cell for cell in cells if table.wide and _across(table, cell)]
    if any(is_number(cell) for cell in cells if cell not in across):
        return True
    is_headed = any(names_of(table).with_unit(as_text(cell)) for cell in cells)
    return not is_headed and (len(across) < 2 or len(across) < len(cells) - 1 or _follows_long(table, grid, row))


def _follows_long(table: Table, grid: Grid, row: int) -> bool:
    """Whether a row above gives the years and the values a column each."""
    for above in range(row):
        found = (names_of(table).with_unit(as_text(cell)) for cell in grid.rows[above] if cell != "")
        if {pair[0].name for pair in found if pair} >= set(table.wide or ()):
            return True
    return False


def _across(table: Table, cell: Cell) -> Cell:
    assert table.wide
    own = field_named(table, table.wide[0])
    if isinstance(cell, dt.date):
        return cell if own.kind == "month" else float(cell.year)
    title = split_unit(as_name(cell))[0]
    start, _, last = title.rpartition(" ")
    if start and (named := names_of(table).get(start)) and named.name in table.wide:
        title = last
    if own.kind == "month":
        return title if month_named(title) or (title.isdecimal() and 1 <= int(title) <= 12) else ""
    return title if title.isdecimal() and ("year" not in own.name or int(title) in _YEARS) else ""


def _halves_below(grid: Grid, row: int) -> dict[int, int]:
    """A row of I, II, I, II below the months."""
    cells = grid.rows[row + 1] if row + 1 < len(grid.rows) else []
    found = {at: _HALVES.get(as_name(cell), 0) for at, cell in enumerate(cells) if cell != ""}
    return found if len(found) > 2 and list(found.values()) == [1, 2] * (len(found) // 2) else {}


def _units_below(grid: Grid, row: int) -> dict[int, str]:
    if row + 1 >= len(grid.rows):
        return {}
    texts = {at: as_text(cell) for at, cell in enumerate(grid.rows[row + 1]) if cell not in NOTHING}
    found = {at: text.strip("()[] ") for at, text in texts.items()}
    is_units = all(
        text[:1] != "0" and (units.is_unit(text) or (texts[at][0] in "([" and not is_number(text)))
        for at, text in found.items()
    )
    return {at: text for at, text in found.items() if text != "-"} if is_units else {}


def _unit_above(table: Table, grid: Grid, row: int) -> str:
    """The unit of a wide table's values, from a title such as "Rainfall (mm)"."""
    texts = (as_text(cell) for above in reversed(range(row)) for cell in grid.rows[above] if cell != "")
    # "(BPS)" names a source, and no currency.
    found = (split_unit(text)[1] for text in texts)
    return next((unit for unit in found if units.is_unit(unit) and not (unit.isalpha() and unit.isupper())), "")
