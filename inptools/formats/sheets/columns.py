"""Choosing the header that gives each column of a table, where several could."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

from inptools import data
from inptools.diagnostics import Place
from inptools.formats.sheets.by_hand import IGNORE
from inptools.formats.sheets.headers import NODE_VALUES
from inptools.formats.sheets.layout import COLUMNS, ModelTable
from inptools.model.schema import ELEMENT_TABLES
from inptools.model.units import Units
from inptools.tabular import measures, vocabulary
from inptools.tabular.cells import NOTHING, Cell, as_text, is_number, quoted, rough_number
from inptools.tabular.found import Header
from inptools.tabular.spec import BY_HAND, Match

# 4 in is 101.6 mm or 102 mm, but not 100 mm, which loses 8 % more head.
_ROUNDING = 0.005
_MANY = ("", "number", "ends", "result", IGNORE)
_SAMPLE = 200


def bind(table: ModelTable, read: list[tuple[Header, Match | None]]) -> None:
    """Fill `table.headers`, `others` and `spare`."""
    ranked: dict[str, list[tuple[int, Header]]] = {}
    for header, match in _beside_their_ends(read) if table.name == "pipes" else read:
        meaning = match.meaning if match else ""
        if match and match.rank == BY_HAND:
            table.by_hand.append(header)
        if table.name == "patterns" and _is_a_pattern(header, meaning, read):
            table.others += [header] * table.is_used(header)
        else:
            ranked.setdefault(meaning, []).append((match.rank if match else 0, header))
    for meaning, rivals in ranked.items():
        used = [(rank, header) for rank, header in rivals if table.is_used(header)]
        if meaning == "id" and table.name in ELEMENT_TABLES:
            table.set_aside("id", *(header for _, header in sorted(used or rivals, key=lambda r: _as_id(table, *r))))
        elif meaning in _MANY:
            table.set_aside(meaning, *(header for _, header in used))
        elif meaning in COLUMNS[table.name]:
            table.headers[meaning] = _best(table, meaning, used or rivals[:1])
        elif used:
            table.set_aside(meaning, _best(table, meaning, used))
    if table.name in ELEMENT_TABLES and (ids := table.spare.get("id") or table.spare.get("number")):
        table.headers["id"] = ids[0]
    for stand_in in _STAND_INS.get(table.name, ()):
        stand_in(table)


def _is_a_pattern(header: Header, meaning: str, read: list[tuple[Header, Match | None]]) -> bool:
    if meaning == "number":
        return any(m and m.meaning in ("hour", "period") for h, m in read if h.position < header.position)
    return not meaning and bool(header.text) and measures.unit_named(header.unit) not in measures.FLOWS


def _as_id(table: ModelTable, rank: int, header: Header) -> tuple[bool, ...]:
    """Lower is likelier. An export has both its own serial ids and the labels that people use."""
    cells = [table.grid.cell(row, header.position) for row in table.rows[:_SAMPLE]]
    counts = (cells.count(""), sum(" " in as_text(cell) for cell in cells), sum(map(is_number, cells)))
    return (rank > 0, *(2 * count > len(cells) for count in counts))


def _beside_their_ends(read: list[tuple[Header, Match | None]]) -> list[tuple[Header, Match | None]]:
    """In "From, Elevation, To, Elevation", each value is of the node on its left."""
    meanings = [match.meaning if match else "" for _, match in read]
    if not any(one == "from_node" and after in NODE_VALUES for one, after in itertools.pairwise(meanings)):
        return read
    found, end = [], ""
    for (header, match), meaning in zip(read, meanings, strict=True):
        if match and end and meaning in NODE_VALUES:
            match = match._replace(meaning=f"{end}_{meaning}")
        else:
            end = meaning.removesuffix("_node") if meaning in ("from_node", "to_node") else ""
        found.append((header, match))
    return found


def _best(table: ModelTable, meaning: str, rivals: list[tuple[int, Header]]) -> Header:
    (rank, best), *rest = sorted(rivals, key=lambda rival: rival[0])
    for other_rank, other in rest:
        table.set_aside(f"second {meaning}", other)
        if other_rank == rank and meaning not in ("comment", "kind", "zone") and not _agree(table, best, other):
            message = (
                f"{quoted(best.text)} and {quoted(other.text)} both give the {meaning.replace('_', ' ')}, and they"
                f' differ. Remove one, or pass --column "{other.text}={IGNORE}".'
            )
            table.remarks.append(table.place_of(other).error("duplicate-column", message))
    return best


def _agree(table: ModelTable, first: Header, second: Header) -> bool:
    """Whether two columns say the same, perhaps in two units."""
    units = measures.unit_named(first.unit), measures.unit_named(second.unit)
    sizes = next((s for s in (measures.sizes("length", Units()), measures.FLOWS) if set(units) <= s.keys()), None)
    if not sizes and units[0] != units[1]:
        return False
    ratio = sizes[units[1]] / sizes[units[0]] if sizes else 1.0
    for row in table.rows:
        one, other = table.grid.cell(row, first.position), table.grid.cell(row, second.position)
        same = one == other and (ratio == 1 or not is_number(one))
        if not same and not math.isclose(
            rough_number(one), ratio * rough_number(other), rel_tol=_ROUNDING * (ratio != 1)
        ):
            return False
    return True


def _take(table: ModelTable, meaning: str) -> Header | None:
    return table.spare.pop(meaning)[0] if table.spare.get(meaning) else None


def _lacks(table: ModelTable, column: str) -> bool:
    return column not in table.headers or not table.is_used(table.headers[column])


def _says(cell: Cell, answer: str) -> bool:
    return vocabulary.meaning("choices", as_text(cell), ("YES", "NO")) == answer


def _bore(table: ModelTable) -> None:
    if not _lacks(table, "diameter"):
        return
    if header := _take(table, "nominal_diameter"):
        report, said = Place.warning, "is taken as the inside diameter, which in plastic pipe is some 10 % smaller"
    elif header := _take(table, "outside_diameter"):
        report, said = Place.error, "is not the inside diameter, which head loss depends on"
    else:
        return
    table.headers["diameter"] = header
    advice = f'Add a column "Inside diameter", or accept this one with --column "{header.text}=diameter".'
    table.remarks.append(
        report(table.place_of(header), "not-inside-diameter", f"{quoted(header.text)} {said}. {advice}")
    )


def _user_length(table: ModelTable) -> None:
    """Some programs list the length on the map beside one that is typed, which then counts."""
    typed, drawn = _take(table, "user_length"), table.headers.get("length")
    if not typed:
        return
    given, switch = {}, _take(table, "has_user_length")
    if drawn and measures.unit_named(drawn.unit) == measures.unit_named(typed.unit):
        for row in table.rows:
            is_blank = table.cell(row, typed) in NOTHING or rough_number(table.cell(row, typed)) == 0
            if is_blank or (switch and _says(table.cell(row, switch), "NO")):
                given[row] = table.cell(row, drawn)
    table.headers["length"] = replace(typed, given=given)
    if drawn:
        message = f"{quoted(drawn.text)} is read for the {len(given)} pipes that do not use {quoted(typed.text)}."
        table.remarks.append(table.place_of(drawn).note("assumed-column", message))


def _check_valves(table: ModelTable) -> None:
    header = table.spare.get("check_valve", [None])[0]
    if not header or not all(_says(c, "YES") or _says(c, "NO") or c in NOTHING for c in table.names(header)):
        return
    del table.spare["check_valve"]
    status = table.headers.get("status") or replace(header, given=dict.fromkeys(table.rows, ""))
    for row in table.rows:
        is_closed = vocabulary.meaning("choices", as_text(table.cell(row, status)), ("CLOSED",))
        if _says(table.cell(row, header), "YES") and not is_closed:
            status.given[row] = "CV"
    table.headers["status"] = status
    message = f"{quoted(header.text)} gives the status CV to open pipes."
    table.remarks.append(table.place_of(header).note("assumed-column", message))


def _material(table: ModelTable) -> None:
    """A pipe's "Type" is often what it is made of."""
    header = table.spare.get("kind", [None])[0]
    names = set(table.names(header)) if _lacks(table, "material") else ()
    if header and any(vocabulary.meaning("materials", name, data.load("materials")) for name in names):
        table.headers["material"] = table.spare.pop("kind")[0]


def _water_level(table: ModelTable) -> None:
    head = table.headers.get("head")
    # A program leaves "N/A" for the hydraulic grade until it has been run.
    is_computed = head and not all(vocabulary.key(name) in ("", "na") for name in table.names(head))
    if not is_computed and (header := _take(table, "elevation")):
        table.headers["head"], table.takes_ground_level = header, True
        advice = f'If it is not, add a column "Water level"; --column "{header.text}=reservoirs.head" confirms it.'
        message = f"{quoted(header.text)} is taken as the reservoir's water level. {advice}"
        table.remarks.append(table.place_of(header).warning("assumed-column", message))
    elif head and "elevation" in table.spare:
        [ground] = table.spare["elevation"]
        for row in table.rows if len({measures.unit_named(h.unit) for h in (head, ground)} - {""}) < 2 else ():
            if rough_number(table.cell(row, head)) < rough_number(table.cell(row, ground)) / 2:
                message = f"{quoted(head.text)} is far below {quoted(ground.text)}. If it is a depth, add the two."
                table.row_remarks[row] = table.grid.place(row, head.position).error("conflicting-values", message)


def _tank_levels(table: ModelTable) -> None:
    for level in ("initial", "min", "max"):
        if _lacks(table, f"{level}_level") and (header := _take(table, f"{level}_elevation")):
            table.headers[f"{level}_level"] = header
            table.above_datum.add(f"{level}_level")


def _option_units(table: ModelTable) -> None:
    unit, option, value = _take(table, "unit"), table.headers.get("option"), table.headers.get("value")
    if unit and option and value:
        for row in table.rows:
            if table.cell(row, unit) not in NOTHING and is_number(table.cell(row, value)):
                option.given[row] = f"{as_text(table.cell(row, option))} ({as_text(table.cell(row, unit)).strip('()')})"


_STAND_INS = {
    "pipes": (_bore, _user_length, _check_valves, _material),
    "reservoirs": (_water_level,),
    "tanks": (_tank_levels,),
    "options": (_option_units,),
}
