import pytest

import inptools
from tests.support import shared


def pipes(headers, first, second=None):
    return f"ID,From,To,Length (m),{headers}\nP1,R,A,500,{first}\nP2,A,B,100,{second or first}"


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Diameter", "PE100 PN10 110"),
        ("Material", "HDPE 110 SDR 17"),
        ("Type", "HDPE 110 PN10"),
        ("OD (mm),Material,PN", "110,HDPE,10"),
        ("Diameter luar (mm),Bahan,Kelas tekanan", "110,HDPE,SDR 17"),
        ("OD (mm),Material,SDR", "110,HDPE,17"),
        ("OD (mm),Material,Wall thickness (mm),Rating (bar)", "110,HDPE,6.6,10"),
        ("DN,Material,Class", "110,PE100,PN10"),
        ("Inside diameter (mm),Material", "96.8,PE100-10"),
        ("Diameter (mm),Material", "96.8,HDPE 110 PN10"),
    ],
)
def test_ways_to_give_one_pipe(read, headers, cells):
    network = read(pipes=pipes(headers, cells))
    assert [str(d) for d in network.diagnostics if d.severity != "note"] == []
    assert network.pipes.loc["P2", ["diameter", "roughness"]].tolist() == [96.8, 140]
    assert network.pipes.loc["P2", "rating"] == pytest.approx(102, abs=0.1)
    assert sum(d.code == "derived-bore" for d in network.diagnostics) == ("96.8" not in cells)


def test_a_plain_diameter_is_an_outside_one_only_if_all_plastic_sizes_are(read, problems):
    table = pipes("Diameter (mm),Material", "110,HDPE PN10", "63,HDPE PN10")
    assert read(pipes=table).pipes["diameter"].tolist() == [96.8, 55.4]
    assert problems(pipes=table) == ["pipes E2 derived-bore", "pipes E3 derived-bore"]
    mixed = pipes("Diameter (mm),Material", "90,HDPE PN16", "51.4,HDPE PN16")
    assert read(pipes=mixed).pipes["diameter"].tolist() == [90, 51.4]


def test_a_bore_that_is_an_outside_diameter_is_questioned_unless_its_class_has_it(problems):
    assert problems(pipes=pipes("Inside diameter (mm),Material", "90,HDPE")) == ["pipes E2 maybe-outside-diameter"]
    assert problems(pipes=pipes("Inside diameter (mm),Material", "90,HDPE PN16")) == []


def test_pipes_that_lack_one_class_get_one_error(problems):
    assert problems(pipes=pipes("OD (mm),Material", "110,HDPE")) == ["pipes E2 not-inside-diameter"]


def test_the_price_list_gives_the_class(read):
    network = read(pipes=pipes("OD (mm),Material", "75,HDPE"), prices="Material,OD (mm),PN,Price (per m)\nPE,75,10,9")
    assert network.pipes["diameter"].tolist() == [66, 66]


def test_a_code_is_converted_to_the_units_of_the_model(read):
    network = read(pipes=pipes("Diameter", "DN150 K9"), options="Option,Value\nFlow units,GPM")
    assert network.pipes.loc["P1", ["diameter", "rating"]].tolist() == pytest.approx([152 / 25.4, 928], rel=1e-3)


def test_an_exported_material_that_looks_like_a_code_reads_back_as_it_was(read, tmp_path_factory):
    network = read()
    network.pipes["material"] = "PVC 110 PN10"
    network.write(path := tmp_path_factory.mktemp("out") / "model.xlsx")
    assert inptools.read(path) == network


def test_the_shared_case_of_a_grade_with_its_class():
    table = inptools.read(shared("cases/sheets/layouts/pe-grade-with-class.csv")).pipes
    assert table[["material", "roughness", "diameter"]].T.to_dict("list") == {
        "M1": ["HDPE", 140, 96.8],
        "M2": ["HDPE", 140, 73.6],
    }
