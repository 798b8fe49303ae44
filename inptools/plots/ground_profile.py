"""The ground along a surveyed line, for a model that cannot be run yet."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from inptools.diagnostics import did_you_mean, input_error, words_for
from inptools.messages import tr
from inptools.model.network import Network
from inptools.model.tables import floats, texts
from inptools.plots import style

_MAX_NAMES = 25


def ground_profile(network: Network, nodes: Sequence[str] = (), *, ax: Axes | None = None, lang: str = "en") -> Axes:
    """Draw the ground, the offtakes and the static level, from the start of the line to its farthest station.

    With `nodes`, it ends at the last of them, and starts at the first if there are several.
    """
    words, units = words_for(lang), network.units
    ids, x = _route(network, nodes)
    ground = _ground_levels(network)
    level = np.array([ground.get(id, np.nan) for id in ids])
    ax = style.axes(ax, words, (9, 5.2))
    low, high = np.nanmin(level), np.nanmax(level)
    floor = low - 0.1 * (high - low or 10)
    ax.fill_between(x, floor, level, color=style.GROUND, alpha=0.15, linewidth=0)
    ax.plot(x, level, "o-", color=style.GROUND, label=words("Ground"), ms=3 if len(x) <= 60 else 1)
    heads = network.reservoirs["head"].reindex(ids).ffill()
    if heads.notna().any():
        ax.step(x, floats(heads), "--", where="post", color=style.INK, lw=1.1, label=words("Static level"))
    if (draws := floats(network.junctions["demand"].reindex(ids)) > 0).any():
        ax.plot(np.array(x)[draws], level[draws], "v", color=style.BLUE, label=words("Offtake"), zorder=3)
    named = np.unique(np.searchsorted(x, np.linspace(0, x[-1], _MAX_NAMES)).clip(max=len(x) - 1))
    top = ax.secondary_xaxis("top")
    top.set_xticks([x[at] for at in named], [style.plain(ids[at]) for at in named], rotation=90, size=style.TEXT_SIZE)
    ax.set_ylim(bottom=floor)
    title = words("Ground from {first} to {last}", first=style.plain(ids[0]), last=style.plain(ids[-1]))
    along, up = (style.with_unit(words(name), units.label("length")) for name in (tr("Distance"), tr("Elevation")))
    return style.finish(ax, title, words, x=along, y=up)


def _route(network: Network, nodes: Sequence[str]) -> tuple[list[str], list[float]]:
    """Return the stations on the way, and the distance to each. A survey's pipes are listed from its start."""
    pipes = network.pipes
    before: dict[str, str] = {}
    distance: dict[str, float] = {}
    for start, end, length in zip(texts(pipes["from_node"]), texts(pipes["to_node"]), pipes["length"], strict=True):
        reached = distance.setdefault(start, 0.0)
        if end not in distance:
            before[end], distance[end] = start, reached + length
    for id in nodes:
        if id not in distance:
            raise input_error("unknown-reference", tr('"{id}" is not a station.', id=id) + did_you_mean(id, distance))
    ids = [nodes[-1] if nodes else max(distance, key=distance.__getitem__)]
    while ids[-1] in before and not (nodes[1:] and ids[-1] == nodes[0]):
        ids.append(before[ids[-1]])
    if not ids[1:] or not set(nodes) <= set(ids):
        raise input_error("no-route", tr("name stations of one line, in order from its start."))
    return ids[::-1], [distance[id] - distance[ids[-1]] for id in reversed(ids)]


def _ground_levels(network: Network) -> dict[str, float]:
    """The ground at a reservoir is known only from its pipes."""
    samples, levels = network.ground_samples(), dict[str, float]()
    for share, column in ((0, "from_node"), (1, "to_node")):
        at_end = samples.share == share
        levels |= dict(zip(network.pipes[column].iloc[samples.pipe[at_end]], samples.level[at_end], strict=True))
    return levels | dict(zip(texts(network.junctions.index), floats(network.junctions["elevation"]), strict=True))
