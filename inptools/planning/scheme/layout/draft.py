"""The network while the design is put into it, with a record of every value that is filled in or replaced."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import pandas as pd

from inptools.diagnostics import Place
from inptools.model.network import Network, place_of
from inptools.model.units import Quantity, Units
from inptools.planning.scheme.working import Listing, Working

SI = Units()


@dataclass
class Draft:
    """The plan is in L/s and m, and the network stays in its author's units."""

    network: Network
    work: Working
    correct: bool = True
    changes: list[tuple[str, str, str, str]] = field(default_factory=list)

    @property
    def place(self) -> Place:
        return Place(place_of(self.network, "options").file)

    def per_si(self, quantity: Quantity) -> float:
        """The model's units in one of the plan's."""
        return self.network.units.scale(quantity) / SI.scale(quantity)

    def put(self, table: str, id: str, column: str, title: str, value: float, quantity: Quantity) -> bool:
        """Set a value, given in the plan's units. Says whether that replaced another."""
        old, new = float(self.network.table(table)[column][id]), float(f"{value * self.per_si(quantity):.8g}")
        self.network.table(table).loc[id, column] = new
        if math.isclose(old, new, rel_tol=1e-6):
            return False
        unit = self.network.units.label(quantity)
        self.changes.append((id, title, "" if math.isnan(old) else f"{old:.5g} {unit}", f"{new:.5g} {unit}"))
        return not math.isnan(old)

    def forget(self, code: str, clause: str = "") -> None:
        """Take back what the reader said of blanks that are now filled: a whole note, or one clause of its list."""
        kept = []
        for found in self.network.diagnostics:
            if found.code != code:
                kept.append(found)
            elif clause:
                opening, comma, listed = found.message.removesuffix(".").partition(", ")
                if rest := [each for each in listed.split("; ") if clause not in each]:
                    kept.append(replace(found, message=f"{opening}{comma}{'; '.join(rest)}."))
        self.network.diagnostics = kept

    def list_changes(self) -> None:
        columns = ["Element", "Attribute", "As typed", "In the plan"]
        if self.changes:
            self.work.parts.append(Listing("Values put into the network", pd.DataFrame(self.changes, columns=columns)))
        self.work.record["changes"] = [
            dict(zip(("element", "quantity", "old", "new"), change, strict=True)) for change in self.changes
        ]
