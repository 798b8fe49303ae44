"""Cornish's head corrections, ΔH = n·ΣQ / Σ|Q/h|, junction after junction (Cornish, 1939).

A small network gets the plain method of the textbooks. Where that would crawl, junctions move in groups.
"""

from __future__ import annotations

import heapq
import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from inptools.equations.links import CLOSED_RESISTANCE
from inptools.hardycross.textbook.problem import MIN_SLOPE, TOLERANCE_SHARE, Problem
from inptools.hardycross.textbook.working import NodeIteration, Order, Trace
from inptools.hydraulics.pumps import fit_power_curve
from inptools.messages import layout, tr
from inptools.model.tables import Floats, Integers, texts

# The plain method is the default up to this many junctions, if it converges in this many iterations.
_PLAIN_JUNCTIONS, _PLAIN_ITERATIONS = 12, 200
# By default: iterations, and rows in all their tables together, which is what takes the time.
_MAX_ITERATIONS, _MAX_ROWS = 5000, 10_000_000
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

    def until(self, tolerance: float, limit: int | None) -> Trace:
        problem, laws = self._problem, self._laws
        history: list[NodeIteration] = []
        count, rows, kept = 0, 0, max(3, _KEPT // max(problem.system.links, 1))
        converged = ran_away = False
        while not (converged or ran_away) and (
            count < limit if limit is not None else count < _MAX_ITERATIONS and rows < _MAX_ROWS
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
        advice = tr("use --method simultaneous")
        for other in reversed(tries):
            advice = tr("{first}; or {last}", first=other, last=advice)
        return layout("{state}. {advice}.", state=state, advice=advice.capitalised())


def chord(found: tuple[float, float], drive: float) -> float:
    """|Q/h| of a link with this flow and dQ/dh, where h is counted from the fall at which nothing flows."""
    flow, slope = found
    return max(abs(flow / drive), slope) if drive else slope


# From the fall beyond a link's offset, its flow and dQ/dh.
Inverse = Callable[[float], tuple[float, float]]

# In m or ft. Below this lift, a constant power's flow goes on along its tangent instead of to infinity.
_MIN_LIFT = 0.01
_MAX_ROUNDS = 200


def usual_flow(problem: Problem) -> Floats:
    """For want of a better guess: a foot a second in each link, and a pump's design flow."""
    system, engine = problem.system, problem.laws.engine
    flow = np.pi / 4 * system.diameter**2
    flow[system.pumps] = engine.pumps.design_flow * engine.speed
    return flow * problem.laws.cfs


class InverseLaws:
    """Q = ((h - offset) / K)^(1/n), but for the links in `curves`. Lists are over all links.

    As in a calculation by hand, f and minor losses are part of K, which is taken at a flow found before.
    """

    def __init__(self, problem: Problem) -> None:
        system, laws = problem.system, problem.laws
        self._problem, self._pipes = problem, problem.links[~laws.curved[problem.links]]
        self.exponent: list[float] = laws.exponent.tolist()
        # The fall at which nothing flows: minus a pump's shut-off head, or a PBV's setting.
        self.offset = [0.0] * system.links
        self.curves: dict[int, Inverse] = {}
        # The pumps of constant power.
        self.powered: set[int] = set()
        self._k = np.full(system.links, np.nan)
        names = texts(system.network.pumps["curve"]) + texts(system.network.valves["curve"])
        for link in problem.links[laws.curved[problem.links]].tolist():
            name = names[link - system.pumps.start]
            curve = system.curve(name, "flow", "length") if name and system.kind[link] != "PBV" else []
            points = [(flow * laws.cfs, head * laws.foot) for flow, head in curve]
            if system.kind[link] == "PUMP":
                self._add_pump(link, points)
            elif system.kind[link] == "GPV":
                self._add_general(link, points)
            else:
                self.offset[link] = self._loss(link, 0.0)
                self.curves[link] = partial(_breaker, self.offset[link], float(laws.minor[link]))

    def k_at(self, flow: Floats) -> Floats:
        laws, pipes, k = self._problem.laws, self._pipes, self._k.copy()
        minor = laws.minor[pipes] * np.maximum(np.abs(flow[pipes]), 1e-12) ** (2 - laws.exponent[pipes])
        k[pipes] = laws.terms(pipes, flow[pipes]).k + minor
        return k

    def at(self, link: int, fall: float, k: float) -> tuple[float, float]:
        """The flow from the link's start to its end, and dQ/dh."""
        drive = fall - self.offset[link]
        if link in self.curves:
            return self.curves[link](drive)
        return _power(drive, k, self.exponent[link])

    def drive(self, link: int, fall: float) -> float:
        """How far the fall is from that at which nothing flows. A constant power has no such fall, and gives 0."""
        return 0.0 if link in self.powered else fall - self.offset[link]

    def flows(self, fall: Floats, k: Floats) -> tuple[Floats, Floats]:
        """`at`, for all links. Those that are not the problem's have 0."""
        links, found = self._problem.links, np.zeros((len(fall), 2))
        found[links] = np.reshape(list(map(self.at, links.tolist(), fall[links].tolist(), k[links].tolist())), (-1, 2))
        return found[:, 0], found[:, 1]

    def exact_flows(self, fall: Floats, k: Floats) -> Floats:
        """The flows with each K taken at its own flow. `k` is a first guess."""
        for _ in range(_MAX_ROUNDS):
            flow = self.flows(fall, k)[0]
            better = self.k_at(flow)
            if np.allclose(better, k, rtol=1e-12, atol=0, equal_nan=True):
                break
            # Half way, since a rough pipe's f can rise so steeply between the regimes that whole steps would swing.
            k = np.sqrt(k * better)
        return flow

    def _loss(self, link: int, flow: float) -> float:
        return float(self._problem.laws.terms(np.array([link]), np.array([flow])).loss[0])

    def _add_pump(self, link: int, points: list[tuple[float, float]]) -> None:
        speed = float(self._problem.laws.engine.speed[link - self._problem.system.pumps.start])
        points = [(flow * speed, head * speed**2) for flow, head in points]
        if not points:
            self.powered.add(link)
            self.curves[link] = partial(_constant_power, -self._loss(link, 1.0))
        elif fit := fit_power_curve(points):
            self.offset[link], self._k[link], self.exponent[link] = -fit[0], fit[1], fit[2]
        else:
            self.offset[link] = self._loss(link, 0.0)
            self.curves[link] = _joined([(flow, -head - self.offset[link]) for flow, head in points])

    def _add_general(self, link: int, points: list[tuple[float, float]]) -> None:
        engine, laws = self._problem.laws.engine, self._problem.laws
        # The valve is all but shut until the fall passes what its curve loses at no flow.
        trickle = max(float(engine.threshold[engine.curved == link][0]), 1e-3) * 1.001 / CLOSED_RESISTANCE * laws.cfs
        flows = [trickle, *(flow for flow, _ in points if flow > trickle)]
        half = [(flow, self._loss(link, flow)) for flow in (*flows, 2 * flows[-1])]
        self.curves[link] = _joined([*((-flow, -loss) for flow, loss in reversed(half)), *half])


def _power(drive: float, k: float, exponent: float) -> tuple[float, float]:
    size = abs(drive)
    if k > 0 and size > 0 and (flow := (size / k) ** (1 / exponent)) * MIN_SLOPE < size:
        return math.copysign(flow, drive), flow / size / exponent
    return drive / MIN_SLOPE, 1 / MIN_SLOPE


def _constant_power(lift_times_flow: float, fall: float) -> tuple[float, float]:
    lift = max(-fall, _MIN_LIFT)
    conductance = lift_times_flow / lift**2
    return lift_times_flow / lift + conductance * (fall + lift), conductance


def _breaker(drop: float, minor: float, drive: float) -> tuple[float, float]:
    """It loses its setting, or what it would wide open if that is more."""
    wide_open = _power(drive + drop, minor, 2)
    return wide_open if not drop or 0 < wide_open[0] < drive / MIN_SLOPE else _power(drive, 0, 1)


def _joined(points: list[tuple[float, float]]) -> Inverse:
    """Straight lines through points of flow and loss. A level one is given the minimum slope."""
    flows, losses = map(list, zip(*points, strict=True))
    for index in range(1, len(flows)):
        rise = max(MIN_SLOPE * (flows[index] - flows[index - 1]), 4 * math.ulp(losses[index - 1]))
        losses[index] = max(losses[index], losses[index - 1] + rise)

    def inverse(drive: float) -> tuple[float, float]:
        after = bisect_left(losses, drive, 1, len(losses) - 1)
        conductance = (flows[after] - flows[after - 1]) / (losses[after] - losses[after - 1])
        return flows[after - 1] + conductance * (drive - losses[after - 1]), conductance

    return inverse


class Groups:
    """One for each of `problem.free`, in that order. `carrier` is the junction that each node hangs from, or -1."""

    def __init__(self, problem: Problem, carrier: Integers) -> None:
        self.carrier, self._free = carrier, problem.free
        above: list[int] = carrier.tolist()
        self._below: list[list[int]] = [[] for _ in above]
        for node in np.flatnonzero(carrier >= 0).tolist():
            self._below[above[node]].append(node)
        # Each junction comes after its carrier.
        self.downwards = self._with_all_below(self._free[carrier[self._free] < 0].tolist())
        depth, demand = [0] * len(above) + [0], [*problem.demand.tolist(), 0.0]
        for node in self.downwards:
            depth[node] = depth[above[node]] + 1
        for node in reversed(self.downwards):
            demand[above[node]] += demand[node]

        edges: list[list[tuple[int, int]]] = [[] for _ in above]
        for link in problem.links.tolist():
            start, end = int(problem.system.start[link]), int(problem.system.end[link])
            while start != end and (depth[start] or depth[end]):
                if depth[start] > depth[end]:
                    edges[start].append((link, -1))
                    start = above[start]
                else:
                    edges[end].append((link, 1))
                    end = above[end]
        # The links that cross each group's edge, with 1 for those that point in; and all that leaves inside it.
        self.edges = [edges[node] for node in self._free]
        self.demand: list[float] = [demand[node] for node in self._free]

    def members(self, index: int) -> list[int]:
        """Node numbers, the group's own junction first."""
        return self._with_all_below([int(self._free[index])])

    def moves(self, correction: Floats) -> Floats:
        """How far each node's head moves when each group's does by its `correction`."""
        move = np.zeros(len(self.carrier) + 1)
        move[self._free] = correction
        for node in self.downwards:
            move[node] += move[self.carrier[node]]
        return move[:-1]

    def _with_all_below(self, nodes: list[int]) -> list[int]:
        for node in nodes:
            nodes.extend(self._below[node])
        return nodes


def freest_tree(problem: Problem, conductance: Floats) -> tuple[Integers, Integers]:
    """Each junction's carrier, and the link that it hangs by: Prim's tree of the largest dQ/dh."""
    system = problem.system
    ways: list[list[tuple[float, int, int, int]]] = [[] for _ in range(system.nodes)]
    for link in problem.links.tolist():
        start, end, rank = int(system.start[link]), int(system.end[link]), -float(conductance[link])
        ways[start].append((rank, link, start, end))
        ways[end].append((rank, link, end, start))
    carrier, hanger = np.full((2, system.nodes), -1)
    reached = problem.fixed.tolist()
    frontier = sorted(way for node in np.flatnonzero(problem.fixed) for way in ways[node])
    while frontier:
        _, link, near, far = heapq.heappop(frontier)
        if not reached[far]:
            reached[far], carrier[far], hanger[far] = True, -1 if problem.fixed[near] else near, link
            for way in ways[far]:
                heapq.heappush(frontier, way)
    return carrier, hanger


def starting_heads(problem: Problem) -> Floats:
    """Outwards from the fixed heads, each link losing what its share of the demand that hangs from it would.

    On a branch that is the answer. In a loop, a pump, or a link that would feed nothing, is given a usual flow.
    """
    system, links, free, usual = problem.system, problem.links, problem.free, usual_flow(problem)
    conductance = np.zeros(system.links)
    conductance[links] = 1 / problem.laws.terms(links, np.full(len(links), problem.typical_flow / 4)).slope
    carrier, hanger = freest_tree(problem, conductance)
    groups, hangers = Groups(problem, carrier), hanger[free]
    inwards = np.where(system.end[hangers] == free, 1.0, -1.0)
    capacity = np.sqrt(conductance).tolist()
    share = np.take(capacity, hangers) / [sum(capacity[link] for link, _ in edges) for edges in groups.edges]
    flow, looped = inwards * share * groups.demand, share < 1
    flow = np.where(looped & (flow == 0), inwards * usual[hangers], flow)
    flow = np.where(looped & (system.kind[hangers] == "PUMP"), usual[hangers], flow)
    source = problem.head[np.where(inwards > 0, system.start[hangers], system.end[hangers])]
    moves = groups.moves(np.nan_to_num(source) - inwards * problem.laws.terms(hangers, flow).loss)
    head = problem.head.copy()
    head[free] = moves[free]
    return head
