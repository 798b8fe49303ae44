"""Finding the tables of results in a sheet: their titles, headers and rows."""

from __future__ import annotations

import re
from collections.abc import Container
from dataclasses import dataclass, field
from typing import NamedTuple

from inptools.diagnostics import Place, input_error
from inptools.formats.results import table_words as vocabulary
from inptools.formats.results.table_words import FAMILY_OF, NAMING, TIMING, Header
from inptools.tabular import measures
from inptools.tabular.cells import Cell, Grid, as_text, tidy_text
from inptools.tabular.measures import split_unit

BLANKS = frozenset({"", "-", "--", "–", "—", "n/a", "na", "(n/a)", "nan"})

_INHERITED_TITLES = 4
_RULE = re.compile(r"[-=_:+ ]{3,}")
_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,:eE+-]*")
_TITLE = re.compile(r"[^\W\d] - [^\W\d]|\d:\d\d\D*$")
_CLOCK = re.compile(r"\d+:\d\d(:\d\d)?( .*)?")


class Column(NamedTuple):
    at: int
    meaning: str
    unit: str = ""
    # In a wide table, the element or the time that the whole column is of.
    element: str = ""
    is_timed: bool = False


@dataclass
class Block:
    grid: Grid
    top: int
    columns: list[Column]
    # The rows of text above it, nearest first.
    titles: list[int]
    rows: list[int] = field(default_factory=list)

    def column(self, *meanings: str) -> Column | None:
        return next((column for meaning in meanings for column in self.columns if column.meaning == meaning), None)

    def text(self, row: int, column: Column) -> str:
        return as_text(self.grid.shown(row, column.at))

    def place(self, column: Column) -> Place:
        return self.grid.place(self.top, column.at)


def line_of(grid: Grid, row: int) -> str:
    return " ".join(as_text(cell) for cell in grid.rows[row] if cell != "")


def find_blocks(grid: Grid, ids: Container[str], unread: list[str]) -> list[Block]:
    """The headers of columns that no block reads are added to `unread`, or the title of a whole table of them."""
    blocks: list[Block] = []
    current: list[Block] = []
    titles: list[int] = []
    is_apart, skipped = True, -1
    for row, cells in enumerate(grid.rows):
        filled = [cell for cell in cells if cell != ""]
        if row == skipped or (filled and all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in filled)):
            continue
        if len(filled) < 2:
            if filled and as_text(filled[0]) not in ids:
                titles.insert(0, row)
            is_apart = is_apart or not filled
            continue
        has_numbers = any(map(_is_numeric, filled))
        texts = [] if has_numbers else _header_texts(grid, row)
        found = _long(texts) or _wide(grid, row, titles, ids, is_apart)
        if found is not None:
            unread += _unread(grid, row, texts, found, titles)
            # One title often stands over both the nodes and the links.
            titles += blocks[-1].titles[:_INHERITED_TITLES] if blocks else []
            current = [Block(grid, row, columns, titles) for columns in found]
            blocks += current
            skipped = row + 1 if texts and _has_units_below(grid, row) else -1
        elif not has_numbers and not any(_is_value(as_text(cell)) for cell in filled):
            # The header of some other table ends this one.
            if is_apart or not any(as_text(cell) in ids for cell in filled):
                if (headed := [vocabulary.header(text) for text in texts if text]) and _names(headed[0]):
                    unread += [text for text in texts if text and not _names(vocabulary.header(text))]
                current = [] if is_apart or sum(bool(vocabulary.header(text)) for text in texts) else current
                titles.insert(0, row)
                continue
        else:
            if current and current[0].rows and any(":" in line_of(grid, title) for title in titles):
                # A line such as "Time 7:00" between rows starts another instant under the same headers.
                current = [Block(grid, block.top, block.columns, titles) for block in current]
                blocks += current
            for block in current:
                block.rows.append(row)
        titles, is_apart = [], False
    return [block for block in blocks if block.rows]


def _names(header: Header | None) -> bool:
    """Whether a column only says what its row is of."""
    return bool(header and header.meaning in (*NAMING, *TIMING, "type", "run"))


def _unread(grid: Grid, row: int, texts: list[str], tables: list[list[Column]], titles: list[int]) -> list[str]:
    if not tables:
        return [line_of(grid, titles[0]) if titles else grid.name]
    read = {column.at for columns in tables for column in columns if column.meaning != "other"}
    texts = texts or [as_text(cell) for cell in grid.rows[row]]
    return [text for at, text in enumerate(texts) if text and at not in read and not _names(vocabulary.header(text))]


def _is_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_NUMERIC.fullmatch(cell))


def _has_units_below(grid: Grid, row: int) -> bool:
    if row + 1 == len(grid.rows) or any(_is_numeric(cell) for cell in grid.rows[row + 1]):
        return False
    below = [as_text(cell) for cell in grid.rows[row + 1]]
    if any(_CLOCK.fullmatch(text) or vocabulary.status(text) is not None for text in below):
        return False
    return any(measures.is_unit(text.strip("()[]")) for text in below if text)


def _is_value(text: str) -> bool:
    return text.casefold() in BLANKS or vocabulary.status(text) is not None


def _header_texts(grid: Grid, row: int) -> list[str]:
    """The row's headers, joined with a second row of units if there is one."""
    if not _has_units_below(grid, row):
        return [as_text(cell) for cell in grid.rows[row]]
    texts = []
    for at in range(max(len(grid.rows[row]), len(grid.rows[row + 1]))):
        above, below = as_text(grid.shown(row, at)), as_text(grid.cell(row + 1, at)).strip("()[]")
        if not above or not below:
            texts.append(above or below)
        else:
            both = f"{above} {below}"
            is_one_name = not measures.is_unit(below) and vocabulary.header(both)
            texts.append(both if is_one_name else f"{above} ({below})")
    return texts


def _long(texts: list[str]) -> list[list[Column]] | None:
    """The columns of each table under this row of headers. Tables may stand side by side."""
    tables: list[dict[int, Header]] = [{}]
    for at, text in enumerate(texts):
        if not text or not (found := vocabulary.header(text)):
            continue
        meanings = {header.meaning for header in tables[-1].values()}
        if found.meaning in ("id", "node", "link") and meanings & set(FAMILY_OF) and meanings & set(NAMING):
            tables.append({})
        tables[-1][at] = found
    kept = []
    for table in tables:
        final = {header.meaning for header in table.values() if header.is_final}
        columns = [Column(at, h.meaning, h.unit) for at, h in table.items() if h.is_final or h.meaning not in final]
        meanings = {column.meaning for column in columns}
        if meanings & (set(FAMILY_OF) - {"elevation"}):
            if not meanings & {*NAMING, *TIMING} and 0 not in table:
                columns.append(Column(0, "id"))
            kept.append(columns)
    return kept or None


def _wide(grid: Grid, row: int, titles: list[int], ids: Container[str], is_apart: bool) -> list[list[Column]] | None:
    """A column for each element or for each time. Empty if it is such a table, but of no quantity that is checked."""
    first = as_text(grid.cell(row, 0))
    corner = vocabulary.header(first) if first else Header("time") if is_apart else None
    if not corner or (corner.meaning in NAMING and first in ids):
        return None
    texts = {at: as_text(cell) for at, cell in enumerate(grid.rows[row]) if at and cell != ""}
    names = [*(line_of(grid, title) for title in titles), grid.name, re.split(r"[\\/]", grid.file)[-1]]
    quantity = next(filter(None, map(vocabulary.quantity_in, names)), None)
    if corner.meaning in NAMING and all(map(_CLOCK.fullmatch, texts.values())):
        columns = [Column(at, quantity.meaning, quantity.unit, is_timed=True) for at in texts if quantity]
    elif corner.meaning in TIMING and (first or any(text in ids for text in texts.values())):
        found = (_of_element(at, text, quantity, ids) for at, text in texts.items())
        columns = [column for column in found if column]
    else:
        return None
    columns = [column for column in columns if column.meaning in FAMILY_OF]
    return [[Column(0, corner.meaning, corner.unit), *columns]] if columns else []


def _of_element(at: int, text: str, quantity: Header | None, ids: Container[str]) -> Column | None:
    """A header such as `J1`, `J1 (m)`, `Head J1` or `J1_flow (L/s)`."""
    title, unit = (text, "") if text in ids else split_unit(text)
    if title not in ids:
        for gap in re.finditer(r"[\s_:]+", title[:100]):
            before, after = title[: gap.start()], title[gap.end() :]
            for name, word in ((after, before), (before, after)):
                if name in ids and (found := vocabulary.header(word)) and found.meaning not in NAMING:
                    return Column(at, found.meaning, unit, name)
        if (found := vocabulary.header(text)) and found.meaning in TIMING:
            return None
    return Column(at, quantity.meaning, unit or quantity.unit, title) if quantity else None


def split_at_spaces(file: str, name: str, text: str) -> Grid:
    """Pasted text whose columns are set apart by spaces alone."""
    rows = [_spaced_cells(line) for line in text.splitlines()]
    grid = Grid(file, name, rows, list(range(1, len(rows) + 1)))
    for row, cells in enumerate(rows[:-1]):
        if _long([as_text(cell) for cell in cells]) and _has_units_below(grid, row):
            # One of the two rows of headers has nothing above the names.
            named = [vocabulary.header(as_text(line[0])) for line in (cells, rows[row + 1])]
            has_name = [bool(found and found.meaning in (*NAMING, *TIMING)) for found in named]
            if has_name[0] != has_name[1]:
                rows[row + has_name[0]].insert(0, "")
    return grid


def _spaced_cells(line: str) -> list[Cell]:
    if _TITLE.search(line) and not _CLOCK.fullmatch(line.strip()):
        return [tidy_text(line)]
    has_numbers = any(map(_is_numeric, line.split()))
    if "  " in line.strip() and not has_numbers:
        return [tidy_text(cell) for cell in re.split(r"\s{2,}", line.strip())]
    cells: list[str] = []
    for token in line.split():
        follows_noun = len(cells) == 1 and vocabulary.noun(cells[0]) in ("node", "link")
        is_name = not re.fullmatch(r"-?\d+[.,]\d+", token) if has_numbers else vocabulary.noun(token) in ("", "id")
        if cells and (token[0] in "([" or (follows_noun and is_name)):
            cells[-1] += f" {token}"
        else:
            cells.append(token)
    return list(cells)


def refuse_split_numbers(block: Block) -> None:
    """In a file parted by commas, 5,3 would be read as 5."""
    width = len(block.grid.rows[block.top])
    for row in block.rows:
        if any(as_text(cell).isdigit() for cell in block.grid.rows[row][width:]):
            message = "this row has more values than headers. Write decimals with a point, or part the columns with ;."
            raise input_error("bad-row", message, block.grid.place(row, width))


def refuse_ragged(block: Block) -> None:
    """With only spaces between columns, a missing value would move the others under the wrong headers."""
    width = len(block.grid.rows[block.top])
    for row in block.rows:
        if len(cells := block.grid.rows[row]) != width and not vocabulary.is_total(as_text(cells[0])):
            message = f"this row has {len(cells)} values under {width} headers. Part the columns with tabs or commas."
            raise input_error("bad-row", message, block.grid.place(row, 0))
