"""A claim as the laws read it: with what the model fixes filled in, and how far each value may be off."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from inptools.equations.boundaries import Boundaries
from inptools.equations.instant import Commands
from inptools.equations.system import System
from inptools.model.claims import UNKNOWN_STATUS, Claim
from inptools.model.clock import format_hours
from inptools.model.cut_off import CutOffFinder
from inptools.model.steps import LinkStatus
from inptools.model.tables import Flags, Floats
from inptools.studies.validate.findings import Finding, Tolerances, or_zero

MOST_FINDINGS = 5
# The share of a head that is rounding in any solver.
_DIGITS = 1e-6
# In cfs: a flow below this is as good as none.
TRICKLE = 1e-5


@dataclass(frozen=True)
class Reading:
    """In the model's units, with NaN for what is unknown or means nothing."""

    claim: Claim
    commands: Commands
    head: Floats
    flow: Floats
    # The model's own heads: of reservoirs, and of tanks at the start.
    fixed_head: Floats
    # What consumers ask for.
    asked: Floats
    head_rounding: Floats
    flow_rounding: Floats
    # By how much each flow may be off, rounding included.
    flow_slack: Floats
    closed: Flags
    cut_off: Flags

    @property
    def at(self) -> str:
        return f"at {format_hours(self.claim.time)} h"

    def finding(self, cause: str, element: str, worst: float, unit: str, message: str, remedy: str = "") -> Finding:
        return Finding(cause, "error", "laws", element, self.claim.time, 1, abs(float(worst)), unit, message, remedy)


class Reader:
    def __init__(self, system: System, tolerances: Tolerances) -> None:
        self._system, self._tolerances, self._boundaries = system, tolerances, Boundaries(system)
        at_a_tank = np.maximum(system.start, system.end) >= system.topology.span["tanks"].start
        self._shut_by_water = system.are("CV", "PUMP", "PRV", "PSV") | at_a_tank
        self._finder = CutOffFinder(system.topology)

    def read(self, claim: Claim, commands: Commands) -> Reading:
        system, tanks = self._system, self._boundaries.tanks
        instant = self._boundaries.at(claim.time, commands)
        fixed = instant.head * system.foot
        fixed[: system.junctions] = np.nan
        if claim.time:
            fixed[tanks.nodes][tanks.finite] = np.nan
        rounding = or_zero(np.broadcast_to(claim.flow_rounding, system.links))
        still = ~(np.abs(claim.flow) > rounding + TRICKLE * system.cfs)
        seems_closed = still & (commands.closed | (self._shut_by_water & ~np.isnan(claim.flow)))
        closed = np.where(claim.status == UNKNOWN_STATUS, seems_closed, claim.status == LinkStatus.CLOSED)
        cut_off = self._finder.find(closed)
        head = np.where(cut_off, np.nan, np.where(np.isnan(claim.head), fixed, claim.head))
        return Reading(
            claim,
            commands,
            head,
            np.where(closed & np.isnan(claim.flow), 0.0, claim.flow),
            fixed,
            instant.demand * system.cfs,
            or_zero(claim.head_rounding + _DIGITS * np.abs(head)),
            rounding,
            self._tolerances.of_flows(claim.flow) + rounding,
            closed,
            cut_off,
        )


def beyond(value: Floats, low: Floats, high: Floats) -> Floats:
    """How far each value lies outside its range, with its sign; 0 if inside, or if anything is unknown."""
    return np.asarray(np.fmax(value - high, 0) + np.fmin(value - low, 0))


def worst_first(miss: Floats, most: int = MOST_FINDINGS) -> list[int]:
    """Where the greatest misses are, leaving out those of 0."""
    places = np.flatnonzero(miss)
    return [int(place) for place in places[np.argsort(-np.abs(miss[places]), kind="stable")[:most]]]


def name_of(system: System, link: int) -> str:
    kind = str(system.kind[link])
    noun = {"PIPE": "pipe", "CV": "pipe", "PUMP": "pump"}.get(kind, kind)
    return f"{noun} {system.topology.link_ids[link]}"
