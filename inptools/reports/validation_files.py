"""A validation as a workbook for an appendix: the verdict, and both answers side by side."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from inptools.model.clock import format_hours
from inptools.studies.validate.summary import details, headline
from inptools.studies.validate.validation import Validation
from inptools.tabular.files import PathLike
from inptools.tabular.workbook import write_tables

# More rows than this make a workbook that nobody opens.
_MOST_ROWS = 200_000


def write_validation(path: PathLike, model: str, result: Validation) -> list[Path]:
    evidence, units = result.evidence, result.units
    source = "EPANET" if "EPANET" in evidence.source else "Stated"
    times, said = _times_shown(result), [headline(result), *details(result)]
    if len(times) < len(evidence.steps):
        said.append(
            f"The tables have {len(times)} of {len(evidence.steps)} times, with that of the greatest difference."
        )

    def side_by_side(table: pd.DataFrame, quantity: str, unit: str) -> pd.DataFrame:
        titles = {"stated": f"{source} {quantity}", "hardycross": f"Hardy Cross {quantity}", "difference": "Difference"}
        return _for_people(table.rename(columns={name: f"{title} ({unit})" for name, title in titles.items()}))

    heads = result.heads[result.heads["time"].isin(times)]
    if heads["stated"].isna().any():
        heads = heads.assign(note=np.where(heads["stated"].isna(), "no supply", ""))
    switches = {"time": source, "hardycross": "Hardy Cross"}
    sheets = {
        "Summary": pd.DataFrame({"Cross-check": [model, *said]}),
        "Findings": _for_people(result.findings),
        "Heads": side_by_side(heads, "head", units["head"]),
        "Flows": side_by_side(result.flows[result.flows["time"].isin(times)], "flow", units["flow"]),
        "Tanks": side_by_side(evidence.tanks, "level", units["head"]),
        "Switches": _for_people(
            evidence.switches.assign(
                **{
                    title: evidence.switches[name].map(format_hours, na_action="ignore")
                    for name, title in switches.items()
                }
            )
            .drop(columns=list(switches))
            .rename(columns={"difference": "Difference (s)"})
            .reindex(columns=["link", "to", *switches.values(), "Difference (s)"])
        ),
    }
    if calibration := evidence.calibration:
        sheets |= {"Calibration": _for_people(calibration.table), "Observations": _for_people(calibration.points)}
    rows = [(found.severity, found.code, found.where, found.message) for found in result.diagnostics]
    sheets["Diagnostics"] = pd.DataFrame(rows, columns=["Severity", "Code", "Where", "Message"])
    return write_tables(path, {name: table for name, table in sheets.items() if len(table)})


def _times_shown(result: Validation) -> list[int]:
    evidence = result.evidence
    times = [step.claim.time for step in evidence.steps]
    room = max(_MOST_ROWS // max(len(evidence.topology.link_ids), 1), 1)
    if len(times) <= room or not evidence.worst:
        return times
    return sorted({evidence.worst.claim.time, *(times[n] for n in np.linspace(0, len(times) - 1, room - 1, dtype=int))})


def _for_people(table: pd.DataFrame) -> pd.DataFrame:
    if "time" in table:
        table = table.assign(time=table["time"].map(format_hours)).rename(columns={"time": "Time (h:mm)"})
    return table.rename(
        columns=lambda name: name[0].upper() + name[1:].replace("_", " ").replace("ms error", "MS error")
    ).reset_index(drop=True)
