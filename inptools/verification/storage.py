"""The heads of reservoirs and tanks: against the model, their limits, and the water that came and went."""

from __future__ import annotations

import numpy as np

from inptools.equations.instant import FLOW_MARGIN
from inptools.equations.system import System
from inptools.equations.tanks import Tanks
from inptools.model.tables import Flags, Floats
from inptools.verification.findings import Finding, Tolerances
from inptools.verification.stated import Reading, beyond, worst_first

# Seconds. Steps are whole seconds, and a tank within one of a limit is put at it.
CLOCK_PLAY = 2
# The share of the head tolerance by which a level may miss its flows in one step. Such errors add up over a run.
LEVEL_DRIFT = 0.02
# The share of a tank's volume that is rounding.
_DIGITS = 1e-9


def overruns(tanks: Tanks, volume: Floats, rate: Floats, length: Floats | int) -> Flags:
    """Whether a tank is driven past a limit, at once or within `length` seconds. In feet and cfs."""
    left, speed = np.where(rate > 0, tanks.most - volume, volume - tanks.least), np.abs(rate)
    past = (left <= _DIGITS * tanks.most) | (speed * (length - CLOCK_PLAY) > left)
    return np.asarray(past & (speed > FLOW_MARGIN) & tanks.finite & ~(tanks.spills & (rate > 0)))


class Storage:
    def __init__(self, system: System, tolerances: Tolerances) -> None:
        self._system, self._tolerances, self._tanks = system, tolerances, Tanks(system)
        self._floor = system.elevation[self._tanks.nodes] * system.foot
        self._lowest, self._highest = (
            self._floor + system.column("tanks", name) for name in ("min_level", "max_level")
        )
        # The time of the next step, and the least and the most that each tank can hold by then.
        self._due: tuple[int, Floats, Floats] | None = None

    def expect(self, time: int, least: Floats, most: Floats) -> None:
        """Take the range of each tank's volume at `time`, in place of what the last reading led to."""
        self._due = time, least, most

    def wrong_heads(self, reading: Reading) -> dict[int, Finding]:
        """By node. Call it before `past_limits`, which looks ahead to the next step."""
        system, tanks, unit = self._system, self._tanks.nodes, self._system.units.label("length")
        head, fixed, slack = reading.claim.head, reading.fixed_head, self._tolerances.head + reading.head_rounding
        level, said = head[tanks] - self._floor, {}
        if self._due and self._due[0] == reading.claim.time:
            least, most = self._due[1:]
            drift = self._tolerances.head * LEVEL_DRIFT + reading.head_rounding[tanks]
            above, below = (self._volume(head[tanks] + side * drift) for side in (1, -1))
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

    def past_limits(self, reading: Reading, inflow: Floats) -> list[Finding]:
        """The tanks that give more than they hold, or take more than they have room for.

        `inflow` is what the links bring to each node.
        """
        system, tanks, length = self._system, self._tanks, reading.claim.length
        self._due = None
        if not tanks.finite.any():
            return []
        nodes, stated = tanks.nodes, reading.claim.demand[tanks.nodes]
        rate = np.where(tanks.finite, np.where(np.isnan(inflow[nodes]), stated, inflow[nodes]), np.nan) / system.cfs
        head, rounding = reading.head[nodes], np.broadcast_to(reading.claim.head_rounding, system.nodes)[nodes]
        blur = sum(np.bincount(ends, reading.flow_rounding, system.nodes)[nodes] for ends in (system.start, system.end))
        low, high = (self._volume(head + side * rounding) for side in (-1, 1))
        if length:
            play = CLOCK_PLAY * np.abs(rate) + blur / system.cfs * length
            least, most = low + rate * length - play, high + rate * length + play
            self._due = reading.claim.time + length, np.minimum(least, tanks.most), np.maximum(most, tanks.least)
        surely = np.sign(rate) * np.fmax(np.abs(rate) - blur / system.cfs, 0)
        wrong = overruns(tanks, np.where(rate > 0, low, high), surely, length or 0)
        return [self._past_limit(reading, tank, rate[tank]) for tank in worst_first(np.where(wrong, rate, 0))]

    def _past_limit(self, reading: Reading, tank: int, rate: float) -> Finding:
        system, tanks, length = self._system, self._tanks, reading.claim.length or 0
        id, units = system.topology.node_ids[tanks.nodes.start + tank], system.units
        volume, size = self._volume(reading.head[tanks.nodes])[tank], units.scale("volume")
        left = max(tanks.most[tank] - volume if rate > 0 else volume - tanks.least[tank], 0)
        flow, unit = abs(rate) * system.cfs, units.label("flow")
        amount, lasting = (
            f"{left * size:.4g} {units.label('volume')}",
            f"for {length} s, which is {abs(rate) * length * size:.4g}",
        )
        if rate > 0:
            message = f"tank {id} is full, and still takes {flow:.4g} {unit}: that water is lost."
            if left > abs(rate) * CLOCK_PLAY:
                message = f"tank {id} has room for {amount}, and takes {flow:.4g} {unit} {lasting}: the rest is lost."
            remedy = "Its inlet should shut. Add a control that closes it just below the top."
            return reading.finding("full_tank", id, flow, unit, f"{reading.at}, {message}", remedy)
        message = f"tank {id} is empty, and still supplies {flow:.4g} {unit}: that water does not exist."
        if left > abs(rate) * CLOCK_PLAY:
            message = f"tank {id} holds {amount}, and supplies {flow:.4g} {unit} {lasting}: the rest does not exist."
        remedy = "Keep the tank from emptying, or shorten the hydraulic step."
        return reading.finding("empty_tank", id, flow, unit, f"{reading.at}, {message}", remedy)

    def _volume(self, head: Floats) -> Floats:
        return self._tanks.volume_at(head / self._system.foot)

    def _head_holding(self, tank: int, volume: float) -> float:
        heads = np.linspace(self._lowest[tank], self._highest[tank], 1000)
        volumes = self._tanks.volume_at(heads / self._system.foot, np.full(len(heads), tank))
        return float(np.interp(volume, volumes, heads))
