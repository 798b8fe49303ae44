"""`criticality`, against models opened afresh in the bare library with the pipe closed."""

import json
import random
from ctypes import byref, c_double, c_long

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import inptools
from inptools import Control, InputError
from inptools.cli.app import app
from inptools.messages import Words
from inptools.model.topology import Topology
from inptools.studies.criticality import beyond_bridges
from tests import bare_epanet
from tests.random_schemes import scheme
from tests.small_models import codes, one_pipe
from tests.support import packaged, untranslated

PRESSURE, DEFICIT, REQUIRED, STATUS = 11, 27, 32, 11


def study(net, **options):
    return inptools.criticality(net, **{"jobs": 1, "accuracy": 1e-6} | options)


def bare_service(path, count, limit, *, time=0, close=None, own_settings=False):
    """What each of the `count` junctions gets, and whether it is a consumer below `limit`. None if unbalanced."""
    with bare_epanet.opened(path) as project:
        project.setoption(1, c_double(1e-6))
        project.openH()
        project.initH(0)
        now = c_long()
        while time:
            project.runH(byref(now))
            if now.value == time:
                break
            project.get("nextH", c_long)
        if not own_settings:
            project.setdemandmodel(1, c_double(0), c_double(limit), c_double(0.5))
        if close is not None:
            project.setlinkvalue(project.ids("link").index(close) + 1, STATUS, c_double(0))
        if project.runH(byref(now)) in (1, 2):
            return None
        size = len(project.ids("node"))
        asked, deficit, pressure = (
            project.values("node", code, size)[:count] for code in (REQUIRED, DEFICIT, PRESSURE)
        )
    return np.clip(asked - deficit, 0, np.maximum(asked, 0)), (asked > 0) & (pressure < limit)


def assert_same_harm(row, intact, closed):
    lost = np.maximum(intact[0] - closed[0], 0).sum()
    # The study ignores a loss under a thousandth of a junction's demand.
    assert row["demand_lost"] == pytest.approx(lost, abs=1e-3 * intact[0].sum()), row.name
    assert row["junctions_below"] == (closed[1] & ~intact[1]).sum(), row.name


def with_spurs(seed):
    net, chance = scheme(seed, hours=0), random.Random(seed)
    net.options.backflow_allowed, net.options.trials = False, 2000
    # The bare library gets their power wrong in metric units.
    for pump in net.pumps.index[net.pumps["power"].notna()]:
        net.remove_link(pump)
    net.add_pump("lift", "Well", "A0", curve="lift")
    net.curves["lift"] = [(5, 55)]
    for number in range(4):
        start, roughness = chance.choice(list(net.junctions.index)), net.pipes["roughness"].iloc[0]
        net.add_junction(f"S{number}", chance.uniform(0, 40), chance.uniform(0.5, 4))
        net.add_pipe(f"spur{number}", start, f"S{number}", 400, 60, roughness)
    return net


@pytest.mark.parametrize("seed", range(6))
def test_random_networks_agree_with_fresh_models(seed, tmp_path):
    net, path = with_spurs(seed), tmp_path / "model.inp"

    def fresh(pipe=None):
        changed = net.copy()
        if pipe:
            changed.pipes.loc[pipe, "status"] = "CLOSED"
        changed.write(path)
        return bare_service(path, len(net.junctions), 30, own_settings=net.options.demand_model == "PDA")

    table, intact = study(net, min_pressure=30).pipes, fresh()
    compared = []
    for pipe, row in table[table["method"] != "failed"].iterrows():
        if closed := fresh(pipe):
            assert_same_harm(row, intact, closed)
            compared.append(row["method"])
    assert {"graph", "solved"} <= set(compared)
    assert len(compared) >= 0.9 * len(table)


def test_net3_at_its_peak_agrees_with_fresh_runs():
    path = packaged("Net3.inp")
    net = inptools.read(path)
    result = study(net, min_pressure=35, duration="24h")
    asked = bare_epanet.run(path, "required", longest=86400)["required"][net.junctions.index].sum(axis=1)
    assert result.time == asked.idxmax()
    intact = bare_service(path, len(net.junctions), 35, time=result.time)
    # A control would open this one again in the bare library.
    for pipe, row in result.pipes.drop("330").iterrows():
        assert_same_harm(row, intact, bare_service(path, len(net.junctions), 35, time=result.time, close=pipe))
    assert result.pipes["demand_lost"].is_monotonic_decreasing


def test_neither_order_nor_workers_change_the_result():
    net = with_spurs(3)
    before, whole = net.copy(), study(net).pipes
    assert (net.pipes["status"] == "CV").any()
    pd.testing.assert_frame_equal(study(net, jobs=2, pipes=net.pipes.index[::-1]).pipes, whole, check_exact=True)
    for pipe in whole.index[whole["method"] == "solved"][:5]:
        alone = study(net, pipes=pipe).pipes.drop(columns="rank")
        pd.testing.assert_frame_equal(alone, whole.loc[[pipe]].drop(columns="rank"), check_exact=True)
    assert net == before


@pytest.mark.parametrize("seed", range(10))
def test_bridges_are_the_links_whose_removal_strands_junctions(seed):
    chance, count = random.Random(seed), 12
    ends = [chance.sample(range(count + 2), 2) for _ in range(16)]
    start, end = np.array(ends).T
    topology = Topology([], [], {}, start, end, {"junctions": slice(0, count)})

    def fed(without=None):
        graph = nx.Graph([(count, count + 1), *(pair for link, pair in enumerate(ends) if link != without)])
        return nx.node_connected_component(graph, count)

    found = beyond_bridges(topology, np.ones(len(ends), dtype=bool), np.eye(count))
    expected = {link: lost for link in range(len(ends)) if (lost := fed() - fed(link))}
    assert {link: set(np.flatnonzero(sums)) for link, sums in found.items()} == expected


def with_branch(demand=2, elevation=10):
    """R -P- J (5 L/s) -Q- K."""
    net = one_pipe()
    net.add_junction("K", elevation, demand)
    net.add_pipe("Q", "J", "K", 100, 100, 130)
    return net


def harm(net, pipe, **options):
    row = study(net, **options).pipes.loc[pipe]
    return row["method"], pytest.approx(row["demand_lost"], abs=1e-3), row["junctions_below"]


@pytest.mark.parametrize(
    ("start", "end", "status", "expected"),
    [
        ("J", "K", "OPEN", ("solved", 0, 0)),
        ("J", "K", "CV", ("solved", 0, 0)),
        ("K", "J", "CV", ("solved", 2, 1)),
        ("J", "K", "CLOSED", ("graph", 2, 1)),
    ],
)
def test_a_parallel_pipe_helps_only_if_water_can_pass(start, end, status, expected):
    net = with_branch()
    net.add_pipe("twin", start, end, 100, 100, 130, status=status)
    assert harm(net, "Q") == expected
    assert harm(net, "twin") == ("closed" if status == "CLOSED" else "solved", 0, 0)


@pytest.mark.parametrize(("level", "expected"), [(2, ("solved", 0, 0)), (0, ("solved", 2, 1))])
def test_a_tank_feeds_its_branch_unless_it_is_empty(level, expected):
    net = with_branch()
    net.add_tank("T", 35, initial_level=level, min_level=0, max_level=3, diameter=10)
    net.add_pipe("riser", "K", "T", 1000, 60, 130)
    assert harm(net, "Q") == expected


def test_an_inflow_that_is_cut_off_no_longer_feeds_the_rest():
    net = with_branch(demand=-4)
    net.pipes.loc["P", "diameter"] = 40
    alone = net.copy()
    alone.remove_node("K")
    alone.options.demand_model, alone.options.required_pressure = "PDA", 10
    left = inptools.simulate(alone, accuracy=1e-6).demand["J"].iloc[0]
    assert left < 3
    assert harm(net, "Q") == ("solved", 5 - left, 1)
    assert harm(net, "P") == ("solved", 1, 1)


def test_what_others_gain_does_not_hide_a_loss():
    net = with_branch()
    net.pipes.loc["P", "diameter"] = 50
    result = study(net)
    net.options.demand_model, net.options.required_pressure = "PDA", 10
    got = inptools.simulate(net, accuracy=1e-6).demand.iloc[0]
    assert got["J"] < 4.5
    assert harm(net, "Q") == ("graph", got["K"], 0)
    assert result.to_dict()["intact"] == pytest.approx(
        {"demand": 7, "shortfall": 7 + got["R"], "junctions_below": 2}, abs=1e-3
    )
    assert "demand-not-met" in codes(result.diagnostics)


def test_a_pressure_switch_can_spread_the_harm_beyond_the_branch():
    net = with_branch(demand=6)
    net.add_junction("L", 10, 1)
    net.add_pipe("guarded", "R", "L", 100, 100, 130)
    assert harm(net, "Q") == ("graph", 6, 1)
    # Between the pressures at J with and without K's demand.
    net.controls.append(Control("guarded", "CLOSED", "ABOVE", 28, "J"))
    result = study(net).pipes.loc["Q"]
    assert (result["method"], result["demand_lost"], result["junctions_below"]) == ("solved", 7, 2)


def test_the_peak_or_a_given_time_is_studied():
    net = one_pipe(duration=3 * 3600, pattern="day")
    net.patterns["day"] = [0.5, 1, 1.4, 0]
    assert harm(net, "P") == ("graph", 7, 1)
    assert harm(net, "P", time="1:30") == ("graph", 5, 1)
    for time, code in (("3h", "not-checked"), ("4h", "bad-time")):
        with pytest.raises(InputError) as raised:
            study(net, time=time)
        assert code in codes(raised.value.diagnostics)


def test_limits_by_zone_and_for_all_junctions(tmp_path):
    net = with_branch(demand=0)
    assert harm(net, "Q") == ("graph", 0, 0)
    assert harm(net, "Q", all_junctions=True) == ("graph", 0, 1)
    net.junctions.loc["J", "zone"] = "hill"
    (tmp_path / "limits.toml").write_text("[zone.hill]\nmin_pressure = 45\n")
    assert harm(net, "P", criteria=tmp_path / "limits.toml") == ("graph", 5, 0)


def test_a_closure_that_does_not_balance_has_no_rank():
    net = with_branch()
    net.add_pipe("thin", "R", "J", 1000, 25, 130)
    net.add_pipe("standby", "R", "J", 1000, 100, 130, status="CLOSED")
    # Without P, the standby pipe opens and shuts for ever.
    net.controls += [Control("standby", "OPEN", "BELOW", 15, "J"), Control("standby", "CLOSED", "ABOVE", 20, "J")]
    result = study(net)
    assert result.failed == ["P"] == list(result.pipes.index[:1])
    record = json.loads(json.dumps(result.to_dict(), allow_nan=False))["pipes"]["P"]
    assert (record["rank"], record["demand_lost"], record["problem"]) == (None, None, "the network does not balance")
    assert "pipe P closed" in codes(result.diagnostics)["unbalanced"]
    assert "no solution" in repr(result)
    assert "no solution" in result._repr_html_()
    for text in (result.to_text("id"), result.pipes.loc["P", "problem"], *codes(result.diagnostics).values()):
        assert not untranslated(text, Words("id"))


@pytest.mark.parametrize(
    ("options", "code"),
    [({"pipes": ["P", "p"]}, "unknown-reference"), ({"pipes": []}, "usage"), ({"min_pressure": "off"}, "bad-criteria")],
)
def test_mistakes_are_refused(options, code):
    with pytest.raises(InputError) as raised:
        study(one_pipe(), **options)
    assert code in codes(raised.value.diagnostics)


@pytest.mark.parametrize(("level", "warned"), [(0.002, True), (1, False)])
def test_an_instant_that_differs_from_the_run_is_warned_of(level, warned):
    net = one_pipe()
    net.add_tank("T", elevation=60, initial_level=level, min_level=0, max_level=3, diameter=5)
    net.add_pipe("riser", "J", "T", 100, 100, 130)
    warning = codes(study(net).diagnostics).get("unstable", "")
    assert bool(warning) == warned
    assert not untranslated(warning, Words("id"))


def test_a_control_on_pressure_cannot_open_the_closed_pipe():
    net = with_branch(demand=4)
    net.add_pipe("thin", "J", "K", 100, 25, 130)
    expected = study(net).pipes
    assert expected.loc["Q", "demand_lost"] > 1
    net.controls.append(Control("Q", "OPEN", "BELOW", 12, "K"))
    result = study(net)
    assert result.pipes["demand_lost"].to_dict() == pytest.approx(expected["demand_lost"].to_dict(), abs=1e-3)
    assert result.to_dict()["verification"]["corrected"] == 0


def test_a_control_still_acts_after_its_pipe_was_closed():
    net = one_pipe()
    net.add_junction("K", 10, 2)
    net.add_pipe("standby", "J", "K", 100, 100, 130, status="CLOSED")
    net.add_pipe("thin", "J", "K", 100, 20, 130)
    net.add_pipe("Q", "J", "K", 100, 100, 130)
    net.controls.append(Control("standby", "OPEN", "BELOW", 12, "K"))
    assert harm(net, "Q") == ("solved", 0, 0)


def test_a_pump_takes_over_from_a_tank_that_is_cut_off():
    net = inptools.Network()
    net.add_reservoir("R", head=0)
    net.add_junction("J", 10, 1)
    net.add_tank("T", elevation=60, initial_level=2, min_level=0, max_level=3, diameter=5)
    net.curves["lift"] = [(2, 30)]
    net.add_pump("pump", "R", "J", curve="lift")
    net.add_pipe("riser", "J", "T", 100, 100, 130)
    assert harm(net, "riser") == ("solved", 0, 0)


def with_well():
    """Closing Q or P strands the well, whose water EPANET forces through the closed pipe."""
    return with_branch(demand=-8)


def test_corrections_are_folded_into_one_warning_by_any_number_of_workers():
    one, two = (study(with_well(), jobs=jobs) for jobs in (1, 2))
    assert (one.diagnostics, one.to_dict()) == (two.diagnostics, two.to_dict())
    (warning,) = [found.message for found in one.diagnostics if found.code == "engine-corrected"]
    assert "with pipe P closed" in warning
    assert (one.reliable, one.to_dict()["verification"]) == (True, {"steps": 4, "corrected": 2})


def test_uncorrected_numbers_that_break_a_law_are_unreliable(tmp_path):
    with_well().write(path := tmp_path / "well.inp")
    done = CliRunner().invoke(app, ["criticality", str(path), "--uncorrected", "--json"])
    record = json.loads(done.stdout)
    assert (done.exit_code, record["reliable"], record["verification"]["corrected"]) == (3, False, 0)


@pytest.mark.parametrize(("level", "lost"), [(0.001, 5), (1, 0)])
def test_a_film_of_water_in_a_tank_is_no_reserve(level, lost):
    net = one_pipe()
    net.add_tank("T", elevation=40, initial_level=level, min_level=0, max_level=3, diameter=5)
    net.add_pipe("riser", "J", "T", 100, 100, 130)
    result = study(net, pipes="P")
    assert result.pipes.loc["P", "demand_lost"] == pytest.approx(lost)


def test_a_shortage_is_not_taken_for_another_state():
    net = one_pipe()
    net.junctions["demand"] = 30.0
    assert {"demand-not-met", "unstable"} & codes(study(net).diagnostics).keys() == {"demand-not-met"}
