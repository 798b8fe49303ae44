"""`validate`: check a run against the laws of the network and against Hardy Cross, and give a verdict."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from inptools.diagnostics import Diagnostic, errors_in, input_error
from inptools.engines.run import Run
from inptools.engines.sources import IN_HOUSE, engine_used
from inptools.equations.system import System
from inptools.formats.wntr_extra import require_wntr
from inptools.messages import Message, layout, some_of, tr
from inptools.model.clock import at_time
from inptools.model.network import Network
from inptools.model.results import Results
from inptools.model.steps import Claims, Tally
from inptools.model.tables import Flags
from inptools.model.topology import Topology
from inptools.model.units import Quantity, Units
from inptools.reportable import Reportable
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
_HEADLINES = {
    "agree": tr("AGREE. The results obey the network's laws, and Hardy Cross finds the same."),
    "disagree": tr("DISAGREE. The results are not the answer to this model."),
    "unreliable": tr("UNRELIABLE. The run halted or did not balance, or not every step could be checked."),
}
_UNCONFIRMED = {
    OUR_FAULT: tr("UNRELIABLE. The results break no law, but Hardy Cross is wrong here and cannot confirm them."),
    TWO_ANSWERS: tr("UNRELIABLE. The results break no law, but they are not the only answer to this model."),
}


@dataclass(frozen=True)
class Evidence:
    """What was checked, for the views and plots of the result."""

    # Such as `epanet (EPANET 2.3.5)`, or what kind of file the results came from.
    source: str
    topology: Topology
    tolerances: Tolerances
    start_clock: int
    found: list[Finding]
    # The steps at report times, and the one with the largest difference in head.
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
    # The model as it was run, and how.
    network: Network
    engine: str
    accuracy: float | None


@dataclass(frozen=True, repr=False)
class Validation(Reportable):
    """The result of `validate`. Print it for a short summary.

    Attributes
    ----------
    verdict : {"agree", "disagree", "unreliable"}
        Whether the results are the answer to this model.
    steps_checked, steps_total : int
        How many steps Hardy Cross could check, and how many there are.
    max_head_difference, max_flow_difference : float
        The largest differences between the two answers. NaN if no such value was stated.
    units : dict
        The units of ``"time"``, ``"head"`` and ``"flow"``.
    diagnostics : list of Diagnostic
        Warnings about the model, the run and the files that were read.
    """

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
_MAX_MISMATCHES, _COLUMNS_NAMED = 20, 12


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
    """Check EPANET's run of a model, or results made elsewhere, against the laws and against Hardy Cross.

    The steps are EPANET's own, never corrected ones. A run that halts is ``"unreliable"``.

    Parameters
    ----------
    network : Network
        The model, which is not changed.
    results : Results, str or path, optional
        Results to check in place of a new run: EPANET's .out or .rpt file, or a table.
    observed : pandas.DataFrame, str or path, optional
        Field data. It gives `Validation.calibration`, and does not change the verdict.
    quantity : str, optional
        What `observed` measures, such as ``"pressure"``, if it does not say.
    engine : {"epanet", "epyt", "wntr"}, default "epanet"
        The solver whose run is checked.
    duration : float or str, optional
        Length of the run in place of the model's: seconds, or text such as ``"24h"``.
    accuracy : float, optional
        The solver's accuracy, in place of the model's.
    correct : bool, default True
        Whether to first correct the power of constant-power pumps in metric models, which EPANET 2.3.5 converts twice.
    against : str, optional
        ``"wntr"`` also shows where EPANET 2.2 differs.
    head_tolerance : float or str, optional
        How far heads may differ, in the model's units or as text with a unit. By default, 5 cm.
    flow_tolerance : float or str, optional
        How far flows may differ, likewise. By default it is 0.05 L/s, and grows with the flows.
    progress : callable, optional
        Called with the work done and its total.

    Returns
    -------
    Validation
        The verdict, the cause of each disagreement, and both answers side by side.

    Raises
    ------
    InputError
        If the model, the results, the field data or an argument is wrong.
    """
    if engine == IN_HOUSE and results is None:
        message = tr("Hardy Cross cannot be checked against itself. Validate epanet, epyt or wntr.")
        raise input_error("unknown-engine", message)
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
        message = tr('there is no EPANET engine "{against}" to compare with. Use wntr.', against=against)
        raise input_error("unknown-engine", message)
    if against == "wntr":
        require_wntr(tr("the comparison with EPANET 2.2"))
    if against and engine_used(against) == IN_HOUSE:
        message = tr("there is nothing to compare with, because EPANET cannot be loaded on this computer.")
        raise input_error("no-engine", message)
    system, units = System(run.network, run.topology), run.network.units
    tolerances = _tolerances(units, head_tolerance, flow_tolerance)
    calibration = None
    if observed is not None:
        from inptools.studies.calibration import calibrate

        calibration = calibrate(
            network, observed, quantity=quantity, engine=engine, duration=duration, accuracy=accuracy, correct=correct
        )
    claims = Claims(run.engine, ()) if results is None else _given(results, run)
    examination = Examination(system, tolerances, same_model=results is None, alongside=True)
    steps = examination.screened(reruns.steps_of(run)) if results is None else map(examination.prepared, claims.claims)
    for step in steps:
        examination.add(step)
        if progress:
            progress(step.claim.time, 2 * run.network.times.duration)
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
            run.network,
            engine,
            accuracy,
        ),
    )


def headline(result: Validation) -> Message:
    """Return the verdict, and what it means."""
    causes = {finding.cause for finding in result.evidence.found if finding.severity != "note"} - {"version"}
    halted = errors_in(result.diagnostics) or any(found.code == "unbalanced" for found in result.diagnostics)
    if result.verdict == "unreliable" and causes and causes <= _UNCONFIRMED.keys() and not halted:
        return _UNCONFIRMED[min(causes)]
    if result.verdict == "agree" and result.evidence.source.startswith(IN_HOUSE):
        return tr("AGREE. Hardy Cross's results obey the network's laws. They were not compared with EPANET's.")
    return _HEADLINES[result.verdict]


def details(result: Validation) -> list[Message]:
    """Return sentences on what was checked, and on how far the two answers differ."""
    evidence, unit = result.evidence, result.units["head"]
    line = tr("Checked {checked:,} of {total:,} steps of {source}.")
    lines = [line.format(checked=result.steps_checked, total=result.steps_total, source=evidence.source)]
    if (worst := evidence.worst) and not math.isnan(result.max_head_difference):
        line = tr("Heads differ by up to {gap} (node {id} {at}); the tolerance is {tolerance:.3g} {unit}.")
        id, gap = (
            evidence.topology.node_ids[int(np.abs(worst.head_gap).argmax())],
            _gap(result.max_head_difference, unit),
        )
        lines.append(
            line.format(gap=gap, id=id, at=at_time(worst.claim.time), tolerance=evidence.tolerances.head, unit=unit)
        )
    if not math.isnan(result.max_flow_difference):
        lines.append(tr("Flows differ by up to {gap}.", gap=_gap(result.max_flow_difference, result.units["flow"])))
    if any(finding.cause == "switching" for finding in evidence.found):
        lines.append(tr("Those differences leave out the wrong switching, since Hardy Cross is given the same links."))
    if evidence.tanks["time"].any():
        gap = _gap(evidence.tanks["difference"].abs().max(), unit)
        lines.append(tr("In a second run, tank levels differ by up to {gap}.", gap=gap))
    if len(apart := evidence.switches["difference"].dropna().abs()):
        line = tr("Of {total} switches of links, {count} come within a minute in it.")
        lines.append(line.format(total=len(evidence.switches), count=(apart <= 60).sum()))
    if evidence.unsupplied.any():
        ids = some_of([evidence.topology.node_ids[node] for node in np.flatnonzero(evidence.unsupplied)], 3)
        lines.append(tr("Heads that only stand for no supply are left out, at junction {ids}.", ids=ids))
    if columns := [f'"{name}"' for name in evidence.unchecked_columns]:
        lines.append(tr("Not checked in these results: {columns}.", columns=some_of(columns, _COLUMNS_NAMED)))
    return lines


def _gap(value: float, unit: str) -> Message:
    return layout("{value:.4f} {unit}" if value < 1 else "{value:.4g} {unit}", value=value, unit=unit)


def _tolerances(units: Units, head: float | str | None, flow: float | str | None) -> Tolerances:
    def parsed(value: float | str, quantity: Quantity) -> float:
        if (size := units.parse(value, quantity)) <= 0:
            raise input_error("bad-number", tr("a tolerance must be above 0, not {value}.", value=value))
        return size

    return Tolerances(
        parsed(f"{DEFAULT_HEAD_METRES} m" if head is None else head, "length"),
        parsed(f"{DEFAULT_FLOW_LITRES} L/s" if flow is None else flow, "flow"),
        fixed=flow is not None,
    )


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
            parted, is_epanets = compare(excuse=tr("EPANET's own run of the model has the same levels.")), True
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
        message = tr("the second run stopped {failure} Tank levels are not compared after that.", failure=own.failure)
        found.append(
            Finding("unchecked", "warning", "run", "", max(own.history.times, default=0), 0, np.nan, "", message)
        )
    remedy = tr("Run the model again, or validate the model that these results came from.")
    for element, sentence in claims.mismatches[:_MAX_MISMATCHES]:
        found.append(Finding("other_model", "error", "file", element, 0, 0, np.nan, "", sentence, remedy))
    return found


def _with_inherited(found: list[Finding], inherited: list[Finding]) -> list[Finding]:
    """The faults of the run that made a file, in the place of what they led to at its report times."""
    first, named = min(fault.time for fault in inherited), {(fault.cause, fault.element) for fault in inherited}
    effects = [f for f in found if f.time >= first and (is_numerical(f) or f.cause == TWO_ANSWERS)]
    rest = [f for f in found if (f.cause, f.element) not in named and f not in effects]
    said = " " + tr("These results are those of EPANET's own run, which has this fault.")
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
