"""The workbook's saved values against the solver, and its formulas against LibreOffice."""

import os
import shutil
import subprocess
from itertools import takewhile

import openpyxl
import pytest
from click.testing import CliRunner
from python_calamine import CalamineWorkbook

import inptools
from inptools import data
from inptools.cli.app import app
from inptools.messages import Words, languages
from inptools.reports.working_workbook import book
from tests.support import packaged

WORDS = data.load("working")["texts"]
# All synthetic. Two loops, and a pseudo-loop between two reservoirs.
GRID = """
[JUNCTIONS]
007 10 12
1-2 12 20
=C 8 15
D 11 9
[RESERVOIRS]
R 60
S 57
[PIPES]
P1 R 007 500 300 {0} 2
P2 007 1-2 400 200 {0}
P3 =C 007 600 200 {0} 5
P4 1-2 =C 300 100 {0}
P5 1-2 D 500 150 {0}
P6 D =C 450 150 {0}
P7 S D 800 150 {0}
P8 R D 100 100 {0} 0 Closed
[OPTIONS]
Units LPS
Headloss {1}
"""
HAZEN, DARCY, MANNING = GRID.format(120, "H-W"), GRID.format(0.1, "D-W"), GRID.format(0.011, "C-M")
# An oil, in which the pipes are laminar, transitional and turbulent.
VISCOUS = DARCY + "Viscosity 30\n"
PUMPED = (
    HAZEN
    + """
[RESERVOIRS]
W 20
[PUMPS]
U1 W 007 HEAD one SPEED 1.1
U2 W 1-2 HEAD many SPEED 0.95
U3 W D POWER 4
[CURVES]
one 15 38
many 0 60
many 6 55
many 12 46
many 25 20
"""
)
REGULATED = (
    HAZEN
    + """
[JUNCTIONS]
E 0 2
F 0 3
G 0 4
[PIPES]
P9 E F 200 100 120
P10 F G 200 100 120 0 CV
P11 E G 300 80 120
[VALVES]
V1 D E 100 PRV 30
V2 007 F 100 FCV 1
V3 007 D 100 TCV 40
"""
)
CURVED = HAZEN + "[VALVES]\nV1 007 D 100 GPV loss\nV2 R 1-2 100 PBV 1 3\n[CURVES]\nloss 0 0\nloss 2 1\nloss 9 8\n"
BRANCH = (
    "[JUNCTIONS]\nA 0 5\nB 0 5\n[RESERVOIRS]\nR 50\n[PIPES]\nP1 R A 90 99 1\nP2 B A 90 99 1\n[OPTIONS]\nUnits LPS\n"
)
GIVEN = {"P1": {"K": 300}, "P3": {"f": 0.02}, "P4": {"K/f": 2e6}}
CASES = {
    "hazen": (HAZEN, {}),
    "darcy": (DARCY, {}),
    "manning": (MANNING, {}),
    "viscous": (VISCOUS, {}),
    "at-once": (DARCY, {"order": "at-once"}),
    "given": (DARCY, {"resistances": GIVEN}),
    "pumped": (PUMPED, {}),
    "regulated": (REGULATED, {}),
    "curved": (CURVED, {}),
    "branch": (BRANCH + "Headloss D-W\n", {}),
    "us-units": (packaged("Net1.inp").read_text(), {}),
    "simultaneous": (PUMPED, {"method": "simultaneous"}),
    "node-darcy": (VISCOUS, {"method": "node"}),
    "node-at-once": (HAZEN, {"method": "node", "order": "at-once"}),
    "node-pumped": (PUMPED, {"method": "node"}),
    "node-regulated": (REGULATED, {"method": "node"}),
    "node-groups": (packaged("Net2.inp").read_text(), {"method": "node"}),
}
# These run to the end, and have a diameter changed. All are compared after two iterations, which is quicker.
WHOLE = ("hazen", "darcy", "viscous", "regulated", "branch", "simultaneous", "node-darcy")
# An edit that must turn the verdict red: the case, the cell by id and header, its new value, and the verdict.
SPOILED = {
    "continuity": ("hazen", "P1", "Starting flow", 999, "discontinuous"),
    "no-diameter": ("hazen", "P2", "Diameter", 0, "broken"),
    "backwards": ("simultaneous", "W", "Fixed head", -12, "misfits"),
    "prv-starved": ("regulated", "E", "Fixed head", 70, "misfits"),
    "far-off": ("hazen", "P4", "Starting flow", 1e10, "not_converged"),
}


def solved(folder, text, **options):
    (folder / "model.inp").write_text(text)
    network = inptools.read(folder / "model.inp")
    return network, inptools.hardy_cross(network, **options)


def saved(path, sheet):
    return CalamineWorkbook.from_path(path).get_sheet_by_name(sheet).to_python()


def column(rows, header):
    """The position of the first column with this header, and the rows of its table by id."""
    starts = (header + " (", header + " D (")
    top, position = next((r, c) for r, row in enumerate(rows) for c, x in enumerate(row) if str(x).startswith(starts))
    return position, {rows[r][0]: r for r in takewhile(lambda r: rows[r][0], range(top + 1, len(rows)))}


def answers(path, header):
    position, numbers = column(rows := saved(path, "Results"), header)
    return {id: rows[number][position] for id, number in numbers.items()}


def verdict(path):
    return saved(path, "Results")[1][0]


def edit(source, target, *changes):
    """openpyxl drops the saved values, so that whatever is read back has been calculated."""
    workbook = openpyxl.load_workbook(source)
    for id, header, value in changes:
        position, numbers = column(saved(source, "Input"), header)
        workbook["Input"].cell(numbers[id] + 1, position + 1).value = value
    workbook.save(target)


def changed_pipe(network):
    return network.pipes.index[1], network.pipes["diameter"].iloc[1] * 0.75


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder, cases = tmp_path_factory.mktemp("working"), {}
    for name in WHOLE:
        network, working = solved(folder, CASES[name][0], **CASES[name][1])
        assert working.write(folder / f"{name}.xlsx").diagnostics == []
        cases[name] = network, working, folder / f"{name}.xlsx"
    return cases


@pytest.fixture(scope="module")
def stopped(tmp_path_factory):
    folder, cases = tmp_path_factory.mktemp("stopped"), {}
    for name, (text, options) in CASES.items():
        cases[name] = solved(folder, text, iterations=2, **options)[1], folder / f"{name}.xlsx"
        assert cases[name][0].write(cases[name][1]).diagnostics == []
    return cases


def test_saved_values_are_the_solvers(written):
    for name, (_, working, path) in written.items():
        scale = working.flows.abs().max()
        assert answers(path, "Flow") == pytest.approx(working.flows.to_dict(), abs=2e-5 * scale), name
        assert answers(path, "Head") == pytest.approx(working.heads.to_dict(), abs=1e-3), name
        assert answers(path, "Pressure") == pytest.approx(working.pressures.to_dict(), abs=1e-3), name
        assert verdict(path) == WORDS["no_loops" if name == "branch" else "converged"], name


def test_libreoffice_recalculates(written, stopped, tmp_path):
    """One test, because starting LibreOffice is what takes the time."""
    if not (soffice := shutil.which("soffice")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("LibreOffice (soffice) is not installed")
    for name, (network, _, path) in written.items():
        id, diameter = changed_pipe(network)
        edit(path, tmp_path / f"{name}.xlsx", (id, "Diameter", diameter))
    untouched = ("viscous", "given", "curved", "simultaneous", "node-at-once", "node-pumped", "node-groups")
    for name in untouched:
        edit(stopped[name][1], tmp_path / f"same-{name}.xlsx")
    for name, (case, *change, _) in SPOILED.items():
        edit(written[case][2], tmp_path / f"{name}.xlsx", change)
    edit(written["hazen"][2], tmp_path / "restarted.xlsx", ("P4", "Starting flow", -30), ("D", "Demand", 25))
    out, profile = tmp_path / "out", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [soffice, profile, "--headless", "--convert-to", "xlsx", "--outdir", out, *tmp_path.glob("*.xlsx")]
    subprocess.run(command, check=True, capture_output=True, timeout=240)

    def agrees(name, network, before):
        flows = inptools.hardy_cross(network, "simultaneous").flows
        found = answers(out / f"{name}.xlsx", "Flow")
        assert found == pytest.approx(flows.to_dict(), abs=2e-5 * flows.abs().max()), name
        assert verdict(out / f"{name}.xlsx") == WORDS["no_loops" if name == "branch" else "converged"], name
        assert name == "branch" or (flows - before.flows).abs().max() > 1e-3 * flows.abs().max(), name

    for name, (network, working, _) in written.items():
        network, (id, diameter) = network.copy(), changed_pipe(network)
        network.pipes.loc[id, "diameter"] = diameter
        agrees(name, network, working)
    network = written["hazen"][0].copy()
    network.junctions.loc["D", "demand"] = 25
    agrees("restarted", network, written["hazen"][1])
    for name, (*_, expected) in SPOILED.items():
        assert verdict(out / f"{name}.xlsx") == saved(out / f"{name}.xlsx", "Input")[1][0] == WORDS[expected], name
    for name in untouched:
        for sheet in ("Input", "Iterations", "Results"):
            paths = stopped[name][1], out / f"same-{name}.xlsx"
            before, after = ([cell for row in saved(path, sheet) for cell in row if cell != ""] for path in paths)
            assert after == [x if isinstance(x, str) else pytest.approx(x, rel=1e-8, abs=1e-9) for x in before], name


def test_a_stopped_working_ends_where_the_solver_did(stopped):
    for name, (working, path) in stopped.items():
        assert answers(path, "Head") == pytest.approx(working.heads.to_dict(), abs=1e-8), name
        if working.method != "node":
            assert answers(path, "Flow") == pytest.approx(working.flows.to_dict(), abs=1e-8), name
        assert verdict(path) == WORDS["no_loops" if name == "branch" else "not_converged"], name


def test_the_viscous_case_has_all_three_regimes(written):
    sheet = openpyxl.load_workbook(written["viscous"][2], data_only=True)["Results"]
    reynolds = [row[7] for row in sheet.iter_rows(values_only=True) if isinstance(row[7], float)]
    assert {(value > 2000) + (value > 4000) for value in reynolds} == {0, 1, 2}


def test_ids_stay_text_and_only_free_flows_are_inputs(written):
    sheet = openpyxl.load_workbook(written["hazen"][2])["Input"]
    ids = {cell.value: cell.data_type for cell in sheet["A"]}
    assert [ids[id] for id in ("007", "1-2", "=C")] == ["s"] * 3
    position, numbers = column(list(sheet.values), "Starting flow")
    flows = [sheet.cell(number + 1, position + 1) for number in numbers.values()]
    marked = [cell for cell in flows if cell.fill.fill_type]
    assert len(marked) == 3
    assert marked == [cell for cell in flows if cell.data_type == "n"]


def test_cut_off_junctions_are_told_and_get_no_head(tmp_path):
    solved(tmp_path, BRANCH + "[STATUS]\nP2 Closed\n")[1].write(path := tmp_path / "cut.xlsx")
    assert saved(path, "Results")[2][0] == WORDS["some_cut_off"].format(count=1)
    assert answers(path, "Head")["B"] == "cut off"
    assert answers(path, "Flow") == pytest.approx({"P1": 5, "P2": 0})


def test_verdicts_fit_in_a_formula_in_every_language():
    verdicts = ("converged", "no_loops", "not_converged", "misfits", "broken", "continuous", "discontinuous")
    assert max(len(Words(code)(WORDS[key])) for code in languages() for key in verdicts) <= 255


@pytest.mark.parametrize(
    ("text", "method", "limit", "reason"),
    [
        (HAZEN, "loop", {"MAX_ROWS": 80}, "80 rows"),
        (HAZEN, "simultaneous", {"MAX_SIMULTANEOUS_LOOPS": 2}, "2 loops"),
        (CURVED, "node", {}, "GPV"),
        (BRANCH + "[STATUS]\nP1 Closed\n", "node", {}, "No junction"),
        (HAZEN + "[EMITTERS]\nD 1\n", None, {}, "engine"),
    ],
)
def test_what_formulas_cannot_carry_is_given_as_values(text, method, limit, reason, tmp_path, monkeypatch):
    for name, value in limit.items():
        monkeypatch.setattr(book, name, value)
    _, working = solved(tmp_path, text, method=method)
    (warning,) = working.write(path := tmp_path / "values.xlsx").diagnostics
    assert (warning.code, warning.severity) == ("no-live-formulas", "warning")
    assert reason in warning.message
    assert answers(path, "Flow") == working.flows.to_dict()


@pytest.mark.parametrize(
    ("name", "language", "code"), [("a.csv", "en", "unknown-format"), ("a.xlsx", "x", "unknown-language")]
)
def test_refusals(written, tmp_path, name, language, code):
    with pytest.raises(inptools.InputError) as caught:
        written["hazen"][1].write(tmp_path / name, language)
    assert [found.code for found in caught.value.diagnostics] == [code]
    assert not list(tmp_path.iterdir())


def test_the_command_writes_it_in_indonesian(tmp_path):
    (model := tmp_path / "model.inp").write_text(DARCY)
    result = CliRunner().invoke(app, ["hardycross", str(model), "--lang", "id", "-o", str(tmp_path / "kerja.xlsx")])
    assert result.exit_code == 0
    workbook = openpyxl.load_workbook(tmp_path / "kerja.xlsx", data_only=True)
    assert workbook.sheetnames == ["Masukan", "Iterasi", "Hasil"]
    assert workbook["Hasil"]["A2"].value.startswith("Konvergen")
