"""How the time to build a network grows from 10,000 lines to 100,000: `python -m benchmarks.gis`.

The lines are a synthetic street grid in a GeoPackage. Each street is two blocks long and has a bend, so that half of
the ends lie on an unsplit line, and the ends are up to 3 cm out of place. The time is the CPU time of `read`.
"""

from __future__ import annotations

import math
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely
from pyogrio.raw import write

import inptools

BLOCK = 100.0


def write_streets(path: Path, count: int) -> Path:
    side = math.ceil(math.sqrt(count / 1.5)) // 2 * 2 + 2
    along = [[(x, y), (x + 1, y), (x + 2, y)] for y in range(side) for x in range(0, side, 2)]
    across = [[(x, y), (x + 0.1, y + 0.5), (x, y + 1)] for y in range(side - 1) for x in range(side)]
    lines = sorted([*along, *across], key=lambda line: line[0][::-1])[:count]
    xy = np.array(lines) * BLOCK + (500_000, 9_100_000)
    xy[:, ::2] += np.random.default_rng(1).uniform(-0.02, 0.02, (count, 2, 2))
    columns = {"diameter": np.full(count, 100.0), "roughness": np.full(count, 130.0)}
    shapes = shapely.to_wkb(shapely.linestrings(np.dstack([xy, np.full((count, 3), 20.0)])))
    write(path, shapes, [*columns.values()], [*columns], layer="pipes", geometry_type="LineString Z", crs="EPSG:32749")
    return path


def main() -> None:
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        # The first turn pays for the imports.
        for count in (1_000, 10_000, 100_000):
            path = write_streets(Path(folder) / f"{count}.gpkg", count)
            start = time.process_time()
            network = inptools.read(path, strict=False)
            seconds.append(time.process_time() - start)
            places = len(network.origin.map_problems)
            print(f"{count:,} lines: {len(network.pipes):,} pipes, {places} places to check, {seconds[-1]:.2f} s")
    print(f"Ten times the lines take {seconds[2] / seconds[1]:.1f} times as long.")


if __name__ == "__main__":
    main()
