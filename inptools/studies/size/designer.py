"""Searching for sizes until fresh runs confirm a design."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from inptools.criteria.checking import Finding
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.criteria.presets import Criteria
from inptools.criteria.rules import RULES
from inptools.criteria.static_checks import StaticHeads
from inptools.engines.run import Run
from inptools.formats.catalogue import Size
from inptools.messages import joined, tr
from inptools.model.network import Network
from inptools.studies.audit import Audit, audit_against
from inptools.studies.size.evaluator import Problem, SearchResult, Stopped
from inptools.studies.size.fire_case import FIRE_RULE, FireCase
from inptools.studies.size.gravity_mains import GravityMains, Throttle, with_throttles
from inptools.studies.size.impossible import HeadSurvey, Obstacles
from inptools.studies.size.lasting_tanks import NEEDS_MORE, LastingTanks
from inptools.studies.size.optimiser import optimise
from inptools.studies.size.parallel import Parallel, is_exact
from inptools.studies.size.pipe_options import Design, PipeChoices, SizeSelector, Split, lay, with_sizes
from inptools.studies.size.splitting import best_lengths
from inptools.studies.size.targets import SUPPLY, Key, Targets, key

_ROUNDS = 5
# How often a main's design flow is raised before its tank is excused, and the most throttles that are tried without.
_RAISES, _THROTTLES_TRIED = 4, 6
# What follows from an empty tank.
_NO_WATER = ("min_pressure", "negative_pressure", "crest_pressure", "cut_off", "unmet_demand")
# Of the time left, for a search that finds nothing, since another must then follow.
_FIRST_SHARE = 0.5
# Of the limit, for a search that repairs a design which the audit did not confirm.
_MIN_SHARE = 0.1
# Of the limit, for the search with one size a pipe. Rounding the lengths may then add this share to a proven cost.
_BEFORE_SPLITTING, _ROUNDED_LENGTHS = 0.8, 1e-3


@dataclass(frozen=True)
class AuditedDesign:
    """A design, with what a fresh audit of it found against the limits that are enforced."""

    design: Design
    network: Network
    cost: float
    audit: Audit
    breaches: list[Finding]
    proven: bool = False
    # For each pipe that the design adds, the pipe that it belongs to. Its breaches are told under that pipe.
    added: dict[str, str] = field(default_factory=dict)
    # They are in the model that was audited, and not in `network`.
    throttles: list[Throttle] = field(default_factory=list)

    def count_unmet(self, waived: set[Key]) -> float:
        unmet = sum(key(finding) not in waived for finding in self.breaches)
        return math.inf if self.audit.verdict == "unreliable" else unmet

    def meets(self, waived: set[Key]) -> bool:
        return self.audit.verdict != "unreliable" and all(key(finding) in waived for finding in self.breaches)


class Designer:
    """Searches until a fresh audit confirms a design. Limits that no size can meet are set aside."""

    def __init__(
        self,
        selector: SizeSelector,
        targets: Targets,
        criteria: Criteria,
        accuracy: float | None,
        correct: bool,
        *,
        split: bool = False,
        telescope: bool = False,
        fire: FireCase | None = None,
    ) -> None:
        self._splits, self._telescope, self._fire = split, telescope, fire
        # The head that the search adds at a junction in a fire, where a confirming solve disagreed with it.
        self._fire_margins: dict[str, float] = {}
        self._selector, self._targets, self._criteria, self._accuracy = selector, targets, criteria, accuracy
        share = targets.limit("max_rating_share")
        self._rating_is_asked, self._share = ~np.isnan(share), np.where(share > 0, share / 100, 1.0)
        self._pipe_pressure, self._min_bore = np.zeros(len(share)), np.full(len(share), np.nan)
        # Why each limit that is set aside cannot be met.
        self.reasons: dict[Key, str] = {}
        self.stopped: Stopped = ""
        self.evaluations = 0
        self._correct = correct
        self._sized = np.isin(np.arange(len(share)), selector.pipes)
        self.mains = GravityMains(targets.transmission, self._sized)
        self.tanks = LastingTanks(targets.transmission, criteria, self._sized, accuracy, correct)
        # Their design flow covers their outflow, so only the long run judges them.
        targets.allow_draining(self.mains.ids)
        # Whether the answer is the largest pipes only because the search gave nothing better.
        self.fell_back = False

    def best(self, seed: int, time_limit: float, progress: Callable[[float, float], None] | None) -> AuditedDesign:
        started, choices = time.monotonic(), self._choices()
        surveyed = self._survey(self._widest(choices))
        choices, start, kept = self._choices(), None, None
        if all(sizes[0] is None for sizes in choices.sizes):
            kept = self._try([None] * len(choices.sizes), is_given=True)
            if kept.meets(set()):
                return replace(kept, proven=True)
            start = kept.design
        before = time.monotonic()
        best = widest = self._try_widest(self._widest(choices))
        if kept and self.tanks.excused and (kept := self._try(kept.design, is_given=True)).meets(set()):
            return replace(kept, proven=True)
        if self.tanks.excused and not kept:
            self._min_bore = self.tanks.bores_for_excused()
            choices = self._choices()
        # Leave time to confirm the answer.
        deadline = (
            started + time_limit * (_BEFORE_SPLITTING if self._splits else 0.97) - 2 * (time.monotonic() - before)
        )
        obstacles = Obstacles(self._targets.transmission, surveyed, self._sized, self.mains.links)
        self.reasons = {key(f): why for f in widest.breaches if (why := obstacles.reason(f) or self._tank_reason(f))}
        start = start or widest.design

        def report(_seconds: float, _cost: float | None) -> None:
            if progress:
                progress(min(time.monotonic() - started, time_limit), time_limit)

        verified, tried = False, widest
        is_faithful = not self._selector.may_double.any() or is_exact(self._selector.network)
        # A main that is sized for its design flow could be a little smaller, if its tank never filled.
        is_faithful &= not self.mains.tanks
        for _ in range(_ROUNDS + 1):
            waived = set(self.reasons)
            best = widest if widest.meets(waived) and not best.meets(waived) else best
            # In a loop, or against a maximum pressure, narrower pipes may meet a limit that the widest do not.
            uncertain = not best.meets(waived) and widest.audit.verdict != "unreliable"
            left = max(deadline - time.monotonic(), _MIN_SHARE * time_limit)
            limit, share = left if left < math.inf else None, _FIRST_SHARE if uncertain else 1
            problem = self._problem(start, choices, surveyed)
            try:
                found = optimise(
                    problem, seed=seed, time_limit=limit, infeasible_share=share, verified=verified, progress=report
                )
            except KeyboardInterrupt:
                self.stopped = "interrupt"
                break
            self.stopped, self.evaluations = found.stopped, self.evaluations + found.evaluations
            tried = self._try(choices.design(found.choice))
            # The quick search takes EPANET's own numbers, so it proves nothing where those were found to be wrong.
            misled = self._correct and not verified and any(each.audit.tally.corrected for each in (widest, tried))
            tried = replace(tried, proven=found.proven and found.feasible and is_faithful and not misled)
            if tried.audit.verdict != "unreliable":
                best = min(tried, best, key=lambda each: (each.count_unmet(waived), each.cost))
            if found.feasible:
                start = tried.design
            if found.stopped == "interrupt":
                break
            # With no level that moves in the search, there was nothing for EPANET to get wrong at a tank.
            if misled and not tried.meets(waived) and not (self.mains.tanks and self._are_all_mains()):
                verified, start = True, best.design if best.meets(waived) else start
            elif uncertain and not found.feasible:
                left_over = set(map(key, tried.breaches))
                if tried.meets(waived | set(map(key, widest.breaches))):
                    # The limits that the search did meet stay enforced.
                    best, start = tried, tried.design
                    self._give_up([finding for finding in widest.breaches if key(finding) in left_over], found)
                else:
                    self._give_up(widest.breaches, found)
            elif found.feasible and not tried.meets(waived):
                if not self._tighten([finding for finding in tried.breaches if key(finding) not in waived], tried):
                    break
                choices = self._choices()
            else:
                break
        self.fell_back = 0 < widest.cost <= best.cost and (bool(self.stopped) or tried.cost < widest.cost)
        if self._splits and self.stopped != "interrupt":
            left = max(started + 0.97 * time_limit - time.monotonic(), _MIN_SHARE * time_limit)
            try:
                best = self._split(best, surveyed, time.monotonic() + left)
            except KeyboardInterrupt:
                self.stopped, best = "interrupt", replace(best, proven=False)
        return best if self.stopped == "interrupt" else self._with_fewest_throttles(best)

    def _problem(self, start: Design, choices: PipeChoices, surveyed: HeadSurvey) -> Problem:
        waived, fire = set(self.reasons), self._fire
        problem = self._targets.problem(self._start(start, choices), choices, surveyed, waived, self._accuracy)
        dry = [element for rule, element in waived if rule == "tank_empty"]
        problem = self.tanks.for_search(self.mains.for_search(problem), dry)
        if fire:
            free = [id for id in problem.topology.node_ids if id not in self._targets.arrays.topology.node_number]
            free += [id for rule, id in waived if rule == FIRE_RULE]
            fire = replace(fire, margins=tuple((self._fire_margins | dict.fromkeys(free, math.nan)).items()))
        return replace(problem, telescope=self._telescope, fire=fire)

    def _split(self, best: AuditedDesign, surveyed: HeadSurvey, deadline: float) -> AuditedDesign:
        """Let pipes change size along their length, if a fresh audit confirms that this is better."""
        choices, waived, selector = self._choices(), set(self.reasons), self._selector
        whole, ids = selector.may_double.copy(), selector.network.pipes.index[selector.pipes]
        arrays, own_minimum, is_least = self._targets.arrays, np.full(len(ids), np.nan), best.proven
        at_source = np.maximum(arrays.topology.start, arrays.topology.end)[selector.pipes] >= arrays.junction_count
        for _ in range(_ROUNDS + 1):
            problem, left = self._problem(best.design, choices, surveyed), deadline - time.monotonic()
            if left <= 0 or not (found := best_lengths(problem, choices.choice(best.design), whole, left)):
                break
            sizes = choices.design(found.first), choices.design(found.second)
            parts = zip(*sizes, found.at.tolist(), own_minimum.tolist(), strict=True)
            tried = self._try([part[0] if part[0] is part[1] else Split.of(*part) for part in parts])
            if tried.meets(waived):
                better = tried if tried.cost < best.cost or not best.meets(waived) else best
                self.fell_back &= better is best
                return replace(better, proven=is_least and better.cost <= found.bound * (1 + _ROUNDED_LENGTHS))
            joints = self._joints(tried)
            breaches = [each for each in tried.breaches if key(each) not in waived]
            others = [each for each in breaches if each.element not in joints]
            failing = ids.isin([joints[each.element] for each in breaches if each.element in joints])
            # Pressure builds up from zero at a reservoir or tank, whatever the sizes. Any other pipe whose new junction
            # misses a limit keeps one size.
            excused = failing & at_source & np.isnan(own_minimum)
            own_minimum[excused], whole = 0.0, whole | (failing & ~excused)
            is_least &= not (others or (failing & ~excused).any())
            if not (self._tighten(others, tried) or failing.any()):
                break
        if time.monotonic() >= deadline:
            self.stopped = "time"
        return replace(best, proven=False)

    def _joints(self, tried: AuditedDesign) -> dict[str, str]:
        """For each junction that splitting adds, its pipe."""
        starts = {str(tried.network.pipes.at[id, "from_node"]): of for id, of in tried.added.items()}
        return {id: of for id, of in starts.items() if id not in self._targets.arrays.topology.node_number}

    def _tighten(self, breaches: list[Finding], tried: AuditedDesign) -> bool:
        """Ask more of the next search where the confirming runs disagreed with this one. False if nothing is left."""
        own_run, changed = set(tried.audit.records), not breaches
        later = [each.time for each in breaches if each not in own_run and each.rule in _NO_WATER]
        # A pump that is off at the peak of a later day is a state that the search must see. No margin stands for it.
        if later and self.tanks.search_all_days(max(later)):
            return True
        for finding in breaches:
            if finding.rule == FIRE_RULE:
                lacking = (finding.limit - finding.worst) / self._targets.arrays.per_head
                self._fire_margins[finding.element] = self._fire_margins.get(finding.element, 0.0) + lacking
                changed = True
            elif RULES[finding.rule].table == "tanks" and finding.element in self.mains.ids:
                changed |= self.mains.give_more(finding.element)
            elif RULES[finding.rule].table != "tanks":
                self._targets.tighten(finding)
                changed = True
        own_run |= {each for each in breaches if each.rule == FIRE_RULE}
        is_later = any(each not in own_run and each.element not in self.mains.ids for each in breaches)
        return (is_later and self.tanks.search_longer()) or changed

    def _widest(self, choices: PipeChoices) -> Design:
        """The largest pipes, but for those between twin tanks, whose levels would then swing from step to step."""
        twins = set(self._targets.transmission.twin_links())
        return [
            sizes[0 if pipe in twins else -1]
            for pipe, sizes in zip(self._selector.pipes.tolist(), choices.sizes, strict=True)
        ]

    def _try_widest(self, design: Design) -> AuditedDesign:
        """Try the largest pipes, and excuse the tanks that do not last even with them."""

        def drained(tried: AuditedDesign) -> list[Finding]:
            return [each for each in tried.breaches if each.rule == "tank_refill" and each not in tried.audit.records]

        widest = first = self._try(design, is_given=True, is_widest=True)
        for _ in range(_RAISES):
            hopeful = [each.element for each in drained(widest) if not self.tanks.cause(each.element)]
            if not sum(map(self.mains.give_more, hopeful)):
                break
            widest = self._try(design, is_given=True, is_widest=True)
        failing = drained(widest)
        for finding in failing:
            self.mains.give_usual(finding.element)
        if any(each.element not in self.mains.ids and not self.tanks.cause(each.element) for each in failing):
            # The largest pipes may drain one tank into another, which the present ones do not.
            given = {each.element for each in self.tanks.findings(self._selector.network, thorough=True)}
            failing = [each for each in failing if each.element in given or each.element in self.mains.ids]
        if not failing or "tank_refill" in self._targets.chosen:
            return widest
        self.tanks.excuse([next((each for each in drained(first) if key(each) == key(one)), one) for one in failing])
        self._targets.allow_draining(self.tanks.excused)
        return self._try(design, is_given=True, is_widest=True)

    def _are_all_mains(self) -> bool:
        return len(self.mains.tanks) == np.count_nonzero(self._targets.arrays.stores)

    def _is_hopeless(self, tank: str) -> bool:
        """Whether it is certain that a tank which fails with the largest pipes fails with any."""
        is_excused = tank in self.tanks.excused and (tank in self.mains.ids or self.tanks.gains_by_size(tank))
        return is_excused or self.tanks.cause(tank) is not None

    def _tank_reason(self, finding: Finding) -> str:
        if finding.rule == FIRE_RULE or RULES[finding.rule].table != "tanks":
            return ""
        cause = self.tanks.cause(finding.element)
        if finding.element in self.mains.ids or self.tanks.gains_by_size(finding.element):
            cause = cause or NEEDS_MORE
        return joined([finding.message, cause]) if cause else ""

    def _with_fewest_throttles(self, best: AuditedDesign) -> AuditedDesign:
        """Leave out each throttle that the design can do without."""
        if 1 < len(best.throttles) <= _THROTTLES_TRIED and not best.breaches:
            for throttle in best.throttles:
                fewer = [each for each in best.throttles if each != throttle]
                tried = self._confirm(replace(best, throttles=fewer, audit=self._audit(best.network, fewer)))
                best = tried if tried.meets(set()) else best
        return best

    def _start(self, design: Design, choices: PipeChoices) -> Network:
        """The network that the search runs, in which a doubled pipe is its equivalent."""
        single: list[Size | None] = []
        for size, position, options in zip(design, choices.choice(design), choices.options, strict=True):
            if isinstance(size, Parallel):
                single.append(Size("", float(options.diameter[position])))
            else:
                single.append(size)
        return with_sizes(self._selector.network, self._selector.pipes, single)

    def _give_up(self, breaches: list[Finding], found: SearchResult) -> None:
        """Set aside the limits that the widest design breaches, each with the reason."""
        if found.stopped:
            reason = tr("The search was cut short and found no sizes that fix it. There may be none.")
        elif found.proven:
            reason = tr("No sizes in the catalogue meet every limit.")
        else:
            reason = tr("No sizes were found that fix it.")
        reason += " " + tr("This is with the largest.")
        # A pipe that was not to be sized may be the one at fault.
        is_partial = len(self._selector.pipes) < len(self._selector.network.pipes)
        hint = tr("Only some pipes were sized: to size all, add --all-pipes.") * is_partial
        for finding in breaches:
            self.reasons.setdefault(key(finding), joined([reason, finding.text, hint]))

    def _choices(self) -> PipeChoices:
        minimum = np.fmax(self._targets.limit("min_diameter"), self._min_bore)
        return self._selector.choices(minimum, self._pipe_pressure / self._share, self._rating_is_asked)

    def _survey(self, design: Design) -> HeadSurvey:
        """Run a design for its heads. Raises `SimulationError` if the run halts."""
        network = with_sizes(self._selector.network, self._selector.pipes, design)
        # Mains that are left open may carry a flood that does not balance, and they have the same static pressure.
        network = with_throttles(network, next(self.mains.throttles(network, self._accuracy), []))
        run = Run(network, accuracy=self._accuracy, quality=False, correct=self._correct)
        arrays = ModelArrays(run.network, run.topology)
        static, lowest = StaticHeads(arrays), np.full(len(arrays.elevation), np.nan)
        for step in run.steps():
            if step.balanced:
                static.add_step(state := StepState(arrays, step))
                lowest = np.fmin(lowest, state.head)
        heads, causes = static.at_nodes()
        pressure = np.nan_to_num(static.pipe_pressures(heads))[: len(self._pipe_pressure)]
        self._pipe_pressure = np.fmax(self._pipe_pressure, pressure)
        # Throttles bring junctions of their own.
        own = [run.topology.node_number[id] for id in self._targets.arrays.topology.node_ids]
        return HeadSurvey(lowest[own], heads[own], [causes[node] for node in own], pressure)

    def _try(self, design: Design, *, is_given: bool = False, is_widest: bool = False) -> AuditedDesign:
        """Confirm a design with its mains open or, failing that, throttled.

        `is_given` marks the network as it is, or at its widest: a fault of these is not the search's doing.
        """
        network, added = lay(self._selector.network, self._selector.pipes, design)
        overloaded: list[Finding] | None = None
        tried: list[AuditedDesign] = []
        waived, ways = set(self.reasons), self.mains.throttles(network, self._accuracy)
        # Left open, the largest pipes would only carry a flood, and any would hide that a spring is too weak.
        must_throttle = is_widest or bool(self._targets.transmission.shortages)
        for throttles in (list(ways) or [[]]) if must_throttle else chain([[]], ways):
            audit = self._audit(network, throttles)
            if is_given:
                self._targets.allow_draining(each.element for each in audit.records if each.rule == "tank_refill")
            if overloaded is None and self._selector.is_rated and audit.verdict != "unreliable" and any(design):
                overloaded = self._overloaded(design)
            audited = AuditedDesign(
                design, network, self._selector.cost(design), audit, overloaded or [], added=added, throttles=throttles
            )
            tried.append(self._confirm(audited, thorough=is_widest))
            # Another kind of throttle gives a tank no more water than its sources have.
            lost = {
                key(each)
                for each in tried[-1].breaches
                if each.rule == "tank_refill" and self.tanks.cause(each.element)
            }
            if tried[-1].meets(waived | lost):
                break
        return min(tried, key=lambda each: each.count_unmet(waived))

    def _audit(self, network: Network, throttles: list[Throttle]) -> Audit:
        model = with_throttles(network, throttles)
        return audit_against(model, self._criteria, accuracy=self._accuracy, correct=self._correct)

    def _confirm(self, tried: AuditedDesign, *, thorough: bool = False) -> AuditedDesign:
        """Add the breaches of its audit, and then those of a long run."""
        audit, later = tried.audit, []
        if audit.verdict != "unreliable":
            later = self.tanks.findings(with_throttles(tried.network, tried.throttles), thorough=thorough)
        breaches = {key(each): each for each in self._targets.breaches(audit.records, tried.added)}
        for each in later:
            if each.rule == "tank_refill":
                breaches[key(each)] = each
        for each in self._targets.breaches(later, tried.added):
            breaches.setdefault(key(each), each)
        hopeless = [id for id in self._targets.arrays.ids("tanks") if self._is_hopeless(id)]
        dry = min(
            (each.time for each in audit.records if each.rule == "tank_empty" and each.element in hopeless),
            default=math.inf,
        )
        kept = [each for each in breaches.values() if each.rule not in _NO_WATER or each.time < dry]
        if joints := self._joints(tried):
            rules = {*SUPPLY, *self._targets.chosen}.intersection(self._targets.enforced)
            kept += [each for each in (*audit.records, *later) if each.element in joints and each.rule in rules]
        if self._fire and audit.verdict != "unreliable":
            model = with_throttles(tried.network, tried.throttles)
            in_fire = self._fire.findings(model, self._accuracy, correct=self._correct)
            kept += [each for each in in_fire if each.element in tried.network.junctions.index]
        return replace(tried, breaches=[*kept, *tried.breaches])

    def _overloaded(self, design: Design) -> list[Finding]:
        """New pipes that bear more than their rating, where the audit has no rule to say so.

        Narrower pipes raise a pump's head, so this is known only of a whole design.
        """
        arrays, pipes = self._targets.arrays, self._selector.pipes
        pipe_pressure = self._survey(design).pipe_pressure
        found = []
        for pipe, size in zip(pipes.tolist(), design, strict=True):
            if size and pipe_pressure[pipe] > size.rating and not self._rating_is_asked[pipe]:
                message = tr("It bears {pressure}, and is rated for {rating}.").format(
                    pressure=arrays.show(pipe_pressure[pipe], "pressure"), rating=arrays.show(size.rating, "pressure")
                )
                values = (float(100 * pipe_pressure[pipe] / size.rating), 100.0, "%", 0, 0.0)
                found.append(Finding("max_rating_share", "error", arrays.topology.link_ids[pipe], *values, message, ""))
        return found
