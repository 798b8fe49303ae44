"""The process around a command: a quick start, streams that cannot fail, signals, and the exit status."""

from __future__ import annotations

import atexit
import errno
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

import click

from inptools.cli.language import on_screen
from inptools.cli.outcome import BAD_INPUT, DONE, UNRELIABLE, Outcome, show
from inptools.diagnostics import NOWHERE, InputError, Place, SimulationError
from inptools.messages import tr, verbatim

# Python's own is 700, at which it searches the modules that are loading for garbage hundreds of times.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def tune_process() -> None:
    """Apply settings that suit a process of our own, and that the library must not force on a host program."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # The last search for garbage would only free what the operating system is about to.
    atexit.register(gc.freeze)
    # Our matrices are sparse or small, and NumPy would start a thread for each core as it loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Graphs go only to files. A notebook hands down a backend of its own, which this Python may not have.
    os.environ["MPLBACKEND"] = "agg"


# As a shell reports a signal: 130 for Ctrl-C.
_SIGNALLED = 128
_SECONDS_TO_REPEAT = 0.01


def exit_status(program: Callable[[], None], as_json: bool) -> int:
    """Run the program and return its status. A wrong flag, signal or fault never gives 1, which means findings."""
    guard_streams()
    signals = _catch_signals()
    try:
        program()
        status = DONE
    except click.exceptions.Exit as end:
        status = end.exit_code
    except (Exception, KeyboardInterrupt) as problem:
        # A library that is interrupted while it loads may raise something else.
        status = UNRELIABLE if signals else _show_problem(problem, as_json)
    if threading.current_thread() is threading.main_thread():
        # Python takes a moment to shut down, and Ctrl-C would then show a traceback.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    if signals:
        click.echo(on_screen(tr("Interrupted. Any output that was not finished is left as it was.")), err=True)
        return _SIGNALLED + signals[0]
    if failure := lost_output():
        message = tr("standard output cannot be written: {reason}.", reason=failure.strerror)
        error = NOWHERE.error("cannot-write", message)
        show(None, Outcome(diagnostics=[error]), as_json=False)
        return max(status, BAD_INPUT)
    return status


def _catch_signals() -> list[int]:
    """Make each request to stop unwind the program, which removes its temporary files. The list records them."""
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        # An impatient second Ctrl-C must not cut the tidying short.
        if len(received) == 1 or not isinstance(sys.exception(), KeyboardInterrupt | GeneratorExit):
            raise KeyboardInterrupt

    def again_if_lost(lost: sys.UnraisableHookArgs) -> None:
        # A destructor or a callback from C cannot pass an interrupt on.
        if isinstance(lost.exc_value, KeyboardInterrupt) and received:
            timer = threading.Timer(_SECONDS_TO_REPEAT, signal.raise_signal, received[:1])
            timer.daemon = True
            timer.start()
        else:
            sys.__unraisablehook__(lost)

    if threading.current_thread() is threading.main_thread():
        sys.unraisablehook = again_if_lost
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
            if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, stop)
    return received


def _show_problem(problem: BaseException, as_json: bool) -> int:
    if isinstance(problem, click.ClickException) and not as_json:
        problem.show()
        return BAD_INPUT
    outcome = _outcome(problem)
    show(None, outcome, as_json)
    return outcome.status


def _outcome(problem: BaseException) -> Outcome:
    if isinstance(problem, InputError | SimulationError):
        return Outcome(BAD_INPUT if isinstance(problem, InputError) else UNRELIABLE, diagnostics=problem.diagnostics)
    if isinstance(problem, click.ClickException):
        # A script that asked for JSON gets it for a mistake in the flags too.
        return Outcome(BAD_INPUT, diagnostics=[NOWHERE.error("usage", verbatim(problem.format_message()))])
    if isinstance(problem, MemoryError):
        message = tr("there is not enough memory. Close other programs, or give a shorter --duration.")
        return Outcome(UNRELIABLE, diagnostics=[NOWHERE.error("system-error", message)])
    if isinstance(problem, OSError) and problem.strerror:
        place = Place(str(problem.filename)) if problem.filename else NOWHERE
        error = place.error("system-error", tr("the operating system refused: {reason}.", reason=problem.strerror))
        return Outcome(BAD_INPUT if problem.filename else UNRELIABLE, diagnostics=[error])
    import traceback

    click.echo("".join(traceback.format_exception(problem)), err=True)
    message = tr(
        "inptools has a fault ({error}), and there is no answer. Please report it, with the command and the traceback.",
        error=f"{type(problem).__name__}: {problem}",
    )
    return Outcome(UNRELIABLE, diagnostics=[NOWHERE.error("internal-error", message)])


# Windows gives EINVAL for a pipe whose reader has gone.
_READER_GONE = (errno.EPIPE, errno.EINVAL)


class _GuardedOutput(io.FileIO):
    """Drops what it cannot write, so that after `| head` the files are still made and the exit status still holds."""

    failure: OSError | None = None

    def write(self, content: Any, /) -> int:
        if not self.failure:
            try:
                return super().write(content)
            except OSError as problem:
                self.failure = problem
        return len(content)


def guard_streams() -> None:
    """Make standard output and error unable to stop the work, whatever they lead to."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if not isinstance(stream, io.TextIOWrapper):
            continue
        # Ids are in any script, and a Windows console or pipe may not be.
        stream.reconfigure(errors="backslashreplace")
        if stream is getattr(sys, f"__{name}__") and not stream.isatty():
            buffer = io.BufferedWriter(_GuardedOutput(stream.fileno(), "w", closefd=False))
            setattr(sys, name, io.TextIOWrapper(buffer, stream.encoding, stream.errors, line_buffering=True))


def lost_output() -> OSError | None:
    """Return why standard output is incomplete, unless its reader wanted no more."""
    outlet = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    if not isinstance(outlet, _GuardedOutput):
        return None
    sys.stdout.flush()
    return outlet.failure if outlet.failure and outlet.failure.errno not in _READER_GONE else None
