"""Simple controls and rules: when they act, and what they do to each link."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from inptools.equations.boundaries import STILL, Tanks
from inptools.equations.system import HEAD_MARGIN, Commands, Instant, Solution, System
from inptools.model.clock import DAY, HOUR
from inptools.model.controls import Action, Condition, Rule
from inptools.model.steps import LinkStatus
from inptools.model.tables import Flags, Floats


def command_of(system: System, link: int, action: str | float) -> tuple[bool, float]:
    """Whether `action` closes the link, and the speed or setting that it leaves it with."""
    kind = system.kind[link]
    if isinstance(action, str):
        return action == "CLOSED", float(action != "CLOSED") if kind == "PUMP" else np.nan
    if kind in ("PIPE", "CV", "PUMP"):
        return action == 0, action if kind == "PUMP" else np.nan
    return False, action / system.setting_scale[link]


def differ(one: Floats, other: Floats) -> Flags:
    return np.asarray((one != other) & ~(np.isnan(one) & np.isnan(other)))


class Controls:
    """Arrays are over the enabled controls, in their order. Where several act on one link, the last wins."""

    def __init__(self, system: System, tanks: Tanks) -> None:
        self.controls = controls = [control for control in system.network.controls if control.enabled]
        link_number = {id: link for link, id in enumerate(system.topology.link_ids)} if controls else {}
        self._tanks, self._start_clock = tanks, system.network.times.effective().start_clock
        self.link = np.array([link_number[control.link] for control in controls], dtype=np.intp)
        commands = [command_of(system, link, c.action) for link, c in zip(self.link, controls, strict=True)]
        self.closes = np.array([closes for closes, _ in commands], dtype=bool)
        self.setting = np.array([setting for _, setting in commands], dtype=float)
        self._actions = list(zip(self.link.tolist(), self.closes.tolist(), self.setting.tolist(), strict=True))
        regulates = (self.link >= system.valves.start) & ~np.isnan(self.setting)
        self._status = np.where(self.closes, LinkStatus.CLOSED, np.where(regulates, LinkStatus.ACTIVE, LinkStatus.OPEN))

        when = np.array([control.when for control in controls], dtype="U9")
        value = np.array([control.value for control in controls], dtype=float)
        self.node = np.array([system.topology.node_number.get(control.node, 0) for control in controls], np.intp)
        self._timed, self.daily, self._time = when == "TIME", when == "CLOCKTIME", value
        self._by_clock, self._never = bool((self._timed | self.daily).any()), np.full(len(controls), np.inf)
        # +1 for ABOVE, -1 for BELOW, and 0 for a control by time.
        self.side = (when == "ABOVE").astype(float) - (when == "BELOW")
        at_junction = self.node < system.junctions
        scale = np.where(at_junction, system.units.scale("pressure"), system.foot)
        self.head = system.elevation[self.node] + value / scale
        self.by_pressure = (self.side != 0) & at_junction
        # A reservoir has no volume to tell its levels apart, so to EPANET a control on it is always due.
        self.always = (self.side != 0) & ~at_junction
        by_level = np.flatnonzero(self.always & (self.node >= tanks.nodes.start))
        self.by_level = by_level[tanks.finite[self.node[by_level] - tanks.nodes.start]]
        self.always[self.by_level] = False
        self.tank = self.node[self.by_level] - tanks.nodes.start
        self.volume = tanks.volume_at(self.head[self.by_level], self.tank)

    def act(self, time: int, inflow: Floats, commands: Commands) -> None:
        """Apply the controls that the clock or a tank's level calls for. `inflow` is the tanks' in the last step."""
        if not self.controls:
            return
        due = self.always | (self.waits(time) == 0) if self._by_clock else self.always.copy()
        past = self.side[self.by_level] * (self._tanks.volume[self.tank] - self.volume)
        # Time goes in whole seconds, so a level that is within a second of the mark has reached it.
        due[self.by_level] = past >= -np.abs(inflow[self.tank])
        self.apply(due, commands)

    def switch(self, head: Floats, commands: Commands) -> bool:
        """Apply the controls that the pressures of a solution call for, and say whether that changed anything."""
        if not np.count_nonzero(self.by_pressure):
            return False
        before = commands.copy()
        self.apply(self.by_pressure & (self.side * (head[self.node] - self.head) >= -HEAD_MARGIN), commands)
        return bool(((before.closed != commands.closed) | differ(before.setting, commands.setting)).any())

    def seconds_to_act(self, time: int, inflow: Floats, commands: Commands, status: NDArray[np.int8]) -> Floats:
        """Until each control that would change its link is due."""
        if not self.controls:
            return self._never
        waits, flow = self.waits(time), inflow[self.tank]
        nearing = flow * self.side[self.by_level] > STILL
        gap = self.volume - self._tanks.volume[self.tank]
        waits[self.by_level] = np.divide(gap, flow, out=waits[self.by_level], where=nearing)
        changes: Flags = (status[self.link] != self._status) | differ(commands.setting[self.link], self.setting)
        # A link that the water has shut must still be told to close, or it would open again.
        return np.asarray(waits[changes | (commands.closed[self.link] != self.closes)])

    def waits(self, time: int) -> Floats:
        if not self._by_clock:
            return self._never.copy()
        daily = (self._time - time - self._start_clock) % DAY
        return np.where(self._timed, self._time - time, np.where(self.daily, daily, np.inf))

    def apply(self, due: Flags, commands: Commands) -> None:
        for control in due.nonzero()[0].tolist():
            link, closes, setting = self._actions[control]
            commands.closed[link], commands.setting[link] = closes, setting


# In the model's units. As in EPANET, it makes < and > true at equality, and <= and >= false.
_MARGIN = 1e-3
# The range in which a value's excess over the mark meets each relation. For <>, the range in which it does not.
_RANGES = {
    "=": (-_MARGIN, _MARGIN),
    "<>": (np.nextafter(-_MARGIN, 0), np.nextafter(_MARGIN, 0)),
    "<": (-np.inf, _MARGIN),
    "<=": (-np.inf, -_MARGIN),
    ">": (-_MARGIN, np.inf),
    ">=": (_MARGIN, np.inf),
}
_CLOCKS = ("TIME", "CLOCKTIME")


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
        self._index_conditions()
        # The last answers to the conditions, and the actions that they call for.
        self._called_for: tuple[bytes, list[tuple[Rule, Action]]] | None = None

    def _index_conditions(self) -> None:
        """Hundreds of rules may test the same few values, so each value is worked out once and compared to all."""
        distinct = dict.fromkeys(replace(test, join="AND") for rule in self._rules for test in rule.conditions)
        numeric = [test for test in distinct if not isinstance(test.value, str) and test.attribute not in _CLOCKS]
        self._others = [test for test in distinct if isinstance(test.value, str) or test.attribute in _CLOCKS]
        place = {test: number for number, test in enumerate([*numeric, *self._others])}
        self._tests = [[place[replace(test, join="AND")] for test in rule.conditions] for rule in self._rules]
        measured = {(test.subject, test.id, test.attribute): test for test in numeric}
        self._measured, order = list(measured.values()), {key: number for number, key in enumerate(measured)}
        self._measure = np.array([order[test.subject, test.id, test.attribute] for test in numeric], dtype=np.intp)
        self._mark = np.array(
            [float(test.value) * (HOUR if test.attribute.endswith("TIME") else 1) for test in numeric]
        )
        self._low, self._high = np.array([_RANGES[test.relation] for test in numeric]).reshape(-1, 2).T
        self._unequal = np.array([test.relation == "<>" for test in numeric], dtype=bool)
        tanks = set(self._system.topology.node_ids[self._tanks.nodes])
        # Whether anything that the rules test can change within a step.
        self._watch_time = any(t.attribute in _CLOCKS or (t.subject == "NODE" and t.id in tanks) for t in distinct)

    def run(self, time: int, until: int, instant: Instant, solution: Solution) -> int:
        """Fill the tanks from `time` until a rule changes `instant.commands`, or to `until`. Gives the time reached."""
        inflow = solution.outflow[self._tanks.nodes]
        while time < until:
            before, time = time, min(time + self._step - time % self._step, until)
            self._tanks.fill(inflow, time - before)
            if self.act(before, time, instant, solution):
                break
            if not self._watch_time and time < until:
                self._tanks.fill(inflow, until - time)
                return until
        return time

    def act(self, since: int, time: int, instant: Instant, solution: Solution) -> bool:
        """Apply the rules at `time`, which were last checked at `since`. Whether they changed any link."""
        self._since, self._time, self._instant, self._solution = since, time, instant, solution
        met = self._met()
        if not self._called_for or self._called_for[0] != met.tobytes():
            chosen: dict[str, tuple[Rule, Action]] = {}
            for rule, action in self._actions(met.tolist()):
                chosen.setdefault(action.link, (rule, action))
            self._called_for = met.tobytes(), list(chosen.values())
        self.acted = {self._link[action.link]: rule for rule, action in self._called_for[1] if self._take(action)}
        return bool(self.acted)

    def _actions(self, met: list[bool]) -> Iterator[tuple[Rule, Action]]:
        for rule, tests in zip(self._rules, self._tests, strict=True):
            holds = True
            for condition, test in zip(rule.conditions, tests, strict=True):
                if condition.join != "OR" and not holds:
                    break
                holds = (holds and condition.join == "OR") or met[test]
            for action in rule.then if holds else rule.otherwise:
                yield rule, action

    def _met(self) -> Flags:
        """Over the conditions on numbers, then the others."""
        others = np.array([self._is_met(test) for test in self._others], dtype=bool)
        if not self._measured:
            return others
        gap = np.array([self._value(test) for test in self._measured])[self._measure] - self._mark
        within = (gap >= self._low) & (gap <= self._high)
        return np.concatenate([(within != self._unequal) & ~np.isnan(gap), others])

    def _is_met(self, test: Condition) -> bool:
        """For a condition on a status or on the clock."""
        if not isinstance(test.value, str):
            return self._is_time(test.attribute == "CLOCKTIME", test.relation, int(test.value))
        if test.subject != "LINK" or test.relation not in ("=", "<>"):
            return False
        same = self._solution.status[self._link[test.id]] == LinkStatus[test.value]
        return bool(same) == (test.relation == "=")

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
            return float((tanks.max_volume if filling else tanks.min_volume)[tank] - tanks.volume[tank]) / inflow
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
