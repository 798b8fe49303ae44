"""An extended period: one instant after another, each lasting until the next event."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from inptools.equations.boundaries import Boundaries, initial_commands
from inptools.equations.controls import Controls
from inptools.equations.instant import Commands, Instant, Solution
from inptools.equations.rules import Rules
from inptools.equations.system import System
from inptools.hardycross.simultaneous import Solver
from inptools.model.schedule import Multipliers
from inptools.model.steps import Step
from inptools.model.tables import Floats, texts


class Period:
    """One run, from the start. `instant` and `solution` are those of the step that was last given out."""

    instant: Instant
    solution: Solution

    def __init__(self, system: System, accuracy: float = 1e-3) -> None:
        self.system, self.solver, self._boundaries = system, Solver(system, accuracy), Boundaries(system)
        self._times, self._tanks = system.network.times.effective(), self._boundaries.tanks
        self._controls, self._rules = Controls(system, self._tanks), Rules(system, self._tanks)
        patterns = texts(system.network.pumps["pattern"])
        self._patterned = system.pumps.start + np.flatnonzero([bool(id) for id in patterns])
        self._speeds = Multipliers(system.network, [id for id in patterns if id])

    @property
    def tank_heads(self) -> Floats:
        """At the end of the step that was last given out."""
        return self._tanks.head

    def steps(self) -> Iterator[Step]:
        """Ends early after a step that does not balance, if the model's Unbalanced option is STOP."""
        time, commands, inflow = 0, initial_commands(self.system), np.zeros(len(self._tanks.head))
        stops = self.system.network.options.unbalanced == "STOP"
        while True:
            if len(self._patterned):
                commands.setting[self._patterned] = self._speeds.at(time)
                commands.closed[self._patterned] = commands.setting[self._patterned] <= 0
            self._controls.act(time, inflow, commands)
            self.instant = self._boundaries.at(time, commands)
            self.solution = self.solver.solve(self.instant, partial(self._controls.switch, commands=commands))
            inflow, commands = self.solution.outflow[self._tanks.nodes], commands.copy()
            last = time >= self._times.duration or (stops and not self.solution.converged)
            length = 0 if last else self._move_on(time, commands)
            yield self._step(time, length)
            if last:
                return
            time += length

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
        waits = np.floor(np.concatenate([waits, self._tanks.seconds_to_a_limit(inflow)]) + 0.5)
        length = int(waits[waits > 0].min(initial=length))
        if not self.system.network.rules:
            self._tanks.fill(inflow, length)
            return length
        now, changing = time, replace(self.instant, commands=commands)
        while now < time + length:
            before, now = now, min(now + times.rule_step - now % times.rule_step, time + length)
            self._tanks.fill(inflow, now - before)
            if self._rules.act(before, now, changing, self.solution):
                break
        return now - time

    def _step(self, time: int, length: int) -> Step:
        system, solution, pumps = self.system, self.solution, self.system.pumps
        setting = self.instant.commands.setting
        lift = solution.head[system.end[pumps]] - solution.head[system.start[pumps]]
        return Step(
            time=time,
            length=length,
            balanced=solution.converged,
            head=solution.head * system.foot,
            demand=solution.outflow * system.cfs,
            required=self._boundaries.demands.at(time),
            shortfall=solution.shortfall * system.cfs,
            cut_off=solution.cut_off,
            flow=solution.flow * system.cfs,
            status=solution.status,
            setting=setting[pumps.start :] * system.setting_scale[pumps.start :],
            power=self.solver.laws.pumps.kilowatts(solution.flow[pumps], lift, setting[pumps]),
            trouble=solution.trouble[pumps.start :],
        )
