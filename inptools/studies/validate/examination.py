"""Checking a stream of steps against the laws, the controls and a second solution, with one finding for each cause."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from inptools.diagnostics import Severity
from inptools.equations.boundaries import initial_commands, initial_state
from inptools.equations.controls import command_of
from inptools.equations.system import Commands, Solution, System
from inptools.messages import Message, tr
from inptools.model.clock import DAY, at_time, format_hours
from inptools.model.controls import Control
from inptools.model.steps import UNKNOWN_STATUS, Claim, LinkStatus, Step
from inptools.model.tables import Floats, texts
from inptools.studies.validate.diagnosis import Diagnosis, absurd_heads
from inptools.studies.validate.second_run import RunHistory, SecondRun
from inptools.studies.validate.second_solution import (
    ROOT_CAUSES,
    RUN_FAULTS,
    TWO_ANSWERS,
    Comparison,
    SecondSolution,
    cause_of,
    our_fault,
    two_answers,
)
from inptools.verification.findings import Finding, Tolerances
from inptools.verification.operation import Followed, Operation

# Heads and flows, both ways, that are kept for tables. Past that, only the worst step is.
_KEPT_VALUES = 10_000_000
# What the laws can find that would also put links in other states.
_BEFORE_STATES = ("units", "demand", "setting", "tank_level")
_STEPS_AT_ONCE = 32


class Screened(NamedTuple):
    """A claim, with what its controls call for."""

    claim: Claim
    followed: Followed | None
    # The same step, if it is already known to keep the laws.
    cleared: Step | None = None


class Gap(NamedTuple):
    """The largest differences at one step. `node` is where the heads differ most."""

    head: float
    flow: float
    node: int
    time: int


def is_numerical(finding: Finding) -> bool:
    """Whether a tighter solution might be free of it."""
    return finding.severity == "error" and finding.cause not in (*RUN_FAULTS, "unbalanced", "other_model")


def _widest(stated: Floats, gap: Floats) -> tuple[float, int]:
    """The size and the place of the largest gap. The size is NaN if nothing is stated."""
    if np.count_nonzero(np.isnan(stated)) == len(stated):
        return np.nan, 0
    place = int(np.abs(gap).argmax())
    return abs(float(gap[place])), place


def _with_stopped_pumps_closed(system: System, claim: Claim) -> Claim:
    """EPANET may call a pump open at a speed of 0. It passes nothing all the same."""
    if claim.setting is None:
        return claim
    pumps = system.pumps
    stopped = (claim.setting[: pumps.stop - pumps.start] == 0) & (claim.status[pumps] == LinkStatus.OPEN.value)
    if not np.count_nonzero(stopped):
        return claim
    status = claim.status.copy()
    status[pumps][stopped] = LinkStatus.CLOSED
    return replace(claim, status=status)


class Examination:
    def __init__(
        self, system: System, tolerances: Tolerances, *, same_model: bool = False, alongside: bool = False
    ) -> None:
        """`same_model` says that the claims are an engine's run of this very model.

        If the second run is to be made anyway, making it `alongside` gives each second solution a close start.
        """
        self._alongside = alongside
        self._system, self._tolerances, self._times = system, tolerances, system.network.times.effective()
        self._laws = Diagnosis(system, tolerances, same_model=same_model)
        self._operation, self._switching = Operation(system, tolerances), Switching(system, tolerances)
        self._solution, self.second_run = SecondSolution(system, tolerances), SecondRun(system)
        first = initial_state(system)
        # What whole steps hand on: the time of the next, its commands, and the tanks' inflows before it.
        self._next: tuple[int, Commands, Floats] = 0, first.commands, first.tank_inflow
        self._found: dict[tuple[str, str], Finding] = {}
        self.history = RunHistory()
        self.total = self.checked = 0
        # Of the steps that a tighter solution might fix, and of those with nothing wrong.
        self.loose_gaps: list[Gap] = []
        self.sound_gaps: list[Gap] = []
        self.head_difference = self.flow_difference = np.nan
        self.tank_rounding = 0.0
        # The nodes whose heads only stood for "no supply" at some step.
        self.unsupplied = np.zeros(system.nodes, dtype=bool)
        self.worst: Comparison | None = None
        self._first_faulty: Comparison | None = None
        self._at_report_times: list[Comparison] = []

    def prepared(self, claim: Claim) -> Screened:
        """The next claim, ready for `add`."""
        claim = _with_stopped_pumps_closed(self._system, claim)
        return Screened(claim, self._follow(claim))

    def screened(self, steps: Iterable[Step]) -> Iterator[Screened]:
        """An engine's steps, ready for `add`. Most keep the laws, which is quicker to show for many at once."""
        steps, before, demands = iter(steps), None, self._system.demands
        while batch := list(islice(steps, _STEPS_AT_ONCE)):
            ready = [self.prepared(Claim.of(step)) for step in batch]
            # What consumers ask for is the model's word, not the engine's.
            batch = [
                replace(step, status=item.claim.status, required=demands.at(step.time))
                for step, item in zip(batch, ready, strict=True)
            ]
            commands = [item.followed.commands for item in ready if item.followed and item.claim.balanced]
            if len(commands) == len(batch):
                cleared = zip(ready, batch, self._laws.cleared(batch, commands, before), strict=True)
                ready = [item._replace(cleared=step) if is_clear else item for item, step, is_clear in cleared]
            before = batch[-1]
            yield from ready

    def add(self, step: Screened, *, laws_only: bool = False) -> None:
        self.total += 1
        claim, followed, cleared = step
        if not claim.balanced:
            message = tr("the run did not balance at {time} h, so its numbers there solve nothing.")
            message = message.format(time=format_hours(claim.time))
            self._note("unbalanced", "error", claim, message, tr("Look for pumps and valves that switch to and fro."))
            return
        tanks, own = self.second_run.tanks, None
        heads = claim.head[tanks]
        if np.count_nonzero(np.isnan(heads)) or claim.setting is None:
            if not self.second_run.reach(claim.time):
                failure = self.second_run.failure
                why = (
                    tr("its run stopped {failure}", failure=failure)
                    if failure
                    else tr("that is past the end of the model's run.")
                )
                self._note_unchecked(claim, why)
                return
            levels, own = self.second_run.state(claim.time)
            heads = np.where(np.isnan(heads), levels, heads)
        commands = followed.commands if followed else self._switching.commands(claim, own)
        switched = followed.findings if followed else self._switching.check(claim, commands)
        self.history.add(claim.time, heads, None if claim.length is None else commands.closed)
        found: list[Finding] = []
        if cleared:
            self._laws.skip(cleared)
        else:
            rounding = np.broadcast_to(claim.head_rounding, len(claim.head))[tanks]
            self.tank_rounding = max(self.tank_rounding, rounding.max(initial=0))
            found = self._laws.add(claim, commands)
        # A setting that the model never gives is also against its controls.
        unknown = [finding.element for finding in found if finding.cause == "setting"]
        if laws_only:
            self.checked += 1
        else:
            found = self._compare(claim, heads, commands, found)
        for finding in (*found, *(finding for finding in switched if finding.element not in unknown)):
            self._fold(finding)

    def findings(self) -> list[Finding]:
        return list(self._found.values())

    def kept(self) -> list[Comparison]:
        """The steps at report times, the first faulty one and the worst one."""
        steps = {step.claim.time: step for step in (*self._at_report_times, self._first_faulty, self.worst) if step}
        return [steps[time] for time in sorted(steps)]

    def _follow(self, claim: Claim) -> Followed | None:
        """Replay the controls, rules and patterns. None unless every step so far is stated in full."""
        time, commands, inflow = self._next
        if claim.length is None or claim.setting is None or claim.time != time:
            return None
        if any(map(np.count_nonzero, (claim.status == UNKNOWN_STATUS, np.isnan(claim.head), np.isnan(claim.flow)))):
            return None
        with np.errstate(all="ignore"):
            followed = self._operation.follow(claim, commands, inflow)
        self._next = time + claim.length, followed.after, claim.demand[self.second_run.tanks]
        return followed

    def _compare(self, claim: Claim, heads: Floats, commands: Commands, broken: list[Finding]) -> list[Finding]:
        """The findings of the step, given the laws that it breaks. Where the answers differ, the laws decide."""
        system, solution = self._system, self._solution
        step = solution.compare(claim, heads, commands, self._near(claim, commands))
        faults = solution.faults(step, commands) if step and not step.agrees else []
        if faults or not step:
            self.unsupplied |= absurd_heads(system, claim)
            if faults:
                return [*broken, our_fault(faults[0])]
            self._note_unchecked(claim, solution.failure)
            return broken
        found = broken
        if not step.agrees:
            cause = cause_of(system, step, self._tolerances)
            if not broken:
                both = two_answers(system, step) if solution.is_exact(claim, commands) else None
                found = [both or cause]
            # A broken law names the very element, so it says more than a mere difference does.
            elif cause.cause in ROOT_CAUSES and not any(f.cause in (*_BEFORE_STATES, *RUN_FAULTS) for f in broken):
                found = [cause]
        self._keep(step, found)
        return found

    def _near(self, claim: Claim, commands: Commands) -> Solution | None:
        # It may take the second run a moment ahead, which would not do where that run fills in for the claims.
        whole = claim.length is not None and claim.setting is not None
        return self.second_run.solution_like(claim.time, commands) if self._alongside and whole else None

    def _keep(self, step: Comparison, found: list[Finding]) -> None:
        claim = step.claim
        # An answer that is only one of two is not confirmed.
        self.checked += not any(finding.cause == TWO_ANSWERS for finding in found)
        self.unsupplied |= step.unsupplied
        (head, node), (flow, _) = _widest(claim.head, step.head_gap), _widest(claim.flow, step.flow_gap)
        if not self.worst or head > self.head_difference:
            self.worst = step
        self.head_difference = np.fmax(self.head_difference, head)
        self.flow_difference = np.fmax(self.flow_difference, flow)
        gap = Gap(head, flow, node, claim.time)
        if not found:
            self.sound_gaps.append(gap)
        else:
            self._first_faulty = self._first_faulty or step
            if all(map(is_numerical, found)):
                self.loose_gaps.append(gap)
        room = len(self._at_report_times) * 2 * (len(claim.head) + len(claim.flow)) < _KEPT_VALUES
        if room and (claim.length is None or claim.time % self._times.report_step == 0):
            self._at_report_times.append(step)

    def _note_unchecked(self, claim: Claim, why: str) -> None:
        message = tr("Hardy Cross has no answer at {time} h: {why}", time=format_hours(claim.time), why=why)
        self._note("unchecked", "warning", claim, message)

    def _note(self, cause: str, severity: Severity, claim: Claim, message: Message, remedy: str = "") -> None:
        self._fold(Finding(cause, severity, "solution", "", claim.time, 1, np.nan, "", message, remedy))

    def _fold(self, new: Finding) -> None:
        """The words stay those of the first step; `worst` is of them all."""
        if old := self._found.get((new.cause, new.element)):
            new = old._replace(steps=old.steps + 1, worst=max(old.worst, new.worst, key=abs))
        self._found[new.cause, new.element] = new


# Seconds. EPANET may take a control's time for the second before.
_CONTROL_SLACK = 1


class Switching:
    """Only what a status, pattern, control or rule can have closed counts as switched. Water shuts the rest.

    This is for results that leave out steps or settings. Whole runs go through `Operation`, which needs every step.
    """

    def __init__(self, system: System, tolerances: Tolerances) -> None:
        network = system.network
        self._system, self._margin, self._initial = system, 2 * tolerances.head, initial_commands(system)
        number = {id: link for link, id in enumerate(system.topology.link_ids)}
        controls = [control for control in network.controls if control.enabled]
        actions = [action for rule in network.rules if rule.enabled for action in (*rule.then, *rule.otherwise)]
        patterned = [
            id for id, pattern in zip(network.pumps.index, texts(network.pumps["pattern"]), strict=True) if pattern
        ]
        self._may_close, self._may_open = self._initial.closed.copy(), ~self._initial.closed
        for id, action in [*((c.link, c.action) for c in controls), *((a.link, a.value) for a in actions)]:
            closes = command_of(system, number[id], action)[0]
            (self._may_close if closes else self._may_open)[number[id]] = True
        for id in patterned:
            self._may_close[number[id]] = self._may_open[number[id]] = True
        otherwise_run = {*patterned, *(action.link for action in actions)}
        self._controls = [(number[c.link], c) for c in controls if c.link not in otherwise_run]
        self._closes = np.array([command_of(system, link, c.action)[0] for link, c in self._controls], dtype=bool)
        self._links = np.array([link for link, _ in self._controls], dtype=np.intp)
        self._node = np.array([system.topology.node_number.get(c.node, 0) for _, c in self._controls], dtype=np.intp)
        self._side = np.array([{"ABOVE": 1, "BELOW": -1}.get(c.when, 0) for _, c in self._controls])
        value = np.array([control.value for _, control in self._controls], dtype=float)
        depth = value / np.where(self._node < system.junctions, system.units.pressure_per_head, 1)
        self._mark = system.elevation[self._node] * system.foot + depth
        self._timed = [(position, c) for position, (_, c) in enumerate(self._controls) if not c.node]
        self._regulators = system.links_of("PRV", "PSV")

    def commands(self, claim: Claim, otherwise: Commands | None) -> Commands:
        """What the claim says was asked of each link. `otherwise` fills in what it does not say."""
        system, commands = self._system, (otherwise or self._initial).copy()
        stated, shut = claim.status != UNKNOWN_STATUS, claim.status == LinkStatus.CLOSED
        if claim.setting is not None:
            devices = slice(system.pumps.start, None)
            setting = claim.setting / system.setting_scale[devices]
            commands.setting[devices] = np.where(stated[devices], setting, commands.setting[devices])
        pumps, valves, setting = system.pumps, system.valves, commands.setting
        closed = np.where(stated, np.where(shut, self._may_close, ~self._may_open), commands.closed)
        if claim.setting is None:
            # A PRV or PSV also shuts by itself, so only the model's own run can tell whether it was told to.
            closed[self._regulators] &= commands.closed[self._regulators]
            restarted = pumps.start + np.flatnonzero(~closed[pumps] & (setting[pumps] == 0))
            setting[restarted] = np.where(self._initial.setting[restarted] > 0, self._initial.setting[restarted], 1)
        else:
            # Before 2.3, a pump that starts closed keeps its speed.
            closed[pumps] &= (setting[pumps] == 0) | self._initial.closed[pumps]
            closed[valves] &= np.isnan(setting[valves])
        return Commands(closed, setting)

    def check(self, claim: Claim, commands: Commands) -> list[Finding]:
        """A link under simple controls must follow one that is plainly due. Nothing else switches it at the start."""
        if not self._controls:
            return []
        with np.errstate(invalid="ignore"):
            past = self._side * (claim.head[self._node] - self._mark)
            margin = self._margin + np.broadcast_to(claim.head_rounding, len(claim.head))[self._node]
            surely, maybe = past > margin, ~(past < -margin)
        for position, control in self._timed:
            ago = self._seconds_since(control, claim.time)
            surely[position], maybe[position] = ago == 0, abs(ago) <= _CONTROL_SLACK
        size, closed = self._system.links, commands.closed
        fits = closed[self._links] == self._closes
        excused = np.bincount(self._links, maybe & fits, size) > 0
        ordered = np.bincount(self._links, surely & ~fits, size) > 0
        if not claim.time:
            ordered[self._links] |= (closed != self._initial.closed)[self._links]
        wrong = np.flatnonzero(ordered & ~excused & (claim.status != UNKNOWN_STATUS)).tolist()
        return [self._finding(link, claim.time, bool(closed[link])) for link in wrong if not self._is_at_a_tank(link)]

    def _seconds_since(self, control: Control, time: int) -> float:
        if control.when == "TIME":
            return time - control.value
        return (time + self._system.network.times.start_clock - control.value + _CONTROL_SLACK) % DAY - _CONTROL_SLACK

    def _is_at_a_tank(self, link: int) -> bool:
        """A full or empty tank shuts its pipes too, and results do not say why a pipe is shut."""
        system = self._system
        return bool(
            link < system.pumps.start
            and max(system.start[link], system.end[link]) >= system.topology.span["tanks"].start
        )

    def _finding(self, link: int, time: int, closed: bool) -> Finding:
        id = self._system.topology.link_ids[link]
        message = tr("link {id} is {state} {at}, against its controls.")
        message = message.format(id=id, state=tr("closed") if closed else tr("open"), at=at_time(time))
        remedy = tr("Compare the controls of the two models.")
        return Finding("switching", "error", "run", id, time, 1, np.nan, "", message, remedy)
