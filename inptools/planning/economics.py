"""Appraisal of yearly cash flows. The first is at year 0 and is not discounted; the rest are at each year's end."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import Decimal
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd

from inptools.diagnostics import input_error
from inptools.messages import tr
from inptools.model.tables import Floats
from inptools.planning.cost import DEFAULTS
from inptools.planning.money import exact

Flows = Iterable[float | Decimal]

# A sum this small beside its terms is zero but for rounding.
_NOISE = 1e-13


def present_values(flows: Flows, rate: float) -> Floats:
    """P = F / (1 + i)^t for each year t (Sunaryo and Sjarief, 2001)."""
    values, rate = _numbers(flows), float(exact(rate, tr("the discount rate"), signed=True))
    if rate <= -1:
        raise input_error("out-of-range", tr("the discount rate is {rate:g}, but must be more than -1.", rate=rate))
    return values * (1 + rate) ** -np.arange(len(values), dtype=float)


def net_present_value(flows: Flows, rate: float) -> float:
    """Return the net present value, NPV = Σ F / (1 + i)^t.

    Parameters
    ----------
    flows : iterable of float
        The net cash flow F of each year, from year 0, which is not discounted. A spreadsheet's NPV() starts at year 1.
    rate : float
        The discount rate i, as a fraction a year: 0.1 for 10 %.

    Returns
    -------
    float
        The value at year 0, in the currency of the flows.

    Raises
    ------
    InputError
        If a value is not a number, or is out of range.

    References
    ----------
    Sunaryo and Sjarief (2001).

    Examples
    --------
    >>> round(net_present_value([-100, 60, 60], 0.10), 2)
    4.13
    """
    return math.fsum(present_values(flows, rate))


def benefit_cost_ratio(benefits: Flows, costs: Flows, rate: float) -> float:
    """Return the present value of the benefits divided by that of the costs.

    Parameters
    ----------
    benefits : iterable of float
        The benefit of each year, from year 0, in any one currency.
    costs : iterable of float
        The cost of each year, from year 0, as positive numbers.
    rate : float
        The discount rate i, as a fraction a year: 0.1 for 10 %.

    Returns
    -------
    float
        The ratio. Above 1, the benefits are worth more than the costs.

    Raises
    ------
    InputError
        If the series differ in length, or the costs are worth 0 or less.

    Examples
    --------
    >>> round(benefit_cost_ratio([0, 121], [100, 0], 0.10), 2)
    1.1
    """
    gained, spent = (net_present_value(flows, rate) for flows in _alike(benefits, costs))
    if spent <= 0:
        raise input_error("out-of-range", tr("the costs must be worth more than 0. Give them as positive numbers."))
    return gained / spent


def internal_rates_of_return(flows: Flows) -> list[float]:
    """Return every rate i above −100 % at which Σ F / (1 + i)^t is zero.

    Parameters
    ----------
    flows : iterable of float
        The net cash flow F of each year, from year 0.

    Returns
    -------
    list[float]
        Rates as fractions a year, from the lowest. There may be none, or several.

    Raises
    ------
    InputError
        If there are no flows, or all are 0.

    Examples
    --------
    >>> [round(rate, 4) for rate in internal_rates_of_return([-1600, 10_000, -10_000])]
    [0.25, 4.0]
    >>> internal_rates_of_return([-100, -10])
    []
    """
    values = _numbers(flows)
    years = np.flatnonzero(values)
    if not len(years):
        raise input_error("bad-value", tr("every cash flow is 0, so the NPV is 0 at any rate."))
    terms, powers = values[years], years.astype(float)
    # With u = ln(1 + i), the NPV is Σ F exp(-t u), and Cauchy's bound holds all its roots.
    reach = math.log1p(np.abs(terms).max() / min(abs(terms[0]), abs(terms[-1]))) + 1
    # Times exp(k u), for k between two flows of unlike sign, its slope has one change of sign less. By Rolle's
    # theorem the slope's roots separate its own, so working back from a sum with no change of sign misses none.
    sums = [terms]
    for change in np.flatnonzero(np.diff(np.sign(terms))):
        slope = sums[-1] * (powers[change] + 0.5 - powers)
        sums.append(slope / np.abs(slope).max())
    roots: list[float] = []
    for each in reversed(sums[:-1]):
        roots = _roots_between(each, powers, [-reach, *roots, reach])
    return [math.expm1(root) for root in roots]


def payback_period(flows: Flows, rate: float = 0.0) -> float | None:
    """Return the time until the running total of the cash flows stays at 0 or more.

    Parameters
    ----------
    flows : iterable of float
        The net cash flow of each year, from year 0. The flow of the year of payback is taken as spread evenly over it.
    rate : float, default 0.0
        The discount rate, as a fraction a year. With 0 the flows are not discounted.

    Returns
    -------
    float or None
        Years, or None if the total ends below 0.

    Raises
    ------
    InputError
        If a value is not a number, or is out of range.

    Examples
    --------
    >>> payback_period([-100, 40, 40, 40])
    2.5
    """
    values = present_values(flows, rate).tolist()
    totals, noise = list(accumulate(values)), _NOISE * sum(map(abs, values))
    short = [year for year, total in enumerate(totals) if total < -noise]
    if not short:
        return 0.0
    last = short[-1]
    return None if last == len(values) - 1 else last + min(1.0, float(-totals[last] / values[last + 1]))


def break_even_price(costs: Flows, volumes: Flows, rate: float) -> float:
    """Return the price of water that makes the NPV zero, PV(costs) / PV(volumes).

    Parameters
    ----------
    costs : iterable of float
        The cost of each year, from year 0. Take any other benefits off the costs first.
    volumes : iterable of float
        The water that is paid for in each year, in m³.
    rate : float
        The discount rate i, as a fraction a year: 0.1 for 10 %.

    Returns
    -------
    float
        The price of 1 m³, in the currency of the costs.

    Raises
    ------
    InputError
        If the series differ in length, or no water is paid for.

    Examples
    --------
    >>> round(break_even_price([100, 11], [0, 55], 0.10), 2)
    2.2
    """
    spent, sold = (net_present_value(flows, rate) for flows in _alike(costs, volumes))
    if sold <= 0:
        raise input_error("out-of-range", tr("no water is paid for, so no price can cover the costs."))
    return spent / sold


def sensitivity(
    benefits: Flows, costs: Flows, rate: float, change: float = DEFAULTS["sensitivity"]["value"]
) -> pd.DataFrame:
    """Return the appraisal as planned, with higher costs, with lower benefits, and with both.

    Parameters
    ----------
    benefits : iterable of float
        The benefit of each year, from year 0, in any one currency.
    costs : iterable of float
        The cost of each year, from year 0, as positive numbers.
    rate : float
        The discount rate i, as a fraction a year: 0.1 for 10 %.
    change : float, optional
        The fraction by which costs rise and benefits fall, under 1.

    Returns
    -------
    pandas.DataFrame
        A row for each case. The columns are `cost_factor`, `benefit_factor`, `npv`, `bcr`, `irr` (a list of fractions)
        and `payback` (years, or NaN where there is none).

    Raises
    ------
    InputError
        If a value is not a number, or is out of range.

    References
    ----------
    Sunaryo and Sjarief (2001).

    Examples
    --------
    >>> sensitivity([0, 220], [100, 0], 0.10)["npv"].round().tolist()
    [100.0, 90.0, 80.0, 70.0]
    """
    gained, spent = _alike(benefits, costs)
    change = float(exact(change, tr("the change")))
    if change >= 1:
        message = tr("the change is {change:g}. Give a fraction under 1, such as 0.1 for 10 %.", change=change)
        raise input_error("out-of-range", message)
    up, down = 1 + change, 1 - change
    rows = {}
    names = "As planned", "Costs up", "Benefits down", "Both"  # untranslated
    cases = dict(zip(names, [(1.0, 1.0), (up, 1.0), (1.0, down), (up, down)], strict=True))
    for case, (on_costs, on_benefits) in cases.items():
        net = gained * on_benefits - spent * on_costs
        payback = payback_period(net)
        rows[case] = {
            "cost_factor": on_costs,
            "benefit_factor": on_benefits,
            "npv": net_present_value(net, rate),
            "bcr": benefit_cost_ratio(gained * on_benefits, spent * on_costs, rate),
            "irr": internal_rates_of_return(net) if net.any() else [],
            "payback": math.nan if payback is None else payback,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("case")


def _numbers(flows: Flows) -> Floats:
    values = [
        float(exact(flow, tr("the value for year {year}", year=year), signed=True)) for year, flow in enumerate(flows)
    ]
    if not values:
        raise input_error("missing-value", tr("there are no cash flows."))
    return np.array(values)


def _alike(first: Flows, second: Flows) -> tuple[Floats, Floats]:
    one, other = _numbers(first), _numbers(second)
    if len(one) != len(other):
        message = tr("one series has {count} years and the other {other}.", count=len(one), other=len(other))
        raise input_error("conflicting-values", message)
    return one, other


def _roots_between(terms: Floats, powers: Floats, bounds: list[float]) -> list[float]:
    """The roots of Σ term × exp(-power × u), which has at most one from each bound to the next."""

    def relative(u: float) -> float:
        exponents = -powers * u
        parts = terms * np.exp(exponents - exponents.max())
        return float(parts.sum() / np.abs(parts).sum())

    signs = [0 if abs(value) < _NOISE else math.copysign(1, value) for value in map(relative, bounds)]
    # Where it only touches zero, the root is the bound itself.
    roots = [bound for bound, sign in zip(bounds[1:-1], signs[1:-1], strict=True) if not sign]
    for (low, high), (below, above) in zip(pairwise(bounds), pairwise(signs), strict=True):
        if below * above < 0:
            for _ in range(64):
                middle = (low + high) / 2
                low, high = (middle, high) if relative(middle) * below > 0 else (low, middle)
            roots.append(high)
    return sorted(roots)
