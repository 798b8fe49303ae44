"""The tables of a survey, and their lines of stations with the distance from each to the next."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

from inptools.diagnostics import Diagnostic
from inptools.formats.pipe_codes import material_named
from inptools.formats.sheets import headers
from inptools.formats.sheets.headers import IGNORE, ByHand
from inptools.messages import joined, tr
from inptools.model.units import Units
from inptools.tabular import measures, vocabulary
from inptools.tabular.cells import Cell, Grid, as_text, is_number, quoted, rough_number
from inptools.tabular.measures import split_unit
from inptools.tabular.rows import Row
from inptools.tabular.spec import Column, Match, TableSpec
from inptools.tabular.table_finder import line_of
from inptools.tabular.table_reader import Table, read_tables

NODE_COLUMNS = ("elevation", "demand", "head", "x", "y", "pattern", "zone", "min_pressure")
PIPE_COLUMNS = (
    *("diameter", "outside_diameter", "nominal_diameter", "wall_thickness", "sdr", "pipe_class", "rating"),
    *("material", "roughness", "fittings", "minor_loss"),
)
# `station` may hold chainages or names, and `distance` may be from the start or from the last station.
_ALONG = ("chainage", "station", "distance", "interval")
_CHAINAGE = re.compile(r"(?:(?:sta|stn|ch|km|pk)[\s.:]*)?(\d{1,4})\s*\+\s*(\d{1,3})(?:[.,](\d{1,3}))?\s*m?", re.I)
_PREFIX = re.compile(r"^(?:sta|stn|ch)[\s.:]*(?=\d)", re.I)
_METRES = measures.sizes("length", Units())


def is_chainage_header(text: str) -> bool:
    return bool(vocabulary.meaning("survey_columns", split_unit(text)[0], _ALONG))


def _match(by_hand: ByHand, text: str) -> Match | None:
    title, unit = split_unit(text)
    if stated := by_hand.match("junctions", text) or by_hand.match("pipes", text):
        return stated._replace(meaning="interval") if stated.meaning == "length" else stated
    if own := vocabulary.meaning(
        "survey_columns", title, (*_ALONG, "id", "line", "pipe", "elevation", "demand", "flow")
    ):
        return Match(own, title=title, unit=unit)
    if (node := headers.match("junctions", text)) and node.meaning in ("id", "comment", "kind", *NODE_COLUMNS):
        return node._replace(meaning="comment") if node.meaning == "kind" else node
    pipe = headers.match("pipes", text)
    if pipe and pipe.meaning == "length":
        return pipe._replace(meaning="distance")
    return pipe if pipe and pipe.meaning in PIPE_COLUMNS else None


def _spec(by_hand: ByHand) -> TableSpec:
    columns = [
        *(Column(name, "any", subjects=("length",), usual_units=("m", "ft", "km")) for name in _ALONG),
        Column("id", "id", many=True),
        Column("line", "tag"),
        Column("comment", "comment", many=True),
        Column(IGNORE, "comment", many=True),
        Column("elevation", measure="length", required=True, subjects=("elevation", "level")),
        Column("head", measure="length", subjects=("head", "level", "elevation")),
        Column("demand", measure="flow", subjects=("demand", "flow")),
        Column("flow", measure="flow"),
        *(Column(name) for name in ("x", "y", "min_pressure", "minor_loss")),
        *(Column(name, "tag") for name in ("pattern", "zone", "material", "pipe_class", "pipe")),
        Column("fittings", "tag", shared=False),
        *(Column(name, measure="diameter", shared=True) for name in PIPE_COLUMNS[:4]),
        *(Column(name, shared=True) for name in ("sdr", "rating", "roughness")),
    ]
    return TableSpec("survey", columns, one_of=_ALONG, match=partial(_match, by_hand), has_subheadings=True)


def survey_tables(grid: Grid, by_hand: ByHand, diagnostics: list[Diagnostic]) -> list[Table]:
    """Return the tables of a sheet that have a chainage and a ground level, upright or along the sheet."""
    spec = _spec(by_hand)
    tables = read_tables(grid, spec, diagnostics)
    for row in () if tables else range(len(grid.rows)):
        filled = grid.filled(row)
        match = spec.meaning(as_text(grid.cell(row, filled[0]))) if len(filled) > 2 else None
        if match and match.meaning in _ALONG:
            # The band under a long section has a row for each kind of value.
            top = next((at + 1 for at in reversed(range(row)) if len(grid.filled(at)) < 2), 0)
            stop = next((at for at in range(row, len(grid.rows)) if len(grid.filled(at)) < 2), len(grid.rows))
            return read_tables(grid.turned(range(top, stop), filled[0]), spec, diagnostics)
    return tables


def _settle_pipe_column(table: Table) -> None:
    """A column that is headed "Pipe" has either codes, such as HDPE 63 PN10, or ids."""
    has = table.headers
    if "pipe" in has and any(map(material_named, table.found.names(has["pipe"]))):
        has["pipe_class" if "material" in has else "material"] = has.pop("pipe")


@dataclass(eq=False)
class Station:
    """One surveyed point. `length` is that from the station before: NaN if it is not known."""

    row: Row
    name: str = ""
    chainage: float = math.nan
    length: float = math.nan
    # Where that length is typed.
    measured: tuple[Row, str] | None = None
    id: str = ""

    @property
    def remark(self) -> str:
        keys = (key for key in self.row.table.headers if key.partition("#")[0] == "comment")
        return "; ".join(filter(None, (as_text(self.row.cell(key)) for key in keys)))


@dataclass(eq=False)
class Line:
    """Stations in order. Lengths are in `unit`, which is blank if the sheet states none."""

    table: Table
    name: str
    stations: list[Station] = field(default_factory=list)
    unit: str = ""
    # Whether a row's distance is that to the next station, and not from the last.
    looks_ahead: bool = False


def lines_of(table: Table) -> list[Line]:
    """Return the lines of a table. A new one begins with a new name, or where the chainage starts again."""
    _settle_pipe_column(table)
    along, between = _columns_along(table)
    named = next((key for key in (*table.keys("id"), "station") if key in table.headers and key != along), "")
    titles = [line_of(table.grid, row) for row in table.titles[:1]]
    lines = [Line(table, titles[0] if titles else table.grid.name)]
    reader, waiting = _Chainages(table, along), None
    for row in table.rows:
        if not any(row.has(key) for key in (along, named, "elevation") if key):
            # A field book has the distance on a row of its own, between two stations.
            if between and row.has(between):
                waiting = row
            else:
                row.warn("", "ignored-row", tr("this row has no chainage or ground level, and is not read."))
            continue
        station = Station(row, row.text(named) if named else "", reader.chainage(row) if along else math.nan)
        station.measured, waiting = ((waiting or row, between) if between else (row, along)), None
        line, name = lines[-1], as_text(row.cell("line"))
        if line.stations:
            before = line.stations[-1].row.index
            headings = [line_of(table.grid, at) for at in table.notes if before < at < row.index]
            is_renamed = bool(name) and name != line.name
            starts_again = station.chainage == 0 and len(line.stations) > 1 and line.stations[0].chainage == 0
            is_apart = bool(headings) and not (station.chainage > line.stations[-1].chainage)
            is_apart &= bool(along) or not rough_number(row.cell(between)) > 0
            if is_renamed or starts_again or is_apart:
                lines.append(line := Line(table, headings[-1] if headings else ""))
        line.name = name or line.name
        line.stations.append(station)
    for line in lines:
        if along:
            _measure_by_chainage(line, along)
        elif between:
            _measure_by_intervals(line, between, reader)
        line.unit = reader.unit
        _check_scale(line)
    return [line for line in lines if line.stations]


def _columns_along(table: Table) -> tuple[str, str]:
    """Return the column of chainages, or else that of the distances between stations."""
    has = {key for key in _ALONG if key in table.headers and any(row.has(key) for row in table.rows)}
    stations = [row.cell("station") for row in table.rows if row.has("station")]
    if "chainage" in has:
        return "chainage", ""
    if any(_CHAINAGE.fullmatch(as_text(cell)) for cell in stations):
        return "station", ""
    if "distance" in has:
        figures = [_rough(row.cell("distance")) for row in table.rows if row.has("distance")]
        steps = [after > before or after == 0 for before, after in pairwise(figures)]
        # One slip among many rising figures is reported as such, and does not turn them into intervals.
        is_rising = all(steps) or (len(steps) > 4 and sum(steps) > 0.75 * len(steps))
        if is_rising and len(figures) > 1:
            if "interval" not in has:
                message = tr(
                    "{header} is read as the distance from the start. If it is that between stations, head it"
                    ' "Distance between stations".'
                ).format(header=quoted(table.headers["distance"].text))
                is_sure = len(steps) > 4
                place = table.place("distance")
                table.rows[0].reading.report(place.report("note" if is_sure else "warning", "assumed-column", message))
            return "distance", ""
    if between := next((key for key in ("interval", "distance") if key in has), ""):
        return "", between
    figures = [_rough(cell) for cell in stations]
    is_numbering = all(after - before == 1 for before, after in pairwise(figures))
    is_chainage = 2 * sum(not math.isnan(figure) for figure in figures) > len(figures) and not is_numbering
    return "station" if is_chainage else "", ""


def _rough(cell: Cell) -> float:
    if not isinstance(cell, str):
        return rough_number(cell)
    if match := _CHAINAGE.fullmatch(cell):
        return 1000.0 * int(match[1]) + int(match[2])
    # Only the order matters here, and 1.250 among distances is more than 950.
    text = re.sub(r"(?<=[1-9])[.,](?=\d{3}(?!\d))", "", _PREFIX.sub("", cell))
    return rough_number(text) if is_number(text) else math.nan


def chainage_in(text: str) -> float:
    """Return the metres of a chainage such as 1+250 within a text, or NaN."""
    match = _CHAINAGE.search(text)
    return 1000 * int(match[1]) + float(f"{match[2]}.{match[3] or 0}") if match else math.nan


class _Chainages:
    """Reads distances in metres, or as bare numbers if no unit is stated."""

    def __init__(self, table: Table, column: str) -> None:
        self._column, self.unit = column, ""
        matches = [match for row in table.rows if (match := _CHAINAGE.fullmatch(as_text(row.cell(column))))]
        self._has_kilometres = any(len(match[2]) == 3 for match in matches)
        stated = (table.headers[key].unit for key in (column, "elevation") if key in table.headers)
        self._is_in_feet = measures.unit_named(next(filter(None, stated), "")) == "ft"

    def chainage(self, row: Row) -> float:
        column = self._column
        if not row.require(column):
            return math.nan
        text = as_text(row.cell(column))
        if not (match := _CHAINAGE.fullmatch(text)):
            return self.length(row.with_cell(column, _PREFIX.sub("", text)) if _PREFIX.match(text) else row, column)
        self.unit, whole, rest = "m", int(match[1]), float(f"{match[2]}.{match[3] or 0}")
        if self._is_in_feet and not self._has_kilometres:
            return (100 * whole + rest) * _METRES["ft"]
        if self._has_kilometres or not whole:
            return 1000 * whole + rest
        predicate = tr(
            'is "{text}", which may count kilometres or stations of 100 ft. Write metres like 1+050, or put (ft) in'
            " the header"
        )
        row.refuse(column, "unit-in-doubt", predicate.format(text=text))
        return math.nan

    def length(self, row: Row, column: str) -> float:
        typed = row.typed(column)
        if typed is None:
            return math.nan
        if not typed.unit:
            return typed.value
        if (unit := measures.unit_named(typed.unit)) not in _METRES:
            row.refuse(column, "unknown-unit", tr('is in "{unit}", which is no length. Use m, km or ft', unit=unit))
            return math.nan
        self.unit = "m"
        return typed.value * _METRES[unit]


def _measure_by_chainage(line: Line, column: str) -> None:
    steps = [after.chainage - before.chainage for before, after in pairwise(line.stations)]
    # A line may be listed from its far end.
    sign = -1 if sum(step < 0 for step in steps) > sum(step > 0 for step in steps) else 1
    for (before, station), step in zip(pairwise(line.stations), steps, strict=True):
        if sign * step > 0:
            station.length = round(sign * step, 6)
        elif not math.isnan(step):
            predicate = tr("is {text}, which does not follow {before} on the row before. Correct it, or sort the rows")
            texts = {"text": as_text(station.row.cell(column)), "before": as_text(before.row.cell(column))}
            station.row.refuse(column, "bad-value", predicate.format(**texts))
        elif math.isnan(before.chainage):
            station.measured = before.measured


def _measure_by_intervals(line: Line, column: str, reader: _Chainages) -> None:
    cells = [station.measured or (station.row, column) for station in line.stations]
    lengths = [reader.length(*cell) for cell in cells]
    if lengths and lengths[0] > 0:
        if lengths[-1] > 0:
            message = tr("both ends of the line have a distance, so it is not clear which stations each lies between.")
            advice = tr("Clear the first if each is from the station before, or the last if it is to the next.")
            cells[0][0].error(column, "conflicting-values", joined([message, advice]))
        else:
            line.looks_ahead, cells, lengths = True, [cells[-1], *cells[:-1]], [0, *lengths[:-1]]
    chainage = 0.0
    for station, cell, length in zip(line.stations, cells, [0.0, *lengths[1:]], strict=False):
        chainage += length
        station.length, station.measured, station.chainage = length, cell, chainage


def _check_scale(line: Line) -> None:
    """Refuse bare distances that are shorter than the fall between the stations, as kilometres would be."""
    falls = [
        abs(rough_number(after.row.cell("elevation")) - rough_number(before.row.cell("elevation"))) > 2 * after.length
        for before, after in pairwise(line.stations)
    ]
    if not line.unit and 2 * sum(falls) > len(falls) and (measured := line.stations[-1].measured):
        row, column = measured
        message = tr('the stations are closer than the fall between them. State the unit, like "{title} (km)".')
        row.reading.report(line.table.place(column).error("unit-in-doubt", message.format(title=row.title(column))))
