"""A table on its way into a workbook or CSV file: its cells, under headers in one language and with units."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from inptools.diagnostics import words_for
from inptools.formats.sheets import template_texts as texts
from inptools.formats.sheets.layout import COLUMNS, PERCENTAGES, SETTINGS
from inptools.model.units import Units
from inptools.tabular import vocabulary

# A blank is "".
Value = str | float


@dataclass
class OutputColumn:
    # Blank for a column that is headed by the id of a pattern.
    name: str
    header: str
    cells: Sequence[Value]


@dataclass
class OutputTable:
    table: str
    columns: list[OutputColumn]
    # In the table of options, the name of the one on each row.
    options: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def rows(self) -> Iterator[tuple[Value, ...]]:
        return zip(*(column.cells for column in self.columns), strict=True)


class Wording:
    def __init__(self, language: str, units: Units) -> None:
        self.language, self.units, self.words = language, units, words_for(language)

    def word(self, section: str, name: str) -> str:
        return vocabulary.label(self.language, section, name)

    def sheet(
        self,
        table: str,
        cells: Mapping[str, Sequence[Value]],
        patterns: Mapping[str, Sequence[Value]] | None = None,
        map_unit: str = "",
    ) -> OutputTable:
        """A map may be in any unit, so X and Y have none unless `map_unit` gives one."""
        columns = [OutputColumn(name, self._header(table, name, map_unit), values) for name, values in cells.items()]
        return OutputTable(table, columns + [OutputColumn("", id, values) for id, values in (patterns or {}).items()])

    def options_sheet(self, entries: Sequence[tuple[str, Value]]) -> OutputTable:
        names = [name for name, _ in entries]
        meanings = texts.OPTIONS | texts.EXPORTED_OPTIONS
        cells: dict[str, Sequence[Value]] = {
            "option": [self._option(name) for name in names],
            "value": [value for _, value in entries],
            "comment": [self.words.text(meanings.get(name, "")) for name in names],
        }
        return OutputTable("options", self.sheet("options", cells).columns, names)

    def _header(self, table: str, column: str, map_unit: str) -> str:
        label, quantity = self.units.label, COLUMNS[table][column].quantity
        special = {
            "x": map_unit,
            "y": map_unit,
            "threshold": ", ".join(dict.fromkeys((label("length"), label("pressure")))),
            "setting": f"{label('pressure')}, {label('flow')}, %",
            **dict.fromkeys(PERCENTAGES, "%"),
        }
        title = vocabulary.column_label(self.language, table, column)
        unit = label(quantity) if quantity else special.get(column, "")
        return _with_unit(_readable(column) if title == column else title, unit)

    def _option(self, name: str) -> str:
        title, quantity = self.word("settings", name), SETTINGS[name].quantity if name in SETTINGS else None
        if title == name:
            title = _readable(name.removeprefix("options.").removeprefix("times."))
        return _with_unit(title, self.units.label(quantity) if quantity else "%" * (name == "energy.efficiency"))


def _readable(name: str) -> str:
    """A name that has no word in the language, in a form that still reads back as itself."""
    return name.replace("_", " ").replace(".", ": ").capitalize()


def _with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title
