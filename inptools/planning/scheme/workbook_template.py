"""The workbook that `inptools new --plan` writes, from the forms of the steps."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import xlsxwriter

from inptools.diagnostics import words_for
from inptools.formats.sheets.headings import Wording
from inptools.formats.sheets.template import Entry, Template
from inptools.messages import Words
from inptools.model.units import Units
from inptools.planning.scheme import step_order
from inptools.planning.scheme.forms import Field, Form, Table
from inptools.planning.scheme.sheets.heading import is_needed
from inptools.planning.scheme.sheets.naming import FORMAT_VERSION, VERSION, sheet_name, shown_unit
from inptools.tabular.files import PathLike, write_bytes
from inptools.tabular.workbook import ROWS_A_SHEET, Exact

_TITLE = "a workbook to plan a water supply scheme"
_TOPICS = (
    (
        "To begin",
        "Fill in the yellow cells of Plan, and the sheets of the steps that you need. Other steps are skipped.",
    ),
    ("Then run", "inptools plan FILE.xlsx -o results writes the report, the tables and the model."),
    (
        "Left blank",
        "A blank setting takes the default beside it. A column with a dark header needs a value on every row.",
    ),
    (
        "Other units",
        "The header or the Unit cell decides: change it to use another unit. Type a share as 20 or as 20%.",
    ),
    ("Network", "The sheets from Junctions on hold the network. The plan fills in demands, and blank diameters."),
)
_SETTING_COLUMNS = {"Setting": 40, "Value": 22, "Unit": 14, "Default": 18, "Meaning": 66, "Origin of the default": 40}
_TAB_COLOURS = ("#1F4E79", "#E0A030")
# Excel's limits on the text of a hint, and of a list that is not in cells.
_LONGEST_HINT = _LONGEST_LIST = 255


@dataclass(frozen=True)
class Filling:
    """Plain values by name, each in its field's unit, with shares as fractions."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Sequence[Mapping[str, Any]]] = field(default_factory=dict)
    network: Mapping[str, Sequence[Entry]] = field(default_factory=dict)


def write_template(
    path: PathLike, lang: str = "en", inputs: Filling | None = None, forms: Sequence[Form] | None = None
) -> None:
    """Write an .xlsx file to fill in, or one that is filled with `inputs`."""
    forms, inputs = step_order.forms() if forms is None else forms, inputs or Filling()
    wording, archive = Wording(lang, Units()), io.BytesIO()
    with xlsxwriter.Workbook(archive, {"in_memory": True}) as book:
        template, say = _PlanTemplate(book, wording), words_for(lang)
        tables = [(number, table) for number, form in enumerate(forms) for table in form.tables]
        topics = [(say(topic), say(text)) for topic, text in _TOPICS]
        template.add_help(
            say(_TITLE), [*topics, ("", ""), *((sheet_name(say(t.title)), say(t.help)) for _, t in tables)]
        )
        template.add_settings(forms, inputs.settings)
        for number, table in tables:
            template.add_rows(table, inputs.tables.get(table.name, ()), _TAB_COLOURS[number % 2])
        template.add_network(inputs.network)
    write_bytes(path, archive.getvalue())


class _PlanTemplate(Template):
    def __init__(self, book: Any, wording: Wording) -> None:
        super().__init__(book, wording)
        self.say = Words(wording.language)
        wrapped = {"text_wrap": True, "valign": "top"}
        entry = wrapped | {"bg_color": "#FFF9E0", "border": 1, "border_color": "#D0D0D0", "align": "center"}
        styles = {
            "entry": entry,
            "entry_percent": entry | {"num_format": "0.0##%"},
            "entry_text": entry | {"num_format": "@"},
            "percent": {"align": "center", "num_format": "0.0##%"},
            "aside": wrapped | {"align": "center", "font_color": "#595959"},
            "step": {"bold": True, "bg_color": "#DDE8F3"},
        }
        self.styles |= {name: book.add_format(style) for name, style in styles.items()}

    def add_settings(self, forms: Sequence[Form], values: Mapping[str, Any]) -> None:
        page, row = self.blank_sheet(self.say("Plan")), 1
        page.freeze_panes(1, 1)
        page.repeat_rows(0)
        for at, (title, width) in enumerate(_SETTING_COLUMNS.items()):
            page.set_column(at, at, width)
            page.write_string(0, at, self.say(title), self.styles["needed"])
        for form in (form for form in forms if form.settings):
            page.write_row(row, 0, [self.say(form.title), *[""] * 5], self.styles["step"])
            for own in form.settings:
                self._add_setting(page, row := row + 1, own, values.get(own.name))
            row += 2
        self._add_setting(page, row, VERSION, FORMAT_VERSION)

    def add_rows(self, table: Table, rows: Sequence[Mapping[str, Any]], colour: str) -> None:
        page = self.blank_sheet(sheet_name(self.say(table.title)))
        page.set_tab_color(colour)
        page.freeze_panes(1, 0)
        page.repeat_rows(0)
        page.set_row(0, 48)
        for at, own in enumerate(table.columns):
            is_text, unit = own.kind in ("text", "choice"), self.say(shown_unit(own))
            texts = [self._text(own, value) for value in (*own.choices, *(row.get(own.name) for row in rows))]
            width = max(24 if is_text else 17, *(min(len(text) + 4, 60) for text in ["", *texts] * is_text), 0)
            page.set_column(at, at, width, self.styles["text" if is_text else "number"])
            header = self.say(own.title) + f" ({unit})" * bool(unit)
            page.write_string(0, at, header, self.styles["needed" if is_needed(own) else "optional"])
            if hint := self._hint(own):
                page.data_validation(0, at, 0, at, {"validate": "any", "input_message": hint[:_LONGEST_HINT]})
            self._offer(page, (1, at, ROWS_A_SHEET, at), own)
            for number, row in enumerate(rows, 1):
                self._write(page, number, at, own, row.get(own.name), None, self.styles["percent"])

    def _add_setting(self, page: Any, row: int, own: Field, value: Any) -> None:
        texts = [self.say(own.title), "", self.say(shown_unit(own)), self._text(own, own.default)]
        texts += [self.say(own.help), self.say(own.origin)]
        for at, text in enumerate(texts):
            page.write_string(row, at, text, self.styles["aside" if at in (2, 3) else "prose"])
        texts[1], style = self._text(own, value), self.styles["entry_text" if own.kind == "text" else "entry"]
        page.write_blank(row, 1, None, style)
        self._write(page, row, 1, own, value, style, self.styles["entry_percent"])
        self._offer(page, (row, 1, row, 1), own)
        lines = (math.ceil(len(text) / width) for text, width in zip(texts, _SETTING_COLUMNS.values(), strict=True))
        page.set_row(row, 3 + 15 * max(lines))

    def _write(self, page: Any, row: int, at: int, own: Field, value: Any, style: Any, percent: Any) -> None:
        if value is None:
            return
        if own.kind in ("text", "choice"):
            page.write_string(row, at, self._text(own, value), style)
        elif own.kind != "share":
            page.write_number(row, at, Exact(value), style)
        elif 0 < abs(value) <= 0.01:
            # A bare 0.5 could be a half, or half a per cent.
            page.write_number(row, at, Exact(value), percent)
        else:
            page.write_number(row, at, float(f"{value * 100:.15g}"), style)

    def _text(self, own: Field, value: Any) -> str:
        if value is None or isinstance(value, str):
            return self.say(value) if value in own.choices else value or ""
        return f"{float(value) * 100:g}%" if own.kind == "share" else f"{value:.12g}"

    def _hint(self, own: Field) -> str:
        blank = "" if own.default in (None, "") else self.say("Blank is {value}.", value=self._text(own, own.default))
        return " ".join(filter(None, (self.say(own.help), blank, self.say(own.origin))))

    def _offer(self, page: Any, cells: tuple[int, int, int, int], own: Field) -> None:
        choices = [self.say(choice).replace(",", "") for choice in own.choices]
        if choices and len(",".join(choices)) <= _LONGEST_LIST:
            page.data_validation(*cells, {"validate": "list", "source": choices, "show_error": own.kind == "choice"})
