"""The states that the water itself decides: which links it shuts, and which valves are regulating."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from inptools.equations.instant import FLOW_MARGIN, HEAD_MARGIN, Commands, Instant
from inptools.equations.links import CLOSED_RESISTANCE, LEAST_POWERED_FLOW, Laws
from inptools.model.steps import LinkStatus, Trouble
from inptools.model.tables import Flags, Floats, Integers

_LEAK, _NO_HEAD = 1e-7, 1e-7
# After this many changes in one instant, a pump is let run on the extension of its curve above its first point.
_DITHERING = 4


class States:
    """They carry over from one instant to the next. Arrays are over all links."""

    def __init__(self, laws: Laws) -> None:
        system = self._system = laws.system
        self._laws = laws
        # Shut against a flow that it cannot pass: backwards, into a full tank, or out of an empty one.
        self.blocked = np.zeros(system.links, dtype=bool)
        # A PRV, PSV or FCV that is throttling to hold its setting.
        self.active = system.are("PRV", "PSV", "FCV")
        # A PRV or PSV that no throttling would bring to its setting.
        self.powerless = np.zeros(system.links, dtype=bool)
        self.changes = np.zeros(system.links, dtype=int)
        self.regulators, self.limiters = system.links_of("PRV", "PSV"), system.links_of("FCV")
        reducing = system.kind[self.regulators] == "PRV"
        # The node whose head each holds, and the way in which throttling should move it: down for a PRV.
        self.held_node: Integers = np.where(reducing, system.end[self.regulators], system.start[self.regulators])
        self.sense: Floats = np.where(reducing, -1.0, 1.0)
        self._one_way, self._pump = system.are("CV", "PUMP"), system.are("PUMP")
        self._throttle = system.are("PBV", "TCV", "PCV")
        self._powered = np.zeros(system.links, dtype=bool)
        self._powered[system.pumps.start + laws.pumps.powered] = True
        at_a_tank = np.maximum(system.start, system.end) >= system.topology.span["tanks"].start
        self._gates = np.flatnonzero(self._one_way | at_a_tank | system.are("PRV", "PSV"))
        self._commands = Commands(np.zeros(system.links, dtype=bool), np.zeros(system.links))

    def begin(self, instant: Instant) -> None:
        system, gates, commands = self._system, self._gates, instant.commands
        self._laws.apply(commands.setting)
        unset = np.isnan(commands.setting)
        self.commanded = commands.closed | (self._pump & (commands.setting <= 0))
        self.blocked &= ~(self.commanded | self._powered)
        self.active &= ~(unset | self.commanded)
        self.powerless[:], self.changes[:] = False, 0
        self._commands, self.target = commands, system.elevation[self.held_node] + commands.setting[self.regulators]
        self._regulating = ~(unset | self.commanded)
        start, end = system.start[gates], system.end[gates]
        one_way = self._one_way.copy()
        one_way[self.regulators] = self._regulating[self.regulators]
        self._no_forward = instant.full[end] | instant.empty[start]
        self._no_backward = instant.full[start] | instant.empty[end] | one_way[gates]
        self._at_a_limit = self._no_forward | instant.full[start] | instant.empty[end]
        self.blocked[gates] &= self._no_forward | self._no_backward
        self.blocked[gates] |= self._no_forward & self._no_backward & ~self.commanded[gates]
        lift = np.zeros(system.links)
        lift[system.pumps] = self._laws.pumps.shut_off * self._laws.speed**2
        self._lift = lift[gates]

    @property
    def closed(self) -> Flags:
        return self.commanded | self.blocked

    def review(self, flow: Floats, head: Floats, *, settled: bool, one_at_a_time: bool = False) -> Integers:
        """Change the states that these flows and heads contradict, and give the links that changed.

        Until the flows have `settled`, a pump is shut only for running backwards.
        """
        blocked, active = self.blocked.copy(), self.active.copy()
        with np.errstate(invalid="ignore"):
            blocked[self._gates] = self._blocked_gates(flow[self._gates], head, settled)
            if len(self.regulators):
                self._review_regulators(flow, head, blocked, active)
            if len(self.limiters):
                self._review_limiters(flow, head, active)
        changed = np.flatnonzero((blocked != self.blocked) | (active != self.active))
        if one_at_a_time and len(changed):
            changed = changed[[np.argmin(self.changes[changed])]]
        self.blocked[changed], self.active[changed] = blocked[changed], active[changed]
        self.changes[changed] += 1
        return changed

    def _blocked_gates(self, flow: Floats, head: Floats, settled: bool) -> Flags:
        gates, system = self._gates, self._system
        rise = head[system.end[gates]] - head[system.start[gates]]
        # The head that would drive water forwards if none were flowing.
        drive = self._lift - rise
        margin = np.where(self._at_a_limit, _LEAK, FLOW_MARGIN)
        shuts = (self._no_forward & (flow > margin)) | (self._no_backward & (flow < -margin))
        opens = (~self._no_forward & (drive > HEAD_MARGIN)) | (~self._no_backward & (drive < -HEAD_MARGIN))
        calm, powered = self.changes[gates] < _DITHERING, self._powered[gates]
        if settled:
            shuts |= self._one_way[gates] & (drive < -HEAD_MARGIN) & calm
            # With nowhere to deliver, a constant power would force the leak of closed links at an endless head.
            shuts |= powered & (flow < 10 * (LEAST_POWERED_FLOW + rise / CLOSED_RESISTANCE))
        shuts &= ~powered | settled
        opens &= ~powered | (self.changes[gates] < 1) | np.isneginf(head[system.end[gates]])
        return np.where(self.blocked[gates], ~opens, shuts) & ~self.commanded[gates]

    def _review_regulators(self, flow: Floats, head: Floats, blocked: Flags, active: Flags) -> None:
        valves, system = self.regulators, self._system
        upstream, downstream = head[system.start[valves]], head[system.end[valves]]
        # How far the held node is on the wrong side of its setting, and how much more the valve loses than if open.
        excess = self.sense * (self.target - head[self.held_node])
        throttling = upstream - downstream - system.minor[valves] * flow[valves] ** 2
        was_blocked, able = self.blocked[valves], self._regulating[valves] & ~self.powerless[valves]
        blocked[valves] |= was_blocked & able & ~(excess < -HEAD_MARGIN)
        room = self.sense * (self.target - np.where(self.sense < 0, upstream, downstream))
        wanted = np.where(self.active[valves], ~(throttling < -HEAD_MARGIN), excess > HEAD_MARGIN)
        active[valves] = np.where(was_blocked, room > 0, wanted) & able & ~blocked[valves]

    def _review_limiters(self, flow: Floats, head: Floats, active: Flags) -> None:
        valves, system = self.limiters, self._system
        setting = self._commands.setting[valves]
        throttling = head[system.start[valves]] - head[system.end[valves]] - system.minor[valves] * setting**2
        wanted = np.where(self.active[valves], ~(throttling < -_NO_HEAD), flow[valves] > setting + _LEAK)
        active[valves] = wanted & self._regulating[valves]

    def reported(self, flow: Floats) -> tuple[NDArray[np.int8], NDArray[np.int8]]:
        """The `LinkStatus` and the `Trouble` of each link."""
        system, closed = self._system, self.closed
        status = np.ones(system.links, dtype=np.int8)
        status[self.active | (self._throttle & self._regulating)] = LinkStatus.ACTIVE
        status[closed] = LinkStatus.CLOSED
        trouble = np.zeros(system.links, dtype=np.int8)
        stalled = self._gates[self.blocked[self._gates] & ~self._no_forward]
        trouble[stalled[self._pump[stalled] & ~self._powered[stalled]]] = Trouble.PUMP_CANNOT_LIFT
        trouble[system.pumps][flow[system.pumps] > self._laws.pumps.run_out * self._laws.speed] = (
            Trouble.PUMP_PAST_CURVE
        )
        limiters = self.limiters
        trouble[limiters[(self._regulating & ~self.active & ~closed)[limiters]]] = Trouble.VALVE_SHORT_OF_FLOW
        trouble[self.powerless & ~closed] = Trouble.VALVE_SHORT_OF_PRESSURE
        return status, trouble
