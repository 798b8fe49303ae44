"""What a fire flow study gives, and its words."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from inptools.criteria.measures import figure
from inptools.criteria.model_arrays import ModelArrays
from inptools.diagnostics import Diagnostic, Place, SimulationError, counted, did_you_mean, input_error, raise_errors
from inptools.engines.instant_solver import Case, SolveLog, Unsolved, instant_solver
from inptools.engines.monitor import RunMonitor
from inptools.engines.run import Run
from inptools.engines.snapshot import Snapshot, snapshot_at
from inptools.messages import some_of
from inptools.model import display
from inptools.model.clock import format_hours, parse_duration
from inptools.model.network import Network, place_of
from inptools.model.steps import Tally
from inptools.model.tables import floats, texts
from inptools.studies.hydrants import Answer, HydrantSetup, ReactingLinks, hydrant_tester, solve_steadily
from inptools.studies.instants import after_run, drain_films, gap_from_run
from inptools.studies.workers import Failed, run_cases

_SHOWN = 10
_REMARKS = {
    "below limit": "below the limit with no fire",
    "cut off": "cut off from every source",
    "unlimited": "never down to the limit",
    "no answer": "no answer",
}


@dataclass(frozen=True, repr=False, eq=False)
class FireFlow:
    """The result of `fireflow`. Print it for a short summary.

    `nodes` has a row for each junction tested: `available`, `limited_by`, `pressure` with no fire, `residual`
    pressure at the required flow, `passes` and `state`. `time` is in seconds, and the rest is in `units`.
    """

    nodes: pd.DataFrame
    time: int
    min_pressure: float
    required: float | None
    already_below: list[str]
    units: dict[str, str]
    diagnostics: list[Diagnostic] = field(kw_only=True)
    tally: Tally = field(default_factory=Tally, kw_only=True)
    _lawful: bool = field(default=True, kw_only=True)

    @property
    def verdict(self) -> Literal["pass", "fail", "unreliable"] | None:
        """`unreliable` if a junction has no answer, or a law is broken. Otherwise None if no flow is required."""
        if not self._lawful or (self.nodes["state"] == "no answer").any():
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

    def _repr_html_(self) -> str:
        headline, *rest = summary(self)
        return display.card(
            headline,
            display.lines(*rest),
            display.table(*_weakest(self, display.MOST_ROWS), total=len(self.nodes), where=".nodes"),
            display.diagnostics(self.diagnostics),
            tone="plain" if self.verdict is None else "good" if self.verdict == "pass" else "bad",
        )

    def __repr__(self) -> str:
        header, rows = _weakest(self, _SHOWN)
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows)]
        more = [f"  ... and {len(self.nodes) - len(rows):,} more."] if len(self.nodes) > len(rows) else []
        return "\n".join([*summary(self), *lines, *more])


def summary(result: FireFlow) -> list[str]:
    nodes, flow = result.nodes, result.units["flow"]
    limit = f"{figure(result.min_pressure)} {result.units['pressure']}"
    lines = [f"Fire flow at {counted(len(nodes), 'junction')} at {format_hours(result.time)} h, keeping {limit}."]
    if not result._lawful:
        lines.append("These results are unreliable: EPANET's own numbers break a law of the network.")
    if result.required is not None:
        passed, failed = (int((_verdicts(nodes) == word).sum()) for word in ("pass", "fail"))
        lines.append(f"Required {figure(result.required)} {flow}: {passed:,} pass, {failed:,} fail.")
    found = nodes[nodes["state"] == "found"]
    if len(found) > 1:
        least, median, most = (figure(value) for value in found["available"].quantile([0, 0.5, 1]))
        lines.append(f"Available: from {least} to {most} {flow}, with a median of {median}.")
        limiting = found["limited_by"].value_counts()
        if limiting.iloc[0] > 1:
            lines.append(f"Junction {limiting.index[0]} limits {limiting.iloc[0]:,} of them.")
    for state, words in _REMARKS.items():
        if count := int((nodes["state"] == state).sum()):
            lines.append(f"{words.capitalize()}: {counted(count, 'junction')}.")
    return lines


def labelled(result: FireFlow) -> pd.DataFrame:
    """The table for people: units in the headings, no answer and the least flows first."""
    nodes = result.nodes.sort_values("available", kind="stable", na_position="first")
    flow, pressure = result.units["flow"], result.units["pressure"]
    columns = {
        "Junction": nodes.index,
        f"Available ({flow})": nodes["available"],
        "Limited by": nodes["limited_by"].fillna(""),
        f"Pressure with no fire ({pressure})": nodes["pressure"],
    }
    if result.required is not None:
        columns[f"Residual pressure ({pressure})"] = nodes["residual"]
        columns["Verdict"] = _verdicts(nodes)
    columns["Remark"] = nodes["state"].map(_REMARKS).fillna("")
    return pd.DataFrame(columns).reset_index(drop=True)


def _verdicts(nodes: pd.DataFrame) -> pd.Series:
    unknown = (nodes["state"] == "no answer") & ~nodes["passes"]
    return nodes["passes"].map({True: "pass", False: "fail"}).mask(unknown, "unreliable")


def _weakest(result: FireFlow, count: int) -> tuple[list[str], list[list[str]]]:
    """Those that can give nothing are counted in the summary, and would crowd out the rest."""
    table = labelled(result)
    dry = table["Remark"].isin([_REMARKS["below limit"], _REMARKS["cut off"]])
    shown = pd.concat([table[~dry], table[dry]]).head(count)
    shown = shown.loc[:, (shown != "").any()]
    cells = [
        [cell if isinstance(cell, str) else "" if pd.isna(cell) else figure(cell) for cell in row]
        for row in shown.to_numpy()
    ]
    return list(shown.columns), cells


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
    """The steady flow that each junction can give while it and every junction with demand keep `min_pressure`.

    The fire comes on top of the demands at `time`, by default the peak. `min_pressure` and `required` are in the
    model's units, or text with a unit. `nodes` chooses junctions. The work is shared by `jobs` processes, or by the
    Dask cluster at `scheduler`.

    Every trial is verified, and corrected if it breaks a law of the network. Without `correct`, EPANET's own numbers
    are used, and the verdict is `unreliable` if any of them breaks one.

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
        raise input_error("out-of-range", f"the least pressure must be 0 or more, not {min_pressure}.")
    if flow is not None and flow <= 0:
        raise input_error("out-of-range", f"the required flow must be above 0, not {required}.")
    chosen = _chosen(run.network, nodes, place)
    instant = _before_fire(run, None if time is None else parse_duration(time), limit, flow, accuracy, correct=correct)
    outcomes = run_cases(hydrant_tester, instant.setup, chosen, jobs=jobs, scheduler=scheduler, progress=progress)
    by_junction = dict(zip(chosen, outcomes, strict=True))
    answers = {junction: one if isinstance(one, Failed) else one[0] for junction, one in by_junction.items()}
    # In the model's order, so that the same correction is told however the junctions were given.
    logs = [one[1] for _, one in sorted(by_junction.items()) if not isinstance(one, Failed)]
    log = SolveLog.of([instant.log, *logs])
    return FireFlow(
        _table(
            instant.setup, chosen, [Answer("no answer") if isinstance(one, Failed) else one for one in answers.values()]
        ),
        instant.state.time,
        limit,
        flow,
        instant.already_below,
        {"flow": units.label("flow"), "pressure": units.label("pressure")},
        diagnostics=[*after_run(instant.state, instant.diagnostics, log), *_warnings(run, answers, place)],
        tally=instant.state.tally + log.tally,
        _lawful=instant.state.reliable and not log.unlawful,
    )


def _chosen(network: Network, nodes: Iterable[str] | None, place: Place) -> list[int]:
    number = {id: position for position, id in enumerate(texts(network.junctions.index))}
    ids = list(number if nodes is None else dict.fromkeys([nodes] if isinstance(nodes, str) else map(str, nodes)))
    problems = []
    for id in ids:
        if id not in number:
            source = id in network.tanks.index or id in network.reservoirs.index
            hint = " It is a tank or reservoir." if source else did_you_mean(id, number)
            problems.append(place.error("unknown-reference", f'there is no junction "{id}".{hint}'))
    raise_errors(problems)
    if not ids:
        raise input_error("usage", "there is no junction to test.", place)
    return [number[id] for id in ids]


def _table(setup: HydrantSetup, chosen: list[int], answers: list[Answer]) -> pd.DataFrame:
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
            found.append(place.error("case-failed", f"junction {id} has no answer: {outcome.reason}"))
            continue
        if outcome.state == "no answer":
            message = (
                f"junction {id} has no answer: the network does not balance with a draw above {figure(outcome.flow)} "
                f"{unit}. Look for pumps and valves that switch to and fro."
            )
            found.append(place.error("case-failed", message))
        for pump in outcome.pumps_past_curve:
            overrun.setdefault(pump, []).append(id)
    for pump, ids in sorted(overrun.items()):
        message = (
            f"pump {topology.link_ids[pump]} runs past the greatest flow of its curve at the flow available at "
            f"junction{'s' * (len(ids) > 1)} {some_of(ids)}. The real pump may give less."
        )
        found.append(place_of(run.network, "pumps", topology.link_ids[pump]).warning("pump-past-curve", message))
    return found


_MIN_TRIALS = 200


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
    options, units, watch = model.options, network.units, RunMonitor(network, topology)
    # Extra trials hold every status fixed, and so balance a state that may be the wrong one.
    options.trials, options.unbalanced, options.extra_trials = max(options.trials, _MIN_TRIALS), "STOP", 0
    empty = drain_films(model)
    junctions = np.arange(len(model.junctions))
    floor = floats(model.junctions["elevation"]) + limit / units.pressure_per_head
    consumers = ModelArrays(network, topology).consumers[junctions]
    with instant_solver(model, time, correct=correct) as solver:
        engine = partial(solve_steadily, nodes=junctions[consumers], floor=floor[consumers])
        solved, reacting = solver.solve(Case("with no fire"), engine), ReactingLinks(solver.system)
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
