"""The user's own starting flows, starting heads and resistances, checked against the model."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from inptools.diagnostics import Diagnostic, InputError, Place, input_error
from inptools.equations.system import System
from inptools.hardycross.textbook.entries import Entry, Row, entry_of, read_rows
from inptools.hardycross.textbook.problem import Given, Problem, Tree
from inptools.messages import some_of, tr
from inptools.model.tables import Floats
from inptools.model.topology import components
from inptools.tabular import measures

# A file, or values by link id.
Source = str | os.PathLike[str] | Mapping[str, Any]
_Value = TypeVar("_Value")
_LAWS = ("k", "f", "k_per_f")
# Of the typical flow: an imbalance up to the first is noise, and up to the second is taken for rounding.
_NOISE, _ROUNDING = 1e-9, 1e-4


def link_numbers(system: System) -> dict[str, int]:
    return {id: number for number, id in enumerate(system.topology.link_ids)}


def _by_id(numbers: dict[str, int], key: str, rows: list[Row], read: Callable[[int, Row], _Value]) -> dict[int, _Value]:
    values, errors = dict[int, _Value](), []
    for row in rows:
        try:
            if key not in row:
                raise input_error(
                    "missing-value", tr("this row names no {key}.", key=key), next(iter(row.values())).place
                )
            if (number := row[key].element(numbers, key)) in values:
                raise input_error(
                    "duplicate-id", tr("{text} is listed twice. Keep one row.", text=row[key].text), row[key].place
                )
            values[number] = read(number, row)
        except InputError as error:
            errors += error.diagnostics
    if errors:
        raise InputError(errors)
    return values


def _refuse_overflow(rows: list[Row]) -> None:
    for row in rows:
        for name, entry in row.items():
            if name.startswith("more") and entry.place.line and entry.text.isdigit():
                message = tr("this number has no header. If a decimal comma split it off, write a point instead.")
                raise input_error("bad-number", message, entry.place)


def read_resistances(system: System, source: Source, diagnostics: list[Diagnostic]) -> dict[int, Given]:
    if isinstance(source, Mapping):
        laws = {id: law if isinstance(law, Mapping) else {"k": law} for id, law in source.items()}
        rows = [
            {"link": entry_of(id), **{name.lower().replace("/", "_per_"): entry_of(law[name]) for name in law}}
            for id, law in laws.items()
        ]
    else:
        rows = read_rows(Path(source), _LAWS, tr("pipe, and K, f or K/f"), diagnostics)
        _refuse_overflow(rows)
    rows = [row for row in rows if row.keys() & {*_LAWS, "n"} or isinstance(source, Mapping)]
    square = "s2/m5" if system.units.is_metric else "s2/ft5"

    def read(link: int, row: Row) -> Given:
        id, place, kinds = row["link"].text, row["link"].place, [name for name in _LAWS if name in row]
        if link >= system.pipes.stop:
            raise input_error(
                "bad-value", tr("{id} is a pump or a valve. Only a pipe takes a resistance.", id=id), place
            )
        if len(kinds) != 1 or ("n" in row and "k" not in row):
            raise input_error(
                "bad-value", tr("give pipe {id} just one of K (with n, if you wish), f and K/f.", id=id), place
            )
        if "k_per_f" in row and system.units.headloss != "D-W":
            raise input_error("bad-value", tr("K/f needs a Darcy-Weisbach model, from which f is worked out."), place)
        values = {}
        for name in row.keys() & {*_LAWS, "n"}:
            what = tr("{replace} of pipe {id}", replace=name.replace("k", "K").replace("_per_", "/"), id=id)
            value = values[name] = row[name].number(what, {square: 1.0, square.replace("2", "²")[:-1] + "⁵": 1.0})
            if not (1 <= value <= 3 if name == "n" else 1e-30 < value < 1e30):
                allowed = "from 1 to 3" if name == "n" else tr("above 0, and of a real pipe's size")
                raise input_error(
                    "bad-value",
                    tr("{what} is {value:g}. It must be {allowed}.", what=what, value=value, allowed=allowed),
                    row[name].place,
                )
        return Given(**values)

    return _by_id(link_numbers(system), "link", rows, read)


def read_heads(system: System, source: Source, diagnostics: list[Diagnostic]) -> dict[int, float]:
    """By node number, for any of the nodes."""
    if isinstance(source, str | os.PathLike):
        rows = read_rows(
            Path(source), ["head"], tr("node, head (the node method starts from heads)"), diagnostics, "node"
        )
        _refuse_overflow(rows)
    else:
        rows = [{"node": entry_of(id), "head": entry_of(head)} for id, head in source.items()]
    sizes = measures.sizes("length", system.units)

    def read(_: int, row: Row) -> float:
        return row["head"].number(tr("the head at {text}", text=row["node"].text), sizes)

    return _by_id(system.topology.node_number, "node", [row for row in rows if "head" in row], read)


def read_start(problem: Problem, source: Source, diagnostics: list[Diagnostic]) -> Floats:
    """Flows over all links. Those that follow from the others by continuity may be left out."""
    system, file = problem.system, Place()
    if isinstance(source, str | os.PathLike):
        rows, file = read_rows(Path(source), ["flow"], tr("pipe, flow (L/s)"), diagnostics), Place(str(source))
        _refuse_overflow(rows)
    else:
        rows = [{"link": entry_of(id), "flow": entry_of(flow)} for id, flow in source.items()]
    sizes, unknown = measures.sizes("flow", system.units), set(problem.links.tolist())
    unit, rounding = system.units.label("flow"), _ROUNDING * problem.typical_flow

    def read(link: int, row: Row) -> tuple[float, Entry]:
        id, known = row["link"].text, problem.known_flow[link]
        flow = row["flow"].number(tr("the flow of {id}", id=id), sizes) / problem.flow_scale
        if link not in unknown and abs(flow - known) > rounding:
            message = tr("{id} is closed or regulated then, so its flow must be {known:.6g} {unit}.").format(
                id=id, known=known * problem.flow_scale, unit=unit
            )
            raise input_error("bad-start", message, row["flow"].place)
        return flow, row["flow"]

    read_in = _by_id(link_numbers(system), "link", [row for row in rows if "flow" in row], read)
    given = {link: value for link, value in read_in.items() if link in unknown}
    flow, stated = np.zeros(system.links), np.isin(np.arange(system.links), list(given))
    flow[list(given)] = [value for value, _ in given.values()]
    tree = Tree(problem, stated[problem.links].astype(float))
    if lacking := [system.topology.link_ids[link] for link in tree.chords if not stated[link]]:
        message = tr(
            "continuity does not settle the flows that are left out. Give one for {names}.", names=some_of(lacking)
        )
        raise input_error("missing-value", message, file)
    _check_continuity(problem, flow, {link: entry for link, (_, entry) in given.items()}, file, diagnostics)
    return tree.continuous(flow)


def _check_continuity(
    problem: Problem, flow: Floats, entries: dict[int, Entry], file: Place, diagnostics: list[Diagnostic]
) -> None:
    """Junctions that links with no stated flow join are taken together."""
    system, blank = problem.system, np.setdiff1d(problem.links, list(entries))
    group = components(system.nodes, system.start[blank], system.end[blank])
    arriving, leaving = (np.bincount(group, values, system.nodes) for values in (system.inflow(flow), problem.demand))
    excess = np.abs(arriving - leaving) / problem.typical_flow
    excess[group[problem.fixed]] = 0
    touching: dict[int, list[int]] = {}
    for link in entries:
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
        errors.append(entries[culprit].place.error("bad-start", message))
    if errors:
        raise InputError(errors)
    if excess.max() > _NOISE:
        worst = excess.max() * problem.typical_flow * problem.flow_scale
        message = tr(
            "the starting flows miss continuity by up to {worst:.2g} {unit}, and were adjusted to meet it."
        ).format(worst=worst, unit=unit)
        diagnostics.append(file.note("bad-start", message))
