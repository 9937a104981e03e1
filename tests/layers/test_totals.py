"""Hours by pixel, point or polygon become hours per km², and none is lost."""

import geopandas as gpd
import numpy as np
import pytest
from shapely import LineString, MultiPoint, Point, box

from pypath_geo import InputError
from pypath_geo.layers.layer import open_layer


def hours(grid, source, month=1, **options):
    return (
        open_layer(grid, source, totals=True, **options).at(2000, month) * grid.cells["area_km2"].to_numpy()
    )


def features(*shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=4326)


def test_pixels_are_added_and_no_data_is_none(strip, raster):
    pixels = [[8, -1, 1, 1, -1, -1, 0, 3], [-1, -1, 1, 1, -1, -1, 0, 0]]
    path = raster(pixels, transform=(0.5, 0, 10, 0, -0.5, 55), nodata=-1)
    assert hours(strip, path) == pytest.approx([8, 4, 0, 3], rel=1e-3)


def test_a_pixel_is_shared_among_its_cells_in_every_month(strip, raster):
    path = raster([[[month, 10]] for month in range(1, 13)], transform=(2, 0, 10, 0, -1, 55))
    assert hours(strip, path, month=6) == pytest.approx([3, 3, 5, 5], rel=1e-3)


def test_points_are_added_or_counted_and_one_on_a_border_counts_once(strip):
    spots = [Point(x, 54.5) for x in (10.2, 10.7, 12, 13.5, 20)]
    pings = features(*spots, hours=[1, 2, 4, np.nan, 100])
    assert hours(strip, pings, column="hours") == pytest.approx([3, 2, 2, 0])
    assert hours(strip, pings) == pytest.approx([2, 0.5, 0.5, 1])


def test_a_multipoints_total_is_shared_among_its_points_also_those_outside(strip):
    trip = features(MultiPoint([(x, 54.5) for x in (10.2, 10.7, 13.5, 20)]), hours=[8])
    assert hours(strip, trip, column="hours") == pytest.approx([4, 0, 0, 2])


def test_a_polygons_total_is_shared_by_area_and_its_part_outside_is_left_out(strip):
    squares = features(box(9, 54, 12, 55), box(11, 54, 12, 55), hours=[9, 1])
    assert hours(strip, squares, column="hours") == pytest.approx([3, 4, 0, 0], rel=1e-3)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (features(LineString([(10, 54.5), (12, 54.5)])), "holds lines"),
        (features(Point(0, 0)), "outside the grid"),
        ([1, 2, 3, 4], '"totals" does not apply'),
    ],
)
def test_what_holds_no_totals_on_the_grid_is_refused(strip, source, message):
    with pytest.raises(InputError, match=message):
        hours(strip, source)
