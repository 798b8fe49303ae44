"""The network as a fire finds it, and what a reader must know about that state."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from inptools.diagnostics import Diagnostic, SimulationError
from inptools.engines.instant_solver import Case, SolveLog, Unsolved, instant_solver
from inptools.engines.monitor import RunMonitor
from inptools.engines.run import Run
from inptools.engines.snapshot import Snapshot, snapshot_at
from inptools.messages import some_of
from inptools.model.clock import format_hours
from inptools.model.network import Network, place_of
from inptools.model.tables import floats
from inptools.studies.audit.measures import figure
from inptools.studies.audit.scene import Scene
from inptools.studies.fireflow.hydrant import Setup, Switchgear, solve_steadily
from inptools.studies.instants import drain_films, gap_from_run

_LEAST_TRIALS = 200


class Instant(NamedTuple):
    setup: Setup
    state: Snapshot
    # Of the solve with no fire.
    log: SolveLog
    # Junctions with demand that are below the limit with no fire.
    already_below: list[str]
    # Without those of the run, which are in `state`.
    diagnostics: list[Diagnostic]


def instant_of(
    run: Run, time: int | None, limit: float, required: float | None, accuracy: float | None, *, correct: bool
) -> Instant:
    network, topology = run.network, run.topology
    state = snapshot_at(network, topology, time, accuracy, correct=correct)
    model, time = state.network, state.time
    options, units, watch = model.options, network.units, RunMonitor(network, topology)
    # Extra trials hold every status fixed, and so balance a state that may be the wrong one.
    options.trials, options.unbalanced, options.extra_trials = max(options.trials, _LEAST_TRIALS), "STOP", 0
    empty = drain_films(model)
    junctions = np.arange(len(model.junctions))
    floor = floats(model.junctions["elevation"]) + limit / units.pressure_per_head
    consumers = Scene(network, topology).consumers[junctions]
    with instant_solver(model, time, correct=correct) as solver:
        engine = partial(solve_steadily, nodes=junctions[consumers], floor=floor[consumers])
        solved, switchgear = solver.solve(Case("with no fire"), engine), Switchgear(solver.system)
    if isinstance(solved, Unsolved):
        message = f"the run does not balance at {format_hours(time)} h, so there is no state to study."
        raise SimulationError([*state.diagnostics, watch.file.error("halted", message)])
    step = solved.step
    watch.add(replace(step, time=time))
    head, cut_off = step.head[junctions], step.cut_off[junctions]
    low = consumers & ~cut_off & (head < floor)
    below = [topology.node_ids[node] for node in junctions[low][np.argsort((head - floor)[low], kind="stable")]]

    found = watch.diagnostics()
    if gap := gap_from_run(state, step, consumers):
        message = f"{gap} A pump, valve or tank has two possible states, and fires meet the fresh one."
        found.append(watch.file.warning("unstable", message))
    if below:
        message = (
            f"pressure is below {figure(limit)} {units.label('pressure')} with no fire at junction"
            f"{'s' * (len(below) > 1)} {some_of(below)}. No fire flow is available there, and the "
            "limit is not applied there for other fires."
        )
        found.append(watch.file.warning("already-below", message))
    for id in empty:
        message = f"tank {id} is at its least level at {format_hours(time)} h, and gives nothing to a fire."
        found.append(place_of(network, "tanks", id).warning("empty-before-fire", message))
    if _has_reacting_rules(network):
        message = "rules do not react to the fire: their links stay as they were. Simple controls on pressure do react."
        found.append(watch.file.warning("not-checked", message))
    if not network.times.duration:
        message = "the model has no duration, so the fire is added to the demands at its start, which may be no peak."
        found.append(watch.file.note("snapshot", message))
    switches, failed_valves = switchgear.switches(solved), switchgear.failed_valves(solved)
    watched = consumers & ~cut_off & ~low
    setup = Setup(model, floor, watched, cut_off, head, switches, failed_valves, required, time, correct)
    return Instant(setup, state, solver.take_log(), below, found)


def _has_reacting_rules(network: Network) -> bool:
    """Whether a rule looks at something that a fire changes at once."""
    return any(
        condition.attribute in ("FLOW", "DEMAND")
        or (condition.subject == "NODE" and condition.id in network.junctions.index)
        for rule in network.rules
        if rule.enabled
        for condition in rule.conditions
    )
