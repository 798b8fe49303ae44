"""A model as the arrays that checks need, and the values that they derive from one step of its run."""

from __future__ import annotations

import math
from functools import cache, cached_property, partial

import numpy as np

from inptools.criteria.measures import Measures
from inptools.messages import Message, layout, tr
from inptools.model.clock import format_clock
from inptools.model.network import Network
from inptools.model.schema import LINK_TABLES, TABLES
from inptools.model.settings import Times
from inptools.model.steps import LinkStatus, Step, no_supply
from inptools.model.tables import Flags, Floats, Integers, floats, texts
from inptools.model.topology import Topology, components, elevations


class ModelArrays:
    """The arrays of a model that stay the same through a run.

    Junctions and pipes come first, so their numbers are also node and link numbers.
    """

    def __init__(self, network: Network, topology: Topology) -> None:
        self.network, self.topology, self.span = network, topology, topology.span
        self.units = units = network.units
        self.measures = Measures(units, network.options.chemical_units)
        self.show = self.measures.show
        self.duration = network.times.duration
        self.per_head = units.pressure_per_head
        self.elevation = elevations(network)
        self.junction_count = self.span["junctions"].stop
        self.diameter = floats(network.pipes["diameter"])
        self.gradient_per_loss = 1000 / floats(network.pipes["length"])
        area = np.pi / 4 * (self.diameter / units.scale("diameter")) ** 2
        self.velocity_per_flow = units.scale("velocity") / units.scale("flow") / area
        self.min_level, self.max_level = floats(network.tanks["min_level"]), floats(network.tanks["max_level"])
        # EPANET holds the level of a tank with no diameter fixed, as it does a reservoir's.
        self.stores = (self.max_level > self.min_level) & (floats(network.tanks["diameter"]) > 0)
        self.level_slack = 3 * self.measures.slack("length")
        self.empty_level = self.min_level + self.level_slack
        self.flow_slack = self.measures.slack("flow")
        # Many findings share a time.
        self.when = cache(partial(_when, network.times))

    @cached_property
    def consumers(self) -> Flags:
        """The junctions that draw water in any category."""
        draws = floats(self.network.junctions["demand"]) > 0
        extra = self.network.extra_demands
        for junction, demand in zip(texts(extra["junction"]), floats(extra["demand"]).tolist(), strict=True):
            draws[self.topology.node_number[junction]] |= demand > 0
        return draws

    @cached_property
    def link_kinds(self) -> list[str]:
        """`pipe`, `pump`, or a valve's type, for each link."""
        plain = [TABLES[name].noun for name in LINK_TABLES[:2] for _ in range(len(self.network.table(name)))]
        return plain + texts(self.network.valves["type"])

    @cached_property
    def piped_zone(self) -> Integers:
        """A label shared by the nodes that pipes alone join."""
        pipes = self.span["pipes"]
        return components(len(self.elevation), self.topology.start[pipes], self.topology.end[pipes])

    def ids(self, table: str) -> list[str]:
        return (self.topology.node_ids if TABLES[table].kind == "node" else self.topology.link_ids)[self.span[table]]

    def is_tank(self, node: int) -> bool:
        return bool(node >= self.span["tanks"].start)

    def node_name(self, node: int) -> Message:
        table = "junctions" if node < self.junction_count else "tanks" if self.is_tank(node) else "reservoirs"
        return layout("{noun} {id}", noun=TABLES[table].noun, id=self.topology.node_ids[node])

    def link_name(self, link: int) -> Message:
        return layout("{noun} {id}", noun=self.link_kinds[link], id=self.topology.link_ids[link])


def _when(times: Times, time: int) -> str:
    """Return a phrase such as " at 07:00", or nothing in a snapshot."""
    return " " + tr("at {clock}", clock=format_clock(time, times.start_clock)) if times.duration else ""


class StepState:
    """The values of one step. Those at cut-off nodes and in their pipes are NaN, which breaches no limit."""

    def __init__(self, arrays: ModelArrays, step: Step) -> None:
        self.arrays, self.step = arrays, step

    @cached_property
    def head(self) -> Floats:
        step, unknown = self.step, self.step.cut_off
        if not step.lawful:
            unknown = unknown | no_supply(step.head, self.arrays.elevation, self.arrays.units.scale("length"))
        return np.where(unknown, np.nan, step.head) if np.count_nonzero(unknown) else step.head

    @cached_property
    def pressure(self) -> Floats:
        """At junctions."""
        count = self.arrays.junction_count
        return (self.head[:count] - self.arrays.elevation[:count]) * self.arrays.per_head

    @cached_property
    def is_open(self) -> Flags:
        is_open: Flags = self.step.status != int(LinkStatus.CLOSED)
        return is_open

    @cached_property
    def drop(self) -> Floats:
        """Head at the start of each link less that at its end."""
        return self.head.take(self.arrays.topology.start) - self.head.take(self.arrays.topology.end)

    @cached_property
    def out_of_service(self) -> Flags:
        """The pipes that are closed or cut off."""
        pipes = self.arrays.span["pipes"]
        return ~self.is_open[pipes] | np.isnan(self.drop[pipes])

    @cached_property
    def velocity(self) -> Floats:
        """In pipes."""
        velocity = np.abs(self.step.flow[self.arrays.span["pipes"]]) * self.arrays.velocity_per_flow
        velocity[self.out_of_service] = np.nan
        return velocity

    @property
    def gradient(self) -> Floats:
        gradient = np.abs(self.drop[self.arrays.span["pipes"]]) * self.arrays.gradient_per_loss
        gradient[self.out_of_service] = np.nan
        return gradient

    @cached_property
    def level(self) -> Floats:
        """Depth of water in tanks."""
        tanks = self.arrays.span["tanks"]
        return self.step.head[tanks] - self.arrays.elevation[tanks]

    @cached_property
    def is_empty(self) -> Flags:
        """For each tank."""
        return self.arrays.stores & (self.level <= self.arrays.empty_level)

    @cached_property
    def is_filling(self) -> Flags:
        """For each tank."""
        return self.step.demand[self.arrays.span["tanks"]] > self.arrays.flow_slack


class Extreme:
    """The maximum so far, or the minimum if `side` is -1. Noise does not move it to a later day."""

    def __init__(self, ids: list[str], side: int, slack: float) -> None:
        self._ids, self._side, self._slack, self._best = ids, side, slack, -math.inf
        self.found: tuple[float, str | None, int | None] = (math.nan, None, None)

    def add(self, values: Floats, time: int) -> None:
        signed = values * self._side
        if (best := float(np.fmax.reduce(signed, initial=-np.inf))) > self._best + self._slack:
            self._best, self.found = best, (best * self._side, self._ids[int(np.argmax(signed == best))], time)
