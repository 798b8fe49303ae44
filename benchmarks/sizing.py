"""The cost that `size` reaches on three public networks from their largest pipes, as given and shuffled.

Run from the project's folder: python -m benchmarks.sizing [--seeds N] [NAME ...]
"""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import inptools
from tests import bare_epanet
from tests.support import shared

# Minimum pressure in metres, and the time limit in seconds.
CASES = {"two-loop": (30, 10), "hanoi": (30, 60), "balerma": (20, 120)}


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


def least_pressure(network: inptools.Network) -> float:
    """By the bare EPANET library, from the written file."""
    with tempfile.TemporaryDirectory() as folder:
        network.write(path := Path(folder) / "design.inp")
        return float(bare_epanet.run(path, "pressure")["pressure"][network.junctions.index].min(axis=None))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=3, help="seed 0 is the file as given, and the others are shuffled")
    arguments = parser.parse_args()
    for name in arguments.names:
        pressure, seconds = CASES[name]
        given, catalogue = (
            inptools.read(shared(f"cases/sizing/{name}.inp")),
            shared(f"cases/sizing/{name}.catalogue.csv"),
        )
        for seed in range(arguments.seeds):
            network, start = shuffled(given, seed) if seed else given, time.perf_counter()
            result = inptools.size(network, catalogue, min_pressure=pressure, time_limit=seconds, seed=seed)
            taken, verdict = time.perf_counter() - start, "feasible" if result.feasible else "not feasible"
            print(
                f"{name}, seed {seed}: {result.cost:,.0f} ({verdict}), ended by {result.stopped or 'itself'} "
                f"in {taken:.1f} s, minimum pressure {least_pressure(result.network):.4f} m",
                flush=True,
            )


if __name__ == "__main__":
    main()
