"""One pass over a model: its values as plain arrays, and what has been found so far."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inptools.diagnostics import Diagnostic, Place, Severity, did_you_mean
from inptools.model.checks.side_issues import SetAside, is_side_issue
from inptools.model.network import Network, place_of
from inptools.model.schema import LINK_TABLES, NODE_TABLES, TABLES, Kind
from inptools.model.settings import GROUPS, settings_of
from inptools.model.tables import Flags
from inptools.model.topology import Topology
from inptools.model.units import Units

# The codes of every warning and note that the checks give, by which stale ones are known.
DOUBTS = frozenset(
    {
        "blank-demand",
        "conflicting-logic",
        "constant-condition",
        "default-pattern-missing",
        "dry-island",
        "energy-fault",
        "half-coordinate",
        "id-for-epanet",
        "ignored-action",
        "ignored-statistic",
        "misread-condition",
        "mixed-and-or",
        "no-effect",
        "odd-annotation",
        "odd-curve",
        "pressure-limits-assumed",
        "quality-fault",
        "speed-pattern-conflict",
        "speed-reset",
        "stray-column",
        "suspect-diameter",
        "suspect-elevation",
        "suspect-length",
        "suspect-roughness",
        "suspect-speed",
        "tank-without-area",
        "unknown-anchor",
        "unlinked-source",
        "unused-curve",
        "unused-pattern",
        "valve-left-open",
        "valves-conflict",
        "zero-multiplier",
    }
)
# A suggestion reads every known id, so thousands of them would take quadratic time.
_IDS_READ_FOR_HINTS = 200_000


class Review:
    """`model` starts as a shallow copy, whose parts are replaced by tidy ones and never changed in place."""

    def __init__(self, network: Network) -> None:
        self.given = network
        self.model = copy.copy(network)
        self.model._tables, self.model._added = {}, {}
        self.ids: dict[str, list[str]] = {}
        self.columns: dict[str, dict[str, NDArray[Any]]] = {}
        self.found: list[Diagnostic] = []
        # Values that were refused and blanked, as (part, key, column), which are not then reported as missing.
        self.unread: set[tuple[str, str | int, str]] = set()
        self.aside = SetAside()
        self.hints: dict[tuple[Kind, str], str] = {}
        self._hint_budget = _IDS_READ_FOR_HINTS
        self._repeats: dict[str, list[int]] = {}

    @cached_property
    def topology(self) -> Topology:
        return Topology.of(self.model)

    @cached_property
    def units(self) -> Units:
        """For lengths and flows. The options that decide other units may be out of range."""
        return Units(self.model.options.flow_units)

    @cached_property
    def known(self) -> dict[Kind, Collection[str]]:
        return {
            "node": dict.fromkeys(id for name in NODE_TABLES for id in self.ids[name]),
            "link": dict.fromkeys(id for name in LINK_TABLES for id in self.ids[name]),
            "pattern": self.model.patterns,
            "curve": self.model.curves,
        }

    @cached_property
    def uses(self) -> dict[tuple[Kind, str], list[tuple[str, str]]]:
        """The columns and settings, as (part, name), that name each pattern and curve."""
        uses: dict[tuple[Kind, str], list[tuple[str, str]]] = {}
        for part, table in TABLES.items():
            for name, attribute in table.columns.items():
                if attribute.refers_to in ("pattern", "curve"):
                    for id in set(self.columns[part][name].tolist()):
                        uses.setdefault((attribute.refers_to, id), []).append((part, name))
        for part in GROUPS:
            for name, setting in settings_of(part).items():
                if setting.refers_to == "pattern":
                    uses.setdefault(("pattern", getattr(getattr(self.model, part), name)), []).append((part, name))
        return uses

    def place(self, part: str, key: str | int = "", column: str = "") -> Place:
        return place_of(self.given, part, key, column)

    def say(self, place: Place, code: str, message: str, severity: Severity = "error") -> None:
        self.found.append(place.report(severity, code, message))

    def say_of_row(
        self, name: str, row: int, column: str, code: str, predicate: str, severity: Severity = "error"
    ) -> None:
        """Report `predicate` of the element in position `row` of a table, at its value in `column`."""
        table = TABLES[name]
        if table.kind:
            label = id = self.ids[name][row]
            place = place_of(self.given, name, id, column, self._repeat(name, row))
        else:
            label, place = "", self.place(name, row, column)
        self.say(place, code, f"{table.noun} {label or f'number {row + 1}'} {predicate}", severity)

    def refuse_value(self, name: str, row: int, column: str, code: str, predicate: str) -> None:
        """An error, unless the column touches only water quality or energy."""
        if is_side_issue(name, column):
            id = self.ids[name][row]
            self.set_aside(name, column, row, self.place(name, id, column), f"{TABLES[name].noun} {id} {predicate}")
        else:
            self.say_of_row(name, row, column, code, predicate)

    def refuse_setting(self, group: str, name: str, code: str, message: str) -> None:
        """An error, unless the setting touches only water quality or energy."""
        if is_side_issue(group, name):
            self.set_aside(group, name, None, self.place(group, name), message)
        else:
            self.say(self.place(group, name), code, message)

    def set_aside(self, part: str, name: str, row: int | None, place: Place, message: str) -> None:
        self.found.append(self.aside.add(part, name, row, self.model.options.quality, place, message))

    def unknown(self, kind: Kind, id: str) -> str:
        """`"J17", which is not a node. Did you mean "J-17"?`"""
        if (kind, id) not in self.hints and self._hint_budget > 0:
            self._hint_budget -= len(self.known[kind])
            self.hints[kind, id] = did_you_mean(id, self.known[kind])
        advice = self.hints.get((kind, id)) or f" Add that {kind}, or name another."
        return f'"{id}", which is not a {kind}.{advice}'

    def _repeat(self, name: str, row: int) -> int:
        if name not in self._repeats:
            seen: Counter[str] = Counter()
            self._repeats[name] = []
            for id in self.ids[name]:
                self._repeats[name].append(seen[id])
                seen[id] += 1
        return self._repeats[name][row]


def rows_where(flags: Flags) -> list[int]:
    rows: list[int] = np.flatnonzero(flags).tolist()
    return rows


def spoken(column: str) -> str:
    return column.replace("_", " ")
