"""The document of a study of pipe criticality."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from inptools.criteria.measures import figure
from inptools.messages import Message, joined, tr
from inptools.model.clock import format_clock
from inptools.reports.document import FILES, SCREENS, Column, Document, Layer, Map, Section, Table
from inptools.reports.views import LAW_BROKEN
from inptools.studies.criticality import Criticality

_METHODS = {"solved": tr("solved"), "graph": tr("graph"), "closed": tr("closed"), "failed": tr("failed")}


def document(result: Criticality) -> Document:
    """Return the summary, a map, and the pipes with the worst first. A screen has only those that do harm."""
    headline, *summary = _summary(result)
    pipes, unit = result.pipes, result.units["flow"]
    harm: dict[str, Column | str] = {
        "pipe": tr("Pipe"),
        "rank": tr("Rank"),
        "demand_lost": Column(tr("Demand lost"), unit),
        "percent_lost": Column(tr("% of demand"), format=".1f"),
        "junctions_below": tr("Junctions below"),
        "junctions_cut_off": tr("Cut off"),
    }
    rest: dict[str, Column | str] = {
        "flow": Column(tr("Flow"), unit),
        "from_node": tr("From"),
        "to_node": tr("To"),
        "method": tr("Method"),
        "problem": tr("Problem"),
    }
    worst = Table.from_frame(pipes.loc[result.critical], harm, max_rows={"text": 10}, attribute=".pipes")
    methods = pd.Series([_METHODS[method] for method in pipes["method"]], pipes.index, dtype=object)
    marks = ["error" if method == "failed" else "" for method in methods]
    sections = [
        Section("", [worst], SCREENS),
        Section(tr("Map"), lambda: [Map(result.network, list(_layers(result)))], ["page"], id="map"),
        Section(tr("Pipes"), [Table.from_frame(pipes.assign(method=methods), harm | rest, marks=marks)], FILES),
    ]
    return Document(
        tr("Pipe criticality"),
        headline,
        summary,
        sections,
        tone="bad" if result.critical or not result.reliable else "good",
        model=result.network.origin.file or "",
        network=result.network,
        diagnostics=result.diagnostics,
        record=result.to_dict,
    )


def _summary(result: Criticality) -> Iterator[Message]:
    """Yield the headline, and then the other sentences."""
    unit, times, intact = result.units["flow"], result.network.times, result.intact
    limit = joined([figure(result.limits["limit"]), result.units["pressure"]])
    if result.limits.keys() & {"zone", "tag", "own"}:
        limit = tr("their limit")
    line = tr("Closures that lose demand or put junctions below {limit}: {count:,} of {total:,}.")
    if times.duration:
        line = tr("Closures that lose demand or put junctions below {limit} at {clock}: {count:,} of {total:,}.")
    clock = format_clock(result.time, times.start_clock)
    yield line.format(limit=limit, clock=clock, count=len(result.critical), total=len(result.pipes))
    if not result.lawful:
        yield LAW_BROKEN
    if failed := result.failed:
        yield tr("Closures with no solution, and so no rank: {count:,}.", count=len(failed))
    yield tr("The demand at that instant is {flow} {unit}.", flow=figure(intact.demand), unit=unit)
    if intact.shortfall or intact.junctions_below:
        line = tr("With no pipe closed, the shortfall is {flow} {unit} and junctions below the limit number {count:,}.")
        yield line.format(flow=figure(intact.shortfall), unit=unit, count=intact.junctions_below)
    yield tr("This is one instant: tanks do not drain while a pipe is closed.")


def _layers(result: Criticality) -> Iterator[Layer]:
    pipes, notes = result.pipes, result.pipes["problem"]
    yield Layer(tr("Demand lost"), result.units["flow"], "link", pipes["demand_lost"], notes)
    yield Layer(tr("Junctions put below the limit"), "", "link", pipes["junctions_below"].astype(float), notes)
    if result.failed:
        yield Layer(tr("No solution"), "", "link", (pipes["method"] == "failed").astype(float), notes)
