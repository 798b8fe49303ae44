"""A link that is listed again is never doubled silently, and links in parallel are kept."""

import pytest

import inptools
from inptools.formats.sheets.sheet_writer import write_sheets
from inptools.messages import Words
from inptools.model.network import first_difference
from tests.support import untranslated

NODES = "Sumber,Muka air (m)\nW,70\n\nTitik,Elevasi (m),Kebutuhan (L/s)\nK,30,2\nL,25,1"
SIZES = "Length (m),Diameter (mm),Roughness"
UNNAMED = f"From,To,{SIZES}\nW,K,600,90,135\nK,L,250,63,135"
NAMED = f"Pipe,From,To,{SIZES}\nM1,W,K,600,90,135\nM2,K,L,250,63,135"
NUMBERED = f"No.,From,To,{SIZES}\n1,W,K,600,90,135\n2,K,L,250,63,135"
PUMPS = f"{NAMED}\n\nPump,From,To,Duty flow (L/s),Duty head (m)\nU1,W,L,3,20"


def said(network):
    return [f"{d.severity} {d.cell} {d.code}" for d in network.diagnostics if d.severity != "note"]


@pytest.mark.parametrize(
    ("pipes", "cell"),
    [
        (f"{UNNAMED}\nL,K,250,63,135", "A4"),
        (f"{UNNAMED}\nK,L,250,63,135", "A4"),
        (f"{UNNAMED}\nL,K,,,", "A4"),
        (f"{NAMED}\nM2,L,K,250,63,135", "A4"),
        (f"{NAMED}\nM2,K,L,250,63,135", "A4"),
        (f"{NUMBERED}\n3,L,K,250,63,135", "A4"),
        (f"{NUMBERED}\n1,L,K,250,63,135", "B4"),
        (f"Pipe,From,To,{SIZES}\nWK,W,K,600,90,135\nKL,K,L,250,63,135\nLK,L,K,250,63,135", "A4"),
        (f"Ruas,{SIZES}\nW-K,600,90,135\nK-L,250,63,135\nL-K,250,63,135", "A4"),
        (f"From,To,{SIZES}\nW,K,600,90,135\nK,L,,,\nL,K,250,63,135", "A4"),
        (f"{NAMED}\n\nLoop 2\nDari,Ke,Panjang (km),Diameter (cm),Kekasaran\nL,K,0.25,6.3,135", "A7"),
    ],
)
def test_a_repeat_that_agrees_counts_once(sheets, pipes, cell):
    network = sheets(pipes, Nodes=NODES)
    assert said(network) == [f"warning {cell} repeated-link"]
    assert network.pipes[["length", "diameter"]].to_numpy().tolist() == [[600, 90], [250, 63]]


def test_a_repeat_on_another_sheet_names_that_sheet(sheets):
    network = sheets(NAMED, Nodes=NODES, Second=f"Pipe,From,To,{SIZES}\nM2,L,K,250,63,135")
    [warning] = [d for d in network.diagnostics if d.severity != "note"]
    assert (len(network.pipes), "Model" in warning.message) == (2, True)
    assert untranslated(warning.message, Words("id")) == []


@pytest.mark.parametrize(
    ("pipes", "expected", "cells"),
    [
        (f"{NAMED}\nM2,L,K,250,75,135", "error E4 conflicting-values", "E3 E4"),
        (f"{PUMPS}\nU1,L,W,3,20", "error B7 conflicting-values", "B6 B7"),
        (f"{PUMPS}\nU1,W,L,4,20", "error D7 conflicting-values", "D6 D7"),
        (f"{UNNAMED}\nL,K,260,63,135", "warning A4 parallel-links", "C3 C4"),
        (f"{UNNAMED}\nK,L,250,75,135", "warning A4 parallel-links", "D3 D4"),
        (f"{NAMED}\nM3,L,K,250,75,135", "warning A4 parallel-links", "E3 E4"),
        (f"{NAMED}\nM3,L,K,250,63,135", "warning A4 parallel-links", "A3 A4"),
        (f"{NAMED}\nM3,K,L,250,63,135", "warning A4 parallel-links", "A3 A4"),
        (f"{NUMBERED}\n3,K,L,250,63,135", "warning A4 parallel-links", "A3 A4"),
        (UNNAMED.replace("Roughness", "C,Status") + "\nK,L,250,63,135,Closed", "warning A4 parallel-links", "F3 F4"),
    ],
)
def test_any_other_pair_is_reported_with_both_cells(sheets, pipes, expected, cells):
    network = sheets(pipes, Nodes=NODES)
    assert said(network) == [expected]
    [message] = [d.message for d in network.diagnostics if d.severity != "note"]
    assert all(cell in message for cell in cells.split())
    if expected.startswith("warning"):
        assert (len(network.pipes), untranslated(message, Words("id"))) == (3, [])


@pytest.mark.parametrize(
    "links",
    [
        f"{NAMED}\nM3,K,L,250,75,135",
        f"{PUMPS}\nU2,W,L,3,20",
        NAMED.replace("Roughness", "C,Keterangan") + "\nM3,L,K,250,63,135,Paralel",
        UNNAMED.replace("Roughness", "C,Comment") + "\nK,L,260,63,135,parallel",
    ],
)
def test_links_that_are_plainly_parallel_get_only_a_note(sheets, links):
    network = sheets(links, Nodes=NODES)
    assert said(network) == []
    assert len(network.pipes) + len(network.pumps) == 3 + ("U2" in links)
    assert "parallel-links" in [d.code for d in network.diagnostics]


@pytest.mark.parametrize("comment", ["runs parallel to the road", "parallel", "twin"])
def test_a_comment_never_doubles_a_link(sheets, comment):
    network = sheets(UNNAMED.replace("Roughness", "C,Comment") + f"\nL,K,250,63,135,{comment}", Nodes=NODES)
    assert (len(network.pipes), said(network)) == (2, ["warning A4 repeated-link"])


@pytest.mark.parametrize("comment", ["not parallel; same as 2", "parallel?", "sejajar jalan"])
def test_free_text_never_silences_the_warning(sheets, comment):
    network = sheets(NAMED.replace("Roughness", "C,Comment") + f"\nM3,L,K,250,63,135,{comment}", Nodes=NODES)
    assert said(network) == ["warning A4 parallel-links"]


@pytest.mark.parametrize("name", ["model.xlsx", "model"])
def test_exported_twins_come_back(tmp_path, name):
    network = inptools.Network()
    network.add_reservoir("1", 50)
    network.add_junction("2", 10, 2)
    for id, *ends in (("1-2", "1", "2"), ("2-1", "2", "1"), ("3", "1", "2")):
        network.add_pipe(id, *ends, 500, 100, 130)
    write_sheets(network, tmp_path / name)
    assert first_difference(inptools.read(tmp_path / name), network) is None
