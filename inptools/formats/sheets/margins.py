"""Rows among or below a table's that are not its own: totals, notes, subheadings and other tables."""

from __future__ import annotations

import math
from functools import cached_property

from inptools.formats.sheets.layout import COLUMNS, ModelTable
from inptools.model.schema import ELEMENT_TABLES, LINK_TABLES
from inptools.tabular import unit_phrases, vocabulary
from inptools.tabular.cells import (
    NOTHING,
    Broken,
    Cell,
    as_name,
    as_text,
    filled_in,
    is_number,
    is_word,
    rough_number,
    shape,
)
from inptools.tabular.table_finder import BLANK, FIGURES, NOTE, TOTAL, drop_rows, is_prose, is_total


def trim(table: ModelTable, known: set[str]) -> None:
    """Take such rows out, and say so. A row that names one of the `known` nodes is always an element."""
    passed = _Elements(table, known).strangers() if table.name in ELEMENT_TABLES else _strangers(table)
    drop_rows(table, passed, table.span)


def _is_unit(cell: Cell) -> bool:
    return is_word(cell) and unit_phrases.is_unit_like(unit_phrases.bare(as_text(cell)))


def _strangers(table: ModelTable) -> dict[int, str]:
    """In the tables that hold no elements, only the last rows can be totals or notes."""
    passed, grid = {}, table.grid
    names = [table.headers[name].position for name in ("text", "option") if name in table.headers]
    ids = [header.position for name, header in table.headers.items() if name in ("id", "junction", "link")]
    for row in reversed(table.rows):
        first, *more = filled_in(grid, row, table.span)
        text = as_text(grid.cell(row, first))
        if names or not is_word(grid.cell(row, first)):
            break
        if is_total(text) and first not in ids:
            passed[row] = TOTAL
        elif is_prose(text) and not more:
            passed[row] = NOTE
        else:
            break
    return dict(sorted(passed.items()))


class _Elements:
    def __init__(self, table: ModelTable, known: set[str]) -> None:
        self.table, self.grid = table, table.grid
        telling = ("from_node", "to_node") if table.name in LINK_TABLES else ("id",)
        names = zip(table.rows, *(table.names(table.headers.get(column)) for column in telling), strict=True)
        self.doubted = [row for row, *found in names if known.isdisjoint(found)]
        self.naming = [table.headers[column] for column in ("id", *telling) if column in table.headers]
        self.read = {header.position for name, header in table.headers.items() if name != "comment"}
        self.numeric = [h.position for name, h in table.headers.items() if COLUMNS[table.name][name].type is float]

    def strangers(self) -> dict[int, str]:
        rows = self.table.rows
        passed = self._other_tables() if rows and rows[-1] - rows[0] >= len(rows) else {}
        # The first row that stands apart from those above it.
        apart = next((row for count, row in enumerate(rows) if row != rows[0] + count), math.inf)
        for row in self.doubted:
            if row not in passed and (why := self._judge(row, is_apart=row >= apart)):
                passed[row] = why
        return dict(sorted(passed.items()))

    def _other_tables(self) -> dict[int, str]:
        """After a gap, words above every one of the next row's cells are the headers of something else."""
        passed, own, doubted = {}, set(self.table.rows), set(self.doubted)
        for row in self.table.rows[1:]:
            columns = filled_in(self.grid, row, self.table.span) if row in doubted and row - 1 not in own else []
            below = filled_in(self.grid, row + 1, self.table.span) if len(columns) > 1 and row + 1 in own else []
            is_words = bool(below) and all(is_word(self.grid.cell(row, column)) for column in columns)
            if is_words and set(below) <= set(columns) and any(is_number(self.grid.cell(row + 1, c)) for c in below):
                while row in own:
                    passed[row] = FIGURES
                    row += 1
        return passed

    def _judge(self, row: int, is_apart: bool) -> str | None:
        cells = {at: self.grid.cell(row, at) for at in filled_in(self.grid, row, self.table.span)}
        cells = {at: cell for at, cell in cells.items() if cell not in NOTHING}
        names = [as_name(self.grid.cell(row, header.position)) for header in self.naming]
        label = next((as_text(cell) for cell in cells.values() if is_word(cell)), "")
        has_numbers = any(is_number(cells.get(at, "")) or isinstance(cells.get(at), Broken) for at in self.numeric)
        numbering = {header.position for header in self.table.spare.get("number", ())}
        if not label and cells.keys() <= numbering:
            return BLANK
        # A row of units is read with the headers.
        if not any(map(is_number, cells.values())) and any(_is_unit(cells.get(at, "")) for at in self.numeric):
            return BLANK
        if len(cells) == 1 and vocabulary.meaning("tables", label, COLUMNS) and "9" not in shape(label):
            return NOTE
        if is_total(label) and (label in names or not any(names) or label == as_text(next(iter(cells.values())))):
            return None if self._has_two_ends(row) else TOTAL
        if not any(names) and has_numbers and self._sums_up(row):
            return TOTAL
        if self._has_two_ends(row) or any(map(self._is_like_an_id, filter(None, names))):
            return None
        if not has_numbers:
            return NOTE if label or self.read.isdisjoint(cells) else None
        return FIGURES if is_apart and label and all(map(is_prose, filter(None, names))) else None

    def _has_two_ends(self, row: int) -> bool:
        ends = [self.table.headers.get(column) for column in ("from_node", "to_node")]
        cells = [self.table.cell(row, header) if header else "" for header in ends]
        names = [as_name(cell) for cell in cells if cell not in NOTHING and not isinstance(cell, Broken)]
        has_number = any(is_number(self.grid.cell(row, at)) for at in self.numeric)
        is_split = bool(ends[0] and ends[0].given)
        is_label = any(is_prose(name) or (is_split and is_total(name)) for name in names)
        return len(names) == 2 and has_number and not is_label

    def _is_like_an_id(self, text: str) -> bool:
        if shape(text) in self._shapes:
            return True
        return not is_prose(text) and ("9" in shape(text) or any("9" not in known for known in self._shapes))

    @cached_property
    def _shapes(self) -> set[str]:
        """Of the ids on rows that have numbers and do not stand apart."""
        rows, ids = self.table.rows, self.naming[:1]
        sure = (row for count, row in enumerate(rows[:1000]) if row == rows[0] + count)
        full = (row for row in sure if any(is_number(self.grid.cell(row, at)) for at in self.numeric))
        names = (as_name(self.grid.cell(row, header.position)) for row in full for header in ids)
        return {shape(name) for name in names if name and not is_total(name)}

    def _sums_up(self, row: int) -> bool:
        cells = {
            at: rough_number(self.grid.cell(row, at)) for at in self.numeric if self.grid.cell(row, at) not in NOTHING
        }
        return len(self.table.rows) > 2 and all(
            math.isclose(2 * n, self._sums[at], rel_tol=1e-3) for at, n in cells.items()
        )

    @cached_property
    def _sums(self) -> dict[int, float]:
        columns = {at: [rough_number(self.grid.cell(row, at)) for row in self.table.rows] for at in self.numeric}
        return {at: sum(number for number in numbers if not math.isnan(number)) for at, numbers in columns.items()}


def is_label(text: str) -> bool:
    if text[-1:].isdigit() and " " not in text:
        return False
    return is_total(text) or (vocabulary.opens_with("note", text) and is_prose(text))
