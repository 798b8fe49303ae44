"""Criteria applied to one model: a limit and a severity for each element, in the model's units."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.criteria.presets import SCOPES, Criteria, Setting
from inptools.criteria.rules import RULES, AuditRule
from inptools.diagnostics import NOWHERE, Diagnostic, InputError, Severity, did_you_mean
from inptools.model.schema import TABLES
from inptools.model.tables import Flags, Floats, texts


@dataclass
class Limits:
    """One rule's limit for each element of its table: NaN where the rule does not apply."""

    rule: AuditRule
    value: Floats
    is_error: Flags
    # Whether someone chose this rule, as against its being on by default.
    asked: bool
    # The entry of `Audit.criteria`.
    summary: dict[str, Any]

    @property
    def applies(self) -> Flags:
        return ~np.isnan(self.value)


def resolve_limits(criteria: Criteria, arrays: ModelArrays) -> tuple[dict[str, Limits], list[Diagnostic]]:
    """The rules that are on, and doubts about criteria that do not fit this model."""
    diagnostics: list[Diagnostic] = []
    found = (_limits_of(rule, criteria, arrays, diagnostics) for rule in RULES.values())
    limits = {each.rule.name: each for each in found if each}
    for low, high in (("min_pressure", "max_pressure"), ("min_velocity", "max_velocity")):
        if low in limits and high in limits and (limits[low].value > limits[high].value).any():
            diagnostics.append(NOWHERE.warning("crossed-limits", f"{low} is above {high}, so both cannot be met."))
    return limits, diagnostics


def _limits_of(
    rule: AuditRule, criteria: Criteria, arrays: ModelArrays, diagnostics: list[Diagnostic]
) -> Limits | None:
    general = criteria.general.get(rule.name)
    scoped = [
        (scope, name, settings[rule.name].over(general))
        for wanted in SCOPES
        for (scope, name), settings in criteria.scoped.items()
        if scope == wanted and rule.name in settings
    ]
    chosen = [setting for setting in (general, *(setting for _, _, setting in scoped)) if setting and setting.on]
    if not chosen:
        return None
    table = arrays.network.table(rule.table)
    value, is_error = np.full(len(table), np.nan), np.zeros(len(table), dtype=bool)

    def apply(setting: Setting | None, where: slice | Flags) -> dict[str, Any]:
        if not setting or not setting.on:
            value[where] = np.nan
            return {"limit": None, "severity": "off"}
        limit, severity = _parse(setting, rule, arrays), setting.severity or rule.severity
        value[where], is_error[where] = limit, severity == "error"
        return {"limit": limit if rule.adjustable else None, "severity": severity}

    summary = apply(general, slice(None))
    summary["unit"] = arrays.measures.labels[rule.measure]
    if rule.consumers_only:
        summary["all_junctions"] = criteria.all_junctions
    for scope, name, setting in scoped:
        labels = texts(table[scope])
        members = np.array([label.casefold() for label in labels], dtype=object) == name.casefold()
        if members.any():
            summary.setdefault(scope, {})[name] = apply(setting, members)
        elif setting.place:
            hint = did_you_mean(name, set(labels) - {""})
            message = f'no {TABLES[rule.table].noun} has the {scope} "{name}", so its {rule.name} is not used.{hint}'
            diagnostics.append(setting.place.warning("unmatched-criteria", message))
    if rule.consumers_only and not criteria.all_junctions:
        value[~arrays.consumers] = np.nan
    return Limits(rule, value, is_error, not rule.standing or any(setting.place for setting in chosen), summary)


def _parse(setting: Setting, rule: AuditRule, arrays: ModelArrays) -> float:
    try:
        return arrays.measures.parse(setting.limit or "", rule)
    except InputError as error:
        place = setting.place or NOWHERE
        raise InputError(place.error(d.code, f"{rule.name}: {d.message}") for d in error.diagnostics) from None


Standing = Literal["", "new", "worse", "known"]


class Finding(NamedTuple):
    """`worst` and `limit` are in `unit`, `time` is in seconds, and `baseline` is blank if there is none."""

    rule: str
    severity: Severity
    element: str
    worst: float
    limit: float
    unit: str
    time: int
    hours: float
    message: str
    remedy: str
    baseline: Standing = ""

    @property
    def fails(self) -> bool:
        return self.severity == "error" and self.baseline != "known"


class Breach(NamedTuple):
    """`element` counts within the rule's table, and `seconds` is the time spent in breach."""

    element: int
    worst: float
    limit: float
    time: int
    seconds: float
    remedy: str


class Check(ABC):
    """One rule held against one run: it sees each state in turn, and then gives its breaches."""

    def __init__(self, arrays: ModelArrays, limits: Limits) -> None:
        self.arrays, self.limits, self.rule = arrays, limits, limits.rule
        self.slack = arrays.measures.slack(self.rule.measure)

    def obstacle(self) -> str:
        """Why the rule cannot be checked on this model, with what to do; blank if it can."""
        return ""

    @abstractmethod
    def add_step(self, state: StepState) -> None: ...

    @abstractmethod
    def breaches(self) -> Iterator[Breach]: ...

    def diagnostics(self) -> list[Diagnostic]:
        """What the reader must know of a check that was made."""
        return []


class StepCheck(Check):
    """A rule that each step meets or breaches by itself.

    A remedy needs the whole state at the element's worst time, which is known only at the end. So a few states are
    held, and when there are too many, the one that the fewest elements need is explained and let go.
    """

    _STATES_HELD = 4

    def __init__(self, arrays: ModelArrays, limits: Limits) -> None:
        super().__init__(arrays, limits)
        size = len(limits.value)
        self._threshold = limits.value + self.rule.side * self.slack
        # Values are signed so that greater is worse.
        self._worst, self._at_time = np.full(size, -np.inf), np.full(size, -np.inf)
        self._time, self._seconds = np.full(size, -1), np.zeros(size)
        self._held: dict[int, StepState] = {}
        self._remedies: dict[int, str] = {}

    @abstractmethod
    def measure(self, state: StepState) -> Floats | None:
        """The value of each element, NaN where it has none; None if this step has nothing to judge."""

    @abstractmethod
    def remedies(self, state: StepState, elements: list[int]) -> list[str]:
        """For the elements that are at their worst in `state`."""

    def limit_of(self, element: int) -> float:
        return float(self.limits.value[element])

    def add_step(self, state: StepState) -> None:
        values = self.measure(state)
        if values is None:
            return
        breaching = (values > self._threshold if self.rule.side > 0 else values < self._threshold).nonzero()[0]
        if not len(breaching):
            return
        badness = values[breaching] * self.rule.side
        self._seconds[breaching] += state.step.length
        self._worst[breaching] = np.maximum(self._worst[breaching], badness)
        # The same peak on a later day differs by noise, which must not move the time.
        worse = breaching[badness > self._at_time[breaching] + self.slack]
        if len(worse):
            self._at_time[worse], self._time[worse] = self._worst[worse], state.step.time
            self._held[state.step.time] = state
            if len(self._held) > self._STATES_HELD:
                self._explain(min(self._held, key=lambda time: np.count_nonzero(self._time == time)))

    def _explain(self, time: int) -> None:
        state = self._held.pop(time)
        if elements := np.flatnonzero(self._time == time).tolist():
            self._remedies.update(zip(elements, self.remedies(state, elements), strict=True))

    def breaches(self) -> Iterator[Breach]:
        for time in list(self._held):
            self._explain(time)
        for element, remedy in sorted(self._remedies.items()):
            worst, seconds = float(self._worst[element]) * self.rule.side, float(self._seconds[element])
            yield Breach(element, worst, self.limit_of(element), int(self._time[element]), seconds, remedy)
