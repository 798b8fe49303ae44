"""The verdicts of `validate` on real runs, and the causes that it names."""

import json
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner

import inptools
from inptools import Control
from inptools.cli.app import app
from inptools.hardycross.simultaneous import Solver
from tests import bare_epanet
from tests.small_models import HALTING, saved
from tests.support import MODELS, needs_wntr, packaged, shared


def causes(result):
    return result.findings.loc[result.findings["severity"] == "error", "cause"].tolist()


@pytest.mark.parametrize(
    "path",
    [*map(packaged, ["Net1.inp", "Net2.inp", "Net3.inp", "L-TOWN.inp"]), MODELS / "town.inp", MODELS / "village.xlsx"],
    ids=lambda path: path.name,
)
def test_sound_runs_agree_at_every_step(path):
    network = inptools.read(path)
    result = inptools.validate(network, duration=min(network.times.duration, 86400))
    assert (result.verdict, result.steps_checked) == ("agree", result.steps_total), result


@pytest.mark.parametrize(("name", "duration"), [("exnet-3.inp", 0), ("Net6.inp", 13 * 3600)])
def test_a_loose_accuracy_is_named_with_the_setting_that_mends_it(name, duration):
    path = packaged(name)
    result = inptools.validate(inptools.read(path), duration=duration)
    assert (result.verdict, causes(result)) == ("disagree", ["accuracy"])
    assert "Accuracy 0.0001" in result.findings["remedy"][0]
    if not duration:
        loose, tight = (bare_epanet.run(path, accuracy=accuracy)["head"] for accuracy in (None, 1e-6))
        assert result.max_head_difference == pytest.approx((loose - tight).abs().max(axis=None), abs=1e-3)


def test_a_run_that_does_not_balance_is_unreliable(tmp_path):
    result = inptools.validate(inptools.read(saved(tmp_path, text=HALTING)))
    assert result.verdict == "unreliable" and result.steps_checked < result.steps_total
    assert "unbalanced" in causes(result)


def test_demand_fed_through_a_closed_link_is_one_finding_at_that_link():
    result = inptools.validate(inptools.read(packaged("time_controls.inp")))
    assert result.findings[["cause", "element", "time"]].values.tolist() == [["cut_off", "pipe2", 5 * 3600]]


def test_a_pump_that_epanet_leaves_shut_is_named():
    result = inptools.validate(inptools.read(packaged("ky10.inp")))
    assert result.verdict == "disagree" and "~@Pump-11" in result.findings["element"].tolist()[:2]


def test_a_step_that_hardy_cross_cannot_solve_never_counts_as_agreed(monkeypatch):
    solve = Solver.solve
    unsettled = {"converged": False, "failure": "the flows and valve states did not settle."}
    monkeypatch.setattr(Solver, "solve", lambda *arguments: replace(solve(*arguments), **unsettled))
    result = inptools.validate(inptools.read(packaged("Net3.inp")), duration="2h")
    assert (result.verdict, result.steps_checked, result.steps_total) == ("unreliable", 0, 3)
    assert result.findings["cause"].tolist() == ["unchecked"]


def test_drift_from_a_switch_a_second_apart_is_reported_and_agrees():
    result = inptools.validate(inptools.read(packaged("Net6_plus.inp")), duration="11h", accuracy=1e-5)
    assert result.verdict == "agree" and result.findings["cause"].tolist() == ["drift"]


def test_results_of_other_controls_disagree():
    network = inptools.read(packaged("Net1.inp"))
    other = network.copy()
    other.controls[1] = Control("9", "CLOSED", "ABOVE", 146, "2")
    result = inptools.validate(network, results=inptools.simulate(other))
    assert result.verdict == "disagree" and ["switching", "9"] in result.findings[["cause", "element"]].values.tolist()


@needs_wntr
def test_the_older_version_is_compared_on_request():
    found = inptools.validate(inptools.read(packaged("Net1.inp")), against="wntr").findings
    assert found[["cause", "severity"]].values.tolist() == [["version", "note"]]
    assert found["steps"][0] >= 25 and found["worst"][0] < 0.01


def test_a_tighter_tolerance_is_held():
    network = inptools.read(packaged("L-TOWN.inp"))
    assert inptools.validate(network, duration="24h", head_tolerance="1mm").verdict == "disagree"


def command(*arguments):
    result = CliRunner().invoke(app, ["validate", *map(str, arguments)])
    return result.exit_code, result.stdout


def test_the_published_flows_are_rejected_for_their_open_loops():
    model = shared("cases/hardy-cross/two-loop-steel.inp")
    status, text = command(model, "--results", model.with_suffix(".published.csv"), "--json")
    record = json.loads(text)
    assert (status, record["verdict"], record["max_head_difference"]) == (1, "disagree", None)
    open_by = sorted(abs(finding["worst"]) for finding in record["findings"] if finding["cause"] == "loop")
    assert open_by == pytest.approx([0.94, 4.80], abs=0.01)


def test_the_workbook_has_both_answers_side_by_side(tmp_path):
    status, text = command(packaged("Net1.inp"), "-o", tmp_path / "check.xlsx")
    assert status == 0 and "AGREE" in text
    header, *rows = openpyxl.load_workbook(tmp_path / "check.xlsx")["Heads"].values
    assert header == ("Time (h:mm)", "Node", "EPANET head (ft)", "Hardy Cross head (ft)", "Difference (ft)")
    bare = bare_epanet.run(packaged("Net1.inp"))["head"].loc[7200]
    shown = {node: values for time, node, *values in rows if time == "2:00"}
    np.testing.assert_allclose([shown[node][:2] for node in bare.index], np.column_stack([bare, bare]), atol=0.01)


def test_several_models_give_a_line_each_and_the_highest_status():
    status, text = command(packaged("Net1.inp"), packaged("exnet-3.inp"), "--json")
    assert status == 1 and [json.loads(line)["verdict"] for line in text.splitlines()] == ["agree", "disagree"]
