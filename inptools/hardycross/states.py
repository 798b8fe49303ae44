"""The states that the water itself decides: which links it shuts, and which valves are regulating."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inptools.equations.links import CLOSED_RESISTANCE, LEAST_POWERED_FLOW, Laws
from inptools.equations.system import FLOW_MARGIN, HEAD_MARGIN, Commands, Instant
from inptools.model.recent import Recent
from inptools.model.steps import LinkStatus, Trouble
from inptools.model.tables import Flags, Floats, Integers

Modes = NDArray[np.int8]
OPEN = 0
# Shut against a flow that it cannot pass: backwards, into a full tank, or out of an empty one.
BLOCKED = 1
# A PRV, PSV or FCV that is throttling to hold its setting.
ACTIVE = 2
# A PRV or PSV whose throttling did not move its head, and which is now on trial as a closed link that demand can still
# draw through. The trial shows whether another link takes over its flow. No answer has this mode.
SQUEEZED = 3
# A PRV or PSV that had to pass water even when squeezed, and so stands open.
POWERLESS = 4

# In feet. Only a flow that is forced through a closed link loses this much.
FORCED_LOSS = FLOW_MARGIN * CLOSED_RESISTANCE
_LEAK, _NO_HEAD = 1e-7, 1e-7
_CLOSED, _OPEN = np.int8(LinkStatus.CLOSED), np.int8(LinkStatus.OPEN)
# After this many changes in one instant, a pump is let run on the extension of its curve above its first point.
_DITHERING = 4


class Working(NamedTuple):
    """The valves that are throttling."""

    # Places among the PRVs and PSVs.
    regulating: Integers
    # Links: the FCVs at their settings, and the squeezed valves.
    limiting: Integers
    squeezed: Integers


class _Allowed(NamedTuple):
    """What the commands and the tanks at their limits leave to the water. Gates are the links that it can shut."""

    # Over all links.
    commanded: Flags
    regulating: Flags
    free: Flags
    # The mode that each link starts an instant in, for each mode that it ended the last one in.
    carried: Modes
    # The head that each PRV and PSV is to hold.
    target: Floats
    # Over the gates. `lift` is the head that each adds at no flow.
    lift: Floats
    no_forward: Flags
    no_backward: Flags
    # A gate shuts for a flow outside the first pair, and opens for a driving head outside the second.
    flow_range: tuple[Floats, Floats]
    drive_range: tuple[Floats, Floats]


class States:
    """The mode of each link, which carries over from one instant to the next. Arrays are over all links."""

    def __init__(self, laws: Laws) -> None:
        system = self._system = laws.system
        self._laws = laws
        self.mode: Modes = np.where(system.are("PRV", "PSV"), ACTIVE, OPEN).astype(np.int8)
        self.changes = np.zeros(system.links, dtype=int)
        self.regulators, self.limiters = system.links_of("PRV", "PSV"), system.links_of("FCV")
        reducing = system.kind[self.regulators] == "PRV"
        # The node whose head each holds, and the way in which throttling should move it: down for a PRV.
        self.held_node: Integers = np.where(reducing, system.end[self.regulators], system.start[self.regulators])
        self.sense: Floats = np.where(reducing, -1.0, 1.0)
        self._one_way, self._pump = system.are("CV", "PUMP"), system.are("PUMP")
        self._throttle, self._breakers = system.are("PBV", "TCV", "PCV"), system.links_of("PBV")
        self._powered = np.zeros(system.links, dtype=bool)
        self._powered[system.pumps.start + laws.pumps.powered] = True
        at_a_tank = np.maximum(system.start, system.end) >= system.topology.span["tanks"].start
        self._gates = np.flatnonzero(self._one_way | at_a_tank | system.are("PRV", "PSV"))
        self._commands = Commands(np.zeros(system.links, dtype=bool), np.zeros(system.links))
        self._dry = np.zeros(system.nodes, dtype=bool)
        self._gate_ends = system.start[self._gates], system.end[self._gates]
        self._one_way_gates, self._powered_gates = self._one_way[self._gates], self._powered[self._gates]
        self._curved_gates = self._pump[self._gates] & ~self._powered_gates
        # The links that can have a mode other than open.
        self._modal = np.union1d(self._gates, self.limiters)
        self._rows = np.arange(len(self._modal))
        self._known = Recent[bytes, _Allowed](system.links)
        self._working: tuple[bytes, Working] | None = None

    def key_of(self, instant: Instant) -> bytes:
        """Equal for instants with the same commands, and the same tanks at their limits."""
        commands, tanks = instant.commands, self._system.junctions
        devices = commands.setting[self._system.pumps.start :]
        limits = instant.full[tanks:].tobytes() + instant.empty[tanks:].tobytes()
        return commands.closed.tobytes() + devices.tobytes() + limits

    def begin(self, instant: Instant) -> None:
        self._commands, key = instant.commands, self.key_of(instant)
        self._laws.apply(instant.commands.setting)
        self._allowed = allowed = self._known.get(key) or self._known.keep(key, self._allowed_by(instant))
        self.commanded, self._regulating, self.target = allowed.commanded, allowed.regulating, allowed.target
        self.mode[self._modal] = allowed.carried[self.mode[self._modal], self._rows]
        self.changes[:], self._patience = 0, _DITHERING
        self._was_squeezed = np.zeros(len(self.regulators), dtype=bool)
        self._was_overruled = np.zeros(self._system.links, dtype=bool)

    def _allowed_by(self, instant: Instant) -> _Allowed:
        system, gates, commands, (start, end) = self._system, self._gates, instant.commands, self._gate_ends
        commanded = commands.closed | (self._pump & (commands.setting <= 0)) | system.wound_shut(commands.setting)
        regulating = ~(np.isnan(commands.setting) | commanded)
        one_way = self._one_way.copy()
        one_way[self.regulators] = regulating[self.regulators]
        no_forward = instant.full[end] | instant.empty[start]
        back_at_a_limit = instant.full[start] | instant.empty[end]
        no_backward = back_at_a_limit | one_way[gates]
        free, barred = ~commanded, np.zeros(system.links, dtype=bool)
        free[gates[no_forward & no_backward]] = False
        barred[gates] = no_forward | no_backward

        modal = self._modal
        carried = np.full((POWERLESS + 1, len(modal)), OPEN, dtype=np.int8)
        carried[BLOCKED, (barred & ~(commanded | self._powered))[modal]] = BLOCKED
        carried[ACTIVE, regulating[modal]] = ACTIVE
        carried[:, ~(free | commanded)[modal]] = BLOCKED

        lift = np.zeros(system.links)
        lift[system.pumps] = self._laws.pumps.shut_off * self._laws.speed**2
        lift[self._breakers] = -np.fmax(commands.setting[self._breakers], 0)
        margin = np.where(no_forward | back_at_a_limit, _LEAK, FLOW_MARGIN)
        flows = np.where(no_backward, -margin, -np.inf), np.where(no_forward, margin, np.inf)
        drives = np.where(no_backward, -np.inf, -HEAD_MARGIN), np.where(no_forward, np.inf, HEAD_MARGIN)
        target = system.elevation[self.held_node] + commands.setting[self.regulators]
        return _Allowed(
            commanded, regulating, free, carried, target, lift[gates], no_forward, no_backward, flows, drives
        )

    @property
    def working(self) -> Working:
        key, mode = self.mode.tobytes(), self.mode
        if self._working and not (len(self.regulators) or len(self.limiters)):
            return self._working[1]
        if not self._working or self._working[0] != key:
            regulators, limiting = mode[self.regulators], self.limiters[mode[self.limiters] == ACTIVE]
            squeezed = self.regulators[regulators == SQUEEZED]
            self._working = key, Working((regulators == ACTIVE).nonzero()[0], limiting, squeezed)
        return self._working[1]

    @property
    def closed(self) -> Flags:
        return np.asarray(self.commanded | (self.mode == BLOCKED))

    def drain(self, dry: Flags) -> Integers:
        """Take these nodes as dry, and give the open links among them. A valve there has nothing to regulate."""
        self._dry = dry
        if not np.count_nonzero(dry):
            return np.zeros(0, dtype=np.intp)
        idle = np.flatnonzero(dry[self._system.start] & ~self.closed)
        self.mode[idle] = OPEN
        return idle

    def allow_top_of_curves(self) -> None:
        """For the rest of this instant, shut a pump only for running backwards."""
        self._patience = 0

    def choices(self, link: int) -> list[int]:
        """The modes that are worth trying for a link."""
        gate = self._gates == link
        barred = int(self._allowed.no_forward[gate].sum() + self._allowed.no_backward[gate].sum())
        if not self._allowed.free[link] or self._powered[link]:
            return []
        regulates = self._regulating[link] and self._system.kind[link] in ("PRV", "PSV", "FCV")
        return [OPEN] + [BLOCKED] * barred + [ACTIVE] * bool(regulates)

    def take(self, mode: Modes) -> Integers:
        """Change to these modes, and give the links that changed."""
        changed: Integers = (mode != self.mode).nonzero()[0]
        self.mode[changed] = mode[changed]
        self.changes[changed] += 1
        self._was_squeezed |= self.mode[self.regulators] == SQUEEZED
        return changed

    def review(self, flow: Floats, head: Floats, *, settled: bool) -> Integers:
        """Change the states that these flows and heads contradict, and give the links that changed."""
        return self.take(self.wanted(flow, head, settled=settled))

    def wanted(self, flow: Floats, head: Floats, *, settled: bool) -> Modes:
        """The modes that these flows and heads call for.

        Until the flows have `settled`, a pump is shut only for running backwards.
        """
        mode, blocked = self.mode.copy(), np.zeros(len(self.mode), dtype=bool)
        with np.errstate(invalid="ignore"):
            blocked[self._gates] = self._blocked_gates(flow[self._gates], head, settled)
            mode[mode == BLOCKED] = OPEN
            if len(self.regulators):
                mode[self.regulators] = self._regulator_modes(flow, head, blocked[self.regulators], settled)
            if len(self.limiters):
                mode[self.limiters] = self._limiter_modes(flow, head)
            mode[blocked] = BLOCKED
            if settled and mode.tobytes() == self.mode.tobytes():
                self._give_way(mode, flow, head)
        return mode

    def _blocked_gates(self, flow: Floats, head: Floats, settled: bool) -> Flags:
        gates, allowed, (start, end), powered = self._gates, self._allowed, self._gate_ends, self._powered_gates
        rise = head[end] - head[start]
        # The head that would drive water forwards if none were flowing.
        drive = allowed.lift - rise
        shuts = (flow < allowed.flow_range[0]) | (flow > allowed.flow_range[1])
        if not settled:
            shuts &= ~powered
        elif np.count_nonzero(opposed := self._one_way_gates & (drive < -HEAD_MARGIN)):
            shuts |= opposed & (self.changes[gates] < self._patience) & ~self._dry[start]
        if BLOCKED in self.mode.tobytes():
            opens = (drive < allowed.drive_range[0]) | (drive > allowed.drive_range[1])
            # A constant power lifts to any head, so heads cannot say whether it has anywhere to deliver.
            opens &= ~powered | self._dry[end] | (rise < -FORCED_LOSS)
            shuts = np.where(self.mode[gates] == BLOCKED, ~opens, shuts)
        return shuts & ~self.commanded[gates]

    def _regulator_modes(self, flow: Floats, head: Floats, blocked: Flags, settled: bool) -> Modes:
        valves, system = self.regulators, self._system
        was, upstream, downstream = self.mode[valves], head[system.start[valves]], head[system.end[valves]]
        # How far the held node is on the wrong side of its setting, and how much more the valve loses than if open.
        excess = self.sense * (self.target - head[self.held_node])
        throttling = upstream - downstream - system.minor[valves] * flow[valves] ** 2
        satisfied = excess < -HEAD_MARGIN

        mode, present = was.copy(), was.tobytes()
        if OPEN in present:
            mode[(was == OPEN) & (excess > HEAD_MARGIN) & ~self._dry[self.held_node]] = ACTIVE
        mode[(was == ACTIVE) & (throttling < -HEAD_MARGIN)] = OPEN
        if settled and SQUEEZED in present:
            mode[(was == SQUEEZED) & (flow[valves] <= FLOW_MARGIN)] = BLOCKED
            mode[(was == SQUEEZED) & satisfied] = ACTIVE
        if BLOCKED in present and np.count_nonzero(freed := (was == BLOCKED) & ~blocked):
            room = self.sense * (self.target - np.where(self.sense < 0, upstream, downstream))
            mode[freed & satisfied] = np.where(room > 0, ACTIVE, OPEN)[freed & satisfied]
            if settled:
                # It may be the only way to a fixed demand, and the answer must not depend on its having been shut.
                needed = (throttling > FORCED_LOSS) & (np.abs(excess) < FORCED_LOSS) & ~self._dry[self.held_node]
                mode[freed & ~satisfied & needed & ~self._was_squeezed] = SQUEEZED
        mode[~self._regulating[valves]] = OPEN
        return mode

    def _limiter_modes(self, flow: Floats, head: Floats) -> Modes:
        valves, system = self.limiters, self._system
        setting = self._commands.setting[valves]
        throttling = head[system.start[valves]] - head[system.end[valves]] - system.minor[valves] * setting**2
        active = np.where(self.mode[valves] == ACTIVE, ~(throttling < -_NO_HEAD), flow[valves] > setting + _LEAK)
        active &= self._regulating[valves] & ~self._dry[system.start[valves]]
        return np.where(active, ACTIVE, OPEN).astype(np.int8)

    def _give_way(self, mode: Modes, flow: Floats, head: Floats) -> None:
        """No other link will change, so whatever still forces water through a closed link has to give way."""
        if len(self._laws.pumps.powered) and len(stalled := self._stalled(flow, head)):
            mode[stalled] = BLOCKED
        elif len(self.working.squeezed):
            squeezed = mode[self.regulators] == SQUEEZED
            # One at a time, since the valves beyond this one may be able to hold their settings once it is open.
            miss = np.abs(self.target - head[self.held_node])[squeezed]
            mode[self.regulators[squeezed][miss.argmin()]] = POWERLESS
            mode[self._powered & self._allowed.free] = OPEN
        elif len(overruled := self.overruled(head)) and len(untried := overruled[~self._was_overruled[overruled]]):
            # It has no right to stand open, so the answer, if there is one, has it shut.
            mode[untried[0]], self._was_overruled[untried[0]] = BLOCKED, True
            self._was_squeezed |= self.regulators == untried[0]

    def overruled(self, head: Floats) -> Integers:
        """The valves that stand open past their settings, although throttling would move the heads that they hold."""
        if POWERLESS not in self.mode.tobytes():
            return np.zeros(0, dtype=np.intp)
        system, valves, powerless = self._system, self.regulators, self.mode == POWERLESS
        past = powerless[valves] & (self.sense * (self.target - head[self.held_node]) > HEAD_MARGIN)
        # A valve that is at a limit of its own cannot take over the flow.
        limited = powerless | ((self.mode == ACTIVE) & system.are("FCV", "PSV"))
        far_side = system.start[valves] + system.end[valves] - self.held_node
        return np.asarray(valves[past & ~system.topology.cut_off(~(self.closed | limited))[far_side]])

    def _stalled(self, flow: Floats, head: Floats) -> Integers:
        """The pumps of constant power that only force the leak of closed links, at an endless head."""
        system, pumps = self._system, self._system.pumps.start + self._laws.pumps.powered
        start, end = system.start[pumps], system.end[pumps]
        lift = head[end] - head[start]
        stalled = flow[pumps] < 10 * (LEAST_POWERED_FLOW + lift / CLOSED_RESISTANCE)
        if len(self.working.squeezed):
            stalled |= lift > FORCED_LOSS / 4
        return np.asarray(pumps[stalled & ~self.closed[pumps] & ~self._dry[start]])

    def reported(self, flow: Floats) -> tuple[NDArray[np.int8], NDArray[np.int8]]:
        """The `LinkStatus` and the `Trouble` of each link."""
        system, mode, present = self._system, self.mode, self.mode.tobytes()
        status, trouble = np.where(self.closed, _CLOSED, _OPEN), np.zeros(system.links, dtype=np.int8)
        if system.valves.start < system.links:
            status[((mode == ACTIVE) | (self._throttle & self._regulating)) & ~self.closed] = LinkStatus.ACTIVE.value
        if BLOCKED in present:
            stalled = (mode[self._gates] == BLOCKED) & self._curved_gates & ~self._allowed.no_forward
            trouble[self._gates[stalled]] = Trouble.PUMP_CANNOT_LIFT.value
        if np.count_nonzero(past := flow[system.pumps] > self._laws.pumps.run_out * self._laws.speed):
            trouble[system.pumps][past] = Trouble.PUMP_PAST_CURVE
        if len(limiters := self.limiters):
            trouble[limiters[(self._regulating & (mode == OPEN))[limiters]]] = Trouble.VALVE_SHORT_OF_FLOW
        if POWERLESS in present:
            trouble[mode == POWERLESS] = Trouble.VALVE_SHORT_OF_PRESSURE
        return status, trouble


# A pump near the top of its curve may come back to a state once, on its way to the answer.
_VISITS = 2


class StateSearch:
    """Chooses the next states to try. One serves for as long as the commands stay the same.

    At first every contradicted link changes at once, which is quickest and nearly always ends. If the states repeat,
    the search goes depth first through single changes, and tries no set of states twice.
    """

    def __init__(self, states: States) -> None:
        self._states = states
        self._visits: defaultdict[bytes, int] = defaultdict(int)
        self._untried: list[Iterator[Modes]] = []
        self._unlikely: list[Iterator[Modes]] = []
        self.has_begun = False

    def after(self, wanted: Modes, *, solved: bool) -> Modes | None:
        """The states to try after the present ones, whose flows call for `wanted`. None if all have been tried."""
        present = self._states.mode.copy()
        if not self.has_begun:
            self._visits[wanted.tobytes()] += 1
            if self._visits[wanted.tobytes()] <= _VISITS and (solved or (wanted != present).any()):
                return wanted
            self.has_begun = True
            self._visits.clear()
            self._states.allow_top_of_curves()
            # With that allowed, the present states may be right after all.
            if solved:
                return present
        self._visits[present.tobytes()] += 1
        self._untried.append(self._called_for(present, wanted))
        self._unlikely.insert(0, self._others(present, wanted))
        for stack in (self._untried, self._unlikely):
            while stack:
                for modes in stack[-1]:
                    if not self._visits[modes.tobytes()]:
                        self._visits[modes.tobytes()] += 1
                        return modes
                stack.pop()
        return None

    def _called_for(self, present: Modes, wanted: Modes) -> Iterator[Modes]:
        links = np.flatnonzero(wanted != present)
        for link in links[np.argsort(self._states.changes[links], kind="stable")]:
            yield _changed(present, link, wanted[link])
        yield wanted

    def _others(self, present: Modes, wanted: Modes) -> Iterator[Modes]:
        """Changes that no flow calls for: of the contradicted links first, and then of the most restless."""
        states = self._states
        links = np.flatnonzero((wanted != present) | (states.changes > 0))
        for link in links[np.lexsort((-states.changes[links], wanted[links] == present[links]))]:
            for mode in states.choices(link):
                yield _changed(present, link, mode)


def _changed(modes: Modes, link: int, mode: int) -> Modes:
    modes = modes.copy()
    modes[link] = mode
    return modes
