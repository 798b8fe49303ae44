"""`inptools new`: write a workbook to fill in."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated

import typer

from inptools.cli import flags
from inptools.cli.loading import check_output
from inptools.cli.outcome import Outcome, for_each
from inptools.diagnostics import Place, input_error
from inptools.messages import tr

File = Annotated[Path, typer.Argument(metavar="FILE", help="The workbook to write: .xlsx.", readable=False)]
Force = Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")]
Plan = Annotated[bool, typer.Option("--plan", help="Add the sheets of `inptools plan`, from census to economics.")]


def new(
    file: File, plan: Plan = False, language: flags.Language = "en", force: Force = False, as_json: flags.Json = False
) -> None:
    """Write a workbook to fill in."""

    def work(file: Path) -> Outcome:
        from inptools.formats.sheets.template import template_bytes
        from inptools.tabular.files import write_bytes

        check_output(file, ".xlsx")
        if not force and os.path.lexists(file):
            message = tr("this file exists. Choose another name, or add --force to replace it with an empty workbook.")
            raise input_error("file-exists", message, Place(str(file)))
        if plan:
            from inptools.planning.scheme.workbook_template import write_template

            write_template(file, language)
        else:
            write_bytes(file, template_bytes(language))
        command = f'plan "{file}" -o results' if plan else f'audit "{file}"'
        text = tr("Wrote {path}. Fill it in, then run: inptools {command}", path=file, command=command)
        return Outcome(text=text, data={"files": [str(file)]})

    for_each([file], work, as_json)
