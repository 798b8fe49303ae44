"""A table of readings: long, with a column of locations, or wide, with a column for each."""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from inptools.diagnostics import Diagnostic, Place
from inptools.formats.observations.moments import Clock, Moment
from inptools.formats.observations.series import NO_READING, QUANTITIES, Series, named_in, quantity_in
from inptools.model.settings import Times
from inptools.tabular import measures, numerals
from inptools.tabular.cells import Broken, Grid, as_text
from inptools.tabular.measures import split_unit

_TITLE_ROWS = 30
_TIMES = ("elapsed", "clock", "time")
_LOCATIONS = ("node", "link", "location")
_ROLES = (*_TIMES, "date", "unit", "quantity", *_LOCATIONS, "value", "number")


class _Column(NamedTuple):
    """`role` is one of `_ROLES`, or empty. A column of values may also say what they are, and where."""

    at: int
    title: str
    role: str
    quantity: str = ""
    unit: str = ""
    location: str = ""


def read_grid(grid: Grid, ids: Collection[str], times: Times, diagnostics: list[Diagnostic]) -> list[Series] | None:
    """The series of one sheet, or None if it has no table of readings."""
    for row in range(min(len(grid.rows), _TITLE_ROWS)):
        columns = [_column(at, as_text(grid.cell(row, at)), ids) for at in grid.filled(row)]
        roles = {column.role for column in columns}
        has_time, is_long = not roles.isdisjoint((*_TIMES, "date")), not roles.isdisjoint(_LOCATIONS)
        below = grid.rows[row + 1 : row + 4]
        has_numbers = any(measures.is_number(as_text(cell)) for cells in below for cell in cells)
        if (
            len(columns) > 1
            and has_numbers
            and (has_time or is_long)
            and ("value" in roles or len(columns) > 2 or _is_pair(grid, row, columns))
        ):
            return _Table(grid, row, columns, diagnostics).read(times)
    return None


def _is_pair(grid: Grid, row: int, columns: list[_Column]) -> bool:
    """Whether a time and an unknown name head numbers, unlike a title such as "Date: 3 March"."""
    return columns[0].role in _TIMES and measures.is_number(as_text(grid.cell(row + 1, columns[1].at)))


def _column(at: int, text: str, ids: Collection[str]) -> _Column:
    title, unit = (text, "") if text in ids else split_unit(text)
    if title in ids:
        named = quantity_in(unit)
        return _Column(at, text, "value", named, "" if named else unit, title)
    roles = named_in("columns", text if "clock" in named_in("columns", unit) else title or text)
    if quantity := quantity_in(title):
        # "Pressure J1" and "J1_pressure" name their location.
        parts = [*title.split(), *title.split("_", 1), *title.rsplit("_", 1)]
        location = next((part for part in (part.strip(":,") for part in parts) if part in ids), "")
        return _Column(at, text, "value", quantity, unit, location)
    if (last := title.rpartition(" ")[2]) in ids and not roles.isdisjoint(_LOCATIONS):
        return _Column(at, text, "value", "", unit, last)
    role = "" if re.search(r"\d", title) else next((role for role in _ROLES if role in roles), "")
    return _Column(at, text, role, "", unit)


class _Table:
    def __init__(self, grid: Grid, header: int, columns: list[_Column], diagnostics: list[Diagnostic]) -> None:
        self._grid, self._header, self._columns, self._diagnostics = grid, header, columns, diagnostics
        self._rows = [row for row in range(header + 1, len(grid.rows)) if not grid.is_blank(row)]
        self._location, self._quantity = self._first(*_LOCATIONS), self._first("quantity")
        self._unit, self._time = self._first("unit"), self._first(*_TIMES, "date")
        self._date = self._first("date") if self._first(*_TIMES) else None
        self._values = [column for column in columns if self._holds_readings(column)]
        texts = (
            cell for column in self._values for row in self._rows if isinstance(cell := grid.cell(row, column.at), str)
        )
        marks = list(numerals.marks_shown(texts))
        self._mark = marks[0] if len(marks) == 1 else "." if grid.delimiter == "," else ""
        titles = (" ".join(map(as_text, cells)).strip() for cells in reversed(grid.rows[:header]))
        self._hints = (*titles, grid.name, Path(grid.file).stem)

    def _first(self, *roles: str) -> _Column | None:
        return next((column for role in roles for column in self._columns if column.role == role), None)

    def _text(self, row: int, column: _Column | None) -> str:
        return as_text(self._grid.shown(row, column.at)) if column else ""

    def _holds_readings(self, column: _Column) -> bool:
        if column.role:
            return column.role == "value"
        if not self._location and any(measures.is_number(self._text(row, column)) for row in self._rows):
            return True
        message = f'the column "{column.title}" is not read. If it holds readings, name their quantity in its header.'
        self._diagnostics.append(self._grid.place(self._header, column.at).note("ignored-column", message))
        return False

    def read(self, times: Times) -> list[Series]:
        grid, time = self._grid, self._time
        place = grid.place(self._header, time.at if time else 0)
        if not self._values or (not time and times.duration):
            advice = 'times. Add "Time", or run a single instant with a duration of 0'
            advice = advice if self._values else 'readings. Head it "Value", or with its quantity'
            self._diagnostics.append(place.error("missing-column", f"there is no column of {advice}."))
            return []
        if self._is_ambiguous():
            return []
        cells = [grid.cell(row, column.at) for column in (time, self._date) if column for row in self._rows]
        clock = Clock(time.title if time else "", time.role if time else "elapsed", cells, times.start_clock)
        found: dict[tuple[int, str, str, str], tuple[Series, list[Moment]]] = {}
        # A location or a date that is left blank is the one above.
        named = dated = self._rows[0]
        for row in self._rows:
            named = row if self._text(row, self._location) else named
            dated = row if self._text(row, self._date) else dated
            filled = [column for column in self._values if not self._is_blank(row, column)]
            if not filled or (moment := self._moment(clock, row, dated)) is None:
                continue
            for column in filled:
                if (typed := self._number(row, column)) is None:
                    continue
                unit = typed.unit or self._text(row, self._unit) or column.unit
                key = (column.at, self._text(named, self._location), self._text(row, self._quantity), unit)
                if key not in found:
                    found[key] = (self._series(row, named, column, unit), [])
                found[key][0].values.append(typed.value)
                found[key][1].append(moment)
        elapsed = clock.placing([m for _, moments in found.values() for m in moments], place, self._diagnostics)
        for series, moments in found.values():
            series.times = elapsed(moments)
        return [series for series, _ in found.values()]

    def _is_ambiguous(self) -> bool:
        """Reports two columns with one job, such as observed and computed pressures side by side."""
        jobs = [(column, ("id", "")) for column in self._columns if column.role in ("node", "link")]
        jobs += [(column, (column.quantity, column.location)) for column in self._values if column.role]
        seen: dict[tuple[str, str], _Column] = {}
        for column, job in jobs:
            if (first := seen.setdefault(job, column)) is not column:
                message = f'"{first.title}" and "{column.title}" have the same job. Keep one, or give each a sheet.'
                self._diagnostics.append(self._grid.place(self._header, column.at).error("duplicate-column", message))
                return True
        return False

    def _is_blank(self, row: int, column: _Column) -> bool:
        return as_text(self._grid.cell(row, column.at)).casefold() in NO_READING

    def _moment(self, clock: Clock, row: int, dated: int) -> Moment | None:
        if not self._time:
            return Moment(0)
        time, date = self._grid.shown(row, self._time.at), self._grid.shown(dated, self._date.at) if self._date else ""
        try:
            return clock.read(time, date, lambda _: self._mark)
        except ValueError:
            shown = f"{as_text(date)} {as_text(time)}".strip()
            message = f'"{shown}" is not a time. Write it like 6.5, 06:30 or 2025-03-14 06:30.'
            self._diagnostics.append(self._grid.place(row, self._time.at).error("bad-time", message))
            return None

    def _number(self, row: int, column: _Column) -> numerals.Typed | None:
        cell = self._grid.cell(row, column.at)
        if isinstance(cell, float):
            return numerals.Typed(cell, "")
        if isinstance(cell, Broken):
            self._diagnostics.append(self._grid.place(row, column.at).error("bad-cell", f"the reading {cell.why}."))
            return None
        try:
            return numerals.number(as_text(cell), lambda _: self._mark)
        except ValueError as problem:
            self._diagnostics.append(self._grid.place(row, column.at).error("bad-number", f"the reading {problem}."))
            return None

    def _series(self, row: int, named: int, column: _Column, unit: str) -> Series:
        said = self._text(row, self._quantity)
        quantity = column.quantity or quantity_in(said)
        if self._quantity and said and not quantity:
            message = f'"{said}" is not a quantity. Use {", ".join(QUANTITIES)}.'
            self._diagnostics.append(self._grid.place(row, self._quantity.at).error("bad-value", message))
        place: Place
        if self._location:
            location, place = self._text(named, self._location), self._grid.place(named, self._location.at)
        else:
            location = column.location or split_unit(column.title)[0]
            place = self._grid.place(self._header, column.at)
        kind = self._location.role if self._location and self._location.role != "location" else ""
        return Series(location, place, quantity, unit, kind, self._hints)
