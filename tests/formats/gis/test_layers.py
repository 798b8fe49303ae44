"""Reading layers: what each format gives, what damage gives, and that no file leads anywhere else."""

import contextlib
import importlib.util
import json
import math
import os
import random
import socketserver
import sqlite3
import subprocess
import sys
import threading
import zipfile

import numpy as np
import pytest

from inptools import InputError, Network, limits
from inptools.formats.gis.layers import read_layers
from tests.support import ROOT

NO_GIS = "the extra [gis] is not installed"
shapely, pyogrio, ezdxf, rasterio = (
    pytest.importorskip(name, reason=NO_GIS) for name in ("shapely", "pyogrio", "ezdxf", "rasterio")
)

LINE = "<LineString><coordinates>110,-7,0 110.01, -7,0</coordinates></LineString>"
KML = f"""<kml xmlns="http://www.opengis.net/kml/2.2" xsi:schemaLocation="x"><Document><name>desa.kml</name>
<Folder><name>Pipa</name>
<Placemark><name>P1</name><ExtendedData><Data name="Diameter"><value>110</value></Data></ExtendedData>{LINE}</Placemark>
<Placemark><name>P2</name><description><![CDATA[<table><tr><td><table><tr><td>Diameter</td><td>63</td></tr>
<tr><td>Material</td><td>&lt;Null&gt;</td></tr></table></td></tr></table>]]></description>{LINE}</Placemark>
<Placemark><name>P3</name><description>Diameter: 50&lt;br&gt;laid by the village</description>{LINE}</Placemark>
</Folder>
<Placemark><Point><altitudeMode>absolute</altitudeMode><coordinates>110,-7,250</coordinates></Point></Placemark>
</Document></kml>"""
GPX = """<gpx><wpt lat="-7" lon="110"><ele>250</ele><name>Spring</name></wpt>
<trk><trkseg><trkpt lat="-7" lon="110"/><trkpt lat="-7" lon="110.01"/></trkseg></trk></gpx>"""
FEATURE = {"type": "Feature", "properties": {"D": 110}, "geometry": {"type": "Point", "coordinates": [110, -7]}}


def saved(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def lines_file(path, **options):
    shapes = shapely.to_wkb([shapely.LineString([(0, 0, 5), (100, 0, 6)]), shapely.LineString([(0, 0, 5), (0, 9, 7)])])
    values = [np.array(["Água", "Пруд" if options else "b"], dtype=object), np.array([110, np.nan])]
    pyogrio.raw.write(
        str(path), shapes, values, ["Name", "D"], geometry_type="LineString Z", crs="EPSG:32749", **options
    )
    return path


def drawing_file(path):
    drawing = ezdxf.new(units=6)
    space = drawing.modelspace()
    space.add_lwpolyline([(0, 0, 1), (100, 0, 0), (100, 50, 0)], "xyb", dxfattribs={"layer": "PVC 110"})
    space.add_arc((10, 0), 10, 0, 90, dxfattribs={"layer": "Mirrored", "extrusion": (0, 0, -1)})
    drawing.blocks.new("TANK").add_circle((0, 0), 1)
    space.add_blockref("TANK", (100, 50, 30), dxfattribs={"layer": "Tanks"}).add_attrib("ID", "T1")
    drawing.blocks.new("A$C01").add_line((0, 0), (1, 0))
    space.add_blockref("A$C01", (5, 5), dxfattribs={"layer": "Pasted", "xscale": 20})
    drawing.saveas(path)
    return path


def read(path):
    found = []
    return {layer.name: layer for layer in read_layers(path, found)}, [each.code for each in found]


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
def test_a_layer_has_its_system_heights_values_and_places(tmp_path, suffix):
    layers, codes = read(lines_file(tmp_path / f"pipes 1{suffix}"))
    layer = layers["pipes 1"]
    assert (codes, layer.crs.to_epsg(), layer.columns) == ([], 32749, {"Name": ["Água", "b"], "D": [110, None]})
    assert list(layer.geometry[0].coords) == [(0, 0, 5), (100, 0, 6)]
    assert layer.place(1, "D").error("x", "").where.endswith(f"pipes 1!feature {layer.feature_ids[1]}, D")


def test_a_shapefile_is_read_without_its_sidecars(tmp_path):
    path = lines_file(tmp_path / "pipes.shp", encoding="UTF-8")
    for suffix in (".shx", ".prj", ".cpg"):
        path.with_suffix(suffix).unlink()
    layer = read(path)[0]["pipes"]
    assert (layer.crs, layer.columns["Name"], layer.geometry[1].length) == (None, ["Água", "Пруд"], 9)
    table = path.with_suffix(".dbf")
    table.write_bytes(
        table.read_bytes().replace("Água".encode(), b"b    ").replace("Пруд".encode(), b"\xcf\xf0\xf3\xe4    ")
    )
    saved(path.with_suffix(".CPG"), "ANSI 1251")
    assert read(path)[0]["pipes"].columns["Name"] == ["b", "Пруд"]
    table.unlink()
    assert read(path)[1] == ["missing-sidecar"]


def test_a_shapefile_that_is_cut_short_names_the_feature(tmp_path):
    path = lines_file(tmp_path / "pipes.shp")
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"pipes!feature 1: .*cut short"):
        read(path)


def test_kml_gives_a_layer_for_each_folder_from_a_kmz_in_a_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "desa.kmz", "w") as archive:
        archive.writestr("doc.kml", KML)
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.write(tmp_path / "desa.kmz", "survey/desa.kmz")
        archive.writestr("walk.gpx", GPX)
    layers, codes = read(tmp_path / "all.zip")
    assert (list(layers), codes) == (["Pipa", "desa", "waypoints", "tracks"], [])
    assert layers["Pipa"].columns == {
        "name": ["P1", "P2", "P3"],
        "Diameter": ["110", "63", "50"],
        "description": [None, None, "laid by the village"],
    }
    # A line that is clamped to the ground has no height, whatever its third number.
    assert not layers["Pipa"].geometry[0].has_z
    assert layers["desa"].geometry[0].z == layers["waypoints"].geometry[0].z == 250


def test_a_drawing_gives_arcs_their_true_lengths_and_places(tmp_path):
    layers, codes = read(drawing_file(tmp_path / "plan.dxf"))
    pipe = layers["PVC 110"].geometry[0]
    assert (codes, layers["Tanks"].unit, layers["Tanks"].columns) == ([], 1, {"block": ["TANK"], "ID": ["T1"]})
    assert pipe.length == pytest.approx(50 * math.pi + 50, rel=1e-4)
    assert pipe.bounds == pytest.approx((0, -50, 100, 50), abs=0.01)
    assert layers["Mirrored"].geometry[0].bounds == pytest.approx((-20, 0, -10, 10))
    assert list(layers["Pasted"].geometry[0].coords) == [(5, 5), (25, 5)]


def test_geojson_is_in_degrees_only_if_it_could_be(tmp_path):
    assert read(saved(tmp_path / "a.geojson", json.dumps(FEATURE)))[0]["a"].crs.to_epsg() == 4326
    assert read(saved(tmp_path / "a.geojson", json.dumps(FEATURE).replace("-7", "9200000")))[0]["a"].crs is None


def test_too_many_features_and_a_missing_extra_are_clear_errors(tmp_path, monkeypatch):
    path = saved(tmp_path / "a.kml", KML)
    monkeypatch.setattr(limits, "FEATURES", 3)
    with pytest.raises(InputError, match="over 3 features"):
        read(path)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"not installed: shapely.*\[gis\]"):
        read(path)


def test_damaged_files_give_layers_or_an_input_error(tmp_path):
    files = [lines_file(tmp_path / f"a{suffix}") for suffix in (".shp", ".gpkg", ".geojson")]
    files += [saved(tmp_path / "a.kml", KML), saved(tmp_path / "a.gpx", GPX), drawing_file(tmp_path / "a.dxf")]
    chance, refused = random.Random(1), 0
    for path, part in [*zip(files, files, strict=True), *((files[0], tmp_path / f"a.{end}") for end in ("dbf", "shx"))]:
        whole = part.read_bytes()
        for turn in range(6):
            content = bytearray(whole[: chance.randrange(len(whole))] if turn % 2 else whole)
            for _ in range(0 if turn % 2 else 4):
                content[chance.randrange(len(content))] = chance.randrange(256)
            part.write_bytes(content)
            try:
                read(path)
            except InputError as error:
                refused += 1
                assert error.diagnostics[0].file == str(path)
        part.write_bytes(whole)
    assert refused >= 24


@pytest.fixture
def address():
    """That of a server on this machine, which must get no caller."""
    calls = []

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            calls.append(self.client_address)

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield f"http://127.0.0.1:{server.server_address[1]}"
        server.shutdown()
        thread.join()
    assert calls == []


def one_junction():
    network = Network()
    network.add_junction("J", elevation=1, x=5, y=5)
    return network


def test_virtual_sources_and_addresses_are_refused(tmp_path, address):
    source = f"/vsicurl/{address}/a"
    layer = f'<OGRVRTLayer name="a"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
    vector = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    raster = (
        '<VRTDataset rasterXSize="9" rasterYSize="9"><VRTRasterBand dataType="Byte" band="1"><SimpleSource>'
        f"<SourceFilename>{source}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    paths = [
        saved(tmp_path / f"a.{end}", vector) for end in ("shp", "gpkg", "geojson", "kml", "kmz", "gpx", "dxf", "vrt")
    ]
    for path in [*paths, f"{address}/a.geojson", f"{source}.gpkg", f"{address}/a.zip"]:
        with pytest.raises(InputError):
            read(path)
    for path in [saved(tmp_path / "a.tif", raster), saved(tmp_path / "a.asc", "ncols 9\n" + raster), f"{source}.tif"]:
        with pytest.raises(InputError):
            one_junction().add_terrain(path)


def test_links_inside_files_are_not_followed(tmp_path, address):
    link = f"<NetworkLink><Link><href>{address}/a.kml</href></Link></NetworkLink></Document>"
    assert read(saved(tmp_path / "a.kml", KML.replace("</Document>", link)))[1] == ["link-not-followed"]
    with pytest.raises(InputError, match="document type"):
        read(saved(tmp_path / "a.kml", f'<!DOCTYPE kml [<!ENTITY a SYSTEM "{address}/a">]>' + KML.replace("P1", "&a;")))
    for crs in ({"href": f"{address}/a"}, {"name": f"+proj=longlat +ellps=GRS80 +nadgrids={address}/a.tif"}):
        layers, codes = read(saved(tmp_path / "a.geojson", json.dumps(FEATURE | {"crs": {"properties": crs}})))
        assert (layers["a"].crs, codes) == (None, ["crs-ignored"])
    drawing = ezdxf.readfile(drawing_file(tmp_path / "a.dxf"))
    drawing.add_xref_def(str(drawing_file(tmp_path / "other.dxf")), "OTHER")
    drawing.modelspace().add_blockref("OTHER", (0, 0))
    drawing.save()
    layers, codes = read(tmp_path / "a.dxf")
    assert (sum(map(len, layers.values())), codes) == (4, ["link-not-followed"])


def test_a_geopackage_s_virtual_tables_are_not_opened(tmp_path, address):
    path = lines_file(tmp_path / "pipes.gpkg")
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("INSERT INTO gpkg_contents (table_name, data_type) VALUES ('far', 'attributes')")
        database.execute("PRAGMA writable_schema=ON")
        sql = f"CREATE VIRTUAL TABLE far USING VirtualOGR('/vsicurl/{address}/a.geojson')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'far', 'far', 0, ?)", [sql])
    layers, codes = read(path)
    assert (list(layers), codes) == (["pipes"], ["link-not-followed"])


def test_a_raster_s_sidecars_lead_nowhere(tmp_path, address):
    path = saved(tmp_path / "a.asc", "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 10\n7\n")
    source = f"/vsicurl/{address}/a.tif"
    overview = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{source}</MDI></Metadata>'
    saved(tmp_path / "a.asc.aux.xml", f"<PAMDataset><SRS>{address}/a</SRS>{overview}</PAMDataset>")
    for end in ("ovr", "msk"):
        saved(
            tmp_path / f"a.asc.{end}",
            '<VRTDataset rasterXSize="1" rasterYSize="1"><Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
            f'<VRTRasterBand dataType="Byte" band="1"><SimpleSource><SourceFilename>{source}</SourceFilename>'
            "</SimpleSource></VRTRasterBand></VRTDataset>",
        )
    network = one_junction()
    network.junctions["elevation"] = np.nan
    network.add_terrain(path)
    assert network.junctions.loc["J", "elevation"] == 7


def test_no_grid_is_fetched_where_proj_s_network_is_on(tmp_path, address):
    settings = {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": address, "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path)}
    code = "from inptools.formats.crs import transform; print(transform([[-85, 38]], 'EPSG:4267', 'EPSG:4269')[0, 1])"
    printed = subprocess.check_output([sys.executable, "-c", code], env=os.environ | settings, cwd=ROOT)
    assert float(printed) == pytest.approx(38, abs=0.001)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows lets only an administrator make a symbolic link")
def test_links_out_of_a_folder_are_not_followed(tmp_path):
    (folder := tmp_path / "layers").mkdir()
    lines_file(folder / "pipes.shp")
    (folder / "pipes.dbf").rename(tmp_path / "pipes.dbf")
    (folder / "pipes.dbf").symlink_to(tmp_path / "pipes.dbf")
    (folder / "other.kml").symlink_to(saved(tmp_path / "other.kml", KML))
    for path in (folder, folder / "pipes.shp"):
        layers, codes = read(path)
        assert (list(layers), layers["pipes"].columns, codes[0]) == (["pipes"], {}, "link-not-followed")
