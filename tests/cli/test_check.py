"""`inptools check`."""

import json

from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from tests.support import MODELS, shared

SOUND = "[JUNCTIONS]\nJ-1 5 1\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J-1 100 100 130\n[OPTIONS]\nUnits LPS\n"


def check(*arguments):
    return CliRunner().invoke(app, ["check", *map(str, arguments)], catch_exceptions=False)


def saved(tmp_path, text):
    (tmp_path / "model.inp").write_text(text)
    return tmp_path / "model.inp"


def test_a_sound_model(tmp_path):
    result = check(saved(tmp_path, SOUND), "--strict")
    assert result.exit_code == 0
    assert result.stdout.endswith(": no problems in 1 junction, 1 reservoir, 1 pipe. Ready to run.\n")


def test_warnings_fail_only_when_asked(tmp_path):
    path = saved(tmp_path, SOUND + "[PATTERNS]\nspare 1\n")
    assert (check(path).exit_code, check(path, "--strict").exit_code) == (0, 1)
    assert "line 10: warning: nothing uses pattern spare" in check(path).stdout


def test_all_errors_at_once_with_counts_and_repeats_grouped(tmp_path):
    pipes = "".join(f"Q{number} R J-1 -1 100 130\n" for number in range(20))
    path = saved(tmp_path, f"{SOUND}[PIPES]\n{pipes}X R J1 1 wide 130\n")
    result = check(path, "--strict")
    assert result.exit_code == 2
    assert all(text in result.stdout for text in ('Did you mean "J-1"?', "and 15 more", "22 errors in"))
    record = json.loads(check(path, "--json").stdout)
    assert record["counts"] == {"junctions": 1, "reservoirs": 1, "tanks": 0, "pipes": 22, "pumps": 0, "valves": 0}
    assert len([each["line"] for each in record["diagnostics"]]) == 22


def test_several_models_give_the_highest_status(tmp_path):
    result = check(tmp_path / "absent.inp", MODELS / "town.inp", "--json")
    absent, town = map(json.loads, result.stdout.splitlines())
    assert result.exit_code == 2
    assert not any(absent["counts"].values())
    assert town["counts"] == inptools.read(MODELS / "town.inp").counts


def test_a_workbook_with_five_mistakes():
    result = check(shared("cases/sheets/refused/five-mistakes.xlsx"))
    assert all(cell in result.stdout for cell in ("Junctions!B3", "Pipes!C3", "Pipes!E5", "Pipes!D6", "Pipes!A7"))


def test_a_column_flag_with_no_meaning_is_refused():
    result = check(MODELS / "village", "--column", "Ukuran")
    assert result.exit_code == 2
    assert "HEADER=NAME" in result.stdout


def test_in_python_a_mended_error_goes_and_a_row_that_was_never_read_stays(tmp_path):
    net = inptools.read(saved(tmp_path, SOUND.replace("100 100", "0 100") + "[CONTROLS]\nnonsense\n"), strict=False)
    assert [each.code for each in inptools.check(net)] == ["read-in-part", "out-of-range"]
    net.pipes.loc["P", "length"] = 100
    assert [each.code for each in inptools.check(net)] == ["read-in-part"]
