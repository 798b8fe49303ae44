"""The second check: Hardy Cross solves each instant again, and any difference is traced to where it starts.

It is given the run's tank levels and switched links.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inptools.equations.boundaries import AT_A_LIMIT, Boundaries
from inptools.equations.system import Commands, Solution, System
from inptools.hardycross.simultaneous import Solver
from inptools.messages import Message, tr
from inptools.model.clock import at_time
from inptools.model.steps import UNKNOWN_STATUS, Claim, LinkStatus, no_supply
from inptools.model.tables import Flags, Floats
from inptools.studies.validate.diagnosis import absurd_heads
from inptools.verification.findings import Finding, Tolerances, or_zero
from inptools.verification.links import CHECK_PUMP, CHECK_SOURCE_MODEL
from inptools.verification.nodes import cut_off_finding
from inptools.verification.operation import CHECK_CONTROLS
from inptools.verification.stated import name_of
from inptools.verification.verifier import Laws

# The share of the head tolerance by which a difference in flow must change its link's loss.
_FELT = 0.1
# The share of a head that is rounding. It counts only where pipes that are far too small give heads of millions.
_DIGITS = 1e-6
# In feet: fixed heads that differ by less than the solver closes its loops to give the same problem.
_SAME_HEAD = 1e-4
# Heads and flows that are kept, for a run that comes back to the same instants.
_REMEMBERED_VALUES = 200_000


@dataclass(frozen=True)
class Comparison:
    """One instant both ways, in the model's units. A gap is the claim less the solution, or 0 if there is none.

    Heads that only stand for "no supply" are marked `unsupplied`, and are NaN in `claim`.
    """

    claim: Claim
    solution: Solution
    head: Floats
    flow: Floats
    head_gap: Floats
    flow_gap: Floats
    heads_off: Flags
    flows_off: Flags
    unsupplied: Flags

    @property
    def agrees(self) -> bool:
        return not (np.count_nonzero(self.heads_off) or np.count_nonzero(self.flows_off))


class SecondSolution:
    """Each solution starts from one of Hardy Cross's own, and never from the claim."""

    def __init__(self, system: System, tolerances: Tolerances) -> None:
        self._system, self._tolerances = system, tolerances
        self._solver, self._boundaries = Solver(system, accuracy=1e-4), Boundaries(system)
        self.failure = ""
        self._solved: dict[bytes, Solution] = {}

    @cached_property
    def _laws(self) -> Laws:
        return Laws(self._system, self._tolerances)

    @cached_property
    def _close_laws(self) -> Laws:
        return Laws(self._system, replace(self._tolerances, head=self._tolerances.head * _FELT))

    def compare(self, claim: Claim, tank_heads: Floats, commands: Commands, near: Solution | None) -> Comparison | None:
        """None if Hardy Cross finds no answer; `failure` then says why. `near` is a better start than the last one."""
        system, tanks = self._system, self._boundaries.tanks
        rounding = np.zeros(system.nodes) + claim.head_rounding
        # Rounded tank levels move every head by as much, and every flow by what that does to its link.
        blur = max(rounding[tanks.nodes].tolist(), default=0.0)
        tanks.set_heads(tank_heads / system.foot, AT_A_LIMIT + (self._level_margin(claim, rounding) if blur else 0.0))
        instant = self._boundaries.at(claim.time, commands)
        levels = np.rint(instant.head[system.junctions :] / _SAME_HEAD)
        key = self._solver.states.key_of(instant) + levels.tobytes() + instant.demand.tobytes()
        if (known := self._solved.get(key)) and (close := self._plainly_agreeing(claim, known)):
            return close
        if near:
            self._solver.start_from(near.flow, near.status == LinkStatus.CLOSED.value)
        solution = self._solver.solve(instant)
        if near and not solution.converged:
            # After a failure, the solver starts cold.
            solution = self._solver.solve(instant)
        if not solution.converged:
            self.failure = solution.failure
            return None
        if close := self._plainly_agreeing(claim, solution):
            if len(self._solved) * (system.nodes + system.links) > _REMEMBERED_VALUES:
                self._solved.clear()
            self._solved[key] = solution
            return close
        head, flow = solution.head * system.foot, solution.flow * system.cfs
        undetermined = self._undetermined(claim, solution)
        # Pipes that are far too small give such heads in both answers, and then they are real.
        unsupplied = absurd_heads(system, claim) & ~no_supply(head, system.elevation * system.foot, system.foot)
        unsupplied |= solution.cut_off & ~undetermined & (claim.head < head - self._tolerances.head - rounding)
        if unsupplied.any():
            claim = replace(claim, head=np.where(unsupplied, np.nan, claim.head))
        head_gap = np.where(undetermined, 0, or_zero(claim.head - head))
        flow_gap = or_zero(claim.flow - flow)
        heads_off = np.abs(head_gap) > self._tolerances.head + rounding + blur + _DIGITS * np.abs(head)
        heads_off |= unsupplied & ~undetermined
        flows_off = np.abs(flow_gap) > self._tolerances.of_flows(flow) + claim.flow_rounding
        if flows_off.any():
            flows_off &= self._matter(solution, flow_gap, blur)
        return Comparison(claim, solution, head, flow, head_gap, flow_gap, heads_off, flows_off, unsupplied)

    def _plainly_agreeing(self, claim: Claim, solution: Solution) -> Comparison | None:
        """The usual step: all is stated and supplied, and is within the tolerances with no allowance for anything."""
        system, tolerances = self._system, self._tolerances
        if np.count_nonzero(solution.cut_off) or claim.status.tobytes() != solution.status.tobytes():
            return None
        head, flow = solution.head * system.foot, solution.flow * system.cfs
        head_gap, flow_gap = claim.head - head, claim.flow - flow
        heads_off, flows_off = ~(np.abs(head_gap) <= tolerances.head), ~(np.abs(flow_gap) <= tolerances.flow)
        absurd = no_supply(claim.head, system.elevation * system.foot, system.foot)
        if np.count_nonzero(heads_off | absurd) or np.count_nonzero(flows_off):
            return None
        return Comparison(claim, solution, head, flow, head_gap, flow_gap, heads_off, flows_off, absurd)

    def faults(self, step: Comparison, commands: Commands) -> list[Finding]:
        """The laws that Hardy Cross's own answer breaks."""
        own = Claim(
            step.claim.time, step.head, step.flow, step.solution.outflow * self._system.cfs, step.solution.status
        )
        with np.errstate(all="ignore"):
            found = self._laws.check(own, commands).findings()
        # The tanks' levels were handed to it, and rounded ones may or may not be at a limit.
        given = ("tank_level", "full_tank", "empty_tank") if np.any(step.claim.head_rounding) else ("tank_level",)
        return [finding for finding in found if finding.cause not in given]

    def is_exact(self, claim: Claim, commands: Commands) -> bool:
        """Whether the claim states everything, and keeps the laws too closely for a loose solution to explain it."""
        if np.isnan(claim.head).any() or np.isnan(claim.flow).any():
            return False
        with np.errstate(all="ignore"):
            return not self._close_laws.check(replace(claim, length=None), commands).findings()

    def _level_margin(self, claim: Claim, rounding: Floats) -> Floats:
        """A rounded level may or may not be at its limit. It is, if the claim has the tank at rest."""
        system, tanks = self._system, self._boundaries.tanks.nodes
        at_rest = system.inflow((np.nan_to_num(claim.flow) == 0) * 1.0 * (system.end >= tanks.start)) > 0
        at_rest |= system.inflow((np.nan_to_num(claim.flow) == 0) * 1.0 * (system.start >= tanks.start)) < 0
        return np.where(at_rest[tanks], rounding[tanks], -rounding[tanks]) / system.foot

    def _undetermined(self, claim: Claim, solution: Solution) -> Flags:
        """Nothing fixes the head of a part that is shut off and has no demand, in either answer."""
        shut = claim.status == LinkStatus.CLOSED
        differently = (shut != (solution.status == LinkStatus.CLOSED)).any()
        cut_off = solution.cut_off | (self._system.topology.cut_off(~shut) if differently else False)
        return cut_off & ~(np.abs(claim.demand) > self._tolerances.flow + claim.demand_rounding)

    def _matter(self, solution: Solution, flow_gap: Floats, blur: float) -> Flags:
        """Where a link loses next to no head, no solver can tell how the flow divides, and it does not matter."""
        system, laws = self._system, self._solver.laws
        ours, theirs = (laws.losses(solution.flow + gap / system.cfs)[0] for gap in (0.0 * flow_gap, flow_gap))
        felt = np.abs(theirs - ours) * system.foot > self._tolerances.head * _FELT + 2 * blur
        return np.asarray(felt | (solution.status != LinkStatus.OPEN) | self._tolerances.fixed)


# Causes that account for whatever else is wrong at the step.
ROOT_CAUSES = ("cut_off", "sole_valve", "empty_tank", "full_tank", "pump_power", "link_state")
# Faults of a run that no accuracy would fix.
RUN_FAULTS = ("cut_off", "sole_valve", "empty_tank", "full_tank", "pump_power", "pattern_start", "switching")
# Causes whose remedy is always to check the data, and the remedies that say so for other causes.
_DATA_CAUSES = ("headloss", "valve", "demand", "continuity", "tank_level", "flow", "head", "setting")
_DATA_REMEDIES = ("", CHECK_PUMP, CHECK_SOURCE_MODEL, CHECK_CONTROLS)
UNEXPLAINED = "difference"
OUR_FAULT, TWO_ANSWERS = "hardycross_wrong", "two_answers"
REPORT_IT = tr("This is a fault of inptools, not of the model. Please report it.")
STATE_NAMES = {LinkStatus.CLOSED: tr("closed"), LinkStatus.OPEN: tr("open"), LinkStatus.ACTIVE: tr("active")}
_SOLVER_FAULT = tr("The fault is in EPANET's solution. The other commands correct it, or call the run unreliable.")


def cause_of(system: System, step: Comparison, tolerances: Tolerances) -> Finding:
    off = np.abs(step.flow_gap) > tolerances.of_flows(step.flow) + step.claim.flow_rounding
    for find in (_empty_tank, _cut_off, _link_state):
        if found := find(system, step, off):
            return found
    return _difference(system, step)


def our_fault(fault: Finding) -> Finding:
    """`fault` is a law that Hardy Cross's answer breaks."""
    message = tr("Hardy Cross's own answer is wrong, so the results are not checked against it:") + " " + fault.message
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
    message = tr(
        "{at}, the network has two answers, and both keep the laws: {link} is {stated} in the results, and {own} for"
        " Hardy Cross. They are up to {head:.2f} {head_unit} and {flow:.3g} {flow_unit} apart."
    ).format(
        at=at_time(step.claim.time),
        link=name_of(system, link),
        stated=STATE_NAMES[claimed[link]],
        own=STATE_NAMES[own[link]],
        head=head,
        head_unit=units[0],
        flow=flow,
        flow_unit=units[1],
    )
    remedy = tr("Neither solver is wrong. Change a setting or add a control, so that only one state is possible.")
    worst, unit = (head, units[0]) if step.heads_off.any() else (flow, units[1])
    found = _finding(TWO_ANSWERS, system.topology.link_ids[link], step, worst, unit, message, remedy)
    return found._replace(severity="warning")


def of_the_engine(finding: Finding) -> Finding:
    """In EPANET's own run of the model, a broken law is no reason to check the model's data."""
    blames_data = finding.cause in _DATA_CAUSES or finding.remedy in _DATA_REMEDIES
    return finding._replace(remedy=_SOLVER_FAULT) if finding.severity == "error" and blames_data else finding


def undecided(finding: Finding) -> Finding:
    """A mere difference between two whole answers or runs, of which neither breaks a law."""
    if finding.cause != UNEXPLAINED and (finding.cause, finding.check) != ("tank_level", "run"):
        return finding
    wording = tr("Both answers keep the laws within the tolerance, so neither is shown to be wrong.")
    message = finding.message + " " + wording
    return finding._replace(cause=TWO_ANSWERS, severity="warning", message=message, remedy="")


def _finding(
    cause: str, element: str, step: Comparison, worst: float, unit: str, message: Message, remedy: str = ""
) -> Finding:
    return Finding(cause, "error", "solution", element, step.claim.time, 1, abs(float(worst)), unit, message, remedy)


def _empty_tank(system: System, step: Comparison, off: Flags) -> Finding | None:
    tanks, unit = system.topology.span["tanks"], system.units.label("flow")
    wrongly = -system.inflow(np.where(off & (step.solution.status == LinkStatus.CLOSED), step.flow_gap, 0))[tanks]
    lowest = (system.elevation[tanks] + system.column("tanks", "min_level", "length")) * system.foot
    wrongly *= step.head[tanks] <= lowest + np.max(step.claim.head_rounding) + 1e-3
    if not (wrongly > 0).any():
        return None
    id, flow = system.topology.node_ids[tanks][int(wrongly.argmax())], wrongly.max()
    message = tr("tank {id} is empty {at}, and still supplies {flow:.4g} {unit}: that water does not exist.")
    message = message.format(id=id, at=at_time(step.claim.time), flow=flow, unit=unit)
    wording = tr("Keep the tank from emptying, or shorten the hydraulic step.")
    return _finding("empty_tank", id, step, flow, unit, message, wording)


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
    noun = {"PIPE": tr("pipe"), "CV": tr("check valve"), "PUMP": tr("pump")}.get(kind, kind)
    message = tr(
        "{noun} {id} is {stated} {at}, which the heads do not allow: it is {own} in the second solution, with"
        " {flow:.4g} {unit}."
    )
    stated, second = STATE_NAMES[claimed[link]], STATE_NAMES[own[link]]
    message = message.format(
        noun=noun, id=id, stated=stated, at=at_time(step.claim.time), own=second, flow=step.flow[link], unit=unit
    )
    remedy = (
        tr("A pump of constant power can stay shut for good in EPANET: give it a curve.")
        if kind == "PUMP" and claimed[link] == LinkStatus.CLOSED and system.network.pumps.loc[id, "curve"] == ""
        else CHECK_SOURCE_MODEL
    )
    return _finding("link_state", id, step, step.flow_gap[link], unit, message, remedy)


def _difference(system: System, step: Comparison) -> Finding:
    """A difference in head starts in the link across which it grows most."""
    topology, label, at = system.topology, system.units.label, at_time(step.claim.time)
    if (dry := step.unsupplied & step.heads_off).any():
        id = topology.node_ids[int(dry.argmax())]
        message = tr("{at}, the head of node {id} only stands for no supply, and solves nothing.", at=at, id=id)
        return _finding(UNEXPLAINED, id, step, np.nan, "", message)
    if not step.heads_off.any():
        link = int((np.abs(step.flow_gap) * step.flows_off).argmax())
        id, unit = topology.link_ids[link], label("flow")
        message = tr(
            "{at}, link {id} carries {stated:.5g} {unit} where Hardy Cross finds {own:.5g}. Flows that differ: {count}."
        ).format(at=at, id=id, stated=step.claim.flow[link], unit=unit, own=step.flow[link], count=step.flows_off.sum())
        return _finding(UNEXPLAINED, id, step, step.flow_gap[link], unit, message)
    node, unit = int(np.abs(step.head_gap).argmax()), label("length")
    known = ~np.isnan(step.claim.head)
    jump = np.abs(step.head_gap[system.start] - step.head_gap[system.end]) * (known[system.start] & known[system.end])
    id, count = topology.node_ids[node], step.heads_off.sum()
    message = tr(
        "{at}, node {id} has a head of {stated:.2f} {unit} where Hardy Cross finds {own:.2f}."
        " Heads that differ: {count}."
    ).format(at=at, id=id, stated=step.claim.head[node], unit=unit, own=step.head[node], count=count)
    if count != 1 and known.all():
        id = topology.link_ids[int(jump.argmax())]
        message += " " + tr("The difference grows most across link {id}.", id=id)
    return _finding(UNEXPLAINED, id, step, step.head_gap[node], unit, message)
