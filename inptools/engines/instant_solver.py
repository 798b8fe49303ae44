"""Solving one instant again and again with small changes. Each answer is verified, and corrected if it must be."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from inptools.diagnostics import Diagnostic
from inptools.engines.corrections import Correction, Corrections, Method
from inptools.engines.live import LiveModel, live
from inptools.equations.boundaries import Boundaries, initial_commands
from inptools.equations.controls import Controls, differ
from inptools.equations.system import Commands, System
from inptools.messages import tr
from inptools.model.clock import at_time
from inptools.model.network import Network
from inptools.model.patterns import DemandSchedule
from inptools.model.steps import Step, Tally
from inptools.model.tables import Floats
from inptools.model.topology import Topology
from inptools.verification.findings import Finding, timed
from inptools.verification.verifier import Checked, Verifier

# A model's trials suit its normal working, and a changed one may need several times as many.
_ROUNDS = 5
_OWN_ACCURACY = 1e-5
_UNBALANCED = tr("the network does not balance")
_OVERLOADED = tr("a valve cannot hold its setting")
_UNVERIFIED = tr("no solver found an answer that keeps the laws")


class Case(NamedTuple):
    """What is changed for one solve. Elements go by their numbers, and flows are in the model's units."""

    # Says in a warning which solve it was: "with pipe P2 closed".
    words: str
    # By junction, in place of its own demand.
    demands: Mapping[int, float] = {}
    # A pipe that is shut, whatever its controls say.
    closed: int | None = None


class Solved(NamedTuple):
    """`commands` are those in force once controls on pressure have acted."""

    step: Step
    commands: Commands


class Unsolved(NamedTuple):
    reason: str
    # Whether it is known that there is no solution, because a valve cannot pass the flow that is asked of it.
    overloaded: bool = False


@dataclass
class SolveLog:
    """What verifying some solves found. Of the corrections and of the broken laws, it keeps the first."""

    tally: Tally = field(default_factory=Tally)
    correction: Diagnostic | None = None
    # Solves that were used although they break a law, which happens only with corrections off.
    unlawful: int = 0
    breach: Diagnostic | None = None

    @classmethod
    def of(cls, logs: Iterable[SolveLog]) -> SolveLog:
        whole = cls()
        for log in logs:
            whole.tally += log.tally
            whole.unlawful += log.unlawful
            whole.correction, whole.breach = whole.correction or log.correction, whole.breach or log.breach
        return whole

    def diagnostics(self) -> list[Diagnostic]:
        kinds = (
            (self.correction, tr("Solves that were corrected: {count:,} of {all:,}."), self.tally.corrected),
            (self.breach, tr("Solves that break a law: {count:,} of {all:,}."), self.unlawful),
        )
        return [first.extended(more.format(count=count, all=self.tally.steps)) for first, more, count in kinds if first]


def solve_afresh(model: LiveModel) -> bool:
    """Solve with no knowledge of earlier solves, and say whether the flows and states settled."""
    model.restart()
    return any(model.solve() and model.settled() for _ in range(_ROUNDS))


@contextlib.contextmanager
def instant_solver(
    network: Network, time: int = 0, accuracy: float | None = None, *, correct: bool = True
) -> Iterator[InstantSolver]:
    """Open a network from `snapshot_at`. `time` is the instant of the run that it stands for, for messages."""
    with live(network, Topology.of(network), accuracy, true_power=correct) as model:
        yield InstantSolver(model, time, correct=correct)


class InstantSolver:
    """Tries EPANET, then EPANET more tightly, then the Hardy Cross solver, until an answer keeps the laws.

    Without `correct` it gives EPANET's answer, marked as not `lawful` if it breaks one.
    """

    def __init__(self, model: LiveModel, time: int, *, correct: bool) -> None:
        self._model, self._time, self._correct = model, time, correct
        self._asked = DemandSchedule(model.network, model.topology).at(0)
        # Controls that fight leave a state that keeps every law, and that only the solver knows to be unsettled.
        self._has_controls = any(control.enabled for control in model.network.controls)
        self._log = SolveLog()
        self._build_checks()

    def move_link(self, link: int, start: int, end: int) -> None:
        """Make the link join two other nodes. The next solve must restart the model."""
        self._model.move_link(link, start, end)
        self._build_checks()

    def take_log(self) -> SolveLog:
        """The log of the solves since it was last taken."""
        log, self._log = self._log, SolveLog()
        return log

    def solve(self, case: Case, engine: Callable[[LiveModel], bool] = solve_afresh) -> Solved | Unsolved:
        """`engine` makes EPANET's first attempt, on the changed model, and says whether it settled."""
        model, asked, commands = self._model, self._asked.copy(), self._commands
        asked[list(case.demands)] = list(case.demands.values())
        if case.closed is not None:
            commands = commands.copy()
            commands.closed[case.closed] = True

        def check(step: Step, settled: bool) -> Checked:
            step = replace(step, required=asked, balanced=settled)
            return self._verifier.check_instant(step, commands, case.closed)

        self._log.tally.steps += 1
        with model.drawing(case.demands), model.closed(case.closed):
            settled = engine(model)
            first = check(model.read(), settled)
            if self._is_sound(first):
                return _solved(first)
            if not self._correct:
                return self._uncorrected(first, case)
            second = check(*self._solve_carefully(first.step, asked))
        if self._is_sound(second):
            return self._corrected(first, second, "careful", case)
        own = self._solve_by_hardy_cross(asked, commands.copy(), case.closed)
        if isinstance(own, Unsolved):
            return own
        third = check(own, True)
        return Unsolved(_UNVERIFIED) if third.findings else self._corrected(first, third, "hardycross", case)

    def _build_checks(self) -> None:
        with np.errstate(all="ignore"):
            self.system = System(self._model.network, self._model.topology)
            self._verifier, self._commands = Verifier(self.system), initial_commands(self.system)

    def _is_sound(self, checked: Checked) -> bool:
        return not checked.findings and (checked.step.balanced or not self._has_controls)

    def _solve_carefully(self, rejected: Step, asked: Floats) -> tuple[Step, bool]:
        """EPANET would force the flows of junctions that are cut off through closed links, so they are stopped.

        A part that is stopped has arbitrary heads, on which no control may act. So with controls, nothing is.
        """
        model, step, stopped = self._model, rejected, np.zeros(len(asked), dtype=bool)
        stoppable = (asked != 0) & (not self._has_controls)
        with model.tightened():
            while True:
                stopped |= step.cut_off & stoppable
                with model.drawing(dict.fromkeys(np.flatnonzero(stopped).tolist(), 0.0)):
                    model.restart()
                    settled, step = model.solve() and model.settled(), model.read()
                if not (step.cut_off & stoppable & ~stopped).any():
                    return replace(step, shortfall=np.where(stopped, np.maximum(asked, 0), step.shortfall)), settled

    def _solve_by_hardy_cross(self, asked: Floats, commands: Commands, closed: int | None) -> Step | Unsolved:
        # Importing the solver loads SciPy, which a sound study does without.
        from inptools.hardycross.period import step_of
        from inptools.hardycross.simultaneous import Solver

        system = self.system
        # A new solver each time, so that no answer depends on the one before.
        solver, boundaries = Solver(system, _OWN_ACCURACY), Boundaries(system)
        controls = Controls(system, boundaries.tanks)
        instant = replace(boundaries.at(0, commands), demand=asked / system.cfs)

        def switch(head: Floats) -> bool:
            before = commands.copy()
            controls.switch(head, commands)
            if closed is not None:
                commands.closed[closed] = True
            return bool(((before.closed != commands.closed) | differ(before.setting, commands.setting)).any())

        solution = solver.solve(instant, switch)
        if solution.overloaded:
            return Unsolved(_OVERLOADED, overloaded=True)
        return step_of(solver, 0, 0, instant, solution, asked) if solution.converged else Unsolved(_UNBALANCED)

    def _corrected(self, rejected: Checked, checked: Checked, method: Method, case: Case) -> Solved:
        solved = _solved(checked, corrected=True)
        self._log.tally.corrected += 1
        if not self._log.correction:
            # The numbers of an attempt that did not balance are nothing to compare with.
            correction = Correction(self._fault(rejected), rejected.step if rejected.step.balanced else None, method)
            correction.compare(solved.step)
            corrections = Corrections(self.system, self._model.version)
            self._log.correction = corrections.describe_instant(correction, tr("That was {case}.", case=case.words))
        return solved

    def _uncorrected(self, checked: Checked, case: Case) -> Solved | Unsolved:
        if not (checked.step.balanced and np.isfinite(checked.step.head).all()):
            return Unsolved(_UNBALANCED)
        self._log.unlawful += 1
        if not self._log.breach:
            corrections = Corrections(self.system, self._model.version)
            corrections.note_broken(self._fault(checked), corrected=False)
            self._log.breach = corrections.diagnostics()[0].extended(tr("That was {case}.", case=case.words))
        return Solved(replace(checked.step, lawful=False), checked.followed.commands)

    def _fault(self, checked: Checked) -> Finding:
        """The first law that is broken, at the time of the run. The snapshot's own clock stands at 0."""
        if not checked.step.balanced:
            return Finding(
                "unbalanced", "error", "run", "", self._time, 1, np.nan, "", timed(self._time, _UNBALANCED + ".")
            )
        finding = checked.findings[0]
        return finding._replace(time=self._time, message=finding.message.format(at=at_time(self._time)))


def _solved(checked: Checked, *, corrected: bool = False) -> Solved:
    step = checked.step
    # It keeps the laws, whatever the solver's own test made of it.
    if corrected or not step.balanced:
        step = replace(step, balanced=True, settled=True, corrected=corrected)
    return Solved(step, checked.followed.commands)
