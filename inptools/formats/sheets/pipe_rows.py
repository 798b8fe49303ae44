"""What a row of a model or of a price list states of a pipe as it is bought, in one cell or in several."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from inptools import data
from inptools.formats.pipe_codes import PipeCode, is_code
from inptools.formats.pipe_markings import Marking, read_marking
from inptools.formats.sheets.model_tables import PLACEHOLDER
from inptools.messages import Message, joined, layout, tr
from inptools.tabular import measures
from inptools.tabular.cells import Cell, as_text
from inptools.tabular.rows import Row

_NOTHING = Marking()
# PN10 is 102 m to some and 100 m to others.
_SAME_CLASS = 0.03


def code_in(cell: Cell) -> Marking | None:
    """Return what a cell of sizes states, if it is more than a number with its unit."""
    if isinstance(cell, str) and cell.startswith(PLACEHOLDER):
        return None
    marking = read_marking(cell) if isinstance(cell, str) and any(map(str.isalpha, cell)) else _NOTHING
    return marking if is_code(marking) and (marking.material or marking.has_class or marking.outside) else None


def description_in(cell: Cell) -> Marking:
    """Return what a material, a class or a name states. Other text states nothing."""
    marking = read_marking(cell) if isinstance(cell, str) else _NOTHING
    return marking if is_code(marking) or (marking.has_class and not marking.unread) else _NOTHING


def class_of(row: Row, wall: str) -> Marking:
    """Return the material and class that a row states. `wall` is the table's name for the wall thickness."""
    marking = description_in(row.cell("material")).plus(description_in(row.cell("pipe_class")))
    if marking.material == "PVC" and as_text(row.cell("pipe_class")).upper() == "D":
        marking = replace(marking, series="d")
    for column, name in ((wall, "wall"), ("sdr", "sdr"), ("rating", "pn"), ("pipe_class", "pn")):
        cell = row.cell(column)
        if cell == "":
            continue
        if (stated := description_in(cell)).has_class:
            marking = marking.plus(stated)
        elif (value := _class_number(row, column, name)) > 0:
            marking = marking.plus(_marking(name, value))
    return marking


def _class_number(row: Row, column: str, name: str) -> float:
    classes, units = data.load("pipe_standards")["plastic"]["classes"], row.reading.units
    if column == "pipe_class":
        # Other classes, such as 1 for a trunk main, say nothing of the wall.
        return next((pn for pn in classes if pn > 5 and as_text(row.cell(column)).replace(",", ".") == f"{pn:g}"), 0)
    if name == "pn":
        bar = row.number(column, "pressure") / measures.sizes("pressure", units)["bar"]
        return next((pn for pn in classes if abs(bar / pn - 1) < _SAME_CLASS), round(bar, 2))
    number = _millimetres(row, column) if name == "wall" else row.number(column)
    if number <= 0:
        row.refuse(column, "bad-value", tr("is {value}, but must be more than 0", value=row.text(column)))
    return number


def _marking(name: str, value: float) -> Marking:
    stated: dict[str, Any] = {name: float(value)}
    return Marking(**stated)


def _millimetres(row: Row, column: str) -> float:
    return round(row.number(column, "diameter") / measures.sizes("diameter", row.reading.units)["mm"], 3)


def size_in(row: Row, column: str, kind: str) -> Marking:
    """Return what one column of diameters states. `kind` is `inside`, `outside`, `nominal` or just `size`."""
    cell = row.cell(column)
    if cell == "":
        return _NOTHING
    text = read_marking(cell) if isinstance(cell, str) else _NOTHING
    if code_in(cell) or (is_code(text) and (text.nominal or (text.inches and text.size))):
        # A code names the pipe by its trade size, even under "Inside diameter".
        return replace(text, size=0, outside=text.size) if kind == "outside" and text.size else text
    millimetres = _millimetres(row, column)
    if not millimetres > 0:
        return _NOTHING if math.isnan(millimetres) else Marking(doubt=tr("A diameter must be more than 0."))
    typed = row.typed(column)
    unit = measures.unit_named(typed.unit if typed and typed.unit else row.reading.units.label("diameter"))
    is_trade_size = unit == "in" and kind in ("size", "nominal")
    return Marking(inches=round(millimetres / 25.4, 3)) if is_trade_size else _marking(kind, millimetres)


def name_of(marking: Marking) -> str:
    """Return a short name, such as `HDPE 110 PN10`."""
    size = marking.outside or marking.size or marking.nominal or marking.inside
    parts = (
        f"PE{marking.grade:g}" if marking.grade else marking.material,
        f"{size:g}" if size else f'{marking.inches:g}"' * bool(marking.inches),
        f"x {marking.wall:g}" * bool(marking.wall),
        f"PN{marking.pn:g}" if marking.pn else f"SDR {marking.sdr:g}" * bool(marking.sdr),
        marking.series.upper(),
    )
    return " ".join(filter(None, parts))


def derivation(marking: Marking, pipe: PipeCode) -> Message:
    """Return the sentence that says how a bore was worked out."""
    said = tr("{name} is {bore:g} mm inside: {basis}.", name=name_of(marking), bore=pipe.inside, basis=pipe.basis)
    if marking.pn or math.isnan(pipe.rating):
        return said
    return joined([said, tr("Its class gives a rating of {bar:g} bar.", bar=pipe.rating)])


def question_about(marking: Marking, pipe: PipeCode) -> Message:
    """Return the error for a pipe whose bore cannot be worked out."""
    question = pipe.question or tr("Give its size.")
    name = layout('"{name}"', name=name_of(marking))
    return joined([tr("the inside diameter of {name} is not known.", name=name), question])
