"""The steps of a verified run, kept so that an edit can be built on them and then checked against them."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from inptools.diagnostics import NOWHERE, Diagnostic, SimulationError, input_error
from inptools.engines.run import Run
from inptools.limits import RESULT_BYTES
from inptools.messages import tr
from inptools.model.clock import DAY
from inptools.model.network import Network
from inptools.model.steps import LinkStatus, Step
from inptools.model.tables import Flags, Floats, Integers
from inptools.model.topology import Topology

# In cfs: a smaller flow is the leak of a closed link, or the solver's rounding.
NO_FLOW = 1e-5


@dataclass(frozen=True)
class History:
    """Arrays have a row for every hydraulic step. A node that is cut off has a head of NaN."""

    topology: Topology
    times: Integers
    head: Floats
    flow: Floats
    closed: Flags
    # Of the pumps, then the valves.
    setting: Floats
    diagnostics: list[Diagnostic]

    def heads(self, ids: Sequence[str]) -> Floats:
        return self.head[:, [self.topology.node_number[id] for id in ids]]


def _unreliable(run: Run) -> SimulationError:
    message = tr("the model has no verified answer to build on. Fix what its run reports first.")
    return SimulationError([*run.diagnostics, NOWHERE.error("halted", message)])


def history_of(network: Network) -> History:
    """Run a model. Raises `SimulationError` unless every step is verified."""
    run, rows, size = Run(network, quality=False), [], 0

    def kept(step: Step) -> tuple[int, Floats, Floats, Flags, Floats]:
        head = np.where(step.cut_off, np.nan, step.head)
        return step.time, head, step.flow, step.status == LinkStatus.CLOSED, step.setting

    with contextlib.closing(run.steps()) as steps:
        for step in steps:
            rows.append(kept(step))
            if (size := size + 2 * (step.head.nbytes + step.flow.nbytes)) > RESULT_BYTES:
                raise input_error(
                    "results-too-large", tr("the run has too many steps to keep. Give a shorter duration.")
                )
    if not run.reliable:
        raise _unreliable(run)
    times, head, flow, closed, setting = (np.array(column) for column in zip(*rows, strict=True))
    return History(run.topology, times, head, flow, closed, setting, run.diagnostics)


def peak_in_pipe(network: Network, pipe: str, at: float) -> tuple[float, float]:
    """The largest flow in a pipe, with its sign, and the highest head at the share `at` of its length.

    A short run is made a day long, so that it has the peak hour.
    """
    duration = max(network.times.duration, DAY) if network.patterns else None
    run = Run(network, duration=duration, quality=False)
    number, peak, highest = run.topology.link_ids.index(pipe), 0.0, -np.inf
    start, end = run.topology.start[number], run.topology.end[number]
    for step in run.steps():
        peak = max(peak, float(step.flow[number]), key=abs)
        highest = max(highest, float((1 - at) * step.head[start] + at * step.head[end]))
    if not run.reliable:
        raise _unreliable(run)
    return peak if abs(peak) > NO_FLOW * network.units.scale("flow") else 0.0, highest


class HeadErrors(NamedTuple):
    """The largest difference in head at each node and overall, with the node and time of the latter."""

    by_node: pd.Series[float]
    largest: float
    node: str
    time: int


def head_errors(ids: Sequence[str], times: Integers, gaps: Floats) -> HeadErrors:
    """Sum up `gaps`, which has a row for each of `times` and a column for each of `ids`."""
    row, column = np.unravel_index(np.argmax(gaps), gaps.shape)
    by_node = pd.Series(gaps.max(axis=0), pd.Index(ids, dtype=str, name="id"), name="head_error")
    return HeadErrors(by_node, float(gaps[row, column]), ids[int(column)], int(times[row]))


def head_gaps(one: Floats, other: Floats) -> Floats:
    """The size of each difference. It is infinite where a node is cut off in just one of the two."""
    gaps = np.where(np.isnan(one) != np.isnan(other), np.inf, np.abs(one - other))
    return np.where(np.isnan(gaps), 0.0, gaps)


def tolerance_of(network: Network, value: float | str) -> float:
    """A limit on the head error as a user gave it, in the model's unit of length."""
    if (tolerance := network.units.parse(value, "length")) <= 0:
        message = tr('{name} is "{value}", but must be {wanted}.')
        raise input_error("bad-value", message.format(name="max_head_error", value=str(value), wanted=tr("above 0")))
    return tolerance
