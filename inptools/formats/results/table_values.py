"""Reading the values in a table of results, each with its element, its time and its printed precision."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from inptools.diagnostics import Diagnostic, Place, did_you_mean, input_error
from inptools.formats.results.table_layout import BLANKS, FAMILY_OF, MEASURES, TIMING, Block, Field, noun, status_named
from inptools.messages import Message, all_of, some_of, tr, verbatim
from inptools.model.clock import DAY, HOUR, LONGEST_TIME, format_clock
from inptools.model.network import Network
from inptools.model.schema import KIND_NOUNS
from inptools.model.tables import Floats, Integers
from inptools.model.topology import Topology
from inptools.tabular import measures, numerals
from inptools.tabular.cells import Cell, Grid, as_text
from inptools.tabular.rows import Row
from inptools.tabular.table_finder import line_of

_WORDS = (tr("head"), tr("pressure"), tr("demand"), tr("elevation"), tr("flow"), tr("status"))
QUANTITY_NAMES: dict[str, Message] = {word: word for word in _WORDS}
# Three decimals are left out, as the mark before them may separate thousands.
_PLAIN = re.compile(r"[-+]?\d+(?:\.(\d{1,2}|\d{4,}))?")
_PLACES = re.compile(r"[^\d.,]*([\d.,' ’]*\d)[.,]?(?:e([-+]?\d+))?", re.I)


class Entries(NamedTuple):
    """The stated values of one column."""

    quantity: str
    time: Integers
    element: Integers
    value: Floats
    rounding: Floats
    row: Integers
    grid: Grid
    column: int


class BlockReader:
    """Reads the values of one block, each with its element, its time and its rounding."""

    def __init__(self, block: Block, network: Network, names: Names, diagnostics: list[Diagnostic]) -> None:
        self._block, self._table = block, block.table
        self._network, self._names, self._diagnostics = network, names, diagnostics
        # The headers of columns that turn out to be of no element.
        self.unread: list[str] = []

    def entries(self) -> Iterator[Entries]:
        headers = self._table.headers
        stated = [column for column in self._block.columns if column.meaning in FAMILY_OF]
        rows = [row for row in self._block.rows if any(row.has(column.key) for column in stated)]
        if not rows:
            return
        groups: dict[tuple[str, str, str], list[Field]] = {}
        for column in stated:
            own = "" if column.element or column.is_timed else column.key
            groups.setdefault((column.meaning, headers[column.key].unit or column.unit, own), []).append(column)
        times = self._times_across(stated) if stated[0].is_timed else self._times_down(rows)
        indexes = np.array([row.index for row in rows])
        for (quantity, unit, _), columns in groups.items():
            if quantity == "status":
                values = np.array([[_status(row, column) for row in rows] for column in columns])
                roundings = np.zeros_like(values)
            else:
                values, roundings = self._numbers(columns, unit, rows)
            for at, (column, value, rounding) in enumerate(zip(columns, values, roundings, strict=True)):
                given = np.flatnonzero(~np.isnan(value))
                elements = self._elements(column, [rows[number] for number in given.tolist()])
                element, sign = np.array(elements, dtype=int).reshape(-1, 2).T
                time = np.full(len(given), times[at]) if column.is_timed else times[given]
                signed, known = value[given] * (sign if quantity == "flow" else 1), element != UNKNOWN
                arrays = (time[known], element[known], signed[known], rounding[given][known], indexes[given][known])
                yield Entries(quantity, *arrays, self._table.grid, headers[column.key].position)

    def _numbers(self, columns: list[Field], unit: str, rows: list[Row]) -> tuple[Floats, Floats]:
        """Return values and their rounding, a row for each column. These columns share their printed places."""
        quantity, units = columns[0].meaning, self._network.units
        measure = MEASURES[quantity]
        known = measures.sizes(measure, units)
        usual = known.get(measures.unit_named(unit), 1.0)

        def read(row: Row, key: str) -> tuple[float, int, float]:
            text = as_text(row.cell(key))
            if text.casefold() in BLANKS:
                return math.nan, 0, 1.0
            value = row.number(key, measure, None if row.table.headers[key].unit else unit)
            if plain := _PLAIN.fullmatch(text):
                return value, len(plain[1] or ""), usual
            if math.isnan(value) or not (typed := row.typed(key)):
                return math.nan, 0, 1.0
            return value, _places(text, typed.value), known.get(measures.unit_named(typed.unit), usual)

        cells = [read(row, column.key) for column in columns for row in rows]
        values, places, sizes = np.array(cells, dtype=float).reshape(len(columns), len(rows), 3).transpose(2, 0, 1)
        if not unit and any(row.has(c.key) and row.is_bare(c.key) for c in columns for row in rows):
            message = tr("the {quantity} has no unit, so it is read in the model's {unit}.")
            message = message.format(quantity=QUANTITY_NAMES[quantity], unit=measures.own_unit(measure, units))
            if not any(found.message == message for found in self._diagnostics):
                self._diagnostics.append(self._table.place(columns[0].key).note("assumed-unit", message))
        stated = np.isfinite(values) & (values != 0)
        whole_digits = np.floor(np.log10(np.abs(np.where(stated, values / sizes, 1))) + 1e-11) + 1
        # Trailing zeros may be dropped, and some programs print so many digits in place of so many decimals.
        digits = (whole_digits + places)[stated].max(initial=1)
        kept = np.minimum(places.max(initial=0), np.where(stated, digits - whole_digits, np.inf))
        return values, 0.5 * 10.0 ** -np.maximum(kept, 0) * sizes

    def _times_across(self, columns: list[Field]) -> Integers:
        cells: list[Cell] = [self._table.headers[column.key].title for column in columns]
        places = {cell: self._table.place(column.key) for cell, column in zip(cells, columns, strict=True)}
        seconds = _read_times(places, Field("", "time"), self._network, self._diagnostics)
        return np.array([seconds[cell] for cell in cells])

    def _times_down(self, rows: list[Row]) -> Integers:
        if not (column := self._block.column(*TIMING)):
            time = _time_in_title([title for title, _ in self._titles()], self._network)
            if time is None and self._network.times.duration:
                message = tr(
                    "the table gives no time, so it is compared with the start of the run. Add a column of times."
                )
                self._diagnostics.append(self._table.place(self._block.columns[0].key).note("assumed-time", message))
            return np.full(len(rows), time or 0)
        cells: list[Cell] = []
        places: dict[Cell, Place] = {}
        for row in rows:
            cell = row.cell(column.key)
            # A time is often written only on the first of its rows.
            cells.append(cells[-1] if cell == "" and cells else cell)
            if cells[-1] not in places:
                places[cell] = row.place(column.key)
        seconds = _read_times(places, column, self._network, self._diagnostics)
        return np.array([seconds[cell] for cell in cells])

    def _titles(self) -> list[tuple[str, Place]]:
        """Return the titles above the rows, nearest first, and then the name of the sheet."""
        grid = self._block.grid
        return [
            *((line_of(grid, row), grid.place(row, 0)) for row in self._block.titles),
            (grid.name, self._table.place()),
        ]

    def _elements(self, column: Field, rows: list[Row]) -> list[tuple[int, int]]:
        block, names, family = self._block, self._names, FAMILY_OF[column.meaning]
        header, words = (
            self._table.place(column.key),
            {"kind": KIND_NOUNS[family], "quantity": QUANTITY_NAMES[column.meaning]},
        )
        if not rows:
            return []
        if column.element:
            return [names.find(family, column.element, "", "", header)] * len(rows)
        named = block.column(family, "id", *(["ends"] if family == "link" else []))
        start, end = (block.column(side) if family == "link" else None for side in ("from", "to"))
        if not (start and end):
            start = end = None
        if not (first := named or start):
            # A table of pipes may give a "head" that is their loss, and one of nodes a "flow" that is their demand.
            if block.column("node", "link", "from", "ends"):
                message = tr("this column is not read, as no column names the {kind} of each {quantity}.", **words)
                self._diagnostics.append(header.warning("ignored-column", message))
                self.unread.append(self._table.headers[column.key].text)
                return [(UNKNOWN, 1)] * len(rows)
            if of_title := self._of_title(family):
                return [of_title] * len(rows)
            message = tr('nothing says which {kind} each {quantity} is of. Add a column headed "{kind}".', **words)
            raise input_error("missing-column", message, header)
        found = []
        for row in rows:
            name, source, target = (as_text(row.cell(part.key)) if part else "" for part in (named, start, end))
            if not (element := names.recall(family, name, source, target)):
                if not name and not (source and target):
                    message = tr("this {quantity} has no {kind}. Give its id.", **words)
                    raise input_error("missing-value", message, row.place(first.key))
                element = names.find(family, name, source, target, row.place(first.key))
            found.append(element)
        return found

    def _of_title(self, family: str) -> tuple[int, int] | None:
        """Return the element of a title such as `Time Series Table - Node 12`."""
        for title, place in self._titles():
            terms = title.split()
            for word, name in pairwise(terms):
                if noun(word) == family and (name == terms[-1] or self._names.has(family, name)):
                    return self._names.find(family, name, "", "", place)
        return None


def _status(row: Row, column: Field) -> float:
    text = as_text(row.cell(column.key))
    status = status_named(text.removesuffix(".0").removesuffix(".00"))
    if status is None and text.casefold() not in BLANKS:
        row.error(column.key, "bad-value", tr('"{text}" is no status. Write open, closed or active.', text=text))
    return math.nan if status is None else float(status)


def _places(text: str, value: float) -> int:
    match = _PLACES.match(text)
    digits = float(re.sub(r"\D", "", match[1])) if match else 0
    # The digits, read as a whole number, are the value times ten to the places, whichever the marks are.
    return round(math.log10(digits / abs(value))) if value and 0 < digits < math.inf else 0


UNKNOWN = -1
_BETWEEN = re.compile(r"\s*(?:->|→|[-–—>/_,]|\s(?:to|ke|a|à)\s)\s*|\s+")
_MAX_LISTED = 20
_LONGEST_PAIR = 80


class Names:
    """Looks elements up, and remembers those that the model lacks."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self._number = {"node": topology.node_number, "link": {id: at for at, id in enumerate(topology.link_ids)}}
        self._seen: dict[tuple[str, str, str, str], tuple[int, int]] = {}
        self._unknown: dict[tuple[str, str], Place] = {}
        self._rejoined: list[tuple[str, Message]] = []

    def __contains__(self, name: object) -> bool:
        return name in self._number["node"] or name in self._number["link"]

    def has(self, family: str, name: str) -> bool:
        return self._by_id(family, name) != UNKNOWN

    def recall(self, family: str, name: str, start: str, end: str) -> tuple[int, int] | None:
        """Return what `find` gave before, which spares working out a place for each row."""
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
        if name not in number and rest and noun(word) == family:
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
            sentence = tr("link {id} joins {stated} in {where}, but {own} in the model.")
            sentence = sentence.format(id=name, stated=all_of([start, end]), where=_where(place), own=all_of([*ends]))
            self._rejoined.append((self.topology.link_ids[link], sentence))
            return link, 1
        if len(joining) > 1:
            ids = some_of([self.topology.link_ids[link] for link, _ in joining])
            message = tr("several links join these nodes: {ids}. Name the one that is meant.", ids=ids)
            raise input_error("duplicate-id", message, place)
        return joining[0] if joining else (UNKNOWN, 1)

    def mismatches(self) -> list[tuple[str, Message]]:
        """What the model lacks or joins otherwise. Raises if that is most of the table."""
        known = {(key[0], number) for key, (number, _) in self._seen.items() if number != UNKNOWN}
        if len(self._unknown) > len(known):
            message = tr(
                "the table is from another model: {count} of its {total} ids are not in this one ({ids})."
                " Name its own model."
            ).format(
                count=len(self._unknown),
                total=len(self._unknown) + len(known),
                ids=some_of([name for _, name in self._unknown]),
            )
            raise input_error("other-results", message, next(iter(self._unknown.values())))
        listed = list(self._unknown.items())[:_MAX_LISTED]
        return [self._lacking(family, name, place) for (family, name), place in listed] + self._rejoined

    def _lacking(self, family: str, name: str, place: Place) -> tuple[str, Message]:
        word, _, rest = name.partition(" ")
        name = rest if rest and noun(word) == family else name
        message = tr('the model has no {kind} "{id}" ({where}).', kind=KIND_NOUNS[family], id=name, where=_where(place))
        return name, message + did_you_mean(name, self._number[family])


def _where(place: Place) -> str:
    return place.note("", verbatim("")).where


_ON_THE_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?\s*(?:([ap])\.?m\b\.?)?", re.I)
_TITLE_HOUR = re.compile(r"\b(?:hour|jam(?: ke)?|hora|heure)[ -]*(\d+)\b|\b(\d+(?:\.\d+)?) ?(?:h|hrs?|hours?)\b", re.I)
_TITLE_AT = re.compile(r"\b(?:at|time|t|pada|waktu|jam|pukul|las?|[àa]s|à|hora|heure)\b|\d ?h|^\d+:", re.I)
_BARE_TIMES = {tr("hours"): HOUR, tr("minutes"): 60, tr("seconds"): 1}


def _time_in_title(titles: list[str], network: Network) -> int | None:
    """The instant that a title such as `Nodes at 7:00 Hrs`, or the name of the sheet, gives."""
    for title in titles:
        if _TITLE_AT.search(title) and (match := _ON_THE_CLOCK.search(title)):
            return _on_the_clock(match, network, is_clock=False)
        if (match := _TITLE_HOUR.search(title)) and (match[1] or re.search(r"\b(at|t ?=) ?\d", title, re.I)):
            return round(float(match[1] or match[2]) * HOUR)
    return None


def _on_the_clock(match: re.Match[str], network: Network, is_clock: bool) -> int:
    hours = int(match[1]) % 12 + 12 * (match[4].lower() == "p") if match[4] else int(match[1])
    seconds = hours * HOUR + int(match[2]) * 60 + int(match[3] or 0)
    return (seconds - network.times.start_clock) % DAY if is_clock or match[4] else seconds


def _read_times(
    cells: dict[Cell, Place], column: Field, network: Network, diagnostics: list[Diagnostic]
) -> dict[Cell, int]:
    """Seconds since the start for each of a column's different cells."""
    unit = column.unit or ("h" if column.meaning != "time" else "")
    sizes = measures.sizes("time", network.units)
    times: dict[Cell, int] = {}
    bare: dict[Cell, float] = {}
    for cell, place in cells.items():
        text = as_text(cell)
        if isinstance(cell, dt.timedelta):
            times[cell] = round(cell.total_seconds())
        elif isinstance(cell, dt.time):
            elapsed = round(cell.hour * HOUR + cell.minute * 60 + cell.second + cell.microsecond / 1e6)
            times[cell] = (elapsed - network.times.start_clock) % DAY if column.meaning == "clock" else elapsed
        elif match := _ON_THE_CLOCK.fullmatch(re.sub(r"(?i)\s*(h|hrs?|hours?)$", "", text)):
            times[cell] = _on_the_clock(match, network, column.meaning == "clock")
        else:
            try:
                typed = numerals.number(text, lambda digits: "," if "," in digits else ".")
                named = measures.unit_named(typed.unit or unit)
                if (named and named not in sizes) or not 0 <= typed.value <= LONGEST_TIME or column.meaning == "clock":
                    raise ValueError(text)
            except ValueError:
                message = tr(
                    '"{text}" is not a time since the start. Write it like 7:00, or head the column "time (h)".'
                )
                raise input_error("bad-time", message.format(text=text), place) from None
            if named:
                times[cell] = _snapped(typed.value, sizes[named] * HOUR, network)
            else:
                bare[cell] = typed.value
    start = network.times.start_clock
    if start and not column.unit and column.meaning != "clock" and times and next(iter(times.values())) == start:
        first = next(iter(times))
        if ":" in as_text(first) and "m" not in as_text(first).lower():
            message = tr(
                "the run starts at {start}, so this may be the time of day or the time since the start. "
                'Head the column "clock" or "time (h)".'
            ).format(start=format_clock(start))
            raise input_error("bad-time", message, cells[first])
    size = _bare_size(bare, cells, network, diagnostics) if any(bare.values()) else 1
    return times | {cell: _snapped(value, size, network) for cell, value in bare.items()}


def _step(network: Network) -> int:
    times = network.times.effective()
    return math.gcd(times.hydraulic_step, times.report_step, times.report_start) or 1


def _snapped(value: float, size: float, network: Network) -> int:
    """0.33 h is the step at 0:20."""
    step, places = _step(network), len(f"{value:.9f}".rstrip("0").partition(".")[2])
    nearest = round(value * size / step) * step
    return nearest if places > 1 and abs(nearest - value * size) <= 0.5 * size / 10**places else round(value * size)


def _bare_size(
    bare: dict[Cell, float], cells: dict[Cell, Place], network: Network, diagnostics: list[Diagnostic]
) -> int:
    """The one unit in which the times lie within the run, or failing that, the one that puts them on its steps."""
    last, step = max(bare, key=bare.__getitem__), _step(network)
    fitting = [name for name, size in _BARE_TIMES.items() if bare[last] * size <= network.times.duration]
    if len(fitting) > 1:
        fitting = [
            name for name in fitting if not any(_snapped(t, _BARE_TIMES[name], network) % step for t in bare.values())
        ]
    if len(fitting) != 1:
        message = tr(
            "the time {time} has no unit, and the model's duration and steps do not settle it. "
            'Head the column "time (h)" or "time (s)".'
        ).format(time=as_text(last))
        raise input_error("bad-time", message, cells[last])
    message = tr("the times have no unit, and are read as {unit}, which alone fit the model's run.", unit=fitting[0])
    diagnostics.append(cells[last].note("assumed-unit", message))
    return _BARE_TIMES[fitting[0]]
