"""Results as somebody states them, which may be partial and rounded, before anyone has checked them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from inptools.diagnostics import Diagnostic
from inptools.model.steps import Step
from inptools.model.tables import Floats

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
    mismatches: list[tuple[str, str]] = field(default_factory=list)
    # False if the file itself says that the run halted or did not balance.
    reliable: bool = True
    # The columns or sheets that the file also has, and that no claim holds.
    unchecked: list[str] = field(default_factory=list)
