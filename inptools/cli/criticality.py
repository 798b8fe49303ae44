"""`inptools criticality`: close each pipe in turn, and rank the pipes by the harm done."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from inptools.cli import flags
from inptools.cli.loading import listed_ids, load
from inptools.cli.outcome import DONE, FINDINGS, UNRELIABLE, Outcome, check_outputs, for_each
from inptools.cli.progress import progress

_MIN_PRESSURE_HELP = "The minimum pressure, in the model's units or its own: 10m (the default), 20psi."
_CRITERIA_HELP = "Take the minimum pressure from an audit's preset or TOML file."


def criticality(
    model: flags.Model,
    pipes: Annotated[list[str] | None, flags.pipes(help="Close only these pipes")] = None,
    time: Annotated[str | None, flags.time(help="By default, the peak of demand.")] = None,
    min_pressure: Annotated[str | None, flags.min_pressure(_MIN_PRESSURE_HELP)] = None,
    criteria: Annotated[str | None, flags.criteria(_CRITERIA_HELP)] = None,
    all_junctions: flags.AllJunctions = False,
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
    """Close each pipe in turn, and rank the pipes by the harm done.

    The harm is the demand not delivered and the junctions put below the minimum pressure, at one instant and under
    pressure-driven demand, beyond what the intact network already lacks.
    """
    from inptools.studies.criticality import criticality as study

    def work(path: Path) -> Outcome:
        check_outputs("Criticality", output, path, Path(criteria) if criteria else None)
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
        return Outcome.of(result, status).write(result, output, lang)

    for_each([model], work, as_json)
