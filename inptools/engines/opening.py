"""Opening a model in the toolkit safely, and putting the toolkit's failures into the model's own words."""

from __future__ import annotations

import contextlib
import locale
import os
import re
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path

from inptools.diagnostics import NOWHERE, InputError, SimulationError
from inptools.engines.project import Project, ToolkitError
from inptools.engines.scratch import scratch_folder
from inptools.model.topology import Topology

# EPANET's parser uses strtok, whose state is shared by every library in the process.
_PARSING = threading.Lock()
if hasattr(os, "register_at_fork"):
    # A child forked in the middle of another thread's parsing would find the lock held for ever.
    os.register_at_fork(before=_PARSING.acquire, after_in_parent=_PARSING.release, after_in_child=_PARSING.release)

_INPUT_ERRORS, _UNSOLVED = range(200, 300), 110
_REASONS = {
    101: "it ran out of memory",
    _UNSOLVED: "the network's equations have no single solution. Look for a part that only valves or closed links feed",
    120: "it could not route water quality through the flows",
    # The file of flows cannot be made, was cut short, or cannot be written.
    **dict.fromkeys(range(305, 309), "the temporary folder is full"),
}


class UnsolvedError(SimulationError):
    """EPANET could not solve the equations of a step. Another solver may."""


@contextlib.contextmanager
def opened(
    binding: type[Project],
    text: str,
    topology: Topology,
    *,
    keep_hydraulics: bool = False,
    hydraulics: Iterable[bytes] | None = None,
) -> Iterator[Project]:
    """A project that holds the engine file `text`, with its hydraulic solver open. Nothing outlives the block.

    With `keep_hydraulics`, the hydraulics that the project is told to save go to the temporary folder. Given the
    records of a file of `hydraulics`, the project solves nothing, and can only route water quality through them.
    """
    project = binding(len(topology.node_ids), len(topology.link_ids))
    with scratch_folder() as folder:
        model, report = folder / "model.inp", folder / "model.rpt"
        option, flows = b"", folder / "model.hyd"
        if keep_hydraulics or hydraulics:
            option = b'[OPTIONS]\nHydraulics %s "%s"\n' % (b"Use" if hydraulics else b"Save", os.fsencode(flows))
        if hydraulics:
            _write(flows, hydraulics)
        _write(model, [option, text.encode("ascii")])
        try:
            with contextlib.ExitStack() as stack:
                stack.callback(project.close)
                with _PARSING, _decimal_point():
                    project.open(os.fsencode(model), os.fsencode(report))
                if not hydraulics:
                    project.command("openH")
                    stack.callback(project.command, "closeH")
                yield project
        except ToolkitError as error:
            # The details are only in the report, which is complete once the project is closed.
            raise _explained(error.code, report, topology) from None


def _write(path: Path, content: Iterable[bytes]) -> None:
    try:
        with path.open("wb") as file:
            file.writelines(content)
    except OSError as problem:
        message = f"the engine's file cannot be written in {path.parent.parent}: {problem.strerror or problem}."
        raise SimulationError([NOWHERE.error("no-scratch-folder", message)]) from None


@contextlib.contextmanager
def _decimal_point() -> Iterator[None]:
    """Make C's strtod read `1.5`, if the host program chose a locale with a decimal comma."""
    if locale.localeconv()["decimal_point"] == ".":
        yield
        return
    chosen = locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, "C")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_NUMERIC, chosen)


def _explained(code: int, report: Path, topology: Topology) -> InputError | SimulationError:
    details = [_with_own_ids(line, topology) for line in _complaints(report)]
    if code in _INPUT_ERRORS:
        details = details or [f"error {code}"]
        return InputError(NOWHERE.error("engine-refused", f"EPANET refuses the model: {line}.") for line in details)
    nodes = [match[1] for line in details if (match := re.search(r"ill-conditioned at node (.+)", line))]
    where = f", near node {nodes[-1]}" if nodes else ""
    reason = _REASONS.get(code, "it could not go on")
    error = UnsolvedError if code == _UNSOLVED else SimulationError
    return error([NOWHERE.error("engine-failed", f"EPANET failed (error {code}): {reason}{where}.")])


def _complaints(report: Path) -> list[str]:
    try:
        with report.open(encoding="ascii", errors="replace") as lines:
            wanted = (line for line in lines if re.search(r"Error (?!200)\d+|ill-conditioned", line))
            return list(dict.fromkeys(" ".join(line.split()).rstrip(":.") for line in wanted))
    except OSError:
        return []


def _with_own_ids(line: str, topology: Topology) -> str:
    def own(match: re.Match[str]) -> str:
        ids = topology.node_ids if match[1] == "N" else topology.link_ids
        return ids[int(match[2]) - 1] if int(match[2]) <= len(ids) else match[0]

    return re.sub(r"\b([NL])([1-9]\d*)\b", own, line)
