"""The rows of a grid that may be headers, with the rows of subheads and units below them."""

from __future__ import annotations

from dataclasses import dataclass

from inptools.formats.sheets import headers
from inptools.formats.sheets.by_hand import ByHand
from inptools.formats.sheets.headers import Match
from inptools.tabular import measures
from inptools.tabular.cells import NOTHING, Grid, as_text, filled_in, is_number, is_word, overlap, runs
from inptools.tabular.found import Header
from inptools.tabular.measures import split_unit

_DEEPEST = 4
# A shorter row of 1, 2, 3 could be an element.
_SURELY_COUNTING = 5


@dataclass
class HeaderRows:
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

    def read_as(self, table: str, by_hand: ByHand) -> list[tuple[Header, Match | None]]:
        found = []
        for position, parts in self.labels.items():
            text, match = " ".join(parts), _match(table, parts, by_hand)
            title, unit = (match.title, match.unit) if match else split_unit(text)
            found.append((Header(position, text, title, unit, parts=parts), match))
        return found


def _match(table: str, parts: tuple[str, ...], by_hand: ByHand) -> Match | None:
    tails = [" ".join(parts[start:]) for start in range(len(parts))]
    if found := next(filter(None, (by_hand.match(table, text) for text in tails)), None):
        return found
    for start, text in enumerate(tails):
        if (found := headers.match(table, text)) and not (start and text.startswith("(")):
            # "Start" below "Pressure" is no start node.
            group = headers.match(table, " ".join(parts[:start]))
            if group and group.meaning == "result":
                return group
            return found._replace(rank=found.rank + headers.FALLBACK * bool(start))
    # Of two units, the header's own is kept here, and `unit_rows` refuses the other.
    if len(parts) > 1 and parts[-1].startswith("(") and measures.is_unit(split_unit(parts[-2])[1]):
        return _match(table, parts[:-1], by_hand)
    # What stands below a known header may be a unit that is not known.
    return headers.match(table, f"{parts[0]} ({parts[1]})") if len(parts) == 2 else None


def candidates(grid: Grid, row: int) -> list[HeaderRows]:
    """Each stretch of words in the row, from left to right."""
    upper = _word_runs(grid, row)
    lower = [run for run in _word_runs(grid, row + 1) if any(overlap(run, above) for above in upper)] if upper else []
    found = []
    for span in runs(sorted({column for run in (*upper, *lower) for column in run})):
        own = [run for run in upper if overlap(run, span)]
        if not _continues(grid, row + 1, span):
            found += [_header_rows(grid, row, run) for run in own]
        elif not _is_title(grid, row, span):
            found.append(_header_rows(grid, row, span))
    return found


def _word_runs(grid: Grid, row: int) -> list[range]:
    if row >= len(grid.rows):
        return []
    columns = grid.filled(row)
    if grid.covered:
        width = max(len(line) for line in grid.rows[max(row - 1, 0) : row + 2])
        columns = [column for column in range(width) if grid.shown(row, column) != ""]
    return [run for run in runs(columns) if _may_be_headers(grid, row, run)]


def _may_be_headers(grid: Grid, row: int, run: range) -> bool:
    cells = [grid.cell(row, column) for column in filled_in(grid, row, run)]
    if all(map(is_word, cells)):
        return True
    # Patterns are headed by their ids, which may be numbers.
    first = headers.match("patterns", as_text(cells[0])) if is_word(cells[0]) else None
    return bool(first and first.meaning in ("hour", "period"))


def _is_title(grid: Grid, row: int, span: range) -> bool:
    """A lone cell is a title, unless it is merged over some of the later headers."""
    first, *more = filled_in(grid, row, span) or [span.start]
    return not more and len(span) > 1 and (first == span.start or (row, first + 1) not in grid.covered)


def _continues(grid: Grid, row: int, span: range) -> bool:
    """Whether the row holds units or subheads for the one above."""
    columns = filled_in(grid, row, span)
    if not columns or not all(is_word(grid.cell(row, column)) for column in columns):
        return False
    texts = [as_text(grid.cell(row, column)) for column in columns]
    labelled = (first := headers.match("options", texts[0])) and first.meaning == "unit" and len(texts) > 1
    if all(map(_is_unit, texts[bool(labelled) :])):
        return True
    has_gaps = columns[0] > span.start or any(grid.cell(row - 1, column) == "" for column in columns)
    return has_gaps and 2 * sum(_is_unit(text) or headers.is_known(text) for text in texts) >= len(texts)


def _is_unit(text: str) -> bool:
    return text in NOTHING or text[0] + text[-1] in ("()", "[]") or measures.is_unit(text)


def _header_rows(grid: Grid, top: int, span: range) -> HeaderRows:
    bottom = top
    while bottom - top + 1 < _DEEPEST and _continues(grid, bottom + 1, span):
        bottom += 1
    labels = {column: parts for column in span if (parts := _parts(grid, range(top, bottom + 1), span, column))}
    return HeaderRows(top, bottom, span, labels)


def _parts(grid: Grid, rows: range, span: range, column: int) -> tuple[str, ...]:
    parts: list[str] = []
    for row in rows:
        text = " ".join(_above(grid, row, rows, span, column).split())
        if row > rows.start and text and _is_unit(text):
            unit = text[1:-1].strip() if text[0] in "([" else text
            stated = split_unit(" ".join(parts))[1]
            is_idle = unit in NOTHING or unit.isdigit() or measures.unit_named(unit) == measures.unit_named(stated)
            text = "" if is_idle else f"({unit})"
        elif row > rows.start and (label := headers.match("options", text)) and label.meaning == "unit":
            text = ""
        if text and text not in parts:
            parts.append(text)
    return tuple(parts)


def _above(grid: Grid, row: int, rows: range, span: range, column: int) -> str:
    if (first := grid.covered.get((row, column))) and (len(rows) > 1 or first[1] == column):
        return as_text(grid.cell(*first))
    # A CSV file has no merged cells, so a heading reaches over the blanks to its right that have subheads.
    if row == rows.start and len(rows) > 1:
        while column > span.start and grid.cell(row, column) == "" and grid.cell(row + 1, column) != "":
            column -= 1
            if grid.cell(row + 1, column) == "":
                return ""
    return as_text(grid.cell(row, column))


def counts_columns(grid: Grid, rows: list[int], span: range) -> bool:
    """Whether the first of the rows numbers the columns, as reports do: 1, 2, 3."""
    cells = [grid.cell(rows[0], column) for column in filled_in(grid, rows[0], span)] if rows else []
    # A spreadsheet reads (1) as -1.
    texts = [as_text(cell).lstrip("-") for cell in cells if is_number(cell)]
    if len(cells) < 3 or texts != [str(number + 1) for number in range(len(span))]:
        return False
    return len(cells) >= _SURELY_COUNTING or (len(rows) > 1 and as_text(grid.cell(rows[1], span.start)) == "1")
