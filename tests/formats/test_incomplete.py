"""Drafts of incomplete data: the gaps are marked, nothing is invented, and filling them in gives the model."""

import json

import openpyxl
import pytest
from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from tests.formats.net_writer import net_bytes

GOOD = """[JUNCTIONS]
J1 10 1 day
J2 12 2
J3 14 3
[RESERVOIRS]
R 50
[PIPES]
P1 R J1 100 150 130
P2 J1 J2 200 100 130 0 CV
P3 J2 J3 300 80 130
[PUMPS]
U R J3 HEAD C
[VALVES]
V J1 J3 80 TCV 5
[CURVES]
C 10 30
C 20 20
[PATTERNS]
day 0.5 1 1.5
[CONTROLS]
LINK P3 CLOSED AT TIME 2
[RULES]
RULE 1
IF NODE J2 PRESSURE > 90
THEN LINK P1 STATUS IS CLOSED
[COORDINATES]
J2 0 0
J3 50 0
[OPTIONS]
Units LPS
Viscosity 1.1
"""
NODES = "ID,Elevation (m),Demand (L/s)\nA,50,\nB,10,2\n"
PIPES = "ID,From,To,Length (m),Diameter (mm),Roughness\nP1,A,B,100,80,130\n"
SOURCES = "Reservoir,Head (m)\nA,50\n"


def draft(source, path, lang="en"):
    return inptools.write_draft(inptools.read(source, strict=False), path, lang=lang)


def fill(path, gaps, values):
    book = openpyxl.load_workbook(path)
    for gap, value in zip(gaps, values, strict=True):
        book[gap.sheet][gap.cell] = value
    book.save(path)
    return inptools.read(path)


def folder(tmp_path, **tables):
    (tmp_path / "data").mkdir()
    for name, text in tables.items():
        (tmp_path / "data" / f"{name}.csv").write_text(text)
    return tmp_path / "data"


def subjects(gaps):
    return [(gap.table, gap.id, gap.column) for gap in gaps]


@pytest.mark.parametrize(
    ("good", "bad", "values"),
    [
        ("100 150 130", "100 0 130", [150]),
        ("J2 12 2", "J2 None two", [12, 2]),
        ("300 80 130", "", [300, 80, 130]),
        ("P3 J2 J3", "P3 J2 J33", ["J3"]),
        ("V J1", "P1 J1", ["V"]),
        ("0 CV", "0 check", ["CV"]),
        ("TCV 5", "XYZ five", ["TCV", 5]),
        ("C 20 20", "C 20 None", [20]),
        ("C 10 30", "C 10 5", [30]),
        ("0.5 1 1.5", "0.5 one 1.5", [1]),
        ("1 day", "1 None", ["day"]),
        ("LINK P3", "LINK P9", ["P3"]),
        ("NODE J2", "NODE J9", ["IF NODE J2 PRESSURE > 90"]),
        ("Viscosity 1.1", "Viscosity -1", [1.1]),
    ],
)
def test_filling_in_the_gaps_of_an_inp_file_gives_the_model(tmp_path, good, bad, values):
    (tmp_path / "good.inp").write_text(GOOD)
    (tmp_path / "bad.inp").write_text(GOOD.replace(good, bad))
    lang = "id" if len(bad) % 2 else "en"
    gaps = draft(tmp_path / "bad.inp", tmp_path / "one.xlsx", lang)
    # Nothing turns into a default on the way, so a draft of the draft has the same gaps.
    again = draft(tmp_path / "one.xlsx", tmp_path / "two.xlsx", lang)
    assert [(gap.sheet, gap.cell) for gap in again] == [(gap.sheet, gap.cell) for gap in gaps]
    assert fill(tmp_path / "two.xlsx", again, values) == inptools.read(tmp_path / "good.inp")


def test_a_gap_is_a_yellow_cell_with_a_comment_and_a_link(tmp_path):
    (tmp_path / "bad.inp").write_text(GOOD.replace("J2 12 2", "J2 12 =1+1"))
    [gap] = draft(tmp_path / "bad.inp", tmp_path / "draft.xlsx")
    book = openpyxl.load_workbook(tmp_path / "draft.xlsx")
    cell = book["Junctions"]["C3"]
    assert (gap.sheet, gap.cell, gap.source) == ("Junctions", "C3", f"{tmp_path / 'bad.inp'}, line 3")
    assert (cell.value, cell.fill.fgColor.rgb) == ("? =1+1", "FFFFE066")
    assert "Type a number in L/s" in cell.comment.text
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert [cell.hyperlink.location for cell in cells if cell.hyperlink] == ["'Junctions'!C3"]
    assert book.sheetnames[0] == "Gaps"
    assert not any(cell.data_type == "f" for cell in cells)


def test_a_row_that_cannot_be_placed_is_kept_and_refused_until_it_is_cleared(tmp_path):
    (tmp_path / "bad.inp").write_text(GOOD + "[DEMANDS]\nJ77 3.5\n")
    draft(tmp_path / "bad.inp", tmp_path / "one.xlsx")
    with pytest.raises(inptools.InputError, match="J77"):
        inptools.read(tmp_path / "one.xlsx")
    [gap] = draft(tmp_path / "one.xlsx", tmp_path / "two.xlsx")
    assert openpyxl.load_workbook(tmp_path / "two.xlsx")[gap.sheet][gap.cell].value == "J77 3.5"
    assert fill(tmp_path / "two.xlsx", [gap], [None]).counts["junctions"] == 3


@pytest.mark.parametrize("lang", ["en", "id"])
def test_a_source_that_is_typed_in_takes_the_place_of_its_junction(tmp_path, lang):
    draft(folder(tmp_path, nodes=NODES, pipes=PIPES), tmp_path / "one.xlsx", lang)
    gaps = draft(tmp_path / "one.xlsx", tmp_path / "two.xlsx", lang)
    assert subjects(gaps) == [("reservoirs", "", "id"), ("reservoirs", "", "head")]
    network = fill(tmp_path / "two.xlsx", gaps, ["A", 55])
    assert (network.junctions.index.tolist(), network.reservoirs["head"].to_dict()) == (["B"], {"A": 55})


def test_nodes_that_only_pipes_name_get_a_row_with_no_values(tmp_path):
    nodes, pipes = "ID,Elevation (m),Demand (L/s)\nC,10,1\n", PIPES + "P2,B,C,100,80,130\n"
    gaps = draft(folder(tmp_path, nodes=nodes, pipes=pipes, sources=SOURCES), tmp_path / "draft.xlsx")
    assert subjects(gaps) == [("junctions", "B", "elevation"), ("junctions", "B", "demand")]
    assert fill(tmp_path / "draft.xlsx", gaps, [10, 2]).junctions.loc["B", "demand"] == 2


@pytest.mark.parametrize("header", ["Diameter", "Diameter (cubits)"])
def test_a_unit_that_is_in_doubt_is_asked_for_in_the_header(tmp_path, header):
    pipes = PIPES.replace("Diameter (mm)", header).replace(",80,", ",0.08,")
    draft(folder(tmp_path, nodes=NODES.replace("A,50,\n", ""), pipes=pipes, sources=SOURCES), tmp_path / "one.xlsx")
    [gap] = draft(tmp_path / "one.xlsx", tmp_path / "two.xlsx")
    assert gap.cell == "E1"
    assert fill(tmp_path / "two.xlsx", [gap], ["Diameter (m)"]).pipes.loc["P1", "diameter"] == 80


@pytest.mark.parametrize("lang", ["en", "id"])
def test_numbers_in_an_unknown_unit_are_not_read_back_in_the_default_one(tmp_path, lang):
    nodes = "ID,Elevation (m),Demand (buckets)\nB,10,7.2\n"
    draft(folder(tmp_path, nodes=nodes, pipes=PIPES, sources=SOURCES), tmp_path / "one.xlsx", lang)
    [gap] = draft(tmp_path / "one.xlsx", tmp_path / "two.xlsx", lang)
    demand = fill(tmp_path / "two.xlsx", [gap], ["Demand (m3/h)"]).junctions.loc["B", "demand"]
    assert demand == pytest.approx(2, rel=1e-4)


def test_a_pattern_that_many_name_is_one_gap(tmp_path):
    (tmp_path / "bad.inp").write_text(GOOD.replace("12 2", "12 2 week").replace("14 3", "14 3 week"))
    gaps = draft(tmp_path / "bad.inp", tmp_path / "draft.xlsx")
    assert fill(tmp_path / "draft.xlsx", gaps, [1.2]).patterns["week"] == [1.2]


def test_many_bad_cells_of_one_cause_are_each_marked_and_summed_up(tmp_path):
    nodes = "ID,Elevation (m),Demand (L/s),Owner\n" + "".join(f"N{n},10,ask,town\n" for n in range(20))
    pipes = PIPES.splitlines()[0] + "".join(f"\nP{n},A,N{n},100,80,130" for n in range(20))
    gaps = draft(folder(tmp_path, nodes=nodes, pipes=pipes, sources=SOURCES), tmp_path / "one.xlsx")
    assert subjects(gaps) == [("junctions", f"N{n}", "demand") for n in range(20)]
    draft(tmp_path / "one.xlsx", tmp_path / "two.xlsx")
    book = openpyxl.load_workbook(tmp_path / "two.xlsx")
    assert ("Junctions!C2", 20) in [row[:2] for row in book["Gaps"].values]
    # The column that was not read is still there to look up.
    assert ("N0", "10", "ask", "town") in list(book["> nodes"].values)


def test_a_size_that_gives_no_bore_stays_in_its_cell(tmp_path):
    pipes = PIPES.replace(",80,", ",PVC 110,")
    source = folder(tmp_path, nodes=NODES.replace("A,50,\n", ""), pipes=pipes, sources=SOURCES)
    draft(source, tmp_path / "one.xlsx")
    [gap] = draft(tmp_path / "one.xlsx", tmp_path / "two.xlsx")
    assert openpyxl.load_workbook(tmp_path / "two.xlsx")[gap.sheet][gap.cell].value == "? PVC 110"
    with pytest.raises(inptools.InputError, match="not a number"):
        fill(tmp_path / "two.xlsx", [gap], ["? PE100 PN16 110"])


def test_a_net_file_has_a_draft(tmp_path):
    parts = {"junctions": [("J", (0, 0), "|||1", [])], "reservoirs": [("R", (9, 9), "||50")]}
    (tmp_path / "town.net").write_bytes(net_bytes(**parts, pipes=[("P", "R", "J", [], "|||80|130")]))
    gaps = draft(tmp_path / "town.net", tmp_path / "draft.xlsx")
    assert subjects(gaps) == [("junctions", "J", "elevation"), ("pipes", "P", "length")]
    # The map gives no length of its own accord.
    assert subjects(draft(tmp_path / "draft.xlsx", tmp_path / "again.xlsx")) == subjects(gaps)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_the_command_exits_with_1_while_gaps_remain(tmp_path):
    for text, status in ((GOOD.replace("100 150", "100 0"), 1), (GOOD, 0)):
        (tmp_path / "town.inp").write_text(text)
        result = run("convert", tmp_path / "town.inp", tmp_path / "draft.xlsx", "--draft", "--json")
        record = json.loads(result.stdout)
        assert (result.exit_code, len(record["gaps"]), record["counts"]["pipes"]) == (status, status, 3)


@pytest.mark.parametrize("rest", [["draft.inp"], ["town.xlsx"], ["draft.xlsx", "--units", "US"]])
def test_a_draft_is_a_new_workbook_in_the_units_of_its_source(tmp_path, monkeypatch, rest):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "town.inp").write_text(GOOD)
    draft("town.inp", "town.xlsx")
    assert run("convert", "town.xlsx", *rest, "--draft").exit_code == 2


@pytest.mark.parametrize("command", ["audit", "check"])
def test_a_refusal_ends_with_the_command_for_a_draft(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my town.inp").write_text(GOOD.replace("100 150", "0 0"))
    output = run(command, "my town.inp").output
    assert output.count('inptools convert "my town.inp" "my town-draft.xlsx" --draft') == 1
    assert json.loads(run(command, "my town.inp", "--json").stdout)["diagnostics"][-1]["message"].endswith("--draft")
    assert "--draft" not in run(command, "absent.inp").output
