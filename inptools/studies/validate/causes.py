"""Why a step disagrees with its second solution, and where that starts."""

from __future__ import annotations

import numpy as np

from inptools.diagnostics import some_of
from inptools.equations.system import System
from inptools.model.claims import UNKNOWN_STATUS
from inptools.model.clock import format_hours
from inptools.model.steps import LinkStatus
from inptools.model.tables import Flags
from inptools.studies.validate.second_solution import Comparison
from inptools.verification.findings import Finding, Tolerances

# Causes that account for whatever else is wrong at the step.
ROOT_CAUSES = ("cut_off", "empty_tank", "link_state")
UNEXPLAINED = "difference"


def cause_of(system: System, step: Comparison, tolerances: Tolerances) -> Finding:
    allowed = tolerances.of_flows(step.flow) + step.claim.flow_rounding
    for find in (_empty_tank, _cut_off, _link_state):
        if found := find(system, step, np.abs(step.flow_gap) > allowed):
            return found
    return _difference(system, step)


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
    drawn = np.flatnonzero(cut_off & (demand > 0) & (step.heads_off | np.isnan(claim.head)))
    if not len(drawn):
        return None
    gates = [topology.link_ids[link] for link in np.flatnonzero(cut_off[system.start] != cut_off[system.end])]
    flow, unit = float(demand[drawn].sum()), system.units.label("flow")
    message = (
        f"{_at(step)}, junction {some_of([topology.node_ids[node] for node in drawn], 3)} is cut off, and its"
        f" {flow:.4g} {unit} is fed through closed link {some_of(gates, 3)}."
    )
    remedy = "Give it an open supply, or use pressure-driven demand."
    return _finding("cut_off", gates[0] if gates else topology.node_ids[drawn[0]], step, flow, unit, message, remedy)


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
        if kind == "PUMP"
        else "Check its setting and its neighbours."
    )
    return _finding("link_state", id, step, step.flow_gap[link], unit, message, remedy)


def _difference(system: System, step: Comparison) -> Finding:
    """A difference in head starts in the link across which it grows most."""
    topology, label = system.topology, system.units.label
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
