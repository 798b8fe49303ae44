"""What a fire flow study gives, and its words."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from inptools.diagnostics import Diagnostic, counted
from inptools.model import display
from inptools.model.clock import format_hours
from inptools.model.steps import Tally
from inptools.studies.audit.measures import figure

_SHOWN = 10
_REMARKS = {
    "below limit": "below the limit with no fire",
    "cut off": "cut off from every source",
    "unlimited": "never down to the limit",
    "no answer": "no answer",
}


@dataclass(frozen=True, repr=False, eq=False)
class FireFlow:
    """The result of `fireflow`. Print it for a short summary.

    `nodes` has a row for each junction tested: `available`, `limited_by`, `pressure` with no fire, `residual`
    pressure at the required flow, `passes` and `state`. `time` is in seconds, and the rest is in `units`.
    """

    nodes: pd.DataFrame
    time: int
    min_pressure: float
    required: float | None
    already_below: list[str]
    units: dict[str, str]
    diagnostics: list[Diagnostic] = field(kw_only=True)
    tally: Tally = field(default_factory=Tally, kw_only=True)
    _lawful: bool = field(default=True, kw_only=True)

    @property
    def verdict(self) -> Literal["pass", "fail", "unreliable"] | None:
        """`unreliable` if a junction has no answer, or a law is broken. Otherwise None if no flow is required."""
        if not self._lawful or (self.nodes["state"] == "no answer").any():
            return "unreliable"
        if self.required is None:
            return None
        return "pass" if self.nodes["passes"].all() else "fail"

    def to_dict(self) -> dict[str, Any]:
        """The study's own keys of the object that `--json` prints."""
        return {
            "verdict": self.verdict,
            "time": self.time,
            "min_pressure": self.min_pressure,
            "required": self.required,
            "units": self.units,
            "already_below": self.already_below,
            "verification": self.tally.to_dict(),
            "nodes": self.nodes.astype(object).where(self.nodes.notna(), None).to_dict("index"),
        }

    def _repr_html_(self) -> str:
        headline, *rest = summary(self)
        return display.card(
            headline,
            display.lines(*rest),
            display.table(*_weakest(self, display.MOST_ROWS), total=len(self.nodes), where=".nodes"),
            display.diagnostics(self.diagnostics),
            tone="plain" if self.verdict is None else "good" if self.verdict == "pass" else "bad",
        )

    def __repr__(self) -> str:
        header, rows = _weakest(self, _SHOWN)
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows)]
        more = [f"  ... and {len(self.nodes) - len(rows):,} more."] if len(self.nodes) > len(rows) else []
        return "\n".join([*summary(self), *lines, *more])


def summary(result: FireFlow) -> list[str]:
    nodes, flow = result.nodes, result.units["flow"]
    limit = f"{figure(result.min_pressure)} {result.units['pressure']}"
    lines = [f"Fire flow at {counted(len(nodes), 'junction')} at {format_hours(result.time)} h, keeping {limit}."]
    if not result._lawful:
        lines.append("These results are unreliable: EPANET's own numbers break a law of the network.")
    if result.required is not None:
        passed, failed = (int((_verdicts(nodes) == word).sum()) for word in ("pass", "fail"))
        lines.append(f"Required {figure(result.required)} {flow}: {passed:,} pass, {failed:,} fail.")
    found = nodes[nodes["state"] == "found"]
    if len(found) > 1:
        least, median, most = (figure(value) for value in found["available"].quantile([0, 0.5, 1]))
        lines.append(f"Available: from {least} to {most} {flow}, with a median of {median}.")
        limiting = found["limited_by"].value_counts()
        if limiting.iloc[0] > 1:
            lines.append(f"Junction {limiting.index[0]} limits {limiting.iloc[0]:,} of them.")
    for state, words in _REMARKS.items():
        if count := int((nodes["state"] == state).sum()):
            lines.append(f"{words.capitalize()}: {counted(count, 'junction')}.")
    return lines


def labelled(result: FireFlow) -> pd.DataFrame:
    """The table for people: units in the headings, no answer and the least flows first."""
    nodes = result.nodes.sort_values("available", kind="stable", na_position="first")
    flow, pressure = result.units["flow"], result.units["pressure"]
    columns = {
        "Junction": nodes.index,
        f"Available ({flow})": nodes["available"],
        "Limited by": nodes["limited_by"].fillna(""),
        f"Pressure with no fire ({pressure})": nodes["pressure"],
    }
    if result.required is not None:
        columns[f"Residual pressure ({pressure})"] = nodes["residual"]
        columns["Verdict"] = _verdicts(nodes)
    columns["Remark"] = nodes["state"].map(_REMARKS).fillna("")
    return pd.DataFrame(columns).reset_index(drop=True)


def _verdicts(nodes: pd.DataFrame) -> pd.Series:
    unknown = (nodes["state"] == "no answer") & ~nodes["passes"]
    return nodes["passes"].map({True: "pass", False: "fail"}).mask(unknown, "unreliable")


def _weakest(result: FireFlow, count: int) -> tuple[list[str], list[list[str]]]:
    """Those that can give nothing are counted in the summary, and would crowd out the rest."""
    table = labelled(result)
    dry = table["Remark"].isin([_REMARKS["below limit"], _REMARKS["cut off"]])
    shown = pd.concat([table[~dry], table[dry]]).head(count)
    shown = shown.loc[:, (shown != "").any()]
    cells = [
        [cell if isinstance(cell, str) else "" if pd.isna(cell) else figure(cell) for cell in row]
        for row in shown.to_numpy()
    ]
    return list(shown.columns), cells
