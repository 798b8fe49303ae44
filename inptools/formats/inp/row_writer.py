"""Turning a network's tables into .inp rows, and laying those out as a new file.

A new file, a changed file and the engine's file are all made of these rows.
"""

from __future__ import annotations

import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from inptools.diagnostics import input_error
from inptools.formats.inp.control_syntax import Naming, TimeSpelling, control_row, rule_rows
from inptools.formats.inp.design_lines import design_lines
from inptools.formats.inp.inp_draft import Style
from inptools.formats.inp.syntax import (
    CRS_GOES_ON,
    CRS_LINE,
    LONGEST_LINE,
    QUALITY_WORDS,
    SECTIONS,
    Keyword,
    Quoted,
    Row,
    Word,
    join_comment,
    meaning_of,
    shortened,
    spelling,
)
from inptools.messages import tr
from inptools.model.clock import format_hours
from inptools.model.network import Network
from inptools.model.schema import ELEMENT_TABLES, ID, TABLES, Attribute, Kind, RowForm, Table
from inptools.model.settings import GROUPS, Options, settings_of
from inptools.model.tables import texts
from inptools.model.units import Units

DRAWING_SECTIONS = frozenset({"TITLE", "TAGS", "REPORT", "COORDINATES", "VERTICES", "LABELS", "BACKDROP"})
_FACTORS_A_LINE = 6
# In characters, which may take four bytes each of the 1,023 that EPANET reads of a line.
_LONGEST_TITLE_LINE = 250
_LIKE_SYNTAX = re.compile(r"""'*(["\[;]|Coordinate system \(CRS\))""")
# A line's own spaces are lost at its ends, so a definition is cut only between two other characters.
_CRS_PARTS = re.compile(r".{1,200}(?:$|(?<=\S)(?=\S))|.+")
_NO_CURVE = "*"

Rows = dict[str, list[Row]]
Aliases = Mapping[Kind, Mapping[str, str]]


def rows_of(network: Network, style: Style | None = None) -> Rows:
    """The rows of a checked network, in the manner of the file that `style` describes."""
    return _RowWriter(network, style or Style(), None, format_hours).rows()


def engine_rows(network: Network, aliases: Aliases, time: TimeSpelling) -> Rows:
    """Only the rows that a simulation needs, with every id replaced."""
    return _RowWriter(network, Style(), aliases, time).rows()


class _RowWriter:
    def __init__(self, network: Network, style: Style, aliases: Aliases | None, time: TimeSpelling) -> None:
        self._network, self._style, self._aliases, self._time = network, style, aliases, time
        self._rows: Rows = defaultdict(list)
        self._for_people = aliases is None

    def rows(self) -> Rows:
        network = self._network
        for group in GROUPS:
            self._rows[group.upper()] += setting_rows(network, group, self._style, self._naming)
        for name in ELEMENT_TABLES:
            if len(network.table(name)):
                self._add_elements(TABLES[name])
        self._add_series()
        node, link = self._naming("node"), self._naming("link")
        self._rows["CONTROLS"] += (control_row(control, node, link, self._time) for control in network.controls)
        for position, rule in enumerate(network.rules, 1):
            named = rule if self._for_people else replace(rule, id=str(position))
            stated = rule.id in self._style.priorities
            self._rows["RULES"] += rule_rows(named, node, link, self._time, with_priority=stated)
        if self._for_people:
            self._add_drawing()
        return self._rows

    def _naming(self, kind: Kind) -> Naming:
        return str if self._aliases is None else self._aliases[kind].__getitem__

    def _named(self, kind: Kind | None, ids: list[str]) -> list[str]:
        if self._aliases is None or kind is None:
            return ids
        aliases = self._aliases[kind]
        return [id and aliases[id] for id in ids]

    def _values(self, table: Table, attribute: Attribute) -> list[Any]:
        column = self._network.table(table.name)[attribute.name]
        if attribute.type is not str:
            values: list[Any] = column.to_numpy().tolist()
            return values
        words = texts(column)
        if attribute.choices:
            keywords = {word: Keyword(word) for word in set(words)}
            return [keywords[word] for word in words]
        return self._named(attribute.refers_to, words)

    def _is_set(self, table: Table, attributes: list[Attribute]) -> list[int]:
        """The positions of the elements in which any of these is not at its default."""
        frame = self._network.table(table.name)
        found = np.zeros(len(frame), dtype=bool)
        for attribute in attributes:
            values = np.asarray(frame[attribute.name].array)
            found |= ~np.isnan(values) if attribute.default != attribute.default else values != attribute.default
        positions: list[int] = np.flatnonzero(found).tolist()
        return positions

    def _add_elements(self, table: Table) -> None:
        own_ids = texts(self._network.table(table.name).index)
        ids, main = self._named(table.kind, own_ids), RowForm(table.section)
        attributes = [a for a in table.attributes if a.row == main or not (a.row or a.annotated or a.name == "comment")]
        columns = {attribute.name: self._values(table, attribute) for attribute in attributes}
        if table.name == "junctions":
            self._move_demands(own_ids, ids, columns)
        elif table.kind == "link":
            self._move_statuses(table.name, own_ids, ids, columns)
        words = _MAIN_WORDS.get(table.name, _plain_words)(table, ids, columns)
        self._rows[table.section] += map(Row, words, self._comments(table))
        for form, attributes in table.rows.items():
            wanted = form != main and (self._for_people or form.section not in DRAWING_SECTIONS)
            if wanted and (positions := self._is_set(table, attributes)):
                values = [self._values(table, attribute) for attribute in attributes]
                for row in positions:
                    lead = (ids[row] if word == ID else Keyword(word) for word in form.lead)
                    self._rows[form.section].append(Row((*lead, *_attached(form, [cells[row] for cells in values]))))

    def _comments(self, table: Table) -> list[str]:
        if not self._for_people:
            return [""] * len(self._network.table(table.name))
        comments = self._values(table, table.columns["comment"])
        annotated = [attribute for attribute in table.attributes if attribute.annotated]
        values = {attribute.name: self._values(table, attribute) for attribute in annotated}
        braced = (row for row, comment in enumerate(comments) if comment.endswith("}"))
        for row in {*self._is_set(table, annotated), *braced}:
            comments[row] = join_comment(table, comments[row], {name: cells[row] for name, cells in values.items()})
        return comments

    def _move_demands(self, own_ids: list[str], ids: list[str], columns: dict[str, list[Any]]) -> None:
        """A junction with several demands, or a named one, has them all in [DEMANDS]."""
        extra, overridden = defaultdict(list), self._style.overridden
        table = TABLES["extra_demands"]
        for id, demand, pattern, category in zip(*(self._values(table, a) for a in table.attributes), strict=True):
            extra[id].append((demand, pattern, category))
        demands, patterns = columns["demand"], columns["pattern"]
        for row, (own, id, category) in enumerate(zip(own_ids, ids, columns["category"], strict=True)):
            was_there = ("junctions", own, "demand") in overridden
            if was_there or category or id in extra:
                for demand, pattern, name in [(demands[row], patterns[row], category), *extra.get(id, ())]:
                    self._rows["DEMANDS"].append(Row(_trimmed((id, demand, pattern)), name * self._for_people))
            if was_there:
                demands[row], patterns[row] = (overridden["junctions", own, name] for name in ("demand", "pattern"))

    def _move_statuses(self, name: str, own_ids: list[str], ids: list[str], columns: dict[str, list[Any]]) -> None:
        """[STATUS] gets what an element's own row cannot say, and what the file already said there."""
        said, overridden = self._style.status, self._style.overridden
        column = {"pipes": "status", "pumps": "speed", "valves": "setting"}[name]
        usual, values = TABLES[name].columns["status"].default, columns[column]
        for row, (own, status) in enumerate(zip(own_ids, columns["status"], strict=True)):
            word: Word | None = status if status != usual and name != "pipes" else None
            if own in said and (name, own, column) in overridden:
                if (instead := _status_word(name, status, values[row], said[own])) is not None:
                    typed = overridden[name, own, column]
                    word, values[row] = instead, Keyword(typed) if name == "pipes" else typed
            elif own in said and name == "pumps" and word is None and values[row] == 1:
                word = status
            if word is not None:
                self._rows["STATUS"].append(Row((ids[row], word)))

    def _add_series(self) -> None:
        network = self._network
        for own, factors in network.patterns.items():
            id, start = self._naming("pattern")(own), 0
            sizes = iter(self._style.pattern_lines.get(own, ()))
            while start < len(factors):
                size = next(sizes, _FACTORS_A_LINE)
                self._rows["PATTERNS"].append(Row((id, *factors[start : start + size])))
                start += size
        for own, points in network.curves.items():
            kind = network.curve_types.get(own) if self._for_people else None
            for position, point in enumerate(points):
                last = (Keyword(kind),) if kind and not position else ()
                self._rows["CURVES"].append(Row((self._naming("curve")(own), *point, *last)))

    def _add_drawing(self) -> None:
        network = self._network
        for line in network.title.replace("\r", "\n").split("\n"):
            long = len(line.encode()) > 4 * _LONGEST_TITLE_LINE
            for part in textwrap.wrap(line, _LONGEST_TITLE_LINE) if long else filter(None, [line.strip()]):
                self._rows["TITLE"].append(Row((f"'{part}" if _LIKE_SYNTAX.match(part) else part,)))
        at = len(self._rows["TITLE"]) if self._style.crs_line is None else self._style.crs_line
        parts = enumerate(_CRS_PARTS.findall(network.crs))
        self._rows["TITLE"][at:at] = [Row(((CRS_GOES_ON if number else CRS_LINE) + part,)) for number, part in parts]
        self._rows["TITLE"] += [Row((line,)) for line in design_lines(network.design) if self._for_people]
        vertices, labels = (
            zip(*(self._values(TABLES[name], attribute) for attribute in TABLES[name].attributes), strict=True)
            for name in ("vertices", "labels")
        )
        self._rows["VERTICES"] += map(Row, vertices)
        self._rows["LABELS"] += (Row(_trimmed((x, y, Quoted(text), anchor), 3)) for x, y, text, anchor in labels)
        self._rows["REPORT"] += map(Row, network.report)
        self._rows["BACKDROP"] += map(Row, network.backdrop)


def _status_word(name: str, status: str, value: Any, said: Word) -> Word | None:
    """The one word in [STATUS] that gives both this status and this speed or setting, if there is one."""
    if name == "pipes":
        return None if status == "CV" else status
    if name == "valves":
        return float(value) if status == "ACTIVE" and value >= 0 else None
    if (status == "CLOSED") != (value == 0):
        return None
    return status if value == 1 and said == "OPEN" else float(value)


def _trimmed(words: tuple[Word, ...], minimum: int = 1) -> tuple[Word, ...]:
    while len(words) > minimum and words[-1] == "":
        words = words[:-1]
    return words


def _attached(form: RowForm, values: list[Word]) -> tuple[Word, ...]:
    if form.section == "SOURCES":
        return _trimmed((values[0] or Keyword("CONCEN"), *values[1:]))
    return tuple(values[:1] if form.section == "MIXING" and values[1] == 1 else values)


def _plain_words(table: Table, ids: list[str], columns: dict[str, list[Any]]) -> Iterator[tuple[Word, ...]]:
    rows = zip(ids, *(columns[attribute.name] for attribute in table.rows[RowForm(table.section)]), strict=True)
    return (words if words[-1] != "" else words[:-1] for words in rows)


def _tank_words(table: Table, ids: list[str], columns: dict[str, list[Any]]) -> Iterator[tuple[Word, ...]]:
    for *words, curve, overflow in _plain_words(table, ids, columns):
        # To EPANET a diameter of 0 makes a reservoir, even with a curve, which sets the real shape.
        words[5] = words[5] or float(bool(curve))
        yield (*words, curve or _NO_CURVE, Keyword("YES")) if overflow else _trimmed((*words, curve))


def _pump_words(table: Table, ids: list[str], columns: dict[str, list[Any]]) -> Iterator[tuple[Word, ...]]:
    names = ("from_node", "to_node", "power", "curve", "speed", "pattern")
    for id, start, end, power, curve, speed, pattern in zip(ids, *(columns[name] for name in names), strict=True):
        pairs = (
            ("POWER", power, not math.isnan(power)),
            ("HEAD", curve, curve),
            ("SPEED", speed, speed != 1),
            ("PATTERN", pattern, pattern),
        )
        yield (id, start, end, *(word for key, value, wanted in pairs if wanted for word in (Keyword(key), value)))


def _valve_words(table: Table, ids: list[str], columns: dict[str, list[Any]]) -> Iterator[tuple[Word, ...]]:
    names = ("from_node", "to_node", "diameter", "type", "setting", "minor_loss", "curve")
    for *words, kind, setting, loss, curve in zip(ids, *(columns[name] for name in names), strict=True):
        yield _trimmed((*words, kind, curve if kind == "GPV" else setting, loss, curve if kind == "PCV" else ""))


_MAIN_WORDS = {"tanks": _tank_words, "pumps": _pump_words, "valves": _valve_words}


_DEFAULTS = Options()


def setting_rows(network: Network, group: str, style: Style, naming: Callable[[Kind], Naming]) -> Iterator[Row]:
    """A default is left out, unless it is one that readers look for or the file stated it."""
    values = getattr(network, group)
    for name, setting in settings_of(group).items():
        value = getattr(values, name)
        words: tuple[Word, ...]
        if not setting.keyword:
            continue
        if name == "quality":
            words = _quality_words(values, naming("node"))
        elif name == "unbalanced":
            words = (
                (Keyword(value), values.extra_trials) if value != "STOP" and values.extra_trials else (Keyword(value),)
            )
        elif setting.refers_to:
            words = (naming(setting.refers_to)(value),) if value else _no_pattern(network, group)
        elif isinstance(value, bool):
            words = (Keyword("YES" if value else "NO"),)
        elif isinstance(value, str):
            words = (Keyword(value),) if value else ()
        else:
            words = (format_hours(value) if group == "times" else value,)
        unusual = value != setting.default or len(words) > 1 or setting.refers_to
        if words and (unusual or setting.always_written or (group, name) in style.settings):
            yield Row((*map(Keyword, setting.keyword.split()), *words))


def _no_pattern(network: Network, group: str) -> tuple[Word, ...]:
    """EPANET makes a pattern named 1 the default, unless it is told of another, which need not exist."""
    return ("*",) if group == "options" and "1" in network.patterns else ()


def _quality_words(options: Options, node: Naming) -> tuple[Word, ...]:
    if options.quality == "TRACE":
        return Keyword("TRACE"), node(options.trace_node)
    if options.quality != "CHEMICAL":
        units = () if options.chemical_units == _DEFAULTS.chemical_units else (options.chemical_units,)
        return Keyword(options.quality), *units
    # EPANET would take a chemical named Agent for AGE.
    misread = meaning_of(options.chemical_name, QUALITY_WORDS) not in (None, "CHEMICAL")
    return f"_{options.chemical_name}" if misread else options.chemical_name, options.chemical_units


_GAP = "  "
# One long id must not push every row's columns apart.
_WIDEST = 32
# The sections whose rows are not in columns.
SENTENCE_SECTIONS = frozenset({"TITLE", "CONTROLS", "RULES", "REPORT", "BACKDROP"})


def fresh_text(network: Network) -> str:
    """Return a new file for a checked network, with aligned columns under headings that name their units."""
    rows = rows_of(network)
    lines = []
    for section in SECTIONS:
        if rows[section]:
            lines += [f"[{section}]", *section_lines(network, section, rows[section]), ""]
    return "\n".join([*lines, "[END]", ""])


def section_lines(network: Network, section: str, rows: Sequence[Row]) -> list[str]:
    if section == "TITLE":
        return [str(row.words[0]) for row in rows]
    if section in SENTENCE_SECTIONS:
        lines = [finished_line(" ".join(map(spelling, row.words)), row) for row in rows]
        return [part for n, line in enumerate(lines) for part in (("", line) if n and line[:5] == "RULE " else (line,))]
    cells = [list(map(spelling, row.words)) for row in rows]
    if section.lower() in GROUPS:
        cells, rows = _setting_cells(network.units, section.lower(), rows)
    used = max(map(len, cells))
    heading = _headings(network, section)[:used]
    columns = zip_longest(heading, *cells, fillvalue="")
    widths = [min(max(map(len, column)), _WIDEST) for column in columns]

    def aligned(words: list[str]) -> str:
        return _GAP.join(map(str.ljust, words + [""] * (len(widths) - len(words)), widths))

    lines = [finished_line(f" {aligned(words)}", row) for words, row in zip(cells, rows, strict=True)]
    return [f";{aligned(heading)}".rstrip(), *lines] if heading else lines


def finished_line(data: str, row: Row) -> str:
    """`data` with the row's comment."""
    # After a quoted word with a space in it, EPANET reads on past the semicolon, by as much as followed that space.
    overrun = sum(len(word) + 1 - word.index(" ") for word in row.words if isinstance(word, str) and " " in word)
    if row.comment or (overrun and not any(isinstance(word, Quoted) for word in row.words)):
        data = f"{data}{_GAP};{' ' * overrun}{row.comment or ''}"
    else:
        data = data.rstrip()
    return short_enough(data)


def short_enough(line: str) -> str:
    """EPANET would read the end of a longer line as a row of its own."""
    if len(line) > LONGEST_LINE // 4 and len(line.encode()) > LONGEST_LINE:
        message = tr('the row "{row}" is longer than the {limit} bytes that EPANET reads. Shorten its comment.')
        raise input_error("long-line", message.format(row=shortened(line.strip()), limit=LONGEST_LINE))
    return line


def _setting_cells(units: Units, group: str, rows: Sequence[Row]) -> tuple[list[list[str]], list[Row]]:
    """A setting's name is one column however many words it has, and its unit is its comment."""
    cells, commented = [], []
    for row in rows:
        words = list(map(spelling, row.words))
        named = (
            s
            for s in settings_of(group).values()
            if s.keyword and s.keyword.split() == words[: s.keyword.count(" ") + 1]
        )
        setting = max(named, key=lambda setting: len(setting.keyword), default=None)
        lead = setting.keyword.count(" ") + 1 if setting else len(words) - 1
        cells.append([" ".join(words[:lead]), " ".join(words[lead:])])
        unit = units.label(setting.quantity) if setting and setting.quantity else None
        is_time = group == "times" and not isinstance(row.words[-1], Keyword)
        commented.append(Row(row.words, "h:mm" if is_time else unit))
    return cells, commented


def _headings(network: Network, section: str) -> list[str]:
    units = network.units
    flow, length, pressure = (units.label(quantity) for quantity in ("flow", "length", "pressure"))
    special = {
        "PUMPS": ["ID", "From node", "To node", f"Parameters (power in {units.label('power')})"],  # untranslated
        "DEMANDS": ["Junction", f"Demand ({flow})", "Pattern"],
        "STATUS": ["ID", "Status"],
        "PATTERNS": ["ID", "Factors"],
        "CURVES": ["ID", f"X ({flow} or {length})", f"Y ({length}, {units.label('volume')} or %)", "Type"],
        "VERTICES": ["Link", "X", "Y"],
        "LABELS": ["X", "Y", "Text", "Anchor"],
        "TAGS": ["Kind", "ID", "Tag"],
    }
    if section in special:
        return special[section]

    def heading(attribute: Attribute) -> str:
        unit = units.label(attribute.quantity) if attribute.quantity else ""
        unit = {"setting": f"{pressure}, {flow}, K or %", "roughness": unit or units.headloss}.get(attribute.name, unit)
        name = attribute.name.replace("_", " ").capitalize()
        return f"{name} ({unit})" if unit else name

    forms = (row for table in TABLES.values() for row in table.rows.items())
    attributes = next((found for form, found in forms if form.section == section and form.lead == (ID,)), [])
    return ["ID", *map(heading, attributes)] if attributes else []
