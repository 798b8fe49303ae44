"""Sizing as a linear program: with the flows fixed, head is linear in the share of each size in each pipe.

This is the formulation of Alperovits and Shamir (1977), with the flows allowed to move a little along their slopes.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint
from scipy.sparse.linalg import splu

from inptools.model.steps import LinkStatus, Step
from inptools.model.tables import Flags, Floats, Integers, texts
from inptools.model.topology import Topology, elevations
from inptools.studies.size.evaluator import CandidateSizes, Crests, DesignEvaluator, Problem
from inptools.studies.size.highs import Effort, minimise

# A link without flow has no slope, so it is given the one at this share of the largest flow.
_MIN_FLOW = 1e-4
_MIN_SLOPE = 1e-9
# A pump is taken to be at the duty point of a one-point curve, where d(head)/d(flow) is 2/3 of head over flow.
_PUMP_SLOPE = 2 / 3


class LinearisedStep:
    """The network's equations, linearised about one solved step.

    Each link obeys at_start·dH(start) - at_end·dH(end) - slope·dq = the change in its own loss.
    Demands, tank levels and the states of pumps and valves are fixed, so a design must still be run in EPANET.
    """

    def __init__(
        self, problem: Problem, sizes: CandidateSizes, design: Integers, step: Step, diameter: Floats | None = None
    ) -> None:
        topology = problem.topology
        self.step, self.start, self.end = step, topology.start, topology.end
        pumps, valves = topology.span["pumps"], topology.span["valves"]
        self.drop = step.head[self.start] - step.head[self.end]
        self.is_open: Flags = (step.status != LinkStatus.CLOSED) & ~step.cut_off[self.start] & ~step.cut_off[self.end]
        self.flow = np.where(self.is_open, step.flow, 0.0)
        self.floating = ~step.cut_off
        self.floating[topology.span["junctions"].stop :] = False

        self.size = np.maximum(np.abs(self.flow), _MIN_FLOW * np.abs(self.flow).max(initial=0) + 1e-9)
        self.slope = 2 * np.abs(self.drop) / self.size
        self.slope[pumps] *= _PUMP_SLOPE / 2
        self.slope[sizes.rows] = sizes.loss(self.size, design)[1]
        if diameter is not None:
            self.slope[sizes.rows] *= (
                sizes.diameter[sizes.rows, design] / diameter
            ) ** sizes.friction.diameter_exponent
        self.slope = np.maximum(self.slope, _MIN_SLOPE)

        self.kind = np.full(len(self.flow), "", dtype="U3")
        if valves.stop > valves.start:
            self.kind[valves] = texts(problem.network.valves["type"])
        self.is_active: Flags = self.is_open & (step.status == LinkStatus.ACTIVE)
        holding = np.where(self.is_active, self.kind, "")
        holds_flow = ~self.is_open | (holding == "FCV")
        self.at_start = (~holds_flow & (holding != "PRV")).astype(float)
        self.at_end = (~holds_flow & (holding != "PSV")).astype(float)
        self.slope[(holding == "PRV") | (holding == "PSV") | (holding == "PBV")] = _MIN_SLOPE
        self.slope[holds_flow] = 1.0

    def influence(self, weights: Floats) -> Floats:
        """How the sum of the heads, each times its weight, answers to more loss in each link."""
        links = len(self.flow)
        try:
            answer: Floats = splu(self.equations()).solve(np.concatenate([np.zeros(links), weights]), trans="T")
        except RuntimeError:
            return np.ones(links)
        return answer[:links]

    def equations(self) -> Any:
        """A square matrix over every dq and then every dH: the links' laws, then the nodes' balances."""
        links, nodes = np.arange(len(self.flow)), len(self.flow) + np.arange(len(self.floating))
        start, end, floating = nodes[self.start], nodes[self.end], self.floating.astype(float)
        # A trace of leakage keeps the matrix regular where only valves feed a zone.
        diagonal = np.where(self.floating, 1e-10, 1.0)
        values = (-self.slope, self.at_start, -self.at_end, floating[self.start], -floating[self.end], diagonal)
        rows, columns = (links, links, links, start, end, nodes), (links, start, end, links, links, nodes)
        return sparse.csc_array((np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))))


# Any link may also move by `trust` times this share of the median flow, so that an idle one can start.
_IDLE_SHARE = 0.5
# A choice that loses more than this is never wanted, and would only spoil the scaling.
_ABSURD_LOSS = 1e4
_NEGLIGIBLE = 1e-8
# Costs are scaled so that the costliest choice of an average pipe is 100. A unit of head missed then costs this.
_PENALTY = 1000.0


class Plan(NamedTuple):
    """`shares` has a row for each pipe, or is None if there is no plan. `cost` has a penalty for any limit missed."""

    shares: Floats | None
    cost: float
    certain: bool


class _Block(NamedTuple):
    """The rows of one step: over the shares, and over its own changes of flow and head."""

    of_shares: Any
    of_own: Any
    row_bounds: Floats
    own_bounds: Floats
    penalty: Floats


def plan(
    evaluator: DesignEvaluator,
    states: list[LinearisedStep],
    allowed: Flags,
    *,
    trust: float = 0.0,
    effort: Effort | None = None,
    loose: Flags | None = None,
    elastic: bool = False,
    spare_tanks: bool = True,
    whole: Flags | None = None,
) -> Plan:
    """The cheapest mix of the `allowed` choices that meets the limits in all `states`; with `effort`, one a pipe.

    Each flow may change by the share `trust`. The `loose` links keep their flow whatever the head across them.
    An `elastic` program may miss the limits on head, at a price. If `whole` is given, only those pipes take one choice.
    """
    sizes = evaluator.sizes
    allowed = allowed.copy()
    capacities = [_capacity(evaluator, state, allowed, elastic) for state in states]
    for state, capacity in zip(states, capacities, strict=True):
        allowed &= capacity >= np.abs(state.flow[sizes.rows, None]) * (1 - trust)
    if not allowed.any(axis=1).all():
        return Plan(None, np.inf, True)
    pipe, column = np.nonzero(allowed)
    blocks = [
        _block(evaluator, state, pipe, column, capacity, trust, loose, elastic, spare_tanks)
        for state, capacity in zip(states, capacities, strict=True)
    ]
    grid = [[_by_pipe(np.ones(len(pipe)), pipe, len(sizes.rows)), *[None] * len(blocks)]]
    grid += [[block.of_shares, *(block.of_own if block is other else None for other in blocks)] for block in blocks]
    rows = np.hstack([np.ones((2, len(sizes.rows))), *(block.row_bounds for block in blocks)])
    bounds = np.hstack([np.tile([[0.0], [1.0]], len(pipe)), *(block.own_bounds for block in blocks)])
    unit = float(sizes.cost.max(axis=1).mean()) / 100 or 1.0
    cost = np.concatenate([sizes.cost[pipe, column] / unit, *(block.penalty for block in blocks)])
    matrix, integers = sparse.block_array(grid, format="csc"), np.zeros(len(cost), dtype=bool)
    integers[: len(pipe)] = effort is not None if whole is None else whole[pipe]
    if evaluator.order and (steps := evaluator.order.steps_in_size(pipe, column)):
        smaller, larger = (_sums(sets, len(cost)) for sets in zip(*steps, strict=True))
        count = len(steps)
        if whole is None:
            matrix, ceiling = sparse.vstack([matrix, smaller + larger], format="csc"), np.ones(count)
        else:
            # Pipes of two sizes could use a part of both sets, so a switch chooses between them.
            switch, ceiling = sparse.eye_array(count), np.repeat([1.0, 0.0], count)
            matrix = sparse.block_array([[matrix, None], [smaller, switch], [larger, -switch]], format="csc")
            cost, integers = np.append(cost, np.zeros(count)), np.append(integers, np.ones(count, dtype=bool))
            bounds = np.hstack([bounds, np.tile([[0.0], [1.0]], count)])
        rows = np.hstack([rows, [np.full(len(ceiling), -np.inf), ceiling]])
    answer = minimise(evaluator, cost, LinearConstraint(matrix, *rows), Bounds(*bounds), integers, effort)
    if answer.values is None:
        return Plan(None, np.inf, answer.certain)
    shares = np.zeros(allowed.shape)
    shares[pipe, column] = np.maximum(answer.values[: len(pipe)], 0)
    return Plan(shares, answer.objective * unit, answer.certain)


def _sums(sets: Sequence[Integers], width: int) -> Any:
    """A row for each set, which adds up its variables."""
    rows = np.repeat(np.arange(len(sets)), [len(each) for each in sets])
    return sparse.csr_array((np.ones(len(rows)), (rows, np.concatenate(sets))), shape=(len(sets), width))


def _by_pipe(values: Floats, row: Integers, rows: int) -> Any:
    return sparse.csr_array((values, (row, np.arange(len(row)))), shape=(rows, len(row)))


def _capacity(evaluator: DesignEvaluator, state: LinearisedStep, allowed: Flags, elastic: bool) -> Floats:
    """The maximum flow that each choice may carry, by the limits on velocity and gradient."""
    problem, sizes = evaluator.problem.at(state.step), evaluator.sizes
    flow, loss = state.size[sizes.rows, None], sizes.losses(state.size)
    max_loss = np.fmin(problem.max_gradient * sizes.length / 1000, _ABSURD_LOSS)[:, None]
    capacity: Floats = np.fmin(problem.max_velocity[:, None] / sizes.velocity_per_flow, flow * np.sqrt(max_loss / loss))
    # Where the flow is next to nothing, the loss above is not its own.
    idle = np.abs(state.flow[sizes.rows]) < state.size[sizes.rows]
    capacity[idle] = np.maximum(capacity, flow)[idle]
    if elastic:
        widest = np.where(allowed, capacity, -1).argmax(axis=1)
        capacity[sizes.rows, widest] = np.maximum(capacity[sizes.rows, widest], flow[:, 0])
    return capacity


def _block(
    evaluator: DesignEvaluator,
    state: LinearisedStep,
    pipe: Integers,
    column: Integers,
    capacity: Floats,
    trust: float,
    loose: Flags | None,
    elastic: bool,
    spare_tanks: bool,
) -> _Block:
    problem, sizes, head = evaluator.problem.at(state.step), evaluator.sizes, state.step.head
    links, nodes, pipes = len(state.flow), len(head), sizes.rows
    own = state.equations().tocsr()
    own.data[np.abs(own.data) < _NEGLIGIBLE] = 0
    of_shares = _by_pipe(-sizes.losses(state.flow)[pipe, column], pipe, links + nodes)
    of_shares.data[np.abs(of_shares.data) < _NEGLIGIBLE] = 0
    rows = np.zeros((2, links + nodes))
    rows[:, pipes] = np.where(state.is_open[pipes], -state.drop[pipes], 0)
    if loose is not None:
        rows[:, np.flatnonzero(loose)] = [[-np.inf], [np.inf]]

    swing = trust * (np.abs(state.flow) + _IDLE_SHARE * np.median(state.size)) * state.is_open
    minimum = np.where(state.floating, np.fmax(problem.min_head - head, -np.inf), 0)
    maximum = np.where(state.floating, np.fmin(problem.max_head - head, np.inf), 0)
    bounds = np.array([np.concatenate([-swing, minimum]), np.concatenate([swing, maximum])])

    extra = [_reducing_valves(evaluator, state, rows)]
    if problem.crests:
        extra.append(_crests(problem.crests, problem.topology, state))
    if trust and evaluator.has_pipe_limits:
        direction = sparse.diags_array(np.sign(state.flow[pipes]), shape=(len(pipes), links + nodes))
        flow = np.abs(state.flow[pipes])
        room = np.minimum(capacity, 2 * (flow + swing[pipes])[:, None])[pipe, column]
        extra.append((_by_pipe(-room, pipe, len(pipes)), direction, -flow))
    if trust and spare_tanks and problem.network.times.duration and state.step.time >= 0:
        extra.append(_tank_inflows(evaluator, state))
    for on_shares, on_own, ceiling in extra:
        on_shares = sparse.csr_array((len(ceiling), len(pipe))) if on_shares is None else on_shares
        of_shares, own = sparse.vstack([of_shares, on_shares]), sparse.vstack([own, on_own])
        rows = np.hstack([rows, [np.full(len(ceiling), -np.inf), ceiling]])

    penalty = np.zeros(links + nodes)
    if elastic:
        # A head is then its bounded part, less a shortfall, plus an excess.
        bounds[1] = np.maximum(*bounds)
        low, high = (links + np.flatnonzero(state.floating & np.isfinite(side)) for side in (minimum, maximum))
        own = own.tocsc()
        # A pipe may also lose more than its size explains, or flows that no size can throttle would have no plan.
        throttle = sparse.diags_array(-np.sign(state.flow[pipes]), shape=(own.shape[0], len(pipes)))
        own = sparse.hstack([own, -own[:, low], own[:, high], throttle])
        added = own.shape[1] - len(penalty)
        bounds = np.hstack([bounds, np.tile([[0.0], [np.inf]], added)])
        penalty = np.concatenate([penalty, np.full(added, _PENALTY)])
    return _Block(of_shares, own, rows, bounds, penalty)


def _reducing_valves(evaluator: DesignEvaluator, state: LinearisedStep, rows: Floats) -> tuple[None, Any, Floats]:
    """A PRV may open or start to act, so its law in `rows` gives way to: its outlet is below its inlet and setting."""
    network, topology, head = evaluator.problem.network, evaluator.problem.topology, state.step.head
    links = len(state.flow)
    valves = np.flatnonzero((state.kind == "PRV") & state.is_open)
    setting = state.step.setting[valves - topology.span["pumps"].start] / network.units.pressure_per_head
    valves, setting = valves[~np.isnan(setting)], setting[~np.isnan(setting)]
    rows[:, valves] = [[-np.inf], [np.inf]]
    inlet, outlet = (
        _by_pipe(np.ones(len(valves)), links + ends[valves], links + len(head)).T for ends in (state.start, state.end)
    )
    under_setting = setting + (elevations(network) - head)[state.end[valves]] if len(valves) else setting
    throttled = np.where(state.is_active[valves], state.drop[valves], 0)
    return None, sparse.vstack([outlet - inlet, outlet]), np.concatenate([throttled, under_setting])


def _crests(crests: Crests, topology: Topology, state: LinearisedStep) -> tuple[None, Any, Floats]:
    """The head at a crest is a mean of those at the pipe's ends, and may fall by no more than it has to spare."""
    shortfall, links = crests.shortfall(topology, state.step), len(state.flow)
    held = ~np.isnan(shortfall)
    pipe, share, size = crests.pipe[held], crests.share[held], links + len(state.floating)
    weights = _by_pipe(1 - share, links + state.start[pipe], size) + _by_pipe(share, links + state.end[pipe], size)
    return None, -weights.T, -shortfall[held]


def _tank_inflows(evaluator: DesignEvaluator, state: LinearisedStep) -> tuple[None, Any, Floats]:
    """The program cannot see levels fall, so no tank may get less or give more than it does now."""
    links, nodes = len(state.flow), len(state.floating)
    outward = _by_pipe(np.ones(links), state.start, nodes) - _by_pipe(np.ones(links), state.end, nodes)
    tanks = outward[evaluator.problem.topology.span["tanks"]]
    return None, sparse.hstack([tanks, sparse.csr_array((tanks.shape[0], nodes))]), np.zeros(tanks.shape[0])
