"""Materials and fittings, by the names that people give them."""

from __future__ import annotations

import re
from functools import lru_cache

from inptools import data
from inptools.diagnostics import did_you_mean
from inptools.model.units import Units
from inptools.tabular import measures, vocabulary

_BETWEEN_FITTINGS = re.compile(r"[;+&\n]|(?<!\d),|,(?!\d)|,(?=\d+\s*[^\d\s])")
_COUNT_FIRST = re.compile(r"(?P<count>\d{1,4})\s*(?P<sign>[x×*])?\s*(?P<name>.+)", re.I)
_COUNT_LAST = re.compile(r"(?P<name>.+?)\s*(?P<sign>[x×*(:=])\s*(?P<count>\d{1,4})x?\)?", re.I)
_DEGREES = re.compile(r"(?<=\d)\s*(?:[°º]|deg(?:rees?)?\b|derajat\b)", re.I)
_PLURAL = re.compile(r"(?<=[a-rt-z])s\b", re.I)
# "22 elbow" is more likely an angle than a count.
_LEAST_ANGLE = 11


@lru_cache(maxsize=256)
def roughness(text: str, units: Units) -> tuple[str, float]:
    """The material that `text` names, and its roughness. Raises ValueError with a predicate."""
    materials = data.load("materials")
    name = vocabulary.meaning("materials", text, materials)
    if not name:
        advice = f"Give a roughness, or use one of {', '.join(materials)}"
        raise ValueError(f'is "{text}", whose roughness is not known.{_hint(text, "materials")} {advice}')
    size = measures.sizes("roughness", units).get("mm", 1.0)
    return name, float(f"{materials[name][units.headloss] * size:.6g}")


def loss_coefficient(text: str) -> float:
    """The sum of K for a list such as `2 x elbow 90; gate valve`. Raises ValueError with a predicate."""
    items = (item.strip() for item in _BETWEEN_FITTINGS.split(text))
    return sum(_item(item) for item in items if item)


@lru_cache(maxsize=256)
def _item(item: str) -> float:
    if (loss := _one(item)) is not None:
        return loss
    name = item
    for match in filter(None, (_COUNT_FIRST.fullmatch(item), _COUNT_LAST.fullmatch(item))):
        name, count = match["name"], int(match["count"])
        may_be_angle = count >= _LEAST_ANGLE and not match["sign"] and not re.search(r"\d", name)
        if (loss := _one(name)) is not None and not may_be_angle:
            return count * loss
    advice = 'Write them like "2 x elbow 90; gate valve", or give the K itself'
    raise ValueError(f'has "{item}", whose K is not known.{_hint(name, "fittings")} {advice}')


def _one(name: str) -> float | None:
    fittings, plain = data.load("fittings"), _DEGREES.sub("", name)
    found = vocabulary.meaning("fittings", plain, fittings) or vocabulary.meaning(
        "fittings", _PLURAL.sub("", plain), fittings
    )
    return float(fittings[found]) if found else None


def _hint(text: str, section: str) -> str:
    return did_you_mean(
        text, [word for name in data.load(section) for word in (name, *vocabulary.spellings(section, name))]
    )
