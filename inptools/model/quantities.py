"""Any quantity of a run by its name, as a table over time, and the hour and the node that matter most."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple, cast

import numpy as np
import pandas as pd

from inptools.diagnostics import did_you_mean, input_error
from inptools.messages import Message, tr
from inptools.model.clock import format_hours, parse_duration
from inptools.model.editing import unknown_id
from inptools.model.results import Results
from inptools.model.schema import LINK_TABLES
from inptools.model.tables import Floats
from inptools.model.topology import elevations


class Measure(NamedTuple):
    """`stepped` values hold from one time to the next."""

    name: str
    kind: Literal["node", "link"]
    title: Message
    stepped: bool = False


# Inputs of the model, which are the same at every time.
TIMELESS = ("elevation", "diameter", "length", "roughness")
# These need a run with water quality.
OF_QUALITY = ("quality", "link_quality", "reaction_rate")
REACTION_TITLES = {
    "bulk": tr("In the water of pipes (bulk)"),
    "wall": tr("At pipe walls"),
    "tank": tr("In tanks"),
    "source": tr("Added by quality sources"),
}
MEASURES = {
    measure.name: measure
    for measure in (
        Measure("pressure", "node", tr("Pressure")),
        Measure("head", "node", tr("Head")),
        Measure("demand", "node", tr("Demand"), stepped=True),
        Measure("quality", "node", tr("Quality")),
        Measure("level", "node", tr("Level")),
        Measure("elevation", "node", tr("Elevation")),
        Measure("emitter_flow", "node", tr("Emitter flow"), stepped=True),
        Measure("shortfall", "node", tr("Shortfall"), stepped=True),
        Measure("flow", "link", tr("Flow"), stepped=True),
        Measure("velocity", "link", tr("Velocity"), stepped=True),
        Measure("headloss", "link", tr("Head loss"), stepped=True),
        Measure("gradient", "link", tr("Gradient"), stepped=True),
        Measure("status", "link", tr("Status"), stepped=True),
        Measure("diameter", "link", tr("Diameter")),
        Measure("length", "link", tr("Length")),
        Measure("roughness", "link", tr("Roughness")),
        Measure("setting", "link", tr("Setting"), stepped=True),
        Measure("link_quality", "link", tr("Quality")),
        Measure("reaction_rate", "link", tr("Reaction rate")),
        Measure("friction_factor", "link", tr("Friction factor"), stepped=True),
        Measure("reynolds", "link", tr("Reynolds number"), stepped=True),
    )
}


def measure_of(name: str) -> Measure:
    key = name.lower().replace("-", "_").replace(" ", "_")
    if key not in MEASURES:
        hint = did_you_mean(name, MEASURES) or " " + tr("Use one of: {names}.", names=", ".join(MEASURES))
        raise input_error("unknown-quantity", tr('there is no quantity "{name}".', name=name) + hint)
    return MEASURES[key]


def unit_of(results: Results, measure: Measure) -> str:
    label = results.network.units.label
    if measure.name == "setting":
        units = set(results.setting_units.values())
        return units.pop() if len(units) == 1 else ""
    own = {"level": label("length"), "elevation": label("length"), "length": label("length"), "status": ""}
    return (results.units | own | {"diameter": label("diameter"), "roughness": label("roughness")})[measure.name]


def table_of(results: Results, measure: Measure) -> pd.DataFrame:
    """Times by ids. NaN where there is no such value, and for the head of a node that is cut off."""
    network, topology, name = results.network, results.topology, measure.name
    if name in ("pressure", "head"):
        table: pd.DataFrame = getattr(results, name).mask(results.cut_off_nodes)
        return table
    if name in ("headloss", "gradient") and not results.corrects:
        return cast(pd.DataFrame, getattr(results, name).mask(results.cut_off_links()))
    if name == "level":
        is_tank = np.arange(len(topology.node_ids)) >= topology.span["tanks"].start
        return results.head.sub(np.where(is_tank, elevations(network), np.nan))
    if name in OF_QUALITY:
        require_quality(results, reactions=name == "reaction_rate")
    if name == "setting":
        return results.setting.reindex(columns=results.flow.columns)
    if name == "elevation":
        return _steady(results, elevations(network), topology.node_ids)
    if name in ("diameter", "length", "roughness"):
        columns = [network.table(table).reindex(columns=[name])[name].to_numpy(float) for table in LINK_TABLES]
        return _steady(results, np.concatenate(columns), topology.link_ids)
    return cast(pd.DataFrame, getattr(results, name))


def require_quality(results: Results, *, reactions: bool = False) -> None:
    """Raise `InputError` if the run has no water quality, or no `reactions` of a chemical."""
    if not results.has_quality:
        message = tr("this run has no water quality. Set the Quality option, and use an EPANET engine.")
        raise input_error("no-chemical", message)
    if reactions and not results.has_reactions:
        message = tr("this run has no reactions. Set the Quality option to a chemical, and give a duration.")
        raise input_error("no-chemical", message)


def special_outflows(results: Results) -> list[str]:
    """Return which of `emitter_flow` and `shortfall` are worth showing for this run."""
    network = results.network
    has_emitters = bool((network.junctions["emitter"] > 0).any())
    falls_short = network.options.demand_model == "PDA" or bool(results.shortfall.to_numpy().any())
    return ["emitter_flow"] * has_emitters + ["shortfall"] * falls_short


def _steady(results: Results, values: Floats, ids: list[str]) -> pd.DataFrame:
    times = results.head.index
    return pd.DataFrame(np.broadcast_to(values, (len(times), len(ids))), times, ids)


def consumers(results: Results) -> list[str]:
    """The junctions that draw water, or all junctions if none does, or else all nodes."""
    demands = results.network.all_demands()
    drawing = list(dict.fromkeys(demands.loc[demands["demand"] > 0, "junction"]))
    return drawing or list(results.network.junctions.index) or results.topology.node_ids


def critical(results: Results) -> tuple[int, str]:
    """When and where the pressure of a consumer is lowest."""
    table = table_of(results, MEASURES["pressure"])[consumers(results)]
    if table.empty:
        raise input_error("no-results", tr("the run stopped before its first step, so there is nothing to draw."))
    row, column = np.unravel_index(np.argmin(np.nan_to_num(table.to_numpy(), nan=np.inf)), table.shape)
    return int(table.index[int(row)]), str(table.columns[int(column)])


def time_in(results: Results, time: float | str | None) -> int:
    """The row of the results that holds at `time` from the start; by default, the critical one."""
    if time is None:
        return critical(results)[0]
    seconds, times = parse_duration(time), results.head.index
    if not len(times) or not times[0] <= seconds <= times[-1]:
        if not len(times):
            message = tr("the results cover no time, and not {time} h.", time=format_hours(seconds))
            raise input_error("bad-time", message)
        first, last, asked = map(format_hours, (times[0], times[-1], seconds))
        message = tr("the results cover {first} to {last} h, and not {time} h.", first=first, last=last, time=asked)
        raise input_error("bad-time", message)
    return int(times[times <= seconds][-1])


def known_ids(results: Results, kind: str, ids: str | Iterable[str]) -> list[str]:
    known = dict.fromkeys(results.topology.node_ids if kind == "node" else results.topology.link_ids)
    wanted = [ids] if isinstance(ids, str) else [str(id) for id in ids]
    for id in wanted:
        if id not in known:
            raise unknown_id(kind, id, known)
    return wanted


def sane_range(values: Floats) -> tuple[float, float]:
    """The minimum and maximum of the values, but for any that lie absurdly far from the bulk of them.

    >>> sane_range(np.array([*range(20, 60), -3e6]))
    (20.0, 59.0)
    """
    finite = values[np.isfinite(values)]
    if not finite.size:
        return 0.0, 1.0
    low, high = np.percentile(finite, [10, 90], method="nearest")
    reach = 20 * max(high - low, abs(low), abs(high)) or np.inf
    kept = finite[(finite >= low - reach) & (finite <= high + reach)]
    return float(kept.min()), float(kept.max())
