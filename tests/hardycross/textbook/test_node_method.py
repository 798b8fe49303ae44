import numpy as np
import pytest

import inptools
from inptools.equations.system import System
from inptools.hardycross.period import Period
from inptools.hardycross.textbook import node_method
from inptools.hardycross.textbook.node_method import InverseLaws, solve_nodes, usual_flow
from inptools.hardycross.textbook.problem import problem_of
from inptools.model.topology import Topology
from inptools.reports.views.hardy_cross import node_tables
from tests import bare_epanet
from tests.support import MODELS, packaged, shared

ROUGHNESS = {"H-W": 120, "D-W": 2, "C-M": 0.011}


def problem_for(net):
    period = Period(System(net, Topology.of(net)))
    next(period.steps())
    return problem_of(period)


def from_file(path):
    return problem_for(inptools.read(path))


def steel():
    return from_file(shared("cases/hardy-cross/two-loop-steel.inp"))


def hanoi():
    return from_file(shared("cases/sizing/hanoi.inp"))


def three_reservoirs():
    net = inptools.Network(headloss="H-W")
    net.add_junction("J", 150)
    for id, head in {"A": 200, "B": 180, "C": 185}.items():
        net.add_reservoir(id, head)
    for id, length, diameter, c in [("AJ", 200, 500, 100), ("JB", 2000, 500, 100), ("JC", 400, 200, 140)]:
        net.add_pipe(id, *id, length=length, diameter=diameter, roughness=c)
    return problem_for(net)


def every_law(formula):
    """A synthetic ring with each kind of pump and of open valve, an idle dead end, and a trickle."""
    net = inptools.Network(headloss=formula)
    net.add_reservoir("Lake", 60)
    net.add_reservoir("Well", 10)

    def pipe(start, end, diameter=150, **more):
        net.add_pipe(f"{start}-{end}", start, end, length=300, diameter=diameter, roughness=ROUGHNESS[formula], **more)

    for id, demand in zip([*"ABCDEFGH", "Idle", "Drip"], [5, 9, 12, 4, 6, 8, 3, 2, 0, 0.01], strict=True):
        net.add_junction(id, 0, demand)
    pipe("Lake", "A", 200, minor_loss=8)
    for start, end in ("BC", "DE", "FG", "HA", "AE"):
        pipe(start, end)
    pipe("C", "Idle")
    pipe("Drip", "E", 25)
    net.curves |= {"one": [(4, 50)], "three": [(0, 70), (3, 55), (6, 45)], "dots": [(1, 70), (3, 60), (5, 40), (6, 9)]}
    for curve, end in zip(("one", "three", "dots"), "BDF", strict=True):
        net.add_pump(curve, "Well", end, curve=curve, speed=0.95)
    net.add_pump("power", "Well", "G", power=2, speed=1.1)
    net.curves["loss"] = [(0, 0), (5, 1), (20, 12)]
    net.add_valve("TCV", "A", "B", diameter=100, type="TCV", setting=20)
    net.add_valve("GPV", "C", "D", diameter=100, type="GPV", curve="loss")
    net.add_valve("PBV", "E", "F", diameter=100, type="PBV", setting=0.5, minor_loss=1)
    net.add_valve("FCV", "H", "G", diameter=100, type="FCV", setting=500, minor_loss=2)
    return net


def assert_agrees_with_epanet(path, **options):
    problem, bare = from_file(path), bare_epanet.run(path, "head", "flow", longest=0, accuracy=1e-7)
    trace, topology = solve_nodes(problem, **options), problem.system.topology
    assert trace.converged and not trace.failure
    assert trace.head == pytest.approx(bare["head"].loc[0, list(topology.node_ids)].to_numpy(), abs=1e-3)
    flows = bare["flow"].loc[0, list(topology.link_ids)].to_numpy()
    assert trace.flow * problem.flow_scale == pytest.approx(flows, abs=2e-5 * np.abs(flows).max())
    return trace


def test_three_reservoirs():
    trace = solve_nodes(three_reservoirs())
    assert trace.converged
    assert trace.flow == pytest.approx([0.433, 0.346, 0.087], abs=0.0015)
    assert trace.head[0] == pytest.approx(197.37, abs=0.005)


def test_an_iteration_from_the_users_head_is_the_one_done_by_hand():
    fall = np.array([200, 180, 185]) - 190.0
    k = 10.667 * np.array([200, 2000, 400]) / (np.array([100, 100, 140]) ** 1.852 * np.array([0.5, 0.5, 0.2]) ** 4.871)
    flow = np.sign(fall) * (np.abs(fall) / k) ** (1 / 1.852)
    trace = solve_nodes(three_reservoirs(), start={0: 190}, iterations=1)
    assert trace.head[0] == pytest.approx(190 + 1.852 * flow.sum() / np.abs(flow / fall).sum(), abs=1e-4)


@pytest.mark.parametrize("order", [None, "in-turn", "at-once"])
def test_the_steel_network_by_the_plain_method(order):
    trace = solve_nodes(steel(), order=order)
    assert trace.converged and all((done.carrier < 0).all() for done in trace.history)
    right = [237.373, 114.812, 162.627, 262.627, 122.561, -27.439, 127.439]
    assert trace.flow * 1000 == pytest.approx(right, abs=0.002)


@pytest.mark.parametrize("name", ["hanoi", "two-loop", "balerma", "Net1", "Net2", "Net3", "ky5"])
def test_real_networks_with_the_defaults(name):
    assert_agrees_with_epanet(packaged(f"{name}.inp") if name[-1].isdigit() else shared(f"cases/sizing/{name}.inp"))


def test_the_village(tmp_path):
    inptools.read(MODELS / "village.xlsx").write(tmp_path / "village.inp")
    assert_agrees_with_epanet(tmp_path / "village.inp")


@pytest.mark.parametrize("formula", ROUGHNESS)
def test_every_law_against_epanet(formula, tmp_path):
    net = every_law(formula)
    # EPANET 2.3.5 gives a metric constant power a third too much. ky5 has such pumps, in horsepower.
    net.pumps = net.pumps.drop("power")
    net.write(tmp_path / "ring.inp")
    assert_agrees_with_epanet(tmp_path / "ring.inp")


@pytest.mark.parametrize("head", [-500, 0, 100, 1e4])
def test_level_and_far_starting_heads(head):
    assert_agrees_with_epanet(shared("cases/sizing/hanoi.inp"), start=dict.fromkeys(range(31), head))


@pytest.mark.parametrize("formula", ROUGHNESS)
@pytest.mark.parametrize("flow", [-0.05, -3.7e-4, -1e-5, 0, 6e-5, 3e-4, 0.002, 0.0042, 0.05])
def test_inverse_laws_undo_the_forward_ones(formula, flow):
    problem = problem_for(every_law(formula))
    laws, links = InverseLaws(problem), problem.links
    flows = np.full(len(links), float(flow))
    flows[list(laws.powered)] = abs(flow) + 1e-3
    # A PBV loses its setting at any lesser flow, which no inverse can tell apart.
    flows[problem.system.kind == "PBV"] = abs(flow) + 0.04
    fall = problem.laws.terms(links, flows).loss
    assert len(links) == problem.system.links
    assert laws.exact_flows(fall, laws.k_at(usual_flow(problem))) == pytest.approx(flows, rel=1e-4, abs=1e-8)


def test_inverse_slopes():
    problem = problem_for(every_law("H-W"))
    laws, flows = InverseLaws(problem), np.full(problem.system.links, 0.0042)
    flows[problem.system.kind == "PBV"] = 0.04
    fall, k = problem.laws.terms(problem.links, flows).loss, laws.k_at(flows)
    slope = (laws.flows(fall + 1e-7, k)[0] - laws.flows(fall - 1e-7, k)[0]) / 2e-7
    assert laws.flows(fall, k)[1] == pytest.approx(slope, rel=1e-4)


def test_the_tolerance_bounds_the_error_of_every_flow():
    problem = hanoi()
    right = solve_nodes(problem, tolerance=1e-10).flow
    for tolerance in (0.1, 1e-3, 1e-5):
        assert 0 < np.abs(solve_nodes(problem, tolerance=tolerance).flow - right).max() <= tolerance


def test_a_stall_is_not_taken_for_convergence_and_names_its_junction():
    problem = from_file(packaged("Net3.inp"))
    trace = solve_nodes(problem, order="in-turn", iterations=300)
    imbalance = np.abs(problem.system.inflow(trace.flow) - problem.demand)[problem.free]
    assert not trace.converged
    assert f"Junction {problem.system.topology.node_ids[imbalance.argmax()]} is still out" in trace.failure
    assert "Leave out --order" in trace.failure


def test_a_long_run_keeps_its_first_iterations_and_its_last(monkeypatch):
    whole = solve_nodes(hanoi(), order="in-turn", iterations=60)
    monkeypatch.setattr(node_method, "_KEPT", 340)
    cut = solve_nodes(hanoi(), order="in-turn", iterations=60)
    assert (len(cut.history), cut.omitted, whole.omitted) == (11, 49, 0)
    for index in (0, 9, -1):
        assert np.array_equal(cut.history[index].head, whole.history[index].head)


def test_a_pipe_between_two_reservoirs_needs_no_correction():
    net = inptools.Network(headloss="D-W")
    net.add_reservoir("A", 20)
    net.add_reservoir("B", 10)
    net.add_pipe("P", "A", "B", length=500, diameter=100, roughness=0.1)
    problem = problem_for(net)
    trace = solve_nodes(problem)
    assert trace.converged and problem.laws.terms(problem.links, trace.flow).loss == pytest.approx(10)


@pytest.mark.parametrize(("make", "order"), [(steel, None), (steel, "at-once"), (hanoi, None)])
def test_the_printed_rows_add_up_to_the_printed_corrections(make, order):
    problem = make()
    trace = solve_nodes(problem, order=order)
    tables = list(node_tables(problem, trace, 1))
    for table, correction in zip(tables, trace.history[1].correction, strict=True):
        flows, ratios = ([float(row[column] or 0) for row in table.rows] for column in (4, 5))
        assert sum(flows[:-1]) == pytest.approx(flows[-1], abs=1e-4 * max(map(abs, flows)))
        factors, divisor = table.note.split(" = ")[1].split(" / ")
        assert float(divisor) == pytest.approx(sum(ratios[:-1]), rel=1e-4)
        assert np.prod(list(map(float, factors.split(" x ")))) / float(divisor) == pytest.approx(correction, rel=1e-3)
        assert table.title.startswith("Junction ")
    assert any(", with " in table.title for table in tables) == (make is hanoi)
