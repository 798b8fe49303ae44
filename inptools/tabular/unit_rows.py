"""Units that stand in line with a column but outside its header: some rows above or below it, or beside each value."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from inptools.diagnostics import Diagnostic, Place
from inptools.messages import tr
from inptools.model.units import Units
from inptools.tabular import measures, unit_phrases, vocabulary
from inptools.tabular.cells import (
    NOTHING,
    as_text,
    cell_name,
    filled_in,
    is_number,
    is_word,
    overlap,
    quoted,
    rough_number,
)
from inptools.tabular.found import FoundTable, Header, LooseCells
from inptools.tabular.measures import Measure, split_unit

# Filled rows above the headers, and below the last row.
_REACH = 6
# A header may have these as symbols: L for length, D for diameter, H for head.
_SYMBOLS = ("l", "d", "h", "s", "min")
_SCALED = ("length", "diameter", "flow", "volume", "power", "pressure")


def take_units(tables: Sequence[FoundTable], found: Sequence[FoundTable], is_known: Callable[[str], bool]) -> None:
    """Give each column of numbers the unit that is in line with it.

    `found` also has the tables that are passed over. `is_known` says whether a text is a header, and so no unit.
    """
    sheets: dict[int, LooseCells] = {}
    for table in tables:
        if table.spec.is_settings or not table.rows:
            continue
        if id(table.grid) not in sheets:
            sheets[id(table.grid)] = LooseCells(table.grid, [*found, *tables])
        loose = sheets[id(table.grid)]
        rows = _rows_near(table, loose)
        for name, header in table.headers.items():
            if table.spec.column(name).kind == "number" and header.text and not has_unit_by_hand(table, header):
                stated = [*_in_line(table, name, header, rows, loose, is_known), *_beside_values(table, header)]
                table.headers[name] = _settled(table, _with_place_of_unit(table, header), stated)
        # The unit may show that a column which is not understood is a demand, or is no water level.
        for at, header in enumerate(unknown := table.spare.get("", [])):
            texts = (unit_phrases.bare(as_text(table.grid.cell(row, header.position))) for row in rows)
            unknown[at] = replace(header, unit=header.unit or next(filter(measures.is_unit, texts), ""))
            if unknown[at].unit != header.unit:
                table.unit_cells.update((row, header.position) for row in rows)


def has_unit_by_hand(table: FoundTable, header: Header) -> bool:
    return any(other.position == header.position and other.unit not in other.text for other in table.by_hand)


def conflict(header: Header, unit: str, source: Place, other: str, place: Place) -> Diagnostic:
    message = tr(
        '{title} is in "{unit}" by {cell}, but in "{other}" by {here}. Correct or delete the one that is wrong.'
    )
    cell, here = cell_name(source, place), cell_name(place, place)
    return place.error(
        "conflicting-units", message.format(title=header.title, unit=unit, cell=cell, other=other, here=here)
    )


def with_unit(header: Header, unit: str, place: Place, remarks: list[Diagnostic]) -> Header:
    """The header with a unit that is stated at `place`. One that does not fit is refused as its cells are read."""
    if measures.is_unit(unit):
        message = tr("{header} is read in {unit}, as stated here.", header=quoted(header.title), unit=quoted(unit))
        remarks.append(place.note("nearby-unit", message))
    return replace(header, unit=unit, unit_place=place)


def _with_place_of_unit(table: FoundTable, header: Header) -> Header:
    """An unknown unit that was read as a lower row of the header is refused at its own cell."""
    if header.unit not in NOTHING and not header.unit_place and not measures.is_unit(header.unit):
        for row in range(table.top + 1, table.bottom + 1):
            if header.unit in (text := as_text(table.grid.cell(row, header.position)), unit_phrases.bare(text)):
                return replace(header, unit_place=table.grid.place(row, header.position))
    return header


def _settled(table: FoundTable, header: Header, stated: list[tuple[str, int, int]]) -> Header:
    table.unit_cells.update((row, column) for _, row, column in stated)
    for unit, row, column in stated:
        place = table.grid.place(row, column)
        if header.unit in NOTHING:
            header = with_unit(header, unit, place, table.remarks)
        elif measures.unit_named(unit) not in map(measures.unit_named, (header.unit, *header.unit.split(","))):
            table.remarks.append(
                conflict(header, header.unit, header.unit_place or table.place_of(header), unit, place)
            )
            break
    return header


def _rows_near(table: FoundTable, loose: LooseCells) -> list[int]:
    """The rows of words above, among and below the table's that belong to no other table."""
    grid, span = table.grid, table.span
    # Tables that are separated by a column of types share their headers.
    own = {row for other in loose.tables if (other.top, other.span) == (table.top, span) for row in other.rows}
    last = max([*own, *table.rows])
    rows = []
    above = (row for row in range(table.top - 1, -1, -1) if filled_in(grid, row, span))
    for row in itertools.islice(above, _REACH):
        if any(loose.is_in_table(row, at) for at in span):
            break
        if _has_figures(table, row) and not _counts(table, row):
            break
        rows.append(row)
    rows += [row for row in range(table.top, last) if row not in own]
    below = (row for row in range(last + 1, len(grid.rows)) if filled_in(grid, row, span))
    for row in itertools.islice(below, _REACH):
        if any(other.top == row and overlap(other.span, span) for other in loose.tables):
            break
        rows.append(row)
    return [row for row in rows if _belongs(table, row, last, loose)]


def _has_figures(table: FoundTable, row: int) -> bool:
    columns = filled_in(table.grid, row, table.span)
    return any(is_number(table.grid.cell(row, at)) and not _is_multiple(table, row, at) for at in columns)


def _touches_header(table: FoundTable, row: int, column: int) -> bool:
    """Whether the cell is directly above or below a header. Above the first one is the place of a title."""
    return table.top - 1 <= row < table.rows[0] and column > table.span.start


def _is_multiple(table: FoundTable, row: int, column: int) -> bool:
    """Whether the cell scales a column, though it may look like a figure."""
    text = unit_phrases.bare(as_text(table.grid.cell(row, column)))
    if unit_phrases.is_scaled(text):
        return True
    # In "Main", "1000 m", the figure belongs to its label.
    label = as_text(table.grid.cell(row, table.span.start))
    is_labelled = label not in NOTHING and not vocabulary.marks("units", label) and text[:1] == "1"
    return _touches_header(table, row, column) and not is_labelled and unit_phrases.has_multiplier(text)


def _counts(table: FoundTable, row: int) -> bool:
    """Whether the row numbers the columns: 1, 2, 3."""
    numbers = [abs(rough_number(table.grid.cell(row, at))) for at in filled_in(table.grid, row, table.span)]
    return len(numbers) > 1 and all(after == before + 1 for before, after in itertools.pairwise(numbers))


def _belongs(table: FoundTable, row: int, last: int, loose: LooseCells) -> bool:
    columns = filled_in(table.grid, row, table.span)
    if row > table.top and _has_figures(table, row):
        return False
    # "Length", "ft" is a label and its value, wherever it stands.
    texts = [as_text(table.grid.cell(row, at)) for at in columns]
    is_pair = len(texts) == 2 and columns[1] == columns[0] + 1 and not unit_phrases.phrases(texts[0])
    if is_pair and any(phrase.subjects for phrase in unit_phrases.phrases(": ".join(texts))):
        return False
    if is_pair and vocabulary.marks("units", texts[0]) and unit_phrases.is_flow(texts[1]):
        return False
    if not columns or table.top <= row <= last:
        return bool(columns) or bool(table.grid.covered)
    # After a gap, words above numbers head some other table.
    below = filled_in(table.grid, row + 1, table.span) if row > last else []
    if any(is_number(table.grid.cell(row + 1, at)) for at in below):
        return False
    in_line = [other for other in loose.tables if overlap(other.span, table.span)]
    nearest = loose.nearest_table(row, columns[0], in_line)
    return not nearest or nearest.top == table.top


def _in_line(
    table: FoundTable, name: str, header: Header, rows: list[int], loose: LooseCells, is_known: Callable[[str], bool]
) -> Iterator[tuple[str, int, int]]:
    grid, measure = table.grid, table.spec.column(name).measure
    for row in rows:
        first = grid.covered.get((row, header.position), (row, header.position))
        text = as_text(grid.cell(*first))
        unit = unit_phrases.bare(text)
        is_multiple = _is_multiple(table, *first)
        is_text = is_word(unit) or is_multiple
        if unit in NOTHING or not is_text or unit.casefold() in _SYMBOLS or loose.is_in_table(*first):
            continue
        # A cell that is merged across several columns is for those that it fits. Across all, it is a title.
        is_merged = grid.covered.get((first[0], first[1] + 1)) == first
        if is_merged and (first[1] <= table.span.start or not _fits(unit, measure)):
            continue
        if unit_phrases.is_unit_like(unit):
            if text != header.title:
                yield unit, *first
        elif is_multiple and measure in _SCALED and vocabulary.key(header.title) not in vocabulary.key(text):
            yield unit, *first
        elif measure == "flow" and (volume := _volume_in(text)) and header.unit in NOTHING:
            yield volume, *first
        elif measure in _SCALED and not is_known(unit) and _is_strange_unit(table, header, row, text):
            yield unit, *first


def _volume_in(text: str) -> str:
    """The unit of "Daily (m3)", which lacks its time."""
    unit = split_unit(text)[1]
    return unit if _fits(unit, "volume") else ""


def _fits(unit: str, measure: Measure | None) -> bool:
    return measure is not None and measures.unit_named(unit) in measures.sizes(measure, Units())


def _is_strange_unit(table: FoundTable, header: Header, row: int, text: str) -> bool:
    """Whether a word that we do not know stands where only a unit would."""
    unit = unit_phrases.bare(text)
    if vocabulary.key(unit) in vocabulary.key(header.title) or unit_phrases.phrases(text):
        return False
    # Beside a header's own unit, a plain word is more likely a remark.
    if unit_phrases.is_ratio(unit) or header.unit not in NOTHING:
        return unit_phrases.is_ratio(unit) and not unit.istitle()
    could_be_unit = unit_phrases.has_unit_word(unit) or unit_phrases.is_short_unknown(unit)
    if could_be_unit and _touches_header(table, row, header.position) and text != header.text:
        return True
    others = [
        as_text(table.grid.cell(row, at)) for at in filled_in(table.grid, row, table.span) if at != header.position
    ]
    if any(
        (unit_phrases.is_unit_like(unit_phrases.bare(other)) and len(other) > 1) or other == "m" for other in others
    ):
        return len(unit.split()) <= 3
    is_next = table.top < row < table.rows[0] or row == table.top - 1
    is_marked = (
        unit != text or unit.islower() or any(other in NOTHING or vocabulary.marks("units", other) for other in others)
    )
    return is_next and is_marked and header.position > table.span.start and len(unit.split()) == 1


def _beside_values(table: FoundTable, header: Header) -> Iterator[tuple[str, int, int]]:
    """A column "Unit" on the right of the values."""
    column = header.position + 1
    beside = next((other for other in table.spare.get("", ()) if other.position == column), None)
    if not beside or (beside.text and not vocabulary.mentions("units", beside.text)):
        return
    cells = ((as_text(table.grid.cell(row, column)), row) for row in reversed(table.rows))
    units = {unit_phrases.bare(text): row for text, row in cells if text not in NOTHING}
    # One that does not fit may be of another column, and is then read as a note.
    measure = table.spec.column(next(name for name, other in table.headers.items() if other is header)).measure
    if any(_fits(unit, measure) for unit in units):
        table.spare[""].remove(beside)
        table.set_aside("unit", beside)
        yield from ((unit, row, column) for unit, row in sorted(units.items(), key=lambda entry: entry[1]))
