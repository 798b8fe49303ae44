"""Filling a model's missing elevations from a terrain raster, and recording the ground along its pipes."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING

import numpy as np

from inptools import limits
from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.formats import crs as systems
from inptools.formats.gis.extra import require_gis
from inptools.formats.gis.routes import Routes, assumed_zone, paired_systems, repeated, routes_of, zone_in_degrees
from inptools.messages import Message, joined, layout, some_of, tr, trn
from inptools.model.ground import Ground, metres_per_length
from inptools.model.network import Network
from inptools.model.tables import Flags, Floats, Integers, floats, texts
from inptools.model.topology import elevations
from inptools.model.units import METRES_PER_FOOT
from inptools.tabular.files import PathLike

if TYPE_CHECKING:
    from inptools.formats.gis.raster import Raster

# In metres: a given elevation that is this far from the terrain is reported.
_FAR = 10.0
# In metres. A straight line is bent in another system, so it is followed in pieces no longer than this.
_PIECE = 250.0
_MOST_PIECES = 400
# A pipe whose drawn and stated lengths differ by more than this factor is not drawn where it runs.
_TRUE_ROUTE = 1.25


def add_terrain(network: Network, path: PathLike, unit: str | None = None) -> None:
    """See `Network.add_terrain`. The network is changed only if nothing is raised."""
    place = Place(str(path))
    require_gis("rasterio", place=place)
    from inptools.formats.gis.raster import length_unit, open_raster

    if unit is not None and not length_unit(unit):
        raise input_error("usage", tr('the unit of the terrain must be m, ft or cm, not "{unit}".', unit=unit))
    routes, found = routes_of(network), list[Diagnostic]()
    with open_raster(path, found) as raster:
        stated = systems.parse_crs(raster.crs.to_2d().to_wkt(), place) if raster.crs else ""
        if not stated:
            zone, nodes = zone_in_degrees(network, routes.nodes)
            if zone and (abs(raster.cells(nodes) - raster.size / 2) <= raster.size / 2 + 1).all(axis=1).any():
                stated = zone
                found.append(assumed_zone(zone, place))
        ours, theirs = paired_systems(network, stated, place, found)
        pipe, metres, along = _points_along(routes, raster, ours, theirs, found)
        levels = raster.levels(np.vstack([raster.cells(systems.transform(routes.nodes, ours, theirs)), along]))
    if np.isnan(levels).all():
        x, y = np.nanmedian(routes.nodes, axis=0)
        message = tr(
            "the terrain has no level anywhere on the network, which lies around ({x}, {y}). Check that it covers the"
            " scheme, and give the model's coordinate system with --crs."
        )
        raise input_error("terrain-misses", message.format(x=f"{x:.8g}", y=f"{y:.8g}"), place)
    at_nodes, on_pipes = np.split(levels, [len(routes.nodes)])
    given = _given_levels(network, at_nodes, place, found)
    size = (length_unit(unit) if unit else raster.unit) or _assumed_unit(network, theirs, given, at_nodes, place, found)
    filled = _fill_nodes(network, routes, given, at_nodes * size / metres_per_length(network.units), place, found)
    sampled = _fill_pipes(network, pipe, metres, on_pipes * size, bool(network.crs or raster.crs), place, found)
    if stated and not network.crs:
        # The raster lies under the network, which shows that the two are in one system.
        network.crs = ours
    message = tr("elevations taken from the terrain: {nodes}. Pipes with the ground along them: {pipes}.")
    network.diagnostics += [place.note("terrain-used", message.format(nodes=filled, pipes=sampled)), *found]


def _points_along(
    routes: Routes, raster: Raster, ours: str, theirs: str, found: list[Diagnostic]
) -> tuple[Integers, Floats, Floats]:
    """Return the pipe, the metres along it and the cell of each point at which the ground is read.

    Interpolated ground has its ridges on the lines through the middles of the cells. So the points are wherever a
    pipe crosses such a line or bends, and halfway between those.
    """
    within = routes.pipe[1:] == routes.pipe[:-1]
    start, end, pipe = routes.points[:-1][within], routes.points[1:][within], routes.pipe[1:][within]
    lengths = np.nan_to_num(systems.distances(start, end, ours)) if len(pipe) else np.empty(0)
    counts = np.clip(np.ceil(lengths / _PIECE), 1, _MOST_PIECES if ours != theirs else 1).astype(np.intp)
    segment, step = repeated(counts)
    ends = [start[segment] + ((step + n) / counts[segment])[:, None] * (end - start)[segment] for n in (0, 1)]
    first, last = (raster.cells(systems.transform(points, ours, theirs)) for points in ends)
    pipe, lengths = pipe[segment], (lengths / counts)[segment]

    placed = np.isfinite(first + last)
    low = np.where(placed, np.clip(np.ceil(np.minimum(first, last)), 0, raster.size), 0)
    high = np.where(placed, np.clip(np.ceil(np.maximum(first, last)), 0, raster.size), 0)
    if (stride := max(int(np.ceil(2 * (high - low).sum() / limits.TERRAIN_SAMPLES)), 1)) > 1:
        message = tr("the terrain is so fine that only one cell in {count} is read along the pipes.", count=stride)
        found.append(raster.place.note("terrain-used", message))
    pieces, shares = [np.arange(len(pipe))] * 2, [np.zeros(len(pipe)), np.ones(len(pipe))]
    for axis in (0, 1):
        piece, step = repeated(np.ceil((high - low)[:, axis] / stride).astype(np.intp))
        pieces.append(piece)
        shares.append((low[piece, axis] + step * stride - first[piece, axis]) / (last - first)[piece, axis])
    piece, share = np.concatenate(pieces), np.concatenate(shares)
    order = np.lexsort((share, piece))
    piece, share = np.repeat(piece[order], 2), np.repeat(share[order], 2)
    share[1:-1:2] = np.where(piece[1:-1:2] == piece[2::2], (share[1:-1:2] + share[2::2]) / 2, share[1:-1:2])
    before = np.cumsum(lengths) - lengths
    before -= before[np.searchsorted(pipe, pipe)]
    return pipe[piece], before[piece] + share * lengths[piece], first[piece] + share[:, None] * (last - first)[piece]


def _given_levels(network: Network, terrain: Floats, place: Place, found: list[Diagnostic]) -> Floats:
    """Return each node's level as the model gives it, or NaN."""
    given, count = elevations(network), len(network.junctions)
    # EPANET takes 0 for an elevation that a row leaves off.
    omitted = [id for table, id, column in network.origin.assumed if (table, column) == ("junctions", "elevation")]
    given[:count][network.junctions.index.isin(omitted) & (given[:count] == 0) & ~np.isnan(terrain[:count])] = np.nan
    stated = given[:count][~np.isnan(given[:count])]
    if len(stated) and not stated.any() and np.nan_to_num(terrain[:count]).any():
        given[:count] = np.nan
        message = tr("no junction has an elevation other than 0, so 0 is taken to mean that none is given.")
        found.append(place.warning("level-from-terrain", message))
    return given


def _assumed_unit(
    network: Network, crs: str, given: Floats, terrain: Floats, place: Place, found: list[Diagnostic]
) -> float:
    """Return the metres in the levels of a raster that does not say. The unit of its map is no guide to that."""
    count = len(network.junctions)
    both = ~np.isnan(given + terrain)[:count]
    metres, values = given[:count][both] * metres_per_length(network.units), terrain[:count][both]
    if both.any():
        as_metres, as_feet = (float(np.median(np.abs(values * size - metres))) for size in (1, METRES_PER_FOOT))
        if min(as_metres, as_feet) < min(_FAR, max(as_metres, as_feet) / 5):
            message = tr("the terrain states no unit, and is read in {unit}, which fits the elevations that are given.")
            if as_metres < as_feet:
                found.append(place.note("assumed-unit", message.format(unit="m")))
                return 1.0
            found.append(place.warning("assumed-unit", message.format(unit="ft")))
            return METRES_PER_FOOT
    message = tr("the terrain states no unit, and is read in m. If its levels are in feet, give --terrain-unit ft.")
    in_doubt = not network.units.is_metric or systems.metres_per_unit(crs) < 0.5
    found.append(place.report("warning" if in_doubt else "note", "assumed-unit", message))
    return 1.0


def _fill_nodes(
    network: Network, routes: Routes, given: Floats, terrain: Floats, place: Place, found: list[Diagnostic]
) -> int:
    ids, span, units = routes.topology.node_ids, routes.topology.span, network.units
    terrain = terrain.round(2)
    fill = np.isnan(given) & ~np.isnan(terrain)

    def listed(nodes: Integers, values: Floats, spec: str = ".1f") -> Message:
        shown = [layout("{id} ({level})", id=ids[n], level=units.amount(values[n], "length", spec)) for n in nodes[:5]]
        return some_of([*shown, *nodes[5:]])

    def among(chosen: Flags, table: str) -> Integers:
        return np.flatnonzero(chosen[span[table]]) + int(span[table].start)

    # A junction whose 0 meant nothing is left blank where the terrain has no level either.
    for table, column in (("junctions", "elevation"), ("reservoirs", "head"), ("tanks", "elevation")):
        if fill[span[table]].any():
            network.table(table)[column] = np.where(fill, terrain, given)[span[table]]
            _withdraw_errors(network, table, column, {ids[node] for node in among(fill, table)})
    if len(nodes := among(fill, "reservoirs")):
        message = tr(
            "no water level is given for {names}, so the ground level is used. That suits a spring, but not a well, a"
            " tower or a pumped supply. Every pressure depends on it: give the true level."
        )
        found.append(place.warning("level-from-terrain", message.format(names=listed(nodes, terrain))))
    if len(nodes := among(fill, "tanks")):
        message = tr("no floor level is given for {names}, so the ground level is used. For a tower, give its own.")
        found.append(place.warning("level-from-terrain", message.format(names=listed(nodes, terrain))))
    if len(nodes := np.flatnonzero(np.isnan(given) & ~fill)):
        message = tr(
            "the terrain gives no level for {names}. They have no coordinates, or lie outside it or where it has no"
            " data. Give their elevations."
        )
        found.append(place.warning("terrain-misses", message.format(names=some_of([ids[node] for node in nodes]))))
    above = given - terrain
    if len(nodes := among(np.abs(above) > _FAR / metres_per_length(units), "junctions")):
        message = trn(
            "the elevation of {n} junction is far above (+) or below (-) the terrain: {names}.",
            "the elevations of {n} junctions are far above (+) or below (-) the terrain: {names}.",
            len(nodes),
            names=listed(nodes[np.argsort(-np.abs(above[nodes]), kind="stable")], above, "+.1f"),
        )
        advice = tr("Given values are kept. Check them, and that the terrain has the same datum and unit.")
        found.append(place.warning("far-from-terrain", joined([message, advice])))
    return int(fill.sum())


def _withdraw_errors(network: Network, table: str, column: str, filled: set[str]) -> None:
    """Take back what the reader said of a column that has now been filled. The checks report any blank that is left."""
    origin = network.origin = copy.copy(network.origin)
    origin.assumed = [row for row in origin.assumed if not (row[0::2] == (table, column) and row[1] in filled)]
    codes = ("missing-column", "missing-value", "assumed-value")
    about = [
        found
        for found in network.diagnostics
        if found.code in codes and isinstance(found.message, Message) and found.message.values.get("name") == column
    ]
    still_assumed = any(row[0::2] == (table, column) for row in origin.assumed)
    if about and not still_assumed:
        places = {origin.place(table, id, column) for id in filled}
        stale = [found for found in about if Place(found.file, found.line, found.sheet, found.cell) in places]
        network.diagnostics = [found for found in network.diagnostics if found not in stale]
        origin.unread = [found for found in origin.unread if found not in stale]


def _fill_pipes(
    network: Network,
    pipe: Integers,
    metres: Floats,
    levels: Floats,
    to_scale: bool,
    place: Place,
    found: list[Diagnostic],
) -> int:
    ids, units = texts(network.pipes.index), network.units
    cells = texts(network.pipes["ground_profile"].fillna("")) if "ground_profile" in network.pipes else [""] * len(ids)
    stated = floats(network.pipes["length"]) * metres_per_length(units)
    blank = [row for row, cell in enumerate(cells) if not cell]
    gaps, detours, sampled = [], [], 0
    for row, first, stop in zip(
        blank, *(np.searchsorted(pipe, blank, side) for side in ("left", "right")), strict=True
    ):
        known = first + np.flatnonzero(~np.isnan(levels[first:stop]))
        if first == stop or len(known) < stop - first:
            gaps.append(ids[row])
        if not len(known) or not (drawn := metres[stop - 1]) > 0:
            continue
        cells[row], sampled = Ground(metres[known] / drawn, levels[known]).simplified().text(units), sampled + 1
        if to_scale and max(drawn, stated[row]) > _TRUE_ROUTE * min(drawn, stated[row]) + _FAR:
            detours.append(ids[row])
    network.pipes["ground_profile"] = cells
    if gaps:
        message = tr("the terrain does not cover all of these pipes, so a crest on them may be missed: {names}.")
        found.append(place.warning("terrain-misses", message.format(names=some_of(gaps))))
    if detours:
        message = tr(
            "the ground is read where a pipe is drawn, but these are drawn much shorter or longer than their length:"
            " {names}. Draw their true routes."
        )
        found.append(place.warning("doubtful-terrain", message.format(names=some_of(detours))))
    return sampled
