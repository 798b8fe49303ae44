"""Conditions of controls and rules that EPANET does not test in the way that they read."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, product

from inptools.model.checks.logic import Element, LogicReview, Source
from inptools.model.clock import DAY, format_hours
from inptools.model.controls import Condition, Rule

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
            message = (
                f"{source.name} acts at every step, because EPANET takes any test of {node} in a control as true. "
                "Write a rule on its HEAD instead."
            )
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
        message = f'{source.name} tests "{_text(test)}", but {problem}.'
        logic.warn(source, "misread-condition", problem, message)
        return True
    if element and element.noun == "tank" and test.attribute in _LEVELS and _check_level(logic, source, test, element):
        return True
    outcomes = {_holds(test, value) for value in _cases([test])}
    if test.attribute == "FLOW" and len(outcomes) == 1 and (test.value != 0 or test.relation in (">", "<=")):
        # A negative bound that always holds is harmless, as in FLOW > -1 AND FLOW < 1.
        if True in outcomes and test.value != 0:
            return False
        reason = "EPANET tests a flow without its sign, and only to 0.001. Compare it with a small positive flow"
    elif outcomes == {False}:
        reason = "That value is out of range. Correct it"
        if test.attribute == "CLOCKTIME":
            reason = "The clock runs from 0:00 to 23:59:59. Use SYSTEM TIME for the hours since the start"
    else:
        if test.relation == "=" and test.attribute in _LEVELS and element and not _at_limit(logic, test, element):
            message = (
                f'in {source.name}, "{_text(test)}" holds only within 0.001 of that value, which a run can step over. '
                "Use ABOVE or BELOW."
            )
            logic.warn(source, "misread-condition", "=", message)
            return True
        return False
    message = f'in {source.name}, "{_text(test)}" {"always" if True in outcomes else "never"} holds. {reason}.'
    logic.warn(source, "constant-condition", reason, message)
    return True


def _missing_value(test: Condition, element: Element | None) -> str:
    """Why the element has no such value, and what to write instead."""
    noun, is_word = element.noun if element else "", isinstance(test.value, str)
    if is_word != (test.attribute == "STATUS") or (is_word and test.relation not in ("=", "<>")):
        return "only a STATUS is OPEN, CLOSED or ACTIVE, and only with IS or NOT. Compare other values with a number"
    if test.attribute == "SETTING" and noun == "pipe":
        return "a pipe has no setting, and EPANET compares its roughness instead. Test its STATUS or FLOW"
    if test.attribute == "SETTING" and element and noun == "valve" and element["type"] == "GPV":
        return "a GPV has no setting, and EPANET compares the number of its curve instead. Test its STATUS or FLOW"
    if test.value == "ACTIVE" and noun != "valve":
        return "only a valve is ever ACTIVE. Test for OPEN or CLOSED"
    if element and noun == "reservoir":
        if test.attribute in ("FILLTIME", "DRAINTIME"):
            return "a reservoir never fills or drains. Name a tank"
        if test.attribute in ("LEVEL", "PRESSURE") and not element["pattern"]:
            return "the level and pressure of a reservoir are always 0. Test its HEAD"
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
    start = f'in {source.name}, "{_text(test)}"'
    if value > high + TOLERANCE or value < low - TOLERANCE:
        always = _holds(test, low)
        # A bound at or below the floor is a common way to say "at any level".
        if always and value < low and (test.attribute != "HEAD" or value >= tank["elevation"]):
            return False
        message = (
            f"{start} {'always' if always else 'never'} holds, because that value of {tank} stays between "
            f"{low:g} and {high:g}. Use a value in that range."
        )
        if test.attribute == "LEVEL" and low <= value - tank["elevation"] <= high:
            message += f" A level is measured from the floor, so that head is a level of {value - tank['elevation']:g}."
    elif test.relation in (">=", "<=") and not (_holds(test, low) or _holds(test, high)):
        message = (
            f"{start} never holds, because EPANET wants the value passed by 0.001 and {tank} stops there. "
            f"Write {'ABOVE' if test.relation == '>=' else 'BELOW'} instead."
        )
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
        message = (
            f'{source.name} means "{reading}", because EPANET binds OR more tightly than AND. '
            "If each side of the OR is a case of its own, write one rule for each."
        )
        logic.warn(line_of(next(group[1] for group in groups if group[1:])), "mixed-and-or", "", message)
    elif clash := _contradiction(groups):
        advice = "Correct the values, or join them with OR"
        if clash[0][0].attribute == "CLOCKTIME":
            advice = "For a period that passes midnight, join its start and end with OR"
        message = f'in {source.name}, "{" AND ".join(map(_either, clash))}" never holds. {advice}.'
        logic.warn(line_of(clash[-1][0]), "constant-condition", advice, message)
    for group in groups:
        one_value = len(group) > 1 and len(set(map(_variable, group))) == 1
        if one_value and all(any(_holds(test, value) for test in group) for value in _cases(group)):
            message = f'in {source.name}, "{_either(group)}" always holds. For a range, join its ends with AND.'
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
