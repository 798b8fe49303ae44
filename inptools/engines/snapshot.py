"""One instant of a run as a model of its own, which any process can open and solve."""

from __future__ import annotations

import contextlib
from bisect import bisect_right
from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from inptools.diagnostics import NOWHERE, Diagnostic, SimulationError, input_error
from inptools.engines.run import Run
from inptools.equations.boundaries import AT_A_LIMIT, STILL
from inptools.equations.system import Commands, System
from inptools.messages import tr
from inptools.model.clock import at_time, format_hours
from inptools.model.network import Network
from inptools.model.patterns import DemandSchedule
from inptools.model.steps import Claim, Step, Tally
from inptools.model.tables import floats
from inptools.model.topology import Topology

# In feet: a tank that takes nothing this near its top was shut off as full.
_NEARLY_FULL = 0.01


class Snapshot(NamedTuple):
    """`network` has no duration, patterns or rules. The rest is of the run up to `time`, and `step` is its last."""

    network: Network
    time: int
    step: Step
    diagnostics: list[Diagnostic]
    tally: Tally
    reliable: bool
    # Whether `network` follows rules that `step`, the first of the run, does not.
    rules_applied: bool


def peak_time(network: Network, topology: Topology) -> int:
    """The first time within the model's duration at which consumers ask for most."""
    times, demands = network.times.effective(), DemandSchedule(network, topology)
    first = -times.pattern_start % times.pattern_step
    starts = [0, *range(first, times.duration + 1, times.pattern_step)]
    return max(starts, key=lambda time: round(float(np.maximum(demands.at(time), 0).sum()), 9))


def snapshot_at(
    network: Network,
    topology: Topology,
    time: int | None = None,
    accuracy: float | None = None,
    *,
    correct: bool = True,
) -> Snapshot:
    """A checked network as its verified run leaves it at `time`, by default the peak.

    It has that instant's demands, levels, statuses and settings. Controls on the pressure at a junction stay, since
    they act within an instant, as a fire pump's do. Rules that would act at time 0 are applied, though a run's are not.
    """
    time = peak_time(network, topology) if time is None else time
    if time > network.times.duration:
        message = tr("the run ends at {end} h, before {time} h. Give an earlier time, or a longer duration.")
        raise input_error("bad-time", message.format(end=format_hours(network.times.duration), time=format_hours(time)))
    with contextlib.closing(snapshots(network, [time], accuracy, correct=correct)) as found:
        return next(found)


def snapshots(
    network: Network, times: Sequence[int], accuracy: float | None = None, *, correct: bool = True
) -> Generator[Snapshot, None, None]:
    """As `snapshot_at`, from one run, for the first step at or after each of `times`, which must be in order."""
    shortened = network.copy()
    shortened.times.duration = times[-1]
    run, due = Run(shortened, accuracy=accuracy, quality=False, correct=correct), 0
    with contextlib.closing(run.steps()) as steps:
        for step in steps:
            if step.balanced and step.time < times[due]:
                continue
            # What checking says of the shortened model need not be true of the user's.
            found = [*network.diagnostics, *run.diagnostics[len(run.network.diagnostics) :]]
            if not step.balanced:
                message = tr("the run does not balance {at}, so there is no state to study.", at=at_time(step.time))
                raise SimulationError([*found, NOWHERE.error("halted", message)])
            yield _frozen(network.copy(), run, step, found)
            if (due := bisect_right(times, step.time)) == len(times):
                return


def _frozen(model: Network, run: Run, step: Step, found: list[Diagnostic]) -> Snapshot:
    assert run.verifier.last
    commands, by_rule = run.verifier.last.followed.commands, False
    if not step.time:
        with np.errstate(all="ignore"):
            commands, links = run.verifier.operation.rules_at_start(Claim.of(step), commands)
        by_rule, found = bool(links), list(map(_as_applied, found))
    _set_nodes(model, run.system, step)
    _set_links(model, run.system, commands)
    model.controls = [one for one in model.controls if one.enabled and one.node in model.junctions.index]
    model.rules, model.times.duration, model.times.report_start = [], 0, 0
    return Snapshot(model, step.time, step, found, replace(run.tally), run.reliable, by_rule)


def _as_applied(diagnostic: Diagnostic) -> Diagnostic:
    if diagnostic.code != "rule-at-start":
        return diagnostic
    return diagnostic.extended(tr("This study applies the rule."))


def _set_nodes(model: Network, system: System, step: Step) -> None:
    span, tanks = system.topology.span, model.tanks
    model.options.pattern, model.options.demand_multiplier = "", 1.0
    model.junctions = model.junctions.assign(demand=step.required[span["junctions"]], pattern="")
    model.extra_demands = model.extra_demands.iloc[:0]
    model.reservoirs = model.reservoirs.assign(head=step.head[span["reservoirs"]], pattern="")
    level, top = step.head[span["tanks"]] - floats(tanks["elevation"]), floats(tanks["max_level"])
    # Rounding must not leave room in a full tank, or it would take water again.
    margin = np.where(np.abs(step.demand[span["tanks"]]) <= STILL * system.cfs, _NEARLY_FULL, AT_A_LIMIT)
    level = np.where(level >= top - margin * system.foot, top, np.maximum(level, floats(tanks["min_level"])))
    model.tanks = tanks.assign(initial_level=level)


def _set_links(model: Network, system: System, commands: Commands) -> None:
    pipes, pumps, valves = model.pipes, model.pumps, model.valves
    status, settings = np.where(commands.closed, "CLOSED", "OPEN"), commands.setting * system.setting_scale
    model.pipes = pipes.assign(status=np.where(pipes["status"] == "CV", "CV", status[system.pipes]))
    speed, setting = settings[system.pumps], settings[system.valves]
    model.pumps = pumps.assign(speed=np.where(speed > 0, speed, 1.0), status=status[system.pumps], pattern="")
    fixed = np.isnan(setting) | commands.closed[system.valves]
    model.valves = valves.assign(
        setting=np.where(fixed, floats(valves["setting"]), setting),
        status=np.where(fixed, status[system.valves], "ACTIVE"),
    )
