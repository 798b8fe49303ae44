import pytest

import inptools
from tests.support import shared

MODEL = """
Reservoir,Head (m)
R,101

Node,Elevation (m),Demand (L/s)
A,80,1.5

Pipe,From,To,Length (m),Diameter (mm),Roughness,Parallel allowed
1,R,A,1000,,140,true
"""
PRICES = "\nInside diameter (mm),Price (per m)\n55.4,52\n66,73\n79.2,104\n"
LABELS = "Minimum pressure (m),7\nSupply hours,12\n"


@pytest.fixture
def scheme(tmp_path):
    def scheme(labels=LABELS, prices=PRICES):
        (path := tmp_path / "scheme.csv").write_text(labels + MODEL + prices, encoding="utf-8")
        return inptools.read(path, strict=False)

    return scheme


def loss(millimetres, litres=3):
    return 10.667 * 1000 * (litres / 1000 / 140) ** 1.852 / (millimetres / 1000) ** 4.871


def test_size_takes_the_limit_the_design_flow_and_the_prices_from_the_sheet(scheme):
    assert loss(55.4) > 21 - 7 > loss(66) > 21 - 10
    sizing = inptools.size(scheme())
    assert (sizing.feasible, sizing.cost) == (True, 73_000)
    assert inptools.simulate(sizing.network).pressure["A"].tolist() == pytest.approx([21 - loss(66)] * 25, abs=0.01)
    assert inptools.audit(sizing.network).verdict == "pass"
    assert {"model-limits", "model-prices"} <= {found.code for found in sizing.diagnostics}


def test_arguments_win(scheme, tmp_path):
    network = inptools.size(scheme()).network
    assert inptools.size(network, min_pressure=10).cost == 104_000
    assert inptools.size(network, "hdpe").objective == "wall"
    assert inptools.audit(network, "cipta-karya").verdict == "fail"
    (file := tmp_path / "criteria.toml").write_text("max_velocity = 2")
    assert inptools.audit(network, file).criteria["min_pressure"]["limit"] == 7
    assert inptools.audit(network, min_pressure="warning").criteria["min_pressure"]["limit"] == 7


@pytest.mark.parametrize(
    ("label", "limits"),
    [
        ("Maximum Headloss per KM,10", {"max_gradient": "10 m/km"}),
        ("Maximum head loss (m/100 m),1", {"max_gradient": "1 %"}),
        ("Kecepatan maksimum,2.5,m/dt", {"max_velocity": "2.5 m/s"}),
        ("Sisa tekan minimum: 1 bar", {"min_pressure": "1 bar"}),
        ("Maximum velocity,0", {}),
        ("Maximum head loss (m),10", {}),
        ("Demand model,PDA\nMinimum pressure,5\nRequired pressure,15", {}),
    ],
)
def test_ways_to_write_a_limit(scheme, label, limits):
    assert scheme(label + "\n").design.limits == limits


@pytest.mark.parametrize("name", ["out.xlsx", "out.inp", "folder"])
def test_limits_and_prices_survive_writing(scheme, tmp_path, name):
    network = inptools.size(scheme("Minimum node pressure,7\nSupply hours,12\n")).network
    network.write(tmp_path / name)
    again = inptools.read(tmp_path / name)
    assert again == network
    assert (again.options.demand_multiplier, again.design.all_junctions, len(again.design.prices)) == (2, True, 3)
    assert again.pipes["parallel"].tolist() == ["YES"]


def test_other_units_give_the_same_design(scheme):
    network = inptools.size(scheme()).network.to_units("GPM")
    assert inptools.size(network).cost == pytest.approx(73_000, rel=1e-6)


def test_a_bill_or_a_faulty_list_is_not_used_and_spoils_no_model(scheme):
    assert not scheme(prices="\nDiameter (mm),Quantity,Cost\n66,1000,73000\n").design.prices
    faulty = scheme(prices="\nDiameter (mm),Cost\n66,73\n80,-4\n")
    assert not faulty.design.prices
    assert "ignored-table" in {found.code for found in faulty.diagnostics if found.severity == "warning"}
    assert inptools.size(faulty).feasible


def test_an_input_of_jaltantra_is_designed_with_no_arguments():
    sizing = inptools.size(inptools.read(shared("real/sheets/jaltantra-branch/Sample_input.xls"), strict=False))
    results = inptools.simulate(sizing.network)
    assert sizing.feasible
    assert sizing.network.pipes.loc["2", "diameter"] == 110
    assert results.pressure[sizing.network.junctions.index].min().min() >= 7
    assert results.flow["6"].iloc[0] == pytest.approx(2 * 12.45)
    # The published optimum, which also doubles pipe 2, is a lower bound.
    assert 13_347_631 <= sizing.cost < 1.02 * 13_347_631
