"""The cells of a sheet that no table reads: titles, notes, and whatever stands beside a table."""

from __future__ import annotations

from inptools.formats.sheets.cells import Grid
from inptools.formats.sheets.found import FoundTable


class LooseCells:
    def __init__(self, grid: Grid, tables: list[FoundTable]) -> None:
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
        spans = self._spans.get(row, ())
        if any(span.start == 0 and span.stop >= len(self.grid.rows[row]) for span in spans):
            return []
        return [column for column in self.grid.filled(row) if not any(column in span for span in spans)]

    def nearest_table(self, row: int, column: int, among: list[FoundTable] | None = None) -> FoundTable | None:
        """The table that a title or a note belongs to. Of two that are as near, it is the one below."""

        def distance(table: FoundTable) -> tuple[int, bool, int]:
            down = max(table.top - row, row - max(table.rows[-1:], default=table.top), 0)
            across = max(table.span.start - column, column - table.span.stop + 1, 0)
            return down, table.top < row, across

        return min((table for table in among or self.tables if table.name != "options"), key=distance, default=None)
