"""The values that one table states, each with its element, its time and its cell."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.formats.results import table_words as vocabulary
from inptools.formats.results.table_blocks import BLANKS, Block, Column, line_of
from inptools.formats.results.table_names import UNKNOWN, Names
from inptools.formats.results.table_numbers import Numbers, read_times, time_in_title
from inptools.formats.results.table_words import FAMILY_OF, TIMING
from inptools.model.network import Network
from inptools.model.tables import Floats, Integers
from inptools.tabular.cells import Cell, Grid


class Entries(NamedTuple):
    """The stated values of one column."""

    quantity: str
    time: Integers
    element: Integers
    value: Floats
    rounding: Floats
    row: Integers
    grid: Grid
    column: int


class BlockReader:
    def __init__(self, block: Block, network: Network, names: Names, diagnostics: list[Diagnostic]) -> None:
        self._block, self._network, self._names, self._diagnostics = block, network, names, diagnostics
        self._numbers = Numbers(block, network.units, diagnostics)
        # The headers of columns that turn out to be of no element.
        self.unread: list[str] = []

    def entries(self) -> Iterator[Entries]:
        block = self._block
        stated = [column for column in block.columns if column.meaning in FAMILY_OF]
        rows = [row for row in block.rows if self._is_data(row, stated)]
        if not rows:
            return
        groups: dict[tuple[str, str, int], list[Column]] = {}
        for column in stated:
            is_wide = column.element or column.is_timed
            groups.setdefault((column.meaning, column.unit, -1 if is_wide else column.at), []).append(column)
        times = self._times_across(stated) if stated[0].is_timed else self._times_down(rows)
        for (quantity, _, _), columns in groups.items():
            if quantity == "status":
                values = np.array([[self._status(row, column) for row in rows] for column in columns])
                roundings = np.zeros_like(values)
            else:
                values, roundings = self._numbers.read(columns, rows)
            for at, (column, value, rounding) in enumerate(zip(columns, values, roundings, strict=True)):
                given = np.flatnonzero(~np.isnan(value))
                where = np.array(rows)[given]
                element, sign = np.array(self._elements(column, where.tolist()), dtype=int).reshape(-1, 2).T
                time = np.full(len(given), times[at]) if column.is_timed else times[given]
                signed, known = value[given] * (sign if quantity == "flow" else 1), element != UNKNOWN
                arrays = (time[known], element[known], signed[known], rounding[given][known], where[known])
                yield Entries(quantity, *arrays, block.grid, column.at)

    def _is_data(self, row: int, stated: list[Column]) -> bool:
        block = self._block
        if all(block.grid.cell(row, column.at) == "" for column in stated):
            return False
        label = next(text for column in block.columns if (text := block.text(row, column)))
        if label not in self._names and vocabulary.is_total(label):
            self._diagnostics.append(block.grid.place(row, 0).note("ignored-row", f'"{label}" is not read.'))
            return False
        return True

    def _status(self, row: int, column: Column) -> float:
        text = self._block.text(row, column)
        if text.casefold() in BLANKS:
            return np.nan
        if (status := vocabulary.status(text.removesuffix(".0").removesuffix(".00"))) is None:
            message = f'"{text}" is no status. Write open, closed or active.'
            raise input_error("bad-value", message, self._block.grid.place(row, column.at))
        return float(status)

    def _times_across(self, columns: list[Column]) -> Integers:
        cells = [self._block.grid.cell(self._block.top, column.at) for column in columns]
        places = dict(zip(cells, map(self._block.place, columns), strict=True))
        seconds = read_times(places, Column(0, "time"), self._network, self._diagnostics)
        return np.array([seconds[cell] for cell in cells])

    def _times_down(self, rows: list[int]) -> Integers:
        block = self._block
        if not (column := block.column(*TIMING)):
            time = time_in_title(block, self._network)
            if time is None and self._network.times.duration:
                message = "the table gives no time, so it is compared with the start of the run. Add a column of times."
                self._diagnostics.append(block.place(block.columns[0]).note("assumed-time", message))
            return np.full(len(rows), time or 0)
        cells: list[Cell] = []
        places: dict[Cell, Place] = {}
        for row in rows:
            cell = block.grid.shown(row, column.at)
            # A time is often written only on the first of its rows.
            cells.append(cells[-1] if cell == "" and cells else cell)
            if cells[-1] not in places:
                places[cell] = block.grid.place(row, column.at)
        seconds = read_times(places, column, self._network, self._diagnostics)
        return np.array([seconds[cell] for cell in cells])

    def _elements(self, column: Column, rows: list[int]) -> list[tuple[int, int]]:
        block, names, family = self._block, self._names, FAMILY_OF[column.meaning]
        if not rows:
            return []
        if column.element:
            return [names.find(family, column.element, "", "", block.place(column))] * len(rows)
        named = block.column(family, "id", *(["ends"] if family == "link" else []))
        start, end = (block.column(side) if family == "link" else None for side in ("from", "to"))
        if not (start and end):
            start = end = None
        if not (first := named or start):
            # A table of pipes may give a "head" that is their loss, and one of nodes a "flow" that is their demand.
            if block.column("node", "link", "from", "ends"):
                message = f"this column is not read, as no column names the {family} of each {column.meaning}."
                self._diagnostics.append(block.place(column).warning("ignored-column", message))
                self.unread.append(block.text(block.top, column))
                return [(UNKNOWN, 1)] * len(rows)
            return [self._of_title(family, column)] * len(rows)
        found = []
        for row in rows:
            name, source, target = (block.text(row, part) if part else "" for part in (named, start, end))
            if not (element := names.recall(family, name, source, target)):
                place = block.grid.place(row, first.at)
                if not name and not (source and target):
                    raise input_error("missing-value", f"this {column.meaning} has no {family}. Give its id.", place)
                element = names.find(family, name, source, target, place)
            found.append(element)
        return found

    def _of_title(self, family: str, column: Column) -> tuple[int, int]:
        """The element of a title such as `Time Series Table - Node 12`."""
        grid = self._block.grid
        titles = [(line_of(grid, row), grid.place(row, 0)) for row in self._block.titles]
        for title, place in (*titles, (grid.name, self._block.place(column))):
            terms = title.split()
            for word, name in pairwise(terms):
                if vocabulary.noun(word) == family and (name == terms[-1] or self._names.has(family, name)):
                    return self._names.find(family, name, "", "", place)
        message = f'nothing says which {family} each {column.meaning} is of. Add a column headed "{family}".'
        raise input_error("missing-column", message, self._block.place(column))
