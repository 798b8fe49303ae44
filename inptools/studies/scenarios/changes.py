"""A scenario that fits a model, and the copy of the model that has its changes."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from inptools.diagnostics import NOWHERE, Diagnostic
from inptools.messages import Message, joined, layout, some_of, tr
from inptools.model.clock import format_hours
from inptools.model.controls import Action
from inptools.model.network import Network
from inptools.model.tables import Integers, floats, texts
from inptools.model.units import Units

UNCHANGED = tr("Unchanged")
CHANGE_NAMES = {
    "demand_factor": tr("demand factor"),
    "draw": tr("draw"),
    "diameter": tr("diameter"),
    "roughness": tr("roughness"),
    "closed": tr("closed"),
    "pumps_off": tr("pumps off"),
}
SWITCHES = ("closed", "pumps_off")
MEASURES: dict[str, Literal["diameter", "roughness", "flow"]] = {
    "diameter": "diameter",
    "roughness": "roughness",
    "draw": "flow",
}
# From the widest to the narrowest, which wins where an element is in two.
SCOPES = {"all": tr("all"), "zone": tr("zone"), "tag": tr("tag"), "id": ""}


class Target(NamedTuple):
    """`rows` are positions in each table."""

    scope: str
    name: str
    rows: dict[str, Integers]

    @property
    def label(self) -> Message:
        """Such as "P1", "zone North" or "all"."""
        return joined([SCOPES[self.scope], self.name])


class Change(NamedTuple):
    """`value` is in the model's units. A draw lasts from `start` until `end`, in seconds."""

    kind: str
    target: Target
    value: float = 0.0
    start: int = 0
    end: int | None = None

    def described(self, units: Units) -> Message:
        where = self.target.label
        if self.kind in SWITCHES:
            return tr("{links} closed", links=where) if self.kind == "closed" else tr("{pumps} off", pumps=where)
        if self.kind == "demand_factor":
            return tr("demand x {factor:g} ({where})", factor=self.value, where=where)
        unit = units.label(MEASURES[self.kind])
        start = tr("from {time} h", time=format_hours(self.start)) if self.start else ""
        end = tr("to {time} h", time=format_hours(self.end)) if self.end else ""
        value = layout("{value:g}", value=self.value)
        return joined([CHANGE_NAMES[self.kind], value, unit, "(" + where + ")", start, end])


class Scenario(NamedTuple):
    name: str
    changes: list[Change]

    def named_in(self, diagnostic: Diagnostic) -> Diagnostic:
        message = tr('scenario "{name}": {message}', name=self.name, message=diagnostic.message)
        return replace(diagnostic, message=message)


def changed(network: Network, scenario: Scenario) -> Network:
    """A copy of a checked network. What had to be assumed is added to its `diagnostics`."""
    model = network.copy()

    def of(*kinds: str) -> list[Change]:
        chosen = (change for change in scenario.changes if change.kind in kinds)
        return sorted(chosen, key=lambda change: list(SCOPES).index(change.target.scope))

    for column in ("diameter", "roughness"):
        sizes = floats(model.pipes[column]).copy()
        for change in of(column):
            sizes[change.target.rows["pipes"]] = change.value
        model.pipes[column] = sizes
    _close(model, of(*SWITCHES))
    if factors := of("demand_factor"):
        _scale_demands(model, factors)
    if draws := of("draw"):
        _add_draws(model, draws)
    return model


def _close(model: Network, changes: list[Change]) -> None:
    shut: set[str] = set()
    for name in ("pipes", "pumps", "valves"):
        table = model.table(name)
        chosen = np.zeros(len(table), dtype=bool)
        for change in changes:
            chosen[change.target.rows.get(name, [])] = True
        table.loc[chosen, "status"] = "CLOSED"
        if name == "pumps":
            # A pattern of speeds would start the pump again.
            table.loc[chosen, "pattern"] = ""
        shut.update(texts(table.index[chosen]))

    def kept_closed(actions: tuple[Action, ...]) -> tuple[Action, ...]:
        # Not dropped: a rule needs a THEN, and its ELSE may work other links.
        return tuple(Action(action.link, "CLOSED") if action.link in shut else action for action in actions)

    model.controls = [control for control in model.controls if control.link not in shut]
    model.rules = [
        replace(rule, then=kept_closed(rule.then), otherwise=kept_closed(rule.otherwise)) for rule in model.rules
    ]


def _scale_demands(model: Network, changes: list[Change]) -> None:
    factor = np.ones(len(model.junctions))
    for change in changes:
        factor[change.target.rows["junctions"]] *= change.value
    inflows: list[str] = []
    extra = model.extra_demands
    for table, ids in ((model.junctions, model.junctions.index), (extra, pd.Index(extra["junction"]))):
        demand, own = floats(table["demand"]), factor[model.junctions.index.get_indexer(ids)]
        inflows += texts(ids[(demand < 0) & (own != 1)])
        table["demand"] = np.where(demand > 0, demand * own, demand)
    if inflows:
        message = tr("the negative demand at {names} is a supply, and the demand factor leaves it as it is.")
        message = message.format(names=some_of(inflows))
        model.diagnostics.append(NOWHERE.note("scenario-assumption", message))


def _add_draws(model: Network, draws: list[Change]) -> None:
    """Each is a demand category with a pattern of its own. EPANET's multiplier would scale it, so that moves out."""
    for table in (model.junctions, model.extra_demands):
        table["demand"] = floats(table["demand"]) * model.options.demand_multiplier
    model.options.demand_multiplier = 1.0
    duration = model.times.duration
    _step_patterns_at(model, [time for draw in draws for time in (draw.start, draw.end) if time and time <= duration])
    times = model.times.effective()
    periods = np.arange((duration + times.pattern_start) // times.pattern_step + 1)
    starts = np.maximum(periods * times.pattern_step - times.pattern_start, 0)
    taken = {id.casefold() for id in model.patterns}
    names = (name for number in range(len(taken) + len(draws)) if (name := f"draw{number}") not in taken)
    for draw, name in zip(draws, names, strict=False):
        is_on = (starts >= draw.start) & (starts < (draw.end or math.inf))
        model.patterns[name] = [1.0] if is_on.all() else is_on.astype(float).tolist()
        model.add_demand(draw.target.name, draw.value, name)
    if model.options.demand_model == "PDA":
        message = tr(
            "demand is pressure-driven, so a draw too falls short at low pressure. That counts as unmet demand."
        )
        model.diagnostics.append(NOWHERE.note("scenario-assumption", message))


def _step_patterns_at(model: Network, moments: list[int]) -> None:
    """Restate every pattern in steps short enough for one to begin at each moment."""
    times = model.times.effective()
    step = math.gcd(times.pattern_step, *(moment + times.pattern_start for moment in moments))
    if step == times.pattern_step:
        return
    repeats = times.pattern_step // step
    model.patterns = {id: np.repeat(factors, repeats).tolist() for id, factors in model.patterns.items()}
    # Steps that were left to follow the pattern's keep their lengths.
    model.times = replace(times, pattern_step=step)
    if step < times.hydraulic_step:
        message = tr("the run takes steps of {minutes:g} min, so that the draw starts and ends on time.")
        message = message.format(minutes=step / 60)
        model.diagnostics.append(NOWHERE.note("scenario-assumption", message))
