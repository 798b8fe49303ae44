"""Solving a frozen, pressure-driven model with one pipe closed, and measuring the harm against the intact network."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from inptools.engines.instant_solver import Case, InstantSolver, SolveLog, Unsolved, instant_solver
from inptools.model.network import Network
from inptools.model.steps import LinkStatus, Step
from inptools.model.tables import Flags, Floats, floats
from inptools.model.topology import Topology

# The share of a junction's demand below which a loss is the solver's tolerance.
_LOSS_NOISE = 1e-3
# In feet. A valve that is set to the limit holds it only to within rounding.
_HEAD_NOISE = 1e-3


class Instant(NamedTuple):
    """`limit` is the least pressure at each junction, and NaN where there is none."""

    network: Network
    topology: Topology
    limit: Floats
    accuracy: float | None
    time: int
    correct: bool


class Service(NamedTuple):
    """What each junction gets, and the flow in each link."""

    delivered: Floats
    below: Flags
    cut_off: Flags
    flow: Floats


class Harm(NamedTuple):
    demand_lost: float
    junctions_below: int
    junctions_cut_off: int


def harm_by_junction(instant: Instant, intact: Service, closed: Service) -> Floats:
    """The parts of a `Harm`, in a row for each junction. What one junction gains never offsets another's loss."""
    asked = floats(instant.network.junctions["demand"])
    lost = noticeable(intact.delivered - closed.delivered, asked)
    return np.column_stack([lost, closed.below & ~intact.below, closed.cut_off & ~intact.cut_off & (asked > 0)])


def noticeable(lost: Floats, asked: Floats) -> Floats:
    return np.where(lost > _LOSS_NOISE * np.abs(asked), lost, 0.0)


def total(sums: Floats) -> Harm:
    return Harm(float(sums[0]), int(sums[1]), int(sums[2]))


def intact_service(instant: Instant) -> tuple[Service | Unsolved, SolveLog]:
    with instant_solver(instant.network, instant.time, instant.accuracy, correct=instant.correct) as solver:
        return _service(solver, instant, Case("with no pipe closed")), solver.take_log()


def solved_afresh(instant: Instant) -> Step | None:
    with instant_solver(instant.network, instant.time, instant.accuracy, correct=instant.correct) as solver:
        solved = solver.solve(Case("with no pipe closed"))
    return None if isinstance(solved, Unsolved) else solved.step


@contextlib.contextmanager
def closer(shared: tuple[Instant, Service]) -> Iterator[Callable[[int], tuple[Harm | Unsolved, SolveLog]]]:
    """Opens the model once in a worker, and gives what closes a pipe by its number."""
    instant, intact = shared
    with instant_solver(instant.network, instant.time, instant.accuracy, correct=instant.correct) as solver:

        def close(pipe: int) -> tuple[Harm | Unsolved, SolveLog]:
            case = Case(f"with pipe {instant.topology.link_ids[pipe]} closed", closed=pipe)
            closed = _service(solver, instant, case)
            if isinstance(closed, Unsolved):
                return closed, solver.take_log()
            return total(harm_by_junction(instant, intact, closed).sum(axis=0)), solver.take_log()

        yield close


def _service(solver: InstantSolver, instant: Instant, case: Case) -> Service | Unsolved:
    if isinstance(solved := solver.solve(case), Unsolved):
        return solved
    network, units, step = instant.network, instant.network.units, solved.step
    demand = floats(network.junctions["demand"])
    count, asked = len(demand), np.maximum(demand, 0)
    cut_off = step.cut_off[:count]
    delivered = np.where(cut_off, 0, asked - step.shortfall[:count])
    if (stranded := cut_off & (demand < 0)).any():
        # An inflow that is cut off is shared among the junctions that are cut off with it.
        part = instant.topology.components(step.status != LinkStatus.CLOSED)[:count]
        offered, wanted = np.bincount(part, -demand * stranded)[part], np.bincount(part, asked)[part]
        shares = np.divide(offered, wanted, out=np.zeros(count), where=wanted > 0)
        delivered = np.where(cut_off, asked * np.minimum(shares, 1), delivered)
    head = np.where(cut_off, -np.inf, step.head[:count] + _HEAD_NOISE * units.scale("length"))
    pressure = (head - floats(network.junctions["elevation"])) * units.pressure_per_head
    return Service(delivered, pressure < instant.limit, cut_off, step.flow)
