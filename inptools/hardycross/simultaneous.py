"""Cross's loop corrections, all solved together as one sparse system (Epp and Fowler, 1970).

Flows always satisfy continuity, and each iteration corrects them round the loops. A closed link, and an FCV at its
setting, is a very stiff link. A regulating PRV or PSV adds one unknown, its loss, and one equation, its node's head.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from inptools.equations.links import CLOSED_RESISTANCE, LEAST_POWERED_FLOW, Laws
from inptools.equations.outlets import Outlets, Supply
from inptools.equations.system import FLOW_MARGIN, HEAD_MARGIN, Commands, Instant, Solution, System
from inptools.hardycross.loop_graph import layout_of
from inptools.hardycross.states import ACTIVE, FORCED_LOSS, OPEN, SQUEEZED, Modes, States, StateSearch
from inptools.hardycross.throttling import Throttling
from inptools.messages import joined, some_of, tr
from inptools.model.recent import Recent
from inptools.model.tables import Flags, Floats, Integers

# In feet: how well every loop must close, and how well is enough whatever the flows are still doing.
_CLOSURE, _EXACT = 1e-4, 1e-9
_MIN_SLOPE = 1e-6
# In feet a second.
_STILL = 2e-3
# Feet that a held head must move for a foot of throttling, if a valve is to count as able to hold it.
_MIN_AUTHORITY, _NUDGE = 1e-6, 1e-10
# Feet of throttling that no real valve needs.
_ENDLESS_THROTTLING = 10 * FORCED_LOSS
# States are reviewed on the way only at first, while the share by which flows change lies between these.
_NEARLY, _ROUGHLY = 0.002, 0.05
_EAGER_UNTIL, _MAX_ITERATIONS = 20, 600
# Iterations without a change of state after which corrections are damped, in case they straddle a kink.
_PATIENCE = 15
# Iterations after which one set of states is taken to have no balance.
_LONGEST_BALANCE = 60
# How often in one balance pressure-driven demands are freed for a valve that cannot otherwise move its head.
_RELEASES = 2
# In feet: how far the fixed heads may have moved for an earlier answer to serve as a start.
_SIMILAR_HEADS = 1.0
_UNSETTLED = tr("the flows and valve states did not settle.")

# Given the heads of a balanced network, changes the instant's commands, and says whether it did.
Switch = Callable[[Floats], bool]


class _Outcome(NamedTuple):
    """Where a switch of links led, at these demands and heads."""

    demand: Floats
    head: Floats
    mode: Modes
    flow: Floats
    point: Floats
    cold: Integers


class Solver:
    """Each instant starts from the flows and states of the one before, and the first from no knowledge at all.

    A switch that has been made before, in the same conditions, starts from where it led then.
    """

    def __init__(self, system: System, accuracy: float = 1e-3) -> None:
        self.system, self.laws, self.outlets = system, Laws(system), Outlets(system)
        self.states, self._supply = States(self.laws), Supply(system, self.outlets)
        self._accuracy, self._links = accuracy, slice(0, system.links)
        self._outlets = slice(system.links, system.links + len(self.outlets.node))
        layout = layout_of(system, self.outlets.node)
        self._adrift, self._basis, self._matrix = layout.adrift, layout.basis, layout.matrix
        self._valves = Throttling(layout, self.states.regulators, self.states.held_node)
        self._stepped = self.laws.curved[self.laws.threshold > 0]
        self._powered = self._powered_running = system.pumps.start + self.laws.pumps.powered
        self._usual_flow = np.pi / 4 * system.diameter**2
        self._flow = np.zeros(layout.edges)
        # The squeezed valves that water is being forced through.
        self._forced: Flags = np.zeros(system.links, dtype=bool)
        # What an edge loses merely by starting or ending at a fixed head instead of the ground.
        self._offset = np.concatenate([np.zeros(system.links), self.outlets.base, system.elevation[self._adrift]])
        self._at_fixed_heads = (np.maximum(system.start, system.end) >= system.junctions).nonzero()[0]
        self._still_flow = _STILL * self._usual_flow * system.are("PIPE", "CV")
        self._outcomes = Recent[bytes, _Outcome](4 * layout.edges)
        self._known_heads: tuple[Floats | None, Floats] = None, np.zeros(0)
        self.forget()

    def forget(self) -> None:
        """Start the next instant cold."""
        self._flow[:], self._last_key = 0, b""
        # The flow that each edge's law is next linearised at.
        self._point = self._flow.copy()
        # The links with no flow to go by: all at first, and then those that were closed.
        self._cold = np.arange(self.system.links)

    def start_from(self, flow: Floats, closed: Flags) -> None:
        """Start the next instant from the links' flows in another solution. States are still found afresh."""
        self._flow[self._links] = flow
        self._cold = closed.nonzero()[0]
        self._aim(np.concatenate([flow, self._point[self._links.stop :]]))

    def solve(self, instant: Instant, switch: Switch | None = None) -> Solution:
        """Find the flows, heads and states. If there are none, the solution's `failure` says why."""
        self._misclosures: list[float] = []
        # The losses that go with the present flows. Heads are worked out from them only when they are needed.
        self._drop: Floats | None = None
        tried: list[Floats] = []
        change = self._recall(instant)
        with np.errstate(all="ignore"):
            while True:
                self._begin(instant)
                failure = self._find_states(instant)
                head = instant.head if self._drop is None else self._heads(instant, self._drop)
                if failure or not switch:
                    break
                before = instant.commands.copy()
                if not switch(self._reported_heads(head)):
                    break
                tried.append(_commands_of(before))
                if failure := self._endless_switching(tried, _commands_of(instant.commands)):
                    break
        solution = self._solution(instant, head, self._misclosures, failure or self._impossibility(instant, head))
        solution.overloaded = not (failure or solution.converged)
        if change and solution.converged and not tried:
            state = self.states.mode.copy(), self._flow.copy(), self._point.copy(), self._cold
            self._outcomes.keep(change, _Outcome(instant.demand.copy(), instant.head.copy(), *state))
        return solution

    def _recall(self, instant: Instant) -> bytes:
        """Start from the last outcome of the switch that leads to `instant`. Gives its key, or nothing if none does."""
        before, self._last_key = self._last_key, self.states.key_of(instant)
        if not before or before == self._last_key:
            return b""
        # The states before the switch are part of it, since they can decide between two answers.
        known = self._outcomes.get(change := before + self._last_key + self.states.mode.tobytes())
        if (
            known
            and known.demand.tobytes() == instant.demand.tobytes()
            and _largest(known.head - instant.head) <= _SIMILAR_HEADS
        ):
            self.states.mode[:], self._cold = known.mode, known.cold
            self._flow, self._point = known.flow.copy(), known.point.copy()
        return change

    def _find_states(self, instant: Instant) -> str:
        """Balance the loops and change states until none is contradicted. Returns the reason if that fails."""
        states, search, failure = self.states, StateSearch(self.states), _UNSETTLED
        eager_until = len(self._misclosures) + _EAGER_UNTIL
        while len(self._misclosures) < _MAX_ITERATIONS:
            try:
                solved = self._balance(instant, 0 if search.has_begun else eager_until)
            except np.linalg.LinAlgError:
                solved = False
                failure = tr("the loop equations have no single solution. Look for an extreme size or roughness.")
            wanted = states.mode.copy() if self._drop is None else self._wanted(instant, self._drop, settled=solved)
            if solved and wanted.tobytes() == states.mode.tobytes():
                return ""
            if (modes := search.after(wanted, solved=solved)) is None:
                break
            if not solved:
                self.forget()
                self._throttling[:] = 0
            self._take(instant, modes, afresh=not solved)
        restless = np.flatnonzero(states.changes > max(states.changes.max(initial=0) // 2, 2))
        if len(restless):
            return joined([failure, tr("Link {names} kept changing state.", names=self._named(restless))])
        return failure

    def _balance(self, instant: Instant, eager_until: int) -> bool:
        """Correct the loops until they close, and say whether they did. Raises `LinAlgError`."""
        misclosures, change, calm, releases = self._misclosures, np.inf, 0, _RELEASES
        for _ in range(_LONGEST_BALANCE):
            loss, slope = self._linearised(instant)
            misclosure = self._matrix.misclosures(loss)
            worst = _largest(misclosure)
            if calm and self._is_balanced(loss, worst, change):
                self._drop = loss
                return True
            misclosures.append(worst)
            before = self.states.mode.tobytes()
            self._drop, change = self._correct(loss, slope, misclosure, damped=calm > _PATIENCE)
            astray = self._follow(instant, self._drop)
            if self.states.mode.tobytes() != before:
                squeezed = (self.states.mode == SQUEEZED) & (np.frombuffer(before, np.int8) == ACTIVE)
                if releases and squeezed.any() and self.outlets.release():
                    # Pressure-driven demands that are met in full only seem fixed, so the valve gets another try.
                    self.states.mode[squeezed], self._point[self._outlets] = ACTIVE, self.outlets.point
                    releases -= 1
                astray, self._forced = True, self._forced & (self.states.mode == SQUEEZED)
            elif SQUEEZED in before:
                forced = (self.states.mode == SQUEEZED) & (self._flow[self._links] > FLOW_MARGIN)
                astray, self._forced = astray or not np.array_equal(forced, self._forced), forced
            calm = 0 if astray else calm + 1
            if len(misclosures) <= eager_until and (_NEARLY < change < _ROUGHLY or len(misclosures) % 4 == 0):
                calm *= not self._take(instant, self._wanted(instant, self._drop, settled=False))
        self._matrix.check_factors()
        return False

    def _is_balanced(self, loss: Floats, worst: float, change: float) -> bool:
        """`worst` is the largest misclosure, and `change` the share by which the last correction changed the flows."""
        rounding = 1e-13 * _largest(loss)
        if not worst <= (_CLOSURE if change <= self._accuracy else _EXACT) + rounding:
            return False
        # Closed loops say nothing of a valve on a branch, which may be throttled for losses that were only guessed.
        which = self.states.working.regulating
        return not len(which) or _largest((self.states.target + self._valves.fall(loss))[which]) <= _CLOSURE + rounding

    def _begin(self, instant: Instant) -> None:
        system = self.system
        self.states.begin(instant)
        self._usual_flow[system.pumps] = self.laws.pumps.design_flow * self.laws.speed
        fixed, links = instant.head.copy(), self._at_fixed_heads
        fixed[: system.junctions] = 0
        self._offset[links] = fixed[system.end[links]] - fixed[system.start[links]]
        self._throttling = np.zeros(len(self.states.regulators))
        self._forced = np.zeros(system.links, dtype=bool)
        self._distribute(instant, afresh=True)

    def _distribute(self, instant: Instant, *, afresh: bool = False) -> None:
        """Bring the flows into continuity with the demands that can be reached."""
        system, dry, cut_off = self.system, self._supply.dry, self._supply.cut_off
        self._closed = self.states.closed
        self._shut = self._closed.nonzero()[0]
        self._supply.update(self._closed, instant.demand)
        self._idle = self.states.drain(self._supply.dry)
        if len(self._throttling):
            self._throttling *= self.states.mode[self.states.regulators] == ACTIVE
            self._forced &= self.states.mode == SQUEEZED
        if len(powered := self._powered):
            self._powered_running = powered[~(self._closed[powered] | self._supply.dry[system.start[powered]])]
        if afresh or dry.tobytes() != self._supply.dry.tobytes() or cut_off.tobytes() != self._supply.cut_off.tobytes():
            self._demand = np.where(self._supply.dry, 0.0, instant.demand)
            if len(self.outlets.node):
                self.outlets.ask(instant.demand, self._supply.cut_off)
                consumers = self.outlets.node[self.outlets.consumers]
                self._demand[consumers] = np.minimum(self._demand[consumers], 0)
                self._point[self._outlets] = self.outlets.point
            demand = np.zeros(system.junctions + 1)
            demand[:-1] = self._demand[: system.junctions]
            self._flow = self._basis.continuous(self._flow, demand)
        if len(self.states.working.regulating):
            # A still pipe has no slope, so a valve beside it would seem unable to move the head that it holds.
            cold = np.abs(self._point[self._links]) < self._still_flow
            cold[self._cold] = True
            self._cold = cold.nonzero()[0]

    def _linearised(self, instant: Instant) -> tuple[Floats, Floats]:
        """Each edge's loss at its present flow, along the tangent at its `point`; and that tangent's slope."""
        states, point, links = self.states, self._point, self._links
        working, cold = states.working, self._cold
        if len(cold := cold[:0] if cold is self._shut else cold[~self._closed[cold]]):
            point[cold] = self._usual_flow[cold]
        loss, slope = self.laws.losses(point[links])
        if len(cold):
            # With no flow to go by, not even its direction, a pipe is taken as linear up to a usual velocity.
            cold = cold[(cold < self.system.pumps.start) | (cold >= self.system.pumps.stop)]
            slope[cold] = np.maximum(np.abs(loss[cold]) / point[cold], slope[cold] / 2)
            loss[cold] = slope[cold] * point[cold]
        if len(self._throttling):
            loss[states.regulators] += self._throttling
        if len(limiting := working.limiting):
            loss[limiting], slope[limiting], point[limiting] = 0, CLOSED_RESISTANCE, instant.commands.setting[limiting]
        if len(shut := self._shut):
            loss[shut], slope[shut], point[shut] = 0.0, CLOSED_RESISTANCE, 0.0
        if len(squeezed := working.squeezed):
            # Past a trickle its loss stops rising, or the closed links beside it would share the flow that is forced.
            forced = self._forced[squeezed]
            loss[squeezed], slope[squeezed] = forced * FORCED_LOSS, np.where(forced, 1, CLOSED_RESISTANCE)
            point[squeezed] = forced * self._flow[squeezed]
            loss[squeezed] += forced * (point[squeezed] - FLOW_MARGIN)
        if len(idle := self._idle):
            # No pump or valve drives water round a dry part.
            loss[idle], slope[idle], point[idle] = 0, 1, 0
        if len(point) > len(loss):
            pressure, stiffness = self.outlets.linearised()
            loss = np.concatenate([loss, pressure, np.zeros(len(self._adrift))])
            slope = np.concatenate([slope, stiffness, np.full(len(self._adrift), CLOSED_RESISTANCE)])
        np.maximum(slope, _MIN_SLOPE, out=slope)
        loss += slope * (self._flow - point)
        loss += self._offset
        return loss, slope

    def _correct(self, loss: Floats, slope: Floats, misclosure: Floats, *, damped: bool) -> tuple[Floats, float]:
        """One correction of every loop. Gives the losses that go with it, and the share by which flows changed."""
        if len(which := self.states.working.regulating):
            correction = self._matrix.edge_flows(self._regulated(which, loss, slope, misclosure))
        else:
            correction = self._matrix.edge_flows(self._matrix.factorised(slope)(-misclosure))
        self._flow += correction
        moved = self._flow - self._point
        self._cold = np.concatenate([self._shut, self._idle]) if len(self._idle) else self._shut
        self._aim(self._point + moved / 2 if damped else self._flow.copy())
        moved[slope >= CLOSED_RESISTANCE] = 0.0
        change = _sum_of_sizes(moved) / max(_sum_of_sizes(self._flow), FLOW_MARGIN)
        return loss + slope * correction, change

    def _regulated(self, which: Integers, loss: Floats, slope: Floats, misclosure: Floats) -> Floats:
        """The loops' corrections, with valves throttled to bring their nodes to their settings. Changes `loss`."""
        states = self.states
        fall, effect, corrections = self._valves.response(which, slope, misclosure)
        error = (states.target + self._valves.fall(loss))[which] + fall
        throttling, sense = self._throttling[which], states.sense[which]
        # A valve that is the only way to a demand cannot change the head on its other side.
        able = np.abs(effect.diagonal()) > _MIN_AUTHORITY
        squeezed = ~able & (sense * error > HEAD_MARGIN)
        while True:
            if not (all_able := np.count_nonzero(able) == len(able)):
                effect[~able], error[~able] = np.eye(len(which))[~able], -throttling[~able]
            # Valves that hold one head between them leave their shares open, which the nudge settles.
            nudged = effect.copy()
            nudged.ravel()[:: len(which) + 1] *= 1 + _NUDGE
            *_, extra, singular = lapack.dgesv(nudged, error)
            if singular:
                raise np.linalg.LinAlgError("singular matrix")
            total = (throttling + extra) * able
            if not _largest(total) > _ENDLESS_THROTTLING:
                break
            # Valves in series that each set the flow pull against each other without end. The slacker one opens.
            valve = total.argmin() if total.min() < -_ENDLESS_THROTTLING else total.argmax()
            able[valve], squeezed[valve] = False, total[valve] > 0
        if not all_able:
            states.mode[states.regulators[which[~able]]] = np.where(squeezed[~able], SQUEEZED, OPEN)
        self._throttling[which] = total
        loss[states.regulators[which]] += extra
        return corrections(extra)

    def _aim(self, point: Floats) -> None:
        """Take `point` for the next linearisation, but for the laws that cannot be followed there."""
        if len(powered := self._powered):
            point[powered] = np.maximum(point[powered], np.maximum(self._point[powered] / 8, LEAST_POWERED_FLOW))
        if len(stepped := self._stepped):
            point[stepped] *= point[stepped] * self._point[stepped] >= 0
        point[self._outlets.stop :] = 0
        self._point = point

    def _follow(self, instant: Instant, loss: Floats) -> bool:
        """Whether the flows are still on their way to a bound, so that closed loops would prove nothing."""
        astray = False
        if len(powered := self._powered_running):
            astray = bool(np.count_nonzero(self._point[powered] > np.maximum(self._flow[powered], LEAST_POWERED_FLOW)))
        if len(self.outlets.node):
            astray |= self.outlets.follow(self._point[self._outlets], self._heads(instant, loss))
            self._point[self._outlets] = self.outlets.point
        return astray

    def _heads(self, instant: Instant, loss: Floats) -> Floats:
        if self._known_heads[0] is not loss:
            head = np.concatenate([self._basis.heads(loss)[:-1], instant.head[self.system.junctions :]])
            self._known_heads = loss, head
        return self._known_heads[1]

    def _wanted(self, instant: Instant, drop: Floats, *, settled: bool) -> Modes:
        head = self._supply.felt(self._heads(instant, drop))
        return self.states.wanted(self._flow[self._links], head, settled=settled)

    def _take(self, instant: Instant, modes: Modes, *, afresh: bool = False) -> bool:
        """Change to these modes, and say whether any is new."""
        if not afresh and modes.tobytes() == self.states.mode.tobytes():
            return False
        freed = ((self.states.mode == SQUEEZED) & (modes == ACTIVE)).any()
        changed = bool(len(self.states.take(modes)))
        if changed or afresh:
            self._distribute(instant, afresh=afresh)
        if freed:
            # The valve's answer lies between shut and open, where the flows of its trial are no guide.
            self._cold = np.union1d(self._cold, self._powered)
        return changed

    def _endless_switching(self, tried: list[Floats], commands: Floats) -> str:
        """The reason that there is no solution, if controls have come back to commands that they rejected before."""
        for first, earlier in enumerate(tried):
            if np.array_equal(earlier, commands):
                links = np.flatnonzero((np.array(tried[first:]) != commands).any(axis=(0, 1)))
                return tr(
                    "controls on pressure switch link {names} back and forth without end, so there is no"
                    " solution. Set their pressures further apart, or control the link by a tank's level."
                ).format(names=self._named(links))
        return ""

    def _impossibility(self, instant: Instant, head: Floats) -> str:
        """The reason that there is no solution, if the loops close only by forcing water past a valve's setting."""
        states, system = self.states, self.system
        if len(overruled := states.overruled(head)):
            return tr(
                "valve {names} cannot both hold its pressure and pass the flow that has no other way, so there"
                " is no solution. Change its setting, or use pressure-driven demand."
            ).format(names=self._named(overruled))
        if not len(limiting := states.working.limiting):
            return ""
        forced = limiting[self._flow[limiting] > instant.commands.setting[limiting] + FLOW_MARGIN]
        if not len(forced):
            return ""
        if (head[system.start[forced]] + head[system.end[forced]] > 0).all():
            return tr(
                "valve {names} is set to less flow than the inflow that has no other way out, so there is no"
                " solution. Raise its setting."
            ).format(names=self._named(forced))
        return tr(
            "valve {names} is set to less flow than the demand that it alone feeds, so there is no solution."
            " Raise its setting, or use pressure-driven demand."
        ).format(names=self._named(forced))

    def _named(self, links: Integers) -> str:
        return some_of([self.system.topology.link_ids[link] for link in links if link < self.system.links])

    def _reported_heads(self, head: Floats) -> Floats:
        return np.where(self._supply.dry, self.system.elevation, head)

    def _solution(self, instant: Instant, head: Floats, misclosures: list[float], failure: str) -> Solution:
        system, outlets = self.system, self.outlets
        flow = np.where(self._closed, 0.0, self._flow[self._links])
        flow[self._idle] = 0
        outflow, delivered = self._demand.copy(), self._demand.copy()
        if len(outlets.node):
            outflow += np.bincount(outlets.node, outlets.point, system.nodes)
            delivered[outlets.node[outlets.consumers]] += outlets.point[outlets.consumers]
        outflow[system.junctions :] = system.inflow(flow)[system.junctions :]
        status, trouble = self.states.reported(flow)
        if failure:
            self.forget()
        shortfall = np.maximum(instant.demand - delivered, 0.0)
        parts = self._reported_heads(head), outflow, shortfall, self._supply.cut_off, status, trouble
        return Solution(flow, *parts, not failure, len(misclosures), misclosures, failure)


def _largest(values: Floats) -> float:
    """The largest size among them. NaN if any is NaN."""
    sizes = np.abs(values)
    return float(sizes[sizes.argmax()]) if len(sizes) else 0.0


def _sum_of_sizes(values: Floats) -> float:
    return float(blas.dasum(values)) if len(values) else 0.0


def _commands_of(commands: Commands) -> Floats:
    """A copy of the commands that can be compared: a row of statuses and a row of settings."""
    return np.array([commands.closed, np.fmax(commands.setting, -np.inf)])
