"""Converting a network to other units, which multiplies every number that has a unit."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.messages import some_of, tr
from inptools.model.checks import writable
from inptools.model.controls import Action, Condition
from inptools.model.network import Network, place_of
from inptools.model.patterns import free_id
from inptools.model.schema import SETTING_QUANTITY, TABLES
from inptools.model.settings import GROUPS, settings_of
from inptools.model.tables import floats, texts
from inptools.model.units import FLOW_LABELS, METRIC_FLOWS, PRESSURE_LABELS, Quantity, Units
from inptools.model.values import format_number

_FLOW_ALIASES = {"SI": "LPS", "US": "GPM"}
_PRESSURE_ALIASES = {"METRES": "METERS", "METER": "METERS", "METRE": "METERS"}
# Up to the first number the option is in m²/s or ft²/s. Above it, it multiplies the second, which is in ft²/s.
ABSOLUTE = {"viscosity": (1e-3, 1.1e-5), "diffusivity": (1e-4, 1.3e-8)}
# EPANET's rules compare numbers to within this much of whatever unit the model is in.
_RULE_TOLERANCE = 0.001


def to_units(network: Network, flow_units: str | None, pressure_units: str | None) -> Network:
    """A copy in the units that a user named. Its `diagnostics` end with what could not simply be multiplied."""
    model = writable(network)
    if model.options.specific_gravity <= 0:
        place = place_of(model, "options", "specific_gravity")
        message = tr("pressures cannot be converted until the specific gravity is above 0.")
        raise input_error("bad-value", message, place)
    flow, pressure = model.options.flow_units, None
    if flow_units is not None:
        flow = _unit_named(flow_units, "flow", FLOW_LABELS, _FLOW_ALIASES)
    if pressure_units is not None:
        pressure = _unit_named(pressure_units, "pressure", PRESSURE_LABELS, _PRESSURE_ALIASES)
    model.diagnostics = list(network.diagnostics)
    new = converted(model, flow, pressure)
    new.diagnostics += _left_as_it_was(model, new)
    return new


def _unit_named(word: str, quantity: str, labels: Mapping[str, str], aliases: Mapping[str, str]) -> str:
    names = {spelling.upper(): name for name, label in labels.items() for spelling in (name, label)} | dict(aliases)
    if name := names.get(word.strip().replace("³", "3").upper()):
        return name
    message = tr('"{word}" is no unit of pressure. Use one of {names}.')
    if quantity == "flow":
        message = tr('"{word}" is no unit of flow. Use one of {names}, or SI or US.')
    raise input_error("unknown-unit", message.format(word=word, names=", ".join(labels)))


def converted(network: Network, flow_units: str, pressure_units: str | None = None) -> Network:
    """A copy of a tidy network in `flow_units`. Pressures keep their unit if the unit system stays the same."""
    new, before = network.copy(), network.units
    same_system = (flow_units in METRIC_FLOWS) == before.is_metric
    new.options.flow_units = flow_units
    new.options.pressure_units = pressure_units or (network.options.pressure_units if same_system else "")
    after = new.units
    if after == before:
        return new
    if not same_system:
        _state_correlated_walls(new)
        _convert_absolute_options(new, before, after)
    rescale(new, lambda quantity: after.scale(quantity) / before.scale(quantity))
    new.diagnostics += _shifted_rules(network, new)
    return new


def _convert_absolute_options(network: Network, before: Units, after: Units) -> None:
    for name, (limit, standard) in ABSOLUTE.items():
        if (value := getattr(network.options, name)) <= limit:
            in_feet = value / before.scale("length") ** 2
            absolute = in_feet * after.scale("length") ** 2
            setattr(network.options, name, tidy(absolute if absolute <= limit else in_feet / standard))


def _state_correlated_walls(network: Network) -> None:
    """Under Darcy-Weisbach, EPANET divides roughness by diameter as they are typed: mm by mm, but 0.001 ft by in."""
    pipes, correlation = network.pipes, network.reactions.roughness_correlation
    if not (correlation and network.options.headloss == "D-W" and pipes["wall"].isna().any()):
        return
    with np.errstate(divide="ignore", invalid="ignore"):
        walls = correlation / np.abs(np.log(floats(pipes["roughness"]) / floats(pipes["diameter"])))
    pipes["wall"] = np.where(pipes["wall"].isna() & np.isfinite(walls), walls, floats(pipes["wall"]))
    message = tr(
        "under Darcy-Weisbach, no roughness correlation gives the same wall reactions in both unit systems, so"
        " each pipe now states its own coefficient."
    )
    network.diagnostics.append(place_of(network, "reactions", "roughness_correlation").note("restated", message))


def _shifted_rules(old: Network, new: Network) -> Iterator[Diagnostic]:
    for position, (rule, restated) in enumerate(zip(old.rules, new.rules, strict=True)):
        for was, now in zip(rule.conditions, restated.conditions, strict=True):
            if isinstance(was.value, str) or isinstance(now.value, str) or not (was.value and now.value):
                continue
            if (shift := _RULE_TOLERANCE * abs(1 / now.value - 1 / was.value)) > 0.01:
                message = tr(
                    "rule {id} may act at another moment: EPANET compares to within 0.001 of the model's unit,"
                    " which moves its {attribute} limit of {value:g} by {shift:.0f} %."
                ).format(id=rule.id, attribute=now.attribute, value=now.value, shift=100 * shift)
                yield place_of(old, "rules", position).warning("rule-tolerance", message)


def _left_as_it_was(old: Network, new: Network) -> Iterator[Diagnostic]:
    if all(old.units.label(quantity) == new.units.label(quantity) for quantity in ("flow", "pressure")):
        return
    axes = curve_axes(new)
    if old.units.flow != new.units.flow and (unused := [id for id in new.curves if id not in axes]):
        message = tr(
            "nothing uses curve {names}, so its units are not known and its numbers are unchanged. Convert them"
            " before you use it."
        ).format(names=some_of(unused))
        yield place_of(old, "curves", unused[0]).warning("not-converted", message)
    for found in old.diagnostics:
        if found.code in ("unknown-section", "unknown-option") and found.severity == "warning":
            message = tr("what these numbers measure is not known, so they are not converted.")
            yield Place(found.file, found.line, found.sheet, found.cell).warning("not-converted", message)


# What the numbers of each quantity are multiplied by.
Factors = Callable[[Quantity], float]
Axes = tuple[Quantity | None, Quantity | None]

AXES_BY_TYPE: dict[str, Axes] = {
    "PUMP": ("flow", "length"),
    "HEADLOSS": ("flow", "length"),
    "EFFIC": ("flow", None),
    "VOLUME": ("length", "volume"),
    "VALVE": (None, None),
}
_CURVE_COLUMNS = (
    ("pumps", "curve", "PUMP"),
    ("pumps", "efficiency_curve", "EFFIC"),
    ("tanks", "volume_curve", "VOLUME"),
)
_VALVE_CURVES = {"GPV": "HEADLOSS", "PCV": "VALVE"}
TESTED_QUANTITY: dict[str, Quantity] = {
    "DEMAND": "flow",
    "FLOW": "flow",
    "HEAD": "length",
    "LEVEL": "length",
    "PRESSURE": "pressure",
}
# By the first five letters of a [REPORT] field. HEADLOSS is for 1000 of length, the same in either system.
_REPORTED: dict[str, Quantity] = {
    "ELEVA": "length",
    "DEMAN": "flow",
    "HEAD": "length",
    "PRESS": "pressure",
    "LENGT": "length",
    "DIAME": "diameter",
    "FLOW": "flow",
    "VELOC": "velocity",
}
_LEAST_PRESSURE_RANGE = 0.1
# Leaves room for a number after it in the 31 bytes of an id.
_LONGEST_STEM = 28


def rescale(network: Network, factor: Factors) -> None:
    """Multiply, in place, every number that carries a unit. What else must change is added to `diagnostics`."""
    factor = cache(factor)
    for table in TABLES.values():
        frame = network.table(table.name)
        for attribute in table.attributes:
            if attribute.quantity and factor(attribute.quantity) != 1:
                values, places = np.unique(floats(frame[attribute.name]), return_inverse=True)
                products = [_times(value, factor(attribute.quantity)) for value in values.tolist()]
                frame[attribute.name] = np.array(products, dtype=float)[places]
    for group in GROUPS:
        settings = getattr(network, group)
        for name, setting in settings_of(group).items():
            unused = name == "required_pressure" and settings.demand_model == "DDA"
            if setting.quantity and not (unused and settings.required_pressure == setting.default):
                setattr(settings, name, _times(getattr(settings, name), factor(setting.quantity)))
    _keep_pressure_limits_apart(network)
    separate_curve_uses(network)
    for id, axes in curve_axes(network).items():
        x, y = (factor(quantity) if quantity else 1.0 for quantity in axes)
        network.curves[id] = [(_times(along, x), _times(up, y)) for along, up in network.curves[id]]
    _rescale_settings_and_logic(network, factor)
    network.report = [_report_row(row, factor) for row in network.report]


def tidy(value: float) -> float:
    """Without the noise in the last digits, so that 12 inches is 304.8 mm and converts back to 12."""
    short = float(f"{value:.8g}")
    return short if math.isclose(short, value, rel_tol=1e-11) else float(f"{value:.12g}")


def _times(value: float, factor: float) -> float:
    return value if factor == 1 else tidy(value * factor)


def _keep_pressure_limits_apart(network: Network) -> None:
    """EPANET refuses a file in which they are closer than 0.1, in whatever unit, even if they are not in use."""
    options = network.options
    if (was := options.required_pressure) - options.minimum_pressure >= _LEAST_PRESSURE_RANGE:
        return
    least = options.minimum_pressure + _LEAST_PRESSURE_RANGE
    options.required_pressure = tidy(least * (1 + 1e-9)) if options.minimum_pressure else least
    if options.demand_model == "PDA" and not math.isclose(was, least):
        message = tr(
            "the required pressure is raised from {was:.4g} to {least:.4g} {unit}, as EPANET wants it 0.1 above"
            " the minimum in any unit. Junctions at a pressure below that get less water."
        ).format(was=was, least=least, unit=network.units.label("pressure"))
        network.diagnostics.append(place_of(network, "options", "required_pressure").warning("restated", message))


def _curve_uses(network: Network) -> Iterator[tuple[str, str, int, str, Axes]]:
    """The table, column and row of each use of a curve, with the curve and what its axes measure there."""
    kinds = {(name, column): [kind] * len(network.table(name)) for name, column, kind in _CURVE_COLUMNS}
    kinds["valves", "curve"] = [_VALVE_CURVES.get(type, "") for type in texts(network.valves["type"])]
    for (name, column), of_rows in kinds.items():
        for row, (id, kind) in enumerate(zip(texts(network.table(name)[column]), of_rows, strict=True)):
            if kind and id in network.curves:
                yield name, column, row, id, AXES_BY_TYPE[kind]


def curve_axes(network: Network) -> dict[str, Axes]:
    """What each curve measures: by its use, or else by the type that it declares."""
    types = network.curve_types
    declared = {id: AXES_BY_TYPE[types[id]] for id in network.curves if types.get(id) in AXES_BY_TYPE}
    return declared | {id: axes for *_, id, axes in _curve_uses(network)}


def separate_curve_uses(network: Network) -> None:
    """Make, in place, two curves of one that is used in two ways, such as for head and for efficiency."""
    copies: dict[str, dict[Axes, str]] = {}
    for name, column, row, id, axes in list(_curve_uses(network)):
        known = copies.setdefault(id, {axes: id})
        if axes not in known:
            known[axes] = free_id(id.encode()[:_LONGEST_STEM].decode(errors="ignore"), network.curves)
            network.curves[known[axes]] = list(network.curves[id])
            message = tr("curve {id} has two uses in different units, so the second gets a copy, {known}.")
            message = message.format(id=id, known=known[axes])
            network.diagnostics.append(place_of(network, "curves", id).note("restated", message))
        if known[axes] != id:
            frame = network.table(name)
            frame.loc[frame.index[row], column] = known[axes]


def _report_row(row: tuple[str, ...], factor: Factors) -> tuple[str, ...]:
    """Such as `PRESSURE BELOW 20`."""
    quantity = _REPORTED.get(row[0][:5].upper()) if len(row) > 2 else None
    if not quantity or factor(quantity) == 1 or not row[1].upper().startswith(("BELOW", "ABOVE")):
        return row
    try:
        return (*row[:2], format_number(_times(float(row[2]), factor(quantity))), *row[3:])
    except ValueError:
        return row


def _rescale_settings_and_logic(network: Network, factor: Factors) -> None:
    valves, junctions = network.valves, set(texts(network.junctions.index))
    of_valve = {
        id: factor(SETTING_QUANTITY[kind]) if kind in SETTING_QUANTITY else 1.0
        for id, kind in zip(texts(valves.index), texts(valves["type"]), strict=True)
    }
    valves["setting"] = np.array(list(map(_times, floats(valves["setting"]).tolist(), of_valve.values())), dtype=float)

    def setting(link: str, value: str | float) -> str | float:
        return value if isinstance(value, str) else _times(value, of_valve.get(link, 1.0))

    def condition(test: Condition) -> Condition:
        if test.attribute in TESTED_QUANTITY and not isinstance(test.value, str):
            return replace(test, value=_times(test.value, factor(TESTED_QUANTITY[test.attribute])))
        return replace(test, value=setting(test.id, test.value)) if test.attribute == "SETTING" else test

    def actions(old: tuple[Action, ...]) -> tuple[Action, ...]:
        return tuple(replace(action, value=setting(action.link, action.value)) for action in old)

    for position, control in enumerate(network.controls):
        of_level = factor("pressure" if control.node in junctions else "length") if control.node else 1.0
        action, value = setting(control.link, control.action), _times(control.value, of_level)
        network.controls[position] = replace(control, action=action, value=value)
    for position, rule in enumerate(network.rules):
        conditions = tuple(map(condition, rule.conditions))
        then, otherwise = actions(rule.then), actions(rule.otherwise)
        network.rules[position] = replace(rule, conditions=conditions, then=then, otherwise=otherwise)
