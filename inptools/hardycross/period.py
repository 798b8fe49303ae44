"""An extended period: one instant after another, each lasting until the next event."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from inptools.equations.boundaries import AT_A_LIMIT, Boundaries, initial_state
from inptools.equations.controls import Controls, Rules
from inptools.equations.system import Commands, Instant, RunState, Solution, System
from inptools.hardycross.simultaneous import Solver
from inptools.model.steps import Step
from inptools.model.tables import Floats

# In feet: a tank this near a limit, that would reach it before the clock can tick, counts as there.
_NEAR_A_LIMIT = 0.01
_HALF_A_SECOND = 0.5
# Tanks at their limits can hand a trickle to and fro every few seconds for the rest of a run. After this many steps of
# under a minute, a tank that is within a minute and a millimetre of a limit counts as there.
_RESTLESS_STEPS, _A_MINUTE, _A_MILLIMETRE = 20, 60, 0.0033


class Period:
    """One run, from the start or from `start`. `instant` and `solution` are those of the step last given out."""

    instant: Instant
    solution: Solution

    def __init__(self, system: System, accuracy: float = 1e-3, start: RunState | None = None) -> None:
        self.system, self.solver, self._boundaries = system, Solver(system, accuracy), Boundaries(system)
        self._times, self._tanks = system.network.times.effective(), self._boundaries.tanks
        self._controls, self._rules = Controls(system, self._tanks), Rules(system, self._tanks)
        self._short_steps, self._watches_pressure = 0, bool(self._controls.by_pressure.any())
        self._start = start or initial_state(system)
        if self._start.time:
            self._tanks.set_heads(self._start.tank_head, AT_A_LIMIT)

    @property
    def tank_heads(self) -> Floats:
        """At the end of the step that was last given out."""
        return self._tanks.head

    def steps(self) -> Iterator[Step]:
        """Ends early after a step that does not balance, if the model's Unbalanced option is STOP."""
        time, commands, inflow = self._start.time, self._start.commands.copy(), self._start.tank_inflow
        stops = self.system.network.options.unbalanced == "STOP"
        while True:
            self._boundaries.set_speeds(time, commands)
            self._controls.act(time, inflow, commands)
            self._solve(time, commands)
            inflow, commands = self.solution.outflow[self._tanks.nodes], commands.copy()
            last = time >= self._times.duration or (stops and not self.solution.converged)
            length = 0 if last else self._move_on(time, commands)
            yield step_of(self.solver, time, length, self.instant, self.solution, self._boundaries.demands.at(time))
            if last:
                return
            time += length
            self._short_steps = self._short_steps + 1 if length < _A_MINUTE else 0

    def _solve(self, time: int, commands: Commands) -> None:
        """A tank that is all but full or empty is shut off, and keeps its volume, so that no water is made or lost."""
        tanks = self._tanks
        self.instant = instant = self._boundaries.at(time, commands)
        full, empty = instant.full[tanks.nodes], instant.empty[tanks.nodes]
        switch = partial(self._controls.switch, commands=commands) if self._watches_pressure else None
        while True:
            self.solution = self.solver.solve(instant, switch)
            inflow = self.solution.outflow[tanks.nodes]
            seconds = self._to_a_limit = tanks.seconds_to_a_limit(inflow)
            soon = seconds < _HALF_A_SECOND
            if self._short_steps >= _RESTLESS_STEPS and np.count_nonzero(seconds < _A_MINUTE):
                room = np.where(inflow > 0, tanks.top - tanks.head, tanks.head - tanks.bottom)
                soon |= (seconds < _A_MINUTE) & (room < _A_MILLIMETRE)
            if not (np.count_nonzero(soon) and self.solution.converged):
                return
            filling = soon & (inflow > 0) & (tanks.head > tanks.top - _NEAR_A_LIMIT) & ~tanks.spills & ~full
            emptying = soon & (inflow < 0) & (tanks.head < tanks.bottom + _NEAR_A_LIMIT) & ~empty
            if not (filling | emptying).any():
                return
            full |= filling
            empty |= emptying

    def _move_on(self, time: int, commands: Commands) -> int:
        """Fill the tanks until the next event, with any change that rules make to `commands`; give its seconds."""
        times, inflow = self._times, self.solution.outflow[self._tanks.nodes]
        length = min(
            times.hydraulic_step,
            times.duration - time,
            times.pattern_step - (time + times.pattern_start) % times.pattern_step,
            times.report_step - time % times.report_step,
        )
        waits = self._controls.seconds_to_act(time, inflow, commands, self.solution.status)
        # An event that is under half a second away still ends the step.
        soonest = min(wait for wait in (length, *waits.tolist(), *self._to_a_limit.tolist()) if wait > 0)
        length = min(max(int(soonest + _HALF_A_SECOND), 1), length)
        if not self.system.network.rules:
            self._tanks.fill(inflow, length)
            return length
        return self._rules.run(time, time + length, replace(self.instant, commands=commands), self.solution) - time


def step_of(solver: Solver, time: int, length: int, instant: Instant, solution: Solution, required: Floats) -> Step:
    """A solution in the model's units. `required` is what consumers ask for, already in them."""
    system, pumps, setting = solver.system, solver.system.pumps, instant.commands.setting
    lift = solution.head[system.end[pumps]] - solution.head[system.start[pumps]]
    return Step(
        time=time,
        length=length,
        balanced=solution.converged,
        head=solution.head * system.foot,
        demand=solution.outflow * system.cfs,
        required=required,
        shortfall=solution.shortfall * system.cfs,
        cut_off=solution.cut_off,
        flow=solution.flow * system.cfs,
        status=solution.status,
        setting=setting[pumps.start :] * system.setting_scale[pumps.start :],
        power=solver.laws.pumps.kilowatts(solution.flow[pumps], lift, setting[pumps]),
        trouble=solution.trouble[pumps.start :],
    )
