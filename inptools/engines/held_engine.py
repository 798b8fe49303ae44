"""A model held open in the EPANET library, so that a few values can be changed and it can be solved again at once."""

from __future__ import annotations

import contextlib
import math
import os
import weakref
from collections.abc import Iterator, Mapping

from inptools.engines.native import ControlNumbers, NativeProject
from inptools.engines.project import (
    ACCURACY_OPTION,
    FLOW_CHANGE_OPTION,
    HEAD_ERROR_OPTION,
    HYDRAULIC_STEP,
    ITERATIONS,
    TRIALS_OPTION,
    UNBALANCED_OPTION,
    UNBALANCED_WARNING,
    NodeValue,
    Project,
    ToolkitError,
    explained,
    opened,
)
from inptools.engines.toolkit import StepReader, ToolkitSource, tighten
from inptools.model.network import Network
from inptools.model.steps import Step
from inptools.model.tables import Floats, floats, texts
from inptools.model.topology import Topology

# The toolkit's own numbers.
_LINK_CODES = {"diameter": 0, "length": 1, "roughness": 2, "minor_loss": 3}
_NODE_CODES = {"demand": 1, "emitter": 3, "head": 8, "initial_level": 8}
_INITIAL_STATUS, _INITIAL_SETTING, _STATUS, _SETTING = 4, 5, 11, 12
_SET_CLOSED = -1e10
_CHECK_VALVE_PIPE, _PIPE = 0, 1
_KEEP_FLOWS, _RESET_FLOWS = 0, 10
_SOLVER_OPTIONS = (ACCURACY_OPTION, HEAD_ERROR_OPTION, FLOW_CHANGE_OPTION, TRIALS_OPTION, UNBALANCED_OPTION)


class HeldEngine(ToolkitSource):
    """Elements go by their numbers in `topology`, and values are in the model's units. Nothing here is checked."""

    def __init__(
        self, network: Network, topology: Topology, accuracy: float | None, *, true_power: bool, warm_start: bool
    ) -> None:
        super().__init__(NativeProject, network, topology, accuracy, quality=False, true_power=true_power)
        # The report would grow by a line for each warning of each solve.
        self._text = f"[REPORT]\nMessages No\n{self._text}"
        stack = contextlib.ExitStack()
        project = stack.enter_context(opened(NativeProject, self._text, topology))
        assert isinstance(project, NativeProject)
        if accuracy is not None:
            project.set_option(ACCURACY_OPTION, accuracy)
        self._project, self._warm_start = project, warm_start
        self.close = weakref.finalize(self, _close, stack, os.getpid())
        self._options = {code: project.option(code) for code in _SOLVER_OPTIONS}
        self.foot, self._held_reader = network.units.scale("length"), super().reader()
        self._first_pump, self._first_valve = topology.span["pumps"].start, topology.span["valves"].start
        self._demand = floats(network.junctions["demand"]).tolist()
        self._extra_demands: dict[int, list[float]] = {}
        for id, flow in zip(texts(network.extra_demands["junction"]), network.extra_demands["demand"], strict=True):
            self._extra_demands.setdefault(topology.node_number[id], []).append(flow)
        self._pipe_status = texts(network.pipes["status"])
        self.has_leaks = bool(floats(network.pipes["leak_area"]).any() or floats(network.pipes["leak_expansion"]).any())

    def reader(self) -> StepReader:
        return self._held_reader

    @contextlib.contextmanager
    def project(self, **_: object) -> Iterator[Project]:
        """The open project, back at its first instant. A run may change its solver and its step within the block."""
        try:
            self.restart()
            yield self._project
        except ToolkitError as error:
            raise explained(error.code, None, self._topology) from None
        finally:
            if self.close.alive:
                self._project.set_time(HYDRAULIC_STEP, self._times.hydraulic_step)
                self._restore_options()

    def restart(self, *, keep_flows: bool | None = None) -> None:
        """Go back to the first instant, with the changes made so far.

        What follows then does not depend on what was solved before, unless the flows are kept as a first guess.
        """
        project, keep = self._project, self._warm_start if keep_flows is None else keep_flows
        if self.has_leaks and not keep:
            # Only opening the solver resets the flows of leaks.
            project.command("closeH")
            project.command("openH")
        self._held_reader.stopped_emitters.clear()
        project.command("initH", _KEEP_FLOWS if keep else _RESET_FLOWS)

    def solve(self) -> bool:
        """Solve the present instant from the last flows, and say whether it balanced."""
        try:
            self._project.advance("runH")
        except ToolkitError:
            return False
        return self._project.warning != UNBALANCED_WARNING

    def settled(self) -> bool:
        """Whether the last solve ended within its trials. If not, a pump or valve may be in the wrong state."""
        return self._project.statistic(ITERATIONS) <= self._network.options.trials

    def head(self) -> Floats:
        return self._project.node_values(NodeValue.HEAD)

    def read(self, *, balanced: bool = True) -> Step:
        """All of the last solve of the first instant. It is for the caller to say whether that balanced."""
        return self._held_reader.read(self._project, 0, balanced)

    def set_link(self, link: int, column: str, value: float) -> None:
        self._project.set_link(link, _LINK_CODES[column], value)

    def set_node(self, node: int, column: str, value: float) -> None:
        self._project.set_node(node, _NODE_CODES[column], value)
        if column == "demand":
            self._demand[node] = value
            self._held_reader.demands.set_base(node, value)
        elif column == "emitter":
            stopped = self._held_reader.stopped_emitters
            (stopped.discard if value else stopped.add)(node)

    def start_as(self, link: int, closed: bool, setting: float) -> None:
        """Give a link the state that it starts a run with. `setting` is NaN for a pipe or a fixed valve."""
        unset = math.isnan(setting)
        if not unset:
            self._project.set_link(link, _INITIAL_SETTING, setting)
        if unset or link < self._first_valve:
            self._project.set_link(link, _INITIAL_STATUS, not closed)
        if link < self._first_pump:
            self._pipe_status[link] = "CLOSED" if closed else "OPEN"
        elif unset:
            self._held_reader.allow_fixed(link - self._first_valve)

    def switch(self, link: int, closed: bool, setting: float) -> None:
        """Give a link this state from the next instant of the run, as a control does."""
        if closed or math.isnan(setting):
            self._project.set_link(link, _STATUS, not closed)
        else:
            self._project.set_link(link, _SETTING, setting)

    def set_accuracy(self, accuracy: float) -> None:
        self._options[ACCURACY_OPTION] = accuracy
        self._project.set_option(ACCURACY_OPTION, accuracy)

    def move_link(self, link: int, start: int, end: int) -> Topology:
        """Join two other nodes, and return the new topology. `restart` must come next."""
        self._project.set_link_nodes(link, start, end)
        self._topology = self._topology.with_link_moved(link, start, end)
        self._held_reader = super().reader()
        return self._topology

    @contextlib.contextmanager
    def tightened(self) -> Iterator[None]:
        """With the solver going on until every link keeps its law."""
        tighten(self._project, self._network, self._project.dialect, self._options[ACCURACY_OPTION])
        try:
            yield
        finally:
            self._restore_options()

    @contextlib.contextmanager
    def drawing(self, demands: Mapping[int, float]) -> Iterator[None]:
        """With these base demands, by junction, in place of all their own."""
        before = {junction: [self._demand[junction], *self._extra_demands.get(junction, ())] for junction in demands}
        try:
            self._set_demands({node: [flow, *[0.0] * (len(before[node]) - 1)] for node, flow in demands.items()})
            yield
        finally:
            self._set_demands(before)

    @contextlib.contextmanager
    def closed(self, pipe: int | None) -> Iterator[None]:
        """With the pipe, if one is given, shut from the next `restart` on, whatever its simple controls say."""
        if pipe is None:
            yield
            return
        project, status, id = self._project, self._pipe_status[pipe], self._topology.link_ids[pipe]
        own = [n for n, control in enumerate(self._network.controls) if control.link == id and control.enabled]
        controls: dict[int, ControlNumbers] = {number: project.control(number) for number in own}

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

    def _set_demands(self, demands: Mapping[int, list[float]]) -> None:
        for junction, flows in demands.items():
            for category, flow in enumerate(flows):
                self._project.set_demand(junction, category, flow)
            self._demand[junction] = flows[0]

    def _restore_options(self) -> None:
        for code, value in self._options.items():
            self._project.set_option(code, value)


# What a forked child inherited. Closing it, even by collecting it, would delete the parent's files.
_INHERITED: list[contextlib.ExitStack] = []


def _close(stack: contextlib.ExitStack, owner: int) -> None:
    if os.getpid() == owner:
        stack.close()
    else:
        _INHERITED.append(stack)
