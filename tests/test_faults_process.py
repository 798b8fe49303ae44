"""The program in a process of its own, with a signal, a full disk, a closed pipe, or a poor console or locale."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

import inptools
from tests.small_models import RULES, one_pipe, saved
from tests.support import ROOT, inptools_command

on_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals, limits or locales")


def python(script, *arguments, folder, **variables):
    environment = os.environ | {"TMPDIR": str(folder), "PYTHONPATH": str(ROOT)} | variables
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8", check=False)


@on_posix
@pytest.mark.parametrize(("number", "command"), [(signal.SIGINT, "scenarios -j 2"), (signal.SIGTERM, "audit")])
def test_a_signal_stops_the_work_and_leaves_nothing(number, command, tmp_path):
    model, output = saved(tmp_path), tmp_path / "out.csv"
    output.write_bytes(b"old")
    (changes := tmp_path / "changes.toml").write_bytes(b"schema = 1\n[scenario.More]\ndemand_factor = { all = 1.1 }")
    inputs = [model, changes] if "scenarios" in command else [model]
    process = subprocess.Popen(
        [sys.executable, "-m", "inptools", *command.split(), *inputs, "--duration", "20000d", "-o", output],
        env=os.environ | {"TMPDIR": str(tmp_path)},
        stderr=subprocess.PIPE,
        text=True,
        # A job in the background inherits deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    )
    try:
        while process.poll() is None and not any("model.rpt" in names for _, _, names in os.walk(tmp_path)):
            time.sleep(0.02)
        process.send_signal(number)
        said = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert (process.returncode, said.split(".")[0]) == (128 + number, "Interrupted")
    assert (set(tmp_path.iterdir()), output.read_bytes()) == ({model, changes, output}, b"old")


@on_posix
def test_a_full_disk_gives_an_error_or_the_right_answer(tmp_path):
    """With rules, quality is routed through a file of flows, which the disk may cut short anywhere."""
    script = """
import resource, inptools
from pathlib import Path
net = inptools.read("model.inp")
whole = inptools.simulate(net).quality
def limited(size, work):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
    try:
        print(work())
    except (inptools.InputError, inptools.SimulationError) as error:
        print(error.diagnostics[-1].code, "temporary folder" in str(error) or "too large" in str(error))
for size in range(500, 30_000, 1500):
    limited(size, lambda: inptools.simulate(net).quality.equals(whole))
for name in ("old.inp", "old.xlsx", "tables"):
    limited(60, lambda: net.write(name))
"""
    before = {saved(tmp_path, f"{RULES}[OPTIONS]\nQuality Age"), tmp_path / "old.inp", tmp_path / "old.xlsx"}
    for suffix in ("inp", "xlsx"):
        (tmp_path / f"old.{suffix}").write_bytes(b"old")
    done = python(script, folder=tmp_path)
    lines = done.stdout.splitlines()
    assert (done.stderr, lines[-3:]) == ("", ["cannot-write True"] * 3)
    assert set(lines[:-3]) == {"no-scratch-folder True", "engine-failed True", "True"}
    assert set(tmp_path.iterdir()) == before
    assert {path.read_bytes() for path in tmp_path.glob("old.*")} == {b"old"}


def test_after_a_closed_pipe_the_file_is_written_and_the_status_holds(tmp_path):
    one_pipe().write(model := tmp_path / "a.inp")
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        command = [sys.executable, "-m", "inptools", "audit", model, model, "-o", tmp_path / "a.json"]
        assert subprocess.run(command, stdout=pipe, stderr=pipe, check=False).returncode == 0
    assert len((tmp_path / "a.json").read_bytes().splitlines()) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_under_standard_output_is_told():
    with open("/dev/full", "wb") as full:  # noqa: PTH123
        command = [sys.executable, "-m", "inptools", "--version"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n"), "No space left" in done.stderr) == (2, 1, True)


def test_a_console_that_cannot_print_a_name(tmp_path):
    done = inptools_command("check", saved(tmp_path, name="水.inp"), env=os.environ | {"PYTHONIOENCODING": "cp437"})
    assert (done.returncode, "\\u6c34.inp" in done.stdout) == (0, True)


@pytest.mark.parametrize(
    ("fault", "status", "code"),
    [
        ("KeyError(7)", 3, "internal-error"),
        ("EOFError()", 3, "internal-error"),
        ("MemoryError()", 3, "system-error"),
        ("OSError(36, 'File name too long', 'a.inp')", 2, "system-error"),
    ],
)
def test_an_unforeseen_exception_is_not_taken_for_findings(fault, status, code, tmp_path):
    script = f"""
from inptools.cli import flags
from inptools.cli.app import app, main
@app.command()
@flags.as_json
def fail(as_json):
    raise {fault}
main()
"""
    done = python(script, "fail", "--json", folder=tmp_path)
    assert (done.returncode, json.loads(done.stdout)["diagnostics"][0]["code"]) == (status, code)
    assert ("Traceback" in done.stderr) == (code == "internal-error")


def test_an_interrupt_that_a_destructor_swallows_still_stops_the_work(tmp_path):
    script = """
import signal, time
from inptools.cli.app import app, main
class Deaf:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
@app.command()
def work():
    Deaf()
    for _ in range(500):
        time.sleep(0.01)
    print("went on")
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""
    done = python(script, "work", folder=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.split(".")[0]) == (130, "", "Interrupted")


@on_posix
def test_a_locale_with_a_decimal_comma(tmp_path):
    build = ["localedef", "-i", "id_ID", "-f", "ISO-8859-1", tmp_path / "id_ID"]
    if not shutil.which("localedef") or subprocess.run(build, capture_output=True, check=False).returncode:
        pytest.skip("the Indonesian locale cannot be built")
    script = """
import locale, inptools
locale.setlocale(locale.LC_ALL, "id_ID")
inptools.read("a.inp").write("b.inp")
print(locale.str(0.5), inptools.simulate(inptools.read("b.inp")).head.iloc[0]["J"], locale.str(0.5))
"""
    (net := one_pipe(demand=5.75)).write(tmp_path / "a.inp")
    first, head, last = python(script, folder=tmp_path, LOCPATH=str(tmp_path)).stdout.split()
    assert (first, float(head), last) == ("0,5", inptools.simulate(net).head.iloc[0]["J"], "0,5")
