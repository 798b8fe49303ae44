"""A junction's own pressure limits, from files to the studies that use them, and columns that nothing uses."""

import numpy as np
import pytest

import inptools
from inptools import Network, audit, plots

NONE = np.nan


def village(**own):
    """The heads are within 0.2 m of 50 m, so the pressures are about 40 m at A, 20 m at B and 5 m at TOP."""
    net = Network()
    net.add_reservoir("R", head=50)
    for id, elevation, demand, start in (("A", 10, 1, "R"), ("TOP", 45, 0, "A"), ("B", 30, 1, "TOP")):
        net.add_junction(id, elevation, demand, **own.get(id, {}))
        net.add_pipe(f"P{id}", start, id, length=200, diameter=110, roughness=140)
    return net


def breaches(result):
    return {(f.rule, f.element): f.limit for f in result.records if f.rule.endswith("_pressure")}


def test_own_limits_take_the_place_of_the_general_ones():
    net = village(A={"max_pressure": 35}, TOP={"min_pressure": 8}, B={"min_pressure": 15})
    result = audit(net, min_pressure=25)
    assert breaches(result) == {("max_pressure", "A"): 35, ("min_pressure", "TOP"): 8}
    assert result.verdict == "fail"
    assert result.criteria["min_pressure"]["own"] == {"TOP": 8, "B": 15}
    assert "junctions' own limits" in str(result)
    assert breaches(audit(net.to_units("GPM")))["max_pressure", "A"] == pytest.approx(35 * 0.4333 / 0.3048)


def test_a_rule_that_is_switched_off_says_that_own_limits_go_too():
    result = audit(village(B={"min_pressure": 30}), min_pressure="off")
    assert not breaches(result)
    assert "own-limits-unused" in [found.code for found in result.diagnostics]


def test_own_limits_outlast_a_criteria_file_with_no_general_one(tmp_path):
    (tmp_path / "criteria.toml").write_text('min_pressure = "off"')
    result = audit(village(B={"min_pressure": 30}), tmp_path / "criteria.toml")
    assert (breaches(result), result.verdict) == ({("min_pressure", "B"): 30}, "fail")
    result.write(tmp_path / "audit.xlsx")


def test_an_own_minimum_below_zero_allows_that_suction():
    net = village(TOP={"min_pressure": -3})
    net.junctions.loc["TOP", "elevation"] = 52
    assert not breaches(audit(net))
    net.junctions.loc["TOP", "elevation"] = 54
    assert breaches(audit(net))["min_pressure", "TOP"] == -3


def test_a_minimum_above_the_maximum_is_a_warning():
    (warning,) = inptools.check(village(B={"min_pressure": 30, "max_pressure": 20}))
    assert "B has a minimum pressure of 30, above its maximum of 20" in warning.message


@pytest.mark.parametrize(("name", "lang"), [("m.inp", "en"), ("m.xlsx", "en"), ("m.xlsx", "id"), ("folder", "en")])
def test_they_are_kept_in_files(tmp_path, name, lang):
    net = village(A={"max_pressure": 35.5}, TOP={"min_pressure": 0}).to_units("GPM")
    net.write(tmp_path / name, lang=lang)
    limits = inptools.read(tmp_path / name).to_units("LPS").junctions[["min_pressure", "max_pressure"]]
    np.testing.assert_allclose(limits, [[NONE, 35.5], [0, NONE], [NONE, NONE]])


def read_with(folder, header, value):
    (folder / "junctions.csv").write_text(f"ID,Elevation,Demand,{header}\nA,10,1,{value}\nB,10,1,\n")
    (folder / "reservoirs.csv").write_text("ID,Head\nR,50\n")
    (folder / "pipes.csv").write_text("ID,From,To,Length,Diameter,Roughness\nP,R,A,100,100,140\nQ,A,B,100,100,140\n")
    return inptools.read(folder)


@pytest.mark.parametrize(
    ("header", "column", "metres"),
    [
        ("Min. Pressure", "min_pressure", 2),
        ("min_pressure", "min_pressure", 2),
        ("Pmin (bar)", "min_pressure", 20.4),
        ("Required pressure (m)", "min_pressure", 2),
        ("Sisa tekan minimum (m)", "min_pressure", 2),
        ("Tekanan Min (mka)", "min_pressure", 2),
        ("Max pressure [psi]", "max_pressure", 1.407),
        ("Tekanan maks. (atm)", "max_pressure", 20.67),
        ("Sisa Tekanan Maksimal", "max_pressure", 2),
    ],
)
def test_headers_of_limits(tmp_path, header, column, metres):
    assert read_with(tmp_path, header, 2).junctions[column].tolist() == pytest.approx([metres, NONE], 1e-3, nan_ok=True)


@pytest.mark.parametrize(
    "header", ["Pressure (m)", "Sisa tekan", "Pressure (Minimum) (m H2O)", "Tekanan terendah (m)", "Year built"]
)
def test_results_and_other_columns_are_no_limits_and_are_named(tmp_path, header):
    net = read_with(tmp_path, header, 2)
    assert net.junctions[["min_pressure", "max_pressure"]].isna().all(axis=None)
    assert any(f'"{header}"' in found.message and "ot read" in found.message for found in net.diagnostics)


@pytest.mark.parametrize("looped", [False, True])
def test_sizing_meets_them(looped):
    net = village(TOP={"min_pressure": 4.5}, B={"min_pressure": 17})
    if looped:
        net.add_pipe("LOOP", "A", "B", length=900, diameter=50, roughness=140)
    sizing = inptools.size(net, "hdpe", pipes=["PA", "PTOP"] if looped else None, min_pressure=10)
    pressure = inptools.simulate(sizing.network).pressure.loc[0]
    assert sizing.feasible
    assert pressure["TOP"] >= 4.499
    assert pressure["B"] >= 16.999


def test_sizing_enforces_an_own_maximum_and_no_other():
    net = village(B={"max_pressure": 15})
    net.junctions.loc["A", "elevation"] = -50
    sizing = inptools.size(net, "hdpe", min_pressure=5)
    assert sizing.feasible
    assert 5 <= inptools.simulate(sizing.network).pressure.at[0, "B"] <= 15.001


def test_criticality_counts_a_junction_with_no_demand_that_has_a_limit():
    below = inptools.criticality(village(TOP={"min_pressure": 3})).pipes["junctions_below"]
    assert below.to_dict() == {"PA": 3, "PTOP": 2, "PB": 1}


def test_graphs_draw_them():
    results = inptools.simulate(village(B={"min_pressure": 15}))
    lines = {line.get_label(): line.get_ydata() for line in plots.series(results, "pressure", "B").lines}
    assert lines["B: at least 15 m"][0] == 15
    (required,) = (line for line in plots.profile(results, "B").lines if "own minimum" in line.get_label())
    assert required.get_ydata()[1:].tolist() == [20, 55, 45]


def test_a_column_that_nothing_uses_is_named_when_checked_run_or_written(tmp_path):
    net = village()
    net.junctions["minpressure"], net.pipes["year"] = 5, 1990
    for found in (inptools.check(net), inptools.simulate(net).diagnostics, net.write(tmp_path / "m.inp")):
        slip, other = (each for each in found if each.code == "stray-column")
        assert (slip.severity, other.severity) == ("warning", "note")
        assert 'Did you mean "min_pressure"?' in slip.message
        assert '"year"' in other.message
