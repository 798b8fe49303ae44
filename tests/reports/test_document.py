"""One document in every medium, read back by other libraries."""

import csv
import json
import math
import re
from dataclasses import replace
from types import SimpleNamespace

import openpyxl
import pandas as pd
import pytest

import inptools
from inptools.cli.outcome import BAD_INPUT, Outcome, check_outputs
from inptools.diagnostics import NOWHERE
from inptools.messages import Words, tr, verbatim
from inptools.reportable import Reportable, Written
from inptools.reports import output
from inptools.reports.document import FILES, Column, Document, Layer, Map, Section, Table
from inptools.reports.output import write_document
from inptools.reports.screen import as_notebook, as_text
from tests.support import MODELS

EN, ID = Words(), Words("id")


@pytest.fixture(scope="module")
def document():
    index = pd.Index(["U1", "U2", "U3"], name="junction")
    cells = {
        "pressure": [3492.654, math.nan, 1 / 3],
        "from_node": ["Tank", "=1+1", "<b>U1</b>"],
        "verdict": pd.Series([tr("Pass"), tr("Fail"), tr("Pass")], index, dtype=object),
        "count": pd.array([41, None, 2], dtype="Int64"),
        "remark": "",
    }
    frame, network = pd.DataFrame(cells, index), inptools.read(MODELS / "town.inp")
    columns = {"junction": tr("Id"), "pressure": Column(tr("Pressure"), "m", ",.2f"), "from_node": tr("From node")}
    columns |= {"verdict": tr("Verdict"), "count": "Count", "remark": "Remark"}
    sections = [
        Section(tr("Map"), [Map(network, [Layer(tr("Pressure"), "m", "node", frame["pressure"])])], FILES, id="map"),
        Section(tr("Nodes"), [Table.from_frame(frame, columns)]),
        Section(tr("Links"), lambda: [Table.from_frame(frame.iloc[:0], columns)], FILES),
    ]
    return Document(
        tr("Audit"),
        "One of three fails.",
        sections=sections,
        model="private/town.inp",
        network=network,
        diagnostics=[NOWHERE.error("engine-failed", verbatim("U2 was not solved."))],
        record=lambda: {"nodes": frame["pressure"].to_dict()},
    )


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def test_text_aligns_numbers_right_and_words_left(document):
    assert as_text(document, EN, with_model=True).splitlines() == [
        "private/town.inp: One of three fails.",
        "",
        "Nodes",
        "  Id  Pressure (m)  From node  Verdict  Count  Remark",
        "  U1      3,492.65  Tank       Pass        41",
        "  U2             -  =1+1       Fail         -",
        "  U3          0.33  <b>U1</b>  Pass         2",
    ]
    assert "3.492,65  Tank" in as_text(document, ID)


def test_each_medium_cuts_a_table_to_its_own_length():
    table = Table([""], [[n] for n in range(30)], max_rows={"text": 4}, attribute=".rows", hint="See the file.")

    def shown(block):
        return Document("", "Last", sections=[Section("", [block])], headline_last=True)

    assert as_text(shown(table), EN).endswith("  3\n  ... and 26 more. See the file.\n\nLast")
    assert "and 20 more in .rows" in as_notebook(shown(table), EN)
    assert as_text(shown(replace(table, keep_last=1)), EN).split() == ["0", "1", "...", "29", "Last"]


def test_the_workbook_has_the_summary_each_table_and_the_diagnostics(document, tmp_path):
    write_document(document, tmp_path / "out.xlsx", EN)
    found = sheets(tmp_path / "out.xlsx")
    assert list(found) == ["Summary", "Nodes", "Links", "Diagnostics"]
    assert found["Summary"] == [("Audit: town.inp",), ("One of three fails.",)]
    rows = [("junction", "pressure (m)"), ("U1", 3492.654), ("U2", None), ("U3", 1 / 3)]
    assert [row[:2] for row in found["Nodes"]] == rows
    assert found["Diagnostics"][1][-1] == "U2 was not solved."


def test_a_workbook_is_translated_and_csv_is_not(document, tmp_path):
    write_document(document, tmp_path / "out.csv", ID)
    (written,) = tmp_path.iterdir()
    assert list(csv.reader(written.read_text().splitlines()))[2] == ["U2", "", "'=1+1", "Fail", "", ""]
    write_document(document, tmp_path / "out.xlsx", ID)
    header, first, *_ = sheets(tmp_path / "out.xlsx")["Titik"]
    assert (header[1], first[1:4]) == ("Tekanan (m)", (3492.654, "Tank", "Memenuhi"))


def test_json_has_the_common_keys_and_no_nan(document, tmp_path):
    write_document(document, tmp_path / "out.json", ID)
    record = json.loads((tmp_path / "out.json").read_text())
    assert list(record) == ["schema", "model", "nodes", "diagnostics"]
    assert record["nodes"] == {"U1": 3492.654, "U2": None, "U3": 1 / 3}


def test_the_page_translates_its_own_words_and_never_an_id(document, tmp_path):
    write_document(document, tmp_path / "out.html", ID)
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    cells = set(re.findall(r">([^<>]+)</t[dh]>", page))
    assert {"Tekanan (m)", "Dari titik", "Tank", "Tidak memenuhi", "41", "3.492,65"} <= cells
    assert page.index('class="alarm">U2 was not solved.') < page.index('<section id="map">')
    assert not [text for text in ("<b>U1", "private/", "Remark") if text in page]


def test_the_page_says_when_it_cuts_a_table(tmp_path):
    section = Section("Pipes", [Table(["flow"], [[n] for n in range(1001)])])
    write_document(Document("", "", sections=[section]), tmp_path / "out.html", EN)
    assert "the first 1,000 of 1,001 rows" in (tmp_path / "out.html").read_text(encoding="utf-8")


class Audit(Reportable):
    """A result whose view the fixture below supplies."""


@pytest.fixture
def result(document, monkeypatch):
    own = {".inp": lambda result, path, words: Written([path], [NOWHERE.note("own", verbatim(words.language))])}
    view = SimpleNamespace(document=lambda result: document, FORMATS=own | {".html": None})
    monkeypatch.setattr(output, "_view", lambda kind: view)
    return Audit()


def test_a_result_shows_itself_and_writes_its_own_formats(result):
    assert repr(result).startswith("One of three fails.")
    assert "&lt;b&gt;U1" in result._repr_html_()
    assert [found.message for found in result.write("out.inp", "id").diagnostics] == ["id"]
    with pytest.raises(inptools.InputError, match="language"):
        result.write("out.inp", "xx")


@pytest.mark.usefixtures("result")
def test_outputs_are_checked_before_the_work(tmp_path):
    (given := tmp_path / "cases.csv").touch()
    check_outputs("Audit", [tmp_path / "out.inp"], given)
    for name, said in [(given, "replace"), ("out.txt", "must end"), ("out.html", "must end")]:
        with pytest.raises(inptools.InputError, match=said):
            check_outputs("Audit", [tmp_path / name], given)


def test_an_output_that_fails_does_not_stop_the_next(result, tmp_path):
    (tmp_path / "folder.csv").mkdir()
    outcome = Outcome().write(result, [tmp_path / "folder.csv", tmp_path / "out.csv"], "en")
    assert (outcome.status, [found.code for found in outcome.diagnostics]) == (BAD_INPUT, ["cannot-write"])
    assert outcome.text == f"Wrote {tmp_path / 'out.csv'}."
