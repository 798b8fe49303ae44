"""Letting a pipe change size along its length, by the linear program whose shares are lengths.

Where demand alone decides the flows, one program is exact. In loops, a series of them moves the flows a little from
those of the best design with one size a pipe.
"""

from __future__ import annotations

import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from inptools.model.tables import Flags, Floats, Integers
from inptools.studies.size.evaluator import DesignEvaluator, OutOfTimeError, Problem, Trial, open_evaluator
from inptools.studies.size.flow_search import Blend, FlowSearch
from inptools.studies.size.highs import Effort
from inptools.studies.size.linear_program import LinearisedStep
from inptools.studies.size.optimiser import is_branched

# No piece is shorter than two lengths of pipe, or than this share of its pipe.
_SHORTEST, _SHORTEST_SHARE = "12 m", 0.02
_EFFORT = Effort(gap=1e-5, nodes=2000)
# The share by which flows in loops may change in each program. The last is for one time step, or for several.
_TRUSTS, _LAST_TRUST = (0.2, 0.05, 0.01), (0.0, 0.002)
_MAX_STEPS, _STEPS_IN_LOOPS = 12, 4
# In units of head. A pipe of two sizes runs as one diameter, so it meets its limits only nearly.
_TOLERANCE = 0.01
_TRACE = 1e-6


class Lengths(NamedTuple):
    """For each of `Problem.pipes`: its options at its start and end nodes, and the share of its length in the first."""

    first: Integers
    second: Integers
    at: Floats
    # What no design costs less than, or 0 if that is not known.
    bound: float


def best_lengths(problem: Problem, choice: Integers, whole: Flags, seconds: float) -> Lengths | None:
    """Improve on the design `choice`. Of `Problem.pipes`, the `whole` ones keep one size."""
    unordered = replace(problem, telescope=False)
    with open_evaluator(unordered, time.monotonic(), seconds) as evaluator, suppress(OutOfTimeError):
        sizes = evaluator.sizes
        trial = evaluator.run(sizes.design(choice))
        if not trial.steps:
            return None
        if problem.telescope:
            evaluator.keep_order(trial, runs=False)
        flows = np.array([step.flow[sizes.rows] for step in trial.steps])
        # A pipe whose flow turns round has no upstream end.
        is_whole = np.minimum(flows.max(axis=0), -flows.min(axis=0)) > _TRACE * np.abs(flows).max()
        is_whole[problem.pipes] |= whole
        is_tree = is_branched(problem)
        if blend := (_in_tree if is_tree else _in_loops)(evaluator, trial, is_whole):
            is_exact = is_tree and not (problem.telescope or evaluator.cut_short or problem.network.tanks.size)
            return _pieces(evaluator, blend, blend.cost if is_exact else 0.0)
    return None


def _near(evaluator: DesignEvaluator, design: Integers) -> Flags:
    columns, sizes = np.arange(evaluator.sizes.cost.shape[1]), evaluator.sizes
    near: Flags = (np.abs(columns - design[:, None]) <= 2) | (columns == sizes.cheapest[:, None])
    return near & sizes.offered


def _states(evaluator: DesignEvaluator, trial: Trial, count: int) -> list[LinearisedStep]:
    problem, sizes = evaluator.problem, evaluator.sizes
    steps = evaluator.critical(trial, count)
    return [LinearisedStep(problem, sizes, trial.design, step, trial.diameter) for step in steps]


def _in_tree(evaluator: DesignEvaluator, trial: Trial, whole: Flags) -> Blend | None:
    """The program gains each time step at which its answer fails."""
    search, states, blend = FlowSearch(evaluator, np.random.default_rng(0)), dict[int, LinearisedStep](), None
    allowed = evaluator.fitting(trial)
    while len(states) < _MAX_STEPS and (blend is None or trial.violation):
        fresh = {each.step.time: each for each in _states(evaluator, trial, 2) if each.step.time not in states}
        states |= fresh
        if not (fresh and (after := search.blend(list(states.values()), allowed, 0.0, effort=_EFFORT, whole=whole))):
            break
        blend, trial = after, after.trial
    return blend


def _in_loops(evaluator: DesignEvaluator, trial: Trial, whole: Flags) -> Blend | None:
    """The cheapest of two tries: with the flows as they are, and after they have moved."""
    search, found = FlowSearch(evaluator, np.random.default_rng(0)), []
    last = _LAST_TRUST[len(trial.steps) > 1]
    for trusts in ((last,), (*_TRUSTS, last)):
        blend, now = None, trial
        for trust in trusts:
            states, allowed = _states(evaluator, now, _STEPS_IN_LOOPS), _near(evaluator, trial.design)
            if not (blend := search.blend(states, allowed, trust, effort=_EFFORT, whole=whole)):
                break
            now = blend.trial
        found += [blend] if blend else []
    return min(found, key=lambda each: (each.trial.violation > _TOLERANCE, each.cost), default=None)


def _pieces(evaluator: DesignEvaluator, blend: Blend, bound: float) -> Lengths:
    """At most two pieces a pipe, with the wider upstream. Rounding only ever lengthens the wider."""
    sizes, used = evaluator.sizes, blend.shares > _TRACE
    flows = np.array([step.flow[sizes.rows] for step in blend.trial.steps])
    flow = flows[np.abs(flows).argmax(axis=0), sizes.rows]
    losses = sizes.losses(np.abs(flow) + _TRACE)
    wide, narrow = np.where(used, losses, np.inf).argmin(axis=1), np.where(used, losses, -np.inf).argmax(axis=1)
    least, most = losses[sizes.rows, wide], losses[sizes.rows, narrow]
    share = (most - (blend.shares * losses).sum(axis=1)) / np.where(most > least, most - least, math.inf)
    metres = evaluator.problem.network.units.parse(_SHORTEST, "length")
    shortest = np.ceil(np.maximum(metres, _SHORTEST_SHARE * sizes.length))
    length = np.maximum(np.ceil(share * sizes.length - _TRACE), shortest)
    narrow = np.where(sizes.length - length < shortest, wide, narrow)
    is_forward, at = flow >= 0, length / sizes.length
    first, second = (sizes.choice(np.where(is_forward, *ends)) for ends in ((wide, narrow), (narrow, wide)))
    return Lengths(first, second, np.where(is_forward, at, 1 - at)[evaluator.problem.pipes], bound)
