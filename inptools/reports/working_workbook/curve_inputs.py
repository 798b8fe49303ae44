"""Pumps, GPVs and PBVs: their cells on the input sheet, and their laws as formulas."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from inptools.equations.links import CLOSED_RESISTANCE, LEAST_POWERED_FLOW, OPEN_RESISTANCE
from inptools.hardycross.textbook.problem import Problem
from inptools.hydraulics.curves import Points
from inptools.hydraulics.pumps import LIFT_PER_HP, fit_power_curve
from inptools.reports.working_workbook.formulas import Formula, count, greater, pick, sign, where
from inptools.reports.working_workbook.link_formulas import Curve, Pair, power_conductance, power_flow
from inptools.reports.working_workbook.pages import Page, Row
from inptools.reports.working_workbook.wording import Words

# In m or ft. The node method carries a constant power's flow on along its tangent below this lift.
_LEAST_LIFT = 0.01


class CurveInputs:
    def __init__(self, page: Page, problem: Problem, words: Words) -> None:
        self.page, self.problem, self.words, self.system = page, problem, words, problem.system

    def add(self, link: int, minor: Formula | None) -> Curve:
        """`minor` is m of the link when it is wide open, which only a PBV needs."""
        system, kind = self.system, str(self.system.kind[link])
        self.page.take()
        self.page.line(self.words(kind.lower(), id=system.topology.link_ids[link]), "band")
        if kind == "PUMP":
            return self._pump(link - system.pumps.start)
        if minor is not None:
            return self._breaker(link, minor)
        return self._general(self._points(system.network.valves["curve"].iloc[link - system.valves.start]))

    def _row(self, law: str, keys: str) -> Row:
        self.page.prose(self.words(law))
        return self.page.table(keys, self.words)()

    def _points(self, id: str) -> Points:
        return [(flow / self.problem.flow_scale, head) for flow, head in self.system.network.curves[id]]

    def _pump(self, number: int) -> Curve:
        pump, engine = self.system.network.pumps.iloc[number], self.problem.laws.engine
        if number in engine.pumps.powered:
            return self._powered(float(pump["power"]), engine.speed[number])
        points = self._points(pump["curve"])
        if fit := fit_power_curve(points):
            return self._fitted(fit, engine.speed[number])
        speed = self._row("joined_law", "speed").ask("speed", engine.speed[number], ">")
        line = _Polyline(self.page, self.words, points)
        offset = -(speed**2) * line.intercepts[0]

        def curve(flow: Formula) -> Pair:
            head, slope = line.at(flow / speed)
            return -(speed**2) * head, -speed * slope

        def inverse(fall: Formula) -> Pair:
            head = line.intercepts[0] - fall / speed**2
            intercept, slope = line.segment(line.heads, lambda corner: head < corner)
            return speed * (head - intercept) / slope, -1 / (speed * slope)

        return Curve(curve, offset, inverse)

    def _fitted(self, fit: tuple[float, float, float], relative_speed: float) -> Curve:
        row = self._row("fitted_law", "speed pump_a pump_b pump_c")
        speed = row.ask("speed", relative_speed, ">")
        a, b, c = (row.ask(f"pump_{name}", value, ">") for name, value in zip("abc", fit, strict=True))

        def curve(flow: Formula) -> Pair:
            secant = b * speed ** (2 - c) * greater(abs(flow), 1e-12 * self.problem.laws.cfs) ** (c - 1)
            return secant * flow - speed**2 * a, c * secant

        def inverse(fall: Formula) -> Pair:
            flow = power_flow(fall, b * speed ** (2 - c), c)
            return flow, power_conductance(fall, flow, c)

        return Curve(curve, -(speed**2) * a, inverse)

    def _powered(self, power: float, relative_speed: float) -> Curve:
        laws, row = self.problem.laws, self._row("powered_law", "speed power lift_flow")
        per_power = LIFT_PER_HP * laws.foot * laws.cfs / self.system.units.scale("power")
        product = per_power * row.ask("power", power, ">") * row.ask("speed", relative_speed, ">") ** 3
        product = row.put("lift_flow", product, "any")

        def curve(flow: Formula) -> Pair:
            forward = greater(flow, LEAST_POWERED_FLOW * laws.cfs)
            return -product / forward, product / forward**2

        def inverse(fall: Formula) -> Pair:
            lift = greater(-fall, _LEAST_LIFT)
            return product / lift**2 * (fall + 2 * lift), product / lift**2

        return Curve(curve, flow=inverse)

    def _breaker(self, link: int, minor: Formula) -> Curve:
        laws = self.problem.laws
        forced = laws.terms(np.array([link]), np.zeros(1)).loss[0]
        least = OPEN_RESISTANCE * laws.foot / laws.cfs
        drop = self._row("pbv_law", "drop").ask("drop", forced, ">=")

        def curve(flow: Formula) -> Pair:
            wide_open = (minor * abs(flow) + least) * flow
            forcing = abs(wide_open) <= drop
            return where(forcing, drop, wide_open), where(forcing, 0, 2 * minor * abs(flow) + least)

        return Curve(curve)

    def _general(self, points: Points) -> Curve:
        self.page.prose(self.words("gpv_law"))
        line, laws = _Polyline(self.page, self.words, points), self.problem.laws
        closed = CLOSED_RESISTANCE * laws.foot / laws.cfs

        def curve(flow: Formula) -> Pair:
            loss, slope = line.at(abs(flow))
            # A curve that starts above no loss keeps the valve shut until that head is reached.
            shut = closed * abs(flow) < loss
            return where(shut, closed * flow, sign(flow) * loss), where(shut, closed, slope)

        return Curve(curve)


class _Polyline:
    """A table of points, joined by straight segments that go on past the ends. A single point is level."""

    def __init__(self, page: Page, words: Words, points: Points) -> None:
        points = points if len(points) > 1 else [points[0], (points[0][0] + 1, points[0][1])]
        next_row = page.table("q curve_head intercept gradient", words)
        rows = [next_row() for _ in points]
        self.flows = [row.ask("q", flow) for row, (flow, _) in zip(rows, points, strict=True)]
        self.heads = [row.ask("curve_head", head) for row, (_, head) in zip(rows, points, strict=True)]
        self.slopes: list[Formula] = []
        self.intercepts: list[Formula] = []
        for row, (x, next_x), (y, next_y) in zip(rows, pairwise(self.flows), pairwise(self.heads), strict=False):
            self.slopes.append(row.put("gradient", where(x < next_x, (next_y - y) / (next_x - x), 0), "fixed"))
            self.intercepts.append(row.put("intercept", y - self.slopes[-1] * x, "fixed"))

    def at(self, flow: Formula) -> Pair:
        intercept, slope = self.segment(self.flows, lambda corner: corner < flow)
        return intercept + slope * flow, slope

    def segment(self, corners: list[Formula], is_past: Callable[[Formula], Formula]) -> Pair:
        """The intercept and slope of the segment after the last corner that has been passed."""
        if len(self.slopes) == 1:
            return self.intercepts[0], self.slopes[0]
        position = 1 + count(corners[1:-1], is_past)
        return pick(self.intercepts, position), pick(self.slopes, position)
