"""Parts of a model that are given as labels and values: a source, and a default for the blank cells of a column."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from inptools import data
from inptools.diagnostics import Place
from inptools.formats.sheets import headers
from inptools.formats.sheets.column_choice import bind_columns
from inptools.formats.sheets.headers import FORMULAS, ByHand
from inptools.formats.sheets.model_tables import SPECS, ModelTable
from inptools.messages import joined, tr, trn
from inptools.model.schema import LINK_TABLES, NODE_TABLES
from inptools.tabular import measures, unit_phrases, vocabulary
from inptools.tabular.cells import NOTHING, Cell, as_name, as_text, cell_name, is_number, quoted, rough_number
from inptools.tabular.found import Header
from inptools.tabular.measures import split_unit
from inptools.tabular.spec import Match

_LONGEST_LABEL = 60
_PLAIN_NUMBER = re.compile(r"-?\d{1,12}(\.\d+)?")


class _Label(NamedTuple):
    table: ModelTable
    row: int
    text: str
    value: Cell

    @property
    def place(self) -> Place:
        return self.table.headers["value"].places.get(self.row) or self.table.grid.place(self.row, self.column)

    @property
    def column(self) -> int:
        return self.table.headers["value"].position


def _labels(tables: list[ModelTable]) -> Iterator[_Label]:
    for table in tables:
        if table.name == "options" and {"option", "value"} <= table.headers.keys():
            for row, text in zip(list(table.rows), table.names(table.headers["option"]), strict=True):
                yield _Label(table, row, text, table.cell(row, table.headers["value"]))


def of_source(label: str, value: Cell) -> Match | None:
    """Return what a label such as "Source head (m)" says of a source. A bare "Source" credits the data."""
    terms = vocabulary.terms(split_unit(label)[0]) if len(label) <= _LONGEST_LABEL else ()
    if len(terms) < 2 or headers.nouns("reservoirs").isdisjoint(terms) or vocabulary.meaning("tables", label, SPECS):
        return None
    match = headers.match("reservoirs", label)
    if match and match.meaning == "id":
        return match if value not in NOTHING else None
    return match if match and match.meaning in ("head", "elevation", "x", "y") and is_number(value) else None


def of_pipes(label: str, value: Cell) -> Match | None:
    """Return the column of the pipes that a label such as "Default roughness" gives a value for."""
    if not 2 < len(label) <= _LONGEST_LABEL and label != "C":
        return None
    words = label.split()
    plain = [word for word in words if not vocabulary.marks("default", word)]
    match = headers.match("pipes", " ".join(plain))
    if not match:
        return None
    if match.meaning in ("material", "kind"):
        is_material = vocabulary.meaning("materials", as_text(value), data.load("materials"))
        return match._replace(meaning="material") if is_material else None
    is_default = match.meaning == "roughness" or (match.meaning == "diameter" and plain != words)
    return match if is_default and is_number(value) else None


def share_defaults(tables: list[ModelTable]) -> None:
    """Fill the pipes' blank cells from the labels. A pipe's own material counts as its roughness."""
    stated: dict[str, list[tuple[_Label, Match]]] = {}
    for label in _labels(tables):
        if match := of_pipes(label.text, label.value):
            stated.setdefault(match.meaning, []).append((label, match))
    all_pipes = [table for table in tables if table.name == "pipes" and table.rows]
    for column in ("roughness", "diameter", "material"):
        for pipes in all_pipes:
            # Each sheet may have a default of its own.
            near = [entry for entry in stated.get(column, ()) if entry[0].table.grid is pipes.grid]
            found = near or stated.get(column, [])
            if len({(as_name(label.value), match.unit) for label, match in found}) == 1 and _share(pipes, *found[0]):
                for label, _ in found:
                    label.table.rows = [row for row in label.table.rows if row != label.row]


def _share(pipes: ModelTable, label: _Label, match: Match) -> bool:
    """Return whether the label has done its work, or has none to do."""
    column, own = match.meaning, pipes.headers.get(match.meaning)
    rows = blank_rows(pipes, column)
    if column == "roughness":
        with_material = set(rows) - set(blank_rows(pipes, "material"))
        rows = [row for row in rows if row not in with_material]
        formulas = {_formula(one.title, one.unit) for one in (match, own) if one} - {None}
        if len(formulas) > 1 or (with_material and not rows):
            return False
    if rows:
        fill(pipes, rows, match, label.value, label.place)
        message = tr("pipes with no {column} take this one: {text}.", column=match.title, text=as_text(label.value))
        if column == "roughness":
            message = tr("pipes with no roughness take this one: {text}.", text=as_text(label.value))
        pipes.remarks.append(label.place.note("derived-roughness" if column == "roughness" else "given-value", message))
    return True


def give_values(tables: list[ModelTable], by_hand: ByHand) -> None:
    """Fill blank cells with the values that the user gives for all."""
    for table in tables:
        for match, text in by_hand.on(table.grid.name).values(table.name) if table.rows else ():
            # A node may stand in several tables, and gets the value in the one that has the column.
            is_elsewhere = any(
                other.name == table.name and other.is_part != table.is_part and match.meaning in other.headers
                for other in tables
            )
            rows = blank_rows(table, match.meaning)
            if rows and (match.meaning in table.headers or not is_elsewhere):
                value = float(text) if _PLAIN_NUMBER.fullmatch(text) else text
                fill(table, rows, match, value, Place(table.grid.file))
                message = trn(
                    "{n} row of {table} has no {column}, and takes the given value: {text}.",
                    "{n} rows of {table} have no {column}, and take the given value: {text}.",
                    len(rows),
                    table=table.spec.title,
                    column=match.meaning,
                    text=text,
                )
                table.remarks.append(table.place(match.meaning).note("given-value", message))


def _formula(title: str, unit: str) -> str | None:
    words = [word for word in title.split() if headers.nouns("pipes").isdisjoint(vocabulary.terms(word))]
    return vocabulary.meaning("formulas", " ".join(words), FORMULAS) or ("D-W" if unit not in NOTHING else None)


def blank_rows(table: ModelTable, column: str) -> list[int]:
    """Return the rows that have no value in a column. A cell under a merged one has that one's."""
    if not (header := table.headers.get(column)):
        return list(table.rows)
    blank = (row for row in table.rows if table.cell(row, header) in NOTHING)
    return [row for row in blank if (row, header.position) not in table.grid.covered]


def fill(table: ModelTable, rows: list[int], match: Match, value: Cell, place: Place) -> None:
    """Give these rows one value, which stands at `place`, in the column that `match` names."""
    header = table.headers.get(match.meaning)
    if not header or (len(rows) == len(table.rows) and match.unit):
        blank: dict[int, Cell] = dict.fromkeys(table.rows, "")
        header = Header(header.position if header else table.span.start, "", match.title, match.unit, blank)
    elif match.unit and is_number(value) and not as_text(value)[-1].isalpha():
        value = f"{as_text(value)} {match.unit}"
    given, places = header.given | dict.fromkeys(rows, value), header.places | dict.fromkeys(rows, place)
    table.headers[match.meaning] = replace(header, given=given, places=places)


def labelled_sources(tables: list[ModelTable]) -> list[ModelTable]:
    """Return a table for each source that labels describe, and take those labels out of the options."""
    groups: list[list[tuple[_Label, Match]]] = []
    for label in _labels(tables):
        last = groups[-1] if groups else []
        if match := of_source(label.text, label.value) or _goes_on(last, label):
            is_new = any(one.text == label.text or one.table.grid is not label.table.grid for one, _ in last)
            groups += [[]] * (is_new or not groups)
            groups[-1].append((label, match))
    if not groups:
        return []
    linked = _names(tables, LINK_TABLES, "from_node", "to_node")
    stores, unlisted = _names(tables, ("reservoirs", "tanks"), "id"), linked - _names(tables, NODE_TABLES, "id")
    sources = []
    for group in groups:
        ids = [label for label, match in group if match.meaning == "id"]
        named = next((label for label in ids if as_name(label.value) in linked), None)
        values = [(label, match) for label, match in group if match.meaning != "id"]
        if named:
            id = as_name(named.value)
        elif len(groups) == 1 and not stores and len(unlisted) == 1 and values:
            [id] = unlisted
        else:
            continue
        if id in stores:
            _compare(tables, id, group)
            continue
        source = _source(id, named or values[0][0], values)
        if not named:
            message = tr("these labels are taken to describe {id}, the only end of a pipe that no table lists.", id=id)
            source.remarks.append(values[0][0].place.warning("assumed-type", message))
        for label, _ in group:
            label.table.rows.remove(label.row)
        sources.append(source)
    for source in sources:
        _check_ground(source, tables)
    return sources


def _goes_on(group: list[tuple[_Label, Match]], label: _Label) -> Match | None:
    """Directly below a source's labels, a bare "Water level" is that source's."""
    if not group or (group[-1][0].table, group[-1][0].row) != (label.table, label.row - 1):
        return None
    match = headers.match("reservoirs", label.text) if is_number(label.value) else None
    return match if match and match.meaning in ("head", "elevation") else None


def _compare(tables: list[ModelTable], id: str, group: list[tuple[_Label, Match]]) -> None:
    """Refuse a label that gives a listed source another water level."""
    heads = [(label, match) for label, match in group if match.meaning == "head"]
    for table in tables:
        names, header = table.names(table.headers.get("id")), table.headers.get("head")
        if table.name != "reservoirs" or table.takes_ground_level or not header or id not in names:
            continue
        row = table.rows[names.index(id)]
        for label, match in heads:
            units = {measures.unit_named(unit) for unit in (match.unit, header.unit)} - {""}
            if len(units) == 2 or rough_number(label.value) != rough_number(table.cell(row, header)):
                where = cell_name(table.grid.place(row, header.position), label.place)
                message = tr("{cell} gives source {id} another water level. Keep one of them.", cell=where, id=id)
                table.remarks.append(label.place.error("conflicting-values", message))
        for label, _ in group:
            label.table.rows.remove(label.row)
        return


def _check_ground(source: ModelTable, tables: list[ModelTable]) -> None:
    """A ground level is not taken for the water level while a label that is not read may add to it."""
    for label in _labels(tables) if source.takes_ground_level else ():
        is_near = label.table.grid is source.grid and source.top in range(label.table.top, label.table.bottom + 1)
        is_level = unit_phrases.mentions(("level", "head", "depth", "pressure"), label.text)
        is_of_others = not headers.nouns("junctions", "pipes").isdisjoint(vocabulary.terms(label.text))
        is_limit = not {"minimum", "maximum"}.isdisjoint(vocabulary.terms(label.text))
        if is_near and is_level and not is_of_others and not is_limit and rough_number(label.value) > 0:
            message = tr(
                "{label} is not read, but could set the water level of the source, which would otherwise be its"
                ' elevation. Add a label "Source head" with the water level.'
            )
            source.remarks.append(label.place.error("head-in-doubt", message.format(label=quoted(label.text))))


def _names(tables: list[ModelTable], kinds: tuple[str, ...], *columns: str) -> set[str]:
    chosen = (table for table in tables if table.name in kinds)
    return {name for table in chosen for column in columns for name in table.names(table.headers.get(column))} - {""}


def _source(id: str, named: _Label, values: list[tuple[_Label, Match]]) -> ModelTable:
    row, span = named.row, range(named.column, named.column + 1)
    source = ModelTable(SPECS["reservoirs"], named.table.grid, row, [row], span, is_named=True, bottom=row)
    source.is_labels = True
    read: list[tuple[Header, Match | None]] = [
        (
            Header(label.column, label.text, match.title, match.unit, {row: label.value}, places={row: label.place}),
            match,
        )
        for label, match in values
    ]
    bind_columns(source, read)
    source.headers["id"] = Header(named.column, "", tr("the id"), "", {row: id}, places={row: named.place})
    return source


def unlist_sources(tables: list[ModelTable]) -> None:
    """A table of all nodes also lists the source that labels or another table describe. There it is no junction."""
    labelled = _names([table for table in tables if table.is_labels], ("reservoirs",), "id")
    sources = _names(tables, ("reservoirs",), "id")
    for table in tables:
        ids, demand = table.headers.get("id"), table.headers.get("demand")
        if table.name != "junctions" or table.is_part or not ids:
            continue
        lists_nodes = "node" in vocabulary.terms(ids.title)
        for row, name in [pair for pair in zip(table.rows, table.names(ids), strict=True) if pair[1] in sources]:
            place, draws = table.grid.place(row, ids.position), demand and rough_number(table.cell(row, demand)) > 0
            message = tr("{id} is the source, and is not read as a junction.", id=quoted(name))
            if name in labelled and draws:
                message = joined([message, tr("Its demand is left out. Move it to a junction.")])
            # Otherwise two nodes may share an id by mistake, which is refused later.
            elif name not in labelled and (draws or not lists_nodes):
                continue
            table.rows.remove(row)
            table.remarks.append(
                place.report("note" if name in labelled and not draws else "warning", "assumed-type", message)
            )
