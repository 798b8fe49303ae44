"""Searching over the way water goes round the loops, with pipes of any diameter between the choices.

Cost is concave in flow, so a cheap network is nearly a tree, and has a local optimum for each pipe that could be
the smallest of its loop. Linear programs find the one nearby, and sending the flow another way leads to the next.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from inptools.model.tables import Flags, Floats, Integers
from inptools.studies.size.evaluator import DesignEvaluator, Trial
from inptools.studies.size.highs import Effort
from inptools.studies.size.linear_program import LinearisedStep, Plan, plan

# The share by which flows may change in each of a series of programs.
FROM_AFAR = (0.6, 0.3, 0.1, 0.03)
FROM_NEARBY = (0.3, 0.1, 0.02)
# Bounds the size of a program: links, times the steps that it holds.
_LINK_STEPS = 6000
_MAX_STEPS, _MAX_STEPS_OF_A_TREE = 4, 8
# A blend runs as one diameter, so it meets its limits only nearly.
_TOLERANCE = 0.01
_TRACE = 1e-6


class Blend(NamedTuple):
    """A design whose pipes may be part one size and part another, with its run."""

    shares: Floats
    cost: float
    trial: Trial


class FlowSearch:
    """Searches over the flows in the loops, with linear programs."""

    def __init__(self, evaluator: DesignEvaluator, random: np.random.Generator) -> None:
        self._evaluator, self._sizes, self._random = evaluator, evaluator.sizes, random
        self._steps = int(np.clip(_LINK_STEPS // len(evaluator.problem.topology.start), 2, _MAX_STEPS))
        self._is_free = np.zeros(len(evaluator.problem.topology.start), dtype=bool)
        self._is_free[evaluator.sizes.free] = True

    def relax(
        self, trial: Trial, trusts: tuple[float, ...], to_beat: float = np.inf, *, spare_tanks: bool = True
    ) -> Blend | None:
        """Follow the slope of cost from the flows of a run. Gives up on a blend that stays well above `to_beat`.

        Unless they are to be spared from the start, tanks may give more and get less until one of them drains.
        """
        blend, ahead = None, list(trusts)
        while ahead:
            trust = ahead[0]
            allowed = self._around(trial.design, trial.design, 2) if blend or to_beat < np.inf else self._sizes.offered
            after = self.blend(self._states(trial), allowed, trust, spare_tanks=spare_tanks)
            if after and not spare_tanks and sum(after.trial.drained.values()) > sum(trial.drained.values()):
                spare_tanks = True
                continue
            if after is None:
                break
            # A stride is kept for as long as it pays.
            if blend and after.cost >= blend.cost * (1 - max(trust, 0.1) / 50):
                del ahead[0]
            blend, trial = after, after.trial
            if blend.cost > to_beat * (1 + trust / 20):
                return None
        return blend

    def branched(self, trial: Trial) -> Blend | None:
        """The cheapest blend where flows cannot change. It takes in each step at which it would fail."""
        if not trial.steps:
            return None
        blend, allowed, states = None, self._evaluator.fitting(trial), dict[int, LinearisedStep]()
        while len(states) < _MAX_STEPS_OF_A_TREE and (blend is None or trial.violation > _TOLERANCE):
            fresh = {each.step.time: each for each in self._states(trial) if each.step.time not in states}
            states |= fresh
            if not (fresh and (after := self.blend(list(states.values()), allowed, 0.0))):
                break
            blend, trial = after, after.trial
        return blend

    def rerouted(self, blend: Blend, changes: int) -> Trial | None:
        """The run of a design made for other flows: in each of `changes` loops, another pipe is left idle."""
        state = self._states(blend.trial)[0]
        is_pipe = np.arange(len(state.flow)) < len(self._sizes.rows)
        for _ in range(changes):
            forest = _Forest(state, state.is_open & is_pipe)
            if not len(forest.chords):
                return None
            links, signs = forest.loop(int(self._random.choice(forest.chords)))
            around = state.flow[links] * signs
            places = np.flatnonzero(self._is_free[links[1:]]) + 1
            if not len(places):
                return None
            # Mostly a pipe that carries little, since the best place to open a loop moves by a few pipes at a time.
            places = places[np.argsort(np.abs(around[places]), kind="stable")]
            state.flow[links] -= signs * around[places[int(len(places) * self._random.random() ** 2)]]
        state.size = np.maximum(np.abs(state.flow), state.size.min())
        loose = np.zeros(len(state.flow), dtype=bool)
        loose[_Forest(state, state.is_open & is_pipe).chords] = True
        after = self.blend([state], self._sizes.offered, 0.0, loose=loose)
        return after.trial if after else None

    def rounded_up(self, blend: Blend, minimum: float) -> Trial:
        """Each pipe at the widest choice that has the share `minimum` of it."""
        return self._evaluator.run(self._ends(blend.shares, minimum)[1])

    def rounded(self, blend: Blend, trust: float, effort: Effort) -> Trial | None:
        """The best whole design near a blend, by a MILP."""
        allowed = self._around(*self._ends(blend.shares, _TRACE), 1)
        shares = plan(self._evaluator, self._states(blend.trial), allowed, trust=trust, effort=effort).shares
        return None if shares is None else self._evaluator.run(shares.argmax(axis=1))

    def _states(self, trial: Trial) -> list[LinearisedStep]:
        steps = self._evaluator.critical(trial, self._steps)
        return [
            LinearisedStep(self._evaluator.problem, self._sizes, trial.design, step, trial.diameter) for step in steps
        ]

    def _ends(self, shares: Floats, minimum: float) -> tuple[Integers, Integers]:
        used = shares >= np.minimum(minimum, shares.max(axis=1, keepdims=True))
        return used.argmax(axis=1), used.shape[1] - 1 - used[:, ::-1].argmax(axis=1)

    def _around(self, first: Integers, last: Integers, reach: int) -> Flags:
        columns = np.arange(self._sizes.cost.shape[1])
        near = (columns >= first[:, None] - reach) & (columns <= last[:, None] + reach)
        allowed: Flags = self._sizes.offered & (near | (columns == self._sizes.cheapest[:, None]))
        return allowed

    def blend(self, states: list[LinearisedStep], allowed: Flags, trust: float, **options: Any) -> Blend | None:
        """Solve the program, and run its answer. `options` go to `plan`."""
        sizes, found = self._sizes, Plan(None, np.inf, False)
        for elastic in (False, True):
            if states and found.shares is None:
                found = plan(self._evaluator, states, allowed, trust=trust, elastic=elastic, **options)
        if found.shares is None:
            return None
        # The one diameter that loses as much as the mix does.
        design, losses = found.shares.argmax(axis=1), sizes.losses(states[0].size)
        ratio = losses[sizes.rows, design] / (found.shares * losses).sum(axis=1)
        ratio[np.abs(ratio - 1) < _TRACE] = 1
        trial = self._evaluator.probe(design, sizes.friction.diameter_for(sizes.diameter[sizes.rows, design], ratio))
        return Blend(found.shares, found.cost, trial) if trial.steps else None


class _Forest:
    """The tree of the links that carry most, with all reservoirs and tanks as one root. Each chord closes a loop."""

    def __init__(self, state: LinearisedStep, usable: Flags) -> None:
        root = len(state.floating)
        self._start, self._end = (
            np.where(state.floating[ends], ends, root).tolist() for ends in (state.start, state.end)
        )
        leader = list(range(root + 1))

        def find(node: int) -> int:
            while leader[node] != node:
                leader[node] = leader[leader[node]]
                node = leader[node]
            return node

        self._around: list[list[int]] = [[] for _ in leader]
        chords = []
        order = np.argsort(-np.abs(state.flow), kind="stable")
        for link in order[usable[order]].tolist():
            first, second = find(self._start[link]), find(self._end[link])
            if first == second:
                chords.append(link)
            else:
                leader[first] = second
                self._around[self._start[link]].append(link)
                self._around[self._end[link]].append(link)
        self.chords = np.array(chords, dtype=np.intp)

    def loop(self, chord: int) -> tuple[Integers, Floats]:
        """The links of a chord's loop, itself first, and 1 or -1 for those that point with it or against it."""
        reached_by, queue = {self._start[chord]: chord}, [self._start[chord]]
        for node in queue:
            for link in self._around[node]:
                if (other := self._start[link] + self._end[link] - node) not in reached_by:
                    reached_by[other] = link
                    queue.append(other)
        links, signs, node = [chord], [1.0], self._end[chord]
        while node != self._start[chord]:
            links.append(link := reached_by[node])
            signs.append(1.0 if self._start[link] == node else -1.0)
            node = self._start[link] + self._end[link] - node
        return np.array(links), np.array(signs)
