"""The working of `inptools hardycross` on screen. It is all ASCII, for the sake of Windows consoles."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from inptools.diagnostics import counted
from inptools.hardycross.textbook.loop_text import loop_texts
from inptools.hardycross.textbook.node_text import node_tables
from inptools.hardycross.textbook.problem import Problem
from inptools.hardycross.textbook.working import HardyCross, LoopIteration, NodeIteration, Trace
from inptools.model.clock import format_hours

if TYPE_CHECKING:
    import pandas as pd

# Without --full: the lines after which iterations are skipped, the lines of one iteration, and the rows of any list.
_LINES, _LINES_AN_ITERATION, _ROWS = 240, 90, 40
_ASCII = str.maketrans({"Δ": "d", "×": "x", "Σ": "Sum "})


def working_text(model: str, working: HardyCross, *, full: bool) -> str:
    problem, trace = working.problem, working.trace
    parts = [f"{model} at {format_hours(working.time)} h, by the {working.method} method"]
    if problem and trace and trace.history:
        parts[0] += _legend(working, problem, trace)
        parts += _iterations(working, problem, trace, full)
        parts.append(_progress(problem, trace, full))
    elif trace:
        parts.append("There is nothing to correct: continuity and the fixed heads settle every flow.")
    else:
        rows = [[str(number), f"{worst:.3g}"] for number, worst in enumerate(working.misclosures, 1)]
        parts.append(_list(["Iteration", f"Worst loop's sum of h ({working.units.label('length')})"], rows, full))
    parts += _answer(working, full)
    count = counted(working.iterations, "iteration")
    parts.append(f"Converged in {count}." if working.converged else f"NOT CONVERGED after {count}: this is no answer.")
    return "\n\n".join(parts)


def _legend(working: HardyCross, problem: Problem, trace: Trace) -> str:
    units = f"h in {working.units.label('length')} and Q in {problem.flow_unit}"
    order = "one after another" if trace.order == "in-turn" else "all at once"
    if working.method == "node":
        return f"\n{counted(len(problem.free), 'junction')}, corrected {order}, with {units}."
    fittings = " + m Q |Q|" if problem.laws.minor[problem.links].any() else ""
    return (
        f"\n{counted(len(trace.loops), 'loop')}, corrected {order}. h = K Q |Q|^(n-1){fittings}, with {units}."
        "\nQ and h are positive in the direction of their loop."
    )


def _iterations(working: HardyCross, problem: Problem, trace: Trace, full: bool) -> list[str]:
    """As many of the first as fit, and the last."""
    parts: list[str] = []
    last, lines = len(trace.history) - 1, 0
    for index in range(last + 1):
        if index == last and trace.omitted and not parts[-1].startswith("..."):
            parts.append(f"... {counted(trace.omitted, 'iteration')} not recorded.")
        if full or index == last or lines < _LINES:
            parts.append("\n\n".join(_iteration(working, problem, trace, index, full)))
            lines += parts[-1].count("\n") + 2
        elif not parts[-1].startswith("..."):
            parts.append(f"... {counted(last + trace.omitted - index, 'iteration')} left out; --full shows more.")
    return parts


def _number(trace: Trace, index: int) -> int:
    """A long record skips to its last iteration."""
    return index + 1 + (trace.omitted if index == len(trace.history) - 1 else 0)


def _iteration(working: HardyCross, problem: Problem, trace: Trace, index: int, full: bool) -> Iterator[str]:
    if working.method == "node":
        tables = node_tables(problem, trace, index)
    else:
        tables = loop_texts(problem, trace, index, coupled=working.method == "simultaneous")
    lines = 0
    for title, rows, closing in tables:
        if lines > _LINES_AN_ITERATION and not full:
            yield f"... the rest of iteration {_number(trace, index)} is left out; --full shows all."
            return
        table = _list(rows[0], rows[1:], full)
        text = f"Iteration {_number(trace, index)}. {title}\n{table}\n  {closing.translate(_ASCII)}"
        lines += text.count("\n") + 2
        yield text


def _progress(problem: Problem, trace: Trace, full: bool) -> str:
    flow, length = problem.flow_unit, problem.system.units.label("length")
    header = [f"Largest sum of h ({length})", f"Largest dQ ({flow})"]
    if not trace.loops:
        header = [f"Largest imbalance ({flow})", f"Largest dH ({length})"]
    history: Sequence[LoopIteration | NodeIteration] = trace.history
    rows = []
    for index, step in enumerate(history):
        error = step.misclosure if isinstance(step, LoopIteration) else step.imbalance
        rows.append(
            [
                str(_number(trace, index)),
                *(f"{np.abs(values).max(initial=0):.3g}" for values in (error, step.correction)),
            ]
        )
    return _list(["Iteration", *header], rows, full, most=12)


def _answer(working: HardyCross, full: bool) -> list[str]:
    """Where there are too many to list, the largest flows and the lowest pressures."""
    label, flows, pressures = working.units.label, working.flows, working.pressures
    places = 6 if working.units.flow in ("CMS", "CFS", "MGD", "IMGD") else 3
    links, nodes, more_links, more_nodes = flows.index, pressures.index, "", ""
    if not full and len(links) > 3 * _ROWS:
        more_links = f"\n  ... the largest {_ROWS} flows of {len(links):,}; --full or --json gives all."
        links = flows.abs().nlargest(_ROWS).index
    if not full and len(nodes) > 3 * _ROWS:
        more_nodes = f"\n  ... the lowest {_ROWS} pressures of {len(nodes):,}; --full or --json gives all."
        nodes = pressures.nsmallest(_ROWS).index
    link_rows = zip(links, _figures(flows[links], places), strict=True)
    node_rows = zip(nodes, _figures(working.heads[nodes], 3), _figures(pressures[nodes], 3), strict=True)
    return [
        _aligned([["Link", f"Flow ({label('flow')})"], *link_rows]) + more_links,
        _aligned([["Node", f"Head ({label('length')})", f"Pressure ({label('pressure')})"], *node_rows]) + more_nodes,
    ]


def _figures(values: pd.Series[float], places: int) -> list[str]:
    return ["cut off" if np.isnan(value) else f"{round(value, places) + 0:.{places}f}" for value in values]


def _list(header: list[str], rows: list[list[str]], full: bool, most: int = _ROWS) -> str:
    if not full and len(rows) > most:
        gap = ["...", *[""] * (len(header) - 1)]
        rows = [*rows[: most - 4], gap, *rows[-3:]]
    return _aligned([header, *rows])


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows)
    return "\n".join(line.rstrip() for line in lines)
