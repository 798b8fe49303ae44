"""Audits of one or more models as a file: a workbook, CSV, JUnit XML, or JSON for a baseline."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from inptools.criteria.presets import SCOPES
from inptools.criteria.rules import RULES
from inptools.diagnostics import Diagnostic, why_unreliable
from inptools.model.clock import format_clock
from inptools.studies.audit import Audit, Finding, details, headline
from inptools.studies.baseline import SCHEMA
from inptools.tabular.files import PathLike, write_bytes
from inptools.tabular.frame_files import write_tables


@dataclass(frozen=True)
class Audited:
    """One model's part of a report. It has no `audit` if it was refused, and then `diagnostics` says why."""

    model: str
    audit: Audit | None
    diagnostics: Sequence[Diagnostic]

    @property
    def verdict(self) -> str:
        return self.audit.verdict if self.audit else "not audited"

    @property
    def found(self) -> list[Finding]:
        return self.audit.listed if self.audit else []

    @property
    def trouble(self) -> list[str]:
        """Why there is no verdict."""
        return [str(found) for found in why_unreliable(self.diagnostics)]


def write_audits(path: PathLike, models: Sequence[Audited]) -> None:
    """Write the format that the extension names: .xlsx, .csv, .xml or .json."""
    suffix = Path(path).suffix.lower()
    if suffix == ".xml":
        from inptools.reports.junit import junit_xml

        write_bytes(path, junit_xml(models))
    elif suffix == ".json":
        write_bytes(path, "".join(json.dumps(_record(each), allow_nan=False) + "\n" for each in models).encode())
    elif suffix == ".csv":
        write_tables(path, {"Findings": _findings(models, mark_doubtful=True)})
    else:
        findings = _findings(models, mark_doubtful=False)
        unused = ["verdict", *["baseline"] * (not findings["baseline"].any()), *["model"] * (len(models) == 1)]
        sheets = {
            "Summary": _summary(models),
            "Findings": findings.drop(columns=unused).rename(columns={"time": "time (s)", "hours": "hours in breach"}),
        }
        write_tables(path, sheets | {"Criteria": _criteria(models), "Diagnostics": _diagnostics(models)})


def _record(each: Audited) -> dict[str, Any]:
    own = each.audit.to_dict() if each.audit else {}
    return {"schema": SCHEMA, "model": each.model, **own, "diagnostics": [d.to_dict() for d in each.diagnostics]}


def _findings(models: Sequence[Audited], mark_doubtful: bool) -> pd.DataFrame:
    """With `mark_doubtful`, a model with no verdict gets a row that says why: no rows would read as a pass."""
    rows: list[dict[str, Any]] = []
    for each in models:
        shared = {"model": each.model, "verdict": each.verdict}
        if mark_doubtful and each.verdict not in ("pass", "fail"):
            rows.append(shared | {"severity": "error", "remedy": " ".join(each.trouble)})
        context = each.audit.context if each.audit else None
        for finding in each.found:
            timed = context and context.duration and "{when}" in RULES[finding.rule].wording
            clock = format_clock(finding.time, context.start_clock) if context and timed else ""
            rows.append(shared | finding._asdict() | {"clock": clock})
    columns = ["model", "verdict", "rule", "severity", "element", "worst", "limit", "unit", "time", "clock", "hours"]
    frame = pd.DataFrame(rows, columns=[*columns, "baseline", "remedy"])
    return frame.astype({"worst": float, "limit": float, "time": "Int64", "hours": float})


def _summary(models: Sequence[Audited]) -> pd.DataFrame:
    rows = []
    for each in models:
        lines = [headline(each.audit), *each.trouble, *details(each.audit)] if each.audit else each.trouble
        engine = [f"Engine: {each.audit.context.engine}."] if each.audit else []
        rows += [(each.model, each.verdict, line) if not n else ("", "", line) for n, line in enumerate(lines + engine)]
    return pd.DataFrame(rows, columns=["model", "verdict", "summary"])


def _criteria(models: Sequence[Audited]) -> pd.DataFrame:
    rows = []
    for each in models:
        counts = pd.Series([finding.rule for finding in each.found], dtype=object).value_counts()
        for name, entry in each.audit.criteria.items() if each.audit else ():
            outcome = (int(counts.get(name, 0)) if entry["checked"] else "not checked", RULES[name].meaning)
            scope = "all junctions" if entry.get("all_junctions") else ""
            rows.append((each.model, name, scope, entry["limit"], entry["unit"], entry["severity"], *outcome))
            rows += [
                (each.model, name, f"{scope} {label}", own["limit"], entry["unit"], own["severity"], "", "")
                for scope in SCOPES
                for label, own in entry.get(scope, {}).items()
            ]
    columns = ["model", "rule", "applies to", "limit", "unit", "severity", "findings", "meaning"]
    frame = pd.DataFrame(rows, columns=columns).astype({"limit": float})
    frame.loc[frame["limit"].isna(), "unit"] = ""
    return frame


def _diagnostics(models: Sequence[Audited]) -> pd.DataFrame:
    rows = [(each.model, d.severity, d.code, d.where, d.message) for each in models for d in each.diagnostics]
    return pd.DataFrame(rows, columns=["model", "severity", "code", "where", "message"])
