"""Verifying the steps of a run, in order: a quick screen of many steps, and then every law for those in doubt."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from inptools.equations.boundaries import Boundaries, initial_state
from inptools.equations.outlets import Outlets, Supply
from inptools.equations.system import Commands, RunState, System
from inptools.messages import Message, tr
from inptools.model.recent import Recent
from inptools.model.steps import Claim, LinkStatus, Step
from inptools.model.tables import Flags, Floats, texts
from inptools.model.topology import CutOffFinder
from inptools.verification.findings import SHARE_OF_GREATEST_FLOW, SHARE_OF_OWN_FLOW, Finding, Tolerances, timed
from inptools.verification.links import PLAUSIBLE_HEAD, LinkLaws, Losses, Orders, link_finding
from inptools.verification.nodes import (
    CLOCK_PLAY,
    LEVEL_DRIFT,
    Balance,
    NodeLaws,
    Storage,
    cut_off_finding,
    overruns,
    safe_inflow,
)
from inptools.verification.operation import Followed, Operation
from inptools.verification.stated import MOST_FINDINGS, TRICKLE, Reader, Reading, near_limits, worst_first


class Laws:
    """All the laws of one instant, and each tank's volume from one step to the next."""

    def __init__(self, system: System, tolerances: Tolerances) -> None:
        self.system, self.tolerances = system, tolerances
        self.nodes, self.storage = NodeLaws(system, tolerances), Storage(system, tolerances)
        self.links = LinkLaws(system, tolerances, self.nodes.outlets)
        self.reader = Reader(system, tolerances, self.nodes.outlets)

    def check(self, claim: Claim, commands: Commands, asked: Floats | None = None) -> Breaches:
        """Steps must come in the order of time. `asked` replaces the demands that the model's patterns give."""
        return Breaches(self, self.reader.read(claim, commands, asked))


class Breaches:
    """What one step breaks."""

    def __init__(self, laws: Laws, reading: Reading) -> None:
        self._laws, self.reading = laws, reading
        self.losses, self.balance = Losses(laws.links, reading, reading.flow), Balance(laws.nodes, reading)
        # By link, in head; and as a size to rank links by, with wrong flows first.
        self.miss = self.losses.misses(reading.head)
        self.broken = np.where(
            self.losses.backwards | self.losses.over_limit | self.losses.circulating, np.inf, self.miss
        )
        self.drop = reading.head[laws.system.start] - reading.head[laws.system.end]
        # By node, the reservoirs and tanks with a wrong head.
        self.levels = laws.storage.wrong_heads(reading)
        # Water that comes from nowhere or goes nowhere. It accounts for much of what else is wrong.
        self.lost_water = laws.storage.past_limits(reading, self.balance.inflow)
        if (drawn := self.balance.drawn_while_cut_off).any():
            flows = np.where(drawn, reading.claim.demand, 0)
            self.lost_water.append(cut_off_finding(laws.system, reading.claim.time, reading.cut_off, flows))

    def findings(self) -> list[Finding]:
        """Likely causes before their effects. Empty if every law holds."""
        balance, links = self.balance, self._laws.links
        found = [
            *self.levels.values(),
            *self.lost_water,
            *map(balance.demand_finding, worst_first(balance.demand_miss)),
        ]
        for link in worst_first(self.broken):
            found.append(link_finding(links, self.reading, self.losses, link, float(self.drop[link])))
        found += map(balance.continuity_finding, worst_first(balance.continuity_miss()))
        return found[:MOST_FINDINGS]


_CLOSED, _ACTIVE = int(LinkStatus.CLOSED), int(LinkStatus.ACTIVE)


class _LinkStates:
    """What one set of statuses and commands allows."""

    def __init__(self, screen: Screen, step: Step, commands: Commands) -> None:
        links, system, tolerance = screen.laws.links, screen.laws.system, screen.laws.tolerances.head
        self.setting = commands.setting
        self.orders = orders = Orders(links, commands)
        closed, active = step.status == _CLOSED, (step.status == _ACTIVE) & orders.regulating
        self.cut_off = screen.supplied.find(closed)
        self.has_cut_off = bool(self.cut_off.any())
        self.shut = np.flatnonzero(closed & ~commands.closed)
        # The minimum and the maximum by which a link's drop may exceed its loss when wide open.
        idle = closed | self.cut_off[system.start] if self.has_cut_off else closed
        self.low = np.where(idle, -np.inf, -tolerance)
        self.high = -self.low
        # A PRV that loses more may be hiding an inflow that has nowhere to go.
        self.high[active] = PLAUSIBLE_HEAD * system.foot
        self.one_way = np.flatnonzero(orders.one_way)
        working = (orders.regulating & ~idle)[links.regulators]
        self.least_room = np.where(working, -tolerance, -np.inf)
        self.most_room = np.where(working & active[links.regulators], tolerance, np.inf)
        self.limiting = active[links.limiters]
        # A valve that throttles the only way to a part may leave nothing to fix that part's heads.
        sealing = active & screen.seals
        self.always_suspect = bool(sealing.any()) and bool(
            (screen.anchored.find(closed | sealing) != self.cut_off).any()
        )
        self.always_suspect |= bool(system.wound_shut(commands.setting).any())


class Screen:
    """A quick check of many steps at once. It clears no step that `Laws` would fault, and leaves the rest to that."""

    def __init__(self, laws: Laws) -> None:
        system = laws.system
        self.laws, self._boundaries = laws, Boundaries(system)
        self.supplied, self.anchored = CutOffFinder(system.topology), CutOffFinder(system.topology)
        self.seals = system.are("PSV", "FCV")
        self._has_outlets = bool(laws.nodes.by_pressure.any())
        steady = not any(texts(system.network.reservoirs["pattern"]))
        self._reservoirs = self._boundaries.reservoir_heads(0) if steady else None
        self._first_volume = self._boundaries.tanks.volume
        self._states = Recent[bytes, _LinkStates](4 * system.links)
        self._last: tuple[Commands, bytes, _LinkStates] | None = None
        # The heads of the reservoirs and tanks in a lawful first instant, and what each tank may pass then.
        self._plain_start, self._plain_inflow = b"", np.zeros(0)
        self._start = self._end = np.zeros(0, dtype=np.intp)

    def suspects(self, steps: Sequence[Step], commands: Sequence[Commands], before: Step | None) -> list[int]:
        """The places of the steps in doubt. They follow one another and `before`, with `commands` in force in each."""
        head, flow, demand, asked = _stacked(steps)
        greatest = np.maximum.reduce(np.abs(flow), axis=1, keepdims=True, initial=0)
        least = np.maximum(self.laws.tolerances.flow, SHARE_OF_GREATEST_FLOW * greatest)
        inflow, suspect = self._inflow(flow), set[int]()

        def add(first: int, wrong: list[Flags]) -> None:
            for flags in wrong:
                if b"\1" in flags.tobytes():
                    suspect.update((first + np.flatnonzero(flags.any(axis=1))).tolist())

        add(0, [self._of_continuity(flow, np.abs(inflow - demand), least)])
        add(0, self._of_storage(steps, before, head, inflow))
        first = 0
        for states, group in groupby(map(self._states_of, steps, commands)):
            rows = slice(first, first + len(list(group)))
            if states.always_suspect:
                suspect.update(range(first, rows.stop))
            else:
                add(first, self._of_links(states, head[rows], flow[rows], demand[rows], least[rows]))
                add(first, self._of_nodes(states, head[rows], demand[rows], asked[rows]))
            first = rows.stop
        return sorted(suspect)

    def _states_of(self, step: Step, commands: Commands) -> _LinkStates:
        status, last = step.status.tobytes(), self._last
        if not (last and last[0] is commands and last[1] == status):
            key = commands.key + status
            states = self._states.get(key) or self._states.keep(key, _LinkStates(self, step, commands))
            last = self._last = commands, status, states
        return last[2]

    def volumes_after(self, step: Step) -> tuple[Floats, Floats]:
        """The minimum and the maximum that each tank can hold when `step` ends."""
        system, tanks = self.laws.system, self._boundaries.tanks
        rate = np.where(tanks.finite, step.demand[tanks.nodes] / system.cfs, 0)
        return self._reach(tanks.volume_at(step.head[tanks.nodes] / system.foot), rate, step.length)

    def _reach(self, volume: Floats, rate: Floats, length: Floats | int) -> tuple[Floats, Floats]:
        tanks, end, play = self._boundaries.tanks, volume + rate * length, CLOCK_PLAY * np.abs(rate)
        return np.minimum(end - play, tanks.max_volume), np.maximum(end + play, tanks.min_volume)

    def _inflow(self, flow: Floats) -> Floats:
        system, count = self.laws.system, len(flow)
        if len(self._start) < flow.size:
            rows = system.nodes * np.arange(count)[:, None]
            self._start, self._end = (system.start + rows).ravel(), (system.end + rows).ravel()
        flat, size = flow.ravel(), count * system.nodes
        net = np.bincount(self._end[: flow.size], flat, size) - np.bincount(self._start[: flow.size], flat, size)
        return net.astype(float, copy=False).reshape(count, system.nodes)

    def _of_links(self, states: _LinkStates, head: Floats, flow: Floats, demand: Floats, least: Floats) -> list[Flags]:
        links, system, orders, tolerance = self.laws.links, self.laws.system, states.orders, self.laws.tolerances.head
        links.laws.apply(states.setting)
        gap = head.take(system.start, axis=1) - head.take(system.end, axis=1)
        gap -= links.laws.losses(flow / system.cfs)[0] * system.foot
        wrong = [~((gap >= states.low) & (gap <= states.high)), flow.take(states.one_way, axis=1) < -least]
        if states.has_cut_off:
            wrong.append(np.abs(flow[:, states.cut_off[system.start]]) > least)
        if len(powered := links.powered):
            lift = head[:, system.end[powered]] - head[:, system.start[powered]]
            wrong.append(lift > PLAUSIBLE_HEAD * system.foot)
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
        if not states.has_cut_off:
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
        is_instant = not before and len(steps) == 1 and not steps[0].length
        if is_instant and (start := head[0, system.junctions :].tobytes()) == self._plain_start:
            return [(inflow[:, tanks.nodes] < self._plain_inflow[0]) | (inflow[:, tanks.nodes] > self._plain_inflow[1])]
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
        if is_instant and not any(flags.any() for flags in wrong):
            self._plain_start, self._plain_inflow = (
                start,
                safe_inflow(tanks, tanks.volume_at(head[0, tanks.nodes] / system.foot)) * system.cfs,
            )
        return wrong


def _stacked(steps: Sequence[Step]) -> tuple[Floats, ...]:
    """Their heads, flows, demands and required demands, each with a row for a step."""
    if len(steps) == 1:
        (step,) = steps
        return step.head[None], step.flow[None], step.demand[None], step.required[None]
    return tuple(np.array([getattr(step, name) for step in steps]) for name in ("head", "flow", "demand", "required"))


class Checked(NamedTuple):
    """A step, and the laws that it breaks."""

    step: Step
    findings: list[Finding]
    followed: Followed


class Verifier:
    """`check` changes nothing, so a step that fails can be replaced. `accept` moves on."""

    def __init__(self, system: System) -> None:
        self.system, tolerances = system, Tolerances.default(system.units)
        self._laws, self.operation = Laws(system, tolerances), Operation(system, tolerances)
        self._screen, self.first = Screen(self._laws), initial_state(system)
        self._tanks = system.topology.span["tanks"]
        self.last: Checked | None = None

    def check(self, steps: Sequence[Step]) -> list[Checked]:
        """The steps that follow the last one accepted. Their demands are checked against their own `required`."""
        previous = self.last.step if self.last else None
        commands = self.last.followed.after if self.last else self.first.commands
        pending, before = [], previous
        with np.errstate(all="ignore"):
            for step in steps:
                inflow = before.demand[self._tanks] if before else self.first.tank_inflow
                followed = self.operation.follow(Claim.of(step), commands, inflow)
                pending.append(Checked(step, [*self._of_clock(step, before), *followed.findings], followed))
                before, commands = step, followed.after
            if pending:
                self._check_laws(pending, previous)
        return pending

    def accept(self, checked: Checked) -> None:
        self.last = checked

    @cached_property
    def supply(self) -> Supply:
        return Supply(self.system, Outlets(self.system))

    def read_sizes(self, column: Callable[[str, str], Floats]) -> None:
        """Check the steps to come against other sizes of pipes and valves; see `System.read_sizes`."""
        with np.errstate(all="ignore"):
            self.system.read_sizes(column)
            self._laws.links.laws.read_sizes()

    def command(self, link: int, start: tuple[bool, float], now: tuple[bool, float] | None) -> None:
        """Expect a link to be closed or not, and to have a setting in the model's units: at the `start`, and `now`."""

        def changed(before: Commands, closed: bool, setting: float) -> Commands:
            after = before.copy()
            after.closed[link], after.setting[link] = closed, setting / self.system.setting_scale[link]
            return after

        self.first = replace(self.first, commands=changed(self.first.commands, *start))
        if now and (last := self.last):
            self.last = last._replace(followed=last.followed._replace(after=changed(last.followed.after, *now)))

    def cut_off(self, checked: Checked) -> Flags:
        """The nodes that no water can reach. Unlike `Step.cut_off`, it counts inflows at junctions as sources."""
        step = checked.step
        with np.errstate(all="ignore"):
            return self._laws.reader.read(Claim.of(step), checked.followed.commands, step.required).cut_off

    def state(self) -> RunState:
        """Where the accepted steps leave the run."""
        if not self.last:
            return self.first
        return self.operation.state_after(Claim.of(self.last.step), self.last.followed.after)

    def check_instant(self, step: Step, commands: Commands, spared: int | None = None) -> Checked:
        """A first instant that began with `commands`, and in which no control may act on the link `spared`."""
        with np.errstate(all="ignore"):
            followed = self.operation.follow_instant(step, commands, self.first.tank_inflow, spared)
            self._check_laws([checked := Checked(step, list(followed.findings), followed)], None)
        return checked

    def _check_laws(self, pending: list[Checked], before: Step | None) -> None:
        """Add to the findings of steps that follow one another and `before`."""
        steps, commands = [checked.step for checked in pending], [checked.followed.commands for checked in pending]
        for place in self._screen.suspects(steps, commands, before):
            step, earlier = steps[place], steps[place - 1] if place else before
            if not step.is_finite:
                pending[place].findings[:] = [_of_the_run("unbalanced", step, tr("the heads are no longer numbers."))]
                continue
            if earlier:
                self._laws.storage.expect(step.time, *self._screen.volumes_after(earlier))
            pending[place].findings.extend(self._laws.check(Claim.of(step), commands[place], step.required).findings())

    def _of_clock(self, step: Step, before: Step | None) -> list[Finding]:
        if step.time != (before.time + before.length if before else 0):
            return [_of_the_run("clock", step, tr("the step does not begin where the last one ended."))]
        if not step.length and step.time < self.system.network.times.duration:
            return [_of_the_run("unbalanced", step, tr("the network does not balance, and the run stops."))]
        return []


def _of_the_run(cause: str, step: Step, what: Message) -> Finding:
    return Finding(cause, "error", "run", "", step.time, 1, np.nan, "", timed(step.time, what))
