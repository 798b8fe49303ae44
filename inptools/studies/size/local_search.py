"""Local search: predicting the effect of each change of size, to repair a design, cut its cost or exchange sizes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint
from scipy.sparse.linalg import splu

from inptools.model.steps import Step
from inptools.model.tables import Flags, Floats, Integers
from inptools.studies.size.evaluator import FULL_VIOLATION, DesignEvaluator, Trial, share_over
from inptools.studies.size.highs import Effort, minimise
from inptools.studies.size.linear_program import LinearisedStep
from inptools.studies.size.telescope import SizeOrder

_CRITICAL_STEPS = 4
_STEPS_FOR_TANKS = 6
_MAX_LIMITS = 1500


class Moves:
    """The predicted effect of changing one pipe on every limit, for many pipes at once and with no run.

    Move m gives `pipe[m]` the choice `column[m]`, costs `price[m]` more, and adds `effect[m]` to `excess`.
    `excess` has an entry for each limit that these moves could break, at each critical step.
    """

    def __init__(self, evaluator: DesignEvaluator, trial: Trial, pipes: Integers, reach: int = 1) -> None:
        self._evaluator, self._design, self._pipes = evaluator, trial.design, pipes
        sizes, now = evaluator.sizes, trial.design[pipes, None]
        columns = np.arange(sizes.cost.shape[1])
        # The cheapest is always in reach, since in an upgrade it is the pipe that is already there.
        near = (np.abs(columns - now) <= reach) | (columns == sizes.cheapest[pipes, None])
        self._which, self.column = np.nonzero(near & sizes.offered[pipes] & (columns != now))
        self.pipe = pipes[self._which]
        self.price = sizes.cost[self.pipe, self.column] - sizes.cost[self.pipe, trial.design[self.pipe]]

        parts = [part for step in evaluator.critical(trial, _CRITICAL_STEPS) for part in self._limits_at(step)]
        if trial.drained:
            parts.append(self._tanks(trial))
        excess = np.concatenate([np.empty(0), *(excess for excess, _ in parts)])
        effect = np.concatenate([np.empty((0, len(self.pipe))), *(effect for _, effect in parts)])
        if len(excess) > _MAX_LIMITS:
            nearest = np.argsort(-(excess + effect.max(axis=1, initial=0)), kind="stable")[:_MAX_LIMITS]
            excess, effect = excess[nearest], effect[nearest]
        self.excess, self.effect = excess, np.ascontiguousarray(effect.T)
        self._changes: list[dict[int, int]] = []
        if evaluator.order:
            self._telescope(evaluator.order)

    def applied(self, moves: Integers | list[int], design: Integers | None = None) -> Integers:
        design = (self._design if design is None else design).copy()
        for move in moves if self._changes else ():
            design[list(self._changes[move])] = list(self._changes[move].values())
        design[self.pipe[moves]] = self.column[moves]
        return design

    def _telescope(self, order: SizeOrder) -> None:
        """Add to each move the changes that keep the sizes in order. The moves of one run then become one."""
        cost, design = self._evaluator.sizes.cost, self._design
        number = {move: n for n, move in enumerate(zip(self.pipe.tolist(), self.column.tolist(), strict=True))}
        distinct = {frozenset(order.changes(design, *move).items()): n for move, n in number.items()}
        kept, self._changes = np.array(list(distinct.values()), dtype=np.intp), list(map(dict, distinct))
        effects = [self.effect[[number[move] for move in moves if move in number]].sum(axis=0) for moves in distinct]
        self.effect = np.reshape(effects, (len(kept), len(self.excess)))
        self.price = np.array(
            [sum(cost[move] - cost[move[0], design[move[0]]] for move in moves) for moves in distinct]
        )
        self.pipe, self.column = self.pipe[kept], self.column[kept]

    def _responses(self, step: Step) -> tuple[LinearisedStep, Floats, Floats]:
        """The change in every flow and every head, with a column for each move."""
        evaluator, sizes, pipe = self._evaluator, self._evaluator.sizes, self.pipe
        linear = LinearisedStep(evaluator.problem, sizes, self._design, step)
        links = len(linear.flow)
        unit = np.zeros((links + len(step.head), len(self._pipes)), order="F")
        unit[self._pipes, np.arange(len(self._pipes))] = linear.is_open[self._pipes]
        try:
            response = splu(linear.equations()).solve(unit)
        except RuntimeError:
            # Valves that contradict each other leave no forecast.
            response = np.zeros_like(unit)

        # The rest of the network is linear, but the pipe itself keeps its power law: its flow becomes `ratio` times.
        losses, flow, slope = sizes.losses(linear.size), linear.size[pipe], linear.slope[pipe]
        old, new = losses[pipe, self._design[pipe]], losses[pipe, self.column]
        power = np.clip(slope * flow / old, 1, 2)
        give = np.clip(-response[pipe, self._which], 0, 1 / slope)
        rest = (1 - give * slope) * flow
        total = give * old + rest
        ratio = 2 * total / (rest + np.sqrt(rest**2 + 4 * give * new * total))
        ratio -= (give * new * ratio**power + rest * ratio - total) / (give * new * power * ratio ** (power - 1) + rest)
        push = (new * np.abs(ratio) ** power - old - slope * flow * (ratio - 1)) * linear.flow[pipe] / flow
        change = response[:, self._which] * push
        return linear, change[:links], change[links:]

    def _limits_at(self, step: Step) -> Iterator[tuple[Floats, Floats]]:
        problem, sizes = self._evaluator.problem.at(step), self._evaluator.sizes
        linear, flow, head = self._responses(step)
        now = np.where(step.cut_off, np.nan, step.head)
        yield _within_reach(problem.min_head - now, head, -1)
        yield _within_reach(now - problem.max_head, head, 1)
        if crests := problem.crests:
            yield _within_reach(crests.shortfall(problem.topology, step), crests.at(problem.topology, head), -1)
        if problem.max_unmet is not None:
            # Until a junction is short it has no slope to follow. Then more head is what it needs.
            short = step.shortfall / np.where(step.required > 0, step.required, np.nan) - problem.max_unmet / 100
            yield _within_reach(np.where(short > 0, FULL_VIOLATION * short, np.nan), head, -1)
        if self._evaluator.has_pipe_limits:
            rows, moves = sizes.rows, np.arange(len(self.pipe))
            present = np.where(linear.is_open[rows], linear.flow[rows], np.nan)
            per_flow, after = sizes.velocity_per_flow[rows, self._design], np.abs(present[:, None] + flow[rows])
            speed = after * per_flow[:, None]
            speed[self.pipe, moves] = after[self.pipe, moves] * sizes.velocity_per_flow[self.pipe, self.column]
            yield _against(np.abs(present) * per_flow, speed, problem.max_velocity)
            drop = np.where(linear.is_open[rows], linear.drop[rows], np.nan)
            after = np.abs(drop[:, None] + head[linear.start[rows]] - head[linear.end[rows]])
            yield _against(np.abs(drop), after, problem.max_gradient * sizes.length / 1000)

    def _tanks(self, trial: Trial) -> tuple[Floats, Floats]:
        """A tank that drains is helped by whatever adds to its inflow over the run."""
        tanks = np.array(list(trial.drained))[:, None]
        gain, turnover = np.zeros((len(tanks), len(self.pipe))), np.full((len(tanks), 1), 1e-9)
        steps = [step for step in trial.steps if step.time >= 0]
        for step in steps[:: max(1, len(steps) // _STEPS_FOR_TANKS)]:
            linear, flow, _ = self._responses(step)
            inward = (linear.end == tanks).astype(float) - (linear.start == tanks)
            gain += inward @ flow
            turnover += np.abs(inward @ linear.flow)[:, None]
        return np.array(list(trial.drained.values())), -FULL_VIOLATION * gain / turnover


def _against(now: Floats, after: Floats, limit: Floats) -> tuple[Floats, Floats]:
    excess = share_over(now, limit)
    return _within_reach(excess, share_over(after, limit[:, None]) - excess[:, None], 1)


def _within_reach(excess: Floats, effect: Floats, sign: int) -> tuple[Floats, Floats]:
    applies = np.flatnonzero(~np.isnan(excess))
    excess, effect = excess[applies], sign * effect[applies]
    kept = excess + np.maximum(effect, 0).sum(axis=1) > 0
    return excess[kept], effect[kept]


# Bounds the forecasts kept at once: pipes considered, times nodes and links.
_CELLS = 800_000
_BATCHES_TO_REPAIR = 3
_REPAIR_ROUNDS, _WIDENINGS = 30, 40
_SINGLE_TRIES = 6
_TIGHTEST = 80
_EXCHANGE = Effort(gap=1e-2, nodes=50)


class LocalSearch:
    """Improves a design by changing a few pipes at a time."""

    def __init__(self, evaluator: DesignEvaluator) -> None:
        self._evaluator, self._sizes = evaluator, evaluator.sizes
        topology = evaluator.problem.topology
        self._batch = max(20, _CELLS // (len(topology.node_ids) + len(topology.link_ids)))

    def settle(self, trial: Trial, fixed: Integers | None = None) -> Trial:
        """The local optimum near a design. The `fixed` pipes stay as they are until the rest has adapted."""
        pipes = self._sizes.free
        if fixed is None:
            return self.trim(self.repair(trial, pipes), pipes)
        others = np.setdiff1d(pipes, fixed)
        repaired = self.repair(trial, others)
        return self.trim(self.trim(repaired, others) if repaired is trial else repaired, pipes)

    def repair(self, trial: Trial, pipes: Integers) -> Trial:
        """Make the changes that remove most violation for their cost, until the limits are met or nothing helps."""
        reach, share = 1, 0
        for _ in range(_REPAIR_ROUNDS):
            if not (trial.violation and trial.steps and len(pipes)):
                break
            batches = self._batches(pipes, partial(self._contribution, trial))[:_BATCHES_TO_REPAIR]
            better = self._repaired(trial, Moves(self._evaluator, trial, batches[share], reach))
            if better:
                trial = better
            elif share + 1 < len(batches):
                share += 1
            elif reach == 1:
                reach, share = self._sizes.cost.shape[1], 0
            else:
                break
        wider = self._widened(trial, pipes) if self._evaluator.has_pipe_limits else trial
        return trial if wider is trial else self.repair(wider, pipes)

    def _widened(self, trial: Trial, pipes: Integers) -> Trial:
        """Keep widening the pipes that are too fast or steep, and give the best design on the way.

        A narrow pipe in a loop draws more as it widens, so it gets worse before it gets better.
        """
        best, columns = trial, np.arange(self._sizes.cost.shape[1])
        for _ in range(_WIDENINGS):
            if not (trial.violation and trial.steps):
                break
            design = trial.design.copy()
            fits = (self._evaluator.fitting(trial) & (columns >= design[:, None]))[pipes]
            design[pipes] = np.where(fits.any(axis=1), fits.argmax(axis=1), design[pipes])
            if (design == trial.design).all():
                break
            trial = self._evaluator.run(design)
            best = min(best, trial, key=lambda each: each.rank[0])
        return best

    def _repaired(self, trial: Trial, moves: Moves) -> Trial | None:
        allowed = np.ones(len(moves.pipe), dtype=bool)
        for _ in range(_SINGLE_TRIES):
            if not (chosen := _best_repairs(moves, allowed)):
                break
            while chosen:
                after = self._evaluator.run(moves.applied(chosen))
                if after.rank[0] < trial.rank[0]:
                    return after
                allowed[chosen[0]] = False
                chosen = chosen[: len(chosen) // 2]
        return None

    def _batches(self, pipes: Integers, promise: Callable[[], Floats]) -> list[Integers]:
        """The most promising first."""
        if len(pipes) > self._batch:
            pipes = pipes[np.argsort(-promise()[pipes], kind="stable")]
        return [pipes[first : first + self._batch] for first in range(0, len(pipes), self._batch)]

    def _contribution(self, trial: Trial) -> Floats:
        """For each pipe, how much of the violation its own loss accounts for."""
        problem, sizes = self._evaluator.problem, self._sizes
        contribution = np.where(self._evaluator.fitting(trial)[sizes.rows, trial.design], 0.0, np.inf)
        for step in self._evaluator.critical(trial, 3):
            state = LinearisedStep(problem, sizes, trial.design, step)
            wrong = (step.head < problem.at(step).min_head).astype(float) - (step.head > problem.at(step).max_head)
            # The small part ranks by loss alone where the violation is not in any junction's head.
            contribution += (np.abs(state.drop) * (np.abs(state.influence(wrong * state.floating)) + 1e-3))[sizes.rows]
        return contribution

    def _saving_in_reach(self, trial: Trial) -> Floats:
        """What the next size down would save, for each unit of head that the pipe loses now."""
        sizes, design = self._sizes, trial.design
        loss = np.abs(sizes.loss(self._evaluator.critical(trial, 1)[0].flow, design)[0])
        saving: Floats = sizes.cost[sizes.rows, design] - sizes.cost[sizes.rows, np.maximum(design - 1, 0)]
        return saving / (loss + 1e-6)

    def trim(self, trial: Trial, pipes: Integers) -> Trial:
        """Take every saving that makes nothing worse than its limit, or than it already is."""
        sizes = self._sizes
        refused = np.zeros(sizes.cost.shape, dtype=bool)
        while trial.steps:
            before = trial
            costly = pipes[sizes.cost[pipes, trial.design[pipes]] > sizes.cost[pipes, sizes.cheapest[pipes]]]
            for batch in self._batches(costly, partial(self._saving_in_reach, trial)):
                trial = self._trimmed(trial, Moves(self._evaluator, trial, batch), refused)
            if trial is before:
                break
        return trial

    def _trimmed(self, trial: Trial, moves: Moves, refused: Flags) -> Trial:
        """Runs the savings together, and halves the groups that fail until the moves at fault are alone."""
        groups = [_saving(moves, ~refused[moves.pipe, moves.column])]
        while groups:
            if not (group := groups.pop()):
                continue
            if (after := self._evaluator.run(moves.applied(group, trial.design))).rank < trial.rank:
                trial = after
            elif len(group) == 1:
                refused[moves.pipe[group], moves.column[group]] = True
            else:
                groups += [group[len(group) // 2 :], group[: len(group) // 2]]
        return trial

    def exchange(self, trial: Trial, pipes: Integers, maximum: int, reach: int) -> Trial:
        """Make the best predicted change to at most `maximum` pipes, by a small MILP. Return `trial` if that fails."""
        moves = Moves(self._evaluator, trial, pipes, reach)
        count = len(moves.pipe)
        one_each = sparse.csr_array(moves.pipe == pipes[:, None], dtype=float)
        slack = np.maximum(-moves.excess, 0)
        # Dense rows are what makes HiGHS slow. Any limit left out is still checked by the run.
        tight = np.argsort(slack / (np.maximum(moves.effect, 0).sum(axis=0) + 1e-12), kind="stable")[:_TIGHTEST]
        effect = np.where(np.abs(moves.effect) > 1e-5, moves.effect, 0).T[tight]
        matrix = sparse.vstack([sparse.csr_array(effect), one_each, sparse.csr_array(np.ones((1, count)))])
        room = np.concatenate([slack[tight], np.ones(len(pipes)), [maximum]])
        answer = minimise(
            self._evaluator, moves.price, LinearConstraint(matrix, ub=room), Bounds(0, 1), count, _EXCHANGE
        )
        if answer.values is None or answer.objective >= 0:
            return trial
        after = self.settle(self._evaluator.run(moves.applied(np.flatnonzero(answer.values > 0.5))))
        return after if after.rank < trial.rank else trial


def _best_repairs(moves: Moves, allowed: Flags) -> list[int]:
    excess, left, chosen = moves.excess.copy(), np.flatnonzero(allowed), list[int]()
    floor = 1e-6 * np.abs(moves.price).max(initial=0) + 1e-12
    while len(left) and (violation := np.maximum(excess, 0).sum()):
        benefit = violation - np.maximum(excess + moves.effect[left], 0).sum(axis=1)
        helps = benefit > min(1e-4, violation / 2)
        if not helps.any():
            break
        left, benefit = left[helps], benefit[helps]
        left = _take(moves, left, benefit / np.maximum(moves.price[left], floor), excess, chosen)
    return chosen


def _saving(moves: Moves, allowed: Flags) -> list[int]:
    excess, left, chosen = np.minimum(moves.excess, 0), np.flatnonzero(allowed & (moves.price < 0)), list[int]()
    while len(left):
        # The largest share that each move takes of the room left under any limit.
        taken = (moves.effect[left] / (1e-6 - np.minimum(excess, 0))).max(axis=1, initial=0)
        left, taken = left[taken <= 1], taken[taken <= 1]
        if len(left):
            left = _take(moves, left, -moves.price[left] / (taken + 0.01), excess, chosen)
    return chosen


def _take(moves: Moves, left: Integers, merit: Floats, excess: Floats, chosen: list[int]) -> Integers:
    """Adds the best move to `chosen` and its effect to `excess`, and gives the moves of the other pipes."""
    chosen.append(best := int(left[merit.argmax()]))
    excess += moves.effect[best]
    others: Integers = left[moves.pipe[left] != moves.pipe[best]]
    return others
