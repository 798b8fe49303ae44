import math
import xml.etree.ElementTree as ET
import zipfile

import ezdxf
import pytest

import inptools
from inptools.formats.crs import reproject

KML = {"": "http://www.opengis.net/kml/2.2"}
ODD = "<b>A&B</b>$[name]%%d^J"


def scheme(crs="EPSG:32749"):
    """It starts on the equator, at 111° east."""
    net = inptools.Network(title="Synthetic main")
    net.crs = "EPSG:32749"
    net.add_reservoir("R", head=50, x=500_000, y=10_000_000)
    net.add_junction("A", elevation=5, demand=10, x=499_200, y=10_000_000)
    net.add_junction("B", elevation=35, demand=0.1, x=499_200, y=9_999_400)
    net.add_pipe("RA", "R", "A", length=800, diameter=100, roughness=140, material="PVC")
    net.add_pipe("AB", "A", "B", length=600, diameter=55.4, roughness=140, material="PE 100/PN10")
    reproject(net, crs)
    return net


def placemarks(content):
    root = ET.fromstring(content)
    return root, {
        mark.findtext(".//Data[@name='id']/value", None, KML): mark for mark in root.iterfind(".//Placemark", KML)
    }


def colour(root, mark):
    return root.findtext(f".//Style[@id='{mark.findtext('styleUrl', None, KML)[1:]}']//color", None, KML)


def test_kml_is_in_degrees_with_folders_and_a_colour_for_each_size(tmp_path):
    assert scheme().write(tmp_path / "a.kmz", lang="id") == []
    with zipfile.ZipFile(tmp_path / "a.kmz") as archive:
        root, marks = placemarks(archive.read("doc.kml"))
    assert [name.text for name in root.iterfind(".//Folder/name", KML)][-1] == "Pipa"
    start, end = (tuple(map(float, xy.split(","))) for xy in marks["RA"].findtext(".//coordinates", None, KML).split())
    assert (start, end) == ((111, 0), pytest.approx((111 - 800 / 0.9996 / 111_319.5, 0), abs=1e-7))
    assert colour(root, marks["RA"]) != colour(root, marks["AB"])
    assert "<td>55,4 mm</td>" in marks["AB"].findtext("description", None, KML)


@pytest.mark.parametrize("units", ["LPS", "GPM"])
def test_kml_colours_results_as_its_legend_says(tmp_path, units):
    net = scheme().to_units(units)
    net.write(tmp_path / "a.kml", results=inptools.simulate(net))
    root, marks = placemarks((tmp_path / "a.kml").read_bytes())
    legend = root.findtext("Document/description", None, KML)
    # 10.1 L/s in 100 mm is 1.29 m/s and loses about 13 m, which leaves 32 m at A and 2 m at B.
    classes = {"LPS": ("20 – 40", "0 – 10", "1 – 2"), "GPM": ("28 – 57", "0 – 14", "3.3 – 6.6")}[units]
    for id, text in zip(("A", "B", "RA"), classes, strict=True):
        rgb = bytes.fromhex(colour(root, marks[id]))[:0:-1].hex().upper()
        assert f'"#{rgb}" width="24"></td><td>{text}<' in legend


def test_text_stays_text_in_kml(tmp_path):
    net = scheme()
    net.rename_node("A", ODD)
    net.title = ODD + "\x01"
    net.write(tmp_path / "a.kml")
    mark = placemarks((tmp_path / "a.kml").read_bytes())[1][ODD]
    assert "&lt;b&gt;A&amp;B&lt;/b&gt;&#36;[name]" in mark.findtext("description", None, KML)
    assert "<" not in mark.findtext("name", None, KML)


@pytest.mark.parametrize("crs", ["", "local"])
def test_kml_needs_a_place_on_earth_and_a_refusal_changes_nothing(tmp_path, crs):
    net = scheme()
    net.crs = crs
    (path := tmp_path / "a.kml").write_text("mine")
    with pytest.raises(inptools.InputError, match="--crs"):
        net.write(path)
    assert path.read_text() == "mine"


def drawn(net, tmp_path, **options):
    found = net.write(tmp_path / "a.dxf", **options)
    document = ezdxf.readfile(tmp_path / "a.dxf")
    assert not document.audit().has_errors
    return document, [diagnostic.code for diagnostic in found]


@pytest.mark.parametrize(
    ("crs", "codes"), [("EPSG:32749", []), ("EPSG:4326", ["drawing-crs"]), ("EPSG:3857", ["drawing-crs"])]
)
def test_a_plan_is_in_metres_with_a_layer_for_each_size(tmp_path, crs, codes):
    document, said = drawn(scheme(crs), tmp_path)
    lines = {line.dxf.layer: math.dist(*line.get_points("xy")) for line in document.modelspace().query("LWPOLYLINE")}
    assert lines == pytest.approx({"PIPE PVC ID 100mm": 800, "PIPE PE 100_PN10 ID 55.4mm": 600}, abs=0.01)
    assert (document.units, said) == (ezdxf.units.M, codes)


def test_a_plan_has_symbols_and_labels_that_are_never_upside_down(tmp_path):
    net = scheme()
    net.insert_valve("RA", "TCV", 20, at=0)
    space = drawn(net, tmp_path)[0].modelspace()
    angles = {text.dxf.text: round(text.dxf.rotation) for text in space.query("TEXT")}
    assert (angles["ID Ø100 PVC"], angles["ID Ø55.4 PE 100/PN10"], angles["AB, 600 m"]) == (0, 90, 90)
    assert {"A", "+35.00", "ID Ø100 PVC: 800 m"} <= angles.keys()
    symbols = {insert.get_attrib_text("ID"): insert for insert in space.query("INSERT")}
    assert {insert.dxf.name for insert in symbols.values()} == {"JUNCTION", "RESERVOIR", "VALVE"}
    assert symbols["B"].get_attrib_text("ELEVATION") == "35"


def test_text_stays_text_in_dxf(tmp_path):
    net = scheme()
    net.rename_node("A", ODD + "\\U+00B0")
    texts = [text.dxf.text for text in drawn(net, tmp_path)[0].modelspace().query("TEXT")]
    assert "<b>A&B</b>$[name]%%%%%%d^ J\\U+005CU+00B0" in texts


@pytest.mark.parametrize("name", ["a.dxf", "a.kml"])
def test_a_model_with_no_coordinates_cannot_be_drawn(tmp_path, name):
    net = scheme()
    net.junctions[["x", "y"]] = math.nan
    assert [found.code for found in net.write(tmp_path / name)] == ["no-coordinates"]
    net.reservoirs[["x", "y"]] = math.nan
    with pytest.raises(inptools.InputError, match="nothing to draw"):
        net.write(tmp_path / name)


@pytest.mark.parametrize("name", ["a.geojson", "a.kmz", "a.dxf"])
def test_our_own_maps_read_back_in_their_units_and_without_their_results(tmp_path, name):
    pytest.importorskip("shapely")
    net = scheme()
    net.insert_valve("AB", "PRV", 20)
    net.options.demand_multiplier = 0.5
    net = net.to_units("GPM")
    net.write(tmp_path / name, results=None if name == "a.dxf" else inptools.simulate(net))
    back = inptools.read(tmp_path / name)
    assert [found for found in back.diagnostics if found.severity != "note"] == []
    assert (back.units, back.counts) == (net.units, net.counts)
    for table, columns in {"junctions": ["elevation", "demand"], "reservoirs": ["head"], "valves": ["setting"]}.items():
        ours = net.table(table)[columns]
        assert back.table(table).loc[ours.index, columns].to_numpy() == pytest.approx(ours.to_numpy())
    ours, theirs = (model.pipes.set_index(["from_node", "to_node"]).sort_index() for model in (net, back))
    assert theirs.index.equals(ours.index)
    assert theirs["diameter"].to_numpy() == pytest.approx(ours["diameter"].to_numpy())
    # The plan has only the drawn lengths, which the zone's scale makes 0.04 % longer on the ground.
    assert theirs["length"].sum() == pytest.approx(ours["length"].sum(), rel=5e-4 if name == "a.dxf" else 1e-9)
