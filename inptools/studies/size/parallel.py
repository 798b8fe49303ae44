"""Parallel pipes: which pipes may be doubled, and the one pipe that stands for two in the search."""

from __future__ import annotations

import numpy as np

from inptools.formats.catalogue import Size
from inptools.hydraulics import headloss
from inptools.model.network import Network
from inptools.model.tables import Flags, Floats, floats

# In ft/s: a usual velocity, at which an equivalent pipe is exact under any law.
_VELOCITY = 3.0
_ITERATIONS = 8


class Parallel(Size):
    """A size that is laid beside the existing pipe, which stays in use."""

    __slots__ = ()


def may_be_doubled(network: Network, parallel: bool | None) -> Flags:
    """The pipes that the model marks for doubling. If it marks none, `parallel` allows all that it does not forbid."""
    marks = network.pipes["parallel"].to_numpy(dtype=object)
    allowed: Flags = marks != "NO" if parallel and not (marks == "YES").any() else marks == "YES"
    return allowed & (parallel is not False)


def is_exact(network: Network) -> bool:
    """Whether an equivalent pipe loses the same as its two pipes at every flow."""
    law = headloss.FRICTION_LAWS[network.units.headloss]
    return not (law.has_friction_factor or floats(network.pipes["minor_loss"]).any())


class EquivalentPipes:
    """Finds the pipe that loses as much as an existing pipe and a new one beside it. Each has the same fittings."""

    def __init__(self, network: Network) -> None:
        scale = network.units.scale
        self._law = headloss.FRICTION_LAWS[network.units.headloss]
        self._per_foot, self._per_height = scale("diameter"), scale("roughness")
        self._viscosity = headloss.kinematic_viscosity(network.options.viscosity, scale("length"))
        self._length = floats(network.pipes["length"]) / scale("length")
        self._diameter, self._roughness, self._fittings = (
            floats(network.pipes[name]) for name in ("diameter", "roughness", "minor_loss")
        )

    def of(self, pipe: int, diameter: Floats, roughness: Floats) -> tuple[Floats, Floats]:
        """For each new pipe: the equivalent diameter at the old roughness, and `Options.bore`."""
        old, own = (np.full(len(diameter), values[pipe]) for values in (self._diameter, self._roughness))
        in_old, in_new = (_VELOCITY * np.pi / 4 * (each / self._per_foot) ** 2 for each in (old, diameter))
        loss = self._loss(pipe, in_old, old, own)
        for _ in range(_ITERATIONS):
            in_new = in_new * (loss / self._loss(pipe, in_new, diameter, roughness)) ** (1 / self._law.flow_exponent)
        total, equivalent = in_old + in_new, np.hypot(old, diameter)
        for _ in range(_ITERATIONS):
            equivalent = self._law.diameter_for(equivalent, self._loss(pipe, total, equivalent, own) / loss)
        return equivalent, np.minimum(old * np.sqrt(total / in_old), diameter * np.sqrt(total / in_new))

    def _loss(self, pipe: int, flow: Floats, diameter: Floats, roughness: Floats) -> Floats:
        bore = diameter / self._per_foot
        resistance = self._law.resistance(self._length[pipe], bore, roughness)
        friction = self._law.loss(flow, resistance, bore, roughness / self._per_height, self._viscosity)[0]
        return friction + headloss.minor_resistance(self._fittings[pipe], bore) * flow**2
