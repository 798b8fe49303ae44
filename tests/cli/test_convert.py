import json

import pytest
from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from tests.small_models import STARVED, saved
from tests.support import MODELS, SAMPLES, packaged, shared


def convert(*arguments):
    return CliRunner().invoke(app, ["convert", *map(str, arguments)])


@pytest.mark.parametrize("model", [MODELS / "village.xlsx", SAMPLES / "sheets-v1"])
def test_the_inp_holds_the_whole_model(tmp_path, model):
    result = convert(model, tmp_path / "out.inp", "--json")
    network = inptools.read(model)
    assert (result.exit_code, json.loads(result.stdout)["counts"]) == (0, network.counts)
    assert inptools.read(tmp_path / "out.inp") == network


def test_the_reference_workbook_gives_the_known_low_pressure(tmp_path):
    result = convert(shared("cases/sheets/same/clean.xlsx"), tmp_path / "out.inp")
    assert "1.56 from 07:00" in result.stderr
    pressure = inptools.simulate(inptools.read(tmp_path / "out.inp")).pressure["7"]
    assert (pressure.idxmin(), round(pressure.min(), 3)) == (7 * 3600, -15.494)


def test_a_pattern_is_laid_on_an_inp_too(tmp_path):
    assert convert(packaged("Net1.inp"), tmp_path / "out.inp", "--pattern", "triatmadja-2016").exit_code == 0
    demand = inptools.simulate(inptools.read(tmp_path / "out.inp")).demand["11"]
    assert (demand.idxmax(), demand.max()) == (16 * 3600, pytest.approx(150 * 2.29))


def test_a_model_with_errors_writes_nothing(tmp_path):
    result = convert(shared("cases/sheets/refused/no-source.xlsx"), tmp_path / "out.inp", "--json")
    assert result.exit_code == 2
    assert "no-source" in [found["code"] for found in json.loads(result.stdout)["diagnostics"]]
    assert list(tmp_path.iterdir()) == []


def test_an_unknown_format_is_refused(tmp_path):
    result = convert(MODELS / "village.xlsx", tmp_path / "out.pdf")
    assert (result.exit_code, ".inp" in result.stderr) == (2, True)


def said(result):
    return [found["code"] for found in json.loads(result.stdout)["diagnostics"]]


@pytest.mark.parametrize("name", ["out.inp", "out.xlsx", "tables"])
def test_units_reach_every_format(tmp_path, name):
    result = convert(packaged("Net1.inp"), tmp_path / name, "--units", "si", "--pressure-units", "kPa", "--json")
    assert json.loads(result.stdout)["units"] == {"flow": "L/s", "pressure": "kPa", "length": "m", "diameter": "mm"}
    written = inptools.read(tmp_path / name)
    assert (written.pipes.loc["10", "diameter"], written.units.pressure) == (457.2, "KPA")


def test_the_units_shown_are_those_of_the_file_for_2_2(tmp_path):
    result = convert(saved(tmp_path), tmp_path / "old.inp", "--units", "CMS", "--epanet", "2.2", "--json")
    assert (json.loads(result.stdout)["units"]["flow"], said(result).count("restated")) == ("L/s", 1)
    assert inptools.read(tmp_path / "old.inp").junctions.loc["B", "demand"] == 8


def test_a_time_brings_results(tmp_path):
    assert convert(saved(tmp_path), tmp_path / "map.geojson", "--time", "7:00").exit_code == 0
    assert json.loads((tmp_path / "map.geojson").read_text())["inptools"]["results"]["time"] == 7 * 3600


@pytest.mark.parametrize("unbalanced", ["STOP", "CONTINUE"])
def test_an_unreliable_run_gives_no_map(tmp_path, unbalanced):
    model = saved(tmp_path, f"{STARVED}[OPTIONS]\nUnbalanced {unbalanced}")
    result = convert(model, tmp_path / "map.geojson", "--results", "--json")
    assert (result.exit_code, said(result)[-1], list(tmp_path.iterdir())) == (3, "unreliable-results", [model])


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ("a.inp --units litres", "unknown-unit"),
        ("a.inp --epanet 2.0", "usage"),
        ("a.xlsx --epanet 2.2", "usage"),
        ("a.inp --results", "usage"),
        ("a.geojson --crs EPSG:1", "unknown-crs"),
        ("a.geojson --time 99h", "bad-time"),
    ],
)
def test_a_slip_in_the_flags_writes_nothing(tmp_path, arguments, code):
    name, *flags = arguments.split()
    result = convert(model := saved(tmp_path), tmp_path / name, *flags, "--json")
    assert (result.exit_code, said(result)[-1], list(tmp_path.iterdir())) == (2, code, [model])


def test_an_input_is_replaced_only_if_it_is_named(tmp_path):
    text = "Reservoirs\nID,Head (m)\nR,50\n\nJunctions\nID,Elevation (m),Demand (L/s)\nJ,10,1\n\nPipes\n"
    text += "ID,From,To,Length (m),Diameter (mm),Roughness\nP,R,J,100,50,130\n"
    (tmp_path / "pipes.csv").write_text(text)
    assert said(convert(tmp_path / "pipes.csv", tmp_path, "--json"))[-1] == "output-is-input"
    assert (tmp_path / "pipes.csv").read_text() == text
    assert convert(model := saved(tmp_path), model, "--units", "US").exit_code == 0
    assert inptools.read(model).units.flow == "GPM"
