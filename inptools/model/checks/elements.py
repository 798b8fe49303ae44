"""Checks of the values of elements, settings and curves: those that are missing, out of range or ignored."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from inptools.diagnostics import Severity
from inptools.messages import Message, joined, tr
from inptools.model.checks.review import Review, is_side_issue, rows_where, spoken
from inptools.model.ground import parse_ground
from inptools.model.network import Network
from inptools.model.schema import LINK_TABLES, NODE_TABLES, TABLES, Bound, Kind
from inptools.model.settings import GROUPS, Options, settings_of
from inptools.model.tables import Flags

_FROM, _TO = "from_node", "to_node"
# Ends of valves that may not meet at a node: they would hold it at two pressures, or at a pressure and a flow.
_CLASHES = (
    (("PRV", _TO), ("PRV", _TO)),
    (("PRV", _TO), ("PRV", _FROM)),
    (("PRV", _TO), ("PSV", _FROM)),
    (("PRV", _TO), ("FCV", _FROM)),
    (("PSV", _FROM), ("PSV", _FROM)),
    (("PSV", _FROM), ("PSV", _TO)),
    (("PSV", _FROM), ("FCV", _TO)),
)
_RIVALS = {
    end: [other for pair in _CLASHES for one, other in (pair, pair[::-1]) if one == end]
    for end in [(type, side) for type in ("PRV", "PSV", "FCV") for side in (_FROM, _TO)]
}


def check_required(review: Review) -> None:
    def need(name: str, column: str, blank: Flags, predicate: Message) -> None:
        for row in rows_where(blank):
            if (name, row, column) not in review.unread:
                review.say_of_row(name, row, column, "missing-value", predicate)

    for name, table in TABLES.items():
        for column, attribute in table.columns.items():
            if attribute.required:
                values = review.columns[name][column]
                blank = values == "" if attribute.type is str else np.isnan(values)
                if blank.any():
                    predicate = tr(
                        "has no {column}. Give one of {names}."
                        if attribute.choices
                        else "has no {column}. Give it one."
                    )
                    need(
                        name, column, blank, predicate.format(column=spoken(column), names=", ".join(attribute.choices))
                    )
    pumps, valves = review.columns["pumps"], review.columns["valves"]
    undriven = (pumps["curve"] == "") & np.isnan(pumps["power"])
    undriven[[row for row in rows_where(undriven) if ("pumps", row, "power") in review.unread]] = False
    need("pumps", "curve", undriven, tr("has neither a curve nor a power. Give it one of them."))
    general = valves["type"] == "GPV"
    need("valves", "curve", general & (valves["curve"] == ""), tr("is a GPV with no curve. Give it a head loss curve."))
    unset = ~general & (valves["type"] != "") & np.isnan(valves["setting"])
    need("valves", "setting", unset, tr("has no setting. Give it one."))


def check_coordinates(review: Review, severity: Severity) -> None:
    for name in NODE_TABLES:
        no_x, no_y = (np.isnan(review.columns[name][axis]) for axis in "xy")
        for row in rows_where(no_x != no_y):
            absent, present = "xy" if no_x[row] else "yx"
            if (name, row, absent) not in review.unread:
                predicate = tr("has {present} but no {absent}. Give both or neither.", present=present, absent=absent)
                review.say_of_row(name, row, absent, "half-coordinate", predicate, severity)


def check_ignored(review: Review) -> None:
    """Values that a run would pass over without a word."""

    def warn(name: str, column: str, flags: Flags, predicate: Message) -> None:
        for row in rows_where(flags):
            review.say_of_row(name, row, column, "no-effect", predicate, "warning")

    for name in NODE_TABLES:
        nodes = review.columns[name]
        if (dosed := nodes["source_strength"] != 0).any():
            predicate = tr("has a source strength but no source type, so it adds nothing. Give it a source type.")
            warn(name, "source_strength", dosed & (nodes["source_type"] == ""), predicate)
    pumps, valves = review.columns["pumps"], review.columns["valves"]
    both = (pumps["curve"] != "") & ~np.isnan(pumps["power"])
    warn("pumps", "power", both, tr("has both a curve and a power. The curve is used: clear one of them."))
    curved = (valves["curve"] != "") & ~np.isin(valves["type"], ("GPV", "PCV", ""))
    warn("valves", "curve", curved, tr("has a curve, which only a GPV or a PCV uses. Clear it."))
    sources = {*review.ids["reservoirs"], *review.ids["tanks"]}.difference(review.ids["junctions"])
    for row, id in enumerate(review.columns["extra_demands"]["junction"].tolist()):
        if id in sources:
            predicate = tr("is at {id}, which is no junction, so it is not drawn. Move it to a junction.", id=id)
            review.say_of_row("extra_demands", row, "junction", "no-effect", predicate, "warning")
    if (statistic := review.model.times.statistic) != "NONE":
        message = tr(
            "Statistic {statistic} is not applied: results are given for each reporting time. EPANET's own"
            " program gives one summary for the whole run instead."
        ).format(statistic=statistic)
        review.say(review.place("times", "statistic"), "ignored-statistic", message, "note")


def drop_ignored_demands(model: Network) -> None:
    demands = model.extra_demands
    if len(demands):
        model.extra_demands = demands[demands["junction"].isin(model.junctions.index)].reset_index(drop=True)


def check_link_ends(review: Review) -> None:
    for name in LINK_TABLES:
        start, end = review.columns[name][_FROM], review.columns[name][_TO]
        for row in rows_where(start == end):
            if start[row]:
                message = tr("starts and ends at {start}. Change one end.", start=start[row])
                review.say_of_row(name, row, _TO, "same-ends", message)


def check_tanks(review: Review) -> None:
    tanks = review.columns["tanks"]
    low, start, high = tanks["min_level"], tanks["initial_level"], tanks["max_level"]
    flat = tanks["diameter"] == 0
    for row in rows_where(flat):
        predicate = tr("has a diameter of 0, so its level never changes.")
        if tanks["volume_curve"][row]:
            predicate = tr("has a diameter of 0, so its level never changes and its volume curve is ignored.")
        predicate += " " + tr("Give it a diameter above 0.")
        review.say_of_row("tanks", row, "diameter", "tank-without-area", predicate, "warning")
    for row in rows_where(~flat & (low > high)):
        predicate = tr("has a min level of {low:g}, above its max level of {high:g}. Correct one of them.")
        predicate = predicate.format(low=low[row], high=high[row])
        review.say_of_row("tanks", row, "min_level", "tank-levels", predicate)
    for row in rows_where(~flat & ~(low > high) & ((start < low) | (start > high))):
        predicate = tr(
            "starts at a level of {start:g}, outside its range of {low:g} to {high:g}. Give all three as depths"
            " above its floor."
        ).format(start=start[row], low=low[row], high=high[row])
        review.say_of_row("tanks", row, "initial_level", "tank-levels", predicate)


def check_valve_places(review: Review) -> None:
    valves = review.columns["valves"]
    sources = {id: TABLES[name].noun for name in ("reservoirs", "tanks") for id in review.ids[name]}
    advice = tr("Put a junction and a short pipe between them.")
    first_at: dict[tuple[str, str, str], int] = {}
    for row in rows_where(np.isin(valves["type"], ("PRV", "PSV", "FCV"))):
        type, ends = valves["type"][row], {side: valves[side][row] for side in (_FROM, _TO) if valves[side][row]}
        for side, node in ends.items():
            rival = min(first_at.get((*end, node), row) for end in _RIVALS[type, side])
            if node in sources:
                predicate = tr("is joined straight to {source} {node}, which EPANET forbids for a {type}. {advice}")
                predicate = predicate.format(source=sources[node], node=node, type=type, advice=advice)
                review.say_of_row("valves", row, side, "valve-placement", predicate)
            elif rival < row:
                other = f"{valves['type'][rival]} {review.ids['valves'][rival]}"
                predicate = tr("({type}) meets {other} at {node}, where their settings conflict. {advice}")
                predicate = predicate.format(type=type, other=other, node=node, advice=advice)
                # EPANET 2.3 compares a valve with every earlier one except the last, and so runs such a pair.
                if rival == row - 1:
                    review.say_of_row("valves", row, side, "valves-conflict", predicate, "warning")
                else:
                    review.say_of_row("valves", row, side, "valve-placement", predicate)
        for side, node in ends.items():
            first_at.setdefault((type, side, node), row)


_WANTED = {"positive": tr("above 0"), "non-negative": tr("0 or more")}
# EPANET's least gap between the two pressures of pressure-driven demand, and its default for the higher one.
_PRESSURE_GAP = 0.1


def _breaks(values: Any, bound: Bound) -> Any:
    return values <= 0 if bound == "positive" else values < 0


def check_columns(review: Review) -> None:
    for name, table in TABLES.items():
        for column, attribute in table.columns.items():
            if not attribute.bound:
                continue
            values = review.columns[name][column]
            for row in rows_where(_breaks(values, attribute.bound)):
                predicate = tr("has {column} {value:g}, but it must be {wanted}. Correct it.")
                predicate = predicate.format(column=spoken(column), value=values[row], wanted=_WANTED[attribute.bound])
                if attribute.annotated:
                    review.say_of_row(name, row, column, "odd-annotation", predicate, "warning")
                else:
                    review.refuse_value(name, row, column, "out-of-range", predicate)


def check_pressure_limits(review: Review) -> None:
    low, high = (review.columns["junctions"][name] for name in ("min_pressure", "max_pressure"))
    for row in rows_where(low > high):
        predicate = tr("has a minimum pressure of {low:g}, above its maximum of {high:g}. Correct one of them.")
        predicate = predicate.format(low=low[row], high=high[row])
        review.say_of_row("junctions", row, "min_pressure", "odd-annotation", predicate, "warning")


def check_ground(review: Review) -> None:
    cells = review.columns["pipes"]["ground_profile"]
    for row in rows_where(cells != ""):
        if parse_ground(cells[row]) is None:
            predicate = tr(
                'has a ground profile that cannot be read, and is not used. Write it like "0:102 40:131.5 100:98 m":'
                " rising percentages of the length, each with its level."
            )
            review.say_of_row("pipes", row, "ground_profile", "odd-annotation", predicate, "warning")


def check_settings(review: Review) -> None:
    def refuse(group: str, name: str, wanted: Message) -> None:
        value = getattr(getattr(review.model, group), name)
        message = tr("{group}.{name} is {value:g}, but must be {wanted}. Correct it, or leave it out.")
        message = message.format(group=group, name=name, value=value, wanted=wanted)
        review.refuse_setting(group, name, "out-of-range", message)

    for group in GROUPS:
        for name, setting in settings_of(group).items():
            if setting.bound and _breaks(getattr(getattr(review.model, group), name), setting.bound):
                refuse(group, name, _WANTED[setting.bound])
    options = review.model.options
    if options.demand_multiplier == 0:
        message = tr("the demand multiplier is 0, so nothing is drawn. Set one above 0, as EPANET's own program needs.")
        review.say(review.place("options", "demand_multiplier"), "zero-multiplier", message, "warning")
    if options.least_gradient >= 1:
        refuse("options", "least_gradient", tr("below 1"))
    if review.model.reactions.wall_order not in (0, 1):
        refuse("reactions", "wall_order", tr("0 or 1"))
    low, high = options.minimum_pressure, options.required_pressure
    if high == _PRESSURE_GAP and low > 0 and options.demand_model == "PDA":
        message = tr("no required pressure is set, so demand is met in full from {low:g}. Set one.")
        message = message.format(low=low + _PRESSURE_GAP)
        review.say(review.place("options", "minimum_pressure"), "pressure-limits-assumed", message, "warning")
    elif high != _PRESSURE_GAP and high >= 0 and high < low + _PRESSURE_GAP:
        message = tr("at least {gap} above the minimum pressure of {low:g}", gap=_PRESSURE_GAP, low=low)
        refuse("options", "required_pressure", message)
    if options.quality == "TRACE" and not options.trace_node:
        message = tr("the quality option is TRACE, but no node is named. Give the trace node.")
        review.set_aside("options", "trace_node", None, review.place("options", "quality"), message)


def separate_pressure_limits(options: Options) -> None:
    """Give the required pressure the value that EPANET assumes, in a form that passes its test to the last bit."""
    options.required_pressure = max(options.required_pressure, options.minimum_pressure + _PRESSURE_GAP)
    while options.required_pressure - options.minimum_pressure < _PRESSURE_GAP:
        options.required_pressure = math.nextafter(options.required_pressure, math.inf)


Points = list[tuple[float, float]]

# EPANET's margin in these comparisons, and the steepest power law that it fits to a pump.
_TINY = 1e-6
_STEEPEST = 20


def check_empty(review: Review) -> None:
    for id in [id for id, values in review.model.patterns.items() if not values]:
        message = tr("pattern {id} is empty. Give it a multiplier, or remove it.", id=id)
        _refuse(review, "pattern", id, "empty-pattern", message)
    for id in [id for id, points in review.model.curves.items() if not points]:
        _refuse(review, "curve", id, "empty-curve", tr("curve {id} is empty. Give it a point, or remove it.", id=id))


def _refuse(review: Review, kind: Kind, id: str, code: str, message: Message) -> None:
    """An error if the pattern or curve moves water. Otherwise, runs do without it."""
    place, uses = review.place(f"{kind}s", id), review.uses.get((kind, id), [])
    if not all(is_side_issue(*use) for use in uses):
        review.say(place, code, message)
        return
    review.aside.series.add((f"{kind}s", id))
    if not uses:
        unused = tr("Nothing uses it, but EPANET's own program may refuse it.")
        review.say(place, "no-effect", joined([message, unused]), "warning")
    for part, name in uses:
        for row in rows_where(review.columns[part][name] == id) if part in review.columns else [None]:
            review.set_aside(part, name, row, place, message)


def check_shapes(review: Review) -> None:
    sound = {}
    for id, points in review.model.curves.items():
        if step := next(((a, b) for (a, _), (b, _) in pairwise(points) if a >= b), None):
            message = tr("curve {id} has x = {x:g} after x = {before:g}. List its points by rising x, each once.")
            message = message.format(id=id, x=step[1], before=step[0])
            _refuse(review, "curve", id, "bad-curve", message)
        elif points and ("curves", id, "") not in review.unread:
            sound[id] = points

    def users(name: str, column: str) -> Iterator[tuple[int, str]]:
        return ((row, id) for row, id in enumerate(review.columns[name][column].tolist()) if id in sound)

    for id, row in {id: row for row, id in reversed(list(users("pumps", "curve")))}.items():
        if problem := _pump_curve_problem(sound[id]):
            message = tr("curve {id} cannot drive pump {pump}: {problem}.")
            message = message.format(id=id, pump=review.ids["pumps"][row], problem=problem)
            review.say(review.place("curves", id), "bad-curve", message)
    for row, id in users("tanks", "volume_curve"):
        _check_volume_curve(review, row, id, sound[id])
    for row, id in users("valves", "curve"):
        if review.columns["valves"]["type"][row] == "GPV" and len(sound[id]) == 1:
            predicate = tr("has one point in its curve {id}, too few to give a head loss. Add another, such as (0, 0).")
            predicate = predicate.format(id=id)
            review.say_of_row("valves", row, "curve", "odd-curve", predicate, "warning")


def _pump_curve_problem(points: Points) -> str:
    if len(points) == 1:
        flow, head = points[0]
        return "" if flow >= _TINY and 0.33334 * head >= _TINY else tr("give its one point a flow and a head above 0")
    fitted = len(points) == 3 and points[0][0] == 0
    for (_, before), (flow, head) in pairwise(points):
        if head >= before or (fitted and before - head < _TINY):
            return tr(
                "its head goes from {before:g} to {head:g} at a flow of {flow:g}. Make the head fall as the flow rises"
            ).format(before=before, head=head, flow=flow)
    if not fitted:
        return ""
    (_, h0), (q1, h1), (q2, h2) = points
    if min(h0, q1, q2 - q1) < _TINY or not 0 < math.log((h0 - h2) / (h0 - h1)) <= _STEEPEST * math.log(q2 / q1):
        return tr("no smooth curve passes through its three points. Correct them, or add a fourth")
    return ""


def _check_volume_curve(review: Review, row: int, id: str, points: Points) -> None:
    tanks = review.columns["tanks"]
    if tanks["diameter"][row] == 0:
        return
    low, high, first, last = tanks["min_level"][row], tanks["max_level"][row], points[0][0], points[-1][0]
    if low < first - _TINY or high > last + _TINY:
        predicate = tr(
            "has levels from {low:g} to {high:g}, but its volume curve {id} covers only {first:g} to {last:g}."
            " Extend the curve, or narrow the levels."
        ).format(low=low, high=high, id=id, first=first, last=last)
        review.say_of_row("tanks", row, "volume_curve", "bad-curve", predicate)
    elif len(points) == 1 or any(a >= b for (_, a), (_, b) in pairwise(points)):
        predicate = tr("has a volume curve, {id}, that does not rise with depth, so its level cannot be trusted.")
        predicate = joined([predicate.format(id=id), tr("Correct the curve.")])
        review.say_of_row("tanks", row, "volume_curve", "odd-curve", predicate, "warning")
