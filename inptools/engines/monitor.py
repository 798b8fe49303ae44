"""The warnings of a run, such as negative pressure or a step that is too long. Each kind is reported once."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inptools.diagnostics import Diagnostic, Place
from inptools.messages import Message, joined, some_of, tr, trn
from inptools.model.clock import at_time, format_hours
from inptools.model.network import Network, place_of
from inptools.model.steps import LinkStatus, Step, Trouble, no_supply
from inptools.model.tables import Flags, floats
from inptools.model.topology import Topology, elevations

# In feet: rounding in the solver must not count as negative pressure.
_HEAD_NOISE = 1e-3
# The share of a junction's demand below which a shortfall is the solver's tolerance.
_SHORTFALL_NOISE = 1e-3
# In cfs: less than this, entering at an emitter, is the solver's rounding.
_SUCTION_NOISE = 1e-4
# In cfs: no more than this leaks through closed links.
_NO_FLOW = 1e-4
_CLOSED = int(LinkStatus.CLOSED)
_TROUBLES = {
    Trouble.PUMP_CANNOT_LIFT: tr("pump {id} cannot lift against the head on it, and delivers nothing, {when}."),
    Trouble.PUMP_PAST_CURVE: tr("pump {id} runs past the maximum flow of its curve, {when}."),
    Trouble.VALVE_SHORT_OF_FLOW: tr("valve {id} is wide open and still cannot pass its set flow, {when}."),
    Trouble.VALVE_SHORT_OF_PRESSURE: tr("valve {id} cannot hold its set pressure, and stands open, {when}."),
}
_PUMP_CODES = {Trouble.PUMP_CANNOT_LIFT: "pump-cannot-lift", Trouble.PUMP_PAST_CURVE: "pump-past-curve"}


@dataclass
class _Episodes:
    """When something was so."""

    first: int = 0
    steps: int = 0
    seconds: int = 0

    def add(self, step: Step) -> None:
        if not self.steps:
            self.first = step.time
        self.steps += 1
        self.seconds += step.length

    @property
    def when(self) -> Message:
        repeated = tr("first {at} and for {time} h in all", at=at_time(self.first), time=format_hours(self.seconds))
        return repeated if self.steps > 1 else at_time(self.first)


class _NodeEpisodes(_Episodes):
    """When something was so at any node, and at which ones."""

    def __init__(self, ids: list[str]) -> None:
        super().__init__()
        self._ids = ids
        self._ever = np.zeros(len(ids), dtype=bool)

    def mark(self, step: Step, nodes: Flags) -> bool:
        if found := bool(np.count_nonzero(nodes)):
            self.add(step)
            self._ever |= nodes
        return found

    @property
    def ids(self) -> list[str]:
        return [self._ids[node] for node in np.flatnonzero(self._ever)]

    def fill(self, message: Message, **values: object) -> Message:
        """Give a message its `junctions` and its `when`."""
        junctions = trn("junction {ids}", "junctions {ids}", len(self.ids), ids=some_of(self.ids))
        return message.format(junctions=junctions, when=self.when, **values)


# How many heads and flows may wait to be looked at.
_VALUES_WAITING = 60_000


class RunMonitor:
    """With `lazy`, steps wait before they are looked at, so a short run whose warnings nobody reads costs nothing."""

    def __init__(self, network: Network | Callable[[], Network], topology: Topology, *, lazy: bool = False) -> None:
        self._network, self._topology = network, topology
        self._waiting: list[Step] = []
        self._most_waiting = _VALUES_WAITING // (len(topology.node_ids) + len(topology.link_ids)) * lazy
        # Whether every step so far balanced and keeps the laws.
        self.reliable = True

    def add(self, step: Step) -> None:
        self.reliable &= step.lawful and step.balanced
        self._waiting.append(step)
        if len(self._waiting) > self._most_waiting:
            self._caught_up()

    def diagnostics(self) -> list[Diagnostic]:
        return self._caught_up().diagnostics()

    @property
    def file(self) -> Place:
        """The model's file, for what has no one line in it."""
        return self._warnings.file

    @cached_property
    def _warnings(self) -> _Warnings:
        return _Warnings(self._network() if callable(self._network) else self._network, self._topology)

    def _caught_up(self) -> _Warnings:
        for step in self._waiting:
            self._warnings.add(step)
        self._waiting.clear()
        return self._warnings


class _Warnings:
    def __init__(self, network: Network, topology: Topology) -> None:
        self._network, self._topology = network, topology
        self._elevation = elevations(network)
        self._floor = self._elevation - _HEAD_NOISE * network.units.scale("length")
        self._pressure_driven = network.options.demand_model == "PDA"
        self._unbalanced, self._unsettled = _Episodes(), _Episodes()
        self._emitters = np.zeros(len(topology.node_ids), dtype=bool)
        self._emitters[topology.span["junctions"]] = floats(network.junctions["emitter"]) > 0
        self._may_suck = network.options.backflow_allowed and bool(self._emitters.any())
        self._sucking, self._most_sucked = _NodeEpisodes(topology.node_ids), 0.0
        self._negative, self._short, self._cut_off, self._idle = (_NodeEpisodes(topology.node_ids) for _ in range(4))
        self._lowest, self._drawn_while_cut_off = (0.0, 0, 0), False
        self._long_steps, self._turned_away = LongSteps(network, topology), _NodeEpisodes(topology.node_ids)
        self._pumps, self._no_flow = topology.span["pumps"], _NO_FLOW * network.units.scale("flow")
        self._blocked: dict[int, _Episodes] = {}
        self._troubles: dict[tuple[int, int], _Episodes] = {}

    def add(self, step: Step) -> None:
        if not step.balanced:
            # Whatever else this step shows may be only an effect of that.
            self._unbalanced.add(step)
            return
        if not step.settled:
            self._unsettled.add(step)
        self._long_steps.add(step)
        if np.count_nonzero(still := (step.status[self._pumps] != _CLOSED) & (step.flow[self._pumps] < self._no_flow)):
            for pump in np.flatnonzero(still & ~step.cut_off[self._topology.start[self._pumps]]).tolist():
                self._blocked.setdefault(pump, _Episodes()).add(step)
        if self._may_suck:
            self._mark_suction(step)
        served = step.required > 0
        if not step.lawful:
            served &= ~no_supply(step.head, self._elevation, self._network.units.scale("length"))
        if np.count_nonzero(step.cut_off):
            self._cut_off.mark(step, step.cut_off & served)
            self._turned_away.mark(step, step.cut_off & (step.required < 0))
            self._idle.mark(step, step.cut_off & (step.required == 0))
            self._drawn_while_cut_off |= bool((step.cut_off & served & (step.shortfall == 0)).any())
            served &= ~step.cut_off
        if self._pressure_driven:
            self._short.mark(step, served & (step.shortfall > _SHORTFALL_NOISE * step.required))
        elif self._negative.mark(step, served & (step.head < self._floor)):
            depth = np.where(served, step.head - self._elevation, 0)
            self._lowest = min(self._lowest, (float(depth.min()), step.time, int(depth.argmin())))
        if step.trouble is not None:
            for position in step.trouble.nonzero()[0].tolist():
                # An FCV that a full tank or a closed link has stopped is not at fault.
                stopped = abs(step.flow[self._pumps.start + position]) < self._no_flow
                if not (stopped and step.trouble[position] == Trouble.VALVE_SHORT_OF_FLOW):
                    self._troubles.setdefault((position, int(step.trouble[position])), _Episodes()).add(step)

    def _mark_suction(self, step: Step) -> None:
        sucked = np.where(self._emitters & (step.head < self._floor), step.required - step.shortfall - step.demand, 0)
        if self._sucking.mark(step, sucked > _SUCTION_NOISE * self._network.units.scale("flow")):
            self._most_sucked = max(self._most_sucked, float(sucked.sum()))

    def diagnostics(self) -> list[Diagnostic]:
        return [*self._of_solver(), *self._long_steps.diagnostics(), *self._of_nodes(), *self._of_links()]

    def _of_solver(self) -> Iterator[Diagnostic]:
        if self._unbalanced.steps:
            message = tr("the network did not balance, {when}. The results from then on cannot be trusted.")
            yield self.file.warning("unbalanced", message.format(when=self._unbalanced.when))
        if self._unsettled.steps:
            message = tr(
                "the flows balanced, but the solver had not settled after {trials} trials, {when}. A pump"
                " or valve may be in the wrong state then."
            ).format(trials=self._network.options.trials, when=self._unsettled.when)
            yield self.file.warning("unstable", message)

    def _of_nodes(self) -> Iterator[Diagnostic]:
        place, units = self.file, self._network.units
        if self._cut_off.steps:
            message = tr("closed links cut the demand at {junctions} off from every reservoir and tank, {when}.")
            outcome = tr("Heads there mean nothing, and that demand is not delivered.")
            if self._drawn_while_cut_off:
                outcome = tr("Heads there mean nothing, and EPANET still draws that demand through a closed link.")
            yield place.warning("cut-off", joined([self._cut_off.fill(message), outcome]))
        if self._turned_away.steps:
            message = tr(
                "the inflow at {junctions} has nowhere to go, {when}: a full tank or a closed link stops it. If the"
                " tank really spills, let it overflow."
            )
            yield place.warning("cut-off", self._turned_away.fill(message))
        if self._idle.steps:
            message = tr("closed links isolate {junctions}, with no demand, {when}. Heads there mean nothing.")
            yield place.note("isolated", self._idle.fill(message))
        if self._negative.steps:
            depth, time, node = self._lowest
            message = tr(
                "pressure is negative at {junctions}, {when}. The lowest is {pressure} at {id} {at}. The network"
                " cannot really deliver that demand."
            )
            pressure, id = units.amount(depth * units.pressure_per_head, "pressure"), self._topology.node_ids[node]
            message = self._negative.fill(message, pressure=pressure, id=id, at=at_time(time))
            yield place.warning("negative-pressure", message)
        if self._sucking.steps:
            message = tr(
                "the emitter at {junctions} is under suction and feeds the network, {when}, with up to {flow} that does"
                ' not exist. Pressures are too good then. Write "Backflow Allowed No" under [OPTIONS].'
            )
            message = self._sucking.fill(message, flow=units.amount(self._most_sucked, "flow", ".4g"))
            yield place_of(self._network, "junctions", self._sucking.ids[0]).warning("emitter-backflow", message)
        if self._short.steps:
            message = tr("pressure is too low to deliver all of the demand at {junctions}, {when}.")
            yield place.warning("demand-not-met", self._short.fill(message))

    def _of_links(self) -> Iterator[Diagnostic]:
        ids = self._topology.link_ids[self._pumps.start :]
        for (position, number), episodes in self._troubles.items():
            trouble, id = Trouble(number), ids[position]
            place = place_of(self._network, "pumps" if trouble in _PUMP_CODES else "valves", id)
            message = _TROUBLES[trouble].format(id=id, when=episodes.when)
            yield place.warning(_PUMP_CODES.get(trouble, "valve-cannot-deliver"), message)
        for pump, episodes in self._blocked.items():
            message = tr(
                "pump {id} runs with no flow, {when}, as against a full tank or a closed link. That counts as"
                " time on, but with no energy. Add a control that stops it."
            ).format(id=ids[pump], when=episodes.when)
            yield place_of(self._network, "pumps", ids[pump]).warning("pump-without-flow", message)

    @property
    def file(self) -> Place:
        return Place(place_of(self._network, "options").file)


# Steps in a row in which two tanks change places as giver and taker. A day's demand never does that so often.
_SWINGS = 3
# In feet: a level this near a limit is at it, and one that moves less in a step does no harm.
_AT_A_LIMIT, _HARMLESS = 0.01, 0.15


class LongSteps:
    """Signs that the hydraulic step is too long for a tank. Each step then keeps the laws, but the run is wrong."""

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
        message = tr(
            "tank {id} goes from full to empty within the step at {time} h, because its inlet stays shut until a"
            " step ends. A float valve would open at once, so the tank may not really empty. Make the hydraulic"
            " step {step} h or less."
        ).format(id=id, time=format_hours(last.time), step=format_hours(max(last.length // 240, 1) * 60))
        self._found["inlet"] = place_of(self._network, "tanks", id).warning("step-too-long", message)

    def _check_swing(self, last: Step, step: Step) -> None:
        swinging = self._nodes.start + np.flatnonzero(self._swings >= _SWINGS)
        if len(swinging) < 2:
            return
        ends = np.isin(self._topology.start, swinging) | np.isin(self._topology.end, swinging)
        inflow, turned = step.demand[swinging], np.abs(step.flow[ends & (last.flow * step.flow < 0)])
        # More passes between them than all consumers could explain.
        passing = min(inflow.max(), -inflow.min(), turned.max(initial=0))
        if "swing" in self._found or passing <= np.abs(step.required).sum():
            return
        ids = [self._topology.node_ids[node] for node in swinging]
        message = tr(
            "tanks {names} pass water back and forth at every step, as at {time} h. The step is too long for"
            " them, so their levels and flows are wrong. Model them as one tank, or shorten the hydraulic step"
            " until this warning goes."
        ).format(names=some_of(ids), time=format_hours(step.time))
        self._found["swing"] = place_of(self._network, "tanks", ids[0]).warning("step-too-long", message)
