"""The error for what needs the libraries of the extra ``[gis]``."""

from __future__ import annotations

import importlib.util

from inptools.diagnostics import NOWHERE, Place, input_error
from inptools.messages import all_of, tr


def require_gis(*libraries: str, place: Place = NOWHERE) -> None:
    """Raise `InputError` if one of `libraries` is not installed. With none, all those of the extra are needed."""
    needed = libraries or ("shapely", "pyogrio", "rasterio")
    if missing := [name for name in needed if importlib.util.find_spec(name) is None]:
        message = tr(
            "GIS, CAD and terrain files need libraries that are not installed: {names}. In the folder of inptools,"
            ' run: python -m pip install ".[gis]"'
        )
        raise input_error("no-gis", message.format(names=all_of(missing)), place)
