"""The three moves that make a skeleton: trimming a dead end, and merging pipes in series and in parallel.

They work on the flows of the full model's run, in feet and cfs. Each move keeps those flows in balance at every node,
so all its error is in the head loss of the one pipe that it makes, and can be known before the move is made.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from inptools.hydraulics.headloss import FRICTION_LAWS, kinematic_viscosity, minor_resistance
from inptools.model.conversion import tidy
from inptools.model.demands import add_demands
from inptools.model.editing import remove_many
from inptools.model.ground import NO_GROUND, Ground, metres_per_length, parse_ground
from inptools.model.network import Network
from inptools.model.patterns import DemandSchedule
from inptools.model.schema import TABLES
from inptools.model.tables import Floats, floats, make_table, texts
from inptools.studies.reduction.history import History

# How many steps of the run the moves are judged on, at most.
_SAMPLES = 100
# In ft/s. An equivalent pipe is matched at no less than this, so that it also holds for larger flows than the run's.
_MATCHED_VELOCITY = 1.0
_SHARES = np.linspace(0, 1, 201)
# In feet: a smaller difference in loss is rounding.
_ROUNDING = 1e-7

Point = tuple[float, float]


@dataclass(frozen=True)
class _Pipe:
    id: str
    start: str
    end: str
    length: float
    diameter: float
    roughness: float
    minor_loss: float
    # Its leak area and that area's growth with head, each times its length.
    leaks: tuple[float, float]
    flow: Floats
    # What the pipes that it stands for lose in the full model.
    loss: Floats
    bends: tuple[Point, ...]
    ground: Ground | None
    changed: bool = False

    def starting_at(self, node: str) -> _Pipe:
        if node == self.start:
            return self
        turned = replace(self, bends=self.bends[::-1], ground=self.ground and self.ground.reversed())
        return replace(turned, start=self.end, end=self.start, flow=-self.flow, loss=-self.loss)


@dataclass
class _Junction:
    zone: str
    point: Point
    draw: Floats
    # Base demands by pattern and category: its own, and those that it was given.
    own: dict[tuple[str, str], float] = field(default_factory=dict)
    given: dict[tuple[str, str], float] = field(default_factory=dict)


class Protected(NamedTuple):
    """The nodes and pipes that must stay, and the junctions that must be given no more demand."""

    nodes: Collection[str]
    pipes: Collection[str]
    fixed_demand: Collection[str]


class Simplifier:
    """Makes every move that puts a pipe's head loss out by no more than `limit`, in the model's unit of length."""

    def __init__(self, network: Network, history: History, protected: Protected, limit: float) -> None:
        self._network, self._protected, units = network, protected, network.units
        self._limit = limit / units.scale("length") + _ROUNDING
        self._law = FRICTION_LAWS[network.options.headloss]
        self._viscosity = kinematic_viscosity(network.options.viscosity, units.scale("length"))
        rows = np.unique(np.linspace(0, len(history.times) - 1, _SAMPLES).round().astype(int))
        self._junctions = self._read_junctions(history, history.times[rows].tolist())
        self._pipes = self._read_pipes(history.flow[rows].T / units.scale("flow"))
        self._at: dict[str, list[str]] = {id: [] for id in network.node_ids}
        for pipe in self._pipes.values():
            self._at[pipe.start].append(pipe.id)
            self._at[pipe.end].append(pipe.id)
        # What each removed node and pipe went into. A trimmed pipe went into none.
        self._node_heirs: dict[str, str] = {}
        self._pipe_heirs: dict[str, str] = {}
        self._simplify()

    def _read_junctions(self, history: History, times: list[int]) -> dict[str, _Junction]:
        network, schedule = self._network, DemandSchedule(self._network, history.topology)
        draws = np.array([schedule.at(time) for time in times]).T / network.units.scale("flow")
        rows = network.junctions[["zone", "x", "y"]].itertuples()
        junctions = {id: _Junction(zone, (x, y), draw) for (id, zone, x, y), draw in zip(rows, draws, strict=False)}
        demands = network.all_demands()[["junction", "demand", "pattern", "category"]]
        for id, demand, pattern, category in demands.itertuples(index=False):
            if demand and id in junctions:
                own = junctions[id].own
                own[pattern, category] = own.get((pattern, category), 0.0) + demand
        return junctions

    def _read_pipes(self, flows: Floats) -> dict[str, _Pipe]:
        table, scale = self._network.pipes, self._network.units.scale
        bends: dict[str, list[Point]] = {}
        for link, x, y in self._network.vertices[["link", "x", "y"]].itertuples(index=False):
            bends.setdefault(link, []).append((x, y))
        sizes = [floats(table[name]) / scale(name) for name in ("length", "diameter", "roughness")]
        sizes.append(floats(table["minor_loss"]))
        flows = flows[: len(table)]
        losses = self._loss(flows, *(np.broadcast_to(size[:, None], flows.shape) for size in sizes))
        leaks = zip(*(floats(table[name]) * sizes[0] for name in ("leak_area", "leak_expansion")), strict=True)
        ids, ends = texts(table.index), (texts(table[side]) for side in ("from_node", "to_node"))
        paths = (tuple(bends.get(id, ())) for id in ids)
        grounds = map(parse_ground, texts(table["ground_profile"]))
        rows = zip(ids, *ends, *(size.tolist() for size in sizes), leaks, flows, losses, paths, grounds, strict=True)
        return {row[0]: _Pipe(*row) for row in rows}

    def _loss(
        self,
        flow: Floats,
        length: Floats | float,
        diameter: Floats | float,
        roughness: Floats | float,
        k: Floats | float,
    ) -> Floats:
        resistance = self._law.resistance(length, diameter, roughness)
        friction = self._law.loss(flow, resistance, diameter, roughness, self._viscosity)[0]
        return friction + minor_resistance(k, diameter) * flow * np.abs(flow)

    def _loss_in(self, pipe: _Pipe, flow: Floats) -> Floats:
        return self._loss(flow, pipe.length, pipe.diameter, pipe.roughness, pipe.minor_loss)

    def _loss_at(self, pipe: _Pipe, flow: float) -> float:
        return float(self._loss_in(pipe, np.array([flow]))[0])

    def _simplify(self) -> None:
        # Dead ends go first, because trimming them is exact and leaves their mains free to be merged.
        for moves in ((self._trim,), (self._trim, self._merge_parallel, self._merge_series)):
            waiting = deque(self._at)
            while waiting:
                node = waiting.popleft()
                for move in moves:
                    if node in self._at and (touched := move(node)):
                        waiting += touched
                        break

    def _free_pipes(self, node: str, count: int) -> list[_Pipe]:
        """The pipes of a junction that may be removed and has just `count` of them, each starting there."""
        ids = self._at[node]
        if len(ids) != count or node in self._protected.nodes or any(id in self._protected.pipes for id in ids):
            return []
        return [self._pipes[id].starting_at(node) for id in ids]

    def _can_take(self, node: str, giver: _Junction) -> bool:
        if not (giver.own or giver.given):
            return True
        taker = self._junctions.get(node)
        return taker is not None and taker.zone == giver.zone and node not in self._protected.fixed_demand

    def _trim(self, node: str) -> list[str]:
        if not (pipes := self._free_pipes(node, 1)):
            return []
        pipe = pipes[0]
        # A leak needs its pipe, and a source needs something to supply.
        is_last = pipe.end not in self._junctions and len(self._at[pipe.end]) == 1
        if any(pipe.leaks) or is_last or not self._can_take(pipe.end, self._junctions[node]):
            return []
        self._replace([pipe], None)
        self._remove(node, {pipe.end: 1.0})
        return [pipe.end]

    def _merge_series(self, node: str) -> list[str]:
        if not (pipes := self._free_pipes(node, 2)) or pipes[0].end == pipes[1].end:
            return []
        junction, first, second = self._junctions[node], pipes[0].starting_at(pipes[0].end), pipes[1]
        # The shares of the junction's demand that could go to the start of the new pipe. The rest goes to its end.
        to_start, to_end = self._can_take(first.start, junction), self._can_take(second.end, junction)
        if not (to_start or to_end):
            return []
        shares = _SHARES if to_start and to_end else np.array([float(to_start)])
        natural = second.length / (first.length + second.length)
        if not junction.draw.any():
            shares = shares[[np.argmin(np.abs(shares - natural))]]
        merged = self._in_series(first, second, junction.point)
        flows = first.flow - shares[:, None] * junction.draw
        errors = np.abs(self._loss_in(merged, flows) - merged.loss).max(axis=1)
        best = int(np.argmin(errors + _ROUNDING * np.abs(shares - natural)))
        if errors[best] > self._limit:
            return []
        drawn_from = self._pipes[merged.id].start
        merged = replace(merged, flow=flows[best].copy())
        is_along = drawn_from == (first.start if merged.id == first.id else node)
        self._replace([first, second], merged.starting_at(merged.start if is_along else merged.end))
        self._remove(node, {first.start: float(shares[best]), second.end: 1 - float(shares[best])})
        return [first.start, second.end]

    def _in_series(self, first: _Pipe, second: _Pipe, joint: Point) -> _Pipe:
        main = max(first, second, key=lambda pipe: pipe.length)
        merged = replace(
            main,
            start=first.start,
            end=second.end,
            length=first.length + second.length,
            minor_loss=0.0,
            leaks=(first.leaks[0] + second.leaks[0], first.leaks[1] + second.leaks[1]),
            loss=first.loss + second.loss,
            bends=(*first.bends, *([] if np.isnan(joint).any() else [joint]), *second.bends),
            changed=True,
        )
        if first.ground or second.ground:
            level = floats(self._network.junctions["elevation"].loc[[first.end]])[0]
            share, level = first.length / merged.length, level * metres_per_length(self._network.units)
            ground = (first.ground or NO_GROUND).followed_by(second.ground or NO_GROUND, share, level)
            merged = replace(merged, ground=ground)
        if (first.diameter, first.roughness) != (second.diameter, second.roughness):
            flow = self._matched_flow(min(first, second, key=lambda pipe: pipe.diameter))
            friction = sum(self._loss_at(replace(pipe, minor_loss=0.0), flow) for pipe in (first, second))
            merged = self._sized(merged, flow, friction)
        k = sum(pipe.minor_loss * (merged.diameter / pipe.diameter) ** 4 for pipe in (first, second))
        return replace(merged, minor_loss=k)

    def _merge_parallel(self, node: str) -> list[str]:
        seen: dict[str, _Pipe] = {}
        for id in self._at[node]:
            if id in self._protected.pipes:
                continue
            pipe = self._pipes[id]
            far = pipe.end if pipe.start == node else pipe.start
            if twin := seen.get(far):
                merged = self._in_parallel(twin, pipe)
                if np.abs(self._loss_in(merged, merged.flow) - merged.loss).max() <= self._limit:
                    self._replace([twin, pipe], merged)
                    return [node, far]
            seen[far] = pipe
        return []

    def _in_parallel(self, one: _Pipe, other: _Pipe) -> _Pipe:
        main, side = (one, other) if one.diameter >= other.diameter else (other, one)
        side, flow = side.starting_at(main.start), self._matched_flow(main)
        loss, beside = self._loss_at(main, flow), flow
        for _ in range(30):
            if abs((ratio := loss / self._loss_at(side, beside)) - 1) < 1e-9:
                break
            beside *= ratio ** (1 / self._law.flow_exponent)
        leaks = (main.leaks[0] + side.leaks[0], main.leaks[1] + side.leaks[1])
        merged = replace(main, flow=main.flow + side.flow, leaks=leaks, changed=True)
        return self._sized(merged, flow + beside, loss)

    @staticmethod
    def _matched_flow(pipe: _Pipe) -> float:
        return max(0.8 * float(np.abs(pipe.flow).max()), _MATCHED_VELOCITY * np.pi / 4 * pipe.diameter**2)

    def _sized(self, pipe: _Pipe, flow: float, loss: float) -> _Pipe:
        """The pipe with the diameter at which it loses `loss` at `flow`."""
        for _ in range(30):
            if abs((ratio := self._loss_at(pipe, flow) / loss) - 1) < 1e-9:
                break
            pipe = replace(pipe, diameter=float(self._law.diameter_for(pipe.diameter, ratio)))
        return pipe

    def _replace(self, old: list[_Pipe], new: _Pipe | None) -> None:
        for pipe in old:
            del self._pipes[pipe.id]
            self._at[pipe.start].remove(pipe.id)
            self._at[pipe.end].remove(pipe.id)
            if new is None or pipe.id != new.id:
                self._pipe_heirs[pipe.id] = new.id if new else ""
        if new:
            self._pipes[new.id] = new
            self._at[new.start].append(new.id)
            self._at[new.end].append(new.id)

    def _remove(self, node: str, shares: dict[str, float]) -> None:
        giver = self._junctions.pop(node)
        del self._at[node]
        self._node_heirs[node] = max(shares, key=shares.__getitem__)
        for id, share in shares.items():
            if share and (taker := self._junctions.get(id)):
                taker.draw = taker.draw + share * giver.draw
                for key, demand in (*giver.own.items(), *giver.given.items()):
                    taker.given[key] = taker.given.get(key, 0.0) + share * demand

    @property
    def node_map(self) -> dict[str, str]:
        """For each removed junction, the kept node that it went into."""
        return _resolved(self._node_heirs)

    @property
    def pipe_map(self) -> dict[str, str]:
        """For each removed pipe, the kept pipe that it went into. Blank if it was trimmed."""
        return _resolved(self._pipe_heirs)

    def network(self) -> Network:
        """A copy of the model with the moves made."""
        model, scale = self._network.copy(), self._network.units.scale
        changed = [pipe for pipe in self._pipes.values() if pipe.changed]
        if ids := [pipe.id for pipe in changed]:
            columns: dict[str, list[Any]] = {
                "from_node": [pipe.start for pipe in changed],
                "to_node": [pipe.end for pipe in changed],
                "length": [tidy(pipe.length * scale("length")) for pipe in changed],
                "diameter": [float(f"{pipe.diameter * scale('diameter'):.8g}") for pipe in changed],
                "minor_loss": [float(f"{pipe.minor_loss:.8g}") for pipe in changed],
                "leak_area": [tidy(pipe.leaks[0] / pipe.length) for pipe in changed],
                "leak_expansion": [tidy(pipe.leaks[1] / pipe.length) for pipe in changed],
                "ground_profile": [(pipe.ground or NO_GROUND).text(model.units) for pipe in changed],
            }
            for column, values in columns.items():
                model.pipes.loc[ids, column] = values
            rows = [(pipe.id, *point) for pipe in changed for point in pipe.bends]
            bends = make_table("vertices", dict(zip(TABLES["vertices"].columns, zip(*rows, strict=True), strict=False)))
            model.vertices = pd.concat([model.vertices[~model.vertices["link"].isin(ids)], bends], ignore_index=True)
        remove_many(model, "link", self.pipe_map)
        remove_many(model, "node", self.node_map)
        junctions = self._junctions.items()
        add_demands(model, {(id, *key): demand for id, one in junctions for key, demand in one.given.items()})
        return model


def _resolved(heirs: dict[str, str]) -> dict[str, str]:
    """An heir that was itself removed comes later in `heirs`, so one pass backwards finds the last."""
    last: dict[str, str] = {}
    for id, heir in reversed(heirs.items()):
        last[id] = last.get(heir, heir)
    return {id: last[id] for id in heirs}
