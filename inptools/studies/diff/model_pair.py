"""Two models side by side in the first one's units: when two numbers are the same, and what has differed so far."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from inptools.model.conversion import converted
from inptools.model.network import Network
from inptools.model.schema import SETTING_QUANTITY
from inptools.model.tables import Flags, Floats, texts
from inptools.model.units import Quantity

Change = Literal["added", "removed", "changed", "reversed", "renamed"]

# Conversion keeps 12 digits.
_NOISE = 1e-10
# How far EPANET's rounded constants are from the exact ones that another program may have used.
_CONSTANTS: dict[Quantity, float] = {"flow": 2e-4, "pressure": 6e-4, "emitter": 6e-4, "power": 1e-5}


class Difference(NamedTuple):
    change: Change
    kind: str
    id: str = ""
    attribute: str = ""
    old: Any = None
    new: Any = None
    unit: str = ""


class ModelPair:
    """`old` and `new` are private copies, which may be changed to bring them to one form."""

    def __init__(self, old: Network, new: Network, everything: bool) -> None:
        # Only its type tells the units of a curve that nothing uses, and not every format keeps types.
        new.curve_types = {id: kind for id, kind in old.curve_types.items() if id in new.curves} | new.curve_types
        self._own_units = new.units
        self.old, self.new = old, converted(new, old.units.flow, old.units.pressure)
        self.everything = everything
        self.found: list[Difference] = []
        self._valve_types = dict(zip(texts(old.valves.index), texts(old.valves["type"]), strict=True))

    def record(
        self, change: Change, kind: str, id: str, attribute: str = "", old: Any = None, new: Any = None, unit: str = ""
    ) -> None:
        self.found.append(Difference(change, kind, id, attribute, _value(old), _value(new), unit))

    def unit(self, quantity: Quantity | None) -> str:
        return self.old.units.label(quantity) if quantity else ""

    def setting_quantity(self, link: str) -> Quantity | None:
        return SETTING_QUANTITY.get(self._valve_types.get(link, ""))

    def differ(self, old: Floats | Sequence[float], new: Floats | Sequence[float], quantity: Quantity | None) -> Flags:
        """Where numbers differ by more than saving or a change of units explains. A blank equals only a blank."""
        old, new = np.asarray(old, dtype=float), np.asarray(new, dtype=float)
        size = np.maximum(abs(old), abs(new))
        # EPANET saves four decimals, and six of a flow.
        places = 6 if quantity == "flow" else 4
        saved = (old.round(places) == old) | (new.round(places) == new)
        slack = size * _NOISE + saved * np.minimum(0.5 * 10.0**-places, size * 1e-2)
        if quantity and (factor := self.new.units.scale(quantity) / self._own_units.scale(quantity)) != 1:
            slack += size * _CONSTANTS.get(quantity, 0) + np.maximum(_rounding(size), _rounding(size / factor) * factor)
        same: Flags = (abs(old - new) <= slack) | (np.isnan(old) & np.isnan(new))
        return ~same

    def same(self, old: Any, new: Any, quantity: Quantity | None = None) -> bool:
        if old == new or isinstance(old, str) or isinstance(new, str):
            return bool(old == new)
        # A gap that no rounding explains needs no arrays.
        return abs(old - new) < 0.05 * abs(old) and not self.differ([old], [new], quantity)[0]


def _rounding(size: Floats) -> Floats:
    """What printing may have cost: 2 decimals, but 4 for small numbers, and 6 digits for large ones."""
    small = np.maximum(size * 1e-3, np.minimum(size * 1e-2, 5e-5))
    return np.where(size >= 1e4, size * 5e-6, np.minimum(small, 0.005))


def _value(value: Any) -> Any:
    """A plain Python value, with None for a blank."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if value == "" or value != value else value


T = TypeVar("T")

# The lists come in a like order, so a partner is near. Looking further would take quadratic time.
_LOOK_AHEAD = 50


def take_pairs(old: list[T], new: list[T], belong: Callable[[T, T], bool]) -> list[tuple[T, T]]:
    """The pairs that belong together, which are taken out of both lists."""
    pairs, single, waiting = [], [], new[::-1]
    for one in old:
        near = range(len(waiting) - 1, max(len(waiting) - 1 - _LOOK_AHEAD, -1), -1)
        position = next((position for position in near if belong(one, waiting[position])), None)
        if position is None:
            single.append(one)
        else:
            pairs.append((one, waiting.pop(position)))
    old[:], new[:] = single, waiting[::-1]
    return pairs
