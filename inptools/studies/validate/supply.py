"""Heads that only stand for "no supply", and the valves that cause them."""

from __future__ import annotations

import numpy as np

from inptools.equations.system import System
from inptools.messages import some_of
from inptools.model.claims import Claim
from inptools.model.steps import LinkStatus, no_supply
from inptools.model.tables import Flags
from inptools.verification.findings import Finding
from inptools.verification.laws import Breaches
from inptools.verification.links import LinkLaws
from inptools.verification.stated import Reading, name_of

_OF_LINKS = ("headloss", "pump", "valve", "link_state")
_REMEDIES = {
    "PSV": "It cannot both hold its setting and pass that demand. Lower the setting, or use pressure-driven demand.",
    "FCV": "It is set to less than the flow that must pass. Raise its setting.",
    "PRV": "It cannot both hold its setting and pass that inflow. Raise its setting.",
}


def absurd_heads(system: System, claim: Claim) -> Flags:
    """The heads that come of forcing water through a shut link. In a file, very high ones may be in other units."""
    ground = system.elevation * system.foot
    return no_supply(claim.head, ground, system.foot) & ((claim.head < ground) | (claim.length is not None))


def without_absurd_heads(links: LinkLaws, step: Breaches, found: Finding) -> Finding:
    """`found`, in other words if it would quote a loss or a lift that only stands for "no supply"."""
    system, reading = links.system, step.reading
    if found.cause not in _OF_LINKS or found.unit != system.units.label("length") or not _absurd(system, found.worst):
        return found
    link, unit = system.topology.link_ids.index(found.element), system.units.label("flow")
    name, flow, drop = name_of(system, link), abs(float(reading.flow[link])), float(step.drop[link])
    # A pipe that is far too small does lose that much.
    if not _absurd(system, drop) or _absurd(system, step.losses.middle[link]):
        return found
    if not absurd_heads(system, reading.claim).any():
        return found
    message = f"{reading.at}, the heads at the ends of {name} do not fit its flow, and one only stands for no supply."
    return found._replace(worst=flow, unit=unit, message=message)


def _absurd(system: System, head: float) -> bool:
    return bool(no_supply(np.array([head]), np.zeros(1), system.foot)[0])


def starved_parts(links: LinkLaws, step: Breaches) -> list[Finding]:
    """Fixed demands and inflows that are cut off, or whose only way is a valve that throttles them."""
    system, reading = links.system, step.reading
    forced = links.can_regulate & no_supply(step.drop, 0 * step.drop, system.foot)
    active = system.are("PSV", "FCV") & (reading.claim.status == LinkStatus.ACTIVE)
    throttling = (forced | active) & ~reading.closed
    found = [lost for lost in step.lost_water if lost.cause == "cut_off"]
    if found:
        # A PSV may also shut by itself for the same reason.
        gates = reading.cut_off[system.start] != reading.cut_off[system.end]
        sustaining = system.are("PSV") & step.losses.orders.regulating & reading.cut_off[system.end]
        if gates.any() and sustaining[gates].all():
            found = _sole_valves(links, reading, gates, gates, reading.cut_off) or found
    if (suspects := throttling & (forced | (step.broken != 0))).any():
        behind = system.topology.cut_off(~reading.closed & ~throttling) & ~reading.cut_off
        found += _sole_valves(links, reading, throttling, forced, behind, suspects)
    return found


def _sole_valves(
    links: LinkLaws, reading: Reading, throttling: Flags, forced: Flags, behind: Flags, suspects: Flags | None = None
) -> list[Finding]:
    """One finding for each part `behind` the valves. Water is known to be `forced` through some of them."""
    system, topology, unit = links.system, links.system.topology, links.system.units.label("flow")
    part = topology.components(~reading.closed & ~throttling)
    found: dict[int, Finding] = {}
    for link in np.flatnonzero(throttling if suspects is None else suspects).tolist():
        kind = str(system.kind[link])
        for far, near, sign, other in ((system.end, system.start, 1, "PRV"), (system.start, system.end, -1, "PSV")):
            inside = part == part[far[link]]
            flow = sign * float(reading.asked[inside].sum())
            # An outflow that follows the pressure, or a valve that leads on, can take up what the valve passes.
            flexible = (links.by_pressure & inside).any() or (throttling & inside[near]).any()
            if kind == other or not behind[far[link]] or flow <= 0 or (flexible and not forced[link]):
                continue
            ids = some_of([topology.node_ids[n] for n in np.flatnonzero(inside & (sign * reading.asked > 0))], 3)
            what = "the only way to the demand" if sign > 0 else "the only way out for the inflow"
            message = (
                f"{reading.at}, {name_of(system, link)} throttles {what} of {flow:.4g} {unit} at junction {ids},"
                " so the heads there mean nothing."
            )
            finding = reading.finding("sole_valve", topology.link_ids[link], flow, unit, message, _REMEDIES[kind])
            found.setdefault(int(part[far[link]]), finding)
    return list(found.values())
