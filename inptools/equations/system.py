"""A network as arrays in feet and cfs, and what a solver is given and gives back for one instant."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from inptools.hydraulics import headloss
from inptools.hydraulics.curves import Points
from inptools.model.network import Network
from inptools.model.patterns import DemandSchedule
from inptools.model.schema import SETTING_QUANTITY
from inptools.model.tables import Flags, Floats, Integers, floats, texts
from inptools.model.topology import Topology, elevations
from inptools.model.units import Quantity


class System:
    """Of a checked network. Arrays over links follow `topology.link_ids`, and those over nodes `node_ids`."""

    def __init__(self, network: Network, topology: Topology) -> None:
        self.network, self.topology, self.units = network, topology, network.units
        # Taking a column from pandas costs more than any sum on it.
        self._columns: dict[tuple[str, str], Floats] = {}
        self.start, self.end = topology.start, topology.end
        self.pipes, self.pumps, self.valves = (topology.span[name] for name in ("pipes", "pumps", "valves"))
        self.junctions, self.nodes, self.links = len(network.junctions), len(topology.node_ids), len(self.start)
        self.foot, self.cfs = self.units.scale("length"), self.units.scale("flow")
        self.elevation = elevations(network) / self.foot

        self._size_scales = self.units.scale("diameter"), self.units.scale("roughness")
        self.read_sizes(self.column)
        self.viscosity = headloss.kinematic_viscosity(network.options.viscosity, self.foot)

        # PIPE, CV, PUMP, or the type of a valve.
        kinds = ["CV" if status == "CV" else "PIPE" for status in texts(network.pipes["status"])]
        self.kind = np.array([*kinds, *["PUMP"] * len(network.pumps), *texts(network.valves["type"])], dtype="U4")
        self._positional = self.kind == "PCV"
        # Model units in one of the solver's, for each link's speed or setting.
        self.setting_scale = np.ones(self.links)
        for kind, quantity in SETTING_QUANTITY.items():
            self.setting_scale[self.kind == kind] = self.units.scale(quantity)

    def read_sizes(self, column: Callable[[str, str], Floats]) -> None:
        """Take the sizes of pipes and valves from `column`, which gives a table's column in the model's units."""
        across, rough = self._size_scales
        self.length, self.roughness = column("pipes", "length") / self.foot, column("pipes", "roughness") / rough
        # These two are 1 and 0 for a pump.
        self.diameter, self.minor = np.ones(self.links), np.zeros(self.links)
        for name, span in (("pipes", self.pipes), ("valves", self.valves)):
            if span.start < span.stop:
                diameter = self.diameter[span] = column(name, "diameter") / across
                if np.count_nonzero(losses := column(name, "minor_loss")):
                    self.minor[span] = headloss.minor_resistance(losses, diameter)

    @cached_property
    def demands(self) -> DemandSchedule:
        """In the model's units."""
        return DemandSchedule(self.network, self.topology)

    def column(self, table: str, name: str, quantity: Quantity | None = None) -> Floats:
        if (values := self._columns.get((table, name))) is None:
            values = self._columns[table, name] = floats(self.network.table(table)[name])
        return values / (self.units.scale(quantity) if quantity else 1.0)

    def curve(self, id: str, x: Quantity, y: Quantity | None) -> Points:
        along, up = self.units.scale(x), self.units.scale(y) if y else 1.0
        return [(point[0] / along, point[1] / up) for point in self.network.curves[id]]

    def are(self, *kinds: str) -> Flags:
        return np.asarray(np.logical_or.reduce([self.kind == kind for kind in kinds]))

    def links_of(self, *kinds: str) -> Integers:
        return np.flatnonzero(self.are(*kinds))

    def wound_shut(self, setting: Floats) -> Flags:
        """The PCVs that are 0 % open. They are closed, though no command says so."""
        return np.asarray(self._positional & (setting <= 0))

    def inflow(self, flow: Floats) -> Floats:
        """What the links bring to each node, less what they take from it."""
        return np.asarray(np.bincount(self.end, flow, self.nodes) - np.bincount(self.start, flow, self.nodes), float)


# Within these a state stands, so that rounding cannot flip it.
HEAD_MARGIN, FLOW_MARGIN = 5e-4, 1e-4


@dataclass
class Commands:
    """What the model's statuses, patterns, controls and rules ask of each link."""

    closed: Flags
    # A pump's speed or a valve's setting. NaN for a pipe, a GPV, and a valve that is fixed open or closed.
    setting: Floats

    def copy(self) -> Commands:
        return Commands(self.closed.copy(), self.setting.copy())

    @property
    def key(self) -> bytes:
        """Equal for equal commands."""
        return self.closed.tobytes() + self.setting.tobytes()


@dataclass
class Instant:
    """The arrays are over all nodes."""

    # What consumers ask for; negative for an inflow.
    demand: Floats
    # Only the heads of reservoirs and tanks count.
    head: Floats
    # Tanks that can take no more, and that can give no more.
    full: Flags
    empty: Flags
    commands: Commands


@dataclass(frozen=True)
class RunState:
    """All that one step hands on to the next, so that any solver can take up the run there."""

    time: int
    # Before that step's patterns and simple controls have acted.
    commands: Commands
    # Of the tanks: their heads, and their net inflows in the step before.
    tank_head: Floats
    tank_inflow: Floats


@dataclass
class Solution:
    flow: Floats
    # A junction that is cut off from its demand's supply is taken to have drained, and has its elevation.
    head: Floats
    # All that leaves at each node. At a tank or reservoir, its net inflow.
    outflow: Floats
    # How much of what consumers ask for they do not get.
    shortfall: Floats
    cut_off: Flags
    # A `LinkStatus` and a `Trouble` for each link.
    status: NDArray[np.int8]
    trouble: NDArray[np.int8]
    converged: bool
    iterations: int
    # The most that any loop was out of balance, in each iteration.
    misclosures: list[float]
    # Why it did not converge, as a sentence.
    failure: str = ""
    # Whether the failure is that a valve cannot both hold its setting and pass a flow that has no other way.
    overloaded: bool = False
