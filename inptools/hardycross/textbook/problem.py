"""One instant made ready for a hand method: open links with their laws, known demands, and fixed heads.

The engine says which links are shut and which valves regulate. None of its flows or junction heads are taken.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from inptools.diagnostics import InputError
from inptools.equations.system import System
from inptools.hardycross.period import Period
from inptools.hardycross.textbook.link_laws import Given, LinkLaws
from inptools.messages import some_of, tr
from inptools.model.network import place_of
from inptools.model.steps import LinkStatus
from inptools.model.tables import Flags, Floats, Integers

# Of `Problem.typical_flow`: the tolerance, unless one is given.
TOLERANCE_SHARE = 1e-6


class BeyondHandError(InputError):
    """The instant has an outflow or a valve's flow that no hand method knows beforehand."""


@dataclass(frozen=True)
class Problem:
    """Arrays are over all nodes and links, numbered as in `system.topology`; in m and m³/s, or ft and cfs."""

    system: System
    laws: LinkLaws
    # The links whose flows are to be found. The rest are closed, cut off, or valves whose flow is known.
    links: Integers
    # Of an active FCV, and of an active PRV that alone feeds its zone. 0 for every other link.
    known_flow: Floats
    # What leaves each node other than through `links`, so with the known flows counted in.
    demand: Floats
    # Reservoirs, tanks, and the junctions that active PRVs hold.
    fixed: Flags
    # NaN but where `fixed`.
    head: Floats
    # Junctions with no way to a fixed head. None of `links` touches them.
    cut_off: Flags

    @property
    def free(self) -> Integers:
        """The junctions whose heads are to be found."""
        return np.flatnonzero(~self.fixed & ~self.cut_off)

    @property
    def flow_scale(self) -> float:
        """The model's flow units in one of the working's. Heads are in the model's units already."""
        return self.system.cfs / self.laws.cfs

    @property
    def flow_unit(self) -> str:
        return "m3/s" if self.system.units.is_metric else "cfs"

    @property
    def typical_flow(self) -> float:
        """All the demand, or if that is less, what the narrowest link carries at one foot a second."""
        narrowest = self.system.diameter[self.links].min(initial=1.0)
        return max(float(np.abs(self.demand[self.free]).sum()), float(np.pi / 4 * narrowest**2 * self.laws.cfs))


def problem_of(period: Period, given: dict[int, Given] | None = None) -> Problem:
    """The step that `period` last gave out. `given` is by link number."""
    system, instant, solution = period.system, period.instant, period.solution
    _refuse_outlets(period)
    laws = LinkLaws(period.solver.laws, given or {})
    cut_off = solution.cut_off.copy()
    passing = (solution.status != LinkStatus.CLOSED) & ~cut_off[system.start] & ~cut_off[system.end]
    active = passing & (solution.status == LinkStatus.ACTIVE) & system.are("PRV", "PSV", "FCV")
    setting = instant.commands.setting
    known = np.where(active & system.are("FCV"), setting, 0) * laws.cfs
    asked = np.where(cut_off, 0, instant.demand) * laws.cfs
    fixed = np.arange(system.nodes) >= system.junctions
    head = np.where(fixed, instant.head, np.nan)

    zone = system.topology.components(passing & ~active)
    regulators = np.flatnonzero(active & ~system.are("FCV"))
    need = np.bincount(zone, asked - system.inflow(known), system.nodes).astype(float)
    known[regulators] = _sole_feeds(system, regulators, zone, need)
    held = system.end[regulators]
    fixed[held], head[held] = True, system.elevation[held] + setting[regulators]
    if (adrift := ~np.isin(zone, zone[fixed]) & ~cut_off).any():
        valves = np.flatnonzero(active & (adrift[system.start] | adrift[system.end]))
        raise _beyond_hand(system, "valves", valves, tr("valve {} leaves a zone with no known head"))
    links = np.flatnonzero(passing & ~active)
    return Problem(system, laws, links, known, asked - system.inflow(known), fixed, head * laws.foot, cut_off)


def _sole_feeds(system: System, valves: Integers, zone: Integers, need: Floats) -> Floats:
    """The flow of each regulator, which is what the zones beyond it need, taken from the farthest zone inwards."""
    above, below = zone[system.start[valves]], zone[system.end[valves]]
    ways = np.bincount(np.concatenate([above, below]), minlength=system.nodes)
    sourced = np.isin(below, zone[system.junctions :])
    flow, left = np.zeros(len(valves)), np.ones(len(valves), dtype=bool)
    while (ready := left & (ways[below] == 1) & ~sourced & (system.kind[valves] == "PRV")).any():
        flow[ready] = need[below[ready]]
        np.add.at(need, above[ready], flow[ready])
        np.subtract.at(ways, above[ready], 1)
        left &= ~ready
    if left.any():
        raise _beyond_hand(system, "valves", valves[left], tr("valve {} holds a pressure at a flow that is not known"))
    return flow


def _refuse_outlets(period: Period) -> None:
    """Pressure-driven demands that are met in full are as good as fixed."""
    outlets, shortfall = period.solver.outlets, period.solution.shortfall
    short = np.flatnonzero((shortfall > 1e-9) & ~period.solution.cut_off)
    nodes = np.union1d(outlets.node[outlets.consumers.stop :], short)
    if len(nodes):
        reason = tr("the outflow at junction {} depends on its pressure (an emitter, a leak or pressure-driven demand)")
        raise _beyond_hand(period.system, "junctions", nodes, reason)


def _beyond_hand(system: System, table: str, which: Integers, reason: str) -> BeyondHandError:
    ids = system.topology.node_ids if table == "junctions" else system.topology.link_ids
    names = [ids[number] for number in which]
    message = tr("{format}, which a hand method cannot carry.", format=reason.format(some_of(names)))
    advice = tr(" Use --method simultaneous, with none of the options that steer the working.")
    return BeyondHandError([place_of(system.network, table, names[0]).error("beyond-hand-method", message + advice)])
