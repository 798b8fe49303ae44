"""The cost that `size` reaches on public networks, as given and shuffled.

Run from the project's folder: python -m benchmarks.sizing [--seeds N] [NAME ...]
"""

from __future__ import annotations

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import inptools
from tests import bare_epanet
from tests.support import shared

# The published cost, and the arguments of `size`. Limits by junction are in files beside the model.
_ITALIAN = {"min_pressure": 20, "max_velocity": 2, "all_junctions": True}
_JALTANTRA = {"min_pressure": 7, "max_gradient": 10, "all_junctions": True, "parallel": True, "split": True}
CASES = {
    "two-loop": (419_000, {"min_pressure": 30, "time_limit": 10}),
    "hanoi": (6_081_151, {"min_pressure": 30}),
    "balerma": (1_923_426, {"min_pressure": 20, "time_limit": 120}),
    "new-york": (38_637_600, {"parallel": True}),
    "branched": (13_050_440, _JALTANTRA),
    "pescara": (1_813_415, _ITALIAN),
    "modena": (2_539_438, _ITALIAN),
}


def load(name: str) -> inptools.Network:
    network = inptools.read(shared(f"cases/sizing/{name}.inp"))

    def by_junction(ending: str) -> pd.Series:
        table = pd.read_csv(shared(f"cases/sizing/{name}.{ending}.csv"), dtype={"node": str})
        return table.set_index("node").iloc[:, 0].reindex(network.junctions.index)

    if name == "new-york":
        above_ground = by_junction("min-head") - network.junctions["elevation"]
        network.junctions["min_pressure"] = above_ground * network.units.pressure_per_head
    elif name == "branched":
        network.pipes.loc[network.pipes.index != "2", "diameter"] = np.nan
    elif name in ("pescara", "modena"):
        network.junctions["max_pressure"] = by_junction("max-pressure")
    return network


def shuffled(network: inptools.Network, seed: int) -> inptools.Network:
    """The same network with its junctions and pipes in another order, and its pipes renamed and half turned round."""
    random, other = np.random.default_rng(seed), network.copy()
    other.junctions = other.junctions.iloc[random.permutation(len(other.junctions))]
    pipes = other.pipes.iloc[random.permutation(len(other.pipes))].copy()
    turned = random.random(len(pipes)) < 0.5
    pipes.loc[turned, ["from_node", "to_node"]] = pipes.loc[turned, ["to_node", "from_node"]].to_numpy()
    other.pipes = pipes
    for number, id in enumerate(list(pipes.index)):
        other.rename_link(id, f"main{number}")
    return other


def margins(network: inptools.Network, options: dict) -> str:
    """How near the design comes to its limits, by the bare EPANET library, from the written file."""
    with tempfile.TemporaryDirectory() as folder:
        network.write(path := Path(folder) / "design.inp")
        results = bare_epanet.run(path, "pressure", "velocity")
    junctions = network.junctions
    pressure = results["pressure"][junctions.index].iloc[0]
    above = (pressure - junctions["min_pressure"].fillna(options.get("min_pressure", 0))).min()
    text = f"{above:.4f} above the minimum pressure"
    if "max_velocity" in options:
        below, fastest = (junctions["max_pressure"] - pressure).min(), results["velocity"].max(axis=None)
        text += f", {below:.4f} below the maximum, fastest {fastest:.4f} m/s"
    return text


def cpu_seconds() -> float:
    """With those of the processes that solve large programs."""
    return sum(os.times()[:4])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=3, help="seed 0 is the file as given, and the others are shuffled")
    arguments = parser.parse_args()
    for name in arguments.names:
        published, options = CASES[name]
        given, catalogue = load(name), shared(f"cases/sizing/{name}.catalogue.csv")
        for seed in range(arguments.seeds):
            network, start = shuffled(given, seed) if seed else given, cpu_seconds()
            result = inptools.size(network, catalogue, seed=seed, **options)
            taken, verdict = cpu_seconds() - start, "feasible" if result.feasible else "not feasible"
            print(
                f"{name}, seed {seed}: {result.cost:,.0f} ({verdict}, {result.cost / published - 1:+.3%}), ended by "
                f"{result.stopped or 'itself'} in {taken:.1f} s of CPU, {margins(result.network, options)}",
                flush=True,
            )


if __name__ == "__main__":
    main()
