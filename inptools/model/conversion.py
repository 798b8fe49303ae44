"""The same network in other units."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.messages import some_of
from inptools.model.checks import writable
from inptools.model.network import Network, place_of
from inptools.model.rescaling import curve_axes, rescale, tidy
from inptools.model.tables import floats
from inptools.model.units import FLOW_LABELS, METRIC_FLOWS, PRESSURE_LABELS, Units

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
        raise input_error("bad-value", "pressures cannot be converted until the specific gravity is above 0.", place)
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
    systems = ", or SI or US" if quantity == "flow" else ""
    raise input_error("unknown-unit", f'"{word}" is no unit of {quantity}. Use one of {", ".join(labels)}{systems}.')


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
    message = (
        "under Darcy-Weisbach, no roughness correlation gives the same wall reactions in both unit systems, "
        "so each pipe now states its own coefficient."
    )
    network.diagnostics.append(place_of(network, "reactions", "roughness_correlation").note("restated", message))


def _shifted_rules(old: Network, new: Network) -> Iterator[Diagnostic]:
    for position, (rule, restated) in enumerate(zip(old.rules, new.rules, strict=True)):
        for was, now in zip(rule.conditions, restated.conditions, strict=True):
            if isinstance(was.value, str) or isinstance(now.value, str) or not (was.value and now.value):
                continue
            if (shift := _RULE_TOLERANCE * abs(1 / now.value - 1 / was.value)) > 0.01:
                message = (
                    f"rule {rule.id} may act at another moment: EPANET compares to within 0.001 of the model's unit, "
                    f"which moves its {now.attribute.lower()} limit of {now.value:g} by {100 * shift:.0f} %."
                )
                yield place_of(old, "rules", position).warning("rule-tolerance", message)


def _left_as_it_was(old: Network, new: Network) -> Iterator[Diagnostic]:
    if all(old.units.label(quantity) == new.units.label(quantity) for quantity in ("flow", "pressure")):
        return
    axes = curve_axes(new)
    if old.units.flow != new.units.flow and (unused := [id for id in new.curves if id not in axes]):
        message = (
            f"nothing uses curve {some_of(unused)}, so its units are not known and its numbers are unchanged. "
            "Convert them before you use it."
        )
        yield place_of(old, "curves", unused[0]).warning("not-converted", message)
    for found in old.diagnostics:
        if found.code in ("unknown-section", "unknown-option") and found.severity == "warning":
            message = "what these numbers measure is not known, so they are not converted."
            yield Place(found.file, found.line, found.sheet, found.cell).warning("not-converted", message)
