"""Each link's law as textbooks write it, h = K·Q·|Q|^(n-1) + m·Q·|Q|, in m and m³/s or in ft and cfs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from inptools.equations.links import Laws
from inptools.hydraulics.headloss import darcy_resistance, friction_factor
from inptools.model.tables import Floats, Integers
from inptools.model.units import FLOW_PER_CFS

# In m or ft for one m³/s or cfs. It keeps a correction finite where nothing flows.
LEAST_SLOPE = 1e-6


@dataclass(frozen=True)
class Given:
    """What replaces a pipe's own law: a resistance K, a fixed f, or K/f where f is to follow the flow."""

    k: float | None = None
    f: float | None = None
    k_per_f: float | None = None
    # The exponent that goes with K. By default, that of the model's formula.
    n: float | None = None


@dataclass(frozen=True)
class Terms:
    """The columns of a textbook's table, for some links at some flows. NaN where a column does not apply."""

    reynolds: Floats
    friction: Floats
    k: Floats
    # From the link's start to its end. A pump's gain is a negative loss.
    loss: Floats
    # n·K·|Q|^(n-1) + 2·m·|Q|, which is n·|h/Q| with f held still; of a curve, its own slope. At least `LEAST_SLOPE`.
    slope: Floats


class LinkLaws:
    """Arrays are over all links of the model. `engine` has the speeds and settings of the instant applied."""

    def __init__(self, engine: Laws, given: dict[int, Given]) -> None:
        system, pipes = engine.system, engine.system.pipes
        self.engine, self.given = engine, given
        # The working's units in a foot and in a cfs.
        self.foot, self.cfs = system.foot, FLOW_PER_CFS["CMS"] if system.units.is_metric else 1.0
        self.exponent = np.full(system.links, 2.0)
        self.exponent[pipes] = engine.exponent
        # K, or K/f where `darcy`. A valve has only `minor`.
        self.resistance = np.zeros(system.links)
        self.resistance[pipes] = engine.resistance * self.foot / self.cfs**engine.exponent
        self.minor = engine.minor * self.foot / self.cfs**2
        self.darcy = system.are("PIPE", "CV") & (engine.formula == "D-W")
        self.fixed_friction = np.full(system.links, np.nan)
        self.reynolds_per_flow = 4 / (np.pi * system.diameter * system.viscosity * self.cfs)
        self.relative_roughness = np.zeros(system.links)
        self.relative_roughness[pipes] = system.roughness / system.diameter[pipes]
        # These follow a curve or a setting, and have no K.
        self.curved = system.are("PUMP", "GPV", "PBV")
        for link, law in given.items():
            self._replace(link, law)

    def _replace(self, link: int, law: Given) -> None:
        if law.k is not None:
            self.resistance[link], self.minor[link], self.darcy[link] = law.k, 0, False
            self.exponent[link] = law.n or self.exponent[link]
        elif law.k_per_f is not None:
            self.resistance[link] = law.k_per_f
        elif law.f is not None:
            system = self.engine.system
            per_f = darcy_resistance(system.length[link], system.diameter[link]) * self.foot / self.cfs**2
            self.resistance[link], self.exponent[link] = per_f, 2
            self.darcy[link], self.fixed_friction[link] = True, law.f

    def terms(self, links: Integers, flow: Floats) -> Terms:
        """`flow` is that of each of `links`, from its start to its end."""
        size, exponent, k = np.abs(flow), self.exponent[links], self.resistance[links]
        reynolds, friction = np.full(len(links), np.nan), self.fixed_friction[links]
        if (darcy := self.darcy[links]).any():
            free = darcy & np.isnan(friction)
            reynolds[free] = size[free] * self.reynolds_per_flow[links[free]]
            friction[free] = friction_factor(np.maximum(reynolds[free], 1), self.relative_roughness[links[free]])[0]
            k = np.where(darcy, k * friction, k)
        secant, minor = k * size ** (exponent - 1), self.minor[links] * size
        loss, slope = (secant + minor) * flow, exponent * secant + 2 * minor
        if (curved := self.curved[links]).any():
            everywhere = np.zeros(len(self.curved))
            everywhere[links] = flow / self.cfs
            losses, slopes = (values[links[curved]] * self.foot for values in self.engine.losses(everywhere))
            k[curved], loss[curved], slope[curved] = np.nan, losses, slopes / self.cfs
        return Terms(reynolds, friction, k, loss, np.maximum(slope, LEAST_SLOPE))
