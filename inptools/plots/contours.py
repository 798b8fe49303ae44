"""Contours of a quantity under the network, drawn only where there are pipes."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.contour import ContourSet
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import distance_transform_edt, gaussian_filter, label, maximum_filter
from scipy.sparse import diags_array
from scipy.sparse.linalg import splu

from inptools.diagnostics import input_error, words_for
from inptools.messages import tr
from inptools.model.quantities import Measure, measure_of
from inptools.model.results import Results
from inptools.model.schematic import adjacency
from inptools.model.tables import Flags, Floats, Integers
from inptools.plots import style
from inptools.plots.map_canvas import Label, Labels, MapCanvas, colour_bar, overflow, scale_range

_BANDS, _MAX_LABELS = 10, 60


def contour(
    results: Results,
    quantity: str = "pressure",
    *,
    time: float | str | None = None,
    filled: bool = True,
    ax: Axes | None = None,
    lang: str = "en",
) -> Axes:
    """Draw contours of a quantity under the network, at one time.

    Values change evenly along each pipe, and Laplace's equation, ∇²z = 0, fills the small loops. Land that is
    far from a pipe is left blank, and so is that around a cut-off junction. Reservoirs and tanks take no part in
    contours of pressure or demand.

    Parameters
    ----------
    results : Results
        A run, such as `inptools.simulate` gives.
    quantity : str, default "pressure"
        Any quantity of `series` except "status". It is drawn in the model's units.
    time : float or str, optional
        Seconds from the start, or text such as "7:00" or "7h". By default, the time of the lowest pressure.
    filled : bool, default True
        True gives bands of colour, and False gives labelled lines.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.
    lang : str, default "en"
        The language of the texts and of the decimal mark: "en" or "id".

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If a quantity, id, time or language is unknown, or there is nothing to draw.
    """
    measure = measure_of(quantity)
    if measure.name == "status":
        message = tr("a status has no values in between, so it has no contours. Draw a map.")
        raise input_error("unknown-quantity", message)
    canvas = MapCanvas(results, time, ax, words_for(lang))
    values = canvas.values(measure)
    dry = np.isnan(values) & canvas.is_junction if measure.name in ("pressure", "head") else np.empty(0, int)
    blank = canvas.layout.xy[dry]
    if np.isfinite(values).any():
        _draw(canvas, measure, values, blank, filled=filled)
    canvas.plain_links(~canvas.closed, style.INK if filled else style.MUTED, max(0.4 * canvas.line, 0.25))
    if canvas.dot > 3:
        canvas.dots(
            canvas.layout.xy, s=(canvas.dot / 2) ** 2, c="white", edgecolors=style.INK, linewidths=0.6, zorder=4
        )
    canvas.cut_off(blank)
    canvas.symbols()
    return canvas.finish([measure])


def _draw(canvas: MapCanvas, measure: Measure, values: Floats, blank: Floats, *, filled: bool) -> None:
    levels = np.asarray(MaxNLocator(_BANDS, steps=[1, 2, 2.5, 5, 10]).tick_values(*scale_range(values)))
    step, extend = levels[1] - levels[0], overflow(values, levels[0], levels[-1])
    # An absurd value is kept just off the scale, or it would colour all the land around it.
    values = np.clip(values, levels[0] - step, levels[-1] + step)
    topology = canvas.topology
    if measure.kind == "node":
        at_nodes, at_ends = values, np.c_[values[topology.start], values[topology.end]]
        # Values jump across pumps, valves and closed pipes.
        at_ends[topology.span["pipes"].stop :] = at_ends[canvas.closed] = np.nan
    else:
        at_nodes, at_ends = np.full(len(canvas.layout.xy), np.nan), np.c_[values, values]
    piped = np.isfinite(at_ends).all(axis=1)
    # A node that no such pipe reaches would be a lone blob, and gets a dot of its colour instead.
    lone = np.isfinite(at_nodes) & piped.any()
    lone[topology.start[piped]] = lone[topology.end[piped]] = False
    if (surface := _surface(canvas, np.where(lone, np.nan, at_nodes), at_ends, blank)) is None:
        return
    x, y, z, inside = surface
    # Rounded, so that a level stretch that lies on a contour does not break up into specks.
    z = np.clip(np.round(z / step, 4) * step, np.nanmin(values), np.nanmax(values))
    ax, label = canvas.ax, style.label_of(canvas.results, measure, canvas.words)
    scale = ScalarMappable(Normalize(levels[0], levels[-1]), style.SCALE)
    look: dict[str, Any] = {"cmap": style.SCALE, "norm": scale.norm, "zorder": 1}
    land = ax.contourf(x, y, inside, [0, _CELLS], colors=["#F0F2F5"], zorder=0.5)
    if filled:
        land.remove()
        drawn = ax.contourf(x, y, z, levels, extend=extend, alpha=0.85, **look)
        colour_bar(canvas, drawn, label, ticks=levels)
    else:
        drawn = ax.contour(x, y, z, levels, linewidths=max(0.7 * canvas.line, 0.8), **look)
        if canvas.dot > 3:
            _label_lines(canvas, drawn)
        colour_bar(canvas, scale, label, ticks=levels, extend=extend)
    drawn.set_gid("contours")
    drawn.set_clip_path(land.get_paths()[0], ax.transData)
    # The outline takes the place of the axes as the clip path, so they must still clip a zoomed view.
    drawn.set_clip_box(ax.bbox)
    if lone.any():
        dots = canvas.dots(canvas.layout.xy[lone], s=canvas.dot**2, c=at_nodes[lone], **look)
        dots.set(gid="lone", zorder=4.5, edgecolor=style.INK, linewidth=0.5)


def _label_lines(canvas: MapCanvas, drawn: ContourSet) -> None:
    """The longest lines first. Matplotlib's own labels pile up where the values change fast."""
    lines = [(level, line) for level, own in zip(drawn.levels, drawn.allsegs, strict=True) for line in own if len(line)]
    lines.sort(key=lambda pair: -len(pair[1]))
    if labels := [
        Label(canvas.words.number(level, "g"), line[len(line) // 4], 1, False) for level, line in lines[:_MAX_LABELS]
    ]:
        canvas.ax.add_artist(Labels(canvas, labels))


_CELLS = 280
# In cells. It takes the steps out of the contours.
_BLUR = 1.3
# The band reaches this share of a typical pipe's length, within these shares of the map.
_REACH, _MIN_REACH, _MAX_REACH = 0.6, 0.015, 0.05


def _surface(
    canvas: MapCanvas, at_nodes: Floats, at_ends: Floats, blank: Floats
) -> tuple[Floats, Floats, Floats, Floats] | None:
    """Return a grid's x, y and values, and how far each cell is inside a band that follows the pipes.

    No value goes beyond those given, and no triangles are needed, so nodes may coincide or lie in one line.
    `at_ends` has the values at the two ends of each link. Nodes and links with NaN are left out.
    """
    cell = canvas.span / _CELLS
    x, y = (np.arange(low, high + cell, cell) for low, high in zip(canvas.low, canvas.high, strict=True))
    shape = (len(y), len(x))

    def cells(points: Floats) -> Integers:
        column, row = np.rint((points - canvas.low) / cell).astype(int).T
        return np.asarray(row * len(x) + column)

    grid, valued = np.full(len(x) * len(y), np.nan), np.isfinite(at_nodes)
    for points, values in (_along_links(canvas, at_ends, cell), (canvas.layout.xy[valued], at_nodes[valued])):
        hit, which = np.unique(cells(points), return_inverse=True)
        grid[hit] = np.bincount(which, values) / np.bincount(which)
    unknown = np.isnan(grid).reshape(shape)
    if unknown.all():
        return None
    distance, nearest = distance_transform_edt(unknown, return_indices=True)
    typical = np.median(canvas.middles[2]) / canvas.span if canvas.paths else 1
    reach = _CELLS * np.clip(_REACH * typical, _MIN_REACH, _MAX_REACH)
    # Specks in the middle of loops are filled; open land is not.
    lands = label(unknown)[0]
    is_open = np.isin(lands, lands[distance > 1.5 * reach]) | (lands == lands[0, 0])
    holes = label(distance > reach)[0]
    specks = ~np.isin(holes, holes[distance > 1.5 * reach]) & (holes != holes[0, 0]) & (holes > 0)
    inside = gaussian_filter(np.where(specks, reach / 2, reach - distance), reach / 4)
    if len(blank):
        elsewhere = np.ones(len(grid), bool)
        elsewhere[cells(blank)] = False
        inside = np.minimum(inside, gaussian_filter(distance_transform_edt(elsewhere.reshape(shape)) - distance, 1))
    # Open land takes the value of the nearest pipe, so that a highest or lowest value makes no island.
    z = _filled(gaussian_filter(grid.reshape(shape)[tuple(nearest)], _BLUR), unknown & ~is_open)
    # The values go a little past the outline, so that it hides the steps of the grid.
    return x, y, np.where(maximum_filter(inside, 3) > 0, z, np.nan), inside


def _along_links(canvas: MapCanvas, at_ends: Floats, spacing: float) -> tuple[Floats, Floats]:
    """Points at most `spacing` apart on each link, with values that change evenly from one end to the other."""
    links = np.flatnonzero(np.isfinite(at_ends).all(axis=1) & (canvas.middles[2] > 0))
    if not len(links):
        return np.empty((0, 2)), np.empty(0)
    corners = np.concatenate([canvas.paths[link] for link in links])
    counts = np.array([len(canvas.paths[link]) for link in links])
    owner = np.repeat(links, counts)
    legs = np.diff(corners, axis=0)
    sizes = np.hypot(*legs.T) * (owner[1:] == owner[:-1])
    reached = np.r_[0, sizes.cumsum()]
    reached -= np.repeat(reached[counts.cumsum() - counts], counts)
    pieces = np.ceil(sizes / spacing).astype(int)
    leg = np.repeat(np.arange(len(legs)), pieces)
    part = (np.arange(len(leg)) - (pieces.cumsum() - pieces)[leg] + 0.5) / pieces[leg]
    share = (reached[leg] + part * sizes[leg]) / canvas.middles[2][owner[leg]]
    first, last = at_ends[owner[leg]].T
    return corners[leg] + part[:, None] * legs[leg], first + share * (last - first)


def _filled(z: Floats, free: Flags) -> Floats:
    """Solve Laplace's equation for the `free` cells, from the values around them."""
    number, values, free = np.arange(z.size).reshape(z.shape), z.flatten(), free.ravel()
    if free.any():
        ends = [np.append(number[:, part], number[part]) for part in (slice(1, None), slice(-1))]
        graph = adjacency(z.size, *ends)
        laplacian = (diags_array(graph.sum(axis=1), dtype=float) - graph).tocsr()[free][:, free]
        given = graph[free] @ np.where(free, 0, values)
        values[free] = splu(laplacian.tocsc(), permc_spec="MMD_AT_PLUS_A").solve(given)
    return values.reshape(z.shape)
