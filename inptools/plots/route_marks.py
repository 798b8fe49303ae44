"""What a long section says of its route: node ids above, diameters below, and pumps, valves and tanks on the line."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterable
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator

from inptools.messages import Words
from inptools.model.quantities import MEASURES, table_of
from inptools.model.results import Results
from inptools.model.steps import LinkStatus
from inptools.model.tables import Floats, floats
from inptools.plots.route import Route
from inptools.plots.style import BLUE, GREEN, INK, MUTED, ORANGE, PURPLE, TEXT_SIZE, plain, with_unit

# The share of the axes' height that the diameters take.
STRIP = 0.075
_SMALL = TEXT_SIZE - 1.5
_LONGEST_ID = 16


class _Uncrowded(Locator):
    """As many of `places`, the first ones first, as have room for an upright label at the size being drawn."""

    def __init__(self, ax: Axes, places: Iterable[float]) -> None:
        self._ax, self._places = ax, list(places)

    def __call__(self) -> list[float]:
        low, high = sorted(self._ax.get_xlim())
        gap = 1.6 * _SMALL / _points_per_length(self._ax)
        kept: list[float] = []
        for place in self._places:
            at = bisect(kept, place)
            if low <= place <= high and all(abs(place - other) >= gap for other in kept[max(at - 1, 0) : at + 1]):
                kept.insert(at, place)
        return kept


def _points_per_length(ax: Axes) -> float:
    low, high = ax.get_xlim()
    return float(max(ax.bbox.width, 1) * 72 / ax.figure.dpi / abs(high - low))


def _short(id: str) -> str:
    return plain(id if len(id) <= _LONGEST_ID else f"{id[:7]}…{id[-8:]}")


def name_nodes(ax: Axes, results: Results, route: Route, worst: int | None) -> None:
    """The ends, the place of least pressure, tanks and the nodes that were asked for come before the rest."""
    topology, last = results.topology, len(route.nodes) - 1
    stored = np.flatnonzero(route.nodes >= topology.span["junctions"].stop).tolist()
    asked = np.flatnonzero(np.isin(route.nodes, route.stops)).tolist()
    names: dict[float, str] = {}
    for place in (last, 0, *([] if worst is None else [worst]), *stored, *asked, *range(last)):
        names.setdefault(float(route.distance[place]), _short(topology.node_ids[route.nodes[place]]))
    top = ax.secondary_xaxis("top")
    top.xaxis.set_major_locator(_Uncrowded(ax, names))
    top.xaxis.set_major_formatter(FuncFormatter(lambda x, _: names.get(x, "")))
    top.tick_params(colors=MUTED, labelcolor=INK, labelsize=_SMALL, labelrotation=90)
    top.spines["top"].set_visible(False)


def mark_diameters(ax: Axes, results: Results, route: Route, words: Words) -> None:
    """A band for each run of one size, darker for larger pipe, with its figure where there is room."""
    sizes = table_of(results, MEASURES["diameter"]).to_numpy()[0, route.links]
    pipes = np.flatnonzero(route.links < results.topology.span["pipes"].stop).tolist()
    runs = [(size, list(places)) for size, places in groupby(pipes, sizes.item)]
    if not runs:
        return
    spans = [(route.distance[run[0]], route.distance[run[-1] + 1] - route.distance[run[0]]) for _, run in runs]
    ladder = sorted({size for size, _ in runs})
    greys = [str(0.9 - 0.25 * ladder.index(size) / len(ladder)) for size, _ in runs]
    label = with_unit(words("Diameter"), results.network.units.label("diameter"))
    along = ax.get_xaxis_transform()
    ax.broken_barh(spans, (0, STRIP), transform=along, facecolors=greys, edgecolor="white", label=label, zorder=4)
    for (size, _), (start, length) in zip(runs, spans, strict=True):
        text, room = f"{size:.4g}", length * _points_per_length(ax)
        if room >= _SMALL:
            turn = 0 if room >= 0.7 * _SMALL * len(text) else 90
            style = {"ha": "center", "va": "center", "size": _SMALL - bool(turn), "color": INK, "zorder": 5}
            ax.text(start + length / 2, STRIP / 2, text, style, transform=along, rotation=turn, gid="diameter")


def mark_equipment(ax: Axes, results: Results, route: Route, level: Floats, words: Words) -> None:
    """Symbols at `level`, which is given for each node of the route."""
    network, topology, span = results.network, results.topology, results.topology.span
    middle, between = (route.distance[:-1] + route.distance[1:]) / 2, (level[:-1] + level[1:]) / 2
    named: list[tuple[float, float, str, int]] = []
    for table, title, marker, colour in (
        ("reservoirs", "Reservoir", "v", BLUE),
        ("tanks", "Tank", "s", GREEN),
        ("pumps", "Pump", "^", PURPLE),
        ("valves", "Valve", "D", ORANGE),
    ):
        is_link = table in ("pumps", "valves")
        numbers, x, y = (route.links, middle, between) if is_link else (route.nodes, route.distance, level)
        places = np.flatnonzero((numbers >= span[table].start) & (numbers < span[table].stop))
        if places.size:
            ax.plot(x[places], y[places], marker, color=colour, ms=8, mec="white", label=words(title), zorder=6)
        for place in places.tolist():
            row = numbers[place] - span[table].start
            if is_link:
                kind = network.valves["type"].iloc[row] if table == "valves" else words(title)
                id = _short(topology.link_ids[numbers[place]])
                text = id if kind.casefold() in id.casefold() else f"{kind} {id}"
                # There is empty sky on the side where the head is lower.
                named.append((x[place], y[place], text, -1 if level[place] < level[place + 1] else 1))
            elif table == "tanks":
                floor, depth = (floats(network.tanks[column])[row] for column in ("elevation", "max_level"))
                ax.vlines(x[place], floor, floor + depth, colour, linewidth=6, alpha=0.45, gid="tank")
    closed = results.status.loc[route.time].to_numpy()[route.links] == LinkStatus.CLOSED
    if closed.any():
        ax.plot(middle[closed], between[closed], "x", color=INK, ms=7, label=words("Closed link"), zorder=7)
    _name_equipment(ax, named)


def _name_equipment(ax: Axes, named: list[tuple[float, float, str, int]]) -> None:
    """Beside each symbol, unless a name is there already."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    # The layout will take some of the height for the ids and the legend.
    line = 2.4 * _SMALL * (top - bottom) / (ax.bbox.height * 72 / ax.figure.dpi)
    taken: list[tuple[float, float, float]] = []
    for x, y, text, free in named:
        width = (0.65 * _SMALL * len(text) + 8) / _points_per_length(ax)
        side = free if left < x + free * width < right else -free
        start, end = sorted((x, x + side * width))
        if all(end < a or start > b or abs(y - height) > line for a, b, height in taken):
            taken.append((start, end, y))
            ax.annotate(
                text,
                (x, y),
                (8 * side, 0),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                va="center",
                size=_SMALL,
                color=INK,
                zorder=5,
                in_layout=False,
            )
