"""Links that join the same two nodes: one link that is listed again, or links in parallel."""

from __future__ import annotations

import math
from typing import Any

from inptools.formats.sheets.draft import Draft, Values
from inptools.formats.sheets.model_tables import COLUMNS
from inptools.messages import joined, tr
from inptools.model.schema import LINK_TABLES, TABLES
from inptools.tabular import vocabulary
from inptools.tabular.cells import as_text, cell_name
from inptools.tabular.rows import Row

_Link = tuple[Row, Values]
_NOT_COMPARED = ("id", "from_node", "to_node", "comment", "tag")
# Here a blank is a value too: open, or no loss.
_BLANK_COUNTS = ("status", "minor_loss", "speed")
_SIZES = ("length", "diameter")
# Between two units, 4 in may be typed as 102 mm.
_ROUNDING = 0.005
# A row is compared with this many earlier links between its nodes, so that a damaged sheet is still read quickly.
_MOST_COMPARED = 50


def merge_repeats(draft: Draft) -> None:
    """Count a link that is listed again once, and report every other pair of links with the same ends."""
    # The ids in a workbook that inptools wrote are meant, whatever they look like.
    trusts_ids = "format" in draft.stated
    for name in LINK_TABLES:
        between: dict[frozenset[str], list[_Link]] = {}
        kept: list[_Link] = []
        for link in draft.records[name]:
            ends = frozenset((link[1].get("from_node", ""), link[1].get("to_node", "")))
            if len(ends) == 2 and "" not in ends and link[1]["id"]:
                earlier = between.setdefault(ends, [])
                if earlier and name == "pipes" and earlier[-1] is kept[-1] and _changes_size(earlier[-1], link):
                    _put_in_series(draft, earlier[-1], link)
                elif earlier and _is_repeat(earlier[:_MOST_COMPARED], link, trusts_ids):
                    continue
                earlier.append(link)
            kept.append(link)
        draft.records[name] = kept


def _changes_size(first: _Link, second: _Link) -> bool:
    """Whether the next row is the same pipe with another length and another diameter, as a design lists it."""
    is_next = first[0].table is second[0].table and first[0].index + 1 == second[0].index
    is_same = (
        as_text(first[0].cell("id")) == as_text(second[0].cell("id")) and first[1]["to_node"] == second[1]["to_node"]
    )
    differ = all(abs(first[1].get(size, math.nan) - second[1].get(size, math.nan)) > 0 for size in _SIZES)
    return is_next and is_same and differ


def _put_in_series(draft: Draft, first: _Link, second: _Link) -> None:
    """The sheet does not have the elevation of the joint, so that is an error, which also shows what was assumed."""
    row, values = second
    values["id"] = f"{first[1]['id']}b"
    first[1]["to_node"] = values["from_node"] = joint = f"{first[1]['id']}_joint"
    draft.records["junctions"].append((row, {"id": joint}))
    draft.origin.add("pipes", values["id"], row)
    draft.origin.add("junctions", joint, row, "to_node")
    message = tr(
        "this row repeats the id above it with another length and diameter, so the two are read as one pipe that"
        " changes size at a new junction, {joint}."
    )
    row.reading.report(row.place().warning("repeated-link", message.format(joint=joint)))


def _is_repeat(earlier: list[_Link], link: _Link, trusts_ids: bool) -> bool:
    row, values = link
    same_id = next((first for first in earlier if first[1]["id"] == values["id"]), None)
    if same_id and (column := _difference(same_id, link)):
        first = same_id[0]
        where, here = cell_name(first.place(column), row.place()), row.place(column).cell
        advice = tr("Make them agree, or give each its own id if there are two.")
        message = joined([tr("it is listed twice, and {here} differs from {where}.", here=here, where=where), advice])
        row.error(column, "conflicting-values", message)
        return True
    agreeing = [first for first in earlier if not _difference(first, link)]
    unnamed = (first for first in agreeing if not _are_named_apart(first, link, trusts_ids))
    if repeated := same_id or next(unnamed, None):
        _fill_blanks(repeated, link)
        where, here = cell_name(repeated[0].place(), row.place()), row.place().cell
        message = tr("the link in {here} repeats the one in {where}, and is counted once.", here=here, where=where)
        advice = tr("If there are two, give each its own id.")
        row.reading.report(row.place().warning("repeated-link", joined([message, advice])))
        return True
    _report_parallel((agreeing or earlier)[0], link, trusts_ids)
    return False


def _are_named_apart(first: _Link, second: _Link, trusts_ids: bool) -> bool:
    """Whether the two ids show that two links are meant."""
    for row, values in (first, second):
        header = row.table.headers.get("id")
        if not header or header.given:
            return False
        # A numbering of rows goes on counting when the next loop lists a pipe again, the other way round.
        is_numbering = header in row.table.spare.get("number", ())
        is_its_ends = vocabulary.key(values["id"]) == vocabulary.key(values["from_node"] + values["to_node"])
        if _is_reversed(first, second) and (is_numbering or (is_its_ends and not trusts_ids)):
            return False
    return True


def _report_parallel(first: _Link, second: _Link, trusts_ids: bool) -> None:
    row, column = second[0], _difference(first, second)
    where, here = cell_name(first[0].place(), row.place()), row.place().cell
    message = tr("the links in {where} and {here} join the same nodes, and both are read.", where=where, here=here)
    if column:
        where, here = cell_name(first[0].place(column), row.place()), row.place(column).cell
        message = joined([message, tr("They differ in {where} and {here}.", where=where, here=here)])
    # Twin pumps are usual, and so is a second main of another size.
    is_usual = row.table.name == "pumps" or (column and not _is_same_size(first, second))
    is_in_order = first[0].table is row.table and not _is_reversed(first, second)
    # A real model has many pairs that differ, drawn in either direction.
    is_modelled = trusts_ids and column and first[0].table is row.table
    is_plain = ((is_usual and is_in_order) or is_modelled) and _are_named_apart(first, second, trusts_ids)
    if is_plain or _is_confirmed(first, second):
        row.reading.report(row.place().note("parallel-links", message))
    else:
        advice = tr('If they are one link, delete a row. If they are two, write "parallel" in a column "Comment".')
        row.reading.report(row.place().warning("parallel-links", joined([message, advice])))


def _is_confirmed(first: _Link, second: _Link) -> bool:
    """Whether a comment is just the word that the warning asks for. "Runs parallel to the road" proves nothing."""
    answers = vocabulary.spellings("layout", "parallel")
    return any(values.get("comment", "").strip().casefold() in answers for _, values in (first, second))


def _is_reversed(first: _Link, second: _Link) -> bool:
    return bool(first[1]["from_node"] != second[1]["from_node"])


def _is_same_size(first: _Link, second: _Link) -> bool:
    return bool(first[1].get("diameter") == second[1].get("diameter"))


def _difference(first: _Link, second: _Link) -> str:
    """The first column in which two rows disagree, if any. A repeat may leave cells blank."""
    name = first[0].table.name
    is_one_way = name != "pipes" or "CV" in (first[1].get("status"), second[1].get("status"))
    if is_one_way and _is_reversed(first, second):
        return "from_node"
    for column in COLUMNS[name]:
        if column in _NOT_COMPARED:
            continue
        one, other = _value(first, column), _value(second, column)
        if one is None and other is not None and not _may_fill(first[1], column):
            if other != COLUMNS[name][column].default:
                return column
        elif isinstance(one, float) and isinstance(other, float):
            units = {row.table.headers[column].unit for row, _ in (first, second) if column in row.table.headers}
            # A cell that could not be read is NaN, and has its own error.
            if abs(one - other) > abs(other) * (_ROUNDING if len(units) > 1 else 1e-9):
                return column
        elif one is not None and other is not None and one != other:
            return column
    return ""


def _value(link: _Link, column: str) -> Any:
    row, values = link
    if column in values:
        return vocabulary.key(values[column]) if column == "material" else values[column]
    attribute = COLUMNS[row.table.name][column]
    if column in TABLES[row.table.name].columns or not row.has(column):
        is_bare_repeat = row.table.name == "pipes" and values.keys().isdisjoint(_SIZES)
        counts = column in _BLANK_COUNTS and column in row.table.headers and not is_bare_repeat
        return attribute.default if counts else None
    return (
        row.number(column, attribute.quantity) if attribute.type is float else vocabulary.key(as_text(row.cell(column)))
    )


def _may_fill(values: Values, column: str) -> bool:
    """Whether the link cannot be built without the value that its repeat gives, or has no use for it."""
    if column == "roughness":
        return "material" not in values
    return column in (*_SIZES, "material", "rating")


def _fill_blanks(first: _Link, repeat: _Link) -> None:
    for column, value in repeat[1].items():
        if column not in first[1] and not (isinstance(value, float) and math.isnan(value)):
            first[1][column], first[0].sources[column] = value, repeat[0].place(column)
