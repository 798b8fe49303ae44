"""Finding the first flow at which a pressure limit is breached, in few solves."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from inptools.model.tables import Floats

# The search ends when a flow that holds and one that does not are this close.
TOLERANCE = 1e-3
# Head loss grows about as this power of the flow, so pressure against it is nearly a straight line.
_POWER = 1.852
_GREATEST_GROWTH = 10.0
# The width of the band around a valve's change of state: as a share of the flow, and in least flows.
_BAND, _NARROWEST_BAND = 5e-3, 20


class Trial(NamedTuple):
    """`margins` is the head above the limit at each watched junction, or None if the flow has no such heads."""

    flow: float
    margins: Floats | None
    # The state of the links that pressure controls act on.
    switches: bytes = b""
    pumps_past_curve: tuple[int, ...] = ()
    # The junction to name where a valve cannot pass the flow and hold its setting. That is a breach with no margins.
    limited_by: int | None = None

    @property
    def answered(self) -> bool:
        return self.margins is not None or self.limited_by is not None

    @property
    def holds(self) -> bool:
        return self.margins is not None and bool(self.margins.min() >= 0)


def first_breach(
    attempt: Callable[[float], Trial], start: Trial, guess: float, least: float, most: float
) -> tuple[Trial, Trial | None]:
    """The last trial that holds as the flow rises from `start`, and the one just past it: None if `most` holds.

    A control that starts a pump can mend a breach at a higher flow, and a lucky trial would step over the breach.
    So each switch is found as a breach is, and the search goes on from there only if the limit held on both sides.
    """
    while True:
        low, high = _next_event(attempt, start, guess, least, most)
        if high is not None and not high.answered:
            # A solver can fail in the narrow band where a valve changes state.
            high = attempt(high.flow + max(_BAND * high.flow, _NARROWEST_BAND * least))
        if high is None or not high.holds:
            return low, high
        start, guess = high, max(guess, 2 * high.flow)


def _next_event(
    attempt: Callable[[float], Trial], low: Trial, flow: float, least: float, most: float
) -> tuple[Trial, Trial | None]:
    high: Trial | None = None
    last, moves = low, [math.inf, math.inf]
    while low.flow < most:
        trial = attempt(min(flow, most))
        if trial.holds and trial.switches == low.switches:
            low = trial
        else:
            high = trial
        close = max(TOLERANCE * low.flow, least)
        if high and high.flow - low.flow <= close:
            return low, high
        flow = _secant(last, trial)
        if high is None:
            # A secant that creeps, as it does on the noise of a pressure that a valve holds, is overruled.
            creeping = not flow > 0 or flow - low.flow > moves[-2] / 2
            flow = min(max(flow, 2 * low.flow), _GREATEST_GROWTH * low.flow) if creeping else flow
            flow = min(max(flow, low.flow + 0.9 * close), _GREATEST_GROWTH * low.flow + close)
        elif flow > 0 and low.flow <= flow <= high.flow and abs(flow - trial.flow) < moves[-2] / 2:
            # Once the estimate stands still, a step just across it closes the bracket.
            edge = min(0.9 * close, (high.flow - low.flow) / 2)
            flow = min(max(flow, low.flow + edge), high.flow - edge)
        else:
            flow = math.sqrt(low.flow * high.flow) if low.flow else high.flow / 4
        moves.append(abs(flow - trial.flow))
        last = trial
    return low, None


def _secant(one: Trial, other: Trial) -> float:
    """The least flow at which the line through two trials reaches the limit at any junction; inf if none falls."""
    if one.margins is None or other.margins is None or one.switches != other.switches:
        return math.inf
    first, second = one.flow**_POWER, other.flow**_POWER
    slope = (other.margins - one.margins) / (second - first)
    falling = slope < 0
    reach = second - np.max(other.margins[falling] / slope[falling], initial=-math.inf)
    return float(max(reach, 0.0) ** (1 / _POWER))
