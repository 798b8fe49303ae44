"""Writing a changed network into the text that it was read from, touching only the lines that must change.

The text is read again, and the rows of the network that it holds are compared with the rows of the changed one.
The result is read once more, and is given out only if it holds the changed network.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import pairwise
from operator import ne

from inptools.diagnostics import Place, input_error
from inptools.formats.inp.control_syntax import RELATION_WORDS, SUBJECTS
from inptools.formats.inp.inp_draft import Draft, Style
from inptools.formats.inp.inp_reader import parse
from inptools.formats.inp.row_writer import SENTENCE_SECTIONS, Rows, finished_line, rows_of, section_lines, short_enough
from inptools.formats.inp.syntax import (
    ELEMENT_SECTIONS,
    RANGE,
    SECTIONS,
    Block,
    Key,
    Keyword,
    Line,
    Row,
    RowError,
    Word,
    as_number,
    body_of,
    cut,
    key_of,
    lines_by_key,
    lines_with_ends,
    meaning_of,
    seconds,
    spelling,
    word_spans,
)
from inptools.messages import tr
from inptools.model.network import Network, first_difference
from inptools.model.schema import ID, TABLES, Kind

_LINE_END = re.compile(r"\r\n|\r|\n")
_NO_COLUMNS = SENTENCE_SECTIONS | {"OPTIONS", "TIMES", "ENERGY", "REACTIONS"}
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
    message = tr("the changes cannot be fitted into the file's own text. Fix the rows that reading it warned of.")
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
    ranges = {
        line.number for section in SECTIONS for line in lines_by_key(document.rows[section], section).get(RANGE, ())
    }
    return "".join(f";{line}" if number in ranges else line for number, line in enumerate(lines_with_ends(text), 1))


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
        lines_of, waiting = lines_by_key(self._document.rows[section], section), dict(new)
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


_SHORTEST_STEM = 4
_SYNONYMS = SUBJECTS | RELATION_WORDS | {"GRAD": "HEAD"}
# The defaults of the values that a row may leave off its end, and how many words of it EPANET reads.
_FORMS = {form.section: row for table in TABLES.values() for form, row in table.rows.items() if form.lead == (ID,)}
_DEFAULTS = {section: [None, *(a.default for a in row)] for section, row in _FORMS.items() if section != "PUMPS"}
_WORDS_READ = {section: len(defaults) for section, defaults in _DEFAULTS.items()} | {"VERTICES": 3, "DEMANDS": 3}


def edited(text: str, section: str, row: Row) -> str:
    """`text`, changed as little as it takes to say `row`."""
    if section == "TITLE":
        return str(row.words[0])
    data, semicolon, comment = text.partition(";")
    spans = word_spans(data)
    old = [word for word, _, _ in spans]
    new = _without_trailing_defaults(section, list(row.words), len(old))
    spelt: list[str] = []
    for position, word in enumerate(new):
        if clock := _same_time(old[position:], word, position == len(new) - 1):
            spelt += clock
        elif position < len(old) and _means(old[position], word):
            spelt.append(data[slice(*spans[position][1:])])
        else:
            spelt.append(spelling(word))
    if len(spelt) == _WORDS_READ.get(section):
        spelt += (data[start:stop] for _, start, stop in spans[len(spelt) :])
    data = _respaced(data, spans, spelt)
    if row.comment is None or row.comment == comment.strip():
        needs_padding = not semicolon and any(" " in word for word in spelt) and spelt != _spelt(text, spans)
        return finished_line(data, Row(row.words)) if needs_padding else data + semicolon + comment
    if semicolon and not any(" " in word for word in spelt):
        return short_enough(f"{data};{comment[: len(comment) - len(comment.lstrip(' '))]}{row.comment}")
    return finished_line(data.rstrip(), row)


def _spelt(text: str, spans: Sequence[tuple[str, int, int]]) -> list[str]:
    return [text[start:stop] for _, start, stop in spans]


def with_word(text: str, position: int, word: str) -> str:
    data, semicolon, comment = text.partition(";")
    spans = word_spans(data)
    spelt = _spelt(data, spans)
    spelt[position] = spelling(word)
    return _respaced(data, spans, spelt) + semicolon + comment


def like(neighbour: str, row: Row) -> str:
    """A new line in the columns of its neighbour."""
    data = neighbour.partition(";")[0].rstrip()
    return finished_line(_respaced(data, word_spans(data), list(map(spelling, row.words))), row)


def _without_trailing_defaults(section: str, words: list[Word], present: int) -> list[Word]:
    defaults = _DEFAULTS.get(section, [])
    while present < len(words) <= len(defaults) and words[-1] == defaults[len(words) - 1]:
        words.pop()
    return words


def _means(typed: str, word: Word) -> bool:
    if not isinstance(word, str):
        return as_number(typed) == word
    if not isinstance(word, Keyword):
        return typed == word
    typed, word = typed.upper(), word.upper()
    if typed == word or (len(typed) >= _SHORTEST_STEM and word.startswith(typed)):
        return True
    return (meaning := meaning_of(typed, _SYNONYMS)) is not None and meaning == _SYNONYMS.get(word, word)


def _same_time(typed: list[str], word: Word, is_last: bool) -> list[str]:
    """The words that end a line, such as `6 AM`, if they are the time that `word` is."""
    if not (is_last and isinstance(word, str) and ":" in word and 0 < len(typed) <= 2):
        return []
    try:
        return typed if seconds(typed, "") == seconds([word], "") else []
    except RowError:
        return []


def _respaced(data: str, spans: Sequence[tuple[str, int, int]], words: Sequence[str]) -> str:
    """`words` in the places of the old ones. Spaces give way or fill in, so that later columns stay where they are."""
    out, gap = data[: spans[0][1]], " "
    for position, word in enumerate(words):
        if position >= len(spans):
            out += gap + word
            continue
        _, start, stop = spans[position]
        out += word
        if position + 1 < min(len(spans), len(words)):
            gap = data[stop : spans[position + 1][1]]
            out += _adjusted(gap, len(word) - (stop - start))
    return out + _adjusted(data[spans[-1][2] :], len(out) - spans[-1][2] if len(words) == len(spans) else 0)


def _adjusted(gap: str, growth: int) -> str:
    rest = gap.lstrip(" ")
    spaces = len(gap) - len(rest)
    if spaces < (1 if rest else 2):
        return gap
    return " " * max(spaces - growth, 0 if rest else 1) + rest


# difflib is quadratic or worse, so it gets only as many pairs of rows as this.
_MAX_PAIRS = 200 * 200

Items = Sequence[Hashable]


def differences(old: Items, new: Items) -> Iterator[tuple[slice, slice]]:
    """Yield each slice of `old` with the slice of `new` that replaces it, in about linear time. One may be empty."""
    anchors = _anchors(old, new) if len(old) * len(new) > _MAX_PAIRS else []
    for (left, right), (left_stop, right_stop) in pairwise([(-1, -1), *anchors, (len(old), len(new))]):
        left, right = left + 1, right + 1
        for first, stop, new_first, new_stop in _between(old[left:left_stop], new[right:right_stop]):
            yield slice(left + first, left + stop), slice(right + new_first, right + new_stop)


def _anchors(old: Items, new: Items) -> list[tuple[int, int]]:
    """The longest series of rows that stand once in each list and in the same order, as in a patience diff."""
    in_old, in_new = Counter(old), Counter(new)
    place = {row: at for at, row in enumerate(new) if in_old[row] == in_new[row] == 1}
    # Where in `new` the best series of each length ends, and what comes before each row in its series.
    ends: list[int] = []
    before: dict[int, int] = {}
    source = {place[row]: at for at, row in enumerate(old) if row in place}
    for at in source:
        length = bisect_left(ends, at)
        before[at] = ends[length - 1] if length else -1
        ends[length : length + 1] = [at]
    series, at = [], ends[-1] if ends else -1
    while at >= 0:
        series.append((source[at], at))
        at = before[at]
    return series[::-1]


def _between(old: Items, new: Items) -> list[tuple[int, int, int, int]]:
    if old == new:
        return []
    if len(old) * len(new) <= _MAX_PAIRS:
        return [
            step[1:] for step in SequenceMatcher(None, old, new, autojunk=False).get_opcodes() if step[0] != "equal"
        ]
    head = _alike_at_start(old, new)
    tail = _alike_at_start(old[head:][::-1], new[head:][::-1])
    return [(head, len(old) - tail, head, len(new) - tail)]


def _alike_at_start(old: Items, new: Items) -> int:
    shorter = min(len(old), len(new))
    return next((at for at in range(shorter) if old[at] != new[at]), shorter)
