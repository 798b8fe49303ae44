"""Where each figure of a plan comes from: a line of the working, a table, an input cell or a default."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from inptools.messages import tr
from inptools.planning.scheme.forms import Field, Figure, Row, Table
from inptools.planning.scheme.runner import Plan
from inptools.planning.scheme.step_order import steps
from inptools.planning.scheme.working import Line, Listing, Remark


@dataclass(frozen=True)
class Origin:
    """`label` is what a reader looks for on paper, such as `2.4` or `Census!C5`. `anchor` is unique in the plan."""

    kind: Literal["line", "table", "cell", "default"]
    anchor: str
    label: str


@dataclass(frozen=True)
class Given:
    """What the workbook has for one step."""

    step: str
    settings: list[tuple[Field, Figure]]
    tables: list[tuple[Table, list[Row]]]


class Origins:
    """`given` and `others` are the appendix: the workbook's cells, and each other figure that the working cites."""

    def __init__(self, plan: Plan) -> None:
        self._known: dict[object, Origin] = {}
        self._tables: dict[int, Origin] = {}
        self.others: list[Figure] = []
        self.numbers = {name: number for number, name in enumerate(plan.workings, 1)}
        for name, working in plan.workings.items():
            for count, line in enumerate(working.lines, 1):
                label = f"{self.numbers[name]}.{count}"
                self._known[_key(line.result)] = Origin("line", f"line{label}", label)
            for count, listing in enumerate(working.tables, 1):
                label = f"{self.numbers[name]}.{count}"
                origin = Origin("table", f"table{label}", tr("Table {number}", number=label))
                self._tables[id(listing)] = self._known[name, listing.title] = origin
                self._known.setdefault(("table", listing.title), origin)
        cited = [(name, figure) for name, working in plan.workings.items() for figure in _cited(working.parts)]
        self.given = list(_given(plan, {_key(figure) for _, figure in cited}))
        for given in self.given:
            cells = (figure for _, rows in given.tables for row in rows for figure in row.values())
            for figure in (*(figure for _, figure in given.settings), *cells):
                origin = self._known.setdefault(_key(figure), self._of_cell(figure))
                if figure.value not in (None, "") and "!" in origin.label:
                    self._known.setdefault(origin.label, origin)
        self._cited: dict[Figure, Origin | None] = {figure: self._traced(step, figure) for step, figure in cited}

    def of(self, figure: Figure) -> Origin | None:
        """None for a figure that does not say where it comes from."""
        return self._cited.get(figure) or self._known.get(_key(figure))

    def named(self, text: str) -> Origin | None:
        """What a table's cell refers to, if it has a line's id such as `cost.8` or a cell such as `Prices!C4`."""
        return self._known.get(text)

    def of_table(self, listing: Listing) -> Origin:
        return self._tables[id(listing)]

    def _traced(self, step: str, figure: Figure) -> Origin | None:
        for key in (_key(figure), (step, figure.origin), ("table", figure.origin)):
            if key in self._known:
                return self._known[key]
        if not figure.origin and figure.place is None:
            return None
        self.others.append(figure)
        count = len(self.others)
        return self._known.setdefault(_key(figure), Origin("default", f"other{count}", f"S{count}"))

    def _of_cell(self, figure: Figure) -> Origin:
        label = cell_of(figure) or tr("default")
        return Origin("cell", f"cell{len(self._known)}", label)


def cell_of(figure: Figure) -> str:
    """Such as `Census!C5`, as the user's workbook names it."""
    place = figure.place
    if place is None:
        return ""
    return "!".join(str(part) for part in (place.sheet, place.cell or place.line) if part)


def _key(figure: Figure) -> object:
    """A step may give a figure another title. One that it gives another value is no longer that cell."""
    if figure.line:
        return figure.line
    if figure.place is not None and figure.place.cell:
        return figure.place, str(figure.value)
    return figure.place, figure.title, str(figure.value), figure.origin


def _cited(parts: Iterable[object]) -> Iterator[Figure]:
    for part in parts:
        if isinstance(part, Line):
            yield from part.terms.values()
        elif isinstance(part, Remark):
            yield from part.cited.values()


def _given(plan: Plan, cited: set[object]) -> Iterator[Given]:
    """The defaults of a step that did not run are left out, unless another step took them."""
    inputs = plan.inputs
    for name, step in steps().items():
        settings = [
            (field, figure)
            for field in step.form.settings
            if (figure := inputs.settings.get(field.name)) and figure.value not in (None, "")
            if field.name in inputs.given or name in plan.workings or _key(figure) in cited
        ]
        tables = [(table, rows) for table in step.form.tables if (rows := inputs.tables.get(table.name))]
        if settings or tables:
            yield Given(name, settings, tables)
