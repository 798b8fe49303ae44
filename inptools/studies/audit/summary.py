"""An audit in a screenful: the worst findings of each rule, and the verdict last, where the eye ends up."""

from __future__ import annotations

from collections.abc import Iterable

from inptools.diagnostics import counted
from inptools.model.clock import HOUR
from inptools.model.schema import TABLES
from inptools.studies.audit.measures import figure
from inptools.studies.audit.result import Audit, Finding
from inptools.studies.audit.rules import RULES
from inptools.studies.summary import correction_lines

# Up to this many findings are all shown. Past it, only the worst few of each rule are.
_SHOWN_IN_FULL = 12
_SHOWN_A_RULE = {"error": 3, "warning": 2}
_NOTES_SHOWN = 3


def summary(audit: Audit, model: str = "") -> str:
    fresh = [finding for finding in audit.records if finding.baseline != "known"]
    lines = _advice_lines(audit.advice_records) + _finding_lines(fresh)
    verdict = f"{model}: {headline(audit)}" if model else headline(audit)
    return "\n".join([*lines, verdict, *(f"  {line}" for line in details(audit))])


def headline(audit: Audit) -> str:
    """Such as `FAIL, 2 errors and 1 warning.`"""
    fresh = [finding for finding in audit.records if finding.baseline != "known"]
    errors, compared = sum(finding.fails for finding in fresh), audit.context.mended is not None
    kind = "new or worse " if compared else ""
    counts = [counted(n, kind + noun) for n, noun in ((errors, "error"), (len(fresh) - errors, "warning")) if n]
    found = " and ".join(counts) or f"no {kind}findings"
    if audit.verdict == "unreliable":
        opening = "UNRELIABLE. The run has no verified answer, so this is no verdict."
        return f"{opening} The steps that balanced gave {found}."
    text = f"{audit.verdict.upper()}{'' if audit.context.duration else ' as a snapshot'}, {found}."
    if unchecked := [name for name, entry in audit.criteria.items() if entry["asked"] and not entry["checked"]]:
        text += f" Not checked: {', '.join(unchecked)}."
    return text


def details(audit: Audit) -> list[str]:
    """What the verdict rests on."""
    context = audit.context
    if context.duration:
        run = f"{counted(context.steps, 'step')} of a {figure(context.duration / HOUR)} h run"
    else:
        run = "a snapshot (one instant, with no daily peak)"
    limits = [
        f"{name} {figure(entry['limit'])} {entry['unit']}"
        for name, entry in audit.criteria.items()
        if entry["asked"] and entry["checked"] and entry["limit"] is not None and not RULES[name].is_advice
    ]
    if any(entry.keys() & {"tag", "zone"} for entry in audit.criteria.values()):
        limits.append("limits by tag or zone")
    lines = [f"Held {run} against {context.criteria_name}{': ' * bool(limits)}{', '.join(limits)}."]
    if context.pressure_range:
        lines.append(context.pressure_range)
    if audit.is_corrected:
        lines += correction_lines(audit.verification)
    if context.mended is not None:
        known = sum(finding.baseline == "known" for finding in audit.records)
        lines.append(f"Of the baseline's findings, {known} still there and no worse, {context.mended} gone.")
    return lines


def by_rule(findings: Iterable[Finding]) -> dict[tuple[str, str], list[Finding]]:
    """Grouped by rule and severity, in the order given."""
    groups: dict[tuple[str, str], list[Finding]] = {}
    for finding in findings:
        groups.setdefault((finding.rule, finding.severity), []).append(finding)
    return groups


def described(finding: Finding) -> str:
    return f"{'Worse than the baseline: ' * (finding.baseline == 'worse')}{finding.message} {finding.remedy}"


def _advice_lines(notes: list[Finding]) -> list[str]:
    """A line for each kind."""
    lines = []
    for (name, _), group in by_rule(notes).items():
        rule = RULES[name]
        places = ", ".join(f"{note.element} ({figure(note.worst)} {note.unit})" for note in group[:_NOTES_SHOWN])
        more = f" and {len(group) - _NOTES_SHOWN:,} more" if len(group) > _NOTES_SHOWN else ""
        lines.append(f"  {rule.title} ({name}): {TABLES[rule.table].noun}{'s' * (len(group) > 1)} {places}{more}")
    return ["Design advice (notes, no part of the verdict; -o audit.xlsx explains each)", *lines, ""] if lines else []


def _finding_lines(findings: list[Finding]) -> list[str]:
    lines, cut = [], False
    low = {finding.element for finding in findings if finding.rule == "min_pressure"}
    for (name, severity), group in by_rule(findings).items():
        rule = RULES[name]
        heading = f"{rule.title} ({name}, {severity}): {counted(len(group), TABLES[rule.table].noun)}"
        if name == "negative_pressure":
            # Its remedy is that of the low pressure at the same junction.
            others = [finding for finding in group if finding.element not in low]
            if len(others) < len(group):
                heading += f", {len(group) - len(others)} of them" * bool(others) + " also under low pressure"
            group = others
        shown = group if len(findings) <= _SHOWN_IN_FULL else group[: _SHOWN_A_RULE[severity]]
        width = max((len(finding.element) for finding in shown), default=0)
        lines += [heading, *(f"  {finding.element:<{width}}  {described(finding)}" for finding in shown)]
        if len(shown) < len(group):
            lines.append(f"  ... and {len(group) - len(shown):,} more" + "; -o audit.xlsx lists them all" * (not cut))
            cut = True
    return [*lines, ""] if lines else []
