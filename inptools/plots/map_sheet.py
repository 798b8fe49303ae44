"""What the map and the contour plot share: the page, the network's symbols and the title."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from inptools.messages import Words
from inptools.model.layout import layout_of
from inptools.model.quantities import TIMELESS, Measure, table_of, time_in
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
_MARGIN = 0.07
_MOST_VALVES = 200


class Sheet:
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
        ax = style.axes(self._given, (9, float(np.clip(7.8 * height / width + 1, 4.5, 9))))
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
        kinds = (("reservoirs", "Reservoir", _RESERVOIR), ("tanks", "Tank", _TANK))
        for name, title, shape in (*kinds, ("pumps", "Pump", _PUMP), ("valves", "Valve", _VALVE)):
            span = self.topology.span[name]
            numbers = np.arange(span.start, span.stop)
            if name == "valves" and len(numbers) > _MOST_VALVES:
                # Models made from a GIS have a TCV for each isolating valve.
                title = "Valve (TCVs not marked)"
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
