"""What to say of a link that breaks its law."""

from __future__ import annotations

import numpy as np

from inptools.verification.findings import Finding
from inptools.verification.links import LinkLaws, Losses
from inptools.verification.stated import Reading, flow_text, name_of

_COMPARE = "Check it in the model that these results came from."


def link_finding(links: LinkLaws, reading: Reading, losses: Losses, link: int, drop: float) -> Finding:
    """`drop` is what the link is seen to lose."""
    system, flow = links.system, float(reading.flow[link])
    id, name, unit = system.topology.link_ids[link], name_of(system, link), system.units.label("length")
    carried = f"{flow_text(system, abs(flow))} {system.units.label('flow')}"
    if losses.backwards[link]:
        message = f"{reading.at}, {name} carries {carried} backwards, which it cannot."
        return reading.finding("pump" if links.pumps[link] else "valve", id, flow, system.units.label("flow"), message)
    if reading.closed[link]:
        return _shut(links, reading, link, drop)
    loss = float(links.loss(reading.flow, reading.commands.setting)[link])
    if losses.orders.regulating[link] and drop >= loss - links.tolerances.head:
        return _not_holding(links, reading, losses, link, drop)
    if link in links.powered and abs(drop) < abs(loss) / 100:
        message = f"{reading.at}, {name} lifts {carried} by {-drop:.2f} {unit}, which uses almost none of its power."
        return reading.finding("pump", id, drop, unit, message, "Give it a curve in place of a constant power.")
    if links.pumps[link]:
        speed = reading.commands.setting[link]
        message = (
            f"{reading.at}, {name} lifts {carried} by {-drop:.2f} {unit}, where at speed {speed:.3g} the model's pump"
            f" lifts it by {-loss:.2f} {unit}."
        )
        return reading.finding("pump", id, drop - loss, unit, message, "Check its curve and its speed.")
    along = -1 if flow < 0 else 1
    message = (
        f"{reading.at}, {name} loses {along * drop:.2f} {unit} with {carried}, where the model's loses"
        f" {along * loss:.2f} {unit}."
    )
    if link >= system.valves.start:
        return reading.finding("valve", id, drop - loss, unit, message, "Check its setting and its loss coefficient.")
    return reading.finding("headloss", id, drop - loss, unit, message, _COMPARE)


def _shut(links: LinkLaws, reading: Reading, link: int, drop: float) -> Finding:
    system = links.system
    id, name, unit = system.topology.link_ids[link], name_of(system, link), system.units.label("length")
    if links.pumps[link]:
        message = f"{reading.at}, {name} is shut, though it is switched on and could deliver."
        remedy = "A pump of constant power can stay shut for good in EPANET: give it a curve."
        return reading.finding("link_state", id, drop, unit, message, remedy if link in links.powered else _COMPARE)
    if np.isnan(drop):
        message = f"{reading.at}, {name} is shut, though the part that it cuts off would open it."
    else:
        message = (
            f"{reading.at}, {name} is shut, though the heads would open it: they fall {abs(drop):.2f} {unit} across it."
        )
    return reading.finding("valve", id, drop, unit, message, _COMPARE)


def _not_holding(links: LinkLaws, reading: Reading, losses: Losses, link: int, drop: float) -> Finding:
    system, units = links.system, links.system.units
    id, name = system.topology.link_ids[link], name_of(system, link)
    setting = reading.commands.setting[link] * system.setting_scale[link]
    unit, flow = units.label("flow"), reading.flow[link]
    arbitrary = f"{reading.at}, {name} throttles the only way to a fixed flow, so the heads there mean nothing."
    if system.kind[link] == "FCV":
        message = f"{reading.at}, {name} passes {flow:.5g} {unit}, but is set to {setting:.5g} {unit}."
        message = message if abs(flow - setting) > reading.flow_slack[link] else arbitrary
        return reading.finding("valve", id, flow - setting, unit, message, "Check its setting.")
    place = int(np.searchsorted(links.regulators, link))
    node, unit = links.held_node[place], units.label("pressure")
    off = reading.head[node] - losses.orders.target[place]
    if abs(off) <= links.tolerances.head:
        return reading.finding("valve", id, drop, units.label("length"), arbitrary, "Check its setting.")
    message = (
        f"{reading.at}, {name} holds node {system.topology.node_ids[node]} at"
        f" {setting + off * units.pressure_per_head:.2f} {unit}, but is set to {setting:.2f} {unit}."
    )
    return reading.finding("valve", id, off, units.label("length"), message, "Check its setting.")
