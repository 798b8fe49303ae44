"""The second check: Hardy Cross solves each instant again, from the run's tank levels and switched links."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inptools.equations.boundaries import Boundaries
from inptools.equations.instant import Commands, Solution
from inptools.equations.system import System
from inptools.equations.tanks import AT_A_LIMIT
from inptools.hardycross.simultaneous import Solver
from inptools.model.claims import Claim
from inptools.model.steps import LinkStatus, no_supply
from inptools.model.tables import Flags, Floats
from inptools.studies.validate.supply import absurd_heads
from inptools.verification.findings import Finding, Tolerances, or_zero
from inptools.verification.laws import Laws

# The share of the head tolerance by which a difference in flow must change its link's loss.
_FELT = 0.1
# The share of a head that is rounding. It counts only where pipes that are far too small give heads of millions.
_DIGITS = 1e-6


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
        return not (self.heads_off.any() or self.flows_off.any())


class SecondSolution:
    """Each solution starts from one of Hardy Cross's own, and never from the claim."""

    def __init__(self, system: System, tolerances: Tolerances) -> None:
        self._system, self._tolerances = system, tolerances
        self._solver, self._boundaries = Solver(system, accuracy=1e-4), Boundaries(system)
        self.failure = ""

    @cached_property
    def _laws(self) -> Laws:
        return Laws(self._system, self._tolerances)

    @cached_property
    def _close_laws(self) -> Laws:
        return Laws(self._system, replace(self._tolerances, head=self._tolerances.head * _FELT))

    def compare(self, claim: Claim, tank_heads: Floats, commands: Commands, near: Solution | None) -> Comparison | None:
        """None if Hardy Cross finds no answer; `failure` then says why. `near` is a better start than the last one."""
        system, tanks = self._system, self._boundaries.tanks
        rounding = np.broadcast_to(claim.head_rounding, system.nodes)
        tanks.set_heads(tank_heads / system.foot, AT_A_LIMIT + self._doubt(claim, rounding))
        if near:
            self._solver.start_from(near.flow, near.status == LinkStatus.CLOSED)
        solution = self._solver.solve(instant := self._boundaries.at(claim.time, commands))
        if near and not solution.converged:
            # After a failure, the solver starts cold.
            solution = self._solver.solve(instant)
        if not solution.converged:
            self.failure = solution.failure
            return None
        head, flow = solution.head * system.foot, solution.flow * system.cfs
        undetermined = self._undetermined(claim, solution)
        # Pipes that are far too small give such heads in both answers, and then they are real.
        unsupplied = absurd_heads(system, claim) & ~no_supply(head, system.elevation * system.foot, system.foot)
        unsupplied |= solution.cut_off & ~undetermined & (claim.head < head - self._tolerances.head - rounding)
        if unsupplied.any():
            claim = replace(claim, head=np.where(unsupplied, np.nan, claim.head))
        head_gap = np.where(undetermined, 0, or_zero(claim.head - head))
        flow_gap = or_zero(claim.flow - flow)
        # Rounded tank levels move every head by as much, and every flow by what that does to its link.
        blur = float(rounding[tanks.nodes].max(initial=0))
        heads_off = np.abs(head_gap) > self._tolerances.head + rounding + blur + _DIGITS * np.abs(head)
        heads_off |= unsupplied & ~undetermined
        flows_off = np.abs(flow_gap) > self._tolerances.of_flows(flow) + claim.flow_rounding
        if flows_off.any():
            flows_off &= self._matter(solution, flow_gap, blur)
        return Comparison(claim, solution, head, flow, head_gap, flow_gap, heads_off, flows_off, unsupplied)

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

    def _doubt(self, claim: Claim, rounding: Floats) -> Floats:
        """A rounded level may or may not be at its limit. It is, if the claim has the tank at rest."""
        system, tanks = self._system, self._boundaries.tanks.nodes
        if not rounding[tanks].any():
            return np.zeros(tanks.stop - tanks.start)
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
