"""What the checks find, and the tolerances that they share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from inptools.diagnostics import Severity
from inptools.messages import Message, layout
from inptools.model.clock import at_time
from inptools.model.tables import Floats
from inptools.model.units import Units

Check = Literal["laws", "solution", "run", "file"]

DEFAULT_HEAD_METRES = 0.05
# A flow may also be off by these shares: of itself, and of the largest flow in any link at the time.
SHARE_OF_OWN_FLOW, SHARE_OF_GREATEST_FLOW = 0.02, 0.005
DEFAULT_FLOW_LITRES = 0.05


def or_zero(values: Floats) -> Floats:
    """As `np.nan_to_num`, which takes several times as long."""
    return np.nan_to_num(values) if np.isinf(values).any() else np.where(np.isnan(values), 0.0, values)


class Finding(NamedTuple):
    """One cause. `element` is where it starts, `time` (s) when it first shows, and `worst` is in `unit`.

    Only an `error` is a disagreement.
    """

    cause: str
    severity: Severity
    check: Check
    element: str
    time: int
    steps: int
    worst: float
    unit: str
    message: Message
    remedy: str = ""


def timed(time: int, fault: Message) -> Message:
    """The message of a finding: "at 4:00 h, tank T is full". ``format(at=...)`` gives it another time."""
    return layout("{at}, {fault}", at=at_time(time), fault=fault)


@dataclass(frozen=True)
class Tolerances:
    """In the model's units. A flow tolerance that the user gave is `fixed`: it does not grow with the flows."""

    head: float
    flow: float
    fixed: bool = False

    @classmethod
    def default(cls, units: Units) -> Tolerances:
        return cls(units.parse(f"{DEFAULT_HEAD_METRES} m", "length"), units.parse(f"{DEFAULT_FLOW_LITRES} L/s", "flow"))

    def of_flows(self, flow: Floats) -> Floats:
        """For each link, given the flows of all links at one time, of which some may be NaN."""
        size = or_zero(np.abs(flow))
        if self.fixed:
            return np.full(len(size), self.flow)
        least = max(self.flow, SHARE_OF_GREATEST_FLOW * float(size.max(initial=0)))
        return np.asarray(np.maximum(SHARE_OF_OWN_FLOW * size, least))
