"""Total base demands, and scaling them."""

import pytest

from tests.model.small import small_network
from tests.small_models import codes


@pytest.mark.parametrize(
    ("chosen", "totals"),
    [
        ({}, [2, 3, 2, -1]),
        ({"inflows": True}, [2, 3, 2, -2]),
        ({"junctions": "B"}, [1, 3, 1, -1]),
        ({"zone": "north"}, [2, 3, 1, -1]),
        ({"tag": ["shop"], "zone": "north"}, [2, 1.5, 1, -1]),
        ({"category": "school"}, [1, 2, 1, -1]),
    ],
)
def test_scaling_covers_every_category_of_the_chosen_junctions(chosen, totals):
    net = small_network()
    net.junctions["zone"], net.junctions["tag"] = ["north", "north", "", ""], ["shop", "", "shop", ""]
    net.junctions.loc["J-17", "demand"] = -1
    net.scale_demands(2, **chosen)
    assert net.base_demands().tolist() == totals
    assert ("edit-assumed" in codes(net.diagnostics)) == (not chosen)


def test_a_choice_with_no_demand_is_warned_of():
    net = small_network()
    net.scale_demands(2, "A", category="school")
    assert "no-effect" in codes(net.diagnostics)
