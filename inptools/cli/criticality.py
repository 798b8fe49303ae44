"""`inptools criticality`: close each pipe in turn, and rank the pipes by the harm done."""

from __future__ import annotations

from pathlib import Path

import click

from inptools.cli import flags
from inptools.cli.loading import ReadingFlags, listed_ids, load
from inptools.cli.outcome import DONE, FINDINGS, UNRELIABLE, Outcome, check_outputs, for_each
from inptools.cli.progress import progress

_MIN_PRESSURE_HELP = "The minimum pressure, in the model's units or its own: 10m (the default), 20psi."
_CRITERIA_HELP = "Take the minimum pressure from an audit's preset or TOML file."


@click.command(cls=flags.Command)
@flags.model
@flags.pipes(help="Close only these pipes")
@flags.time(help="By default, the peak of demand.")
@flags.min_pressure(_MIN_PRESSURE_HELP)
@flags.criteria(_CRITERIA_HELP)
@flags.all_junctions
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
def criticality(
    model: Path,
    pipes: list[str] | None,
    time: str | None,
    min_pressure: str | None,
    criteria: str | None,
    all_junctions: bool,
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
    """Close each pipe in turn, and rank the pipes by the harm done.

    The harm is the demand not delivered and the junctions put below the minimum pressure, at one instant and under
    pressure-driven demand, beyond what the intact network already lacks.
    """
    from inptools.studies.criticality import criticality as study

    def work(path: Path) -> Outcome:
        check_outputs("Criticality", output, path, Path(criteria) if criteria else None)
        network = load(path, pattern, reading)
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
