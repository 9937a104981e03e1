"""Every reader and writer, under names that are awkward for Windows. `.ci/windows` runs these there.

A reader's file is written under a plain name and then moved, and a writer's is moved before it is read,
so that two wrong spellings cannot cancel out.
"""

import shutil
from zipfile import ZipFile

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import xarray as xr
from shapely import box

import pypath_geo as pg
from pypath_geo.demo import sample_folder
from pypath_geo.layers import netcdf_files

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")

WESTERN, FOREIGN = "Jürgen's Süden & Co", "Žuvų 研究 #1 (100%)"  # within and beyond Windows's code page 1252
CELLS = gpd.GeoDataFrame({"z": [1.0, 2, 3]}, geometry=[box(x, 54, x + 1, 55) for x in (10, 11, 12)], crs=4326)
MAP = np.array([[1.0, 2, 3], [1, 2, 3]])
AXES = {
    "lat": ("lat", [54.5, 55.5], {"units": "degrees_north"}),
    "lon": ("lon", [10.5, 11.5, 12.5], {"units": "degrees_east"}),
}


@pytest.fixture(params=[WESTERN, FOREIGN], ids=["western", "foreign"])
def place(request, tmp_path):
    """Gives a path in an awkward folder, with the same awkward name and the given ending."""
    (folder := tmp_path / request.param).mkdir()
    return lambda ending: folder / f"{request.param}{ending}"


@pytest.fixture
def moved(tmp_path, place):
    """Moves the files named plain.* to the awkward place, and gives the one with this ending."""

    def move(ending):
        for file in tmp_path.glob("plain*"):
            file.rename(place(file.name.removeprefix("plain")))
        return place(ending)

    return move


@pytest.fixture(params=["short names", "none"])
def drive(request, monkeypatch):
    """Not every Windows drive keeps a short name for each file."""
    if request.param == "none":
        monkeypatch.setattr(netcdf_files, "_short_name", str)


@pytest.fixture(scope="module")
def grid():
    return pg.Grid.from_frame(CELLS)


@pytest.fixture(scope="module")
def result(grid):
    keys = {"time": {"years": 2}, "stanzas": {"mode": "ages"}}
    return pg.run(pg.Scenario(model=sample_folder() / "foodweb", grid=grid, **keys), threads=1)


def zipped(folder):
    files = list(folder.glob("plain.*"))
    with ZipFile(folder / "plain.zip", "w") as archive:
        for file in files:
            archive.write(file, f"{FOREIGN}{file.suffix}")


@pytest.mark.parametrize("ending", [".gpkg", ".shp", ".geojson", ".fgb", ".zip"])
def test_vectors_are_read(tmp_path, moved, ending):
    plain = tmp_path / f"plain{ending.replace('.zip', '.shp')}"
    CELLS.to_file(plain)
    if ending == ".zip":
        zipped(tmp_path)
    assert sorted(pg.Grid.from_file(moved(ending)).cells["z"]) == [1, 2, 3]


@pytest.mark.parametrize("ending", [".tif", ".asc", ".zip"])
def test_rasters_are_read(tmp_path, moved, grid, ending):
    corner = rasterio.Affine(1, 0, 10, 0, -1, 56)
    plain = tmp_path / f"plain{ending.replace('.zip', '.asc')}"
    with rasterio.open(plain, "w", None, 3, 2, 1, "EPSG:4326", corner, "float32") as file:
        file.write(MAP, 1)
    if ending == ".zip":
        zipped(tmp_path)
    assert grid.sample(moved(ending)).tolist() == pytest.approx([1, 2, 3], abs=0.01)


@pytest.mark.usefixtures("drive")
@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_is_read_as_a_raster_and_as_an_ocean_model(tmp_path, moved, grid, format):
    depth = {"depth": ("depth", [0.0, 10], {"units": "m", "positive": "down"})}
    variables = {
        "z": (("lat", "lon"), MAP, {"valid_max": 5.0}),
        "temp": (("depth", "lat", "lon"), np.array([MAP, 10 * MAP])),
    }
    xr.Dataset(variables, AXES | depth).to_netcdf(tmp_path / "plain.nc", format=format, engine="netcdf4")
    path = moved(".nc")
    assert grid.sample(path, variable="z").tolist() == pytest.approx([1, 2, 3], abs=0.01)
    assert grid.sample(path, variable="temp", level="bottom").tolist() == pytest.approx([10, 20, 30], abs=0.1)


def test_zipped_netcdf_is_read(tmp_path, moved, grid):
    xr.Dataset({"z": (("lat", "lon"), MAP)}, AXES).to_netcdf(tmp_path / "plain.nc")
    zipped(tmp_path)
    assert grid.sample(moved(".zip")).tolist() == pytest.approx([1, 2, 3], abs=0.01)


def test_a_large_netcdf_file_that_has_no_usable_name_is_refused_instead_of_copied(tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf_files, "ENCODING", "cp1252")
    monkeypatch.setattr(netcdf_files, "_short_name", str)
    monkeypatch.setattr(netcdf_files, "MAX_COPY_BYTES", 3)
    (path := tmp_path / f"{FOREIGN}.nc").write_bytes(b"1234")
    with pytest.raises(pg.InputError, match=r"研究.*Use only the letters A to Z"):
        netcdf_files.readable_name(path)


def test_food_webs_are_read(place):
    folder = shutil.copytree(sample_folder() / "foodweb", place(""))
    assert "Cod" in pg.read_model(folder).groups.index


def test_an_ewe_model_is_read_and_converted(cli, place, reference):
    model = shutil.copyfile(reference / "ewe/anchovy_bay/Anchovy Bay Spatial.ewemdb", place(".ewemdb"))
    assert cli("convert", model, place("")).code == 0
    assert cli("check", place("") / "scenario.toml").code == 0


@pytest.mark.parametrize("ending", [".csv", ".xlsx", ".tif", ".parquet", ".shp", ".gif", ".mp4"])
def test_a_result_is_written_under_the_name_that_was_given(result, place, ending):
    path = place(ending)
    result.animate(path, width=200) if ending in (".gif", ".mp4") else result.export(path)
    assert path.stat().st_size > 100
    assert all(file.name.startswith(path.stem) for file in path.parent.iterdir())


def test_ascii_grids_are_written_under_the_name_that_was_given(result, place):
    written = result.export(place(".asc"), group="Cod")
    assert set(written) == set(place("").parent.iterdir())
    assert all(file.name.startswith(place("").name) for file in written)


@pytest.mark.usefixtures("drive")
def test_netcdf_is_written_under_the_name_that_was_given(result, place, tmp_path):
    result.export(place(".nc"), "biomass", group="Cod")
    assert list(place("").parent.iterdir()) == [place(".nc")]
    with xr.open_dataset(place(".nc").rename(tmp_path / "plain.nc")) as stored:
        assert stored["biomass_Cod"][-1].to_numpy() == pytest.approx(result.map("biomass")["Cod"], rel=1e-6)


def test_the_main_job_from_polygons_to_a_report(cli, place, tmp_path):
    web = shutil.copytree(sample_folder() / "foodweb", place(""))
    CELLS.to_file(place(" area.shp"))
    CELLS[:1].to_file(place(" reserve.gpkg"))
    name = web.name
    place(".toml").write_text(
        f'model.path = "{name}"\ngrid.path = "{name}.gpkg"\ntime.years = 3\nstanzas.mode = "ages"\n',
        encoding="utf-8",
    )
    place(" closed.toml").write_text(
        f'extends = "{name}.toml"\nclosures = [{{ path = "{name} reserve.gpkg" }}]\n', encoding="utf-8"
    )
    base, closed = place(" 1.gpkg"), place(" 2.gpkg")
    for command in (
        ["grid", place(" area.shp"), "--hexagons", 40, "-o", place(".gpkg")],
        ["run", place(".toml"), "-o", base],
        ["run", place(" closed.toml"), "-o", closed],
        ["compare", base, closed, "-o", place(" change.gpkg")],
        ["report", base, closed, "-o", place(".html")],
    ):
        outcome = cli(*command)
        assert (outcome.code, command[-1].is_file()) == (0, True), outcome.err
    before, after = (pg.open_result(shutil.move(path, tmp_path / path.name[-6:])) for path in (base, closed))
    inside = after.cells.to_crs(4326).within(box(9.9, 53.9, 10.99, 55.1))
    assert inside.any()
    assert (after.map("biomass")["Cod"] > before.map("biomass")["Cod"])[inside].all()
