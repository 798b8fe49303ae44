"""Setting aside the sheets of a planning workbook, which hold no part of its network."""

from __future__ import annotations

from inptools import data
from inptools.diagnostics import Diagnostic, Place
from inptools.tabular import vocabulary
from inptools.tabular.cells import Grid


def is_settings_sheet(name: str) -> bool:
    return _key(name) in map(_key, data.load("plan_sheets")["settings"])


def without_plan(grids: list[Grid], diagnostics: list[Diagnostic]) -> list[Grid]:
    """One such name alone proves nothing: a network's workbook may well have a sheet called "Plan"."""
    names = {_key(name) for group in data.load("plan_sheets").values() for name in group}
    planning = [grid for grid in grids if _key(grid.name) in names]
    if len(planning) < 2 or not any(is_settings_sheet(grid.name) for grid in planning):
        return grids
    message = f"{len(planning)} sheets belong to a plan and are not read here. `inptools plan` reads them."
    diagnostics.append(Place(planning[0].file).note("ignored-sheet", message))
    return [grid for grid in grids if _key(grid.name) not in names]


def _key(name: str) -> str:
    return vocabulary.key(name).lstrip("0123456789")
