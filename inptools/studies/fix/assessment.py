"""What a fixed model must do, and which of those things a model fails to do."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from inptools.criteria.checking import Finding, resolve_limits
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.criteria.presets import Criteria, Setting
from inptools.criteria.rules import RULES
from inptools.criteria.tank_endurance import RepeatedDays, cycle_of, repeated
from inptools.criteria.transmission import Transmission
from inptools.diagnostics import SimulationError
from inptools.engines.run import Run
from inptools.messages import tr
from inptools.model.network import Network
from inptools.model.tables import Flags, floats
from inptools.studies.audit import audit_against
from inptools.studies.fix.survey import Survey
from inptools.studies.fix.throttles import tank_yards

# A rule and an element.
Key = tuple[str, str]

# What is asked beside the rules of an audit: that a tank lasts, that a junction keeps its pressure on later days, that
# a spring gives no more than before, and that the model has a verified answer.
LASTS, LATER, DRAW, ANSWER = "tank_lasts", "later_pressure", "source_draw", "no_answer"
LOW = ("min_pressure", "negative_pressure", "crest_pressure", "unmet_demand")
HIGH = ("max_pressure", "max_static_pressure", "max_rating_share")
# A spring may give this much more than it did, or than the mean demand if that is more.
_MORE_THAN_BEFORE, _MORE_THAN_DEMAND = 1.2, 1.5
# In metres: a later day may fall this far below a limit, as a tank's level moves.
_LATER_ALLOWANCE = 0.5


class Fault(NamedTuple):
    """Something that a model fails to do. One that is `advisory` is worth avoiding, but does not fail the model."""

    rule: str
    element: str
    worst: float
    limit: float
    unit: str
    message: str
    advisory: bool = False


Faults = dict[Key, Fault]


def is_no_worse(new: Faults, old: Faults) -> bool:
    return new.keys() <= old.keys()


def seriousness(faults: Faults) -> tuple[int, int, int]:
    """Less is better. A tank that runs dry leaves all its people without water, so it counts before any pressure."""
    dry = sum(rule in (LASTS, "tank_empty", "cut_off") for rule, _ in faults) + len(faults) * ((ANSWER, "") in faults)
    advisory = sum(fault.advisory for fault in faults.values())
    return dry + 10**6 * ((ANSWER, "") in faults), len(faults) - advisory, advisory


def only(criteria: Criteria, rules: Iterable[str]) -> Criteria:
    """Return the criteria with every other rule switched off."""
    kept = set(rules)
    return replace(
        criteria,
        general={name: criteria.general.get(name, _OFF) if name in kept else _OFF for name in RULES},
        scoped={scope: {name: each[name] for name in each.keys() & kept} for scope, each in criteria.scoped.items()},
        switched_off=criteria.switched_off | (RULES.keys() - kept),
        arguments=None,
    )


_OFF = Setting(on=False)


@dataclass
class Goal:
    """The limits that fail an audit, with what an engineer asks besides.

    Attributes
    ----------
    criteria : Criteria
        Only the rules that are enforced.
    excused : list of str
        The tanks that nothing can fill. They are taken to be sources, and need not last.
    """

    criteria: Criteria
    accuracy: float | None
    excused: list[str]
    # For each spring, the most that it may give on average.
    _allowed_draw: dict[str, float]
    # Tanks that stand together and work as one.
    twins: list[list[str]]
    _is_static_implied: bool = False
    # The last model that was surveyed, and the last whose faults were all found. Each is often asked for again.
    _surveyed: tuple[Network, Survey] | None = None
    _assessed: tuple[Network, Faults] | None = None

    @classmethod
    def of(cls, network: Network, criteria: Criteria, accuracy: float | None) -> Goal:
        """`network` has been checked. Raises `SimulationError` if its run halts."""
        flagged = {name for name, value in (criteria.arguments or (None, None, {}))[2].items() if value is not None}
        criteria = criteria.for_model(network)
        general = dict(criteria.general)
        for name in flagged & general.keys():
            # Someone who types a limit wants it met, unless they call it a warning.
            if not RULES[name].is_advice and name != "min_velocity":
                general[name] = replace(general[name], severity=general[name].severity or "error")
        is_rated = network.pipes["rating"].notna().any()
        if is_rated and "max_rating_share" not in general:
            general["max_rating_share"] = Setting("100%")
        criteria = replace(criteria, general=general)
        survey = Survey.of(network, criteria, accuracy)
        arrays, transmission = survey.arrays, Transmission(survey.arrays)
        limits, _ = resolve_limits(criteria, arrays)
        enforced = [name for name, each in limits.items() if (each.is_error & each.applies).any()]
        ids, yards = arrays.topology.node_ids, tank_yards(arrays)
        excused = [ids[tank] for yard in yards if not any(map(transmission.is_fed, yard.tanks)) for tank in yard.tanks]
        allowed = {}
        if len(network.tanks) and not len(network.pumps):
            least = _MORE_THAN_DEMAND * float(np.maximum(transmission.demand, 0).sum())
            allowed = {id: max(_MORE_THAN_BEFORE * draw, least) for id, draw in _draws(survey).items()}
        twins = [[ids[tank] for tank in yard.tanks] for yard in yards if len(yard.tanks) > 1]
        return cls(only(criteria, enforced), accuracy, excused, allowed, twins)

    def hold_static_pressure(self) -> None:
        """From now on, hold the maximum pressure when nothing is drawn too, as it is at night."""
        general, scoped = self.criteria.general, self.criteria.scoped
        if general["max_static_pressure"].on or not general["max_pressure"].on:
            return
        for settings in (general, *scoped.values()):
            if "max_pressure" in settings:
                settings["max_static_pressure"] = settings["max_pressure"]
        self._is_static_implied, self._surveyed, self._assessed = True, None, None

    def survey(self, network: Network) -> Survey:
        if not self._surveyed or self._surveyed[0] is not network:
            self._surveyed = network, Survey.of(network, self.criteria, self.accuracy)
        return self._surveyed[1]

    def faults(self, network: Network, within: Faults | None = None) -> Faults:
        """Return what a model fails to do. With `within`, stop as soon as it is clear that there is another fault."""
        if self._assessed and self._assessed[0] is network:
            return self._assessed[1]
        faults = self._faults(network, within)
        if within is None:
            self._assessed = network, faults
        return faults

    def _faults(self, network: Network, within: Faults | None) -> Faults:
        faults = self.audited(network)
        if (ANSWER, "") in faults or (within is not None and not is_no_worse(faults, within)) or not len(network.tanks):
            return faults
        try:
            survey = self.survey(network)
            later = list(self._overdrawn(survey))
            if within is None or all((DRAW, fault.element) in within for fault in later):
                later += self._on_later_days(network, survey, faults)
        except SimulationError:
            later = [_NO_ANSWER]
        return faults | {(fault.rule, fault.element): fault for fault in later}

    def audited(self, network: Network) -> Faults:
        """Return the faults of the model's own run."""
        audit = audit_against(network, self.criteria, accuracy=self.accuracy, keep_network=False)
        faults = [self._fault(finding) for finding in audit.records if finding.fails]
        faults += [_NO_ANSWER] * (audit.verdict == "unreliable")
        return {(fault.rule, fault.element): fault for fault in faults}

    def _fault(self, finding: Finding) -> Fault:
        advisory = self._is_static_implied and finding.rule == "max_static_pressure"
        text = finding.message if finding.rule in (*LOW, *HIGH) else finding.text
        return Fault(finding.rule, finding.element, finding.worst, finding.limit, finding.unit, text, advisory)

    def _overdrawn(self, survey: Survey) -> Iterable[Fault]:
        arrays = survey.arrays
        for id, draw in _draws(survey).items():
            if draw > (allowed := self._allowed_draw.get(id, np.inf)) + survey.trickle:
                message = tr("It gives {flow} on average, which is much more than before. Check its yield.")
                message = message.format(flow=arrays.show(draw, "flow"))
                yield Fault(DRAW, id, draw, allowed, arrays.measures.labels["flow"], message, advisory=True)

    def _on_later_days(self, network: Network, survey: Survey, known: Faults) -> Iterable[Fault]:
        """Run the model's days over and over, for the tanks that run dry and the pressures that fall with them."""
        model = repeated(network)
        for tanks in self.twins:
            _join_tanks(model, tanks)
        is_excused = model.tanks.index.isin(self.excused)
        keep_levels(model, is_excused)
        run = Run(model, accuracy=self.accuracy, quality=False)
        arrays = ModelArrays(run.network, run.topology)
        days, lowest = RepeatedDays(arrays, cycle_of(network), ~is_excused), np.full(len(survey.lowest), np.nan)
        order = [run.topology.node_number[id] for id in survey.arrays.topology.node_ids]
        failed_at = None
        for step in () if days.is_decided else run.steps():
            if step.balanced:
                days.add_step(state := StepState(arrays, step))
                lowest = np.fmin(lowest, state.head[order])
            if days.has_failed and failed_at is None:
                failed_at = step.time
            # The tanks below one that is dry soon follow it, and what comes after that means little.
            if days.is_decided or (failed_at is not None and step.time > failed_at + 2 * cycle_of(network)):
                break
        results, flow = days.results(), arrays.measures.labels["flow"]
        for id, result in zip(arrays.ids("tanks"), results, strict=True):
            if not result.lasts and (failed_at is None or result.emptied is not None):
                yield Fault(LASTS, id, max(result.deficit, 0.0), 0.0, flow, result.describe(arrays))
        arrays = survey.arrays
        short = lowest < np.minimum(survey.floor, survey.lowest) - _LATER_ALLOWANCE * survey.metre
        for node in np.flatnonzero(short & all(result.lasts for result in results)).tolist():
            id = arrays.topology.node_ids[node]
            if not any((rule, id) in known for rule in LOW):
                worst, limit = (
                    (heads[node] - arrays.elevation[node]) * arrays.per_head for heads in (lowest, survey.floor)
                )
                message = tr("It falls to {pressure} on a later day.", pressure=arrays.show(worst, "pressure"))
                yield Fault(LATER, id, worst, limit, arrays.measures.labels["pressure"], message, advisory=True)


_NO_ANSWER = Fault(ANSWER, "", np.nan, np.nan, "", tr("The run has no verified answer."))


def keep_levels(model: Network, tanks: Flags) -> None:
    """Make some tanks so wide that they keep their levels, as sources do."""
    model.tanks["diameter"] = floats(model.tanks["diameter"]) * np.where(tanks, 1000, 1)
    model.tanks.loc[tanks, "volume_curve"] = ""


def _join_tanks(model: Network, ids: list[str]) -> None:
    """Give the first tank the area of all, and make junctions of the others.

    Between tanks that a short pipe joins, a solver's steps throw the water from one to the other until one is empty.
    """
    rows = model.tanks.loc[ids]
    watched = {control.node for control in model.controls} | {one.id for rule in model.rules for one in rule.conditions}
    if watched & set(ids[1:]) or any(rows["volume_curve"]):
        return
    model.tanks.loc[ids[0], "diameter"] = float(np.linalg.norm(floats(rows["diameter"])))
    model.tanks = model.tanks.drop(index=ids[1:])
    for id, elevation in zip(ids[1:], floats(rows["elevation"])[1:].tolist(), strict=True):
        model.add_junction(id, elevation=elevation)


def _draws(survey: Survey) -> dict[str, float]:
    """Return the mean flow out of each reservoir."""
    topology, size = survey.arrays.topology, len(survey.lowest)
    out = np.bincount(topology.start, survey.flow, size) - np.bincount(topology.end, survey.flow, size)
    return dict(zip(survey.arrays.ids("reservoirs"), out[topology.span["reservoirs"]].tolist(), strict=True))
