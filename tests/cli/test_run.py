import json
import re

import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import inptools
from inptools.cli.app import app
from tests import bare_epanet
from tests.small_models import ENGINES, HALTING, STARVED, saved
from tests.support import shared, untranslated


def run(*arguments):
    return CliRunner().invoke(app, ["run", *map(str, arguments)], catch_exceptions=False)


def run_json(*arguments):
    done = run(*arguments, "--json")
    return done.exit_code, json.loads(done.stdout, parse_constant=pytest.fail)


def test_the_summary_names_the_lowest_pressure_with_its_time():
    done = run(shared("cases/sheets/expected.inp"))
    assert done.exit_code == 0
    assert "-15.49 at 7, 07:00" in done.stdout
    assert "pressure is negative at junction 7" in done.stderr


def test_the_summary_has_every_part(tmp_path):
    text = run(saved(tmp_path, "[ENERGY]\nDemand Charge 3")).stdout
    for part in ("48:00 h", "Pressure (m)", "Tank level (m)", "emitters and leaks", "kWh", "Cost", "peak power"):
        assert part in text
    assert "UNRELIABLE" not in text
    assert "snapshot" in run(saved(tmp_path), "--duration", "0").stdout


@pytest.mark.parametrize("engine", ENGINES)
def test_json_covers_every_step(tmp_path, engine):
    path = saved(tmp_path, "[TIMES]\nReport Timestep 24:00")
    status, summary = run_json(path, "--engine", engine)
    pressure = bare_epanet.run(path, "pressure")["pressure"]
    assert (status, summary["reliable"], summary["steps"]) == (0, True, len(pressure))
    assert summary["engine"].startswith(engine)
    highest = summary["pressure"]["all"]["max"]
    assert highest["value"] == pytest.approx(pressure[list("ABCD")].max(axis=None), abs=1e-3)
    assert highest["value"] == pytest.approx(pressure.loc[highest["time"], highest["element"]], abs=1e-3)
    assert summary["pressure"]["with_demand"]["max"]["value"] == pytest.approx(pressure["B"].max(), abs=1e-3)
    level = pressure["T"]
    expected = {"start": 2, "min": level.min(), "max": level.max(), "end": level.iloc[-1]}
    assert summary["tanks"]["T"] == pytest.approx(expected, abs=1e-3)


def test_a_pattern_and_a_duration_replace_the_models(tmp_path):
    _, summary = run_json(saved(tmp_path), "--pattern", "none", "--duration", "2h", "--accuracy", "1e-6")
    assert summary["reached"] == 7200
    assert summary["balance"]["consumed"] == pytest.approx(12)


def test_heads_of_cut_off_junctions_stay_out_of_the_range(tmp_path):
    _, summary = run_json(saved(tmp_path, "[JUNCTIONS]\nE 0 1\n[PIPES]\nBE B E 10 50 100 0 Closed"))
    assert summary["pressure"]["all"]["min"]["value"] > 0
    assert "cut-off" in [found["code"] for found in summary["diagnostics"]]


@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
def test_the_saved_tables_are_the_results(tmp_path, suffix):
    path, out = saved(tmp_path, "[OPTIONS]\nQuality Age\n[TIMES]\nStart ClockTime 6 AM"), tmp_path / f"hasil é{suffix}"
    status, summary = run_json(path, "-o", out, "--every-step")
    if suffix == ".xlsx":
        nodes, links, energy, messages = pd.read_excel(out, sheet_name=None, engine="openpyxl").values()
    else:
        nodes, links, energy, messages = map(pd.read_csv, summary["files"])
    results = inptools.simulate(inptools.read(path), every_step=True)
    assert status == 0
    for table, column, ours in (
        (nodes, "pressure (m)", results.pressure),
        (nodes, "quality (h)", results.quality),
        (links, "flow (L/s)", results.flow),
        (links, "gradient (m/km)", results.gradient),
    ):
        wide = table.pivot(index="time (h)", columns="id", values=column)
        assert_allclose(wide[ours.columns], ours, atol=1e-12)
        assert_allclose(wide.index * 3600, ours.index)
    assert nodes.loc[0, "clock"] == "06:00"
    assert set(links.loc[links["type"] == "pump", "status"]) == {"open", "closed"}
    assert energy.loc[0, "energy (kWh)"] == pytest.approx(results.energy.loc["P", "energy"])
    assert "Every step balanced" in messages.loc[0, "message"]


def test_results_save_themselves_like_the_command(tmp_path):
    run(path := saved(tmp_path), "-o", tmp_path / "command.csv")
    inptools.simulate(inptools.read(path)).write(tmp_path / "python.csv")
    assert (tmp_path / "python-links.csv").read_bytes() == (tmp_path / "command-links.csv").read_bytes()


@pytest.mark.parametrize("unbalanced", ["STOP", "CONTINUE"])
@pytest.mark.parametrize("duration", ["0", "2h"])
def test_an_unbalanced_run_exits_3_and_marks_its_tables(tmp_path, unbalanced, duration):
    path = saved(tmp_path, f"{STARVED}[OPTIONS]\nUnbalanced {unbalanced}")
    done = run(path, "--duration", duration, "-o", tmp_path / "out.csv")
    assert done.exit_code == 3
    assert "UNRELIABLE" in done.stdout
    assert set(pd.read_csv(tmp_path / "out.csv")["run"]) == {"UNRELIABLE"}
    status, summary = run_json(path, "--duration", duration)
    assert (status, summary["reliable"]) == (3, False)


def test_a_halted_run_names_the_hour(tmp_path):
    done = run(saved(tmp_path, text=HALTING), "--uncorrected")
    assert done.exit_code == 3
    assert "2:00 h of 4:00 h" in done.stdout


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        (["--engine", "epnet"], "unknown-engine"),
        (["--duration", "soon"], "bad-time"),
        (["--accuracy", "5"], "bad-accuracy"),
        (["--pattern", "cipta"], "unknown-pattern"),
        (["-o", "out.pdf"], "unknown-format"),
    ],
)
def test_bad_flags_exit_2(tmp_path, flags, code):
    status, summary = run_json(saved(tmp_path), *flags)
    assert (status, summary["diagnostics"][-1]["code"]) == (2, code)


@pytest.mark.parametrize(("model", "output"), [("a.xlsx", "a.xlsx"), ("a-links.csv", "a.csv"), (".", "a.csv")])
def test_results_never_replace_or_join_the_model(tmp_path, model, output):
    status, summary = run_json(tmp_path / model, "-o", tmp_path / output)
    assert (status, summary["diagnostics"][-1]["code"]) == (2, "output-is-input")


def test_the_summary_survives_an_output_that_cannot_be_written(tmp_path):
    (tmp_path / "out.xlsx").mkdir()
    done = run(saved(tmp_path), "-o", tmp_path / "out.xlsx")
    assert done.exit_code == 2
    assert "Flow balance" in done.stdout
    assert "cannot-write" in done.stderr


def test_in_indonesian_the_screen_has_its_words_and_marks_and_json_does_not(tmp_path):
    path = saved(tmp_path)
    done = run(path, "--lang", "id", "-o", tmp_path / "hasil.xlsx")
    assert not untranslated(done.output.replace(str(tmp_path), ""))
    assert re.search(r"Tekanan \(m\).* \d\.\d{3},\d\b", done.stdout, re.S)
    assert run_json(path, "--lang", "id") == run_json(path)
    assert inptools.validate(inptools.read(path), results=tmp_path / "hasil.xlsx").verdict == "agree"
