"""Verdicts, criteria and baselines."""

import json
import re
import subprocess
import sys
import tracemalloc

import pytest

import inptools
from inptools import InputError, data
from inptools.criteria.rules import RULES
from inptools.engines.run import Run
from tests import bare_epanet
from tests.small_models import starved
from tests.support import MODELS, ROOT, SAMPLES, packaged

TOWN = MODELS / "town.inp"


@pytest.fixture
def town():
    return inptools.read(TOWN)


def breaches(result):
    """The findings without the design advice."""
    return result.findings.query("severity != 'note'")


def codes(result):
    return [diagnostic.code for diagnostic in result.diagnostics]


def test_the_town_passes_with_nothing_to_say_and_is_left_unchanged(town):
    result = inptools.audit(town, min_chlorine=0.2, max_age=70)
    assert (result.verdict, len(breaches(result))) == ("pass", 0)
    assert inptools.audit(town).diagnostics == []
    assert {"rule", "severity", "element", "worst", "limit", "time", "hours", "remedy"} <= set(result.findings)
    assert town == inptools.read(TOWN)
    assert set(bare_epanet.run(TOWN, accuracy=1e-7).warnings.values()) == {0}


def test_warnings_do_not_fail_until_they_are_made_errors(town):
    warned = inptools.audit(town, max_velocity=0.5)
    assert (warned.verdict, set(breaches(warned)["severity"])) == ("pass", {"warning"})
    assert inptools.audit(town, max_velocity="0.5:error").verdict == "fail"


def test_a_halted_run_is_unreliable_and_names_the_hour():
    result = inptools.audit(inptools.read(packaged("BWSN_Network_2.inp")), correct=False)
    assert result.verdict == "unreliable"
    assert "stopped at 27:00 h of 48:00 h" in next(d.message for d in result.diagnostics if d.code == "halted")


@pytest.mark.parametrize("duration", [0, "3h"])
@pytest.mark.parametrize("unbalanced", ["STOP", "CONTINUE"])
def test_a_run_that_does_not_balance_is_unreliable(town, unbalanced, duration):
    starved(town).options.unbalanced = unbalanced
    result = inptools.audit(town, "cipta-karya", duration=duration)
    assert result.verdict == "unreliable"
    with pytest.raises(InputError, match="no verdict"):
        inptools.audit(town, baseline=result)


def test_a_snapshot_says_so_and_names_what_it_could_not_check(town):
    result = inptools.audit(town, duration=0, max_swing=5, min_pressure=30)
    assert "FAIL as a snapshot" in str(result)
    assert "Not checked: max_swing." in str(result)
    assert "00:00" not in str(result)
    assert codes(result) == ["snapshot", "not-checked"]


def test_chlorine_needs_a_chemical(town):
    town.options.quality = "AGE"
    with pytest.raises(InputError, match="needs a model of a chemical"):
        inptools.audit(town, min_chlorine=0.2)


def test_quality_is_computed_only_for_a_rule_that_needs_it(town, monkeypatch):
    seen, steps = [], Run.steps
    monkeypatch.setattr(Run, "steps", lambda run: (seen.append(s.quality is not None) or s for s in steps(run)))
    inptools.audit(town)
    assert set(seen) == {False}
    inptools.audit(town, min_chlorine=0.2)
    assert seen[-1]


def test_progress_rises_to_the_total_over_both_runs(town):
    calls = []
    inptools.audit(town, min_chlorine=0.2, max_age=48, progress=lambda done, total: calls.append(done / total))
    assert (calls[0], calls[-1], calls) == (0, 1, sorted(calls))


def test_memory_does_not_grow_with_duration(town):
    def peak(duration):
        tracemalloc.start()
        try:
            inptools.audit(town, min_pressure=30, max_swing=3, max_velocity=0.5, duration=duration)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak("1d")
    assert peak("30d") < 1.2 * peak("3d")


def test_an_audit_loads_nothing_heavy_and_stays_a_function():
    script = f"""
import sys, inptools.studies.audit, inptools.cli.audit, inptools
assert inptools.audit(inptools.read({str(TOWN)!r}), min_chlorine=0.2).verdict == "pass"
inptools.cli.app.app(["audit", {str(TOWN)!r}], standalone_mode=False)
assert not {{"matplotlib", "scipy", "wntr", "epyt"}} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("preset", [name for name in data.load("criteria") if name != "default"])
def test_each_preset_says_that_it_is_second_hand(town, preset):
    assert codes(inptools.audit(town, preset, duration="1h")).count("second-hand-criteria") == 1


def test_default_limits_are_converted_but_bare_numbers_are_not():
    net = inptools.read(packaged("Net1.inp"))
    assert inptools.audit(net).criteria["min_pressure"]["limit"] == pytest.approx(14.22, abs=0.01)
    assert inptools.audit(net, min_pressure=10).criteria["min_pressure"]["limit"] == 10


def test_the_sample_criteria_set_limits_by_zone_and_tag(town):
    result = inptools.audit(town, SAMPLES / "criteria-1.toml")
    highest = bare_epanet.run(TOWN, "pressure")["pressure"].max()[town.junctions.index]
    above = highest.index[(highest > 40.81) & (town.junctions["demand"] > 0)]
    by_rule = breaches(result).groupby(["rule", "severity"])["element"].agg(set).to_dict()
    assert by_rule == {
        ("max_pressure", "error"): {id for id in above if id.startswith("L")},
        ("min_diameter", "warning"): set(town.pipes.query("tag == 'main' and diameter < 200").index),
    }
    assert any(id.startswith("U") for id in above)
    assert inptools.audit(town, SAMPLES / "criteria-1.toml", max_pressure=False).verdict == "pass"


def test_every_mistake_in_a_criteria_file_has_its_line(town, tmp_path):
    path = tmp_path / "criteria.toml"
    path.write_text('min_presure = 10\nmax_velocity = "2 psi"\n\n[zone.lower]\nmax_age = "soon"\n')
    with pytest.raises(InputError, match='Did you mean "min_pressure"') as refused:
        inptools.audit(town, path)
    assert [diagnostic.line for diagnostic in refused.value.diagnostics] == [1, 2, 5]


def test_a_zone_that_matches_nothing_is_a_warning(town, tmp_path):
    (tmp_path / "criteria.toml").write_text("[zone.lowr]\nmin_pressure = 90\n")
    assert codes(inptools.audit(town, tmp_path / "criteria.toml")) == ["unmatched-criteria"]


@pytest.mark.parametrize("limits", [{"min_pressure": float("nan")}, {"max_velocity": -1}, {"tank_empty": 2}, {"x": 1}])
def test_bad_limits_are_refused(town, limits):
    with pytest.raises(InputError):
        inptools.audit(town, **limits)


def test_only_new_or_worse_findings_fail_against_the_sample_baseline(town):
    def audited():
        result = inptools.audit(town, min_pressure=25, baseline=SAMPLES / "baseline-1.json")
        return result.verdict, breaches(result).set_index("element")["baseline"].to_dict()

    assert audited() == ("pass", {"U12": "known", "U13": "known"})
    town.junctions.loc["U13", "elevation"] -= 0.5
    assert audited() == ("pass", {"U12": "known", "U13": "known"})
    town.junctions.loc["U13", "elevation"] += 1
    town.junctions.loc["L1", "elevation"] += 10
    assert audited() == ("fail", {"U12": "known", "U13": "worse", "L1": "new"})


def test_a_longer_or_graver_breach_is_worse(town):
    before = inptools.audit(town, max_velocity=0.5)
    graver = inptools.audit(town, max_velocity="0.5:error", baseline=before)
    assert (graver.verdict, set(breaches(graver)["baseline"])) == ("fail", {"worse"})
    longer = inptools.audit(town, max_velocity=0.5, duration="6d", baseline=before)
    assert "known" not in set(longer.findings["baseline"])


def test_a_baseline_survives_other_units_indenting_and_powershell(town, tmp_path):
    record = json.loads((SAMPLES / "baseline-1.json").read_text())
    (tmp_path / "old.json").write_text(json.dumps(record, indent=2), encoding="utf-16")
    town.options.pressure_units = "KPA"
    town.valves["setting"] *= town.units.pressure_per_head
    result = inptools.audit(town, min_pressure="25m", baseline=tmp_path / "old.json")
    assert list(breaches(result)["baseline"]) == ["known", "known"]


@pytest.mark.parametrize(
    "text", ["", "[]", "{", '{"schema": 2}', '{"schema": 1}', '{"schema": 1, "verdict": "fail", "findings": [{}]}']
)
def test_a_bad_baseline_says_how_to_make_one(town, tmp_path, text):
    (tmp_path / "old.json").write_text(text)
    with pytest.raises(InputError, match=r"-o baseline\.json"):
        inptools.audit(town, baseline=tmp_path / "old.json")


def test_the_manual_names_every_rule_and_preset_and_its_examples_run(town, tmp_path, monkeypatch):
    manual = (ROOT / "docs" / "audit.md").read_text(encoding="utf-8")
    assert [name for name in (*RULES, *data.load("criteria")) if f"`{name}`" not in manual] == []
    examples = dict(re.findall(r"```(python|toml)[^\n]*\n(.*?)```", manual, re.DOTALL))
    (tmp_path / "criteria.toml").write_text(examples["toml"])
    assert "lower" in inptools.audit(town, tmp_path / "criteria.toml").criteria["max_pressure"]["zone"]
    monkeypatch.chdir(ROOT)
    exec(examples["python"], {})
