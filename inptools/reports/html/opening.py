"""What a report opens with: the verdicts, and the few things to fix first."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from markupsafe import Markup

from inptools.criteria.presets import SCOPES
from inptools.criteria.rules import RULES
from inptools.diagnostics import Diagnostic, why_unreliable
from inptools.messages import Words
from inptools.model.schema import TABLES
from inptools.reports.html.shell import render
from inptools.studies import audit as audit_summary
from inptools.studies.audit import Audit, Finding
from inptools.studies.cross_check import CORRECTED
from inptools.studies.validate.validation import Validation
from inptools.studies.validate.validation import details as validation_details

_FIRST = 5
VERDICTS = {"pass": "Pass", "fail": "Fail", "unreliable": "Unreliable", "agree": "Agree", "disagree": "Disagree"}
_MEANINGS = {
    "agree": "The results obey the network's laws, and Hardy Cross finds the same.",
    "disagree": "The results are not the answer to this model.",
    "unreliable": "The run halted or did not balance, or not every step could be checked.",
}
_LIMITED = {
    "min_pressure": "pressure",
    "max_pressure": "pressure",
    "max_static_pressure": "static pressure",
    "max_swing": "daily swing",
    "max_rating_share": "share of the pipe's rating",
    "min_velocity": "peak velocity",
    "max_velocity": "velocity",
    "max_gradient": "gradient",
    "min_diameter": "diameter",
    "min_chlorine": "chlorine",
    "max_age": "water age",
}


class _Card(NamedTuple):
    heading: str
    verdict: str
    word: str
    meaning: str
    details: list[str]


class _Task(NamedTuple):
    severity: str
    title: str
    text: str
    remedy: str = ""
    others: int = 0


def verdicts(
    audit: Audit | None, validation: Validation | None, diagnostics: Sequence[Diagnostic], words: Words
) -> Markup:
    cards = []
    tasks = [_Task("error", words("The run"), sentence(found.message, words)) for found in why_unreliable(diagnostics)]
    broken = bool(tasks) or bool(audit and audit.verdict == "unreliable")
    corrected = bool(audit and audit.is_corrected)
    causes = [sentence(found.message, words) for found in diagnostics if corrected and found.code == "engine-corrected"]
    if audit:
        details = _audit_details(audit, words)
        word, meaning = words(VERDICTS[audit.verdict]), audit_meaning(audit, words)
        cards.append(_Card(words("Audit against the criteria"), audit.verdict, word, meaning, details))
    if corrected:
        cards.append(
            _Card(words("Check against the network's laws"), "corrected", words("Corrected"), words(CORRECTED), causes)
        )
    elif validation:
        details = [words.text(line) for line in validation_details(validation)[:2]]
        word, meaning = words(VERDICTS[validation.verdict]), words(_MEANINGS[validation.verdict])
        cards.append(_Card(words("Cross-check by Hardy Cross"), validation.verdict, word, meaning, details))
        # The run's own diagnostics have already told of a step that did not balance.
        told = "unbalanced" if broken else ""
        for cause in [f for f in validation.evidence.found if f.severity == "error" and f.cause != told][:2]:
            tasks.append(_Task("error", words("Cross-check"), sentence(cause.message, words), words.text(cause.remedy)))
    tasks += _audit_tasks(audit, words) if audit else []
    doubts = sum(found.severity == "warning" for found in diagnostics)
    return render("opening.html", cards=cards, tasks=tasks[:_FIRST], broken=broken, doubts=doubts, words=words)


def audit_meaning(audit: Audit, words: Words) -> str:
    fresh = [finding for finding in audit.records if finding.baseline != "known"]
    errors, compared = sum(finding.fails for finding in fresh), audit.context.fixed is not None
    counts = (
        "New or worse errors: {errors}. Warnings: {warnings}."
        if compared
        else "Errors: {errors}. Warnings: {warnings}."
    )
    said = [words(counts, errors=errors, warnings=len(fresh) - errors)]
    if not audit.records and audit.verdict == "pass":
        said = [words("No findings.")]
    if audit.verdict == "unreliable":
        said.insert(0, words("This is no verdict: only the steps that balanced were judged."))
    if not audit.context.duration:
        said.append(words("This is a snapshot, with no daily peak."))
    if unchecked := [name for name, entry in audit.criteria.items() if entry["asked"] and not entry["checked"]]:
        said.append(words("Not checked: {rules}.", rules=", ".join(words.text(RULES[n].title) for n in unchecked)))
    return " ".join(said)


def leading(audit: Audit) -> list[Finding]:
    """The worst finding of each rule: errors first, and causes before their effects."""
    first: dict[tuple[str, str], Finding] = {}
    low = {finding.element for finding in audit.records if finding.rule == "min_pressure"}
    for finding in audit.records:
        if finding.baseline != "known" and not (finding.rule == "negative_pressure" and finding.element in low):
            first.setdefault((finding.rule, finding.severity), finding)
    return list(first.values())


def sentence(message: str, words: Words) -> str:
    """A diagnostic's message is written to follow a colon. Only a plain word gets a capital: an id must not."""
    text = words.text(message)
    first = text.partition(" ")[0]
    return text[0].upper() + text[1:] if first.isalpha() and first.islower() else text


def limit_text(rule: str, limit: float | None, unit: str) -> str:
    return "—" if limit is None else f"{'≥' if RULES[rule].side < 0 else '≤'}\xa0{limit:.5g}\xa0{unit}"


def _audit_details(audit: Audit, words: Words) -> list[str]:
    """The summary's own lines, but with limits in a client's words and not by the names of their rules."""
    held, *others = (words.text(line) for line in audit_summary.details(replace(audit, criteria={})))
    limits = [
        f"{words(_LIMITED[name])} {limit_text(name, entry['limit'], entry['unit'])}"
        for name, entry in audit.criteria.items()
        if name in _LIMITED and entry["checked"] and entry["limit"] is not None
    ]
    if any(entry.keys() & set(SCOPES) for entry in audit.criteria.values()):
        limits.append(words("limits by tag or zone"))
    return [f"{held.removesuffix('.')}: {', '.join(limits)}." if limits else held, *others]


def _audit_tasks(audit: Audit, words: Words) -> list[_Task]:
    counts = Counter((finding.rule, finding.severity) for finding in audit.records if finding.baseline != "known")
    tasks = []
    for finding in leading(audit):
        rule = RULES[finding.rule]
        title = f"{words.text(rule.title)}: {words(TABLES[rule.table].noun)} {finding.element}"
        text, remedy = words.text(finding.message), words.text(finding.remedy)
        tasks.append(_Task(finding.severity, title, text, remedy, counts[finding.rule, finding.severity] - 1))
    return tasks
