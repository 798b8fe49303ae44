"""Results that are all off by one factor: other units, or another demand multiplier."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from inptools.equations.system import System
from inptools.model.tables import Floats
from inptools.model.units import FLOW_LABELS, FLOW_PER_CFS, METRES_PER_FOOT, PRESSURE_LABELS
from inptools.verification.findings import Finding
from inptools.verification.links import Losses
from inptools.verification.nodes import Balance
from inptools.verification.stated import Reading

_NEARLY_ALL, _ALIKE = 0.9, 0.01
# Fewer values than this can share a factor by chance.
_SEVERAL = 3
_REMEDY = "Give the results in the model's units, or name their units in the headings."


def wrong_scale(system: System, reading: Reading, losses: Losses, balance: Balance, miss: Floats) -> Finding | None:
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
    message = f"{reading.at}, the flows deliver {factor:.4g} times the model's demands"
    if real or not (names or miss.any()):
        remedy = "Check the demand multiplier, the patterns, and the time of these results."
        return reading.finding(
            "demand", "", (drawn - asked).sum(), own, f"{message}, at nearly every junction.", remedy
        )
    likely = f"they seem to be in {' or '.join(names)}, not {own}" if names else f"they cannot be in {own}"
    return reading.finding("units", "", factor, "", f"{message}: {likely}.", _REMEDY)


def _heads(system: System, reading: Reading, losses: Losses, miss: Floats) -> Finding | None:
    """Try each likely mistake, and take the one whose undoing mends nearly everything."""
    units, stated, fixed = system.units, reading.claim.head, reading.fixed_head

    def faults(head: Floats) -> int:
        return int(np.count_nonzero(losses.misses(head)) + (np.abs(head - fixed) > _ALIKE * np.abs(fixed) + 1).sum())

    before = faults(reading.head)
    if before < _SEVERAL and not (before and np.isnan(reading.flow).all()):
        return None
    own, ground = units.label("length"), system.elevation * system.foot
    other, factor = ("ft", 1 / METRES_PER_FOOT) if units.is_metric else ("m", METRES_PER_FOOT)
    trials = [(stated / factor, factor, f"the heads seem to be in {other}, not {own}")]
    trials.append((stated + ground, 1.0, "the heads seem to be pressures"))
    junction = np.arange(system.nodes) < system.junctions
    for name, label in PRESSURE_LABELS.items():
        factor = replace(units, pressure=name).scale("pressure") / units.scale("pressure")
        head = ground + (stated - ground) / factor
        words = f"the pressures seem to be in {label}, not {units.label('pressure')}"
        trials += [(head, factor, words), (np.where(junction, head, stated), factor, words)]
    for head, factor, words in trials:
        if faults(np.where(np.isnan(stated) | reading.cut_off, reading.head, head)) <= (1 - _NEARLY_ALL) * before:
            return reading.finding("units", "", factor, "", f"{reading.at}, {words}.", _REMEDY)
    return None
