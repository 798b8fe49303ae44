"""`fix` on the Rwandan gravity schemes of the corpus, each followed by a plain run of 60 days.

Run from the project's folder: python -m benchmarks.fix [PART_OF_A_NAME ...]
"""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import inptools
from inptools.model.clock import DAY
from tests.support import SHARED

# Tanks that a short pipe joins throw their water to and fro at a longer step.
TWIN_STEP = 300


def sixty_days(path: Path, *, has_twins: bool) -> tuple[float, float]:
    """Return the least depth of water above any tank's minimum, in m, and the springs' greatest flow, in L/s."""
    network = inptools.read(path)
    network.times.duration = 60 * DAY
    if has_twins:
        network.times.hydraulic_step = TWIN_STEP
    floor = (network.tanks["elevation"] + network.tanks["min_level"]).to_numpy()
    springs = slice(len(network.junctions), len(network.junctions) + len(network.reservoirs))
    depth, drawn = np.inf, 0.0
    with inptools.Simulator(network) as sim:
        for state in sim.steps():
            depth = min(depth, (state.head[springs.stop :] - floor).min(initial=np.inf))
            drawn = max(drawn, -state.demand[springs].sum())
    return depth, drawn


def main() -> None:
    print("| Scheme | Errors before | Throttles | New pipe (m) | Left | Springs before, after (L/s) |", end="")
    print(" Least depth in 60 days (m) | CPU (s) |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for path in sorted(SHARED.glob("networks/wasac--*.inp")):
        name = path.stem.partition("_")[2].partition("(")[0]
        if sys.argv[1:] and not any(part in name for part in sys.argv[1:]):
            continue
        try:
            network = inptools.read(path)
        except inptools.InputError:
            print(f"| {name} | It has errors, and does not run | | | | | | |")
            continue
        started = time.process_time()
        fixed = inptools.fix(network, "hdpe")
        seconds = time.process_time() - started
        with tempfile.TemporaryDirectory() as folder:
            fixed.write(written := Path(folder) / "fixed.inp")
            depth, after = sixty_days(written, has_twins=any(each.code == "twin-tanks" for each in fixed.diagnostics))
        before = -inptools.simulate(network).demand[network.reservoirs.index].to_numpy().sum()
        errors = sum(finding.fails for finding in fixed.context.first_audit.records)
        throttles, least = (fixed.works["kind"] == "throttle").sum(), f"{depth:.2f}" if depth < np.inf else "No tank"
        print(
            f"| {name} | {errors} | {throttles} | {fixed.works['length'].sum():,.0f} | {len(fixed.unmet)} |"
            f" {before:.2f}, {after:.2f} | {least} | {seconds:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
