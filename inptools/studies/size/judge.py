"""Running a design in EPANET, measuring how far it is from the limits, and remembering the best."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from inptools.diagnostics import SimulationError
from inptools.engines.live import LiveModel
from inptools.engines.project import ToolkitError
from inptools.model.steps import Step
from inptools.model.tables import Flags, Floats, Integers, floats
from inptools.studies.audit.limits import Limits
from inptools.studies.audit.rules import RULES
from inptools.studies.audit.scene import Scene, State
from inptools.studies.audit.tank_checks import TankEmpty, TankRefill
from inptools.studies.size.menu import Menu
from inptools.studies.size.problem import Problem, Progress
from inptools.studies.size.verified_model import VerifiedModel

# A miss is counted in units of head. This is what a limit of another kind counts for when it is missed by 100 %.
WHOLE_MISS = 10.0
_MISS_GRAIN = 1e-3
_UNBALANCED = 1e12
_SECONDS_BETWEEN_REPORTS = 0.2
# How many values of a run's steps a trial may hold on to.
_VALUES_HELD = 2_000_000


class OutOfTimeError(Exception):
    """Unwinds the search from wherever it is."""


@dataclass(frozen=True)
class Trial:
    """One design's run. `miss` is 0 if it meets every limit, and `steps` is empty if it does not balance."""

    design: Integers
    diameter: Floats
    cost: float
    miss: float
    steps: list[Step]
    # The part of `miss` that is for each tank that empties or does not refill, by node.
    drained: dict[int, float] = field(default_factory=dict)

    @property
    def rank(self) -> tuple[float, float]:
        """Less is better. Misses are rounded up, so that no money goes on a gain that is only noise."""
        return math.ceil(self.miss / _MISS_GRAIN), self.cost


class Judge:
    """Each run starts from the first guess of a freshly opened model, so it gives what the user's own run will."""

    def __init__(
        self,
        problem: Problem,
        menu: Menu,
        model: LiveModel | VerifiedModel,
        started: float,
        limit: float,
        progress: Progress | None,
    ) -> None:
        self.problem, self.menu, self._model = problem, menu, model
        self._started, self._limit, self._progress = started, limit, progress
        self._reported = -np.inf
        self._diameter, self._roughness = (floats(problem.network.pipes[name]) for name in ("diameter", "roughness"))
        self._scene = Scene(problem.network, problem.topology)
        self._start, self._end = problem.topology.start[menu.rows], problem.topology.end[menu.rows]
        self.has_pipe_limits = not (np.isnan(problem.max_velocity).all() and np.isnan(problem.max_gradient).all())
        self._steps_held = max(8, _VALUES_HELD // (len(problem.min_head) + len(problem.topology.start)))
        self.best: Trial | None = None
        self.runs = 0
        # Whether the time limit stopped HiGHS, even if the search then ended by itself.
        self.cut_short = False
        # A shorter limit, which holds for as long as no design meets the limits.
        self.limit_in_vain = limit

    def seconds_left(self) -> float:
        """Reports progress, and raises `OutOfTimeError` if the time is up and there is a design to give."""
        spent = time.monotonic() - self._started
        if self._progress and spent - self._reported >= _SECONDS_BETWEEN_REPORTS:
            self._reported = spent
            self._progress(spent, self.best.cost if self.best and not self.best.miss else None)
        limit = self._limit if self.best and not self.best.miss else self.limit_in_vain
        if spent >= limit and self.best:
            raise OutOfTimeError
        return limit - spent

    def run(self, design: Integers) -> Trial:
        trial = self.probe(design, self.menu.diameter[self.menu.rows, design])
        if self.best is None or trial.rank < self.best.rank:
            self.best = trial
        return trial

    def probe(self, design: Integers, diameter: Floats) -> Trial:
        """A run with diameters between the choices, which guides the search and is never an answer."""
        self.seconds_left()
        roughness = self.menu.roughness[self.menu.rows, design]
        for pipe in np.flatnonzero((diameter != self._diameter) | (roughness != self._roughness)).tolist():
            self._model.set_pipe(pipe, diameter[pipe], roughness[pipe])
        self._diameter, self._roughness = diameter, roughness
        self.runs += 1
        try:
            return self._measure(design.copy())
        except (ToolkitError, SimulationError):
            return Trial(design.copy(), diameter, self.menu.price(design), _UNBALANCED, [])

    def critical(self, trial: Trial, most: int) -> list[Step]:
        """The few steps at which most of the limits that bind are at their worst, the most telling first."""
        if len(trial.steps) <= 1:
            return trial.steps
        excess = np.nan_to_num([self.excess(trial.design, step) for step in trial.steps], nan=-np.inf)
        worst = excess.max(axis=0)
        weight = np.where(worst > 0, 100 + worst, 1 / (1 + np.abs(worst)) ** 2)
        votes = np.bincount(excess.argmax(axis=0), weight, len(trial.steps))
        return [trial.steps[each] for each in np.argsort(-votes, kind="stable")[:most] if votes[each]] or trial.steps[
            :1
        ]

    def fitting(self, trial: Trial, gradient: float = np.nan) -> Flags:
        """The choices within the limits on pipes, and `gradient`, at a run's peak flows; failing any, the widest."""
        menu, problem = self.menu, self.problem
        peak = np.max([np.abs(step.flow[menu.rows]) for step in trial.steps], axis=0)
        too_fast = peak[:, None] * menu.velocity_per_flow > problem.max_velocity[:, None]
        too_steep = menu.losses(peak) > (np.fmin(problem.max_gradient, gradient) * menu.length / 1000)[:, None]
        fits: Flags = menu.offered & ~too_fast & ~too_steep
        fits[menu.rows, menu.largest] |= ~fits.any(axis=1)
        return fits

    def excess(self, design: Integers, step: Step) -> Floats:
        """By how much each limit is passed: negative where it is met, and NaN where it does not apply."""
        return np.concatenate(list(self._excesses(design, step)))

    def _measure(self, design: Integers) -> Trial:
        cost, tanks = self.menu.price(design), self._tank_checks()
        worst: Floats | None = None
        held: list[tuple[float, Step]] = []
        for step in self._model.steps():
            if not step.balanced:
                return Trial(design, self._diameter, cost, _UNBALANCED, [])
            if step.time:
                self.seconds_left()
            excess = self.excess(design, step)
            worst = excess if worst is None else np.fmax(worst, excess)
            held.append((float(np.fmax.reduce(excess, initial=-np.inf)), step))
            if len(held) > 2 * self._steps_held:
                held = sorted(held, key=lambda each: -each[0])[: self._steps_held]
            if tanks:
                state = State(self._scene, step)
                for check in tanks:
                    check.see(state)
        assert worst is not None
        drained = self._drained(tanks)
        miss = float(worst[worst > 0].sum()) + sum(drained.values())
        return Trial(design, self._diameter, cost, miss, [step for _, step in held], drained)

    def _excesses(self, design: Integers, step: Step) -> Iterator[Floats]:
        problem, menu = self.problem, self.menu
        head = np.where(step.cut_off, np.nan, step.head)
        yield problem.min_head - head
        yield head - problem.max_head
        yield np.where(step.cut_off & (step.required > self._scene.flow_slack), WHOLE_MISS, np.nan)
        if self.has_pipe_limits:
            drop = np.where(step.status[menu.rows], np.abs(head[self._start] - head[self._end]), np.nan)
            speed = np.abs(step.flow[menu.rows]) * menu.velocity_per_flow[menu.rows, design]
            yield share_over(np.where(np.isnan(drop), np.nan, speed), problem.max_velocity)
            yield share_over(1000 * drop / menu.length, problem.max_gradient)
        if problem.max_unmet is not None:
            wanted = np.where((step.required > self._scene.flow_slack) & ~step.cut_off, step.required, np.nan)
            yield WHOLE_MISS * (step.shortfall / wanted - problem.max_unmet / 100)

    def _tank_checks(self) -> list[TankEmpty | TankRefill]:
        scene, problem = self._scene, self.problem
        if not scene.stores.any():
            return []

        def limits(rule: str) -> Limits:
            return Limits(RULES[rule], np.zeros(len(scene.stores)), scene.stores, True, {})

        checks: list[TankEmpty | TankRefill] = []
        if problem.tanks_must_not_empty:
            checks.append(TankEmpty(scene, limits("tank_empty")))
        if problem.tanks_must_refill:
            checks.append(TankRefill(scene, limits("tank_refill")))
        return checks

    def _drained(self, checks: list[TankEmpty | TankRefill]) -> dict[int, float]:
        """Graded, so that a tank that lasts longer or ends higher counts as progress."""
        misses: dict[int, float] = {}
        for check in checks:
            for breach in check.breaches():
                early = WHOLE_MISS * (1.01 - breach.time / max(self._scene.duration, 1))
                miss = early if isinstance(check, TankEmpty) else breach.limit - breach.worst
                node = self._scene.span["tanks"].start + breach.element
                misses[node] = misses.get(node, 0.0) + miss
        return misses


def share_over(value: Floats, limit: Floats) -> Floats:
    return WHOLE_MISS * (value - limit) / np.maximum(limit, 1e-6)
