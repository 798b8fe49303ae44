"""Calling HiGHS so that the search still reports progress, keeps to its time and can be interrupted."""

from __future__ import annotations

import contextlib
import os
import pickle
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from inptools.model.tables import Flags, Floats
from inptools.studies.size.evaluator import DesignEvaluator
from inptools.studies.workers.processes import NO_WINDOW, can_start_python

_OPTIMAL, _INFEASIBLE, _FAILED = 0, 2, 4
# HiGHS is asked to stop this much sooner, so that there is time to run the design it holds.
_SHARE_OF_TIME_LEFT = 0.8
_SECONDS_BETWEEN_LOOKS = 0.02
# Programs up to these sizes take a second or so at most.
_INTEGERS_IN_PROCESS, _VARIABLES_IN_PROCESS = 400, 25_000
_CHILD = """
import os, pickle, sys
from scipy.optimize import milp
with os.fdopen(os.dup(1), "wb") as answer:
    os.dup2(2, 1)
    pickle.dump(milp(**pickle.load(sys.stdin.buffer)), answer)
"""  # untranslated
_STDOUT = 1
# Two threads that each put back what they found would leave standard output pointing at a closed file.
_DIVERTING = threading.Lock()
_STRAY_LINE = re.compile(rb"HighsMipSolverData::.*\n")


class Answer(NamedTuple):
    """`values` is None if nothing was found. `certain` says that it is the optimum, or that there is none."""

    values: Floats | None
    objective: float
    certain: bool


class Effort(NamedTuple):
    """When to settle for an integer solution. Neither is a time, so the answer is the same on any machine."""

    gap: float
    nodes: int


@contextlib.contextmanager
def _without_stray_lines() -> Iterator[None]:
    """Some builds of HiGHS print a debugging line, which would spoil `--json`. Other output is only delayed."""
    with _DIVERTING, contextlib.ExitStack() as stack:
        # There may be no console, or no room for a file.
        with contextlib.suppress(OSError):
            console = stack.enter_context(os.fdopen(os.dup(_STDOUT), "wb"))
            caught = stack.enter_context(tempfile.TemporaryFile())
            stack.callback(_pass_on, caught, console)
            os.dup2(caught.fileno(), _STDOUT)
        yield


def _pass_on(caught: IO[bytes], console: IO[bytes]) -> None:
    os.dup2(console.fileno(), _STDOUT)
    caught.seek(0)
    console.write(_STRAY_LINE.sub(b"", caught.read()))


def minimise(
    evaluator: DesignEvaluator,
    cost: Floats,
    rows: LinearConstraint,
    bounds: Bounds,
    integers: int | Flags = 0,
    effort: Effort | None = None,
) -> Answer:
    """The first `integers` variables, or those flagged, are whole numbers."""
    options: dict[str, Any] = {"time_limit": _SHARE_OF_TIME_LEFT * evaluator.seconds_left()}
    if effort:
        options |= {"mip_rel_gap": effort.gap, "node_limit": effort.nodes}
    whole = integers if isinstance(integers, np.ndarray) else np.arange(len(cost)) < integers
    integers = int(whole.sum())
    task = {"c": cost, "constraints": rows, "bounds": bounds, "integrality": whole, "options": options}
    result = _solve(evaluator, task, integers)
    if result.status == _FAILED and not integers:
        # Presolve can lose its way where losses differ by many orders of magnitude.
        options |= {"presolve": False, "time_limit": _SHARE_OF_TIME_LEFT * evaluator.seconds_left()}
        result = _solve(evaluator, task, integers)
    evaluator.cut_short |= "time limit" in result.message.lower()
    return Answer(result.x, np.inf if result.x is None else result.fun, result.status in (_OPTIMAL, _INFEASIBLE))


def _solve(evaluator: DesignEvaluator, task: dict[str, Any], integers: int) -> Any:
    is_long = integers > _INTEGERS_IN_PROCESS or len(task["c"]) > _VARIABLES_IN_PROCESS
    if is_long and (result := _solve_apart(evaluator, task)) is not None:
        return result
    with _without_stray_lines() if integers else contextlib.nullcontext():
        # SciPy takes entries out of the options that it is given.
        return milp(**{**task, "options": dict(task["options"])})


def _solve_apart(evaluator: DesignEvaluator, task: dict[str, Any]) -> Any:
    """In a process of its own, since nothing else stops HiGHS once it has started. None if there can be none."""
    if not can_start_python():
        return None
    with contextlib.suppress(OSError), tempfile.TemporaryFile() as question, tempfile.TemporaryFile() as answer:
        pickle.dump(task, question)
        question.seek(0)
        command = [sys.executable, "-P", "-c", _CHILD]
        child = subprocess.Popen(
            command, stdin=question, stdout=answer, stderr=subprocess.DEVNULL, creationflags=NO_WINDOW
        )
        try:
            while child.poll() is None:
                evaluator.seconds_left()
                time.sleep(_SECONDS_BETWEEN_LOOKS)
        finally:
            child.kill()
            child.wait()
        answer.seek(0)
        return None if child.returncode else pickle.load(answer)
    return None
