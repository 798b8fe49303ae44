"""Controls and rules: that what they name exists, and can do what they ask."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import Any

from inptools.model.checks.review import Review, rows_where
from inptools.model.schema import Kind
from inptools.model.values import id_problem


def numbered(review: Review, part: str) -> Iterator[tuple[int, Any]]:
    """Each control or rule with its position in the user's list, where refused ones still stand."""
    positions = (position for position in count() if (part, position, "") not in review.unread)
    return zip(positions, getattr(review.model, part), strict=False)


def check_form(review: Review) -> None:
    def need(part: str, position: int, subject: str, kind: Kind, id: str) -> None:
        if not id:
            review.say(review.place(part, position, kind), "missing-value", f"{subject} names no {kind}. Give it one.")
        elif id not in review.known[kind]:
            message = f"{subject} names {review.unknown(kind, id)}"
            review.say(review.place(part, position, kind), "unknown-reference", message)

    for position, control in numbered(review, "controls"):
        need("controls", position, f"control {position + 1}", "link", control.link)
        if control.when in ("ABOVE", "BELOW"):
            need("controls", position, f"control {position + 1}", "node", control.node)
    for position, rule in numbered(review, "rules"):
        if problem := id_problem(rule.id):
            review.say(review.place("rules", position), "bad-id", f'the rule id "{rule.id}" {problem}.')
        if not rule.conditions or not rule.then:
            message = f"rule {rule.id} has no {'THEN action' if rule.conditions else 'IF condition'}. Give it one."
            review.say(review.place("rules", position), "missing-value", message)
        named = [(clause.subject.lower(), clause.id) for clause in rule.conditions if clause.subject != "SYSTEM"]
        for kind, id in dict.fromkeys(named + [("link", action.link) for action in rule.then + rule.otherwise]):
            need("rules", position, f"rule {rule.id}", kind, id)


def check_targets(review: Review) -> None:
    def ids_where(name: str, column: str, value: str) -> set[str]:
        return {review.ids[name][row] for row in rows_where(review.columns[name][column] == value)}

    if not review.model.controls and not review.model.rules:
        return
    check_valves, general = ids_where("pipes", "status", "CV"), ids_where("valves", "type", "GPV")
    valves, junctions = set(review.ids["valves"]), set(review.ids["junctions"])

    def fault(link: str, value: str | float, may_be_negative: bool) -> str:
        if link in check_valves:
            return f"acts on pipe {link}, a check valve, which only the flow opens and shuts. Act on a link beside it"
        if isinstance(value, str):
            return ""
        if link in general:
            return f"gives a setting to valve {link}, a GPV, which has none. Use OPEN or CLOSED"
        return f"sets link {link} to {value:g}. Use 0 or more" if value < 0 and not may_be_negative else ""

    for position, control in numbered(review, "controls"):
        if problem := fault(control.link, control.action, control.link in valves):
            review.say(review.place("controls", position), "bad-control", f"control {position + 1} {problem}.")
    for position, rule in numbered(review, "rules"):
        problems = [fault(action.link, action.value, False) for action in rule.then + rule.otherwise]
        problems += [
            f"asks for the {clause.attribute} of junction {clause.id}. Name a tank"
            for clause in rule.conditions
            if clause.attribute in ("FILLTIME", "DRAINTIME") and clause.id in junctions
        ]
        for problem in filter(None, dict.fromkeys(problems)):
            review.say(review.place("rules", position), "bad-rule", f"rule {rule.id} {problem}.")
