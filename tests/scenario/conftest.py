"""A small study: four groups, two fleets, and a strip of cells 10 km wide."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

import pypath_geo as pg
from pypath_geo.formats.spreadsheets.rpath import write_rpath

EQUAL_AREA = 3035
WEST, SOUTH = 4_321_000, 3_210_000  # the centre of that projection, where it is true to scale


@pytest.fixture(scope="session")
def boxes():
    """Rectangles given as (west, east) in km along the strip, 10 km from south to north."""

    def make(*spans, **columns):
        shapes = [box(WEST + 1000 * west, SOUTH, WEST + 1000 * east, SOUTH + 10_000) for west, east in spans]
        return gpd.GeoDataFrame(columns, geometry=shapes, crs=EQUAL_AREA)

    return make


@pytest.fixture(scope="session")
def web():
    names = ["Cod", "Krill", "Algae", "Detritus"]
    groups = {"type": [0, 0, 1, 2], "biomass": [1, 10, 20, 50], "pb": [0.6, 4, 60, np.nan]}
    return pg.FoodWeb(
        pd.DataFrame({**groups, "qb": [3, 20, np.nan, np.nan]}, names),
        pd.DataFrame({"Cod": {"Krill": 1.0}, "Krill": {"Algae": 0.8, "Detritus": 0.2}}),
        landings=pd.DataFrame({"Trawl": {"Cod": 0.2}, "Nets": {"Cod": 0.1, "Krill": 0.5}}),
    )


@pytest.fixture(scope="session")
def grid(boxes):
    spans = (0, 10), (10, 20), (20, 30), (30, 40)
    return pg.Grid.from_frame(
        boxes(*spans, depth=[10.0, 30, 50, 90], mud=[0, 0.5, 1, 1], sand=[1, 0.5, 0, 0])
    )


@pytest.fixture
def study(web, grid):
    """A scenario on the strip, with any further keys."""

    def make(**keys):
        keys["model"] = {"path": web, **keys.get("model", {})}
        if "closures" in keys and "grid" not in keys:
            keys["grid"] = {"path": grid, "mixing_length_km": 10}
        return pg.Scenario(**{"grid": grid, "time": {"start": 2000, "years": 3}, **keys})

    return make


@pytest.fixture
def write(tmp_path, web, grid):
    """Write a scenario file in a folder that holds the study, and base.toml to extend."""
    write_rpath(web, tmp_path / "web")
    grid.to_file(tmp_path / "cells.gpkg")

    def to_file(text, name="scenario.toml"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    to_file('[model]\npath = "web"\n[grid]\npath = "cells.gpkg"\n[time]\nyears = 2\n', "base.toml")
    return to_file
