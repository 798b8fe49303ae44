"""The units that a title, a note or a lone cell states, and what each is said of."""

from __future__ import annotations

import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

from inptools import data
from inptools.tabular import measures, vocabulary

# What a note may give the unit of. `other` is what no column holds, such as a velocity.
SUBJECTS = (
    *("demand", "flow", "length", "diameter", "elevation", "head", "level", "depth", "coordinates", "roughness"),
    *("pressure", "volume", "power", "other"),
)
_TOKEN = re.compile(r"""\d+(?:[.,]\d+)*|[^\W\d_][^\W_]*(?:\^\d)?(?:\.?\s?/\s?[^\W_]+)*(?:[-−]1\b)?|[()\[\]:=,;.&"]""")
_YEAR = re.compile(r"(?:19|20)\d\d")
_RATIO = re.compile(r"[^\W\d_][\w. -]{0,11}(?:/[\w. ]{1,10}){1,3}")
_SNAKE_FLOW = re.compile(r"(?<=_)(m3|l)_(?!per)", re.I)
_SCALED = re.compile(r"1(?:00|[.,]?000) (\D.*)")
# x1000, '000, 10^3 or 1000 L, but not the 1000 of "1000 people".
_FACTOR = re.compile(r"(?:(?<![^\W\d])x|[×*])\s?10|(?<![\d.,])(?<!\d )000|\b10(?:\^\d|[²³⁶])", re.I)
_ROUND_FIGURE = re.compile(r"1(?:00?|[.,]?000) ?(\D.*)")
_LONGEST_ABBREVIATION = 5
_LONGEST_PLURAL = 7
_OPENERS = ("(", "[", ":", "=")
_CLOSERS = (")", "]", ",", ";", ".", "&", "")
_LONGEST_UNIT = 5
_LONGEST_TEXT = 1000


class Phrase(NamedTuple):
    # As it is typed. It may be no unit that we know.
    unit: str
    subjects: frozenset[str]
    # Whether the text says that figures are in this unit, and does not merely mention it.
    is_firm: bool
    # Whether it is said of "all" flows or lengths.
    is_general: bool


# Ends a list of subjects without giving them a unit.
_BREAK = Phrase("", frozenset(), False, False)


def bare(text: str) -> str:
    """A cell without the brackets, or the "in", round its unit."""
    text = text.strip("*: ")
    text = text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]") else text
    first, _, rest = text.partition(" ")
    return bare(rest) if rest and (_is("before_unit", first) or _is("units", first)) and is_unit_like(rest) else text


def is_flow(unit: str) -> bool:
    """Whether it is a volume per something, known or not."""
    if measures.is_unit(unit):
        return measures.unit_named(unit) in measures.FLOWS
    above, *below = re.split(rf"/|\s(?:{'|'.join(data.load('units')['per'])})\s", unit.casefold())
    is_volume = measures.unit_named(above) in ("L", "m3", "ft3", "gal") or vocabulary.key(above) in _unconverted(
        "volumes"
    )
    return (is_volume and bool(below) and all(len(part.split()) == 1 for part in below)) or (
        vocabulary.key(unit) in _unconverted("flows")
    )


def is_unit_like(text: str) -> bool:
    """Whether the text is surely a unit, though perhaps not one that can be converted."""
    return measures.is_unit(text) or is_flow(text) or vocabulary.key(text) in _unconverted("lengths")


def mentions(subjects: tuple[str, ...], text: str) -> bool:
    """Whether one word of the text is among these subjects."""
    return any(
        _subject_words().get(vocabulary.key(token)) in subjects for token in _TOKEN.findall(text[:_LONGEST_TEXT])
    )


def is_ratio(text: str) -> bool:
    """Whether the text has the form of a unit, as "drums/week" has."""
    first, _, rest = text.partition(" ")
    is_rate = first.casefold() in data.load("units")["per"] and _is_time(rest)
    return is_rate or is_scaled(text) or (bool(_RATIO.fullmatch(text)) and vocabulary.key(text) != "na")


def is_scaled(text: str) -> bool:
    """Whether the text is a multiple of a unit, as "1000 L/d" is."""
    match = _SCALED.fullmatch(text)
    return bool(match and is_flow(match[1]))


def has_multiplier(text: str) -> bool:
    """Whether the text scales the figures, as "'000 L/day" and "in thousands" do. "Thousand Oaks" is a name."""
    figure = _ROUND_FIGURE.fullmatch(text)
    if _FACTOR.search(text) or (figure and is_unit_like(figure[1])):
        return True
    tokens = [token for token in _TOKEN.findall(text[:_LONGEST_TEXT]) if token[0].isalpha()]
    rest = [token for token in tokens if vocabulary.key(token) not in _unconverted("multipliers")]
    is_alone = all(_is("before_unit", token) or vocabulary.key(token) in _subject_words() for token in rest)
    return len(rest) < len(tokens) and (is_alone or has_unit_word(text))


def has_unit_word(text: str) -> bool:
    """Whether a word of the text is a unit, and not that of a figure, as in "50 mm mains"."""
    tokens = _TOKEN.findall(text[:_LONGEST_TEXT])
    for at, token in enumerate(tokens):
        before = tokens[at - 1] if at else ""
        if _is_time(token):
            # "Peak hour" heads a group.
            if _is_per(before):
                return True
        elif token[0].isalpha() and is_unit_like(token) and not before[:1].isdigit():
            is_everyday = _is("also_words", token) or token.casefold() in ("meter", "kaki")
            if not is_everyday or (at in (0, len(tokens) - 1) and not _is("before_unit", token)):
                return True
    return False


def is_short_unknown(text: str) -> bool:
    """Whether the text is one word that could be a unit, as "TCMD", "in Kft" and "Cubits" could."""
    first, _, rest = text.partition(" ")
    text = rest if rest and _is("before_unit", first) else text
    word = vocabulary.key(text)
    longest = _LONGEST_PLURAL if word.endswith("s") else _LONGEST_ABBREVIATION
    is_known = word in _subject_words() or any(_is(kind, text) for kind in ("not_units", "group_headings", "units"))
    return word[:1].isalpha() and " " not in text.replace(". ", "") and len(word) <= longest and not is_known


def _is_per(token: str) -> bool:
    return token.casefold() in ("a", *data.load("units")["per"])


@cache
def _unconverted(kind: str) -> frozenset[str]:
    return frozenset(map(vocabulary.key, data.load("units")["unconverted"][kind]))


def _is(kind: str, token: str) -> bool:
    return vocabulary.marks(kind, token)


@cache
def _subject_words() -> dict[str, str]:
    return {vocabulary.key(word): name for name in SUBJECTS for word in vocabulary.spellings("subjects", name)}


@lru_cache(maxsize=4096)
def phrases(text: str) -> tuple[Phrase, ...]:
    """Each unit in the text. The unit of a figure, as in "a 50 mm main", is left out."""
    text = unicodedata.normalize("NFKC", text[:_LONGEST_TEXT])
    text = _SNAKE_FLOW.sub(r"\1/", text).replace("_", " ")
    found: list[Phrase] = []
    for sentence in re.split(r";|\n|(?<=\w\w\w)\.\s+(?=[A-Z])", text):
        # A quick test spares most comments the search.
        if any(map(_may_matter, tokens := _TOKEN.findall(sentence))):
            found += _in_sentence(tokens)
    return tuple(found)


@lru_cache(maxsize=16384)
def _may_matter(token: str) -> bool:
    """Whether the token may be a subject or a unit, or a part of one."""
    if not token[0].isalpha():
        return False
    key = vocabulary.key(token)
    return "/" in token or key in _subject_words() or key in _words_of_compounds() or is_unit_like(token)


@cache
def _words_of_compounds() -> frozenset[str]:
    units = data.load("units")
    lists = (*units["spellings"].values(), *units["unconverted"].values())
    listed = [
        word for some in (*lists, *(vocabulary.spellings("subjects", name) for name in SUBJECTS)) for word in some
    ]
    compounds = (parts for word in listed if len(parts := _TOKEN.findall(word)) > 1)
    return frozenset([*units["per"], *(vocabulary.key(parts[0]) for parts in compounds)])


def _in_sentence(tokens: list[str]) -> list[Phrase]:
    is_general = any(_is("all", token) for token in tokens)
    names_units = any(_is("units", token) for token in tokens)
    # Subjects and units, in order.
    items: list[str | Phrase] = []
    at = subject_end = unit_end = 0
    while at < len(tokens):
        before = tokens[at - 1] if at else ""
        follows_subject = subject_end > 0 and at - _is("before_unit", before) == subject_end
        end, unit = (follows_subject and _time_first(tokens, at)) or _unit_at(tokens, at)
        after = tokens[end] if end < len(tokens) else ""
        is_last = after in _CLOSERS or _is("after_unit", after)
        is_led = before in _OPENERS or _is("before_unit", before) or _is("units", before)
        is_joined = before in (",", "&") or _is("after_unit", before)
        is_listed = is_joined and (0 < unit_end == at - 1 or _is("after_unit", after))
        is_firm = is_led or is_listed or (is_last and at == subject_end)
        # "in", "meter" and "kaki" are everyday words too.
        if unit and (
            is_flow(unit) or (is_firm and (is_last or not _is("also_words", unit))) or (is_last and names_units)
        ):
            if not before[:1].isdigit() or _YEAR.fullmatch(before):
                items.append(Phrase(unit, frozenset(), is_firm or names_units, is_general))
            elif before in ("100", "1000", "1,000", "1.000") and at > 1 and _is_scale(tokens[at - 2]):
                items.append(Phrase(f"{before} {unit}", frozenset(), False, is_general))
            else:
                items.append(_BREAK)
            at = unit_end = end
        elif subject := _subject_at(tokens, at):
            # In "Pipe sizes: lengths in km", what stands before the colon is only a heading.
            if before == ":":
                items.append(_BREAK)
            items.append(subject[1])
            at = subject_end = subject[0]
        else:
            last = items[-1] if items else None
            if isinstance(last, str) and (strange := _strange_unit(tokens, at, last, is_led and is_last)):
                items.append(Phrase(strange, frozenset(), False, is_general))
            at += 1
    return _with_subjects(items)


def _is_scale(token: str) -> bool:
    return token.casefold() == "x" or _is("before_unit", token)


def _strange_unit(tokens: list[str], at: int, subject: str, is_in_place: bool) -> str:
    """A word that we do not know, where a unit would stand: "Demands in drums", "Demands, drums per day"."""
    token, after = tokens[at], "".join(tokens[at + 1 : at + 2])
    if subject in ("demand", "flow"):
        if _is_per(token) and _is_time(after):
            return f"{token} {after}"
        if "/" in token and _is_time(token.rpartition("/")[2]):
            return token
    is_word = token[0].isalpha() and not token.istitle() and not token.endswith("ed") and len(token) > 1
    is_other = any(_is(kind, token) for kind in ("units", "before_unit", "not_units"))
    is_after_in = at > 0 and tokens[at - 1].casefold() not in ("is", "are", "as", "adalah")
    names_units = any(_is("units", other) for other in tokens)
    is_after_label = at > 0 and tokens[at - 1] in (":", "=") and not names_units and "/" not in token
    return token if is_in_place and is_word and is_after_in and not is_other and not is_after_label else ""


def _is_time(word: str) -> bool:
    return measures.unit_named(word) in ("s", "min", "h", "d") or vocabulary.key(word) in _unconverted("times")


def _unit_at(tokens: list[str], at: int) -> tuple[int, str]:
    """The longest unit that starts here, and where it ends."""
    if tokens[at][0].isalpha() or (tokens[at] == '"' and tokens[at - 1 :][:2] in (["(", '"'], ["in", '"'])):
        for end in range(min(at + _LONGEST_UNIT, len(tokens)), at, -1):
            if tokens[end - 1] not in _CLOSERS and is_unit_like(unit := " ".join(tokens[at:end])):
                return end, unit
    return at + 1, ""


def _time_first(tokens: list[str], at: int) -> tuple[int, str] | None:
    """The flow that "per day in cubic metres" stands for, if it ends its clause."""
    if at + 3 >= len(tokens) or not _is_per(tokens[at]) or not _is("before_unit", tokens[at + 2]):
        return None
    end, volume = _unit_at(tokens, at + 3)
    flow = f"{volume} per {tokens[at + 1]}"  # untranslated
    return (end, flow) if volume and is_flow(flow) and "".join(tokens[end : end + 1]) in _CLOSERS else None


def _subject_at(tokens: list[str], at: int) -> tuple[int, str] | None:
    for end in range(min(at + 3, len(tokens)), at, -1):
        is_words = all(token[0].isalpha() for token in tokens[at:end])
        if is_words and (subject := _subject_words().get(vocabulary.key("".join(tokens[at:end])))):
            return end, subject
    return None


def _with_subjects(items: list[str | Phrase]) -> list[Phrase]:
    """A unit is of the subjects before it, unless the sentence runs the other way: "ft for levels"."""
    if items and isinstance(items[0], Phrase) and items[0].unit and isinstance(items[-1], str):
        items = items[::-1]
    found: list[Phrase] = []
    subjects: set[str] = set()
    is_after_unit = False
    for item in items:
        if isinstance(item, str):
            subjects = {item} if is_after_unit else subjects | {item}
        elif item.unit:
            found.append(item._replace(subjects=frozenset(subjects)))
        is_after_unit = isinstance(item, Phrase)
    return found
