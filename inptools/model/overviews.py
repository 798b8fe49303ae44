"""What a notebook shows of a `Network` and of `Results`."""

from __future__ import annotations

import numpy as np
import pandas as pd

from inptools.model import display
from inptools.model.clock import format_hours
from inptools.model.network import Network
from inptools.model.quantities import MEASURES, table_of
from inptools.model.results import Results
from inptools.model.units import Quantity

_RANGES: tuple[tuple[str, str, Quantity], ...] = (
    ("junctions", "elevation", "length"),
    ("junctions", "demand", "flow"),
    ("reservoirs", "head", "length"),
    ("pipes", "length", "length"),
    ("pipes", "diameter", "diameter"),
    ("pipes", "roughness", "roughness"),
)


def network_html(network: Network) -> str:
    """The model is not checked, so that one that is being edited can be shown too."""
    label, rows = network.units.label, []
    for name, column, quantity in _RANGES:
        values = pd.to_numeric(network.table(name).reindex(columns=[column])[column], errors="coerce").dropna()
        if len(values):
            rows.append((f"{name}: {column}", float(values.min()), float(values.max()), label(quantity)))
    others = {name: len(getattr(network, name)) for name in ("patterns", "curves", "controls", "rules")}
    counts = ", ".join(f"{name}: {count:,}" for name, count in (network.counts | others).items() if count)
    duration = network.times.duration
    run = f"a run of {format_hours(duration)} h" if duration else "a snapshot"
    title = network.title.strip().partition("\n")[0]
    return display.card(
        f"Network: {title}" if title else "Network",
        display.lines(counts.capitalize() or "No elements yet"),
        display.lines(f"Flows in {label('flow')}, head loss by {network.options.headloss}, {run}"),
        display.table(["Column", "Least", "Greatest", "Unit"], rows),
        display.diagnostics(network.diagnostics),
    )


def results_html(results: Results) -> str:
    times, span = results.times, results.topology.span
    period = f"Times: {len(times):,}"
    if len(times):
        period += f", from {format_hours(times[0])} to {format_hours(times[-1])} h"
    rows = []
    for name, kind in (("pressure", "junctions"), ("flow", "pipes"), ("velocity", "pipes"), ("gradient", "pipes")):
        table = table_of(results, MEASURES[name]).iloc[:, span[kind]]
        if np.isfinite(values := table.to_numpy()).any():
            ends = [_extreme(table, int(find(values))) for find in (np.nanargmin, np.nanargmax)]
            rows.append((f"{kind}: {name}", *ends[0], *ends[1], results.units[name]))
    doubt = "" if results.reliable else "The run has no verified answer: do not rely on these values."
    return display.card(
        f"{'' if results.reliable else 'UNRELIABLE '}Results of {results.engine}",
        display.lines(doubt, period),
        display.table(["Table", "Least", "Where", "Greatest", "Where", "Unit"], rows),
        display.diagnostics(results.diagnostics),
        tone="plain" if results.reliable else "bad",
    )


def _extreme(table: pd.DataFrame, position: int) -> tuple[float, str]:
    row, column = divmod(position, table.shape[1])
    # Rounded, so that an idle pipe shows 0 and not the solver's noise.
    value = round(float(table.to_numpy()[row, column]), 4)
    return value, f"{table.columns[column]} at {format_hours(table.index[row])} h"
