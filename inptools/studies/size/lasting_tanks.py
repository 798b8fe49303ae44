"""Holding a design to this: over repeated days each tank lasts, and the people whom it serves keep their water."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from inptools.criteria.checking import Finding, resolve_limits
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.criteria.presets import Criteria
from inptools.criteria.tank_endurance import DAYS, RepeatedDays, cycle_of, repeated
from inptools.criteria.transmission import Transmission
from inptools.diagnostics import NOWHERE, Diagnostic, SimulationError
from inptools.engines.run import Run
from inptools.messages import Message, joined, tr
from inptools.model.clock import DAY, format_hours
from inptools.model.network import Network, place_of
from inptools.model.tables import Flags, Floats
from inptools.studies.size.evaluator import Problem, Repeats

# What a lower tank can break on a later day. A full tank's static pressure is the same whatever the sizes.
_ON_LATER_DAYS = ("min_pressure", "negative_pressure", "crest_pressure", "cut_off", "unmet_demand", "max_velocity")
# A large model is confirmed over fewer days: this many links times days, but no fewer days than the minimum.
_LINK_DAYS, _MIN_DAYS = 30_000, 4
# For each tank. Tanks that spill into each other can take a step every few seconds, and such a run is given up.
_EVENTS_A_DAY = 24
# In ft/s: 1.5 m/s, a usual limit for a rising main.
_RISING_VELOCITY = 4.92
# For the search's own runs, and how many times longer they become when a confirming run finds them too short.
_SEARCH_DAYS, _LONGER = 3, 3

NEEDS_MORE = tr("That is with the largest pipes: it needs more inflow or more storage.")


class LastingTanks:
    """Which tanks must last, and the long run that shows whether they do."""

    def __init__(
        self, transmission: Transmission, criteria: Criteria, sized: Flags, accuracy: float | None, correct: bool
    ) -> None:
        self._transmission, self._criteria, self._accuracy, self._correct = transmission, criteria, accuracy, correct
        arrays, network = transmission.arrays, transmission.arrays.network
        limits = resolve_limits(criteria, arrays)[0].get("tank_refill")
        must_last = arrays.stores & (limits.applies if limits else False)
        self._ids = [id for id, is_so in zip(arrays.ids("tanks"), must_last, strict=True) if is_so]
        # Why each tank that no sizes can make last fails.
        self.excused: dict[str, Message] = {}
        self._days = min(max(_LINK_DAYS // len(arrays.topology.link_ids), _MIN_DAYS), DAYS)
        steps_a_day = DAY // arrays.network.times.effective().hydraulic_step + _EVENTS_A_DAY * len(arrays.stores)
        self._most_steps = max(self._days, arrays.duration // DAY + 1) * steps_a_day
        # The seconds that the last long run reached, if it ended too soon to show anything.
        self._ended_at: int | None = None
        # A short run with a pattern is of an hour that the user chose, so the other hours have only to keep the tanks.
        self._checks_all_hours = arrays.duration >= DAY or all(len(set(each)) < 2 for each in network.patterns.values())
        supply = [link for id in self._ids for link in transmission.supply_links(arrays.topology.node_number[id])]
        # With controls each run takes days to tell, so the search waits until a confirming run shows the need.
        is_slow = arrays.duration >= DAY and bool(network.controls or network.rules)
        self._search_days = _SEARCH_DAYS * (any(sized[link] for link in supply if link < len(sized)) and not is_slow)

    @property
    def watched(self) -> list[str]:
        return [id for id in self._ids if id not in self.excused]

    def search_longer(self) -> bool:
        """Have the search run more days, and say whether it could."""
        before, self._search_days = self._search_days, min(max(_LONGER * self._search_days, _SEARCH_DAYS), self._days)
        return self._search_days > before

    def search_all_days(self, seconds: int) -> bool:
        """Have the search of a pumped model run as long as the confirming run, if it stops short of this time."""
        if not len(self._transmission.arrays.network.pumps) or self._search_days >= min(seconds / DAY, self._days):
            return False
        self._search_days = self._days
        return True

    def for_search(self, problem: Problem, dry: list[str]) -> Problem:
        """Return the problem over repeated days. The `dry` tanks empty anyway, so they are kept from emptying."""
        network = problem.network
        if dry := [id for id in dry if id in network.tanks.index and network.tanks.at[id, "diameter"]]:
            network = network.copy()
            # A tank with no diameter keeps its level.
            network.tanks.loc[dry, "diameter"], network.tanks.loc[dry, "volume_curve"] = 0.0, ""
            network.tanks.loc[dry, "initial_level"] = network.tanks.loc[dry, "min_level"]
            problem = replace(problem, network=network)
        watched = network.tanks.index.isin(self.watched) & ModelArrays(network, problem.topology).stores
        if not (self._search_days and watched.any()):
            return problem
        repeats = Repeats(cycle_of(network), watched, network.times.duration, self._checks_later_days)
        return replace(problem, network=repeated(network, self._search_days), repeats=repeats)

    @property
    def _checks_later_days(self) -> bool:
        # Once an excused tank is empty, pressures say nothing of the design.
        return self._checks_all_hours and not self.excused

    def findings(self, network: Network, *, thorough: bool = False) -> list[Finding]:
        """Run a design until it is clear whether its tanks last. Unless `thorough`, the first to empty ends the run."""
        if not self.watched:
            return []
        run = Run(repeated(network, self._days), accuracy=self._accuracy, quality=False, correct=self._correct)
        arrays = ModelArrays(run.network, run.topology)
        tanks = RepeatedDays(arrays, cycle_of(network), network.tanks.index.isin(self.watched))
        rules = ("source_yield", *(_ON_LATER_DAYS if self._checks_later_days else ()))
        checks = [
            each.new_check(arrays) for name, each in resolve_limits(self._criteria, arrays)[0].items() if name in rules
        ]
        # A run that halts has shown all that it can.
        with suppress(SimulationError):
            for step in islice(run.steps(), self._most_steps):
                if not step.balanced:
                    continue
                tanks.add_step(state := StepState(arrays, step))
                if not tanks.has_failed:
                    for check in checks:
                        check.add_step(state)
                if tanks.is_decided or (tanks.has_failed and not thorough):
                    break
        is_clear = tanks.is_decided or tanks.has_failed or tanks.seconds_run >= min(2 * DAY, arrays.duration)
        self._ended_at = None if is_clear else tanks.seconds_run
        found, is_cut_short = [], tanks.has_failed and not tanks.is_decided
        for id, result in zip(arrays.ids("tanks"), tanks.results(), strict=True):
            if not result.lasts and id in self.watched and not (is_cut_short and result.emptied is None):
                time = tanks.seconds_run if result.emptied is None else result.emptied
                message, unit = result.describe(arrays), arrays.measures.labels["flow"]
                found.append(Finding("tank_refill", "error", id, result.deficit, 0.0, unit, time, 0.0, message, ""))
        # The pressures of a tank that is running dry are no fault of the pipes that it serves.
        return found or [finding for check in checks for finding in check.findings()]

    def cause(self, tank_id: str) -> Message | None:
        """Say why no sizes can make a tank last, if the layout or the yields show it."""
        transmission = self._transmission
        tank = transmission.arrays.topology.node_number[tank_id]
        if not transmission.is_fed(tank):
            return tr("No source can fill it: it needs a pump or a higher source.")
        if shortage := next((each for each in transmission.shortages if tank in each.tanks), None):
            return transmission.describe(shortage)
        ids = transmission.arrays.topology.node_ids
        if feeder := next((ids[node] for node in transmission.feeders(tank) if ids[node] in self.excused), None):
            return tr("It is filled from tank {id}, which does not last.", id=feeder)
        return None

    def excuse(self, findings: list[Finding]) -> None:
        """Stop asking these tanks to last, as even the largest pipes do not make them."""
        self.excused |= {finding.element: finding.text for finding in findings}
        for finding in findings:
            self.excused[finding.element] = joined([finding.message, self.cause(finding.element) or NEEDS_MORE])

    def diagnostics(self) -> list[Diagnostic]:
        network = self._transmission.arrays.network
        text = tr("tank {id} does not last, and is excused as no pipe sizes fix that. {why}")
        unknown = tr(
            "it is not known whether the tanks last, as a run of repeated days could go no further than {time} h."
        )
        found = (
            []
            if self._ended_at is None
            else [NOWHERE.warning("not-checked", unknown.format(time=format_hours(self._ended_at)))]
        )
        return found + [
            place_of(network, "tanks", id).warning("tank-excused", text.format(id=id, why=why))
            for id, why in self.excused.items()
        ]

    def gains_by_size(self, tank_id: str) -> bool:
        """Say whether larger pipes can only help a tank: demand decides what it gives, and it shares no supply."""
        transmission = self._transmission
        tank = transmission.arrays.topology.node_number[tank_id]
        return (
            transmission.serves_alone(tank)
            and not transmission.filled_from(tank)
            and transmission.filled_with(tank) == [tank]
            and len(transmission.feeders(tank)) < 2
            and not any(map(transmission.arrays.is_tank, transmission.feeders(tank)))
        )

    def bores_for_excused(self) -> Floats:
        """Return a minimum bore for each pipe that only fills an excused tank, or NaN.

        No limit keeps such a pipe from shrinking. It is made to carry the tank's outflow, for when the supply is fixed.
        """
        transmission, arrays = self._transmission, self._transmission.arrays
        flow, topology, scale = np.full(len(arrays.topology.link_ids), np.nan), arrays.topology, arrays.units.scale
        for id in self.excused:
            links = transmission.supply_links(tank := topology.node_number[id])
            if not (transmission.demand[[*topology.start[links], *topology.end[links]]] > 0).any():
                flow[links] = np.fmax(flow[links], transmission.outflow[tank])
        area = np.where(transmission.in_main, np.nan, flow)[arrays.span["pipes"]] / scale("flow") / _RISING_VELOCITY
        return np.sqrt(4 * area / np.pi) * scale("diameter")
