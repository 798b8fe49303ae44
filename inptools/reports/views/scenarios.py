"""The document of a comparison of scenarios."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from inptools.criteria.measures import figure
from inptools.diagnostics import SEVERITIES
from inptools.messages import Message, joined, layout, tr
from inptools.model.clock import format_clock, format_hours
from inptools.reports.document import FILES, SCREENS, Block, Column, Document, Layer, Map, Section, Table
from inptools.reports.views import VERDICTS
from inptools.studies.scenarios.scenario_runs import Scenarios

Row = dict[str, Any]

# Each is a number for every junction, and a page must stay small enough to open.
_MAX_LAYERS = 30
_FINDING_COLUMNS = {
    "scenario": tr("Scenario"),
    "new": tr("New"),
    "rule": tr("Rule"),
    "severity": tr("Severity"),
    "element": tr("Element"),
    "worst": tr("Worst"),
    "limit": tr("Limit"),
    "unit": tr("Unit"),
    "time": tr("Time"),
    "hours": tr("Hours"),
    "message": tr("Message"),
    "remedy": tr("What to do"),
}


def document(result: Scenarios) -> Document:
    """Return the verdicts, a map, the comparison and the findings of every scenario."""
    rows, network = result.to_dict()["scenarios"], result.network
    verdicts = Counter[str](case.verdict for case in result.cases[1:])
    counts = [
        layout("{n:,} {verdict}", n=verdicts[key], verdict=name) for key, name in VERDICTS.items() if verdicts[key]
    ]
    headline = tr("Scenarios: {counts}. The unchanged model: {verdict}.")
    headline = headline.format(counts=joined(counts, ", "), verdict=VERDICTS[result.cases[0].verdict])
    sections = [
        Section("", [_short_comparison(result, rows)], SCREENS),
        Section("", list(_changes(rows)), ["text"]),
        Section(tr("Map"), lambda: _map(result), ["page"], id="map"),
        Section(tr("Scenarios"), lambda: [_comparison(result, rows)], FILES),
        Section(tr("Findings"), lambda: [_findings(result, rows)], FILES),
    ]
    return Document(
        tr("Scenarios"),
        headline,
        list(_summary(result)),
        sections,
        tone="good" if result.verdict == "pass" else "bad",
        model=network.origin.file or "",
        network=network,
        diagnostics=result.diagnostics,
        record=result.to_dict,
    )


def _summary(result: Scenarios) -> Iterator[Message]:
    audits, duration = result.audits.values(), result.network.times.duration
    basis = (
        tr("Checked against {criteria} over {time} h.")
        if duration
        else tr("Checked against {criteria} at one instant.")
    )
    criteria = next((audit.context.criteria_name for audit in audits), tr("the criteria"))
    yield basis.format(criteria=criteria, time=format_hours(duration))
    yield tr("Pressures are at junctions with demand that are not cut off.")
    if count := sum(audit.is_corrected for audit in audits):
        line = tr("EPANET's own answer is wrong in {count:,} of {total:,} runs, whose figures are corrected.")
        yield line.format(count=count, total=len(result.cases))


def _clock(result: Scenarios, time: int | None) -> str:
    times = result.network.times
    return format_clock(time, times.start_clock) if time is not None and times.duration else ""


def _short_comparison(result: Scenarios, rows: list[Row]) -> Table:
    def extreme(row: Row, name: str) -> Message | None:
        if row[f"{name}_at"] is None:
            return None
        where = tr("{pressure} at {junction}", pressure=figure(row[name]), junction=row[f"{name}_at"])
        return joined([where, _clock(result, row[f"{name}_time"])], ", ")

    columns: list[Column | str] = [
        tr("Scenario"),
        tr("Verdict"),
        Column(tr("Minimum pressure"), result.units["pressure"]),
    ]
    columns += [tr("Maximum"), tr("Errors"), tr("Warnings"), tr("New"), Column(tr("Unmet"), "%", ".2f")]
    cells = [
        [row["scenario"], VERDICTS[row["verdict"]], extreme(row, "min_pressure"), extreme(row, "max_pressure")]
        + [row[name] for name in ("errors", "warnings", "new", "unmet_percent")]
        for row in rows
    ]
    return Table(columns, cells, attribute=".table")


def _changes(rows: list[Row]) -> Iterator[Message]:
    for row in rows[1:]:
        yield layout("{name}: {changes}.", name=row["scenario"], changes=row["changes"])
        if row["new_by_rule"]:
            yield "  " + tr("New findings: {counts}.", counts=row["new_by_rule"])


def _map(result: Scenarios) -> Iterator[Block]:
    mapped, layers = [case for case in result.cases if case.min_pressures is not None], []
    for case in mapped[:_MAX_LAYERS]:
        title = tr('Minimum pressure in "{name}"', name=case.name)
        if case is result.cases[0]:
            title = tr("Minimum pressure in the unchanged model")
        values = pd.Series(case.min_pressures, result.network.junctions.index).round(2)
        layers.append(Layer(title, result.units["pressure"], "node", values))
    if layers:
        yield tr("The map shows each junction's minimum pressure while it is not cut off.")
        yield tr("It has the first {count} scenarios.", count=_MAX_LAYERS) * (len(mapped) > _MAX_LAYERS)
        yield Map(result.network, layers)


def _comparison(result: Scenarios, rows: list[Row]) -> Table:
    units = result.units
    # Programs rely on these names in CSV files and English workbooks.
    columns: dict[str, Column | str] = {
        "scenario": tr("Scenario"),
        "verdict": tr("Verdict"),
        "errors": tr("Errors"),
        "warnings": tr("Warnings"),
        "new": Column(tr("New findings"), name="new findings"),
        "mended": Column(tr("Fixed findings"), name="mended findings"),
        "min_pressure": Column(tr("Minimum pressure"), units["pressure"], name="least pressure"),
        "min_pressure_at": Column(tr("Minimum at"), name="least at"),
        "min_pressure_time": Column(tr("Time of minimum"), name="time of least"),  # untranslated
        "max_pressure": Column(tr("Maximum pressure"), units["pressure"], name="greatest pressure"),
        "max_pressure_at": Column(tr("Maximum at"), name="greatest at"),
        "max_pressure_time": Column(tr("Time of maximum"), name="time of greatest"),  # untranslated
        "max_velocity": Column(tr("Maximum velocity"), units["velocity"], name="greatest velocity"),
        "max_velocity_at": Column(tr("Fastest pipe"), name="fastest pipe"),
        "max_velocity_time": Column(tr("Time of fastest"), name="time of fastest"),  # untranslated
        "junctions_cut_off": Column(tr("Junctions cut off"), name="junctions cut off"),  # untranslated
        "unmet_volume": Column(tr("Unmet volume"), units["volume"], name="unmet volume"),
        "unmet_percent": Column(tr("Unmet demand"), "%", name="unmet demand"),
        "pump_energy": Column(tr("Pump energy"), units["energy"], name="pump energy"),
        "new_by_rule": Column(tr("New findings by rule"), name="new findings by rule"),  # untranslated
        "changes": tr("Changes"),
    }
    marks = ["" if row["verdict"] == "pass" else "error" for row in rows]
    return _table(result, [row | {"verdict": VERDICTS[row["verdict"]]} for row in rows], columns, marks)


def _findings(result: Scenarios, rows: list[Row]) -> Table:
    answers = {True: tr("yes"), False: tr("no"), None: ""}
    found = [
        one | {"scenario": row["scenario"], "new": answers[one["new"]], "severity": SEVERITIES[one["severity"]]}
        for row in rows
        for one in row["findings"]
    ]
    return _table(result, found, _FINDING_COLUMNS, [one["severity"] for one in found])


def _table(result: Scenarios, rows: list[Row], columns: Mapping[str, Column | str], marks: list[str]) -> Table:
    """Return the rows with their times by the clock, and three decimals."""

    def cell(key: str, value: Any) -> Any:
        return _clock(result, value) if key.endswith("time") else round(value, 3) if isinstance(value, float) else value

    frame = pd.DataFrame(
        [[cell(key, row[key]) for key in columns] for row in rows], columns=list(columns), dtype=object
    )
    return Table.from_frame(frame, columns, marks=marks)
