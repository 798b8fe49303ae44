"""Searching for a design until a fresh audit confirms it, with the limits that no size can meet set aside."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from inptools.model.network import Network
from inptools.model.tables import floats
from inptools.studies.audit.criteria import Criteria
from inptools.studies.audit.result import Audit, Finding
from inptools.studies.audit.study import hold
from inptools.studies.size.offers import Design, Market, Offers, laid
from inptools.studies.size.optimiser import optimise
from inptools.studies.size.problem import Found, Stopped
from inptools.studies.size.survey import Survey, survey
from inptools.studies.size.targets import Key, Targets, key

_ROUNDS = 5
# Of the time left, for a search that finds nothing, since another must then follow.
_FIRST_SHARE = 0.5
# Of the limit, for a search that mends a design which the audit did not confirm.
_LEAST_SHARE = 0.1


@dataclass(frozen=True)
class Tried:
    """A design, with what a fresh audit of it found against the limits that are held."""

    design: Design
    network: Network
    cost: float
    audit: Audit
    breaches: list[Finding]
    proven: bool = False

    def meets(self, waived: set[Key]) -> bool:
        return self.audit.verdict != "unreliable" and all(key(finding) in waived for finding in self.breaches)


class Designer:
    def __init__(
        self, market: Market, targets: Targets, criteria: Criteria, accuracy: float | None, *, correct: bool = True
    ) -> None:
        self._market, self._targets, self._criteria, self._accuracy = market, targets, criteria, accuracy
        share = targets.limit("max_rating_share")
        self._rating_is_asked, self._share = ~np.isnan(share), np.where(share > 0, share / 100, 1.0)
        self._borne = np.zeros(len(share))
        # Why each limit that is set aside cannot be met.
        self.reasons: dict[Key, str] = {}
        self.stopped: Stopped = ""
        self.evaluations = 0
        self._correct = correct

    def best(self, seed: int, time_limit: float, progress: Callable[[float, float], None] | None) -> Tried:
        started, offers = time.monotonic(), self._offers()
        surveyed = self._survey(offers.widest())
        offers, start = self._offers(), None
        if all(sizes[0] is None for sizes in offers.sizes):
            kept = self._try([None] * len(offers.sizes), is_given=True)
            if kept.meets(set()):
                return replace(kept, proven=True)
            start = kept.network
        before = time.monotonic()
        best = widest = self._try(offers.widest(), is_given=True)
        # Leave time to confirm the answer.
        deadline = started + time_limit * 0.97 - 2 * (time.monotonic() - before)
        self.reasons = {key(f): why for f in widest.breaches if (why := self._targets.beyond_any_size(f, surveyed))}
        start = start or widest.network

        def report(_seconds: float, _cost: float | None) -> None:
            if progress:
                progress(min(time.monotonic() - started, time_limit), time_limit)

        verified = False
        for _ in range(_ROUNDS + 1):
            waived = set(self.reasons)
            # In a loop, or against a greatest pressure, narrower pipes may meet a limit that the widest do not.
            in_doubt = not best.meets(waived) and widest.audit.verdict != "unreliable"
            left = max(deadline - time.monotonic(), _LEAST_SHARE * time_limit)
            limit, share = left if left < math.inf else None, _FIRST_SHARE if in_doubt else 1
            problem = self._targets.problem(start, self._market.pipes, offers, surveyed, waived, self._accuracy)
            try:
                found = optimise(
                    problem, seed=seed, time_limit=limit, share_in_vain=share, verified=verified, progress=report
                )
            except KeyboardInterrupt:
                self.stopped = "interrupt"
                break
            self.stopped, self.evaluations = found.stopped, self.evaluations + found.evaluations
            tried = replace(self._try(offers.design(found.choice)), proven=found.proven and found.feasible)
            # The quick search takes EPANET's own numbers, so it proves nothing where those were found to be wrong.
            misled = self._correct and not verified and any(each.audit.tally.corrected for each in (widest, tried))
            if misled:
                tried = replace(tried, proven=False)
            if tried.meets(waived) and (not best.meets(waived) or tried.cost <= best.cost):
                best = tried
            if found.feasible:
                start = tried.network
            if found.stopped == "interrupt":
                break
            if misled and not tried.meets(waived):
                verified, start = True, best.network if best.meets(waived) else start
            elif in_doubt and not found.feasible:
                left_over = set(map(key, tried.breaches))
                if tried.meets(waived | set(map(key, widest.breaches))):
                    # What the search did mend stays held.
                    best, start = tried, tried.network
                    self._give_up([finding for finding in widest.breaches if key(finding) in left_over], found)
                else:
                    self._give_up(widest.breaches, found)
            elif found.feasible and not tried.meets(waived):
                for finding in tried.breaches:
                    if key(finding) not in waived:
                        self._targets.tighten(finding)
                offers = self._offers()
            else:
                break
        return best

    def _give_up(self, breaches: list[Finding], found: Found) -> None:
        """`breaches` are those of the widest design."""
        verdict = "No sizes in the catalogue meet every limit." if found.proven else "No sizes were found that mend it."
        if found.stopped:
            verdict = "Time ran out before sizes were found that mend it: give a longer --time-limit."
        # A pipe that was not to be sized may be the one at fault.
        is_partial = len(self._market.pipes) < len(self._market.network.pipes)
        hint = " Only some pipes were sized: to size all, add --all-pipes." * is_partial
        for finding in breaches:
            self.reasons.setdefault(
                key(finding), f"{verdict} This is with the largest. {finding.message} {finding.remedy}{hint}"
            )

    def _offers(self) -> Offers:
        least = self._targets.limit("min_diameter")
        return self._market.offers(least, self._borne / self._share, self._rating_is_asked)

    def _survey(self, design: Design) -> Survey:
        surveyed = survey(laid(self._market.network, self._market.pipes, design), self._accuracy, correct=self._correct)
        self._borne = np.fmax(self._borne, surveyed.borne)
        return surveyed

    def _try(self, design: Design, *, is_given: bool = False) -> Tried:
        """`is_given` marks the network as it is, or at its widest: a fault of these is not the search's doing."""
        network = laid(self._market.network, self._market.pipes, design)
        audit = hold(
            network,
            self._criteria,
            None,
            engine="epanet",
            duration=None,
            accuracy=self._accuracy,
            progress=None,
            correct=self._correct,
        )
        if is_given:
            self._targets.excuse_draining(audit)
        breaches = self._targets.breaches(audit)
        if self._market.is_rated and audit.verdict != "unreliable" and any(design):
            breaches += self._overloaded(network, design)
        return Tried(design, network, self._market.cost(design), audit, breaches)

    def _overloaded(self, network: Network, design: Design) -> list[Finding]:
        """New pipes that bear more than their rating, where the audit has no rule to say so.

        Narrower pipes raise a pump's head, so this is known only of a whole design.
        """
        scene, pipes = self._targets.scene, self._market.pipes
        borne, rating = self._survey(design).borne, floats(network.pipes["rating"])
        found = []
        for pipe, size in zip(pipes.tolist(), design, strict=True):
            if size and borne[pipe] > size.rating and not self._rating_is_asked[pipe]:
                shown = (scene.show(value, "pressure") for value in (borne[pipe], rating[pipe]))
                message = "It bears {}, and is rated for {}.".format(*shown)
                values = (float(100 * borne[pipe] / rating[pipe]), 100.0, "%", 0, 0.0)
                found.append(Finding("max_rating_share", "error", scene.topology.link_ids[pipe], *values, message, ""))
        return found
