"""The units of an audit's values: the model's own, and shares, concentrations and ages besides."""

from __future__ import annotations

import math
import re
from typing import get_args

from inptools.criteria.rules import AuditRule, Measure
from inptools.diagnostics import input_error
from inptools.model.clock import HOUR, parse_duration
from inptools.model.units import Units

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*?)\s*", re.IGNORECASE)
_MILLIGRAMS = {"mg/l": 1.0, "ppm": 1.0, "ug/l": 0.001, "µg/l": 0.001, "μg/l": 0.001, "ppb": 0.001}


class Measures:
    """Reads limits into one model's units, and writes values with them."""

    def __init__(self, units: Units, chemical_units: str = "mg/L") -> None:
        self.units = units
        own = {"share": "%", "concentration": chemical_units, "age": "h"}
        self.labels: dict[Measure, str] = {m: own[m] if m in own else units.label(m) for m in get_args(Measure)}

    def parse(self, text: str, rule: AuditRule) -> float:
        if rule.measure in ("share", "concentration", "age"):
            limit = self._parse_own(text, rule.measure)
        else:
            limit = self.units.parse(text, rule.measure)
        if limit < 0 and rule.name not in ("min_pressure", "negative_pressure"):
            raise input_error("bad-number", f'"{text}" is negative, which this limit cannot be.')
        return limit

    def _parse_own(self, text: str, measure: Measure) -> float:
        match = _NUMBER_AND_UNIT.fullmatch(text)
        number, unit = (float(match[1]), match[2].lower()) if match else (math.nan, "")
        if measure == "age":
            return number if math.isfinite(number) and not unit else parse_duration(text) / HOUR
        if measure == "share":
            if math.isfinite(number) and (unit == "%" or (not unit and number <= 1)):
                return number if unit else round(100 * number, 10)
            raise input_error("bad-number", f'"{text}" is not a share. Write it like 70% or 0.7.')
        own = self.labels[measure].lower()
        if math.isfinite(number) and unit in ("", own):
            return number
        if math.isfinite(number) and unit in _MILLIGRAMS and own in _MILLIGRAMS:
            return number * _MILLIGRAMS[unit] / _MILLIGRAMS[own]
        raise input_error(
            "bad-number", f'"{text}" is not a concentration. Write it like 0.2 or 0.2{self.labels[measure]}.'
        )

    def slack(self, measure: Measure) -> float:
        """The solver's own noise. A value this near to its limit meets it, as the outlet of a PRV set to it must."""
        if measure in ("pressure", "length"):
            # About a third of a millimetre.
            return 0.001 * self.units.scale(measure)
        if measure == "flow":
            return 1e-7 * self.units.scale(measure)
        return 1e-6 if measure in ("diameter", "concentration") else 1e-4

    def show(self, value: float, measure: Measure, apart_from: float | None = None) -> str:
        return f"{figure(value, apart_from)} {self.labels[measure]}"


def figure(value: float, apart_from: float | None = None) -> str:
    """About three digits, and more where fewer would make a breach look equal to its limit."""
    size = abs(value)
    least = (
        0 if size >= 1000 else 1 if size >= 3 else 2 if size >= 0.1 or not size else 1 - math.floor(math.log10(size))
    )
    decimals = min(least, 6)
    while apart_from is not None and decimals < 6 and round(value, decimals) == round(apart_from, decimals):
        if value == apart_from:
            break
        decimals += 1
    text = f"{round(value, decimals) + 0.0:.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def lasting(seconds: float) -> str:
    """Such as ` for 5 h`; nothing for an instant."""
    if not seconds:
        return ""
    if seconds < 60:
        return f" for {seconds:.0f} s"
    return f" for {seconds / 60:.0f} min" if round(seconds / 60) < 60 else f" for {round(seconds / HOUR, 1):g} h"
