"""Reading limits and showing values, in the model's units or as shares, concentrations and ages."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from typing import get_args

from inptools.criteria.rules import BELOW, AuditRule, Measure
from inptools.diagnostics import input_error
from inptools.messages import Message, layout, tr, trc
from inptools.model.clock import HOUR, parse_duration
from inptools.model.units import Units

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*?)\s*", re.IGNORECASE)
_MILLIGRAMS = {"mg/l": 1.0, "ppm": 1.0, "ug/l": 0.001, "µg/l": 0.001, "μg/l": 0.001, "ppb": 0.001}


class Measures:
    """Reads limits into one model's units, and writes values with them."""

    def __init__(self, units: Units, chemical_units: str = "mg/L") -> None:
        self.units = units
        own = {"share": "%", "concentration": chemical_units, "age": trc("hours", "h")}
        self.labels: dict[Measure, str] = {m: own[m] if m in own else units.label(m) for m in get_args(Measure)}

    def parse(self, text: str, rule: AuditRule) -> float:
        if rule.measure in ("share", "concentration", "age"):
            limit = self._parse_own(text, rule.measure)
        else:
            limit = self.units.parse(text, rule.measure)
        if limit < 0 and (rule.measure, rule.side) != ("pressure", BELOW):
            raise input_error("bad-number", tr('"{text}" is negative, which this limit cannot be.', text=text))
        return limit

    def _parse_own(self, text: str, measure: Measure) -> float:
        match = _NUMBER_AND_UNIT.fullmatch(text)
        number, unit = (float(match[1]), match[2].lower()) if match else (math.nan, "")
        if measure == "age":
            return number if math.isfinite(number) and not unit else parse_duration(text) / HOUR
        if measure == "share":
            if math.isfinite(number) and (unit == "%" or (not unit and number <= 1)):
                return number if unit else round(100 * number, 10)
            raise input_error("bad-number", tr('"{text}" is not a share. Write it like 70% or 0.7.', text=text))
        own = self.labels[measure].lower()
        if math.isfinite(number) and unit in ("", own):
            return number
        if math.isfinite(number) and unit in _MILLIGRAMS and own in _MILLIGRAMS:
            return number * _MILLIGRAMS[unit] / _MILLIGRAMS[own]
        message = tr('"{text}" is not a concentration. Write it like 0.2 or 0.2{unit}.')
        raise input_error("bad-number", message.format(text=text, unit=self.labels[measure]))

    def slack(self, measure: Measure) -> float:
        """The solver's own noise. A value this near to its limit meets it, as the outlet of a PRV set to it must."""
        if measure in ("pressure", "length"):
            # About a third of a millimetre.
            return 0.001 * self.units.scale(measure)
        if measure == "flow":
            return 1e-7 * self.units.scale(measure)
        return 1e-6 if measure in ("diameter", "concentration") else 1e-4

    def show(self, value: float, measure: Measure, apart_from: float | None = None) -> Message:
        return figure(value, apart_from, self.labels[measure])


def figure(value: float, apart_from: float | None = None, unit: str = "") -> Message:
    """Show about three digits, and more where fewer would make the value look equal to `apart_from`.

    >>> figure(9.996, 10, "m")
    '9.996 m'
    """
    size = abs(value)
    usual = (
        0 if size >= 1000 else 1 if size >= 3 else 2 if size >= 0.1 or not size else 1 - math.floor(math.log10(size))
    )
    decimals = min(usual, 6)
    other = math.nan if apart_from is None else apart_from
    while decimals < 6 and value != other and round(value, decimals) == round(other, decimals):
        decimals += 1
    return _rounded_figure(float(round(value, decimals)) + 0.0, decimals, unit)


@lru_cache(maxsize=8192, typed=True)
def _rounded_figure(value: float, decimals: int, unit: str) -> Message:
    """Many findings show the same figure, and so can share one message."""
    decimals = len(f"{value:.{decimals}f}".partition(".")[2].rstrip("0"))
    return layout(f"{{value:.{decimals}f}}{' {unit}' * bool(unit)}", value=value, unit=unit)


@lru_cache(maxsize=1024)
def lasting(seconds: float) -> str:
    """Return a phrase such as " for 5 h", or nothing for an instant."""
    if not seconds:
        return ""
    if seconds < 60:
        return " " + tr("for {seconds:.0f} s", seconds=seconds)
    if round(seconds / 60) < 60:
        return " " + tr("for {minutes:.0f} min", minutes=seconds / 60)
    return " " + tr("for {hours:g} h", hours=round(seconds / HOUR, 1))
