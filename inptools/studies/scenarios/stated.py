"""Scenarios as people state them, whatever the format, before they meet a model."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from inptools import data
from inptools.diagnostics import NOWHERE, Diagnostic, Place, did_you_mean, input_error
from inptools.formats.sheets import words
from inptools.formats.sheets.cells import Cell

SCHEMA = 1
SWITCHES = ("closed", "pumps_off")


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
    return {words.key(word): name for name, spelt in data.load("scenarios")[group].items() for word in spelt}


def meaning(group: str, text: str) -> str:
    """What `text` stands for among that group of words in `data/scenarios.toml`; blank if nothing."""
    return _meanings(group).get(words.key(text), "")


def near(text: str, *groups: str) -> str:
    table = data.load("scenarios")
    return did_you_mean(text, (word for group in groups for spelt in table[group].values() for word in spelt))


def unknown_change(text: str, place: Place) -> Diagnostic:
    problem = f'"{text}" is not a change.' if text else "the change is not named."
    hint = near(text, "changes") or f" The changes are {', '.join(data.load('scenarios')['changes'])}."
    return place.error("bad-scenario", problem + hint)


def require_schema(schema: object, place: Place) -> None:
    if str(schema) != str(SCHEMA):
        message = f"this version reads scenarios of schema {SCHEMA}, not {schema}. Upgrade inptools."
        raise input_error("unknown-schema", message, place)
