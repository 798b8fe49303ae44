"""Reading results that were computed elsewhere, as claims to check against a model."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from inptools.diagnostics import NOWHERE, input_error, why_unreliable
from inptools.formats.results.epanet_binary import MAGIC, read_binary
from inptools.formats.results.epanet_report import is_report, read_report
from inptools.formats.results.model_match import Match, Record
from inptools.messages import tr
from inptools.model.network import Network
from inptools.model.results import Results
from inptools.model.steps import UNKNOWN_STATUS, Claim, Claims
from inptools.model.tables import Floats
from inptools.tabular.files import PathLike, read_bytes

_OPENING_BYTES = 16_384


def read_claims(results: Results | Claims | PathLike, network: Network) -> Claims:
    """Read what `results` state about a checked `network`. A file's format is recognised by its content."""
    if isinstance(results, Claims):
        return results
    if isinstance(results, Results):
        return _claims_of_results(results, network)
    opening = b"" if Path(results).is_dir() else _opening(results)
    if opening.startswith(MAGIC):
        return read_binary(results, network)
    if is_report(opening):
        return read_report(results, network)
    from inptools.formats.results.table_claims import read_table

    return read_table(results, network)


def _opening(path: PathLike) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(_OPENING_BYTES)
    except OSError:
        # It fails too, and says why in the usual words.
        return read_bytes(path)[:_OPENING_BYTES]


def _claims_of_results(results: Results, network: Network) -> Claims:
    """Read the public tables of a `Results`, so that what a user has changed in them is checked."""
    record, times = Record(network, NOWHERE), results.head.index.union(results.flow.index).sort_values()
    if times.empty:
        raise input_error("no-results", tr("these results have no times in them. Simulate the model again."))

    def match(kind: str, table: pd.DataFrame) -> Match:
        return Match(kind, network.node_ids if kind == "node" else network.link_ids, list(map(str, table.columns)))

    def values(name: str, ids: list[str]) -> Floats:
        try:
            table: pd.DataFrame = getattr(results, name).rename(columns=str).reindex(index=times, columns=ids)
            return table.to_numpy(dtype=np.float64, na_value=np.nan)
        except (TypeError, ValueError):
            message = tr("results.{name} must hold numbers, with one row for each time and one column for each id.")
            message = message.format(name=name)
            raise input_error("bad-results", message) from None

    record.elements(match("node", results.head), match("link", results.flow), complete=True)
    length = network.units.parse(f"1 {results.units['head']}", "length")
    flow_unit = network.units.parse(f"1 {results.units['flow']}", "flow")
    head, demand = values("head", network.node_ids) * length, values("demand", network.node_ids) * flow_unit
    flow = values("flow", network.link_ids) * flow_unit
    status = np.nan_to_num(values("status", network.link_ids), nan=UNKNOWN_STATUS).astype(np.int8)
    claims = [Claim(int(time), head[row], flow[row], demand[row], status[row]) for row, time in enumerate(times)]
    source, reasons = tr("results of {engine}", engine=results.engine), why_unreliable(results.diagnostics)
    unchecked: list[str] = [tr("pressure"), tr("velocity"), tr("headloss"), tr("gradient")]
    unchecked += [tr("power")] * bool(len(network.pumps))
    unchecked += [tr("quality")] * bool(results.quality.notna().to_numpy().any())
    return Claims(source, claims, reasons, record.mismatches, results.reliable, unchecked)
