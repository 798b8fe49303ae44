"""One instant made ready for a hand method: each link's law, the known demands and fixed heads, and a spanning tree.

The law is h = K·Q·|Q|^(n-1) + m·Q·|Q|, as textbooks write it. The engine says which links are shut and which valves
regulate. None of its flows or junction heads are taken.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from inptools.diagnostics import InputError
from inptools.equations.links import Laws
from inptools.equations.system import System
from inptools.hardycross.loop_graph import Basis
from inptools.hardycross.period import Period
from inptools.hydraulics.headloss import darcy_resistance, friction_factor
from inptools.messages import Message, joined, some_of, tr
from inptools.model.network import place_of
from inptools.model.steps import LinkStatus
from inptools.model.tables import Flags, Floats, Integers
from inptools.model.units import FLOW_PER_CFS

# Of `Problem.typical_flow`: the tolerance, unless one is given.
TOLERANCE_SHARE = 1e-6


class BeyondHandError(InputError):
    """The instant has an outflow or a valve's flow that no hand method knows beforehand."""

    # The message without its advice.
    reason: Message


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
        raise _beyond_hand(system, "valves", valves, tr("valve {names} leaves a zone with no known head"))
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
        message = tr("valve {names} holds a pressure at a flow that is not known")
        raise _beyond_hand(system, "valves", valves[left], message)
    return flow


def _refuse_outlets(period: Period) -> None:
    """Pressure-driven demands that are met in full are as good as fixed."""
    outlets, shortfall = period.solver.outlets, period.solution.shortfall
    short = np.flatnonzero((shortfall > 1e-9) & ~period.solution.cut_off)
    nodes = np.union1d(outlets.node[outlets.consumers.stop :], short)
    if len(nodes):
        reason = tr(
            "the outflow at junction {names} depends on its pressure (an emitter, a leak or pressure-driven demand)"
        )
        raise _beyond_hand(period.system, "junctions", nodes, reason)


def _beyond_hand(system: System, table: str, which: Integers, reason: Message) -> BeyondHandError:
    ids = system.topology.node_ids if table == "junctions" else system.topology.link_ids
    names = [ids[number] for number in which]
    message = tr("{reason}, which a hand method cannot carry.", reason=reason.format(names=some_of(names)))
    advice = tr("Use --method simultaneous, with none of the options that steer the working.")
    place = place_of(system.network, table, names[0])
    error = BeyondHandError([place.error("beyond-hand-method", joined([message, advice]))])
    error.reason = message
    return error


# In m or ft for one m³/s or cfs. It keeps a correction finite where nothing flows.
MIN_SLOPE = 1e-6


@dataclass(frozen=True)
class Given:
    """What replaces a pipe's own law: a resistance K, a fixed f, or K/f where f is to follow the flow."""

    k: float | None = None
    f: float | None = None
    k_per_f: float | None = None
    # The exponent that goes with K. By default, that of the model's formula.
    n: float | None = None


@dataclass(frozen=True)
class Terms:
    """The columns of a textbook's table, for some links at some flows. NaN where a column does not apply."""

    reynolds: Floats
    friction: Floats
    k: Floats
    # From the link's start to its end. A pump's gain is a negative loss.
    loss: Floats
    # n·K·|Q|^(n-1) + 2·m·|Q|, which is n·|h/Q| with f held still; of a curve, its own slope. At least `MIN_SLOPE`.
    slope: Floats


class LinkLaws:
    """Arrays are over all links of the model. `engine` has the speeds and settings of the instant applied."""

    def __init__(self, engine: Laws, given: dict[int, Given]) -> None:
        system, pipes = engine.system, engine.system.pipes
        self.engine, self.given = engine, given
        # The working's units in a foot and in a cfs.
        self.foot, self.cfs = system.foot, FLOW_PER_CFS["CMS"] if system.units.is_metric else 1.0
        self.exponent = np.full(system.links, 2.0)
        self.exponent[pipes] = engine.exponent
        # K, or K/f where `darcy`. A valve has only `minor`.
        self.resistance = np.zeros(system.links)
        self.resistance[pipes] = engine.resistance * self.foot / self.cfs**engine.exponent
        self.minor = engine.minor * self.foot / self.cfs**2
        self.darcy = system.are("PIPE", "CV") & (engine.formula == "D-W")
        self.fixed_friction = np.full(system.links, np.nan)
        self.reynolds_per_flow = 4 / (np.pi * system.diameter * system.viscosity * self.cfs)
        self.relative_roughness = np.zeros(system.links)
        self.relative_roughness[pipes] = system.roughness / system.diameter[pipes]
        # These follow a curve or a setting, and have no K.
        self.curved = system.are("PUMP", "GPV", "PBV")
        for link, law in given.items():
            self._replace(link, law)

    def _replace(self, link: int, law: Given) -> None:
        if law.k is not None:
            self.resistance[link], self.minor[link], self.darcy[link] = law.k, 0, False
            self.exponent[link] = law.n or self.exponent[link]
        elif law.k_per_f is not None:
            self.resistance[link] = law.k_per_f
        elif law.f is not None:
            system = self.engine.system
            per_f = darcy_resistance(system.length[link], system.diameter[link]) * self.foot / self.cfs**2
            self.resistance[link], self.exponent[link] = per_f, 2
            self.darcy[link], self.fixed_friction[link] = True, law.f

    def terms(self, links: Integers, flow: Floats) -> Terms:
        """`flow` is that of each of `links`, from its start to its end."""
        size, exponent, k = np.abs(flow), self.exponent[links], self.resistance[links]
        reynolds, friction = np.full(len(links), np.nan), self.fixed_friction[links]
        if (darcy := self.darcy[links]).any():
            free = darcy & np.isnan(friction)
            reynolds[free] = size[free] * self.reynolds_per_flow[links[free]]
            friction[free] = friction_factor(np.maximum(reynolds[free], 1), self.relative_roughness[links[free]])[0]
            k = np.where(darcy, k * friction, k)
        secant, minor = k * size ** (exponent - 1), self.minor[links] * size
        loss, slope = (secant + minor) * flow, exponent * secant + 2 * minor
        if (curved := self.curved[links]).any():
            everywhere = np.zeros(len(self.curved))
            everywhere[links] = flow / self.cfs
            losses, slopes = (values[links[curved]] * self.foot for values in self.engine.losses(everywhere))
            k[curved], loss[curved], slope[curved] = np.nan, losses, slopes / self.cfs
        return Terms(reynolds, friction, k, loss, np.maximum(slope, MIN_SLOPE))


def usual_flows(problem: Problem) -> Floats:
    """For each link of the model, a flow of two feet a second, or a pump's design flow."""
    system, engine = problem.system, problem.laws.engine
    flow = np.pi / 2 * system.diameter**2
    flow[system.pumps] = engine.pumps.design_flow * engine.speed
    # A constant power must be approached from below, or a correction overshoots to a backward flow.
    flow[system.pumps.start + engine.pumps.powered] /= 8
    return flow * problem.laws.cfs


def stiffness(problem: Problem) -> Floats:
    """How hard each of the problem's links resists a change in its usual flow."""
    return problem.laws.terms(problem.links, usual_flows(problem)[problem.links]).slope


class Tree:
    """All fixed heads are its root. Of `problem.links`, those of a lower `rank` are taken first."""

    def __init__(self, problem: Problem, rank: Floats) -> None:
        self._problem, self._free = problem, problem.free
        system, links, root = problem.system, problem.links, len(self._free)
        number = np.full(system.nodes, root)
        number[self._free] = np.arange(root)
        order = np.unique(rank, return_inverse=True)[1]
        self._basis = Basis(root + 1, number[system.start[links]], number[system.end[links]], order)
        # Each of these closes one loop or pseudo-loop.
        self.chords: Integers = links[~self._basis.in_tree]

    def continuous(self, flow: Floats) -> Floats:
        """Flows over all links that keep those of the chords, and leave each junction its demand."""
        problem = self._problem
        result = problem.known_flow.copy()
        result[problem.links] = self._basis.continuous(flow[problem.links], np.append(problem.demand[self._free], 0))
        return result

    def heads(self, flow: Floats) -> Floats:
        problem, links = self._problem, self._problem.links
        level = np.nan_to_num(problem.head)
        rise = level[problem.system.end[links]] - level[problem.system.start[links]]
        head = problem.head.copy()
        if len(self._free):
            head[self._free] = self._basis.heads(problem.laws.terms(links, flow[links]).loss + rise)[:-1]
        return head
