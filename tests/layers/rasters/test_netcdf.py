import netCDF4
import numpy as np
import pytest
import rasterio.shutil

from pypath_geo import InputError, InputWarning
from pypath_geo.layers.layer import open_layer

MAP = np.array([[1.0, 2, 3, 4], [5, 6, 7, 8]])


def steps(count):
    return np.arange(count, dtype=float)[:, None, None]


def values(grid, source, **options):
    return open_layer(grid, source, **options).at(2000, 1)


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("units", [{"units": "degrees_north"}, {"units": "degree_N"}])
def test_latitude_may_run_either_way(netcdf, strip, format, way, units):
    path = netcdf({"z": MAP[::way]}, "sügavus ž.nc", format=format, lat=([54.5, 55.5][::way], units))
    assert values(strip, path) == pytest.approx([1, 2, 3, 4])


@pytest.mark.parametrize("way", [1, -1])
def test_axes_named_lat_and_lon_need_no_units(netcdf, strip, way):
    path = netcdf({"z": MAP[::way]}, lat=([54.5, 55.5][::way], {}), lon=([10.5, 11.5, 12.5, 13.5], {}))
    assert values(strip, path) == pytest.approx([1, 2, 3, 4])


@pytest.mark.parametrize("way", [1, -1])
def test_longitude_may_come_before_latitude(netcdf, strip, way):
    lat = ([54.5, 55.5][::way], {"units": "degrees_north"})
    assert values(strip, netcdf({"z": MAP[::way].T}, order=["lon", "lat"], lat=lat)) == pytest.approx(
        [1, 2, 3, 4]
    )


def test_time_as_the_last_dimension_is_refused_with_the_fix(netcdf, strip):
    time = ([0, 31, 60], {"units": "days since 2000-01-01"})
    path = netcdf({"z": MAP[:, :, None] + [0, 10, 20]}, order=["lat", "lon", "time"], time=time)
    with pytest.raises(InputError, match="not the last two dimensions"):
        open_layer(strip, path)


@pytest.mark.parametrize(
    ("order", "lats"),
    [
        (["lat", "lon"], [54.5, 55.5, 56.5, 57.5]),
        (["lon", "lat"], [54.5, 55.5, 56.5, 57.5]),
        (["lat", "lon"], [54, 55.2, 57, 60]),
    ],
)
def test_a_square_map_is_not_turned_on_its_side(netcdf, boxes, order, lats):
    stored = np.arange(16.0).reshape(4, 4)
    path = netcdf(
        {"z": stored if order[0] == "lat" else stored.T}, order=order, lat=(lats, {"units": "degrees_north"})
    )
    assert values(boxes((11, 54, 12, 54.3)), path) == pytest.approx([1])


def test_a_projected_file_from_gdal_reads_like_its_geotiff(raster, boxes, tmp_path):
    tiff = raster(MAP, transform=(1e3, 0, 4e6, 0, -1e3, 3.002e6), crs="EPSG:3035")
    rasterio.shutil.copy(tiff, tmp_path / "map.nc", driver="netCDF")
    assert values(boxes((4.001e6, 3e6, 4.002e6, 3.001e6), crs=3035), tmp_path / "map.nc") == pytest.approx(
        [6]
    )


@pytest.mark.parametrize("growth", [0.001, 0.01])
def test_unevenly_spaced_latitudes_are_placed_truly(netcdf, strip, growth):
    lat = 52 + np.cumsum(0.05 + growth * np.arange(60))
    path = netcdf({"z": lat[:, None]}, lat=(lat, {"units": "degrees_north"}))
    assert values(strip, path) == pytest.approx([54.5] * 4, abs=0.03)


def test_longitudes_may_jump_at_greenwich_or_the_antimeridian(netcdf, boxes):
    path = netcdf({"z": MAP}, "europe.nc", lon=([0.5, 1.5, 358.5, 359.5], {"units": "degrees_east"}))
    assert values(boxes((-1, 54, 0, 55), (0, 54, 1, 55)), path) == pytest.approx([4, 1])
    path = netcdf({"z": MAP}, lon=([178.5, 179.5, -179.5, -178.5], {"units": "degrees_east"}))
    assert values(boxes((179, 54, 180, 55), (-179, 54, -178, 55)), path) == pytest.approx([2, 4])


def test_packed_values_are_unpacked(netcdf, strip):
    attributes = {"scale_factor": 0.5, "add_offset": 10.0, "missing_value": np.int16(3)}
    path = netcdf({"z": MAP.astype("i2")}, attributes=attributes)
    assert values(strip, path, fill=0) == pytest.approx([10.5, 11, 0, 12])


def test_one_of_several_variables_must_be_chosen(netcdf, strip):
    path = netcdf({"SST": MAP, "salt": -MAP})
    with pytest.raises(InputError, match="several variables: SST, salt"):
        values(strip, path)
    with pytest.raises(InputError, match='Did you mean "salt"'):
        values(strip, path, variable="slat")
    assert values(strip, path, variable="sst") == pytest.approx([1, 2, 3, 4])


@pytest.mark.parametrize(
    ("stamps", "attributes"),
    [
        (15.2 + 30.44 * np.arange(24), {"units": "days since 2001-01-01"}),
        (24 * (360 * 101 + 30 * np.arange(24)), {"units": "hours since 1900-01-01", "calendar": "360_day"}),
        (365 * 2000 + 15 + 30.4 * np.arange(24), {"units": "days since 0001-01-01", "calendar": "noleap"}),
        (979_516_800 + 2_630_000 * np.arange(24), {"units": "seconds since 1970-01-01T00:00:00Z"}),
        (492.5 + np.arange(24), {"units": "months since 1960-01-01"}),
        (2001 + (0.5 + np.arange(24)) / 12, {"units": "year"}),
    ],
)
def test_a_time_axis_dates_the_maps(netcdf, strip, stamps, attributes):
    layer = open_layer(strip, netcdf({"z": steps(24)}, time=(stamps, attributes)))
    layer.check_span(2001, 2002)
    assert [layer.at(2001 + n // 12, n % 12 + 1)[0] for n in range(24)] == pytest.approx(range(24))


def test_daily_maps_are_averaged_by_month(netcdf, strip):
    layer = open_layer(strip, netcdf({"z": steps(59)}, time=(range(59), {"units": "days since 2001-01-01"})))
    assert [layer.at(2001, 1)[0], layer.at(2001, 2)[0]] == pytest.approx([15, 44.5])


def test_a_yearly_map_stamped_in_july_holds_from_january(netcdf, strip):
    path = netcdf({"z": steps(3)}, time=([182, 547, 912], {"units": "days since 2001-01-01"}))
    layer = open_layer(strip, path)
    layer.check_span(2001, 2003)
    assert [layer.at(2001, 12)[0], layer.at(2002, 1)[0]] == pytest.approx([0, 1])


def test_a_mean_stamped_at_its_end_belongs_to_the_month_that_its_bounds_give(netcdf, strip):
    path = netcdf({"z": steps(3)}, time=([31, 59, 90], {"units": "days since 2001-01-01", "bounds": "tb"}))
    with netCDF4.Dataset(path, "a") as file:
        file.createDimension("ends", 2)
        file.createVariable("tb", "f8", ("time", "ends"))[:] = [[0, 31], [31, 59], [59, 90]]
    assert open_layer(strip, path).at(2001, 2)[0] == pytest.approx(1)


@pytest.mark.parametrize(
    "axis",
    [
        {"time": (366 + 730.485 * np.arange(12), {"units": "hour since 0000-01-01 00:00:00"})},
        {"time": (0.5 + np.arange(12), {"units": "months since 1955-01-01"})},
        {"month": (range(1, 13), {})},
    ],
)
def test_twelve_months_repeat_every_year(netcdf, strip, axis):
    layer = open_layer(strip, netcdf({"z": steps(12)}, **axis))
    layer.check_span(2020, 2050)
    assert [layer.at(2033, month)[0] for month in range(1, 13)] == pytest.approx(range(12))


def test_twelve_depths_are_not_twelve_months(netcdf, strip):
    with pytest.raises(InputError, match='where = "depth = 0"'):
        open_layer(strip, netcdf({"z": steps(12)}, depth=(range(12), {"units": "m"})))


def test_where_chooses_a_depth_through_time(netcdf, strip):
    path = netcdf(
        {"z": steps(6).reshape(3, 2, 1, 1)},
        time=([0, 31, 60], {"units": "days since 2000-01-01"}),
        depth=([0.49402499, 5.0782242], {"units": "m"}),
    )
    layer = open_layer(strip, path, where="depth = 5.07822")
    assert [layer.at(2000, month)[0] for month in (1, 2, 3)] == pytest.approx([1, 3, 5])
    with pytest.raises(InputError, match=r"one of 0.494025, 5.07822"):
        open_layer(strip, path, where="depth = 7")


def test_an_unreadable_time_axis_can_be_dated_by_the_user(netcdf, strip):
    path = netcdf({"z": steps(24)}, time=(range(24), {"units": "steps since the start"}))
    with pytest.raises(InputError, match=r"time axis.*start = 2000"):
        open_layer(strip, path)
    assert open_layer(strip, path, start=2010, every="month").at(2011, 1)[0] == pytest.approx(12)


def test_a_series_of_files_joins_their_time_axes(netcdf, strip, tmp_path):
    for name, year in (("b", 2001), ("a", 2002)):
        time = (15 + 30.4 * np.arange(12), {"units": f"days since {year}-01-01"})
        netcdf({"z": steps(12) + year}, f"sst_{name}.nc", time=time)
    layer = open_layer(strip, tmp_path / "sst_*.nc")
    assert layer.at(2002, 3)[0] == pytest.approx(2004)
    with pytest.warns(InputWarning, match="covers 2001-01 to 2002-12"):
        layer.check_span(2001, 2003)


def test_a_file_cut_short_is_refused_rather_than_read_as_zeros(netcdf, strip):
    time = (15 + 30.4 * np.arange(24), {"units": "days since 2001-01-01"})
    path = netcdf({"z": steps(24)}, time=time, format="NETCDF3_CLASSIC")
    path.write_bytes(path.read_bytes()[:-1000])
    with pytest.raises(InputError, match="cut short"):
        open_layer(strip, path)
