"""The rows of a planning table, without the titles, totals and notes around them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from inptools import data
from inptools.diagnostics import Diagnostic, did_you_mean
from inptools.planning.scheme.forms import Row
from inptools.planning.scheme.sheets import units
from inptools.planning.scheme.sheets.heading import HALF, Column, Heading, field_named, is_aside, is_needed
from inptools.planning.scheme.sheets.naming import spellings
from inptools.planning.scheme.sheets.values import NUMERIC, Reader, decimal_marks
from inptools.tabular import vocabulary
from inptools.tabular.cells import NOTHING, Cell, Percentage, as_text, is_number, is_word, quoted, rough_number
from inptools.tabular.measures import split_unit
from inptools.tabular.rows import MERGED
from inptools.tabular.table_finder import counts_columns


class TableReading:
    def __init__(self, heading: Heading, diagnostics: list[Diagnostic], marks: str) -> None:
        self.heading, self.diagnostics, self.marks = heading, diagnostics, marks
        self.table, self.grid = heading.table, heading.grid
        self.columns = [*heading.columns, *heading.wide]

    def read(self) -> list[Row]:
        lines = list(self._lines())
        if not lines or not self._has_sound_headers(lines):
            return []
        if hidden := sorted(self.grid.hidden_rows.intersection(lines)):
            message = f"hidden rows are read like any other, and there are {len(hidden)} here."
            self.diagnostics.append(self.grid.place(hidden[0], 0).note("hidden-rows", message))
        readers = {column: self._reader(column, lines) for column in self.columns}
        rows = [row for line in lines for row in self._rows(line, readers)]
        self._check_keys(rows)
        self._doubt_twins(rows)
        return rows

    def _lines(self) -> Iterator[int]:
        grid, top = self.grid, self.heading.top
        below = [row for row in range(self.heading.bottom + 1, len(grid.rows)) if not grid.is_blank(row)]
        filled = grid.filled(top)
        if counts_columns(grid, below, range(filled[0], filled[-1] + 1)):
            self.diagnostics.append(grid.place(below.pop(0), 0).note("ignored-row", "this row numbers the columns."))
        last = max((row for row in below if any(is_number(self._cell(row, c)) for c in self.columns)), default=top)
        asides = {at for at, text in self.heading.unknown.items() if is_aside(text)}
        for row in below:
            cells = {at: cell for at, cell in enumerate(grid.rows[row]) if cell not in NOTHING}
            label = next((as_text(cell) for cell in cells.values() if is_word(cell)), "")
            if not cells or (cells.keys() <= asides and not label) or grid.rows[row] == grid.rows[top]:
                continue
            place = grid.place(row, next(iter(cells)))
            if self._is_total(row, label):
                message = f"{quoted(label)} is taken for a total, and is not read."
                self.diagnostics.append(
                    place.report("note" if _is_bare_total(label) else "warning", "ignored-row", message)
                )
            elif self._is_note(row, label, list(cells.values()), last):
                message = f"{quoted(label)} is taken for a note, and is not read."
                self.diagnostics.append(
                    place.report("note" if _is_marked(label) else "warning", "ignored-row", message)
                )
            else:
                yield row

    def _is_total(self, row: int, label: str) -> bool:
        parts = re.findall(r"\w+", label)
        if not any(_is_bare_total("".join(parts[:count])) for count in (1, 2)):
            return False
        texts = [column for column in self.heading.columns if self._cell(row, column) == label]
        if any(label.casefold() in map(str.casefold, spellings(one)) for c in texts for one in c.field.choices):
            return False
        lacks = any(is_needed(column.field) and self._cell(row, column) in NOTHING for column in self.heading.columns)
        if _is_bare_total(label) or lacks or not any(column.field.kind == "text" for column in texts):
            return True
        message = f"{quoted(label)} is read like any other row. If it is a total, call it just Total."
        self.diagnostics.append(self.grid.place(row, texts[0].position).warning("ignored-row", message))
        return False

    def _is_note(self, row: int, label: str, cells: list[Cell], last: int) -> bool:
        if not label:
            return False
        if _is_marked(label):
            return not any(is_number(self._cell(row, column)) for column in self.columns)
        is_apart = any(self.grid.is_blank(above) for above in range(last, row))
        return row > last > self.heading.top and is_apart and all(map(is_word, cells))

    def _has_sound_headers(self, lines: list[int]) -> bool:
        heading, found = self.heading, []
        absent = [
            title for own in self.table.columns if own.name not in heading.found for title in spellings(own.title)
        ]
        read = {column.position for column in self.columns}
        for at in sorted({at for row in lines for at in self.grid.filled(row)} - read):
            text, place = heading.unknown.get(at, ""), self.grid.place(heading.top, at)
            if hint := did_you_mean(split_unit(text)[0], absent):
                found.append(place.error("unknown-column", f"{quoted(text)} is no column of this table.{hint}"))
            elif not is_aside(text):
                what = f"the column {quoted(text)}" if text else "a column with no header"
                known = ", ".join(own.title for own in self.table.columns)
                found.append(place.warning("unknown-column", f"{what} is not read. The columns are: {known}."))
        for own in heading.missing:
            message = f'the table has no column "{own.title}". Add it.'
            found.append(self.grid.place(heading.top, min(read)).error("missing-column", message))
        seen, is_sound = set(), not heading.missing
        for column in self.columns:
            place = self.grid.place(heading.top, column.position)
            if (column.field, column.across, column.half) in seen:
                name = as_text(column.across) or column.field.title
                found.append(place.error("duplicate-column", f'"{name}" has two columns. Keep one.'))
                is_sound = False
            seen.add((column.field, column.across, column.half))
            try:
                units.factor(column.unit if column.field.kind in NUMERIC else "", column.field)
            except ValueError as problem:
                found.append(place.error("unknown-unit", f'"{column.field.title}" {problem}.'))
                is_sound = False
        bare = {c.field: c for c in reversed(self.columns) if c.field.unit and not c.unit and c.field.kind == "number"}
        for own, column in bare.items():
            if any(rough_number(self._cell(row, column)) > 0 for row in lines):
                message = f'"{own.title}" has no unit in its header, and is read in {own.unit}.'
                found.append(self.grid.place(heading.top, column.position).warning("assumed-unit", message))
        self.diagnostics += found
        return is_sound

    def _reader(self, column: Column, lines: list[int]) -> Reader:
        cells = [self._cell(row, column) for row in lines]
        in_percent = any(rough_number(cell) > 1 for cell in cells if not isinstance(cell, Percentage))
        has_commas = self.grid.delimiter == ","
        return Reader(
            column.field, self.diagnostics, column.unit, decimal_marks(cells), self.marks, has_commas, in_percent
        )

    def _cell(self, row: int, column: Column) -> Cell:
        """A name may be merged down its rows. A merged number could be a total for them, or the value of each."""
        first = self.grid.covered.get((row, column.position))
        if not first:
            return self.grid.cell(row, column.position)
        is_shared = column.field.kind not in NUMERIC or column.field.name in self.table.key
        return self.grid.cell(*first) if is_shared and first[1] == column.position else MERGED

    def _rows(self, line: int, readers: dict[Column, Reader]) -> Iterator[Row]:
        start = self.grid.place(line, self.columns[0].position)
        row = {own.name: Reader(own, []).figure("", start) for own in self.table.columns}
        for column in self.heading.columns:
            cell, place = self._cell(line, column), self.grid.place(line, column.position)
            row[column.field.name] = readers[column].figure(cell, place)
            if cell in NOTHING and is_needed(column.field):
                readers[column].refuse(place, "missing-value", "is blank. Fill it in, or delete the row")
        if not self.heading.wide or not self.table.wide:
            yield row
            return
        across, value = self.table.wide
        filled = [column for column in self.heading.wide if self._cell(line, column) not in NOTHING]
        if not filled:
            self.diagnostics.append(start.error("missing-value", "this row has no figures. Fill it in, or delete it."))
        for column in filled:
            above, place = (self.grid.place(at, column.position) for at in (self.heading.top, line))
            when = Reader(field_named(self.table, across), self.diagnostics).figure(column.across, above)
            if column.half:
                row = row | {HALF: replace(row[HALF], value=column.half, place=above)}
            yield row | {across: when, value: readers[column].figure(self._cell(line, column), place)}

    def _doubt_twins(self, rows: list[Row]) -> None:
        """A slip in a name makes a second area or tank out of some rows of the first."""
        for name in (name for name in self.table.key if field_named(self.table, name).kind == "text"):
            first: dict[str, str] = {}
            for text, place in {row[name].value: row[name].place for row in rows if row[name].value}.items():
                if place and (twin := first.setdefault(text.casefold().strip(".,").replace(" ", ""), text)) != text:
                    message = (
                        f"{quoted(twin)} and {quoted(text)} are spelt differently. If they are one, spell them alike."
                    )
                    self.diagnostics.append(place.warning("similar-ids", message))

    def _check_keys(self, rows: list[Row]) -> None:
        first: dict[tuple[str, ...], Row] = {}
        failed = {(error.file, error.sheet, error.cell) for error in self.diagnostics if error.severity == "error"}
        shown = self.table.wide[1] if self.table.wide and self.heading.wide else next(iter(self.table.key), "")
        for row in rows if self.table.key else ():
            figures = [row[name] for name in self.table.key]
            if any(f.place and (f.place.file, f.place.sheet, f.place.cell) in failed for f in figures):
                continue
            earlier = first.setdefault(tuple(str(figure.value).casefold() for figure in figures), row)
            here, there = row[shown].place, earlier[shown].place
            if earlier is not row and here and there:
                what = ", ".join(f"{figure.title} {figure.value}" for figure in figures if figure.value is not None)
                self.diagnostics.append(here.error("duplicate-id", f"{what} is also in {there.cell}. Keep one row."))


def _is_bare_total(label: str) -> bool:
    return vocabulary.key(label) in map(vocabulary.key, data.load("plan_words")["totals"])


def _is_marked(label: str) -> bool:
    """A note is like "Sumber: BPS", whereas "Sumber Rejo" is a village."""
    start, colon, _ = label.partition(":")
    return label.startswith("*") or bool(colon and len(start.split()) <= 2 and vocabulary.opens_with("note", start))
