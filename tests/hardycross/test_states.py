"""Instants whose link states are hard to find, and instants that have no solution."""

import pytest

import inptools
from inptools import Control, Network
from inptools.engines.run import Run
from inptools.equations.system import System
from inptools.hardycross.period import Period
from inptools.model.results import Recorder, Results
from tests.own_sums import broken_laws
from tests.round_schemes import round_scheme
from tests.support import shared, untranslated


def solved(network):
    """The solver's own results, with no verification or correction, and its last solution."""
    run = Run(network, engine="hardycross")
    period, recorder = Period(System(run.network, run.topology)), Recorder(run.network, run.topology, every_step=True)
    for step in period.steps():
        recorder.add(step)
    return Results(recorder, "hardycross", []), period.solution


def lawful(network):
    results, solution = solved(network)
    assert solution.failure == "" and broken_laws(network, results) == []
    return results


def failure_of(network):
    solution = solved(network)[1]
    assert not solution.converged and solution.iterations < 60
    assert untranslated(solution.failure) == []
    return solution.failure


def chain(*links, demand=0, end=None):
    """Reservoir R at 100 m, and junctions J1, J2 and so on at 0 m. A link is "pipe", "CV" or a valve and its setting.

    The last junction has the demand, and a pipe to a second reservoir if that has a head `end`.
    """
    net, last = Network(), "R"
    net.add_reservoir("R", 100)
    for number, link in enumerate(links, 1):
        net.add_junction(node := f"J{number}", 0, demand * (number == len(links)))
        if isinstance(link, str):
            net.add_pipe(f"L{number}", last, node, 1000, 100, 120, status="CV" if link == "CV" else "OPEN")
        else:
            net.add_valve(f"L{number}", last, node, 100, link[0], setting=link[1])
        last = node
    if end is not None:
        net.add_reservoir("End", end)
        net.add_pipe("Out", last, "End", 1000, 100, 120)
    return net


def pipe_flow(loss):
    """L/s in one pipe of a chain, by Hazen-Williams."""
    return 1000 * (loss * 120**1.852 * 0.1**4.871 / (10.667 * 1000)) ** (1 / 1.852)


def test_a_prv_after_an_fcv_shuts_against_a_higher_reservoir():
    results = lawful(inptools.read(shared("cases/runs/valves-in-series.inp")))
    assert results.status.loc[0, "Reducer"] == 0 and results.pressure.loc[0, "D"] == pytest.approx(37, abs=1e-3)


@pytest.mark.parametrize(
    ("first", "second", "flow"),
    [
        (("FCV", 50), ("PRV", 30), pipe_flow(10)),
        (("FCV", 3), ("PRV", 30), 3),
        (("FCV", 50), ("PRV", 10), 0),
        (("PRV", 60), ("PSV", 55), pipe_flow(5)),
        (("PRV", 60), ("PSV", 60), 0),
        (("PSV", 95), ("PRV", 30), pipe_flow(5)),
        (("PSV", 80), ("PRV", 25), pipe_flow(5)),
        (("PSV", 95), ("FCV", 10), pipe_flow(5)),
        (("PSV", 105), ("FCV", 10), 0),
    ],
)
def test_the_tighter_of_two_valves_in_series_sets_the_flow(first, second, flow):
    results = lawful(chain("pipe", first, "pipe", second, end=20))
    assert results.flow.loc[0, "Out"] == pytest.approx(flow, abs=0.02)


def test_a_psv_that_alone_feeds_a_demand_stands_open_even_if_it_was_shut_before():
    net = chain("pipe", ("PSV", 105), "pipe", demand=2, end=50)
    net.times.duration = 3600
    net.controls.append(Control("Out", "CLOSED", "TIME", 3600))
    assert lawful(net).flow["L2"].tolist() == pytest.approx([0, 2], abs=1e-3)


def test_a_psv_shuts_when_a_check_valve_can_take_over_its_demand():
    net = chain("pipe", ("PSV", 105), "pipe", demand=2)
    net.add_reservoir("Low", 40)
    net.add_pipe("Standby", "Low", "J3", 100, 100, 120, status="CV")
    assert lawful(net).flow.loc[0, ["L2", "Standby"]].tolist() == pytest.approx([0, 2], abs=1e-3)


@pytest.mark.parametrize("setting", [90, 99, 99.9])
def test_a_psv_holds_its_pressure_by_cutting_pressure_driven_demand(setting):
    net = chain("pipe", ("PSV", setting), "pipe", demand=10)
    net.options.demand_model, net.options.required_pressure = "PDA", 10
    assert lawful(net).flow.loc[0, "L2"] == pytest.approx(pipe_flow(100 - setting), abs=0.02)


@pytest.mark.parametrize("valve", [("PSV", 50), ("PRV", 50), ("FCV", 5), ("PBV", 5)])
def test_no_valve_drives_water_round_a_dry_part(valve):
    net = chain("pipe", "pipe", valve, "pipe", demand=1)
    net.add_pipe("Ring", "J4", "J1", 100, 100, 120)
    net.pipes.loc["L1", "status"] = "CLOSED"
    assert not lawful(net).flow.to_numpy().any()


def test_a_check_valve_stays_shut_below_an_emitter_that_takes_water_in():
    net = chain("pipe", "CV")
    net.junctions.loc["J2", ["elevation", "emitter"]] = 120.0, 1.0
    assert lawful(net).status.loc[0, "L2"] == 0


def powered(demand):
    net = Network()
    net.add_reservoir("R", 0)
    net.add_junction("J", 0, demand)
    net.add_pump("Pump", "R", "J", power=5)
    return net


@pytest.mark.parametrize("demand", [0.75, 1, 1.25, 5])
def test_a_constant_power_on_a_branch_gives_its_whole_head(demand):
    assert lawful(powered(demand)).head.loc[0, "J"] == pytest.approx(5000 / 9.8023 / demand, rel=1e-3)


def test_a_constant_power_stops_beside_a_dry_part_with_emitters():
    net = powered(0)
    net.add_junction("Dry", 0, 1, emitter=0.5)
    net.add_pipe("Shut", "J", "Dry", 100, 100, 120, status="CLOSED")
    assert lawful(net).status.loc[0, "Pump"] == 0


def test_pressure_controls_that_undo_each_other_are_named():
    net = chain("pipe", "pipe", demand=1)
    net.controls += [Control("L2", "CLOSED", "ABOVE", 60, "J2"), Control("L2", "OPEN", "BELOW", 20, "J2")]
    assert "switch link L2 back and forth" in failure_of(net)


def test_an_fcv_below_its_demand_is_named_with_a_psv_after_it():
    net = chain("pipe", ("FCV", 5), "pipe", ("PSV", 90), "pipe", demand=8)
    assert "valve L2 is set to less flow than the demand" in failure_of(net)


def test_an_fcv_below_an_inflow_is_named():
    net = chain("pipe", ("FCV", 5), "pipe", end=20)
    net.pipes.loc["L1", "status"], net.junctions.loc["J1", "demand"] = "CLOSED", -8
    assert "valve L2 is set to less flow than the inflow" in failure_of(net)


@pytest.mark.parametrize("setting", [99, 105])
def test_a_psv_below_its_setting_does_not_fill_an_empty_tank(setting):
    net = chain("pipe", ("PSV", setting), "pipe", demand=5)
    net.add_tank("T", 40, 0, 0, 3, 5)
    net.add_pipe("Riser", "J3", "T", 100, 100, 120)
    if setting < 100:
        assert "valve L2 cannot both hold its pressure" in failure_of(net)
    else:
        assert lawful(net).status.loc[0, "L2"] == 0


def test_round_schemes_obey_the_laws_or_have_no_solution():
    for seed in range(60):
        results, solution = solved(network := round_scheme(seed))
        assert broken_laws(network, results) == [] if solution.converged else "no solution" in solution.failure, seed
