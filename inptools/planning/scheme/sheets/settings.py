"""The sheet of settings: a name and a value on each row."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from inptools.diagnostics import Diagnostic, did_you_mean, input_error
from inptools.formats.sheets import headers
from inptools.formats.sheets.option_rows import is_setting
from inptools.planning.scheme.forms import Field, Form, Inputs
from inptools.planning.scheme.sheets import units
from inptools.planning.scheme.sheets.naming import FORMAT_VERSION, VERSION, Names, spellings
from inptools.planning.scheme.sheets.values import NUMERIC, Reader
from inptools.tabular.cells import NOTHING, Grid, as_text, is_word, quoted
from inptools.tabular.measures import split_unit


class _Layout(NamedTuple):
    """The row of headers, or -1, and the columns."""

    top: int
    name: int
    value: int
    unit: int | None = None


class Settings:
    def __init__(self, forms: Sequence[Form], inputs: Inputs, diagnostics: list[Diagnostic]) -> None:
        self.names = Names([VERSION, *(field for form in forms for field in form.settings)])
        self.inputs, self.diagnostics = inputs, diagnostics

    def are_in(self, grid: Grid) -> bool:
        """Whether a sheet of any name is mostly settings of a plan, and not a network's."""
        layout = self._layout(grid)
        labels = [grid.cell(row, layout.name) for row in range(layout.top + 1, len(grid.rows))] if layout else []
        own = sum(bool(self.names.with_unit(as_text(label))) for label in labels)
        return 2 * own > sum(map(is_word, labels)) and own > sum(map(is_setting, labels))

    def read(self, grid: Grid, marks: str) -> None:
        layout = self._layout(grid)
        if not layout:
            if sum(len(grid.filled(row)) > 1 for row in range(len(grid.rows))):
                message = 'the settings of the plan have no headers. Head their columns "Setting" and "Value".'
                self.diagnostics.append(grid.place(0, 0).error("no-headers", message))
            return
        for row in range(len(grid.rows)):
            label, cell = as_text(grid.cell(row, layout.name)), grid.cell(row, layout.value)
            if found := self.names.with_unit(label):
                self._read_row(grid, row, layout, *found, marks)
            elif cell not in NOTHING and row > layout.top and _meaning(as_text(cell)) != "value":
                hint = did_you_mean(split_unit(label)[0], self.names.titles) or " Mend or delete the row."
                message = f"{quoted(label)} is no setting of a plan.{hint}" if label else "this value names no setting."
                self.diagnostics.append(grid.place(row, layout.name).error("unknown-option", message))

    def _read_row(self, grid: Grid, row: int, layout: _Layout, field: Field, unit: str, marks: str) -> None:
        cell, place = grid.cell(row, layout.value), grid.place(row, layout.value)
        if layout.unit is not None and (beside := grid.cell(row, layout.unit)) not in NOTHING:
            if unit and _differ(unit, as_text(beside), field):
                message = f'"{field.title}" is in both {unit} and {as_text(beside)}. Give it one unit.'
                self.diagnostics.append(place.error("conflicting-values", message))
            unit = as_text(beside)
        reader = Reader(field, self.diagnostics, unit, other_marks=marks, has_commas=grid.delimiter == ",")
        figure = reader.figure(cell, place)
        if field is VERSION:
            if (figure.value or 0) > FORMAT_VERSION:
                message = f"this plan is in format {figure.value}, and only {FORMAT_VERSION} is known. Update inptools."
                raise input_error("newer-format", message, place)
        elif field.name not in self.inputs.given:
            self.inputs.settings[field.name], self.inputs.places[field.name] = figure, place
            self.inputs.given.update([field.name] * (cell not in NOTHING))
        elif cell not in NOTHING and figure.value != self.inputs.settings[field.name].value:
            message = f'"{field.title}" has another value in {self.inputs.places[field.name].cell}. Keep one of them.'
            self.diagnostics.append(place.error("duplicate-option", message))

    def _layout(self, grid: Grid) -> _Layout | None:
        for row in range(len(grid.rows)):
            found = {_meaning(as_text(grid.cell(row, at))): at for at in reversed(grid.filled(row))}
            if "option" in found and "value" in found:
                return _Layout(row, found["option"], found["value"], found.get("unit"))
            for at in grid.filled(row)[:2]:
                # With no headers, a value follows its name, or the colon after it, and a unit follows the value.
                if self.names.with_unit(as_text(grid.cell(row, at))) and len(grid.filled(row)) > 1:
                    value = at + 1 + (grid.cell(row, at + 1) in (":", "="))
                    after = (as_text(grid.cell(below, value + 1)) for below in range(row, len(grid.rows)))
                    return _Layout(row - 1, at, value, value + 1 if any(map(units.is_unit, after)) else None)
        return None


def _meaning(text: str) -> str:
    if text in spellings("Setting"):
        return "option"
    match = headers.match("options", text)
    return match.meaning if match else ""


def _differ(first: str, second: str, field: Field) -> bool:
    try:
        return field.kind in NUMERIC and units.factor(first, field) != units.factor(second, field)
    except ValueError:
        return True
