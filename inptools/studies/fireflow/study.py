"""`fireflow`: test junctions one at a time, and gather the answers."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from inptools.diagnostics import Diagnostic, Place, did_you_mean, input_error, raise_errors
from inptools.engines.instant_solver import SolveLog
from inptools.engines.run import Run
from inptools.messages import some_of
from inptools.model.clock import parse_duration
from inptools.model.network import Network, place_of
from inptools.model.tables import floats, texts
from inptools.studies.audit.measures import figure
from inptools.studies.fireflow.hydrant import Answer, Setup, opener
from inptools.studies.fireflow.instant import instant_of
from inptools.studies.fireflow.result import FireFlow
from inptools.studies.instants import after_run
from inptools.studies.workers import Failed, run_cases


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
    instant = instant_of(run, None if time is None else parse_duration(time), limit, flow, accuracy, correct=correct)
    outcomes = run_cases(opener, instant.setup, chosen, jobs=jobs, scheduler=scheduler, progress=progress)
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
        diagnostics=[*after_run(instant.state, instant.diagnostics, log), *_doubts(run, answers, place)],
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


def _table(setup: Setup, chosen: list[int], answers: list[Answer]) -> pd.DataFrame:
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


def _doubts(run: Run, outcomes: dict[int, Answer | Failed], place: Place) -> list[Diagnostic]:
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
