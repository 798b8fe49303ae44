"""All the laws at one step, with what one fault breaks put down to that fault."""

from __future__ import annotations

import numpy as np

from inptools.equations.instant import Commands
from inptools.equations.system import System
from inptools.model.claims import Claim
from inptools.model.tables import Flags, Floats
from inptools.studies.validate.findings import Finding, Tolerances
from inptools.studies.validate.laws.link_findings import link_finding
from inptools.studies.validate.laws.links import LinkLaws, Losses
from inptools.studies.validate.laws.loops import Loops
from inptools.studies.validate.laws.nodes import Balance, NodeLaws
from inptools.studies.validate.laws.reading import MOST_FINDINGS, Reader, Reading, worst_first
from inptools.studies.validate.laws.scale import wrong_scale
from inptools.studies.validate.laws.settings import Settings
from inptools.studies.validate.laws.storage import Storage
from inptools.studies.validate.laws.tracing import wrong_flows, wrong_heads

# No likely slip in a pipe's size changes its loss by more than this factor.
_LIKELY_SLIP = 50


class LawCheck:
    def __init__(self, system: System, tolerances: Tolerances) -> None:
        self._system, self._reader = system, Reader(system, tolerances)
        self._links, self._nodes = LinkLaws(system, tolerances), NodeLaws(system, tolerances)
        self._storage, self._settings = Storage(system, tolerances), Settings(system, tolerances)
        self._loops = Loops(self._links)
        # The greatest loss at which each link has kept its law so far.
        self._proven = np.zeros(system.links)

    def add(self, claim: Claim, commands: Commands) -> list[Finding]:
        """The root causes at this step. Steps must come in the order of time."""
        reading = self._reader.read(claim, commands)
        losses, balance = Losses(self._links, reading, reading.flow), Balance(self._nodes, reading)
        miss = losses.misses(reading.head)
        levels, overdrawn = self._storage.wrong_heads(reading), self._storage.overdrawn(reading, balance.inflow)
        settings = self._settings.wrong(reading)
        blamed = np.zeros(self._system.links, dtype=bool)
        blamed[list(settings)] = True
        found = list(settings.values())
        if levels or miss.any() or losses.backwards.any() or balance.suspect.any() or balance.demand_miss.any():
            if scale := wrong_scale(self._system, reading, losses, balance, miss):
                return [scale]
            found += self._traced(reading, losses, balance, miss, levels, blamed)
        drop = reading.head[self._system.start] - reading.head[self._system.end]
        self._proven = np.fmax(self._proven, np.where((miss == 0) & ~np.isnan(drop), np.abs(losses.middle), 0))
        return [*found, *self._loops.open(reading, losses, blamed), *overdrawn][:MOST_FINDINGS]

    def _traced(
        self,
        reading: Reading,
        losses: Losses,
        balance: Balance,
        miss: Floats,
        levels: dict[int, Finding],
        blamed: Flags,
    ) -> list[Finding]:
        """Marks as `blamed` the links whose faults it accounts for."""
        system, links = self._system, self._links
        start, end = system.start, system.end
        drop = reading.head[start] - reading.head[end]
        flows = wrong_flows(links, reading, balance, miss)
        blamed[list(flows)] = True
        unbalanced = balance.continuity_miss()
        unbalanced[start[list(flows)]] = unbalanced[end[list(flows)]] = 0
        blamed |= self._touching(list(levels))
        heads = wrong_heads(links, reading, losses, miss * ~blamed, self._cleared(losses, drop))
        blamed |= self._touching(list(heads))
        demands = balance.demand_miss.copy()
        for node in heads:
            if self._nodes.by_pressure[node]:
                demands[node] = unbalanced[node] = 0
        found = [*levels.values(), *flows.values(), *heads.values(), *map(balance.demand_finding, worst_first(demands))]
        broken = np.where(losses.backwards, np.inf, miss)
        for link in worst_first(np.where(blamed, 0, broken)):
            found.append(link_finding(links, reading, losses, link, float(drop[link])))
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
