"""`validate`: can this run be trusted?"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from inptools.diagnostics import errors_in, input_error
from inptools.engines.run import Run
from inptools.engines.sources import IN_HOUSE
from inptools.equations.system import System
from inptools.model.claims import Claim, Claims
from inptools.model.network import Network
from inptools.model.results import Results
from inptools.model.steps import Tally
from inptools.model.units import Quantity, Units
from inptools.studies.validate import reruns
from inptools.studies.validate.causes import OUR_FAULT, TWO_ANSWERS, of_the_engine, our_fault, undecided
from inptools.studies.validate.examination import Examination, is_numerical
from inptools.studies.validate.result import Evidence, Validation, Verdict
from inptools.studies.validate.second_run import compare_courses, switching_table, tank_gaps
from inptools.verification.findings import DEFAULT_FLOW_LITRES, DEFAULT_HEAD_METRES, Finding, Tolerances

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
    seen = Examination(system, tolerances, same_model=results is None, alongside=True)
    for claim in claims.claims:
        seen.add(claim)
        if progress:
            progress(claim.time, 2 * run.network.times.duration)
    for time in seen.course.times:
        seen.second_run.reach(time)
        if progress:
            progress(run.network.times.duration + time, 2 * run.network.times.duration)
    seen.second_run.finish()

    found = _explained(system, seen, tolerances, claims, engine if results is None else None, correct)
    if against:
        found.append(reruns.other_version(system, seen.kept(), tolerances, against))
    found.sort(key=lambda finding: (_ORDER[finding.severity], finding.cause != "other_model", finding.time))
    diagnostics = [*run.diagnostics, *claims.diagnostics]
    if seen.unsupplied.any():
        # Its lowest pressure would be one that only stands for "no supply". The summary names those junctions.
        diagnostics = [found for found in diagnostics if found.code != "negative-pressure"]
    compensated = any(found.code == "power-pump-corrected" for found in run.diagnostics)
    sound = claims.reliable and not errors_in(diagnostics)
    diagnostics = list(dict.fromkeys([*diagnostics, *(calibration.diagnostics if calibration else ())]))
    switches = switching_table(system, seen.course, seen.second_run.course)
    start_clock, tanks = run.network.times.start_clock, _tank_table(system, seen)
    return Validation(
        _verdict(found, seen, sound),
        seen.checked,
        seen.total,
        float(seen.head_difference),
        float(seen.flow_difference),
        {"time": "s", "head": units.label("length"), "flow": units.label("flow")},
        diagnostics,
        evidence=Evidence(
            claims.source,
            run.topology,
            tolerances,
            start_clock,
            found,
            seen.kept(),
            seen.worst,
            tanks,
            switches,
            calibration,
            Tally(seen.total, seen.total * compensated),
            seen.unsupplied,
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
    system: System, seen: Examination, tolerances: Tolerances, claims: Claims, engine: str | None, correct: bool
) -> list[Finding]:
    """The findings, with those that one cause accounts for replaced by it. `engine` is None for others' results."""
    found, own = seen.findings(), seen.second_run
    allowed = np.asarray(tolerances.head + seen.tank_rounding)
    compare = partial(compare_courses, system, seen.course, own.course, allowed, tolerances)
    parted, is_epanets = compare(), bool(engine)
    if engine:
        # Every step of the engine's run was verified, and the second run is verified below.
        parted = [undecided(finding) for finding in parted]
    elif not claims.mismatches:
        if inherited := reruns.inherited_faults(system, seen.kept(), tolerances):
            found, is_epanets = _with_inherited(found, inherited), True
        elif any(map(is_numerical, found + parted)) and reruns.is_epanets_own(system, seen.kept(), tolerances):
            parted, is_epanets = compare(excuse="EPANET's own run of the model has the same levels."), True
    if is_epanets and any(map(is_numerical, found)):
        loose = reruns.loose_accuracy(system, seen, tolerances, engine or "epanet", correct)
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
    if own.failure and seen.checked:
        message = f"the second run stopped {own.failure} Tank levels are not compared after that."
        found.append(
            Finding("unchecked", "warning", "run", "", max(own.course.times, default=0), 0, np.nan, "", message)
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


def _verdict(found: list[Finding], seen: Examination, sound: bool) -> Verdict:
    if not sound or any(finding.cause == "unbalanced" for finding in found):
        return "unreliable"
    if any(finding.severity == "error" for finding in found):
        return "disagree"
    confirmed = 0 < seen.checked == seen.total and not any(f.cause in (OUR_FAULT, TWO_ANSWERS) for f in found)
    return "agree" if confirmed else "unreliable"


def _tank_table(system: System, seen: Examination) -> pd.DataFrame:
    times, gaps = tank_gaps(seen.course, seen.second_run.course)
    tanks = system.topology.span["tanks"]
    ids = system.topology.node_ids[tanks]
    stated = (
        np.array(seen.course.heads[: len(times)]).reshape(len(times), len(ids)) - system.elevation[tanks] * system.foot
    ).ravel()
    columns = {"stated": stated, "hardycross": stated - gaps.ravel(), "difference": gaps.ravel()}
    return pd.DataFrame(
        {"time": np.repeat(np.array(times, dtype=np.int64), len(ids)), "tank": ids * len(times), **columns}
    )
