"""Values that EPANET runs without a word, but that are more likely a slip than meant."""

from __future__ import annotations

import math

import numpy as np

from inptools.diagnostics import Place
from inptools.messages import some_of
from inptools.model.checks.review import Review, rows_where
from inptools.model.tables import Flags, Floats
from inptools.model.units import METRES_PER_FOOT

# By formula: its name, its usual roughness, and the values at or beyond which one is in doubt.
_ROUGHNESS = {
    "H-W": ("Hazen-Williams", "a C of 60 to 150", 5.0, 500.0),
    "D-W": ("Darcy-Weisbach", "a height of 0.001 to 10 {unit}", 0.0, 50.0),
    "C-M": ("Manning", "an n of 0.009 to 0.02", 0.005, 0.045),
}
# Design studies give a pipe that is not built a diameter such as 0.0001, in inches or mm.
_PLACEHOLDER = 0.003
# Modellers mark a pipe that only joins two things with nines, or make it very short.
_NINES = (99, 999, 9999)
_STUB_FEET = 16.5
_NARROWEST_MM = 12.0
_HILL_FEET = 65.0


def dummy_pipes(review: Review) -> Flags:
    pipes = review.columns["pipes"]

    def nines(values: Floats, factor: float) -> Flags:
        """As they stand, or before a change of unit system."""
        return np.isin(values, _NINES) | np.isin(np.round(values * factor, 2), _NINES)

    sign = 1 if review.units.is_metric else -1
    marked = nines(pipes["diameter"], 25.4**-sign) & (nines(pipes["length"], METRES_PER_FOOT**-sign) | _stubs(review))
    dummies: Flags = marked | ~(pipes["diameter"] > _PLACEHOLDER)
    return dummies


def _stubs(review: Review) -> Flags:
    length = review.columns["pipes"]["length"]
    # Where most pipes are this short, it marks nothing.
    short: Flags = length <= _STUB_FEET * review.units.scale("length")
    return short if 2 * short.sum() < len(short) else np.zeros_like(short)


def check_roughness(review: Review) -> None:
    formula, values = review.model.options.headloss, review.columns["pipes"]["roughness"]
    name, usual, low, high = _ROUGHNESS[formula]
    real = (values > 0) & ~dummy_pipes(review)
    odd = real & ((values <= low) | (values >= high))
    takes = f"{name} ({formula}) takes {usual.format(unit='mm' if review.units.is_metric else 'millifeet')}"
    if odd.sum() > 1 and 2 * odd.sum() >= real.sum():
        typical = float(np.sort(values[odd])[odd.sum() // 2])
        other = _formula_of(typical, formula)
        advice = f"They look like {_ROUGHNESS[other][0]} values: set Headloss to {other}, or" if other else "Check and"
        message = f"{_count(review, odd)} have a roughness such as {typical:g}, but {takes}. {advice} correct them."
        review.say(_first_pipe(review, odd, "roughness"), "suspect-roughness", message, "warning")
        return
    for row in rows_where(odd & ~_stubs(review)):
        other = _formula_of(values[row], formula)
        advice = f"It looks like a {_ROUGHNESS[other][0]} value: correct it." if other else "Correct it."
        predicate = f"has a roughness of {values[row]:g}, but {takes}. {advice}"
        review.say_of_row("pipes", row, "roughness", "suspect-roughness", predicate, "warning")


def _formula_of(roughness: float, other_than: str) -> str:
    """The formula that such a roughness is usual for, if there is one."""
    spans = (("H-W", 40, 200), ("C-M", 0.009, 0.018), ("D-W", 0, 10))
    return next((name for name, low, high in spans if low <= roughness <= high and name != other_than), "")


def check_diameters(review: Review) -> None:
    diameter, units = review.columns["pipes"]["diameter"], review.units
    real = ~dummy_pipes(review)
    if not real.any():
        return
    typical, unit = float(np.sort(diameter[real])[real.sum() // 2]), units.label("diameter")
    if advice := _wrong_unit(review, typical, float(diameter[real].max())):
        message = f"the typical pipe has a diameter of {typical:g}, which is read as {typical:g} {unit}. {advice}"
        review.say(_first_pipe(review, real, "diameter"), "suspect-diameter", message, "warning")
        return
    wide, huge, times = (1000, 5000, 5) if units.is_metric else (50, 150, 3)
    odd = (diameter >= huge) & (diameter >= 6 * typical)
    if (doubted := (diameter >= wide) & (diameter >= 4 * typical)).any():
        beside = _widest_neighbour(review, np.where(real, diameter, 0))
        odd |= doubted & (beside > 0) & (diameter >= times * beside)
    odd |= (diameter <= (_NARROWEST_MM if units.is_metric else 0.35)) & (diameter <= typical / 4)
    for row in rows_where(odd & real & ~_stubs(review)):
        size = diameter[row]
        meant = "m" if size < 1 else "inches" if size < typical else "" if units.is_metric else "mm"
        advice = f"If that is in {meant}, give it in {unit}." if meant else "Look for a digit too many."
        predicate = f"has a diameter of {size:g} {unit}, where the typical pipe has {typical:g}. {advice}"
        review.say_of_row("pipes", row, "diameter", "suspect-diameter", predicate, "warning")


def _wrong_unit(review: Review, typical: float, widest: float) -> str:
    """What to do if all diameters seem to be in another unit. The demand tells a tunnel from millimetres."""
    units, columns = review.units, review.columns
    demand = sum(np.nansum(np.maximum(columns[name]["demand"], 0)) for name in ("junctions", "extra_demands"))
    sources = max(len(review.ids["reservoirs"]) + len(review.ids["tanks"]), 1)

    def feet_a_second(diameter: float) -> float:
        feet = diameter / units.scale("diameter")
        return float(demand) / units.scale("flow") / (math.pi / 4 * feet * feet)

    because = f"The flow unit, {units.flow}, decides that."
    if typical < 1 and widest < 3 and (units.is_metric or typical < 0.5):
        return f"{because} If they are in m, multiply them by {'1000' if units.is_metric else '39.37'}."
    if units.is_metric and (typical <= _NARROWEST_MM or (typical <= 48 and feet_a_second(widest) > 100 * sources)):
        return f"{because} If they are in inches, multiply them by 25.4, or choose a US flow unit such as GPM."
    if not units.is_metric and typical >= (25 if demand else 75) and feet_a_second(typical) < 0.01 * min(typical, 50):
        return f"{because} If they are in mm, set a metric flow unit such as LPS, or divide them by 25.4."
    return ""


def _widest_neighbour(review: Review, diameter: Floats) -> Floats:
    """For each pipe, the widest other pipe at either end; 0 if there is none."""
    topology = review.topology
    nodes = np.concatenate([ends[topology.span["pipes"]] for ends in (topology.start, topology.end)])
    sizes = np.tile(diameter, 2)
    first, second, holders = np.zeros((3, len(topology.node_ids) + 1))
    np.maximum.at(first, nodes, sizes)
    widest = sizes == first[nodes]
    np.add.at(holders, nodes, widest)
    np.maximum.at(second, nodes[~widest], sizes[~widest])
    beside: Floats = np.where(widest & (holders[nodes] == 1), second[nodes], first[nodes]).reshape(2, -1).max(axis=0)
    return beside


def check_elevations(review: Review) -> None:
    elevation, topology = review.columns["junctions"]["elevation"], review.topology
    zero, given = elevation == 0, np.abs(elevation) > 0
    if not zero.any() or zero.sum() > given.sum():
        return
    units = review.units
    hill = _HILL_FEET * units.scale("length")
    # Junctions at 0 that are joined to each other are judged together, by the lowest ground around them.
    ground, blank = np.full(len(topology.node_ids) + 1, np.inf), np.zeros(len(topology.node_ids) + 1, dtype=bool)
    ground[: len(zero)], blank[: len(zero)] = np.where(given, elevation, np.inf), zero
    group = np.append(topology.components(blank[topology.start] & blank[topology.end]), -1)
    around = np.full(len(ground), np.inf)
    np.minimum.at(around, group[topology.start], ground[topology.end])
    np.minimum.at(around, group[topology.end], ground[topology.start])
    lowest = around[group[: len(zero)]]
    # Where the model reaches down to the sea, only a greater drop is in doubt.
    drop = hill if elevation[given].min() >= hill / 2 else 2.5 * hill
    for row in rows_where(zero & np.isfinite(lowest) & (lowest >= drop)):
        predicate = (
            f"has an elevation of 0, but the junctions around it are at {lowest[row]:g} {units.label('length')} or "
            "more. If it was left out, its pressure is too high by about that much: give its ground level."
        )
        review.say_of_row("junctions", row, "elevation", "suspect-elevation", predicate, "warning")


def _count(review: Review, pipes: Flags) -> str:
    ids = review.ids["pipes"]
    return f"all {len(ids)} pipes" if pipes.all() else f"pipes {some_of([ids[row] for row in rows_where(pipes)], 3)}"


def _first_pipe(review: Review, pipes: Flags, column: str) -> Place:
    return review.place("pipes", review.ids["pipes"][int(pipes.argmax())], column)
