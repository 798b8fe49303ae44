"""`scenarios`: audit the model as it is, and once more for each named set of changes."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from inptools.diagnostics import NOWHERE, Diagnostic, InputError, why_unreliable
from inptools.engines.run import Run
from inptools.formats.files import PathLike
from inptools.model.network import Network
from inptools.studies.audit.criteria import Criteria, Given, gather_criteria
from inptools.studies.audit.study import Progress, hold
from inptools.studies.scenarios.changes import UNCHANGED, Scenario, changed
from inptools.studies.scenarios.figures import measure
from inptools.studies.scenarios.reading import Source, read_scenarios
from inptools.studies.scenarios.result import Case, Scenarios
from inptools.studies.workers import Failed, run_cases

_CHANGES_LISTED = 12


def scenarios(
    network: Network,
    scenarios: Source,
    criteria: PathLike | None = None,
    *,
    all_junctions: bool | None = None,
    engine: str = "epanet",
    duration: float | str | None = None,
    accuracy: float | None = None,
    correct: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **limits: Given,
) -> Scenarios:
    """Audit `network` as it is and under each of `scenarios`, and compare them.

    `scenarios` is a workbook, a CSV or TOML file, a DataFrame, or a dict of changes by name. `criteria` and `limits`
    are as in `audit`. The runs share `jobs` processes, or the Dask cluster at `scheduler`. `progress` is told the runs
    done and in all.

    Every mistake is raised in one `InputError` before any run. Each run is verified and corrected as in `simulate`,
    unless `correct` is False. A scenario with no verified answer is `unreliable`.

    >>> net = Network()
    >>> net.add_reservoir("R", head=50)
    >>> net.add_junction("J", elevation=38, demand=2)
    >>> net.add_pipe("P", "R", "J", length=500, diameter=80, roughness=140)
    >>> growth = {"demand_factor": 2}
    >>> result = scenarios(net, {"Growth": growth, "Relaid": growth | {"diameter": {"P": "4 in"}}})
    >>> result.table["verdict"].to_dict()
    {'Unchanged': 'pass', 'Growth': 'fail', 'Relaid': 'pass'}
    """
    run = Run(network, engine=engine, duration=duration, accuracy=accuracy, quality=False, correct=correct)
    gathered = gather_criteria(criteria, all_junctions, limits)
    return compare(run, scenarios, gathered, engine, accuracy, jobs=jobs, scheduler=scheduler, progress=progress)


class _Shared(NamedTuple):
    network: Network
    criteria: Criteria
    engine: str
    accuracy: float | None
    correct: bool


def compare(
    run: Run,
    source: Source,
    criteria: Criteria,
    engine: str,
    accuracy: float | None,
    *,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> Scenarios:
    """`scenarios`, for a model that is ready to run and criteria that are already read."""
    model, diagnostics = run.network, list[Diagnostic]()
    listed = [Scenario(UNCHANGED, []), *read_scenarios(source, model, diagnostics)]
    shared = _Shared(model, criteria, engine, accuracy, run.correct)
    answers = run_cases(_opener, shared, listed, jobs=jobs, scheduler=scheduler, progress=progress)
    cases, of_unchanged = [], set[Diagnostic]()
    for scenario, answer in zip(listed, answers, strict=True):
        case = Case(scenario.name, _described(scenario, model))
        if isinstance(answer, Failed):
            said = [NOWHERE.error("case-failed", f"the run failed: {answer.reason}")]
        elif isinstance(answer, Case):
            case, said = answer, answer.audit.diagnostics if answer.audit else []
        elif scenario.changes:
            said = answer
        else:
            # Criteria that this model cannot be held to.
            raise InputError(answer)
        cases.append(case)
        if scenario.changes:
            reasons = why_unreliable(said)
            diagnostics += [scenario.own(one) for one in said if one in reasons or one not in of_unchanged]
        else:
            diagnostics += [scenario.own(one) if one.severity == "error" else one for one in said]
            of_unchanged.update(said)
    units = {name: model.units.label(name) for name in ("pressure", "velocity", "flow", "volume")} | {"energy": "kWh"}
    times = model.times
    return Scenarios(units, diagnostics, _cases=cases, _start_clock=times.start_clock, _duration=times.duration)


@contextlib.contextmanager
def _opener(shared: _Shared) -> Iterator[Callable[[Scenario], Case | list[Diagnostic]]]:
    # Changes reach patterns and rules, so each scenario opens a model of its own.
    yield partial(_solve, shared)


def _solve(shared: _Shared, scenario: Scenario) -> Case | list[Diagnostic]:
    """The case, or why its model was refused."""
    model, engine, accuracy = changed(shared.network, scenario), shared.engine, shared.accuracy
    try:
        audit = hold(
            model,
            shared.criteria,
            None,
            engine=engine,
            duration=None,
            accuracy=accuracy,
            progress=None,
            correct=shared.correct,
        )
    except InputError as error:
        return error.diagnostics
    case = Case(scenario.name, _described(scenario, model), audit)
    if audit.verdict == "unreliable":
        return case
    figures, least = measure(Run(model, engine=engine, accuracy=accuracy, quality=False, correct=shared.correct))
    return case._replace(figures=figures, least_pressure=least)


def _described(scenario: Scenario, model: Network) -> str:
    listed = [change.described(model.units) for change in scenario.changes[:_CHANGES_LISTED]]
    rest = len(scenario.changes) - len(listed)
    return "; ".join([*listed, *([f"{rest:,} more"] if rest else [])])
