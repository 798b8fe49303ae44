"""The heads of reservoirs and tanks: against the model, their limits, and the water that came and went."""

from __future__ import annotations

import numpy as np

from inptools.equations.system import System
from inptools.equations.tanks import Tanks
from inptools.model.tables import Floats
from inptools.studies.validate.findings import Finding, Tolerances
from inptools.studies.validate.laws.reading import Reading, beyond, worst_first

# Seconds. Steps are whole seconds, and a tank within one of a limit is put at it.
_CLOCK_PLAY = 2


class Storage:
    def __init__(self, system: System, tolerances: Tolerances) -> None:
        self._system, self._tolerances, self._tanks = system, tolerances, Tanks(system)
        self._floor = system.elevation[self._tanks.nodes] * system.foot
        self._lowest, self._highest = (
            self._floor + system.column("tanks", name) for name in ("min_level", "max_level")
        )
        # The time of the next step, and the least and the most that each tank can hold by then.
        self._due: tuple[int, Floats, Floats] | None = None

    def wrong_heads(self, reading: Reading) -> dict[int, Finding]:
        """By node. Call it before `overdrawn`, which looks ahead to the next step."""
        system, tanks, unit = self._system, self._tanks.nodes, self._system.units.label("length")
        head, fixed, slack = reading.claim.head, reading.fixed_head, self._tolerances.head + reading.head_rounding
        level, said = head[tanks] - self._floor, {}
        if self._due and self._due[0] == reading.claim.time:
            least, most = self._due[1:]
            above, below = (self._volume(head[tanks] + side * slack[tanks]) for side in (1, -1))
            for tank in worst_first(np.fmax(below - most, 0) + np.fmax(least - above, 0)):
                due = self._head_holding(tank, (least[tank] + most[tank]) / 2)
                words = f"where the last step's level and flows give {due - self._floor[tank]:.2f}"
                said[tanks.start + tank] = due, words
        for tank in worst_first(beyond(head[tanks], self._lowest - slack[tanks], self._highest + slack[tanks])):
            limit = float(np.clip(head[tanks][tank], self._lowest[tank], self._highest[tank]))
            said[tanks.start + tank] = limit, f"past its limit of {limit - self._floor[tank]:.2f}"
        for node in worst_first(beyond(head, fixed - slack, fixed + slack)):
            datum = self._floor[node - tanks.start] if node >= tanks.start else 0
            said[node] = fixed[node], f"where the model has {fixed[node] - datum:.2f}"
        found = {}
        for node, (due, words) in said.items():
            id, tank = system.topology.node_ids[node], node - tanks.start
            what = (
                f"tank {id} has a level of {level[tank]:.2f}" if tank >= 0 else f"reservoir {id} is at {head[node]:.2f}"
            )
            remedy = "Check its levels and its size." if tank >= 0 else "Check its head and its pattern."
            message = f"{reading.at}, {what} {unit}, {words}."
            found[node] = reading.finding("tank_level", id, head[node] - due, unit, message, remedy)
        return found

    def overdrawn(self, reading: Reading, inflow: Floats) -> list[Finding]:
        """The tanks that give more in this step than they hold. `inflow` is what the links bring to each node."""
        system, tanks, length = self._system, self._tanks, reading.claim.length
        self._due = None
        if not length or not tanks.finite.any():
            return []
        nodes, stated = tanks.nodes, reading.claim.demand[tanks.nodes]
        rate = np.where(tanks.finite, np.where(np.isnan(inflow[nodes]), stated, inflow[nodes]), np.nan) / system.cfs
        head, rounding = reading.head[nodes], reading.head_rounding[nodes]
        blur = sum(np.bincount(ends, reading.flow_rounding, system.nodes)[nodes] for ends in (system.start, system.end))
        play = _CLOCK_PLAY * np.abs(rate) + blur / system.cfs * length
        least, most = (self._volume(head + side * rounding) + rate * length + side * play for side in (-1, 1))
        self._due = reading.claim.time + length, np.minimum(least, tanks.most), np.maximum(most, tanks.least)
        lacking = tanks.least - self._volume(head + rounding + self._tolerances.head) - rate * length - play
        found, volume = [], system.units.scale("volume")
        for tank in worst_first(np.fmax(lacking, 0) * (rate < 0)):
            id, unit, flow = system.topology.node_ids[nodes.start + tank], system.units.label("flow"), -rate[tank]
            held = max(self._volume(head)[tank] - tanks.least[tank], 0)
            message = (
                f"{reading.at}, tank {id} holds {held * volume:.4g} {system.units.label('volume')}, and supplies"
                f" {flow * system.cfs:.4g} {unit} for {length} s, which is {flow * length * volume:.4g}: the rest does"
                " not exist."
            )
            remedy = "Keep the tank from emptying, or shorten the hydraulic step."
            found.append(reading.finding("empty_tank", id, flow * system.cfs, unit, message, remedy))
        return found

    def _volume(self, head: Floats) -> Floats:
        return self._tanks.volume_at(head / self._system.foot)

    def _head_holding(self, tank: int, volume: float) -> float:
        heads = np.linspace(self._lowest[tank], self._highest[tank], 1000)
        volumes = self._tanks.volume_at(heads / self._system.foot, np.full(len(heads), tank))
        return float(np.interp(volume, volumes, heads))
