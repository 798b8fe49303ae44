"""What the map and the contours share: the canvas with the network's symbols, colour scales, and labels."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colorbar import Colorbar
from matplotlib.path import Path
from matplotlib.ticker import ScalarFormatter
from matplotlib.transforms import Affine2D

from inptools.messages import Words, tr
from inptools.model.layout import layout_of
from inptools.model.quantities import TIMELESS, Measure, sane_range, table_of, time_in
from inptools.model.results import Results
from inptools.model.steps import LinkStatus
from inptools.model.tables import Flags, Floats, Integers
from inptools.plots import style


def outline(*corners: tuple[float, float]) -> Path:
    return Path([*corners, corners[0]], closed=True)


_RESERVOIR = outline((-0.5, 0.35), (0.5, 0.35), (0.28, -0.35), (-0.28, -0.35))
_VALVE = outline((-0.5, 0.32), (0.5, -0.32), (0.5, 0.32), (-0.5, -0.32))
_PUMP = Path.make_compound_path(Path.circle(radius=0.5), outline((0.5, 0), (-0.25, 0.43), (-0.25, -0.43)))
_TANK = outline((-0.4, 0.45), (0.4, 0.45), (0.4, -0.45), (-0.4, -0.45))
# In the order of `style.SYMBOLS`.
SYMBOL_SHAPES = (_RESERVOIR, _TANK, _PUMP, _VALVE)
_MARGIN = 0.07
_MAX_VALVES = 200


class MapCanvas:
    """One time of a run, on axes that are drawn to one scale. Sizes are in points, and shrink as nodes multiply."""

    def __init__(self, results: Results, time: float | str | None, ax: Axes | None, words: Words) -> None:
        self.results, self.words, self.topology = results, words, results.topology
        self.time = time_in(results, time)
        self.layout = layout_of(results.network, self.topology)
        self.paths = self.layout.paths(self.topology)
        self.closed: Flags = results.status.loc[self.time].to_numpy() == LinkStatus.CLOSED
        self.is_junction = np.arange(len(self.layout.xy)) < self.topology.span["junctions"].stop
        self.dot = float(np.clip(27 / len(self.layout.xy) ** 0.3, 0.9, 8))
        self.line = float(np.clip(self.dot / 3.6, 0.4, 2.2))
        self.symbol = float(np.clip(2 * self.dot + 2, 7, 13))
        points = np.concatenate([self.layout.xy, *self.layout.vertices.values()])
        self.span = float(np.ptp(points, axis=0).max()) or 1.0
        self.low, self.high = points.min(axis=0) - _MARGIN * self.span, points.max(axis=0) + _MARGIN * self.span
        self._given = ax

    @cached_property
    def ax(self) -> Axes:
        """Made on first use, so that a request that is refused leaves no empty figure."""
        width, height = self.high - self.low
        ax = style.axes(self._given, self.words, (9, float(np.clip(7.8 * height / width + 1, 4.5, 9))))
        ax.spines[:].set_visible(False)
        ax.set(xticks=[], yticks=[])
        ax.update_datalim([self.low, self.high])
        ax.margins(0)
        ax.set_aspect("equal", adjustable="datalim")
        return ax

    def values(self, measure: Measure) -> Floats:
        """Flow has no sign. The pressure and demand of reservoirs and tanks mean something else, and are NaN."""
        values: Floats = table_of(self.results, measure).loc[self.time].to_numpy(float, copy=True)
        if measure.name in ("pressure", "demand"):
            values[~self.is_junction] = np.nan
        return abs(values) if measure.name == "flow" else values

    @cached_property
    def middles(self) -> tuple[Floats, Floats, Floats]:
        """For each link: the point half way along it, its direction there in radians, and its drawn length."""
        start, end = self.layout.xy[self.topology.start], self.layout.xy[self.topology.end]
        middle, along = (start + end) / 2, end - start
        length = np.hypot(*along.T)
        for link in self.layout.vertices:
            legs = np.diff(self.paths[link], axis=0)
            sizes = np.hypot(*legs.T)
            reached = sizes.cumsum()
            leg = int(np.searchsorted(reached, reached[-1] / 2))
            beyond = (reached[leg] - reached[-1] / 2) / (sizes[leg] or 1)
            middle[link] = self.paths[link][leg + 1] - beyond * legs[leg]
            along[link], length[link] = legs[leg], reached[-1]
        return middle, np.arctan2(along[:, 1], along[:, 0]), length

    def dots(self, xy: Floats, **look: Any) -> PathCollection:
        return self.ax.scatter(xy[:, 0], xy[:, 1], **look)

    def lines(self, links: Flags, gid: str, **look: Any) -> LineCollection:
        lines = LineCollection([self.paths[link] for link in np.flatnonzero(links)], gid=gid, **look)
        self.ax.add_collection(lines, autolim=False)
        return lines

    def plain_links(self, links: Flags, colour: str, width: float) -> None:
        """These links in one colour, and all closed links dashed."""
        self.lines(links & ~self.closed, "plain_links", colors=colour, linewidths=width, zorder=2)
        if self.closed.any():
            look = {"colors": style.MUTED, "linewidths": max(0.6 * self.line, 0.8), "linestyles": [(0, (3, 2))]}
            self.lines(self.closed, "closed", label=self.words("Closed"), zorder=2, **look)

    def turned(self, shape: Path, links: Integers, angles: Floats, size: Any, **look: Any) -> PathCollection:
        """A shape at the middle of each link, turned by its angle."""
        marks = self.dots(self.middles[0][links], s=size**2, **look)
        marks.set_paths([shape.transformed(Affine2D().rotate(angle)) for angle in angles])
        return marks

    def symbols(self, node_colours: Floats | None = None) -> None:
        """Reservoirs, tanks, pumps and valves. `node_colours` has a row of RGBA for each node."""
        look: dict[str, Any] = {"edgecolors": style.INK, "linewidths": self.symbol / 13, "zorder": 6}
        for (name, title), shape in zip(style.SYMBOLS.items(), SYMBOL_SHAPES, strict=True):
            span = self.topology.span[name]
            numbers = np.arange(span.start, span.stop)
            if name == "valves" and len(numbers) > _MAX_VALVES:
                # Models made from a GIS have a TCV for each isolating valve.
                title = tr("Valve (TCVs not marked)")
                numbers = numbers[self.results.network.valves["type"].to_numpy() != "TCV"]
            if not len(numbers):
                continue
            # Hundreds of valves at full size would hide the pipes.
            size = self.symbol * float(np.clip((40 / len(numbers)) ** 0.5, 0.35, 1))
            if name in ("pumps", "valves"):
                self.turned(shape, numbers, self.middles[1][span], size, facecolors="white", gid=name, **look)
            else:
                fill = "white" if node_colours is None else node_colours[span]
                self.dots(self.layout.xy[span], s=size**2, marker=shape, facecolors=fill, gid=name, **look)
            self.key(self.words(title), shape, style.INK)

    def cut_off(self, xy: Floats) -> None:
        if len(xy):
            size = max(self.dot, 4)
            self.dots(xy, s=size**2, marker="x", c=style.INK, linewidths=1, zorder=5, gid="cut_off")
            self.key(self.words("Cut off"), "x", style.INK)

    def key(self, label: str, marker: str | Path, colour: str) -> None:
        """A legend entry that stays upright and readable, however small the marks on the map are."""
        self.ax.plot([], [], linestyle="", marker=marker, markersize=9, mfc="white", mec=colour, label=label)

    def finish(self, measures: list[Measure]) -> Axes:
        words = self.words
        title = ", ".join(style.label_of(self.results, measure, words) for measure in measures) or words("Network")
        if self.results.network.times.duration and any(measure.name not in TIMELESS for measure in measures):
            title = words("{what} at {time}", what=title, time=style.clock(self.results, self.time, words))
        if self.layout.schematic:
            title += "\n" + words("Schematic: not to scale")
        elif count := int(self.layout.guessed.sum()):
            title += "\n" + words("Nodes placed without coordinates: {count}", count=count)
        return style.finish(self.ax, title, words, reliable=self.results.reliable)


def scale_range(values: Floats) -> tuple[float, float]:
    """Leaves out absurd values, and the last hundredth at either end if it would take over half of the scale."""
    low, high = sane_range(values)
    if len(kept := values[(values >= low) & (values <= high)]):
        first, last = map(float, np.percentile(kept, [1, 99], method="nearest"))
        if last > first:
            low, high = first if first - low > last - first else low, last if high - last > last - first else high
    # Rounding noise in equal values must not be spread over all the colours.
    if high - low <= 1e-6 * max(abs(low), abs(high), 1e-3):
        return (low if abs(low) < 0.5 else low - 0.5), high + 0.5
    return low, high


def overflow(values: Floats, low: float, high: float) -> str:
    """Which ends of a colour bar get a point, to say that values lie beyond it."""
    return ("neither", "min", "max", "both")[int((values < low).any()) + 2 * int((values > high).any())]


def colour_bar(
    canvas: MapCanvas, scale: ScalarMappable, label: str, slot: int = 0, slots: int = 1, **options: Any
) -> Colorbar:
    """To the right of the map, in one of `slots` places counted from the top."""
    bounds = (1.02, 0.15, 0.022, 0.7) if slots == 1 else (1.02, 0.53 - 0.51 * slot, 0.022, 0.45)
    bar = canvas.ax.figure.colorbar(scale, cax=canvas.ax.inset_axes(bounds), **options)
    if isinstance(bar.formatter, ScalarFormatter):
        bar.formatter = numbers = style.Numbers(canvas.words)
        numbers.set_useOffset(False)
    bar.set_label(label, fontsize=style.TEXT_SIZE, color=style.INK)
    bar.ax.tick_params(labelsize=style.TEXT_SIZE - 1, colors=style.MUTED, labelcolor=style.INK)
    bar.ax.spines[:].set_visible(False)
    return bar


# The sides of its element that a label may take, the best first.
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_AROUND = np.concatenate([_SIDES, np.array([(0.5, 1), (-0.5, 1), (0.5, -1), (-0.5, -1)])])
_MAX_SAMPLED_LEGS = 2000


class Label(NamedTuple):
    """`gap` is the radius, in points, of the mark that it names."""

    text: str
    xy: Floats
    gap: float
    is_link: bool


class Labels(Artist):
    """Places its labels each time the figure is drawn, when their size on the page is known.

    Earlier labels choose first, and one that finds no room is hidden.
    """

    zorder = 0

    def __init__(self, canvas: MapCanvas, labels: list[Label]) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._ax, self._labels = canvas.ax, labels
        self._marks = np.concatenate([canvas.layout.xy, canvas.middles[0][canvas.topology.span["pipes"].stop :]])
        self._radius = canvas.dot / 2
        legs = [path[at : at + 2] for path in canvas.paths[:_MAX_SAMPLED_LEGS] for at in range(len(path) - 1)]
        ends, share = np.reshape(legs[:_MAX_SAMPLED_LEGS], (-1, 2, 2)), np.linspace(0, 1, 25)[:, None, None]
        self._pipes = (ends[:, 0] * (1 - share) + ends[:, 1] * share).reshape(-1, 2)
        self._texts = [
            canvas.ax.annotate(
                style.plain(label.text),
                (label.xy[0], label.xy[1]),
                (0, 0),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize=style.TEXT_SIZE - (2 if label.is_link else 1.5),
                fontstyle="italic" if label.is_link else "normal",
                color=style.MUTED if label.is_link else style.INK,
                bbox={"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.75, "linewidth": 0},
                zorder=8,
                in_layout=False,
            )
            for label in labels
        ]

    def draw(self, renderer: RendererBase) -> None:
        point, to_page = self._ax.figure.dpi / 72, self._ax.transData.transform
        anchors, pipes = to_page(np.array([label.xy for label in self._labels])), to_page(self._pipes)
        # Boxes, each a centre and half its width and height.
        centres = np.concatenate([to_page(self._marks), anchors])
        radii = np.r_[np.full(len(self._marks), self._radius), [label.gap for label in self._labels]]
        halves = np.c_[radii, radii] * point * 0.8
        corner, opposite = self._ax.bbox.get_points()
        for label, text, anchor in zip(self._labels, self._texts, anchors, strict=True):
            text.set_visible(True)
            half = np.array(text.get_window_extent(renderer).size) / 2 + point
            gaps = label.gap * point * np.where(abs(_AROUND).min(axis=1, keepdims=True) == 1, 0.85, 1.1)
            places = anchor + _AROUND * (half + gaps)
            near = (abs(centres - anchor) < 2 * half + gaps.max() + halves).all(axis=1)
            blocked = (abs(places[:, None] - centres[near]) < half + halves[near]).all(axis=2).any(axis=1)
            blocked |= ((places - half < corner) | (places + half > opposite)).any(axis=1)
            if blocked.all():
                text.set_visible(False)
                continue
            close = pipes[(abs(pipes - anchor) < 2 * half + gaps.max()).all(axis=1)]
            covered = (abs(places[:, None] - close) < half).all(axis=2).sum(axis=1)
            place = places[np.where(blocked, np.inf, covered).argmin()]
            text.xyann = tuple((place - anchor) / point)
            centres, halves = np.vstack([centres, place]), np.vstack([halves, half])
