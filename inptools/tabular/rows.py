"""Reading the cells of a row as text, choices, times, and numbers in the model's units, with errors by cell."""

from __future__ import annotations

import copy
import datetime as dt
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from statistics import median
from typing import Any, NamedTuple

from inptools.diagnostics import Diagnostic, Place, Severity, did_you_mean
from inptools.messages import Message, joined, layout, some_of, tr
from inptools.model.clock import DAY, HOUR, LONGEST_TIME
from inptools.model.units import QUANTITY_NOUNS, Units
from inptools.tabular import measures, numerals, vocabulary
from inptools.tabular.cells import NO_TEXT, NOTHING, Broken, Cell, Percentage, Verbatim, as_text, column_letters
from inptools.tabular.found import FoundTable
from inptools.tabular.measures import Measure
from inptools.tabular.numerals import Typed

_CLOCK = re.compile(r"(\d{1,6})(?::([0-5]\d))?(?::([0-5]\d))?\s*(?:([ap])\.?m\.?)?", re.I)
_DECIMAL = re.compile(r"\d+\.(?!0$)\d+")
_PRESSURE_CLASS = re.compile(r"PN[ -]?(\d+(?:[.,]\d{1,2})?)", re.I)
# How Excel saves 1-2 in a CSV file, once it has taken it for a date.
_SAVED_DATE = re.compile(
    r"\d\d?-(?:[Jj]an|[Ff]e[bv]|[Mm]a[ryi]|[Aa][pb]r|[Jj]u[nl]|[Aa]ug|[Ss]ep|[Oo][ck]t|[Nn]ov|[Dd]e[csz]|ene|Mei)"
    r"|\d\d?/\d\d?/20\d\d"
)
# A spreadsheet keeps 15 digits of a number.
_LONGEST_WHOLE = 1e15
MERGED = Broken(tr("is in a merged cell. Unmerge it, and give each row its own value"))
_PLAIN_COLUMN = re.compile(r"[0-9.\n-]*")
_AMBIGUOUS_POINT = re.compile(r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$", re.M)
_WHOLE = re.compile(r"[1-9][0-9]{0,2}")
_MEASURE_NOUNS = QUANTITY_NOUNS | {"time": tr("time"), "volume": tr("volume"), "roughness": tr("roughness")}
# People type a dash for "none".
_DASHES = NOTHING - {""}


@dataclass
class Reading:
    """What the rows of one workbook share: its units, and what was found on the way."""

    file: str
    diagnostics: list[Diagnostic]
    units: Units = field(default_factory=Units)
    tables: list[FoundTable] = field(default_factory=list)
    rows: dict[str, list[Row]] = field(default_factory=dict)
    # For each header and what its numbers measure: its title, and the unit that it states, if any.
    column_units: dict[tuple[Place, Measure], tuple[str, str]] = field(default_factory=dict)
    # Whether some id is like 1.2. If none is, the id 1.0 is a program's way of writing 1.
    has_decimal_ids: bool = False
    # The cell that states the model's flow units, if one does.
    flow_units_place: Place | None = None
    # The decimal mark, where the format fixes it.
    decimal_mark: str = ""
    _cells: list[TableCells] = field(default_factory=list)
    _reported: set[Diagnostic] = field(default_factory=set)

    def add_table(self, table: FoundTable) -> list[Row]:
        cells = TableCells(table, self._cells)
        self._cells.append(cells)
        self.tables.append(table)
        named = [key for key in table.headers if table.spec.column(key).kind == "id"]
        keys = ["id"] if any(column.name == "id" for column in table.spec.columns) else named
        ids = (as_text(cell) for key in keys for cell in cells[key] if not isinstance(cell, Verbatim))
        self.has_decimal_ids |= any("." in id and _DECIMAL.fullmatch(id) for id in ids)
        rows = [Row(self, table, index, position, cells) for position, index in enumerate(table.rows)]
        self.rows.setdefault(table.name, []).extend(rows)
        self._report_hidden(table)
        return rows

    def _report_hidden(self, table: FoundTable) -> None:
        grid = table.grid
        if rows := sorted(grid.hidden_rows.intersection(table.rows)):
            listed = some_of([str(row + 1) for row in rows])
            message = tr("rows that are hidden or filtered out are read too: {listed}. Delete any that are not wanted.")
            self.report(grid.place(rows[0], 0).note("hidden-rows", message.format(listed=listed)))
        if columns := sorted(grid.hidden_columns.intersection(h.position for h in table.headers.values())):
            message = tr("columns that are hidden are read too: {names}.")
            message = message.format(names=some_of([column_letters(c) for c in columns]))
            self.report(grid.place(table.top, columns[0]).note("hidden-columns", message))

    def of(self, table: str) -> list[Row]:
        return self.rows.get(table, [])

    def report(self, diagnostic: Diagnostic) -> None:
        """Add a diagnostic, once."""
        if diagnostic not in self._reported:
            self._reported.add(diagnostic)
            self.diagnostics.append(diagnostic)

    def note(self, code: str, message: Message) -> None:
        self.report(Place(self.file).note(code, message))

    def report_assumed_units(self) -> None:
        """Add a note for each column of bare numbers that has been read so far."""
        for (place, measure), (title, unit) in self.column_units.items():
            if not unit:
                self.report(place.note("assumed-unit", self.assumed_unit(title, measure)))

    def assumed_unit(self, title: str, measure: Measure) -> Message:
        message = tr("{title} has no unit, and is read in {unit}.")
        return message.format(title=title, unit=measures.own_unit(measure, self.units))


@dataclass(slots=True, eq=False)
class Row:
    """One row of a table. A cell that cannot be read is reported, and comes back blank."""

    reading: Reading
    table: FoundTable
    # Which row of the grid it is, and which of the table.
    index: int
    position: int
    _cells: TableCells
    # Where to point for a value that is not from its own cell.
    sources: dict[str, Place] = field(default_factory=dict)

    def cell(self, column: str) -> Cell:
        return self._cells[column][self.position]

    def with_cell(self, column: str, cell: Cell, place: Place | None = None) -> Row:
        """Return the row with another cell, such as a part of its own, to read as an ``any`` column's is read."""
        cells = copy.copy(self._cells)
        cells[column] = [*cells[column][: self.position], cell, *cells[column][self.position + 1 :]]
        sources = self.sources | ({column: place} if place else {})
        return replace(self, _cells=cells, sources=sources)

    def value(self, column: str) -> Any:
        """Read a cell as its column says. A blank is NaN for a number, None for a time, and otherwise ""."""
        spec = self.table.spec.column(column)
        match spec.kind:
            case "number":
                return self.number(column, spec.measure)
            case "time":
                return self.seconds(column)
            case "choice":
                return self.choice(column, spec.choices)
            case "flag":
                return self.flag(column)
        return self.cell(column) if spec.kind == "any" else self.text(column)

    def typed(self, column: str) -> Typed | None:
        """Return a number as it is typed, with the unit of its cell or else of its header. None if it has none."""
        try:
            typed = self._typed(column, self.table.spec.column(column).measure)
        except ValueError as problem:
            self.refuse(column, "bad-number", problem.args[0])
            return None
        return None if math.isnan(typed.value) else typed._replace(unit=typed.unit or self.table.headers[column].unit)

    def decimal_mark(self, column: str) -> numerals.Settle:
        """Return what `numerals.number` needs, to read a part of this cell."""
        return partial(self._decimal_mark, column)

    def has(self, column: str) -> bool:
        return self._cells[column][self.position] != ""

    def place(self, column: str = "") -> Place:
        grid, header = self.table.grid, self.table.headers.get(column or "id")
        if column in self.sources:
            return self.sources[column]
        if header:
            return header.places.get(self.index) or grid.place(self.index, header.position)
        if column in self.table.missing:
            return self.table.place()
        return self.place() if column else grid.place(self.index, grid.filled(self.index)[0])

    def error(self, column: str, code: str, message: Message) -> None:
        self._report("error", column, code, message)

    def warn(self, column: str, code: str, message: Message) -> None:
        self._report("warning", column, code, message)

    def note(self, column: str, code: str, message: Message) -> None:
        self._report("note", column, code, message)

    def refuse(self, column: str, code: str, predicate: Message) -> None:
        """Report what is wrong with a cell, under the name that its author gave it."""
        self.error(column, code, _about(self.title(column), predicate))

    def require(self, column: str) -> bool:
        """Whether the cell is filled. A whole column that is required and absent was reported at the headers."""
        if not self.has(column) and column not in self.table.missing:
            self.refuse(column, "missing-value", tr("is blank, but is needed here"))
        return self.has(column)

    def text(self, column: str) -> str:
        cell = self._cells[column][self.position]
        if isinstance(cell, Verbatim):
            return self.lines(column)
        text = (cell if isinstance(cell, str) else self.lines(column)).replace("\n", " ")
        if column == "id" and text[:1].isdigit() and _SAVED_DATE.fullmatch(text):
            message = tr(
                '"{text}" looks like a name such as 1-2 that a spreadsheet turned into a date. If so, retype it.'
            ).format(text=text)
            self.warn(column, "date-like-id", message)
        if text.endswith(".0") and text[:-2].isdigit() and not self.reading.has_decimal_ids:
            return text[:-2] if self.table.spec.column(column).kind == "id" else text
        return text

    def lines(self, column: str) -> str:
        """The text with its line breaks."""
        cell, kind = self.cell(column), self.table.spec.column(column).kind
        if isinstance(cell, Broken):
            severity: Severity = "warning" if kind == "comment" else "error"
            self._report(severity, column, "bad-cell", _about(self.title(column), cell.why))
        elif isinstance(cell, dt.date | dt.time | dt.timedelta) and kind not in ("comment", "tag", "any"):
            message = tr("{became}, as 1-2 does. Format the cell as text and type it again", became=_became(cell))
            self.refuse(column, "bad-cell", message)
        elif isinstance(cell, float) and abs(cell) >= _LONGEST_WHOLE:
            message = tr("has lost digits, as a number keeps 15. Format it as text and type it again")
            self.refuse(column, "bad-cell", message)
        elif cell is not NO_TEXT:
            return str(as_text(cell))
        return ""

    def choice(self, column: str, choices: Sequence[str]) -> str:
        text = self.text(column)
        chosen = vocabulary.meaning("choices", text, choices)
        if text and not chosen:
            hint = did_you_mean(text, choices)
            message = tr('is "{text}", but must be one of {known}', text=text, known=", ".join(choices))
            self.refuse(column, "bad-value", message + "." + hint if hint else message)
        return chosen or ""

    def flag(self, column: str) -> bool:
        return self.choice(column, ("YES", "NO")) == "YES"

    def coordinate(self, column: str) -> float:
        """A map may be in any unit, so a coordinate is converted only if its header names a length."""
        unit = self.table.headers[column].unit
        stated = unit and not math.isnan(self._size(unit, "length"))
        return self.number(column, "length", unit if stated else _length_unit(self.reading.units.flow))

    def number(self, column: str, measure: Measure | None = None, unit: str | None = None) -> float:
        """The number in the model's units. `unit` stands in for the header's."""
        known, key = self._cells.numbers, (column, measure, unit)
        if key not in known and self.has(column):
            known[key] = self._whole_column(column, measure, unit)
        numbers = known.get(key)
        return numbers[self.position] if numbers else self._one_number(column, measure, unit)

    def column_cells(self, column: str) -> list[Cell]:
        """The cells of all the table's rows."""
        return self._cells[column]

    def column_values(self, column: str) -> Sequence[Cell] | None:
        """What `text` or `number` gives for each of the table's rows, if that is known and nothing is to be reported.

        Numbers are known once one of them has been read.
        """
        if self.table.spec.column(column).kind == "number":
            known = [numbers for (name, *_), numbers in self._cells.numbers.items() if name == column]
            return known[0] if len(known) == 1 else None
        cells = self._cells[column]
        return cells if all(type(cell) is str and "\n" not in cell and cell[-2:] != ".0" for cell in cells) else None

    def _whole_column(self, column: str, measure: Measure | None, unit: str | None) -> list[float] | None:
        # The options' units change as they are read, and a percentage may need a warning.
        is_mixed = self.table.spec.column(column).kind == "any"
        numbers = None if is_mixed or measure == "percent" else self._cells.plain_numbers(column)
        size = self._size_of_bare(column, measure, unit) if numbers else math.nan
        if not numbers or math.isnan(size):
            return None
        return numbers if size == 1 else [_scaled(number, size) for number in numbers]

    def _one_number(self, column: str, measure: Measure | None, unit: str | None) -> float:
        try:
            typed = self._typed(column, measure)
        except ValueError as problem:
            self.refuse(column, "bad-number", problem.args[0])
            return math.nan
        if math.isnan(typed.value):
            return math.nan
        size = self._size(typed.unit, measure) if typed.unit else self._size_of_bare(column, measure, unit)
        if math.isnan(size) and (typed.unit or unit):
            self.refuse(column, "unknown-unit", self._wrong_unit(typed.unit or unit or "", measure))
        elif math.isnan(size):
            self.sources[column] = self.table.place(column)
        if measure == "percent" and 0 < typed.value <= 1 and not typed.unit:
            message = tr("{title} is read as {value:g} %. If it is {percent:g} %, type that number.")
            title, value = self.title(column), typed.value
            self.warn(column, "doubtful-percent", message.format(title=title, value=value, percent=100 * value))
        return _scaled(typed.value, size)

    def is_bare(self, column: str) -> bool:
        """Whether a diameter leaves its unit to the header."""
        cell = self.cell(column)
        try:
            typed = numerals.pipe_size(cell, lambda _: ".") if isinstance(cell, str) else None
        except ValueError:
            return False
        return not typed or not (typed.unit or typed.is_fraction)

    def seconds(self, column: str, unit: str | None = None, *, of_day: bool = False) -> int | None:
        """A time: `6:30`, `6 pm`, `90 min`, a spreadsheet's own time, or a number of hours."""
        cell = self.cell(column)
        clock = _CLOCK.fullmatch(cell) if isinstance(cell, str) else None
        if isinstance(cell, dt.timedelta):
            seconds = cell.total_seconds()
        elif isinstance(cell, dt.time):
            seconds = cell.hour * HOUR + cell.minute * 60 + cell.second + cell.microsecond / 1e6
        elif clock and (clock[2] or clock[4]) and not (clock[4] and int(clock[1]) > 12):
            hours = int(clock[1]) % 12 + 12 * (clock[4].lower() == "p") if clock[4] else int(clock[1])
            seconds = hours * HOUR + int(clock[2] or 0) * 60 + int(clock[3] or 0)
        else:
            seconds = self.number(column, "time", unit) * HOUR
            # In Indonesia 6.30 is half past six.
            if of_day and seconds % HOUR > 0:
                message = tr('is "{text}". Write a time of day with a colon, like 6:30', text=as_text(cell))
                self.refuse(column, "bad-time", message)
                return None
        if math.isnan(seconds):
            return None
        if not 0 <= seconds <= (DAY if of_day else LONGEST_TIME):
            message = tr('is "{text}", which is out of range. Write it like 6:30', text=as_text(cell))
            self.refuse(column, "bad-time", message)
            return None
        return round(seconds) % DAY if of_day else round(seconds)

    def title(self, column: str) -> str:
        spec, header = self.table.spec.column(column), self.table.headers.get(column)
        if spec.title_from:
            return as_text(self.cell(spec.title_from))
        return header.title if header else spec.label or column

    def _report(self, severity: Severity, column: str, code: str, message: Message) -> None:
        if self.table.spec.noun and self.has("id"):
            message = layout("{noun} {id}: ", noun=self.table.spec.noun, id=as_text(self.cell("id"))) + message
        self.reading.report(self.place(column).report(severity, code, message))

    def _remark(self, severity: Severity, column: str, code: str, message: Message) -> None:
        """Say something of the first cell in a column that it is true of."""
        if (column, code) not in self._cells.said:
            self._cells.said.add((column, code))
            self._report(severity, column, code, message)

    def _typed(self, column: str, measure: Measure | None) -> Typed:
        cell = self.cell(column)
        if cell == "":
            return Typed(math.nan, "")
        if isinstance(cell, Broken):
            raise ValueError(cell.why)
        if isinstance(cell, Percentage) and measure == "percent":
            return Typed(_scaled(cell, 100), "%")
        if isinstance(cell, float) and math.isfinite(cell):
            return Typed(float(cell), "")
        if isinstance(cell, dt.date | dt.time | dt.timedelta):
            message = tr(
                "{became}, as 3/4 or 1.5 may. Format the cell as a number and type it again, a fraction like 0.75"
            )
            raise ValueError(message.format(became=_became(cell)))
        if not isinstance(cell, str):
            raise ValueError(tr("is {cell}, which is not a number", cell=str(cell)))
        if measure == "pressure" and (match := _PRESSURE_CLASS.fullmatch(cell)):
            return Typed(float(match[1].replace(",", ".")), "bar")
        if measure == "diameter":
            return self._pipe_size(column, cell)
        typed = numerals.number(cell, partial(self._decimal_mark, column))
        # A multiplier that is formatted as a percentage is saved in CSV as it is shown.
        is_share = typed.unit == "%" and self.table.spec.column(column).takes_percent
        return Typed(_scaled(typed.value, 0.01), "") if is_share else typed

    def _pipe_size(self, column: str, text: str) -> Typed:
        typed = numerals.pipe_size(text, partial(self._decimal_mark, column))
        if typed.is_nominal:
            message = tr(
                'sizes such as "{text}" are taken as the bore in mm. A plastic pipe\'s bore is less: type that.'
            ).format(text=text)
            self._remark("note", column, "nominal-diameter", message)
        if typed.unit or not typed.is_fraction:
            return typed
        stated = measures.unit_named(self.table.headers[column].unit)
        if stated not in ("", "in"):
            message = tr('is "{text}", which looks like inches, but its header says {unit}. Write {text}"')
            raise ValueError(message.format(text=text, unit=stated))
        if not stated:
            message = tr('fractions such as "{text}" are read as inches.', text=text)
            self._remark("note", column, "assumed-unit", message)
        return typed._replace(unit="in")

    def _decimal_mark(self, column: str, digits: str) -> str:
        if self.reading.decimal_mark:
            return self.reading.decimal_mark
        cells = self._cells
        mark, example = cells.evidence(column, digits)
        if not mark and self.table.spec.trusts_commas and self.table.grid.delimiter == ",":
            mark, example = ".", ""
        shown = tr('as "{example}" shows the decimal mark', example=example)
        reason = shown if example else tr("as commas separate the cells")
        if mark and mark not in digits:
            message = tr('"{digits}" is read as {whole}, {reason}. So are others like it.')
            message = message.format(digits=digits, whole=re.sub("[.,]", "", digits), reason=reason)
            self._remark("note", column, "thousands-separator", message)
        elif mark and cells.looks_like_thousands(column, digits):
            message = tr('"{digits}" is read with decimals, {reason}. If it is {whole}, write that.')
            message = message.format(digits=digits, reason=reason, whole=digits.replace(mark, ""))
            self.warn(column, "doubtful-decimal", message)
        return mark

    def _size_of_bare(self, column: str, measure: Measure | None, unit: str | None) -> float:
        if unit:
            return self._size(unit, measure)
        sizes = self._cells.sizes
        if (column, measure) not in sizes:
            sizes[column, measure] = self._size_from_header(column, measure)
        return sizes[column, measure]

    def _size(self, unit: str, measure: Measure | None) -> float:
        sizes = measures.sizes(measure, self.reading.units) if measure else {}
        return sizes.get(measures.unit_named(unit), math.nan)

    def _size_from_header(self, column: str, measure: Measure | None) -> float:
        header, place = self.table.headers[column], self.table.place(column)
        if not header.unit or header.unit in _DASHES:
            is_mixed = self.table.spec.column(column).kind == "any"
            if measure and not is_mixed and measures.own_unit(measure, self.reading.units):
                self.reading.column_units[place, measure] = (header.title, "")
            return 1.0
        # A column whose rows measure different things lists a unit for each: "Setting (m, L/s)".
        listed = [unit.strip() for unit in header.unit.split(",")]
        fitting = [unit for unit in listed if not math.isnan(self._size(unit, measure))]
        if measure and len(fitting) == 1 and (len(listed) == 1 or all(map(measures.is_unit, listed))):
            self.reading.column_units[place, measure] = (header.title, measures.unit_named(fitting[0]))
            return self._size(fitting[0], measure)
        if len(listed) > 1 and measure in (None, "percent"):
            return 1.0
        place = header.unit_place or place
        self.reading.report(place.error("unknown-unit", _about(header.title, self._wrong_unit(header.unit, measure))))
        return math.nan

    def _wrong_unit(self, unit: str, measure: Measure | None) -> Message:
        units = self.reading.units
        if known := ", ".join(measures.sizes(measure, units) if measure else ()):
            message = tr('is in "{unit}", which is no unit of {measure}. Use {known}')
            return message.format(unit=unit, measure=_MEASURE_NOUNS.get(str(measure), measure), known=known)
        if measure == "roughness":
            message = tr('is in "{unit}", but {chosen} takes a pure number. Set the head-loss formula to D-W')
            return message.format(unit=unit, chosen=units.headloss)
        return tr('is in "{unit}", but must be a pure number', unit=unit)


@cache
def _length_unit(flow_units: str) -> str:
    return Units(flow_units).label("length")


def _about(title: str, predicate: Message) -> Message:
    return joined([title, predicate]) + ("" if predicate.endswith("?") else ".")


def _scaled(value: float, size: float) -> float:
    """Twelve digits drop the noise of a conversion, so that 6 in is 152.4 mm."""
    return value if size == 1 else float(f"{value * size:.12g}")


def _became(cell: dt.date | dt.time | dt.timedelta) -> Message:
    if isinstance(cell, dt.date):
        return tr("has become the date {date}", date=f"{cell:%Y-%m-%d}")
    return tr("has become the time {time}", time=cell)


class Evidence(NamedTuple):
    """The decimal mark, blank if it is not known, and the number that shows it, blank if the delimiter does."""

    mark: str = ""
    example: str = ""


class TableCells(dict[str, list[Cell]]):
    """Each column, gathered when it is first asked for. `peers` are all the tables of the model."""

    def __init__(self, table: FoundTable, peers: list[TableCells]) -> None:
        super().__init__()
        self.table, self._peers = table, peers
        self._marks: dict[str, dict[str, str]] = {}
        self._typical: dict[str, float] = {}
        # The size of each header's unit.
        self.sizes: dict[tuple[str, Measure | None], float] = {}
        # Whole columns in the model's units; None for those that are read cell by cell.
        self.numbers: dict[tuple[str, Measure | None, str | None], list[float] | None] = {}
        # The columns and codes of remarks that are made once for a column.
        self.said: set[tuple[str, str]] = set()

    def __missing__(self, column: str) -> list[Cell]:
        grid, rows, header = self.table.grid, self.table.rows, self.table.headers.get(column)
        cells: list[Cell] = [""] * len(rows)
        if header:
            at = header.position
            cells = [line[at] if at < len(line) else "" for line in map(grid.rows.__getitem__, rows)]
            if grid.covered:
                cells = [self._unmerged(column, row, at, cell) for row, cell in zip(rows, cells, strict=True)]
            if header.given:
                cells = [header.given.get(row, cell) for row, cell in zip(rows, cells, strict=True)]
            if not _DASHES.isdisjoint(cells):
                cells = ["" if cell in _DASHES and not isinstance(cell, Verbatim) else cell for cell in cells]
        self[column] = cells
        return cells

    def _unmerged(self, column: str, row: int, position: int, cell: Cell) -> Cell:
        first = self.table.grid.covered.get((row, position))
        spec = self.table.spec.column(column)
        if not first or spec.kind == "comment":
            return cell
        is_shared = spec.kind != "number" if spec.shared is None else spec.shared
        is_down = first[1] == position and first[0] >= self.table.rows[0]
        return self.table.grid.cell(*first) if is_shared and is_down else MERGED

    def plain_numbers(self, column: str) -> list[float] | None:
        """The column at once, if all its cells are blank or bare numbers that are not ambiguous. A blank is NaN."""
        cells = self[column]
        kinds = set(map(type, cells))
        text = "\n".join(self._texts(column))
        if not kinds <= {str, float} or not _PLAIN_COLUMN.fullmatch(text):
            return None
        if _AMBIGUOUS_POINT.search(text) and self._marks_in(column).keys() != {"."}:
            return None
        try:
            numbers = [math.nan if cell == "" else float(cell) for cell in cells]  # type: ignore[arg-type]
        except ValueError:
            return None
        return None if math.inf in numbers or -math.inf in numbers else numbers

    def evidence(self, column: str, digits: str) -> Evidence:
        """The nearest evidence decides: the column, the table, the file, then the other files of a folder."""
        if len(shown := self._marks_in(column) or self._marks_around) == 1:
            return Evidence(*next(iter(shown.items())))
        if shown or self.table.grid.delimiter != "," or "," in digits:
            return Evidence()
        # With commas between cells, a program wrote decimal points. But it would not pad 1.250 and leave 420 bare.
        return Evidence() if digits.endswith("0") and self._typical_whole(column) else Evidence(".")

    def looks_like_thousands(self, column: str, digits: str) -> bool:
        """Whether 1.250 stands among whole numbers, and would be far more like them as 1250."""
        value = abs(float(digits.replace(",", ".")))
        return not self._marks_in(column) and self._typical_whole(column) > 20 * value

    def _texts(self, column: str) -> list[str]:
        return [cell for cell in self[column] if isinstance(cell, str)]

    def _typical_whole(self, column: str) -> float:
        if column not in self._typical:
            self._typical[column] = median([int(text) for text in self._texts(column) if _WHOLE.fullmatch(text)] or [0])
        return self._typical[column]

    def _marks_in(self, column: str) -> dict[str, str]:
        if column not in self._marks:
            self._marks[column] = numerals.marks_shown(self._texts(column))
        return self._marks[column]

    @cached_property
    def own_marks(self) -> dict[str, str]:
        columns = {key: self.table.spec.column(key) for key in self.table.headers}
        return _together(
            self._marks_in(key) for key, one in columns.items() if one.holds_numbers and one.shows_decimals
        )

    @cached_property
    def _marks_around(self) -> dict[str, str]:
        grid = self.table.grid
        alike = [peer for peer in self._peers if peer.table.grid.delimiter == grid.delimiter]
        in_file = (peer for peer in alike if peer.table.grid.file == grid.file)
        return self.own_marks or _together(p.own_marks for p in in_file) or _together(p.own_marks for p in alike)


def _together(found: Iterable[dict[str, str]]) -> dict[str, str]:
    return {mark: example for marks in found for mark, example in marks.items()}
