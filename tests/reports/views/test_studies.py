"""A study's result shows and writes what its command does, under the released names of sheets and columns."""

import json

import pandas as pd
import pytest
from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from tests.support import MODELS, untranslated

TOWN, SCENARIOS = MODELS / "town.inp", MODELS / "town-scenarios.csv"
# The command's own arguments, the same in Python, and the first columns of each sheet.
STUDIES = {
    "fireflow": (
        ["--node", "U1,L7", "--required", "10", "-j1"],
        {"nodes": ["U1", "L7"], "required": 10, "jobs": 1},
        {"Fire flow": ["Junction", "Available (L/s)", "Limited by", "Pressure with no fire (m)"]},
    ),
    "criticality": (
        ["--pipe", "P7,P22", "-j1"],
        {"pipes": ["P7", "P22"], "jobs": 1},
        {"Pipes": ["pipe", "rank", "demand_lost (L/s)", "percent_lost"], "Diagnostics": ["severity", "code"]},
    ),
    "scenarios": (
        [str(SCENARIOS), "-j1"],
        {"scenarios": SCENARIOS, "jobs": 1},
        {
            "Scenarios": [
                "scenario",
                "verdict",
                "errors",
                "warnings",
                "new findings",
                "mended findings",
                "least pressure (m)",
            ],
            "Findings": ["scenario", "new", "rule", "severity"],
        },
    ),
    "validate": (
        [],
        {},
        {
            "Heads": ["Time (h:mm)", "Node", "EPANET head (m)", "Hardy Cross head (m)", "Difference (m)"],
            "Switches": ["Link", "To", "EPANET", "Hardy Cross", "Difference (s)"],
        },
    ),
}


def sheets(path):
    return pd.read_excel(path, None, engine="calamine")


@pytest.mark.parametrize("name", STUDIES)
def test_python_makes_what_the_command_makes(name, tmp_path):
    flags, options, columns = STUDIES[name]
    command = [name, str(TOWN), *flags, "--duration", "12h", "-o", str(tmp_path / "command.xlsx")]
    printed = CliRunner().invoke(app, command, catch_exceptions=False).stdout
    result = getattr(inptools, name)(inptools.read(TOWN), duration="12h", **options)
    assert repr(result) in printed
    assert not untranslated(result.to_text("id"))
    assert "<table" in result._repr_html_() or name == "validate"

    (path,) = result.write(tmp_path / "python.xlsx")
    own, theirs = sheets(path), sheets(tmp_path / "command.xlsx")
    assert list(own) == list(theirs)
    assert all(own[sheet].equals(theirs[sheet]) for sheet in own)
    assert {sheet: list(own[sheet])[: len(first)] for sheet, first in columns.items()} == columns
    result.write(tmp_path / "page.html", lang="id")
    assert 'lang="id"' in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_differences_are_written_as_the_command_prints_them(tmp_path):
    net = inptools.read(TOWN)
    net.pipes.loc["P20", "diameter"] = 80.5
    net.write(new := tmp_path / "new.inp")
    found = inptools.diff(inptools.read(TOWN), inptools.read(new))
    for suffix in ("json", "csv"):
        found.write(tmp_path / f"diff.{suffix}")
    printed = CliRunner().invoke(app, ["diff", str(TOWN), str(new), "--json"]).stdout
    assert json.loads((tmp_path / "diff.json").read_text()) == json.loads(printed)
    assert pd.read_csv(tmp_path / "diff.csv").to_dict("records") == found.to_dict("records")
    indonesian = CliRunner().invoke(app, ["diff", str(TOWN), str(new), "--lang", "id"]).stdout
    assert "~ pipa P20 diameter: 50 -> 80,5 mm" in indonesian
