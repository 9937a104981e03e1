"""Rasters as people really have them give the clean file's values."""

import contextlib
import warnings
import zipfile

import numpy as np
import pytest
import rasterio
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from rasterio.windows import Window

from pypath_geo import InputError, InputWarning
from pypath_geo.layers.layer import open_layer
from pypath_geo.layers.rasters.conditions import parse_conditions
from pypath_geo.layers.rasters.files import is_raster
from pypath_geo.layers.rasters.netcdf import Dimension, months_of_dimension
from pypath_geo.layers.rasters.raster import open_raster
from pypath_geo.layers.rasters.series import series_months
from pypath_geo.layers.timeline import Timeline, months_of_labels, timeline

MAP = np.array([[1.0, 2, 3, 4], [5, 6, 7, 8]])
ASC = "ncols 4\nnrows 1\nxllcorner 10\nyllcorner 54\ncellsize 1\nNODATA_value -9999\n1 2 3 4.123456789\n"


def zipped(path):
    with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
        archive.writestr(zipfile.ZipInfo(f"maps/{path.name}"), path.read_bytes(), zipfile.ZIP_DEFLATED)
    return path.with_suffix(".zip")


def values(grid, source, **options):
    return open_layer(grid, source, **options).at(2000, 1)


@pytest.mark.parametrize(
    ("stored", "transform"),
    [(MAP[::-1], (1, 0, 10, 0, 1, 53)), (MAP[:, ::-1], (-1, 0, 14, 0, -1, 55))],
    ids=["south-up", "east-first"],
)
def test_a_flipped_raster_reads_north_up(raster, strip, stored, transform):
    path = raster(stored, transform=transform)
    opened = open_raster(path)
    assert opened.transform[:6] == (1, 0, 10, 0, -1, 55)
    assert opened.read(window=Window(1, 1, 2, 1)).tolist() == [[6, 7]]
    assert values(strip, path) == pytest.approx([1, 2, 3, 4])


def test_a_rotated_raster_lands_where_it_lies(raster, strip):
    assert values(strip, raster(MAP.T, transform=(0, 1, 10, -1, 0, 55))) == pytest.approx([1, 2, 3, 4])


def test_the_files_scale_and_offset_come_before_the_users(raster, strip):
    path = raster([[100, 200, -9999, 400]], dtype="int16", nodata=-32768, scales=[0.01], offsets=[273])
    assert values(strip, path, scale=-1, offset=273) == pytest.approx([-1, -2, 99.99, -4])


@pytest.mark.parametrize("code", [-9999, -999, -99.9, -32768, 1e20, 9.96921e36, -3.4028235e38, np.inf])
@pytest.mark.parametrize("declared", [None, -1.0])
def test_an_undeclared_nodata_code_is_no_data(raster, strip, code, declared):
    with pytest.warns(InputWarning, match="taken to mean no data"):
        assert values(strip, raster([[1, code, 3, 4]], nodata=declared), fill=0) == pytest.approx(
            [1, 0, 3, 4]
        )


def test_9999_is_no_data_only_in_a_raster_that_declares_no_other_code(raster, strip):
    costs = [1, 9999, 3, 4]
    assert values(strip, costs) == pytest.approx(costs)
    assert values(strip, raster([costs], nodata=-1)) == pytest.approx(costs)
    with pytest.warns(InputWarning, match="holds 9999"):
        assert values(strip, raster([costs]), fill=0) == pytest.approx([1, 0, 3, 4])


@pytest.mark.parametrize("depths", [[-999, -800, -20, -5], [-9999, -10500, -20, -5]])
def test_a_code_among_real_depths_is_a_depth(raster, strip, depths):
    assert values(strip, raster([depths])) == pytest.approx(depths)


@pytest.mark.parametrize("name", ["MAP.TIF", "Läänemeri kaart/sügavus (ž) #1!.tif", "depth.dat.img"])
def test_any_file_name_will_do(raster, strip, name):
    assert values(strip, raster(MAP, name)) == pytest.approx([1, 2, 3, 4])


def test_a_zipped_raster_is_read(raster, strip, tmp_path):
    with zipfile.ZipFile(tmp_path / "maps.zip", "w") as archive:
        archive.write(raster(MAP), "maps/depth.tif")
        archive.writestr("readme.txt", "Depth")
    assert values(strip, tmp_path / "maps.zip") == pytest.approx([1, 2, 3, 4])
    content = bytearray((tmp_path / "maps.zip").read_bytes())
    content[content.index(b"PK\x01\x02") + 6] = 200  # A zip version that does not exist.
    (tmp_path / "damaged.zip").write_bytes(content)
    with pytest.raises(InputError, match=r"damaged.zip"):
        values(strip, tmp_path / "damaged.zip")


@pytest.mark.parametrize(
    "text",
    [
        ASC,
        ASC.upper().replace("\n", "\r\n"),
        ASC.replace("cellsize 1", "dx 1\ndy 1"),
        ASC.replace("corner 10", "center 10.5").replace("corner 54", "center 54.5"),
        ASC.replace(" ", "\t"),
        ASC.replace(".", ","),
    ],
)
def test_an_asc_file_keeps_its_digits_in_every_dialect(strip, tmp_path, text):
    (tmp_path / "map.ASC").write_bytes(text.encode())
    assert values(strip, tmp_path / "map.ASC", crs=4326) == pytest.approx([1, 2, 3, 4.123456789], rel=1e-12)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1 NA 3 4", 'line 7 holds "NA"'),
        ("1 2 * 4", r'line 7 holds "\*"'),
        ("1 - 3 4", 'line 7 holds "-"'),
        ("1 . 3 4", r'line 7 holds "\."'),
        ("1 2 3 1,004.5", 'line 7 holds "1,004.5"'),
        ("1 2 3", "3 values, but its header says 4"),
        ("1 2 3 4 5", "5 values, but its header says 4"),
    ],
)
def test_an_asc_file_with_words_or_a_wrong_header_is_refused(strip, tmp_path, row, message):
    (tmp_path / "map.asc").write_bytes(ASC.replace("1 2 3 4.123456789", row).encode())
    for path in tmp_path / "map.asc", zipped(tmp_path / "map.asc"):
        with pytest.raises(InputError, match=message):
            values(strip, path, crs=4326)


@pytest.mark.parametrize("word", ["nan", "NaN", "null"])
def test_nan_in_an_asc_file_is_no_data(strip, tmp_path, word):
    (tmp_path / "map.asc").write_bytes(ASC.replace("1 2 3 4.123456789", f"{word} 2 {word} 4e0").encode())
    with warnings.catch_warnings(action="ignore"):
        assert values(strip, tmp_path / "map.asc", crs=4326, fill=-1) == pytest.approx([-1, 2, -1, 4])


def test_a_geopackage_is_a_raster_if_it_holds_one(raster, strip, tmp_path):
    path = raster(MAP, "50% of #1.gpkg")
    assert values(strip, path) == pytest.approx([1, 2, 3, 4])
    strip.to_file(tmp_path / "cells.gpkg")
    assert not is_raster(tmp_path / "cells.gpkg")


def test_too_many_pixels_are_refused_before_any_is_read(strip, tmp_path):
    (tmp_path / "fine.vrt").write_bytes(
        b'<VRTDataset rasterXSize="4000000" rasterYSize="1000000"><SRS>EPSG:4326</SRS>'
        b"<GeoTransform>10, 1e-6, 0, 55, 0, -1e-6</GeoTransform><VRTRasterBand/></VRTDataset>"
    )
    with pytest.raises(InputError, match="pixels under the grid; the limit is 5,000,000,000"):
        values(strip, tmp_path / "fine.vrt")


def test_a_missing_crs_is_asked_for(raster, strip):
    path = raster(MAP, crs=None)
    with pytest.raises(InputError, match=r"map.tif has no CRS.*EPSG:4326"):
        values(strip, path)
    assert values(strip, path, crs="EPSG:4326") == pytest.approx([1, 2, 3, 4])


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_picture_without_a_place_is_refused(raster):
    with pytest.raises(InputError, match="does not say where its pixels lie"):
        open_raster(raster(MAP, transform=(1, 0, 0, 0, 1, 0), crs=None))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": 2}, "no band 2"),
        ({"band": 0}, "no band 0"),
        ({"variable": "sst"}, "bands, not variables"),
        ({"column": "depth"}, '"column" does not apply'),
        ({"where": "class = 'mud'"}, "not understood"),
        ({"where": "depth = 5"}, 'no "depth"'),
        ({"crs": "WGS 1985"}, "not a known"),
        ({"fill": np.nan}, "finite"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(raster, strip, options, message):
    with pytest.raises(InputError, match=message):
        values(strip, raster(MAP), **options)


def test_a_missing_file_is_named(strip, tmp_path):
    with pytest.raises(InputError, match=r"dept.tif does not exist"):
        values(strip, tmp_path / "dept.tif")


def test_a_geopackage_is_a_raster_only_if_it_holds_one(raster, strip, tmp_path):
    strip.to_file(tmp_path / "cells.gpkg")
    assert not is_raster(tmp_path / "cells.gpkg")
    assert values(strip, raster(MAP, "tiles.gpkg")) == pytest.approx([1, 2, 3, 4])


def test_only_the_windows_under_the_grid_are_read(raster, boxes, monkeypatch):
    world = raster(np.full((1800, 3600), 2), transform=(0.1, 0, -180, 0, -0.1, 90), dtype="uint8")
    sizes, read = [], rasterio.io.DatasetReader.read

    def counting(self, *arguments, **options):
        sizes.append((pixels := read(self, *arguments, **options)).size)
        return pixels

    monkeypatch.setattr(rasterio.io.DatasetReader, "read", counting)
    assert values(boxes((179, 50, 181, 51)), world) == pytest.approx([2])
    assert 200 <= sum(sizes) < 300


@pytest.mark.parametrize("kind", ["tif", "asc", "nc", "zip"])
@settings(max_examples=25, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_a_damaged_file_gives_values_or_an_input_error(raster, netcdf, strip, kind, data):
    if kind == "zip":
        path = zipped(raster(MAP, "map.asc"))
    else:
        path = netcdf({"z": MAP}, format="NETCDF3_CLASSIC") if kind == "nc" else raster(MAP, f"map.{kind}")
    content = bytearray(path.read_bytes())
    for place in data.draw(st.lists(st.integers(0, len(content) - 1), max_size=4)):
        content[place] = data.draw(st.integers(0, 255))
    damaged = path.with_stem("damaged")
    damaged.write_bytes(content[: data.draw(st.none() | st.integers(0, len(content)))])
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
        assert np.isfinite(values(strip, damaged, crs=4326)).all()


WORDS = [
    "value",
    "<",
    "=",
    " in ",
    "(",
    ")",
    ",",
    " and ",
    "-",
    "0",
    "07",
    "2003",
    "1e999",
    "nan",
    "²",
    "may",
]
WORDS += ["days since ", "months since ", "years", "2000-01-01"]


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(WORDS) | st.text(max_size=2), max_size=7).map("".join))
def test_garbled_conditions_and_dates_are_understood_or_refused(text):
    months = Dimension("time", np.array([0.0, 31.0, 1e9]), {"units": text})
    for read in (
        lambda: [each.holds(np.arange(3.0)) for each in parse_conditions(text, "map")],
        lambda: timeline(2, months_of_labels([text, text[1:]]), text, "month", "map"),
        lambda: series_months([text, text[1:], text[:-1]], "map"),
        lambda: months_of_dimension(months, "map"),
    ):
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            assert isinstance(read(), list | Timeline | None)
