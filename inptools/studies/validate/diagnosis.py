"""`validate`'s first check: the laws, with what one fault breaks put down to that fault."""

from __future__ import annotations

import numpy as np

from inptools.equations.instant import Commands
from inptools.equations.system import System
from inptools.model.claims import Claim
from inptools.model.tables import Flags, Floats
from inptools.studies.validate.fitting import finding_with_fit, with_power_fault
from inptools.studies.validate.loops import Loops
from inptools.studies.validate.scale import wrong_scale
from inptools.studies.validate.settings import Settings
from inptools.studies.validate.supply import absurd_heads, starved_parts, without_absurd_heads
from inptools.studies.validate.tracing import wrong_flows, wrong_heads
from inptools.verification.findings import Finding, Tolerances
from inptools.verification.laws import Breaches, Laws
from inptools.verification.links import Losses
from inptools.verification.stated import MOST_FINDINGS, worst_first

# No likely slip in a pipe's size changes its loss by more than this factor.
_LIKELY_SLIP = 50


class Diagnosis:
    def __init__(self, system: System, tolerances: Tolerances, *, same_model: bool = False) -> None:
        """If the results are known to be of the `same_model`, no other size or unit is sought to explain them."""
        self._system, self._laws, self._same_model = system, Laws(system, tolerances), same_model
        self._links = self._laws.links
        self._settings, self._loops = Settings(system, tolerances), Loops(self._links)
        # The greatest loss at which each link has kept its law so far.
        self._proven = np.zeros(system.links)

    def add(self, claim: Claim, commands: Commands) -> list[Finding]:
        """The root causes at this step. Steps must come in the order of time."""
        step = self._laws.check(claim, commands)
        return [without_absurd_heads(self._links, step, finding) for finding in self._causes(step)]

    def _causes(self, step: Breaches) -> list[Finding]:
        reading, losses, balance, claim = step.reading, step.losses, step.balance, step.reading.claim
        # In a whole run, replaying the controls says more.
        settings = {} if self._same_model else self._settings.wrong(reading)
        blamed = np.zeros(self._system.links, dtype=bool)
        blamed[list(settings)] = True
        found = list(settings.values())
        starved = starved_parts(self._links, step)
        if starved and (self._same_model or absurd_heads(self._system, claim).any()):
            # Water that is forced through a shut link spoils the flows and heads all round it.
            at_tanks = [lost for lost in step.lost_water if lost.cause != "cut_off"]
            levels = () if self._same_model else step.levels.values()
            return [*at_tanks, *found, *starved, *levels][:MOST_FINDINGS]
        if self._same_model:
            return [self._with_cause(step, finding) for finding in step.findings()]
        if step.levels or step.broken.any() or balance.suspect.any() or balance.demand_miss.any():
            if scale := wrong_scale(self._system, reading, losses, balance, step.miss):
                return [scale]
            found += self._traced(step, blamed)
        kept = (step.miss == 0) & ~np.isnan(step.drop)
        self._proven = np.fmax(self._proven, np.where(kept, np.abs(losses.middle), 0))
        return [*step.lost_water, *found, *self._loops.open(reading, losses, blamed)][:MOST_FINDINGS]

    def _with_cause(self, step: Breaches, found: Finding) -> Finding:
        if found.cause != "pump":
            return found
        link = self._system.topology.link_ids.index(found.element)
        return with_power_fault(self._links, step.reading, link, float(step.drop[link]), found) or found

    def _traced(self, step: Breaches, blamed: Flags) -> list[Finding]:
        """Marks as `blamed` the links whose faults it accounts for."""
        links, reading, losses, balance = self._links, step.reading, step.losses, step.balance
        start, end = self._system.start, self._system.end
        flows = wrong_flows(links, reading, balance, step.miss)
        blamed[list(flows)] = True
        unbalanced = balance.continuity_miss()
        unbalanced[start[list(flows)]] = unbalanced[end[list(flows)]] = 0
        blamed |= self._touching(list(step.levels))
        heads = wrong_heads(links, reading, losses, np.where(blamed, 0, step.miss), self._cleared(losses, step.drop))
        blamed |= self._touching(list(heads))
        demands = balance.demand_miss.copy()
        for node in heads:
            if links.by_pressure[node]:
                demands[node] = unbalanced[node] = 0
        found = [*step.levels.values(), *flows.values(), *heads.values()]
        found += map(balance.demand_finding, worst_first(demands))
        for link in worst_first(np.where(blamed, 0, step.broken)):
            found.append(finding_with_fit(links, reading, losses, link, float(step.drop[link])))
        found += map(balance.continuity_finding, worst_first(unbalanced))
        blamed |= self._touching(np.flatnonzero(unbalanced).tolist())
        return found

    def _touching(self, nodes: list[int]) -> Flags:
        return np.isin(self._system.start, nodes) | np.isin(self._system.end, nodes)

    def _cleared(self, losses: Losses, drop: Floats) -> Flags:
        """At a dead end, a wrong head and a wrong pipe look alike. These pipes cannot be what is wrong."""
        size, along = np.abs(losses.middle), drop * np.sign(losses.middle)
        unlikely = (along * _LIKELY_SLIP < size) | (along > size * _LIKELY_SLIP)
        # A pipe that was wrong by this share would have shown at the loss that it has kept its law at.
        proven = self._proven * np.abs(drop - losses.middle) > 2 * self._links.tolerances.head * size
        return np.asarray((unlikely | proven) & (np.arange(len(drop)) < self._system.pumps.start))
