"""Matching scenarios to the ids, units and times of one model, so that every mistake is found before any run."""

from __future__ import annotations

import math
import os
import re

import numpy as np

from inptools.diagnostics import (
    NOWHERE,
    Diagnostic,
    Place,
    did_you_mean,
    errors_in,
    raise_errors,
)
from inptools.messages import Message, tr
from inptools.model.clock import format_clock, format_hours
from inptools.model.network import Network
from inptools.model.schema import ELEMENT_TABLES, LINK_TABLES, TABLES
from inptools.model.tables import texts
from inptools.studies.scenarios.changes import (
    CHANGE_NAMES,
    MEASURES,
    SCOPES,
    SWITCHES,
    UNCHANGED,
    Change,
    Scenario,
    Target,
)
from inptools.studies.scenarios.scenario_files import TIMES_SIGNS, Draft, Source, Stated, read_drafts, scope_named
from inptools.tabular import measures
from inptools.tabular.cells import Percentage, as_text

_TABLES = {
    "demand_factor": ("junctions",),
    "draw": ("junctions",),
    "diameter": ("pipes",),
    "roughness": ("pipes",),
    "closed": LINK_TABLES,
    "pumps_off": ("pumps",),
}
_LAYOUT = tr('A table needs the columns "Scenario", "Change", "Where" and "Value"; a TOML file\'s name ends in .toml.')
_SCOPED = re.compile(r"([^\W\d]+)[\s:=]+(.+)", re.DOTALL)
# A bare 7.30 is half past seven in Indonesia, and 7.3 hours elsewhere.
_BARE_FRACTION, _BARE_NUMBER = re.compile(r"\d*[.,]0*[1-9]\d*"), re.compile(r"[0.,]*[1-9][\d.,]*")
_LARGEST_LIKELY_FACTOR = 10
# Looking for a near id takes long in a large model.
_HINTS = 20


def read_scenarios(source: Source, network: Network, diagnostics: list[Diagnostic]) -> list[Scenario]:
    """Return the scenarios for a checked network. Raises `InputError` with all that is wrong."""
    said: list[Diagnostic] = []
    drafts = read_drafts(source, network.units, said)
    matcher, has_errors = _Matcher(network, said), bool(errors_in(said))
    found = []
    for draft in drafts:
        if not draft.changes:
            if not has_errors:
                message = tr('"{name}" has no change, and is left out. The unchanged model is always run.')
                message = message.format(name=draft.name)
                said.append(draft.place.warning("ignored-row", message))
            continue
        if draft.name.casefold() == UNCHANGED.casefold():
            message = tr('"{unchanged}" names the model as it is. Rename this one.', unchanged=UNCHANGED)
            said.append(draft.place.error("duplicate-id", message))
        found.append(matcher.scenario(draft))
    if not found and not has_errors:
        place = Place(str(source)) if isinstance(source, str | os.PathLike) else NOWHERE
        said.append(place.error("bad-scenario", tr("there are no scenarios.") + " " + _LAYOUT))
    diagnostics += sorted(dict.fromkeys(said), key=lambda one: (one.sheet or "", one.line or _row_of(one.cell)))
    raise_errors(diagnostics)
    return found


def _row_of(cell: str | None) -> int:
    return int("".join(filter(str.isdigit, cell or "0")))


class _Matcher:
    def __init__(self, network: Network, diagnostics: list[Diagnostic]) -> None:
        self._network, self._diagnostics, self._places = network, diagnostics, Places(network, diagnostics)

    def scenario(self, draft: Draft) -> Scenario:
        first_said = len(self._diagnostics)
        changes: list[Change] = []
        seen: set[tuple[str, str]] = set()
        for stated in draft.changes:
            for change in self._changes(stated):
                name = change.target.label
                key = (change.kind, name if change.target.scope == "id" else name.casefold())
                if key in seen and change.kind not in (*SWITCHES, "draw"):
                    message = tr("the {change} of {where} is given twice. Keep one.")
                    message = message.format(change=CHANGE_NAMES[change.kind], where=name)
                    self._diagnostics.append(stated.place.error("conflicting-values", message))
                seen.add(key)
                changes.append(change)
        scenario = Scenario(draft.name, changes)
        # A dict has no lines to point at.
        said = self._diagnostics[first_said:]
        self._diagnostics[first_said:] = [one if one.where else scenario.named_in(one) for one in said]
        return scenario

    def _changes(self, stated: Stated) -> list[Change]:
        kind, place, noun = stated.kind, stated.place, CHANGE_NAMES[stated.kind]
        text = stated.where.strip(",; ") or ("all" if kind == "demand_factor" else "")
        targets = self._places.find(text, _TABLES[kind], place) if text else []
        if not text:
            message = tr('"{noun}" does not say where. Give ids, or write such as "zone North", "tag main" or "all".')
            self._error(place, "missing-value", message.format(noun=noun))
        if kind == "draw" and any(target.scope != "id" for target in targets):
            self._error(place, "bad-scenario", tr("a draw is made at a junction. Give its id."))
        value, period = self._value(stated), self._period(stated)
        return [Change(kind, target, value, *period) for target in targets]

    def _error(self, place: Place, code: str, message: Message) -> None:
        self._diagnostics.append(place.error(code, message))

    def _value(self, stated: Stated) -> float:
        """Return the value in the model's units. After an error it means nothing."""
        row, column, noun = stated.row, stated.column, CHANGE_NAMES[stated.kind]
        place, value = row.place(column), 0.0
        if stated.kind in SWITCHES:
            if row.has(column):
                self._error(place, "bad-scenario", tr('"{noun}" takes only ids, and no value.', noun=noun))
        elif not row.has(column):
            self._error(place, "missing-value", tr("the {noun} has no value. Give one.", noun=noun))
        elif stated.kind == "demand_factor":
            value = self._factor(stated, place)
        elif (value := row.number(column, MEASURES[stated.kind], stated.unit or None)) <= 0:
            message = tr("the {noun} is {text}, and must be above 0.", noun=noun, text=as_text(row.cell(column)))
            self._error(place, "out-of-range", message)
        return value

    def _factor(self, stated: Stated, place: Place) -> float:
        row, cell = stated.row, stated.row.cell(stated.column)
        if not (typed := row.typed(stated.column)):
            return math.nan
        is_bare = typed.unit == row.table.headers[stated.column].unit
        value, unit = typed.value, measures.unit_named(stated.unit if is_bare and stated.unit else typed.unit)
        if isinstance(cell, Percentage):
            value, unit = 100 * value, "%"
        if unit == "%":
            is_step = value < 0 or as_text(cell).startswith("+")
            # A spreadsheet drops the plus sign of +20%.
            if not is_step and 0 < value < 100:
                message = tr("{value:g}% is read as a factor of {factor:g}. For a rise, write {rise:g}.")
                message = message.format(value=value, factor=value / 100, rise=1 + value / 100)
                self._diagnostics.append(place.warning("doubtful-percent", message))
            value = (value + 100 * is_step) / 100
        elif unit.lower() not in ("", "-", *TIMES_SIGNS):
            message = tr('a demand factor has no unit, but this has "{unit}". For an added flow, use a draw.')
            self._error(place, "unknown-unit", message.format(unit=unit))
        elif value > _LARGEST_LIKELY_FACTOR:
            message = tr("demand is multiplied by {value:g}. If that is a percentage, write {value:g}%.", value=value)
            self._diagnostics.append(place.warning("doubtful-percent", message))
        if value < 0:
            message = tr("the demand factor is {value:g}, and cannot be negative.", value=value)
            self._error(place, "out-of-range", message)
        return value

    def _period(self, stated: Stated) -> tuple[int, int | None]:
        """Return when a draw starts and ends, in seconds from the start of the run."""
        row, times = stated.row, self._network.times
        if not (given := [column for column in ("from", "to") if row.has(column)]):
            return 0, None
        if stated.kind != "draw":
            self._error(row.place(given[0]), "bad-time", tr("only a draw has times. Other changes last the whole run."))
            return 0, None
        moments = {column: self._moment(stated, column) for column in given}
        start, end = moments.get("from") or 0, moments.get("to")
        if end is not None and end <= start:
            message = tr("the draw must end after it starts. Times count from the start, so 02:00 on day 2 is 26:00.")
            self._error(row.place("to"), "bad-time", message)
        elif start and start >= times.duration:
            message = tr(
                "the draw starts at {start} h, but the run ends at {end} h. Give an earlier time, or a longer duration."
            ).format(start=format_hours(start), end=format_hours(times.duration))
            self._error(row.place("from"), "bad-time", message)
        elif times.start_clock and None not in moments.values():
            message = tr(
                "times count from the start of the run, at {clock}, so this draw begins at {start} by the clock."
            ).format(clock=format_clock(0, times.start_clock), start=format_clock(start, times.start_clock))
            self._diagnostics.append(row.place(given[0]).warning("assumed-time", message))
        return start, end

    def _moment(self, stated: Stated, column: str) -> int | None:
        """Return a time in seconds, to the minute, or None after an error."""
        row, text, before = stated.row, as_text(stated.row.cell(column)), len(self._diagnostics)
        is_unclear = (_BARE_NUMBER if stated.times_need_units else _BARE_FRACTION).fullmatch(text)
        if not is_unclear and (seconds := row.seconds(column)) is not None:
            return 60 * round(seconds / 60)
        # One error that shows how to write a time says more than that it is no number.
        del self._diagnostics[before:]
        message = tr('"{text}" is not a time since the start. Write it like 7h, 90min or 07:30.', text=text)
        self._error(row.place(column), "bad-time", message)
        return None


class Places:
    def __init__(self, network: Network, diagnostics: list[Diagnostic]) -> None:
        self._network, self._diagnostics, self._hints_left = network, diagnostics, _HINTS
        self._rows = {t: {id: row for row, id in enumerate(texts(network.table(t).index))} for t in ELEMENT_TABLES}

    def find(self, text: str, tables: tuple[str, ...], place: Place) -> list[Target]:
        """Each target that `text` lists. Those that are not in `tables` are reported."""
        if whole := self._one(text, tables):
            return [whole]
        found = []
        for part in filter(None, map(str.strip, re.split(r"[,;\n]", text) if text.strip(",; \n") else [text])):
            if one := self._one(part, tables):
                found.append(one)
            elif all(several := [self._by_id(id, tables) for id in part.split()]):
                found += filter(None, several)
            else:
                self._diagnostics.append(place.error("unknown-reference", self._why_not(part, tables)))
        return found

    def _by_id(self, id: str, tables: tuple[str, ...]) -> Target | None:
        rows = {table: np.array([self._rows[table][id]]) for table in tables if id in self._rows[table]}
        return Target("id", id, rows) if rows else None

    def _one(self, text: str, tables: tuple[str, ...]) -> Target | None:
        if target := self._by_id(text, tables):
            return target
        scope, name = _scope_and_name(text)
        if scope == "id":
            return self._by_id(name, tables)
        if scope == "all":
            rows = {table: np.arange(len(self._rows[table])) for table in tables}
        else:
            labels = {
                table: [label.casefold() for label in texts(self._network.table(table)[scope])] for table in tables
            }
            rows = {table: np.flatnonzero(np.array(labels[table], dtype=object) == name.casefold()) for table in tables}
        return Target(scope, name, rows) if any(map(len, rows.values())) else None

    def _why_not(self, text: str, tables: tuple[str, ...]) -> Message:
        noun = TABLES[tables[0]].noun if len(tables) == 1 else tr("link")
        scope, name = _scope_and_name(text)
        labels = {s: {x for t in tables for x in texts(self._network.table(t)[s]) if x} for s in ("zone", "tag")}
        if scope == "all":
            return tr("the model has no {noun}.", noun=noun)
        if scope != "id":
            message = tr('no {noun} has the {scope} "{name}".', noun=noun, scope=SCOPES[scope], name=name)
            return message + did_you_mean(name, labels[scope])
        if other := next((table for table in ELEMENT_TABLES if name in self._rows[table]), None):
            message = tr('"{name}" is a {other}, and this change needs a {noun}.')
            return message.format(name=name, other=TABLES[other].noun, noun=noun)
        if group := next((s for s, known in labels.items() if name.casefold() in map(str.casefold, known)), None):
            message = tr('"{name}" is not a {noun}. For the {scope}, write "{scope} {name}".')
            return message.format(name=name, noun=noun, scope=SCOPES[group])
        self._hints_left -= 1
        hint = did_you_mean(name, (id for table in tables for id in self._rows[table])) if self._hints_left >= 0 else ""
        return tr('"{name}" is not a {noun}.', name=name, noun=noun) + hint


def _scope_and_name(text: str) -> tuple[str, str]:
    if text == "*" or scope_named(text) == "all":
        return "all", ""
    match = _SCOPED.fullmatch(text)
    if match and (scope := scope_named(match[1])) in ("zone", "tag", "id"):
        return scope, match[2].strip()
    return "id", text
