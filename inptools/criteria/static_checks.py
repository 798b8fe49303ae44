"""The static head of each zone, when nothing is drawn, and the checks of static pressure."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from inptools.criteria.checking import Breach, Cause, Check, Limits
from inptools.criteria.link_checks import curve_ends
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.diagnostics import NOWHERE, Diagnostic
from inptools.messages import Message, some_of, tr
from inptools.model.steps import Step
from inptools.model.tables import Floats, floats, texts


class _Gate(NamedTuple):
    """A way for head to pass into the zone `to`: a pump adds `gain`, and a PRV lets no more than `cap` through."""

    to: int
    link: int
    gain: float = 0.0
    cap: float = math.inf


class HeadSource(NamedTuple):
    """What sets a static head."""

    name: str
    is_prv: bool = False


PUMPED = HeadSource(tr("pumping or inflow"))


class StaticHeads:
    """Works out the static heads of a model from the steps of its run.

    Zones are separated by tanks, reservoirs, pumps, PRVs, one-way links and links that never open.

    A zone stands at the highest level that can reach it: a reservoir, a full tank, a PRV's setting, or the top of
    the curve of a pump that has no tank to fill. Where the run itself goes higher, as near a pump, that counts.
    """

    def __init__(self, arrays: ModelArrays) -> None:
        self.arrays, links = arrays, len(arrays.topology.link_ids)
        self._controlled = slice(arrays.span["pipes"].stop, links)
        self._highest = np.full(len(arrays.elevation), np.nan)
        self.opens = np.zeros(links, dtype=bool)
        self._setting = np.full(links, -np.inf)
        # Steps share their arrays until a link is switched.
        self._last: Step | None = None

    def add_step(self, state: StepState) -> None:
        self._highest = np.fmax(self._highest, state.head)
        step = state.step
        if self._last and step.status is self._last.status and step.setting is self._last.setting:
            return
        self._last = step
        self.opens |= state.is_open
        # A valve with no setting is fixed: open, it holds nothing back.
        fixed = np.where(state.is_open[self._controlled], np.inf, -np.inf)
        setting = np.where(np.isnan(state.step.setting), fixed, state.step.setting)
        self._setting[self._controlled] = np.maximum(self._setting[self._controlled], setting)

    def at_nodes(self) -> tuple[Floats, list[HeadSource]]:
        """Return for each node its static head (NaN if water never reaches it) and what sets that."""
        arrays = self.arrays
        zone, gates = self._zones()
        level = self._highest.copy()
        level[arrays.span["tanks"]] = arrays.elevation[arrays.span["tanks"]] + arrays.max_level
        sources = range(arrays.junction_count, len(level))
        standing = {node: (float(level[node]), HeadSource(arrays.node_name(node))) for node in sources}
        # Each pump lifts once on a path, or one that can feed its own inlet would lift for ever.
        waiting: list[tuple[int, frozenset[int]]] = [(node, frozenset()) for node in sorted(sources, key=level.item)]
        while waiting:
            here, pumps = waiting.pop()
            head, cause = standing[here]
            for gate in gates.get(here, ()):
                there = min(head + gate.gain, gate.cap)
                if gate.to >= arrays.junction_count or gate.link in pumps:
                    continue
                if there > standing.get(gate.to, (-math.inf, ""))[0]:
                    own = HeadSource(arrays.link_name(gate.link), arrays.link_kinds[gate.link] == "PRV")
                    standing[gate.to] = (there, cause if there == head else own)
                    waiting.append((gate.to, pumps | {gate.link} if gate.gain else pumps))
        found = [standing.get(label, (math.nan, PUMPED)) for label in zone]
        heads = np.array([head for head, _ in found])
        pumped = (~(self._highest <= heads + arrays.level_slack)).tolist()
        causes = [PUMPED if above else cause for above, (_, cause) in zip(pumped, found, strict=True)]
        return np.fmax(heads, self._highest), causes

    def pipe_pressures(self, heads: Floats) -> Floats:
        """Return the static pressure at the lowest point of each pipe, from the heads of `at_nodes`."""
        arrays, pipes = self.arrays, self.arrays.span["pipes"]
        ends = np.stack([arrays.topology.start[pipes], arrays.topology.end[pipes]])
        # An open pipe has one static head: a tank's inlet bears that of the supply once its float valve shuts.
        head = np.where(self.opens[pipes], np.fmax(*heads[ends]), heads[ends])
        depth: Floats = np.fmax(*(head - arrays.elevation[ends]))
        # A pipe that crosses a valley bears the most there.
        ground = arrays.network.ground_samples().between_nodes()
        np.fmax.at(depth, ground.pipe, np.fmax(*head)[ground.pipe] - ground.level)
        return depth * arrays.per_head

    def _zones(self) -> tuple[list[int], dict[int, list[_Gate]]]:
        arrays, topology, kinds = self.arrays, self.arrays.topology, self.arrays.link_kinds
        one_way = np.isin(kinds, ("pump", "PRV", "PSV"))
        one_way[arrays.span["pipes"]] = [status == "CV" for status in texts(arrays.network.pipes["status"])]
        at_source = np.maximum(topology.start, topology.end) >= arrays.junction_count
        # A check valve or a regulator that stays shut in the run opens when the draw stops, and a full tank's
        # pipes are shut only by its being full.
        passable = self.opens | (self._setting > 0)
        passable[arrays.span["pipes"]] |= np.array(texts(arrays.network.pipes["status"]), dtype=object) != "CLOSED"
        zone: list[int] = topology.components(passable & ~one_way & ~at_source).tolist()
        gates: dict[int, list[_Gate]] = {}
        pumps = []
        for link in np.flatnonzero(passable & (one_way | at_source)).tolist():
            start, end = zone[topology.start[link]], zone[topology.end[link]]
            if kinds[link] == "pump":
                pumps.append((link, start, end))
            elif kinds[link] == "PRV":
                cap = float(arrays.elevation[topology.end[link]] + self._setting[link] / arrays.per_head)
                gates.setdefault(start, []).append(_Gate(end, link, cap=cap))
            else:
                gates.setdefault(start, []).append(_Gate(end, link))
                if not one_way[link]:
                    gates.setdefault(end, []).append(_Gate(start, link))
        vented, top = self._vented(gates), curve_ends(arrays)[0]
        for link, start, end in pumps:
            gain = float(top[link - arrays.span["pumps"].start] * self._setting[link] ** 2)
            dead_end = end not in vented and start != end and math.isfinite(gain)
            gates.setdefault(start, []).append(_Gate(end, link, gain if dead_end else 0.0))
        return zone, gates

    def _vented(self, gates: dict[int, list[_Gate]]) -> set[int]:
        """The zones whose water can run freely into a tank or reservoir."""
        feeders: dict[int, list[int]] = {}
        for start, its_gates in gates.items():
            for gate in its_gates:
                if gate.cap == math.inf:
                    feeders.setdefault(gate.to, []).append(start)
        waiting = list(range(self.arrays.junction_count, len(self._highest)))
        vented = set(waiting)
        while waiting:
            fresh = set(feeders.get(waiting.pop(), ())) - vented
            vented |= fresh
            waiting += fresh
        return vented


class StaticCheck(Check):
    """A check that needs the static heads."""

    def __init__(self, arrays: ModelArrays, limits: Limits) -> None:
        super().__init__(arrays, limits)
        self.static = StaticHeads(arrays)

    def add_step(self, state: StepState) -> None:
        self.static.add_step(state)


class StaticPressure(StaticCheck):
    def breaches(self) -> Iterator[Breach]:
        arrays, (heads, causes) = self.arrays, self.static.at_nodes()
        pressure = ((heads - arrays.elevation) * arrays.per_head)[arrays.span["junctions"]]
        by_prv, by_other = (
            tr("Lower the setting, or split the zone."),
            tr("Reduce it with a PRV or a break-pressure tank."),
        )
        for junction in np.flatnonzero(pressure > self.limits.value + self.slack).tolist():
            worst, limit, (source, is_prv) = float(pressure[junction]), self.limit_of(junction), causes[junction]
            text = tr("Its static head comes from {source}.", source=source)
            remedy = self.explain(junction, Cause(text, by_prv if is_prv else by_other, source))
            yield Breach(junction, worst, limit, remedy, 0, arrays.duration)


class RatingShare(StaticCheck):
    """Checks the lowest point of each pipe."""

    def __init__(self, arrays: ModelArrays, limits: Limits) -> None:
        super().__init__(arrays, limits)
        self._rating = floats(arrays.network.pipes["rating"])
        self._unrated = np.isnan(self._rating) & limits.applies

    def obstacle(self) -> Message | None:
        rated = self.limits.applies & ~self._unrated
        return None if rated.any() else tr("no pipe has a pressure rating. Fill in the rating column.")

    def diagnostics(self) -> list[Diagnostic]:
        ids = [self.arrays.topology.link_ids[pipe] for pipe in np.flatnonzero(self._unrated)]
        message = tr("{rule} was not checked for pipes with no rating: {ids}.", rule=self.rule.name, ids=some_of(ids))
        return [NOWHERE.warning("partly-checked", message)] if ids else []

    def breaches(self) -> Iterator[Breach]:
        arrays, (heads, causes) = self.arrays, self.static.at_nodes()
        pressure = self.static.pipe_pressures(heads)
        share = 100 * pressure / self._rating
        for pipe in np.flatnonzero(share > self.limits.value + self.slack).tolist():
            limit, ends = self.limit_of(pipe), [arrays.topology.start[pipe], arrays.topology.end[pipe]]
            text = tr(
                "It bears {pressure} from {source}.",
                pressure=arrays.show(pressure[pipe], "pressure"),
                source=causes[ends[np.nanargmax(heads[ends])]].name,
            )
            advice = tr("Use a stronger class of pipe, or put a PRV or break-pressure tank above it.")
            remedy = self.explain(pipe, Cause(text, advice))
            yield Breach(pipe, float(share[pipe]), limit, remedy, 0, arrays.duration)
