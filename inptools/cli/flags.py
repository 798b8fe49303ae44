"""Arguments and flags that mean the same in every command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from inptools.cli.language import choose_language

_MODEL_HELP = "An .inp file, a workbook, a CSV file or a folder of CSV files."
_PATTERN_HELP = "The daily demand pattern, in place of the model's: cipta-karya-1994, triatmadja-2016 or none."
_COLUMN_HELP = 'Say what a spreadsheet column holds: "Ukuran=diameter". May be repeated.'
_LANGUAGE_HELP = "The language of the screen, pages and workbooks: en (English) or id (Indonesian)."
_OUTPUTS_HELP = "Write the results to .xlsx, .csv, .json or .html (with a map). May be repeated."
_CATALOGUE_HELP = "A table of inside diameters and prices, or pvc, hdpe or steel. By default, each pipe's material."
_TIME_LIMIT_HELP = "The longest search, in seconds or as 5min. Ctrl-C ends it sooner, with its best design."


# These flags are spelt and read alike everywhere, and each command says what they are for.
def file(*names: str, help: str, metavar: str = "FILE") -> Any:
    # Our own readers say why a file cannot be read, and do so in JSON too.
    return typer.Option(*names, metavar=metavar, help=help, readable=False)


def output(help: str, metavar: str = "FILE") -> Any:
    return file("-o", "--output", help=help, metavar=metavar)


def time(help: str) -> Any:
    return typer.Option("--time", metavar="TIME", help=f"Time from the start of the run: 7h, 90min or 7:00. {help}")


def nodes(help: str) -> Any:
    return typer.Option("--node", "--nodes", metavar="IDS", help=f"{help}, such as J1,J2. May be repeated.")


def pipes(help: str, *aliases: str) -> Any:
    return typer.Option("--pipe", "--pipes", *aliases, metavar="IDS", help=f"{help}, such as P1,P2. May be repeated.")


def min_pressure(help: str) -> Any:
    return typer.Option("--min-pressure", metavar="LIMIT", help=help)


def criteria(help: str) -> Any:
    return typer.Option("--criteria", metavar="NAME|FILE", help=help)


Model = Annotated[Path, typer.Argument(metavar="MODEL", help=_MODEL_HELP, readable=False)]
Models = Annotated[list[Path], typer.Argument(metavar="MODEL...", help=_MODEL_HELP, readable=False)]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object a line, one for each model.")]
Engine = Annotated[str, typer.Option("--engine", metavar="NAME", help="The solver: epanet, epyt, wntr or hardycross.")]
Duration = Annotated[
    str | None,
    typer.Option(
        "--duration", metavar="TIME", help="Length of the run, in place of the model's: 24h, 90min, 7d or 24:00."
    ),
]
Accuracy = Annotated[
    float | None,
    typer.Option("--accuracy", metavar="NUMBER", help="The solver's accuracy, in place of the model's: 1e-6."),
]
Uncorrected = Annotated[
    bool,
    typer.Option("--uncorrected", help="Give the engine's own numbers, even where they break a law of the network."),
]
Pattern = Annotated[str | None, typer.Option("--pattern", metavar="NAME", help=_PATTERN_HELP)]
Columns = Annotated[list[str] | None, typer.Option("--column", metavar="HEADER=NAME", help=_COLUMN_HELP)]
Language = Annotated[
    str, typer.Option("--lang", metavar="CODE", help=_LANGUAGE_HELP, callback=choose_language, is_eager=True)
]
Outputs = Annotated[list[Path] | None, output(_OUTPUTS_HELP)]
AllJunctions = Annotated[
    bool, typer.Option("--all-junctions", help="Check junctions with no demand against the limits too.")
]
Observed = Annotated[Path | None, file("--observed", help="Field data: EPANET's calibration file, or a table.")]
Measured = Annotated[
    str | None, typer.Option("--quantity", metavar="NAME", help="What the field data measures, such as pressure.")
]
Catalogue = Annotated[str | None, typer.Option("--catalogue", "--catalog", metavar="NAME|FILE", help=_CATALOGUE_HELP)]
TimeLimit = Annotated[str, typer.Option("--time-limit", metavar="SECONDS", help=_TIME_LIMIT_HELP)]
Jobs = Annotated[
    int | None, typer.Option("--jobs", "-j", metavar="COUNT", help="Worker processes. By default, one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster: tcp://HOST:8786.")
]
