"""`inptools validate`: can this run be trusted?"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from inptools.cli import flags
from inptools.cli.loading import load, own_output
from inptools.cli.outcome import DONE, FINDINGS, UNRELIABLE, Outcome, check_outputs, for_each
from inptools.cli.progress import progress

_STATUS = {"agree": DONE, "disagree": FINDINGS, "unreliable": UNRELIABLE}


def validate(
    models: flags.Models,
    results: Annotated[
        Path | None, flags.file("--results", help="Check results made elsewhere: EPANET's .out or .rpt, or a table.")
    ] = None,
    observed: flags.Observed = None,
    quantity: flags.Measured = None,
    against: Annotated[
        str | None, typer.Option("--against", metavar="ENGINE", help="wntr: also show where EPANET 2.2 differs.")
    ] = None,
    head_tolerance: Annotated[
        str | None, typer.Option("--head-tolerance", metavar="LIMIT", help="How far heads may differ. By default, 5cm.")
    ] = None,
    flow_tolerance: Annotated[
        str | None,
        typer.Option(
            "--flow-tolerance",
            metavar="LIMIT",
            help="How far flows may differ: 0.5L/s. By default, it grows with them.",
        ),
    ] = None,
    output: Annotated[
        Path | None, flags.output(help="Write a report (.html), or both answers side by side (.xlsx).")
    ] = None,
    lang: flags.Language = "en",
    engine: flags.Engine = "epanet",
    duration: flags.Duration = None,
    accuracy: flags.Accuracy = None,
    uncorrected: flags.Uncorrected = False,
    pattern: flags.Pattern = None,
    columns: flags.Columns = None,
    as_json: flags.Json = False,
) -> None:
    """Cross-check EPANET's run, or results made elsewhere, against the laws and against Hardy Cross."""

    def work(model: Path) -> Outcome:

        from inptools.studies.validate.validation import validate as check

        target = output and own_output(output, model, models)
        check_outputs("Validation", [target], *models, results, observed)
        network = load(model, pattern, columns)
        with progress(model.name) as report:
            result = check(
                network,
                results=results,
                observed=observed,
                quantity=quantity,
                engine=engine,
                duration=duration,
                accuracy=accuracy,
                correct=not uncorrected,
                against=against,
                head_tolerance=head_tolerance,
                flow_tolerance=flow_tolerance,
                progress=report,
            )
        return Outcome.of(result, _STATUS[result.verdict]).write(result, [target], lang)

    unchecked: dict[str, object] = {"steps_checked": 0, "steps_total": 0, "max_head_difference": None, "findings": []}
    unchecked |= {"verification": {"steps": 0, "corrected": 0}, "unchecked_columns": []}
    for_each(models, work, as_json, {"verdict": "unreliable", **unchecked})
