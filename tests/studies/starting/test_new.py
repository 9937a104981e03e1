"""`new`, against a local server whose files are laid out as ETOPO 2022 and the World Ocean Atlas are."""

import re
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import pypath_geo as pg
from pypath_geo.layers import public

COAST = 12  # degrees east; the sea lies west of it, and deepens by 20 m a degree as far as 160 degrees west


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """In a process of its own, since the clients keep Python's lock while they wait."""
    folder, lon = tmp_path_factory.mktemp("server"), np.arange(-179.95, 180, 0.1)
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.1, 0, -180, 0, -0.1, 90), "tiled": True}
    with rasterio.open(folder / "etopo.tif", "w", "GTiff", 3600, 1800, 1, dtype="float32", **place) as file:
        file.write(np.tile(np.where(abs(lon) > 170, -3000, 20 * (lon - COAST)), (1, 1800, 1)))
    command = [sys.executable, Path(__file__).with_name("data_server.py"), folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        yield f"http://127.0.0.1:{process.stdout.readline().strip()}", folder
        process.kill()


@pytest.fixture(autouse=True)
def served(server, monkeypatch, tmp_path):
    """Gives the bytes that have been sent since the last call."""
    monkeypatch.setenv(public.MIRROR, server[0])
    monkeypatch.setenv(public.CACHE, str(tmp_path / "cache"))
    for name in "no_proxy", "NO_PROXY":
        monkeypatch.setenv(name, "127.0.0.1")
    log = server[1] / "sent.txt"

    def sent():
        total = sum(map(int, log.read_text().split())) if log.exists() else 0
        log.write_text("")
        return total

    sent()
    return sent


@pytest.mark.filterwarnings("ignore:.*has no effect")
def test_a_box_becomes_a_study_from_public_data(cli, sample, served, tmp_path):
    made = cli(
        "new",
        tmp_path / "sea",
        "--model",
        sample / "foodweb",
        "--area=10,54,13,56",
        "--km=25",
        "--level=bottom",
        "--years=1",
    )
    assert made.code == 0, made.err
    assert 0 < served() < 1.5e6  # of 26 MB and of 300 MB
    scenario = tmp_path / "sea" / "scenario.toml"
    result = pg.run(pg.Scenario.from_file(scenario).variant(groups={"Cod": {"capacity": "temperature"}}))
    assert served() == 0
    cells = result.cells.to_crs(4326)
    assert cells.total_bounds == pytest.approx([10, 54, COAST, 56], abs=0.01)
    middles = cells.to_crs(3035).centroid.to_crs(4326)
    np.testing.assert_allclose(cells["depth"], 20 * (COAST - middles.x), atol=1)
    # The values are the latitude plus the month, less the level from 0 to 2, and 30 more for salinity.
    np.testing.assert_allclose(cells["mean_temperature"], middles.y + 6.5 - 2, atol=0.13)
    np.testing.assert_allclose(cells["mean_salinity"] - cells["mean_temperature"], 30, atol=1e-4)
    assert "10.25921/fd45-gt74" in result.run["sources"]
    assert "World Ocean Atlas 2023" in pg.report(result, tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.search(r'mixing_length_km = 23\n.*mode = "ages"', scenario.read_text(encoding="utf-8"), re.S)


def test_a_box_may_cross_the_antimeridian(sample, tmp_path):
    scenario = pg.new(tmp_path, sample / "foodweb", (179, 10, -179, 11), km=50, salinity="none")
    cells = pg.Grid.from_file(scenario.with_name("cells.gpkg")).cells
    assert cells["area_km2"].sum() == pytest.approx(2 * 109.46 * 110.62, rel=1e-3)
    np.testing.assert_allclose(cells["depth"], 3000)
    assert cells["mean_temperature"].between(16.5, 17.5).all()


@pytest.mark.parametrize(
    ("keys", "file"), [({}, "ETOPO_2022_v1_30s_N90W180_surface.tif"), ({"depth": "depth.tif"}, "t01_04.nc")]
)
def test_offline_it_says_which_file_to_bring(sample, tmp_path, monkeypatch, keys, file):
    monkeypatch.chdir(sample)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        monkeypatch.setenv(public.MIRROR, f"http://127.0.0.1:{unanswered.getsockname()[1]}")
        with pytest.raises(
            pg.InputError, match=f"bring the data yourself: download .*{file}.* Give that as --"
        ):
            pg.new(tmp_path / "sea", "foodweb", "14,54,17,56", **keys)
    assert list(tmp_path.rglob("*.*")) == []


def test_five_commands_lead_from_a_users_own_files_to_a_map_and_its_skill(
    cli, sample, served, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    days = pd.date_range("2010-01-01", periods=36, freq="MS")
    kelvin = xr.DataArray(
        283.15 + np.zeros((36, 8, 8)), {"time": days, "lat": np.arange(52.0, 60), "lon": np.arange(12.0, 20)}
    )
    kelvin.assign_attrs(units="K").to_dataset(name="analysed_sst").assign(error=kelvin).to_netcdf("sst.nc")
    data = "--depth", sample / "depth.tif", "--temperature=sst.nc", "--salinity=none"
    assert cli("new", "sea", "--model", sample / "foodweb", "--area=14,54,17,56", "--km=20", *data).code == 0
    cells = pg.Grid.from_file("sea/cells.gpkg").cells
    np.testing.assert_allclose(cells["mean_temperature"], 10)
    ranges = Path("sea/ranges.csv").read_text(encoding="utf-8")
    Path("sea/ranges.csv").write_text(
        ranges.replace("\nCod,depth,,,,", "\nCod,depth,10,60,120,250"), encoding="utf-8"
    )
    points = cells.representative_point().to_crs(4326)
    hauls = {
        "lon": points.x,
        "lat": points.y,
        "year": 2012,
        "group": "Cod",
        "value": cells["depth"].clip(upper=60),
    }
    pd.DataFrame(hauls).to_csv("hauls.csv", index=False)
    for command in (
        "preferences sea/scenario.toml sea/ranges.csv -o sea/preferences.toml",
        "run sea/preferences.toml -o result.gpkg",
        "animate result.gpkg --group Cod -o cod.gif",
        "skill result.gpkg hauls.csv -o skill.html",
    ):
        assert (outcome := cli(*command.split())).code == 0, outcome.err
    assert pg.open_result("result.gpkg").frames["start_date"].dt.year.tolist() == [2010, 2011, 2012]
    assert pg.skill("result.gpkg", "hauls.csv").set_index("over")["correlation"]["space"] > 0.8
    assert served() == 0
    assert cli("new", "sea", "--model", sample / "foodweb", "--area=14,54,17,56", *data).code == 2


@pytest.mark.parametrize(
    ("area", "words"),
    [("10,56,13,54", "is not a box"), ("10,54,13", "is not a box"), ("20,54,22,56", "has no water")],
)
def test_a_mistaken_area_is_named(sample, tmp_path, area, words):
    with pytest.raises(pg.InputError, match=words):
        pg.new(tmp_path, sample / "foodweb", area, temperature="none", salinity="none")


def test_making_a_study_again_keeps_ranges_that_were_filled_in(sample, tmp_path):
    def ranges_after(**keys):
        depth = sample / "depth.tif"
        pg.new(tmp_path, sample / "foodweb", "14,54,17,56", km=80, depth=depth, overwrite=True, **keys)
        return (tmp_path / "ranges.csv").read_text(encoding="utf-8")

    assert "temperature" not in ranges_after(temperature="none", salinity="none")
    warmth = {"temperature": sample / "temperature.tif", "salinity": "none"}
    blank = ranges_after(**warmth)
    assert "Cod,temperature,,,," in blank
    filled = blank.replace("\nCod,depth,,,,", "\nCod,depth,10,60,120,250")
    (tmp_path / "ranges.csv").write_text(filled, encoding="utf-8")
    assert ranges_after(**warmth) == filled != blank
