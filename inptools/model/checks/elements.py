"""What each kind of element needs, and where it may stand."""

from __future__ import annotations

import numpy as np

from inptools.diagnostics import Severity
from inptools.model.checks.review import Review, rows_where, spoken
from inptools.model.network import Network
from inptools.model.schema import LINK_TABLES, NODE_TABLES, TABLES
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
    def need(name: str, column: str, blank: Flags, predicate: str) -> None:
        for row in rows_where(blank):
            if (name, row, column) not in review.unread:
                review.say_of_row(name, row, column, "missing-value", predicate)

    for name, table in TABLES.items():
        for column, attribute in table.columns.items():
            if attribute.required:
                values = review.columns[name][column]
                advice = f"one of {', '.join(attribute.choices)}" if attribute.choices else "it one"
                blank = values == "" if attribute.type is str else np.isnan(values)
                need(name, column, blank, f"has no {spoken(column)}. Give {advice}.")
    pumps, valves = review.columns["pumps"], review.columns["valves"]
    undriven = (pumps["curve"] == "") & np.isnan(pumps["power"])
    undriven[[row for row in rows_where(undriven) if ("pumps", row, "power") in review.unread]] = False
    need("pumps", "curve", undriven, "has neither a curve nor a power. Give it one of them.")
    general = valves["type"] == "GPV"
    need("valves", "curve", general & (valves["curve"] == ""), "is a GPV with no curve. Give it a head loss curve.")
    unset = ~general & (valves["type"] != "") & np.isnan(valves["setting"])
    need("valves", "setting", unset, "has no setting. Give it one.")


def check_coordinates(review: Review, severity: Severity) -> None:
    for name in NODE_TABLES:
        no_x, no_y = (np.isnan(review.columns[name][axis]) for axis in "xy")
        for row in rows_where(no_x != no_y):
            absent, present = "xy" if no_x[row] else "yx"
            if (name, row, absent) not in review.unread:
                predicate = f"has {present} but no {absent}. Give both or neither."
                review.say_of_row(name, row, absent, "half-coordinate", predicate, severity)


def check_ignored(review: Review) -> None:
    """Values that a run would pass over without a word."""

    def doubt(name: str, column: str, flags: Flags, predicate: str) -> None:
        for row in rows_where(flags):
            review.say_of_row(name, row, column, "no-effect", predicate, "warning")

    for name in NODE_TABLES:
        nodes = review.columns[name]
        if (dosed := nodes["source_strength"] != 0).any():
            predicate = "has a source strength but no source type, so it adds nothing. Give it a source type."
            doubt(name, "source_strength", dosed & (nodes["source_type"] == ""), predicate)
    pumps, valves = review.columns["pumps"], review.columns["valves"]
    both = (pumps["curve"] != "") & ~np.isnan(pumps["power"])
    doubt("pumps", "power", both, "has both a curve and a power. The curve is used: clear one of them.")
    curved = (valves["curve"] != "") & ~np.isin(valves["type"], ("GPV", "PCV", ""))
    doubt("valves", "curve", curved, "has a curve, which only a GPV or a PCV uses. Clear it.")
    sources = {*review.ids["reservoirs"], *review.ids["tanks"]}.difference(review.ids["junctions"])
    for row, id in enumerate(review.columns["extra_demands"]["junction"].tolist()):
        if id in sources:
            predicate = f"is at {id}, which is no junction, so it is not drawn. Move it to a junction."
            review.say_of_row("extra_demands", row, "junction", "no-effect", predicate, "warning")
    if (statistic := review.model.times.statistic) != "NONE":
        message = (
            f"Statistic {statistic} is not applied: results are given for each reporting time. "
            "EPANET's own program gives one summary for the whole run instead."
        )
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
                review.say_of_row(name, row, _TO, "same-ends", f"starts and ends at {start[row]}. Change one end.")


def check_tanks(review: Review) -> None:
    tanks = review.columns["tanks"]
    low, start, high = tanks["min_level"], tanks["initial_level"], tanks["max_level"]
    flat = tanks["diameter"] == 0
    for row in rows_where(flat):
        ignored = " and its volume curve is ignored" if tanks["volume_curve"][row] else ""
        predicate = f"has a diameter of 0, so its level never changes{ignored}. Give it a diameter above 0."
        review.say_of_row("tanks", row, "diameter", "tank-without-area", predicate, "warning")
    for row in rows_where(~flat & (low > high)):
        predicate = f"has a min level of {low[row]:g}, above its max level of {high[row]:g}. Correct one of them."
        review.say_of_row("tanks", row, "min_level", "tank-levels", predicate)
    for row in rows_where(~flat & ~(low > high) & ((start < low) | (start > high))):
        predicate = (
            f"starts at a level of {start[row]:g}, outside its range of {low[row]:g} to {high[row]:g}. "
            "Give all three as depths above its floor."
        )
        review.say_of_row("tanks", row, "initial_level", "tank-levels", predicate)


def check_valve_places(review: Review) -> None:
    valves = review.columns["valves"]
    sources = {id: TABLES[name].noun for name in ("reservoirs", "tanks") for id in review.ids[name]}
    advice = "Put a junction and a short pipe between them."
    first_at: dict[tuple[str, str, str], int] = {}
    for row in rows_where(np.isin(valves["type"], ("PRV", "PSV", "FCV"))):
        type, ends = valves["type"][row], {side: valves[side][row] for side in (_FROM, _TO) if valves[side][row]}
        for side, node in ends.items():
            rival = min(first_at.get((*end, node), row) for end in _RIVALS[type, side])
            if node in sources:
                predicate = f"is joined straight to {sources[node]} {node}, which EPANET forbids for a {type}. {advice}"
                review.say_of_row("valves", row, side, "valve-placement", predicate)
            elif rival < row:
                other = f"{valves['type'][rival]} {review.ids['valves'][rival]}"
                predicate = f"({type}) meets {other} at {node}, where their settings conflict. {advice}"
                # EPANET 2.3 compares a valve with every earlier one except the last, and so runs such a pair.
                if rival == row - 1:
                    review.say_of_row("valves", row, side, "valves-conflict", predicate, "warning")
                else:
                    review.say_of_row("valves", row, side, "valve-placement", predicate)
        for side, node in ends.items():
            first_at.setdefault((type, side, node), row)
