"""How time and memory grow from a town of 10,000 pipes to one of 100,000: `python -m benchmarks.scale [WORK...]`.

Each figure comes from a fresh process, which first does the same work on a small town so that imports are not counted.
Time is CPU time, less that inside the EPANET library. Memory is how far the work raises the resident peak, with the
library's share. That is read from /proc, so this runs on Linux only.
"""

from __future__ import annotations

import argparse
import contextlib
import ctypes
import gc
import multiprocessing
import os
import pickle
import re
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import inptools
from benchmarks.towns import town
from inptools.engines.native import NativeProject

WARM_UP, SMALL, LARGE = 1_000, 10_000, 100_000
# In metres. About a tenth of the junctions fall below it, so that findings are part of the work.
_MIN_PRESSURE = 22

Work = Callable[[], object]


def _model(folder: Path, name: str = "read") -> inptools.Network:
    """From a pickle, because reading leaves freed memory that the work would use unseen."""
    return pickle.loads((folder / f"{name}.pickle").read_bytes())


def _write_changed(folder: Path) -> Work:
    network = _model(folder)
    network.pipes["roughness"] -= 5
    network.junctions.loc[network.junctions.index[::10], "demand"] *= 2
    network.remove_link(network.pipes.index[-1])
    network.remove_node(network.junctions.index[-1])
    return partial(network.write, folder / "out.inp")


def _audit(folder: Path, duration: str = "24h") -> Callable[[], inptools.Audit]:
    return partial(inptools.audit, _model(folder), duration=duration, min_pressure=_MIN_PRESSURE)


def _picture(folder: Path, name: str = "read") -> Work:
    results = inptools.simulate(_model(folder, name), duration=0)
    return lambda: inptools.plots.map(results).figure.savefig(folder / "out.png")


def _page(folder: Path) -> Work:
    from inptools.messages import Words
    from inptools.reports.views.report import write_report

    run = {"engine": "epanet", "duration": None, "accuracy": None}
    return partial(write_report, folder / "out.html", _model(folder), Words("en"), _audit(folder)(), **run)


# Each prepares, unmeasured, and gives the work to measure.
WORKS: dict[str, Callable[[Path], Work]] = {
    "read": lambda folder: partial(inptools.read, folder / "town.inp"),
    "write-changed": _write_changed,
    "write-fresh": lambda folder: partial(_model(folder, "fresh").write, folder / "out.inp"),
    "check": lambda folder: partial(inptools.check, _model(folder)),
    "to-workbook": lambda folder: partial(_model(folder).write, folder / "out.xlsx"),
    "from-workbook": lambda folder: partial(inptools.read, folder / "town.xlsx"),
    "audit": _audit,
    "map-picture": _picture,
    "map-schematic": partial(_picture, name="unmapped"),
    "map-page": _page,
    "hardy-cross": lambda folder: partial(inptools.simulate, _model(folder), engine="hardycross", duration="3h"),
    "validate": lambda folder: partial(inptools.validate, _model(folder), duration="3h"),
}


def lay_out(root: Path, pipes: int) -> None:
    """Save a town in each of the forms that the works start from."""
    folder, network = root / str(pipes), town(pipes)
    network.write(folder / "town.inp")
    network.write(folder / "town.xlsx")
    unmapped = network.copy()
    for nodes in (unmapped.junctions, unmapped.reservoirs, unmapped.tanks):
        nodes[["x", "y"]] = float("nan")
    for name, model in {"fresh": network, "read": inptools.read(folder / "town.inp"), "unmapped": unmapped}.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(model))


@contextlib.contextmanager
def _library_seconds() -> Iterator[list[float]]:
    spent: list[float] = [0.0]

    def timed(call: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any) -> Any:
            start = time.process_time()
            try:
                return call(*arguments)
            finally:
                spent[0] += time.process_time() - start

        return wrapper

    calls = {name: timed(getattr(NativeProject, name)) for name in ("open", "command", "advance", "close")}
    with mock.patch.multiple(NativeProject, **calls):
        yield spent


def _megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6


def _measure_here(name: str, root: Path, pipes: int, options: dict[str, str]) -> tuple[float, float]:
    WORKS[name](root / str(WARM_UP))()
    work = WORKS[name](root / str(pipes), **options)
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    # This sets the peak back to what is resident now.
    Path("/proc/self/clear_refs").write_text("5")
    before, start = _megabytes("VmRSS"), time.process_time()
    with _library_seconds() as in_library:
        work()
    return time.process_time() - start - in_library[0], _megabytes("VmHWM") - before


def measure(name: str, root: Path, pipes: int, repeats: int, **options: str) -> tuple[float, float]:
    """The median seconds and megabytes of a work."""
    # Idle BLAS threads spin, which would count as CPU time.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        runs = [pool.submit(_measure_here, name, root, pipes, options).result() for _ in range(repeats)]
    seconds, megabytes = map(statistics.median, zip(*runs, strict=True))
    return seconds, megabytes


def compare(root: Path, names: list[str], repeats: int) -> None:
    print(f"| Work | {SMALL:,} pipes, s | {LARGE:,}, s | Ratio | {SMALL:,}, MB | {LARGE:,}, MB | Ratio |")
    print("|---" * 7 + "|")
    for name in names:
        pairs = zip(measure(name, root, SMALL, repeats), measure(name, root, LARGE, repeats), strict=True)
        cells = " | ".join(f"{small:.3g} | {large:.3g} | {large / small:.1f}" for small, large in pairs)
        print(f"| {name} | {cells} |", flush=True)
    if "audit" in names:
        day, month = (measure("audit", root, SMALL, repeats, duration=hours)[1] for hours in ("24h", "720h"))
        print(f"\nAudit of {SMALL:,} pipes: {day:.1f} MB for a day, {month:.1f} MB for 30 days")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("works", nargs="*", metavar="WORK", help=f"any of {', '.join(WORKS)}; by default all")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the median of")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.works if name not in WORKS]:
        parser.error(f"there is no work {unknown[0]}. Choose from {', '.join(WORKS)}.")
    with tempfile.TemporaryDirectory() as folder:
        for pipes in (WARM_UP, SMALL, LARGE):
            lay_out(Path(folder), pipes)
        compare(Path(folder), arguments.works or list(WORKS), arguments.repeats)


if __name__ == "__main__":
    main()
