import io

import pytest

import inptools
from inptools.plots.validation_graphs import convergence


def parallel_pipes():
    network = inptools.Network()
    network.add_reservoir("R", head=50)
    network.add_junction("J", elevation=0, demand=30)
    for id in "AB":
        network.add_pipe(id, "R", "J", length=500, diameter=150, roughness=130)
    return network


def test_corrections_are_those_worked_by_hand():
    def by_hand(a, b):
        return (4 * a**1.852 - b**1.852) / (1.852 * (4 * a**0.852 + b**0.852))

    working = inptools.hardy_cross(
        parallel_pipes(), start={"A": 20, "B": 10}, resistances={"A": 4000, "B": 1000}, tolerance=0.01
    )
    ax = convergence(working)
    line, tolerance = ax.lines
    first = by_hand(20, 10)
    assert line.get_ydata()[:2] == pytest.approx([first, by_hand(20 - first, 10 + first)])
    assert list(line.get_xdata()) == list(range(1, working.iterations + 1))
    assert tolerance.get_ydata() == pytest.approx([0.01, 0.01])
    assert line.get_ydata()[-1] <= 0.01 < line.get_ydata()[-2]
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "Largest correction of flow (L/s)")


def test_the_node_method_ends_under_its_tolerance():
    working = inptools.hardy_cross(
        parallel_pipes(), "node", start={"J": 49}, resistances=dict.fromkeys("AB", 0.01**-1.852)
    )
    line, left, tolerance = convergence(working).lines
    # A fall of 1 m drives 10 L/s through each pipe, of the 30 L/s wanted.
    assert line.get_ydata()[0] == pytest.approx(10)
    assert left.get_ydata()[0] <= tolerance.get_ydata()[0]


def test_stopping_short_is_said():
    working = inptools.hardy_cross(parallel_pipes(), start={"A": 29, "B": 1}, iterations=1)
    assert "Not converged" in convergence(working).get_title("left")
    assert "Belum konvergen" in convergence(working, lang="id").get_title("left")


def test_the_engine_has_only_misclosures():
    network = parallel_pipes()
    network.junctions["emitter"] = 1.0
    working = inptools.hardy_cross(network)
    (line,) = convergence(working).lines
    assert len(working.misclosures) > 1
    assert tuple(line.get_ydata()) == working.misclosures


@pytest.mark.filterwarnings("error")
def test_a_branched_network_has_nothing_to_correct():
    network = parallel_pipes()
    network.remove_link("B")
    ax = convergence(inptools.hardy_cross(network))
    ax.figure.savefig(io.BytesIO())
    assert "Nothing to correct" in ax.get_title("left")
