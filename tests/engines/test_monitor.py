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


@pytest.mark.parametrize(("step", "too_long"), [(3600, True), (20, False)])
def test_twin_tanks_that_swing(engine, step, too_long):
    net = draining_tank()
    net.add_tank("U", 40, initial_level=2, min_level=0, max_level=3, diameter=10)
    net.add_pipe("X", "T", "U", length=20, diameter=200, roughness=130)
    net.times.duration, net.times.hydraulic_step = 6 * 3600, step
    results = inptools.simulate(net, engine=engine)
    assert ("tanks T, U pass water" in codes(results.diagnostics).get("step-too-long", "")) == too_long
    by_hand = 2 - 6 * 3.6 * 5 / (2 * math.pi * 25)
    assert (abs(results.pressure["T"].iloc[-1] - by_hand) > 0.01) == too_long


def test_a_small_tank_that_empties_behind_a_shut_inlet(engine):
    net = one_pipe(4 * 3600, demand=0)
    net.add_tank("B", 20, initial_level=1, min_level=0, max_level=2, diameter=2)
    net.add_junction("K", elevation=0, demand=3)
    net.add_pipe("In", "J", "B", length=10, diameter=100, roughness=130)
    net.add_pipe("Out", "B", "K", length=10, diameter=100, roughness=130)
    assert "Make the hydraulic step 0:08 h or less" in said(net, engine)["step-too-long"]
    net.times.hydraulic_step = 8 * 60
    assert not {"step-too-long", "cut-off"} & set(said(net, engine))


def test_a_full_tank_stops_a_pump_a_valve_and_a_spring(engine):
    net = inptools.Network()
    net.add_reservoir("R", head=0)
    net.add_tank("T", 20, initial_level=2, min_level=0, max_level=2, diameter=5)
    for id, demand in ("A", 0), ("B", 0), ("Spring", -2):
        net.add_junction(id, elevation=0, demand=demand)
    net.curves["C"] = [(10, 30)]
    net.add_pump("U", "R", "A", curve="C")
    net.add_valve("V", "A", "B", diameter=100, type="FCV", setting=5)
    for id in ("B", "Spring"):
        net.add_pipe(f"From{id}", id, "T", length=100, diameter=100, roughness=130)
    messages = said(net, engine)
    assert "pump U runs with no flow" in messages["pump-without-flow"]
    assert "the inflow at junction Spring has nowhere to go" in messages["cut-off"]
    assert "valve-cannot-deliver" not in messages


def test_a_tariff_changes_on_time_after_a_pattern_start(engine):
    net = one_pipe(2 * 3600, demand=10)
    net.remove_link("P")
    net.curves["C"], net.patterns["tariff"] = [(10, 40)], [1, 3]
    net.add_pump("U", "R", "J", curve="C")
    net.energy.price, net.energy.pattern = 1, "tariff"
    net.times.pattern_step, net.times.pattern_start = 4 * 3600, 9000
    cost = inptools.simulate(net, engine=engine).energy.loc["U", "cost"]
    assert cost == pytest.approx(9.81 * 0.01 * 40 / 0.75 * (1.5 + 0.5 * 3), rel=0.002)
