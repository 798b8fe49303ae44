"""`simulate`: a whole run, gathered into `Results`."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

from inptools.diagnostics import Place, SimulationError, errors_in
from inptools.engines.run import Run
from inptools.model.clock import format_hours
from inptools.model.network import Network, place_of
from inptools.model.results import Recorder, Results
from inptools.model.steps import Step


def simulate(
    network: Network,
    *,
    engine: str = "epanet",
    duration: float | str | None = None,
    accuracy: float | None = None,
    quality: bool = True,
    every_step: bool = False,
    correct: bool = True,
) -> Results:
    """Run the model, which is left unchanged, and give its results at report times or at every hydraulic step.

    `engine` is `epanet`, `epyt`, `wntr` or `hardycross`. `duration` (seconds, or text such as `24h`) and `accuracy`
    replace the model's own. `quality=False` skips water quality, which `hardycross` never computes.

    Every step is verified against the laws of the network. From the first that breaks one, the run is corrected, with
    an `engine-corrected` warning. `correct=False` gives the engine's own numbers, which are then not `reliable`.

    Raises `InputError` for a model that cannot be run, and `SimulationError`, whose `results` holds what was
    computed, for a run that fails or halts. A model that says `Unbalanced CONTINUE` does not halt at a step that
    does not balance: its results come back with `reliable` False.
    """
    run = Run(network, engine=engine, duration=duration, accuracy=accuracy, quality=quality, correct=correct)
    results = record(run, every_step=every_step)
    if errors_in(results.diagnostics):
        raise SimulationError(results.diagnostics, results)
    return results


def record(
    run: Run, *, every_step: bool = False, tables: bool = True, on_step: Callable[[Step], None] | None = None
) -> Results:
    """The results of `run` as far as it gets; what stopped it is an error among their diagnostics.

    Without `tables`, they hold only the totals, and memory does not grow with the duration.
    """
    recorder = Recorder(run.network, run.topology, every_step=every_step, tables=tables)
    with contextlib.suppress(SimulationError), contextlib.closing(run.steps()) as steps:
        for step in steps:
            recorder.add(step)
            if on_step:
                on_step(step)
    diagnostics, time = run.diagnostics, recorder.first_unbalanced
    if time is not None and run.network.options.unbalanced == "STOP" and not errors_in(diagnostics):
        # The last step, or a snapshot's only one, has no later steps to cut short.
        message = f"the run has no solution at {format_hours(time)} h: the network did not balance then."
        diagnostics.append(Place(place_of(run.network, "options").file).error("halted", message))
    return Results(recorder, run.engine, diagnostics, correct=run.correct)
