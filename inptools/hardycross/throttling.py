"""How throttling at the regulating valves moves the heads that they hold, once the loops have been corrected."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from inptools.hardycross.loop_graph import Layout, product_with
from inptools.model.tables import Floats, Integers

# Up to this many regulating valves, it is quickest to solve the loops once for each.
_FEW_VALVES = 16


class Response(NamedTuple):
    """Over the valves that are regulating."""

    # How much further each held head falls when the loops are corrected, with no change in throttling.
    fall: Floats
    # How far each held head (row) rises for a foot of throttling at each valve (column).
    effect: Floats
    # The loops' corrections, given the throttling that is added at each valve.
    corrections: Callable[[Floats], Floats]


class Throttling:
    def __init__(self, layout: Layout, valves: Integers, held: Integers) -> None:
        self._matrix = matrix = layout.matrix
        # The ways from the ground to the held nodes, over the few edges that they use.
        paths = layout.basis.paths(np.minimum(held, layout.basis.ground))
        self._edges = np.unique(paths.indices).astype(np.intp)
        self._paths, self._path_loops = paths[:, self._edges], matrix.through[self._edges]
        self._on_paths, self._valve_loops = paths[:, valves], matrix.through[valves]
        # Few loops pass through those edges.
        self._near_loops = np.unique(self._path_loops.indices).astype(np.intp)
        self._fall, self._path_flows = product_with(self._paths), product_with(self._path_loops[:, self._near_loops])
        self._which = np.zeros(0, dtype=np.intp)

    def fall(self, loss: Floats) -> Floats:
        """From the ground to each valve's held node."""
        return self._fall(loss[self._edges])

    def response(self, which: Integers, slope: Floats, misclosure: Floats) -> Response:
        """`which` are the places, among the valves, of those that are regulating. Raises `LinAlgError`."""
        if which.tobytes() != self._which.tobytes():
            self._choose(which)
        if len(which) > _FEW_VALVES:
            return self._of_many(slope, misclosure)
        self._sides[:, 0] = -misclosure
        # The corrections as they are, and what a foot of throttling at each valve adds; then what each does to heads.
        solved = self._matrix.factorised(slope)(self._sides)
        falls = (self._ways * slope[self._edges]).dot(self._path_flows(solved[self._near_loops]))
        return Response(
            falls[:, 0], -falls[:, 1:] - self._direct, lambda extra: solved[:, 0] + solved[:, 1:].dot(extra)
        )

    def _choose(self, which: Integers) -> None:
        self._which, self._direct = which, self._on_paths[which][:, which].toarray()
        if len(which) <= _FEW_VALVES:
            self._ways, loops = self._paths[which].toarray(), self._valve_loops[which].toarray()
            self._sides = np.vstack([np.zeros(loops.shape[1]), -loops]).T

    def _of_many(self, slope: Floats, misclosure: Floats) -> Response:
        """A solution for each valve would take the valves times the loops, which is the square of a town's size."""
        falls = self._paths[self._which] @ sparse.diags_array(slope[self._edges]) @ self._path_loops
        loops = self._valve_loops[self._which].T
        solve, coupling = self._matrix.bordered(slope, falls, loops)
        return Response(
            falls @ solve(-misclosure), coupling - self._direct, lambda extra: solve(-misclosure - loops @ extra)
        )
