"""The loops that a person would draw on the map: its faces, each taken clockwise."""

from __future__ import annotations

import numpy as np

from inptools.equations.system import System
from inptools.model.schema import NODE_TABLES
from inptools.model.tables import Floats, Integers, floats, texts

# Links, each with +1 or -1 as it is passed forwards or backwards.
Way = list[tuple[int, int]]


class Drawing:
    def __init__(self, system: System) -> None:
        network, self._system = system.network, system
        x, y = (np.concatenate([floats(network.table(name)[axis]) for name in NODE_TABLES]) for axis in "xy")
        self._at = x + 1j * y
        self._bends: dict[str, list[complex]] = {}
        vertices = network.vertices
        for id, point in zip(texts(vertices["link"]), floats(vertices["x"]) + 1j * floats(vertices["y"]), strict=True):
            self._bends.setdefault(id, []).append(point)

    def _line(self, link: int, sign: int) -> list[complex]:
        system = self._system
        bends = self._bends.get(system.topology.link_ids[link], [])
        return [self._at[system.start[link]], *bends, self._at[system.end[link]]][::sign]

    def area(self, way: Way) -> float:
        """Of a closed way, in the order of travel: above 0 if it is clockwise, and NaN if it is not on the map."""
        points = np.array([point for step in way for point in self._line(*step)])
        points -= points[0]
        return float((points[1:].conj() * points[:-1]).imag.sum() / 2)

    def faces(self, links: Integers, count: int) -> list[Way] | None:
        """The inner faces of `links`, which all lie on loops. None unless the drawing has just `count` of them."""
        system = self._system
        steps = [(link, sign) for link in links.tolist() for sign in (1, -1)]
        bearing: Floats = np.angle([_first_move(self._line(*step)) for step in steps])
        if np.isnan(bearing).any():
            return None
        origin = np.column_stack([system.start[links], system.end[links]]).ravel()
        # Links that are drawn on top of each other must leave one end in the opposite order to the other.
        outwards = np.where(origin < origin[np.arange(len(steps)) ^ 1], 1, -1)
        order = np.lexsort((np.repeat(links, 2) * outwards, bearing, origin))
        following = np.zeros(len(steps), dtype=np.intp)
        for around in np.split(order, np.flatnonzero(np.diff(origin[order])) + 1):
            following[around ^ 1] = np.roll(around, -1)

        part = system.topology.components(np.isin(np.arange(system.links), links))
        parts: dict[int, list[Way]] = {}
        seen = np.zeros(len(steps), dtype=bool)
        for first in range(len(steps)):
            way, step = [], first
            while not seen[step]:
                seen[step] = True
                way.append(steps[step])
                step = int(following[step])
            if way:
                parts.setdefault(part[origin[first]], []).append(way)
        # Each part's outline is the one way that runs anticlockwise. By Euler's formula, crossings leave too few.
        inner = [way for ways in parts.values() for way in sorted(ways, key=self.area)[1:]]
        return inner if len(inner) == count else None


def _first_move(line: list[complex]) -> complex:
    return next((point - line[0] for point in line[1:] if point != line[0]), 0j)
