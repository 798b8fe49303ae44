"""Merging two models: each part must behave as it did alone."""

import numpy as np
import pytest

import inptools
from inptools import Control, InputError, Network
from tests.model.small import small_network
from tests.small_models import codes

HOUR = 3600


def village(factors, headloss="H-W", roughness=120, **times):
    net = Network(headloss=headloss)
    net.times = inptools.Times(duration=8 * HOUR, **times)
    if factors:
        net.patterns["1"], net.options.pattern = factors, "1"
    net.add_reservoir("R", 60)
    net.add_junction("J", 10, 7.854)
    net.add_pipe("P", "R", "J", 1000, 100, roughness)
    return net


@pytest.mark.parametrize("factors", [([1, 0.5], [0.2, 0.6, 1.2]), ([], [0.2, 0.6, 1.2]), ([1, 0.5], [])])
def test_each_part_keeps_its_heads_at_each_time_of_day(factors, tmp_path):
    first = village(factors[0], pattern_step=3 * HOUR, start_clock=2 * HOUR)
    second = village(factors[1], pattern_step=2 * HOUR, pattern_start=HOUR)
    first.options.demand_multiplier, second.options.demand_multiplier = 0.5, 1.2
    second.add_pipe("Q", "R", "J", 1000, 100, 120)
    second.controls += [Control("Q", "OPEN", "TIME", 5 * HOUR), Control("Q", "CLOSED", "TIME", HOUR)]
    first.merge(second.to_units("GPM")).write(tmp_path / "both.inp")
    head = inptools.simulate(inptools.read(tmp_path / "both.inp")).head
    assert np.allclose(head["J"], inptools.simulate(first).head["J"], atol=1e-3)
    assert np.allclose(head["J-2"].iloc[:-2], inptools.simulate(second).head["J"].iloc[2:], atol=1e-3)


def test_every_reference_follows_a_new_id():
    other = small_network()
    other.patterns["day"], other.curves["lift"] = [1.0, 2.0], [(5.0, 50.0)]
    both = small_network().merge(other)
    assert both.pumps.loc["Pump-2", ["from_node", "curve", "price_pattern"]].tolist() == ["R-2", "lift-2", "tariff"]
    assert both.extra_demands.iloc[1].tolist() == ["B-2", 0.5, "day-2", "school"]
    assert both.controls[2] == Control("Pump-2", "CLOSED", "ABOVE", 3.8, "T-2")
    assert (both.rules[1].id, both.rules[1].conditions[0].id) == ("fill-2", "T-2")
    assert (both.vertices["link"][1], both.labels["anchor"][1], both.report[-1]) == ("P1-2", "T-2", ("Links", "P1-2"))
    assert "models-differ" in codes(both.diagnostics)


def test_shared_nodes_add_their_demands_and_a_shared_pipe_is_taken_once():
    both = village([]).merge(village([]), shared=["R", "J"])
    assert (both.link_ids, both.base_demands().to_dict()) == (["P"], {"J": 2 * 7.854})


def test_a_reservoir_that_stands_for_a_main_gives_way_to_it():
    both = village([]).merge(village([]), shared={"R": "J"})
    assert inptools.simulate(both).flow.iloc[0].tolist() == pytest.approx([2 * 7.854, 7.854], abs=1e-3)


@pytest.mark.parametrize(("law", "roughness"), [("D-W", 0.5), ("C-M", 0.011)])
def test_another_formula_is_refused_or_matched_at_one_metre_a_second(law, roughness):
    first, second = village([]), village([], law, roughness)
    for one, other in ((first, second), (second, first)):
        with pytest.raises(InputError, match="convert_roughness"):
            one.merge(other)
        head = inptools.simulate(one.merge(other, convert_roughness=True)).head["J-2"][0]
        assert head == pytest.approx(inptools.simulate(other).head["J"][0], abs=0.01)


def test_another_demand_model_is_refused():
    first, second = village([]), village([])
    second.options.demand_model = "PDA"
    with pytest.raises(InputError, match="demand_model"):
        first.merge(second)
    assert first == village([])


def test_pumping_costs_what_it_did():
    first, second = small_network(), small_network()
    second.energy.price, second.energy.efficiency, second.energy.pattern = 2.0, 50.0, ""
    second.pumps["price_pattern"] = ""
    alone = inptools.simulate(second).energy.loc["Pump", "cost"]
    assert inptools.simulate(first.merge(second)).energy.loc["Pump-2", "cost"] == pytest.approx(alone, rel=1e-3)


def test_a_default_pattern_that_is_missing_stays_steady_alone_and_merged():
    first = village([])
    first.options.pattern = "1"
    for net in (first, first.merge(village([2, 3]))):
        assert np.allclose(inptools.simulate(net).demand["J"], 7.854)


def test_design_limits_are_taken_over_or_warned_of():
    first, second = village([]), village([])
    second.design.limits["min_pressure"] = "7 m"
    assert first.merge(second).design.limits == {"min_pressure": "7 m"}
    first.design.limits["min_pressure"] = "12 m"
    both = first.merge(second)
    assert both.design.limits == {"min_pressure": "12 m"}
    assert any("design limits" in found.message for found in both.diagnostics)
