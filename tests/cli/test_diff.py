"""`inptools diff`."""

import json

from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from inptools.model.conversion import converted
from tests.support import MODELS, packaged

TOWN = MODELS / "town.inp"


def diff(*arguments):
    return CliRunner().invoke(app, ["diff", *map(str, arguments)], catch_exceptions=False)


def test_a_workbook_and_its_csv_files_are_the_same():
    result = diff(MODELS / "village.xlsx", MODELS / "village")
    assert result.exit_code == 0
    assert "are the same" in result.stdout


def test_a_change_is_shown_in_the_first_models_units(tmp_path):
    net = converted(inptools.read(packaged("Net1.inp")), "LPS")
    net.pipes.loc["10", "diameter"] = 508
    net.write(tmp_path / "new.inp")
    result = diff(packaged("Net1.inp"), tmp_path / "new.inp")
    assert result.exit_code == 1
    assert "~ pipe 10 diameter: 18 -> 20 in\n\n1 difference from" in result.stdout
    record = json.loads(diff(packaged("Net1.inp"), tmp_path / "new.inp", "--json").stdout)
    assert (record["model"], record["same"], record["units"]["flow"]) == (str(packaged("Net1.inp")), False, "gpm")
    assert record["differences"] == [
        {"change": "changed", "kind": "pipe", "id": "10", "attribute": "diameter", "old": 18, "new": 20, "unit": "in"}
    ]


def test_the_drawing_counts_with_all_and_long_lists_are_cut(tmp_path):
    net = inptools.read(TOWN)
    net.junctions["x"] += 1
    net.write(tmp_path / "new.inp")
    assert diff(TOWN, tmp_path / "new.inp").exit_code == 0
    result = diff(TOWN, tmp_path / "new.inp", "--all")
    assert result.exit_code == 1
    assert f"and {len(net.junctions) - 10} more" in result.stdout


def test_the_faults_of_both_files_are_told(tmp_path):
    result = diff(tmp_path / "a.inp", tmp_path / "b.inp", "--json")
    assert result.exit_code == 2
    assert [each["file"][-5:] for each in json.loads(result.stdout)["diagnostics"]] == ["a.inp", "b.inp"]
