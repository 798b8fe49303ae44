"""Cross's flow corrections, ΔQ = -Σh / (n·Σ|h/Q|) (Hardy Cross, University of Illinois Bulletin 286, 1936)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from inptools.hardycross.textbook.problem import TOLERANCE_SHARE, Problem
from inptools.hardycross.textbook.tree import Tree, stiffness, usual_flows
from inptools.hardycross.textbook.working import Loop, LoopIteration, LoopTable, Order, Trace
from inptools.messages import some_of, tr
from inptools.model.tables import Floats, Integers

# Unless told otherwise: the most iterations, and the most flows that the record of them may hold.
_MOST_ITERATIONS, _MOST_SIMULTANEOUS, _MOST_RECORDED = 2000, 100, 10_000_000
# Times the first iteration's largest flow: corrections beyond this have run away.
_RUNAWAY = 1e12


class _Batch:
    """Loops that are corrected from the same flows."""

    def __init__(self, loops: Sequence[Loop], which: Integers) -> None:
        self.which, chosen = which, [loops[index] for index in which]
        self.links, self._column = np.unique(np.concatenate([loop.links for loop in chosen]), return_inverse=True)
        self._row = np.repeat(np.arange(len(chosen)), [len(loop.links) for loop in chosen])
        self._sign = np.concatenate([loop.signs for loop in chosen])
        self._fall = np.array([loop.fall for loop in chosen])

    def correct(self, flow: Floats, loss: Floats, slope: Floats, *, coupled: bool) -> tuple[Floats, Floats]:
        """Change `flow`, given the loss and slope of each of `links`. Gives the misclosures and the corrections."""
        row, column, sign = self._row, self._column, self._sign
        misclosure = np.bincount(row, sign * loss[column]) - self._fall
        if coupled:
            loops = sparse.csr_array((sign, (row, column)))
            matrix = (loops * slope) @ loops.T
            # The nudge keeps the matrix regular where rounding would lose small slopes beside a great one.
            correction = splu((matrix + sparse.diags_array(matrix.diagonal() * 1e-14)).tocsc()).solve(-misclosure)
        else:
            correction = -misclosure / np.bincount(row, slope[column])
        flow[self.links] += np.bincount(column, sign * correction[row])
        return misclosure, correction


def _batches(loops: Sequence[Loop], order: Order, links: int) -> list[_Batch]:
    """In turn, a loop waits only for the earlier ones that share a link with it, which gives the same numbers."""
    turn, last = np.zeros(len(loops), dtype=np.intp), np.zeros(links, dtype=np.intp)
    if order == "in-turn":
        for index, loop in enumerate(loops):
            turn[index] = last[loop.links] = last[loop.links].max() + 1
    return [_Batch(loops, np.flatnonzero(turn == number)) for number in np.unique(turn)]


def starting_flows(problem: Problem, loops: Sequence[Loop], tree: Tree) -> Floats:
    """Flows that satisfy continuity, shared out as if each pipe's loss were linear up to a usual velocity."""
    flow = tree.continuous(np.zeros(problem.system.links))
    for batch in _batches(loops, "at-once", len(flow)):
        links, usual = batch.links, usual_flows(problem)[batch.links]
        terms, pump = problem.laws.terms(links, usual), problem.system.are("PUMP")[links]
        slope = np.where(pump, terms.slope, np.maximum(terms.loss / usual, terms.slope / 2))
        loss = np.where(pump, terms.loss - slope * usual, 0) + slope * flow[links]
        batch.correct(flow, loss, slope, coupled=True)
    return flow


def solve_loops(
    problem: Problem,
    loops: Sequence[Loop],
    start: Floats | None = None,
    *,
    order: Order = "in-turn",
    coupled: bool = False,
    iterations: int | None = None,
    tolerance: float | None = None,
) -> Trace:
    """Correct until no correction is above `tolerance`. If `coupled`, each iteration's are solved as one system."""
    tree = Tree(problem, stiffness(problem))
    flow = starting_flows(problem, loops, tree) if start is None else start.copy()
    tolerance = tolerance or TOLERANCE_SHARE * problem.typical_flow
    most = iterations or min(_MOST_SIMULTANEOUS if coupled else _MOST_ITERATIONS, max(_MOST_RECORDED // len(flow), 30))
    batches, runaway = _batches(loops, order, len(flow)), _RUNAWAY * max(np.abs(flow).max(), problem.typical_flow)
    history: list[LoopIteration] = []
    largest = np.inf if loops else 0.0
    while largest > tolerance and len(history) < most and np.abs(flow).max() < runaway:
        now = LoopIteration(flow.copy(), np.zeros(len(loops)), np.zeros(len(loops)))
        for batch in batches:
            terms = problem.laws.terms(batch.links, flow[batch.links])
            corrected = batch.correct(flow, terms.loss, terms.slope, coupled=coupled)
            now.misclosure[batch.which], now.correction[batch.which] = corrected
        history.append(now)
        largest = float(np.abs(now.correction).max())
    converged = largest <= tolerance
    failure = "" if converged else _failure(problem, loops, history, order, coupled)
    return Trace(tuple(history), flow, tree.heads(flow), converged, order, tolerance, tuple(loops), failure=failure)


def _failure(problem: Problem, loops: Sequence[Loop], history: list[LoopIteration], order: Order, coupled: bool) -> str:
    last, worst = history[-1], int(np.abs(history[-1].misclosure).argmax())
    pipes = some_of([problem.system.topology.link_ids[link] for link in loops[worst].links], 8)
    shrinking = len(history) < 3 or np.abs(last.correction).max() < 0.9999 * np.abs(history[-3].correction).max()
    advice = ["more --iterations"] if shrinking else []
    advice += [tr("--order in-turn")] if order == "at-once" and not coupled else []
    advice += [tr("other starting flows")] if coupled else [tr("--method simultaneous")]
    return tr(
        "The worst is loop {name} ({pipes}), open by {misclosure:.3g} {unit} before its last correction of"
        " {correction:.3g} {flow_unit}. Try {names}."
    ).format(
        name=loops[worst].name,
        pipes=pipes,
        misclosure=abs(last.misclosure[worst]),
        unit=problem.system.units.label("length"),
        correction=last.correction[worst],
        flow_unit=problem.flow_unit,
        names=", or ".join(advice),
    )


def loop_tables(problem: Problem, trace: Trace, index: int) -> Iterator[LoopTable]:
    """The table of each loop in one iteration, counted from 0. They are worked out again, not stored."""
    history = cast("tuple[LoopIteration, ...]", trace.history)
    now, after = history[index], history[index + 1].flow if index + 1 < len(history) else trace.flow
    flow = now.flow.copy()
    for loop, misclosure, correction in zip(trace.loops, now.misclosure, now.correction, strict=True):
        before = flow[loop.links]
        terms = problem.laws.terms(loop.links, before)
        if trace.order == "in-turn":
            flow[loop.links] += loop.signs * correction
        new = (flow if trace.order == "in-turn" else after)[loop.links]
        yield LoopTable(loop, before, terms, float(misclosure), float(terms.slope.sum()), float(correction), new)
