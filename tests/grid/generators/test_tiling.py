import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

from pypath_geo import Grid, InputError, InputWarning
from pypath_geo.geometry.geodesy import area_km2

MAKERS = {
    "hexagons": lambda area, km, **options: Grid.hexagons(area, km, **options),
    "squares": lambda area, km, **options: Grid.squares(area, km, **options),
    "voronoi": lambda area, km, **options: Grid.voronoi(area, 40, **options),
    "adaptive": lambda area, km, **options: Grid.adaptive(area, km, 2 * km, **options),
}
every_maker = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)


@pytest.fixture
def sea(squares):
    return squares(10, 10)


@every_maker
@pytest.mark.parametrize("crs", [3035, 4326])
def test_cells_fill_the_water_and_nothing_swims_through_a_peninsula(sea, placed, make, crs):
    spit = placed(shapely.box(43, -5, 44, 80))
    grid = make(sea.to_crs(crs), 12, land=spit)
    assert grid.cells.crs == crs
    assert grid.cells.area_km2.sum() == pytest.approx(10_000 - 80, rel=1e-4)
    assert shapely.coverage_is_valid(grid.cells.geometry.to_numpy())
    assert set(grid.cells.geom_type) == {"Polygon"}
    assert grid.cells.area_km2.min() > 0.25 * 12**2 * np.sqrt(3) / 2
    cells = grid.cells.to_crs(3035)
    west, east = (cells.intersects(placed(shapely.box(x, 0, x + 0.2, 55)).geometry[0]) for x in (42.9, 43.9))
    assert not (west & east).any()
    assert grid.graph.sparse[np.flatnonzero(west)][:, np.flatnonzero(east)].sum() == 0


def test_squares_that_fit_the_area_are_whole(sea):
    assert Grid.squares(sea, 20).cells.area_km2.tolist() == pytest.approx([400] * 25)


@pytest.mark.parametrize("crs", [3035, 4326, 3857, "+proj=utm +zone=32 +units=us-ft"])
def test_hexagons_are_the_stated_distance_apart_on_the_ground(sea, crs):
    grid = Grid.hexagons(sea.to_crs(crs), 5)
    assert grid.borders.distance_km.median() == pytest.approx(5, rel=1e-3)
    assert grid.cells.area_km2.median() == pytest.approx(25 * np.sqrt(3) / 2, rel=1e-3)


@pytest.mark.parametrize("count", [1, 2, 200])
def test_voronoi_cells_come_in_the_number_asked_for_and_alike_in_size(sea, count):
    area = Grid.voronoi(sea, count).cells.area_km2
    assert len(area) == count
    assert area.to_numpy() == pytest.approx(10_000 / count, rel=0.4)


def test_the_seed_fixes_the_cells(sea):
    first, same, other = (Grid.voronoi(sea, 9, seed=seed).cells.area_km2.tolist() for seed in (1, 1, 2))
    assert first == same != other


def test_given_points_keep_their_order_and_columns(sea, placed):
    places = [(80, 50), (20, 50), (20, 50), (40, 50), (900, 50)]
    stations = placed(*shapely.points(places)).assign(station=list("abcde")).to_crs(4326)
    with pytest.warns(InputWarning, match="repeating.*point 3"), pytest.warns(InputWarning, match="point 5"):
        cells = Grid.voronoi(sea, stations).cells
    assert cells.station.tolist() == ["a", "b", "d"]
    assert cells.area_km2.tolist() == pytest.approx([4000, 3000, 3000])


def spacing_at(grid, place):
    return np.sqrt(grid.cells.area_km2[grid.cells.intersects(place.geometry[0])].median() / (np.sqrt(3) / 2))


def test_adaptive_cells_are_fine_at_the_coast_and_coarse_in_the_open(sea, placed):
    grid = Grid.adaptive(sea, 2, 10, land=placed(shapely.box(-5, -5, 10, 105)))
    assert spacing_at(grid, placed(shapely.box(10, 0, 10.1, 100))) == pytest.approx(2, rel=0.3)
    assert spacing_at(grid, placed(shapely.box(99, 0, 100, 100))) == pytest.approx(10, rel=0.15)


def test_adaptive_cells_are_fine_all_over_a_given_feature(sea, placed):
    grid = Grid.adaptive(sea, 2, 10, coast=False, around=placed(shapely.box(20, 20, 40, 40)).to_crs(4326))
    assert spacing_at(grid, placed(shapely.box(25, 25, 35, 35))) == pytest.approx(2, rel=0.1)
    assert spacing_at(grid, placed(shapely.box(70, 70, 100, 100))) == pytest.approx(10, rel=0.15)


def test_adaptive_cells_are_fine_on_a_shelf_break(sea, placed, tmp_path):
    depth = np.tile(np.interp(np.arange(100), [20, 30], [50, 900]), (100, 1))
    place = rasterio.Affine(1000, 0, sea.total_bounds[0], 0, -1000, sea.total_bounds[3])
    with rasterio.open(
        tmp_path / "depth.tif", "w", "GTiff", 100, 100, 1, "EPSG:3035", place, "float64"
    ) as file:
        file.write(depth, 1)
    grid = Grid.adaptive(tmp_path / "depth.tif", 3, 12, gradient=tmp_path / "depth.tif")
    assert spacing_at(grid, placed(shapely.box(23, 0, 27, 100))) == pytest.approx(3, rel=0.15)
    assert spacing_at(grid, placed(shapely.box(70, 0, 100, 100))) == pytest.approx(12, rel=0.15)


@every_maker
@pytest.mark.parametrize(
    ("boxes", "km"),
    [
        ([(178, 50, 180, 53), (-180, 50, -177, 53)], 60),
        ([(-180, 84, 180, 90)], 250),
        ([(0, -90, 360, 90)], 4000),
    ],
    ids=["antimeridian", "pole", "globe"],
)
def test_the_edges_of_the_map_do_not_part_the_sea(make, boxes, km):
    area = gpd.GeoSeries([shapely.box(*bounds) for bounds in boxes], crs=4326)
    grid = make(area, km)
    assert grid.cells.area_km2.sum() == pytest.approx(area_km2(area).sum(), rel=1e-4)
    assert grid.graph.n_components == 1
    assert grid.cells.area_km2.max() < 3 * grid.cells.area_km2.mean()


def test_a_detailed_coast_is_followed_exactly(placed):
    angle = np.linspace(0, 2 * np.pi, 9000, endpoint=False)
    radius = 50 + 8 * np.sin(23 * angle) + np.sin(400 * angle)
    lake = placed(shapely.Polygon(np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])))
    grid = Grid.hexagons(lake, 6)
    assert grid.cells.area_km2.sum() == pytest.approx(lake.area[0] / 1e6)
    assert shapely.coverage_is_valid(grid.cells.geometry.to_numpy())
    assert grid.graph.n_components == 1


@every_maker
def test_a_size_beyond_the_area_still_fills_it(sea, make):
    assert make(sea.to_crs(4326), 30_000).cells.area_km2.sum() == pytest.approx(10_000, rel=1e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda sea: Grid.squares(sea, 0.01), r"about 100,000,\d\d\d cells; the limit is 5,000,000"),
        (lambda sea: Grid.hexagons(sea, 1e-300), "the limit is"),
        (lambda sea: Grid.voronoi(sea, 6_000_000), "6,000,000 cells"),
        (lambda sea: Grid.adaptive(sea, 1e-5, 10), "the limit is"),
        (lambda sea: Grid.adaptive(sea, 0.02, 10, coast=False, around=sea), "the limit is"),
        (lambda sea: Grid.adaptive(sea, 10, 2), "smaller size first"),
        (lambda sea: Grid.hexagons(sea, -1), "above 0"),
        (lambda sea: Grid.voronoi(sea, 0), "1 or more"),
        (lambda sea: Grid.voronoi(sea, sea), "points only"),
        (lambda sea: Grid.hexagons(sea, 5, land=sea), "covers all"),
        (lambda sea: Grid.hexagons(sea.centroid, 5), "no polygons"),
    ],
)
def test_impossible_requests_are_refused(sea, make, message):
    with pytest.raises(InputError, match=message):
        make(sea)
