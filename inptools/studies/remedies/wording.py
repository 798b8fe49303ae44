"""A remedy that was tried, in words: the cause, the change, and the result that the simulation gave."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from inptools.criteria.checking import Finding, StepCheck
from inptools.criteria.rules import RULES
from inptools.messages import Message, all_of, joined, layout, some_of, tr, trn
from inptools.model.tables import Floats, floats
from inptools.studies.changes import SERVICE_VALVE, Change, describe_change, describe_service_valves
from inptools.studies.remedies.sizes import CommercialSizes
from inptools.studies.remedies.trials import Trial, key_of

_PIPES_NAMED = 8
_RESULTS = {
    "min_pressure": tr("{id} has {value}"),
    "negative_pressure": tr("{id} has {value}"),
    "crest_pressure": tr("the crest has {value}"),
    "max_pressure": tr("{id} has {value} at most"),
    "max_static_pressure": tr("{id} has {value} static"),
    "max_rating_share": tr("{id} bears {value} of its rating"),
    "max_velocity": tr("{id} runs at {value} at most"),
    "max_gradient": tr("{id} loses {value} at most"),
    "tank_empty": tr("{id} keeps {value} of water at its lowest"),
}


class TriedRemedy:
    """Words the remedy of each finding that one trial cleared."""

    def __init__(self, base: Trial, trial: Trial, sizes: CommercialSizes) -> None:
        self._base, self._trial, self._sizes = base, trial, sizes
        self._values: dict[str, dict[str, float]] = {}

    def of(self, finding: Finding) -> Message:
        cause = self._base.checks[finding.rule].causes.get(self._base.breaches[key_of(finding)].element)
        result = tr("{id} meets the limit", id=finding.element)
        if finding.rule == "break_pressure":
            result = tr("static pressure is within the limit")
        elif finding.rule == "tank_refill":
            result = tr("{id} refills", id=finding.element)
        elif finding.rule in ("cut_off", "unmet_demand"):
            result = tr("{id} gets its water", id=finding.element)
        elif self._service_valves:
            result = tr("its consumers meet the limit, but the main keeps its pressure, so check its class")
        elif finding.rule in _RESULTS and np.isfinite(value := self._worst(finding.rule)[finding.element]):
            shown = self._trial.arrays.show(value, RULES[finding.rule].measure, finding.limit)
            result = _RESULTS[finding.rule].format(id=finding.element, value=shown)
        sentences, pipes = self._edit
        outcome = tr("With {pipes}, {result}.") if pipes else tr("Then {result}.")
        # What calls for a pump is said with the head that is lacking.
        is_boosted = any(change.get("insert") == "pump" for change in self._trial.changes)
        return joined(
            [
                cause and cause.text,
                cause and cause.lack * is_boosted,
                *sentences,
                outcome.format(pipes=pipes, result=result),
            ]
        )

    @cached_property
    def _service_valves(self) -> list[Change]:
        return [change for change in self._trial.changes if change.get("insert") == SERVICE_VALVE]

    @cached_property
    def _edit(self) -> tuple[list[Message], Message]:
        """A sentence for each change but the new sizes of pipes, and a phrase for those."""
        arrays, sentences, by_size = self._base.arrays, [], dict[tuple[float, str], list[str]]()
        if valves := self._service_valves:
            ids = [change["junction"] for change in valves]
            return [describe_service_valves(arrays.network, ids, valves[0]["setting"])], all_of([])
        for change in self._trial.changes:
            if change.get("table") != "pipes" or change["column"] == "status":
                sentences.append(describe_change(arrays.network, change))
            elif change["column"] == "diameter":
                size = (change["value"], self._sizes.name_of(change["id"], change["value"]))
                by_size.setdefault(size, []).append(change["id"])
        phrases = []
        for (diameter, name), ids in sorted(by_size.items(), reverse=True):
            bore = arrays.units.amount(diameter, "diameter", "g")
            phrase = trn("pipe {ids} at {size}", "pipes {ids} at {size}", len(ids), ids="", size="")
            names = some_of(ids, _PIPES_NAMED) if len(ids) > _PIPES_NAMED else all_of(ids)
            phrases.append(
                phrase.format(ids=names, size=layout("{bore} ({name})", bore=bore, name=name) if name else bore)
            )
        return sentences, all_of(phrases)

    def _worst(self, rule: str) -> dict[str, float]:
        """Return each element's worst value in the trial."""
        if rule not in self._values:
            ids = self._trial.arrays.ids(RULES[rule].table)
            self._values[rule] = dict(zip(ids, self._measured(rule).tolist(), strict=True))
        return self._values[rule]

    def _measured(self, rule: str) -> Floats:
        trial, arrays, check = self._trial, self._trial.arrays, self._trial.checks[rule]
        if isinstance(check, StepCheck):
            values = np.array([check.measure(state) for state in trial.states], dtype=float)
            return np.asarray((np.fmax if check.rule.side > 0 else np.fmin).reduce(values))
        if rule == "tank_empty":
            return np.asarray(np.min([state.level for state in trial.states], axis=0))
        if rule == "max_rating_share":
            return 100 * trial.static.pipe_pressures(trial.static_heads) / floats(arrays.network.pipes["rating"])
        return ((trial.static_heads - arrays.elevation) * arrays.per_head)[: arrays.junction_count]
