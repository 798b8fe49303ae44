"""The search's model for a network that EPANET gets wrong: every design has a verified and corrected run."""

from __future__ import annotations

from collections.abc import Generator

from inptools.engines.run import Run
from inptools.model.steps import Step
from inptools.model.tables import floats
from inptools.studies.size.problem import Problem


class VerifiedModel:
    """Takes the place of a `LiveModel`."""

    def __init__(self, problem: Problem) -> None:
        self._network, self._accuracy = problem.network.copy(), problem.accuracy
        self._diameter, self._roughness = (
            floats(problem.network.pipes[name]).copy() for name in ("diameter", "roughness")
        )

    def set_pipe(self, pipe: int, diameter: float, roughness: float) -> None:
        self._diameter[pipe], self._roughness[pipe] = diameter, roughness

    def steps(self) -> Generator[Step, None, None]:
        """A step with no verified answer is not `balanced`. Raises `SimulationError` if the run halts."""
        self._network.pipes = self._network.pipes.assign(diameter=self._diameter, roughness=self._roughness)
        return Run(self._network, accuracy=self._accuracy, quality=False).steps()
