"""Tables that only list again the elements of others: results, summaries and bills of quantities."""

from __future__ import annotations

import re

from inptools.diagnostics import Diagnostic
from inptools.formats.sheets.layout import COLUMNS, DERIVED, ModelTable
from inptools.messages import some_of
from inptools.model.schema import ELEMENT_TABLES, NODE_TABLES

_FEW = 2
# EPANET's tables put the type before each id.
TYPED_ID = re.compile(r"(Junc|Resvr|Tank|Pipe|Pump|Valve) (\S+)")


def lacking(table: ModelTable) -> list[str]:
    required = (name for name, column in COLUMNS[table.name].items() if column.required)
    return [name for name in required if name not in table.headers and (table.name, name) not in DERIVED]


def without_repeats(tables: list[ModelTable], diagnostics: list[Diagnostic]) -> list[ModelTable]:
    """Of two tables with the same elements, the one that is whole and has fewer results is read."""
    kept: list[ModelTable] = []
    held: dict[bool, set[str]] = {True: set(), False: set()}
    elements = [table for table in tables if table.name in ELEMENT_TABLES and table.rows]
    for table in elements:
        # "Node, Head" is a list of sources, unless it lists the nodes of another table.
        table.is_called_results |= table.name == "reservoirs" and not table.is_named and len(table.rows) > _FEW
    if all(_is_whole(table) and not table.is_called_results and "result" not in table.spare for table in elements):
        return tables
    passed = set()
    for table in sorted(
        elements, key=lambda t: (not _is_whole(t), t.is_called_results, len(t.spare.get("result", ())))
    ):
        known, rows = held[table.name in NODE_TABLES], _keys(table)
        strangers = [names[0] for names in rows if names and known.isdisjoint(names)]
        if remark := _why_passed_over(table, kept, 2 * len(strangers) < len(rows), strangers):
            diagnostics.append(remark)
            passed.add(table)
        else:
            kept.append(table)
            known.update(name for names in rows for name in names if _is_whole(table))
    return [table for table in tables if table not in passed]


def _is_whole(table: ModelTable) -> bool:
    return not set(lacking(table)) - ({"id"} if "from_node" in table.headers else set())


def _keys(table: ModelTable) -> list[list[str]]:
    """For each row, its id and its pair of ends."""
    header = table.headers.get("id")
    is_numbering = table.name not in NODE_TABLES and header in table.spare.get("number", ())
    ids = table.names(None if is_numbering else header)
    ids = [typed[2] if " " in id and (typed := TYPED_ID.fullmatch(id)) else id for id in ids]
    ends = zip(table.names(table.headers.get("from_node")), table.names(table.headers.get("to_node")), strict=True)
    pairs = ["-".join(pair) if all(pair) else "" for pair in ends]
    return [[name for name in names if name] for names in zip(ids, pairs, strict=True)]


def _why_passed_over(
    table: ModelTable, kept: list[ModelTable], repeats: bool, strangers: list[str]
) -> Diagnostic | None:
    is_node, place = table.name in NODE_TABLES, table.place()
    rivals = [other for other in kept if (other.name in NODE_TABLES) == is_node and _is_whole(other)]
    has_results, has_ends = "result" in table.spare, "from_node" in table.headers
    new = table.headers.keys() - {"id"} - {column for other in rivals for column in other.headers}
    # Demands or coordinates for the nodes of another table.
    is_part = is_node and not _is_whole(table) and not has_results and table.headers.keys() & {"demand", "x"}
    if is_part and (new or not table.is_called_results):
        return None
    if not rivals and not any(map(_has_elevations, kept)):
        return None
    if (has_results or table.is_called_results) and (repeats or not (_is_whole(table) or has_ends)):
        message = "this table is not read, as it holds results"
        if "demand" in new:
            return place.warning("ignored-table", f"{message}. No other table has demands, so copy them there.")
        if strangers and repeats:
            return place.warning("ignored-table", f"{message}. No other table has {some_of(strangers)}.")
        return place.note("ignored-table", f"{message}.")
    if not _is_whole(table) and not table.is_named and not has_ends and table.name in ("junctions", "pipes"):
        needed = ", ".join(lacking(table))
        advice = 'If it is part of the model, add them, or name them with --column "HEADER=NAME".'
        return place.warning("ignored-table", f"this table is not read, as {table.name} need: {needed}. {advice}")
    return None


def _has_elevations(table: ModelTable) -> bool:
    return table.name == "pipes" and any(meaning.endswith("elevation") for meaning in table.spare)
