import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import inptools
from inptools.plots import validation_graphs
from inptools.plots.validation_graphs import comparison, observed
from tests.support import MODELS


@pytest.fixture(scope="module")
def village():
    return inptools.read(MODELS / "village.xlsx")


def drawn(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def spoilt(network, table, id, by, **options):
    """A validation of results with one value wrong at 2:00, and the right value."""
    results = inptools.simulate(network, duration="3h")
    right = getattr(results, table).loc[7200, id]
    getattr(results, table).loc[7200, id] += by
    return inptools.validate(network, results=results, duration="3h", **options), right


def test_a_wrong_head_stands_outside_the_band(village):
    validation, right = spoilt(village, "head", "J5", 2, head_tolerance="2cm")
    ax = Figure().add_subplot()
    assert comparison(validation, ax=ax) is ax
    points = drawn(ax)
    assert points["Outside the tolerance"] == pytest.approx(np.array([[right, 2]]), abs=1e-3)
    assert len(points["Within the tolerance"]) == 4 * 17 - 1
    assert np.abs(points["Within the tolerance"][:, 1]).max() < 1e-3
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {-0.02, 0.02}
    assert ax.get_ylim()[1] > 2
    assert "2 m, at J5" in ax.get_title("left")


def test_a_wrong_flow_and_a_band_that_widens_with_the_flow(village):
    validation, right = spoilt(village, "flow", "P3", -1)
    ax = comparison(validation, "flow")
    assert drawn(ax)["Outside the tolerance"] == pytest.approx(np.array([[right, -1]]), abs=1e-3)
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert np.abs(y) == pytest.approx(np.maximum(0.05, 0.02 * np.abs(x)))
    assert ax.get_ylabel().endswith("(L/s)")


def test_thinning_keeps_the_worst_time_of_every_node(village, monkeypatch):
    monkeypatch.setattr(validation_graphs, "_MAX_POINTS", 20)
    ax = comparison(spoilt(village, "head", "J5", -3)[0])
    assert len(drawn(ax)["Within the tolerance"]) == 16
    assert drawn(ax)["Outside the tolerance"][:, 1] == pytest.approx([-3], abs=1e-3)
    assert "worst time" in ax.get_xlabel()


def test_a_node_that_is_cut_off_does_not_flatten_the_scale(village):
    network = village.copy()
    network.pipes.loc["P18", "status"] = "CLOSED"
    low, high = comparison(inptools.validate(network, duration=0)).get_xlim()
    assert 600 < low < high < 700


def test_readings_against_the_run(village):
    pressure = inptools.simulate(village).pressure.loc[7 * 3600, [f"J{n}" for n in range(1, 9)]]
    errors = np.arange(1, 9) / 2
    readings = pd.DataFrame({"Location": pressure.index, "Time": 7, "Pressure": pressure.to_numpy() + errors})
    validation = inptools.validate(village, observed=readings, duration="8h")
    ax = observed(validation)
    points = drawn(ax)
    assert points["J8"] == pytest.approx(np.array([[pressure["J8"] + 4, pressure["J8"]]]))
    assert points["Other locations"][:, 1] == pytest.approx(pressure[["J1", "J2"]].to_numpy())
    assert ax.get_xlim() == ax.get_ylim()
    assert f"RMS error: {np.sqrt(np.mean(errors**2)):.3g} m" in ax.get_title("left")
    assert observed(validation, lang="id").get_xlabel() == "Terukur (m)"
    with pytest.raises(inptools.InputError, match="Use pressure"):
        observed(validation, "flow")


def test_what_cannot_be_drawn_is_refused(village, tmp_path):
    (path := tmp_path / "heads.csv").write_text("Node,Head (m)\nJ1,651\n")
    validation = inptools.validate(village, results=path, duration=0)
    assert sum(map(len, drawn(comparison(validation)).values())) == 1
    with pytest.raises(inptools.InputError, match="no flow"):
        comparison(validation, "flow")
    with pytest.raises(inptools.InputError, match="head and flow"):
        comparison(validation, "velocity")
    with pytest.raises(inptools.InputError, match="no field readings"):
        observed(validation)
