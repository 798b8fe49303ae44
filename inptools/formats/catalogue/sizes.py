"""A catalogue of commercial pipe sizes, and those that ship with the package."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from inptools import data
from inptools.formats.sheets.derived_values import roughness
from inptools.model.units import Units
from inptools.tabular import measures, vocabulary


class Size(NamedTuple):
    """In the model's units, with `price` for one unit of length. NaN or blank is what the catalogue does not say."""

    name: str
    diameter: float
    price: float = math.nan
    roughness: float = math.nan
    rating: float = math.nan
    material: str = ""
    wall: float = math.nan


@dataclass(frozen=True)
class Catalogue:
    name: str
    sizes: list[Size]


def shipped_name(text: str) -> str | None:
    """Which of the shipped catalogues a material's name stands for, in any language."""
    return vocabulary.meaning("materials", text, data.load("pipe_sizes"))


def shipped(material: str, units: Units) -> Catalogue:
    """The sizes of `PVC`, `HDPE` or `steel`. They have no prices."""
    millimetre, bar = measures.sizes("diameter", units)["mm"], measures.sizes("pressure", units)["bar"]
    sizes = [
        Size(
            series["name"].format(outside=outside, nominal=nominal),
            round((outside - 2 * wall) * millimetre, 1 if units.is_metric else 3),
            roughness=roughness(material, units)[1],
            rating=round(series.get("rating", math.nan) * bar, 2),
            material=material,
            wall=wall * millimetre,
        )
        for series in data.load("pipe_sizes")[material]
        for outside, wall, nominal in zip(
            series["outside"], series["wall"], series.get("nominal", series["outside"]), strict=True
        )
    ]
    return Catalogue(f"the built-in {material} sizes", sizes)
