"""A run's results as one value an element, for a map: those of one time, or the least and greatest."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from inptools.diagnostics import Place, SimulationError, errors_in, input_error
from inptools.model.clock import format_hours, parse_duration
from inptools.model.network import Network
from inptools.model.quantities import MEASURES, table_of
from inptools.model.results import Results
from inptools.model.steps import LinkStatus
from inptools.model.topology import Topology

_TABLES = {"node": ("head", "pressure", "demand", "quality"), "link": ("flow", "velocity", "headloss", "gradient")}


@dataclass
class MapResults:
    """`columns` has, for nodes and for links, each property's values in the network's order."""

    about: dict[str, Any]
    columns: dict[str, dict[str, list[Any]]] = field(default_factory=lambda: {"node": {}, "link": {}})
    units: dict[str, str] = field(default_factory=dict)


def map_results(network: Network, topology: Topology, results: Results, time: float | str | None) -> MapResults:
    _refuse_unfit(network, topology, results)
    times = results.head.index.to_numpy()
    rows = slice(None) if time is None else _row_at(times.tolist(), parse_duration(time))
    times = times[rows]
    status = results.status.to_numpy()[rows]
    cut_off, single = results.cut_off_nodes[rows], len(times) == 1
    span = {"time": int(times[0])} if single else {"from": int(times[0]), "to": int(times[-1]), "steps": len(times)}
    standing = {"reliable": results.reliable, "verification": results.verification}
    found = MapResults({"engine": results.engine, **span, **standing})
    for kind, names in _TABLES.items():
        for name in names:
            if np.isnan(getattr(results, name).to_numpy()[rows]).all():
                continue
            values = table_of(results, MEASURES[name]).to_numpy()[rows]
            extremes = {f"min_{name}": np.fmin.reduce(values), f"max_{name}": np.fmax.reduce(values)}
            for key, column in ({name: values[0]} if single else extremes).items():
                found.columns[kind][key] = [float(f"{v:.7g}") if math.isfinite(v) else None for v in column.tolist()]
                found.units[key] = results.units[name]
    found.columns["node"]["cut_off"] = list(map(bool, np.logical_or.reduce(cut_off)))
    if single:
        found.columns["link"]["status"] = [LinkStatus(int(code)).name for code in status[0]]
    return found


def _refuse_unfit(network: Network, topology: Topology, results: Results) -> None:
    # The engine's own numbers, where they were asked for, are mapped even if they break a law.
    if (halted := errors_in(results.diagnostics)) or not results.balanced:
        cause = "halted" if halted else "has no verified answer at some steps"
        message = f"the run {cause}, so no map of it is written. Mend the model, or export it without results."
        error = Place(network.origin.file).error("unreliable-results", message)
        raise SimulationError([*results.diagnostics, error], results)
    same_ids = list(results.head.columns) == topology.node_ids and list(results.flow.columns) == topology.link_ids
    if not same_ids or any(results.units[name] != network.units.label(name) for name in ("flow", "pressure")):
        raise input_error(
            "other-results", "these results have other elements or units than the model. Simulate it again."
        )
    if results.head.empty:
        raise input_error("other-results", "these results hold no time. Simulate with every_step=True.")


def _row_at(times: list[int], time: int) -> slice:
    if time in times:
        return slice(row := times.index(time), row + 1)
    nearest = " or ".join(map(format_hours, sorted(sorted(times, key=lambda other: abs(other - time))[:2])))
    message = f"the run has no results at {format_hours(time)} h from its start. Take {nearest}."
    raise input_error("bad-time", message)
