"""Units that titles and notes give to whole kinds of column: "All flows in m3/day"."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

from inptools.diagnostics import Diagnostic, Place
from inptools.messages import tr
from inptools.model.units import Units
from inptools.tabular import measures, unit_phrases, unit_rows, vocabulary
from inptools.tabular.cells import NOTHING, Position, as_text, cell_name, is_number, is_word, quoted
from inptools.tabular.found import FoundTable, Header, LooseCells
from inptools.tabular.measures import Measure, split_unit
from inptools.tabular.rows import Reading
from inptools.tabular.table_finder import rows_to_search
from inptools.tabular.unit_phrases import Phrase

_BORE_UNITS = ("mm", "cm", "in")
_LEVEL_UNITS = ("m", "ft")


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
        for name, header in table.headers.items() if table.rows else ():
            column = (column_type or ColumnNotes)(reading, table, name)
            if not column.subjects or not header.text or unit_rows.has_unit_by_hand(table, header):
                continue
            if any(table.cell(row, header) not in NOTHING for row in table.rows):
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
            self.said.append(unit_rows.conflict(header, first.phrase.unit, first.place, other.phrase.unit, other.place))
        elif not any(remark.phrase.is_firm and self._can_use(remark) for remark in near) or self.is_mixed:
            self._check_assumed(near)
        elif (option := self.reading.flow_units_place) and self._defies_option(first):
            unit = self.reading.units.label("flow")
            self.said.append(unit_rows.conflict(header, unit, option, first.phrase.unit, first.place))
        else:
            return unit_rows.with_unit(header, first.phrase.unit, first.place, self.said)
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
            self.said.append(unit_rows.conflict(header, header.unit, source, first.phrase.unit, first.place))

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
    spare = (h for meaning, some in table.spare.items() for h in some if meaning or _has_figures(table, h))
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


def _has_figures(table: FoundTable, header: Header) -> bool:
    return any(is_number(table.cell(row, header)) for row in table.rows)
