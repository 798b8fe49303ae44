"""Reading the sections that define nodes and links, and those that add to them, such as [DEMANDS] and [STATUS]."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from inptools.diagnostics import Severity
from inptools.formats.inp.inp_draft import Draft
from inptools.formats.inp.syntax import (
    RANGE,
    Line,
    RowError,
    Word,
    as_number,
    choice,
    key_of,
    meaning_of,
    number,
    split_comment,
    whole,
)
from inptools.messages import joined, layout, some_of, tr
from inptools.model.patterns import free_id
from inptools.model.schema import ELEMENT_TABLES, TABLES, Attribute, Kind, RowForm, Table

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
            draft.say("error", line.number, problem.code, problem.message)


def _warn_of_lost_curves(draft: Draft) -> None:
    for line in draft.rows["RESERVOIRS"]:
        if len(line.words) >= 8 and line.words[7] in draft.network.curves:
            message = tr(
                "tank {id} has a diameter of 0, so EPANET takes it for a reservoir that never empties, and"
                " ignores its volume curve. Give it any diameter above 0."
            ).format(id=line.words[0])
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
    draft.assumed += [(table.name, line.words[0], attribute.name) for line in short]
    unit = draft.network.units.label(attribute.quantity) if attribute.quantity else ""
    value = joined([layout("{value:g}", value=blanks[attribute.name]), unit])
    names = some_of([line.words[0] for line in short])
    message = tr("{noun} {names} has no {name}, so it is {value}, as in EPANET 2.3. Give the real one.")
    message = message.format(noun=table.noun, names=names, name=attribute.name, value=value)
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
                what = tr("the {name} of {noun} {id}", name=attribute.name, noun=table.noun, id=line.words[0])
                choice(cell, stems, what)
        except RowError as problem:
            draft.say("error", line.number, problem.code, problem.message)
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
            message = tr('pump {id} has "{word}" where HEAD, POWER, SPEED or PATTERN belongs.', id=id, word=keyword)
            raise RowError(message, "bad-value")
        is_number = TABLES["pumps"].columns[name].type is float
        what = tr("the {name} of pump {id}", name=name, id=id)
        draft.column("pumps", name)[row] = number(word, what) if is_number else word
        if name == "power" and (curve := draft.column("pumps", "curve")[row]):
            draft.column("pumps", "curve")[row] = ""
            message = tr("pump {id} has a POWER after its curve, so curve {curve} is not used. Keep only one of them.")
            draft.say("warning", line.number, "ignored-value", message.format(id=id, curve=curve))
    if len(rest) % 2:
        message = tr('"{word}" at the end of pump {id} means nothing.', word=rest[-1], id=id)
        draft.say("note", line.number, "ignored-value", message)


def _read_bare_numbers(draft: Draft, row: int, line: Line) -> None:
    """Before 2.3, a row could give a power; a head and a flow; or the shut-off head and two such pairs."""
    id = line.words[0]
    values = [number(word, tr("a value of pump {id}", id=id)) for word in line.words[3:]]
    if len(values) == 1:
        draft.column("pumps", "power")[row], said = values[0], tr("its power")
    elif len(values) == 2 or len(values) >= 5:
        heads_and_flows = values if len(values) == 2 else [values[0], 0.0, *values[1:5]]
        curve = draft.column("pumps", "curve")[row] = free_id(id, draft.network.curves)
        draft.network.curves[curve] = list(zip(heads_and_flows[1::2], heads_and_flows[::2], strict=True))
        draft.column("pumps", "power")[row], said = math.nan, tr("curve {curve}", curve=curve)
    else:
        message = tr("pump {id} has {count} bare numbers. Write HEAD and a curve's id, or POWER and a value.")
        raise RowError(message.format(id=id, count=len(values)))
    message = tr("the bare numbers of pump {id} are read as {meaning}, as EPANET did before 2.3.", id=id, meaning=said)
    draft.say("note", line.number, "old-syntax", message)


_SOURCE_TYPES = whole(*TABLES["junctions"].columns["source_type"].choices)
_MIXING_MODELS = {"MIX1": "MIXED", "MIX2": "2COMP"} | whole(*TABLES["tanks"].columns["mixing"].choices)
_DEMAND, _INITIAL_QUALITY = tr("the demand of junction {id}"), tr("the initial quality of node {id}")
_LEADING_INTEGER = re.compile(r"[-+]?\d{1,18}")


def read_attachments(draft: Draft) -> None:
    for section, (read, needed, severity) in _READERS.items():
        for line in _place_junctions(draft) if section == "COORDINATES" else draft.rows[section]:
            try:
                if len(line.words) < needed:
                    message = tr("a row of [{section}] needs {needed} values, and this has {count}.")
                    raise RowError(message.format(section=section, needed=needed, count=len(line.words)))
                read(draft, line)
            except RowError as problem:
                draft.pass_over(line, problem, severity)


def _set(draft: Draft, line: Line, kind: Kind, id: str, section: str, **values: Word) -> None:
    table, row = draft.find(kind, id, section)
    if not values.keys() <= TABLES[table].columns.keys():
        message = tr("{id} is a {noun}, so this row of [{section}] has no effect.")
        message = message.format(id=id, noun=TABLES[table].noun, section=section)
        draft.say("warning" if any(values.values()) else "note", line.number, "ignored-value", message)
        return
    for name, value in values.items():
        draft.column(table, name)[row] = value


def _ids_between(draft: Draft, kind: Kind, bounds: Sequence[str]) -> Iterator[str]:
    """One id, or all in a range: by number if both ends start with one, else by spelling."""

    def rank(id: str) -> int:
        return int(match[0]) if (match := _LEADING_INTEGER.match(id)) else 0

    if len(bounds) == 1:
        return iter(bounds)
    first, last = bounds[:2]
    if rank(first) > 0 and rank(last) > 0:
        return (id for id in draft.positions[kind] if rank(first) <= rank(id) <= rank(last))
    return (id for id in draft.positions[kind] if first <= id <= last)


def _append(draft: Draft, table: str, line: Line, **values: Word) -> None:
    for name, value in values.items():
        draft.columns[table].setdefault(name, []).append(value)
    draft.lines.setdefault(table, []).append(line.number)


def _demand(draft: Draft, line: Line) -> None:
    id, category = line.words[0], line.comment.strip()
    demand, pattern = number(line.words[1], _DEMAND, id=id), "".join(line.words[2:3])
    table, row = draft.find("node", id, "DEMANDS")
    if table != "junctions":
        _set(draft, line, "node", id, "DEMANDS", demand=demand)
    elif (table, id, "demand") in draft.style.overridden:
        _append(draft, "extra_demands", line, junction=id, demand=demand, pattern=pattern, category=category)
    else:
        # The first row replaces the junction's own demand.
        _override(draft, table, row, demand=demand, pattern=pattern)
        draft.column(table, "category")[row] = category


def _override(draft: Draft, table: str, row: int, **values: Word) -> None:
    for name, value in values.items():
        column = draft.column(table, name)
        draft.style.overridden.setdefault((table, draft.ids[table][row], name), column[row])
        column[row] = value


def _status(draft: Draft, line: Line) -> None:
    *bounds, word = line.words
    value = meaning_of(word, whole("OPEN", "CLOSED", "ACTIVE")) or as_number(word)
    if value is None or (isinstance(value, float) and value < 0):
        message = tr('the status of link {id} is "{word}", but must be OPEN, CLOSED or a setting of 0 or more.')
        raise RowError(message.format(id=bounds[0], word=word), "bad-value")
    for id in _ids_between(draft, "link", bounds):
        table, row = draft.find("link", id, "STATUS")
        if table == "pumps" and value == "OPEN" and (speed := draft.column(table, "speed")[row]) not in (0, 1):
            message = tr("OPEN puts pump {id} back to full speed from {speed:g}. To keep its speed, remove this row.")
            draft.say("warning", line.number, "ignored-value", message.format(id=id, speed=speed))
        try:
            _apply_status(draft, table, row, value)
            draft.style.status[id] = value
        except RowError as problem:
            if len(bounds) == 1:
                draft.pass_over(line, problem, "error" if problem.code == "bad-value" else "warning")


def _apply_status(draft: Draft, table: str, row: int, value: Word) -> None:
    id, status = draft.ids[table][row], draft.column(table, "status")
    if table == "pipes":
        if status[row] == "CV":
            message = tr("pipe {id} is a check valve, whose status cannot be set. Remove this row.", id=id)
            raise RowError(message, "bad-value")
        if value not in ("OPEN", "CLOSED"):
            raise RowError(tr("pipe {id} can only be OPEN or CLOSED.", id=id), "ignored-value")
        _override(draft, table, row, status=value)
    elif table == "pumps":
        if value != "CLOSED":
            _override(draft, table, row, speed=1.0 if isinstance(value, str) else value)
        status[row] = "CLOSED" if value in ("CLOSED", 0) else "OPEN"
    elif isinstance(value, str):
        status[row] = value
    elif draft.column(table, "type")[row] == "GPV":
        message = tr("valve {id} is a GPV, which has a curve and no setting. Remove this row.", id=id)
        raise RowError(message, "bad-value")
    else:
        _override(draft, table, row, setting=value)
        status[row] = "ACTIVE"


def _emitter(draft: Draft, line: Line) -> None:
    id = line.words[0]
    _set(draft, line, "node", id, "EMITTERS", emitter=number(line.words[1], tr("the emitter of junction {id}", id=id)))


def _leakage(draft: Draft, line: Line) -> None:
    id = line.words[0]
    area, expansion = (number(word, tr("the leakage of pipe {id}", id=id)) for word in line.words[1:3])
    _set(draft, line, "link", id, "LEAKAGE", leak_area=area, leak_expansion=expansion)


def _quality(draft: Draft, line: Line) -> None:
    *bounds, word = line.words[:3]
    value = number(word, _INITIAL_QUALITY, id=bounds[0])
    for id in _ids_between(draft, "node", bounds):
        _set(draft, line, "node", id, "QUALITY", initial_quality=value)


def _source(draft: Draft, line: Line) -> None:
    id, *rest = line.words
    is_typed = as_number(rest[0]) is None
    kind = choice(rest.pop(0), _SOURCE_TYPES, tr("the source at {id}", id=id)) if is_typed else "CONCEN"
    strength = number("".join(rest[:1]), tr("the strength of the source at {id}", id=id))
    pattern = "" if rest[1:2] == ["*"] else "".join(rest[1:2])
    _set(draft, line, "node", id, "SOURCES", source_type=kind, source_strength=strength, source_pattern=pattern)


def _mixing(draft: Draft, line: Line) -> None:
    id, word, *rest = line.words
    model = choice(word, _MIXING_MODELS, tr("the mixing of tank {id}", id=id))
    fraction = number(rest[0], tr("the mixing fraction of tank {id}", id=id)) if rest else 1.0
    if draft.find("node", id, "MIXING")[0] == "tanks":
        _set(draft, line, "node", id, "MIXING", mixing=model, mixing_fraction=fraction or 1.0)


def _reaction(draft: Draft, line: Line) -> None:
    key, topic = key_of("REACTIONS", line.words), line.words[0].upper()[:4]
    if not key.kind and key != RANGE:
        return
    kind: Kind = "node" if topic == "TANK" else "link"
    name, value = "wall" if topic == "WALL" else "bulk", number(line.words[-1], tr("the reaction coefficient"))
    for id in _ids_between(draft, kind, line.words[1:-1]):
        table, row = draft.find(kind, id, "REACTIONS")
        if name in TABLES[table].columns:
            draft.column(table, name)[row] = value


def _energy(draft: Draft, line: Line) -> None:
    key, word = key_of("ENERGY", line.words), line.words[-1]
    if key.kind:
        value = number(word, tr("the price for pump {id}", id=key.id)) if key.topic == "price" else word
        _set(draft, line, "link", key.id, "ENERGY", **{key.topic: value})


def _tag(draft: Draft, line: Line) -> None:
    if not (kind := key_of("TAGS", line.words).kind):
        raise RowError(tr("a row of [TAGS] starts with NODE or LINK."))
    _set(draft, line, kind, line.words[1], "TAGS", tag=" ".join(line.words[2:]))


def _point(words: Sequence[str]) -> tuple[float, float]:
    try:
        x, y = float(words[0]), float(words[1])
        if math.isfinite(x + y):
            return x, y
    except ValueError:
        pass
    return number(words[0], tr("the x coordinate")), number(words[1], tr("the y coordinate"))


def _place_junctions(draft: Draft) -> list[Line]:
    """Take the valid rows of junctions, which are a third of most files, in a tight loop, and give the others."""
    lines, count = draft.rows["COORDINATES"], len(draft.ids["junctions"])
    if not (lines and count):
        return lines
    rows, others = dict(zip(draft.ids["junctions"], range(count), strict=True)), []
    for id in (*draft.ids["reservoirs"], *draft.ids["tanks"]):
        rows.pop(id, None)
    xs, ys = draft.column("junctions", "x"), draft.column("junctions", "y")
    for line in lines:
        words = line.words
        try:
            row, x, y = rows[words[0]], float(words[1]), float(words[2])
        except (LookupError, ValueError):
            row = None
        if row is not None and math.isfinite(x + y):
            xs[row], ys[row] = x, y
        else:
            others.append(line)
            # A later row for the same junction must still come after this one.
            rows.pop(words[0], None)
    return others


def _coordinates(draft: Draft, line: Line) -> None:
    table, row = draft.find("node", line.words[0], "COORDINATES")
    draft.column(table, "x")[row], draft.column(table, "y")[row] = _point(line.words[1:])


def _vertex(draft: Draft, line: Line) -> None:
    draft.find("link", line.words[0], "VERTICES")
    x, y = _point(line.words[1:])
    _append(draft, "vertices", line, link=line.words[0], x=x, y=y)


def _label(draft: Draft, line: Line) -> None:
    x, y = _point(line.words)
    anchor = "".join(line.words[3:4])
    _append(draft, "labels", line, x=x, y=y, text=line.words[2], anchor=anchor * (anchor in draft.positions["node"]))


# The reader, the words that a row needs, and how much a bad row matters: only what moves water stops a run.
_READERS: dict[str, tuple[Callable[[Draft, Line], None], int, Severity]] = {
    "DEMANDS": (_demand, 2, "error"),
    "STATUS": (_status, 2, "error"),
    "EMITTERS": (_emitter, 2, "error"),
    "LEAKAGE": (_leakage, 3, "error"),
    "QUALITY": (_quality, 2, "warning"),
    "SOURCES": (_source, 2, "warning"),
    "MIXING": (_mixing, 2, "warning"),
    "REACTIONS": (_reaction, 1, "warning"),
    "ENERGY": (_energy, 1, "warning"),
    "TAGS": (_tag, 3, "note"),
    "COORDINATES": (_coordinates, 3, "note"),
    "VERTICES": (_vertex, 3, "note"),
    "LABELS": (_label, 3, "note"),
}
