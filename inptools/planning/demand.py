"""Water demand from population, its daily pattern, and its sharing among junctions. Flows are in L/s."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from inptools import data
from inptools.diagnostics import input_error
from inptools.messages import some_of
from inptools.model.clock import DAY
from inptools.planning.population import require_choice

if TYPE_CHECKING:
    from inptools.model.network import Network

CLASSES: dict[str, int] = data.load("demand")["classes"]
STANDARDS = tuple(data.load("demand")["standards"])
DEFAULT_STANDARD: str = data.load("demand")["fallback"]
LOSS_BASES = ("consumption", "production")


@dataclass(frozen=True)
class Demand:
    """One year's demand. `served`, `connections` and `taps` are counts, not rounded; the rest are flows in L/s."""

    served: float
    connections: float
    taps: float
    domestic: float
    non_domestic: float
    losses: float
    average: float
    max_day: float
    peak_hour: float


def town_class(population: float) -> str:
    """The class of Ditjen Cipta Karya, 1994.

    >>> town_class(45_000)
    'small town'
    """
    _require("population", population)
    return next(name for name, least in CLASSES.items() if round(population) >= least)


def standard_figures(standard: str, town: str) -> dict[str, tuple[float, str]]:
    """Each figure of a standard for a town class, with its origin. What it lacks comes from the default standard."""
    require_choice("standard", standard, STANDARDS)
    require_choice("town class", town, tuple(CLASSES))
    column, found = list(CLASSES).index(town), {}
    for name in (DEFAULT_STANDARD, standard):
        entry = dict(data.load("demand")["standards"][name])
        origin = entry.pop("origin")
        for key, value in entry.items():
            values = value if isinstance(value, list) else [value] * len(CLASSES)
            if column < len(values):
                found[key] = (float(values[column]), origin)
    return found


def water_demand(
    population: float,
    *,
    standard: str = DEFAULT_STANDARD,
    town: str | None = None,
    coverage: float | None = None,
    tap_share: float = 0.0,
    house_use: float | None = None,
    tap_use: float | None = None,
    people_per_connection: float | None = None,
    people_per_tap: float | None = None,
    non_domestic_share: float | None = None,
    facility_flow: float | None = None,
    losses: float | None = None,
    losses_of: str = "consumption",
    max_day_factor: float | None = None,
    peak_hour_factor: float | None = None,
) -> Demand:
    """The demand of a population. A figure left as None is the standard's for the town class.

    domestic = population · coverage · ((1 − tap_share) · house_use + tap_share · tap_use) / 86400, with uses in
    litres a head a day. Non-domestic use is `facility_flow` (L/s), or else a share of domestic use. The average is
    their sum times (1 + losses) if losses are of "consumption", or over (1 − losses) if of "production". Both
    factors multiply the average. Shares are fractions.

    >>> need = water_demand(8640, coverage=1, house_use=100, non_domestic_share=0.2, losses=0.25)
    >>> need.domestic, need.average, round(need.max_day, 2)
    (10.0, 15.0, 16.5)
    """
    _require("population", population)
    require_choice("basis of losses", losses_of, LOSS_BASES)
    if facility_flow is not None and non_domestic_share is not None:
        raise input_error("conflicting-values", "give non-domestic use by facility or as a share, not both.")
    usual = standard_figures(standard, town or town_class(population))

    def figure(name: str, given: float | None, least: float = 0, most: float = math.inf) -> float:
        return usual[name][0] if given is None else _require(name, given, least, most)

    served = population * figure("coverage", coverage, most=1)
    at_taps = served * _require("tap_share", tap_share, most=1)
    at_home = served - at_taps
    domestic = (at_home * figure("house_use", house_use) + at_taps * figure("tap_use", tap_use)) / DAY
    if facility_flow is None:
        other = domestic * figure("non_domestic_share", non_domestic_share, most=5)
    else:
        other = _require("facility_flow", facility_flow)
    used = domestic + other
    if losses_of == "consumption":
        lost = used * figure("losses", losses, most=1)
    else:
        share = figure("losses", losses, most=0.9)
        lost = used * share / (1 - share)
    day, hour = figure("max_day_factor", max_day_factor, 1), figure("peak_hour_factor", peak_hour_factor, 1)
    if hour < day:
        message = f"the peak-hour factor ({hour:g}) is below the maximum-day factor ({day:g}). Both are of the average."
        raise input_error("conflicting-values", message)
    connections = at_home / figure("people_per_connection", people_per_connection, 1)
    taps = at_taps / figure("people_per_tap", people_per_tap, 1)
    average = used + lost
    return Demand(served, connections, taps, domestic, other, lost, average, average * day, average * hour)


def daily_pattern(factors: Sequence[float], peak: float | None = None) -> list[float]:
    """24 hourly values as factors of mean 1. With `peak`, they are sharpened or flattened to peak at just that.

    Each becomes f^k / mean(f^k), which keeps the day's volume and the order of the hours, and is never negative.

    >>> daily_pattern([1] * 12 + [3] * 12)[-1], round(daily_pattern([1] * 12 + [3] * 12, peak=1.8)[-1], 9)
    (1.5, 1.8)
    """
    return [float(factor) for factor in _raised(_day(factors), 1 if peak is None else peak_exponent(factors, peak))]


def peak_exponent(factors: Sequence[float], peak: float) -> float:
    """The k for which f^k / mean(f^k) peaks at `peak`, by bisection."""
    day, low, high = _day(factors), 0.0, 64.0
    least, most = _raised(day, low).max(), _raised(day, high).max()
    if not least - 1e-9 <= peak <= most + 1e-9:
        message = f"this pattern can peak at {least:.3g} to {most:.3g} times its mean, and {peak:.3g} is asked of it."
        raise input_error("out-of-range", message)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if _raised(day, middle).max() < peak else (low, middle)
    return high


def share_demand(total: float, weights: Mapping[str, float] | pd.Series[float]) -> pd.Series[float]:
    """Share `total` in proportion to `weights` by junction: people, connections, `served_lengths` or any other.

    >>> share_demand(6.0, {"J1": 100, "J2": 300}).to_dict()
    {'J1': 1.5, 'J2': 4.5}
    """
    _require("total", total)
    try:
        shares = pd.Series(weights, dtype=float)
    except (TypeError, ValueError):
        raise input_error("bad-number", "each weight must be a number.") from None
    if len(bad := shares.index[~np.isfinite(shares) | (shares < 0)]):
        raise input_error(
            "out-of-range", f"the weight of {some_of([str(id) for id in bad])} must be a number, 0 or more."
        )
    if not shares.sum() > 0:
        raise input_error("missing-value", "no junction has a weight above 0, so the demand has nowhere to go.")
    return total * shares / float(shares.sum())


def served_lengths(network: Network) -> pd.Series[float]:
    """Half the length of the pipes at each junction, in the model's unit. A pipe to a reservoir or tank is left out."""
    ids, pipes = network.junctions.index, network.pipes
    pipes = pipes[pipes["from_node"].isin(ids) & pipes["to_node"].isin(ids)]
    first, second = (
        pipes.groupby(end)["length"].sum().reindex(ids, fill_value=0.0) for end in ("from_node", "to_node")
    )
    return (first + second) / 2


def _day(factors: Sequence[float]) -> np.ndarray[Any, Any]:
    day = np.array(factors, dtype=float)
    if day.shape != (24,) or not np.isfinite(day).all() or day.min() < 0 or not day.any():
        raise input_error("bad-pattern", "a pattern needs 24 hourly values, none negative and not all 0.")
    return day


def _raised(day: np.ndarray[Any, Any], exponent: float) -> np.ndarray[Any, Any]:
    raised = day if exponent == 1 else np.where(day > 0, (day / day.max()) ** exponent, 0.0)
    return np.asarray(raised / raised.mean())


def _require(name: str, value: float, least: float = 0, most: float = math.inf) -> float:
    if not (math.isfinite(value) and least <= value <= most):
        bounds = f"{least:g} or more" if most == math.inf else f"from {least:g} to {most:g}"
        raise input_error("out-of-range", f"{name} is {value:g}, and must be {bounds}.")
    return value
