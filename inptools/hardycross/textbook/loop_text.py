"""The cells of the textbook's table for each loop. Flows and losses are signed by the loop's direction."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from inptools.hardycross.textbook.loop import loop_tables
from inptools.hardycross.textbook.problem import Problem
from inptools.hardycross.textbook.working import LoopTable, Trace
from inptools.messages import tr
from inptools.model.tables import Floats


def loop_texts(
    problem: Problem, trace: Trace, index: int, *, coupled: bool
) -> Iterator[tuple[str, list[list[str]], str]]:
    """For each loop of one iteration: a title, rows with the header first, and the line that gives its correction."""
    ids, length = problem.system.topology.node_ids, problem.system.units.label("length")
    # Small schemes need more places for the same number of figures.
    places = max(6, 4 - int(np.floor(np.log10(problem.typical_flow))))
    for table in loop_tables(problem, trace, index):
        loop, title, top = table.loop, tr("Loop {name}", name=table.loop.name), f"{table.misclosure:.6g}"
        if loop.ends:
            title += tr(", a pseudo-loop from {id} to {id2}: {fall:.6g} {length} of fall").format(
                id=ids[loop.ends[0]], id2=ids[loop.ends[1]], fall=loop.fall, length=length
            )
            top = f"{table.misclosure + loop.fall:.6g} - {loop.fall:.6g}"
        exponent = _shared_exponent(problem, table)
        bottom = f"({exponent:g} x {table.slope / exponent:.6g})" if exponent else f"{table.slope:.6g}"
        rule = tr("solved with the other loops") if coupled else f"= -({top}) / {bottom}"
        closing = f"dQ {rule} = {table.correction:+.{places}f} {problem.flow_unit}"
        yield title, _rows(problem, table, exponent, places), closing


def _shared_exponent(problem: Problem, table: LoopTable) -> float | None:
    """The n by which Σ|h/Q| gives the slope. A pump, a fitting or mixed laws leave none."""
    laws, links = problem.laws, table.loop.links
    exponent = float(laws.exponent[links[0]])
    mixed = (laws.exponent[links] != exponent).any() or (exponent != 2 and laws.minor[links].any())
    return None if mixed or laws.curved[links].any() else exponent


def _rows(problem: Problem, table: LoopTable, exponent: float | None, places: int) -> list[list[str]]:
    links, signs, terms = table.loop.links, table.loop.signs, table.terms
    flow, length = problem.flow_unit, problem.system.units.label("length")
    minor, loss = problem.laws.minor[links], signs * terms.loss
    ratio = np.divide(terms.loss, table.flow, out=np.zeros(len(links)), where=table.flow != 0)
    columns: list[tuple[str, Floats, str, float]] = [
        (f"Q ({flow})", signs * table.flow, f".{places}f", np.nan),
        ("Re", terms.reynolds, ".0f", np.nan),
        ("f", terms.friction, ".5f", np.nan),
        ("K", terms.k, ".6g", np.nan),
        ("m", np.where(minor > 0, minor, np.nan), ".6g", np.nan),
        (f"h ({length})", loss, ".5f", loss.sum()),
        ("h/Q", np.where(problem.laws.curved[links], np.nan, ratio), ".6g", ratio.sum() if exponent else np.nan),
        ("dh/dQ", terms.slope * (np.nan if exponent else 1), ".6g", table.slope),
        ("new Q", signs * table.new_flow, f".{places}f", np.nan),
    ]
    cells = [["Pipe", *(problem.system.topology.link_ids[link] for link in links), "Sum"]]
    for header, values, form, total in columns:
        if not np.isnan(values).all():
            cells.append(
                [header, *("" if np.isnan(value) else format(value, "z" + form) for value in (*values, total))]
            )
    return [list(row) for row in zip(*cells, strict=True)]
