"""Cutting a zone out of a model, with what a run saw at its edge in place of the rest.

A head or flow that changes only at regular times becomes a pattern. But a pump or tank outside may switch at any
second, which no pattern can follow. Such a value is set by a valve, with a timed control for each change.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from inptools.model.controls import Action, Condition, Control
from inptools.model.demands import add_demands
from inptools.model.editing import new_id, remove_many
from inptools.model.network import Network
from inptools.model.patterns import is_used, split_periods
from inptools.model.schema import LINK_TABLES, TABLES
from inptools.model.tables import Flags, Floats, texts
from inptools.model.topology import elevations
from inptools.studies.reduction.history import NO_FLOW, History

# From the simplest model to the most exact: patterns alone; timed controls where patterns cannot follow; and also
# heads at the outlets, with every link switched at the times of the full run.
Method = Literal["patterns", "timed", "replayed"]
METHODS: tuple[Method, ...] = ("patterns", "timed", "replayed")

# In m or ft: how far the source or sink behind a valve lies from the heads that the valve must reach.
_SPARE_HEAD = 10.0
# In feet and cfs: a smaller change in a head or a flow is the solver's rounding.
_SAME_HEAD, _SAME_FLOW = 1e-5, 1e-6


class Crossing(NamedTuple):
    """A link with one end in the zone. `inflow` is what it brings in at each step."""

    link: str
    inside: str
    outside: str
    inflow: Floats
    kind: Literal["head", "flow", "closed"]


class ZoneBuilder:
    """Makes `network`, the model of the zone `inside`, by one of `METHODS`."""

    def __init__(self, full: Network, history: History, inside: set[str], method: Method) -> None:
        self._full, self._history, self._inside, self._method = full, history, inside, method
        self._topology, self._cfs = history.topology, full.units.scale("flow")
        self._number = {id: number for number, id in enumerate(self._topology.link_ids)}
        self._table = {id: name for name in LINK_TABLES for id in texts(full.table(name).index)}
        self._ground = dict(zip(self._topology.node_ids, elevations(full).tolist(), strict=True))
        times = full.times.effective()
        self._step = times.pattern_step
        if method == "patterns" and times.duration:
            self._step = math.gcd(times.pattern_step, times.hydraulic_step)
        # For each pattern period of the run, the step that holds at its start.
        starts = np.arange(-(times.pattern_start % self._step), times.duration + 1, self._step).clip(min=0)
        self._rows = np.searchsorted(history.times, starts, side="right") - 1
        self._held = self._rows[np.searchsorted(starts, history.times, side="right") - 1]
        self.network = full.copy()
        if self._step != times.pattern_step:
            split_periods(self.network, self._step)
        self.crossings = self._with_a_head_in_each_part(list(self._crossings()))
        # The links that are switched by the clock instead of their own controls, and the valves that set a boundary.
        self.replayed: list[str] = []
        self.timed: list[str] = []
        self._build()

    def _crossings(self) -> Iterator[Crossing]:
        topology = self._topology
        is_inside = np.array([id in self._inside for id in topology.node_ids])
        for number in np.flatnonzero(is_inside[topology.start] != is_inside[topology.end]).tolist():
            link, start, end = topology.link_ids[number], topology.start[number], topology.end[number]
            inside, outside, sign = (end, start, 1) if is_inside[end] else (start, end, -1)
            inflow = sign * np.where(self._history.closed[:, number], 0, self._history.flow[:, number])
            crossing = Crossing(link, topology.node_ids[inside], topology.node_ids[outside], inflow, "head")
            yield crossing._replace(kind=self._kind(crossing, enters=sign > 0))

    def _kind(self, crossing: Crossing, *, enters: bool) -> Literal["head", "flow", "closed"]:
        link, least, full = crossing.link, NO_FLOW * self._cfs, self._full
        if crossing.outside in full.reservoirs.index:
            return "head"
        if (np.abs(crossing.inflow) <= least).all():
            return "closed"
        # With a fixed head at the node whose pressure it holds, a valve could pass any flow.
        if link in full.valves.index and full.valves.at[link, "type"] == ("PSV" if enters else "PRV"):
            return "flow"
        leaks = link in full.pipes.index and full.pipes.loc[[link], ["leak_area", "leak_expansion"]].to_numpy().any()
        return "head" if leaks or self._method == "replayed" or (crossing.inflow > least).any() else "flow"

    def _with_a_head_in_each_part(self, crossings: list[Crossing]) -> list[Crossing]:
        """Flows alone would leave the heads of a part unknown."""
        topology = self._topology
        is_inside = np.array([id in self._inside for id in topology.node_ids])
        passing = is_inside[topology.start] & is_inside[topology.end] & ~self._history.closed.all(axis=0)
        part = dict(zip(topology.node_ids, topology.components(passing).tolist(), strict=True))
        fed = {part[id] for id in topology.node_ids[topology.span["junctions"].stop :]}
        fed |= {part[one.inside] for one in crossings if one.kind == "head"}
        shut = self._history.closed.mean(axis=0)
        for position in np.argsort([shut[self._number[one.link]] for one in crossings], kind="stable").tolist():
            if part[(one := crossings[position]).inside] not in fed:
                crossings[position] = one._replace(kind="head")
                fed.add(part[one.inside])
        return crossings

    def _build(self) -> None:
        model, full, topology = self.network, self._full, self._topology
        heads = [one for one in self.crossings if one.kind == "head"]
        outer = list(dict.fromkeys(one.outside for one in heads))
        ends = zip(topology.link_ids, topology.start.tolist(), topology.end.tolist(), strict=True)
        links = {id for id, *nodes in ends if all(topology.node_ids[node] in self._inside for node in nodes)}
        links.update(one.link for one in heads)
        self._take_over_controls(links, heads)
        self._drop_labels()
        remove_many(model, "link", {id: "" for id in topology.link_ids if id not in links})
        kept = self._inside.union(outer)
        remove_many(model, "node", {id: "" for id in topology.node_ids if id not in kept})
        for node in outer:
            if node not in full.reservoirs.index:
                self._fix_head(node, [one.link for one in heads if one.outside == node])
        demands: dict[tuple[str, str, str], float] = {}
        for one in self.crossings:
            if one.kind == "flow" and one.inside not in full.reservoirs.index:
                demands |= self._fix_flow(one)
        add_demands(model, demands)
        model.patterns = {id: values for id, values in model.patterns.items() if is_used(model, id)}
        columns = ((name, a.name) for name, table in TABLES.items() for a in table.attributes if a.refers_to == "curve")
        used = {id for name, column in columns for id in texts(model.table(name)[column])}
        model.curves = {id: points for id, points in model.curves.items() if id in used}
        model.curve_types = {id: kind for id, kind in model.curve_types.items() if id in used}
        # The notes of removing hundreds of elements would hide the few that matter.
        model.diagnostics = []

    def _drop_labels(self) -> None:
        model = self.network
        tables = (model.junctions, model.reservoirs, model.tanks)
        points = np.vstack([table.loc[table.index.isin(self._inside), ["x", "y"]].dropna() for table in tables])
        places, anchors = model.labels[["x", "y"]].to_numpy(), model.labels["anchor"]
        near = (places >= points.min(axis=0, initial=np.inf)) & (places <= points.max(axis=0, initial=-np.inf))
        kept = np.where(anchors == "", near.all(axis=1), anchors.isin(self._inside))
        model.labels = model.labels[kept].reset_index(drop=True)

    def _take_over_controls(self, links: set[str], heads: list[Crossing]) -> None:
        """Switch by the clock each link that was switched by something which the zone no longer has."""
        model, full, history = self.network, self._full, self._history
        drawing = {one.inside for one in self.crossings if one.kind == "flow"}

        def is_known(test: Condition) -> bool:
            if test.subject == "NODE":
                return test.id in self._inside and not (test.attribute == "DEMAND" and test.id in drawing)
            return test.id in links if test.subject == "LINK" else test.attribute != "DEMAND"

        everything = self._method == "replayed"
        controls = [c for c in full.controls if c.enabled]
        lost = {c.link for c in controls if everything or (c.node and c.node not in self._inside)}
        rules = [rule for rule in full.rules if rule.enabled]
        for rule in rules:
            if everything or not all(map(is_known, rule.conditions)):
                lost.update(action.link for action in (*rule.then, *rule.otherwise))
        # A full or empty tank shuts its links, and so does a lack of supply. A fixed head does neither.
        shut: dict[str, Flags] = {}
        for one in heads:
            by_tank = history.closed[:, self._number[one.link]] & (one.outside in full.tanks.index)
            if (flags := by_tank | np.isnan(history.heads([one.outside])[:, 0])).any():
                shut[one.link] = flags
        lost.update(shut)
        # A rule cannot have an ELSE without a THEN.
        while orphans := {
            action.link
            for rule in rules
            if all(action.link in lost or action.link not in links for action in rule.then)
            for action in rule.otherwise
        }.difference(lost):
            lost |= orphans

        def staying(actions: tuple[Action, ...]) -> tuple[Action, ...]:
            return tuple(action for action in actions if action.link not in lost)

        model.controls = [control for control in model.controls if control.link not in lost]
        trimmed = (replace(rule, then=staying(rule.then), otherwise=staying(rule.otherwise)) for rule in model.rules)
        model.rules = [rule for rule in trimmed if rule.then]
        self.replayed = [id for id in self._topology.link_ids if id in lost and id in links]
        for link in self.replayed:
            self._replay(link, shut.get(link, np.zeros(len(history.times), dtype=bool)))

    def _replay(self, link: str, shut: Flags) -> None:
        name, number = self._table[link], self._number[link]
        table, closed = self.network.table(name), self._history.closed[:, number] | shut
        actions: list[str | float] = ["CLOSED" if flag else "OPEN" for flag in closed]
        if name != "pipes" and not (name == "valves" and table.at[link, "type"] == "GPV"):
            settings = self._history.setting[:, number - self._topology.span["pumps"].start].tolist()
            # A valve that has a setting closes by itself where the water would go backwards.
            off = shut if name == "valves" else closed
            actions = [
                action if math.isnan(setting) or is_off else _rounded(setting)
                for action, setting, is_off in zip(actions, settings, off, strict=True)
            ]
        if name == "pumps":
            table.at[link, "pattern"] = ""
        if isinstance(actions[0], str):
            table.at[link, "status"] = actions[0]
        else:
            column, status = ("speed", "OPEN") if name == "pumps" else ("setting", "ACTIVE")
            table.at[link, column], table.at[link, "status"] = actions[0], status
        self._add_timers(link, actions)

    def _add_timers(self, link: str, actions: list[str | float]) -> None:
        changes = zip(self._history.times[1:].tolist(), actions, actions[1:], strict=False)
        self.network.controls += [Control(link, now, "TIME", time) for time, before, now in changes if now != before]

    def _fits_a_pattern(self, values: Floats, margin: float) -> bool:
        return self._method == "patterns" or bool((np.abs(values - values[self._held]) <= margin).all())

    def _pattern(self, stem: str, ending: str, values: Floats) -> tuple[float, str]:
        """A base value, and the id of a new pattern that makes `values` of it."""
        values = values[self._rows]
        base = float(f"{values[np.argmax(np.abs(values))]:.6g}") or 1.0
        id = new_id(self.network, "pattern", stem, ending)
        factors = np.roll(values / base, self._full.times.pattern_start // self._step)
        self.network.patterns[id] = [_rounded(factor) for factor in factors.tolist()]
        return base, id

    def _head_at(self, node: str) -> Floats:
        return np.nan_to_num(self._history.heads([node])[:, 0], nan=self._ground[node])

    def _place(self, node: str) -> dict[str, Any]:
        """The columns of a node that say where it is and what its water is like."""
        full = self._full
        table = next(table for table in (full.junctions, full.tanks, full.reservoirs) if node in table.index)
        return {column: table.at[node, column] for column in ("x", "y", "tag", "zone", "initial_quality")}

    def _add_valve(self, stem: str, ending: str, ends: tuple[str, str], type: str, settings: Floats | None) -> None:
        """Without `settings`, it stays open and loses no head. It is closed where a setting is NaN."""
        model = self.network
        id, width = new_id(model, "link", stem, ending), model.units.parse("1000mm", "diameter")
        if settings is None:
            model.add_valve(id, *ends, round(width), type, setting=0, status="OPEN")
            return
        actions: list[str | float] = ["CLOSED" if math.isnan(one) else _rounded(one) for one in settings.tolist()]
        start = {"setting": 0, "status": "CLOSED"} if actions[0] == "CLOSED" else {"setting": actions[0]}
        model.add_valve(id, *ends, round(width), type, **start)
        self._add_timers(id, actions)
        self.timed.append(id)

    def _fix_head(self, node: str, links: list[str]) -> None:
        model, full, place = self.network, self._full, self._place(node)
        head = self._head_at(node)
        by_pattern = self._fits_a_pattern(head, _SAME_HEAD * full.units.scale("length"))
        for name in ("junctions", "tanks"):
            setattr(model, name, model.table(name).drop(index=node, errors="ignore"))
        model.extra_demands = model.extra_demands[model.extra_demands["junction"] != node].reset_index(drop=True)
        leaks = model.pipes.index.isin(links) & (model.pipes[["leak_area", "leak_expansion"]] > 0).any(axis=1)
        # Some valves cannot join a reservoir, and a pipe's leaks are shared among those of its ends that are junctions.
        direct = by_pattern and not model.valves.index.isin(links).any()
        direct &= not (leaks.any() and node in full.junctions.index)
        source = node
        if not direct:
            model.add_junction(node, min(self._ground[node], math.floor(head.min())), **place)
            source = new_id(model, "node", node, "-source")
            if node in full.tanks.index:
                model.pipes.loc[leaks, ["leak_area", "leak_expansion"]] *= 2
        if by_pattern:
            base, pattern = self._pattern(node, "-head", head)
            model.add_reservoir(source, base, pattern=pattern, **place)
            if not direct:
                self._add_valve(node, "-head", (source, node), "TCV", None)
        else:
            model.add_reservoir(source, top := math.ceil(head.max() + _SPARE_HEAD), **place)
            self._add_valve(node, "-head", (source, node), "PBV", (top - head) * full.units.pressure_per_head)

    def _fix_flow(self, crossing: Crossing) -> dict[tuple[str, str, str], float]:
        """Gives the demand that stands for it, unless a valve must set it."""
        model, options = self.network, self._full.options
        link, node, outflow = crossing.link, crossing.inside, -crossing.inflow
        head, place = self._head_at(node), self._place(crossing.outside)
        lowest, at_junction = math.floor(head.min() - _SPARE_HEAD), node in self._full.junctions.index
        # Under pressure-driven demand, a flow that must be drawn in full needs a junction that lies low enough.
        needed = options.required_pressure / model.units.pressure_per_head if options.demand_model == "PDA" else 0.0
        by_pattern = options.demand_multiplier > 0 and self._fits_a_pattern(outflow, _SAME_FLOW * self._cfs)
        if not (by_pattern and at_junction and not needed):
            node = new_id(model, "node", link, "-edge")
            model.add_junction(node, math.floor(lowest - needed), **place)
            self._add_valve(link, "", (crossing.inside, node), "TCV", None)
        if by_pattern:
            base, pattern = self._pattern(link, "-flow", outflow / options.demand_multiplier)
            return {(node, pattern, f"boundary {link}"): base}
        leaves = outflow.sum() > 0
        far, store = (new_id(model, "node", link, ending) for ending in ("-far", "-sink" if leaves else "-source"))
        model.add_junction(far, lowest, **place)
        model.add_reservoir(store, lowest if leaves else math.ceil(head.max() + _SPARE_HEAD), **place)
        self._add_valve(link, "-far", (far, store), "TCV", None)
        # An FCV that is set to 0 still lets water back, and would feed a zone that has run dry.
        flows = np.where(np.isnan(self._history.heads([crossing.inside])[:, 0]), np.nan, np.abs(outflow))
        self._add_valve(link, "-flow", (node, far) if leaves else (far, node), "FCV", flows)
        return {}


def _rounded(value: float) -> float:
    return float(f"{value:.9g}") + 0.0
