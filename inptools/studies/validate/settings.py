"""Stated speeds and settings against all that the model can give a link."""

from __future__ import annotations

import numpy as np

from inptools.equations.boundaries import initial_commands
from inptools.equations.controls import command_of
from inptools.equations.system import System
from inptools.messages import some_of
from inptools.model.schedule import Multipliers
from inptools.model.tables import texts
from inptools.verification.findings import Finding, Tolerances
from inptools.verification.stated import Reading, name_of, worst_first

# A speed or a loss coefficient may have been printed to two places, or stored in single precision.
_PRINTED, _SHARE = 0.0051, 1e-5


class Settings:
    def __init__(self, system: System, tolerances: Tolerances) -> None:
        network, self._system = system.network, system
        number = {id: link for link, id in enumerate(system.topology.link_ids)}
        patterns = {link: id for link, id in enumerate(texts(network.pumps["pattern"]), system.pumps.start) if id}
        self._speeds = Multipliers(network, list(patterns.values()))
        first = initial_commands(system).setting
        # Before 2.3, a pump that starts closed keeps its speed.
        first[system.pumps] = system.column("pumps", "speed")
        actions = [(control.link, control.action) for control in network.controls if control.enabled]
        actions += [(a.link, a.value) for rule in network.rules if rule.enabled for a in (*rule.then, *rule.otherwise)]
        # The patterned pumps come first, and their values are set at each step.
        offers = [(link, np.nan) for link in patterns]
        offers += [(link, first[link]) for link in range(system.pumps.start, system.links) if link not in patterns]
        offers += [(number[id], command_of(system, number[id], action)[1]) for id, action in actions]
        self._link = np.array([link for link, _ in offers], dtype=np.intp)
        self._value = np.array([value for _, value in offers], dtype=float)
        self._slack = _PRINTED / system.setting_scale
        self._slack[system.are("PRV", "PSV", "PBV")] += tolerances.head / system.foot
        self._slack[system.are("FCV")] += tolerances.flow / system.cfs
        self._has_one = ~system.are("PIPE", "CV", "GPV")

    def wrong(self, reading: Reading) -> dict[int, Finding]:
        """By link."""
        if reading.claim.setting is None:
            return {}
        system, stated = self._system, reading.commands.setting
        speeds = self._speeds.at(reading.claim.time)
        self._value[: len(speeds)] = speeds
        gap = np.full(system.links, np.inf)
        np.fmin.at(gap, self._link, np.abs(stated[self._link] - self._value))
        wrong = self._has_one & ~reading.closed & (gap > self._slack + _SHARE * np.abs(stated))
        # A valve that is fixed open has no setting, whatever number a file keeps for it.
        return {
            link: self._finding(reading, link, gap[link])
            for link in worst_first(np.where(wrong, np.isfinite(gap), 0.0))
        }

    def _finding(self, reading: Reading, link: int, gap: float) -> Finding:
        system, scale = self._system, self._system.setting_scale[link]
        kind, offered = str(system.kind[link]), self._value[(self._link == link) & ~np.isnan(self._value)]
        label = system.units.label
        unit = label("pressure") if kind in ("PRV", "PSV", "PBV") else label("flow") if kind == "FCV" else ""
        stated = f"{reading.commands.setting[link] * scale:.5g} {unit}".strip()
        message = (
            f"{reading.at}, {name_of(system, link)} has a {'speed' if kind == 'PUMP' else 'setting'} of {stated}, where"
            f" the model only gives it {some_of([f'{value * scale:.5g}' for value in np.unique(offered)])}."
        )
        remedy = "Check its status, pattern, controls and rules."
        return reading.finding("setting", system.topology.link_ids[link], gap * scale, unit, message, remedy)
