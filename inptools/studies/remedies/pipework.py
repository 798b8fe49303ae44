"""Remedies that move heads and flows: larger pipes, a higher PRV setting, and a throttle on a tank's inlet.

Each function proposes the next step from the latest trial, by the network's response at the finding's worst time. It
gives no changes where it cannot help. The search tries each step, and asks again if that was not enough.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from inptools.criteria.crests import CrestPressure
from inptools.criteria.remedies import NONE, supply_of
from inptools.criteria.sensitivity import Sensitivity
from inptools.hydraulics.headloss import FRICTION_LAWS, GRAVITY
from inptools.model.clock import DAY
from inptools.model.tables import Floats, floats
from inptools.studies.changes import Change, new_valve, set_value
from inptools.studies.remedies.sizes import CommercialSizes
from inptools.studies.remedies.trials import Key, Trial

_MOST_PIPES = 40
_SIZES_AHEAD = 8
# The share of its loss that a pipe can give back at a sensible size.
_RECOVERED = 0.85
# Flows are aimed this far inside their limit, and heads this many feet.
_FLOW_MARGIN, _HEAD_MARGIN = 0.1, 0.3


class Problem(NamedTuple):
    """A finding to clear, and the elements of the findings that have the same cause, its own first."""

    key: Key
    group: Sequence[str]
    sizes: CommercialSizes


class _Goal(NamedTuple):
    """A head or a flow that must rise by `lack`. `shares` says how it responds to each link."""

    sensitivity: Sensitivity
    shares: Floats
    lack: float
    is_head: bool


def _goal(trial: Trial, key: Key) -> _Goal | None:
    (rule, _), breach, arrays = key, trial.breaches[key], trial.arrays
    if rule in ("tank_empty", "tank_refill"):
        return _more_inflow(trial, arrays.span["tanks"].start + breach.element, breach.time)
    sensitivity, topology = trial.sensitivity_at(breach.time), arrays.topology
    state, element = sensitivity.state, breach.element
    if rule in ("max_velocity", "max_gradient", "source_yield"):
        links = [element]
        if rule == "source_yield":
            node = arrays.span["reservoirs"].start + element
            links = np.flatnonzero((topology.start == node) | (topology.end == node)).tolist()
        kept = (breach.limit / breach.worst) ** (1 / sensitivity.exponent if rule == "max_gradient" else 1)
        flow = state.step.flow
        shares = sensitivity.of_flow({link: -float(np.sign(flow[link])) for link in links})
        return _Goal(sensitivity, shares, float(np.abs(flow[links]).sum() * (1 - kept * (1 - _FLOW_MARGIN))), False)
    lack = breach.limit - breach.worst
    if isinstance(check := trial.checks[rule], CrestPressure):
        at = check.crest_of(state, element)
        shares = np.array([1 - at, at]) @ sensitivity.of_heads([topology.start[element], topology.end[element]])
        # The pipe's own loss up to the crest counts too.
        shares[element] += at
    else:
        shares = sensitivity.of_heads([element])[0]
        if rule == "unmet_demand":
            lack = arrays.network.options.required_pressure - float(state.pressure[element])
            # The losses grow once the whole demand is drawn.
            lack += float((shares * sensitivity.drop).clip(0).sum()) * arrays.per_head * breach.worst / 100
    return _Goal(sensitivity, shares, lack / arrays.per_head + _HEAD_MARGIN * arrays.units.scale("length"), True)


def tank_deficit(trial: Trial, tank: int, until: int) -> float:
    """Return a tank's mean net outflow since it was last at its highest. `tank` is its number as a node."""
    states = [state for state in trial.states if state.step.time < until] or trial.states[:1]
    highest = max(range(len(states)), key=lambda each: (round(float(states[each].step.head[tank]), 3), each))
    return -float(trial.mean(lambda state: state.step.demand, states[highest:])[tank])


def _more_inflow(trial: Trial, tank: int, until: int) -> _Goal | None:
    topology = trial.arrays.topology
    sign = (topology.end == tank).astype(float) - (topology.start == tank)
    states = [state for state in trial.states if state.step.time <= until]
    state = max(states, key=lambda state: float((sign * state.step.flow).clip(0).sum()))
    inlets = np.flatnonzero(sign * state.step.flow > 100 * trial.arrays.flow_slack).tolist()
    if not inlets or (lack := tank_deficit(trial, tank, until)) <= 0:
        return None
    sensitivity = trial.sensitivity_at(state.step.time)
    shares = sensitivity.of_flow({link: float(sign[link]) for link in inlets})
    return _Goal(sensitivity, shares, lack * (1 + _FLOW_MARGIN), False)


def _eased(sensitivity: Sensitivity, pipe: int, freedom: float, diameters: Sequence[float]) -> tuple[Floats, Floats]:
    """Return for each diameter the pipe's flow as a multiple of the present one, and the head that it gives back.

    The pipe keeps its own law, and the rest of the network responds in a straight line.
    """
    arrays, n = sensitivity.state.arrays, sensitivity.exponent
    loss = (arrays.diameter[pipe] / np.array(diameters)) ** FRICTION_LAWS[arrays.units.headloss].diameter_exponent
    flow = np.ones(len(loss))
    for _ in range(30):
        excess = freedom * (loss * flow**n - 1) + n * (1 - freedom) * (flow - 1)
        flow -= excess / (n * (freedom * loss * flow ** (n - 1) + 1 - freedom))
    return flow, abs(sensitivity.drop[pipe]) * (1 - loss * flow**n + n * (flow - 1))


def _sizes_to_try(sensitivity: Sensitivity, pipe: int, commercial: CommercialSizes) -> list[float]:
    """Return the next few sizes, and more for a pipe that would still lose over 10 ft in those."""
    arrays = sensitivity.state.arrays
    sizes = commercial.larger(arrays.topology.link_ids[pipe], arrays.diameter[pipe])
    losses = abs(sensitivity.drop[pipe]) * (arrays.diameter[pipe] / np.array(sizes)) ** 5
    return sizes[: max(_SIZES_AHEAD, int(np.count_nonzero(losses > 10 * arrays.units.scale("length"))) + 1)]


def enlarge_route(trial: Trial, problem: Problem) -> list[Change]:
    """Enlarge the fewest pipes that can give the head or the inflow that is lacking, each as little as will do."""
    if (goal := _goal(trial, problem.key)) is None:
        return []
    arrays, sensitivity = trial.arrays, goal.sensitivity
    ids, costs = arrays.topology.link_ids, (goal.shares * sensitivity.drop)[arrays.span["pipes"]]
    pipes = [
        pipe for pipe in np.argsort(-costs, kind="stable")[:_MOST_PIPES].tolist() if costs[pipe] > 0.002 * goal.lack
    ]
    sizes = {pipe: _sizes_to_try(sensitivity, pipe, problem.sizes) for pipe in pipes}
    pipes = [pipe for pipe in pipes if sizes[pipe]]
    gains, reach = dict[int, Floats](), 0.0
    for pipe, freedom in zip(pipes, sensitivity.freedom(pipes).tolist(), strict=True):
        gains[pipe] = np.append(0, abs(goal.shares[pipe]) * _eased(sensitivity, pipe, freedom, sizes[pipe])[1])
        if (reach := reach + float(gains[pipe][-1])) * _RECOVERED >= goal.lack:
            break
    # Pipes in a row each hold back the flow of the others, so a flow gains more than the sum says.
    if reach * (1 if goal.is_head else 4) < goal.lack:
        return []
    wanted, lengths = goal.lack if goal.is_head else min(goal.lack, 0.7 * reach), floats(arrays.network.pipes["length"])
    prices = {pipe: lengths[pipe] * np.append(0, sizes[pipe]) ** 1.5 for pipe in gains}
    chosen = dict.fromkeys(gains, 0)

    def value_of_next_size(pipe: int) -> float:
        now = chosen[pipe]
        return float(np.diff(gains[pipe])[now] / np.diff(prices[pipe])[now]) if now < len(sizes[pipe]) else -1

    while sum(gains[pipe][size] for pipe, size in chosen.items()) < wanted:
        if value_of_next_size(best := max(chosen, key=value_of_next_size)) < 0:
            break
        chosen[best] += 1
    return [
        change
        for pipe, size in chosen.items()
        if size
        for change in problem.sizes.replace(ids[pipe], sizes[pipe][size - 1])
    ]


def enlarge_group(trial: Trial, problem: Problem) -> list[Change]:
    """Give each pipe of the group the smallest size that meets its limits of velocity, gradient and diameter."""
    arrays, changes = trial.arrays, list[Change]()
    for id in problem.group:
        if (problem.key[0], id) not in trial.breaches:
            continue
        pipe = trial.breaches[problem.key[0], id].element
        sizes = np.array(problem.sizes.larger(id, arrays.diameter[pipe]))
        fits, ratio = np.ones(len(sizes), dtype=bool), arrays.diameter[pipe] / sizes
        if breach := trial.breaches.get(("min_diameter", id)):
            fits &= sizes >= breach.limit
        law = FRICTION_LAWS[arrays.units.headloss]
        for rule, of_flow, of_size in (
            ("max_velocity", 1, 2),
            ("max_gradient", law.flow_exponent, law.diameter_exponent),
        ):
            if (breach := trial.breaches.get((rule, id))) and len(sizes):
                flow = np.ones(len(sizes))
                if trial.changes:
                    # The last size drew more flow than it had, as happens in a loop.
                    sensitivity = trial.sensitivity_at(breach.time)
                    flow = _eased(sensitivity, pipe, float(sensitivity.freedom([pipe])[0]), sizes.tolist())[0]
                meets = breach.worst * flow**of_flow * ratio**of_size <= 0.99 * breach.limit
                fits &= meets | (rule != problem.key[0] and not meets.any())
        if fits.any():
            changes += problem.sizes.replace(id, float(sizes[fits][0]))
        elif id == problem.key[1]:
            return []
    return changes


def enlarge_alone(trial: Trial, problem: Problem) -> list[Change]:
    """Do `enlarge_group` for the worst pipe of several."""
    return enlarge_group(trial, problem._replace(group=problem.group[:1])) if problem.group[1:] else []


def raise_setting(trial: Trial, problem: Problem) -> list[Change]:
    """Raise the setting of the PRV that sets the head."""
    arrays, element = trial.arrays, trial.breaches[problem.key].element
    if "PRV" not in arrays.link_kinds or (goal := _goal(trial, problem.key)) is None:
        return []
    node = arrays.topology.end[element] if problem.key[0] == "crest_pressure" else element
    supply = supply_of(goal.sensitivity, node, goal.sensitivity.of_heads([node])[0])
    if supply.valve == NONE or arrays.link_kinds[supply.valve] != "PRV":
        return []
    if goal.lack > goal.sensitivity.drop[supply.valve]:
        return []
    setting = goal.sensitivity.state.pressure[supply.origin] + goal.lack * arrays.per_head
    return [set_value("valves", arrays.topology.link_ids[supply.valve], "setting", round_setting(trial, setting, 1))]


def round_setting(trial: Trial, pressure: float, side: int) -> float:
    """Round a pressure up (`side` 1) or down (-1) to a step of about a metre of water."""
    step = 10.0 ** round(math.log10(trial.arrays.units.parse("1m", "pressure")))
    return round(side * math.ceil(side * pressure / step) * step, 6)


def throttle_inlet(trial: Trial, problem: Problem) -> list[Change]:
    """Throttle the inlet of the tank whose filling does most to cause the finding, but not below what it needs."""
    arrays, topology = trial.arrays, trial.arrays.topology
    if not arrays.stores.any() or (goal := _goal(trial, problem.key)) is None:
        return []
    sensitivity, flow = goal.sensitivity, goal.sensitivity.state.step.flow
    into = np.where(flow > 0, topology.end, topology.start)
    is_inlet = (into >= arrays.span["tanks"].start) & (np.abs(flow) > 100 * arrays.flow_slack)
    inlets = np.flatnonzero(is_inlet & np.isin(arrays.link_kinds, ("pipe", "TCV")) & (goal.shares * flow < 0)).tolist()
    if arrays.duration < DAY:
        # A throttle also holds back what a tank gives through the same pipe, which so short a run would not show.
        inlets = [link for link in inlets if _only_fills(trial, link, into[link])]
    if not inlets:
        return []
    # The head that drives water through each inlet, and what shutting it would give.
    n = sensitivity.exponent
    drive = np.abs(flow[inlets]) * sensitivity.slope[inlets] / np.maximum(sensitivity.freedom(inlets), 1e-12) / n
    effect = np.abs(goal.shares[inlets]) * drive * (1 if goal.is_head else n)
    # Where an inflow or a valve fixes the flow, a throttle only raises the head that it must push against.
    effect[drive > 2 * np.ptp(sensitivity.state.head[~np.isnan(sensitivity.state.head)])] = 0
    needed = np.nan_to_num(trial.transmission.design_flow[inlets]) * (1 + _FLOW_MARGIN / 2) / np.abs(flow[inlets])
    floor, power = needed.clip(0.05, 1), n if goal.is_head else 1
    spare = effect * (1 - floor**power)
    if spare.sum() < 0.7 * goal.lack:
        return []
    changes, lack = [], goal.lack
    for each in np.argsort(-spare, kind="stable")[:4].tolist():
        if lack > 0.01 * goal.lack and spare[each] > 0.01 * goal.lack:
            kept = (1 - min(lack, spare[each]) / effect[each]) ** (1 / power)
            lack -= spare[each]
            link = inlets[each]
            changes.append(_throttle(trial, link, into[link], kept * abs(flow[link]), drive[each] * (1 - kept**n)))
    return changes


def _only_fills(trial: Trial, link: int, tank: int) -> bool:
    if main := trial.transmission.main_of(link):
        return not main.is_balancing
    topology = trial.arrays.topology
    return bool(np.count_nonzero((topology.start == tank) | (topology.end == tank)) > 1)


def _throttle(trial: Trial, link: int, tank: int, flow: float, loss: float) -> Change:
    """Return the change that makes an inlet lose `loss` more at `flow`."""
    arrays, scale, id = trial.arrays, trial.arrays.units.scale, trial.arrays.topology.link_ids[link]
    row = arrays.network.table("pipes" if arrays.link_kinds[link] == "pipe" else "valves").loc[[id]]
    velocity = flow / scale("flow") / (math.pi / 4 * (floats(row["diameter"])[0] / scale("diameter")) ** 2)
    coefficient = loss / scale("length") * 2 * GRAVITY / velocity**2
    if arrays.link_kinds[link] == "TCV":
        return set_value("valves", id, "setting", float(f"{1.05 * (floats(row['setting'])[0] + coefficient):.2g}"))
    at, towards = int(arrays.topology.end[link] == tank), arrays.topology.node_ids[tank]
    return new_valve(id, "TCV", float(f"{coefficient:.2g}"), at=at, towards=towards, elevation=arrays.elevation[tank])


def strengthen(trial: Trial, problem: Problem) -> list[Change]:
    """Give each pipe of the group a class that bears its static pressure."""
    changes, ratings = list[Change](), floats(trial.arrays.network.pipes["rating"])
    for id in () if trial.changes else problem.group:
        breach = trial.breaches[problem.key[0], id]
        own = problem.sizes.stronger(id, ratings[breach.element] * breach.worst / breach.limit) if breach.limit else []
        if not own and id == problem.key[1]:
            return []
        changes += own
    return changes
