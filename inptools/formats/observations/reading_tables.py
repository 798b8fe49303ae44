"""Reading field measurements from the tables of a sheet."""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import partial
from pathlib import Path

from inptools.diagnostics import Diagnostic
from inptools.formats.observations.reading_times import Clock, Moment
from inptools.formats.observations.series import (
    LOCATIONS,
    NO_READING,
    QUANTITIES,
    ROLES,
    TIMES,
    Series,
    named_in,
    quantity_in,
)
from inptools.messages import tr
from inptools.model.settings import Times
from inptools.tabular.cells import Grid, as_text, is_number
from inptools.tabular.measures import split_unit
from inptools.tabular.rows import Row
from inptools.tabular.spec import Column, Match, TableSpec
from inptools.tabular.table_finder import line_of
from inptools.tabular.table_reader import Table, read_tables
from inptools.tabular.unit_phrases import phrases

_COLUMNS = [
    *(Column(name, "time", many=True, shows_decimals=False) for name in (*TIMES, "date")),
    *(Column(name, "id", many=True) for name in (*LOCATIONS, "unit", "quantity")),
    *(Column(name, many=True) for name in ("value", "unknown")),
]


def read_grid(grid: Grid, ids: Collection[str], times: Times, diagnostics: list[Diagnostic]) -> list[Series] | None:
    """Return the series of one sheet, or None if it has no table of readings."""
    spec = TableSpec(
        "readings",
        _COLUMNS,
        one_of=(*TIMES, "date", *LOCATIONS),
        # A time and an unknown name are headers, but "Date:" and "3 March" are a title.
        accepts=lambda names: len(names) > 1 and ("value" in names or len(names) > 2 or names[0] in TIMES),
        match=partial(_match, ids=ids),
        other="unknown",
        is_data=ids.__contains__,
        trusts_commas=True,
        has_free_names=False,
    )
    tables = read_tables(grid, spec, diagnostics)
    tables = [table for table in tables if any(is_number(cell) for row in table.rows for cell in grid.rows[row.index])]
    found = [series for table in tables for series in _ReadingsTable(table, ids, diagnostics).read(times)]
    return found if tables else None


def _match(text: str, ids: Collection[str]) -> Match | None:
    title, unit = (text, "") if text in ids else split_unit(text)
    roles = named_in("columns", text if "clock" in named_in("columns", unit) else title or text)
    role = "" if re.search(r"\d", title) else next((role for role in ROLES if role in roles), "")
    if any(_subject(title, ids)):
        role = "value"
    return Match(role, title=title, unit=unit) if role else None


def _subject(title: str, ids: Collection[str]) -> tuple[str, str]:
    """Return the quantity and the location that a header names, as "Pressure J1", "J1_pressure" and "Node J1" do."""
    if title in ids:
        return "", title
    if quantity := quantity_in(title):
        parts = [*title.split(), *title.split("_", 1), *title.rsplit("_", 1)]
        return quantity, next((part for part in (part.strip(":,") for part in parts) if part in ids), "")
    last = title.rpartition(" ")[2]
    return "", last if last in ids and not named_in("columns", title).isdisjoint(LOCATIONS) else ""


def _noted_unit(table: Table, quantity: str) -> str:
    """Return the unit that a note such as "Pressures in bar" gives this quantity. A blank quantity may be any."""
    subjects = {quantity} if quantity else set(QUANTITIES)
    said = (phrase for row in table.notes for phrase in phrases(line_of(table.grid, row)))
    return next((phrase.unit for phrase in said if phrase.is_firm and phrase.subjects & subjects), "")


class _ReadingsTable:
    """A long table, which has a column of locations, or a wide one, which has a column for each."""

    def __init__(self, table: Table, ids: Collection[str], diagnostics: list[Diagnostic]) -> None:
        self._table, self._diagnostics = table, diagnostics
        self._location, self._time = self._first(*LOCATIONS), self._first(*TIMES, "date")
        self._date = self._first("date") if self._first(*TIMES) else ""
        # The quantity, the location and the unit that the header of each column of readings gives.
        self._values: dict[str, tuple[str, str, str]] = {}
        for key, header in table.headers.items():
            if self._holds_readings(key):
                quantity, location = _subject(header.title, ids)
                # As in "J1 (pressure)".
                named = quantity_in(header.unit) if header.title in ids else ""
                self._values[key] = (
                    quantity or named,
                    location,
                    ("" if named else header.unit) or _noted_unit(table, quantity or named),
                )
        grid = table.grid
        self._hints = (*(line_of(grid, row) for row in table.titles), grid.name, Path(grid.file).stem)

    def _first(self, *roles: str) -> str:
        return next((role for role in roles if role in self._table.headers), "")

    def _holds_readings(self, key: str) -> bool:
        table = self._table
        if not key.startswith("unknown"):
            return key.startswith("value")
        if not self._location and any(is_number(row.cell(key)) for row in table.rows):
            return True
        message = tr('the column "{header}" is not read. If it holds readings, name their quantity in its header.')
        self._diagnostics.append(
            table.place(key).note("ignored-column", message.format(header=table.headers[key].text))
        )
        return False

    def read(self, times: Times) -> list[Series]:
        table, time = self._table, self._time
        if not self._values or (not time and times.duration):
            message = tr('there is no column of readings. Head it "Value", or with its quantity.')
            if self._values:
                message = tr('there is no column of times. Add "Time", or run a single instant with a duration of 0.')
            self._diagnostics.append(table.place(time).error("missing-column", message))
            return []
        if self._is_ambiguous():
            return []
        cells = [row.cell(key) for key in (time, self._date) if key for row in table.rows]
        clock = Clock(table.headers[time].text if time else "", time or "elapsed", cells, times.start_clock)
        found: dict[tuple[str, str, str, str], tuple[Series, list[Moment]]] = {}
        # A location or a date that is left blank is the one above.
        named = dated = table.rows[0]
        for row in table.rows:
            named = row if row.has(self._location) else named
            dated = row if row.has(self._date) else dated
            filled = [key for key in self._values if as_text(row.cell(key)).casefold() not in NO_READING]
            if not filled or (moment := self._moment(clock, row, dated)) is None:
                continue
            for key in filled:
                if (typed := row.typed(key)) is None:
                    continue
                own_unit = "" if row.is_bare(key) else typed.unit
                unit = own_unit or row.text("unit") or self._values[key][2]
                name = (key, named.text(self._location), row.text("quantity"), unit)
                if name not in found:
                    found[name] = (self._series(row, named, key, unit), [])
                found[name][0].values.append(typed.value)
                found[name][1].append(moment)
        moments = [moment for _, own in found.values() for moment in own]
        elapsed = clock.placing(moments, table.place(time), self._diagnostics)
        for series, own in found.values():
            series.times = elapsed(own)
        return [series for series, _ in found.values()]

    def _is_ambiguous(self) -> bool:
        """Report two columns with one job, such as observed and computed pressures side by side."""
        headers = self._table.headers
        jobs = [(key, ("id", "")) for key in headers if key.startswith(("node", "link"))]
        jobs += [(key, subject[:2]) for key, subject in self._values.items() if key.startswith("value")]
        seen: dict[tuple[str, str], str] = {}
        for key, job in jobs:
            if (first := seen.setdefault(job, key)) != key:
                message = tr('"{first}" and "{second}" have the same job. Keep one, or give each a sheet.')
                message = message.format(first=headers[first].text, second=headers[key].text)
                self._diagnostics.append(self._table.place(key).error("duplicate-column", message))
                return True
        return False

    def _moment(self, clock: Clock, row: Row, dated: Row) -> Moment | None:
        if not self._time:
            return Moment(0)
        time, date = row.cell(self._time), dated.cell(self._date)
        try:
            return clock.read(time, date, row.decimal_mark(self._time))
        except ValueError:
            message = tr('"{text}" is not a time. Write it like 6.5, 06:30 or 2025-03-14 06:30.')
            row.error(self._time, "bad-time", message.format(text=f"{as_text(date)} {as_text(time)}".strip()))
            return None

    def _series(self, row: Row, named: Row, key: str, unit: str) -> Series:
        (quantity, location, _), said = self._values[key], row.text("quantity")
        if not (quantity := quantity or quantity_in(said)) and said:
            message = tr('"{text}" is not a quantity. Use {known}.', text=said, known=", ".join(QUANTITIES))
            row.error("quantity", "bad-value", message)
        location, place = location or self._table.headers[key].title, self._table.place(key)
        if self._location:
            location, place = named.text(self._location), named.place(self._location)
        return Series(location, place, quantity, unit, self._location.removeprefix("location"), self._hints)
