"""The rows of a grid that may be headers, with the rows of subheads and units below them."""

from __future__ import annotations

from functools import partial

from inptools.formats.sheets import headers
from inptools.formats.sheets.by_hand import ByHand
from inptools.tabular.cells import Grid, as_text, filled_in, is_word, overlap, runs
from inptools.tabular.found import Header
from inptools.tabular.spec import Match
from inptools.tabular.table_finder import HeaderReader, HeaderRows, match_parts


def candidates(grid: Grid, row: int) -> list[HeaderRows]:
    """Each stretch of words in the row, from left to right."""
    reader, upper = HeaderReader(grid, headers.is_known), _word_runs(grid, row)
    lower = [run for run in _word_runs(grid, row + 1) if any(overlap(run, above) for above in upper)] if upper else []
    found = []
    for span in runs(sorted({column for run in (*upper, *lower) for column in run})):
        own = [run for run in upper if overlap(run, span)]
        if not reader.continues(row + 1, span):
            found += [reader.rows_at(row, run) for run in own]
        elif not reader.is_title(row, span):
            found.append(reader.rows_at(row, span))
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


def read_as(heading: HeaderRows, table: str, by_hand: ByHand) -> list[tuple[Header, Match | None]]:
    """Return each header with its meaning in that table. `--column` has the first say."""

    def meaning(parts: tuple[str, ...]) -> Match | None:
        stated = (by_hand.match(table, " ".join(parts[start:])) for start in range(len(parts)))
        return next(filter(None, stated), None) or match_parts(parts, partial(headers.match, table))

    return heading.read(meaning)
