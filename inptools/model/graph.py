"""A network as a NetworkX graph."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import networkx as nx

from inptools.model.schema import LINK_TABLES, NODE_TABLES, TABLES

if TYPE_CHECKING:
    from inptools.model.network import Network


def to_networkx(network: Network) -> nx.MultiDiGraph[str]:
    """Return the model as a NetworkX graph.

    Nodes and edges carry ``kind`` and the values of their rows that are not blank. Nodes with coordinates have
    ``pos``, and pumps and valves have a ``length`` of 0.

    Parameters
    ----------
    network : Network
        The model.

    Returns
    -------
    networkx.MultiDiGraph
        Its edges follow the drawn direction, and their keys are link ids.
    """
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph(name=network.title)
    for id, values in _elements(network, NODE_TABLES):
        if "x" in values and "y" in values:
            values["pos"] = (values["x"], values["y"])
        graph.add_node(id, **values)
    for id, values in _elements(network, LINK_TABLES):
        graph.add_edge(values["from_node"], values["to_node"], id, **{"length": 0.0} | values)
    return graph


def _elements(network: Network, names: tuple[str, ...]) -> Iterator[tuple[str, dict[str, Any]]]:
    for name in names:
        table = network.table(name)
        columns = [column for column in TABLES[name].columns if column in table]
        for id, *row in zip(table.index.tolist(), *(table[column].tolist() for column in columns), strict=True):
            values = {column: value for column, value in zip(columns, row, strict=True) if not _blank(value)}
            yield id, {"kind": TABLES[name].noun, **values}


def _blank(value: object) -> bool:
    return value == "" or (isinstance(value, float) and math.isnan(value))
