"""Sharing out demand, against sums by hand."""

import json

import pytest
from pyproj import Transformer

import inptools
from inptools import InputError, Network

pytest.importorskip("shapely", reason="the extra [gis] is not installed")

EAST, NORTH = 400_000, 9_200_000


def street():
    """A tank feeds the street A-B-C. The main that fills the tank runs beside the street, 20 m north of it."""
    network = Network()
    network.crs = "EPSG:32749"
    network.add_reservoir("R", head=90, x=EAST + 900, y=NORTH + 20)
    network.add_tank("T", 50, 2, 0, 4, 10, x=EAST - 100, y=NORTH)
    for id, x, y in (("M", -100, 20), ("A", 0, 0), ("B", 400, 0), ("C", 800, 0)):
        network.add_junction(id, elevation=10, x=EAST + x, y=NORTH + y)
    for start, end in ("RM", "MT", "TA", "AB", "BC"):
        network.add_pipe(start + end, start, end, length=400, diameter=100, roughness=140)
    return network


def table(tmp_path, headers, *rows):
    lines = [f"X,Y,{headers}", *(f"{EAST + x},{NORTH + y},{rest}" for x, y, rest in rows)]
    (path := tmp_path / "customers.csv").write_text("\n".join(lines))
    return path


def layer(tmp_path, *features):
    """Points and boxes, in degrees."""
    degrees = Transformer.from_crs(32749, 4326, always_xy=True).transform

    def geometry(x, y, right=None, top=None):
        if right is None:
            return {"type": "Point", "coordinates": degrees(EAST + x, NORTH + y)}
        ring = [(x, y), (right, y), (right, top), (x, top), (x, y)]
        return {"type": "Polygon", "coordinates": [[degrees(EAST + a, NORTH + b) for a, b in ring]]}

    records = [{"type": "Feature", "geometry": geometry(*at), "properties": values} for at, values in features]
    (path := tmp_path / "homes.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": records}))
    return path


def shared_out(network, path, **options):
    network.add_customers(path, **options)
    return network.base_demands().round(4).to_dict()


def warnings(network):
    return {found.code: found.message for found in network.diagnostics if found.severity == "warning"}


def test_demand_goes_to_the_ends_of_the_street_and_not_to_the_main_or_the_tank(tmp_path):
    network = street()
    path = table(tmp_path, "Name,Demand (m3/h)", (100, 19, "a,14.4"), (-90, -5, "b,3.6"), (400, -900, "Far,7.2"))
    assert shared_out(network, path) == {"M": 0, "A": 3 + 1, "B": 1, "C": 0}
    assert list(warnings(network)) == ["customers-left-out"]
    assert "Far (2 L/s, 900 m)" in warnings(network)["customers-left-out"]
    assert sum(shared_out(network, path, max_distance="1km").values()) == 7


@pytest.mark.parametrize(("column", "value"), [("status", "CLOSED"), ("tag", "Pipa transmisi")])
def test_closed_and_transmission_pipes_serve_nobody(tmp_path, column, value):
    network = street()
    network.pipes.loc["BC", column] = value
    assert shared_out(network, table(tmp_path, "Demand (L/s)", (500, 5, 1))) == {"M": 0, "A": 0, "B": 1, "C": 0}


def test_a_pumping_main_serves_nobody(tmp_path):
    network = street()
    network.insert_pump("RM", at=0.5, duty=(10, 20))
    network.add_customers(table(tmp_path, "Demand (L/s)", (100, 20, 1), (700, 20, 1)))
    assert network.base_demands()[["A", "B", "C"]].sum() == pytest.approx(2)


def test_an_area_is_spread_along_its_pipes_and_a_building_goes_to_the_nearest(tmp_path):
    path = layer(tmp_path, ((0, -50, 600, 50), {"Jumlah jiwa": 5184}), ((795, -30, 805, -20), {"Jumlah jiwa": 864}))
    # Of 6 L/s, 4 are along AB, and 2 along the first half of BC.
    assert shared_out(street(), path, per_person=100) == pytest.approx({"M": 0, "A": 2, "B": 3.5, "C": 1.5}, abs=1e-3)


def test_a_rate_comes_from_a_column_then_a_flag_then_a_cited_default(tmp_path):
    network = street()
    path = table(tmp_path, "Population,Households,Per capita", (0, 0, "432,,200"), (400, 0, "864,,"), (800, 0, ",144,"))
    assert shared_out(network, path) == {"M": 0, "A": 1, "B": 1, "C": 1}
    assert "Cipta Karya" in warnings(network)["assumed-rate"]
    network = street()
    assert shared_out(network, path, per_person="50 L/person/d", per_connection="1.2m3/d")["B"] == 0.5
    assert (network.base_demands()["C"], warnings(network)) == (2, {})


def test_bare_points_are_connections_but_bare_districts_are_refused(tmp_path):
    assert shared_out(street(), layer(tmp_path, ((400, -9), {}), ((400, 9), {})), per_connection=43200)["B"] == 1
    with pytest.raises(InputError, match="too large to be buildings"):
        street().add_customers(layer(tmp_path, ((0, -50, 600, 50), {"JML": 5184})))


def test_other_demands_are_kept_and_nobody_is_counted_twice(tmp_path):
    network = street()
    network.junctions.loc["B", "demand"] = 5
    network.write(model := tmp_path / "a.inp")
    options = {"customers": layer(tmp_path, ((400, 0), {"V": 86.4})), "columns": {"V (m3/d)": "customers.demand"}}
    inptools.read(model, **options).write(model)
    again = inptools.read(model, **options)
    assert again.base_demands().sum() == pytest.approx(6)
    assert "already has 5 L/s" in warnings(again)["demand-added"]


def test_a_bad_value_names_its_feature_and_changes_nothing(tmp_path):
    network = street()
    with pytest.raises(InputError, match="homes!feature 1, Population"):
        network.add_customers(layer(tmp_path, ((0, 0), {"Population": 5}), ((9, 0), {"Population": "many"})))
    assert not network.base_demands().any()


def test_billed_use_by_the_month(tmp_path):
    # 1 L/s is 86.4 m³ a day, and a mean month has 30.4375 days.
    assert shared_out(street(), table(tmp_path, "Pemakaian (m3/bulan)", (400, 0, 2629.8)))["B"] == 1
    assert shared_out(street(), table(tmp_path, "KK", (400, 0, 100)), per_connection="26.298m3/month")["B"] == 1
