"""`inptools fireflow`: the flow that each junction can give to a fire."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from inptools.cli import flags
from inptools.cli.loading import listed_ids, load
from inptools.cli.outcome import DONE, FINDINGS, UNRELIABLE, Outcome, check_outputs, for_each
from inptools.cli.progress import progress

_STATUS = {None: DONE, "pass": DONE, "fail": FINDINGS, "unreliable": UNRELIABLE}
_PRESSURE_HELP = "The minimum pressure to keep at the fire and at every junction with demand: 14m, 20psi."
_REQUIRED_HELP = "The flow that each junction must give: 16L/s, 1000gpm."


def fireflow(
    model: flags.Model,
    min_pressure: Annotated[str, flags.min_pressure(_PRESSURE_HELP)] = "20psi",
    required: Annotated[str | None, typer.Option("--required", metavar="FLOW", help=_REQUIRED_HELP)] = None,
    time: Annotated[str | None, flags.time(help="By default, the peak of demand.")] = None,
    nodes: Annotated[list[str] | None, flags.nodes(help="Test only these junctions")] = None,
    output: flags.Outputs = None,
    lang: flags.Language = "en",
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    duration: flags.Duration = None,
    accuracy: flags.Accuracy = None,
    uncorrected: flags.Uncorrected = False,
    pattern: flags.Pattern = None,
    columns: flags.Columns = None,
    as_json: flags.Json = False,
) -> None:
    """Find the flow that each junction can give to a fire.

    The fire is a steady draw on top of the demands of one instant. A LIMIT or FLOW is in the model's units, or
    carries its own. With --required, the exit status is 1 if any junction falls short.
    """
    from inptools.studies.fireflow import fireflow as study

    def work(model: Path) -> Outcome:
        check_outputs("FireFlow", output, model)
        network = load(model, pattern, columns)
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
