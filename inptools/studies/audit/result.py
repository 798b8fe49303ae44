"""What an audit gives: a verdict, and a finding for each element that breaches a rule."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import pandas as pd

from inptools.diagnostics import Diagnostic, Severity
from inptools.model.steps import Tally

Verdict = Literal["pass", "fail", "unreliable"]
Standing = Literal["", "new", "worse", "known"]


class Finding(NamedTuple):
    """`worst` and `limit` are in `unit`, `time` is in seconds, and `baseline` is blank if there is none."""

    rule: str
    severity: Severity
    element: str
    worst: float
    limit: float
    unit: str
    time: int
    hours: float
    message: str
    remedy: str
    baseline: Standing = ""

    @property
    def fails(self) -> bool:
        return self.severity == "error" and self.baseline != "known"


@dataclass(frozen=True)
class Context:
    """What was audited and how, for whoever words the result."""

    criteria_name: str
    engine: str
    duration: int
    start_clock: int
    steps: int
    # The least and greatest pressure at junctions with demand, in words; blank if there are none.
    pressure_range: str
    # How many of the baseline's findings are gone; None with no baseline.
    mended: int | None = None


@dataclass(frozen=True, repr=False)
class Audit:
    """The result of `audit`. Print it for a short summary.

    `criteria` has an entry for each rule that is on, and `units` the unit of each quantity.
    """

    verdict: Verdict
    criteria: dict[str, dict[str, Any]]
    units: dict[str, str]
    diagnostics: list[Diagnostic]
    records: list[Finding] = field(kw_only=True)
    context: Context = field(kw_only=True)
    # The notes, kept apart from `records` so that nothing which judges or counts can meet them.
    advice_records: list[Finding] = field(kw_only=True, default_factory=list)
    tally: Tally = field(kw_only=True, default_factory=Tally)

    @property
    def verification(self) -> dict[str, int]:
        """How many `steps` were verified, and how many of them are `corrected`."""
        return self.tally.to_dict()

    @property
    def is_corrected(self) -> bool:
        """Whether the verdict rests on a sound run that took the place of the engine's own."""
        return self.verdict != "unreliable" and self.tally.corrected > 0

    @property
    def listed(self) -> list[Finding]:
        return [*self.records, *self.advice_records]

    @cached_property
    def findings(self) -> pd.DataFrame:
        """A row for each rule and element in breach: errors, warnings, then notes; by rule, the worst first."""
        numbers = {"worst": "float64", "limit": "float64", "time": "int64", "hours": "float64"}
        return pd.DataFrame(self.listed, columns=list(Finding._fields)).astype(numbers)

    def to_dict(self) -> dict[str, Any]:
        """The audit's own keys of the object that `--json` prints."""
        return {
            "verdict": self.verdict,
            "snapshot": not self.context.duration,
            "duration": self.context.duration,
            "steps": self.context.steps,
            "verification": self.verification,
            "engine": self.context.engine,
            "units": self.units,
            "criteria": self.criteria,
            "findings": [finding._asdict() for finding in self.listed],
        }

    def _repr_html_(self) -> str:
        from inptools.studies.overviews import audit_html

        return audit_html(self)

    def __repr__(self) -> str:
        from inptools.studies.audit.summary import summary

        return summary(self)
