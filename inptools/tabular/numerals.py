"""Numbers as they are typed: decimal commas, thousands separators, fractions of an inch and pipe sizes."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple

from inptools.messages import tr

# Gives the decimal mark for a number such as 1.250, or nothing if that is not known.
Settle = Callable[[str], str]

_NUMBER = re.compile(
    r"([-+]?(?:[0-9]{1,3}(?:[ '’][0-9]{3})+(?![0-9])[0-9.,]*|[.,]?[0-9][0-9.,]*))(e[-+]?[0-9]+)?\s*(.*)", re.I | re.S
)
_SEPARATORS = str.maketrans("", "", " '’")
_ONE_DIGIT = str.maketrans("23456789", "11111111")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}
_UNIT_START = re.compile(r"""[^\W\d_¼-¾⅐-⅞²³¹]|["'%″′”“’]""")
_SIZE_PREFIX = re.compile(r"(?:[øφϕ⌀∅]|(?P<nominal>dn|nd)|d(?:ia|iam)?\.?)[\s:=]*(?=[\d¼-¾⅛-⅞])", re.I)
_FRACTION = re.compile(r"(?:([0-9]{1,2})[ .+-])?([0-9]{1,2}) ?[/⁄] ?(2|4|8|16)(?![\d/⁄.,-])\s*(.*)", re.S)
_FRACTION_SIGN = re.compile(r"[ -]?([¼-¾⅛-⅞])")
# Below this, DN is used for inches.
_MIN_DN = 15


class Typed(NamedTuple):
    value: float
    unit: str
    is_nominal: bool = False
    is_fraction: bool = False


def marks_shown(texts: Iterable[str]) -> dict[str, str]:
    """Each mark that some text shows to be the decimal one, with the first such text."""
    shown: dict[str, str] = {}
    # Only the shape of a number counts, and a column has few shapes.
    shapes: dict[str, str] = {}
    for text in texts:
        shapes.setdefault(text.translate(_ONE_DIGIT), text)
    for text in shapes.values():
        match = _NUMBER.fullmatch(text)
        if match and len(marks := _possible_marks(match[1].translate(_SEPARATORS))) == 1:
            shown.setdefault(marks[0], text)
    return shown


def _possible_marks(digits: str) -> list[str]:
    return [mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(digits)]


def number(text: str, settle: Settle) -> Typed:
    """A number and the unit after it. Raises ValueError with a predicate."""
    match = _NUMBER.fullmatch(text.strip().replace("−", "-").replace("–", "-"))
    digits = match[1].translate(_SEPARATORS) if match else ""
    marks = _possible_marks(digits)
    if not match or not marks or (match[3] and not _UNIT_START.match(match[3])):
        if text.startswith("="):
            message = tr('is "{text}", which is not a number. A CSV file cannot calculate: type the result')
            raise ValueError(message.format(text=text))
        raise ValueError(tr('is "{text}", which is not a number', text=text))
    mark = marks[0] if len(marks) == 1 else "," if "," in digits else "."
    if _AMBIGUOUS.fullmatch(digits) and not match[2] and not (mark := settle(digits)):
        message = tr('is "{text}", where the mark may stand for decimals or for thousands. Write {digits}0 or {whole}')
        raise ValueError(message.format(text=text, digits=digits, whole=re.sub("[.,]", "", digits)))
    value = float(digits.replace("," if mark == "." else ".", "").replace(",", ".") + (match[2] or ""))
    if not math.isfinite(value):
        raise ValueError(tr('is "{text}", which is too large', text=text))
    return Typed(value, match[3])


def pipe_size(text: str, settle: Settle) -> Typed:
    """The same for a diameter, which may be written `Ø 110`, `DN100`, `1 1/2` or `1½"`."""
    prefix = _SIZE_PREFIX.match(text)
    size = text[prefix.end() :] if prefix else text
    size = _FRACTION_SIGN.sub(lambda sign: " " + unicodedata.normalize("NFKC", sign[1]), size).strip()
    if match := _FRACTION.fullmatch(size):
        whole, above, below = int(match[1] or 0), int(match[2]), int(match[3])
        if above >= below:
            raise ValueError(tr('is "{text}", which is not a proper fraction. Write it like 1 1/2 or 1.5', text=text))
        return Typed(whole + above / below, match[4], is_fraction=True)
    typed = number(size, settle)
    if prefix and prefix["nominal"] and not typed.unit and typed.value >= _MIN_DN:
        return Typed(typed.value, "mm", is_nominal=True)
    return typed
