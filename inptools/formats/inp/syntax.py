"""The syntax of an .inp file: its words, numbers and times, its sections, and what each row is about.

The keywords of other editions and programs are in ``data/inp_dialects.toml``.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple
from urllib.parse import unquote

from inptools import data
from inptools.messages import Message, tr
from inptools.model.clock import DAY, HOUR, LONGEST_TIME
from inptools.model.schema import Kind, Table
from inptools.model.values import format_number

LONGEST_LINE = 1022

_WORD = re.compile(r'"([^"]*)"?|([^ \t\x0b\x0c]+)')
# Between two characters a no-break space is part of an id, as it is to EPANET. Elsewhere it came in by pasting.
_LOOSE_NO_BREAK_SPACE = re.compile(r"(?<!\S)\xa0|\xa0(?!\S)")
_DECIMAL_COMMA = re.compile(r"[-+]?[\d.]*\d,\d+")
_TIME_UNITS = {"SEC": 1, "SEG": 1, "MIN": 60, "H$": HOUR, "HOU": HOUR, "HOR": HOUR, "HR": HOUR, "DAY": DAY, "DIA": DAY}


class RowError(ValueError):
    """A row that cannot be understood. The message says why, and the caller knows where."""

    def __init__(self, message: Message, code: str = "bad-row") -> None:
        super().__init__(message)
        self.message, self.code = message, code


class Keyword(str):
    """A word whose case and ending do not matter, unlike an id's."""

    __slots__ = ()


class Quoted(str):
    """Text that is written in quotes even if it is one word."""

    __slots__ = ()


Word = str | float


class Row(NamedTuple):
    """A line to be written. A comment of None leaves alone the one that the line has."""

    words: tuple[Word, ...]
    comment: str | None = None


def split_words(text: str) -> list[str]:
    """The words of a line that has no comment. Quotes hold a word together."""
    if text.isascii() and '"' not in text:
        return text.split()
    return [word for word, _, _ in word_spans(text)]


def word_spans(text: str) -> list[tuple[str, int, int]]:
    """Each word, with where it starts and stops."""
    if "\xa0" in text:
        spaced = " " in text.strip() or "\t" in text.strip()
        text = _LOOSE_NO_BREAK_SPACE.sub(" ", text) if spaced else text.replace("\xa0", " ")
    return [(match[2] or match[1], *match.span()) for match in _WORD.finditer(text)]


def spelling(word: Word) -> str:
    if not isinstance(word, str):
        return format_number(word)
    wants_quotes = isinstance(word, Quoted) and '"' not in word
    return f'"{word}"' if wants_quotes or not word or " " in word or "\t" in word else word


def as_number(word: str) -> float | None:
    try:
        value = float(word.replace("−", "-"))
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in word else None


def number(word: str, what: Message, **values: object) -> float:
    """Read a number. `what` names it in an error, and is filled in with `values` only then, which saves time."""
    if (value := as_number(word)) is None:
        message = tr('{what} is "{word}", which is not a number.', what=what.format(**values), word=shortened(word))
        if _DECIMAL_COMMA.fullmatch(word):
            message += " " + tr("Write decimals with a point, and no thousands separator.")
        raise RowError(message, "bad-number")
    return value


def shortened(text: str) -> str:
    return text if len(text) <= 60 else f"{text[:57]}..."


def meaning_of(word: str, stems: Mapping[str, str]) -> str | None:
    """The meaning of the first stem that `word` begins with, in any case. That is how EPANET matches keywords."""
    return _by_stem(word.upper(), stems) or (None if word[:1].isdigit() else _by_stem(in_english(word), stems))


def _by_stem(upper: str, stems: Mapping[str, str]) -> str | None:
    return next((meaning for stem, meaning in stems.items() if upper.startswith(stem)), None)


def choice(word: str, stems: Mapping[str, str], what: str) -> str:
    if (meaning := meaning_of(word, stems)) is None:
        message = tr('{what} is "{word}", but must be one of {known}.')
        known = ", ".join(dict.fromkeys(stems.values()))
        raise RowError(message.format(what=what, word=shortened(word), known=known), "bad-value")
    return meaning


def whole(*words: str) -> dict[str, str]:
    """Stems for keywords that must be spelt in full."""
    return {word: word for word in words}


def seconds(words: Sequence[str], what: str) -> float:
    """A time, as hours (`1.5`, `1:30`), with a unit (`90 MIN`) or on the clock (`1:30 PM`)."""
    text = " ".join(words)
    match = re.fullmatch(r"([-+\d.:]+(?:[eE][-+]?\d+)?) ?([A-Za-z. ]*)", text)
    fields = [as_number(field) for field in match[1].split(":") if field] if match else []
    values = [value for value in fields if value is not None and value >= 0]
    if match and values and len(values) == len(fields) <= 3:
        total = _in_unit(values, match[2].upper().replace(".", "").replace(" ", ""))
        if 0 <= total <= LONGEST_TIME:
            return total
    message = tr('{what} is "{text}", which is not a time. Write it like 1.5, 1:30, 90 MIN, 2 DAYS or 6:30 PM.')
    raise RowError(message.format(what=what, text=shortened(text)), "bad-time")


def _in_unit(fields: list[float], unit: str) -> float:
    total = sum(field * size for field, size in zip(fields, (HOUR, 60, 1), strict=False))
    if not unit:
        return total
    size = next((size for stem, size in _TIME_UNITS.items() if re.match(stem, unit)), None)
    if size == HOUR:
        return total
    if size and len(fields) == 1:
        return fields[0] * size
    if unit in ("AM", "PM") and total < 13 * HOUR:
        return total % (12 * HOUR) + (12 * HOUR if unit == "PM" else 0)
    return math.nan


# Alone, these say nothing of what a section or option is for.
_VAGUE = frozenset({"DATA", "START", "SYSTEM"})


@cache
def _english() -> dict[str, str]:
    return {word: english for english, words in data.load("inp_dialects")["values"].items() for word in words}


def in_english(word: str) -> str:
    """EPANET's keyword for a translated one; blank if it is none."""
    return _english().get(unicodedata.normalize("NFKD", word).encode("ascii", "ignore").decode().upper(), "")


def joined_option(word: str) -> str:
    """The setting that an option such as FLOW_UNITS is; blank if it is none."""
    return str(data.load("inp_dialects")["joined_options"].get(word.upper(), ""))


def is_harmless(name: str) -> bool:
    """Whether the name of an unknown section or option shows that it is about drawing or record-keeping."""
    words = {
        word if word in ("CRS", "GIS") else word.removesuffix("S") for word in re.findall(r"[^\W_]+", name.upper())
    }
    return bool(words - _VAGUE) and words <= set(data.load("inp_dialects")["harmless"]["words"])


ELEMENT_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES")
# The order of a new file. EPANET needs an element to be defined before another row names it.
SECTIONS = (
    "TITLE",
    *ELEMENT_SECTIONS,
    *("TAGS", "DEMANDS", "STATUS", "PATTERNS", "CURVES", "CONTROLS", "RULES", "ENERGY", "EMITTERS", "LEAKAGE"),
    *("QUALITY", "SOURCES", "REACTIONS", "MIXING", "TIMES", "REPORT", "OPTIONS"),
    *("COORDINATES", "VERTICES", "LABELS", "BACKDROP"),
)
END = "END"
_OLD_NAMES = {"COORDS": "COORDINATES", "COORD": "COORDINATES", "VERTEX": "VERTICES"}
_SHORTEST_NAME = 4
# Where else `_by_meaning` finds the rows of a section.
_ALSO_IN = {"RESERVOIRS": "TANKS", "TANKS": "RESERVOIRS", "OPTIONS": "DEMANDS"}


class Line(NamedTuple):
    """A line that holds data. `number` counts from 1."""

    number: int
    words: list[str]
    comment: str


@dataclass
class Block:
    """One heading and what follows it, up to line `stop`. `name` is blank if EPANET has no such section."""

    name: str
    heading: str
    start: int
    stop: int = 0
    lines: list[Line] = field(default_factory=list)


@dataclass
class InpText:
    """`rows` has the lines of each section by what they mean, wherever in the file they stand."""

    texts: list[str]
    blocks: list[Block]
    rows: dict[str, list[Line]]
    # The line of [END], or the one after the last.
    end: int


def body_of(text: str) -> str:
    """The text without the padding that old editors and copying tools leave at the end."""
    data = text.rstrip("\0\x1a \t\r\n")
    return data + re.split("[\0\x1a]", text[len(data) :], maxsplit=1)[0]


def lines_with_ends(text: str) -> list[str]:
    """Split at CR and LF only, which `str.splitlines` does not."""
    return re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)


def cut(text: str) -> InpText:
    return _cut(_texts_of(text), 1)


def section_rows(text: str, blocks: Sequence[Block], section: str) -> list[Line]:
    """`cut(text).rows[section]`, from only those of the text's `blocks` that can hold such rows."""
    texts, names = _texts_of(text), (section, _ALSO_IN.get(section))
    parts = (_cut(texts[block.start - 1 : block.stop], block.start) for block in blocks if block.name in names)
    return [line for part in parts for line in part.rows[section]]


def _texts_of(text: str) -> list[str]:
    return body_of(text).replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _cut(texts: list[str], first: int) -> InpText:
    block = Block("", "", 0)
    blocks, lines, end = [block], block.lines, first - 1 + len(texts) + bool(texts[-1])
    for number, line in enumerate(texts, first):
        data, _, comment = line.partition(";")
        words = data.split() if data.isascii() and '"' not in data else split_words(data.lstrip("\ufeff"))
        if not words:
            continue
        if words[0][:1] != "[" or _is_title_text(block, data):
            # Twice as quick as calling Line, whose constructor is written in Python.
            lines.append(tuple.__new__(Line, (number, words, comment)))
            continue
        block.stop = number - 1
        heading = data.strip().lstrip("\ufeff")
        block = Block(_section_named(heading), heading, number)
        if block.name == END:
            end = number
            break
        blocks.append(block)
        lines = block.lines
    else:
        block.stop = end - 1
    return InpText(texts, blocks, _by_meaning(blocks), end)


def _is_title_text(block: Block, data: str) -> bool:
    """As in `[Draft] Town model`."""
    return block.name == "TITLE" and not data.rstrip().endswith("]") and not _section_named(data.strip())


def _section_named(heading: str) -> str:
    name = heading[1:].partition("]")[0].strip().upper()
    if name == END:
        return END
    # Before 2.3, the first letters were enough: [CONTROL], [REACTION].
    stems = (section for section in SECTIONS if len(name) >= _SHORTEST_NAME and section.startswith(name))
    return _OLD_NAMES.get(name) or next(stems, "")


def _by_meaning(blocks: list[Block]) -> dict[str, list[Line]]:
    rows: dict[str, list[Line]] = defaultdict(list)
    for block in blocks:
        if block.name in ("RESERVOIRS", "TANKS"):
            for line in block.lines:
                rows["RESERVOIRS" if _is_reservoir(line.words, block.name) else "TANKS"].append(line)
        elif block.name == "DEMANDS":
            for line in block.lines:
                is_multiplier = len(line.words) == 2 and line.words[0].upper() == "MULTIPLY"
                rows["OPTIONS" if is_multiplier else "DEMANDS"].append(line)
        elif block.name:
            rows[block.name] += block.lines
    return rows


def _is_reservoir(words: list[str], section: str) -> bool:
    """EPANET reads both sections alike: a row with no levels, or with no diameter, is a reservoir."""
    if len(words) < 6:
        return len(words) <= 3 or section == "RESERVOIRS"
    return as_number(words[5]) == 0


class Key(NamedTuple):
    """What a row is about. A line of a file and a row made from the tables share a key if they set the same thing.

    `topic` tells apart the kinds of row in one section. `position` is where the id stands among the words.
    """

    topic: str = ""
    kind: Kind | None = None
    id: str = ""
    position: int = 0


# A row that sets all elements from one id to another.
RANGE = Key("range")
UNKNOWN = Key("unknown")
# Sections that are one list, such as [CONTROLS].
LIST = Key()

_NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS", "DEMANDS", "EMITTERS", "QUALITY", "SOURCES", "MIXING")
_LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES", "STATUS", "LEAKAGE", "VERTICES")
_KIND_OF_FIRST_WORD: dict[str, Kind] = {"COORDINATES": "node", "PATTERNS": "pattern", "CURVES": "curve"}
for _section in (*_NODE_SECTIONS, *_LINK_SECTIONS):
    _KIND_OF_FIRST_WORD[_section] = "node" if _section in _NODE_SECTIONS else "link"

# The stems of a setting's first word, or of its first two, in the order in which they are tried.
_SETTINGS: dict[str, dict[tuple[str, ...], str]] = {
    "OPTIONS": {
        ("UNIT",): "flow_units",
        ("PRES", "EXP"): "pressure_exponent",
        ("PRES",): "pressure_units",
        ("HEADL",): "headloss",
        ("HEADERR",): "head_error",
        ("FLOWCHANGE",): "flow_change",
        ("QUAL",): "quality",
        ("UNBA",): "unbalanced",
        ("PATT",): "pattern",
        ("DEMA", "MODEL"): "demand_model",
        ("DEMA",): "demand_multiplier",
        ("MULTIPLY",): "demand_multiplier",
        ("BACK",): "backflow_allowed",
        ("EMIT", "BACK"): "backflow_allowed",
        ("EMIT",): "emitter_exponent",
        ("SPEC",): "specific_gravity",
        ("VISC",): "viscosity",
        ("DIFF",): "diffusivity",
        ("TRIAL",): "trials",
        ("ACCU",): "accuracy",
        ("TOLER",): "quality_tolerance",
        ("MINI",): "minimum_pressure",
        ("REQ",): "required_pressure",
        ("CHECKFREQ",): "check_frequency",
        ("MAXCHECK",): "max_check",
        ("DAMPLIMIT",): "damp_limit",
        ("HTOL",): "head_tolerance",
        ("QTOL",): "flow_tolerance",
        ("RQTOL",): "least_gradient",
    },
    "TIMES": {
        ("DURA",): "duration",
        ("HYDR",): "hydraulic_step",
        ("QUAL",): "quality_step",
        ("RULE",): "rule_step",
        ("PATT", "TIME"): "pattern_step",
        ("PATT", "STAR"): "pattern_start",
        ("REPO", "TIME"): "report_step",
        ("REPO", "STAR"): "report_start",
        ("STAR",): "start_clock",
        ("STAT",): "statistic",
    },
    "ENERGY": {
        ("GLOB", "EFFI"): "efficiency",
        ("GLOB", "PRIC"): "price",
        ("GLOB", "PATT"): "pattern",
        ("DEMAN",): "demand_charge",
    },
    "REACTIONS": {
        ("ORDER", "BULK"): "bulk_order",
        ("ORDER", "TANK"): "tank_order",
        ("ORDER", "WALL"): "wall_order",
        ("GLOB", "BULK"): "bulk",
        ("GLOB", "WALL"): "wall",
        ("LIMIT",): "limiting_potential",
        ("ROUG",): "roughness_correlation",
    },
}
# Of the options that EPANET knows by the first of their two words.
SECOND_WORDS = {
    "specific_gravity": "GRAV",
    "demand_multiplier": "MULT",
    "emitter_exponent": "EXP",
    "minimum_pressure": "PRES",
    "required_pressure": "PRES",
}
QUALITY_WORDS = {"NONE": "NONE", "CHEM": "CHEMICAL", "AGE": "AGE", "TRACE": "TRACE"}
PUMP_ENERGY = {"EFFI": "efficiency_curve", "PRIC": "price", "PATT": "price_pattern"}
_REACTING: dict[str, Kind] = {"BULK": "link", "WALL": "link", "TANK": "node"}


def key_of(section: str, words: Sequence[Word]) -> Key:
    if kind := _KIND_OF_FIRST_WORD.get(section):
        return RANGE if section in ("QUALITY", "STATUS") and len(words) > 2 else Key("", kind, str(words[0]))
    first = str(words[0]).upper()[:4]
    if section == "TAGS":
        known = len(words) > 1 and first in ("NODE", "LINK")
        return Key("", "node" if first == "NODE" else "link", str(words[1]), 1) if known else UNKNOWN
    if section == "ENERGY" and first == "PUMP" and len(words) > 3:
        topic = meaning_of(str(words[-2]), PUMP_ENERGY)
        return Key(topic, "link", str(words[1]), 1) if topic else UNKNOWN
    if section == "REACTIONS" and first in _REACTING and len(words) > 2:
        return Key(first, _REACTING[first], str(words[1]), 1) if len(words) == 3 else RANGE
    return _setting_key(section, words) if section in _SETTINGS else LIST


def lines_by_key(lines: list[Line], section: str) -> dict[Key, list[Line]]:
    found: dict[Key, list[Line]] = {}
    for line in lines:
        found.setdefault(key_of(section, line.words), []).append(line)
    return found


def _setting_key(section: str, words: Sequence[Word]) -> Key:
    upper = [str(word).upper() for word in words[:2]]
    # Later dialects join words, as in DEMAND_MODEL, and EPANET would take those for the setting that they start like.
    if "_" in upper[0]:
        return Key(name) if section == "OPTIONS" and (name := joined_option(upper[0])) else UNKNOWN
    for stems, name in _SETTINGS[section].items():
        if len(stems) <= len(upper) and all(map(str.startswith, upper, stems)):
            return Key(name) if len(stems) > 1 or _has_the_form_of(name, words) else UNKNOWN
    return UNKNOWN


def _has_the_form_of(name: str, words: Sequence[Word]) -> bool:
    """EPANET goes by the first word alone, and so takes a vendor's Start Date or Demand Pattern for its own option."""
    second = "".join(map(str, words[1:2])).upper()
    if name == "start_clock":
        return second.startswith(("CLOCK", "TIME")) or not second[:1].isalpha()
    if name in SECOND_WORDS and len(words) > 2:
        return second.startswith(SECOND_WORDS[name]) or as_number(str(words[2])) is not None
    return name != "pressure_units" or len(words) <= 2


_BRACES = re.compile(r"(.*?)\s*\{([^{}]*)\}")
_RESERVED = re.compile(r"[,{}=%;]|^\s|\s$|[^\S ]")


def split_comment(table: Table, comment: str) -> tuple[str, dict[str, Word]]:
    """Split a comment from the columns that EPANET has no place for, as in `;main {material=PVC, rating=100}`.

    Braces that hold anything else are part of the comment.
    """
    match = _BRACES.fullmatch(comment)
    if not match:
        return comment, {}
    if not match[2]:
        shields_braces = split_comment(table, match[1]) != (match[1], {})
        return (match[1] if shields_braces else comment), {}
    values: dict[str, Word] = {}
    for pair in match[2].split(","):
        name, _, text = (part.strip() for part in pair.partition("="))
        attribute = table.columns.get(name)
        value = as_number(text) if attribute and attribute.type is float else unquote(text)
        if not (attribute and attribute.annotated and text) or value is None:
            return comment, {}
        values[name] = value
    return match[1], values


def join_comment(table: Table, comment: str, values: Mapping[str, Word]) -> str:
    pairs = [f"{name}={_escaped(value)}" for name, value in values.items() if value == value and value != ""]
    if pairs or (comment.endswith("}") and split_comment(table, comment) != (comment, {})):
        return f"{comment} {{{', '.join(pairs)}}}".lstrip()
    return comment


def _escaped(value: Word) -> str:
    if not isinstance(value, str):
        return format_number(value)
    return _RESERVED.sub(lambda match: "".join(f"%{byte:02X}" for byte in match[0].encode()), value)


# EPANET has no place for a coordinate system, but every program keeps the title. A long definition takes several lines.
CRS_LINE, CRS_GOES_ON = "Coordinate system (CRS): ", "Coordinate system (CRS), continued: "
