"""`inptools fireflow`: the flow that each junction can give to a fire."""

from __future__ import annotations

from pathlib import Path

import click

from inptools.cli import flags
from inptools.cli.loading import ReadingFlags, listed_ids, load
from inptools.cli.outcome import DONE, FINDINGS, UNRELIABLE, Outcome, check_outputs, for_each
from inptools.cli.progress import progress

_STATUS = {None: DONE, "pass": DONE, "fail": FINDINGS, "unreliable": UNRELIABLE}
_PRESSURE_HELP = "The minimum pressure to keep at the fire and at every junction with demand: 14m, 20psi."
_REQUIRED_HELP = "The flow that each junction must give: 16L/s, 1000gpm."


@click.command(cls=flags.Command)
@flags.model
@flags.min_pressure(_PRESSURE_HELP, default="20psi")
@click.option("--required", metavar="FLOW", help=_REQUIRED_HELP)
@flags.time(help="Or worst, for each junction's worst hour. By default, the peak of demand.")
@flags.nodes(help="Test only these junctions")
@flags.outputs()
@flags.language
@flags.jobs
@flags.scheduler
@flags.duration
@flags.accuracy
@flags.uncorrected
@flags.pattern
@flags.reading
@flags.as_json
def fireflow(
    model: Path,
    min_pressure: str,
    required: str | None,
    time: str | None,
    nodes: list[str] | None,
    output: list[Path] | None,
    lang: str,
    jobs: int | None,
    scheduler: str | None,
    duration: str | None,
    accuracy: float | None,
    uncorrected: bool,
    pattern: str | None,
    reading: ReadingFlags,
    as_json: bool,
) -> None:
    """Find the flow that each junction can give to a fire.

    The fire is a steady draw on top of the demands of one instant. A LIMIT or FLOW is in the model's units, or
    carries its own. With --required, the exit status is 1 if any junction falls short.
    """
    from inptools.studies.fireflow import fireflow as study

    def work(model: Path) -> Outcome:
        check_outputs("FireFlow", output, model)
        network = load(model, pattern, reading)
        with progress(model.name) as report:
            result = study(
                network,
                min_pressure=min_pressure,
                required=required,
                time=time,
                nodes=listed_ids(nodes, network.junctions.index),
                duration=duration,
                accuracy=accuracy,
                jobs=jobs,
                scheduler=scheduler,
                progress=report,
                correct=not uncorrected,
            )
        return Outcome.of(result, _STATUS[result.verdict]).write(result, output, lang)

    for_each([model], work, as_json, {"verdict": "unreliable", "nodes": {}})
