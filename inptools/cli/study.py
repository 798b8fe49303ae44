"""What the design studies share on the command line: checking their outputs first, and writing them last."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from inptools.cli import flags
from inptools.cli.loading import check_output, keep_inputs
from inptools.cli.loading import listed_ids as listed_ids
from inptools.cli.outcome import BAD_INPUT, Outcome
from inptools.diagnostics import InputError, words_for

if TYPE_CHECKING:
    from inptools.reports.study_files import StudyFiles

_OUTPUT = "Write the results to .xlsx, .csv, .json or .html (with a map). May be repeated."
Outputs = Annotated[list[Path] | None, flags.output(_OUTPUT)]


def check_outputs(outputs: Iterable[Path] | None, *inputs: Path | None, lang: str = "en", also: str = "") -> None:
    """Refuse a wrong name or language before the long work. `also` is a suffix that the command writes itself."""
    words_for(lang)
    for path in outputs or ():
        check_output(path, *filter(None, [also]), ".xlsx", ".csv", ".json", ".html")
        keep_inputs(path, *inputs)


def write_outputs(outputs: Iterable[Path] | None, study: StudyFiles, outcome: Outcome, lang: str = "en") -> Outcome:
    """Tell in `outcome` of each file that was written, or why it was not. One that fails does not stop the others."""
    from inptools.reports.study_files import write_study

    for path in outputs or ():
        try:
            write_study(path, study, lang)
            outcome.wrote(path)
        except InputError as error:
            outcome.status = max(outcome.status, BAD_INPUT)
            outcome.diagnostics = [*outcome.diagnostics, *error.diagnostics]
    return outcome
