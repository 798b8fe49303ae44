"""The map of a model that need not be complete, with the doubtful places of its drawing."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from inptools.diagnostics import input_error, words_for
from inptools.formats.crs import longitude_scale, model_points
from inptools.messages import Words, tr
from inptools.model.map_problems import MAP_PROBLEMS
from inptools.model.network import Network
from inptools.model.tables import Floats, texts
from inptools.model.topology import Topology
from inptools.plots import style
from inptools.plots.map_canvas import SYMBOL_SHAPES

_MARKS = {
    "near-miss": ("o", style.VERMILION),
    "lines-cross": ("x", style.BLUE),
    "duplicate-feature": ("s", style.PURPLE),
    "separate-pieces": ("D", style.ORANGE),
    "off-network": ("^", style.GREEN),
    "node-names-differ": ("v", style.VERMILION),
    "length-differs": ("p", style.SKY),
    "zero-length-line": ("+", style.INK),
}
# Up to this many places carry their number in the list.
_NUMBERED = 40


def problem_map(network: Network, *, ax: Axes | None = None, lang: str = "en") -> Axes:
    """Draw the links in the model's own coordinates, and mark each place. Separate pieces have another colour."""
    words, topology, points = words_for(lang), Topology.of(network), model_points(network)
    if not np.isfinite(points).all(axis=1).any():
        raise input_error("no-coordinates", tr("the model has no coordinates, so there is no map to draw."))
    # A link with a blank end is at position -1, and is not drawn.
    nodes = np.concatenate([points[: len(topology.node_ids)], [[np.nan, np.nan]]])
    bends: dict[str, list[Floats]] = {}
    for id, xy in zip(texts(network.vertices["link"]), points[len(topology.node_ids) :], strict=True):
        bends.setdefault(id, []).append(xy)
    ends = zip(topology.link_ids, nodes[topology.start], nodes[topology.end], strict=True)
    paths = [np.array([start, *bends.get(id, ()), end]) for id, start, end in ends]
    squeeze = longitude_scale(network.crs, float(np.nanmedian(points[:, 1]))) or 1.0
    width, height = np.nanmax(points, axis=0) - np.nanmin(points, axis=0)
    ax = style.axes(ax, words, (10, float(np.clip(9 * height / (width * squeeze or 1) + 1.5, 5, 10))))
    piece = topology.components((topology.start >= 0) & (topology.end >= 0))[topology.start]
    drawn = np.nan_to_num([np.hypot(*np.diff(path, axis=0).T).sum() for path in paths])
    is_main = piece == np.bincount(piece, drawn, 1).argmax()
    colours = [style.MUTED if main else style.ORANGE for main in is_main]
    ax.add_collection(LineCollection(paths, colors=colours, linewidths=1.2 if len(paths) < 2000 else 0.5, gid="links"))
    x, y = nodes[topology.span["junctions"]].T
    ax.scatter(x, y, s=min(12, 1500 / len(nodes)), c=style.MUTED, linewidths=0)
    _symbols(ax, topology, nodes, words)
    _marks(ax, network, max(width, height), words)
    ax.autoscale_view()
    ax.set_aspect(1 / squeeze, adjustable="datalim")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=6)
    title = words("Places to check") if network.origin.map_problems else words("Network")
    return style.finish(ax, title, words, x="X", y="Y")


def _symbols(ax: Axes, topology: Topology, nodes: Floats, words: Words) -> None:
    middles = (nodes[topology.start] + nodes[topology.end]) / 2
    for (name, title), shape in zip(style.SYMBOLS.items(), SYMBOL_SHAPES, strict=True):
        if len(xy := (middles if name in ("pumps", "valves") else nodes)[topology.span[name]]):
            size = 90 * float(np.clip(20 / len(xy), 0.2, 1))
            x, y = xy.T
            ax.scatter(x, y, s=size, marker=shape, c="white", edgecolors=style.INK, zorder=3, label=words(title))


def _marks(ax: Axes, network: Network, span: float, words: Words) -> None:
    problems = network.origin.map_problems
    for kind, title in MAP_PROBLEMS.items():
        if xy := [(problem.x, problem.y) for problem in problems if problem.kind == kind]:
            (marker, colour), label = _MARKS[kind], f"{words(title)} ({words.number(len(xy), ',')})"
            size = 11 if len(problems) <= _NUMBERED else 6
            x, y = np.array(xy).T
            ax.plot(x, y, marker, markersize=size, mfc="none", mec=colour, mew=1.3, zorder=4, label=label, gid=kind)
    # Places that are too close to tell apart share a label.
    labels: dict[tuple[float, float], list[str]] = {}
    for number, problem in enumerate(problems if len(problems) <= _NUMBERED else (), 1):
        own = (problem.x, problem.y)
        labels.setdefault(next((at for at in labels if math.dist(at, own) < span / 40), own), []).append(str(number))
    for at, numbers in labels.items():
        ax.annotate(", ".join(numbers), at, (7, 6), textcoords="offset points", fontsize=style.TEXT_SIZE)
