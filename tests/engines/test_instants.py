"""One instant of a run, taken as a model of its own and solved again with small changes."""

import pytest

import inptools
from inptools.engines.instant_solver import Case, instant_solver
from inptools.engines.snapshot import peak_time, snapshot_at
from inptools.model.checks import checked
from inptools.model.topology import Topology
from tests.small_models import codes, draining_tank
from tests.support import MODELS, packaged

TIGHT = 1e-6


def opened(path):
    network = checked(inptools.read(path))
    return network, Topology.of(network)


@pytest.mark.parametrize("path", [MODELS / "town.inp", packaged("Net3.inp")], ids=lambda path: path.stem)
@pytest.mark.parametrize("hour", [0, 7, 15, 22])
def test_a_frozen_instant_is_that_of_the_run(path, hour):
    network, topology = opened(path)
    whole = inptools.simulate(network, duration="24h", accuracy=TIGHT, quality=False)
    instant = inptools.simulate(
        snapshot_at(network, topology, hour * 3600, TIGHT).network, accuracy=TIGHT, quality=False
    )
    assert instant.head.loc[0].to_numpy() == pytest.approx(whole.head.loc[hour * 3600].to_numpy(), abs=1e-3)


def test_the_peak_is_that_of_the_load_factor():
    assert peak_time(*opened(MODELS / "village.xlsx")) == 7 * 3600


@pytest.mark.parametrize("status", ["OPEN", "CV"])
def test_a_closed_pipe_is_restored(status):
    network, _ = opened(packaged("Net1.inp"))
    network.pipes.loc[network.pipes.index[1], "status"] = status
    with instant_solver(network) as solver:
        before = solver.solve().step
        assert before.flow[1] > 0 == solver.solve(Case(closed=1)).step.flow[1]
        assert (solver.solve().step.head == before.head).all()


def test_a_frozen_instant_follows_the_corrected_run():
    network = checked(draining_tank())
    state = snapshot_at(network, Topology.of(network), 20 * 3600)
    assert state.step.cut_off.any()
    assert state.reliable
    assert "engine-corrected" in codes(state.diagnostics)
    assert not snapshot_at(network, Topology.of(network), 20 * 3600, correct=False).reliable


def test_an_answer_that_breaks_a_law_is_replaced_and_leaves_no_trace():
    network, topology = opened(packaged("Net3.inp"))

    def stop_early(model):
        model.set_accuracy(0.1)
        model.restart()
        model.solve()
        model.set_accuracy(network.options.accuracy)
        return True

    with instant_solver(snapshot_at(network, topology, 0).network) as solver:
        case = Case("with a draw", {5: 900.0})
        before, corrected, after = solver.solve(case), solver.solve(case, stop_early), solver.solve(case)
        assert [solved.step.corrected for solved in (before, corrected, after)] == [False, True, False]
        assert corrected.step.head == pytest.approx(before.step.head, abs=0.01)
        assert (after.step.head == before.step.head).all()
        assert "1 of 3" in codes(solver.take_log().diagnostics())["engine-corrected"]
