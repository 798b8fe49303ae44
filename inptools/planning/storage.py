"""The volume and dimensions of a service tank. Flows are in L/s, volumes in m³ and lengths in m."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from inptools import data
from inptools.diagnostics import input_error
from inptools.planning._bounds import above_zero, fraction, not_negative

# Cubic metres in a day of 1 L/s.
DAY_VOLUME = 86.4
_DEFAULTS = data.load("storage")


@dataclass(frozen=True)
class MassCurve:
    """`table` has inflow, outflow and their running difference, surplus, in m³, by the hour at which a period ends.

    `start` is the water that the tank must hold at 00:00 to reach its lowest point just empty.
    """

    volume: float
    share: float
    start: float
    table: pd.DataFrame


@dataclass(frozen=True)
class TankSize:
    """`volume` is usable, and `total_volume` is inside the walls. A round tank has no length or width.

    A rectangular tank's `diameter` is that of the circle of the same area, as EPANET takes it.
    """

    length: float | None
    width: float | None
    diameter: float
    area: float
    height: float
    volume: float
    total_volume: float


def inflow_schedule(periods: Iterable[tuple[float, ...]]) -> list[float]:
    """24 hourly factors from periods of (first hour, last hour) or (first, last, rate), which may pass midnight.

    >>> inflow_schedule([(22, 2), (2, 3, 0.5)])[:4]
    [1.0, 1.0, 0.5, 0.0]
    """
    factors = [0.0] * 24
    for start, end, *rest in periods:
        rate = rest[0] if rest else 1.0
        above_zero(rate=rate)
        if start not in range(25) or end not in range(25):
            raise input_error("out-of-range", f"the period {start:g} to {end:g} needs whole hours from 0 to 24.")
        if start == end or (start, end) == (24, 0):
            raise input_error("out-of-range", f"the period {start:g} to {end:g} has no length. A whole day is 0 to 24.")
        for hour in range(int(start), int(end if end > start else end + 24)):
            if factors[hour % 24]:
                raise input_error("conflicting-values", f"two periods of inflow cover {hour % 24:02}:00.")
            factors[hour % 24] = float(rate)
    return factors


def mass_curve(flow: float, pattern: ArrayLike, inflow: ArrayLike = (1.0,)) -> MassCurve:
    """The volume that balances a day of mean `flow`: V = max S − min S, with S = Σ(inflow − outflow) (Rippl, 1883).

    `pattern` and `inflow` each divide the day from 00:00 into equal periods, not necessarily as many. Only their
    shapes count: each is scaled to carry the day's volume.

    >>> curve = mass_curve(10, [0.5, 1.5])
    >>> curve.volume, curve.share
    (216.0, 0.25)
    """
    above_zero(flow=flow)
    day = flow * DAY_VOLUME
    drawn, filled = _running_share(pattern, "pattern"), _running_share(inflow, "inflow")
    # The surplus is straight between changes of either rate, so its extremes lie on them.
    ticks = (len(drawn) - 1) * (len(filled) - 1)
    drawn_at, filled_at = (np.arange(len(each)) * (ticks // (len(each) - 1)) for each in (drawn, filled))
    times = np.union1d(drawn_at, filled_at)
    out, into = day * np.interp(times, drawn_at, drawn), day * np.interp(times, filled_at, filled)
    surplus = into - out
    table = pd.DataFrame(
        {"inflow": np.diff(into), "outflow": np.diff(out), "surplus": surplus[1:]},
        pd.Index(times[1:] * 24 / ticks, name="hour"),
    )
    volume = float(np.ptp(surplus))
    return MassCurve(volume, volume / day, abs(float(surplus.min())), table)


def _running_share(factors: ArrayLike, name: str) -> NDArray[np.float64]:
    try:
        values = np.asarray(factors, dtype=float)
    except (TypeError, ValueError):
        raise input_error("bad-number", f"{name} must be a list of numbers.") from None
    if values.ndim != 1 or not np.isfinite(values).all() or (values < 0).any() or not values.any():
        raise input_error("out-of-range", f"{name} must be a list of factors, none negative or blank, and not all 0.")
    running = np.concatenate([[0.0], values.cumsum()])
    return np.asarray(running / running[-1])


def volume_by_share(max_day: float, share: float = _DEFAULTS["day_share"]["value"]) -> float:
    """V = share × 86.4 × Q. The Indonesian rule of thumb is 15–30 % of a day.

    >>> round(volume_by_share(10, 0.2), 1)
    172.8
    """
    above_zero(max_day=max_day, share=share)
    fraction(share=share)
    return share * DAY_VOLUME * max_day


def volume_by_detention(flow: float, hours: float = _DEFAULTS["detention"]["value"]) -> float:
    """V = 3.6 × Q × t, with t in hours. The Indonesian rule of thumb is 3.6–7.2 h.

    >>> volume_by_detention(10, 5)
    180.0
    """
    above_zero(flow=flow, hours=hours)
    return 3.6 * flow * hours


def tank_size(
    volume: float,
    depth: float = _DEFAULTS["depth"]["value"],
    *,
    length_to_width: float | None = 1.0,
    air_space: float = _DEFAULTS["air_space"]["value"],
    dead_depth: float = _DEFAULTS["dead_depth"]["value"],
    rounding: float = _DEFAULTS["rounding"]["value"],
) -> TankSize:
    """Inside dimensions that hold `volume` in a usable `depth`: V = length × width × depth.

    The tank is round if `length_to_width` is None. Its plan is rounded up to a multiple of `rounding`. The walls are
    dead_depth + depth × (1 + air_space) high.

    >>> size = tank_size(96, 3, length_to_width=2, dead_depth=0)
    >>> size.length, size.width, round(size.height, 2), round(size.total_volume, 1)
    (8.0, 4.0, 3.3, 105.6)
    """
    above_zero(volume=volume, depth=depth)
    not_negative(dead_depth=dead_depth, rounding=rounding)
    fraction(air_space=air_space)
    length = width = None
    if length_to_width is None:
        diameter = _round_up(math.sqrt(4 * volume / depth / math.pi), rounding)
        area = math.pi * diameter**2 / 4
    else:
        above_zero(length_to_width=length_to_width)
        width = _round_up(math.sqrt(volume / depth / length_to_width), rounding)
        length = _round_up(math.sqrt(volume / depth * length_to_width), rounding)
        area = length * width
        diameter = math.sqrt(4 * area / math.pi)
    height = dead_depth + depth * (1 + air_space)
    return TankSize(length, width, diameter, area, height, area * depth, area * height)


def _round_up(value: float, step: float) -> float:
    # A side that is a whole number of steps must not gain one from the last bit of a float.
    return round(max(1, math.ceil(value / step - 1e-9)) * step, 9) if step else value
