"""The design year's maximum day, put at the junctions. The daily peak comes from the pattern alone."""

from __future__ import annotations

import math
from collections.abc import Sequence

import pandas as pd

from inptools.diagnostics import input_error
from inptools.messages import some_of
from inptools.model import load_patterns
from inptools.model.clock import DAY, HOUR
from inptools.model.network import Network, place_of
from inptools.planning.scheme.forms import Inputs
from inptools.planning.scheme.layout.draft import Draft
from inptools.planning.scheme.steps.demand_sharing import junction_demands
from inptools.planning.scheme.working import Listing, Working

_PATTERN = "PLAN"


def put_demands(draft: Draft, inputs: Inputs, done: dict[str, Working]) -> None:
    network, work = draft.network, draft.work
    demands = network.all_demands()
    drawn = demands[demands["demand"] > 0]
    if "demand" not in done:
        if drawn.empty:
            message = "no junction has a demand. Type them, or fill in the sheets of the demand step."
            raise input_error("missing-value", message, draft.place)
        work.say("The demand step did not run, so the network keeps its own demands and patterns.")
        return
    shares = junction_demands(network, inputs, done, work)
    typed = drawn.groupby("junction")["demand"].sum().reindex(shares.index, fill_value=0.0) / draft.per_si("flow")
    if not drawn.empty:
        message = (
            f"the junctions' own demands, {typed.sum():.4g} L/s in all, are replaced by the design year's"
            f" {shares.sum():.4g} L/s. The plan lists both."
        )
        place = place_of(network, "junctions", drawn["junction"].iloc[0], "demand")
        work.diagnostics.append(place.note("replaced-value", message))
    _put_pattern(draft, [float(factor) for factor in done["demand"].handed["pattern"]], drawn)
    _put_bases(network, shares * draft.per_si("flow"))
    _drop_multiplier(draft)
    draft.forget("blank-demand")
    draft.forget("default-values", "a junction draws nothing")
    if (network.junctions["emitter"] > 0).any() or (network.pipes["leak_area"] > 0).any():
        message = "the model's emitters and leaks draw water on top of the plan's demand, which includes losses."
        work.diagnostics.append(draft.place.warning("conflicting-values", message))
    _show(work, shares, typed)


def _put_bases(network: Network, bases: pd.Series[float]) -> None:
    """Inflows (negative demands) stay: one that shares its junction with consumers becomes a second category."""
    junctions = network.junctions
    network.extra_demands = network.extra_demands[network.extra_demands["demand"] < 0].reset_index(drop=True)
    is_inflow = junctions["demand"] < 0
    for id, row in junctions[is_inflow & (bases > 0)].iterrows():
        network.add_demand(str(id), row["demand"], row["pattern"], row["category"])
    chosen = ~is_inflow | (bases > 0)
    junctions.loc[chosen, "demand"] = [float(f"{base:.10g}") for base in bases[chosen]]
    junctions.loc[chosen, ["pattern", "category"]] = ""


def _drop_multiplier(draft: Draft) -> None:
    network = draft.network
    if (multiplier := network.options.demand_multiplier) == 1:
        return
    for table in (network.junctions, network.extra_demands):
        table.loc[table["demand"] < 0, "demand"] *= multiplier
    network.options.demand_multiplier = 1.0
    draft.changes.append(("", "Demand multiplier", f"{multiplier:g}", "1"))
    message = f"the demand multiplier of {multiplier:g} is set to 1, as the plan's demands are the maximum day's."
    draft.work.diagnostics.append(place_of(network, "options", "demand_multiplier").warning("replaced-value", message))


def _put_pattern(draft: Draft, factors: Sequence[float], drawn: pd.DataFrame) -> None:
    network, times = draft.network, draft.network.times
    old, old_step = network.options.pattern, times.effective().pattern_step
    # The time of day at which every pattern's first period begins.
    offset = (times.start_clock - times.pattern_start) % DAY
    step = math.gcd(old_step, HOUR, offset)
    if step < min(60, old_step):
        message = "hourly factors do not fit the model's pattern step. Make the step and the start times whole minutes."
        raise input_error("pattern-does-not-fit", message, draft.place)
    if step != old_step:
        load_patterns.split_periods(network, step)
        draft.changes.append(("", "Pattern step", f"{old_step / 60:g} min", f"{step / 60:g} min"))
    values = [float(f"{factors[(start + offset) % DAY // HOUR]:.10g}") for start in range(0, DAY, step)]
    id = load_patterns.add_values(network, _PATTERN, values)
    load_patterns.set_own_default(network, id)
    if any(found.code == load_patterns.ASSUMED for found in network.diagnostics):
        draft.forget(load_patterns.ASSUMED)
        if not load_patterns.is_used(network, old):
            network.patterns.pop(old, None)
        old = ""
    draft.changes.append(("", "Demand pattern", old, id))
    if own := list(dict.fromkeys(drawn.loc[~drawn["pattern"].isin(["", id]), "junction"])):
        message = f"the plan's pattern replaces the one named at {some_of(own)}."
        draft.work.diagnostics.append(place_of(network, "junctions", own[0], "pattern").note("replaced-value", message))


def _show(work: Working, shares: pd.Series[float], typed: pd.Series[float]) -> None:
    if typed.any():
        rows = pd.DataFrame({"As typed": typed, "In the plan": shares})[(shares > 0) | (typed > 0)]
        units = {"As typed": "L/s", "In the plan": "L/s"}
        work.parts.append(Listing("Demands that were replaced", rows.rename_axis("Junction"), units))
    work.record["demands"] = shares[shares > 0].to_dict()
