"""Contours of a quantity under the network, only where there are pipes."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.contour import ContourSet
from matplotlib.ticker import MaxNLocator

from inptools.diagnostics import input_error, words_for
from inptools.model.quantities import Measure, measure_of
from inptools.model.results import Results
from inptools.model.tables import Floats
from inptools.plots import style
from inptools.plots.map_labels import Label, Labels
from inptools.plots.map_scale import colour_bar, overflow, scale_range
from inptools.plots.map_sheet import Sheet
from inptools.plots.surface import surface

_BANDS, _MOST_LABELS = 10, 60


def contour(
    results: Results,
    quantity: str = "pressure",
    *,
    time: float | str | None = None,
    filled: bool = True,
    ax: Axes | None = None,
    lang: str = "en",
) -> Axes:
    """Bands of colour, or labelled lines, at `time`: by default, when pressure is least.

    Land far from a pipe is left blank, and so is that around a cut-off junction. Reservoirs and tanks take no part
    in contours of pressure or demand.
    """
    measure = measure_of(quantity)
    if measure.name == "status":
        raise input_error("unknown-quantity", "a status has no values in between, so it has no contours. Draw a map.")
    sheet = Sheet(results, time, ax, words_for(lang))
    values = sheet.values(measure)
    dry = np.isnan(values) & sheet.is_junction if measure.name in ("pressure", "head") else np.empty(0, int)
    blank = sheet.layout.xy[dry]
    if np.isfinite(values).any():
        _draw(sheet, measure, values, blank, filled=filled)
    sheet.plain_links(~sheet.closed, style.INK if filled else style.MUTED, max(0.4 * sheet.line, 0.25))
    if sheet.dot > 3:
        sheet.dots(sheet.layout.xy, s=(sheet.dot / 2) ** 2, c="white", edgecolors=style.INK, linewidths=0.6, zorder=4)
    sheet.cut_off(blank)
    sheet.symbols()
    return sheet.finish([measure])


def _draw(sheet: Sheet, measure: Measure, values: Floats, blank: Floats, *, filled: bool) -> None:
    levels = np.asarray(MaxNLocator(_BANDS, steps=[1, 2, 2.5, 5, 10]).tick_values(*scale_range(values)))
    step, extend = levels[1] - levels[0], overflow(values, levels[0], levels[-1])
    # An absurd value is held just off the scale, or it would colour all the land around it.
    values = np.clip(values, levels[0] - step, levels[-1] + step)
    topology = sheet.topology
    if measure.kind == "node":
        at_nodes, at_ends = values, np.c_[values[topology.start], values[topology.end]]
        # Values jump across pumps, valves and closed pipes.
        at_ends[topology.span["pipes"].stop :] = at_ends[sheet.closed] = np.nan
    else:
        at_nodes, at_ends = np.full(len(sheet.layout.xy), np.nan), np.c_[values, values]
    x, y, z = surface(sheet, at_nodes, at_ends, blank)
    if np.isnan(z).all():
        return
    # Rounded, so that a level stretch that lies on a contour does not break up into specks.
    z = np.clip(np.round(z / step, 4) * step, np.nanmin(values), np.nanmax(values))
    ax, label = sheet.ax, style.label_of(sheet.results, measure, sheet.words)
    scale = ScalarMappable(Normalize(levels[0], levels[-1]), style.SCALE)
    look: dict[str, Any] = {"cmap": style.SCALE, "norm": scale.norm, "zorder": 1}
    if filled:
        drawn = ax.contourf(x, y, z, levels, extend=extend, alpha=0.85, **look)
        colour_bar(ax, drawn, label, ticks=levels)
    else:
        ax.contourf(x, y, np.where(np.isnan(z), np.nan, 0), [-1, 1], colors=["#F0F2F5"], zorder=0.5)
        drawn = ax.contour(x, y, z, levels, linewidths=max(0.7 * sheet.line, 0.8), **look)
        if sheet.dot > 3:
            _label_lines(sheet, drawn)
        colour_bar(ax, scale, label, ticks=levels, extend=extend)
    drawn.set_gid("contours")


def _label_lines(sheet: Sheet, drawn: ContourSet) -> None:
    """The longest lines first. Matplotlib's own labels pile up where the values change fast."""
    lines = [(level, line) for level, own in zip(drawn.levels, drawn.allsegs, strict=True) for line in own if len(line)]
    lines.sort(key=lambda pair: -len(pair[1]))
    if labels := [Label(f"{level:g}", line[len(line) // 4], 1, False) for level, line in lines[:_MOST_LABELS]]:
        sheet.ax.add_artist(Labels(sheet, labels))
