"""The audits of several models on one page, with a link to the page of each."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

import pandas as pd
from markupsafe import Markup

from inptools.messages import Words
from inptools.reports.audit_files import Audited
from inptools.reports.html.appendix import assumptions
from inptools.reports.html.document import save
from inptools.reports.html.opening import VERDICTS, audit_meaning
from inptools.reports.html.shell import Section, page, table


def write_overview(path: Path, models: Sequence[tuple[Audited, Path | None]], words: Words) -> None:
    """Each model comes with its own page, if it has one. One that was refused is listed with the reasons."""
    rows, refused = [], []
    for number, (each, own) in enumerate(models):
        link = quote(own.name, errors="replace") if own else f"#model{number}"
        name = Markup('<a href="{}">{}</a>').format(link, each.model)
        verdict = words(VERDICTS.get(each.verdict, "Not audited"))
        rows.append((verdict, name, audit_meaning(each.audit, words) if each.audit else ""))
        if not own:
            refused.append(Section(f"model{number}", each.model, assumptions(each.diagnostics, words)))
    frame = pd.DataFrame(rows, columns=[words("Verdict"), words("Model"), words("Findings")], dtype=object)
    body = table(frame, marks=["" if each.verdict == "pass" else "error" for each, _ in models])
    save(path, page(words("Audit"), [Section("verdicts", words("Verdicts"), body), *refused], words))
