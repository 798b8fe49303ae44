"""Catalogues of commercial pipe sizes and their prices: the built-in ones, and a user's own price list."""

from __future__ import annotations

import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from inptools import data
from inptools.diagnostics import Diagnostic, Place, Severity, errors_in, input_error, raise_errors
from inptools.formats.sheets import headers
from inptools.formats.sheets.derived_values import roughness
from inptools.formats.sheets.headers import FORMULAS
from inptools.messages import tr
from inptools.model.units import Units
from inptools.tabular import measures, vocabulary
from inptools.tabular.cells import as_text, quoted
from inptools.tabular.measures import Measure, split_unit
from inptools.tabular.rows import Row
from inptools.tabular.spec import Column, Match, TableSpec
from inptools.tabular.table_finder import line_of
from inptools.tabular.table_reader import Table, grids_of, read_tables


class Size(NamedTuple):
    """A pipe size in the model's units, with `price` for one unit of length. What is not given is NaN or blank."""

    name: str
    diameter: float
    price: float = math.nan
    roughness: float = math.nan
    rating: float = math.nan
    material: str = ""
    wall: float = math.nan


@dataclass(frozen=True)
class Catalogue:
    name: str
    sizes: list[Size]


def shipped_name(text: str) -> str | None:
    """Which of the shipped catalogues a material's name stands for, in any language."""
    return vocabulary.meaning("materials", text, data.load("pipe_sizes"))


def shipped(material: str, units: Units) -> Catalogue:
    """The sizes of `PVC`, `HDPE` or `steel`. They have no prices."""
    millimetre, bar = measures.sizes("diameter", units)["mm"], measures.sizes("pressure", units)["bar"]
    sizes = [
        Size(
            series["name"].format(outside=outside, nominal=nominal),
            round((outside - 2 * wall) * millimetre, 1 if units.is_metric else 3),
            roughness=roughness(material, units)[1],
            rating=round(series.get("rating", math.nan) * bar, 2),
            material=material,
            wall=wall * millimetre,
        )
        for series in data.load("pipe_sizes")[material]
        for outside, wall, nominal in zip(
            series["outside"], series["wall"], series.get("nominal", series["outside"]), strict=True
        )
    ]
    return Catalogue(tr("the built-in {material} sizes", material=material), sizes)


Source = str | os.PathLike[str] | pd.DataFrame

# In mm. Outside these, a bore is likelier to be in another unit.
_USUAL_BORES = (10, 5000)
# In a metric model's units. Outside these, a roughness is for another formula.
_USUAL_ROUGHNESS = {"H-W": (20, 200), "D-W": (0, 20), "C-M": (0.005, 0.05)}


_DIAMETERS = ("diameter", "size", "nominal_diameter", "outside_diameter")


def read_catalogue(source: Source, units: Units, diagnostics: list[Diagnostic]) -> Catalogue:
    """Read the sizes in the model's units. Raises `InputError` with every problem."""
    is_frame = isinstance(source, pd.DataFrame)
    if isinstance(source, str) and not Path(source).is_file() and (material := shipped_name(source)):
        return shipped(material, units)
    if not is_frame and not Path(str(source)).suffix and not Path(str(source)).exists():
        message = tr('"{name}" is no catalogue. Name a spreadsheet, or one of pvc, hdpe and steel.', name=source)
        raise input_error("cannot-read", message)
    found: list[Diagnostic] = []
    grids = grids_of(source, found)
    tables = read_tables(grids, _SPEC, found, units)
    for grid in grids:
        if grid.rows and len(grids) > 1 and not any(table.grid is grid for table in tables):
            wording = tr("this sheet has no pipe sizes.")
            found.append(Place(grid.file, sheet=grid.name).warning("ignored-sheet", wording))
    for table in tables:
        _strip_currencies(table)
    rows = [row for table in tables if _choose_diameter(table, found) for row in table.rows]
    is_priced = any(row.has("cost") for row in rows)
    remarks = {id(table.found): _about_prices(table) for table in tables}
    sizes = [size for row in rows if (size := _size(row, is_priced, remarks[id(row.table)]))]
    if rows:
        rows[0].reading.report_assumed_units()
    if not sizes and not errors_in(found):
        message = tr('there are no pipe sizes here. Head the columns "Inside diameter (mm)" and "Cost (per m)".')
        found.append(Place("DataFrame" if is_frame else str(source)).error("bad-catalogue", message))
    raise_errors(found)
    diagnostics += found
    return Catalogue(tr("the given catalogue") if is_frame else Path(str(source)).name, sizes)


def _match(text: str) -> Match | None:
    """Return what a header means. Those that a model's table of pipes has too are read as they are there."""
    title, unit = split_unit(text)
    if _names_a_price(text):
        return Match("cost")
    if vocabulary.key(text) == "id":
        return Match("id_or_bore")
    # A nominal pressure is in bar by definition.
    if vocabulary.key(text) == "pn":
        return Match("rating", unit="bar")
    meaning = vocabulary.meaning("catalogue_columns", title, ("name", "wall", "sdr", "per", "size"))
    if meaning and not (meaning == "name" and unit):
        return Match(meaning, title=title, unit=unit)
    match = headers.match("pipes", text)
    if match and match.meaning in (*_DIAMETERS, "roughness", "rating", "material", "length"):
        return Match(match.meaning, title=match.title, unit=match.unit)
    return Match("name") if match and match.meaning in ("id", "comment") else None


_SPEC = TableSpec(
    "catalogue",
    [
        *(Column(name, "tag", many=name != "per") for name in ("name", "id_or_bore", "per")),
        *(
            Column(name, measure="diameter", many=name in ("size", "nominal_diameter"), shared=True)
            for name in _DIAMETERS
        ),
        Column("wall", measure="diameter", shared=True),
        Column("sdr", shared=True),
        Column("cost", "any"),
        Column("length", measure="length"),
        Column("roughness", measure="roughness", shared=True),
        Column("rating", measure="pressure", shared=True),
        Column("material", "text"),
    ],
    one_of=_DIAMETERS,
    match=_match,
    has_subheadings=True,
)


def _choose_diameter(table: Table, diagnostics: list[Diagnostic]) -> bool:
    """Return whether the table gives a bore. Price lists mostly name a plastic pipe by its outside diameter."""
    has = table.headers
    if "id_or_bore" in has:
        has.setdefault("diameter" if "outside_diameter" in has and "diameter" not in has else "name", has["id_or_bore"])
    has_wall = "wall" in has or "sdr" in has
    if "diameter" in has or ("outside_diameter" in has and has_wall):
        return True
    column = next(name for name in _DIAMETERS if name in has)
    place, header = table.place(column), quoted(has[column].text)
    if has_wall or column == "outside_diameter" or table.keys("size")[1:]:
        message = tr(
            '{header} may not be the bore, which sets the loss. Give an "Inside diameter", or an "Outside diameter"'
            ' with a "Wall thickness" or an "SDR".'
        )
        diagnostics.append(place.error("not-inside-diameter", message.format(header=header)))
        return False
    message = tr(
        "{header} is taken as the inside diameter. If it is a plastic pipe's trade size, the bore is 10 % less."
    )
    severity: Severity = "note" if column == "size" else "warning"
    diagnostics.append(place.report(severity, "not-inside-diameter", message.format(header=header)))
    has["diameter"] = has.pop(column)
    return True


def _strip_currencies(table: Table) -> None:
    if header := table.headers.get("cost"):
        cells = {row.index: table.found.cell(row.index, header) for row in table.rows}
        header.given.update(
            {at: _split_price(cell, header.text)[0] for at, cell in cells.items() if isinstance(cell, str) and cell}
        )


def _about_prices(table: Table) -> list[str]:
    """Return the titles and notes that speak of prices, such as "Prices in thousands of rupiah"."""
    lines = (line_of(table.grid, row) for row in (*table.titles, *table.notes))
    return [line for line in lines if _names_a_price(line)]


def _names_a_price(text: str) -> bool:
    words = (split_unit(text)[0], *vocabulary.terms(text))
    return any(
        vocabulary.meaning("catalogue_columns", form, ["cost"])
        for word in words
        for form in (word, word.removesuffix("s"))
    )


def _size(row: Row, is_priced: bool, remarks: list[str]) -> Size | None:
    diameter, wall = _bore_and_wall(row)
    if is_priced and not row.has("cost"):
        row.warn("cost", "ignored-value", tr("this size has no price, so it is not used."))
        return None
    material, rating = row.text("material"), _positive(row, "rating", "pressure")
    labels = (as_text(row.cell(column)) for column in ("name", *_DIAMETERS[1:]))
    name = next(filter(None, labels), "")
    name = name if row.has("name") else f"{material} {name}".strip()
    return Size(name, diameter, _price(row, remarks), _roughness(row, material), round(rating, 3), material, wall)


def _positive(row: Row, column: str, measure: Measure | None) -> float:
    number = row.number(column, measure) if row.has(column) else math.nan
    if number <= 0:
        row.refuse(column, "bad-value", tr("is {value}, but must be more than 0", value=row.text(column)))
        return math.nan
    return number


def _bore_and_wall(row: Row) -> tuple[float, float]:
    has, units = row.table.headers, row.reading.units
    outside = _positive(row, "outside_diameter", "diameter")
    if "diameter" in has:
        column = "diameter"
        bore = _positive(row, column, "diameter") if row.require(column) else math.nan
        if bore >= outside:
            row.refuse(column, "conflicting-values", tr("is not less than the outside diameter"))
    else:
        column, by = "outside_diameter", "wall" if "wall" in has else "sdr"
        given = _positive(row, by, "diameter" if by == "wall" else None) if row.require(by) else math.nan
        wall = given if by == "wall" else outside / given
        bore = float(f"{outside - 2 * wall:.5g}") if row.require(column) else math.nan
    millimetres = bore / measures.sizes("diameter", units)["mm"]
    has_unit = bool(has[column].unit) or not row.is_bare(column)
    maximum = _USUAL_BORES[1] if has_unit or units.is_metric else 72 * 25.4
    if millimetres < (1 if has_unit else _USUAL_BORES[0]) or millimetres > maximum:
        predicate = tr(
            'gives a bore of {bore}. State the right unit in the header, like "{title} (mm)" or "{title} (in)"'
        )
        row.refuse(
            column, "unit-in-doubt", predicate.format(bore=units.amount(bore, "diameter", "g"), title=has[column].title)
        )
    return bore, (outside - bore) / 2


def _price(row: Row, remarks: list[str]) -> float:
    if not row.has("cost"):
        return math.nan
    table, units = row.table, row.reading.units
    header, price = table.headers["cost"], _positive(row, "cost", None)
    in_cell = _split_price(as_text(table.grid.cell(row.index, header.position)), header.text)[1]
    piece = _positive(row, "length", "length")
    try:
        # Only the words just after "per" count in a sentence, whose "in" is no inch.
        noted = (found[0] for remark in remarks if (found := _PER_LENGTH.search(remark)))
        stated = (_length_priced(text, units) for text in (in_cell, row.text("per"), header.text, *noted))
        length = next(filter(None, stated), None)
    except ValueError as problem:
        if not row.has("length"):
            row.refuse("cost", "unknown-unit", problem.args[0])
        length = piece
    if length is None:
        unit, place = units.label("length"), table.place("cost")
        if row.has("length"):
            message = tr('{header} may be for a piece or for 1 {unit}. Add "per piece" or "per {unit}".')
            row.reading.report(place.error("unit-in-doubt", message.format(header=quoted(header.text), unit=unit)))
        else:
            message = tr("{header} names no length, and is read as the price of 1 {unit}.")
            row.reading.report(place.note("assumed-unit", message.format(header=quoted(header.text), unit=unit)))
    multiplier = next((times for times in map(_multiplier, (header.text, *remarks)) if times != 1), 1)
    return price * multiplier / (length or 1)


def _roughness(row: Row, material: str) -> float:
    units = row.reading.units
    if row.has("roughness"):
        value, (minimum, maximum) = _positive(row, "roughness", "roughness"), _USUAL_ROUGHNESS[units.headloss]
        named = vocabulary.meaning("formulas", row.table.headers["roughness"].title, FORMULAS)
        if named not in (None, units.headloss) or value < minimum or value > maximum:
            predicate = tr(
                "is {value:g}, which is not for {formula}, the model's head-loss formula. Give one that is, or a"
                " material in its place"
            )
            row.refuse("roughness", "bad-value", predicate.format(value=value, formula=units.headloss))
        return value
    if material and not vocabulary.meaning("materials", material, data.load("materials")):
        message = tr('the roughness of "{material}" is not known, so a pipe of this size keeps its own.')
        row.warn("material", "unknown-material", message.format(material=material))
    elif material:
        return roughness(material, units)[1]
    return math.nan


_CURRENCY = re.compile(r"(?:US|R|A|S)?\$|[€£¥₹₱]|(?<![a-z])(?:Rp|Rs|RM|IDR|USD|EUR|GBP|INR|AUD)(?![a-z])\.?", re.I)
_RUPIAH = re.compile(r"(?<![a-z])(?:Rp|IDR|rupiah)(?![a-z])", re.I)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")
NO_CENTS = re.compile(r"[.,]-+$")
_PER = re.compile(r"/|(?<![a-z])(?:per|por|par|tiap)(?![a-z])|@", re.I)
_LENGTH = re.compile(r"(\d+(?:[.,]\d{1,2})?|1[.,]000)?\s*([^\W\d_]+)")
_PER_LENGTH = re.compile(rf"(?:{_PER.pattern})\s*{_LENGTH.pattern}(?:\s*\(?\d[\d.,]*\s*[a-z]+)?", re.I)
_TIMES = {"ribu": 1e3, "thousand": 1e3, "thousands": 1e3, "juta": 1e6, "million": 1e6, "millions": 1e6}


def _split_price(text: str, header: str) -> tuple[str, str]:
    """Split `Rp 125.000,-/m` into the number and what it is the price of."""
    amount, *per = _PER.split(text, maxsplit=1)
    number = NO_CENTS.sub("", _CURRENCY.sub("", amount).strip())
    # Rupiah have no thousandths, so here the mark separates thousands.
    if _RUPIAH.search(f"{text} {header}") and _multiplier(header) == 1 and _GROUPED.fullmatch(number):
        number = re.sub("[.,]", "", number)
    return number or text, "".join(per)


def _multiplier(header: str) -> float:
    """Return 1000 for a column that is headed `Harga (ribu Rp/m)`."""
    amount = _PER.split(header)[0].casefold()
    if re.search(r"(?<!\d)(?:1[.,]?|')000(?!\d)", amount):
        return 1e3
    return math.prod(_TIMES.get(word, 1) for word in re.findall("[a-z]+", amount))


def _length_priced(text: str, units: Units) -> float | None:
    """The length that text such as `Rp/m` or `per batang (6 m)` names, in the model's unit. None if it names none.

    Raises ValueError with a predicate for a piece of unknown length.
    """
    sizes = measures.sizes("length", units)
    found = _LENGTH.findall(_PER.split(text, maxsplit=1)[-1])
    for count, word in found:
        if size := sizes.get(measures.unit_named(word)):
            return size * (1000 if count[2:] == "000" else float(count.replace(",", ".") or 1)) or None
    for _, word in found:
        if vocabulary.meaning("catalogue_words", word, ["piece"]):
            predicate = tr(
                'is for a "{word}", whose length is not known. Write it like "per 6 m", or add a column "Length (m)"'
            )
            raise ValueError(predicate.format(word=word))
    return None
