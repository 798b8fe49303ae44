"""A model's own limits and price list as lines of [TITLE], which every program keeps. EPANET has no place for them."""

from __future__ import annotations

import json
import math

from inptools.model.design_inputs import DesignInputs, ListedSize

_LIMITS, _PRICE = "Design limits: ", "Pipe price: "  # untranslated
_TEXTS = ("name", "material", "formula")


def design_lines(design: DesignInputs) -> list[str]:
    limits = {**design.limits, **({"all_junctions": True} if design.all_junctions else {})}
    sizes = ({name: value for name, value in size._asdict().items() if value} for size in design.prices)
    return [_LIMITS + _json(limits)] * bool(limits) + [_PRICE + _json(size) for size in sizes]


def _json(values: object) -> str:
    # EPANET takes a semicolon for the start of a comment.
    return json.dumps(values).replace(";", "\\u003b")


def read_design_line(text: str, design: DesignInputs) -> bool:
    """Add what a line of the title states to `design`. Return False if it is an ordinary line."""
    prefix = next((prefix for prefix in (_LIMITS, _PRICE) if text.startswith(prefix + "{")), "")
    try:
        values = json.loads(text.removeprefix(prefix), parse_int=float) if prefix else {}
    except (ValueError, RecursionError):
        return False
    if prefix == _LIMITS:
        everywhere = values.pop("all_junctions", False)
        if not all(isinstance(limit, str) for limit in values.values()):
            return False
        design.limits |= values
        design.all_junctions |= everywhere is True
        return True
    is_size = all(
        isinstance(value, str) if name in _TEXTS else isinstance(value, float) and 0 < value < math.inf
        for name, value in values.items()
    )
    if not is_size or "diameter" not in values or not values.keys() <= set(ListedSize._fields):
        return False
    design.prices.append(ListedSize(**values))
    return True
