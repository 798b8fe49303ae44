"""From broken laws back to the one stated value that breaks them.

A value is to blame if changing it alone mends every law that it is part of.
"""

from __future__ import annotations

import numpy as np

from inptools.model.tables import Flags, Floats
from inptools.verification.findings import Finding
from inptools.verification.links import LinkLaws, Losses
from inptools.verification.nodes import Balance
from inptools.verification.stated import MOST_FINDINGS, Reading, name_of, worst_first

_MOST_TRIED = 2 * MOST_FINDINGS


def wrong_flows(links: LinkLaws, reading: Reading, balance: Balance, miss: Floats) -> dict[int, Finding]:
    """By link. Two laws must point to it: continuity at both ends, or at one end and the link's own."""
    system, suspect = links.system, balance.suspect
    start, end = system.start, system.end
    arriving, leaving = balance.surplus[end], -balance.surplus[start]
    excess = np.where(suspect[end], arriving, leaving)
    ends_agree = ~(np.abs(arriving - leaving) > np.maximum(balance.slack[start], balance.slack[end]))
    # A closed link carries nothing.
    signs = 1 * suspect[start] + suspect[end] + ((miss != 0) | (reading.closed & (reading.flow != 0)))
    likely = (signs >= 2) & ends_agree & (np.abs(excess) > reading.flow_slack)
    if not likely.any():
        return {}
    mended = reading.flow - np.where(likely, excess, 0)
    after = Losses(links, reading, mended)
    likely &= (after.misses(reading.head) == 0) & ~after.backwards
    likely &= ~(reading.closed & (np.abs(mended) > reading.flow_slack))
    taken: set[int] = set()
    found, unit = {}, system.units.label("flow")
    # Of links side by side, the one that breaks its own law comes first.
    for link in worst_first(np.where(likely, excess * signs, 0), _MOST_TRIED):
        if taken.isdisjoint(ends := {node for node in (start[link], end[link]) if suspect[node]}):
            taken |= ends
            message = (
                f"{reading.at}, {name_of(system, link)} is said to carry {reading.flow[link]:.5g} {unit}, where the"
                f" flows round it leave {mended[link]:.5g}."
            )
            turned = abs(mended[link] + reading.flow[link]) <= reading.flow_slack[link]
            way = f"from {system.topology.node_ids[start[link]]} to {system.topology.node_ids[end[link]]}"
            remedy = f"Check its sign: a flow is positive {way}." if turned else "Check this flow."
            found[link] = reading.finding("flow", system.topology.link_ids[link], excess[link], unit, message, remedy)
    return found


def wrong_heads(links: LinkLaws, reading: Reading, losses: Losses, miss: Floats, cleared: Flags) -> dict[int, Finding]:
    """By node. Two links must point to it, or one that is `cleared` of being at fault itself."""
    system, head, found = links.system, reading.head, {}
    broken, unit = miss != 0, system.units.label("length")
    for link in worst_first(miss, _MOST_TRIED):
        start, end = int(system.start[link]), int(system.end[link])
        for node, due in ((end, head[start] - losses.middle[link]), (start, head[end] + losses.middle[link])):
            own = (system.start == node) | (system.end == node)
            if not broken[link] or not np.isnan(reading.fixed_head[node]) or np.isnan(due):
                continue
            trial = head.copy()
            trial[node] = due
            if (np.count_nonzero(broken & own) > 1 or cleared[link]) and not losses.misses(trial)[own].any():
                broken &= ~own
                id, tank = system.topology.node_ids[node], node >= system.junctions
                message = (
                    f"{reading.at}, {'tank' if tank else 'node'} {id} is said to have a head of {head[node]:.2f}"
                    f" {unit}, where its neighbours and their flows give {due:.2f}."
                )
                remedy = "Check this level." if tank else "Check this head, or the elevation if it is from a pressure."
                found[node] = reading.finding(
                    "tank_level" if tank else "head", id, head[node] - due, unit, message, remedy
                )
    return found
