"""`inptools diff`: what differs between two models, in hydraulic terms."""

from __future__ import annotations

from pathlib import Path

import click

from inptools.cli import flags
from inptools.cli.loading import ReadingFlags, load
from inptools.cli.outcome import DONE, FINDINGS, Outcome, for_each
from inptools.diagnostics import Diagnostic, InputError, raise_errors


@click.command(cls=flags.Command)
@flags.input_file("old", metavar="OLD", help="The first model, whose units are shown.")
@flags.input_file("new", metavar="NEW", help="The model to compare it with.")
@click.option("--all", "everything", is_flag=True, help="Count the drawing, tags and comments too.")
@flags.language
@flags.reading
@flags.as_json
def diff(old: Path, new: Path, everything: bool, lang: str, reading: ReadingFlags, as_json: bool) -> None:
    """Show what differs between two models, whatever their formats and units."""

    def work(old: Path) -> Outcome:
        from inptools.model.checks.review import WARNING_CODES
        from inptools.studies.diff.differences import diff as compare

        networks, said = [], list[Diagnostic]()
        for path in (old, new):
            try:
                networks.append(load(path, reading=reading))
                # How a file was read bears on the comparison. Warnings about the model are for `check`.
                said += [found for found in networks[-1].diagnostics if found.code not in WARNING_CODES]
            except InputError as error:
                said += error.diagnostics
        said = list(dict.fromkeys(said))
        raise_errors(said)
        found = compare(*networks, all=everything)
        outcome = Outcome.of(found, FINDINGS if len(found) else DONE)
        outcome.diagnostics = said
        return outcome

    for_each([old], work, as_json)
