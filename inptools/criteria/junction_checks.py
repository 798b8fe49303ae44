"""Checks of pressure and supply at junctions."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from inptools.criteria.checking import Limits, StepCheck
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.criteria.remedies import PressureAdvice, cut_off_remedies
from inptools.diagnostics import NOWHERE, Diagnostic
from inptools.messages import some_of
from inptools.model.clock import DAY, HOUR, format_hours
from inptools.model.network import Network
from inptools.model.schema import NODE_TABLES
from inptools.model.tables import Flags, Floats


class Pressure(StepCheck):
    def measure(self, state: StepState) -> Floats:
        return state.pressure

    def remedies(self, state: StepState, elements: list[int]) -> list[str]:
        advice = PressureAdvice(state)
        remedy = advice.too_low if self.rule.side < 0 else advice.too_high
        return [remedy(junction, self.limit_of(junction)) for junction in elements]


class CutOff(StepCheck):
    def measure(self, state: StepState) -> Floats | None:
        step, junctions = state.step, self.arrays.span["junctions"]
        if not np.count_nonzero(step.cut_off):
            return None
        return np.where(step.cut_off[junctions], step.required[junctions], np.nan)

    def remedies(self, state: StepState, elements: list[int]) -> list[str]:
        return cut_off_remedies(state, elements)


class UnmetDemand(StepCheck):
    def measure(self, state: StepState) -> Floats | None:
        if self.arrays.network.options.demand_model != "PDA":
            return None
        step, junctions = state.step, self.arrays.span["junctions"]
        required = step.required[junctions]
        wanting = (required > self.arrays.flow_slack) & ~step.cut_off[junctions]
        return np.minimum(100 * step.shortfall[junctions] / np.where(wanting, required, np.nan), 100)

    def remedies(self, state: StepState, elements: list[int]) -> list[str]:
        advice = PressureAdvice(state)
        return [advice.too_low(junction, self.arrays.network.options.required_pressure) for junction in elements]


class Swing(StepCheck):
    """The range of pressure so far in each 24 hours from the start.

    Its worst time is when the range is complete, and it is in breach from when the range passes the limit until
    that day ends.
    """

    def __init__(self, arrays: ModelArrays, limits: Limits) -> None:
        super().__init__(arrays, limits)
        self._day = -1
        self._lowest = self._highest = np.empty(0)
        self._at_bottom: WeakKeyDictionary[StepState, Flags] = WeakKeyDictionary()

    def obstacle(self) -> str:
        return "" if self.arrays.duration >= DAY else "it needs a run of a whole day. Give a duration of 24h or more."

    def measure(self, state: StepState) -> Floats:
        # The instant that ends the run belongs to the day that it ends.
        day = min(state.step.time, self.arrays.duration - 1) // DAY
        if day != self._day:
            self._day, self._lowest, self._highest = day, state.pressure, state.pressure
        self._lowest, self._highest = np.fmin(self._lowest, state.pressure), np.fmax(self._highest, state.pressure)
        self._at_bottom[state] = state.pressure == self._lowest
        return self._highest - self._lowest

    def remedies(self, state: StepState, elements: list[int]) -> list[str]:
        advice, at_bottom = PressureAdvice(state), self._at_bottom[state]
        return [advice.swinging(junction, self.limit_of(junction), bool(at_bottom[junction])) for junction in elements]


class PressureRange:
    """The least and greatest pressure at junctions with demand, which show how near a pass is to failing."""

    def __init__(self, arrays: ModelArrays) -> None:
        self._arrays, self._junctions = arrays, np.flatnonzero(arrays.consumers)
        self._slack = arrays.measures.slack("pressure")
        # Each is (pressure, junction, time).
        self._lowest, self._highest = (np.inf, 0, 0), (-np.inf, 0, 0)

    def add_step(self, state: StepState) -> None:
        pressure = state.pressure.take(self._junctions)
        if (least := np.fmin.reduce(pressure, initial=np.inf)) < self._lowest[0] - self._slack:
            self._lowest = (least, self._junctions[np.argmax(pressure == least)], state.step.time)
        if (most := np.fmax.reduce(pressure, initial=-np.inf)) > self._highest[0] + self._slack:
            self._highest = (most, self._junctions[np.argmax(pressure == most)], state.step.time)

    def __str__(self) -> str:
        if not np.isfinite(self._lowest[0]):
            return ""
        arrays = self._arrays
        least, most = (
            f"{arrays.show(pressure, 'pressure')} ({arrays.topology.node_ids[junction]}{arrays.when(time)})"
            for pressure, junction, time in (self._lowest, self._highest)
        )
        return f"Pressure at junctions with demand is from {least} to {most}."


# A result is in doubt if the last day's trend would overturn it within this many days more.
_DAYS_AHEAD = 3
_SNAPSHOT = "a snapshot has no water quality. Give a duration of several days."


def for_age(network: Network) -> Network:
    """The model set to compute water age. Its initial concentrations would be read as hours, so they go."""
    if network.options.quality == "AGE":
        return network
    aged = network.copy()
    aged.options.quality, aged.options.trace_node = "AGE", ""
    for name in NODE_TABLES:
        aged.table(name)["initial_quality"] = 0.0
        aged.table(name)["source_type"] = ""
    return aged


class _QualityCheck(StepCheck):
    def __init__(self, arrays: ModelArrays, limits: Limits, start: int = 0) -> None:
        super().__init__(arrays, limits)
        self._start = start
        self._a_day_before = self._latest = self._extreme = np.full(len(limits.value), np.nan)

    def measure(self, state: StepState) -> Floats | None:
        step, junctions = state.step, self.arrays.span["junctions"]
        if step.quality is None:
            raise ValueError(f"{self.rule.name} needs a run with water quality")
        self._latest = np.where(step.cut_off[junctions], np.nan, step.quality[junctions])
        if step.time <= max(self.arrays.duration - DAY, 0):
            self._a_day_before = self._latest
        if step.time < self._start:
            return None
        self._extreme = (np.fmax if self.rule.side > 0 else np.fmin)(self._extreme, self._latest)
        return self._latest

    def _unsettled(self, among: np.ndarray) -> list[Diagnostic]:
        projected = self._extreme + _DAYS_AHEAD * (self._latest - self._a_day_before)
        overturned = (projected > self.limits.value) != (self._extreme > self.limits.value)
        doubtful = overturned & among & ~np.isnan(projected)
        ids = [self.arrays.topology.node_ids[junction] for junction in np.flatnonzero(doubtful)]
        message = (
            f"the run is too short to settle {self.rule.name} at {some_of(ids)}: the change over its last day would "
            f"reverse the result within {_DAYS_AHEAD} days more. Give a longer duration."
        )
        return [NOWHERE.warning("quality-unsettled", message)] if ids else []


class MinChlorine(_QualityCheck):
    """Over the second half of the run: pipes start with whatever the model gives them, which is often none."""

    def __init__(self, arrays: ModelArrays, limits: Limits) -> None:
        super().__init__(arrays, limits, start=arrays.duration // 2)

    def obstacle(self) -> str:
        return "" if self.arrays.duration else _SNAPSHOT

    def remedies(self, state: StepState, elements: list[int]) -> list[str]:
        advice, quality = PressureAdvice(state), state.step.quality
        assert quality is not None
        remedies = []
        for junction in elements:
            node, source = advice.source_of(junction)
            there = f"{self.arrays.show(quality[node], 'concentration')} at {source}"
            if quality[node] < self.limit_of(junction):
                action = "dose it there, or turn it over faster" if source[:5] == "tank " else "raise the dose there"
                remedies.append(f"It is already down to {there}: {action}.")
            elif quality[junction] <= self.slack:
                remedies.append(f"None of the {there} has reached it: run longer, and if it stays so, flush the line.")
            else:
                remedies.append(f"It falls from {there} on the way: raise the dose, add a booster, or flush the line.")
        return remedies

    def diagnostics(self) -> list[Diagnostic]:
        name = self.arrays.network.options.chemical_name
        message = f'min_chlorine is judged on "{name}" from {format_hours(self._start)} h on; before that is start-up.'
        diagnostics = [NOWHERE.note("quality-start-up", message)]
        if self.arrays.duration < 2 * DAY:
            message = "the run is too short to judge min_chlorine over a whole day. Give a duration of 48h or more."
            return [*diagnostics, NOWHERE.warning("quality-unsettled", message)]
        return diagnostics + self._unsettled(self.limits.applies)


class MaxAge(_QualityCheck):
    """Over the whole run: ages start too low, so a breach is sure, and only a pass can be in doubt."""

    def obstacle(self) -> str:
        if not self.arrays.duration:
            return _SNAPSHOT
        hours, least = self.arrays.duration / HOUR, float(np.nanmin(self.limits.value))
        oldest = max(
            self.arrays.network.table(name)["initial_quality"].to_numpy().max(initial=0) for name in NODE_TABLES
        )
        if hours + oldest > least:
            return ""
        return f"no water can grow older than {least:g} h in a run of {hours:g} h. Give a duration well past the limit."

    def remedies(self, state: StepState, elements: list[int]) -> list[str]:
        advice, age = PressureAdvice(state), state.step.quality
        assert age is not None
        remedies = []
        for junction in elements:
            node, source = advice.source_of(junction)
            if age[node] > age[junction] / 2 and source[:5] == "tank ":
                cause = f"The water is already {self.arrays.show(age[node], 'age')} old in {source}"
                remedies.append(f"{cause}: turn it over faster, with less storage or a wider band of levels.")
            else:
                cause = f"It is {self.arrays.show(max(age[junction] - age[node], 0), 'age')} older than at {source}"
                remedies.append(f"{cause}, which feeds it then: flush the line, narrow it, or close a loop.")
        return remedies

    def diagnostics(self) -> list[Diagnostic]:
        return self._unsettled(self._extreme <= self.limits.value)
