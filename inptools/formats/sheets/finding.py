"""Finding the tables in a grid: where each begins and ends, and what is left over."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import partial

from inptools.diagnostics import Diagnostic
from inptools.formats.sheets import columns, header_rows, headers, kinds, recognising, setting_blocks
from inptools.formats.sheets.by_hand import ByHand
from inptools.formats.sheets.header_rows import read_as
from inptools.formats.sheets.layout import COLUMNS, SPECS, ModelTable
from inptools.formats.sheets.recognising import WHOLLY, Hint, Recognised
from inptools.messages import some_of
from inptools.model.schema import ELEMENT_TABLES, LINK_TABLES
from inptools.tabular import table_finder, unit_phrases, vocabulary
from inptools.tabular.cells import Grid, as_text, filled_in, is_number, overlap, quoted
from inptools.tabular.found import Header
from inptools.tabular.spec import Match
from inptools.tabular.table_finder import HELP_MARK, Block, HeaderRows

_NAME_THE_COLUMNS = 'If they are part of the model, say what each header means, as in --column "Ukuran=diameter".'


@dataclass
class _Block(Block):
    what: Recognised

    @property
    def start(self) -> int:
        """A title that names nothing may be the last row of the table above."""
        return min([self.heading.top, *(row for row, text in self.titles.items() if recognising.hint_in(text))])


def find_all(grids: list[Grid], diagnostics: list[Diagnostic], by_hand: ByHand) -> list[ModelTable]:
    """Sheets of instructions may show tables as examples, and are read only if the others hold no elements."""
    is_help = [vocabulary.marks("instructions", grid.name.strip("0123456789")) for grid in grids]
    others = (grid for grid, helps in zip(grids, is_help, strict=True) if not helps)
    tables = [table for grid in others for table in find_tables(grid, diagnostics, by_hand)]
    has_elements = any(table.name in ELEMENT_TABLES for table in tables)
    for grid in itertools.compress(grids, is_help):
        if not has_elements:
            tables += find_tables(grid, diagnostics, by_hand)
        elif grid.rows and not as_text(grid.cell(0, 0)).startswith(HELP_MARK):
            message = f'"{grid.name}" is not read, as its name says that it holds instructions.'
            diagnostics.append(grid.place(0, 0).note("ignored-sheet", message))
    return tables


def find_tables(grid: Grid, diagnostics: list[Diagnostic], by_hand: ByHand | None = None) -> list[ModelTable]:
    """The tables of one grid. Their rows may still hold notes and totals, which `arranging` takes out."""
    by_hand = by_hand or ByHand()
    if not (rows := table_finder.rows_to_search(grid)):
        return []
    blocks = table_finder.scan(grid, rows, partial(_blocks_in_row, grid, by_hand))
    table_finder.gather(grid, blocks)
    for block in blocks:
        _widen(grid, block, blocks)
    settings = _take_settings(grid, rows, blocks)
    if blocks or settings:
        diagnostics += _left_over(grid, rows, blocks, settings)
    else:
        diagnostics.append(_no_table(grid, rows))
    return [table for block in blocks for table in _tables(grid, block, by_hand)] + settings


def _blocks_in_row(grid: Grid, by_hand: ByHand, row: int, current: list[_Block]) -> list[_Block]:
    """Stretches of headers that are a table each, or that together make one."""

    def block_of(heading: HeaderRows) -> _Block | None:
        above = [block for block in current if overlap(block.heading.span, heading.span)]
        return _block(grid, heading, above, by_hand)

    blocks: list[_Block] = []
    waiting: HeaderRows | None = None
    for heading in header_rows.candidates(grid, row):
        if any(row <= b.heading.bottom and overlap(b.heading.span, heading.span) for b in current):
            continue
        if block := block_of(heading):
            blocks += _side_by_side(grid, block, by_hand)
            waiting = None
        elif len(heading.span) <= 3 and setting_blocks.is_setting(grid.cell(heading.top, heading.span.start)):
            waiting = None
        elif waiting and (block := block_of(waiting.joined(heading))):
            blocks.append(block)
            waiting = None
        elif blocks and (block := block_of(blocks[-1].heading.joined(heading))) and _adds(block, blocks[-1]):
            blocks[-1] = block
        else:
            waiting = heading
    return blocks


def _adds(wider: _Block, block: _Block) -> bool:
    new = wider.what.meanings - block.what.meanings
    return wider.what.table == block.what.table and bool(new & COLUMNS[block.what.table].keys() - {"id"})


def _block(grid: Grid, heading: HeaderRows, above: list[_Block], by_hand: ByHand) -> _Block | None:
    texts = [" ".join(parts) for parts in heading.labels.values()]
    follows_on = any(_runs_on(grid, heading.top, block) for block in above)
    if not texts or (follows_on and not headers.is_known(texts[0]) and not by_hand.match("pipes", texts[0])):
        return None
    titles = table_finder.titles_above(grid, heading, max((block.heading.bottom for block in above), default=-1))
    # A long table repeats its headers on each page.
    earlier = [text for block in above if block.heading.labels == heading.labels for text in block.titles.values()]
    what = recognising.recognise(heading, [*titles.values(), *earlier, grid.name], by_hand)
    if not what:
        return None
    is_titled = Hint(what.table, True) in map(recognising.hint_in, titles.values())
    # Within a table, a row of words is far more likely one of its rows.
    if follows_on and not is_titled and (what.fit < WHOLLY or what.table not in ELEMENT_TABLES):
        return None
    if follows_on and above[0].what.table == "options" and setting_blocks.is_setting(texts[0]):
        return None
    if len(texts) == 1:
        is_within = any(block.what.table == what.table for block in above)
        may_be_title = recognising.hint_in(texts[0]) == Hint(what.table, True)
        if is_within or not what.is_named or (may_be_title and _heads_headers(grid, heading, what.table, by_hand)):
            return None
    return _Block(heading, titles or dict(zip([heading.top], earlier, strict=False)), what)


def _runs_on(grid: Grid, row: int, block: _Block) -> bool:
    """Whether no gap or title parts the row from the block above. No element has only one cell."""
    least = 2 if block.what.table in ELEMENT_TABLES else 1
    return len(filled_in(grid, row - 1, block.heading.span)) >= least


def _heads_headers(grid: Grid, heading: HeaderRows, table: str, by_hand: ByHand) -> bool:
    """A lone "Controls" is the header of a column, unless headers follow it."""
    below = next((row for row in range(heading.top + 1, len(grid.rows)) if not grid.is_blank(row)), len(grid.rows))
    found = (recognising.recognise(rows, [table], by_hand) for rows in header_rows.candidates(grid, below))
    return any(what and what.table == table for what in found)


def _side_by_side(grid: Grid, block: _Block, by_hand: ByHand) -> list[_Block]:
    """Tables of elements that touch, with no blank column between them."""
    heading = block.heading
    for cut in heading.span[2:-1] if block.what.table in ELEMENT_TABLES else ():
        text = " ".join(heading.labels.get(cut, ()))
        starts = {t for t in ELEMENT_TABLES if (m := headers.match(t, text)) and m.meaning in ("id", "number")}
        if not starts:
            continue
        spans = range(heading.span.start, cut), range(cut, heading.span.stop)
        left, right = (_block(grid, heading.part(span), [], by_hand) for span in spans)
        if left and right and _are_apart(left.what, right.what) and right.what.table in starts:
            return [left, *_side_by_side(grid, right, by_hand)]
    return [block]


def _are_apart(left: Recognised, right: Recognised) -> bool:
    if min(left.fit, right.fit) < WHOLLY:
        return False
    # "ID, Elevation, Source, Head" could be one table, but a second column of nodes among pipes cannot.
    return left.table != right.table and (left.table in LINK_TABLES or bool(left.meanings & {"id", "number"}))


def _widen(grid: Grid, block: _Block, blocks: list[_Block]) -> None:
    """Take in the filled columns beside a table that have no header, so that they are reported."""
    heading = block.heading
    start, stop = heading.span.start, heading.span.stop

    def is_unheaded(column: int) -> bool:
        is_taken = any(column in b.heading.span and b.heading.top <= heading.top for b in blocks)
        if column < 0 or is_taken or grid.cell(heading.top, column) != "":
            return False
        return any(
            grid.cell(row, column) != "" and not setting_blocks.is_setting(grid.cell(row, column)) for row in block.rows
        )

    start -= is_unheaded(start - 1)
    while is_unheaded(stop):
        stop += 1
    heading.span = range(start, stop)


def _take_settings(grid: Grid, rows: list[int], blocks: list[_Block]) -> list[ModelTable]:
    """Settings may stand anywhere but among a table's first unbroken rows."""
    taken = []
    for block in blocks:
        first = block.rows[0] if block.rows else 0
        unbroken = [
            row for count, row in enumerate(block.rows) if row == first + count or block.what.table == "options"
        ]
        taken.append((range(block.heading.top, max([block.heading.bottom, *unbroken[-1:]]) + 1), block.heading.span))
    free = (row for row in rows if _outside(grid, row, [span for down, span in taken if row in down]))
    found = setting_blocks.find_blocks(
        grid, free, lambda r, c: not any(r in down and c in span for down, span in taken)
    )
    for block in blocks:
        lost = {row for table in found if table.span.start in block.heading.span for row in table.rows}
        block.rows = [row for row in block.rows if row not in lost]
    return found


def _outside(grid: Grid, row: int, spans: list[range]) -> list[int]:
    for span in spans:
        if span.start == 0 and span.stop >= len(grid.rows[row]):
            return []
    return [column for column in grid.filled(row) if not any(column in span for span in spans)]


def _tables(grid: Grid, block: _Block, by_hand: ByHand) -> list[ModelTable]:
    heading, name = block.heading, block.what.table
    whole = ModelTable(SPECS[name], grid, heading.top, block.rows, heading.span, is_named=block.what.is_named)
    if name in ELEMENT_TABLES:
        table_finder.drop_column_numbers(whole, heading.span)
    whole.bottom, remarks, whole.remarks = heading.bottom, whole.remarks, []
    whole.is_called_results = any(vocabulary.mentions("results", name) for name in (grid.name, *block.titles.values()))
    tables = kinds.by_kind(whole, heading, by_hand)
    for table in tables:
        read: list[tuple[Header, Match | None]] = []
        for header, match in read_as(heading, table.name, by_hand):
            by_hand.use(table.name, header.text)
            for part in range(1, len(parts := heading.labels[header.position])):
                by_hand.use(table.name, " ".join(parts[part:]))
            # The column of types has done its work, but a valve's also says which valve it is.
            if header.position != table.kind_position or table.name == "valves":
                read.append((header, match))
        read += [(Header(column, "", "", ""), None) for column in heading.span if column not in heading.labels]
        columns.bind(table, read)
    tables[0].remarks += remarks
    return tables


def _left_over(grid: Grid, rows: list[int], blocks: list[_Block], settings: list[ModelTable]) -> list[Diagnostic]:
    spans: dict[int, list[range]] = {}
    for block in blocks:
        named = (row for row, text in block.titles.items() if (hint := recognising.hint_in(text)) and hint.is_exact)
        for row in (*named, *range(block.heading.top, block.heading.bottom + 1), *block.rows):
            spans.setdefault(row, []).append(block.heading.span)
    for table in settings:
        for row in table.rows:
            spans.setdefault(row, []).append(table.span)
    words_only: list[tuple[int, int]] = []
    figures: list[tuple[int, int]] = []
    for row in rows:
        if left := _outside(grid, row, spans.get(row, [])):
            is_labelled = as_text(grid.cell(row, left[0])).endswith(":")
            has_figures = (
                len(left) > 1 and not is_labelled and any(is_number(grid.cell(row, column)) for column in left)
            )
            # What states a unit is read later.
            if has_figures or not any(unit_phrases.phrases(as_text(grid.cell(row, column))) for column in left):
                (figures if has_figures else words_only).append((row, left[0]))
    found = []
    if words_only:
        message = f"titles and notes outside the tables are not read: {_listed(grid, words_only)}."
        found.append(grid.place(*words_only[0]).note("ignored-row", message))
    if figures:
        message = f"rows with numbers but no known headers above them are not read: {_listed(grid, figures)}."
        found.append(grid.place(*figures[0]).warning("ignored-row", f"{message} {_NAME_THE_COLUMNS}"))
    return found


def _listed(grid: Grid, cells: list[tuple[int, int]]) -> str:
    shown = [f"{grid.place(*cell).cell} {quoted(as_text(grid.cell(*cell)))}" for cell in cells[:3]]
    return some_of(shown + [""] * (len(cells) - len(shown)), 3)


def _no_table(grid: Grid, rows: list[int]) -> Diagnostic:
    place, hint = grid.place(rows[0], grid.filled(rows[0])[0]), recognising.hint_in(grid.name)
    has_figures = any(is_number(cell) for row in rows for cell in grid.rows[row] if len(grid.filled(row)) > 1)
    if hint and hint.is_exact and hint.table != "options":
        expected = ", ".join(vocabulary.column_label("en", hint.table, name) for name in list(COLUMNS[hint.table])[:3])
        message = f"the {hint.table} have no row of known headers, such as: {expected}. {_NAME_THE_COLUMNS}"
        return place.error("no-headers", message)
    if not has_figures or vocabulary.mentions("results", grid.name):
        return place.note("ignored-sheet", f'"{grid.name}" is not read, as it holds no table of the model.')
    message = f'"{grid.name}" is not read, as none of its rows are known headers. {_NAME_THE_COLUMNS}'
    return place.warning("ignored-sheet", message)
