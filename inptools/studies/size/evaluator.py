"""The sizing problem, its candidate sizes, and running a design to measure how far it is from the limits.

Values are in the model's units.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Literal, NamedTuple

import numpy as np

from inptools.criteria.checking import Check, Limits
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.criteria.rules import RULES
from inptools.criteria.tank_checks import TankEmpty
from inptools.criteria.tank_endurance import RepeatedDays
from inptools.diagnostics import SimulationError
from inptools.engines.simulator import Simulator
from inptools.hydraulics import headloss
from inptools.model.network import Network
from inptools.model.steps import Step
from inptools.model.tables import Flags, Floats, Integers, floats
from inptools.model.topology import Topology
from inptools.studies.size.fire_case import FireCase, at_peak
from inptools.studies.size.telescope import PipeSequence, SizeOrder

Stopped = Literal["", "time", "interrupt"]
# Seconds spent, and the cost of the best design so far: None until one meets the limits.
Progress = Callable[[float, float | None], None]


class Options(NamedTuple):
    """The choices for one pipe, in any order. `cost` is for its whole length; in an upgrade, keeping it costs 0."""

    diameter: Floats
    roughness: Floats
    cost: Floats
    # A doubled pipe is searched as the one pipe that loses as much. This is the bore in which its whole flow would be
    # as fast as in the faster of the two. By default it is `diameter`.
    bore: Floats | None = None
    # The size as it is bought, for telescoping: NaN to keep the pipe. By default it is `diameter`.
    nominal: Floats | None = None


class Crests(NamedTuple):
    """Points along pipes where the grade line must reach `min_head`. `share` is of the way from the start node."""

    pipe: Integers
    share: Floats
    min_head: Floats

    def at(self, topology: Topology, head: Floats) -> Floats:
        """The head at each point, from a row for each node."""
        share = self.share.reshape(-1, *[1] * (head.ndim - 1))
        return (1 - share) * head[topology.start[self.pipe]] + share * head[topology.end[self.pipe]]

    def shortfall(self, topology: Topology, step: Step) -> Floats:
        """By how much the grade line is too low. It is NaN in pipes that are closed or cut off."""
        lacking = self.min_head - self.at(topology, np.where(step.cut_off, np.nan, step.head))
        return np.where(step.status[self.pipe], lacking, np.nan)


class Repeats(NamedTuple):
    """For a problem whose network runs its days over and over, to show that the `watched` tanks last."""

    cycle: int
    watched: Flags
    # The length of the model's own run, and whether the limits on supply and velocity apply after it too.
    duration: int
    checks_later_days: bool


@dataclass(frozen=True)
class Problem:
    """What the optimiser is asked to do.

    Limits are NaN where there is none, and are compared exactly: any slack must be in them already.
    As in an audit, they apply at every step of the run, except at nodes that are cut off and in closed pipes.
    """

    # Checked. The diameters of the pipes to size are only a start.
    network: Network
    topology: Topology
    # The numbers of the pipes to size, and at least one choice for each.
    pipes: Integers
    options: Sequence[Options]
    # For each node of `topology`.
    min_head: Floats
    max_head: Floats
    # For each pipe of the network, sized or not. The gradient is per 1000 of length, fittings included.
    max_velocity: Floats
    max_gradient: Floats
    # The audit's `tank_empty` and `tank_refill`: for all tanks, or for each.
    tanks_must_not_empty: bool | Flags = True
    tanks_must_refill: bool | Flags = False
    # For each node, the % of a pressure-driven demand that may go undelivered.
    max_unmet: Floats | None = None
    # In place of the model's own.
    accuracy: float | None = None
    crests: Crests | None = None
    # For each node, the most that a reservoir may give.
    max_outflow: Floats | None = None
    repeats: Repeats | None = None
    telescope: bool = False
    fire: FireCase | None = None

    def at(self, step: Step) -> Problem:
        """The limits that apply at a step. That of a fire has a negative time, and only a minimum head."""
        return self if step.time >= 0 else self._in_fires[-1 - step.time]

    @cached_property
    def _in_fires(self) -> list[Problem]:
        assert self.fire
        arrays = ModelArrays(self.network, self.topology)
        free = replace(
            self.with_nodes(lambda values: values * np.nan, np.ones(len(self.network.tanks), dtype=bool)),
            max_velocity=self.max_velocity * np.nan,
            max_gradient=self.max_gradient * np.nan,
            crests=self.crests and self.crests._replace(min_head=self.crests.min_head * np.nan),
        )
        return [replace(free, min_head=self.fire.min_head(arrays, id)) for id in self.fire.junctions]

    def with_nodes(self, by_node: Callable[[Floats], Floats], tanks: Flags) -> Problem:
        """The same limits for a network with other nodes: `by_node` maps an array, and `tanks` are those that stay."""
        return replace(
            self,
            min_head=by_node(self.min_head),
            max_head=by_node(self.max_head),
            max_unmet=None if self.max_unmet is None else by_node(self.max_unmet),
            max_outflow=None if self.max_outflow is None else by_node(self.max_outflow),
            tanks_must_not_empty=np.broadcast_to(self.tanks_must_not_empty, tanks.shape)[tanks],
            tanks_must_refill=np.broadcast_to(self.tanks_must_refill, tanks.shape)[tanks],
        )


@dataclass(frozen=True)
class SearchResult:
    """The cheapest design found that meets the limits, or else the one that comes nearest to them."""

    # For each of `Problem.pipes`, a position in its `Options`.
    choice: Integers
    cost: float
    feasible: bool
    # That no design is cheaper or, if this one is not feasible, that none is.
    proven: bool
    stopped: Stopped
    # Runs of the model.
    evaluations: int


class CandidateSizes:
    """The sizes that each pipe may take, and what each would lose at a given flow.

    There is a row for each pipe, with its choices from the narrowest up. A fixed pipe has one, at no cost.
    A design is a column for each row. Short rows repeat their last choice, where `offered` is False.
    """

    def __init__(self, problem: Problem) -> None:
        network, self._sized = problem.network, problem.pipes
        pipes, scale = network.pipes, network.units.scale
        width = max((len(each.cost) for each in problem.options), default=1)
        self.diameter, self.roughness = (
            np.repeat(floats(pipes[name])[:, None], width, axis=1) for name in ("diameter", "roughness")
        )
        present = self.diameter[:, 0].copy()
        self.cost = np.zeros_like(self.diameter)
        self.count = np.ones(len(pipes), dtype=np.intp)
        self._position = np.zeros(self.cost.shape, dtype=np.intp)
        bore, self.nominal = self.diameter.copy(), np.full(self.diameter.shape, np.nan)
        for pipe, options in zip(problem.pipes.tolist(), problem.options, strict=True):
            diameter, roughness, cost = options[:3]
            order = np.lexsort((cost, diameter))[np.minimum(np.arange(width), len(cost) - 1)]
            self.diameter[pipe], self.roughness[pipe], self.cost[pipe] = diameter[order], roughness[order], cost[order]
            bore[pipe] = (diameter if options.bore is None else options.bore)[order]
            self.nominal[pipe] = (diameter if options.nominal is None else options.nominal)[order]
            self._position[pipe], self.count[pipe] = order, len(cost)
        self.rows = np.arange(len(pipes))
        self.free = np.flatnonzero(self.count > 1)
        self.offered = np.arange(width) < self.count[:, None]
        self.largest: Integers = self.count - 1
        self.cheapest: Integers = self.cost.argmin(axis=1)
        self.present: Integers = np.abs(self.diameter - present[:, None]).argmin(axis=1)
        self.friction = headloss.FRICTION_LAWS[network.units.headloss]
        self.length = floats(pipes["length"])

        self._foot, self._cfs = scale("length"), scale("flow")
        self._bore, feet = self.diameter / scale("diameter"), self.length[:, None] / self._foot
        self.velocity_per_flow = scale("velocity") / self._cfs / (np.pi / 4 * (bore / scale("diameter")) ** 2)
        self._minor = headloss.minor_resistance(floats(pipes["minor_loss"])[:, None], self._bore)
        self._viscosity = headloss.kinematic_viscosity(network.options.viscosity, self._foot)
        self._height = self.roughness / scale("roughness")
        self._resistance = self.friction.resistance(feet, self._bore, self.roughness)

    def price(self, design: Integers) -> float:
        return float(self.cost[self.rows, design].sum())

    def choice(self, design: Integers) -> Integers:
        """A design in the terms of the problem's own options."""
        return self._position[self._sized, design[self._sized]]

    def design(self, choice: Integers) -> Integers:
        """The reverse of `choice`."""
        design = np.zeros(len(self.rows), dtype=np.intp)
        design[self._sized] = (self._position[self._sized] == choice[:, None]).argmax(axis=1)
        return design

    def losses(self, flow: Floats) -> Floats:
        """The signed loss of every choice, if each pipe kept its `flow`."""
        flows = np.repeat(flow[: len(self.rows)], self.cost.shape[1])
        return self._law(flows, slice(None))[0].reshape(self.cost.shape)

    def loss(self, flow: Floats, design: Integers) -> tuple[Floats, Floats]:
        """The signed loss in each pipe of one design, and its slope against flow."""
        return self._law(flow[: len(self.rows)], self.rows * self.cost.shape[1] + design)

    def _law(self, flow: Floats, cells: slice | Integers) -> tuple[Floats, Floats]:
        flow, resistance = flow / self._cfs, self._resistance.ravel()[cells]
        bore, height = self._bore.ravel()[cells], self._height.ravel()[cells]
        loss, slope = self.friction.loss(flow, resistance, bore, height, self._viscosity)
        minor, minor_slope = headloss.power_loss(flow, self._minor.ravel()[cells], 2.0)
        return (loss + minor) * self._foot, (slope + minor_slope) * (self._foot / self._cfs)


# A violation is counted in units of head. A limit of another kind counts for this when it is exceeded by 100 %.
FULL_VIOLATION = 10.0
_VIOLATION_GRAIN = 1e-3
_UNBALANCED = 1e12
# Until the first sensible design, a time limit may grow this many times, up to this many seconds.
_STRETCH, _SECONDS_TO_START = 30, 3.0
_SECONDS_BETWEEN_REPORTS = 0.2
# How many values of a run's steps a trial may keep.
_VALUES_KEPT = 2_000_000


class OutOfTimeError(Exception):
    """Stops the search, wherever it is."""


@dataclass(frozen=True)
class Trial:
    """One design's run. `violation` is 0 if it meets every limit, and `steps` is empty if it does not balance."""

    design: Integers
    diameter: Floats
    cost: float
    violation: float
    steps: list[Step]
    # The part of `violation` that is for each tank that empties or does not refill, by node.
    drained: dict[int, float] = field(default_factory=dict)

    @property
    def flows(self) -> list[Floats]:
        """Those of the normal run, without any fire."""
        return [step.flow for step in self.steps if step.time >= 0]

    @property
    def rank(self) -> tuple[float, float]:
        """Less is better. Violations are rounded up, so that no money goes on a gain that is only noise."""
        return math.ceil(self.violation / _VIOLATION_GRAIN), self.cost


class DesignEvaluator:
    """Runs designs in EPANET, measures their violations, and remembers the best.

    Each run starts from the first guess of a freshly opened model, so it gives what the user's own run will.
    """

    def __init__(
        self,
        problem: Problem,
        model: Simulator,
        started: float,
        limit: float,
        progress: Progress | None,
        in_fire: tuple[Simulator, Network] | None = None,
    ) -> None:
        self.problem, self.sizes, self._model = problem, CandidateSizes(problem), model
        self._started, self._limit, self._progress = started, limit, progress
        self._reported = -np.inf
        self._diameter, self._roughness = (floats(problem.network.pipes[name]) for name in ("diameter", "roughness"))
        self._arrays = ModelArrays(problem.network, problem.topology)
        self._start, self._end = problem.topology.start[self.sizes.rows], problem.topology.end[self.sizes.rows]
        self.has_pipe_limits = not (np.isnan(problem.max_velocity).all() and np.isnan(problem.max_gradient).all())
        self._steps_kept = max(8, _VALUES_KEPT // (len(problem.min_head) + len(problem.topology.start)))
        self._duration = problem.repeats.duration if problem.repeats else self._arrays.duration
        self._in_fire = in_fire
        # Set by `keep_order`.
        self.order: SizeOrder | None = None
        self.best: Trial | None = None
        self.runs = 0
        # Whether the time limit stopped HiGHS, even if the search then ended by itself.
        self.cut_short = False
        # A shorter limit, which applies for as long as no design meets the limits.
        self.infeasible_limit = limit
        # While this is set, a very short limit is stretched, so that the answer is not the largest pipes.
        self.is_starting = False

    def seconds_left(self) -> float:
        """Reports progress, and raises `OutOfTimeError` if the time is up and there is a design to give."""
        spent = time.monotonic() - self._started
        if self._progress and spent - self._reported >= _SECONDS_BETWEEN_REPORTS:
            self._reported = spent
            self._progress(spent, self.best.cost if self.best and not self.best.violation else None)
        limit = self._limit if self.best and not self.best.violation else self.infeasible_limit
        if self.is_starting:
            limit = max(limit, min(_STRETCH * limit, _SECONDS_TO_START))
        if spent >= limit and self.best:
            raise OutOfTimeError
        return limit - spent

    @cached_property
    def _sequence(self) -> PipeSequence:
        return PipeSequence(self._arrays, self.sizes.nominal)

    def keep_order(self, trial: Trial, *, runs: bool = True) -> None:
        """From now on, telescope every design along the flows of this run."""
        self.order = SizeOrder(self._sequence.pairs(trial.flows, runs=runs), self.sizes.nominal, self.sizes.cost)

    def run(self, design: Integers) -> Trial:
        """The design of the trial is wider than the one given, where telescoping calls for that."""
        design = self.order.widened(design) if self.order else design
        trial = self.probe(design, self.sizes.diameter[self.sizes.rows, design])
        if self.problem.telescope and trial.steps:
            # In a loop, the water may now go another way than the order assumes.
            nominal = self.sizes.nominal[self.sizes.rows, design]
            growing = len(self._sequence.irregular(trial.flows, nominal, nominal))
            trial = replace(trial, violation=trial.violation + growing)
        if self.best is None or trial.rank < self.best.rank:
            self.best = trial
        return trial

    def probe(self, design: Integers, diameter: Floats) -> Trial:
        """A run with diameters between the choices, which guides the search and is never an answer."""
        self.seconds_left()
        roughness = self.sizes.roughness[self.sizes.rows, design]
        for model in (self._model, *(self._in_fire or ())[:1]):
            model.set("pipes", "diameter", diameter)
            if roughness.tobytes() != self._roughness.tobytes():
                model.set("pipes", "roughness", roughness)
        self._diameter, self._roughness = diameter, roughness
        self.runs += 1
        try:
            return self._measure(design.copy())
        except SimulationError:
            return Trial(design.copy(), diameter, self.sizes.price(design), _UNBALANCED, [])

    def critical(self, trial: Trial, maximum: int) -> list[Step]:
        """The few steps at which most of the limits that bind are at their worst, the most important first."""
        if len(trial.steps) <= 1:
            return trial.steps
        excess = np.nan_to_num([self.excess(trial.design, step) for step in trial.steps], nan=-np.inf)
        worst = excess.max(axis=0)
        weight = np.where(worst > 0, 100 + worst, 1 / (1 + np.abs(worst)) ** 2)
        votes = np.bincount(excess.argmax(axis=0), weight, len(trial.steps))
        return [
            trial.steps[each] for each in np.argsort(-votes, kind="stable")[:maximum] if votes[each]
        ] or trial.steps[:1]

    def fitting(self, trial: Trial, gradient: float = np.nan) -> Flags:
        """The choices within the limits on pipes, and `gradient`, at a run's peak flows; failing any, the widest."""
        sizes, problem = self.sizes, self.problem
        peak = np.max([np.abs(flow[sizes.rows]) for flow in trial.flows], axis=0)
        too_fast = peak[:, None] * sizes.velocity_per_flow > problem.max_velocity[:, None]
        too_steep = sizes.losses(peak) > (np.fmin(problem.max_gradient, gradient) * sizes.length / 1000)[:, None]
        fits: Flags = sizes.offered & ~too_fast & ~too_steep
        fits[sizes.rows, sizes.largest] |= ~fits.any(axis=1)
        return fits

    def excess(self, design: Integers, step: Step) -> Floats:
        """By how much each limit is passed: negative where it is met, and NaN where it does not apply."""
        excess = np.concatenate(list(self._excesses(design, step)))
        repeats = self.problem.repeats
        return excess * np.nan if repeats and step.time > self._duration and not repeats.checks_later_days else excess

    def _measure(self, design: Integers) -> Trial:
        cost, tanks = self.sizes.price(design), self._tank_checks()
        repeats = self.problem.repeats
        days = RepeatedDays(self._arrays, repeats.cycle, repeats.watched) if repeats else None
        worst: Floats | None = None
        kept: list[tuple[float, Step]] = []
        fires = list(self.problem.fire.steps(*self._in_fire)) if self.problem.fire and self._in_fire else []
        for step in chain(fires, self._steps()):
            if not step.balanced:
                return Trial(design, self._diameter, cost, _UNBALANCED, [])
            if step.time:
                self.seconds_left()
            excess = self.excess(design, step)
            worst = excess if worst is None else np.fmax(worst, excess)
            if step.time < 0:
                continue
            kept.append((float(np.fmax.reduce(excess, initial=-np.inf)), step))
            if len(kept) > 2 * self._steps_kept:
                kept = sorted(kept, key=lambda each: -each[0])[: self._steps_kept]
            if tanks or days:
                state = StepState(self._arrays, step)
                for check in tanks if step.time <= self._duration else ():
                    check.add_step(state)
                if days:
                    days.add_step(state)
                    if step.time >= self._duration and (days.is_decided or days.has_failed):
                        break
        assert worst is not None
        drained = self._drained(tanks, days)
        violation = float(worst[worst > 0].sum()) + sum(drained.values())
        return Trial(design, self._diameter, cost, violation, [step for _, step in kept] + fires, drained)

    def _steps(self) -> Iterator[Step]:
        if not self._arrays.duration:
            return iter([self._model.solve().step])
        return (state.step for state in self._model.steps())

    def _excesses(self, design: Integers, step: Step) -> Iterator[Floats]:
        problem, sizes = self.problem.at(step), self.sizes
        head = np.where(step.cut_off, np.nan, step.head)
        yield problem.min_head - head
        own_run = 1.0 if step.time <= self._duration else np.nan
        yield (head - problem.max_head) * own_run
        if problem.crests:
            yield problem.crests.shortfall(problem.topology, step)
        if problem.max_outflow is not None:
            yield share_over(-step.demand, problem.max_outflow)
        yield np.where(step.cut_off & (step.required > self._arrays.flow_slack), FULL_VIOLATION, np.nan)
        if self.has_pipe_limits:
            drop = np.where(step.status[sizes.rows], np.abs(head[self._start] - head[self._end]), np.nan)
            speed = np.abs(step.flow[sizes.rows]) * sizes.velocity_per_flow[sizes.rows, design]
            yield share_over(np.where(np.isnan(drop), np.nan, speed), problem.max_velocity)
            yield share_over(1000 * drop / sizes.length, problem.max_gradient) * own_run
        if problem.max_unmet is not None:
            wanted = np.where((step.required > self._arrays.flow_slack) & ~step.cut_off, step.required, np.nan)
            yield FULL_VIOLATION * (step.shortfall / wanted - problem.max_unmet / 100)

    def _tank_checks(self) -> list[Check]:
        stores = self._arrays.stores
        enforced = {"tank_empty": self.problem.tanks_must_not_empty, "tank_refill": self.problem.tanks_must_refill}
        values = {rule: np.where(stores & tanks, 0.0, np.nan) for rule, tanks in enforced.items()}
        limits = [Limits(RULES[rule], value, stores, True, {}) for rule, value in values.items()]
        return [each.new_check(self._arrays) for each in limits if each.applies.any()]

    def _drained(self, checks: list[Check], days: RepeatedDays | None) -> dict[int, float]:
        """Graded, so that a tank that lasts longer or ends higher counts as progress."""
        found = [
            (breach.element, self._early(breach.time) if isinstance(check, TankEmpty) else breach.limit - breach.worst)
            for check in checks
            for breach in check.breaches()
        ]
        if days and self.problem.repeats:
            for tank, result in enumerate(days.results()):
                if not result.lasts and self.problem.repeats.watched[tank]:
                    early = 0.0 if result.emptied is None else self._early(result.emptied)
                    found.append((tank, early + max(float(days.fall[tank]), _VIOLATION_GRAIN)))
        violations: dict[int, float] = {}
        for tank, violation in found:
            node = self._arrays.span["tanks"].start + tank
            violations[node] = violations.get(node, 0.0) + violation
        return violations

    def _early(self, time: int) -> float:
        return FULL_VIOLATION * (1.01 - time / max(self._arrays.duration, 1))


@contextmanager
def open_evaluator(
    problem: Problem, started: float, limit: float, progress: Progress | None = None, *, verified: bool = False
) -> Iterator[DesignEvaluator]:
    """An evaluator, with its models open in the engine."""
    with ExitStack() as stack:

        def opened(network: Network) -> Simulator:
            return stack.enter_context(Simulator(network, verify=verified, accuracy=problem.accuracy))

        peak = at_peak(problem.network, problem.topology, problem.accuracy, correct=True) if problem.fire else None
        in_fire = None if peak is None else (opened(peak), peak)
        yield DesignEvaluator(problem, opened(problem.network), started, limit, progress, in_fire)


def share_over(value: Floats, limit: Floats) -> Floats:
    return FULL_VIOLATION * (value - limit) / np.maximum(limit, 1e-6)
