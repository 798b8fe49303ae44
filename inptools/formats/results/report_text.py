"""The tables in the text of an EPANET report, as the command-line program and the Full Report print them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from inptools.diagnostics import Place, input_error
from inptools.formats.results.periods import statistic_refusal
from inptools.tabular.files import decode

ID_WIDTH = 15
_LONGEST_ID = 31
_CELL_WIDTH = 10
_BANNER = re.compile(r"^\s*\*\s+E P A N E T\s+\*", re.MULTILINE)
_TITLE = re.compile(
    r"^[ \t]*(?:(?P<statistic>\w+ )?(?P<kind>Node|Link) Results(?: at (?P<time>\d+:\d\d(?::\d\d)?) hrs)?"
    r"|Link - Node Table):(?: \(continued\))?\s*$",
    re.IGNORECASE | re.MULTILINE,
)
_PAGE = re.compile(r"\s*Page \d+\b")
_WORD = re.compile(r"[a-zA-Z#/]+|-?[\d.]+e[-+]\d\d|-?\d+[.,]?\d*")

Lines = Iterator[tuple[int, str]]


@dataclass
class Printed:
    """One page's worth of a table. `kind` is node, link, or ends for the Full Report's Link - Node Table."""

    kind: str
    time: int
    line: int
    # In lower case, and in the order of the columns.
    names: list[str]
    units: list[str]
    # The Full Report has a space between the ids and the cells.
    gap: int
    rows: list[tuple[int, str]] = field(default_factory=list)


def is_report(opening: bytes) -> bool:
    text = decode(opening).text
    return bool(_BANNER.search(text) or (_TITLE.search(text) and re.search(r"^ *-{25,}\s*$", text, re.MULTILINE)))


def seconds_of(clock: str) -> int:
    return sum(int(part) * size for part, size in zip(clock.split(":"), (3600, 60, 1), strict=False))


def tables_in(text: str, file: str) -> Iterator[Printed]:
    lines: Lines = enumerate((line.rstrip() for line in text.split("\n")), 1)
    table = None
    for number, line in lines:
        if title := _TITLE.match(line):
            if table:
                yield table
            table = _headed(title, lines, Place(file, number))
        elif table and line:
            table.rows.append((number, line.lstrip()))
        elif table:
            yield table
            table = None
    if table:
        yield table


def _headed(title: re.Match[str], lines: Lines, place: Place) -> Printed:
    if title["statistic"]:
        raise statistic_refusal(place)
    heading = list(islice((line for _, line in lines if line and not _PAGE.match(line)), 4))
    if len(heading) < 4 or any(rule.strip(" -") for rule in heading[::3]):
        message = "this table's heading is cut short or changed. Give the report as EPANET wrote it."
        raise input_error("bad-results", message, place)
    kind = (title["kind"] or "ends").lower()
    indent = heading[0].index("-")
    # The Full Report's one heading that is wider than its column.
    names, units = (line[indent:].replace("Unit Headloss", "  Headloss") for line in heading[1:3])
    gap = int(kind != "ends" and units.startswith("ID"))
    first = ID_WIDTH * (3 if kind == "ends" else 1) + gap
    starts = range(first, len(names), _CELL_WIDTH)
    names_, units_ = ([line[at : at + _CELL_WIDTH].strip().lower() for at in starts] for line in (names, units))
    return Printed(kind, seconds_of(title["time"] or "0"), place.line or 0, names_, units_, gap)


class Ids:
    """Takes an id off the front of a row, where it may have spaces, touch what follows, or be cut to its column."""

    def __init__(self, known: list[str]) -> None:
        self._known = set(known)
        self._cut: dict[str, list[str]] = {}
        for id in known:
            if len(id) > ID_WIDTH:
                self._cut.setdefault(id[:ID_WIDTH], []).append(id)

    def split(self, row: str, place: Place) -> tuple[str, str]:
        column, word = row[:ID_WIDTH], row.partition(" ")[0]
        longer = self._cut.get(column, [])
        if longer:
            for size in range(_LONGEST_ID, ID_WIDTH, -1):
                # What touches a whole id fills a column of its own.
                if row[:size] in self._known and not 0 < len(word) - size < _CELL_WIDTH:
                    return row[:size], row[size:]
        is_cut = not ID_WIDTH < len(word) < ID_WIDTH + _CELL_WIDTH
        if is_cut and column.rstrip() in self._known:
            return column.rstrip(), row[ID_WIDTH:]
        if len(word) == ID_WIDTH and len(longer) > 1:
            message = f'the id "{column}" is cut short, and may be {longer[0]} or {longer[1]}. Give the .out file.'
            raise input_error("bad-results", message, place)
        if len(word) == ID_WIDTH and longer:
            return longer[0], row[ID_WIDTH:]
        return word, row[max(len(word), ID_WIDTH) :]


def cells_of(text: str, count: int, place: Place) -> list[str]:
    """The first `count` cells. One that fills its column, or spills over, touches the cell before it."""
    cells = []
    for _ in range(count):
        width = _CELL_WIDTH if text.startswith(" ") else _spilled_width(text)
        if len(text) < _CELL_WIDTH or (text.startswith(" ") and len(text[:width].split()) != 1):
            message = "this row is cut short, or its columns have moved. Give the report as EPANET wrote it."
            raise input_error("bad-results", message, place)
        cells.append(text[:width].strip())
        text = text[width:]
    return cells


def _spilled_width(text: str) -> int:
    run = re.match(r"-?\d+\.(?:\d+\.)+(\d+)", text)
    if run:
        # Nothing marks where the first of these numbers ends. It is taken to have the places of the last.
        return max(_CELL_WIDTH, text.index(".") + 1 + len(run[1]))
    word = _WORD.match(text)
    return max(_CELL_WIDTH, word.end() if word else 0)
