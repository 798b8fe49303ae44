"""Design advice on lines whose answers can be read off their profile."""

import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import inptools
from inptools import InputError, Network
from inptools.criteria.design_advice import prominence
from inptools.messages import Words
from tests.support import untranslated

OFF = dict.fromkeys(("air_valve", "washout", "dead_end", "break_pressure", "zone_height"), False)
HILLS = (80, 60, 72, 71, 71.5, 50, 55, 55, 45)


def line(*ground, head=100, demand=0.1):
    """Reservoir R, then J1, J2... with pipe Pn leading to Jn."""
    net = Network()
    net.add_reservoir("R", head=head)
    for n, elevation in enumerate(ground, 1):
        net.add_junction(f"J{n}", elevation=elevation, demand=demand)
        pipe(net, f"P{n}", f"J{n - 1}" if n > 1 else "R", f"J{n}")
    return net


def pipe(net, id, start, end, length=100, diameter=100):
    net.add_pipe(id, start, end, length=length, diameter=diameter, roughness=140)


def notes(net, rule, column="worst", **limits):
    findings = inptools.audit(net, **limits).findings
    return findings[findings["rule"] == rule].set_index("element")[column].to_dict()


def test_high_and_low_points_are_found_once_and_ripples_are_not():
    net = line(*HILLS)
    assert notes(net, "air_valve") == {"J3": 12, "J8": 5}
    assert notes(net, "washout") == {"J2": 12, "J6": 5}
    assert notes(net, "air_valve", air_valve="0.5m") == {"J3": 12, "J8": 5, "J5": 0.5}
    assert notes(net, "air_valve", air_valve="20 ft") == {"J3": 12}
    assert notes(net, "air_valve", air_valve="off") == {}


def test_a_rising_dead_end_needs_an_air_valve_only_if_it_has_no_taps():
    net = line(60, 50, 70)
    assert notes(net, "air_valve") == {}
    net.junctions.loc["J3", "demand"] = 0
    assert notes(net, "air_valve") == {"J3": 20}


@pytest.mark.parametrize("ground", [(0,), (0, 0, 0), (12, 12, 12), (10, 10.4, 9.8, 10.3, 10)])
def test_level_ground_has_only_its_dead_end(ground):
    findings = inptools.audit(line(*ground, head=85 if ground[0] else 200)).findings
    assert findings[findings["severity"] == "note"]["rule"].tolist() == ["dead_end"]


def test_a_dead_end_is_measured_from_its_fork_and_a_stub_hides_no_low_point():
    net = line(80, 60, 70, 65)
    net.add_junction("Stub", elevation=59.9)
    pipe(net, "S", "J2", "Stub", length=3)
    assert notes(net, "dead_end") == {"J4": 200}
    assert notes(net, "washout") == {"Stub": pytest.approx(10.1)}
    pipe(net, "Loop", "J4", "J1")
    assert notes(net, "dead_end", dead_end=1) == {"Stub": 3}


def test_a_pressure_break_names_the_first_pipe_past_the_limit():
    net = line(180, 150, 110, 90, 70, head=200)
    assert notes(net, "break_pressure") == {"P3": 130}
    assert "between about 120 m and 150 m" in notes(net, "break_pressure", "remedy")["P3"]
    assert notes(net, "break_pressure", max_pressure=100) == {"P4": 130}
    assert notes(net, "break_pressure", max_pressure=100, max_static_pressure=120) == {"P5": 130}
    assert "will not be enough" in notes(net, "break_pressure", "remedy", break_pressure=40, max_pressure=100)["P2"]
    net.pipes.loc["P3", ["from_node", "to_node"]] = ["J3", "J2"]
    assert notes(net, "break_pressure") == {"P3": 130}
    net.junctions["demand"] = 0.0
    assert notes(net, "break_pressure") == {"P3": 130}


def test_no_tank_is_advised_in_a_valley_that_the_water_must_climb_out_of():
    remedies = notes(line(180, 100, 170, head=200), "break_pressure", "remedy")
    assert list(remedies) == ["P2"]
    assert "higher ground" in remedies["P2"]


def test_a_tanks_inlet_bears_the_head_of_its_supply():
    net = line(190, 160, head=200)
    net.add_tank("T", elevation=90, initial_level=1, min_level=0, max_level=3, diameter=5)
    pipe(net, "Inlet", "J2", "T", diameter=25)
    assert notes(net, "break_pressure") == {"Inlet": 110}


def test_a_prv_parts_a_tall_zone_and_breaks_its_pressure():
    net = line(180, 150, 110, 90, head=200)
    assert notes(net, "zone_height") == {"J4": 90}
    net = line(180, 150, head=200)
    net.add_junction("J3", elevation=140)
    net.add_junction("J4", elevation=90, demand=0.1)
    net.add_valve("V", "J2", "J3", diameter=100, type="PRV", setting=10)
    pipe(net, "P4", "J3", "J4")
    assert notes(net, "zone_height") == notes(net, "break_pressure") == {}
    net.valves.loc["V", "setting"] = 45
    assert notes(net, "break_pressure") == {"P4": pytest.approx(95)}
    assert "PRV V" in notes(net, "break_pressure", "remedy", break_pressure=40)["P4"]


def test_prominence_agrees_with_lowering_a_flood_until_there_is_a_way_out():
    random = np.random.default_rng(1)
    for _ in range(40):
        height, outlets = random.permutation(14).astype(float), random.random(14) < 0.15
        start, end = random.integers(0, 14, (2, 18))
        expected = np.where(outlets, 0, np.inf)
        for node in np.flatnonzero(~outlets):
            reached = np.arange(14) == node
            for level in np.arange(height[node], -1, -1):
                for _ in range(14):
                    dry = (np.minimum(height[start], height[end]) >= level) & (reached[start] | reached[end])
                    reached[start[dry]] = reached[end[dry]] = True
                if (reached & (outlets | (height > height[node]))).any():
                    expected[node] = height[node] - level
                    break
        np.testing.assert_array_equal(prominence(height, start, end, outlets), expected)


def test_notes_change_no_verdict_count_junit_or_baseline(tmp_path):
    net = line(*HILLS)
    advised, plain = inptools.audit(net), inptools.audit(net, **OFF)
    assert set(advised.findings["severity"]) == {"note"}
    assert plain.findings.empty
    assert str(advised).endswith(str(plain))
    assert len(str(advised).splitlines()) == len(str(plain).splitlines()) + 5
    for now, then in ((plain, advised), (advised, plain)):
        again = inptools.audit(net, baseline=then, **(OFF if now is plain else {}))
        assert "0 still there and no worse, 0 gone" in str(again)
        assert not again.findings["baseline"].any()
    for name, result in (("advised", advised), ("plain", plain)):
        result.write(tmp_path / f"{name}.xml")
    assert (tmp_path / "advised.xml").read_bytes() == (tmp_path / "plain.xml").read_bytes()
    assert ElementTree.parse(tmp_path / "advised.xml").getroot().get("failures") == "0"
    with pytest.raises(InputError, match="always a note"):
        inptools.audit(net, air_valve="3m:error")


def test_files_list_every_kind_and_each_has_indonesian(tmp_path):
    result = inptools.audit(line(180, 100, 170, 110, 20, head=200))
    for name in ("a.xlsx", "a.json"):
        result.write(tmp_path / name)
    assert set(pd.read_excel(tmp_path / "a.xlsx", "Findings", engine="openpyxl")["rule"]) >= set(OFF)
    listed = json.loads((tmp_path / "a.json").read_text())["findings"]
    assert {finding["rule"] for finding in listed if finding["severity"] == "note"} == set(OFF)
    assert not [text for finding in result.listed for text in untranslated(finding.text, Words("id"))]
