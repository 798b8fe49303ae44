"""The value in the model that would make a pipe or a pump fit the results."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from inptools.hydraulics import headloss
from inptools.model.units import KW_PER_HP
from inptools.verification.findings import Finding
from inptools.verification.link_findings import link_finding
from inptools.verification.links import LinkLaws, Losses
from inptools.verification.stated import Reading

_HALVINGS = 24


def finding_with_fit(links: LinkLaws, reading: Reading, losses: Losses, link: int, drop: float) -> Finding:
    """As `link_finding`, with the speed, diameter or roughness that would give this `drop`."""
    found = link_finding(links, reading, losses, link, drop)
    if reading.closed[link] or losses.backwards[link] or link >= links.system.valves.start:
        return found
    if links.pumps[link]:
        if twice := with_power_fault(links, reading, link, drop, found):
            return twice
        return found._replace(message=found.message + _fitting_speed(links, reading, link, drop))
    return found._replace(message=found.message + _fitting_pipe(links, link, float(reading.flow[link]), drop))


def with_power_fault(links: LinkLaws, reading: Reading, link: int, drop: float, found: Finding) -> Finding | None:
    """`found` with its cause, if the pump has the power that EPANET 2.3.5 gives it in a metric model."""
    if not (link in links.powered and links.system.units.is_metric) or reading.closed[link]:
        return None
    due = float(links.loss(reading.flow, reading.commands.setting)[link])
    if not math.isclose(drop * KW_PER_HP, due, rel_tol=0.02):
        return None
    message = f"{found.message} EPANET 2.3.5 converts the kW of a constant-power pump twice."
    return found._replace(cause="pump_power", message=message, remedy="Give the pump a curve, or use US units.")


def _fitting_speed(links: LinkLaws, reading: Reading, link: int, drop: float) -> str:
    system, speeds = links.system, np.ones(len(links.laws.speed))
    pump, flows = link - system.pumps.start, np.full(len(speeds), reading.flow[link] / system.cfs)
    speed = _root(lambda trial: links.laws.pumps.gain(flows, speeds * trial)[0][pump] + drop / system.foot, 0.2, 3)
    return f" A speed of {speed:.3g} would fit." if speed else ""


def _fitting_pipe(links: LinkLaws, link: int, flow: float, drop: float) -> str:
    system, formula, units = links.system, links.laws.formula, links.system.units
    cfs, length = np.array([flow / system.cfs]), system.length[[link]]
    bore, rough = system.diameter[[link]], system.roughness[[link]]

    def excess(wider: float, rougher: float) -> float:
        diameter, roughness = bore * wider, rough * rougher
        if formula == "D-W":
            resistance = headloss.darcy_resistance(length, diameter)
            friction = headloss.darcy_loss(cfs, resistance, diameter, roughness, system.viscosity)[0]
        else:
            of = headloss.hazen_williams_resistance if formula == "H-W" else headloss.manning_resistance
            friction = headloss.power_loss(cfs, of(length, diameter, roughness), links.laws.exponent)[0]
        return float((friction + system.minor[link] / wider**4 * cfs * np.abs(cfs))[0]) - drop / system.foot

    def instead(name: str, factor: float, own: float, unit: str) -> str:
        return f"{name} of {f'{factor * own:.4g} {unit}'.strip()} (the model has {own:.4g})"

    fits, reach = [], 100 if formula == "D-W" else 2.5
    if wider := _root(lambda trial: excess(trial, 1), 0.25, 4):
        fits.append(instead("diameter", wider, bore[0] * units.scale("diameter"), units.label("diameter")))
    if rougher := _root(lambda trial: excess(1, trial), 1 / reach, reach):
        fits.append(instead("roughness", rougher, rough[0] * units.scale("roughness"), units.label("roughness")))
    return f" A {' or a '.join(fits)} would fit." if fits else ""


def _root(function: Callable[[float], float], low: float, high: float) -> float | None:
    """By bisection between positive bounds, if the sign changes between them."""
    below = function(low) < 0
    if below == (function(high) < 0):
        return None
    for _ in range(_HALVINGS):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if (function(middle) < 0) == below else (low, middle)
    return low
