from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from inptools.criteria.presets import gather_criteria
from inptools.diagnostics import Place
from inptools.reports.audit_files import Audited, Audits
from inptools.studies.audit import audit_against
from tests.support import MODELS


@pytest.fixture(scope="module")
def models():
    net = inptools.read(MODELS / "town.inp")
    net.rename_node("U13", "=Bukit<é>")
    audits = {"good": inptools.audit(net), "low": inptools.audit(net, min_pressure=25, max_velocity=1, max_age=100)}
    net.options.trials = 1
    audits["halted"] = inptools.audit(net, correct=False)
    refused = Audited("bad", None, [Place("bad", 3).error("bad-value", 'a "\x01" is no number.')])
    return [*(Audited(name, audit, audit.diagnostics) for name, audit in audits.items()), refused]


def test_the_workbook_has_every_model_and_finding(models, tmp_path):
    Audits(models).write(tmp_path / "audit.xlsx")
    sheets = pd.read_excel(tmp_path / "audit.xlsx", sheet_name=None, engine="openpyxl")
    assert list(sheets["Summary"]["verdict"].dropna()) == ["pass", "fail", "unreliable", "not audited"]
    expected = pd.concat([each.audit.findings for each in models[:2]])
    for column in ("element", "worst", "limit", "remedy"):
        assert list(sheets["Findings"][column]) == pytest.approx(list(expected[column]))
    assert "not checked" in set(sheets["Criteria"]["findings"])
    assert {"halted", "bad-value"} <= set(sheets["Diagnostics"]["code"])
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "audit.xlsx")["Findings"] for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=Bukit<é>"} == {"s"}


def test_csv_does_not_let_a_model_with_no_verdict_look_like_a_pass(models, tmp_path):
    Audits(models).write(tmp_path / "audit.csv")
    rows = pd.read_csv(tmp_path / "audit.csv")
    counts = {"good": len(models[0].found), "low": len(models[1].found), "halted": 1, "bad": 1}
    assert rows["model"].value_counts().to_dict() == counts
    assert "stopped at 0:00" in rows.set_index("model").loc["halted", "remedy"]
    assert pd.read_csv(tmp_path / "audit.csv", dtype=str)["time"].dropna().str.isdigit().all()


def test_junit_fails_on_errors_only(models, tmp_path):
    Audits(models).write(tmp_path / "audit.xml")
    root = ElementTree.parse(tmp_path / "audit.xml").getroot()
    counts = {suite.get("name"): (suite.get("failures"), suite.get("errors")) for suite in root}
    assert counts == {"good": ("0", "0"), "low": ("1", "0"), "halted": ("0", "1"), "bad": ("0", "1")}
    low = {case.get("name"): case for case in root[1]}
    assert "=Bukit<é>" in low["min_pressure"].find("failure").text
    assert low["max_velocity"].find("system-out").text.startswith("warning: P")
    assert low["max_age"].find("skipped") is not None


@pytest.mark.parametrize("suffix", [".xlsx", ".csv", ".xml", ".json"])
@pytest.mark.parametrize("which", [0, 3])
def test_a_report_with_no_findings_is_still_written(models, tmp_path, suffix, which):
    Audits([models[which]]).write(tmp_path / f"audit{suffix}")
    assert [path.name for path in tmp_path.iterdir() if path.stat().st_size] == [f"audit{suffix}"]


@pytest.mark.parametrize("suffix", [".csv", ".xml", ".json", ".xlsx"])
def test_write_makes_what_the_command_makes(tmp_path, suffix):
    ours, theirs, town = tmp_path / f"python{suffix}", tmp_path / f"command{suffix}", MODELS / "town.inp"
    assert inptools.audit(inptools.read(town), min_pressure="25").write(ours) == [ours]
    CliRunner().invoke(app, ["audit", str(town), "--min-pressure", "25", "-o", str(theirs)], catch_exceptions=False)
    if suffix == ".xlsx":
        cells = [[list(sheet.values) for sheet in openpyxl.load_workbook(path)] for path in (ours, theirs)]
        assert cells[0] == cells[1]
    else:
        assert ours.read_bytes() == theirs.read_bytes()


def test_the_page_shows_the_model_as_it_was_audited(tmp_path):
    net = inptools.read(MODELS / "town.inp")
    net.title = "As audited"
    result = inptools.audit(net, duration="2h")
    net.title = "Changed since"
    result.write(tmp_path / "audit.html")
    page = (tmp_path / "audit.html").read_text(encoding="utf-8")
    assert ("As audited" in page, "Changed since" in page, 'id="map"' in page) == (True, False, True)


def test_an_audit_that_kept_no_model_has_a_page_of_tables(tmp_path):
    criteria = gather_criteria(None, None, {"min_pressure": 25})
    audit_against(inptools.read(MODELS / "town.inp"), criteria, keep_network=False).write(tmp_path / "audit.html")
    assert "U13" in (tmp_path / "audit.html").read_text(encoding="utf-8")


def test_the_screen_has_errors_then_warnings_then_advice_and_the_verdict_last(models):
    text = str(models[1].audit)
    places = [
        text.index(part) for part in ("(min_pressure, error)", "(max_velocity, warning)", "Design advice", "FAIL")
    ]
    assert places == sorted(places)


def test_the_screen_and_the_workbook_are_translated(models, tmp_path):
    low = models[1].audit
    assert "Tekanan rendah" in low.to_text("id")
    assert "18,6 m" in low.to_text("id")
    low.write(tmp_path / "audit.xlsx", lang="id")
    assert "Temuan" in openpyxl.load_workbook(tmp_path / "audit.xlsx").sheetnames
