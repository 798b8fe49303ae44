"""Parallel, split and telescoped pipes and the fire case, against hand sums and enumeration."""

from __future__ import annotations

import itertools
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from inptools.model.network import Network

PRICES = {50: 10, 75: 18, 100: 30, 150: 55}
CATALOGUE = pd.DataFrame({"diameter (mm)": list(PRICES), "cost (per m)": list(PRICES.values()), "roughness": 140})


def loss(flow, diameter, length=1000, c=140):
    """Hazen-Williams in m, from L/s and mm."""
    return 10.667 * length * (flow / 1000) ** 1.852 / (c**1.852 * (diameter / 1000) ** 4.871)


def line(grounds, demands, lengths, diameter=150, headloss="H-W", roughness=140):
    """Pipes P1, P2… from a reservoir at 100 m through junctions J1, J2…"""
    net = Network(headloss=headloss)
    net.add_reservoir("J0", head=100)
    for n, (ground, demand, length) in enumerate(zip(grounds, demands, lengths, strict=True), 1):
        net.add_junction(f"J{n}", elevation=ground, demand=demand)
        net.add_pipe(f"P{n}", f"J{n - 1}", f"J{n}", length=length, diameter=diameter, roughness=roughness)
    return net


def size(net, catalogue=CATALOGUE, **options):
    return inptools.size(net, catalogue, **{"min_pressure": 10, "time_limit": None, **options})


def pressures(net):
    return inptools.simulate(net).pressure[net.junctions.index].min()


def test_a_parallel_pipe_is_the_smallest_that_carries_the_rest():
    # With 10 m to lose, the old 75 mm pipe (C = 100) carries 2.6 L/s, and new ones 1.3, 3.7 and 7.9 L/s.
    sizing = size(line([80], [6], [1000], 75, roughness=100), parallel=True)
    assert sizing.feasible and sizing.proven and sizing.cost == 18_000
    assert sizing.pipes[["action", "diameter", "of"]].to_dict("index") == {
        "P1": {"action": "keep", "diameter": 75, "of": ""},
        "P1-P": {"action": "parallel", "diameter": 75, "of": "P1"},
    }
    assert pressures(sizing.network)["J1"] == pytest.approx(20 - loss(6 * 140 / 240, 75), abs=0.01)


@pytest.mark.parametrize(("headloss", "old", "new"), [("H-W", 70, 140), ("D-W", 2, 0.01)])
def test_each_of_two_parallel_pipes_keeps_the_velocity_limit(headloss, old, new):
    net = line([0], [15], [1000], 100, headloss, old)
    net.pipes["minor_loss"] = 5.0

    def fastest(diameter):
        doubled = net.copy()
        doubled.add_parallel_pipe("P1", diameter=diameter, roughness=new)
        return inptools.simulate(doubled).velocity.max(axis=None)

    wanted = min(diameter for diameter in PRICES if fastest(diameter) <= 1.1)
    sizing = size(net, CATALOGUE.assign(roughness=new), parallel=True, max_velocity=1.1)
    assert sizing.feasible and sizing.pipes.at["P1-P", "diameter"] == wanted


def test_only_the_pipes_that_the_model_marks_are_doubled():
    net = line([70, 70], [0, 4], [1000, 900], 75)
    assert list(size(net, parallel=True).new_pipes.index) == ["P2-P"]
    net.pipes["parallel"] = ["YES", ""]
    assert list(size(net, parallel=True).new_pipes.index) == ["P1-P"]
    assert list(size(net, upgrade=True, pipes="P1").new_pipes.index) == ["P1-P"]
    assert list(size(net, upgrade=True, pipes="P1", parallel=False).new_pipes.index) == ["P1"]


@pytest.mark.parametrize("is_reversed", [False, True])
def test_a_split_pipe_uses_all_the_head_with_its_wider_part_upstream(is_reversed):
    net = line([80], [6], [1000])
    if is_reversed:
        net.reverse_link("P1")
    wide = np.ceil(1000 * (loss(6, 75) - 10) / (loss(6, 75) - loss(6, 100)))
    sizing = size(net, split=True)
    parts = sizing.network.pipes[["diameter", "length"]].to_numpy().tolist()
    assert parts[:: -1 if is_reversed else 1] == [[100, wide], [75, 1000 - wide]]
    assert sizing.feasible and sizing.proven and sizing.cost == pytest.approx(30 * wide + 18 * (1000 - wide))
    assert sizing.pipes["cost"].sum() == pytest.approx(sizing.cost)


def test_no_piece_is_uselessly_short():
    just_over = size(line([90 - loss(6, 100) - 0.1], [6], [1000]), split=True)
    assert just_over.network.pipes["diameter"].tolist() == [100]
    just_under = size(line([90 - loss(6, 75) + 0.1], [6], [1000]), split=True)
    assert just_under.network.pipes["length"].tolist() == [20, 980]


def test_a_new_junction_near_the_source_need_only_stay_above_zero():
    # The ground falls evenly from the reservoir, so the junction has only 2 m.
    sizing = size(line([66], [6], [1000]), split=True, all_junctions=True)
    assert sizing.feasible and sizing.network.junctions.at["P1-J", "min_pressure"] == 0
    assert 0 < pressures(sizing.network)["P1-J"] < 10 and "near a reservoir" in str(sizing)


def test_a_pipe_is_not_split_where_the_new_junction_would_miss_a_limit():
    net = line([80, 70], [0, 6], [10, 1000])
    assert len(size(net, split=True, pipes="P2").network.pipes) == 3
    # A valley under the whole pipe would put the junction at over 40 m.
    net.pipes.loc["P2", "ground_profile"] = "0:80 2:30 98:30 100:70 m"
    sizing = size(net, split=True, pipes="P2", all_junctions=True, max_pressure=40)
    assert sizing.feasible and sizing.network.pipes["diameter"].tolist() == [150, 100]


def test_a_split_pipe_stays_below_the_grade_line_at_a_crest():
    net = line([60], [6], [1000])
    net.pipes["ground_profile"] = "0:99 50:92 100:60 m"
    sizing = size(net, split=True)
    wide = sizing.network.pipes.at["P1", "length"]
    assert sizing.feasible and loss(6, 100, min(wide, 500)) + loss(6, 75, max(500 - wide, 0)) <= 8


def loop():
    net = line([70, 65, 60], [3, 4, 5], [800, 600, 700])
    net.add_pipe("P4", "J1", "J3", length=1500, diameter=150, roughness=140)
    return net


def test_splitting_saves_money_in_a_loop():
    whole, split = size(loop()), size(loop(), split=True)
    assert split.feasible and not split.proven and split.cost < whole.cost
    assert pressures(split.network)[["J1", "J2", "J3"]].min() >= 9.99


@pytest.mark.parametrize("demands", [[0, 0, 0, 0, 0, 4], [0.1, 0.1, 0, 0.1, 0.1, 4]])
def test_telescoping_gives_the_cheapest_of_all_ordered_designs(demands):
    lengths, flows = np.array([100, 900, 150, 700, 300, 500]), np.cumsum(demands[::-1])[::-1]
    net = line([20] * 6, demands, lengths.tolist())
    ordered = [
        np.array(sizes)
        for sizes in itertools.combinations_with_replacement(sorted(PRICES, reverse=True), 6)
        if all(demands[n] or sizes[n] == sizes[n + 1] for n in range(5))
    ]
    costs = [lengths @ [PRICES[d] for d in sizes] for sizes in ordered if loss(flows, sizes, lengths).sum() <= 70]
    free, sizing = size(net), size(net, telescope=True)
    assert free.irregular and "--telescope" in str(free)
    assert sizing.proven and sizing.cost == min(costs) and not sizing.irregular and "--telescope" not in str(sizing)
    both = size(net, telescope=True, split=True)
    along = both.network.pipes.sort_index()["diameter"]
    assert both.feasible and both.cost < sizing.cost and along.is_monotonic_decreasing and not both.irregular


def test_telescoping_in_a_loop_follows_the_flows_of_the_answer():
    sizing = size(loop(), telescope=True)
    pipes, flow = sizing.network.pipes, inptools.simulate(sizing.network).flow.iloc[0]
    inlet, outlet = (pipes[a].where(flow > 0, pipes[b]) for a, b in itertools.permutations(["from_node", "to_node"]))
    feeding = inlet.map(pipes["diameter"].groupby(outlet).max())
    assert sizing.feasible and not (pipes["diameter"] > feeding).any()


def test_a_fire_case_gives_the_cheapest_design_that_holds_both():
    net = line([60, 60], [1, 1], [1000, 1000])
    net.patterns["day"], net.times.duration = [0.5, 2.0, 1.0], 7200
    net.junctions["pattern"] = "day"
    costs = [
        1000 * (PRICES[a] + PRICES[b])
        for a, b in itertools.product(PRICES, repeat=2)
        if loss(4, a) + loss(2, b) <= 20 and loss(12, a) + loss(10, b) <= 35 and 4e3 / (np.pi / 4 * a**2) <= 1
    ]
    fire = {"fire_nodes": "J1,J2", "fire_flow": "8 L/s", "fire_pressure": 5}
    sizing = size(net, min_pressure=20, max_velocity=1, **fire)
    assert sizing.feasible and sizing.proven and sizing.cost == min(costs) > size(net, min_pressure=20).cost
    assert inptools.fireflow(sizing.network, required=8, min_pressure=5, jobs=1).verdict == "pass"


def test_a_fire_that_no_size_can_supply_is_not_feasible():
    sizing = size(line([60], [1], [1000]), fire_nodes="J1", fire_flow=50)
    assert not sizing.feasible and sizing.unmet[["rule", "element"]].to_numpy().tolist() == [["fire_pressure", "J1"]]
    assert f"with the largest. It has {40 - loss(51, 150):.1f} m in a fire at J1" in str(sizing)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"fire_flow": 5}, "needs its junctions"), ({"fire_nodes": "J11", "fire_flow": 5}, "no junction")],
)
def test_a_wrong_fire_case_is_refused(options, words):
    with pytest.raises(inptools.InputError, match=words):
        size(line([60], [1], [1000]), **options)


def test_the_command_writes_doubled_and_split_pipes(tmp_path):
    net = line([80, 60], [0, 6], [1000, 1500], 50)
    net.pipes["parallel"] = ["YES", "NO"]
    net.write(tmp_path / "in.inp")
    CATALOGUE.to_csv(tmp_path / "prices.csv", index=False)
    model, prices, out, book = (str(tmp_path / name) for name in ("in.inp", "prices.csv", "out.inp", "out.xlsx"))
    flags = [
        "--catalogue",
        prices,
        "--parallel",
        "--all-pipes",
        "--split",
        "--min-pressure",
        "10",
        "-o",
        out,
        "-o",
        book,
        "--json",
    ]
    record = json.loads(CliRunner().invoke(app, ["size", model, *flags]).stdout)
    assert {pipe["pipe"]: pipe["of"] for pipe in record["pipes"]} == {"P1-P": "P1", "P2": "P2", "P2-B": "P2"}
    written = inptools.read(out)
    assert written.pipes["diameter"].to_dict() == record["diameters"]
    assert pressures(written)["J2"] == pytest.approx(10, abs=0.05)
    rows = [row[:3] for row in openpyxl.load_workbook(book)["Pipe sizes"].values]
    assert rows[1:] == [("P1-P", "P1", None), ("P2", None, "P2"), ("P2-B", None, "P2")]
