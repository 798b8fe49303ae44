"""`inptools fireflow`: the flow that each junction can give to a fire."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from inptools.cli import flags
from inptools.cli.loading import load
from inptools.cli.outcome import DONE, FINDINGS, UNRELIABLE, Outcome, for_each
from inptools.cli.progress import progress
from inptools.cli.study import Outputs, check_outputs, listed_ids, write_outputs

if TYPE_CHECKING:
    from inptools.model.network import Network
    from inptools.reports.study_files import StudyFiles
    from inptools.studies.fireflow import FireFlow

_STATUS = {None: DONE, "pass": DONE, "fail": FINDINGS, "unreliable": UNRELIABLE}
_PRESSURE = "The least pressure to keep at the fire and at every junction with demand: 14m, 20psi."
_REQUIRED = "The flow that each junction must give: 16L/s, 1000gpm."


def fireflow(
    model: flags.Model,
    min_pressure: Annotated[str, flags.min_pressure(_PRESSURE)] = "20psi",
    required: Annotated[str | None, typer.Option("--required", metavar="FLOW", help=_REQUIRED)] = None,
    time: Annotated[str | None, flags.time("By default, the peak of demand.")] = None,
    nodes: Annotated[list[str] | None, flags.nodes("Test only these junctions")] = None,
    output: Outputs = None,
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
        check_outputs(output, model, lang=lang)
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
        outcome = Outcome(_STATUS[result.verdict], repr(result), result.to_dict(), result.diagnostics)
        return write_outputs(output, _files(result, network, model), outcome, lang) if output else outcome

    for_each([model], work, as_json, {"verdict": "unreliable", "nodes": {}})


def _files(result: FireFlow, network: Network, model: Path) -> StudyFiles:
    from inptools.reports.study_files import Layer, StudyFiles
    from inptools.studies.fireflow import labelled, summary

    nodes, units = result.nodes, result.units
    limits = nodes["limited_by"].dropna().map("Limited by junction {}.".format)
    layers = [Layer("Available", units["flow"], "node", nodes["available"], limits)]
    if result.required is not None:
        layers.append(Layer("Residual pressure", units["pressure"], "node", nodes["residual"]))
    layers.append(Layer("Pressure with no fire", units["pressure"], "node", nodes["pressure"]))
    tables = {"Fire flow": labelled(result)}
    return StudyFiles(
        "Fire flow", str(model), network, summary(result), tables, result.to_dict(), layers, result.diagnostics
    )
