"""What `criticality` gives: the pipes in order of the harm that closing each does."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from inptools.diagnostics import Diagnostic
from inptools.model import display
from inptools.model.steps import Tally
from inptools.studies.criticality.closures import Harm

_HEADER = ("Rank", "Pipe", "Demand lost", "% of demand", "Junctions below", "Cut off")


class Closure(NamedTuple):
    """`harm` is None where there is no solution, and `problem` then says why."""

    pipe: str
    from_node: str
    to_node: str
    flow: float
    method: str
    harm: Harm | None
    problem: str = ""


class Intact(NamedTuple):
    """The demand at the instant, and how the network falls short with no pipe closed."""

    demand: float
    shortfall: float
    junctions_below: int


def ranked(closures: list[Closure], demand: float) -> pd.DataFrame:
    """Those with no solution first, where they cannot be taken for harmless. Equal harms share a rank."""
    table = pd.DataFrame(closures).set_index("pipe")
    lost, below, cut_off = np.array([closure.harm or (np.nan,) * 3 for closure in closures], dtype=float).T
    # Rounded, so that the last digits of a sum do not decide a tie.
    table["demand_lost"] = [float(f"{flow:.6g}") for flow in lost.tolist()]
    table["percent_lost"] = (100 * table["demand_lost"] / demand).round(4)
    table["junctions_below"], table["junctions_cut_off"] = below, cut_off
    by = ["demand_lost", "junctions_below"]
    table = table.sort_values(by, ascending=False, na_position="first", kind="stable")
    answered = table[by].dropna()
    table["rank"] = (~answered.duplicated()).cumsum().rank(method="min")
    table = table.astype(dict.fromkeys(("rank", "junctions_below", "junctions_cut_off"), "Int64"))
    harm = ["rank", "demand_lost", "percent_lost", "junctions_below", "junctions_cut_off"]
    return table[[*harm, "flow", "from_node", "to_node", "method", "problem"]]


@dataclass(frozen=True, repr=False, eq=False)
class Criticality:
    """The result of `criticality`. Print it for a short summary.

    `pipes` has a row for each pipe closed, the worst first. `time` is the instant studied, in seconds into the run.
    """

    pipes: pd.DataFrame
    time: int
    units: dict[str, str]
    diagnostics: list[Diagnostic]
    _intact: Intact = field(kw_only=True)
    # Such as " at 07:00"; nothing in a snapshot.
    _when: str = field(kw_only=True)
    _limits: dict[str, Any] = field(kw_only=True)
    _demand_model: dict[str, float] = field(kw_only=True)
    tally: Tally = field(kw_only=True)
    _lawful: bool = field(kw_only=True)

    @property
    def reliable(self) -> bool:
        """Whether every closure has a solution, and all the numbers keep the laws of the network."""
        return self._lawful and not self.failed

    @property
    def failed(self) -> list[str]:
        """The pipes whose closure has no solution."""
        return list(self.pipes.index[self.pipes["method"] == "failed"])

    @property
    def critical(self) -> list[str]:
        """The pipes whose closure loses demand or puts a junction below the limit, the worst first."""
        harms = self.pipes[["demand_lost", "junctions_below"]].astype(float)
        return list(self.pipes.index[(harms > 0).any(axis=1)])

    def to_dict(self) -> dict[str, Any]:
        """The study's own keys of the object that `--json` prints."""
        return {
            "time": self.time,
            "units": self.units,
            "criteria": {"min_pressure": self._limits},
            "demand_model": self._demand_model,
            "intact": self._intact._asdict(),
            "failed": self.failed,
            "reliable": self.reliable,
            "verification": self.tally.to_dict(),
            "pipes": self.pipes.astype(object).where(self.pipes.notna(), None).to_dict("index"),
        }

    def _summary(self) -> list[str]:
        """Whole sentences, the headline first."""
        flow, pressure, intact = self.units["flow"], self.units["pressure"], self._intact
        limit = f"{self._limits['limit']:.4g} {pressure}"
        if self._limits.keys() & {"zone", "tag"}:
            limit = "their limit"
        sentences = [
            f"Closures that lose demand or put junctions below {limit}{self._when}: "
            f"{len(self.critical):,} of {len(self.pipes):,}."
        ]
        if not self._lawful:
            sentences.append("These results are unreliable: EPANET's own numbers break a law of the network.")
        if failed := self.failed:
            sentences.append(f"Closures with no solution, and so no rank: {len(failed):,}.")
        sentences.append(f"The demand at that instant is {_figure(intact.demand)} {flow}.")
        if intact.shortfall or intact.junctions_below:
            sentences.append(
                f"With no pipe closed, the shortfall is {_figure(intact.shortfall)} {flow} "
                f"and junctions below the limit number {intact.junctions_below:,}."
            )
        return [*sentences, "This is one instant: tanks do not drain while a pipe is closed."]

    def _worst(self) -> tuple[list[tuple[str, ...]], int]:
        """The first rows as text, and how many more do harm."""
        critical = self.critical
        rows: list[tuple[str, ...]] = []
        for pipe in critical[: display.MOST_ROWS]:
            rank, lost, percent, below, cut_off = self.pipes.loc[[pipe]].to_numpy()[0, :5]
            flow = f"{_figure(lost)} {self.units['flow']}"
            rows.append((str(rank), pipe, flow, f"{percent:.1f}", f"{below:,}", f"{cut_off:,}"))
        return rows, len(critical) - len(rows)

    def _repr_html_(self) -> str:
        (headline, *details), (rows, more) = self._summary(), self._worst()
        return display.card(
            headline,
            display.lines(*details),
            display.table(_HEADER, rows, total=len(rows) + more, where=".pipes"),
            display.diagnostics(self.diagnostics),
            tone="bad" if rows or not self.reliable else "good",
        )

    def __repr__(self) -> str:
        lines, (rows, more) = self._summary(), self._worst()
        if rows:
            widths = [max(map(len, column)) for column in zip(_HEADER, *rows, strict=True)]
            lines += ["", *("  ".join(map(str.rjust, row, widths)) for row in (_HEADER, *rows))]
        return "\n".join([*lines, f"... and {more:,} more."] if more else lines)


def _figure(flow: float) -> str:
    return f"{flow:,.0f}" if flow >= 1000 else f"{flow:.4g}"
