"""A `Results` as claims. Its public tables are read, so that what a user has changed in them is checked."""

from __future__ import annotations

import numpy as np
import pandas as pd

from inptools.diagnostics import NOWHERE, input_error
from inptools.formats.results.matching import Match, Record
from inptools.model.claims import UNKNOWN_STATUS, Claim, Claims
from inptools.model.network import Network
from inptools.model.results import Results
from inptools.model.tables import Floats

_UNRELIABLE = ("unbalanced", "law-broken", "tank-overdrawn", "water-not-conserved")


def claims_of_results(results: Results, network: Network) -> Claims:
    record, times = Record(network, NOWHERE), results.head.index.union(results.flow.index).sort_values()
    if times.empty:
        raise input_error("no-results", "these results have no times in them. Simulate the model again.")

    def match(kind: str, table: pd.DataFrame) -> Match:
        return Match(kind, network.node_ids if kind == "node" else network.link_ids, list(map(str, table.columns)))

    def values(name: str, ids: list[str]) -> Floats:
        try:
            table: pd.DataFrame = getattr(results, name).rename(columns=str).reindex(index=times, columns=ids)
            return table.to_numpy(dtype=np.float64, na_value=np.nan)
        except (TypeError, ValueError):
            message = f"results.{name} must hold numbers, with one row for each time and one column for each id."
            raise input_error("bad-results", message) from None

    record.elements(match("node", results.head), match("link", results.flow), complete=True)
    length = network.units.parse(f"1 {results.units['head']}", "length")
    flow_unit = network.units.parse(f"1 {results.units['flow']}", "flow")
    head, demand = values("head", network.node_ids) * length, values("demand", network.node_ids) * flow_unit
    flow = values("flow", network.link_ids) * flow_unit
    status = np.nan_to_num(values("status", network.link_ids), nan=UNKNOWN_STATUS).astype(np.int8)
    claims = [Claim(int(time), head[row], flow[row], demand[row], status[row]) for row, time in enumerate(times)]
    # They say why the run is not to be relied on.
    reasons = [found for found in results.diagnostics if found.severity == "error" or found.code in _UNRELIABLE]
    unchecked = ["pressure", "velocity", "headloss", "gradient", *["power"] * bool(len(network.pumps))]
    unchecked += ["quality"] * bool(results.quality.notna().to_numpy().any())
    return Claims(f"results of {results.engine}", claims, reasons, record.mismatches, results.reliable, unchecked)
