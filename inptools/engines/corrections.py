"""Correcting a run from the first step that breaks a law, and the warnings that explain each correction."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from inptools.diagnostics import Diagnostic, InputError, Place, SimulationError
from inptools.engines.project import UnsolvedError
from inptools.engines.sources import HardyCrossSource, Source
from inptools.engines.toolkit import ToolkitSource
from inptools.equations.system import System
from inptools.messages import Message, joined, some_of, tr
from inptools.model.network import place_of
from inptools.model.schema import LINK_TABLES, NODE_TABLES
from inptools.model.steps import Claim, LinkStatus, Step, no_supply, without_supply
from inptools.model.tables import Floats
from inptools.verification.findings import Finding, Tolerances, timed
from inptools.verification.stated import flow_text
from inptools.verification.verifier import Checked, Verifier

Method = Literal["careful", "hardycross"]

_OF_NODES = ("full_tank", "empty_tank", "tank_level", "demand", "continuity")
# These two faults had warnings of their own before every law was checked.
_CODES = {"empty_tank": "tank-overdrawn", "continuity": "water-not-conserved"}
_UNCORRECTED = tr("--uncorrected gives EPANET's own numbers.")
_MOST_BROKEN = 5


@dataclass
class Correction:
    """The step that was rejected, if the engine gave one, and the steps that took its place."""

    finding: Finding
    rejected: Step | None
    method: Method | None = None
    # The largest change of each kind so far: its size, its place, and the new value.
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
            message = timed(step.time, tr("the network does not balance."))
            finding = finding._replace(cause="unbalanced", element="", message=message)
        self._begin(Correction(finding, step))

    def reject_failure(self, time: int, reason: str) -> None:
        message = timed(time, joined([reason]))
        self._begin(Correction(Finding("unbalanced", "error", "run", "", time, 1, np.nan, "", message), None))

    def replace_with(self, step: Step, method: Method) -> None:
        if step.balanced:
            self._made[-1].method = method
            self._made[-1].compare(step)

    def note_power(self, pumps: list[str]) -> None:
        if pumps:
            message = tr("from 0:00 h, pump {ids} has its stated power, which is 25 % less than {engine} gives it.")
            message = joined([message.format(ids=some_of(pumps), engine=self._version), _UNCORRECTED])
            self._said.append(place_of(self._network, "pumps", pumps[0]).warning("engine-corrected", message))

    def note_rules(self, waiting: dict[int, str]) -> None:
        """`waiting` has, by link, the rule that would set it at the first instant."""
        if not waiting:
            return
        rules, links = list(dict.fromkeys(waiting.values())), [self._system.topology.link_ids[link] for link in waiting]
        message = tr(
            "rule {rules} would change link {links} at the start, but rules do not act at time 0, so the first"
            " step runs without that change. Give the link that status or setting at the start."
        ).format(rules=some_of(rules), links=some_of(links))
        position = [each.id for each in self._network.rules].index(rules[0])
        self._said.append(place_of(self._network, "rules", position).warning("rule-at-start", message))

    def note_dry(self, step: Step, node: int) -> None:
        """The engine's `step` has a pressure at `node`, which no water can reach. Only the first is reported."""
        if self._dry:
            return
        system, units, id = self._system, self._system.units, self._system.topology.node_ids[node]
        pressure = units.amount(
            (step.head[node] - system.elevation[node] * system.foot) * units.pressure_per_head, "pressure"
        )
        fault = tr("junction {id} is cut off, and still has a pressure of {pressure}.", id=id, pressure=pressure)
        how = tr("Junctions that can get no water are shown with no pressure.")
        self._dry.append(self._wrong_answer(place_of(self._network, "junctions", id), timed(step.time, fault), how))

    def note_broken(self, finding: Finding, *, corrected: bool) -> None:
        first, _ = self._broken.get(key := (finding.cause, finding.element), (finding._replace(steps=0), corrected))
        self._broken[key] = first._replace(steps=first.steps + 1), corrected

    def diagnostics(self) -> list[Diagnostic]:
        made = [self.describe(correction) for correction in self._made if correction.method]
        broken = [self._of_broken(*each) for each in list(self._broken.values())[:_MOST_BROKEN]]
        return [*self._said, *self._dry, *made, *broken]

    def describe(self, correction: Correction) -> Diagnostic:
        finding = correction.finding
        how = tr("From then on, the results come from the Hardy Cross solver.")
        if correction.method == "careful" and finding.cause == "pattern_start":
            how = tr("From then on, each step ends when the patterns change.")
        elif correction.method == "careful" and finding.cause == "unbalanced":
            how = tr("From then on, it is given more trials, and each step is accepted only if it keeps the laws.")
        elif correction.method == "careful":
            how = tr("Its test of convergence is too loose, so from then on the steps are solved more tightly.")
        return self._wrong_answer(self._place(finding), finding.message, how, *self._changes(correction))

    def describe_instant(self, correction: Correction, *case: Message) -> Diagnostic:
        """For an instant that a study changed and solved on its own. `case` is a sentence that says how."""
        finding, how = correction.finding, tr("The Hardy Cross solver gave the answer instead.")
        if correction.method == "careful":
            how = tr("It was solved again more tightly, with no flow at junctions that are cut off.")
        return self._wrong_answer(self._place(finding), finding.message, *case, how, *self._changes(correction))

    def _wrong_answer(self, place: Place, fault: Message, *more: Message) -> Diagnostic:
        opening = tr("{engine} gives a wrong answer: {fault}", engine=self._version, fault=fault)
        return place.warning("engine-corrected", joined([opening, *more, _UNCORRECTED]))

    def _begin(self, correction: Correction) -> None:
        """Where a correction fails at its very first step, the fault to tell of is still the engine's own."""
        if not self._made or self._made[-1].method:
            self._made.append(correction)

    def _changes(self, correction: Correction) -> Iterator[Message]:
        system, units, old = self._system, self._system.units, correction.rejected
        tolerances = Tolerances.default(units)
        gap, node, head = correction.head
        if old and gap > tolerances.head / 4:
            ground = system.elevation[node] * system.foot
            was, now = ((value - ground) * units.pressure_per_head for value in (old.head[node], head))
            change = tr("In that step, the pressure at {id} changes from {was:.2f} to {now}.")
            if no_supply(old.head[node], ground, system.foot):
                change = tr("In that step, the pressure at {id} is {now}, where EPANET's means nothing.")
            yield change.format(id=system.topology.node_ids[node], was=was, now=units.amount(now, "pressure"))
        gap, link, flow = correction.flow
        if old and gap > tolerances.flow / 10:
            before, after = (flow_text(system, value) for value in (old.flow[link], flow))
            change = tr("The flow in {id} changes from {before} to {after} {unit}.")
            yield change.format(id=system.topology.link_ids[link], before=before, after=after, unit=units.label("flow"))

    def _of_broken(self, finding: Finding, corrected: bool) -> Diagnostic:
        code, message = _CODES.get(finding.cause, "law-broken"), tr("these numbers break a law of the network: {fault}")
        if corrected:
            code, message = "law-broken", tr("no solver found an answer that keeps the laws: {fault}")
        more = tr("Steps with this fault: {count:,}.", count=finding.steps) * (finding.steps > 1)
        return self._place(finding).warning(code, joined([message.format(fault=finding.message), more]))

    def _place(self, finding: Finding) -> Place:
        network = self._network
        if finding.cause == "pattern_start":
            return place_of(network, "times", "pattern_start")
        for table in NODE_TABLES if finding.cause in _OF_NODES else LINK_TABLES:
            if finding.element in network.table(table).index:
                return place_of(network, table, finding.element)
        return Place(place_of(network, "options").file)


_STEPS_AHEAD, _ELEMENTS_AHEAD = 32, 60_000

Steps = Generator[Step, None, None]


class VerifiedRun:
    """One pass through a run. Without `correct`, the engine's steps are only marked where they break a law."""

    def __init__(self, verifier: Verifier, source: Source, *, correct: bool) -> None:
        self._verifier, self._source, self._correct = verifier, source, correct
        self._system = system = verifier.system
        self._batch = min(_STEPS_AHEAD, _ELEMENTS_AHEAD // (system.nodes + system.links))
        self._toolkit = source if isinstance(source, ToolkitSource) and correct else None
        self._corrections = Corrections(system, source.version)
        self._own: Source | None = None

    @property
    def verifier(self) -> Verifier:
        return self._verifier

    @property
    def diagnostics(self) -> list[Diagnostic]:
        return [*self._corrections.diagnostics(), *(self._own.diagnostics if self._own else ())]

    def steps(self) -> Steps:
        """With water quality that follows the corrected flows, if the source computes any."""
        quality_at: Callable[[int], Floats] | None = None
        with contextlib.ExitStack() as stack:
            for step in stack.enter_context(contextlib.closing(self.hydraulics(quality=True))):
                if self._toolkit and self._toolkit.has_quality and step.quality is None:
                    # Routing reads the whole run's flows from a file, so they are worked out ahead, a second time.
                    quality_at = quality_at or stack.enter_context(self._toolkit.routed(self._again()))
                    step = replace(step, quality=quality_at(step.time))
                yield step

    def _again(self) -> Steps:
        return VerifiedRun(Verifier(self._system), self._source, correct=True).hydraulics(quality=False)

    def hydraulics(self, *, quality: bool) -> Steps:
        """The steps, with water quality only for as long as they are the engine's own."""
        if not (toolkit := self._toolkit):
            yield from self._whatever_comes(self._source.steps(), None)
            return
        self._corrections.note_power(toolkit.compensated)
        if (yield from self._while_lawful(toolkit.steps(quality=quality), None)):
            return
        careful = toolkit.careful_steps(self.verifier.state().time)
        if not (self._can_repeat() and (yield from self._while_lawful(careful, "careful"))):
            yield from self._whatever_comes(self._own_steps(), "hardycross")

    def _can_repeat(self) -> bool:
        """Whether the engine would give the same steps again, as it must to get back to the one that was rejected."""
        return True

    def _own_steps(self) -> Steps:
        self._own = own = HardyCrossSource(self._system)
        return own.steps(self.verifier.state())

    def _while_lawful(self, steps: Steps, method: Method | None) -> Generator[Step, None, bool]:
        """Gives whether the steps reached the end of the run."""
        try:
            with contextlib.closing(self._checked(steps)) as verified:
                for checked in verified:
                    if checked.findings:
                        self._corrections.reject(checked)
                        return False
                    # It keeps the laws, whatever the solver's own test made of it.
                    step = (
                        checked.step if checked.step.balanced else replace(checked.step, balanced=True, settled=False)
                    )
                    yield self._accepted(checked, step, method)
        except UnsolvedError as error:
            self._corrections.reject_failure(self.verifier.state().time, error.diagnostics[-1].message)
            return False
        return True

    def _whatever_comes(self, steps: Steps, method: Method | None) -> Steps:
        """There is nothing else to try, so a step that breaks a law makes the run unreliable."""
        stops = self._system.network.options.unbalanced == "STOP"
        with contextlib.closing(self._checked(steps)) as verified:
            for checked in verified:
                step = checked.step
                if checked.findings and step.balanced:
                    self._corrections.note_broken(checked.findings[0], corrected=self._correct)
                    step = replace(step, lawful=False, balanced=not self._correct)
                if self._correct and not step.balanced:
                    step = replace(
                        without_supply(step, self._ground, self._system.foot), length=step.length * (not stops)
                    )
                yield self._accepted(checked, step, method)
                if not step.length:
                    return

    def _accepted(self, checked: Checked, step: Step, method: Method | None) -> Step:
        if not self.verifier.last and step.balanced:
            with np.errstate(all="ignore"):
                _, waiting = self.verifier.operation.rules_at_start(Claim.of(step), checked.followed.commands)
            self._corrections.note_rules(waiting)
        self.verifier.accept(checked)
        if method:
            self._corrections.replace_with(step, method)
        if self._toolkit and step.balanced and np.count_nonzero(step.cut_off):
            drained, node = drain(self.verifier, checked._replace(step=step))
            if node is not None:
                self._corrections.note_dry(step, node)
            step = drained
        return replace(step, corrected=True) if method or (self._toolkit and self._toolkit.compensated) else step

    @property
    def _ground(self) -> Floats:
        return self._system.elevation * self._system.foot

    def _checked(self, steps: Steps) -> Generator[Checked, None, None]:
        """Each must be accepted before the next is asked for."""
        with contextlib.closing(steps):
            for batch in _batches(steps, self._batch):
                yield from self.verifier.check(batch)


def drain(verifier: Verifier, checked: Checked) -> tuple[Step, int | None]:
    """EPANET gives some head to junctions that ask for water and can get none. Nothing else depends on it.

    Returns the step with no pressure there, and the node that had the most, if any had some.
    """
    system, supply, step = verifier.system, verifier.supply, checked.step
    if (step.required[step.cut_off] < 0).any():
        step = replace(step, cut_off=verifier.cut_off(checked))
    ground = system.elevation * system.foot
    supply.update(step.status == LinkStatus.CLOSED, step.required)
    dry = step.cut_off & (supply.dry | no_supply(step.head, ground, system.foot))
    pressure = np.where(dry, np.abs(step.head - ground), 0)
    if pressure.max() <= Tolerances.default(system.units).head:
        return step, None
    drained = replace(
        step,
        head=np.where(dry, ground, step.head),
        demand=np.where(dry, 0, step.demand),
        shortfall=np.where(dry, np.maximum(step.required, 0), step.shortfall),
        flow=np.where(dry[system.start], 0, step.flow),
        power=np.where(dry[system.start[system.pumps]], 0, step.power),
        corrected=True,
    )
    return drained, int(pressure.argmax())


def _batches(steps: Steps, size: int) -> Iterator[list[Step]]:
    """Steps are verified several times as fast together. What stops them is raised after the steps before it."""
    waiting: list[Step] = []
    try:
        for step in steps:
            waiting.append(step)
            if len(waiting) >= size or not (step.time and step.balanced):
                yield waiting
                waiting = []
    except (InputError, SimulationError):
        yield waiting
        raise
    yield waiting
