"""Telescoping: no new pipe is larger than what feeds it, and a run of pipes has one size.

A run is pipes in series, with no branch or demand between them. Sizes are compared as they are bought, so a change of
pressure class is no change of size. A pipe that is kept has the size NaN, and is compared with none.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from inptools.criteria.model_arrays import ModelArrays
from inptools.model.tables import Flags, Floats, Integers
from inptools.model.topology import components


class PipeSequence:
    """Which pipes follow which. `nominal` has a row of the sizes that each pipe of the network may take."""

    def __init__(self, arrays: ModelArrays, nominal: Iterable[Floats]) -> None:
        topology, self._slack = arrays.topology, arrays.flow_slack
        nodes, self._pipes = len(topology.node_ids), arrays.span["pipes"]
        start, end = topology.start[self._pipes], topology.end[self._pipes]
        # Sizes are compared across a valve, and start afresh at a reservoir, a tank or a pump.
        place = components(nodes, topology.start[arrays.span["valves"]], topology.end[arrays.span["valves"]])
        self._start, self._end = place[start], place[end]
        self._is_source: Flags = np.zeros(nodes, dtype=bool)
        self._is_source[place[arrays.junction_count :]] = True
        self._is_source[place[topology.end[arrays.span["pumps"]]]] = True

        is_joint = np.bincount(np.concatenate([topology.start, topology.end]), minlength=nodes) == 2
        is_joint &= np.bincount(np.concatenate([start, end]), minlength=nodes) == 2
        is_joint &= np.pad(~arrays.consumers, (0, nodes - arrays.junction_count))
        ends, pipes = np.concatenate([start, end]), np.tile(np.arange(len(start)), 2)
        pairs = pipes[is_joint[ends]][np.argsort(ends[is_joint[ends]], kind="stable")].reshape(-1, 2)
        offers = [set(row[~np.isnan(row)].tolist()) for row in nominal]
        # Pipes of two materials may have next to no size in common.
        alike = [2 * len(offers[a] & offers[b]) > min(len(offers[a]), len(offers[b])) for a, b in pairs.tolist()]
        self.runs: Integers = pairs[np.array(alike, dtype=bool)]

    def _peaks(self, flows: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The greatest flow in each pipe from its start, and from its end. It is 0 where there is none."""
        table = np.array([flow[self._pipes] for flow in flows])
        forward, backward = (np.where(peak > self._slack, peak, 0.0) for peak in (table.max(0), -table.min(0)))
        return forward, backward

    def _feeders(self, peaks: tuple[Floats, Floats], merit: Floats) -> tuple[Integers, Integers, Flags]:
        """Pairs of a feeder and a pipe that flows one way, and whether the water arrives at the feeder's end node.

        Of several feeders, that with the most `merit` counts. It is for the pipes' end nodes, and then their starts.
        """
        (forward, backward), count = peaks, len(self._start)
        arriving = np.flatnonzero(np.concatenate(peaks) > 0)
        arriving = arriving[np.argsort(merit[arriving], kind="stable")]
        feeder = np.full(len(self._is_source), -1)
        feeder[np.concatenate([self._end, self._start])[arriving]] = arriving
        feeder[self._is_source] = -1
        above = feeder[np.where(forward > 0, self._start, self._end)]
        pipes = np.flatnonzero(((forward > 0) != (backward > 0)) & (above >= 0))
        return above[pipes] % count, pipes, above[pipes] < count

    def pairs(self, flows: Sequence[Floats], *, runs: bool = True) -> Integers:
        """Rows of two pipes, of which the second must be no larger. A pipe follows the one that brings most water."""
        peaks = self._peaks(flows)
        pairs = np.column_stack(self._feeders(peaks, np.concatenate(peaks))[:2])
        return np.unique(np.vstack([pairs, self.runs, self.runs[:, ::-1]]), axis=0) if runs else pairs

    def irregular(self, flows: Sequence[Floats], at_start: Floats, at_end: Floats, *, runs: bool = True) -> Integers:
        """The pipes that are larger than all that feed them, or than their neighbour in a run."""
        peaks = self._peaks(flows)
        feeder, pipe, is_at_end = self._feeders(peaks, np.nan_to_num(np.concatenate([at_end, at_start]), nan=np.inf))
        inlet = np.where(peaks[0] > 0, at_start, at_end)
        found = pipe[inlet[pipe] > np.where(is_at_end, at_end[feeder], at_start[feeder])]
        one, other = np.vstack([self.runs, self.runs[:, ::-1]]).T
        return np.union1d(found, one[(at_start[one] > at_start[other]) & runs])


class SizeOrder:
    """Keeps designs in order: in each of `pairs`, the second pipe is no larger than the first."""

    def __init__(self, pairs: Integers, nominal: Floats, cost: Floats) -> None:
        is_new = np.asarray(~np.isnan(nominal).all(axis=1))
        self.pairs, self.nominal, self._cost = pairs[is_new[pairs].all(axis=1)], nominal, cost
        self._sizes: list[list[float]] = nominal.tolist()
        self._above: list[list[int]] = [[] for _ in self._sizes]
        self._below: list[list[int]] = [[] for _ in self._sizes]
        for first, second in self.pairs.tolist():
            self._above[second].append(first)
            self._below[first].append(second)
        self._nearest = cache(self._find_nearest)

    def _find_nearest(self, pipe: int, size: float, sign: int) -> int | None:
        """The cheapest choice at `size`, or else at the next size up (`sign` 1) or down (-1)."""
        gap = sign * (self.nominal[pipe] - size)
        columns = np.flatnonzero(gap >= 0)
        return int(columns[np.lexsort((self._cost[pipe, columns], gap[columns]))[0]]) if len(columns) else None

    def out_of_order(self, design: Integers) -> Integers:
        sizes = self.nominal[np.arange(len(design)), design]
        return self.pairs[sizes[self.pairs[:, 1]] > sizes[self.pairs[:, 0]], 1]

    def changes(self, design: Integers, pipe: int, column: int) -> dict[int, int]:
        """One change with those that it calls for: widening the pipes above it, or narrowing those below."""
        sizes, changed, queue = self._sizes, {pipe: column}, [pipe]
        sign = -1 if sizes[pipe][column] < sizes[pipe][design[pipe]] else 1
        for one in queue:
            size = sizes[one][changed[one]]
            for other in (self._above if sign > 0 else self._below)[one]:
                is_wrong = sign * (size - sizes[other][changed.get(other, design[other])]) > 0
                if is_wrong and (nearest := self._nearest(other, size, sign)) is not None:
                    changed[other] = nearest
                    queue.append(other)
        return changed

    def widened(self, design: Integers) -> Integers:
        """The design with just enough pipes widened to put it in order."""
        design = design.copy()
        for pipe in self.out_of_order(design).tolist():
            changed = self.changes(design, pipe, int(design[pipe]))
            design[list(changed)] = list(changed.values())
        return design

    def steps_in_size(self, pipe: Integers, column: Integers) -> list[tuple[Integers, Integers]]:
        """For a program over these choices: pairs of sets of them, of which a design may use only one.

        The first set is a pipe's choices below some size, and the second those of the next pipe from that size up.
        """
        sizes, found = self.nominal[pipe, column], []
        own = np.split(np.arange(len(pipe)), np.searchsorted(pipe, np.arange(1, len(self.nominal))))
        for first, second in self.pairs.tolist():
            above, below = own[first], own[second]
            for size in np.unique(sizes[below]).tolist():
                if len(smaller := above[sizes[above] < size]):
                    found.append((smaller, below[sizes[below] >= size]))
        return found
