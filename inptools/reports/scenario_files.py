"""The tables and map layers of a comparison of scenarios."""

from __future__ import annotations

import pandas as pd

from inptools.model.network import Network
from inptools.reports.study_files import Layer, StudyFiles
from inptools.studies.scenarios.changes import UNCHANGED
from inptools.studies.scenarios.scenario_runs import Scenarios
from inptools.studies.scenarios.summary import corrections, headline, when

# Each is a number for every junction, and a page must stay small enough to open.
_MOST_LAYERS = 30


def scenario_files(result: Scenarios, network: Network, model: str) -> StudyFiles:
    mapped = [case for case in result._cases if case.least_pressure is not None]
    unit, junctions = result.units["pressure"], network.junctions.index
    layers = [
        Layer(_layer_title(case.name), unit, "node", pd.Series(case.least_pressure, junctions).round(2))
        for case in mapped[:_MOST_LAYERS]
    ]
    summary = [
        headline(result),
        *corrections(result),
        "The map shows each junction's least pressure while it is not cut off.",
    ]
    if len(mapped) > _MOST_LAYERS:
        summary.append(f"It has the first {_MOST_LAYERS} scenarios.")
    tables = {"Scenarios": _comparison(result), "Findings": _findings(result)}
    return StudyFiles("Scenarios", model, network, summary, tables, result.to_dict(), layers, result.diagnostics)


def _layer_title(name: str) -> str:
    return "Least pressure in the unchanged model" if name == UNCHANGED else f'Least pressure in "{name}"'


def _comparison(result: Scenarios) -> pd.DataFrame:
    table, units = result.table.copy(), result.units
    for name in table.columns[table.columns.str.endswith("_time")]:
        table[name] = ["" if pd.isna(time) else when(result, int(time)) for time in table[name]]
    headings = {
        "min_pressure": f"least pressure ({units['pressure']})",
        "min_pressure_at": "least at",
        "min_pressure_time": "time of least",
        "max_pressure": f"greatest pressure ({units['pressure']})",
        "max_pressure_at": "greatest at",
        "max_pressure_time": "time of greatest",
        "max_velocity": f"greatest velocity ({units['velocity']})",
        "max_velocity_at": "fastest pipe",
        "max_velocity_time": "time of fastest",
        "junctions_cut_off": "junctions cut off",
        "unmet_volume": f"unmet volume ({units['volume']})",
        "unmet_percent": "unmet demand (%)",
        "pump_energy": "pump energy (kWh)",
        "new": "new findings",
        "mended": "mended findings",
        "new_by_rule": "new findings by rule",
    }
    return table.round(3).rename(columns=headings)


def _findings(result: Scenarios) -> pd.DataFrame:
    table = result.findings.round(3)
    return table.assign(
        new=table["new"].astype(object).map({True: "yes", False: "no"}).fillna(""),
        time=[when(result, time) for time in table["time"]],
    )
