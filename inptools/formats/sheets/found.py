"""A table as it was found in a grid, and the small questions that every stage asks of its cells."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from inptools.diagnostics import Diagnostic, Place
from inptools.formats.sheets import measures
from inptools.formats.sheets.cells import Cell, Grid, Position, as_text

NOTHING = frozenset(("", "-", "–", "—"))
_DIGITS = re.compile(r"[-+−]?[.,]?\d[\d.,\s]*")
_WHOLE = re.compile(r"\d+\.0")
_DIGIT_RUN = re.compile(r"\d+")


@dataclass(frozen=True)
class Header:
    position: int
    text: str
    # The header without its unit.
    title: str
    unit: str
    # Cells that are worked out from the layout, by row. They stand in for the grid's.
    given: dict[int, Cell] = field(default_factory=dict, compare=False)
    # The texts that it is made of, from the top down.
    parts: tuple[str, ...] = field(default=(), compare=False)
    # Where its unit is stated, if that is not in the header.
    unit_place: Place | None = field(default=None, compare=False)


@dataclass(eq=False)
class FoundTable:
    """A table in a grid: its header row, its headers by column name, and the filled rows below."""

    name: str
    grid: Grid
    top: int
    rows: list[int]
    span: range
    headers: dict[str, Header] = field(default_factory=dict)
    # In a table of patterns, each header that names no column is the id of a pattern.
    others: list[Header] = field(default_factory=list)
    # Required columns that it lacks.
    missing: set[str] = field(default_factory=set)
    # Headers that are not read as they stand, by what they mean. Those that mean nothing are under "".
    spare: dict[str, list[Header]] = field(default_factory=dict)
    # What to say if the table is read at all, and if that row of it is.
    remarks: list[Diagnostic] = field(default_factory=list)
    row_remarks: dict[int, Diagnostic] = field(default_factory=dict)
    # Whether its sheet or title names it, and whether either speaks of results.
    is_named: bool = False
    is_called_results: bool = False
    # Whether it only adds columns to nodes, and the table of pipes that it lies within, if any.
    is_part: bool = False
    within: FoundTable | None = None
    # The column of types that chose its rows.
    kind_position: int | None = None
    # A tank's depths that are typed as elevations.
    above_datum: set[str] = field(default_factory=set)
    # The last row of its headers.
    bottom: int = 0
    # The headers that --column names.
    by_hand: list[Header] = field(default_factory=list)
    # The cells outside its headers that give a column its unit.
    unit_cells: set[Position] = field(default_factory=set)
    # Whether the water level of its reservoirs is read from their elevation.
    takes_ground_level: bool = False

    def place(self, column: str = "") -> Place:
        """The header of a column, or the table's first if it has no such column."""
        header = self.headers.get(column)
        return self.grid.place(self.top, header.position if header else self.span.start)

    def place_of(self, header: Header) -> Place:
        return self.grid.place(self.top, header.position)

    def cell(self, row: int, header: Header) -> Cell:
        return header.given[row] if row in header.given else self.grid.cell(row, header.position)

    def names(self, header: Header | None) -> list[str]:
        """The ids in a column, row by row."""
        if not header:
            return [""] * len(self.rows)
        at = header.position
        cells = [line[at] if at < len(line) else "" for line in map(self.grid.rows.__getitem__, self.rows)]
        if header.given:
            cells = list(map(header.given.get, self.rows, cells))
        return [cell if type(cell) is str and cell[-2:] != ".0" else as_name(cell) for cell in cells]

    def set_aside(self, meaning: str, *headers: Header) -> None:
        if headers:
            self.spare.setdefault(meaning, []).extend(headers)


def as_name(cell: Cell) -> str:
    text = as_text(cell)
    return text[:-2] if text.endswith(".0") and _WHOLE.fullmatch(text) else text


def shape(name: str) -> str:
    """What P7 and P12 have in common."""
    return _DIGIT_RUN.sub("9", name)


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, float)
    # "'000 L/day", which loses its apostrophe as it is read, is a unit.
    has_unit = cell[:1].isdigit() and not cell.startswith("000 ")
    return bool(_DIGITS.fullmatch(cell)) or (has_unit and measures.is_number(cell))


def rough_number(cell: Cell) -> float:
    """The number in a cell, roughly read; NaN if it has none."""
    try:
        return float(as_text(cell).replace(",", "."))
    except ValueError:
        return math.nan


def is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and cell != "" and not is_number(cell)


def filled_in(grid: Grid, row: int, span: range) -> list[int]:
    cells = grid.rows[row][span.start : span.stop] if 0 <= row < len(grid.rows) else []
    return [column for column, cell in enumerate(cells, span.start) if cell != ""]


def runs(columns: Iterable[int]) -> list[range]:
    """Rising numbers as unbroken ranges."""
    found: list[range] = []
    for column in columns:
        start = found.pop().start if found and found[-1].stop == column else column
        found.append(range(start, column + 1))
    return found


def overlap(first: range, second: range) -> bool:
    return first.start < second.stop and second.start < first.stop


def cell_name(place: Place, seen_from: Place) -> str:
    """A cell as a message at `seen_from` names it: with its sheet or file, if that is another."""
    if not place.cell:
        return f'the name of the sheet "{place.sheet}"'
    if (place.file, place.sheet) == (seen_from.file, seen_from.sheet):
        return place.cell
    return f"{place.sheet or Path(place.file or '').name}!{place.cell}"


def quoted(text: str) -> str:
    text = " ".join(text.split())
    return f'"{text if len(text) <= 40 else text[:37] + "..."}"'
