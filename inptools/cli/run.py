"""`inptools run`: simulate a model, show a summary, and save the tables if asked."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from inptools.cli import flags
from inptools.cli.loading import check_output, load
from inptools.cli.outcome import BAD_INPUT, DONE, UNRELIABLE, Outcome, for_each
from inptools.cli.progress import progress
from inptools.diagnostics import InputError, Place, input_error

if TYPE_CHECKING:
    from inptools.model.results import Results
    from inptools.model.steps import Step

Output = Annotated[Path | None, flags.output("Write the node and link tables to .xlsx or .csv.")]
EveryStep = Annotated[bool, typer.Option("--every-step", help="Save every hydraulic step, not only report times.")]


def run(
    model: flags.Model,
    engine: flags.Engine = "epanet",
    duration: flags.Duration = None,
    accuracy: flags.Accuracy = None,
    uncorrected: flags.Uncorrected = False,
    pattern: flags.Pattern = None,
    columns: flags.Columns = None,
    output: Output = None,
    every_step: EveryStep = False,
    as_json: flags.Json = False,
) -> None:
    """Simulate a model, and sum up its pressures, tanks, flows and energy."""

    def work(model: Path) -> Outcome:
        from inptools.cli.run_text import summary_text
        from inptools.engines.run import Run, record
        from inptools.studies.summary import Summary

        if output:
            _check_output(output, model)
        # Water quality shows only in the saved tables.
        running = Run(
            load(model, pattern, columns),
            engine=engine,
            duration=duration,
            accuracy=accuracy,
            quality=bool(output),
            correct=not uncorrected,
        )
        network = running.network
        summary = Summary(network, running.topology)
        with progress(model.name) as report:

            def on_step(step: Step) -> None:
                summary.add(step)
                report(step.time, network.times.duration)

            results = record(running, every_step=every_step, tables=bool(output), on_step=on_step)
        data = summary.to_dict(results)
        status = DONE if results.reliable else UNRELIABLE
        outcome = Outcome(status, summary_text(str(model), network, data), data, results.diagnostics)
        if output and data["steps"]:
            _save(results, output, outcome)
        return outcome

    for_each([model], work, as_json)


def _check_output(output: Path, model: Path) -> None:
    from inptools.formats.result_tables import TABLE_NAMES
    from inptools.tabular.workbook import table_paths

    check_output(output, ".xlsx", ".csv")
    for path in table_paths(output, TABLE_NAMES):
        if path.resolve() == model.resolve():
            message = "the results would replace the model itself. Give the output another name."
            raise input_error("output-is-input", message, Place(str(path)))
        if path.suffix.lower() == ".csv" and path.resolve().parent == model.resolve():
            message = "the results would be read as tables of the model in this folder. Save them outside it."
            raise input_error("output-is-input", message, Place(str(path)))


def _save(results: Results, output: Path, outcome: Outcome) -> None:
    """Write the tables. If that fails, the summary is still shown."""
    from inptools.formats.result_tables import write_results

    try:
        with progress(output.name) as report:
            files = write_results(results, output, report)
    except InputError as error:
        outcome.status = max(outcome.status, BAD_INPUT)
        outcome.diagnostics = [*outcome.diagnostics, *error.diagnostics]
    else:
        outcome.wrote(*files)
