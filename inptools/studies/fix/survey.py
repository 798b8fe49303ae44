"""What one run shows of a model's heads and flows, and the form of one piece of work that changes them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from inptools.criteria.checking import resolve_limits
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.criteria.presets import Criteria
from inptools.criteria.static_checks import HeadSource, StaticHeads
from inptools.engines.run import Run
from inptools.model.network import Network
from inptools.model.tables import Floats, floats
from inptools.studies.changes import Change

Kind = Literal["replace", "parallel", "reset", "prv", "tank", "throttle"]


class Work(NamedTuple):
    """One thing to build or adjust. `element` is the pipe or valve, and `diameter` is the bore that it is priced by."""

    kind: Kind
    element: str
    changes: list[Change]
    reason: str
    diameter: float = math.nan
    cost: float = 0.0
    # For a new pipe: its name in the catalogue, and its length.
    size: str = ""
    length: float = math.nan
    # For a pipe that is replaced: its old diameter and roughness.
    old: tuple[float, float] | None = None


@dataclass(frozen=True)
class Survey:
    """The heads and flows of a run, with the heads that the criteria allow. Values are in the model's units."""

    arrays: ModelArrays
    # For each node: its lowest head in the run, its head when nothing is drawn, and what sets that.
    lowest: Floats
    static: Floats
    causes: list[HeadSource]
    # For each node: the minimum head that it must have, and the maximum. They are infinite where there is no limit.
    floor: Floats
    ceiling: Floats
    # For each link: its mean flow with its sign, and the greatest size of its flow and of its loss.
    flow: Floats
    peak: Floats
    loss: Floats
    # For each link: the smaller of its greatest flows in the two directions.
    reverse: Floats
    # For each pipe: the maximum head above the ground that its class allows.
    strength: Floats

    @classmethod
    def of(cls, network: Network, criteria: Criteria, accuracy: float | None = None) -> Survey:
        """Run the model. Raises `SimulationError` if it halts."""
        run = Run(network, accuracy=accuracy, quality=False)
        arrays = ModelArrays(run.network, run.topology)
        static, lowest = StaticHeads(arrays), np.full(len(arrays.elevation), np.nan)
        volume, forward, backward, loss = np.zeros((4, len(run.topology.link_ids)))
        seconds = 0
        for step in run.steps():
            if step.balanced:
                static.add_step(state := StepState(arrays, step))
                flow, weight = np.where(state.is_open, step.flow, 0.0), max(step.length, 1)
                lowest = np.fmin(lowest, state.head)
                forward, backward = np.fmax(forward, flow), np.fmax(backward, -flow)
                loss = np.fmax(loss, np.where(state.is_open, np.abs(state.drop), 0.0))
                volume, seconds = volume + flow * weight, seconds + weight
        limits, _ = resolve_limits(criteria, arrays)

        def heads(rules: tuple[str, str], side: int) -> Floats:
            pressure = np.full(len(lowest), side * np.inf)
            at_junctions = pressure[: arrays.junction_count]
            for rule in limits.keys() & rules:
                (np.fmin if side > 0 else np.fmax)(at_junctions, limits[rule].value, out=at_junctions)
            return np.asarray(arrays.elevation + pressure / arrays.per_head)

        share = limits["max_rating_share"].value / 100 if "max_rating_share" in limits else np.nan
        strength = floats(run.network.pipes["rating"]) * share / arrays.per_head
        return cls(
            arrays,
            lowest,
            *static.at_nodes(),
            heads(("min_pressure", "negative_pressure"), -1),
            heads(("max_pressure", "max_static_pressure"), 1),
            volume / max(seconds, 1),
            np.fmax(forward, backward),
            loss,
            np.fmin(forward, backward),
            np.where(np.isnan(strength), np.inf, strength),
        )

    @property
    def metre(self) -> float:
        """One metre, in the model's unit of length."""
        return self.arrays.units.parse("1m", "length")

    @property
    def trickle(self) -> float:
        """A flow so small that its direction is the solver's noise."""
        return self.arrays.units.parse("0.0002 L/s", "flow")


def rounded_up(value: float, figures: int = 3) -> float:
    """Return a positive value with so many figures, and no smaller.

    >>> rounded_up(0.08141), rounded_up(5.5)
    (0.0815, 5.5)
    """
    unit = 10.0 ** (math.floor(math.log10(value)) - figures + 1)
    return float(f"{math.ceil(value / unit - 1e-6) * unit:.{figures}g}")
