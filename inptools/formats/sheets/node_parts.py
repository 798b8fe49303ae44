"""Values of nodes that stand elsewhere: in the table of pipes, or in a table of demands or coordinates."""

from __future__ import annotations

import math
from dataclasses import replace

from inptools.diagnostics import did_you_mean
from inptools.formats.sheets import kinds
from inptools.formats.sheets.draft import Draft, Values
from inptools.formats.sheets.headers import NODE_VALUES
from inptools.formats.sheets.layout import ModelTable
from inptools.messages import languages, some_of
from inptools.model.schema import NODE_TABLES
from inptools.tabular import vocabulary
from inptools.tabular.cells import NOTHING, Broken, quoted
from inptools.tabular.rows import Row

_HINTED = 20


def carried_by(pipes: ModelTable, has_junctions: bool) -> list[ModelTable]:
    """The nodes at each end of the pipes, as tables of junctions with a row for each pipe."""
    for value in () if has_junctions or "to_node" not in pipes.headers else NODE_VALUES:
        if value in pipes.spare and f"to_{value}" not in pipes.spare:
            [header] = pipes.spare[f"to_{value}"] = pipes.spare.pop(value)
            advice = f'--column "{header.text}=to_{value}" confirms it, and "=from_{value}" says otherwise.'
            message = f"{quoted(header.text)} is taken as the {value} of the node that each pipe ends at. {advice}"
            pipes.remarks.append(pipes.place_of(header).warning("assumed-column", message))
    parts = []
    for end in ("from", "to"):
        ids = pipes.headers.get(f"{end}_node")
        if ids and (values := [value for value in NODE_VALUES if f"{end}_{value}" in pipes.spare]):
            part = replace(kinds.emptied(pipes, "junctions"), is_part=True, within=pipes)
            part.headers = {"id": ids} | {value: pipes.spare.pop(f"{end}_{value}")[0] for value in values}
            cells = ((row, pipes.cell(row, ids)) for row in pipes.rows)
            part.rows = [row for row, cell in cells if cell not in NOTHING and not isinstance(cell, Broken)]
            parts.append(part)
    return parts


def merge_parts(draft: Draft) -> None:
    """Fold the records of such tables into one for each node."""
    records = draft.records["junctions"]
    parts = [(row, values) for row, values in records if row.table.is_part]
    if not parts:
        return
    records[:] = [(row, values) for row, values in records if not row.table.is_part]
    # Where the junctions are listed, an end that is not among them is a slip.
    may_add, twice, unknown = not records, [], 0
    nodes = {values["id"]: (row, values) for name in NODE_TABLES for row, values in draft.records[name]}
    for row, values in sorted(parts, key=lambda part: (not part[0].table.within, part[0].index)):
        if values["id"] in nodes:
            first, known = nodes[values["id"]]
            twice += [values["id"]] * bool(values.get("demand") and known.get("demand") == values["demand"])
            _merge(first, known, row, values)
        elif row.table.within and may_add:
            nodes[values["id"]] = row, values
            records.append((row, values))
        elif not row.table.within:
            hint = did_you_mean(values["id"], nodes) if (unknown := unknown + 1) <= _HINTED else ""
            row.error("id", "unknown-reference", f"no node has this id.{hint}")
    if twice:
        listed = some_of(list(dict.fromkeys(twice)))
        draft.reading.note("repeated-demand", f"the demand at {listed} is on several rows, and is counted once.")


def _merge(first: Row, known: Values, row: Row, values: Values) -> None:
    for column, value in values.items():
        if column == "id" or (isinstance(value, float) and math.isnan(value)):
            continue
        if first.table.name != "junctions" and column not in ("x", "y"):
            if column == "demand" and value:
                row.warn(column, "ignored-value", f"it is among the {first.table.name}, which have no demand.")
        elif column not in known:
            known[column], first.sources[column] = value, row.place(column)
        elif column != "comment" and _differ(known[column], value):
            place = first.place(column)
            where = "!".join(filter(None, (place.sheet, place.cell)))
            said = f"is {row.text(column)}, but {where} gives this node another. Make them agree, or clear one"
            row.refuse(column, "conflicting-values", said)


def _differ(first: object, second: object) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return abs(first - second) > 1e-6 * abs(second)
    return first != second


def lower_tank_levels(draft: Draft) -> None:
    """Turn levels that are typed as elevations into depths, and refuse depths that look like elevations."""
    for row, tank in draft.records["tanks"]:
        floor = tank.get("elevation", math.nan)
        assert isinstance(row.table, ModelTable)
        for column in sorted(row.table.above_datum & tank.keys()):
            tank[column] = round(tank[column] - floor, 9)
            message = f"{quoted(row.table.headers[column].text)} is read as an elevation, and the floor's is taken off."
            draft.reading.report(row.table.place(column).note("assumed-column", message))
        header, least = row.table.headers.get("min_level"), tank.get("min_level", math.nan)
        if header and not _says_depth(header.title) and least >= floor > tank.get("max_level", math.nan) - least > 0:
            advice = f'Give depths, or pass --column "{header.text}=min_elevation" and the like'
            row.refuse("min_level", "level-in-doubt", f"looks like an elevation, not a depth above the floor. {advice}")


def _says_depth(title: str) -> bool:
    written = (vocabulary.column_label(language, "tanks", "min_level") for language in languages())
    return vocabulary.key(title) in map(vocabulary.key, ("min_level", *written))
