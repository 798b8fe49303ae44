"""How the nodes and links of a network are joined, and which nodes closed links cut off."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from inptools.model.schema import LINK_TABLES, NODE_TABLES
from inptools.model.tables import Flags, Floats, Integers, floats, texts

if TYPE_CHECKING:
    from inptools.model.network import Network


@dataclass(frozen=True)
class Topology:
    """Nodes and links by number, in the order of `node_ids` and `link_ids`. An unknown end is -1."""

    node_ids: list[str]
    link_ids: list[str]
    node_number: dict[str, int]
    start: Integers
    end: Integers
    # Where each table lies in the node or link arrays.
    span: dict[str, slice]

    @classmethod
    def of(cls, network: Network) -> Topology:
        node_ids = network.node_ids
        number = dict(zip(node_ids, range(len(node_ids)), strict=True))
        start, end = (
            np.array([number.get(id, -1) for name in LINK_TABLES for id in texts(network.table(name)[side])], int)
            for side in ("from_node", "to_node")
        )
        span = {}
        for names in (NODE_TABLES, LINK_TABLES):
            first = 0
            for name in names:
                span[name] = slice(first, first + len(network.table(name)))
                first = span[name].stop
        return cls(node_ids, network.link_ids, number, start, end, span)

    def with_link_moved(self, link: int, start: int, end: int) -> Topology:
        starts, ends = self.start.copy(), self.end.copy()
        starts[link], ends[link] = start, end
        return replace(self, start=starts, end=ends)

    def components(self, links: Flags | None = None) -> Integers:
        """For each node, the lowest-numbered node that it reaches through `links` (by default, all of them)."""
        chosen = slice(None) if links is None else links
        return components(len(self.node_ids), self.start[chosen], self.end[chosen])

    def cut_off(self, links: Flags | None = None) -> Flags:
        """The nodes that reach no reservoir or tank through `links`."""
        component = self.components(links)
        fed = np.zeros(len(component), dtype=bool)
        fed[component[self.span["junctions"].stop :]] = True
        return ~fed[component]


def components(size: int, start: Integers, end: Integers) -> Integers:
    """Label connected components by their lowest node. Written in NumPy because an audit loads no SciPy."""
    label = np.arange(size)
    while len(start):
        np.minimum.at(label, np.maximum(start, end), np.minimum(start, end))
        while (jumped := label[label]).tobytes() != label.tobytes():
            label = jumped
        start, end = label[start], label[end]
        apart = start != end
        start, end = start[apart], end[apart]
    return label


def elevations(network: Network) -> Floats:
    """The level that each node's pressure is measured from. For a reservoir, that is its base head."""
    columns = (network.junctions["elevation"], network.reservoirs["head"], network.tanks["elevation"])
    return np.concatenate([floats(column) for column in columns])


_NEAR = 3


class CutOffFinder:
    """Few links ever close, so it merges what the others join and searches only the small graph that is left."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self._closable = np.arange(len(topology.link_ids)) >= topology.span["pipes"].stop
        self._merge()
        self._closed: bytes | None = None
        self._answer = self._none = np.zeros(len(topology.node_ids), dtype=bool)

    def find(self, closed: Flags) -> Flags:
        if (key := closed.tobytes()) == self._closed:
            return self._answer
        if (closed & ~self._closable).any():
            self._closable |= closed
            self._merge()
        passing = ~closed.take(self._links)
        start, end = self._joined = self._start[passing], self._end[passing]
        # Nearly always each part has a source, or is a link or two from one.
        fed = self._has_source.copy()
        for _ in range(_NEAR):
            joins = fed[start] | fed[end]
            fed[start[joins]] = fed[end[joins]] = True
            if np.count_nonzero(fed) == len(fed):
                self._closed, self._answer = key, self._none
                return self._answer
        label = components(len(fed), start, end)
        fed[label[fed]] = True
        self._closed, self._answer = key, (~fed[label])[self._part]
        return self._answer

    def parts(self) -> Integers:
        """For each node, a number that it shares with the nodes that it was joined to at the last `find`."""
        return components(len(self._has_source), *self._joined)[self._part]

    def _merge(self) -> None:
        topology = self._topology
        roots, self._part = np.unique(topology.components(~self._closable), return_inverse=True)
        self._has_source = np.zeros(len(roots), dtype=bool)
        self._has_source[self._part[topology.span["junctions"].stop :]] = True
        self._links = np.flatnonzero(self._closable)
        self._start, self._end = (self._part[ends[self._links]] for ends in (topology.start, topology.end))
