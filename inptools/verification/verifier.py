"""Verifying the steps of a run, in order, before anything uses them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from inptools.equations.boundaries import initial_state
from inptools.equations.instant import Commands, RunState
from inptools.equations.system import System
from inptools.model.claims import Claim
from inptools.model.clock import format_hours
from inptools.model.steps import Step
from inptools.model.tables import Flags
from inptools.verification.findings import Finding, Tolerances
from inptools.verification.laws import Laws
from inptools.verification.operation import Followed, Operation
from inptools.verification.screen import Screen


class Checked(NamedTuple):
    """A step, and the laws that it breaks."""

    step: Step
    findings: list[Finding]
    followed: Followed


class Verifier:
    """`check` changes nothing, so a step that fails can be replaced. `accept` moves on."""

    def __init__(self, system: System) -> None:
        self.system, tolerances = system, Tolerances.default(system.units)
        self._laws, self.operation = Laws(system, tolerances), Operation(system, tolerances)
        self._screen, self._first = Screen(self._laws), initial_state(system)
        self._tanks = system.topology.span["tanks"]
        self.last: Checked | None = None

    def check(self, steps: Sequence[Step]) -> list[Checked]:
        """The steps that follow the last one accepted. Their demands are checked against their own `required`."""
        previous = self.last.step if self.last else None
        commands = self.last.followed.after if self.last else self._first.commands
        pending, before = [], previous
        with np.errstate(all="ignore"):
            for step in steps:
                inflow = before.demand[self._tanks] if before else self._first.tank_inflow
                followed = self.operation.follow(Claim.of(step), commands, inflow)
                pending.append(Checked(step, [*self._of_clock(step, before), *followed.findings], followed))
                before, commands = step, followed.after
            for _, alike in groupby(pending, lambda one: (id(one.followed.commands), one.step.status.tobytes())):
                previous = self._check_laws(list(alike), previous)
        return pending

    def accept(self, checked: Checked) -> None:
        self.last = checked

    def cut_off(self, checked: Checked) -> Flags:
        """The nodes that no water can reach. Unlike `Step.cut_off`, it counts inflows at junctions as sources."""
        step = checked.step
        with np.errstate(all="ignore"):
            return self._laws.reader.read(Claim.of(step), checked.followed.commands, step.required).cut_off

    def state(self) -> RunState:
        """Where the accepted steps leave the run."""
        if not self.last:
            return self._first
        return self.operation.state_after(Claim.of(self.last.step), self.last.followed.after)

    def check_instant(self, step: Step, commands: Commands, spared: int | None = None) -> Checked:
        """A first instant that began with `commands`, and in which no control may act on the link `spared`."""
        with np.errstate(all="ignore"):
            followed = self.operation.follow(Claim.of(step), commands, self._first.tank_inflow, spared)
            self._check_laws([checked := Checked(step, list(followed.findings), followed)], None)
        return checked

    def _check_laws(self, alike: list[Checked], before: Step | None) -> Step:
        """Add to the findings of steps that share their statuses and commands, and give the last step."""
        steps, commands = [checked.step for checked in alike], alike[0].followed.commands
        for place in np.flatnonzero(self._screen.doubts(steps, commands, before)).tolist():
            step, earlier = steps[place], steps[place - 1] if place else before
            if not (np.isfinite(step.head).all() and np.isfinite(step.flow).all()):
                alike[place].findings[:] = [_of_the_run("unbalanced", step, "the heads are no longer numbers")]
                continue
            if earlier:
                self._laws.storage.expect(step.time, *self._screen.volumes_after(earlier))
            alike[place].findings.extend(self._laws.check(Claim.of(step), commands, step.required).findings())
        return steps[-1]

    def _of_clock(self, step: Step, before: Step | None) -> list[Finding]:
        if step.time != (before.time + before.length if before else 0):
            return [_of_the_run("clock", step, "the step does not begin where the last one ended")]
        if not step.length and step.time < self.system.network.times.duration:
            return [_of_the_run("unbalanced", step, "the network does not balance, and the run stops")]
        return []


def _of_the_run(cause: str, step: Step, words: str) -> Finding:
    return Finding(cause, "error", "run", "", step.time, 1, np.nan, "", f"at {format_hours(step.time)} h, {words}.")
