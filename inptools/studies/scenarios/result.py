"""What `scenarios` gives: an audit of each, and one table that compares them."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from inptools.diagnostics import Diagnostic
from inptools.model.steps import Tally
from inptools.model.tables import Floats
from inptools.studies.audit.result import Audit, Finding, Verdict
from inptools.studies.scenarios.figures import Figures

_COUNTS = ("errors", "warnings", "new", "mended")
_WHOLE = (*_COUNTS, "junctions_cut_off", *(name for name in Figures._fields if name.endswith("_time")))


class Case(NamedTuple):
    """One scenario's run. It has no `audit` if it could not be run, and no figures unless it ran soundly."""

    name: str
    changes: str
    audit: Audit | None = None
    figures: Figures = Figures()
    least_pressure: Floats | None = None

    @property
    def verdict(self) -> Verdict:
        return self.audit.verdict if self.audit else "unreliable"

    @property
    def found(self) -> list[Finding]:
        """Errors and warnings. Design advice is left to the audit."""
        return self.audit.records if self.audit else []


def _key(finding: Finding) -> tuple[str, str]:
    return finding.rule, finding.element


@dataclass(frozen=True, repr=False)
class Scenarios:
    """The result of `scenarios`. Print it for the comparison. The unchanged model comes first in everything."""

    units: dict[str, str]
    diagnostics: list[Diagnostic]
    _cases: list[Case] = field(kw_only=True)
    _start_clock: int = field(kw_only=True)
    _duration: int = field(kw_only=True)

    @property
    def verdict(self) -> Verdict:
        """The worst of them all."""
        return max((case.verdict for case in self._cases), key=("pass", "fail", "unreliable").index)

    @property
    def verification(self) -> dict[str, int]:
        """How many `steps` were verified in all of the scenarios, and how many of them are `corrected`."""
        return sum((audit.tally for audit in self.audits.values()), Tally()).to_dict()

    @property
    def audits(self) -> dict[str, Audit]:
        """By name, for each scenario that could be run."""
        return {case.name: case.audit for case in self._cases if case.audit}

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each scenario, in `units`, with times in seconds. An unreliable one has no figures."""
        frame = pd.DataFrame([self._row(case) for case in self._cases]).set_index("scenario")
        return frame.astype(dict.fromkeys(_WHOLE, "Int64"))

    @cached_property
    def findings(self) -> pd.DataFrame:
        """The errors and warnings of every audit. Those that the unchanged model does not have are `new`."""
        rows = [{"scenario": case.name, **row} for case in self._cases for row in self._findings(case)]
        columns = ["scenario", "new", *(name for name in Finding._fields if name != "baseline")]
        return pd.DataFrame(rows, columns=columns).astype({"new": "boolean"})

    @cached_property
    def _known(self) -> set[tuple[str, str]] | None:
        """None if the unchanged model gave nothing to compare with."""
        unchanged = self._cases[0]
        return None if unchanged.verdict == "unreliable" else set(map(_key, unchanged.found))

    def _findings(self, case: Case) -> list[dict[str, Any]]:
        known = self._known
        rows = [one._asdict() | {"new": None if known is None else _key(one) not in known} for one in case.found]
        return [{name: value for name, value in row.items() if name != "baseline"} for row in rows]

    def _row(self, case: Case) -> dict[str, Any]:
        counts: dict[str, int | None] = dict.fromkeys(_COUNTS)
        new: Counter[str] = Counter()
        if case.verdict != "unreliable":
            severities = Counter(finding.severity for finding in case.found)
            counts |= {"errors": severities["error"], "warnings": severities["warning"]}
            if self._known is not None:
                new.update(finding.rule for finding in case.found if _key(finding) not in self._known)
                counts |= {"new": new.total(), "mended": len(self._known - set(map(_key, case.found)))}
        rules = ", ".join(f"{rule}: {count}" for rule, count in new.items())
        row = {"scenario": case.name, "verdict": case.verdict, **counts, **case.figures._asdict()}
        return row | {"new_by_rule": rules, "changes": case.changes}

    def to_dict(self) -> dict[str, Any]:
        """The study's own keys of the object that `--json` prints."""
        rows = [self._row(case) | {"findings": self._findings(case)} for case in self._cases]
        return {
            "verdict": self.verdict,
            "duration": self._duration,
            "verification": self.verification,
            "units": self.units,
            "criteria": next((audit.criteria for audit in self.audits.values()), {}),
            "scenarios": [{name: None if value != value else value for name, value in row.items()} for row in rows],
        }

    def _repr_html_(self) -> str:
        from inptools.studies.scenarios.summary import html

        return html(self)

    def __repr__(self) -> str:
        from inptools.studies.scenarios.summary import summary

        return summary(self)
