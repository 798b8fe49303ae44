"""A table of scenarios: a row for each change, or a column for each kind of change."""

from __future__ import annotations

import re
from typing import NamedTuple

from inptools.diagnostics import Diagnostic, Place
from inptools.studies.scenarios.changes import SWITCHES
from inptools.studies.scenarios.scenario_files import (
    Draft,
    Entry,
    Stated,
    meaning,
    near,
    require_schema,
    unknown_change,
)
from inptools.tabular import numerals
from inptools.tabular.cells import Broken, Grid, as_text
from inptools.tabular.measures import split_unit

_TITLE_ROWS = 30
_DASHES = ("-", "–", "—")
_VERSION = re.compile(r"\W*([a-z]+)[\s:=]*(\d\S*)", re.IGNORECASE)
# A comma parts two pairs only where another "=" follows, as it may be a decimal mark.
_BETWEEN_PAIRS = re.compile(r"[;\n]|,\s+(?=[^;\n]*=)|,(?=[^\d\s][^;\n]*=)")


class _Column(NamedTuple):
    """`role` is one of the columns of `data/scenarios.toml`. Else `kind` is the change that it holds, if any."""

    at: int
    title: str
    role: str
    kind: str
    unit: str


def read_grids(grids: list[Grid], diagnostics: list[Diagnostic]) -> list[Draft]:
    drafts: dict[str, Draft] = {}
    for grid in grids:
        if table := _find(grid, diagnostics):
            table.read_into(drafts)
        elif grid.rows and len(grids) > 1:
            message = 'this sheet has no columns "Scenario" and "Change", and is not read.'
            diagnostics.append(Place(grid.file, sheet=grid.name).note("ignored-sheet", message))
    return list(drafts.values())


def _find(grid: Grid, diagnostics: list[Diagnostic]) -> _Table | None:
    for row in range(min(len(grid.rows), _TITLE_ROWS)):
        columns = [_column(at, as_text(grid.cell(row, at))) for at in grid.filled(row)]
        if any(c.role == "scenario" for c in columns) and any(c.role == "change" or c.kind for c in columns):
            for above in range(row):
                stated = _VERSION.fullmatch(" ".join(map(as_text, grid.rows[above])).strip())
                if stated and meaning("version", stated[1]):
                    require_schema(stated[2], grid.place(above, grid.filled(above)[0]))
            return _Table(grid, row, columns, diagnostics)
    return None


def _column(at: int, text: str) -> _Column:
    title, unit = split_unit(text)
    return _Column(at, text, meaning("columns", title or text), meaning("changes", title), unit)


class _Table:
    def __init__(self, grid: Grid, header: int, columns: list[_Column], diagnostics: list[Diagnostic]) -> None:
        self._grid, self._header, self._columns, self._diagnostics = grid, header, columns, diagnostics
        titles = [column.title for column in columns]
        self._rows = [
            row
            for row in range(header + 1, len(grid.rows))
            if not grid.is_blank(row) and [as_text(cell) for cell in grid.rows[row] if cell != ""] != titles
        ]
        self._roles = {column.role: column for column in reversed(columns) if column.role}
        self._kinds = [column for column in columns if column.kind]
        numeric = [column for column in columns if column.role == "value" or column.kind not in ("", *SWITCHES)]
        cells = (grid.cell(row, column.at) for column in numeric for row in self._rows)
        marks = list(numerals.marks_shown(cell for cell in cells if isinstance(cell, str)))
        self._mark = marks[0] if len(marks) == 1 else ""

    def read_into(self, drafts: dict[str, Draft]) -> None:
        self._check_columns()
        draft = None
        for row in self._rows:
            if not self._is_sound(row):
                continue
            named = self._entry(row, self._roles["scenario"])
            changes = self._changes(row)
            # A name that is left blank is the one above.
            if name := as_text(named.cell):
                draft = drafts.setdefault(name.casefold().rstrip(".,;: "), Draft(name, named.place))
            if draft:
                draft.changes += changes
            elif changes:
                self._diagnostics.append(named.place.error("missing-value", "the scenario has no name. Give it one."))
        if hidden := sorted(self._grid.hidden_rows.intersection(self._rows)):
            message = "hidden rows are read like any other. Delete those that are not meant."
            self._diagnostics.append(self._grid.place(hidden[0], 0).note("hidden-rows", message))

    def _check_columns(self) -> None:
        for column in self._columns:
            place = self._grid.place(self._header, column.at)
            if column.role not in ("", "note", "where") and (first := self._roles[column.role]) is not column:
                message = f'"{first.title}" and "{column.title}" have the same job. Keep one.'
                self._diagnostics.append(place.error("duplicate-column", message))
            elif not (column.role or column.kind) and any(self._entry(row, column).cell != "" for row in self._rows):
                hint = near(column.title, "columns", "changes")
                # A change that is left out would make a scenario look better than it is.
                if hint or self._kinds:
                    message = f'the column "{column.title}" is not known.{hint} If it is a remark, head it "Note".'
                    self._diagnostics.append(place.error("unknown-column", message))
                else:
                    message = f'the column "{column.title}" is not read.'
                    self._diagnostics.append(place.warning("ignored-column", message))

    def _is_sound(self, row: int) -> bool:
        grid, found = self._grid, []
        read = {column.at: bool(column.kind) or column.role not in ("", "note") for column in self._columns}
        for at in grid.filled(row):
            if isinstance(cell := grid.cell(row, at), Broken) and read.get(at):
                found.append(grid.place(row, at).error("bad-cell", f"this cell {cell.why}."))
            elif at > self._columns[-1].at and grid.delimiter:
                message = (
                    f'"{as_text(cell)}" is under no header. Put quotes round a cell that holds "{grid.delimiter}".'
                )
                found.append(grid.place(row, at).error("extra-cells", message))
            elif at not in read:
                message = f'"{as_text(cell)}" is under no header, and is not read.'
                self._diagnostics.append(grid.place(row, at).warning("stray-cell", message))
        self._diagnostics += found
        return not found

    def _entry(self, row: int, column: _Column | None) -> Entry:
        if column is None:
            return Entry("", self._grid.place(row, self._roles["scenario"].at))
        cell = self._grid.shown(row, column.at)
        return Entry("" if cell in _DASHES else cell, self._grid.place(row, column.at), column.unit)

    def _where(self, row: int) -> Entry:
        given = []
        for column in self._columns:
            if column.role in ("where", "zone", "tag") and (entry := self._entry(row, column)).cell != "":
                scope = "" if column.role == "where" else f"{column.role}: "
                given.append(Entry(scope + as_text(entry.cell), entry.place))
        if len(given) > 1:
            message = "this row names its place in two columns. Give each place a row of its own."
            self._diagnostics.append(given[1].place.error("conflicting-values", message))
        return given[0] if given else self._entry(row, self._roles.get("where"))

    def _changes(self, row: int) -> list[Stated]:
        named, value, unit, start, end = (
            self._entry(row, self._roles.get(role)) for role in ("change", "value", "unit", "from", "to")
        )
        start, end = start._replace(unit=start.unit or "h"), end._replace(unit=end.unit or "h")
        where = self._where(row)
        found = [change for column in self._kinds for change in self._in_column(row, column, where)]
        title, own_unit = split_unit(as_text(named.cell))
        if kind := meaning("changes", title):
            found.append(Stated(kind, where, value._replace(unit=as_text(unit.cell) or own_unit or value.unit)))
        elif named.cell != "" or value.cell != "" or (not found and (where.cell, start.cell, end.cell) != ("", "", "")):
            self._diagnostics.append(unknown_change(as_text(named.cell), named.place))
        elif where.cell != "" and all(change.where is not where for change in found):
            message = (
                f'no change in this row is made to "{as_text(where.cell)}". Put it under the change that is meant.'
            )
            self._diagnostics.append(where.place.error("bad-scenario", message))
        elif unit.cell != "":
            found = [c._replace(value=c.value._replace(unit=as_text(unit.cell))) for c in found]
        # The times are the draws'. In a row with none they go to the other changes, which refuse them.
        timed = [change for change in found if change.kind == "draw"] or found
        found = [change._replace(start=start, end=end) if change in timed else change for change in found]
        return [change._replace(mark=self._mark) for change in found]

    def _in_column(self, row: int, column: _Column, where: Entry) -> list[Stated]:
        """From a cell such as `1.2`, `P1, P2` or `P1=150; P2=200`."""
        entry = self._entry(row, column)
        if not (text := as_text(entry.cell)):
            return []
        if column.kind in SWITCHES:
            return [Stated(column.kind, entry)]
        if "=" not in text:
            return [Stated(column.kind, where if where.cell != "" else Entry("", entry.place), entry)]
        pairs = (pair.rpartition("=") for pair in _BETWEEN_PAIRS.split(text) if pair.strip())
        return [
            Stated(column.kind, Entry(ids.strip(), entry.place), entry._replace(cell=value.strip()))
            for ids, _, value in pairs
        ]
