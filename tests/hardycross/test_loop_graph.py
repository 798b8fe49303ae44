import numpy as np
import pytest

from inptools.hardycross import loop_graph
from inptools.hardycross.loop_graph import Basis


@pytest.fixture(params=range(5))
def graph(request):
    """A connected graph with parallel edges and edges from a node to itself, and its incidence matrix."""
    chance, nodes = np.random.default_rng(request.param), 30
    start = np.concatenate([np.arange(1, nodes), chance.integers(0, nodes, 25)])
    end = np.concatenate([[chance.integers(0, node) for node in range(1, nodes)], chance.integers(0, nodes, 25)])
    incidence = np.eye(nodes)[end] - np.eye(nodes)[start]
    return Basis(nodes, start, end, chance.integers(0, 3, len(start))), incidence, chance


def test_the_loops_are_closed_independent_and_complete(graph):
    basis, incidence, _ = graph
    loops = basis.loops.toarray()
    assert not (loops @ incidence).any()
    assert np.linalg.matrix_rank(loops) == len(loops) == len(incidence) - 29


def test_the_tree_gives_flows_that_meet_the_demands_and_heads_that_fit_the_losses(graph):
    basis, incidence, chance = graph
    demand, head = chance.normal(size=30), np.append(chance.normal(size=29), 0)
    flow = basis.continuous(chance.normal(size=len(incidence)), demand)
    np.testing.assert_allclose((flow @ incidence)[:-1], demand[:-1])
    np.testing.assert_allclose(basis.heads(-incidence @ head), head, atol=1e-12)


@pytest.mark.parametrize("banded_work", [0, np.inf])
def test_both_factorisations_solve_the_loop_equations(graph, banded_work, monkeypatch):
    basis, incidence, chance = graph
    monkeypatch.setattr(loop_graph, "_BANDED_WORK", banded_work)
    matrix, slope = loop_graph.LoopMatrix(basis.loops), chance.uniform(0.1, 10, len(incidence))
    loops, misclosure = matrix.loops.toarray(), chance.normal(size=basis.loops.shape[0])
    np.testing.assert_allclose(loops * slope @ loops.T @ matrix.factorised(slope)(misclosure), misclosure)
    # The second factorisation reuses the pattern of the first.
    slope, sides = slope[::-1].copy(), chance.normal(size=(len(loops), 3))
    np.testing.assert_allclose(loops * slope @ loops.T @ matrix.factorised(slope)(sides), sides)


@pytest.mark.parametrize("banded_work", [0, np.inf])
@pytest.mark.parametrize("is_first", [True, False])
def test_a_singular_matrix_is_reported(graph, banded_work, is_first, monkeypatch):
    basis, incidence, _ = graph
    monkeypatch.setattr(loop_graph, "_BANDED_WORK", banded_work)
    matrix = loop_graph.LoopMatrix(basis.loops)
    if not is_first:
        matrix.factorised(np.ones(len(incidence)))
        matrix.check_factors()
    with pytest.raises(np.linalg.LinAlgError):
        matrix.factorised(np.zeros(len(incidence)))
        matrix.check_factors()


@pytest.mark.parametrize("banded_work", [0, np.inf])
def test_a_bordered_factorisation_gives_the_product_through_the_inverse(graph, banded_work, monkeypatch):
    basis, incidence, chance = graph
    monkeypatch.setattr(loop_graph, "_BANDED_WORK", banded_work)
    matrix, slope = loop_graph.LoopMatrix(basis.loops), chance.uniform(0.1, 10, len(incidence))
    loops, misclosure = matrix.loops.toarray(), chance.normal(size=basis.loops.shape[0])
    rows, columns = 1e6 * matrix.through[:7], matrix.through[-7:].T
    solve, product = matrix.bordered(slope, rows, columns)
    inverse = np.linalg.inv(loops * slope @ loops.T)
    np.testing.assert_allclose(solve(misclosure), inverse @ misclosure)
    np.testing.assert_allclose(product, rows.toarray() @ inverse @ columns.toarray(), atol=1e-6)
