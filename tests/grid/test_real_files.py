"""Real GIS files against the areas and neighbour counts that other programs give."""

import pytest

from pypath_geo import Grid, InputError
from pypath_geo.geometry.geodesy import area_km2
from pypath_geo.geometry.vectors import read_features

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.errors.InputWarning")
CRABS = "gis/crab_strata_gpkg/all_crab_from_akgfmaps_grid.gpkg"


@pytest.mark.parametrize(
    ("file", "cells", "area", "pairs"),
    [
        ("ebs_strata/ebs_strata.shp", 15, 691_856.7, [23]),
        ("ebs_station_grid/bs_grid_w_corners.shp", 1428, 1_892_332.5, [2789]),
        ("north_sea_ibts/Shapefile.shp", 10, 658_319, [14, 15]),
        ("baltic_bhi/regions_gcs_simple2x.geojson", 42, 417_842, [74, 75, 76]),
    ],
)
def test_real_polygons_make_one_connected_sea(reference, file, cells, area, pairs):
    grid = Grid.from_file(reference / "gis" / file)
    assert len(grid) == cells
    assert grid.cells.area_km2.sum() == pytest.approx(area, rel=5e-4)
    assert len(grid.borders) in pairs
    assert grid.graph.n_components == 1


def test_stocks_on_top_of_each_other_are_refused_by_name(reference):
    with pytest.raises(InputError, match=r"overlap.*feature \d+ \(STOCK = "):
        Grid.from_file(reference / CRABS)


@pytest.mark.parametrize(
    ("file", "area"),
    [(CRABS, 540_326.4), ("gis/sea_lion_habitat/SSL_critical_habitat_EPSG4326.gpkg", 353_016)],
)
def test_overlapping_closures_cover_their_known_area(reference, file, area):
    assert area_km2(read_features(reference / file).dissolve().geometry)[0] == pytest.approx(area, rel=5e-4)


def test_a_shelf_without_a_prj_asks_for_a_crs_and_then_has_its_area(reference):
    path = reference / "gis/bering_shelf_noprj/B10K_lte200m_polygon.shp"
    with pytest.raises(InputError, match=r"no CRS.*EPSG:4326"):
        Grid.from_file(path)
    assert Grid.from_file(path, crs="EPSG:4326").cells.area_km2.sum() == pytest.approx(1_136_412, rel=5e-4)


def test_the_station_grid_keeps_its_neighbours_in_longitude_and_latitude(reference):
    cells = Grid.from_file(reference / "gis/ebs_station_grid/bs_grid_w_corners.shp").cells
    for crs in (4326, 3857):
        grid = Grid.from_frame(cells[["geometry"]].to_crs(crs))
        assert len(grid.borders) == 2789
        assert grid.cells.area_km2.sum() == pytest.approx(1_892_332.5, rel=5e-4)


def test_an_ecospace_base_map_asks_for_a_crs_and_then_has_its_water_cells(reference):
    path = reference / "gis/chesapeake_ecospace/base-depth-map-F02-88x56.asc"
    with pytest.raises(InputError, match=r"no CRS.*EPSG:4326"):
        Grid.from_file(path)
    assert len(Grid.from_file(path, crs="EPSG:4326")) == 1623


@pytest.mark.parametrize(
    ("name", "closed"), [("NBBTCA", {"10": 28_457.0, "31": 19_140.4}), ("RKCSA", {"31": 10_941.6})]
)
def test_strata_cut_along_a_closure_keep_their_area_and_have_its_known_part_inside(reference, name, closed):
    closure = read_features(reference / f"gis/bristol_bay_closures/{name}.shp")
    strata = Grid.from_file(reference / "gis/ebs_strata/ebs_strata.shp")
    cells = strata.cut(closure).cells
    inside = cells[cells.representative_point().within(closure.to_crs(cells.crs).geometry[0])]

    def areas(table):
        return table.groupby("Stratum").area_km2.sum().to_dict()

    assert areas(inside) == pytest.approx(closed, rel=5e-4)
    assert areas(cells) == pytest.approx(areas(strata.cells))
