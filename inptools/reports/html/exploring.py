"""The interactive parts of a report, fed with an audit's findings."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

from markupsafe import Markup

from inptools.criteria.rules import RULES
from inptools.messages import Words
from inptools.model.quantities import critical
from inptools.model.schema import NODE_TABLES
from inptools.reports.html.explorer import Marked, explorer
from inptools.reports.html.frames import Frames
from inptools.reports.html.shell import paragraph
from inptools.studies.audit import Audit

_STANDINGS = {
    "new": "New since the baseline.",
    "worse": "Worse than the baseline.",
    "known": "Known from the baseline.",
}


class Parts(NamedTuple):
    map: Markup = Markup()
    findings: Markup = Markup()
    tables: Markup = Markup()
    scripts: Markup = Markup()


NOTHING = Parts()


def parts(frames: Frames, audit: Audit, words: Words) -> Parts:
    if not frames.steps:
        return Parts(paragraph(words("The run stopped before its first step, so there is nothing to draw.")))
    results = frames.for_map
    made = explorer(results, _marked(audit, words), words, time=critical(results)[0])
    note = Markup()
    if (kept := len(results.head)) < frames.steps:
        text = (
            "To keep this file small, the map and its tables hold {kept} of the run's {steps} steps: evenly spread, "
            "with those of the least and greatest pressure, the peak demand and the worst findings. "
            "The verdicts and totals cover every step."
        )
        note = paragraph(words(text, kept=kept, steps=frames.steps), "aside")
    return Parts(made.map + note, made.findings, made.tables, made.scripts)


def _marked(audit: Audit, words: Words) -> list[Marked]:
    # Thousands of findings share a few titles and remedies.
    said = cache(words.text)
    return [
        Marked(
            finding.severity,
            said(RULES[finding.rule].title),
            "node" if RULES[finding.rule].table in NODE_TABLES else "link",
            finding.element,
            None if finding.severity == "note" else finding.time,
            finding.worst,
            finding.unit,
            f"{said(finding.message)} {words(_STANDINGS.get(finding.baseline, ''))}".strip(),
            said(finding.remedy),
        )
        for finding in audit.listed
    ]
