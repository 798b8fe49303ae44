"""Reading customers from layers or a table: where each is, and what it draws."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from inptools import data
from inptools.diagnostics import Diagnostic, Place, did_you_mean, input_error
from inptools.formats.crs import WGS84, parse_crs
from inptools.formats.gis.layer import Layer
from inptools.formats.gis.layer_files import LAYER_SUFFIXES
from inptools.formats.gis.layers import read_layers
from inptools.messages import one_of, some_of, tr
from inptools.model.tables import Floats
from inptools.model.units import Units
from inptools.tabular import measures, numerals, vocabulary
from inptools.tabular.cells import Cell, Grid
from inptools.tabular.files import PathLike
from inptools.tabular.found import FoundTable, Header
from inptools.tabular.rows import Reading, Row
from inptools.tabular.spec import BY_HAND, FALLBACK, Column, Match, TableSpec
from inptools.tabular.table_reader import read_tables

_AMOUNTS = ("demand", "population", "connections")
_SPEC = TableSpec(
    "customers",
    [
        Column("id", "id"),
        Column("demand", measure="flow", shared=False, subjects=("demand", "flow")),
        *(Column(name, shared=False) for name in ("population", "connections", "per_person", "per_connection")),
        Column("pattern", "id"),
        Column("category", "tag"),
        *(Column(name, required=True) for name in "xy"),
    ],
    data_column="x",
    reports_unread=False,
    noun=tr("customer"),
    title=tr("customers"),
)
# The default rates are those of this class of town, in the fallback standard of data/demand.toml.
_TOWN_CLASS = "small town"
_SHAPEFILE_FIELD = 10
_DAYS_A_MONTH = 365.25 / 12


class Rates(NamedTuple):
    """What a person and a connection use, as a user gave them: litres a day, or text with a unit."""

    per_person: float | str | None = None
    per_connection: float | str | None = None


class Customers(NamedTuple):
    """The customers of one layer or table. `crs` is blank if it is not stated."""

    place: Place
    crs: str
    rows: list[Row]
    names: list[str]
    # A point, several points or an area for each, or None.
    shapes: Any
    # In the model's flow unit.
    demand: Floats
    # Whether nothing says how much each draws, so that each is one connection.
    counted: bool


def read_customers(
    path: PathLike, units: Units, rates: Rates, columns: Mapping[str, str], diagnostics: list[Diagnostic]
) -> list[Customers]:
    spec, reading = _spec(columns), Reading(str(path), diagnostics, units)
    given = {name: _litres_a_day(rate) for name, rate in rates._asdict().items() if rate is not None}
    is_layers = Path(path).is_dir() or Path(path).suffix.lower() in (*LAYER_SUFFIXES, ".zip")
    found = _from_layers(path, spec, reading) if is_layers else _from_tables(path, spec, reading)
    read = {vocabulary.key(header.text) for table in reading.tables for header in table.headers.values()}
    wanted = [header for header, name in columns.items() if name != "ignore"]
    if unused := [text for text in wanted if not read & set(map(vocabulary.key, (text, measures.split_unit(text)[0])))]:
        message = tr('the customers have no column "{header}". Check --column.', header=unused[0])
        raise input_error("usage", message, Place(str(path)))
    found = [one._replace(demand=_demands(one, given, reading)) for one in found]
    for (place, measure), (title, unit) in reading.column_units.items():
        if not unit:
            # Billing records are seldom in the unit of a model.
            advice = tr('If that is wrong, say so, as in --column "{title} (m3/d)=customers.demand".', title=title)
            diagnostics.append(place.warning("assumed-unit", reading.assumed_unit(title, measure)).extended(advice))
    return found


def _spec(columns: Mapping[str, str]) -> TableSpec:
    names = [column.name for column in _SPEC.columns]
    by_hand: dict[str, Match] = {}
    for header, name in columns.items():
        if name not in (*names, "ignore"):
            message = tr('"{name}" is not a column of customers. Use {known}.', name=name, known=one_of(names))
            raise input_error("usage", message + did_you_mean(name, names))
        title, unit = measures.split_unit(header)
        by_hand |= dict.fromkeys(map(vocabulary.key, (header, title)), Match(name, BY_HAND, title, unit))

    def match(text: str) -> Match | None:
        if found := by_hand.get(vocabulary.key(text)):
            return found
        title, unit = measures.split_unit(text)
        # A model's own words for these serve here too.
        if name := vocabulary.meaning("columns", title, ("id", "demand", "pattern", "category", "x", "y")):
            return Match(name, title=title, unit=unit)
        words = vocabulary.terms(title)
        # Such as POP_2020, or a name that a shapefile has cut short.
        if len(words) > 1 and words[-1].isdigit() and (dated := _SPEC.meaning(" ".join(words[:-1]))):
            return Match(dated.meaning, FALLBACK, title, unit) if dated.meaning in _AMOUNTS else None
        for name in _AMOUNTS if len(text) == _SHAPEFILE_FIELD and not _SPEC.meaning(text) else ():
            spellings = vocabulary.spellings("customers_columns", name) + vocabulary.spellings("columns", name)
            if any(vocabulary.key(word).startswith(vocabulary.key(text)) for word in spellings):
                return Match(name, FALLBACK, text)
        return Match("id", FALLBACK, text) if words[-1:] == ("id",) else None

    return replace(_SPEC, match=match)


def _from_tables(path: PathLike, spec: TableSpec, reading: Reading) -> list[Customers]:
    found = []
    for table in read_tables(Path(path), spec, reading.diagnostics, reading.units, reading=reading):
        typed = [[row.typed(axis) for axis in "xy"] for row in table.rows]
        points = np.array([[number.value if number else math.nan for number in pair] for pair in typed])
        shapes = np.where(np.isnan(points).any(axis=1), None, shapely.points(np.nan_to_num(points)))
        in_degrees = vocabulary.meaning("customers_words", table.headers["x"].title, ("degrees",))
        names = [row.text("id") or str(tr("row {number}", number=row.index + 1)) for row in table.rows]
        counted = _is_counted(table.found, [header.text for header in table.unread], reading)
        crs = WGS84 if in_degrees and not (np.abs(points) > (180, 90)).any() else ""
        found.append(Customers(table.place(), crs, table.rows, names, shapes, np.empty(0), counted))
    if not found:
        message = tr(
            "there is no table of customers here. Head its columns X, Y, and Demand, Population or Connections."
        )
        raise input_error("no-customers", message, Place(str(path)))
    return found


@dataclass
class _LayerGrid(Grid):
    """A layer's attributes under a row of headers. Its places name features, and not cells."""

    layer: Layer | None = None

    def place(self, row: int, column: int) -> Place:
        assert self.layer is not None
        return self.layer.place(row - 1 if row else None, str(self.cell(0, column)))


def _from_layers(path: PathLike, spec: TableSpec, reading: Reading) -> list[Customers]:
    shapes = {layer: _points_and_areas(layer) for layer in read_layers(path, reading.diagnostics)}
    layers = [layer for layer in shapes if not shapely.is_missing(shapes[layer]).all()]
    if not layers:
        message = tr("there are no points or areas here. Give a layer of customers, buildings or demand areas.")
        raise input_error("no-customers", message, Place(str(path)))
    if len(layers) > 1:
        named = [layer for layer in layers if _is_named_customers(layer.name)]
        chosen = named or [layer for layer in layers if _headers(layer, spec).keys() & _AMOUNTS] or layers
        message = tr(
            "of {count} layers, these are read as customers: {names}. If that is wrong, or counts someone twice, give a"
            " file with only the right ones."
        ).format(count=len(layers), names=some_of([layer.name for layer in chosen], 20))
        is_clear = len(named) == 1
        reading.report(Place(str(path)).report("note" if is_clear else "warning", "customers-assumed", message))
        layers = chosen
    return [_from_layer(layer, shapes[layer], spec, reading) for layer in layers]


def _is_named_customers(name: str) -> bool:
    return any(vocabulary.meaning("customers_words", word, ("customers",)) for word in vocabulary.terms(name))


def _points_and_areas(layer: Layer) -> Any:
    shapes = shapely.force_2d(layer.geometry)
    # CAD draws a building as a closed line.
    for row in np.flatnonzero(shapely.is_closed(shapes) & (shapely.get_num_points(shapes) > 3)):
        shapes[row] = shapely.Polygon(shapes[row].coords)
    shapes[shapely.get_dimensions(shapes) == 1] = None
    return shapes


def _headers(layer: Layer, spec: TableSpec) -> dict[str, Header]:
    """Return the header of each meaning. A column with no values is passed over."""
    filled = [
        (at, text) for at, (text, values) in enumerate(layer.columns.items()) if any(v is not None for v in values)
    ]
    matches = [(match, at, text) for at, text in filled if (match := spec.meaning(text))]
    headers: dict[str, Header] = {}
    for match, position, text in sorted(matches, key=lambda found: found[0].rank):
        if match.meaning not in ("x", "y", "ignore"):
            headers.setdefault(match.meaning, Header(position, text, match.title, match.unit))
    return headers


def _from_layer(layer: Layer, shapes: Any, spec: TableSpec, reading: Reading) -> Customers:
    def cell(value: Any) -> Cell:
        return "" if value is None else value.strip() if isinstance(value, str) else float(value)

    values = zip(*layer.columns.values(), strict=True) if layer.columns else [()] * len(layer)
    grid = _LayerGrid(layer.file, layer.name, [[*layer.columns], *([*map(cell, row)] for row in values)], layer=layer)
    headers = _headers(layer, spec)
    table = FoundTable(spec, grid, 0, list(range(1, len(layer) + 1)), range(len(layer.columns)), headers)
    read = [header.text for header in headers.values()]
    for name in headers.keys() & _AMOUNTS:
        rivals = [
            text for text in layer.columns if text not in read and (m := spec.meaning(text)) and m.meaning == name
        ]
        if rivals:
            message = tr('"{header}" is read, and not {others}. To choose, give --column "HEADER=customers.{name}".')
            message = message.format(header=headers[name].text, others=some_of(rivals), name=name)
            reading.report(layer.place().warning("customers-assumed", message))
    rows = reading.add_table(table)
    names = [row.text("id") or str(tr("feature {id}", id=id)) for row, id in zip(rows, layer.feature_ids, strict=True)]
    counted = _is_counted(table, [text for text in layer.columns if text not in read], reading)
    crs = parse_crs(layer.crs.to_2d().to_wkt(), layer.place()) if layer.crs else ""
    return Customers(layer.place(), crs, rows, names, shapes, np.empty(0), counted)


def _is_counted(table: FoundTable, unread: list[str], reading: Reading) -> bool:
    if table.headers.keys() & _AMOUNTS:
        return False
    message = tr("no column gives a demand, a population or a count, so each customer is one connection.")
    found = Place(table.grid.file, sheet=table.place().sheet).note("customers-assumed", message)
    if unread := list(filter(None, unread)):
        advice = tr('If one of {headers} does, give --column "HEADER=customers.population" or the like.')
        found = found.extended(advice.format(headers=some_of(unread, 12)))
    reading.report(found)
    return True


def _litres_a_day(rate: float | str) -> float:
    try:
        typed = numerals.number(str(rate).strip(), lambda _: ".")
        litres = typed.value * _rate_size(typed.unit)
    except ValueError:
        litres = math.nan
    if not 0 < litres < math.inf:
        raise input_error(
            "usage", tr('"{rate}" is not a rate of use. Write it like 120L/d or 0.6m3/d.', rate=str(rate))
        )
    return litres


def _is_monthly(unit: str) -> bool:
    """Bills state use by the month, which is no unit of a model."""
    return "/" in unit and bool(vocabulary.meaning("customers_words", unit.rpartition("/")[2], ("month",)))


def _rate_size(unit: str) -> float:
    """Return the litres a day in a unit such as m3/d or L/person/d, or NaN. A bare rate is in litres a day."""
    parts = unit.split("/")
    if _is_monthly(unit):
        return _rate_size(f"{parts[0]}/d") / _DAYS_A_MONTH
    name = measures.unit_named("/".join(parts[::2]) if len(parts) == 3 else unit)
    is_litres = vocabulary.key(unit) in ("", "lpcd", "lcd", "loh")
    return 1.0 if is_litres else measures.FLOWS.get(name, math.nan) / measures.FLOWS["L/d"]


def _demands(customers: Customers, given: dict[str, float], reading: Reading) -> Floats:
    """Return each one's own demand, or else that of its people, or else that of its connections."""
    rows = customers.rows

    def column(name: str) -> Floats:
        if not rows or name not in rows[0].table.headers:
            return np.full(len(rows), np.nan)
        values = np.array([_number(row, name) for row in rows], dtype=float)
        for row in np.flatnonzero(values < 0):
            rows[row].refuse(name, "out-of-range", tr("is below 0. Correct it"))
        return values

    demand, counts = column("demand"), {"per_person": column("population"), "per_connection": column("connections")}
    for name, count in zip(("population", "connections"), counts.values(), strict=True):
        if _is_numbering(count[~np.isnan(count)]):
            message = tr(
                '"{header}" is read as a count, which adds up to {total:,.0f}, but it looks like a numbering. If it is'
                ' one, pass --column "{header}=customers.id".'
            ).format(header=rows[0].table.headers[name].text, total=np.nansum(count))
            reading.report(customers.place.warning("customers-assumed", message))
    if customers.counted:
        counts["per_connection"][:] = 1
    for name, count in counts.items():
        rate, open_rows = column(name), np.isnan(demand) & ~np.isnan(count)
        if (lacking := open_rows & np.isnan(rate)).any():
            own = column("per_person")[lacking] if name == "per_connection" else np.full(lacking.sum(), np.nan)
            rate[lacking] = given.get(name) or _default_rate(name, own, given, reading)
        demand[open_rows] = (count * rate)[open_rows] * measures.sizes("flow", reading.units)["L/d"]
    if len(blank := np.flatnonzero(np.isnan(demand))):
        message = tr("these have no demand, population or count, and draw nothing: {names}.")
        message = message.format(names=some_of([customers.names[row] for row in blank]))
        reading.report(customers.place.warning("customers-left-out", message))
    return np.nan_to_num(demand)


def _is_numbering(counts: Floats) -> bool:
    """A column "SR" or "KK" may hold the number of each connection or family card."""
    steps = np.diff(np.sort(counts))
    return len(steps) > 3 and bool(steps.all() and (np.median(steps) == 1 or counts.min() > 1e6))


def _number(row: Row, name: str) -> float:
    """Return a demand in the model's unit, a count, or a rate in litres a day."""
    if name == "demand" and not _is_monthly(row.table.headers[name].unit):
        return row.number(name, "flow")
    if not (typed := row.typed(name)):
        return math.nan
    if math.isnan(size := _rate_size(typed.unit) if name not in ("population", "connections") else 1.0):
        row.refuse(name, "unknown-unit", tr("has a unit that is not known. Use L/d or m3/d"))
    return typed.value * size * (measures.sizes("flow", row.reading.units)["L/d"] if name == "demand" else 1)


def _default_rate(name: str, own: Floats, given: dict[str, float], reading: Reading) -> Floats:
    """Return the litres a day of rows that have no rate, from their `own` rate for a person where they have one."""
    norms = data.load("demand")
    standard, town = norms["standards"][norms["fallback"]], list(norms["classes"]).index(_TOWN_CLASS)
    litres, people = standard["house_use"][town], standard["people_per_connection"][town]
    assumed = []
    if "per_person" not in given and np.isnan(own).any():
        message = tr(
            "each person is taken to use {litres} L/d, as in a small town ({origin}), with nothing added for losses or"
            " peaks. Give your own figure with --per-person."
        )
        assumed.append(message.format(litres=litres, origin=standard["origin"]))
    if name == "per_connection":
        message = tr(
            "each connection is taken to serve {people} people, as in a small town ({origin}). Give the use of a"
            " connection with --per-connection."
        )
        assumed.append(message.format(people=people, origin=standard["origin"]))
    for message in assumed:
        reading.report(Place(reading.file).warning("assumed-rate", message))
    per_person = np.where(np.isnan(own), given.get("per_person", litres), own)
    return per_person * people if name == "per_connection" else per_person
