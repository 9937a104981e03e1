import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

from pypath_geo import Grid, InputWarning
from pypath_geo.geometry.geodesy import area_km2, measure
from pypath_geo.geometry.vectors import read_features

GEOD = Geod(ellps="WGS84")


def box_km2(west, south, east, north):
    """The closed form for the area between two parallels of the ellipsoid."""
    e, sine = np.sqrt(GEOD.es), np.sin(np.radians([south, north]))
    low, high = sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e
    return GEOD.b**2 / 2 * (high - low) * np.radians(east - west) / 1e6


def degrees(*shapes):
    return gpd.GeoDataFrame(geometry=list(shapes), crs=4326)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.floats(-180, 180), st.floats(-90, 80), st.floats(1e-3, 170), st.floats(1e-3, 10))
def test_a_box_of_parallels_and_meridians_has_the_closed_form_area(west, south, width, height):
    bounds = (west, south, west + width, south + height)
    assert area_km2(degrees(shapely.box(*bounds)).geometry)[0] == pytest.approx(box_km2(*bounds), rel=1e-4)


@pytest.mark.parametrize(
    "bounds", [(-180, -90, 180, 90), (0, -60, 360, 10), (-180, 80, 180, 90), (100, 0, 300, 9)]
)
def test_belts_caps_and_the_whole_earth_keep_their_area(bounds):
    features = read_features(degrees(shapely.box(*bounds)))
    assert area_km2(features.geometry)[0] == pytest.approx(box_km2(*bounds), rel=1e-6)


def test_holes_are_subtracted_and_lines_have_no_area():
    holed = shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2)
    nested = shapely.GeometryCollection([shapely.MultiPolygon([holed]), holed.boundary])
    expected = box_km2(0, 0, 3, 3) - box_km2(1, 1, 2, 2)
    assert area_km2(degrees(holed, nested, holed.boundary).geometry) == pytest.approx([expected, expected, 0])


def test_a_cell_over_the_pole_is_centred_on_it():
    cap = gpd.GeoSeries([shapely.box(-1e5, -1e5, 1e5, 1e5)], crs=6931)  # an equal-area CRS
    area, centres = measure(cap)
    assert (area[0], centres[0, 1]) == pytest.approx((40_000, 90))


@pytest.mark.parametrize("crs", [4326, 3857])
def test_a_ring_that_jumps_across_180_goes_the_short_way(crs):
    holed = shapely.Polygon(
        shapely.box(178, 50, -178, 54).exterior, [shapely.box(179, 51, -179, 52).exterior]
    )
    with pytest.warns(InputWarning, match="short way"):
        grid = Grid.from_frame(degrees(holed, shapely.box(-178, 50, -177, 54)).to_crs(crs))
    assert grid.cells.area_km2[0] == pytest.approx(box_km2(178, 50, 182, 54) - box_km2(179, 51, 181, 52))
    assert grid.borders.length_km.tolist() == pytest.approx([GEOD.inv(0, 50, 0, 54)[2] / 1000])


@pytest.mark.parametrize("pole", [1, -1])
def test_a_ring_round_a_pole_is_a_cap(pole):
    ring = shapely.Polygon([(lon, 80 * pole) for lon in range(-175, 180, 10)])
    with pytest.warns(InputWarning):
        assert Grid.from_frame(degrees(ring)).cells.area_km2[0] == pytest.approx(box_km2(0, 80, 360, 90))


@pytest.mark.parametrize("sides", [(179, -180), (179, 180), (359, 0), (-181, -180)])
def test_cells_meet_across_the_edge_of_the_map_however_longitude_is_counted(sides):
    grid = Grid.from_frame(degrees(*(shapely.box(west, 0, west + 1, 1) for west in sides)))
    assert grid.borders[["length_km", "distance_km"]].to_numpy().tolist() == [
        pytest.approx([110.574, 111.315], 1e-4)
    ]


def test_a_file_may_mix_both_ways_of_counting_longitude():
    frame = degrees(shapely.box(179, 0, 181, 1), shapely.box(-179, 0, -178, 1))
    assert Grid.from_frame(frame).borders.length_km.tolist() == pytest.approx([110.574], rel=1e-4)


def test_wedges_that_meet_at_the_pole_border_only_the_next_ones():
    grid = Grid.from_frame(degrees(*(shapely.box(west, 85, west + 90, 90) for west in range(-180, 180, 90))))
    assert grid.borders[["a", "b"]].to_numpy().tolist() == [[0, 1], [0, 3], [1, 2], [2, 3]]
