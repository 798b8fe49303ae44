import re

import pandas as pd
import pytest
from matplotlib.text import Text

import inptools
from inptools import plots
from inptools.messages import tr
from inptools.plots.chart import chart
from tests.small_models import one_pipe, saved

GRAPHS = {
    "series": lambda net, **how: plots.series(inptools.simulate(net), "velocity", band=(0.3, 2.5), **how),
    "frequency": lambda net, **how: plots.frequency(inptools.simulate(net), "velocity", band=(0.3, None), **how),
    "profile": lambda net, **how: plots.profile(inptools.simulate(net), min_pressure=7.5, **how),
    "map": lambda net, **how: plots.map(inptools.simulate(net), "pressure", "velocity", **how),
    "contour": lambda net, **how: plots.contour(inptools.simulate(net), "velocity", filled=False, **how),
    "comparison": lambda net, **how: plots.comparison(inptools.validate(net), **how),
    "convergence": lambda _, **how: plots.convergence(inptools.hardy_cross(one_pipe(), "node", tolerance=0.25), **how),
    "chart": lambda _, **how: chart(pd.DataFrame({"a": [0.1, 0.4]}, [0.5, 1]), tr("Flow"), "", "", **how),
}


@pytest.mark.parametrize("draw", GRAPHS.values(), ids=GRAPHS)
def test_indonesian_has_decimal_commas(draw, tmp_path):
    figure = draw(inptools.read(saved(tmp_path)), lang="id").figure
    figure.draw_without_rendering()
    shown = " ".join(text.get_text() for text in figure.findobj(Text) if text.get_visible())
    assert re.search(r"\d,\d", shown)
    assert not re.search(r"\d\.\d", shown)
