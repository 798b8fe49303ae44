"""What `validate` gives: a verdict, with its evidence."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from inptools.diagnostics import Diagnostic, errors_in, input_error
from inptools.engines.run import Run
from inptools.engines.sources import IN_HOUSE
from inptools.equations.system import System
from inptools.model.network import Network
from inptools.model.results import Results
from inptools.model.steps import Claim, Claims, Tally
from inptools.model.tables import Flags
from inptools.model.topology import Topology
from inptools.model.units import Quantity, Units
from inptools.studies.validate import reruns
from inptools.studies.validate.examination import Examination, is_numerical
from inptools.studies.validate.second_run import compare_histories, switching_table, tank_gaps
from inptools.studies.validate.second_solution import (
    OUR_FAULT,
    TWO_ANSWERS,
    Comparison,
    of_the_engine,
    our_fault,
    undecided,
)
from inptools.verification.findings import DEFAULT_FLOW_LITRES, DEFAULT_HEAD_METRES, Finding, Tolerances

if TYPE_CHECKING:
    from inptools.studies.calibration import Calibration

Verdict = Literal["agree", "disagree", "unreliable"]


@dataclass(frozen=True)
class Evidence:
    """What was checked, for whoever words or draws the result."""

    # Such as `epanet (EPANET 2.3.5)`, or what kind of file the results came from.
    source: str
    topology: Topology
    tolerances: Tolerances
    start_clock: int
    found: list[Finding]
    # The steps at report times, and the one with the greatest difference in head.
    steps: list[Comparison]
    worst: Comparison | None
    # Long tables: time, tank, stated, hardycross, difference; and link, to, time, hardycross, difference.
    tanks: pd.DataFrame
    switches: pd.DataFrame
    calibration: Calibration | None
    tally: Tally
    # The nodes whose heads only stood for "no supply" at some step.
    unsupplied: Flags
    # What results made elsewhere also hold.
    unchecked_columns: list[str]


@dataclass(frozen=True, repr=False)
class Validation:
    """The result of `validate`. Print it for a short summary. A difference is NaN if no such value was stated."""

    verdict: Verdict
    steps_checked: int
    steps_total: int
    max_head_difference: float
    max_flow_difference: float
    units: dict[str, str]
    diagnostics: list[Diagnostic]
    evidence: Evidence = field(kw_only=True)

    @cached_property
    def findings(self) -> pd.DataFrame:
        """A row for each cause. Errors are disagreements, and come first."""
        numbers = {"time": "int64", "steps": "int64", "worst": "float64"}
        return pd.DataFrame(self.evidence.found, columns=list(Finding._fields)).astype(numbers)

    @cached_property
    def heads(self) -> pd.DataFrame:
        """Side by side, at report times and at the worst step: time, node, stated, hardycross, difference.

        `stated` and `difference` are NaN where the stated head only stands for "no supply".
        """
        return self._side_by_side("head", "node", self.evidence.topology.node_ids)

    @cached_property
    def flows(self) -> pd.DataFrame:
        """The same for links."""
        return self._side_by_side("flow", "link", self.evidence.topology.link_ids)

    @property
    def verification(self) -> dict[str, int]:
        """The number of `steps`, and how many are `corrected`: all of them if a pump's power was put right, or none."""
        return self.evidence.tally.to_dict()

    @property
    def unchecked_columns(self) -> list[str]:
        """The columns or sheets of results made elsewhere that were not checked, such as velocity and quality."""
        return list(self.evidence.unchecked_columns)

    @property
    def calibration(self) -> pd.DataFrame | None:
        """EPANET's calibration report, if field data was given."""
        return self.evidence.calibration.table if self.evidence.calibration else None

    def _repr_html_(self) -> str:
        from inptools.studies.overviews import validation_html

        return validation_html(self)

    def __repr__(self) -> str:
        from inptools.studies.validate.summary import summary

        return summary(self)

    def to_dict(self) -> dict[str, Any]:
        """The validation's own keys of the object that `--json` prints."""
        evidence = self.evidence
        return {
            "verdict": self.verdict,
            "source": evidence.source,
            "steps_checked": self.steps_checked,
            "steps_total": self.steps_total,
            "verification": self.verification,
            "unchecked_columns": self.unchecked_columns,
            "max_head_difference": self.max_head_difference,
            "max_flow_difference": self.max_flow_difference,
            "head_tolerance": evidence.tolerances.head,
            "flow_tolerance": evidence.tolerances.flow,
            "units": self.units,
            "findings": [finding._asdict() for finding in evidence.found],
            "calibration": None if self.calibration is None else self.calibration.to_dict("records"),
        }

    def _side_by_side(self, quantity: str, kind: str, ids: list[str]) -> pd.DataFrame:
        steps = self.evidence.steps
        stated = np.array([getattr(step.claim, quantity) for step in steps]).ravel()
        own = np.array([getattr(step, quantity) for step in steps]).ravel()
        times = np.repeat(np.array([step.claim.time for step in steps], dtype=np.int64), len(ids))
        columns = {
            "time": times,
            kind: ids * len(steps),
            "stated": stated,
            "hardycross": own,
            "difference": stated - own,
        }
        shown = ~np.isnan(stated)
        if quantity == "head":
            shown |= np.array([step.unsupplied for step in steps], dtype=bool).ravel()
        return pd.DataFrame(columns).iloc[np.flatnonzero(shown)].reset_index(drop=True)


_ORDER = {"error": 0, "warning": 1, "note": 2}
_MOST_MISMATCHES = 20


def validate(
    network: Network,
    *,
    results: Results | str | os.PathLike[str] | None = None,
    observed: pd.DataFrame | str | os.PathLike[str] | None = None,
    quantity: str | None = None,
    engine: str = "epanet",
    duration: float | str | None = None,
    accuracy: float | None = None,
    correct: bool = True,
    against: str | None = None,
    head_tolerance: float | str | None = None,
    flow_tolerance: float | str | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> Validation:
    """Check EPANET's run of the model, or `results` made elsewhere, against the laws and against Hardy Cross.

    `results` is a `Results`, or EPANET's .out or .rpt file, or a table. `against="wntr"` also shows where EPANET 2.2
    differs. Tolerances are in the model's units, or carry their own (`"2cm"`). A run that halts is `unreliable`.
    `observed` is field data, of `quantity` if it does not say. It gives `.calibration`, and leaves the verdict alone.

    The steps are EPANET's own, never corrected ones. Only the power of constant-power pumps in metric models, which
    EPANET 2.3.5 converts twice, is put right first; `correct=False` leaves that too.
    """
    if engine == IN_HOUSE and results is None:
        raise input_error("unknown-engine", "Hardy Cross cannot be its own witness. Validate epanet, epyt or wntr.")
    run = Run(
        network,
        engine=engine if results is None else IN_HOUSE,
        duration=duration,
        accuracy=accuracy,
        quality=False,
        correct=correct,
        verify=False,
    )
    if against not in (None, "epanet", "epyt", "wntr"):
        raise input_error("unknown-engine", f'there is no EPANET engine "{against}" to compare with. Use wntr.')
    system, units = System(run.network, run.topology), run.network.units
    tolerances = _tolerances(units, head_tolerance, flow_tolerance)
    calibration = None
    if observed is not None:
        from inptools.studies.calibration import calibrate

        calibration = calibrate(
            network, observed, quantity=quantity, engine=engine, duration=duration, accuracy=accuracy, correct=correct
        )
    claims = Claims(run.engine, _claims_of(run)) if results is None else _given(results, run)
    examination = Examination(system, tolerances, same_model=results is None, alongside=True)
    for claim in claims.claims:
        examination.add(claim)
        if progress:
            progress(claim.time, 2 * run.network.times.duration)
    for time in examination.history.times:
        examination.second_run.reach(time)
        if progress:
            progress(run.network.times.duration + time, 2 * run.network.times.duration)
    examination.second_run.finish()

    found = _explained(system, examination, tolerances, claims, engine if results is None else None, correct)
    if against:
        found.append(reruns.other_version(system, examination.kept(), tolerances, against))
    found.sort(key=lambda finding: (_ORDER[finding.severity], finding.cause != "other_model", finding.time))
    diagnostics = [*run.diagnostics, *claims.diagnostics]
    if examination.unsupplied.any():
        # Its lowest pressure would be one that only stands for "no supply". The summary names those junctions.
        diagnostics = [found for found in diagnostics if found.code != "negative-pressure"]
    compensated = any(found.code == "power-pump-corrected" for found in run.diagnostics)
    sound = claims.reliable and not errors_in(diagnostics)
    diagnostics = list(dict.fromkeys([*diagnostics, *(calibration.diagnostics if calibration else ())]))
    switches = switching_table(system, examination.history, examination.second_run.history)
    start_clock, tanks = run.network.times.start_clock, _tank_table(system, examination)
    return Validation(
        _verdict(found, examination, sound),
        examination.checked,
        examination.total,
        float(examination.head_difference),
        float(examination.flow_difference),
        {"time": "s", "head": units.label("length"), "flow": units.label("flow")},
        diagnostics,
        evidence=Evidence(
            claims.source,
            run.topology,
            tolerances,
            start_clock,
            found,
            examination.kept(),
            examination.worst,
            tanks,
            switches,
            calibration,
            Tally(examination.total, examination.total * compensated),
            examination.unsupplied,
            claims.unchecked,
        ),
    )


def _tolerances(units: Units, head: float | str | None, flow: float | str | None) -> Tolerances:
    def parsed(value: float | str, quantity: Quantity) -> float:
        if (size := units.parse(value, quantity)) <= 0:
            raise input_error("bad-number", f"a tolerance must be above 0, not {value}.")
        return size

    return Tolerances(
        parsed(f"{DEFAULT_HEAD_METRES} m" if head is None else head, "length"),
        parsed(f"{DEFAULT_FLOW_LITRES} L/s" if flow is None else flow, "flow"),
        fixed=flow is not None,
    )


def _claims_of(run: Run) -> Iterator[Claim]:
    return map(Claim.of, reruns.steps_of(run))


def _given(results: Results | str | os.PathLike[str], run: Run) -> Claims:
    from inptools.formats.results import read_claims

    return read_claims(results, run.network)


def _explained(
    system: System, examination: Examination, tolerances: Tolerances, claims: Claims, engine: str | None, correct: bool
) -> list[Finding]:
    """The findings, with those that one cause accounts for replaced by it. `engine` is None for others' results."""
    found, own = examination.findings(), examination.second_run
    allowed = np.asarray(tolerances.head + examination.tank_rounding)
    compare = partial(compare_histories, system, examination.history, own.history, allowed, tolerances)
    parted, is_epanets = compare(), bool(engine)
    if engine:
        # Every step of the engine's run was verified, and the second run is verified below.
        parted = [undecided(finding) for finding in parted]
    elif not claims.mismatches:
        if inherited := reruns.inherited_faults(system, examination.kept(), tolerances):
            found, is_epanets = _with_inherited(found, inherited), True
        elif any(map(is_numerical, found + parted)) and reruns.is_epanets_own(system, examination.kept(), tolerances):
            parted, is_epanets = compare(excuse="EPANET's own run of the model has the same levels."), True
    if is_epanets and any(map(is_numerical, found)):
        loose = reruns.loose_accuracy(system, examination, tolerances, engine or "epanet", correct)
        found = [loose, *(finding for finding in found if not is_numerical(finding))] if loose else found
    if engine:
        found = [undecided(finding) for finding in found]
    if is_epanets:
        found = [of_the_engine(finding) for finding in found]
    # After a fault, or a step with two answers, the runs are bound to part.
    first_fault = min((f.time for f in found if f.severity == "error" or f.cause == TWO_ANSWERS), default=np.inf)
    for finding in parted:
        if finding.time < first_fault or not finding.time:
            fault = reruns.second_run_fault(system, finding.time) if finding.time else None
            found.append(our_fault(fault) if fault else finding)
    if own.failure and examination.checked:
        message = f"the second run stopped {own.failure} Tank levels are not compared after that."
        found.append(
            Finding("unchecked", "warning", "run", "", max(own.history.times, default=0), 0, np.nan, "", message)
        )
    remedy = "Run the model again, or validate the model that these results came from."
    for element, sentence in claims.mismatches[:_MOST_MISMATCHES]:
        found.append(Finding("other_model", "error", "file", element, 0, 0, np.nan, "", sentence, remedy))
    return found


def _with_inherited(found: list[Finding], inherited: list[Finding]) -> list[Finding]:
    """The faults of the run that made a file, in the place of what they led to at its report times."""
    first, named = min(fault.time for fault in inherited), {(fault.cause, fault.element) for fault in inherited}
    effects = [f for f in found if f.time >= first and (is_numerical(f) or f.cause == TWO_ANSWERS)]
    rest = [f for f in found if (f.cause, f.element) not in named and f not in effects]
    said = " These results are those of EPANET's own run, which has this fault."
    return [*(fault._replace(message=fault.message + said) for fault in inherited), *rest]


def _verdict(found: list[Finding], examination: Examination, sound: bool) -> Verdict:
    if not sound or any(finding.cause == "unbalanced" for finding in found):
        return "unreliable"
    if any(finding.severity == "error" for finding in found):
        return "disagree"
    confirmed = 0 < examination.checked == examination.total and not any(
        f.cause in (OUR_FAULT, TWO_ANSWERS) for f in found
    )
    return "agree" if confirmed else "unreliable"


def _tank_table(system: System, examination: Examination) -> pd.DataFrame:
    times, gaps = tank_gaps(examination.history, examination.second_run.history)
    tanks = system.topology.span["tanks"]
    ids = system.topology.node_ids[tanks]
    stated = (
        np.array(examination.history.heads[: len(times)]).reshape(len(times), len(ids))
        - system.elevation[tanks] * system.foot
    ).ravel()
    columns = {"stated": stated, "hardycross": stated - gaps.ravel(), "difference": gaps.ravel()}
    return pd.DataFrame(
        {"time": np.repeat(np.array(times, dtype=np.int64), len(ids)), "tank": ids * len(times), **columns}
    )
