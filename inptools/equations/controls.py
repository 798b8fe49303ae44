"""Simple controls: when they act, and how soon the next one will."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from inptools.equations.instant import HEAD_MARGIN, Commands
from inptools.equations.system import System
from inptools.equations.tanks import STILL, Tanks
from inptools.model.clock import DAY
from inptools.model.steps import LinkStatus
from inptools.model.tables import Flags, Floats


def command_of(system: System, link: int, action: str | float) -> tuple[bool, float]:
    """Whether `action` closes the link, and the speed or setting that it leaves it with."""
    kind = system.kind[link]
    if isinstance(action, str):
        return action == "CLOSED", float(action != "CLOSED") if kind == "PUMP" else np.nan
    if kind in ("PIPE", "CV", "PUMP"):
        return action == 0, action if kind == "PUMP" else np.nan
    return False, action / system.setting_scale[link]


def differ(one: Floats, other: Floats) -> Flags:
    return np.asarray((one != other) & ~(np.isnan(one) & np.isnan(other)))


class Controls:
    """Arrays are over the enabled controls, in their order. Where several act on one link, the last wins."""

    def __init__(self, system: System, tanks: Tanks) -> None:
        self.controls = controls = [control for control in system.network.controls if control.enabled]
        link_number = {id: link for link, id in enumerate(system.topology.link_ids)} if controls else {}
        self._tanks, self._start_clock = tanks, system.network.times.effective().start_clock
        self.link = np.array([link_number[control.link] for control in controls], dtype=np.intp)
        commands = [command_of(system, link, c.action) for link, c in zip(self.link, controls, strict=True)]
        self.closes = np.array([closes for closes, _ in commands], dtype=bool)
        self.setting = np.array([setting for _, setting in commands], dtype=float)
        regulates = (self.link >= system.valves.start) & ~np.isnan(self.setting)
        self._status = np.where(self.closes, LinkStatus.CLOSED, np.where(regulates, LinkStatus.ACTIVE, LinkStatus.OPEN))

        when = np.array([control.when for control in controls], dtype="U9")
        value = np.array([control.value for control in controls], dtype=float)
        self.node = np.array([system.topology.node_number.get(control.node, 0) for control in controls], np.intp)
        self._timed, self.daily, self._time = when == "TIME", when == "CLOCKTIME", value
        # +1 for ABOVE, -1 for BELOW, and 0 for a control by time.
        self.side = (when == "ABOVE").astype(float) - (when == "BELOW")
        at_junction = self.node < system.junctions
        scale = np.where(at_junction, system.units.scale("pressure"), system.foot)
        self.head = system.elevation[self.node] + value / scale
        self.by_pressure = (self.side != 0) & at_junction
        # A reservoir has no volume to tell its levels apart, so to EPANET a control on it is always due.
        self.always = (self.side != 0) & ~at_junction
        by_level = np.flatnonzero(self.always & (self.node >= tanks.nodes.start))
        self.by_level = by_level[tanks.finite[self.node[by_level] - tanks.nodes.start]]
        self.always[self.by_level] = False
        self.tank = self.node[self.by_level] - tanks.nodes.start
        self.volume = tanks.volume_at(self.head[self.by_level], self.tank)

    def act(self, time: int, inflow: Floats, commands: Commands) -> None:
        """Apply the controls that the clock or a tank's level calls for. `inflow` is the tanks' in the last step."""
        due = self.always | (self.waits(time) == 0)
        past = self.side[self.by_level] * (self._tanks.volume[self.tank] - self.volume)
        # Time goes in whole seconds, so a level that is within a second of the mark has reached it.
        due[self.by_level] = past >= -np.abs(inflow[self.tank])
        self.apply(due, commands)

    def switch(self, head: Floats, commands: Commands) -> bool:
        """Apply the controls that the pressures of a solution call for, and say whether that changed anything."""
        if not self.by_pressure.any():
            return False
        before = commands.copy()
        self.apply(self.by_pressure & (self.side * (head[self.node] - self.head) >= -HEAD_MARGIN), commands)
        return bool(((before.closed != commands.closed) | differ(before.setting, commands.setting)).any())

    def seconds_to_act(self, time: int, inflow: Floats, commands: Commands, status: NDArray[np.int8]) -> Floats:
        """Until each control that would change its link is due."""
        waits, flow = self.waits(time), inflow[self.tank]
        nearing = flow * self.side[self.by_level] > STILL
        gap = self.volume - self._tanks.volume[self.tank]
        waits[self.by_level] = np.divide(gap, flow, out=np.full(len(gap), np.inf), where=nearing)
        changes: Flags = (status[self.link] != self._status) | differ(commands.setting[self.link], self.setting)
        # A link that the water has shut must still be told to close, or it would open again.
        return np.asarray(waits[changes | (commands.closed[self.link] != self.closes)])

    def waits(self, time: int) -> Floats:
        daily = (self._time - time - self._start_clock) % DAY
        return np.where(self._timed, self._time - time, np.where(self.daily, daily, np.inf))

    def apply(self, due: Flags, commands: Commands) -> None:
        latest_first = np.flatnonzero(due)[::-1]
        links, first = np.unique(self.link[latest_first], return_index=True)
        commands.closed[links], commands.setting[links] = (
            self.closes[latest_first[first]],
            self.setting[latest_first[first]],
        )
