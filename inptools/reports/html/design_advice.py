"""The report's section of design advice: a table for each kind."""

from __future__ import annotations

import pandas as pd
from markupsafe import Markup

from inptools.criteria.rules import RULES
from inptools.messages import Words
from inptools.reports.html.shell import paragraph, table
from inptools.studies.audit import Audit, by_rule

_SHOWN_A_RULE = 10


def section(audit: Audit, words: Words) -> Markup:
    if not audit.advice_records:
        return Markup()
    body = paragraph(words("These notes are no part of the verdict. They know the ground only at the nodes."), "aside")
    headings = [words(name) for name in ("Element", "What was found", "What to do")]
    for (name, _), notes in by_rule(audit.advice_records).items():
        rows = [(n.element, words.text(n.message), words.text(n.remedy)) for n in notes[:_SHOWN_A_RULE]]
        caption = f"{words.text(RULES[name].title)} ({len(notes):,})"
        body += table(pd.DataFrame(rows, columns=headings), caption=caption, prose=headings[1:])
        if len(notes) > len(rows):
            body += paragraph(words("These are the greatest. The rest are under Findings."), "aside")
    return body
