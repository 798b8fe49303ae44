"""Holding a stream of claims against the laws and a second solution, and folding what is found by its cause."""

from __future__ import annotations

import numpy as np

from inptools.diagnostics import Severity
from inptools.equations.instant import Commands, Solution
from inptools.equations.system import System
from inptools.model.claims import Claim
from inptools.model.clock import format_hours
from inptools.studies.validate.causes import ROOT_CAUSES, cause_of
from inptools.studies.validate.diagnosis import Diagnosis
from inptools.studies.validate.second_run import Course, SecondRun
from inptools.studies.validate.second_solution import Comparison, SecondSolution
from inptools.studies.validate.switching import Switching
from inptools.verification.findings import Finding, Tolerances

# Heads and flows, both ways, that are kept for tables. Past that, only the worst step is.
_KEPT_VALUES = 10_000_000
# What the laws can find that would also put links in other states.
_BEFORE_STATES = ("units", "demand", "setting", "tank_level")


class Examination:
    def __init__(self, system: System, tolerances: Tolerances, *, alongside: bool = False) -> None:
        """If the second run is to be made anyway, making it `alongside` gives each second solution a close start."""
        self._alongside = alongside
        self._system, self._tolerances, self._times = system, tolerances, system.network.times.effective()
        self._laws, self._switching = Diagnosis(system, tolerances), Switching(system, tolerances)
        self._solution, self.second_run = SecondSolution(system, tolerances), SecondRun(system)
        self._found: dict[tuple[str, str], Finding] = {}
        self.course = Course()
        self.total = self.checked = 0
        self.faulty_times: list[int] = []
        # The steps whose heads were within a tenth of the tolerance, with nothing else wrong.
        self.close_times: set[int] = set()
        self.head_difference = self.flow_difference = np.nan
        self.tank_rounding = 0.0
        self.worst: Comparison | None = None
        self._first_faulty: Comparison | None = None
        self._at_report_times: list[Comparison] = []

    def add(self, claim: Claim, *, laws_only: bool = False) -> None:
        self.total += 1
        if not claim.balanced:
            message = f"the run did not balance at {format_hours(claim.time)} h, so its numbers there solve nothing."
            self._note("unbalanced", "error", claim, message, "Look for pumps and valves that switch to and fro.")
            return
        tanks, own = self.second_run.tanks, None
        heads = claim.head[tanks]
        if np.isnan(heads).any() or claim.setting is None:
            if not self.second_run.reach(claim.time):
                failure = self.second_run.failure
                why = f"its run stopped {failure}" if failure else "that is past the end of the model's run."
                self._note_unchecked(claim, why)
                return
            levels, own = self.second_run.state(claim.time)
            heads = np.where(np.isnan(heads), levels, heads)
        commands = self._switching.commands(claim, own)
        self._switching.check(claim, commands)
        self.course.add(claim.time, heads, None if claim.length is None else commands.closed)
        self.tank_rounding = max(
            self.tank_rounding, np.broadcast_to(claim.head_rounding, len(claim.head))[tanks].max(initial=0)
        )
        found = self._laws.add(claim, commands)
        step = None
        if laws_only:
            self.checked += 1
        elif step := self._solution.compare(claim, heads, commands, self._near(claim, commands)):
            self._keep(step)
            if not step.agrees:
                cause = cause_of(self._system, step, self._tolerances)
                # A broken law names the very element, so it says more than a mere difference does.
                if not found or (cause.cause in ROOT_CAUSES and not any(f.cause in _BEFORE_STATES for f in found)):
                    found = [cause]
        else:
            self._note_unchecked(claim, self._solution.failure)
        for finding in found:
            self._fold(finding)
        if any(finding.severity == "error" for finding in found):
            if step and not self.faulty_times:
                self._first_faulty = step
            self.faulty_times.append(claim.time)
        elif step and np.abs(step.head_gap).max() <= self._tolerances.head / 10:
            self.close_times.add(claim.time)

    def findings(self) -> list[Finding]:
        return [*self._found.values(), *self._switching.findings()]

    def kept(self) -> list[Comparison]:
        """The steps at report times, the first faulty one and the worst one."""
        steps = {step.claim.time: step for step in (*self._at_report_times, self._first_faulty, self.worst) if step}
        return [steps[time] for time in sorted(steps)]

    def _near(self, claim: Claim, commands: Commands) -> Solution | None:
        # It may take the second run a moment ahead, which would not do where that run fills in for the claims.
        whole = claim.length is not None and claim.setting is not None
        return self.second_run.solution_like(claim.time, commands) if self._alongside and whole else None

    def _keep(self, step: Comparison) -> None:
        self.checked += 1
        claim = step.claim
        head = np.nan if np.isnan(claim.head).all() else float(np.abs(step.head_gap).max())
        if not self.worst or head > self.head_difference:
            self.worst = step
        self.head_difference = np.fmax(self.head_difference, head)
        if not np.isnan(claim.flow).all():
            self.flow_difference = np.fmax(self.flow_difference, float(np.abs(step.flow_gap).max()))
        room = len(self._at_report_times) * 2 * (len(claim.head) + len(claim.flow)) < _KEPT_VALUES
        if room and (claim.length is None or claim.time % self._times.report_step == 0):
            self._at_report_times.append(step)

    def _note_unchecked(self, claim: Claim, why: str) -> None:
        self._note("unchecked", "warning", claim, f"Hardy Cross has no answer at {format_hours(claim.time)} h: {why}")

    def _note(self, cause: str, severity: Severity, claim: Claim, message: str, remedy: str = "") -> None:
        self._fold(Finding(cause, severity, "solution", "", claim.time, 1, np.nan, "", message, remedy))

    def _fold(self, new: Finding) -> None:
        """The words stay those of the first step; `worst` is of them all."""
        if old := self._found.get((new.cause, new.element)):
            new = old._replace(steps=old.steps + 1, worst=max(old.worst, new.worst, key=abs))
        self._found[new.cause, new.element] = new
