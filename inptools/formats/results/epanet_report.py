"""Reading EPANET's text report: that of the command-line program, and the Full Report of the Windows program."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from inptools.diagnostics import Diagnostic, InputError, Place, input_error
from inptools.formats.results.model_match import (
    SINGLE_PRECISION,
    Match,
    Record,
    check_precision,
    converted_note,
    early_end,
    solved_times,
    statistic_error,
)
from inptools.messages import one_of, tr
from inptools.model.clock import format_hours, parse_duration
from inptools.model.network import Network
from inptools.model.steps import UNKNOWN_STATUS, Claim, Claims, LinkStatus
from inptools.model.tables import Floats
from inptools.model.topology import elevations
from inptools.model.units import Quantity
from inptools.tabular.files import PathLike, decode, read_bytes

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
        raise statistic_error(place)
    heading = list(islice((line for _, line in lines if line and not _PAGE.match(line)), 4))
    if len(heading) < 4 or any(rule.strip(" -") for rule in heading[::3]):
        message = tr("this table's heading is cut short or changed. Give the report as EPANET wrote it.")
        raise input_error("bad-results", message, place)
    kind = (title["kind"] or "ends").lower()
    indent = heading[0].index("-")
    # The Full Report's one heading that is wider than its column.
    names, units = (line[indent:].replace("Unit Headloss", "  Headloss") for line in heading[1:3])
    gap = int(kind != "ends" and units.startswith("ID"))
    first = ID_WIDTH * (3 if kind == "ends" else 1) + gap
    starts = range(first, len(names), _CELL_WIDTH)
    names_, units_ = ([line[at : at + _CELL_WIDTH].strip().lower() for at in starts] for line in (names, units))
    return Printed(kind, parse_duration(title["time"] or 0), place.line or 0, names_, units_, gap)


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
            message = tr('the id "{id}" is cut short, and may be {ids}. Give the .out file.')
            raise input_error("bad-results", message.format(id=column, ids=one_of(longer[:2])), place)
        if len(word) == ID_WIDTH and longer:
            return longer[0], row[ID_WIDTH:]
        return word, row[max(len(word), ID_WIDTH) :]


def cells_of(text: str, count: int, place: Place) -> list[str]:
    """The first `count` cells. One that fills its column, or spills over, touches the cell before it."""
    cells = []
    for _ in range(count):
        width = _CELL_WIDTH if text.startswith(" ") else _spilled_width(text)
        if len(text) < _CELL_WIDTH or (text.startswith(" ") and len(text[:width].split()) != 1):
            message = tr("this row is cut short, or its columns have moved. Give the report as EPANET wrote it.")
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


_NODE_COLUMNS: dict[str, Quantity] = {"elevation": "length", "demand": "flow", "head": "length", "pressure": "pressure"}
_LINK_COLUMNS: dict[str, Quantity] = {"length": "length", "diameter": "diameter", "flow": "flow"}
_STATUS_COLUMNS = ("state", "status")
_STATUSES = {status.name: float(status) for status in LinkStatus}
_UNIT_NAMES = {"meters": "m", "feet": "ft", "a-f/d": "afd"}
_NUMBER = re.compile(r"-?\d+(?:\.(\d*))?(?:e([-+]?\d{1,2}))?", re.IGNORECASE)
_UNBALANCED = re.compile(r"^\s*WARNING: System unbalanced at (\d+:\d\d:\d\d) hrs", re.MULTILINE)
_HALTED = re.compile(r"^.*(?:EXECUTION HALTED|System ill-conditioned).*|^ *(?:System )?Error \d+:.*", re.MULTILINE)
_BEFORE_2_3 = re.compile(r"\*\s+Version 2\.[0-2]")


def read_report(path: PathLike, network: Network) -> Claims:
    return _Report(decode(read_bytes(path)).text, str(path), network).claims()


class _Report:
    def __init__(self, text: str, file: str, network: Network) -> None:
        self._text, self._file, self._network = text, file, network
        self._record = Record(network, Place(file))
        self._ids = {"node": network.node_ids, "link": network.link_ids}
        self._readers = {kind: Ids(ids) for kind, ids in self._ids.items()}
        self._numbers = {kind: {id: number for number, id in enumerate(ids)} for kind, ids in self._ids.items()}
        self._seen: dict[str, dict[str, None]] = {"node": {}, "link": {}}
        # By time and column: a row of values and a row of their rounding, in the model's order and units.
        self._stated: dict[int, dict[str, Floats]] = defaultdict(dict)
        self._ends: dict[str, list[str]] = {}
        self._notes: list[Diagnostic] = []
        self._unchecked: dict[str, None] = {}
        self._is_before_2_3 = bool(_BEFORE_2_3.search(text))
        self._elevation = elevations(network)
        for table in tables_in(text, file):
            self._read(table)

    def claims(self) -> Claims:
        network, place = self._network, Place(self._file)
        labels = sorted(time for time, stated in self._stated.items() if stated.keys() & {"head", "pressure", "flow"})
        halt = _HALTED.search(self._text)
        matches = (Match(kind, ids, list(self._seen[kind])) for kind, ids in self._ids.items())
        # Only the Full Report is sure to list everything.
        self._record.elements(*matches, complete=bool(self._ends))
        if not labels:
            raise self._no_results(halt)
        sign = self._compare_network()
        step = int(np.diff(labels).min()) if len(labels) > 1 else network.times.effective().report_step
        times, found = solved_times(labels, step, network, place)
        warnings = list(_UNBALANCED.finditer(self._text))
        unbalanced = {parse_duration(warning[1]) for warning in warnings}
        if warnings:
            message = tr("EPANET says that the run did not balance at {time} h.", time=format_hours(min(unbalanced)))
            found.append(self._place_of(warnings[0]).warning("unbalanced", message))
        if halt:
            message = tr('the run halted: "{error}"', error=halt[0].strip())
            found.append(self._place_of(halt).warning("partial-results", message))
        else:
            found += early_end(times[-1], step, network, place)
        claims = [
            self._claim(time, self._stated.pop(label), sign, time not in unbalanced)
            for label, time in zip(labels, times, strict=True)
        ]
        found += check_precision(claims[0], network.units, place)
        source = tr("EPANET's full report") if self._ends else tr("EPANET's report")
        unchecked = [*self._unchecked, *[tr("energy usage")] * ("Energy Usage:" in self._text)]
        reliable = not (warnings or halt)
        return Claims(source, claims, [*found, *self._notes], self._record.mismatches, reliable, unchecked)

    def _read(self, table: Printed) -> None:
        kind = "node" if table.kind == "node" else "link"
        quantities = _NODE_COLUMNS if kind == "node" else _LINK_COLUMNS
        columns = [
            (position, name, self._factor(table, position, quantities[name]) if name in quantities else 1.0)
            for position, name in enumerate(table.names)
            if name in quantities or (kind == "link" and name in _STATUS_COLUMNS)
        ]
        read = [name for _, name, _ in columns if name != "pressure" or "head" not in table.names]
        self._unchecked |= dict.fromkeys(name for name in table.names if name and name not in read)
        stated, count = self._stated[table.time], columns[-1][0] + 1 if columns else 0
        for line, row in table.rows:
            place = Place(self._file, line)
            id, rest = self._readers[kind].split(row, place)
            if table.kind == "ends":
                start, rest = self._readers["node"].split(rest, place)
                end, rest = self._readers["node"].split(rest, place)
                self._ends[id] = [start, end]
            cells = cells_of(rest[table.gap :], count, place)
            self._seen[kind][id] = None
            number = self._numbers[kind].get(id)
            for position, name, factor in columns:
                value, rounding = _value_of(cells[position], name, place)
                if number is not None:
                    if name not in stated:
                        stated[name] = np.full((2, len(self._ids[kind])), np.nan)
                    stated[name][:, number] = value * factor, rounding * factor

    def _factor(self, table: Printed, position: int, quantity: Quantity) -> float:
        units, printed = self._network.units, table.units[position]
        unit = _UNIT_NAMES.get(printed, printed)
        try:
            factor = units.parse(f"1 {unit or '?'}", quantity)
        except InputError:
            message = tr('"{unit}" is no unit of {quantity}. Give the report as EPANET wrote it.')
            raise input_error(
                "unknown-unit",
                message.format(unit=printed, quantity=table.names[position]),
                Place(self._file, table.line),
            ) from None
        if quantity == "flow" and factor != 1 and not self._notes:
            self._notes.append(converted_note(printed, self._network, Place(self._file, table.line)))
        if quantity != "pressure":
            return factor
        # A pressure is kept as the depth of water that it stands for. Metres were once those of pure water.
        gravity = units.specific_gravity if unit == "m" and self._is_before_2_3 else 1
        return factor / units.pressure_per_head / gravity

    def _compare_network(self) -> Floats:
        """Fill the record's mismatches, and return the sign of each link's flow."""
        record, first = self._record, self._stated[min(self._stated)]
        sign = np.ones(len(self._ids["link"]))
        if self._ends:
            starts, ends = zip(*self._ends.values(), strict=True)
            sign = record.ends(Match("link", self._ids["link"], list(self._ends)), starts, ends)
        for name in ("elevation", "length", "diameter"):
            if name in first:
                record.sizes(name, *first[name])
        if "elevation" not in first and first.keys() >= {"head", "pressure"}:
            (head, head_rounding), (depth, depth_rounding) = first["head"], first["pressure"]
            record.sizes("elevation", np.round(head - depth, 6), head_rounding + depth_rounding)
        return sign

    def _claim(self, time: int, stated: dict[str, Floats], sign: Floats, balanced: bool) -> Claim:
        no_nodes, no_links = (np.full((2, len(ids)), np.nan) for ids in self._ids.values())
        head, demand, flow = stated.get("head", no_nodes), stated.get("demand", no_nodes), stated.get("flow", no_links)
        if "head" not in stated and "pressure" in stated:
            depth, rounding = stated["pressure"]
            head = np.array([depth + self._elevation, rounding + SINGLE_PRECISION * np.abs(self._elevation)])
        codes = stated.get("state", stated.get("status", no_links))[0]
        status = np.nan_to_num(codes, nan=UNKNOWN_STATUS).astype(np.int8)
        roundings = (np.nan_to_num(column[1]) for column in (head, flow, demand))
        # Printed settings are too coarse to solve with, so the model's own are used.
        return Claim(time, head[0], flow[0] * sign, demand[0], status, None, None, balanced, *roundings)

    def _no_results(self, halt: re.Match[str] | None) -> InputError:
        if halt:
            message = tr('the report has no results, as the run failed: "{error}" Fix that, and run it again.')
            return input_error("no-results", message.format(error=halt[0].strip()), self._place_of(halt))
        message = tr(
            "the report has no table of heads, pressures or flows. Put NODES ALL and LINKS ALL under [REPORT]"
            " and run EPANET again, or choose Report > Full in its window, or give the .out file."
        )
        return input_error("no-results", message, Place(self._file))

    def _place_of(self, found: re.Match[str]) -> Place:
        return Place(self._file, self._text.count("\n", 0, found.end()) + 1)


def _value_of(cell: str, name: str, place: Place) -> tuple[float, float]:
    """The number, and how far from it the computed one may be."""
    if name in _STATUS_COLUMNS:
        if cell.upper() in _STATUSES:
            return _STATUSES[cell.upper()], 0
        message = tr('"{cell}" is no status of a link. It must be open, closed or active.', cell=cell)
        raise input_error("bad-results", message, place)
    if cell == "#N/A":
        return math.nan, math.nan
    number = _NUMBER.fullmatch(cell.replace(",", "."))
    if not number:
        message = tr('the {name} "{cell}" is not a number. Give the report as EPANET wrote it, of a run that balanced.')
        raise input_error("bad-number", message.format(name=name, cell=cell), place)
    value, last_place = float(number[0]), 10.0 ** (int(number[2] or 0) - len(number[1] or ""))
    return value, last_place / 2 + abs(value) * SINGLE_PRECISION
