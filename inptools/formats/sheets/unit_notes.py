"""Saying which units were assumed or converted, and refusing an assumption that the sheets put in doubt."""

from __future__ import annotations

from inptools.formats.sheets.draft import Draft
from inptools.messages import some_of
from inptools.tabular import measures

# In mm: just under half an inch, the smallest pipe that is laid.
_LEAST_USUAL_BORE = 12.5
# In inches: a main larger than this is rarer than a size in mm.
_GREATEST_USUAL_BORE = 72
_US_UNITS = frozenset({"ft", "cfs", "gpm", "gal/h", "gal/d", "mi", "mgd", "imgd", "afd"})


def report_units(draft: Draft) -> None:
    reading, converted = draft.reading, dict[str, None]()
    in_us_units = [f"{title} is in {unit}" for title, unit in reading.column_units.values() if unit in _US_UNITS]
    for (place, measure), (title, unit) in reading.column_units.items():
        own = measures.own_unit(measure, reading.units)
        if unit and unit != own and measure != "time":
            converted[f"{title} from {unit} to {own}"] = None
        elif unit:
            continue
        elif in_us_units and measure not in ("time", "percent") and "options.flow_units" not in draft.stated:
            message = f'{title} has no unit, and {in_us_units[0]}. Put one in its header, or give "Flow units".'
            reading.report(place.error("unit-in-doubt", message))
        else:
            reading.report(place.note("assumed-unit", f"{title} has no unit, and is read in {own}."))
    if converted:
        reading.note("converted-units", f"converted to the model's units: {some_of(list(converted), 12)}.")
    _doubt_diameters(draft)


def _doubt_diameters(draft: Draft) -> None:
    """Refuse bare diameters that would be absurd in the unit that was assumed: the column, or the odd cell."""
    reading = draft.reading
    for table in reading.tables:
        place = table.place("diameter")
        title, unit = reading.column_units.get((place, "diameter"), ("", "mm"))
        if unit:
            continue
        records = ((row, values.get("diameter", 0)) for row, values in draft.records[table.name] if row.table is table)
        sizes = {row: size for row, size in records if size > 0}
        if reading.units.is_metric:
            odd = [row for row, size in sizes.items() if size < _LEAST_USUAL_BORE and row.is_bare("diameter")]
            doubt, units = "too small for mm, and could be in m or inches", ["m", "in", "mm"]
        else:
            odd = [row for row, size in sizes.items() if size > _GREATEST_USUAL_BORE and row.is_bare("diameter")]
            doubt, units = "too large for inches, and could be in mm", ["mm", "in"]
        headers = " or ".join(f'"{title} ({unit})"' for unit in units)
        if odd and 2 * len(odd) >= len(sizes):
            example = f"{sizes[odd[0]]:g} in {odd[0].place('diameter').cell}"
            message = f"diameters such as {example} are {doubt}. State the unit in the header: {headers}."
            reading.report(place.error("unit-in-doubt", message))
            continue
        for row in odd:
            advice = f'Type its unit after it, like "{sizes[row]:g} {units[0]}", or state one in the header'
            row.refuse("diameter", "unit-in-doubt", f"is {sizes[row]:g}, which is {doubt}. {advice}")
