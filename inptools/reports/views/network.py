"""A `Network` as a notebook and the appendix of a page show it, and the words for what it contains."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from inptools.diagnostics import Diagnostic
from inptools.messages import Message, joined, layout, tr, trn
from inptools.model.clock import format_clock, format_hours
from inptools.model.network import Network
from inptools.model.units import Quantity
from inptools.reports.document import Document, Facts, Section, Table

_RANGES: tuple[tuple[Message, str, str, Quantity], ...] = (
    (tr("Junction elevations"), "junctions", "elevation", "length"),
    (tr("Junction demands"), "junctions", "demand", "flow"),
    (tr("Reservoir heads"), "reservoirs", "head", "length"),
    (tr("Pipe lengths"), "pipes", "length", "length"),
    (tr("Pipe diameters"), "pipes", "diameter", "diameter"),
    (tr("Pipe roughness"), "pipes", "roughness", "roughness"),
)
_FORMULAS = {"H-W": "Hazen-Williams", "D-W": "Darcy-Weisbach", "C-M": "Chezy-Manning"}
COUNTS = {
    "junctions": trn("{n:,} junction", "{n:,} junctions", 1),
    "reservoirs": trn("{n:,} reservoir", "{n:,} reservoirs", 1),
    "tanks": trn("{n:,} tank", "{n:,} tanks", 1),
    "pipes": trn("{n:,} pipe", "{n:,} pipes", 1),
    "pumps": trn("{n:,} pump", "{n:,} pumps", 1),
    "valves": trn("{n:,} valve", "{n:,} valves", 1),
    "patterns": trn("{n:,} pattern", "{n:,} patterns", 1),
    "curves": trn("{n:,} curve", "{n:,} curves", 1),
    "controls": trn("{n:,} control", "{n:,} controls", 1),
    "rules": trn("{n:,} rule", "{n:,} rules", 1),
    "error": trn("{n:,} error", "{n:,} errors", 1),
    "warning": trn("{n:,} warning", "{n:,} warnings", 1),
    "note": trn("{n:,} note", "{n:,} notes", 1),
}


def document(network: Network) -> Document:
    """Return the counts and ranges. The model is not checked, so one that is being edited can be shown too."""
    label, rows = network.units.label, []
    for heading, name, column, quantity in _RANGES:
        values = pd.to_numeric(network.table(name).reindex(columns=[column])[column], errors="coerce").dropna()
        if len(values):
            rows.append((heading, float(values.min()), float(values.max()), label(quantity)))
    others = {name: len(getattr(network, name)) for name in ("patterns", "curves", "controls", "rules")}
    duration = network.times.duration
    summary = [
        counts_text(network.counts | others) or tr("No elements yet"),
        tr("Flows are in {unit}, and head loss is by {formula}.", unit=label("flow"), formula=network.options.headloss),
        tr("The run lasts {time} h.", time=format_hours(duration)) if duration else tr("The run is a snapshot."),
    ]
    return Document(
        tr("Network"),
        joined([tr("Network"), network.title.strip().partition("\n")[0]], ": "),
        summary,
        [Section("", [Table(["", tr("Minimum"), tr("Maximum"), tr("Unit")], rows)])],
        diagnostics=network.diagnostics,
    )


def counts_text(counts: Mapping[str, int]) -> Message:
    """Return a list such as "12 junctions, 1 tank", without the kinds of which there are none."""
    return joined((COUNTS[name].format(n=count) for name, count in counts.items() if count), ", ")


def check_summary(counts: Mapping[str, int], diagnostics: Sequence[Diagnostic]) -> Message:
    """Return the last line of `inptools check`."""
    tally = Counter(found.severity for found in diagnostics)
    problems = counts_text({name: tally[name] for name in ("error", "warning", "note")}) or tr("no problems")
    if elements := counts_text(counts):
        problems = tr("{problems} in {elements}", problems=problems, elements=elements)
    return problems + ". " + (tr("Fix the errors to run it.") if tally["error"] else tr("Ready to run."))


def model_facts(network: Network) -> Facts:
    """Return the description of a model in the appendix of a page."""
    options, times, pipes = network.options, network.times.effective(), network.pipes

    def measured(quantity: Quantity, *values: float) -> Message:
        shown = dict.fromkeys(layout("{x:,.12g}", x=round(value, 2 if abs(value) >= 1 else 5)) for value in values)
        return joined(shown, " … ") + " " + network.units.label(quantity).replace("3", "³")

    ground, demands = network.junctions["elevation"], network.all_demands()["demand"]
    known = {
        tr("Title"): network.title.strip(),
        tr("Elements"): counts_text(network.counts),
        tr("Length of pipe"): len(pipes) and measured("length", pipes["length"].sum()),
        tr("Diameters"): len(pipes) and measured("diameter", pipes["diameter"].min(), pipes["diameter"].max()),
        tr("Junction elevations"): len(ground) and measured("length", ground.min(), ground.max()),
        tr("Base demand"): measured("flow", demands[demands > 0].sum()),
        tr("Demand multiplier"): options.demand_multiplier != 1 and layout("{x:g}", x=options.demand_multiplier),
        tr("Demand model"): tr("Pressure-driven") if options.demand_model == "PDA" else tr("Demand-driven"),
        tr("Head loss formula"): _FORMULAS[options.headloss],
        tr("Duration (h:mm)"): format_hours(times.duration) if times.duration else tr("None: a snapshot"),
        tr("Hydraulic step (h:mm)"): times.duration and format_hours(times.hydraulic_step),
        tr("Starts at"): format_clock(times.start_clock),
        tr("Controls and rules"): len(network.controls) + len(network.rules),
        tr("Solver accuracy"): options.accuracy,
    }
    return Facts({name: value for name, value in known.items() if value})
