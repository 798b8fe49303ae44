"""Cross's flow corrections, ΔQ = -Σh / (n·Σ|h/Q|) (Hardy Cross, University of Illinois Bulletin 286, 1936)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import cast

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from inptools.equations.system import System
from inptools.hardycross.loop_graph import Basis
from inptools.hardycross.textbook.problem import TOLERANCE_SHARE, Problem, Tree, stiffness, usual_flows
from inptools.hardycross.textbook.working import Loop, LoopIteration, LoopTable, Order, Trace
from inptools.messages import one_of, some_of, tr, verbatim
from inptools.model.schema import NODE_TABLES
from inptools.model.tables import Floats, Integers, floats, texts

# Unless told otherwise: the most iterations, and the most flows that the record of them may hold.
_MAX_ITERATIONS, _MAX_SIMULTANEOUS, _MAX_RECORDED = 2000, 100, 10_000_000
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
    limit = iterations or min(_MAX_SIMULTANEOUS if coupled else _MAX_ITERATIONS, max(_MAX_RECORDED // len(flow), 30))
    batches, runaway = _batches(loops, order, len(flow)), _RUNAWAY * max(np.abs(flow).max(), problem.typical_flow)
    history: list[LoopIteration] = []
    largest = np.inf if loops else 0.0
    while largest > tolerance and len(history) < limit and np.abs(flow).max() < runaway:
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
    advice = [tr("more --iterations")] if shrinking else []
    advice += [verbatim("--order in-turn")] if order == "at-once" and not coupled else []
    advice += [tr("other starting flows")] if coupled else [verbatim("--method simultaneous")]
    return tr(
        "The worst is loop {name} ({pipes}), open by {misclosure:.3g} {unit} before its last correction of"
        " {correction:.3g} {flow_unit}. Try {advice}."
    ).format(
        name=loops[worst].name,
        pipes=pipes,
        misclosure=abs(last.misclosure[worst]),
        unit=problem.system.units.label("length"),
        correction=last.correction[worst],
        flow_unit=problem.flow_unit,
        advice=one_of(advice),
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


def find_loops(problem: Problem, *, drawn: bool = True) -> tuple[Loop, ...]:
    """The faces of the map if it is `drawn` without crossings, or else short loops that share few stiff links."""
    drawing, weight = Drawing(problem.system), stiffness(problem)
    ways = [in_order(problem, way) for way in _short_loops(problem, weight, by_stiffness=not drawn)]
    looped = np.unique([link for way in ways for link, _ in way])
    faces = drawing.faces(looped, len(ways)) if drawn and ways else None
    ways = faces or [_reversed(way) if _runs_backwards(way, drawing) else way for way in ways]
    ways = sorted((way[(first := way.index(min(way))) :] + way[:first] for way in ways), key=sorted)
    ways += _pseudo_loops(problem, weight)
    return tuple(loop_of(problem, str(number), way) for number, way in enumerate(ways, 1))


def ends_of(problem: Problem, link: int, sign: int) -> tuple[int, int]:
    start, end = int(problem.system.start[link]), int(problem.system.end[link])
    return (start, end) if sign > 0 else (end, start)


def loop_of(problem: Problem, name: str, way: Way) -> Loop:
    links, signs = np.array(way).T
    first, last = ends_of(problem, *way[0])[0], ends_of(problem, *way[-1])[1]
    if first == last:
        return Loop(name, links, signs.astype(float))
    return Loop(name, links, signs.astype(float), (first, last), float(problem.head[first] - problem.head[last]))


def in_order(problem: Problem, way: Way) -> Way:
    """The steps that follow on from the first, head to tail."""
    leaving = {ends_of(problem, *step)[0]: step for step in way[1:]}
    ordered = [way[0]]
    while step := leaving.pop(ends_of(problem, *ordered[-1])[1], None):
        ordered.append(step)
    return ordered


def _reversed(way: Way) -> Way:
    return [(link, -sign) for link, sign in reversed(way)]


def _runs_backwards(way: Way, drawing: Drawing) -> bool:
    """Anticlockwise; or with no map, against the first of its links."""
    area = drawing.area(way)
    return area < 0 if abs(area) > 0 else min(way)[1] < 0


def _short_loops(problem: Problem, weight: Floats, *, by_stiffness: bool) -> list[Way]:
    system, links = problem.system, problem.links
    # Each separate part hangs from the basis's ground by one more edge, which can lie on no loop.
    roots = np.unique(system.topology.components(np.isin(np.arange(system.links), links)))
    start = np.concatenate([system.start[links], roots])
    end = np.concatenate([system.end[links], np.full(len(roots), system.nodes)])
    rank = np.unique(weight, return_inverse=True)[1] if by_stiffness else system.are("PUMP")[links]
    loops = Basis(system.nodes + 1, start, end, np.concatenate([rank, np.zeros(len(roots), np.intp)])).loops
    steps = list(zip(links[loops.indices].tolist(), loops.data.astype(int).tolist(), strict=True))
    return [steps[first:stop] for first, stop in pairwise(loops.indptr)]


def _pseudo_loops(problem: Problem, weight: Floats) -> list[Way]:
    """The easiest ways that join all the fixed heads of each part, each from the higher head to the lower."""
    system, links = problem.system, problem.links
    start, end = system.start[links], system.end[links]
    # Of links in parallel, the easiest is the last to be entered.
    between = {(min(start[i], end[i]), max(start[i], end[i])): i for i in np.argsort(-weight)}
    chosen = np.array(list(between.values()), dtype=np.intp)
    graph = sparse.csr_array((weight[chosen], (start[chosen], end[chosen])), (system.nodes, system.nodes))
    distance, before, source = csgraph.dijkstra(
        graph, directed=False, indices=np.flatnonzero(problem.fixed), return_predecessors=True, min_only=True
    )

    def from_source(node: int) -> Way:
        way = []
        while (previous := before[node]) >= 0:
            index = between[min(previous, node), max(previous, node)]
            way.append((int(links[index]), 1 if end[index] == node else -1))
            node = previous
        return way[::-1]

    place = np.cumsum(problem.fixed) - 1
    joined, ways = np.arange(place[-1] + 1), []
    borders = np.flatnonzero(source[start] != source[end])
    for index in borders[np.argsort((distance[start] + weight + distance[end])[borders], kind="stable")]:
        first, last = source[start[index]], source[end[index]]
        if (one := joined[place[first]]) != (other := joined[place[last]]):
            joined[joined == other] = one
            way = [*from_source(start[index]), (int(links[index]), 1), *_reversed(from_source(end[index]))]
            ways.append(way if problem.head[first] >= problem.head[last] else _reversed(way))
    return ways


# Links, each with +1 or -1 as it is passed forwards or backwards.
Way = list[tuple[int, int]]


class Drawing:
    def __init__(self, system: System) -> None:
        network, self._system = system.network, system
        x, y = (np.concatenate([floats(network.table(name)[axis]) for name in NODE_TABLES]) for axis in "xy")
        self._at = x + 1j * y
        self._bends: dict[str, list[complex]] = {}
        vertices = network.vertices
        for id, point in zip(texts(vertices["link"]), floats(vertices["x"]) + 1j * floats(vertices["y"]), strict=True):
            self._bends.setdefault(id, []).append(point)

    def _line(self, link: int, sign: int) -> list[complex]:
        system = self._system
        bends = self._bends.get(system.topology.link_ids[link], [])
        return [self._at[system.start[link]], *bends, self._at[system.end[link]]][::sign]

    def area(self, way: Way) -> float:
        """Of a closed way, in the order of travel: above 0 if it is clockwise, and NaN if it is not on the map."""
        points = np.array([point for step in way for point in self._line(*step)])
        points -= points[0]
        return float((points[1:].conj() * points[:-1]).imag.sum() / 2)

    def faces(self, links: Integers, count: int) -> list[Way] | None:
        """The inner faces of `links`, which all lie on loops. None unless the drawing has just `count` of them."""
        system = self._system
        steps = [(link, sign) for link in links.tolist() for sign in (1, -1)]
        bearing: Floats = np.angle([_first_move(self._line(*step)) for step in steps])
        if np.isnan(bearing).any():
            return None
        origin = np.column_stack([system.start[links], system.end[links]]).ravel()
        # Links that are drawn on top of each other must leave one end in the opposite order to the other.
        outwards = np.where(origin < origin[np.arange(len(steps)) ^ 1], 1, -1)
        order = np.lexsort((np.repeat(links, 2) * outwards, bearing, origin))
        following = np.zeros(len(steps), dtype=np.intp)
        for around in np.split(order, np.flatnonzero(np.diff(origin[order])) + 1):
            following[around ^ 1] = np.roll(around, -1)

        part = system.topology.components(np.isin(np.arange(system.links), links))
        parts: dict[int, list[Way]] = {}
        seen = np.zeros(len(steps), dtype=bool)
        for first in range(len(steps)):
            way, step = [], first
            while not seen[step]:
                seen[step] = True
                way.append(steps[step])
                step = int(following[step])
            if way:
                parts.setdefault(part[origin[first]], []).append(way)
        # Each part's outline is the one way that runs anticlockwise. By Euler's formula, crossings leave too few.
        inner = [way for ways in parts.values() for way in sorted(ways, key=self.area)[1:]]
        return inner if len(inner) == count else None


def _first_move(line: list[complex]) -> complex:
    return next((point - line[0] for point in line[1:] if point != line[0]), 0j)
