import ast
import hashlib
import html
import re
from pathlib import Path

import pandas as pd
import pytest

import inptools
from inptools.diagnostics import input_error
from inptools.engines.run import Run
from inptools.messages import Words, catalogue
from inptools.reports.html import appendix, frames, graphs, shell
from tests.small_models import one_pipe, saved, starved
from tests.support import MODELS

MARKUP = "<b>x</b>&<script>"


def sections(path):
    found = re.findall(r'<section id="(\w+)">(.*?)</section>', path.read_text(encoding="utf-8"), re.S)
    return {id: " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split()) for id, body in found}


@pytest.fixture
def no_pictures(monkeypatch):
    """Saving the figures takes most of a report's time."""
    monkeypatch.setattr(graphs, "picture", lambda ax, alt: shell.paragraph(alt))


def test_a_report_has_its_parts_in_order_with_the_runs_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "_MAP_FRAMES", 20)
    model = saved(tmp_path, f"[TITLE]\n{MARKUP}")
    net = inptools.read(model)
    made = inptools.report(net, tmp_path / "r.html", min_pressure=28)
    text, run = sections(made.path), inptools.simulate(net, every_step=True)
    order = "verdicts map findings advice graphs crosscheck tanks pumps tables model assumptions criteria record"
    assert list(text) == order.split()
    assert re.search(r"Fail .* Agree .* Fix first Low pressure: junction D", text["verdicts"])
    level = run.head["T"] - 50
    assert f"T 2.00 {level.min():.2f} {level.max():.2f} {level.iloc[-1]:.2f} 0.50 5.00" in text["tanks"]
    assert f"{run.energy.loc['P', 'energy']:.2f} kWh" in text["pumps"]
    assert f"of the run's {len(run.head)} steps" in text["map"]
    low = (run.pressure[["B", "D"]].min() < 28).sum()
    assert f"Low pressure Junctions with demand ≥ 28 m error {low}" in text["criteria"]
    assert hashlib.sha256(model.read_bytes()).hexdigest() in text["record"]
    assert run.engine in text["record"]
    assert "does not give this model" not in text["record"]
    assert MARKUP in text["model"]
    page = made.path.read_text(encoding="utf-8")
    assert MARKUP not in page
    assert str(tmp_path) not in page
    assert page.count('<figure class="picture">') >= 8


@pytest.mark.parametrize("unbalanced", ["STOP", "CONTINUE"])
def test_a_run_that_does_not_balance_says_so_first(tmp_path, unbalanced, no_pictures):
    net = inptools.read(saved(tmp_path))
    starved(net).options.unbalanced = unbalanced
    made = inptools.report(net, tmp_path / "r.html", duration="2h")
    opening = sections(made.path)["verdicts"]
    assert made.audit.verdict == "unreliable" and made.validation.verdict != "agree"
    assert opening.startswith("Verdicts The run has no verified answer. Do not design")
    assert "Pass" not in opening


def test_every_graph_draws_the_audits_own_limit(monkeypatch):
    monkeypatch.setattr(graphs, "picture", lambda ax, alt: shell.paragraph(" ".join(ax.get_legend_handles_labels()[1])))
    net = one_pipe(3600)
    drawn = graphs.of_run(frames.record_frames(Run(net)), inptools.audit(net, min_pressure=28), Words())
    assert (drawn.count("28 to 80 m"), drawn.count("Ground + 28"), drawn.count("10 to 80")) == (2, 1, 0)


def test_a_graph_that_cannot_be_drawn_gives_its_reason():
    def draw():
        raise input_error("no-results", "the nodes lie on a line.")

    assert "The map is left out: the nodes lie on a line." in graphs.drawn("The map", draw, Words())


def test_the_record_hashes_each_table_and_owns_up_to_an_edit():
    net = inptools.read(MODELS / "village")
    record = appendix.record(net, None, None, Words())
    tables = list((MODELS / "village").glob("*.csv"))
    assert {hashlib.sha256(file.read_bytes()).hexdigest() for file in tables} == set(re.findall(r"\w{64}", record))
    assert "does not give this model" not in record
    net.pipes["diameter"] *= 2
    assert "does not give this model" in appendix.record(net, None, None, Words())
    assert "has no hash" in appendix.record(one_pipe(), None, None, Words())


def test_a_table_shows_markup_as_text():
    made = shell.table(pd.DataFrame({MARKUP: [MARKUP], "flow": [float("nan")]}), MARKUP)
    assert made.count(html.escape(MARKUP)) == 3
    assert "nan" not in made


def test_the_fixed_texts_are_translated():
    folder, texts = Path(shell.__file__).parent, set()
    for file in folder.glob("*.py"):
        for call in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "words":
                texts |= {first.value for first in call.args[:1] if isinstance(first, ast.Constant)}
    texts |= set(re.findall(r'words\("([^"]+)"', (folder / "opening.html").read_text(encoding="utf-8")))
    assert len(texts) > 40
    assert texts - catalogue("id").keys() == set()
