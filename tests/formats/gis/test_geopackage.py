import contextlib
import os
import sqlite3
import struct

import numpy as np
import pytest

import inptools
from inptools.formats.crs import parse_crs
from inptools.formats.gis.map_features import RENAMED
from inptools.model.design_inputs import ListedSize
from inptools.model.network import first_difference
from inptools.model.schema import TABLES
from tests.support import MODELS, SAMPLES, corpus, packaged

pyogrio = pytest.importorskip("pyogrio")
shapely = pytest.importorskip("shapely")

# On the central meridian of UTM zone 49S, where 0.9996 m on the map is 1 m on the ground.
X, Y = 500_000, 9_140_000


def village():
    net = inptools.Network(title="Synthetic village\nA second line")
    net.crs = "EPSG:32749"
    net.patterns["Day"], net.curves["Lift"] = [0.5, 1.5], [(5.0, 20.0)]
    net.add_reservoir("R", head=50, x=X, y=Y)
    net.add_junction("A", elevation=10, demand=2, pattern="Day", x=X + 300, y=Y, min_pressure=12)
    net.add_junction("B", elevation=12, demand=1, x=X + 300, y=Y + 400, comment="Dusun Ç")
    net.add_tank("T", 55, 1, 0, 3, 5, overflow=True)
    net.add_pipe("RA", "R", "A", length=300, diameter=100, roughness=140, material="PVC")
    net.add_pipe("AB", "A", "B", length=500, diameter=80, roughness=140)
    net.add_pump("Up", "B", "T", curve="Lift")
    net.add_demand("A", 0.5, category="School")
    net.vertices.loc[0], net.vertices.loc[1] = ("AB", X + 450.0, Y + 200.0), ("Up", X + 310.0, Y + 420.0)
    net.labels.loc[0] = (X + 10.0, Y + 10.0, "The spring", "R")
    net.controls.append(inptools.Control("Up", "CLOSED", "ABOVE", 2.5, "T"))
    low = inptools.Condition("NODE", "T", "LEVEL", "<", 0.5)
    net.rules.append(inptools.Rule("Fill", [low], [inptools.Action("Up", "OPEN")], priority=2))
    net.curve_types["Lift"], net.report, net.backdrop = "PUMP", [("Status", "Full")], [("UNITS", "Meters")]
    net.design.limits["min_pressure"], net.design.all_junctions = "7 m", True
    net.design.prices.append(ListedSize(55.4, 48_000, "PE 63", rating=10))
    net.energy.price, net.reactions.bulk = 1450.0, -0.5
    net.times.duration, net.options.accuracy, net.options.backflow_allowed = 7200, 1e-4, False
    return net


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "a.gpkg").write_bytes((SAMPLES / "model-1.gpkg").read_bytes())
    return path


def edited(path, *statements, **shapes):
    """Change the file by SQL, as a GIS does, and read it. A named shape is a parameter."""
    blobs = {name: b"GP\0\1" + struct.pack("<i", 32749) + shape.wkb for name, shape in shapes.items()}
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA synchronous = OFF")
        # The triggers of the spatial index need functions that only a GIS has.
        for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f'DROP TRIGGER "{name}"')
        for statement in statements:
            database.execute(statement, blobs)
    return inptools.read(path, strict=False)


def said(net):
    return {found.code: found for found in net.diagnostics}


def test_the_stored_sample_opens(file):
    net = inptools.read(file)
    assert (first_difference(net, village()), net.diagnostics) == (None, [])
    assert [path.name for path in file.parent.iterdir()] == ["a.gpkg"]


def test_the_village_uses_every_part_so_a_new_part_must_be_stored_too():
    blank, parts = vars(inptools.Network()), vars(village())
    unused = {name for name, value in parts.items() if value == blank[name]}
    assert unused == {"diagnostics", "units_as_read", "original_ids"}


@pytest.mark.parametrize("crs", ["EPSG:32749", "", "local feet", "+proj=tmerc +lon_0=111.3 +y_0=1e7 +datum=WGS84"])
def test_a_model_comes_back_equal(tmp_path, crs):
    net = village()
    net.crs = crs and parse_crs(crs)
    assert ("missing-crs" in [found.code for found in net.write(tmp_path / "a!b.gpkg")]) == (not crs)
    assert first_difference(inptools.read(tmp_path / "a!b.gpkg"), net) is None


@pytest.mark.parametrize("name", ["Net1.inp", "Net3.inp", SAMPLES / "export-v1.inp", MODELS / "town.inp"])
def test_public_and_sample_models_come_back_equal(tmp_path, name):
    net = inptools.read(packaged(name) if isinstance(name, str) else name)
    net.write(tmp_path / "a.gpkg")
    assert first_difference(inptools.read(tmp_path / "a.gpkg"), net) is None


@pytest.mark.parametrize("name", corpus() if os.environ.get("INPTOOLS_ALL_MODELS") else [])
def test_the_corpus_comes_back_equal(tmp_path, name):
    try:
        net = inptools.read(corpus()[name])
    except inptools.InputError:
        pytest.skip("the model itself has errors")
    net.write(tmp_path / "a.gpkg")
    assert first_difference(inptools.read(tmp_path / "a.gpkg"), net) is None


def test_gdal_finds_every_column_the_system_and_the_results(tmp_path):
    net = village()
    results = inptools.simulate(net)
    net.write(path := tmp_path / "a.gpkg", results=results, time="1h")
    for name in (name for name, table in TABLES.items() if table.kind):
        wanted = {RENAMED.get(column, column) for column in TABLES[name].columns} - {"x", "y"}
        assert wanted <= set(pyogrio.read_info(path, layer=name)["fields"])
    about, _, shapes, values = pyogrio.raw.read(path, layer="junctions")
    columns = dict(zip(about["fields"], values, strict=True))
    assert (about["crs"], shapely.from_wkb(shapes[0])) == ("EPSG:32749", shapely.Point(X + 300, Y))
    assert columns["pressure"] == pytest.approx(results.pressure.loc[3600, ["A", "B"]].to_numpy())
    assert (columns["base_demand"][0], columns["total_base_demand"][0], columns["demand"][0]) == (2, 2.5, 3.5)
    again = inptools.read(path)
    assert (again, again.diagnostics) == (net, [])


def test_a_changed_diameter_is_read_and_a_bad_one_names_its_feature(file):
    assert edited(file, "UPDATE pipes SET diameter = 63 WHERE id = 'AB'").pipes.loc["AB", "diameter"] == 63
    for value in ("'big'", "-1", "NULL"):
        (error,) = edited(file, f"UPDATE pipes SET diameter = {value} WHERE id = 'AB'").diagnostics
        assert (error.severity, error.sheet, error.cell) == ("error", "pipes", "feature 2, diameter")


def test_a_moved_node_keeps_its_pipes_and_their_lengths_are_questioned(file):
    net = edited(file, "UPDATE reservoirs SET geom = :place", place=shapely.Point(X - 200, Y))
    assert (net.reservoirs.loc["R", "x"], net.pipes.loc["RA", "length"]) == (X - 200, 300)
    assert "keeps the length" in said(net)["redrawn"].message
    net = edited(file, "UPDATE pipes SET length = NULL WHERE id = 'RA'")
    assert net.pipes.loc["RA", "length"] == pytest.approx(500 / 0.9996, abs=0.001)
    net = edited(file, "UPDATE pipes SET ground_profile = '0:50 100:10 m' WHERE id = 'RA'")
    assert any("ground of its old route" in found.message for found in net.diagnostics)


def test_a_new_pipe_gets_its_id_ends_and_length_from_its_line(file):
    line = shapely.MultiLineString([[(X + 0.3, Y), (X, Y + 400), (X + 300, Y + 400)]])
    net = edited(file, "INSERT INTO pipes (geom, diameter, roughness) VALUES (:line, 50, 140)", line=line)
    assert {found.severity for found in net.diagnostics} == {"note"}
    assert net.pipes.loc["pipe-3", ["from_node", "to_node", "status"]].tolist() == ["R", "B", "OPEN"]
    assert net.pipes.loc["pipe-3", "length"] == pytest.approx(700 / 0.9996, abs=0.001)
    assert net.vertices.loc[net.vertices["link"] == "pipe-3", ["x", "y"]].to_numpy().tolist() == [[X, Y + 400]]


def test_a_line_that_is_drawn_backwards_keeps_its_direction(file):
    line = shapely.LineString([(X + 300, Y), (X + 200, Y + 1), (X + 100, Y + 1), (X, Y)])
    net = edited(file, "UPDATE pipes SET geom = :line WHERE id = 'RA'", line=line)
    assert net.pipes.loc["RA", "from_node"] == "R"
    assert net.vertices.loc[net.vertices["link"] == "RA", "x"].tolist() == [X + 100, X + 200]


@pytest.mark.parametrize(
    ("statement", "end", "words"),
    [
        (
            "UPDATE pipes SET geom = :line, to_node = NULL WHERE fid = 1",
            (X + 9, Y + 9),
            "no node is at (500009, 9140009)",
        ),
        ("UPDATE pipes SET geom = :line WHERE fid = 1", (X + 300, Y + 400), 'drawn to B, but its to_node is "A"'),
        ("UPDATE junctions SET geom = :line WHERE fid = 1", (X, Y + 1), "must be one point"),
        ("DELETE FROM junctions WHERE id = 'B'", (X, Y), '"B"'),
        ("UPDATE patterns SET factor = NULL WHERE fid = 1", (X, Y), "Day"),
        ("UPDATE controls SET text = 'Shut it'", (X, Y), "is not a control"),
        ("UPDATE inptools SET value = 'soon' WHERE name = 'times.duration'", (X, Y), "not a number"),
    ],
)
def test_an_edit_that_cannot_be_right_is_an_error_at_its_feature(file, statement, end, words):
    net = edited(file, statement, line=shapely.LineString([(X, Y), end]))
    assert any(f.severity == "error" and words in f.message and "feature" in f.cell for f in net.diagnostics)


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("UPDATE inptools SET value = '2' WHERE name = 'format'", "Upgrade"),
        ("DELETE FROM inptools WHERE name = 'options.flow_units'", "flow_units is missing"),
        ("DROP TABLE extra_demands", "extra_demands has been removed"),
        ("ALTER TABLE junctions RENAME COLUMN base_demand TO q", "renamed: base_demand"),
        ("ALTER TABLE patterns RENAME COLUMN factor TO q", "renamed: factor"),
        ("UPDATE inptools SET value = '{' WHERE name = 'tables'", "damaged"),
    ],
)
def test_what_would_change_the_model_unseen_is_refused(file, statement, words):
    with pytest.raises(inptools.InputError, match=words):
        edited(file, statement)


def test_a_system_that_a_gis_has_set_counts(file):
    net = edited(file, "UPDATE inptools SET value = NULL WHERE name = 'crs'")
    assert net.crs == "EPSG:32749"


def test_the_users_own_columns_are_not_written_over(file):
    inptools.read(file).write(file)
    net = edited(file, "ALTER TABLE pipes ADD COLUMN laid TEXT")
    assert "laid" in said(net)["ignored-column"].message
    with pytest.raises(inptools.InputError, match="would replace this input"):
        net.write(file)


def test_a_file_that_is_open_or_a_failed_write_is_left_whole(file, monkeypatch):
    before, journal = file.read_bytes(), file.with_name("a.gpkg-wal")
    journal.touch()
    with pytest.raises(inptools.InputError, match="open in another program"):
        village().write(file)
    journal.unlink()

    def fail(*arguments, **options):
        raise pyogrio.errors.DataLayerError("the disk is full")

    monkeypatch.setattr(pyogrio.raw, "write", fail)
    with pytest.raises(inptools.InputError, match="disk is full"):
        village().write(file)
    assert (file.read_bytes(), len(list(file.parent.iterdir()))) == (before, 1)


def test_a_damaged_file_gives_a_model_or_a_clear_error(file):
    content, random, refused = file.read_bytes(), np.random.default_rng(1), 0
    used = np.flatnonzero(np.frombuffer(content, np.uint8))
    for _ in range(20):
        changed = np.frombuffer(content, np.uint8).copy()
        changed[random.choice(used[used > 100], 4)] = random.integers(0, 256, 4)
        file.write_bytes(changed.tobytes())
        try:
            assert inptools.read(file).counts["pipes"] == 2
        except inptools.InputError:
            refused += 1
    assert refused
