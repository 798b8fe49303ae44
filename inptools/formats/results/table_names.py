"""Which node or link a row of a table of results is about."""

from __future__ import annotations

import re
from functools import cached_property

from inptools.diagnostics import Place, did_you_mean, input_error
from inptools.formats.results import table_words as vocabulary
from inptools.messages import some_of
from inptools.model.topology import Topology

UNKNOWN = -1
_BETWEEN = re.compile(r"\s*(?:->|→|[-–—>/_,]|\s(?:to|ke|a|à)\s)\s*|\s+")
_MOST_LISTED = 20
_LONGEST_PAIR = 80


class Names:
    """Looks elements up, and remembers those that the model lacks."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self._number = {"node": topology.node_number, "link": {id: at for at, id in enumerate(topology.link_ids)}}
        self._seen: dict[tuple[str, str, str, str], tuple[int, int]] = {}
        self._unknown: dict[tuple[str, str], Place] = {}
        self._rejoined: list[tuple[str, str]] = []

    def __contains__(self, name: object) -> bool:
        return name in self._number["node"] or name in self._number["link"]

    def has(self, family: str, name: str) -> bool:
        return self._by_id(family, name) != UNKNOWN

    def recall(self, family: str, name: str, start: str, end: str) -> tuple[int, int] | None:
        return self._seen.get((family, name, start, end))

    def find(self, family: str, name: str, start: str, end: str, place: Place) -> tuple[int, int]:
        """The element's number, and -1 if the table has a link the other way round, or else 1."""
        found = self._by_id(family, name), 1
        if family == "link":
            found = self._link(found[0], name, start, end, place)
        if found[0] == UNKNOWN:
            self._unknown.setdefault((family, name or f"{start}-{end}"), place)
        self._seen[family, name, start, end] = found
        return found

    def _by_id(self, family: str, name: str) -> int:
        number = self._number[family]
        word, _, rest = name.partition(" ")
        if name not in number and rest and vocabulary.noun(word) == family:
            name = rest
        return number.get(name, self._caseless[family].get(name.casefold(), UNKNOWN))

    @cached_property
    def _caseless(self) -> dict[str, dict[str, int]]:
        folded: dict[str, dict[str, int]] = {"node": {}, "link": {}}
        for family, number in self._number.items():
            for id, at in number.items():
                folded[family][id.casefold()] = UNKNOWN if id.casefold() in folded[family] else at
        return folded

    @cached_property
    def _joining(self) -> dict[tuple[int, int], list[tuple[int, int]]]:
        joining: dict[tuple[int, int], list[tuple[int, int]]] = {}
        for link, (start, end) in enumerate(zip(self.topology.start.tolist(), self.topology.end.tolist(), strict=True)):
            joining.setdefault((start, end), []).append((link, 1))
            joining.setdefault((end, start), []).append((link, -1))
        return joining

    def _between(self, start: str, end: str) -> list[tuple[int, int]]:
        return self._joining.get((self._by_id("node", start), self._by_id("node", end)), [])

    def _link(self, link: int, name: str, start: str, end: str, place: Place) -> tuple[int, int]:
        if link != UNKNOWN and not (start and end):
            return link, 1
        if start and end:
            joining = self._between(start, end)
        else:
            cuts = [gap.span() for gap in _BETWEEN.finditer(name[:_LONGEST_PAIR])]
            # "AB" is the pipe from A to B, but "12" is no pipe from 1 to 2.
            cuts += [(1, 1)] if len(name) == 2 and name.isalpha() else []
            joining = [found for left, right in cuts for found in self._between(name[:left], name[right:])]
        if link != UNKNOWN:
            if same := [found for found in joining if found[0] == link]:
                return same[0]
            ends = (self.topology.node_ids[side[link]] for side in (self.topology.start, self.topology.end))
            sentence = f"link {name} joins {start} and {end} in {_where(place)}, but {' and '.join(ends)} in the model."
            self._rejoined.append((self.topology.link_ids[link], sentence))
            return link, 1
        if len(joining) > 1:
            ids = some_of([self.topology.link_ids[link] for link, _ in joining])
            raise input_error(
                "duplicate-id", f"several links join these nodes: {ids}. Name the one that is meant.", place
            )
        return joining[0] if joining else (UNKNOWN, 1)

    def mismatches(self) -> list[tuple[str, str]]:
        """What the model lacks or joins otherwise. Raises if that is most of the table."""
        known = {(key[0], number) for key, (number, _) in self._seen.items() if number != UNKNOWN}
        if len(self._unknown) > len(known):
            message = (
                f"the table is from another model: {len(self._unknown)} of its {len(self._unknown) + len(known)} ids "
                f"are not in this one ({some_of([name for _, name in self._unknown])}). Name its own model."
            )
            raise input_error("other-results", message, next(iter(self._unknown.values())))
        listed = list(self._unknown.items())[:_MOST_LISTED]
        return [self._lacking(family, name, place) for (family, name), place in listed] + self._rejoined

    def _lacking(self, family: str, name: str, place: Place) -> tuple[str, str]:
        word, _, rest = name.partition(" ")
        name = rest if rest and vocabulary.noun(word) == family else name
        return name, f'the model has no {family} "{name}" ({_where(place)}).{did_you_mean(name, self._number[family])}'


def _where(place: Place) -> str:
    return place.note("", "").where
