"""Outflows that depend on pressure: emitters, leaks and pressure-driven demand. In feet and cfs."""

from __future__ import annotations

import numpy as np

from inptools.hydraulics.headloss import GRAVITY, Floats, Values

_DISCHARGE_COEFFICIENT = 0.6
_CONTRACTION = 0.61
_SQUARE_MM_PER_SQUARE_FOOT = 304.8**2


def orifice_flow(pressure: Floats, coefficient: Values, exponent: Values) -> Floats:
    """q = C·p^γ, and backwards under suction.

    >>> orifice_flow(np.array([4.0, -9.0]), 2, 0.5)
    array([ 4., -6.])
    """
    return np.asarray(coefficient * np.sign(pressure) * np.abs(pressure) ** exponent)


def orifice_pressure(flow: Floats, coefficient: Values, exponent: Values) -> tuple[Floats, Floats]:
    """The inverse, p = (q/C)^(1/γ), and its slope."""
    size = np.maximum(np.abs(flow), 1e-12)
    secant = (size / coefficient) ** (1 / exponent) / size
    return secant * flow, secant / exponent


def leak_coefficients(area: Floats, expansion: Floats) -> tuple[Floats, Floats]:
    """C₁ and C₂ of q = C₁·p^0.5 + C₂·p^1.5, which is 0.6·(A + m·p)·√(2g·p) (van Zyl and Cassa, 2014).

    `area` is in mm², and `expansion` in mm² for a metre of head.
    """
    orifice = _DISCHARGE_COEFFICIENT * (2 * GRAVITY) ** 0.5 / _SQUARE_MM_PER_SQUARE_FOOT
    return orifice * area, orifice * expansion * 0.3048


def orifice_bore(flow: float, loss: float, pipe: float) -> float:
    """Return the bore of a thin plate's hole that loses this head for good, in a pipe of this bore.

    The jet contracts to 0.61 of the hole, and loses (v_jet - v_pipe)² / 2g as it spreads again (Borda-Carnot).

    >>> round(orifice_bore(0.1, 100, 0.25), 4)
    0.0504
    """
    jet = (2 * GRAVITY * loss) ** 0.5 + flow / (np.pi / 4 * pipe**2)
    return float((flow / (_CONTRACTION * jet) / (np.pi / 4)) ** 0.5)
