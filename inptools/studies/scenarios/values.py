"""The numbers and times of a change, in the model's units."""

from __future__ import annotations

import datetime as dt

from inptools.diagnostics import Diagnostic, input_error
from inptools.formats.sheets import measures, numerals
from inptools.formats.sheets.cells import Percentage, as_text
from inptools.model.clock import HOUR, LONGEST_TIME, parse_duration
from inptools.model.units import Units
from inptools.studies.scenarios.stated import Entry, Stated

_MEASURES: dict[str, measures.Measure] = {"diameter": "diameter", "roughness": "roughness", "draw": "flow"}
_LARGEST_LIKELY_FACTOR = 10


def amount(change: Stated, units: Units, diagnostics: list[Diagnostic]) -> float:
    """Raises `InputError` for a mistake, and adds what is only in doubt to `diagnostics`."""
    entry, noun = change.value, change.kind.replace("_", " ")
    text = as_text(entry.cell)
    if not text:
        raise input_error("missing-value", f"the {noun} has no value. Give one.", entry.place)
    typed = _typed(change, noun)
    if typed.is_nominal:
        message = f'"{text}" is taken as the bore in mm. A plastic pipe\'s bore is less: type that.'
        diagnostics.append(entry.place.note("nominal-diameter", message))
    unit = measures.unit_named(typed.unit or ("in" if typed.is_fraction else entry.unit))
    if change.kind == "demand_factor":
        return _factor(typed.value, unit, entry, diagnostics)
    sizes = measures.sizes(_MEASURES[change.kind], units)
    if unit not in ("", "-", *sizes):
        advice = f"Use {', '.join(sizes)}" if sizes else f"With {units.headloss} it is a bare number"
        raise input_error("unknown-unit", f'"{unit}" is no unit of a {noun}. {advice}.', entry.place)
    if typed.value <= 0:
        raise input_error("out-of-range", f"the {noun} is {text}, and must be above 0.", entry.place)
    return float(f"{typed.value * sizes.get(unit, 1.0):.12g}")


def _typed(change: Stated, noun: str) -> numerals.Typed:
    cell = change.value.cell
    if isinstance(cell, Percentage):
        return numerals.Typed(100 * cell, "%")
    if isinstance(cell, float):
        return numerals.Typed(cell, "")
    read = numerals.pipe_size if change.kind == "diameter" else numerals.number
    try:
        return read(as_text(cell), lambda _: change.mark)
    except ValueError as problem:
        raise input_error("bad-number", f"the {noun} {problem}.", change.value.place) from None


def _factor(value: float, unit: str, entry: Entry, diagnostics: list[Diagnostic]) -> float:
    if unit == "%":
        is_step = value < 0 or as_text(entry.cell).startswith("+")
        # A spreadsheet drops the plus sign of +20%.
        if not is_step and 0 < value < 100:
            message = f"{value:g}% is read as a factor of {value / 100:g}. For a rise, write {1 + value / 100:g}."
            diagnostics.append(entry.place.warning("doubtful-percent", message))
        value = (value + 100 * is_step) / 100
    elif unit.lower() not in ("", "-", "x", "kali"):
        message = f'a demand factor has no unit, but this has "{unit}". For an added flow, use a draw.'
        raise input_error("unknown-unit", message, entry.place)
    elif value > _LARGEST_LIKELY_FACTOR:
        message = f"demand is multiplied by {value:g}. If that is a percentage, write {value:g}%."
        diagnostics.append(entry.place.warning("doubtful-percent", message))
    if value < 0:
        raise input_error("out-of-range", f"the demand factor is {value:g}, and cannot be negative.", entry.place)
    return value


def moment(entry: Entry) -> int | None:
    """Seconds since the start, to the minute; None if blank."""
    if entry.cell == "":
        return None
    try:
        if 0 <= (seconds := _seconds(entry)) <= LONGEST_TIME:
            return 60 * round(seconds / 60)
    except ValueError:
        pass
    message = f'"{as_text(entry.cell)}" is not a time since the start. Write it like 7h, 90min or 07:30.'
    raise input_error("bad-time", message, entry.place)


def _seconds(entry: Entry) -> float:
    cell = entry.cell
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds()
    if isinstance(cell, dt.time):
        return cell.hour * HOUR + cell.minute * 60 + cell.second
    if ":" in (text := as_text(cell)):
        return parse_duration(text)
    typed = numerals.number(text, lambda _: "")
    size = measures.sizes("time", Units()).get(measures.unit_named(typed.unit or entry.unit))
    # A bare 7.30 is half past seven in Indonesia, and 7.3 hours elsewhere.
    if typed.value and not (size and (typed.unit or typed.value.is_integer())):
        raise ValueError(text)
    return typed.value * (size or 0) * HOUR
