"""Controls and rules, in whatever order and words they are written."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any

from inptools.formats.inp.control_syntax import control_row, rule_rows
from inptools.formats.inp.syntax import Row
from inptools.model.clock import DAY
from inptools.model.controls import Action, Condition, Control, Rule
from inptools.model.conversion import TESTED_QUANTITY
from inptools.model.network import Network
from inptools.model.tables import texts
from inptools.studies.diff.model_pair import ModelPair, take_pairs

_TIMES = ("TIME", "CLOCKTIME")
# Times are often printed as hours with four decimals, and read by cutting off what is less than a second.
_SECONDS = 1


def compare_controls(pair: ModelPair) -> None:
    junctions = set(texts(pair.old.junctions.index))

    def same_trigger(one: Control, other: Control) -> bool:
        if one.when in _TIMES:
            return abs(one.value - other.value) <= _SECONDS
        return pair.same(one.value, other.value, "pressure" if one.node in junctions else "length")

    def same(one: Control, other: Control) -> bool:
        same_action = pair.same(one.action, other.action, pair.setting_quantity(one.link))
        return same_action and one.enabled == other.enabled and same_trigger(one, other)

    before, after = _controls(pair.old), _controls(pair.new)
    for key in before | after:
        old, new = _without_twins(before[key], after[key])
        take_pairs(old, new, same)
        edited = take_pairs(old, new, same_trigger) + take_pairs(old, new, lambda a, b: a.action == b.action)
        for one, other in edited:
            pair.record("changed", "control", one.link, "", _text(control_row(one)), _text(control_row(other)))
        for one in old:
            pair.record("removed", "control", one.link, "", _text(control_row(one)), None)
        for other in new:
            pair.record("added", "control", other.link, "", None, _text(control_row(other)))


def _without_twins(old: list[Control], new: list[Control]) -> tuple[list[Control], list[Control]]:
    twins = set(old) & set(new)
    return [one for one in old if one not in twins], [other for other in new if other not in twins]


def _controls(network: Network) -> dict[tuple[str, str, str], list[Control]]:
    """By link and trigger, each in one spelling, and by rising level or time."""
    pipes, pumps = set(texts(network.pipes.index)), set(texts(network.pumps.index))
    groups = defaultdict(list)
    for control in network.controls:
        action = control.action
        if not isinstance(action, str) and (control.link in pipes or (control.link in pumps and action in (0, 1))):
            action = "OPEN" if action else "CLOSED"
        value = control.value % DAY if control.when == "CLOCKTIME" else control.value
        groups[control.link, control.when, control.node].append(replace(control, action=action, value=value))
    for key, controls in groups.items():
        groups[key] = sorted(dict.fromkeys(controls), key=lambda control: control.value)
    return groups


def compare_rules(pair: ModelPair) -> None:
    def same(one: Rule, other: Rule) -> bool:
        return all(
            abs(a - b) <= _SECONDS if measure == "time" else pair.same(a, b, measure)
            for (a, measure), (b, _) in zip(_numbers(pair, one), _numbers(pair, other), strict=True)
        )

    # Many programs number rules afresh, so they are first paired by what they say.
    shapes: dict[Any, tuple[list[Rule], list[Rule]]] = defaultdict(lambda: ([], []))
    for side, network in enumerate((pair.old, pair.new)):
        for rule in map(_in_order, network.rules):
            shapes[_shape(rule)][side].append(rule)
    by_id: dict[str, tuple[list[Rule], list[Rule]]] = defaultdict(lambda: ([], []))
    for sides in shapes.values():
        for rules in sides:
            rules.sort(key=lambda rule: ([number for number, _ in _numbers(pair, rule)], rule.id))
        for one, other in take_pairs(*sides, same):
            if pair.everything and one.id != other.id:
                pair.record("renamed", "rule", one.id, "", one.id, other.id)
        for side, rules in enumerate(sides):
            for rule in rules:
                by_id[rule.id][side].append(rule)
    for id, (old, new) in by_id.items():
        for one, other in take_pairs(old, new, lambda *_: True):
            pair.record("changed", "rule", id, "", _rule_text(one), _rule_text(other))
        for one in old:
            pair.record("removed", "rule", id, "", _rule_text(one), None)
        for other in new:
            pair.record("added", "rule", id, "", None, _rule_text(other))


def _in_order(rule: Rule) -> Rule:
    """The same rule with its clauses sorted. OR binds more tightly than AND."""
    groups: list[list[Condition]] = []
    for test in rule.conditions:
        if test.join == "AND" or not groups:
            groups.append([])
        groups[-1].append(test)

    def rank(test: Condition) -> tuple[Any, ...]:
        return test.subject, test.id, test.attribute, test.relation, isinstance(test.value, str), test.value

    groups = sorted((sorted(group, key=rank) for group in groups), key=lambda group: list(map(rank, group)))
    tests = tuple(replace(test, join="OR" if n else "AND") for group in groups for n, test in enumerate(group))
    then, otherwise = (tuple(sorted(part, key=lambda action: action.link)) for part in (rule.then, rule.otherwise))
    return replace(rule, conditions=tests, then=then, otherwise=otherwise)


def _shape(rule: Rule) -> tuple[Any, ...]:
    """All of a rule but its name and its measured numbers."""

    def blank(clause: Condition | Action) -> Condition | Action:
        return clause if isinstance(clause.value, str) else replace(clause, value=0.0)

    parts = (tuple(map(blank, part)) for part in (rule.conditions, rule.then, rule.otherwise))
    return *parts, rule.priority, rule.enabled


def _numbers(pair: ModelPair, rule: Rule) -> list[tuple[float, Any]]:
    """Each number with its quantity, or "time"."""

    def measure(clause: Condition | Action) -> str | None:
        if isinstance(clause, Action):
            return pair.setting_quantity(clause.link)
        if clause.attribute == "SETTING":
            return pair.setting_quantity(clause.id)
        return "time" if clause.attribute in _TIMES else TESTED_QUANTITY.get(clause.attribute)

    clauses: tuple[Condition | Action, ...] = (*rule.conditions, *rule.then, *rule.otherwise)
    return [(clause.value, measure(clause)) for clause in clauses if not isinstance(clause.value, str)]


def _rule_text(rule: Rule) -> str:
    return " ".join(map(_text, rule_rows(rule)[1:]))


def _text(row: Row) -> str:
    return " ".join(word if isinstance(word, str) else f"{word:.8g}" for word in row.words)
