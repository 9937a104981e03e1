import numpy as np
import pytest
import rasterio

from pypath_geo import Grid, InputError, InputWarning

LAND = np.nan
DEPTH = np.array([[10, 10, LAND, 30], [10, 60, LAND, 30], [60, 60, 60, 300]])
TEN_KM = rasterio.Affine(1e4, 0, 4_321_000, 0, -1e4, 3_240_000)


@pytest.fixture
def raster(tmp_path):
    def write(values, transform=TEN_KM, crs="EPSG:3035"):
        path = tmp_path / "map.tif"
        with rasterio.open(path, "w", "GTiff", *values.shape[::-1], 1, crs, transform, "float64") as file:
            file.write(values, 1)
        return path

    return write


@pytest.mark.filterwarnings("ignore:.*does not declare")
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("land", [np.nan, 0, -9999, "a number of the other sign"])
def test_each_wet_pixel_is_a_cell_however_depth_and_land_are_written(raster, sign, land):
    grid = Grid.from_file(raster(np.nan_to_num(sign * DEPTH, nan=-sign if isinstance(land, str) else land)))
    assert grid.cells["value"].tolist() == (sign * DEPTH[DEPTH > 0]).tolist()
    assert grid.cells[["row", "col"]].to_numpy().tolist() == (np.argwhere(DEPTH > 0) + 1).tolist()
    assert grid.cells.area_km2.to_numpy() == pytest.approx(100)
    assert len(grid.borders) == 11


def test_heights_and_depths_together_are_read_as_elevation_unless_told(raster):
    path = raster(np.array([[-5.0, -9, -3, 2, 7]]))
    with pytest.warns(InputWarning, match='water is taken to be where = "value < 0"'):
        assert len(Grid.from_raster(path)) == 3
    assert len(Grid.from_raster(path, where="value > 0")) == 2
    with pytest.raises(InputError, match='only the value of the map, and not "depth"'):
        Grid.from_raster(path, where="depth > 0")


def test_a_south_up_raster_gives_the_same_cells(raster):
    expected = Grid.from_raster(raster(DEPTH)).cells
    assert Grid.from_raster(raster(DEPTH[::-1], TEN_KM @ rasterio.Affine(1, 0, 0, 0, -1, 3))).cells.equals(
        expected
    )


def test_a_block_holds_its_wet_pixels_and_is_split_by_land(raster):
    cells = Grid.from_raster(raster(DEPTH), block=2).cells
    assert cells.area_km2.tolist() == pytest.approx([400, 200, 200, 200])
    assert cells["value"].tolist() == [22.5, 30, 60, 180]
    assert len(Grid.from_raster(raster(DEPTH[:2]), block=4)) == 2


def test_zones_are_patches_of_one_class(raster):
    grid = Grid.from_raster(raster(np.array([[1.0, 2, 1], [1, 2, 0]])), zones=True)
    assert grid.cells["value"].tolist() == [1, 2, 1, 0]
    assert grid.borders.length_km.tolist() == pytest.approx([20, 10, 10, 10], rel=1e-5)
    with pytest.raises(InputError, match="use depth_bands"):
        Grid.from_raster(raster(DEPTH / 7), zones=True)


@pytest.mark.parametrize("sign", [1, -1])
def test_depth_bands_are_patches_between_the_limits(raster, sign):
    cells = Grid.from_raster(raster(sign * DEPTH), depth_bands=[50, 200]).cells
    assert cells.depth_from.tolist() == [0, 0, 50, 200]
    assert cells.area_km2.tolist() == pytest.approx([300, 200, 400, 100])


def test_a_world_map_wraps_round_and_can_be_cropped_across_its_edge(raster):
    path = raster(np.arange(1.0, 37).reshape(1, 36), rasterio.Affine(10, 0, 0, 0, -10, 10), "EPSG:4326")
    assert len(Grid.from_raster(path).borders) == 36
    assert Grid.from_raster(path, bounds=(-20, 0, 20, 10)).cells["value"].tolist() == [35, 36, 1, 2]
    with pytest.raises(InputError, match="miss"):
        Grid.from_raster(path, bounds=(0, 50, 20, 60))


def test_a_rasters_wet_area_can_be_filled_with_other_cells(raster):
    assert Grid.hexagons(raster(DEPTH), 4).cells.area_km2.sum() == pytest.approx(1000)
