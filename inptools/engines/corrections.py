"""What verifying a run found and changed, in words that explain why EPANET's own program shows other numbers."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from inptools.diagnostics import Diagnostic, Place
from inptools.equations.system import System
from inptools.messages import some_of
from inptools.model.clock import format_hours
from inptools.model.network import place_of
from inptools.model.schema import LINK_TABLES, NODE_TABLES
from inptools.model.steps import Step, no_supply
from inptools.verification.findings import Finding, Tolerances
from inptools.verification.stated import flow_text
from inptools.verification.verifier import Checked

Method = Literal["careful", "hardycross"]

_OF_NODES = ("full_tank", "empty_tank", "tank_level", "demand", "continuity")
# These two faults had warnings of their own before every law was checked.
_CODES = {"empty_tank": "tank-overdrawn", "continuity": "water-not-conserved"}
_UNCORRECTED = "--uncorrected gives EPANET's own numbers."
_MOST_BROKEN = 5


@dataclass
class Correction:
    """The step that was rejected, if the engine gave one, and the steps that took its place."""

    finding: Finding
    rejected: Step | None
    method: Method | None = None
    # The greatest change of each kind so far: its size, its place, and the new value.
    head: tuple[float, int, float] = field(default=(0.0, 0, 0.0))
    flow: tuple[float, int, float] = field(default=(0.0, 0, 0.0))

    def compare(self, step: Step) -> None:
        old = self.rejected
        if old is None or not step.balanced or step.time >= old.time + max(old.length, 1):
            return
        for name, unknown in (("head", step.cut_off), ("flow", False)):
            new = getattr(step, name)
            gap = np.where(unknown, 0, np.nan_to_num(np.abs(new - getattr(old, name)), posinf=0))
            if gap.max(initial=0) > getattr(self, name)[0]:
                setattr(self, name, (float(gap.max()), int(gap.argmax()), float(new[gap.argmax()])))


class Corrections:
    def __init__(self, system: System, version: str) -> None:
        self._system, self._network, self._version = system, system.network, version
        self._made: list[Correction] = []
        self._said: list[Diagnostic] = []
        self._dry: list[Diagnostic] = []
        self._broken: dict[tuple[str, str], tuple[Finding, bool]] = {}

    def reject(self, checked: Checked) -> None:
        finding, step = checked.findings[0], checked.step
        if not step.balanced:
            message = f"at {format_hours(step.time)} h, the network does not balance."
            finding = finding._replace(cause="unbalanced", element="", message=message)
        self._begin(Correction(finding, step))

    def reject_failure(self, time: int, reason: str) -> None:
        message = f"at {format_hours(time)} h, {reason}"
        self._begin(Correction(Finding("unbalanced", "error", "run", "", time, 1, np.nan, "", message), None))

    def replace_with(self, step: Step, method: Method) -> None:
        if step.balanced:
            self._made[-1].method = method
            self._made[-1].compare(step)

    def note_power(self, pumps: list[str]) -> None:
        if pumps:
            message = (
                f"from 0:00 h, pump {some_of(pumps)} has its stated power, which is 25 % less than"
                f" {self._version} gives it. {_UNCORRECTED}"
            )
            self._said.append(place_of(self._network, "pumps", pumps[0]).warning("engine-corrected", message))

    def note_rules(self, waiting: dict[int, str]) -> None:
        """`waiting` has, by link, the rule that would set it at the first instant."""
        if not waiting:
            return
        rules, links = list(dict.fromkeys(waiting.values())), [self._system.topology.link_ids[link] for link in waiting]
        message = (
            f"rule {some_of(rules)} would change link {some_of(links)} at the start, but rules do not act at time 0, so"
            " the first step runs without that change. Give the link that status or setting at the start."
        )
        position = [each.id for each in self._network.rules].index(rules[0])
        self._said.append(place_of(self._network, "rules", position).warning("rule-at-start", message))

    def note_dry(self, step: Step, node: int) -> None:
        """The engine's `step` has a pressure at `node`, which no water can reach. Only the first is told."""
        if self._dry:
            return
        system, id = self._system, self._system.topology.node_ids[node]
        pressure = (step.head[node] - system.elevation[node] * system.foot) * system.units.pressure_per_head
        message = (
            f"{self._version} gives a wrong answer: at {format_hours(step.time)} h, junction {id} is cut off, and still"
            f" has a pressure of {pressure:.2f} {system.units.label('pressure')}. Junctions that can get no water are"
            f" shown with no pressure. {_UNCORRECTED}"
        )
        self._dry.append(place_of(self._network, "junctions", id).warning("engine-corrected", message))

    def note_broken(self, finding: Finding, *, corrected: bool) -> None:
        first, _ = self._broken.get(key := (finding.cause, finding.element), (finding._replace(steps=0), corrected))
        self._broken[key] = first._replace(steps=first.steps + 1), corrected

    def diagnostics(self) -> list[Diagnostic]:
        made = [self.told(correction) for correction in self._made if correction.method]
        broken = [self._of_broken(*each) for each in list(self._broken.values())[:_MOST_BROKEN]]
        return [*self._said, *self._dry, *made, *broken]

    def told(self, correction: Correction) -> Diagnostic:
        finding = correction.finding
        how = "From then on, the results come from the Hardy Cross solver."
        if correction.method == "careful" and finding.cause == "pattern_start":
            how = "From then on, each step ends when the patterns change."
        elif correction.method == "careful" and finding.cause == "unbalanced":
            how = "From then on, it is given more trials, and each step is accepted only if it keeps the laws."
        elif correction.method == "careful":
            how = "Its test of convergence is too loose, so from then on the steps are solved more tightly."
        words = [f"{self._version} gives a wrong answer: {finding.message}", how, *self._changes(correction)]
        return self._place(finding).warning("engine-corrected", " ".join([*words, _UNCORRECTED]))

    def told_of_instant(self, correction: Correction, case: str) -> Diagnostic:
        """For an instant that a study changed and solved on its own. `case` is a sentence that says how."""
        finding, how = correction.finding, "The Hardy Cross solver gave the answer instead."
        if correction.method == "careful":
            how = "It was solved again more tightly, with no flow at junctions that are cut off."
        words = [f"{self._version} gives a wrong answer: {finding.message}", case, how, *self._changes(correction)]
        return self._place(finding).warning("engine-corrected", " ".join([*words, _UNCORRECTED]))

    def _begin(self, correction: Correction) -> None:
        """Where a correction fails at its very first step, the fault to tell of is still the engine's own."""
        if not self._made or self._made[-1].method:
            self._made.append(correction)

    def _changes(self, correction: Correction) -> list[str]:
        system, units, old, said = self._system, self._system.units, correction.rejected, []
        tolerances = Tolerances.default(units)
        if old is None:
            return []
        gap, node, head = correction.head
        if gap > tolerances.head / 4:
            ground, unit = system.elevation[node] * system.foot, units.label("pressure")
            was, now = ((value - ground) * units.pressure_per_head for value in (old.head[node], head))
            id = system.topology.node_ids[node]
            if no_supply(old.head[node], ground, system.foot):
                said.append(f"In that step, the pressure at {id} is {now:.2f} {unit}, where EPANET's means nothing.")
            else:
                said.append(f"In that step, the pressure at {id} changes from {was:.2f} to {now:.2f} {unit}.")
        gap, link, flow = correction.flow
        if gap > tolerances.flow / 10:
            id, unit = system.topology.link_ids[link], units.label("flow")
            before, after = (flow_text(system, value) for value in (old.flow[link], flow))
            said.append(f"The flow in {id} changes from {before} to {after} {unit}.")
        return said

    def _of_broken(self, finding: Finding, corrected: bool) -> Diagnostic:
        more = f" Steps with this fault: {finding.steps:,}." * (finding.steps > 1)
        if corrected:
            message = f"no solver found an answer that keeps the laws: {finding.message}{more}"
            return self._place(finding).warning("law-broken", message)
        message = f"these numbers break a law of the network: {finding.message}{more}"
        return self._place(finding).warning(_CODES.get(finding.cause, "law-broken"), message)

    def _place(self, finding: Finding) -> Place:
        network = self._network
        if finding.cause == "pattern_start":
            return place_of(network, "times", "pattern_start")
        for table in NODE_TABLES if finding.cause in _OF_NODES else LINK_TABLES:
            if finding.element in network.table(table).index:
                return place_of(network, table, finding.element)
        return Place(place_of(network, "options").file)
