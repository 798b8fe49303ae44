"""The cell behind each value of a network that was read from sheets."""

from __future__ import annotations

from inptools.diagnostics import Place
from inptools.model.network import Origin
from inptools.tabular.rows import Row


class SheetOrigin(Origin):
    def __init__(self, file: str) -> None:
        super().__init__(file)
        self._rows: dict[str, dict[str | int, list[tuple[Row, str]]]] = {}

    def add(self, part: str, key: str | int, row: Row, column: str = "") -> None:
        """Record a row. With `column`, that one cell stands for all of its values."""
        self._rows.setdefault(part, {}).setdefault(key, []).append((row, column))

    def place(self, part: str, key: str | int, column: str = "", repeat: int = 0) -> Place:
        rows = self._rows.get(part, {}).get(key)
        if not rows:
            return Place(self.file)
        row, only_column = rows[min(repeat, len(rows) - 1)]
        return row.place(only_column or column)
