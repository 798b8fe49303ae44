"""Many curves of straight segments, looked up together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from inptools.hydraulics.headloss import Floats

Points = Sequence[tuple[float, float]]


class Polylines:
    """Curves whose x rises. Each goes on straight past its ends; one with a single point is level.

    >>> Polylines([[(0, 0), (1, 10), (3, 14)], [(0, 5), (1, 4)]]).at(np.array([2.0, 3.0]))
    (array([12.,  2.]), array([ 2., -1.]))
    """

    def __init__(self, curves: Sequence[Points]) -> None:
        width = max([2, *map(len, curves)]) - 1
        self._from = np.full((len(curves), width), np.inf)
        self._slope, self._intercept = np.zeros((2, len(curves), width))
        self._rows = np.arange(len(curves))
        for row, points in enumerate(curves):
            x, y = np.array(points if len(points) > 1 else [points[0], (points[0][0] + 1, points[0][1])], float).T
            slope = np.divide(np.diff(y), np.diff(x), out=np.zeros(len(x) - 1), where=np.diff(x) != 0)
            self._from[row, : len(slope)], self._slope[row, : len(slope)] = x[:-1], slope
            self._intercept[row, : len(slope)] = y[:-1] - slope * x[:-1]

    def at(self, x: Floats) -> tuple[Floats, Floats]:
        """The y and the slope of each curve at its own x."""
        segment = (self._from[:, 1:] < x[..., None]).sum(axis=-1)
        slope = self._slope[self._rows, segment]
        return self._intercept[self._rows, segment] + slope * x, slope
