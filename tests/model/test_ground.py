"""The ground along a pipe: in files, through edits, in the audit and in the profile."""

import numpy as np
import pytest

import inptools
from inptools import Network, plots
from inptools.model.ground import MOST_POINTS, Ground, parse_ground


def ridge():
    network = Network()
    network.add_reservoir("R", head=100)
    network.add_junction("J", elevation=40, demand=10)
    network.add_pipe(
        "P", "R", "J", length=1000, diameter=100, roughness=140, ground_profile="0:98 20:80 40:99 100:40 m"
    )
    return network


def crests(network, **limits):
    return inptools.audit(network, **limits).findings.query("rule == 'crest_pressure'")


# Hazen-Williams, by hand: the head at the crest less its level.
AT_CREST = 100 - 0.4 * 10.667 * 1000 * 0.01**1.852 / (140**1.852 * 0.1**4.871) - 99


def test_the_audit_names_the_pipe_the_chainage_and_the_pressure():
    [finding] = crests(ridge()).itertuples()
    assert (finding.element, finding.severity, finding.worst) == ("P", "error", pytest.approx(AT_CREST, abs=0.01))
    assert "400 m from reservoir R" in finding.remedy


def test_a_crest_below_the_grade_line_passes_unless_a_margin_is_asked_for():
    network = ridge()
    network.reservoirs["head"] = 108.0
    assert (len(crests(network)), len(crests(network, crest_pressure="5m"))) == (0, 1)


@pytest.mark.parametrize("suffix", [".inp", ".xlsx"])
def test_it_survives_files_and_units(tmp_path, suffix):
    ridge().to_units("GPM").write(tmp_path / f"a{suffix}")
    samples = inptools.read(tmp_path / f"a{suffix}").ground_samples()
    assert samples.level * 0.3048 == pytest.approx([98, 80, 99, 40])
    assert samples.chainage * 0.3048 == pytest.approx([0, 200, 400, 1000])


def test_edits_and_a_skeleton_keep_the_crest_where_it_is():
    network = ridge()
    middle = network.split_pipe("P", at=0.3)
    assert network.junctions.loc[middle, "elevation"] == 89.5
    network.reverse_link("P-B")
    assert network.pipes["ground_profile"].tolist() == ["0:98 66.667:80 100:89.5 m", "0:40 85.714:99 100:89.5 m"]
    skeleton = inptools.skeletonise(network).network
    assert len(skeleton.pipes) == 1
    for model in (network, skeleton):
        assert crests(model)["worst"].tolist() == pytest.approx([AT_CREST], abs=0.01)


def test_rough_ground_keeps_its_worst_crest_for_any_grade_line_and_fits_in_a_row(tmp_path):
    share = np.linspace(0, 1, 5000)
    level = 3000 + np.random.default_rng(1).normal(0, 2, len(share)).cumsum()
    network = ridge().to_units("GPM")
    network.pipes["ground_profile"] = text = Ground(share, level).text(network.units)
    kept = parse_ground(text)
    assert len(kept.share) == MOST_POINTS
    for fall in (-200, -20, 0, 20, 200):
        assert (kept.level + fall * kept.share).max() == pytest.approx((level + fall * share).max(), abs=0.03)
    network.write(tmp_path / "a.inp")
    assert max(map(len, (tmp_path / "a.inp").read_bytes().splitlines())) < 1023


def test_a_profile_that_cannot_be_read_is_reported():
    network = ridge()
    network.pipes["ground_profile"] = "40:99 20:80 m"
    assert "odd-annotation" in [found.code for found in inptools.audit(network).diagnostics]


def test_the_long_section_follows_the_ground_in_either_direction():
    ax = plots.profile(inptools.simulate(ridge()), ["J", "R"])
    lines = {line.get_label(): line for line in ax.lines}
    assert lines["Ground"].get_xydata().tolist() == [[0, 40], [600, 99], [800, 80], [1000, 98]]
    assert f"Crest on P: {AT_CREST:.1f} m" in lines
