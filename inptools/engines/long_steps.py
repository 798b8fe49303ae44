"""Signs that the hydraulic step is too long for a tank. Each step then keeps the laws, and the run is still wrong."""

from __future__ import annotations

import numpy as np

from inptools.diagnostics import Diagnostic
from inptools.messages import some_of
from inptools.model.clock import format_hours
from inptools.model.network import Network, place_of
from inptools.model.steps import LinkStatus, Step
from inptools.model.tables import floats
from inptools.model.topology import Topology

# Steps in a row in which two tanks change places as giver and taker. A day's demand never does that so often.
_SWINGS = 3
# In feet: a level this near a limit is at it, and one that moves less in a step does no harm.
_AT_A_LIMIT, _HARMLESS = 0.01, 0.15


class LongSteps:
    def __init__(self, network: Network, topology: Topology) -> None:
        self._network, self._topology, self._nodes = network, topology, topology.span["tanks"]
        tanks, self._foot = network.tanks, network.units.scale("length")
        self._bottom, self._top = (floats(tanks["elevation"] + tanks[name]) for name in ("min_level", "max_level"))
        self._own_links = np.maximum(topology.start, topology.end) >= self._nodes.start
        self._last: Step | None = None
        self._swings = np.zeros(len(tanks), dtype=int)
        self._found: dict[str, Diagnostic] = {}

    def add(self, step: Step) -> None:
        last, self._last = self._last, step
        if last is None or not len(self._swings):
            return
        before, now = last.head[self._nodes], step.head[self._nodes]
        moved = np.abs(now - before) > _HARMLESS * self._foot
        if not np.count_nonzero(moved):
            self._swings[:] = 0
            return
        margin = _AT_A_LIMIT * self._foot
        for tank in np.flatnonzero(moved & (before > self._top - margin) & (now < self._bottom + margin)):
            self._check_inlet(int(tank), last, step)
        switched = (last.status != step.status)[~self._own_links].any()
        turned = moved & (last.demand[self._nodes] * step.demand[self._nodes] < 0) & ~switched
        self._swings = (self._swings + 1) * turned
        if self._swings.max() >= _SWINGS:
            self._check_swing(last, step)

    def diagnostics(self) -> list[Diagnostic]:
        return list(self._found.values())

    def _check_inlet(self, tank: int, last: Step, step: Step) -> None:
        """The tank went from full to empty in the step `last`."""
        node, topology = self._nodes.start + tank, self._topology
        inflow = np.where(topology.end == node, step.flow, np.where(topology.start == node, -step.flow, 0))
        if "inlet" in self._found or not ((inflow > 0) & (last.status == LinkStatus.CLOSED)).any():
            return
        id = topology.node_ids[node]
        message = (
            f"tank {id} goes from full to empty within the step at {format_hours(last.time)} h, because its inlet stays"
            " shut until a step ends. A float valve would open at once, so the tank may not really empty."
            f" Make the hydraulic step {format_hours(max(last.length // 240, 1) * 60)} h or less."
        )
        self._found["inlet"] = place_of(self._network, "tanks", id).warning("step-too-long", message)

    def _check_swing(self, last: Step, step: Step) -> None:
        swinging = self._nodes.start + np.flatnonzero(self._swings >= _SWINGS)
        ends = np.isin(self._topology.start, swinging) | np.isin(self._topology.end, swinging)
        inflow, turned = step.demand[swinging], np.abs(step.flow[ends & (last.flow * step.flow < 0)])
        # More passes between them than all consumers could explain.
        passing = min(inflow.max(), -inflow.min(), turned.max(initial=0))
        if "swing" in self._found or passing <= np.abs(step.required).sum():
            return
        ids = [self._topology.node_ids[node] for node in swinging]
        message = (
            f"tanks {some_of(ids)} pass water back and forth at every step, as at {format_hours(step.time)} h. The step"
            " is too long for them, so their levels and flows are wrong. Model them as one tank, or shorten the"
            " hydraulic step until this warning goes."
        )
        self._found["swing"] = place_of(self._network, "tanks", ids[0]).warning("step-too-long", message)
