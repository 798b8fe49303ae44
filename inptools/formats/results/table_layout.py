"""Working out what the columns of a table of results give.

A table has a column for each quantity (long), or one for each element or each time (wide). `tabular` finds its
headers, units and rows. Its header words are in ``[results_columns]`` of ``data/words_*.toml``.
"""

from __future__ import annotations

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache, partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.messages import tr
from inptools.model.steps import LinkStatus
from inptools.model.units import Units
from inptools.tabular import measures, vocabulary
from inptools.tabular.cells import Cell, Grid, as_text, is_word, tidy_text
from inptools.tabular.files import decode, read_bytes
from inptools.tabular.measures import Measure, is_unit, split_unit
from inptools.tabular.rows import Row
from inptools.tabular.spec import Column, Match, TableSpec
from inptools.tabular.table_finder import line_of
from inptools.tabular.table_reader import Table, read_tables

FAMILY_OF = {
    "head": "node",
    "pressure": "node",
    "demand": "node",
    "elevation": "node",
    "flow": "link",
    "status": "link",
}
NAMING = ("id", "node", "link", "ends", "from", "to")
TIMING = ("time", "hour", "clock")
_LABELS = (*NAMING, *TIMING, "type", "run")
_MEANINGS = (*_LABELS, *FAMILY_OF, "other")

_WORD = re.compile(r"[^\W_]+")
_LONGEST_PHRASE = 3


class _Meaning(NamedTuple):
    meaning: str
    unit: str = ""
    is_final: bool = False


@cache
def _index(section: str, names: tuple[str, ...]) -> dict[str, str]:
    """Unlike `vocabulary.meaning`, this keeps the order of words and the fillers: "from node" is not "node"."""
    return {vocabulary.key(word): name for name in names for word in vocabulary.spellings(section, name)}


def _role(term: str) -> str:
    return _index("results_words", ("filler", "final")).get(term, "")


def noun(text: str) -> str:
    """Return the column that a word names, such as "link" for "Pipa", or nothing."""
    return _index("results_columns", _MEANINGS).get(vocabulary.key(text), "")


def status_named(text: str) -> LinkStatus | None:
    name = _index("link_statuses", ("CLOSED", "OPEN", "ACTIVE")).get(vocabulary.key(text))
    return LinkStatus[name] if name else None


@lru_cache(maxsize=4096)
def _meaning_of(text: str) -> _Meaning | None:
    # But for its accent, the Portuguese "Nó" is the "No." that counts rows.
    if text.casefold().rstrip(".") == "no":
        return None
    title, unit = split_unit(text)
    if noun(unit):
        unit = "h" if noun(unit) == "hour" else unit if measures.is_unit(unit) else ""
    if not unit and (meaning := noun(text)):
        return _Meaning(meaning)
    if meaning := noun(title):
        # "Pipe (mm)" is no id.
        return None if meaning in NAMING and measures.is_unit(unit) else _Meaning(meaning, unit)
    terms = [term for term in map(vocabulary.key, _WORD.findall(title)) if _role(term) != "filler"]
    kept = [term for term in terms if _role(term) != "final"]
    naming = [noun(term) for term in kept if noun(term) in ("id", "node", "link")]
    rest = [term for term in kept if noun(term) not in ("id", "node", "link") and term not in ("n", "nomor", "number")]
    if naming and not rest:
        return _Meaning(next((name for name in naming if name != "id"), "id"))
    # "Debit Q" says one thing twice.
    meanings = {noun("".join(rest))} if noun("".join(rest)) else set(map(noun, rest))
    if len(meanings) == 1 and (meaning := meanings.pop()) in (*FAMILY_OF, "type"):
        return _Meaning(meaning, unit, len(kept) < len(terms))
    return None


def _quantity_in(text: str) -> _Meaning | None:
    """The one quantity that a title, or the name of a sheet or file, speaks of."""
    title, unit = split_unit(text)
    terms, found, at = _WORD.findall(title), set(), 0
    while at < len(terms):
        size = next((n for n in range(_LONGEST_PHRASE, 1, -1) if noun("".join(terms[at : at + n]))), 1)
        if len(phrase := "".join(terms[at : at + size])) > 1:
            found.add(noun(phrase))
        at += size
    found &= {*FAMILY_OF, "other"}
    return _Meaning(found.pop(), unit if measures.is_unit(unit) else "") if len(found) == 1 else None


MEASURES: dict[str, Measure] = {
    "head": "length",
    "elevation": "length",
    "pressure": "pressure",
    "demand": "flow",
    "flow": "flow",
}
BLANKS = frozenset({"", "-", "--", "–", "—", "n/a", "na", "(n/a)", "nan"})

_COLUMNS = [
    *(Column(name, "id", many=True) for name in (*NAMING, "type", "run", "status")),
    *(Column(name, "time", many=True, shows_decimals=False) for name in TIMING),
    *(Column(name, measure=measure, many=True) for name, measure in MEASURES.items()),
    # The headers of a wide table are ids, or times.
    *(Column(name, many=True) for name in ("element", "numbered", "instant", "other", "unknown")),
]
_INHERITED_TITLES = 4
_RULE = re.compile(r"[-=_:+ ]{3,}")
_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,:eE+-]*")
_TITLE = re.compile(r"[^\W\d] - [^\W\d]|\d:\d\d\D*$")
_CLOCK = re.compile(r"\d+:\d\d(:\d\d)?( .*)?")


class Field(NamedTuple):
    """What one column of a table gives. `key` is its key in the table's headers."""

    key: str
    meaning: str
    unit: str = ""
    # In a wide table, the element or the time that the whole column is of.
    element: str = ""
    is_timed: bool = False


@dataclass
class Block:
    """The rows of a table that are under the same titles. `titles` are rows of the grid, nearest first."""

    grid: Grid
    table: Table
    columns: list[Field]
    titles: list[int]
    rows: list[Row] = field(default_factory=list)

    def column(self, *meanings: str) -> Field | None:
        return next((column for meaning in meanings for column in self.columns if column.meaning == meaning), None)


def find_blocks(
    grid: Grid, ids: Container[str], units: Units, diagnostics: list[Diagnostic], unread: list[str]
) -> list[Block]:
    """Find the tables of results in a sheet. Adds to `unread` the columns that are left out, or the sheet's name."""
    finder = _BlockFinder(grid, ids, units)
    if not finder.blocks and grid.lines is not None:
        finder = _BlockFinder(_split_at_spaces(grid), ids, units)
        for block in finder.blocks:
            _check_widths(block)
    if finder.blocks:
        diagnostics += dict.fromkeys(finder.diagnostics)
        unread += finder.unread
        # A bad cell is reported when it is read.
        for block in finder.blocks:
            block.rows[0].reading.diagnostics = diagnostics
    elif grid.rows:
        place = Place(grid.file, sheet=grid.name if grid.lines is None else None)
        diagnostics.append(place.note("ignored-sheet", tr("this has no table of flows, heads or pressures.")))
        unread.append(grid.name)
    return finder.blocks


class _BlockFinder:
    def __init__(self, grid: Grid, ids: Container[str], units: Units) -> None:
        self._grid, self._ids, self._units = grid, ids, units
        self.blocks: list[Block] = []
        self.unread: list[str] = []
        self.diagnostics: list[Diagnostic] = []
        self._titles: list[int] = []
        self._spec = TableSpec(
            "results",
            _COLUMNS,
            one_of=(*NAMING, *TIMING, *FAMILY_OF),
            accepts=_is_header_row,
            match=partial(_match, ids=ids),
            other="unknown",
            is_data=ids.__contains__,
            trusts_commas=True,
            has_free_names=False,
        )
        _tidy(grid, ids)
        tables = read_tables(grid, self._spec, self.diagnostics, units)
        starts = [min([table.found.top, *table.titles]) for table in tables]
        for table, stop in zip(tables, [*starts[1:], len(grid.rows)], strict=False):
            # One title often stands over both the nodes and the links.
            titles = self._titles = [*table.titles, *self._titles[:_INHERITED_TITLES]]
            for part in self._side_by_side(table, stop):
                self._add(part, titles)

    def _side_by_side(self, table: Table, stop: int) -> Iterator[Table]:
        """Yield the table, or each of several that share a row of headers. Each has its own totals."""
        edges, seen = [0], set[str]()
        for header in table.headers.values():
            if found := _meaning_of(header.text):
                if found.meaning in ("id", "node", "link") and seen & set(FAMILY_OF) and seen & set(NAMING):
                    edges, seen = [*edges, header.position], set()
                seen.add(found.meaning)
        if len(edges) == 1:
            yield table
            return
        for left, right in pairwise([*edges, table.found.span.stop]):
            rows: list[list[Cell]] = [[] for _ in range(table.found.top)]
            rows += ([*[""] * left, *line[left:right]] for line in self._grid.rows[table.found.top : stop])
            yield from read_tables(replace(self._grid, rows=rows), self._spec, self.diagnostics, self._units)

    def _add(self, table: Table, titles: list[int]) -> None:
        grid = self._grid
        lines = [line_of(grid, row) for row in titles]
        columns = _long(table) or _wide(table, [*lines, grid.name, re.split(r"[\\/]", grid.file)[-1]], self._ids)
        if columns == []:
            self.unread.append(lines[0] if lines else grid.name)
            return
        read = {column.key for column in columns or () if column.meaning != "other"}
        texts = (header.text for key, header in table.headers.items() if key not in read)
        self.unread += (text for text in texts if not ((found := _meaning_of(text)) and found.meaning in _LABELS))
        if not columns:
            return
        blocks = [Block(grid, table, columns, titles)]
        for row in table.rows:
            filled = [cell for cell in table.grid.rows[row.index] if cell != ""]
            is_time = noun(as_text(filled[0])) in TIMING and _CLOCK.fullmatch(as_text(filled[-1]))
            if len(filled) > 1 and not is_time and any(map(self._is_data, filled)):
                blocks[-1].rows.append(row)
            elif as_text(filled[0]) not in self._ids:
                # A line such as "Time 7:00" starts another instant under the same headers.
                self._titles = [row.index, *blocks[-1].titles[:_INHERITED_TITLES], *titles]
                if filled[1:] and not is_time and (grid.is_blank(row.index - 1) or _meanings_in(filled)):
                    # These are the headers of some other table.
                    break
                blocks.append(Block(grid, table, columns, self._titles))
        self.blocks += (block for block in blocks if block.rows)

    def _is_data(self, cell: Cell) -> bool:
        text = as_text(cell)
        return _is_numeric(cell) or text in self._ids or text.casefold() in BLANKS or status_named(text) is not None


def _match(text: str, ids: Container[str]) -> Match | None:
    title, unit = (text, "") if text in ids else split_unit(text)
    if title in ids:
        return Match("element" if is_word(text) else "numbered", title=title, unit=unit)
    if found := _meaning_of(text):
        return Match(found.meaning, title=title, unit=found.unit)
    if _CLOCK.fullmatch(title) and is_unit(unit):
        return Match("instant", title=title, unit=unit)
    return Match("instant") if _CLOCK.fullmatch(text) else None


def _is_header_row(names: list[str]) -> bool:
    """A row of data starts with an id or a time. Numbers may be headers only in a table with a row for each time."""
    is_data = names[0] in ("element", "instant") or ("numbered" in names and names[0] not in TIMING)
    # "Time:" and "7:00" are a title.
    return len(names) > 1 and not is_data and not (names[0] in TIMING and "instant" in names)


def _is_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_NUMERIC.fullmatch(cell))


def _meanings_in(cells: list[Cell]) -> set[str]:
    return {found.meaning for cell in cells if (found := _meaning_of(as_text(cell)))}


def _tidy(grid: Grid, ids: Container[str]) -> None:
    """Take out the rules of a table that is drawn in text, and name a first column that has no header."""
    is_apart = True
    for row, cells in enumerate(grid.rows):
        filled = [cell for cell in cells if cell != ""]
        if filled and all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in filled):
            grid.rows[row] = []
            continue
        below = as_text(grid.cell(row + 1, 0)) if row + 1 < len(grid.rows) else ""
        if is_apart and filled and cells[0] == "" and below and (below in ids or not _meaning_of(below)):
            meanings = _meanings_in(filled)
            if meanings & set(FAMILY_OF):
                cells[0] = "" if meanings & {*NAMING, *TIMING} else "id"
            elif any(as_text(cell) in ids for cell in filled):
                cells[0] = "time"
        is_apart = not filled or (is_apart and len(filled) == 1)


def _long(table: Table) -> list[Field] | None:
    """Return the columns of a table that has one for each quantity."""
    found = {key: meaning for key, header in table.headers.items() if (meaning := _meaning_of(header.text))}
    final = {own.meaning for own in found.values() if own.is_final}
    columns = [
        Field(key, own.meaning, own.unit) for key, own in found.items() if own.is_final or own.meaning not in final
    ]
    meanings = {column.meaning for column in columns}
    if not meanings & (set(FAMILY_OF) - {"elevation"}) or "numbered" in table.headers:
        return None
    if not meanings & {*NAMING, *TIMING}:
        # A first column of unknown meaning, such as "No.", holds the ids.
        table.headers.update(("number", header) for header in table.found.spare.get("number", ())[:1])
        columns += (
            Field(key, "id") for key, header in table.headers.items() if key not in found and not header.position
        )
    return columns


def _wide(table: Table, titles: list[str], ids: Container[str]) -> list[Field] | None:
    """Return a column for each element or time. Empty if it is such a table, but of no quantity that is checked."""
    (first, corner_text), *texts = ((key, header.text) for key, header in table.headers.items())
    corner, quantity = _meaning_of(corner_text), next(filter(None, map(_quantity_in, titles)), None)
    if corner and corner.meaning in NAMING and all(_CLOCK.fullmatch(text) for _, text in texts):
        columns = [Field(key, quantity.meaning, quantity.unit, is_timed=True) for key, _ in texts if quantity]
    elif corner and corner.meaning in TIMING:
        columns = [column for key, text in texts if (column := _of_element(key, text, quantity, ids))]
    else:
        return None
    columns = [column for column in columns if column.meaning in FAMILY_OF]
    return [Field(first, corner.meaning, corner.unit), *columns] if columns else []


def _of_element(key: str, text: str, quantity: _Meaning | None, ids: Container[str]) -> Field | None:
    """Read a header such as `J1`, `J1 (m)`, `Head J1` or `J1_flow (L/s)`."""
    title = text if text in ids else split_unit(text)[0]
    if title not in ids:
        for gap in re.finditer(r"[\s_:]+", title[:100]):
            before, after = title[: gap.start()], title[gap.end() :]
            for name, word in ((after, before), (before, after)):
                if name in ids and (found := _meaning_of(word)) and found.meaning not in NAMING:
                    return Field(key, found.meaning, "", name)
        if (found := _meaning_of(text)) and found.meaning in TIMING:
            return None
    return Field(key, quantity.meaning, quantity.unit, title) if quantity else None


def _split_at_spaces(grid: Grid) -> Grid:
    """Read a file again as pasted text whose columns are separated by spaces alone."""
    rows = [_spaced_cells(line) for line in decode(read_bytes(Path(grid.file))).text.splitlines()]
    for upper, lower in pairwise(rows):
        if not upper or any(map(_is_numeric, [*upper, *lower])):
            continue
        if any(measures.is_unit(as_text(cell).strip("()[]")) for cell in lower):
            # One of the two rows of headers has nothing above the names.
            named = [_meaning_of(as_text(line[0])) for line in (upper, lower)]
            has_name = [bool(found and found.meaning in (*NAMING, *TIMING)) for found in named]
            if has_name[0] != has_name[1] and _meanings_in(upper) & set(FAMILY_OF):
                (lower if has_name[0] else upper).insert(0, "")
    return Grid(grid.file, grid.name, rows, list(range(1, len(rows) + 1)))


def _spaced_cells(line: str) -> list[Cell]:
    if _TITLE.search(line) and not _CLOCK.fullmatch(line.strip()):
        return [tidy_text(line)]
    has_numbers = any(map(_is_numeric, line.split()))
    if "  " in line.strip() and not has_numbers:
        return [tidy_text(cell) for cell in re.split(r"\s{2,}", line.strip())]
    cells: list[str] = []
    for token in line.split():
        follows_noun = len(cells) == 1 and noun(cells[0]) in ("node", "link")
        is_name = not re.fullmatch(r"-?\d+[.,]\d+", token) if has_numbers else noun(token) in ("", "id")
        if cells and (token[0] in "([" or (follows_noun and is_name)):
            cells[-1] += f" {token}"
        else:
            cells.append(token)
    return list(cells)


def _check_widths(block: Block) -> None:
    """With only spaces between columns, a missing value would move the others under the wrong headers."""
    grid = block.table.grid
    width = len(grid.rows[block.table.found.top])
    for row in block.rows:
        if (count := len(grid.rows[row.index])) != width:
            message = tr("this row has {count} values under {width} headers. Separate the columns with tabs or commas.")
            raise input_error("bad-row", message.format(count=count, width=width), grid.place(row.index, 0))
