"""The one stepping loop over the EPANET toolkit."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Generator, Iterable, Iterator

from inptools.engines import power_pumps
from inptools.engines.hydraulics_file import hydraulics_file
from inptools.engines.opening import opened
from inptools.engines.project import (
    ACCURACY_OPTION,
    FLOW_CHANGE_OPTION,
    HEAD_ERROR_OPTION,
    HYDRAULIC_STEP,
    TRIALS_OPTION,
    UNBALANCED_OPTION,
    NodeValue,
    Project,
)
from inptools.engines.reading import StepReader
from inptools.formats.inp.downgrade import sizes_in
from inptools.formats.inp.engine_file import engine_text
from inptools.model.network import Network
from inptools.model.settings import Times
from inptools.model.steps import Step
from inptools.model.tables import Floats
from inptools.model.topology import Topology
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

        handed = network.copy()
        # With quality on, a late report start would move the hydraulic steps, and so the heads.
        handed.times.report_start = 0
        # The pumps whose power is not as the library alone would have it.
        self.compensated = power_pumps.compensate(handed, binding) if true_power else []
        self.diagnostics = power_pumps.warnings(network, self.compensated)
        self._text = engine_text(handed, version=binding.dialect, quality=self.has_quality)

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
        reader = StepReader(self._network, self._topology, self._binding.dialect)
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
        reader, times = StepReader(self._network, self._topology, self._binding.dialect), self._times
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

    @contextlib.contextmanager
    def routed(self, steps: Iterable[Step]) -> Iterator[Callable[[int], Floats]]:
        """Gives the water quality that goes with `steps`, a whole run, at their times in order."""
        flows = hydraulics_file(self._network, self._topology, steps)
        with opened(self._binding, self._text, self._topology, hydraulics=flows) as project, _routing(project):
            reached = project.advance("runQ")

            def quality_at(time: int) -> Floats:
                nonlocal reached
                while reached < time and project.advance("nextQ"):
                    reached = project.advance("runQ")
                return project.node_values(NodeValue.QUALITY)

            yield quality_at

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
            stack.enter_context(_routing(project))
            yield project


@contextlib.contextmanager
def _routing(project: Project) -> Iterator[None]:
    project.command("openQ")
    try:
        project.command("initQ", _NO_SAVE)
        yield
    finally:
        project.command("closeQ")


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
