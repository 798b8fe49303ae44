"""Graphs. Each function takes an optional Matplotlib `ax`, draws on it, and returns it."""

from inptools.plots.contours import contour
from inptools.plots.long_section import profile
from inptools.plots.network_map import map
from inptools.plots.run_graphs import frequency, pump, reactions, series, system_flow
from inptools.plots.validation_graphs import comparison, convergence, observed

__all__ = [
    "comparison",
    "contour",
    "convergence",
    "frequency",
    "map",
    "observed",
    "profile",
    "pump",
    "reactions",
    "series",
    "system_flow",
]
