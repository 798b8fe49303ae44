"""Remedies: the true cause is named, and every figure has been tried and works."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import inptools
from inptools.criteria.model_arrays import ModelArrays, StepState
from inptools.criteria.sensitivity import Sensitivity
from inptools.messages import Words
from inptools.model.design_inputs import ListedSize
from inptools.model.topology import Topology
from inptools.studies import audit as audit_module
from tests.support import shared, untranslated


def model(junctions, pipes, reservoirs=(), tanks=(), hours=0):
    net = inptools.Network()
    for id, head in reservoirs:
        net.add_reservoir(id, head=head)
    for id, floor, diameter in tanks:
        net.add_tank(id, elevation=floor, initial_level=2, min_level=0, max_level=4, diameter=diameter)
    for id, elevation, demand in junctions:
        net.add_junction(id, elevation=elevation, demand=demand)
    for id, start, end, length, diameter in pipes:
        net.add_pipe(id, start, end, length=length, diameter=diameter, roughness=140)
    net.times.duration = hours * 3600
    return net


def finding(net, name, **limits):
    return next(one for one in inptools.audit(net, **limits).listed if one.name == name)


def works(net, name, **limits):
    """Return a finding and the model with its remedy, which the other solver must confirm."""
    found = finding(net, name, **limits)
    assert found.changes, found.remedy
    assert not untranslated(found.remedy, Words("id"))
    changed = inptools.apply_changes(net, json.loads(json.dumps(found.changes)))
    before, after = (inptools.audit(each, engine="hardycross", remedies="none", **limits) for each in (net, changed))
    assert after.verdict != "unreliable"
    assert name not in {one.name for one in after.listed}
    assert {one.name for one in after.records if one.fails} <= {one.name for one in before.records}
    return found, changed


def village(diameter=50):
    pipes = [("Main", "R", "A", 2000, diameter), ("Lane", "A", "B", 100, 80)]
    return model([("A", 10, 2), ("B", 12, 1)], pipes, [("R", 50)])


def ring():
    pipes = [
        ("P1", "R", "A", 500, 100),
        ("P2", "A", "B", 900, 50),
        ("P3", "A", "C", 600, 50),
        ("P4", "C", "B", 400, 65),
    ]
    return model([("A", 10, 1), ("B", 20, 6), ("C", 10, 1)], pipes, [("R", 60)])


def test_the_response_of_a_head_and_a_flow_is_that_of_a_small_change():
    net = ring()
    with inptools.Simulator(net, accuracy=1e-8) as sim:
        before = sim.solve()
        sim.set("pipes", "length", {"P3": 599})
        after = sim.solve()
    sensitivity = Sensitivity(StepState(ModelArrays(net, Topology.of(net)), before.step))
    eased = sensitivity.drop[2] / 600
    assert sensitivity.of_heads([1])[0, 2] * eased == pytest.approx(after.head[1] - before.head[1], rel=0.01)
    assert sensitivity.of_flow({1: 1})[2] * eased == pytest.approx(after.flow[1] - before.flow[1], rel=0.01)
    assert sensitivity.total_losses()[:3] == pytest.approx(60 - before.head[:3])
    assert sensitivity.freedom([0])[0] == pytest.approx(0, abs=1e-6)


def test_the_smallest_size_that_works_is_named_with_its_result():
    # By Hazen-Williams, 3 L/s loses 104 m in 2 km of 50 mm, and 29 m in 65 mm, of the 28 m that there is.
    found, changed = works(village(), "min_pressure B")
    assert list(found.changes) == [{"table": "pipes", "id": "Main", "column": "diameter", "value": 80}]
    pressure = inptools.simulate(changed).pressure["B"].iloc[0]
    assert found.remedy.endswith(f"With pipe Main at 80 mm, B has {pressure:.1f} m.")


def test_sizes_are_those_of_the_material_or_of_the_price_list():
    net = village(44)
    net.pipes["material"] = "HDPE"
    assert "at 66 mm (HDPE 75 PN10)" in works(net, "min_pressure B")[0].remedy
    net.design.prices = [ListedSize(60, 1, "small"), ListedSize(91, 2, "large")]
    assert "at 91 mm (large)" in works(net, "min_pressure B")[0].remedy


def test_several_pipes_are_enlarged_where_one_is_not_enough():
    pipes = [("P1", "R", "A", 1000, 50), ("P2", "A", "B", 1000, 50)]
    found, _ = works(model([("A", 0, 0), ("B", 10, 3)], pipes, [("R", 50)]), "min_pressure B")
    assert {change["id"] for change in found.changes} == {"P1", "P2"}


@pytest.mark.parametrize("name", ["min_pressure B", "max_gradient P2"])
def test_a_remedy_works_in_a_loop(name):
    works(ring(), name)


def test_velocity_and_minimum_diameter():
    works(village(), "max_velocity Main", min_pressure=False, negative_pressure=False, max_velocity=1)
    assert works(village(90), "min_diameter Lane", min_diameter=85)[1].pipes.loc["Lane", "diameter"] == 100


def test_a_crest_gets_a_larger_pipe_above_it():
    net = model([("A", 0, 0), ("B", 0, 3)], [("P1", "R", "A", 400, 50), ("P2", "A", "B", 400, 80)], [("R", 50)])
    net.pipes.loc["P2", "ground_profile"] = "0:0 50:38 100:0 m"
    assert "the crest has" in works(net, "crest_pressure P2")[0].remedy


def test_a_main_between_two_levels_is_throttled_and_not_enlarged():
    pipes = [("Upper", "Spring", "M", 200, 50), ("Lower", "M", "T", 200, 50), ("Out", "T", "V", 200, 50)]
    net = model([("M", 30, 0), ("V", -20, 1)], pipes, [("Spring", 75)], [("T", 0, 6)], hours=24)
    found, changed = works(net, "max_velocity Lower")
    assert [change.get("type") for change in found.changes] == ["TCV"]
    assert inptools.simulate(changed).flow["Upper"].iloc[0] > 1


def test_a_pipe_is_not_enlarged_if_that_multiplies_the_draw_on_a_spring():
    pipes = [("Upper", "Spring", "M", 3000, 40), ("Lower", "M", "Lake", 100, 100)]
    net = model([("M", 18, 0.1)], pipes, [("Spring", 100), ("Lake", 20)])
    assert not finding(net, "min_pressure M").changes


def hillside():
    pipes = [("P1", "R", "A", 600, 80), ("P2", "A", "V", 600, 80), ("P3", "V", "W", 100, 80)]
    return model([("A", 150, 0), ("V", 110, 1), ("W", 130, 1)], pipes, [("R", 200)])


@pytest.mark.parametrize("rule", ["max_pressure", "max_static_pressure"])
def test_a_new_prv_keeps_the_highest_consumer_below_it_supplied(rule):
    _, changed = works(hillside(), f"{rule} V", **({"max_pressure": False} | {rule: 80}))
    assert inptools.simulate(changed).pressure["W"].iloc[0] >= 10


def test_a_break_pressure_tank_stands_above_the_consumers_below_it():
    found, _ = works(hillside(), "break_pressure P2")
    assert 140 < found.changes[0]["elevation"] < 190
    low, high = map(float, re.search(r"between about (\S+) m and (\S+) m", found.remedy).groups())
    assert (140 < low < 144, high) == (True, 190)


def test_a_prv_that_is_there_is_reset():
    net = hillside()
    net.insert_valve("P2", "PRV", 45, at=0)
    # V is 40 m below the valve, and the pipe to it loses 1.5 m.
    assert works(net, "max_pressure V")[0].changes[0]["value"] == 41
    net.valves["setting"] = 5.0
    assert works(net, "min_pressure W", min_pressure=30)[0].changes[0]["value"] == 12


def test_a_pipe_over_its_rating_gets_a_prv_or_a_stronger_class():
    net = hillside()
    net.pipes["rating"], net.pipes["material"] = 102.0, "HDPE"
    limits = {"max_rating_share": "70%", "max_pressure": False}
    assert works(net, "max_rating_share P2", **limits)[0].changes[0]["type"] == "PRV"
    net.junctions.loc["W", "elevation"] = 180
    assert "PN16" in works(net, "max_rating_share P2", **limits)[0].remedy


def test_low_ground_in_a_loop_becomes_a_zone():
    pipes = [
        ("P1", "R", "A", 100, 100),
        ("P2", "A", "B", 300, 80),
        ("P3", "B", "C", 300, 80),
        ("P4", "C", "A", 300, 80),
    ]
    works(model([("A", 80, 1), ("B", 10, 1), ("C", 12, 1)], pipes, [("R", 100)]), "max_pressure B")


def test_a_tank_that_empties_gets_a_larger_main():
    pipes = [("In", "R", "T", 3000, 40), ("Out", "T", "V", 200, 80)]
    found, changed = works(model([("V", 0, 3)], pipes, [("R", 60)], [("T", 30, 6)], hours=24), "tank_empty T")
    assert re.search(r"it gives 2\.\d+ L/s more than it gets", found.remedy)
    assert inptools.simulate(changed).flow["In"].iloc[0] > 3


def test_a_fixed_inflow_is_not_blamed_for_the_head_that_a_tank_sets():
    pipes = [("Rising", "Well", "C", 1000, 100), ("Up", "C", "T", 50, 150)]
    found = finding(model([("Well", 0, -8), ("C", 45, 3)], pipes, tanks=[("T", 50, 20)]), "min_pressure C")
    assert "too high for the head of tank T" in found.remedy
    assert "Rising" not in found.remedy
    assert not found.changes


def test_a_pump_that_recirculates_does_not_hide_the_feed():
    net = model([("S", 0, 4), ("D", 0, 4)], [("Feed", "R", "S", 2000, 80), ("Back", "D", "S", 40, 100)], [("R", 35)])
    net.curves["C"] = [(25, 6)]
    net.add_pump("B", "S", "D", curve="C")
    assert works(net, "min_pressure S")[0].remedy.startswith("Pipe Feed loses")


def test_a_tank_is_not_raised_beyond_its_pump_and_a_booster_is_tried():
    pipes = [("Rise", "A", "T", 300, 150), ("Out", "T", "H", 100, 100)]
    net = model([("A", 0, 0), ("H", 39, 2)], pipes, [("R", 0)], [("T", 40, 8)], hours=24)
    net.curves["C"] = [(0, 47), (5, 43), (10, 33)]
    net.add_pump("PU", "R", "A", curve="C")
    found, _ = works(net, "min_pressure H")
    assert re.search(r"It lacks 7\S* m, .* pump PU could not fill it there", found.remedy)
    assert found.changes[0]["insert"] == "pump"


def test_one_cause_is_told_once_and_every_finding_is_kept(tmp_path):
    audit = inptools.audit(village())
    table = audit.findings.query("severity != 'note'")
    assert len(table) == 5
    assert set(table["group"]) == {"min_pressure B"}
    assert str(audit).count("With pipe Main") == 1
    assert "That also clears A." in " ".join(str(audit).split())
    audit.write(tmp_path / "audit.xlsx")
    cells = pd.read_excel(tmp_path / "audit.xlsx", "Findings", engine="openpyxl")["changes"][:5]
    in_json = [one["changes"] for one in audit.to_dict()["findings"][:5]]
    assert [json.loads(cell) for cell in cells] == in_json == table["changes"].tolist()


def test_what_is_not_tried_has_its_cause_and_no_figure(monkeypatch):
    untried = finding(village(), "max_gradient Main", remedies="none")
    assert (untried.remedy, untried.changes) == ("It carries 3 L/s in 50 mm. Enlarge it.", ())
    monkeypatch.setattr(audit_module, "_LINK_SOLVES", 5000)
    assert finding(village(), "max_gradient Main") == untried
    assert finding(village(), "max_gradient Main", remedies="all").changes
    with pytest.raises(inptools.InputError, match="shown, all or none"):
        inptools.audit(village(), remedies=True)


def test_a_remedy_that_makes_the_water_too_old_is_not_given():
    net = village()
    net.times.duration = 6 * 3600
    assert finding(net, "min_pressure B", max_age="3h").changes
    assert not finding(net, "min_pressure B", max_age="0.7h").changes


def test_a_large_network_has_a_cause_for_every_finding():
    size = 1100
    net = model([("J0", 0, 0.01)], [("P0", "R", "J0", 3000, 80)], [("R", 50)])
    ids = [f"J{number}" for number in range(size)]
    net.junctions = net.junctions.iloc[np.zeros(size, int)].set_axis(ids)
    pipes = net.pipes.iloc[np.zeros(size, int)].set_axis([f"P{number}" for number in range(size)])
    net.pipes = pipes.assign(from_node=["R", *["J0"] * (size - 1)], to_node=ids)
    low = inptools.audit(net, remedies="none").findings.query("rule == 'min_pressure'")
    loss = 50 - low["worst"].iloc[0]
    assert len(low) == size
    assert low["remedy"].str.contains(f"{loss:.1f} m").all()


@pytest.mark.parametrize(
    ("file", "name", "said"),
    [
        ("gravity-main", "max_velocity Main2", "fixes the gradient at 165 m/km.* Put a throttle"),
        ("break-pressure-level", "break_pressure P2", "between about 27.5 m and 95 m"),
        ("inflow-source", "min_pressure C", "too high for the head of tank T"),
        ("recirculating-pump", "min_pressure S", "^Pipe Feed loses"),
        ("raise-tank", "min_pressure H", "pump PU could not fill it there"),
    ],
)
def test_the_reference_cases(file, name, said):
    assert re.search(said, finding(inptools.read(shared(f"cases/advice/{file}.inp")), name).remedy)


def test_a_summit_just_above_a_tank_is_not_said_to_be_too_high_for_its_spring():
    pipes = [("Upper", "Spring", "M", 2000, 50), ("Lower", "M", "T", 40, 50), ("Out", "T", "V", 100, 50)]
    net = model([("M", 8, 0), ("V", -20, 0.5)], pipes, [("Spring", 60)], [("T", 0, 6)])
    found, _ = works(net, "negative_pressure M")
    assert "too high" not in found.remedy
    assert found.changes[0]["type"] == "TCV"


def test_a_consumer_in_a_valley_on_the_way_to_higher_ground_gets_a_valve_of_its_own():
    pipes = [("P1", "R", "Valley", 1000, 100), ("P2", "Valley", "Hill", 1000, 100)]
    net = model([("Valley", 0, 1), ("Hill", 80, 1)], pipes, [("R", 100)])
    net.add_demand("Valley", 0.5)
    found, changed = works(net, "max_pressure Valley")
    assert found.changes == ({"insert": "service_valve", "junction": "Valley", "setting": 60},)
    results = inptools.simulate(changed)
    assert results.pressure.loc[0, "Valley-service"] == pytest.approx(60, abs=0.01)
    assert results.demand.loc[0, ["Valley", "Valley-service"]].tolist() == pytest.approx([0, 1.5])
