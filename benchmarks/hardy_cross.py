"""The Hardy Cross engine against EPANET: agreement over the corpus, and time on Net6.

Run from the project's folder: python -m benchmarks.hardy_cross
"""

from __future__ import annotations

import numpy as np

import inptools
from benchmarks.timing import in_library, medians
from inptools.engines.run import Run
from inptools.model.clock import DAY, HOUR
from inptools.model.steps import Step
from inptools.model.topology import elevations
from tests.support import corpus, packaged

# In metres, either side of zero. No pipe holds this, and no suction comes near it.
ABSURD_PRESSURE = 1000.0


def hourly(network: inptools.Network, engine: str) -> dict[int, Step] | None:
    run = Run(
        network, engine=engine, duration=min(network.times.duration, DAY), accuracy=1e-6, quality=False, verify=False
    )
    try:
        steps = {step.time: step for step in run.steps() if step.time % HOUR == 0}
    except inptools.SimulationError:
        return None
    return steps if run.balanced else None


def differences(network: inptools.Network) -> list[float] | None:
    """The greatest difference in head, in metres, at each hour. None if EPANET gives nothing to compare with."""
    theirs, metres = hourly(network, "epanet"), 0.3048 / network.units.scale("length")
    if (
        not theirs
        or max(np.abs(s.head - elevations(network)).max() for s in theirs.values()) * metres > ABSURD_PRESSURE
    ):
        return None
    ours = hourly(network, "hardycross") or {}
    return [
        float((np.abs(ours[time].head - step.head) * ~step.cut_off).max()) * metres if time in ours else np.inf
        for time, step in theirs.items()
    ]


def agreement() -> None:
    found = {}
    for name, path in corpus().items():
        try:
            if apart := differences(inptools.read(path)):
                found[name] = apart
        except inptools.InputError:
            continue
    print("| Test | Models | Share |\n|---|---|---|")
    for test, hours, limit in (("Within 1 cm at time 0", 1, 0.01), ("Within 5 cm at every hour", None, 0.05)):
        count = sum(max(apart[:hours]) <= limit for apart in found.values())
        print(f"| {test} | {count} of {len(found)} | {100 * count / len(found):.1f} % |")
    for name, apart in found.items():
        if apart[0] > 0.01 or max(apart) > 0.05:
            print(f"{name}: {apart[0]:.3f} m at time 0, and {max(apart):.3f} m at most")


def speed() -> None:
    network = inptools.read(packaged("Net6.inp"))
    ours, theirs = medians(
        lambda: inptools.simulate(network, engine="hardycross", duration=DAY),
        lambda: in_library(packaged("Net6.inp"), DAY),
    )
    print(f"Net6 for 24 h: hardycross {ours:.2f} s, the EPANET library {theirs:.2f} s, ratio {ours / theirs:.1f}")


if __name__ == "__main__":
    speed()
    agreement()
