"""What `validate` gives: a verdict, with its evidence."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from inptools.diagnostics import Diagnostic
from inptools.model.steps import Tally
from inptools.model.tables import Flags
from inptools.model.topology import Topology
from inptools.studies.validate.second_solution import Comparison
from inptools.verification.findings import Finding, Tolerances

if TYPE_CHECKING:
    from inptools.studies.calibration import Calibration

Verdict = Literal["agree", "disagree", "unreliable"]


@dataclass(frozen=True)
class Evidence:
    """What was checked, for whoever words or draws the result."""

    # Such as `epanet (EPANET 2.3.5)`, or what kind of file the results came from.
    source: str
    topology: Topology
    tolerances: Tolerances
    start_clock: int
    found: list[Finding]
    # The steps at report times, and the one with the greatest difference in head.
    steps: list[Comparison]
    worst: Comparison | None
    # Long tables: time, tank, stated, hardycross, difference; and link, to, time, hardycross, difference.
    tanks: pd.DataFrame
    switches: pd.DataFrame
    calibration: Calibration | None
    tally: Tally
    # The nodes whose heads only stood for "no supply" at some step.
    unsupplied: Flags
    # What results made elsewhere also hold.
    unchecked_columns: list[str]


@dataclass(frozen=True, repr=False)
class Validation:
    """The result of `validate`. Print it for a short summary. A difference is NaN if no such value was stated."""

    verdict: Verdict
    steps_checked: int
    steps_total: int
    max_head_difference: float
    max_flow_difference: float
    units: dict[str, str]
    diagnostics: list[Diagnostic]
    evidence: Evidence = field(kw_only=True)

    @cached_property
    def findings(self) -> pd.DataFrame:
        """A row for each cause. Errors are disagreements, and come first."""
        numbers = {"time": "int64", "steps": "int64", "worst": "float64"}
        return pd.DataFrame(self.evidence.found, columns=list(Finding._fields)).astype(numbers)

    @cached_property
    def heads(self) -> pd.DataFrame:
        """Side by side, at report times and at the worst step: time, node, stated, hardycross, difference.

        `stated` and `difference` are NaN where the stated head only stands for "no supply".
        """
        return self._side_by_side("head", "node", self.evidence.topology.node_ids)

    @cached_property
    def flows(self) -> pd.DataFrame:
        """The same for links."""
        return self._side_by_side("flow", "link", self.evidence.topology.link_ids)

    @property
    def verification(self) -> dict[str, int]:
        """The number of `steps`, and how many are `corrected`: all of them if a pump's power was put right, or none."""
        return self.evidence.tally.to_dict()

    @property
    def unchecked_columns(self) -> list[str]:
        """The columns or sheets of results made elsewhere that were not checked, such as velocity and quality."""
        return list(self.evidence.unchecked_columns)

    @property
    def calibration(self) -> pd.DataFrame | None:
        """EPANET's calibration report, if field data was given."""
        return self.evidence.calibration.table if self.evidence.calibration else None

    def _repr_html_(self) -> str:
        from inptools.studies.overviews import validation_html

        return validation_html(self)

    def __repr__(self) -> str:
        from inptools.studies.validate.summary import summary

        return summary(self)

    def to_dict(self) -> dict[str, Any]:
        """The validation's own keys of the object that `--json` prints."""
        evidence = self.evidence
        return {
            "verdict": self.verdict,
            "source": evidence.source,
            "steps_checked": self.steps_checked,
            "steps_total": self.steps_total,
            "verification": self.verification,
            "unchecked_columns": self.unchecked_columns,
            "max_head_difference": self.max_head_difference,
            "max_flow_difference": self.max_flow_difference,
            "head_tolerance": evidence.tolerances.head,
            "flow_tolerance": evidence.tolerances.flow,
            "units": self.units,
            "findings": [finding._asdict() for finding in evidence.found],
            "calibration": None if self.calibration is None else self.calibration.to_dict("records"),
        }

    def _side_by_side(self, quantity: str, kind: str, ids: list[str]) -> pd.DataFrame:
        steps = self.evidence.steps
        stated = np.array([getattr(step.claim, quantity) for step in steps]).ravel()
        own = np.array([getattr(step, quantity) for step in steps]).ravel()
        times = np.repeat(np.array([step.claim.time for step in steps], dtype=np.int64), len(ids))
        columns = {
            "time": times,
            kind: ids * len(steps),
            "stated": stated,
            "hardycross": own,
            "difference": stated - own,
        }
        shown = ~np.isnan(stated)
        if quantity == "head":
            shown |= np.array([step.unsupplied for step in steps], dtype=bool).ravel()
        return pd.DataFrame(columns).iloc[np.flatnonzero(shown)].reset_index(drop=True)
