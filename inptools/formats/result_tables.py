"""The results of a run as tables for a spreadsheet: one row for each element at each time."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from inptools.messages import tr
from inptools.model.clock import DAY, HOUR, format_clock
from inptools.model.results import Results
from inptools.model.schema import LINK_TABLES, NODE_TABLES, TABLES
from inptools.model.steps import LinkStatus
from inptools.tabular.files import PathLike
from inptools.tabular.workbook import write_tables

TABLE_NAMES = ["Nodes", "Links", "Energy", "Messages"]


def write_results(
    results: Results, path: PathLike, progress: Callable[[float, float], None] | None = None
) -> list[Path]:
    """Write the tables to a workbook or to CSV files, and give the files."""
    tables = (_nodes(results), _links(results), _energy(results), _messages(results))
    return write_tables(path, dict(zip(TABLE_NAMES, tables, strict=True)), progress)


def _nodes(results: Results) -> pd.DataFrame:
    quality = ("quality",) if results.quality.notna().to_numpy().any() else ()
    table = _by_time(results, NODE_TABLES, results.topology.node_ids, ("head", "pressure", "demand", *quality))
    if (cut_off := results.cut_off_nodes.ravel()).any():
        table["supply"] = np.where(cut_off, tr("cut off"), "")
        if results.corrects:
            table.loc[cut_off, [f"{name} ({results.units[name]})" for name in ("head", "pressure")]] = np.nan
    return table


def _links(results: Results) -> pd.DataFrame:
    table = _by_time(results, LINK_TABLES, results.topology.link_ids, ("flow", "velocity", "headloss", "gradient"))
    words = np.array([status.name.lower() for status in LinkStatus], dtype=object)
    table["status"] = words[results.status.to_numpy(dtype=np.intp).ravel()]
    return table


def _by_time(results: Results, kinds: tuple[str, ...], ids: list[str], quantities: tuple[str, ...]) -> pd.DataFrame:
    times, network = results.head.index.to_numpy(), results.network
    clock = [format_clock((time + network.times.start_clock) % DAY) for time in times.tolist()]
    nouns = [TABLES[name].noun for name in kinds for _ in range(len(network.table(name)))]
    columns = {
        "id": np.tile(np.array(ids, dtype=object), len(times)),
        "type": np.tile(np.array(nouns, dtype=object), len(times)),
        "clock": np.repeat(np.array(clock, dtype=object), len(ids)),
        "time (h)": np.repeat(times / HOUR, len(ids)),
    }
    if not results.reliable:
        # A table is often passed on without the messages that came with it.
        columns["run"] = np.full(len(times) * len(ids), "UNRELIABLE", dtype=object)
    for name in quantities:
        columns[f"{name} ({results.units[name]})"] = getattr(results, name).to_numpy().ravel()
    return pd.DataFrame(columns)


def _energy(results: Results) -> pd.DataFrame:
    units = results.units | {"utilisation": "%", "efficiency": "%", "mean_power": "kW", "peak_power": "kW"}
    return results.energy.rename(
        columns=lambda name: name.replace("_", " ") + (f" ({units[name]})" if name in units else "")
    )


def _messages(results: Results) -> pd.DataFrame:
    verdict = tr("Every step balanced and was verified.") if results.reliable else tr("The run is UNRELIABLE.")
    rows = [("note", "run", "", tr("computed by {engine}. {verdict}", engine=results.engine, verdict=verdict))]
    rows += [(found.severity, found.code, found.where, found.message) for found in results.diagnostics]
    return pd.DataFrame(rows, columns=["severity", "code", "where", "message"])
