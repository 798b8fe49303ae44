"""How a rule is checked: its limit for each element of a model, the base classes of checks, and their findings."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pkgutil import resolve_name
from typing import Any, Literal, NamedTuple

import numpy as np

from inptools.criteria.measures import lasting
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.criteria.presets import OWN, SCOPES, Criteria, Setting, limit_errors
from inptools.criteria.rules import RULES, AuditRule
from inptools.diagnostics import NOWHERE, Diagnostic, InputError, Severity, did_you_mean
from inptools.messages import Message, joined, some_of, tr
from inptools.model.clock import DAY, HOUR
from inptools.model.schema import OWN_LIMITS, TABLES
from inptools.model.tables import Flags, Floats, floats, texts
from inptools.model.topology import components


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
    # The limits of all rules that are on, for a check that depends on another rule.
    others: Mapping[str, Limits] = field(default_factory=dict, repr=False, compare=False)

    @property
    def applies(self) -> Flags:
        return ~np.isnan(self.value)

    def new_check(self, arrays: ModelArrays) -> Check:
        """Start the check that the rule names."""
        check: Check = resolve_name(f"{__package__}.{self.rule.check}")(arrays, self)
        return check


def resolve_limits(criteria: Criteria, arrays: ModelArrays) -> tuple[dict[str, Limits], list[Diagnostic]]:
    """The rules that are on, and warnings about criteria that do not fit this model."""
    diagnostics: list[Diagnostic] = []
    found = (_limits_of(rule, criteria, arrays, diagnostics) for rule in RULES.values())
    limits = {each.rule.name: each for each in found if each}
    for low, each in limits.items():
        high = low.replace("min_", "max_", 1)
        if high != low and high in limits and (crossed := each.value > limits[high].value).any():
            message = tr("{minimum} is above {maximum}, so both cannot be met.", minimum=low, maximum=high)
            own = {*each.summary.get(OWN, ()), *limits[high].summary.get(OWN, ())}
            if ids := [
                id for id, is_so in zip(arrays.ids(each.rule.table), crossed, strict=True) if is_so and id in own
            ]:
                message = joined([message, tr("Give both limits of their own to: {ids}.", ids=some_of(ids))])
            diagnostics.append(NOWHERE.warning("crossed-limits", message))
    return {name: replace(each, others=limits) for name, each in limits.items()}, diagnostics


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
    table, own = arrays.network.table(rule.table), _own_limits(rule, criteria, arrays, diagnostics)
    if rule.needs and not (table[rule.needs].notna() & (table[rule.needs] != "")).any():
        if asked := next((setting.place for setting in chosen if setting.place), None):
            message = tr("{rule} is not checked, as no pipe has the ground along it. Give --terrain.")
            if rule.table == "reservoirs":
                message = tr("{rule} is not checked, as no reservoir states its yield.")
            diagnostics.append(asked.warning("unmatched-criteria", message.format(rule=rule.name)))
        return None
    if not chosen and own is None:
        return None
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
            message = tr('no {noun} has the {scope} "{name}", so its {rule} is not used.')
            message = message.format(noun=TABLES[rule.table].noun, scope=SCOPES[scope], name=name, rule=rule.name)
            message += did_you_mean(name, set(labels) - {""})
            diagnostics.append(setting.place.warning("unmatched-criteria", message))
    if own is not None:
        # Where no limit of the criteria gave a severity, the rule's own counts.
        is_error[np.isnan(value)] = ((general and general.severity) or rule.severity) == "error"
    if rule.consumers_only and not criteria.all_junctions:
        value[~arrays.consumers] = np.nan
    if own is not None:
        rows, ids = np.flatnonzero(~np.isnan(own)), arrays.ids(rule.table)
        value[rows], summary[OWN] = own[rows], {ids[row]: float(own[row]) for row in rows}
    if rule.name == "negative_pressure":
        # A junction whose own minimum is below 0, such as a pump's intake, may be under that much suction.
        allowed = floats(table["min_pressure"])
        value = np.where(
            (allowed < 0) & ("min_pressure" not in criteria.switched_off), np.minimum(value, allowed), value
        )
    return Limits(rule, value, is_error, not rule.default or any(setting.place for setting in chosen), summary)


def _own_limits(
    rule: AuditRule, criteria: Criteria, arrays: ModelArrays, diagnostics: list[Diagnostic]
) -> Floats | None:
    """Each junction's own limit, with NaN for none; None if there are none to check."""
    if rule.name not in OWN_LIMITS or np.isnan(own := floats(arrays.network.junctions[rule.name])).all():
        return None
    if rule.name in criteria.switched_off:
        message = tr("{rule} is off, so the junctions' own limits for it are not used either.", rule=rule.name)
        diagnostics.append(NOWHERE.note("own-limits-unused", message))
        return None
    return own


def narrower_limits(criteria: Mapping[str, Mapping[str, Any]]) -> list[Message]:
    """Name the kinds of limit in `Audit.criteria` that are not for the whole model."""
    scoped = any(entry.keys() & SCOPES for entry in criteria.values())
    own = any(OWN in entry for entry in criteria.values())
    return [tr("limits by tag or zone")] * scoped + [tr("junctions' own limits")] * own


def by_own_limit(entry: Mapping[str, Any]) -> dict[float, Message]:
    """For a rule's entry of `Audit.criteria`: each limit that junctions have of their own, and who has it."""
    groups: dict[float, list[str]] = {}
    for id, limit in entry.get(OWN, {}).items():
        groups.setdefault(limit, []).append(id)
    return {limit: tr("Own limit of {ids}", ids=some_of(groups[limit])) for limit in sorted(groups)}


def _parse(setting: Setting, rule: AuditRule, arrays: ModelArrays) -> float:
    try:
        return arrays.measures.parse(setting.limit or "", rule)
    except InputError as error:
        raise InputError(limit_errors(rule.name, setting.place, error)) from None


Standing = Literal["", "new", "worse", "known"]


class Finding(NamedTuple):
    """One element's breach of one rule.

    `worst` and `limit` are in `unit`, `time` is in seconds, and `baseline` is blank if there is none.
    """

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
    # The edit that was tried and cleared it, in the form of `studies.changes`.
    changes: Sequence[dict[str, Any]] = ()
    # The rule and element of the finding that is told for all with the same cause, such as "min_pressure J23".
    group: str = ""

    @property
    def name(self) -> str:
        return f"{self.rule} {self.element}"

    def to_dict(self) -> dict[str, Any]:
        """Return it as a record for JSON, which shares nothing with other findings."""
        return self._asdict() | {"changes": [dict(change) for change in self.changes]}

    @property
    def fails(self) -> bool:
        return self.severity == "error" and self.baseline != "known"

    @property
    def text(self) -> Message:
        """The message and the remedy together."""
        text = joined([self.message, self.remedy])
        return tr("Worse than the baseline: {finding}", finding=text) if self.baseline == "worse" else text


class Cause(NamedTuple):
    """Why an element is in breach, and the kind of change that would help. Those with one `key` are told once."""

    text: Message
    advice: Message
    key: str = ""
    # What no pipework can give, as a sentence to go between the two.
    lack: Message = joined([])


class Breach(NamedTuple):
    """What a check found at one element, which is given by its number within the rule's table."""

    element: int
    worst: float
    limit: float
    remedy: Message
    # When it is at its worst, and for how long it is in breach.
    time: int = 0
    seconds: float = 0.0
    # Sentences to follow the rule's wording.
    detail: str = ""


class Check(ABC):
    """The check of one rule against one run. It is given each step in turn, and then gives its breaches."""

    needs_whole_day = False
    # A trial of a remedy needs no causes, and switches `explains` off for such a check.
    is_slow_to_explain, explains = False, True

    def __init__(self, arrays: ModelArrays, limits: Limits) -> None:
        self.arrays, self.limits, self.rule = arrays, limits, limits.rule
        self.slack = arrays.measures.slack(self.rule.measure)
        self.causes: dict[int, Cause] = {}

    def obstacle(self) -> Message | None:
        """Say why the rule cannot be checked on this model, and what to do. None if it can."""
        if self.needs_whole_day and self.arrays.duration < DAY:
            return tr("it needs a run of a whole day. Give a duration of 24h or more.")
        return None

    def add_step(self, state: StepState) -> None:  # noqa: B027
        """Take in one balanced step. A check of the model's data alone has nothing to do here."""

    @abstractmethod
    def breaches(self) -> Iterator[Breach]: ...

    def diagnostics(self) -> list[Diagnostic]:
        """Return what the reader must know about a check that was made."""
        return []

    def limit_of(self, element: int) -> float:
        return float(self.limits.value[element])

    def explain(self, element: int, cause: Cause) -> Message:
        """Keep an element's cause, and return it with its advice. A remedy that is tried takes the advice's place."""
        self.causes[element] = cause
        return joined([cause.text, cause.lack, cause.advice])

    def _cause_keys(self, breaches: list[Breach]) -> list[object]:
        """Return a key for each breach, the same for those with one cause. Pipes that adjoin each other have one."""
        arrays, elements = self.arrays, [breach.element for breach in breaches]
        if self.rule.is_advice or self.rule.table not in ("junctions", "pipes"):
            return [*elements]
        if self.rule.table == "junctions":
            return [self.causes[b.element].key if b.element in self.causes else b.remedy for b in breaches]
        size, ends = len(arrays.elevation), np.stack([arrays.topology.start[elements], arrays.topology.end[elements]])
        # Tanks and reservoirs separate them.
        ends = np.where(ends < arrays.junction_count, ends, size + np.arange(len(elements)))
        return list(components(size + len(elements), ends[0], ends[1])[ends[0]].tolist())

    def findings(self) -> Iterator[Finding]:
        """Put the breaches into words, the worst first."""
        arrays, rule, is_error = self.arrays, self.rule, self.limits.is_error.tolist()
        ids, unit = arrays.ids(rule.table), arrays.measures.labels[rule.measure]

        def order(breach: Breach) -> tuple[float, float]:
            return ((0 if rule.is_advice else breach.limit) - breach.worst) * rule.side, -breach.seconds

        breaches, groups = sorted(self.breaches(), key=order), dict[object, str]()
        keys = self._cause_keys(breaches) if breaches else []
        for (element, worst, limit, remedy, time, seconds, detail), key in zip(breaches, keys, strict=True):
            message = rule.wording.format(
                worst=arrays.show(worst, rule.measure, limit),
                limit=arrays.show(limit, rule.measure, worst) if "{limit}" in rule.wording else "",
                when=arrays.when(time),
                lasting=lasting(seconds),
            )
            message = joined([message, detail]) if detail else message
            severity: Severity = "note" if rule.is_advice else "error" if is_error[element] else "warning"
            group = groups.setdefault((key, severity), f"{rule.name} {ids[element]}")
            figures = (worst, limit, unit, time, seconds / HOUR)
            yield Finding(rule.name, severity, ids[element], *figures, message, remedy, group=group)


class StepCheck(Check):
    """A rule that each step meets or breaches by itself.

    A remedy needs the whole state at the element's worst time, which is known only at the end. So a few states are
    kept, and when there are too many, the one that the fewest elements need is explained and let go.
    """

    _STATES_KEPT = 4

    def __init__(self, arrays: ModelArrays, limits: Limits) -> None:
        super().__init__(arrays, limits)
        size = len(limits.value)
        self._threshold = limits.value + self.rule.side * self.slack
        # Values are signed so that greater is worse.
        self._worst, self._at_time = np.full(size, -np.inf), np.full(size, -np.inf)
        self._time, self._seconds = np.full(size, -1), np.zeros(size)
        self._kept: dict[int, StepState] = {}
        self._remedies: dict[int, Message] = {}

    @abstractmethod
    def measure(self, state: StepState) -> Floats | None:
        """The value of each element, NaN where it has none; None if this step has nothing to check."""

    @abstractmethod
    def remedies(self, state: StepState, elements: list[int]) -> list[Message]:
        """For the elements that are at their worst in `state`."""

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
            self._kept[state.step.time] = state
            if len(self._kept) > self._STATES_KEPT:
                self._explain(min(self._kept, key=lambda time: np.count_nonzero(self._time == time)))

    def _explain(self, time: int) -> None:
        state = self._kept.pop(time)
        if elements := np.flatnonzero(self._time == time).tolist():
            remedies = self.remedies(state, elements) if self.explains else [joined([])] * len(elements)
            self._remedies.update(zip(elements, remedies, strict=True))

    def worst_first(self, elements: list[int]) -> list[int]:
        excess = self._worst[elements] - self.limits.value[elements] * self.rule.side
        return [elements[position] for position in np.argsort(-excess, kind="stable")]

    def breaches(self) -> Iterator[Breach]:
        for time in list(self._kept):
            self._explain(time)
        for element, remedy in sorted(self._remedies.items()):
            worst, seconds = float(self._worst[element]) * self.rule.side, float(self._seconds[element])
            yield Breach(element, worst, self.limit_of(element), remedy, int(self._time[element]), seconds)
