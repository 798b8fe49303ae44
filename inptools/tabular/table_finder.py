"""Finding tables in a grid: their rows of headers, the titles above them, and the totals and notes below them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TypeVar

from inptools.diagnostics import Diagnostic
from inptools.messages import some_of, tr, trn
from inptools.tabular import measures, vocabulary
from inptools.tabular.cells import (
    NOTHING,
    Cell,
    Grid,
    as_text,
    column_letters,
    filled_in,
    is_number,
    is_word,
    overlap,
    quoted,
)
from inptools.tabular.found import FoundTable, Header
from inptools.tabular.measures import split_unit
from inptools.tabular.spec import FALLBACK, Match

# The sheets of help that `inptools new` writes begin with this.
HELP_MARK = "inptools:"
# Why a row is not read. `FIGURES` are those of some other table, and a `BLANK` row needs no mention.
TOTAL, NOTE, FIGURES, BLANK = "total", "note", "figures", "blank"

_TITLE_ROWS = 4
_DEEPEST = 4
# A shorter row of 1, 2, 3 could be data.
_SURELY_COUNTING = 5


@dataclass
class HeaderRows:
    """A row of headers, with the rows of subheads and units below it."""

    top: int
    bottom: int
    span: range
    # The texts above each column, from the top down.
    labels: dict[int, tuple[str, ...]]

    def part(self, span: range) -> HeaderRows:
        return HeaderRows(self.top, self.bottom, span, {at: self.labels[at] for at in span if at in self.labels})

    def joined(self, right: HeaderRows) -> HeaderRows:
        span = range(self.span.start, right.span.stop)
        return HeaderRows(self.top, max(self.bottom, right.bottom), span, self.labels | right.labels)

    def read(self, meaning: Callable[[tuple[str, ...]], Match | None]) -> list[tuple[Header, Match | None]]:
        """Return each header, with what `meaning` makes of its texts."""
        found = []
        for position, parts in self.labels.items():
            text, match = " ".join(parts), meaning(parts)
            title, unit = (match.title, match.unit) if match else split_unit(text)
            found.append((Header(position, text, title, unit, parts=parts), match))
        return found


@dataclass
class Block:
    """Headers, with the titles above them and the rows below."""

    heading: HeaderRows
    titles: dict[int, str]
    rows: list[int] = field(default_factory=list, kw_only=True)

    @property
    def start(self) -> int:
        """The first row that is not the table above's."""
        return min([self.heading.top, *self.titles])


_Block = TypeVar("_Block", bound=Block)


def rows_to_search(grid: Grid) -> list[int]:
    """Return the filled rows, or none for a sheet of our own help."""
    rows = [row for row in range(len(grid.rows)) if not grid.is_blank(row)]
    return [] if rows and as_text(grid.cell(rows[0], grid.filled(rows[0])[0])).startswith(HELP_MARK) else rows


def scan(grid: Grid, rows: list[int], blocks_at: Callable[[int, list[_Block]], list[_Block]]) -> list[_Block]:
    """Go down the rows for headers. `blocks_at` is given a row, and the blocks that nothing has been found below."""
    blocks: list[_Block] = []
    current: list[_Block] = []
    for row in rows:
        if row and _is_plain_data(grid, row, current):
            continue
        for block in blocks_at(row, current):
            current = [*(b for b in current if not overlap(b.heading.span, block.heading.span)), block]
            blocks.append(block)
    return blocks


def _is_plain_data(grid: Grid, row: int, current: Sequence[Block]) -> bool:
    """A quick test that spares most rows the search for headers."""
    outside = len(grid.rows[row]) - grid.rows[row].count("")
    for block in current:
        span = block.heading.span
        cells, above = (grid.rows[at][span.start : span.stop] for at in (row, row - 1))
        if _has_number(cells) and _has_number(above):
            outside -= len(cells) - cells.count("")
    return outside <= 0


def _has_number(cells: list[Cell]) -> bool:
    return float in map(type, cells) or any(map(is_number, reversed(cells)))


def gather(grid: Grid, blocks: Sequence[Block]) -> None:
    """Give each block the filled rows between its headers and the next block below."""
    for block in blocks:
        heading = block.heading
        below = (b.start for b in blocks if b.heading.top > heading.top and overlap(b.heading.span, heading.span))
        rows = range(heading.bottom + 1, min(below, default=len(grid.rows)))
        start, stop = heading.span.start, heading.span.stop
        block.rows = [row for row in rows if (cells := grid.rows[row][start:stop]).count("") < len(cells)]


def titles_above(grid: Grid, heading: HeaderRows, limit: int) -> dict[int, str]:
    """Return the titles between the row `limit` and the headers, by row and nearest first."""
    titles = {}
    for row in range(heading.top - 1, max(limit, heading.top - 1 - _TITLE_ROWS), -1):
        cells = [grid.cell(row, column) for column in filled_in(grid, row, heading.span)]
        if len(cells) > 2 or not all(map(is_word, cells)):
            break
        text = " ".join(map(as_text, cells))
        # "Source: survey" is a note to the table above, and no title of sources.
        if vocabulary.opens_with("note", text) and (":" in text[:-1] or len(cells) > 1):
            break
        if len(cells) == 1 or (cells and all(map(str.isdigit, vocabulary.terms(as_text(cells[0]))))):
            titles[row] = text
    return titles


def line_of(grid: Grid, row: int) -> str:
    """Return the cells of a row as one line of text."""
    return " ".join(as_text(cell) for cell in grid.rows[row] if cell != "")


class HeaderReader:
    """Joins a row of headers with the rows of subheads and units below it."""

    def __init__(
        self, grid: Grid, is_known: Callable[[str], bool], is_unit: Callable[[str], bool] = measures.is_unit
    ) -> None:
        self.grid, self.is_known, self.is_unit = grid, is_known, is_unit

    def rows_at(self, top: int, span: range) -> HeaderRows:
        bottom = top
        while bottom - top + 1 < _DEEPEST and self.continues(bottom + 1, span):
            bottom += 1
        labels = {column: parts for column in span if (parts := self._parts(range(top, bottom + 1), span, column))}
        return HeaderRows(top, bottom, span, labels)

    def is_title(self, row: int, span: range) -> bool:
        """Return whether the row is one cell, which is not merged over only some of the later headers."""
        first, *more = filled_in(self.grid, row, span) or [span.start]
        return not more and len(span) > 1 and (first == span.start or (row, first + 1) not in self.grid.covered)

    def continues(self, row: int, span: range) -> bool:
        """Return whether the row holds units or subheads for the one above."""
        grid, columns = self.grid, filled_in(self.grid, row, span)
        if not columns or not all(is_word(grid.cell(row, column)) for column in columns):
            return False
        texts = [as_text(grid.cell(row, column)) for column in columns]
        if all(map(self._may_be_unit, texts[is_unit_label(texts[0]) and len(texts) > 1 :])):
            return True
        has_gaps = columns[0] > span.start or any(grid.cell(row - 1, column) == "" for column in columns)
        return has_gaps and 2 * sum(self._may_be_unit(text) or self.is_known(text) for text in texts) >= len(texts)

    def _may_be_unit(self, text: str) -> bool:
        return text in NOTHING or text[0] + text[-1] in ("()", "[]") or self.is_unit(text)

    def _parts(self, rows: range, span: range, column: int) -> tuple[str, ...]:
        parts: list[str] = []
        for row in rows:
            text = " ".join(self._above(row, rows, span, column).split())
            if row > rows.start and text and self._may_be_unit(text):
                unit = text[1:-1].strip() if text[0] in "([" else text
                stated = split_unit(" ".join(parts))[1]
                is_idle = unit in NOTHING or unit.isdigit() or measures.unit_named(unit) == measures.unit_named(stated)
                text = "" if is_idle else f"({unit})"
            elif row > rows.start and is_unit_label(text):
                text = ""
            if text and text not in parts:
                parts.append(text)
        return tuple(parts)

    def _above(self, row: int, rows: range, span: range, column: int) -> str:
        grid = self.grid
        if (first := grid.covered.get((row, column))) and (len(rows) > 1 or first[1] == column):
            return as_text(grid.cell(*first))
        # A CSV file has no merged cells, so a heading reaches over the blanks to its right that have subheads.
        if row == rows.start and len(rows) > 1:
            while column > span.start and grid.cell(row, column) == "" and grid.cell(row + 1, column) != "":
                column -= 1
                if grid.cell(row + 1, column) == "":
                    return ""
        return as_text(grid.cell(row, column))


def is_unit_label(text: str) -> bool:
    """Return whether the text is "Unit", as at the start of a row of units."""
    return len(text) < 40 and bool(vocabulary.meaning("columns", split_unit(text)[0], ("options.unit",)))


def match_parts(parts: tuple[str, ...], meaning: Callable[[str], Match | None]) -> Match | None:
    """Return the meaning of a header on several rows: that of all its texts, or else of the lower ones."""
    for start in range(len(parts)):
        text = " ".join(parts[start:])
        if (found := meaning(text)) and not (start and text.startswith("(")):
            # "Start" below "Pressure" is no start node.
            group = meaning(" ".join(parts[:start])) if start else None
            if group and group.meaning == "result":
                return group
            return found._replace(rank=found.rank + FALLBACK * bool(start))
    # Of two units, the header's own is kept here, and `nearby_units` refuses the other.
    if len(parts) > 1 and parts[-1].startswith("(") and measures.is_unit(split_unit(parts[-2])[1]):
        return match_parts(parts[:-1], meaning)
    # What stands below a known header may be a unit that is not known.
    return meaning(f"{parts[0]} ({parts[1]})") if len(parts) == 2 else None


def counts_columns(grid: Grid, rows: list[int], span: range) -> bool:
    """Whether the first of the rows numbers the columns, as reports do: 1, 2, 3."""
    cells = [grid.cell(rows[0], column) for column in filled_in(grid, rows[0], span)] if rows else []
    # A spreadsheet reads (1) as -1.
    texts = [as_text(cell).lstrip("-") for cell in cells if is_number(cell)]
    if len(cells) < 3 or texts != [str(number + 1) for number in range(len(span))]:
        return False
    return len(cells) >= _SURELY_COUNTING or (len(rows) > 1 and as_text(grid.cell(rows[1], span.start)) == "1")


def drop_column_numbers(table: FoundTable, span: range) -> None:
    """Take out a first row that numbers the columns, and say so."""
    if counts_columns(table.grid, table.rows, span):
        place = table.grid.place(table.rows.pop(0), span.start)
        table.remarks.append(place.note("ignored-row", tr("this row is not read, as it numbers the columns.")))


@lru_cache(maxsize=4096)
def is_total(text: str) -> bool:
    """Return whether a label is that of a sum, a mean or an extreme, as "Total length" and "Max" are."""
    return vocabulary.opens_with("total", text) and (" " in text or not any(map(str.isdigit, text)))


def is_sum(text: str) -> bool:
    """Return whether a label is that of a sum. "Average day" is not."""
    return is_total(text) and vocabulary.opens_with("sum", text)


def is_prose(text: str) -> bool:
    return " " in text or text.endswith((":", ",")) or text.startswith("*") or vocabulary.marks("note", text)


def is_marked_note(text: str) -> bool:
    """Return whether the text is surely a note, as "Sumber: BPS" is. "Sumber Rejo" is a village."""
    start, colon, _ = text.partition(":")
    return text.startswith("*") or bool(colon and len(start.split()) <= 2 and vocabulary.opens_with("note", start))


def drop_rows(table: FoundTable, passed: dict[int, str], span: range) -> None:
    """Take rows out of a table, and say so. `passed` has the reason for each, and `span` the columns of its label."""
    grid, table.rows = table.grid, [row for row in table.rows if row not in passed]
    for kind in (TOTAL, NOTE, FIGURES):
        cells = [(row, filled_in(grid, row, span)[0]) for row, why in passed.items() if why == kind]
        if not cells:
            continue
        listed = some_of([f"{row + 1} {quoted(as_text(grid.cell(row, at)))}" for row, at in cells], 4)
        place, rows = grid.place(*cells[0]), trn("row {rows}", "rows {rows}", len(cells), rows=listed)
        if kind == FIGURES:
            message = tr("not read, as they stand apart and do not look like {table}: {rows}.")
            table.remarks.append(place.warning("ignored-row", message.format(table=table.spec.title, rows=rows)))
        else:
            message = tr("totals are not read: {rows}." if kind == TOTAL else "notes are not read: {rows}.", rows=rows)
            table.remarks.append(place.note("ignored-row", message))


def unheaded_column(table: FoundTable, header: Header, delimiters: Sequence[str] = (",",)) -> Diagnostic:
    """Report a filled column that has no header. Past the last header of a file with `delimiters`, it is an error."""
    grid = table.grid
    place = grid.place(next(row for row in table.rows if table.cell(row, header) not in NOTHING), header.position)
    if grid.delimiter in delimiters and header.position >= len(grid.rows[table.top]):
        message = tr('this row has more cells than the headers. Put quotation marks round a cell that has "{mark}".')
        return place.error("extra-cells", message.format(mark=grid.delimiter))
    message = tr("column {letter} has no header, so it is not read.", letter=column_letters(header.position))
    return place.warning("ignored-column", message)
