"""Finding the tables of sizes in a grid, and what each of their headers means."""

from __future__ import annotations

from inptools import data
from inptools.diagnostics import Diagnostic
from inptools.formats.sheets import headers
from inptools.formats.sheets.model_tables import SPECS
from inptools.tabular import measures, vocabulary
from inptools.tabular.cells import NOTHING, Grid, as_text, filled_in, is_number, is_word, quoted
from inptools.tabular.found import FoundTable, Header
from inptools.tabular.measures import split_unit

DIAMETERS = ("diameter", "vague", "outside_diameter", "nominal_diameter")
_OF_PIPES = (*DIAMETERS, "roughness", "rating", "material", "length")
# The reader of rows takes any column that it does not know for numbers.
_TEXT_COLUMNS = {"name": "comment", "per": "tag"}


def find_tables(grid: Grid, diagnostics: list[Diagnostic]) -> list[FoundTable]:
    """Each row of headers begins a table, so that one material may stand below another."""
    tables: list[FoundTable] = []
    span, row = range(max(map(len, grid.rows), default=0)), 0
    while row < len(grid.rows):
        filled = filled_in(grid, row, span)
        depth = 2 if _continues_headers(grid, row + 1, span) and len(filled) > 1 else 1
        if _is_words(grid, row, span) and (table := _table_at(grid, row, depth, span, diagnostics)):
            tables.append(table)
            row += depth - 1
        elif tables and _is_total(grid, row, filled):
            diagnostics.append(grid.place(row, filled[0]).note("ignored-row", "this is a total, and is not read."))
        # A line of text on its own is a title or a footnote.
        elif tables and filled and not (len(filled) == 1 and is_word(grid.cell(row, filled[0])) and len(span) > 1):
            tables[-1].rows.append(row)
        row += 1
    return [table for table in tables if table.rows]


def _is_words(grid: Grid, row: int, span: range) -> bool:
    filled = filled_in(grid, row, span)
    return bool(filled) and not any(is_number(grid.cell(row, column)) for column in filled)


def _continues_headers(grid: Grid, row: int, span: range) -> bool:
    """Whether a row holds the units of the headers above it, or the lower half of merged ones."""
    if not _is_words(grid, row, span):
        return False
    texts = (as_text(grid.cell(row, column)).strip("()[]") for column in filled_in(grid, row, span))
    return any(map(measures.is_unit, texts)) or any((row, column) in grid.covered for column in span)


def _table_at(grid: Grid, top: int, depth: int, span: range, diagnostics: list[Diagnostic]) -> FoundTable | None:
    found: dict[str, list[Header]] = {}
    for column in span:
        if text := _header_text(grid, top, depth, column):
            meaning, title, unit = _meaning(text)
            found.setdefault(meaning, []).append(Header(column, text, title, unit))
    # A title such as "Diameter" over a wider table is no row of headers.
    if not found.keys() & DIAMETERS or (len(filled_in(grid, top, span)) == 1 and _is_wider(grid, top + 1, span)):
        return None
    if "id" in found:
        is_bore = "outside_diameter" in found and "diameter" not in found
        found.setdefault("diameter" if is_bore else "name", []).extend(found.pop("id"))
    table = FoundTable(SPECS["pipes"], grid, top, [], span)
    for header in found.pop("", []):
        message = f"{quoted(header.text)} is not a column of a catalogue, and is not read."
        diagnostics.append(table.place_of(header).warning("ignored-column", message))
    found.pop("number", None)
    for meaning, (first, *rivals) in found.items():
        table.headers[_TEXT_COLUMNS.get(meaning, meaning)] = first
        is_label = meaning in ("name", "nominal_diameter") or (meaning == "vague" and "diameter" in found)
        for other in () if is_label else rivals:
            message = f"{quoted(first.text)} and {quoted(other.text)} give the same thing. Remove one."
            diagnostics.append(table.place_of(other).error("duplicate-column", message))
    return table


def _header_text(grid: Grid, top: int, depth: int, column: int) -> str:
    above, below = (" ".join(as_text(grid.shown(row, column)).split()) for row in (top, top + depth - 1))
    if below in NOTHING or below == above or below.strip("()[]") in split_unit(above)[1].split():
        return above
    return f"{above} {below}".strip()


def _is_total(grid: Grid, row: int, filled: list[int]) -> bool:
    return any(vocabulary.marks("total", as_text(grid.cell(row, column))) for column in filled[:2])


def _is_wider(grid: Grid, row: int, span: range) -> bool:
    return len(filled_in(grid, row, span)) > 1


def _meaning(text: str) -> tuple[str, str, str]:
    """With the header's title and unit. The meaning is blank if it is not known."""
    own = {name: set(map(vocabulary.key, spellings)) for name, spellings in data.load("price_list_words").items()}
    title, unit = split_unit(text)
    match = headers.match("pipes", text)
    if own["cost"].intersection(vocabulary.terms(text)) or vocabulary.key(title) in own["cost"]:
        return "cost", text, ""
    if vocabulary.key(text) == "id":
        return "id", text, ""
    for meaning in ("name", "wall", "sdr", "per", "vague"):
        if vocabulary.key(title) in own[meaning] and not (meaning == "name" and unit):
            return meaning, title, unit
    # A nominal pressure is in bar by definition.
    if vocabulary.key(text) == "pn":
        return "rating", text, "bar"
    if match and match.meaning in (*_OF_PIPES, "number"):
        return match.meaning, match.title, match.unit
    return "name" if match and match.meaning in ("id", "comment") else "", text, ""
