"""The user's own starting flows, starting heads, resistances and loops, read and checked against the model."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from inptools.diagnostics import NOWHERE, Diagnostic, InputError, Place, did_you_mean, input_error, raise_errors
from inptools.equations.system import System
from inptools.hardycross.textbook.loop_method import Way, ends_of, find_loops, loop_of
from inptools.hardycross.textbook.problem import Given, Problem, Tree
from inptools.hardycross.textbook.working import Loop
from inptools.messages import Message, joined, some_of, tr
from inptools.model.schema import KIND_NOUNS
from inptools.model.tables import Floats
from inptools.model.topology import components
from inptools.tabular import measures
from inptools.tabular.cells import Cell, Grid, Verbatim, as_text
from inptools.tabular.rows import Row
from inptools.tabular.spec import Column, TableSpec
from inptools.tabular.table_reader import grids_of, read_tables

# A file, or values by link id.
Source = str | os.PathLike[str] | Mapping[str, Any]
_LAWS = ("k", "f", "k_per_f")
_SYMBOLS = {"k": "K", "f": "f", "k_per_f": "K/f", "n": "n"}
_LINK = Column("link", "id", required=True)
# Of the typical flow: an imbalance up to the first is noise, and up to the second is taken for rounding.
_NOISE, _ROUNDING = 1e-9, 1e-4


class _Mapped(Grid):
    """Values that came from Python, and so have no cells to point to."""

    def place(self, row: int, column: int) -> Place:
        return NOWHERE


def _link_numbers(system: System) -> dict[str, int]:
    return {id: number for number, id in enumerate(system.topology.link_ids)}


def _grid_of(headers: Sequence[str], values: Mapping[str, Sequence[object]]) -> Grid:
    def cell(value: object) -> Cell:
        return float(value) if isinstance(value, Real) and math.isfinite(value) else str(value)

    rows: list[list[Cell]] = [[Verbatim(id), *map(cell, own)] for id, own in values.items()]
    return _Mapped("", "", [list(headers), *rows], delimiter=",")


def _read_rows(
    system: System, source: str | os.PathLike[str] | Grid, spec: TableSpec, example: Message, found: list[Diagnostic]
) -> list[Row]:
    """Return the rows of the first sheet that has such a table. One workbook can so have a sheet of each kind."""
    for grid in grids_of(source, found):
        if tables := read_tables(grid, spec, found, system.units):
            return [row for table in tables for row in table.rows]
    if isinstance(source, Grid):
        return []
    message = tr("no table was found with headers such as: {example}.", example=example)
    raise input_error("missing-column", message, Place(str(source)))


def _rows_by_number(
    system: System, source: Source | Grid, columns: list[Column], example: Message, diagnostics: list[Diagnostic]
) -> Iterator[tuple[int, Row]]:
    """Yield each row with the number of the element that its first column names. At the end, raise any errors."""
    key, *names = (column.name for column in columns)
    numbers = system.topology.node_number if key == "node" else _link_numbers(system)
    if isinstance(source, Mapping):
        source = _grid_of([key, *names], {id: [value] for id, value in source.items()})
    # One table may serve several flags, so the columns of the others get no warning.
    others = [Column(name, "any", many=True) for name in ("flow", *_SYMBOLS) if name not in names]
    columns, one_of, is_id = [*columns, *others], set(names) - {"n"}, numbers.__contains__
    spec = TableSpec("hardy_cross", columns, one_of, is_unit=_is_unit, is_data=is_id, trusts_commas=True)
    found, seen = list[Diagnostic](), set[str]()
    for row in _read_rows(system, source, spec, example, found):
        if not (isinstance(source, Grid) or any(map(row.has, names))) or not row.require(key):
            continue
        if (id := _id_in(row, key, numbers)) not in numbers:
            row.error(key, "unknown-reference", _unknown(id, key, numbers))
        elif id in seen:
            row.error(key, "duplicate-id", tr("{id} is listed twice. Keep one row.", id=id))
        elif len(names) > 1 or row.require(names[0]):
            seen.add(id)
            yield numbers[id], row
    raise_errors(found)
    diagnostics += found


def _id_in(row: Row, key: str, numbers: Mapping[str, int]) -> str:
    """The reader takes 1.0 for 1, which is wrong if the model has the id 1.0."""
    return typed if (typed := as_text(row.cell(key))) in numbers else row.text(key)


def _unknown(id: str, kind: str, known: Mapping[str, int]) -> Message:
    return tr('"{id}" is not a {kind} of the model.', id=id, kind=KIND_NOUNS[kind]) + did_you_mean(id, known)


def _is_unit(text: str) -> bool:
    return measures.is_unit(text) or normalize("NFKC", text) in ("s2/m5", "s2/ft5")


def read_resistances(system: System, source: Source, diagnostics: list[Diagnostic]) -> dict[int, Given]:
    """Return the given laws, by link number."""
    table: Source | Grid = source
    if isinstance(source, Mapping):
        laws = {id: law if isinstance(law, Mapping) else {"k": law} for id, law in source.items()}
        laws = {id: {name.lower().replace("/", "_per_"): law[name] for name in law} for id, law in laws.items()}
        table = _grid_of(
            ["link", *_SYMBOLS], {id: [law.get(name, "") for name in _SYMBOLS] for id, law in laws.items()}
        )
    columns, given = [_LINK, *map(Column, _SYMBOLS)], {}
    for link, row in _rows_by_number(system, table, columns, tr("pipe, and K, f or K/f"), diagnostics):
        id = system.topology.link_ids[link]
        if link >= system.pipes.stop:
            row.error("link", "bad-value", tr("{id} is a pump or a valve. Only a pipe takes a resistance.", id=id))
        elif sum(map(row.has, _LAWS)) != 1 or (row.has("n") and not row.has("k")):
            row.error("link", "bad-value", tr("give pipe {id} just one of K (with n, if you wish), f and K/f.", id=id))
        elif row.has("k_per_f") and system.units.headloss != "D-W":
            row.error("link", "bad-value", tr("K/f needs a Darcy-Weisbach model, from which f is worked out."))
        else:
            given[link] = Given(**{name: _coefficient(system, row, name, id) for name in _SYMBOLS if row.has(name)})
    return given


def _coefficient(system: System, row: Row, name: str, id: str) -> float:
    if not (typed := row.typed(name)):
        return math.nan
    about = {"symbol": _SYMBOLS[name], "id": id, "value": typed.value}
    square = "s2/m5" if system.units.is_metric else "s2/ft5"
    if normalize("NFKC", typed.unit) not in ("", "-", square):
        message = tr(
            '{symbol} of pipe {id} is in "{unit}", which is no unit for it. Use {known}.',
            **about,
            unit=typed.unit,
            known=square,
        )
        row.error(name, "unknown-unit", message)
    elif name == "n" and not 1 <= typed.value <= 3:
        row.error(name, "bad-value", tr("{symbol} of pipe {id} is {value:g}. It must be from 1 to 3.", **about))
    elif not 1e-30 < typed.value < 1e30:
        message = tr("{symbol} of pipe {id} is {value:g}. It must be above 0, and of a real pipe's size.", **about)
        row.error(name, "bad-value", message)
    return typed.value


def read_heads(system: System, source: Source, diagnostics: list[Diagnostic]) -> dict[int, float]:
    """Return starting heads by node number, for any of the nodes."""
    columns = [Column("node", "id", required=True), Column("head", measure="length")]
    example = tr("node, head (the node method starts from heads)")
    return {node: row.value("head") for node, row in _rows_by_number(system, source, columns, example, diagnostics)}


def read_start(problem: Problem, source: Source, diagnostics: list[Diagnostic]) -> Floats:
    """Return starting flows over all links. Those that follow from the others by continuity may be left out."""
    system, file = problem.system, NOWHERE if isinstance(source, Mapping) else Place(str(source))
    unknown, flow, places = set(problem.links.tolist()), np.zeros(system.links), {}
    columns = [_LINK, Column("flow", measure="flow")]
    for link, row in _rows_by_number(system, source, columns, tr("pipe, flow (L/s)"), diagnostics):
        given, known = row.value("flow") / problem.flow_scale, problem.known_flow[link]
        if link in unknown:
            flow[link], places[link] = given, row.place("flow")
        elif abs(given - known) > _ROUNDING * problem.typical_flow:
            message = tr("{id} is closed or regulated then, so its flow must be {flow}.")
            needed = system.units.amount(known * problem.flow_scale, "flow", ".6g")
            row.error("flow", "bad-start", message.format(id=system.topology.link_ids[link], flow=needed))
    tree = Tree(problem, np.isin(problem.links, list(places)).astype(float))
    if lacking := [system.topology.link_ids[link] for link in tree.chords if link not in places]:
        message = tr("continuity does not settle the flows that are left out. Give one for {names}.")
        raise input_error("missing-value", message.format(names=some_of(lacking)), file)
    _check_continuity(problem, flow, places, file, diagnostics)
    return tree.continuous(flow)


def _check_continuity(
    problem: Problem, flow: Floats, places: dict[int, Place], file: Place, diagnostics: list[Diagnostic]
) -> None:
    """Junctions that links with no stated flow join are taken together."""
    system, blank = problem.system, np.setdiff1d(problem.links, list(places))
    group = components(system.nodes, system.start[blank], system.end[blank])
    arriving, leaving = (np.bincount(group, values, system.nodes) for values in (system.inflow(flow), problem.demand))
    excess = np.abs(arriving - leaving) / problem.typical_flow
    excess[group[problem.fixed]] = 0
    touching: dict[int, list[int]] = {}
    for link in places:
        for node in {group[system.start[link]], group[system.end[link]]}:
            touching.setdefault(node, []).append(link)
    errors, unit, ids = [], system.units.label("flow"), system.topology.link_ids
    for node in np.flatnonzero(excess > _ROUNDING).tolist():
        # One wrong flow upsets both of its ends, so the likeliest culprit is the link between two such junctions.
        culprit = max(
            touching[node], key=lambda at: min(excess[group[system.start[at]]], excess[group[system.end[at]]])
        )
        message = tr(
            "the starting flows break continuity at junction {node_id}: {names} bring it {arriving:.6g} {unit}"
            " in all, and {leaving:.6g} {unit} is drawn. A flow is positive from a pipe's first node to its"
            " second."
        ).format(
            node_id=system.topology.node_ids[node],
            names=some_of([ids[link] for link in touching[node]]),
            arriving=arriving[node] * problem.flow_scale,
            unit=unit,
            leaving=leaving[node] * problem.flow_scale,
        )
        errors.append(places[culprit].error("bad-start", message))
    if errors:
        raise InputError(errors)
    if excess.max() > _NOISE:
        worst = excess.max() * problem.typical_flow * problem.flow_scale
        message = tr("the starting flows miss continuity by up to {worst:.2g} {unit}, and were adjusted to meet it.")
        message = message.format(worst=worst, unit=unit)
        diagnostics.append(file.note("bad-start", message))


# A file, or the links of each loop, with "-" before those that point against it.
LoopSource = str | os.PathLike[str] | Mapping[str, Sequence[str | int]] | Sequence[Sequence[str | int]]
_SIGNS = {"+": 1, "+1": 1, "1": 1, "-": -1, "-1": -1}


class _Listed(NamedTuple):
    """A link as a loop lists it. `sign` is 0 if none was written."""

    id: str
    sign: int
    place: Place


def read_loops(problem: Problem, source: LoopSource, diagnostics: list[Diagnostic]) -> tuple[Loop, ...]:
    """Return the loops, checked to be closed, independent and enough."""
    numbers, file = _link_numbers(problem.system), NOWHERE
    if isinstance(source, str | os.PathLike):
        listed, file = _loops_in_file(problem.system, source, numbers, diagnostics), Place(str(source))
    else:
        named = source.items() if isinstance(source, Mapping) else enumerate(source, 1)
        listed = {str(name): [one for id in ids for one in _links_in(str(id), numbers)] for name, ids in named}
    loops, errors, unknown = [], [], set(problem.links.tolist())
    for name, entries in listed.items():
        try:
            loops.append(loop_of(problem, name, _way(problem, name, entries, numbers, unknown)))
        except InputError as error:
            errors += error.diagnostics
    if errors:
        raise InputError(errors)
    _check_set(problem, loops, [entries[0].place for entries in listed.values()], file)
    return tuple(loops)


def _loops_in_file(
    system: System, path: str | os.PathLike[str], numbers: dict[str, int], diagnostics: list[Diagnostic]
) -> dict[str, list[_Listed]]:
    """There is a row for each link or for each loop. A blank name continues the loop above."""

    def is_data(text: str) -> bool:
        return all(link.id in numbers for link in _links_in(text, numbers))

    columns = [_LINK, Column("loop", "id", required=True), Column("sign", "text")]
    spec = TableSpec("hardy_cross", columns, is_data=is_data, reports_unread=False)
    listed, found, name = dict[str, list[_Listed]](), list[Diagnostic](), "1"
    for row in _read_rows(system, path, spec, tr("loop, pipes"), found):
        grid, name = row.table.grid, row.text("loop") or name
        links = _links_in(_id_in(row, "link", numbers), numbers, row.place("link"))
        # A loop's links may go on past the last header, one in each cell.
        for at in grid.filled(row.index):
            if at > grid.filled(row.table.top)[-1]:
                links += _links_in(as_text(grid.cell(row.index, at)), numbers, grid.place(row.index, at))
        # The row itself would take a lone minus for a dash, which means "none".
        header = row.table.headers.get("sign")
        if text := header and as_text(grid.shown(row.index, header.position)):
            if not (sign := _SIGNS.get(text.replace("−", "-"), 0)):
                row.error("sign", "bad-value", tr('a sign is 1 or -1, not "{text}".', text=text))
            links = [link._replace(sign=sign * (link.sign or 1)) for link in links]
        listed.setdefault(name, []).extend(links)
    raise_errors(found)
    diagnostics += found
    return listed


def _links_in(text: str, numbers: dict[str, int], place: Place = NOWHERE) -> list[_Listed]:
    links = []
    for word in [text] if text in numbers else re.findall(r"[^\s,;]+", text.replace("−", "-")):
        is_signed = word not in numbers and word[0] in "+-"
        links.append(_Listed(word[1:], _SIGNS[word[0]], place) if is_signed else _Listed(word, 0, place))
    return links


def _way(problem: Problem, name: str, entries: list[_Listed], numbers: dict[str, int], unknown: set[int]) -> Way:
    """In the order of travel. With no signs at all, the loop runs the way that its first link points."""
    if not entries:
        raise input_error("bad-loop", tr("loop {name} has no pipes. List them, or remove it.", name=name))
    by_link: dict[int, _Listed] = {}
    at_node: dict[int, list[int]] = {}
    for entry in entries:
        if (link := numbers.get(entry.id)) is None:
            raise input_error("unknown-reference", _unknown(entry.id, "link", numbers), entry.place)
        if link in by_link or link not in unknown:
            message = tr("{id} in loop {name} is closed or regulated then. Take it out.")
            if link in by_link:
                message = tr("{id} in loop {name} is listed twice. Take it out.")
            raise input_error("bad-loop", message.format(id=entry.id, name=name), entry.place)
        by_link[link] = entry
        for node in ends_of(problem, link, 1):
            at_node.setdefault(node, []).append(link)
    for node, links in at_node.items():
        if len(links) > 2 or (len(links) == 1 and not problem.fixed[node]):
            message = tr("loop {name} stops at {node}.") if len(links) == 1 else tr("loop {name} forks at {node}.")
            message = message.format(name=name, node=problem.system.topology.node_ids[node])
            advice = tr("It must go once round, or from one fixed head to another.")
            raise input_error("bad-loop", joined([message, advice]), by_link[links[-1]].place)

    def onwards(link: int, sign: int) -> Way:
        way, first = [(link, sign)], link
        while True:
            node = ends_of(problem, link, sign)[1]
            if (link := next((other for other in at_node[node] if other != link), first)) == first:
                return way
            sign = 1 if problem.system.start[link] == node else -1
            way.append((link, sign))

    first, first_sign = next(iter(by_link)), entries[0].sign or 1
    way = onwards(first, first_sign)
    if ends_of(problem, *way[0])[0] != ends_of(problem, *way[-1])[1]:
        way = [(link, -sign) for link, sign in onwards(first, -first_sign)[:0:-1]] + way
    if len(way) < len(entries):
        message = tr("loop {name} is in separate pieces. Give each a name.", name=name)
        raise input_error("bad-loop", message, entries[0].place)
    is_signed = any(entry.sign for entry in entries)
    for link, sign in way:
        if is_signed and sign != ((entry := by_link[link]).sign or 1):
            message = tr("{id} points along loop {name}, as {first} sets its direction. Write {id}.")
            if sign < 0:
                message = tr("{id} points against loop {name}, as {first} sets its direction. Write -{id}.")
            raise input_error("bad-loop", message.format(id=entry.id, name=name, first=entries[0].id), entry.place)
    return way


def _check_set(problem: Problem, loops: list[Loop], places: list[Place], file: Place) -> None:
    # Gaussian elimination, with each reduced loop kept under its highest link.
    reduced: dict[int, dict[int, float]] = {}

    def is_new(loop: Loop) -> bool:
        row = dict(zip(loop.links.tolist(), loop.signs.tolist(), strict=True))
        while row and (pivot := max(row)) in reduced:
            other, share = reduced[pivot], row[pivot] / reduced[pivot][pivot]
            left = {link: row.get(link, 0) - share * other.get(link, 0) for link in row.keys() | other.keys()}
            row = {link: value for link, value in left.items() if abs(value) > 1e-9}
        if row:
            reduced[max(row)] = row
        return bool(row)

    for loop, place in zip(loops, places, strict=True):
        if not is_new(loop):
            message = tr("loop {name} is only a sum of loops before it. Take it out.", name=loop.name)
            raise input_error("bad-loop", message, place)
    if len(loops) < (needed := len(problem.links) - len(problem.free)):
        missing, ids = next(filter(is_new, find_loops(problem))), problem.system.topology.link_ids
        signs = np.where(missing.signs < 0, "-", "")
        example = " ".join(sign + ids[link] for link, sign in zip(missing.links, signs, strict=True))
        message = tr("the network needs {needed} loops and pseudo-loops, not {count}. Add one such as: {example}.")
        message = message.format(needed=needed, count=len(loops), example=example)
        raise input_error("bad-loop", message, file)
