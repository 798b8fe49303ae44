"""What a notebook shows of a calculation: the outcome, the first iteration's tables and the answer."""

from __future__ import annotations

from itertools import islice

from inptools.diagnostics import counted
from inptools.hardycross.textbook.loop_text import loop_texts
from inptools.hardycross.textbook.node_text import node_tables
from inptools.hardycross.textbook.working import HardyCross
from inptools.messages import tr
from inptools.model import display
from inptools.model.clock import format_hours

_MOST_TABLES = 3


def working_html(working: HardyCross) -> str:
    label, count = working.units.label, counted(working.iterations, "iteration")
    outcome = (
        tr("Converged in {count}.", count=count)
        if working.converged
        else tr("NOT CONVERGED after {count}: this is no answer.", count=count)
    )
    flows = working.flows[working.flows.abs().nlargest(display.MOST_ROWS).index]
    pressures = working.pressures.nsmallest(display.MOST_ROWS)
    nodes = list(zip(pressures.index, working.heads[pressures.index], pressures, strict=True))
    node_header = ["Node", f"Head ({label('length')})", f"Pressure ({label('pressure')})"]
    link_header = ["Link", f"Flow ({label('flow')})"]
    return display.card(
        outcome,
        display.lines(
            tr(
                "Hardy Cross at {time} h, by the {method} method.",
                time=format_hours(working.time),
                method=working.method,
            )
        ),
        *_first_iteration(working),
        display.folded(
            tr("Flows, the largest first"),
            display.table(link_header, list(flows.items()), total=len(working.flows), where=".flows"),
        ),
        display.folded(
            tr("Pressures, the lowest first"),
            display.table(node_header, nodes, total=len(working.pressures), where=".pressures"),
        ),
        display.diagnostics(working.diagnostics),
        tone="good" if working.converged else "bad",
    )


def _with_sum(rows: list[list[str]]) -> str:
    """A long table loses its middle, since its last row holds the sums."""
    header, *body = rows
    if len(body) > display.MOST_ROWS:
        body = [*body[: display.MOST_ROWS - 2], ["…"] * len(header), body[-1]]
    return display.table(header, body)


def _first_iteration(working: HardyCross) -> list[str]:
    problem, trace = working.problem, working.trace
    if not (problem and trace and trace.history):
        return []
    if working.method == "node":
        tables = node_tables(problem, trace, 0)
    else:
        tables = loop_texts(problem, trace, 0, coupled=working.method == "simultaneous")
    parts = [
        display.lines(f"Iteration 1. {title}") + _with_sum(rows) + display.lines(closing) + "<br>"
        for title, rows, closing in islice(tables, _MOST_TABLES)
    ]
    return [*parts, display.lines(tr("The command inptools hardycross --full shows every table."))]
