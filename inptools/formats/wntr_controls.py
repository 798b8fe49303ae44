"""Reading WNTR's control objects as controls and rules. WNTR's own .inp writer changes the meaning of many."""

from __future__ import annotations

import io
import pickle
import re
from dataclasses import dataclass, replace
from typing import Any

from inptools.diagnostics import NOWHERE
from inptools.formats.wntr_logic import (
    AFTER_START,
    ALWAYS,
    AT_START,
    MIRRORED,
    NEVER,
    Groups,
    UntranslatableError,
    clock_test,
    either,
    flattened,
    ties_broken,
    two_way_links,
)
from inptools.messages import some_of
from inptools.model.checks.conditions import TOLERANCE
from inptools.model.clock import DAY, HOUR, format_hours
from inptools.model.controls import Action, Condition, Control, Rule
from inptools.model.load_patterns import free_id
from inptools.model.network import Network

# A condition's `name` is the only public record of its relation and threshold.
_RELATION = "<=|>=|<>|=|<|>"
_VALUE_NAME = re.compile(rf".*:(\w+)({_RELATION})([-+.\w]+)")
_TIME_NAME = re.compile(rf"SimTime({_RELATION})([-+.\de]+)(?:%Every([.\de+]+)sec)?(#Start.*)?")
_CLOCK_NAME = re.compile(r"ClockTime/([^/]+)/(\d+):(\d+):(\d+)/(Once|Daily)/(?:FirstDay/(\d+))?")
# WNTR tests the clock with >= and < only.
_CLOCK_RELATIONS = {"Is": "=", "Not": "<>", "Above": ">=", ">=": ">=", "Below": "<", "<=": "<"}
# EPANET's > and < include the limit, and its >= and <= do not.
_AT_THE_LIMIT = {">": ">=", ">=": ">", "<": "<=", "<=": "<"}
_STATUSES = {0: "CLOSED", 1: "OPEN", 2: "ACTIVE"}
_MOST_REPEATS = 10_000


def read_controls(network: Network, model: Any, flow_units: Any) -> None:
    """Give `network` the controls and rules of `model`, and a warning for each that does not keep its meaning."""
    reader = _Reader(network, model, flow_units)
    ranked: list[tuple[int, Control]] = []
    rules: dict[str, Rule] = {}
    for name, control in model.controls():
        reader.name = name
        try:
            read = reader.read(control)
        except UntranslatableError as reason:
            reader.warn(str(reason), "left-out")
            continue
        if isinstance(read, Rule):
            id = free_id(re.sub(r'[\s;"]+', "_", control.name or name), rules)
            rules[id] = replace(read, id=id)
        else:
            ranked += [(int(control.priority), own) for own in read]
    # EPANET's controls have no priority: the last one wins.
    network.controls = [control for _, control in sorted(ranked, key=lambda entry: entry[0])]
    network.rules = ties_broken(list(rules.values()), first_wins=False)
    for (code, problem), names in reader.problems.items():
        outcome = "is left out" if code == "left-out" else "may act otherwise here"
        message = f"WNTR's control {some_of(list(dict.fromkeys(names)))} {outcome}: {problem}."
        network.diagnostics.append(NOWHERE.warning(code, message))


def _operands(condition: Any) -> list[Any]:
    """The two sides of an AND or an OR.

    WNTR has no accessor for them, and its text for them shows 24:00 as noon. Its models can be pickled, and a pickler
    is shown each object that another holds.
    """
    from wntr.network.controls import ControlCondition

    found = []

    class Collector(pickle.Pickler):
        def persistent_id(self, held: Any) -> int | None:
            if held is condition or not isinstance(held, ControlCondition):
                return None
            found.append(held)
            return len(found)

    Collector(io.BytesIO()).dump(condition)
    if len(found) != 2:
        raise UntranslatableError("its condition cannot be read")
    return found


def _parts(pattern: re.Pattern[str], condition: Any) -> tuple[str, ...]:
    if not (match := pattern.fullmatch(condition.name)):
        raise UntranslatableError("its condition cannot be read")
    return match.groups("")


def _time(relation: str, seconds: float) -> Condition:
    return Condition("SYSTEM", "", "TIME", relation, max(round(seconds), 0))


@dataclass
class _Reader:
    network: Network
    model: Any
    flow_units: Any

    def __post_init__(self) -> None:
        # The control being read, and the names of those that have each problem.
        self.name = ""
        self.problems: dict[tuple[str, str], list[str]] = {}
        self._two_way = two_way_links(self.network)
        targets = [action.target() for _, control in self.model.controls() for action in control.actions()]
        self._reset_valves = {target.name for target, attribute in targets if attribute == "setting"}
        valves = self.network.valves
        active = valves.index[(valves["status"] == "ACTIVE") & (valves["type"] != "GPV")]
        self._regulating = {*active, *valves.index.intersection(list(self._reset_valves))}

    def warn(self, problem: str, code: str = "wntr-logic-differs") -> None:
        self.problems.setdefault((code, problem), []).append(self.name)

    def read(self, control: Any) -> Rule | list[Control]:
        from wntr.network import controls

        count, actions = len(control.to_dict()["then_actions"]), control.actions()
        then, otherwise = self._actions(actions[:count]), self._actions(actions[count:])
        if not then:
            raise UntranslatableError("EPANET acts only on the status, speed or setting of a link")
        if actions[count:] and not otherwise:
            self.warn("only its actions on the status, speed or setting of a link are kept")
        groups = self._groups(control.condition)
        if isinstance(control, controls.Control):
            if len(then) == 1 and (simple := self._simple(control.condition, groups, then[0])) is not None:
                return simple
            self.warn("EPANET can hold it only as a rule, which is tested at each rule step and not at time 0")
        if any(action.value == "OPEN" and action.link in self._regulating for action in then + otherwise):
            self.warn("in EPANET, a rule opens a valve only if it is closed, and leaves one that regulates alone")
        return Rule("", flattened(self._without_signs(groups)), then, otherwise, int(control.priority))

    def _simple(self, condition: Any, groups: Groups, action: Action) -> list[Control] | None:
        """The simple controls that do the same, if there are any."""
        from wntr.network.controls import SimTimeCondition, TimeOfDayCondition

        tests = [test for group in groups for test in group]
        if isinstance(condition, SimTimeCondition | TimeOfDayCondition) and tests and tests[0].relation == "=":
            if tests[0].attribute == "TIME" or len(tests) == 1:
                return [Control(action.link, action.value, test.attribute, float(test.value)) for test in tests]
            # Daily, from a later day.
            start = float(tests[1].value)
            first = start + (float(tests[0].value) - self.network.times.start_clock - start) % DAY
            return [Control(action.link, action.value, "TIME", time) for time in self._repeats(first, DAY)]
        if len(tests) != 1 or (test := tests[0]).subject != "NODE" or test.relation in ("=", "<>"):
            return None
        node, value, per_head = self.model.get_node(test.id), float(test.value), self.network.units.pressure_per_head
        if node.node_type == "Reservoir" or test.attribute == "DEMAND":
            return None
        if test.attribute == "HEAD":
            value -= self._from_si(node.elevation, "HydraulicHead")
        if (test.attribute == "PRESSURE") != (node.node_type == "Junction"):
            value = value / per_head if test.attribute == "PRESSURE" else value * per_head
        when = "BELOW" if "<" in test.relation else "ABOVE"
        return [Control(action.link, action.value, when, float(f"{value:.11g}"), test.id)]

    def _groups(self, condition: Any) -> Groups:
        from wntr.network import controls

        if isinstance(condition, controls.AndCondition | controls.OrCondition):
            first, second = map(self._groups, _operands(condition))
            return first + second if isinstance(condition, controls.AndCondition) else either(first, second)
        if isinstance(condition, controls.SimTimeCondition):
            return self._time_groups(condition)
        if isinstance(condition, controls.TimeOfDayCondition):
            return self._clock_groups(condition)
        if isinstance(condition, controls.ValueCondition):
            return [[self._value_test(condition)]]
        raise UntranslatableError(f"EPANET has nothing like its {type(condition).__name__}")

    def _time_groups(self, condition: Any) -> Groups:
        relation, threshold, period, start = _parts(_TIME_NAME, condition)
        seconds = float(threshold)
        if start:
            self.warn("its first_time is ignored, as it is by WNTR's own solver")
        if relation == "<>":
            return self._never()
        if not period:
            test = _time(relation, seconds)
            return {AFTER_START: ALWAYS, AT_START: NEVER}.get(test, [[test]])
        if relation != "=":
            raise UntranslatableError("EPANET cannot repeat a test for before or after a time")
        if seconds:
            self.warn("it repeats at its own time in each period, but WNTR 1.5's solver repeats it at twice that time")
        else:
            self.warn("it repeats at the start of each period, but WNTR 1.5's solver does not repeat it")
        if float(period) == DAY and seconds < DAY:
            return clock_test("=", round(seconds + self.network.times.start_clock) % DAY)
        return [[_time("=", time) for time in self._repeats(seconds, float(period))]]

    def _clock_groups(self, condition: Any) -> Groups:
        word, hours, minutes, rest, repeat, day = _parts(_CLOCK_NAME, condition)
        relation, seconds = _CLOCK_RELATIONS[word], int(hours) * HOUR + int(minutes) * 60 + int(rest)
        if relation == "<>":
            return self._never()
        midnight = int(day or 0) * DAY - self.network.times.start_clock
        since = [[_time(">=", midnight)]] if midnight > 0 else []
        if repeat == "Daily":
            return clock_test(relation, seconds) + since
        return [[_time(relation, midnight + seconds)]] + (since if relation == "<" else [])

    def _never(self) -> Groups:
        self.warn("its test of the time with NOT never holds in WNTR's own solver, and so it never holds here")
        return NEVER

    def _repeats(self, first: float, period: float) -> list[int]:
        duration = self.network.times.duration
        if (count := int(max(duration - first, 0) // period) + 1) > _MOST_REPEATS:
            raise UntranslatableError("it repeats too often to be listed")
        self.warn(f"its repeats are listed up to the model's duration, {format_hours(duration)}, and stop there")
        return [round(first + n * period) for n in range(count)]

    def _value_test(self, condition: Any) -> Condition:
        attribute, relation, threshold = _parts(_VALUE_NAME, condition)
        (element,), value = condition.requires(), float(threshold)
        kind = getattr(element, "node_type", "Link")
        if kind == "Link" and attribute == "status" and relation in ("=", "<>") and value in _STATUSES:
            return Condition("LINK", element.name, "STATUS", relation, _STATUSES[int(value)])
        if kind == "Tank" and attribute in ("level", "head", "pressure"):
            # WNTR includes the limit in every test of a level. That matters where the tank stops at it.
            level = value - (element.elevation if attribute == "head" else 0)
            if min(abs(level - element.min_level), abs(level - element.max_level)) <= TOLERANCE:
                relation = relation[0]
        elif attribute in ("setting", "base_speed", "demand") or kind == "Reservoir" or value == 0:
            relation = _AT_THE_LIMIT.get(relation, relation)
        if kind == "Link" and attribute in ("setting", "base_speed") and element.link_type != "Pipe":
            return Condition("LINK", element.name, "SETTING", relation, self._setting(element, value))
        if kind == "Link" and attribute == "flow":
            return Condition("LINK", element.name, "FLOW", relation, self._from_si(value, "Flow"))
        quantity = {"level": "HydraulicHead", "head": "HydraulicHead", "pressure": "Pressure", "demand": "Demand"}
        if kind != "Link" and attribute in quantity:
            return Condition(
                "NODE", element.name, attribute.upper(), relation, self._from_si(value, quantity[attribute])
            )
        if kind == "Tank" and attribute in ("filltime", "draintime"):
            return Condition("NODE", element.name, attribute.upper(), relation, value)
        raise UntranslatableError(f"EPANET cannot make that test of {attribute}")

    def _without_signs(self, groups: Groups) -> Groups:
        """Warn of a test of flow that depends on its direction, which EPANET cannot see."""

        def strictness_aside(own: Groups, mirrored_link: str = "") -> set[frozenset[Condition]]:
            def plain(test: Condition) -> Condition:
                if test.attribute == "FLOW" and test.id == mirrored_link:
                    test = replace(test, relation=MIRRORED[test.relation], value=-float(test.value))
                return replace(test, relation={"<=": "<", ">=": ">"}.get(test.relation, test.relation))

            return {frozenset(map(plain, group)) for group in own}

        for id in dict.fromkeys(test.id for group in groups for test in group if test.attribute == "FLOW"):
            if id not in self._two_way:
                continue
            if strictness_aside(groups) != strictness_aside(groups, id):
                self.warn(f"EPANET tests the flow in {id} without its sign, so flow in either direction counts")
                continue
            # Both directions are tested alike, so the tests against negative flows have nothing left to do.
            negative = {
                test
                for group in groups
                for test in group
                if (test.id, test.attribute) == (id, "FLOW")
                if float(test.value) < 0
            }
            groups = [
                [test for test in group if test not in negative]
                for group in groups
                if not any(test in negative and ">" in test.relation for test in group)
            ]
        return groups

    def _actions(self, actions: list[Any]) -> tuple[Action, ...]:
        """One action on each link: in WNTR the last one stands, and a setting also overrides a status."""
        kept: dict[str, Action] = {}
        skipped = False
        for action in sorted(actions, key=lambda action: action.target()[1] != "status"):
            link, attribute = action.target()
            word = str(action).rpartition(" IS ")[2]
            if hasattr(link, "link_type") and attribute == "status":
                kept[link.name] = Action(link.name, self._status(link, word))
            elif attribute in ("setting", "base_speed") and getattr(link, "valve_type", "") != "GPV":
                kept[link.name] = Action(link.name, self._setting(link, float(word)))
            else:
                skipped = True
        if skipped and kept:
            self.warn("only its actions on the status, speed or setting of a link are kept")
        return tuple(kept.values())

    def _status(self, link: Any, word: str) -> str | float:
        if word == "CLOSED":
            return word
        if word != "ACTIVE" or getattr(link, "valve_type", "GPV") == "GPV":
            return "OPEN"
        # Only a setting makes a valve regulate again in EPANET.
        if link.name in self._reset_valves:
            self.warn(f"ACTIVE gives valve {link.name} its initial setting, where WNTR keeps the latest")
        return self._setting(link, link.initial_setting)

    def _setting(self, link: Any, value: float) -> float:
        kind = getattr(link, "valve_type", "")
        if kind in ("PRV", "PSV", "PBV", "FCV"):
            return self._from_si(value, "Flow" if kind == "FCV" else "Pressure")
        return value

    def _from_si(self, value: float, quantity: str) -> float:
        from wntr.epanet.util import HydParam, from_si

        return float(f"{from_si(self.flow_units, value, HydParam[quantity]):.11g}")
