import pytest

from inptools.model.network import first_difference
from tests.model.small import small_network


def test_the_order_of_elements_does_not_count():
    net = small_network()
    net.pipes = net.pipes.iloc[::-1]
    assert net == small_network()


@pytest.mark.parametrize(("column", "value"), [("length", 500 + 1e-9), ("bulk", 0.0), ("tag", "old")])
def test_the_least_change_is_named(column, value):
    net = small_network()
    net.pipes.loc["P1", column] = value
    assert first_difference(net, small_network()) == f"pipes.{column}"


def test_the_order_of_controls_counts():
    net = small_network()
    net.controls.reverse()
    assert first_difference(net, small_network()) == "controls"


def test_the_order_of_a_links_vertices_counts():
    one, other = small_network(), small_network()
    one.vertices.loc[1] = ["P1", 5.0, 6.0]
    other.vertices = one.vertices.iloc[::-1]
    assert one != other
