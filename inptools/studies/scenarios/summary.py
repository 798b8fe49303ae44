"""The comparison in words and columns, for a terminal or a notebook."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from inptools.criteria.measures import figure
from inptools.model import display
from inptools.model.clock import format_clock, format_hours

if TYPE_CHECKING:
    from inptools.studies.scenarios.scenario_runs import Case, Scenarios


def headline(result: Scenarios) -> str:
    unchanged, *others = result._cases
    verdicts = Counter(case.verdict for case in others)
    counts = ", ".join(f"{verdicts[name]:,} {name}" for name in ("pass", "fail", "unreliable") if verdicts[name])
    return f"Scenarios: {counts}. The unchanged model: {unchanged.verdict}."


def corrections(result: Scenarios) -> list[str]:
    count = sum(audit.is_corrected for audit in result.audits.values())
    line = f"EPANET's own answer is wrong in {count:,} of {len(result._cases):,} runs, whose figures are corrected."
    return [line] if count else []


def when(result: Scenarios, time: int | None) -> str:
    return format_clock(time, result._start_clock) if time is not None and result._duration else ""


def summary(result: Scenarios) -> str:
    rows = _columns(result)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    details = [line for case in result._cases[1:] for line in _details(result, case)]
    return "\n".join([headline(result), _basis(result), *corrections(result), "", *table, "", *details])


def html(result: Scenarios) -> str:
    header, *rows = _columns(result)
    return display.card(
        headline(result),
        display.lines(_basis(result), *corrections(result)),
        display.table(header, rows, where=".table"),
        display.diagnostics(result.diagnostics),
        tone="good" if result.verdict == "pass" else "bad",
    )


def _basis(result: Scenarios) -> str:
    period = f"over {format_hours(result._duration)} h" if result._duration else "at one instant"
    criteria = next((audit.context.criteria_name for audit in result.audits.values()), "the criteria")
    return f"Held against {criteria} {period}. Pressures are at junctions with demand that are not cut off."


def _columns(result: Scenarios) -> list[list[str]]:
    def extreme(pressure: float, junction: str | None, time: int | None) -> str:
        return "-" if junction is None else f"{figure(pressure)} at {junction}, {when(result, time)}".rstrip(", ")

    unit = result.units["pressure"]
    rows = [["Scenario", "Verdict", f"Least pressure ({unit})", "Greatest", "Errors", "Warnings", "New", "Unmet"]]
    for case in result._cases:
        row, got = result._row(case), case.figures
        counts = ["-" if row[name] is None else f"{row[name]:,}" for name in ("errors", "warnings", "new")]
        least = extreme(got.min_pressure, got.min_pressure_at, got.min_pressure_time)
        most = extreme(got.max_pressure, got.max_pressure_at, got.max_pressure_time)
        unmet = "-" if case.verdict == "unreliable" else f"{figure(round(got.unmet_percent, 4))}%"
        rows.append([case.name, case.verdict, least, most, *counts, unmet])
    return rows


def _details(result: Scenarios, case: Case) -> list[str]:
    new = result._row(case)["new_by_rule"]
    return [f"{case.name}: {case.changes}.", *([f"  New findings: {new}."] if new else [])]
