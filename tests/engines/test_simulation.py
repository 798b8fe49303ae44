import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import inptools
from inptools.engines.run import Run
from tests import bare_epanet
from tests.small_models import ENGINES, HALTING, RULES, codes, one_pipe, saved, starved
from tests.support import packaged, shared

PDA = "[OPTIONS]\nDemand Model PDA\nMinimum Pressure 5\nRequired Pressure 34\n"


def assert_same(results, bare, name, tolerance=1e-6):
    ours = getattr(results, name)
    assert list(ours.index) == list(bare[name].index)
    assert_allclose(ours, bare[name][ours.columns], atol=tolerance, err_msg=name)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("extra", ["", PDA, RULES], ids=["plain", "pressure-driven", "rules"])
def test_every_table_is_the_bare_librarys(tmp_path, engine, extra):
    path, names = saved(tmp_path, extra), ("head", "pressure", "demand", "flow", "velocity", "headloss")
    results = inptools.simulate(inptools.read(path), engine=engine, every_step=True)
    bare = bare_epanet.run(path, *names, version="2.2" if engine == "wntr" else "2.3")
    for name in names:
        assert_same(results, bare, name)


@pytest.mark.parametrize(
    "extra", ["Units GPM\nSpecific Gravity 1.2", "Pressure KPA\nSpecific Gravity 0.9", "Pressure BAR", "Units CMH"]
)
def test_results_are_in_the_models_units(tmp_path, extra):
    path = saved(tmp_path, f"[OPTIONS]\n{extra}")
    results = inptools.simulate(inptools.read(path), every_step=True)
    bare = bare_epanet.run(path, "pressure", "velocity", "status", "power")
    for name in ("pressure", "velocity", "status", "power"):
        assert_same(results, bare, name)


@pytest.mark.parametrize("engine", ENGINES)
def test_pressure_driven_demand_follows_its_formula(engine):
    net = one_pipe(demand=20, demand_model="PDA", minimum_pressure=5, required_pressure=30)
    results = inptools.simulate(net, engine=engine, accuracy=1e-8)
    delivered, pressure = results.demand.loc[0, "J"], results.pressure.loc[0, "J"]
    assert 5 < pressure < 30
    assert delivered == pytest.approx(20 * ((pressure - 5) / 25) ** 0.5, rel=1e-5)
    assert results.balance["not_delivered"] == pytest.approx(20 - delivered)
    assert "junction J" in codes(results.diagnostics)["demand-not-met"]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("extra", ["", RULES, "[TANKS]\nS 49 1 0 2 3 0 * YES\n[PIPES]\nBS B S 90 50 120\n"])
@pytest.mark.parametrize(("quality", "unit"), [("Chlorine mg/L", "mg/L"), ("Age", "h"), ("Trace R", "%")])
def test_water_quality_is_the_bare_librarys(tmp_path, engine, extra, quality, unit):
    path = saved(tmp_path, f"{extra}[OPTIONS]\nQuality {quality}")
    results = inptools.simulate(inptools.read(path), engine=engine, every_step=True)
    bare = bare_epanet.run(path, "head", "quality", version="2.2" if engine == "wntr" else "2.3")
    assert results.quality["D"].max() > 0.5
    assert results.units["quality"] == unit
    assert_same(results, bare, "head")
    assert_same(results, bare, "quality")


@pytest.mark.parametrize("name", ["Net1.inp", "Net2.inp", "Net3.inp", "BWSN_Network_1.inp"])
def test_water_quality_of_public_models(name):
    results = inptools.simulate(inptools.read(packaged(name)), duration="24h", every_step=True)
    # The bare library routes quality through flows that it has saved in single precision.
    assert_same(results, bare_epanet.run(packaged(name), "quality", longest=86400), "quality", 1e-4)


def test_quality_can_be_skipped():
    net = inptools.read(packaged("Net1.inp"))
    skipped = inptools.simulate(net, quality=False)
    assert skipped.quality.shape == skipped.head.shape
    assert skipped.quality.isna().all(axis=None)
    assert skipped.head.equals(inptools.simulate(net).head)


@pytest.mark.parametrize("engine", ["epyt", "wntr"])
@pytest.mark.parametrize("name", ["Net3.inp", "expected.inp"])
def test_the_engines_agree(engine, name):
    net = inptools.read(packaged(name) if name == "Net3.inp" else shared(f"cases/sheets/{name}"))
    ours, theirs = (inptools.simulate(net, engine=each, duration="24h") for each in ("epanet", engine))
    assert_allclose(theirs.head, ours.head, atol=0.001)
    assert_allclose(theirs.flow, ours.flow, atol=1e-5 * ours.flow.abs().max(axis=None))
    assert theirs.status.equals(ours.status)
    if name == "expected.inp":
        assert theirs.pressure.loc[7 * 3600, "7"] == pytest.approx(-15.494, abs=0.0005)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_metric_constant_power_pump_gives_its_stated_power(engine):
    net = one_pipe(demand=10)
    net.remove_link("P")
    net.add_pump("P", "R", "J", power=3)
    results = inptools.simulate(net, engine=engine)
    watts = 1000 * 9.81 * results.flow.loc[0, "P"] / 1000 * -results.headloss.loc[0, "P"]
    assert watts == pytest.approx(3000, rel=0.002)
    assert results.power.loc[0, "P"] == pytest.approx(3 / 0.75, rel=0.002)
    assert ("power-pump-corrected" in codes(results.diagnostics)) == (engine != "wntr")


@pytest.mark.parametrize("engine", ENGINES)
def test_the_network_is_not_changed(tmp_path, engine):
    path = saved(tmp_path, "[PUMPS]\nQ R A POWER 2\n[OPTIONS]\nQuality Age\n[TIMES]\nReport Start 2:00")
    net = inptools.read(path)
    before = list(net.diagnostics)
    results = inptools.simulate(net, engine=engine, duration="3h", accuracy=1e-6)
    net.write(tmp_path / "after.inp")
    assert net == inptools.read(path)
    assert net.diagnostics == before
    assert (tmp_path / "after.inp").read_bytes() == path.read_bytes()
    net.junctions.loc["B", "elevation"] = 0
    assert_allclose(results.pressure["B"], results.head["B"] - 20)


def test_accuracy_can_be_tighter_than_a_file_allows():
    path = packaged("Net3.inp")
    results = inptools.simulate(inptools.read(path), duration=0, accuracy=1e-7)
    assert_same(results, bare_epanet.run(path, longest=0, accuracy=1e-7), "head", 1e-9)
    assert not results.head.equals(inptools.simulate(inptools.read(path), duration=0).head)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_run_ends_at_its_duration(engine):
    results = inptools.simulate(one_pipe(quality="AGE"), engine=engine, duration="90min", every_step=True)
    assert list(results.head.index) == [0, 3600, 5400]


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"engine": "epnet"}, "unknown-engine"),
        ({"duration": -1}, "bad-time"),
        ({"duration": "24"}, "bad-time"),
        ({"accuracy": 0}, "bad-accuracy"),
        ({"accuracy": np.nan}, "bad-accuracy"),
    ],
)
def test_bad_options_are_refused(options, code):
    with pytest.raises(inptools.InputError) as caught:
        inptools.simulate(one_pipe(), **options)
    assert list(codes(caught.value.diagnostics)) == [code]


def test_a_path_in_place_of_a_network_is_explained():
    with pytest.raises(TypeError, match=r"inptools\.read"):
        inptools.simulate("town.inp")


def test_a_halted_run_raises_with_what_was_computed(tmp_path):
    path = saved(tmp_path, text=HALTING)
    bare = bare_epanet.run(path)
    with pytest.raises(inptools.SimulationError, match="stopped at 2:00 h of 4:00 h") as caught:
        inptools.simulate(inptools.read(path), every_step=True, correct=False)
    results = pickle.loads(pickle.dumps(caught.value)).results
    assert not results.reliable
    assert list(results.head.index) == list(bare["head"].index)


@pytest.mark.parametrize("engine", ENGINES)
def test_an_unbalanced_snapshot_raises(engine):
    with pytest.raises(inptools.SimulationError, match="did not balance") as caught:
        inptools.simulate(one_pipe(trials=1), engine=engine, correct=False)
    assert not caught.value.results.reliable


@pytest.mark.parametrize("engine", ENGINES)
def test_a_run_that_continues_unbalanced_is_marked(engine):
    results = inptools.simulate(starved(one_pipe(7200, unbalanced="CONTINUE")), engine=engine)
    assert len(results.head) == 3
    assert not results.reliable
    assert "UNRELIABLE" in repr(results)
    assert "at 0:00 h" in codes(results.diagnostics)["unbalanced"]


def test_a_run_can_be_stepped_twice(tmp_path):
    run = Run(inptools.read(saved(tmp_path)))
    first, second = ([step.head for step in run.steps()] for _ in range(2))
    assert np.array_equal(first, second)
