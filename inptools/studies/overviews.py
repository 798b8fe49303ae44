"""What a notebook shows of an audit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from inptools.model import display

if TYPE_CHECKING:
    from inptools.studies.audit import Audit


def audit_html(audit: Audit) -> str:
    from inptools.studies.audit import by_rule, described, details, headline

    groups = by_rule(finding for finding in audit.records if finding.baseline != "known")
    total = sum(map(len, groups.values()))
    # The worst of every rule, so that one rule with many findings hides no other.
    each = total if total <= display.MOST_ROWS else max(1, display.MOST_ROWS // len(groups))
    rows = [(one.severity, one.rule, one.element, described(one)) for group in groups.values() for one in group[:each]]
    # Design advice gets only the rows that are left, one for each kind.
    advice = by_rule(audit.advice_records)
    notes = [(one.severity, one.rule, one.element, described(one)) for one, *_ in advice.values()]
    rows += notes[: max(display.MOST_ROWS - len(rows), 0)]
    groups, total = groups | advice, total + len(audit.advice_records)
    counts = ", ".join(f"{rule}: {len(group):,}" for (rule, _), group in groups.items())
    return display.card(
        headline(audit),
        display.lines(*details(audit), f"Findings by rule: {counts}." if counts else ""),
        display.table(["Severity", "Rule", "Element", "Finding"], rows, total=total, where=".findings"),
        display.diagnostics(audit.diagnostics),
        tone="good" if audit.verdict == "pass" else "bad",
    )
