"""What an audit gives: a verdict, and a finding for each element that breaches a rule."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Literal

import pandas as pd

from inptools.criteria import junction_checks, link_checks, static_checks, tank_checks
from inptools.criteria.checking import Check, Finding, Limits, resolve_limits
from inptools.criteria.design_advice import DesignAdvice
from inptools.criteria.measures import figure, lasting
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.criteria.presets import Criteria, Given, gather_criteria
from inptools.criteria.rules import RULES
from inptools.diagnostics import NOWHERE, Diagnostic, Place, Severity, SimulationError, counted, input_error
from inptools.engines.run import Run
from inptools.engines.sources import IN_HOUSE
from inptools.model.clock import HOUR
from inptools.model.network import Network, place_of
from inptools.model.schema import TABLES
from inptools.model.steps import Tally
from inptools.studies.baseline import Baseline, BaselineFile
from inptools.studies.run_summary import correction_lines
from inptools.tabular.files import PathLike

Verdict = Literal["pass", "fail", "unreliable"]


@dataclass(frozen=True)
class Context:
    """What was audited and how, for whoever words the result."""

    criteria_name: str
    engine: str
    duration: int
    start_clock: int
    steps: int
    # The least and greatest pressure at junctions with demand, in words; blank if there are none.
    pressure_range: str
    # How many of the baseline's findings are gone; None with no baseline.
    fixed: int | None = None


@dataclass(frozen=True, repr=False)
class Audit:
    """The result of `audit`. Print it for a short summary.

    `criteria` has an entry for each rule that is on, and `units` the unit of each quantity.
    """

    verdict: Verdict
    criteria: dict[str, dict[str, Any]]
    units: dict[str, str]
    diagnostics: list[Diagnostic]
    records: list[Finding] = field(kw_only=True)
    context: Context = field(kw_only=True)
    # The notes, kept apart from `records` so that nothing which judges or counts can meet them.
    advice_records: list[Finding] = field(kw_only=True, default_factory=list)
    tally: Tally = field(kw_only=True, default_factory=Tally)

    @property
    def verification(self) -> dict[str, int]:
        """How many `steps` were verified, and how many of them are `corrected`."""
        return self.tally.to_dict()

    @property
    def is_corrected(self) -> bool:
        """Whether the verdict rests on a sound run that took the place of the engine's own."""
        return self.verdict != "unreliable" and self.tally.corrected > 0

    @property
    def listed(self) -> list[Finding]:
        return [*self.records, *self.advice_records]

    @cached_property
    def findings(self) -> pd.DataFrame:
        """A row for each rule and element in breach: errors, warnings, then notes; by rule, the worst first."""
        numbers = {"worst": "float64", "limit": "float64", "time": "int64", "hours": "float64"}
        return pd.DataFrame(self.listed, columns=list(Finding._fields)).astype(numbers)

    def to_dict(self) -> dict[str, Any]:
        """The audit's own keys of the object that `--json` prints."""
        return {
            "verdict": self.verdict,
            "snapshot": not self.context.duration,
            "duration": self.context.duration,
            "steps": self.context.steps,
            "verification": self.verification,
            "engine": self.context.engine,
            "units": self.units,
            "criteria": self.criteria,
            "findings": [finding._asdict() for finding in self.listed],
        }

    def _repr_html_(self) -> str:
        from inptools.studies.overviews import audit_html

        return audit_html(self)

    def __repr__(self) -> str:
        return summary(self)


Progress = Callable[[float, float], None]

_CHECKS: dict[str, Callable[[ModelArrays, Limits], Check]] = {
    "tank_empty": tank_checks.TankEmpty,
    "cut_off": junction_checks.CutOff,
    "unmet_demand": junction_checks.UnmetDemand,
    "min_pressure": junction_checks.Pressure,
    "negative_pressure": junction_checks.Pressure,
    "max_pressure": junction_checks.Pressure,
    "max_static_pressure": static_checks.StaticPressure,
    "max_rating_share": static_checks.RatingShare,
    "min_chlorine": junction_checks.MinChlorine,
    "max_age": junction_checks.MaxAge,
    "min_diameter": link_checks.MinDiameter,
    "tank_refill": tank_checks.TankRefill,
    "pump_shutoff": link_checks.PumpShutoff,
    "pump_runout": link_checks.PumpRunout,
    "max_swing": junction_checks.Swing,
    "max_velocity": link_checks.MaxVelocity,
    "max_gradient": link_checks.MaxGradient,
    "min_velocity": link_checks.MinVelocity,
}
# The run's own warnings that a rule's findings repeat in more detail.
_SAID_BY = {
    "negative-pressure": "negative_pressure",
    "demand-not-met": "unmet_demand",
    "pump-cannot-lift": "pump_shutoff",
    "pump-past-curve": "pump_runout",
}


def audit(
    network: Network,
    criteria: PathLike | None = None,
    *,
    baseline: PathLike | Audit | None = None,
    all_junctions: bool | None = None,
    engine: str = "epanet",
    duration: float | str | None = None,
    accuracy: float | None = None,
    correct: bool = True,
    progress: Progress | None = None,
    **limits: Given,
) -> Audit:
    """Hold every hydraulic step of `network` against design criteria.

    `criteria` is a preset's name or a TOML file. `limits` go on top of it, by rule: a number in the model's units,
    text with a unit or a severity, or False to switch the rule off. With a `baseline`, an earlier audit or its JSON
    file, only new or worse findings fail. `progress` is told the seconds simulated so far and in all.

    The run is verified and corrected as in `simulate`; `correct=False` audits the engine's own numbers. A run that
    halts, does not balance or breaks a law raises nothing: its verdict is `unreliable`.

    >>> net = Network()
    >>> net.add_reservoir("R", head=50)
    >>> net.add_junction("J", elevation=38, demand=2)
    >>> net.add_pipe("P", "R", "J", length=500, diameter=80, roughness=140)
    >>> audit(net).verdict, audit(net, min_pressure="20 psi").verdict
    ('pass', 'fail')
    """
    if not isinstance(network, Network):
        raise TypeError(f"audit takes a Network, not {type(network).__name__}. For a file: audit(inptools.read(path)).")
    gathered, earlier = gather_criteria(criteria, all_junctions, limits), None
    if isinstance(baseline, Audit):
        earlier = Baseline.of(baseline.to_dict(), NOWHERE)
    elif baseline is not None:
        earlier = BaselineFile(baseline).for_model(place_of(network, "options").file, alone=True)
    return audit_against(
        network,
        gathered,
        earlier,
        engine=engine,
        duration=duration,
        accuracy=accuracy,
        progress=progress,
        correct=correct,
    )


def audit_against(
    network: Network,
    criteria: Criteria,
    baseline: Baseline | None,
    *,
    engine: str,
    duration: float | str | None,
    accuracy: float | None,
    progress: Progress | None,
    correct: bool = True,
) -> Audit:
    """`audit`, with criteria and a baseline that are already read, as they are once for several models."""
    start = partial(Run, engine=engine, duration=duration, accuracy=accuracy, correct=correct)
    run = start(network, quality=False)
    arrays, place = ModelArrays(run.network, run.topology), Place(place_of(network, "options").file)
    limits, diagnostics = resolve_limits(criteria, arrays)
    if engine == IN_HOUSE and (asked := sorted(limits.keys() & {"min_chlorine", "max_age"})):
        message = f"{' and '.join(asked)} needs water quality, which {engine} does not compute. Use the epanet engine."
        raise input_error("no-chemical", message, place)
    advised = {name: each for name, each in limits.items() if each.rule.is_advice}
    checks = _possible_checks(
        arrays, {name: limits[name] for name in limits if name not in advised}, place, diagnostics
    )
    advice = DesignAdvice(arrays, advised)
    pressures = junction_checks.PressureRange(arrays)

    # A run computes one kind of quality, so chlorine and age together take two.
    with_quality = [start(network)] if "min_chlorine" in checks else []
    if "max_age" in checks:
        with_quality.append(start(junction_checks.for_age(run.network)))
    watchers = {name: check.add_step for name, check in checks.items()}
    passes = [_Pass(with_quality[1], [watchers.pop("max_age")])] if len(with_quality) == 2 else []
    main = _Pass(with_quality[0] if with_quality else run, [*watchers.values(), pressures.add_step, advice.add_step])
    passes.insert(0, main)
    for number, each in enumerate(passes):
        for time in each.fold(arrays):
            if progress:
                progress(number * arrays.duration + time, len(passes) * arrays.duration)

    sound = all(each.sound for each in passes)
    found = [finding for check in checks.values() if main.steps for finding in _findings(check)]
    found.sort(key=lambda finding: finding.severity != "error")
    fixed = None
    if baseline:
        found = [finding._replace(baseline=baseline.standing(finding, arrays.measures)) for finding in found]
        gone = baseline.known.keys() - {(finding.rule, finding.element) for finding in found}
        fixed = sum(rule in checks for rule, _ in gone) if sound else 0
        diagnostics += baseline.diagnostics
    if sound:
        diagnostics += [diagnostic for check in checks.values() for diagnostic in check.diagnostics()]
    breached = {finding.rule for finding in found}
    of_runs = dict.fromkeys(d for each in passes for d in each.run.diagnostics if _SAID_BY.get(d.code) not in breached)
    verdict: Verdict = "unreliable" if not sound else "fail" if any(finding.fails for finding in found) else "pass"
    clock = run.network.times.start_clock
    checked = checks.keys() | advised.keys()
    return Audit(
        verdict,
        {name: each.summary | {"asked": each.asked, "checked": name in checked} for name, each in limits.items()},
        {str(measure): label for measure, label in arrays.measures.labels.items()},
        [*criteria.diagnostics, *of_runs, *diagnostics],
        records=found,
        tally=sum((each.run.tally for each in passes), Tally()),
        advice_records=advice.findings() if main.steps and advised else [],
        context=Context(criteria.name, run.engine, arrays.duration, clock, main.steps, str(pressures), fixed),
    )


@dataclass
class _Pass:
    """One run, and what looks at its steps."""

    run: Run
    watchers: Sequence[Callable[[StepState], None]]
    steps: int = field(default=0, init=False)
    sound: bool = field(default=False, init=False)

    def fold(self, arrays: ModelArrays) -> Iterator[int]:
        """Yields the time reached. A step that did not balance is not judged."""
        try:
            for step in self.run.steps():
                if step.balanced:
                    self.steps += 1
                    state = StepState(arrays, step)
                    for add_step in self.watchers:
                        add_step(state)
                yield step.time
        except SimulationError:
            # The run's diagnostics say when and why.
            return
        self.sound = self.run.reliable


def _possible_checks(
    arrays: ModelArrays, limits: dict[str, Limits], place: Place, diagnostics: list[Diagnostic]
) -> dict[str, Check]:
    """The checks that this model and duration allow. Each that they do not is added to `doubts`."""
    if "min_chlorine" in limits and arrays.network.options.quality != "CHEMICAL":
        message = "min_chlorine needs a model of a chemical. Set the Quality option to Chlorine, and add a dose."
        raise input_error("no-chemical", message, place)
    if not arrays.duration:
        message = (
            "the model has no duration, so this is a snapshot: it shows no daily peak and no tank draining. "
            "For a day, give a duration of 24h, or a pattern such as cipta-karya-1994."
        )
        diagnostics.append(place.note("snapshot", message))
    elif not arrays.network.patterns and arrays.consumers.any():
        message = "the model has no pattern, so demand never peaks. Try the pattern cipta-karya-1994."
        diagnostics.append(place.note("steady-demand", message))
    checks = {}
    for name, each in limits.items():
        if not each.applies.any():
            if each.rule.consumers_only:
                message = f"{name} was not checked: it covers no junction with demand. Ask for all junctions."
                diagnostics.append(place.warning("not-checked", message))
            else:
                checks[name] = _CHECKS[name](arrays, each)
        elif not (obstacle := (check := _CHECKS[name](arrays, each)).obstacle()):
            checks[name] = check
        elif each.asked or arrays.duration:
            severity: Severity = "warning" if each.asked else "note"
            diagnostics.append(place.report(severity, "not-checked", f"{name} was not checked: {obstacle}"))
    return checks


def _findings(check: Check) -> Iterator[Finding]:
    """The worst first."""
    arrays, rule = check.arrays, check.rule
    ids, unit, is_error = arrays.ids(rule.table), arrays.measures.labels[rule.measure], check.limits.is_error.tolist()
    for breach in sorted(check.breaches(), key=lambda b: ((b.limit - b.worst) * rule.side, -b.seconds)):
        message = rule.wording.format(
            worst=f"{figure(breach.worst, breach.limit)} {unit}",
            limit=f"{figure(breach.limit, breach.worst)} {unit}",
            when=arrays.when(breach.time),
            lasting=lasting(breach.seconds),
        )
        severity: Severity = "error" if is_error[breach.element] else "warning"
        hours = breach.seconds / HOUR
        values = (breach.worst, breach.limit, unit, breach.time, hours)
        yield Finding(rule.name, severity, ids[breach.element], *values, message, breach.remedy)


# Up to this many findings are all shown. Past it, only the worst few of each rule are.
_SHOWN_IN_FULL = 12
_SHOWN_A_RULE = {"error": 3, "warning": 2}
_NOTES_SHOWN = 3


def summary(audit: Audit, model: str = "") -> str:
    fresh = [finding for finding in audit.records if finding.baseline != "known"]
    lines = _advice_lines(audit.advice_records) + _finding_lines(fresh)
    verdict = f"{model}: {headline(audit)}" if model else headline(audit)
    return "\n".join([*lines, verdict, *(f"  {line}" for line in details(audit))])


def headline(audit: Audit) -> str:
    """Such as `FAIL, 2 errors and 1 warning.`"""
    fresh = [finding for finding in audit.records if finding.baseline != "known"]
    errors, compared = sum(finding.fails for finding in fresh), audit.context.fixed is not None
    kind = "new or worse " if compared else ""
    counts = [counted(n, kind + noun) for n, noun in ((errors, "error"), (len(fresh) - errors, "warning")) if n]
    found = " and ".join(counts) or f"no {kind}findings"
    if audit.verdict == "unreliable":
        opening = "UNRELIABLE. The run has no verified answer, so this is no verdict."
        return f"{opening} The steps that balanced gave {found}."
    text = f"{audit.verdict.upper()}{'' if audit.context.duration else ' as a snapshot'}, {found}."
    if unchecked := [name for name, entry in audit.criteria.items() if entry["asked"] and not entry["checked"]]:
        text += f" Not checked: {', '.join(unchecked)}."
    return text


def details(audit: Audit) -> list[str]:
    """What the verdict rests on."""
    context = audit.context
    if context.duration:
        run = f"{counted(context.steps, 'step')} of a {figure(context.duration / HOUR)} h run"
    else:
        run = "a snapshot (one instant, with no daily peak)"
    limits = [
        f"{name} {figure(entry['limit'])} {entry['unit']}"
        for name, entry in audit.criteria.items()
        if entry["asked"] and entry["checked"] and entry["limit"] is not None and not RULES[name].is_advice
    ]
    if any(entry.keys() & {"tag", "zone"} for entry in audit.criteria.values()):
        limits.append("limits by tag or zone")
    lines = [f"Held {run} against {context.criteria_name}{': ' * bool(limits)}{', '.join(limits)}."]
    if context.pressure_range:
        lines.append(context.pressure_range)
    if audit.is_corrected:
        lines += correction_lines(audit.verification)
    if context.fixed is not None:
        known = sum(finding.baseline == "known" for finding in audit.records)
        lines.append(f"Of the baseline's findings, {known} still there and no worse, {context.fixed} gone.")
    return lines


def by_rule(findings: Iterable[Finding]) -> dict[tuple[str, str], list[Finding]]:
    """Grouped by rule and severity, in the order given."""
    groups: dict[tuple[str, str], list[Finding]] = {}
    for finding in findings:
        groups.setdefault((finding.rule, finding.severity), []).append(finding)
    return groups


def described(finding: Finding) -> str:
    return f"{'Worse than the baseline: ' * (finding.baseline == 'worse')}{finding.message} {finding.remedy}"


def _advice_lines(notes: list[Finding]) -> list[str]:
    """A line for each kind."""
    lines = []
    for (name, _), group in by_rule(notes).items():
        rule = RULES[name]
        places = ", ".join(f"{note.element} ({figure(note.worst)} {note.unit})" for note in group[:_NOTES_SHOWN])
        more = f" and {len(group) - _NOTES_SHOWN:,} more" if len(group) > _NOTES_SHOWN else ""
        lines.append(f"  {rule.title} ({name}): {TABLES[rule.table].noun}{'s' * (len(group) > 1)} {places}{more}")
    return ["Design advice (notes, no part of the verdict; -o audit.xlsx explains each)", *lines, ""] if lines else []


def _finding_lines(findings: list[Finding]) -> list[str]:
    lines, cut = [], False
    low = {finding.element for finding in findings if finding.rule == "min_pressure"}
    for (name, severity), group in by_rule(findings).items():
        rule = RULES[name]
        heading = f"{rule.title} ({name}, {severity}): {counted(len(group), TABLES[rule.table].noun)}"
        if name == "negative_pressure":
            # Its remedy is that of the low pressure at the same junction.
            others = [finding for finding in group if finding.element not in low]
            if len(others) < len(group):
                heading += f", {len(group) - len(others)} of them" * bool(others) + " also under low pressure"
            group = others
        shown = group if len(findings) <= _SHOWN_IN_FULL else group[: _SHOWN_A_RULE[severity]]
        width = max((len(finding.element) for finding in shown), default=0)
        lines += [heading, *(f"  {finding.element:<{width}}  {described(finding)}" for finding in shown)]
        if len(shown) < len(group):
            lines.append(f"  ... and {len(group) - len(shown):,} more" + "; -o audit.xlsx lists them all" * (not cut))
            cut = True
    return [*lines, ""] if lines else []
