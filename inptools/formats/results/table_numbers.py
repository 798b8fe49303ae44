"""The numbers and times in a table of results, in the model's units and with their rounding."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Sequence

import numpy as np

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.formats.results.table_blocks import BLANKS, Block, Column, line_of
from inptools.model.clock import DAY, HOUR, LONGEST_TIME, format_clock
from inptools.model.network import Network
from inptools.model.tables import Floats
from inptools.model.units import Units
from inptools.tabular import measures, numerals
from inptools.tabular.cells import Broken, Cell, as_text

_MEASURES: dict[str, measures.Measure] = {
    "head": "length",
    "elevation": "length",
    "pressure": "pressure",
    "demand": "flow",
    "flow": "flow",
}
_PLAIN = re.compile(r"[-+]?\d+(?:\.\d+)?")
_PLACES = re.compile(r"[^\d.,]*([\d.,' ’]*\d)[.,]?(?:e([-+]?\d+))?", re.I)
_ON_THE_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?\s*(?:([ap])\.?m\b\.?)?", re.I)
_TITLE_HOUR = re.compile(r"\b(?:hour|jam(?: ke)?|hora|heure)[ -]*(\d+)\b|\b(\d+(?:\.\d+)?) ?(?:h|hrs?|hours?)\b", re.I)
_TITLE_AT = re.compile(r"\b(?:at|time|t|pada|waktu|jam|pukul|las?|[àa]s|à|hora|heure)\b|\d ?h|^\d+:", re.I)
_BARE_TIMES = {"hours": HOUR, "minutes": 60, "seconds": 1}


class Numbers:
    """Reads the cells of one table, whose decimal mark is the same throughout."""

    def __init__(self, block: Block, units: Units, diagnostics: list[Diagnostic]) -> None:
        self._block, self._units, self._diagnostics = block, units, diagnostics
        rows = (block.grid.rows[row] for row in block.rows)
        wanted = {column.at for column in block.columns if column.meaning in _MEASURES}
        cells = (cell for row in rows for at, cell in enumerate(row) if at in wanted and isinstance(cell, str))
        shown = numerals.marks_shown(cells)
        self.mark = next(iter(shown)) if len(shown) == 1 else "." if not shown and block.grid.delimiter == "," else ""

    def read(self, columns: Sequence[Column], rows: Sequence[int]) -> tuple[Floats, Floats]:
        """Values and their rounding, a row for each column. Columns read together share their printed places."""
        cells = [self._cell(row, column) for column in columns for row in rows]
        values, places, sizes = np.array(cells, dtype=float).reshape(len(columns), len(rows), 3).transpose(2, 0, 1)
        stated = np.isfinite(values) & (values != 0)
        whole_digits = np.floor(np.log10(np.abs(np.where(stated, values, 1)))) + 1
        # Trailing zeros may be dropped, and some programs print so many digits in place of so many decimals.
        digits = (whole_digits + places)[stated].max(initial=1)
        kept = np.minimum(places.max(initial=0), np.where(stated, digits - whole_digits, np.inf))
        return values * sizes, 0.5 * 10.0 ** -np.maximum(kept, 0) * sizes

    def _cell(self, row: int, column: Column) -> tuple[float, int, float]:
        cell = self._block.grid.cell(row, column.at)
        text, mark = as_text(cell), "." if isinstance(cell, float) else self.mark
        if mark == "." and _PLAIN.fullmatch(text):
            return float(text), len(text.partition(".")[2]), self._size(column.unit, row, column)
        if text.casefold() in BLANKS:
            return math.nan, 0, 1.0
        try:
            if isinstance(cell, Broken):
                raise ValueError(cell.why)
            typed = numerals.number(text, lambda _: mark)
        except ValueError as problem:
            raise input_error("bad-number", f"the {column.meaning} {problem}.", self._place(row, column)) from None
        return typed.value, _places(text, typed.value), self._size(typed.unit or column.unit, row, column)

    def _place(self, row: int, column: Column) -> Place:
        return self._block.grid.place(row, column.at)

    def _size(self, unit: str, row: int, column: Column) -> float:
        measure = _MEASURES[column.meaning]
        if not unit:
            own = measures.own_unit(measure, self._units)
            message = f"the {column.meaning} has no unit, so it is read in the model's {own}."
            if not any(found.message == message for found in self._diagnostics):
                self._diagnostics.append(self._block.place(column).note("assumed-unit", message))
            return 1.0
        sizes = measures.sizes(measure, self._units)
        if (size := sizes.get(measures.unit_named(unit))) is None:
            place = self._block.place(column) if unit == column.unit else self._place(row, column)
            raise input_error(
                "unknown-unit", f'"{unit}" is no unit of {column.meaning}. Use {", ".join(sizes)}.', place
            )
        return size


def _places(text: str, value: float) -> int:
    match = _PLACES.match(text)
    digits = float(re.sub(r"\D", "", match[1])) if match else 0
    # The digits, read as a whole number, are the value times ten to the places, whichever the marks are.
    return round(math.log10(digits / abs(value))) if value and 0 < digits < math.inf else 0


def time_in_title(block: Block, network: Network) -> int | None:
    """The instant that a title such as `Nodes at 7:00 Hrs`, or the name of the sheet, gives."""
    for title in (*(line_of(block.grid, row) for row in block.titles), block.grid.name):
        if _TITLE_AT.search(title) and (match := _ON_THE_CLOCK.search(title)):
            return _on_the_clock(match, network, is_clock=False)
        if (match := _TITLE_HOUR.search(title)) and (match[1] or re.search(r"\b(at|t ?=) ?\d", title, re.I)):
            return round(float(match[1] or match[2]) * HOUR)
    return None


def _on_the_clock(match: re.Match[str], network: Network, is_clock: bool) -> int:
    hours = int(match[1]) % 12 + 12 * (match[4].lower() == "p") if match[4] else int(match[1])
    seconds = hours * HOUR + int(match[2]) * 60 + int(match[3] or 0)
    return (seconds - network.times.start_clock) % DAY if is_clock or match[4] else seconds


def read_times(
    cells: dict[Cell, Place], column: Column, network: Network, diagnostics: list[Diagnostic]
) -> dict[Cell, int]:
    """Seconds since the start for each of a column's different cells."""
    unit = column.unit or ("h" if column.meaning != "time" else "")
    sizes = measures.sizes("time", network.units)
    times: dict[Cell, int] = {}
    bare: dict[Cell, float] = {}
    for cell, place in cells.items():
        text = as_text(cell)
        if isinstance(cell, dt.timedelta):
            times[cell] = round(cell.total_seconds())
        elif isinstance(cell, dt.time):
            elapsed = round(cell.hour * HOUR + cell.minute * 60 + cell.second + cell.microsecond / 1e6)
            times[cell] = (elapsed - network.times.start_clock) % DAY if column.meaning == "clock" else elapsed
        elif match := _ON_THE_CLOCK.fullmatch(re.sub(r"(?i)\s*(h|hrs?|hours?)$", "", text)):
            times[cell] = _on_the_clock(match, network, column.meaning == "clock")
        else:
            try:
                typed = numerals.number(text, lambda digits: "," if "," in digits else ".")
                named = measures.unit_named(typed.unit or unit)
                if (named and named not in sizes) or not 0 <= typed.value <= LONGEST_TIME or column.meaning == "clock":
                    raise ValueError(text)
            except ValueError:
                message = f'"{text}" is not a time since the start. Write it like 7:00, or head the column "time (h)".'
                raise input_error("bad-time", message, place) from None
            if named:
                times[cell] = _snapped(typed.value, sizes[named] * HOUR, network)
            else:
                bare[cell] = typed.value
    start = network.times.start_clock
    if start and not column.unit and column.meaning != "clock" and times and next(iter(times.values())) == start:
        first = next(iter(times))
        if ":" in as_text(first) and "m" not in as_text(first).lower():
            message = (
                f"the run starts at {format_clock(start)}, so this may be the time of day or the time since the start. "
                'Head the column "clock" or "time (h)".'
            )
            raise input_error("bad-time", message, cells[first])
    size = _bare_size(bare, cells, network, diagnostics) if any(bare.values()) else 1
    return times | {cell: _snapped(value, size, network) for cell, value in bare.items()}


def _step(network: Network) -> int:
    times = network.times.effective()
    return math.gcd(times.hydraulic_step, times.report_step, times.report_start) or 1


def _snapped(value: float, size: float, network: Network) -> int:
    """0.33 h is the step at 0:20."""
    step, places = _step(network), len(f"{value:.9f}".rstrip("0").partition(".")[2])
    nearest = round(value * size / step) * step
    return nearest if places > 1 and abs(nearest - value * size) <= 0.5 * size / 10**places else round(value * size)


def _bare_size(
    bare: dict[Cell, float], cells: dict[Cell, Place], network: Network, diagnostics: list[Diagnostic]
) -> int:
    """The one unit in which the times lie within the run, or failing that, the one that puts them on its steps."""
    last, step = max(bare, key=bare.__getitem__), _step(network)
    fitting = [name for name, size in _BARE_TIMES.items() if bare[last] * size <= network.times.duration]
    if len(fitting) > 1:
        fitting = [
            name for name in fitting if not any(_snapped(t, _BARE_TIMES[name], network) % step for t in bare.values())
        ]
    if len(fitting) != 1:
        message = (
            f"the time {as_text(last)} has no unit, and the model's duration and steps do not settle it. "
            'Head the column "time (h)" or "time (s)".'
        )
        raise input_error("bad-time", message, cells[last])
    message = f"the times have no unit, and are read as {fitting[0]}, which alone fit the model's run."
    diagnostics.append(cells[last].note("assumed-unit", message))
    return _BARE_TIMES[fitting[0]]
