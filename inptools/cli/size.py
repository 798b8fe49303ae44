"""`inptools size`: the least-cost commercial diameters that meet design criteria."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from inptools.cli import flags
from inptools.cli.criteria import CriteriaFlags, with_criteria
from inptools.cli.loading import keep_inputs, load
from inptools.cli.outcome import BAD_INPUT, DONE, FINDINGS, UNRELIABLE, Outcome, for_each
from inptools.cli.progress import progress
from inptools.cli.study import check_outputs, write_outputs
from inptools.diagnostics import InputError, Place, input_error

if TYPE_CHECKING:
    from inptools.studies.size.sizing import Sizing

_OUTPUT = "Write the sized model to .inp, or the sizes to .xlsx, .csv, .json or .html (with a map). May be repeated."
_SAVE = "Write the sized model as a workbook, a folder of CSV files or an .inp file."


@with_criteria
def size(
    model: flags.Model,
    *,
    catalogue: flags.Catalogue = None,
    pipes: Annotated[list[str] | None, flags.pipes("Size these pipes")] = None,
    tags: Annotated[list[str] | None, typer.Option("--tag", metavar="TAG", help="Size the pipes so tagged.")] = None,
    all_pipes: Annotated[bool, typer.Option("--all-pipes", help="Size all, though only some are blank.")] = False,
    upgrade: Annotated[bool, typer.Option("--upgrade", help="Keep what can stay: find the cheapest swaps.")] = False,
    criteria: CriteriaFlags,
    time_limit: flags.TimeLimit = "60",
    seed: Annotated[int, typer.Option("--seed", metavar="NUMBER", help="Another seed, another search.")] = 0,
    output: Annotated[list[Path] | None, flags.output(_OUTPUT)] = None,
    save: Annotated[Path | None, flags.file("--save", help=_SAVE, metavar="MODEL")] = None,
    anyway: Annotated[bool, typer.Option("--anyway", help="Write the model even if a limit is not met.")] = False,
    lang: flags.Language = "en",
    duration: flags.Duration = None,
    accuracy: flags.Accuracy = None,
    uncorrected: flags.Uncorrected = False,
    pattern: flags.Pattern = None,
    columns: flags.Columns = None,
    as_json: flags.Json = False,
) -> None:
    """Choose the least-cost pipe sizes that meet design criteria.

    Sizes the pipes that you name and those whose diameter is blank, or else all. Holds the least pressure, every
    limit that you state, and the --criteria that you name; with none of these, the default velocity and gradient too.
    """

    def work(model: Path) -> Outcome:
        from inptools.formats.registry import output_format
        from inptools.studies.size.pipe_options import unreadable
        from inptools.studies.size.sizing import Request, design, summary

        inputs = [Path(name) for name in (model, catalogue, criteria.source) if name]
        check_outputs(output, *inputs, lang=lang, also=".inp")
        if save:
            output_format(save)
            keep_inputs(save, *inputs)
            if save in (output or ()):
                raise input_error("usage", "give --save and --output different files.", Place(str(save)))
        gathered, network = criteria.gathered(), load(model, None, columns, strict=False)
        if errors := unreadable(network):
            raise InputError(errors)
        chosen = (pipes or None, tags or None, all_pipes)
        request = Request(catalogue, *chosen, upgrade, time_limit, seed, duration, accuracy, pattern, not uncorrected)
        with progress(f"Sizing {model.name}") as report:
            sizing = design(network, request, gathered, criteria.source is not None, report)
        outcome = Outcome(_status(sizing), summary(sizing, str(model)), sizing.to_dict(), sizing.diagnostics)
        models = [path for path in output or () if path.suffix.lower() == ".inp"]
        for path in filter(None, [*models, save]):
            _write_model(sizing, path, outcome, anyway, lang)
        if others := [path for path in output or () if path not in models]:
            from inptools.reports.sizing_files import sizing_files

            write_outputs(others, sizing_files(sizing, str(model)), outcome, lang)
        return outcome

    for_each([model], work, as_json, {"feasible": False, "cost": None, "diameters": {}})


def _status(sizing: Sizing) -> int:
    if sizing.audit.verdict == "unreliable":
        return UNRELIABLE
    fails = any(finding.fails and finding.rule in sizing._chosen for finding in sizing.audit.records)
    return DONE if sizing.feasible and not fails else FINDINGS


def _write_model(sizing: Sizing, path: Path, outcome: Outcome, anyway: bool, lang: str) -> None:
    if not (sizing.feasible or anyway):
        message = "this was not written, as the design does not meet the limits. To have it, add --anyway."
        outcome.diagnostics = [*outcome.diagnostics, Place(str(path)).warning("not-feasible", message)]
        return
    try:
        outcome.diagnostics = [*outcome.diagnostics, *sizing.network.write(path, lang=lang)]
        outcome.wrote(path)
    except InputError as error:
        outcome.status = max(outcome.status, BAD_INPUT)
        outcome.diagnostics = [*outcome.diagnostics, *error.diagnostics]
