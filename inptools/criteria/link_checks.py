"""Checks of velocity, head loss and size in pipes."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from inptools.criteria.checking import Breach, Check, Limits, StepCheck
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.hydraulics.pumps import full_curve
from inptools.model.steps import Trouble
from inptools.model.tables import Floats, floats, texts

# Friction falls as the diameter to this power.
_DIAMETER_EXPONENT = {"H-W": 4.871, "D-W": 5.0, "C-M": 5.333}
_GRAVITY_IN_FEET = 32.2


def _enlarge(state: StepState, pipe: int, excess: float, exponent: float) -> str:
    arrays = state.arrays
    flow, diameter = abs(float(state.step.flow[pipe])), float(arrays.diameter[pipe])
    cause = f"It carries {arrays.show(flow, 'flow')} in {arrays.show(diameter, 'diameter')}"
    if not math.isfinite(excess):
        return f"{cause}: enlarge it."
    needed = arrays.show(diameter * excess ** (1 / exponent), "diameter", diameter)
    return f"{cause}: at that flow it needs {needed} inside."


def _ratio(value: float, limit: float) -> float:
    return float(value) / limit if limit else math.inf


class MaxVelocity(StepCheck):
    def measure(self, state: StepState) -> Floats:
        return state.velocity

    def remedies(self, state: StepState, elements: list[int]) -> list[str]:
        return [_enlarge(state, pipe, _ratio(state.velocity[pipe], self.limit_of(pipe)), 2) for pipe in elements]


class MaxGradient(StepCheck):
    """The whole loss over the length, fittings included, as EPANET reports it."""

    def measure(self, state: StepState) -> Floats:
        return state.gradient

    def remedies(self, state: StepState, elements: list[int]) -> list[str]:
        arrays, gradient = self.arrays, state.gradient
        exponent = _DIAMETER_EXPONENT[arrays.units.headloss]
        gravity = _GRAVITY_IN_FEET * arrays.units.scale("length")
        in_fittings = floats(arrays.network.pipes["minor_loss"]) * state.velocity**2 / (2 * gravity)
        remedies = []
        for pipe in elements:
            loss = abs(float(state.drop[pipe]))
            if in_fittings[pipe] > loss / 2:
                share = f"{arrays.show(in_fittings[pipe], 'length')} of its {arrays.show(loss, 'length')}"
                remedies.append(f"Its fittings lose {share}: check their K, or enlarge them.")
            else:
                remedies.append(_enlarge(state, pipe, _ratio(gradient[pipe], self.limit_of(pipe)), exponent))
        return remedies


class MinVelocity(Check):
    """Each pipe at its own peak, which is what scours it. A pipe that is never in service is left out."""

    def __init__(self, arrays: ModelArrays, limits: Limits) -> None:
        super().__init__(arrays, limits)
        self._peak, self._at_time = np.full(len(limits.value), np.nan), np.full(len(limits.value), -1.0)
        self._time = np.zeros(len(limits.value), dtype=int)

    def add_step(self, state: StepState) -> None:
        self._peak = np.fmax(self._peak, state.velocity)
        faster = state.velocity > self._at_time + self.slack
        self._at_time[faster], self._time[faster] = state.velocity[faster], state.step.time

    def breaches(self) -> Iterator[Breach]:
        arrays = self.arrays
        for pipe in np.flatnonzero(self._peak < self.limits.value - self.slack).tolist():
            peak, limit = float(self._peak[pipe]), float(self.limits.value[pipe])
            if peak < limit / 100:
                remedy = "Next to nothing flows in it: give it a washout and flush it."
            else:
                flow = arrays.show(peak / arrays.velocity_per_flow[pipe], "flow")
                diameter = arrays.show(arrays.diameter[pipe] * math.sqrt(peak / limit), "diameter")
                remedy = f"It carries {flow} at most: narrow it to {diameter} if pressure allows, or flush it."
            yield Breach(pipe, peak, limit, int(self._time[pipe]), arrays.duration, remedy)


class MinDiameter(Check):
    def add_step(self, state: StepState) -> None:
        """A diameter is the same at every step."""

    def breaches(self) -> Iterator[Breach]:
        arrays = self.arrays
        for pipe in np.flatnonzero(arrays.diameter < self.limits.value - self.slack).tolist():
            limit = float(self.limits.value[pipe])
            remedy = f"Use a pipe of {arrays.show(limit, 'diameter')} inside or more."
            yield Breach(pipe, float(arrays.diameter[pipe]), limit, 0, arrays.duration, remedy)


def curve_ends(arrays: ModelArrays) -> tuple[Floats, Floats]:
    """The greatest head and the greatest flow on each pump's curve at full speed; NaN with no curve."""
    ends = np.full((len(arrays.network.pumps), 2), np.nan)
    for pump, curve in enumerate(texts(arrays.network.pumps["curve"])):
        if points := arrays.network.curves.get(curve):
            full = full_curve(points)
            ends[pump] = full[0][1], full[-1][0]
    return ends[:, 0], ends[:, 1]


def pump_speeds(state: StepState) -> Floats:
    pumps = state.arrays.span["pumps"]
    return state.step.setting[: pumps.stop - pumps.start]


class _OffCurve(StepCheck):
    """Folds the excess over the end of the curve, since that end moves with the pump's speed."""

    def __init__(self, arrays: ModelArrays, limits: Limits) -> None:
        super().__init__(arrays, limits)
        self._pumps = arrays.span["pumps"]
        self._top, self._end = curve_ends(arrays)
        self._limit_then: dict[int, float] = {}

    def obstacle(self) -> str:
        return "no pump has a curve." if self.limits.asked and np.isnan(self._top).all() else ""

    def breaches(self) -> Iterator[Breach]:
        for breach in super().breaches():
            limit = self._limit_then[breach.element]
            yield breach._replace(worst=breach.worst + limit, limit=limit)


class PumpRunout(_OffCurve):
    def measure(self, state: StepState) -> Floats:
        excess = state.step.flow[self._pumps] - self._end * pump_speeds(state)
        return np.where(state.is_open[self._pumps] & ~np.isnan(state.drop[self._pumps]), excess, np.nan)

    def remedies(self, state: StepState, elements: list[int]) -> list[str]:
        remedies = []
        for pump in elements:
            self._limit_then[pump] = float(self._end[pump] * pump_speeds(state)[pump])
            gain = -float(state.drop[self._pumps][pump])
            if gain > 0:
                cause = f"It lifts only {self.arrays.show(gain, 'length')}, where its curve is extrapolated"
                remedies.append(f"{cause}: throttle it, or choose a pump for more flow at less head.")
            else:
                remedies.append("More is drawn through it than it can pump, so it loses head: choose a larger pump.")
        return remedies


class PumpShutoff(_OffCurve):
    def measure(self, state: StepState) -> Floats | None:
        trouble = state.step.trouble
        # Only the solver knows a stalled pump from one that a control or a full tank has shut.
        if trouble is None or not np.count_nonzero(trouble):
            return None
        speed = pump_speeds(state)
        stalled = trouble[: len(speed)] == int(Trouble.PUMP_CANNOT_LIFT)
        return np.where(stalled, -state.drop[self._pumps] - self._top * speed**2, np.nan)

    def remedies(self, state: StepState, elements: list[int]) -> list[str]:
        for pump in elements:
            self._limit_then[pump] = float(self._top[pump] * pump_speeds(state)[pump] ** 2)
        return ["It is on but delivers nothing: choose a pump with more head, or switch it off then."] * len(elements)
