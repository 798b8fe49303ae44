"""Reading a solved instant out of a toolkit project, so that it means the same on EPANET 2.2 and 2.3."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inptools.engines.project import ITERATIONS, UNBALANCED_WARNING, LinkValue, NodeValue, Project
from inptools.formats.inp.downgrade import sizes_in
from inptools.model.cut_off import CutOffFinder
from inptools.model.network import Network
from inptools.model.schedule import DemandSchedule
from inptools.model.schema import SETTING_QUANTITY
from inptools.model.steps import LinkStatus, Step, Trouble
from inptools.model.tables import Flags, Floats, texts
from inptools.model.topology import Topology

# What each of the solver's own states means, in the order of their codes.
_STATES = (
    (LinkStatus.CLOSED, Trouble.PUMP_CANNOT_LIFT),
    (LinkStatus.CLOSED, Trouble.NONE),  # by a full or empty tank
    (LinkStatus.CLOSED, Trouble.NONE),
    (LinkStatus.OPEN, Trouble.NONE),
    (LinkStatus.ACTIVE, Trouble.NONE),
    (LinkStatus.OPEN, Trouble.PUMP_PAST_CURVE),
    (LinkStatus.OPEN, Trouble.VALVE_SHORT_OF_FLOW),
    (LinkStatus.OPEN, Trouble.VALVE_SHORT_OF_PRESSURE),
)
_STATUS, _TROUBLE = np.array(_STATES, dtype=np.int8).T.copy()
# NumPy is many times slower with an enumeration's member than with its number.
_CLOSED, _OPEN, _ACTIVE = int(LinkStatus.CLOSED), int(LinkStatus.OPEN), int(LinkStatus.ACTIVE)

# Leaves the instant at this time, and gives its length and its water quality.
MoveOn = Callable[[int], tuple[int, Floats | None]]


class _Links(NamedTuple):
    """The parts of a `Step` that change only when something is switched."""

    status: NDArray[np.int8]
    setting: Floats
    trouble: NDArray[np.int8]
    cut_off: Flags


class StepReader:
    def __init__(self, network: Network, topology: Topology, dialect: str) -> None:
        sizes = sizes_in(dialect, network.units)
        self._flow_unit = sizes["flow"]
        of_valves = [
            sizes[SETTING_QUANTITY[kind]] if kind in SETTING_QUANTITY else 1 for kind in network.valves["type"]
        ]
        self._setting_unit = np.array([1.0] * len(network.pumps) + of_valves)
        self._span = topology.span
        self._trials = network.options.trials
        self._pressure_driven = network.options.demand_model == "PDA"
        self._demands = DemandSchedule(network, topology)
        self._cut_off = CutOffFinder(topology)
        self._no_shortfall = np.zeros(len(topology.node_ids))
        self._fixable = _fixable_valves(network)
        self._follows_curve = (network.valves["type"] == "GPV").to_numpy()
        self._last: tuple[tuple[bytes, ...], _Links] | None = None

    def solve(self, project: Project, move_on: MoveOn | None = None) -> Step:
        """Solve the project's current instant. Without `move_on`, the step's length is left at 0."""
        time = project.advance("runH")
        return self.read(project, time, project.warning != UNBALANCED_WARNING, move_on)

    def read(self, project: Project, time: int, balanced: bool, move_on: MoveOn | None = None) -> Step:
        """The instant that the project has just solved."""
        pumps = self._span["pumps"]
        pump_count = pumps.stop - pumps.start

        flow = project.link_values(LinkValue.FLOW) * self._flow_unit
        links = self._links(
            project.link_values(LinkValue.STATE), project.link_values(LinkValue.SETTING, pumps.start), flow[pumps] != 0
        )

        required = self._demands.at(time)
        shortfall = self._no_shortfall
        if self._pressure_driven:
            shortfall = np.clip(project.node_values(NodeValue.DEFICIT) * self._flow_unit, 0, np.maximum(required, 0))
        head, demand = project.node_values(NodeValue.HEAD), project.node_values(NodeValue.DEMAND) * self._flow_unit
        power = project.link_values(LinkValue.POWER, pumps.start)[:pump_count] if pump_count else np.empty(0)
        settled = project.statistic(ITERATIONS) <= self._trials
        length, quality = move_on(time) if move_on else (0, None)
        return Step(
            time=time,
            length=length,
            balanced=balanced,
            head=head,
            demand=demand,
            required=required,
            shortfall=shortfall,
            cut_off=links.cut_off,
            flow=flow,
            status=links.status,
            setting=links.setting,
            power=power,
            quality=quality,
            trouble=links.trouble,
            settled=settled,
        )

    def _links(self, state: Floats, setting: Floats, pumping: Flags) -> _Links:
        """Most steps switch nothing, and share the last one's arrays."""
        codes = state.astype(np.int8)
        key = (codes.tobytes(), setting.tobytes(), pumping.tobytes())
        if self._last and self._last[0] == key:
            return self._last[1]
        pumps, valves = self._span["pumps"], self._span["valves"]
        status = _STATUS.take(codes)
        # A pump that is forced backwards has the state of one that cannot lift, but has not been closed.
        status[pumps][pumping] = _OPEN
        # One that a pattern has stopped may still be called open.
        status[pumps][setting[: len(pumping)] == 0] = _CLOSED
        status[valves][self._follows_curve & (status[valves] == _ACTIVE)] = _OPEN

        setting = setting * self._setting_unit
        # The toolkit gives 0 for a valve that is fixed open or closed, and its curve's number for a GPV.
        fixed = self._fixable & (setting[len(pumping) :] == 0) & (status[valves] != _ACTIVE)
        setting[len(pumping) :][fixed | self._follows_curve] = np.nan

        links = _Links(status, setting, _TROUBLE.take(codes[pumps.start :]), self._cut_off.find(status == _CLOSED))
        self._last = key, links
        return links


def _fixable_valves(network: Network) -> Flags:
    """The valves that start fixed open or closed, or that a control or rule can make so."""
    actions = [(control.link, control.action) for control in network.controls]
    actions += [(action.link, action.value) for rule in network.rules for action in (*rule.then, *rule.otherwise)]
    actions += zip(texts(network.valves.index), texts(network.valves["status"]), strict=True)
    fixed = {link for link, action in actions if action in ("OPEN", "CLOSED")}
    return np.array([id in fixed for id in texts(network.valves.index)], dtype=bool)
