"""Solving one instant again and again with small changes. Each answer is verified, and corrected if it must be."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from inptools.diagnostics import Diagnostic
from inptools.engines.corrections import Correction, Corrections, Method
from inptools.engines.open_model import OpenModel
from inptools.equations.boundaries import Boundaries
from inptools.equations.controls import Controls, differ
from inptools.equations.system import Commands, System
from inptools.messages import Message, joined, tr
from inptools.model.clock import at_time
from inptools.model.network import Network
from inptools.model.steps import Step, Tally
from inptools.model.tables import Floats
from inptools.verification.findings import Finding, timed
from inptools.verification.verifier import Checked

if TYPE_CHECKING:
    from inptools.engines.held_engine import HeldEngine

# A model's trials suit its normal working, and a changed one may need several times as many.
_ROUNDS = 5
_OWN_ACCURACY = 1e-5
_UNBALANCED = tr("the network does not balance")
_OVERLOADED = tr("a valve cannot hold its setting")
_UNVERIFIED = tr("no solver found an answer that keeps the laws")


class Case(NamedTuple):
    """What is changed for one solve. Elements go by their numbers, and flows are in the model's units."""

    # Says in a warning which solve it was: "with pipe P2 closed".
    words: str = ""
    # By junction, in place of its own demand.
    demands: Mapping[int, float] = {}
    # A pipe that is shut, whatever its controls say.
    closed: int | None = None

    @property
    def sentences(self) -> list[Message]:
        return [tr("That was {case}.", case=self.words)] if self.words else []


_AS_IT_IS = Case()


class Solved(NamedTuple):
    checked: Checked

    @property
    def step(self) -> Step:
        return self.checked.step

    @property
    def commands(self) -> Commands:
        """Those in force once controls on pressure have acted."""
        return self.checked.followed.commands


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


def solve_afresh(engine: HeldEngine) -> bool:
    """Solve with no knowledge of earlier solves, and say whether the flows and states settled."""
    engine.restart()
    return any(engine.solve() and engine.settled() for _ in range(_ROUNDS))


@contextlib.contextmanager
def instant_solver(
    network: Network, time: int = 0, accuracy: float | None = None, *, correct: bool = True
) -> Iterator[InstantSolver]:
    """Open a network from `snapshot_at`. `time` is the instant of the run that it stands for, for messages."""
    with contextlib.closing(OpenModel(network, accuracy, true_power=correct)) as model:
        yield InstantSolver(model, time, correct=correct)


class InstantSolver:
    """Tries EPANET, then EPANET more tightly, then the Hardy Cross solver, until an answer keeps the laws.

    Without `correct` it gives EPANET's answer, marked as not `lawful` if it breaks one.
    """

    def __init__(self, model: OpenModel, time: int = 0, *, correct: bool = True) -> None:
        self.model, self._time, self._correct = model, time, correct
        self._log = SolveLog()

    @property
    def system(self) -> System:
        return self.model.verifier.system

    def take_log(self) -> SolveLog:
        """The log of the solves since it was last taken."""
        log, self._log = self._log, SolveLog()
        return log

    def solve(self, case: Case = _AS_IT_IS, attempt: Callable[[HeldEngine], bool] = solve_afresh) -> Solved | Unsolved:
        """`attempt` makes EPANET's first one, on the changed model, and says whether it settled."""
        engine, verifier = self.model.engine, self.model.verifier
        asked, commands = verifier.system.demands.at(0), verifier.first.commands
        if case.demands:
            asked = asked.copy()
            asked[list(case.demands)] = list(case.demands.values())
        if case.closed is not None:
            commands = commands.copy()
            commands.closed[case.closed] = True

        def check(step: Step) -> Checked:
            step = replace(step, required=asked) if case.demands else step
            return verifier.check_instant(step, commands, case.closed)

        self._log.tally.steps += 1
        first = None
        if engine:
            changed = bool(case.demands) or case.closed is not None
            with _applied(engine, case) if changed else contextlib.nullcontext():
                first = check(engine.read(balanced=attempt(engine)))
                if self._is_sound(first):
                    return _solved(first)
                if not self._correct:
                    return self._uncorrected(first, case)
                second = check(self._solve_carefully(engine, first.step, asked))
            if self._is_sound(second):
                return self._corrected(first, second, "careful", case)
        own = self._solve_by_hardy_cross(asked, commands.copy(), case.closed)
        if isinstance(own, Unsolved):
            return own
        if (third := check(own)).findings:
            return Unsolved(_UNVERIFIED)
        return self._corrected(first, third, "hardycross", case) if first else Solved(third)

    def _is_sound(self, checked: Checked) -> bool:
        # Controls that fight leave a state that keeps every law, and that only the solver knows to be unsettled.
        return not checked.findings and (checked.step.balanced or not self.model.verifier.operation.watches_pressure)

    def _solve_carefully(self, engine: HeldEngine, rejected: Step, asked: Floats) -> Step:
        """EPANET would force the flows of junctions that are cut off through closed links, so they are stopped.

        A part that is stopped has arbitrary heads, on which no control may act. So with such controls, nothing is.
        """
        step, stopped = rejected, np.zeros(len(asked), dtype=bool)
        stoppable = (asked != 0) & (not self.model.verifier.operation.watches_pressure)
        with engine.tightened():
            while True:
                stopped |= step.cut_off & stoppable
                with engine.drawing(dict.fromkeys(np.flatnonzero(stopped).tolist(), 0.0)):
                    engine.restart(keep_flows=False)
                    step = engine.read(balanced=engine.solve() and engine.settled())
                if not (step.cut_off & stoppable & ~stopped).any():
                    return replace(step, shortfall=np.where(stopped, np.maximum(asked, 0), step.shortfall))

    def _solve_by_hardy_cross(self, asked: Floats, commands: Commands, closed: int | None) -> Step | Unsolved:
        # Importing the solver loads SciPy, which a sound study does without.
        from inptools.hardycross.period import step_of
        from inptools.hardycross.simultaneous import Solver

        system = self.model.system
        # A new solver each time, so that no answer depends on the one before.
        solver, boundaries = Solver(system, _OWN_ACCURACY), Boundaries(system)
        controls = Controls(system, boundaries.tanks)
        boundaries.set_speeds(0, commands)
        controls.act(0, np.zeros(len(boundaries.tanks.head)), commands)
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
            corrections = Corrections(self.system, self.model.engine_version)
            self._log.correction = corrections.describe_instant(correction, *case.sentences)
        return solved

    def _uncorrected(self, checked: Checked, case: Case) -> Solved | Unsolved:
        if not (checked.step.balanced and np.isfinite(checked.step.head).all()):
            return Unsolved(_UNBALANCED)
        self._log.unlawful += 1
        if not self._log.breach:
            corrections = Corrections(self.system, self.model.engine_version)
            corrections.note_broken(self._fault(checked), corrected=False)
            self._log.breach = corrections.diagnostics()[0].extended(joined(case.sentences))
        return Solved(checked._replace(step=replace(checked.step, lawful=False)))

    def _fault(self, checked: Checked) -> Finding:
        """The first law that is broken, at the time of the run. The snapshot's own clock stands at 0."""
        if not checked.step.balanced:
            return Finding(
                "unbalanced", "error", "run", "", self._time, 1, np.nan, "", timed(self._time, _UNBALANCED + ".")
            )
        finding = checked.findings[0]
        return finding._replace(time=self._time, message=finding.message.format(at=at_time(self._time)))


@contextlib.contextmanager
def _applied(engine: HeldEngine, case: Case) -> Iterator[None]:
    with engine.drawing(case.demands), engine.closed(case.closed):
        yield


def _solved(checked: Checked, *, corrected: bool = False) -> Solved:
    step = checked.step
    # It keeps the laws, whatever the solver's own test made of it.
    if corrected or not step.balanced:
        step = replace(step, balanced=True, settled=True, corrected=corrected)
    return Solved(checked._replace(step=step) if step is not checked.step else checked)
