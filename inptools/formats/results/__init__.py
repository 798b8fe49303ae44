"""Results that were made elsewhere, read as claims about a model."""

from __future__ import annotations

from pathlib import Path

from inptools.formats.results.binary import MAGIC, read_binary
from inptools.formats.results.in_memory import claims_of_results
from inptools.formats.results.report import read_report
from inptools.formats.results.report_text import is_report
from inptools.model.claims import Claims
from inptools.model.network import Network
from inptools.model.results import Results
from inptools.tabular.files import PathLike, read_bytes

_OPENING_BYTES = 16_384


def read_claims(results: Results | Claims | PathLike, network: Network) -> Claims:
    """What `results` state about `network`, which has passed its checks. A file is known by its content."""
    if isinstance(results, Claims):
        return results
    if isinstance(results, Results):
        return claims_of_results(results, network)
    opening = b"" if Path(results).is_dir() else _opening(results)
    if opening.startswith(MAGIC):
        return read_binary(results, network)
    if is_report(opening):
        return read_report(results, network)
    from inptools.formats.results.table import read_table

    return read_table(results, network)


def _opening(path: PathLike) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(_OPENING_BYTES)
    except OSError:
        # It fails too, and says why in the usual words.
        return read_bytes(path)[:_OPENING_BYTES]
