"""Changes as records: applying them, and the sentence for each."""

import json

import numpy as np
import pytest

import inptools
from inptools.studies.changes import describe_changes, new_parallel_pipe, new_tank, new_valve, set_value


@pytest.fixture
def hill():
    net = inptools.Network()
    net.add_reservoir("R", head=200)
    net.add_junction("J", elevation=50, demand=2)
    net.add_pipe("P", "R", "J", length=1000, diameter=80, roughness=140)
    return net


def test_changes_survive_json_and_are_applied_in_order_to_a_copy(hill):
    changes = [
        set_value("pipes", "P", "diameter", np.float64(96.8)),
        new_tank("P", at=0.4, elevation=140, inflow=2.5, towards="J"),
        new_valve("P-B", "PRV", 20, at=1),
        new_parallel_pipe("P", 50),
        set_value("valves", "P-B-PRV", "setting", 30),
    ]
    before = hill.copy()
    changed = inptools.apply_changes(hill, json.loads(json.dumps(changes)))
    assert hill == before
    assert inptools.simulate(changed).pressure["J"].iloc[0] == pytest.approx(30, abs=0.01)
    assert describe_changes(hill, changes) == [
        "Replace pipe P, of 80 mm inside, with 96.8 mm.",
        "Put a break-pressure tank in pipe P, 400 m from R, at an elevation of 140.0 m,"
        " with a float valve for 2.5 L/s.",
        "Put a new PRV in pipe P-B at J, set to 20 m.",
        "Lay a pipe of 50 mm beside pipe P.",
        "Set PRV P-B-PRV to 30 m, in place of 20 m.",
    ]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (set_value("pipes", "Q", "diameter", 80), 'there is no pipe "Q"'),
        (set_value("pipes", "P", "diameter", -1), "must be above 0"),
        (set_value("pipes", "P", "diametre", 80), "Did you mean"),
        ({"table": "pipes", "id": "P"}, "is not a change"),
        ({"insert": "valve", "pipe": "P"}, "is not a change"),
        ("table", "is not a change"),
    ],
)
def test_a_bad_change_is_refused(hill, change, said):
    with pytest.raises(inptools.InputError, match=said):
        inptools.apply_changes(hill, [change])
