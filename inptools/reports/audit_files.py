"""The audits of one or more models as files: the sheets of a workbook, CSV, JSON for a baseline, and JUnit XML."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import pandas as pd

from inptools.criteria.checking import Finding, by_own_limit
from inptools.criteria.presets import SCOPES
from inptools.criteria.rules import RULES
from inptools.diagnostics import SEVERITIES, Diagnostic, why_unreliable
from inptools.formats.plain_json import json_line
from inptools.messages import Message, joined, tr, trc
from inptools.model.clock import format_clock
from inptools.reportable import Reportable
from inptools.reports.data_files import diagnostics_table
from inptools.reports.document import FILES, Column, Section, Table
from inptools.reports.views.network import COUNTS
from inptools.studies.audit import Audit, details, headline

VERDICTS = {
    "pass": trc("verdict", "pass"),
    "fail": trc("verdict", "fail"),
    "unreliable": trc("verdict", "unreliable"),
    "not audited": trc("verdict", "not audited"),
}
# By the name of a column, which is also its header in an English workbook unless `_SHEET_NAMES` has another.
HEADINGS = {
    "model": tr("Model"),
    "verdict": tr("Verdict"),
    "summary": tr("Summary"),
    "rule": tr("Rule"),
    "severity": tr("Severity"),
    "element": tr("Element"),
    "worst": tr("Worst"),
    "limit": tr("Limit"),
    "unit": tr("Unit"),
    "time": tr("Time (s)"),
    "clock": tr("Time of day"),
    "hours": tr("Hours outside the limit"),
    "baseline": tr("Baseline"),
    "message": tr("Message"),
    "remedy": tr("Remedy"),
    "changes": tr("Changes"),
    "group": tr("Group"),
    "reason": tr("Reason"),
    "applies to": tr("Applies to"),
    "findings": tr("Findings"),
    "meaning": tr("Meaning"),
}
_SHEET_NAMES = {"time": "time (s)", "hours": "hours in breach"}  # untranslated
_FINDING_COLUMNS = ("rule", "severity", "element", "worst", "limit", "unit", "time", "clock", "hours")
_CHANGES_REPEATED, _LONGEST_CELL = 50, 32_000
_SEVERITIES = SEVERITIES | {"off": trc("rule", "off")}
_JUNIT_COUNTS = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Audited:
    """One model's part of a file. It has no `audit` if it was refused, and then `diagnostics` says why."""

    model: str
    audit: Audit | None
    diagnostics: Sequence[Diagnostic]
    # For each page that lists all of the models, this model's own page.
    pages: Mapping[Path, Path] = field(default_factory=dict)

    @property
    def verdict(self) -> str:
        return self.audit.verdict if self.audit else "not audited"

    @property
    def has_verdict(self) -> bool:
        return self.verdict in ("pass", "fail")

    @property
    def found(self) -> list[Finding]:
        return self.audit.listed if self.audit else []

    @property
    def trouble(self) -> list[Message]:
        """Why there is no verdict."""
        return [found.text for found in why_unreliable(self.diagnostics)]


@dataclass(frozen=True, repr=False)
class Audits(Reportable):
    """The audits of several models, to be written to one file."""

    models: Sequence[Audited]


def named_columns(*names: str) -> list[Column]:
    """Return the columns of `HEADINGS` with these names."""
    return [Column(HEADINGS[name], name=_SHEET_NAMES.get(name, name)) for name in names]


def count_of(rule: str, count: int) -> Message:
    """Return a count of the elements that a rule checks, such as "3 junctions"."""
    return COUNTS[RULES[rule].table].format(n=count)


def file_sections(models: Sequence[Audited]) -> list[Section]:
    """Return the sheets of the workbook. Each is made only when a file is written."""
    return [
        Section(tr("Summary"), lambda: [_summary_table(models)], FILES),
        Section(tr("Findings"), lambda: [_findings_table(models)], FILES),
        Section(tr("Criteria"), lambda: [_criteria_table(models)], FILES),
        Section(tr("Diagnostics"), lambda: [_diagnostics_table(models)], FILES),
    ]


def _summary_table(models: Sequence[Audited]) -> Table:
    rows = []
    for each in models:
        lines: Sequence[str] = each.trouble
        if audit := each.audit:
            lines = [headline(audit), *lines, *details(audit), tr("Engine: {engine}.", engine=audit.context.engine)]
        rows += [("", "", line) if n else (each.model, VERDICTS[each.verdict], line) for n, line in enumerate(lines)]
    return Table(named_columns("model", "verdict", "summary"), rows)


def _finding_rows(each: Audited) -> Iterator[dict[str, Any]]:
    context = each.audit.context if each.audit else None
    told: set[str] = set()
    for finding in each.found:
        row = finding._asdict() | {
            "model": each.model,
            "verdict": each.verdict,
            "severity": SEVERITIES[finding.severity],
            "changes": _changes_cell(finding, told),
        }
        is_timed = context and context.duration and RULES[finding.rule].has_time
        yield row | {"clock": format_clock(finding.time, context.start_clock) if context and is_timed else ""}


def _changes_cell(finding: Finding, told: set[str]) -> str:
    """Return the changes as JSON. A long list is given only in the first row of its group, and must fit in a cell."""
    if not finding.changes:
        return ""
    is_first = finding.group not in told
    told.add(finding.group)
    if len(finding.changes) > _CHANGES_REPEATED and not is_first:
        return tr("As in the first row of its group.")
    text = json.dumps(list(finding.changes), ensure_ascii=False)
    return text if len(text) <= _LONGEST_CELL else tr("Too many for a cell. Write the audit as .json for them.")


def _findings_table(models: Sequence[Audited]) -> Table:
    rows = [row for each in models for row in _finding_rows(each)]
    compared = any(row["baseline"] for row in rows)
    keys = [*["model"] * (len(models) > 1), *_FINDING_COLUMNS, *["baseline"] * compared, "remedy", "changes", "group"]
    return Table(named_columns(*keys), [[row[key] for key in keys] for row in rows])


def csv_table(models: Sequence[Audited]) -> Table:
    """Return the findings. A model with no verdict gets a row that says why, since no rows would read as a pass."""
    keys, rows = (
        ["model", "verdict", *_FINDING_COLUMNS, "baseline", "remedy", "changes", "group"],
        list[dict[str, Any]](),
    )
    for each in models:
        if not each.has_verdict:
            rows.append(
                {"model": each.model, "verdict": each.verdict, "severity": "error", "remedy": joined(each.trouble)}
            )
        rows += _finding_rows(each)
    return Table(keys, pd.DataFrame(rows, columns=keys).astype({"worst": float, "limit": float, "time": "Int64"}))


def _criteria_table(models: Sequence[Audited]) -> Table:
    rows = []
    for each in models:
        counts = Counter(finding.rule for finding in each.found)
        for name, entry in each.audit.criteria.items() if each.audit else ():
            outcome = (counts[name] if entry["checked"] else tr("not checked"), RULES[name].meaning)
            parts = [(tr("all junctions") if entry.get("all_junctions") else "", entry)]
            parts += [
                (joined([noun, label]), own) for s, noun in SCOPES.items() for label, own in entry.get(s, {}).items()
            ]
            for scope, own in parts:
                limit = (own["limit"], "" if own["limit"] is None else entry["unit"], _SEVERITIES[own["severity"]])
                rows.append((each.model, name, scope, *limit, *(outcome if own is entry else ("", ""))))
            for value, whose in by_own_limit(entry).items():
                rows.append((each.model, name, whose, value, entry["unit"], "", "", ""))
    return Table(named_columns("model", "rule", "applies to", "limit", "unit", "severity", "findings", "meaning"), rows)


def _diagnostics_table(models: Sequence[Audited]) -> Table:
    rows = [
        (each.model, SEVERITIES[d.severity], d.code, d.where, d.message) for each in models for d in each.diagnostics
    ]
    return Table([*named_columns("model"), *diagnostics_table([]).columns], rows)


def json_lines(models: Sequence[Audited]) -> bytes:
    """Return a line for each model, as ``--json`` prints it."""
    lines = (json_line(each.model, each.audit.to_dict() if each.audit else {}, each.diagnostics) for each in models)
    return "".join(f"{line}\n" for line in lines).encode()


def junit_xml(models: Sequence[Audited]) -> bytes:
    """Return JUnit XML, which CI servers show: a suite for each model, and a case for its run and for each rule."""
    root = Element("testsuites", name="inptools audit")
    root.extend([_suite(each) for each in models])
    for element in (root, *root):
        element.attrib |= {name: str(len(element.findall(f".//{tag}"))) for name, tag in _JUNIT_COUNTS.items()}
    indent(root)
    text = _NOT_IN_XML.sub("\ufffd", tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'.encode()


def _suite(each: Audited) -> Element:
    suite, decided = Element("testsuite", name=each.model), each.has_verdict
    run = SubElement(suite, "testcase", classname=each.model, name="run")
    if not decided:
        SubElement(run, "error", type=each.verdict, message=each.trouble[-1]).text = "\n".join(each.trouble)
    if each.diagnostics:
        SubElement(run, "system-out").text = "\n".join(map(str, each.diagnostics))
    for name, entry in each.audit.criteria.items() if each.audit else ():
        if RULES[name].is_advice:
            continue
        case = SubElement(suite, "testcase", classname=each.model, name=name)
        found = [finding for finding in each.found if finding.rule == name]
        failing = [finding for finding in found if decided and finding.fails]
        if failing:
            message = f"{RULES[name].title}: {count_of(name, len(failing))}"
            SubElement(case, "failure", type=name, message=message).text = _lines(failing)
        elif not (decided and entry["checked"]):
            reason = "not checked" if decided else "the run is unreliable"  # untranslated
            SubElement(case, "skipped", message=reason)
        if others := [finding for finding in found if not (decided and finding.fails)]:
            SubElement(case, "system-out").text = _lines(others)
    return suite


def _lines(findings: list[Finding]) -> str:
    return "\n".join(
        f"{'known ' * (finding.baseline == 'known')}{finding.severity}: {finding.element}: {finding.text}"
        for finding in findings
    )
