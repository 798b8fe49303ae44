"""Cases for the executor's tests. Workers import this module, so it is kept light."""

import contextlib
import os
import signal
import sys
import tempfile
import time
from pathlib import Path

from inptools.diagnostics import input_error


@contextlib.contextmanager
def adding(offset):
    """A number gets `offset` added. A word misbehaves."""
    if offset is None:
        raise input_error("usage", "there is nothing to add.")
    state = {"offset": offset}

    def solve(case):
        if case == "raise":
            state["offset"] = 1000
            raise ZeroDivisionError("no flow")
        if case == "exit":
            os._exit(7)
        if case == "kill":
            os.kill(os.getpid(), signal.SIGTERM)
        if case == "print":
            return os.write(1, b"noise\n")
        return case + state["offset"]

    with tempfile.TemporaryDirectory():
        yield solve


@contextlib.contextmanager
def sleeping(folder):
    """Gives the id of its process after so many seconds, and leaves that in `folder` too."""

    def solve(seconds):
        (Path(folder) / str(os.getpid())).touch()
        time.sleep(seconds)
        return os.getpid()

    with tempfile.TemporaryDirectory():
        yield solve


@contextlib.contextmanager
def ending_dask_worker(test_process):
    """A negative case ends the Dask worker that started this process."""

    def solve(case):
        if case < 0:
            assert test_process not in (os.getpid(), os.getppid())
            os.kill(os.getppid(), signal.SIGKILL)
            sys.exit()
        return case

    yield solve
