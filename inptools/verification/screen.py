"""A quick look at many steps at once, which clears those that keep every law with none of the allowances.

It clears no step that `Laws` would fault, so only the steps that it doubts need that slower check.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from inptools.equations.boundaries import Boundaries
from inptools.equations.instant import Commands
from inptools.model.cut_off import CutOffFinder
from inptools.model.steps import LinkStatus, Step
from inptools.model.tables import Flags, Floats
from inptools.verification.findings import SHARE_OF_GREATEST_FLOW, SHARE_OF_OWN_FLOW
from inptools.verification.laws import Laws
from inptools.verification.links import Orders
from inptools.verification.stated import TRICKLE, near_limits
from inptools.verification.storage import CLOCK_PLAY, LEVEL_DRIFT, overruns

_CLOSED, _ACTIVE = int(LinkStatus.CLOSED), int(LinkStatus.ACTIVE)
# In feet: a PRV that loses more may be hiding an inflow that has nowhere to go.
_PLAUSIBLE_LOSS = 1000


class _LinkStates:
    """What one set of statuses and commands allows."""

    def __init__(self, screen: Screen, step: Step, commands: Commands) -> None:
        links, system, tolerance = screen.laws.links, screen.laws.system, screen.laws.tolerances.head
        self.commands, self.status = commands, step.status.tobytes()
        self.orders = orders = Orders(links, commands)
        closed, active = step.status == _CLOSED, (step.status == _ACTIVE) & orders.regulating
        self.cut_off = screen.supplied.find(closed)
        self.shut = np.flatnonzero(closed & ~commands.closed)
        # The least and the most by which a link's drop may exceed its loss when wide open.
        self.low = np.where(closed | self.cut_off[system.start], -np.inf, -tolerance)
        self.high = -self.low
        self.high[active] = _PLAUSIBLE_LOSS * system.foot
        self.one_way = np.flatnonzero(orders.one_way)
        working = (orders.regulating & ~closed & ~self.cut_off[system.start])[links.regulators]
        self.least_room = np.where(working, -tolerance, -np.inf)
        self.most_room = np.where(working & active[links.regulators], tolerance, np.inf)
        self.limiting = active[links.limiters]
        # A valve that throttles the only way to a part may leave nothing to fix that part's heads.
        sealing = active & screen.seals
        self.doubtful = bool(sealing.any()) and bool((screen.anchored.find(closed | sealing) != self.cut_off).any())
        self.doubtful |= bool(system.wound_shut(commands.setting).any())


class Screen:
    def __init__(self, laws: Laws) -> None:
        system = laws.system
        self.laws, self._boundaries = laws, Boundaries(system)
        self.supplied, self.anchored = CutOffFinder(system.topology), CutOffFinder(system.topology)
        self.seals = system.are("PSV", "FCV")
        self._has_outlets = bool(laws.nodes.by_pressure.any())
        steady = not (system.network.reservoirs["pattern"] != "").any()
        self._reservoirs = self._boundaries.reservoir_heads(0) if steady else None
        self._first_volume = self._boundaries.tanks.volume
        self._states: _LinkStates | None = None
        self._start = self._end = np.zeros(0, dtype=np.intp)

    def doubts(self, steps: Sequence[Step], commands: Commands, before: Step | None) -> Flags:
        """`steps` follow one another and `before`, and share their statuses and `commands`."""
        states = self._states
        if not (states and states.commands is commands and states.status == steps[0].status.tobytes()):
            states = self._states = _LinkStates(self, steps[0], commands)
        if states.doubtful:
            return np.ones(len(steps), dtype=bool)
        head, flow, demand, asked = (
            np.array([getattr(step, name) for step in steps]) for name in ("head", "flow", "demand", "required")
        )
        least = np.maximum(self.laws.tolerances.flow, SHARE_OF_GREATEST_FLOW * np.abs(flow).max(axis=1, initial=0))
        inflow = self._inflow(flow)
        wrong = [
            *self._of_links(states, head, flow, demand, least[:, None]),
            *self._of_nodes(states, head, demand, asked),
            self._of_continuity(flow, np.abs(inflow - demand), least[:, None]),
            *self._of_storage(steps, before, head, inflow),
        ]
        doubted = np.zeros(len(steps), dtype=bool)
        for flags in wrong:
            if np.count_nonzero(flags):
                doubted |= flags.any(axis=1)
        return doubted

    def volumes_after(self, step: Step) -> tuple[Floats, Floats]:
        """The least and the most that each tank can hold when `step` ends."""
        system, tanks = self.laws.system, self._boundaries.tanks
        rate = np.where(tanks.finite, step.demand[tanks.nodes] / system.cfs, 0)
        return self._reach(tanks.volume_at(step.head[tanks.nodes] / system.foot), rate, step.length)

    def _reach(self, volume: Floats, rate: Floats, length: Floats | int) -> tuple[Floats, Floats]:
        tanks, end, play = self._boundaries.tanks, volume + rate * length, CLOCK_PLAY * np.abs(rate)
        return np.minimum(end - play, tanks.most), np.maximum(end + play, tanks.least)

    def _inflow(self, flow: Floats) -> Floats:
        system, count = self.laws.system, len(flow)
        if len(self._start) < flow.size:
            rows = system.nodes * np.arange(count)[:, None]
            self._start, self._end = (system.start + rows).ravel(), (system.end + rows).ravel()
        flat, size = flow.ravel(), count * system.nodes
        net = np.bincount(self._end[: flow.size], flat, size) - np.bincount(self._start[: flow.size], flat, size)
        return np.asarray(net, dtype=float).reshape(count, system.nodes)

    def _of_links(self, states: _LinkStates, head: Floats, flow: Floats, demand: Floats, least: Floats) -> list[Flags]:
        links, system, orders, tolerance = self.laws.links, self.laws.system, states.orders, self.laws.tolerances.head
        links.laws.apply(states.commands.setting)
        gap = head.take(system.start, axis=1) - head.take(system.end, axis=1)
        gap -= links.laws.losses(flow / system.cfs)[0] * system.foot
        wrong = [~((gap >= states.low) & (gap <= states.high)), flow[:, states.one_way] < -least]
        if len(links.regulators):
            room = orders.room(head)
            wrong.append((room < states.least_room) | (room > states.most_room))
        if len(links.limiters):
            excess = flow[:, links.limiters] - orders.flow_limit
            wrong.append((excess > least) | (states.limiting & (excess < -least)))
        if len(states.shut):
            limits = near_limits(system, self._boundaries.tanks, head, demand, self.laws.tolerances)
            wrong.append(orders.opening(states.shut, head, *limits) > tolerance)
        return wrong

    def _of_nodes(self, states: _LinkStates, head: Floats, demand: Floats, asked: Floats) -> list[Flags]:
        nodes, system, cut_off = self.laws.nodes, self.laws.system, states.cut_off
        due = (
            np.array([nodes.outflow(*row, cut_off) for row in zip(head, asked, strict=True)])
            if self._has_outlets
            else asked
        )
        off = np.abs(demand - due)[:, : system.junctions] > self.laws.tolerances.flow
        if not cut_off.any():
            return [off]
        drawing = np.abs(demand[:, cut_off]) > TRICKLE * system.cfs * nodes.by_pressure[cut_off]
        # A demand that is cut off pulls at any link that was free to open to it.
        pulling = (cut_off[system.start[states.shut]] | cut_off[system.end[states.shut]]).any()
        wanting = (asked[:, cut_off] != 0) | nodes.outlets.drains[cut_off]
        return [off & ~cut_off[: system.junctions], drawing, wanting & pulling, asked[:, cut_off] < 0]

    def _of_continuity(self, flow: Floats, surplus: Floats, least: Floats) -> Flags:
        off = surplus > least
        if np.count_nonzero(off):
            # EPANET's valves lag an iteration behind, by a small share of their own flows.
            system = self.laws.system
            allowed, own = np.zeros(surplus.shape), SHARE_OF_OWN_FLOW * np.abs(flow[:, system.valves])
            allowed[:, system.start[system.valves]] = allowed[:, system.end[system.valves]] = own
            off &= surplus > allowed
        return off

    def _of_storage(self, steps: Sequence[Step], before: Step | None, head: Floats, inflow: Floats) -> list[Flags]:
        system, tanks = self.laws.system, self._boundaries.tanks
        margin, fixed = self.laws.tolerances.head / system.foot, self._reservoirs
        if fixed is None:
            fixed = np.array([self._boundaries.reservoir_heads(step.time) for step in steps])
        wrong = [np.abs(head[:, system.junctions : tanks.nodes.start] / system.foot - fixed) > margin]
        if len(tanks.head):
            level, rate = head[:, tanks.nodes] / system.foot, inflow[:, tanks.nodes] / system.cfs * tanks.finite
            volume, length = tanks.volume_at(level), np.array([[step.length] for step in steps])
            first = self.volumes_after(before) if before else (self._first_volume, self._first_volume)
            least, most = (
                np.concatenate([start[None], ends[:-1]])
                for start, ends in zip(first, self._reach(volume, rate, length), strict=True)
            )
            drift = margin * LEVEL_DRIFT
            wrong.append((tanks.volume_at(level + drift) < least) | (tanks.volume_at(level - drift) > most))
            wrong.append((level > tanks.top + margin) | (level < tanks.bottom - margin))
            wrong.append(overruns(tanks, volume, rate, length))
        return wrong
