"""`criticality`: close each pipe in turn at one instant, and rank the pipes by the harm done."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from inptools.diagnostics import (
    NOWHERE,
    Diagnostic,
    Place,
    SimulationError,
    did_you_mean,
    input_error,
    raise_errors,
)
from inptools.engines.instant_solver import SolveLog, Unsolved
from inptools.engines.run import Run
from inptools.engines.snapshot import snapshot_at
from inptools.formats.files import PathLike
from inptools.messages import some_of
from inptools.model.clock import format_clock, parse_duration
from inptools.model.network import Network, place_of
from inptools.model.tables import Floats, floats, texts
from inptools.studies.audit.criteria import Criteria, Given, gather_criteria
from inptools.studies.audit.limits import Limits, resolve_limits
from inptools.studies.audit.scene import Scene
from inptools.studies.criticality.branches import beyond_bridges, less_draw_harms_nobody, shut_for_good
from inptools.studies.criticality.closures import (
    Harm,
    Instant,
    Service,
    closer,
    harm_by_junction,
    intact_service,
    noticeable,
    solved_afresh,
    total,
)
from inptools.studies.criticality.result import Closure, Criticality, Intact, ranked
from inptools.studies.instants import after_run, drain_films, gap_from_run
from inptools.studies.workers import Failed, run_cases

# EPANET wants the required pressure at least this far above the minimum.
_LEAST_PRESSURE_RANGE = 0.1
_ORIFICE_EXPONENT = 0.5


def criticality(
    network: Network,
    criteria: PathLike | None = None,
    *,
    pipes: str | Iterable[str] | None = None,
    time: float | str | None = None,
    min_pressure: Given = None,
    all_junctions: bool | None = None,
    duration: float | str | None = None,
    accuracy: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float, float], None] | None = None,
    correct: bool = True,
) -> Criticality:
    """Close each of `pipes` (by default all) in turn, and rank them by demand lost and junctions put below the limit.

    It studies one instant under pressure-driven demand: `time` into the run, by default the peak. The limit is
    `min_pressure`, or that of `criteria`, as in `audit`. `jobs` processes do the work, by default one for each core,
    or the Dask cluster at `scheduler`. `progress` is told the closures solved so far and in all.

    A closure that has no solution is listed without a rank. If the intact network has none, `SimulationError` is
    raised. Every closure is verified, and corrected if it breaks a law of the network. Without `correct`, EPANET's own
    numbers are used, and the result is not `reliable` if any of them breaks one.

    >>> net = Network()
    >>> net.add_reservoir("R", head=50)
    >>> net.add_junction("A", elevation=10, demand=2)
    >>> net.add_junction("B", elevation=10, demand=1)
    >>> net.add_pipe("main", "R", "A", length=500, diameter=100, roughness=140)
    >>> net.add_pipe("spur", "A", "B", length=200, diameter=50, roughness=140)
    >>> criticality(net).pipes["demand_lost"].to_dict()
    {'main': 3.0, 'spur': 1.0}
    """
    gathered = gather_criteria(criteria, all_junctions, {"min_pressure": min_pressure})
    run = Run(network, duration=duration, accuracy=accuracy, quality=False)
    model, topology = run.network, run.topology
    chosen = _numbers_of(model, pipes)
    limits, doubts = _pressure_limits(gathered, Scene(model, topology))
    state = snapshot_at(model, topology, None if time is None else parse_duration(time), accuracy, correct=correct)
    drain_films(state.network)
    place = Place(place_of(model, "options").file)
    instant = Instant(state.network, topology, limits.value, accuracy, state.time, correct)
    # Under the model's own demand model, or a shortage would pass for another state.
    fresh = solved_afresh(instant)
    if fresh is not None and (gap := gap_from_run(state, fresh, floats(state.network.junctions["demand"]) > 0)):
        message = f"{gap} A pump, valve or tank has two possible states, and closures meet the fresh one."
        doubts = [*doubts, place.warning("unstable", message)]
    notes = [*doubts, *_drive_by_pressure(state.network, limits)]
    when = f" at {format_clock(state.time, model.times.start_clock)}" if model.times.duration else ""

    asked = np.maximum(floats(state.network.junctions["demand"]), 0)
    if not asked.any():
        message = f"no junction draws water{when}, so no closure can be judged. Give demands, or another time."
        raise input_error("not-checked", message, place)
    service, intact_log = intact_service(instant)
    if isinstance(service, Unsolved):
        message = f"with no pipe closed, {service.reason}{when} under pressure-driven demand."
        raise SimulationError([*gathered.diagnostics, *state.diagnostics, *notes, place.error("unbalanced", message)])

    known = _without_solving(instant, service)
    to_solve = [pipe for pipe in chosen if pipe not in known]
    answers = run_cases(closer, (instant, service), to_solve, jobs=jobs, scheduler=scheduler, progress=progress)
    solved = {pipe: one if isinstance(one, Failed) else one[0] for pipe, one in zip(to_solve, answers, strict=True)}
    log = SolveLog.of([intact_log, *(one[1] for one in answers if not isinstance(one, Failed))])
    closures = []
    for pipe in chosen:
        method, answer = known[pipe] if pipe in known else ("solved", solved[pipe])
        ends = topology.node_ids[topology.start[pipe]], topology.node_ids[topology.end[pipe]]
        about = (topology.link_ids[pipe], *ends, abs(float(service.flow[pipe])))
        if isinstance(answer, Harm):
            closures.append(Closure(*about, method, answer))
        else:
            closures.append(Closure(*about, "failed", None, answer.reason))

    intact = _intact(asked, service)
    options, found = (
        state.network.options,
        after_run(state, [*notes, *_shortcomings(intact, closures, model, place)], log),
    )
    return Criticality(
        ranked(closures, intact.demand),
        state.time,
        {"flow": model.units.label("flow"), "pressure": model.units.label("pressure")},
        [*gathered.diagnostics, *found],
        tally=state.tally + log.tally,
        _lawful=state.reliable and not log.unlawful,
        _intact=intact,
        _when=when,
        _limits=limits.summary,
        _demand_model={
            name: getattr(options, name) for name in ("minimum_pressure", "required_pressure", "pressure_exponent")
        },
    )


def _numbers_of(network: Network, pipes: str | Iterable[str] | None) -> list[int]:
    """In the model's order, however they were given."""
    number = {id: position for position, id in enumerate(texts(network.pipes.index))}
    ids = list(number if pipes is None else [pipes] if isinstance(pipes, str) else dict.fromkeys(map(str, pipes)))
    if not ids:
        raise input_error("usage", "there is no pipe to close.")
    errors = []
    for id in ids:
        if id not in number:
            other_link = id in network.pumps.index or id in network.valves.index
            hint = " To stop a pump or close a valve, use scenarios." if other_link else did_you_mean(id, number)
            errors.append(NOWHERE.error("unknown-reference", f'"{id}" is not a pipe.{hint}'))
    raise_errors(errors)
    return sorted(number[id] for id in ids)


def _pressure_limits(criteria: Criteria, scene: Scene) -> tuple[Limits, list[Diagnostic]]:
    for settings in (criteria.general, *criteria.scoped.values()):
        for rule in settings.keys() - {"min_pressure"}:
            del settings[rule]
    limits, doubts = resolve_limits(criteria, scene)
    if "min_pressure" not in limits or limits["min_pressure"].summary["limit"] is None:
        raise input_error(
            "bad-criteria", "min_pressure cannot be off: closures are judged by it. Give one, such as 10m."
        )
    return limits["min_pressure"], doubts


def _drive_by_pressure(instant: Network, limits: Limits) -> list[Diagnostic]:
    options, unit = instant.options, instant.units.label("pressure")
    # An emitter under suction would feed the network with water that does not exist.
    options.backflow_allowed = False
    if options.demand_model == "PDA":
        return []
    options.demand_model, options.minimum_pressure, options.pressure_exponent = "PDA", 0.0, _ORIFICE_EXPONENT
    options.required_pressure = max(limits.summary["limit"], _LEAST_PRESSURE_RANGE)
    message = (
        f"the model is not pressure-driven, so a junction is taken to get all of its demand from "
        f"{options.required_pressure:.4g} {unit}, none at 0, and a share by the square root of pressure between."
    )
    return [Place(place_of(instant, "options").file).note("pressure-limits-assumed", message)]


def _without_solving(instant: Instant, intact: Service) -> dict[int, tuple[str, Harm]]:
    """The method and the harm for each link that the graph alone can answer."""
    shut = shut_for_good(instant.network, instant.topology)
    known = {link: ("closed", Harm(0.0, 0, 0)) for link in np.flatnonzero(shut).tolist()}
    if less_draw_harms_nobody(instant.network):
        count = len(instant.limit)
        dry = Service(np.zeros(count), ~np.isnan(instant.limit), np.ones(count, dtype=bool), intact.flow)
        # A branch with an inflow may be feeding the rest of the network.
        inflows = floats(instant.network.junctions["demand"]) < 0
        weights = np.column_stack([harm_by_junction(instant, intact, dry), inflows])
        bridges = beyond_bridges(instant.topology, ~shut, weights)
        known |= {link: ("graph", total(sums)) for link, sums in bridges.items() if not sums[-1]}
    return known


def _intact(asked: Floats, service: Service) -> Intact:
    return Intact(
        float(asked.sum()), float(noticeable(asked - service.delivered, asked).sum()), int(service.below.sum())
    )


def _shortcomings(intact: Intact, closures: list[Closure], model: Network, place: Place) -> list[Diagnostic]:
    found = []
    if intact.shortfall or intact.junctions_below:
        message = "the network falls short with no pipe closed. Closures are charged only with what they add to that."
        found.append(place.warning("demand-not-met", message))
    if failed := [closure.pipe for closure in closures if closure.harm is None]:
        message = f"there is no solution with pipe {some_of(failed)} closed. Take such a pipe to be critical."
        found.append(place_of(model, "pipes", failed[0]).warning("unbalanced", message))
    return found
