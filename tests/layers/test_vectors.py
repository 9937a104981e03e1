import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import box

from pypath_geo import InputError, InputWarning
from pypath_geo.grid.grid import Grid
from pypath_geo.grid.sampling import sample_layer
from pypath_geo.layers.cover import covered_share, overlaps
from pypath_geo.layers.layer import open_layer


def values(grid, source, **options):
    return open_layer(grid, source, **options).at(2000, 1)


def frame(*shapes, crs=4326, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


@pytest.fixture
def seabed():
    shapes = box(9, 50, 11.25, 60), box(11.25, 50, 13, 60), box(13, 50, 13.5, 60)
    return frame(*shapes, kind=["mud", "sand", "mud"], grain=[1.0, 5, 2], text=["1,0", " 5 ", "NA"])


@pytest.mark.parametrize("crs", [4326, 3857, 3035, "+proj=tmerc +lon_0=12 +datum=WGS84 +units=ft"])
def test_share_and_mean_do_not_depend_on_the_layers_crs(strip, seabed, crs, tmp_path):
    path = tmp_path / "seabed.gpkg"
    seabed.set_geometry(shapely.segmentize(seabed.geometry, 0.01)).to_crs(crs).to_file(path)
    assert values(strip, path, where="kind = 'mud'") == pytest.approx([1, 0.25, 0, 0.5], abs=1e-5)
    assert values(strip, path, column="GRAIN") == pytest.approx([1, 4, 5, 2], abs=1e-4)


def test_overlapping_closures_count_once(strip):
    share = covered_share(
        strip, [frame(box(10, 54, 11.5, 55)), frame(box(11.25, 54, 11.75, 55)).to_crs(3857)]
    )
    assert share == pytest.approx([1, 0.75, 0, 0])
    assert (share[0], share[2]) == (1, 0)


def test_nothing_near_covers_nothing(strip):
    far = frame(box(100, 0, 101, 1))
    assert covered_share(strip, []).tolist() == covered_share(strip, [far]).tolist() == [0] * 4
    assert overlaps(strip.cells, far).empty
    with pytest.warns(InputWarning, match="covers none of the grid"):
        values(strip, far)


def test_shares_are_of_true_areas_on_a_map_with_nominal_ones(strip):
    nominal = Grid(strip.cells.assign(area_km2=1.0), strip.borders)
    assert covered_share(nominal, [frame(box(10, 54, 10.5, 55))]) == pytest.approx([0.5, 0, 0, 0])


def test_a_long_coastline_is_cut_up_without_loss(boxes):
    equal_area = "+proj=laea +lon_0=10 +lat_0=50 +datum=WGS84"
    grid = boxes((0, 0, 1e4, 1e4), (1e4, 0, 2e4, 1e4), crs=equal_area)
    disc = frame(shapely.Point(1e4, 5e3).buffer(4e3, quad_segs=5000), crs=equal_area)
    assert overlaps(grid.cells, disc)["area_km2"].tolist() == pytest.approx([8 * np.pi] * 2, rel=1e-6)


def test_longitudes_from_0_to_360_meet_those_from_minus_180(boxes):
    halves = frame(box(179, 0, 180, 1), box(-180, 0, -179.5, 1))
    assert covered_share(boxes((178, 0, 182, 1)), [halves]) == pytest.approx([0.375])


def test_a_world_wide_polygon_covers_a_local_grid(boxes):
    assert values(boxes((4e5, 6e6, 5e5, 6.1e6), crs=32633), frame(box(-180, -90, 180, 90))).tolist() == [1]


def test_the_grids_own_polygons_give_their_column_exactly(strip):
    assert values(strip, strip.cells.assign(x=[0.1, 0.2, 0.3, 0.7]), column="x").tolist() == [
        0.1,
        0.2,
        0.3,
        0.7,
    ]
    shuffled = strip.cells.assign(x=[0.1, 0.2, 0.3, 0.7]).iloc[::-1]
    assert values(strip, shuffled, column="x").tolist() == [0.1, 0.2, 0.3, 0.7]


def test_twelve_columns_are_a_climatology(strip):
    months = {f"t{month}": float(month) for month in range(1, 13)}
    layer = open_layer(strip, strip.cells.assign(**months), column=list(months))
    assert layer.at(2040, 10).tolist() == [10] * 4


def test_numbers_stored_as_text_are_read(strip, seabed):
    assert values(strip, seabed, column="text", fill=0) == pytest.approx([1, 4, 5, 0])


def test_minus_9999_in_a_column_is_no_data(strip, seabed):
    with pytest.warns(InputWarning, match="-9999"):
        assert values(strip, seabed.assign(x=[1, -9999, 2]), column="x", fill=0) == pytest.approx(
            [1, 1, 0, 2]
        )


def test_points_are_averaged_within_each_cell(strip):
    hauls = frame(*shapely.points([10.2, 10.8, 12.5], [54.5] * 3), kg=[1, 3, 7]).to_crs(3035)
    assert values(strip, hauls, column="kg", fill=0) == pytest.approx([2, 0, 7, 0])
    with pytest.raises(InputError, match="cover no area"):
        values(strip, hauls)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column": "grian"}, 'Did you mean "grain"'),
        ({"column": "kind"}, "where = \"kind = 'mud'\""),
        ({"band": 1}, '"band" does not apply'),
    ],
)
def test_a_wrong_option_names_the_fix(strip, seabed, options, message):
    with pytest.raises(InputError, match=message):
        values(strip, seabed, **options)


def test_classes_give_a_share_each(strip, seabed, raster):
    shares = sample_layer(strip, seabed, column="kind", classes=True)
    assert list(shares) == ["mud", "sand"]
    assert pytest.approx(np.array([[1, 0.25, 0, 0.5], [0, 0.75, 1, 0]])) == shares.to_numpy().T
    path = raster([[1, 1, 1, 7, 7, 7, 7, 7, 9]], transform=(0.5, 0, 10, 0, -1, 55), dtype="uint8")
    shares = sample_layer(strip, path, classes=True)
    assert list(shares) == ["1", "7"]
    assert shares["7"].to_numpy() == pytest.approx([0, 0.5, 1, 1])


@pytest.mark.parametrize(
    "source",
    [
        [1, 2, 3, 4],
        pd.Series([1, 2, 3, 4], list("dcba"), dtype="Int64"),
        pd.Series([4, 3, 2, 1], pd.Index([3, 2, 1, 0], name="cell")),
        np.ma.array([1, 2, 3, 99], mask=[0, 0, 0, 1]),
        pd.DataFrame({"x": [1, 2, 3, 4]}),
    ],
)
def test_a_value_per_cell_is_a_layer(strip, source):
    assert values(strip, source, fill=4).tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([1, 2, 3], "grid has 4 cells"),
        (pd.Series([1, 2, 3, 4], [3, 2, 1, 0]), "shuffled index"),
        (pd.Series(list("abcd")), "a number per cell"),
        (None, "a number per cell"),
        (np.ones((5, 4)), "5 maps without dates"),
    ],
)
def test_an_unclear_array_is_refused(strip, source, message):
    with pytest.raises(InputError, match=message):
        values(strip, source)


def test_the_users_array_is_left_as_it_was(strip):
    source = np.array([1.0, -9999, 3, 4])
    with pytest.warns(InputWarning):
        values(strip, source, scale=2, fill=0)
    assert source.tolist() == [1, -9999, 3, 4]
