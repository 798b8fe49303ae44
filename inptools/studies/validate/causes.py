"""Why a step disagrees with its second solution, and where that starts."""

from __future__ import annotations

import numpy as np

from inptools.equations.system import System
from inptools.model.claims import UNKNOWN_STATUS
from inptools.model.clock import format_hours
from inptools.model.steps import LinkStatus
from inptools.model.tables import Flags
from inptools.studies.validate.second_solution import Comparison
from inptools.verification.findings import Finding, Tolerances
from inptools.verification.nodes import cut_off_finding
from inptools.verification.stated import name_of

# Causes that account for whatever else is wrong at the step.
ROOT_CAUSES = ("cut_off", "sole_valve", "empty_tank", "full_tank", "pump_power", "link_state")
# Faults of a run that no accuracy would fix.
RUN_FAULTS = ("cut_off", "sole_valve", "empty_tank", "full_tank", "pump_power", "pattern_start", "switching")
UNEXPLAINED = "difference"
OUR_FAULT, TWO_ANSWERS = "hardycross_wrong", "two_answers"
REPORT_IT = "This is a fault of inptools, not of the model. Please report it."
_SOLVER_FAULT = "The fault is in EPANET's solution. The other commands correct it, or call the run unreliable."


def cause_of(system: System, step: Comparison, tolerances: Tolerances) -> Finding:
    off = np.abs(step.flow_gap) > tolerances.of_flows(step.flow) + step.claim.flow_rounding
    for find in (_empty_tank, _cut_off, _link_state):
        if found := find(system, step, off):
            return found
    return _difference(system, step)


def our_fault(fault: Finding) -> Finding:
    """`fault` is a law that Hardy Cross's answer breaks."""
    message = f"Hardy Cross's own answer is wrong, so it is not held against the results: {fault.message}"
    return fault._replace(cause=OUR_FAULT, severity="warning", check="solution", message=message, remedy=REPORT_IT)


def two_answers(system: System, step: Comparison) -> Finding | None:
    """For two answers that both keep the laws. None if they have every link in the same state."""
    claimed, own = step.claim.status, step.solution.status
    links = np.flatnonzero((claimed != UNKNOWN_STATUS) & (claimed != own))
    if not len(links):
        return None
    link = int(links[np.abs(step.flow_gap[links]).argmax()])
    head, flow = np.abs(step.head_gap).max(), np.abs(step.flow_gap).max()
    units = system.units.label("length"), system.units.label("flow")
    message = (
        f"{_at(step)}, the network has two answers, and both keep the laws: {name_of(system, link)} is"
        f" {LinkStatus(claimed[link]).name.lower()} in the results, and {LinkStatus(own[link]).name.lower()} for Hardy"
        f" Cross. They are up to {head:.2f} {units[0]} and {flow:.3g} {units[1]} apart."
    )
    remedy = "Neither solver is wrong. Change a setting or add a control, so that only one state is possible."
    worst, unit = (head, units[0]) if step.heads_off.any() else (flow, units[1])
    found = _finding(TWO_ANSWERS, system.topology.link_ids[link], step, worst, unit, message, remedy)
    return found._replace(severity="warning")


def of_the_engine(finding: Finding) -> Finding:
    """In EPANET's own run of the model, a broken law is no reason to check the model's data."""
    if finding.severity != "error" or (finding.remedy and not finding.remedy.startswith("Check ")):
        return finding
    return finding._replace(remedy=_SOLVER_FAULT)


def undecided(finding: Finding) -> Finding:
    """A mere difference between two whole answers or runs, of which neither breaks a law."""
    if finding.cause != UNEXPLAINED and (finding.cause, finding.check) != ("tank_level", "run"):
        return finding
    message = f"{finding.message} Both answers keep the laws within the tolerance, so neither is shown to be wrong."
    return finding._replace(cause=TWO_ANSWERS, severity="warning", message=message, remedy="")


def _finding(cause: str, element: str, step: Comparison, worst: float, unit: str, message: str, remedy: str) -> Finding:
    return Finding(cause, "error", "solution", element, step.claim.time, 1, abs(float(worst)), unit, message, remedy)


def _at(step: Comparison) -> str:
    return f"at {format_hours(step.claim.time)} h"


def _empty_tank(system: System, step: Comparison, off: Flags) -> Finding | None:
    tanks, unit = system.topology.span["tanks"], system.units.label("flow")
    wrongly = -system.inflow(np.where(off & (step.solution.status == LinkStatus.CLOSED), step.flow_gap, 0))[tanks]
    lowest = (system.elevation[tanks] + system.column("tanks", "min_level", "length")) * system.foot
    wrongly *= step.head[tanks] <= lowest + np.max(step.claim.head_rounding) + 1e-3
    if not (wrongly > 0).any():
        return None
    id, flow = system.topology.node_ids[tanks][int(wrongly.argmax())], wrongly.max()
    message = f"tank {id} is empty {_at(step)}, and still supplies {flow:.4g} {unit}: that water does not exist."
    return _finding(
        "empty_tank", id, step, flow, unit, message, "Keep the tank from emptying, or shorten the hydraulic step."
    )


def _cut_off(system: System, step: Comparison, off: Flags) -> Finding | None:
    topology, claim = system.topology, step.claim
    stated = (claim.status != UNKNOWN_STATUS).all()
    cut_off = topology.cut_off(claim.status != LinkStatus.CLOSED) if stated else step.solution.cut_off
    demand = np.where(np.isnan(claim.demand), step.solution.shortfall * system.cfs, claim.demand)
    drawn = np.where(cut_off & (demand > 0) & (step.heads_off | np.isnan(claim.head)), demand, 0)
    return cut_off_finding(system, claim.time, cut_off, drawn)._replace(check="solution") if drawn.any() else None


def _link_state(system: System, step: Comparison, off: Flags) -> Finding | None:
    claimed, own = step.claim.status, step.solution.status
    shut = (claimed == LinkStatus.CLOSED) != (own == LinkStatus.CLOSED)
    jump = np.abs(step.head_gap[system.start] - step.head_gap[system.end])
    held = (
        system.are("PRV", "PSV", "FCV") & (claimed != own) & (step.heads_off[system.start] | step.heads_off[system.end])
    )
    links = np.flatnonzero((claimed != UNKNOWN_STATUS) & ((shut & off) | held))
    if not len(links):
        return None
    link = int(links[np.lexsort((jump[links], np.abs(step.flow_gap[links]), system.are("PUMP")[links]))[-1]])
    id, unit, kind = system.topology.link_ids[link], system.units.label("flow"), str(system.kind[link])
    noun = {"PIPE": "pipe", "CV": "check valve", "PUMP": "pump"}.get(kind, kind)
    message = (
        f"{noun} {id} is {LinkStatus(claimed[link]).name.lower()} {_at(step)}, which the heads do not allow: it is"
        f" {LinkStatus(own[link]).name.lower()} in the second solution, with {step.flow[link]:.4g} {unit}."
    )
    remedy = (
        "A pump of constant power can stay shut for good in EPANET: give it a curve."
        if kind == "PUMP" and claimed[link] == LinkStatus.CLOSED and system.network.pumps.loc[id, "curve"] == ""
        else "Check it in the model that these results came from."
    )
    return _finding("link_state", id, step, step.flow_gap[link], unit, message, remedy)


def _difference(system: System, step: Comparison) -> Finding:
    """A difference in head starts in the link across which it grows most."""
    topology, label = system.topology, system.units.label
    if (dry := step.unsupplied & step.heads_off).any():
        id = topology.node_ids[int(dry.argmax())]
        message = f"{_at(step)}, the head of node {id} only stands for no supply, and solves nothing."
        return _finding(UNEXPLAINED, id, step, np.nan, "", message, "")
    if not step.heads_off.any():
        link = int((np.abs(step.flow_gap) * step.flows_off).argmax())
        id, unit = topology.link_ids[link], label("flow")
        message = (
            f"{_at(step)}, link {id} carries {step.claim.flow[link]:.5g} {unit} where Hardy Cross finds"
            f" {step.flow[link]:.5g}. Flows that differ: {step.flows_off.sum()}."
        )
        return _finding(UNEXPLAINED, id, step, step.flow_gap[link], unit, message, "")
    node, unit = int(np.abs(step.head_gap).argmax()), label("length")
    known = ~np.isnan(step.claim.head)
    jump = np.abs(step.head_gap[system.start] - step.head_gap[system.end]) * (known[system.start] & known[system.end])
    id, alone = topology.node_ids[node], step.heads_off.sum() == 1 or not known.all()
    message = (
        f"{_at(step)}, node {id} has a head of {step.claim.head[node]:.2f} {unit} where Hardy Cross finds"
        f" {step.head[node]:.2f}. Heads that differ: {step.heads_off.sum()}."
    )
    if not alone:
        id = topology.link_ids[int(jump.argmax())]
        message += f" The difference grows most across link {id}."
    return _finding(UNEXPLAINED, id, step, step.head_gap[node], unit, message, "")
