import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.linalg import eigh

import pypath_geo as pg
from pypath_geo.formats.ewe.spatial.cells import Placement, stored_grid
from pypath_geo.grid.subdivision import quartered


@pytest.mark.parametrize("kind", ["squares", "hexagons", "voronoi"])
def test_quarters_diffuse_as_theory_says(kind, placed):
    """The slowest two modes of a square of side L fade at (pi / L)² times the diffusivity."""
    grid, _ = quartered(
        getattr(pg.Grid, kind)(placed(shapely.box(0, 0, 100, 100)), 40 if kind == "voronoi" else 15)
    )
    links = np.zeros((len(grid), len(grid)))
    links[grid.borders["a"], grid.borders["b"]] = grid.borders.eval("length_km / distance_km")
    links += links.T
    rates = eigh(np.diag(links.sum(axis=1)) - links, np.diag(grid.cells["area_km2"]), eigvals_only=True)
    assert rates[1:3].mean() == pytest.approx((np.pi / 100) ** 2, rel=0.03)


def test_quarters_of_odd_shapes_fill_their_cell_and_keep_its_columns(placed):
    inner, corner = shapely.Point(5, 5).buffer(2), shapely.box(11, 1, 20, 10)
    islands = shapely.box(20, 0, 22, 1) | shapely.box(30, 8, 31, 9)
    frame = placed(
        shapely.box(0, 0, 10, 10) - inner, inner, shapely.box(10, 0, 20, 10) - corner, corner, islands
    )
    grid = pg.Grid.from_frame(frame.assign(name=list("abcde")).to_crs(4326))
    fine, parent = quartered(grid)
    assert fine.cells["name"].tolist() == [list("abcde")[cell] for cell in parent]
    assert np.bincount(parent, fine.cells["area_km2"]) == pytest.approx(grid.cells["area_km2"].to_numpy())
    assert (fine.cells["area_km2"] < 0.7 * grid.cells["area_km2"].to_numpy()[parent]).all()
    between = fine.borders.assign(a=parent[fine.borders["a"]], b=parent[fine.borders["b"]]).query("a != b")
    lengths = between.groupby(["a", "b"], as_index=False)["length_km"].sum()
    pd.testing.assert_frame_equal(lengths, grid.borders[["a", "b", "length_km"]], rtol=1e-4)


def test_a_stored_map_becomes_ewes_own_map_of_half_the_cell_length():
    class Stored(dict):
        number = flag = dict.get

    def stored(km, count):
        row = Stored(CellLength=km, MinLat=62, AssumeSquareCells=False)
        place = Placement(gpd.GeoSeries(crs=4326).crs, 10, 62, km / 111.12)
        return stored_grid(row, np.ones((count, count), bool), place)

    fine, expected = quartered(stored(10, 3))[0], stored(5, 6)
    assert fine.cells["area_km2"].to_numpy() == pytest.approx(25, rel=2e-3)
    for column in "length_km", "distance_km":
        assert sorted(fine.borders[column]) == pytest.approx(sorted(expected.borders[column]), rel=5e-3)


def test_walls_and_canals_stay(squares):
    grid = pg.Grid.from_frame(squares(3, 1))
    canal = pd.DataFrame({"a": [0], "b": [2], "length_km": [0.2], "distance_km": [30.0]})
    fine, parent = quartered(pg.Grid(grid.cells, canal))
    between = fine.borders[parent[fine.borders["a"]] != parent[fine.borders["b"]]]
    assert between.assign(a=parent[between["a"]], b=parent[between["b"]]).values.tolist() == [[0, 2, 0.2, 30]]
    assert len(fine.borders) == 3 * 4 + 1
