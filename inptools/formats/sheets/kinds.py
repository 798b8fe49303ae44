"""One table of all nodes, or of all links, parted by its column of types."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

from inptools.formats.sheets.by_hand import ByHand
from inptools.formats.sheets.header_rows import read_as
from inptools.formats.sheets.layout import SPECS, ModelTable
from inptools.model.schema import LINK_TABLES, NODE_TABLES, VALVE_TYPES
from inptools.tabular import vocabulary
from inptools.tabular.cells import NOTHING, as_text, quoted
from inptools.tabular.table_finder import HeaderRows

_STORES = ("reservoirs", "tanks")


@lru_cache(maxsize=1024)
def kind_named(text: str, family: tuple[str, ...]) -> str | None:
    if family == LINK_TABLES and text.upper() in VALVE_TYPES:
        return "valves"
    return vocabulary.meaning("tables", text, family) or vocabulary.meaning("kinds", text, family)


def by_kind(table: ModelTable, heading: HeaderRows, by_hand: ByHand) -> list[ModelTable]:
    """A table for each type that the rows state, or the table itself if they state none. None is bound yet."""
    family = next((tables for tables in (NODE_TABLES, LINK_TABLES) if table.name in tables), None)
    if not family:
        return [table]
    for position in _positions(heading, family[0], by_hand, "kind"):
        texts = {row: as_text(table.grid.shown(row, position)) for row in table.rows}
        kinds = {kind_named(text, family) for text in set(texts.values())} - {None}
        # A list of tanks may call them ground reservoirs, and a list of pipes may call them mains.
        if kinds - {table.name} and (table.name == family[0] or family[0] in kinds or len(kinds) > 1):
            return _parted(table, heading, by_hand, family, position, texts)
    return [table]


def _positions(heading: HeaderRows, table: str, by_hand: ByHand, *meanings: str) -> list[int]:
    return [
        header.position for header, match in read_as(heading, table, by_hand) if match and match.meaning in meanings
    ]


def _parted(
    table: ModelTable,
    heading: HeaderRows,
    by_hand: ByHand,
    family: tuple[str, ...],
    position: int,
    texts: dict[int, str],
) -> list[ModelTable]:
    levels = _positions(heading, "tanks", by_hand, "max_level", "max_elevation")
    heads = _positions(heading, "reservoirs", by_hand, "head")
    telling = _positions(heading, family[0], by_hand, "demand" if family == NODE_TABLES else "length")
    parts: dict[tuple[str, bool], ModelTable] = {}

    def has(row: int, positions: list[int]) -> bool:
        return any(table.grid.cell(row, at) not in NOTHING for at in positions)

    for row, text in texts.items():
        place, remark = table.grid.place(row, position), None
        kind = stated = kind_named(text, family) or family[0]
        if not kind_named(text, family):
            message = f"the type {quoted(text)} is not known" if text else "the type is blank"
            advice = f"Write one of {', '.join(name.removesuffix('s') for name in family)}."
            if has(row, telling):
                remark = place.warning("unknown-type", f"{message}, so this is read as a {kind[:-1]}. {advice}")
            else:
                remark = place.error("unknown-type", f"{message}. {advice}")
        # In many languages one word is both a tank and a source.
        elif kind in _STORES and (has(row, levels) or has(row, heads)):
            kind = "tanks" if has(row, levels) else "reservoirs"
            if kind != stated:
                reason = "it has a tank's levels" if kind == "tanks" else "it has one fixed water level"
                remark = place.note("assumed-type", f"this {quoted(text)} is read as a {kind[:-1]}, as {reason}.")
        group = kind, kind == "reservoirs" and has(row, heads)
        if group not in parts:
            parts[group] = emptied(table, kind)
        parts[group].rows.append(row)
        if remark:
            parts[group].row_remarks[row] = remark
    for part in parts.values():
        part.kind_position = position
    return list(parts.values())


def emptied(table: ModelTable, name: str) -> ModelTable:
    """Another table in the same place, with no rows or columns yet."""
    return replace(
        table,
        spec=SPECS[name],
        rows=[],
        headers={},
        missing=set(),
        spare={},
        remarks=[],
        row_remarks={},
        above_datum=set(),
        by_hand=[],
    )
