"""The laws alone, on whole, partial and rounded results."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import inptools
from inptools.engines.run import Run
from inptools.equations.system import System
from inptools.model.steps import UNKNOWN_STATUS, Claim
from inptools.model.topology import Topology
from inptools.studies.validate.diagnosis import Diagnosis
from inptools.studies.validate.examination import Switching
from inptools.verification.findings import Tolerances
from tests.random_schemes import scheme
from tests.support import packaged, shared


def claims_of(net):
    return [Claim.of(step) for step in Run(net, quality=False, verify=False).steps()]


def model(name, hours=0):
    net = inptools.read(packaged(f"{name}.inp"))
    net.times.duration = hours * 3600
    return net


def broken(net, claims):
    system = System(net, Topology.of(net))
    tolerances = Tolerances(net.units.parse("5 cm", "length"), net.units.parse("0.05 L/s", "flow"))
    laws, switching = Diagnosis(system, tolerances), Switching(system, tolerances)
    return [found for claim in claims for found in laws.add(claim, switching.commands(claim, None))]


def named(findings):
    return [(found.cause, found.element) for found in findings]


def flows_only(claim):
    unknown, status = np.full(len(claim.head), np.nan), np.full(len(claim.flow), UNKNOWN_STATUS, dtype=np.int8)
    return Claim(claim.time, unknown, claim.flow.copy(), unknown, status)


def rounded(claim):
    values = {name: getattr(claim, name).round() for name in ("head", "flow", "demand")}
    return replace(claim, **values, head_rounding=0.5, flow_rounding=0.5, demand_rounding=0.5)


@pytest.mark.parametrize(("name", "hours"), [("Net1", 24), ("Net3", 24), ("L-TOWN", 1)])
def test_sound_runs_break_no_law_whole_or_rounded(name, hours):
    net = model(name, hours)
    claims = claims_of(net)
    assert broken(net, claims) == []
    assert broken(net, map(rounded, claims)) == []


@pytest.mark.parametrize("seed", range(12))
def test_schemes_with_every_kind_of_element_break_no_law(seed):
    net = scheme(seed)
    claims = claims_of(net)
    assert broken(net, claims) == []
    assert broken(net, map(rounded, claims)) == []
    assert broken(net, [replace(claim, head=claim.head * np.nan) for claim in claims]) == []


def test_rounding_is_excused_only_if_it_is_declared():
    net = model("Net3")
    assert broken(net, [replace(rounded(claims_of(net)[0]), head_rounding=0.0)])


def test_the_published_two_loop_answer_leaves_both_loops_open():
    net = inptools.read(shared("cases/hardy-cross/two-loop-steel.inp"))
    published = pd.read_csv(shared("cases/hardy-cross/two-loop-steel.published.csv"), index_col=0).iloc[:, 0]
    claim = flows_only(claims_of(net)[0])
    assert broken(net, [claim]) == []
    found = broken(net, [replace(claim, flow=published[net.link_ids].to_numpy(), flow_rounding=5e-4)])
    assert named(found) == [("loop", "P2, P5, P6, P7"), ("loop", "P1, P2, P3, P4")]
    assert [each.worst for each in found] == pytest.approx([4.80, 0.94], abs=0.01)


def test_flows_alone_show_a_flow_with_the_wrong_sign():
    net = model("Net1")
    claim = flows_only(claims_of(net)[0])
    claim.flow[net.link_ids.index("111")] *= -1
    (found,) = broken(net, [claim])
    assert named([found]) == [("flow", "111")]
    assert "sign" in found.remedy


def test_flows_alone_show_a_wrong_demand():
    net, other = model("Net1"), model("Net1")
    other.junctions.loc["22", "demand"] += 90
    (found,) = broken(net, [flows_only(claims_of(other)[0])])
    assert (found.cause, found.element, found.worst) == ("continuity", "22", pytest.approx(90, abs=0.01))


def test_flows_alone_show_the_pipe_that_two_open_loops_share():
    net, other = model("Net1"), model("Net1")
    other.pipes.loc["21", "diameter"] = 6
    (found,) = broken(net, [flows_only(claims_of(other)[0])])
    assert named([found]) == [("headloss", "21")]
    assert float(found.message.split("diameter of ")[1].split()[0]) == pytest.approx(6, abs=0.02)


def test_flows_alone_must_fit_the_fall_between_fixed_heads():
    net, other = model("Net1"), model("Net1")
    other.reservoirs.loc["9", "head"] += 7
    (found,) = broken(net, [flows_only(claims_of(other)[0])])
    assert (found.cause, found.worst) == ("loop", pytest.approx(7, abs=0.05))
    assert "between 9 and 2" in found.message


@pytest.mark.parametrize(
    ("table", "id", "column", "value", "cause"),
    [
        ("reservoirs", "9", "head", 805, "tank_level"),
        ("tanks", "2", "diameter", 40, "tank_level"),
        ("junctions", "23", "emitter", 5, "demand"),
    ],
)
def test_results_of_a_changed_model_name_the_change(table, id, column, value, cause):
    net, other = model("Net1", 2), model("Net1", 2)
    other.table(table).loc[id, column] = value
    assert set(named(broken(net, claims_of(other)))) == {(cause, id)}


def test_another_demand_multiplier_is_one_finding():
    net, other = model("Net3"), model("Net3")
    other.options.demand_multiplier = 1.2
    (found,) = broken(net, claims_of(other))
    assert found.cause == "demand"
    assert "1.2 times" in found.message


def test_pressures_in_other_units_are_one_finding():
    net = model("Net3")
    claim, ground = claims_of(net)[0], System(net, Topology.of(net)).elevation
    (found,) = broken(net, [replace(claim, head=ground + (claim.head - ground) * 6.895)])
    assert "kPa, not psi" in found.message


def test_a_check_valve_cannot_pass_water_backwards():
    net = model("Net1")
    claims = claims_of(net)
    assert claims[0].flow[net.link_ids.index("110")] < 0
    net.pipes.loc["110", "status"] = "CV"
    assert named(broken(net, claims)) == [("valve", "110")]


def test_a_tank_cannot_give_more_than_it_holds():
    net = inptools.Network()
    net.add_tank("T", 30, 1, 0, 4, 2)
    net.add_junction("J", 0, 5)
    net.add_pipe("P", "T", "J", length=100, diameter=150, roughness=120)
    claim = claims_of(net)[0]
    # It holds 3.14 m3, which lasts 628 s.
    assert broken(net, [replace(claim, length=628)]) == []
    assert named(broken(net, [replace(claim, length=900)])) == [("empty_tank", "T")]
