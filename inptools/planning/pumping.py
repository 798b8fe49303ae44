"""A pump on a rising main: total head, duty point and power. Flows are in L/s, heads in m and bores in mm."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from inptools.diagnostics import input_error
from inptools.hydraulics.pumps import fit_power_curve
from inptools.planning._bounds import above_zero, finite, fraction, not_negative

GRAVITY = 9.81


@dataclass(frozen=True)
class RisingMain:
    """`lift` is from the suction water level to the delivery level, and `pressure` is the head wanted there.

    `roughness` is Hazen-Williams C. `minor_loss` is the sum of the fittings' K, without the exit.
    """

    lift: float
    length: float
    diameter: float
    roughness: float
    minor_loss: float = 0.0
    pressure: float = 0.0

    def __post_init__(self) -> None:
        finite(lift=self.lift, pressure=self.pressure)
        above_zero(diameter=self.diameter, roughness=self.roughness)
        not_negative(length=self.length, minor_loss=self.minor_loss)


@dataclass(frozen=True)
class PumpHead:
    """`total` and its parts that depend on the flow, in m, at `velocity` in m/s."""

    total: float
    friction: float
    fittings: float
    velocity_head: float
    velocity: float


def pump_head(flow: float, main: RisingMain) -> PumpHead:
    """H = lift + pressure + friction + K·v²/2g + v²/2g (Sularso and Tahara, 1996).

    Friction is 10.667·L·Q^1.852 / (C^1.852·D^4.871), in m and m³/s.

    >>> round(pump_head(10, RisingMain(lift=30, length=1000, diameter=100, roughness=150)).total, 1)
    44.7
    """
    not_negative(flow=flow)
    discharge, bore = flow / 1000, main.diameter / 1000
    velocity = 4 * discharge / (math.pi * bore**2)
    velocity_head = velocity**2 / (2 * GRAVITY)
    friction = 10.667 * main.length * (discharge / main.roughness) ** 1.852 / bore**4.871
    fittings = main.minor_loss * velocity_head
    total = main.lift + main.pressure + friction + fittings + velocity_head
    return PumpHead(total, friction, fittings, velocity_head, velocity)


def pump_power(flow: float, head: float, efficiency: float) -> float:
    """P = ρ·g·Q·H / η in kW: at the shaft for the pump's efficiency, or drawn for that of pump and motor together.

    >>> round(pump_power(10, 50, 0.75), 2)
    6.54
    """
    not_negative(flow=flow, head=head)
    above_zero(efficiency=efficiency)
    fraction(efficiency=efficiency)
    return GRAVITY * flow / 1000 * head / efficiency


def duty_point(curve: Iterable[tuple[float, float]], main: RisingMain) -> tuple[float, float]:
    """The flow and head at which a pump's curve of (flow, head) meets the main's.

    As in EPANET, one point, or three from no flow, stand for H = A − B·Q^C. Other points are joined by straight
    lines, which are not extended.

    >>> flow, head = duty_point([(10, 44.7)], RisingMain(lift=30, length=1000, diameter=100, roughness=150))
    >>> round(flow, 1), round(head, 1)
    (10.0, 44.7)
    """
    from scipy.optimize import brentq

    gain, least, most = head_curve(curve)

    def spare(flow: float) -> float:
        return gain(flow) - pump_head(flow, main).total

    if spare(least) < 0 or (least == 0 and spare(least) == 0):
        needed = pump_head(least, main).total
        message = f"the pump gives {gain(least):.4g} m at {least:g} L/s, where the main needs {needed:.4g} m."
        raise input_error("conflicting-values", f"{message} Choose a pump with more head.")
    if spare(most) > 0:
        message = f"the pump would run beyond the end of its curve, {most:.4g} L/s."
        raise input_error("conflicting-values", f"{message} Give more of the curve, or choose a pump with less head.")
    flow = float(brentq(spare, least, most))
    return flow, pump_head(flow, main).total


def head_curve(curve: Iterable[tuple[float, float]]) -> tuple[Callable[[float], float], float, float]:
    """Head as a function of flow, and the least and greatest flow for which it holds."""
    points = sorted((flow, head) for flow, head in curve)
    for flow, head in points:
        not_negative(flow=flow, head=head)
    if not points or (len(points) == 1 and 0 in points[0]):
        raise input_error("missing-value", "a pump curve needs a point with flow and head above 0.")
    if any(before[0] == after[0] or before[1] <= after[1] for before, after in pairwise(points)):
        raise input_error("conflicting-values", "a pump curve's head must fall as its flow rises.")
    if fitted := fit_power_curve(points):
        a, b, c = fitted
        return lambda flow: a - b * flow**c, 0.0, (a / b) ** (1 / c)
    flows, heads = zip(*points, strict=True)
    return lambda flow: float(np.interp(flow, flows, heads)), flows[0], flows[-1]
