"""The sections that are lists of their own: the title, patterns, curves, controls, rules and report settings."""

from __future__ import annotations

import re

from inptools.formats.inp.logic import parse_control, parse_rules
from inptools.formats.inp.reading.draft import Draft
from inptools.formats.inp.tokens import RowError, meaning_of, number, whole
from inptools.model.schema import CURVE_TYPES

# A title line that would be taken for a heading or a comment is written after an apostrophe.
_SHIELD = re.compile(r"""^'(?='*["\[;])""")
# EPANET reads 40 words of a line, and one of them is the id.
_MOST_FACTORS = 39
_CURVE_TYPES = whole(*CURVE_TYPES)


def read_lists(draft: Draft) -> None:
    network, rows = draft.network, draft.rows
    network.title = "\n".join(_SHIELD.sub("", draft.document.texts[line.number - 1].strip()) for line in rows["TITLE"])
    network.report = [tuple(line.words) for line in rows["REPORT"]]
    network.backdrop = [tuple(line.words) for line in rows["BACKDROP"]]
    _read_patterns(draft)
    _read_curves(draft)
    _read_logic(draft)


def _read_patterns(draft: Draft) -> None:
    for line in draft.rows["PATTERNS"]:
        id, *words = line.words
        factors = draft.network.patterns.setdefault(id, [])
        try:
            factors += [number(word, f"a factor of pattern {id}") for word in words]
            draft.style.pattern_lines.setdefault(id, []).append(len(words))
        except RowError as problem:
            draft.pass_over(line, problem)
        if len(words) > _MOST_FACTORS:
            message = (
                f"pattern {id} has {len(words)} factors on one line. All are used here, but EPANET's own program"
                f" drops those after the {_MOST_FACTORS}th. Split the line to get the same results there."
            )
            draft.say("warning", line.number, "long-line", message)


def _read_curves(draft: Draft) -> None:
    for line in draft.rows["CURVES"]:
        id, *words = line.words
        points = draft.network.curves.setdefault(id, [])
        with draft.trying(line):
            if len(words) < 2:
                raise RowError(f"a point of curve {id} needs an x and a y.")
            points.append((number(words[0], f"an x of curve {id}"), number(words[1], f"a y of curve {id}")))
            if len(words) > 2 and (kind := meaning_of(words[2], _CURVE_TYPES)):
                draft.network.curve_types[id] = kind


def _read_logic(draft: Draft) -> None:
    for line in draft.rows["CONTROLS"]:
        with draft.trying(line):
            draft.network.controls.append(parse_control(line.words))
            draft.lines.setdefault("controls", []).append(line.number)
    rules, problems = parse_rules((line.number, line.words) for line in draft.rows["RULES"])
    for number_of_line, message in problems:
        draft.say("error", number_of_line, "bad-rule", message)
    draft.lines["rules"], draft.network.rules = [line for line, _ in rules], [rule for _, rule in rules]
    draft.lines["rule_rows"] = [line.number for line in draft.rows["RULES"]]
    by_line, rule = dict(rules), None
    for line in draft.rows["RULES"]:
        first = line.words[0].upper()
        rule = by_line.get(line.number) if first.startswith("RULE") else rule
        if rule is None:
            draft.style.unread.add(line.number)
        elif first.startswith("PRIO"):
            draft.style.priorities.add(rule.id)
