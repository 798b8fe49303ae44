"""Folding what goes wrong during a run into a few warnings, however long the run is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from inptools.diagnostics import Diagnostic, Place
from inptools.engines.long_steps import LongSteps
from inptools.messages import some_of
from inptools.model.clock import format_hours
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
    Trouble.PUMP_CANNOT_LIFT: ("pump-cannot-lift", "cannot lift against the head on it, and delivers nothing"),
    Trouble.PUMP_PAST_CURVE: ("pump-past-curve", "runs past the greatest flow of its curve"),
    Trouble.VALVE_SHORT_OF_FLOW: ("valve-cannot-deliver", "is wide open and still cannot pass its set flow"),
    Trouble.VALVE_SHORT_OF_PRESSURE: ("valve-cannot-deliver", "cannot hold its set pressure, and stands open"),
}


@dataclass
class _Spell:
    """When something was so."""

    first: int = 0
    steps: int = 0
    seconds: int = 0

    def add(self, step: Step) -> None:
        if not self.steps:
            self.first = step.time
        self.steps += 1
        self.seconds += step.length

    def __str__(self) -> str:
        first = f"at {format_hours(self.first)} h"
        return f"first {first} and for {format_hours(self.seconds)} h in all" if self.steps > 1 else first


class _NodeSpell(_Spell):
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

    @property
    def named(self) -> str:
        return f"junction{'s' * (len(self.ids) > 1)} {some_of(self.ids)}"


class RunMonitor:
    def __init__(self, network: Network, topology: Topology) -> None:
        self._network, self._topology = network, topology
        self._elevation = elevations(network)
        self._floor = self._elevation - _HEAD_NOISE * network.units.scale("length")
        self._pressure_driven = network.options.demand_model == "PDA"
        self._unbalanced, self._unsettled, self._lawful = _Spell(), _Spell(), True
        self._emitters = np.zeros(len(topology.node_ids), dtype=bool)
        self._emitters[topology.span["junctions"]] = floats(network.junctions["emitter"]) > 0
        self._may_suck = network.options.backflow_allowed and bool(self._emitters.any())
        self._sucking, self._most_sucked = _NodeSpell(topology.node_ids), 0.0
        self._negative, self._short, self._cut_off, self._idle = (_NodeSpell(topology.node_ids) for _ in range(4))
        self._lowest, self._drawn_while_cut_off = (0.0, 0, 0), False
        self._long_steps, self._turned_away = LongSteps(network, topology), _NodeSpell(topology.node_ids)
        self._pumps, self._no_flow = topology.span["pumps"], _NO_FLOW * network.units.scale("flow")
        self._blocked: dict[int, _Spell] = {}
        self._troubles: dict[tuple[int, int], _Spell] = {}

    @property
    def reliable(self) -> bool:
        return self._lawful and not self._unbalanced.steps

    def add(self, step: Step) -> None:
        self._lawful &= step.lawful
        if not step.balanced:
            # Whatever else this step shows may be only an effect of that.
            self._unbalanced.add(step)
            return
        if not step.settled:
            self._unsettled.add(step)
        self._long_steps.add(step)
        if np.count_nonzero(still := (step.status[self._pumps] != _CLOSED) & (step.flow[self._pumps] < self._no_flow)):
            for pump in np.flatnonzero(still & ~step.cut_off[self._topology.start[self._pumps]]).tolist():
                self._blocked.setdefault(pump, _Spell()).add(step)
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
                    self._troubles.setdefault((position, int(step.trouble[position])), _Spell()).add(step)

    def _mark_suction(self, step: Step) -> None:
        sucked = np.where(self._emitters & (step.head < self._floor), step.required - step.shortfall - step.demand, 0)
        if self._sucking.mark(step, sucked > _SUCTION_NOISE * self._network.units.scale("flow")):
            self._most_sucked = max(self._most_sucked, float(sucked.sum()))

    def diagnostics(self) -> list[Diagnostic]:
        return [*self._of_solver(), *self._long_steps.diagnostics(), *self._of_nodes(), *self._of_links()]

    def _of_solver(self) -> list[Diagnostic]:
        place, trials, found = self.file, self._network.options.trials, []
        if self._unbalanced.steps:
            message = f"the network did not balance, {self._unbalanced}. The results from then on cannot be trusted."
            found.append(place.warning("unbalanced", message))
        if self._unsettled.steps:
            message = (
                f"the flows balanced, but the solver had not settled after {trials} trials, {self._unsettled}. "
                "A pump or valve may be in the wrong state then."
            )
            found.append(place.warning("unstable", message))
        return found

    def _of_nodes(self) -> list[Diagnostic]:
        place, units, found = self.file, self._network.units, []
        if spell := _seen(self._cut_off):
            message = (
                f"closed links cut the demand at {spell.named} off from every reservoir and tank, {spell}. "
                "Heads there mean nothing"
            )
            drawn = ", and EPANET still draws that demand through a closed link."
            message += drawn if self._drawn_while_cut_off else ", and that demand is not delivered."
            found.append(place.warning("cut-off", message))
        if spell := _seen(self._turned_away):
            message = (
                f"the inflow at {spell.named} has nowhere to go, {spell}: a full tank or a closed link stops it. If the"
                " tank really spills, let it overflow."
            )
            found.append(place.warning("cut-off", message))
        if spell := _seen(self._idle):
            message = f"closed links isolate {spell.named}, with no demand, {spell}. Heads there mean nothing."
            found.append(place.note("isolated", message))
        if spell := _seen(self._negative):
            depth, time, node = self._lowest
            message = (
                f"pressure is negative at {spell.named}, {spell}. The lowest is "
                f"{depth * units.pressure_per_head:.2f} {units.label('pressure')} at {self._topology.node_ids[node]} "
                f"at {format_hours(time)} h. The network cannot really deliver that demand."
            )
            found.append(place.warning("negative-pressure", message))
        if spell := _seen(self._sucking):
            message = (
                f"the emitter at {spell.named} is under suction and feeds the network, {spell}, with up to "
                f"{self._most_sucked:.4g} {units.label('flow')} that does not exist. Pressures are too good then. "
                'Write "Backflow Allowed No" under [OPTIONS].'
            )
            found.append(place_of(self._network, "junctions", spell.ids[0]).warning("emitter-backflow", message))
        if spell := _seen(self._short):
            message = f"pressure is too low to deliver all of the demand at {spell.named}, {spell}."
            found.append(place.warning("demand-not-met", message))
        return found

    def _of_links(self) -> list[Diagnostic]:
        found, span = [], self._topology.span
        for (position, trouble), spell in self._troubles.items():
            link = span["pumps"].start + position
            noun, id = "pump" if link < span["pumps"].stop else "valve", self._topology.link_ids[link]
            code, words = _TROUBLES[Trouble(trouble)]
            found.append(place_of(self._network, f"{noun}s", id).warning(code, f"{noun} {id} {words}, {spell}."))
        for pump, spell in self._blocked.items():
            id = self._topology.link_ids[span["pumps"].start + pump]
            message = (
                f"pump {id} runs with no flow, {spell}, as against a full tank or a closed link. That counts as time"
                " on, but with no energy. Add a control that stops it."
            )
            found.append(place_of(self._network, "pumps", id).warning("pump-without-flow", message))
        return found

    @property
    def file(self) -> Place:
        """The model's file, for what has no one line in it."""
        return Place(place_of(self._network, "options").file)


def _seen(spell: _NodeSpell) -> _NodeSpell | None:
    return spell if spell.steps else None
