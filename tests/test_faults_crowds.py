"""Many runs at once, a thin installation, and input at the ends of what can be computed."""

import multiprocessing
import os
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import inptools
from inptools.hardycross.loop_graph import Basis
from inptools.model.patterns import DemandSchedule
from inptools.model.topology import Topology
from inptools.studies.size import highs
from tests.small_models import RULES, one_pipe, saved


@pytest.fixture
def sixteen(tmp_path, monkeypatch):
    """Different models, and a check that their runs leave no file."""
    net = inptools.read(path := saved(tmp_path, f"{RULES}[OPTIONS]\nQuality Age"))
    monkeypatch.chdir(tmp_path)
    networks = [net.copy() for _ in range(16)]
    for number, each in enumerate(networks):
        each.options.demand_multiplier = 1 - number / 50
    yield networks
    assert list(tmp_path.iterdir()) == [path]


def assert_as_alone(together, networks):
    for results, alone in zip(together, map(inptools.simulate, networks), strict=True):
        assert results.head.equals(alone.head)
        assert results.quality.equals(alone.quality)


def test_sixteen_threads(sixteen):
    start = threading.Barrier(16)

    def work(net):
        start.wait(60)
        return inptools.simulate(net)

    with ThreadPoolExecutor(16) as pool:
        assert_as_alone(list(pool.map(work, sixteen)), sixteen)


def test_sixteen_processes(sixteen):
    # A fork server imports once for all sixteen. tests/engines/test_isolation.py spawns.
    context = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")
    context.set_forkserver_preload(["inptools.engines.run", "inptools.engines.toolkit", __name__])
    with ProcessPoolExecutor(16, context) as pool:
        assert_as_alone(list(pool.map(inptools.simulate, sixteen)), sixteen)


def test_sizing_in_threads_gives_standard_output_back(capfd):
    def work(rank):
        time.sleep(0.01 * rank)
        with highs._without_stray_lines():
            time.sleep(0.03)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(work, range(2)))
    os.write(1, b"still here")
    assert capfd.readouterr().out == "still here"


def test_every_study_with_epyts_library_alone(tmp_path):
    """A package of the same name hides the other library, from the workers too. No default encoding is relied on."""
    for name in ("epanet", "epanet_plus"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").touch()
    script = """
import os, sys
sys.path.insert(0, os.getcwd())
import warnings, inptools
from inptools.engines import libraries
warnings.filterwarnings("error", category=EncodingWarning, module="inptools")
net = inptools.read("model.inp")
net.times.duration = 4 * 3600
print("epyt" in libraries.library()._name, inptools.audit(net).verdict, inptools.validate(net).verdict)
print(inptools.size(inptools.read("pipe.inp")).feasible, inptools.scenarios(net, "changes.toml", jobs=1).verdict)
print(inptools.fireflow(net, jobs=2).nodes.to_json(double_precision=1))
print(inptools.criticality(net, jobs=1).pipes.to_json(double_precision=1))
"""
    (tmp_path / "changes.toml").write_bytes(b"schema = 1\n[scenario.More]\ndemand_factor = { all = 1.1 }")
    one_pipe().write(tmp_path / "pipe.inp")
    net = inptools.read(saved(tmp_path))
    net.times.duration = 4 * 3600
    command = [sys.executable, "-X", "warn_default_encoding", "-W", "error::RuntimeWarning", "-c", script]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.stdout.splitlines() == [
        f"True {inptools.audit(net).verdict} {inptools.validate(net).verdict}",
        f"True {inptools.scenarios(net, tmp_path / 'changes.toml', jobs=1).verdict}",
        inptools.fireflow(net, jobs=1).nodes.to_json(double_precision=1),
        inptools.criticality(net, jobs=1).pipes.to_json(double_precision=1),
    ], done.stderr


def test_heads_of_a_graph_with_no_edges():
    none = np.array([], dtype=np.intp)
    assert Basis(1, none, none, none).heads(np.array([])).tolist() == [0]


@pytest.mark.parametrize(("multiplier", "factor"), [(1e200, 1), (1, 1e200)])
def test_an_absurd_demand_gives_no_warning_of_numpy(multiplier, factor):
    net = one_pipe(demand=1e200, demand_multiplier=multiplier, pattern="day")
    net.patterns["day"] = [factor]
    with warnings.catch_warnings(action="error"):
        assert DemandSchedule(net, Topology.of(net)).at(0).max() == np.inf
