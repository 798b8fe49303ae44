"""Which links were switched in results that leave out steps or settings, and whether the controls bear that out.

Whole runs go through `verification.operation`, which needs every step.
"""

from __future__ import annotations

import numpy as np

from inptools.equations.boundaries import initial_commands
from inptools.equations.controls import command_of
from inptools.equations.instant import Commands
from inptools.equations.system import System
from inptools.model.claims import UNKNOWN_STATUS, Claim
from inptools.model.clock import DAY, format_hours
from inptools.model.controls import Control
from inptools.model.steps import LinkStatus
from inptools.model.tables import texts
from inptools.verification.findings import Finding, Tolerances

# Seconds. EPANET may take a control's time for the second before.
_SLACK = 1


class Switching:
    """Only what a status, pattern, control or rule can have closed counts as switched. Water shuts the rest."""

    def __init__(self, system: System, tolerances: Tolerances) -> None:
        network = system.network
        self._system, self._margin, self._initial = system, 2 * tolerances.head, initial_commands(system)
        number = {id: link for link, id in enumerate(system.topology.link_ids)}
        controls = [control for control in network.controls if control.enabled]
        actions = [action for rule in network.rules if rule.enabled for action in (*rule.then, *rule.otherwise)]
        patterned = [
            id for id, pattern in zip(network.pumps.index, texts(network.pumps["pattern"]), strict=True) if pattern
        ]
        self._may_close, self._may_open = self._initial.closed.copy(), ~self._initial.closed
        for id, action in [*((c.link, c.action) for c in controls), *((a.link, a.value) for a in actions)]:
            closes = command_of(system, number[id], action)[0]
            (self._may_close if closes else self._may_open)[number[id]] = True
        for id in patterned:
            self._may_close[number[id]] = self._may_open[number[id]] = True
        otherwise_run = {*patterned, *(action.link for action in actions)}
        self._controls = [(number[c.link], c) for c in controls if c.link not in otherwise_run]
        self._closes = np.array([command_of(system, link, c.action)[0] for link, c in self._controls], dtype=bool)
        self._links = np.array([link for link, _ in self._controls], dtype=np.intp)
        self._node = np.array([system.topology.node_number.get(c.node, 0) for _, c in self._controls], dtype=np.intp)
        self._side = np.array([{"ABOVE": 1, "BELOW": -1}.get(c.when, 0) for _, c in self._controls])
        value = np.array([control.value for _, control in self._controls], dtype=float)
        depth = value / np.where(self._node < system.junctions, system.units.pressure_per_head, 1)
        self._mark = system.elevation[self._node] * system.foot + depth
        self._timed = [(position, c) for position, (_, c) in enumerate(self._controls) if not c.node]
        self._regulators = system.links_of("PRV", "PSV")

    def commands(self, claim: Claim, otherwise: Commands | None) -> Commands:
        """What the claim says was asked of each link. `otherwise` fills in what it does not say."""
        system, commands = self._system, (otherwise or self._initial).copy()
        stated, shut = claim.status != UNKNOWN_STATUS, claim.status == LinkStatus.CLOSED
        if claim.setting is not None:
            devices = slice(system.pumps.start, None)
            setting = claim.setting / system.setting_scale[devices]
            commands.setting[devices] = np.where(stated[devices], setting, commands.setting[devices])
        pumps, valves, setting = system.pumps, system.valves, commands.setting
        closed = np.where(stated, np.where(shut, self._may_close, ~self._may_open), commands.closed)
        if claim.setting is None:
            # A PRV or PSV also shuts by itself, so only the model's own run can tell whether it was told to.
            closed[self._regulators] &= commands.closed[self._regulators]
            restarted = pumps.start + np.flatnonzero(~closed[pumps] & (setting[pumps] == 0))
            setting[restarted] = np.where(self._initial.setting[restarted] > 0, self._initial.setting[restarted], 1)
        else:
            # Before 2.3, a pump that starts closed keeps its speed.
            closed[pumps] &= (setting[pumps] == 0) | self._initial.closed[pumps]
            closed[valves] &= np.isnan(setting[valves])
        return Commands(closed, setting)

    def check(self, claim: Claim, commands: Commands) -> list[Finding]:
        """A link under simple controls must follow one that is plainly due. Nothing else switches it at the start."""
        if not self._controls:
            return []
        with np.errstate(invalid="ignore"):
            past = self._side * (claim.head[self._node] - self._mark)
            margin = self._margin + np.broadcast_to(claim.head_rounding, len(claim.head))[self._node]
            surely, maybe = past > margin, ~(past < -margin)
        for position, control in self._timed:
            ago = self._seconds_since(control, claim.time)
            surely[position], maybe[position] = ago == 0, abs(ago) <= _SLACK
        size, closed = self._system.links, commands.closed
        fits = closed[self._links] == self._closes
        excused = np.bincount(self._links, maybe & fits, size) > 0
        ordered = np.bincount(self._links, surely & ~fits, size) > 0
        if not claim.time:
            ordered[self._links] |= (closed != self._initial.closed)[self._links]
        wrong = np.flatnonzero(ordered & ~excused & (claim.status != UNKNOWN_STATUS)).tolist()
        return [self._finding(link, claim.time, bool(closed[link])) for link in wrong if not self._is_at_a_tank(link)]

    def _seconds_since(self, control: Control, time: int) -> float:
        if control.when == "TIME":
            return time - control.value
        return (time + self._system.network.times.start_clock - control.value + _SLACK) % DAY - _SLACK

    def _is_at_a_tank(self, link: int) -> bool:
        """A full or empty tank shuts its pipes too, and results do not say why a pipe is shut."""
        system = self._system
        return bool(
            link < system.pumps.start
            and max(system.start[link], system.end[link]) >= system.topology.span["tanks"].start
        )

    def _finding(self, link: int, time: int, closed: bool) -> Finding:
        id = self._system.topology.link_ids[link]
        message = f"link {id} is {'closed' if closed else 'open'} at {format_hours(time)} h, against its controls."
        remedy = "Compare the controls of the two models."
        return Finding("switching", "error", "run", id, time, 1, np.nan, "", message, remedy)
