"""Trying changes to a model within a bounded number of solves, and judging whether they do harm."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from inptools.criteria.checking import Breach, Check, Finding, resolve_limits
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.criteria.presets import Criteria
from inptools.criteria.sensitivity import Sensitivity
from inptools.criteria.static_checks import StaticHeads
from inptools.criteria.transmission import Transmission
from inptools.diagnostics import InputError, SimulationError
from inptools.engines.simulator import Simulator
from inptools.model.clock import DAY, HOUR
from inptools.model.network import Network
from inptools.model.steps import Step
from inptools.model.tables import Floats
from inptools.model.topology import Topology
from inptools.studies.changes import Change, apply_changes

# A rule, and the id of an element.
Key = tuple[str, str]

# What it takes to start a trial, counted as solves: with the model open, and with elements added to it.
_TO_START, _TO_REOPEN = 15, 80
# A source may give this much more than before, or this share of all demand more.
_MORE_DRAW, _SHARE_OF_DEMAND = 0.25, 0.1
_LOW_PRESSURES = ("min_pressure", "negative_pressure", "crest_pressure")
_OF_TANKS = ("tank_empty", "tank_refill")
_OF_SUPPLY = (*_OF_TANKS, "pump_shutoff", "source_yield")


def key_of(finding: Finding) -> Key:
    return finding.rule, finding.element


class OutOfSolves(Exception):
    """The next trial would take more solves than are left."""


class Trial:
    """A run of the model with some `changes`, and what the checks found in it. The audit's own run has none."""

    def __init__(
        self, changes: Sequence[Change], arrays: ModelArrays, checks: Mapping[str, Check], steps: Sequence[Step]
    ) -> None:
        self.changes, self.arrays, self.checks = list(changes), arrays, checks
        self.states = [StepState(arrays, step) for step in steps]
        self.breaches: dict[Key, Breach] = {}
        self.errors: set[Key] = set()
        for name, check in checks.items():
            ids = arrays.ids(check.rule.table)
            for breach in check.breaches():
                self.breaches[name, ids[breach.element]] = breach
                if check.limits.is_error[breach.element]:
                    self.errors.add((name, ids[breach.element]))
        self._sensitivities: dict[int, Sensitivity] = {}

    def state_at(self, time: int) -> StepState:
        return min(self.states, key=lambda state: abs(state.step.time - time))

    def sensitivity_at(self, time: int) -> Sensitivity:
        if time not in self._sensitivities:
            self._sensitivities[time] = Sensitivity(self.state_at(time))
        return self._sensitivities[time]

    def limit(self, rule: str) -> Floats | float:
        """Return a rule's limit for each element of its table, which is NaN where it is off."""
        return self.checks[rule].limits.value if rule in self.checks else np.nan

    @cached_property
    def transmission(self) -> Transmission:
        return Transmission(self.arrays)

    @cached_property
    def static(self) -> StaticHeads:
        static = StaticHeads(self.arrays)
        for state in self.states:
            static.add_step(state)
        return static

    @cached_property
    def static_heads(self) -> Floats:
        return self.static.at_nodes()[0]

    @cached_property
    def mean_demand(self) -> Floats:
        """At each node over the run. At a tank or reservoir, its net inflow."""
        return self.mean(lambda state: state.step.demand)

    def mean(self, value: Callable[[StepState], Floats], states: Iterable[StepState] | None = None) -> Floats:
        chosen = list(self.states if states is None else states)
        weights = [state.step.length or 1e-6 for state in chosen]
        return np.asarray(np.average([value(state) for state in chosen], axis=0, weights=weights))


class Trials:
    """Runs the trials of one audit, whose own `checks` are given. `solves` is how many may still be made."""

    def __init__(
        self,
        arrays: ModelArrays,
        checks: Mapping[str, Check],
        criteria: Criteria,
        accuracy: float | None,
        solves: float,
        engine: str,
    ) -> None:
        self._open = partial(Simulator, accuracy=accuracy, engine=engine)
        self._arrays, self._checks, self._criteria = arrays, checks, criteria
        self.solves, self._harmful = solves, set[str]()
        self._simulator: Simulator | None = None

    @cached_property
    def base(self) -> Trial:
        """The model as it is. It is run again, because an audit keeps no steps."""
        if not (steps := self._steps(self._with_values([]), self.solves)):
            raise OutOfSolves
        return Trial([], self._arrays, self._checks, steps)

    def close(self) -> None:
        if self._simulator:
            self._simulator.close()

    def run(self, changes: Sequence[Change], also: str = "") -> Trial | None:
        """Return a verified run over the whole period, or None if there is none. `also` is a rule of design advice."""
        if repr(list(changes)) in self._harmful:
            return None
        inserts = any("insert" in change for change in changes)
        start = _TO_REOPEN if inserts else _TO_START
        if self.solves < start + len(self.base.states):
            raise OutOfSolves
        self.solves -= start
        # A change that makes the model switch far more often is not worth the rest of the solves.
        most = min(self.solves, 5 * len(self.base.states) + 500)
        try:
            network = apply_changes(self.base.arrays.network, changes)
            if inserts:
                with self._open(network) as simulator:
                    steps = self._steps(simulator, most)
            else:
                steps = self._steps(self._with_values(changes), most)
        except (InputError, SimulationError):
            return None
        return self._checked(changes, network, steps, also) if steps else None

    def _with_values(self, changes: Sequence[Change]) -> Simulator:
        self._simulator = self._simulator or self._open(self._arrays.network)
        self._simulator.reset()
        for change in changes:
            self._simulator.set(change["table"], change["column"], {change["id"]: change["value"]})
        return self._simulator

    def _steps(self, simulator: Simulator, most: float) -> list[Step]:
        steps: list[Step] = []
        with contextlib.closing(simulator.steps()) as states:
            for state in states:
                self.solves -= 1
                if not state.reliable or len(steps) >= most:
                    return []
                steps.append(state.step)
        return steps

    def _checked(self, changes: Sequence[Change], network: Network, steps: list[Step], also: str) -> Trial:
        arrays = ModelArrays(network, Topology.of(network))
        limits = resolve_limits(self._criteria, arrays)[0]
        wanted = [name for name, check in self.base.checks.items() if not check.rule.is_advice or name == also]
        checks = {name: limits[name].new_check(arrays) for name in wanted if name in limits}
        for check in checks.values():
            check.explains = not check.is_slow_to_explain
        for step in steps:
            state = StepState(arrays, step)
            for check in checks.values():
                check.add_step(state)
        trial = Trial(changes, arrays, checks, steps)
        # What is left in the second part of a pipe that was cut is still that pipe's finding.
        known = set(self.base.arrays.topology.link_ids)
        for (rule, id), breach in list(trial.breaches.items()):
            if checks[rule].rule.table == "pipes" and id not in known:
                trial.breaches |= {(rule, change["pipe"]): breach for change in changes if "pipe" in change}
        return trial

    def clears(self, trial: Trial, key: Key) -> bool:
        """Whether a finding is gone. A junction that has lost its water has no pressure, which is no cure."""
        rule, id = key
        if rule not in trial.checks or key in trial.breaches:
            return False
        if trial.checks[rule].rule.table != "junctions":
            return True
        before, after = (
            sum(state.step.length or 1 for state in each.states if state.step.cut_off[node])
            for each in (self.base, trial)
            for node in [each.arrays.topology.node_number[id]]
        )
        return after <= before

    def does_harm(self, trial: Trial) -> bool:
        """Whether a trial has a new error, worsens a shortage, drains a tank, or draws much more from a source."""
        if trial.errors - self.base.errors or self._worsens(trial) or self._upsets_the_balance(trial):
            self._harmful.add(repr(trial.changes))
        return repr(trial.changes) in self._harmful

    def _worsens(self, trial: Trial) -> bool:
        metre = trial.arrays.units.parse("1m", "pressure")
        for (rule, id), now in trial.breaches.items():
            before = self.base.breaches.get((rule, id))
            if before is None:
                # A tank that emptied before, and now only falls, is better off.
                if rule in _OF_SUPPLY and ("tank_empty", id) not in self.base.breaches:
                    return True
            elif (
                (rule in _LOW_PRESSURES and now.worst < before.worst - metre - 0.01 * abs(before.worst))
                or (rule in ("tank_empty", "cut_off") and now.seconds > 1.1 * before.seconds + HOUR)
                or (rule == "source_yield" and now.worst > 1.02 * before.worst)
            ):
                return True
        return False

    def _upsets_the_balance(self, trial: Trial) -> bool:
        base, arrays = self.base, self.base.arrays
        stores = arrays.topology.node_ids[arrays.junction_count :]
        before = base.mean_demand[arrays.junction_count :]
        after = trial.mean_demand[[trial.arrays.topology.node_number[id] for id in stores]]
        demand = float(base.mean(lambda state: state.step.required.clip(0))[: arrays.junction_count].sum())
        springs, noise = len(arrays.network.reservoirs), 100 * arrays.flow_slack
        drawn, was_drawn = -after[:springs], (-before[:springs]).clip(0)
        # Water that consumers lacked, or that tanks gave up, has to come from a source.
        lacking = float(base.mean(lambda state: state.step.shortfall)[: arrays.junction_count].clip(0).sum())
        if any(rule in _OF_TANKS and (rule, id) not in trial.breaches for rule, id in base.breaches):
            lacking = max(lacking, (1 + _MORE_DRAW) * demand)
        if (drawn > was_drawn + np.maximum(_MORE_DRAW * was_drawn, _SHARE_OF_DEMAND * demand) + lacking + noise).any():
            return True
        # A run of less than a day does not show a tank emptying, so none may fall faster than it did.
        floor = np.minimum(before[springs:], 0) * (1 + _SHARE_OF_DEMAND) - 0.01 * demand - noise
        return arrays.duration < DAY and bool((after[springs:] < floor).any())
