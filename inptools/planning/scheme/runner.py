"""What a plan gives: the working of each step that ran, and why the others did not."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from inptools.diagnostics import Diagnostic, InputError, Place, SimulationError, errors_in
from inptools.model import display
from inptools.model.steps import Tally
from inptools.planning.scheme.forms import Figure, Form, Inputs
from inptools.planning.scheme.step_order import BUILDS_ON, NAMES, steps
from inptools.planning.scheme.steps import network_step
from inptools.planning.scheme.workbook_reader import read_inputs
from inptools.planning.scheme.working import Listing, Remark, Skipped, Working
from inptools.tabular.files import PathLike

if TYPE_CHECKING:
    from inptools.model.network import Network
    from inptools.studies.audit import Audit
    from inptools.studies.size.sizing import Sizing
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


def plan(path: PathLike, *, correct: bool = True) -> Plan:
    """Work a planning workbook through, from census to economics. `inptools new --plan` writes one to fill in.

    A step whose sheets are empty is skipped. `InputError` holds the mistakes of every step that does not build on
    a wrong one. A deficit or a failed audit raises nothing: see the plan's `verdict`. The network's run is verified
    and corrected as in `simulate`, unless `correct` is False.
    """
    said: list[Diagnostic] = []
    inputs = read_inputs(path, said)
    inputs.correct = correct
    return run_steps(inputs, str(path), said)


def run_steps(inputs: Inputs, file: str = "", from_reading: Iterable[Diagnostic] = ()) -> Plan:
    said = list(from_reading)
    done: dict[str, Working] = {}
    skipped: dict[str, str] = {}
    failed = _misread(inputs, errors_in(said))
    untried = []
    for name, step in steps().items():
        if name in failed:
            continue
        try:
            if failed.isdisjoint(BUILDS_ON[name]):
                working = step.run(inputs, dict(done))
                if working.standing != "unreliable" and errors_in(working.diagnostics):
                    raise InputError(working.diagnostics)
                done[name] = working
                continue
            failed.add(name)
            untried.append(name)
            if name == "network":
                with contextlib.suppress(Skipped):
                    network_step.check(inputs)
        except Skipped as reason:
            skipped[name] = str(reason)
        except InputError as error:
            failed.add(name)
            said += error.diagnostics
        except SimulationError as error:
            if not errors_in(said):
                raise SimulationError([*said, *error.diagnostics], error.results) from None
            failed.add(name)
    if untried:
        message = f"these steps build on one with an error, and were not tried: {', '.join(untried)}."
        said.append(Place(file).note("not-checked", message))
    if not done and not errors_in(said):
        message = "no step has its sheets filled in. Start with the census; `inptools new --plan` writes the workbook."
        said.append(Place(file).error("empty-model", message))
    # The errors of an unreliable run are no fault of the input, and its plan is still given.
    is_refused = bool(errors_in(said))
    said = list(dict.fromkeys([*said, *(found for working in done.values() for found in working.diagnostics)]))
    if is_refused:
        raise InputError(said)
    return Plan(done, skipped, inputs, said, file)


def _misread(inputs: Inputs, errors: list[Diagnostic]) -> set[str]:
    """The steps with a cell that could not be read. An error that is no one step's stops them all."""
    stopped: set[str] = set()
    for error in errors:
        stopped |= {name for name, step in steps().items() if _holds(step.form, inputs, error)} or set(steps())
    return stopped


def _holds(form: Form, inputs: Inputs, error: Diagnostic) -> bool:
    sheets = {inputs.places[table.name].sheet for table in form.tables if table.name in inputs.places}
    places = [inputs.places[field.name] for field in form.settings if field.name in inputs.places]
    cells = {(place.sheet, place.cell) for place in places}
    return error.sheet is not None and (error.sheet in sheets or (error.sheet, error.cell) in cells)
