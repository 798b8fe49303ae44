"""Writing a changed network into the text that it was read from, touching only the lines that must change.

The text is read again, and the rows of the network that it holds are compared with the rows of the changed one.
The result is read once more, and is given out only if it holds the changed network.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import ne

from inptools.diagnostics import Place, input_error
from inptools.formats.inp.aligning import differences
from inptools.formats.inp.fresh import section_lines
from inptools.formats.inp.keys import RANGE, Key, key_of
from inptools.formats.inp.line_edits import edited, like, with_word
from inptools.formats.inp.origin import lines_by_key
from inptools.formats.inp.reader import parse
from inptools.formats.inp.reading.draft import Draft
from inptools.formats.inp.records import Rows, rows_of
from inptools.formats.inp.sections import ELEMENT_SECTIONS, SECTIONS, Block, Line, body_of, cut
from inptools.formats.inp.style import Style
from inptools.formats.inp.tokens import Row
from inptools.model.equality import first_difference
from inptools.model.network import Network
from inptools.model.schema import Kind

_LINE_END = re.compile(r"\r\n|\r|\n")
_IN_SENTENCES = frozenset({"TITLE", "CONTROLS", "RULES", "REPORT", "BACKDROP"})
_NO_COLUMNS = _IN_SENTENCES | {"OPTIONS", "TIMES", "ENERGY", "REACTIONS"}
_PASSES = 4

# The id in the file of each element that has been renamed, by its kind and its new id.
Renames = Mapping[tuple[Kind, str], str]


def patched(text: str, network: Network) -> str:
    renames: Renames = {new: old for new, old in network.original_ids.items() if new[1] != old}
    draft = parse(text)
    if not renames and first_difference(draft.network, network) is None:
        return text
    wanted = rows_of(network)
    # One pass is enough, unless a change alters what another line means, as a new pattern named 1 does.
    for attempt in range(_PASSES):
        text = _Patch(text, draft, network, renames).apply()
        draft, renames = parse(text), {}
        if _same(rows_of(draft.network), wanted):
            return text
        if attempt:
            text = _without_ranges(text)
            draft = parse(text)
    message = "the changes cannot be fitted into the file's own text. Mend the rows that reading it warned of."
    raise input_error("cannot-write", message, Place(network.origin.file))


def _same(one: Rows, other: Rows) -> bool:
    """Whether they state the same, in whatever order of elements."""
    pairs = ((section, one.get(section, []), other.get(section, [])) for section in SECTIONS)
    return all(left == right or _grouped(section, left) == _grouped(section, right) for section, left, right in pairs)


def _grouped(section: str, rows: list[Row]) -> dict[Key, list[Row]]:
    groups: dict[Key, list[Row]] = {}
    for row in rows:
        # Only a value that the file could not give is NaN, and it must equal itself.
        if any(map(ne, row.words, row.words)):
            row = Row(tuple(word if word == word else "nan" for word in row.words), row.comment)
        groups.setdefault(key_of(section, row.words), []).append(row)
    return groups


def _without_ranges(text: str) -> str:
    """Turn the rows that set a range of ids into comments, so that each element gets a row of its own."""
    document = cut(text)
    ranges = {line.number for section in SECTIONS for line in lines_by_key(document, section).get(RANGE, ())}
    lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)
    return "".join(f";{line}" if number in ranges else line for number, line in enumerate(lines, 1))


def _ids(network: Network) -> dict[Kind, set[str]]:
    return {
        "node": set(network.node_ids),
        "link": set(network.link_ids),
        "pattern": set(network.patterns),
        "curve": set(network.curves),
    }


class _Patch:
    def __init__(self, text: str, draft: Draft, network: Network, renames: Renames) -> None:
        self._text, self._draft, self._document, self._network = text, draft, draft.document, network
        self._texts = draft.document.texts
        self._old_ids, self._new_ids = _ids(draft.network), _ids(network)
        self._new_name = {(kind, old): new for (kind, new), old in renames.items() if new in self._new_ids[kind]}
        self._renames = renames
        # By line number: its new text, or None if it goes; and the lines that come after it.
        self._changed: dict[int, str | None] = {}
        self._inserted: dict[int, list[str]] = defaultdict(list)
        self._new_sections: dict[int, list[str]] = defaultdict(list)

    def apply(self) -> str:
        old = rows_of(self._draft.network, self._draft.style)
        new = rows_of(self._network, self._followed_style())
        ids_stay = not self._renames and all(ids <= self._new_ids[kind] for kind, ids in self._old_ids.items())
        for section in SECTIONS:
            before, after = old.pop(section, []), new.pop(section, [])
            if not ids_stay or before != after:
                self._patch_section(section, _grouped(section, before), _grouped(section, after))
        return self._assembled()

    def _now(self, kind: Kind, old: str) -> str:
        """The present id of what the file calls `old`; blank if it is gone."""
        if (kind, old) in self._new_name:
            return self._new_name[kind, old]
        return old if old in self._new_ids[kind] and (kind, old) not in self._renames else ""

    def _followed_style(self) -> Style:
        style, now = self._draft.style, self._now
        overridden = {
            (table, now("node" if table == "junctions" else "link", id), column): (
                now("pattern", str(value)) if column == "pattern" else value
            )
            for (table, id, column), value in style.overridden.items()
        }
        if self._draft.network.units != self._network.units:
            # A number that another row overrides would be left in the old units.
            for table, id, column in overridden:
                if column in ("demand", "setting") and id in (frame := self._network.table(table)).index:
                    overridden[table, id, column] = float(str(frame.at[id, column]))
        return replace(
            style,
            overridden=overridden,
            status={now("link", id): word for id, word in style.status.items()},
            pattern_lines={now("pattern", id): sizes for id, sizes in style.pattern_lines.items()},
        )

    def _patch_section(self, section: str, old: dict[Key, list[Row]], new: dict[Key, list[Row]]) -> None:
        lines_of, waiting = lines_by_key(self._document, section), dict(new)
        for key in dict.fromkeys([*lines_of, *old]):
            lines = lines_of.get(key, [])
            known = key.kind is not None and key.id in self._old_ids[key.kind]
            id = self._now(key.kind, key.id) if key.kind and known else key.id
            now = key if id == key.id else key._replace(id=id)
            before, after = old.get(key, []), waiting.pop(now, [])
            if known and not now.id:
                self._changed |= {line.number: None for line in lines}
                continue
            if before == after and now is key:
                continue
            read = [line for line in lines if line.number not in self._draft.style.unread]
            if before != after and not self._change(section, read, before, after):
                waiting[now] = after
            for line in lines if now != key else ():
                if line.number not in self._changed:
                    self._changed[line.number] = with_word(self._texts[line.number - 1], key.position, now.id)
        self._append(section, [row for key in new if key in waiting for row in waiting[key]])

    def _change(self, section: str, lines: list[Line], before: list[Row], after: list[Row]) -> bool:
        """Make `lines` say `after` instead of `before`. False if there is no line to say it on."""
        if section == "OPTIONS":
            # The old MULTIPLY row stands in [DEMANDS], where an option does not belong.
            self._changed |= {line.number: None for line in lines if line.words[0].upper() == "MULTIPLY"}
            lines = [line for line in lines if line.number not in self._changed]
        if not lines:
            return not after
        if len(lines) == len(before) and not len(before) == len(after) == 1:
            steps = list(differences(before, after))
        elif len(after) == 1:
            # A row that is repeated counts only the last time.
            steps = [(slice(len(lines) - 1, len(lines)), slice(None))]
        else:
            steps = [(slice(0, len(lines)), slice(None))]
        for old, new in steps:
            self._replace(section, lines, old.start, old.stop, after[new])
        return True

    def _replace(self, section: str, lines: list[Line], first: int, stop: int, rows: list[Row]) -> None:
        for line, row in zip(lines[first:stop], rows, strict=False):
            self._changed[line.number] = edited(self._texts[line.number - 1], section, row)
        self._changed |= {line.number: None for line in lines[first + len(rows) : stop]}
        if extra := rows[stop - first :]:
            neighbour = lines[max(stop - 1, 0)].number
            self._inserted[neighbour if stop else neighbour - 1] += self._new_lines(section, extra, neighbour)

    def _new_lines(self, section: str, rows: Sequence[Row], neighbour: int | None) -> list[str]:
        if neighbour and section not in _NO_COLUMNS:
            return [like(self._texts[neighbour - 1], row) for row in rows]
        return [line for line in section_lines(self._network, section, rows) if not line.startswith(";")]

    def _append(self, section: str, rows: list[Row]) -> None:
        if not rows:
            return
        block = next((block for block in reversed(self._document.blocks) if block.name == section), None)
        if block is None:
            lines = [f"[{section}]", *section_lines(self._network, section, rows), ""]
            self._new_sections[self._place_for(section)] += lines
            return
        neighbour = block.lines[-1].number if block.lines else None
        self._inserted[neighbour or self._end_of_heading(block)] += self._new_lines(section, rows, neighbour)

    def _end_of_heading(self, block: Block) -> int:
        """The last of the comment lines that directly follow a section's name."""
        number = block.start
        while number < block.stop and self._texts[number].strip():
            number += 1
        return number

    def _place_for(self, section: str) -> int:
        """The line after which a new section goes, so that elements are defined before rows name them."""
        blocks, rank = [block for block in self._document.blocks if block.name], SECTIONS.index(section)
        earlier = [b for b in blocks if b.name in ELEMENT_SECTIONS and SECTIONS.index(b.name) < rank]
        if earlier and section in ELEMENT_SECTIONS:
            return earlier[-1].stop
        later = (b for b in blocks if SECTIONS.index(b.name) > rank and not (earlier and b.start < earlier[-1].start))
        return next((block.start for block in later), self._document.end) - 1

    def _assembled(self) -> str:
        body = body_of(self._text)
        ends = _LINE_END.findall(body)
        usual = max(("\n", "\r\n", "\r"), key=ends.count)
        texts, ends = ["", *self._texts], ["", *ends, ""]
        parts = [text + end for text, end in zip(texts, ends, strict=True)]
        for number in {*self._changed, *self._inserted, *self._new_sections}:
            added = "".join(new + usual for new in self._inserted[number] + self._new_sections[number])
            line = self._changed.get(number, texts[number])
            kept = "" if line is None else line + (ends[number] or (usual if added and line else ""))
            parts[number] = kept + added
        return "".join(parts) + self._text[len(body) :]
