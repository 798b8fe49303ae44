"""`inptools hardycross`: solve one instant, and show the working."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from inptools.cli import flags
from inptools.cli.loading import check_output, load
from inptools.cli.outcome import BAD_INPUT, DONE, UNRELIABLE, Outcome, for_each
from inptools.diagnostics import InputError, Place, SimulationError, input_error
from inptools.messages import tr

if TYPE_CHECKING:
    from inptools.hardycross.textbook import working as record


Method = Annotated[
    str | None,
    typer.Option("--method", metavar="NAME", help="loop, node or simultaneous. By default, loop where it can."),
]
Order = Annotated[str | None, typer.Option("--order", metavar="NAME", help="Apply corrections at-once or in-turn.")]
Time = Annotated[str, flags.time("That instant is solved.")]
Start = Annotated[
    Path | None, flags.file("--start", help="Your start: a table of pipe, flow; for the node method, of node, head.")
]
Loops = Annotated[Path | None, flags.file("--loops", help="Your loops: a table of loop, pipes (P1 P2 -P3).")]
Resistances = Annotated[
    Path | None, flags.file("--resistances", help="Your resistances: a table of pipe, and K, f or K/f.")
]
Iterations = Annotated[int | None, typer.Option("--iterations", metavar="COUNT", help="Stop after this many.")]
Tolerance = Annotated[
    str | None,
    typer.Option("--tolerance", metavar="FLOW", help="The correction or imbalance to stop at, such as 0.01L/s."),
]
Full = Annotated[bool, typer.Option("--full", help="Show every table and every row.")]
Output = Annotated[Path | None, flags.output("Save the working as an .xlsx of live formulas.")]


def hardycross(
    model: flags.Model,
    method: Method = None,
    order: Order = None,
    time: Time = "0",
    start: Start = None,
    loops: Loops = None,
    resistances: Resistances = None,
    iterations: Iterations = None,
    tolerance: Tolerance = None,
    pattern: flags.Pattern = None,
    columns: flags.Columns = None,
    full: Full = False,
    output: Output = None,
    language: flags.Language = "en",
    as_json: flags.Json = False,
) -> None:
    """Solve one instant by Hardy Cross, and show the working."""

    def work(model: Path) -> Outcome:
        from inptools.cli.hardycross_text import working_text
        from inptools.studies.hardy_cross import hardy_cross

        check_output(output, ".xlsx")
        if output and output.resolve() in [path.resolve() for path in (model, start, loops, resistances) if path]:
            message = tr("the working would replace one of its own inputs. Give the output another name.")
            raise input_error("output-is-input", message, Place(str(output)))
        try:
            working = hardy_cross(
                load(model, pattern, columns),
                cast("record.Method | None", method and method.lower()),
                time=time,
                order=cast("record.Order | None", order and order.lower()),
                start=start,
                loops=loops,
                resistances=resistances,
                iterations=iterations,
                tolerance=tolerance,
            )
        except SimulationError as error:
            nothing = {"converged": False, "iterations": 0, "flows": {}, "heads": {}}
            return Outcome(UNRELIABLE, data=nothing, diagnostics=error.diagnostics)
        text = "" if as_json else working_text(str(model), working, full=full)
        outcome = Outcome(DONE if working.converged else UNRELIABLE, text, _data(working), working.diagnostics)
        if output:
            _save(working, output, language, outcome)
        return outcome

    for_each([model], work, as_json)


def _data(working: record.HardyCross) -> dict[str, Any]:
    label = working.units.label
    return {
        "method": working.method,
        "time": working.time,
        "converged": working.converged,
        "iterations": working.iterations,
        "units": {"flow": label("flow"), "head": label("length"), "pressure": label("pressure")},
        "flows": working.flows.to_dict(),
        "heads": working.heads.to_dict(),
        "pressures": working.pressures.to_dict(),
    }


def _save(working: record.HardyCross, output: Path, language: str, outcome: Outcome) -> None:
    """If the workbook cannot be written, the answer is still shown."""
    from inptools.reports.working_workbook import write_working

    try:
        found = write_working(working, output, language)
    except InputError as error:
        found, outcome.status = error.diagnostics, max(outcome.status, BAD_INPUT)
    else:
        outcome.wrote(output)
    outcome.diagnostics = [*outcome.diagnostics, *found]
