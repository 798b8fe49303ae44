"""inptools and its peers side by side: median times and memory, and their ratios.

Run from the project's folder: python -m benchmarks [ROW ...]
"""

from __future__ import annotations

import argparse
import itertools
import math
import platform
import shutil
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import inptools
from benchmarks import loops, peers
from benchmarks.processes import Cost, cost, median_costs
from benchmarks.switching_tank import write_switching_tank
from benchmarks.timing import in_library, medians
from inptools.engines.libraries import library_paths
from inptools.model.clock import DAY
from tests.support import packaged


class Bench(NamedTuple):
    """`folder` takes the files that the peers leave behind."""

    folder: Path
    repeats: int
    cpu: bool

    def seconds(self, cost: Cost) -> float:
        return cost.cpu_seconds if self.cpu else cost.seconds

    def medians(self, *works: Callable[[], object]) -> list[float]:
        return medians(*works, repeats=self.repeats, clock=time.process_time if self.cpu else time.perf_counter)


class Ratio(NamedTuple):
    """One row of the table: what the same work takes in inptools and in a peer."""

    work: str
    ours: float
    peer: str
    theirs: float
    unit: str = "s"

    def __str__(self) -> str:
        share = self.ours / self.theirs
        ratio = f"{1 / share:.2f}× as fast" if self.unit != "MB" and share < 1 else f"{share:.2f}× as much"
        digits = {"s": 2, "ms": 3 if self.ours < 1 else 1}.get(self.unit, 0)
        ours, theirs = (f"{figure:.{digits}f} {self.unit}" for figure in (self.ours, self.theirs))
        return f"| {self.work} | {ours} | {self.peer} | {theirs} | {ratio} |"


def _audits(model: Path) -> dict[str, list[str]]:
    scripts = {"WNTR": peers.WNTR, "EPyT": peers.EPYT, "EPyT, stepped": peers.EPYT_STEPPED}
    ours = {"inptools": ["-m", "inptools", "audit", str(model)]}
    bare = {"bare": ["-c", peers.BARE, str(model), str(next(library_paths()))]}
    return ours | {name: ["-c", script, str(model)] for name, script in scripts.items()} | bare


def audit(name: str, bench: Bench, *, memory: bool) -> Iterator[Ratio]:
    model = Path(shutil.copy(packaged(f"{name}.inp"), bench.folder))
    costs = median_costs(_audits(model), bench.folder, bench.repeats)
    ours, stepped, bare = (costs.pop(name) for name in ("inptools", "EPyT, stepped", "bare"))
    work, best = f"`audit` of {name}", min(costs, key=lambda peer: bench.seconds(costs[peer]))
    yield Ratio(work, bench.seconds(ours), best, bench.seconds(costs[best]))
    yield Ratio(work, bench.seconds(ours), "EPyT, stepped", bench.seconds(stepped))
    yield Ratio("A script that only steps the library", bench.seconds(bare), best, bench.seconds(costs[best]))
    if memory and not math.isnan(ours.megabytes):
        work, best = f"Its peak memory on {name}", min(costs, key=lambda peer: costs[peer].megabytes)
        yield Ratio(work, ours.megabytes, best, costs[best].megabytes, unit="MB")
        yield Ratio(work, ours.megabytes, "EPyT, stepped", stepped.megabytes, unit="MB")


def simulate(bench: Bench) -> Iterator[Ratio]:
    model = packaged("Net6.inp")
    duration = inptools.read(model).times.duration
    ours, theirs = bench.medians(
        lambda: inptools.simulate(inptools.read(model), quality=False), lambda: in_library(model, duration)
    )
    yield Ratio("`read` and `simulate` of Net6", ours, "EPANET library", theirs)


def simulator(bench: Bench) -> Iterator[Ratio]:
    cases = (("Net3", 0, 1000), ("Net3", DAY, 50), ("ky4", 0, 100))
    for (name, duration, turns), warm in itertools.product(cases, (False, True)):
        model = packaged(f"{name}.inp")
        with (
            loops.in_simulator(model, duration, turns, verify=False, warm=warm) as plain,
            loops.in_simulator(model, duration, turns, verify=True, warm=warm) as verified,
            loops.in_epyt(model, duration, turns, bench.folder, warm=warm) as peer,
        ):
            *ours, theirs = (1000 * seconds / turns for seconds in bench.medians(plain, verified, peer))
        work = f"`Simulator`, {name}{' for 24 h' * bool(duration)}{', warm start' * warm}"
        for kind, milliseconds in zip(("not verified", "verified"), ours, strict=True):
            yield Ratio(f"{work}, {kind}", milliseconds, "EPyT", theirs, unit="ms")


def repeated(bench: Bench) -> Iterator[Ratio]:
    import wntr

    model, turns = packaged("Net3.inp"), range(10)
    network, peer = inptools.read(model), wntr.network.WaterNetworkModel(str(model))
    prefix = str(bench.folder / "wntr")
    ours, theirs = bench.medians(
        lambda: [inptools.simulate(network).pressure for _ in turns],
        lambda: [wntr.sim.EpanetSimulator(peer).run_sim(prefix).node["pressure"] for _ in turns],
    )
    yield Ratio("`simulate` of Net3, repeated", 1000 * ours / len(turns), "WNTR", 1000 * theirs / len(turns), unit="ms")


def read(bench: Bench) -> Iterator[Ratio]:
    import wntr

    model = packaged("BWSN_Network_2.inp")
    with warnings.catch_warnings(action="ignore"):
        ours, theirs = bench.medians(lambda: inptools.read(model), lambda: wntr.network.WaterNetworkModel(str(model)))
    yield Ratio("`read` of BWSN_Network_2", ours, "WNTR", theirs)


def hardycross(bench: Bench) -> Iterator[Ratio]:
    model = packaged("Net6.inp")
    network = inptools.read(model)
    ours, theirs = bench.medians(
        lambda: inptools.simulate(network, engine="hardycross", duration=DAY), lambda: in_library(model, DAY)
    )
    yield Ratio("`hardycross` engine, Net6 for 24 h", ours, "EPANET library", theirs)


def validate(bench: Bench) -> Iterator[Ratio]:
    """One turn is enough, since it takes about a minute."""
    model = str(write_switching_tank(bench.folder / "switching.inp"))
    commands = {name: ["-m", "inptools", name, model] for name in ("validate", "run")}
    ours, theirs = map(bench.seconds, median_costs(commands, bench.folder, 1).values())
    yield Ratio("`validate` of 20 pipes, with 30,000 switches", ours, "`run`", theirs)


def help_page(bench: Bench) -> Iterator[Ratio]:
    commands = {"inptools": ["-m", "inptools", "--help"], "pandas": ["-c", "import pandas"]}
    ours, theirs = map(bench.seconds, median_costs(commands, bench.folder, bench.repeats).values())
    yield Ratio("`--help`", ours, "`import pandas`", theirs)


ROWS: dict[str, Callable[[Bench], Iterator[Ratio]]] = {
    "net3": partial(audit, "Net3", memory=False),
    "l-town": partial(audit, "L-TOWN", memory=True),
    "net6": partial(audit, "Net6", memory=True),
    "simulator": simulator,
    "repeated": repeated,
    "simulate": simulate,
    "read": read,
    "hardycross": hardycross,
    "validate": validate,
    "help": help_page,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="inptools and its peers side by side.")
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; by default, all")
    parser.add_argument("--repeats", type=int, default=4, help="turns that each median is taken over (default 4)")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, which a busy machine changes less")
    asked = parser.parse_args()
    if unknown := [row for row in asked.rows if row not in ROWS]:
        parser.error(f"there is no row {unknown[0]}. Use any of: {', '.join(ROWS)}")
    if asked.repeats < 1:
        parser.error("--repeats must be 1 or more")

    versions = ", ".join(f"{package} {version(package)}" for package in ("pandas", "wntr", "epyt"))
    print(f"{platform.system()} {platform.machine()}, Python {platform.python_version()}, {versions}.")
    print(f"Medians of {asked.repeats} turns, in {'CPU' if asked.cpu else 'elapsed'} time.\n")
    print("| Work | Takes | Peer | Peer takes | Ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), asked.repeats, asked.cpu)
        # The first start of each program compiles its modules and fills the disk cache.
        for arguments in _audits(Path(shutil.copy(packaged("Net1.inp"), folder))).values():
            cost(arguments, bench.folder)
        for row in asked.rows or ROWS:
            for ratio in ROWS[row](bench):
                print(ratio, flush=True)


if __name__ == "__main__":
    main()
