"""Scenarios as people write them, before they meet a model; and reading them from a TOML file or a dict."""

from __future__ import annotations

import datetime as dt
import math
import numbers
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from inptools import data
from inptools.criteria.presets import Locate, toml_locator
from inptools.diagnostics import NOWHERE, Diagnostic, Place, did_you_mean, input_error
from inptools.messages import Message, joined, tr
from inptools.studies.scenarios.changes import CHANGE_NAMES, SWITCHES
from inptools.tabular import vocabulary
from inptools.tabular.cells import Cell, as_text
from inptools.tabular.files import decode, read_bytes

SCHEMA = 1


class Entry(NamedTuple):
    """One value as it was typed. `unit` is that of its column, for a bare number."""

    cell: Cell = ""
    place: Place = NOWHERE
    unit: str = ""


class Stated(NamedTuple):
    """One change. `mark` is the decimal mark of its file, if that is known."""

    kind: str
    where: Entry
    value: Entry = Entry()
    start: Entry = Entry()
    end: Entry = Entry()
    mark: str = "."


@dataclass
class Draft:
    name: str
    place: Place
    changes: list[Stated] = field(default_factory=list)


@cache
def _meanings(group: str) -> dict[str, str]:
    return {vocabulary.key(word): name for name, spelt in data.load("scenarios")[group].items() for word in spelt}


def meaning(group: str, text: str) -> str:
    """What `text` stands for among that group of words in `data/scenarios.toml`; blank if nothing."""
    return _meanings(group).get(vocabulary.key(text), "")


def near(text: str, *groups: str) -> Message:
    table = data.load("scenarios")
    return did_you_mean(text, (word for group in groups for spelt in table[group].values() for word in spelt))


def unknown_change(text: str, place: Place) -> Diagnostic:
    problem = tr('"{text}" is not a change.', text=text) if text else tr("the change is not named.")
    hint = near(text, "changes") or " " + tr("The changes are {names}.", names=joined(CHANGE_NAMES, ", "))
    return place.error("bad-scenario", problem + hint)


def require_schema(schema: object, place: Place) -> None:
    if str(schema) != str(SCHEMA):
        message = tr("this version reads scenarios of schema {known}, not {schema}. Upgrade inptools.").format(
            known=SCHEMA, schema=schema
        )
        raise input_error("unknown-schema", message, place)


Keys = tuple[str, ...]

_LISTED = re.compile(r"^[ \t]*\[\[\s*(\w+)\s*]]", re.MULTILINE)
_OF_A_CHANGE = ("where", "zone", "tag", "value", "unit", "from", "to", "note")


def read_toml(path: Path, diagnostics: list[Diagnostic]) -> list[Draft]:
    text = decode(read_bytes(path)).text
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as problem:
        line = re.search(r"at line (\d+)", str(problem))
        place = Place(str(path), int(line[1]) if line else len(text.splitlines()))
        message = tr(
            'this is not valid TOML: {problem}. Ids, values with units and names with spaces need "quotes".'
        ).format(problem=problem)
        raise input_error("bad-scenario", message, place) from None
    return read_mapping(document, diagnostics, toml_locator(str(path), _numbered(text)))


def _numbered(text: str) -> str:
    """With each `[[scenario]]` as `[scenario.0]` and so on, so that its keys have lines of their own."""
    pieces = _LISTED.split(text)
    for number, (name, body) in enumerate(zip(pieces[1::2], pieces[2::2], strict=True)):
        pieces[2 * number + 1] = f"[{name}.{number}]"
        pieces[2 * number + 2] = body.replace(f"[{name}.", f"[{name}.{number}.")
    return "".join(pieces)


def read_mapping(
    document: Mapping[Any, Any], diagnostics: list[Diagnostic], locate: Locate = lambda _: NOWHERE
) -> list[Draft]:
    require_schema(document.get("schema", 1), locate(("schema",)))
    reader = _MappingReader(locate, diagnostics)
    drafts: dict[str, Draft] = {}
    for name, body, keys in _named(document):
        place = locate(keys)
        if not name or not isinstance(body, Mapping):
            message = tr(
                '"{key}" is no named scenario. Begin each like [scenario."Peak day"], above its changes.', key=keys[0]
            )
            diagnostics.append(place.error("bad-scenario", message))
        elif name.casefold() in drafts:
            diagnostics.append(
                place.error("duplicate-id", tr('two scenarios are named "{name}". Rename one.', name=name))
            )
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
    def __init__(self, locate: Locate, diagnostics: list[Diagnostic]) -> None:
        self._locate, self._diagnostics = locate, diagnostics

    def scenario(self, body: Mapping[Any, Any], keys: Keys) -> Iterator[Stated]:
        for key, given in body.items():
            own = (*keys, str(key))
            if kind := meaning("changes", str(key)):
                yield from self._changes(kind, given, own, "")
            elif meaning("columns", str(key)) not in ("scenario", "note"):
                self._diagnostics.append(unknown_change(str(key), self._locate(own)))

    def _entry(self, value: object, keys: Keys) -> Entry:
        place = self._locate(keys)
        if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
            return Entry(float(value), place)
        return Entry(value if isinstance(value, dt.time | dt.timedelta) else str(value).strip(), place)

    def _changes(self, kind: str, given: Any, keys: Keys, where: str) -> Iterator[Stated]:
        if _is_list(given):
            for one in given:
                yield from self._changes(kind, one, keys, where)
        elif not hasattr(given, "items"):
            entry = self._entry(given, keys)
            if kind in SWITCHES:
                yield Stated(kind, entry._replace(cell=f"{where} {as_text(entry.cell)}".strip()))
            else:
                yield Stated(kind, Entry(where, entry.place), entry)
        elif any(meaning("columns", str(key)) == "value" for key, _ in given.items()):
            yield from self._in_full(kind, dict(given), keys, where)
        else:
            for key, value in given.items():
                scope = meaning("places", str(key))
                is_scope = scope in ("zone", "tag") and (kind in SWITCHES or hasattr(value, "items"))
                inner = f"{scope}:" if is_scope and not where else f"{where} {key}".strip()
                yield from self._changes(kind, value, (*keys, str(key)), inner)

    def _in_full(self, kind: str, given: dict[Any, Any], keys: Keys, where: str) -> Iterator[Stated]:
        """From such as `{ flow = "15 L/s", from = "7h", to = "9h" }`."""
        parts: dict[str, Entry] = {}
        places = [Entry(where, self._locate(keys))] if where else []
        for key, value in given.items():
            role, own = meaning("columns", str(key)), (*keys, str(key))
            if role not in _OF_A_CHANGE or role in parts:
                message = tr(
                    '"{key}" does not belong here. A change has one each of: where, value or flow, from, to.', key=key
                )
                self._diagnostics.append(self._locate(own).error("bad-scenario", message))
            elif role in ("where", "zone", "tag"):
                scope = "" if role == "where" else f"{role}: "
                named = value if _is_list(value) else [value]
                places += [Entry(f"{scope}{one}", self._locate(own)) for one in named]
            else:
                parts[role] = self._entry(value, own)
        amount = parts["value"]._replace(unit=as_text(parts.get("unit", Entry()).cell))
        for place in places or [Entry("", amount.place)]:
            yield Stated(kind, place, amount, parts.get("from", Entry()), parts.get("to", Entry()))
