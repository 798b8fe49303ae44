"""What a model imposes on an instant: demands, fixed heads, and the links' statuses at the start."""

from __future__ import annotations

import numpy as np

from inptools.equations.instant import Commands, Instant, RunState
from inptools.equations.system import System
from inptools.equations.tanks import Tanks
from inptools.model.schedule import DemandSchedule, Multipliers
from inptools.model.tables import Floats, texts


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
        self.demands = DemandSchedule(network, system.topology)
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
        full, empty = np.zeros((2, system.nodes), dtype=bool)
        head[tanks.nodes], full[tanks.nodes], empty[tanks.nodes] = tanks.head, tanks.full, tanks.empty
        return Instant(self.demands.at(time) / system.cfs, head, full, empty, commands)
