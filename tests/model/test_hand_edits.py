"""Models edited through pandas and plain Python come back in the schema's types."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inptools.diagnostics import InputError, errors_in
from inptools.model.checks import check, checked, writable
from inptools.model.controls import Action, Condition, Control, Rule
from inptools.model.schema import TABLES
from inptools.model.settings import GROUPS, settings_of
from tests.model.small import small_network


def assert_same(tidy, expected):
    assert tidy == expected
    for name in TABLES:
        pd.testing.assert_frame_equal(tidy.table(name), expected.table(name), check_index_type=bool(TABLES[name].kind))


@pytest.mark.filterwarnings("ignore:Setting an item of incompatible dtype")
@pytest.mark.parametrize("tidied", [checked, writable])
def test_tables(tidied):
    net, expected = small_network(), small_network()
    net.junctions.loc[7] = {"elevation": 3, "demand": 1}
    net.pipes.loc["P9"] = {"from_node": "A", "to_node": 7, "length": 9, "diameter": "200", "roughness": 100}
    net.pipes.loc["P9", ["status", "comment"]] = ["closed ", " new\r\nmain "]
    net.tanks = net.tanks.astype(object).drop(columns=["overflow", "tag"]).assign(owner="village")
    net.valves = net.valves.reset_index()
    net.pumps["pattern"] = None
    expected.add_junction("7", 3, 1)
    expected.add_pipe("P9", "A", "7", 9, 200, 100, status="CLOSED", comment="new main")
    before = net.pipes.copy()
    assert_same(tidied(net), expected)
    assert [(note.severity, note.code) for note in tidied(net).diagnostics] == [("note", "stray-column")]
    pd.testing.assert_frame_equal(net.pipes, before)


def test_settings_patterns_curves_and_controls():
    net, expected = small_network(), small_network()
    net.patterns["day"] = np.array([0.5, 1.5])
    net.curves["lift"] = [[10, 40]]
    net.options.flow_units, net.options.trials = "lps", 200.0
    net.times.duration, net.times.report_step, net.times.pattern_step = "24h", 1800.0, datetime.timedelta(hours=2)
    net.controls = [Control("Pump", "closed", "above", "3.8", "T"), Control("V", 25, "time", "1:00")]
    low = Condition("tank", "T", "level", "below", 1.5)
    net.rules = [Rule("fill", [low], [Action("Pump", "open"), Action("P2", "Open")])]
    expected.times.duration, expected.times.report_step, expected.times.pattern_step = 86400, 1800, 7200
    tidy = checked(net)
    assert_same(tidy, expected)
    assert type(tidy.times.report_step) is type(tidy.options.trials) is int
    assert net.times.duration == "24h"


def test_the_copy_is_private():
    net = small_network()
    tidy = checked(net)
    tidy.pipes.loc["P1", "length"] = 1
    tidy.patterns["day"].append(1)
    tidy.options.trials = 1
    tidy.controls.clear()
    assert net == small_network()


def test_a_misspelt_column_is_a_warning():
    net = small_network()
    net.pipes.loc["P1", "Diamter"] = 300
    (warning,) = checked(net).diagnostics
    assert (warning.severity, warning.code) == ("warning", "stray-column")
    assert 'Did you mean "diameter"?' in warning.message


def test_a_demand_lost_in_a_join_is_noted():
    net = small_network()
    net.junctions["demand"] = pd.Series({"A": 2.0, "B": 1.0, "C": 1.0, "J17": 1.0})
    assert [note.message for note in check(net)] == [
        "a blank demand is taken as 0 at J-17. Write 0 where that is meant."
    ]


def test_a_dropped_column_that_is_needed_is_one_error():
    net = small_network()
    del net.pipes["length"]
    assert [error.code for error in check(net)] == ["missing-value"]


def test_a_time_with_no_unit_is_refused():
    net = small_network()
    net.times.duration = "24"
    with pytest.raises(InputError, match=r"times\.duration"):
        checked(net)


ODD = st.sampled_from(
    [None, pd.NA, pd.NaT, np.nan, np.inf, -1, 0, 2.5, 1e308, 10**400, True, "", " ", "x", "1,5", "T", b"x", [1], (), {}]
)
CELLS = [(name, column) for name, table in TABLES.items() for column in table.columns]
SETTINGS = [(group, name) for group in GROUPS for name in settings_of(group)]


@settings(max_examples=150)
@given(st.lists(st.tuples(st.sampled_from(CELLS), ODD), max_size=3), st.sampled_from(SETTINGS), ODD, ODD)
def test_any_value_is_refused_in_words_or_made_tidy(cells, setting, value, other):
    net = small_network()
    for (name, column), odd in cells:
        frame = net.table(name)
        frame[column] = pd.Series([odd, *frame[column].tolist()[1:]], frame.index, dtype=object)
    if cells:
        setattr(getattr(net, setting[0]), setting[1], value)
    else:
        net.patterns["odd"], net.curves["odd"] = value, [(value, other)]
        net.controls += [Control("P1", value, "TIME", other), other]
    if errors := errors_in(check(net)):
        with pytest.raises(InputError) as raised:
            checked(net)
        assert errors_in(raised.value.diagnostics) == list(dict.fromkeys(errors))
    else:
        assert_same(checked(checked(net)), checked(net))
