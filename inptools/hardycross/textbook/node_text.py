"""The table that a textbook shows for each junction in one iteration of the node method."""

from __future__ import annotations

import math
from collections.abc import Iterator

from inptools.hardycross.textbook.node import chord
from inptools.hardycross.textbook.node_groups import Groups
from inptools.hardycross.textbook.node_laws import InverseLaws
from inptools.hardycross.textbook.problem import Problem
from inptools.hardycross.textbook.working import NodeIteration, Trace
from inptools.messages import some_of, tr


def node_tables(problem: Problem, trace: Trace, index: int) -> Iterator[tuple[str, list[list[str]], str]]:
    """A title, rows under a header, and a closing line for each junction. h and Q count towards the junction."""
    done = trace.history[index]
    assert isinstance(done, NodeIteration)
    system, laws, groups = problem.system, InverseLaws(problem), Groups(problem, done.carrier)
    nodes, links = system.topology.node_ids, system.topology.link_ids
    length, unit = "m" if system.units.is_metric else "ft", problem.flow_unit
    head, fall = done.head.copy(), done.fall.copy()
    for place, (node, edges) in enumerate(zip(problem.free, groups.edges, strict=True)):
        members, correction = groups.members(place), done.correction[place]
        rows, chords = [["Link", tr("Other end"), "K", f"h ({length})", f"Q ({unit})", "|Q/h|"]], 0.0
        for link, inwards in edges:
            flow, slope = laws.at(link, float(fall[link]), float(done.k[link]))
            ratio = chord((flow, slope), laws.drive(link, float(fall[link])))
            other = system.start[link] if inwards > 0 else system.end[link]
            k = "" if problem.laws.curved[link] else f"{done.k[link]:.5g}"
            towards = [f"{inwards * value + 0.0:.5g}" for value in (fall[link], flow)]
            rows.append([links[link], nodes[other], k, *towards, f"{ratio:.5g}"])
            chords += ratio
        if groups.demand[place]:
            rows.append(["Demand", "", "", "", f"{-groups.demand[place]:.5g}", ""])
        rows.append(["Sum", "", "", "", f"{done.imbalance[place]:.5g}", f"{chords:.5g}"])

        # The n that was used: that of the pipes, 1 for a chord, or a mean where the links' laws differ.
        exponent = chords / done.conductance[place]
        usual = all(math.isclose(exponent, laws.exponent[link]) and link not in laws.curves for link, _ in edges)
        why = "" if usual else tr(" (n = 1, so as not to overshoot)") if math.isclose(exponent, 1) else " (n is a mean)"
        share = "" if trace.relaxation == 1 else f"{trace.relaxation:g} × "
        carried = (
            tr(", with {names}", names=some_of([nodes[member] for member in members[1:]])) if len(members) > 1 else ""
        )
        yield (
            tr("Junction {node} at {head:.4f} {length}{carried}").format(
                node=nodes[node], head=head[node], length=length, carried=carried
            ),
            rows,
            f"ΔH = {share}{exponent:.4g} × {done.imbalance[place]:.5g} / {chords:.5g}"
            f" = {correction:+.5g} {length}{why}; new H = {head[node] + correction:.4f} {length}",
        )
        if trace.order == "in-turn":
            head[members] += correction
            for link, inwards in edges:
                fall[link] -= inwards * correction
