"""The order in which `fix` tries its remedies, how it drops those that are not needed, and which answer it keeps."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from inptools.diagnostics import Diagnostic, InputError, SimulationError
from inptools.formats.catalogue import Catalogue
from inptools.model.network import Network
from inptools.model.tables import floats
from inptools.studies.changes import Change, apply_changes, set_value
from inptools.studies.fix.assessment import ANSWER, HIGH, LASTS, LATER, Faults, Goal, is_no_worse, seriousness
from inptools.studies.fix.new_pipes import PipeChooser, spare_pipes
from inptools.studies.fix.pressure_breaks import place_breaks, raise_settings
from inptools.studies.fix.survey import Work
from inptools.studies.fix.throttles import MARGIN, throttle_mains

Breaks = Literal["tank", "prv"]

# Of the time that is left: the most that one search for pipes may take, and the least in seconds.
_SHARE, _MIN_SECONDS = 0.35, 1.0
# A tank that is too small for its peaks needs more than its mean outflow.
_LARGE_MARGIN = 2.0
_PIPES = ("replace", "parallel")
_MODELS_KEPT = 8


@dataclass(frozen=True)
class Strategy:
    """The choices that are made before pipes are chosen. A `margin` of 0 throttles nothing."""

    breaks: Breaks
    margin: float = MARGIN
    breaks_for_classes: bool = True
    # The pipes that get no throttle.
    unthrottled: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Answer:
    """Some work, and the faults that are left after it."""

    works: list[Work]
    faults: Faults
    # The faults that the largest pipes would leave too, as they would then be.
    hopeless: Faults = field(default_factory=dict)
    is_cut_short: bool = False
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def rank(self) -> tuple[float, ...]:
        """Less is better."""
        built = sum(work.kind not in (*_PIPES, "reset") for work in self.works)
        return *seriousness(self.faults), self.cost, built

    @property
    def cost(self) -> float:
        return float(f"{sum(work.cost for work in self.works):.9g}")

    def has(self, *kinds: str) -> bool:
        return any(work.kind in kinds for work in self.works)


def changes_of(works: Sequence[Work]) -> list[Change]:
    return [change for work in works for change in work.changes]


class Search:
    """Throttles the mains, sets the PRVs, breaks the pressure, and then has pipes chosen for what is left."""

    def __init__(
        self,
        network: Network,
        goal: Goal,
        pipes: PipeChooser,
        catalogue: Catalogue | None,
        seconds: float,
        progress: Callable[[float, float], None] | None = None,
    ) -> None:
        self._network, self._goal, self._pipes, self._catalogue = network, goal, pipes, catalogue
        self._started, self._seconds, self._progress = time.monotonic(), seconds, progress
        # Those of the model as it was given.
        self.first_faults: Faults = {}
        self._may_throttle = False
        self._applied: list[tuple[list[Change], Network]] = []

    def best(self, breaks: Breaks | None) -> Answer:
        """With no `breaks`, tanks are used in a gravity scheme, unless PRVs are cheaper or work better."""
        best = nothing = Answer([], self._goal.faults(self._network))
        self.first_faults = nothing.faults
        if all(fault.advisory for fault in nothing.faults.values()):
            return Answer([], {key: fault for key, fault in nothing.faults.items() if fault.rule == LATER})
        if (ANSWER, "") in nothing.faults and (ANSWER, "") in self._goal.audited(self._network):
            return nothing
        first = Strategy(breaks or ("prv" if len(self._network.pumps) else "tank"))
        answer = self._attempt(first)
        if answer and answer.rank[:2] <= nothing.rank[:2]:
            best = answer
        for strategy in self._alternatives(first, answer, may_switch=breaks is None):
            if best is not nothing and self._left() < self._seconds / 4:
                return replace(best, is_cut_short=True)
            if (other := self._attempt(strategy)) and other.rank < best.rank:
                best = other
        return best

    def _alternatives(self, first: Strategy, answer: Answer | None, *, may_switch: bool) -> Iterator[Strategy]:
        """Yield the other strategies that may leave fewer faults, or cost less."""
        if answer is None:
            yield replace(first, margin=0, breaks="prv" if may_switch else first.breaks)
            return
        is_short = any(key not in answer.hopeless for key in answer.faults)

        def costs(*kinds: str) -> bool:
            return any(work.cost > 0 for work in answer.works if work.kind in kinds)

        is_dry = any(rule in (LASTS, "tank_empty") for rule, _ in answer.faults)
        if self._may_throttle and is_dry and self._network.patterns:
            yield replace(first, margin=_LARGE_MARGIN)
        if self._may_throttle and (is_dry or is_short or costs("throttle")):
            yield replace(first, margin=0)
        is_priced = all(math.isfinite(self._price(kind, 0.0)) for kind in ("tank", "prv"))
        if may_switch and answer.has("tank", "prv") and (is_short or is_priced or answer.has(*_PIPES)):
            yield replace(first, breaks="prv" if first.breaks == "tank" else "tank")
        if costs("tank", "prv") and self._network.pipes["rating"].notna().any():
            yield replace(first, breaks_for_classes=False)

    def _attempt(self, strategy: Strategy) -> Answer | None:
        """Return None if a model on the way cannot be built or run."""
        try:
            answer = self._build(strategy)
            if idle := self._idle_throttles(answer):
                works = self._on_whole_pipes(answer.works, idle)
                fewer = None if works is None else self._without(replace(answer, works=works), [])
                if fewer is None:
                    # Valves or tanks lie in the pipes that they cut.
                    fewer = self._build(replace(strategy, unthrottled=frozenset(work.element for work in idle)))
                # The pipe that a throttle cuts is a metre shorter, and so a little cheaper.
                is_as_good = fewer.rank[:3] <= answer.rank[:3] and fewer.cost <= 1.01 * answer.cost
                answer = fewer if is_as_good else answer
            return self._pruned(answer)
        except SimulationError:
            return None

    def _build(self, strategy: Strategy) -> Answer:
        goal, works = self._goal, list[Work]()
        if strategy.margin and len(self._network.tanks):
            throttles = throttle_mains(goal.survey(self._network), strategy.margin)
            self._may_throttle = bool(throttles)
            works = self._followed_by(works, [work for work in throttles if work.element not in strategy.unthrottled])
        if len(self._network.valves):
            works += raise_settings(goal.survey(self._changed(works)))
        valves = [work.changes[0]["id"] for work in works if work.kind == "throttle"]
        faults = goal.faults(self._changed(works))
        if _is_high(faults):
            # What the points below a break need depends on the pipes that they will have.
            draft = self._pipes.choose(self._changed(works), faults, valves, self._share() / 2, is_final=False)
            works = self._with_breaks(works, draft.works, strategy)
            faults = goal.faults(self._changed(works))
        pipes = self._pipes.choose(self._changed(works), faults, valves, self._share(), is_final=True)
        if pipes.works:
            works, before = [*works, *pipes.works], faults
            faults = goal.faults(self._changed(works))
            if _is_high({key: faults[key] for key in faults.keys() - before.keys()}):
                works = self._with_breaks(works, [], strategy)
                faults = goal.faults(self._changed(works))
        works = [self._priced(work) for work in works]
        return Answer(works, faults, pipes.hopeless, pipes.is_cut_short, pipes.warnings)

    def _with_breaks(self, works: list[Work], draft: list[Work], strategy: Strategy) -> list[Work]:
        if not len(self._network.pumps):
            self._goal.hold_static_pressure()
        survey = self._goal.survey(self._changed([*works, *draft]))
        breaks = place_breaks(survey, use_tanks=strategy.breaks == "tank", for_classes=strategy.breaks_for_classes)
        reset = {work.element for work in breaks if work.kind == "reset"}
        return self._followed_by([work for work in works if work.kind != "reset" or work.element not in reset], breaks)

    def _followed_by(self, works: list[Work], more: list[Work]) -> list[Work]:
        """Join two lists. The junction between a new valve and its tank has only the tank's depth, so it is excused."""
        works, criteria = list(works), self._goal.criteria
        is_strict = criteria.all_junctions or criteria.general["negative_pressure"].limit not in ("0", None)
        for work in more:
            if is_strict and work.kind in ("throttle", "tank"):
                outlet = str(self._changed([*works, work]).valves["to_node"].iloc[-1])
                # Only an own minimum below 0 takes the place of `negative_pressure` too.
                works.append(
                    work._replace(changes=[*work.changes, set_value("junctions", outlet, "min_pressure", -0.1)])
                )
            else:
                works.append(work)
        return works

    def _idle_throttles(self, answer: Answer) -> list[Work]:
        """Return the throttles that can all be opened wide with no new fault."""
        throttles, idle = [work for work in answer.works if work.kind == "throttle"], list[Work]()

        def can_open(works: list[Work]) -> bool:
            opened = [set_value("valves", work.changes[0]["id"], "status", "OPEN") for work in works]
            faults = self._goal.faults(apply_changes(self._changed(answer.works), opened), answer.faults)
            return is_no_worse(faults, answer.faults)

        if not throttles or can_open(throttles):
            return throttles
        for work in throttles if len(throttles) > 1 else ():
            if can_open([*idle, work]):
                idle.append(work)
        return idle

    def _on_whole_pipes(self, works: list[Work], throttles: list[Work]) -> list[Work] | None:
        """Return the work without some throttles, with each new pipe as long as the pipe that one of them had cut."""
        works = [work for work in works if work not in throttles]
        for throttle in throttles:
            id, length = throttle.element, float(floats(self._network.pipes.loc[[throttle.element], "length"])[0])
            # The first part of a pipe keeps its id, and the throttle is at the lower end.
            main = f"{id}-B" if "towards" in throttle.changes[0] else id
            inside = [work for work in works if self._is_part(work.element, {id})]
            if any(work.kind not in _PIPES for work in inside):
                return None
            works = [
                _moved(work, id, length) if work.element == main else work
                for work in works
                if work.element == main or work not in inside
            ]
        return works

    def _pruned(self, answer: Answer) -> Answer:
        """Drop the work that no fault depends on, the costliest first."""
        count = math.inf
        while len(answer.works) < count:
            count = len(answer.works)
            for work in sorted(answer.works, key=lambda work: -work.cost):
                if work.kind not in _PIPES:
                    answer = self._without(answer, [work]) or answer
        if not answer.has(*_PIPES):
            return answer
        changed = self._changed(answer.works)
        spare = list(spare_pipes(self._goal.survey(changed), answer.works, self._goal.accuracy))
        if spare and (fewer := self._without(answer, spare)):
            return fewer
        for work in spare if len(spare) > 1 else ():
            if self._left() < 0:
                return replace(answer, is_cut_short=True)
            answer = self._without(answer, [work]) or answer
        return answer

    def _without(self, answer: Answer, gone: list[Work]) -> Answer | None:
        """Return the answer without some of its work, if that adds no fault."""
        works = [work for work in answer.works if work not in gone]
        cut = {work.element for work in gone if work.kind in ("throttle", "prv", "tank")}
        # Lengths and places are those of the parts of a pipe that is cut, so they would be wrong for the whole.
        later = answer.works[min(map(answer.works.index, gone), default=0) :]
        if any(self._is_part(work.element, cut) for work in later if work in works):
            return None
        try:
            faults = self._goal.faults(self._changed(works), answer.faults)
        except InputError:
            return None
        return replace(answer, works=works, faults=faults) if is_no_worse(faults, answer.faults) else None

    def _is_part(self, id: str, pipes: set[str]) -> bool:
        """Say whether a pipe is one of these, or a part that was cut from one."""
        return id in pipes or (
            id not in self._network.pipes.index and id.startswith(tuple(f"{one}-B" for one in pipes))
        )

    def _changed(self, works: Sequence[Work]) -> Network:
        """Inserting is slow, so the last few models are kept, and a new one is made from the nearest."""
        if self._progress and math.isfinite(self._seconds):
            self._progress(min(self._seconds - self._left(), self._seconds), self._seconds)
        changes = changes_of(works)
        known = [each for each in self._applied if each[0] == changes[: len(each[0])]]
        done, network = max(known, key=lambda each: len(each[0]), default=([], self._network))
        if len(done) < len(changes):
            network = apply_changes(network, changes[len(done) :])
            self._applied = [*self._applied[-_MODELS_KEPT:], (changes, network)]
        return network

    def _price(self, kind: str, diameter: float) -> float:
        return self._catalogue.price_of(kind, diameter) if self._catalogue else math.nan

    def _priced(self, work: Work) -> Work:
        price = self._price(work.kind, work.diameter)
        return work if math.isnan(price) else work._replace(cost=price)

    def _left(self) -> float:
        return self._seconds - (time.monotonic() - self._started)

    def _share(self) -> float:
        return max(_SHARE * self._left(), _MIN_SECONDS)


def _moved(work: Work, pipe: str, length: float) -> Work:
    """Return the work of a new pipe, for another pipe of another length."""
    key = "pipe" if work.kind == "parallel" else "id"
    changes = [change | {key: pipe} for change in work.changes]
    return work._replace(element=pipe, changes=changes, length=length, cost=work.cost * length / work.length)


def _is_high(faults: Faults) -> bool:
    return any(rule in HIGH for rule, _ in faults)
