"""The limits and the price list that a model may carry, for `audit` and `size`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from inptools.model.units import Quantity

# The rules of an audit that a model may give limits for, and what each measures.
MODEL_LIMITS: dict[str, Quantity] = {
    "min_pressure": "pressure",
    "max_pressure": "pressure",
    "max_static_pressure": "pressure",
    "min_velocity": "velocity",
    "max_velocity": "velocity",
    "max_gradient": "gradient",
    "min_diameter": "diameter",
}


class ListedSize(NamedTuple):
    """One size of a price list, in the same units whatever the model's. What is not given is 0 or blank.

    `diameter` is the inside one, and is in mm, as `wall` is. `price` is for a metre, and `rating` is in bar.
    `roughness` is for `formula`, and is in mm for D-W.
    """

    diameter: float
    price: float = 0
    name: str = ""
    material: str = ""
    wall: float = 0
    rating: float = 0
    roughness: float = 0
    formula: str = ""


@dataclass(slots=True)
class DesignInputs:
    """What `audit` and `size` use where their arguments say nothing.

    Attributes
    ----------
    limits : dict
        Limits by rule, each as text with its unit, such as ``{"min_pressure": "7 m"}``.
    all_junctions : bool
        Whether the limits apply to junctions with no demand too.
    prices : list of ListedSize
        The sizes that `size` chooses from.
    """

    limits: dict[str, str] = field(default_factory=dict)
    all_junctions: bool = False
    prices: list[ListedSize] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.limits or self.all_junctions or self.prices)

    def __copy__(self) -> DesignInputs:
        return DesignInputs(dict(self.limits), self.all_junctions, list(self.prices))
