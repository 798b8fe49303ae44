"""Solving many cases of one model: in this process, on every core, or on a Dask cluster."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import TypeVar

from inptools.diagnostics import input_error
from inptools.messages import tr
from inptools.studies.workers.processes import Failed as Failed
from inptools.studies.workers.processes import Opener, Progress, run_locally, usable_cores

S = TypeVar("S")
C = TypeVar("C")
R = TypeVar("R")


def run_cases(
    opener: Opener[S, C, R],
    shared: S,
    cases: Iterable[C],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[R | Failed]:
    """The result of each case, in order, with `Failed` for one that raised or whose worker died.

    `opener(shared)` is a module-level context manager that opens the model and yields `solve(case)`, which must not
    depend on earlier cases. An error in opening is raised. `shared`, the cases and the results are pickled.

    By default the work begins in this process, and moves to a process on each core if enough of it is left. With
    `jobs` of 1 it stays here, and with more it all goes to that many processes. `scheduler` is the address of a Dask
    cluster, whose size then takes the place of `jobs`.
    """
    if jobs is not None and not (isinstance(jobs, numbers.Integral) and jobs >= 1):
        message = tr("jobs must be a whole number, 1 or more, not {jobs}. Leave it out to use every core.")
        raise input_error("usage", message.format(jobs=repr(jobs)))
    listed = list(cases)
    if scheduler is not None:
        from inptools.studies.workers.cluster import run_on_cluster

        return run_on_cluster(opener, shared, listed, scheduler, progress)
    wanted = int(jobs or usable_cores())
    processes = 0 if wanted == 1 or (jobs is None and len(listed) == 1) else wanted
    return run_locally(opener, shared, listed, processes, begin_here=jobs is None, progress=progress)
