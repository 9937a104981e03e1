"""Means are weighted by true area, whatever the two CRSs."""

import numpy as np
import pytest
from pyproj import Transformer

from pypath_geo.layers.layer import open_layer
from pypath_geo.layers.rasters import pixels


def values(grid, source, **options):
    return open_layer(grid, source, **options).at(2000, 1)


def world(raster, function, west=-180, columns=360):
    lon, lat = np.meshgrid(west + 0.5 + np.arange(columns), 89.5 - np.arange(180))
    return raster(function(lon, lat), transform=(1, 0, west, 0, -1, 90))


def test_cells_smaller_than_a_pixel_take_their_share_of_each(raster, boxes):
    grid = boxes((10.2, 54.2, 10.2001, 54.2001), (10.9999, 54.5, 11.0003, 54.5001), (12, 54, 13, 55))
    assert values(grid, raster([[1, 5, 7, 9]])) == pytest.approx([1, 0.25 * 1 + 0.75 * 5, 7], rel=1e-6)


def test_pixels_without_data_are_left_out_of_a_mean(raster, boxes):
    assert values(boxes((10, 54, 14, 55)), raster([[1, -1, 5, -1]], nodata=-1)) == pytest.approx([3])


# On a sphere, the zone from 30 to 60 degrees is this share of that from 0 to 60; the ellipsoid adds 0.2 %.
NORTHERN_SHARE = 1 - np.sin(np.radians(30)) / np.sin(np.radians(60))


def test_pixels_in_degrees_shrink_towards_the_pole(raster, boxes):
    path = world(raster, lambda lon, lat: lat > 30)
    assert values(boxes((0, 0, 10, 60)), path) == pytest.approx([NORTHERN_SHARE], rel=4e-3)


def test_web_mercator_pixels_count_by_their_true_area(raster, boxes):
    _, y30 = Transformer.from_crs(4326, 3857, always_xy=True).transform(0, 30)
    path = raster([[1]] * 300 + [[0]] * 200, transform=(2e6, 0, 0, 0, -2e4, y30 + 6e6), crs="EPSG:3857")
    assert values(boxes((0, 0, 10, 60)), path) == pytest.approx([NORTHERN_SHARE], rel=4e-3)


@pytest.mark.parametrize(("west", "columns"), [(-180, 360), (0, 360), (20, 361), (-300, 360)])
@pytest.mark.parametrize("centre", [0, 20, 180, -100, 260])
def test_longitudes_may_be_counted_from_anywhere(raster, boxes, west, columns, centre):
    path = world(raster, lambda lon, lat: (lon - centre + 180) % 360, west, columns)
    assert values(boxes((centre - 2, 50, centre + 4, 51)), path) == pytest.approx([181])


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_a_projected_cell_may_cross_the_antimeridian(raster, boxes, crs):
    half = 180 if crs == "EPSG:4326" else 20037508.342789244
    path = raster(
        [[2] + [100] * 34 + [4]] * 80, transform=(half / 18, 0, -half, 0, -half / 200, half * 0.4), crs=crs
    )
    grid = boxes((-1e5, -1e5, 1e5, 1e5), crs="+proj=laea +lon_0=180 +lat_0=50 +datum=WGS84")
    assert values(grid, path) == pytest.approx([3], rel=1e-4)


@pytest.mark.parametrize("crs", [3413, 3031])
def test_a_cell_may_hold_a_pole(raster, boxes, crs):
    path = world(raster, lambda lon, lat: np.where(abs(lat) > 80, lon > 90, 100))
    assert values(boxes((-3e5, -3e5, 3e5, 3e5), crs=crs), path) == pytest.approx([0.25], rel=1e-3)


def test_a_polar_raster_serves_cells_in_degrees(raster, boxes):
    path = raster([[1] * 20 + [3] * 20] * 40, transform=(1e5, 0, -2e6, 0, -1e5, 2e6), crs="EPSG:3995")
    assert values(boxes((-180, 80, 0, 90), (0, 80, 180, 90)), path) == pytest.approx([1, 3])


def test_a_raster_in_feet_serves_a_grid_in_metres(raster, boxes):
    x, y = Transformer.from_crs(2263, 32118, always_xy=True).transform(1_000_000, 200_000)
    path = raster([[1, 5]], transform=(1e4, 0, 990_000, 0, -1e4, 205_000), crs="EPSG:2263")
    assert values(boxes((x - 750, y, x + 250, y + 500), crs=32118), path) == pytest.approx([2], rel=1e-4)


def test_cells_across_tiles_add_up(raster, boxes, monkeypatch):
    monkeypatch.setattr(pixels, "_TILE_PIXELS", 3)
    path = raster([np.arange(10)] * 10, transform=(1, 0, 0, 0, -1, 10))
    assert values(boxes((0.5, 1, 7.5, 9), (7.5, 1, 8, 9)), path) == pytest.approx([3.5, 7])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"where": "value = 3"}, 2 / 3),
        ({"where": "VALUE in (1, 3)"}, 1),
        ({"where": "value > 0 and value < 2"}, 1 / 3),
        ({"where": "value <> 1", "column": "value"}, 3),
    ],
)
def test_a_condition_gives_a_share_of_the_data_or_a_mean_of_some_pixels(raster, boxes, options, expected):
    path = raster([[1, 3, 3, 255]], nodata=255, dtype="uint8")
    assert values(boxes((10, 54, 14, 55)), path, **options) == pytest.approx([expected])
