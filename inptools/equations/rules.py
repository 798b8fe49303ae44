"""Rules, which are checked every rule step against the clock, the tanks' levels and the last solution."""

from __future__ import annotations

import math

from inptools.equations.controls import command_of
from inptools.equations.instant import Instant, Solution
from inptools.equations.system import System
from inptools.equations.tanks import STILL, Tanks
from inptools.model.clock import DAY, HOUR
from inptools.model.controls import Action, Condition, Rule
from inptools.model.steps import LinkStatus

# In the model's units. As in EPANET, it makes < and > true at equality, and <= and >= false.
_MARGIN = 1e-3


class Rules:
    def __init__(self, system: System, tanks: Tanks) -> None:
        self._system, self._tanks = system, tanks
        # The first of the highest priority wins, so that is the order to look at them in.
        self._rules = sorted((rule for rule in system.network.rules if rule.enabled), key=lambda rule: -rule.priority)
        self._link = {id: link for link, id in enumerate(system.topology.link_ids)} if self._rules else {}
        times = system.network.times.effective()
        self._start_clock, self._step = times.start_clock, times.rule_step
        self._pressure_scale = system.units.scale("pressure")
        # By link: the rule that set it at the last check.
        self.acted: dict[int, Rule] = {}

    def run(self, time: int, until: int, instant: Instant, solution: Solution) -> int:
        """Fill the tanks from `time` until a rule changes `instant.commands`, or to `until`. Gives the time reached."""
        inflow = solution.outflow[self._tanks.nodes]
        while time < until:
            before, time = time, min(time + self._step - time % self._step, until)
            self._tanks.fill(inflow, time - before)
            if self.act(before, time, instant, solution):
                break
        return time

    def act(self, since: int, time: int, instant: Instant, solution: Solution) -> bool:
        """Apply the rules at `time`, which were last checked at `since`. Whether they changed any link."""
        self._since, self._time, self._instant, self._solution = since, time, instant, solution
        chosen: dict[str, tuple[Rule, Action]] = {}
        for rule in self._rules:
            for action in rule.then if self._holds(rule) else rule.otherwise:
                chosen.setdefault(action.link, (rule, action))
        self.acted = {self._link[id]: rule for id, (rule, action) in chosen.items() if self._take(action)}
        return bool(self.acted)

    def _holds(self, rule: Rule) -> bool:
        holds = True
        for condition in rule.conditions:
            if condition.join == "OR":
                holds = holds or self._is_met(condition)
            elif not holds:
                return False
            else:
                holds = self._is_met(condition)
        return holds

    def _is_met(self, test: Condition) -> bool:
        if isinstance(test.value, str):
            if test.subject != "LINK" or test.relation not in ("=", "<>"):
                return False
            same = self._solution.status[self._link[test.id]] == LinkStatus[test.value]
            return bool(same) == (test.relation == "=")
        if test.attribute in ("TIME", "CLOCKTIME"):
            return self._is_time(test.attribute == "CLOCKTIME", test.relation, int(test.value))
        gap = self._value(test) - test.value * (HOUR if test.attribute.endswith("TIME") else 1)
        return {
            "=": abs(gap) <= _MARGIN,
            "<>": abs(gap) >= _MARGIN,
            "<": gap <= _MARGIN,
            "<=": gap <= -_MARGIN,
            ">": gap >= -_MARGIN,
            ">=": gap >= _MARGIN,
        }[test.relation]

    def _is_time(self, daily: bool, relation: str, mark: int) -> bool:
        """A time is equalled if it was passed since the last check."""
        now = (self._time + self._start_clock) % DAY if daily else self._time
        ago = (now - mark) % DAY if daily and mark < DAY else now - mark
        passed = 0 <= ago < self._time - self._since
        answers = {"=": passed, "<>": not passed, "<": now < mark, "<=": now <= mark, ">": now > mark}
        return answers.get(relation, now >= mark)

    def _value(self, test: Condition) -> float:
        """In the model's units, or seconds. NaN, which meets no condition, if there is no such value."""
        system, solution, tanks = self._system, self._solution, self._tanks
        if test.subject == "SYSTEM":
            return float(self._instant.demand.clip(min=0).sum()) * system.cfs
        if test.subject == "LINK":
            link = self._link[test.id]
            setting = self._instant.commands.setting[link] * system.setting_scale[link]
            return float(
                {"FLOW": abs(solution.flow[link]) * system.cfs, "SETTING": setting}.get(test.attribute, math.nan)
            )
        node = system.topology.node_number[test.id]
        tank, inflow = node - tanks.nodes.start, float(solution.outflow[node])
        if test.attribute.endswith("TIME"):
            filling = test.attribute == "FILLTIME"
            if tank < 0 or not tanks.finite[tank] or (inflow if filling else -inflow) <= STILL:
                return math.nan
            return float((tanks.most if filling else tanks.least)[tank] - tanks.volume[tank]) / inflow
        head = float(tanks.head[tank] if tank >= 0 else solution.head[node])
        depth = head - float(system.elevation[node])
        values = {"HEAD": head * system.foot, "LEVEL": depth * system.foot, "PRESSURE": depth * self._pressure_scale}
        return values.get(test.attribute, inflow * system.cfs)

    def _take(self, action: Action) -> bool:
        """OPEN acts only on a link that is shut, and CLOSED only on one that is not, for whatever reason."""
        link, commands = self._link[action.link], self._instant.commands
        closes, setting = command_of(self._system, link, action.value)
        if isinstance(action.value, str) or math.isnan(setting):
            needed = action.value != "ACTIVE" and closes != (self._solution.status[link] == LinkStatus.CLOSED)
        else:
            needed = not abs(setting - commands.setting[link]) <= _MARGIN
        if needed:
            commands.closed[link], commands.setting[link] = closes, setting
        return bool(needed)
