"""A sheet's used range. Memory goes with its area, which one far cell can make enormous."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import pairwise

from inptools import limits
from inptools.diagnostics import Diagnostic, InputError, input_error
from inptools.formats.sheets.cells import Cell, Grid, Position

_MOST_STRAYS = 20
# How many empty rows, or columns, part a stray cell from the tables.
_GAPS = (5000, 100)


def find_strays(grid: Grid, filled: Collection[Position], diagnostics: list[Diagnostic]) -> set[Position]:
    """The few cells that lie far beyond all others, to be left out. Refuses a sheet that is too large without them."""
    strays: set[Position] = set()
    for axis, gap in enumerate(_GAPS):
        used = sorted({position[axis] for position in filled})
        for last in reversed([low for low, high in pairwise([-1, *used]) if high - low > gap]):
            beyond = {position for position in filled if position[axis] > last}
            if len(beyond) > _MOST_STRAYS:
                break
            strays |= beyond
    kept = [position for position in filled if position not in strays]
    height, width = (max((position[axis] + 1 for position in kept), default=0) for axis in (0, 1))
    if height * width > limits.SHEET_CELLS:
        raise too_large(grid, max(kept, key=lambda position: (position[0] + 1) * (position[1] + 1)))
    message = "this cell lies far beyond the rest of the sheet, and is not read. Delete it, or move it to its table."
    diagnostics += [grid.place(*position).warning("stray-cell", message) for position in sorted(strays)]
    return strays


def fill(grid: Grid, cells: Mapping[Position, Cell], diagnostics: list[Diagnostic]) -> None:
    """Put these cells, but for strays, into an empty grid."""
    strays = find_strays(grid, cells, diagnostics)
    for position, cell in cells.items():
        if position not in strays:
            grid.put(*position, cell)


def too_large(grid: Grid, farthest: Position) -> InputError:
    message = (
        f"the sheet is used as far as this cell, which makes more than {limits.SHEET_CELLS:,} cells."
        " Delete the rows and columns beyond its tables, or copy the tables to a new workbook."
    )
    return input_error("too-large", message, grid.place(*farthest))
