"""The user's own loops, checked to be closed, independent and enough."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from inptools.diagnostics import Diagnostic, InputError, Place, input_error
from inptools.hardycross.textbook.entries import Entry, entry_of, read_rows
from inptools.hardycross.textbook.loop_method import Way, ends_of, find_loops, loop_of
from inptools.hardycross.textbook.own_values import link_numbers
from inptools.hardycross.textbook.problem import Problem
from inptools.hardycross.textbook.working import Loop
from inptools.messages import tr

# A file, or the links of each loop, with "-" before those that point against it.
LoopSource = str | os.PathLike[str] | Mapping[str, Sequence[str | int]] | Sequence[Sequence[str | int]]
_SIGNS = {"+": 1, "+1": 1, "1": 1, "-": -1, "-1": -1}
# A link, and its sign or 0 if none was written.
_Listed = list[tuple[Entry, int]]


def read_loops(problem: Problem, source: LoopSource, diagnostics: list[Diagnostic]) -> tuple[Loop, ...]:
    numbers, file = link_numbers(problem.system), Place()
    if isinstance(source, str | os.PathLike):
        listed, file = _from_file(Path(source), numbers, diagnostics), Place(str(source))
    else:
        named = source.items() if isinstance(source, Mapping) else enumerate(source, 1)
        listed = {str(name): [part for id in ids for part in _parts(entry_of(id), numbers)] for name, ids in named}
    loops, errors, unknown = [], [], set(problem.links.tolist())
    for name, entries in listed.items():
        try:
            loops.append(loop_of(problem, name, _way(problem, name, entries, numbers, unknown)))
        except InputError as error:
            errors += error.diagnostics
    if errors:
        raise InputError(errors)
    _check_set(problem, loops, [entries[0][0].place for entries in listed.values()], file)
    return tuple(loops)


def _from_file(path: Path, numbers: dict[str, int], diagnostics: list[Diagnostic]) -> dict[str, _Listed]:
    """A row for each link or for each loop. A blank name carries on the loop above."""
    listed: dict[str, _Listed] = {}
    name = "1"
    for row in read_rows(path, ["loop"], tr("loop, pipes"), diagnostics):
        name = row["loop"].text if "loop" in row else name
        cells = [entry for key, entry in row.items() if key == "link" or key.startswith("more")]
        parts = [part for entry in cells for part in _parts(entry, numbers)]
        if "sign" in row:
            if not (sign := _SIGNS.get(row["sign"].text.replace("−", "-"))):
                raise input_error(
                    "bad-value", tr('a sign is 1 or -1, not "{text}".', text=row["sign"].text), row["sign"].place
                )
            parts = [(entry, sign * (own or 1)) for entry, own in parts]
        listed.setdefault(name, []).extend(parts)
    return listed


def _parts(entry: Entry, numbers: dict[str, int]) -> _Listed:
    parts = []
    for word in [entry.text] if entry.text in numbers else re.findall(r"[^\s,;]+", entry.text.replace("−", "-")):
        signed = word not in numbers and word[0] in "+-"
        parts.append((replace(entry, cell=word[1:]), _SIGNS[word[0]]) if signed else (replace(entry, cell=word), 0))
    return parts


def _way(problem: Problem, name: str, entries: _Listed, numbers: dict[str, int], unknown: set[int]) -> Way:
    """In the order of travel. With no signs at all, the loop runs the way that its first link points."""
    if not entries:
        raise input_error("bad-loop", tr("loop {name} has no pipes. List them, or remove it.", name=name))
    by_link: dict[int, tuple[Entry, int]] = {}
    at_node: dict[int, list[int]] = {}
    for entry, sign in entries:
        if (link := entry.element(numbers)) in by_link or link not in unknown:
            why = tr("is listed twice") if link in by_link else tr("is closed or regulated then")
            raise input_error(
                "bad-loop",
                tr("{text} in loop {name} {why}. Take it out.", text=entry.text, name=name, why=why),
                entry.place,
            )
        by_link[link] = entry, sign
        for node in ends_of(problem, link, 1):
            at_node.setdefault(node, []).append(link)
    for node, links in at_node.items():
        if len(links) > 2 or (len(links) == 1 and not problem.fixed[node]):
            message = tr(
                "loop {name} {value} at {node_id}. It must go once round, or from one fixed head to another."
            ).format(
                name=name, value="stops" if len(links) == 1 else "forks", node_id=problem.system.topology.node_ids[node]
            )
            raise input_error("bad-loop", message, by_link[links[-1]][0].place)

    def onwards(link: int, sign: int) -> Way:
        way, first = [(link, sign)], link
        while True:
            node = ends_of(problem, link, sign)[1]
            if (link := next((other for other in at_node[node] if other != link), first)) == first:
                return way
            sign = 1 if problem.system.start[link] == node else -1
            way.append((link, sign))

    first, first_sign = next(iter(by_link)), entries[0][1] or 1
    way = onwards(first, first_sign)
    if ends_of(problem, *way[0])[0] != ends_of(problem, *way[-1])[1]:
        way = [(link, -sign) for link, sign in onwards(first, -first_sign)[:0:-1]] + way
    if len(way) < len(entries):
        raise input_error(
            "bad-loop", tr("loop {name} is in separate pieces. Give each a name.", name=name), entries[0][0].place
        )
    signed = any(sign for _, sign in entries)
    for link, sign in way:
        entry, written = by_link[link]
        if signed and sign != (written or 1):
            points, right = ("along", "") if sign > 0 else ("against", "-")
            message = tr("{text} points {points} loop {name}, as {text2} sets its direction.").format(
                text=entry.text, points=points, name=name, text2=entries[0][0].text
            )
            raise input_error(
                "bad-loop",
                tr("{message} Write {right}{text}.", message=message, right=right, text=entry.text),
                entry.place,
            )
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
            raise input_error(
                "bad-loop", tr("loop {name} is only a sum of loops before it. Take it out.", name=loop.name), place
            )
    if len(loops) < (needed := len(problem.links) - len(problem.free)):
        missing, ids = next(filter(is_new, find_loops(problem))), problem.system.topology.link_ids
        signs = np.where(missing.signs < 0, "-", "")
        example = " ".join(sign + ids[link] for link, sign in zip(missing.links, signs, strict=True))
        message = tr(
            "the network needs {needed} loops and pseudo-loops, not {count}. Add one such as: {example}."
        ).format(needed=needed, count=len(loops), example=example)
        raise input_error("bad-loop", message, file)
