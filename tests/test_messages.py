"""Messages keep their templates, and every catalogue matches the source."""

import copy
import pickle
import re

import numpy as np
import pytest

import inptools
from inptools.diagnostics import words_for
from inptools.messages import Words, all_of, joined, languages, layout, some_of, tr, trn
from scripts import translations
from tests.round_schemes import round_scheme
from tests.support import ROOT, untranslated

ID = Words("id")
OTHER_LANGUAGES = languages()[1:]
UPDATE = "Run python -m scripts.translations, and fill in what it adds."


def entries(catalogue):
    return {(entry.context, entry.id): entry for entry in catalogue if entry.id}


def placeholders(text):
    return sorted(set(re.findall(r"\{[^{}]*\}", text.replace("{{", ""))))


def test_a_message_is_english_text_that_can_be_translated():
    message = tr("{names} and {count} more", names="Pressure", count=2)
    assert message == Words().text(message) == "Pressure and 2 more"
    assert ID.text(message) == "Pressure dan 2 lainnya"
    assert type(Words().text(message)) is str


def test_a_users_text_is_never_translated_or_filled_in():
    assert ID.text("Pressure") == "Pressure"
    assert ID.text(all_of(["{first}", "pump 1.5", "error"])) == "{first}, pump 1.5 dan error"


@pytest.mark.parametrize("value", [3492.651, np.float64(3492.651)])
def test_numbers_get_the_marks_of_the_language(value):
    message = layout("{value:,.2f} {unit}", value=value, unit="0.001 ft")
    assert (message, ID.text(message)) == ("3,492.65 0.001 ft", "3.492,65 0.001 ft")


def test_messages_stay_translatable_when_they_are_put_together_or_copied():
    message = "(" + joined([tr("error").capitalised(), None, some_of(list("abc"), 2), tr("note") * False], ": ") + ")"
    for same in (message, copy.deepcopy(message), pickle.loads(pickle.dumps(message))):
        assert same == "(Error: a, b and 1 more)"
        assert ID.text(same) == f"({ID('error').capitalize()}: a, b dan 1 lainnya)"


@pytest.mark.parametrize(("count", "english"), [(1, "junction A"), (2, "junctions A")])
def test_plurals_follow_the_language(count, english):
    message = trn("junction {ids}", "junctions {ids}", count, ids="A")
    assert (message, ID.text(message)) == (english, "titik A")


def test_an_unknown_language_is_bad_input():
    with pytest.raises(inptools.InputError, match='no language "xx"'):
        words_for("xx")


@pytest.mark.parametrize("language", OTHER_LANGUAGES)
def test_no_entry_is_missing_or_stale(language):
    source, stored = entries(translations.extracted()), entries(translations.stored(language))
    assert sorted(map(str, source.keys() - stored.keys())) == [], UPDATE
    assert sorted(map(str, stored.keys() - source.keys())) == [], UPDATE
    assert [entry.id for entry in stored.values() if entry.fuzzy or not all(entry.string or [""])] == []


@pytest.mark.parametrize("language", OTHER_LANGUAGES)
def test_a_translation_has_the_placeholders_of_its_english(language):
    for entry in entries(translations.stored(language)).values():
        english, forms = (entry.id[1], entry.string) if entry.pluralizable else (entry.id, [entry.string])
        assert [placeholders(form) for form in forms] == [placeholders(english)] * len(forms), english


def test_every_sentence_in_the_source_is_marked_for_translation():
    paths = sorted((ROOT / "inptools").rglob("*.py"))
    found = [f"{path.relative_to(ROOT)}:{line}: {text}" for path in paths for line, text in translations.unmarked(path)]
    assert found == [], "Put each in tr(...), or add `# untranslated` if it is not for people."


def test_a_sentence_that_is_not_marked_is_found(tmp_path):
    (path := tmp_path / "module.py").write_text('a = f"pipe {id} is too long."\nb = tr("pipe {id} is too short.")\n')
    assert [line for line, _ in translations.unmarked(path)] == [1]


@pytest.mark.parametrize("correct", [True, False])
def test_the_warnings_of_runs_have_no_english_left(correct):
    codes = set()
    for seed in range(25):
        try:
            diagnostics = inptools.simulate(round_scheme(seed), correct=correct).diagnostics
        except inptools.SimulationError as error:
            diagnostics = error.diagnostics
        codes |= {found.code for found in diagnostics}
        assert [line for found in diagnostics for line in untranslated(found.text)] == []
    assert {"engine-corrected" if correct else "law-broken", "cut-off"} <= codes
