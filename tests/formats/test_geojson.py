import json

import pytest

import inptools
from tests import bare_epanet
from tests.small_models import codes, one_pipe, saved
from tests.support import SAMPLES, packaged

# In UTM zone 49S. A is where the zone's central meridian, 111° E, meets the equator.
MAP = """[COORDINATES]
A 500000 10000000
B 500800 10000000
C 500800 9999500
D 500810 9999500
R 499990 10000000
T 501200 10000000
[VERTICES]
BC 500850 9999900
BC 500850 9999600
[DEMANDS]
B 5 day
B 3 day
"""


def exported(net, folder, **options):
    found = net.write(folder / "map.geojson", **options)
    whole = json.loads((folder / "map.geojson").read_text(encoding="utf-8"), parse_constant=pytest.fail)
    return {feature["properties"]["id"]: feature for feature in whole["features"]}, codes(found)


@pytest.fixture
def net(tmp_path):
    return inptools.read(saved(tmp_path, MAP))


def test_geometry_attributes_and_units(net, tmp_path):
    features, said = exported(net, tmp_path)
    line = [[500800, 1e7], [500850, 9999900], [500850, 9999600], [500800, 9999500]]
    assert features["BC"]["geometry"] == {"type": "LineString", "coordinates": line}
    assert features["BC"]["properties"].items() >= {"diameter": 100, "units": "length: m, diameter: mm"}.items()
    assert features["V"]["properties"]["units"] == "diameter: mm, setting: m"
    assert features["B"]["properties"]["base_demand"] == 8
    assert list(said) == ["not-degrees"]


def test_the_stored_format_stays(net, tmp_path):
    net.write(tmp_path / "map.geojson", crs=32749)
    assert json.loads((tmp_path / "map.geojson").read_text()) == json.loads((SAMPLES / "map-1.geojson").read_text())


def test_reprojection(net, tmp_path):
    features, said = exported(net, tmp_path, crs="EPSG:32749")
    assert (features["A"]["geometry"]["coordinates"], said) == ([111, 0], {})
    # A degree of the equator is 111,319.5 m, and the zone's scale is 0.9996.
    assert features["B"]["geometry"]["coordinates"] == pytest.approx([111 + 800 / 0.9996 / 111_319.5, 0], abs=1e-7)
    assert features["BC"]["geometry"]["coordinates"][1][1] == pytest.approx(-100 / 0.9996 / 110_574.3, abs=1e-7)


@pytest.mark.parametrize("crs", ["EPSG:0", "UTM", "", "EPSG:5773", "EPSG:4326"])
def test_a_system_that_cannot_be_right_is_refused(net, tmp_path, crs):
    with pytest.raises(inptools.InputError, match="system"):
        exported(net, tmp_path, crs=crs)


def test_a_sketch_is_not_taken_for_a_map(tmp_path):
    sketch = inptools.read(packaged("Net1.inp"))
    assert list(exported(sketch, tmp_path)[1]) == ["not-degrees"]
    assert list(exported(sketch, tmp_path, crs=32749)[1]) == ["wrong-crs"]


@pytest.mark.parametrize("crs", [None, 4326])
def test_degrees_pass_and_a_node_without_them_has_no_geometry(tmp_path, crs):
    net = one_pipe()
    assert list(exported(net, tmp_path, crs=crs)[1]) == ["no-coordinates"]
    net.reservoirs.loc["R", ["x", "y"]] = 110.4, -7.8
    features, said = exported(net, tmp_path, crs=crs)
    assert ([id for id in features if features[id]["geometry"]], list(said)) == (["R"], ["no-coordinates"])
    net.junctions.loc["J", ["x", "y"]] = 110.409, -7.8
    assert exported(net, tmp_path, crs=crs)[1] == {}


def test_results_are_the_bare_librarys(net, tmp_path):
    bare = bare_epanet.run(tmp_path / "model.inp", "pressure", "flow")
    results = inptools.simulate(net, every_step=True)
    at_seven, over_run = (exported(net, tmp_path, results=results, time=time)[0] for time in ("7h", None))
    assert at_seven["B"]["properties"]["pressure"] == pytest.approx(bare["pressure"].loc[7 * 3600, "B"], abs=1e-3)
    assert at_seven["V"]["properties"]["status"] == "ACTIVE"
    assert over_run["B"]["properties"]["min_pressure"] == pytest.approx(bare["pressure"]["B"].min(), abs=1e-3)
    assert over_run["BT"]["properties"]["max_flow"] == pytest.approx(bare["flow"]["BT"].max(), abs=1e-3)


def test_a_node_that_is_cut_off_has_no_pressure(tmp_path):
    net = one_pipe(7200)
    net.controls.append(inptools.Control("P", "CLOSED", "TIME", 3600))
    results = inptools.simulate(net)
    late, whole = (exported(net, tmp_path, results=results, time=time)[0]["J"]["properties"] for time in (3600, None))
    assert (late["pressure"], late["cut_off"], whole["cut_off"]) == (None, True, True)
    assert whole["min_pressure"] == pytest.approx(results.pressure.loc[0, "J"])


def test_results_that_do_not_fit_are_refused(net, tmp_path):
    results = inptools.simulate(net, duration="2h")
    for model, options, message in [
        (net, {"results": results, "time": "1:30"}, "Take 1:00 or 2:00"),
        (net, {"time": 0}, "without results"),
        (net.to_units("US"), {"results": results}, "Simulate it again"),
        (one_pipe(), {"results": results}, "Simulate it again"),
    ]:
        with pytest.raises(inptools.InputError, match=message):
            exported(model, tmp_path, **options)
