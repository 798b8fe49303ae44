"""What is settled by hand is kept in a file, and gives the same model again."""

from pathlib import Path

import pytest
from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from inptools.formats.mapping import SavedMapping, read_mapping, write_mapping

SAMPLE = Path(__file__).parents[1] / "samples" / "mapping-1.toml"
FILES = {
    "Titik": "ID,Elevasi,Besar\nA,80,3.6\nB,75,7.2",
    "Pipa": "ID,Dari,Ke,Besar,Garis,Kekasaran,Harga\nP1,R,A,0.4,0.1,,5\nP2,A,B,0.35,0.08,110,4",
    "Sumur": "ID,X,Y\nR,0,0",
    "Lama": "ID,Elevasi\nA,1\nZ,2",
}


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "desa").mkdir()
    for name, text in FILES.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def test_the_sample_settles_columns_units_tables_and_values(folder):
    network = inptools.read(folder, mapping=SAMPLE)
    assert network.junctions["demand"].to_dict() == {"A": 1, "B": 2}
    assert network.reservoirs["head"].to_dict() == {"R": 120}
    assert network.pipes[["length", "diameter", "roughness"]].to_numpy().tolist() == [[400, 100, 130], [350, 80, 110]]
    assert [found for found in network.diagnostics if found.severity != "note"] == []


def test_a_flag_takes_precedence_over_the_file(folder):
    network = inptools.read(folder, mapping=SAMPLE, columns={"pipes.roughness:": "100", "Pipa!Garis": "diameter (km)"})
    assert network.pipes.loc["P1", ["diameter", "roughness"]].tolist() == [100_000, 100]


def test_a_saved_mapping_gives_the_same_model(folder, tmp_path):
    first, second, saved = (str(tmp_path / name) for name in ("first.inp", "second.inp", "saved.toml"))
    flags = ["--mapping", str(SAMPLE), "--column", "minor_loss:=2", "--save-mapping", saved]
    assert CliRunner().invoke(app, ["convert", str(folder), first, *flags]).exit_code == 0
    assert CliRunner().invoke(app, ["convert", str(folder), second, "--mapping", saved]).exit_code == 0
    assert Path(first).read_bytes() == Path(second).read_bytes()
    assert inptools.read(second).pipes["minor_loss"].tolist() == [2, 2]


def test_any_name_is_read_back(tmp_path):
    columns = {'Ø "in"\\': "diameter (in)", "a.b]!Größe": "length", "Diameter:": "diameter", "status:": '"CV"'}
    write_mapping(mapping := SavedMapping(columns, "EPSG:32749", "3ft"), tmp_path / "m.toml")
    assert read_mapping(tmp_path / "m.toml") == mapping


@pytest.mark.parametrize(
    ("text", "line", "code"),
    [
        ("schema = 2", 1, "unknown-schema"),
        ("\n[columns\n", 2, "bad-mapping"),
        ("schema = 1\n[colums]", 2, "bad-mapping"),
        ('[columns]\nA = "length"\nB = "diamter"', 3, "bad-mapping"),
        ("[values]\nid = 4", 2, "bad-mapping"),
        ("[values]\nroughness = [1]", 2, "bad-mapping"),
        ('[tables.Pipa]\nholds = "roads"', 2, "bad-mapping"),
        ("tables = 3", 1, "bad-mapping"),
    ],
)
def test_a_mistake_is_refused_with_its_line(tmp_path, text, line, code):
    (tmp_path / "m.toml").write_text(text)
    with pytest.raises(inptools.InputError) as caught:
        read_mapping(tmp_path / "m.toml")
    assert [(found.line, found.code) for found in caught.value.diagnostics] == [(line, code)]
