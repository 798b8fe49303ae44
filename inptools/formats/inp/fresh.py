"""A new .inp file, with aligned columns under headings that name their units."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import zip_longest

from inptools.diagnostics import input_error
from inptools.formats.inp.downgrade import for_version
from inptools.formats.inp.records import rows_of
from inptools.formats.inp.sections import SECTIONS
from inptools.formats.inp.tokens import LONGEST_LINE, Keyword, Quoted, Row, shortened, spelling
from inptools.model.network import Network
from inptools.model.schema import ID, TABLES, Attribute
from inptools.model.settings import GROUPS, settings_of
from inptools.model.units import Units

_GAP = "  "
# One long id must not push every row's columns apart.
_WIDEST = 32
_SENTENCES = frozenset({"CONTROLS", "RULES", "REPORT", "BACKDROP"})


def fresh_text(network: Network, *, version: str = "2.3") -> str:
    """The whole file of a checked network."""
    network = for_version(network, version)
    rows = rows_of(network)
    lines = []
    for section in SECTIONS:
        if rows[section]:
            lines += [f"[{section}]", *section_lines(network, section, rows[section]), ""]
    return "\n".join([*lines, "[END]", ""])


def section_lines(network: Network, section: str, rows: Sequence[Row]) -> list[str]:
    if section == "TITLE":
        return [str(row.words[0]) for row in rows]
    if section in _SENTENCES:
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
        message = f'the row "{shortened(line.strip())}" is longer than the {LONGEST_LINE} bytes that EPANET reads.'
        raise input_error("long-line", f"{message} Shorten its comment.")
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
        "PUMPS": ["ID", "From node", "To node", f"Parameters (power in {units.label('power')})"],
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
