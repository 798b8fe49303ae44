"""A claim as the laws read it: with what the model fixes filled in, and how far each value may be off."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from inptools.equations.boundaries import Boundaries, Tanks
from inptools.equations.outlets import Outlets
from inptools.equations.system import Commands, System
from inptools.messages import Message, joined, layout, tr
from inptools.model.clock import at_time
from inptools.model.steps import UNKNOWN_STATUS, Claim, LinkStatus
from inptools.model.tables import Flags, Floats, Integers
from inptools.model.topology import CutOffFinder
from inptools.verification.findings import Finding, Tolerances, or_zero, timed

MOST_FINDINGS = 5
# The share of a head that is rounding in any solver.
_DIGITS = 1e-6
# In cfs: a flow below this is as good as none.
TRICKLE = 1e-5
# The share of the head tolerance within which a tank is at its limit. A link that it shuts changes many flows.
_AT_A_LIMIT = 0.1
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
    def at(self) -> Message:
        return at_time(self.claim.time)

    def finding(self, cause: str, element: str, worst: float, unit: str, message: Message, remedy: str = "") -> Finding:
        return Finding(cause, "error", "laws", element, self.claim.time, 1, abs(float(worst)), unit, message, remedy)

    def fault(self, cause: str, element: str, worst: float, unit: str, what: Message, remedy: str = "") -> Finding:
        """A finding whose message is `what`, after the time."""
        return self.finding(cause, element, worst, unit, timed(self.claim.time, what), remedy)


class Reader:
    def __init__(self, system: System, tolerances: Tolerances, outlets: Outlets) -> None:
        self._system, self._tolerances, self._boundaries = system, tolerances, Boundaries(system)
        self._outlets = outlets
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
        if (wound_shut := system.wound_shut(commands.setting)).any():
            closed, commands = closed | wound_shut, Commands(commands.closed | wound_shut, commands.setting)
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
            *near_limits(system, tanks, head, claim.demand, self._tolerances, head_rounding[tanks.nodes]),
        )

    def _supply(self, claim: Claim, closed: Flags, asked: Floats, head: Floats) -> tuple[Flags, Floats]:
        """The nodes that are cut off, and the heads that shut links feel."""
        cut_off = self._finder.find(closed)
        if not cut_off.any():
            return cut_off, head
        pressure_driven = self._system.network.options.demand_model == "PDA"
        part, fixed = self._finder.parts(), np.minimum(asked, 0) if pressure_driven else asked
        net, total, outlets, drains, entering = (
            np.bincount(part, values)[part]
            for values in (fixed, asked, self._outlets.by_pressure, self._outlets.drains, claim.demand < 0)
        )
        # An inflow that emitters, leaks or pressure-driven demands carry away needs no reservoir.
        cut_off = cut_off & ~(((total < 0) & (drains > 0)) | ((net < 0) & (outlets > 0) & (entering > 0)))
        felt = np.where(cut_off, np.minimum(head, self._draws_from(part, asked)), head)
        return cut_off, np.where(cut_off & (np.abs(net) > _NOTHING), np.copysign(np.inf, -net), felt)

    def _draws_from(self, part: Integers, asked: Floats) -> Floats:
        """For each node, the head above which the outlets of its `part` surely take water."""
        outlets, (sucking, *_) = self._outlets, self._outlets.two_way
        working = asked[outlets.node] > 0
        working[outlets.consumers.stop :] = True
        lowest, highest_sucking = np.full(len(part), np.inf), np.full(len(part), -np.inf)
        np.minimum.at(lowest, part[outlets.node[working]], outlets.base[working])
        np.maximum.at(highest_sucking, part[sucking], self._system.elevation[sucking])
        return np.asarray(np.maximum(lowest, highest_sucking)[part] * self._system.foot)


def near_limits(
    system: System, tanks: Tanks, head: Floats, inflow: Floats, tolerances: Tolerances, rounding: Floats | float = 0
) -> tuple[Flags, Flags]:
    """Over all nodes: the tanks that may count as full, and as empty. An unknown level may be either.

    One that is still filling is not full, however near the top it is.
    """
    full, empty = np.zeros((2, *head.shape), dtype=bool)
    level, rate = head[..., tanks.nodes], inflow[..., tanks.nodes]
    margin = tolerances.head * _AT_A_LIMIT + rounding
    below, above = level < tanks.top * system.foot - margin, level > tanks.bottom * system.foot + margin
    full[..., tanks.nodes] = ~(below | (rate > tolerances.flow)) & tanks.finite & ~tanks.spills
    empty[..., tanks.nodes] = ~(above | (rate < -tolerances.flow)) & tanks.finite
    return full, empty


def beyond(value: Floats, low: Floats, high: Floats) -> Floats:
    """How far each value lies outside its range, with its sign; 0 if inside, or if anything is unknown."""
    return np.asarray(np.fmax(value - high, 0) + np.fmin(value - low, 0))


def worst_first(miss: Floats, most: int = MOST_FINDINGS) -> list[int]:
    """Where the largest misses are, leaving out those of 0."""
    places = np.flatnonzero(miss)
    return [int(place) for place in places[np.argsort(-np.abs(miss[places]), kind="stable")[:most]]]


def name_of(system: System, link: int) -> Message:
    """Such as "pipe P1" or "PRV V2"."""
    kind = str(system.kind[link])
    noun = {"PIPE": tr("pipe"), "CV": tr("pipe"), "PUMP": tr("pump")}.get(kind, kind)
    return joined([noun, system.topology.link_ids[link]])


def flow_text(system: System, flow: float) -> Message:
    """A flow for a message, without its unit. What only leaks through closed links is 0."""
    flow = 0.0 if abs(flow) < 10 * TRICKLE * system.cfs else flow
    return layout("{flow:.0f}" if abs(flow) >= 1000 else "{flow:.4g}", flow=flow)
