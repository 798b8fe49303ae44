"""Refusing numbers that a hydrological formula cannot take."""

from __future__ import annotations

import math

from inptools.diagnostics import input_error


def within(name: str, value: float, least: float = 0, most: float = math.inf) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise input_error("bad-number", f"{name} must be a number, not {value}.")
    if not least <= number <= most:
        allowed = f"{least:g} or more" if most == math.inf else f"from {least:g} to {most:g}"
        raise input_error("out-of-range", f"{name} must be {allowed}, not {number:g}.")
    return number


def above_zero(name: str, value: float) -> float:
    number = within(name, value, -math.inf)
    if number <= 0:
        raise input_error("out-of-range", f"{name} must be above 0, not {number:g}.")
    return number
