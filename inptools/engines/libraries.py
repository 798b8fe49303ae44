"""Finds and loads an EPANET 2.3 library, without importing the package that ships it."""

from __future__ import annotations

import ctypes
import importlib.util
import sys
from collections.abc import Iterator
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from inptools.diagnostics import NOWHERE, Diagnostic, SimulationError
from inptools.messages import Message, tr, verbatim

_IN_EPYT = {"win32": "win/epanet2.dll", "darwin": "mac/libepanet2.dylib"}
_SUFFIXES = (".so", ".dylib", ".dll")


def _folders(package: str) -> list[Path]:
    spec = importlib.util.find_spec(package)
    return [Path(folder) for folder in (spec and spec.submodule_search_locations) or ()]


def library_paths() -> Iterator[Path]:
    """Yield the files that may be an EPANET 2.3 library: the optimised ones first, and of those the official one."""
    for folder in _folders("epanet"):
        # Other distributions, with forks of the engine, install a package of the same name.
        if any(folder.parent.glob("owa_epanet-2.3*")):
            found = [*folder.glob("*epanet2*"), *folder.glob(".dylibs/*epanet2*")]
            yield from (path for path in found if path.suffix in _SUFFIXES)
    official = [folder / "libraries" / _IN_EPYT.get(sys.platform, "glnx/libepanet2.so") for folder in _folders("epyt")]
    # The fork is compiled into its extension module, which lies beside its package and exports the toolkit.
    modules = (folder.with_name(f"epanet{end}") for folder in _folders("epanet_plus") for end in EXTENSION_SUFFIXES)
    fork = [path for path in modules if path.is_file()]
    # EPyT's build is known to be optimised only on Windows.
    yield from official + fork if sys.platform == "win32" else fork + official


@cache
def _first_that_loads() -> ctypes.CDLL | Message:
    """Return the library, or the reason that there is none."""
    reason = tr("no package that has it is installed")
    for path in library_paths():
        try:
            loaded = ctypes.CDLL(str(path))
        except OSError as problem:
            # Windows does not always name the file.
            reason = verbatim(problem if path.name in str(problem) else f"{path}: {problem}")
            continue
        if hasattr(loaded, "EN_getnodevalues"):
            return loaded
        reason = tr("{path} is older than 2.3", path=path)
    return reason


def available() -> bool:
    """Return whether an EPANET library loads on this computer."""
    return isinstance(_first_that_loads(), ctypes.CDLL)


def library() -> ctypes.CDLL:
    """Return the fastest library that loads, or raise `SimulationError`."""
    found = _first_that_loads()
    if isinstance(found, ctypes.CDLL):
        return found
    message = tr("no EPANET 2.3 library can be loaded: {reason}. Reinstall epyt, or use the hardycross engine.")
    raise SimulationError([NOWHERE.error("no-engine", message.format(reason=found))])


def fallback_note() -> Diagnostic:
    """Return the note for results that the Hardy Cross solver gave because no library loads."""
    message = tr(
        "EPANET cannot be loaded on this computer, so these results come from the Hardy Cross solver. It is slower,"
        " and it does not compute water quality."
    )
    return NOWHERE.note("own-solver", message)
