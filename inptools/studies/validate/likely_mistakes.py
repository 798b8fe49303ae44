"""The one mistake that would explain broken laws: a wrong flow, head, unit, setting or size.

A value is to blame if changing it alone satisfies every law that it is part of.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from inptools.equations.boundaries import initial_commands
from inptools.equations.controls import command_of
from inptools.equations.system import System
from inptools.messages import Message, joined, layout, one_of, some_of, tr
from inptools.model.patterns import Multipliers
from inptools.model.tables import Flags, Floats, texts
from inptools.model.units import FLOW_LABELS, FLOW_PER_CFS, KW_PER_HP, METRES_PER_FOOT, PRESSURE_LABELS
from inptools.verification.findings import Finding, Tolerances
from inptools.verification.links import LinkLaws, Losses, link_finding
from inptools.verification.nodes import Balance
from inptools.verification.stated import MOST_FINDINGS, Reading, name_of, worst_first

_MAX_TRIED = 2 * MOST_FINDINGS
_CHECK_LEVEL, _CHECK_HEAD = tr("Check this level."), tr("Check this head, or the elevation if it is from a pressure.")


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
    corrected = reading.flow - np.where(likely, excess, 0)
    after = Losses(links, reading, corrected)
    likely &= (after.misses(reading.head) == 0) & ~after.backwards
    likely &= ~(reading.closed & (np.abs(corrected) > reading.flow_slack))
    taken: set[int] = set()
    found, unit = {}, system.units.label("flow")
    # Of links side by side, the one that breaks its own law comes first.
    for link in worst_first(np.where(likely, excess * signs, 0), _MAX_TRIED):
        if taken.isdisjoint(ends := {node for node in (start[link], end[link]) if suspect[node]}):
            taken |= ends
            fault = tr("{link} is said to carry {stated:.5g} {unit}, where the flows round it leave {due:.5g}.")
            fault = fault.format(link=name_of(system, link), stated=reading.flow[link], unit=unit, due=corrected[link])
            remedy, nodes = tr("Check this flow."), system.topology.node_ids
            if abs(corrected[link] + reading.flow[link]) <= reading.flow_slack[link]:
                remedy = tr("Check its sign: a flow is positive from {start} to {end}.")
                remedy = remedy.format(start=nodes[start[link]], end=nodes[end[link]])
            found[link] = reading.fault("flow", system.topology.link_ids[link], excess[link], unit, fault, remedy)
    return found


def wrong_heads(links: LinkLaws, reading: Reading, losses: Losses, miss: Floats, cleared: Flags) -> dict[int, Finding]:
    """By node. Two links must point to it, or one that is `cleared` of being at fault itself."""
    system, head, found = links.system, reading.head, {}
    broken, unit = miss != 0, system.units.label("length")
    for link in worst_first(miss, _MAX_TRIED):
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
                fault = tr(
                    "{noun} {id} is said to have a head of {stated:.2f} {unit}, where its neighbours and their flows"
                    " give {due:.2f}."
                ).format(noun=tr("tank") if tank else tr("node"), id=id, stated=head[node], unit=unit, due=due)
                remedy = _CHECK_LEVEL if tank else _CHECK_HEAD
                found[node] = reading.fault("tank_level" if tank else "head", id, head[node] - due, unit, fault, remedy)
    return found


_NEARLY_ALL, _ALIKE = 0.9, 0.01
# Fewer values than this can share a factor by chance.
_SEVERAL = 3
_REMEDY = tr("Give the results in the model's units, or name their units in the headings.")


def wrong_scale(system: System, reading: Reading, losses: Losses, balance: Balance, miss: Floats) -> Finding | None:
    """Find results that are all off by one factor: other units, or another demand multiplier."""
    return _heads(system, reading, losses, miss) or _flows(system, reading, balance, miss)


def _flows(system: System, reading: Reading, balance: Balance, miss: Floats) -> Finding | None:
    expected, own = balance.expected, system.units.label("flow")
    blur = sum(np.bincount(ends, reading.flow_rounding, system.nodes) for ends in (system.start, system.end))
    usable = (np.abs(expected) > 0) & ~np.isnan(balance.inflow)
    if not usable.any():
        return None
    drawn, asked = balance.inflow[usable], expected[usable]
    order = np.argsort(drawn / asked)
    weight = np.cumsum(np.abs(asked[order]))
    factor = float((drawn / asked)[order][np.searchsorted(weight, weight[-1] / 2)])
    alike = np.abs(drawn - factor * asked) <= _ALIKE * np.abs(factor * asked) + np.asarray(blur)[usable]
    if factor <= 0 or abs(factor - 1) < 2 * _ALIKE or np.abs(asked[alike]).sum() < _NEARLY_ALL * weight[-1]:
        return None
    names = [FLOW_LABELS[name] for name, size in FLOW_PER_CFS.items() if abs(size / system.cfs / factor - 1) < _ALIKE]
    # Heads that fit these flows show that the flows are real.
    real = not miss.any() and not np.isnan(reading.head[: system.junctions]).all()
    if alike.sum() < _SEVERAL and (real or not names):
        return None
    if real or not (names or miss.any()):
        fault = tr("the flows deliver {factor:.4g} times the model's demands, at nearly every junction.", factor=factor)
        remedy = tr("Check the demand multiplier, the patterns, and the time of these results.")
        return reading.fault("demand", "", (drawn - asked).sum(), own, fault, remedy)
    fault = tr("the flows deliver {factor:.4g} times the model's demands: they cannot be in {own}.")
    if names:
        fault = tr("the flows deliver {factor:.4g} times the model's demands: they seem to be in {other}, not {own}.")
    return reading.fault("units", "", factor, "", fault.format(factor=factor, other=one_of(names), own=own), _REMEDY)


def _heads(system: System, reading: Reading, losses: Losses, miss: Floats) -> Finding | None:
    """Try each likely mistake, and take the one whose undoing fixes nearly everything."""
    units, stated, fixed = system.units, reading.claim.head, reading.fixed_head

    def faults(head: Floats) -> int:
        return int(np.count_nonzero(losses.misses(head)) + (np.abs(head - fixed) > _ALIKE * np.abs(fixed) + 1).sum())

    before = faults(reading.head)
    if before < _SEVERAL and not (before and np.isnan(reading.flow).all()):
        return None
    own, ground = units.label("length"), system.elevation * system.foot
    other, factor = ("ft", 1 / METRES_PER_FOOT) if units.is_metric else ("m", METRES_PER_FOOT)
    trials = [(stated / factor, factor, tr("the heads seem to be in {other}, not {own}.", other=other, own=own))]
    trials.append((stated + ground, 1.0, tr("the heads seem to be pressures.")))
    junction = np.arange(system.nodes) < system.junctions
    for name, label in PRESSURE_LABELS.items():
        factor = replace(units, pressure=name).scale("pressure") / units.scale("pressure")
        head = ground + (stated - ground) / factor
        words = tr("the pressures seem to be in {other}, not {own}.", other=label, own=units.label("pressure"))
        trials += [(head, factor, words), (np.where(junction, head, stated), factor, words)]
    for head, factor, words in trials:
        if faults(np.where(np.isnan(stated) | reading.cut_off, reading.head, head)) <= (1 - _NEARLY_ALL) * before:
            return reading.fault("units", "", factor, "", words, _REMEDY)
    return None


# A speed or a loss coefficient may have been printed to two places, or stored in single precision.
_PRINTED, _SHARE = 0.0051, 1e-5


class SettingCheck:
    """Checks stated speeds and settings against all that the model can give a link."""

    def __init__(self, system: System, tolerances: Tolerances) -> None:
        network, self._system = system.network, system
        number = {id: link for link, id in enumerate(system.topology.link_ids)}
        patterns = {link: id for link, id in enumerate(texts(network.pumps["pattern"]), system.pumps.start) if id}
        self._speeds = Multipliers(network, list(patterns.values()))
        first = initial_commands(system).setting
        # Before 2.3, a pump that starts closed keeps its speed.
        first[system.pumps] = system.column("pumps", "speed")
        actions = [(control.link, control.action) for control in network.controls if control.enabled]
        actions += [(a.link, a.value) for rule in network.rules if rule.enabled for a in (*rule.then, *rule.otherwise)]
        # The patterned pumps come first, and their values are set at each step.
        offers = [(link, np.nan) for link in patterns]
        offers += [(link, first[link]) for link in range(system.pumps.start, system.links) if link not in patterns]
        offers += [(number[id], command_of(system, number[id], action)[1]) for id, action in actions]
        self._link = np.array([link for link, _ in offers], dtype=np.intp)
        self._value = np.array([value for _, value in offers], dtype=float)
        self._slack = _PRINTED / system.setting_scale
        self._slack[system.are("PRV", "PSV", "PBV")] += tolerances.head / system.foot
        self._slack[system.are("FCV")] += tolerances.flow / system.cfs
        self._has_one = ~system.are("PIPE", "CV", "GPV")

    def wrong(self, reading: Reading) -> dict[int, Finding]:
        """By link."""
        if reading.claim.setting is None:
            return {}
        system, stated = self._system, reading.commands.setting
        speeds = self._speeds.at(reading.claim.time)
        self._value[: len(speeds)] = speeds
        gap = np.full(system.links, np.inf)
        np.fmin.at(gap, self._link, np.abs(stated[self._link] - self._value))
        wrong = self._has_one & ~reading.closed & (gap > self._slack + _SHARE * np.abs(stated))
        # A valve that is fixed open has no setting, whatever number a file keeps for it.
        return {
            link: self._finding(reading, link, gap[link])
            for link in worst_first(np.where(wrong, np.isfinite(gap), 0.0))
        }

    def _finding(self, reading: Reading, link: int, gap: float) -> Finding:
        system, scale = self._system, self._system.setting_scale[link]
        kind, offered = str(system.kind[link]), self._value[(self._link == link) & ~np.isnan(self._value)]
        label = system.units.label
        unit = label("pressure") if kind in ("PRV", "PSV", "PBV") else label("flow") if kind == "FCV" else ""
        fault = tr("{link} has a {setting} of {stated}, where the model only gives it {values}.").format(
            link=name_of(system, link),
            setting=tr("speed") if kind == "PUMP" else tr("setting"),
            stated=joined([layout("{value:.5g}", value=reading.commands.setting[link] * scale), unit]),
            values=some_of([layout("{value:.5g}", value=value * scale) for value in np.unique(offered)]),
        )
        remedy = tr("Check its status, pattern, controls and rules.")
        return reading.fault("setting", system.topology.link_ids[link], gap * scale, unit, fault, remedy)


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
    message = found.message + " " + tr("EPANET 2.3.5 converts the kW of a constant-power pump twice.")
    return found._replace(cause="pump_power", message=message, remedy=tr("Give the pump a curve, or use US units."))


def _fitting_speed(links: LinkLaws, reading: Reading, link: int, drop: float) -> str:
    system, speeds = links.system, np.ones(len(links.laws.speed))
    pump, flows = link - system.pumps.start, np.full(len(speeds), reading.flow[link] / system.cfs)
    speed = _root(lambda trial: links.laws.pumps.gain(flows, speeds * trial)[0][pump] + drop / system.foot, 0.2, 3)
    return " " + tr("A speed of {speed:.3g} would fit.", speed=speed) if speed else ""


def _fitting_pipe(links: LinkLaws, link: int, flow: float, drop: float) -> str:
    system, law, units = links.system, links.laws.friction, links.system.units
    cfs, length = np.array([flow / system.cfs]), system.length[[link]]
    bore, rough = system.diameter[[link]], system.roughness[[link]]

    def excess(wider: float, rougher: float) -> float:
        diameter, roughness = bore * wider, rough * rougher
        friction = law.loss(cfs, law.resistance(length, diameter, roughness), diameter, roughness, system.viscosity)[0]
        return float((friction + system.minor[link] / wider**4 * cfs * np.abs(cfs))[0]) - drop / system.foot

    def instead(name: Message, factor: float, own: float, unit: str) -> Message:
        value = joined([layout("{value:.4g}", value=factor * own), unit])
        return tr("a {name} of {value} (the model has {own:.4g})", name=name, value=value, own=own)

    fits, reach = [], 100 if law.has_friction_factor else 2.5
    if wider := _root(lambda trial: excess(trial, 1), 0.25, 4):
        fits.append(instead(tr("diameter"), wider, bore[0] * units.scale("diameter"), units.label("diameter")))
    if rougher := _root(lambda trial: excess(1, trial), 1 / reach, reach):
        fits.append(instead(tr("roughness"), rougher, rough[0] * units.scale("roughness"), units.label("roughness")))
    return " " + tr("{values} would fit.", values=one_of(fits)).capitalised() if fits else ""


def _root(function: Callable[[float], float], low: float, high: float) -> float | None:
    """By bisection between positive bounds, if the sign changes between them."""
    below = function(low) < 0
    if below == (function(high) < 0):
        return None
    for _ in range(_HALVINGS):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if (function(middle) < 0) == below else (low, middle)
    return low
