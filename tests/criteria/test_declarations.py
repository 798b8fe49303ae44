from pkgutil import resolve_name

import pytest

import inptools
from inptools.criteria import link_checks
from inptools.criteria.checking import Breach, Check
from inptools.criteria.rules import ABOVE, RULES, AuditRule
from inptools.messages import Words, verbatim
from tests.support import MODELS, untranslated


@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
def test_each_rule_names_a_check_and_is_translated(rule):
    assert issubclass(resolve_name(f"inptools.criteria.{rule.check}"), Check)
    assert not [left for text in (rule.title, rule.meaning, rule.wording) for left in untranslated(text, Words("id"))]


def test_a_declaration_and_a_check_are_all_that_a_new_rule_needs(monkeypatch, tmp_path):
    class MaxLength(Check):
        def breaches(self):
            for pipe, length in enumerate(self.arrays.network.pipes["length"]):
                if length > self.limit_of(pipe):
                    yield Breach(pipe, length, self.limit_of(pipe), verbatim("Add a valve."))

    texts = map(verbatim, ("Long pipe", "Maximum length.", "Too long."))
    rule = AuditRule("max_length", "pipes", "length", ABOVE, "error", "link_checks.MaxLength", *texts)
    monkeypatch.setitem(RULES, rule.name, rule)
    monkeypatch.setattr(link_checks, "MaxLength", MaxLength, raising=False)
    result = inptools.audit(inptools.read(MODELS / "town.inp"), max_length="0.5 km", duration=0)
    assert (result.verdict, rule.flag) == ("fail", "--max-length")
    assert "Long pipe (max_length, error)" in str(result)
    result.write(tmp_path / "audit.xml")
    assert 'type="max_length"' in (tmp_path / "audit.xml").read_text()
