"""Restating a network so that EPANET 2.2 gets the same answer from it, or saying why it cannot."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from inptools.diagnostics import Diagnostic, raise_errors
from inptools.messages import some_of
from inptools.model.conversion import converted
from inptools.model.network import Network, place_of
from inptools.model.rescaling import rescale
from inptools.model.tables import texts
from inptools.model.units import Quantity, Units


def for_version(network: Network, version: str) -> Network:
    """`network` itself for 2.3, and for 2.2 a copy whose numbers mean to 2.2 what these mean to 2.3."""
    if version != "2.2":
        return network
    raise_errors(list(obstacles(network)))
    units = units_of_2_2(network.units)
    old = converted(network, units.flow, units.pressure)
    old.options.pressure_units = ""
    if old.units.is_metric and (gravity := old.options.specific_gravity) != 1:
        # To 2.2, a metre of pressure is a metre of water, not of the liquid.
        factors: dict[Quantity, float] = {"pressure": gravity, "emitter": gravity**-old.options.emitter_exponent}
        rescale(old, lambda quantity: factors.get(quantity, 1.0))
    old.diagnostics += _restatements(network, old)
    old.options.backflow_allowed = True
    old.curve_types = {}
    old.controls = [control for control in old.controls if control.enabled]
    old.rules = [rule for rule in old.rules if rule.enabled]
    # Given both, 2.2 would use the power.
    old.pumps["power"] = old.pumps["power"].where(old.pumps["curve"] == "")
    return old


def _restatements(network: Network, old: Network) -> Iterator[Diagnostic]:
    for quantity in ("flow", "pressure"):
        if (was := network.units.label(quantity)) != (now := old.units.label(quantity)):
            message = f"{quantity}s are converted from {was} to {now}, which EPANET 2.2 and WNTR both know."
            yield place_of(network, "options", f"{quantity}_units").note("restated", message)
    if old.units.is_metric and (gravity := old.options.specific_gravity) != 1:
        message = (
            f"EPANET 2.2 multiplies a pressure in metres by the specific gravity, {gravity:g}, and 2.3 does not. "
            "Pressure settings and emitters are restated to give the same heads in 2.2: use this file only there."
        )
        yield place_of(network, "options", "specific_gravity").warning("restated", message)
    for part in ("controls", "rules"):
        for position in (position for position, entry in enumerate(getattr(network, part)) if not entry.enabled):
            message = f"a disabled {part[:-1]} is left out, as EPANET 2.2 has no way to disable one."
            yield place_of(network, part, position).note("left-out", message)


def sizes_in(version: str, units: Units) -> dict[Quantity, float]:
    """One flow unit and one pressure unit of the file made for `version`, in the model's own `units`."""
    if version != "2.2":
        return {"flow": 1.0, "pressure": 1.0}
    old = units_of_2_2(units)
    pressure = old.scale("pressure") * (old.specific_gravity if old.is_metric else 1.0)
    return {"flow": units.scale("flow") / old.scale("flow"), "pressure": units.scale("pressure") / pressure}


def units_of_2_2(units: Units) -> Units:
    flow = "LPS" if units.flow == "CMS" else units.flow
    return replace(units, flow=flow, pressure="METERS" if units.is_metric else "PSI")


def obstacles(network: Network) -> Iterator[Diagnostic]:
    """An error for each thing in the network that only EPANET 2.3 can do."""
    pipes, valves, junctions = network.pipes, network.valves, network.junctions
    leaky = texts(pipes.index[(pipes["leak_area"] > 0) | (pipes["leak_expansion"] > 0)])
    if leaky:
        message = f"EPANET 2.2 has no pipe leakage, which pipe {some_of(leaky)} uses. Model it with emitters."
        yield place_of(network, "pipes", leaky[0], "leak_area").error("needs-epanet-2.3", message)
    for id in texts(valves.index[valves["type"] == "PCV"]):
        message = f"valve {id} is a PCV, which EPANET 2.2 does not have. Make it a TCV with the same loss."
        yield place_of(network, "valves", id, "type").error("needs-epanet-2.3", message)
    if not network.options.backflow_allowed and (junctions["emitter"] > 0).any():
        message = "EPANET 2.2 always lets water flow back in through emitters, and this model forbids it."
        yield place_of(network, "options", "backflow_allowed").error("needs-epanet-2.3", message)
