import pytest

import inptools
from inptools.formats.inp.inp_writer import with_units_renamed
from inptools.model.units import Units
from tests.small_models import saved
from tests.support import MODELS


@pytest.mark.parametrize(
    ("section", "old", "new"),
    [
        ("JUNCTIONS", ";ID  (ft)  (gpm)", ";ID  (m)  (L/s)"),
        ("PIPES", "; Node1 Node2 (ft) (in) Coef.", "; Node1 Node2 (m) (mm) Coef."),
        ("PIPES", ";Mains in town, diameters in inches", ";Mains in town, diameters in mm"),
        ("CURVES", ";level (ft) volume(ft3)", ";level (m) volume(m3)"),
        ("OPTIONS", "Required Pressure 20 ;psi", "Required Pressure 20 ;m"),
        ("PUMPS", ";a 500 GPM pump, 60-ft lift", None),
        ("OPTIONS", ";UNITS CFS/GPM/LPS, or GPM", None),
        ("JUNCTIONS", "J 1 2 ;Ft Worth", None),
        ("VENDOR", ";ID (ft)", None),
    ],
)
def test_only_what_became_untrue_changes(section, old, new):
    renamed = with_units_renamed(f"[{section}]\r\n{old}\r\n", Units("GPM", "PSI"), Units())
    assert renamed == f"[{section}]\r\n{new or old}\r\n"


@pytest.mark.parametrize("headloss", ["H-W", "D-W"])
@pytest.mark.parametrize(("old", "new"), [("LPS", "GPM"), ("GPM", "CMH"), ("LPS", "CMD")])
def test_our_own_headings_become_those_of_a_new_file(tmp_path, old, new, headloss):
    def comments(net, name):
        net.write(tmp_path / name, epanet="2.2" if name != "kept.inp" else None)
        return [line.partition(";")[2].split() for line in (tmp_path / name).read_text().splitlines() if ";" in line]

    net = inptools.read(saved(tmp_path, "[OPTIONS]\nDemand Model PDA\nRequired Pressure 9\nHeadError 0.1"))
    net.options.headloss = headloss
    comments(net.to_units(old), "first.inp")
    converted = inptools.read(tmp_path / "first.inp").to_units(new)
    assert comments(converted, "kept.inp") == comments(converted, "new.inp")


def test_other_text_stays(tmp_path):
    text = (MODELS / "town.inp").read_text().replace("[END]", "[VENDOR]\nP1 12 ;m\n; kept by hand\n[END]")
    inptools.read(saved(tmp_path, text=text)).to_units("US").write(tmp_path / "us.inp")
    written = (tmp_path / "us.inp").read_text()
    assert "[VENDOR]\nP1 12 ;m\n; kept by hand\n" in written
    assert written.count(";") == text.count(";")
