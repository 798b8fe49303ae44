"""Fire flow: how much each junction can give before the pressure somewhere falls to a limit."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from inptools.criteria.measures import figure
from inptools.criteria.model_arrays import ModelArrays
from inptools.diagnostics import Diagnostic, Place, SimulationError, did_you_mean, input_error, raise_errors
from inptools.engines.instant_solver import Case, SolveLog, Unsolved, instant_solver
from inptools.engines.monitor import RunMonitor
from inptools.engines.run import Run
from inptools.engines.snapshot import Snapshot, snapshot_at
from inptools.messages import some_of, tr, trn
from inptools.model.clock import format_hours, parse_duration
from inptools.model.network import Network, place_of
from inptools.model.steps import Tally
from inptools.model.tables import floats, texts
from inptools.reportable import Reportable
from inptools.studies.hydrants import Answer, HydrantSetup, ReactingLinks, hydrant_tester, solve_steadily
from inptools.studies.instants import after_run, chosen_rows, drain_films, gap_from_run
from inptools.studies.workers import Failed, run_cases

_MIN_TRIALS = 200


@dataclass(frozen=True, repr=False, eq=False)
class FireFlow(Reportable):
    """The result of `fireflow`. Print it for a short summary.

    Attributes
    ----------
    nodes : pandas.DataFrame
        A row for each junction tested: the flow `available`, the junction that it is `limited_by`, the `pressure` with
        no fire, the `residual` pressure at the required flow, whether it `passes`, and the `state` of the search.
    time : int
        The instant studied, in seconds into the run.
    min_pressure : float
        The pressure that was kept.
    required : float or None
        The flow that each junction had to give.
    already_below : list of str
        The junctions with demand that are below `min_pressure` with no fire.
    units : dict
        The units of every ``"flow"`` and ``"pressure"`` here, which are the model's.
    diagnostics : list of Diagnostic
        Warnings and assumptions.
    """

    nodes: pd.DataFrame
    time: int
    min_pressure: float
    required: float | None
    already_below: list[str]
    units: dict[str, str]
    diagnostics: list[Diagnostic] = field(kw_only=True)
    tally: Tally = field(default_factory=Tally, kw_only=True)
    lawful: bool = field(default=True, kw_only=True)
    network: Network = field(kw_only=True)

    @property
    def verdict(self) -> Literal["pass", "fail", "unreliable"] | None:
        """`unreliable` if a junction has no answer, or a law is broken. Otherwise None if no flow is required."""
        if not self.lawful or (self.nodes["state"] == "no answer").any():
            return "unreliable"
        if self.required is None:
            return None
        return "pass" if self.nodes["passes"].all() else "fail"

    def to_dict(self) -> dict[str, Any]:
        """The study's own keys of the object that `--json` prints."""
        return {
            "verdict": self.verdict,
            "time": self.time,
            "min_pressure": self.min_pressure,
            "required": self.required,
            "units": self.units,
            "already_below": self.already_below,
            "verification": self.tally.to_dict(),
            "nodes": self.nodes.astype(object).where(self.nodes.notna(), None).to_dict("index"),
        }


def fireflow(
    network: Network,
    *,
    min_pressure: float | str = "20 psi",
    required: float | str | None = None,
    time: float | str | None = None,
    nodes: Iterable[str] | None = None,
    duration: float | str | None = None,
    accuracy: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float, float], None] | None = None,
    correct: bool = True,
) -> FireFlow:
    """Find the steady flow that each junction can give while it and every junction with demand keep a pressure.

    The fire is added to the demands of one instant. Every trial is verified against the laws of the network.

    Parameters
    ----------
    network : Network
        The model, which is not changed.
    min_pressure : float or str, default "20 psi"
        The pressure to keep, in the model's units or as text with a unit.
    required : float or str, optional
        The flow that each junction must give, in the model's units or as text with a unit.
    time : float or str, optional
        The instant to study: seconds into the run, or text such as ``"7:30"``. By default, the peak of demand.
    nodes : iterable of str, optional
        The junctions to test. By default, all.
    duration : float or str, optional
        Length of the run in place of the model's: seconds, or text such as ``"24h"``.
    accuracy : float, optional
        The solver's accuracy, in place of the model's.
    jobs : int, optional
        Number of processes. By default, one for each core if there is enough work.
    scheduler : str, optional
        Address of a Dask cluster, which then does the work.
    progress : callable, optional
        Called with the number of junctions done and their total.
    correct : bool, default True
        Whether to correct a trial that breaks a law. If False, EPANET's own numbers are used, and the verdict is
        ``"unreliable"`` if any of them breaks one.

    Returns
    -------
    FireFlow
        The flow available at each junction, and what limits it.

    Raises
    ------
    InputError
        If the model or an argument is wrong.
    SimulationError
        If the network has no solution at that instant with no fire.

    Examples
    --------
    >>> net = Network()
    >>> net.add_reservoir("R", head=50)
    >>> net.add_junction("J", elevation=10, demand=5)
    >>> net.add_pipe("P", "R", "J", length=1000, diameter=100, roughness=130)
    >>> result = fireflow(net, required="10 L/s")
    >>> round(float(result.nodes.loc["J", "available"]), 1), result.verdict
    (6.8, 'fail')
    """
    run = Run(network, duration=duration, accuracy=accuracy, quality=False)
    units, place = run.network.units, Place(place_of(network, "options").file)
    limit = units.parse(min_pressure, "pressure")
    flow = None if required is None else units.parse(required, "flow")
    if limit < 0:
        message = tr("the minimum pressure must be 0 or more, not {min_pressure}.", min_pressure=min_pressure)
        raise input_error("out-of-range", message)
    if flow is not None and flow <= 0:
        raise input_error("out-of-range", tr("the required flow must be above 0, not {required}.", required=required))
    own = run.network.junctions["min_pressure"].notna().any()
    message = tr("the junctions' own minimum pressures are for normal service. In a fire, all have the same limit.")
    notes = [place.note("own-limits-unused", message)] if own else []
    chosen = _chosen(run.network, nodes, place)
    instant = _before_fire(run, None if time is None else parse_duration(time), limit, flow, accuracy, correct=correct)
    outcomes = run_cases(hydrant_tester, instant.setup, chosen, jobs=jobs, scheduler=scheduler, progress=progress)
    by_junction = dict(zip(chosen, outcomes, strict=True))
    answers = {junction: one if isinstance(one, Failed) else one[0] for junction, one in by_junction.items()}
    # In the model's order, so that the same correction is reported however the junctions were given.
    logs = [one[1] for _, one in sorted(by_junction.items()) if not isinstance(one, Failed)]
    log = SolveLog.of([instant.log, *logs])
    return FireFlow(
        _table(instant.setup, answers),
        instant.state.time,
        limit,
        flow,
        instant.already_below,
        {"flow": units.label("flow"), "pressure": units.label("pressure")},
        diagnostics=[*after_run(instant.state, instant.diagnostics, log), *_warnings(run, answers, place), *notes],
        tally=instant.state.tally + log.tally,
        network=run.network,
        lawful=instant.state.reliable and not log.unlawful,
    )


def _chosen(network: Network, nodes: Iterable[str] | None, place: Place) -> list[int]:
    (chosen, unknown), problems = chosen_rows(network.junctions, nodes), []
    for id in unknown:
        is_source = id in network.tanks.index or id in network.reservoirs.index
        hint = " " + tr("It is a tank or reservoir.") if is_source else did_you_mean(id, network.junctions.index)
        problems.append(place.error("unknown-reference", tr('there is no junction "{id}".', id=id) + hint))
    raise_errors(problems)
    if not chosen:
        raise input_error("usage", tr("there is no junction to test."), place)
    return chosen


def _table(setup: HydrantSetup, outcomes: dict[int, Answer | Failed]) -> pd.DataFrame:
    chosen, answers = (
        list(outcomes),
        [Answer("no answer") if isinstance(one, Failed) else one for one in outcomes.values()],
    )
    junctions, per_head = setup.network.junctions, setup.network.units.pressure_per_head
    ids, ground = texts(junctions.index), floats(junctions["elevation"])[chosen]
    return pd.DataFrame(
        {
            "available": [np.nan if one.state == "no answer" else one.flow for one in answers],
            "limited_by": [None if one.limited_by is None else ids[one.limited_by] for one in answers],
            "pressure": np.where(setup.cut_off[chosen], np.nan, (setup.head[chosen] - ground) * per_head),
            "residual": (np.array([one.residual_head for one in answers]) - ground) * per_head,
            "passes": [None if setup.required is None else bool(one.passes) for one in answers],
            "state": [one.state for one in answers],
        },
        index=pd.Index([ids[junction] for junction in chosen], name="id"),
    )


def _warnings(run: Run, outcomes: dict[int, Answer | Failed], place: Place) -> list[Diagnostic]:
    found, topology, unit = [], run.topology, run.network.units.label("flow")
    overrun: dict[int, list[str]] = {}
    for junction, outcome in outcomes.items():
        id = topology.node_ids[junction]
        if isinstance(outcome, Failed):
            message = tr("junction {id} has no answer: {reason}", id=id, reason=outcome.reason)
            found.append(place.error("case-failed", message))
            continue
        if outcome.state == "no answer":
            message = tr(
                "junction {id} has no answer: the network does not balance with a draw above {flow} {unit}."
                " Look for pumps and valves that switch to and fro."
            ).format(id=id, flow=figure(outcome.flow), unit=unit)
            found.append(place.error("case-failed", message))
        for pump in outcome.pumps_past_curve:
            overrun.setdefault(pump, []).append(id)
    for pump, ids in sorted(overrun.items()):
        message = trn(
            "pump {pump} runs past the maximum flow of its curve at the flow available at junction {names}."
            " The real pump may give less.",
            "pump {pump} runs past the maximum flow of its curve at the flow available at junctions {names}."
            " The real pump may give less.",
            len(ids),
            pump=topology.link_ids[pump],
            names=some_of(ids),
        )
        found.append(place_of(run.network, "pumps", topology.link_ids[pump]).warning("pump-past-curve", message))
    return found


class _BeforeFire(NamedTuple):
    setup: HydrantSetup
    state: Snapshot
    # Of the solve with no fire.
    log: SolveLog
    # Junctions with demand that are below the limit with no fire.
    already_below: list[str]
    # Without those of the run, which are in `state`.
    diagnostics: list[Diagnostic]


def _before_fire(
    run: Run, time: int | None, limit: float, required: float | None, accuracy: float | None, *, correct: bool
) -> _BeforeFire:
    network, topology = run.network, run.topology
    state = snapshot_at(network, topology, time, accuracy, correct=correct)
    model, time = state.network, state.time
    options, units, monitor = model.options, network.units, RunMonitor(network, topology)
    # Extra trials hold every status fixed, and so balance a state that may be the wrong one.
    options.trials, options.unbalanced, options.extra_trials = max(options.trials, _MIN_TRIALS), "STOP", 0
    empty = drain_films(model)
    junctions = np.arange(len(model.junctions))
    floor = floats(model.junctions["elevation"]) + limit / units.pressure_per_head
    consumers = ModelArrays(network, topology).consumers[junctions]
    with instant_solver(model, time, correct=correct) as solver:
        engine = partial(solve_steadily, nodes=junctions[consumers], floor=floor[consumers])
        solved, reacting = solver.solve(Case(tr("with no fire")), engine), ReactingLinks(solver.system)
    if isinstance(solved, Unsolved):
        message = tr("the run does not balance at {time} h, so there is no state to study.", time=format_hours(time))
        raise SimulationError([*state.diagnostics, monitor.file.error("halted", message)])
    step = solved.step
    monitor.add(replace(step, time=time))
    head, cut_off = step.head[junctions], step.cut_off[junctions]
    low = consumers & ~cut_off & (head < floor)
    below = [topology.node_ids[node] for node in junctions[low][np.argsort((head - floor)[low], kind="stable")]]

    found = monitor.diagnostics()
    if gap := gap_from_run(state, step, consumers):
        message = gap + " " + tr("A pump, valve or tank has two possible states, and fires meet the fresh one.")
        found.append(monitor.file.warning("unstable", message))
    if below:
        message = trn(
            "pressure is below {limit} {unit} with no fire at junction {names}.",
            "pressure is below {limit} {unit} with no fire at junctions {names}.",
            len(below),
            limit=figure(limit),
            unit=units.label("pressure"),
            names=some_of(below),
        )
        message += " " + tr("No fire flow is available there, and the limit is not applied there for other fires.")
        found.append(monitor.file.warning("already-below", message))
    for id in empty:
        message = tr("tank {id} is at its minimum level at {time} h, and gives nothing to a fire.")
        message = message.format(id=id, time=format_hours(time))
        found.append(place_of(network, "tanks", id).warning("empty-before-fire", message))
    if _has_reacting_rules(network):
        message = tr(
            "rules do not react to the fire: their links stay as they were. Simple controls on pressure do react."
        )
        found.append(monitor.file.warning("not-checked", message))
    if not network.times.duration:
        message = tr(
            "the model has no duration, so the fire is added to the demands at its start, which may be no peak."
        )
        found.append(monitor.file.note("snapshot", message))
    switches, failed_valves = reacting.switches(solved), reacting.failed_valves(solved)
    watched = consumers & ~cut_off & ~low
    setup = HydrantSetup(model, floor, watched, cut_off, head, switches, failed_valves, required, time, correct)
    return _BeforeFire(setup, state, solver.take_log(), below, found)


def _has_reacting_rules(network: Network) -> bool:
    """Whether a rule looks at something that a fire changes at once."""
    return any(
        condition.attribute in ("FLOW", "DEMAND")
        or (condition.subject == "NODE" and condition.id in network.junctions.index)
        for rule in network.rules
        if rule.enabled
        for condition in rule.conditions
    )
