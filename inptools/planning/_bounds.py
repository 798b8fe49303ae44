"""Checks on the numbers that the functions for tanks, pumps and allocation take."""

import math

from inptools.diagnostics import input_error


def finite(**values: float) -> None:
    for name, value in values.items():
        if not math.isfinite(value):
            raise input_error("bad-number", f"{name} is {value}, and must be a finite number.")


def above_zero(**values: float) -> None:
    finite(**values)
    for name, value in values.items():
        if value <= 0:
            raise input_error("out-of-range", f"{name} is {value:g}, and must be above 0.")


def not_negative(**values: float) -> None:
    finite(**values)
    for name, value in values.items():
        if value < 0:
            raise input_error("out-of-range", f"{name} is {value:g}, and cannot be negative.")


def fraction(**values: float) -> None:
    not_negative(**values)
    for name, value in values.items():
        if value > 1:
            raise input_error("out-of-range", f"{name} is {value:g}, and must be a fraction: 0.2 for 20 %.")
