"""A sizing as tables and map layers."""

from __future__ import annotations

import pandas as pd

from inptools.reports.study_files import Layer, StudyFiles
from inptools.studies.size.sizing import Sizing, bill, details, headline


def sizing_files(sizing: Sizing, model: str) -> StudyFiles:
    units, is_priced = sizing.audit.units, sizing.objective == "price"
    headings = {
        "diameter": f"diameter ({units['diameter']})",
        "old_diameter": f"old diameter ({units['diameter']})",
        "rating": f"rating ({units['pressure']})",
        "length": f"length ({units['length']})",
        "cost": "cost" if is_priced else f"material ({units['length']}3)",
    }

    def headed(table: pd.DataFrame) -> pd.DataFrame:
        filled = [name for name in table if not len(table) or (table[name].notna() & (table[name] != "")).any()]
        return table[filled].round({"cost": 2 if is_priced else 4, "length": 2}).rename(columns=headings)

    tables = {"Pipe sizes": headed(sizing._new.drop(columns="action")), "Quantities": headed(bill(sizing))}
    if len(sizing.unmet):
        tables["Limits not met"] = sizing.unmet
    findings = sizing.audit.findings
    tables["Findings"] = findings.loc[findings["severity"] != "note", ["rule", "severity", "element", "message"]]
    layers = [Layer("Diameter", units["diameter"], "link", sizing.network.pipes["diameter"], sizing.pipes["size"])]
    if 0 < len(sizing._new) < len(sizing.network.pipes):
        layers.insert(0, Layer("New pipes", units["diameter"], "link", sizing._new["diameter"], sizing._new["size"]))
    lines = [headline(sizing), *details(sizing)]
    return StudyFiles("Pipe sizing", model, sizing.network, lines, tables, sizing.to_dict(), layers, sizing.diagnostics)
