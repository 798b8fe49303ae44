"""The warnings of a run name the element and the time."""

import math

import pytest

import inptools
from inptools import Control
from tests.small_models import codes, draining_tank, one_pipe
from tests.support import packaged

pytestmark = pytest.mark.parametrize("engine", ["epanet", "wntr"])


def said(net, engine):
    return codes(inptools.simulate(net, engine=engine).diagnostics)


def test_a_sound_run_has_no_warning(engine):
    results = inptools.simulate(one_pipe(7200), engine=engine)
    assert results.reliable
    assert [found for found in results.diagnostics if found.severity != "note"] == []


def test_negative_pressure(engine):
    net = one_pipe(4 * 3600, pattern="peak")
    net.patterns["peak"] = [1, 1, 4, 5, 1]
    message = said(net, engine)["negative-pressure"]
    assert "junction J, first at 2:00 h and for 2:00 h in all" in message
    assert "at J at 3:00 h" in message


def test_demand_behind_a_closed_pipe(engine):
    net = one_pipe(3 * 3600)
    net.add_junction("K", elevation=0, demand=1)
    net.add_pipe("Q", "J", "K", length=10, diameter=100, roughness=130)
    net.controls += [Control("Q", "CLOSED", "TIME", 3600), Control("Q", "OPEN", "TIME", 7200)]
    messages = said(net, engine)
    assert "junction K off from every reservoir and tank, at 1:00 h" in messages["cut-off"]
    assert "negative-pressure" not in messages


def test_a_pump_that_cannot_lift(engine):
    net = one_pipe()
    net.add_reservoir("well", head=0)
    net.curves["weak"] = [(5, 10)]
    net.add_pump("U", "well", "J", curve="weak")
    assert "pump U cannot lift" in said(net, engine)["pump-cannot-lift"]


def test_a_valve_that_cannot_pass_its_flow(engine):
    net = one_pipe()
    net.add_junction("K", elevation=0)
    net.add_reservoir("low", head=20)
    net.add_valve("V", "J", "K", diameter=100, type="FCV", setting=500)
    net.add_pipe("Q", "K", "low", length=100, diameter=100, roughness=130)
    assert "valve V is wide open" in said(net, engine)["valve-cannot-deliver"]


@pytest.mark.parametrize("by_curve", [False, True])
def test_water_that_a_tank_never_held(engine, by_curve):
    net, held = draining_tank(), 2 * math.pi * 5**2
    if by_curve:
        net.curves["volume"] = [(0, 0), (2, held), (3, 500)]
        net.tanks.loc["T", ["volume_curve", "diameter"]] = ["volume", 1]
    results = inptools.simulate(net, engine=engine, correct=False)
    excess = results.balance["from_tanks"] * 48 * 3.6 - held
    message = codes(results.diagnostics).get("tank-overdrawn")
    if engine == "wntr":
        assert (excess, message) == (pytest.approx(0, abs=0.01), None)
    else:
        assert excess > 1
        assert "at 8:43:36 h, tank T is empty, and still supplies 5 L/s" in message


def test_a_valve_that_passes_less_than_the_demand_behind_it(engine):
    results = inptools.simulate(
        inptools.read(packaged("fcv_open_no_downstream_sources.inp")), engine=engine, correct=False
    )
    assert not results.reliable
    assert "at 0:00 h, FCV VALVE passes" in codes(results.diagnostics)["law-broken"]
