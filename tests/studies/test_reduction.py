"""Extracted zones and skeletons, each compared with a run of the full model."""

import json
import random

import networkx as nx
import numpy as np
import pytest

import inptools
from inptools import Control, InputError, Network
from tests import bare_epanet
from tests.random_schemes import scheme
from tests.small_models import codes
from tests.support import untranslated

HOUR = 3600
ROUGHNESS = {"H-W": (100, 140), "D-W": (1, 0.05), "C-M": (0.013, 0.009)}


def pumped():
    """A pump that a tank's level switches between the hours, and a district with a tank of its own."""
    net = Network()
    net.times.duration, net.patterns["day"], net.options.pattern = 6 * HOUR, [0.5, 1.5, 1], "day"
    net.curves["lift"] = [(20, 45)]
    net.add_reservoir("Well", 10)
    net.add_tank("High", 50, 2, 0, 4, 5)
    net.add_tank("Low", 44, 2, 0, 6, 8)
    for id in "ABCD":
        net.add_junction(id, 10, 2)
    net.add_pump("Pump", "Well", "A", curve="lift")
    for start, end, diameter in (
        ("A", "High", 150),
        ("A", "B", 100),
        ("B", "C", 100),
        ("B", "Low", 50),
        ("C", "D", 80),
    ):
        net.add_pipe(start + end, start, end, 500, diameter, 120)
    net.controls += [Control("Pump", "CLOSED", "ABOVE", 3, "High"), Control("Pump", "OPEN", "BELOW", 1, "High")]
    return net


def test_a_zone_follows_a_pump_outside_that_switches_between_pattern_steps(tmp_path):
    net, ids = pumped(), ["B", "C", "Low"]
    zone = inptools.extract(net, ids)
    net.write(tmp_path / "full.inp")
    zone.write(tmp_path / "zone.inp")
    full, part = (bare_epanet.run(tmp_path / name).tables["head"][ids] for name in ("full.inp", "zone.inp"))
    assert (full.index % HOUR != 0).any()
    # EPANET rounds the time of a control down, so it may act a second early.
    assert np.abs(part.reindex(full.index, method="ffill", tolerance=1).to_numpy() - full).to_numpy().max() < 0.01
    assert zone.confirmed
    assert zone.boundary["kind"].to_dict() == {"AB": "head", "CD": "flow"}
    assert zone.boundary.loc["CD", ["min_inflow", "max_inflow"]].tolist() == pytest.approx([-3, -1], abs=1e-3)
    assert net == pumped()


def test_a_control_that_looks_outside_becomes_timers():
    zone = inptools.extract(pumped(), ["Well", "A", "B"])
    assert zone.confirmed
    assert "controls-replayed" in codes(zone.diagnostics)
    assert {control.when for control in zone.network.controls if control.link == "Pump"} == {"TIME"}


def test_a_limit_that_is_missed_is_said():
    zone = inptools.extract(pumped(), ["B", "C", "Low"], max_head_error=1e-15)
    assert not zone.confirmed
    assert "not-confirmed" in codes(zone.diagnostics)
    assert zone.to_text().startswith("NOT CONFIRMED")


@pytest.mark.parametrize("seed", range(3))
def test_a_random_zone_keeps_its_heads(seed):
    net = scheme(seed, hours=3)
    first = random.Random(seed).choice(list(net.junctions.index))
    ids = list(nx.bfs_tree(net.to_networkx().to_undirected(), first))[:8]
    zone = inptools.extract(net, ids)
    gaps = inptools.simulate(zone.network).head[ids] - inptools.simulate(net).head[ids]
    assert zone.confirmed
    assert np.abs(gaps).to_numpy().max() < 0.01


def street(law):
    """A main of mixed pipes, doubled in one place, with a side branch and a high end."""
    net, (old, new) = Network(headloss=law), ROUGHNESS[law]
    net.times.duration, net.patterns = 2 * HOUR, {"day": [0.5, 1.5], "school": [2, 0]}
    net.add_reservoir("R", 80, x=0, y=0)
    for number, id in enumerate("ABCDE", 1):
        net.add_junction(id, 5 * number, 1, pattern="day", x=100 * number, y=0)
    net.add_junction("Side", 0, 0.5, pattern="day", x=200, y=50)
    net.add_demand("Side", 0.25, "school", "school")
    sizes = {"RA": (150, new), "AB": (150, old), "BC": (100, new), "CD": (125, old), "DE": (80, new)}
    for id, (diameter, roughness) in sizes.items():
        net.add_pipe(id, *id, 300, diameter, roughness, minor_loss=2)
    net.add_pipe("CB", "C", "B", 400, 80, old)
    net.add_pipe("BS", "B", "Side", 100, 50, new)
    net.labels.loc[0] = [200.0, 60.0, "School", "Side"]
    return net


@pytest.mark.parametrize("law", ROUGHNESS)
def test_a_skeleton_keeps_heads_and_demands(law):
    net = street(law)
    small = inptools.skeletonise(net, 0.1)
    kept = small.network.node_ids
    gaps = inptools.simulate(small.network).head - inptools.simulate(net).head[kept]
    assert len(kept) <= 4
    assert "E" in kept
    assert np.abs(gaps).to_numpy().max() == pytest.approx(small.head_error)
    assert small.head_error <= 0.1
    totals = small.network.all_demands().groupby(["pattern", "category"])["demand"].sum()
    assert totals.to_dict() == pytest.approx({("day", ""): 5.5, ("school", "school"): 0.25})
    assert set(small.node_map) == set(net.node_ids) - set(kept)
    assert set(small.node_map.values()) <= set(kept)
    assert small.network.labels["anchor"][0] == small.node_map["Side"]
    assert net == street(law)


def test_pipes_in_series_and_parallel_match_the_hand_sums():
    net = Network()
    net.add_reservoir("R", 50, x=0, y=0)
    net.add_junction("A", 0, x=1, y=1)
    net.add_junction("B", 0, 10, x=2, y=0)
    net.add_pipe("P1", "A", "R", 600, 100, 120)
    net.add_pipe("P2", "A", "B", 400, 100, 120)
    net.add_pipe("P3", "R", "B", 1000, 80, 120)
    small = inptools.skeletonise(net)
    # Under Hazen-Williams, parallel pipes of one length and roughness add their diameters to the power 4.871 / 1.852.
    diameter = (100**2.63013 + 80**2.63013) ** (1 / 2.63013)
    row = small.network.pipes.loc["P1", ["from_node", "to_node", "length", "diameter"]]
    assert row.tolist() == ["B", "R", 1000, pytest.approx(diameter, abs=0.01)]
    assert small.network.vertices.to_numpy().tolist() == [["P1", 1, 1]]
    assert small.pipe_map == {"P2": "P1", "P3": "P1"}


def test_what_has_a_part_to_play_stays():
    net = street("H-W")
    net.junctions.loc["Side", "min_pressure"] = 20
    net.controls.append(Control("CB", "CLOSED", "TIME", HOUR))
    small = inptools.skeletonise(net, 5, keep="D", max_diameter="5in").network
    assert small == net


def test_a_tighter_limit_removes_less():
    loose, tight = (inptools.skeletonise(street("H-W"), limit) for limit in (1, 0.001))
    assert len(loose.node_map) > len(tight.node_map) > 0
    assert tight.head_error <= 0.001


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match='no node "Sid"'):
        inptools.skeletonise(street("H-W"), keep="Sid")
    with pytest.raises(InputError, match="above 0"):
        inptools.skeletonise(street("H-W"), 0)
    with pytest.raises(InputError, match="no junction"):
        inptools.extract(street("H-W"))


def test_both_results_write_themselves(tmp_path):
    net = street("H-W")
    for result in (inptools.skeletonise(net), inptools.extract(net, ["B", "C"])):
        for suffix in ("inp", "json", "xlsx", "html", "csv"):
            result.write(tmp_path / f"out.{suffix}")
        assert inptools.read(tmp_path / "out.inp") == result.network
        assert json.loads((tmp_path / "out.json").read_text(encoding="utf-8"))["head_error"] == result.head_error
        assert not untranslated(result.to_text("id"))


def test_an_outlet_does_not_feed_a_zone_that_has_run_dry():
    net = Network()
    net.times.duration, net.patterns["day"], net.options.pattern = 3 * HOUR, [1, 1.5], "day"
    net.add_reservoir("R", 50)
    for start, end in ("RA", "AB", "BC"):
        net.add_junction(end, 10, 2)
        net.add_pipe(start + end, start, end, 500, 100, 120)
    net.add_pipe("BC2", "B", "C", 500, 100, 120)
    net.controls += [Control("BC2", "CLOSED", "TIME", 1000), Control("RA", "CLOSED", "TIME", 8000)]
    zone = inptools.extract(net, ["A", "B"])
    assert zone.confirmed
    assert inptools.simulate(zone.network).cut_off.loc[3 * HOUR, "B"]
