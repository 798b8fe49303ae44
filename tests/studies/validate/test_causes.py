"""`validate` names the cause of a wrong answer, and says which solver has it."""

import json
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner

import inptools
from inptools import Action, Condition, Control, Rule, plots
from inptools.cli.app import app
from inptools.engines.run import Run
from inptools.equations.boundaries import Tanks
from inptools.hardycross.period import Period
from inptools.hardycross.simultaneous import Solver
from inptools.messages import Words
from inptools.model.steps import UNKNOWN_STATUS, Claim, Claims, LinkStatus
from inptools.studies.validate import second_run
from inptools.studies.validate.validation import details, headline
from tests.round_schemes import round_scheme
from tests.support import shared, untranslated

HOUR = 3600
PIPE = {"length": 600, "diameter": 100, "roughness": 130}
MILLIONS = re.compile(r"(?<![\d.])\d{6,}|\de\+0")


def loop(hours=2):
    net = inptools.Network()
    net.add_reservoir("R", 60)
    net.add_junction("A", 0, 3)
    net.add_junction("B", 0, 4)
    net.add_pipe("Main", "R", "A", **PIPE)
    net.add_pipe("Wide", "A", "B", **PIPE)
    net.add_pipe("Thin", "A", "B", **PIPE | {"diameter": 65})
    net.times.duration = hours * HOUR
    return net


def with_tank(diameter=8.0, level=2.0, floor=30):
    net = loop(12)
    net.add_tank("T", floor, level, 0.5, 3.5, diameter)
    net.add_pipe("Inlet", "B", "T", **PIPE)
    return net


def overfilled():
    """EPANET goes on filling about one size of tank in three."""

    def overfills(net):
        *_, last = Run(net, verify=False).steps()
        return last.flow[net.link_ids.index("Inlet")] > 0.1

    return next(filter(overfills, (with_tank(size / 2, 3, floor) for size in range(6, 16) for floor in (20, 25, 35))))


def overdrawn():
    return with_tank(1, 0.501, floor=90)


def late_pattern():
    net = with_tank(diameter=12, level=1)
    net.patterns["Day"] = [0.2, 2.0]
    net.junctions.loc["B", "pattern"] = "Day"
    net.times.pattern_start, net.times.pattern_step, net.times.duration = HOUR // 2, 2 * HOUR, 2 * HOUR
    net.junctions.loc["B", "demand"] = 15
    return net


def disabled_control():
    net = loop()
    net.controls.append(Control("Wide", "CLOSED", "ABOVE", 10, "A", enabled=False))
    return net


def rule_on_a_pipe():
    net = loop()
    net.rules.append(Rule("Odd", [Condition("LINK", "Main", "SETTING", ">", 90)], [Action("Wide", "CLOSED")]))
    return net


def behind_valve(kind, setting):
    net = loop(0)
    net.add_junction("C", 0, 0)
    net.add_junction("D", 0, 6)
    net.add_valve("V", "B", "C", diameter=100, type=kind, setting=setting)
    net.add_pipe("Last", "C", "D", **PIPE)
    return net


def shut_off():
    net = loop()
    net.controls.append(Control("Main", "CLOSED", "TIME", HOUR))
    return net


def powered():
    net = inptools.Network()
    net.add_reservoir("R", 0)
    net.add_junction("J", 0, 8)
    net.add_pump("P", "R", "J", power=3)
    return net


FAULTS = {
    "full tank": (overfilled, "full_tank", "T", "is full"),
    "empty tank": (overdrawn, "empty_tank", "T", "does not exist"),
    "pattern start": (late_pattern, "pattern_start", "", "Pattern Start"),
    "disabled control": (disabled_control, "switching", "Wide", "disabled control"),
    "rule on a pipe": (rule_on_a_pipe, "switching", "Wide", "Rule Odd tests the setting of pipe Main"),
    "PSV": (lambda: behind_valve("PSV", 40), "sole_valve", "V", "only way to the demand of 6 L/s"),
    "shut PSV": (lambda: behind_valve("PSV", 55), "sole_valve", "V", "only way to the demand of 6 L/s"),
    "FCV": (lambda: behind_valve("FCV", 4), "sole_valve", "V", "only way to the demand of 6 L/s"),
    "cut off": (shut_off, "cut_off", "Main", "closed link Main"),
}


def named(result):
    return result.findings[["cause", "element"]].values.tolist()


def assert_translated(result):
    said = [headline(result), *details(result), *(one.message + " " + one.remedy for one in result.evidence.found)]
    assert [sentence for text in said for sentence in untranslated(text, Words("id"))] == []


def command(*arguments):
    result = CliRunner().invoke(app, ["validate", *map(str, arguments)])
    return result.exit_code, result.output


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_of_epanet_is_one_error_with_its_cause(name):
    build, cause, element, words = FAULTS[name]
    result = inptools.validate(build())
    errors = result.findings[result.findings["severity"] == "error"]
    assert result.verdict == "disagree"
    assert errors[["cause", "element"]].values.tolist() == [[cause, element]]
    assert words in errors["message"][0] and not errors["remedy"][0].startswith("Check")
    assert result.verification == {"steps": result.steps_total, "corrected": 0}
    assert_translated(result)


@pytest.mark.parametrize("name", ["full tank", "pattern start", "disabled control", "rule on a pipe", "PSV"])
def test_the_cause_is_also_named_from_report_times_alone_and_corrected_results_agree(name):
    build, cause, element, _ = FAULTS[name]
    net = build()
    raw = [Claim.of(step) for step in Run(net, verify=False).steps() if step.time % HOUR == 0]
    printed = [replace(claim, length=None, setting=None, head_rounding=0.005) for claim in raw]
    result = inptools.validate(net, results=Claims("a table", printed))
    assert (result.verdict, named(result)[0]) == ("disagree", [cause, element])
    assert_translated(result)
    assert inptools.validate(net, results=inptools.simulate(net)).verdict == "agree"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("full-tank", "full_tank"),
        ("full-tank-gravity", "full_tank"),
        ("tank-almost-empty", "empty_tank"),
        ("psv", "sole_valve"),
        ("pattern-start", "pattern_start"),
        ("disabled-pressure-control", "switching"),
        ("rule-on-pipe-setting", "switching"),
        ("valves-in-series", None),
    ],
)
def test_the_known_cases(name, cause):
    result = inptools.validate(inptools.read(shared(f"cases/runs/{name}.inp")))
    assert result.findings["cause"].tolist() == [cause] * bool(cause)
    assert result.verdict == ("disagree" if cause else "agree")


def test_the_power_of_a_metric_pump_is_put_right_unless_uncorrected(tmp_path):
    powered().write(model := tmp_path / "pump.inp")
    status, text = command(model, "--json")
    assert (status, json.loads(text)["verification"]) == (0, {"steps": 1, "corrected": 1})
    status, text = command(model, "--json", "--uncorrected")
    record = json.loads(text)
    assert (status, record["verification"]) == (1, {"steps": 1, "corrected": 0})
    assert [finding["cause"] for finding in record["findings"]] == ["pump_power"]
    assert_translated(inptools.validate(powered(), correct=False))


def test_a_wrong_second_solution_is_owned_up_to(monkeypatch):
    solve = Solver.solve

    def spoiled(self, *arguments):
        solution = solve(self, *arguments)
        return replace(solution, head=solution.head - [0, 3, 0])

    monkeypatch.setattr(Solver, "solve", spoiled)
    result = inptools.validate(loop())
    assert (result.verdict, result.steps_checked) == ("unreliable", 0)
    assert set(map(tuple, result.findings[["cause", "severity"]].values)) == {("hardycross_wrong", "warning")}
    assert "Hardy Cross is wrong" in headline(result)
    assert_translated(result)


def test_a_wrong_second_run_is_owned_up_to(monkeypatch):
    fill = Tanks.fill
    monkeypatch.setattr(Tanks, "fill", lambda self, inflow, seconds: fill(self, inflow / 2, seconds))
    result = inptools.validate(with_tank(), duration="2h")
    assert (result.verdict, named(result)) == ("unreliable", [["hardycross_wrong", "T"]])


def test_two_answers_that_both_keep_the_laws_blame_neither():
    """Two PRVs side by side with one setting may share the flow in any way."""
    net = behind_valve("PRV", 20)
    net.add_junction("E", 0, 0)
    net.add_valve("W", "B", "E", diameter=100, type="PRV", setting=20)
    net.add_pipe("Short", "E", "C", length=0.01, diameter=500, roughness=130)
    (step,) = Run(net, engine="hardycross").steps()
    v, w, short = map(net.link_ids.index, ("V", "W", "Short"))
    flow, status = step.flow.copy(), step.status.copy()
    shut, working = (v, w) if status[v] == LinkStatus.ACTIVE else (w, v)
    flow[[shut, working, short]] = 0, 6, 6 * (working == w)
    status[[shut, working]] = LinkStatus.CLOSED, LinkStatus.ACTIVE
    other = replace(Claim.of(step), flow=flow, status=status)
    result = inptools.validate(net, results=Claims("a table", [other]))
    assert (result.verdict, result.findings["cause"].tolist()) == ("unreliable", ["two_answers"])
    assert "not the only answer" in headline(result)
    assert_translated(result)


def test_lawful_runs_that_separate_do_not_agree(monkeypatch):
    # Longer steps break no law, but the tank then fills at another rate.
    net = with_tank(diameter=5, level=0.6, floor=44)
    net.times.duration, net.times.hydraulic_step = 4 * HOUR, 300
    net.times.report_step = net.times.pattern_step = 4 * HOUR
    coarse = net.copy()
    coarse.times.hydraulic_step = 4 * HOUR
    monkeypatch.setattr(second_run, "Period", lambda _: Period(Run(coarse).system))
    result = inptools.validate(net)
    assert (result.verdict, named(result)) == ("unreliable", [["two_answers", "T"]])


def test_a_pump_that_is_called_open_at_no_speed_is_stopped():
    net = loop(0)
    net.add_pump("P", "R", "B", power=2, speed=0)
    (step,) = Run(net, engine="hardycross").steps()
    status = np.where(step.status == LinkStatus.CLOSED, LinkStatus.OPEN, step.status).astype(np.int8)
    assert (
        inptools.validate(net, results=Claims("a table", [replace(Claim.of(step), status=status)])).verdict == "agree"
    )


@pytest.mark.parametrize("name", ["PSV", "FCV", "cut off"])
def test_no_output_has_a_head_that_stands_for_no_supply(name, tmp_path):
    net = FAULTS[name][0]()
    assert min(step.head.min() for step in Run(net, verify=False).steps()) < -1e5
    net.write(model := tmp_path / "model.inp")
    assert not MILLIONS.search(command(model, "-o", tmp_path / "check.xlsx")[1].replace(str(tmp_path), ""))
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "check.xlsx") for row in sheet.values for cell in row]
    assert max(abs(cell) for cell in cells if isinstance(cell, int | float)) < 1000
    result = inptools.validate(net)
    assert not result.max_head_difference > 1000 and not (result.findings["worst"] > 1000).any()
    assert not any(MILLIONS.search(found.message) for found in result.diagnostics)
    if result.steps_checked:
        assert "no supply" in cells and result.heads["stated"].isna().any()
        ax = plots.comparison(result)
        assert max(map(abs, (*ax.get_xlim(), *ax.get_ylim()))) < 1000


def test_a_table_with_no_statuses_has_its_valve_named():
    net = behind_valve("PSV", 40)
    (claim,) = map(Claim.of, Run(net, verify=False).steps())
    bare = replace(claim, status=np.full_like(claim.status, UNKNOWN_STATUS), setting=None, length=None)
    assert named(inptools.validate(net, results=Claims("a table", [bare]))) == [["sole_valve", "V"]]


def test_the_heads_behind_a_pipe_that_is_far_too_small_are_real():
    net = loop(0)
    net.pipes.loc["Main", "diameter"] = 10
    result = inptools.validate(net)
    assert result.verdict == "agree" and result.heads["stated"].min() < -1e5


@pytest.mark.parametrize("seed", [*range(12), 49, 181])
def test_generated_schemes_get_findings_in_plain_words(seed):
    result = inptools.validate(round_scheme(seed))
    assert not MILLIONS.search(repr(result))
    assert not result.findings["remedy"].str.startswith("Check").any()
    assert_translated(result)


def test_the_columns_that_were_not_checked_are_named_everywhere(tmp_path):
    net = loop(0)
    net.write(model := tmp_path / "model.inp")
    flows = inptools.simulate(net).flow.iloc[0]
    rows = "".join(f"{id},pipe,{flow:.3f},99,0.2,7\n" for id, flow in flows.items())
    (table := tmp_path / "links.csv").write_text(f"link,type,flow (L/s),Velocity (m/s),Chlorine,Colour\n{rows}")
    said = 'Not checked in these results: "Velocity (m/s)", "Chlorine", "Colour".'
    status, text = command(model, "--results", table, "-o", tmp_path / "check.html")
    assert status == 0 and said in text
    assert "Not checked in these results" in (tmp_path / "check.html").read_text(encoding="utf-8")
    record = json.loads(command(model, "--results", table, "--json")[1])
    assert record["unchecked_columns"] == ["Velocity (m/s)", "Chlorine", "Colour"]
    assert_translated(inptools.validate(net, results=table))
    assert inptools.validate(net).unchecked_columns == []


def test_whole_sheets_that_were_not_checked_are_named(tmp_path):
    net = loop()
    results = inptools.simulate(net)
    for name in ("flow", "velocity"):
        getattr(results, name).rename_axis("time (s)").to_csv(tmp_path / f"{name}.csv")
    assert inptools.validate(net, results=tmp_path).unchecked_columns == ["velocity"]
    assert "velocity" in inptools.validate(net, results=results).unchecked_columns


def test_uncorrected_results_say_why_they_are_unreliable():
    result = inptools.validate(net := overfilled(), results=inptools.simulate(net, correct=False))
    assert result.verdict == "unreliable" and "law-broken" in [found.code for found in result.diagnostics]
