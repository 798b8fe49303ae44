"""Checks of pressure, supply and water quality at junctions."""

from __future__ import annotations

from abc import abstractmethod
from weakref import WeakKeyDictionary

import numpy as np

from inptools.criteria.checking import Limits, StepCheck
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.criteria.remedies import PressureCauses, WaterSources, cut_off_remedies
from inptools.diagnostics import NOWHERE, Diagnostic
from inptools.messages import Message, some_of, tr
from inptools.model.clock import DAY, HOUR, format_hours
from inptools.model.network import Network
from inptools.model.schema import NODE_TABLES
from inptools.model.tables import Flags, Floats


class Pressure(StepCheck):
    is_slow_to_explain = True

    def measure(self, state: StepState) -> Floats:
        return state.pressure

    def remedies(self, state: StepState, elements: list[int]) -> list[Message]:
        causes = PressureCauses(state, self.worst_first(elements))
        cause = causes.too_low if self.rule.side < 0 else causes.too_high
        return [self.explain(junction, cause(junction, self.limit_of(junction))) for junction in elements]


class CutOff(StepCheck):
    def measure(self, state: StepState) -> Floats | None:
        step, junctions = state.step, self.arrays.span["junctions"]
        if not np.count_nonzero(step.cut_off):
            return None
        return np.where(step.cut_off[junctions], step.required[junctions], np.nan)

    def remedies(self, state: StepState, elements: list[int]) -> list[Message]:
        return cut_off_remedies(state, elements)


class UnmetDemand(StepCheck):
    is_slow_to_explain = True

    def measure(self, state: StepState) -> Floats | None:
        if self.arrays.network.options.demand_model != "PDA":
            return None
        step, junctions = state.step, self.arrays.span["junctions"]
        required = step.required[junctions]
        wanting = (required > self.arrays.flow_slack) & ~step.cut_off[junctions]
        return np.minimum(100 * step.shortfall[junctions] / np.where(wanting, required, np.nan), 100)

    def remedies(self, state: StepState, elements: list[int]) -> list[Message]:
        causes, limit = PressureCauses(state, self.worst_first(elements)), self.arrays.network.options.required_pressure
        return [self.explain(junction, causes.too_low(junction, limit)) for junction in elements]


class Swing(StepCheck):
    """The range of pressure so far in each 24 hours from the start.

    Its worst time is when the range is complete, and it is in breach from when the range passes the limit until
    that day ends.
    """

    needs_whole_day = is_slow_to_explain = True

    def __init__(self, arrays: ModelArrays, limits: Limits) -> None:
        super().__init__(arrays, limits)
        self._day = -1
        self._lowest = self._highest = np.empty(0)
        self._at_bottom: WeakKeyDictionary[StepState, Flags] = WeakKeyDictionary()

    def measure(self, state: StepState) -> Floats:
        # The instant that ends the run belongs to the day that it ends.
        day = min(state.step.time, self.arrays.duration - 1) // DAY
        if day != self._day:
            self._day, self._lowest, self._highest = day, state.pressure, state.pressure
        self._lowest, self._highest = np.fmin(self._lowest, state.pressure), np.fmax(self._highest, state.pressure)
        self._at_bottom[state] = state.pressure == self._lowest
        return self._highest - self._lowest

    def remedies(self, state: StepState, elements: list[int]) -> list[Message]:
        causes, at_bottom = PressureCauses(state, self.worst_first(elements)), self._at_bottom[state]
        return [self.explain(j, causes.swinging(j, self.limit_of(j), bool(at_bottom[j]))) for j in elements]


# A result is uncertain if the last day's trend would overturn it within this many days more.
_DAYS_AHEAD = 3
_SNAPSHOT = tr("a snapshot has no water quality. Give a duration of several days.")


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
    """A check of water quality, which means little until the water that the run began with has left."""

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
        uncertain = overturned & among & ~np.isnan(projected)
        ids = [self.arrays.topology.node_ids[junction] for junction in np.flatnonzero(uncertain)]
        message = tr(
            "the run is too short to settle {rule} at {ids}: the change over its last day would reverse the result"
            " within {days} days more. Give a longer duration."
        ).format(rule=self.rule.name, ids=some_of(ids), days=_DAYS_AHEAD)
        return [NOWHERE.warning("quality-unsettled", message)] if ids else []

    def obstacle(self) -> Message | None:
        return None if self.arrays.duration else _SNAPSHOT

    def remedies(self, state: StepState, elements: list[int]) -> list[Message]:
        sources, quality = WaterSources(state), state.step.quality
        assert quality is not None
        return [self._remedy(quality, junction, sources.of(junction)) for junction in elements]

    @abstractmethod
    def _remedy(self, quality: Floats, junction: int, source: int) -> Message: ...


class MinChlorine(_QualityCheck):
    """Checks the second half of the run: pipes start with whatever the model gives them, which is often none."""

    def __init__(self, arrays: ModelArrays, limits: Limits) -> None:
        super().__init__(arrays, limits, start=arrays.duration // 2)

    def _remedy(self, quality: Floats, junction: int, source: int) -> Message:
        is_low = quality[source] < self.limit_of(junction)
        if is_low and self.arrays.is_tank(source):
            remedy = tr("It is already down to {amount} at {source}: dose it there, or turn it over faster.")
        elif is_low:
            remedy = tr("It is already down to {amount} at {source}: raise the dose there.")
        elif quality[junction] <= self.slack:
            remedy = tr(
                "None of the {amount} at {source} has reached it: run longer, and if it stays so, flush the line."
            )
        else:
            remedy = tr(
                "It falls from {amount} at {source} on the way: raise the dose, add a booster, or flush the line."
            )
        return remedy.format(
            amount=self.arrays.show(quality[source], "concentration"), source=self.arrays.node_name(source)
        )

    def diagnostics(self) -> list[Diagnostic]:
        message = tr('min_chlorine is checked on "{chemical}" from {time} h on; before that is start-up.')
        message = message.format(chemical=self.arrays.network.options.chemical_name, time=format_hours(self._start))
        note = NOWHERE.note("quality-start-up", message)
        if self.arrays.duration < 2 * DAY:
            message = tr("the run is too short to check min_chlorine over a whole day. Give a duration of 48h or more.")
            return [note, NOWHERE.warning("quality-unsettled", message)]
        return [note, *self._unsettled(self.limits.applies)]


class MaxAge(_QualityCheck):
    """Checks the whole run. Ages start too low, so a breach is certain, and only a pass can be uncertain."""

    def obstacle(self) -> Message | None:
        hours, limit = self.arrays.duration / HOUR, float(np.nanmin(self.limits.value))
        tables = map(self.arrays.network.table, NODE_TABLES)
        if not hours or hours + max(table["initial_quality"].to_numpy().max(initial=0) for table in tables) > limit:
            return super().obstacle()
        return tr(
            "no water can grow older than {limit:g} h in a run of {hours:g} h. Give a duration well past the limit."
        ).format(limit=limit, hours=hours)

    def _remedy(self, quality: Floats, junction: int, source: int) -> Message:
        arrays = self.arrays
        if quality[source] > quality[junction] / 2 and arrays.is_tank(source):
            return tr(
                "The water is already {age} old in {tank}: turn it over faster, with less storage or a wider band of"
                " levels."
            ).format(age=arrays.show(quality[source], "age"), tank=arrays.node_name(source))
        return tr(
            "It is {age} older than at {source}, which feeds it then: flush the line, narrow it, or close a loop."
        ).format(age=arrays.show(max(quality[junction] - quality[source], 0), "age"), source=arrays.node_name(source))

    def diagnostics(self) -> list[Diagnostic]:
        return self._unsettled(self._extreme <= self.limits.value)
