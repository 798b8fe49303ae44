"""The summary of a run: its pressure range and tank levels, over every hydraulic step."""

from __future__ import annotations

from typing import Any

import numpy as np

from inptools.messages import Message, tr
from inptools.model.network import Network
from inptools.model.results import Results
from inptools.model.steps import Step
from inptools.model.tables import Flags, Floats
from inptools.model.topology import Topology, elevations


def correction_lines(verification: dict[str, int]) -> list[Message]:
    """Return a line for the summary of a reliable run, if it was corrected."""
    line = tr("EPANET's own answer is wrong, so these results are corrected at {corrected:,} of {steps:,} steps.")
    return [line.format(**verification)] if verification["corrected"] else []


class _Range:
    """The lowest and highest value among some nodes, with where and when each first came."""

    def __init__(self, ids: list[str]) -> None:
        self._ids = ids
        self.ends: dict[str, dict[str, Any]] = {}

    def add(self, values: Floats, among: Flags, time: int) -> None:
        if not among.any():
            return
        for name, sign in (("min", 1), ("max", -1)):
            node = int(np.where(among, sign * values, np.inf).argmin())
            # The margin keeps the solver's noise from moving a daily peak to a later day.
            if name not in self.ends or sign * values[node] < sign * self.ends[name]["value"] - 1e-6:
                self.ends[name] = {"value": float(values[node]), "element": self._ids[node], "time": time}


class RunSummary:
    """Follows a run step by step, and keeps the range of its pressures and tank levels."""

    def __init__(self, network: Network, topology: Topology) -> None:
        self._network, self._topology = network, topology
        self._elevation = elevations(network)
        self._pressure_per_head = network.units.pressure_per_head
        self._anywhere, self._served = _Range(topology.node_ids), _Range(topology.node_ids)
        self._levels: dict[str, Floats] = {}
        self._steps, self._reached = 0, 0

    def add(self, step: Step) -> None:
        self._steps, self._reached = self._steps + 1, step.time
        depth, junctions = step.head - self._elevation, self._topology.span["junctions"]
        # Heads mean nothing where the flows did not balance, or at a junction that is cut off.
        if step.balanced:
            pressure, fed = depth[junctions] * self._pressure_per_head, ~step.cut_off[junctions]
            self._anywhere.add(pressure, fed, step.time)
            self._served.add(pressure, fed & (step.required[junctions] > 0), step.time)
        level, seen = depth[self._topology.span["tanks"]], self._levels
        self._levels = {
            "start": seen.get("start", level),
            "min": np.minimum(seen.get("min", level), level),
            "max": np.maximum(seen.get("max", level), level),
            "end": level,
        }

    def to_dict(self, results: Results) -> dict[str, Any]:
        """Return the summary with the totals of `results`, as `inptools run --json` gives it."""
        tanks = self._topology.node_ids[self._topology.span["tanks"]] if self._levels else []
        return {
            "engine": results.engine,
            "reliable": results.reliable,
            "duration": self._network.times.duration,
            "reached": self._reached,
            "steps": self._steps,
            "verification": results.verification,
            "units": results.units,
            "pressure": {"all": self._anywhere.ends or None, "with_demand": self._served.ends or None},
            "tanks": {id: {name: float(at[i]) for name, at in self._levels.items()} for i, id in enumerate(tanks)},
            "balance": results.balance.to_dict(),
            "energy": results.energy.to_dict("index"),
            "demand_charge": results.demand_charge,
        }
