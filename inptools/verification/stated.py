"""A claim as the laws read it: with what the model fixes filled in, and how far each value may be off."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from inptools.equations.boundaries import Boundaries
from inptools.equations.instant import Commands
from inptools.equations.system import System
from inptools.equations.tanks import Tanks
from inptools.model.claims import UNKNOWN_STATUS, Claim
from inptools.model.clock import format_hours
from inptools.model.cut_off import CutOffFinder
from inptools.model.steps import LinkStatus
from inptools.model.tables import Flags, Floats
from inptools.verification.findings import Finding, Tolerances, or_zero

MOST_FINDINGS = 5
# The share of a head that is rounding in any solver.
_DIGITS = 1e-6
# In cfs: a flow below this is as good as none.
TRICKLE = 1e-5
# Demands and inflows that cancel leave no more than this.
_NOTHING = 1e-12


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
    # Nodes that no water can reach.
    cut_off: Flags
    # Heads as a shut link meets them. A cut-off part with a fixed demand would draw at any head.
    felt: Floats
    # Tanks that may be full, and that may be empty, within the tolerance.
    full: Flags
    empty: Flags

    @property
    def at(self) -> str:
        return f"at {format_hours(self.claim.time)} h"

    def finding(self, cause: str, element: str, worst: float, unit: str, message: str, remedy: str = "") -> Finding:
        return Finding(cause, "error", "laws", element, self.claim.time, 1, abs(float(worst)), unit, message, remedy)


class Reader:
    def __init__(self, system: System, tolerances: Tolerances, by_pressure: Flags) -> None:
        """`by_pressure` marks the junctions whose outflow depends on their pressure."""
        self._system, self._tolerances, self._boundaries = system, tolerances, Boundaries(system)
        self._by_pressure = by_pressure
        at_a_tank = np.maximum(system.start, system.end) >= system.topology.span["tanks"].start
        self._shut_by_water = system.are("CV", "PUMP", "PRV", "PSV") | at_a_tank
        self._finder = CutOffFinder(system.topology)

    def read(self, claim: Claim, commands: Commands, asked: Floats | None = None) -> Reading:
        """`asked` replaces the demands that the model's patterns give."""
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
        asked = instant.demand * system.cfs if asked is None else asked
        head = np.where(np.isnan(claim.head), fixed, claim.head)
        cut_off, felt = self._supply(claim, closed, asked, head)
        head_rounding = or_zero(claim.head_rounding + _DIGITS * np.abs(np.where(cut_off, 0, head)))
        return Reading(
            claim,
            commands,
            np.where(cut_off, np.nan, head),
            np.where(closed & np.isnan(claim.flow), 0.0, claim.flow),
            fixed,
            asked,
            head_rounding,
            rounding,
            self._tolerances.of_flows(claim.flow) + rounding,
            closed,
            cut_off,
            felt,
            *near_limits(system, tanks, head, self._tolerances.head + head_rounding[tanks.nodes]),
        )

    def _supply(self, claim: Claim, closed: Flags, asked: Floats, head: Floats) -> tuple[Flags, Floats]:
        """The nodes that are cut off, and the heads that shut links feel."""
        cut_off = self._finder.find(closed)
        if not cut_off.any():
            return cut_off, head
        pressure_driven = self._system.network.options.demand_model == "PDA"
        part, fixed = self._finder.parts(), np.minimum(asked, 0) if pressure_driven else asked
        net, outlets, entering = (
            np.bincount(part, values)[part] for values in (fixed, self._by_pressure, claim.demand < 0)
        )
        # An inflow that emitters, leaks or pressure-driven demands carry away needs no reservoir.
        cut_off = cut_off & ~((net < 0) & (outlets > 0) & (entering > 0))
        return cut_off, np.where(cut_off & (np.abs(net) > _NOTHING), np.copysign(np.inf, -net), head)


def near_limits(system: System, tanks: Tanks, head: Floats, margin: Floats | float) -> tuple[Flags, Flags]:
    """Over all nodes: the tanks that are within `margin` of full, and of empty. An unknown level may be either."""
    full, empty = np.zeros((2, *head.shape), dtype=bool)
    level = head[..., tanks.nodes]
    full[..., tanks.nodes] = ~(level < tanks.top * system.foot - margin) & tanks.finite & ~tanks.spills
    empty[..., tanks.nodes] = ~(level > tanks.bottom * system.foot + margin) & tanks.finite
    return full, empty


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
