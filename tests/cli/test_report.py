import json
import re

import pytest
from click.testing import CliRunner

from inptools.cli.app import app
from inptools.reports.html import page as html_page
from tests.small_models import one_pipe


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch):
    """Two small models in the current folder. Graphs are slow, and have tests of their own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(html_page, "_drawn", lambda figure, words: html_page.paragraph(figure.title))
    one_pipe(3600).write("a.inp")
    one_pipe(3600, demand=20).write("b.inp")


def command(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def ids(path):
    return set(re.findall(r'<section id="(\w+)"', path.read_text(encoding="utf-8")))


def test_a_failed_audit_still_exits_0_and_gives_both_verdicts(tmp_path):
    done = command("report a.inp --min-pressure 60m")
    assert done.exit_code == 0
    assert re.fullmatch(r"Audit: FAIL.*\nCross-check: AGREE.*\nWrote a-report.html.\n", done.stdout)
    assert {"map", "crosscheck"} <= ids(tmp_path / "a-report.html")


def test_json_language_and_field_data(tmp_path):
    (tmp_path / "field.dat").write_text("J 0:00 35\nJ 1:00 36\n")
    record = json.loads(
        command("report a.inp -o r.html --lang id --observed field.dat --quantity pressure --json").stdout
    )
    assert (record["files"], record["audit"]["verdict"], record["validation"]["verdict"]) == (
        ["r.html"],
        "pass",
        "agree",
    )
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert all(text in page for text in ('<html lang="id">', "Memenuhi", "Data lapangan", "35,50"))


@pytest.mark.parametrize(
    "flags", ["-o r.pdf", "--lang xx", "--rule lang=id", "--min-pressure high", "--observed no.csv"]
)
def test_a_mistake_makes_no_file(tmp_path, flags):
    assert command(f"report a.inp {flags}").exit_code == 2
    assert len(list(tmp_path.iterdir())) == 2


def test_audit_and_validate_write_their_own_parts(tmp_path):
    assert command("audit b.inp -o audit.html").exit_code == 1
    assert command("validate a.inp b.inp -o check.html").exit_code == 0
    assert ids(tmp_path / "audit.html") & {"map", "criteria", "crosscheck"} == {"map", "criteria"}
    for name in ("check-a.html", "check-b.html"):
        assert ids(tmp_path / name) == {"verdicts", "crosscheck", "model", "assumptions", "record"}


def test_several_audits_get_a_page_each_and_an_overview(tmp_path):
    assert command("audit a.inp absent.inp b.inp -o all.html").exit_code == 2
    overview = (tmp_path / "all.html").read_text(encoding="utf-8")
    rows = re.findall(r'>([\w ]+)</td><td[^>]*><a href="([^"]+)"', overview)
    assert rows == [("Pass", "all-a.html"), ("Not audited", "#model1"), ("Fail", "all-b.html")]
    assert "no such file" in overview
    assert "map" in ids(tmp_path / "all-b.html")
