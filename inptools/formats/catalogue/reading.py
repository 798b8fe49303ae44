"""A catalogue from a spreadsheet, a CSV file or a DataFrame."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from pathlib import Path

import pandas as pd

from inptools import data
from inptools.diagnostics import Diagnostic, Place, errors_in, input_error, raise_errors
from inptools.formats.catalogue import prices
from inptools.formats.catalogue.finding import find_tables
from inptools.formats.catalogue.sizes import Catalogue, Size, shipped, shipped_name
from inptools.formats.sheets.derived_values import roughness
from inptools.formats.sheets.headers import FORMULAS
from inptools.model.units import Units
from inptools.tabular import measures, vocabulary
from inptools.tabular.cells import as_text, quoted
from inptools.tabular.found import FoundTable
from inptools.tabular.grids import grid_of, load_grids
from inptools.tabular.measures import Measure
from inptools.tabular.rows import Reading, Row

Source = str | os.PathLike[str] | pd.DataFrame

_LAYOUT = 'Head the columns "Inside diameter (mm)" and "Cost (per m)".'
# In mm. Outside these, a bore is likelier to be in another unit.
_USUAL_BORES = (10, 5000)
# In a metric model's units. Outside these, a roughness is for another formula.
_USUAL_ROUGHNESS = {"H-W": (20, 200), "D-W": (0, 20), "C-M": (0.005, 0.05)}


def read_catalogue(source: Source, units: Units, diagnostics: list[Diagnostic]) -> Catalogue:
    """The sizes in the model's units. Raises `InputError` with all that is wrong."""
    found: list[Diagnostic] = []
    if isinstance(source, pd.DataFrame):
        name, grids = "the given catalogue", [grid_of(source)]
    elif isinstance(source, str) and not Path(source).is_file() and (material := shipped_name(source)):
        return shipped(material, units)
    elif not Path(source).suffix and not Path(source).exists():
        raise input_error(
            "cannot-read", f'"{source}" is no catalogue. Name a spreadsheet, or one of pvc, hdpe and steel.'
        )
    else:
        name, grids = Path(source).name, load_grids(Path(source), found)
    reading = Reading("DataFrame" if isinstance(source, pd.DataFrame) else str(source), found, units)
    for grid in grids:
        tables = find_tables(grid, found)
        if not tables and grid.rows and len(grids) > 1:
            found.append(Place(grid.file, sheet=grid.name).warning("ignored-sheet", "this sheet has no pipe sizes."))
        for table in tables:
            if _settle_diameter(table, reading):
                _bare_prices(table)
                reading.add_table(table)
    is_priced = any(row.has("cost") for row in reading.of("pipes"))
    sizes = [size for row in reading.of("pipes") if (size := _size(row, is_priced))]
    _tell_units(reading)
    if not sizes and not errors_in(found):
        found.append(Place(reading.file).error("bad-catalogue", f"there are no pipe sizes here. {_LAYOUT}"))
    raise_errors(found)
    diagnostics += found
    return Catalogue(name, sizes)


def _settle_diameter(table: FoundTable, reading: Reading) -> bool:
    """Whether the table gives a bore. Price lists mostly name a plastic pipe by its outside."""
    has = table.headers
    has_wall = "wall" in has or "sdr" in has
    if "diameter" in has or ("outside_diameter" in has and has_wall):
        return True
    column = next(name for name in ("vague", "nominal_diameter", "outside_diameter") if name in has)
    place, text = table.place(column), quoted(has[column].text)
    if has_wall or column == "outside_diameter":
        advice = 'Give an "Inside diameter", or an "Outside diameter" with a "Wall thickness" or an "SDR".'
        reading.report(place.error("not-inside-diameter", f"{text} may not be the bore, which sets the loss. {advice}"))
        return False
    message = f"{text} is taken as the inside diameter. If it is a plastic pipe's trade size, the bore is 10 % less."
    reading.report(place.report("note" if column == "vague" else "warning", "not-inside-diameter", message))
    has["diameter"] = has.pop(column)
    return True


def _bare_prices(table: FoundTable) -> None:
    if header := table.headers.get("cost"):
        cells = {row: table.cell(row, header) for row in table.rows}
        bare = {row: prices.split_price(cell, header.text)[0] for row, cell in cells.items() if isinstance(cell, str)}
        table.headers["cost"] = replace(header, given=dict(bare))


def _size(row: Row, is_priced: bool) -> Size | None:
    diameter, wall = _bore_and_wall(row)
    if is_priced and not row.has("cost"):
        row.warn("cost", "ignored-value", "this size has no price, so it is not used.")
        return None
    material, rating = row.text("material"), _positive(row, "rating", "pressure")
    labels = (as_text(row.cell(column)) for column in ("comment", "vague", "nominal_diameter", "outside_diameter"))
    name = next(filter(None, labels), "")
    name = name if row.has("comment") else f"{material} {name}".strip()
    return Size(name, diameter, _price(row), _roughness(row, material), round(rating, 3), material, wall)


def _positive(row: Row, column: str, measure: Measure | None) -> float:
    number = row.number(column, measure) if row.has(column) else math.nan
    if number <= 0:
        row.refuse(column, "bad-value", f"is {row.text(column)}, but must be more than 0")
        return math.nan
    return number


def _bore_and_wall(row: Row) -> tuple[float, float]:
    has, units = row.table.headers, row.reading.units
    outside = _positive(row, "outside_diameter", "diameter")
    if "diameter" in has:
        column = "diameter"
        bore = _positive(row, column, "diameter") if row.require(column) else math.nan
        if bore >= outside:
            row.refuse(column, "conflicting-values", "is not less than the outside diameter")
    else:
        column, by = "outside_diameter", "wall" if "wall" in has else "sdr"
        given = _positive(row, by, "diameter" if by == "wall" else None) if row.require(by) else math.nan
        wall = given if by == "wall" else outside / given
        bore = float(f"{outside - 2 * wall:.5g}") if row.require(column) else math.nan
    millimetres = bore / measures.sizes("diameter", units)["mm"]
    has_unit = bool(has[column].unit) or not row.is_bare(column)
    greatest = _USUAL_BORES[1] if has_unit or units.is_metric else 72 * 25.4
    if millimetres < (1 if has_unit else _USUAL_BORES[0]) or millimetres > greatest:
        advice = f'State the right unit in the header, like "{has[column].title} (mm)" or "{has[column].title} (in)"'
        row.refuse(column, "unit-in-doubt", f"gives a bore of {bore:g} {units.label('diameter')}. {advice}")
    return bore, (outside - bore) / 2


def _price(row: Row) -> float:
    if not row.has("cost"):
        return math.nan
    table, units = row.table, row.reading.units
    header, price = table.headers["cost"], _positive(row, "cost", None)
    in_cell = prices.split_price(as_text(table.grid.cell(row.index, header.position)), header.text)[1]
    piece = _positive(row, "length", "length")
    try:
        stated = (prices.length_priced(text, units) for text in (in_cell, row.text("tag"), header.text))
        length = next(filter(None, stated), None)
    except ValueError as problem:
        if not row.has("length"):
            row.refuse("cost", "unknown-unit", f'{problem}, or add a column "Length (m)"')
        length = piece
    if length is None:
        unit, place = units.label("length"), table.place("cost")
        if row.has("length"):
            message = f'{quoted(header.text)} may be for a piece or for 1 {unit}. Add "per piece" or "per {unit}".'
            row.reading.report(place.error("unit-in-doubt", message))
        else:
            message = f"{quoted(header.text)} names no length, and is read as the price of 1 {unit}."
            row.reading.report(place.note("assumed-unit", message))
    return price * prices.multiplier(header.text) / (length or 1)


def _roughness(row: Row, material: str) -> float:
    units = row.reading.units
    if row.has("roughness"):
        value, (least, most) = _positive(row, "roughness", "roughness"), _USUAL_ROUGHNESS[units.headloss]
        named = vocabulary.meaning("formulas", row.table.headers["roughness"].title, FORMULAS)
        if named not in (None, units.headloss) or value < least or value > most:
            predicate = f"is {value:g}, which is not for {units.headloss}, the model's head-loss formula"
            row.refuse("roughness", "bad-value", f"{predicate}. Give one that is, or a material in its place")
        return value
    if material and not vocabulary.meaning("materials", material, data.load("materials")):
        message = f'the roughness of "{material}" is not known, so a pipe of this size keeps its own.'
        row.warn("material", "unknown-material", message)
    elif material:
        return roughness(material, units)[1]
    return math.nan


def _tell_units(reading: Reading) -> None:
    for (place, measure), (title, unit) in reading.column_units.items():
        own = measures.own_unit(measure, reading.units)
        if not unit:
            reading.report(place.note("assumed-unit", f"{title} has no unit, and is read in {own}."))
