"""What the headers, titles and names in a table of results mean."""

from __future__ import annotations

import re
from functools import cache, lru_cache
from typing import NamedTuple

from inptools import data
from inptools.model.steps import LinkStatus
from inptools.tabular import measures, vocabulary
from inptools.tabular.measures import split_unit

FAMILY_OF = {
    "head": "node",
    "pressure": "node",
    "demand": "node",
    "elevation": "node",
    "flow": "link",
    "status": "link",
}
NAMING = ("id", "node", "link", "ends", "from", "to")
TIMING = ("time", "hour", "clock")

_WORD = re.compile(r"[^\W_]+")
_LONGEST_PHRASE = 3


class Header(NamedTuple):
    meaning: str
    unit: str = ""
    is_final: bool = False


@cache
def _index(section: str) -> dict[str, str]:
    return {
        vocabulary.key(word): name for name, listed in data.load("result_words")[section].items() for word in listed
    }


@cache
def _listed(name: str) -> frozenset[str]:
    return frozenset(map(vocabulary.key, data.load("result_words")[name]))


def noun(text: str) -> str:
    return _index("columns").get(vocabulary.key(text), "")


def is_total(text: str) -> bool:
    return vocabulary.key(text.partition(" ")[0]) in _listed("total")


def status(text: str) -> LinkStatus | None:
    name = _index("statuses").get(vocabulary.key(text))
    return LinkStatus[name] if name else None


@lru_cache(maxsize=4096)
def header(text: str) -> Header | None:
    # But for its accent, the Portuguese "Nó" is the "No." that counts rows.
    if text.casefold().rstrip(".") == "no":
        return None
    title, unit = split_unit(text)
    if noun(unit):
        unit = "h" if noun(unit) == "hour" else unit if measures.is_unit(unit) else ""
    if not unit and (meaning := noun(text)):
        return Header(meaning)
    if meaning := noun(title):
        # "Pipe (mm)" is no id.
        return None if meaning in NAMING and measures.is_unit(unit) else Header(meaning, unit)
    terms = [term for term in map(vocabulary.key, _WORD.findall(title)) if term not in _listed("filler")]
    kept = [term for term in terms if term not in _listed("final")]
    naming = [noun(term) for term in kept if noun(term) in ("id", "node", "link")]
    rest = [term for term in kept if noun(term) not in ("id", "node", "link") and term not in ("n", "nomor", "number")]
    if naming and not rest:
        return Header(next((name for name in naming if name != "id"), "id"))
    # "Debit Q" says one thing twice.
    meanings = {noun("".join(rest))} if noun("".join(rest)) else set(map(noun, rest))
    if len(meanings) == 1 and (meaning := meanings.pop()) in (*FAMILY_OF, "type"):
        return Header(meaning, unit, len(kept) < len(terms))
    return None


def quantity_in(text: str) -> Header | None:
    """The one quantity that a title, or the name of a sheet or file, speaks of."""
    title, unit = split_unit(text)
    terms, found, at = _WORD.findall(title), set(), 0
    while at < len(terms):
        size = next((n for n in range(_LONGEST_PHRASE, 1, -1) if noun("".join(terms[at : at + n]))), 1)
        if len(phrase := "".join(terms[at : at + size])) > 1:
            found.add(noun(phrase))
        at += size
    found &= {*FAMILY_OF, "other"}
    return Header(found.pop(), unit if measures.is_unit(unit) else "") if len(found) == 1 else None
