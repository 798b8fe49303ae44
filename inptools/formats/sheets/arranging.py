"""Settling what only all the tables together can tell: which column holds the ids, and which rows are elements."""

from __future__ import annotations

from inptools.diagnostics import Diagnostic
from inptools.formats.sheets import (
    column_notes,
    ends,
    headers,
    kinds,
    margins,
    node_parts,
    repeats,
    setting_blocks,
    source_levels,
)
from inptools.formats.sheets.layout import COLUMNS, ModelTable
from inptools.model.schema import LINK_TABLES, NODE_TABLES
from inptools.tabular.cells import NOTHING, as_name, quoted, rough_number
from inptools.tabular.found import Header
from inptools.tabular.unit_rows import take_units


def arrange(tables: list[ModelTable], diagnostics: list[Diagnostic]) -> list[ModelTable]:
    """The tables to read, each with its final rows and columns."""
    nodes = [table for table in tables if table.name in NODE_TABLES]
    links = [table for table in tables if table.name in LINK_TABLES]
    names = {name for table in nodes for header in _id_columns(table) for name in table.names(header)} - {""}
    listed = {name for table in nodes for name in _plain_ids(table)}
    for table in links:
        ends.split_ends(table, names)
        margins.trim(table, listed)
    linked = {
        name for table in links for end in ("from_node", "to_node") for name in table.names(table.headers.get(end))
    }
    for table in nodes:
        _choose_ids(table, nodes, linked - {""})
    for table in tables:
        if table.name not in LINK_TABLES:
            margins.trim(table, linked - {""})
    found = list(tables)
    tables = repeats.without_repeats(list(tables), diagnostics)
    tables += [part for table in tables if table.name == "junctions" for part in _by_epanet_type(table, linked)]
    ends.name_links([table for table in tables if table.name in LINK_TABLES])
    setting_blocks.share_roughness(tables)
    tables = _with_parts(tables)
    tables += _sources_among_junctions(tables)
    take_units(tables, found, headers.is_known)
    source_levels.check_ground_levels(tables, found)
    diagnostics += column_notes.report(tables)
    return tables


def _id_columns(table: ModelTable) -> list[Header]:
    return [*table.spare.get("id", ()), *table.spare.get("number", ())]


def _plain_ids(table: ModelTable) -> list[str]:
    """Without the labels of totals and notes, which a table of pipes may have too."""
    return [name for name in table.names(table.headers.get("id")) if name and not margins.is_label(name)]


def _choose_ids(table: ModelTable, nodes: list[ModelTable], linked: set[str]) -> None:
    """Of a numbering, a code and a name, the ids are the ones that the links use."""
    own = table.headers.get("id")
    unknown = [h for h in (*table.spare.get("", ()), table.headers.get("comment")) if h and h.text]
    if not (rivals := [header for header in (*_id_columns(table), *unknown) if header != own]):
        return
    # A few slips in the ids must not hand their place to the numbering.
    to_beat = max(2 * len(linked.intersection(table.names(own))), len(table.rows) // 2)
    if to_beat >= len(table.rows):
        return
    others = (other for other in nodes if other.name != table.name and "result" not in other.spare)
    wanted = linked - {name for other in others for name in other.names(other.headers.get("id"))}
    best = max(rivals, key=lambda rival: len(wanted.intersection(table.names(rival))))
    if len(wanted.intersection(table.names(best))) > to_beat:
        table.headers = {name: header for name, header in table.headers.items() if header != best} | {"id": best}
        message = f"{quoted(best.text)} is taken for the ids, as it holds the names that the links use."
        table.remarks.append(table.place("id").note("assumed-column", message))


def _by_epanet_type(table: ModelTable, linked: set[str]) -> list[ModelTable]:
    """EPANET's table of nodes has "Junc 1" and "Resvr R", and a reservoir's elevation there is its head."""
    header = table.headers.get("id")
    if not header or not table.rows or " " not in as_name(table.cell(table.rows[0], header)):
        return []
    typed = {row: repeats.TYPED_ID.fullmatch(name) for row, name in zip(table.rows, table.names(header), strict=True)}
    if not all(match and match[0] not in linked for match in typed.values()):
        return []
    parts: dict[str, ModelTable] = {}
    for row, match in typed.items():
        header.given[row] = match[2] if match else ""
        if match and match[1] != "Junc":
            name = "tanks" if match[1] == "Tank" else "reservoirs"
            parts.setdefault(name, kinds.emptied(table, name)).rows.append(row)
    for name, part in parts.items():
        level = {"elevation" if name == "tanks" else "head": h for c, h in table.headers.items() if c == "elevation"}
        part.headers = {"id": header} | level
    moved = {row for part in parts.values() for row in part.rows}
    table.rows = [row for row in table.rows if row not in moved]
    return list(parts.values())


def _with_parts(tables: list[ModelTable]) -> list[ModelTable]:
    """Parts come last, so that a node's place is in its own table."""
    junctions = [table for table in tables if table.name == "junctions" and table.rows]
    is_listed = any("elevation" in table.headers for table in junctions)
    parts = [part for table in tables if table.name == "pipes" for part in node_parts.carried_by(table, is_listed)]
    if is_listed or any("elevation" in part.headers for part in parts):
        for table in junctions:
            adds = table.headers.keys() & {"demand", "x"}
            table.is_part = "id" in table.headers and "elevation" not in table.headers and bool(adds)
    return sorted([*tables, *parts], key=lambda table: table.is_part)


def _sources_among_junctions(tables: list[ModelTable]) -> list[ModelTable]:
    """With no source anywhere else, the few nodes that have a head and draw nothing are the sources."""
    if any(table.rows for table in tables if table.name in ("reservoirs", "tanks")):
        return []
    count, found = sum(len(table.rows) for table in tables if table.name == "junctions"), []
    for table in tables:
        if table.name != "junctions" or "head" not in table.spare:
            continue
        [head], demand = table.spare["head"], table.headers.get("demand")
        rows = [
            row for row in table.rows if table.cell(row, head) not in NOTHING and rough_number(table.cell(row, head))
        ]
        if not rows or 2 * len(rows) > count or any(demand and rough_number(table.cell(r, demand)) > 0 for r in rows):
            continue
        source = kinds.emptied(table, "reservoirs")
        source.rows, table.rows = rows, sorted({*table.rows} - {*rows})
        shared = COLUMNS["reservoirs"].keys() - {"pattern"}
        source.headers = {name: header for name, header in table.headers.items() if name in shared} | {"head": head}
        del table.spare["head"]
        for row in rows:
            message = f"this node is read as a reservoir, as it has a {quoted(head.text)} and there is no other source."
            source.row_remarks[row] = table.grid.place(row, head.position).warning("assumed-type", message)
        found.append(source)
    return found
