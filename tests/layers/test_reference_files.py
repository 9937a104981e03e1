"""Real files, against the answers that other programs give."""

import geopandas as gpd
import netCDF4
import numpy as np
import pytest
import shapely
from pyproj import Transformer

from pypath_geo import InputError
from pypath_geo.geometry.vectors import read_features
from pypath_geo.grid.grid import Grid
from pypath_geo.layers.cover import covered_share, overlaps
from pypath_geo.layers.layer import open_layer
from pypath_geo.layers.rasters.raster import open_raster

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")


@pytest.fixture(autouse=True)
def unexpected_warnings_fail():
    """Real files earn warnings, so this folder's rule against them is lifted."""


@pytest.fixture(scope="module")
def gis(reference):
    return reference / "gis"


@pytest.fixture(scope="module")
def strata(gis):
    return Grid.from_file(gis / "ebs_strata/ebs_strata.shp")


def of_stratum(strata, values, number):
    return np.asarray(values)[strata.cells["Stratum"].astype(int) == number].item()


@pytest.mark.parametrize(
    ("closure", "stratum", "km2"),
    [("RKCSA", 31, 10_941.6), ("NBBTCA", 31, 19_140.4), ("NBBTCA", 10, 28_457.0)],
)
def test_bristol_bay_closures_cover_parts_of_strata(gis, strata, closure, stratum, km2):
    share = covered_share(strata, [read_features(gis / f"bristol_bay_closures/{closure}.shp")])
    assert of_stratum(strata, share * strata.cells["area_km2"], stratum) == pytest.approx(km2, rel=5e-4)


@pytest.mark.parametrize(
    ("path", "km2"),
    [
        ("crab_strata_gpkg/all_crab_from_akgfmaps_grid.gpkg", 540_326.4),
        ("sea_lion_habitat/SSL_critical_habitat_EPSG4326.gpkg", 353_016),
    ],
)
@pytest.mark.parametrize(
    ("crs", "box"), [(3338, (-3e6, -1.5e6, 3e6, 3e6)), (4326, (160, 35, 250, 75))], ids=["albers", "0-360"]
)
def test_overlapping_closures_count_once_across_the_antimeridian(gis, path, km2, crs, box):
    grid = Grid.from_frame(gpd.GeoDataFrame(geometry=[shapely.box(*box)], crs=crs))
    share = covered_share(grid, [read_features(gis / path)])
    assert share @ grid.cells["area_km2"] == pytest.approx(km2, rel=5e-4)


def test_a_grid_overlaps_itself_in_another_crs_by_its_own_areas(strata):
    pairs = overlaps(strata.cells, strata.cells.set_geometry(strata.cells.segmentize(1000)).to_crs(3571))
    own = pairs[pairs["cell"] == pairs["other"]]
    assert own["area_km2"].to_numpy() == pytest.approx(strata.cells["area_km2"].to_numpy(), rel=1e-4)


def test_bottom_temperature_reaches_seven_strata(gis, strata):
    path = gis / "ebs_temperature/bt95.23.tif"
    with pytest.raises(InputError, match=r"no data for 8 of 15 cells.*fill"):
        open_layer(strata, path, band=1)
    values = open_layer(strata, path, band=1, fill=-50).at(2000, 1)
    assert (values != -50).sum() == 7
    assert of_stratum(strata, values, 31) == pytest.approx(1.20, abs=0.01)


def test_yearly_bands_are_dated_by_their_names_which_skip_2020(gis, strata):
    path = gis / "ebs_temperature/bt95.23.tif"
    layer = open_layer(strata, path, fill=0)
    with pytest.warns(UserWarning, match="gap after 2019"):
        layer.check_span(1995, 2023)
    assert layer.at(2021, 6) == pytest.approx(open_layer(strata, path, band=26, fill=0).at(0, 1))


def test_a_geotiff_without_a_crs_asks_for_one(gis, strata):
    path = gis / "ebs_temperature/sst.tif"
    with pytest.raises(InputError, match=r"sst.tif has no CRS.*EPSG:4326"):
        open_layer(strata, path, band=1)
    values = open_layer(strata, path, band=1, crs="EPSG:4326", fill=-50).at(2000, 1)
    assert -1.7 < of_stratum(strata, values, 31) < 3.8  # The band's range, from the file's statistics.


def test_etopo_with_longitudes_from_20_to_380_gives_depths(gis, strata):
    path = gis / "etopo20_bathy/etopo20.cdf"
    depth = open_layer(strata, path, scale=-1).at(2000, 1)
    with netCDF4.Dataset(path) as file:
        relief = file["ROSE"][:]
    for stratum, about in ((31, 66.5), (70, 34)):
        # The stated figures count whole pixels by their centres. Points 1 km apart weight them by area.
        shape = of_stratum(strata, strata.cells.geometry, stratum)
        x, y = np.meshgrid(*(np.arange(*shape.bounds[axis::2], 1000) for axis in (0, 1)))
        inside = shapely.contains_xy(shape, x, y)
        lon, lat = Transformer.from_crs(strata.cells.crs, 4326, always_xy=True).transform(
            x[inside], y[inside]
        )
        expected = -relief[(3 * (lat + 90)).astype(int), (3 * (lon - 20 + 360)).astype(int)].mean()
        assert of_stratum(strata, depth, stratum) == pytest.approx(expected, rel=1e-3)
        assert expected == pytest.approx(about, rel=0.03)


def test_an_ecospace_base_map_has_its_water_cells(gis):
    raster = open_raster(gis / "chesapeake_ecospace/base-depth-map-F02-88x56.asc", crs=4326)
    assert np.isfinite(raster.read()).sum() == 1623
