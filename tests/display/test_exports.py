"""Each format is read back by a reader other than the code that wrote it."""

import csv
import errno
import gc
import io
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from zipfile import ZipFile

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest
import rasterio
import shapely
import xugrid
from PIL import Image

import pypath_geo as pg
from pypath_geo.results.writer import ResultWriter

pytestmark = pytest.mark.filterwarnings("ignore:.*collides")


@pytest.fixture(scope="module")
def named(awkward):
    return awkward.write()


@pytest.fixture(scope="module")
def ragged(study):
    """A ring of 300 km², the island in it, two separate triangles, and a sliver."""
    island = study.rectangle(5, 5, 15, 15)
    corners = [shapely.get_coordinates(study.rectangle(x, 0, x + 10, 10))[:3] for x in (20, 40)]
    shapes = [
        study.rectangle(0, 0, 20, 20) - island,
        island,
        shapely.multipolygons(shapely.polygons(corners)),
    ]
    shapes.append(study.rectangle(0, 20, 20, 20.001))
    cells = gpd.GeoDataFrame(
        {"cell": range(4), "area_km2": [300, 100, 100, 0.02]}, geometry=shapes, crs=study.crs
    )
    with ResultWriter(None, replace(study.header(), cells=cells)) as writer:
        layers = {"biomass": (["Cod"], [[1, 2, 4, 5000]]), "mean_age": (["Cod"], [[3, np.nan, 3, 3]])}
        writer.add_frame(date(2020, 1, 1), date(2021, 1, 1), layers)
        return writer.finish()  # 1,000 t of cod


def test_csv_holds_every_frame_exactly_and_no_formula(awkward, named, tmp_path):
    with named.export(tmp_path / "a.csv")[0].open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header[4:9] == [awkward.groups[0], "'=SUM(A1)", 'a"b', "../x", "Dorsch ≤35 cm"]
    assert rows[24][:4] == ["0", "100.0", "2021-01-01", "2022-01-01"]
    expected = np.hstack([awkward.layers(frame)["biomass"][1] for frame in range(3)])
    np.testing.assert_array_equal(np.array([row[4:] for row in rows], float).T, expected)


def test_a_table_is_cut_to_the_group_and_year(cli, baseline, tmp_path):
    options = "--variable", "timeseries", "--group", "Cod", "--when", 2021
    assert cli("export", baseline.path, "-o", tmp_path / "a.csv", *options).code == 0
    assert pd.read_csv(tmp_path / "a.csv")["biomass"].tolist() == [3.5] + [7] * 11


def test_excel_holds_names_as_text(awkward, named, tmp_path):
    (path,) = named.export(tmp_path / "a.xlsx", when=2021)
    sheets = pd.read_excel(path, sheet_name=None, engine="calamine")
    assert list(sheets["biomass"])[4:9] == awkward.groups[:5]
    assert sheets["timeseries"]["group_name"][:8].tolist() == awkward.groups
    np.testing.assert_allclose(sheets["fleet_value"][awkward.fleets].T, awkward.layers(1)["fleet_value"][1])
    with ZipFile(path) as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())


def test_a_square_grid_is_its_own_raster(study, baseline, tmp_path):
    with rasterio.open(baseline.export(tmp_path / "a.tif", when=2020)[0]) as file:
        assert (file.crs, file.descriptions, file.units[0]) == (study.crs, tuple(study.groups), "t/km²")
        samples = file.sample(shapely.get_coordinates(study.cells.centroid))
        np.testing.assert_array_equal(np.transpose(list(samples)), study.layers(0)["biomass"][1])


@pytest.mark.parametrize("pixel_km", [None, 7])
def test_rasters_conserve_totals(ragged, tmp_path, pixel_km):
    with rasterio.open(ragged.export(tmp_path / "a.asc", pixel_km=pixel_km)[0]) as file:
        pixel_km2 = np.prod(file.res) / 1e6
        assert file.read(1, masked=True).sum() * pixel_km2 == pytest.approx(1000, rel=1e-6)
        ring = ragged.cells.to_crs(file.crs).geometry[0]
        assert shapely.box(*file.bounds).contains(ring)
    with Image.open(ragged.export(tmp_path / "a.tif", pixel_km=pixel_km)[0]) as image:
        assert np.nansum(image) * pixel_km2 == pytest.approx(1000, rel=1e-6)


def test_what_does_not_add_up_is_averaged(ragged, tmp_path):
    with rasterio.open(ragged.export(tmp_path / "a.tif", "mean_age", pixel_km=7)[0]) as file:
        assert set(file.read(1, masked=True).compressed()) == {3}


def test_ascii_grids_have_harmless_distinct_file_names(awkward, named, tmp_path):
    files = [file for file in named.export(tmp_path / "a.asc") if file.suffix == ".asc"]
    assert set(files) == set(tmp_path.glob("*.asc"))
    assert len({file.name.lower() for file in files}) == len(awkward.groups)
    assert np.loadtxt(tmp_path / "a_Dorsch_35_cm.asc", skiprows=6)[0].tolist() == [15, 30, 45, 60, 75, 90]


def test_xugrid_reads_the_mesh_and_its_times(awkward, named, tmp_path):
    with xugrid.open_dataset(named.export(tmp_path / "a.nc")[0]).obj.load() as plain:
        assert plain["time"].dt.year.to_numpy().tolist() == [2020, 2021, 2022]
        np.testing.assert_allclose(plain["biomass_Dorsch_35_cm"][1], awkward.layers(1)["biomass"][1][4])


def test_a_mesh_of_ragged_cells_covers_them_exactly(ragged, tmp_path):
    mesh = xugrid.load_dataset(ragged.export(tmp_path / "a.nc")[0])
    area = mesh.ugrid.grid.area / 1e6
    np.testing.assert_allclose(np.bincount(mesh["cell"].values, area), [300, 100, 100, 0.02], rtol=1e-5)
    assert mesh["biomass_Cod"].values[0] @ mesh["area_km2"].values == pytest.approx(1000)


def test_geoparquet_holds_every_frame(awkward, named, tmp_path):
    table = pyarrow.parquet.read_table(named.export(tmp_path / "a.parquet", "effort")[0])
    assert b"geo" in table.schema.metadata
    assert table["it's"].to_pylist() == [1] * 72
    assert shapely.equals(shapely.from_wkb(table["geometry"].to_pylist()[48:]), awkward.cells.geometry).all()


def test_a_shapefile_comes_with_the_key_to_its_short_names(awkward, named, tmp_path):
    features = gpd.read_file(named.export(tmp_path / "a.shp")[0])
    key = pd.read_csv(tmp_path / "a_fields.csv")
    assert key["name"].str.removeprefix("'").tolist() == awkward.groups
    np.testing.assert_allclose(features[key["field"]].T, awkward.layers(2)["biomass"][1])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.doc", {}, ".csv or .xlsx"),
        ("a.csv", {"variable": "timeserie"}, 'Did you mean "timeseries"'),
        ("a.csv", {"variable": "timeseries", "group": "Cdo"}, 'Did you mean "Cod"'),
        ("a.tif", {"variable": "timeseries"}, "no variable"),
        ("a.nc", {"group": "Cdo"}, 'Did you mean "Cod"'),
        ("a.tif", {"pixel_km": 0}, "at least"),
    ],
)
def test_a_bad_request_writes_nothing(baseline, tmp_path, name, options, message):
    with pytest.raises(pg.InputError, match=message):
        baseline.export(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", [".csv", ".tif", ".nc", ".parquet", ".shp", ".mp4"])
def test_a_disk_that_fills_at_the_last_moment_leaves_the_earlier_file(baseline, tmp_path, ending):
    resource = pytest.importorskip("resource")
    path = tmp_path / f"a{ending}"
    write = partial(baseline.animate, width=200) if ending == ".mp4" else baseline.export
    write(path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(pg.InputError, match="disk has room"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before[path]) - 200, usual[1]))
        try:
            write(path, overwrite=True)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("filled", ["temporary", ".xlsx"])
def test_a_full_disk_ends_an_excel_export_with_one_message(named, tmp_path, monkeypatch, filled):
    class FullDisk(io.FileIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    def opened(file, mode="r", *others, real=open, **options):
        kind = "temporary" if "openpyxl." in str(file) else Path(str(file)).suffix
        if "w" not in mode or kind != filled:
            return real(file, mode, *others, **options)
        return (
            FullDisk(file, "w") if "b" in mode else io.TextIOWrapper(FullDisk(file, "w"), write_through=True)
        )

    for name in ("builtins.open", "io.open"):
        monkeypatch.setattr(name, opened)
    with pytest.raises(pg.InputError, match="No space left"):
        named.export(tmp_path / "full.xlsx")
    gc.collect()
    assert not list(tmp_path.iterdir())
