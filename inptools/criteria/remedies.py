"""Remedies for a junction's pressure: where its water comes from at one step, what loses the head, and what to do."""

from __future__ import annotations

from collections import deque
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inptools.criteria.measures import figure
from inptools.criteria.model_arrays import StepState
from inptools.messages import Message, all_of, joined, layout, tr, trn
from inptools.model.steps import LinkStatus

NONE = -1
_LOSSES_KEPT = 3


class Path(NamedTuple):
    """The way from the node that sets the head: a source, or the outlet of the PRV `valve`. Heads are lengths."""

    origin: int
    valve: int = NONE
    # The last pump on the way.
    pump: int = NONE
    loss: float = 0.0
    # The largest losses, as (loss, link).
    largest: tuple[tuple[float, int], ...] = ()


class SupplyPaths:
    """Follows the largest inflow upstream. Each node is walked once, however many paths share it."""

    def __init__(self, state: StepState) -> None:
        self._state, self._arrays = state, state.arrays
        topology, flow = state.arrays.topology, state.step.flow
        forward = flow > 0
        self._upstream = np.where(forward, topology.start, topology.end)
        downstream = np.where(forward, topology.end, topology.start)
        # A trickle is the solver's noise, and may run in circles.
        trickle = 1e-5 * state.arrays.units.scale("flow")
        size = np.where(state.is_open & (np.abs(flow) > trickle), np.abs(flow), np.nan)
        most = np.zeros(len(topology.node_ids))
        np.fmax.at(most, downstream, size)
        feeders = np.flatnonzero(size == most[downstream])
        self._feeder = np.full(len(most), NONE)
        self._feeder[downstream[feeders]] = feeders
        self._known: dict[int, Path] = {}

    def to(self, node: int) -> Path:
        walked: dict[int, int] = {}
        while node not in self._known:
            link = int(self._feeder[node])
            if node >= self._arrays.junction_count or node in walked:
                self._known[node] = Path(node)
            elif link != NONE and self._holds_pressure(link):
                self._known[node] = Path(node, valve=link)
            elif link != NONE:
                walked[node] = link
                node = int(self._upstream[link])
            elif self._state.step.demand[node] < 0:
                self._known[node] = Path(node)
            else:
                self._settle_still_water(node)
        path = self._known[node]
        for node, link in reversed(walked.items()):
            path = self._known.setdefault(node, self._extended(path, link))
        return path

    def _holds_pressure(self, link: int) -> bool:
        return self._arrays.link_kinds[link] == "PRV" and bool(self._state.step.status[link] == int(LinkStatus.ACTIVE))

    def _extended(self, path: Path, link: int) -> Path:
        drop = float(self._state.drop[link])
        if self._arrays.link_kinds[link] == "pump":
            return path._replace(pump=link)
        largest = path.largest
        if len(largest) < _LOSSES_KEPT or abs(drop) > largest[-1][0]:
            largest = tuple(sorted((*largest, (abs(drop), link)), reverse=True)[:_LOSSES_KEPT])
        return Path(path.origin, path.valve, path.pump, path.loss + abs(drop), largest)

    def _settle_still_water(self, first: int) -> None:
        """Give a node with no inflow, and the still nodes around it, the path of the water that they stand on."""
        topology = self._arrays.topology
        links, offsets = self._links_at
        still, queue = {first}, deque([first])
        # Stands if nothing is found, and ends the walk if what is found leads back here.
        path = self._known[first] = Path(first)
        while queue:
            node = queue.popleft()
            for link in links[offsets[node] : offsets[node + 1]].tolist():
                other = int(topology.start[link] + topology.end[link]) - node
                kind = self._arrays.link_kinds[link]
                one_way = kind == "pump" or self._holds_pressure(link)
                if other in still or not self._state.is_open[link] or (one_way and topology.start[link] == node):
                    continue
                if one_way:
                    path = self._extended(self.to(other), link) if kind == "pump" else Path(node, valve=link)
                elif other in self._known or other >= self._arrays.junction_count or self._feeder[other] != NONE:
                    if self._feeder[other] != NONE and self._upstream[self._feeder[other]] in still:
                        continue
                    path = self.to(other)
                else:
                    still.add(other)
                    queue.append(other)
                    continue
                queue.clear()
                break
        self._known.update(dict.fromkeys(still, path))

    @cached_property
    def _links_at(self) -> tuple[np.ndarray, np.ndarray]:
        """Links sorted by the nodes at their ends, and where each node's run of them begins."""
        topology = self._arrays.topology
        ends = np.concatenate([topology.start, topology.end])
        order = np.argsort(ends, kind="stable")
        return order % len(topology.start), np.searchsorted(ends[order], np.arange(len(topology.node_ids) + 1))


_THROTTLES = ("PSV", "PBV", "FCV", "TCV", "GPV", "PCV", "PRV")


class PressureAdvice:
    """Remedies at one step. Heads are given in the unit of pressure, so that they add up with the limit."""

    def __init__(self, state: StepState) -> None:
        self._state, self._arrays = state, state.arrays
        self._paths = SupplyPaths(state)

    def too_low(self, junction: int, limit: float) -> Message:
        arrays, path = self._arrays, self._paths.to(junction)
        # What the junction would have if its pipes lost nothing.
        best = float(self._state.pressure[junction]) + path.loss * arrays.per_head
        cause = self._losses(path) if best > limit and path.largest else self._lacks_head(junction, path, best, limit)
        outage = self._outages.get(int(arrays.piped_zone[junction]))
        return joined([outage, cause]) if outage else cause

    def too_high(self, junction: int, limit: float) -> Message:
        arrays, head, path = self._arrays, self._state.head, self._paths.to(junction)
        over = float(self._state.pressure[junction]) - limit
        excess, source = arrays.show(over, "pressure"), path.origin
        if path.pump != NONE:
            # A weaker pump is no help where the store that it fills is itself too high.
            source = self._highest_stores.get(int(arrays.piped_zone[junction]), NONE)
            if source == NONE or (head[source] - arrays.elevation[junction]) * arrays.per_head <= limit:
                gain = -float(self._state.drop[path.pump])
                remedy = (
                    tr("Pump {id} adds {head} on the way to it: take {excess} off the pump, or with a PRV.")
                    if gain * arrays.per_head > over
                    else tr("Pump {id} adds {head} on the way to it: take {excess} off with a PRV.")
                )
                return remedy.format(id=arrays.topology.link_ids[path.pump], head=self._head(gain), excess=excess)
        elif path.valve != NONE:
            remedy = tr("It is fed through {valve}: lower the setting by {excess}, or split the zone.")
            return remedy.format(valve=self._origin(path), excess=excess)
        return tr(
            "It lies {fall} below the head of {source}: take {excess} off with a PRV or a break-pressure tank."
        ).format(
            fall=self._head(head[source] - arrays.elevation[junction]), source=arrays.node_name(source), excess=excess
        )

    def swinging(self, junction: int, limit: float, at_bottom: bool) -> Message:
        """Advise at the step that completes the day's range, which may be its top or its bottom."""
        path = self._paths.to(junction)
        if at_bottom and path.largest and path.loss * self._arrays.per_head >= limit / 2:
            return self._losses(path)
        source = self._arrays.link_name(path.pump) if path.pump != NONE else self._origin(path)
        return tr(
            "It is at its {extreme} then, fed by {source}: steady it with a PRV, a variable-speed pump, closer tank"
            " levels or larger mains."
        ).format(extreme=tr("lowest" if at_bottom else "highest"), source=source)

    def source_of(self, junction: int) -> int:
        """Return the node that the junction's water comes from, through any PRVs."""
        path, seen = self._paths.to(junction), set()
        while path.valve != NONE and path.valve not in seen:
            seen.add(path.valve)
            path = self._paths.to(int(self._arrays.topology.start[path.valve]))
        return path.origin

    def _head(self, head: float) -> Message:
        return self._arrays.show(float(head) * self._arrays.per_head, "pressure")

    def _origin(self, path: Path) -> Message:
        if path.valve == NONE:
            return self._arrays.node_name(path.origin)
        setting = self._arrays.show(self._state.pressure[path.origin], "pressure")
        return tr("{valve} (set to {setting})", valve=self._arrays.link_name(path.valve), setting=setting)

    def _lacks_head(self, junction: int, path: Path, best: float, limit: float) -> Message:
        arrays = self._arrays
        store = self._highest_stores.get(int(arrays.piped_zone[junction]), NONE)
        if path.origin < arrays.junction_count and path.pump == path.valve == NONE and store != NONE:
            # An inflow has no head of its own: it stands on the store that it fills.
            path, best = Path(store), float(self._state.head[store] - arrays.elevation[junction]) * arrays.per_head
        if path.pump != NONE:
            action = tr("Give the pump {lack} more head, boost it, or feed it from higher up.")
        elif path.valve != NONE:
            action = tr("Raise the setting by {lack}, boost it, or feed it from higher up.")
        else:
            action = tr("Raise that head by {lack}, boost it, or feed it from higher up.")
        cause = tr(
            "It is too high for the head of {source}: with no loss in the pipes it would have {pressure}.",
            source=arrays.link_name(path.pump) if path.pump != NONE else self._origin(path),
            pressure=arrays.show(best, "pressure", limit),
        )
        return joined(
            [cause, action.format(lack=arrays.show(limit - float(self._state.pressure[junction]), "pressure"))]
        )

    def _losses(self, path: Path) -> Message:
        """Name the fewest links that lose more than half, or the few that lose most."""
        arrays, links, lost = self._arrays, [], 0.0
        for loss, link in path.largest:
            links.append(link)
            lost += loss
            if lost > path.loss / 2:
                break
        all_pipes = all(arrays.link_kinds[link] == "pipe" for link in links)
        if links[1:] and all_pipes:
            names = tr("pipes {ids}", ids=all_of([arrays.topology.link_ids[link] for link in links]))
        else:
            names = all_of([arrays.link_name(link) for link in links])
        if arrays.link_kinds[links[0]] in _THROTTLES:
            valve = arrays.link_name(links[0]) if links[1:] else tr("that valve")
            action = tr("check the setting and size of {valve} first", valve=valve)
        elif lost < path.loss / 3:
            action = tr("the loss is spread out, so enlarge the whole route or add a second feed")
        elif all_pipes:
            action = tr("enlarge them first" if links[1:] else "enlarge it first")
        else:
            action = tr("enlarge those pipes first")
        source = self._origin(path)
        if path.pump != NONE:
            source = tr("{source} through {pump}", source=source, pump=arrays.link_name(path.pump))
        return trn(
            "{links} loses {part} of the {loss} on the way from {source}: {action}.",
            "{links} lose {part} of the {loss} on the way from {source}: {action}.",
            len(links),
            links=names.capitalised(),
            part=figure(lost * arrays.per_head),
            loss=self._head(path.loss),
            source=source,
            action=action,
        )

    @cached_property
    def _highest_stores(self) -> dict[int, int]:
        """For each zone, the tank or reservoir whose water stands highest."""
        first = self._arrays.junction_count
        rising = (np.argsort(self._state.head[first:]) + first).tolist()
        return {int(self._arrays.piped_zone[node]): node for node in rising}

    @cached_property
    def _outages(self) -> dict[int, Message]:
        """For each zone, a sentence on its empty tanks, which are the likelier cause."""
        arrays, empty = self._arrays, self._state.is_empty & ~self._state.is_filling
        tanks: dict[int, list[str]] = {}
        for node in (np.flatnonzero(empty) + arrays.span["tanks"].start).tolist():
            tanks.setdefault(int(arrays.piped_zone[node]), []).append(arrays.node_name(node))
        return {
            zone: trn(
                "{tanks} is empty then: fix that first.",
                "{tanks} are empty then: fix that first.",
                len(names),
                tanks=all_of(names[:3]).capitalised(),
            )
            for zone, names in tanks.items()
        }


def cut_off_remedies(state: StepState, junctions: list[int]) -> list[Message]:
    """Names the shut links between each junction's island and the nodes that still have water."""
    arrays, cut_off = state.arrays, state.step.cut_off
    topology = arrays.topology
    # Islands that are shut off from each other share a cause: whatever separates them all from the water.
    island = topology.components(cut_off[topology.start] & cut_off[topology.end])
    causes: dict[int, list[tuple[bool, Message, Message]]] = {}
    for link in np.flatnonzero(cut_off[topology.start] != cut_off[topology.end]).tolist():
        start, end = int(topology.start[link]), int(topology.end[link])
        inside, outside = (start, end) if cut_off[start] else (end, start)
        tank = outside - arrays.span["tanks"].start
        if is_empty := bool(tank >= 0 and state.is_empty[tank]):
            cause = tr("tank {id} is empty", id=topology.node_ids[outside])
            action = tr("give it more inflow or storage")
        elif arrays.link_kinds[link] == "pump":
            cause = tr("pump {id} is off", id=topology.link_ids[link])
            action = tr("check its controls, or add storage beyond it")
        else:
            cause = tr("{link} is closed", link=arrays.link_name(link))
            action = tr("check the status, controls and direction of flow")
        causes.setdefault(int(island[inside]), []).append((is_empty, cause, action))
    remedies = {}
    for label, found in causes.items():
        found.sort(key=lambda each: not each[0])
        listed = all_of(list(dict.fromkeys(cause for _, cause, _ in found))[:3])
        remedies[label] = layout("{causes}: {action}.", causes=listed.capitalised(), action=found[0][2])
    unjoined = tr("No link joins it to a reservoir or tank: add one.")
    return [remedies.get(int(island[junction]), unjoined) for junction in junctions]
