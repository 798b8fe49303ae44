"""A table fitted to A4: a wide one comes in pieces, and a long, narrow one is folded into blocks side by side."""

from __future__ import annotations

import math
from dataclasses import replace

from markupsafe import Markup

from inptools.reports.html.page import render
from inptools.reports.plan.arithmetic import is_number
from inptools.reports.plan.grids import Cell, Grid

# In characters of a table's smallest type, and of its usual one.
_PAGE_WIDTH, _ROOMY_WIDTH = 135, 105
_WIDEST_COLUMN, _LONGEST_UNBROKEN, _SHORTEST_PROSE = 24, 16, 50
_MOST_KEYS, _FEWEST_FOLDED_ROWS = 3, 12


def sheet(grid: Grid) -> Markup:
    if not grid.headings:
        return Markup()
    kinds, widths = zip(*(_measured(grid, position) for position in range(len(grid.headings))), strict=True)
    if (blocks := min(_ROOMY_WIDTH // sum(widths), len(grid.rows) // _FEWEST_FOLDED_ROWS)) > 1 and "prose" not in kinds:
        return _drawn(_folded(grid, blocks), [*kinds, *[f"{kinds[0]} fold", *kinds[1:]] * (blocks - 1)], 0)
    body, pieces = Markup(), _pieces(grid, widths)
    for columns in pieces:
        piece = Grid(
            grid.title,
            [grid.headings[position] for position in columns],
            [[row[position] for position in columns] for row in grid.rows],
            grid.notes if columns is pieces[-1] else [],
            grid.anchor if columns is pieces[0] else "",
        )
        body += _drawn(piece, [kinds[position] for position in columns], sum(widths))
    return body


def _drawn(grid: Grid, kinds: list[str], width: int) -> Markup:
    is_narrow = 0 < width < _ROOMY_WIDTH / 2 and "prose" not in kinds
    look = "wide" if width > _ROOMY_WIDTH else "narrow" if is_narrow else ""
    return render("plan_parts.html", kind="grid", grid=grid, kinds=kinds, look=look)


def _measured(grid: Grid, position: int) -> tuple[str, int]:
    """A column's class and width."""
    cells = [row[position] for row in grid.rows]
    longest = max((len(cell.text) for cell in cells), default=0)
    kind = "prose" if longest >= _SHORTEST_PROSE else "unbroken" if longest < _LONGEST_UNBROKEN else ""
    if any(is_number(cell.value) for cell in cells) and kind != "prose":
        kind = "number"
    return kind, max([min(longest, _WIDEST_COLUMN), *map(len, grid.headings[position].split())]) + 2


def _folded(grid: Grid, blocks: int) -> Grid:
    height = -(-len(grid.rows) // blocks)
    rows = grid.rows + [[Cell("")] * len(grid.headings)] * (height * blocks - len(grid.rows))
    across = [[cell for row in rows[first::height] for cell in row] for first in range(height)]
    return replace(grid, headings=grid.headings * blocks, rows=across)


def _pieces(grid: Grid, widths: tuple[int, ...]) -> list[list[int]]:
    """The columns of each piece. All start with those that tell the rows apart, such as the year and the month."""
    counts = range(1, min(_MOST_KEYS, len(widths)) + 1)
    keys = next((n for n in counts if len({tuple(c.text for c in row[:n]) for row in grid.rows}) == len(grid.rows)), 1)
    # An anchor may stand only once in a page.
    keys = next((n for n in range(keys) if any(row[n].anchor for row in grid.rows)), keys)
    # Pieces of like width, so that no column is left over by itself.
    own, rest = sum(widths[:keys]), sum(widths[keys:])
    share = own + rest / max(math.ceil(rest / max(_PAGE_WIDTH - own, 1)), 1)
    pieces = [list(range(keys))]
    for position in range(keys, len(widths)):
        used = sum(widths[column] for column in pieces[-1])
        if len(pieces[-1]) > keys and (used >= share or used + widths[position] > _PAGE_WIDTH):
            pieces.append(list(range(keys)))
        pieces[-1].append(position)
    return pieces
