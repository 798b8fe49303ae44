"""What a plan gives: the working of each step that ran, and why the others did not."""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from inptools.diagnostics import Diagnostic
from inptools.formats.files import PathLike
from inptools.model import display
from inptools.model.steps import Tally
from inptools.planning.scheme.forms import Figure, Inputs
from inptools.planning.scheme.order import NAMES
from inptools.planning.scheme.working import Listing, Remark, Working

if TYPE_CHECKING:
    from inptools.model.network import Network
    from inptools.studies.audit.result import Audit
    from inptools.studies.size.result import Sizing
    from inptools.studies.validate.validation import Validation

Verdict = Literal["sound", "findings", "unreliable"]
_VERDICTS: dict[Verdict, str] = {"sound": "nothing to act on", "findings": "FINDINGS", "unreliable": "UNRELIABLE"}


@dataclass(frozen=True, repr=False)
class Plan:
    """The result of `plan`. Print it for a short summary.

    `tables` has the steps that ran, in order, and `skipped` the reason for each of the others. `network`, `audit`
    and `validation` are None if the network step was skipped, and `sizing` also if no diameter was blank.
    """

    workings: dict[str, Working]
    skipped: dict[str, str] = field(default_factory=dict)
    inputs: Inputs = field(default_factory=Inputs)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    file: str = ""

    @property
    def verdict(self) -> Verdict:
        """The worst standing of any step: `sound`, `findings` (a deficit, a failed audit) or `unreliable`."""
        standings: list[Verdict] = [working.standing for working in self.workings.values()]
        return max(standings, key=list(_VERDICTS).index, default="sound")

    @property
    def network(self) -> Network | None:
        return self._of_network().get("network")

    @property
    def audit(self) -> Audit | None:
        return self._of_network().get("audit")

    @property
    def validation(self) -> Validation | None:
        return self._of_network().get("validation")

    @property
    def sizing(self) -> Sizing | None:
        return self._of_network().get("sizing")

    @property
    def verification(self) -> dict[str, int]:
        """How many `steps` of the network's run were verified, and how many of them are `corrected`."""
        return self.audit.verification if self.audit else Tally().to_dict()

    @property
    def tables(self) -> dict[str, dict[str, pd.DataFrame]]:
        """Every table, by step and title."""
        return {
            name: {part.title: part.rows for part in working.parts if isinstance(part, Listing)}
            for name, working in self.workings.items()
        }

    def to_dict(self) -> dict[str, Any]:
        """The plan's own keys of the object that `--json` prints: one for each step, None if it was skipped."""
        records = {name: self.workings[name].record if name in self.workings else None for name in NAMES}
        return {
            "verdict": self.verdict,
            "units": {"flow": "L/s", "volume": "m3"},
            **records,
            "skipped": self.skipped,
            "verification": self.verification,
        }

    def write(self, folder: PathLike, *, lang: str = "en") -> list[Path]:
        """Write the network, the workbook of tables and the report in `folder`, as `plan -o` does. Gives the paths."""
        from inptools.reports.plan_files import write_plan

        return write_plan(folder, self, lang)

    def _of_network(self) -> dict[str, Any]:
        return self.workings["network"].handed if "network" in self.workings else {}

    def _headline(self) -> str:
        wanting = [name for name, working in self.workings.items() if working.standing != "sound"]
        verdict = _VERDICTS[self.verdict] + (f" in {', '.join(wanting)}" if wanting else "")
        if self.verdict == "sound" and (warnings := sum(found.severity == "warning" for found in self.diagnostics)):
            verdict = f"no findings, but {warnings} warning{'s' * (warnings > 1)} to read"
        return f"{self.file or 'Plan'}: {len(self.workings)} of {len(NAMES)} steps ran; {verdict}."

    def _rows(self) -> list[tuple[str, str]]:
        rows = []
        for name in NAMES:
            if name in self.workings:
                said = [_worded(p) for p in self.workings[name].parts if isinstance(p, Remark) and p.headline]
                rows += [("" if number else name, text) for number, text in enumerate(said or ["Done."])]
            elif name in self.skipped:
                rows.append((name, f"Skipped: {self.skipped[name]}"))
        return rows

    def _repr_html_(self) -> str:
        return display.card(
            self._headline(),
            display.lines(*(f"{name.capitalize()}: {text}" if name else text for name, text in self._rows())),
            display.diagnostics(self.diagnostics),
            tone="good" if self.verdict == "sound" else "bad",
        )

    def __repr__(self) -> str:
        return "\n".join([self._headline(), *(f"  {name:<11} {text}" for name, text in self._rows())])


def _worded(remark: Remark) -> str:
    values = {name: _shown(value) if f"{{{name}}}" in remark.text else value for name, value in remark.values.items()}
    return remark.text.format_map(values)


def _shown(value: object) -> str:
    if isinstance(value, Figure):
        return f"{_shown(value.value * 100 if value.unit == '%' else value.value)} {value.unit}".rstrip()
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return f"{value:,f}" if isinstance(value, Decimal) else str(value)
