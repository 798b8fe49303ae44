"""Warnings of values that are allowed but are likely slips: roughness, diameters, elevations and lengths."""

from __future__ import annotations

import math

import numpy as np

from inptools.diagnostics import Place
from inptools.messages import joined, some_of, tr
from inptools.model.checks.review import Review, rows_where
from inptools.model.schema import NODE_TABLES
from inptools.model.tables import Flags, Floats
from inptools.model.units import METRES_PER_FOOT

# By formula: its name, its usual roughness, and the values at or beyond which one is in doubt.
_ROUGHNESS = {
    "H-W": ("Hazen-Williams", tr("a C of 60 to 150"), 5.0, 500.0),
    "D-W": ("Darcy-Weisbach", tr("a height of 0.001 to 10 {unit}"), 0.0, 50.0),
    "C-M": ("Manning", tr("an n of 0.009 to 0.02"), 0.005, 0.045),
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
    usual = usual.format(unit="mm" if review.units.is_metric else "millifeet")
    takes = tr("{name} ({formula}) takes {usual}", name=name, formula=formula, usual=usual)
    if odd.sum() > 1 and 2 * odd.sum() >= real.sum():
        typical = float(np.sort(values[odd])[odd.sum() // 2])
        other = _formula_of(typical, formula)
        advice = tr("Check and correct them.")
        if other:
            advice = tr("They look like {name} values: set Headloss to {formula}, or correct them.")
            advice = advice.format(name=_ROUGHNESS[other][0], formula=other)
        message = tr("{pipes} have a roughness such as {typical:g}, but {takes}. {advice}")
        message = message.format(pipes=_count(review, odd), typical=typical, takes=takes, advice=advice)
        review.say(_first_pipe(review, odd, "roughness"), "suspect-roughness", message, "warning")
        return
    for row in rows_where(odd & ~_stubs(review)):
        other = _formula_of(values[row], formula)
        advice = tr("Correct it.")
        if other:
            advice = tr("It looks like a {name} value: correct it.", name=_ROUGHNESS[other][0])
        predicate = tr("has a roughness of {value:g}, but {takes}. {advice}")
        predicate = predicate.format(value=values[row], takes=takes, advice=advice)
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
        message = tr("the typical pipe has a diameter of {typical:g}, which is read as {typical:g} {unit}. {advice}")
        message = message.format(typical=typical, unit=unit, advice=advice)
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
        meant = "m" if size < 1 else tr("inches") if size < typical else "" if units.is_metric else "mm"
        advice = tr("If that is in {meant}, give it in {unit}." if meant else "Look for a digit too many.")
        advice = advice.format(meant=meant, unit=unit)
        predicate = tr("has a diameter of {size:g} {unit}, where the typical pipe has {typical:g}. {advice}")
        predicate = predicate.format(size=size, unit=unit, typical=typical, advice=advice)
        review.say_of_row("pipes", row, "diameter", "suspect-diameter", predicate, "warning")


def _wrong_unit(review: Review, typical: float, widest: float) -> str:
    """What to do if all diameters seem to be in another unit. The demand tells a tunnel from millimetres."""
    units, columns = review.units, review.columns
    demand = sum(np.nansum(np.maximum(columns[name]["demand"], 0)) for name in ("junctions", "extra_demands"))
    sources = max(len(review.ids["reservoirs"]) + len(review.ids["tanks"]), 1)

    def feet_a_second(diameter: float) -> float:
        feet = diameter / units.scale("diameter")
        return float(demand) / units.scale("flow") / (math.pi / 4 * feet * feet)

    if typical < 1 and widest < 3 and (units.is_metric or typical < 0.5):
        advice = tr("If they are in m, multiply them by {factor:g}.", factor=1000 if units.is_metric else 39.37)
    elif units.is_metric and (typical <= _NARROWEST_MM or (typical <= 48 and feet_a_second(widest) > 100 * sources)):
        advice = tr("If they are in inches, multiply them by 25.4, or choose a US flow unit such as GPM.")
    elif not units.is_metric and typical >= (25 if demand else 75) and feet_a_second(typical) < 0.01 * min(typical, 50):
        advice = tr("If they are in mm, set a metric flow unit such as LPS, or divide them by 25.4.")
    else:
        return ""
    return joined([tr("The flow unit, {unit}, decides that.", unit=units.flow), advice])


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
        predicate = tr(
            "has an elevation of 0, but the junctions around it are at {lowest:g} {unit} or more. If it was left"
            " out, its pressure is too high by about that much: give its ground level."
        ).format(lowest=lowest[row], unit=units.label("length"))
        review.say_of_row("junctions", row, "elevation", "suspect-elevation", predicate, "warning")


def _count(review: Review, pipes: Flags) -> str:
    ids = review.ids["pipes"]
    named = tr("pipes {ids}", ids=some_of([ids[row] for row in rows_where(pipes)], 3))
    return tr("all {count} pipes", count=len(ids)) if pipes.all() else named


def _first_pipe(review: Review, pipes: Flags, column: str) -> Place:
    return review.place("pipes", review.ids["pipes"][int(pipes.argmax())], column)


_METRES_PER_DEGREE = 111_200
_FEWEST_PIPES = 5
# A map is to scale if this share of the pipes is within this factor of one scale.
_SHARE, _CLOSE = 0.8, 1.25
# Below this factor or this gap, bends that are not drawn and symbols that were moved apart explain a difference.
_FAR = 5.0
_LEAST_GAP_FEET = 160.0


def check_lengths(review: Review) -> None:
    length, units = review.columns["pipes"]["length"], review.units
    x, y = (np.concatenate([*(review.columns[name][axis] for name in NODE_TABLES), [np.nan]]) for axis in "xy")
    if len(length) < _FEWEST_PIPES or np.isnan(x + y).all():
        return
    drawn = _drawn_lengths(review, x, y, 1.0)
    usable = (drawn > 0) & np.isfinite(drawn) & (length > 0) & ~dummy_pipes(review)
    if usable.sum() < _FEWEST_PIPES:
        return
    per_metre = units.scale("length") / METRES_PER_FOOT
    scale = np.median(length[usable] / drawn[usable])
    if np.nanmax(abs(x)) <= 360 and np.nanmax(abs(y)) < 85 and 0.2 < scale / per_metre / _METRES_PER_DEGREE < 2:
        drawn = _drawn_lengths(review, x, y, np.cos(np.radians(np.nanmean(y))))
        scale = np.median(length[usable] / drawn[usable])
    expected = drawn * scale
    close = (length <= expected * _CLOSE) & (expected <= length * _CLOSE)
    # Pipes that all have one length fit a tidy sketch by chance.
    if close[usable].mean() < _SHARE or len(np.unique(length[usable & close])) < 3:
        return
    unit = units.label("length")
    if units.is_metric and length[usable].max() < 20 and 1 / _CLOSE < 1000 * scale < _CLOSE:
        message = tr("the lengths are a thousandth of those on the map. If they are in km, multiply them by 1000.")
        review.say(review.place("pipes", review.ids["pipes"][0], "length"), "suspect-length", message, "warning")
    far = (length > expected * _FAR) | ((expected > length * _FAR) & ~_at_a_symbol(review))
    far &= abs(length - expected) > _LEAST_GAP_FEET * units.scale("length")
    for row in rows_where(usable & far):
        predicate = tr(
            "is {length:g} {unit} long, but about {expected:.0f} {unit} on the map, which fits the other pipes."
            " Check its length, its two ends and their coordinates."
        ).format(length=length[row], unit=unit, expected=expected[row])
        review.say_of_row("pipes", row, "length", "suspect-length", predicate, "warning")


def _at_a_symbol(review: Review) -> Flags:
    """Pipes at a source, pump or valve, which are often drawn far longer than they are."""
    topology, count = review.topology, len(review.ids["pipes"])
    symbol = np.arange(len(topology.node_ids) + 1) >= len(review.ids["junctions"])
    symbol[topology.start[count:]] = symbol[topology.end[count:]] = True
    return symbol[topology.start[:count]] | symbol[topology.end[:count]]


def _drawn_lengths(review: Review, x: Floats, y: Floats, x_scale: float) -> Floats:
    """Each pipe's length on the map, through its vertices. The last of `x` and `y` stands for an unknown node."""
    topology, vertices, count = review.topology, review.columns["vertices"], len(review.ids["pipes"])
    start, end = topology.start[:count], topology.end[:count]
    number = dict(zip(review.ids["pipes"], range(count), strict=True)) if len(vertices["link"]) else {}
    bent = np.array([number.get(id, count) for id in vertices["link"].tolist()], dtype=np.intp)
    pipe = np.concatenate([np.arange(count), bent, np.arange(count)])
    order = np.argsort(pipe, kind="stable")
    dx = np.diff(np.concatenate([x[start], vertices["x"], x[end]])[order]) * x_scale
    dy = np.diff(np.concatenate([y[start], vertices["y"], y[end]])[order])
    pipe = pipe[order]
    within = pipe[1:] == pipe[:-1]
    return np.bincount(pipe[1:][within], np.hypot(dx, dy)[within], count + 1)[:count].astype(np.float64)
