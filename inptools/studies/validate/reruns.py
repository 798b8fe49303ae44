"""Running EPANET again: more tightly, to see whether its accuracy is at fault, and in its older version."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from inptools.diagnostics import InputError, SimulationError, errors_in, some_of
from inptools.engines.run import Run
from inptools.equations.system import System
from inptools.model.claims import Claim
from inptools.model.clock import format_hours
from inptools.model.steps import Step
from inptools.model.tables import Floats
from inptools.studies.validate.examination import Examination
from inptools.studies.validate.second_run import nearest
from inptools.studies.validate.second_solution import Comparison
from inptools.verification.findings import Finding, Tolerances

# An .inp file cannot ask for less than the first.
_TIGHTEST_IN_A_FILE, _TIGHTEST = 1e-5, 1e-7
# What no accuracy would mend.
_NOT_NUMERICAL = ("cut_off", "empty_tank", "unbalanced", "unchecked", "switching", "other_model")


def steps_of(run: Run) -> Iterator[Step]:
    """As far as it gets. What stopped it is among its diagnostics."""
    with contextlib.suppress(SimulationError), contextlib.closing(run.steps()) as steps:
        yield from steps


def is_numerical(finding: Finding) -> bool:
    return finding.severity == "error" and finding.cause not in _NOT_NUMERICAL


def loose_accuracy(system: System, seen: Examination, tolerances: Tolerances, engine: str) -> Finding | None:
    """One finding in the place of all numerical ones, if a tighter run of the same steps has none."""
    used, worst = system.network.options.accuracy, seen.worst
    if not worst or not seen.faulty_times:
        return None
    for accuracy in (tighter for tighter in (1e-4, _TIGHTEST_IN_A_FILE, _TIGHTEST) if tighter < used):
        network = system.network.copy()
        network.options.trials = max(network.options.trials, 200)
        run = Run(
            network, engine=engine, duration=seen.faulty_times[-1], accuracy=accuracy, quality=False, verify=False
        )
        again = Examination(system, tolerances)
        for step in steps_of(run):
            # A tighter run has nothing to mend where the loose one was close. Their clocks may be seconds apart.
            twin = nearest(seen.course.times, step.time)
            again.add(Claim.of(step), laws_only=twin in seen.close_times and step.length > 0)
            if again.checked < again.total or any(map(is_numerical, again.findings())):
                break
        else:
            if not errors_in(run.diagnostics):
                return _accuracy_finding(system, seen, worst, again, accuracy)
    return None


def _accuracy_finding(
    system: System, seen: Examination, worst: Comparison, again: Examination, accuracy: float
) -> Finding:
    unit, node = system.units.label("length"), int(np.abs(worst.head_gap).argmax())
    id, used = system.topology.node_ids[node], system.network.options.accuracy
    flow = seen.flow_difference
    flows = "" if np.isnan(flow) else f" and flows by {flow:.3g} {system.units.label('flow')}"
    message = (
        f"the Accuracy of {used:g} is too loose: EPANET stops early, with heads off by up to"
        f" {seen.head_difference:.3f} {unit} (node {id} at {format_hours(worst.claim.time)} h){flows}."
        f" At {accuracy:g} those steps agree with Hardy Cross within"
        f" {again.head_difference:.3f} {unit}."
    )
    remedy = (
        f'Put "Accuracy {accuracy:.5f}" under [OPTIONS].'.replace("0.00010", "0.0001")
        if accuracy >= _TIGHTEST_IN_A_FILE
        else f"Run with --accuracy {accuracy:g}. A file cannot ask for that, but can set HeadError and FlowChange."
    )
    times = seen.faulty_times
    return Finding(
        "accuracy", "error", "solution", id, times[0], len(times), seen.head_difference, unit, message, remedy
    )


def _paired(system: System, kept: Sequence[Comparison], engine: str) -> Iterator[tuple[Comparison, Step]]:
    """Each kept step that a run on `engine` also has, with that run's."""
    by_time = {step.claim.time: step for step in kept}
    run = Run(system.network, engine=engine, duration=max(by_time, default=0), quality=False, verify=False)
    for other in steps_of(run):
        if step := by_time.get(other.time):
            yield step, other


def _head_gap(claim: Claim, other: Step) -> Floats:
    return np.where(other.cut_off, 0, np.nan_to_num(claim.head - other.head))


def head_gaps(system: System, kept: Sequence[Comparison], engine: str) -> Iterator[tuple[Comparison, Floats]]:
    """For each kept step that a run on `engine` also has, the claimed heads less that run's."""
    return ((step, _head_gap(step.claim, other)) for step, other in _paired(system, kept, engine))


def is_epanets_own(system: System, kept: Sequence[Comparison], tolerances: Tolerances) -> bool:
    """Whether results from elsewhere are what EPANET gives for this model, in either version."""

    def same(claim: Claim, other: Step) -> bool:
        # Heads alone would not show a wrong flow, a small demand, or flows in other units.
        return not (
            (np.abs(_head_gap(claim, other)) > tolerances.head + claim.head_rounding).any()
            or (np.abs(claim.flow - other.flow) > tolerances.of_flows(other.flow) + claim.flow_rounding).any()
            or (np.abs(claim.demand - other.demand) > tolerances.flow + claim.demand_rounding)[: system.junctions].any()
        )

    def matches(engine: str) -> bool:
        with contextlib.suppress(InputError):
            found = [same(step.claim, other) for step, other in _paired(system, kept, engine)]
            return len(found) >= len(kept) - 1 and bool(found) and all(found)
        return False

    stated = any(not np.isnan(step.claim.head).all() for step in kept)
    return stated and (matches("epanet") or matches("wntr"))


def other_version(system: System, kept: Sequence[Comparison], tolerances: Tolerances, engine: str) -> Finding:
    unit, name = system.units.label("length"), "EPANET 2.2" if engine == "wntr" else f"the {engine} engine"
    try:
        gaps = [(step.claim.time, np.abs(gap)) for step, gap in head_gaps(system, kept, engine)]
    except InputError as error:
        message = f"{name} cannot run this model: {errors_in(error.diagnostics)[0].message}"
        return Finding("version", "warning", "run", "", 0, 0, np.nan, "", message)
    apart = [(time, gap) for time, gap in gaps if gap.max() > tolerances.head]
    worst = max((float(gap.max()) for _, gap in gaps), default=np.nan)
    if not apart:
        message = f"{name} gives the same heads within {worst:.3f} {unit}, at {len(gaps)} of {len(kept)} times."
        return Finding("version", "note", "run", "", 0, len(gaps), worst, unit, message)
    time, gap = apart[0]
    nodes = [system.topology.node_ids[node] for node in np.argsort(-gap)[: int((gap > tolerances.head).sum())]]
    message = (
        f"{name} gives other heads from {format_hours(time)} h, first at node {some_of(nodes, 3)}, and by up to"
        f" {worst:.2f} {unit} at {len(apart)} of {len(gaps)} times."
    )
    return Finding(
        "version",
        "warning",
        "run",
        nodes[0],
        time,
        len(apart),
        worst,
        unit,
        message,
        "Say which version the results are from.",
    )
