"""All the laws of one instant, and each tank's volume from one step to the next."""

from __future__ import annotations

import numpy as np

from inptools.equations.instant import Commands
from inptools.equations.system import System
from inptools.model.claims import Claim
from inptools.model.tables import Floats
from inptools.verification.findings import Finding, Tolerances
from inptools.verification.link_findings import link_finding
from inptools.verification.links import LinkLaws, Losses
from inptools.verification.nodes import Balance, NodeLaws, cut_off_finding
from inptools.verification.stated import MOST_FINDINGS, Reader, Reading, worst_first
from inptools.verification.storage import Storage


class Laws:
    def __init__(self, system: System, tolerances: Tolerances) -> None:
        self.system, self.tolerances = system, tolerances
        self.nodes, self.storage = NodeLaws(system, tolerances), Storage(system, tolerances)
        self.links = LinkLaws(system, tolerances, self.nodes.outlets)
        self.reader = Reader(system, tolerances, self.nodes.outlets)

    def check(self, claim: Claim, commands: Commands, asked: Floats | None = None) -> Breaches:
        """Steps must come in the order of time. `asked` replaces the demands that the model's patterns give."""
        return Breaches(self, self.reader.read(claim, commands, asked))


class Breaches:
    """What one step breaks."""

    def __init__(self, laws: Laws, reading: Reading) -> None:
        self._laws, self.reading = laws, reading
        self.losses, self.balance = Losses(laws.links, reading, reading.flow), Balance(laws.nodes, reading)
        # By link, in head; and as a size to rank links by, with wrong flows first.
        self.miss = self.losses.misses(reading.head)
        self.broken = np.where(self.losses.backwards | self.losses.over_limit, np.inf, self.miss)
        self.drop = reading.head[laws.system.start] - reading.head[laws.system.end]
        # By node, the reservoirs and tanks with a wrong head.
        self.levels = laws.storage.wrong_heads(reading)
        # Water that comes from nowhere or goes nowhere. It accounts for much of what else is wrong.
        self.lost_water = laws.storage.past_limits(reading, self.balance.inflow)
        if (drawn := self.balance.drawn_while_cut_off).any():
            flows = np.where(drawn, reading.claim.demand, 0)
            self.lost_water.append(cut_off_finding(laws.system, reading.claim.time, reading.cut_off, flows))

    def findings(self) -> list[Finding]:
        """Likely causes before their effects. Empty if every law holds."""
        balance, links = self.balance, self._laws.links
        found = [
            *self.levels.values(),
            *self.lost_water,
            *map(balance.demand_finding, worst_first(balance.demand_miss)),
        ]
        for link in worst_first(self.broken):
            found.append(link_finding(links, self.reading, self.losses, link, float(self.drop[link])))
        found += map(balance.continuity_finding, worst_first(balance.continuity_miss()))
        return found[:MOST_FINDINGS]
