"""Scenarios against models whose text was edited, run in the bare library; and the forms that they are read from."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from inptools.messages import Words
from inptools.studies.scenarios import scenario_runs
from inptools.studies.scenarios.changes import changed
from inptools.studies.scenarios.matching import read_scenarios
from tests import bare_epanet
from tests.support import MODELS, ROOT, SAMPLES, untranslated

TOWN = MODELS / "town.inp"
RULE = "RULE 1\nIF SYSTEM TIME >= 3\nTHEN PUMP Pu STATUS IS OPEN\nELSE PIPE 4 STATUS IS OPEN\n"
MODEL = f"""[JUNCTIONS]
A 10 2 ;{{zone=north}}
B 12 3 ;{{zone=north}}
C 14 0
W 10 -1 flat
[RESERVOIRS]
R 60
Low 30
[PIPES]
1 R A 900 150 120 0 OPEN
2 A B 500 100 121 0 OPEN
3 R B 1500 80 122 0 CV
4 B C 400 90 123 0 OPEN
5 W A 100 70 124 0 OPEN
[PUMPS]
Pu Low C HEAD lift PATTERN speed
[VALVES]
V A C 50 TCV 90
[DEMANDS]
C 4
C 1.5 flat
[TAGS]
LINK 1 main
LINK 2 main
[PATTERNS]
day 0.5 1 1.6 1.2
speed 1 0.9
flat 1
[CURVES]
lift 5 35
[CONTROLS]
LINK 2 OPEN AT TIME 1
LINK V 40 AT TIME 2
[RULES]
{RULE}[TIMES]
Duration 6
Pattern Timestep 1:00
[OPTIONS]
Units LPS
Pattern day
Accuracy 1e-7
Demand Multiplier 1.25
"""
# Each scenario, and the same by replacing text. A closed link is taken out with all that speaks of it.
EDITS = {
    "all demand": (
        {"demand_factor": 2},
        {"Multiplier 1.25": "Multiplier 2.5", "W 10 -1": "W 10 -0.5"},
    ),
    "factors multiply": (
        {"demand_factor": {"zone North": "+50%", "B, C": 2}},
        {"A 10 2": "A 10 3", "B 12 3": "B 12 9", "C 4\nC 1.5": "C 8\nC 3"},
    ),
    "pipe with a control": (
        {"closed": 2},
        {"2 A B 500 100 121 0 OPEN": "", "LINK 2 OPEN AT TIME 1": "", "LINK 2 main": ""},
    ),
    "pipe in a rule": ({"closed": [4]}, {"4 B C 400 90 123 0 OPEN": "", "ELSE PIPE 4 STATUS IS OPEN": ""}),
    "check valve": ({"closed": "3"}, {"3 R B 1500 80 122 0 CV": ""}),
    "valve": ({"closed": "V"}, {"V A C 50 TCV 90": "", "LINK V 40 AT TIME 2": ""}),
    "pump": ({"pumps_off": "all"}, {"Pu Low C HEAD lift PATTERN speed": "", RULE: "", "Low 30": ""}),
    "the narrower wins": (
        {"diameter": {2: "5 in", "tag main": "0.2 m"}, "roughness": {"3": 80}},
        {"900 150": "900 200", "500 100": "500 127", "80 122": "80 80"},
    ),
    "steady draw": (
        {"draw": {"A": "18 m3/h"}, "demand_factor": {"A": 3}},
        {"[DEMANDS]": "[DEMANDS]\nA 6\nA 4 flat"},
    ),
    "timed draw": (
        {"draw": {"C": {"flow": 5, "from": "1:30", "to": "4h"}}},
        {
            "[DEMANDS]": "[DEMANDS]\nC 4 fire",
            "Timestep 1:00": "Timestep 0:30\nRule Timestep 0:06",
            "day 0.5 1 1.6 1.2": "day 0.5 0.5 1 1 1.6 1.6 1.2 1.2\nfire 0 0 0 1 1 1 1 1 0 0 0 0 0",
            "speed 1 0.9": "speed 1 1 0.9 0.9",
        },
    ),
}


def edited(folder, edits):
    text = MODEL
    for old, new in edits.items():
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    (path := folder / "model.inp").write_text(text)
    return path


@pytest.fixture
def network(tmp_path):
    return inptools.read(edited(tmp_path, {}))


@pytest.fixture(scope="module")
def town():
    return inptools.read(TOWN)


def said(source, network):
    return {s.name: [c.described(network.units) for c in s.changes] for s in read_scenarios(source, network, [])}


@pytest.mark.parametrize("name", EDITS)
def test_a_scenario_equals_the_edited_file_in_the_bare_library(name, network, tmp_path):
    changes, edits = EDITS[name]
    before = network.copy()
    bare = bare_epanet.run(edited(tmp_path, edits), "pressure")["pressure"][["A", "B", "C"]]
    model = changed(network, read_scenarios({name: changes}, network, [])[0])
    ours = inptools.simulate(model, every_step=True).pressure[["A", "B", "C"]]
    np.testing.assert_allclose(ours.loc[bare.index], bare, atol=1e-3)
    assert (inptools.simulate(network).pressure[["A", "B", "C"]] - bare).abs().max().max() > 0.05

    row = inptools.scenarios(network, {name: changes}, jobs=1).table.loc[name]
    for side, value in (("min", bare.min().min()), ("max", bare.max().max())):
        there = bare.loc[row[f"{side}_pressure_time"], row[f"{side}_pressure_at"]]
        assert [row[f"{side}_pressure"], there] == pytest.approx([value, value], abs=1e-3)
    assert network == before


def test_a_draw_keeps_its_times_where_patterns_start_late(network):
    network.times.pattern_start, network.options.demand_multiplier = 4500, 0
    scenario = read_scenarios({"Fire": {"draw": {"A": {"flow": 7, "from": "2h", "to": "4h"}}}}, network, [])[0]
    drawn = inptools.simulate(changed(network, scenario), every_step=True).demand["A"]
    np.testing.assert_allclose(drawn, 7 * ((drawn.index >= 7200) & (drawn.index < 14400)), atol=1e-6)
    assert {7200, 14400} <= set(drawn.index)


def test_unmet_demand_is_what_a_cut_off_junction_asks_for(town):
    result = inptools.scenarios(town, {"Burst": {"closed": "P31"}}, duration="24h", min_pressure=19, jobs=1)
    row, day = result.table.loc["Burst"], sum(town.patterns["day"])
    assert row["unmet_volume"] == pytest.approx(1.3 * day * 3.6, rel=1e-4)
    assert row["unmet_percent"] == pytest.approx(100 * 1.3 / town.junctions["demand"].sum())
    assert (row["junctions_cut_off"], row["new_by_rule"]) == (1, "cut_off: 1")
    found = result.findings.query("scenario == 'Burst'")
    assert set(zip(found["element"], found["new"], strict=True)) == {("L7", True), ("U13", False)}


def test_a_scenario_that_halts_costs_only_itself_on_any_number_of_workers(town):
    given = {"Power cut": {"pumps_off": "all"}, "Growth": {"demand_factor": 1.1}}
    result = inptools.scenarios(town, given, duration="12h", jobs=1, correct=False)
    assert result.table["verdict"].tolist() == ["pass", "unreliable", "pass"]
    assert result.table.loc["Power cut", ["min_pressure", "errors", "unmet_percent"]].isna().all()
    assert any(one.code == "halted" and "Power cut" in one.message for one in result.diagnostics)
    assert inptools.scenarios(town, given, duration="12h", jobs=2, correct=False).to_dict() == result.to_dict()
    assert "Power cut" in result._repr_html_()
    for text in [result.to_text("id"), *(one.message for one in result.diagnostics)]:
        assert not untranslated(text, Words("id"))


SAMPLE = {
    "Growth": ["demand x 1.25 (all)", "demand x 1.2 (zone lower)"],
    "Outage": ["P5 closed", "P10 closed", "Duty off"],
    "Relaid": ["diameter 76.2 mm (P20)", "roughness 92.5 (tag main)"],
    "Fire": ["draw 25 L/s (U10) from 7:00 h to 9:30 h"],
}
INDONESIAN = [
    ["Skenario jaringan"],
    ["No", "Skenario", "Perubahan", "Lokasi", "Nilai", "Satuan", "Mulai", "Sampai"],
    [1, "Growth", "Faktor kebutuhan", "semua", "1,25"],
    ["", "", "Faktor kebutuhan", "zona lower", 120, "%"],
    [2, "Outage", "Tutup", "P5 P10", "-"],
    ["", "", "Pompa mati", "pompa Duty"],
    [3, "Relaid", "Diameter", "P20", '3"'],
    ["", "", "Kekasaran", "label main", "92,5"],
    [4, "Fire", "Debit tambahan", "U10", 25, "l/dtk", 7, dt.time(9, 30)],
]
WIDE = """Scenario;Demand factor;Closed;Pumps off;Diameter (in);Roughness;Draw;From;To
Growth;all=1,25, zone lower=1,2
Outage;;P5, P10;Duty
Relaid;;;;P20=3;tag main = 92,5
Fire;;;;;;U10=25;7:00;9:30
"""


def test_every_form_reads_the_same(town, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "id.xlsx", {"default_date_format": "hh:mm"}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(INDONESIAN):
            sheet.write_row(number, 1, row)
    (tmp_path / "wide.csv").write_text(WIDE, encoding="utf-16")
    frame = pd.read_csv(SAMPLES / "scenarios-1.csv", skiprows=1)
    files = (SAMPLES / "scenarios-1.csv", SAMPLES / "scenarios-1.toml", tmp_path / "id.xlsx", tmp_path / "wide.csv")
    for source in (*files, frame, frame.set_index("Scenario")):
        assert said(source, town) == SAMPLE


LAID_OUT = {
    "long": "Scenarios for 2030\n\nScenario,Change,Where,Value,From,To\n,,,m3/h,min,min\n"
    "Fire,draw,U10,90,420,570\nTotal,,,90\n",
    "wide": "Rencana skenario\nSkenario;Lokasi;Faktor;Debit tambahan;Mulai;Sampai\n;;x;(m3/h);jam;jam\n"
    "Fire;U10;-;90;7;9:30\nJumlah;;;90\n",
}


@pytest.mark.parametrize("layout", LAID_OUT)
def test_a_title_a_row_of_units_and_a_total_are_taken(layout, town, tmp_path):
    (path := tmp_path / "scenarios.csv").write_text(LAID_OUT[layout])
    notes = []
    assert [scenario.name for scenario in read_scenarios(path, town, notes)] == ["Fire"]
    assert [(one.severity, one.code) for one in notes] == [("note", "ignored-row")]
    assert said(path, town) == {"Fire": SAMPLE["Fire"]}


def test_names_that_look_like_totals_or_headers_are_scenarios(town):
    names = ["Max", "Average day", "Total outage", "Scenario A", "Skenario 2", "Source failure", "m"]
    frame = pd.DataFrame({"Scenario": names, "Change": "closed", "Where": "P5"})
    assert list(said(frame, town)) == names


def test_a_comma_in_a_dict_separates_thousands(town):
    assert said({"Relaid": {"diameter": {"P5": "1,200 mm"}}}, town) == {"Relaid": ["diameter 1200 mm (P5)"]}


MISTAKES = {
    "bad.csv": (
        "Scenario,Change,Where,Value,From,To\nA,closd,P1\nA,closed,P99\nA,diameter,P1,5 psi\nB,draw,Tank,5\n"
        "B,draw,U1,5,7.30\nB,closed,P1,,7h\nC,roughness,,100\nC,demand factor,lower,2\nC,diameter,P2,0\n"
        "D,diameter,P2,1.250\nD,demand factor,,1,5,,x\nD,draw,U1,5,80h\nE,diameter,P1 P1,90\n",
        ["B2", "C3", "D4", "C5", "E6", "E7", "C8", "C9", "D10", "D11", "G12", "E13", "C14"],
    ),
    "bad.toml": (
        '[[scenario]]\nname = "A"\nclosed = ["P99"]\n[[scenario]]\nname = "B"\nclosed = ["U1"]\npump_of = "Duty"\n'
        '[scenario.draw]\nU1 = 5\nU2 = { flow = 5, from = 7 }\n[[scenario]]\nclosed = "P1"\n',
        [3, 6, 7, 10, 11],
    ),
    "newer.csv": ("schema,2\nScenario,Change,Where\nA,closed,P1\n", ["A1"]),
    "newer.toml": ("\nschema = 2\n", [2]),
    "broken.toml": ("[scenario.A]\nclosed = [P1]\n", [2]),
    "column.csv": ("Scenario,Closed,Leak\nA,P1,5\n", ["C1"]),
    "unused.csv": ("Scenario,Closed,Pump\nA,P1,Duty\n", ["C2"]),
    "unnamed.csv": ("Scenario,Change,Where\n,closed,P1\nA,closed,P2\n", ["A2"]),
    "unquoted.csv": ("Scenario;Closed\nA;P1;P2\n", ["C2"]),
    "other.csv": ("a,b\n1,2\n", [None]),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_all_mistakes_are_placed_before_any_run(name, town, tmp_path, monkeypatch):
    text, places = MISTAKES[name]
    (tmp_path / name).write_text(text)
    monkeypatch.delattr(scenario_runs, "run_cases")
    with pytest.raises(inptools.InputError) as caught:
        inptools.scenarios(town, tmp_path / name)
    assert [one.cell or one.line for one in caught.value.diagnostics if one.severity == "error"] == places


def test_the_command_on_the_example(tmp_path):
    outputs = [tmp_path / f"out.{suffix}" for suffix in ("csv", "xlsx", "html")]
    arguments = ["scenarios", str(TOWN), str(ROOT / "models/town-scenarios.csv"), "--duration", "12h", "-j", "1"]
    done = CliRunner().invoke(app, [*arguments, "--json", *(f"-o{path}" for path in outputs)])
    verdicts = {row["scenario"]: row["verdict"] for row in json.loads(done.stdout)["scenarios"]}
    assert (done.exit_code, verdicts["School fire"], verdicts["School fire, relaid"]) == (1, "fail", "pass")
    assert pd.read_csv(outputs[0], index_col=0)["verdict"].to_dict() == verdicts
    assert all(path.exists() for path in outputs)
    strict = CliRunner().invoke(app, [*arguments, "--min-pressure", "25m"])
    assert "The unchanged model: fail" in strict.stdout


def test_an_indonesian_page_translates_the_unchanged_model_and_no_other_name(tmp_path):
    (tmp_path / "s.csv").write_text("Scenario,Demand factor\nLeast pressure,1.1\n")
    arguments = [str(TOWN), str(tmp_path / "s.csv"), "--duration", "1h", "-j", "1", "--lang", "id"]
    CliRunner().invoke(app, ["scenarios", *arguments, "-o", str(tmp_path / "s.html")])
    page = (tmp_path / "s.html").read_text(encoding="utf-8")
    assert "Unchanged" not in page
    assert ">Tanpa perubahan</td>" in page
    assert ">Least pressure</td>" in page


def test_a_lost_worker_costs_its_scenario_only(town, monkeypatch):
    run_cases = scenario_runs.run_cases
    monkeypatch.setattr(
        scenario_runs, "run_cases", lambda *given, **how: [run_cases(*given, **how)[0], scenario_runs.Failed("lost.")]
    )
    result = inptools.scenarios(town, {"Growth": {"demand_factor": 1.1}}, duration="1h", jobs=1)
    assert result.table["verdict"].tolist() == ["pass", "unreliable"]
    assert [one.code for one in result.diagnostics if one.severity == "error"] == ["case-failed"]
