"""Files of the kinds that users have, with the values that their sources give."""

import warnings

import numpy as np
import pandas as pd
import pytest
import rasterio
from affine import Affine

import pypath_geo as pg
from pypath_geo.formats.tables import table_from_frame
from pypath_geo.layers.units import metres_a_second
from pypath_geo.scenario.files.columns import dated_column
from pypath_geo.scenario.plan.space import KM_PER_YEAR
from pypath_geo.scenario.scenario import plan_of

LONLAT = {"crs": 4326}


@pytest.fixture
def awkward(reference):
    return reference / "awkward"


@pytest.fixture
def sample(awkward):
    def of(path, **keys):
        return pg.Grid.from_file(awkward / path.split("/")[0] / "cells.geojson").sample(
            awkward / path, **keys
        )

    return of


def plan(awkward, name, **keys):
    return plan_of(pg.Scenario.from_file(awkward / name).variant(**keys))


@pytest.mark.parametrize(
    ("path", "keys", "expected"),
    [
        ("netcdf_curvilinear/nemo_tos.nc", {}, [12.716, 13.050, 9.238, 10.370]),
        ("netcdf_ugrid_mesh/elevation_nl.nc", {"crs": 28992}, [0.920, 8.083, 1.047, 11.809]),
        ("netcdf_bottom_level/thetao.nc", {"level": "bottom", "band": 1}, [15, 7, 15, 7]),
        ("netcdf_two_missing_codes/float.nc", {}, [15] * 4),
        ("netcdf_two_missing_codes/packed.nc", {}, [15] * 4),
        ("netcdf_valid_range_unpacked/sst.nc", {}, [15] * 4),
        ("presence_mask_raster/mpa.asc", {"fill": 0, **LONLAT}, [1, 0.25, 0.25, 0.25]),
        *(
            (f"wdpa_download/{name}", {}, [1, 0, 0, 1])
            for name in ("WDPA_Public.zip", "WDPA_shp.zip", "folders.kml")
        ),
    ],
)
def test_maps(sample, path, keys, expected):
    warnings.filterwarnings("ignore", ".*is read. For its points")
    # A quarter of the pixels is not quite a quarter of the area.
    assert sample(path, **keys).tolist() == pytest.approx(expected, abs=0.003 if "mask" in path else 0.0005)


@pytest.mark.parametrize(
    ("path", "keys", "first", "count"),
    [
        ("netcdf_from_r/brick12.nc", {}, "01", 12),
        ("netcdf_from_r/brick24.nc", {"start": 2009, "every": "month"}, "2009-01", 24),
        ("asc_folder/sst", LONLAT, "2009-01", 24),
        ("asc_folder/*/*.asc", LONLAT, "2009-01", 24),
        ("series_file_names/modis/*.nc", {}, "2020-01", 3),
        ("series_file_names/m_y/sst_*.asc", LONLAT, "2009-01", 24),
        ("series_file_names/yM", LONLAT, "2009-01", 24),
    ],
)
def test_series(sample, path, keys, first, count):
    series = sample(path, **keys)
    assert (series.columns[0], series.iloc[0].tolist()) == (first, pytest.approx(list(range(count))))


def test_a_mesh_is_a_grid(awkward):
    cells = pg.Grid.from_file(awkward / "netcdf_ugrid_mesh" / "elevation_nl.nc", crs=28992).cells
    assert (len(cells), cells.area.sum() / 1e6) == (5248, pytest.approx(42_172, rel=1e-4))


def test_currents_along_a_polar_grid_are_turned(awkward, sample):
    currents = plan(awkward, "currents_grid_relative/scenario.toml").model.space.currents
    with pytest.warns(pg.InputWarning, match="own axes"):
        u, v = (sample("currents_grid_relative/arctic20.nc", variable=name).to_numpy() for name in "uv")
    turned = (currents.east(0) + 1j * currents.north(0)) / KM_PER_YEAR / (u + 1j * v)
    # On this projection, the x axis leads east at 58°E, and turns with the longitude.
    longitude = pg.Grid.from_file(awkward / "currents_grid_relative/cells.geojson").cells.bounds[
        ["minx", "maxx"]
    ]
    assert 90 - np.angle(turned, deg=True) == pytest.approx(90 - (58 - longitude.mean(axis=1)), abs=2)
    assert abs(turned) == pytest.approx([1] * 4, abs=0.02)


@pytest.mark.parametrize(("scale", "speed"), [(1, 0.08), (0.01, 0.08), (-1, -0.08), (0.005, 0.04)])
def test_speeds_are_converted_once(awkward, scale, speed):
    currents = plan(awkward, "units_ignored/cms.toml", layers={"u": {"scale": scale}}).model.space.currents
    np.testing.assert_allclose(currents.east(0), speed * KM_PER_YEAR)


@pytest.mark.parametrize(
    ("units", "factor"),
    [
        ("m s-1", 1),
        ("meter second-1", 1),
        ("m s**-1", 1),
        ("cm/sec", 0.01),
        ("cm.s-1", 0.01),
        ("ms-1", 1),
        ("meters per second", 1),
        ("km/day", 1 / 86.4),
        ("knots", 0.51444),
        ("m2 s-1", None),
        ("m", None),
    ],
)
def test_units_of_speed(units, factor):
    assert metres_a_second(units) == (factor and pytest.approx(factor, rel=1e-4))


def test_kelvin_meets_a_response_in_either_unit(awkward):
    def killed(name, low, **keys):
        response = {"layer": "t", "on": "mortality", "points": [[low, 0], [low + 20, 0.1]]}
        own = plan(awkward, f"units_ignored/{name}.toml", groups={"Fish": {"responses": [response]}})
        return own.model.groups[own.names.group("Fish")].mortality(0)

    with pytest.warns(pg.InputWarning, match="is in kelvin"):
        converted = killed("kelvin", 5)
    np.testing.assert_allclose([converted, killed("kelvin", 278.15)], [killed("kelvin-right", 5)] * 2)
    with pytest.warns(pg.InputWarning, match="curve lies from 18 to 22, but the layer .* from 9.85 to 17.35"):
        plan(awkward, "units_ignored/kelvin-right.toml")


@pytest.mark.parametrize("name", ["scenario", "direct"])
def test_a_presence_mask_closes_its_share(awkward, name):
    (closure,) = plan(awkward, f"presence_mask_raster/{name}.toml", grid={"mixing_length_km": 80}).closures
    assert closure.share(0) == pytest.approx([1, 0.25, 0.25, 0.25], abs=0.003)


@pytest.mark.parametrize("change", ["difference", "ratio"])
def test_a_projections_change_is_put_on_the_observed_months(awkward, change):
    months, years = np.arange(12.0)[:, None], np.arange(4).repeat(12)[:, None]
    layers = {
        "seen": {"path": np.tile(10 + months, 16)},
        "future": {
            "path": np.tile((3 + np.tile(months, (4, 1))) * (1 + years), 16),
            **{
                "start": 2000,
                "every": "month",
                "change_on": "seen",
                "reference_years": [2000, 2001],
                "change": change,
            },
        },
    }
    keys = {"layers": layers, "time": {"start": 2002, "years": 2}, "groups": {"Fish": {"capacity": "future"}}}
    future = plan(awkward, "units_ignored/cms.toml", **keys).layers.get("future")
    assert future(14)[0] == pytest.approx(12 + (20 - 7.5) if change == "difference" else 12 * 20 / 7.5)
    layers["future"]["reference_years"] = [1995, 2001]
    with pytest.raises(pg.InputError, match="covers 2000-01 to 2003-12"):
        plan(awkward, "units_ignored/cms.toml", **keys)


def test_grib_bands_are_dated_by_their_valid_time(awkward, tmp_path):
    grid = pg.Grid.from_file(awkward / "asc_folder" / "cells.geojson")
    west, _, _, north = grid.cells.total_bounds
    place = {
        "width": 8,
        "height": 8,
        "crs": "EPSG:4326",
        "transform": Affine(1, 0, west - 2, 0, -1, north + 2),
    }
    with (tmp_path / "all.grib2").open("wb") as messages:
        for month in 3, 1, 2:
            ids = f"CENTER=7 REF_TIME=2020-{month:02}-15T00:00:00Z"
            with rasterio.open(
                tmp_path / "one.grib2", "w", "GRIB", count=1, dtype="float32", IDS=ids, **place
            ) as one:
                one.write(np.full((1, 8, 8), month, "f4"))
            messages.write((tmp_path / "one.grib2").read_bytes())
    assert grid.sample(tmp_path / "all.grib2").iloc[0].to_dict() == pytest.approx(
        {"2020-01": 1, "2020-02": 2, "2020-03": 3}
    )


@pytest.mark.parametrize(
    "dates",
    [
        ("01/01/2025", "01/07/2025"),
        ("1/1/2025", "7/1/2025"),
        ("15.01.2025", "01.07.2025"),
        ("1 Jan 2025", "July 1, 2025"),
        ("1/31/2025 0:00", "7/31/2025 0:00"),
    ],
)
def test_dates_as_spreadsheets_save_them(dates):
    table = table_from_frame(pd.DataFrame({"date": dates, "x": [1, 2]}), "The table")
    assert dated_column(table, "x") == {12 * 2025: 1, 12 * 2025 + 6: 2}


@pytest.mark.parametrize(
    "dates", [("01/07/2025", "01/07/2026"), ("02/03/2025", "04/05/2025"), ("1 Foo 2025", "2026")]
)
def test_dates_that_could_be_read_two_ways_are_refused(dates):
    with pytest.raises(pg.InputError, match="1995-07"):
        dated_column(table_from_frame(pd.DataFrame({"date": dates, "x": [1, 2]}), "The table"), "x")
