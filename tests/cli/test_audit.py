import json

import pytest
from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from inptools.criteria.rules import RULES
from tests.small_models import starved
from tests.support import MODELS, packaged

TOWN = MODELS / "town.inp"


def audit(*arguments):
    return CliRunner().invoke(app, ["audit", *map(str, arguments)], catch_exceptions=False)


def records(done):
    return [json.loads(line, parse_constant=pytest.fail) for line in done.stdout.splitlines()]


def variant(path, solvable=True, lift=0):
    net = inptools.read(TOWN)
    if not solvable:
        starved(net)
    net.junctions.loc["U13", "elevation"] += lift
    net.write(path)
    return path


def test_a_pass_is_three_lines_after_a_line_for_each_kind_of_advice():
    assert len(audit(TOWN).stdout.splitlines()) == 7
    done = audit(TOWN, "--rule", "washout=off", "--rule", "dead_end=off")
    assert (done.exit_code, done.stderr, len(done.stdout.splitlines())) == (0, "", 3)
    assert "PASS, no findings." in done.stdout


def test_several_models_give_a_line_each_and_the_highest_status(tmp_path):
    models = [
        TOWN,
        variant(tmp_path / "a.inp", solvable=False),
        tmp_path / "absent.inp",
        variant(tmp_path / "b.inp", lift=15),
    ]
    done = audit(*models, "--json", "-o", tmp_path / "all.json")
    assert done.exit_code == 3
    assert [record.get("verdict") for record in records(done)] == ["pass", "unreliable", None, "fail"]
    assert [record["model"] for record in records(done)] == list(map(str, models))
    assert records(done)[3]["units"]["pressure"] == "m"
    *earlier, last = map(json.loads, (tmp_path / "all.json").read_text().splitlines())
    assert [*earlier, last | {"files": [str(tmp_path / "all.json")]}] == records(done)
    assert [audit(model).exit_code for model in models] == [0, 3, 2, 1]


@pytest.mark.parametrize("name", [name for name, rule in RULES.items() if rule.flag])
def test_each_flag_sets_its_rule(name):
    (record,) = records(audit(TOWN, f"--{name.replace('_', '-')}", "0.5:warning", "--duration", "2h", "--json"))
    assert record["criteria"][name]["limit"] == (50 if name == "max_rating_share" else 0.5)
    assert (record["criteria"][name]["severity"], record["duration"]) == ("warning", 7200)


def test_rule_and_all_junctions_flags():
    assert audit(TOWN, "--min-pressure", "25m", "--rule", "min-pressure=off").exit_code == 0
    assert audit(TOWN, "--max-pressure", "60").exit_code == 0
    assert audit(TOWN, "--max-pressure", "60", "--all-junctions").exit_code == 1


def test_a_pattern_turns_a_snapshot_into_a_day(tmp_path):
    net = inptools.read(TOWN)
    net.times.duration = 0
    net.write(tmp_path / "still.inp")
    assert "PASS as a snapshot" in audit(tmp_path / "still.inp").stdout
    (record,) = records(audit(tmp_path / "still.inp", "--pattern", "triatmadja-2016", "--json"))
    assert (record["snapshot"], record["duration"]) == (False, 86400)


def test_a_baseline_excuses_only_its_own_model(tmp_path):
    high, other, saved = variant(tmp_path / "a.inp", lift=15), variant(tmp_path / "b.inp", lift=15), tmp_path / "b.json"
    assert audit(high, "-o", saved).exit_code == 1
    again = audit(high, "--baseline", saved, "-o", tmp_path / "audit.xml")
    assert (again.exit_code, "no new or worse findings" in again.stdout) == (0, True)
    assert "<failure" not in (tmp_path / "audit.xml").read_text()
    both = records(audit(high, other, "--baseline", saved, "--json"))
    assert [record["verdict"] for record in both] == ["pass", "fail"]
    assert audit(other, "--baseline", saved).exit_code == 0


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        (["--criteria", "cipta"], "unknown-preset"),
        (["--criteria", "absent.toml"], "file-not-found"),
        (["--min-pressure", "10kg"], "unknown-unit"),
        (["--rule", "tank_empty"], "bad-criteria"),
        (["--baseline", "absent.json"], "file-not-found"),
        (["--duration", "24"], "bad-time"),
        (["--accuracy", "5"], "bad-accuracy"),
        (["--engine", "epanat"], "unknown-engine"),
        (["-o", "audit.pdf"], "unknown-format"),
    ],
)
def test_mistakes_exit_2_with_json_for_each_model(flags, code):
    done = audit(TOWN, packaged("Net1.inp"), *flags, "--json")
    assert (done.exit_code, [record["diagnostics"][-1]["code"] for record in records(done)]) == (2, [code, code])


def test_findings_never_replace_the_model(tmp_path):
    (tmp_path / "desa.xlsx").write_text("mine")
    assert "output-is-input" in audit(tmp_path / "desa.xlsx", "-o", tmp_path / "desa.xlsx").stderr
    assert (tmp_path / "desa.xlsx").read_text() == "mine"


def test_an_output_that_cannot_be_written_does_not_lose_the_verdict(tmp_path):
    (tmp_path / "audit.csv").mkdir()
    done = audit(TOWN, "-o", tmp_path / "audit.csv", "--json")
    (record,) = records(done)
    assert (done.exit_code, record["verdict"], record["diagnostics"][-1]["code"]) == (2, "pass", "cannot-write")
