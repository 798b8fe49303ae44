"""Each link's law turned round, to give its flow from the fall of head along it."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import partial

import numpy as np

from inptools.equations.links import CLOSED_RESISTANCE
from inptools.hardycross.textbook.link_laws import LEAST_SLOPE
from inptools.hardycross.textbook.problem import Problem
from inptools.hydraulics.pumps import fit_power_curve
from inptools.model.tables import Floats, texts

# From the fall beyond a link's offset, its flow and dQ/dh.
Inverse = Callable[[float], tuple[float, float]]

# In m or ft. Below this lift, a constant power's flow goes on along its tangent instead of to infinity.
_LEAST_LIFT = 0.01
_MOST_ROUNDS = 200


def usual_flow(problem: Problem) -> Floats:
    """For want of a better guess: a foot a second in each link, and a pump's design flow."""
    system, engine = problem.system, problem.laws.engine
    flow = np.pi / 4 * system.diameter**2
    flow[system.pumps] = engine.pumps.design_flow * engine.speed
    return flow * problem.laws.cfs


class InverseLaws:
    """Q = ((h - offset) / K)^(1/n), but for the links in `curves`. Lists are over all links.

    As in a calculation by hand, f and minor losses are part of K, which is taken at a flow found before.
    """

    def __init__(self, problem: Problem) -> None:
        system, laws = problem.system, problem.laws
        self._problem, self._pipes = problem, problem.links[~laws.curved[problem.links]]
        self.exponent: list[float] = laws.exponent.tolist()
        # The fall at which nothing flows: minus a pump's shut-off head, or a PBV's setting.
        self.offset = [0.0] * system.links
        self.curves: dict[int, Inverse] = {}
        # The pumps of constant power.
        self.powered: set[int] = set()
        self._k = np.full(system.links, np.nan)
        names = texts(system.network.pumps["curve"]) + texts(system.network.valves["curve"])
        for link in problem.links[laws.curved[problem.links]].tolist():
            name = names[link - system.pumps.start]
            curve = system.curve(name, "flow", "length") if name and system.kind[link] != "PBV" else []
            points = [(flow * laws.cfs, head * laws.foot) for flow, head in curve]
            if system.kind[link] == "PUMP":
                self._add_pump(link, points)
            elif system.kind[link] == "GPV":
                self._add_general(link, points)
            else:
                self.offset[link] = self._loss(link, 0.0)
                self.curves[link] = partial(_breaker, self.offset[link], float(laws.minor[link]))

    def k_at(self, flow: Floats) -> Floats:
        laws, pipes, k = self._problem.laws, self._pipes, self._k.copy()
        minor = laws.minor[pipes] * np.maximum(np.abs(flow[pipes]), 1e-12) ** (2 - laws.exponent[pipes])
        k[pipes] = laws.terms(pipes, flow[pipes]).k + minor
        return k

    def at(self, link: int, fall: float, k: float) -> tuple[float, float]:
        """The flow from the link's start to its end, and dQ/dh."""
        drive = fall - self.offset[link]
        if link in self.curves:
            return self.curves[link](drive)
        return _power(drive, k, self.exponent[link])

    def drive(self, link: int, fall: float) -> float:
        """How far the fall is from that at which nothing flows. A constant power has no such fall, and gives 0."""
        return 0.0 if link in self.powered else fall - self.offset[link]

    def flows(self, fall: Floats, k: Floats) -> tuple[Floats, Floats]:
        """`at`, for all links. Those that are not the problem's have 0."""
        links, found = self._problem.links, np.zeros((len(fall), 2))
        found[links] = np.reshape(list(map(self.at, links.tolist(), fall[links].tolist(), k[links].tolist())), (-1, 2))
        return found[:, 0], found[:, 1]

    def exact_flows(self, fall: Floats, k: Floats) -> Floats:
        """The flows with each K taken at its own flow. `k` is a first guess."""
        for _ in range(_MOST_ROUNDS):
            flow = self.flows(fall, k)[0]
            better = self.k_at(flow)
            if np.allclose(better, k, rtol=1e-12, atol=0, equal_nan=True):
                break
            # Half way, since a rough pipe's f can rise so steeply between the regimes that whole steps would swing.
            k = np.sqrt(k * better)
        return flow

    def _loss(self, link: int, flow: float) -> float:
        return float(self._problem.laws.terms(np.array([link]), np.array([flow])).loss[0])

    def _add_pump(self, link: int, points: list[tuple[float, float]]) -> None:
        speed = float(self._problem.laws.engine.speed[link - self._problem.system.pumps.start])
        points = [(flow * speed, head * speed**2) for flow, head in points]
        if not points:
            self.powered.add(link)
            self.curves[link] = partial(_constant_power, -self._loss(link, 1.0))
        elif fit := fit_power_curve(points):
            self.offset[link], self._k[link], self.exponent[link] = -fit[0], fit[1], fit[2]
        else:
            self.offset[link] = self._loss(link, 0.0)
            self.curves[link] = _joined([(flow, -head - self.offset[link]) for flow, head in points])

    def _add_general(self, link: int, points: list[tuple[float, float]]) -> None:
        engine, laws = self._problem.laws.engine, self._problem.laws
        # The valve is all but shut until the fall passes what its curve loses at no flow.
        trickle = max(float(engine.threshold[engine.curved == link][0]), 1e-3) * 1.001 / CLOSED_RESISTANCE * laws.cfs
        flows = [trickle, *(flow for flow, _ in points if flow > trickle)]
        half = [(flow, self._loss(link, flow)) for flow in (*flows, 2 * flows[-1])]
        self.curves[link] = _joined([*((-flow, -loss) for flow, loss in reversed(half)), *half])


def _power(drive: float, k: float, exponent: float) -> tuple[float, float]:
    size = abs(drive)
    if k > 0 and size > 0 and (flow := (size / k) ** (1 / exponent)) * LEAST_SLOPE < size:
        return math.copysign(flow, drive), flow / size / exponent
    return drive / LEAST_SLOPE, 1 / LEAST_SLOPE


def _constant_power(lift_times_flow: float, fall: float) -> tuple[float, float]:
    lift = max(-fall, _LEAST_LIFT)
    conductance = lift_times_flow / lift**2
    return lift_times_flow / lift + conductance * (fall + lift), conductance


def _breaker(drop: float, minor: float, drive: float) -> tuple[float, float]:
    """It loses its setting, or what it would wide open if that is more."""
    wide_open = _power(drive + drop, minor, 2)
    return wide_open if not drop or 0 < wide_open[0] < drive / LEAST_SLOPE else _power(drive, 0, 1)


def _joined(points: list[tuple[float, float]]) -> Inverse:
    """Straight lines through points of flow and loss. A level one is given the least slope."""
    flows, losses = map(list, zip(*points, strict=True))
    for index in range(1, len(flows)):
        least = max(LEAST_SLOPE * (flows[index] - flows[index - 1]), 4 * math.ulp(losses[index - 1]))
        losses[index] = max(losses[index], losses[index - 1] + least)

    def inverse(drive: float) -> tuple[float, float]:
        after = bisect_left(losses, drive, 1, len(losses) - 1)
        conductance = (flows[after] - flows[after - 1]) / (losses[after] - losses[after - 1])
        return flows[after - 1] + conductance * (drive - losses[after - 1]), conductance

    return inverse
