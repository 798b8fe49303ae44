"""How the heads and flows of one step respond to a change in any link, from the network's linearised equations."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from inptools.criteria.model_arrays import StepState
from inptools.hydraulics.headloss import FRICTION_LAWS
from inptools.hydraulics.pumps import fit_power_curve, full_curve
from inptools.model.steps import LinkStatus
from inptools.model.tables import Floats, Integers, texts

# Up to this many nodes, a dense inverse takes less time than loading SciPy.
DENSE_NODES = 450
# In ft per cfs: the slope of head loss in a still or wide-open link, and in a valve that holds its flow or pressure.
_FLATTEST, _STEEPEST = 1e-4, 1e8


class Sensitivity:
    """The network's response at one step. One factorisation serves every question.

    Tanks, reservoirs and the nodes that a PRV or PSV holds keep their heads. Demands and inflows keep their flows.

    Attributes
    ----------
    slope : array
        For each link, the head loss that one more unit of flow would add.
    held_by : dict
        The valve that holds each such node.
    """

    def __init__(self, state: StepState) -> None:
        self.state, arrays = state, state.arrays
        self._start, self._end = start, end = arrays.topology.start, arrays.topology.end
        self.exponent = FRICTION_LAWS[arrays.units.headloss].flow_exponent
        self.drop = np.nan_to_num(state.drop)
        self.held_by: dict[int, int] = {}
        self.slope = self._slopes()
        self._conductance = np.where(state.is_open & ~np.isnan(state.drop), 1 / self.slope, 0)
        self.is_fixed = (np.arange(len(state.head)) >= arrays.junction_count) | np.isnan(state.head)
        self.is_fixed[list(self.held_by)] = True
        # A valve that holds a node is a source for it, and no path through it.
        self._conductance[[link for node, link in self.held_by.items() if node == end[link]]] = 0
        free, size = ~self.is_fixed, len(state.head)
        inner = np.where(free[start] & free[end], -self._conductance, 0)
        diagonal = np.bincount(start, self._conductance, size) + np.bincount(end, self._conductance, size)
        # The slight excess keeps a part that has no fixed head solvable.
        diagonal = np.where(free & (diagonal > 0), diagonal * (1 + 1e-14), 1)
        rows, columns = (np.concatenate([*ends, np.arange(size)]) for ends in ((start, end), (end, start)))
        self._solve = _factorised(rows, columns, np.concatenate([inner, inner, diagonal]), size)

    def _slopes(self) -> Floats:
        state, arrays = self.state, self.state.arrays
        scale, flow = arrays.units.scale("length") / arrays.units.scale("flow"), np.abs(state.step.flow)
        moving = flow > 100 * arrays.flow_slack
        slope = np.where(moving, self.exponent * np.abs(self.drop) / np.where(moving, flow, 1), 0)
        first = arrays.span["pumps"].start
        for pump, curve in enumerate(texts(arrays.network.pumps["curve"])):
            link, points = first + pump, arrays.network.curves.get(curve)
            if moving[link] and points and (speed := float(state.step.setting[pump])) > 0:
                slope[link] = speed * _curve_slope(points, float(flow[link]) / speed)
        for link in np.flatnonzero(state.step.status == int(LinkStatus.ACTIVE)).tolist():
            kind = arrays.link_kinds[link]
            if kind in ("PRV", "PSV"):
                self.held_by[int((self._end if kind == "PRV" else self._start)[link])] = link
            if kind in ("PRV", "PSV", "FCV", "PBV"):
                slope[link] = 0 if kind == "PBV" else np.inf
        return np.asarray(np.clip(slope, _FLATTEST * scale, _STEEPEST * scale))

    def _shares(self, loads: Floats) -> Floats:
        potential = self._solve(loads * ~self.is_fixed[:, None])
        return np.asarray(self._conductance[:, None] * (potential[self._end] - potential[self._start])).T

    def of_heads(self, nodes: Sequence[int]) -> Floats:
        """Return a row for each node: the head that it gains if a link loses one unit less from its start to its end.

        That is also the share of an extra demand at the node that each link would carry.
        """
        loads = np.zeros((len(self.is_fixed), len(nodes)))
        loads[nodes, np.arange(len(nodes))] = 1
        return self._shares(loads)

    def of_flow(self, links: Mapping[int, float]) -> Floats:
        """Return the same for the sum of the flows in some links, each times its sign."""
        loads, direct = np.zeros((len(self.is_fixed), 1)), np.zeros(len(self.slope))
        for link, sign in links.items():
            direct[link] = sign * self._conductance[link]
            loads[self._start[link]] += direct[link]
            loads[self._end[link]] -= direct[link]
        return np.asarray(self._shares(loads)[0] + direct)

    def freedom(self, links: Sequence[int]) -> Floats:
        """Return how far each link's flow follows its own size: 0 on a branch, and 1 between two fixed levels."""
        loads, each = np.zeros((len(self.is_fixed), len(links))), np.arange(len(links))
        loads[self._end[links], each] += 1
        loads[self._start[links], each] -= 1
        return np.asarray(np.clip(1 - self._shares(loads)[each, links], 0, 1))

    def sources(self, node: int, shares: Floats) -> dict[int, float]:
        """Return the fixed heads that set a node's head, each with its weight. `shares` is its row of `of_heads`."""
        if self.is_fixed[node]:
            return {node: 1.0}
        size = len(self.is_fixed)
        weight = (np.bincount(self._start, shares, size) - np.bincount(self._end, shares, size)) * self.is_fixed
        return {source: float(weight[source]) for source in np.flatnonzero(weight > 1e-3).tolist()}

    def total_losses(self) -> Floats:
        """Return for every node at once the head that it loses on the way from the heads that set its own."""
        push, size = self._conductance * self.drop, len(self.is_fixed)
        push[self.state.arrays.span["pumps"]] = 0
        loads = np.bincount(self._end, push, size) - np.bincount(self._start, push, size)
        return np.asarray(self._solve((loads * ~self.is_fixed)[:, None])[:, 0])


def _curve_slope(points: Sequence[tuple[float, float]], flow: float) -> float:
    """Return the head that a pump at full speed loses for one more unit of flow."""
    points = full_curve(list(points))
    if fitted := fit_power_curve(points):
        _, b, c = fitted
        return float(b * c * flow ** (c - 1))
    after = min(max(int(np.searchsorted([x for x, _ in points], flow)), 1), len(points) - 1)
    (x0, y0), (x1, y1) = points[after - 1 : after + 1]
    return (y0 - y1) / (x1 - x0) if x1 > x0 else 0.0


def _factorised(rows: Integers, columns: Integers, values: Floats, size: int) -> Callable[[Floats], Floats]:
    if size <= DENSE_NODES:
        matrix = np.bincount(rows * size + columns, values, size * size).reshape(size, size)
        inverse = np.linalg.inv(matrix)
        return lambda loads: inverse @ loads
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    sparse = csc_array((values, (rows.astype(np.intc), columns.astype(np.intc))), shape=(size, size))
    factors = splu(sparse, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return lambda loads: np.asarray(factors.solve(loads))
