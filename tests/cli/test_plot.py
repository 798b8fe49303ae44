import json
import os
import subprocess
import sys

import matplotlib
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import inptools
from inptools.cli.app import app
from inptools.reports import graph_files
from tests.small_models import PUMPED, STARVED, saved

KINDS = ("series", "profile", "contour", "frequency", "system-flow", "map", "pump", "comparison", "convergence")
PLACES = "[COORDINATES]\nR 0 0\nA 10 0\nB 50 20\nT 60 60\nC 90 0\nD 100 -30"


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return saved(tmp_path, PLACES)


@pytest.fixture
def drawn(monkeypatch):
    """The axes that the command would have saved."""
    kept = []
    monkeypatch.setattr(graph_files, "save_graph", lambda ax, _: kept.append(ax) or [])
    return kept


def plot(*arguments):
    done = CliRunner().invoke(app, ["plot", *map(str, arguments), "--json"], catch_exceptions=False)
    return done.exit_code, json.loads(done.stdout, parse_constant=pytest.fail)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_needs_no_flags_and_changes_no_settings(model, drawn, kind):
    # Reading the backend would choose one.
    before = {name: matplotlib.rcParams[name] for name in matplotlib.rcParams if name != "backend"}
    status, record = plot(kind, model)
    assert {name: matplotlib.rcParams[name] for name in before} == before
    assert (status, record["files"]) == (0, [f"model-{kind}.png"])
    assert drawn[0].get_title("left")


def test_observed_readings_are_drawn(model, drawn, tmp_path):
    (tmp_path / "field.dat").write_text("B 0 31.5\nD 4 24\n")
    assert plot("observed", model, "--observed", "field.dat", "--quantity", "pressure")[0] == 0
    assert "Readings: 2" in drawn[0].get_title("left")


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("b/a.svg", b"<?xml"), ("a.pdf", b"%PDF")])
def test_the_suffix_picks_the_format(model, name, start):
    assert plot("pump", model, "-o", name)[0] == 0
    assert (model.parent / name).read_bytes().startswith(start)


@pytest.mark.parametrize("room", [10**6, 100])
def test_the_worst_hour_is_the_audits_even_if_not_every_step_is_kept(tmp_path, drawn, monkeypatch, room):
    monkeypatch.setattr(graph_files, "MAX_VALUES", room)
    model = saved(tmp_path, "[TIMES]\nReport Timestep 12:00", PUMPED.replace("PRV 25", "PRV 45"))
    findings = inptools.audit(inptools.read(model), min_pressure=60).findings
    worst = findings[findings["rule"] == "min_pressure"].sort_values("worst").iloc[0]
    assert worst["time"] % (12 * 3600)
    _, record = plot("frequency", model)
    assert record["time"] == worst["time"]
    assert drawn[0].lines[0].get_xdata()[0] == pytest.approx(worst["worst"])
    assert ("steps-thinned" in [each["code"] for each in record["diagnostics"]]) == (room == 100)
    assert plot("frequency", model, "--time", "31:10")[1]["time"] == 31 * 3600


def test_flags_choose_the_elements_limits_and_language(model, drawn):
    flags = ("--nodes", "B,C", "--node", "D", "--min-pressure", "20psi", "--max-pressure", "off", "--lang", "id")
    assert plot("series", model, *flags, "--duration", "6h")[0] == 0
    *series, limit = drawn[0].lines
    assert [line.get_label() for line in series] == ["B", "C", "D"]
    assert_allclose(limit.get_ydata(), 14.07, atol=0.01)
    assert (drawn[0].get_ylabel(), drawn[0].get_xlim()) == ("Tekanan (m)", (0, 6))
    plot("series", model, "--links", "AB")
    assert drawn[1].get_ylabel() == "Flow (L/s)"


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("seris", 'Did you mean "series"'),
        ("series --time 7h", "--time does not apply to series"),
        ("map --lines", "--lines does not apply to map"),
        ("convergence --engine epanet", "--engine does not apply"),
        ("series --quantity flow --nodes B", "Name them with --links"),
        ("series --quantity flow --min-pressure 5", "does not apply to flow"),
        ("series --quantity flow,head", "one quantity"),
        ("map --quantity head,pressure", "one of links"),
        ("series --nodes Z", 'no node "Z"'),
        ("pump --pump AB", 'no pump "AB"'),
        ("frequency --time 99h", "the results cover"),
        ("observed", "--observed FILE"),
        ("series -o a.jpg", ".png, .svg, .pdf"),
        ("series --lang xx", "no language"),
    ],
)
def test_a_mistake_is_refused_and_writes_nothing(model, arguments, said):
    kind, *flags = arguments.split()
    status, record = plot(kind, model, *flags)
    assert status == 2
    assert said in record["diagnostics"][-1]["message"]
    assert list(model.parent.iterdir()) == [model]


def test_a_halted_run_is_drawn_with_a_warning(tmp_path, drawn):
    status, record = plot("series", saved(tmp_path, STARVED))
    assert (status, record["reliable"], len(record["files"])) == (0, False, 1)
    assert "halted" in [each["code"] for each in record["diagnostics"]]
    assert "do not rely" in drawn[0].get_title("left")


def test_graphs_need_no_display_and_leave_matplotlibs_settings_alone(model):
    script = """
import sys, matplotlib
before = dict(matplotlib.rcParams)
from inptools.cli.app import app
assert app(["plot", "map", "model.inp", "--duration", "0"], standalone_mode=False) == 0
assert dict(matplotlib.rcParams) == before
assert not {"matplotlib.pyplot", "tkinter"} & set(sys.modules)
"""
    # A backend that cannot start without a display.
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name} | {"MPLBACKEND": "TkAgg"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("limit", "lines"), [("off", []), ("0", ["Ground + 0 m"])])
def test_a_profile_draws_no_limit_that_is_off(model, drawn, limit, lines):
    plot("profile", model, "--min-pressure", limit)
    assert [line.get_label() for line in drawn[0].lines if line.get_label().startswith("Ground +")] == lines
