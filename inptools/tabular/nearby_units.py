"""Units that are stated outside a header: in line with its column, or in a title or note, as "All flows in m3/day"."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat

from inptools.diagnostics import Diagnostic, Place
from inptools.messages import tr
from inptools.model.units import Units
from inptools.tabular import measures, unit_phrases, vocabulary
from inptools.tabular.cells import (
    NOTHING,
    Position,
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
from inptools.tabular.rows import Reading
from inptools.tabular.table_finder import rows_to_search
from inptools.tabular.unit_phrases import Phrase

# Filled rows above the headers, and below the last row.
_REACH = 6
# A header may have these as symbols: L for length, D for diameter, H for head.
_SYMBOLS = ("l", "d", "h", "s", "min")
_SCALED = ("length", "diameter", "flow", "volume", "power", "pressure")
_BORE_UNITS = ("mm", "cm", "in")
_LEVEL_UNITS = ("m", "ft")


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


@dataclass(frozen=True)
class UnitNote:
    phrase: Phrase
    place: Place
    # The table that it is nearest to.
    owner: FoundTable | None

    @property
    def unit(self) -> str:
        return measures.unit_named(self.phrase.unit)


def apply_notes(reading: Reading, sheets: Sequence[SheetNotes], column_type: type[ColumnNotes] | None = None) -> None:
    """Give each column the unit that a title or a note on its sheet states, or refuse it if that is unclear."""
    by_grid = {id(sheet.grid): sheet for sheet in sheets}
    for table in reading.tables:
        for name, header in table.headers.items() if table.rows and id(table.grid) in by_grid else ():
            column = (column_type or ColumnNotes)(reading, table, name)
            if not column.subjects or not header.text or has_unit_by_hand(table, header):
                continue
            cells = [table.cell(row, header) for row in table.rows]
            if column.column.kind == "any":
                # Of mixed cells, a note can be only about the numbers whose rows give no unit.
                cells = [cell for cell in cells if as_text(cell)[-1:].isdigit() and "unit" not in table.headers]
            if any(cell not in NOTHING for cell in cells):
                table.headers[name] = column.settled(by_grid)
                for diagnostic in column.said:
                    reading.report(diagnostic)


class ColumnNotes:
    """Decides which notes are about one column, and what they make its unit."""

    def __init__(self, reading: Reading, table: FoundTable, name: str) -> None:
        self.reading, self.table, self.name = reading, table, name
        self.header, self.column = table.headers[name], table.spec.column(name)
        by_measure = [subject for subject in unit_phrases.SUBJECTS if subject == self.column.measure]
        self.subjects = by_measure if self.column.subjects is None else self.column.subjects
        # A valve's setting is a pressure on one row and a flow on the next.
        self.is_mixed = not self.column.measure and "flow" in self.subjects
        self.said: list[Diagnostic] = []

    def settled(self, sheets: dict[int, SheetNotes]) -> Header:
        table, header, sheet = self.table, self.header, sheets[id(self.table.grid)]
        groups = (phrase for part in header.parts[:-1] for phrase in self._in_group(part))
        own = [UnitNote(phrase, table.place_of(header), table) for phrase in groups]
        fitting = [remark for remark in (*own, *sheet.remarks) if self.is_meant(remark)]
        # A title that is about another table's column decides nothing here.
        near = [remark for remark in fitting if self._is_near(remark)]
        near = [remark for remark in near if _is_same(remark.owner, table) or remark.phrase.is_general] or near
        if header.unit not in NOTHING:
            self._check_header([remark for remark in near if remark.phrase.is_firm and self._can_use(remark)])
            return header
        if not near and "coordinates" not in self.subjects:
            far = (remark for other in sheets.values() if other is not sheet for remark in other.remarks_for_others)
            asides = (remark for other in sheets.values() for remark in other.asides)
            self._check_assumed([*fitting, *self._of_like_tables(), *filter(self.is_meant, (*asides, *far))])
        if not near:
            return header
        first = near[0]
        other = next((remark for remark in near if remark.unit != first.unit), None)
        if other and other.place == first.place:
            # A note does not contradict itself: we have only understood pieces of it.
            self._check_assumed(near)
        elif other:
            self.said.append(conflict(header, first.phrase.unit, first.place, other.phrase.unit, other.place))
        elif not any(remark.phrase.is_firm and self._can_use(remark) for remark in near) or self.is_mixed:
            self._check_assumed(near)
        elif (option := self.reading.flow_units_place) and self._defies_option(first):
            unit = self.reading.units.label("flow")
            self.said.append(conflict(header, unit, option, first.phrase.unit, first.place))
        else:
            return with_unit(header, first.phrase.unit, first.place, self.said)
        return header

    def _of_like_tables(self) -> Iterator[UnitNote]:
        """A table that goes on over several pages may state its units only on the first."""
        for other in self.reading.tables:
            header = other.headers.get(self.name) if other.name == self.table.name and other.rows else None
            if header and measures.is_unit(header.unit) and (header.unit_place or other.grid is self.table.grid):
                place = header.unit_place or other.place_of(header)
                if header.title == self.header.title and not self.is_mixed:
                    yield UnitNote(Phrase(header.unit, frozenset(), False, False), place, other)

    def _in_group(self, part: str) -> tuple[Phrase, ...]:
        """What a header above several columns says of this one."""
        unit = unit_phrases.bare(part)
        if not unit_phrases.is_unit_like(unit):
            return unit_phrases.phrases(part)
        # A unit above this very column is taken already. One further left may have been merged over it.
        is_level = self.column.measure == "length"
        return (Phrase(unit, frozenset(self.subjects if is_level else ()), False, False),)

    def _defies_option(self, remark: UnitNote) -> bool:
        return remark.unit in measures.FLOWS and remark.unit != self._assumed(remark)

    def _check_header(self, remarks: list[UnitNote]) -> None:
        header = self.header
        stated = {measures.unit_named(unit) for unit in (header.unit, *header.unit.split(","))}
        if remarks and not self.is_mixed and stated.isdisjoint(remark.unit for remark in remarks):
            source, first = header.unit_place or self.table.place_of(header), remarks[0]
            self.said.append(conflict(header, header.unit, source, first.phrase.unit, first.place))

    def _check_assumed(self, remarks: list[UnitNote]) -> None:
        """A remark that may or may not be about this column does no harm if it names the unit that is assumed."""
        remark = next((remark for remark in remarks if remark.unit != self._assumed(remark)), None)
        if remark and (self.reading.units.is_metric or not vocabulary.marks("us_units", remark.unit)):
            place, title = self.table.place_of(self.header), self.header.title
            example = remark.phrase.unit if measures.is_unit(remark.unit) else self._assumed(remark)
            message = tr(
                "{title} has no unit, and {cell} mentions {unit}. Put the unit of this column in its header, like"
                ' "{title} ({example})".'
            )
            cell, unit = cell_name(remark.place, place), quoted(remark.phrase.unit)
            message = message.format(title=title, cell=cell, unit=unit, example=example)
            self.said.append(place.error("unit-in-doubt", message))

    def measure(self, remark: UnitNote) -> Measure:
        if self.is_mixed:
            return "flow" if unit_phrases.is_flow(remark.unit) else "pressure"
        return self.column.measure or "length"

    def _assumed(self, remark: UnitNote) -> str:
        return measures.own_unit(self.measure(remark), self.reading.units)

    def _is_near(self, remark: UnitNote) -> bool:
        owner = remark.owner
        if not owner or _is_same(owner, self.table) or remark.phrase.is_general:
            return True
        # Pipes may have flows as results.
        if "result" in owner.spare and "flow" in remark.phrase.subjects:
            return False
        columns = (type(self)(self.reading, owner, name) for name in owner.headers)
        return not any(column.subjects and column.is_meant(remark) for column in columns)

    def is_meant(self, remark: UnitNote) -> bool:
        """Whether the remark could be about this column."""
        subjects, unit, measure = remark.phrase.subjects, remark.unit, self.measure(remark)
        if subjects and subjects.isdisjoint(self.subjects):
            return False
        if measure == "flow" and unit_phrases.is_flow(unit):
            return True
        if not measures.is_unit(unit):
            # A unit that is not known may measure anything that it is said of.
            return not unit_phrases.is_flow(unit) and (bool(subjects) or measure == "length")
        if unit not in measures.sizes("length" if measure == "roughness" else measure, Units()):
            # "Demand in m3" lacks its time.
            return measure == "flow" and bool(subjects) and unit in ("m3", "L", "gal", "ft3")
        if measure not in ("length", "diameter", "roughness"):
            return bool(subjects) or unit not in _LEVEL_UNITS
        if not subjects:
            is_level = measure == "length" and "coordinates" not in self.subjects
            # The title "Nodes (cm)" has no diameter to speak of.
            is_only_fit = unit == "cm" and _is_same(remark.owner, self.table) and "diameter" not in self.table.headers
            is_small = is_only_fit or (remark.phrase.is_general and unit in _BORE_UNITS)
            return self.is_usual(unit) or (is_level and is_small)
        return self.is_usual(unit) or not self.is_of_another(remark)

    def is_of_another(self, remark: UnitNote) -> bool:
        """Whether the note may be about a column of the same name in another kind of table."""
        return False

    def is_usual(self, unit: str) -> bool:
        by_measure = {"diameter": _BORE_UNITS, "length": _LEVEL_UNITS}.get(self.column.measure or "", ())
        return unit in (self.column.usual_units or by_measure)

    def _can_use(self, remark: UnitNote) -> bool:
        """Not "all dimensions in mm", which is seldom true of elevations, nor a unit that is only a guess."""
        if remark.phrase.subjects or self.measure(remark) != "length":
            return True
        return self.is_usual(remark.unit)


def _is_same(owner: FoundTable | None, table: FoundTable) -> bool:
    return owner is not None and owner.grid is table.grid and (owner.top, owner.span) == (table.top, table.span)


class SheetNotes(LooseCells):
    """The remarks on units in one sheet."""

    @cached_property
    def remarks(self) -> list[UnitNote]:
        """In its name, its titles and its notes, and in columns that are not read."""
        if not rows_to_search(grid := self.grid):
            return []
        found = []
        if grid.lines is None:
            named = unit_phrases.phrases(grid.name)
            found += [UnitNote(phrase, Place(grid.file, sheet=grid.name), None) for phrase in named]
        for row, column, text in (*self._notes(), *self.unread_cells()):
            if phrases := unit_phrases.phrases(text):
                found += [
                    UnitNote(phrase, grid.place(row, column), self.nearest_table(row, column)) for phrase in phrases
                ]
        return found

    @cached_property
    def remarks_for_others(self) -> list[UnitNote]:
        """Those that may be about another sheet. The title of a table of results is not."""
        if vocabulary.mentions("results", self.grid.name):
            return []
        return [r for r in self.remarks if r.phrase.is_general or (r.phrase.is_firm and not _has_results(r.owner))]

    @cached_property
    def asides(self) -> list[UnitNote]:
        """In comments, which never contradict a header."""
        cells: dict[str, Position] = {}
        for row, column, text in self.comments():
            cells.setdefault(text, (row, column))
        return [
            UnitNote(phrase, self.grid.place(*cell), None)
            for text, cell in cells.items()
            for phrase in unit_phrases.phrases(text)
            if phrase.is_firm
        ]

    def comments(self) -> Iterator[tuple[int, int, str]]:
        """Yield the row, the column and the text of each comment."""
        for table in self.tables:
            for key, header in table.headers.items():
                if table.spec.column(key).kind == "comment" and not table.spec.is_settings:
                    yield from zip(table.rows, repeat(header.position), table.names(header), strict=False)

    def _notes(self) -> Iterator[tuple[int, int, str]]:
        grid = self.grid
        taken = {cell for table in self.tables for cell in (*table.unit_cells, *_header_cells(table))}
        for row in range(len(grid.rows)):
            columns = [column for column in self.columns(row) if (row, column) not in taken]
            if any(is_word(grid.cell(row, column)) for column in columns):
                yield from self._in_row(row, columns)

    def _in_row(self, row: int, columns: list[int]) -> Iterator[tuple[int, int, str]]:
        cells = [self.grid.cell(row, column) for column in columns]
        for at, (column, cell) in enumerate(zip(columns, cells, strict=True)):
            if not is_word(cell) or (len(cells) > 1 and self._heads_figures(row, column)):
                continue
            text, before, after = as_text(cell), cells[at - 1] if at else "", cells[at + 1 : at + 2]
            is_unit = unit_phrases.is_unit_like(unit_phrases.bare(text))
            # The unit of one figure says nothing of a column, unless that is the column's total.
            if is_unit and is_number(before) and not vocabulary.opens_with("total", as_text(cells[0])):
                continue
            if after and is_number(after[0]) and columns[at + 1] == column + 1 and not vocabulary.mentions("all", text):
                continue
            if is_unit and is_number(before):
                yield row, column, f"total {text}"  # untranslated
            elif is_word(before) and (is_unit or vocabulary.mentions("units", as_text(before))):
                is_label = not unit_phrases.phrases(as_text(before))
                yield row, column, f"{as_text(before)}: {text}" if is_label else text
            else:
                yield row, column, text

    def _heads_figures(self, row: int, column: int) -> bool:
        """Whether the cell is a header of some table that is not read."""
        for below in range(row + 1, min(row + 3, len(self.grid.rows))):
            if (cell := self.grid.cell(below, column)) == "" or self.is_in_table(below, column):
                break
            if is_number(cell):
                return True
        return False

    def unread_cells(self) -> Iterator[tuple[int, int, str]]:
        """Yield the row, the column and the text of what stands in a table but is not read."""
        for table in self.tables:
            for header in table.spare.get("", ()):
                firsts = dict(zip(table.names(header)[::-1], table.rows[::-1], strict=True))
                label = f"{header.text}: " if vocabulary.mentions("units", header.text) else ""
                for text, row in firsts.items():
                    # Under another header, a lone "m" or "PK" is a code.
                    if is_word(text) and (label or not header.text or " " in text or unit_phrases.is_flow(text)):
                        yield row, header.position, label + text


def _has_results(table: FoundTable | None) -> bool:
    return table is not None and (table.is_called_results or "result" in table.spare)


def _header_cells(table: FoundTable) -> Iterator[tuple[int, int]]:
    """Those that speak only of their own column. The others are notes that touch the headers."""
    if table.spec.is_settings:
        return
    texts = {h.position for name, h in table.headers.items() if table.spec.column(name).kind != "number"}
    spare = (h for meaning, some in table.spare.items() for h in some if meaning or _heads_numbers(table, h))
    for header in (*table.headers.values(), *table.others, *spare):
        for row in range(table.top, table.bottom + 1):
            text = as_text(table.grid.cell(row, header.position))
            title = vocabulary.key(split_unit(text)[0])
            is_own = bool(title) and title in vocabulary.key(header.title) and header.position not in texts
            is_unit = unit_phrases.is_unit_like(unit_phrases.bare(text))
            if is_unit and text != header.title and len(text) > 1:
                # Above a column that is read, a unit which was not taken for it must be another column's.
                is_note = header in table.headers.values()
            else:
                has_subject = any(phrase.subjects for phrase in unit_phrases.phrases(text))
                is_note = not is_own and not is_unit and (has_subject or header.position in texts)
            if not is_note:
                yield row, header.position


def _heads_numbers(table: FoundTable, header: Header) -> bool:
    return any(is_number(table.cell(row, header)) for row in table.rows)
