"""How a Hardy Cross calculation closed in on its answer."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from inptools.diagnostics import words_for
from inptools.hardycross.textbook.working import HardyCross, LoopIteration, NodeIteration
from inptools.plots import style

_METHODS = {"loop": "Loop method", "node": "Node method", "simultaneous": "Simultaneous method"}
_MOST_MARKED = 60


def convergence(working: HardyCross, *, ax: Axes | None = None, lang: str = "en") -> Axes:
    """What the method stops on, at each iteration: the largest correction of flow, or the junctions' imbalance.

    Where the engine gave the answer, it is the worst loop's sum of head losses. Values are in the model's units.
    """
    words, problem, trace = words_for(lang), working.problem, working.trace
    if problem and trace:
        values = np.array([_remaining(step) for step in trace.history]) * problem.flow_scale
        name = "Imbalance of all junctions" if working.method == "node" else "Largest correction of flow"
        unit, omitted = working.units.label("flow"), trace.omitted
    else:
        values, name = np.array(working.misclosures), "Worst loop's sum of head losses"
        unit, omitted = working.units.label("length"), 0
    numbers = np.arange(1, len(values) + 1)
    numbers[-1:] += omitted

    ax = style.axes(ax)
    marker = "o" if len(values) <= _MOST_MARKED else ""
    ax.plot(numbers, values, color=style.BLUE, marker=marker, markersize=4, label=words(name))
    if problem and trace and working.method == "node" and len(values):
        # An iteration records what it found, and the method stops on what the last one left.
        left = np.abs(problem.system.inflow(trace.flow - problem.known_flow) - problem.demand)[problem.free].sum()
        label = words("After the last iteration")
        ax.plot(numbers[-1:], [left * problem.flow_scale], "D", color=style.ORANGE, markersize=5, label=label)
    if problem and trace:
        tolerance = trace.tolerance * problem.flow_scale
        label = f"{words('Tolerance')}, {tolerance:.2g} {unit.replace('3', '³')}"
        ax.axhline(tolerance, color=style.GREEN, linestyle="--", linewidth=1.2, label=label)
    if (values > 0).any():
        ax.set_yscale("log")
    ax.set_xlim(0.5, numbers.max(initial=1) * 1.02 + 0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))

    outcome = "Converged at iteration {count}" if working.converged else "Not converged at iteration {count}: no answer"
    if working.converged and not len(values):
        outcome = "Nothing to correct: continuity settles every flow"
    title = f"Hardy Cross: {words(_METHODS[working.method]).lower()}\n{words(outcome, count=working.iterations)}"
    style.finish(ax, title, words, x=words("Iteration"), y=style.with_unit(words(name), unit))
    if not working.converged:
        ax.set_title(title, loc="left", fontsize=style.TEXT_SIZE + 2, color=style.VERMILION)
    return ax


def _remaining(step: LoopIteration | NodeIteration) -> float:
    if isinstance(step, LoopIteration):
        return float(np.abs(step.correction).max(initial=0))
    return float(np.abs(step.imbalance).sum())
