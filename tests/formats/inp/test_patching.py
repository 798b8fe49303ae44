"""A change touches its own lines only, and keeps to the file's manner."""

import difflib
from dataclasses import replace

import numpy as np
import pytest

import inptools
from inptools.model.network import first_difference
from tests import bare_epanet
from tests.support import SAMPLES, packaged

SAMPLE = SAMPLES / "inp" / "hand-kept.inp"


def changes(path, edit, tmp_path):
    """The lines that go and come when `edit` is made to the model and it is saved."""
    network = inptools.read(path)
    edit(network)
    network.write(tmp_path / "new.inp")
    assert first_difference(inptools.read(tmp_path / "new.inp", strict=False), network) is None
    before, after = (file.read_bytes().decode().splitlines(keepends=True) for file in (path, tmp_path / "new.inp"))
    lines = [line for line in difflib.unified_diff(before, after, n=0) if line[0] in "+-"][2:]
    assert {line[len(line.rstrip("\r\n")) :] for line in lines} == {before[0][len(before[0].rstrip("\r\n")) :]}
    return [line.rstrip("\r\n") for line in lines]


def cell(table, id, column, value):
    def edit(network):
        network.table(table).loc[id, column] = value

    return edit


def setting(group, name, value):
    return lambda network: setattr(getattr(network, group), name, value)


@pytest.mark.parametrize(
    ("edit", "line"),
    [
        (cell("junctions", "1", "elevation", 7), " 1    7       5.000  day   ;school"),
        (cell("junctions", "2", "demand", 3.25), "\t2\t12\t3.25"),
        (cell("junctions", "3", "demand", 2), " 3    11    2"),
        (cell("junctions", "4", "elevation", 8), " 4    8       99     day  extra"),
        (cell("junctions", "4", "demand", 2), " 4  2    day  ;houses"),
        (cell("junctions", "2", "emitter", 0.1), " 2  0.1"),
        (cell("junctions", "1", "comment", "clinic"), " 1    10.50   5.000  day   ;clinic"),
        (cell("junctions", "1", "x", 3), " 1  3     0.00"),
        (cell("reservoirs", "R", "head", 61), " R  61"),
        (cell("tanks", "T", "overflow", True), " T  40 3 1 6 10.0 0 * YES"),
        (cell("pipes", "10", "diameter", 250), " 10  R  1  1000  250  130"),
        (cell("pipes", "11", "rating", 80), " 11  1  2  500   150  120  0.5  Open ;main {material=PVC, rating=80}"),
        (cell("pipes", "13", "status", "CLOSED"), " 13  CLOSED"),
        (cell("pumps", "U", "speed", 0.8), " U   0.8"),
        (cell("valves", "V", "setting", 30), " V   30"),
        (cell("valves", "V", "diameter", 80), " V  3  4  80   prv  20"),
        (setting("options", "trials", 50), " Trials  50"),
        (setting("times", "duration", 7200), " Duration  2:00"),
        (lambda net: net.patterns["day"].__setitem__(1, 1.2), " day  0.5 1.2 1.5"),
        (
            lambda net: net.controls.__setitem__(0, replace(net.controls[0], value=5)),
            " PUMP U CLOSED IF TANK T ABOVE 5",
        ),
        (
            lambda net: net.controls.__setitem__(1, replace(net.controls[1], action=0.5)),
            " Link U 0.5 At ClockTime 6 AM ;morning",
        ),
    ],
)
def test_one_value_changes_one_line(edit, line, tmp_path):
    gone, new = changes(SAMPLE, edit, tmp_path)
    assert (gone[0], new) == ("-", f"+{line}")


def test_a_rename_changes_the_id_wherever_it_stands_and_nothing_else(tmp_path):
    lines = changes(SAMPLE, lambda network: network.rename_node("T", "W"), tmp_path)
    gone, new = ([line[1:] for line in lines if line[0] == sign] for sign in "-+")
    assert len(gone) == 4
    assert new == [line.replace(" T ", " W ") for line in gone]


def test_a_renamed_pattern_is_followed_in_a_row_that_demands_override(tmp_path):
    assert "+ 4    9.0     99     wet  extra" in changes(SAMPLE, lambda net: net.rename_pattern("day", "wet"), tmp_path)


def test_a_change_of_units_reaches_the_numbers_that_other_rows_override(tmp_path):
    inptools.read(SAMPLE).to_units("LPM").write(tmp_path / "new.inp")
    (row,) = (line.split() for line in (tmp_path / "new.inp").read_text().splitlines() if "extra" in line)
    assert float(row[2]) == pytest.approx(90, rel=1e-4)


def test_removing_a_link_removes_only_lines(tmp_path):
    lines = changes(SAMPLE, lambda network: network.remove_link("U"), tmp_path)
    assert [line[0] for line in lines] == ["-"] * 4


def test_one_node_can_leave_a_range(tmp_path):
    lines = changes(SAMPLE, cell("junctions", "2", "initial_quality", 0), tmp_path)
    assert "+; 1  3  0.5" in lines


def test_a_new_pattern_does_not_become_the_default_by_its_name(tmp_path):
    lines = changes(SAMPLE, lambda network: network.patterns.update(missing=[2.0]), tmp_path)
    assert "- Pattern  missing" in lines


def test_new_sections_go_where_epanet_can_read_them(tmp_path):
    (tmp_path / "old.inp").write_text(
        "[JUNCTIONS]\nA 0 1\n[RESERVOIRS]\nR 50\n[PIPES]\nP R A 100 100 100\n[OPTIONS]\nUnits LPS"
    )
    network = inptools.read(tmp_path / "old.inp")
    network.add_tank("T", 30, 2, 0, 4, 5)
    network.add_junction("B", 0, 1, emitter=0.1)
    network.add_pipe("Q", "A", "T", 100, 100, 100)
    network.add_valve("V", "A", "B", 100, "TCV", setting=5, status="OPEN")
    network.options.trials = 50
    network.write(tmp_path / "new.inp")
    bare = bare_epanet.run(tmp_path / "new.inp")["head"]
    np.testing.assert_allclose(inptools.simulate(network).head[bare.columns], bare, atol=1e-6)


def test_one_diameter_of_a_real_model_changes_one_word(tmp_path):
    gone, new = changes(packaged("Net3.inp"), cell("pipes", "101", "diameter", 20), tmp_path)
    assert [pair for pair in zip(gone[1:].split(), new[1:].split(), strict=True) if len(set(pair)) > 1] == [
        ("18", "20")
    ]
    assert len(gone) == len(new)


@pytest.mark.parametrize(
    ("encoding", "word", "line_end"),
    [
        ("utf-8-sig", "Désa", "\n"),
        ("utf-16", "水塔", "\r\n"),
        ("utf-16-be", "Désa", "\r\n"),
        ("cp1252", "Depósito", "\r"),
        ("cp1250", "Białystok", "\r\n"),
        ("cp1251", "Насосная", "\r\n"),
        ("gbk", "清水池", "\r\n"),
    ],
)
def test_a_change_keeps_the_encoding_line_ends_and_padding(encoding, word, line_end, tmp_path):
    text = SAMPLE.read_text().replace("school", word).replace("\n", line_end) + "\x1a\0\0"
    (tmp_path / "old.inp").write_bytes(text.encode(encoding))
    network = inptools.read(tmp_path / "old.inp")
    assert network.junctions.loc["1", "comment"] == word
    network.pipes.loc["10", "length"] = 2000
    network.write(tmp_path / "new.inp")
    assert (tmp_path / "new.inp").read_bytes() == text.replace("1000", "2000").encode(encoding)


def test_text_that_the_code_page_cannot_hold_makes_the_file_utf_8(tmp_path):
    (tmp_path / "old.inp").write_bytes(SAMPLE.read_text().replace("school", "école").encode("cp1252"))
    network = inptools.read(tmp_path / "old.inp")
    network.rename_node("2", "水")
    network.write(tmp_path / "new.inp")
    assert {"水", ";école"} <= set((tmp_path / "new.inp").read_text("utf-8").split())


def test_a_value_that_could_not_be_read_is_mended_on_its_line(tmp_path):
    (tmp_path / "old.inp").write_bytes(SAMPLE.read_bytes().replace(b"1000", b"1,000"))
    network = inptools.read(tmp_path / "old.inp", strict=False)
    network.pipes.loc["10", "length"] = 1000
    network.write(tmp_path / "new.inp")
    assert inptools.read(tmp_path / "new.inp") == inptools.read(SAMPLE)
