"""`inptools criticality`: close each pipe in turn, and rank the pipes by the harm done."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from inptools.cli import flags
from inptools.cli.loading import load
from inptools.cli.outcome import DONE, FINDINGS, UNRELIABLE, Outcome, for_each
from inptools.cli.progress import progress
from inptools.cli.study import Outputs, check_outputs, listed_ids, write_outputs

if TYPE_CHECKING:
    from inptools.model.network import Network
    from inptools.reports.study_files import StudyFiles
    from inptools.studies.criticality import Criticality

_MIN_PRESSURE = "The least pressure, in the model's units or its own: 10m (the default), 20psi."
_CRITERIA = "Take the least pressure from an audit's preset or TOML file."


def criticality(
    model: flags.Model,
    pipes: Annotated[list[str] | None, flags.pipes("Close only these pipes")] = None,
    time: Annotated[str | None, flags.time("By default, the peak of demand.")] = None,
    min_pressure: Annotated[str | None, flags.min_pressure(_MIN_PRESSURE)] = None,
    criteria: Annotated[str | None, flags.criteria(_CRITERIA)] = None,
    all_junctions: flags.AllJunctions = False,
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
    """Close each pipe in turn, and rank the pipes by the harm done.

    The harm is the demand not delivered and the junctions put below the least pressure, at one instant and under
    pressure-driven demand, beyond what the intact network already lacks.
    """
    from inptools.studies.criticality import criticality as study

    def work(path: Path) -> Outcome:
        check_outputs(output, path, Path(criteria) if criteria else None, lang=lang)
        network = load(path, pattern, columns)
        with progress(path.name) as report:
            result = study(
                network,
                criteria,
                pipes=listed_ids(pipes, network.pipes.index),
                time=time,
                min_pressure=min_pressure,
                all_junctions=all_junctions or None,
                duration=duration,
                accuracy=accuracy,
                jobs=jobs,
                scheduler=scheduler,
                progress=report,
                correct=not uncorrected,
            )
        status = UNRELIABLE if not result.reliable else FINDINGS if result.critical else DONE
        outcome = Outcome(status, repr(result), result.to_dict(), result.diagnostics)
        return write_outputs(output, _files(path, network, result), outcome, lang) if output else outcome

    for_each([model], work, as_json)


def _files(model: Path, network: Network, result: Criticality) -> StudyFiles:
    from inptools.reports.study_files import Layer, StudyFiles

    pipes, unit = result.pipes, result.units["flow"]
    table = pipes.rename(columns={name: f"{name} ({unit})" for name in ("demand_lost", "flow")})
    layers = [
        Layer("Demand lost", unit, "link", pipes["demand_lost"], pipes["problem"]),
        Layer("Junctions put below the limit", "", "link", pipes["junctions_below"].astype(float), pipes["problem"]),
    ]
    if result.failed:
        layers.append(Layer("No solution", "", "link", (pipes["method"] == "failed").astype(float), pipes["problem"]))
    tables, record = {"Pipes": table}, result.to_dict()
    return StudyFiles(
        "Pipe criticality", str(model), network, result._summary(), tables, record, layers, result.diagnostics
    )
