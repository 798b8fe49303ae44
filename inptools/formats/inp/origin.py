"""The text behind a network that was read from an .inp file, and the line of each value in it."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import replace

from inptools.diagnostics import Place
from inptools.formats.inp.keys import Key, key_of
from inptools.formats.inp.sections import ELEMENT_SECTIONS, Block, Document, Line, section_rows
from inptools.model.origin import Origin
from inptools.model.schema import ID, TABLES
from inptools.model.settings import GROUPS
from inptools.tabular.files import Decoded

_SHARES_A_LINE = {"extra_trials": "unbalanced", "trace_node": "quality", "chemical_name": "quality"}
_OVERRIDDEN_IN = {"demand": "DEMANDS", "category": "DEMANDS", "status": "STATUS"}


def lines_by_key(document: Document, section: str) -> dict[Key, list[Line]]:
    return _by_key(document.rows[section], section)


def _by_key(lines: list[Line], section: str) -> dict[Key, list[Line]]:
    found: dict[Key, list[Line]] = {}
    for line in lines:
        found.setdefault(key_of(section, line.words), []).append(line)
    return found


class InpOrigin(Origin):
    """Only the text and its headings are kept. A section's lines are looked up when a diagnostic first needs one."""

    def __init__(self, file: str, source: Decoded, blocks: list[Block], lines: dict[str, list[int]]) -> None:
        super().__init__(file)
        self.source, self._lines_by_position = source, lines
        self._blocks = [replace(block, lines=[]) for block in blocks]
        self._sections: dict[str, dict[Key, list[Line]]] = {}

    def place(self, part: str, key: str | int, column: str = "", repeat: int = 0) -> Place:
        if isinstance(key, int):
            lines = self._lines_by_position.get(part, [])[key : key + 1]
            if part == "rules" and lines and repeat:
                # `repeat` counts the rule's conditions and actions, which have a row each.
                rows = self._lines_by_position["rule_rows"]
                lines = rows[bisect_left(rows, lines[0]) + repeat :][:1] or lines
        elif key:
            lines = self._lines_of_value(part, key, column, repeat)
        else:
            lines = self._headings(TABLES[part].section) if part in TABLES else []
        return Place(self.file, lines[0] if lines else None)

    def _headings(self, section: str) -> list[int]:
        """Where rows of that section would go: under its heading, or else near the first elements."""
        return [block.start for name in (section, *ELEMENT_SECTIONS) for block in self._blocks if block.name == name]

    def _lines_of_value(self, part: str, key: str, column: str, repeat: int) -> list[int]:
        if part in GROUPS:
            return self._lines(part.upper(), Key(_SHARES_A_LINE.get(key, key)))[::-1]
        if part in ("patterns", "curves"):
            return self._lines(part.upper(), Key("", "pattern" if part == "patterns" else "curve", key))
        if part not in TABLES:
            return []
        table = TABLES[part]
        own, element = [], Key("", table.kind, key)
        form = table.columns[column].row if column in table.columns else None
        if column in _OVERRIDDEN_IN or (part, column) == ("junctions", "pattern"):
            own = self._lines(_OVERRIDDEN_IN.get(column, "DEMANDS"), element)
        elif form and form.section != table.section:
            words = [key if word == ID else word for word in form.lead]
            own = self._lines(form.section, key_of(form.section, [*words, "0"]))[::-1]
        lines = self._lines(table.section, element)
        return own or lines[repeat:] or lines

    def _lines(self, section: str, key: Key) -> list[int]:
        if section not in self._sections:
            self._sections[section] = _by_key(section_rows(self.source.text, self._blocks, section), section)
        return [line.number for line in self._sections[section].get(key, ())]
