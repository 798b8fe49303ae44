"""The long section: ground, hydraulic grade line and static level along a route."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from inptools import data
from inptools.criteria.measures import figure
from inptools.diagnostics import words_for
from inptools.model.quantities import MEASURES, consumers, sane_range, table_of
from inptools.model.results import Results
from inptools.model.steps import LinkStatus
from inptools.model.tables import Flags, Floats
from inptools.model.topology import elevations
from inptools.plots import style
from inptools.plots.route import Route, route_of
from inptools.plots.route_marks import STRIP, mark_diameters, mark_equipment, name_nodes
from inptools.plots.static_level import static_heads


def profile(
    results: Results,
    nodes: str | Iterable[str] | None = None,
    *,
    time: float | str | None = None,
    min_pressure: float | str | None = None,
    ax: Axes | None = None,
    lang: str = "en",
) -> Axes:
    """Ground, hydraulic grade line with its range over the run, static level and the least head allowed.

    Several `nodes` are joined by the shortest route. One node is shown with the path that supplies it, and the
    default is the consumer of least pressure. `time` defaults to the worst hour of those nodes. `min_pressure` is a
    number in the model's units or text such as `"20 psi"` or `"off"`, and defaults to that of the default criteria.
    """
    words, units, span = words_for(lang), results.network.units, results.topology.span
    asked = data.load("criteria")["default"]["min_pressure"] if min_pressure is None else min_pressure
    limit = np.nan if asked == "off" else units.parse(asked, "pressure")
    route = route_of(results, nodes, time)
    x, row = route.distance, results.head.index.get_loc(route.time)
    heads = table_of(results, MEASURES["head"]).to_numpy()[:, route.nodes]
    closed = results.status.to_numpy()[:, route.links] == LinkStatus.CLOSED
    is_junction = route.nodes < span["junctions"].stop
    # A reservoir has a water level, and no ground level.
    ground = np.where(
        is_junction | (route.nodes >= span["tanks"].start), elevations(results.network)[route.nodes], np.nan
    )
    required = np.where(is_junction, ground + limit / units.pressure_per_head, np.nan)
    static = static_heads(results)[route.nodes]
    lowest, highest = np.fmin.reduce(heads), np.fmax.reduce(heads)

    ax = style.axes(ax, (9, 5.2))
    floor = _set_limits(
        ax, x, np.concatenate([ground, required, static]), np.concatenate([heads[row], lowest, highest])
    )
    dot = 3 if len(x) <= 60 else 1
    ax.fill_between(x, floor, ground, color=style.GROUND, alpha=0.15, linewidth=0)
    ax.plot(x, ground, "o-", color=style.GROUND, label=words("Ground"), ms=dot)
    ax.plot(
        *_broken(closed[row], x, heads[row]), "o-", color=style.BLUE, label=words("Grade line"), lw=2, zorder=3, ms=dot
    )
    if len(heads) > 1:
        label = words("Range over the run")
        at, lower, upper = _broken(closed.all(axis=0), x, lowest, highest)
        ax.fill_between(at, lower, upper, color=style.SKY, alpha=0.3, lw=0, label=label)
    level = _static_line(results, route, static, closed.all(axis=0))
    ax.plot(*level, "--", color=style.INK, lw=1.1, label=words("Static level"))
    if not np.isnan(limit):
        label = words("Ground + {pressure}", pressure=f"{figure(limit)} {units.label('pressure')}")
        # With a dash at each node, a junction between two tanks has its limit too.
        ax.plot(x, required, ":", marker="_", markersize=3, color=style.VERMILION, label=label)
    if (dry := np.isnan(heads[row])).any():
        ax.plot(x[dry], ground[dry], "o", color=style.INK, mfc="white", ms=5, label=words("No supply"), zorder=5)
    worst = _mark_least_pressure(ax, results, route, np.where(is_junction, heads[row], np.nan), ground)
    mark_equipment(ax, results, route, np.where(dry, ground, heads[row]), words)
    mark_diameters(ax, results, route, words)
    name_nodes(ax, results, route, worst)

    first, last = (style.plain(results.topology.node_ids[node]) for node in route.nodes[[0, -1]])
    title = words("Profile from {first} to {last}", first=first, last=last)
    if results.network.times.duration or len(heads) > 1:
        title += f", {style.clock(results, route.time, words)}"
    along, up = (style.with_unit(words(name), units.label("length")) for name in ("Distance", "Elevation and head"))
    return style.finish(ax, title, words, x=along, y=up, reliable=results.reliable)


def _set_limits(ax: Axes, x: Floats, levels: Floats, heads: Floats) -> float:
    """Leaves room for the diameters, and gives the level where they end. An absurd head runs off the graph."""
    low, high = float(np.nanmin(levels)), float(np.nanmax(levels))
    least, most = sane_range(np.append(levels, heads))
    reach = 5 * max(high - low, 20)
    low, high = max(min(low, least), low - reach), max(high, most)
    margin = 0.06 * (high - low) or 1
    low, high = low - margin, high + margin
    ax.set_ylim(low - (high - low) * STRIP / (1 - STRIP), high)
    side = 0.02 * x[-1] or 1
    ax.set_xlim(-side, x[-1] + side)
    ax.ticklabel_format(style="plain", useOffset=False)
    return low


def _broken(closed: Flags, *series: Floats) -> list[Floats]:
    """With a gap at each closed link, along which no head is lost."""
    return [np.insert(values, np.flatnonzero(closed) + 1, np.nan) for values in series]


def _static_line(results: Results, route: Route, static: Floats, shut: Flags) -> tuple[Floats, Floats]:
    """It steps at what parts two zones, and never slopes from one to the other."""
    span, x = results.topology.span, route.distance
    stored = route.nodes >= span["junctions"].stop
    check_valves = np.flatnonzero(results.network.pipes["status"] == "CV")
    parts = shut | np.isin(route.links, check_valves)
    points = [(x[0], static[0])]
    for place, link in enumerate(route.links.tolist()):
        (here, there), (before, after) = x[place : place + 2], static[place : place + 2]
        if link < span["pipes"].stop and stored[place : place + 2].any():
            # A tank's inlet bears the head of its supply once the float valve shuts.
            borne = np.fmax(before, after)
            points += [(here, borne), (there, borne)]
        elif parts[place]:
            points += [((here + there) / 2, before), ((here + there) / 2, after)]
        points.append((there, after))
    along, level = np.array(points).T
    return along, level


def _mark_least_pressure(ax: Axes, results: Results, route: Route, head: Floats, ground: Floats) -> int | None:
    """Marks it among the route's consumers, if it has any, and gives its place on the route."""
    topology, units = results.topology, results.network.units
    pressure = (head - ground) * units.pressure_per_head
    draws = np.isin(route.nodes, [topology.node_number[id] for id in consumers(results)]) | (
        route.nodes == route.stops[-1]
    )
    if np.isfinite(pressure[draws]).any():
        pressure = np.where(draws, pressure, np.nan)
    if np.isnan(pressure).all():
        return None
    place = int(np.nanargmin(pressure))
    node = style.plain(topology.node_ids[route.nodes[place]])
    label = f"{node}: {figure(pressure[place])} {units.label('pressure')}"
    ends = [ground[place], head[place]]
    ax.plot([route.distance[place]] * 2, ends, "_-", color=style.VERMILION, lw=2, label=label, gid="pressure", zorder=3)
    return place
