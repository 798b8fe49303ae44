"""Outflows that depend on pressure, and the parts of a network that are cut off from every source."""

from __future__ import annotations

import numpy as np

from inptools.equations.links import CLOSED_RESISTANCE
from inptools.equations.system import System
from inptools.hydraulics.outflow import leak_coefficients, orifice_flow, orifice_pressure
from inptools.model.recent import Recent
from inptools.model.tables import Flags, Floats, Integers, texts
from inptools.model.topology import CutOffFinder

_FIRST_PRESSURE = 100.0
_PRESSURE_TOLERANCE = 1e-7
# In feet. A pressure beyond this only means that water is being forced through a closed link.
_FORCED_PRESSURE = 1e4
# An exponent of 0 is a step from nothing to all, which this comes within a few per cent of.
_LEAST_EXPONENT = 0.01


class Outlets:
    """Each passes C·(H - base)^γ, between a least and a greatest flow. At either bound it is `held` there."""

    def __init__(self, system: System) -> None:
        options, units = system.network.options, system.units
        emitter = system.column("junctions", "emitter")
        emitter = emitter / units.scale("emitter") if emitter.any() else emitter
        area, expansion = _leaks(system)
        consumers = _consumers(system) if options.demand_model == "PDA" else np.zeros(0)
        self._span = (options.required_pressure - options.minimum_pressure) / units.scale("pressure")
        # Coefficients by junction, the exponent, the pressure at which flow starts, and the least flow.
        groups = [
            (consumers, max(options.pressure_exponent, _LEAST_EXPONENT), options.minimum_pressure, 0.0),
            (emitter, options.emitter_exponent, 0.0, -np.inf if options.backflow_allowed else 0.0),
            (area, 0.5, 0.0, 0.0),
            (expansion, 1.5, 0.0, 0.0),
        ]
        nodes = [np.flatnonzero(group[0]) for group in groups]
        self.node: Integers = np.concatenate(nodes)
        self.consumers = slice(0, len(nodes[0]))
        # Over all nodes: those whose outflow depends on their pressure, and those of them with emitters or leaks.
        self.by_pressure, self.drains = np.zeros((2, system.nodes), dtype=bool)
        self.by_pressure[self.node] = self.drains[self.node[self.consumers.stop :]] = True
        self._coefficient = np.concatenate([group[0][node] for group, node in zip(groups, nodes, strict=True)])
        self._exponent, threshold, self._lowest = (
            np.repeat(np.array([group[column] for group in groups]), list(map(len, nodes))) for column in (1, 2, 3)
        )
        self.base = system.elevation[self.node] + threshold / units.scale("pressure")
        self._least, self._most = self._lowest.copy(), np.full(len(self.node), np.inf)
        self.held = np.zeros(len(self.node), dtype=bool)
        self.held[self.consumers] = True
        self._dry = np.zeros(len(self.node), dtype=bool)
        self._pressure = np.full(len(self.node), max(_FIRST_PRESSURE, self._span))
        # The flow that each is next linearised at.
        self.point = orifice_flow(self._pressure, self._coefficient, self._exponent)

    def ask(self, demand: Floats, dry: Flags) -> None:
        """Set what consumers ask for at each node, and shut the outlets of the nodes that are `dry`."""
        consumers, shut = self.consumers, dry[self.node]
        asked = np.maximum(demand[self.node[consumers]], 0)
        self._coefficient[consumers] = np.maximum(asked, 1e-12) / self._span ** self._exponent[consumers]
        self._most[:] = np.inf
        self._most[consumers] = asked
        self._most[shut], self._dry = 0, shut
        self._least = np.where(shut, 0, self._lowest)
        self.point = self._by_pressure()
        self.held = (self.point <= self._least) | (self.point >= self._most)

    def release(self) -> bool:
        """Free the consumers that get their whole demand, at the least pressure for it. Whether there were any."""
        which = np.flatnonzero(self.held & (self.point >= self._most) & (self._most > 0))
        self.held[which], self._pressure[which] = False, self._span
        return bool(len(which))

    @property
    def two_way(self) -> tuple[Integers, Floats, Floats]:
        """The junction, coefficient and exponent of each emitter that takes water in under suction."""
        which = self._lowest < 0
        return self.node[which], self._coefficient[which], self._exponent[which]

    def _by_pressure(self) -> Floats:
        return np.clip(orifice_flow(self._pressure, self._coefficient, self._exponent), self._least, self._most)

    def linearised(self) -> tuple[Floats, Floats]:
        """The pressure that each outlet needs at `point`, and its slope."""
        needed, slope = orifice_pressure(self.point, self._coefficient, self._exponent)
        # Near no flow the tangent is level and would promise any flow; the chord to the last pressure does not.
        gap = self._by_pressure() - self.point
        apart = np.abs(gap) > 1e-9
        chord = np.divide(
            self._pressure - needed, gap, out=np.zeros(len(gap)), where=apart & (np.abs(gap) > np.abs(self.point))
        )
        slope = np.minimum(np.maximum(slope, chord), CLOSED_RESISTANCE)
        # A held outlet is stiff about the pressure that it last had, so that it passes exactly its bound in the end.
        # Where only closed links set the pressure, it would creep for hundreds of iterations, so there it stays put.
        last = np.where(self._dry, 0, np.clip(self._pressure, -_FORCED_PRESSURE, _FORCED_PRESSURE))
        return np.where(self.held, last, needed), np.where(self.held, CLOSED_RESISTANCE, slope)

    def follow(self, flow: Floats, head: Floats) -> bool:
        """Take up an iteration's flows and heads. Whether any outlet reached a bound or left one."""
        self._pressure = head[self.node] - self.base
        wanted = self._by_pressure()
        margin = orifice_flow(np.array(_PRESSURE_TOLERANCE), self._coefficient, np.maximum(self._exponent, 1))
        released = self.held & (np.abs(wanted - self.point) > margin)
        # Newton's method is safe on the convex form of a law: pressure by flow, or above γ = 1, flow by pressure.
        flow = np.where(self._exponent > 1, orifice_flow(self._pressure, self._coefficient, self._exponent), flow)
        caught = ~self.held & ((flow < self._least) | (flow > self._most))
        kept = self.held & ~(released & (self._exponent > 1))
        self.point = np.where(kept, self.point, np.clip(flow, self._least, self._most))
        self.held = (self.held & ~released) | caught
        return bool(released.any() or caught.any())


def _consumers(system: System) -> Floats:
    demands, number = system.network.all_demands(), system.topology.node_number
    asking = np.zeros(system.junctions)
    asking[[number[id] for id in texts(demands.loc[demands["demand"] != 0, "junction"])]] = 1
    return asking


def _leaks(system: System) -> tuple[Floats, Floats]:
    """A pipe's leaks are shared among those of its ends that are junctions."""
    per_hundred = (
        system.column("pipes", "leak_area", "leak_area"),
        system.column("pipes", "leak_expansion", "leak_expansion"),
    )
    area, expansion = leak_coefficients(*(values * system.length / 100 for values in per_hundred))
    ends = np.array([system.start[system.pipes], system.end[system.pipes]])
    share = (ends < system.junctions) / np.maximum((ends < system.junctions).sum(axis=0), 1)

    def by_junction(of_pipes: Floats) -> Floats:
        return np.bincount(ends.ravel(), (share * of_pipes).ravel(), system.nodes)[: system.junctions].astype(float)

    return by_junction(area), by_junction(expansion)


# The range of heads that is searched, in feet, and the halvings that narrow it to well under the head margin.
_WIDEST, _HALVINGS = 1e5, 32


class Supply:
    """A part that is cut off is `dry` if water is asked of it or offered to it. None then moves there."""

    def __init__(self, system: System, outlets: Outlets) -> None:
        self._system, self._finder = system, CutOffFinder(system.topology)
        self._drains, self._emitters = outlets.drains, outlets.two_way
        self._balanced: tuple[bytes, Floats] = b"", np.zeros(0)
        self.cut_off = self.dry = np.zeros(system.nodes, dtype=bool)
        self._pull = np.zeros(system.nodes)
        # By the links that are closed: the demands, if they matter, and what followed from both.
        self._known = Recent[bytes, tuple[bytes, Flags, Flags, Floats]](2 * system.nodes)

    def update(self, closed: Flags, demand: Floats) -> None:
        known = self._known.get(key := closed.tobytes())
        if known and (not known[0] or known[0] == demand.tobytes()):
            _, self.cut_off, self.dry, self._pull = known
        else:
            self._find(closed, demand)
            matters = np.count_nonzero(self._finder.find(closed))
            self._known.keep(key, (demand.tobytes() if matters else b"", self.cut_off, self.dry, self._pull))

    def _find(self, closed: Flags, demand: Floats) -> None:
        self.cut_off = self.dry = self._finder.find(closed)
        if not np.count_nonzero(self.cut_off):
            return
        part = self._finder.parts()
        net, gross, drains = (np.bincount(part, values)[part] for values in (demand, np.abs(demand), self._drains))
        # An inflow that emitters or leaks can carry away needs no fixed head.
        self.cut_off = self.cut_off & ~((net < 0) & (drains > 0))
        self.dry = self.cut_off & (gross + drains > 0)
        self._pull = np.where(net < 0, np.inf, -np.inf)
        if self.dry[self._emitters[0]].any():
            self._feel_emitters(part, np.asarray(net, dtype=float))

    def _feel_emitters(self, part: Integers, net: Floats) -> None:
        """Emitters that take water in would push it out of their part, below the head at which they meet its demand."""
        (nodes, coefficient, exponent), dry = self._emitters, self.dry[self._emitters[0]]
        nodes, coefficient, exponent = nodes[dry], coefficient[dry], exponent[dry]
        parts, first, group = np.unique(part[nodes], return_index=True, return_inverse=True)
        demand, elevation = net[nodes[first]], self._system.elevation[nodes]
        if (key := nodes.tobytes() + group.tobytes() + demand.tobytes()) != self._balanced[0]:
            head = np.zeros(len(parts))
            for step in _WIDEST / 2 ** np.arange(1, _HALVINGS + 1):
                outflow = demand + np.bincount(group, orifice_flow(head[group] - elevation, coefficient, exponent))
                head -= step * np.sign(outflow)
            self._balanced = key, head
        inside = np.isin(part, parts)
        self._pull[inside] = self._balanced[1][np.searchsorted(parts, part[inside])]

    def felt(self, head: Floats) -> Floats:
        """Heads as the links around a dry part feel them: it would draw at any head, or push against any.

        One with emitters that take water in draws only above a certain head.
        """
        return np.where(self.dry, self._pull, head) if np.count_nonzero(self.dry) else head
