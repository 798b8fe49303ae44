"""The optimiser's entry point, which ends the search on time or when asked."""

from __future__ import annotations

import math
import time
from contextlib import nullcontext

from inptools.engines.live import live
from inptools.studies.size.judge import Judge, OutOfTimeError
from inptools.studies.size.menu import Menu
from inptools.studies.size.problem import Found, Problem, Progress, Stopped
from inptools.studies.size.search import Search
from inptools.studies.size.verified_model import VerifiedModel


def optimise(
    problem: Problem,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    share_in_vain: float = 1.0,
    verified: bool = False,
    progress: Progress | None = None,
) -> Found:
    """The best design found before the search stalls, `time_limit` seconds pass or the user interrupts.

    One design is always run, however short the limit. A search that ends by itself is repeatable. A search that has
    met the limits with no design ends after `share_in_vain` of its time. With `verified`, every design gets a verified
    and corrected run, which is far slower than EPANET's own.
    """
    started, menu = time.monotonic(), Menu(problem)
    stopped: Stopped = ""
    proven = False
    with (
        nullcontext(VerifiedModel(problem))
        if verified
        else live(problem.network, problem.topology, problem.accuracy) as model
    ):
        judge = Judge(problem, menu, model, started, math.inf if time_limit is None else time_limit, progress)
        judge.limit_in_vain *= share_in_vain
        try:
            proven = Search(judge, seed).run()
            stopped = "time" if judge.cut_short else ""
        except OutOfTimeError:
            stopped = "time"
        except KeyboardInterrupt:
            if judge.best is None:
                raise
            stopped = "interrupt"
    best = judge.best
    assert best is not None
    return Found(menu.choice(best.design), best.cost, not best.miss, proven, stopped, judge.runs)
