"""Where a model's nodes and pipes lie on the map, and in which system another file must be asked about them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.formats import crs as systems
from inptools.messages import tr
from inptools.model.network import Network
from inptools.model.tables import Floats, Integers, texts
from inptools.model.topology import Topology


class Routes(NamedTuple):
    """The place of each node, and the points of each pipe from its start to its end, with the pipe of each.

    A node with no place is NaN. A pipe with such an end has no points.
    """

    topology: Topology
    nodes: Floats
    points: Floats
    pipe: Integers


def routes_of(network: Network) -> Routes:
    """Raises `InputError` if no node has a place."""
    topology, points = Topology.of(network), systems.model_points(network)
    nodes, bends = np.split(points, [len(topology.node_ids)])
    if not np.isfinite(nodes).all(axis=1).any():
        message = tr("terrain and customers need a map, but no node has coordinates. Give the nodes X and Y.")
        raise input_error("no-coordinates", message, Place(network.origin.file))
    count = len(network.pipes)
    number = dict(zip(topology.link_ids, range(count), strict=False))
    bent = np.array([number.get(id, count) for id in texts(network.vertices["link"])], dtype=np.intp)
    # The last row stands for an end that is not a node.
    ends = np.vstack([nodes, [np.nan, np.nan]])
    points = np.vstack([ends[topology.start[:count]], bends, ends[topology.end[:count]]])
    pipe = np.concatenate([np.arange(count), bent, np.arange(count)])
    order = np.argsort(pipe, kind="stable")
    order = order[~np.isin(pipe[order], [count, *pipe[~np.isfinite(points).all(axis=1)]])]
    return Routes(topology, nodes, points[order], pipe[order])


def paired_systems(network: Network, theirs: str, place: Place, found: list[Diagnostic]) -> tuple[str, str]:
    """Return the systems of the model and of another file. Where one is not known, it is taken to be the other."""
    ours = systems.parse_crs(network.crs) if network.crs else ""
    if ours and theirs and systems.is_local(ours) == systems.is_local(theirs):
        return ours, theirs
    if theirs and not systems.is_local(theirs):
        message = tr("the model is taken to be in the system of this file, {name}. If it is not, give --crs.")
        found.append(place.warning("assumed-crs", message.format(name=systems.crs_name(theirs))))
        return theirs, theirs
    message = tr("this file states no coordinate system, and is taken to be in that of the model.")
    found.append(place.note("assumed-crs", message))
    if not (ours or theirs) and systems.could_be_degrees(network):
        points = systems.model_points(network)
        ours = systems.WGS84 if (np.nanmax(points, axis=0) - np.nanmin(points, axis=0)).max() < 1 else ""
    return (ours or theirs or (systems.LOCAL_METRES if network.units.is_metric else systems.LOCAL_FEET),) * 2


def zone_in_degrees(network: Network, nodes: Floats) -> tuple[str, Floats]:
    """Return the UTM zone of a model that is in degrees, and its nodes there. For any other, nothing."""
    if not network.crs or not systems.in_degrees(network.crs):
        return "", np.empty((0, 2))
    zone = systems.utm_zone(*systems.middle_of(systems.transform(nodes, network.crs, systems.WGS84)))
    return zone, systems.transform(nodes, network.crs, zone)


def assumed_zone(zone: str, place: Place) -> Diagnostic:
    message = tr("this file states no coordinate system, and is taken to be in {name}, where it lies on the network.")
    return place.warning("assumed-crs", message.format(name=systems.crs_name(zone)))


def repeated(counts: Integers) -> tuple[Integers, Integers]:
    """Return each position as often as its count, and beside it 0, 1, 2 and so on."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
