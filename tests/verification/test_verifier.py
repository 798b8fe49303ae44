"""A sound run is spoiled in one way at a time, as a fault in an engine might, and the laws must notice."""

import random
from dataclasses import replace

import numpy as np
import pytest

import inptools
from inptools import Control
from inptools.engines.run import Run
from inptools.model.steps import Claim
from inptools.verification.findings import Tolerances
from inptools.verification.verifier import Laws, Verifier
from tests.round_schemes import round_scheme
from tests.small_models import RULES, one_pipe, saved


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    run = Run(inptools.read(saved(tmp_path_factory.mktemp("sound"), RULES)), quality=False)
    steps = list(run.steps())
    assert (run.reliable, run.tally.corrected) == (True, 0)
    return run, steps


def changed(step, name, place, value):
    values = getattr(step, name).copy()
    values[place] = value(values[place])
    return replace(step, **{name: values})


def causes(run, steps):
    return {(found.cause, found.element) for one in Verifier(run.system).check(steps) for found in one.findings}


def test_a_sound_run_has_no_finding(sound):
    assert causes(*sound) == set()


@pytest.mark.parametrize(
    ("name", "id", "value", "found"),
    [
        ("head", "B", lambda head: head + 0.3, ("headloss", "BT")),
        ("head", "A", lambda head: head + 2, ("pump", "P")),
        ("head", "D", lambda head: head - 0.2, ("valve", "V")),
        ("head", "R", lambda head: head + 0.1, ("tank_level", "R")),
        ("head", "T", lambda head: head + 0.01, ("tank_level", "T")),
        ("head", "B", lambda head: np.nan, ("unbalanced", "")),
        ("demand", "B", lambda flow: flow * 1.1, ("demand", "B")),
        ("demand", "D", lambda flow: flow - 0.5, ("demand", "D")),
        ("flow", "V", lambda flow: flow + 0.5, ("continuity", "D")),
        ("flow", "P", lambda flow: -flow, ("pump", "P")),
        ("status", "BC", lambda status: 0, ("switching", "BC")),
    ],
)
def test_one_wrong_value_is_found(sound, name, id, value, found):
    run, steps = sound
    ids = run.topology.node_ids if name in ("head", "demand") else run.topology.link_ids
    assert found in causes(run, [steps[0], changed(steps[1], name, ids.index(id), value)])


def test_a_setting_that_no_control_gave_is_found(sound):
    run, steps = sound
    assert ("switching", "V") in causes(run, [steps[0], changed(steps[1], "setting", -1, lambda setting: setting + 1)])


def test_a_lost_step_is_found(sound):
    run, steps = sound
    assert ("clock", "") in causes(run, [steps[0], steps[2]])


@pytest.mark.parametrize("link", ["P", "BC"], ids=["control", "rule"])
def test_a_step_that_runs_past_a_switch_is_found(sound, link):
    run, steps = sound
    place = run.topology.link_ids.index(link)
    last = next(number for number, step in enumerate(steps) if step.status[place] == 0) - 1
    assert ("switching", link) in causes(run, [*steps[:last], replace(steps[last], length=steps[last].length + 1200)])


def test_the_quick_screen_clears_no_step_that_the_laws_fault():
    choose, faulted = random.Random(1), 0
    for seed in range(60):
        run = Run(round_scheme(seed), duration=0, quality=False, verify=False)
        step, verifier = next(run.steps()), Verifier(run.system)
        with np.errstate(all="ignore"):
            laws = Laws(run.system, Tolerances.default(run.system.units))
        for _ in range(20):
            name, size = choose.choice(["head", "flow", "demand"]), choose.choice([0.01, 0.06, 0.2, 1, -0.06, -5])
            spoiled = changed(step, name, choose.randrange(len(getattr(step, name))), lambda value, by=size: value + by)
            (checked,) = verifier.check([spoiled])
            with np.errstate(all="ignore"):
                broken = laws.check(Claim.of(spoiled), checked.followed.commands, step.required).findings()
            assert checked.findings or not broken, (seed, broken)
            faulted += bool(broken)
    assert faulted > 300


def test_a_link_that_stays_open_against_a_plain_pressure_is_found():
    net = one_pipe()
    net.add_pipe("Q", "R", "J", 1000, 100, 130)
    (step,) = Run(net).steps()
    net.controls += [Control("Q", "CLOSED", "ABOVE", 30, "J"), Control("Q", "OPEN", "BELOW", 10, "J")]
    assert causes(Run(net), [step]) == {("switching", "Q")}
