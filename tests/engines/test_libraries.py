"""What inptools does on a computer that lacks an EPANET library, WNTR or qdldl."""

import sys

import pytest
from numpy.testing import assert_allclose

import inptools
from inptools.engines import libraries
from inptools.hardycross import loop_graph
from tests.small_models import codes, one_pipe, saved
from tests.support import MODELS


@pytest.fixture
def no_library(monkeypatch, tmp_path):
    """The only library is one that this processor cannot load, as on Arm Linux."""
    (path := tmp_path / "libepanet2.so").write_bytes(b"built for another processor")
    monkeypatch.setattr(libraries, "library_paths", lambda: iter([path]))
    libraries._first_that_loads.cache_clear()
    yield
    libraries._first_that_loads.cache_clear()


@pytest.fixture
def no_wntr(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("wntr.")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.delitem(sys.modules, "inptools.engines.via_wntr", raising=False)
    monkeypatch.setitem(sys.modules, "wntr", None)


def ring():
    """A source at 50 m feeds 10 L/s through two like mains, side by side."""
    net = inptools.Network("LPS")
    net.add_reservoir("R", 50)
    net.add_junction("J", 0, 10)
    for id in ("North", "South"):
        net.add_pipe(id, "R", "J", 1000, 100, 130)
    return net


def pressure(litres):
    """At the end of one of those mains, by Hazen-Williams."""
    return 50 - 10.667 * 1000 * (litres / 1000) ** 1.852 / (130**1.852 * 0.1**4.871)


def test_hardy_cross_solves_a_large_network_without_qdldl(monkeypatch):
    monkeypatch.setattr(loop_graph, "qdldl", None)
    # Every network then counts as large.
    monkeypatch.setattr(loop_graph, "_BANDED_WORK", -1)
    net = inptools.read(MODELS / "town.inp")
    ours, epanets = (
        inptools.simulate(net, engine=name, duration=0, accuracy=1e-6) for name in ("hardycross", "epanet")
    )
    assert ours.reliable
    assert_allclose(ours.head, epanets.head, atol=0.01)


def test_a_file_that_does_not_load_is_passed_over(monkeypatch, tmp_path):
    (broken := tmp_path / "libepanet2.so").write_bytes(b"cut short")
    paths = [broken, *libraries.library_paths()]
    monkeypatch.setattr(libraries, "library_paths", lambda: iter(paths))
    assert libraries._first_that_loads.__wrapped__()._name == libraries.library()._name


@pytest.mark.usefixtures("no_library")
class TestWithNoLibrary:
    def test_asking_for_the_library_itself_is_a_clear_error(self):
        assert not libraries.available()
        with pytest.raises(inptools.SimulationError, match=r"libepanet2.*use the hardycross engine"):
            libraries.library()

    def test_a_run_comes_from_hardy_cross_and_says_so(self):
        results = inptools.simulate(ring())
        assert results.pressure.loc[0, "J"] == pytest.approx(pressure(5), abs=0.01)
        assert results.reliable and results.engine.startswith("hardycross")
        assert [(found.code, found.severity) for found in results.diagnostics] == [("own-solver", "note")]

    def test_choosing_hardy_cross_needs_no_note(self):
        assert inptools.simulate(ring(), engine="hardycross").diagnostics == []

    def test_water_quality_is_not_dropped_quietly(self):
        net = ring()
        net.options.quality, net.times.duration = "AGE", 3600
        assert "quality-not-computed" in codes(inptools.simulate(net).diagnostics)
        assert "quality-not-computed" not in codes(inptools.simulate(net, quality=False).diagnostics)
        with pytest.raises(inptools.InputError, match="EPANET, which cannot be loaded"):
            inptools.audit(net, max_age=24)

    def test_an_audit_finds_the_low_pressure(self):
        audit = inptools.audit(ring(), min_pressure=48)
        assert_allclose(audit.findings.query("rule == 'min_pressure'")["worst"], [pressure(5)], atol=0.01)
        assert "own-solver" in codes(audit.diagnostics)

    def test_a_fire_flow_leaves_the_residual_pressure(self):
        result = inptools.fireflow(ring(), min_pressure=20, jobs=1)
        assert pressure((10 + result.nodes.loc["J", "available"]) / 2) == pytest.approx(20, abs=0.5)
        assert "own-solver" in codes(result.diagnostics)

    def test_closing_one_main_leaves_the_other_to_carry_all(self):
        assert pressure(10) < 35 < pressure(5)
        result = inptools.criticality(ring(), min_pressure=35, jobs=1)
        assert result.pipes["junctions_below"].tolist() == [1, 1]
        assert "own-solver" in codes(result.diagnostics)

    def test_sizing_meets_the_limit(self):
        result = inptools.size(one := ring(), min_pressure=30, pipes=["North"])
        assert result.feasible and "own-solver" in codes(result.diagnostics)
        assert result.network.pipes.loc["North", "diameter"] < one.pipes.loc["North", "diameter"]

    def test_validate_claims_no_second_opinion(self):
        result = inptools.validate(ring())
        assert result.verdict == "agree" and "own-solver" in codes(result.diagnostics)
        assert "not compared with EPANET" in " ".join(result.to_text().split())
        with pytest.raises(inptools.InputError, match="nothing to compare with"):
            inptools.validate(ring(), against="epanet")

    def test_results_from_elsewhere_are_still_checked(self):
        other = ring()
        other.junctions.loc["J", "demand"] = 12
        assert inptools.validate(ring(), results=inptools.simulate(other)).verdict == "disagree"


@pytest.mark.usefixtures("no_wntr")
@pytest.mark.parametrize(
    "call",
    [
        inptools.to_wntr,
        inptools.from_wntr,
        lambda net: inptools.simulate(net, engine="wntr"),
        lambda net: inptools.audit(net, engine="wntr"),
        lambda net: inptools.validate(net, against="wntr"),
    ],
    ids=["to_wntr", "from_wntr", "simulate", "audit", "validate"],
)
def test_what_needs_wntr_says_how_to_install_it(call):
    with pytest.raises(inptools.InputError, match=r"needs WNTR.*pip install \"\.\[wntr\]\""):
        call(one_pipe())


@pytest.mark.usefixtures("no_wntr")
def test_a_file_for_epanet_2_2_is_written_without_wntr(tmp_path):
    net = inptools.read(saved(tmp_path))
    net.write(tmp_path / "old.inp", epanet="2.2")
    assert inptools.read(tmp_path / "old.inp").counts == net.counts
