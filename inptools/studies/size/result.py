"""What sizing gives: the pipes' sizes, their cost, and the audit that confirms them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from inptools.diagnostics import Diagnostic
from inptools.model import display
from inptools.model.network import Network
from inptools.studies.audit.result import Audit


@dataclass(frozen=True, repr=False)
class Sizing:
    """The result of `size`. Print it for a short summary.

    `pipes` has a row for each pipe that was sized, and `network` is a copy of the model with those sizes. `audit` is
    a fresh audit of it. `feasible` says that it meets the rules in `held`; `unmet` says where it does not, and why.
    `cost` is money where `objective` is `price`, and the volume of the pipes' `wall` or `bore` where there are no
    prices. `proven` says that no design is cheaper. `stopped` is `time` or `interrupt` if the search was cut short.
    """

    feasible: bool
    cost: float
    objective: str
    pipes: pd.DataFrame
    unmet: pd.DataFrame
    network: Network
    audit: Audit
    held: list[str]
    proven: bool
    stopped: str
    diagnostics: list[Diagnostic]
    _catalogue: str = field(kw_only=True)
    _is_upgrade: bool = field(kw_only=True)
    _evaluations: int = field(kw_only=True)
    # The rules that someone chose, as against those that are on by default.
    _chosen: frozenset[str] = field(kw_only=True)

    @property
    def verification(self) -> dict[str, int]:
        """How many `steps` of the design's run were verified, and how many of them are `corrected`."""
        return self.audit.verification

    @property
    def _new(self) -> pd.DataFrame:
        return self.pipes[self.pipes["action"] != "keep"]

    def to_dict(self) -> dict[str, Any]:
        """The study's own keys of the object that `--json` prints."""
        units = self.audit.units
        new = self._new.reset_index()
        return {
            "feasible": self.feasible,
            "cost": self.cost,
            "diameters": self.pipes["diameter"].to_dict(),
            "objective": self.objective,
            "proven": self.proven,
            "stopped": self.stopped or None,
            "evaluations": self._evaluations,
            "verification": self.verification,
            "units": units | {"cost": "" if self.objective == "price" else f"{units['length']}3"},
            "held": {name: self.audit.criteria[name] for name in self.held},
            "pipes": new.astype(object).where(new.notna(), None).to_dict("records"),
            "unmet": self.unmet.to_dict("records"),
            "audit": {name: self.audit.to_dict()[name] for name in ("verdict", "findings")},
        }

    def _repr_html_(self) -> str:
        from inptools.studies.size.summary import details, headline, schedule

        sizes = schedule(self)
        return display.card(
            headline(self),
            display.lines(*details(self)),
            display.table(list(self.unmet.columns), self.unmet.to_numpy().tolist(), where=".unmet"),
            display.table(list(sizes), list(zip(*sizes.values(), strict=True)), where=".pipes"),
            display.diagnostics(self.diagnostics),
            tone="good" if self.feasible else "bad",
        )

    def __repr__(self) -> str:
        from inptools.studies.size.summary import summary

        return summary(self)
