"""A file for EPANET 2.2 is given to that library, and to WNTR's own reader."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import inptools
from inptools.engines.run import Run
from tests import bare_epanet
from tests.small_models import RULES, codes, saved
from tests.support import NO_WNTR, corpus

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CHLORINE = "[OPTIONS]\nQuality Chlorine\n"


def rule(name, condition, setting, priority=1):
    return f"[RULES]\nRULE {name}\nIF {condition}\nTHEN VALVE V SETTING IS {setting}\nPRIORITY {priority}\n"


# The sections, and the code of what must be said of them.
RESTATED = {
    "noon": (f"{RULES}[TIMES]\nStart ClockTime 12:30 PM\n[CONTROLS]\nLINK V 20 AT CLOCKTIME 12:45 PM", None),
    "days": ("[TIMES]\nDuration 1 DAY\nHydraulic Timestep 20 MIN", None),
    "bar": ("[OPTIONS]\nPressure BAR\n[STATUS]\nV 2.5", "restated"),
    "heavy": ("[OPTIONS]\nSpecific Gravity 1.2\nDemand Model PDA\nRequired Pressure 40", "restated"),
    "disabled": (
        f"[CONTROLS]\nLINK BC CLOSED AT TIME 2 DISABLED\n{rule('r', 'SYSTEM TIME > 1', 9)}DISABLED",
        "left-out",
    ),
    "no-default": ("[PATTERNS]\n1 3\n[OPTIONS]\nPattern none\n[DEMANDS]\nC 2", "restated"),
    "pipe-number": ("[PIPES]\nTC T C 900 80 120\n[CONTROLS]\nLINK TC 0 AT TIME 3\nLINK TC 1 AT TIME 9", None),
    "priorities": (rule("a", "SYSTEM TIME > 2", 15, 1.2) + rule("b", "SYSTEM TIME > 5", 20, 1.7), "restated"),
    "rule-names": (rule("if", "SYSTEM TIME > 2", 15) + rule("if", "TANK T FILLTIME < 3", 20, 2), "restated"),
    "two-compartments": (f"{CHLORINE}[MIXING]\nT 2COMP", None),
    "shared-curve": ("[CURVES]\nb 5 60\nb 30 40\n[PUMPS]\nQ R A HEAD b\n[ENERGY]\nPump Q Efficiency b", "restated"),
    "curve-type": ("[CURVES]\nspare 1 2 PUMP", None),
    "no-demand": ("[OPTIONS]\nDemand Multiplier 0", None),
    "solver": ("[OPTIONS]\nQtol 0.0002", "left-out"),
    "report": ("[REPORT]\nStatus Full\nPressure Prec 3\nNodes A B\n[BACKDROP]\nUNITS Ninguno", "left-out"),
    "vendor": ("[VENDOR]\nA 1\n[JUNCTIONS]\nDésa 5 1\n[PIPES]\nX C Désa 10 50 100", "left-out"),
}
REFUSED = {
    "[LEAKAGE]\nAB 1 0": "needs-epanet-2.3",
    "[VALVES]\nW A B 50 PCV 40": "needs-epanet-2.3",
    "[OPTIONS]\nBackflow Allowed NO": "needs-epanet-2.3",
    '[PIPES]\n"Main St" A B 10 50 100': "wntr-refused",
    f"[PIPES]\n{'Ж' * 16} A B 10 50 100": "id-too-long",
    f"[PIPES]\n{'x' * 32} A B 10 50 100": "id-too-long",
    "[CONTROLS]\nLINK P OPEN IF NODE R ABOVE 1": "wntr-refused",
    rule("r", "SYSTEM DEMAND > 5", 20): "wntr-refused",
    f"[PIPES]\nOR A B 10 50 100\n{rule('r', 'LINK OR FLOW > 5', 20)}": "wntr-refused",
    f"{CHLORINE}[REACTIONS]\nOrder Bulk 1.5": "wntr-refused",
}


def as_wntr_holds_it(path):
    wntr = pytest.importorskip("wntr", reason=NO_WNTR)
    wntr.network.write_inpfile(wntr.network.WaterNetworkModel(str(path)), str(again := path.with_name("wntr.inp")))
    return again


@pytest.mark.parametrize(("extra", "code"), RESTATED.values(), ids=RESTATED)
def test_both_get_the_same_results(tmp_path, extra, code):
    net = inptools.read(saved(tmp_path, extra))
    before, ours = net.copy(), inptools.simulate(net, duration="24h")
    found = net.write(old := tmp_path / "old.inp", epanet="2.2")
    assert list(codes(found)) == ([code] if code else [])
    assert net == before
    for path in (old, as_wntr_holds_it(old)):
        bare = bare_epanet.run(path, "head", "quality", version="2.2", longest=86400)
        assert_allclose(bare["head"].loc[ours.head.index, net.node_ids], ours.head, atol=0.005)
        if CHLORINE in extra:
            assert_allclose(bare["quality"].loc[ours.head.index, net.node_ids], ours.quality, atol=0.01)


@pytest.mark.parametrize(("extra", "code"), REFUSED.items())
def test_what_prevents_it_is_named_with_its_line(tmp_path, extra, code):
    net = inptools.read(saved(tmp_path, extra))
    with pytest.raises(inptools.InputError) as caught:
        net.write(tmp_path / "old.inp", epanet="2.2")
    [error] = [found for found in caught.value.diagnostics if found.severity == "error"]
    assert error.code == code
    assert (tmp_path / "model.inp").read_text(encoding="utf-8").splitlines()[error.line - 1] in extra
    assert not (tmp_path / "old.inp").exists()


def test_a_mass_source_is_warned_of(tmp_path):
    net = inptools.read(saved(tmp_path, f"{CHLORINE}[SOURCES]\nA MASS 600"))
    assert "wntr-misreads" in codes(net.write(tmp_path / "old.inp", epanet="2.2"))


@pytest.mark.parametrize("path", [pytest.param(p, id=name) for name, p in corpus().items() if p.stat().st_size < 8_000])
def test_public_models(tmp_path, path):
    try:
        bare_epanet.run(path, longest=0)
    except bare_epanet.Refused:
        pytest.skip("EPANET does not run this file")
    step = next(Run(net := inptools.read(path), duration=0, quality=False, verify=False).steps())
    try:
        net.write(old := tmp_path / "old.inp", epanet="2.2")
    except inptools.InputError as error:
        assert {found.code for found in error.diagnostics if found.severity == "error"} == {"needs-epanet-2.3"}
        return
    for file in (old, as_wntr_holds_it(old)):
        heads = bare_epanet.run(file, version="2.2", longest=0)["head"].iloc[0][net.node_ids]
        assert_allclose(np.where(step.cut_off, step.head, heads), step.head, atol=0.01)
