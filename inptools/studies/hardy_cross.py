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
from inptools.hardycross.textbook.loop_method import find_loops, solve_loops
from inptools.hardycross.textbook.node_method import solve_nodes
from inptools.hardycross.textbook.own_inputs import (
    LoopSource,
    Source,
    read_heads,
    read_loops,
    read_resistances,
    read_start,
)
from inptools.hardycross.textbook.problem import BeyondHandError, Problem, problem_of
from inptools.hardycross.textbook.working import METHOD_NAMES, HardyCross, Method, Order, Trace
from inptools.messages import all_of, joined, some_of, tr, trn
from inptools.model.clock import at_time
from inptools.model.network import Network, place_of
from inptools.model.steps import Step
from inptools.verification.verifier import Verifier

# Beyond this many loops, nobody follows the tables, and the engine answers unless a hand method is asked for.
_MAX_LOOPS, _MAX_ITERATIONS = 100, 100_000
# In feet, 1 cm: a hand method whose heads are further than this from the engine's has not arrived.
_AGREEMENT = 0.01 / 0.3048
# Of the highest head, which placeholder diameters can make enormous.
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
        for name, word, known in (
            (tr("method"), self.method, get_args(Method)),
            (tr("order"), self.order, get_args(Order)),
        ):
            if word is not None and word not in known:
                message = tr('"{word}" is no {name}. Use {names}.{hint}').format(
                    word=word, name=name, names=", ".join(known), hint=did_you_mean(str(word), known)
                )
                raise input_error("usage", message)
        if self.method == "node" and self.loops is not None:
            raise input_error("usage", tr("the node method corrects heads, so it takes no loops."))
        if self.method == "simultaneous" and self.order == "in-turn":
            raise input_error("usage", tr("the simultaneous method cannot go in turn. Use --method loop."))
        if self.iterations is not None and not 1 <= self.iterations <= _MAX_ITERATIONS:
            message = tr("the iterations must be from 1 to {limit:,}, not {iterations}.")
            raise input_error("usage", message.format(limit=_MAX_ITERATIONS, iterations=self.iterations))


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
    """Solve one instant by a Hardy Cross method, and keep the working.

    The loop method corrects flows by ΔQ = −Σh / (n·Σ|h/Q|), and the node method corrects heads by ΔH = n·ΣQ / Σ|Q/h|.
    The simultaneous method solves all the loops' corrections as one system.

    Parameters
    ----------
    network : Network
        The model. It is not changed.
    method : str, optional
        "loop", "node" or "simultaneous". By default it is "loop", where that can do the job.
    time : float or str, default 0
        Seconds from the start, or text such as "7:00" or "7h".
    order : str, optional
        Whether corrections are applied "at-once" or "in-turn".
    start : path or mapping, optional
        Starting flows by link id, or for "node" starting heads by node id, in the model's units.
    loops : path or mapping, optional
        The links of each loop, with "-" before those that point against it.
    resistances : path or mapping, optional
        K by pipe id, for flows in m³/s or cfs. A pipe may instead have a mapping of "k" and "n", "f" or "k/f".
    iterations : int, optional
        Stop after this many, from 1 to 100,000.
    tolerance : float or str, optional
        The correction or imbalance to stop at: a number in the model's flow unit, or text such as "0.01 L/s".

    Returns
    -------
    HardyCross
        The answer and its working. Look at `converged`: a calculation that stops short is returned too, so that its
        working can be read.

    Raises
    ------
    InputError
        If the model or an argument is wrong, or the method that was asked for cannot solve this model.
    SimulationError
        If the instant has no answer, or the run fails before it.

    References
    ----------
    Cross (1936), University of Illinois Bulletin 286; Cornish (1939); Epp and Fowler (1970).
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
        reason = error.reason
    else:
        count = len(problem.links) - len(problem.free)
        reason = tr("there are {count:,} loops, and too many to follow by hand.", count=count)
        if request.by_hand or count <= _MAX_LOOPS:
            method, trace = _by_hand(problem, request, period, file, diagnostics)
    if problem is None or trace is None:
        message = tr("{reason} The engine's simultaneous method gave this answer, with no tables.", reason=reason)
        diagnostics.append(file.note("method-changed", message))
        count, misclosures = period.solution.iterations, np.multiply(period.solution.misclosures, system.foot)
        working = _working(system, step, "simultaneous", count, diagnostics)
        return replace(working, misclosures=tuple(misclosures.tolist()))

    count = len(trace.history) + trace.omitted
    if not trace.converged:
        message = trn(
            "the {method} has no answer after {n} iteration. {failure}",
            "the {method} has no answer after {n} iterations. {failure}",
            count,
            method=METHOD_NAMES[method or "loop"],
            failure=trace.failure,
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
                    raise SimulationError([*diagnostics, file.error("not-converged", joined(causes[:1]))])
                if step.time + step.length >= end:
                    break
        verifier = run.verifier
    period = Period(run.system, _ACCURACY, verifier.state())
    step = next(period.steps())
    faults = [finding.message for finding in verifier.check([step])[0].findings]
    if faults or not step.balanced:
        reason = period.solution.failure or faults[0]
        message = tr("Hardy Cross found no answer {at}: {reason}", at=at_time(step.time), reason=reason)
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
            message = tr("the tolerance is a flow above 0, not {tolerance}.", tolerance=request.tolerance)
            raise input_error("usage", message)

    def checked(trace: Trace) -> Trace:
        return _checked(problem, trace, period, tolerance is not None, file, diagnostics)

    if request.method == "node":
        heads = None if request.start is None else read_heads(problem.system, request.start, diagnostics)
        trace = solve_nodes(problem, order=request.order, iterations=iterations, tolerance=tolerance, start=heads)
        return "node", checked(trace)
    start = None if request.start is None else read_start(problem, request.start, diagnostics)
    loops = find_loops(problem) if request.loops is None else read_loops(problem, request.loops, diagnostics)
    coupled = request.method == "simultaneous"
    # Those who bring their own loops or flows are following a textbook, and textbooks correct all loops at once.
    usual: Order = "at-once" if coupled or start is not None or request.loops is not None else "in-turn"

    def solved(order: Order) -> Trace:
        return checked(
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
        message = tr("a first try did not converge, so {changes}.", changes=all_of(changes))
        diagnostics.append(file.note("method-changed", message))
    return request.method or "loop", trace if trace.converged or request.by_hand else None


def _checked(
    problem: Problem, trace: Trace, period: Period, own_tolerance: bool, file: Place, diagnostics: list[Diagnostic]
) -> Trace:
    """Small corrections do not prove that the answer is near, so it is checked against the engine's."""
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
        failure = tr("With the given resistances, {names} would change state. Set that state in the model.")
        failure = failure.format(names=some_of(names))
        return replace(trace, converged=False, failure=failure)
    gap = np.abs(head - period.solution.head)
    if gap.max() <= _AGREEMENT + _ROUNDING * np.abs(head).max():
        return trace
    message = tr(
        "the corrections are within the tolerance, but the head at {node} is still {gap:.3g} {unit} from the"
        " engine's. Try a smaller --tolerance, or --method simultaneous."
    ).format(
        node=system.topology.node_ids[gap.argmax()], gap=gap.max() * system.foot, unit=system.units.label("length")
    )
    if own_tolerance:
        diagnostics.append(file.warning("loose-tolerance", message))
        return trace
    return replace(trace, converged=False, failure=message.capitalised())


def _working(system: System, step: Step, method: Method, count: int, diagnostics: list[Diagnostic]) -> HardyCross:
    topology, monitor = system.topology, RunMonitor(system.network, system.topology)
    if step.balanced:
        monitor.add(step)
    heads = pd.Series(np.where(step.cut_off, np.nan, step.head), topology.node_ids, name="head")
    pressures = ((heads - system.elevation * system.foot) * system.units.pressure_per_head).rename("pressure")
    flows = pd.Series(step.flow, topology.link_ids, name="flow")
    found = [*diagnostics, *monitor.diagnostics()]
    answer = flows, heads, pressures, system.units, found
    return HardyCross(method, step.time, step.balanced, count, *answer, model=system.network.origin.file or "")
