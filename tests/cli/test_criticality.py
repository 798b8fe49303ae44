"""`inptools criticality`."""

import json

import pandas as pd
import pytest
from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from tests.small_models import one_pipe


def run(*arguments):
    return CliRunner().invoke(app, ["criticality", "--jobs", "1", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def model(tmp_path):
    net = one_pipe()
    net.add_pipe("twin", "R", "J", 1000, 100, 130)
    net.add_junction("K", 10, 2)
    net.add_pipe("spur", "J", "K", 100, 50, 130)
    net.write(tmp_path / "model.inp")
    return tmp_path / "model.inp"


def test_the_ranking_reaches_every_output(model):
    files = [model.with_suffix(suffix) for suffix in (".csv", ".xlsx", ".json", ".html")]
    result = run(model, "--json", "--lang", "id", *(part for file in files for part in ("-o", file)))
    record = json.loads(result.stdout)
    assert result.exit_code == 1
    assert {id: row["rank"] for id, row in record["pipes"].items()} == {"spur": 1, "P": 2, "twin": 2}
    assert json.loads(files[2].read_text()) | {"files": list(map(str, files))} == record
    assert pd.read_excel(files[1], "Pipa", engine="calamine")["Kebutuhan tak terlayani (L/s)"].tolist() == [2, 0, 0]
    run(model, "-o", files[1])
    for table in (pd.read_csv(files[0]), pd.read_excel(files[1], "Pipes", engine="calamine")):
        assert table["demand_lost (L/s)"].tolist() == [2, 0, 0]
    assert "Kekritisan pipa" in files[3].read_text(encoding="utf-8")


def test_harmless_closures_are_nothing_to_act_on(model):
    result = run(model, "--pipe", "P,twin")
    assert (result.exit_code, "0 of 2" in result.stdout) == (0, True)


def test_a_closure_with_no_solution_is_no_trustworthy_answer(model):
    net = inptools.read(model)
    net.pipes.loc["twin", "status"] = "CLOSED"
    net.add_pipe("thin", "R", "J", 1000, 25, 130)
    net.controls += [inptools.Control("twin", *when, "J") for when in (("OPEN", "BELOW", 15), ("CLOSED", "ABOVE", 20))]
    net.write(model)
    result = run(model, "--json", "-o", model.with_suffix(".html"), "-o", model.with_suffix(".xlsx"))
    assert (result.exit_code, json.loads(result.stdout)["failed"]) == (3, ["P"])


@pytest.mark.parametrize("flags", [("--pipe", "Spur"), ("--time", "7"), ("--min-pressure", "ten"), ("-o", "a.pdf")])
def test_a_mistake_is_bad_input(model, flags):
    result = run(model, "--json", *flags)
    assert result.exit_code == 2
    assert json.loads(result.stdout)["diagnostics"][-1]["severity"] == "error"
