"""Making one model of two. The second is restated in the first one's units and settings, or the merge is refused."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inptools.diagnostics import NOWHERE, InputError, input_error
from inptools.hooks import call_hook
from inptools.hydraulics.headloss import FRICTION_LAWS, kinematic_viscosity
from inptools.messages import Message, some_of, tr
from inptools.model.checks import writable
from inptools.model.clock import format_clock, format_hours
from inptools.model.controls import Condition
from inptools.model.conversion import converted, tidy
from inptools.model.demands import add_demands, listed
from inptools.model.editing import fitting_id, known_id, new_id, rename_many
from inptools.model.network import Network
from inptools.model.patterns import NONE, add_named, split_periods
from inptools.model.schema import LINK_TABLES, NODE_TABLES, TABLES, Kind
from inptools.model.tables import Floats, floats, texts
from inptools.model.units import METRES_PER_FOOT

_SHORTEST_STEP = 60
# The roughness values between which an equivalent is looked for. Darcy's are in feet.
_ROUGHNESS_RANGE = {"H-W": (1.0, 1000.0), "D-W": (1e-9, 0.1), "C-M": (1e-4, 1.0)}
# The columns of a shared node that must agree. Its other columns are filled in from the second model where blank.
_HYDRAULIC = {
    "junctions": ("elevation",),
    "reservoirs": ("head", "pattern"),
    "tanks": ("elevation", "initial_level", "min_level", "max_level", "diameter", "volume_curve", "overflow"),
    "pipes": ("length", "diameter", "roughness", "minor_loss", "status"),
    "pumps": ("from_node", "curve", "power", "speed", "pattern", "status"),
    "valves": ("from_node", "diameter", "type", "setting", "minor_loss", "curve", "status"),
}


def merge(
    network: Network,
    other: Network,
    shared: str | Iterable[str] | Mapping[str, str],
    suffix: str,
    convert_roughness: bool,
) -> Network:
    if not isinstance(other, Network):
        raise TypeError(f"a Network is needed, not a {type(other).__name__}. Open a file with inptools.read.")
    first, second = writable(network), writable(other)
    first.diagnostics, second.diagnostics = list(network.diagnostics), []
    pairs = shared.items() if isinstance(shared, Mapping) else ((id, id) for id in listed(shared))
    joins = {known_id(second, "node", theirs): known_id(first, "node", ours) for theirs, ours in pairs}
    if len(set(joins.values())) < len(joins):
        raise _refusal(tr("two nodes of the second model are shared with the same node. Share only one of them."))
    second = converted(second, first.options.flow_units, first.units.pressure)
    first.diagnostics += second.diagnostics
    _match_physics(first, second, convert_roughness)
    _match_times(first, second)
    _match_demands(first, second)
    _match_quality(first, second)
    _match_energy(first, second)
    _match_design(first, second)
    if first.crs or second.crs:
        first.diagnostics += call_hook("match_crs", first, second)
    doubled = _match_ids(first, second, joins, suffix)
    _join(first, second, set(joins.values()), doubled)
    return first


def _refusal(message: Message) -> InputError:
    return input_error("cannot-merge", message)


def _note(network: Network, message: Message) -> None:
    network.diagnostics.append(NOWHERE.note("restated", message))


def _warn(network: Network, message: Message) -> None:
    network.diagnostics.append(NOWHERE.warning("models-differ", message))


def _differ(one: Any, other: Any) -> bool:
    if isinstance(one, str | bool | np.bool_):
        return bool(one != other)
    return not np.isclose(one, other, rtol=1e-5, atol=1e-9, equal_nan=True)


def _match_design(first: Network, second: Network) -> None:
    if not first.design:
        first.design = copy.copy(second.design)
        if first.design:
            _note(first, tr("the second model's design limits and prices now apply to both."))
    elif second.design and second.design != first.design:
        _warn(first, tr("the models have different design limits or prices. The first model's are kept."))


def _match_physics(first: Network, second: Network, convert_roughness: bool) -> None:
    ours, theirs = first.options, second.options
    if ours.headloss != theirs.headloss and len(second.pipes):
        names = {"ours": ours.headloss, "theirs": theirs.headloss}
        if not convert_roughness:
            message = tr(
                "the first model uses {ours} for head loss and the second {theirs}, and no roughness loses the same at"
                " every flow. Give convert_roughness=True to match them at 1 m/s."
            )
            raise _refusal(message.format(**names))
        second.pipes["roughness"] = _equivalent_roughness(second, first)
        message = tr("the second model's roughness went from {theirs} to {ours}. It loses the same only at 1 m/s.")
        _warn(first, message.format(**names))
    needed = ["specific_gravity", "demand_model"]
    if ours.demand_model == "PDA":
        needed += ["minimum_pressure", "required_pressure", "pressure_exponent"]
    if ours.headloss == theirs.headloss == "D-W" and _differ(1e5 * _viscosity(first), 1e5 * _viscosity(second)):
        needed.append("viscosity")
    if second.junctions["emitter"].any():
        if not first.junctions["emitter"].any():
            ours.emitter_exponent, ours.backflow_allowed = theirs.emitter_exponent, theirs.backflow_allowed
        needed += ["emitter_exponent", "backflow_allowed"]
    for name in needed:
        if _differ(one := getattr(ours, name), other := getattr(theirs, name)):
            message = tr("options.{name} is {one} in the first model and {other} in the second. Make them the same.")
            raise _refusal(message.format(name=name, one=str(one), other=str(other)))
    ours.accuracy, ours.trials = min(ours.accuracy, theirs.accuracy), max(ours.trials, theirs.trials)


def _viscosity(network: Network) -> float:
    return kinematic_viscosity(network.options.viscosity, network.units.scale("length"))


def _equivalent_roughness(network: Network, target: Network) -> list[float]:
    """The roughness under the law of `target` with which each pipe loses as much at 1 m/s."""
    diameter = floats(network.pipes["diameter"]) / network.units.scale("diameter")
    flow = np.pi / 4 * diameter**2 / METRES_PER_FOOT

    def loss(model: Network, roughness: Floats) -> Floats:
        law = FRICTION_LAWS[model.options.headloss]
        return law.loss(flow, law.resistance(1.0, diameter, roughness), diameter, roughness, _viscosity(model))[0]

    wanted = loss(network, floats(network.pipes["roughness"]) / network.units.scale("roughness"))
    low, high = (np.full(len(flow), limit) for limit in _ROUGHNESS_RANGE[target.options.headloss])
    rises = FRICTION_LAWS[target.options.headloss].roughness_exponent < 0
    for _ in range(40):
        middle = np.sqrt(low * high)
        too_high = (loss(target, middle) > wanted) == rises
        low, high = np.where(too_high, low, middle), np.where(too_high, middle, high)
    if len(missed := network.pipes.index[np.abs(loss(target, low) / wanted - 1) > 0.01]):
        message = tr("no {law} roughness loses the same as pipe {names}. The nearest is used: check it.")
        _warn(target, message.format(law=target.options.headloss, names=some_of(texts(missed))))
    return [float(f"{value:.5g}") for value in low * target.units.scale("roughness")]


def _match_times(first: Network, second: Network) -> None:
    """Keep the second model's patterns and timers at their times of day."""
    ours, theirs = first.times.effective(), second.times.effective()
    shift = ours.start_clock - theirs.start_clock
    if shift:
        _shift_timers(second, shift)
        message = tr(
            "the second model started at {theirs}, and now starts at {ours}. Its patterns and timers keep their times"
            " of day. Check its tank levels and link statuses at the start."
        )
        _warn(first, message.format(ours=format_clock(ours.start_clock), theirs=format_clock(theirs.start_clock)))
    if any(len(set(values)) > 1 for values in second.patterns.values()):
        offset = shift + theirs.pattern_start - ours.pattern_start
        step = math.gcd(ours.pattern_step, theirs.pattern_step, offset)
        if step < min(_SHORTEST_STEP, ours.pattern_step, theirs.pattern_step):
            raise _refusal(tr("the patterns have no common step. Make the steps and the start times whole minutes."))
        for id, values in second.patterns.items():
            starts = range(offset, offset + len(values) * theirs.pattern_step, step)
            second.patterns[id] = [values[start // theirs.pattern_step % len(values)] for start in starts]
        if step != ours.pattern_step:
            split_periods(first, step)
    first.times.duration = max(ours.duration, theirs.duration)
    if theirs.duration and theirs.hydraulic_step < ours.hydraulic_step:
        first.times.hydraulic_step = theirs.hydraulic_step
    if second.rules and theirs.rule_step != (now := first.times.effective().rule_step):
        first.times.rule_step = min(now, theirs.rule_step) if first.rules else theirs.rule_step
    merged = first.times.effective()
    for model, before in ((first, ours), (second, theirs)):
        changed = before.hydraulic_step != merged.hydraulic_step and len(model.tanks)
        if before.duration and (changed or (model.rules and before.rule_step != merged.rule_step)):
            message = tr(
                "the models had different time steps. The hydraulic step is now {step} h and the rule step {rule} h,"
                " so tank levels and switching times may change a little."
            )
            _warn(first, message.format(step=format_hours(merged.hydraulic_step), rule=format_hours(merged.rule_step)))
            return
    pairs = ((first, second), (second, first))
    if merged.duration and any(len(a.tanks) and (len(b.tanks) or b.controls or b.rules) for a, b in pairs):
        _note(first, tr("each switch in one model now adds a step to both, so tank levels may change a little."))


def _shift_timers(network: Network, shift: int) -> None:
    """Start `shift` seconds later. Timers that are then past act at the start, in the order of their times."""

    def shifted(test: Condition) -> Condition:
        return replace(test, value=max(float(test.value) - shift, 0)) if test.attribute == "TIME" else test

    past = sorted((c for c in network.controls if c.when == "TIME" and c.value < shift), key=lambda c: c.value)
    controls = [*past, *(control for control in network.controls if control not in past)]
    network.controls = [replace(c, value=max(c.value - shift, 0)) if c.when == "TIME" else c for c in controls]
    network.rules = [replace(rule, conditions=tuple(map(shifted, rule.conditions))) for rule in network.rules]


def _match_demands(first: Network, second: Network) -> None:
    ours, theirs = first.options, second.options
    if ours.pattern not in first.patterns:
        # The second model may bring a pattern of that name.
        ours.pattern = ""
    default = theirs.pattern if theirs.pattern in second.patterns else ""
    if not default and ours.pattern:
        default = add_named(second, NONE)
    if ours.demand_multiplier != theirs.demand_multiplier:
        if not ours.demand_multiplier:
            raise _refusal(tr("the first model's demand multiplier is 0, which would stop every demand. Change it."))
        ratio = theirs.demand_multiplier / ours.demand_multiplier
        for table in (second.junctions, second.extra_demands):
            table["demand"] = np.array([tidy(value * ratio) for value in table["demand"]], dtype=float)
        message = tr("the second model's base demands are multiplied by {ratio:g}, as the demand multipliers differ.")
        _note(first, message.format(ratio=ratio))
    for table in (second.junctions, second.extra_demands):
        table.loc[(table["pattern"] == "") & (table["demand"] != 0), "pattern"] = default
    for rule in (*first.rules, *second.rules):
        if any(test.subject == "SYSTEM" and test.attribute == "DEMAND" for test in rule.conditions):
            _warn(first, tr("rule {id} tests the system's demand, now that of both models. Check it.", id=rule.id))


def _match_quality(first: Network, second: Network) -> None:
    ours, theirs = first.reactions, second.reactions
    for table, column in ((second.pipes, "bulk"), (second.tanks, "bulk"), (second.pipes, "wall")):
        by_roughness = column == "wall" and theirs.roughness_correlation
        overridden = column == "wall" and ours.roughness_correlation
        if not by_roughness and (overridden or _differ(getattr(ours, column), getattr(theirs, column))):
            table[column] = table[column].fillna(getattr(theirs, column))
    if second.options.quality == "NONE":
        return
    names = ("bulk_order", "tank_order", "wall_order", "limiting_potential", "roughness_correlation")
    lost = [f"reactions.{name}" for name in names if _differ(getattr(ours, name), getattr(theirs, name))]
    names_of_options = ("quality", "chemical_units", "trace_node")
    lost += [f"options.{n}" for n in names_of_options if getattr(first.options, n) != getattr(second.options, n)]
    _warn_of_lost(first, lost)


def _match_energy(first: Network, second: Network) -> None:
    ours, theirs, pumps = first.energy, second.energy, second.pumps
    if not len(pumps):
        return
    lost = ["energy.demand_charge"] * (ours.demand_charge != theirs.demand_charge)
    if ours.price != theirs.price and (unpriced := ~(pumps["price"] > 0)).any():
        pumps.loc[unpriced, "price"] = theirs.price
        # To EPANET, a pump's price of 0 means the global one.
        lost += ["energy.price"] * (not theirs.price)
    if (theirs.pattern or ours.pattern) and (blank := pumps["price_pattern"] == "").any():
        pumps.loc[blank, "price_pattern"] = theirs.pattern or add_named(second, NONE)
    if ours.efficiency != theirs.efficiency and (blank := pumps["efficiency_curve"] == "").any():
        pumps.loc[blank, "efficiency_curve"] = curve = new_id(second, "curve", "efficiency", "")
        second.curves[curve] = [(1.0, theirs.efficiency)]
    _warn_of_lost(first, lost)


def _warn_of_lost(network: Network, settings: list[str]) -> None:
    if settings:
        _warn(network, tr("the models differ in {names}. The first model's values are kept.", names=some_of(settings)))


def _links(network: Network) -> dict[str, tuple[str, frozenset[str]]]:
    """The table and the ends of each link."""
    return {
        id: (name, frozenset(ends))
        for name in LINK_TABLES
        for id, *ends in network.table(name)[["from_node", "to_node"]].itertuples()
    }


def _match_ids(first: Network, second: Network, joins: Mapping[str, str], suffix: str) -> set[str]:
    """Rename what clashes in the second model. Gives the links that both models have between shared nodes."""

    def rename(kind: Kind, ours: Iterable[str], theirs: Iterable[str], same: Mapping[str, str]) -> list[str]:
        known, names = set(ours), {}
        taken = known | set(theirs)
        for id in theirs:
            if id in known and id not in same:
                names[id] = fitting_id(id, suffix, taken.__contains__)
                taken.add(names[id])
        rename_many(second, kind, names | dict(same))
        return [f"{old} → {new}" for old, new in names.items()]

    same_patterns = {id: id for id, values in second.patterns.items() if first.patterns.get(id) == values}
    same_curves = {id: id for id, points in second.curves.items() if first.curves.get(id) == points}
    renamed = rename("pattern", first.patterns, list(second.patterns), same_patterns)
    renamed += rename("curve", first.curves, list(second.curves), same_curves)
    if nodes := rename("node", first.node_ids, second.node_ids, joins):
        message = tr(
            "both models have these node ids, so the second's are renamed: {names}. To join them, give shared."
        )
        _warn(first, message.format(names=some_of(nodes)))
    ours = _links(first)
    doubled = {id: id for id, link in _links(second).items() if ours.get(id) == link}
    renamed += rename("link", ours, second.link_ids, doubled)
    if renamed:
        _note(first, tr("these ids of the second model were taken, and are changed: {names}.", names=some_of(renamed)))
    return set(doubled)


def _join(first: Network, second: Network, nodes: set[str], links: set[str]) -> None:
    _share_nodes(first, second, nodes)
    for name in LINK_TABLES:
        for id in sorted(links.intersection(second.table(name).index)):
            _share_row(first, second, name, id)
    if links:
        _note(first, tr("link {names} is in both models, and is taken once.", names=some_of(sorted(links))))
    taken = {"vertices": ("link", links), "extra_demands": ("junction", nodes)}
    for name, table in TABLES.items():
        rows = second.table(name)
        if table.kind:
            rows = rows[~rows.index.isin(nodes if table.kind == "node" else links)]
        elif name in taken:
            rows = rows[~rows[taken[name][0]].isin(taken[name][1])]
        setattr(first, name, pd.concat([first.table(name), rows], ignore_index=not table.kind))
    for name in ("patterns", "curves", "curve_types"):
        setattr(first, name, getattr(first, name) | getattr(second, name))
    known = set(first.controls)
    first.controls += [control for control in second.controls if control not in known]
    for rule in second.rules:
        if rule not in first.rules:
            id = fitting_id(rule.id, "", {other.id for other in first.rules}.__contains__)
            first.rules.append(replace(rule, id=id))
    lists = (row for row in second.report if len(row) > 1 and row[0].upper().startswith(("NODE", "LINK")))
    first.report += [row for row in lists if row[-1].upper() not in ("ALL", "NONE") and row not in first.report]


def _share_nodes(first: Network, second: Network, nodes: set[str]) -> None:
    tested = {control.node for control in second.controls}
    tested |= {test.id for rule in second.rules for test in rule.conditions if test.subject == "NODE"}
    for id in sorted(nodes):
        ours, theirs = (
            next(name for name in NODE_TABLES if id in model.table(name).index) for model in (first, second)
        )
        names = {"id": id, "ours": TABLES[ours].noun, "theirs": TABLES[theirs].noun}
        if ours == theirs:
            _share_row(first, second, ours, id)
        elif theirs == "reservoirs" and id not in tested:
            _warn(first, tr("{ours} {id} takes the place of the second model's reservoir, and supplies it.", **names))
        else:
            message = tr("{id} is a {ours} in the first model and a {theirs} in the second. Join them by a pipe.")
            raise _refusal(message.format(**names))
    junctions = sorted(nodes.intersection(second.junctions.index))
    first.junctions.loc[junctions, "emitter"] += second.junctions.loc[junctions, "emitter"]
    demands = second.all_demands()
    demands = demands[demands["junction"].isin(junctions) & (demands["demand"] != 0)]
    if len(demands):
        sums = demands.groupby(["junction", "pattern", "category"])["demand"].sum()
        add_demands(first, dict(zip(sums.index, sums.tolist(), strict=True)))
        message = tr(
            "the second model's demand at {names} is added to the first's. Check that it is not counted twice."
        )
        _warn(first, message.format(names=some_of(list(dict.fromkeys(demands["junction"])))))


def _share_row(first: Network, second: Network, name: str, id: str) -> None:
    ours, theirs, table = first.table(name), second.table(name), TABLES[name]
    if differing := [c for c in _HYDRAULIC[name] if _differ(ours.at[id, c], theirs.at[id, c])]:
        message = tr("{noun} {id} has another {names} in the second model. The first model's values are kept.")
        _warn(first, message.format(noun=table.noun, id=id, names=some_of(differing)))
    for column, attribute in table.columns.items():
        is_summed = column in ("demand", "pattern", "category", "emitter")
        if not is_summed and column not in _HYDRAULIC[name] and not _differ(ours.at[id, column], attribute.default):
            ours.loc[[id], column] = theirs.loc[[id], column]
