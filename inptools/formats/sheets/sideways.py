"""Tables that lie on their side, with a row for each property and a column for each element."""

from __future__ import annotations

from dataclasses import replace

from inptools.diagnostics import Diagnostic
from inptools.formats.sheets import headers
from inptools.formats.sheets.headers import ByHand
from inptools.formats.sheets.labelled_values import of_source
from inptools.formats.sheets.model_tables import COLUMNS
from inptools.formats.sheets.table_search import find_tables
from inptools.messages import tr
from inptools.model.schema import ELEMENT_TABLES
from inptools.tabular import measures, vocabulary
from inptools.tabular.cells import Cell, Grid, as_text, is_number, is_word, runs
from inptools.tabular.spec import Match

# A header this short may be the id of a node: D, H, L, Z.
_SYMBOL = 2
# Headers stand at the left of a sheet, after a margin or a numbering at most.
_MARGIN = 3


def upright(grid: Grid, diagnostics: list[Diagnostic], by_hand: ByHand) -> list[Grid]:
    """Return the grid without its tables that lie on their side, and then each of those as a grid that is turned."""
    turned, rest, stop = [], list(grid.rows), 0
    for top, line in enumerate(grid.rows[:-1]):
        for left, cell in enumerate(line[:_MARGIN] if top >= stop else ()):
            if not _may_be_header(cell) or not _may_be_header(grid.cell(top + 1, left)):
                continue
            if (rows := _table_at(grid, top, left, by_hand)) and _is_a_table(part := grid.turned(rows, left), by_hand):
                turned.append(part)
                rest[top : (stop := rows.stop)] = [grid.rows[row][:left] for row in rows]
                message = tr("this table has a column for each element, and is read as if turned on its side.")
                diagnostics.append(grid.place(top, left).note("turned-table", message))
            break
    return [replace(grid, rows=rest), *turned] if turned else [grid]


def _may_be_header(cell: Cell) -> bool:
    """A quick test, as it is made on every row. Most ids end in a digit, and the only such header is "Node 1"."""
    return isinstance(cell, str) and cell[:1].isalpha() and (not cell[-1].isdigit() or cell[-2:] in (" 1", "_1", "e1"))


def _is_a_table(turned: Grid, by_hand: ByHand) -> bool:
    return any(table.name in ELEMENT_TABLES and table.rows for table in find_tables(turned, [], by_hand))


def _table_at(grid: Grid, top: int, left: int, by_hand: ByHand) -> range | None:
    def meaning(table: str, row: int) -> Match | None:
        text = as_text(grid.cell(row, left))
        return by_hand.match(table, text) or headers.match(table, text)

    ids = [cell for cell in grid.rows[top][left + 1 :] if cell != ""]
    opened = [name for name in ELEMENT_TABLES if (m := meaning(name, top)) and m.meaning in ("id", "from_node")]
    if not opened or not ids or len(runs(at for at in grid.filled(top) if at > left)) > 1:
        return None
    if _has_headers(ids, by_hand):
        return None
    best: list[int] = []
    for table in opened:
        known, seen = [], {"id"}
        for row in range(top + 1, len(grid.rows)):
            if grid.is_blank(row):
                continue
            # After a gap, a row of headers begins an upright table.
            if grid.is_blank(row - 1) and _has_headers(grid.rows[row][left + 1 :], by_hand):
                break
            match = meaning(table, row) if is_word(grid.cell(row, left)) else None
            if not is_word(grid.cell(row, left)) or _opens_another(as_text(grid.cell(row, left)), table, match):
                break
            if match and match.meaning not in seen:
                known.append(row)
                seen |= {match.meaning} - {"result"}
            # Below one element, a label that is not its own begins the settings.
            elif len(ids) == 1:
                break
        best = max(best, known, key=len)
    labels = [as_text(grid.cell(row, left)) for row in best]
    if not any(len(label) > _SYMBOL for label in labels):
        return None
    # A source's labels are read with those around them.
    if len(ids) == 1 and (
        of_source(as_text(grid.cell(top, left)), ids[0]) and "_" not in as_text(grid.cell(top, left))
    ):
        return None
    stop = best[-1] + 1
    # Rows that are not understood belong to the table, so that they are reported as its columns.
    while len(ids) > 1 and stop < len(grid.rows) and _is_like_the_rest(grid, stop, left, len(ids)):
        stop += 1
    has_numbers = any(is_number(cell) for row in best for cell in grid.rows[row][left + 1 :])
    filled = sum(not grid.is_blank(row) for row in range(top + 1, stop))
    return range(top, stop) if has_numbers and 2 * len(best) >= filled else None


def _has_headers(cells: list[Cell], by_hand: ByHand) -> bool:
    return any(is_word(cell) and _is_header(as_text(cell), by_hand) for cell in cells)


def _is_header(text: str, by_hand: ByHand) -> bool:
    """Whether a cell of the first row shows that the table is upright. "Unit" may head a column of units."""
    # A node may be called "Source".
    if (
        measures.is_unit(text)
        or headers.match("options", text)
        or vocabulary.meaning("tables", text, ("reservoirs", "tanks"))
    ):
        return False
    matches = (by_hand.match(table, text) or headers.match(table, text) for table in ELEMENT_TABLES)
    return len(text) > _SYMBOL and any(match and match.meaning != "id" for match in matches)


def _opens_another(text: str, table: str, match: Match | None) -> bool:
    if match and match.meaning != "id":
        return False
    others = (headers.match(other, text) for other in ELEMENT_TABLES if other != table)
    return not match and any(other and other.meaning in ("id", "from_node") for other in others)


def _is_like_the_rest(grid: Grid, row: int, left: int, count: int) -> bool:
    text = as_text(grid.cell(row, left))
    is_id = any((match := headers.match(table, text)) and match.meaning == "id" for table in COLUMNS)
    return is_word(grid.cell(row, left)) and not is_id and len(grid.filled(row)) > max(2, count // 2)
