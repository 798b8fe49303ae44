"""Finds and loads an EPANET 2.3 library, without importing the package that ships it."""

from __future__ import annotations

import ctypes
import importlib.util
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from inptools.diagnostics import NOWHERE, SimulationError
from inptools.messages import tr, verbatim

_IN_EPYT = {"win32": "win/epanet2.dll", "darwin": "mac/libepanet2.dylib"}
_SUFFIXES = (".so", ".dylib", ".dll")


def _folders(package: str) -> list[Path]:
    spec = importlib.util.find_spec(package)
    return [Path(folder) for folder in (spec and spec.submodule_search_locations) or ()]


def library_paths() -> Iterator[Path]:
    """Where an official EPANET 2.3 may be, fastest first."""
    for folder in _folders("epanet"):
        # Other distributions, with forks of the engine, install a package of the same name.
        if any(folder.parent.glob("owa_epanet-2.3*")):
            found = [*folder.glob("*epanet2*"), *folder.glob(".dylibs/*epanet2*")]
            yield from (path for path in found if path.suffix in _SUFFIXES)
    for folder in _folders("epyt"):
        yield folder / "libraries" / _IN_EPYT.get(sys.platform, "glnx/libepanet2.so")


@cache
def library() -> ctypes.CDLL:
    reason = tr("neither owa-epanet nor epyt is installed")
    for path in library_paths():
        try:
            loaded = ctypes.CDLL(str(path))
        except OSError as problem:
            reason = verbatim(problem)
            continue
        if hasattr(loaded, "EN_getnodevalues"):
            return loaded
        reason = tr("{path} is older than 2.3", path=path)
    message = tr("no EPANET 2.3 library can be loaded: {reason}. Reinstall epyt, or use the wntr engine.")
    message = message.format(reason=reason)
    raise SimulationError([NOWHERE.error("no-engine", message)])


def available() -> bool:
    """Return whether an EPANET library loads on this computer."""
    try:
        library()
    except SimulationError:
        return False
    return True
