"""The one stepping loop over the EPANET toolkit, which reads each step and routes water quality."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inptools.engines import power_pumps
from inptools.engines.project import (
    ACCURACY_OPTION,
    FLOW_CHANGE_OPTION,
    HEAD_ERROR_OPTION,
    HYDRAULIC_STEP,
    ITERATIONS,
    TRIALS_OPTION,
    UNBALANCED_OPTION,
    UNBALANCED_WARNING,
    LinkValue,
    NodeValue,
    Project,
    opened,
)
from inptools.engines.quality import routed, routing
from inptools.formats.inp.engine_file import engine_text
from inptools.formats.inp.epanet22 import sizes_in
from inptools.model.network import Network, sharing_tables
from inptools.model.patterns import DemandSchedule
from inptools.model.recent import Recent
from inptools.model.schema import SETTING_QUANTITY
from inptools.model.settings import Times
from inptools.model.steps import LinkStatus, Step, Trouble
from inptools.model.tables import Flags, Floats, texts
from inptools.model.topology import CutOffFinder, Topology
from inptools.verification.findings import Tolerances

_NO_SAVE, _SAVE = 0, 1
_TIGHTER, _TRIALS = 0.02, 200
# The parser brings a file's accuracy within these, and the toolkit refuses one that is far outside.
_TIGHTEST_IN_A_FILE, _LOOSEST = 1e-5, 0.1


class ToolkitSource:
    """The steps of a checked network, from the library behind `binding`."""

    def __init__(
        self,
        binding: type[Project],
        network: Network,
        topology: Topology,
        accuracy: float | None,
        quality: bool,
        true_power: bool = True,
    ) -> None:
        """Without `true_power`, a library that gives constant-power pumps too much power is left to do so."""
        self._binding, self._network, self._topology, self._accuracy = binding, network, topology, accuracy
        self.has_quality = quality and network.options.quality != "NONE"
        self._times = network.times.effective()
        number = binding().version()
        self.version = f"EPANET {number // 10000}.{number // 100 % 100}.{number % 100}"

        handed = sharing_tables(network)
        # With quality on, a late report start would move the hydraulic steps, and so the heads.
        handed.times.report_start = 0
        # The pumps whose power is not as the library alone would have it.
        self.compensated = power_pumps.compensate(handed, binding) if true_power else []
        self.diagnostics = power_pumps.warnings(network, self.compensated)
        self._text = engine_text(handed, version=binding.dialect, quality=self.has_quality)

    @property
    def binding(self) -> type[Project]:
        return self._binding

    @property
    def text(self) -> str:
        """The file that the library is given."""
        return self._text

    def reader(self) -> StepReader:
        return StepReader(self._network, self._topology, self._binding.dialect)

    @contextlib.contextmanager
    def project(self, *, keep_hydraulics: bool = False) -> Iterator[Project]:
        """The model, open in the toolkit and ready to solve its first instant."""
        with opened(self._binding, self._text, self._topology, keep_hydraulics=keep_hydraulics) as project:
            if self._accuracy is not None:
                # The file's parser would raise it to 1e-5.
                project.set_option(ACCURACY_OPTION, self._accuracy)
            project.command("initH", _SAVE if keep_hydraulics else _NO_SAVE)
            yield project

    def steps(self, *, quality: bool = True) -> Generator[Step, None, None]:
        """The library's own steps."""
        reader = self.reader()
        with self.project() as project, self._router(project, quality) as router:

            def leave(time: int) -> tuple[int, Floats | None]:
                quality = None
                if router:
                    router.advance("runQ")
                    quality = router.node_values(NodeValue.QUALITY)
                return move_on(project, self._times, time), quality

            while True:
                yield (step := reader.solve(project, leave))
                if not step.length:
                    return
                if router:
                    router.advance("nextQ")

    def careful_steps(self, start: int) -> Generator[Step, None, None]:
        """The steps from the time `start` on, solved tightly and ended where patterns change. They have no quality."""
        reader, times = self.reader(), self._times
        with self.project() as project:

            def leave(time: int) -> tuple[int, None]:
                change = times.pattern_step - (time + times.pattern_start) % times.pattern_step
                project.set_time(HYDRAULIC_STEP, min(times.hydraulic_step, change, max(times.duration - time, 1)))
                return project.advance("nextH"), None

            # The toolkit cannot start in the middle of a run, but it repeats one exactly.
            time, length = 0, 1
            while time < start and length:
                time += (length := move_on(project, times, project.advance("runH")))
            tighten(project, self._network, self._binding.dialect, self._accuracy)
            while length:
                yield (step := reader.solve(project, leave))
                length = step.length

    def routed(self, steps: Iterable[Step]) -> contextlib.AbstractContextManager[Callable[[int], Floats]]:
        """Gives the water quality that goes with `steps`, a whole run, at their times in order."""
        return routed(self._binding, self._text, self._network, self._topology, steps)

    @contextlib.contextmanager
    def _router(self, project: Project, wanted: bool) -> Iterator[Project | None]:
        """The project that routes water quality in step with `project`, which is usually `project` itself."""
        if not (wanted and self.has_quality):
            yield None
            return
        with contextlib.ExitStack() as stack:
            if self._network.rules and self._times.duration:
                # Rules switch links as the clock moves on, before that step's water is routed, so quality stepped
                # beside the hydraulics would find the wrong links closed. Route it through saved flows instead.
                project = stack.enter_context(self.project(keep_hydraulics=True))
                while move_on(project, self._times, project.advance("runH")):
                    pass
                project.command("closeH")
            stack.enter_context(routing(project))
            yield project


def tighten(project: Project, network: Network, dialect: str, accuracy: float | None) -> None:
    """Make the solver go on until every link keeps its law. Its own test, a share of all flows, hides small pipes."""
    options, tolerances = network.options, Tolerances.default(network.units)
    project.set_option(ACCURACY_OPTION, accuracy or min(max(options.accuracy, _TIGHTEST_IN_A_FILE), _LOOSEST))
    project.set_option(HEAD_ERROR_OPTION, min(options.head_error or math.inf, tolerances.head * _TIGHTER))
    project.set_option(FLOW_CHANGE_OPTION, tolerances.flow / sizes_in(dialect, network.units)["flow"])
    project.set_option(TRIALS_OPTION, max(options.trials, _TRIALS))
    # A step that misses these limits may still keep the laws, so it must not halt the run.
    project.set_option(UNBALANCED_OPTION, 0)


def move_on(project: Project, times: Times, time: int) -> int:
    """Go to the next instant, and give the seconds until it."""
    left = times.duration - time
    if 0 < left < times.hydraulic_step:
        # EPANET would take a whole step, and end after the duration.
        project.set_time(HYDRAULIC_STEP, left)
    return project.advance("nextH")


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
_SWITCHED_OFF = 2
_STATUS, _TROUBLE = np.array(_STATES, dtype=np.int8).T.copy()
# NumPy is many times slower with an enumeration's member than with its number.
_CLOSED, _OPEN, _ACTIVE = int(LinkStatus.CLOSED), int(LinkStatus.OPEN), int(LinkStatus.ACTIVE)

_FLOW, _STATE, _SETTING, _POWER = LinkValue.FLOW, LinkValue.STATE, LinkValue.SETTING, LinkValue.POWER
_HEAD, _DEMAND, _NO_PUMPS = NodeValue.HEAD, NodeValue.DEMAND, np.empty(0)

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
        self.demands = DemandSchedule(network, topology)
        self._cut_off = CutOffFinder(topology)
        self._no_shortfall = np.zeros(len(topology.node_ids))
        self._fixable = _fixable_valves(network)
        self._follows_curve = (network.valves["type"] == "GPV").to_numpy()
        # The junctions whose emitters were removed during this run. EPANET goes on counting their last flows.
        self.stopped_emitters: set[int] = set()
        self._known = Recent[bytes, _Links](len(topology.link_ids))

    def allow_fixed(self, valve: int) -> None:
        """Note that the valve at this position in its table may now be fixed open or closed."""
        self._fixable[valve] = True
        self._known.clear()

    def solve(self, project: Project, move_on: MoveOn | None = None) -> Step:
        """Solve the project's current instant. Without `move_on`, the step's length is left at 0."""
        time = project.advance("runH")
        return self.read(project, time, project.warning != UNBALANCED_WARNING, move_on)

    def read(self, project: Project, time: int, balanced: bool, move_on: MoveOn | None = None) -> Step:
        """The instant that the project has just solved."""
        pumps, of_nodes, of_links = self._span["pumps"], project.node_values, project.link_values
        flow, head, demand = of_links(_FLOW), of_nodes(_HEAD), of_nodes(_DEMAND)
        if self.stopped_emitters:
            stopped = list(self.stopped_emitters)
            demand[stopped] -= of_nodes(NodeValue.EMITTER_FLOW)[stopped]
        if self._flow_unit != 1:
            flow, demand = flow * self._flow_unit, demand * self._flow_unit
        links = self._links(of_links(_STATE), of_links(_SETTING, pumps.start), flow[pumps].astype(bool))
        required, shortfall = self.demands.at(time), self._no_shortfall
        if self._pressure_driven:
            shortfall = np.clip(of_nodes(NodeValue.DEFICIT) * self._flow_unit, 0, np.maximum(required, 0))
        power = of_links(_POWER, pumps.start)[: pumps.stop - pumps.start] if pumps.stop > pumps.start else _NO_PUMPS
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
        """Most steps switch nothing, and share an earlier one's arrays."""
        codes = state.astype(np.int8)
        if known := self._known.get(key := codes.tobytes() + setting.tobytes() + pumping.tobytes()):
            return known
        pumps, valves = self._span["pumps"], self._span["valves"]
        status = _STATUS.take(codes)
        # A pump that is forced backwards has the state of one that cannot lift, but has not been closed.
        status[pumps][pumping] = _OPEN
        # One that a pattern has stopped may still be called open.
        status[pumps][setting[: len(pumping)] == 0] = _CLOSED
        status[valves][self._follows_curve & (status[valves] == _ACTIVE)] = _OPEN

        setting = setting * self._setting_unit
        # EPANET 2.2 leaves its speed to a pump that starts switched off.
        setting[: len(pumping)][codes[pumps] == _SWITCHED_OFF] = 0
        # The toolkit gives 0 for a valve that is fixed open or closed, and its curve's number for a GPV.
        fixed = self._fixable & (setting[len(pumping) :] == 0) & (status[valves] != _ACTIVE)
        setting[len(pumping) :][fixed | self._follows_curve] = np.nan

        links = _Links(status, setting, _TROUBLE.take(codes[pumps.start :]), self._cut_off.find(status == _CLOSED))
        self._known.keep(key, links)
        return links


def _fixable_valves(network: Network) -> Flags:
    """The valves that start fixed open or closed, or that a control or rule can make so."""
    actions = [(control.link, control.action) for control in network.controls]
    actions += [(action.link, action.value) for rule in network.rules for action in (*rule.then, *rule.otherwise)]
    actions += zip(texts(network.valves.index), texts(network.valves["status"]), strict=True)
    fixed = {link for link, action in actions if action in ("OPEN", "CLOSED")}
    return np.array([id in fixed for id in texts(network.valves.index)], dtype=bool)
