"""Any series of changes in a `Simulator` gives what a fresh model with those values gives."""

import gc
import pickle
import random
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import inptools
from inptools import Control, InputError, SimulationError, Simulator
from inptools.engines import libraries
from tests.own_sums import broken_laws
from tests.random_schemes import scheme
from tests.small_models import codes, draining_tank, one_pipe
from tests.support import packaged

HOUR = 3600
CHANGES = {
    ("pipes", "diameter"): lambda value, chance: value * chance.uniform(0.8, 1.4),
    ("pipes", "length"): lambda value, chance: value * chance.uniform(0.5, 2),
    ("pipes", "roughness"): lambda value, chance: value * chance.uniform(0.8, 1.1),
    ("pipes", "minor_loss"): lambda value, chance: chance.choice([0, 5]),
    ("pipes", "status"): lambda value, chance: chance.choice(["OPEN", "OPEN", "CLOSED", "CV"]),
    ("pumps", "status"): lambda value, chance: chance.choice(["OPEN", "CLOSED"]),
    ("pumps", "speed"): lambda value, chance: chance.choice([0, 0.9, 1, 1.1]),
    ("pumps", "power"): lambda value, chance: value * 1.2,
    ("valves", "status"): lambda value, chance: chance.choice(["ACTIVE", "OPEN", "CLOSED"]),
    ("valves", "setting"): lambda value, chance: value * chance.uniform(0.8, 1),
    ("valves", "diameter"): lambda value, chance: value * chance.uniform(0.7, 1.3),
    ("valves", "minor_loss"): lambda value, chance: chance.choice([1, 4]),
    ("junctions", "demand"): lambda value, chance: chance.choice([0, value + 0.5]),
    ("junctions", "emitter"): lambda value, chance: chance.choice([0, 0.1]),
    ("junctions", "elevation"): lambda value, chance: value + chance.uniform(-3, 3),
    ("reservoirs", "head"): lambda value, chance: value + chance.uniform(-2, 2),
    ("tanks", "initial_level"): lambda value, chance: chance.choice([0.5, 1, 3, 4]),
    ("tanks", "diameter"): lambda value, chance: value * chance.uniform(0.8, 1.5),
}


def change_both(sim, net, chance):
    (table, column), new = chance.choice(list(CHANGES.items()))
    frame = net.table(table)
    id = chance.choice(list(frame.index))
    value = new(frame.loc[id, column], chance)
    if column == "initial_level":
        value = float(np.clip(value, frame.loc[id, "min_level"], frame.loc[id, "max_level"]))
    frame.loc[id, column] = value
    sim.set(table, column, {id: value} if chance.random() < 0.7 else frame[column].to_numpy())


def outcome(run, *arguments, **options):
    try:
        return run(*arguments, **options)
    except SimulationError:
        return None


def assert_same(ours, fresh, head=1e-3):
    assert (ours is None) == (fresh is None)
    if fresh is not None:
        assert ours.times.tolist() == fresh.times.tolist()
        assert (ours.cut_off == fresh.cut_off).all(axis=None)
        gaps = (ours.pressure - fresh.pressure).mask(fresh.cut_off, 0)
        assert gaps.abs().max(axis=None) < head
        assert np.abs(ours.flow - fresh.flow).max(axis=None) < 2e-3 * max(fresh.flow.abs().max(axis=None), 1)


def assert_follows_changes(seed):
    chance, net = random.Random(seed), scheme(seed, hours=3)
    net.add_demand("A1", 0.3, "day")
    net = net.to_units("GPM") if seed % 4 == 3 else net
    original, first = net.copy(), outcome(inptools.simulate, net)
    with Simulator(original) as sim:
        for _ in range(3):
            for _ in range(4):
                change_both(sim, net, chance)
            fresh = outcome(inptools.simulate, net)
            assert_same(outcome(sim.simulate), fresh)
            if fresh:
                state, supplied = sim.solve(), ~fresh.cut_off.iloc[0].to_numpy()
                assert state.pressure[supplied] == pytest.approx(fresh.pressure.iloc[0][supplied], abs=0.01)
        assert sim.network == net
        sim.reset()
        assert sim.network == original
        assert_same(outcome(sim.simulate), first)


@pytest.mark.parametrize("seed", range(8))
def test_any_series_of_changes_gives_what_a_fresh_model_gives(seed):
    assert_follows_changes(seed)


def assert_acts_as_controls(seed):
    chance, net = random.Random(seed), scheme(seed, hours=4)
    pipes = net.pipes.index[net.pipes["status"] != "CV"]
    valves = net.valves.index[net.valves["type"] != "GPV"]
    actions = [("pipes", "status", id, chance.choice(["OPEN", "CLOSED"])) for id in chance.sample(list(pipes), 2)]
    actions += [("pumps", "status", "U1", "CLOSED"), ("pumps", "speed", "U1", 0.95)]
    actions += [("valves", "setting", id, net.valves.loc[id, "setting"] * 0.9) for id in valves]
    actions += [("valves", "status", id, chance.choice(["OPEN", "CLOSED"])) for id in valves]
    plan = {hour * HOUR: chance.choice(actions) for hour in (1, 2, 3)}
    states = []
    with Simulator(net) as sim:
        try:
            for state in sim.steps():
                states.append(state)
                if action := plan.get(state.time + state.length):
                    sim.set(*action[:2], {action[2]: action[3]})
        except SimulationError:
            states = None
    net.controls[:0] = [Control(id, value, "TIME", time) for time, (_, _, id, value) in plan.items()]
    fresh = outcome(inptools.simulate, net)
    assert (states is None) == (fresh is None)
    for state in states or ():
        if state.time in fresh.times:
            supplied = ~(state.cut_off | fresh.cut_off.loc[state.time].to_numpy())
            assert state.head[supplied] == pytest.approx(fresh.head.loc[state.time][supplied], abs=0.05)


@pytest.mark.parametrize("seed", range(8))
def test_a_change_between_steps_acts_as_a_control_at_that_time(seed):
    assert_acts_as_controls(seed)


def hazen_williams(litres, length, millimetres, c):
    return 10.667 * length * (litres / 1000) ** 1.852 / (c**1.852 * (millimetres / 1000) ** 4.871)


def main_pipe(hours=0):
    net = inptools.Network()
    net.add_reservoir("R", head=50)
    net.add_junction("J", elevation=10, demand=10)
    net.add_pipe("P", "R", "J", length=1000, diameter=100, roughness=140)
    net.times.duration = hours * HOUR
    return net


@pytest.fixture(params=["verified", "unverified", "no library", "hardycross"])
def simulator_of(request, monkeypatch):
    if request.param == "no library":
        monkeypatch.setattr(libraries, "available", lambda: False)
    engine = "hardycross" if request.param == "hardycross" else "epanet"
    return lambda net: Simulator(net, verify=request.param != "unverified", engine=engine)


def test_sizes_demands_and_heads_may_change_between_steps(simulator_of):
    changes = [("pipes", "diameter", 150), ("junctions", "demand", 20), ("reservoirs", "head", 60)]
    with simulator_of(main_pipe(3)) as sim:
        pressures = []
        for state in sim.steps():
            pressures.append(state.pressure[0])
            assert not state.corrected
            if changes:
                sim.set(*changes.pop(0))
        by_hand = [(40, 10, 100), (40, 10, 150), (40, 20, 150), (50, 20, 150)]
        expected = [static - hazen_williams(flow, 1000, bore, 140) for static, flow, bore in by_hand]
        assert pressures == pytest.approx(expected, abs=0.01)
        state = sim.solve()
        assert state.pressure == pytest.approx([expected[-1], 0], abs=0.01)
        assert state.velocity == pytest.approx([0.02 / (np.pi / 4 * 0.15**2)], rel=1e-4)


def test_a_leak_may_open_between_steps(simulator_of):
    with simulator_of(main_pipe(1)) as sim:
        for state in sim.steps():
            assert state.demand[0] == pytest.approx(10 + 0.5 * state.pressure[0] ** 0.5 * bool(state.time), abs=0.01)
            sim.set("junctions", "emitter", {"J": 0.5})


def test_a_state_keeps_its_values_and_the_network_is_never_changed():
    net = main_pipe()
    with Simulator(net) as sim:
        first = sim.solve()
        before = first.pressure, first.velocity
        first.head[:] = 0
        sim.get("pipes", "diameter")[:] = 1
        sim.set("pipes", "diameter", pd.Series({"P": 200}))
        sim.set("reservoirs", "head", [70])
        results = sim.simulate()
        results.network.pipes["diameter"] = 1
        assert sim.solve().pressure[0] == pytest.approx(60 - hazen_williams(10, 1000, 200, 140), abs=0.01)
        assert np.array_equal(first.pressure, before[0]) and np.array_equal(first.velocity, before[1])
    assert net == main_pipe()


def test_settings_patterns_and_curves_can_be_set():
    net = inptools.read(packaged("Net1.inp"))
    with Simulator(net) as sim:
        sim.set("options", "demand_multiplier", 1.1)
        sim.set("times", "duration", "6h")
        sim.set("patterns", "1", np.array([1.0, 0.5]))
        sim.set("curves", "1", [(1400, 260)])
        net.options.demand_multiplier, net.times.duration = 1.1, 6 * HOUR
        net.patterns["1"], net.curves["1"] = [1.0, 0.5], [(1400, 260)]
        ours, fresh = sim.simulate(), inptools.simulate(net)
        assert_same(ours, fresh)
        assert ours.quality.to_numpy() == pytest.approx(fresh.quality.to_numpy())
        assert sim.solve("4.5h").head == pytest.approx(fresh.head.loc[4 * HOUR])
        assert sim.get("options", "demand_multiplier") == 1.1


def test_wrong_answers_are_corrected_unless_that_is_turned_off():
    net = draining_tank()
    with Simulator(net) as sim, Simulator(net, verify=False) as plain:
        results = sim.simulate(every_step=True)
        assert not broken_laws(net, results)
        assert [state.corrected for state in sim.steps()][-1]
        assert "engine-corrected" in codes(sim.diagnostics)
        unchecked = plain.simulate(every_step=True)
        assert broken_laws(net, unchecked)
        assert unchecked.verification["steps"] == 0
        assert "not-verified" in codes(unchecked.diagnostics)


def test_a_junction_that_is_cut_off_gets_no_water():
    with Simulator(main_pipe()) as sim:
        sim.set("pipes", "status", {"P": "closed"})
        state = sim.solve()
        assert (state.cut_off[0], state.pressure[0], state.demand[0], state.shortfall[0]) == (True, 0, 0, 10)
        assert {"cut-off", "engine-corrected"} <= set(codes(sim.diagnostics))


def test_a_network_with_no_solution_is_an_error():
    net = main_pipe()
    net.add_junction("K", 10, 5)
    net.add_valve("V", "J", "K", 100, "FCV", setting=8)
    with Simulator(net) as sim:
        sim.set("valves", "setting", 2)
        for ask in (sim.solve, sim.simulate, lambda: list(sim.steps())):
            with pytest.raises(SimulationError):
                ask()
        sim.reset()
        assert sim.solve().flow[1] == pytest.approx(5)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("pipe", "diameter", 1), 'Did you mean "pipes"'),
        (("pipes", "diamter", 1), 'Did you mean "diameter"'),
        (("pipes", "diameter", {"P": 80, "p": 90}), 'no pipe "p"'),
        (("pipes", "diameter", {"P": 0}), "diameter of pipe P is 0"),
        (("pipes", "diameter", np.array([-5.0])), "must be above 0"),
        (("pipes", "diameter", np.array([np.nan])), "blank"),
        (("junctions", "demand", {"J": np.nan}), "blank"),
        (("junctions", "demand", [np.inf]), "finite"),
        (("pipes", "diameter", {"P": "wide"}), "not a number"),
        (("pipes", "diameter", [100, 200]), "1 rows, but 2"),
        (("pipes", "status", "SHUT"), "must be one of"),
        (("pipes", "to_node", "K"), "K"),
        (("junctions", "pattern", "night"), "night"),
        (("options", "flow_units", "GPM"), "to_units"),
        (("options", "trials", -1), "trials"),
        (("times", "duration", "soon"), "duration"),
    ],
)
def test_a_bad_change_is_refused_and_changes_nothing(change, words):
    with Simulator(main_pipe()) as sim:
        before = sim.solve().head
        with pytest.raises(InputError, match=words):
            sim.set(*change)
        assert sim.network == main_pipe()
        assert (sim.solve().head == before).all()


def test_a_run_that_is_interrupted_says_so():
    with Simulator(one_pipe(duration=2 * HOUR)) as sim:
        steps = sim.steps()
        next(steps)
        with pytest.raises(InputError, match="between the steps"):
            sim.set("junctions", "elevation", 3)
        sim.solve()
        with pytest.raises(RuntimeError, match="has ended"):
            next(steps)
        for _ in sim.steps():
            break
        sim.set("junctions", "elevation", 3)
    with pytest.raises(ValueError, match="closed"):
        sim.solve()


def test_simulators_in_threads_do_not_disturb_each_other():
    def sweep(sim, offset):
        heads = []
        for diameter in range(100 + offset, 200, 5):
            sim.set("pipes", "diameter", diameter)
            heads.append(sim.solve().head[0])
        return heads

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda offset: sweep(Simulator(main_pipe()), offset), range(4)))
    assert together == [sweep(Simulator(main_pipe()), offset) for offset in range(4)]


def test_a_pickled_simulator_keeps_its_changes_and_can_reset():
    with Simulator(main_pipe()) as sim:
        before = sim.solve().head
        sim.set("pipes", "diameter", 150)
        with pickle.loads(pickle.dumps(sim)) as other:
            assert other.solve().head == pytest.approx(sim.solve().head)
            other.reset()
            assert (other.solve().head == before).all()


def test_a_simulator_that_is_dropped_leaves_no_files(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    sim = Simulator(main_pipe())
    sim.solve()
    assert list(tmp_path.iterdir())
    del sim
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_a_warm_start_agrees_within_the_tolerance_of_the_laws():
    net = inptools.read(packaged("Net3.inp"))
    with Simulator(net, warm_start=True) as warm, Simulator(net) as cold:
        for id in net.pipes.index[::12]:
            for sim in (warm, cold):
                sim.set("pipes", "diameter", {id: 10})
            assert warm.solve().head == pytest.approx(cold.solve().head, abs=0.16)


@pytest.mark.parametrize("values", [{"P": "OPEN"}, "OPEN", ["OPEN", "OPEN"]])
def test_a_link_that_a_control_closed_is_opened_by_any_form_of_values(values):
    net = main_pipe(2)
    net.add_pipe("Q", "R", "J", 1000, 100, 140)
    net.controls.append(Control("P", "CLOSED", "TIME", HOUR))
    with Simulator(net) as sim:
        flows = []
        for state in sim.steps():
            flows.append(state.flow[0])
            sim.set("pipes", "status", values)
    assert flows == pytest.approx([5, 0, 5], abs=0.01)


def test_a_leak_may_be_repaired_between_steps(simulator_of):
    net = main_pipe(1)
    net.junctions["emitter"] = 0.5
    with simulator_of(net) as sim:
        for _ in (steps := sim.steps()):
            sim.set("junctions", "emitter", 0)
            state = next(steps)
        assert state.demand[0] == pytest.approx(10) and not state.corrected


def test_the_loss_of_a_positional_valve_may_change_between_steps(simulator_of):
    net = main_pipe(1)
    net.add_junction("K", 10, 5)
    net.add_valve("V", "J", "K", 100, "PCV", setting=50, minor_loss=5)
    with simulator_of(net) as sim:
        for state in sim.steps():
            coefficient = sim.get("valves", "minor_loss")[0] / 0.5**2
            assert state.head[0] - state.head[1] == pytest.approx(coefficient * 0.6366**2 / 19.62, rel=0.01)
            assert not state.corrected
            sim.set("valves", "minor_loss", 30)


def test_a_value_that_a_run_could_not_use_is_kept_for_later_changes():
    with Simulator(main_pipe(1)) as sim:
        sim.set("options", "quality", "TRACE")
        sim.set("options", "trace_node", "R")
        assert sim.simulate().quality.loc[HOUR, "J"] == pytest.approx(100)
        sim.set("options", "demand_model", "PDA")
        for pressure in (38, 5):
            sim.set("options", "minimum_pressure", pressure)
        assert sim.solve().demand[0] == pytest.approx(10, abs=0.01)
        with pytest.raises(InputError, match="blank"):
            sim.set("options", "demand_multiplier", np.nan)


def test_the_warnings_about_the_model_follow_quick_changes():
    with Simulator(main_pipe()) as sim:
        sim.set("pipes", "roughness", 0.5)
        assert "suspect-roughness" in codes(sim.simulate().diagnostics)
        sim.set("pipes", "roughness", 140)
        sim.solve()
        assert "suspect-roughness" not in codes(sim.diagnostics)


def test_a_pump_that_was_stopped_by_its_speed_can_be_opened():
    net = main_pipe(2)
    net.curves["lift"] = [(5, 20)]
    net.add_pump("U", "R", "J", curve="lift")
    changes = [("status", "OPEN"), ("speed", 0)]
    with Simulator(net) as sim:
        speeds = []
        for state in sim.steps():
            speeds.append(state.setting[1])
            if changes:
                sim.set("pumps", *changes.pop())
    assert speeds == [1, 0, 1]
