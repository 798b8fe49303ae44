"""The third check: the whole period on the hardycross engine, compared on tank levels and switching times."""

from __future__ import annotations

import bisect
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from inptools.equations.system import Commands, Solution, System
from inptools.hardycross.period import Period
from inptools.messages import joined, some_of, tr
from inptools.model.clock import at_time
from inptools.model.tables import Flags, Floats
from inptools.verification.findings import Finding, Tolerances, timed

# Seconds by which two sound runs may differ on an event before anything has drifted.
_A_MOMENT = 60


@dataclass
class RunHistory:
    """How a run went: its tanks' heads at each step, in the model's units, and when links were switched."""

    times: list[int] = field(default_factory=list)
    heads: list[Floats] = field(default_factory=list)
    # By link: the time of each change, and whether it was to closed.
    switches: dict[int, list[tuple[int, bool]]] = field(default_factory=dict)
    _closed: Flags | None = None

    def add(self, time: int, heads: Floats, closed: Flags | None = None) -> None:
        self.times.append(time)
        self.heads.append(heads.copy())
        if closed is not None and self._closed is not None:
            for link in (closed != self._closed).nonzero()[0].tolist():
                self.switches.setdefault(link, []).append((time, bool(closed[link])))
        self._closed = closed

    def at(self, times: list[int]) -> Floats:
        """Between two steps, a tank fills at a steady rate."""
        columns = [np.interp(times, self.times, column) for column in np.array(self.heads).T]
        return np.array(columns).T.reshape(len(times), len(columns))


class SecondRun:
    """Runs only as far as it is asked about, so that it also stands in for what partial results leave out."""

    def __init__(self, system: System) -> None:
        self._system, self._period = system, Period(system)
        self._steps, self._until = self._period.steps(), -1
        self.history, self.failure = RunHistory(), ""
        self._last = system.network.times.duration
        self.tanks = system.topology.span["tanks"]

    def reach(self, time: int) -> bool:
        """Go on to the step that holds at `time`, and past it. Whether the run got there."""
        while self._until <= time and not self.failure and (step := next(self._steps, None)):
            if not step.balanced:
                self.failure = timed(step.time, joined([self._period.solution.failure]))
                break
            self.history.add(step.time, step.head[self.tanks], self._period.instant.commands.closed)
            self._step, self._until = step, step.time + (step.length or 1)
            self._next_heads = self._period.tank_heads * self._system.foot
        return self._until > time

    def state(self, time: int) -> tuple[Floats, Commands]:
        """The tanks' heads, in the model's units, and the commands, at a time that has just been reached."""
        step = self._step
        share = (time - step.time) / (step.length or 1)
        return step.head[self.tanks] * (1 - share) + self._next_heads * share, self._period.instant.commands

    def solution_like(self, time: int, commands: Commands) -> Solution | None:
        """The run's solution within a moment of `time`, if it has one with the same links switched off."""
        reached = self.reach(time)
        while reached:
            if self._period.instant.commands.closed.tobytes() == commands.closed.tobytes():
                return self._period.solution
            reached = self._until <= min(time + _A_MOMENT, self._last) and self.reach(self._until)
        return None

    def finish(self) -> None:
        """Add the tanks' heads at the end of the last step, so that any time in it can be looked up."""
        if self.history.times and self._step.length:
            self.history.add(self._until, self._next_heads)


def tank_gaps(claimed: RunHistory, other: RunHistory) -> tuple[list[int], Floats]:
    """The claimed heads less the other run's, at the claimed times that the other reached."""
    times = [time for time in claimed.times if other.times and time <= other.times[-1]]
    if not times:
        return [], np.zeros((0, 0))
    return times, np.array(claimed.heads[: len(times)]) - other.at(times)


def nearest(times: list[int], time: int) -> float:
    """Of `times`, which are in order. NaN if there are none."""
    after = bisect.bisect(times, time)
    return min(times[max(after - 1, 0) : after + 1], key=lambda other: abs(other - time), default=np.nan)


def switching_table(system: System, claimed: RunHistory, own: RunHistory) -> pd.DataFrame:
    """Each claimed switch, with the nearest like it in the second run."""
    rows = []
    for link, switches in claimed.switches.items():
        alike = {to: [time for time, closed in own.switches.get(link, ()) if closed == to] for to in (False, True)}
        for time, closed in switches:
            twin = nearest(alike[closed], time)
            rows.append((system.topology.link_ids[link], "closed" if closed else "open", time, twin, time - twin))
    table = pd.DataFrame(rows, columns=["link", "to", "time", "hardycross", "difference"])
    return table.sort_values("time", kind="stable", ignore_index=True)


def compare_histories(
    system: System, claimed: RunHistory, own: RunHistory, allowed: Floats, tolerances: Tolerances, *, excuse: str = ""
) -> list[Finding]:
    """`allowed` is the gap that each tank may have. A wider one is drift after a near miss, or with an `excuse`."""
    times, gaps = tank_gaps(claimed, own)
    over = np.abs(gaps) > allowed if len(times) else np.zeros((0, 0), dtype=bool)
    if not over.any():
        return []
    first = int(over.any(axis=1).argmax())
    ids, unit = system.topology.node_ids[system.topology.span["tanks"]], system.units.label("length")
    tank = int(np.nanargmax(np.abs(gaps[first])))
    worst, time, steps = float(np.nanmax(np.abs(gaps))), times[first], int(over.any(axis=1).sum())
    drifting = some_of([ids[n] for n in np.flatnonzero(over.any(axis=0))], 3)
    apart = tr(
        "tank {id} is more than {tolerance:.3g} {unit} from the second run's level {at}, and tank {tanks} by up to"
        " {worst:.2f} {unit} in all."
    ).format(id=ids[tank], tolerance=tolerances.head, unit=unit, at=at_time(time), tanks=drifting, worst=worst)
    if (miss := _near_miss(system, claimed, own, time)) or (excuse and first):
        return [Finding("drift", "note", "run", ids[tank], time, steps, worst, unit, joined([apart, miss or excuse]))]
    remedy = tr("Check its size and levels, and the controls and rules of the links that feed it.")
    return [Finding("tank_level", "error", "run", ids[tank], time, steps, worst, unit, apart, remedy)]


def _near_miss(system: System, claimed: RunHistory, own: RunHistory, before: int) -> str:
    """The first event that the runs had at slightly different times, after which they are free to differ."""
    moment = max(_A_MOMENT, system.network.times.effective().rule_step * bool(system.network.rules))
    table = switching_table(system, claimed, own)
    near = table[(table["difference"] != 0) & (table[["time", "hardycross"]].min(axis=1) <= before)]
    if len(near) and abs(near["difference"].iloc[0]) <= moment:
        link, _, time, _, seconds = near.iloc[0]
        message = tr("That grows from link {id} switching {seconds:.0f} s apart {at}.")
        return message.format(id=link, seconds=abs(seconds), at=at_time(time))
    for theirs, ours in zip(claimed.times, own.times, strict=False):
        if theirs != ours:
            close = (
                abs(theirs - ours) <= _A_MOMENT
                and min(theirs, ours) <= before
                and bool(claimed.switches or not own.switches)
            )
            message = tr("That grows from an event {seconds} s apart {at}.")
            return message.format(seconds=abs(theirs - ours), at=at_time(theirs)) * close
    return ""
