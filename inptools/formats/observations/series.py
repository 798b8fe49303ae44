"""Readings as a file gives them, and the words that say what they are."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache, lru_cache

from inptools import data
from inptools.diagnostics import Place
from inptools.tabular import vocabulary

NODE_QUANTITIES = ("pressure", "head", "level", "demand", "quality")
LINK_QUANTITIES = ("flow", "velocity")
QUANTITIES = (*NODE_QUANTITIES, *LINK_QUANTITIES)
# What loggers and people write where there is no reading.
NO_READING = frozenset({"", "-", "--", "–", "—", "na", "n/a", "nan", "null"})


@dataclass
class Series:
    """The readings of one quantity at one location. Times are seconds since the start of the run."""

    location: str
    place: Place
    # Each is empty where the file does not say. `kind` is "node" or "link".
    quantity: str = ""
    unit: str = ""
    kind: str = ""
    # Comments, titles and names that may tell the quantity, the most telling first.
    hints: tuple[str, ...] = ()
    times: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)


def _terms(text: str) -> str:
    # "Value" is a filler in a model's sheets, but alone it names a column here.
    return " ".join(vocabulary.terms(text)) or vocabulary.key(text)


@cache
def _phrases(section: str) -> list[tuple[str, str]]:
    listed = data.load("observations")[section]
    pairs = [(_terms(phrase), name) for name, phrases in listed.items() for phrase in phrases]
    return sorted((pair for pair in pairs if pair[0]), key=lambda pair: -len(pair[0]))


@lru_cache(maxsize=4096)
def named_in(section: str, text: str) -> frozenset[str]:
    """The quantities or columns that `text` speaks of. A longer phrase hides its words: "pressure head" is one."""
    rest, found = f" {_terms(text)} ", set()
    for phrase, name in _phrases(section):
        if f" {phrase} " in rest:
            rest = rest.replace(f" {phrase} ", " | ")
            found.add(name)
    return frozenset(found)


def quantity_in(text: str) -> str:
    """The one quantity that `text` speaks of, or nothing."""
    found = named_in("quantities", text)
    # "Chlorine level" is no depth of water.
    found = found - {"level"} or found
    return next(iter(found)) if len(found) == 1 else ""
