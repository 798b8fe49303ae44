"""Pausing Python's garbage collector while many rows are made."""

from __future__ import annotations

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the collector, which would scan all the rows made so far again and again, and free none of them."""
    # Only the caller that stops it starts it again, so nested calls and threads leave it as they found it.
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
