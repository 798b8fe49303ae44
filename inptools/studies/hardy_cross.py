"""`hardy_cross`: one instant by a hand method, with its working, checked against the engine."""

from __future__ import annotations

import contextlib
import copy
import math
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd

from inptools.diagnostics import Diagnostic, Place, SimulationError, did_you_mean, input_error
from inptools.engines.monitor import RunMonitor
from inptools.engines.run import Run
from inptools.equations.system import System
from inptools.hardycross.period import Period
from inptools.hardycross.textbook.loop import solve_loops
from inptools.hardycross.textbook.loop_finding import find_loops
from inptools.hardycross.textbook.node import solve_nodes
from inptools.hardycross.textbook.own_loops import LoopSource, read_loops
from inptools.hardycross.textbook.own_values import Source, read_heads, read_resistances, read_start
from inptools.hardycross.textbook.problem import BeyondHandError, Problem, problem_of
from inptools.hardycross.textbook.working import HardyCross, Method, Order, Trace
from inptools.messages import some_of, tr
from inptools.model.clock import format_hours
from inptools.model.network import Network, place_of
from inptools.model.steps import Step
from inptools.verification.verifier import Verifier

# Beyond this many loops, nobody follows the tables, and the engine answers unless a hand method is asked for.
_MOST_LOOPS, _MOST_ITERATIONS = 100, 100_000
# In feet, 1 cm: a hand method whose heads are further than this from the engine's has not arrived.
_AGREEMENT = 0.01 / 0.3048
# Of the greatest head, which placeholder diameters can make enormous.
_ROUNDING = 1e-5
_ACCURACY = 1e-6
# The warnings with which a run says why a step has no answer.
_FAILURES = ("not-converged", "law-broken")


@dataclass(frozen=True)
class _Request:
    method: Method | None
    order: Order | None
    start: Source | None
    loops: LoopSource | None
    resistances: Source | None
    iterations: int | None
    tolerance: float | str | None

    @property
    def by_hand(self) -> bool:
        """Whether anything was asked for that the engine cannot do."""
        options = self.order, self.start, self.loops, self.resistances, self.iterations, self.tolerance
        return self.method in ("loop", "node") or any(option is not None for option in options)

    def check(self) -> None:
        for name, word, known in (("method", self.method, get_args(Method)), ("order", self.order, get_args(Order))):
            if word is not None and word not in known:
                message = tr('"{word}" is no {name}. Use {names}.{hint}').format(
                    word=word, name=name, names=", ".join(known), hint=did_you_mean(str(word), known)
                )
                raise input_error("usage", message)
        if self.method == "node" and self.loops is not None:
            raise input_error("usage", tr("the node method corrects heads, so it takes no loops."))
        if self.method == "simultaneous" and self.order == "in-turn":
            raise input_error("usage", tr("the simultaneous method cannot go in turn. Use --method loop."))
        if self.iterations is not None and not 1 <= self.iterations <= _MOST_ITERATIONS:
            raise input_error(
                "usage",
                tr("the iterations must be from 1 to {most_iterations:,}, not {iterations}.").format(
                    most_iterations=_MOST_ITERATIONS, iterations=self.iterations
                ),
            )


def hardy_cross(
    network: Network,
    method: Method | None = None,
    *,
    time: float | str = 0,
    order: Order | None = None,
    start: Source | None = None,
    loops: LoopSource | None = None,
    resistances: Source | None = None,
    iterations: int | None = None,
    tolerance: float | str | None = None,
) -> HardyCross:
    """Solve the instant at `time` by "loop", "node" or "simultaneous" corrections, and keep the working.

    With no `method`, it is "loop" where that can do the job. `start`, `loops` and `resistances` are files, or values
    by id. `start` (flows, or heads for "node") and `tolerance` are in the model's units; K is for m³/s or cfs.
    Look at `.converged`: a calculation that stops short is returned too, so that its working can be read.
    """
    request = _Request(method, order, start, loops, resistances, iterations, tolerance)
    request.check()
    run = Run(network, engine="hardycross", duration=time, accuracy=_ACCURACY, quality=False)
    system, file = run.system, Place(place_of(run.network, "options").file)
    diagnostics = list(run.network.diagnostics)
    given = {} if resistances is None else read_resistances(system, resistances, diagnostics)
    period, step = _reach(run, file, diagnostics)

    problem = trace = None
    try:
        problem = problem_of(period, given)
    except BeyondHandError as error:
        if request.by_hand:
            raise
        reason = error.diagnostics[0].message.partition(" Use --method")[0]
    else:
        count = len(problem.links) - len(problem.free)
        reason = tr("there are {count:,} loops, and too many to follow by hand.", count=count)
        if request.by_hand or count <= _MOST_LOOPS:
            method, trace = _by_hand(problem, request, period, file, diagnostics)
    if problem is None or trace is None:
        message = tr("{reason} The engine's simultaneous method gave this answer, with no tables.", reason=reason)
        diagnostics.append(file.note("method-changed", message))
        count, misclosures = period.solution.iterations, np.multiply(period.solution.misclosures, system.foot)
        working = _working(system, step, "simultaneous", count, diagnostics)
        return replace(working, misclosures=tuple(misclosures.tolist()))

    count = len(trace.history) + trace.omitted
    if not trace.converged:
        message = tr("the {method} method has no answer after {count} iteration{value}. {failure}").format(
            method=method, count=count, value="s" * (count != 1), failure=trace.failure
        )
        diagnostics.append(file.error("not-converged", message))
    flow = trace.flow * problem.flow_scale
    demand = np.concatenate([step.demand[: system.junctions], system.inflow(flow)[system.junctions :]])
    head = np.where(problem.cut_off, step.head, trace.head)
    step = replace(step, flow=flow, head=head, demand=demand, balanced=trace.converged)
    working = _working(system, step, method or "loop", count, diagnostics)
    return replace(working, problem=problem, trace=trace)


def _reach(run: Run, file: Place, diagnostics: list[Diagnostic]) -> tuple[Period, Step]:
    """The last instant, solved from the state that the verified run hands on, and verified too."""
    end, verifier = run.network.times.duration, Verifier(run.system)
    if end:
        with contextlib.closing(run.steps()) as steps:
            for step in steps:
                # The states of links and the levels of tanks are only known if all the steps before are sound.
                if not step.balanced:
                    causes = [found.message for found in run.diagnostics if found.code in _FAILURES]
                    raise SimulationError([*diagnostics, file.error("not-converged", causes[0])])
                if step.time + step.length >= end:
                    break
        verifier = run.verifier
    period = Period(run.system, _ACCURACY, verifier.state())
    step = next(period.steps())
    faults = [finding.message for finding in verifier.check([step])[0].findings]
    if faults or not step.balanced:
        message = tr("Hardy Cross found no answer at {time} h: {failure}").format(
            time=format_hours(step.time), failure=period.solution.failure or faults[0]
        )
        raise SimulationError([*diagnostics, file.error("not-converged", message)])
    return period, step


def _by_hand(
    problem: Problem, request: _Request, period: Period, file: Place, diagnostics: list[Diagnostic]
) -> tuple[Method, Trace | None]:
    """No trace if the engine is to answer instead."""
    tolerance, iterations = None, request.iterations
    if request.tolerance is not None:
        tolerance = problem.system.units.parse(request.tolerance, "flow") / problem.flow_scale
        if not 0 < tolerance < math.inf:
            raise input_error(
                "usage", tr("the tolerance is a flow above 0, not {tolerance}.", tolerance=request.tolerance)
            )

    def judged(trace: Trace) -> Trace:
        return _judged(problem, trace, period, tolerance is not None, file, diagnostics)

    if request.method == "node":
        heads = None if request.start is None else read_heads(problem.system, request.start, diagnostics)
        trace = solve_nodes(problem, order=request.order, iterations=iterations, tolerance=tolerance, start=heads)
        return "node", judged(trace)
    start = None if request.start is None else read_start(problem, request.start, diagnostics)
    loops = find_loops(problem) if request.loops is None else read_loops(problem, request.loops, diagnostics)
    coupled = request.method == "simultaneous"
    # Those who bring their own loops or flows are following a textbook, and textbooks correct all loops at once.
    usual: Order = "at-once" if coupled or start is not None or request.loops is not None else "in-turn"

    def solved(order: Order) -> Trace:
        return judged(
            solve_loops(problem, loops, start, order=order, coupled=coupled, iterations=iterations, tolerance=tolerance)
        )

    trace, changes = solved(request.order or usual), []
    if not (trace.converged or coupled or iterations):
        if request.order is None and usual == "at-once":
            trace = solved("in-turn")
            changes.append(tr("the loops were corrected in turn"))
        if not trace.converged and request.loops is None:
            loops = find_loops(problem, drawn=False)
            trace = solved(trace.order)
            changes.append(tr("loops were chosen that share few links of high resistance"))
    if changes and trace.converged:
        diagnostics.append(
            file.note("method-changed", tr("a first try did not converge, so {names}.", names=" and ".join(changes)))
        )
    return request.method or "loop", trace if trace.converged or request.by_hand else None


def _judged(
    problem: Problem, trace: Trace, period: Period, own_tolerance: bool, file: Place, diagnostics: list[Diagnostic]
) -> Trace:
    """Small corrections do not prove that the answer is near, so it is held against the engine's."""
    system = problem.system
    if not trace.converged:
        return trace
    head = np.where(problem.cut_off, period.solution.head, trace.head / system.foot)
    if problem.laws.given:
        # The engine knows nothing of given resistances, so only the states that it settled can be checked.
        states = copy.deepcopy(period.solver.states, {id(system): system})
        changed = states.review(trace.flow / problem.laws.cfs, head, settled=True)
        beside_cut = problem.cut_off[system.start[changed]] | problem.cut_off[system.end[changed]]
        if not (names := [system.topology.link_ids[link] for link in changed[~beside_cut]]):
            return trace
        failure = tr(
            "With the given resistances, {names} would change state. Set that state in the model.", names=some_of(names)
        )
        return replace(trace, converged=False, failure=failure)
    gap = np.abs(head - period.solution.head)
    if gap.max() <= _AGREEMENT + _ROUNDING * np.abs(head).max():
        return trace
    message = tr(
        "corrections are within the tolerance, but the head at {node_id} is still {max:.3g} {unit} from the"
        " engine's. Try a smaller --tolerance, or --method simultaneous."
    ).format(
        node_id=system.topology.node_ids[gap.argmax()], max=gap.max() * system.foot, unit=system.units.label("length")
    )
    if own_tolerance:
        diagnostics.append(file.warning("loose-tolerance", tr("the {message}", message=message)))
        return trace
    return replace(trace, converged=False, failure=tr("The {message}", message=message))


def _working(system: System, step: Step, method: Method, count: int, diagnostics: list[Diagnostic]) -> HardyCross:
    topology, watch = system.topology, RunMonitor(system.network, system.topology)
    if step.balanced:
        watch.add(step)
    heads = pd.Series(np.where(step.cut_off, np.nan, step.head), topology.node_ids, name="head")
    pressures = ((heads - system.elevation * system.foot) * system.units.pressure_per_head).rename("pressure")
    flows = pd.Series(step.flow, topology.link_ids, name="flow")
    found = [*diagnostics, *watch.diagnostics()]
    return HardyCross(method, step.time, step.balanced, count, flows, heads, pressures, system.units, found)
