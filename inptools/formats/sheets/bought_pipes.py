"""The pipes of a model that are given as they are bought: their inside diameter, material and rating."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import groupby

from inptools import data
from inptools.formats.pipe_codes import PipeCode, is_nominal_size, is_plastic_size, material_named, pipe_of
from inptools.formats.pipe_markings import PLASTICS, Marking
from inptools.formats.sheets import headers
from inptools.formats.sheets.draft import Draft, Values
from inptools.formats.sheets.model_tables import ModelTable
from inptools.formats.sheets.pipe_rows import class_of, code_in, derivation, description_in, question_about, size_in
from inptools.messages import joined, some_of, tr
from inptools.model.design_inputs import ListedSize
from inptools.tabular import measures, vocabulary
from inptools.tabular.cells import Cell, quoted
from inptools.tabular.found import Header
from inptools.tabular.rows import Row
from inptools.tabular.spec import PREFERRED

_TRADE_SIZES = {"outside_diameter": "outside", "nominal_diameter": "nominal"}
_CLASSES = ("wall_thickness", "sdr", "pipe_class")
_COLUMNS = ("diameter", "material", "rating", *_TRADE_SIZES, *_CLASSES)


def bind_bought_columns(table: ModelTable) -> None:
    """Read the columns that give the bore, in a table that has them. They are set aside until now."""
    has = table.headers
    if (rating := has.get("rating")) and not rating.unit and vocabulary.key(rating.title) == "pn":
        # A nominal pressure is in bar by definition.
        has["rating"] = replace(rating, unit="bar")
    for name in _CLASSES:
        if table.spare.get(name):
            has[name] = table.spare.pop(name)[0]
    described = [description_in(text) for text in set(table.names(has.get("material")))]
    is_described = any(marking.material for marking in described) or not has.keys().isdisjoint(_CLASSES)
    has_gaps = "" in table.names(has.get("diameter"))
    for name in _TRADE_SIZES:
        header = table.spare.get(name, [None])[0]
        if header and (has_gaps or not _is_inside(table)) and (is_described or any(map(code_in, table.names(header)))):
            has[name] = table.spare.pop(name)[0]
    sized = [has[name] for name in _TRADE_SIZES if name in has]
    sized += [has["material"]] if any(marking.has_size for marking in described) else []
    if sized and not any(table.names(has.get("diameter"))):
        blanks: dict[int, Cell] = dict.fromkeys(table.rows, "")
        has["diameter"] = Header(sized[0].position, "", sized[0].title, "", blanks)


def _is_inside(table: ModelTable) -> bool:
    """Return whether the header of the diameters says that they are inside ones."""
    header = table.headers.get("diameter")
    match = headers.match("pipes", header.text) if header else None
    return bool(header and (header in table.by_hand or (match and match.rank == PREFERRED)))


@dataclass
class _Alike:
    """Rows that state the same pipe."""

    rows: list[Row]
    # All that is stated but a bare number under "Diameter", which may or may not be the bore.
    marking: Marking
    bare: Marking


@contextmanager
def reading_bought_pipes(draft: Draft, listed: Sequence[ListedSize]) -> Iterator[None]:
    """Take the codes out of the cells, let the records be read, and then fill in what the codes give.

    A pipe with no class takes that of the one size in `listed` that has its material and outside diameter.
    """
    tables = [list(rows) for _, rows in groupby(draft.reading.of("pipes"), lambda row: id(row.table))]
    found = [_take_codes(draft, rows) for rows in tables]
    yield
    records = {id(row): values for row, values in draft.records["pipes"]}
    for groups in filter(None, found):
        table = groups[0].rows[0].table
        assert isinstance(table, ModelTable)
        plastic = [g.bare for g in groups if g.marking.material in PLASTICS and g.bare.has_size]
        # One bore among the plastic sizes shows that the column holds bores.
        may_be_outside = all(bare.inches or is_plastic_size(bare.size or bare.inside) for bare in plastic)
        for group in groups:
            pipes = [records[id(row)] for row in group.rows]
            _fill(draft, group, pipes, listed, may_be_outside=may_be_outside)
        if may_be_outside:
            _ask_if_outside(groups, records)


def _take_codes(draft: Draft, rows: list[Row]) -> list[_Alike]:
    first, table = rows[0], rows[0].table
    assert isinstance(table, ModelTable)
    names = [name for name in _COLUMNS if name in table.headers]
    columns = [first.column_cells(name) for name in names]
    if names in ([], ["diameter"]) and not any(map(code_in, set(first.column_cells("diameter")))):
        return []
    alike: dict[tuple[Cell, ...], list[Row]] = {}
    is_inside, is_ours = _is_inside(table), "format" in draft.stated
    for row, cells in zip(rows, zip(*columns, strict=True), strict=True):
        # A whole row of an exported model reads back as it was written.
        if not (is_ours and row.has("roughness") and row.has("diameter") and not code_in(row.cell("diameter"))):
            alike.setdefault(cells, []).append(row)
    groups = []
    for same in alike.values():
        row = same[0]
        marking, bare = class_of(row, "wall_thickness"), Marking()
        for name, kind in _TRADE_SIZES.items():
            marking = marking.plus(size_in(row, name, kind))
        taken = ["rating"] if description_in(row.cell("rating")).has_class else []
        if code := code_in(row.cell("diameter")):
            marking, taken = marking.plus(code), [*taken, "diameter"]
        elif marking != Marking():
            bare = size_in(row, "diameter", "inside" if is_inside else "size")
        groups.append((_Alike(same, marking, Marking() if bare.doubt else bare), taken))
    for group, taken in groups:
        for name in taken:
            for row in group.rows:
                row.column_cells(name)[row.position] = ""
    return [group for group, _ in groups]


def _whole_marking(group: _Alike, may_be_outside: bool) -> Marking:
    """Return what is stated, with a bare diameter as the trade size if its class calls for one, or else as the bore."""
    marking, bare = group.marking, group.bare
    if not bare.has_size:
        return marking
    size = bare.size or bare.nominal or bare.inside or bare.inches * 25.4
    if marking.material in PLASTICS or marking.sdr:
        is_named = is_plastic_size(size) and may_be_outside if bare.size else bool(bare.nominal or marking.series)
        is_named = (is_named or bool(bare.inches and marking.pn and bare.inches * 4 % 1 == 0)) and marking.has_class
    else:
        is_named = bool(marking.series) and bool(not bare.size or is_nominal_size(size))
    is_repeated = size in (marking.size, marking.outside, marking.nominal) or 0 < bare.inches == marking.inches
    if bare.inside or not (is_named or is_repeated) or (marking.outside and size < marking.outside and not bare.inches):
        return replace(marking, inside=size)
    return marking.plus(bare)


def _fill(
    draft: Draft, group: _Alike, pipes: list[Values], listed: Sequence[ListedSize], *, may_be_outside: bool
) -> None:
    row, units = group.rows[0], draft.reading.units
    marking = _whole_marking(group, may_be_outside)
    pipe = _from_price_list(marking, pipe_of(marking), listed)
    column = next((name for name in (*_TRADE_SIZES, "diameter") if row.has(name)), "diameter")
    values: Values = {}
    if pipe.material and not vocabulary.meaning("materials", row.text("material"), data.load("materials")):
        values["material"] = pipe.material
    if pipe.rating > 0 and not row.has("rating"):
        values["rating"] = float(f"{pipe.rating * measures.sizes('pressure', units)['bar']:.6g}")
    bore = math.nan
    if marking.inside and not group.bare.has_size:
        bore = marking.inside
    elif pipe.basis:
        bore = pipe.inside
        said = derivation(marking, pipe)
        if group.bare.size and pipe.material in PLASTICS and not group.marking.has_size:
            advice = tr('If the column holds inside diameters, head it "Inside diameter".')
            draft.reading.report(row.place(column).warning("derived-bore", joined([said, advice])))
        else:
            draft.reading.report(row.place(column).note("derived-bore", said))
    elif pipe.question and marking.inside:
        draft.reading.report(row.place("material").warning("conflicting-values", joined([_ids(pipes), pipe.question])))
    elif pipe.question and column == "nominal_diameter" and not marking.has_class and not marking.doubt:
        bore = marking.nominal or marking.inches * 25.4
        _warn_of_nominal(row)
    elif pipe.question:
        place = row.place(column)
        message = joined([_ids(pipes), question_about(marking, pipe)])
        draft.reading.report(place.error("not-inside-diameter", message))
        for each, record in zip(group.rows, pipes, strict=True):
            # One error stands for all of these blanks.
            each.sources["diameter"] = place
            record.pop("diameter", None)
    if bore > 0:
        values["diameter"] = float(f"{bore * measures.sizes('diameter', units)['mm']:.8g}")
    for record in pipes:
        record |= values


def _ids(pipes: list[Values]) -> str:
    return tr("pipe {ids}:", ids=some_of([pipe["id"] for pipe in pipes], 3))


def _warn_of_nominal(row: Row) -> None:
    message = tr("{header} is taken as the inside diameter, which in plastic pipe is some 10 % smaller.")
    message = message.format(header=quoted(row.table.headers["nominal_diameter"].text))
    advice = tr('Add the class to the material, like "HDPE PN10", to have the bore worked out.')
    row.reading.report(row.table.place("nominal_diameter").warning("not-inside-diameter", joined([message, advice])))


def _from_price_list(marking: Marking, pipe: PipeCode, listed: Sequence[ListedSize]) -> PipeCode:
    if not pipe.question or marking.has_class or marking.doubt:
        return pipe
    fit = [
        size
        for size in listed
        if material_named(size.material) == pipe.material
        and size.wall
        and abs(size.diameter + 2 * size.wall - pipe.outside) < 0.1
    ]
    if len({size.diameter for size in fit}) != 1:
        return pipe
    basis = tr("as in the price list")
    return replace(pipe, inside=fit[0].diameter, rating=fit[0].rating or math.nan, basis=basis, question="")


def _ask_if_outside(groups: list[_Alike], records: dict[int, Values]) -> None:
    """Warn once of plastic pipe whose bore is an outside diameter that no pipe has as its nominal size."""
    for group in groups:
        marking, size = group.marking, group.bare.size or group.bare.inside
        if marking.material not in PLASTICS or not is_plastic_size(size) or is_nominal_size(size):
            continue
        # PE100 of 110 mm and PN16 is truly 90 mm inside.
        sizes = data.load("pipe_standards")["plastic"]["outside"]
        if _whole_marking(group, True).inside and all(
            pipe_of(replace(marking, outside=od)).inside != size for od in sizes
        ):
            message = tr(
                "{size:g} mm is taken as the inside diameter, but {material} pipe is sold by that outside diameter. If"
                ' that is meant, write it like "{material} {size:g} PN10".'
            ).format(size=size, material=marking.material)
            pipes = [records[id(row)] for row in group.rows]
            row = group.rows[0]
            row.reading.report(row.place("diameter").warning("maybe-outside-diameter", joined([_ids(pipes), message])))
            return
