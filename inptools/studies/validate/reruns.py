"""Further runs that explain a finding: a tighter one, a verified one, and one on the older EPANET."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from inptools.diagnostics import InputError, SimulationError, errors_in
from inptools.engines.run import Run
from inptools.engines.sources import IN_HOUSE, engine_used
from inptools.equations.system import System
from inptools.messages import some_of, tr
from inptools.model.clock import at_time, format_hours
from inptools.model.steps import Claim, Step, no_supply
from inptools.model.tables import Floats
from inptools.studies.validate.examination import Examination, is_numerical
from inptools.studies.validate.second_run import nearest
from inptools.studies.validate.second_solution import Comparison
from inptools.verification.findings import Finding, Tolerances
from inptools.verification.verifier import Verifier

# An .inp file cannot ask for less than the first.
_TIGHTEST_IN_A_FILE, _TIGHTEST = 1e-5, 1e-7
# Faults that can lie between the report times of a file, or within its rounding.
_HIDDEN_IN_FILES = ("full_tank", "empty_tank", "pattern_start", "switching")
_STEPS_AT_ONCE = 16


def steps_of(run: Run) -> Iterator[Step]:
    """As far as it gets. What stopped it is among its diagnostics."""
    with contextlib.suppress(SimulationError), contextlib.closing(run.steps()) as steps:
        yield from steps


def loose_accuracy(
    system: System, examination: Examination, tolerances: Tolerances, engine: str, correct: bool
) -> Finding | None:
    """One finding in the place of all numerical ones, if a tighter run of the same steps has none."""
    if not examination.loose_gaps:
        return None
    used, until = system.network.options.accuracy, examination.loose_gaps[-1].time
    close = {gap.time for gap in examination.sound_gaps if not gap.head > tolerances.head / 10}
    for accuracy in (tighter for tighter in (1e-4, _TIGHTEST_IN_A_FILE, _TIGHTEST) if tighter < used):
        network = system.network.copy()
        network.options.trials = max(network.options.trials, 200)
        run = Run(
            network, engine=engine, duration=until, accuracy=accuracy, quality=False, correct=correct, verify=False
        )
        again = Examination(system, tolerances, same_model=True)
        for step in again.screened(steps_of(run)):
            # A tighter run has nothing to fix where the loose one was close. Their clocks may be seconds apart.
            twin = nearest(examination.history.times, step.claim.time)
            again.add(step, laws_only=twin in close and bool(step.claim.length))
            if again.checked < again.total or any(map(is_numerical, again.findings())):
                break
        else:
            if again.sound_gaps and not errors_in(run.diagnostics):
                return _accuracy_finding(system, examination, again, accuracy, tolerances)
    return None


def _accuracy_finding(
    system: System, examination: Examination, again: Examination, accuracy: float, tolerances: Tolerances
) -> Finding:
    gaps, unit = examination.loose_gaps, system.units.label("length")
    worst, flow = max(gaps), max(gap.flow for gap in gaps)
    id, used = system.topology.node_ids[worst.node], system.network.options.accuracy
    heads = tr("{size:.3f} {unit} (node {id} {at})", size=worst.head, unit=unit, id=id, at=at_time(worst.time))
    message = tr("the Accuracy of {used:g} is too loose: EPANET stops early, with heads off by up to {heads}.")
    if not np.isnan(flow):
        message = tr(
            "the Accuracy of {used:g} is too loose: EPANET stops early, with heads off by up to {heads} and flows by"
            " {flows}."
        )
    message = message.format(used=used, heads=heads, flows=system.units.amount(flow, "flow", ".3g"))
    after = tr("At {accuracy:g} those steps agree with Hardy Cross within {gap:.3f} {unit}.")
    message += " " + after.format(accuracy=accuracy, gap=max(again.sound_gaps).head, unit=unit)
    if worst.head <= tolerances.head:
        # Such small differences would not by themselves explain the verdict.
        message += " " + tr(
            "The first fault: {fault}", fault=next(filter(is_numerical, examination.findings())).message
        )
    # The numbers are to be typed, and so keep their decimal points in every language.
    if accuracy >= _TIGHTEST_IN_A_FILE:
        remedy = tr('Put "Accuracy {value}" under [OPTIONS].', value=f"{accuracy:.5f}".rstrip("0"))
    else:
        remedy = tr("Run with --accuracy {value}. A file cannot ask for that, but can set HeadError and FlowChange.")
        remedy = remedy.format(value=f"{accuracy:g}")
    return Finding("accuracy", "error", "solution", id, gaps[0].time, len(gaps), worst.head, unit, message, remedy)


def broken_laws(system: System, engine: str, until: int) -> list[Finding]:
    """What an engine's own run breaks up to a time, with one finding for each cause and element."""
    run = Run(system.network, engine=engine, duration=until, quality=False, verify=False)
    verifier, steps = Verifier(run.system), steps_of(run)
    found: dict[tuple[str, str], Finding] = {}
    while batch := list(islice(steps, _STEPS_AT_ONCE)):
        for checked in verifier.check(batch):
            verifier.accept(checked)
            for finding in checked.findings if checked.step.balanced else ():
                first = found.get(key := (finding.cause, finding.element), finding._replace(steps=0))
                found[key] = first._replace(steps=first.steps + 1)
    return list(found.values())


def second_run_fault(system: System, until: int) -> Finding | None:
    """The first law that Hardy Cross's own run breaks, up to a time."""
    return next(iter(broken_laws(system, IN_HOUSE, until)), None)


def inherited_faults(system: System, kept: Sequence[Comparison], tolerances: Tolerances) -> list[Finding]:
    """The faults of EPANET's run, if results from elsewhere are that run's and differ from the corrected one's."""
    if engine_used("epanet") == IN_HOUSE:
        return []
    with contextlib.suppress(InputError, SimulationError):
        faults = broken_laws(system, "epanet", kept[-1].claim.time) if kept else []
        faults = [fault for fault in faults if fault.cause in _HIDDEN_IN_FILES]
        if faults and _matches(system, kept, tolerances, "epanet"):
            return [] if _matches(system, kept, tolerances, "epanet", corrected=True) else faults
    return []


def _paired(
    system: System, kept: Sequence[Comparison], engine: str, *, corrected: bool = False
) -> Iterator[tuple[Comparison, Step]]:
    """Each kept step that a run on `engine` also has, with that run's."""
    by_time = {step.claim.time: step for step in kept}
    run = Run(system.network, engine=engine, duration=max(by_time, default=0), quality=False, verify=corrected)
    for other in steps_of(run):
        if step := by_time.get(other.time):
            yield step, other


def _head_gap(system: System, claim: Claim, other: Step) -> Floats:
    unsupplied = other.cut_off | no_supply(other.head, system.elevation * system.foot, system.foot)
    return np.where(unsupplied, 0, np.nan_to_num(claim.head - other.head))


def head_gaps(system: System, kept: Sequence[Comparison], engine: str) -> Iterator[tuple[Comparison, Floats]]:
    """For each kept step that a run on `engine` also has, the claimed heads less that run's."""
    return ((step, _head_gap(system, step.claim, other)) for step, other in _paired(system, kept, engine))


def _matches(
    system: System, kept: Sequence[Comparison], tolerances: Tolerances, engine: str, *, corrected: bool = False
) -> bool:
    def same(claim: Claim, other: Step) -> bool:
        # Heads alone would not show a wrong flow, a small demand, or flows in other units.
        return not (
            (np.abs(_head_gap(system, claim, other)) > tolerances.head + claim.head_rounding).any()
            or (np.abs(claim.flow - other.flow) > tolerances.of_flows(other.flow) + claim.flow_rounding).any()
            or (np.abs(claim.demand - other.demand) > tolerances.flow + claim.demand_rounding)[: system.junctions].any()
        )

    # The engine may not be installed, or may not run this model.
    with contextlib.suppress(InputError, SimulationError):
        found = [same(step.claim, other) for step, other in _paired(system, kept, engine, corrected=corrected)]
        return len(found) >= len(kept) - 1 and bool(found) and all(found)
    return False


def is_epanets_own(system: System, kept: Sequence[Comparison], tolerances: Tolerances) -> bool:
    """Whether results from elsewhere are what EPANET gives for this model, in either version."""
    stated = any(not np.isnan(step.claim.head).all() for step in kept)
    engines = [engine for engine in ("epanet", "wntr") if engine_used(engine) != IN_HOUSE]
    return stated and any(_matches(system, kept, tolerances, engine) for engine in engines)


def other_version(system: System, kept: Sequence[Comparison], tolerances: Tolerances, engine: str) -> Finding:
    unit, name = (
        system.units.label("length"),
        "EPANET 2.2" if engine == "wntr" else tr("the {engine} engine", engine=engine),
    )
    try:
        gaps = [(step.claim.time, np.abs(gap)) for step, gap in head_gaps(system, kept, engine)]
    except InputError as error:
        message = tr("{name} cannot run this model: {message}")
        message = message.format(name=name, message=errors_in(error.diagnostics)[0].message)
        return Finding("version", "warning", "run", "", 0, 0, np.nan, "", message)
    apart = [(time, gap) for time, gap in gaps if gap.max() > tolerances.head]
    worst = max((float(gap.max()) for _, gap in gaps), default=np.nan)
    if not apart:
        message = tr("{name} gives the same heads within {gap:.3f} {unit}, at {count} of {total} times.")
        message = message.format(name=name, gap=worst, unit=unit, count=len(gaps), total=len(kept))
        return Finding("version", "note", "run", "", 0, len(gaps), worst, unit, message)
    time, gap = apart[0]
    nodes = [system.topology.node_ids[node] for node in np.argsort(-gap)[: int((gap > tolerances.head).sum())]]
    message = tr(
        "{name} gives other heads from {time} h, first at node {nodes}, and by up to {gap:.2f} {unit} at {count} of"
        " {total} times."
    ).format(
        name=name,
        time=format_hours(time),
        nodes=some_of(nodes, 3),
        gap=worst,
        unit=unit,
        count=len(apart),
        total=len(gaps),
    )
    remedy = tr("Say which version the results are from.")
    return Finding("version", "warning", "run", nodes[0], time, len(apart), worst, unit, message, remedy)
