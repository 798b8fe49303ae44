"""`inptools hardycross`: solve one instant, and show the working."""

from __future__ import annotations

from pathlib import Path
from typing import Any, cast

import click

from inptools.cli import flags
from inptools.cli.loading import ReadingFlags, load
from inptools.cli.outcome import DONE, UNRELIABLE, Outcome, check_outputs, for_each


@click.command(cls=flags.Command)
@flags.model
@click.option("--method", metavar="NAME", help="loop, node or simultaneous. By default, loop where it can.")
@click.option("--order", metavar="NAME", help="Apply corrections at-once or in-turn.")
@flags.time(help="That instant is solved.", default="0")
@flags.file("--start", help="Your start: a table of pipe, flow; for the node method, of node, head.")
@flags.file("--loops", help="Your loops: a table of loop, pipes (P1 P2 -P3).")
@flags.file("--resistances", help="Your resistances: a table of pipe, and K, f or K/f.")
@click.option("--iterations", type=int, metavar="COUNT", help="Stop after this many.")
@click.option("--tolerance", metavar="FLOW", help="The correction or imbalance to stop at, such as 0.01L/s.")
@flags.pattern
@flags.reading
@click.option("--full", is_flag=True, help="Show every table and every row.")
@flags.output(help="Save the working as an .xlsx of live formulas.")
@flags.language
@flags.as_json
def hardycross(
    model: Path,
    method: str | None,
    order: str | None,
    time: str,
    start: Path | None,
    loops: Path | None,
    resistances: Path | None,
    iterations: int | None,
    tolerance: str | None,
    pattern: str | None,
    reading: ReadingFlags,
    full: bool,
    output: Path | None,
    lang: str,
    as_json: bool,
) -> None:
    """Solve one instant by Hardy Cross, and show the working."""

    def work(model: Path) -> Outcome:
        from inptools.studies.hardy_cross import hardy_cross

        check_outputs("HardyCross", [output], model, start, loops, resistances)
        working = hardy_cross(
            load(model, pattern, reading),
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
