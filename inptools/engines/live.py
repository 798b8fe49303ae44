"""A model held open in EPANET, for studies that change a few values and solve again, thousands of times."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from ctypes import byref, c_double, c_int
from dataclasses import replace
from typing import NamedTuple

from inptools.engines.native import NativeProject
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
    ToolkitError,
)
from inptools.engines.toolkit import StepReader, ToolkitSource, move_on, tighten
from inptools.model.network import Network
from inptools.model.steps import Step
from inptools.model.tables import Floats, floats, texts
from inptools.model.topology import Topology

# The toolkit's own numbers.
_DIAMETER, _ROUGHNESS, _INITIAL_STATUS = 0, 2, 4
_BASE_DEMAND = 1
_SET_CLOSED = -1e10
_CHECK_VALVE_PIPE, _PIPE = 0, 1
_KEEP_FLOWS, _RESET_FLOWS = 0, 10
_SOLVER_OPTIONS = (ACCURACY_OPTION, HEAD_ERROR_OPTION, FLOW_CHANGE_OPTION, TRIALS_OPTION, UNBALANCED_OPTION)


class _Control(NamedTuple):
    """A simple control in the toolkit's own numbers."""

    kind: int
    link: int
    setting: float
    node: int
    level: float


class SettableProject(NativeProject):
    def set_link(self, link: int, code: int, value: float) -> None:
        self._call("setlinkvalue", link + 1, code, c_double(value))

    def set_node(self, node: int, code: int, value: float) -> None:
        self._call("setnodevalue", node + 1, code, c_double(value))

    def set_pipe_type(self, link: int, code: int) -> None:
        self.command("closeH")
        self._call("setlinktype", byref(c_int(link + 1)), code, 0)
        self.command("openH")

    def set_link_nodes(self, link: int, start: int, end: int) -> None:
        self.command("closeH")
        self._call("setlinknodes", link + 1, start + 1, end + 1)
        self.command("openH")

    def option(self, code: int) -> float:
        value = c_double()
        self._call("getoption", code, byref(value))
        return value.value

    def control(self, number: int) -> _Control:
        kind, link, setting, node, level = c_int(), c_int(), c_double(), c_int(), c_double()
        self._call("getcontrol", number + 1, byref(kind), byref(link), byref(setting), byref(node), byref(level))
        return _Control(kind.value, link.value, setting.value, node.value, level.value)

    def set_control(self, number: int, control: _Control) -> None:
        kind, link, setting, node, level = control
        self._call("setcontrol", number + 1, kind, link, c_double(setting), node, c_double(level))


@contextlib.contextmanager
def live(
    network: Network, topology: Topology, accuracy: float | None = None, *, true_power: bool = True
) -> Iterator[LiveModel]:
    """Open a checked network. It is not changed, and nothing outlives the block."""
    source = ToolkitSource(SettableProject, network, topology, accuracy, quality=False, true_power=true_power)
    with source.project() as project:
        assert isinstance(project, SettableProject)
        yield LiveModel(network, topology, project, source.version)


class LiveModel:
    """Elements go by their numbers in `topology`, and values are in the model's units. Nothing here is verified."""

    def __init__(self, network: Network, topology: Topology, project: SettableProject, version: str) -> None:
        self.network, self.topology, self._project = network, topology, project
        self.version, self._reader = version, StepReader(network, topology, project.dialect)
        self._times, self.foot = network.times.effective(), network.units.scale("length")
        self._demand = floats(network.junctions["demand"]).copy()
        self._pipe_status = texts(network.pipes["status"])
        self._leaky = bool(floats(network.pipes["leak_area"]).any() or floats(network.pipes["leak_expansion"]).any())

    def restart(self, *, keep_flows: bool = False) -> None:
        """Back to the first instant, with the changes made so far.

        What follows then does not depend on what was solved before, unless the flows are kept as a first guess.
        """
        if self._leaky and not keep_flows:
            # Only opening the solver resets the flows of leaks.
            self._project.command("closeH")
            self._project.command("openH")
        self._project.set_time(HYDRAULIC_STEP, self._times.hydraulic_step)
        self._project.command("initH", _KEEP_FLOWS if keep_flows else _RESET_FLOWS)

    def solve(self) -> bool:
        """Solve the present instant from the last flows, and say whether it balanced."""
        try:
            self._project.advance("runH")
        except ToolkitError:
            return False
        return self._project.warning != UNBALANCED_WARNING

    def settled(self) -> bool:
        """Whether the last solve ended within its trials. If not, a pump or valve may be in the wrong state."""
        return self._project.statistic(ITERATIONS) <= self.network.options.trials

    def head(self) -> Floats:
        return self._project.node_values(NodeValue.HEAD)

    def flow(self) -> Floats:
        return self._project.link_values(LinkValue.FLOW)

    def read(self) -> Step:
        """All of the last solve of the first instant. It is for the caller to say whether that balanced."""
        return self._reader.read(self._project, 0, balanced=True)

    def step(self) -> Step:
        """Solve the present instant, and read all of it. Raises `ToolkitError` where EPANET cannot go on."""
        return self._reader.solve(self._project)

    def steps(self, *, keep_flows: bool = False) -> Iterator[Step]:
        """The whole period, with lengths left at 0. It ends early after a step that does not balance."""
        self.restart(keep_flows=keep_flows)
        while True:
            yield (step := self.step())
            if not (step.balanced and move_on(self._project, self._times, step.time)):
                return

    def set_pipe(self, pipe: int, diameter: float, roughness: float | None = None) -> None:
        self._project.set_link(pipe, _DIAMETER, diameter)
        if roughness is not None:
            self._project.set_link(pipe, _ROUGHNESS, roughness)

    def set_accuracy(self, accuracy: float) -> None:
        self._project.set_option(ACCURACY_OPTION, accuracy)

    def move_link(self, link: int, start: int, end: int) -> None:
        """Join two other nodes, and `restart` next. `topology` follows, but `network` does not."""
        self._project.set_link_nodes(link, start, end)
        starts, ends = self.topology.start.copy(), self.topology.end.copy()
        starts[link], ends[link] = start, end
        self.topology = replace(self.topology, start=starts, end=ends)
        self._reader = StepReader(self.network, self.topology, self._project.dialect)

    @contextlib.contextmanager
    def tightened(self) -> Iterator[None]:
        """With the solver going on until every link keeps its law."""
        project = self._project
        before = {code: project.option(code) for code in _SOLVER_OPTIONS}
        tighten(project, self.network, project.dialect, before[ACCURACY_OPTION])
        try:
            yield
        finally:
            for code, value in before.items():
                project.set_option(code, value)

    @contextlib.contextmanager
    def drawing(self, demands: Mapping[int, float]) -> Iterator[None]:
        """With these demands, by junction, in place of their own. They are steady only in a snapshot."""
        before = {junction: float(self._demand[junction]) for junction in demands}
        try:
            self._set_demands(demands)
            yield
        finally:
            self._set_demands(before)

    @contextlib.contextmanager
    def closed(self, pipe: int | None) -> Iterator[None]:
        """With the pipe, if one is given, shut from the next `restart` on, whatever its simple controls say."""
        if pipe is None:
            yield
            return
        project, status, id = self._project, self._pipe_status[pipe], self.topology.link_ids[pipe]
        own = [n for n, control in enumerate(self.network.controls) if control.link == id and control.enabled]
        controls = {number: project.control(number) for number in own}

        def switch(*, shut: bool) -> None:
            project.set_link(pipe, _INITIAL_STATUS, not shut and status != "CLOSED")
            # EPANET 2.3.5 lets a disabled control on a pressure act, so the controls are made to close the pipe.
            for number, control in controls.items():
                project.set_control(number, control._replace(setting=_SET_CLOSED) if shut else control)

        if status == "CV":
            # The toolkit will not set the status of a check valve.
            project.set_pipe_type(pipe, _PIPE)
        switch(shut=True)
        try:
            yield
        finally:
            switch(shut=False)
            if status == "CV":
                project.set_pipe_type(pipe, _CHECK_VALVE_PIPE)

    def _set_demands(self, demands: Mapping[int, float]) -> None:
        for junction, flow in demands.items():
            self._project.set_node(junction, _BASE_DEMAND, flow)
            self._demand[junction] = flow
