"""A table as it was found in a grid, and the cells around it that no table reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from inptools.diagnostics import Diagnostic, Place
from inptools.tabular.cells import NOTHING, Cell, Grid, Position, as_name
from inptools.tabular.spec import TableSpec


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
    # Where each of the `given` cells is typed, if that is not in this column.
    places: dict[int, Place] = field(default_factory=dict, compare=False)


@dataclass(eq=False)
class FoundTable:
    """A table in a grid: its header row, its headers by column name, and the filled rows below."""

    spec: TableSpec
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
    # Whether it only adds columns to the rows of another table, and the table that it lies within, if any.
    is_part: bool = False
    within: FoundTable | None = None
    # Whether its sheet or title speaks of results.
    is_called_results: bool = False
    # The last row of its headers.
    bottom: int = 0
    # The headers that --column names.
    by_hand: list[Header] = field(default_factory=list)
    # The cells outside its headers that give a column its unit.
    unit_cells: set[Position] = field(default_factory=set)

    @property
    def name(self) -> str:
        return self.spec.name

    def place(self, column: str = "") -> Place:
        """The header of a column, or the table's first if it has no such column."""
        header = self.headers.get(column)
        return self.place_of(header) if header else self.grid.place(self.top, self.span.start)

    def place_of(self, header: Header) -> Place:
        return header.places.get(self.top) or self.grid.place(self.top, header.position)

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

    def is_used(self, header: Header) -> bool:
        return any(header.given.get(row, self.grid.shown(row, header.position)) not in NOTHING for row in self.rows)

    def set_aside(self, meaning: str, *headers: Header) -> None:
        if headers:
            self.spare.setdefault(meaning, []).extend(headers)


class LooseCells:
    def __init__(self, grid: Grid, tables: Sequence[FoundTable]) -> None:
        """`tables` include those that are passed over, whose cells are no notes either."""
        self.grid = grid
        self.tables = [table for table in tables if table.grid is grid and not table.within]
        self._spans: dict[int, list[range]] = {}
        for table in self.tables:
            for row in table.rows:
                self._spans.setdefault(row, []).append(table.span)

    def is_in_table(self, row: int, column: int) -> bool:
        """Whether the cell is on a row of some table, below its headers."""
        return any(column in span for span in self._spans.get(row, ()))

    def columns(self, row: int) -> list[int]:
        """The filled cells of a row that are on no row of a table. Headers are among them."""
        return filled_outside(self.grid, row, self._spans.get(row, ()))

    def nearest_table(self, row: int, column: int, among: list[FoundTable] | None = None) -> FoundTable | None:
        """The table that a title or a note belongs to. Of two that are as near, it is the one below."""

        def distance(table: FoundTable) -> tuple[int, bool, int]:
            down = max(table.top - row, row - max(table.rows[-1:], default=table.top), 0)
            across = max(table.span.start - column, column - table.span.stop + 1, 0)
            return down, table.top < row, across

        return min((table for table in among or self.tables if not table.spec.is_settings), key=distance, default=None)


def filled_outside(grid: Grid, row: int, spans: Sequence[range]) -> list[int]:
    """Return the filled columns of a row that are in none of the spans."""
    for span in spans:
        if span.start == 0 and span.stop >= len(grid.rows[row]):
            return []
    return [column for column in grid.filled(row) if not any(column in span for span in spans)]
