"""Parsing and writing the rows of [CONTROLS] and [RULES]."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from inptools.formats.inp.syntax import (
    Keyword,
    Row,
    RowError,
    Word,
    as_number,
    choice,
    meaning_of,
    number,
    seconds,
    shortened,
    whole,
)
from inptools.messages import Message, tr
from inptools.model.clock import DAY, format_hours
from inptools.model.controls import RELATIONS, RULE_ATTRIBUTES, Action, Condition, Control, Rule

SUBJECTS = dict.fromkeys(("JUNC", "RESE", "TANK", "NODE"), "NODE")
SUBJECTS |= dict.fromkeys(("PIPE", "PUMP", "VALV", "LINK"), "LINK") | {"SYST": "SYSTEM"}
RELATION_WORDS = whole(*RELATIONS) | {"IS": "=", "NOT": "<>", "BELOW": "<", "ABOVE": ">"}
_ATTRIBUTES = {
    subject: {name[:4]: name for name in names} | ({"GRAD": "HEAD"} if subject == "NODE" else {})
    for subject, names in RULE_ATTRIBUTES.items()
}
_CLAUSES = whole("RULE", "IF", "AND", "OR", "THEN", "ELSE", "DISABLED") | {"PRIO": "PRIORITY"}
_STATUSES = whole("OPEN", "CLOSED", "ACTIVE")
_TIMES = ("TIME", "CLOCKTIME")
_QUANTITY_OF = {
    "NODE": tr("the quantity of the node"),
    "LINK": tr("the quantity of the link"),
    "SYSTEM": tr("the quantity of the system"),
}

# Gives the name to write for the id of a node or link.
Naming = Callable[[str], str]
TimeSpelling = Callable[[float], Word]


def parse_control(words: Sequence[str]) -> Control:
    enabled = not (words and words[-1].upper().startswith("DISABLED"))
    words = words if enabled else words[:-1]
    when = meaning_of(words[4], whole(*_TIMES)) if len(words) >= 6 else None
    if not when and len(words) < 8:
        message = tr('"{row}" is not a control.', row=shortened(" ".join(words)))
        advice = tr("Write it like LINK P1 OPEN IF NODE T1 BELOW 2, or LINK P1 CLOSED AT CLOCKTIME 6 AM.")
        raise RowError(message + " " + advice)
    link = words[1]
    action = _status_or_number(words[2], whole("OPEN", "CLOSED"), tr("the action on link {link}", link=link))
    if when:
        time = _whole_seconds(words[5:7], tr("the time of the control of link {link}", link=link))
        return Control(link, action, when, time % DAY if when == "CLOCKTIME" else time, enabled=enabled)
    when = choice(words[6], whole("ABOVE", "BELOW"), tr("the test of node {node}", node=words[5]))
    level = number(words[7], tr("the level at node {node}", node=words[5]))
    return Control(link, action, when, level, words[5], enabled)


def _status_or_number(word: str, statuses: Mapping[str, str], what: str) -> Word:
    if (value := meaning_of(word, statuses) or as_number(word)) is None:
        message = tr('{what} is "{word}", but must be {known} or a number.')
        raise RowError(message.format(what=what, word=shortened(word), known=", ".join(statuses)), "bad-value")
    return value


def _whole_seconds(words: Sequence[str], what: str) -> int:
    # EPANET drops the fraction of a second.
    return math.floor(seconds(words, what) + 1e-6)


def parse_rules(rows: Iterable[tuple[int, Sequence[str]]]) -> tuple[list[tuple[int, Rule]], list[tuple[int, Message]]]:
    """Return the valid rules with their first lines, and the problems of the others with their lines."""
    groups: list[list[tuple[int, Sequence[str]]]] = []
    for line, words in rows:
        if not groups or words[0].upper().startswith("RULE"):
            groups.append([])
        groups[-1].append((line, words))
    rules, problems = [], []
    for group in groups:
        builder, found = _RuleBuilder(), []
        for line, words in group:
            try:
                builder.add(words)
            except RowError as problem:
                named = tr("rule {id}: {problem}", id=builder.id, problem=problem.message)
                found.append((line, named if builder.id else problem.message))
        if not found and not builder.then:
            found.append((group[0][0], tr("rule {id} needs an IF line and a THEN line.", id=builder.id)))
        if not found:
            rules.append((group[0][0], builder.rule()))
        problems += found
    return rules, problems


class _RuleBuilder:
    # The clauses that each may come after.
    _AFTER: Mapping[str, tuple[str, ...]] = {
        "RULE": ("",),
        "IF": ("RULE",),
        "OR": ("IF",),
        "AND": ("IF", "THEN", "ELSE"),
        "THEN": ("IF",),
        "ELSE": ("THEN",),
        "PRIORITY": ("THEN", "ELSE"),
        "DISABLED": ("THEN", "ELSE", "PRIORITY"),
    }

    def __init__(self) -> None:
        self.id, self.part, self.priority, self.enabled = "", "", 0.0, True
        self.conditions: list[Condition] = []
        self.then: list[Action] = []
        self.otherwise: list[Action] = []

    def add(self, words: Sequence[str]) -> None:
        clause = choice(words[0], _CLAUSES, tr("the first word"))
        before = self.part
        if clause not in ("AND", "OR", "DISABLED"):
            self.part = clause
        if before not in self._AFTER[clause]:
            message = tr("{clause} is out of place. The order is RULE, IF, AND or OR, THEN, AND, ELSE, PRIORITY.")
            raise RowError(message.format(clause=clause))
        if clause == "DISABLED":
            self.enabled = False
        elif clause == "RULE":
            self.id = " ".join(words[1:])
            if not self.id:
                raise RowError(tr("RULE needs a name after it, such as RULE 1."))
        elif clause == "PRIORITY":
            self.priority = number("".join(words[1:2]), tr("the priority"))
        elif self.part == "IF":
            self.conditions.append(_condition(words, "OR" if clause == "OR" else "AND"))
        else:
            (self.then if self.part == "THEN" else self.otherwise).append(_action(words))

    def rule(self) -> Rule:
        parts = tuple(self.conditions), tuple(self.then), tuple(self.otherwise)
        return Rule(self.id, *parts, self.priority, self.enabled)


def _condition(words: Sequence[str], join: str) -> Condition:
    subject = choice(words[1], SUBJECTS, tr("what is tested")) if len(words) > 1 else ""
    id, rest = ("", words[2:]) if subject == "SYSTEM" else ("".join(words[2:3]), words[3:])
    if not 3 <= len(rest) <= (4 if subject == "SYSTEM" else 3):
        raise RowError(tr("write a condition like IF TANK T1 LEVEL BELOW 2, or IF SYSTEM CLOCKTIME >= 6 AM."))
    attribute = choice(rest[0], _ATTRIBUTES[subject], _QUANTITY_OF[subject])
    relation = choice(rest[1], RELATION_WORDS, tr("the comparison"))
    value: Word
    if attribute in _TIMES:
        value = _whole_seconds(rest[2:], tr("the time"))
    else:
        value = _status_or_number(rest[-1], _STATUSES, tr("the {name}", name=attribute.lower()))
    return Condition(subject, id, attribute, relation, value, join)


def _action(words: Sequence[str]) -> Action:
    if len(words) != 6:
        raise RowError(tr("write an action like THEN PUMP P1 STATUS IS OPEN, or THEN VALVE V1 SETTING IS 30."))
    return Action(words[2], _status_or_number(words[5], _STATUSES, tr("the action on link {link}", link=words[2])))


def _word(value: Word) -> Word:
    return Keyword(value) if isinstance(value, str) else value


def control_row(control: Control, node: Naming = str, link: Naming = str, time: TimeSpelling = format_hours) -> Row:
    words: list[Word] = [Keyword("LINK"), link(control.link), _word(control.action)]
    if control.when in _TIMES:
        words += [Keyword("AT"), Keyword(control.when), time(control.value)]
    else:
        words += [Keyword("IF"), Keyword("NODE"), node(control.node), Keyword(control.when), control.value]
    return Row((*words, *(() if control.enabled else (Keyword("DISABLED"),))))


def rule_rows(
    rule: Rule,
    node: Naming = str,
    link: Naming = str,
    time: TimeSpelling = format_hours,
    *,
    with_priority: bool = False,
) -> list[Row]:
    rows: list[tuple[Word, ...]] = [(Keyword("RULE"), rule.id)]
    for position, test in enumerate(rule.conditions):
        id = () if test.subject == "SYSTEM" else ((node if test.subject == "NODE" else link)(test.id),)
        value = time(float(test.value)) if test.attribute in _TIMES else _word(test.value)
        relation = {"=": "IS", "<>": "NOT"}.get(test.relation) if isinstance(value, Keyword) else None
        lead = Keyword(test.join if position else "IF"), Keyword(test.subject)
        rows.append((*lead, *id, Keyword(test.attribute), Keyword(relation or test.relation), value))
    for first, actions in (("THEN", rule.then), ("ELSE", rule.otherwise)):
        for position, action in enumerate(actions):
            lead = Keyword("AND" if position else first), Keyword("LINK")
            attribute = Keyword("STATUS" if isinstance(action.value, str) else "SETTING")
            rows.append((*lead, link(action.link), attribute, Keyword("IS"), _word(action.value)))
    if rule.priority or with_priority:
        rows.append((Keyword("PRIORITY"), rule.priority))
    if not rule.enabled:
        rows.append((Keyword("DISABLED"),))
    return [Row(words) for words in rows]
