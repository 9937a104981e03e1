import json

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

from pypath_geo import Grid


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    """A sea of 40 km by 40 km as a polygon and as a raster, with features in it."""
    monkeypatch.chdir(tmp_path)
    shapes = {
        "sea": shapely.box(0, 0, 4e4, 4e4),
        "land": shapely.box(1e4, 0, 2e4, 4e4),
        "reserve": shapely.box(0, 0, 5e3, 4e4),
        "stations": shapely.MultiPoint([(1e4, 1e4), (3e4, 3e4)]),
    }
    for name, shape in shapes.items():
        gpd.GeoSeries([shape], crs=3035).translate(4_321_000, 3_210_000).to_file(f"{name}.gpkg")
    place = rasterio.Affine(1e4, 0, 4_321_000, 0, -1e4, 3_250_000)
    with rasterio.open("depth.tif", "w", "GTiff", 4, 4, 1, "EPSG:3035", place, "float64") as file:
        file.write(np.tile([10.0, 20, 60, 60], (4, 1)), 1)


@pytest.mark.parametrize(
    ("arguments", "cells", "km2"),
    [
        ("sea.gpkg", 1, 1600),
        ("sea.gpkg --land land.gpkg", 2, 1200),
        ("sea.gpkg --squares 10 --land land.gpkg --largest-piece", 8, 800),
        ("sea.gpkg --squares 10 --cut reserve.gpkg", 20, 1600),
        ("sea.gpkg --squares 30 --merge-slivers 800", 1, 1600),
        ("sea.gpkg --hexagons 500", 1, 1600),
        ("sea.gpkg --voronoi 7 --seed 3", 7, 1600),
        ("sea.gpkg --voronoi stations.gpkg", 2, 1600),
        ("depth.tif --adaptive 10 10 --no-coast --around stations.gpkg --gradient depth.tif", 18, 1600),
        ("depth.tif --where value>15", 12, 1200),
        ("depth.tif --block 2", 4, 1600),
        ("depth.tif --zones", 3, 1600),
        ("depth.tif --depth-bands 50,200", 2, 1600),
        ("depth.tif --bounds 4321000 3210000 4341000 3220000", 2, 200),
    ],
)
def test_each_kind_of_grid_is_one_command(cli, arguments, cells, km2):
    outcome = cli("grid", *arguments.split(), "-o", "cells.gpkg")
    assert outcome.code == 0, outcome.err
    assert f"Cells: {cells}," in outcome.err
    assert Grid.from_file("cells.gpkg").cells.area_km2.sum() == pytest.approx(km2)


def test_json_progress_ends_with_the_output(cli, tmp_path):
    outcome = cli(
        "grid", "sea.gpkg", "--squares", 20, "-o", "cells.gpkg", "--weights", "w.gal", "--progress", "json"
    )
    events = [json.loads(line) for line in outcome.out.splitlines()]
    assert (events[0]["event"], events[-1]["event"]) == ("progress", "done")
    assert events[-1]["output"] == str((tmp_path / "cells.gpkg").resolve())
    assert (tmp_path / "w.gal").read_text(encoding="ascii").startswith("0 4 w cell\n0 2\n1 2\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("see.gpkg -o cells.gpkg", 'Did you mean "sea.gpkg"'),
        ("sea.gpkg -o land.gpkg", "--overwrite"),
        ("sea.gpkg -o cells.shp", "End its name in .gpkg"),
        ("sea.gpkg -o sea.gpkg --squares 20 --overwrite", "is one of the inputs"),
        ("sea.gpkg -o cells.gpkg --weights w.txt", ".gal or .gwt"),
        ("sea.gpkg -o cells.gpkg --squares 5 --hexagons 5", "only one"),
        ("sea.gpkg -o cells.gpkg --around stations.gpkg", "need --adaptive"),
        ("sea.gpkg -o cells.gpkg --squares 0.01", "about 16,000,0"),
        ("sea.gpkg -o cells.gpkg --crs nonsense", "not a known map CRS"),
        ("sea.gpkg -o cells.gpkg --tolerance-m -1", "0 or more"),
        ("sea.gpkg -o cells.gpkg --zones", "as a raster"),
        ("depth.tif -o cells.gpkg --depth-bands deep", "takes numbers"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, tmp_path, arguments, message):
    before = set(tmp_path.iterdir())
    outcome = cli("grid", *arguments.split())
    assert outcome.code == 2
    assert message in outcome.err
    assert set(tmp_path.iterdir()) == before
