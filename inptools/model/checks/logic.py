"""What the checks of conditions and of actions share: the controls and rules in force, and warnings said once."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from inptools.messages import some_of
from inptools.model.checks.controls import numbered
from inptools.model.checks.review import Review
from inptools.model.controls import Control, Rule
from inptools.model.network import place_of
from inptools.model.schema import ELEMENT_TABLES, TABLES


@dataclass(frozen=True, slots=True)
class Source:
    """A control, or one line of a rule. Line 0 is RULE, and the conditions and actions follow it."""

    name: str
    part: str
    position: int
    line: int = 0


@dataclass(frozen=True, slots=True)
class Element:
    """A node or a link, whose values are read by the name of their column."""

    noun: str
    id: str
    columns: dict[str, Any]
    row: int

    def __getitem__(self, column: str) -> Any:
        return self.columns[column][self.row]

    def __str__(self) -> str:
        return f"{self.noun} {self.id}"


class LogicReview:
    """The enabled controls and rules of a review, with the elements that they name."""

    def __init__(self, review: Review) -> None:
        self.review = review
        self.controls: list[tuple[Source, Control]] = [
            (Source(f"control {position + 1}", "controls", position), control)
            for position, control in numbered(review, "controls")
            if control.enabled
        ]
        self.rules: list[tuple[Source, Rule]] = [
            (Source(f"rule {rule.id}", "rules", position), rule)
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
        self._found: dict[tuple[str, Hashable], tuple[str, list[Source]]] = {}

    def warn(self, source: Source, code: str, topic: Hashable, message: str) -> None:
        """Warnings of one code and `topic` are folded into the first."""
        self._found.setdefault((code, topic), (message, []))[1].append(source)

    def report(self) -> None:
        for (code, _), (message, (first, *rest)) in self._found.items():
            others = list(dict.fromkeys(source.name for source in rest if source.name != first.name))
            more = f" The same kind of problem is in {some_of(others)}." if others else ""
            place = place_of(self.review.given, first.part, first.position, repeat=first.line)
            self.review.say(place, code, message + more, "warning")
