import numpy as np
import pytest
from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from inptools.formats import crs as systems
from inptools.formats.crs import MetricFrame, distances, implausible, line_lengths, parse_crs, transform
from inptools.model.layout import layout_of
from inptools.model.topology import Topology

OWN_GRID = "+proj=tmerc +lon_0=110.37 +lat_0=-7.8 +k=1 +x_0=5000 +y_0=5000 +datum=WGS84 +units=m"


def main(crs="", source=(430_000, 9_140_000), village=(430_600, 9_140_800)):
    net = inptools.Network(title="A main\nSynthetic")
    net.add_reservoir("R", head=50, x=source[0], y=source[1])
    net.add_junction("J", elevation=10, demand=2, x=village[0], y=village[1])
    net.add_pipe("P", "R", "J", length=1000, diameter=80, roughness=140)
    net.crs = crs
    return net


@pytest.mark.parametrize(
    ("given", "text"),
    [
        *(
            (name, "EPSG:32749")
            for name in (32749, "epsg 32749", "UTM 49S", "WGS 84 / UTM zone 49S", "EPSG:32749+5773")
        ),
        *((name, "EPSG:4326") for name in ("WGS84", "urn:ogc:def:crs:OGC:1.3:CRS84", "EPSG:4979")),
        ("utm 47 n", "EPSG:32647"),
        ("Local", "local metres"),
        ("local ft", "local feet"),
        (systems.crs_wkt("local feet"), "local feet"),
    ],
)
def test_the_ways_to_name_a_system(given, text):
    assert parse_crs(given) == text


@pytest.mark.parametrize("given", ["", "UTM", "UTM 61S", "EPSG:1", "EPSG:5773", "+proj=longlat +nadgrids=own.gsb"])
def test_what_names_no_system(given):
    with pytest.raises(inptools.InputError, match="such as EPSG:32749"):
        parse_crs(given)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:32616", "EPSG:2246"])
def test_lengths_are_true_in_degrees_mercator_utm_and_feet(crs):
    # Published for WGS 84 at 40° north: a degree is 111,035 m of latitude and 85,394 m of longitude.
    degrees = np.array([[-84.5, 39.99], [-84.5, 40.0], [-84.49, 40.0], [-84.5, 40.0], [-84.48, 40.0]])
    lengths = line_lengths(transform(degrees, "EPSG:4326", crs), np.array([0, 0, 0, 2, 2]), crs, 4)
    assert lengths == pytest.approx([1110.35 + 853.94, 0, 1707.88, 0], abs=0.02)


def test_local_systems_have_a_scale_but_no_place():
    assert distances(np.zeros((1, 2)), np.array([[300.0, 400]]), "local feet") == pytest.approx([152.4])
    with pytest.raises(inptools.InputError, match="place on Earth"):
        transform(np.zeros((1, 2)), "local", "EPSG:4326")


def test_a_metric_frame_across_the_date_line():
    points = np.array([[179.995, 0.0], [-179.995, 0.0]])
    frame = MetricFrame(points, "EPSG:4326")
    metres = frame.to_metres(points)
    assert metres[1] - metres[0] == pytest.approx([1113.195, 0], abs=1e-3)
    assert frame.from_metres(metres) == pytest.approx(points)


@pytest.mark.parametrize(
    ("point", "crs", "severities"),
    [
        ((430_000, 9_140_000), "EPSG:32749", []),
        ((430_000, 9_140_000), "EPSG:4326", ["error"]),
        ((-7.8, 110.4), "EPSG:4326", ["error"]),
        ((9_140_000, 430_000), "EPSG:32749", ["warning"]),
        ((110.4, -7.8), "EPSG:3857", ["warning"]),
    ],
)
def test_plausible_coordinates(point, crs, severities):
    assert [found.severity for found in implausible(np.array([point, np.add(point, 0.01)]), crs)] == severities


@pytest.mark.parametrize("name", ["a.inp", "a.xlsx", "folder"])
@pytest.mark.parametrize("crs", ["EPSG:32749", "local feet", OWN_GRID])
def test_every_format_remembers(tmp_path, name, crs):
    net = main(parse_crs(crs))
    net.write(tmp_path / name)
    assert inptools.read(tmp_path / name) == net != main()
    assert net.copy().crs == net.to_units("GPM").crs == net.crs


def test_setting_it_adds_one_line_to_an_inp_file(tmp_path):
    main().write(path := tmp_path / "a.inp")
    before = path.read_text()
    inptools.read(path, crs="UTM 49S").write(path)
    assert path.read_text() == before.replace("Synthetic\n", "Synthetic\nCoordinate system (CRS): EPSG:32749\n")
    path.write_text(text := path.read_text().replace("32749\n", "32749\nA later note\n"))
    net = inptools.read(path, crs=32750)
    assert (net.title, [found.code for found in net.diagnostics]) == (
        "A main\nSynthetic\nA later note",
        ["replaced-crs"],
    )
    net.write(path)
    assert path.read_text() == text.replace("32749", "32750")


def test_a_title_that_looks_like_the_line_stays_a_title(tmp_path):
    net = main()
    net.title = "Coordinate system (CRS): ask the surveyor"
    net.write(tmp_path / "a.inp")
    assert inptools.read(tmp_path / "a.inp") == net


def test_a_merge_puts_both_maps_in_one_system():
    first = main("EPSG:32749", (500_000, 10_000_000), (500_000, 9_999_000))
    merged = first.merge(main("EPSG:4326", (111, 0), (111, -0.009)))
    assert merged.crs == "EPSG:32749"
    assert merged.reservoirs.loc["R-2", ["x", "y"]].tolist() == pytest.approx([500_000, 10_000_000], abs=1e-3)
    assert "models-differ" in [found.code for found in first.merge(main()).diagnostics]


def test_a_map_in_degrees_is_not_distorted_whatever_its_lengths():
    net = main("EPSG:4326", (10, 60), (10.2, 60.1))
    across, up = np.ptp(layout_of(net, Topology.of(net)).xy, axis=0)
    assert across / up == pytest.approx(1, abs=0.01)


def test_a_sheet_in_degrees_is_measured_once_its_system_is_named(tmp_path):
    (tmp_path / "reservoirs.csv").write_text("id,head,x,y\nR,50,111,0\n")
    (tmp_path / "junctions.csv").write_text("id,elevation,demand,x,y\nJ,10,1,111.01,0\n")
    (tmp_path / "pipes.csv").write_text("id,from,to,diameter,roughness\nP,R,J,80,140\n")
    with pytest.raises(inptools.InputError, match="--crs EPSG:4326"):
        inptools.read(tmp_path)
    with pytest.raises(inptools.InputError, match="look like degrees"):
        inptools.read(tmp_path, crs=3857)
    # A degree of the equator is 111,319.5 m.
    assert inptools.read(tmp_path, crs="WGS84").pipes.loc["P", "length"] == 1113.195


def test_the_flag_sets_the_system_for_any_output_and_a_zone_keeps_it(tmp_path):
    main().write(tmp_path / "a.inp")
    done = CliRunner().invoke(app, ["convert", str(tmp_path / "a.inp"), str(tmp_path / "b.inp"), "--crs", "32749"])
    assert (done.exit_code, (net := inptools.read(tmp_path / "b.inp")).crs) == (0, "EPSG:32749")
    assert inptools.extract(net, ["R", "J"]).network.crs == "EPSG:32749"
    assert inptools.diff(main(), net, all=True)[["kind", "new"]].to_numpy().tolist() == [["crs", "EPSG:32749"]]
