"""Sharing cases among the workers of a Dask cluster."""

from __future__ import annotations

import contextlib
import pickle
import time
from collections.abc import Iterator, Sequence
from typing import Any

from inptools.diagnostics import InputError, SimulationError, input_error
from inptools.messages import tr
from inptools.studies.workers.processes import Failed, Opener, Progress, run_locally
from inptools.version import __version__

_CONNECT_SECONDS = 10.0
# A cluster may be starting its workers, or replacing one.
_NO_WORKER_SECONDS = 60.0
# Each batch starts a process and opens the model, so a thread gets several only if they are large.
_LARGE_BATCH, _MAX_BATCHES_A_THREAD = 250, 8


def run_on_cluster(
    opener: Opener[Any, Any, Any], shared: object, cases: Sequence[Any], address: str, progress: Progress | None
) -> list[Any]:
    results: dict[int, Any] = {}
    with _connected(address) as client:
        threads = _threads(client)
        if not threads:
            message = tr("the Dask cluster at {address} has no workers. Start some with: dask worker.", address=address)
            raise input_error("no-cluster", message)
        count = threads * min(max(len(cases) // (threads * _LARGE_BATCH), 1), _MAX_BATCHES_A_THREAD)
        # Neighbouring cases cost about the same, so they are dealt out like cards.
        batches = [range(first, len(cases), count) for first in range(min(count, len(cases)))]
        model = pickle.dumps((opener, shared))
        for batch, answers in _answers(client, model, cases, batches):
            results.update(zip(batch, answers, strict=True))
            if progress:
                progress(len(results), len(cases))
    return [results[number] for number in range(len(cases))]


@contextlib.contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        message = tr('a scheduler needs Dask. Install it with: pip install "inptools[dask]"')
        raise input_error("no-cluster", message) from None
    advice = " " + tr("Give the address that `dask scheduler` prints, such as tcp://HOST:8786.")
    if not isinstance(address, str) or not address.strip():
        raise input_error("no-cluster", tr("the scheduler has no address.") + advice)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        message = tr("no Dask scheduler answers at {address}.", address=address) + advice
        raise input_error("no-cluster", message) from None
    with client:
        yield client


def _threads(client: Any) -> int:
    """How many batches the cluster can run at once: 0 if it is gone, or stays without workers."""
    due = time.monotonic() + _NO_WORKER_SECONDS
    with contextlib.suppress(OSError):
        while client.status == "running" and time.monotonic() < due:
            if threads := sum(client.nthreads().values()):
                return int(threads)
            time.sleep(0.1)
    return 0


def _answers(
    client: Any, model: bytes, cases: Sequence[Any], batches: list[range]
) -> Iterator[tuple[range, list[Any]]]:
    """Each batch as it ends. One that Dask blames for its workers' deaths is halved until the case is found."""
    from distributed import KilledWorker

    suspects = []
    for batch, future in _finished(client, model, cases, batches):
        try:
            yield batch, future.result() if future else [Failed(tr("the Dask cluster was lost"))] * len(batch)
        except KilledWorker:
            suspects.append(batch)
        except (InputError, SimulationError):
            raise
        except Exception as error:
            raise _unfit(error) from error
    for batch in suspects:
        if len(batches) == len(batch) == 1:
            yield batch, [Failed(tr("its Dask worker died"))]
            continue
        # One at a time, since a death is blamed on all that the worker was running.
        for half in filter(None, (batch[::2], batch[1::2])):
            yield from _answers(client, model, cases, [half])


def _finished(client: Any, model: bytes, cases: Sequence[Any], batches: list[range]) -> Iterator[tuple[range, Any]]:
    """Each batch with its future once that is done, or with None if the cluster is lost first."""
    pending = {}
    if client.status == "running":
        held = client.submit(bytes, model, pure=False)
        for batch in batches:
            own = pickle.dumps([cases[number] for number in batch])
            pending[batch] = client.submit(_solve_batch, _version(), held, own, pure=False)
    ended = set()
    while pending and (any(future.done() for future in pending.values()) or _threads(client)):
        for batch in [batch for batch, future in pending.items() if future.done()]:
            future = pending.pop(batch)
            if not future.cancelled():
                ended.add(batch)
                yield batch, future
        time.sleep(0.05)
    yield from ((batch, None) for batch in batches if batch not in ended)


def _unfit(error: Exception) -> InputError:
    message = tr(
        "the Dask cluster could not run the study ({why}). Install inptools {version} on its scheduler and"
        " on every worker."
    )
    return input_error("no-cluster", message.format(why=Failed.of(error).reason, version=_version()))


def _solve_batch(version: str, model: bytes, cases: bytes) -> list[Any]:
    """In a process of its own, so that a crash in the engine does not take the Dask worker, and others' work, down."""
    if version != _version():
        raise RuntimeError(f"a worker has inptools {_version()}")
    opener, shared = pickle.loads(model)
    return run_locally(opener, shared, pickle.loads(cases), 1)


def _version() -> str:
    return __version__
