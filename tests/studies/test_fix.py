"""`fix` on small schemes with round numbers. Each answer is checked by a hand sum, or by a run of the written file."""

import json
import math

import pandas as pd
import pytest
from click.testing import CliRunner

import inptools
from inptools import InputError, Network
from inptools.cli.app import app
from inptools.formats.catalogue import read_catalogue
from inptools.model.clock import DAY
from inptools.model.controls import Control
from inptools.studies.changes import apply_changes
from tests.support import untranslated

PRICES = pd.DataFrame(
    {
        "Name": ["PE 63", "PE 110", "PRV 50 mm", "PRV 100 mm", "Bak pelepas tekan", "Orifice"],
        "Inside diameter (mm)": [55, 97, None, None, None, None],
        "Cost (per m)": [5, 12, 400, 900, 1500, 50],
    }
)


def line(levels, demands, *, head=200, length=500, diameter=80, **pipe):
    net = Network()
    net.add_reservoir("J0", head=head)
    for n, (level, demand) in enumerate(zip(levels, demands, strict=True), 1):
        net.add_junction(f"J{n}", elevation=level, demand=demand)
        net.add_pipe(f"P{n}", f"J{n - 1}", f"J{n}", length=length, diameter=diameter, roughness=140, **pipe)
    return net


def spring_to_tank(*, crest=150, diameter=50, demand=1, **pipe):
    """The tank is 100 m below the spring, and its inlet is drawn against the flow."""
    net = line([crest], [0], length=1000, diameter=diameter, **pipe)
    net.add_tank("T", elevation=100, initial_level=1, min_level=0.1, max_level=3, diameter=6)
    net.add_pipe("Inlet", "T", "J1", length=1000, diameter=diameter, roughness=140, **pipe)
    net.add_junction("Village", elevation=70, demand=demand)
    net.add_pipe("Out", "T", "Village", length=300, diameter=100, roughness=140)
    return net


def hazen_williams(flow, diameter, length):
    return 10.667 * length * (flow / 1000 / 140) ** 1.852 / (diameter / 1000) ** 4.871


def kinds(fixed):
    return fixed.works["kind"].tolist()


def static_pressures(net):
    still = net.copy()
    still.scale_demands(1e-3)
    return inptools.simulate(still).pressure.iloc[0]


def test_a_model_that_passes_is_written_back_byte_for_byte(tmp_path):
    line([150], [1]).write(model := tmp_path / "in.inp")
    result = CliRunner().invoke(app, ["fix", str(model), "-o", str(tmp_path / "out.inp"), "--json"])
    data = json.loads(result.stdout)
    assert (result.exit_code, data["feasible"], data["cost"], data["changes"], data["unmet"]) == (0, True, 0, [], [])
    assert (tmp_path / "out.inp").read_bytes() == model.read_bytes()


def test_the_cheapest_pipe_is_laid_and_only_its_line_is_added(tmp_path):
    line([180], [4], diameter=50).write(model := tmp_path / "in.inp")
    fixed = inptools.fix(inptools.read(model), PRICES)
    # 10 m may be lost. A pipe of 55 mm loses more alone, and less beside the old one.
    assert hazen_williams(4, 55, 500) > 10 > hazen_williams(4 / (1 + (50 / 55) ** 2.63), 55, 500)
    assert (fixed.feasible, kinds(fixed), fixed.cost) == (True, ["parallel"], 2500)
    fixed.write(out := tmp_path / "out.inp")
    old, new = (path.read_text().splitlines() for path in (model, out))
    assert [row.split()[0] for row in new if row not in old] == ["P1-P"]
    assert set(old) <= set(new)
    assert apply_changes(inptools.read(model), fixed.changes) == fixed.network


def test_a_pipe_that_is_too_small_by_rule_is_replaced():
    fixed = inptools.fix(line([150], [1], diameter=40), PRICES, min_diameter=50)
    assert (fixed.feasible, kinds(fixed), fixed.network.pipes["diameter"].tolist()) == (True, ["replace"], [55])


def test_a_hillside_in_us_units_gets_the_fewest_break_pressure_tanks():
    # From 10 to 80 m, one zone serves 70 m of height. The source serves down to 120 m, and 130 m are left.
    net = line([170, 140, 110, 80, 50, 20, -10], [0.5] * 7).to_units("GPM")
    fixed = inptools.fix(net)
    assert (fixed.feasible, kinds(fixed)) == (True, ["tank", "tank"])
    pressure = inptools.simulate(fixed.network.to_units("LPS"), duration="6h").pressure[net.junctions.index]
    assert pressure.min().min() >= 10
    assert pressure.max().max() <= 80


def test_the_cheaper_of_a_prv_and_a_tank_is_chosen_at_the_price_of_its_size():
    fixed = inptools.fix(line([160, 115], [0, 2]), PRICES)
    assert (kinds(fixed), fixed.cost, fixed.changes[0]["cost"]) == (["prv"], 900, 900)
    assert static_pressures(fixed.network)["J2"] <= 80
    assert read_catalogue(PRICES, fixed.network.units, []).price_of("tank", 80) == 1500


def test_a_loop_gets_a_prv_on_each_way_into_its_low_zone():
    net = line([170, 100], [1, 1], diameter=100)
    net.add_junction("K1", elevation=170, demand=1)
    net.add_junction("K2", elevation=100, demand=1)
    for id, start, end in (("A", "J0", "K1"), ("B", "K1", "K2"), ("C", "K2", "J2")):
        net.add_pipe(id, start, end, length=500, diameter=100, roughness=140)
    fixed = inptools.fix(net)
    assert (fixed.feasible, kinds(fixed)) == (True, ["prv", "prv"])
    assert static_pressures(fixed.network)[["J2", "K2"]].max() <= 80


def test_no_prv_comes_between_a_source_and_its_balancing_tank():
    net = line([115, 110], [4, 0.5], diameter=100)
    net.add_tank("T", elevation=196, initial_level=2, min_level=0, max_level=3, diameter=10)
    net.add_pipe("Riser", "T", "J1", length=300, diameter=100, roughness=140)
    net.patterns["Day"], net.options.pattern, net.times.duration = [0.2, 2.0], "Day", 7200
    fixed = inptools.fix(net, breaks="prv")
    assert (fixed.works["element"].tolist(), fixed.unmet["element"].tolist()) == (["P2"], ["J1"])


@pytest.mark.parametrize(("levels", "setting", "lowest", "highest"), [([150, 145], 2, 5, 7), ([100, 80], 75, 58, 60)])
def test_a_prv_that_is_there_is_reset_for_nothing(levels, setting, lowest, highest):
    net = line(levels, [0, 1])
    net.insert_valve("P1", "PRV", setting, at=1, id="V")
    fixed = inptools.fix(net, PRICES)
    assert (fixed.feasible, kinds(fixed), fixed.cost) == (True, ["reset"], 0)
    assert lowest <= fixed.network.valves.loc["V", "setting"] <= highest


def test_one_throttle_lifts_the_grade_line_over_a_crest_for_two_tanks_and_its_orifice_is_right():
    net = spring_to_tank(crest=120)
    net.pipes.loc["P1", "ground_profile"] = "0:199 50:190 100:120 m"
    net.add_tank("Twin", elevation=100, initial_level=1, min_level=0.1, max_level=3, diameter=6)
    net.add_pipe("Tie", "T", "Twin", length=2, diameter=100, roughness=140)
    fixed = inptools.fix(net, negative_pressure=2)
    assert (fixed.feasible, kinds(fixed)) == (True, ["throttle"])
    assert fixed.changes[0]["setting"] == pytest.approx(1.1)
    burnt = 99 - hazen_williams(1.1, 50, 2000)
    bore = 1000 * math.sqrt(0.0011 / (0.61 * math.sqrt(2 * 9.81 * burnt)) / (math.pi / 4))
    assert float(fixed.works["reason"][0].split("bore of ")[1].split()[0]) == pytest.approx(bore, rel=0.02)
    assert not len(net.valves)


def test_a_main_is_held_within_the_yield_and_a_shortage_is_named():
    net = spring_to_tank(crest=120)
    net.reservoirs["safe_yield"] = 1.05
    fixed = inptools.fix(net)
    assert fixed.feasible
    assert 1 <= fixed.changes[0]["setting"] <= 1.05
    net.reservoirs["safe_yield"] = 0.6
    unmet = inptools.fix(net).unmet
    assert unmet[["rule", "element", "lacking"]].to_numpy().tolist() == [["source_yield", "J0", pytest.approx(0.4)]]


def test_static_pressure_is_kept_within_the_class_of_a_main():
    fixed = inptools.fix(spring_to_tank(crest=140, rating=60))
    assert (fixed.feasible, sorted(kinds(fixed))) == (True, ["tank", "throttle"])
    tank = fixed.network.tanks.drop(index="T").iloc[0]
    assert 200 - tank["elevation"] <= 60
    assert tank["elevation"] + tank["max_level"] - 100 <= 60


def test_a_valley_that_no_break_can_help_gets_a_higher_class():
    fixed = inptools.fix(line([80, 195, 150], [0, 0, 1], rating=100), "hdpe")
    assert fixed.feasible
    assert fixed.network.pipes.loc["P2", "rating"] > 120


def test_the_tank_of_a_snapshot_that_passes_is_made_to_last():
    net = spring_to_tank(crest=110, diameter=25, demand=2)
    assert inptools.audit(net).verdict == "pass"
    fixed = inptools.fix(net, "hdpe")
    run = inptools.simulate(fixed.network, duration=2 * DAY)
    assert fixed.feasible
    assert run.pressure["T"].min() >= 1
    assert -run.demand["J0"].min() < 1.5 * 2


def test_what_needs_a_pump_is_named_with_its_head_and_the_rest_is_fixed(tmp_path):
    net = line([170, 160], [0, 3], diameter=50)
    net.add_junction("School", elevation=196, demand=0.1)
    net.add_pipe("Spur", "J0", "School", length=50, diameter=50, roughness=140)
    net.write(model := tmp_path / "in.inp")
    outputs = [part for name in ("out.inp", "fix.xlsx") for part in ("-o", str(tmp_path / name))]
    result = CliRunner().invoke(app, ["fix", str(model), "--catalogue", "hdpe", "--json", *outputs])
    (unmet,) = json.loads(result.stdout)["unmet"]
    assert (result.exit_code, unmet["element"], unmet["lacking"]) == (1, "School", pytest.approx(6, abs=0.01))
    assert "pump" in unmet["reason"]
    findings = inptools.audit(inptools.read(tmp_path / "out.inp")).findings
    assert findings["element"][findings["severity"] == "error"].tolist() == ["School"]


def test_a_consumer_in_a_valley_needs_a_valve_of_its_own():
    fixed = inptools.fix(line([60, 180, 150], [1, 0, 1]))
    assert (fixed.changes, fixed.unmet["element"].tolist()) == ([], ["J1"])
    assert fixed.unmet["lacking"][0] == pytest.approx(60 - hazen_williams(2, 80, 500), abs=0.05)


def test_a_stated_limit_is_enforced_unless_it_is_a_warning():
    net = line([150], [6])
    assert kinds(inptools.fix(net, "hdpe", max_velocity=1)) == ["parallel"]
    assert inptools.fix(net, max_velocity="1:warning").changes == []


def test_pressure_driven_demand_is_delivered_in_full():
    net = line([170], [5], diameter=40)
    net.options.demand_model, net.options.required_pressure = "PDA", 20
    fixed = inptools.fix(net, "hdpe")
    assert fixed.feasible
    assert inptools.simulate(fixed.network).demand["J1"].iloc[0] >= 0.99 * 5


def test_the_page_has_a_map_and_profiles_before_and_after_in_indonesian(tmp_path):
    fixed = inptools.fix(line([160, 115], [0, 2]), breaks="prv")
    fixed.write(page := tmp_path / "fix.html", lang="id")
    text = page.read_text(encoding="utf-8")
    assert all(words in text for words in ('id="map"', "Sebelum. Profil", "Sesudah. Profil"))
    assert not untranslated(fixed.to_text("id"))


def test_an_unknown_kind_of_break_is_refused():
    with pytest.raises(InputError, match="tank or prv"):
        inptools.fix(line([150], [1]), breaks="dam")


def test_a_pump_that_is_off_at_the_peak_of_a_later_day_is_found():
    net = Network()
    net.add_reservoir("Well", head=10)
    net.add_tank("T", elevation=60, initial_level=2, min_level=0.3, max_level=4, diameter=20)
    net.add_junction("Town", elevation=20, demand=10)
    net.curves["C"] = [(10.5, 52)]
    net.add_pump("Pump", "Well", "Town", curve="C")
    net.add_pipe("Main", "Town", "T", length=1000, diameter=80, roughness=130)
    net.controls += [Control("Pump", "CLOSED", "ABOVE", 2.5, "T"), Control("Pump", "OPEN", "BELOW", 2, "T")]
    net.times.duration = DAY
    # The tank gains about 0.1 m a day. Once the pump stops, 10 L/s loses 56 m in the main, and the town has only 42 m.
    assert inptools.audit(net).verdict == "pass"
    assert inptools.audit(net, duration="10d", remedies="none").verdict == "fail"
    assert "fix-caution" in [each.code for each in inptools.fix(net, "hdpe").diagnostics]


def test_a_new_pipe_that_runs_too_fast_is_named():
    net = line([125], [20], length=50, diameter=25)
    (caution,) = [each for each in inptools.fix(net, "hdpe").diagnostics if each.code == "fix-caution"]
    assert "the new pipe P1-P runs at 7." in caution.message
    assert "fix-caution" not in [each.code for each in inptools.fix(net, "hdpe", max_velocity=2.5).diagnostics]
