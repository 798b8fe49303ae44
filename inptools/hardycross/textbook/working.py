"""The record of a calculation. Iterations are in the problem's units, and the answer is in the model's."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from inptools.diagnostics import Diagnostic
from inptools.hardycross.textbook.link_laws import Terms
from inptools.hardycross.textbook.problem import Problem
from inptools.model.tables import Floats, Integers
from inptools.model.units import Units

Method = Literal["loop", "node", "simultaneous"]
Order = Literal["at-once", "in-turn"]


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


@dataclass(frozen=True)
class HardyCross:
    """The answer for one instant, by id and in the model's units, and how it was reached."""

    method: Method
    # In seconds from the start.
    time: int
    converged: bool
    iterations: int
    flows: pd.Series[float] = field(repr=False)
    heads: pd.Series[float] = field(repr=False)
    pressures: pd.Series[float] = field(repr=False)
    units: Units = field(repr=False)
    diagnostics: list[Diagnostic] = field(repr=False)
    # Both are None where the engine gave the answer, which keeps only its worst misclosure of each iteration.
    problem: Problem | None = field(default=None, repr=False)
    trace: Trace | None = field(default=None, repr=False)
    misclosures: tuple[float, ...] = field(default=(), repr=False)

    def _repr_html_(self) -> str:
        from inptools.hardycross.textbook.overview import working_html

        return working_html(self)
