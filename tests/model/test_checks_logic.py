"""Logic that does not do what it says gets a warning. The bare library shows that each warning is true."""

from dataclasses import replace

import pytest

import inptools
from inptools.messages import Words
from inptools.model.checks import check
from tests import bare_epanet
from tests.support import packaged, shared, untranslated

SCHEME = """\
[JUNCTIONS]
A 10 0
B 10 5
C 10 3
[RESERVOIRS]
R 20
[TANKS]
T 50 2 1 4 30
Full 40 3 0 3 5
[PIPES]
Rise A T 500 150 120
Main T B 500 150 120
Twin T B 500 150 120
Inlet T Full 100 50 100
[PUMPS]
PU R A HEAD lift {pump}
[VALVES]
V B C 150 PRV 20
[CURVES]
lift 20 60
[PATTERNS]
slow 0.9 0.8
late 0 0.9
[TIMES]
Duration 24
[OPTIONS]
Units LPS
"""
SHUT = "PIPE Twin STATUS IS CLOSED"
# The line that a warning must name ends in this comment.
HERE = " ;here"


def rule(condition, then=SHUT, id="r"):
    return f"[RULES]\nRULE {id}\nIF {condition}\nTHEN {then}\n"


def controls(*lines):
    return "[CONTROLS]\n" + "".join(f"LINK {line}\n" for line in lines)


def saved(folder, logic, pump=""):
    (path := folder / "logic.inp").write_text(SCHEME.format(pump=pump) + logic + "\n[END]\n", encoding="utf-8")
    return path


def said(path):
    return [found for found in inptools.read(path).diagnostics if found.code != "unused-pattern"]


def the_warning(path, code):
    (found,) = said(path)
    marked = next(n for n, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1) if HERE in line)
    assert (found.severity, found.code, found.line) == ("warning", code, marked)
    assert untranslated(found.message, Words("id")) == []
    return found.message


NEVER = {
    "PIPE Rise SETTING < 1": ("misread-condition", "roughness"),
    "PIPE Rise STATUS = 1": ("misread-condition", "only a STATUS"),
    "PIPE Rise STATUS >= OPEN": ("misread-condition", "IS or NOT"),
    "PUMP PU STATUS IS ACTIVE": ("misread-condition", "only a valve"),
    "RESERVOIR R LEVEL > 15": ("misread-condition", "Test its HEAD"),
    "RESERVOIR R DRAINTIME < 1000": ("misread-condition", "Name a tank"),
    "TANK T LEVEL = 2.5": ("misread-condition", "ABOVE or BELOW"),
    "TANK T LEVEL > 52.1": ("constant-condition", "a level of 2.1"),
    "TANK T HEAD < 3": ("constant-condition", "between 51 and 54"),
    "TANK Full LEVEL >= 3": ("constant-condition", "Write ABOVE"),
    "TANK T FILLTIME < -1": ("constant-condition", "out of range"),
    "PIPE Rise FLOW < -1": ("constant-condition", "without its sign"),
    "PIPE Inlet FLOW <= 0": ("constant-condition", "never"),
    "SYSTEM CLOCKTIME >= 24:00": ("constant-condition", "SYSTEM TIME"),
    "SYSTEM CLOCKTIME >= 10 PM\nAND SYSTEM CLOCKTIME < 6 AM": ("constant-condition", "with OR"),
    "SYSTEM CLOCKTIME >= 6 PM\nAND SYSTEM CLOCKTIME <= 12 AM": ("constant-condition", "midnight"),
    "TANK T LEVEL > 3\nAND TANK T LEVEL < 2.2": ("constant-condition", "never"),
    "TANK T LEVEL < 1.1\nAND SYSTEM TIME > 5\nOR JUNCTION B PRESSURE > 5": ("mixed-and-or", "AND (SYSTEM TIME"),
}
ALWAYS = {
    "PIPE Rise SETTING > 100": "misread-condition",
    "PIPE Inlet FLOW > 0": "constant-condition",
    "TANK T LEVEL < 51.5": "constant-condition",
    "SYSTEM CLOCKTIME >= 6 AM\nOR SYSTEM CLOCKTIME < 10 PM": "constant-condition",
}


@pytest.mark.parametrize("condition", NEVER)
def test_a_rule_that_never_acts(tmp_path, condition):
    path, (code, advice) = saved(tmp_path, rule(condition + HERE)), NEVER[condition]
    assert advice in the_warning(path, code)
    assert (bare_epanet.run(path, "status")["status"]["Twin"] == 1).all()


@pytest.mark.parametrize("condition", ALWAYS)
def test_a_rule_that_always_acts(tmp_path, condition):
    path = saved(tmp_path, rule(condition + HERE, f"{SHUT}\nELSE PIPE Twin STATUS IS OPEN"))
    the_warning(path, ALWAYS[condition])
    assert (bare_epanet.run(path, "status")["status"]["Twin"].iloc[1:] == 0).all()


AFTER_1, PATTERN = "SYSTEM TIME >= 1", "speed-pattern-conflict"
# The logic, what the pump's row adds, the code, and what EPANET has at 4:00: a link, a value and its number.
ACTIONS = {
    "reservoir": (controls(f"Twin CLOSED IF NODE R ABOVE 500{HERE}"), "", "constant-condition", "Twin status 0"),
    "under the floor": (controls(f"Twin CLOSED IF NODE T BELOW 0.5{HERE}"), "", "constant-condition", "Twin status 1"),
    "pattern, rule": (rule(AFTER_1, f"PUMP PU STATUS IS CLOSED{HERE}"), "PATTERN slow", PATTERN, "PU setting 0.9"),
    "pattern, speed": (rule(AFTER_1, f"PUMP PU SETTING IS 1.1{HERE}"), "PATTERN slow", PATTERN, "PU setting 0.9"),
    "pattern, time": (controls(f"PU CLOSED AT TIME 3{HERE}"), "PATTERN slow", PATTERN, "PU setting 0.9"),
    "pattern, level": (controls(f"PU CLOSED IF NODE T ABOVE 3.9{HERE}"), "PATTERN slow", PATTERN, "PU setting 0.9"),
    "pattern, status": (f"[STATUS]\nPU CLOSED{HERE}", "PATTERN slow", PATTERN, "PU setting 0.9"),
    "pattern, own speed": ("", f"SPEED 1.2 PATTERN slow{HERE}", PATTERN, "PU setting 0.9"),
    "reset by control": (controls(f"PU OPEN AT TIME 2{HERE}"), "SPEED 0.9", "speed-reset", "PU setting 1"),
    "reset by rule": (
        controls("PU CLOSED AT TIME 0") + rule(AFTER_1, f"PUMP PU STATUS IS OPEN{HERE}"),
        "SPEED 0.9",
        "speed-reset",
        "PU setting 1",
    ),
    "reset by status": (f"[STATUS]\nPU OPEN{HERE}", "SPEED 0.9", "ignored-value", "PU setting 1"),
    "percent": (controls(f"PU 80 AT TIME 4{HERE}"), "", "suspect-speed", "PU setting 80"),
    "active": (
        "[STATUS]\nV OPEN\n" + rule(AFTER_1, f"VALVE V STATUS IS ACTIVE{HERE}"),
        "",
        "ignored-action",
        "V status 1",
    ),
    "two actions": (
        rule(AFTER_1, f"VALVE V STATUS IS OPEN\nAND VALVE V SETTING IS 30{HERE}"),
        "",
        "ignored-action",
        "V setting 20",
    ),
    "two after ELSE": (
        rule("SYSTEM TIME < 1", f"{SHUT}\nELSE PUMP PU SETTING IS 0.9\nAND PUMP PU SETTING IS 0.8{HERE}"),
        "",
        "ignored-action",
        "PU setting 0.9",
    ),
    "throttled pipe": (controls(f"Twin 0.5 AT TIME 1{HERE}"), "", "ignored-action", "Twin flow 4"),
    "rule opens a PRV": (rule(AFTER_1, f"VALVE V STATUS IS OPEN{HERE}"), "", "ignored-action", "V setting 20"),
    "PRV left open": (controls("V CLOSED AT TIME 1", f"V OPEN AT TIME 2{HERE}"), "", "valve-left-open", "V status 1"),
    "same time": (
        controls(f"Twin CLOSED AT TIME 1{HERE}", "Twin OPEN AT TIME 1"),
        "",
        "conflicting-logic",
        "Twin status 1",
    ),
    "stages out of order": (
        controls(f"PU 1.1 IF NODE T BELOW 3{HERE}", "PU 0.9 IF NODE T BELOW 3.5"),
        "",
        "conflicting-logic",
        "PU setting 0.9",
    ),
    "crossed levels": (
        controls(f"PU OPEN IF NODE T BELOW 3{HERE}", "PU CLOSED IF NODE T ABOVE 1.5"),
        "",
        "conflicting-logic",
        "PU status 0",
    ),
    "outranked": (
        rule("SYSTEM TIME < 1", f"{SHUT}\nELSE PIPE Twin STATUS IS OPEN") + rule("SYSTEM TIME > 2", SHUT + HERE, "s"),
        "",
        "conflicting-logic",
        "Twin status 1",
    ),
}


@pytest.mark.parametrize("name", ACTIONS)
def test_an_action_that_does_something_else(tmp_path, name):
    logic, pump, code, outcome = ACTIONS[name]
    path, (link, value, number) = saved(tmp_path, logic, pump), outcome.split()
    the_warning(path, code)
    bare = bare_epanet.run(path, value, longest=4 * 3600)
    assert bare[value].at[4 * 3600, link] == pytest.approx(float(number), abs=1e-3)


SOUND = {
    "levels": (controls("PU OPEN IF NODE T BELOW 1", "PU CLOSED IF NODE T ABOVE 4"), ""),
    "stages": (controls("PU 0.9 IF NODE T BELOW 3", "PU OPEN IF NODE T BELOW 2", "PU 0 IF NODE T ABOVE 3.5"), ""),
    "open, then speed": (controls("PU OPEN IF NODE T BELOW 2", "PU 0.9 IF NODE T BELOW 2"), "SPEED 0.9"),
    "speeds by day": (controls("PU OPEN AT TIME 1", "PU 0.9 AT TIME 5", "PU CLOSED AT TIME 9"), ""),
    "pattern starts late": ("[STATUS]\nPU CLOSED", "PATTERN late"),
    "PRV set again": (controls("V CLOSED AT TIME 1", "V OPEN AT TIME 2", "V 20 AT TIME 3"), ""),
    "PRV bypassed": (controls("V OPEN AT TIME 2"), ""),
    "night": (rule("TANK T LEVEL < 3\nAND SYSTEM CLOCKTIME >= 10 PM\nOR SYSTEM CLOCKTIME < 6 AM"), ""),
    "two periods": (
        rule("SYSTEM TIME >= 6\nAND SYSTEM TIME < 8\nOR SYSTEM TIME >= 17\nAND SYSTEM TIME < 19"),
        "",
    ),
    "until midnight": (rule("SYSTEM CLOCKTIME >= 18:00\nAND SYSTEM CLOCKTIME < 24:00"), ""),
    "full": (rule("TANK Full LEVEL ABOVE 3"), ""),
    "speed, then open": (rule(AFTER_1, "PUMP PU SETTING IS 0.9\nAND PUMP PU STATUS IS OPEN"), ""),
    "disabled": (controls("Twin CLOSED IF NODE R ABOVE 500 DISABLED") + rule("PIPE Rise SETTING > 1") + "DISABLED", ""),
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_logic_gets_no_warning(tmp_path, name):
    assert said(saved(tmp_path, *SOUND[name])) == []


@pytest.mark.parametrize("name", ["Net1.inp", "Net3.inp", "Net6.inp", "BWSN_Network_1.inp", "L-TOWN.inp"])
def test_sound_public_models_get_no_warning(name):
    assert [found for found in said(packaged(name)) if found.message.startswith(("control", "rule", "in "))] == []


def test_repeats_are_one_warning(tmp_path):
    path = saved(tmp_path, controls(*(f"PU OPEN AT TIME {n}{HERE}" for n in range(1, 10))), "SPEED 0.9")
    assert "control 6 and 3 more" in the_warning(path, "speed-reset")


def test_a_warning_goes_when_the_logic_is_fixed(tmp_path):
    net = inptools.read(saved(tmp_path, controls("PU OPEN AT TIME 2"), "SPEED 0.9"))
    net.controls[0] = replace(net.controls[0], action=0.9)
    assert "speed-reset" not in {found.code for found in inptools.simulate(net).diagnostics}


def test_logic_that_names_nothing_gets_only_its_errors(tmp_path):
    net = inptools.read(saved(tmp_path, controls("PU OPEN IF NODE T BELOW 2") + rule("TANK T PRESSURE > 2")))
    net.controls[0] = replace(net.controls[0], link="gone", node="lost")
    net.options.specific_gravity, net.times.pattern_step = 0, -1
    net.tanks.loc["T", "max_level"] = float("nan")
    assert {found.severity for found in check(net) if found.code != "unused-pattern"} == {"error"}


def test_a_statistic_gets_a_note(tmp_path):
    (found,) = said(saved(tmp_path, "[TIMES]\nStatistic Maximum"))
    assert (found.severity, found.code, found.line) == ("note", "ignored-statistic", SCHEME.count("\n") + 2)
    assert untranslated(found.message, Words("id")) == []


@pytest.mark.parametrize(
    ("name", "code", "line"),
    [
        ("speed-pattern-rule", "speed-pattern-conflict", 22),
        ("rule-active", "ignored-action", 15),
        ("rule-two-actions", "ignored-action", 16),
        ("speed-reset", "speed-reset", 19),
        ("rule-on-pipe-setting", "misread-condition", 12),
    ],
)
def test_the_reference_cases(name, code, line):
    assert [(found.code, found.line) for found in said(shared(f"cases/runs/{name}.inp"))] == [(code, line)]
