import json
import re

import pytest
import xlsxwriter
from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from tests.support import packaged, shared

STEEL = "cases/hardy-cross/two-loop-steel"


def command(model, *flags):
    return CliRunner().invoke(app, ["hardycross", *map(str, (model, *flags))], catch_exceptions=False)


def steel(*flags):
    return command(shared(f"{STEEL}.inp"), *flags)


def test_the_table_is_the_textbooks():
    result = steel("--start", shared(f"{STEEL}.start.csv"))
    lines = [line.split() for line in result.stdout.splitlines()]
    assert result.exit_code == 0
    assert " ".join(lines[5]) == "Pipe Q (m3/s) Re f K h (m) h/Q new Q"
    flow, _, friction, k, loss, ratio, new = map(float, lines[6][1:])
    assert k == pytest.approx(8 * friction * 1000 / (9.8696 * 9.81 * 0.6**5), rel=1e-3)
    assert (flow, loss, ratio) == pytest.approx((0.25, k * 0.25**2, k * 0.25), rel=1e-4)
    assert new == pytest.approx(flow - float(lines[10][1]) / (2 * float(lines[10][2])), abs=1e-6)
    assert ["P6", "-27.439"] in lines


@pytest.mark.parametrize("method", ["loop", "node", "simultaneous"])
def test_json_and_text(method):
    record = json.loads(steel("--method", method, "--json").stdout)
    assert (record["method"], record["converged"], record["units"]["flow"]) == (method, True, "L/s")
    assert record["flows"]["P1"] == pytest.approx(237.373, abs=0.001)
    assert record["heads"]["A"] == 50
    assert f"Converged in {record['iterations']} iterations." in steel("--method", method).stdout


def test_not_converging_names_the_worst_loop():
    result = steel("--start", shared(f"{STEEL}.start.csv"), "--iterations", 1)
    assert result.exit_code == 3
    assert "The worst is loop 2 (P2, P7, P6, P5)" in result.stderr
    assert "more --iterations" in result.stderr
    assert "NOT CONVERGED" in result.stdout


def test_a_start_that_breaks_continuity_is_refused_by_cell(tmp_path):
    path = tmp_path / "start.csv"
    path.write_text(shared(f"{STEEL}.start.csv").read_text().replace("P5,200", "P5,210"))
    result = steel("--start", path, "--json")
    assert result.exit_code == 2
    assert {(found["code"], found["cell"]) for found in json.loads(result.stdout)["diagnostics"]} == {
        ("bad-start", "B6")
    }


def test_indonesian_csv_in_other_units(tmp_path):
    path = tmp_path / "awal.csv"
    path.write_text("Tugas 3;\nNo. Pipa;Debit awal (m3/detik)\nP1;0,25\nP6;0,05\n")
    assert steel("--start", path).stdout == steel("--start", shared(f"{STEEL}.start.csv")).stdout


@pytest.mark.parametrize(
    ("flags", "plain", "dressed"),
    [
        (["--start"], "pipe,flow\nP1,250\nP6,50", "Pipe,Flow\n,m3/s\nP1,0.25\nP6,0.05\nTotal,0.3"),
        (["--method", "node", "--start"], "node,head\nB,45.72", "Node,Head\n,(ft)\nB,150\nTotal,150"),
        (["--resistances"], "pipe,K\nP1,12.5\nP2,40", "Pipe,K\n-,s²/m⁵\nP1,12.5\nP2,40\nJumlah,52.5"),
        (
            ["--loops"],
            "loop,pipes\nI,P1 P2 -P3 -P4\nII,P5 P6 -P7 -P2",
            "Loop,Pipe,Sign\n(-),(-),(+/-)\nI,P1,+\n,P2,+\n,P3,-\n,P4,-1\n\nII,P5 P6,1\n,P7 P2,-\nTotal,8",
        ),
    ],
)
def test_a_title_a_units_row_and_a_total_are_taken(flags, plain, dressed, tmp_path):
    (tmp_path / "plain.csv").write_text(plain)
    (tmp_path / "dressed.csv").write_text(f"Exercise 3: two loops\n\n{dressed}\n", encoding="utf-8")
    expected, result = (steel(*flags, tmp_path / name) for name in ("plain.csv", "dressed.csv"))
    assert (result.exit_code, result.stdout) == (0, expected.stdout)
    assert "totals are not read" in result.stderr


@pytest.mark.parametrize(
    ("flag", "text", "code", "cell"),
    [
        ("--start", "pipe,flow\nP1,250\nP6,50,5", "extra-cells", "C3"),
        ("--start", "pipe,flow\nP1,250\nP1,50", "duplicate-id", "A3"),
        ("--start", "pipe,flow\nP1,much\nP6,50", "bad-number", "B2"),
        ("--start", "pipe,flow\nP1,250\n,50", "missing-value", "A3"),
        ("--start", "pipe,flow,Q\nP1,250,250\nP6,50,50", "duplicate-column", "C1"),
        ("--start", "pipe,length\nP1,250", "missing-column", None),
        ("--resistances", "pipe,K (kg)\nP1,2", "unknown-unit", "B2"),
        ("--loops", "loop,pipe,sign\nI,P1,up", "bad-value", "C2"),
        ("--loops", "loop,pipes\nI,P1,P2,P33", "unknown-reference", "D2"),
    ],
)
def test_a_bad_table_is_refused_by_cell(flag, text, code, cell, tmp_path):
    (path := tmp_path / "own.csv").write_text(text)
    (found,) = json.loads(steel(flag, path, "--json").stdout)["diagnostics"]
    assert (found["code"], found.get("cell")) == (code, cell)


@pytest.mark.parametrize("method", ["loop", "node"])
def test_the_screen_in_indonesian(method):
    text = steel("--method", method, "--lang", "id").stdout
    assert "237,373" in text
    assert "Konvergen" in text
    assert not re.search(r"\d\.\d|Iteration|corrected", text)


def test_python_writes_what_the_command_writes(tmp_path):
    steel("-o", tmp_path / "command.xlsx", "--lang", "id")
    inptools.hardy_cross(inptools.read(shared(f"{STEEL}.inp"))).write(tmp_path / "python.xlsx", "id")
    assert (tmp_path / "python.xlsx").read_bytes() == (tmp_path / "command.xlsx").read_bytes()


def test_one_workbook_holds_loops_flows_and_resistances(tmp_path):
    path = tmp_path / "mine.xlsx"
    tables = [
        [["Loop", "Pipes"], ["I", "P1 P2 -P3 -P4"], ["II", "P5", "P6"], ["", "-P7, -P2"]],
        [["Pipe", "Q", "K"], ["P1", 250, 12.5], ["P6", 50]],
    ]
    with xlsxwriter.Workbook(path) as book:
        for rows in tables:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    result = steel("--loops", path, "--start", path, "--resistances", path)
    assert result.exit_code == 0
    assert "Iteration 1. Loop II" in result.stdout
    assert result.stdout.splitlines()[6].split()[:4] == ["P1", "0.250000", "12.5", "0.78125"]
    assert steel("--start", path, "-o", path).exit_code == 2


def test_the_node_method_starts_from_given_heads(tmp_path):
    path = tmp_path / "heads.csv"
    path.write_text("node,head (ft)\nB,150\n")
    result = steel("--method", "node", "--start", path)
    assert result.exit_code == 0
    assert "Iteration 1. Junction B at 45.72" in result.stdout
    assert result.stdout.isascii()


def test_long_output_is_cut():
    short, full = (command(packaged("Net3.inp"), *flags).stdout for flags in ([], ["--full"]))
    assert short.count("\n") < 700 < full.count("\n")
    assert "left out" in short
    assert "left out" not in full


def test_a_large_model_needs_no_flags():
    result = command(packaged("Net6.inp"))
    assert result.exit_code == 0
    assert "by the simultaneous method" in result.stdout
    assert result.stdout.count("\n") < 120


def test_the_workbook_is_written(tmp_path):
    result = steel("-o", tmp_path / "kerja.xlsx", "--lang", "id")
    assert result.exit_code == 0
    assert (tmp_path / "kerja.xlsx").read_bytes().startswith(b"PK")
