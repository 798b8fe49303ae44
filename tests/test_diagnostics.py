import pickle

import pytest

from inptools.diagnostics import NOWHERE, InputError, Place, SimulationError, did_you_mean, raise_errors
from inptools.messages import some_of


@pytest.mark.parametrize(
    ("place", "text", "keys"),
    [
        (Place("a.inp", 12), "a.inp, line 12: error: no.", {"line"}),
        (Place("a.xlsx", sheet="Pipa", cell="D14"), "a.xlsx, Pipa!D14: error: no.", {"sheet", "cell"}),
        (NOWHERE, "error: no.", set()),
    ],
)
def test_a_diagnostic_says_where(place, text, keys):
    assert str(place.error("code", "no.")) == text
    assert set(place.error("code", "no.").to_dict()) == {"severity", "code", "message", "file", *keys}


def test_an_error_shows_twenty_problems_and_holds_them_all():
    note = NOWHERE.note("code", "assumed.")
    raise_errors([note])
    with pytest.raises(InputError, match="and 5 more") as raised:
        raise_errors([note] + [NOWHERE.error("code", "no.")] * 25)
    assert len(raised.value.diagnostics) == 26
    assert "assumed" not in str(raised.value)


def test_errors_cross_between_processes():
    error = pickle.loads(pickle.dumps(SimulationError([NOWHERE.error("code", "no.")], results=[1])))
    assert (str(error), error.results) == ("error: no.", [1])


def test_suggestions_look_past_case_and_punctuation():
    assert did_you_mean("j17", ["J1", "J7", "J-17"]) == ' Did you mean "J-17"?'
    assert did_you_mean("Tank", ["J1", "J7"]) == ""


def test_long_lists_are_cut_short():
    assert some_of(list("abcdefg")) == "a, b, c, d, e and 2 more"
