"""Whether a run's links are as the model's statuses, patterns, controls and rules set them, and on time."""

from __future__ import annotations

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from inptools.equations.boundaries import AT_A_LIMIT, Boundaries
from inptools.equations.controls import Controls, Rules, differ
from inptools.equations.system import Commands, Instant, RunState, Solution, System
from inptools.messages import Message, joined, tr
from inptools.model.clock import DAY, at_time, format_hours
from inptools.model.network import Network
from inptools.model.patterns import Multipliers
from inptools.model.recent import Recent
from inptools.model.steps import Claim, LinkStatus, Step
from inptools.model.tables import Flags, Floats, Integers, texts
from inptools.verification.findings import Finding, Tolerances, timed
from inptools.verification.nodes import CLOCK_PLAY
from inptools.verification.stated import name_of, near_limits

# Seconds. EPANET may take a control's time for the second before.
_A_TICK = 1
# In the model's units: a rule leaves alone a setting that is this near to its own.
_SETTING_MARGIN = 1.1e-3
_CLOSED = int(LinkStatus.CLOSED)
CHECK_CONTROLS = tr("Check its status, pattern, controls and rules.")


class Followed(NamedTuple):
    # What was asked of each link in the step. Where the step goes against the model, what it was evidently asked.
    commands: Commands
    findings: list[Finding]
    # What the rules leave for the next step.
    after: Commands


class _Due(NamedTuple):
    """Over the controls. Between `maybe` and `surely` lies the tolerance."""

    maybe: Flags
    exactly: Flags
    surely: Flags
    # Surely due before the step ends.
    within: Flags
    # On pressure: it may have acted on a pressure that its own action then changed.
    unseen: Flags


class _Obeyed:
    """Commands that a step with the statuses `key` was seen to obey, and the controls that would change them."""

    def __init__(self, commands: Commands, key: bytes, controls: Controls) -> None:
        self.commands, self.key = commands, key
        self.pending = pending = _changes(commands, controls.link, controls.closes, controls.setting)
        self._controls, self._by_clock = controls, pending & (controls.side == 0)
        self._by_others = bool(np.count_nonzero(pending & (controls.by_pressure | controls.always)))
        marks = zip(
            controls.tank.tolist(), controls.side[controls.by_level].tolist(), controls.volume.tolist(), strict=True
        )
        self.marks = list(compress(marks, pending[controls.by_level]))
        # The times between which the clock calls for none of them.
        self._quiet = math.inf, math.inf

    def is_quiet(self, time: int, length: int) -> bool:
        """Whether no pending control but those in `marks` can be due in this step."""
        since, until = self._quiet
        if not since <= time < until:
            waits = self._controls.waits(time)[self._by_clock]
            self._quiet = since, until = time, time + waits[waits >= 0].min(initial=np.inf)
        return not self._by_others and time < until and time + length <= until


class Operation:
    """For steps that state their lengths and every status and setting. It changes no `Commands` in place."""

    def __init__(self, system: System, tolerances: Tolerances) -> None:
        self._system, self._tolerances, self._times = system, tolerances, system.network.times.effective()
        self._boundaries = Boundaries(system)
        self._tanks = tanks = self._boundaries.tanks
        self._controls = controls = Controls(system, tanks)
        self._rules = Rules(system, tanks) if any(rule.enabled for rule in system.network.rules) else None
        tariffs = texts(system.network.pumps["price_pattern"])
        self._prices = Multipliers(system.network, [id or system.network.energy.pattern for id in tariffs])
        self._margin = tolerances.head / system.foot
        marks = controls.head[controls.by_level]
        self._band = np.abs(tanks.volume_at(marks + self._margin, controls.tank) - controls.volume)
        self._band = np.maximum(self._band, controls.volume - tanks.volume_at(marks - self._margin, controls.tank))
        self._timed, self.watches_pressure = controls.side == 0, bool(controls.by_pressure.any())
        self._at_rest = np.array([*[controls.always] * 4, controls.by_pressure])
        self._shuts_itself, self._regulator = system.are("CV", "PUMP"), system.are("PRV", "PSV")
        self._has_setting = ~system.are("PIPE", "CV", "GPV")
        self._obeyed: _Obeyed | None = None
        self._instant: tuple[Commands, tuple[bytes, int | None], Followed] | None = None
        # By the commands before a step, the controls that are due, and its statuses: a switching that was in order.
        self._switchings = Recent[bytes, _Obeyed](system.links)

    def follow(self, claim: Claim, before: Commands, inflow: Floats, spared: int | None = None) -> Followed:
        """`inflow` is the tanks' in the step before, in the model's units. No control acts on the link `spared`."""
        assert claim.setting is not None
        commands, key = before, claim.status.tobytes() + claim.setting.tobytes()
        if len(self._boundaries.patterned):
            self._boundaries.set_speeds(claim.time, commands := before.copy())
            commands = before if _same(commands, before) else commands
        found: list[Finding] = []
        known = self._obeyed
        unchanged = known is not None and known.commands is commands and known.key == key
        if not (known and unchanged and self._nothing_due(known, claim, inflow)):
            due = self._due(claim, inflow, spared)
            if not (known and unchanged) or (due and (known.pending & (due.exactly | due.within)).any()):
                commands, found = self._switched(claim, commands, key, due)
        found += self._late_pattern(claim)
        after = self._after_rules(claim, commands, found) if self._rules and claim.length else commands
        return Followed(commands, found, after)

    def follow_instant(self, step: Step, before: Commands, inflow: Floats, spared: int | None) -> Followed:
        """As `follow`, for a first instant. A study solves thousands that differ in nothing that a control looks at."""
        key = step.status.tobytes() + step.setting.tobytes() + step.head[self._tanks.nodes].tobytes()
        if (last := self._instant) and last[0] is before and last[1] == (key, spared):
            return last[2]
        followed = self.follow(Claim.of(step), before, inflow, spared)
        if not (followed.findings or self.watches_pressure):
            self._instant = before, (key, spared), followed
        return followed

    def state_after(self, claim: Claim, after: Commands) -> RunState:
        """Where the step `claim` leaves the run."""
        tanks, inflow = self._tanks, claim.demand[self._tanks.nodes] / self._system.cfs
        tanks.set_heads(claim.head[tanks.nodes] / self._system.foot, AT_A_LIMIT)
        tanks.fill(inflow, claim.length or 0)
        return RunState(claim.time + (claim.length or 0), after, tanks.head, inflow)

    def rules_at_start(self, claim: Claim, commands: Commands) -> tuple[Commands, dict[int, str]]:
        """The commands if rules acted at the first instant, which they do not; and by link, the rule that would."""
        if not self._rules:
            return commands, {}
        instant, solution = self._as_solved(claim, commands)
        self._rules.act(claim.time - 1, claim.time, instant, solution)
        changed = _changes(commands, slice(None), instant.commands.closed, instant.commands.setting)
        return instant.commands, {link: rule.id for link, rule in self._rules.acted.items() if changed[link]}

    def _nothing_due(self, known: _Obeyed, claim: Claim, inflow: Floats) -> bool:
        """A quick test that most steps pass. It leaves any doubt to `_due`."""
        length = claim.length or 0
        if not known.is_quiet(claim.time, length):
            return False
        if not known.marks:
            return True
        nodes, cfs = self._tanks.nodes, self._system.cfs
        volume = self._tanks.volume_at(claim.head[nodes] / self._system.foot).tolist()
        before, now = inflow.tolist(), claim.demand[nodes].tolist()
        for tank, side, mark in known.marks:
            past = side * (volume[tank] - mark) * cfs
            if not (past < -abs(before[tank]) and past + side * now[tank] * length <= 0):
                return False
        return True

    def _switched(self, claim: Claim, before: Commands, key: bytes, due: _Due | None) -> tuple[Commands, list[Finding]]:
        """The commands in force in a step that may differ from the last one, and what is wrong with them."""
        name = before.key + key + (b"".join(flags.tobytes() for flags in due) if due else b"")
        if known := self._switchings.get(name):
            self._obeyed = known
            return known.commands, []
        commands, found = self._obeying(claim, before, due)
        obeyed = _Obeyed(commands, key, self._controls)
        found += self._late_controls(claim, due, obeyed.pending) if due else []
        self._obeyed = None if found else obeyed
        # A link that a tank has shut is in order only at that tank's present level.
        if not (found or ((claim.status == _CLOSED) & ~commands.closed & ~self._shuts_itself).any()):
            self._switchings.keep(name, obeyed)
        return commands, found

    def _due(self, claim: Claim, inflow: Floats, spared: int | None) -> _Due | None:
        system, controls, length = self._system, self._controls, claim.length or 0
        if not len(controls.link):
            return None
        due = self._at_rest.copy()
        if len(which := controls.by_level):
            nodes, side = self._tanks.nodes, controls.side[which]
            volume = self._tanks.volume_at(claim.head[nodes] / system.foot)[controls.tank]
            past, last = side * (volume - controls.volume), np.abs(inflow[controls.tank]) / system.cfs
            rate = side * claim.demand[nodes][controls.tank] / system.cfs
            band = self._band + CLOCK_PLAY * np.maximum(last, np.abs(rate))
            due[:4, which] = past >= -band, past >= -last, past > band, past + rate * length > band
        if self.watches_pressure:
            past = controls.side * (claim.head[controls.node] / system.foot - controls.head)
            due[:3] |= controls.by_pressure & [past >= -self._margin, past > self._margin, past > self._margin]
        if self._timed.any():
            wait = controls.waits(claim.time)
            near = (np.abs(wait) <= _A_TICK) | (controls.daily & (wait >= DAY - _A_TICK))
            due[:4] |= [near, wait == 0, wait == 0, (wait > 0) & (wait < length - _A_TICK)]
        if spared is not None:
            due &= controls.link != spared
        return _Due(*due)

    def _obeying(self, claim: Claim, before: Commands, due: _Due | None) -> tuple[Commands, list[Finding]]:
        commands, controls, found = before.copy(), self._controls, []
        if due and due.exactly.any():
            # Controls on pressure act while the step is being solved, and so after the others.
            controls.apply(due.exactly & ~controls.by_pressure, commands)
            controls.apply(due.exactly & controls.by_pressure, commands)
        stated = self._stated(claim)
        for link in np.flatnonzero(~self._fits(claim, stated, commands)).tolist():
            choices = []
            if due:
                own = controls.link == link
                # Where a pressure plainly calls for a control, none can have had the last word on an earlier pressure.
                unseen = due.unseen & ~(own & due.surely & controls.by_pressure).any()
                able = np.flatnonzero(own & (due.maybe | unseen))[::-1]
                choices = [(controls.closes[control], controls.setting[control]) for control in able]
                choices += [] if (own & due.surely).any() else [(before.closed[link], before.setting[link])]
            for commands.closed[link], commands.setting[link] in choices:
                if self._fits(claim, stated, commands)[link]:
                    break
            else:
                found.append(self._disobeyed(claim, link, float(stated[link])))
                unset = not self._has_setting[link] or not stated[link] > 0
                commands.closed[link], commands.setting[link] = claim.status[link] == _CLOSED and unset, stated[link]
        return before if _same(commands, before) else commands, found

    def _stated(self, claim: Claim) -> Floats:
        """The claim's speeds and settings over all links, as in `Commands`."""
        assert claim.setting is not None
        return np.append(np.full(self._system.pumps.start, np.nan), claim.setting) / self._system.setting_scale

    def _fits(self, claim: Claim, stated: Floats, commands: Commands) -> Flags:
        system, shut, setting = self._system, claim.status == _CLOSED, commands.setting
        unset = np.isnan(setting)
        same = np.abs(stated - setting) * system.setting_scale <= _SETTING_MARGIN
        # The toolkit tells a valve that has no setting by a setting of 0.
        same |= (np.isnan(stated) & (unset | (setting == 0))) | ~self._has_setting
        opens = ~shut | self._shuts_itself | (self._regulator & ~unset) | system.wound_shut(setting)
        if not (opens | commands.closed).all():
            at_a_limit = np.logical_or(*near_limits(system, self._tanks, claim.head, claim.demand, self._tolerances))
            opens |= at_a_limit[system.start] | at_a_limit[system.end]
        # A pump or valve that still has its setting was shut by the water. Before 2.3, a stopped pump keeps its speed.
        return np.asarray(np.where(commands.closed, shut & ~(self._regulator & (stated > 0)), opens & same))

    def _disobeyed(self, claim: Claim, link: int, setting: float) -> Finding:
        system, id = self._system, self._system.topology.link_ids[link]
        if claim.status[link] == _CLOSED:
            message = tr("link {id} is closed {at}, against its controls.")
        elif np.isnan(setting):
            message = tr("link {id} is open {at}, against its controls.")
        elif system.kind[link] == "PUMP":
            message = tr("{at}, {name} has a speed of {value:.5g}, against its controls.")
        else:
            message = tr("{at}, {name} has a setting of {value:.5g}, against its controls.")
        value = setting * system.setting_scale[link]
        message = message.format(id=id, at=at_time(claim.time), name=name_of(system, link), value=value)
        return self._switching(claim, id, message)

    def _switching(self, claim: Claim, id: str, message: Message) -> Finding:
        cause, remedy = _misread_logic(self._system.network, id)
        message = joined([message, cause]) if cause else message
        return Finding("switching", "error", "run", id, claim.time, 1, np.nan, "", message, remedy)

    def _late_controls(self, claim: Claim, due: _Due, pending: Flags) -> list[Finding]:
        controls = self._controls
        if not (late := due.within & pending & ~due.surely).any():
            return []
        overruled = controls.link[due.maybe & ~pending & ~self._timed]
        return [self._late(claim, link) for link in np.setdiff1d(controls.link[late], overruled).tolist()]

    def _late(self, claim: Claim, link: int) -> Finding:
        id, end = self._system.topology.link_ids[link], format_hours(claim.time + (claim.length or 0))
        fault = tr("the step runs on to {end} h, past the time to switch link {id}.", end=end, id=id)
        return self._switching(claim, id, timed(claim.time, fault))

    def _late_pattern(self, claim: Claim) -> list[Finding]:
        times, boundaries, system, time = self._times, self._boundaries, self._system, claim.time
        change = time + times.pattern_step - (time + times.pattern_start) % times.pattern_step
        if change >= time + (claim.length or 0):
            return []
        demands = np.abs(boundaries.demands.at(time) - boundaries.demands.at(change)).sum()
        heads = np.abs(boundaries.reservoir_heads(time) - boundaries.reservoir_heads(change)).max(initial=0)
        others = any((factors.at(time) != factors.at(change)).any() for factors in (boundaries.speeds, self._prices))
        if not (demands or heads or others):
            return []
        message = tr(
            "the patterns change {at}, but the step runs on to {end} h. The cause is the Pattern Start of {start} h,"
            " which EPANET takes up late."
        ).format(
            at=at_time(change), end=format_hours(time + (claim.length or 0)), start=format_hours(times.pattern_start)
        )
        remedy = tr("Make Pattern Start a whole number of hydraulic steps.")
        unit = system.units.label("flow")
        return [Finding("pattern_start", "error", "run", "", time, 1, float(demands), unit, message, remedy)]

    def _after_rules(self, claim: Claim, commands: Commands, found: list[Finding]) -> Commands:
        assert self._rules
        instant, solution = self._as_solved(claim, commands)
        time, end, after = claim.time, claim.time + (claim.length or 0), instant.commands
        while (time := self._rules.run(time, end, instant, solution)) < end:
            if len(changed := np.flatnonzero(_changes(commands, slice(None), after.closed, after.setting))):
                found.append(self._late(claim, int(changed[0])))
                return commands
        return commands if _same(after, commands) else after

    def _as_solved(self, claim: Claim, commands: Commands) -> tuple[Instant, Solution]:
        """The claim as the rules see it, with a copy of the commands for them to change."""
        system = self._system
        head, none = claim.head / system.foot, np.zeros(system.nodes, dtype=bool)
        self._tanks.set_heads(head[self._tanks.nodes], AT_A_LIMIT)
        instant = Instant(self._boundaries.demands.at(claim.time) / system.cfs, head, none, none, commands.copy())
        flow, outflow = claim.flow / system.cfs, claim.demand / system.cfs
        return instant, Solution(flow, head, outflow, 0 * head, none, claim.status, 0 * claim.status, True, 0, [])


def _misread_logic(network: Network, link: str) -> tuple[str, Message]:
    """A control or rule of `link` that EPANET is known to misread, and the remedy. It only explains a finding."""
    if any(c.link == link and not c.enabled and c.node in network.junctions.index for c in network.controls):
        return tr("EPANET lets a disabled control on a pressure act."), tr("Delete that control, or make it a comment.")
    for rule in network.rules:
        if rule.enabled and any(action.link == link for action in (*rule.then, *rule.otherwise)):
            for test in rule.conditions:
                if test.attribute == "SETTING" and test.id in network.pipes.index:
                    cause = tr("Rule {rule} tests the setting of pipe {id}, and EPANET takes its roughness for that.")
                    message = tr("Test the status or the flow of that pipe instead.")
                    return (cause.format(rule=rule.id, id=test.id), message)
    return "", CHECK_CONTROLS


def _changes(commands: Commands, links: Integers | slice, closes: Flags, setting: Floats) -> Flags:
    return np.asarray((commands.closed[links] != closes) | differ(commands.setting[links], setting))


def _same(one: Commands, other: Commands) -> bool:
    return one.key == other.key
