import math

import pytest
from click.testing import CliRunner

import inptools
from inptools import plots
from inptools.cli.app import app

SPRING = '"Spring, water level 101"'


@pytest.fixture
def survey(tmp_path):
    def survey(text):
        (path := tmp_path / "survey.csv").write_text(text, encoding="utf-8")
        return inptools.read(path, strict=False)

    return survey


def table(header, *along, offtake="Offtake (L/s)", remark=SPRING):
    rest = [f"100,,,,{remark}", "90,1,80,140,", "85,2,50,140,"]
    rows = [f"{at},{cells}" for at, cells in zip(along, rest, strict=True)]
    return "\n".join([f"{header},Ground level (m),{offtake},Diameter (mm),Roughness,Remarks", *rows])


def errors(network):
    return [f"{found.cell} {found.code}" for found in network.diagnostics if found.severity == "error"]


@pytest.mark.parametrize(
    "text",
    [
        table("Chainage (m)", 0, 250, 1300),
        table("Chainage (km)", 2, 2.25, 3.3),
        table("Station", "0+000", "0+250", "1+300"),
        table("STA", "STA 0+000", "STA 0+250", "STA 1+300"),
        table("Chainage", 1300, 1050, 0),
        table("Distance", 0, 250, 1300),
        table("Distance between stations (m)", "", 250, 1050),
        table("Jarak antar patok (m)", 250, 1050, ""),
        table("Station,Chainage", "A,0", "B,250", "C,1300"),
        "Patok;Jarak antara (m);Elevasi;Debit sadap (l/dt);Diameter;Kekasaran;Keterangan\n"
        "P0;;100;;80;140;Mata air, MAN 101,0\n"
        ";250\nP1;;90;1;50;140;\n;1050\nP2;;85;2;;;",
        "Source head (m),101\nRoughness,140\n\nChainage,0,250,1300\nElevation,100,90,85\nOfftake,,1,2\nDiameter,,80,50",
    ],
)
def test_ways_to_write_one_main(survey, text):
    network = survey(text)
    assert errors(network) == []
    assert network.reservoirs["head"].tolist() == [101]
    assert network.junctions[["elevation", "demand"]].to_numpy().tolist() == [[90, 1], [85, 2]]
    assert network.pipes[["length", "diameter", "roughness"]].to_numpy().tolist() == [[250, 80, 140], [1050, 50, 140]]
    assert network.pipes["to_node"].tolist() == network.junctions.index.tolist()


def test_stations_of_100_feet(survey):
    network = survey(table("Station", "0+00", "2+50", "13+00").replace("level (m)", "level (ft)"))
    assert network.pipes["length"].tolist() == pytest.approx([250 * 0.3048, 1050 * 0.3048])


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (table("Chainage", 0, 250, 250), "A4 bad-value"),
        (table("Chainage", 0, "", 1300), "A3 missing-value"),
        (table("Chainage", 0, 0.25, 1.3), "A1 unit-in-doubt"),
        (table("Station", "0+00", "0+50", "1+30"), "A4 unit-in-doubt"),
        (table("Distance between stations", 50, 250, 100), "A2 conflicting-values"),
        (table("Chainage", 0, 250, 1300, offtake="Flow (L/s)"), "C1 unknown-column"),
        (table("Chainage", 0, 250, 1300, remark="Spring"), "F2 missing-value"),
        (table("Chainage", 0, 250, 1300, remark="Near the spring"), "None no-source"),
        (table("Chainage", 0, 250, 1300).replace("90,1,80,140,", "90,,80,140,BPT"), "F3 missing-value"),
    ],
)
def test_what_is_unclear_gets_one_error_at_its_cell(survey, text, error):
    assert errors(survey(text)) == [error]


def test_the_ground_level_is_never_the_source_level(survey):
    assert math.isnan(survey(table("Chainage", 0, 250, 1300, remark="Intake")).reservoirs["head"].iloc[0])


@pytest.mark.parametrize(("start", "warns"), [("0,90,,,,From 0+250", False), ("0,90,,,,", True)])
def test_a_second_line_branches_from_the_first(survey, start, warns):
    network = survey(table("Chainage", 0, 250, 1300) + f"\n{start}\n75,88,0.5,40,140,")
    assert errors(network) == []
    assert network.pipes.iloc[-1][["from_node", "length"]].tolist() == [network.junctions.index[0], 75]
    assert any(found.code == "survey-branch" for found in network.diagnostics) == warns


def test_limits_and_prices_may_follow_a_survey(survey):
    rest = "\n\nMinimum pressure (m),7\n\nPRICE LIST\nDiameter (mm),Price (per m)\n50,12\n80,21"
    network = survey(table("Chainage", 0, 250, 1300) + rest)
    assert (errors(network), len(network.pipes)) == ([], 2)
    assert (network.design.limits, len(network.design.prices)) == ({"min_pressure": "7 m"}, 2)


def test_a_chainage_beside_a_table_of_pipes_makes_no_survey(read):
    network = read(junctions="ID,Chainage,Elevation (m),Demand (L/s)\nA,0,10,2\nB,100,12,1")
    assert network.pipes.index.tolist() == ["P1", "P2"]


def test_the_profile_runs_to_the_end_of_the_line(survey):
    network = survey(table("Chainage", 0, 250, 1300).replace("85,2", "20,2"))
    ground = plots.profile(inptools.simulate(network)).get_lines()[0]
    assert ground.get_xydata().tolist() == [[0, 100], [250, 90], [1300, 20]]


def test_a_survey_with_no_sizes_is_drawn_and_sized(survey, tmp_path):
    network = survey(f"Chainage,Elevation,Offtake,Remarks\n0,100,,{SPRING}\n500,70,1,")
    image = tmp_path / "ground.svg"
    result = CliRunner().invoke(app, ["plot", "profile", str(tmp_path / "survey.csv"), "-o", str(image)])
    assert (result.exit_code, image.exists()) == (0, True)
    assert "ground only" in result.output
    sizing = inptools.size(network, "hdpe")
    assert (sizing.feasible, sizing.network.pipes["roughness"].tolist()) == (True, [140])
