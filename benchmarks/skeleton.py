"""Skeletons of Net6 by inptools and by WNTR: their sizes, and their head errors in the EPANET library over 24 h.

Run from the project's folder: python -m benchmarks.skeleton
"""

from __future__ import annotations

import contextlib
import tempfile
import time
from pathlib import Path

import pandas as pd
import wntr

import inptools
from inptools.model.clock import DAY, HOUR
from inptools.model.units import METRES_PER_FOOT
from tests import bare_epanet
from tests.support import packaged

TWELVE_INCHES = METRES_PER_FOOT


def hourly_heads(path: Path) -> pd.DataFrame:
    """In metres, from the library itself, so that neither side checks its own work."""
    return bare_epanet.run(path, longest=DAY).tables["head"].loc[list(range(0, DAY + 1, HOUR))] * METRES_PER_FOOT


def main() -> None:
    path = packaged("Net6.inp")
    network, full = inptools.read(path), hourly_heads(path)

    def ours(target: Path, **options: str) -> None:
        inptools.skeletonise(network, duration=DAY, **options).write(target)

    def theirs(target: Path) -> None:
        model = wntr.morph.skeletonize(wntr.network.WaterNetworkModel(str(path)), TWELVE_INCHES)
        wntr.network.write_inpfile(model, str(target), units="GPM")

    makers = {
        "inptools": ours,
        "inptools, pipes up to 12 in": lambda target: ours(target, max_diameter="12in"),
        "WNTR, pipes up to 12 in": theirs,
    }
    print(
        f"Net6 has {full.shape[1]:,} nodes.\n\n| Skeleton | Nodes | Largest head error | CPU time |\n|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, make in makers.items():
            start = time.process_time()
            make(target := Path(folder, "skeleton.inp"))
            seconds, heads = time.process_time() - start, hourly_heads(target)
            error = (heads - full[heads.columns]).abs().to_numpy().max()
            print(f"| {name} | {heads.shape[1]:,} | {error:.2f} m | {seconds:.0f} s |", flush=True)


if __name__ == "__main__":
    main()
