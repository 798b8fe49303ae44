"""What a source gives, against what is asked of it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from inptools.data import load
from inptools.diagnostics import input_error
from inptools.planning.ranges import within

_WATER_USE = load("hydrology")["water_use"]


def water_balance(
    supply: Mapping[int, float] | pd.Series[float], demand: Mapping[int, float] | pd.Series[float]
) -> pd.DataFrame:
    """Supply less demand, in their one unit, with a row for each year of `demand` and a column for each month of
    `supply`. A deficit is negative.

    >>> water_balance({1: 9, 8: 5}, {2030: 4, 2040: 6}).loc[2040].to_dict()
    {1: 3.0, 8: -1.0}
    """
    given = {month: within(f"the supply of month {month}", flow) for month, flow in supply.items()}
    asked = pd.Series({year: within(f"the demand of {year}", flow) for year, flow in demand.items()})
    if not given or asked.empty:
        raise input_error("missing-value", "a water balance needs a supply and a demand.")
    balance = pd.DataFrame({month: flow - asked for month, flow in given.items()})
    return balance.sort_index().rename_axis(index="year", columns="month")


def first_deficit_year(balance: pd.DataFrame) -> int | None:
    """The first year of a `water_balance` in which any month is short, or None.

    >>> first_deficit_year(water_balance({1: 9, 8: 5}, {2030: 4, 2040: 6}))
    2040
    """
    short = balance.index[(balance < 0).any(axis="columns")]
    return int(short.min()) if len(short) else None


def water_use_index(demand: float, supply: float) -> float:
    """IPA = demand / supply, as a fraction. It is infinite where a dry source has any demand.

    >>> water_use_index(3, 12)
    0.25
    """
    demand, supply = within("the demand", demand), within("the supply", supply)
    if supply == 0:
        return math.inf if demand else 0.0
    return demand / supply


def water_use_class(index: float, limits: Sequence[float] = tuple(_WATER_USE["limits"])) -> str:
    """The class of Pusat Litbang Sumber Daya Air: under 25 %, under 50 %, up to 100 %, or above.

    >>> water_use_class(0.25), water_use_class(1)
    ('slightly critical', 'moderately critical')
    """
    if len(limits) != 3 or not 0 < limits[0] < limits[1] < limits[2]:
        raise input_error("conflicting-values", "the water use classes need three limits, each above the one before.")
    if index != math.inf:
        index = within("the water use index", index)
    return str(_WATER_USE["classes"][int(index >= limits[0]) + int(index >= limits[1]) + int(index > limits[2])])
