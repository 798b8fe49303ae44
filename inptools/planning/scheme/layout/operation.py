"""How the finished network runs, and whether that is what the earlier steps assumed."""

from __future__ import annotations

import pandas as pd

from inptools.engines.simulation import simulate
from inptools.model.clock import HOUR
from inptools.model.network import place_of
from inptools.model.results import Results
from inptools.planning.scheme.layout.draft import Draft
from inptools.planning.scheme.working import Chart, Listing, Working
from inptools.studies.size.result import Sizing

# How far a flow of the run may be over the planned one, and under it. A tank that is not full eases the lift.
_SLACK, _SHORTFALL = 0.15, 0.02
_TANKS_DRAWN = 6
_FROM_RUN = "From the simulation"


def show_operation(draft: Draft, pump: str, sizing: Sizing | None, done: dict[str, Working]) -> None:
    results = simulate(draft.network, quality=False, every_step=True, correct=draft.correct)
    _show_pipes(draft, results, sizing)
    _show_junctions(draft, results)
    if len(tanks := draft.network.tanks.iloc[:_TANKS_DRAWN]):
        depths = (results.head[tanks.index] - tanks["elevation"]) / draft.per_si("length")
        depths = depths.set_axis(depths.index / HOUR).rename_axis(columns=None)
        draft.work.parts.append(Chart("Depth of water in the tank", depths, "Hours from the start", "Depth", "m"))
    if pump:
        _compare_pump(draft, results, pump, done["storage"].handed["pump_flow"].value)
    if "source" in done and len(draft.network.reservoirs):
        _compare_source(draft, results, done["source"].handed["dependable"].value)


def _show_pipes(draft: Draft, results: Results, sizing: Sizing | None) -> None:
    pipes = draft.network.pipes
    worked = {
        "Greatest flow": results.flow[pipes.index].abs().max() / draft.per_si("flow"),
        "Greatest velocity": results.velocity[pipes.index].abs().max() / draft.per_si("velocity"),
        "Greatest gradient": results.gradient[pipes.index].abs().max(),
    }
    columns = {
        "From": pipes["from_node"],
        "To": pipes["to_node"],
        "Length": pipes["length"] / draft.per_si("length"),
        "Inside diameter": pipes["diameter"] / draft.per_si("diameter"),
        "Roughness": pipes["roughness"],
    }
    formulas = dict.fromkeys(worked, _FROM_RUN)
    if sizing:
        columns["Chosen size"] = sizing.pipes["size"].reindex(pipes.index, fill_value="")
        formulas["Chosen size"] = "By the search, where the diameter was blank"
    units = {"Length": "m", "Inside diameter": "mm", **dict(zip(worked, ("L/s", "m/s", "m/km"), strict=True))}
    draft.work.parts.append(Listing("Pipes", pd.DataFrame(columns | worked).rename_axis("Pipe"), units, formulas))


def _show_junctions(draft: Draft, results: Results) -> None:
    junctions = draft.network.junctions
    pressure = results.pressure.mask(results.cut_off)[junctions.index] / draft.per_si("pressure")
    worked = {"Least pressure": pressure.min(), "Greatest pressure": pressure.max()}
    rows = pd.DataFrame({"Elevation": junctions["elevation"] / draft.per_si("length"), **worked})
    units, formulas = dict.fromkeys(map(str, rows), "m"), dict.fromkeys(worked, _FROM_RUN)
    draft.work.parts.append(Listing("Pressures", rows.rename_axis("Junction"), units, formulas))


def _compare_pump(draft: Draft, results: Results, pump: str, planned: float) -> None:
    flows = results.flow[pump] / draft.per_si("flow")
    seconds = -flows.index.to_series().diff(-1).fillna(0) * (flows > 0)
    mean = float((flows * seconds).sum() / seconds.sum()) if seconds.any() else 0.0
    draft.work.record["pump_flow"] = mean
    draft.work.say("In the simulation, pump {id} delivers {flow:.2f} L/s while it runs.", id=pump, flow=mean)
    if not -_SHORTFALL <= mean / planned - 1 <= _SLACK:
        message = (
            f"pump {pump} delivers {mean:.3g} L/s in the network, and {planned:.3g} L/s was planned. Check that the"
            " storage step has the network's lift and rising main: its power and energy rest on them."
        )
        draft.work.diagnostics.append(place_of(draft.network, "pumps", pump).warning("plan-differs", message))


def _compare_source(draft: Draft, results: Results, dependable: float) -> None:
    """The balance is by the month, and cannot see a main or a pump that takes the day's water in a few hours."""
    drawn = float(-results.demand[draft.network.reservoirs.index].sum(axis=1).min()) / draft.per_si("flow")
    draft.work.record["greatest_draw"] = drawn
    if drawn > (1 + _SLACK) * dependable:
        message = (
            f"the network draws up to {drawn:.3g} L/s from its source, whose dependable flow is {dependable:.3g} L/s."
            " Limit the flow, pump for longer, or store water at the intake."
        )
        place = place_of(draft.network, "reservoirs", draft.network.reservoirs.index[0])
        draft.work.diagnostics.append(place.warning("plan-differs", message))
