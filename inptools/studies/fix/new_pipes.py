"""The pipes to replace or double: what is asked of the optimiser that `size` uses, and its answer as changes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from inptools.criteria.presets import Criteria, Setting
from inptools.criteria.rules import RULES
from inptools.criteria.transmission import Transmission
from inptools.diagnostics import Diagnostic, SimulationError
from inptools.engines.simulator import Simulator
from inptools.formats.catalogue import Catalogue, Source
from inptools.messages import Message, tr
from inptools.model.editing import new_id
from inptools.model.network import Network
from inptools.model.schema import OWN_LIMITS
from inptools.model.tables import Flags, floats, texts
from inptools.studies.changes import new_parallel_pipe, set_value
from inptools.studies.fix.assessment import LASTS, LOW, Fault, Faults, Goal, Key, keep_levels, only
from inptools.studies.fix.survey import Survey, Work
from inptools.studies.fix.throttles import MARGIN
from inptools.studies.size.pipe_options import SizeSelector, with_sizes
from inptools.studies.size.sizing import Request, Sizing, design

# The faults that more capacity may fix, and those that only another pipe in the same place does.
_OF_CAPACITY = (*LOW, "max_velocity", "max_gradient", "tank_empty", "tank_refill", LASTS)
_OF_THE_PIPE = ("min_diameter", "max_rating_share")
_COLUMNS = ("diameter", "roughness", "rating", "material")
# In metres: the head that a throttle needs above the top of its tank, to pass its flow at any level.
_THROTTLE_LOSS = 0.2


class NewPipes(NamedTuple):
    """`hopeless` are the faults that stay with the largest pipes, as they then are."""

    works: list[Work]
    hopeless: Faults
    is_cut_short: bool = False
    # The optimiser's warning that these are only the largest pipes.
    warnings: tuple[Diagnostic, ...] = ()


class PipeChooser:
    """Finds the faults that no pipe can fix, and has the optimiser fix the others."""

    def __init__(self, goal: Goal, source: Source | None, catalogue: Catalogue | None, seed: int) -> None:
        self._goal, self._source, self._catalogue, self._seed = goal, source, catalogue, seed

    def choose(
        self, network: Network, faults: Faults, throttles: list[str], seconds: float, *, is_final: bool
    ) -> NewPipes:
        """Return the pipes for a model that has its valves and tanks. `throttles` are the ids of the new FCVs.

        Unless it `is_final`, the answer only shows what heads there will be, so it has no parallel pipe or class.
        """
        rules = (*_OF_CAPACITY, *_OF_THE_PIPE) if is_final else _OF_CAPACITY
        faults = {key: fault for key, fault in faults.items() if fault.rule in rules}
        if not faults:
            return NewPipes([], {})
        survey = self._goal.survey(network)
        widest = self._widest(network, _bearing_on(survey, faults))
        left = self._goal.faults(widest) if any(rule == LASTS for rule, _ in faults) else self._goal.audited(widest)
        hopeless = {key: left[key] for key in faults.keys() & left.keys() if key[0] not in _OF_THE_PIPE}
        faults = {key: fault for key, fault in faults.items() if key not in hopeless}
        if not (pipes := _bearing_on(survey, faults)).any():
            return NewPipes([], hopeless)
        model = network.copy()
        if throttles and not network.times.duration and network.options.demand_model != "PDA":
            _at_design_flows(model, self._goal.survey(widest), throttles, faults)
        dry = model.tanks.index.isin([id for rule, id in hopeless if rule == LASTS])
        # The pipes below a tank that needs more water are sized for when it has that, at its lowest level.
        low, high = (floats(model.tanks[name])[dry] for name in ("min_level", "max_level"))
        model.tanks.loc[dry, "initial_level"] = low + 0.002 * (high - low)
        keep_levels(model, dry)
        criteria = _waiving(model, self._criteria(rules), list(hopeless))
        ids = np.array(survey.arrays.ids("pipes"))[pipes].tolist()
        request = Request(self._source, ids, upgrade=True, time_limit=seconds, seed=self._seed)
        sizing = design(model, replace(request, accuracy=self._goal.accuracy, parallel=is_final), criteria, True, None)
        works = list(_works(sizing, survey, faults))
        warnings = tuple(each for each in sizing.diagnostics if each.code == "largest-pipes")
        return NewPipes(works, hopeless, bool(sizing.stopped), warnings)

    def _criteria(self, rules: tuple[str, ...]) -> Criteria:
        criteria = only(self._goal.criteria, rules)
        # This is how `size` is asked to make the tanks last.
        criteria.general["tank_refill"] = Setting("0")
        criteria.switched_off.discard("tank_refill")
        return criteria

    def _widest(self, network: Network, pipes: Flags) -> Network:
        if not pipes.any():
            return network
        count, rows = len(pipes), np.flatnonzero(pipes)
        selector = SizeSelector(network, rows, self._catalogue, np.ones(count, dtype=bool))
        choices = selector.choices(np.zeros(count), np.zeros(count), np.zeros(count, dtype=bool))
        model = with_sizes(network, rows, choices.widest())
        # Another of the same may be laid beside a pipe, which is as good as one that is 30 % wider.
        model.pipes["diameter"] = np.fmax(
            floats(model.pipes["diameter"]), floats(network.pipes["diameter"]) * np.where(pipes, 1.3, 1)
        )
        return model


def _bearing_on(survey: Survey, faults: Faults) -> Flags:
    """Return the pipes whose size may change a fault: those that carry water towards it, from as far as a tank."""
    arrays, topology = survey.arrays, survey.arrays.topology
    chosen, reached = np.zeros(len(topology.link_ids), dtype=bool), np.zeros(len(arrays.elevation), dtype=bool)
    link_number = {id: number for number, id in enumerate(topology.link_ids)}
    transmission = Transmission(arrays) if len(arrays.stores) else None
    for rule, id in faults:
        table = "tanks" if rule == LASTS else RULES[rule].table
        if table == "pipes":
            chosen[link := link_number[id]] = True
            reached[[topology.start[link], topology.end[link]]] |= rule == "crest_pressure"
        elif table == "tanks" and transmission:
            chosen[transmission.supply_links(topology.node_number[id])] = True
        else:
            reached[topology.node_number[id]] = True
    # Where the flow turns during the run, or a loop shares it out, water may come from either end.
    is_steady = np.abs(survey.flow) > 0.999 * survey.peak if not arrays.duration else np.zeros(len(chosen), dtype=bool)
    carries = survey.peak > survey.trickle
    down, up = ~(is_steady & carries & (survey.flow < 0)), ~(is_steady & carries & (survey.flow > 0))
    passes = np.arange(len(reached)) < arrays.junction_count
    while True:
        feeding = (down & (reached & passes)[topology.end]) | (up & (reached & passes)[topology.start])
        grown = reached.copy()
        grown[topology.start[feeding]] = grown[topology.end[feeding]] = True
        if (grown == reached).all():
            break
        reached = grown
    if transmission and arrays.duration:
        # A tank's level, and so the pressure below it, depends on what fills it.
        for tank in np.flatnonzero(reached).tolist():
            chosen[transmission.supply_links(tank)] = True
    return np.asarray(chosen | (feeding & carries))[arrays.span["pipes"]]


def _at_design_flows(model: Network, widest: Survey, throttles: list[str], faults: Faults) -> None:
    """Turn the throttles of a snapshot into draws that need a head, and its tanks into fixed levels.

    A tank lasts if its throttle passes its flow, so the optimiser then needs no long runs, and most flows are known.
    """
    arrays, topology, transmission = widest.arrays, widest.arrays.topology, Transmission(widest.arrays)
    valves = {topology.link_ids.index(id): float(floats(model.valves.loc[[id], "setting"])[0]) for id in throttles}
    valves = {valve: flow for valve, flow in valves.items() if widest.peak[valve] > 0.99 * flow}
    for rule, id in faults:
        if rule == LASTS and valves.keys().isdisjoint(transmission.supply_links(topology.node_number[id])):
            return
    if model.controls or model.rules:
        # They name the tanks, which must then stay.
        tanks: list[int] = []
    else:
        tanks = np.arange(len(widest.lowest))[arrays.span["tanks"]].tolist()
    steady = new_id(model, "pattern", "steady", "")
    model.patterns[steady] = [1 / model.options.demand_multiplier]
    for valve, flow in valves.items():
        inlet, outlet = int(topology.start[valve]), int(topology.end[valve])
        # With the largest pipes there is head to spare at the inlet, or the valve would not pass its flow.
        head = min(widest.lowest[outlet] + _THROTTLE_LOSS * widest.metre, widest.lowest[[inlet, outlet]].mean())
        model.remove_link(topology.link_ids[valve])
        pressure = max(head - arrays.elevation[inlet], 0) * arrays.per_head
        model.junctions.loc[topology.node_ids[inlet], "min_pressure"] = pressure
        for node, demand in ((inlet, flow), (outlet, -flow)):
            model.junctions.loc[topology.node_ids[node], "demand"] = demand
            model.junctions.loc[topology.node_ids[node], "pattern"] = steady
    for tank in tanks:
        model.tanks = model.tanks.drop(index=topology.node_ids[tank])
        model.add_reservoir(topology.node_ids[tank], head=float(widest.lowest[tank]))


def _waiving(model: Network, criteria: Criteria, waived: list[Key]) -> Criteria:
    """Tag the elements of `model` that are excused from a rule, and return criteria that excuse those tags."""
    excused: dict[tuple[str, str], set[str]] = {}
    for rule, id in waived:
        for name in ("tank_empty", "tank_refill") if rule == LASTS else (rule,):
            if id in model.table(RULES[name].table).index:
                excused.setdefault((RULES[name].table, id), set()).add(name)
    scoped = dict(criteria.scoped)
    for (table, id), rules in excused.items():
        frame = model.table(table)
        old = str(frame.loc[id, "tag"])
        frame.loc[id, "tag"] = tag = "+".join([old, *sorted(rules)])
        before = next(
            (each for (scope, name), each in scoped.items() if (scope, name.lower()) == ("tag", old.lower())), {}
        )
        scoped["tag", tag] = before | dict.fromkeys(rules, Setting(on=False))
        for column in rules & set(OWN_LIMITS):
            frame.loc[id, column] = np.nan
    return replace(criteria, scoped=scoped)


def _works(sizing: Sizing, survey: Survey, faults: Faults) -> Iterator[Work]:
    arrays, old = survey.arrays, survey.arrays.network.pipes
    number = {id: row for row, id in enumerate(arrays.ids("pipes"))}
    for id, row in zip(texts(sizing.new_pipes.index), sizing.new_pipes.to_dict("records"), strict=True):
        new: dict[str, Any] = {column: sizing.network.pipes.loc[id, column] for column in _COLUMNS}
        known = {column: value for column, value in new.items() if value == value and value != ""}
        pipe = row["of"] if row["action"] == "parallel" else id
        if row["action"] == "parallel":
            changes = [new_parallel_pipe(pipe, id=id, **known)]
        else:
            changed = {name: value for name, value in known.items() if name == "diameter" or value != old.loc[id, name]}
            changes = [set_value("pipes", id, column, value) for column, value in changed.items()]
        reason = _reason(survey, number[pipe], faults)
        was = float(arrays.diameter[number[pipe]]), float(floats(old["roughness"])[number[pipe]])
        sized = (row["diameter"], row["cost"], row["size"], row["length"])
        yield Work(row["action"], pipe, changes, reason, *sized, was if row["action"] == "replace" else None)


def spare_pipes(survey: Survey, works: list[Work], accuracy: float | None) -> Iterator[Work]:
    """Yield the new pipes that could all be left out, as far as the pressures and the throttles' flows show.

    `survey` is of the model with all the `works`. This is a quick first test, before a whole audit.
    """
    arrays = survey.arrays
    floor = np.where(survey.lowest + arrays.measures.slack("length") >= survey.floor, survey.floor, -np.inf)
    throttles = np.flatnonzero(np.array(arrays.link_kinds) == "FCV")

    def holds(sim: Simulator) -> bool:
        peak = np.zeros(len(throttles))
        try:
            for state in sim.steps():
                if (state.head < floor - arrays.measures.slack("length")).any():
                    return False
                peak = np.maximum(peak, state.flow[throttles])
        except SimulationError:
            return False
        return bool((peak >= survey.peak[throttles] / MARGIN).all())

    with Simulator(arrays.network, accuracy=accuracy, verify=False) as sim:
        for work in sorted(works, key=lambda work: -work.cost):
            if work.kind == "parallel":
                id, undone = work.changes[0]["id"], dict[str, float | str](status="CLOSED")
            elif work.old:
                id, undone = work.element, dict(zip(("diameter", "roughness"), work.old, strict=True))
            else:
                continue
            for column, value in undone.items():
                sim.set("pipes", column, {id: value})
            if holds(sim):
                yield work
            else:
                for column in undone:
                    sim.set("pipes", column, {id: arrays.network.pipes.loc[id, column]})


def _reason(survey: Survey, pipe: int, faults: Faults) -> Message:
    """Name the pipe's own fault, or else what it loses and the worst fault below it."""
    arrays, topology = survey.arrays, survey.arrays.topology
    own = (faults[rule, id] for rule, id in faults if rule in RULES and RULES[rule].table == "pipes")
    if fault := next((fault for fault in own if fault.element == topology.link_ids[pipe]), None):
        return tr("{title}: {finding}", title=RULES[fault.rule].title, finding=fault.message)
    values = {"loss": arrays.show(survey.loss[pipe], "length"), "flow": arrays.show(survey.peak[pipe], "flow")}
    below = _below(survey, pipe)
    served = [fault for fault in faults.values() if fault.element in below and fault.rule not in _OF_THE_PIPE]
    if not (fault := min(served, key=_margin, default=None)):
        return tr("It loses {loss} at {flow}, which is head that is needed elsewhere.", **values)
    if fault.rule in ("min_pressure", "negative_pressure"):
        message = tr("It loses {loss} at {flow}, on the way to junction {id}, which has only {pressure}.")
        return message.format(id=fault.element, pressure=arrays.show(fault.worst, "pressure", fault.limit), **values)
    message = tr("It loses {loss} at {flow}, on the way to {id}, which gets too little water.")
    return message.format(id=fault.element, **values)


def _margin(fault: Fault) -> float:
    return fault.worst - fault.limit if fault.rule in ("min_pressure", "negative_pressure") else math.inf


def _below(survey: Survey, pipe: int) -> set[str]:
    """Return the ids of the nodes that a pipe's water goes on to, as far as the next tanks."""
    topology, forward = survey.arrays.topology, survey.flow >= 0
    upper, lower = np.where(forward, [topology.start, topology.end], [topology.end, topology.start])
    onward = (upper < survey.arrays.junction_count) & (survey.peak > survey.trickle)
    reached = np.zeros(len(survey.lowest), dtype=bool)
    fresh = lower[[pipe]]
    while len(fresh):
        reached[fresh] = True
        fresh = lower[onward & reached[upper] & ~reached[lower]]
    return {topology.node_ids[node] for node in np.flatnonzero(reached).tolist()}
