"""`inptools hardycross`: solve one instant, and show the working."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, cast

import typer

from inptools.cli import flags
from inptools.cli.loading import load
from inptools.cli.outcome import DONE, UNRELIABLE, Outcome, check_outputs, for_each

Method = Annotated[
    str | None,
    typer.Option("--method", metavar="NAME", help="loop, node or simultaneous. By default, loop where it can."),
]
Order = Annotated[str | None, typer.Option("--order", metavar="NAME", help="Apply corrections at-once or in-turn.")]
Time = Annotated[str, flags.time(help="That instant is solved.")]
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
Output = Annotated[Path | None, flags.output(help="Save the working as an .xlsx of live formulas.")]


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
    lang: flags.Language = "en",
    as_json: flags.Json = False,
) -> None:
    """Solve one instant by Hardy Cross, and show the working."""

    def work(model: Path) -> Outcome:
        from inptools.studies.hardy_cross import hardy_cross

        check_outputs("HardyCross", [output], model, start, loops, resistances)
        working = hardy_cross(
            load(model, pattern, columns),
            cast(Any, method and method.lower()),
            time=time,
            order=cast(Any, order and order.lower()),
            start=start,
            loops=loops,
            resistances=resistances,
            iterations=iterations,
            tolerance=tolerance,
        )
        outcome = Outcome.of(working, DONE if working.converged else UNRELIABLE, full=full and not as_json)
        return outcome.write(working, [output], lang)

    for_each([model], work, as_json, {"converged": False, "iterations": 0, "flows": {}, "heads": {}})
