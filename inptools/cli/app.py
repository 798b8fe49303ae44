"""The `inptools` program: its commands."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

from inptools.cli.audit import audit
from inptools.cli.check import check
from inptools.cli.convert import convert
from inptools.cli.criticality import criticality
from inptools.cli.diff import diff
from inptools.cli.fireflow import fireflow
from inptools.cli.hardycross import hardycross
from inptools.cli.new import new
from inptools.cli.plan import plan
from inptools.cli.plot import plot
from inptools.cli.process import Commands, exit_status, narrowed, tune_process
from inptools.cli.report import report
from inptools.cli.run import run
from inptools.cli.scenarios import scenarios
from inptools.cli.size import size
from inptools.cli.validate import validate
from inptools.version import __version__

app = typer.Typer(
    cls=Commands,
    help="Build, check, simulate and audit water supply networks from spreadsheets and EPANET .inp files.",
    epilog="Exit status: 0 nothing to act on, 1 findings, 2 bad input, 3 no trustworthy answer.",  # untranslated
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(new)
app.command()(check)
app.command()(convert)
app.command()(diff)
app.command()(run)
app.command()(audit)
app.command()(hardycross)
app.command()(validate)
app.command()(plot)
app.command()(report)
app.command()(size)
app.command()(fireflow)
app.command()(criticality)
app.command()(scenarios)
app.command()(plan)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"inptools {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    tune_process()
    program = narrowed(app, sys.argv[1:])
    sys.exit(exit_status(lambda: program(prog_name="inptools", standalone_mode=False), "--json" in sys.argv[1:]))
