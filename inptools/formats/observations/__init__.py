"""Field readings, from EPANET's calibration file, a spreadsheet or a DataFrame."""

from __future__ import annotations

import os
from pathlib import Path

import pandas as pd

from inptools.diagnostics import Diagnostic, Place, errors_in, raise_errors
from inptools.formats.observations.from_sheets import read_grid
from inptools.formats.observations.from_text import is_calibration_file, read_text
from inptools.formats.observations.matching import Matcher, chosen_quantity
from inptools.formats.observations.series import Series
from inptools.model.network import Network
from inptools.tabular.cells import Cell as Cell
from inptools.tabular.cells import Grid as Grid
from inptools.tabular.cells import tidy_text as tidy_text
from inptools.tabular.files import decode, read_bytes
from inptools.tabular.grids import grid_of, load_grids

Observed = str | os.PathLike[str] | pd.DataFrame

_SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_LAYOUT = 'Give the columns "Location", "Time" and "Value", or "Time" and one for each id.'


def read_observations(
    observed: Observed, network: Network, quantity: str | None, diagnostics: list[Diagnostic]
) -> list[Series]:
    """Each series with its quantity, in the model's units. Raises `InputError` with all that is wrong."""
    matcher = Matcher(network, chosen_quantity(quantity))
    given = _as_given(observed, network, diagnostics)
    found = [matched for series in given if series.values and (matched := matcher.match(series))]
    diagnostics += matcher.said.values()
    if not found and not errors_in(diagnostics):
        place = Place(None if isinstance(observed, pd.DataFrame) else str(observed))
        message = f"there are no readings of {quantity}." if given and quantity else f"there are no readings. {_LAYOUT}"
        diagnostics.append(place.error("no-readings", message))
    raise_errors(diagnostics)
    return found


def _as_given(observed: Observed, network: Network, diagnostics: list[Diagnostic]) -> list[Series]:
    if isinstance(observed, pd.DataFrame):
        grids = [grid_of(observed)]
    else:
        path = Path(observed)
        is_text = path.suffix.lower() not in _SHEET_SUFFIXES and not path.is_dir()
        if is_text and is_calibration_file(text := decode(read_bytes(path)).text):
            return read_text(text, path, diagnostics)
        grids = load_grids(path, diagnostics)
    ids, found = {*network.node_ids, *network.link_ids}, []
    for grid in grids:
        series = read_grid(grid, ids, network.times.effective(), diagnostics)
        if series is None and grid.rows and len(grids) > 1:
            message = f"this sheet has no table of readings. {_LAYOUT}"
            diagnostics.append(Place(grid.file, sheet=grid.name).warning("ignored-sheet", message))
        found += series or []
    return found
