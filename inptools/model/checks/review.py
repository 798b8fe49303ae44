"""What the checks share: a tidy copy of the model, the problems found, and the values that a run must do without."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inptools.diagnostics import Diagnostic, Place, Severity, closest_word
from inptools.messages import Message, joined, tr, verbatim
from inptools.model.network import Network, place_of
from inptools.model.schema import KIND_NOUNS, LINK_TABLES, NODE_TABLES, TABLES, Kind
from inptools.model.settings import GROUPS, settings_of
from inptools.model.tables import Flags, TableStore
from inptools.model.topology import Topology
from inptools.model.units import QUANTITY_NOUNS, Units

_ANY = ("CHEMICAL", "AGE", "TRACE")
# By part and name: the kinds of quality run that a fault there spoils.
_QUALITY = {
    **{(name, "initial_quality"): ("CHEMICAL", "AGE") for name in NODE_TABLES},
    **{(name, "source_pattern"): ("CHEMICAL",) for name in NODE_TABLES},
    ("options", "trace_node"): ("TRACE",),
    ("options", "diffusivity"): ("CHEMICAL",),
    ("options", "quality_tolerance"): _ANY,
    ("reactions", "wall_order"): ("CHEMICAL",),
}
# By part and name: what energy and its cost are computed with instead.
_ENERGY = {
    ("pumps", "efficiency_curve"): tr("the global efficiency"),
    ("pumps", "price"): tr("the global price"),
    ("pumps", "price_pattern"): tr("the global price pattern"),
    ("energy", "efficiency"): tr("an efficiency of 75 %"),
    ("energy", "price"): tr("a price of 0"),
    ("energy", "pattern"): tr("a steady price"),
    ("energy", "demand_charge"): tr("no demand charge"),
}


def is_side_issue(part: str, name: str) -> bool:
    return (part, name) in _QUALITY or (part, name) in _ENERGY


@dataclass
class SetAside:
    """What a run must do without."""

    # The rows of each column, by part and name; a setting has none.
    values: dict[tuple[str, str], list[int]] = field(default_factory=dict)
    # Patterns and curves, as (part, id).
    series: set[tuple[str, str]] = field(default_factory=set)
    spoils_quality: Place | None = None

    def add(self, part: str, name: str, row: int | None, quality: str, place: Place, message: Message) -> Diagnostic:
        """Set a value aside, and give the warning: `message`, and what a run does until it is fixed."""
        self.values.setdefault((part, name), []).extend([] if row is None else [row])
        if (part, name) in _ENERGY:
            meanwhile = tr("Until then, runs take {instead}.", instead=_ENERGY[part, name])
            return place.warning("energy-fault", joined([message, meanwhile]))
        if quality not in _QUALITY[part, name]:
            return place.warning("quality-fault", joined([message, tr("Runs of this model do not use it.")]))
        self.spoils_quality = self.spoils_quality or place
        return place.warning("quality-fault", joined([message, tr("Until then, runs leave water quality out.")]))

    def apply(self, model: Network) -> None:
        for (part, name), rows in self.values.items():
            if part in TABLES:
                frame = model.table(part)
                frame.loc[frame.index[rows], name] = TABLES[part].columns[name].default
            else:
                setattr(getattr(model, part), name, settings_of(part)[name].default)
        for part, id in self.series:
            del getattr(model, part)[id]
        model.curve_types = {id: kind for id, kind in model.curve_types.items() if id in model.curves}
        if self.spoils_quality:
            model.options.quality = "NONE"
            message = tr("water quality is not computed, because of the fault here. Fix it to get quality results.")
            model.diagnostics.append(self.spoils_quality.note("quality-off", message))


# The codes of every warning and note that the checks give, by which stale ones are known.
WARNING_CODES = frozenset(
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
_COLUMN_NOUNS = QUANTITY_NOUNS | {
    str(noun): noun
    for noun in (
        *(tr("elevation"), tr("demand"), tr("head"), tr("roughness"), tr("minor loss"), tr("speed"), tr("setting")),
        *(tr("initial level"), tr("min level"), tr("max level"), tr("from node"), tr("to node"), tr("type")),
        *(tr("pattern"), tr("curve"), tr("volume curve"), tr("emitter")),
    )
}
# A suggestion reads every known id, so thousands of them would take quadratic time.
_IDS_READ_FOR_HINTS = 200_000


class Review:
    """`model` starts as a shallow copy, whose parts are replaced by tidy ones and never changed in place."""

    def __init__(self, network: Network) -> None:
        self.given = network
        self.model = copy.copy(network)
        self.model.store = TableStore()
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

    def say(self, place: Place, code: str, message: Message, severity: Severity = "error") -> None:
        self.found.append(place.report(severity, code, message))

    def say_of_row(
        self, name: str, row: int, column: str, code: str, predicate: Message, severity: Severity = "error"
    ) -> None:
        """Report `predicate` of the element in position `row` of a table, at its value in `column`."""
        table = TABLES[name]
        if table.kind:
            label = id = self.ids[name][row]
            place = place_of(self.given, name, id, column, self._repeat(name, row))
        else:
            label, place = "", self.place(name, row, column)
        self.say(place, code, joined([table.noun, label or tr("number {row}", row=row + 1), predicate]), severity)

    def refuse_value(self, name: str, row: int, column: str, code: str, predicate: Message) -> None:
        """An error, unless the column touches only water quality or energy."""
        if is_side_issue(name, column):
            id = self.ids[name][row]
            self.set_aside(name, column, row, self.place(name, id, column), joined([TABLES[name].noun, id, predicate]))
        else:
            self.say_of_row(name, row, column, code, predicate)

    def refuse_setting(self, group: str, name: str, code: str, message: Message) -> None:
        """An error, unless the setting touches only water quality or energy."""
        if is_side_issue(group, name):
            self.set_aside(group, name, None, self.place(group, name), message)
        else:
            self.say(self.place(group, name), code, message)

    def set_aside(self, part: str, name: str, row: int | None, place: Place, message: Message) -> None:
        self.found.append(self.aside.add(part, name, row, self.model.options.quality, place, message))

    def unknown(self, kind: Kind, id: str) -> Message:
        """`"J17", which is not a node. Did you mean "J-17"?`"""
        if (kind, id) not in self.hints and self._hint_budget > 0:
            self._hint_budget -= len(self.known[kind])
            self.hints[kind, id] = closest_word(id, self.known[kind])
        meant = self.hints.get((kind, id))
        advice = tr('Did you mean "{word}"?' if meant else "Add that {kind}, or name another.")
        noun = KIND_NOUNS[kind]
        return joined([tr('"{id}", which is not a {kind}.', id=id, kind=noun), advice.format(word=meant, kind=noun)])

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


def spoken(column: str) -> Message:
    """A column's name in a sentence. One that has no everyday word stays as it is."""
    return _COLUMN_NOUNS.get(name := column.replace("_", " ")) or verbatim(name)
