"""What the reader does in bulk or in part agrees with reading every row in turn."""

import pytest

from inptools.formats.inp.inp_reader import parse
from inptools.formats.inp.syntax import SECTIONS, cut, section_rows
from tests.support import packaged

MIXED = (
    "\ufeff[TITLE]\r[Draft] town\r\n[TANKS]\nR1 50\nT1 1 2 0 3 9 0\n[DEMANDS]\nMULTIPLY 2\nJ1 3\n[RESERVOIRS]\nR2 9\n"
    "T2 1 2 0 3 9 0\n[OPTIONS]\nUnits LPS\n[ODD]\nx\n[TANKS]\n\nT3 1 2 0 3 9 0 ;last"
)


@pytest.mark.parametrize("text", [MIXED, f"{MIXED}\n[END]\n[TANKS]\nR9 1\n", packaged("Net3.inp").read_text()], ids=len)
def test_one_section_is_cut_as_in_the_whole_file(text):
    whole = cut(text)
    for section in SECTIONS:
        assert section_rows(text, whole.blocks, section) == whole.rows[section]


def test_the_last_sound_coordinates_of_a_node_stand():
    rows = "A 1 2\nB −3 4\nB 5 6\nC 7 8\nC −9 10\nA x 0\nA 1\nR 11 12\nZ 0 0\n[OPTIONS]\nUnits LPS\n"
    network = parse(f"[JUNCTIONS]\nA 0\nB 0\nC 0\n[RESERVOIRS]\nR 9\n[COORDINATES]\n{rows}").network
    assert network.junctions[["x", "y"]].to_numpy().tolist() == [[1, 2], [5, 6], [-9, 10]]
    assert network.reservoirs.loc["R", "x"] == 11
    assert [found.line for found in network.diagnostics] == [13, 14, 16]
