"""The ends and ids of links, where a table does not give them plainly: in one cell, as coordinates, or not at all."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from dataclasses import replace

from inptools.formats.sheets.column_choice import empty_copy
from inptools.formats.sheets.model_tables import ModelTable
from inptools.messages import joined, one_of, some_of, tr
from inptools.model.schema import NODE_TABLES, TABLES
from inptools.tabular import vocabulary
from inptools.tabular.cells import NOTHING, Broken, Cell, as_name, as_text, is_number, quoted, rough_number, shape
from inptools.tabular.found import Header
from inptools.tabular.table_finder import is_prose, is_total

_ENDS = ("from_node", "to_node")
_BETWEEN = re.compile(r"\s*(?:-+>|<->|=>|[-–—−→>/;,_=])\s*|\s+(?:to|ke|s/d|s\.d\.?|a|à|al|para|até|vers)\s+|\s+", re.I)
_LONGEST_ENDS = 120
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


def joins_listed_nodes(table: ModelTable, found: list[ModelTable]) -> bool:
    """Return whether most rows name two nodes of the other tables in one cell, as "J1-J2" and "AB" do."""
    listing = (other for other in found if other.name in NODE_TABLES)
    nodes = {
        name
        for other in listing
        for key in ("id", "number")
        for h in other.spare.get(key, ())
        for name in other.names(h)
    }
    for header in (header for meaning in ("ends", "id") for header in table.spare.get(meaning, ())):
        names = table.names(header)[:_SAMPLE]
        ways = ([(name[0], name[1])] if _TWO_LETTERS.fullmatch(name) else _ways(name) for name in names)
        if 2 * sum(any(set(ends) <= nodes for ends in its) for its in ways) > len(names):
            return True
    return False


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
    cuts = _BETWEEN.finditer(text) if len(text) <= _LONGEST_ENDS else ()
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
    readings = one_of([tr("{start} to {end}", start=start, end=end) for start, end in (both or ways)[:3]])
    why = tr("which may be {readings}", readings=readings) if ways else tr("which is not two nodes")
    message = tr('is {text}, {why}. Write the ends like "J-1 > J-2", or in columns From and To')
    broken = Broken(message.format(text=quoted(text), why=why))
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
    table.headers["id"] = Header(start.position, "", tr("the id"), "", given)
    message = tr("the {table} have no ids, and are named by their ends: {names}.")
    message = message.format(table=table.spec.title, names=some_of(list(map(str, given.values())), 3))
    table.remarks.append(table.place("id").note("derived-id", message))


def split_letters(links: list[ModelTable], nodes: set[str]) -> None:
    """Textbooks call the pipe from A to B "AB". Digits would be too easily an ordinary id."""
    bare = {table: table.names(table.headers.get("id")) for table in links if table.headers.keys().isdisjoint(_ENDS)}
    bare = {table: names for table, names in bare.items() if any(names) and all(map(_may_be_letters, names))}
    pairs = {name for names in bare.values() for name in names if _TWO_LETTERS.fullmatch(name)}
    letters = {letter for pair in pairs for letter in pair}
    # PA, PB and PC are only ids, unless P is a node.
    if not pairs or not (
        letters <= nodes if nodes else len({pair[0] for pair in pairs}) > 1 and len(letters) <= len(pairs) + 1
    ):
        return
    for table, names in bare.items():
        header = table.headers["id"]
        for side, column in enumerate(_ENDS):
            given: dict[int, Cell] = {
                row: name[side] * (name in pairs) if name else "" for row, name in zip(table.rows, names, strict=True)
            }
            table.headers[column] = replace(header, given=given)
        message = tr("each name in {header} is read as the two nodes that the link joins.", header=quoted(header.text))
        table.remarks.append(table.place_of(header).note("assumed-column", message))


_TWO_LETTERS = re.compile(r"([A-Za-z])(?!\1)[A-Za-z]")


def _may_be_letters(name: str) -> bool:
    return not name or bool(_TWO_LETTERS.fullmatch(name)) or is_total(name) or is_prose(name)


_POINT = re.compile(r"(?:POINT ?Z? ?)?[(\[]([-+\d.,; ]{3,80})[)\]]", re.I)
# The cells of X, Y and perhaps Z.
_Point = tuple[Cell, ...]
_Position = tuple[float, ...]


def join_by_position(links: list[ModelTable], nodes: list[ModelTable]) -> None:
    """Where ends are given as coordinates, each position is a node: the listed one that is there, or a new one."""
    ends = {(table, end): points for table in links for end in ("from", "to") if (points := _points(table, end))}
    if not ends:
        return
    heights: dict[_Position, set[_Position]] = {}
    for point in (point for points in ends.values() for point in points.values()):
        heights.setdefault(_position(point)[:2], set()).add(_position(point))
    names, taken = (
        _listed_at(nodes, heights),
        {name for table in nodes for name in table.names(table.headers.get("id"))},
    )
    free = (name for number in itertools.count(1) if (name := f"J{number}") not in taken)
    listed = set(names)
    for (table, end), points in sorted(ends.items(), key=lambda entry: entry[0][1] != "to"):
        header = table.headers.get(f"{end}_node")
        for position in map(_position, points.values()):
            names[position] = names.get(position) or next(free)
        given: dict[int, Cell] = {row: names[_position(point)] for row, point in points.items()}
        if not header:
            blank: dict[int, Cell] = dict.fromkeys(table.rows, "")
            table.headers[f"{end}_node"] = Header(
                table.spare[f"{end}_x"][0].position, "", tr("the id"), "", blank | given
            )
            continue
        table.headers[f"{end}_node"] = replace(header, given=given)
        for axis, value in enumerate(("x", "y", "elevation")):
            cells = {row: p[axis] for row, p in points.items() if axis < len(p) and _position(p) not in listed}
            if cells and f"{end}_{value}" not in table.spare:
                table.set_aside(f"{end}_{value}", replace(header, given=dict.fromkeys(table.rows, "") | cells))
    table = next(iter(ends))[0]
    message = tr("the ends of links are coordinates, so those at the same position are joined.")
    new = [name for position, name in names.items() if position not in listed]
    named = tr("New junctions are named {names}.", names=some_of(new)) if new else ""
    table.remarks.append(table.place().note("derived-id", joined([message, named])))


def _points(table: ModelTable, end: str) -> dict[int, _Point]:
    header, found = table.headers.get(f"{end}_node"), dict[int, _Point]()
    if header and table.rows and _POINT.fullmatch(as_text(table.cell(table.rows[0], header))):
        for row, text in zip(table.rows, table.names(header), strict=True):
            inside = match[1].strip() if (match := _POINT.fullmatch(text)) else ""
            # With decimal commas, something else separates the numbers.
            parts = inside.split(next((mark for mark in (";", ", ", " ") if mark in inside), ","))
            found[row] = tuple(rough_number(part.strip()) for part in parts)
    elif not header and f"{end}_x" in table.spare and f"{end}_y" in table.spare:
        axes = [table.spare[key][0] for value in ("x", "y", "elevation") if (key := f"{end}_{value}") in table.spare]
        found = {row: tuple(cell for axis in axes if (cell := table.cell(row, axis)) != "") for row in table.rows}
    return {row: p for row, p in found.items() if len(p) in (2, 3) and all(map(math.isfinite, _position(p)))}


def _position(point: _Point) -> _Position:
    # Six decimals are 0.1 m in degrees, and drop the noise of a program's sums.
    return tuple(round(rough_number(cell), 6) for cell in point)


def _listed_at(nodes: list[ModelTable], heights: dict[_Position, set[_Position]]) -> dict[_Position, str]:
    """The listed node at each position. Of the ends of a riser, it is the one at its elevation."""
    found: dict[_Position, str] = {}
    for table in nodes:
        if not {"id", "x", "y"} <= table.headers.keys():
            continue
        for row, name in zip(table.rows, table.names(table.headers["id"]), strict=True):
            own = _position(
                tuple(table.cell(row, table.headers[k]) for k in ("x", "y", "elevation") if k in table.headers)
            )
            there = heights.get(own[:2], set())
            found |= dict.fromkeys(there if len(there) == 1 else there & {own}, name)
    return found


def continue_parallel(table: ModelTable) -> None:
    """A row with no id or ends, and the word "parallel", is a second pipe beside the one above it."""
    if not {*_ENDS, "diameter"} <= table.headers.keys():
        return
    naming = {column: table.headers[column] for column in ("id", *_ENDS) if column in table.headers}
    starts = table.names(naming["from_node"])
    for above, row, start in zip(table.rows, table.rows[1:], starts[1:], strict=False):
        if start or row != above + 1 or any(table.cell(row, header) != "" for header in naming.values()):
            continue
        marks = [at for at in table.grid.filled(row) if vocabulary.marks("parallel", as_text(table.grid.cell(row, at)))]
        if marks and is_number(table.cell(row, table.headers["diameter"])):
            for column, header in naming.items():
                name = as_name(table.cell(above, header)) + "_2" * (column == "id")
                table.headers[column] = naming[column] = replace(header, given=header.given | {row: name})
            if (status := table.headers.get("status")) and status.position in marks:
                status.given[row] = ""


def junctions_at_ends(tables: list[ModelTable]) -> list[ModelTable]:
    """With no table of junctions, the ends of the pipes still name them, and only their elevations are absent."""
    if any(table.name == "junctions" for table in tables):
        return []
    stores = (table for table in tables if table.name in NODE_TABLES)
    parts, listed = [], {name for table in stores for name in table.names(table.headers.get("id"))}
    for table, end in itertools.product(tables, _ENDS):
        if table.name == "pipes" and (ids := table.headers.get(end)):
            part = replace(empty_copy(table, "junctions"), is_part=True, within=table, headers={"id": ids})
            names = zip(table.rows, table.names(ids), strict=True)
            part.rows = [row for row, name in names if name not in (*NOTHING, "#") and name not in listed]
            parts.append(part)
    return parts


def report_unlisted(parts: list[ModelTable]) -> None:
    """One error stands for all the junctions that only the pipes name."""
    lacking = [part for part in parts if part.rows and "elevation" not in part.headers]
    names = list(dict.fromkeys(name for part in lacking for name in part.names(part.headers["id"])))
    message = tr(
        "no table gives the elevations of the nodes {names}. Add one with the columns ID, Elevation and Demand."
    )
    for part in lacking:
        place = lacking[0].place("id")
        part.headers["elevation"] = Header(
            0, "", "", "", dict.fromkeys(part.rows, ""), places=dict.fromkeys(part.rows, place)
        )
    if lacking:
        lacking[0].remarks.append(lacking[0].place("id").error("missing-value", message.format(names=some_of(names))))


def join_by_id(tables: list[ModelTable]) -> None:
    """A table of pipes with no ends adds its columns to the pipes of the same ids in another."""
    pipes = [table for table in tables if table.name == "pipes" and table.rows and "id" in table.headers]
    whole = [table for table in pipes if {*_ENDS} <= table.headers.keys()]
    for table in pipes:
        columns, ids = table.headers.keys() - {"id", "comment", "tag"}, set(table.names(table.headers["id"]))
        if not columns or not columns <= TABLES["pipes"].columns.keys() - {*_ENDS}:
            continue
        owners = [other for other in whole if ids.intersection(other.names(other.headers["id"]))]
        is_listed = ids <= {name for other in owners for name in other.names(other.headers["id"])}
        # Row numbers are no ids, and results may repeat a column without adding one.
        is_numbered = any(one.headers["id"] in one.spare.get("number", ()) for one in (table, *owners))
        if is_listed and not is_numbered and any(columns - other.headers.keys() for other in owners):
            table.is_part = True
            for other in owners:
                other.elsewhere = other.elsewhere | columns
