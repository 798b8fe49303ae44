"""The state of a network at one hydraulic step: a `Step` from an engine, or a `Claim` from any results."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from inptools.diagnostics import Diagnostic
from inptools.messages import Message
from inptools.model.tables import Flags, Floats

# In feet of water, either way.
_ABSURD_PRESSURE = 1e4


class LinkStatus(IntEnum):
    CLOSED = 0
    OPEN = 1
    # A valve that is holding its setting.
    ACTIVE = 2


class Trouble(IntEnum):
    """Why a pump or valve is not doing what the model asks of it."""

    NONE = 0
    PUMP_CANNOT_LIFT = 1
    PUMP_PAST_CURVE = 2
    VALVE_SHORT_OF_FLOW = 3
    VALVE_SHORT_OF_PRESSURE = 4


@dataclass(frozen=True, slots=True)
class Step:
    """One solved instant, in the model's units. Arrays follow `Network.node_ids` and `Network.link_ids`.

    A consumer may keep the arrays, but must not change them: steps can share them.
    """

    # Seconds since the start, and how long this state lasts (0 at the last step).
    time: int
    length: int
    balanced: bool
    head: Floats
    # All that leaves at each node, with emitters and leaks. At a tank or reservoir, its net inflow.
    demand: Floats
    # What consumers ask for at each node, and how much of that pressure-driven demand withholds.
    required: Floats
    shortfall: Floats
    # Nodes with no open path to a reservoir or tank. Their heads mean nothing.
    cut_off: Flags
    flow: Floats
    status: NDArray[np.int8]
    # Speeds and settings of the pumps, then the valves. NaN for a valve that is fixed open or closed.
    setting: Floats
    # kW drawn by each pump.
    power: Floats
    quality: Floats | None = None
    # The `Trouble` of the pumps, then the valves.
    trouble: NDArray[np.int8] | None = None
    # False if the solver used up its trials, even though the flows may have balanced.
    settled: bool = True
    # False if the step breaks a law of the network.
    lawful: bool = True
    # True if it is not the engine's own answer, which broke a law at this step or an earlier one.
    corrected: bool = False

    @property
    def is_finite(self) -> bool:
        # Quicker than `all` on small arrays.
        return b"\0" not in np.isfinite(self.head).tobytes() + np.isfinite(self.flow).tobytes()


@dataclass
class Tally:
    """How many steps were verified, and how many of those are not the engine's own."""

    steps: int = 0
    corrected: int = 0

    def add(self, step: Step) -> None:
        self.steps += 1
        self.corrected += step.corrected

    def __add__(self, other: Tally) -> Tally:
        return Tally(self.steps + other.steps, self.corrected + other.corrected)

    def to_dict(self) -> dict[str, int]:
        return {"steps": self.steps, "corrected": self.corrected}


def no_supply(head: Floats, ground: Floats, foot: float) -> Flags:
    """The heads that come only of forcing water through a closed link. `foot` is a foot in the unit of the heads."""
    return np.asarray(np.abs(head - ground) > _ABSURD_PRESSURE * foot)


def without_supply(step: Step, ground: Floats, foot: float) -> Step:
    """For a step with no solution: junctions with such heads are shown as cut off, with no pressure."""
    absurd = no_supply(step.head, ground, foot)
    return replace(step, head=np.where(absurd, ground, step.head), cut_off=step.cut_off | absurd)


UNKNOWN_STATUS = -1


@dataclass(frozen=True, slots=True)
class Claim:
    """One instant, in the model's units. Arrays follow `node_ids` and `link_ids`, with NaN where nothing is stated."""

    time: int
    head: Floats
    flow: Floats
    # All that leaves at each node. At a tank or reservoir, its net inflow.
    demand: Floats
    # A `LinkStatus`, or UNKNOWN_STATUS.
    status: NDArray[np.int8]
    # As in `Step`: of the pumps, then the valves, with NaN for a valve that is fixed. None if none is stated.
    setting: Floats | None = None
    # Seconds until the next claim, if the flows held that long. None if steps in between may be missing.
    length: int | None = None
    balanced: bool = True
    # How far each stated value may be from the computed one, by rounding: half a unit of its last place.
    head_rounding: Floats | float = 0.0
    flow_rounding: Floats | float = 0.0
    demand_rounding: Floats | float = 0.0

    @classmethod
    def of(cls, step: Step) -> Claim:
        return cls(step.time, step.head, step.flow, step.demand, step.status, step.setting, step.length, step.balanced)


@dataclass
class Claims:
    """A file's claims, in the order of time. `source` says what it is, such as `EPANET's binary output`."""

    source: str
    claims: Iterable[Claim]
    diagnostics: list[Diagnostic] = field(default_factory=list)
    # Where the file's own record of the network differs from the model, as (element, sentence).
    mismatches: list[tuple[str, Message]] = field(default_factory=list)
    # False if the file itself says that the run halted or did not balance.
    reliable: bool = True
    # The columns or sheets that the file also has, and that no claim holds.
    unchecked: list[str] = field(default_factory=list)
