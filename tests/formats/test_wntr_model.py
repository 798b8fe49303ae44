import tempfile

import pytest
from numpy.testing import assert_allclose

import inptools
from inptools import Control
from tests.small_models import RULES, codes, one_pipe, saved
from tests.support import NO_WNTR, packaged

wntr = pytest.importorskip("wntr", reason=NO_WNTR)

# The "timed" case resets a pump's speed, and tests/formats/test_wntr_logic.py covers such warnings.
pytestmark = pytest.mark.filterwarnings("ignore:.*back to full speed:UserWarning")

CASES = {
    "plain": "",
    "rules": RULES,
    "short-steps": f"{RULES}[TIMES]\nHydraulic Timestep 0:20",
    "days": "[TIMES]\nDuration 1 DAY\nStart ClockTime 12:30 AM",
    "pressure-driven": "[OPTIONS]\nDemand Model PDA\nMinimum Pressure 5.125\nRequired Pressure 34.004",
    "kilopascals": "[OPTIONS]\nPressure KPA\nDemand Model PDA\nRequired Pressure 340",
    "timed": "[CONTROLS]\nLINK V 20 AT TIME 8:20\nLINK V 22 AT CLOCKTIME 12:20 PM\nLINK P 0.9 AT TIME 30",
    "mass": "[OPTIONS]\nQuality Chlorine TIME\n[SOURCES]\nA MASS 600",
    "loose-words": f"{RULES}[RULES]\nRULE night\nIF SYSTEM TIME > 30\nTHEN VALVE V SETTING IS 20",
    "backdrop": "[BACKDROP]\nUNITS Ninguno",
    "chlorine": "[OPTIONS]\nQuality Chlorine ug/L\n[SOURCES]\nA SETPOINT 2",
}


@pytest.mark.parametrize("extra", CASES.values(), ids=CASES)
def test_wntr_simulates_the_same_model(tmp_path, extra):
    net = inptools.read(saved(tmp_path, extra))
    theirs = wntr.sim.EpanetSimulator(net.to_wntr()).run_sim(file_prefix=str(tmp_path / "wntr"))
    ours = inptools.simulate(net)
    assert_allclose(theirs.node["head"][net.node_ids], ours.head, atol=0.005)


@pytest.mark.parametrize("extra", CASES.values(), ids=CASES)
def test_there_and_back_changes_no_result(tmp_path, extra):
    net = inptools.read(saved(tmp_path, extra))
    back = inptools.Network.from_wntr(inptools.to_wntr(net))
    before, after = (inptools.simulate(each, every_step=True) for each in (net, back))
    assert list(after.head.index) == list(before.head.index)
    assert_allclose(after.head, before.head, atol=1e-4)
    assert_allclose(after.quality, before.quality, atol=1e-4)


def test_wntr_holds_si_values(tmp_path):
    model = inptools.to_wntr(inptools.read(saved(tmp_path, "[OPTIONS]\nPressure KPA")))
    assert model.get_link("AB").diameter == pytest.approx(0.2)
    assert model.get_node("B").base_demand == pytest.approx(0.008)
    assert model.get_link("V").initial_setting == pytest.approx(25 / 9.81, rel=0.002)


def test_a_model_read_by_wntr_gives_wntrs_heads(tmp_path):
    model = wntr.network.WaterNetworkModel(str(packaged("Net3.inp")))
    model.options.time.duration = 24 * 3600
    net = inptools.from_wntr(model)
    theirs = wntr.sim.EpanetSimulator(model).run_sim(file_prefix=str(tmp_path / "wntr")).node["head"]
    assert_allclose(inptools.simulate(net).head[theirs.columns] * 0.3048, theirs, atol=0.001)
    net.write(tmp_path / "out.inp")
    assert inptools.read(tmp_path / "out.inp") == net


def test_what_only_wntr_can_hold_is_reported():
    model = one_pipe().to_wntr()
    junction = model.get_node("J")
    junction.add_leak(model, area=0.001, start_time=3600)
    junction.required_pressure = 20
    left_out = [found.message for found in inptools.from_wntr(model).diagnostics if found.code == "left-out"]
    assert len(left_out) == 3
    assert "leaks at J" in left_out[0]


def test_what_wntr_cannot_hold_is_refused():
    net = one_pipe()
    net.pipes.loc["P", "leak_area"] = 2
    with pytest.raises(inptools.InputError, match="no pipe leakage"):
        net.to_wntr()
    net = one_pipe()
    net.rename_node("J", "Balai Desa")
    with pytest.raises(inptools.InputError, match='Rename "Balai Desa"'):
        net.to_wntr()
    net = one_pipe()
    net.controls.append(Control("P", "OPEN", "ABOVE", 1, "R"))
    with pytest.raises(inptools.InputError, match="WNTR cannot take"):
        net.to_wntr()


def test_only_a_wntr_model_is_taken():
    with pytest.raises(inptools.InputError) as caught:
        inptools.from_wntr("Net3.inp")
    assert "not-a-wntr-model" in codes(caught.value.diagnostics)


def test_no_file_is_left(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    net = one_pipe()
    net.rename_node("J", "Désa")
    assert inptools.from_wntr(net.to_wntr()).node_ids == ["Désa", "R"]
    assert not list(tmp_path.iterdir())
