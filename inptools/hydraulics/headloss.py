"""Head-loss laws, in feet and cfs with EPANET's rounded constants (EPANET 2.2 manual, table 3.1 and chapter 12).

A law gives the loss in the direction of the flow, and its slope dh/dq. All arguments may be arrays. To use the law
that a model names, take it from `FRICTION_LAWS`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Values = Floats | float

GRAVITY = 32.2
# Of water at 20 °C, in ft²/s.
WATER_VISCOSITY = 1.1e-5
# A Viscosity option up to this is in m²/s or ft²/s. A greater one is relative to water's.
_ABSOLUTE_VISCOSITY = 1e-3
HAZEN_WILLIAMS_EXPONENT, _HAZEN_WILLIAMS_DIAMETER_EXPONENT = 1.852, 4.871
# At one gradient, flow rises about as the diameter to this power, under every law.
_CAPACITY_EXPONENT = 2.63
LAMINAR_UP_TO, TURBULENT_FROM = 2000.0, 4000.0
_MANY_FLOWS = 2000


def hazen_williams_resistance(length: Values, diameter: Values, c: Values) -> Floats:
    """r in h = r·q^1.852: 4.727·L / (C^1.852·d^4.871). For water near room temperature, in turbulent flow.

    >>> round(float(hazen_williams_resistance(1000, 1, 100)), 4)
    0.9345
    """
    conveyance = np.power(c, HAZEN_WILLIAMS_EXPONENT) * np.power(diameter, _HAZEN_WILLIAMS_DIAMETER_EXPONENT)
    return np.asarray(4.727 * length / conveyance)


def manning_resistance(length: Values, diameter: Values, n: Values) -> Floats:
    """r in h = r·q²: (4n / (1.49·π·d²))²·(d/4)^-1.333·L, for a full pipe in rough turbulent flow.

    >>> round(float(manning_resistance(1000, 1, 0.01)), 4)
    0.4634
    """
    return np.asarray((4 * n / (1.49 * np.pi * diameter**2)) ** 2 * np.power(diameter / 4, -1.333) * length)


def darcy_resistance(length: Values, diameter: Values) -> Floats:
    """r in h = f·r·q²: 8·L / (π²·g·d⁵).

    >>> round(float(darcy_resistance(1000, 1)), 2)
    25.17
    """
    return np.asarray(8 * length / (np.pi**2 * GRAVITY * np.power(diameter, 5.0)))


def minor_resistance(k: Values, diameter: Values) -> Floats:
    """m in h = m·q², which is K·v²/2g: 0.02517·K / d⁴.

    >>> float(minor_resistance(2, 1))
    0.05034
    """
    return np.asarray(0.02517 * k / np.power(diameter, 4.0))


def power_loss(flow: Floats, resistance: Values, exponent: Values) -> tuple[Floats, Floats]:
    """h = r·q·|q|^(n-1), for n of 1 or more.

    >>> power_loss(np.array([-3.0]), 2, 2)
    (array([-18.]), array([12.]))
    """
    size = np.abs(flow)
    if size.size < _MANY_FLOWS or not isinstance(exponent, float) or not 1 < exponent < 2:
        secant = resistance * size ** (exponent - 1)
    else:
        # A third quicker than a power, and the same but for the last digits.
        with np.errstate(divide="ignore"):
            secant = resistance * np.exp2((exponent - 1) * np.log2(size))
    return secant * flow, secant * exponent


def friction_factor(reynolds: Floats, relative_roughness: Values) -> tuple[Floats, Floats]:
    """Darcy's f and df/dRe, for Re above 0.

    64/Re up to 2000; from 4000, 0.25 / log10(ε/3.7d + 5.74/Re^0.9)² (Swamee and Jain, 1976); and between them the
    cubic that meets both with their slopes (Dunlop, 1991).

    >>> friction_factor(np.array([1000.0, 1e5]), 1e-4)[0].round(4)
    array([0.064 , 0.0185])
    """
    viscous = 5.74 * np.maximum(reynolds, TURBULENT_FROM) ** -0.9
    inside = relative_roughness / 3.7 + viscous
    logarithm = np.log(inside)
    factor = (np.log(10) / 2 / logarithm) ** 2
    slope = 1.8 * factor * viscous / (logarithm * inside * np.maximum(reynolds, TURBULENT_FROM))
    slow = reynolds < TURBULENT_FROM
    if slow.any():
        low = reynolds[slow]
        between = _bridge(low, factor[slow], slope[slow])
        factor[slow] = np.where(low <= LAMINAR_UP_TO, 64 / low, between[0])
        slope[slow] = np.where(low <= LAMINAR_UP_TO, -64 / low**2, between[1])
    return factor, slope


def _bridge(reynolds: Floats, end: Floats, end_slope: Floats) -> tuple[Floats, Floats]:
    span = TURBULENT_FROM - LAMINAR_UP_TO
    start, along = 64 / LAMINAR_UP_TO, (reynolds - LAMINAR_UP_TO) / span
    first, last = -start / LAMINAR_UP_TO * span, end_slope * span
    square, cube = 3 * (end - start) - 2 * first - last, 2 * (start - end) + first + last
    value = start + along * (first + along * (square + along * cube))
    return value, (first + along * (2 * square + 3 * along * cube)) / span


def darcy_loss(
    flow: Floats, resistance: Values, diameter: Values, roughness: Values, viscosity: float
) -> tuple[Floats, Floats]:
    """h = f·r·q·|q|, in all three regimes. `roughness` is in the unit of `diameter`."""
    per_flow = 4 / (np.pi * diameter * viscosity)
    # In laminar flow f·|q| is constant, so a Reynolds number of 1 stands for all below it, and for no flow.
    reynolds = np.maximum(np.abs(flow) * per_flow, 1.0)
    factor, slope = friction_factor(reynolds, roughness / diameter)
    scale = resistance * reynolds / per_flow
    return factor * scale * flow, (2 * factor + slope * reynolds) * scale


def kinematic_viscosity(option: float, foot: float) -> float:
    """Return a model's Viscosity option in ft²/s. `foot` is one foot in the model's unit of length."""
    return option * (WATER_VISCOSITY if option > _ABSOLUTE_VISCOSITY else foot**-2)


@dataclass(frozen=True)
class FrictionLaw:
    """One of EPANET's three laws of pipe friction.

    Attributes
    ----------
    resistance : callable
        Gives r from length, diameter and roughness. Under Darcy-Weisbach, r is still to be multiplied by f.
    flow_exponent : float
        n in h = r·qⁿ.
    diameter_exponent : float
        At one flow, the loss falls as the diameter to this power.
    roughness_exponent : float
        At one gradient, the flow rises as the roughness value to this power.
    has_friction_factor : bool
        Whether the loss also depends on the Reynolds number. The last two exponents are then estimates.
    """

    resistance: Callable[[Values, Values, Values], Floats]
    flow_exponent: float
    diameter_exponent: float
    roughness_exponent: float
    has_friction_factor: bool = False

    def loss(
        self, flow: Floats, resistance: Values, diameter: Values, roughness: Values, viscosity: float
    ) -> tuple[Floats, Floats]:
        """Return the friction loss and its slope."""
        if self.has_friction_factor:
            return darcy_loss(flow, resistance, diameter, roughness, viscosity)
        return power_loss(flow, resistance, self.flow_exponent)

    def diameter_for(self, diameter: Values, loss_ratio: Values) -> Floats:
        """Return the diameter that loses `loss_ratio` times less than `diameter` at the same flow, in any unit.

        >>> round(float(FRICTION_LAWS["H-W"].diameter_for(100, 2)), 1)
        115.3
        """
        return np.asarray(diameter * loss_ratio ** (1 / self.diameter_exponent))

    def capacity_ratio(self, diameter_ratio: float, roughness_ratio: float) -> float:
        """Estimate how many times more a pipe carries at the same gradient, with these ratios of new to old."""
        return float(roughness_ratio**self.roughness_exponent * diameter_ratio**_CAPACITY_EXPONENT)


# By the value of the Headloss option. Darcy's r goes as d⁻⁵, but in a smooth water pipe f rises with the diameter,
# which leaves about 4.85. Its roughness exponent is that of fully rough flow.
FRICTION_LAWS = {
    "H-W": FrictionLaw(hazen_williams_resistance, HAZEN_WILLIAMS_EXPONENT, _HAZEN_WILLIAMS_DIAMETER_EXPONENT, 1),
    "D-W": FrictionLaw(lambda length, diameter, _: darcy_resistance(length, diameter), 2.0, 4.85, -0.12, True),
    "C-M": FrictionLaw(manning_resistance, 2.0, 5.333, -1),
}


def throttled_loss_factor(opening: float, curve: list[tuple[float, float]] | None = None) -> float:
    """How many times its open loss a PCV has at `opening` %: 1 / (share of its open flow)².

    `curve` is % of flow against % open, and is taken to pass through (0, 0) and (100, 100).

    >>> throttled_loss_factor(50)
    4.0
    """
    points = [(0.0, 0.0), *(point for point in curve or () if 0 < point[0] < 100), (100.0, 100.0)]
    openings, shares = zip(*points, strict=True)
    share = float(np.interp(opening, openings, shares)) / 100
    return 1 / min(max(share, 1e-6), 1.0) ** 2
