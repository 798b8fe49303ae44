"""What verifying finds in round schemes and in the corpus, and what it costs.

Run from the project's folder: python -m benchmarks.verification schemes | corpus | cost
"""

from __future__ import annotations

import argparse
import contextlib
import os
import re
import statistics
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from unittest import mock

import inptools
from benchmarks.processes import cost
from inptools.engines.run import Run
from inptools.verification.verifier import Verifier
from tests.own_sums import broken_laws
from tests.round_schemes import round_scheme
from tests.support import corpus, packaged

ENGINES = ("epanet", "epyt", "wntr", "hardycross")
# Words of an `engine-corrected` warning, and the cause that they stand for. The first that fits counts.
CAUSES = {
    "stated power": "constant power in kW",
    "is full|has room for": "full tank",
    "is empty|holds .* and supplies": "empty tank",
    "still has a pressure": "pressure where no water reaches",
    "is cut off": "cut-off demand",
    "Pattern Start": "Pattern Start",
    "against its controls|time to switch": "control",
    "does not balance|no single solution": "no balance",
    "too loose": "loose convergence",
    r"h, pump ": "pump",
    r"h, (PRV|PSV|FCV|PBV|TCV|GPV|PCV) ": "valve",
    "": "other",
}


def simulated(network: inptools.Network, **options: object) -> inptools.Results:
    try:
        return inptools.simulate(network, every_step=True, quality=False, **options)
    except inptools.SimulationError as error:
        return error.results


def has_a_witness(network: inptools.Network) -> bool:
    """Whether any engine, as it is or solving tightly, gives a whole run in which the test's own sums find no fault."""
    for engine, accuracy in (("epanet", None), ("epanet", 1e-6), ("wntr", None), ("wntr", 1e-6), ("hardycross", None)):
        with contextlib.suppress(inptools.InputError):
            results = simulated(network, engine=engine, accuracy=accuracy, correct=False)
            if network.times.duration in results.head.index and not broken_laws(network, results):
                return True
    return False


def outcome(network: inptools.Network, engine: str = "epanet") -> tuple[str, str]:
    """How a run ends, and why."""
    try:
        results = simulated(network, engine=engine)
    except inptools.InputError:
        return "refused", ""
    said = {found.code: found.message for found in reversed(results.diagnostics)}
    if not results.reliable:
        if "there is no solution" in said.get("not-converged", "") and not has_a_witness(network):
            return "unreliable, with no solution", "pressure controls" if "forth" in said["not-converged"] else "valve"
        return "unreliable, and may have a solution", ""
    if broken := broken_laws(network, results):
        return "RELIABLE, BUT BREAKS A LAW", broken[0].partition(":")[0]
    if "engine-corrected" not in said:
        return "untouched", ""
    return "corrected", next(cause for words, cause in CAUSES.items() if re.search(words, said["engine-corrected"]))


def _of_seed(engine: str, seed: int) -> tuple[str, str]:
    return outcome(round_scheme(seed), engine)


def _show(groups: dict[tuple[str, str], list[str]], named: int) -> None:
    totals = Counter()
    print("| Run | First cause | Count | Examples |\n|---|---|---|---|")
    for (end, cause), names in sorted(groups.items()):
        totals[end] += len(names)
        print(f"| {end} | {cause} | {len(names):,} | {', '.join(names[:named])} |")
    print(dict(totals))


def schemes(seeds: range, engine: str) -> None:
    groups = defaultdict(list)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with ProcessPoolExecutor() as pool:
        for seed, found in zip(seeds, pool.map(partial(_of_seed, engine), seeds, chunksize=20), strict=True):
            groups[found].append(str(seed))
            if "may have" in found[0] or "BREAKS" in found[0] or not seed % 1000:
                print(seed, *found, flush=True)
    _show(groups, 5)


def whole_corpus() -> None:
    groups = defaultdict(list)
    for path in corpus().values():
        with contextlib.suppress(inptools.InputError):
            groups[outcome(inptools.read(path))].append(path.stem)
    _show(groups, 12)


def _stepping(network: inptools.Network, *, verify: bool) -> tuple[float, float]:
    """The CPU time of a run's steps, and how much of it the verifier takes."""
    inside = 0.0

    def timed(method: Callable[..., object]) -> Callable[..., object]:
        def call(*arguments: object) -> object:
            nonlocal inside
            start = time.process_time()
            answer = method(*arguments)
            inside += time.process_time() - start
            return answer

        return call

    run = Run(network, quality=False, verify=verify)
    with mock.patch.multiple(Verifier, __init__=timed(Verifier.__init__), check=timed(Verifier.check)):
        start = time.process_time()
        for _ in run.steps():
            pass
    return time.process_time() - start, inside


def added_time(repeats: int = 5) -> None:
    """Correcting is what a verified run takes beyond its checks and the engine's own steps. All is CPU time."""
    print("| Model | Whole `audit` | Verifying | Correcting | Verifying adds |\n|---|---|---|---|---|")
    for name in ("L-TOWN.inp", "Net6.inp"):
        network, turns = inptools.read(packaged(name)), []
        with tempfile.TemporaryDirectory() as folder:
            for _ in range(repeats + 1):
                whole = cost(["-m", "inptools", "audit", str(packaged(name))], Path(folder)).cpu_seconds
                (bare, _), (verified, checks) = (_stepping(network, verify=verify) for verify in (False, True))
                turns.append((whole, checks, verified - checks - bare))
        whole, verifying, correcting = map(statistics.median, zip(*turns[1:], strict=True))
        share = verifying / (whole - verifying - max(correcting, 0))
        print(f"| {name} | {whole:.2f} s | {verifying:.2f} s | {correcting:z.2f} s | {share:.0%} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.verification", description=__doc__)
    parser.add_argument("part", choices=("schemes", "corpus", "cost"))
    parser.add_argument("--count", type=int, default=20_000, help="schemes to run (default 20,000)")
    parser.add_argument("--first", type=int, default=0, help="the first seed (default 0)")
    parser.add_argument("--engine", choices=ENGINES, default="epanet")
    asked = parser.parse_args()
    seeds = range(asked.first, asked.first + asked.count)
    {"schemes": partial(schemes, seeds, asked.engine), "corpus": whole_corpus, "cost": added_time}[asked.part]()


if __name__ == "__main__":
    main()
