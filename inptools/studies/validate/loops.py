"""Energy round each loop, and along each path between known heads, where the heads between are not stated."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from inptools.hardycross.basis import Basis
from inptools.messages import some_of
from inptools.model.tables import Flags, Floats
from inptools.model.topology import components
from inptools.studies.validate.fitting import finding_with_fit
from inptools.verification.findings import Finding
from inptools.verification.links import LinkLaws, Losses
from inptools.verification.stated import Reading, beyond, worst_first

_MOST_NAMED = 12


class Loops:
    def __init__(self, links: LinkLaws) -> None:
        self._links, self._system = links, links.system
        self._key, self._loops = b"", sparse.csr_array((0, links.system.links))

    def open(self, reading: Reading, losses: Losses, blamed: Flags) -> list[Finding]:
        """Loops through `blamed` links are left out, for their fault is known."""
        system, known = self._system, ~np.isnan(reading.head)
        usable = ~np.isnan(losses.middle) & ~losses.orders.regulating & ~(known[system.start] & known[system.end])
        if not usable.any():
            return []
        if (key := usable.tobytes() + known.tobytes()) != self._key:
            self._key, self._loops = key, self._find(usable, known)
        loops, head = self._loops, np.nan_to_num(reading.head)
        given, members = head[system.start] - head[system.end], abs(loops)
        loss = np.nan_to_num(self._links.loss(reading.flow, reading.commands.setting))
        misclosure = loops @ (loss - given)
        rounding = reading.head_rounding[system.start] + reading.head_rounding[system.end]
        slack = self._links.tolerances.head + members @ (np.where(usable, losses.high - losses.low, 0) / 2 + rounding)
        miss = beyond(misclosure, -slack, slack) * (members @ (1.0 * blamed) == 0)
        if not miss.any():
            return []
        if culprit := self._culprit(misclosure, slack, miss != 0):
            link, excess = culprit
            return [finding_with_fit(self._links, reading, losses, link, loss[link] - excess)]
        return [self._finding(reading, loop, misclosure[loop]) for loop in worst_first(miss)]

    def _find(self, usable: Flags, known: Flags) -> sparse.csr_array:
        system, links = self._system, np.flatnonzero(usable)
        ground = int((~known).sum())
        number = np.where(known, ground, np.cumsum(~known) - 1)
        start, end = number[system.start[links]], number[system.end[links]]
        # A part with no known head hangs from the ground by an edge that no loop can use.
        part = components(ground + 1, start, end)
        adrift = np.setdiff1d(part, part[ground])
        start, end = np.append(start, adrift), np.append(end, np.full(len(adrift), ground))
        loops = Basis(ground + 1, start, end, np.zeros(len(start), dtype=np.intp)).loops
        return sparse.csr_array((loops.data, links[loops.indices], loops.indptr), (loops.shape[0], system.links))

    def _culprit(self, misclosure: Floats, slack: Floats, opened: Flags) -> tuple[int, float] | None:
        """The one link, if there is just one, whose loss alone could close every loop; and its excess of loss."""
        by_link = self._loops.tocsc()
        fits = []
        for link in np.flatnonzero(abs(self._loops).T @ (1.0 * opened) == opened.sum()).tolist():
            entries = slice(*by_link.indptr[link : link + 2])
            rows = by_link.indices[entries]
            excess = by_link.data[entries] * misclosure[rows]
            if (excess - slack[rows]).max() <= (excess + slack[rows]).min():
                fits.append((link, float(excess[slack[rows].argmin()])))
        return fits[0] if len(fits) == 1 else None

    def _finding(self, reading: Reading, loop: int, misclosure: float) -> Finding:
        system, topology = self._system, self._system.topology
        links = np.sort(self._loops.indices[slice(*self._loops.indptr[loop : loop + 2])])
        ids, unit = [topology.link_ids[link] for link in links], system.units.label("length")
        nodes, visits = np.unique([system.start[links], system.end[links]], return_counts=True)
        ends = [topology.node_ids[node] for node in nodes[visits == 1]]
        size, named = f"{abs(misclosure):.2f} {unit}", some_of(ids, _MOST_NAMED)
        message = (
            f"{reading.at}, the losses along {named} miss the fall between {' and '.join(ends)} by {size}."
            if ends
            else f"{reading.at}, the loop of {named} is open by {size}: its losses do not add up to 0."
        )
        remedy = "Correct the flows further, or check the sizes of these links."
        return reading.finding("loop", some_of(ids, _MOST_NAMED), misclosure, unit, message, remedy)
