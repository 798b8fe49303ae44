"""`validate`: can this run be trusted?"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from inptools.diagnostics import errors_in, refusal
from inptools.engines.run import Run
from inptools.engines.sources import IN_HOUSE
from inptools.equations.system import System
from inptools.model.claims import Claim, Claims
from inptools.model.network import Network
from inptools.model.results import Results
from inptools.model.units import Quantity, Units
from inptools.studies.validate import reruns
from inptools.studies.validate.examination import Examination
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
    against: str | None = None,
    head_tolerance: float | str | None = None,
    flow_tolerance: float | str | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> Validation:
    """Check EPANET's run of the model, or `results` made elsewhere, against the laws and against Hardy Cross.

    `results` is a `Results`, or EPANET's .out or .rpt file, or a table. `against="wntr"` also shows where EPANET 2.2
    differs. Tolerances are in the model's units, or carry their own (`"2cm"`). A run that halts is `unreliable`.
    `observed` is field data, of `quantity` if it does not say. It gives `.calibration`, and leaves the verdict alone.
    """
    if engine == IN_HOUSE and results is None:
        raise refusal("unknown-engine", "Hardy Cross cannot be its own witness. Validate epanet, epyt or wntr.")
    run = Run(
        network,
        engine=engine if results is None else IN_HOUSE,
        duration=duration,
        accuracy=accuracy,
        quality=False,
        verify=False,
    )
    if against not in (None, "epanet", "epyt", "wntr"):
        raise refusal("unknown-engine", f'there is no EPANET engine "{against}" to compare with. Use wntr.')
    system, units = System(run.network, run.topology), run.network.units
    tolerances = _tolerances(units, head_tolerance, flow_tolerance)
    calibration = None
    if observed is not None:
        from inptools.studies.calibration import calibrate

        calibration = calibrate(
            network, observed, quantity=quantity, engine=engine, duration=duration, accuracy=accuracy
        )
    claims = Claims(run.engine, _claims_of(run)) if results is None else _given(results, run)
    seen = Examination(system, tolerances, alongside=True)
    for claim in claims.claims:
        seen.add(claim)
        if progress:
            progress(claim.time, 2 * run.network.times.duration)
    for time in seen.course.times:
        seen.second_run.reach(time)
        if progress:
            progress(run.network.times.duration + time, 2 * run.network.times.duration)
    seen.second_run.finish()

    found = _explained(system, seen, tolerances, claims, engine if results is None else None)
    if against:
        found.append(reruns.other_version(system, seen.kept(), tolerances, against))
    found.sort(key=lambda finding: (_ORDER[finding.severity], finding.cause != "other_model", finding.time))
    diagnostics = [*run.diagnostics, *claims.diagnostics]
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
        _evidence=Evidence(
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
        ),
    )


def _tolerances(units: Units, head: float | str | None, flow: float | str | None) -> Tolerances:
    def parsed(value: float | str, quantity: Quantity) -> float:
        if (size := units.parse(value, quantity)) <= 0:
            raise refusal("bad-number", f"a tolerance must be above 0, not {value}.")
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
    system: System, seen: Examination, tolerances: Tolerances, claims: Claims, engine: str | None
) -> list[Finding]:
    """The findings, with those that one cause accounts for replaced by it. `engine` is None for others' results."""
    found, own = seen.findings(), seen.second_run
    allowed = np.asarray(tolerances.head + seen.tank_rounding)
    parted = compare_courses(system, seen.course, own.course, allowed, tolerances, excused=False)
    doubtful = any(map(reruns.is_numerical, found + parted))
    is_epanets = bool(engine) or (
        doubtful and not claims.mismatches and reruns.is_epanets_own(system, seen.kept(), tolerances)
    )
    if is_epanets and not engine:
        parted = compare_courses(system, seen.course, own.course, allowed, tolerances, excused=True)
    if is_epanets and any(map(reruns.is_numerical, found)):
        loose = reruns.loose_accuracy(system, seen, tolerances, engine or "epanet")
        found = [loose, *(finding for finding in found if not reruns.is_numerical(finding))] if loose else found
    # After a fault, the runs are bound to part.
    first_fault = min((finding.time for finding in found if finding.severity == "error"), default=np.inf)
    found += [finding for finding in parted if finding.time < first_fault or not finding.time]
    if own.failure and seen.checked:
        message = f"the second run stopped {own.failure} Tank levels are not compared after that."
        found.append(
            Finding("unchecked", "warning", "run", "", max(own.course.times, default=0), 0, np.nan, "", message)
        )
    remedy = "Run the model again, or validate the model that these results came from."
    for element, sentence in claims.mismatches[:_MOST_MISMATCHES]:
        found.append(Finding("other_model", "error", "file", element, 0, 0, np.nan, "", sentence, remedy))
    return found


def _verdict(found: list[Finding], seen: Examination, sound: bool) -> Verdict:
    if not sound or any(finding.cause == "unbalanced" for finding in found):
        return "unreliable"
    if any(finding.severity == "error" for finding in found):
        return "disagree"
    return "agree" if 0 < seen.checked == seen.total else "unreliable"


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
