"""What defines one instant, and its solution. All in feet and cfs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from inptools.model.tables import Flags, Floats

# Within these a state stands, so that rounding cannot flip it.
HEAD_MARGIN, FLOW_MARGIN = 5e-4, 1e-4


@dataclass
class Commands:
    """What the model's statuses, patterns, controls and rules ask of each link."""

    closed: Flags
    # A pump's speed or a valve's setting. NaN for a pipe, a GPV, and a valve that is fixed open or closed.
    setting: Floats

    def copy(self) -> Commands:
        return Commands(self.closed.copy(), self.setting.copy())


@dataclass
class Instant:
    """The arrays are over all nodes."""

    # What consumers ask for; negative for an inflow.
    demand: Floats
    # Only the heads of reservoirs and tanks count.
    head: Floats
    # Tanks that can take no more, and that can give no more.
    full: Flags
    empty: Flags
    commands: Commands


@dataclass(frozen=True)
class RunState:
    """All that one step hands on to the next, so that any solver can take up the run there."""

    time: int
    # Before that step's patterns and simple controls have acted.
    commands: Commands
    # Of the tanks: their heads, and their net inflows in the step before.
    tank_head: Floats
    tank_inflow: Floats


@dataclass
class Solution:
    flow: Floats
    # A junction that is cut off from its demand's supply is taken to have drained, and has its elevation.
    head: Floats
    # All that leaves at each node. At a tank or reservoir, its net inflow.
    outflow: Floats
    # How much of what consumers ask for they do not get.
    shortfall: Floats
    cut_off: Flags
    # A `LinkStatus` and a `Trouble` for each link.
    status: NDArray[np.int8]
    trouble: NDArray[np.int8]
    converged: bool
    iterations: int
    # The most that any loop was out of balance, in each iteration.
    misclosures: list[float]
    # Why it did not converge, as a sentence.
    failure: str = ""
    # Whether the failure is that a valve cannot both hold its setting and pass a flow that has no other way.
    overloaded: bool = False
