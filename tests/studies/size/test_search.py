"""The optimiser behind `size`, against running every design in a freshly opened bare EPANET."""

import itertools
import os
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import inptools
from inptools.engines.simulator import Simulator
from inptools.model.topology import Topology, elevations
from inptools.studies.size import highs, optimiser
from inptools.studies.size.evaluator import CandidateSizes, DesignEvaluator, Options, Problem
from inptools.studies.size.local_search import Moves
from inptools.studies.size.optimiser import optimise
from tests import bare_epanet

ROUGHNESS = {"H-W": 130.0, "D-W": 0.1, "C-M": 0.011}
SIZES = np.array([110.0, 50.0, 75.0])


def scheme(seed, *, junctions=5, loops=0, headloss="H-W", hours=0):
    random = np.random.default_rng(seed)
    network = inptools.Network(headloss=headloss)
    network.times.duration = hours * 3600
    network.patterns = {"homes": [0.5, 1.5, 0.8], "school": [1.4, 0.3, 1.0]}
    network.add_reservoir("0", head=45)
    ends = [(random.integers(max(node - 2, 0), node), node) for node in range(1, junctions + 1)]
    ends += [random.choice(junctions + 1, 2, replace=False) for _ in range(loops)]
    for node in range(1, junctions + 1):
        pattern = ("homes", "school")[node % 2]
        network.add_junction(str(node), random.uniform(0, 15), random.uniform(2, 14) / junctions, pattern=pattern)
    for number, pair in enumerate(ends):
        start, end = map(str, random.permutation(pair))
        length, fittings = random.uniform(200, 700), random.uniform(0, 20)
        network.add_pipe(f"P{number}", start, end, length, 110, ROUGHNESS[headloss], minor_loss=fittings)
    return network


def problem_of(network, *, sizes=SIZES, pipes=None, low=15.0, high=np.nan, velocity=np.nan, gradient=np.nan):
    table = network.pipes
    pipes = np.arange(len(table)) if pipes is None else np.array(pipes)
    options = [
        Options(sizes, table["roughness"].iloc[pipe] + 0 * sizes, table["length"].iloc[pipe] * sizes**1.5 / 100)
        for pipe in pipes
    ]
    ground = elevations(network)
    ground[len(network.junctions) :] = np.nan
    by_pipe = [np.full(len(table), limit) for limit in (velocity, gradient)]
    return Problem(network, Topology.of(network), pipes, options, ground + low, ground + high, *by_pipe)


def built(problem, choice):
    network = problem.network.copy()
    for name in ("diameter", "roughness"):
        values = network.pipes[name].to_numpy(copy=True)
        values[problem.pipes] = [getattr(each, name)[k] for each, k in zip(problem.options, choice, strict=True)]
        network.pipes[name] = values
    return network


def holds(problem, choice, folder):
    network = built(problem, choice)
    network.write(path := folder / "design.inp")
    run = bare_epanet.run(path, "head", "velocity")
    head, pipes = run["head"][network.node_ids], network.pipes
    drop = np.abs(head[pipes["from_node"]].to_numpy() - head[pipes["to_node"]].to_numpy())
    return not (
        (head.to_numpy() < problem.min_head).any()
        or (head.to_numpy() > problem.max_head).any()
        or (run["velocity"][pipes.index].to_numpy() > problem.max_velocity).any()
        or (1000 * drop / pipes["length"].to_numpy() > problem.max_gradient).any()
    )


def least_cost(problem, folder):
    def cost(choice):
        return sum(each.cost[k] for each, k in zip(problem.options, choice, strict=True))

    designs = sorted(itertools.product(*(range(len(each.cost)) for each in problem.options)), key=cost)
    return next((cost(choice) for choice in designs if holds(problem, choice, folder)), None)


@pytest.fixture
def no_enumeration(monkeypatch):
    """These networks are small enough to enumerate, which would leave the other methods untried."""
    monkeypatch.setattr(optimiser, "enumerate_cheaper", lambda *_: False)
    monkeypatch.setattr(optimiser, "_IDLE_ROUNDS", (1, 1))


@pytest.mark.usefixtures("no_enumeration")
@pytest.mark.parametrize(
    ("seed", "headloss", "limits"), [(1, "H-W", {}), (2, "D-W", {"velocity": 1.0}), (3, "C-M", {"gradient": 20.0})]
)
def test_the_milp_proves_the_optimum_of_a_branched_network(seed, headloss, limits, tmp_path):
    problem = problem_of(scheme(seed, junctions=4, headloss=headloss, hours=2), **limits)
    found = optimise(problem)
    assert (found.feasible, found.proven, found.stopped) == (True, True, "")
    assert found.cost == pytest.approx(least_cost(problem, tmp_path))
    assert holds(problem, found.choice, tmp_path)


@pytest.mark.usefixtures("no_enumeration")
def test_a_reducing_valve_in_a_branched_network_keeps_the_proof(tmp_path):
    network = scheme(4, junctions=3)
    network.junctions["demand"] /= 3
    network.add_junction("outlet", 0)
    network.add_junction("valley", -10, 3)
    network.add_valve("PRV", "3", "outlet", 100, "PRV", setting=16)
    network.add_pipe("down", "outlet", "valley", 600, 110, 130)
    problem = problem_of(network)
    found = optimise(problem)
    assert (found.feasible, found.proven) == (True, True)
    assert found.cost == pytest.approx(least_cost(problem, tmp_path))


@pytest.mark.usefixtures("no_enumeration")
@pytest.mark.parametrize(("seed", "headloss", "limits"), [(5, "H-W", {}), (6, "D-W", {"velocity": 1.0})])
def test_the_search_finds_the_optimum_of_a_looped_network_and_claims_no_proof(seed, headloss, limits, tmp_path):
    problem = problem_of(scheme(seed, junctions=3, loops=2, headloss=headloss), **limits)
    found = optimise(problem)
    assert (found.feasible, found.proven) == (True, False)
    assert found.cost == pytest.approx(least_cost(problem, tmp_path))
    assert holds(problem, found.choice, tmp_path)


def test_a_few_pipes_of_a_looped_network_are_proven_by_enumeration(tmp_path):
    problem = problem_of(scheme(7, loops=2, hours=2), pipes=[4, 0, 2, 1], velocity=1.2)
    found = optimise(problem)
    assert (found.feasible, found.proven) == (True, True)
    assert found.cost == pytest.approx(least_cost(problem, tmp_path))


def test_an_upgrade_keeps_what_it_can_and_takes_the_new_roughness(tmp_path):
    network = scheme(8, junctions=4, loops=1)
    network.pipes = network.pipes.assign(diameter=60.0, roughness=80.0)
    options = [
        Options(np.array([60.0, 60, 90]), np.array([80.0, 150, 150]), length * np.array([0, 5, 8]))
        for length in network.pipes["length"]
    ]
    problem = replace(problem_of(network), options=options)
    found = optimise(problem)
    assert 0 < np.count_nonzero(found.choice) < len(options)
    assert found.cost == pytest.approx(least_cost(problem, tmp_path))


@pytest.mark.usefixtures("no_enumeration")
def test_a_greatest_pressure_is_met_where_the_largest_pipes_break_it(tmp_path):
    network = scheme(9, junctions=4, loops=1)
    network.junctions["elevation"] = 5.0
    problem = problem_of(network, high=37.0)
    assert not holds(problem, [0] * 5, tmp_path)
    assert optimise(problem).cost == pytest.approx(least_cost(problem, tmp_path))


@pytest.mark.usefixtures("no_enumeration")
def test_a_tank_that_large_pipes_would_drain_is_kept_from_emptying():
    network = inptools.Network()
    network.times.duration, network.times.hydraulic_step = 4 * 3600, 3600
    network.add_tank("T", 50, 2, 0, 4, 8)
    network.add_reservoir("R", 40)
    network.add_junction("J", 10, 2)
    network.add_pipe("fall", "T", "J", 100, 110, 130)
    network.add_pipe("on", "J", "R", 100, 110, 130)
    problem = problem_of(network)
    # The narrow sizes are made the dear ones, so that thrift alone does not save the tank.
    problem = replace(problem, options=[each._replace(cost=1e6 / each.cost) for each in problem.options])
    found = optimise(problem)
    assert found.feasible
    assert inptools.simulate(network).head["T"].min() == pytest.approx(50, abs=0.01)
    assert inptools.simulate(built(problem, found.choice)).head["T"].min() > 50.01


def test_a_junction_above_the_source_is_proven_hopeless_and_the_rest_is_still_sized():
    network = scheme(10, junctions=12)
    network.add_junction("hill", 60, 1)
    network.add_pipe("up", "0", "hill", 300, 50, 130)
    found = optimise(problem_of(network))
    assert (found.feasible, found.proven) == (False, True)
    assert SIZES[found.choice[-1]] == SIZES.max()
    assert SIZES[found.choice].min() == SIZES.min()


@pytest.mark.parametrize("headloss", ROUGHNESS)
def test_the_forecast_of_a_move_is_close_to_its_run(headloss):
    problem = problem_of(scheme(11, junctions=8, loops=3, headloss=headloss), low=50.0)
    sizes = CandidateSizes(problem)
    with Simulator(problem.network, verify=False, accuracy=1e-7) as model:
        evaluator = DesignEvaluator(problem, model, 0, np.inf, None)
        trial = evaluator.run(sizes.largest - 1)
        moves = Moves(evaluator, trial, sizes.free)
        heads = [evaluator.run(moves.applied([move])).steps[0].head[:8] for move in range(len(moves.pipe))]
    fall = trial.steps[0].head[:8] - heads
    assert np.median(np.abs(moves.effect - fall).max(axis=1) / np.abs(fall).max(axis=1)) < 0.1


@pytest.mark.usefixtures("no_enumeration")
def test_a_seed_repeats_its_search_and_nothing_is_printed(capfd):
    problem = problem_of(scheme(12, junctions=4, loops=2))
    first, second = optimise(problem, seed=3), optimise(problem, seed=3)
    assert (first.choice.tolist(), first.evaluations) == (second.choice.tolist(), second.evaluations)
    assert capfd.readouterr() == ("", "")


def test_no_time_at_all_still_gives_a_design():
    found = optimise(problem_of(scheme(13, junctions=20, loops=4)), time_limit=0)
    assert (found.stopped, found.proven, found.evaluations) == ("time", False, 1)


def test_a_limit_that_is_spent_on_setting_up_still_improves_on_the_largest_pipes(monkeypatch):
    problem = problem_of(scheme(13, junctions=20, loops=4), low=5.0)
    largest = optimise(problem, time_limit=0)
    clock = itertools.chain([0.0], itertools.repeat(1.0))
    for module in ("optimiser", "evaluator"):
        monkeypatch.setattr(f"inptools.studies.size.{module}.time", SimpleNamespace(monotonic=lambda: next(clock)))
    found = optimise(problem, time_limit=0.5)
    assert (found.stopped, found.feasible) == ("time", True)
    assert found.cost < largest.cost


def test_an_interrupt_gives_the_best_design_reported(tmp_path):
    problem, reported = problem_of(scheme(13, junctions=20, loops=4), low=5.0), []

    def progress(seconds, cost):
        if cost is not None:
            reported.append(cost)
            raise KeyboardInterrupt

    found = optimise(problem, progress=progress)
    assert (found.stopped, [found.cost]) == ("interrupt", reported)
    assert holds(problem, found.choice, tmp_path)


@pytest.mark.usefixtures("no_enumeration")
def test_a_long_program_is_solved_in_a_process_of_its_own(monkeypatch):
    problem = problem_of(scheme(1, junctions=4))
    expected, in_process = optimise(problem), highs.milp

    def only_linear(**task):
        assert not task["integrality"].any()
        return in_process(**task)

    monkeypatch.setattr(highs, "_INTEGERS_IN_PROCESS", 0)
    monkeypatch.setattr(highs, "milp", only_linear)
    found = optimise(problem)
    assert (found.proven, found.cost) == (True, expected.cost)


def test_only_the_debugging_line_of_highs_is_kept_from_the_console(capfd):
    with highs._without_stray_lines():
        os.write(1, b"HighsMipSolverData::transformNewIntegerFeasibleSolution tmpSolver.run();\nhalf way\n")
    assert capfd.readouterr().out == "half way\n"


def test_only_a_search_that_meets_no_limits_gives_up_early():
    problem = problem_of(scheme(13, junctions=20, loops=4))
    hopeless = replace(problem, min_head=problem.min_head + 1e4)
    assert optimise(hopeless, time_limit=600, infeasible_share=1e-12).evaluations == 1

    def interrupt(_seconds, cost):
        if cost is not None:
            raise KeyboardInterrupt

    assert optimise(problem, time_limit=600, infeasible_share=1e-12, progress=interrupt).stopped == "interrupt"
