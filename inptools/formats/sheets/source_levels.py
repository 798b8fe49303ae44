"""Refusing to take a source's ground level for its water level while an unread cell could be the water level."""

from __future__ import annotations

import re
from collections.abc import Iterator

from inptools.formats.sheets import headers
from inptools.formats.sheets.by_hand import IGNORE
from inptools.formats.sheets.layout import ModelTable
from inptools.model.units import Units
from inptools.tabular import measures, unit_phrases, vocabulary
from inptools.tabular.cells import Broken, Cell, as_text, cell_name, is_number, is_word, quoted, rough_number
from inptools.tabular.found import Header, LooseCells
from inptools.tabular.measures import split_unit

# 95 m approx., +95.00, El. 95, ±95
_LEVEL = re.compile(r"(?:(?:el|elev|elv|rl|ca|approx)\b\.?)?[\s~±≈+<>]*\d", re.I)
# A number in a sentence, but not a year.
_FIGURE = re.compile(r"[\s:=+](?!(?:19|20)\d\d\b(?! ?m))\d")
_LETTERS = re.compile(r"[^\W\d_]+")
_LONGEST_NAME = 3


def check_ground_levels(tables: list[ModelTable], found: list[ModelTable]) -> None:
    """`found` also has the tables that are passed over."""
    for table in tables:
        ground = table.headers.get("head") if table.name == "reservoirs" else None
        if not ground or not _is_ground(table, ground):
            continue
        loose = LooseCells(table.grid, [*found, *tables])
        errors = []
        for row, id in zip(table.rows, table.names(table.headers.get("id")), strict=True):
            rivals = (
                *_unread_columns(table, row),
                *_beside(loose, table, row),
                *_elsewhere(found, id),
                *_labels(loose, id),
            )
            level = rough_number(table.cell(row, ground))
            for owner, at, column, header in rivals:
                cell, place = owner.grid.cell(at, column), owner.grid.place(at, column)
                if rough_number(cell) in (0, level):
                    continue
                where = cell_name(table.grid.place(row, ground.position), place)
                message = (
                    f"{quoted(as_text(cell))} is not read, but could be the water level of source {id}, which would"
                    f" otherwise be its {quoted(ground.text)} in {where}. {_advice(header, ground)}"
                )
                errors.append(place.error("head-in-doubt", message))
                break
        if errors:
            assumed = ("assumed-column", table.place_of(ground).cell)
            table.remarks = [remark for remark in table.remarks if (remark.code, remark.cell) != assumed] + errors


def _advice(header: Header | None, ground: Header) -> str:
    confirm = f'--column "{ground.text}=reservoirs.head"'
    if not header or not header.text:
        return f'Type the water level in a column "Water level" of the source\'s table, or pass {confirm}.'
    return (
        f'If it is, head its column "Water level" or pass --column "{header.text}=reservoirs.head".'
        f' If it is not, pass --column "{header.text}={IGNORE}".'
    )


def _is_ground(table: ModelTable, header: Header) -> bool:
    """A bare "Level" may be the ground's too."""
    match = headers.match("junctions", header.title)
    return header not in table.by_hand and (table.takes_ground_level or bool(match and match.meaning == "elevation"))


# A cell that could be a water level: the sheet that it is in, its row, its column, and its header if that can be named.
_Rival = tuple[ModelTable | LooseCells, int, int, Header | None]


def _unread_columns(table: ModelTable, row: int) -> Iterator[_Rival]:
    for meaning, spare in table.spare.items():
        if meaning not in (IGNORE, "id", "number", "second x", "second y"):
            for header in spare:
                if _is_level(table.cell(row, header)) and _may_head_levels(header):
                    # A pressure would have to be added to the ground level.
                    yield table, row, header.position, None if meaning == "result" else header
    for header in filter(None, (table.headers.get("comment"), *table.spare.get("", ()))):
        if _states_level(as_text(table.cell(row, header))):
            yield table, row, header.position, None


def _beside(loose: LooseCells, table: ModelTable, row: int) -> Iterator[_Rival]:
    """A column that a blank one separates from the table."""
    grid, columns = table.grid, loose.columns(row)
    for column in columns:
        text = as_text(grid.cell(table.top, column))
        # A figure after a label belongs to that label.
        is_labelled = not text and column - 1 in columns and is_word(grid.cell(row, column - 1))
        header = Header(column, text, *split_unit(text))
        if not is_labelled and _is_level(grid.cell(row, column)) and _may_head_levels(header):
            yield table, row, column, None


def _elsewhere(found: list[ModelTable], id: str) -> Iterator[_Rival]:
    """The head of this node in another table, such as one that is passed over as results."""
    for other in found:
        heads = other.spare.get("head", []) if other.name == "junctions" else []
        if other.name == "reservoirs" and "head" in other.headers and not other.takes_ground_level:
            heads = [other.headers["head"]]
        names = other.names(other.headers.get("id")) if heads else []
        if id in names and _is_level(other.cell(row := other.rows[names.index(id)], heads[0])):
            yield other, row, heads[0].position, None


def _labels(loose: LooseCells, id: str) -> Iterator[_Rival]:
    """A label and a value outside the tables: "Source HGL", 95. The label may be the source's id."""
    grid = loose.grid
    for row in range(len(grid.rows)):
        columns = loose.columns(row)
        for column, after in zip(columns, [*columns[1:], None], strict=False):
            text = as_text(grid.cell(row, column))
            if _states_level(text):
                yield loose, row, column, None
            elif after is not None and is_number(grid.cell(row, after)):
                above = as_text(grid.cell(row - 1, after)) if row else ""
                is_listed = text == id and is_word(text) and is_word(above)
                if _names_level(text) or (is_listed and _may_head_levels(Header(after, above, *split_unit(above)))):
                    yield loose, row, after, None


def _is_level(cell: Cell) -> bool:
    return is_number(cell) or isinstance(cell, Broken) or (isinstance(cell, str) and bool(_LEVEL.match(cell)))


def _may_head_levels(header: Header) -> bool:
    """False only where the header or its unit shows that the column holds something else."""
    if measures.is_unit(header.unit):
        unit = measures.unit_named(header.unit)
        is_level = any(unit in measures.sizes(measure, Units()) for measure in ("length", "pressure"))
        # "Level min" is not in minutes.
        if not is_level and unit != "min":
            return False
    if _names_level(header.title) or unit_phrases.mentions(("level", "head", "elevation", "depth"), header.title):
        return True
    match = headers.match("junctions", header.text) or headers.match("tanks", header.text)
    if match and match.meaning in ("demand", "diameter", "length", "width", "zone", "x", "y"):
        return False
    return not vocabulary.mentions("no_level", header.title)


def _names_level(text: str) -> bool:
    found = _LETTERS.findall(text[:200])
    phrases = (" ".join(found[at : at + n]) for n in range(1, _LONGEST_NAME + 1) for at in range(len(found) - n + 1))
    matches = (headers.match("reservoirs", phrase) for phrase in phrases if len(phrase) > 1)
    return any(match and match.meaning == "head" and match.rank < headers.FALLBACK for match in matches)


def _states_level(text: str) -> bool:
    """A remark such as "HGL = 95 m"."""
    figure = _FIGURE.search(text)
    return figure is not None and _names_level(text[: figure.start()])
