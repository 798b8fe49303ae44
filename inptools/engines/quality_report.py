"""Quality in links and the reaction report, from a second run. Few runs need them, so the first keeps neither."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inptools.diagnostics import SimulationError
from inptools.engines.project import REPORT_STEP, opened, scratch_folder
from inptools.engines.quality import hydraulics_file, routing
from inptools.engines.run import Run
from inptools.engines.sources import source_of
from inptools.engines.toolkit import ToolkitSource
from inptools.formats.results.epanet_binary import read_quality
from inptools.model.results import QualityReport, Results
from inptools.model.steps import Step

# A file's parser raises a tighter accuracy to this.
_TIGHTEST_IN_A_FILE, _TIGHTEST = 1e-5, 1e-8


def quality_report(results: Results) -> QualityReport:
    """Route the water again through the same steps, corrected as they were, and read EPANET's output file."""
    network, topology, engine = results.network, results.topology, results.engine.split()[0]
    accuracy = network.options.accuracy if _TIGHTEST <= network.options.accuracy < _TIGHTEST_IN_A_FILE else None
    run = Run(network, engine=engine, accuracy=accuracy, quality=False, correct=results.corrects)
    source = source_of(engine, run.system, accuracy, True, true_power=results.corrects)
    assert isinstance(source, ToolkitSource)
    wanted = results.times.to_numpy()
    # EPANET saves the first step at or after each report time. With this interval, those include all that are wanted.
    interval, saved = math.gcd(*wanted.tolist()) or max(network.times.duration, 1), list[int]()
    flows = hydraulics_file(network, topology, _as_far_as_it_goes(run))
    with scratch_folder() as folder:
        output = folder / "model.out"
        with opened(source.binding, source.text, topology, hydraulics=flows, output=output) as project:
            project.set_time(REPORT_STEP, interval)
            with routing(project, save=True):
                while True:
                    if (time := project.advance("runQ")) >= len(saved) * interval:
                        saved.append(time)
                    if not project.advance("nextQ"):
                        break
        quality, rate, means = read_quality(output, (np.searchsorted(saved, wanted, side="right") - 1).tolist())
    # EPANET divides by the whole duration, even if the run halted.
    return QualityReport(quality, rate, means * (network.times.duration / time if time else np.nan))


def _as_far_as_it_goes(run: Run) -> Iterator[Step]:
    """The last step has no length, even in a run that fails, so that routing ends there."""
    last = None
    with contextlib.suppress(SimulationError), contextlib.closing(run.steps()) as steps:
        for step in steps:
            if last:
                yield last
            last = step
    if last:
        yield replace(last, length=0)
