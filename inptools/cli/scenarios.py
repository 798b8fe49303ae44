"""`inptools scenarios`: audit a model under named changes, and compare them."""

from __future__ import annotations

from pathlib import Path

import click

from inptools.cli import flags
from inptools.cli.criteria import CriteriaFlags, with_criteria
from inptools.cli.loading import ReadingFlags, load
from inptools.cli.outcome import DONE, FINDINGS, UNRELIABLE, Outcome, check_outputs, for_each
from inptools.cli.progress import progress

_STATUS = {"pass": DONE, "fail": FINDINGS, "unreliable": UNRELIABLE}
_FILE_HELP = "The scenarios: a workbook, a CSV file or a TOML file."


@click.command(cls=flags.Command)
@flags.model
@flags.input_file("file", metavar="FILE", help=_FILE_HELP)
@with_criteria
@flags.outputs()
@flags.language
@flags.engine
@flags.duration
@flags.accuracy
@flags.uncorrected
@flags.pattern
@flags.reading
@flags.jobs
@flags.scheduler
@flags.as_json
def scenarios(
    model: Path,
    file: Path,
    criteria: CriteriaFlags,
    output: list[Path] | None,
    lang: str,
    engine: str,
    duration: str | None,
    accuracy: float | None,
    uncorrected: bool,
    pattern: str | None,
    reading: ReadingFlags,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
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
        network = load(model, pattern, reading)
        run = Run(network, engine=engine, duration=duration, accuracy=accuracy, quality=False, correct=not uncorrected)
        with progress(model.name) as report:
            result = compare(run, file, gathered, engine, accuracy, jobs=jobs, scheduler=scheduler, progress=report)
        return Outcome.of(result, _STATUS[result.verdict]).write(result, output, lang)

    for_each([model], work, as_json, {"verdict": "unreliable"})
