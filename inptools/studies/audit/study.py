"""`audit`: run a model, and fold each of its hydraulic steps into the checks that the criteria call for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from inptools.diagnostics import NOWHERE, Diagnostic, Place, Severity, SimulationError, input_error
from inptools.engines.run import Run
from inptools.engines.sources import IN_HOUSE
from inptools.model.clock import HOUR
from inptools.model.network import Network, place_of
from inptools.model.steps import Tally
from inptools.studies.audit import junction_checks, pipe_checks, pump_checks, quality_checks, static_checks, tank_checks
from inptools.studies.audit.baseline import Baseline, BaselineFile
from inptools.studies.audit.criteria import Criteria, Given, gather_criteria
from inptools.studies.audit.design_advice import DesignAdvice
from inptools.studies.audit.folding import Check
from inptools.studies.audit.limits import Limits, resolve_limits
from inptools.studies.audit.measures import figure, lasting
from inptools.studies.audit.result import Audit, Context, Finding, Verdict
from inptools.studies.audit.scene import Scene, State
from inptools.tabular.files import PathLike

Progress = Callable[[float, float], None]

_CHECKS: dict[str, Callable[[Scene, Limits], Check]] = {
    "tank_empty": tank_checks.TankEmpty,
    "cut_off": junction_checks.CutOff,
    "unmet_demand": junction_checks.UnmetDemand,
    "min_pressure": junction_checks.Pressure,
    "negative_pressure": junction_checks.Pressure,
    "max_pressure": junction_checks.Pressure,
    "max_static_pressure": static_checks.StaticPressure,
    "max_rating_share": static_checks.RatingShare,
    "min_chlorine": quality_checks.MinChlorine,
    "max_age": quality_checks.MaxAge,
    "min_diameter": pipe_checks.MinDiameter,
    "tank_refill": tank_checks.TankRefill,
    "pump_shutoff": pump_checks.PumpShutoff,
    "pump_runout": pump_checks.PumpRunout,
    "max_swing": junction_checks.Swing,
    "max_velocity": pipe_checks.MaxVelocity,
    "max_gradient": pipe_checks.MaxGradient,
    "min_velocity": pipe_checks.MinVelocity,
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
    return hold(
        network,
        gathered,
        earlier,
        engine=engine,
        duration=duration,
        accuracy=accuracy,
        progress=progress,
        correct=correct,
    )


def hold(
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
    scene, place = Scene(run.network, run.topology), Place(place_of(network, "options").file)
    limits, doubts = resolve_limits(criteria, scene)
    if engine == IN_HOUSE and (asked := sorted(limits.keys() & {"min_chlorine", "max_age"})):
        message = f"{' and '.join(asked)} needs water quality, which {engine} does not compute. Use the epanet engine."
        raise input_error("no-chemical", message, place)
    advised = {name: each for name, each in limits.items() if each.rule.is_advice}
    checks = _possible_checks(scene, {name: limits[name] for name in limits if name not in advised}, place, doubts)
    advice = DesignAdvice(scene, advised)
    pressures = junction_checks.PressureRange(scene)

    # A run computes one kind of quality, so chlorine and age together take two.
    with_quality = [start(network)] if "min_chlorine" in checks else []
    if "max_age" in checks:
        with_quality.append(start(quality_checks.for_age(run.network)))
    watchers = {name: check.see for name, check in checks.items()}
    passes = [_Pass(with_quality[1], [watchers.pop("max_age")])] if len(with_quality) == 2 else []
    main = _Pass(with_quality[0] if with_quality else run, [*watchers.values(), pressures.see, advice.see])
    passes.insert(0, main)
    for number, each in enumerate(passes):
        for time in each.fold(scene):
            if progress:
                progress(number * scene.duration + time, len(passes) * scene.duration)

    sound = all(each.sound for each in passes)
    found = [finding for check in checks.values() if main.steps for finding in _findings(check)]
    found.sort(key=lambda finding: finding.severity != "error")
    mended = None
    if baseline:
        found = [finding._replace(baseline=baseline.standing(finding, scene.measures)) for finding in found]
        gone = baseline.known.keys() - {(finding.rule, finding.element) for finding in found}
        mended = sum(rule in checks for rule, _ in gone) if sound else 0
        doubts += baseline.diagnostics
    if sound:
        doubts += [doubt for check in checks.values() for doubt in check.doubts()]
    breached = {finding.rule for finding in found}
    of_runs = dict.fromkeys(d for each in passes for d in each.run.diagnostics if _SAID_BY.get(d.code) not in breached)
    verdict: Verdict = "unreliable" if not sound else "fail" if any(finding.fails for finding in found) else "pass"
    clock = run.network.times.start_clock
    checked = checks.keys() | advised.keys()
    return Audit(
        verdict,
        {name: each.summary | {"asked": each.asked, "checked": name in checked} for name, each in limits.items()},
        {str(measure): label for measure, label in scene.measures.labels.items()},
        [*criteria.diagnostics, *of_runs, *doubts],
        records=found,
        tally=sum((each.run.tally for each in passes), Tally()),
        advice_records=advice.findings() if main.steps and advised else [],
        context=Context(criteria.name, run.engine, scene.duration, clock, main.steps, str(pressures), mended),
    )


@dataclass
class _Pass:
    """One run, and what looks at its steps."""

    run: Run
    watchers: Sequence[Callable[[State], None]]
    steps: int = field(default=0, init=False)
    sound: bool = field(default=False, init=False)

    def fold(self, scene: Scene) -> Iterator[int]:
        """Yields the time reached. A step that did not balance is not judged."""
        try:
            for step in self.run.steps():
                if step.balanced:
                    self.steps += 1
                    state = State(scene, step)
                    for see in self.watchers:
                        see(state)
                yield step.time
        except SimulationError:
            # The run's diagnostics say when and why.
            return
        self.sound = self.run.reliable


def _possible_checks(
    scene: Scene, limits: dict[str, Limits], place: Place, doubts: list[Diagnostic]
) -> dict[str, Check]:
    """The checks that this model and duration allow. Each that they do not is added to `doubts`."""
    if "min_chlorine" in limits and scene.network.options.quality != "CHEMICAL":
        message = "min_chlorine needs a model of a chemical. Set the Quality option to Chlorine, and add a dose."
        raise input_error("no-chemical", message, place)
    if not scene.duration:
        message = (
            "the model has no duration, so this is a snapshot: it shows no daily peak and no tank draining. "
            "For a day, give a duration of 24h, or a pattern such as cipta-karya-1994."
        )
        doubts.append(place.note("snapshot", message))
    elif not scene.network.patterns and scene.consumers.any():
        message = "the model has no pattern, so demand never peaks. Try the pattern cipta-karya-1994."
        doubts.append(place.note("steady-demand", message))
    checks = {}
    for name, each in limits.items():
        if not each.applies.any():
            if each.rule.consumers_only:
                message = f"{name} was not checked: it covers no junction with demand. Ask for all junctions."
                doubts.append(place.warning("not-checked", message))
            else:
                checks[name] = _CHECKS[name](scene, each)
        elif not (obstacle := (check := _CHECKS[name](scene, each)).obstacle()):
            checks[name] = check
        elif each.asked or scene.duration:
            severity: Severity = "warning" if each.asked else "note"
            doubts.append(place.report(severity, "not-checked", f"{name} was not checked: {obstacle}"))
    return checks


def _findings(check: Check) -> Iterator[Finding]:
    """The worst first."""
    scene, rule = check.scene, check.rule
    ids, unit, is_error = scene.ids(rule.table), scene.measures.labels[rule.measure], check.limits.is_error.tolist()
    for breach in sorted(check.breaches(), key=lambda b: ((b.limit - b.worst) * rule.side, -b.seconds)):
        message = rule.wording.format(
            worst=f"{figure(breach.worst, breach.limit)} {unit}",
            limit=f"{figure(breach.limit, breach.worst)} {unit}",
            when=scene.when(breach.time),
            lasting=lasting(breach.seconds),
        )
        severity: Severity = "error" if is_error[breach.element] else "warning"
        hours = breach.seconds / HOUR
        values = (breach.worst, breach.limit, unit, breach.time, hours)
        yield Finding(rule.name, severity, ids[breach.element], *values, message, breach.remedy)
