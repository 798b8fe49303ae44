"""Cornish's head corrections, ΔH = n·ΣQ / Σ|Q/h|, junction after junction (Cornish, 1939).

A small network gets the plain method of the textbooks. Where that would crawl, junctions move in groups.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from inptools.hardycross.textbook.node_groups import Groups, freest_tree, starting_heads
from inptools.hardycross.textbook.node_laws import InverseLaws, usual_flow
from inptools.hardycross.textbook.problem import TOLERANCE_SHARE, Problem
from inptools.hardycross.textbook.working import NodeIteration, Order, Trace
from inptools.messages import tr
from inptools.model.tables import Floats

# The plain method is the default up to this many junctions, if it converges in this many iterations.
_PLAIN_JUNCTIONS, _PLAIN_ITERATIONS = 12, 200
# By default: iterations, and rows in all their tables together, which is what takes the time.
_MOST_ITERATIONS, _MOST_ROWS = 5000, 10_000_000
# Iterations times links, of the history that is kept.
_KEPT = 100_000
_REGROUP_EVERY = 5
# All at once, both ends of a pipe answer the same error, and whole corrections would swing ever wider.
_AT_ONCE_SHARE = 0.5
# In m or ft. Heads beyond this have run away.
_ABSURD_HEAD = 1e15


def solve_nodes(
    problem: Problem,
    *,
    order: Order | None = None,
    iterations: int | None = None,
    tolerance: float | None = None,
    start: Mapping[int, float] | None = None,
) -> Trace:
    """An `order` asks for the plain method. `start` has heads by node number, for any of the free junctions.

    It has converged when the imbalances of all junctions, without their signs, add up to no more than `tolerance`.
    No link's flow is then further than that from the answer, which small corrections would not prove.
    """
    tolerance = TOLERANCE_SHARE * problem.typical_flow if tolerance is None else tolerance
    head = starting_heads(problem)
    for node, given in (start or {}).items():
        head[node] = head[node] if problem.fixed[node] or problem.cut_off[node] else given
    plain = order is not None or (
        len(problem.free) <= _PLAIN_JUNCTIONS
        and _Run(problem, head, "in-turn", plain=True).until(tolerance, _PLAIN_ITERATIONS).converged
    )
    return _Run(problem, head, order or "in-turn", plain=plain).until(tolerance, iterations)


class _Run:
    def __init__(self, problem: Problem, head: Floats, order: Order, *, plain: bool) -> None:
        self._problem, self._laws, self._plain = problem, InverseLaws(problem), plain
        self._order: Order = order
        self._relaxation = _AT_ONCE_SHARE if order == "at-once" and len(problem.free) > 1 else 1.0
        # Falls are corrected along with the heads: as differences of heads, the smallest would be lost to rounding.
        self._head, self._fall = head, head[problem.system.start] - head[problem.system.end]
        self._k = self._laws.k_at(usual_flow(problem))
        self._groups = Groups(problem, np.full(problem.system.nodes, -1))

    def until(self, tolerance: float, most: int | None) -> Trace:
        problem, laws = self._problem, self._laws
        history: list[NodeIteration] = []
        count, rows, kept = 0, 0, max(3, _KEPT // max(problem.system.links, 1))
        converged = ran_away = False
        while not (converged or ran_away) and (
            count < most if most is not None else count < _MOST_ITERATIONS and rows < _MOST_ROWS
        ):
            if not self._plain and count % _REGROUP_EVERY == 0:
                self._groups = Groups(problem, freest_tree(problem, laws.flows(self._fall, self._k)[1])[0])
            history[kept:] = [self._iterate()]
            count, rows = count + 1, rows + sum(map(len, self._groups.edges))
            ran_away = not (np.abs(self._head[problem.free]) < _ABSURD_HEAD).all()
            flow = laws.flows(self._fall, self._k)[0]
            self._k = laws.k_at(flow)
            converged = self._balances(flow, tolerance) and self._balances(self._exact_flows(), tolerance)
        flow = self._exact_flows()
        failure = "" if converged else self._failure(flow, count, ran_away=ran_away)
        return Trace(
            tuple(history),
            flow + problem.known_flow,
            self._head,
            converged,
            self._order,
            tolerance,
            relaxation=self._relaxation,
            failure=failure,
            omitted=count - len(history),
        )

    def _iterate(self) -> NodeIteration:
        at, drive_of, powered, groups = self._laws.at, self._laws.drive, self._laws.powered, self._groups
        fall, k = self._fall.tolist(), self._k.tolist()
        seen = fall if self._order == "in-turn" else fall.copy()
        sums = []
        for edges, demand in zip(groups.edges, groups.demand, strict=True):
            found = [at(link, seen[link], k[link]) for link, _ in edges]
            imbalance, conductance = -demand, 0.0
            for (_, inwards), (flow, slope) in zip(edges, found, strict=True):
                imbalance += inwards * flow
                conductance += slope
            if not self._plain:
                drives = [inwards * drive_of(link, seen[link]) for link, inwards in edges]
                if any(drive * (drive - imbalance / conductance) < 0 for drive in drives):
                    # Through no flow the tangent overshoots, and with n = 2 would swing for ever. The chord does not.
                    conductance = sum(map(chord, found, drives))
            for link, inwards in edges if powered else ():
                if link in powered and seen[link] < 0:
                    # With no lift a constant power's flow is endless, so one correction takes away half at most.
                    conductance = max(conductance, 2 * inwards * imbalance / seen[link])
            correction = self._relaxation * imbalance / conductance
            for link, inwards in edges:
                fall[link] -= inwards * correction
            sums.append((imbalance, conductance, correction))
        imbalances, conductances, corrections = np.reshape(sums, (-1, 3)).T
        done = NodeIteration(self._head, imbalances, conductances, corrections, groups.carrier, self._fall, self._k)
        self._head, self._fall = self._head + groups.moves(corrections), np.array(fall)
        return done

    def _exact_flows(self) -> Floats:
        return self._laws.exact_flows(self._fall, self._k)

    def _imbalances(self, flow: Floats) -> Floats:
        problem = self._problem
        return np.abs(problem.system.inflow(flow) - problem.demand)[problem.free]

    def _balances(self, flow: Floats, tolerance: float) -> bool:
        return bool(self._imbalances(flow).sum() <= tolerance)

    def _failure(self, flow: Floats, count: int, *, ran_away: bool) -> str:
        problem, imbalance = self._problem, self._imbalances(flow)
        if not len(imbalance):
            return tr("No iteration was made. Allow at least one.")
        worst = int(np.argmax(imbalance))
        name = problem.system.topology.node_ids[problem.free[worst]]
        state = (
            tr("The heads ran away, most of all at junction {name}", name=name)
            if ran_away
            else tr("Junction {name} is still out of balance by {imbalance:.3g} {flow_unit}").format(
                name=name, imbalance=imbalance[worst], flow_unit=problem.flow_unit
            )
        )
        tries = [] if ran_away else [tr("allow more --iterations")]
        if self._plain and (ran_away or count >= _PLAIN_ITERATIONS or len(imbalance) > _PLAIN_JUNCTIONS):
            tries.insert(0, tr("leave out --order, so that tightly joined junctions are corrected together"))
        advice = "; or ".join([*tries, tr("use --method simultaneous")])
        return f"{state}. {advice[0].upper()}{advice[1:]}."


def chord(found: tuple[float, float], drive: float) -> float:
    """|Q/h| of a link with this flow and dQ/dh, where h is counted from the fall at which nothing flows."""
    flow, slope = found
    return max(abs(flow / drive), slope) if drive else slope
