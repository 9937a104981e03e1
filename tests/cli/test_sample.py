import json

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from affine import Affine
from shapely import box

from pypath_geo import Grid


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = gpd.GeoDataFrame(
        {"zone": ["west", "east"]}, geometry=[box(0, 0, 1, 1), box(1, 0, 2, 1)], crs=4326
    )
    cells.to_file("zones.shp")
    cells.translate(0.25).to_frame("geometry").assign(kind=["mud", "sand"]).to_file("seabed.geojson")
    for name, values in (("relief.tif", [[[-10, -30]]]), ("months.tif", np.arange(24).reshape(12, 1, 2))):
        values = np.array(values, "float32")
        with rasterio.open(
            name, "w", "GTiff", 2, 1, len(values), 4326, Affine(1, 0, 0, 0, -1, 1), "float32"
        ) as file:
            file.write(values)


def test_columns_pile_up_in_one_grid_file(cli):
    assert (
        cli("sample", "zones.shp", "relief.tif", "--name", "depth", "--scale", -1, "-o", "cells.gpkg").code
        == 0
    )
    again = "-o", "cells.gpkg", "--overwrite"
    cli("sample", "cells.gpkg", "months.tif", "--name", "t", *again)
    cli("sample", "cells.gpkg", "seabed.geojson", "--name", "mud", "--where", "kind = 'mud'", *again)
    cli("sample", "cells.gpkg", "seabed.geojson", "--name", "bed", "--column", "kind", "--classes", *again)
    grid = Grid.from_file("cells.gpkg")
    assert (list(grid.cells["zone"]), len(grid.borders)) == (["west", "east"], 1)
    found = grid.cells[["depth", "t_01", "t_12", "mud", "bed_sand"]].to_numpy().T
    assert found == pytest.approx(np.array([[10, 30], [0, 1], [22, 23], [0.75, 0.25], [0, 0.75]]))


def test_a_negative_depth_earns_a_hint(cli):
    assert "--scale -1" in cli("sample", "zones.shp", "relief.tif", "--name", "Depth", "-o", "cells.gpkg").err


def test_json_progress_ends_with_the_output(cli, tmp_path):
    outcome = cli(
        "sample", "zones.shp", "months.tif", "--name", "t", "-o", "cells.gpkg", "--progress", "json"
    )
    events = [json.loads(line) for line in outcome.out.splitlines()]
    assert (events[0]["event"], events[-1]["event"]) == ("progress", "done")
    assert events[-1]["output"] == str((tmp_path / "cells.gpkg").resolve())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--name", "ZONE"], 'already has a column "zone"'),
        (["--name", "area_km2"], "cannot be named"),
        (["--name", "x", "--band", 3], "no band 3"),
        (["--name", "x", "--classes", "--scale", 2], '"scale" does not apply'),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, tmp_path, options, message):
    outcome = cli("sample", "zones.shp", "relief.tif", "-o", "cells.gpkg", *options)
    assert (outcome.code, message in outcome.err) == (2, True)
    assert not (tmp_path / "cells.gpkg").exists()


def test_an_existing_output_is_kept(cli, tmp_path):
    (tmp_path / "cells.gpkg").write_bytes(b"mine")
    assert cli("sample", "zones.shp", "relief.tif", "--name", "x", "-o", "cells.gpkg").code == 2
    assert (tmp_path / "cells.gpkg").read_bytes() == b"mine"
