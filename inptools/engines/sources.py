"""The engines by name. Each is loaded only when it is asked for."""

from __future__ import annotations

from collections.abc import Generator
from importlib import import_module
from typing import Protocol

from inptools.diagnostics import NOWHERE, Diagnostic, SimulationError, did_you_mean, input_error
from inptools.engines.toolkit import ToolkitSource
from inptools.equations.system import System
from inptools.model.steps import Step

IN_HOUSE = "hardycross"
_BINDINGS = {
    "epanet": ("native", "NativeProject"),
    "epyt": ("via_epyt", "EpytProject"),
    "wntr": ("via_wntr", "WntrProject"),
}


class Source(Protocol):
    """What `Run` needs of an engine."""

    version: str
    diagnostics: list[Diagnostic]

    def steps(self) -> Generator[Step, None, None]:
        """Every hydraulic step. It may end early, or raise `SimulationError`; `Run` says when that was."""


def source_of(engine: str, system: System, accuracy: float | None, quality: bool, true_power: bool) -> Source:
    if engine == IN_HOUSE:
        from inptools.engines.in_house import HardyCrossSource

        return HardyCrossSource(system)
    if engine not in _BINDINGS:
        known = [*_BINDINGS, IN_HOUSE]
        hint = did_you_mean(str(engine), known) or f" Use one of: {', '.join(known)}."
        raise input_error("unknown-engine", f'there is no engine "{engine}".{hint}')
    module, name = _BINDINGS[engine]
    try:
        binding = getattr(import_module(f"inptools.engines.{module}"), name)
        return ToolkitSource(binding, system.network, system.topology, accuracy, quality, true_power)
    except (ImportError, OSError) as problem:
        message = f"the {engine} engine cannot be loaded: {problem}. Reinstall it, or use another engine."
        raise SimulationError([NOWHERE.error("no-engine", message)]) from problem
