"""`inptools scenarios`: audit a model under named changes, and compare them."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from inptools.cli import flags
from inptools.cli.criteria import CriteriaFlags, with_criteria
from inptools.cli.loading import load
from inptools.cli.outcome import DONE, FINDINGS, UNRELIABLE, Outcome, check_outputs, for_each
from inptools.cli.progress import progress

_STATUS = {"pass": DONE, "fail": FINDINGS, "unreliable": UNRELIABLE}
_FILE_HELP = "The scenarios: a workbook, a CSV file or a TOML file."


@with_criteria
def scenarios(
    model: flags.Model,
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FILE_HELP, readable=False)],
    criteria: CriteriaFlags,
    output: flags.Outputs = None,
    lang: flags.Language = "en",
    engine: flags.Engine = "epanet",
    duration: flags.Duration = None,
    accuracy: flags.Accuracy = None,
    uncorrected: flags.Uncorrected = False,
    pattern: flags.Pattern = None,
    columns: flags.Columns = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    as_json: flags.Json = False,
) -> None:
    """Audit a model under named changes, and compare them.

    FILE has a row for each change, such as:

    \b
      Scenario  Change         Where       Value   From   To
      Growth    demand factor  zone North  1.3
      Burst     closed         P7, P8
      Outage    pumps off      Duty
      Relaid    diameter       P20         80 mm
      Aged      roughness      tag main    100
      Fire      draw           J7          15 L/s  07:00  09:00

    A LIMIT is as in audit.
    """

    def work(model: Path) -> Outcome:
        from inptools.engines.run import Run
        from inptools.studies.scenarios.scenario_runs import compare

        check_outputs("Scenarios", output, model, file)
        gathered = criteria.gathered()
        network = load(model, pattern, columns)
        run = Run(network, engine=engine, duration=duration, accuracy=accuracy, quality=False, correct=not uncorrected)
        with progress(model.name) as report:
            result = compare(run, file, gathered, engine, accuracy, jobs=jobs, scheduler=scheduler, progress=report)
        return Outcome.of(result, _STATUS[result.verdict]).write(result, output, lang)

    for_each([model], work, as_json, {"verdict": "unreliable"})
