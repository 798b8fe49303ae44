"""Links with both ends in one cell, and links with no id."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

from inptools.formats.sheets.layout import ModelTable
from inptools.messages import some_of
from inptools.tabular.cells import NOTHING, Broken, Cell, as_name, quoted, shape
from inptools.tabular.found import Header

_BETWEEN = re.compile(r"\s*(?:-+>|<->|=>|[-–—−→>/;,_=])\s*|\s+(?:to|ke|s/d|s\.d\.?|a|à|al|para|até|vers)\s+|\s+", re.I)
_LONGEST = 120
_SAMPLE = 200
Ends = tuple[str, str]


def split_ends(table: ModelTable, nodes: set[str]) -> None:
    """Give `from_node` and `to_node` to a table that has them in one column."""
    if table.headers.keys() & {"from_node", "to_node"}:
        return
    rivals = [header for meaning in ("ends", "id", "number") for header in table.spare.get(meaning, ())]
    header = max(rivals, key=lambda rival: _likelihood(table, rival, nodes), default=None)
    if not header or not _likelihood(table, header, nodes):
        return
    cells = {row: table.cell(row, header) for row in table.rows}
    if _carries_nodes(table):
        plain = (ways[0] for cell in cells.values() if len(ways := _ways(as_name(cell))) == 1)
        nodes = nodes | {name for ends in plain for name in ends}
    pairs = {row: _ends(cell, nodes) for row, cell in cells.items()}
    for side, column in enumerate(("from_node", "to_node")):
        table.headers[column] = replace(header, given={row: pair[side] for row, pair in pairs.items()})
    if "id" not in table.headers or table.headers["id"] in (header, *table.spare.get("number", ())):
        other = [rival for rival in table.spare.get("id", ()) if rival != header]
        table.headers.pop("id", None)
        if other:
            table.headers["id"] = other[0]


def _carries_nodes(table: ModelTable) -> bool:
    return any(meaning.endswith("elevation") for meaning in table.spare)


def _likelihood(table: ModelTable, header: Header, nodes: set[str]) -> int:
    """How many cells name two nodes. P-1 has two parts too, but never a second first part."""
    ways = [_ways(as_name(table.cell(row, header))) for row in table.rows[:_SAMPLE]]
    known = sum(any(set(ends) <= nodes for ends in found) for found in ways)
    if known or not _carries_nodes(table):
        return known
    starts = {found[len(found) // 2][0] for found in ways if found}
    return sum(map(bool, ways)) if len(starts) > 1 or len(table.rows) == 1 else 0


def _ways(text: str) -> list[Ends]:
    cuts = _BETWEEN.finditer(text) if len(text) <= _LONGEST else ()
    return [(text[: cut.start()], text[cut.end() :]) for cut in cuts if cut.start() and cut.end() < len(text)]


def _ends(cell: Cell, nodes: set[str]) -> tuple[Cell, Cell]:
    # A date or an error is refused as it stands.
    if cell in NOTHING or not isinstance(cell, str | float):
        return cell, cell
    text = as_name(cell)
    ways = _ways(text)
    both = [ends for ends in ways if set(ends) <= nodes]
    spaced = [ends for ends in ways if len(text) - len(ends[0]) - len(ends[1]) > 1]
    alike = [ends for ends in ways if shape(ends[0]) == shape(ends[1])]
    one = [ends for ends in ways if not nodes.isdisjoint(ends)]
    for found in (both,) if both else (spaced, alike, one, ways):
        if len(found) == 1:
            return found[0]
    readings = " or ".join(f"{start} to {end}" for start, end in (both or ways)[:3])
    why = f"which may be {readings}" if ways else "which is not two nodes"
    broken = Broken(f'is {quoted(text)}, {why}. Write the ends like "J-1 > J-2", or in columns From and To')
    return broken, broken


def name_links(tables: list[ModelTable]) -> None:
    """Name each link by its ends, where its table has no ids, or only a numbering that is not unique."""
    if all("id" in table.headers and "number" not in table.spare for table in tables):
        return
    taken = Counter(name for table in tables for name in table.names(table.headers.get("id")))
    for table in tables:
        header = table.headers.get("id")
        if not {"from_node", "to_node"} <= table.headers.keys():
            continue
        if header in table.spare.get("number", ()) and any(taken[name] > 1 or not name for name in table.names(header)):
            header = None
        if not header:
            _name_by_ends(table, taken)


def _name_by_ends(table: ModelTable, taken: Counter[str]) -> None:
    start, end = table.headers["from_node"], table.headers["to_node"]
    given: dict[int, Cell] = {}
    for row, *ends in zip(table.rows, table.names(start), table.names(end), strict=True):
        name = "-".join(ends) if all(ends) and "#" not in ends else f"row-{row + 1}"
        taken[name] += 1
        given[row] = f"{name}_{taken[name]}" if taken[name] > 1 else name
    table.headers["id"] = Header(start.position, "", "the id", "", given)
    message = (
        f"the {table.name} have no ids, and are named by their ends: {some_of(list(map(str, given.values())), 3)}."
    )
    table.remarks.append(table.place("id").note("derived-id", message))
