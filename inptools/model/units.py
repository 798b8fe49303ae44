"""A model's units: their names, their sizes in the engine's feet and cfs, and values typed with a unit."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Literal

from inptools.diagnostics import input_error
from inptools.messages import Message, layout, tr

Quantity = Literal[
    "length",
    "diameter",
    "volume",
    "flow",
    "pressure",
    "velocity",
    "gradient",
    "power",
    "roughness",
    "emitter",
    "wall",
    "leak_area",
    "leak_expansion",
]

METRES_PER_FOOT = 0.3048
# EPANET's rounded constants. Exact ones would move heads away from the engine's.
PSI_PER_FOOT = 0.4333
KW_PER_HP = 0.7457
FLOW_PER_CFS = {
    "CFS": 1.0,
    "GPM": 448.831,
    "MGD": 0.64632,
    "IMGD": 0.5382,
    "AFD": 1.9837,
    "LPS": 28.317,
    "LPM": 1699.0,
    "MLD": 2.4466,
    "CMH": 101.94,
    "CMD": 2446.6,
    "CMS": 0.028317,
}
METRIC_FLOWS = frozenset({"LPS", "LPM", "MLD", "CMH", "CMD", "CMS"})
FLOW_LABELS = {
    "CFS": "cfs",
    "GPM": "gpm",
    "MGD": "mgd",
    "IMGD": "imgd",
    "AFD": "afd",
    "LPS": "L/s",
    "LPM": "L/min",
    "MLD": "ML/d",
    "CMH": "m3/h",
    "CMD": "m3/d",
    "CMS": "m3/s",
}
PRESSURE_LABELS = {"METERS": "m", "FEET": "ft", "PSI": "psi", "KPA": "kPa", "BAR": "bar"}

QUANTITY_NOUNS = {
    str(noun): noun
    for noun in (tr("length"), tr("diameter"), tr("flow"), tr("pressure"), tr("velocity"), tr("gradient"), tr("power"))
}
_FORCE_PER_PSI = {"psi": 1.0, "kpa": 6.895, "bar": 0.068948, "mpa": 0.006895, "atm": 6.895 / 101.325}
_PER_FOOT = {"m": METRES_PER_FOOT, "km": 0.0003048, "cm": 30.48, "mm": 304.8, "ft": 1.0, "in": 12.0}
_VALUE_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z%].*?)?\s*", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Units:
    """The units that a model's numbers are in, with the options that decide them. `Network.units` gives one.

    Attributes
    ----------
    flow, pressure : str
        Such as ``"LPS"`` and ``"METERS"``.
    """

    flow: str = "LPS"
    pressure: str = "METERS"
    specific_gravity: float = 1.0
    headloss: str = "H-W"
    emitter_exponent: float = 0.5
    wall_order: float = 1.0

    @property
    def is_metric(self) -> bool:
        """Whether lengths are in metres."""
        return self.flow in METRIC_FLOWS

    def label(self, quantity: Quantity) -> str:
        """Return a unit's short name, in ASCII.

        Parameters
        ----------
        quantity : str
            Such as ``"length"``, ``"diameter"``, ``"flow"`` or ``"pressure"``.

        Returns
        -------
        str
            Empty for a pure number.
        """
        length, small = ("m", "mm") if self.is_metric else ("ft", "in")
        flow = FLOW_LABELS[self.flow]
        darcy = "mm" if self.is_metric else "0.001 ft"
        return {
            "length": length,
            "diameter": small,
            "volume": f"{length}3",
            "flow": flow,
            "pressure": PRESSURE_LABELS[self.pressure],
            "velocity": f"{length}/s",
            "gradient": "m/km" if self.is_metric else "ft/kft",
            "power": "kW" if self.is_metric else "hp",
            "roughness": darcy if self.headloss == "D-W" else "",
            "emitter": tr("{flow} at 1 {unit}", flow=flow, unit="m" if self.is_metric else "psi"),
            "wall": f"{length}/d" if self.wall_order else f"mass/{length}2/d",
            "leak_area": f"mm2/100 {length}",
            "leak_expansion": f"mm2/m/100 {length}",
        }[quantity]

    def scale(self, quantity: Quantity) -> float:
        """Return how many of the model's units make one of the engine's: ft, ft³, cfs, ft of head or hp.

        Parameters
        ----------
        quantity : str
            As for `label`.

        Returns
        -------
        float
            Divide by it to reach the engine's unit.
        """
        length = METRES_PER_FOOT if self.is_metric else 1.0
        if quantity == "emitter":
            pressure = METRES_PER_FOOT if self.is_metric else self._pressure_per_foot("psi")
            return FLOW_PER_CFS[self.flow] / math.pow(pressure, self.emitter_exponent)
        return {
            "length": length,
            "diameter": 304.8 if self.is_metric else 12.0,
            "volume": length**3,
            "flow": FLOW_PER_CFS[self.flow],
            "pressure": self._pressure_per_foot(PRESSURE_LABELS[self.pressure].lower()),
            "velocity": length,
            "gradient": 1.0,
            "power": KW_PER_HP if self.is_metric else 1.0,
            "roughness": 1000 * length if self.headloss == "D-W" else 1.0,
            "wall": length if self.wall_order else length**-2,
            "leak_area": 1 / length,
            "leak_expansion": 1 / length,
        }[quantity]

    @property
    def pressure_per_head(self) -> float:
        """Pressure units for one length unit of head."""
        return self.scale("pressure") / self.scale("length")

    def amount(self, value: float, quantity: Quantity, spec: str = ".2f") -> Message:
        """A value with its unit, for a message: "12.50 m"."""
        return layout(f"{{value:{spec}}} {{unit}}", value=value, unit=self.label(quantity))

    def parse(self, value: float | str, quantity: Quantity) -> float:
        """Return a value in these units.

        Parameters
        ----------
        value : float or str
            A number, or text that may have its own unit: ``"10m"``, ``"20 psi"``.
        quantity : str
            As for `label`.

        Returns
        -------
        float
            The value.

        Raises
        ------
        InputError
            If the text is no number, or its unit does not fit.
        """
        match, noun = _VALUE_AND_UNIT.fullmatch(str(value)), QUANTITY_NOUNS.get(quantity, quantity)
        if not match or not math.isfinite(float(match[1])):
            message = tr('"{value}" is not a {quantity}. Write it like 10 or 10{unit}.')
            raise input_error("bad-number", message.format(value=str(value), quantity=noun, unit=self.label(quantity)))
        number, unit = float(match[1]), (match[2] or "").lower().replace(" ", "").replace("³", "3")
        if unit in ("", self.label(quantity).lower()):
            return number
        sizes = self._named_scales(quantity)
        if unit not in sizes:
            known = ", ".join(sizes) or self.label(quantity)
            message = tr('"{unit}" in "{value}" is no unit of {quantity}. Use {known}.')
            raise input_error("unknown-unit", message.format(unit=match[2], value=value, quantity=noun, known=known))
        return float(f"{number / sizes[unit] * self.scale(quantity):.12g}")

    def _pressure_per_foot(self, unit: str) -> float:
        if unit in _PER_FOOT:
            return _PER_FOOT[unit]
        return _FORCE_PER_PSI[unit] * PSI_PER_FOOT * self.specific_gravity

    def _named_scales(self, quantity: Quantity) -> dict[str, float]:
        flows = {name.lower(): size for name, size in FLOW_PER_CFS.items()}
        flows |= {label.lower(): FLOW_PER_CFS[name] for name, label in FLOW_LABELS.items()}
        return {
            "length": _PER_FOOT,
            "diameter": _PER_FOOT,
            "flow": flows,
            "pressure": {unit: self._pressure_per_foot(unit) for unit in ("m", "ft", *_FORCE_PER_PSI)},
            "velocity": {"m/s": METRES_PER_FOOT, "ft/s": 1.0, "fps": 1.0},
            "gradient": {"m/km": 1.0, "ft/kft": 1.0, "ft/1000ft": 1.0, "m/m": 0.001, "%": 0.1},
            "power": {"kw": KW_PER_HP, "hp": 1.0},
        }.get(quantity, {})
