"""Reading scenarios as people write them: in a table, a TOML file or a dict.

Whatever the form, each change becomes a row of a table, so that its numbers, units and times are read in one way.
"""

from __future__ import annotations

import datetime as dt
import math
import numbers
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from inptools.diagnostics import NOWHERE, Diagnostic, Place, did_you_mean, input_error
from inptools.messages import Message, joined, tr
from inptools.model.units import Units
from inptools.studies.scenarios.changes import CHANGE_NAMES, MEASURES, SWITCHES
from inptools.tabular import measures, table_finder, vocabulary
from inptools.tabular.cells import NOTHING, Cell, Grid, as_text
from inptools.tabular.files import decode, read_bytes
from inptools.tabular.found import FoundTable, Header
from inptools.tabular.rows import Reading, Row
from inptools.tabular.spec import Column, TableSpec
from inptools.tabular.table_reader import Table, grids_of, read_tables
from inptools.tabular.toml_lines import Locate, toml_locator

Source = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]
Keys = tuple[str, ...]

SCHEMA = 1
# What a demand factor may have in place of a unit.
TIMES_SIGNS = ("x", "kali")
_SPEC = TableSpec(
    "scenarios",
    [
        Column("scenario", "text", required=True),
        Column("change", "text"),
        Column("where", "id", many=True),
        *(Column(name, "tag") for name in ("zone", "tag", "unit")),
        Column("value", "any", subjects=("flow", "demand", "pressure")),
        *(Column(name, "any", shows_decimals=False) for name in ("from", "to")),
        Column("note", "comment", many=True),
        *(Column(kind, "id" if kind in SWITCHES else "any", MEASURES.get(kind), many=True) for kind in CHANGE_NAMES),
    ],
    one_of=("change", *CHANGE_NAMES),
    is_unit=lambda text: text in TIMES_SIGNS or measures.is_unit(text),
    is_data=lambda label: not (table_finder.is_sum(label) or table_finder.is_marked_note(label)),
    data_column="change",
    reports_unread=False,
)
_COLUMNS = [column.name for column in _SPEC.columns]
_PLACES = ("where", "zone", "tag")
_VERSION = re.compile(r"\W*([a-z]+)[\s:=]*(\d\S*)", re.IGNORECASE)
# A comma separates two pairs only where another "=" follows, as it may be a decimal mark.
_BETWEEN_PAIRS = re.compile(r"[;\n]|,\s+(?=[^;\n]*=)|,(?=[^\d\s][^;\n]*=)")
_LISTED = re.compile(r"^[ \t]*\[\[\s*(\w+)\s*]]", re.MULTILINE)


class Stated(NamedTuple):
    """One change as it was typed. `row` has its value under `column`, and its times under "from" and "to"."""

    kind: str
    # Ids, a zone, a tag or "all", and the place of that text.
    where: str
    place: Place
    row: Row
    column: str = "value"
    # Of a bare value, in place of the header's.
    unit: str = ""
    # In TOML, a time such as 7 might be hours or seconds.
    times_need_units: bool = False


@dataclass
class Draft:
    """A scenario before it meets a model."""

    name: str
    place: Place
    changes: list[Stated] = field(default_factory=list)


def read_drafts(source: Source, units: Units, diagnostics: list[Diagnostic]) -> list[Draft]:
    """Return the scenarios of a source. `diagnostics` also receives the faults of cells that are read later."""
    if isinstance(source, Mapping):
        return _read_mapping(source, units, diagnostics)
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise TypeError(f"scenarios are a file, a DataFrame or a dict by name, not a {type(source).__name__}.")
    if not isinstance(source, pd.DataFrame) and Path(source).suffix.lower() == ".toml":
        return _read_toml(Path(source), units, diagnostics)
    grids, drafts = grids_of(source, diagnostics), dict[str, Draft]()
    tables = read_tables(grids, _SPEC, diagnostics, units)
    for table in tables:
        _read_table(table, drafts, diagnostics)
    for grid in grids:
        if grid.rows and len(grids) > 1 and not any(table.grid is grid for table in tables):
            message = tr('this sheet has no columns "Scenario" and "Change", and is not read.')
            diagnostics.append(Place(grid.file, sheet=grid.name).note("ignored-sheet", message))
    return list(drafts.values())


def scope_named(text: str) -> str | None:
    """Return which of "all", "zone", "tag" and "id" a word stands for."""
    return vocabulary.meaning("scenarios_places", text, ("all", "zone", "tag", "id"))


def _meaning(text: object) -> str:
    """Return the column or the kind of change that a word names, or ""."""
    return vocabulary.meaning("scenarios_columns", str(text), _COLUMNS) or ""


def _near(text: str, names: Iterable[str]) -> Message:
    return did_you_mean(text, (word for name in names for word in vocabulary.spellings("scenarios_columns", name)))


def _unknown_change(text: str, place: Place) -> Diagnostic:
    problem = tr('"{text}" is not a change.', text=text) if text else tr("the change is not named.")
    hint = _near(text, CHANGE_NAMES) or " " + tr("The changes are {names}.", names=joined(CHANGE_NAMES.values(), ", "))
    return place.error("bad-scenario", problem + hint)


def _require_schema(schema: object, place: Place) -> None:
    if str(schema) != str(SCHEMA):
        message = tr("this version reads scenarios of schema {known}, not {schema}. Upgrade inptools.")
        raise input_error("unknown-schema", message.format(known=SCHEMA, schema=schema), place)


def _read_table(table: Table, drafts: dict[str, Draft], diagnostics: list[Diagnostic]) -> None:
    """Add the changes of a table that has a row for each change, or a column for each kind of change."""
    grid, draft = table.grid, None
    for above in table.titles:
        stated = _VERSION.fullmatch(table_finder.line_of(grid, above))
        if stated and vocabulary.meaning("scenarios_version", stated[1], ["schema"]):
            _require_schema(stated[2], grid.place(above, grid.filled(above)[0]))
    unread = {header.position: _unread_column(table, header) for header in table.unread}
    diagnostics += unread.values()
    for row in table.rows:
        # The cells of a row that has too many are not under their headers.
        if any(found.code == "extra-cells" and grid.cell(row.index, at) != "" for at, found in unread.items()):
            continue
        changes = _changes_in_row(table, row, diagnostics)
        # A name that is left blank is the one above.
        if name := row.text("scenario"):
            draft = drafts.setdefault(name.casefold().rstrip(".,;: "), Draft(name, row.place("scenario")))
        if draft:
            draft.changes += changes
        elif changes:
            row.error("scenario", "missing-value", tr("the scenario has no name. Give it one."))


def _unread_column(table: Table, header: Header) -> Diagnostic:
    if not header.text:
        # "P1;P2" without quotation marks would lose a change.
        return table_finder.unheaded_column(table.found, header, delimiters=(",", ";", "\t", "|"))
    place, hint = table.found.place_of(header), _near(header.text, _COLUMNS)
    # A change that is left out would make a scenario look better than it is.
    if hint or not table.headers.keys().isdisjoint(CHANGE_NAMES):
        message = tr('the column "{title}" is not known.', title=header.text) + hint
        return place.error("unknown-column", message + " " + tr('If it is a remark, head it "Note".'))
    return place.warning("ignored-column", tr('the column "{title}" is not read.', title=header.text))


def _changes_in_row(table: Table, row: Row, diagnostics: list[Diagnostic]) -> list[Stated]:
    given = [(key, name) for name in _PLACES for key in table.keys(name) if row.has(key)]
    if len(given) > 1:
        message = tr("this row names its place in two columns. Give each place a row of its own.")
        row.error(given[1][0], "conflicting-values", message)
    key, scope = given[0] if given else ("where", "where")
    where, place, unit = _scoped(scope, row.lines(key)), row.place(key), row.text("unit")
    found = [one for kind in CHANGE_NAMES for key in table.keys(kind) for one in _in_cell(kind, row, key, where, place)]
    named = row.text("change")
    title, own_unit = measures.split_unit(named)
    if (kind := _meaning(title)) in CHANGE_NAMES:
        found.append(Stated(kind, where, place, row, unit=unit or ("" if own_unit in NOTHING else own_unit)))
    elif row.has("change") or row.has("value") or (not found and (where or row.has("from") or row.has("to"))):
        diagnostics.append(_unknown_change(named, row.place("change")))
    elif where and all(change.place is not place for change in found):
        message = tr('no change in this row is made to "{where}". Put it under the change that is meant.', where=where)
        row.error(key, "bad-scenario", message)
    else:
        found = [change._replace(unit=unit) for change in found]
    # The times are the draws'. In a row with none they stay with the other changes, which refuse them.
    if any(change.kind == "draw" for change in found):
        return [
            one if one.kind == "draw" else one._replace(row=one.row.with_cell("from", "").with_cell("to", ""))
            for one in found
        ]
    return found


def _in_cell(kind: str, row: Row, key: str, where: str, place: Place) -> Iterator[Stated]:
    """Yield the changes in a cell such as `1.2`, `P1, P2` or `P1=150; P2=200`."""
    if (cell := row.cell(key)) == "":
        return
    if kind in SWITCHES:
        yield Stated(kind, row.lines(key), row.place(key), row.with_cell(key, ""), key)
    elif isinstance(cell, str) and "=" in cell:
        for ids, _, value in (pair.rpartition("=") for pair in _BETWEEN_PAIRS.split(cell) if pair.strip()):
            yield Stated(kind, ids.strip(), row.place(key), row.with_cell(key, value.strip()), key)
    else:
        yield Stated(kind, where, place if where else row.place(key), row, key)


def _scoped(column: str, text: object) -> str:
    return str(text) if column == "where" else f"{column}: {text}"


def _read_toml(path: Path, units: Units, diagnostics: list[Diagnostic]) -> list[Draft]:
    text = decode(read_bytes(path)).text
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as problem:
        line = re.search(r"at line (\d+)", str(problem))
        place = Place(str(path), int(line[1]) if line else len(text.splitlines()))
        message = tr('this is not valid TOML: {problem}. Ids, values with units and names with spaces need "quotes".')
        message = message.format(problem=problem)
        raise input_error("bad-scenario", message, place) from None
    return _read_mapping(document, units, diagnostics, toml_locator(str(path), _numbered(text)))


def _numbered(text: str) -> str:
    """With each `[[scenario]]` as `[scenario.0]` and so on, so that its keys have lines of their own."""
    pieces = _LISTED.split(text)
    for number, (name, body) in enumerate(zip(pieces[1::2], pieces[2::2], strict=True)):
        pieces[2 * number + 1] = f"[{name}.{number}]"
        pieces[2 * number + 2] = body.replace(f"[{name}.", f"[{name}.{number}.")
    return "".join(pieces)


def _read_mapping(
    document: Mapping[Any, Any], units: Units, diagnostics: list[Diagnostic], locate: Locate = lambda _: NOWHERE
) -> list[Draft]:
    _require_schema(document.get("schema", 1), locate(("schema",)))
    reader = _MappingReader(locate, units, diagnostics)
    drafts: dict[str, Draft] = {}
    for name, body, keys in _named(document):
        place = locate(keys)
        if not name or not isinstance(body, Mapping):
            message = tr('"{key}" is no named scenario. Begin each like [scenario."Peak day"], above its changes.')
            message = message.format(key=keys[0])
            diagnostics.append(place.error("bad-scenario", message))
        elif name.casefold() in drafts:
            message = tr('two scenarios are named "{name}". Rename one.', name=name)
            diagnostics.append(place.error("duplicate-id", message))
        else:
            drafts[name.casefold()] = Draft(name, place, list(reader.scenario(body, keys)))
    return list(drafts.values())


def _named(document: Mapping[Any, Any]) -> Iterator[tuple[str, Any, Keys]]:
    for key, body in document.items():
        if key == "schema":
            continue
        holds_many = key in ("scenario", "scenarios", "skenario")
        if holds_many and isinstance(body, list):
            for number, one in enumerate(body):
                name = one.get("name", one.get("nama", "")) if isinstance(one, Mapping) else ""
                yield str(name).strip(), one, (key, str(number))
        elif holds_many and isinstance(body, Mapping):
            yield from ((str(name).strip(), one, (key, str(name))) for name, one in body.items())
        else:
            yield str(key).strip(), body, (str(key),)


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and not hasattr(value, "items")


class _MappingReader:
    def __init__(self, locate: Locate, units: Units, diagnostics: list[Diagnostic]) -> None:
        self._locate, self._diagnostics = locate, diagnostics
        headers = {name: Header(at, name, CHANGE_NAMES.get(name, name), "") for at, name in enumerate(_COLUMNS)}
        table = FoundTable(_SPEC, Grid("", "", [list(_COLUMNS), [""]]), 0, [1], range(len(headers)), headers)
        (self._blank,) = Reading("", diagnostics, units, decimal_mark=".").add_table(table)

    def scenario(self, body: Mapping[Any, Any], keys: Keys) -> Iterator[Stated]:
        for key, given in body.items():
            own, kind = (*keys, str(key)), _meaning(key)
            if kind in CHANGE_NAMES:
                yield from self._changes(kind, given, own, "")
            elif kind not in ("scenario", "note"):
                self._diagnostics.append(_unknown_change(str(key), self._locate(own)))

    def _changes(self, kind: str, given: Any, keys: Keys, where: str) -> Iterator[Stated]:
        if _is_list(given):
            for one in given:
                yield from self._changes(kind, one, keys, where)
        elif not hasattr(given, "items"):
            cell, place = _as_cell(given), self._locate(keys)
            if kind in SWITCHES:
                where, cell = f"{where} {as_text(cell)}".strip(), ""
            yield Stated(kind, where, place, self._blank.with_cell(kind, cell, place), kind)
        elif any(_meaning(key) == "value" for key, _ in given.items()):
            yield from self._in_full(kind, dict(given), keys, where)
        else:
            for key, value in given.items():
                scope = scope_named(str(key))
                is_scope = scope in ("zone", "tag") and (kind in SWITCHES or hasattr(value, "items"))
                inner = f"{scope}:" if is_scope and not where else f"{where} {key}".strip()
                yield from self._changes(kind, value, (*keys, str(key)), inner)

    def _in_full(self, kind: str, given: dict[Any, Any], keys: Keys, where: str) -> Iterator[Stated]:
        """Yield the changes in such as `{ flow = "15 L/s", from = "7h", to = "9h" }`."""
        row, places = self._blank, [(where, self._locate(keys))] if where else []
        for key, value in given.items():
            role, place = _meaning(key), self._locate((*keys, str(key)))
            column = kind if role == "value" else role
            if role in _PLACES:
                places += [(_scoped(role, one), place) for one in (value if _is_list(value) else [value])]
            elif role in ("value", "unit", "from", "to", "note") and column not in row.sources:
                row = row.with_cell(column, _as_cell(value), place)
            else:
                message = tr('"{key}" does not belong here. A change has one each of: where, value or flow, from, to.')
                self._diagnostics.append(place.error("bad-scenario", message.format(key=key)))
        for text, place in places or [("", row.place(kind))]:
            yield Stated(kind, text, place, row, kind, as_text(row.cell("unit")).strip("-"), times_need_units=True)


def _as_cell(value: object) -> Cell:
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    return value if isinstance(value, dt.time | dt.timedelta) else str(value).strip()
