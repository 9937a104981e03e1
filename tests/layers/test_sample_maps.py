"""The sample study's maps. Any warning fails a test in this folder."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from geopandas import GeoSeries

from pypath_geo import Grid
from pypath_geo.geometry.vectors import read_features
from pypath_geo.layers.cover import covered_share
from pypath_geo.layers.layer import open_layer

SAMPLE = Path(__file__).parents[2] / "sample_data"


@pytest.fixture(scope="module")
def baltic():
    return Grid.from_file(SAMPLE / "cells.gpkg")


def test_the_sea_is_one_piece_with_finer_cells_along_the_coast(baltic):
    cells = baltic.cells
    assert 1500 <= len(baltic) <= 3000
    assert baltic.graph.n_components == 1
    assert cells["area_km2"].sum() == pytest.approx(417_842, rel=0.05)  # The Baltic Health Index's regions.
    assert (
        cells["area_km2"][cells["coast_km"] < 10].mean()
        < cells["area_km2"][cells["coast_km"] > 50].mean() / 2
    )
    lakes = GeoSeries(shapely.points([(17.2, 59.4), (31.0, 60.8), (27.5, 58.7)]), crs=4326).to_crs(cells.crs)
    assert not cells.sindex.query(lakes, predicate="intersects").size


def test_the_rasters_reach_every_cell(baltic):
    depth = open_layer(baltic, SAMPLE / "depth.tif").at(2020, 1)
    assert depth == pytest.approx(baltic.cells["depth"].to_numpy(), abs=0.06)
    assert depth.min() > 0
    temperature = open_layer(baltic, SAMPLE / "temperature.tif")
    assert np.all(temperature.at(2020, 8) > temperature.at(2020, 2) + 10)


def test_the_reserve_and_the_ports_lie_in_the_sea(baltic):
    reserve = read_features(SAMPLE / "reserve.gpkg")
    closed_km2 = covered_share(baltic, [reserve]) @ baltic.cells["area_km2"]
    assert closed_km2 == pytest.approx(reserve.area.sum() / 1e6, rel=1e-4)
    ports = read_features(SAMPLE / "ports.geojson").to_crs(baltic.cells.crs)
    assert ports.within(baltic.cells.union_all()).all()


def test_the_study_is_under_3_mb():
    assert sum(file.stat().st_size for file in SAMPLE.rglob("*") if file.is_file()) < 3e6
