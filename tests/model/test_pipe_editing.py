"""Splitting, doubling and reversing links, and putting valves, pumps and tanks into pipes."""

import difflib
import random

import numpy as np
import pytest

import inptools
from inptools import Action, Condition, Control, InputError, Network, Rule
from tests.model.small import small_network
from tests.random_schemes import scheme
from tests.small_models import codes
from tests.support import MODELS


def hillside(flow_units="LPS"):
    """A spring at 200 m and a village at 40 m, which draws 1 and 3 L/s in turn."""
    net = Network()
    net.patterns["day"], net.times.duration = [0.5, 1.5], 4 * 3600
    net.add_reservoir("Spring", 200, x=0, y=0)
    net.add_junction("Top", 180, 0.2, x=100, y=0)
    net.add_junction("Village", 40, 2, pattern="day", x=400, y=100)
    net.add_pipe("P0", "Spring", "Top", 200, 80, 140)
    net.add_pipe("P1", "Top", "Village", 1000, 80, 140, minor_loss=4, material="HDPE", wall=-0.1, tag="old")
    net.vertices.loc[0], net.vertices.loc[1] = ["P1", 100.0, 100.0], ["P1", 300.0, 100.0]
    return net.to_units(flow_units)


def test_a_split_shares_out_the_pipe_and_its_route():
    net = hillside()
    net.pipes["laid"], net.report = [1990, 2005], [("Links", "P1")]
    id = net.split_pipe("P1", at=0.5)
    assert net.junctions.loc[id, ["elevation", "demand", "x", "y"]].tolist() == [110, 0, 200, 100]
    columns = ["from_node", "to_node", "length", "minor_loss", "material", "wall", "tag", "laid"]
    assert net.pipes.loc["P1", columns].tolist() == ["Top", id, 500, 2, "HDPE", -0.1, "old", 2005]
    assert net.pipes.loc["P1-B", columns].tolist() == [id, "Village", 500, 2, "HDPE", -0.1, "old", 2005]
    assert net.vertices["link"].tolist() == ["P1", "P1-B"]
    assert net.report == [("Links", "P1"), ("Links", "P1-B")]


def test_the_ground_beside_a_reservoir_follows_its_true_level():
    net = hillside()
    net.reservoirs["head"], net.reservoirs["pattern"], net.patterns["level"] = 1, "level", [200, 202]
    id = net.split_pipe("P0", 0.25)
    assert net.junctions.at[id, "elevation"] == 195
    assert "edit-assumed" in codes(net.diagnostics)


@pytest.mark.parametrize("seed", range(3))
def test_splitting_keeps_the_heads(seed):
    net, chance = scheme(seed, hours=3), random.Random(seed)
    net.pipes[["leak_area", "leak_expansion"]] = 0.0
    before = inptools.simulate(net)
    for pipe in [*chance.sample(list(net.pipes.index), 4), *net.pipes.index[net.pipes["status"] != "OPEN"]]:
        net.split_pipe(pipe, chance.choice([0.1, 0.5, 0.8]))
    assert np.abs(inptools.simulate(net).head[before.head.columns] - before.head).to_numpy().max() < 0.01


def test_a_split_changes_only_its_own_lines(tmp_path):
    net = inptools.read(MODELS / "town.inp")
    net.split_pipe("P5")
    net.write(tmp_path / "new.inp")
    old, new = (path.read_text(encoding="utf-8").splitlines() for path in (MODELS / "town.inp", tmp_path / "new.inp"))
    changed = [line for line in difflib.unified_diff(old, new, n=0) if line[0] in "+-"][2:]
    assert [line.split()[:2] for line in changed if line[0] == "-"] == [["-", "P5"]]
    assert all("P5" in line for line in changed)


def test_new_ids_are_free_and_short_enough_and_tables_may_hold_integers():
    net = hillside()
    net.rename_link("P0", "é" * 15)
    net.pipes["length"] = [201, 1000]
    ids = [net.split_pipe("é" * 15) for _ in range(2)]
    assert len(set(ids)) == 2
    assert max(len(id.encode()) for id in net.node_ids + net.link_ids) <= 31
    assert net.pipes["length"].sum() == 1201


@pytest.mark.parametrize("at", [0, 0.5, 1])
def test_a_prv_holds_its_setting_against_the_drawn_direction(at):
    net = hillside()
    net.reverse_link("P1")
    valve = net.insert_valve("P1", "prv", "10 m", at=at, towards="Village")
    pressure = inptools.simulate(net).pressure[net.valves.at[valve, "to_node"]]
    assert pressure.tolist() == pytest.approx([10] * 5, abs=1e-3)
    assert net.pipes["length"].sum() == 1200


def test_a_pump_adds_its_duty_head():
    net = hillside()
    before = inptools.simulate(net).head["Village"][3600]
    net.insert_pump("P1", duty=(3, 25))
    assert inptools.simulate(net).head["Village"][3600] == pytest.approx(before + 25, abs=0.01)


@pytest.mark.parametrize(("units", "is_reversed"), [("LPS", False), ("GPM", True)])
def test_a_break_pressure_tank_neither_runs_away_nor_runs_dry(units, is_reversed):
    net = hillside(units)
    if is_reversed:
        net.reverse_link("P1")
    tank = net.insert_tank("P1")
    run = inptools.simulate(net.to_units("LPS"), every_step=True)
    assert run.reliable
    assert not run.cut_off.to_numpy().any()
    assert run.flow["P0"].max() == pytest.approx(0.2 + 1.2 * 3, abs=0.02)
    assert run.head[tank].between(110.9, 112).all()
    assert run.pressure["Village"].between(60, 72).all()


def test_a_tank_above_the_water_gets_a_warning():
    net = hillside()
    net.insert_tank("P1", elevation=199)
    assert "edit-changes-flow" in codes(net.diagnostics)


def test_a_parallel_pipe_takes_half_the_flow_and_closes_with_the_first():
    net = hillside()
    net.add_reservoir("Standby", 100)
    net.add_pipe("P2", "Standby", "Village", 100, 80, 140, status="CV")
    net.controls.append(Control("P1", "CLOSED", "TIME", 7200))
    new = net.add_parallel_pipe("P1")
    assert inptools.simulate(net).flow[new].tolist() == pytest.approx([0.5, 1.5, 0, 0, 0], abs=1e-3)
    assert net.vertices["link"].tolist() == ["P1", "P1", new, new]


def test_a_rule_on_flow_acts_the_same_after_its_pipe_is_reversed():
    net = hillside()
    net.add_pipe("P2", "Top", "Village", 1000, 50, 140, status="CLOSED")
    net.rules.append(Rule("busy", [Condition("LINK", "P1", "FLOW", ">", 2)], [Action("P2", "OPEN")]))
    before = inptools.simulate(net).flow
    net.reverse_link("P1")
    after = inptools.simulate(net).flow
    assert before["P2"].iloc[-1] > 0.1
    assert np.allclose(after * [1, -1, 1], before, atol=1e-3)
    assert net.vertices["x"].tolist() == [300, 100]
    assert not net.diagnostics


@pytest.mark.parametrize(("link", "warned"), [("Pump", True), ("V", True), ("G", False)])
def test_reversing_a_one_way_link_is_warned_of(link, warned):
    net = small_network()
    net.reverse_link(link)
    assert ("edit-changes-flow" in codes(net.diagnostics)) == warned


@pytest.mark.parametrize(
    ("edit", "code"),
    [
        (lambda net: net.split_pipe("P9"), "unknown-reference"),
        (lambda net: net.split_pipe("Pump"), "cannot-edit"),
        (lambda net: net.split_pipe("P1", at=1), "bad-value"),
        (lambda net: net.split_pipe("P1", new_pipe="P2"), "duplicate-id"),
        (lambda net: net.insert_valve("P1", "PRV"), "missing-value"),
        (lambda net: net.insert_valve("P1", "PRV", 20, at=1), "valve-placement"),
        (lambda net: net.insert_valve("P1", "GPV", curve="none"), "unknown-reference"),
        (lambda net: net.insert_valve("P1", "TCV", 5, towards="B"), "cannot-edit"),
        (lambda net: net.insert_pump("P1"), "bad-value"),
        (lambda net: net.insert_pump("P1", duty=(5, 10), sped=1), "unknown-column"),
        (lambda net: net.insert_tank("P1", inflow=2, initial_level=9), "tank-levels"),
        (lambda net: net.add_parallel_pipe("P1", diameter=0), "bad-value"),
        (lambda net: net.scale_demands(-1), "bad-value"),
        (lambda net: net.scale_demands(2, zone="north"), "unknown-reference"),
    ],
)
def test_a_refused_edit_changes_nothing(edit, code):
    net = small_network()
    with pytest.raises(InputError) as raised:
        edit(net)
    assert raised.value.diagnostics[-1].code == code
    assert net == small_network()
    assert not net.diagnostics
