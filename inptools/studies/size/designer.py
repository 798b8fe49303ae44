"""From criteria to a confirmed design: which limits to enforce, and searching until a fresh audit agrees."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from inptools.criteria.checking import Finding, resolve_limits
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.criteria.presets import OWN, Criteria
from inptools.criteria.rules import RULES
from inptools.criteria.static_checks import PUMPED, HeadSource, StaticHeads
from inptools.engines.run import Run
from inptools.formats.catalogue import Size
from inptools.messages import joined, tr
from inptools.model.network import Network
from inptools.model.tables import Flags, Floats, floats
from inptools.studies.audit import Audit, audit_against
from inptools.studies.size.evaluator import Problem, SearchResult, Stopped
from inptools.studies.size.optimiser import optimise
from inptools.studies.size.parallel import Parallel, is_exact
from inptools.studies.size.pipe_options import Design, PipeChoices, SizeSelector, lay, with_sizes


@dataclass(frozen=True)
class HeadSurvey:
    """What one run shows of the heads that a design has to work with, and of the pressure in its pipes."""

    # For each node: its lowest head in the run, its head when nothing is drawn, and what sets that.
    lowest: Floats
    static: Floats
    causes: list[HeadSource]
    # For each pipe, at its lower end: the static pressure, or the pumped one where that is higher.
    pipe_pressure: Floats


# A rule and an element.
Key = tuple[str, str]

# Without these, people have no water.
SUPPLY = ("min_pressure", "negative_pressure", "tank_empty", "cut_off", "unmet_demand")
# These cost money to meet, so they are enforced only if someone chose them.
IF_CHOSEN = ("max_pressure", "max_velocity", "max_gradient", "min_diameter", "max_rating_share")
_OF_THE_PIPE_ITSELF = ("min_diameter", "max_rating_share")


def key(finding: Finding) -> Key:
    return finding.rule, finding.element


class Targets:
    """The limits that a design must meet, as the arrays that the optimiser takes."""

    def __init__(
        self,
        arrays: ModelArrays,
        criteria: Criteria,
        all_chosen: bool,
        sized: Flags,
        *,
        upgrade: bool,
        replaced: Flags | None = None,
    ) -> None:
        self.arrays, self._sized = arrays, sized
        # A pipe that can only be doubled keeps its own diameter and rating.
        self._replaced = sized if replaced is None else replaced
        limits, _ = resolve_limits(criteria, arrays)
        stated = criteria.stated
        self.chosen = {name for name in limits if name in stated or (all_chosen and not RULES[name].default)}
        if not (stated or upgrade):
            # With no limit stated, a new design is expected to raise no warning in a plain audit.
            self.chosen |= limits.keys() & {"max_velocity", "max_gradient"}
        self._values = {
            name: each.value.copy()
            for name, each in limits.items()
            if name in (*SUPPLY, "tank_refill") or (name in self.chosen and name in IF_CHOSEN)
        }
        if "max_pressure" not in self._values and "max_pressure" in limits and OWN in limits["max_pressure"].summary:
            # A junction's own maximum was chosen, even where the general one was not.
            self._values["max_pressure"] = floats(arrays.network.junctions["max_pressure"]).copy()
        tables = ("junctions", "pipes", "tanks")
        self._numbers = {table: {id: number for number, id in enumerate(arrays.ids(table))} for table in tables}

    @property
    def enforced(self) -> list[str]:
        return list(self._values)

    def allow_draining(self, audit: Audit) -> None:
        """Stop enforcing `tank_refill` if a tank drains whatever the design, unless the user chose that rule."""
        if "tank_refill" not in self.chosen and any(finding.rule == "tank_refill" for finding in audit.records):
            self._values.pop("tank_refill", None)

    def number(self, rule: str, element: str) -> int:
        return self._numbers[RULES[rule].table][element]

    def limit(self, rule: str, waived: Iterable[Key] = ()) -> Floats:
        """For each element of the rule's table; NaN where it is not enforced."""
        values = self._values.get(rule, np.full(len(self._numbers[RULES[rule].table]), np.nan)).copy()
        values[[self.number(rule, element) for name, element in waived if name == rule]] = np.nan
        return values

    def breaches(self, audit: Audit, added: dict[str, str] | None = None) -> list[Finding]:
        """Return the findings that break a limit which the design must meet. See `AuditedDesign.added`."""
        findings: dict[Key, Finding] = {}
        for found in audit.records:
            is_added = added and found.rule in RULES and RULES[found.rule].table == "pipes" and found.element in added
            finding = found._replace(element=added[found.element]) if added and is_added else found
            findings.setdefault(key(finding), finding)
        return [
            finding
            for finding in findings.values()
            if finding.rule in self._values
            and (finding.rule != "max_pressure" or not np.isnan(self._values[finding.rule][self.number(*key(finding))]))
            and (finding.rule not in _OF_THE_PIPE_ITSELF or self._replaced[self.number(finding.rule, finding.element)])
        ]

    def tighten(self, finding: Finding) -> None:
        """Allow for the difference between the search's run and a fresh one, which a loose accuracy leaves."""
        if RULES[finding.rule].adjustable and finding.rule not in _OF_THE_PIPE_ITSELF:
            self._values[finding.rule][self.number(*key(finding))] -= 2 * (finding.worst - finding.limit)

    def beyond_any_size(self, finding: Finding, widest: HeadSurvey) -> str:
        """Why no diameters can fix this finding of the widest design; blank if some might."""
        arrays = self.arrays
        if finding.rule == "min_diameter":
            return tr("The catalogue has no size so large.")
        if finding.rule == "max_rating_share":
            return tr("The catalogue has no size rated so high.")
        if finding.rule not in ("min_pressure", "negative_pressure"):
            return ""
        node = self.number(*key(finding))
        rise, cause = float(widest.static[node] - arrays.elevation[node]), widest.causes[node]
        if cause is PUMPED or not rise * arrays.per_head < finding.limit:
            return ""
        if rise < 0:
            reason = tr("It is {amount} above the head of its source, {source}.")
            amount = arrays.show(-rise, "length")
        else:
            reason = tr("Its source, {source}, gives it only {amount} when nothing flows.")
            amount = arrays.show(rise * arrays.per_head, "pressure", finding.limit)
        return joined([reason.format(amount=amount, source=cause.name), tr("It needs a pump or a higher source.")])

    def problem(
        self, start: Network, choices: PipeChoices, widest: HeadSurvey, waived: set[Key], accuracy: float | None
    ) -> Problem:
        arrays = self.arrays
        slack, sources = arrays.measures.slack("length"), np.full(len(arrays.elevation) - arrays.junction_count, np.nan)

        def by_node(values: Floats) -> Floats:
            return np.concatenate([values, sources])

        def head(rule: str) -> Floats:
            return arrays.elevation + by_node(self.limit(rule, waived)) / arrays.per_head

        minimum = np.fmax(head("min_pressure"), head("negative_pressure"))
        # The audit's allowance for noise is spent only where it must be, as behind a PRV that is set to the limit.
        minimum = np.where(widest.lowest < minimum + slack, minimum - slack, minimum)
        off = {rule for rule, _ in waived}
        is_pressure_driven = arrays.network.options.demand_model == "PDA"
        return Problem(
            start,
            arrays.topology,
            np.flatnonzero(self._sized),
            choices.options,
            minimum,
            head("max_pressure") + slack / 2,
            self.limit("max_velocity", waived) + arrays.measures.slack("velocity") / 2,
            self.limit("max_gradient", waived) + arrays.measures.slack("gradient") / 2,
            "tank_empty" in self.enforced and "tank_empty" not in off,
            "tank_refill" in self.enforced and "tank_refill" not in off,
            by_node(self.limit("unmet_demand", waived)) if is_pressure_driven else None,
            accuracy,
        )


_ROUNDS = 5
# Of the time left, for a search that finds nothing, since another must then follow.
_FIRST_SHARE = 0.5
# Of the limit, for a search that repairs a design which the audit did not confirm.
_MIN_SHARE = 0.1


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

    def meets(self, waived: set[Key]) -> bool:
        return self.audit.verdict != "unreliable" and all(key(finding) in waived for finding in self.breaches)


class Designer:
    """Searches until a fresh audit confirms a design. Limits that no size can meet are set aside."""

    def __init__(
        self, selector: SizeSelector, targets: Targets, criteria: Criteria, accuracy: float | None, correct: bool
    ) -> None:
        self._selector, self._targets, self._criteria, self._accuracy = selector, targets, criteria, accuracy
        share = targets.limit("max_rating_share")
        self._rating_is_asked, self._share = ~np.isnan(share), np.where(share > 0, share / 100, 1.0)
        self._pipe_pressure = np.zeros(len(share))
        # Why each limit that is set aside cannot be met.
        self.reasons: dict[Key, str] = {}
        self.stopped: Stopped = ""
        self.evaluations = 0
        self._correct = correct

    def best(self, seed: int, time_limit: float, progress: Callable[[float, float], None] | None) -> AuditedDesign:
        started, choices = time.monotonic(), self._choices()
        surveyed = self._survey(choices.widest())
        choices, start = self._choices(), None
        if all(sizes[0] is None for sizes in choices.sizes):
            kept = self._try([None] * len(choices.sizes), is_given=True)
            if kept.meets(set()):
                return replace(kept, proven=True)
            start = kept.design
        before = time.monotonic()
        best = widest = self._try(choices.widest(), is_given=True)
        # Leave time to confirm the answer.
        deadline = started + time_limit * 0.97 - 2 * (time.monotonic() - before)
        self.reasons = {key(f): why for f in widest.breaches if (why := self._targets.beyond_any_size(f, surveyed))}
        start = start or widest.design

        def report(_seconds: float, _cost: float | None) -> None:
            if progress:
                progress(min(time.monotonic() - started, time_limit), time_limit)

        verified = False
        is_faithful = not self._selector.may_double.any() or is_exact(self._selector.network)
        for _ in range(_ROUNDS + 1):
            waived = set(self.reasons)
            # In a loop, or against a maximum pressure, narrower pipes may meet a limit that the widest do not.
            uncertain = not best.meets(waived) and widest.audit.verdict != "unreliable"
            left = max(deadline - time.monotonic(), _MIN_SHARE * time_limit)
            limit, share = left if left < math.inf else None, _FIRST_SHARE if uncertain else 1
            problem = self._targets.problem(self._start(start, choices), choices, surveyed, waived, self._accuracy)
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
            if tried.meets(waived) and (not best.meets(waived) or tried.cost <= best.cost):
                best = tried
            if found.feasible:
                start = tried.design
            if found.stopped == "interrupt":
                break
            if misled and not tried.meets(waived):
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
                for finding in tried.breaches:
                    if key(finding) not in waived:
                        self._targets.tighten(finding)
                choices = self._choices()
            else:
                break
        return best

    def _start(self, design: Design, choices: PipeChoices) -> Network:
        """The network that the search runs, in which a doubled pipe is its equivalent."""
        single: list[Size | None] = []
        for size, sizes, options in zip(design, choices.sizes, choices.options, strict=True):
            if isinstance(size, Parallel):
                single.append(Size("", float(options.diameter[sizes.index(size) if size in sizes else -1])))
            else:
                single.append(size)
        return with_sizes(self._selector.network, self._selector.pipes, single)

    def _give_up(self, breaches: list[Finding], found: SearchResult) -> None:
        """Set aside the limits that the widest design breaches, each with the reason."""
        if found.stopped:
            reason = tr("Time ran out before sizes were found that fix it: give a longer --time-limit.")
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
        minimum = self._targets.limit("min_diameter")
        return self._selector.choices(minimum, self._pipe_pressure / self._share, self._rating_is_asked)

    def _survey(self, design: Design) -> HeadSurvey:
        """Run a design for its heads. Raises `SimulationError` if the run halts."""
        network = with_sizes(self._selector.network, self._selector.pipes, design)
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
        return HeadSurvey(lowest, heads, causes, pressure)

    def _try(self, design: Design, *, is_given: bool = False) -> AuditedDesign:
        """`is_given` marks the network as it is, or at its widest: a fault of these is not the search's doing."""
        network, added = lay(self._selector.network, self._selector.pipes, design)
        audit = audit_against(network, self._criteria, accuracy=self._accuracy, correct=self._correct)
        if is_given:
            self._targets.allow_draining(audit)
        breaches = self._targets.breaches(audit, added)
        if self._selector.is_rated and audit.verdict != "unreliable" and any(design):
            breaches += self._overloaded(design)
        return AuditedDesign(design, network, self._selector.cost(design), audit, breaches, added=added)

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
