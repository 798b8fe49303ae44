"""A run leaves nothing behind, and minds neither its folder nor its neighbours."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import inptools
from inptools.engines.run import Run
from tests.small_models import ENGINES, RULES, one_pipe, saved, starved
from tests.support import HAS_WNTR

EXTRA = f"{RULES}[OPTIONS]\nQuality Age"


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """An empty working folder and an empty temporary one, neither with an ASCII name."""
    working, temporary = tmp_path / "Dusun Ñ 水", tmp_path / "tëmp 水"
    working.mkdir()
    temporary.mkdir()
    monkeypatch.chdir(working)
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    return working, temporary


@pytest.mark.parametrize("engine", ENGINES)
def test_no_file_is_left_under_names_that_are_not_ascii(folders, engine, capfd):
    working, temporary = folders
    # On Windows, the files of `capfd` can be seen.
    of_pytest = list(temporary.iterdir())
    stray = f'{EXTRA}\nHydraulics Save flows.hyd\n[REPORT]\nFile "report.txt"\nStatus Full'
    net = inptools.read(path := saved(working, stray, name="jaringan é.inp"))
    assert inptools.simulate(net, engine=engine).reliable
    with pytest.raises(inptools.SimulationError):
        inptools.simulate(starved(one_pipe(3600)), engine=engine)
    abandoned = Run(net, engine=engine).steps()
    next(abandoned)
    del abandoned
    assert [*working.iterdir(), *temporary.iterdir()] == [path, *of_pytest]
    assert capfd.readouterr() == ("", "")


@pytest.mark.skipif(sys.platform == "win32", reason="a folder's mode does not stop writing on Windows")
@pytest.mark.parametrize("engine", ENGINES)
def test_a_read_only_folder(tmp_path, monkeypatch, engine):
    # Modes do not bind root, but nobody can make a file in /proc.
    folder = "/proc" if os.geteuid() == 0 and sys.platform == "linux" else tmp_path
    net = inptools.read(saved(tmp_path, EXTRA))
    expected = inptools.simulate(net, engine=engine)
    monkeypatch.chdir(folder)
    tmp_path.chmod(0o555)
    try:
        assert inptools.simulate(net, engine=engine).quality.equals(expected.quality)
    finally:
        tmp_path.chmod(0o755)


def test_a_temporary_folder_that_the_engine_cannot_name_is_passed_over(tmp_path, monkeypatch):
    (awkward := tmp_path / "a;b").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(awkward))
    assert inptools.simulate(inptools.read(saved(tmp_path, EXTRA))).reliable
    assert not list(awkward.iterdir())


def variants(folder, count):
    networks = [inptools.read(saved(folder, EXTRA)) for _ in range(count)]
    for number, net in enumerate(networks):
        net.options.demand_multiplier = 1 - number / 50
    return networks


def test_threads(tmp_path):
    engines = [engine for engine in ENGINES if HAS_WNTR or engine != "wntr"]
    jobs = [(net, engine) for net in variants(tmp_path, 6) for engine in engines]

    def work(job):
        return inptools.simulate(job[0], engine=job[1], duration="24h")

    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(work, jobs))
    for one, other in zip(together, map(work, jobs), strict=True):
        assert one.head.equals(other.head)
        assert one.quality.equals(other.quality)


def test_processes(tmp_path):
    networks = variants(tmp_path, 4)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        together = list(pool.map(inptools.simulate, networks))
    for results, net in zip(together, networks, strict=True):
        assert results.pressure.equals(inptools.simulate(net).pressure)


def test_epyts_library_alone_is_enough_and_epyt_is_not_imported(tmp_path):
    script = (
        "import sys; sys.modules['epanet'] = sys.modules['epanet_plus'] = None\n"
        "import inptools\n"
        "from inptools.engines import libraries\n"
        "results = inptools.simulate(inptools.read(sys.argv[1]))\n"
        "assert not {'epyt', 'wntr', 'scipy', 'matplotlib'} & set(sys.modules)\n"
        "print(results.head.iloc[-1]['T'], libraries.library()._name)"
    )
    path = saved(tmp_path)
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, check=True)
    head, library = done.stdout.split(maxsplit=1)
    assert "epyt" in library
    assert float(head) == pytest.approx(inptools.simulate(inptools.read(path)).head.iloc[-1]["T"], abs=1e-6)
