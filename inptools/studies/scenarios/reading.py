"""Scenarios from any source, matched to one model, with every mistake found before anything is run."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from inptools.diagnostics import NOWHERE, Diagnostic, InputError, Place, errors_in, input_error, raise_errors
from inptools.formats.observations import grid_of
from inptools.formats.sheets.cells import as_text
from inptools.formats.sheets.grids import load_grids
from inptools.model.clock import format_clock, format_hours
from inptools.model.network import Network
from inptools.model.schema import LINK_TABLES
from inptools.studies.scenarios import values
from inptools.studies.scenarios.changes import UNCHANGED, Change, Scenario
from inptools.studies.scenarios.from_mapping import read_mapping, read_toml
from inptools.studies.scenarios.from_table import read_grids
from inptools.studies.scenarios.places import Places
from inptools.studies.scenarios.stated import SWITCHES, Draft, Stated

Source = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]

_TABLES = {
    "demand_factor": ("junctions",),
    "draw": ("junctions",),
    "diameter": ("pipes",),
    "roughness": ("pipes",),
    "closed": LINK_TABLES,
    "pumps_off": ("pumps",),
}
_LAYOUT = 'A table needs the columns "Scenario", "Change", "Where" and "Value"; a TOML file\'s name ends in .toml.'


def read_scenarios(source: Source, network: Network, diagnostics: list[Diagnostic]) -> list[Scenario]:
    """For a checked network. Raises `InputError` with all that is wrong."""
    said: list[Diagnostic] = []
    drafts = _drafts(source, said)
    matcher, has_errors = _Matcher(network, said), bool(errors_in(said))
    found = []
    for draft in drafts:
        if not draft.changes:
            if not has_errors:
                message = f'"{draft.name}" has no change, and is left out. The unchanged model is always run.'
                said.append(draft.place.warning("ignored-row", message))
            continue
        if draft.name.casefold() == UNCHANGED.casefold():
            said.append(draft.place.error("duplicate-id", f'"{UNCHANGED}" names the model as it is. Rename this one.'))
        found.append(matcher.scenario(draft))
    if not found and not has_errors:
        place = Place(str(source)) if isinstance(source, str | os.PathLike) else NOWHERE
        said.append(place.error("bad-scenario", f"there are no scenarios. {_LAYOUT}"))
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
                name = str(change.target)
                key = (change.kind, name if change.target.scope == "id" else name.casefold())
                if key in seen and change.kind not in (*SWITCHES, "draw"):
                    message = f"the {change.kind.replace('_', ' ')} of {name} is given twice. Keep one."
                    self._diagnostics.append(stated.where.place.error("conflicting-values", message))
                seen.add(key)
                changes.append(change)
        scenario = Scenario(draft.name, changes)
        # A dict has no lines to point at.
        said = self._diagnostics[first_said:]
        self._diagnostics[first_said:] = [one if one.where else scenario.own(one) for one in said]
        return scenario

    def _changes(self, stated: Stated) -> list[Change]:
        kind, place, noun = stated.kind, stated.where.place, stated.kind.replace("_", " ")
        text = as_text(stated.where.cell).strip(",; ") or ("all" if kind == "demand_factor" else "")
        targets = self._places.find(text, _TABLES[kind], place) if text else []
        if not text:
            message = f'"{noun}" does not say where. Give ids, or write such as "zone North", "tag main" or "all".'
            self._diagnostics.append(place.error("missing-value", message))
        if kind == "draw" and any(target.scope != "id" for target in targets):
            self._diagnostics.append(place.error("bad-scenario", "a draw is made at a junction. Give its id."))
        value, start, end = 0.0, 0, None
        try:
            if kind not in SWITCHES:
                value = values.amount(stated, self._network.units, self._diagnostics)
            elif stated.value.cell != "":
                raise input_error("bad-scenario", f'"{noun}" takes only ids, and no value.', stated.value.place)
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
            raise input_error("bad-time", "only a draw has times. Other changes last the whole run.", given[0].place)
        moments, mistakes = [], []
        for entry in (stated.start, stated.end):
            try:
                moments.append(values.moment(entry))
            except InputError as error:
                mistakes += error.diagnostics
        raise_errors(mistakes)
        start, end, times = moments[0] or 0, moments[1], self._network.times
        if end is not None and end <= start:
            message = "the draw must end after it starts. Times count from the start, so 02:00 on day 2 is 26:00."
            raise input_error("bad-time", message, stated.end.place)
        if start and start >= times.duration:
            message = (
                f"the draw starts at {format_hours(start)} h, but the run ends at {format_hours(times.duration)} h. "
                "Give an earlier time, or a longer duration."
            )
            raise input_error("bad-time", message, stated.start.place)
        if times.start_clock:
            message = (
                f"times count from the start of the run, at {format_clock(0, times.start_clock)}, "
                f"so this draw begins at {format_clock(start, times.start_clock)} by the clock."
            )
            self._diagnostics.append(given[0].place.warning("assumed-time", message))
        return start, end
