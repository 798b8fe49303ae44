"""Each way of saying something in an .inp file means what it means to EPANET, and each fault names its line."""

import numpy as np
import pytest

import inptools
from inptools import Action, Condition, Control, Rule
from tests import bare_epanet
from tests.support import SAMPLES

BASE = """\
[JUNCTIONS]
1 10 5
2 12 3
3 11 2
[RESERVOIRS]
R 60
[TANKS]
T 40 3 1 6 10
[PIPES]
10 R 1 1000 200 130
11 1 2 500 150 120
12 2 3 400 100 120
13 1 T 300 150 120
14 1 3 900 100 120
[PATTERNS]
day 0.5 1.5 1.0
[CURVES]
c 10 30
[OPTIONS]
Units LPS
[TIMES]
Duration 6
"""
FIRST_FREE_LINE = BASE.count("\n") + 1


def model(tmp_path, more):
    (tmp_path / "model.inp").write_text(BASE + more)
    return tmp_path / "model.inp"


@pytest.mark.parametrize(
    "more",
    [
        "[DEMANDS]\n1 2 day\n1 1\nT 5",
        "[TANKS]\nR2 55\nR3 50 4 0 5 0\n[PIPES]\n20 R2 3 900 80 100\n21 R3 2 900 80 100",
        "[RESERVOIRS]\nT2 40 3 1 6 10\n[PIPES]\n20 T2 3 100 100 100",
        "[PIPES]\n20 3 R 100 100 100 cv\n21 2 T\n22 3 T 100 100 100 closed",
        "[STATUS]\n13 14 CLOSED",
        "[PUMPS]\nU R 3 speed 1.2 head c junk",
        "[PUMPS]\nU R 3 HEAD c SPEED 1.2\n[STATUS]\nU OPEN",
        "[PUMPS]\nU R 3 HEAD c\n[STATUS]\nU 0.8",
        "[PUMPS]\nU R 3 HEAD c\n[STATUS]\nU 0\n[CONTROLS]\nLINK U OPEN AT TIME 90 MIN",
        "[VALVES]\nV 2 3 100 tcv 5\n[STATUS]\nV 500",
        "[VALVES]\nV 2 3 100 FCV",
        "[CURVES]\ng 0 0\ng 10 5\n[VALVES]\nV 2 3 100 GPV g 0.5",
        "[PATTERNS]\n1 2 0.5",
        "[PATTERNS]\n1 2 0.5\n[OPTIONS]\nPattern other",
        "[OPTIONS]\nPATT day\n[TIMES]\nPATT TIME 120 minutes\nPattern Start 0:30\nDURA 0.25 days",
        "[TIMES]\nStart ClockTime 11 PM\n[CONTROLS]\nPIPE 13 CLOSED AT CLOCKTIME 12:30 AM",
        "[OPTIONS]\nDemand Model PDA\nMinimum Pressure 33",
        "[OPTIONS]\nUNITS SI\nHEADL D-W\nSpecific Gravity 1.1\n[EMITTERS]\n3 0.4",
        "[RULES]\nRULE a\nIF TANK T GRADE ABOVE 43.5\nOR SYSTEM TIME >= 4\nTHEN PIPE 13 STATUS = CLOSED",
        "[CONTROLS]\nLINK 13 CLOSED AT TIME 1 DISABLED",
        "[END]\n[STATUS]\n13 CLOSED",
    ],
)
def test_the_heads_are_those_of_the_bare_engine(more, tmp_path):
    path = model(tmp_path, more)
    ours, bare = inptools.simulate(inptools.read(path), correct=False).head, bare_epanet.run(path)["head"]
    np.testing.assert_allclose(ours, bare.loc[ours.index, ours.columns], atol=1e-4)


def test_controls_and_rules_are_parsed():
    network = inptools.read(SAMPLES / "inp" / "hand-kept.inp")
    assert network.controls == [Control("U", "CLOSED", "ABOVE", 5.5, "T"), Control("U", "OPEN", "CLOCKTIME", 21600)]
    assert network.rules == [Rule("night", (Condition("SYSTEM", "", "CLOCKTIME", ">=", 79200),), (Action("V", 15),))]


@pytest.mark.parametrize(
    ("more", "severity", "words"),
    [
        ("[JUNCTIONS]\n4 1,5", "error", "decimals with a point"),
        ("[JUNCTIONS]\n4 nan", "error", "not a number"),
        ("[PIPES]\n20 1 J2 100 100 100", "error", '"J2"'),
        ("[PIPES]\n20 1 2 100 -5 100", "error", "diameter"),
        ("[PIPES]\n10 1 2 100 100 100", "error", "10"),
        ("[PIPES]\n20 1 2", "warning", "no length"),
        ("[VALVES]\nV 2 3 100 XYZ 5", "error", "PRV"),
        ("[EMITTERS]\n3 -1", "error", "emitter"),
        ("[DEMANDS]\n3 1 dya", "error", '"dya"'),
        ("[STATUS]\n99 OPEN", "error", "not a link"),
        ("[CONTROLS]\nLINK 13 SHUT AT TIME 2", "error", "SHUT"),
        ("[CONTROLS]\nLINK 99 OPEN AT TIME 2", "error", "99"),
        ("[RULES]\nTHEN LINK 13 STATUS IS OPEN", "error", "out of place"),
        ("[TIMES]\nDuration 3 weeks", "error", "not a time"),
        ("[OPTIONS]\nTrials 0", "error", "trials"),
        ("[OPTIONS]\nHeadloss Colebrook", "error", "H-W"),
        ("[QUALITY]\nghost 1", "warning", "left out"),
    ],
)
def test_a_fault_names_its_line(more, severity, words, tmp_path):
    found = inptools.read(model(tmp_path, more), strict=False).diagnostics
    there = [d.message.lower() for d in found if d.severity == severity and d.line == FIRST_FREE_LINE + 1]
    assert any(words.lower() in message for message in there), found


def test_a_row_that_was_never_read_is_not_forgotten_by_a_run(tmp_path):
    network = inptools.read(model(tmp_path, "[CONTROLS]\nLINK 13 SHUT AT TIME 2"), strict=False)
    assert "read-in-part" in [found.code for found in inptools.simulate(network).diagnostics]


def test_a_model_never_makes_a_run_touch_another_path(tmp_path):
    more = f"[OPTIONS]\nHydraulics Save {tmp_path / 'saved.hyd'}\n[REPORT]\nFile {tmp_path / 'report.txt'}"
    inptools.simulate(inptools.read(model(tmp_path, more)))
    assert [path.name for path in tmp_path.iterdir()] == ["model.inp"]


def test_a_volume_curve_with_no_diameter_is_warned_of(tmp_path):
    more = "[TANKS]\nT2 40 3 1 6 0 0 v\n[CURVES]\nv 0 0\nv 6 100\n[PIPES]\n20 T2 3 100 100 100"
    assert "tank-without-area" in {found.code for found in inptools.read(model(tmp_path, more)).diagnostics}
