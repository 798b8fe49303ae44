"""Matching scenarios to the ids, units and times of one model, so that every mistake is found before any run."""

from __future__ import annotations

import datetime as dt
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inptools.diagnostics import (
    NOWHERE,
    Diagnostic,
    InputError,
    Place,
    did_you_mean,
    errors_in,
    input_error,
    raise_errors,
)
from inptools.messages import Message, tr
from inptools.model.clock import HOUR, LONGEST_TIME, format_clock, format_hours, parse_duration
from inptools.model.network import Network
from inptools.model.schema import ELEMENT_TABLES, LINK_TABLES, TABLES
from inptools.model.tables import texts
from inptools.model.units import Units
from inptools.studies.scenarios.changes import CHANGE_NAMES, SCOPES, SWITCHES, UNCHANGED, Change, Scenario, Target
from inptools.studies.scenarios.from_table import read_grids
from inptools.studies.scenarios.scenario_files import Draft, Entry, Stated, meaning, read_mapping, read_toml
from inptools.tabular import measures, numerals
from inptools.tabular.cells import Percentage, as_text
from inptools.tabular.grids import grid_of, load_grids

Source = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]

_TABLES = {
    "demand_factor": ("junctions",),
    "draw": ("junctions",),
    "diameter": ("pipes",),
    "roughness": ("pipes",),
    "closed": LINK_TABLES,
    "pumps_off": ("pumps",),
}
_LAYOUT = tr('A table needs the columns "Scenario", "Change", "Where" and "Value"; a TOML file\'s name ends in .toml.')


def read_scenarios(source: Source, network: Network, diagnostics: list[Diagnostic]) -> list[Scenario]:
    """For a checked network. Raises `InputError` with all that is wrong."""
    said: list[Diagnostic] = []
    drafts = _drafts(source, said)
    matcher, has_errors = _Matcher(network, said), bool(errors_in(said))
    found = []
    for draft in drafts:
        if not draft.changes:
            if not has_errors:
                message = tr(
                    '"{name}" has no change, and is left out. The unchanged model is always run.', name=draft.name
                )
                said.append(draft.place.warning("ignored-row", message))
            continue
        if draft.name.casefold() == UNCHANGED.casefold():
            said.append(
                draft.place.error(
                    "duplicate-id", tr('"{unchanged}" names the model as it is. Rename this one.', unchanged=UNCHANGED)
                )
            )
        found.append(matcher.scenario(draft))
    if not found and not has_errors:
        place = Place(str(source)) if isinstance(source, str | os.PathLike) else NOWHERE
        said.append(place.error("bad-scenario", tr("there are no scenarios.") + " " + _LAYOUT))
    diagnostics += sorted(dict.fromkeys(said), key=lambda one: (one.sheet or "", one.line or _row_of(one.cell)))
    raise_errors(diagnostics)
    return found


def _row_of(cell: str | None) -> int:
    return int("".join(filter(str.isdigit, cell or "0")))


def _drafts(source: Source, diagnostics: list[Diagnostic]) -> list[Draft]:
    if isinstance(source, pd.DataFrame):
        return read_grids([grid_of(source)], diagnostics)
    if isinstance(source, Mapping):
        return read_mapping(source, diagnostics)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"scenarios are a file, a DataFrame or a dict by name, not a {type(source).__name__}.")
    if (path := Path(source)).suffix.lower() == ".toml":
        return read_toml(path, diagnostics)
    return read_grids(load_grids(path, diagnostics), diagnostics)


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
                    self._diagnostics.append(stated.where.place.error("conflicting-values", message))
                seen.add(key)
                changes.append(change)
        scenario = Scenario(draft.name, changes)
        # A dict has no lines to point at.
        said = self._diagnostics[first_said:]
        self._diagnostics[first_said:] = [one if one.where else scenario.named_in(one) for one in said]
        return scenario

    def _changes(self, stated: Stated) -> list[Change]:
        kind, place, noun = stated.kind, stated.where.place, CHANGE_NAMES[stated.kind]
        text = as_text(stated.where.cell).strip(",; ") or ("all" if kind == "demand_factor" else "")
        targets = self._places.find(text, _TABLES[kind], place) if text else []
        if not text:
            message = tr(
                '"{noun}" does not say where. Give ids, or write such as "zone North", "tag main" or "all".', noun=noun
            )
            self._diagnostics.append(place.error("missing-value", message))
        if kind == "draw" and any(target.scope != "id" for target in targets):
            self._diagnostics.append(place.error("bad-scenario", tr("a draw is made at a junction. Give its id.")))
        value, start, end = 0.0, 0, None
        try:
            if kind not in SWITCHES:
                value = _amount(stated, self._network.units, self._diagnostics)
            elif stated.value.cell != "":
                raise input_error(
                    "bad-scenario", tr('"{noun}" takes only ids, and no value.', noun=noun), stated.value.place
                )
        except InputError as error:
            self._diagnostics += error.diagnostics
        try:
            start, end = self._period(stated)
        except InputError as error:
            self._diagnostics += error.diagnostics
        return [Change(kind, target, value, start, end) for target in targets]

    def _period(self, stated: Stated) -> tuple[int, int | None]:
        given = [entry for entry in (stated.start, stated.end) if entry.cell != ""]
        if not given:
            return 0, None
        if stated.kind != "draw":
            raise input_error(
                "bad-time", tr("only a draw has times. Other changes last the whole run."), given[0].place
            )
        moments, mistakes = [], []
        for entry in (stated.start, stated.end):
            try:
                moments.append(_moment(entry))
            except InputError as error:
                mistakes += error.diagnostics
        raise_errors(mistakes)
        start, end, times = moments[0] or 0, moments[1], self._network.times
        if end is not None and end <= start:
            message = tr("the draw must end after it starts. Times count from the start, so 02:00 on day 2 is 26:00.")
            raise input_error("bad-time", message, stated.end.place)
        if start and start >= times.duration:
            message = tr(
                "the draw starts at {start} h, but the run ends at {end} h. Give an earlier time, or a longer duration."
            ).format(start=format_hours(start), end=format_hours(times.duration))
            raise input_error("bad-time", message, stated.start.place)
        if times.start_clock:
            message = tr(
                "times count from the start of the run, at {clock}, so this draw begins at {start} by the clock."
            ).format(clock=format_clock(0, times.start_clock), start=format_clock(start, times.start_clock))
            self._diagnostics.append(given[0].place.warning("assumed-time", message))
        return start, end


_SCOPED = re.compile(r"([^\W\d]+)[\s:=]+(.+)", re.DOTALL)
# Looking for a near id takes long in a large model.
_HINTS = 20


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
            return tr('no {noun} has the {scope} "{name}".', noun=noun, scope=SCOPES[scope], name=name) + did_you_mean(
                name, labels[scope]
            )
        if other := next((table for table in ELEMENT_TABLES if name in self._rows[table]), None):
            return tr('"{name}" is a {other}, and this change needs a {noun}.').format(
                name=name, other=TABLES[other].noun, noun=noun
            )
        if group := next((s for s, known in labels.items() if name.casefold() in map(str.casefold, known)), None):
            return tr('"{name}" is not a {noun}. For the {scope}, write "{scope} {name}".').format(
                name=name, noun=noun, scope=SCOPES[group]
            )
        self._hints_left -= 1
        hint = did_you_mean(name, (id for table in tables for id in self._rows[table])) if self._hints_left >= 0 else ""
        return tr('"{name}" is not a {noun}.', name=name, noun=noun) + hint


def _scope_and_name(text: str) -> tuple[str, str]:
    if text == "*" or meaning("places", text) == "all":
        return "all", ""
    match = _SCOPED.fullmatch(text)
    if match and (scope := meaning("places", match[1])) in ("zone", "tag", "id"):
        return scope, match[2].strip()
    return "id", text


_MEASURES: dict[str, measures.Measure] = {"diameter": "diameter", "roughness": "roughness", "draw": "flow"}
_LARGEST_LIKELY_FACTOR = 10


def _amount(change: Stated, units: Units, diagnostics: list[Diagnostic]) -> float:
    """Raises `InputError` for a mistake, and adds warnings to `diagnostics`."""
    entry, noun = change.value, CHANGE_NAMES[change.kind]
    text = as_text(entry.cell)
    if not text:
        raise input_error("missing-value", tr("the {noun} has no value. Give one.", noun=noun), entry.place)
    typed = _typed(change, noun)
    if typed.is_nominal:
        message = tr('"{text}" is taken as the bore in mm. A plastic pipe\'s bore is less: type that.', text=text)
        diagnostics.append(entry.place.note("nominal-diameter", message))
    unit = measures.unit_named(typed.unit or ("in" if typed.is_fraction else entry.unit))
    if change.kind == "demand_factor":
        return _factor(typed.value, unit, entry, diagnostics)
    sizes = measures.sizes(_MEASURES[change.kind], units)
    if unit not in ("", "-", *sizes):
        advice = (
            tr("Use {names}", names=", ".join(sizes))
            if sizes
            else tr("With {headloss} it is a bare number", headloss=units.headloss)
        )
        raise input_error(
            "unknown-unit",
            tr('"{unit}" is no unit of a {noun}. {advice}.', unit=unit, noun=noun, advice=advice),
            entry.place,
        )
    if typed.value <= 0:
        raise input_error(
            "out-of-range", tr("the {noun} is {text}, and must be above 0.", noun=noun, text=text), entry.place
        )
    return float(f"{typed.value * sizes.get(unit, 1.0):.12g}")


def _typed(change: Stated, noun: str) -> numerals.Typed:
    cell = change.value.cell
    if isinstance(cell, Percentage):
        return numerals.Typed(100 * cell, "%")
    if isinstance(cell, float):
        return numerals.Typed(cell, "")
    read = numerals.pipe_size if change.kind == "diameter" else numerals.number
    try:
        return read(as_text(cell), lambda _: change.mark)
    except ValueError as problem:
        raise input_error(
            "bad-number", tr("the {noun} {problem}.", noun=noun, problem=problem), change.value.place
        ) from None


def _factor(value: float, unit: str, entry: Entry, diagnostics: list[Diagnostic]) -> float:
    if unit == "%":
        is_step = value < 0 or as_text(entry.cell).startswith("+")
        # A spreadsheet drops the plus sign of +20%.
        if not is_step and 0 < value < 100:
            message = tr("{value:g}% is read as a factor of {factor:g}. For a rise, write {rise:g}.").format(
                value=value, factor=value / 100, rise=1 + value / 100
            )
            diagnostics.append(entry.place.warning("doubtful-percent", message))
        value = (value + 100 * is_step) / 100
    elif unit.lower() not in ("", "-", "x", "kali"):
        message = tr('a demand factor has no unit, but this has "{unit}". For an added flow, use a draw.', unit=unit)
        raise input_error("unknown-unit", message, entry.place)
    elif value > _LARGEST_LIKELY_FACTOR:
        message = tr("demand is multiplied by {value:g}. If that is a percentage, write {value:g}%.", value=value)
        diagnostics.append(entry.place.warning("doubtful-percent", message))
    if value < 0:
        raise input_error(
            "out-of-range", tr("the demand factor is {value:g}, and cannot be negative.", value=value), entry.place
        )
    return value


def _moment(entry: Entry) -> int | None:
    """Seconds since the start, to the minute; None if blank."""
    if entry.cell == "":
        return None
    try:
        if 0 <= (seconds := _seconds(entry)) <= LONGEST_TIME:
            return 60 * round(seconds / 60)
    except ValueError:
        pass
    message = tr(
        '"{text}" is not a time since the start. Write it like 7h, 90min or 07:30.', text=as_text(entry.cell)
    )
    raise input_error("bad-time", message, entry.place)


def _seconds(entry: Entry) -> float:
    cell = entry.cell
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds()
    if isinstance(cell, dt.time):
        return cell.hour * HOUR + cell.minute * 60 + cell.second
    if ":" in (text := as_text(cell)):
        return parse_duration(text)
    typed = numerals.number(text, lambda _: "")
    size = measures.sizes("time", Units()).get(measures.unit_named(typed.unit or entry.unit))
    # A bare 7.30 is half past seven in Indonesia, and 7.3 hours elsewhere.
    if typed.value and not (size and (typed.unit or typed.value.is_integer())):
        raise ValueError(text)
    return typed.value * (size or 0) * HOUR
