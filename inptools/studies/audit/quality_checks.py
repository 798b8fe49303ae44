"""Checks of chlorine and water age, which mean little until the water that the run began with has left."""

from __future__ import annotations

import numpy as np

from inptools.diagnostics import NOWHERE, Diagnostic
from inptools.messages import some_of
from inptools.model.clock import DAY, HOUR, format_hours
from inptools.model.network import Network
from inptools.model.schema import NODE_TABLES
from inptools.model.tables import Floats
from inptools.studies.audit.folding import StepCheck
from inptools.studies.audit.limits import Limits
from inptools.studies.audit.remedies import PressureAdvice
from inptools.studies.audit.scene import Scene, State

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
    def __init__(self, scene: Scene, limits: Limits, start: int = 0) -> None:
        super().__init__(scene, limits)
        self._start = start
        self._a_day_before = self._latest = self._extreme = np.full(len(limits.value), np.nan)

    def measure(self, state: State) -> Floats | None:
        step, junctions = state.step, self.scene.span["junctions"]
        if step.quality is None:
            raise ValueError(f"{self.rule.name} needs a run with water quality")
        self._latest = np.where(step.cut_off[junctions], np.nan, step.quality[junctions])
        if step.time <= max(self.scene.duration - DAY, 0):
            self._a_day_before = self._latest
        if step.time < self._start:
            return None
        self._extreme = (np.fmax if self.rule.side > 0 else np.fmin)(self._extreme, self._latest)
        return self._latest

    def _unsettled(self, among: np.ndarray) -> list[Diagnostic]:
        projected = self._extreme + _DAYS_AHEAD * (self._latest - self._a_day_before)
        overturned = (projected > self.limits.value) != (self._extreme > self.limits.value)
        doubtful = overturned & among & ~np.isnan(projected)
        ids = [self.scene.topology.node_ids[junction] for junction in np.flatnonzero(doubtful)]
        message = (
            f"the run is too short to settle {self.rule.name} at {some_of(ids)}: the change over its last day would "
            f"reverse the result within {_DAYS_AHEAD} days more. Give a longer duration."
        )
        return [NOWHERE.warning("quality-unsettled", message)] if ids else []


class MinChlorine(_QualityCheck):
    """Over the second half of the run: pipes start with whatever the model gives them, which is often none."""

    def __init__(self, scene: Scene, limits: Limits) -> None:
        super().__init__(scene, limits, start=scene.duration // 2)

    def obstacle(self) -> str:
        return "" if self.scene.duration else _SNAPSHOT

    def remedies(self, state: State, elements: list[int]) -> list[str]:
        advice, quality = PressureAdvice(state), state.step.quality
        assert quality is not None
        remedies = []
        for junction in elements:
            node, source = advice.source_of(junction)
            there = f"{self.scene.show(quality[node], 'concentration')} at {source}"
            if quality[node] < self.limit_of(junction):
                action = "dose it there, or turn it over faster" if source[:5] == "tank " else "raise the dose there"
                remedies.append(f"It is already down to {there}: {action}.")
            elif quality[junction] <= self.slack:
                remedies.append(f"None of the {there} has reached it: run longer, and if it stays so, flush the line.")
            else:
                remedies.append(f"It falls from {there} on the way: raise the dose, add a booster, or flush the line.")
        return remedies

    def doubts(self) -> list[Diagnostic]:
        name = self.scene.network.options.chemical_name
        message = f'min_chlorine is judged on "{name}" from {format_hours(self._start)} h on; before that is start-up.'
        doubts = [NOWHERE.note("quality-start-up", message)]
        if self.scene.duration < 2 * DAY:
            message = "the run is too short to judge min_chlorine over a whole day. Give a duration of 48h or more."
            return [*doubts, NOWHERE.warning("quality-unsettled", message)]
        return doubts + self._unsettled(self.limits.applies)


class MaxAge(_QualityCheck):
    """Over the whole run: ages start too low, so a breach is sure, and only a pass can be in doubt."""

    def obstacle(self) -> str:
        if not self.scene.duration:
            return _SNAPSHOT
        hours, least = self.scene.duration / HOUR, float(np.nanmin(self.limits.value))
        oldest = max(
            self.scene.network.table(name)["initial_quality"].to_numpy().max(initial=0) for name in NODE_TABLES
        )
        if hours + oldest > least:
            return ""
        return f"no water can grow older than {least:g} h in a run of {hours:g} h. Give a duration well past the limit."

    def remedies(self, state: State, elements: list[int]) -> list[str]:
        advice, age = PressureAdvice(state), state.step.quality
        assert age is not None
        remedies = []
        for junction in elements:
            node, source = advice.source_of(junction)
            if age[node] > age[junction] / 2 and source[:5] == "tank ":
                cause = f"The water is already {self.scene.show(age[node], 'age')} old in {source}"
                remedies.append(f"{cause}: turn it over faster, with less storage or a wider band of levels.")
            else:
                cause = f"It is {self.scene.show(max(age[junction] - age[node], 0), 'age')} older than at {source}"
                remedies.append(f"{cause}, which feeds it then: flush the line, narrow it, or close a loop.")
        return remedies

    def doubts(self) -> list[Diagnostic]:
        return self._unsettled(self._extreme <= self.limits.value)
