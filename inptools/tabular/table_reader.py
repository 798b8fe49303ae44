"""The entry point: reading every table of one kind from a workbook, CSV files or a DataFrame.

Each table may have titles above it, headers on several rows, its units in the headers, in a row or in a note, blank
rows, repeated headers, and totals and notes below it.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from inptools.diagnostics import Diagnostic, Place, did_you_mean
from inptools.messages import tr
from inptools.model.units import Units
from inptools.tabular import table_finder, unit_phrases, vocabulary
from inptools.tabular.cells import NOTHING, Grid, as_name, as_text, filled_in, is_number, is_word, quoted
from inptools.tabular.found import FoundTable, Header
from inptools.tabular.grids import grid_of, load_grids
from inptools.tabular.nearby_units import SheetNotes, apply_notes, take_units
from inptools.tabular.rows import Reading, Row
from inptools.tabular.spec import FALLBACK, Match, TableSpec
from inptools.tabular.table_finder import BLANK, NOTE, TOTAL, Block, HeaderReader, HeaderRows

Source = str | os.PathLike[str] | pd.DataFrame | Grid | list[Grid]

# Rows are searched this far down for headers that lack a required column.
_PARTIAL_WITHIN = 30
# A line that is drawn with signs, or the fence round a table that was copied from a chat.
_RULE = re.compile(r"[-=_`~]{3,}")


@dataclass
class Table:
    """A table that was read.

    Attributes
    ----------
    found : FoundTable
        Where it lies in its grid.
    rows : list of Row
        Its rows of data. A row reads each cell as its column says, and knows the cell's place.
    titles : list of int
        The grid's rows of text above it, nearest first.
    notes : list of int
        The grid's rows among and below its own that are notes or subheadings.
    """

    found: FoundTable
    rows: list[Row]
    titles: list[int]
    notes: list[int]

    @property
    def grid(self) -> Grid:
        return self.found.grid

    @property
    def headers(self) -> dict[str, Header]:
        """The headers that are read, from left to right, by key."""
        return self.found.headers

    @property
    def unread(self) -> list[Header]:
        """The filled columns that are not read. One with no header has no text."""
        return self.found.spare.get("", [])

    def keys(self, name: str) -> list[str]:
        """Return the keys of the headers with this meaning: its name, then ``NAME#POSITION`` for each further one."""
        return [key for key in self.headers if key.partition("#")[0] == name]

    def values(self, key: str) -> list[Any]:
        """Return `Row.value` for each row."""
        return [row.value(key) for row in self.rows]

    def place(self, key: str = "") -> Place:
        """Return the place of a header, or of the table's first."""
        return self.found.place(key)


def grids_of(source: Source, diagnostics: list[Diagnostic]) -> list[Grid]:
    """Return the sheets of a workbook, a CSV file, a folder of CSV files or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return [grid_of(source)]
    if isinstance(source, Grid):
        return [source]
    return source if isinstance(source, list) else load_grids(Path(source), diagnostics)


def read_tables(
    source: Source,
    spec: TableSpec,
    diagnostics: list[Diagnostic],
    units: Units | None = None,
    *,
    partial: bool = False,
    reading: Reading | None = None,
) -> list[Table]:
    """Find and read every table of one kind.

    Parameters
    ----------
    source : path, DataFrame, Grid or list of Grid
        A workbook (.xlsx, .xls or .ods), a CSV file, a folder of them, or sheets that are loaded already.
    spec : TableSpec
        What to look for.
    diagnostics : list of Diagnostic
        Receives every problem and assumption, both now and as the cells are read.
    units : Units, optional
        The units to convert numbers to. By default, L/s and metres.
    partial : bool
        Where a sheet has no whole table, take the row that has the most known headers, and report what it lacks.
    reading : Reading, optional
        That of the workbook's other tables, whose numbers may then show what a decimal mark means.

    Returns
    -------
    list of Table
        Those that have rows, in order.

    Raises
    ------
    InputError
        If the file cannot be opened. A bad cell raises nothing: it is reported, and reads as blank.
    """
    grids = grids_of(source, diagnostics)
    reading = reading or Reading(grids[0].file if grids else "", diagnostics, units or Units())
    tables = [table for grid in grids for table in _Finder(grid, spec).tables(partial) if table.found.rows]
    found = [table.found for table in tables]
    take_units(found, found, lambda text: spec.meaning(text) is not None)
    for table in tables:
        diagnostics += [*table.found.remarks, *_unread_columns(table)]
        table.rows = reading.add_table(table.found)
    apply_notes(reading, [SheetNotes(grid, found) for grid in grids if any(table.grid is grid for table in found)])
    return tables


class _Finder(HeaderReader):
    """Finds the tables of one spec in a grid. Each is as wide as the sheet."""

    def __init__(self, grid: Grid, spec: TableSpec) -> None:
        self.spec, self.meaning = spec, cache(spec.meaning)
        super().__init__(grid, lambda text: self.meaning(text) is not None, spec.is_unit)
        self.span = range(max(map(len, grid.rows), default=0))

    def tables(self, partial: bool) -> list[Table]:
        rows = table_finder.rows_to_search(self.grid)
        blocks = table_finder.scan(self.grid, rows, self._blocks_at)
        if partial and not blocks:
            headings = [heading for row in rows[:_PARTIAL_WITHIN] if (heading := self._heading(row))]
            best = max(headings, key=self._known, default=None)
            blocks = [Block(best, {})] if best and self._known(best) else []
        table_finder.gather(self.grid, blocks)
        joined: list[Block] = []
        for block in blocks:
            # A long table repeats its headers on each page.
            if joined and not block.titles and block.heading.labels == joined[-1].heading.labels:
                joined[-1].rows += block.rows
            else:
                joined.append(block)
        return [self._table(block) for block in joined]

    def continues(self, row: int, span: range) -> bool:
        """A row with a name in a column of text is data, unless it has a unit too and the name is a header."""
        texts = {at: as_text(self.grid.cell(row, at)) for at in filled_in(self.grid, row, span)}
        if not texts or not all(is_word(self.grid.cell(row, at)) for at in texts):
            return False
        # Headers that are merged down over this row show that it has the subheads of the others.
        if any(self.grid.covered.get((row, at), (row, at))[0] < row for at in span):
            return True
        has_unit = False
        names = []
        for at, text in texts.items():
            above = self.meaning(as_text(self.grid.shown(row - 1, at)))
            if not above or self.spec.column(above.meaning).holds_numbers:
                has_unit |= self.is_unit(text.strip("()[]")) or (bool(above) and unit_phrases.is_ratio(text))
            elif text not in NOTHING and text[0] not in "([" and not table_finder.is_unit_label(text):
                names.append(text)
        return all(map(self.is_known, names)) if has_unit else not names and super().continues(row, span)

    def _blocks_at(self, row: int, current: list[Block]) -> list[Block]:
        limit = current[0].heading.bottom if current else -1
        heading = self._heading(row, limit) if row > limit else None
        if not heading or not self._begins_table(heading):
            return []
        if heading.bottom > row and all(self.grid.cell(row + 1, at) != "" for at in self.grid.filled(row)):
            # A title in several cells, such as "Project:", "Desa", is no part of the headers below it.
            lower = self.rows_at(row + 1, self.span)
            if self._begins_table(lower) and self._known(lower) >= self._known(heading):
                return []
        if not current:
            above = (at for at in reversed(range(row)) if not self.grid.is_blank(at))
            return [Block(heading, {at: table_finder.line_of(self.grid, at) for at in above})]
        titles = table_finder.titles_above(self.grid, heading, limit)
        return [Block(heading, {at: text for at, text in titles.items() if not self.spec.is_data(text)})]

    def _heading(self, row: int, limit: int = -1) -> HeaderRows | None:
        """Return the headers that begin at `row`. `limit` is the last row of the headers above, if there are any."""
        grid, filled = self.grid, self.grid.filled(row)
        if len(filled) == 1 and len(filled_in(grid, row + 1, self.span)) > 1 and self.is_title(row, self.span):
            return None
        # Years and ids may head a wide table. Any other number is data.
        numbers = (as_name(cell) for cell in grid.rows[row] if cell != "" and not is_word(cell))
        may_be_ids = limit < 0 and self.spec.other and any(is_word(cell) for cell in grid.rows[row])
        if not may_be_ids and not all(map(self.is_known, numbers)):
            return None
        heading = self.rows_at(row, self.span)
        # "Area" may stand one row higher than the years beside it.
        if row - 1 > limit and len(filled) > 1 and len(grid.filled(row - 1)) > 1:
            above = {at: as_text(grid.cell(row - 1, at)) for at in grid.filled(row - 1) if at not in heading.labels}
            labels = heading.labels | {at: (text,) for at, text in above.items() if self.is_known(text)}
            heading.labels = dict(sorted(labels.items()))
        return heading

    def _read(self, heading: HeaderRows) -> list[tuple[Header, Match | None]]:
        return heading.read(lambda parts: table_finder.match_parts(parts, self.meaning))

    def _known(self, heading: HeaderRows) -> int:
        return len({match.meaning for _, match in self._read(heading) if match})

    def _begins_table(self, heading: HeaderRows) -> bool:
        names = [match.meaning if match else self.spec.other for _, match in self._read(heading)]
        return self.spec.begins_table([name for name in names if name])

    def _table(self, block: Block) -> Table:
        heading, spec = block.heading, self.spec
        span = range(min(heading.labels), self.span.stop)
        table = FoundTable(spec, self.grid, heading.top, block.rows, span, bottom=heading.bottom)
        table_finder.drop_column_numbers(table, range(span.start, max(heading.labels) + 1))
        unread = self._bind(table, self._read(heading))
        passed = self._margins(table)
        table_finder.drop_rows(table, passed, self.span)
        unread += [Header(at, "", "", "") for at in self.span if at not in heading.labels]
        table.set_aside("", *(header for header in unread if table.is_used(header)))
        for column in spec.columns:
            if column.required and column.name not in table.headers:
                table.missing.add(column.name)
                message = tr('the table has no column "{title}". Add it.', title=column.label or column.name)
                table.remarks.append(table.place().error("missing-column", message))
        return Table(table, [], list(block.titles), [row for row, why in passed.items() if why == NOTE])

    def _bind(self, table: FoundTable, read: list[tuple[Header, Match | None]]) -> list[Header]:
        """Fill the table's headers, and return those that are not read."""
        unread, best = [], dict[str, int]()
        for _, match in read:
            if match:
                best[match.meaning] = min(match.rank, best.get(match.meaning, match.rank))
        for header, match in read:
            if not match and vocabulary.marks("number", header.title):
                table.set_aside("number", header)
                continue
            # In a wide table, a column of totals is no element.
            is_total = not match and vocabulary.marks("total", header.title)
            match = match or Match("" if is_total else self.spec.other, FALLBACK)
            name, is_many = match.meaning, self.spec.column(match.meaning).many
            if not name or (not is_many and match.rank > best.get(name, FALLBACK)):
                unread.append(header)
            elif name not in table.headers:
                table.headers[name] = header
            elif is_many:
                table.headers[f"{name}#{header.position}"] = header
            else:
                message = tr("{first} and {second} give the same thing. Remove one.")
                message = message.format(first=quoted(table.headers[name].text), second=quoted(header.text))
                table.remarks.append(table.place_of(header).error("duplicate-column", message))
        return unread

    def _margins(self, table: FoundTable) -> dict[int, str]:
        """The rows that are totals, notes, units or only a row number."""
        grid, spec, passed = self.grid, self.spec, {}
        columns = {header.position: spec.column(key) for key, header in table.headers.items()}
        numeric = [at for at, column in columns.items() if column.holds_numbers]
        needed = [at for at, column in columns.items() if column.required and not column.many]
        numbering = {header.position for header in table.spare.get("number", ())}
        with_figures = (row for row in reversed(table.rows) if any(is_number(grid.cell(row, at)) for at in numeric))
        last = next(with_figures, len(grid.rows))
        gap = next((row for row in range(last, len(grid.rows)) if grid.is_blank(row)), len(grid.rows))
        for row in table.rows:
            line = grid.rows[row]
            first = next((at for at, cell in enumerate(line) if cell not in NOTHING and at not in numbering), None)
            if first is None:
                passed[row] = BLANK if all(not is_word(cell) or cell in NOTHING for cell in line) else NOTE
                continue
            first = next(
                (at for at in numbering if at < first and is_word(line[at]) and line[at] not in NOTHING), first
            )
            if row == last and not is_word(line[first]):
                # The names may stand to the right of the figures.
                named = (at for at, column in columns.items() if column.kind in ("id", "tag", "text"))
                first = next((at for at in named if vocabulary.marks("total", as_text(grid.cell(row, at)))), first)
            if not is_word(line[first]) or spec.is_data(label := as_text(line[first])):
                continue
            if (deciding := table.headers.get(spec.data_column)) and is_word(grid.cell(row, deciding.position)):
                continue
            rest = [cell for cell in line[first + 1 :] if cell not in NOTHING]
            has_figures = any(is_number(grid.cell(row, at)) for at in numeric)
            if table_finder.is_total(label):
                is_name = first in columns and first not in numeric and not vocabulary.marks("total", label)
                if not (is_name and spec.has_free_names) or any(grid.cell(row, at) in NOTHING for at in needed):
                    passed[row] = TOTAL
                elif not any(map(is_word, rest)) and table_finder.is_sum(label):
                    message = tr("{label} is read like any other row. If it is a total, call it just Total.")
                    place = grid.place(row, first)
                    table.remarks.append(place.warning("ignored-row", message.format(label=quoted(label))))
            elif has_figures:
                continue
            elif (first in numeric and all(self.is_unit(as_text(cell).strip("()[]")) for cell in (label, *rest))) or (
                not rest and _RULE.fullmatch(label)
            ):
                passed[row] = BLANK
            elif (
                table_finder.is_marked_note(label)
                or (spec.has_subheadings and not rest and len(columns) > 1)
                or (row > gap and all(map(is_word, rest)) and (first in numeric or len(rest) + 1 < len(columns)))
            ):
                passed[row] = NOTE
        return passed


def _unread_columns(table: Table) -> Iterator[Diagnostic]:
    spec = table.found.spec
    absent = (column for column in spec.columns if column.name not in table.headers)
    known = [word for c in absent for word in (*c.words, *vocabulary.spellings(f"{spec.name}_columns", c.name))]
    for header in table.unread if spec.reports_unread else ():
        if not header.text:
            yield table_finder.unheaded_column(table.found, header)
        else:
            message = tr("the column {header} is not read.", header=quoted(header.text))
            yield table.found.place_of(header).warning("ignored-column", message + did_you_mean(header.title, known))
