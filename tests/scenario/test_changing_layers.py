"""Layers that change through the run drive the model in the months that they name."""

import numpy as np
import pytest
import rasterio

import pypath_geo as pg

pytestmark = pytest.mark.filterwarnings("error::pypath_geo.InputWarning")
RISING = [1.0, 2, 3, 4]


@pytest.fixture
def monthly(study, grid, tmp_path):
    """Run with the layer x, a raster of one band a year from 2000. Gives a group's [month, cell] biomass."""

    def run(years, group, **keys):
        west, _, _, north = grid.cells.total_bounds
        place = {"crs": grid.cells.crs, "transform": rasterio.Affine(1e4, 0, west, 0, -1e4, north)}
        shape = {"width": 4, "height": 1, "count": len(years), "dtype": "float64"}
        with rasterio.open(tmp_path / "x.tif", "w", driver="GTiff", **place, **shape) as raster:
            raster.write(np.array(years, float)[:, None])
        layer = {"path": tmp_path / "x.tif", "start": 2000, "every": "year"}
        result = pg.run(study(layers={"x": layer}, output={"every": "month"}, **keys))
        return result.table("biomass")[group].to_numpy(float).reshape(36, 4)

    return run


def test_fast_movers_follow_a_changing_capacity(monthly):
    cod = monthly([RISING, RISING[::-1], RISING], "Cod", groups={"Cod": {"capacity": "x", "dispersal": 1e5}})
    shares = 10 * cod / cod.sum(axis=1, keepdims=True)
    assert shares[[11, 23, 35]] == pytest.approx(np.array([RISING, RISING[::-1], RISING]), rel=0.01)


def test_production_rises_where_and_when_its_layer_does(monthly):
    years = [[1, 1, 1, 1], [1, 1, 1, 2], [1, 1, 1, 2]]
    model = {"relative_production": "x", "predict_effort": False}
    algae = monthly(years, "Algae", model=model, groups={"*": {"dispersal": 0}})
    assert algae[:12] == pytest.approx(20, rel=1e-5)
    assert algae[:, :3] == pytest.approx(20, rel=1e-5)
    assert (algae[12:, 3] > 22).all()


def test_a_mortality_response_kills_its_share_in_the_month_that_it_starts(monthly):
    response = {"layer": "x", "on": "mortality", "points": [[0, 0], [1, 0.2]]}
    groups = {"*": {"dispersal": 0}, "Cod": {"responses": [response]}}
    cod = monthly([[0, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0]], "Cod", groups=groups)
    assert cod[11] == pytest.approx(1, rel=1e-5)
    assert cod[12] == pytest.approx([1, 0.8, 1, 1], rel=0.005)


def test_a_current_that_turns_carries_a_group_there_and_back(monthly):
    groups = {"Cod": {"advected": True, "dispersal": 0}}
    cod = monthly([[0] * 4, [0.01] * 4, [-0.01] * 4], "Cod", currents={"east": "x"}, groups=groups)
    assert cod[11] == pytest.approx(1, rel=1e-5)
    assert cod[23, 3] > 0.95 * cod[23].sum()
    assert cod[35, 0] > 0.95 * cod[35].sum()
