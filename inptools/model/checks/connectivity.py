"""That there is a source, and that every junction can reach one."""

from __future__ import annotations

import numpy as np

from inptools.diagnostics import Place
from inptools.messages import some_of, tr
from inptools.model.checks.review import Review, rows_where
from inptools.model.tables import Flags, Integers


def check_connections(review: Review) -> None:
    topology = review.topology
    junctions, nodes = len(review.ids["junctions"]), len(topology.node_ids)
    if nodes == junctions:
        message = tr(
            "there is no reservoir or tank, so nothing supplies water. Add a reservoir with its head (the level"
            " of the water) in the Reservoirs sheet, under [RESERVOIRS] or with add_reservoir, and join it with"
            " a pipe."
        )
        review.say(_near(review, "reservoirs", "junctions"), "no-source", message)
    if not junctions and nodes < 2:
        message = tr("there is no junction. Add one for each place where water is drawn or pipes meet.")
        review.say(_near(review, "junctions", "reservoirs", "tanks"), "no-junction", message)
        return
    excused = _excused(review)
    linked = np.zeros(nodes + 1, dtype=bool)
    linked[topology.start] = linked[topology.end] = True
    alone = ~linked[:nodes] & ~excused
    for row in rows_where(alone[:junctions]):
        review.say_of_row("junctions", row, "", "unlinked-node", tr("has no link. Join it with a pipe, or remove it."))
    for name in ("reservoirs", "tanks"):
        for row in rows_where(alone[topology.span[name]]):
            predicate = tr("has no link, so it supplies nothing. Join it with a pipe, or remove it.")
            review.say_of_row(name, row, "", "unlinked-source", predicate, "warning")
    if nodes > junctions:
        component = topology.components((topology.start >= 0) & (topology.end >= 0))
        passed = np.zeros(nodes, dtype=bool)
        passed[component[junctions:]] = passed[component[alone | excused]] = True
        if not passed[component].all():
            _report_islands(review, component, ~passed[component])


def _near(review: Review, absent: str, *others: str) -> Place:
    """An empty section of an .inp file has no line, so the first node's stands in."""
    lines = (review.place(name, id) for name in others for id in review.ids[name][:1])
    return next((place for place in lines if place.line and not place.cell), review.place(absent))


def _excused(review: Review) -> Flags:
    """Nodes that may seem cut off only because of a mistake that has been reported already."""
    topology = review.topology
    excused = np.zeros(len(topology.node_ids) + 1, dtype=bool)
    broken = (topology.start < 0) | (topology.end < 0)
    excused[topology.start[broken]] = excused[topology.end[broken]] = True
    if broken.any():
        meant = [hint for (kind, _), hint in review.hints.items() if kind == "node"]
        excused[[topology.node_number.get(id, -1) for id in meant]] = True
    if len(topology.node_number) < len(topology.node_ids) or "" in topology.node_number:
        for number, id in enumerate(topology.node_ids):
            if topology.node_number[id] != number or not id:
                excused[[number, topology.node_number[id]]] = True
    return excused[:-1]


def _report_islands(review: Review, component: Integers, cut_off: Flags) -> None:
    islands: dict[int, list[str]] = {}
    for number in rows_where(cut_off):
        islands.setdefault(int(component[number]), []).append(review.topology.node_ids[number])
    drawing = _drawing(review)
    anchors = _anchors(review) + (drawing if review.model.options.demand_model == "PDA" else [])
    # With nothing drawn, EPANET solves an island or fails as the rounding falls.
    hopeless = set(component[drawing].tolist()) - set(component[anchors].tolist())
    for first, ids in islands.items():
        predicate = tr("has no path to a reservoir or tank.")
        if len(ids) > 1:
            predicate = tr("and those joined to it ({ids}) have no path to a reservoir or tank.", ids=some_of(ids[1:]))
        predicate += " " + tr("Join them to the network with a pipe, or remove them.")
        if first in hopeless:
            review.say_of_row("junctions", first, "", "island", predicate)
        else:
            review.say_of_row("junctions", first, "", "dry-island", predicate, "warning")


def _drawing(review: Review) -> list[int]:
    extra, number = review.columns["extra_demands"], review.topology.node_number
    others = [number[id] for id in extra["junction"][extra["demand"] != 0] if id in number]
    return rows_where(review.columns["junctions"]["demand"] != 0) + others


def _anchors(review: Review) -> list[int]:
    """Nodes whose head is tied to the ground, which lets EPANET solve an island though no water reaches it."""
    topology, pipes = review.topology, review.columns["pipes"]
    leaking = (pipes["leak_area"] > 0) | (pipes["leak_expansion"] > 0)
    sustaining = review.columns["valves"]["type"] == "PSV"
    starts = [*topology.start[topology.span["pipes"]][leaking], *topology.start[topology.span["valves"]][sustaining]]
    return rows_where(review.columns["junctions"]["emitter"] > 0) + [int(start) for start in starts if start >= 0]
