"""Units as they are typed in cells and headers."""

from __future__ import annotations

import itertools
import re
import unicodedata
from functools import cache, lru_cache
from typing import Literal

from inptools import data
from inptools.model.clock import DAY, HOUR
from inptools.model.units import Quantity, Units
from inptools.tabular import numerals, vocabulary

Measure = Quantity | Literal["time", "percent"]

# Exact sizes, not the engine's rounded ones: 3.6 m3/h is 1 L/s.
_METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254, "mi": 1609.344}
_LITRES = {"m3": 1000.0, "L": 1.0, "ft3": 28.316846592, "gal": 3.785411784}
_SECONDS = {"h": float(HOUR), "min": 60.0, "s": 1.0, "d": float(DAY)}
# In L/s.
FLOWS = {
    **{f"{volume}/{time}": _LITRES[volume] / seconds for volume in ("L", "m3") for time, seconds in _SECONDS.items()},
    "ML/d": 1e6 / DAY,
    "cfs": _LITRES["ft3"],
    "gpm": _LITRES["gal"] / 60,
    "gal/h": _LITRES["gal"] / HOUR,
    "gal/d": _LITRES["gal"] / DAY,
    "mgd": 1e6 * _LITRES["gal"] / DAY,
    "imgd": 4.54609e6 / DAY,
    "afd": 43560 * _LITRES["ft3"] / DAY,
}
_PRESSURES = ("m", "ft", "bar", "kPa", "MPa", "psi", "atm")
_BAR_PER_KGF_CM2 = 0.980665
_FLOW_NAMES = {"gal/min": "gpm", "ft3/s": "cfs"}
_SIZES: dict[str, dict[str, float]] = {
    "length": _METRES,
    "diameter": _METRES,
    "volume": _LITRES,
    "flow": FLOWS,
    "power": {"kW": 1.0, "W": 0.001, "hp": 0.7457, "CV": 0.7355},
    "roughness": {**_METRES, "0.001 ft": 0.0003048},
    "time": _SECONDS,
    "percent": {"%": 1.0},
}
_LONGEST_HEADER = 120
_BRACKETS = re.compile(r"[(\[]\s*((?:[^()\[\]]|\([^()]*\))*?)\s*[)\]]")
_LAST_WORD = re.compile(r"""(.*?)(?:[\s_,]+(?:/ )?([^\s_]+)|(["%]))""", re.S)
_LAST_TWO_WORDS = re.compile(r"(.+?)[\s_,]+([^\s_]+)(?:_| ?/ ?)([^\s_]+)", re.S)


def own_unit(measure: Measure, units: Units) -> str:
    """The unit of a bare number."""
    if measure == "time":
        return "h"
    return "%" if measure == "percent" else units.label(measure)


@cache
def sizes(measure: Measure, units: Units) -> dict[str, float]:
    """Each unit of `measure`, as so many of the model's own."""
    own = own_unit(measure, units)
    if not own:
        return {}
    if measure == "pressure":
        known = {unit: units.parse(f"1{unit}", "pressure") for unit in _PRESSURES}
        return known | {"kgf/cm2": _BAR_PER_KGF_CM2 * known["bar"]}
    known = _SIZES.get(measure, {own: 1.0})
    return {unit: size / known[own] for unit, size in known.items()}


@lru_cache(maxsize=1024)
def _unit_key(text: str) -> str:
    letters = "".join(c for c in unicodedata.normalize("NFKD", text).casefold() if not unicodedata.combining(c))
    # L s-1 is L/s.
    letters = re.sub(r"[\s.·*]+([a-z]+)\^?[-−]1$", r"/\1", letters[:80])
    return re.sub(r"[\s^.]", "", letters)


@cache
def _unit_names() -> dict[str, str]:
    table = data.load("units")
    names = [*_PRESSURES, "kgf/cm2", *(unit for known in _SIZES.values() for unit in known)]
    spelt = {name: (name, *table["spellings"].get(name, ()), *vocabulary.spellings("units", name)) for name in names}
    found: dict[str, str] = {}
    for volume, time in itertools.product(_LITRES, _SECONDS):
        flow = _FLOW_NAMES.get(f"{volume}/{time}", f"{volume}/{time}")
        if flow in FLOWS:
            above, below = map(_unit_key, spelt[volume]), [*spelt[time], *table["below_a_volume"].get(time, ())]
            ways = itertools.product(above, ("/", *table["per"]), map(_unit_key, below))
            found |= dict.fromkeys(map("".join, ways), flow)
    return found | {_unit_key(word): name for name in names for word in spelt[name]}


def is_unit(text: str) -> bool:
    return _unit_key(text) in _unit_names()


def unit_named(text: str) -> str:
    """The usual spelling of a unit, or the text itself if it is no unit that we know."""
    return _unit_names().get(_unit_key(text), text)


def is_number(text: str) -> bool:
    """Whether the text is a number or a pipe size, bare or with a unit that we know."""
    try:
        typed = numerals.pipe_size(text, lambda _: ".")
    except ValueError:
        return False
    return not typed.unit or is_unit(typed.unit)


def split_unit(text: str) -> tuple[str, str]:
    """`Length (m)` or `Length_m` as a title and a unit. What ends it in brackets counts as a unit, known or not."""
    text = text.rstrip("*: ")
    brackets = list(_BRACKETS.finditer(text[: 2 * _LONGEST_HEADER]))
    for found in reversed(brackets):
        if found.end() == len(text) or is_unit(found[1]):
            return f"{text[: found.start()]} {text[found.end() :]}".strip(), found[1]
    if len(text) > _LONGEST_HEADER:
        return text, ""
    if (two := _LAST_TWO_WORDS.fullmatch(text)) and is_unit(f"{two[2]}/{two[3]}"):
        return two[1], f"{two[2]}/{two[3]}"
    if (one := _LAST_WORD.fullmatch(text)) and is_unit(one[2] or one[3]):
        return one[1], one[2] or one[3]
    return text, ""
