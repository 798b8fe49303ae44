"""Every command shows the corrected run, gives EPANET's own on request, and exits 3 where no answer is verified."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import inptools
from inptools import plots
from inptools.cli.app import app
from inptools.messages import Words
from inptools.reports.output import document_of
from inptools.studies.calibration import calibrate
from inptools.studies.run_summary import correction_lines
from tests.small_models import draining_tank, one_pipe, starved
from tests.support import untranslated

# EPANET 2.3.5 goes on filling this tank when it is full, which hides the static pressure at the standpipe.
SPRING = """\
[JUNCTIONS]
Standpipe 15 0.4
Village 2 2
[RESERVOIRS]
Spring 112
[TANKS]
Tank 30 2.5 0.5 3 10
[PIPES]
Upper Spring Standpipe 2000 80 140
Lower Standpipe Tank 1500 80 140
Main Tank Village 400 100 140
[COORDINATES]
Spring 0 0
Standpipe 20 0
Tank 35 5
Village 39 0
[TIMES]
Duration 8
[OPTIONS]
Units LPS
[END]
"""
COMMANDS = {
    "run": ("run {} -o out.xlsx", 0),
    "audit": ("audit {} -o out.xlsx -o out.html", 1),
    "plot": ("plot series {} -o out.svg", 0),
    "report": ("report {} -o out.html", 0),
    "scenarios": ("scenarios {} cases.csv -j 1 -o out.xlsx -o out.html", 1),
    "size": ("size {} --upgrade --catalogue hdpe --min-pressure 10 -o out.xlsx -o out.html", 0),
    "convert": ("convert {} out.geojson --results", 0),
}
# These two exit with 0 once their file is made, and the file says that the run is unreliable.
UNRELIABLE = dict.fromkeys(COMMANDS, 3) | {"plot": 0, "report": 0}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spring.inp").write_text(SPRING)
    (tmp_path / "cases.csv").write_text("Scenario,Change,Where,Value\nGrowth,demand factor,all,1.1\n")


def command(line):
    done = CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False)
    record = json.loads(done.stdout)
    return done.exit_code, record, {found["code"] for found in record["diagnostics"]}


def text_of(page):
    return re.sub(r"(?s)<(script|style|svg).*?</\1>|<[^>]*>", " ", page.read_text("utf-8")).replace("&#39;", "'")


def dry_town():
    network = draining_tank()
    network.add_junction("K", elevation=3, demand=1)
    network.add_pipe("Q", "J", "K", length=100, diameter=100, roughness=130)
    network.times.duration = 12 * 3600
    return network


def throttled():
    """EPANET leaves the PSV active, and forces the demand through it at a head of minus millions."""
    network = one_pipe()
    network.add_junction("K", elevation=4, demand=3)
    network.add_valve("V", "J", "K", diameter=100, type="PSV", setting=34)
    return network


@pytest.mark.parametrize("name", COMMANDS)
def test_the_correction_is_told_in_json_and_in_every_file(name, tmp_path):
    line, expected = COMMANDS[name]
    status, record, codes = command(line.format("spring.inp"))
    assert (status, "engine-corrected" in codes) == (expected, True)
    assert 0 < record["verification"]["corrected"] < record["verification"]["steps"]
    if "out.xlsx" in line:
        sheets = pd.read_excel("out.xlsx", sheet_name=None, engine="openpyxl")
        assert "engine-corrected" in set(sheets["Messages" if name == "run" else "Diagnostics"]["code"])
    if "out.html" in line:
        assert "[engine-corrected]" in (text := text_of(tmp_path / "out.html"))
        assert "EPANET's own answer is wrong" in text and "Do not design" not in text


@pytest.mark.parametrize("name", COMMANDS)
def test_uncorrected_numbers_that_break_a_law_exit_3(name):
    status, record, codes = command(
        COMMANDS[name][0].format("spring.inp --uncorrected").replace("--upgrade", "--pipe Main")
    )
    assert (status, record["verification"]["corrected"]) == (UNRELIABLE[name], 0)
    assert "law-broken" in codes and "engine-corrected" not in codes
    assert record.get("verdict", "unreliable") == "unreliable" and not record.get("feasible")


@pytest.mark.parametrize("unbalanced", ["STOP", "CONTINUE"])
@pytest.mark.parametrize("name", COMMANDS)
def test_a_model_with_no_solution_exits_3_with_the_reason(name, unbalanced, tmp_path):
    starved(one_pipe(3600, unbalanced=unbalanced)).write("starved.inp")
    status, record, codes = command(COMMANDS[name][0].format("starved.inp"))
    assert status == UNRELIABLE[name]
    assert codes & {"law-broken", "unbalanced", "halted"} and not record.get("feasible")
    if (page := tmp_path / "out.html").exists():
        assert not re.search(r"-\d[\d,]{6}", text_of(page))


def test_the_audit_finds_the_pressure_that_epanet_hides():
    network = inptools.read("spring.inp")
    high = inptools.audit(network).findings.set_index("rule").loc["max_pressure"]
    assert (high["element"], high["worst"]) == ("Standpipe", pytest.approx(97, abs=0.3))
    assert "max_pressure" not in set(inptools.audit(network, correct=False).findings["rule"])


def test_a_broken_law_is_the_reason_in_an_audits_files(tmp_path):
    command("audit spring.inp --uncorrected -o out.xml -o out.csv -o out.html")
    assert "is full" in pd.read_csv("out.csv")["remedy"][0]
    assert re.search("<error [^>]*is full", (tmp_path / "out.xml").read_text())
    assert re.search(
        r"(?s)Do not design.*Fix first\s+The run\s+error\s+These numbers break", text_of(tmp_path / "out.html")
    )


def test_a_run_that_only_epanet_cannot_finish_gives_a_sound_report(tmp_path):
    one_pipe(3600, trials=1).write("hasty.inp")
    status, record, codes = command("report hasty.inp -o out.html")
    assert (status, record["audit"]["verdict"], "halted" in codes) == (0, "pass", False)
    assert record["validation"]["verdict"] != "agree"
    assert "Do not design" not in (text := text_of(tmp_path / "out.html"))
    assert "This check is of EPANET's own answer" in text


def test_sizing_is_not_misled_by_a_full_tank_or_by_a_short_run():
    """By EPANET's numbers the cheapest pipes pass. In truth they fill the tank, and the pressure is then too high."""
    network, limits = inptools.read("spring.inp"), {"min_pressure": 10, "max_pressure": 80}
    catalogue = pd.DataFrame({"Inside diameter (mm)": [50, 80], "Price": [2, 1]})
    sizing = inptools.size(network, catalogue, pipes=["Upper"], **limits)
    assert not sizing.feasible and list(sizing.unmet["rule"]) == ["max_pressure"]
    # The narrow pipe passes only because it takes four days to fill the tank.
    narrow = inptools.apply_changes(network, [{"table": "pipes", "id": "Upper", "column": "diameter", "value": 50}])
    verdicts = [inptools.audit(narrow, duration=time, remedies="none", **limits).verdict for time in ("8h", "5d")]
    assert verdicts == ["pass", "fail"]
    hopeless = inptools.size(network, catalogue, pipes=["Main"], **limits)
    assert not hopeless.feasible and list(hopeless.unmet["rule"]) == ["max_pressure"]


def test_a_junction_that_is_cut_off_has_no_pressure_in_any_table(tmp_path):
    network = dry_town()
    results = inptools.simulate(network)
    assert results.reliable and results.cut_off.iloc[[0, -1]]["K"].tolist() == [False, True]
    assert results.headloss.iloc[-1]["Q"] == 0
    results.write("out.csv")
    last = pd.read_csv("out.csv").query("id == 'K'").iloc[-1]
    assert (last["supply"], last["demand (L/s)"]) == ("cut off", 0) and np.isnan(last["pressure (m)"])
    network.write("out.geojson", results=results, time="12h")
    features = json.loads((tmp_path / "out.geojson").read_text("utf-8"))["features"]
    node = next(each["properties"] for each in features if each["properties"]["id"] == "K")
    assert (node["cut_off"], node["pressure"]) == (True, None)
    errors = inptools.audit(network).findings.query("severity == 'error'")
    assert set(errors["rule"]) == {"tank_empty", "cut_off"}


def test_readings_at_a_junction_that_is_cut_off_are_left_out():
    readings = pd.DataFrame({"Location": "K", "Time": ["1:00", "11:00"], "Pressure (m)": [38.0, 37.0]})
    fit = calibrate(dry_town(), readings)
    assert list(fit.points["time"]) == [3600] and fit.verification["corrected"]
    assert any(found.message.startswith("readings are left out") for found in fit.diagnostics)


@pytest.mark.parametrize("correct", [True, False])
@pytest.mark.parametrize("network", [dry_town, throttled])
def test_no_graph_or_page_shows_a_head_that_stands_for_no_supply(network, correct, tmp_path):
    results = inptools.simulate(network(), correct=correct, every_step=True)
    assert correct or results.head.min(axis=None) < -1e5
    for line in plots.series(results, "head", ["J", "K"]).lines:
        assert not (np.abs(line.get_ydata()) > 1000).any()
    inptools.report(network(), "out.html", correct=correct)
    assert not re.findall(r".{60}(?:-\d[\d,]{6}|\de\+0[6-9]).{20}", text_of(tmp_path / "out.html"), re.DOTALL)


def test_the_lines_about_a_correction_are_translated():
    compared = inptools.scenarios(inptools.read("spring.inp"), "cases.csv", jobs=1)
    lines = [*correction_lines(compared.verification), document_of(compared).summary[-1]]
    assert all("is wrong" in line and not untranslated(line, Words("id")) for line in lines)


def test_the_flag_is_refused_where_nothing_is_simulated():
    assert command("convert spring.inp out.xlsx --uncorrected")[0] == 2
    assert command("plot convergence spring.inp --uncorrected")[0] == 2
