"""`scenarios`: audit the model as it is and under each named set of changes, and compare the runs."""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from inptools.criteria.checking import Finding
from inptools.criteria.model_arrays import Extreme, ModelArrays, StepState
from inptools.criteria.presets import Criteria, Given, gather_criteria
from inptools.diagnostics import NOWHERE, Diagnostic, InputError, why_unreliable
from inptools.engines.run import Run
from inptools.messages import joined, tr
from inptools.model.clock import HOUR
from inptools.model.network import Network
from inptools.model.steps import Tally
from inptools.model.tables import Floats
from inptools.reportable import Reportable
from inptools.studies.audit import Audit, Progress, Verdict, audit_against
from inptools.studies.scenarios.changes import UNCHANGED, Scenario, changed
from inptools.studies.scenarios.matching import read_scenarios
from inptools.studies.scenarios.scenario_files import Source
from inptools.studies.workers import Failed, run_cases
from inptools.tabular.files import PathLike


class Figures(NamedTuple):
    """In the model's units, with times in seconds. Pressures are of the junctions with demand that are not cut off."""

    min_pressure: float = math.nan
    min_pressure_at: str | None = None
    min_pressure_time: int | None = None
    max_pressure: float = math.nan
    max_pressure_at: str | None = None
    max_pressure_time: int | None = None
    max_velocity: float = math.nan
    max_velocity_at: str | None = None
    max_velocity_time: int | None = None
    junctions_cut_off: int | None = None
    unmet_volume: float = math.nan
    unmet_percent: float = math.nan
    pump_energy: float = math.nan


_CHANGES_LISTED = 12
_COUNTS = ("errors", "warnings", "new", "mended")
_WHOLE = (*_COUNTS, "junctions_cut_off", *(name for name in Figures._fields if name.endswith("_time")))


class Case(NamedTuple):
    """One scenario's run. It has no `audit` if it could not be run, and no figures unless it ran soundly."""

    name: str
    changes: str
    audit: Audit | None = None
    figures: Figures = Figures()
    min_pressures: Floats | None = None

    @property
    def verdict(self) -> Verdict:
        return self.audit.verdict if self.audit else "unreliable"

    @property
    def found(self) -> list[Finding]:
        """Errors and warnings. Design advice is left to the audit."""
        return self.audit.records if self.audit else []


def _key(finding: Finding) -> tuple[str, str]:
    return finding.rule, finding.element


@dataclass(frozen=True, repr=False)
class Scenarios(Reportable):
    """The result of `scenarios`. Print it for the comparison. The unchanged model comes first in everything.

    Attributes
    ----------
    units : dict
        The units of ``"pressure"``, ``"velocity"``, ``"flow"``, ``"volume"`` and ``"energy"``.
    diagnostics : list of Diagnostic
        Warnings and assumptions, and why a scenario could not be run.
    """

    units: dict[str, str]
    diagnostics: list[Diagnostic]
    cases: list[Case] = field(kw_only=True)
    network: Network = field(kw_only=True)

    @property
    def verdict(self) -> Verdict:
        """The worst of them all."""
        return max((case.verdict for case in self.cases), key=("pass", "fail", "unreliable").index)

    @property
    def verification(self) -> dict[str, int]:
        """How many `steps` were verified in all of the scenarios, and how many of them are `corrected`."""
        return sum((audit.tally for audit in self.audits.values()), Tally()).to_dict()

    @property
    def audits(self) -> dict[str, Audit]:
        """By name, for each scenario that could be run."""
        return {case.name: case.audit for case in self.cases if case.audit}

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each scenario, in `units`, with times in seconds. An unreliable one has no figures."""
        frame = pd.DataFrame([self._row(case) for case in self.cases]).set_index("scenario")
        return frame.astype(dict.fromkeys(_WHOLE, "Int64"))

    @cached_property
    def findings(self) -> pd.DataFrame:
        """The errors and warnings of every audit. Those that the unchanged model does not have are `new`."""
        rows = [{"scenario": case.name, **row} for case in self.cases for row in self._findings(case)]
        columns = [
            "scenario",
            "new",
            *(name for name in Finding._fields if name not in ("baseline", "changes", "group")),
        ]
        return pd.DataFrame(rows, columns=columns).astype({"new": "boolean"})

    @cached_property
    def _known(self) -> set[tuple[str, str]] | None:
        """None if the unchanged model gave nothing to compare with."""
        unchanged = self.cases[0]
        return None if unchanged.verdict == "unreliable" else set(map(_key, unchanged.found))

    def _findings(self, case: Case) -> list[dict[str, Any]]:
        known = self._known
        rows = [one.to_dict() | {"new": None if known is None else _key(one) not in known} for one in case.found]
        return [{name: value for name, value in row.items() if name != "baseline"} for row in rows]

    def _row(self, case: Case) -> dict[str, Any]:
        counts: dict[str, int | None] = dict.fromkeys(_COUNTS)
        new: Counter[str] = Counter()
        if case.verdict != "unreliable":
            severities = Counter(finding.severity for finding in case.found)
            counts |= {"errors": severities["error"], "warnings": severities["warning"]}
            if self._known is not None:
                new.update(finding.rule for finding in case.found if _key(finding) not in self._known)
                counts |= {"new": new.total(), "mended": len(self._known - set(map(_key, case.found)))}
        rules = ", ".join(f"{rule}: {count}" for rule, count in new.items())
        row = {"scenario": case.name, "verdict": case.verdict, **counts, **case.figures._asdict()}
        return row | {"new_by_rule": rules, "changes": case.changes}

    def to_dict(self) -> dict[str, Any]:
        """The study's own keys of the object that `--json` prints."""
        rows = [self._row(case) | {"findings": self._findings(case)} for case in self.cases]
        return {
            "verdict": self.verdict,
            "duration": self.network.times.duration,
            "verification": self.verification,
            "units": self.units,
            "criteria": next((audit.criteria for audit in self.audits.values()), {}),
            "scenarios": [{name: None if value != value else value for name, value in row.items()} for row in rows],
        }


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
    """Audit a model as it is and under each of several scenarios, and compare them.

    Each run is verified as in `simulate`. A scenario with no verified answer is ``"unreliable"``.

    Parameters
    ----------
    network : Network
        The model, which is not changed.
    scenarios : str, path, pandas.DataFrame or dict
        A workbook, a CSV or TOML file, a table with a row for each change, or a dict of changes by scenario name.
    criteria : str or path, optional
        A preset or a TOML file, as in `audit`.
    all_junctions : bool, optional
        Whether pressure limits also apply to junctions with no demand.
    engine : str, default "epanet"
        The solver, as in `simulate`.
    duration : float or str, optional
        Length of the run in place of the model's: seconds, or text such as ``"24h"``.
    accuracy : float, optional
        The solver's accuracy, in place of the model's.
    correct : bool, default True
        Whether to correct a step that breaks a law of the network.
    jobs : int, optional
        Number of processes. By default, one for each core if there is enough work.
    scheduler : str, optional
        Address of a Dask cluster, which then does the work.
    progress : callable, optional
        Called with the number of runs done and their total.
    **limits
        Limits as in `audit`, such as ``min_pressure="15 m"``.

    Returns
    -------
    Scenarios
        The audits, and a table that compares them.

    Raises
    ------
    InputError
        With every mistake in the model, the criteria and the scenarios, before any run.

    Examples
    --------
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
            said = [NOWHERE.error("case-failed", tr("the run failed: {reason}", reason=answer.reason))]
        elif isinstance(answer, Case):
            case, said = answer, answer.audit.diagnostics if answer.audit else []
        elif scenario.changes:
            said = answer
        else:
            # Criteria that this model cannot be checked against.
            raise InputError(answer)
        cases.append(case)
        if scenario.changes:
            reasons = why_unreliable(said)
            diagnostics += [scenario.named_in(one) for one in said if one in reasons or one not in of_unchanged]
        else:
            diagnostics += [scenario.named_in(one) if one.severity == "error" else one for one in said]
            of_unchanged.update(said)
    units = {name: model.units.label(name) for name in ("pressure", "velocity", "flow", "volume")} | {"energy": "kWh"}
    return Scenarios(units, diagnostics, cases=cases, network=model)


@contextlib.contextmanager
def _opener(shared: _Shared) -> Iterator[Callable[[Scenario], Case | list[Diagnostic]]]:
    # Changes reach patterns and rules, so each scenario opens a model of its own.
    yield partial(_solve, shared)


def _solve(shared: _Shared, scenario: Scenario) -> Case | list[Diagnostic]:
    """The case, or why its model was refused."""
    model, engine, accuracy = changed(shared.network, scenario), shared.engine, shared.accuracy
    try:
        audit = audit_against(
            model, shared.criteria, engine=engine, accuracy=accuracy, correct=shared.correct, keep_network=False
        )
    except InputError as error:
        return error.diagnostics
    case = Case(scenario.name, _described(scenario, model), audit)
    if audit.verdict == "unreliable":
        return case
    figures, minimum = measure(Run(model, engine=engine, accuracy=accuracy, quality=False, correct=shared.correct))
    return case._replace(figures=figures, min_pressures=minimum)


def _described(scenario: Scenario, model: Network) -> str:
    listed = [change.described(model.units) for change in scenario.changes[:_CHANGES_LISTED]]
    rest = len(scenario.changes) - len(listed)
    return joined([*listed, tr("{count:,} more", count=rest) if rest else ""], "; ")


def measure(run: Run) -> tuple[Figures, Floats]:
    """The figures of a run, and the minimum pressure of each junction."""
    arrays = ModelArrays(run.network, run.topology)
    junctions, slack = arrays.span["junctions"], arrays.measures.slack
    lowest, highest = (Extreme(arrays.ids("junctions"), side, slack("pressure")) for side in (-1, 1))
    fastest = Extreme(arrays.ids("pipes"), 1, slack("velocity"))
    minimum, ever_cut_off = np.full(arrays.junction_count, np.nan), np.zeros(arrays.junction_count, dtype=bool)
    asked = unmet = energy = 0.0
    for step in run.steps():
        state = StepState(arrays, step)
        served = np.where(arrays.consumers, state.pressure, np.nan)
        lowest.add(served, step.time)
        highest.add(served, step.time)
        fastest.add(state.velocity, step.time)
        minimum = np.fmin(minimum, state.pressure)
        required, cut_off = np.maximum(step.required[junctions], 0), step.cut_off[junctions]
        ever_cut_off |= cut_off & (required > 0)
        seconds = step.length if arrays.duration else 1
        asked += seconds * float(required.sum())
        unmet += seconds * float(np.where(cut_off, required, np.clip(step.shortfall[junctions], 0, required)).sum())
        energy += seconds * float(step.power.sum()) / HOUR
    volume = unmet / arrays.units.scale("flow") * arrays.units.scale("volume")
    figures = Figures(
        *lowest.found,
        *highest.found,
        *fastest.found,
        junctions_cut_off=int(ever_cut_off.sum()),
        unmet_volume=volume if arrays.duration else math.nan,
        unmet_percent=100 * unmet / asked if asked else 0.0,
        pump_energy=energy if arrays.duration else math.nan,
    )
    return figures, minimum
