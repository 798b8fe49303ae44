"""The optimiser: the order in which it tries its methods, when it stops, and how it proves a design the cheapest."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from inptools.model.tables import Integers, floats, texts
from inptools.model.topology import components
from inptools.studies.size.evaluator import (
    DesignEvaluator,
    OutOfTimeError,
    Problem,
    Progress,
    SearchResult,
    Stopped,
    Trial,
    open_evaluator,
)
from inptools.studies.size.flow_search import FROM_AFAR, FROM_NEARBY, Blend, FlowSearch
from inptools.studies.size.highs import Effort
from inptools.studies.size.linear_program import LinearisedStep, plan
from inptools.studies.size.local_search import LocalSearch


def optimise(
    problem: Problem,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    infeasible_share: float = 1.0,
    verified: bool = False,
    progress: Progress | None = None,
) -> SearchResult:
    """The best design found before the search stalls, `time_limit` seconds pass or the user interrupts.

    One design is always run, however short the limit. A search that ends by itself is repeatable. A search that has
    met the limits with no design ends after `infeasible_share` of its time. With `verified`, every design gets a
    verified and corrected run, which is slower than EPANET's own.
    """
    started, limit = time.monotonic(), math.inf if time_limit is None else time_limit
    stopped: Stopped = ""
    proven = False
    guide = None
    if problem.telescope and not is_branched(problem):
        # The sizes decide which way the water goes round a loop, so a free design shows a good way.
        free, seconds = replace(problem, telescope=False), _GUIDE_SHARE * infeasible_share * limit
        guide = optimise(free, seed=seed, time_limit=seconds, verified=verified, progress=progress)
        limit = 0.0 if guide.stopped == "interrupt" else limit
    with open_evaluator(problem, started, limit, progress, verified=verified) as evaluator:
        evaluator.infeasible_limit *= infeasible_share
        if guide:
            evaluator.runs, evaluator.cut_short = guide.evaluations, bool(guide.stopped)
        try:
            if problem.telescope:
                _telescope(evaluator, guide)
            proven = Search(evaluator, seed).run() and not guide
            stopped = "time" if evaluator.cut_short else ""
        except OutOfTimeError:
            stopped = "time"
        except KeyboardInterrupt:
            if evaluator.best is None:
                raise
            stopped = "interrupt"
    best = evaluator.best
    assert best is not None
    stopped = "interrupt" if guide and guide.stopped == "interrupt" else stopped
    return SearchResult(
        evaluator.sizes.choice(best.design), best.cost, not best.violation, proven, stopped, evaluator.runs
    )


def _telescope(evaluator: DesignEvaluator, guide: SearchResult | None) -> None:
    """Order the sizes along the flows of the `guide`, or else of the present design, and start from that."""
    sizes = evaluator.sizes
    design = sizes.design(guide.choice) if guide else sizes.present
    if (trial := evaluator.probe(design, sizes.diameter[sizes.rows, design])).steps:
        evaluator.keep_order(trial)
    sizes.present = evaluator.run(design).design


# Of the time, for the search without telescoping.
_GUIDE_SHARE = 0.4
# How many steps may be solved to prove a design by running all that are cheaper: before the search, and after it.
_STEPS_TO_PROVE_EARLY, _STEPS_TO_PROVE = 1500, 30_000
_ROUNDING = Effort(gap=3e-4, nodes=200)
_MAX_PIPES_TO_ROUND = 1000
_PIPES_IN_EXCHANGE = 60
_BLENDS_KEPT = 20
_FAR_COSTLIER = 4
# The search ends after this many rounds without gain: more where rounds are cheap, in pipes times steps.
_IDLE_ROUNDS, _PATIENCE = (2, 8), 200
# Head loss per 1000, for starts sized as an engineer would by hand.
_GRADIENTS = (0.5, 2.0, 8.0)


class Search:
    """Tries the methods in turn. Effort is counted in tries, so a seed gives the same design on any machine."""

    def __init__(self, evaluator: DesignEvaluator, seed: int) -> None:
        self._evaluator, self._sizes = evaluator, evaluator.sizes
        self._random = np.random.default_rng(seed)
        self._local, self._flows = LocalSearch(evaluator), FlowSearch(evaluator, self._random)
        topology = evaluator.problem.topology
        self._loops = len(topology.start) - topology.span["junctions"].stop
        self._has_levels = bool(len(evaluator.problem.network.tanks) and evaluator.problem.network.times.duration)
        self._is_branched = is_branched(evaluator.problem)
        self._blends: list[Blend] = []
        self._rounded: set[str] = set()

    @property
    def _best(self) -> Trial:
        assert self._evaluator.best is not None
        return self._evaluator.best

    def run(self) -> bool:
        """Leaves the best design with the evaluator, and says whether it is proven."""
        evaluator, sizes = self._evaluator, self._sizes
        evaluator.is_starting = True
        designs = {design.tobytes(): design for design in (sizes.largest, sizes.present, sizes.cheapest)}
        starts = sorted((evaluator.run(design) for design in designs.values()), key=lambda trial: trial.rank)
        steps = max(1, *(len(trial.steps) for trial in starts))
        if enumerate_cheaper(evaluator, _STEPS_TO_PROVE_EARLY // steps):
            return True
        branched = self._is_branched
        self._start(starts)
        evaluator.is_starting = False
        patience = int(np.clip(_PATIENCE // (len(sizes.rows) * steps), *_IDLE_ROUNDS))
        if branched and len(sizes.free) > _PIPES_IN_EXCHANGE and not self._best.violation:
            # The proof may outlast the time limit, so a good design comes first.
            self._exchange(self._round())
        if branched and solve_branched(evaluator, self._best):
            if self._best.violation:
                self._local.settle(self._best)
            return True
        idle = 0
        while idle < patience:
            if enumerate_cheaper(evaluator, _STEPS_TO_PROVE_EARLY // steps):
                return True
            before = self._best
            if not branched:
                self._reroute()
            self._perturb(self._exchange(self._round()))
            gained = self._best.violation < 0.99 * before.violation or self._best.cost < before.cost * (1 - 1e-4)
            idle = 0 if gained else idle + 1
        return enumerate_cheaper(evaluator, _STEPS_TO_PROVE // steps)

    def _start(self, starts: list[Trial]) -> None:
        sizes = self._sizes
        present = next((each for each in starts if (each.design == sizes.present).all()), starts[0])
        if not present.cost:
            # An upgrade is most often cheapest where the network is only repaired.
            starts = [*starts, present := self._local.settle(present)]
        by_hand = [self._by_gradient(starts[0], gradient) for gradient in _GRADIENTS]
        first, *others = sorted([*starts, *by_hand], key=lambda each: each.rank)
        nearest = min(by_hand, key=lambda each: each.rank)
        if nearest.cost < first.cost / _FAR_COSTLIER:
            # Pipes that are far too wide have flows unlike any sensible design's, even if they meet the limits.
            self._improve(nearest)
        if self._best.violation or first.cost < _FAR_COSTLIER * self._best.cost:
            self._improve(first)
        if present is not first and not present.violation and (sizes.present != sizes.largest).any():
            self._improve(present)
        for start in others:
            if self._best.violation and not self._is_branched:
                self._improve(start)

    def _improve(self, start: Trial) -> None:
        for spare_tanks in (False, True) if self._has_levels and not self._is_branched else (True,):
            flows = self._flows
            if (
                blend := flows.branched(start)
                if self._is_branched
                else flows.relax(start, FROM_AFAR, spare_tanks=spare_tanks)
            ):
                self._blends.append(blend)
                self._rounded_up(blend)
        if start.rank[0] < self._best.rank[0] or start.cost < 1.2 * self._best.cost:
            self._local.settle(start)

    def _by_gradient(self, trial: Trial, gradient: float) -> Trial:
        """The cheapest pipes that keep to one gradient at their peak flows, repeated as those flows adjust."""
        sizes = self._sizes
        for _ in range(3):
            if not trial.steps:
                break
            design = np.where(self._evaluator.fitting(trial, gradient), sizes.cost, np.inf).argmin(axis=1)
            if (design == trial.design).all():
                break
            trial = self._evaluator.run(design)
        return trial

    def _reroute(self) -> None:
        """Try other ways round the loops, from the cheapest blend so far."""
        if not self._blends:
            return
        blend = min(self._blends, key=lambda each: each.cost)
        # The programs cannot see tank levels move, so they get fewer tries where levels do.
        for _ in range(min(4 * self._loops, 6 if self._has_levels else 40)):
            trial = self._flows.rerouted(blend, int(self._random.choice([1, 1, 2])))
            other = self._flows.relax(trial, FROM_NEARBY, 1.01 * blend.cost) if trial else None
            if other:
                self._blends.append(other)
                blend = min(blend, other, key=lambda each: each.cost)
        distinct = {_signature(each): each for each in sorted(self._blends, key=lambda each: -each.cost)}
        self._blends = sorted(distinct.values(), key=lambda each: each.cost)[:_BLENDS_KEPT]

    def _round(self) -> Trial:
        """A whole design from the cheapest blend that is new and promising; otherwise the best so far."""
        pipes, found = len(self._sizes.free), []
        for blend in self._blends:
            if _signature(blend) in self._rounded or (blend.cost > self._best.cost and not self._best.violation):
                continue
            self._rounded.add(_signature(blend))
            found.append(self._rounded_up(blend))
            if pipes <= _MAX_PIPES_TO_ROUND and (trial := self._flows.rounded(blend, 0.05, _ROUNDING)):
                found.append(self._local.settle(trial))
            if len(found) * pipes > _PIPES_IN_EXCHANGE:
                break
        return min(found, key=lambda each: each.rank, default=self._best)

    def _rounded_up(self, blend: Blend) -> Trial:
        wide, near = (self._flows.rounded_up(blend, minimum) for minimum in (1e-6, 0.2))
        if len(self._sizes.free) > _MAX_PIPES_TO_ROUND:
            return self._local.settle(min(wide, near, key=lambda each: each.rank))
        trial = self._local.settle(near)
        return self._local.settle(wide) if trial.violation and not self._best.violation else trial

    def _exchange(self, trial: Trial) -> Trial:
        pipes = len(self._sizes.free)
        for _ in range(2 + 2 * math.ceil(pipes / _PIPES_IN_EXCHANGE)):
            if trial.steps:
                maximum = int(self._random.choice([3, 4, 8, 16]))
                reach = int(self._random.integers(1, max(1, _PIPES_IN_EXCHANGE // pipes), endpoint=True))
                trial = self._local.exchange(trial, self._neighbours(_PIPES_IN_EXCHANGE), maximum, reach)
        return trial

    def _perturb(self, trial: Trial) -> None:
        """Change a few pipes at random and settle again, going on from any design that is nearly as good."""
        sizes, random = self._sizes, self._random
        for _ in range(min(10 * len(sizes.free), 40 if self._has_levels else 150)):
            pipes = random.choice(sizes.free, min(len(sizes.free), int(random.integers(1, 4))), replace=False)
            design = trial.design.copy()
            jumps = random.choice([-sizes.cost.shape[1], -2, -1, -1, -1, 1, 1, 2, 3], len(pipes))
            design[pipes] = np.clip(design[pipes] + jumps, 0, sizes.largest[pipes])
            if (design == trial.design).all():
                continue
            after = self._local.settle(self._evaluator.run(design), pipes)
            leeway = 1 + random.exponential(0.1 / len(sizes.free))
            if after.rank < (trial.rank[0], trial.cost * leeway):
                trial = after

    def _neighbours(self, count: int) -> Integers:
        """The pipes to size that are fewest links away from one taken at random."""
        free, topology = self._sizes.free, self._evaluator.problem.topology
        if len(free) <= count:
            return free
        size, start, end = len(topology.node_ids), topology.start, topology.end
        graph = sparse.csr_array((self._random.uniform(0.5, 1.5, len(start)), (start, end)), shape=(size, size))
        distance = dijkstra(graph, directed=False, indices=start[self._random.choice(free)])
        return free[np.argsort(distance[start[free]] + distance[end[free]], kind="stable")[:count]]


def _signature(blend: Blend) -> str:
    """The same for blends that have reached one local optimum."""
    return f"{blend.cost:.4g}"


_TO_THE_END = Effort(gap=1e-9, nodes=20_000)


def is_branched(problem: Problem) -> bool:
    """Whether demand alone decides every flow, whatever the diameters."""
    network, topology = problem.network, problem.topology
    junctions, pipes = topology.span["junctions"].stop, network.pipes
    follows_pressure = (
        network.options.demand_model == "PDA"
        or (floats(network.junctions["emitter"]) > 0).any()
        or any((floats(pipes[name]) > 0).any() for name in ("leak_area", "leak_expansion"))
        or network.rules
        or any(control.node in network.junctions.index for control in network.controls)
        or not set(texts(network.valves["type"])) <= {"PRV", "TCV", "GPV"}
    )
    in_use = np.ones(len(topology.start), dtype=bool)
    controlled = pipes.index.isin([control.link for control in network.controls])
    in_use[topology.span["pipes"]] = (pipes["status"] != "CLOSED").to_numpy() | controlled
    # With all fixed heads as one node, a path between two of them is a loop too.
    start, end = (np.minimum(ends[in_use], junctions) for ends in (topology.start, topology.end))
    parts = len(np.unique(components(junctions + 1, start, end)))
    return not follows_pressure and len(start) == junctions + 1 - parts


def solve_branched(evaluator: DesignEvaluator, trial: Trial) -> bool:
    """Whether the best design is now proven, or proven not to exist.

    The MILP starts with the critical step, and gains a step whenever its answer fails there. With fewer steps it can
    only be cheaper, so an optimum that passes the whole run is the optimum of the whole run.
    """
    states: dict[int, LinearisedStep] = {}
    allowed = evaluator.fitting(trial) if trial.steps else evaluator.sizes.offered
    while fresh := [step for step in evaluator.critical(trial, 2 if states else 1) if step.time not in states]:
        states |= {step.time: LinearisedStep(evaluator.problem, evaluator.sizes, trial.design, step) for step in fresh}
        found = plan(evaluator, list(states.values()), allowed, effort=_TO_THE_END)
        if found.shares is None:
            return found.certain and evaluator.best is not None and evaluator.best.violation > 0
        trial = evaluator.run(found.shares.argmax(axis=1))
        if not trial.violation:
            return found.certain
    return False


def enumerate_cheaper(evaluator: DesignEvaluator, maximum: int) -> bool:
    """Run the designs that could beat the best, cheapest first, if there are at most `maximum`, and say if so."""
    sizes, best = evaluator.sizes, evaluator.best
    assert best is not None
    extra = np.where(sizes.offered, sizes.cost - sizes.cost.min(axis=1, keepdims=True), np.inf)
    budget = np.inf if best.violation else best.cost * (1 - 1e-12) - sizes.price(sizes.cheapest)
    totals = np.zeros(1 if budget > 0 else 0)
    trail: list[tuple[Integers, Integers]] = []
    for pipe in sizes.free:
        sums = totals[:, None] + extra[pipe]
        earlier, column = np.nonzero(sums < budget)
        if len(earlier) > maximum:
            return False
        totals = sums[earlier, column]
        trail.append((earlier, column))
    design = sizes.cheapest.copy()
    for position in np.argsort(totals, kind="stable").tolist():
        for pipe, (earlier, column) in zip(sizes.free[::-1], trail[::-1], strict=True):
            design[pipe], position = column[position], earlier[position]
        is_ordered = not (evaluator.order and len(evaluator.order.out_of_order(design)))
        if is_ordered and not evaluator.run(design).violation:
            break
    return True
