"""The hand methods against published tables and EPANET."""

import math
import subprocess
import sys

import numpy as np
import pytest

import inptools
from inptools.hardycross.textbook.loop_method import loop_tables
from tests.support import MODELS, packaged, shared

STEEL = "cases/hardy-cross/two-loop-steel"
START = {"P1": 250, "P2": 50, "P3": 150, "P4": 250, "P5": 200, "P6": 50, "P7": 50}
LOOPS = [["P1", "P2", "-P3", "-P4"], ["P5", "P6", "-P7", "-P2"]]
RIGHT = [237.373, 114.812, 162.627, 262.627, 122.561, -27.439, 127.439]
# As the paper prints them for each iteration, in mL/s: both corrections, then the new flows of P1 to P7.
PRINTED = [
    [26880, -22789, 276880, 99669, 123120, 223120, 177211, 27211, 72789],
    [1302, -781, 278182, 101753, 121818, 221818, 176429, 26429, 73571],
    [57, 166, 278239, 101644, 121761, 221761, 176596, 26596, 73404],
    [9, 25, 278248, 101628, 121752, 221752, 176620, 26620, 73380],
    [1, 4, 278249, 101626, 121751, 221751, 176624, 26624, 73376],
    [0, 1, 278250, 101625, 121750, 221750, 176624, 26624, 73376],
    [0, 0, 278250, 101625, 121750, 221750, 176624, 26624, 73376],
]
# Synthetic: a ring fed by R, and a second ring beyond valve V.
ZONES = """[RESERVOIRS]\nR 100\n[JUNCTIONS]\nA 0 5\nB 0 5\nC 0 0\nD 0 4\nE 0 6
[PIPES]\n1 R A 500 200 120\n2 A B 400 150 120 3\n3 R B 900 150 120\n4 C D 300 100 120\n5 D E 300 80 120
6 C E 500 100 120\n[OPTIONS]\nUnits LPS\n"""


@pytest.fixture
def steel():
    return inptools.read(shared(f"{STEEL}.inp"))


@pytest.fixture
def model(tmp_path):
    def read(text):
        (tmp_path / "model.inp").write_text(text)
        return inptools.read(tmp_path / "model.inp")

    return read


def assert_as_epanet(network, working):
    results = inptools.simulate(network, duration=working.time, accuracy=1e-7, every_step=True)
    assert working.converged
    assert (working.heads - results.head.iloc[-1]).abs().max() < 0.005
    assert (working.pressures - results.pressure.iloc[-1]).abs().max() < 0.005
    assert (working.flows - results.flow.iloc[-1]).abs().max() < 2e-4 * working.flows.abs().max()


def named(working):
    ids = working.flows.index
    return [
        " ".join("-" * int(sign < 0) + ids[link] for link, sign in zip(loop.links, loop.signs, strict=True))
        for loop in working.trace.loops
    ]


@pytest.mark.parametrize("method", ["loop", "node", "simultaneous"])
def test_steel_network(steel, method):
    working = inptools.hardy_cross(steel, method)
    assert working.converged
    assert working.flows.tolist() == pytest.approx(RIGHT, abs=0.001)


def test_the_papers_slip_gives_its_seven_iterations(steel):
    steel.options.viscosity = 1e-6
    slip = 8 * steel.pipes["length"] * (steel.pipes["diameter"] / 1000) ** 5 / (math.pi**2 * 9.81)
    given = {id: {"K/f": value} for id, value in slip.items()}
    working = inptools.hardy_cross(steel, start=START, loops=LOOPS, resistances=given, iterations=7, tolerance=1e-9)
    trace = working.trace
    after = [step.flow for step in trace.history[1:]] + [trace.flow]
    ours = [[*step.correction, *flow] for step, flow in zip(trace.history, after, strict=True)]
    assert np.rint(np.array(ours) * 1e6).tolist() == PRINTED


def test_maurers_three_loops(model):
    """From the vignette of Ed Maurer's R package `hydraulics`. The demands follow from its starting flows."""
    ends = ["AB", "BC", "CD", "DE", "EA", "DG", "GF", "FE", "CH", "HG"]
    diameter = [300, 200, 200, 200, 200, 150, 250, 150, 150, 250]
    length = [250, 100, 125, 125, 100, 100, 125, 100, 100, 125]
    friction = {300: 0.01879, 200: 0.02075, 150: 0.02233, 250: 0.01964}
    start = [40, 40, 20, -20, -40, 0, 0, -20, 20, 0]
    demand = {n: sum(q * ((n == b) - (n == a)) for (a, b), q in zip(ends, start, strict=True)) for n in "BCDEFGH"}
    network = model(
        "[OPTIONS]\nUnits LPS\nHeadloss D-W\n[RESERVOIRS]\nA 50\n[JUNCTIONS]\n"
        + "".join(f"{node} 0 {flow}\n" for node, flow in demand.items())
        + "[PIPES]\n"
        + "".join(f"{i + 1} {a} {b} {length[i]} {diameter[i]} 0.1\n" for i, (a, b) in enumerate(ends))
    )
    working = inptools.hardy_cross(
        network,
        loops=[[1, 2, 3, 4, 5], [-4, 6, 7, 8], [-3, 9, 10, -6]],
        start=dict(enumerate(start, 1)),
        resistances={id: {"f": friction[size]} for id, size in enumerate(diameter, 1)},
        iterations=3,
    )
    assert (working.iterations, working.converged) == (3, False)
    assert working.flows.round(1).tolist() == [38.3, 38.3, 23.2, -25.8, -41.7, 9.0, 4.1, -15.9, 15.1, -4.9]


@pytest.mark.parametrize("method", ["loop", "node", "simultaneous"])
def test_three_reservoirs(model, method):
    network = model(
        "[OPTIONS]\nUnits CMS\n[RESERVOIRS]\nA 200\nB 180\nC 185\n[JUNCTIONS]\nJ 0 0\n"
        "[PIPES]\nAJ A J 200 500 100\nJB J B 2000 500 100\nJC J C 400 200 140\n"
    )
    working = inptools.hardy_cross(network, method)
    assert working.flows.tolist() == pytest.approx([0.433, 0.346, 0.087], abs=0.0015)
    assert working.heads["J"] == pytest.approx(197.37, abs=0.01)


@pytest.mark.parametrize(
    ("name", "time"), [("hanoi", 0), ("Net1.inp", "13:30"), ("Net2.inp", 0), ("Net3.inp", 0), ("town.inp", "7h")]
)
def test_real_networks_converge_by_default(name, time):
    path = shared("cases/sizing/hanoi.inp") if name == "hanoi" else MODELS / name if "town" in name else packaged(name)
    network = inptools.read(path)
    working = inptools.hardy_cross(network, "loop", time=time)
    assert_as_epanet(network, working)
    assert np.allclose(
        working.problem.system.inflow(working.trace.history[0].flow - working.problem.known_flow)[working.problem.free],
        working.problem.demand[working.problem.free],
    )


@pytest.mark.parametrize("order", ["in-turn", "at-once"])
def test_each_table_gives_its_own_correction(order):
    working = inptools.hardy_cross(inptools.read(packaged("Net3.inp")), order=order, iterations=2)
    tables = list(loop_tables(working.problem, working.trace, 1))
    ours = [-(table.loop.signs @ table.terms.loss - table.loop.fall) / table.terms.slope.sum() for table in tables]
    assert len(tables) == 25
    assert ours == pytest.approx([table.correction for table in tables])


@pytest.mark.parametrize(
    ("up", "loops"), [(1, ["P1 P2 -P3 -P4", "-P2 P5 P6 -P7"]), (-1, ["-P1 P4 P3 -P2", "P2 P7 -P6 -P5"])]
)
def test_loops_are_the_faces_clockwise(steel, up, loops):
    steel.reservoirs.loc["A", ["x", "y"]] = 0, up
    steel.junctions["x"], steel.junctions["y"] = [1.0, 2, 0, 1, 2], [up, up, 0.0, 0, 0]
    assert named(inptools.hardy_cross(steel)) == loops


def test_a_drawing_with_crossings_still_gets_its_loops(steel):
    steel.reservoirs.loc["A", ["x", "y"]] = 0, 1
    steel.junctions["x"], steel.junctions["y"] = [1.0, 2, 0, 1, 0.1], [1, 1, 0.0, 0, 0.5]
    assert_as_epanet(steel, inptools.hardy_cross(steel, "loop"))


@pytest.mark.parametrize(
    "extra",
    [
        "[VALVES]\nV B C 100 PRV 30",
        "[VALVES]\nV B C 100 TCV 30\n[PIPES]\n7 E A 300 100 120 0 CV",
        "[VALVES]\nV B C 100 FCV 3\n[PIPES]\n7 A E 300 100 120",
        "[PUMPS]\nV B C POWER 1\n[PIPES]\n7 A E 300 100 120",
        "[VALVES]\nV B C 100 PRV 30\n[OPTIONS]\nDemand Model PDA\nRequired Pressure 10",
    ],
)
def test_valves_and_pumps_that_are_carried(model, extra):
    network = model(ZONES + extra)
    assert_as_epanet(network, inptools.hardy_cross(network, "loop"))


@pytest.mark.parametrize(
    "extra", ["[VALVES]\nV B C 100 PRV 90\n[PIPES]\n7 A E 3000 50 120", "[PIPES]\n7 B C 9 99 99\n[EMITTERS]\nE 0.2"]
)
def test_what_cannot_be_carried_is_refused_or_left_to_the_engine(model, extra):
    network = model(ZONES + extra)
    with pytest.raises(inptools.InputError, match="hand method cannot carry"):
        inptools.hardy_cross(network, "loop")
    working = inptools.hardy_cross(network)
    assert_as_epanet(network, working)
    assert "method-changed" in [found.code for found in working.diagnostics]


def test_a_part_that_is_cut_off_has_no_heads(model):
    working = inptools.hardy_cross(model(ZONES + "[PIPES]\n7 B C 9 99 99\n[CONTROLS]\nLINK 7 CLOSED AT TIME 0"), "loop")
    assert working.heads.index[working.heads.isna()].tolist() == ["C", "D", "E"]
    assert "cut-off" in [found.code for found in working.diagnostics]


def test_resistances_that_reverse_a_check_valve_give_no_answer(model):
    network = model(ZONES + "[PIPES]\n7 B C 9 99 99\n8 A B 400 100 120 0 CV")
    working = inptools.hardy_cross(network, resistances={"1": 1e6})
    assert not working.converged
    assert "8 would change state" in working.diagnostics[-1].message


def test_a_loose_tolerance_is_pointed_out(steel):
    working = inptools.hardy_cross(steel, start=START, tolerance="20 L/s")
    assert working.iterations == 3
    assert "loose-tolerance" in [found.code for found in working.diagnostics]


def test_signs_and_flows_that_follow_may_be_left_out(steel):
    unsigned = [["P1", "P2", "P3", "P4"], ["P5", "P6", "P7", "P2"]]
    working = inptools.hardy_cross(steel, loops=unsigned, start={"P1": 250, "P6": 50})
    assert named(working) == [" ".join(loop) for loop in LOOPS]
    assert (working.trace.history[0].flow * 1000).tolist() == pytest.approx(list(START.values()))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"loops": LOOPS[:1]}, "needs 2 loops"),
        ({"loops": [*LOOPS, ["P1", "P5", "P6", "P7", "P3", "P4"]]}, "only a sum"),
        ({"loops": [["P1", "P2", "P3"], LOOPS[1]]}, "stops at D"),
        ({"loops": [["P1", "P2", "P3", "-P4"], LOOPS[1]]}, "Write -P3"),
        ({"loops": [["P1", "P99"]]}, "not a link"),
        ({"start": {"P1": 250}}, "does not settle"),
        ({"start": START | {"P1": math.nan}}, "not a number"),
        ({"resistances": {"P1": 0}}, "above 0"),
        ({"resistances": {"P1": {"K": 1, "f": 0.02}}}, "just one"),
        ({"method": "node", "loops": LOOPS}, "takes no loops"),
        ({"method": "lop"}, 'Did you mean "loop"'),
        ({"iterations": 0}, "from 1"),
        ({"tolerance": 0}, "above 0"),
    ],
)
def test_refusals(steel, options, words):
    with pytest.raises(inptools.InputError, match=words):
        inptools.hardy_cross(steel, **options)


def test_no_epanet_library_is_loaded():
    script = f"""
import sys, inptools
assert "scipy" not in sys.modules
loaded = []
sys.addaudithook(lambda event, arguments: event == "ctypes.dlopen" and loaded.append(str(arguments[0])))
network = inptools.read({str(MODELS / "town.inp")!r})
assert all(inptools.hardy_cross(network, method).converged for method in ("loop", "node", "simultaneous"))
def epanet():
    return [name for name in loaded if "epanet" in name.lower()] + [m for m in ("wntr", "epyt") if m in sys.modules]
assert not epanet(), epanet()
inptools.simulate(network, duration=0)
assert epanet(), "the watch sees nothing"
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("method", ["loop", "node", "simultaneous"])
def test_no_link_is_open(model, method):
    text = "[RESERVOIRS]\nR 9\n[JUNCTIONS]\nA 0 1\n[PIPES]\n1 R A 9 9 99\n[CONTROLS]\nLINK 1 CLOSED AT TIME 0"
    working = inptools.hardy_cross(model(text), method)
    assert working.flows.tolist() == [0]
    assert "cut-off" in [found.code for found in working.diagnostics]


def test_the_instant_is_that_of_the_verified_run():
    network = inptools.read(packaged("Net1.inp"))
    run = inptools.simulate(network, engine="hardycross", accuracy=1e-6, quality=False)
    working = inptools.hardy_cross(network, "simultaneous", time="14h")
    assert working.heads.to_numpy() == pytest.approx(run.head.loc[14 * 3600].to_numpy(), abs=0.01)


def test_a_state_that_breaks_a_law_is_not_worked_on(monkeypatch):
    # Tanks that never move stand for any fault in the run before the instant.
    monkeypatch.setattr("inptools.equations.boundaries.Tanks.head_at", lambda tanks, _: tanks.head)
    with pytest.raises(inptools.SimulationError, match="tank 2"):
        inptools.hardy_cross(inptools.read(packaged("Net1.inp")), time="3h")
