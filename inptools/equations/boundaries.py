"""What is fixed at each instant: demands, reservoir heads, pump speeds and tank levels."""

from __future__ import annotations

import numpy as np

from inptools.equations.system import Commands, Instant, RunState, System
from inptools.model.patterns import Multipliers
from inptools.model.tables import Flags, Floats, Integers, texts

# A net flow below this, in cfs, is the leak of closed links.
STILL = 1e-6
# In feet: a level this near a limit is at it.
AT_A_LIMIT = 1e-7


class Tanks:
    """Arrays are over the tanks alone. One with no diameter and no curve keeps its level, as in EPANET."""

    def __init__(self, system: System) -> None:
        table = system.network.tanks
        self.nodes = system.topology.span["tanks"]
        self._floor = system.elevation[self.nodes]
        diameter, start, self._lowest, self._highest = (
            system.column("tanks", name, "length") for name in ("diameter", "initial_level", "min_level", "max_level")
        )
        self._curves = {
            tank: np.array(system.curve(id, "length", "volume")).T
            for tank, id in enumerate(texts(table["volume_curve"]))
            if id
        }
        self.finite: Flags = diameter > 0
        self.finite[list(self._curves)] = True
        self._area = np.where(diameter > 0, np.pi / 4 * diameter**2, 1.0)
        self.spills: Flags = system.column("tanks", "overflow") > 0
        self.min_volume, self.max_volume, self.volume = (
            self.volume_at(self._floor + level) for level in (self._lowest, self._highest, start)
        )
        self.head, self._never = self._floor + start, np.full(len(start), np.inf)
        self.bottom, self.top = self._floor + self._lowest, self._floor + self._highest

    def volume_at(self, head: Floats, tanks: Integers | None = None) -> Floats:
        """What each of `tanks` (by default, all) holds at its `head`, from an arbitrary zero."""
        if tanks is None and not self._curves:
            return (head - self._floor) * self._area
        tanks = np.arange(len(self._floor)) if tanks is None else tanks
        level = head - self._floor[tanks]
        volume = level * self._area[tanks]
        for tank, (depths, volumes) in self._curves.items():
            volume[..., tanks == tank] = np.interp(level[..., tanks == tank], depths, volumes)
        return volume

    def head_at(self, volume: Floats) -> Floats:
        level = volume / self._area
        for tank, (depths, volumes) in self._curves.items():
            level[tank] = np.interp(volume[tank], volumes, depths)
        return self._floor + level

    def set_heads(self, head: Floats, margin: Floats | float = 0.0) -> None:
        """Take these heads. One within `margin` of a limit counts as at that limit."""
        level = head - self._floor
        self.head, self.volume = head, self.volume_at(head)
        self.volume = np.where(level >= self._highest - margin, self.max_volume, self.volume)
        self.volume = np.where(level <= self._lowest + margin, self.min_volume, self.volume)

    @property
    def full(self) -> Flags:
        return (self.volume >= self.max_volume) & self.finite & ~self.spills

    @property
    def empty(self) -> Flags:
        return (self.volume <= self.min_volume) & self.finite

    def seconds_to_a_limit(self, inflow: Floats) -> Floats:
        """Until each is full or empty; 0 or infinite for those that will not get there."""
        room = np.where(inflow > 0, self.max_volume, self.min_volume) - self.volume
        moving = (np.abs(inflow) > STILL) & self.finite
        return np.asarray(np.divide(room, inflow, out=self._never.copy(), where=moving))

    def fill(self, inflow: Floats, seconds: int) -> None:
        moving = (np.abs(inflow) > STILL) & self.finite
        volume = self.volume + np.where(moving, inflow * seconds, 0.0)
        # Time goes in whole seconds, so a tank that is within a second of a limit has reached it.
        ahead = np.where(moving, volume + inflow, np.nan)
        self.volume = np.where(
            ahead >= self.max_volume, self.max_volume, np.where(ahead <= self.min_volume, self.min_volume, volume)
        )
        self.head = np.where(moving, self.head_at(self.volume), self.head)


def initial_commands(system: System) -> Commands:
    network = system.network
    status = np.array([word for name in ("pipes", "pumps", "valves") for word in texts(network.table(name)["status"])])
    setting = np.full(system.links, np.nan)
    setting[system.pumps] = system.column("pumps", "speed") * (status[system.pumps] != "CLOSED")
    setting[system.valves] = np.where(status[system.valves] == "ACTIVE", system.column("valves", "setting"), np.nan)
    setting[system.are("GPV")] = np.nan
    return Commands((status == "CLOSED") | (system.are("PUMP") & (setting == 0)), setting / system.setting_scale)


def initial_state(system: System) -> RunState:
    head = Tanks(system).head
    return RunState(0, initial_commands(system), head, np.zeros(len(head)))


class Boundaries:
    """What the patterns and the tanks impose at a time."""

    def __init__(self, system: System) -> None:
        network = system.network
        self._system, self.tanks = system, Tanks(system)
        self.demands = system.demands
        self._reservoirs = system.topology.span["reservoirs"]
        self._levels = Multipliers(network, texts(network.reservoirs["pattern"]))
        patterns = texts(network.pumps["pattern"])
        # The pumps that follow a pattern of speeds.
        self.patterned = system.pumps.start + np.flatnonzero([bool(id) for id in patterns])
        self.speeds = Multipliers(network, [id for id in patterns if id])

    def set_speeds(self, time: int, commands: Commands) -> None:
        if len(self.patterned):
            commands.setting[self.patterned] = self.speeds.at(time)
            commands.closed[self.patterned] = commands.setting[self.patterned] <= 0

    def reservoir_heads(self, time: int) -> Floats:
        return self._system.elevation[self._reservoirs] * self._levels.at(time)

    def at(self, time: int, commands: Commands) -> Instant:
        system, tanks = self._system, self.tanks
        head = system.elevation.copy()
        head[self._reservoirs] = self.reservoir_heads(time)
        full, empty = np.zeros(system.nodes, dtype=bool), np.zeros(system.nodes, dtype=bool)
        head[tanks.nodes], full[tanks.nodes], empty[tanks.nodes] = tanks.head, tanks.full, tanks.empty
        return Instant(self.demands.at(time) / system.cfs, head, full, empty, commands)
