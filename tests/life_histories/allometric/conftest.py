import geopandas as gpd
import pandas as pd
import pytest
from shapely import box

import pypath_geo as pg
from pypath_geo.demo import sample_folder


@pytest.fixture(scope="session")
def island():
    return pg.Scenario.from_file(sample_folder() / "allometric" / "island.toml")


@pytest.fixture(scope="session")
def strip():
    """A row of cells 1 km high, between these marks in km."""

    def make(marks):
        x, y = 4_321_000, 3_210_000
        cells = [
            box(x + 1000 * marks[i], y, x + 1000 * marks[i + 1], y + 1000) for i in range(len(marks) - 1)
        ]
        return pg.Grid.from_frame(gpd.GeoDataFrame(geometry=cells, crs=3035))

    return make


@pytest.fixture
def study(strip):
    """Groups given as (name, diet, metabolic type, birth mass, adult mass), in one cell of 1 km²."""

    def make(*rows, grid=None, columns=None, top=None, **keys):
        table = pd.DataFrame(rows, columns=["name", "diet", "metabolic_type", "birth_mass_g", "adult_mass_g"])
        keys = {"path": table.assign(**columns or {}), "production": 500, "temperature": 20, **keys}
        return pg.Scenario(cohorts=keys, grid=grid or strip([0, 1]), **{"time": {"years": 2}, **(top or {})})

    return make
