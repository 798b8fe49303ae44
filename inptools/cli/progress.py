"""A progress bar on standard error, for work that turns out to be long, and only on a terminal."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from inptools.cli.language import on_screen

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 1.0


@contextlib.contextmanager
def progress(description: str) -> Iterator[Callable[[float, float], None]]:
    """Yield a callback that takes the work done and the total. The bar is wiped when the block ends."""
    due = time.monotonic() + _QUIET_SECONDS
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    bar: Progress | None = None

    def report(done: float, total: float) -> None:
        nonlocal bar
        if bar is None:
            if not on_terminal or time.monotonic() < due:
                return
            bar = stack.enter_context(_new_bar())
            bar.add_task(on_screen(description))
        bar.update(bar.task_ids[0], completed=done, total=total)

    with contextlib.ExitStack() as stack:
        yield report


def _new_bar() -> Progress:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    # A file's name may hold square brackets, which are not markup.
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    return Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
