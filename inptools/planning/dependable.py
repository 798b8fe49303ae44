"""The flow that a source equals or exceeds for a given share of the time, by Weibull ranking."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from inptools.data import load
from inptools.diagnostics import input_error
from inptools.planning.ranges import within

_PROBABILITY = load("hydrology")["dependable"]["probability"]


def flow_duration(flows: Iterable[float]) -> pd.DataFrame:
    """The flows from the largest down, by rank m, with the Weibull probability m / (N + 1) that each is reached.

    >>> flow_duration([2, 9, 4]).to_dict("list")
    {'flow': [9.0, 4.0, 2.0], 'probability': [0.25, 0.5, 0.75]}
    """
    ranked = sorted((within("each flow", flow) for flow in flows), reverse=True)
    ranks = pd.RangeIndex(1, len(ranked) + 1, name="rank")
    return pd.DataFrame({"flow": ranked, "probability": ranks / (len(ranked) + 1)}, index=ranks)


def values_needed(probability: float) -> int:
    """The fewest values whose Weibull ranks reach as far as `probability`."""
    if not 0 < within("the probability, as a fraction,", probability, 0, 1) < 1:
        raise input_error("out-of-range", "the probability must lie between 0 and 100 %: no record shows a certainty.")
    return math.ceil(round(1 / min(probability, 1 - probability) - 1, 9))


def dependable_flow(flows: Iterable[float], probability: float = _PROBABILITY) -> float:
    """The flow at rank p·(N + 1), interpolated between its neighbours, in the unit of `flows`.

    A record that is too short to have that rank is refused: Q80 needs 4 values, Q90 needs 9 and Q95 needs 19.

    >>> dependable_flow([10, 20, 30, 40, 50, 60, 70, 80, 90], 0.8)
    20.0
    """
    ranked, needed = flow_duration(flows), values_needed(probability)
    if len(ranked) < needed:
        raise input_error("short-record", f"Q{100 * probability:g} needs {needed} values, and there are {len(ranked)}.")
    return float(np.interp(probability, ranked["probability"], ranked["flow"]))


def dependable_by_month(record: pd.DataFrame, probability: float = _PROBABILITY) -> pd.Series[float]:
    """The dependable flow of each month, from the columns `month` and `flow`, as `mock_runoff` gives them.

    With a column `half` there is a value for each half of each month.

    >>> dependable_by_month(pd.DataFrame({"month": [8] * 4, "flow": [5, 3, 6, 4]})).to_dict()
    {8: 3.0}
    """
    if "month" not in record or "flow" not in record:
        raise input_error("missing-column", "the flow record needs the columns month and flow.")
    keys = ["month", "half"] if "half" in record else ["month"]
    if record.empty or record[keys].isna().to_numpy().any():
        raise input_error("missing-value", f"each flow of the record needs its {' and '.join(keys)}.")
    return record.groupby(keys)["flow"].apply(lambda flows: dependable_flow(flows, probability))
