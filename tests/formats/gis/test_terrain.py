"""Elevations and the ground along pipes, against surfaces whose levels are known by a formula."""

import numpy as np
import pytest
from pyproj import Transformer

import inptools
from inptools import InputError, Network

rasterio = pytest.importorskip("rasterio", reason="the extra [gis] is not installed")

EAST, NORTH = 400_000, 9_200_000


def plane(x, y):
    return 100 + 0.02 * x - 0.01 * y


def raster(path, surface=plane, *, unit=None, scale=None, **options):
    """Cells of 20 m, whose middles are at whole multiples of 20 m from the origin."""
    x, y = np.meshgrid(np.arange(-100, 1101, 20), np.arange(200, -201, -20))
    values = surface(x, y) + np.zeros(x.shape)
    transform = rasterio.Affine(20, 0, EAST - 110, 0, -20, NORTH + 210)
    profile = {"driver": "GTiff", "crs": "EPSG:32749", "dtype": "float64", "transform": transform} | options
    with rasterio.open(path, "w", width=x.shape[1], height=x.shape[0], count=1, **profile) as dataset:
        dataset.write(values.astype(profile["dtype"]), 1)
        if unit:
            dataset.units = [unit]
        if scale:
            dataset.scales, dataset.offsets = [scale[0]], [scale[1]]
    return path


def main(flow_units="LPS", points=((333, 47), (1000, 0))):
    network = Network(flow_units)
    network.crs = "EPSG:32749"
    network.add_reservoir("R", head=150, x=EAST, y=NORTH)
    for number, (x, y) in enumerate(points):
        network.add_junction(f"J{number}", elevation=0, x=EAST + x, y=NORTH + y)
    network.add_pipe("P", "R", f"J{len(points) - 1}", length=1000, diameter=100, roughness=140)
    network.junctions["elevation"] = np.nan
    return network


def filled(network, path, **options):
    network.add_terrain(path, **options)
    return network.junctions["elevation"].tolist()


def codes(network):
    return [found.code for found in network.diagnostics if found.severity != "note"]


@pytest.mark.parametrize(("name", "driver"), [("a!b.tif", "GTiff"), ("a.asc", "AAIGrid")])
def test_a_plane_is_read_exactly(tmp_path, name, driver):
    path = raster(tmp_path / "first", driver=driver).rename(tmp_path / name)
    network = main()
    assert (filled(network, path), codes(network)) == ([106.19, 120], [])
    assert network.pipes.loc["P", "ground_profile"] == "0:100 100:120 m"


def test_a_model_in_degrees_and_feet_is_reprojected_and_converted(tmp_path):
    network, to_degrees = main("GPM"), Transformer.from_crs(32749, 4326, always_xy=True)
    for table in (network.junctions, network.reservoirs):
        table["x"], table["y"] = to_degrees.transform(table["x"].tolist(), table["y"].tolist())
    network.crs = "EPSG:4326"
    assert filled(network, raster(tmp_path / "a.tif")) == pytest.approx([106.19 / 0.3048, 120 / 0.3048], abs=0.01)
    assert codes(network) == ["assumed-unit", "doubtful-terrain"]


def test_scale_offset_and_the_unit_of_levels(tmp_path):
    def feet(x, y):
        return plane(x, y) / 0.3048

    scaled = raster(tmp_path / "a.tif", lambda x, y: np.round(10 * (plane(x, y) - 50)), scale=(0.1, 50), dtype="int16")
    assert filled(main(), scaled) == [106.19, 120]
    assert filled(main(), raster(tmp_path / "a.tif", feet, unit="ft")) == [106.19, 120]
    assert filled(main(), path := raster(tmp_path / "a.tif", feet), unit="ft") == [106.19, 120]
    network = main()
    network.junctions.loc["J1", "elevation"] = 121
    assert (filled(network, path), codes(network)) == ([106.19, 121], ["assumed-unit"])


@pytest.mark.parametrize(
    ("void", "declared"), [(-5, True), (np.nan, False), (-9999, False), (-32768, False), (0, False)]
)
def test_no_data_is_never_a_level(tmp_path, void, declared):
    path = raster(tmp_path / "a.tif", lambda x, y: np.where(x >= 500, void, 80), nodata=void if declared else None)
    network = main(points=[(485, 0), (495, 0), (5000, 0), (1000, 0)])
    np.testing.assert_equal(filled(network, path), [80, np.nan, np.nan, np.nan])
    assert set(network.ground_samples().level) == {80}
    assert "J1, J2, J3" in "".join(map(str, network.diagnostics))


def test_given_levels_win_and_a_source_s_level_is_never_taken_silently(tmp_path):
    network = main()
    network.junctions["elevation"], network.reservoirs["head"] = [107, 150], np.nan
    assert filled(network, raster(tmp_path / "a.tif")) == [107, 150]
    assert (network.reservoirs.loc["R", "head"], codes(network)) == (100, ["level-from-terrain", "far-from-terrain"])
    assert "J1 (+30.0 m)" in network.diagnostics[-1].message


def test_a_terrain_somewhere_else_changes_nothing(tmp_path):
    network = main()
    with pytest.raises(InputError, match="no level anywhere"):
        network.add_terrain(raster(tmp_path / "a.tif", crs="EPSG:32750"))
    assert network.junctions["elevation"].isna().all()


def test_a_sheet_needs_no_column_of_elevations(tmp_path):
    (folder := tmp_path / "model").mkdir()
    (folder / "Junctions.csv").write_text(f"ID,Demand,X,Y\nJ,1,{EAST + 1000},{NORTH}\n")
    (folder / "Reservoirs.csv").write_text(f"ID,Head,X,Y\nR,150,{EAST},{NORTH}\n")
    (folder / "Pipes.csv").write_text("ID,From,To,Diameter,Roughness\nP,R,J,80,140\n")
    assert inptools.read(folder, terrain=raster(tmp_path / "a.tif")).junctions.loc["J", "elevation"] == 120
    with pytest.raises(InputError, match="elevation"):
        inptools.read(folder, terrain=raster(tmp_path / "a.tif", lambda x, y: np.where(x > 900, -9999, 80)))


def test_a_diagonal_main_reads_only_a_band_of_a_huge_raster(tmp_path, monkeypatch):
    from inptools.formats.gis.raster import Raster

    size, path, cells = 20_000, tmp_path / "a.tif", []
    profile = {"crs": "EPSG:32749", "transform": rasterio.Affine(1, 0, EAST, 0, -1, NORTH), "nodata": -1}
    with rasterio.open(path, "w", "GTiff", size, size, 1, dtype="int16", tiled=True, sparse_ok=True, **profile) as file:
        file.write(np.full((9, 9), 70, "int16"), 1, window=((9996, 10005), (9996, 10005)))
    read = Raster._read
    monkeypatch.setattr(Raster, "_read", lambda *given: cells.append((values := read(*given)).size) or values)
    network = main(points=[(size - 1, 1 - size)])
    network.add_terrain(path)
    assert set(network.ground_samples().level) == {70}
    assert sum(cells) < size**2 / 40


def test_the_top_of_a_sharp_ridge_is_found_round_a_bend(tmp_path):
    network = main(points=[(1000, 0)])
    network.vertices.loc[0] = ["P", EAST + 333.0, NORTH + 111.0]
    network.add_terrain(raster(tmp_path / "a.tif", lambda x, y: np.where(x == 400, 160, 100)))
    samples, first, second = network.ground_samples(), np.hypot(333, 111), np.hypot(667, 111)
    assert samples.level.max() == 160
    assert samples.share[samples.level.argmax()] == pytest.approx((first + second * 67 / 667) / (first + second), 1e-4)
