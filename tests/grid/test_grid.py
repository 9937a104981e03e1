import pickle
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.sparse import diags_array
from scipy.sparse.linalg import expm_multiply

from pypath_geo import Grid, InputError, InputWarning


def pairs(grid):
    return grid.borders[["a", "b"]].to_numpy().tolist()


def with_shape(frame, row, shape):
    frame.loc[row, "geometry"] = shape
    return frame


def test_squares_have_their_sides_as_borders_and_corners_are_none(squares):
    grid = Grid.from_frame(squares(2, 2))
    assert list(grid.cells.columns) == ["cell", "area_km2", "name", "geometry"]
    assert grid.cells.area_km2.to_numpy() == pytest.approx(100)
    assert pairs(grid) == [[0, 1], [0, 2], [1, 3], [2, 3]]
    assert grid.borders[["length_km", "distance_km"]].to_numpy() == pytest.approx(10, rel=1e-5)


def test_graph_and_weights_hold_border_lengths_and_lone_cells(squares):
    grid = pickle.loads(pickle.dumps(Grid.from_frame(squares(4, 1, without=[(2, 0)]))))
    expected = np.array([[0, 10, 0], [10, 0, 0], [0, 0, 0]])
    assert grid.graph.sparse.toarray() == pytest.approx(expected, rel=1e-5)
    assert grid.weights.full()[0] == pytest.approx(expected, rel=1e-5)
    assert list(grid.graph.isolates) == grid.weights.islands == [2]


def test_a_t_junction_shares_out_the_long_border(squares):
    frame = squares(2, 2)
    frame = with_shape(frame, 0, frame.iloc[:2].union_all().envelope).drop(index=1)
    for tolerance_m in (0, 10):
        grid = Grid.from_frame(frame, tolerance_m=tolerance_m)
        assert grid.borders.length_km.tolist() == pytest.approx([10, 10, 10], rel=1e-5)


@pytest.mark.parametrize("crs", [3035, 4326, 3857, "+proj=utm +zone=32 +units=us-ft"])
@pytest.mark.parametrize(("gap_m", "borders"), [(8, 1), (-8, 1), (25, 0)])
def test_the_tolerance_is_in_metres_on_the_ground_in_any_crs(squares, crs, gap_m, borders):
    frame = squares(2, 1)
    frame = with_shape(frame, 1, frame.translate(gap_m)[1]).to_crs(crs)
    assert len(Grid.from_frame(frame).borders) == borders


def test_a_small_overlap_is_repaired_and_counted_and_a_large_one_refused(squares):
    frame = squares(2, 1)
    grid = Grid.from_frame(with_shape(frame.copy(), 1, frame.translate(-90)[1]))
    assert grid.cells.area_km2.sum() == pytest.approx(199.1)
    assert "small overlaps removed: 1" in grid.summary()
    with pytest.raises(InputError, match=r"feature 1 \(name = 0-0\) and feature 2 \(name = 1-0\) by 2%"):
        Grid.from_frame(with_shape(frame, 1, frame.translate(-200)[1]))


def test_one_gap_among_many_cells_is_closed(squares):
    frame = squares(30, 30)
    grid = Grid.from_frame(with_shape(frame, 465, frame.translate(3, 4)[465]))
    assert len(grid.borders) == 2 * 30 * 29
    assert shapely.coverage_is_valid(grid.cells.geometry.to_numpy(), gap_width=10)


def test_a_cell_inside_another_is_refused(squares):
    frame = squares(2, 1)
    with pytest.raises(InputError, match="by 100%"):
        Grid.from_frame(with_shape(frame, 1, frame.buffer(-3000)[0]))


def test_a_cell_thinner_than_the_tolerance_survives_repair_and_the_rest_is_still_repaired(squares):
    frame = squares(4, 1)
    west, south, east, north = frame.geometry[1].bounds
    frame = with_shape(frame, 1, shapely.box(west, south, west + 0.01, north))
    frame = with_shape(frame, 2, shapely.box(west + 0.01, south, east + 1e4 - 5, north))
    grid = Grid.from_frame(frame)
    assert grid.cells.area_km2[1] == pytest.approx(1e-4, rel=1e-3)
    assert pairs(grid) == [[0, 1], [1, 2], [2, 3]]


def test_a_ring_and_the_cell_inside_it_are_half_its_radius_apart(squares):
    middle = squares(1, 1).centroid[0]
    inner = middle.buffer(5000)
    grid = Grid.from_frame(gpd.GeoDataFrame(geometry=[inner, middle.buffer(20_000) - inner], crs=3035))
    assert grid.borders.distance_km[0] == pytest.approx(10, rel=0.01)


@pytest.fixture(scope="module")
def voronoi(squares):
    return Grid.voronoi(squares(10, 10), 900)


def test_cell_order_does_not_matter_even_when_cells_need_repair(voronoi):
    random = np.random.default_rng(1)
    shaken = [shapely.affinity.translate(cell, *random.uniform(-2, 2, 2)) for cell in voronoi.cells.geometry]
    frame = gpd.GeoDataFrame(geometry=shaken, crs=3035)
    order = random.permutation(len(frame))
    first, second = Grid.from_frame(frame), Grid.from_frame(frame.iloc[order])
    assert second.cells.area_km2.to_numpy() == pytest.approx(first.cells.area_km2[order].to_numpy(), rel=1e-9)
    assert abs(second.graph.sparse - first.graph.sparse[order][:, order]).max() < 1e-9


@pytest.mark.parametrize("crs", [4326, 3857, 3413, "+proj=utm +zone=32 +units=us-ft"])
def test_the_crs_does_not_matter(voronoi, crs):
    other = Grid.from_frame(voronoi.cells[["geometry"]].to_crs(crs))
    pd.testing.assert_frame_equal(other.borders, voronoi.borders, rtol=1e-3)
    assert other.cells.area_km2.to_numpy() == pytest.approx(voronoi.cells.area_km2.to_numpy(), rel=1e-3)


@pytest.mark.parametrize("kind", ["squares", "hexagons", "voronoi"])
def test_borders_and_distances_spread_a_patch_with_variance_4dt(squares, voronoi, kind):
    grid = voronoi if kind == "voronoi" else getattr(Grid, kind)(squares(10, 10), 3.3)
    borders, area = grid.borders, grid.cells.area_km2.to_numpy()
    flow = np.zeros((len(grid), len(grid)))
    flow[borders.a, borders.b] = flow[borders.b, borders.a] = borders.length_km / borders.distance_km
    xy = shapely.get_coordinates(grid.cells.centroid) / 1000
    start = area * np.exp(-((xy - xy.mean(axis=0)) ** 2).sum(axis=1) / 50)
    end = expm_multiply(40 * (flow - np.diag(flow.sum(axis=0))) @ diags_array(1 / area), start)
    before, after = (np.trace(np.cov(xy.T, aweights=mass, ddof=0)) for mass in (start, end))
    assert after - before == pytest.approx(4 * 40, rel=0.03)


def test_columns_that_clash_with_ours_are_kept_under_another_name(squares, tmp_path):
    frame = squares(2, 1).assign(cell=["x", "y"], Area_KM2=[1, 2], fid=[7, 7], geom=3, NAME=4, fid_source=5)
    with pytest.warns(InputWarning, match='"Area_KM2" is kept as "Area_KM2_source"'):
        Grid.from_frame(frame).to_file(tmp_path / "grid.gpkg")
    row = Grid.from_file(tmp_path / "grid.gpkg").cells.drop(columns="geometry").iloc[1]
    assert row.tolist() == [1, pytest.approx(100), "1-0", "y", 2, 7, 3, 4, 5]


def test_a_frames_own_index_becomes_a_column_and_the_frame_is_left_alone(squares):
    frame = squares().set_index("name").rename_geometry("shape")
    before = frame.copy()
    assert Grid.from_frame(frame).cells["name"].tolist() == frame.index.tolist()
    pd.testing.assert_frame_equal(frame, before)


def test_the_summary_and_the_map_show_water_that_is_cut_off(squares):
    grid = Grid.from_frame(squares(4, 1, without=[(2, 0)]))
    assert "Cut-off pieces: 1, with 100.0 km² in cell 2" in grid.summary()
    cells, links = grid.plot().collections
    colours = cells.get_facecolor().tolist()
    assert colours[0] == colours[1] != colours[2]
    assert len(links.get_segments()) == 1
    assert "Cells: 3" in grid._repr_html_()
    assert "data:image/png" in grid._repr_html_()


def test_sample_gives_a_value_for_each_cell(squares):
    assert Grid.from_frame(squares(2, 1)).sample(squares(1, 1)).tolist() == pytest.approx([1, 0], abs=1e-6)


def test_a_saved_grid_and_its_layers_import_only_what_they_need():
    code = """import sys, pypath_geo as pg, pypath_geo.grid.distance
from pypath_geo.layers.layer import open_layer
grid = pg.Grid.from_file("cells.gpkg")
for source in grid.cells["depth"], "temperature.tif":
    open_layer(grid, source)
    print(*sys.modules)"""
    sample = Path(__file__).parents[2] / "sample_data"
    lines = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=sample).splitlines()
    with_column, with_raster = (set(line.split()) for line in lines)
    assert "rasterio" in with_raster - with_column
    slow = {
        "cftime",
        "libpysal",
        "matplotlib",
        "numba",
        "scipy.io",
        "scipy.ndimage",
        "scipy.spatial",
        "xarray",
    }
    assert not slow & with_raster
