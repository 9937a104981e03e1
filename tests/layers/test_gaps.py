import numpy as np
import pytest

from pypath_geo import InputError, InputWarning
from pypath_geo.layers.layer import open_layer

NAN = np.nan


def test_a_gap_takes_its_neighbours_mean_by_length_of_border(boxes):
    grid = boxes((0, 0, 3e3, 1e3), (0, 1e3, 3e3, 2e3), (3e3, 0, 6e3, 1e3), crs=32633)
    with pytest.warns(InputWarning, match="no data for 1 of 3 cells"):
        assert open_layer(grid, [NAN, 4, 8]).at(2000, 1) == pytest.approx([5, 4, 8], rel=1e-3)


def test_filling_goes_through_water_and_only_then_over_land(boxes):
    grid = boxes(*[(x, 0, x + 1, 1) for x in (0, 1, 2, 3, 4.1, 5.1, 7)])
    with pytest.warns(InputWarning, match="3 of 7 cells"):
        filled = open_layer(grid, [1, 2, NAN, NAN, 8, 9, NAN]).at(2000, 1)
    assert filled == pytest.approx([1, 2, 2, 2, 8, 9, 9])


def test_a_changing_layer_warns_once(strip):
    with pytest.warns(InputWarning) as caught:
        open_layer(strip, [[1, 2, 3, NAN]] * 12)
    assert len(caught) == 1


def test_a_layer_that_misses_most_of_the_grid_needs_a_stated_fill(raster, strip):
    path = raster([[5]])
    with pytest.raises(InputError, match=r'map.tif has no data for 3 of 4 cells.*"fill"'):
        open_layer(strip, path)
    assert open_layer(strip, path, scale=-1, fill=7).at(2000, 1) == pytest.approx([-5, 7, 7, 7])


def test_a_raster_from_elsewhere_is_refused(raster, strip):
    path = raster([[5]], transform=(1e3, 0, 0, 0, -1e3, 0), crs="+proj=ortho +lon_0=-170 +lat_0=-54")
    with pytest.raises(InputError, match="4 of 4 cells"):
        open_layer(strip, path)
