"""The first check: the laws of the network, with all that one fault breaks reported as that fault."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from inptools.equations.system import Commands, System
from inptools.hardycross.loop_graph import Basis
from inptools.messages import all_of, some_of, tr
from inptools.model.steps import Claim, LinkStatus, Step, no_supply
from inptools.model.tables import Flags, Floats
from inptools.model.topology import components
from inptools.studies.validate.likely_mistakes import (
    SettingCheck,
    finding_with_fit,
    with_power_fault,
    wrong_flows,
    wrong_heads,
    wrong_scale,
)
from inptools.verification.findings import Finding, Tolerances, timed
from inptools.verification.links import LinkLaws, Losses
from inptools.verification.stated import MOST_FINDINGS, Reading, beyond, name_of, worst_first
from inptools.verification.verifier import Breaches, Laws, Screen

# No likely slip in a pipe's size changes its loss by more than this factor.
_LIKELY_SLIP = 50


class Diagnosis:
    def __init__(self, system: System, tolerances: Tolerances, *, same_model: bool = False) -> None:
        """If the results are known to be of the `same_model`, no other size or unit is sought to explain them."""
        self._system, self._laws, self._same_model = system, Laws(system, tolerances), same_model
        self._links = self._laws.links
        self._settings, self._loops = SettingCheck(system, tolerances), Loops(self._links)
        # The largest loss at which each link has kept its law so far.
        self._proven = np.zeros(system.links)
        # The last step, if the screen cleared it.
        self._skipped: Step | None = None

    @cached_property
    def _screen(self) -> Screen:
        return Screen(self._laws)

    def cleared(self, steps: Sequence[Step], commands: Sequence[Commands], before: Step | None) -> list[bool]:
        """Which steps of a run of this very model surely keep the laws. They follow one another and `before`."""
        system = self._system
        if self._laws.tolerances.fixed:
            # The screen lets the tolerance grow with the flows.
            return [False] * len(steps)
        with np.errstate(all="ignore"):
            spread, suspects = (
                np.ptp([step.head for step in steps], axis=1),
                self._screen.suspects(steps, commands, before),
            )
            forced = no_supply(spread, 0 * spread, system.foot)
        return [not (forced[place] or place in suspects) for place in range(len(steps))]

    def skip(self, step: Step) -> None:
        """Take a step that is `cleared`, in the place of `add`."""
        self._skipped = step

    def add(self, claim: Claim, commands: Commands) -> list[Finding]:
        """The root causes at this step. Steps must come in the order of time."""
        if last := self._skipped:
            self._laws.storage.expect(last.time + last.length, *self._screen.volumes_after(last))
            self._skipped = None
        step = self._laws.check(claim, commands)
        return [without_absurd_heads(self._links, step, finding) for finding in self._causes(step)]

    def _causes(self, step: Breaches) -> list[Finding]:
        reading, losses, balance, claim = step.reading, step.losses, step.balance, step.reading.claim
        # In a whole run, replaying the controls says more.
        settings = {} if self._same_model else self._settings.wrong(reading)
        blamed = np.zeros(self._system.links, dtype=bool)
        blamed[list(settings)] = True
        found = list(settings.values())
        starved = starved_parts(self._links, step)
        if starved and (self._same_model or absurd_heads(self._system, claim).any()):
            # Water that is forced through a shut link spoils the flows and heads all round it.
            at_tanks = [lost for lost in step.lost_water if lost.cause != "cut_off"]
            levels = () if self._same_model else step.levels.values()
            return [*at_tanks, *found, *starved, *levels][:MOST_FINDINGS]
        if self._same_model:
            return [self._with_cause(step, finding) for finding in step.findings()]
        if step.levels or step.broken.any() or balance.suspect.any() or balance.demand_miss.any():
            if scale := wrong_scale(self._system, reading, losses, balance, step.miss):
                return [scale]
            found += self._traced(step, blamed)
        kept = (step.miss == 0) & ~np.isnan(step.drop)
        self._proven = np.fmax(self._proven, np.where(kept, np.abs(losses.middle), 0))
        return [*step.lost_water, *found, *self._loops.open(reading, losses, blamed)][:MOST_FINDINGS]

    def _with_cause(self, step: Breaches, found: Finding) -> Finding:
        if found.cause != "pump":
            return found
        link = self._system.topology.link_ids.index(found.element)
        return with_power_fault(self._links, step.reading, link, float(step.drop[link]), found) or found

    def _traced(self, step: Breaches, blamed: Flags) -> list[Finding]:
        """Marks as `blamed` the links whose faults it accounts for."""
        links, reading, losses, balance = self._links, step.reading, step.losses, step.balance
        start, end = self._system.start, self._system.end
        flows = wrong_flows(links, reading, balance, step.miss)
        blamed[list(flows)] = True
        unbalanced = balance.continuity_miss()
        unbalanced[start[list(flows)]] = unbalanced[end[list(flows)]] = 0
        blamed |= self._touching(list(step.levels))
        heads = wrong_heads(links, reading, losses, np.where(blamed, 0, step.miss), self._cleared(losses, step.drop))
        blamed |= self._touching(list(heads))
        demands = balance.demand_miss.copy()
        for node in heads:
            if links.by_pressure[node]:
                demands[node] = unbalanced[node] = 0
        found = [*step.levels.values(), *flows.values(), *heads.values()]
        found += map(balance.demand_finding, worst_first(demands))
        for link in worst_first(np.where(blamed, 0, step.broken)):
            found.append(finding_with_fit(links, reading, losses, link, float(step.drop[link])))
        found += map(balance.continuity_finding, worst_first(unbalanced))
        blamed |= self._touching(np.flatnonzero(unbalanced).tolist())
        return found

    def _touching(self, nodes: list[int]) -> Flags:
        return np.isin(self._system.start, nodes) | np.isin(self._system.end, nodes)

    def _cleared(self, losses: Losses, drop: Floats) -> Flags:
        """At a dead end, a wrong head and a wrong pipe look alike. These pipes cannot be what is wrong."""
        size, along = np.abs(losses.middle), drop * np.sign(losses.middle)
        unlikely = (along * _LIKELY_SLIP < size) | (along > size * _LIKELY_SLIP)
        # A pipe that was wrong by this share would have shown at the loss that it has kept its law at.
        proven = self._proven * np.abs(drop - losses.middle) > 2 * self._links.tolerances.head * size
        return np.asarray((unlikely | proven) & (np.arange(len(drop)) < self._system.pumps.start))


_MAX_NAMED = 12


class Loops:
    """Checks the energy round each loop, and along each path between known heads, where the heads are not stated."""

    def __init__(self, links: LinkLaws) -> None:
        self._links, self._system = links, links.system
        self._key, self._loops = b"", sparse.csr_array((0, links.system.links))

    def open(self, reading: Reading, losses: Losses, blamed: Flags) -> list[Finding]:
        """Loops through `blamed` links are left out, for their fault is known."""
        system, known = self._system, ~np.isnan(reading.head)
        usable = ~np.isnan(losses.middle) & ~losses.orders.regulating & ~(known[system.start] & known[system.end])
        if not usable.any():
            return []
        if (key := usable.tobytes() + known.tobytes()) != self._key:
            self._key, self._loops = key, self._find(usable, known)
        loops, head = self._loops, np.nan_to_num(reading.head)
        given, members = head[system.start] - head[system.end], abs(loops)
        loss = np.nan_to_num(self._links.loss(reading.flow, reading.commands.setting))
        misclosure = loops @ (loss - given)
        rounding = reading.head_rounding[system.start] + reading.head_rounding[system.end]
        slack = self._links.tolerances.head + members @ (np.where(usable, losses.high - losses.low, 0) / 2 + rounding)
        miss = beyond(misclosure, -slack, slack) * (members @ (1.0 * blamed) == 0)
        if not miss.any():
            return []
        if culprit := self._culprit(misclosure, slack, miss != 0):
            link, excess = culprit
            return [finding_with_fit(self._links, reading, losses, link, loss[link] - excess)]
        return [self._finding(reading, loop, misclosure[loop]) for loop in worst_first(miss)]

    def _find(self, usable: Flags, known: Flags) -> sparse.csr_array:
        system, links = self._system, np.flatnonzero(usable)
        ground = int((~known).sum())
        number = np.where(known, ground, np.cumsum(~known) - 1)
        start, end = number[system.start[links]], number[system.end[links]]
        # A part with no known head hangs from the ground by an edge that no loop can use.
        part = components(ground + 1, start, end)
        adrift = np.setdiff1d(part, part[ground])
        start, end = np.append(start, adrift), np.append(end, np.full(len(adrift), ground))
        loops = Basis(ground + 1, start, end, np.zeros(len(start), dtype=np.intp)).loops
        return sparse.csr_array((loops.data, links[loops.indices], loops.indptr), (loops.shape[0], system.links))

    def _culprit(self, misclosure: Floats, slack: Floats, opened: Flags) -> tuple[int, float] | None:
        """The one link, if there is just one, whose loss alone could close every loop; and its excess of loss."""
        by_link = self._loops.tocsc()
        fits = []
        for link in np.flatnonzero(abs(self._loops).T @ (1.0 * opened) == opened.sum()).tolist():
            entries = slice(*by_link.indptr[link : link + 2])
            rows = by_link.indices[entries]
            excess = by_link.data[entries] * misclosure[rows]
            if (excess - slack[rows]).max() <= (excess + slack[rows]).min():
                fits.append((link, float(excess[slack[rows].argmin()])))
        return fits[0] if len(fits) == 1 else None

    def _finding(self, reading: Reading, loop: int, misclosure: float) -> Finding:
        system, topology = self._system, self._system.topology
        links = np.sort(self._loops.indices[slice(*self._loops.indptr[loop : loop + 2])])
        ids, unit = [topology.link_ids[link] for link in links], system.units.label("length")
        nodes, visits = np.unique([system.start[links], system.end[links]], return_counts=True)
        ends = [topology.node_ids[node] for node in nodes[visits == 1]]
        size, names = system.units.amount(abs(misclosure), "length"), some_of(ids, _MAX_NAMED)
        if ends:
            fault = tr("the losses along {links} miss the fall between {ends} by {size}.")
        else:
            fault = tr("the loop of {links} is open by {size}: its losses do not add up to 0.")
        remedy = tr("Correct the flows further, or check the sizes of these links.")
        return reading.fault(
            "loop", names, misclosure, unit, fault.format(links=names, ends=all_of(ends), size=size), remedy
        )


_OF_LINKS = ("headloss", "pump", "valve", "link_state")
_THROTTLED_DEMAND = tr(
    "{valve} throttles the only way to the demand of {flow:.4g} {unit} at junction {junctions},"
    " so the heads there mean nothing."
)
_THROTTLED_INFLOW = tr(
    "{valve} throttles the only way out for the inflow of {flow:.4g} {unit} at junction {junctions},"
    " so the heads there mean nothing."
)
_REMEDIES = {
    "PSV": tr(
        "It cannot both hold its setting and pass that demand. Lower the setting, or use pressure-driven demand."
    ),
    "FCV": tr("It is set to less than the flow that must pass. Raise its setting."),
    "PRV": tr("It cannot both hold its setting and pass that inflow. Raise its setting."),
}


def absurd_heads(system: System, claim: Claim) -> Flags:
    """The heads that come of forcing water through a shut link. In a file, very high ones may be in other units."""
    ground = system.elevation * system.foot
    return no_supply(claim.head, ground, system.foot) & ((claim.head < ground) | (claim.length is not None))


def without_absurd_heads(links: LinkLaws, step: Breaches, found: Finding) -> Finding:
    """`found`, in other words if it would quote a loss or a lift that only stands for "no supply"."""
    system, reading = links.system, step.reading
    if found.cause not in _OF_LINKS or found.unit != system.units.label("length") or not _absurd(system, found.worst):
        return found
    link, unit = system.topology.link_ids.index(found.element), system.units.label("flow")
    name, flow, drop = name_of(system, link), abs(float(reading.flow[link])), float(step.drop[link])
    # A pipe that is far too small does lose that much.
    if not _absurd(system, drop) or _absurd(system, step.losses.middle[link]):
        return found
    if not absurd_heads(system, reading.claim).any():
        return found
    message = tr("the heads at the ends of {link} do not fit its flow, and one only stands for no supply.", link=name)
    return found._replace(worst=flow, unit=unit, message=timed(reading.claim.time, message))


def _absurd(system: System, head: float) -> bool:
    return bool(no_supply(np.array([head]), np.zeros(1), system.foot)[0])


def starved_parts(links: LinkLaws, step: Breaches) -> list[Finding]:
    """Fixed demands and inflows that are cut off, or whose only way is a valve that throttles them."""
    system, reading = links.system, step.reading
    forced = links.can_regulate & no_supply(step.drop, 0 * step.drop, system.foot)
    active = system.are("PSV", "FCV") & (reading.claim.status == LinkStatus.ACTIVE)
    throttling = (forced | active) & ~reading.closed
    found = [lost for lost in step.lost_water if lost.cause == "cut_off"]
    if found:
        # A PSV may also shut by itself for the same reason.
        gates = reading.cut_off[system.start] != reading.cut_off[system.end]
        sustaining = system.are("PSV") & step.losses.orders.regulating & reading.cut_off[system.end]
        if gates.any() and sustaining[gates].all():
            found = _sole_valves(links, reading, gates, gates, reading.cut_off) or found
    if (suspects := throttling & (forced | (step.broken != 0))).any():
        behind = system.topology.cut_off(~reading.closed & ~throttling) & ~reading.cut_off
        found += _sole_valves(links, reading, throttling, forced, behind, suspects)
    return found


def _sole_valves(
    links: LinkLaws, reading: Reading, throttling: Flags, forced: Flags, behind: Flags, suspects: Flags | None = None
) -> list[Finding]:
    """One finding for each part `behind` the valves. Water is known to be `forced` through some of them."""
    system, topology, unit = links.system, links.system.topology, links.system.units.label("flow")
    part = topology.components(~reading.closed & ~throttling)
    found: dict[int, Finding] = {}
    for link in np.flatnonzero(throttling if suspects is None else suspects).tolist():
        kind = str(system.kind[link])
        for far, near, sign, other in ((system.end, system.start, 1, "PRV"), (system.start, system.end, -1, "PSV")):
            inside = part == part[far[link]]
            flow = sign * float(reading.asked[inside].sum())
            # An outflow that follows the pressure, or a valve that leads on, can take up what the valve passes.
            flexible = (links.by_pressure & inside).any() or (throttling & inside[near]).any()
            if kind == other or not behind[far[link]] or flow <= 0 or (flexible and not forced[link]):
                continue
            ids = some_of([topology.node_ids[n] for n in np.flatnonzero(inside & (sign * reading.asked > 0))], 3)
            fault = (_THROTTLED_DEMAND if sign > 0 else _THROTTLED_INFLOW).format(
                valve=name_of(system, link), flow=flow, unit=unit, junctions=ids
            )
            finding = reading.fault("sole_valve", topology.link_ids[link], flow, unit, fault, _REMEDIES[kind])
            found.setdefault(int(part[far[link]]), finding)
    return list(found.values())
