"""Fires at many junctions: at one instant, and at the other hours of a run, where some may be worse."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from inptools.criteria.measures import figure
from inptools.criteria.model_arrays import ModelArrays
from inptools.diagnostics import Diagnostic, Place, SimulationError
from inptools.engines.instant_solver import SolveLog
from inptools.engines.run import Run, record
from inptools.engines.snapshot import Snapshot, snapshots
from inptools.messages import joined, tr, trn
from inptools.model.clock import HOUR, format_hours
from inptools.model.steps import Step
from inptools.studies.before_fire import BeforeFire, before_fire
from inptools.studies.hydrants import Answer, HydrantSetup, Question
from inptools.studies.workers import Failed

Outcome = tuple[Answer | None, SolveLog] | Failed
Ask = Callable[[Sequence[HydrantSetup], Iterable[Question]], list[Outcome]]

# The check of other hours is bounded, in trials times links. A trial has an overhead of some links, and opening an
# hour costs as much as some trials.
_EFFORT, _OVERHEAD, _OPENING = 1_000_000, 300, 80
_FEWEST_HOURS, _NAMED = 4, 5


class Found(NamedTuple):
    """One junction's answer, and the instant that it is for."""

    instant: BeforeFire
    answer: Answer
    failure: Failed | None = None

    @property
    def rank(self) -> tuple[bool, float]:
        """Smaller is worse. An hour with no answer may hide any flow."""
        return self.answer.state != "no answer", self.answer.flow


class Fires:
    """`ask` has questions answered, by any number of workers. `log` gathers what verifying them found."""

    def __init__(
        self, run: Run, limit: float, required: float | None, accuracy: float | None, ask: Ask, *, correct: bool
    ) -> None:
        self._run, self._limit, self._required, self._accuracy = run, limit, required, accuracy
        self._ask, self._correct = ask, correct
        self._consumers = ModelArrays(run.network, run.topology).consumers[: len(run.network.junctions)]
        self._hours = list(range(0, run.network.times.duration + 1, HOUR))
        self.log = SolveLog()

    def before(self, state: Snapshot) -> BeforeFire:
        self.latest = state
        return before_fire(self._run, state, self._consumers, self._limit, self._required, correct=self._correct)

    def at(self, instant: BeforeFire, junctions: list[int]) -> dict[int, Found]:
        """The answers at one instant, by junction in the order given."""
        found = self._answers([instant], [Question(0, junction) for junction in sorted(junctions)], logged=True)
        return {junction: found[0, junction] for junction in junctions}

    def at_worst_hours(self, first: dict[int, Found]) -> dict[int, Found]:
        """Each junction's smallest flow: that in `first`, or that at a whole hour of the run."""
        instants, worst = self._instants(self._hours), dict(first)
        questions = [
            Question(number, junction, one.answer.flow)
            for number, instant in enumerate(instants)
            for junction, one in sorted(first.items())
            if one.answer.flow and instant.state.time != one.instant.state.time
        ]
        for (_, junction), one in self._answers(instants, questions, logged=True).items():
            worst[junction] = min(worst[junction], one, key=lambda each: each.rank)
        return worst

    def other_hours(self, first: dict[int, Found], place: Place) -> list[Diagnostic]:
        """Warn of junctions that pass in `first` and fail at another hour. In a large study, only the likeliest."""
        passing = sorted((one.answer.flow, junction) for junction, one in first.items() if one.answer.passes)
        hours = [hour for hour in self._hours if hour != next(iter(first.values())).instant.state.time]
        if not (passing and hours):
            return []
        trials = _EFFORT // (len(self._run.topology.link_ids) + _OVERHEAD)
        count = min(len(hours), max(trials // (_OPENING + len(passing)), _FEWEST_HOURS))
        junctions = sorted(junction for _, junction in passing[: max(trials // count - _OPENING, _NAMED)])
        try:
            instants = self._instants(hours if count == len(hours) else self._lowest(hours, junctions, count))
        except SimulationError as error:
            message = tr("other hours were not checked: {reason}", reason=error.diagnostics[-1].message)
            return [place.warning("not-checked", message)]
        found = self._failures(instants, junctions, place)
        if count < len(hours) or len(junctions) < len(passing):
            message = tr(
                "of the other hours, only the {hours:,} with the lowest heads were checked, for the {count:,} weakest"
                " junctions that pass. To check all, give the time as worst."
            )
            found.append(place.note("not-checked", message.format(hours=count, count=len(junctions))))
        return found

    def _failures(self, instants: list[BeforeFire], junctions: list[int], place: Place) -> list[Diagnostic]:
        trials = [Question(n, junction, self._required, False) for n in range(len(instants)) for junction in junctions]
        failed = self._answers(instants, trials, logged=False)
        hour_of: dict[int, int] = {}
        for number, junction in sorted(failed, key=lambda key: np.fmax(failed[key].answer.residual_head, -np.inf)):
            hour_of.setdefault(junction, number)
        if not hour_of:
            return []
        questions = sorted(Question(number, junction) for junction, number in list(hour_of.items())[:_NAMED])
        ids, unit = self._run.topology.node_ids, self._run.network.units.label("flow")
        answers = sorted(self._answers(instants, questions, logged=False).items(), key=lambda item: item[1].rank)
        examples = [
            tr("{id} has no answer at {time} h" if not one.rank[0] else "{id} gives {flow} {unit} at {time} h").format(
                id=ids[junction], flow=figure(one.answer.flow), unit=unit, time=format_hours(one.instant.state.time)
            )
            for (_, junction), one in answers
        ]
        message = trn(
            "{n:,} junction passes at the peak of demand, but fails at another hour: {examples}.",
            "{n:,} junctions pass at the peak of demand, but fail at another hour: {examples}.",
            len(hour_of),
            examples=joined(examples, "; "),
        )
        advice = tr("Give the time as worst to take each junction at its worst hour.")
        return [place.warning("fails-at-another-hour", joined([message, advice]))]

    def _instants(self, hours: list[int]) -> list[BeforeFire]:
        return list(map(self.before, snapshots(self._run.network, hours, self._accuracy, correct=self._correct)))

    def _lowest(self, hours: list[int], junctions: list[int], count: int) -> list[int]:
        """The hours at which these junctions have the lowest heads with no fire, in order of time."""
        times, heads = list[int](), list[float]()

        def add(step: Step) -> None:
            times.append(step.time)
            heads.append(float(step.head[junctions].mean()))

        record(self._run, tables=False, on_step=add)
        return sorted(hours[n] for n in np.argsort(np.interp(hours, times, heads), kind="stable")[:count])

    def _answers(
        self, instants: list[BeforeFire], questions: list[Question], *, logged: bool
    ) -> dict[tuple[int, int], Found]:
        """By snapshot and junction, without those whose flow was enough."""
        outcomes = self._ask([instant.setup for instant in instants], questions) if questions else []
        found, logs = {}, [self.log, *(instant.log for instant in instants)]
        for (number, junction, *_), outcome in zip(questions, outcomes, strict=True):
            if isinstance(outcome, Failed):
                found[number, junction] = Found(instants[number], Answer("no answer"), outcome)
                continue
            logs.append(outcome[1])
            if outcome[0]:
                found[number, junction] = Found(instants[number], outcome[0])
        if logged:
            self.log = SolveLog.of(logs)
        return found
