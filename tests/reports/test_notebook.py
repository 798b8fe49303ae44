"""Notebook displays say what matters, stay short, and show any text as text."""

import subprocess
import sys
from html import unescape
from xml.etree import ElementTree

import pandas as pd
import pytest

import inptools
from tests.small_models import starved
from tests.support import MODELS

MARKUP = "<b>&$x$"


def chain(count):
    """Junctions in a row, 5 m below a reservoir, with a loop at the start."""
    network = inptools.Network(title="<script>alert(1)</script>")
    network.add_reservoir("R", head=15)
    ids = ["R", MARKUP, *(f"J{n}" for n in range(1, count))]
    for number, id in enumerate(ids[1:]):
        network.add_junction(id, elevation=10, demand=0.01)
        network.add_pipe(f"<b>{number}", ids[number], id, length=10, diameter=200, roughness=130)
    network.add_pipe("Twin", "R", MARKUP, length=10, diameter=100, roughness=130)
    return network


def parsed(thing):
    return ElementTree.fromstring(thing._repr_html_().replace("<br>", ""))


def rows(thing):
    return [[cell.text or "" for cell in row] for row in parsed(thing).iter("tr")]


def wrong_head(network):
    results = inptools.simulate(network)
    results.head[MARKUP] += 1
    return inptools.validate(network, results=results)


MAKERS = {
    "network": lambda network: network,
    "results": inptools.simulate,
    "audit": inptools.audit,
    "validation": wrong_head,
    "loop": inptools.hardy_cross,
    "node": lambda network: inptools.hardy_cross(network, "node", iterations=2),
    "diff": lambda network: inptools.diff(chain(1), network),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_markup_stays_text(make):
    thing = make(chain(3))
    assert not {"b", "script"} & {element.tag for element in parsed(thing).iter()}
    assert any(text in unescape(thing._repr_html_()) for text in ("<b>", "<script>"))


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_short_on_a_large_model(make):
    assert len(rows(make(chain(300)))) < 60


def test_figures_of_a_network_and_its_results():
    network = chain(3)
    network.junctions.loc["J2", "elevation"] = 12
    assert ["Pipe diameters", "100", "200", "mm"] in rows(network)
    assert rows(inptools.simulate(network))[1][:4] == ["Pressure at junctions", "3", "J2 at 0:00 h", "5"]


def test_a_model_that_is_empty_or_half_edited_is_shown():
    assert "No elements" in inptools.Network()._repr_html_()
    network = chain(2)
    network.pipes["diameter"] = ["wide", 80, None]
    assert ["Pipe diameters", "80", "80", "mm"] in rows(network)


def test_an_audit_counts_what_it_leaves_out():
    audit = inptools.audit(chain(30))
    assert parsed(audit).find("div/strong").text.startswith("FAIL")
    assert f"and {len(audit.findings) - 10} more in .findings" in audit._repr_html_()


def test_no_answer_is_not_shown_as_one():
    network = inptools.read(MODELS / "village.xlsx")
    assert "NOT CONVERGED" in inptools.hardy_cross(network, iterations=1)._repr_html_()
    starved(network).options.unbalanced = "STOP"
    with pytest.raises(inptools.SimulationError) as halt:
        inptools.simulate(network)
    assert "UNRELIABLE" in halt.value.results._repr_html_()


def test_a_diff_is_still_a_data_frame():
    old, new = chain(2), chain(2)
    assert "No differences" in inptools.diff(old, new)._repr_html_()
    new.pipes.loc["Twin", "diameter"] = 150
    changes = inptools.diff(old, new)
    assert rows(changes)[1] == ["changed", "pipe", "Twin", "diameter", "100", "150", "mm"]
    assert type(changes[changes["kind"] == "pipe"]) is pd.DataFrame


def test_displays_load_nothing_heavy_and_plots_load_on_first_use():
    script = f"""
import sys, inptools
network = inptools.read({str(MODELS / "town.inp")!r})
results = inptools.simulate(network, duration=0)
for thing in network, results, inptools.audit(network), inptools.diff(network, network):
    thing._repr_html_()
assert not {{"matplotlib", "scipy", "wntr", "jinja2"}} & set(sys.modules)
assert inptools.plots.series(results).lines
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
