"""`inptools plan`: from census figures to a sized, audited and costed scheme."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from inptools.cli import flags
from inptools.cli.outcome import BAD_INPUT, DONE, FINDINGS, UNRELIABLE, Outcome, for_each
from inptools.diagnostics import InputError, Place, input_error, words_for

_STATUS = {"sound": DONE, "findings": FINDINGS, "unreliable": UNRELIABLE}
_FILE = "A planning workbook. `inptools new --plan` writes one to fill in."
_OUTPUT = "A folder for the network (.inp), every table (.xlsx) and the report (.html)."
_FILE_SUFFIXES = (".xlsx", ".html", ".inp", ".json", ".csv")


def plan(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FILE, readable=False)],
    *,
    output: Annotated[Path | None, flags.output(_OUTPUT, "DIR")] = None,
    uncorrected: flags.Uncorrected = False,
    lang: flags.Language = "en",
    as_json: flags.Json = False,
) -> None:
    """Plan a scheme, from census to cost and benefit.

    Runs the steps whose sheets are filled: population, demand, source, balance, storage, allocation, network, cost
    and economics. Exit status 1 means a deficit, a failed audit or another finding.
    """

    def work(file: Path) -> Outcome:
        from inptools.planning.scheme import runner

        words_for(lang)
        if output and not output.is_dir() and (output.exists() or output.suffix.lower() in _FILE_SUFFIXES):
            raise input_error("usage", "a plan is several files. Name a folder for them.", Place(str(output)))
        result = runner.plan(file, correct=not uncorrected)
        outcome = Outcome(_STATUS[result.verdict], repr(result), result.to_dict() | {"files": []}, result.diagnostics)
        if not output:
            outcome.text += "\nNothing was written. For the report, the tables and the network, add -o DIR."
            return outcome
        try:
            outcome.wrote(*result.write(output, lang=lang))
        except InputError as error:
            outcome.status = max(outcome.status, BAD_INPUT)
            outcome.diagnostics = [*outcome.diagnostics, *error.diagnostics]
        return outcome

    for_each([file], work, as_json)
