"""Controls and rules keep their meaning on the way to and from WNTR, whose own solver is the judge on its side."""

import warnings

import pytest

from tests.support import NO_WNTR

pytest.importorskip("wntr", reason=NO_WNTR)

import wntr
from wntr.network.controls import (
    AndCondition,
    Control,
    ControlAction,
    FunctionCondition,
    OrCondition,
    RelativeCondition,
    Rule,
    SimTimeCondition,
    TimeOfDayCondition,
    ValueCondition,
)

import inptools
from inptools.messages import Words
from tests import bare_epanet
from tests.support import packaged, shared, untranslated

HOUR = 3600
# The tank drains slowly, from 5 m to about 2 m. Back is drawn against its flow. Twin is the link that logic acts on.
SCHEME = """\
[JUNCTIONS]
B 10 5 day
C 10 3
[TANKS]
T 50 5 0 6 24
[PIPES]
Back B T 500 150 120
Twin T B 5000 50 120
[VALVES]
V B C 150 PRV 20
[PATTERNS]
day 0.5 0.5 0.5 2 2 1
[TIMES]
Duration 48
[OPTIONS]
Units LPS
"""
BOTH_WAYS = "THEN PIPE Twin STATUS IS CLOSED\nELSE PIPE Twin STATUS IS OPEN\n"


def saved(folder, logic=""):
    (path := folder / "logic.inp").write_text(f"{SCHEME}{logic}\n[END]\n", encoding="utf-8")
    return path


def rule(condition, actions=BOTH_WAYS, id="r"):
    return f"[RULES]\nRULE {id}\nIF {condition}\n{actions}"


def hourly(flow, head):
    """Whether Twin is open, and the head beyond the valve, from 1:00 on: EPANET's rules do not act at time 0."""
    return [(bool(abs(flow.at[t, "Twin"]) > 1e-6), round(float(head.at[t, "C"]))) for t in range(HOUR, 48 * HOUR, HOUR)]


def by_epanet(path, foot=1.0):
    bare = bare_epanet.run(path, "flow", "head")
    return hourly(bare["flow"] * 1e-4, bare["head"] * foot)


def by_wntr(simulator, **options):
    results = simulator.run_sim(**options)
    return hourly(results.link["flowrate"], results.node["head"])


TO_WNTR = {
    "until 24:00": rule("SYSTEM CLOCKTIME >= 18:00\nAND SYSTEM CLOCKTIME < 24:00"),
    "up to 24:00": rule("SYSTEM CLOCKTIME > 18:00\nAND SYSTEM CLOCKTIME <= 24:00"),
    "at 24:00": rule("SYSTEM CLOCKTIME = 24:00", "THEN PIPE Twin STATUS IS CLOSED"),
    "12 AM to 12 PM": rule("SYSTEM CLOCKTIME >= 12:30 AM\nAND SYSTEM CLOCKTIME <= 12 PM"),
    "seconds": rule("SYSTEM CLOCKTIME >= 5:00:01\nAND SYSTEM CLOCKTIME < 13:00:01"),
    "second day": rule("SYSTEM TIME > 25\nAND SYSTEM TIME <= 36"),
    "noon start": "[TIMES]\nStart ClockTime 12 PM\n" + rule("SYSTEM CLOCKTIME < 3 PM"),
    "late start": "[TIMES]\nStart ClockTime 22:30\n[CONTROLS]\n"
    "LINK Twin CLOSED AT CLOCKTIME 12 AM\nLINK Twin OPEN AT CLOCKTIME 12:15 PM\nLINK V 25 AT TIME 30:20:10",
    "and, or": rule("TANK T LEVEL < 4\nAND SYSTEM CLOCKTIME < 6 AM\nOR SYSTEM CLOCKTIME >= 8 PM"),
    "flow above": rule("PIPE Back FLOW > 10"),
    "flow below": rule("PIPE Back FLOW < 7\nOR SYSTEM TIME > 40"),
    "setting at the limit": "[CONTROLS]\nLINK V 25 AT TIME 9:30\n" + rule("VALVE V SETTING >= 20"),
    "first rule wins": rule("SYSTEM TIME >= 9", "THEN VALVE V SETTING IS 25\n")
    + rule("SYSTEM TIME >= 3", "THEN VALVE V SETTING IS 15\n", "s"),
}


@pytest.mark.parametrize("name", TO_WNTR)
def test_both_of_wntrs_solvers_do_what_epanet_does(tmp_path, name):
    path = saved(tmp_path, TO_WNTR[name])
    truth, net = by_epanet(path), inptools.read(path)
    with warnings.catch_warnings(action="error", category=UserWarning):
        model = inptools.to_wntr(net)
    assert len(set(truth)) > 1
    assert net == inptools.read(path)
    back = inptools.from_wntr(model)
    assert by_wntr(wntr.sim.EpanetSimulator(model), file_prefix=str(tmp_path / "wntr")) == truth
    assert by_wntr(wntr.sim.WNTRSimulator(model)) == truth
    back.write(tmp_path / "back.inp")
    assert by_epanet(tmp_path / "back.inp") == truth
    assert back.diagnostics == []


@pytest.mark.parametrize(
    "logic",
    [
        rule("TANK T DRAINTIME < 5"),
        rule("SYSTEM TIME NOT 5"),
        rule("SYSTEM TIME > 5", "THEN VALVE V SETTING IS 25\nELSE VALVE V SETTING IS 15"),
        rule("PIPE Back SETTING > 5"),
        rule("SYSTEM TIME > 5", "THEN VALVE V STATUS IS ACTIVE"),
        rule("SYSTEM TIME > 5", "THEN VALVE V STATUS IS OPEN"),
    ],
)
def test_to_wntr_warns_of_what_its_solver_takes_otherwise(tmp_path, logic):
    with pytest.warns(UserWarning, match=r"line \d+: .*rule r.*WNTR"):
        inptools.to_wntr(inptools.read(saved(tmp_path, logic)))


@pytest.mark.parametrize(
    "logic",
    [
        rule("TANK T LEVEL > 1", "THEN PIPE Twin STATUS IS CLOSED"),
        rule("JUNCTION B PRESSURE > 1"),
        rule("PIPE Back FLOW > 99", "THEN PIPE Twin STATUS IS OPEN\nELSE PIPE Twin STATUS IS CLOSED"),
    ],
)
def test_a_rule_does_not_act_at_time_0_in_wntr_either(tmp_path, logic):
    net = inptools.read(saved(tmp_path, f"{logic}\n[TIMES]\nDuration 1"))
    model = inptools.to_wntr(net)
    assert inptools.from_wntr(model).rules == net.rules
    assert list(wntr.sim.WNTRSimulator(model).run_sim().link["status"]["Twin"]) == [1, 0]


def test_the_reference_case_stops_until_midnight(tmp_path):
    model = inptools.to_wntr(inptools.read(shared("cases/runs/until-midnight.inp")))
    flow = wntr.sim.EpanetSimulator(model).run_sim(file_prefix=str(tmp_path / "wntr")).link["flowrate"]["PU"]
    assert flow[20 * HOUR] == 0 < flow[17 * HOUR]


class Builder:
    """A WNTR model, with short words for its logic."""

    def __init__(self, folder):
        self.model = wntr.network.WaterNetworkModel(
            str(saved(folder, "[TIMES]\nStart ClockTime 3 AM\nRule Timestep 0:06"))
        )
        self.shut, self.open = self.act("Twin", "status", 0), self.act("Twin", "status", 1)

    def act(self, link, attribute, value):
        return ControlAction(self.model.get_link(link), attribute, value)

    def node(self, id, *test):
        return ValueCondition(self.model.get_node(id), *test)

    def link(self, id, *test):
        return ValueCondition(self.model.get_link(id), *test)

    def time(self, relation, hours, **options):
        return SimTimeCondition(self.model, relation, hours * HOUR, **options)

    def clock(self, relation, hours, **options):
        return TimeOfDayCondition(self.model, relation, hours * HOUR, **options)

    def rule(self, condition):
        return Rule(condition, [self.shut], [self.open])

    def converted(self, logic):
        for number, control in enumerate(logic(self)):
            self.model.add_control(f"my control {number}", control)
        net = inptools.from_wntr(self.model)
        assert [text for found in net.diagnostics for text in untranslated(found.message, Words("id"))] == []
        return net


FROM_WNTR = {
    "tank head": lambda b: [Control(b.node("T", "head", "<", 53.5), b.shut)],
    "tank pressure": lambda b: [Control(b.node("T", "pressure", "<=", 3.5), b.shut)],
    "junction head": lambda b: [Control(b.node("B", "head", "<", 51), b.shut)],
    "(A and B) or C": lambda b: [b.rule(OrCondition(AndCondition(b.time(">=", 2), b.time("<", 5)), b.time(">", 30)))],
    "A or (B and C)": lambda b: [
        b.rule(OrCondition(b.clock("<", 6), AndCondition(b.node("T", "level", "<", 3.5), b.clock(">", 20))))
    ],
    "24:00": lambda b: [b.rule(AndCondition(b.clock(">=", 6), b.clock("<", 24)))],
    "noon": lambda b: [b.rule(AndCondition(b.clock(">=", 6), b.clock("<=", 12)))],
    "once": lambda b: [Control(b.clock("=", 1, repeat=False), b.shut), Control(b.time("=", 25.5), b.open)],
    "from a later day": lambda b: [b.rule(b.clock("<", 8, first_day=1))],
    "priority": lambda b: [Control(b.time("=", 5), b.shut, priority=5), Control(b.time("=", 5), b.open, priority=1)],
    "last rule wins": lambda b: [Rule(b.time(">=", 3), [b.shut]), Rule(b.time(">=", 9), [b.open])],
    "last action wins": lambda b: [Rule(b.time(">=", 3), [b.open, b.shut])],
    "active": lambda b: [
        Control(b.time("=", 2), b.act("V", "status", 1)),
        Control(b.time("=", 3), b.act("V", "status", 2)),
    ],
    "setting": lambda b: [
        Control(b.time("=", 4.5), b.act("V", "setting", 25)),
        b.rule(b.link("V", "setting", ">", 20)),
    ],
}


@pytest.mark.parametrize("units", ["LPS", "GPM"])
@pytest.mark.parametrize("name", FROM_WNTR)
def test_epanet_does_what_wntrs_solver_does(tmp_path, name, units):
    builder = Builder(tmp_path)
    builder.model.options.hydraulic.inpfile_units = units
    net = builder.converted(FROM_WNTR[name])
    net.write(tmp_path / "ours.inp")
    truth = by_wntr(wntr.sim.WNTRSimulator(builder.model))
    assert len(set(truth)) > 1
    assert by_epanet(tmp_path / "ours.inp", 1.0 if units == "LPS" else 0.3048) == truth
    assert net.diagnostics == []


@pytest.mark.parametrize(("period", "shut"), [(True, [2, 3, 26, 27]), (20 * HOUR, [2, 3, 22, 23, 42, 43])])
def test_a_repeating_control_repeats(tmp_path, period, shut):
    net = Builder(tmp_path).converted(
        lambda b: [Control(b.time("=", 2, repeat=period), b.shut), Control(b.time("=", 4, repeat=period), b.open)]
    )
    net.write(tmp_path / "ours.inp")
    assert [hour for hour, (is_open, _) in enumerate(by_epanet(tmp_path / "ours.inp"), 1) if not is_open] == shut
    assert {found.code for found in net.diagnostics} == {"wntr-logic-differs"}


def test_a_daily_control_starts_on_its_first_day(tmp_path):
    net = Builder(tmp_path).converted(lambda b: [Control(b.clock("=", 1, first_day=1), b.shut)])
    assert [(control.when, control.value / HOUR) for control in net.controls] == [("TIME", 22), ("TIME", 46)]


def test_a_rule_on_a_full_tank_still_holds(tmp_path):
    net = Builder(tmp_path).converted(lambda b: [b.rule(b.node("T", "level", ">=", level)) for level in (5.5, 6)])
    assert [own.conditions[0].relation for own in net.rules] == [">=", ">"]


WARNED = {
    "without its sign": lambda b: [b.rule(b.link("Back", "flow", "<", -0.01))],
    "only as a rule": lambda b: [Control(b.link("V", "flow", ">", 0.001), b.shut)],
    "opens a valve": lambda b: [Rule(b.time(">", 2), [b.act("V", "status", 1)])],
    "FunctionCondition": lambda b: [b.rule(AndCondition(b.time(">", 2), FunctionCondition(lambda: True)))],
    "RelativeCondition": lambda b: [
        Control(RelativeCondition(b.model.get_node("B"), "head", "<", b.model.get_node("T"), "head"), b.shut)
    ],
    "status, speed or setting": lambda b: [Control(b.time("=", 2), b.act("Twin", "roughness", 50))],
    "first_time": lambda b: [Control(b.time("=", 2, first_time=HOUR), b.shut)],
}


@pytest.mark.parametrize("words", WARNED)
def test_from_wntr_warns_of_what_epanet_cannot_do(tmp_path, words):
    (found,) = Builder(tmp_path).converted(WARNED[words]).diagnostics
    assert found.severity == "warning"
    assert "my control 0" in found.message
    assert words in found.message


@pytest.mark.parametrize("name", ["Net1.inp", "Net3.inp"])
def test_ordinary_controls_come_back_as_they_were(name):
    net = inptools.read(packaged(name))
    assert inptools.from_wntr(net.to_wntr()).controls == net.controls
