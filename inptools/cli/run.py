"""`inptools run`: simulate a model, show a summary, and save the tables if asked."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from inptools.cli import flags
from inptools.cli.loading import ReadingFlags, load
from inptools.cli.outcome import DONE, UNRELIABLE, Outcome, check_outputs, for_each
from inptools.cli.progress import progress
from inptools.diagnostics import Place, input_error
from inptools.messages import tr

if TYPE_CHECKING:
    from inptools.model.steps import Step


@click.command(cls=flags.Command)
@flags.model
@flags.engine
@flags.duration
@flags.accuracy
@flags.uncorrected
@flags.pattern
@flags.reading
@flags.output(help="Write the node and link tables to .xlsx or .csv.")
@click.option("--every-step", is_flag=True, help="Save every hydraulic step, not only report times.")
@flags.language
@flags.as_json
def run(
    model: Path,
    engine: str,
    duration: str | None,
    accuracy: float | None,
    uncorrected: bool,
    pattern: str | None,
    reading: ReadingFlags,
    output: Path | None,
    every_step: bool,
    lang: str,
    as_json: bool,
) -> None:
    """Simulate a model, and summarise its pressures, tanks, flows and energy."""

    def work(model: Path) -> Outcome:
        from inptools.engines.run import Run, record
        from inptools.studies.run_summary import RunSummary

        if output:
            _check_output(output, model)
        # Water quality shows only in the saved tables.
        running = Run(
            load(model, pattern, reading),
            engine=engine,
            duration=duration,
            accuracy=accuracy,
            quality=bool(output),
            correct=not uncorrected,
        )
        network = running.network
        summary = RunSummary(network, running.topology)
        with progress(model.name) as report:

            def on_step(step: Step) -> None:
                summary.add(step)
                report(step.time, network.times.duration)

            results = record(running, every_step=every_step, tables=bool(output), on_step=on_step)
        data = summary.to_dict(results)
        outcome = Outcome.of(results, DONE if results.reliable else UNRELIABLE, summary=data)
        if output and data["steps"]:
            with progress(output.name) as report:
                outcome.write(results, [output], lang, progress=report)
        return outcome

    for_each([model], work, as_json)


def _check_output(output: Path, model: Path) -> None:
    from inptools.reports.views.run import SHEETS
    from inptools.tabular.frame_files import table_paths

    check_outputs("Results", [output])
    for path in table_paths(output, list(SHEETS)):
        if path.resolve() == model.resolve():
            message = tr("the results would replace the model itself. Give the output another name.")
            raise input_error("output-is-input", message, Place(str(path)))
        if path.suffix.lower() == ".csv" and path.resolve().parent == model.resolve():
            message = tr("the results would be read as tables of the model in this folder. Save them outside it.")
            raise input_error("output-is-input", message, Place(str(path)))
