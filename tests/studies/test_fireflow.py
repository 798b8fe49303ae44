"""Fire flows against a bisection with the bare library, and against the head loss formula."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from inptools.messages import Words
from inptools.studies import fires
from inptools.studies.hydrants import Trial, first_breach
from tests.bare_fire_flow import bisected, pressures
from tests.small_models import codes, draining_tank, one_pipe, saved
from tests.support import MODELS, packaged, untranslated

HOUR = 3600


def fireflow(network, **options):
    result = inptools.fireflow(network, **{"jobs": 1, "min_pressure": 14} | options)
    own = [found.message for found in result.diagnostics]
    said = [result.to_text("id"), *own]
    assert [sentence for text in said for sentence in untranslated(text, Words("id"))] == []
    return result


def carried(loss, length=1000, diameter=0.1):
    """L/s in a pipe of C = 130, by Hazen-Williams in SI."""
    return 1000 * (loss * 130**1.852 * diameter**4.871 / (10.667 * length)) ** (1 / 1.852)


def assert_bisection_agrees(path, result):
    for id, row in result.nodes.iterrows():
        flow, lowest = bisected(path, id, result.min_pressure, result.time)
        assert (row["available"], row["limited_by"]) == (pytest.approx(flow, rel=0.003), lowest), id


@pytest.mark.parametrize(
    ("name", "nodes", "time"),
    [("Net1.inp", ["10", "13", "32"], None), ("Net3.inp", ["15", "123", "219", "10"], 0), ("Net2.inp", ["34"], "7h")],
)
def test_public_models_agree_with_bisection(name, nodes, time):
    path = packaged(name)
    assert_bisection_agrees(path, fireflow(inptools.read(path), min_pressure="20psi", nodes=nodes, time=time))


@pytest.mark.parametrize("time", [None, "17h"])
def test_the_draw_is_steady_under_patterns_a_multiplier_emitters_and_a_loose_accuracy(time, tmp_path):
    path = saved(tmp_path, "[OPTIONS]\nDemand Multiplier 1.3\nPattern day\nAccuracy 0.01")
    result = fireflow(inptools.read(path), time=time, required=6)
    assert result.time == (17 if time else 8) * HOUR
    assert_bisection_agrees(path, result)
    for id, row in result.nodes.iterrows():
        assert row["residual"] == pytest.approx(pressures(path, id, 6, result.time)[0][id], abs=0.01)


@pytest.mark.parametrize("model", ["DDA", "PDA"])
def test_neither_order_nor_workers_change_a_digit(model, tmp_path):
    network = inptools.read(saved(tmp_path, f"[OPTIONS]\nDemand Model {model}\nRequired Pressure 30"))
    network.pipes["leak_area"] = 2.0
    forward = fireflow(network, required=9).nodes
    backward = fireflow(network, required=9, nodes=forward.index[::-1], jobs=2 if model == "PDA" else 1).nodes
    pd.testing.assert_frame_equal(forward, backward[::-1], check_exact=True)


def test_pressure_cuts_the_consumers_demand_but_never_the_fire():
    result = fireflow(one_pipe(demand_model="PDA", required_pressure=56), required=20)
    # At 14 of 56 m, half of the 5 L/s is delivered. Below 0 m, none is.
    assert result.nodes.loc["J", "available"] == pytest.approx(carried(26) - 2.5, rel=0.002)
    assert carried(40 - result.nodes.loc["J", "residual"]) == pytest.approx(20, rel=0.002)


def with_branch(elevation, demand, network=None, **pipe):
    network = network or one_pipe()
    network.add_junction("K", elevation=elevation, demand=demand)
    network.add_pipe("Q", "J", "K", length=10, diameter=100, roughness=130, **pipe)
    return network


def test_a_junction_already_below_the_limit_is_told_once_and_keeps_only_zero_pressure():
    result = fireflow(with_branch(40, 1))
    # K is 10 m below the source, and must still not fall below zero.
    assert result.nodes["available"].tolist() == [pytest.approx(carried(10 - 0.004) - 6, rel=0.005), 0]
    assert (result.already_below, result.nodes.loc["K", "state"]) == (["K"], "below limit")
    assert [found.code for found in result.diagnostics].count("already-below") == 1


@pytest.mark.parametrize(
    ("elevation", "demand", "limited_by", "limit", "loss"),
    [(25, 0.001, "K", "minimum pressure", 11), (25, 0, "K", "zero pressure", 25), (20, 0, "J", "minimum pressure", 26)],
)
def test_junctions_with_demand_keep_the_limit_and_all_others_keep_zero(elevation, demand, limited_by, limit, loss):
    row = fireflow(with_branch(elevation, demand)).nodes.loc["J"]
    assert row["available"] == pytest.approx(carried(loss) - 5, rel=0.003)
    assert (row["limited_by"], row["limit"]) == (limited_by, limit)


def test_a_crest_between_two_nodes_keeps_zero_pressure():
    network = one_pipe()
    # Half way along, the grade line has lost half of its fall, and may lose 6 m.
    network.pipes.loc["P", "ground_profile"] = "0:50 50:44 100:10 m"
    result = fireflow(network)
    row = result.nodes.loc["J"]
    assert row["available"] == pytest.approx(carried(12) - 5, rel=0.003)
    assert (row["limited_by"], row["limit"]) == ("P", "crest")
    assert "crest" in result.to_text()


def test_a_summit_under_suction_with_no_fire_is_warned_of_and_limits_nothing():
    result = fireflow(with_branch(49, 0))
    assert result.nodes.loc["J", "available"] == pytest.approx(carried(26) - 5, rel=0.003)
    assert "junction K" in codes(result.diagnostics)["suction-before-fire"]


def falling_source():
    """Demand peaks at the first hour, but the source is lowest at the third."""
    network = one_pipe(duration=3 * HOUR)
    network.patterns |= {"use": [1, 2, 1, 1], "level": [1, 1, 0.6, 1]}
    network.junctions["pattern"], network.reservoirs["pattern"] = "use", "level"
    return network


def test_the_worst_hour_need_not_be_the_peak():
    result = fireflow(falling_source(), time="worst", required=3)
    row = result.nodes.loc["J"]
    assert (row["time"], result.time, result.verdict) == (2 * HOUR, 2 * HOUR, "fail")
    assert row["available"] == pytest.approx(carried(6) - 5, abs=0.01)


@pytest.mark.parametrize(("required", "warned"), [(1, True), (0.1, False)])
def test_a_pass_at_the_peak_warns_of_another_hour_that_fails(required, warned):
    result = fireflow(falling_source(), required=required)
    assert (result.time, result.verdict) == (HOUR, "pass")
    assert ("at 2:00 h" in codes(result.diagnostics).get("fails-at-another-hour", "")) == warned


def test_a_large_study_checks_the_lowest_hours_and_says_so(monkeypatch):
    monkeypatch.setattr(fires, "_EFFORT", 0)
    monkeypatch.setattr(fires, "_FEWEST_HOURS", 1)
    found = codes(fireflow(falling_source(), required=1).diagnostics)
    assert "at 2:00 h" in found["fails-at-another-hour"]
    assert "only the 1 with" in found["not-checked"]


@pytest.mark.parametrize("model", ["DDA", "PDA"])
def test_a_junction_behind_a_closed_pipe_has_nothing(model):
    nodes = fireflow(with_branch(0, 0, one_pipe(demand_model=model), status="CLOSED"), required=1).nodes
    assert nodes["state"].tolist() == ["found", "cut off"]
    assert nodes["passes"].tolist() == [True, False]
    assert nodes.loc["K", "available"] == 0


def test_a_flow_control_valve_caps_the_flow():
    network = one_pipe(demand=0)
    network.add_junction("K", elevation=0, demand=1)
    network.add_valve("V", "J", "K", 100, "FCV", setting=4)
    assert fireflow(network).nodes.loc["K", "available"] == pytest.approx(3, rel=0.003)


def test_a_pressure_that_never_falls_is_said_so():
    network = one_pipe()
    network.pipes.loc["P", ["length", "diameter"]] = 0.1, 5000
    row = fireflow(network, required=100).nodes.loc["J"]
    assert (row["state"], row["passes"], pd.isna(row["limited_by"])) == ("unlimited", True, True)


def test_an_empty_tank_gives_nothing():
    result = fireflow(draining_tank(), time="20h")
    assert result.nodes.loc["J", "available"] == 0
    assert "empty-before-fire" in codes(result.diagnostics)


@pytest.mark.parametrize(("level", "warned"), [(0.002, True), (1, False)])
def test_an_instant_that_differs_from_the_run_is_warned_of(level, warned):
    network = one_pipe()
    # A film of water feeds the run, and no fire.
    network.add_tank("T", elevation=60, initial_level=level, min_level=0, max_level=3, diameter=5)
    network.add_pipe("riser", "J", "T", 100, 100, 130)
    assert ("unstable" in codes(fireflow(network).diagnostics)) == warned


def test_a_rule_that_would_act_at_the_start_is_applied():
    network = one_pipe()
    network.add_pipe("S", "R", "J", length=1000, diameter=100, roughness=130)
    assert fireflow(network).nodes.loc["J", "available"] == pytest.approx(2 * carried(26) - 5, rel=0.003)
    night = inptools.Condition("SYSTEM", "", "CLOCKTIME", "<", 6 * HOUR)
    network.rules.append(inptools.Rule("night", (night,), (inptools.Action("S", "CLOSED"),)))
    result = fireflow(network)
    assert result.nodes.loc["J", "available"] == pytest.approx(carried(26) - 5, rel=0.003)
    assert "applies the rule" in codes(result.diagnostics)["rule-at-start"]
    assert "unstable" not in codes(result.diagnostics)


def test_a_disabled_control_does_not_help_the_fire():
    network = one_pipe()
    network.add_pipe("S", "R", "J", length=1000, diameter=100, roughness=130, status="CLOSED")
    network.controls.append(inptools.Control("S", "OPEN", "BELOW", 20, "J", enabled=False))
    assert fireflow(network).nodes.loc["J", "available"] == pytest.approx(carried(26) - 5, rel=0.003)


def behind_valve(kind, setting, model="DDA"):
    network = one_pipe(demand=0, demand_model=model)
    network.add_junction("K", elevation=0, demand=1)
    network.add_valve("V", "J", "K", 100, kind, setting=setting)
    return network


@pytest.mark.parametrize("model", ["DDA", "PDA"])
@pytest.mark.parametrize(("kind", "setting", "most"), [("PSV", 30, carried(10)), ("FCV", 4, 4)])
def test_a_flow_that_a_valve_cannot_pass_is_a_breach(kind, setting, most, model):
    result = fireflow(behind_valve(kind, setting, model), nodes="K", required=1.2 * most)
    row = result.nodes.loc["K"]
    assert row["available"] == pytest.approx(most - 1, rel=0.005)
    assert (row["state"], result.verdict, math.isnan(row["residual"])) == ("found", "fail", True)


def with_dry_branch():
    network = with_branch(0, 3, one_pipe(duration=2 * HOUR), status="CLOSED")
    network.add_junction("L", elevation=10)
    network.add_pipe("spur", "J", "L", length=1, diameter=100, roughness=130)
    return network


def test_demand_that_is_cut_off_takes_nothing_from_the_fire():
    result = fireflow(with_dry_branch())
    assert result.nodes.loc["J", "available"] == pytest.approx(carried(26) - 5, rel=0.003)
    assert math.isnan(result.nodes.loc["K", "pressure"])
    assert [found.code for found in result.diagnostics].count("engine-corrected") == 1
    left = " ".join(untranslated(codes(result.diagnostics)["engine-corrected"], Words("id")))
    assert "That was" not in left
    assert "Solves" not in left
    tally = result.to_dict()["verification"]
    assert tally["steps"] == tally["corrected"] > 3


def test_corrections_are_told_alike_by_any_number_of_workers_and_at_the_time_of_the_run():
    one, two = (
        fireflow(with_dry_branch(), time="1h", jobs=jobs, nodes=list(ids)) for jobs, ids in enumerate(["JL", "LJ"], 1)
    )
    assert one.diagnostics == two.diagnostics
    assert one.to_dict() == two.to_dict()
    assert "at 1:00 h" in [found.message for found in one.diagnostics if found.code == "engine-corrected"][-1]


def test_uncorrected_numbers_that_break_a_law_are_unreliable(tmp_path):
    with_dry_branch().write(path := tmp_path / "dry.inp")
    done = CliRunner().invoke(app, ["fireflow", str(path), "--min-pressure=14", "--uncorrected", "--json"])
    record = json.loads(done.stdout)
    assert (done.exit_code, record["verdict"], record["verification"]["corrected"]) == (3, "unreliable", 0)
    assert record["nodes"]["J"]["available"] == pytest.approx(carried(26) - 8, rel=0.003)


def test_a_sound_study_keeps_the_numbers_of_epanet():
    network = inptools.read(packaged("Net1.inp"))
    assert fireflow(network).to_dict() == fireflow(network, correct=False).to_dict()


def with_standby_main(opens_below):
    network = one_pipe()
    network.add_pipe("S", "R", "J", length=1000, diameter=100, roughness=130, status="CLOSED")
    network.controls.append(inptools.Control("S", "OPEN", "BELOW", opens_below, "J"))
    return network


@pytest.mark.parametrize(("opens_below", "mains"), [(20, 2), (13, 1)])
def test_a_control_counts_only_if_it_acts_before_the_limit_is_reached(opens_below, mains):
    result = fireflow(with_standby_main(opens_below), required=15)
    assert result.nodes.loc["J", "available"] == pytest.approx(mains * carried(26) - 5, rel=0.003)
    assert result.verdict == ("pass" if mains == 2 else "fail")


def test_controls_that_fight_give_no_number():
    network = with_standby_main(20)
    network.controls.append(inptools.Control("S", "CLOSED", "ABOVE", 25, "J"))
    result = fireflow(network, required=10)
    assert math.isnan(result.nodes.loc["J", "available"])
    assert (result.verdict, result.to_dict()["nodes"]["J"]["available"]) == ("unreliable", None)
    assert "case-failed" in codes(result.diagnostics)


def test_a_pump_past_its_curve_is_named():
    network = inptools.Network()
    network.add_reservoir("R", head=50)
    network.add_junction("J", elevation=0, demand=1)
    network.curves["C"] = [(10, 20)]
    network.add_pump("P", "R", "J", curve="C")
    assert "pump-past-curve" in codes(fireflow(network).diagnostics)


@pytest.mark.parametrize("guess", np.geomspace(0.01, 1e4, 13))
def test_the_first_breach_is_found_from_any_guess(guess):
    def attempt(flow):
        started = int(flow > 11)
        return Trial(flow, np.array([100 + 900 * started - flow**2]), bytes([started]))

    low, high = first_breach(attempt, attempt(0.0), guess, 1e-5, 1e6)
    assert low.flow <= 10 < high.flow <= 10.01


@pytest.mark.parametrize(
    "options",
    [{"nodes": ["X"]}, {"nodes": ["R"]}, {"nodes": []}, {"required": 0}, {"time": "2h"}, {"min_pressure": -1}],
)
def test_bad_input_is_refused(options):
    with pytest.raises(inptools.InputError):
        inptools.fireflow(one_pipe(), **options)


@pytest.mark.parametrize(("flags", "status"), [([], 0), (["--required", "100gpm"], 0), (["--required", "500"], 1)])
def test_the_command_gives_json_files_and_a_status(flags, status, tmp_path):
    outputs = [tmp_path / f"fire.{suffix}" for suffix in ("csv", "xlsx", "html")]
    arguments = ["fireflow", str(MODELS / "town.inp"), "--node", "L5", "--json", *flags]
    done = CliRunner().invoke(app, [*arguments, *(f"--output={path}" for path in outputs)])
    record = json.loads(done.stdout)
    flow, lowest = bisected(MODELS / "town.inp", "L5", record["min_pressure"], record["time"])
    assert (done.exit_code, record["nodes"]["L5"]["limited_by"]) == (status, lowest)
    assert record["nodes"]["L5"]["available"] == pytest.approx(flow, rel=0.003)
    assert pd.read_csv(outputs[0])["Available (L/s)"][0] == pytest.approx(flow, rel=0.003)
    assert all(path.stat().st_size for path in outputs)
