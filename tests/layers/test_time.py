import pickle

import numpy as np
import pytest

from pypath_geo import InputError, InputWarning
from pypath_geo.layers.layer import open_layer
from pypath_geo.layers.rasters import stack
from pypath_geo.layers.rasters.raster import Raster


def bands(count):
    return np.arange(count)[:, None, None] * np.ones((1, 4))


def test_a_fixed_layer_is_the_same_array_at_all_times(raster, strip):
    layer = open_layer(strip, raster(bands(3)), band=2)
    assert not layer.varies
    assert layer.at(1900, 1) is layer.at(2100, 7)
    assert layer.at(2000, 1) == pytest.approx([1] * 4)


def test_twelve_bands_are_the_months_of_every_year(raster, strip):
    layer = open_layer(strip, raster(bands(12)))
    assert layer.varies
    assert [layer.at(2031, month)[0] for month in range(1, 13)] == pytest.approx(range(12))
    assert layer.at(2031, 5) is layer.at(1950, 5)


def test_twelve_bands_may_be_twelve_years(raster, strip):
    stated = open_layer(strip, raster(bands(12)), start=2001, every="year")
    named = open_layer(strip, raster(bands(12), "b.tif", descriptions=[f"X{2001 + n}" for n in range(12)]))
    for layer in (stated, named):
        assert layer.at(2003, 1) is layer.at(2003, 12)
        assert layer.at(2003, 6)[0] == pytest.approx(2)


def test_every_alone_does_not_thin_a_dated_layer(raster, strip):
    path = raster(bands(3), descriptions=["2001-01", "2001-02", "2001-03"])
    with pytest.raises(InputError, match="dates of its own"):
        open_layer(strip, path, every="year")
    assert open_layer(strip, path, start=2030).at(2030, 2)[0] == pytest.approx(1)


def test_other_bands_need_dates(raster, strip):
    path = raster(bands(30))
    with pytest.raises(InputError, match="30 maps without dates"):
        open_layer(strip, path)
    with pytest.raises(InputError, match="not a date"):
        open_layer(strip, path, start="July", every="month")
    assert open_layer(strip, path, start="2020-07", every="month").at(2021, 1)[0] == pytest.approx(6)


def test_beyond_its_ends_a_layer_keeps_its_seasons_and_says_so(raster, strip):
    layer = open_layer(strip, raster(bands(24)), start=2001, every="month")
    with pytest.warns(InputWarning, match="covers 2001-01 to 2002-12, and the run 2000 to 2005"):
        layer.check_span(2000, 2005)
    assert [layer.at(1990, 3)[0], layer.at(2005, 3)[0]] == pytest.approx([2, 14])
    with pytest.raises(InputError, match="the run 2020 to 2030"):
        layer.check_span(2020, 2030)


def test_maps_are_read_a_few_at_a_time_as_the_run_goes_with_one_overlay(raster, strip, monkeypatch):
    read, overlays = [], []
    monkeypatch.setattr(stack, "_MOST_AHEAD", 24)  # two maps: four pixels and eight sums each
    read_each, tiles = Raster.read_each, stack.tiles
    monkeypatch.setattr(Raster, "read_each", lambda r, b, w: read.extend(b) or read_each(r, b, w))
    monkeypatch.setattr(stack, "tiles", lambda *given: overlays.append(1) or tiles(*given))
    layer = open_layer(strip, raster(bands(100)), start=2001, every="year")
    for month in range(36):
        layer.at(2001 + month // 12, month % 12 + 1)
    open_layer(strip, raster(bands(1), "other.tif"))
    assert (read, overlays) == ([1, 2, 3, 4, 1], [1])


def test_a_layer_goes_on_in_another_process(raster, strip):
    layer = open_layer(strip, raster(bands(24)), start=2001, every="month")
    layer.at(2001, 1)
    assert pickle.loads(pickle.dumps(layer)).at(2002, 2)[0] == pytest.approx(13)


@pytest.mark.parametrize(
    ("names", "options"),
    [
        ([str(n + 1) for n in range(14)], {"start": 2001, "every": "month"}),
        ([f"{n + 1:05}" for n in range(14)], {"start": 2001, "every": "month"}),
        ([f"{2001 + n // 12}-{n % 12 + 1:02}" for n in range(14)], {}),
        ([f"{2001 + n // 12}_{n % 12 + 1}" for n in range(14)], {}),
        ([f"{2001 + n // 12}{n % 12 + 1:02}15" for n in range(14)], {}),
        ([str(n + 1) for n in range(12)], {}),
        (["Jan", "Feb", "Mar", "Apr", "May", "June", "July", "Aug", "Sept", "Oct", "Nov", "Dec"], {}),
    ],
)
def test_a_series_of_files_runs_in_the_order_of_its_numbers(raster, strip, tmp_path, names, options):
    for number, name in enumerate(names):
        raster([[number] * 4], f"[v2] sst_{name}.asc")
    layer = open_layer(strip, tmp_path / "[v2] sst_*", **options)
    assert [layer.at(2001 + n // 12, n % 12 + 1)[0] for n in range(len(names))] == pytest.approx(
        range(len(names))
    )


def test_a_series_with_a_missing_number_is_refused(raster, strip, tmp_path):
    for number in (1, 2, 4):
        raster(bands(1), f"sst_{number}.tif")
    with pytest.raises(InputError, match="no file after number 2"):
        open_layer(strip, tmp_path / "sst_*.tif", start=2001, every="year")
    with pytest.raises(InputError, match="No file matches"):
        open_layer(strip, tmp_path / "salt_*.tif")


def test_files_of_a_series_may_differ_in_their_pixels(raster, strip, tmp_path):
    raster([[1, 2, 3, 4]], "sst_2001.tif")
    raster([[5, 6]], "sst_2002.tif", transform=(2, 0, 10, 0, -1, 55))
    layer = open_layer(strip, tmp_path / "sst_*.tif")
    assert [*layer.at(2001, 6), *layer.at(2002, 6)] == pytest.approx([1, 2, 3, 4, 5, 5, 6, 6])
