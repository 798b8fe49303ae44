"""The workbook of a plan: its summary, working, tables and inputs, with links from each term to its origin."""

from __future__ import annotations

import itertools
import math
import re
import textwrap
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from inptools.planning.scheme.runner import Plan
from inptools.planning.scheme.working import Line, Listing, Remark
from inptools.reports.document import as_sentence
from inptools.reports.plan import grids, summary
from inptools.reports.plan.arithmetic import THOUSANDS, is_number
from inptools.reports.plan.grids import Cell, Grid
from inptools.reports.plan.origins import Origins
from inptools.reports.plan.voice import Voice
from inptools.reports.plan.working import Term, worked
from inptools.reports.working_workbook.pages import address
from inptools.tabular.files import PathLike
from inptools.tabular.workbook import Exact, new_workbook

_HEADER = {"bold": True, "bg_color": "#DDE8F3", "bottom": 1, "text_wrap": True}
_STYLES: dict[str, dict[str, Any]] = {
    "": {"text_wrap": True},
    "title": {"bold": True, "font_size": 12, "font_color": "#1F4E79"},
    "header": _HEADER,
    "number header": _HEADER | {"align": "right", "indent": 0},
    "result": {"bold": True, "top": 1, "top_color": "#BBBBBB", "text_wrap": True},
    "note": {"font_color": "#52606D"},
    "link": {"font_color": "#005A8C", "underline": 1},
}
_WIDEST, _LINE_HEIGHT = 60, 15
# Excel's limits.
_LONGEST_NAME, _MOST_LINKS = 31, 65_000


@dataclass
class _Sheet:
    name: str
    rows: list[tuple[list[Cell], str]] = field(default_factory=list)

    def add(self, *cells: Cell | str, style: str = "") -> None:
        self.rows.append(([cell if isinstance(cell, Cell) else Cell(cell) for cell in cells], style))

    def add_grid(self, grid: Grid) -> None:
        self.add(Cell(grid.title, anchor=grid.anchor), style="title")
        self.add(*grid.headings, style="header")
        for row in grid.rows:
            self.add(*row)
        for heading, note in grid.notes:
            self.add(f"{heading}: {note}", style="note")
        self.add()


def write_workbook(path: PathLike, plan: Plan, origins: Origins, voice: Voice) -> None:
    sheets = [_summary(plan, origins, voice), _working(plan, origins, voice)]
    for name, working in plan.workings.items():
        if listings := [part for part in working.parts if isinstance(part, Listing)]:
            sheets.append(_Sheet(f"{origins.numbers[name]} {voice.step(name)}"))
            for listing in listings:
                sheets[-1].add_grid(grids.of_listing(listing, origins, voice))
    sheets.append(_Sheet(voice.words("Inputs")))
    for grid in grids.of_inputs(origins, plan.inputs.given, voice):
        sheets[-1].add_grid(grid)
    sheets.append(_assumptions(plan, voice))
    targets: dict[str, str] = {}
    for sheet in sheets:
        sheet.name = re.sub(r"[\[\]:*?/\\']", " ", sheet.name)[:_LONGEST_NAME].strip()
        for row, (cells, _) in enumerate(sheet.rows):
            targets |= {c.anchor: f"internal:'{sheet.name}'!{address(row, n)}" for n, c in enumerate(cells) if c.anchor}
    with new_workbook(path) as book:
        styles = _Styles(book)
        for sheet in sheets:
            _write(book.add_worksheet(sheet.name), sheet, styles, targets)


def _summary(plan: Plan, origins: Origins, voice: Voice) -> _Sheet:
    words = voice.words
    sheet = _Sheet(words("Summary"))
    sheet.add(words("Water supply plan"), style="title")
    sheet.add(Path(plan.file).name, summary.verdict(plan, voice), style="header")
    for name, working in plan.workings.items():
        said = [voice.sentence(remark) for remark in summary.headlines(working)] or [words("Done.")]
        said = said if working.standing == "sound" else [summary.standing(working, words), *said]
        for position, text in enumerate(said):
            sheet.add("" if position else f"{origins.numbers[name]}. {voice.step(name)}", text)
    for name, reason in plan.skipped.items():
        sheet.add(voice.step(name), summary.skipped(reason, voice))
    sheet.add()
    sheet.add(
        words("The cells hold values, not formulas. To change a figure, change the input and run the plan again."),
        style="note",
    )
    sheet.add()
    for label, text in summary.record(plan, words).items():
        sheet.add(label, text)
    sheet.add()
    sheet.add(words("Contents"), style="title")
    for working in plan.workings.values():
        for listing in (part for part in working.parts if isinstance(part, Listing)):
            origin = origins.of_table(listing)
            sheet.add(origin.label, Cell(voice(listing.title), link=origin.anchor))
    return sheet


def _working(plan: Plan, origins: Origins, voice: Voice) -> _Sheet:
    words = voice.words
    sheet = _Sheet(words("Calculation"))
    headings = [words(name) for name in ("Figure", "Symbol", "Value", "Unit", "Comes from")]
    for name, working in plan.workings.items():
        sheet.add(f"{origins.numbers[name]}. {voice.step(name)}", style="title")
        sheet.add("", *headings, style="header")
        for part in working.parts:
            if isinstance(part, Remark):
                sheet.add("", voice.sentence(part))
            elif isinstance(part, Line):
                line = worked(part, origins, voice)
                assert line.result.origin
                place = Cell(line.result.origin.label, anchor=line.result.origin.anchor)
                filled = "".join(text for text, _ in line.filled)
                formula = f"{line.formula}\n= {filled}" if filled else line.formula
                sheet.add(place, *_term(line.result), formula, style="result")
                for term in line.terms:
                    label, link = (term.origin.label, term.origin.anchor) if term.origin else ("", "")
                    sheet.add("", *_term(term), Cell(label, link=link))
        sheet.add()
    return sheet


def _term(term: Term) -> list[Cell | str]:
    value = Cell(term.figure.value, len(term.text.partition(".")[2])) if is_number(term.figure.value) else term.text
    return [term.title, term.symbol, value, term.unit]


def _assumptions(plan: Plan, voice: Voice) -> _Sheet:
    words = voice.words
    sheet = _Sheet(words("Assumptions"))
    sheet.add(*map(words, ("Severity", "Where", "What was assumed, repaired or doubted")), style="header")
    for found in sorted(summary.diagnostics(plan), key=lambda found: found.severity == "note"):
        where = replace(found, file=found.file and Path(found.file).name).where
        sheet.add(words(found.severity), where, f"{words.text(as_sentence(found.message))} [{found.code}]")
    return sheet


class _Styles(dict[tuple[str, str], Any]):
    """By name and number format."""

    def __init__(self, book: Any) -> None:
        self._book = book

    def __missing__(self, key: tuple[str, str]) -> Any:
        look = {"num_format": key[1]} if key[1] else {"align": "left", "indent": int(key[0] != "title")}
        self[key] = self._book.add_format({"valign": "top", **look, **_STYLES[key[0]]})
        return self[key]


def _write(page: Any, sheet: _Sheet, styles: _Styles, targets: dict[str, str]) -> None:
    page.set_landscape()
    page.set_paper(9)
    page.fit_to_pages(1, 0)
    page.hide_gridlines(2)
    page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    widths = _widths(sheet)
    for column, width in widths.items():
        page.set_column(column, column, width + 4)
    links, last = itertools.count(), len(sheet.rows) - 1
    for row, (cells, style) in enumerate(sheet.rows):
        if style not in ("title", "note"):
            lines = max((_lines(cell.text, widths[column]) for column, cell in enumerate(cells)), default=1)
            page.set_row(row, _LINE_HEIGHT * lines)
        for column, cell in enumerate(cells):
            if cell.link and next(links) < _MOST_LINKS:
                page.write_url(row, column, targets[cell.link], styles["link", ""], cell.text)
            elif is_number(cell.value) and math.isfinite(cell.value):
                shown = ("#,##0" if THOUSANDS in cell.text else "0") + ("." + "0" * cell.places if cell.places else "")
                page.write_number(row, column, Exact(cell.value), styles[style, shown])
            elif cell.text:
                # Never `write`, which turns text into formulas and links.
                below = sheet.rows[row + 1][0][column : column + 1] if style == "header" and row < last else []
                look = "number header" if below and is_number(below[0].value) else style
                page.write_string(row, column, cell.text, styles[look, ""])
            elif style:
                page.write_blank(row, column, None, styles[style, ""])


def _widths(sheet: _Sheet) -> dict[int, int]:
    """Headers wrap, and titles and notes run on over the cells beside them."""
    widths: dict[int, int] = {}
    for cells, style in sheet.rows:
        for column, cell in enumerate(cells if style not in ("title", "note") else ()):
            needed = max(map(len, cell.text.split() if style == "header" else cell.text.splitlines()), default=0)
            widths[column] = min(max(widths.get(column, 8), needed), _WIDEST)
    return widths


def _lines(text: str, width: int) -> int:
    if len(text) <= width and "\n" not in text:
        return 1
    return sum(len(textwrap.wrap(line, width)) for line in text.splitlines())
