"""The record of a calculation. Iterations are in the problem's units, and the answer is in the model's."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from inptools.diagnostics import Diagnostic
from inptools.hardycross.textbook.problem import Problem, Terms
from inptools.messages import tr
from inptools.model.tables import Floats, Integers
from inptools.model.units import Units
from inptools.reportable import Reportable

Method = Literal["loop", "node", "simultaneous"]
Order = Literal["at-once", "in-turn"]
METHOD_NAMES = {"loop": tr("loop method"), "node": tr("node method"), "simultaneous": tr("simultaneous method")}


@dataclass(frozen=True)
class Loop:
    """Links in the order of travel, with +1 for each that points that way."""

    name: str
    links: Integers
    signs: Floats
    # A pseudo-loop runs from one fixed head to another: their node numbers, and the first's head less the last's.
    ends: tuple[int, int] | None = None
    fall: float = 0.0


@dataclass(frozen=True)
class LoopTable:
    """One loop in one iteration. `flow` and `terms.loss` are in each link's own direction: multiply by the signs."""

    loop: Loop
    flow: Floats
    terms: Terms
    # Σ sign·h - fall, and Σ slope.
    misclosure: float
    slope: float
    # -misclosure / slope, but for the simultaneous method.
    correction: float
    # In turn, after this loop's correction. Otherwise, after those of all the loops.
    new_flow: Floats


@dataclass(frozen=True)
class LoopIteration:
    """`flow` is over all links, at the iteration's start. The rest are over the loops."""

    flow: Floats
    misclosure: Floats
    correction: Floats


@dataclass(frozen=True)
class NodeIteration:
    """`head` is over all nodes, at the iteration's start. The rest are over `Problem.free`."""

    head: Floats
    # Inflow less outflow and demand, and Σ dQ/dh, as each junction found them when it was corrected.
    imbalance: Floats
    conductance: Floats
    correction: Floats
    # Over all nodes: the junction whose corrections each takes as well as its own, or -1. All -1 in the plain method.
    carrier: Integers
    # Over all links, at the iteration's start: the head at the start less that at the end, and K with minor losses.
    fall: Floats
    k: Floats


@dataclass(frozen=True)
class Trace:
    """What a hand method did, and where it ended. `flow` includes the known flows; `head` is NaN where cut off."""

    history: tuple[LoopIteration, ...] | tuple[NodeIteration, ...]
    flow: Floats
    head: Floats
    converged: bool
    order: Order
    # A flow: the most that any loop's correction, or any junction's imbalance, may be in the last iteration.
    tolerance: float
    loops: tuple[Loop, ...] = ()
    # What each correction is multiplied by.
    relaxation: float = 1.0
    # If it did not converge: the worst loop or junction, and what to try.
    failure: str = ""
    # Iterations of a long run that are not in `history`. They came just before its last.
    omitted: int = 0


@dataclass(frozen=True, repr=False)
class HardyCross(Reportable):
    """The answer of `inptools.hardy_cross` for one instant, and how it was reached.

    ``write("working.xlsx")`` saves the working as a workbook of live formulas.

    Attributes
    ----------
    method : {"loop", "node", "simultaneous"}
        The method that gave the answer.
    time : int
        The instant, in seconds from the start.
    converged : bool
        If it is False, the values are those of the last iteration, and are not an answer.
    iterations : int
        The number of iterations.
    flows : pandas.Series
        Flow by link id, in the model's flow unit. It is positive from the link's first node to its second.
    heads : pandas.Series
        Head by node id, in m or ft. It is NaN at a junction that is cut off.
    pressures : pandas.Series
        Pressure by node id, in the model's pressure unit.
    units : Units
        The model's units.
    diagnostics : list[Diagnostic]
        Errors, warnings and notes about the model and the calculation.
    """

    method: Method
    time: int
    converged: bool
    iterations: int
    flows: pd.Series[float]
    heads: pd.Series[float]
    pressures: pd.Series[float]
    units: Units
    diagnostics: list[Diagnostic]
    # Both are None where the engine gave the answer, which keeps only its worst misclosure of each iteration.
    problem: Problem | None = None
    trace: Trace | None = None
    misclosures: tuple[float, ...] = ()
    model: str = ""
