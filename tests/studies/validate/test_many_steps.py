"""Runs of many steps, which are screened in batches and solved from earlier outcomes."""

from dataclasses import replace

import numpy as np
import pytest

import inptools
from inptools.engines.run import Run
from inptools.hardycross.period import Period
from inptools.studies.validate import reruns


def chattering(seconds):
    """A pump fills a tiny tank to the top, again and again, and a steady 10 L/s drains it."""
    net = inptools.Network()
    net.add_reservoir("R", 0)
    net.add_tank("T", elevation=40, initial_level=1.5, min_level=0, max_level=2, diameter=1)
    net.add_junction("In", 0, 0)
    net.add_junction("A", 0, 10)
    net.curves["C"] = [(25, 45)]
    net.add_pump("P", "R", "In", curve="C")
    for id, start, end, diameter in (("Up", "In", "T", 200), ("Wide", "T", "A", 150), ("Thin", "T", "A", 100)):
        net.add_pipe(id, start, end, length=200, diameter=diameter, roughness=130)
    net.controls += [inptools.Control("P", "OPEN", "BELOW", 1, "T"), inptools.Control("P", "CLOSED", "ABOVE", 1.8, "T")]
    net.times.duration = seconds
    return net


def test_a_repeated_switch_is_solved_quickly_and_as_epanet_solves_it():
    net = chattering(1500)
    period = Period(Run(net).system)
    ours = [(step, period.solution.iterations) for step in period.steps()]
    theirs = list(Run(net, accuracy=1e-6, verify=False).steps())
    assert len(ours) == len(theirs) > 25
    for (step, _), other in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(step.flow, other.flow, atol=1e-3)
        np.testing.assert_allclose(step.head, other.head, atol=1e-3)
    assert max(iterations for _, iterations in ours[6:]) <= 2


SPOILED = {
    "headloss": lambda step: replace(step, head=step.head - [0, 0.2, 0, 0]),
    "tank_level": lambda step: replace(step, head=step.head + np.array([0, 0.1, 0, 0.1])),
    "demand": lambda step: replace(step, demand=step.demand * [1, 1.1, 1, 1], required=step.required * 1.1),
}


@pytest.mark.parametrize("place", [31, 32])
@pytest.mark.parametrize("cause", SPOILED)
def test_one_wrong_step_is_found_at_either_end_of_a_batch(cause, place, monkeypatch):
    net = chattering(1900)
    steps = list(Run(net, verify=False).steps())
    steps[place] = SPOILED[cause](steps[place])
    monkeypatch.setattr(reruns, "steps_of", lambda run: iter(steps))
    result = inptools.validate(net, accuracy=1e-7)
    found = result.findings
    assert result.verdict == "disagree"
    assert found.loc[found["cause"] == cause, "time"].min() == steps[place].time
