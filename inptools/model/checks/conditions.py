"""Warnings of conditions in controls and rules that do not do what they say."""

from __future__ import annotations

import math
import operator
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Any

from inptools.messages import Message, joined, some_of, tr
from inptools.model.checks.references import numbered
from inptools.model.checks.review import Review
from inptools.model.clock import DAY, format_hours
from inptools.model.controls import Condition, Control, Rule
from inptools.model.network import place_of
from inptools.model.schema import ELEMENT_TABLES, TABLES


@dataclass(frozen=True, slots=True)
class Source:
    """A control, or one line of a rule. Line 0 is RULE, and the conditions and actions follow it."""

    name: Message
    part: str
    position: int
    line: int = 0


@dataclass(frozen=True, slots=True)
class Element:
    """A node or a link, whose values are read by the name of their column."""

    noun: Message
    id: str
    columns: dict[str, Any]
    row: int

    def __getitem__(self, column: str) -> Any:
        return self.columns[column][self.row]

    def __str__(self) -> str:
        return joined([self.noun, self.id])


class LogicReview:
    """The enabled controls and rules of a review, with the elements that they name."""

    def __init__(self, review: Review) -> None:
        self.review = review
        self.controls: list[tuple[Source, Control]] = [
            (Source(tr("control {position}", position=position + 1), "controls", position), control)
            for position, control in numbered(review, "controls")
            if control.enabled
        ]
        self.rules: list[tuple[Source, Rule]] = [
            (Source(tr("rule {id}", id=rule.id), "rules", position), rule)
            for position, rule in numbered(review, "rules")
            if rule.enabled
        ]
        named = {id for _, control in self.controls for id in (control.link, control.node)}
        for _, rule in self.rules:
            named.update([test.id for test in rule.conditions], [act.link for act in rule.then + rule.otherwise])
        self.nodes: dict[str, Element] = {}
        self.links: dict[str, Element] = {}
        for name in ELEMENT_TABLES if named else ():
            table = TABLES[name]
            (self.nodes if table.kind == "node" else self.links).update(
                (id, Element(table.noun, id, review.columns[name], row))
                for row, id in enumerate(review.ids[name])
                if id in named
            )
        self._found: dict[tuple[str, Hashable], tuple[Message, list[Source]]] = {}

    def warn(self, source: Source, code: str, topic: Hashable, message: Message) -> None:
        """Warnings of one code and `topic` are folded into the first."""
        self._found.setdefault((code, topic), (message, []))[1].append(source)

    def report(self) -> None:
        for (code, _), (message, (first, *rest)) in self._found.items():
            others = list(dict.fromkeys(source.name for source in rest if source.name != first.name))
            more = tr("The same kind of problem is in {names}.", names=some_of(others)) * bool(others)
            place = place_of(self.review.given, first.part, first.position, repeat=first.line)
            self.review.say(place, code, joined([message, more]), "warning")


# EPANET compares a rule's numbers to this, in the model's own units.
TOLERANCE = 0.001
TIMES = ("TIME", "CLOCKTIME")
_LEVELS = ("LEVEL", "HEAD", "PRESSURE")
_COMPARE = {"=": operator.eq, "<>": operator.ne, "<": operator.lt, "<=": operator.le}
_COMPARE |= {">": operator.gt, ">=": operator.ge}
_MOST_CASES = 4096

# What a condition tests: its subject, id and attribute.
Variable = tuple[str, str, str]
Value = str | float


def or_groups(conditions: Iterable[Condition]) -> list[list[Condition]]:
    """The conditions as EPANET binds them: a rule holds when each group has one that holds."""
    return _split(conditions, "AND")


def can_hold(groups: Sequence[Sequence[Condition]]) -> bool:
    """False if the groups contradict each other on some one value."""
    return _contradiction(groups) is None


def check_conditions(logic: LogicReview) -> None:
    for source, control in logic.controls:
        if not (node := logic.nodes.get(control.node)):
            continue
        if node.noun == "reservoir":
            message = tr(
                "{name} acts at every step, because EPANET takes any test of {node} in a control as true. Write"
                " a rule on its HEAD instead."
            ).format(name=source.name, node=node)
            logic.warn(source, "constant-condition", ("reservoir", node.id), message)
        elif node.noun == "tank":
            relation = ">" if control.when == "ABOVE" else "<"
            _check_level(logic, source, Condition("NODE", node.id, "LEVEL", relation, control.value), node)
    for source, rule in logic.rules:
        lines = enumerate(rule.conditions, 1)
        faults = [_check_condition(logic, replace(source, line=line), test) for line, test in lines]
        if not any(faults):
            _check_combination(logic, source, rule)


def _check_condition(logic: LogicReview, source: Source, test: Condition) -> bool:
    """Warn of one condition on its own. True if it is at fault, or names nothing."""
    element = (logic.nodes if test.subject == "NODE" else logic.links).get(test.id)
    if test.subject != "SYSTEM" and not element:
        return True
    if problem := _missing_value(test, element):
        message = tr('{name} tests "{text}", but {problem}.', name=source.name, text=_text(test), problem=problem)
        logic.warn(source, "misread-condition", problem, message)
        return True
    if element and element.noun == "tank" and test.attribute in _LEVELS and _check_level(logic, source, test, element):
        return True
    outcomes = {_holds(test, value) for value in _cases([test])}
    if test.attribute == "FLOW" and len(outcomes) == 1 and (test.value != 0 or test.relation in (">", "<=")):
        # A negative bound that always holds is harmless, as in FLOW > -1 AND FLOW < 1.
        if True in outcomes and test.value != 0:
            return False
        reason = tr("EPANET tests a flow without its sign, and only to 0.001. Compare it with a small positive flow")
    elif outcomes == {False}:
        reason = tr("That value is out of range. Correct it")
        if test.attribute == "CLOCKTIME":
            reason = tr("The clock runs from 0:00 to 23:59:59. Use SYSTEM TIME for the hours since the start")
    else:
        if test.relation == "=" and test.attribute in _LEVELS and element and not _at_limit(logic, test, element):
            message = tr(
                'in {name}, "{text}" holds only within 0.001 of that value, which a run can step over. Use ABOVE'
                " or BELOW."
            ).format(name=source.name, text=_text(test))
            logic.warn(source, "misread-condition", "=", message)
            return True
        return False
    message = _is_constant(source, _text(test), always=True in outcomes) + ". " + reason + "."
    logic.warn(source, "constant-condition", reason, message)
    return True


def _is_constant(source: Source, text: str, *, always: bool) -> Message:
    return tr(
        'in {name}, "{text}" always holds' if always else 'in {name}, "{text}" never holds', name=source.name, text=text
    )


def _missing_value(test: Condition, element: Element | None) -> str:
    """Why the element has no such value, and what to write instead."""
    noun, is_word = element.noun if element else "", isinstance(test.value, str)
    if is_word != (test.attribute == "STATUS") or (is_word and test.relation not in ("=", "<>")):
        return tr(
            "only a STATUS is OPEN, CLOSED or ACTIVE, and only with IS or NOT. Compare other values with a number"
        )
    if test.attribute == "SETTING" and noun == "pipe":
        return tr("a pipe has no setting, and EPANET compares its roughness instead. Test its STATUS or FLOW")
    if test.attribute == "SETTING" and element and noun == "valve" and element["type"] == "GPV":
        return tr("a GPV has no setting, and EPANET compares the number of its curve instead. Test its STATUS or FLOW")
    if test.value == "ACTIVE" and noun != "valve":
        return tr("only a valve is ever ACTIVE. Test for OPEN or CLOSED")
    if element and noun == "reservoir":
        if test.attribute in ("FILLTIME", "DRAINTIME"):
            return tr("a reservoir never fills or drains. Name a tank")
        if test.attribute in ("LEVEL", "PRESSURE") and not element["pattern"]:
            return tr("the level and pressure of a reservoir are always 0. Test its HEAD")
    return ""


def _limits(logic: LogicReview, attribute: str, tank: Element) -> tuple[float, float]:
    low, high = float(tank["min_level"]), float(tank["max_level"])
    if attribute == "PRESSURE":
        # With a specific gravity that is out of range there is an error already.
        factor = logic.review.model.units.pressure_per_head if logic.review.model.options.specific_gravity > 0 else 1
        return low * factor, high * factor
    floor = float(tank["elevation"]) if attribute == "HEAD" else 0.0
    return floor + low, floor + high


def _at_limit(logic: LogicReview, test: Condition, node: Element) -> bool:
    """Whether the value is one that the node rests at."""
    if node.noun != "tank":
        return node.noun == "reservoir"
    return any(abs(limit - float(test.value)) <= TOLERANCE for limit in _limits(logic, test.attribute, node))


def _check_level(logic: LogicReview, source: Source, test: Condition, tank: Element) -> bool:
    (low, high), value = _limits(logic, test.attribute, tank), float(test.value)
    if not low <= high or not tank["diameter"] > 0:
        return False
    if value > high + TOLERANCE or value < low - TOLERANCE:
        always = _holds(test, low)
        # A bound at or below the floor is a common way to say "at any level".
        if always and value < low and (test.attribute != "HEAD" or value >= tank["elevation"]):
            return False
        reason = tr("because that value of {tank} stays between {low:g} and {high:g}. Use a value in that range.")
        message = _is_constant(source, _text(test), always=always) + ", " + reason.format(tank=tank, low=low, high=high)
        if test.attribute == "LEVEL" and low <= value - tank["elevation"] <= high:
            message += " " + tr("A level is measured from the floor, so that head is a level of {value:g}.").format(
                value=value - tank["elevation"]
            )
    elif test.relation in (">=", "<=") and not (_holds(test, low) or _holds(test, high)):
        reason = tr("because EPANET wants the value passed by 0.001 and {tank} stops there. Write {word} instead.")
        reason = reason.format(tank=tank, word="ABOVE" if test.relation == ">=" else "BELOW")
        message = _is_constant(source, _text(test), always=False) + ", " + reason
    else:
        return False
    logic.warn(source, "constant-condition", ("tank", tank.id), message)
    return True


def _check_combination(logic: LogicReview, source: Source, rule: Rule) -> None:
    groups = or_groups(rule.conditions)

    def line_of(test: Condition) -> Source:
        return replace(source, line=next(n for n, own in enumerate(rule.conditions, 1) if own is test))

    if _binds_unexpectedly(rule.conditions, groups):
        reading = " AND ".join(_either(group) if len(group) == 1 else f"({_either(group)})" for group in groups)
        message = tr(
            '{name} means "{reading}", because EPANET binds OR more tightly than AND. If each side of the OR is'
            " a case of its own, write one rule for each."
        ).format(name=source.name, reading=reading)
        logic.warn(line_of(next(group[1] for group in groups if group[1:])), "mixed-and-or", "", message)
    elif clash := _contradiction(groups):
        advice = tr("Correct the values, or join them with OR")
        if clash[0][0].attribute == "CLOCKTIME":
            advice = tr("For a period that passes midnight, join its start and end with OR")
        message = _is_constant(source, " AND ".join(map(_either, clash)), always=False) + ". " + advice + "."
        logic.warn(line_of(clash[-1][0]), "constant-condition", advice, message)
    for group in groups:
        one_value = len(group) > 1 and len(set(map(_variable, group))) == 1
        if one_value and all(any(_holds(test, value) for test in group) for value in _cases(group)):
            advice = tr("For a range, join its ends with AND.")
            message = _is_constant(source, _either(group), always=True) + ". " + advice
            logic.warn(line_of(group[1]), "constant-condition", "OR", message)


def _binds_unexpectedly(conditions: Sequence[Condition], groups: list[list[Condition]]) -> bool:
    """Whether the usual reading, with AND first, is plausible and gives another outcome than EPANET's."""
    by_variable = _by_variable(conditions)
    # Alternatives for one value that is tested nowhere else, such as the two ends of a night, belong together.
    if len(groups) == 1 or all(len(group) == 1 or group == by_variable[_variable(group[0])] for group in groups):
        return False
    cases = [_cases(tests) for tests in by_variable.values()]
    if math.prod(map(len, cases)) > _MOST_CASES:
        return True
    usual = _split(conditions, "OR")

    def differs(state: Mapping[Variable, Value]) -> bool:
        holds = {test: _holds(test, state[_variable(test)]) for test in conditions}
        by_epanet = all(any(holds[test] for test in group) for group in groups)
        return by_epanet != any(all(holds[test] for test in group) for group in usual)

    return any(differs(dict(zip(by_variable, values, strict=True))) for values in product(*cases))


def _contradiction(groups: Sequence[Sequence[Condition]]) -> list[Sequence[Condition]] | None:
    """The groups that test one and the same value and cannot all hold."""
    alike: dict[Variable, list[Sequence[Condition]]] = {}
    for group in groups:
        if len(set(map(_variable, group))) == 1:
            alike.setdefault(_variable(group[0]), []).append(group)
    for own in alike.values():
        cases = _cases([test for group in own for test in group])
        if not any(all(any(_holds(test, value) for test in group) for group in own) for value in cases):
            return own
    return None


def _cases(tests: Sequence[Condition]) -> list[Value]:
    """Values of one variable, among which is every outcome that these tests of it can have."""
    attribute = tests[0].attribute
    if attribute == "STATUS":
        return ["OPEN", "CLOSED", "ACTIVE"]
    marks = sorted({0.0, *(test.value for test in tests if not isinstance(test.value, str))})
    values = [marks[0] - 1, *marks, *((a + b) / 2 for a, b in pairwise(marks)), marks[-1] + 1]
    lowest = -math.inf if attribute in (*_LEVELS, "DEMAND", "SETTING") else 0
    return [value for value in values if lowest <= value < (DAY if attribute == "CLOCKTIME" else math.inf)]


def _holds(test: Condition, value: Value) -> bool:
    limit, relation = test.value, test.relation
    if isinstance(limit, str) or isinstance(value, str):
        return relation in ("=", "<>") and (value == limit) == (relation == "=")
    if test.attribute in TIMES:
        # EPANET takes CLOCKTIME = 24:00 for midnight.
        midnight = test.attribute == "CLOCKTIME" and limit == DAY and relation in ("=", "<>")
        return bool(_COMPARE[relation](value, 0 if midnight else limit))
    if abs(value - limit) < TOLERANCE:
        # The tolerance works the other way round from the symbols: > and < include the limit, and >= and <= do not.
        return relation in ("=", "<", ">")
    return bool(_COMPARE[relation](value, limit))


def _split(conditions: Iterable[Condition], join: str) -> list[list[Condition]]:
    groups: list[list[Condition]] = []
    for test in conditions:
        if test.join == join or not groups:
            groups.append([])
        groups[-1].append(test)
    return groups


def _variable(test: Condition) -> Variable:
    return test.subject, test.id, test.attribute


def _by_variable(conditions: Iterable[Condition]) -> dict[Variable, list[Condition]]:
    found: dict[Variable, list[Condition]] = {}
    for test in conditions:
        found.setdefault(_variable(test), []).append(test)
    return found


def _either(group: Sequence[Condition]) -> str:
    return " OR ".join(map(_text, group))


def _text(test: Condition) -> str:
    value = test.value
    if not isinstance(value, str):
        value = format_hours(value) if test.attribute in TIMES else f"{value:g}"
    return f"{test.id or 'SYSTEM'} {test.attribute} {test.relation} {value}"
