"""The look of the workbooks that hold a model: coloured headers, hints, drop-down lists, and ids as text."""

from __future__ import annotations

import datetime as dt
from typing import Any

from inptools.formats.sheets.headings import Column, Sheet, Wording
from inptools.formats.sheets.layout import COLUMNS, DERIVED, SETTINGS
from inptools.model.patterns import pattern_names
from inptools.tabular.workbook import ROWS_A_SHEET, write_rows

_WIDTHS = {"comment": 36, "fittings": 38, "material": 17, "pattern": 17, "text": 70, "option": 32, "value": 34}
_WIDEST = 70
_STYLES: dict[str, dict[str, Any]] = {
    "needed": {"bold": True, "bg_color": "#1F4E79", "font_color": "white", "text_wrap": True, "valign": "vcenter"},
    "optional": {"bold": True, "bg_color": "#DDE8F3", "text_wrap": True, "valign": "vcenter"},
    # Or a spreadsheet would turn the id 1-2 into a date.
    "text": {"num_format": "@", "indent": 1, "align": "left"},
    "number": {"align": "center"},
    "title": {"bold": True, "font_size": 14, "font_color": "#1F4E79"},
    "topic": {"bold": True, "valign": "top"},
    "prose": {"text_wrap": True, "valign": "top"},
}


class StyledBook:
    def __init__(self, book: Any, wording: Wording) -> None:
        self.book, self.wording = book, wording
        # A fixed date, so that the same content gives the same file.
        book.set_properties({"created": dt.datetime(2000, 1, 1)})
        self.styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        for name in ("needed", "optional"):
            self.styles[name].set_align("center")

    def blank_sheet(self, name: str) -> Any:
        page = self.book.add_worksheet(name)
        page.set_landscape()
        page.set_paper(9)
        page.fit_to_pages(1, 0)
        return page

    def add(self, sheet: Sheet) -> None:
        page = self.blank_sheet(self.wording.word("tables", sheet.table))
        page.freeze_panes(1, 1)
        page.repeat_rows(0)
        page.set_row(0, 24 if sheet.table in ("patterns", "rules", "options") else 48)
        page.ignore_errors({"number_stored_as_text": f"A1:XFD{ROWS_A_SHEET + 1}"})
        styles = [self._add_header(page, at, sheet.table, column) for at, column in enumerate(sheet.columns)]
        write_rows(page, [column.cells for column in sheet.columns], styles)
        for row, name in enumerate(sheet.options, 1):
            if name == "options.pattern":
                page.data_validation(row, 1, row, 1, _drop_down(pattern_names(), only_these=False))
            elif name in SETTINGS and SETTINGS[name].choices:
                page.data_validation(row, 1, row, 1, _drop_down(list(SETTINGS[name].choices), only_these=True))

    def choices(self, table: str, column: str) -> list[str] | str:
        """The words of a drop-down list, or the range that holds them."""
        if (table, column) == ("junctions", "pattern"):
            return pattern_names()
        attribute = COLUMNS[table][column]
        names = ("YES", "NO") if attribute.type is bool else attribute.choices
        return [self.wording.word("choices", name) for name in names]

    def _add_header(self, page: Any, position: int, table: str, column: Column) -> Any:
        """Head and format a column, and give the format of its cells."""
        name, attribute = column.name, COLUMNS[table].get(column.name)
        if attribute is None:
            page.set_column(position, position, max(14, len(column.header) + 3), self.styles["number"])
            page.write_string(0, position, column.header, self.styles["optional"])
            return self.styles["number"]
        needed = (attribute.required and (table, name) not in DERIVED) or name in ("link", "action", "when")
        is_text = attribute.type is not float or name == "action"
        longest = max(map(len, map(str, column.cells)), default=0) if is_text else 0
        width = max(_WIDTHS.get(name, 13), min(longest + 3, _WIDEST))
        width = 100 if (table, name) == ("options", "comment") else width
        style = self.styles["text" if is_text else "number"]
        page.set_column(position, position, width, style)
        page.write_string(0, position, column.header, self.styles["needed" if needed else "optional"])
        hints = self.wording.text["hints"]
        if hint := hints.get(f"{table}.{name}", hints.get(name)):
            page.data_validation(0, position, 0, position, {"validate": "any", "input_message": hint})
        if choices := self.choices(table, name):
            only_these = name != "action" and bool(attribute.choices or attribute.type is bool)
            page.data_validation(1, position, ROWS_A_SHEET, position, _drop_down(choices, only_these))
        return style


def _drop_down(source: list[str] | str, only_these: bool) -> dict[str, Any]:
    return {"validate": "list", "source": source, "show_error": only_these}
