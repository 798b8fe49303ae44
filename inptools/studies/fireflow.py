"""Fire flow: how much each junction can give before the pressure somewhere falls to a limit."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from inptools.criteria.measures import figure
from inptools.diagnostics import Diagnostic, Place, did_you_mean, input_error, raise_errors
from inptools.engines.run import Run
from inptools.engines.snapshot import snapshot_at
from inptools.messages import some_of, tr, trn
from inptools.model.clock import parse_duration
from inptools.model.network import Network, place_of
from inptools.model.steps import Tally
from inptools.model.tables import floats
from inptools.reportable import Reportable
from inptools.studies.fires import Fires, Found
from inptools.studies.hydrants import hydrant_tester
from inptools.studies.instants import after_run, chosen_rows
from inptools.studies.workers import run_cases

WORST = "worst"


@dataclass(frozen=True, repr=False, eq=False)
class FireFlow(Reportable):
    """The result of `fireflow`. Print it for a short summary.

    Attributes
    ----------
    nodes : pandas.DataFrame
        A row for each junction tested: the flow `available`, the junction that it is `limited_by`, the `pressure` with
        no fire, the `residual` pressure at the required flow, whether it `passes`, the `state` of the search, the kind
        of `limit`, and the `time` of the fire.
    time : int
        The instant studied, in seconds into the run. With `worst_hour`, that of the smallest flow.
    worst_hour : bool
        Whether each junction was taken at its own worst hour.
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
    worst_hour: bool = field(default=False, kw_only=True)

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
            "worst_hour": self.worst_hour,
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

    No other junction, and no crest of the ground, may fall below zero pressure. The fire is added to the demands of
    one instant. Every trial is verified against the laws of the network.

    Parameters
    ----------
    network : Network
        The model, which is not changed.
    min_pressure : float or str, default "20 psi"
        The pressure to keep, in the model's units or as text with a unit.
    required : float or str, optional
        The flow that each junction must give, in the model's units or as text with a unit.
    time : float or str, optional
        The instant to study: seconds into the run, or text such as ``"7:30"``. ``"worst"`` takes each junction at
        its own worst hour. By default, the peak of demand, with a warning if a pass would fail at another hour.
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
    chosen, is_worst = _chosen(run.network, nodes, place), isinstance(time, str) and time.strip().lower() == WORST
    at = None if time is None or is_worst else parse_duration(time)
    ask = partial(run_cases, hydrant_tester, jobs=jobs, scheduler=scheduler, progress=progress)
    fires = Fires(run, limit, flow, accuracy, ask, correct=correct)
    first = fires.before(snapshot_at(run.network, run.topology, at, accuracy, correct=correct))
    found = fires.at(first, chosen)
    if is_worst:
        found = fires.at_worst_hours(found)
    elif time is None and flow is not None:
        notes += fires.other_hours(found, place)
    weakest = min(found.values(), key=lambda one: (one.answer.flow, one.instant.state.time)).instant
    instants = [weakest, *(one.instant for one in found.values())]
    # Several hours would repeat each kind of warning.
    own_diagnostics = {(one.code, one.where): one for instant in instants[::-1] for one in instant.diagnostics}
    last = fires.latest if is_worst else first.state
    said = after_run(last, list(own_diagnostics.values()) if is_worst else first.diagnostics, fires.log)
    return FireFlow(
        _table(run, found),
        weakest.state.time,
        limit,
        flow,
        list(dict.fromkeys(id for instant in instants for id in instant.already_below)),
        {"flow": units.label("flow"), "pressure": units.label("pressure")},
        diagnostics=[*said, *_warnings(run, found, place), *notes],
        tally=last.tally + fires.log.tally,
        network=run.network,
        lawful=last.reliable and not fires.log.unlawful,
        worst_hour=is_worst,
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


def _table(run: Run, found: dict[int, Found]) -> pd.DataFrame:
    topology, per_head = run.topology, run.network.units.pressure_per_head
    ground, rows = floats(run.network.junctions["elevation"]), []
    for junction, (instant, answer, _) in found.items():
        setup, ids = instant.setup, topology.link_ids if answer.limit == "crest" else topology.node_ids
        rows.append(
            {
                "available": np.nan if answer.state == "no answer" else answer.flow,
                "limited_by": None if answer.limited_by is None else ids[answer.limited_by],
                "pressure": np.nan if setup.cut_off[junction] else (setup.head[junction] - ground[junction]) * per_head,
                "residual": (answer.residual_head - ground[junction]) * per_head,
                "passes": None if setup.required is None else bool(answer.passes),
                "state": answer.state,
                "limit": answer.limit,
                "time": setup.time,
            }
        )
    return pd.DataFrame(rows, index=pd.Index([topology.node_ids[junction] for junction in found], name="id"))


def _warnings(run: Run, outcomes: dict[int, Found], place: Place) -> list[Diagnostic]:
    found, topology, unit = [], run.topology, run.network.units.label("flow")
    overrun: dict[int, list[str]] = {}
    for junction, (_, outcome, failure) in outcomes.items():
        id = topology.node_ids[junction]
        if failure:
            message = tr("junction {id} has no answer: {reason}", id=id, reason=failure.reason)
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
