"""Pipe criticality: close each pipe in turn at one instant, and rank the pipes by the harm done."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from inptools.criteria.checking import Limits, resolve_limits
from inptools.criteria.model_arrays import ModelArrays
from inptools.criteria.presets import Criteria, Given, gather_criteria
from inptools.diagnostics import NOWHERE, Diagnostic, Place, SimulationError, did_you_mean, input_error, raise_errors
from inptools.engines.instant_solver import Case, InstantSolver, SolveLog, Unsolved, instant_solver
from inptools.engines.run import Run
from inptools.engines.snapshot import snapshot_at
from inptools.messages import some_of, tr
from inptools.model.clock import format_clock, parse_duration
from inptools.model.network import Network, place_of
from inptools.model.steps import LinkStatus, Step, Tally
from inptools.model.tables import Flags, Floats, floats, texts
from inptools.model.topology import Topology
from inptools.reportable import Reportable
from inptools.studies.instants import after_run, chosen_rows, drain_films, gap_from_run
from inptools.studies.workers import Failed, run_cases
from inptools.tabular.files import PathLike

# EPANET wants the required pressure at least this far above the minimum.
_MIN_PRESSURE_RANGE = 0.1
_ORIFICE_EXPONENT = 0.5
_DEMAND_MODEL = ("minimum_pressure", "required_pressure", "pressure_exponent")
# The share of a junction's demand below which a loss is the solver's tolerance.
_LOSS_NOISE = 1e-3
# In feet. A valve that is set to the limit holds it only to within rounding.
_HEAD_NOISE = 1e-3


@dataclass(frozen=True, repr=False, eq=False)
class Criticality(Reportable):
    """The result of `criticality`. Print it for a short summary.

    Attributes
    ----------
    pipes : pandas.DataFrame
        A row for each pipe closed, the worst first: its `rank`, the `demand_lost` and `percent_lost`, the numbers of
        `junctions_below` the limit and `junctions_cut_off`, its `flow` when open, its ends, the `method` that gave the
        answer, and the `problem` if there is none.
    time : int
        The instant studied, in seconds into the run.
    units : dict
        The units of every ``"flow"`` and ``"pressure"`` here, which are the model's.
    diagnostics : list of Diagnostic
        Warnings and assumptions.
    """

    pipes: pd.DataFrame
    time: int
    units: dict[str, str]
    diagnostics: list[Diagnostic]
    intact: Intact = field(kw_only=True)
    network: Network = field(kw_only=True)
    limits: dict[str, Any] = field(kw_only=True)
    _demand_model: dict[str, float] = field(kw_only=True)
    tally: Tally = field(kw_only=True)
    lawful: bool = field(kw_only=True)

    @property
    def reliable(self) -> bool:
        """Whether every closure has a solution, and all the numbers keep the laws of the network."""
        return self.lawful and not self.failed

    @property
    def failed(self) -> list[str]:
        """The pipes whose closure has no solution."""
        return list(self.pipes.index[self.pipes["method"] == "failed"])

    @property
    def critical(self) -> list[str]:
        """The pipes whose closure loses demand or puts a junction below the limit, the worst first."""
        harms = self.pipes[["demand_lost", "junctions_below"]].astype(float)
        return list(self.pipes.index[(harms > 0).any(axis=1)])

    def to_dict(self) -> dict[str, Any]:
        """The study's own keys of the object that `--json` prints."""
        return {
            "time": self.time,
            "units": self.units,
            "criteria": {"min_pressure": self.limits},
            "demand_model": self._demand_model,
            "intact": self.intact._asdict(),
            "failed": self.failed,
            "reliable": self.reliable,
            "verification": self.tally.to_dict(),
            "pipes": self.pipes.astype(object).where(self.pipes.notna(), None).to_dict("index"),
        }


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
    """Close each pipe in turn, and rank the pipes by the demand lost and the junctions put below a pressure.

    One instant is studied, under pressure-driven demand. Every closure is verified against the laws of the network.
    A closure that has no solution is listed without a rank.

    Parameters
    ----------
    network : Network
        The model, which is not changed.
    criteria : str or path, optional
        A preset or a TOML file as in `audit`, of which only the minimum pressure is used.
    pipes : str or iterable of str, optional
        The pipes to close. By default, all.
    time : float or str, optional
        The instant to study: seconds into the run, or text such as ``"7:30"``. By default, the peak of demand.
    min_pressure : float or str, optional
        The limit, in the model's units or as text with a unit. It overrides that of `criteria`.
    all_junctions : bool, optional
        Whether the limit also applies to junctions with no demand.
    duration : float or str, optional
        Length of the run in place of the model's: seconds, or text such as ``"24h"``.
    accuracy : float, optional
        The solver's accuracy, in place of the model's.
    jobs : int, optional
        Number of processes. By default, one for each core if there is enough work.
    scheduler : str, optional
        Address of a Dask cluster, which then does the work.
    progress : callable, optional
        Called with the number of closures solved and their total.
    correct : bool, default True
        Whether to correct a solution that breaks a law. If False, EPANET's own numbers are used, and the result is not
        `reliable` if any of them breaks one.

    Returns
    -------
    Criticality
        The pipes, the most critical first.

    Raises
    ------
    InputError
        If the model or an argument is wrong, or no junction draws water at that instant.
    SimulationError
        If the network has no solution with no pipe closed.

    Examples
    --------
    >>> net = Network()
    >>> net.add_reservoir("R", head=50)
    >>> net.add_junction("A", elevation=10, demand=2)
    >>> net.add_junction("B", elevation=10, demand=1)
    >>> net.add_pipe("main", "R", "A", length=500, diameter=100, roughness=140)
    >>> net.add_pipe("spur", "A", "B", length=200, diameter=50, roughness=140)
    >>> criticality(net).pipes["demand_lost"].to_dict()
    {'main': 3.0, 'spur': 1.0}
    """
    gathered = gather_criteria(criteria, all_junctions, {"min_pressure": min_pressure}).for_model(network)
    run = Run(network, duration=duration, accuracy=accuracy, quality=False)
    model, topology = run.network, run.topology
    chosen = _numbers_of(model, pipes)
    limits, warnings = _pressure_limits(gathered, ModelArrays(model, topology))
    state = snapshot_at(model, topology, None if time is None else parse_duration(time), accuracy, correct=correct)
    drain_films(state.network)
    place = Place(place_of(model, "options").file)
    instant = Instant(state.network, topology, limits.value, accuracy, state.time, correct)
    # Under the model's own demand model, or a shortage would pass for another state.
    fresh = solved_afresh(instant)
    if fresh is not None and (gap := gap_from_run(state, fresh, floats(state.network.junctions["demand"]) > 0)):
        message = gap + " " + tr("A pump, valve or tank has two possible states, and closures meet the fresh one.")
        warnings = [*warnings, place.warning("unstable", message)]
    notes = [*warnings, *_drive_by_pressure(state.network, limits)]
    clock = format_clock(state.time, model.times.start_clock)

    asked = np.maximum(floats(state.network.junctions["demand"]), 0)
    if not asked.any():
        message = tr("no junction draws water at {clock}, so no closure can be ranked. Give demands, or another time.")
        message = message.format(clock=clock)
        raise input_error("not-checked", message, place)
    service, intact_log = intact_service(instant)
    if isinstance(service, Unsolved):
        message = tr("with no pipe closed, {reason} at {clock} under pressure-driven demand.")
        message = message.format(reason=service.reason, clock=clock)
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
    found = after_run(state, [*notes, *_shortcomings(intact, closures, model, place)], log)
    return Criticality(
        ranked(closures, intact.demand),
        state.time,
        {"flow": model.units.label("flow"), "pressure": model.units.label("pressure")},
        [*gathered.diagnostics, *found],
        tally=state.tally + log.tally,
        lawful=state.reliable and not log.unlawful,
        intact=intact,
        network=model,
        limits=limits.summary,
        _demand_model={name: getattr(state.network.options, name) for name in _DEMAND_MODEL},
    )


def _numbers_of(network: Network, pipes: str | Iterable[str] | None) -> list[int]:
    """In the model's order, however they were given."""
    (chosen, unknown), errors = chosen_rows(network.pipes, pipes), []
    for id in unknown:
        hint = did_you_mean(id, network.pipes.index)
        if id in network.pumps.index or id in network.valves.index:
            hint = " " + tr("To stop a pump or close a valve, use scenarios.")
        errors.append(NOWHERE.error("unknown-reference", tr('"{id}" is not a pipe.', id=id) + hint))
    raise_errors(errors)
    if not chosen:
        raise input_error("usage", tr("there is no pipe to close."))
    return sorted(chosen)


def _pressure_limits(criteria: Criteria, arrays: ModelArrays) -> tuple[Limits, list[Diagnostic]]:
    for settings in (criteria.general, *criteria.scoped.values()):
        for rule in settings.keys() - {"min_pressure"}:
            del settings[rule]
    limits, warnings = resolve_limits(criteria, arrays)
    if "min_pressure" not in limits or limits["min_pressure"].summary["limit"] is None:
        message = tr("min_pressure cannot be off: closures are checked against it. Give one, such as 10m.")
        raise input_error("bad-criteria", message)
    return limits["min_pressure"], warnings


def _drive_by_pressure(instant: Network, limits: Limits) -> list[Diagnostic]:
    options, unit = instant.options, instant.units.label("pressure")
    # An emitter under suction would feed the network with water that does not exist.
    options.backflow_allowed = False
    if options.demand_model == "PDA":
        return []
    options.demand_model, options.minimum_pressure, options.pressure_exponent = "PDA", 0.0, _ORIFICE_EXPONENT
    options.required_pressure = max(limits.summary["limit"], _MIN_PRESSURE_RANGE)
    message = tr(
        "the model is not pressure-driven, so a junction is taken to get all of its demand from"
        " {required_pressure:.4g} {unit}, none at 0, and a share by the square root of pressure between."
    ).format(required_pressure=options.required_pressure, unit=unit)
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
        message = tr("the network falls short with no pipe closed. Each closure counts only what it adds to that.")
        found.append(place.warning("demand-not-met", message))
    if failed := [closure.pipe for closure in closures if closure.harm is None]:
        message = tr("there is no solution with pipe {names} closed. Take such a pipe to be critical.")
        message = message.format(names=some_of(failed))
        found.append(place_of(model, "pipes", failed[0]).warning("unbalanced", message))
    return found


class Closure(NamedTuple):
    """`harm` is None where there is no solution, and `problem` then says why."""

    pipe: str
    from_node: str
    to_node: str
    flow: float
    method: str
    harm: Harm | None
    problem: str = ""


class Intact(NamedTuple):
    """The demand at the instant, and how the network falls short with no pipe closed."""

    demand: float
    shortfall: float
    junctions_below: int


def ranked(closures: list[Closure], demand: float) -> pd.DataFrame:
    """Those with no solution first, where they cannot be taken for harmless. Equal harms share a rank."""
    table = pd.DataFrame(closures).set_index("pipe")
    table["problem"] = pd.Series([closure.problem for closure in closures], table.index, dtype=object)
    lost, below, cut_off = np.array([closure.harm or (np.nan,) * 3 for closure in closures], dtype=float).T
    # Rounded, so that the last digits of a sum do not decide a tie.
    table["demand_lost"] = [float(f"{flow:.6g}") for flow in lost.tolist()]
    table["percent_lost"] = (100 * table["demand_lost"] / demand).round(4)
    table["junctions_below"], table["junctions_cut_off"] = below, cut_off
    by = ["demand_lost", "junctions_below"]
    table = table.sort_values(by, ascending=False, na_position="first", kind="stable")
    answered = table[by].dropna()
    table["rank"] = (~answered.duplicated()).cumsum().rank(method="min")
    table = table.astype(dict.fromkeys(("rank", "junctions_below", "junctions_cut_off"), "Int64"))
    harm = ["rank", "demand_lost", "percent_lost", "junctions_below", "junctions_cut_off"]
    return table[[*harm, "flow", "from_node", "to_node", "method", "problem"]]


class Instant(NamedTuple):
    """`limit` is the minimum pressure at each junction, and NaN where there is none."""

    network: Network
    topology: Topology
    limit: Floats
    accuracy: float | None
    time: int
    correct: bool


class Service(NamedTuple):
    """What each junction gets, and the flow in each link."""

    delivered: Floats
    below: Flags
    cut_off: Flags
    flow: Floats


class Harm(NamedTuple):
    demand_lost: float
    junctions_below: int
    junctions_cut_off: int


def harm_by_junction(instant: Instant, intact: Service, closed: Service) -> Floats:
    """The parts of a `Harm`, in a row for each junction. What one junction gains never offsets another's loss."""
    asked = floats(instant.network.junctions["demand"])
    lost = noticeable(intact.delivered - closed.delivered, asked)
    return np.column_stack([lost, closed.below & ~intact.below, closed.cut_off & ~intact.cut_off & (asked > 0)])


def noticeable(lost: Floats, asked: Floats) -> Floats:
    return np.where(lost > _LOSS_NOISE * np.abs(asked), lost, 0.0)


def total(sums: Floats) -> Harm:
    return Harm(float(sums[0]), int(sums[1]), int(sums[2]))


def intact_service(instant: Instant) -> tuple[Service | Unsolved, SolveLog]:
    with instant_solver(instant.network, instant.time, instant.accuracy, correct=instant.correct) as solver:
        return _service(solver, instant, Case(tr("with no pipe closed"))), solver.take_log()


def solved_afresh(instant: Instant) -> Step | None:
    with instant_solver(instant.network, instant.time, instant.accuracy, correct=instant.correct) as solver:
        solved = solver.solve(Case(tr("with no pipe closed")))
    return None if isinstance(solved, Unsolved) else solved.step


@contextlib.contextmanager
def closer(shared: tuple[Instant, Service]) -> Iterator[Callable[[int], tuple[Harm | Unsolved, SolveLog]]]:
    """Opens the model once in a worker, and gives what closes a pipe by its number."""
    instant, intact = shared
    with instant_solver(instant.network, instant.time, instant.accuracy, correct=instant.correct) as solver:

        def close(pipe: int) -> tuple[Harm | Unsolved, SolveLog]:
            case = Case(tr("with pipe {id} closed", id=instant.topology.link_ids[pipe]), closed=pipe)
            closed = _service(solver, instant, case)
            if isinstance(closed, Unsolved):
                return closed, solver.take_log()
            return total(harm_by_junction(instant, intact, closed).sum(axis=0)), solver.take_log()

        yield close


def _service(solver: InstantSolver, instant: Instant, case: Case) -> Service | Unsolved:
    if isinstance(solved := solver.solve(case), Unsolved):
        return solved
    network, units, step = instant.network, instant.network.units, solved.step
    demand = floats(network.junctions["demand"])
    count, asked = len(demand), np.maximum(demand, 0)
    cut_off = step.cut_off[:count]
    delivered = np.where(cut_off, 0, asked - step.shortfall[:count])
    if (stranded := cut_off & (demand < 0)).any():
        # An inflow that is cut off is shared among the junctions that are cut off with it.
        part = instant.topology.components(step.status != LinkStatus.CLOSED)[:count]
        offered, wanted = np.bincount(part, -demand * stranded)[part], np.bincount(part, asked)[part]
        shares = np.divide(offered, wanted, out=np.zeros(count), where=wanted > 0)
        delivered = np.where(cut_off, asked * np.minimum(shares, 1), delivered)
    head = np.where(cut_off, -np.inf, step.head[:count] + _HEAD_NOISE * units.scale("length"))
    pressure = (head - floats(network.junctions["elevation"])) * units.pressure_per_head
    return Service(delivered, pressure < instant.limit, cut_off, step.flow)


def beyond_bridges(topology: Topology, passable: Flags, weights: Floats) -> dict[int, Floats]:
    """For each link that is the only way to some junctions, the sum of their rows of `weights`.

    All reservoirs and tanks count as one node, so a link with a source on both sides is in a loop, as is one of a
    parallel pair. The method is Tarjan's depth-first search for bridges, which takes linear time.
    """
    root = topology.span["junctions"].stop
    starts, ends = (np.minimum(side, root).tolist() for side in (topology.start, topology.end))
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(root + 1)]
    for link in np.flatnonzero(passable).tolist():
        neighbours[starts[link]].append((link, ends[link]))
        neighbours[ends[link]].append((link, starts[link]))

    sums = np.vstack([weights, np.zeros(weights.shape[1])])
    # When each node was reached, and the earliest node that it or one beyond it has a link back to.
    reached, earliest = {root: 0}, [0] * (root + 1)
    path, bridges = [(root, -1, iter(neighbours[root]))], {}
    while path:
        node, way_in, untried = path[-1]
        for link, other in untried:
            if other not in reached:
                reached[other] = earliest[other] = len(reached)
                path.append((other, link, iter(neighbours[other])))
                break
            if link != way_in:
                earliest[node] = min(earliest[node], reached[other])
        else:
            path.pop()
            if path:
                parent = path[-1][0]
                earliest[parent] = min(earliest[parent], earliest[node])
                sums[parent] += sums[node]
                if earliest[node] == reached[node]:
                    bridges[way_in] = sums[node]
    return bridges


def shut_for_good(instant: Network, topology: Topology) -> Flags:
    """The links of a snapshot that no change of pressure can open."""
    controlled = {control.link for control in instant.controls if control.enabled}
    statuses = [status for table in (instant.pipes, instant.pumps, instant.valves) for status in texts(table["status"])]
    pairs = zip(topology.link_ids, statuses, strict=True)
    return np.array([status == "CLOSED" and id not in controlled for id, status in pairs], dtype=bool)


def less_draw_harms_nobody(instant: Network) -> bool:
    """Whether heads can only rise when a branch stops drawing, so that the rest of the network needs no solving.

    That holds while no link passes less for more head across it. A pressure switch that stops a pump breaks it, and
    so does a valve whose loss falls as its flow grows.
    """
    if any(control.enabled for control in instant.controls):
        return False
    curves = texts(instant.valves["curve"][instant.valves["type"] == "GPV"])
    return all((np.diff([loss for _, loss in instant.curves[curve]]) >= 0).all() for curve in curves)
