"""The cross-check's part of a report: what was compared, what differs, and the fit to field data."""

from __future__ import annotations

from functools import partial

import pandas as pd
from markupsafe import Markup

from inptools.messages import Words
from inptools.reports.html.graphs import drawn
from inptools.reports.html.opening import sentence
from inptools.reports.html.shell import paragraph, table
from inptools.studies.audit import Audit
from inptools.studies.calibration import Calibration
from inptools.studies.validate.validation import Validation, details

_STATISTICS = {
    "location": "Location",
    "count": "Readings",
    "observed_mean": "Observed mean",
    "computed_mean": "Computed mean",
    "mean_error": "Mean absolute error",
    "rms_error": "RMS error",
    "correlation": "Correlation",
}


def section(validation: Validation, words: Words, audit: Audit | None = None) -> Markup:
    from inptools import plots

    evidence = validation.evidence
    method = (
        "Each step is held against the laws of continuity and head loss, and solved again by the Hardy Cross method, "
        "which does not use EPANET's solver. Agreement shows that the arithmetic is right, not that the data is."
    )
    body = paragraph(words(method)) + paragraph(" ".join(words.text(line) for line in details(validation)))
    if audit and audit.is_corrected:
        aside = words("This check is of EPANET's own answer. The rest of this report shows the corrected one.")
        body = paragraph(aside, "notice") + body
    if found := evidence.found:
        rows = [(words(f.severity), f.element, sentence(f.message, words), words.text(f.remedy)) for f in found]
        headings = [words(name) for name in ("Severity", "Element", "What was found", "What to do")]
        body += table(pd.DataFrame(rows, columns=headings), marks=[f.severity for f in found], prose=headings[2:])
    for quantity, name in (("head", "The comparison of heads"), ("flow", "The comparison of flows")):
        body += drawn(words(name), partial(plots.comparison, validation, quantity, lang=words.language), words)
    if evidence.calibration:
        body += _field_data(validation, evidence.calibration, words)
    return body


def _field_data(validation: Validation, calibration: Calibration, words: Words) -> Markup:
    from inptools import plots

    body = Markup("<h3>{}</h3>").format(words("Field data"))
    if not calibration.reliable:
        body += paragraph(words("The run has no verified answer: do not rely on these values"), "alarm")
    for (quantity, unit), rows in calibration.table.groupby(["quantity", "unit"], sort=False):
        name = words(str(quantity).capitalize())
        shown = rows[list(_STATISTICS)].assign(location=[*rows["location"].iloc[:-1], words("Whole network")])
        body += table(shown.rename(columns=lambda column: words(_STATISTICS[column])), f"{name} ({unit})")
        body += drawn(name, partial(plots.observed, validation, str(quantity), lang=words.language), words)
    return body
