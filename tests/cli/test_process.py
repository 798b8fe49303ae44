"""What the program does with its command line and its surroundings, which differ on Windows."""

import json
import os
import sys

import pytest
from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from tests.small_models import one_pipe
from tests.support import ROOT, inptools_command


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    one_pipe(demand=1).write("net1.inp")
    one_pipe(demand=2).write("net[1].inp")
    return tmp_path


def command(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def checked(*names):
    return [json.loads(line)["model"] for line in command("check", *names, "--json").stdout.splitlines()]


def test_no_name_is_rewritten_before_the_command_sees_it(folder, monkeypatch):
    monkeypatch.setenv("PLACE", "net1")
    before = (folder / "net1.inp").read_bytes()
    output = "%PLACE%.inp"
    assert inptools_command("convert", "net[1].inp", output).returncode == 0
    assert inptools.read(output).junctions.demand.tolist() == [2]
    assert (folder / "net1.inp").read_bytes() == before


def test_an_output_with_brackets_replaces_no_other_file(folder):
    (folder / "out1.inp").write_bytes(b"old")
    assert command("convert", "net1.inp", "out[1].inp").exit_code == 0
    assert ((folder / "out1.inp").read_bytes(), (folder / "out[1].inp").exists()) == (b"old", True)


@pytest.mark.parametrize("arguments", [("convert", "net1.inp", "ou*.csv"), ("audit", "net1.inp", "-o", "ou?.csv")])
def test_an_output_is_never_a_wildcard(folder, arguments):
    (folder / "out.csv").write_bytes(b"old")
    command(*arguments)
    assert (folder / "out.csv").read_bytes() == b"old"


def test_wildcards_stand_for_the_models_that_match(folder):
    (folder / "~$net1.inp").write_bytes(b"")
    assert checked("*.inp") == ["net1.inp", "net[1].inp"]
    assert checked("net[1].in?", "net?.inp") == ["net[1].inp", "net1.inp"]
    assert command("run", "net?.inp").exit_code == 0


@pytest.mark.parametrize("name", ["net[12].inp", "none*.inp"])
def test_brackets_and_a_wildcard_with_no_match_are_a_missing_file(name):
    done = command("check", name, "--json")
    assert (done.exit_code, [found["code"] for found in json.loads(done.stdout)["diagnostics"]]) == (
        2,
        ["file-not-found"],
    )


@pytest.mark.skipif(sys.platform == "win32", reason="a name on Windows cannot contain a wildcard")
def test_a_name_that_exists_is_not_a_wildcard():
    one_pipe().write("net?.inp")
    assert checked("net?.inp") == ["net?.inp"]


def test_a_command_for_one_model_refuses_several_matches(folder):
    done = command("convert", "*.inp", "out.inp")
    assert (done.exit_code, (folder / "out.inp").exists()) == (2, False)
    assert '"*.inp" matches several files: net1.inp, net[1].inp.' in done.stderr


@pytest.mark.parametrize("line", ["plot system-flow net1.inp -o a.png", "audit net1.inp -o a.html"])
def test_a_graph_for_a_file_opens_no_window_though_pyplot_is_loaded(folder, monkeypatch, line):
    from matplotlib import pyplot

    monkeypatch.setattr(pyplot, "figure", lambda **_: pytest.fail("pyplot would start Tk"))
    assert command(*line.split()).exit_code == 0
    assert (folder / line.split()[-1]).exists()


def test_the_backend_of_the_surroundings_does_not_matter():
    variables = os.environ | {"MPLBACKEND": "that-of-a-notebook"}
    assert inptools_command("plot", "system-flow", "net1.inp", env=variables).returncode == 0
