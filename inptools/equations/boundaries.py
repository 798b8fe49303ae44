"""What a model imposes on an instant: demands, fixed heads, and the links' statuses at the start."""

from __future__ import annotations

import numpy as np

from inptools.equations.instant import Commands, Instant
from inptools.equations.system import System
from inptools.equations.tanks import Tanks
from inptools.model.schedule import DemandSchedule, Multipliers
from inptools.model.tables import texts


def initial_commands(system: System) -> Commands:
    network = system.network
    status = np.array([word for name in ("pipes", "pumps", "valves") for word in texts(network.table(name)["status"])])
    setting = np.full(system.links, np.nan)
    setting[system.pumps] = system.column("pumps", "speed") * (status[system.pumps] != "CLOSED")
    setting[system.valves] = np.where(status[system.valves] == "ACTIVE", system.column("valves", "setting"), np.nan)
    setting[system.are("GPV")] = np.nan
    return Commands((status == "CLOSED") | (system.are("PUMP") & (setting == 0)), setting / system.setting_scale)


class Boundaries:
    """What the patterns and the tanks impose at a time."""

    def __init__(self, system: System) -> None:
        network = system.network
        self._system, self.tanks = system, Tanks(system)
        self.demands = DemandSchedule(network, system.topology)
        self._reservoirs = system.topology.span["reservoirs"]
        self._levels = Multipliers(network, texts(network.reservoirs["pattern"]))

    def at(self, time: int, commands: Commands) -> Instant:
        system, tanks = self._system, self.tanks
        head = system.elevation.copy()
        head[self._reservoirs] *= self._levels.at(time)
        full, empty = np.zeros((2, system.nodes), dtype=bool)
        head[tanks.nodes], full[tanks.nodes], empty[tanks.nodes] = tanks.head, tanks.full, tanks.empty
        return Instant(self.demands.at(time) / system.cfs, head, full, empty, commands)
