"""Translating controls and rules to and from WNTR, so that its own solver and EPANET take them to mean the same.

WNTR's control objects are read directly, because its own .inp writer changes the meaning of many.
"""

from __future__ import annotations

import io
import pickle
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any

from inptools.diagnostics import NOWHERE, Diagnostic
from inptools.messages import Message, some_of, tr
from inptools.model.checks.conditions import TIMES, TOLERANCE, can_hold, or_groups
from inptools.model.clock import DAY, HOUR, format_hours
from inptools.model.controls import Action, Condition, Control, Rule
from inptools.model.network import Network, place_of
from inptools.model.patterns import free_id
from inptools.model.schema import LINK_TABLES
from inptools.model.tables import texts

# Conditions in the only form that EPANET has: all of the groups must hold, and a group holds if any of its own does.
Groups = list[list[Condition]]
ALWAYS: Groups = []
NEVER: Groups = [[]]
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "<>": "<>"}
# The warnings of `check` about EPANET's conventions, which WNTR's own solver does not share.
_CONVENTIONS = ("ignored-action", "misread-condition", "constant-condition", "speed-pattern-conflict", "speed-reset")
_MAX_GROUPS = 500
# WNTR tests rules at time 0, and EPANET does not. To EPANET, the first of these always holds and the second never does.
AFTER_START = Condition("SYSTEM", "", "TIME", ">", 0)
AT_START = Condition("SYSTEM", "", "TIME", "<", 1)


class UntranslatableError(Exception):
    """Logic that has no equivalent on the other side. Its argument is a message that says why."""


def either(first: Groups, second: Groups) -> Groups:
    """`first` or `second`: (A and B) or C is (A or C) and (B or C)."""
    if len(first) * len(second) > _MAX_GROUPS:
        raise UntranslatableError(tr("its mix of AND and OR is too long to rewrite"))
    return [list(dict.fromkeys(one + other)) for one, other in product(first, second)]


def flattened(groups: Groups) -> tuple[Condition, ...]:
    """The groups as a rule's conditions. A rule needs one, so a test of the time stands for always and for never."""
    if not groups or not all(groups):
        return (Condition("SYSTEM", "", "TIME", "<" if groups else ">=", 0),)
    distinct = {frozenset(group): group for group in groups}.values()
    return tuple(replace(test, join="OR" if n else "AND") for group in distinct for n, test in enumerate(group))


def clock_test(relation: str, seconds: float) -> Groups:
    """A test of the time of day, without the 24:00 that WNTR writes as noon."""
    if seconds < DAY:
        return [[Condition("SYSTEM", "", "CLOCKTIME", relation, seconds)]]
    if relation in ("=", "<>"):
        return [[Condition("SYSTEM", "", "CLOCKTIME", relation, 0)]]
    return ALWAYS if "<" in relation else NEVER


def ties_broken(rules: Sequence[Rule], *, first_wins: bool) -> list[Rule]:
    """Give each rule its own priority, if two that conflict share one: EPANET lets the first win, WNTR the last."""
    by_link: dict[tuple[str, float], list[tuple[int, str | float, Groups]]] = {}
    for position, rule in enumerate(rules):
        for actions, groups in ((rule.then, or_groups(rule.conditions)), (rule.otherwise, ALWAYS)):
            for action in actions if rule.enabled else ():
                by_link.setdefault((action.link, rule.priority), []).append((position, action.value, groups))
    pairs = (pair for rivals in by_link.values() for pair in combinations(rivals, 2))
    if not any(a[0] != b[0] and a[1] != b[1] and can_hold(a[2] + b[2]) for a, b in pairs):
        return list(rules)
    order = sorted(range(len(rules)), key=lambda n: (rules[n].priority, -n if first_wins else n))
    ranks = {position: rank for rank, position in enumerate(order, 1)}
    return [replace(rule, priority=ranks[position]) for position, rule in enumerate(rules)]


def restate_for_wntr(network: Network) -> list[Diagnostic]:
    """Rewrite the rules of a checked copy in place. The warnings name what WNTR's own solver still takes otherwise."""
    warning = " " + tr("WNTR's own solver may act differently from EPANET.")
    conventions = (own for own in network.diagnostics if own.code in _CONVENTIONS)
    found = [replace(own, code="wntr-misreads", message=own.message + warning) for own in conventions]
    two_way, junctions = two_way_links(network), set(texts(network.junctions.index))
    pumps = set(texts(network.pumps.index))
    rules_with: dict[Message, list[int]] = {}
    for position, rule in enumerate(network.rules):
        if not rule.enabled:
            continue
        problems = list(_beyond_wntrs_solver(rule, junctions, pumps))
        try:
            groups = [own for group in or_groups(rule.conditions) for own in _group_for_wntr(group, two_way)]
        except UntranslatableError:
            groups = or_groups(rule.conditions)
            problems.append(tr("so many tests of flow, which it takes with their sign"))
        then, otherwise = _first_on_each_link(rule.then), _first_on_each_link(rule.otherwise)
        # At time 0, lead WNTR to a branch that changes nothing. This test comes first, as it has no flows to test yet.
        idle_then, idle_else = (all(_is_initial(network, act) for act in branch) for branch in (then, otherwise))
        if idle_then and not idle_else:
            groups = either([[AT_START]], groups)
        else:
            groups = [[AFTER_START], *groups]
            if not idle_else:
                problems.append(tr("EPANET at time 0, when it takes the ELSE actions and EPANET takes none"))
        network.rules[position] = replace(rule, conditions=flattened(groups), then=then, otherwise=otherwise)
        for problem in dict.fromkeys(problems):
            rules_with.setdefault(problem, []).append(position)
    for problem, positions in rules_with.items():
        ids = some_of([network.rules[position].id for position in positions])
        message = tr("in rule {ids}, WNTRSimulator cannot follow {problem}. Run the model with EpanetSimulator.")
        message = message.format(ids=ids, problem=problem)
        found.append(place_of(network, "rules", positions[0]).warning("wntr-misreads", message))
    network.rules = ties_broken(network.rules, first_wins=True)
    return found


def two_way_links(network: Network) -> set[str]:
    """The links whose flow can be negative. EPANET tests a flow without its sign, and WNTR with it."""
    pipes, valves = network.pipes, network.valves
    return {*texts(pipes.index[pipes["status"] != "CV"]), *texts(valves.index[~valves["type"].isin(("PRV", "PSV"))])}


def _group_for_wntr(group: list[Condition], two_way: set[str]) -> Groups:
    groups = NEVER
    for test in group:
        groups = either(groups, _test_for_wntr(replace(test, join="AND"), two_way))
    return groups


def _test_for_wntr(test: Condition, two_way: set[str]) -> Groups:
    relation, value = test.relation, test.value
    if isinstance(value, str):
        return [[test]]
    if test.attribute == "CLOCKTIME":
        # WNTR takes > for >=, and <= for <. One second later, those are exact.
        exact = {">": ">=", "<=": "<"}.get(relation)
        return clock_test(exact, value + 1) if exact else clock_test(relation, value)
    if test.attribute == "FLOW" and test.id in two_way and value > 0:
        backwards = replace(test, relation=MIRRORED[relation], value=-value)
        return [[test], [backwards]] if "<" in relation else [[test, backwards]]
    if test.attribute in ("SETTING", "DEMAND") and relation not in ("=", "<>"):
        # These can equal the limit, which EPANET's > and < include and its >= and <= do not. WNTR's are as written.
        return [[replace(test, value=value + 2 * TOLERANCE * (1 if relation in ("<", ">=") else -1))]]
    return [[test]]


def _is_initial(network: Network, action: Action) -> bool:
    """Whether the link starts in the state that the action gives it."""
    table = next(table for table in map(network.table, LINK_TABLES) if action.link in table.index)
    status = table.at[action.link, "status"]
    if isinstance(action.value, str):
        return bool(status == action.value)
    if "setting" in table:
        return bool(status == "ACTIVE" and table.at[action.link, "setting"] == action.value)
    if status == "CLOSED" or action.value == 0:
        return bool(status == "CLOSED" and action.value == 0)
    return "speed" not in table or bool(table.at[action.link, "speed"] == action.value)


def _first_on_each_link(actions: Iterable[Action]) -> tuple[Action, ...]:
    first: dict[str, Action] = {}
    for action in actions:
        first.setdefault(action.link, action)
    return tuple(first.values())


def _beyond_wntrs_solver(rule: Rule, junctions: set[str], pumps: set[str]) -> Iterator[Message]:
    for test in rule.conditions:
        if test.attribute in TIMES and test.relation == "<>":
            yield tr("a test of the time with NOT")
        elif test.attribute in ("FILLTIME", "DRAINTIME"):
            yield tr("a test of {attribute}", attribute=test.attribute)
        elif test.attribute == "LEVEL" and test.id in junctions:
            yield tr("a test of a junction's LEVEL")
        elif test.attribute == "SETTING" and test.id in pumps:
            yield tr("a test of a pump's SETTING")
        elif test.attribute == "FLOW" and test.relation in ("=", "<>"):
            yield tr("a test of a flow for equality, for which it has no tolerance")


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
_MAX_REPEATS = 10_000


def read_controls(network: Network, model: Any, flow_units: Any) -> None:
    """Give `network` the controls and rules of `model`, and a warning for each that does not keep its meaning."""
    reader = _ControlReader(network, model, flow_units)
    ranked: list[tuple[int, Control]] = []
    rules: dict[str, Rule] = {}
    for name, control in model.controls():
        reader.name = name
        try:
            read = reader.read(control)
        except UntranslatableError as reason:
            reader.warn(reason.args[0], "left-out")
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
        message = tr("WNTR's control {names} may act differently here: {problem}.")
        if code == "left-out":
            message = tr("WNTR's control {names} is left out: {problem}.")
        message = message.format(names=some_of(list(dict.fromkeys(names))), problem=problem)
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
        raise UntranslatableError(tr("its condition cannot be read"))
    return found


def _parts(pattern: re.Pattern[str], condition: Any) -> tuple[str, ...]:
    if not (match := pattern.fullmatch(condition.name)):
        raise UntranslatableError(tr("its condition cannot be read"))
    return match.groups("")


def _time(relation: str, seconds: float) -> Condition:
    return Condition("SYSTEM", "", "TIME", relation, max(round(seconds), 0))


@dataclass
class _ControlReader:
    network: Network
    model: Any
    flow_units: Any

    def __post_init__(self) -> None:
        # The control being read, and the names of those that have each problem.
        self.name = ""
        self.problems: dict[tuple[str, Message], list[str]] = {}
        self._two_way = two_way_links(self.network)
        targets = [action.target() for _, control in self.model.controls() for action in control.actions()]
        self._reset_valves = {target.name for target, attribute in targets if attribute == "setting"}
        valves = self.network.valves
        active = valves.index[(valves["status"] == "ACTIVE") & (valves["type"] != "GPV")]
        self._regulating = {*active, *valves.index.intersection(list(self._reset_valves))}

    def warn(self, problem: Message, code: str = "wntr-logic-differs") -> None:
        self.problems.setdefault((code, problem), []).append(self.name)

    def read(self, control: Any) -> Rule | list[Control]:
        from wntr.network import controls

        count, actions = len(control.to_dict()["then_actions"]), control.actions()
        then, otherwise = self._actions(actions[:count]), self._actions(actions[count:])
        if not then:
            raise UntranslatableError(tr("EPANET acts only on the status, speed or setting of a link"))
        if actions[count:] and not otherwise:
            self.warn(tr("only its actions on the status, speed or setting of a link are kept"))
        groups = self._groups(control.condition)
        if isinstance(control, controls.Control):
            if len(then) == 1 and (simple := self._simple(control.condition, groups, then[0])) is not None:
                return simple
            self.warn(tr("EPANET can express it only as a rule, which is tested at each rule step and not at time 0"))
        if any(action.value == "OPEN" and action.link in self._regulating for action in then + otherwise):
            self.warn(tr("in EPANET, a rule opens a valve only if it is closed, and leaves one that regulates alone"))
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
        raise UntranslatableError(tr("EPANET has nothing like its {kind}", kind=type(condition).__name__))

    def _time_groups(self, condition: Any) -> Groups:
        relation, threshold, period, start = _parts(_TIME_NAME, condition)
        seconds = float(threshold)
        if start:
            self.warn(tr("its first_time is ignored, as it is by WNTR's own solver"))
        if relation == "<>":
            return self._never()
        if not period:
            test = _time(relation, seconds)
            return {AFTER_START: ALWAYS, AT_START: NEVER}.get(test, [[test]])
        if relation != "=":
            raise UntranslatableError(tr("EPANET cannot repeat a test for before or after a time"))
        if seconds:
            message = tr(
                "it repeats at its own time in each period, but WNTR 1.5's solver repeats it at twice that time"
            )
            self.warn(message)
        else:
            self.warn(tr("it repeats at the start of each period, but WNTR 1.5's solver does not repeat it"))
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
        self.warn(tr("its test of the time with NOT never holds in WNTR's own solver, and so it never holds here"))
        return NEVER

    def _repeats(self, first: float, period: float) -> list[int]:
        duration = self.network.times.duration
        if (count := int(max(duration - first, 0) // period) + 1) > _MAX_REPEATS:
            raise UntranslatableError(tr("it repeats too often to be listed"))
        message = tr("its repeats are listed up to the model's duration, {time}, and stop there")
        self.warn(message.format(time=format_hours(duration)))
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
        raise UntranslatableError(tr("EPANET cannot make that test of {attribute}", attribute=attribute))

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
                message = tr("EPANET tests the flow in {id} without its sign, so flow in either direction counts")
                self.warn(message.format(id=id))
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
            self.warn(tr("only its actions on the status, speed or setting of a link are kept"))
        return tuple(kept.values())

    def _status(self, link: Any, word: str) -> str | float:
        if word == "CLOSED":
            return word
        if word != "ACTIVE" or getattr(link, "valve_type", "GPV") == "GPV":
            return "OPEN"
        # Only a setting makes a valve regulate again in EPANET.
        if link.name in self._reset_valves:
            self.warn(tr("ACTIVE gives valve {name} its initial setting, where WNTR keeps the latest", name=link.name))
        return self._setting(link, link.initial_setting)

    def _setting(self, link: Any, value: float) -> float:
        kind = getattr(link, "valve_type", "")
        if kind in ("PRV", "PSV", "PBV", "FCV"):
            return self._from_si(value, "Flow" if kind == "FCV" else "Pressure")
        return value

    def _from_si(self, value: float, quantity: str) -> float:
        from wntr.epanet.util import HydParam, from_si

        return float(f"{from_si(self.flow_units, value, HydParam[quantity]):.11g}")
