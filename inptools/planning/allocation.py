"""Sharing a short source among tanks by dynamic programming. Flows are in L/s."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inptools.diagnostics import input_error
from inptools.planning._bounds import above_zero, finite, fraction, not_negative

# Cubic metres in 365 days of 1 L/s.
YEAR_VOLUME = 31536
# Flows are counted in whole parts of a L/s, so that 0.1 + 0.2 fits into 0.3.
_PARTS = 10**9
_MOST_FLOW = 1e9
_MOST_CELLS = 5_000_000
_MOST_STEPS = 10_000


@dataclass(frozen=True)
class Stage:
    """One tank's table. Rows are the flows that can be left for it and the tanks after it.

    `totals` has a column for each flow that it may take: its benefit plus the best of the later stages, or NaN where
    that is not possible. `best` is each row's greatest, and `choice` the flow that gives it.
    """

    tank: str
    totals: pd.DataFrame
    best: pd.Series[float]
    choice: pd.Series[float]


@dataclass(frozen=True)
class Allocation:
    """`flows`, `benefits` and `stages` are in the order of the tanks."""

    flows: dict[str, float]
    benefits: dict[str, float]
    total: float
    unused: float
    stages: tuple[Stage, ...]


def tariff_benefits(
    demand: float, tariff: float, step: float, *, cost: float = 0.0, losses: float = 0.0, least: float = 0.0
) -> dict[float, float]:
    """A year's net benefit by flow: B = 31536 × Q × (tariff × (1 − losses) − cost).

    `tariff` is for a m³ sold, `cost` for a m³ supplied, and `losses` a fraction of the supply. The flows are `least`,
    `demand`, and the multiples of `step` between them.

    >>> tariff_benefits(1.5, 2, 1)
    {0.0: 0.0, 1.0: 63072.0, 1.5: 94608.0}
    """
    above_zero(step=step)
    not_negative(demand=demand, tariff=tariff, cost=cost, least=least)
    fraction(losses=losses)
    if least > demand:
        raise input_error("conflicting-values", f"the least flow, {least:g} L/s, is above the demand, {demand:g} L/s.")
    if (demand - least) / step > _MOST_STEPS:
        raise input_error(
            "out-of-range", f"a step of {step:g} L/s gives over {_MOST_STEPS:,} flows. Take a larger one."
        )
    between = (count * step for count in range(math.floor(least / step) + 1, math.ceil(demand / step)))
    flows = sorted({round(float(flow), 9) for flow in (least, *between, demand)})
    return {flow: YEAR_VOLUME * flow * (tariff * (1 - losses) - cost) for flow in flows}


def allocate(available: float, benefits: Mapping[str, Mapping[float, float]]) -> Allocation:
    """Give each tank one of the flows in its table of {flow: benefit}, for the greatest total benefit.

    fₙ(s) = max over x ≤ s of bₙ(x) + fₙ₊₁(s − x) (Bellman, 1957). The result is exact for tables of any shape. A tank
    can go without only if its table has a flow of 0. In a tie, the earlier tank takes the smaller flow.

    >>> best = allocate(2, {"A": {0: 0, 1: 5, 2: 7}, "B": {0: 0, 1: 4, 2: 8}})
    >>> best.flows, best.total
    ({'A': 1.0, 'B': 1.0}, 9.0)
    """
    if not benefits:
        raise input_error("missing-value", "there is no tank to share the source among.")
    options = {tank: _options(tank, table) for tank, table in benefits.items()}
    supply = _parts(available)
    states = _states(supply, [flows for flows, _ in options.values()])
    stages: list[Stage] = []
    later = np.zeros(len(states[-1]))
    for index, (tank, (flows, gains)) in reversed(list(enumerate(options.items()))):
        left, reached = states[index][:, None] - flows, states[index + 1]
        totals = np.where(left >= reached[0], gains + later[np.searchsorted(reached, left)], np.nan)
        later = np.nanmax(totals, axis=1)
        # Totals that differ only by rounding are a tie.
        picks = (totals >= (later - 1e-13 * np.abs(later))[:, None]).argmax(axis=1)
        rows = pd.Index(states[index] / _PARTS, name="available")
        table = pd.DataFrame(totals, rows, flows / _PARTS)
        stages.insert(0, Stage(tank, table, pd.Series(later, rows), pd.Series(flows[picks] / _PARTS, rows)))
    given, earned = {}, {}
    for stage, state, (flows, gains) in zip(stages, states, options.values(), strict=False):
        given[stage.tank] = float(stage.choice.iloc[int(np.searchsorted(state, supply))])
        taken = _parts(given[stage.tank])
        earned[stage.tank] = float(gains[np.searchsorted(flows, taken)])
        supply -= taken
    return Allocation(given, earned, math.fsum(earned.values()), supply / _PARTS, tuple(stages))


def _parts(flow: float) -> int:
    not_negative(flow=flow)
    if flow > _MOST_FLOW:
        raise input_error("out-of-range", f"a flow of {flow:g} L/s is more than any river carries.")
    return round(flow * _PARTS)


def _options(tank: str, table: Mapping[float, float]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    pairs = sorted((_parts(flow), float(benefit)) for flow, benefit in table.items())
    if not pairs:
        raise input_error("missing-value", f'tank "{tank}" has no flows to choose from.')
    for _, benefit in pairs:
        finite(benefit=benefit)
    flows, gains = zip(*dict(pairs).items(), strict=True)
    return np.array(flows, dtype=np.int64), np.array(gains)


def _states(supply: int, options: list[NDArray[np.int64]]) -> list[NDArray[np.int64]]:
    """The flows that can be left before each stage and after the last, keeping enough for the tanks still to come."""
    owed = sum(int(flows[0]) for flows in options)
    if owed > supply:
        message = f"the tanks' least flows total {owed / _PARTS:g} L/s, and the source has {supply / _PARTS:g} L/s."
        raise input_error("conflicting-values", message)
    states, cells = [np.array([supply], dtype=np.int64)], 0
    for flows in options:
        cells += len(states[-1]) * len(flows)
        if cells > _MOST_CELLS:
            message = f"the stage tables would have over {_MOST_CELLS:,} cells."
            raise input_error("out-of-range", f"{message} Take a larger step, or give the flows with fewer decimals.")
        owed -= int(flows[0])
        left = np.unique(states[-1][:, None] - flows)
        states.append(left[left >= owed])
    return states
