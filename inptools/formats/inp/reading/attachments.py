"""The sections that add something to nodes and links which are defined elsewhere."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence

from inptools.diagnostics import Severity
from inptools.formats.inp.keys import RANGE, key_of
from inptools.formats.inp.reading.draft import Draft
from inptools.formats.inp.sections import Line
from inptools.formats.inp.tokens import RowError, Word, as_number, choice, meaning_of, number, whole
from inptools.model.schema import TABLES, Kind

_SOURCE_TYPES = whole(*TABLES["junctions"].columns["source_type"].choices)
_MIXING_MODELS = {"MIX1": "MIXED", "MIX2": "2COMP"} | whole(*TABLES["tanks"].columns["mixing"].choices)
_LEADING_INTEGER = re.compile(r"[-+]?\d{1,18}")


def read_attachments(draft: Draft) -> None:
    for section, (read, least, severity) in _READERS.items():
        for line in _place_junctions(draft) if section == "COORDINATES" else draft.rows[section]:
            try:
                if len(line.words) < least:
                    raise RowError(f"a row of [{section}] needs {least} values, and this has {len(line.words)}.")
                read(draft, line)
            except RowError as problem:
                draft.pass_over(line, problem, severity)


def _set(draft: Draft, line: Line, kind: Kind, id: str, section: str, **values: Word) -> None:
    table, row = draft.find(kind, id, section)
    if not values.keys() <= TABLES[table].columns.keys():
        message = f"{id} is a {TABLES[table].noun}, so this row of [{section}] has no effect."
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
    demand, pattern = number(line.words[1], f"the demand of junction {id}"), "".join(line.words[2:3])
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
        message = f'the status of link {bounds[0]} is "{word}", but must be OPEN, CLOSED or a setting of 0 or more.'
        raise RowError(message, "bad-value")
    for id in _ids_between(draft, "link", bounds):
        table, row = draft.find("link", id, "STATUS")
        if table == "pumps" and value == "OPEN" and (speed := draft.column(table, "speed")[row]) not in (0, 1):
            message = f"OPEN puts pump {id} back to full speed from {speed:g}. To keep its speed, remove this row."
            draft.say("warning", line.number, "ignored-value", message)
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
            raise RowError(f"pipe {id} is a check valve, whose status cannot be set. Remove this row.", "bad-value")
        if value not in ("OPEN", "CLOSED"):
            raise RowError(f"pipe {id} can only be OPEN or CLOSED.", "ignored-value")
        _override(draft, table, row, status=value)
    elif table == "pumps":
        if value != "CLOSED":
            _override(draft, table, row, speed=1.0 if isinstance(value, str) else value)
        status[row] = "CLOSED" if value in ("CLOSED", 0) else "OPEN"
    elif isinstance(value, str):
        status[row] = value
    elif draft.column(table, "type")[row] == "GPV":
        raise RowError(f"valve {id} is a GPV, which has a curve and no setting. Remove this row.", "bad-value")
    else:
        _override(draft, table, row, setting=value)
        status[row] = "ACTIVE"


def _emitter(draft: Draft, line: Line) -> None:
    id = line.words[0]
    _set(draft, line, "node", id, "EMITTERS", emitter=number(line.words[1], f"the emitter of junction {id}"))


def _leakage(draft: Draft, line: Line) -> None:
    id = line.words[0]
    area, expansion = (number(word, f"the leakage of pipe {id}") for word in line.words[1:3])
    _set(draft, line, "link", id, "LEAKAGE", leak_area=area, leak_expansion=expansion)


def _quality(draft: Draft, line: Line) -> None:
    *bounds, word = line.words[:3]
    value = number(word, f"the initial quality of node {bounds[0]}")
    for id in _ids_between(draft, "node", bounds):
        _set(draft, line, "node", id, "QUALITY", initial_quality=value)


def _source(draft: Draft, line: Line) -> None:
    id, *rest = line.words
    kind = "CONCEN" if as_number(rest[0]) is not None else choice(rest.pop(0), _SOURCE_TYPES, f"the source at {id}")
    strength = number("".join(rest[:1]), f"the strength of the source at {id}")
    pattern = "" if rest[1:2] == ["*"] else "".join(rest[1:2])
    _set(draft, line, "node", id, "SOURCES", source_type=kind, source_strength=strength, source_pattern=pattern)


def _mixing(draft: Draft, line: Line) -> None:
    id, word, *rest = line.words
    model = choice(word, _MIXING_MODELS, f"the mixing of tank {id}")
    fraction = number(rest[0], f"the mixing fraction of tank {id}") if rest else 1.0
    if draft.find("node", id, "MIXING")[0] == "tanks":
        _set(draft, line, "node", id, "MIXING", mixing=model, mixing_fraction=fraction or 1.0)


def _reaction(draft: Draft, line: Line) -> None:
    key, topic = key_of("REACTIONS", line.words), line.words[0].upper()[:4]
    if not key.kind and key != RANGE:
        return
    kind: Kind = "node" if topic == "TANK" else "link"
    name, value = "wall" if topic == "WALL" else "bulk", number(line.words[-1], "the reaction coefficient")
    for id in _ids_between(draft, kind, line.words[1:-1]):
        table, row = draft.find(kind, id, "REACTIONS")
        if name in TABLES[table].columns:
            draft.column(table, name)[row] = value


def _energy(draft: Draft, line: Line) -> None:
    key, word = key_of("ENERGY", line.words), line.words[-1]
    if key.kind:
        value = number(word, f"the price for pump {key.id}") if key.topic == "price" else word
        _set(draft, line, "link", key.id, "ENERGY", **{key.topic: value})


def _tag(draft: Draft, line: Line) -> None:
    if not (kind := key_of("TAGS", line.words).kind):
        raise RowError("a row of [TAGS] starts with NODE or LINK.")
    _set(draft, line, kind, line.words[1], "TAGS", tag=" ".join(line.words[2:]))


def _point(words: Sequence[str]) -> tuple[float, float]:
    try:
        x, y = float(words[0]), float(words[1])
        if math.isfinite(x + y):
            return x, y
    except ValueError:
        pass
    return number(words[0], "the x coordinate"), number(words[1], "the y coordinate")


def _place_junctions(draft: Draft) -> list[Line]:
    """Take the sound rows of junctions, which are a third of most files, in a tight loop, and give the others."""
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
