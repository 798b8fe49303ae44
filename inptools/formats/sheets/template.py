"""The workbooks that hold a model, such as that of `inptools new`: headers with units, drop-down lists and help."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from inptools import data
from inptools.diagnostics import words_for
from inptools.formats.sheets.headers import FORMULAS
from inptools.formats.sheets.model_tables import COLUMNS, DERIVED, FORMAT_VERSION, PERCENTAGES, SETTINGS, USUAL_COLUMNS
from inptools.messages import Message, joined, tr, trc
from inptools.model.patterns import pattern_names
from inptools.model.units import Units
from inptools.tabular import vocabulary
from inptools.tabular.table_finder import HELP_MARK
from inptools.tabular.workbook import GAP_COLOUR, Sheet, Workbook, writing_workbook

# A blank is "".
Value = str | float
# One row: column name to cell. For options, the `option` is a name such as `times.duration`.
Entry = Mapping[str, str | float]
_WIDTHS = {"comment": 36, "fittings": 38, "material": 17, "pattern": 17, "text": 70, "option": 32, "value": 34}
_WIDEST = 70
_HELP_SHEET, _LISTS_SHEET = trc("template", "Help"), trc("template", "Lists")
_STEPS = (
    trc("template", "Start"),
    trc("template", "Then run"),
    trc("template", "Columns"),
    trc("template", "Units"),
    trc("template", "Left blank"),
)


@cache
def help_texts(section: str) -> dict[str, Message]:
    """Return one section of ``data/template.toml``."""
    return {name: tr(text) for name, text in data.load("template")[section].items()}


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
    # The gaps of a draft, by row below the header and column. Each has its comment, which may be blank.
    marks: dict[tuple[int, int], str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def has(self, name: str) -> bool:
        return any(column.name == name for column in self.columns)

    def position(self, name: str) -> int:
        return [column.name for column in self.columns].index(name)

    def set(self, row: int, position: int, cell: Value) -> None:
        """Replace a cell, or add one below the last of its column."""
        column = self.columns[position]
        cells = column.cells = column.cells if isinstance(column.cells, list) else list(column.cells)
        cells[row : row + 1] = [cell]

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
        meanings = help_texts("options") | help_texts("exported_options")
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


def template_bytes(language: str = "en", entries: Mapping[str, Sequence[Entry]] | None = None) -> bytes:
    """Return an .xlsx file to fill in, or one that is filled with `entries`, by table."""
    wording, archive = Wording(language, Units()), io.BytesIO()
    with writing_workbook(archive) as book:
        template = Template(book, wording)
        template.add_help()
        template.add_network(entries or {})
    return archive.getvalue()


class ModelBook:
    """Adds the tables of a model to a workbook, with coloured headers, hints, drop-down lists, and ids as text."""

    def __init__(self, book: Workbook, wording: Wording) -> None:
        self.book, self.wording, self.words = book, wording, wording.words

    def add(self, table: OutputTable) -> None:
        name = self.wording.word("tables", table.table)
        sheet = self.book.add_sheet(name, freeze=(1, 1), tab_colour=GAP_COLOUR if table.marks else "")
        sheet.set_height(0, 24 if table.table in ("patterns", "rules", "options") else 48)
        styles = [self._add_header(sheet, at, table.table, column) for at, column in enumerate(table.columns)]
        if table.marks:
            _put_marked(sheet, table, styles)
        else:
            sheet.put_columns([column.cells for column in table.columns], styles)
        for row, name in enumerate(table.options, 1):
            if name == "options.pattern":
                sheet.add_choices(row, 1, pattern_names(), strict=False)
            elif name in SETTINGS:
                sheet.add_choices(row, 1, SETTINGS[name].choices, strict=True)

    def choices(self, table: str, column: str) -> Sequence[str]:
        """Return the words of a drop-down list, or the range that holds them."""
        if (table, column) == ("junctions", "pattern"):
            return pattern_names()
        attribute = COLUMNS[table][column]
        names = ("YES", "NO") if attribute.type is bool else attribute.choices
        return [self.wording.word("choices", name) for name in names]

    def _add_header(self, sheet: Sheet, position: int, table: str, column: OutputColumn) -> str:
        """Head and format a column, and return the style of its cells."""
        name, attribute = column.name, COLUMNS.get(table, {}).get(column.name)
        if attribute is None:
            sheet.set_column(position, max(14, len(column.header) + 3, 28 * (name == "name")), "centre")
            sheet.put(0, position, column.header, "header")
            return "centre"
        needed = (attribute.required and (table, name) not in DERIVED) or name in ("link", "action", "when")
        is_text = attribute.type is not float or name == "action"
        longest = max(map(len, map(str, column.cells)), default=0) if is_text else 0
        width = max(_WIDTHS.get(name, 13), min(longest + 3, _WIDEST))
        style = "text" if is_text else "centre"
        sheet.set_column(position, 100 if (table, name) == ("options", "comment") else width, style)
        sheet.put(0, position, column.header, "needed" if needed else "header")
        hints = help_texts("hints")
        if hint := hints.get(f"{table}.{name}", hints.get(name)):
            sheet.add_hint(0, position, self.words.text(hint))
        strict = name != "action" and bool(attribute.choices or attribute.type is bool)
        sheet.add_choices(1, position, self.choices(table, name), strict=strict, down=True)
        return style


def _put_marked(sheet: Sheet, table: OutputTable, styles: list[str]) -> None:
    # A header may be a gap too, if its unit is not known.
    for column, output in enumerate(table.columns):
        if comment := table.marks.get((-1, column)):
            sheet.put(0, column, output.header, "header gap")
            sheet.add_comment(0, column, comment)
    for row, cells in enumerate(table.rows()):
        for column, cell in enumerate(cells):
            comment = table.marks.get((row, column))
            if comment is not None or cell != "":
                sheet.put(row + 1, column, cell, styles[column] + " gap" * (comment is not None))
            if comment:
                sheet.add_comment(row + 1, column, comment)
        sheet.flush()


class Template(ModelBook):
    """Adds the sheets to fill in, with a sheet of help and one of lists."""

    def add_network(self, entries: Mapping[str, Sequence[Entry]]) -> None:
        for table in USUAL_COLUMNS:
            self._add_table(table, entries.get(table, ()))
        self._add_lists()

    def add_help(self, title: str = "", topics: Sequence[tuple[str, str]] = ()) -> None:
        """`title` and `topics` replace the usual ones, above the list of the network's sheets."""
        sheet, text = self.book.add_sheet(self.words.text(_HELP_SHEET), gridlines=False), self.words.text
        sheet.set_column(0, max([15, *(len(text(topic)) + 2 for topic, _ in topics)]), "bold top")
        sheet.set_column(1, 105, "prose")
        sheet.put(0, 0, text(joined([HELP_MARK, title or tr("a workbook for a water supply network")])), "title")
        steps = zip(_STEPS, map(tr, data.load("template")["steps"]), strict=True)
        by_sheet = [(self.wording.word("tables", table), about) for table, about in help_texts("sheets").items()]
        for row, (topic, about) in enumerate([*(topics or steps), ("", ""), *by_sheet], 2):
            sheet.put_row(row, 0, (text(topic), text(about)))
            sheet.set_height(row, 18 + 15 * (max(len(text(about)) - 1, 0) // 100))

    def choices(self, table: str, column: str) -> Sequence[str]:
        if column in ("material", "fittings"):
            letter, names = ("A", "materials") if column == "material" else ("F", "fittings")
            return f"='{self.words.text(_LISTS_SHEET)}'!${letter}$4:${letter}${3 + len(data.load(names))}"
        return super().choices(table, column)

    def _add_table(self, table: str, entries: Sequence[Entry]) -> None:
        names = USUAL_COLUMNS[table].split()
        if table == "options":
            given = {"format": str(FORMAT_VERSION)} | {str(entry["option"]): entry["value"] for entry in entries}
            self.add(self.wording.options_sheet(list((dict.fromkeys(help_texts("options"), "") | given).items())))
            return
        if table == "patterns":
            entries = entries or [{"hour": hour} for hour in range(1, 25)]
            blank = [f"{self.wording.word('columns', 'pattern').lower()}-{number}" for number in (1, 2, 3)]
            names += [name for name in entries[0] if name != "hour"] or blank
        names = list(dict.fromkeys([*names, *(name for entry in entries for name in entry)]))
        cells = {name: [entry.get(name, "") for entry in entries] for name in names}
        own = {name: cells.pop(name) for name in names if name not in COLUMNS[table]}
        self.add(self.wording.sheet(table, cells, own, map_unit="m"))

    def _add_lists(self) -> None:
        sheet, word = self.book.add_sheet(self.words.text(_LISTS_SHEET)), self.wording.word
        for column in range(7):
            sheet.set_column(column, *((26, "") if column in (0, 5) else (14, "centre")))
        title = self.words("materials and fittings. For look-up only: changing this sheet changes nothing.")
        sheet.put(0, 0, f"{HELP_MARK} {title}", "bold")
        sheet.put_row(2, 0, (word("columns", "material"), "H-W C", "D-W (mm)", "C-M n"), "header")
        for row, (name, values) in enumerate(data.load("materials").items(), 3):
            sheet.put_row(row, 0, (word("materials", name), *(values[formula] for formula in FORMULAS)))
        sheet.put_row(2, 5, (word("columns", "fittings"), "K"), "header")
        for row, (name, loss) in enumerate(data.load("fittings").items(), 3):
            sheet.put_row(row, 5, (word("fittings", name), loss))
