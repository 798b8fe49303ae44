"""The map and the contour plot."""

from itertools import combinations

import numpy as np
import pytest

import inptools
from inptools.plots.contours import contour
from inptools.plots.network_map import map as network_map
from tests.support import MODELS


def part(ax, gid):
    (found,) = (drawn for drawn in ax.collections if drawn.get_gid() == gid)
    return found


def bands_at(ax, x, y):
    """The filled bands that cover a point, each as its lower and upper level."""
    drawn = part(ax, "contours")
    levels = [-np.inf] * (drawn.extend in ("min", "both")) + [*drawn.levels, np.inf]
    rings = [path.to_polygons() if len(path) else [] for path in drawn.get_paths()]
    inside = [
        sum(type(path)(ring).contains_point((x, y)) for ring in own) % 2
        for path, own in zip(drawn.get_paths(), rings, strict=True)
    ]
    return [(levels[band], levels[band + 1]) for band in np.flatnonzero(inside)]


def still_main(places, elevations):
    """No flow under a head of 100 m, so each pressure is 100 less the elevation."""
    network = inptools.Network()
    network.add_reservoir("0", 100, x=places[0][0], y=places[0][1])
    for node, ((x, y), elevation) in enumerate(zip(places[1:], elevations, strict=True), 1):
        network.add_junction(str(node), elevation, x=x, y=y)
        network.add_pipe(str(node), str(node - 1), str(node), 100, 100, 140)
    return network


BENT = [(0, 0), (100, 0), (500, 0), (1000, 0), (1000, 500), (1000, 1000)]
GROUND = [58, 47, 36, 29, 13]


@pytest.fixture(scope="module")
def village():
    return inptools.read(MODELS / "village.xlsx")


def test_colours_and_arrows_show_the_values_of_the_hour(village):
    results = inptools.simulate(village)
    ax = network_map(results, time="12h")
    nodes, junctions = part(ax, "nodes"), village.junctions
    drawn = dict(zip(map(tuple, nodes.get_offsets().tolist()), nodes.get_array(), strict=True))
    pressure = results.pressure.loc[43200, junctions.index]
    assert [drawn[x, y] for x, y in junctions[["x", "y"]].to_numpy()] == pressure.tolist()
    assert (nodes.norm.vmin, nodes.norm.vmax) == (pressure.min(), pressure.max())
    assert part(ax, "links").get_array().tolist() == results.flow.loc[43200].abs().tolist()
    assert [bar.get_ylabel() for bar in ax.child_axes] == ["Pressure (m)", "Flow (L/s)"]
    assert ax.get_title("left") == "Pressure (m), Flow (L/s) at 12:00"


def test_arrows_follow_the_water_and_the_bends():
    network = still_main(BENT[:4], GROUND[:3])
    network.junctions.loc["2", "demand"] = 1
    network.pipes.loc["2", ["from_node", "to_node"]] = ["2", "1"]
    network.vertices.loc[0] = {"link": "2", "x": 500.0, "y": 300.0}
    arrows = part(network_map(inptools.simulate(network)), "arrows")
    assert np.asarray(arrows.get_offsets()) == pytest.approx(np.array([[50, 0], [420, 240]]))
    tips = np.array([path.vertices[0] for path in arrows.get_paths()])
    assert tips / np.hypot(*tips.T)[:, None] == pytest.approx(np.array([[1, 0], [0.8, 0.6]]))


def test_a_schematic_says_so_and_its_labels_do_not_collide(village):
    bare = village.copy()
    bare.junctions[["x", "y"]] = np.nan
    ax = network_map(inptools.simulate(bare), lang="id")
    ax.figure.draw_without_rendering()
    shown = [text for text in ax.texts if text.get_visible()]
    assert "Skematis" in ax.get_title("left")
    assert {text.get_text().split()[0] for text in shown} >= set(bare.node_ids)
    assert not any(a.overlaps(b) for a, b in combinations([text.get_window_extent() for text in shown], 2))


def test_findings_mark_the_node_and_not_the_pipe_of_the_same_id():
    network = still_main(BENT, [58, 95, 36, 29, 30])
    network.junctions["demand"] = 0.1
    ax = network_map(inptools.simulate(network), findings=inptools.audit(network))
    assert part(ax, "errors").get_offsets().tolist() == [[500, 0]]


def test_a_cut_off_node_is_crossed_out_and_stays_off_the_scale():
    network = still_main(BENT, GROUND)
    network.junctions.loc["5", "demand"] = 1
    network.pipes.loc["5", "status"] = "CLOSED"
    results = inptools.simulate(network)
    ax = network_map(results)
    assert part(ax, "cut_off").get_offsets().tolist() == [[1000, 1000]]
    assert part(ax, "nodes").norm.vmin == pytest.approx(42, abs=0.1)
    assert bands_at(contour(results), 1000, 900) == []


def test_an_absurd_value_does_not_flatten_a_scale():
    results = inptools.simulate(still_main([(100 * n, 0) for n in range(22)], [*range(40, 60), 1e6]))
    assert part(network_map(results), "nodes").norm.vmin == pytest.approx(41)
    drawn = part(contour(results), "contours")
    assert (drawn.levels[0], drawn.extend) == (40, "min")


def test_contours_hold_the_pressures_along_pipes_and_nothing_in_empty_land():
    ax = contour(inptools.simulate(still_main(BENT, GROUND)))
    for x, y, pressure in [(100, 0, 42), (200, 0, 44.75), (500, 0, 53), (1000, 750, 79), (1000, 1000, 87), (70, 0, 42)]:
        ((low, high),) = bands_at(ax, x, y)
        assert low <= pressure <= high <= low + 5
    assert bands_at(ax, 700, 300) == []


def test_a_contour_line_crosses_the_pipe_where_the_value_does():
    drawn = part(contour(inptools.simulate(still_main(BENT, GROUND)), filled=False), "contours")
    line = drawn.get_paths()[list(drawn.levels).index(50)].vertices
    assert line[abs(line[:, 1]).argmin(), 0] == pytest.approx(100 + 400 * 8 / 11, abs=4)


@pytest.mark.parametrize("ground", [[47, 47, 47], [58, 58, 47]])
def test_collinear_and_coincident_nodes(ground):
    ax = contour(inptools.simulate(still_main([(0, 0), (100, 0), (100, 0), (900, 0)], ground)))
    ((low, high),) = bands_at(ax, 905, 1)
    assert low - 1e-6 <= 53 <= high + 1e-6


def test_a_link_quantity_cannot_colour_nodes():
    with pytest.raises(inptools.InputError, match="quantity of links"):
        network_map(inptools.simulate(still_main(BENT, GROUND)), "velocity")


def test_the_outline_is_smooth_and_the_lowest_value_reaches_it():
    ax = contour(inptools.simulate(still_main([(0, 0), (100, 37), (1000, 370)], [50, 60.05])))
    outline = part(ax, "contours").get_clip_path().get_transformed_path_and_affine()[0]
    x, y = outline.vertices[(outline.vertices[:, 0] > 300) & (outline.vertices[:, 0] < 800)].T
    # A cell of the grid is 3.6 wide, and so would a step be.
    assert np.ptp(abs(y - 0.37 * x)) < 1
    assert bands_at(ax, 1030, 381) == bands_at(ax, 1002, 371) != []


def test_a_junction_between_two_valves_is_a_dot_and_no_blob():
    network = still_main([(0, 0), (100, 0), (400, 0), (700, 0), (800, 0), (1000, 0)], [50] * 5)
    for id in network.pipes.index[2:4]:
        start, end = network.pipes.loc[id, ["from_node", "to_node"]]
        network.pipes = network.pipes.drop(id)
        network.add_valve(id, start, end, 100, "TCV", setting=1)
    ax = contour(inptools.simulate(network))
    assert part(ax, "lone").get_offsets().tolist() == [[700, 0]]
    assert bands_at(ax, 700, 20) == []
