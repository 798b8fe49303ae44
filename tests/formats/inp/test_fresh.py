"""A new file is tidy, and both versions of EPANET get our answer from it."""

import numpy as np
import pytest

import inptools
from inptools.formats.inp.epanet22 import for_version
from inptools.formats.inp.row_writer import fresh_text
from inptools.model.checks import checked
from tests import bare_epanet
from tests.support import SAMPLES, packaged


@pytest.mark.parametrize("version", ["2.2", "2.3"])
@pytest.mark.parametrize("name", ["Net1.inp", "Net2.inp", "Net3.inp", "BWSN_Network_1.inp"])
def test_epanet_gets_the_same_heads_from_a_new_file(name, version, tmp_path):
    (tmp_path / "new.inp").write_text(fresh_text(checked(inptools.read(packaged(name)))))
    old, new = (
        bare_epanet.run(path, version=version, longest=86400)["head"] for path in (packaged(name), tmp_path / "new.inp")
    )
    np.testing.assert_allclose(new[old.columns], old, atol=1e-6)


@pytest.mark.parametrize(("flow", "pressure", "gravity"), [("CMS", "BAR", 1.0), ("LPS", "", 1.2), ("GPM", "KPA", 0.9)])
def test_a_file_for_2_2_means_there_what_the_model_means_in_2_3(flow, pressure, gravity, tmp_path):
    small = 1e-3 if flow == "CMS" else 1
    network = inptools.Network(flow_units=flow)
    network.options.pressure_units, network.options.specific_gravity = pressure, gravity
    network.options.accuracy = 1e-5
    network.add_reservoir("R", 120)
    for id in "ABC":
        network.add_junction(id, 10, 2 * small, emitter=0.5 * small)
    diameter = 3 if flow == "GPM" else 100
    network.add_pipe("P", "R", "A", 500, diameter, 120)
    network.add_valve("V", "A", "B", diameter, "PRV", setting={"BAR": 3, "": 30, "KPA": 150}[pressure])
    network.add_pipe("Q", "B", "C", 500, diameter, 120)
    heads = {}
    for version in ("2.2", "2.3"):
        (tmp_path / "new.inp").write_text(fresh_text(for_version(checked(network), version)))
        heads[version] = bare_epanet.run(tmp_path / "new.inp", version=version)["head"]
    np.testing.assert_allclose(heads["2.2"], heads["2.3"], atol=1e-3)


def test_columns_stand_under_headings_that_name_their_units():
    lines = fresh_text(checked(inptools.read(SAMPLES / "inp" / "hand-kept.inp"))).splitlines()
    heading, first = lines[lines.index("[PIPES]") + 1 :][:2]
    for title, value in (("Length (m)", "1000"), ("Diameter (mm)", "200"), ("Roughness (H-W)", "130")):
        assert heading.index(title) == first.index(value)


def test_epanet_reads_ids_with_spaces_and_a_title_that_looks_like_a_section(tmp_path):
    network = inptools.Network(title="[PIPES]\nDraft")
    network.add_reservoir("upper spring", 50, comment="1 2 3")
    network.add_junction("the old market", 10, 1, comment="nonsense")
    network.add_pipe("main line", "upper spring", "the old market", 100, 100, 120)
    network.write(tmp_path / "new.inp")
    bare = bare_epanet.run(tmp_path / "new.inp")["head"]
    np.testing.assert_allclose(inptools.simulate(network).head[bare.columns], bare, atol=1e-6)


def test_a_row_too_long_for_epanet_is_refused_and_the_old_file_stays(tmp_path):
    network = inptools.Network()
    network.add_junction("J", 0, comment="x" * 1100)
    (tmp_path / "new.inp").write_text("old")
    with pytest.raises(inptools.InputError, match="Shorten its comment"):
        network.write(tmp_path / "new.inp")
    assert (tmp_path / "new.inp").read_text() == "old"
