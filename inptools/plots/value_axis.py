"""The axis of a quantity: its criteria band, and a scale that no absurd value can flatten."""

from __future__ import annotations

from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from inptools import data
from inptools.diagnostics import input_error
from inptools.messages import Words
from inptools.model.quantities import Measure, sane_range, unit_of
from inptools.model.results import Results
from inptools.model.steps import LinkStatus
from inptools.model.tables import Floats
from inptools.plots.style import GREEN, VERMILION

Band = tuple[float | None, float | None]
Side = Literal["x", "y"]

# Forcing a demand through a shut or tiny pipe blows these up. A large flow is always a real one.
_FROM_HEADS = ("pressure", "head", "headloss", "gradient")
# In feet of head: more than any pipe holds, and higher than any town.
_IMPOSSIBLE = 20_000


def require_steps(results: Results) -> None:
    if not len(results.head):
        raise input_error("no-results", "the run stopped before its first step, so there is nothing to draw.")


def band_of(results: Results, measure: Measure, band: Band | None) -> Band:
    """`band`, or else for pressure the default criteria in the model's units."""
    if band is not None or measure.name != "pressure":
        return band or (None, None)
    default, units = data.load("criteria")["default"], results.network.units
    return units.parse(default["min_pressure"], "pressure"), units.parse(default["max_pressure"], "pressure")


def scale_values(
    ax: Axes, side: Side, results: Results, measure: Measure, groups: list[Floats], band: Band, words: Words
) -> list[str]:
    """Fit the axis to each group of values, and draw the band. Gives a note for the title if any are left off."""
    axis = ax.xaxis if side == "x" else ax.yaxis
    set_limits = ax.set_xlim if side == "x" else ax.set_ylim
    if measure.name == "status":
        axis.set_ticks(list(map(int, LinkStatus)), [words("Closed"), words("Open"), words("Active")])
        set_limits(-0.2, 2.2)
        return []
    low, high = _range(results, measure, groups)
    # A ceiling far above every value would only squash them: the legend still states it.
    reach = max(high - low, abs(high))
    shown = [limit for limit in (band[0], band[1]) if limit is not None and (limit == band[0] or limit < high + reach)]
    low, high = min([low, *shown]), max([high, *shown])
    margin = max(0.06 * (high - low), 1e-3 * abs(high)) or 1.0
    low, high = low - margin, high + margin
    set_limits(low, high)
    ax.ticklabel_format(axis=side, style="plain", useOffset=False)
    _draw_band(ax, side, band, (low, high), unit_of(results, measure), words)
    values = np.concatenate(groups)
    beyond = values[(values < low) | (values > high)]
    if not beyond.size:
        return []
    extreme = f"{beyond[np.abs(beyond).argmax()]:.4g} {unit_of(results, measure)}"
    return [words("Values off the scale: {count}, as far as {extreme}", count=beyond.size, extreme=extreme)]


def _range(results: Results, measure: Measure, groups: list[Floats]) -> tuple[float, float]:
    groups = [values[np.isfinite(values)] for values in groups]
    if measure.name in _FROM_HEADS:
        most = _IMPOSSIBLE * results.network.units.scale("pressure" if measure.name == "pressure" else "length")
        possible = [values[np.abs(values) < most] for values in groups]
        groups = possible if any(values.size for values in possible) else groups
        groups = [np.array(sane_range(values)) for values in groups if values.size]
    ends = np.concatenate([np.empty(0), *groups])
    return (float(ends.min()), float(ends.max())) if ends.size else (0.0, 1.0)


def _draw_band(ax: Axes, side: Side, band: Band, view: tuple[float, float], unit: str, words: Words) -> None:
    low, high = band
    if low is not None and high is not None:
        label = words("Criteria: {low} to {high} {unit}", low=f"{low:.4g}", high=f"{high:.4g}", unit=unit)
    elif low is not None:
        label = words("Criteria: at least {low} {unit}", low=f"{low:.4g}", unit=unit)
    elif high is not None:
        label = words("Criteria: at most {high} {unit}", high=f"{high:.4g}", unit=unit)
    else:
        return
    span, line = (ax.axvspan, ax.axvline) if side == "x" else (ax.axhspan, ax.axhline)
    ends = (view[0] if low is None else low, view[1] if high is None else high)
    span(*ends, color=GREEN, alpha=0.09, linewidth=0, label=label, zorder=0)
    for limit in band:
        if limit is not None:
            line(limit, color=VERMILION, linewidth=0.9, linestyle="--")
