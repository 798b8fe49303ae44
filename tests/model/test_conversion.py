"""A converted file must mean to the bare library what the original meant."""

import os

import numpy as np
import pytest
from numpy.testing import assert_allclose

import inptools
from inptools.engines.run import Run
from inptools.model.units import FLOW_PER_CFS
from tests import bare_epanet
from tests.small_models import PUMPED, codes, saved
from tests.support import corpus

CHLORINE = "[OPTIONS]\nQuality Chlorine mg/L\nTolerance 0.00001\n"
DARCY = PUMPED.replace(" 130\n", " 0.1\n").replace(" 120\n", " 0.5\n").replace("Units LPS", "Units LPS\nHeadloss D-W")


def valve(row, more=""):
    return f"[JUNCTIONS]\nE 5 0\nF 5 1\n[PIPES]\nFC F C 300 80 120\nBE B E 50 80 120\n[VALVES]\nW E F 80 {row}\n{more}"


def rule(condition, action="VALVE V SETTING IS 15"):
    return f"[RULES]\nRULE r\nIF {condition}\nTHEN {action}\nELSE VALVE V SETTING IS 30\n"


CASES = {
    "plain": "",
    "pump-curves": "[CURVES]\nmany 0 60\nmany 15 55\nmany 30 42\nmany 45 20\n[PUMPS]\nQ R A HEAD many SPEED 0.9",
    "shared-curve": "[CURVES]\nboth 5 60\nboth 30 40\n[PUMPS]\nQ R A HEAD both\n[ENERGY]\nPump Q Efficiency both",
    "volume-curve": "[TANKS]\nU 50 2 0.5 5 4 0 k\n[PIPES]\nBU B U 500 80 130\n[CURVES]\nk 0 0\nk 3 90\nk 6 400",
    "least-volume": f"{CHLORINE}[TANKS]\nU 50 2 0.5 5 8 200\n[PIPES]\nBU B U 500 80 130",
    "fcv": valve("FCV 1.5", "[CONTROLS]\nLINK W 2.5 AT TIME 5"),
    "psv": valve("PSV 47"),
    "pbv": "[JUNCTIONS]\nE 5 1\n[VALVES]\nW B E 80 PBV 5\n[STATUS]\nW 8",
    "tcv": valve("TCV 30", "[CONTROLS]\nLINK W 90 AT TIME 5"),
    "gpv": valve("GPV loss", "[CURVES]\nloss 0 0\nloss 10 4"),
    "pcv": valve("PCV 40 5 trim", "[CURVES]\ntrim 0 0\ntrim 50 20\ntrim 100 100"),
    "pressure-control": "[CONTROLS]\nLINK V 15 IF NODE B BELOW 31\nLINK V 28 IF NODE B ABOVE 35",
    "level-rule": rule("TANK T LEVEL > 3.1"),
    "head-rule": rule("NODE B HEAD > 54.3"),
    "pressure-rule": rule("NODE B PRESSURE > 34.3"),
    "flow-rule": rule("LINK AB FLOW > 10"),
    "demand-rule": rule("NODE B DEMAND > 10\nOR SYSTEM DEMAND < 8"),
    "setting-rule": rule("VALVE V SETTING > 20"),
    "fill-rule": rule("TANK T FILLTIME < 3"),
    "demands": "[DEMANDS]\nB 3 day\nB 4",
    "emitters": "[OPTIONS]\nEmitter Exponent 0.8\nSpecific Gravity 1.1",
    "leakage": "[LEAKAGE]\nBC 4 0\nAB 0 0.05",
    "pressure-driven": "[OPTIONS]\nDemand Model PDA\nMinimum Pressure 10\nRequired Pressure 40",
    "kilopascals": "[OPTIONS]\nPressure KPA\nSpecific Gravity 0.9\n[CONTROLS]\nLINK V 200 AT TIME 2",
    "first-order-wall": f"{CHLORINE}[REACTIONS]\nWall BC -0.6\nBulk AB -2\nTank T -1",
    "zero-order-wall": f"{CHLORINE}[REACTIONS]\nOrder Wall 0\nGlobal Wall -40\nWall BC -90",
    "correlated-wall": f"{CHLORINE}[REACTIONS]\nRoughness Correlation -60",
    "sources": f"{CHLORINE}[SOURCES]\nA MASS 600\nC FLOWPACED 0.3",
    "diffusivity": f"{CHLORINE}Diffusivity 1e-9",
    "darcy": "",
    "darcy-viscosity": "[OPTIONS]\nViscosity 2e-6",
    "darcy-thick": "[OPTIONS]\nViscosity 1e-4",
    "darcy-correlated-wall": f"{CHLORINE}[REACTIONS]\nRoughness Correlation -3\nWall BT -0.2",
}


def in_feet_and_cfs(path):
    bare = bare_epanet.run(path, "head", "flow", "power", "quality", longest=24 * 3600, accuracy=1e-5)
    flow = inptools.read(path).options.flow_units
    sizes = {"head": 0.3048 if flow in ("LPS", "CMH") else 1, "flow": FLOW_PER_CFS[flow], "power": 1, "quality": 1}
    return {name: bare[name].loc[range(0, 86400, 3600)] / size for name, size in sizes.items()}


@pytest.mark.parametrize("case", CASES)
def test_the_bare_library_finds_the_same_there_and_back(tmp_path, case):
    path = saved(tmp_path, CASES[case], DARCY if case.startswith("darcy") else PUMPED)
    expected = in_feet_and_cfs(path)
    for units in ("GPM", "CMH"):
        inptools.read(path).to_units(units).write(path := tmp_path / f"{units}.inp")
        for name, table in in_feet_and_cfs(path).items():
            assert_allclose(table, expected[name], atol=2e-3 if name == "head" else 2e-4, rtol=1e-5, err_msg=name)


def test_a_constant_power_is_converted_and_the_slip_of_2_3_5_is_named(tmp_path):
    path = saved(tmp_path, text=PUMPED.replace("HEAD lift", "POWER 10"))
    us = inptools.read(path).to_units("US")
    assert us.write(tmp_path / "us.inp") == []
    assert "metric-power-pump" in codes(us.to_units("SI").write(tmp_path / "si.inp"))
    metric = bare_epanet.run(path, version="2.2", longest=0)["head"]
    assert_allclose(bare_epanet.run(tmp_path / "us.inp", longest=0)["head"] * 0.3048, metric, atol=1e-3)


def test_limits_ratings_and_tolerances_follow(tmp_path):
    rows = "Pressure Below 30.48\nHead Above 3.048\nHeadloss Above 5\nVelocity Above 0.6096\nFlow Precision 3"
    net = inptools.read(saved(tmp_path, f"[REPORT]\n{rows}\n[OPTIONS]\nHeadError 0.03048\nFlowChange 0.28317"))
    net.pipes.loc["AB", "rating"] = 30.48
    before = net.copy()
    us = net.to_units("cfs")
    assert [row[2] for row in us.report] == ["43.33", "10", "5", "2", "3"]
    assert (us.options.head_error, us.options.flow_change, us.pipes.loc["AB", "rating"]) == (0.1, 0.01, 43.33)
    assert net == before
    assert us.to_units("L/s") == net


def test_what_may_change_is_said(tmp_path):
    extra = f"{rule('LINK AB FLOW > 10')}[CURVES]\nspare 10 20\n[OPTIONS]\nDemand Model PDA\n[VENDOR]\nAB 12"
    found = inptools.read(saved(tmp_path, extra)).to_units("CMS", pressure_units="bar").diagnostics
    assert {"rule-tolerance", "restated"} <= set(codes(found))
    assert len({each.line for each in found if each.code == "not-converted"}) == 2


@pytest.mark.parametrize("named", [{"flow_units": "litres"}, {"flow_units": ""}, {"pressure_units": "LPS"}])
def test_an_unknown_unit_is_refused(named):
    with pytest.raises(inptools.InputError, match="Use one of"):
        inptools.Network().to_units(**named)


# These have no one answer, so a change in the twelfth digit moves it; see docs/convert.md.
ILL_POSED = {"ky11.inp", "modelcreate--my-network.inp"}
# The larger ones take over a minute, so they wait for INPTOOLS_ALL_MODELS=1.
PUBLIC = {name: p for name, p in corpus().items() if p.stat().st_size < 8_000 or os.environ.get("INPTOOLS_ALL_MODELS")}


def first_heads(network):
    """In metres, of the nodes that a source reaches."""
    step = list(Run(network, duration=0, quality=False).steps()).pop()
    return np.where(step.cut_off, np.nan, step.head * 0.3048 / network.units.scale("length")), step.balanced


@pytest.mark.parametrize("path", [pytest.param(p, id=name) for name, p in PUBLIC.items() if p.name not in ILL_POSED])
def test_public_models_keep_their_heads(tmp_path, path):
    try:
        bare = bare_epanet.run(path, longest=0)
    except bare_epanet.Refused:
        pytest.skip("EPANET does not run this file")
    heads, balanced = first_heads(net := inptools.read(path))
    if not balanced or np.nanmin(heads) < -1e5:
        assert bare["head"].min(axis=None) < -1e5
        pytest.skip("EPANET cannot meet this model's demands either")
    net.to_units("US" if net.units.is_metric else "SI").write(tmp_path / "other.inp")
    other = inptools.read(tmp_path / "other.inp")
    assert other.units.is_metric != net.units.is_metric
    assert_allclose(first_heads(other)[0], heads, atol=0.02, rtol=0)
