"""The sections that define nodes and links."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

from inptools.formats.inp.annotations import split_comment
from inptools.formats.inp.reading.draft import Draft
from inptools.formats.inp.sections import Line
from inptools.formats.inp.tokens import RowError, as_number, choice, meaning_of, number, whole
from inptools.messages import some_of
from inptools.model.load_patterns import free_id
from inptools.model.schema import ELEMENT_TABLES, TABLES, Attribute, RowForm, Table

_YES_NO = whole("YES", "NO")
_PIPE_STATUS = whole("OPEN", "CLOSED", "CV")
_PUMP_KEYWORDS = {"POWE": "power", "HEAD": "curve", "PATT": "pattern", "SPEE": "speed"}
_DEFAULT_ROUGHNESS = {"H-W": 130.0, "D-W": 0.0005, "C-M": 0.01}

Cells = Sequence[str | None]


def read_elements(draft: Draft) -> None:
    for name in ELEMENT_TABLES:
        table = TABLES[name]
        lines = draft.rows[table.section]
        if not lines:
            continue
        attributes = table.rows[RowForm(table.section)]
        if name == "reservoirs":
            _warn_of_lost_curves(draft)
        rows = [line.words for line in lines]
        if arrange := _ARRANGERS.get(name):
            rows = list(map(arrange, rows))
        columns: list[Cells] = [*zip_longest(*rows)]
        del columns[0]
        columns += [[None] * len(rows)] * (len(attributes) - len(columns))
        blanks = _assumed_values(draft, name)
        for attribute, cells in zip(attributes, columns, strict=False):
            _note_assumed(draft, table, attribute, cells, blanks)
            draft.columns[name][attribute.name] = _column(draft, table, attribute, cells, blanks)
        _read_comments(draft, table, lines)
    for row, line in enumerate(draft.rows["PUMPS"]):
        try:
            _read_pump(draft, row, line)
        except RowError as problem:
            draft.say("error", line.number, problem.code, str(problem))


def _warn_of_lost_curves(draft: Draft) -> None:
    for line in draft.rows["RESERVOIRS"]:
        if len(line.words) >= 8 and line.words[7] in draft.network.curves:
            message = (
                f"tank {line.words[0]} has a diameter of 0, so EPANET takes it for a reservoir that never empties, and"
                " ignores its volume curve. Give it any diameter above 0."
            )
            draft.say("warning", line.number, "tank-without-area", message)


def _reservoir_words(words: list[str]) -> list[Any]:
    # A tank with no diameter holds its first level for ever.
    if len(words) >= 6 and (floor := as_number(words[1])) is not None and (level := as_number(words[2])) is not None:
        return [words[0], repr(floor + level)]
    return words


def _pipe_words(words: list[str]) -> list[Any]:
    """A status may stand in the place of the minor loss."""
    return [*words[:6], None, words[6]] if len(words) == 7 and meaning_of(words[6], _PIPE_STATUS) else words


def _valve_words(words: list[str]) -> list[Any]:
    """A GPV has its curve in the place of a setting, and only a PCV has one at the end."""
    kind = "".join(words[4:5]).upper()[:3]
    if kind == "GPV" and len(words) > 5:
        return [*words[:5], None, words[6] if len(words) > 6 else None, words[5]]
    if len(words) == 5 and kind != "GPV":
        return [*words, "0"]
    return words if kind == "PCV" else words[:7]


_ARRANGERS = {"reservoirs": _reservoir_words, "pipes": _pipe_words, "valves": _valve_words}


def _assumed_values(draft: Draft, name: str) -> Mapping[str, float]:
    """What EPANET 2.3 takes for required values that a row leaves off."""
    if name == "junctions":
        return {"elevation": 0.0}
    if name != "pipes":
        return {}
    length, diameter = (100.0, 254.0) if draft.network.units.is_metric else (330.0, 10.0)
    return {"length": length, "diameter": diameter, "roughness": _DEFAULT_ROUGHNESS[draft.network.options.headloss]}


def _note_assumed(draft: Draft, table: Table, attribute: Attribute, cells: Cells, blanks: Mapping[str, float]) -> None:
    if attribute.name not in blanks or None not in cells:
        return
    short = [line for line, cell in zip(draft.rows[table.section], cells, strict=True) if cell is None]
    unit = draft.network.units.label(attribute.quantity) if attribute.quantity else ""
    message = (
        f"{table.noun} {some_of([line.words[0] for line in short])} has no {attribute.name}, so it is "
        f"{f'{blanks[attribute.name]:g} {unit}'.strip()}, as in EPANET 2.3. Give the real one."
    )
    draft.say("warning", short[0].number, "assumed-value", message)


def _column(draft: Draft, table: Table, attribute: Attribute, cells: Cells, blanks: Mapping[str, float]) -> Any:
    lines, default = draft.rows[table.section], attribute.default
    if isinstance(default, float):
        return draft.numbers(cells, lines, table.noun, attribute.name, blanks.get(attribute.name, default))
    if attribute.refers_to in ("pattern", "curve"):
        defined = getattr(draft.network, f"{attribute.refers_to}s")
        return ["" if not cell or (cell[0] == "*" and cell not in defined) else cell for cell in cells]
    if attribute.refers_to:
        return [cell or "" for cell in cells]
    stems = _YES_NO if attribute.type is bool else whole(*attribute.choices)
    meanings = {cell: meaning_of(cell, stems) if cell else default for cell in set(cells)}
    for cell, line in zip(cells, lines, strict=True) if None in meanings.values() else ():
        try:
            if cell:
                choice(cell, stems, f"the {attribute.name} of {table.noun} {line.words[0]}")
        except RowError as problem:
            draft.say("error", line.number, problem.code, str(problem))
    if attribute.type is bool:
        return [meanings[cell] == "YES" for cell in cells]
    return [meanings[cell] or default for cell in cells]


def _read_comments(draft: Draft, table: Table, lines: list[Line]) -> None:
    comments = draft.columns[table.name]["comment"] = [line.comment.strip() for line in lines]
    for row, comment in enumerate(comments) if "}" in "".join(comments) else ():
        if comment.endswith("}"):
            comments[row], values = split_comment(table, comment)
            for name, value in values.items():
                draft.column(table.name, name)[row] = value


def _read_pump(draft: Draft, row: int, line: Line) -> None:
    id, rest = line.words[0], line.words[3:]
    if rest and as_number(rest[0]) is not None:
        _read_bare_numbers(draft, row, line)
        return
    for keyword, word in zip(rest[::2], rest[1::2], strict=False):
        name = meaning_of(keyword, _PUMP_KEYWORDS)
        if not name:
            raise RowError(f'pump {id} has "{keyword}" where HEAD, POWER, SPEED or PATTERN belongs.', "bad-value")
        is_number = TABLES["pumps"].columns[name].type is float
        draft.column("pumps", name)[row] = number(word, f"the {name} of pump {id}") if is_number else word
        if name == "power" and (curve := draft.column("pumps", "curve")[row]):
            draft.column("pumps", "curve")[row] = ""
            message = f"pump {id} has a POWER after its curve, so curve {curve} is not used. Keep only one of them."
            draft.say("warning", line.number, "ignored-value", message)
    if len(rest) % 2:
        draft.say("note", line.number, "ignored-value", f'"{rest[-1]}" at the end of pump {id} means nothing.')


def _read_bare_numbers(draft: Draft, row: int, line: Line) -> None:
    """Before 2.3, a row could give a power; a head and a flow; or the shut-off head and two such pairs."""
    id = line.words[0]
    values = [number(word, f"a value of pump {id}") for word in line.words[3:]]
    if len(values) == 1:
        draft.column("pumps", "power")[row], said = values[0], "its power"
    elif len(values) == 2 or len(values) >= 5:
        heads_and_flows = values if len(values) == 2 else [values[0], 0.0, *values[1:5]]
        curve = draft.column("pumps", "curve")[row] = free_id(id, draft.network.curves)
        draft.network.curves[curve] = list(zip(heads_and_flows[1::2], heads_and_flows[::2], strict=True))
        draft.column("pumps", "power")[row], said = math.nan, f"curve {curve}"
    else:
        raise RowError(f"pump {id} has {len(values)} bare numbers. Write HEAD and a curve's id, or POWER and a value.")
    message = f"the bare numbers of pump {id} are read as {said}, as EPANET did before 2.3."
    draft.say("note", line.number, "old-syntax", message)
